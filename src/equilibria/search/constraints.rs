//! Shrinks a box to the part of it in which the equations can hold.

use std::sync::Arc;

use super::split::distance_from_zero;
use crate::expr::{Cleared, Evaluator, Graph, Id, Interval, Tape, VarSet};

/// States beyond this are not sought: products of them overflow. Absolute.
const HORIZON: f64 = 1e100;

/// An equation that is a polynomial in a state, up to this degree, is also used in nested form. Empirical.
const MAX_NESTED_DEGREE: usize = 8;

/// The most rounds of contraction on one box; cutting it gains more than further rounds would. Empirical.
const MAX_ROUNDS: usize = 12;

/// Another round follows if some side has shrunk to less than this share of its width. Empirical.
const USEFUL_SHRINKING: f64 = 0.7;

/// Another round also follows if an unbounded side has moved this many times as far from 0. Empirical.
const USEFUL_RETREAT: f64 = 2.0;

/// An expression that must lie in a range, such as the side of a kink or a state that was eliminated.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub expression: Id,
    pub range: Interval,
}

impl Limit {
    /// The limit that an equation is.
    pub fn zero(expression: Id) -> Self {
        Self { expression, range: Interval::point(0.0) }
    }
}

/// Everything that a solution must meet: the equations, other forms of them, and the limits.
#[derive(Debug)]
pub struct Constraints {
    tape: Arc<Tape>,
    /// For each output of the tape, the range that it must lie in.
    targets: Vec<Interval>,
}

impl Constraints {
    pub fn new(graph: &Graph, limits: &[Limit]) -> Self {
        let expressions: Vec<Id> = limits.iter().map(|limit| limit.expression).collect();
        let targets = limits.iter().map(|limit| limit.range).collect();
        Self { tape: Arc::new(Tape::reversible(graph, &expressions)), targets }
    }

    /// Operations in one pass over them.
    pub fn cost(&self) -> usize {
        self.tape.cost()
    }

    /// Scratch for contracting boxes in `states`.
    pub fn contractor<'a>(&'a self, states: &'a [usize]) -> Contractor<'a> {
        Contractor { states, targets: &self.targets, evaluator: Evaluator::new(&self.tape), rounds: 0 }
    }
}

/// The equations that are nonlinear polynomials in some state, in Horner's form in that state. So
/// written, x - x² is x (1 - x), whose sign shows even on an unbounded range.
pub fn nested_forms(graph: &mut Graph, equations: &[Id], states: VarSet) -> Vec<Id> {
    let mut forms = Vec::new();
    for &equation in equations {
        for state in states.iter() {
            if let Some(Cleared { coefficients, left_out, .. }) =
                graph.cleared_polynomial(equation, state, MAX_NESTED_DEGREE)
                && coefficients.len() > 2
                && graph.value(left_out).is_some()
            {
                forms.push(graph.horner(&coefficients, state));
            }
        }
    }
    forms
}

/// Applies some [`Constraints`] to one box after another.
pub struct Contractor<'a> {
    states: &'a [usize],
    targets: &'a [Interval],
    evaluator: Evaluator<Interval>,
    /// Rounds so far.
    pub rounds: usize,
}

impl Contractor<'_> {
    /// Contracts `region` for as long as that pays. Returns whether it may hold a solution.
    pub fn contract(&mut self, region: &mut [Interval]) -> bool {
        for _ in 0..MAX_ROUNDS {
            self.rounds += 1;
            let before = region.to_vec();
            if !self.evaluator.contract(region, self.targets) {
                return false;
            }
            if self.states.iter().any(|&state| region[state].lo > HORIZON || region[state].hi < -HORIZON) {
                return false;
            }
            if !self.states.iter().any(|&state| is_progress(before[state], region[state])) {
                break;
            }
        }
        true
    }
}

fn is_progress(old: Interval, new: Interval) -> bool {
    let retreats = !new.is_bounded() && distance_from_zero(new) > USEFUL_RETREAT * distance_from_zero(old);
    new.width() < USEFUL_SHRINKING * old.width() || retreats
}
