//! A system of equations part of the way to its solution, and what simplifies it at every stage.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Strategy;
use crate::expr::{Binary, Evaluator, Fractions, Graph, Id, Interval, Node, Tape, Unary, VarSet};
use crate::model::System;

/// Stands in for "greater than 0" at the end of a range; its square is still a normal number.
pub const TINY: f64 = 1e-150;

/// Bounds are widened by this much, so that rounding cannot push out an equilibrium that lies on one.
const BOUND_SLACK: f64 = 1e-11;

/// Gives states their values, from the parameters and the states of earlier moves.
#[derive(Clone, Debug)]
pub enum Move {
    /// `pivot · state + rest = 0`. If `covered`, another route takes the case pivot = rest = 0.
    Linear { state: usize, pivot: Id, rest: Id, covered: bool },
    /// Equations that are linear in all of `states` together.
    LinearSystem { states: VarSet, equations: Vec<Id> },
    /// A polynomial in `state`, constant coefficient first.
    Roots { state: usize, coefficients: Vec<Id> },
    /// Interval search. Only solutions at which each of `limits` lies in its interval matter.
    Search { states: VarSet, equations: Vec<Id>, limits: Vec<(Id, Interval)>, ranges: Vec<Interval> },
    /// An equation left over.
    Require { equation: Id },
    /// Marks the route as the one for a pivot that vanishes.
    Cover,
    /// No equation fixes `states`, so any solution that follows lies on a continuum.
    Free { states: VarSet, ranges: Vec<Interval> },
    /// Too many cases to list; only a heuristic search is left.
    GiveUp,
}

#[derive(Clone, Debug)]
pub struct Draft {
    pub equations: Vec<Id>,
    pub unknown: VarSet,
    pub zero: VarSet,
    pub nonzero: VarSet,
    /// Expressions that must lie in an interval: the sides of kinks, and eliminated states.
    pub limits: Vec<(Id, Interval)>,
    pub ranges: Vec<Interval>,
    pub forward: Vec<Move>,
    /// Eliminations. They run after `forward`, last one first.
    pub backward: Vec<Move>,
    /// How many eliminations have had a pivot that may vanish.
    pub risks: usize,
}

impl Draft {
    pub fn new(system: &System) -> Self {
        let widen = |range: &Interval| {
            Interval::new(range.lo - BOUND_SLACK * range.lo.abs(), range.hi + BOUND_SLACK * range.hi.abs())
        };
        let (states, parameters) = system.ranges.split_at(system.states);
        Self {
            equations: system.balance.clone(),
            unknown: system.state_set(),
            zero: VarSet::default(),
            nonzero: VarSet::default(),
            limits: Vec::new(),
            ranges: states.iter().map(widen).chain(parameters.iter().copied()).collect(),
            forward: Vec::new(),
            backward: Vec::new(),
            risks: 0,
        }
    }

    /// Applies one rewrite to the equations and the limits.
    pub fn rewrite(&mut self, rewrite: impl FnOnce(&[Id]) -> Vec<Id>) {
        let rewritten = rewrite(&self.roots());
        let slots = self.equations.iter_mut().chain(self.limits.iter_mut().map(|limit| &mut limit.0));
        slots.zip(rewritten).for_each(|(slot, new)| *slot = new);
    }

    pub fn roots(&self) -> Vec<Id> {
        self.equations.iter().copied().chain(self.limits.iter().map(|limit| limit.0)).collect()
    }

    fn exclude_zero(&mut self, state: usize) {
        self.nonzero = self.nonzero.union(VarSet::of(state));
        let range = &mut self.ranges[state];
        if range.lo == 0.0 {
            range.lo = TINY;
        } else if range.hi == 0.0 {
            range.hi = -TINY;
        }
    }
}

/// What [`Planner::simplify`] makes of a draft.
pub enum Simplified {
    /// Every equation is one irreducible factor.
    Irreducible(Draft),
    /// These drafts, of which there may be none, hold all its solutions.
    Split(Vec<Draft>),
}

pub struct Planner {
    pub graph: Graph,
    pub states: VarSet,
    pub strategy: Strategy,
    pub assumptions: Vec<Id>,
    /// How many more drafts may be spent on trying other orders of elimination.
    pub patience: usize,
    /// The system's own ranges, before any draft narrowed them.
    full_ranges: Vec<Interval>,
    factors: FxHashMap<Id, Vec<Id>>,
}

impl Planner {
    pub fn new(system: &System, strategy: Strategy) -> Self {
        Self {
            graph: system.graph.clone(),
            states: system.state_set(),
            strategy,
            assumptions: Vec::new(),
            patience: 0,
            full_ranges: system.ranges.clone(),
            factors: FxHashMap::default(),
        }
    }

    pub fn enclose(&self, id: Id, ranges: &[Interval]) -> Interval {
        Tape::new(&self.graph, &[id]).eval(ranges)[0]
    }

    /// Notes that the plan divides by `id`, an expression in the parameters.
    pub fn assume_nonzero(&mut self, id: Id) {
        if self.graph.value(id).is_none() {
            let range = self.enclose(id, &self.full_ranges);
            if range.contains(0.0) || !range.continuous {
                self.assumptions.push(id);
            }
        }
    }

    pub fn bare_state(&self, id: Id) -> Option<usize> {
        match self.graph.node(id) {
            Node::Var(var) if self.states.contains(var as usize) => Some(var as usize),
            _ => None,
        }
    }

    /// Puts a constant or an expression in place of an unknown.
    pub fn replace(&mut self, draft: &mut Draft, state: usize, value: Id) {
        draft.unknown = draft.unknown.without(state);
        draft.rewrite(|roots| self.graph.substitute(roots, state, value));
    }

    fn set_zero(&mut self, draft: &mut Draft, state: usize) {
        draft.zero = draft.zero.union(VarSet::of(state));
        draft.ranges[state] = Interval::point(0.0);
        if !draft.backward.is_empty() {
            // States eliminated earlier are written with this one.
            draft.forward.push(Move::Linear { state, pivot: Id::ONE, rest: Id::ZERO, covered: false });
        }
        self.replace(draft, state, Id::ZERO);
    }

    /// Expressions, bare states first, one of which is zero wherever `equation` is.
    fn factors_of(&mut self, equation: Id) -> Vec<Id> {
        if let Some(known) = self.factors.get(&equation) {
            return known.clone();
        }
        let (mut pending, mut factors) = (vec![equation], Vec::new());
        while let Some(next) = pending.pop() {
            let product = self.graph.factor(next, self.states, Fractions::Keep);
            if product.scale == Id::ZERO {
                factors.push(Id::ZERO);
            }
            self.assume_nonzero(product.scale);
            for factor in product.numerator() {
                match self.graph.node(factor) {
                    Node::Unary(Unary::Exp | Unary::Cosh | Unary::ExpMoment(_), _) => {}
                    Node::Unary(Unary::Sqrt | Unary::ExpM1 | Unary::Tanh | Unary::Sinh | Unary::Atan, inner) => {
                        pending.push(inner)
                    }
                    Node::Unary(Unary::Log, inner) => pending.push(self.graph.sub(inner, Id::ONE)),
                    Node::Binary(Binary::Pow, base, power) if self.enclose(power, &self.full_ranges).lo > 0.0 => {
                        pending.push(base);
                    }
                    _ => factors.push(factor),
                }
            }
        }
        factors.sort_by_key(|&factor| (self.bare_state(factor).is_none(), factor));
        factors.dedup();
        self.factors.insert(equation, factors.clone());
        factors
    }

    /// Narrows the ranges by what the equations and limits imply. False if they have no solution.
    pub fn narrow(&self, draft: &mut Draft) -> bool {
        let mut evaluator = Evaluator::new(&Arc::new(Tape::reversible(&self.graph, &draft.roots())));
        let zeros = draft.equations.iter().map(|_| Interval::point(0.0));
        let targets: Vec<Interval> = zeros.chain(draft.limits.iter().map(|limit| limit.1)).collect();
        let mut ranges = draft.ranges.clone();
        let feasible = (0..3).all(|_| evaluator.contract(&mut ranges, &targets));
        for state in draft.unknown.iter() {
            // An end that is exactly right in theory may be wrong by the rounding of folded constants.
            let Interval { lo, hi, .. } = ranges[state];
            let padded = Interval::new(lo - 1e-6 * lo.abs(), hi + 1e-6 * hi.abs());
            draft.ranges[state] = draft.ranges[state].intersect(padded);
        }
        feasible
    }

    /// Drops factors that cannot vanish and equations that say nothing, and splits at a product.
    pub fn simplify(&mut self, mut draft: Draft) -> Simplified {
        let mut split: Option<(usize, Vec<Id>)> = None;
        let mut kept: Vec<Id> = Vec::new();
        for equation in std::mem::take(&mut draft.equations) {
            let mut factors = self.factors_of(equation);
            if equation == Id::ZERO || factors.iter().any(|factor| *factor == Id::ZERO || kept.contains(factor)) {
                continue;
            }
            factors.retain(|&factor| match self.bare_state(factor) {
                Some(state) => !draft.nonzero.contains(state) && draft.ranges[state].contains(0.0),
                None => self.enclose(factor, &draft.ranges).contains(0.0),
            });
            let settled = match factors[..] {
                [] => return Simplified::Split(Vec::new()),
                [only] => self.bare_state(only).is_none_or(|state| !draft.unknown.contains(state)).then_some(only),
                _ => None,
            };
            if settled.is_none() && split.as_ref().is_none_or(|(_, fewest)| factors.len() < fewest.len()) {
                split = Some((kept.len(), factors));
            }
            kept.push(settled.unwrap_or(equation));
        }
        draft.equations = kept;
        if !self.narrow(&mut draft) {
            return Simplified::Split(Vec::new());
        }
        if let Some(state) = draft.unknown.iter().find(|&state| draft.ranges[state].size() == 0.0) {
            self.set_zero(&mut draft, state);
            return Simplified::Split(vec![draft]);
        }
        match split {
            Some((at, factors)) => Simplified::Split(self.split(draft, at, &factors)),
            None => Simplified::Irreducible(draft),
        }
    }

    /// One draft for each factor of the equation `at`.
    fn split(&mut self, mut draft: Draft, at: usize, factors: &[Id]) -> Vec<Draft> {
        let mut parts = Vec::new();
        for &factor in factors {
            let mut part = draft.clone();
            part.equations[at] = factor;
            if let Some(state) = self.bare_state(factor).filter(|&state| draft.unknown.contains(state)) {
                self.set_zero(&mut part, state);
                draft.exclude_zero(state);
            }
            parts.push(part);
        }
        parts
    }
}
