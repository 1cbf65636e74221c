//! Cuts the range of one unknown into parts that are free of roots, monotone, or undecided, for all
//! values of the other variables in a box.

use std::sync::Arc;

use super::constraints::Limit;
use super::split::{Halves, as_tail, split, with_tail};
use crate::expr::{Evaluator, Fractions, Graph, Id, Interval, Outputs, Span, Tail, Tape, VarSet};

/// A range on which the equation is continuous and strictly monotone, and so has at most one root.
#[derive(Clone, Copy)]
pub struct Monotone {
    pub range: Interval,
    pub rising: bool,
}

/// What is known of the line for some run of points. The rest of it has no root.
#[derive(Clone, Default)]
pub struct LinePartition {
    pub monotone: Vec<Monotone>,
    /// Places that may be roots and cannot be examined further: multiple roots, poles, 0/0.
    pub specks: Vec<Interval>,
    pub undecided: Vec<Interval>,
}

impl LinePartition {
    /// Sorts the monotone parts, and makes one of neighbours that run the same way.
    fn join_monotone(&mut self) {
        self.monotone.sort_by(|a, b| a.range.lo.total_cmp(&b.range.lo));
        self.monotone.dedup_by(|next, last| {
            let joins = last.range.hi == next.range.lo && last.rising == next.rising;
            if joins {
                last.range.hi = next.range.hi;
            }
            joins
        });
    }
}

/// One equation in one unknown, in the form whose enclosures are tightest.
#[derive(Debug)]
pub struct Enclosures {
    state: usize,
    /// The value alone.
    plain: Arc<Tape>,
    /// The value, the slope, and the limited expressions.
    full: Arc<Tape>,
    /// In either tape.
    value: usize,
    slope: usize,
    limited: Span,
    /// What each of the limited expressions must lie in.
    limits: Vec<Interval>,
}

impl Enclosures {
    pub fn new(graph: &mut Graph, state: usize, equation: Id, limits: &[Limit]) -> Self {
        let mut given = Outputs::default();
        let given_equation = given.scalar(equation);
        let given_limits = given.vector(&limits.iter().map(|limit| limit.expression).collect::<Vec<_>>());
        let fused = graph.fuse_shares(given.ids(), VarSet::of(state));

        let mut outputs = Outputs::default();
        let value = outputs.scalar(fused[given_equation]);
        let plain = Arc::new(Tape::new(graph, outputs.ids()));
        let derivative = graph.derivative(fused[given_equation], state);
        let slope = outputs.scalar(graph.fuse_shares(&[derivative], VarSet::of(state))[0]);
        let limited = outputs.vector(given_limits.of(&fused));
        let full = Arc::new(Tape::new(graph, outputs.ids()));
        Self { state, plain, full, value, slope, limited, limits: limits.iter().map(|limit| limit.range).collect() }
    }

    /// Operations charged for one range.
    pub fn cost(&self) -> usize {
        1 + self.plain.cost() + self.full.cost()
    }
}

/// The equation with its denominators cleared, which has its roots and no poles.
#[derive(Debug)]
pub struct Numerator {
    tape: Tape,
    value: usize,
}

impl Numerator {
    pub fn new(graph: &mut Graph, state: usize, equation: Id) -> Self {
        let product = graph.factor(equation, VarSet::of(state), Fractions::Combine);
        let mut outputs = Outputs::default();
        let value = outputs.scalar(product.numerator().fold(product.scale, |all, factor| graph.mul(all, factor)));
        Self { tape: Tape::new(graph, outputs.ids()), value }
    }
}

/// What intervals show of one range.
enum Shown {
    NoRoot,
    /// No root, unless it is at the end that is 0.
    NoRootButZero,
    Monotone {
        rising: bool,
    },
    /// The spread of the other variables, or rounding, outweighs the width of the range, so cutting it is no use.
    Blurred,
    Nothing,
}

/// Scratch for refining the partitions of one equation.
pub struct Partitioner<'a> {
    enclosures: &'a Enclosures,
    numerator: &'a Numerator,
    plain: Evaluator<Interval>,
    full: Evaluator<Interval>,
    /// Ranges so far.
    pub examined: usize,
}

impl<'a> Partitioner<'a> {
    pub fn new(enclosures: &'a Enclosures, numerator: &'a Numerator) -> Self {
        Self {
            enclosures,
            numerator,
            plain: Evaluator::new(&enclosures.plain),
            full: Evaluator::new(&enclosures.full),
            examined: 0,
        }
    }

    /// Moves what it can out of `parts.undecided`, examining at most `budget` ranges, those nearest to 0
    /// first. `vars` encloses the other variables; if it `is_one_point`, no narrower one will follow.
    pub fn refine(&mut self, parts: &mut LinePartition, mut vars: Vec<Interval>, budget: usize, is_one_point: bool) {
        let mut pending = std::mem::take(&mut parts.undecided);
        pending.sort_by(|a, b| b.size().total_cmp(&a.size()));
        for _ in 0..budget {
            let Some(range) = pending.pop() else { break };
            self.examined += 1;
            let halves = match self.examine(range, &mut vars) {
                Shown::NoRoot => continue,
                Shown::NoRootButZero => {
                    parts.specks.push(Interval::point(0.0));
                    continue;
                }
                Shown::Monotone { rising } => {
                    parts.monotone.push(Monotone { range, rising });
                    continue;
                }
                Shown::Blurred => None,
                Shown::Nothing => split(range),
            };
            match halves {
                Some(Halves { near, far }) => pending.extend([far, near]),
                None if is_one_point && range.is_bounded() => parts.specks.push(range),
                None => parts.undecided.push(range),
            }
        }
        parts.undecided.extend(pending);
        parts.join_monotone();
    }

    /// Tries the tests in order of their cost. Overwrites the unknown in `vars`.
    fn examine(&mut self, range: Interval, vars: &mut [Interval]) -> Shown {
        let enclosures = self.enclosures;
        vars[enclosures.state] = range;
        let results = self.full.eval(vars);
        let value = results[enclosures.value];
        let slope = results[enclosures.slope];
        let mut limited = enclosures.limited.of(results).iter().zip(&enclosures.limits);
        if !value.contains(0.0) || limited.any(|(found, &allowed)| found.intersect(allowed).is_empty()) {
            return Shown::NoRoot;
        }
        let is_smooth = value.continuous && range.is_bounded() && !slope.is_empty();
        if is_smooth && !slope.contains(0.0) {
            return Shown::Monotone { rising: slope.lo > 0.0 };
        }
        if !value.continuous && !self.numerator.tape.eval(vars)[self.numerator.value].contains(0.0) {
            return Shown::NoRoot;
        }
        if as_tail(range).is_some_and(|tail| !self.tail_can_vanish(vars, tail)) {
            return if range.contains(0.0) { Shown::NoRootButZero } else { Shown::NoRoot };
        }
        if !is_smooth {
            return Shown::Nothing;
        }
        // The mean value form: f(X) lies in f(m) + f'(X) (X - m).
        let middle = Interval::point(range.middle());
        vars[enclosures.state] = middle;
        let at_middle = self.plain.eval(vars)[enclosures.value];
        let change = slope * (range - middle);
        if !at_middle.is_empty() && !(at_middle + change).contains(0.0) {
            return Shown::NoRoot;
        }
        if at_middle.contains(0.0) && change.width() <= at_middle.width() { Shown::Blurred } else { Shown::Nothing }
    }

    fn tail_can_vanish(&self, vars: &[Interval], tail: Tail) -> bool {
        let vars = with_tail(vars, self.enclosures.state, tail);
        self.enclosures.plain.eval(&vars)[self.enclosures.value].can_vanish()
            && self.numerator.tape.eval(&vars)[self.numerator.value].can_vanish()
    }
}
