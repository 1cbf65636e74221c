//! Chooses an equation that is linear in some unknown, and substitutes for that unknown.

use super::Strategy;
use super::draft::{Draft, Move, Planner, Simplified};
use crate::expr::{Id, Terms};

/// Each pivot that may vanish doubles the routes, so only this many are taken in a row.
const MAX_RISKS: usize = 4;

/// Substitution stops where an equation would exceed this many nodes in the unknowns.
const MAX_EQUATION: usize = 600;

/// A longer chain of substitutions can amplify rounding without limit, as shooting does.
const MAX_CAUTIOUS_CHAIN: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Risk {
    None,
    /// The pivot vanishes for some parameters, and those get a plan of their own.
    Parameters,
    /// The pivot vanishes for some states, and those get a route of their own.
    States,
}

/// Equation `at` reads `pivot · state + rest = 0`.
#[derive(Clone, Copy, Debug)]
pub struct Pivot {
    at: usize,
    state: usize,
    pivot: Id,
    rest: Id,
    risk: Risk,
}

impl Planner {
    /// Every possible elimination, the most promising first.
    pub fn pivots(&mut self, draft: &Draft) -> Vec<Pivot> {
        let mut pivots: Vec<Pivot> = (0..draft.equations.len()).flat_map(|at| self.pivots_of(draft, at)).collect();
        pivots.sort_by_cached_key(|pivot| {
            // Markowitz's count: how many new couplings the substitution makes.
            let users = draft.equations.iter().filter(|&&e| self.graph.vars(e).contains(pivot.state)).count();
            let fill = (users - 1) * (self.unknowns_in(draft, draft.equations[pivot.at]).len() - 1);
            (pivot.risk, fill, self.graph.dependents(&[pivot.pivot], draft.unknown).len())
        });
        pivots
    }

    pub fn pivots_of(&mut self, draft: &Draft, at: usize) -> Vec<Pivot> {
        let cautious = self.strategy == Strategy::Intervals;
        if cautious && draft.backward.len() >= MAX_CAUTIOUS_CHAIN {
            return Vec::new();
        }
        let mut pivots = Vec::new();
        for state in self.unknowns_in(draft, draft.equations[at]).iter() {
            let Some(&[rest, pivot]) = self.polynomial_in(draft.equations[at], state, 1).as_deref() else { continue };
            let risk = if !self.enclose(pivot, &draft.ranges).contains(0.0) {
                Risk::None
            } else if self.graph.vars(pivot).meets(self.states) {
                Risk::States
            } else {
                Risk::Parameters
            };
            if risk != Risk::States || (!cautious && draft.risks < MAX_RISKS) {
                pivots.push(Pivot { at, state, pivot, rest, risk });
            }
        }
        pivots
    }

    /// The drafts that replace `draft`, or None if the equations would grow too large.
    pub fn eliminate(&mut self, draft: &Draft, &Pivot { at, state, pivot, rest, risk }: &Pivot) -> Option<Vec<Draft>> {
        let mut next = draft.clone();
        next.equations.remove(at);
        let mut parts = Vec::new();
        if risk == Risk::States {
            let mut vanishing = Draft { risks: draft.risks + 1, ..next.clone() };
            vanishing.equations.splice(0..0, [pivot, rest]);
            vanishing.backward.push(Move::Cover);
            parts = match self.simplify(vanishing) {
                Simplified::Irreducible(part) => vec![part],
                Simplified::Split(parts) => parts,
            };
            next.risks += usize::from(!parts.is_empty());
        }
        let quotient = self.graph.div(rest, pivot);
        let value = self.graph.neg(quotient);
        self.replace(&mut next, state, value);
        for equation in &mut next.equations {
            *equation = self.collect_if_linear(*equation, draft);
            if self.graph.dependents(&[*equation], draft.unknown).len() > MAX_EQUATION {
                return None;
            }
        }
        if risk == Risk::Parameters {
            self.assume_nonzero(pivot);
        }
        next.limits.push((value, draft.ranges[state]));
        next.backward.push(Move::Linear { state, pivot, rest, covered: risk == Risk::States });
        parts.insert(0, next);
        Some(parts)
    }

    /// Gathers a linear equation's terms; nested substitutions would double its size at every step.
    fn collect_if_linear(&mut self, equation: Id, draft: &Draft) -> Id {
        let unknowns = self.unknowns_in(draft, equation);
        if !unknowns.iter().all(|state| self.graph.polynomial(equation, state, 1).is_some()) {
            return equation;
        }
        let terms = Terms::of(&mut self.graph, equation, unknowns);
        if self.is_linear(&terms) { terms.build(&mut self.graph) } else { equation }
    }

    pub fn is_linear(&self, terms: &Terms) -> bool {
        terms.iter().all(|(_, term)| term == Id::ONE || self.bare_state(term).is_some())
    }
}
