//! Takes a system's [multipliers](crate::model::System::multipliers) out of a draft all together.
//!
//! They are k unknowns that k equations, or k + 1, hold linearly, with coefficients in the other unknowns. Eliminating
//! them one by one would divide by k pivots that may each vanish. But k + 1 linear equations can hold together only if
//! their determinant is 0, which is one equation in the other unknowns. Once those are known, a linear system is left.

use super::draft::Draft;
use super::moves::Move;
use super::planner::{Planner, Strategy};
use crate::expr::Id;

/// One is eliminated as any other unknown is.
const FEWEST: usize = 2;

/// A determinant of more would take a hundred thousand operations.
const MOST: usize = 11;

impl Planner {
    /// `draft` without the multipliers, if it has them in that form. The determinant waits until the other equations have
    /// been used, so that they go into its entries, which are small.
    pub fn set_multipliers_aside(&mut self, draft: &Draft) -> Option<Draft> {
        let states = self.multipliers.intersection(draft.unknown);
        let trusts_algebra = matches!(self.strategy, Strategy::Algebra | Strategy::Substitution);
        let (own, others): (Vec<Id>, Vec<Id>) =
            draft.equations.iter().partition(|&&id| self.graph.vars(id).meets(states));
        let size = states.len();
        if !trusts_algebra || !(FEWEST..=MOST).contains(&size) || !(size..=size + 1).contains(&own.len()) {
            return None;
        }
        let slopes = self.graph.jacobian(&own, states.iter());
        let is_limited = draft.limits.iter().any(|limit| self.graph.vars(limit.expression).meets(states));
        let is_linear = slopes.iter().all(|&slope| !self.graph.vars(slope).meets(states));
        if is_limited || !is_linear || !self.is_regular(&slopes[..size * size], draft) {
            return None;
        }
        let mut next = draft.clone();
        next.equations = others;
        next.unknown = draft.unknown.iter().filter(|&state| !states.contains(state)).collect();
        next.backward.push(Move::LinearSystem { states, equations: own[..size].to_vec() });
        if own.len() > size {
            let constants = states.iter().fold(own, |rest, state| self.graph.substitute(&rest, state, Id::ZERO));
            let rows = slopes.chunks(size).zip(constants);
            next.waiting = rows.flat_map(|(slopes, constant)| slopes.iter().copied().chain([constant])).collect();
        }
        Some(next)
    }

    /// `draft` with its waiting determinant as an equation, if it has one.
    pub fn with_determinant(&mut self, draft: &Draft) -> Option<Draft> {
        if draft.waiting.is_empty() {
            return None;
        }
        let mut next = draft.clone();
        next.equations.push(self.graph.determinant(&std::mem::take(&mut next.waiting)));
        Some(next)
    }
}
