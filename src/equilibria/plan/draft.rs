//! A system of equations part of the way to its solution.

use super::moves::{Face, Move, Route};
use crate::equilibria::search::Limit;
use crate::equilibria::tolerance::TINY;
use crate::expr::{Id, Interval, VarSet};
use crate::model::System;

/// Bounds are widened by this much, relative to themselves, so that rounding cannot push out an
/// equilibrium that lies on one. Empirical.
const BOUND_SLACK: f64 = 1e-11;

/// The equations that are still to be solved, with the moves that have disposed of the others.
#[derive(Clone, Debug)]
pub struct Draft {
    pub equations: Vec<Id>,
    /// States that no move gives a value yet.
    pub unknown: VarSet,
    /// States that have been set to 0.
    pub zero: VarSet,
    /// States whose vanishing another draft takes.
    pub nonzero: VarSet,
    /// The sides of kinks, and the ranges of eliminated states.
    pub limits: Vec<Limit>,
    /// For each variable; they hold every solution.
    pub ranges: Vec<Interval>,
    /// Moves that need none of the unknowns, in the order in which they run.
    pub forward: Vec<Move>,
    /// Eliminations. They run after `forward`, last one first.
    pub backward: Vec<Move>,
    /// What those have divided by. Where one is 0, there is no solution, or another draft has it.
    pub pivots: Vec<Id>,
    /// A square matrix, row by row, whose determinant is to be one more equation. Mostly empty.
    pub waiting: Vec<Id>,
    /// How many eliminations have had a pivot that may vanish.
    pub risks: usize,
}

/// `range`, with each end moved outwards by `share` of its own size.
pub fn widened(range: Interval, share: f64) -> Interval {
    Interval::new(range.lo - share * range.lo.abs(), range.hi + share * range.hi.abs())
}

impl Draft {
    /// The whole system, with nothing solved.
    pub fn new(system: &System) -> Self {
        let mut ranges = system.ranges.clone();
        ranges[..system.states].iter_mut().for_each(|range| *range = widened(*range, BOUND_SLACK));
        Self {
            equations: system.balance.clone(),
            unknown: system.state_set(),
            zero: VarSet::default(),
            nonzero: VarSet::default(),
            limits: Vec::new(),
            ranges,
            forward: Vec::new(),
            backward: Vec::new(),
            pivots: Vec::new(),
            waiting: Vec::new(),
            risks: 0,
        }
    }

    /// The equations, and then the limited expressions.
    pub fn roots(&self) -> Vec<Id> {
        self.equations.iter().copied().chain(self.limits.iter().map(|limit| limit.expression)).collect()
    }

    /// Applies one rewrite to all [`Self::roots`].
    pub fn rewrite(&mut self, rewrite: impl FnOnce(&[Id]) -> Vec<Id>) {
        let rewritten = rewrite(&self.roots());
        let slots = self.equations.iter_mut().chain(self.limits.iter_mut().map(|limit| &mut limit.expression));
        slots.zip(rewritten).for_each(|(slot, new)| *slot = new);
    }

    /// Leaves the solutions at which `state` is 0 to another draft.
    pub fn exclude_zero(&mut self, state: usize) {
        self.nonzero = self.nonzero.union(VarSet::of(state));
        let range = &mut self.ranges[state];
        if range.lo == 0.0 {
            range.lo = TINY;
        } else if range.hi == 0.0 {
            range.hi = -TINY;
        }
    }

    /// The face that a draft is before anything has been eliminated, when its only limits are sides of kinks.
    pub fn into_face(self, routes: Vec<Route>) -> Face {
        let Self { zero, nonzero, equations, limits, ranges, .. } = self;
        Face { zero, nonzero, equations, sides: limits.iter().map(|limit| limit.expression).collect(), ranges, routes }
    }

    /// The route that a draft is when no equation is left. Any unknown is then free.
    pub fn into_route(self) -> Route {
        let mut route = self.forward;
        if !self.unknown.is_empty() {
            route.push(Move::Free { states: self.unknown, ranges: self.ranges });
        }
        route.extend(self.backward.into_iter().rev());
        route
    }
}
