//! What simplifies a draft at every stage: factoring its equations, and narrowing its ranges.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::draft::{Draft, widened};
use super::moves::Move;
use crate::cancel::checkpoint;
use crate::expr::{Binary, Cleared, Evaluator, Fractions, Graph, Id, Interval, Node, Tape, Terms, Unary, VarSet};
use crate::model::System;

/// Rounds of contraction that narrow a draft's ranges. More would only prune more. Empirical.
const NARROWING_ROUNDS: usize = 3;

/// A narrowed range is widened by this much, relative to each end: one that is exactly right in theory
/// may be wrong by the rounding of folded constants. Empirical.
const NARROWING_SLACK: f64 = 1e-6;

/// Making a node takes about as long as walking over this many. Empirical.
const WORK_OF_NEW_NODE: usize = 2;

/// How far a plan trusts algebra.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Eliminates all it can, and ends in polynomials where possible.
    Algebra,
    /// For points where a polynomial has lost its digits: the same, but searches the equation as it was written.
    Substitution,
    /// For points where the eliminations have: a few safe ones, then interval search.
    Intervals,
    /// For points where they have made the enclosures too wide: none at all.
    AsWritten,
}

impl Strategy {
    /// For the log.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Algebra => "algebra",
            Self::Substitution => "a search in place of each polynomial",
            Self::Intervals => "an interval search",
            Self::AsWritten => "a search of the equations as they stand",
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

/// An equation that is a product, or a bare unknown, so that a draft can be split there.
struct Branching {
    /// The equation's position.
    at: usize,
    factors: Vec<Id>,
}

/// What all the drafts of one plan share.
pub struct Planner {
    pub graph: Graph,
    pub states: VarSet,
    pub multipliers: VarSet,
    pub strategy: Strategy,
    /// Expressions in the parameters that have been divided by, and may be 0.
    pub assumptions: Vec<Id>,
    /// How many more drafts may be spent on trying other orders of elimination.
    pub patience: usize,
    is_map: bool,
    /// The system's own ranges, before any draft narrowed them.
    full_ranges: Vec<Interval>,
    /// What [`Self::factors_of`] has found so far.
    factors: FxHashMap<Id, Vec<Id>>,
    /// The same for [`Self::polynomial_in`], by its arguments.
    polynomials: FxHashMap<(Id, usize, usize), Option<Cleared>>,
    /// The size of the graph, and the nodes walked over, at which nothing more is eliminated.
    work_limit: usize,
    walked: usize,
}

impl Planner {
    pub fn new(system: &System, strategy: Strategy) -> Self {
        Self {
            graph: system.graph.clone(),
            states: system.state_set(),
            multipliers: system.multipliers,
            strategy,
            assumptions: Vec::new(),
            patience: 0,
            is_map: system.dynamics.has_steps(),
            full_ranges: system.ranges.clone(),
            factors: FxHashMap::default(),
            polynomials: FxHashMap::default(),
            work_limit: 0,
            walked: 0,
        }
    }

    /// The work so far. It stands in for time, on which no result may depend.
    pub fn work(&self) -> usize {
        WORK_OF_NEW_NODE * self.graph.size() + self.walked
    }

    /// Notes a walk over the nodes under `roots`.
    pub fn spend_on(&mut self, roots: &[Id]) {
        self.walked += self.graph.dependents(roots, self.states).len();
    }

    /// Allows so much more work, beside what is left.
    pub fn grant(&mut self, work: usize) {
        self.work_limit = self.work_limit.max(self.work()) + work;
    }

    pub fn is_exhausted(&self) -> bool {
        self.work() >= self.work_limit
    }

    /// An interval that holds every value of `id` while the variables keep to `ranges`.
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

    /// Notes that no term of a denominator vanishes with a parameter. If one does, as k in x/(k + x), the quotient
    /// may be 0/0 on a whole face, where only a plan for that value can cancel it.
    pub fn assume_whole_denominators(&mut self, equations: &[Id]) {
        for id in self.graph.dependents(equations, self.states) {
            if let Node::Binary(Binary::Div, _, below) = self.graph.node(id)
                && self.graph.vars(below).meets(self.states)
                && self.graph.vars(below).union(self.states) != self.states
            {
                let terms = Terms::of(&mut self.graph, below, self.states);
                terms.iter().for_each(|(coefficient, _)| self.assume_nonzero(coefficient));
            }
        }
    }

    /// The state that `id` is, if it is nothing more.
    pub fn bare_state(&self, id: Id) -> Option<usize> {
        match self.graph.node(id) {
            Node::Var(var) if self.states.contains(var as usize) => Some(var as usize),
            _ => None,
        }
    }

    fn bare_unknown(&self, draft: &Draft, id: Id) -> Option<usize> {
        self.bare_state(id).filter(|&state| draft.unknown.contains(state))
    }

    pub fn unknowns_in(&self, draft: &Draft, expression: Id) -> VarSet {
        self.graph.vars(expression).intersection(draft.unknown)
    }

    /// A polynomial in `state` with all the zeros of `equation`, wherever the plan's assumptions hold.
    pub fn polynomial_in(&mut self, equation: Id, state: usize, max_degree: usize) -> Option<Cleared> {
        let key = (equation, state, max_degree);
        if !self.polynomials.contains_key(&key) {
            self.spend_on(&[equation]);
            self.polynomials.insert(key, self.graph.cleared_polynomial(equation, state, max_degree));
        }
        let mut cleared = self.polynomials[&key].clone()?;
        let left_out = cleared.left_out;
        if self.graph.vars(left_out).meets(self.states) {
            for part in cleared.coefficients.iter_mut().chain([&mut cleared.whole]) {
                *part = self.graph.mul(*part, left_out);
            }
        } else {
            self.assume_nonzero(left_out);
        }
        Some(cleared)
    }

    /// Puts a constant or an expression in place of an unknown.
    pub fn replace(&mut self, draft: &mut Draft, state: usize, value: Id) {
        draft.unknown = draft.unknown.without(state);
        draft.pivots = self.graph.substitute(&draft.pivots, state, value);
        draft.waiting = self.graph.substitute(&draft.waiting, state, value);
        draft.rewrite(|roots| match self.graph.value(value) {
            Some(_) => self.graph.substitute_in_limit(roots, state, value),
            None => self.graph.substitute(roots, state, value),
        });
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
        let mut pending = vec![equation];
        let mut factors = Vec::new();
        while let Some(next) = pending.pop() {
            let product = self.graph.factor(next, self.states, Fractions::Keep);
            if product.scale == Id::ZERO {
                factors.push(Id::ZERO);
            }
            self.assume_nonzero(product.scale);
            for factor in product.numerator() {
                match self.graph.node(factor) {
                    // These are never 0.
                    Node::Unary(Unary::Exp | Unary::Cosh | Unary::ExpMoment(_), _) => {}
                    // These are 0 only where their argument is.
                    // A power stands whole only if it is too high to be multiplied out.
                    Node::Unary(Unary::Powi(_), base) => pending.push(base),
                    Node::Unary(Unary::Sqrt | Unary::ExpM1 | Unary::Tanh | Unary::Sinh | Unary::Atan, inner) => {
                        pending.push(inner)
                    }
                    Node::Binary(Binary::Pow, base, power) if self.enclose(power, &self.full_ranges).lo > 0.0 => {
                        pending.push(base);
                    }
                    Node::Unary(Unary::Log, inner) => pending.push(self.graph.sub(inner, Id::ONE)),
                    _ => match self.in_logarithms(factor) {
                        Some(exponent) => pending.push(exponent),
                        None => factors.push(factor),
                    },
                }
            }
        }
        factors.sort_by_key(|&factor| (self.bare_state(factor).is_none(), factor));
        factors.dedup();
        self.factors.insert(equation, factors.clone());
        factors
    }

    /// u + ln(a/b) for a map's `factor` a exp(u) - b, where a and b hold no state and have one sign. So Ricker's stocks are
    /// as easy as Lotka and Volterra's.
    fn in_logarithms(&mut self, factor: Id) -> Option<Id> {
        let with_states = if self.is_map { self.graph.dependents(&[factor], self.states) } else { Vec::new() };
        let (exp, exponent) = with_states.into_iter().rev().find_map(|id| match self.graph.node(id) {
            Node::Unary(Unary::Exp, exponent) => Some((id, exponent)),
            _ => None,
        })?;
        let [at_zero, at_one] = [Id::ZERO, Id::ONE].map(|value| self.graph.replace(&[factor], &[exp], &[value])[0]);
        let slope = self.graph.sub(at_one, at_zero);
        let line = self.graph.add_product(at_zero, slope, exp);
        let level = self.graph.neg(at_zero);
        let ratio = self.graph.div(slope, level);
        if self.graph.sub(factor, line) != Id::ZERO
            || self.graph.vars(at_one).union(self.graph.vars(at_zero)).meets(self.states)
        {
            return None;
        }
        let range = self.enclose(ratio, &self.full_ranges);
        let shift = (range.lo > 0.0 && range.hi.is_finite()).then(|| self.graph.unary(Unary::Log, ratio))?;
        Some(self.graph.add(exponent, shift))
    }

    fn can_vanish(&self, draft: &Draft, factor: Id) -> bool {
        match self.bare_state(factor) {
            Some(state) => !draft.nonzero.contains(state) && draft.ranges[state].contains(0.0),
            None => self.enclose(factor, &draft.ranges).contains(0.0),
        }
    }

    /// Narrows the ranges by what the equations and limits imply. Returns whether they may have a solution.
    fn narrow(&self, draft: &mut Draft) -> bool {
        let mut evaluator = Evaluator::new(&Arc::new(Tape::reversible(&self.graph, &draft.roots())));
        let zeros = draft.equations.iter().map(|_| Interval::point(0.0));
        let targets: Vec<Interval> = zeros.chain(draft.limits.iter().map(|limit| limit.range)).collect();
        let mut ranges = draft.ranges.clone();
        let mut feasible = true;
        for _ in 0..NARROWING_ROUNDS {
            // A state that must be 0 is put in first, in the limit. Intervals would rule out a 0/0.
            if feasible && draft.unknown.iter().all(|state| ranges[state].size() != 0.0) {
                feasible = evaluator.contract(&mut ranges, &targets);
            }
        }
        for state in draft.unknown.iter() {
            draft.ranges[state] = draft.ranges[state].intersect(widened(ranges[state], NARROWING_SLACK));
        }
        feasible
    }

    /// Drops factors that cannot vanish and equations that say nothing, and splits at the product with
    /// fewest factors.
    pub fn simplify(&mut self, mut draft: Draft) -> Simplified {
        checkpoint();
        self.spend_on(&draft.roots());
        let mut branching: Option<Branching> = None;
        for equation in std::mem::take(&mut draft.equations) {
            let mut factors = self.factors_of(equation);
            let holds_anyway = |factor: &Id| *factor == Id::ZERO || draft.equations.contains(factor);
            if equation == Id::ZERO || factors.iter().any(holds_anyway) {
                continue;
            }
            factors.retain(|&factor| self.can_vanish(&draft, factor));
            match factors[..] {
                [] => return Simplified::Split(Vec::new()),
                [only] if self.bare_unknown(&draft, only).is_none() => draft.equations.push(only),
                _ => {
                    if branching.as_ref().is_none_or(|best| factors.len() < best.factors.len()) {
                        branching = Some(Branching { at: draft.equations.len(), factors });
                    }
                    draft.equations.push(equation);
                }
            }
        }
        if !self.narrow(&mut draft) {
            return Simplified::Split(Vec::new());
        }
        if let Some(state) = draft.unknown.iter().find(|&state| draft.ranges[state].size() == 0.0) {
            self.set_zero(&mut draft, state);
            return Simplified::Split(vec![draft]);
        }
        match branching {
            Some(branching) => Simplified::Split(self.split(draft, branching)),
            None => Simplified::Irreducible(draft),
        }
    }

    /// One draft for each factor. A state that is 0 in one is not in the later ones, so they do not overlap there.
    fn split(&mut self, mut draft: Draft, Branching { at, factors }: Branching) -> Vec<Draft> {
        let mut parts = Vec::new();
        for factor in factors {
            let mut part = draft.clone();
            part.equations[at] = factor;
            if let Some(state) = self.bare_unknown(&draft, factor) {
                self.set_zero(&mut part, state);
                draft.exclude_zero(state);
            }
            parts.push(part);
        }
        parts
    }
}
