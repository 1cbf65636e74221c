//! Whether expressions in time have a given period.
//!
//! Samples alone would miss a brief pulse. So each node gets a *drift* d, with u(t + T) = u(t) + d: that of time is T, sums
//! add theirs, `floor` passes a whole one on, and a wave swallows whole turns. Any other operation needs operands without
//! drift. Half a turn only changes a sign, which a square or `abs` may undo, and that alone is left to samples.
//! The method is our own.

use std::f64::consts::{PI, TAU};

use rustc_hash::FxHashMap;

use super::averaged::coefficients;
use crate::expr::{Binary, Graph, Id, Interval, Node, Tape, Unary, VarSet};

/// A number of turns may miss a whole one by this share. It lets 6.283185 stand for 2π.
const WHOLE: f64 = 1e-7;

/// A sample may differ from that of one period later by this share of the size of all. It allows for [`WHOLE`].
const SAME_SAMPLE: f64 = 1e-5;

/// The times at which samples are compared, as shares of the period. They are arbitrary, but no round numbers.
const SAMPLES: [f64; 7] = [0.0413, 0.1871, 0.3319, 0.4567, 0.6143, 0.7741, 0.9227];

/// What a drift must be.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Rule {
    Zero,
    MultipleOf(f64),
    /// An odd multiple of π is left to the samples.
    HalfTurns,
}

/// The conditions under which some expressions repeat, for any values of the parameters.
#[derive(Debug)]
pub struct Periodicity {
    time: usize,
    /// Gives a drift for each of `rules`.
    drifts: Tape,
    rules: Vec<Rule>,
    coefficients: Tape,
}

/// The drifts of the nodes so far, and what is required of them.
struct Drifts<'a> {
    graph: &'a mut Graph,
    states: VarSet,
    of_nodes: FxHashMap<Id, Id>,
    required: Vec<(Id, Rule)>,
}

impl Drifts<'_> {
    fn of(&self, id: Id) -> Id {
        self.of_nodes.get(&id).copied().unwrap_or(Id::ZERO)
    }

    fn require(&mut self, drift: Id, rule: Rule) {
        self.required.extend((drift != Id::ZERO).then_some((drift, rule)));
    }

    fn require_equal(&mut self, a: Id, b: Id) {
        let difference = self.graph.sub(self.of(a), self.of(b));
        self.require(difference, Rule::Zero);
    }

    /// That of a node with time in it, which is not time itself.
    fn next(&mut self, node: Node) -> Id {
        let is_steady = |id: Id| !self.of_nodes.contains_key(&id);
        match node {
            Node::Unary(Unary::Neg, a) => return self.graph.neg(self.of(a)),
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                return self.graph.binary(op, self.of(a), self.of(b));
            }
            Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) if is_steady(b) => {
                return self.graph.binary(op, self.of(a), b);
            }
            Node::Binary(Binary::Mul, a, b) if is_steady(a) => return self.graph.mul(a, self.of(b)),
            Node::Unary(Unary::Floor, a) => {
                self.require(self.of(a), Rule::MultipleOf(1.0));
                return self.of(a);
            }
            Node::If(_, a, b) => {
                self.require_equal(a, b);
                return self.of(a);
            }
            Node::Binary(Binary::Less, a, b) => self.require_equal(a, b),
            Node::Binary(Binary::Pow, base, power) if self.graph.value(base) == Some(-1.0) => {
                self.require(self.of(power), Rule::MultipleOf(2.0));
            }
            Node::Unary(Unary::Tan, a) => self.require(self.of(a), Rule::MultipleOf(PI)),
            Node::Unary(Unary::Sin | Unary::Cos, a) => {
                let is_sampled = !self.graph.vars(a).meets(self.states);
                self.require(self.of(a), if is_sampled { Rule::HalfTurns } else { Rule::MultipleOf(TAU) });
            }
            _ => node.operands().for_each(|operand| self.require(self.of(operand), Rule::Zero)),
        }
        Id::ZERO
    }
}

impl Periodicity {
    /// For `roots`, in which the variable `time` is time.
    pub fn new(graph: &mut Graph, roots: &[Id], period: Id, time: usize, states: VarSet) -> Self {
        let coefficients = Tape::new(graph, &coefficients(graph, roots, time, states));
        let mut drifts = Drifts { graph, states, of_nodes: FxHashMap::default(), required: Vec::new() };
        for id in drifts.graph.readers(roots, time) {
            let drift = match drifts.graph.node(id) {
                Node::Var(_) => period,
                node => drifts.next(node),
            };
            drifts.of_nodes.insert(id, drift);
        }
        roots.iter().for_each(|&root| drifts.require(drifts.of(root), Rule::Zero));
        let (required, rules): (Vec<Id>, Vec<Rule>) = drifts.required.into_iter().unzip();
        Self { time, drifts: Tape::new(graph, &required), rules, coefficients }
    }

    /// Whether they repeat after `period` at these `parameters`, which follow the states among the variables.
    pub fn holds(&self, parameters: &[f64], period: f64) -> bool {
        // A drift that depends on the states is 0 for all of them, or for hardly any.
        let states = (0..self.time - parameters.len()).map(|state| (2.0 + state as f64).sqrt());
        let mut vars: Vec<f64> = states.chain(parameters.iter().copied()).chain([0.0]).collect();
        let is_whole = |turns: f64| (turns - turns.round()).abs() <= WHOLE * turns.abs();
        let mut needs_samples = false;
        for (drift, rule) in self.drifts.eval(&vars).into_iter().zip(&self.rules) {
            let is_met = match *rule {
                Rule::Zero => drift == 0.0,
                Rule::MultipleOf(unit) => is_whole(drift / unit),
                Rule::HalfTurns => is_whole(drift / PI),
            };
            // Where the model has no value, it has every period.
            if !is_met && !drift.is_nan() {
                return false;
            }
            needs_samples |= *rule == Rule::HalfTurns && !is_whole(drift / TAU);
        }
        !needs_samples || self.samples_repeat(&mut vars, period)
    }

    fn samples_repeat(&self, vars: &mut [f64], period: f64) -> bool {
        let [first, second] = [0.0, 1.0].map(|laps| {
            SAMPLES.map(|share| {
                vars[self.time] = (laps + share) * period;
                self.coefficients.eval(vars)
            })
        });
        (0..self.coefficients.output_count()).all(|k| {
            let size = Interval::spanning(first.iter().chain(&second).map(|sample| sample[k])).size();
            !first.iter().zip(&second).any(|(a, b)| (a[k] - b[k]).abs() > SAME_SAMPLE * size)
        })
    }
}
