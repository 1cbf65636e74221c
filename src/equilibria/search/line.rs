//! All roots of one equation in one unknown, for many neighbouring points at once.
//!
//! Intervals over the parameters of a whole run of points cut the line into parts that are free of
//! roots, monotone, or undecided. Only the undecided parts are passed on to each half of the run. A
//! single point then needs little more than Newton's method in each monotone part.

use std::ops::Range;
use std::sync::Arc;

use super::split::{as_tail, split};
use crate::equilibria::roots::{Root, bracketed_root};
use crate::equilibria::rows::Rows;
use crate::equilibria::tolerance::ROUNDING;
use crate::expr::{Evaluator, Fractions, Graph, Id, Interval, Magnitudes, Tail, Tape, VarSet};

/// Intervals examined for a single point before the search gives up.
const BUDGET: usize = 4000;

/// Intervals examined for a run of points before it is halved, for each point in it.
const SHARED_BUDGET: usize = 8;

/// A stretch of rounding-level values longer than this, relative to its place, is no single root.
const WIDEST_ROOT: f64 = 1e-2;

#[derive(Debug)]
pub struct LineSearch {
    pub state: usize,
    range: Interval,
    limits: Vec<Interval>,
    /// The value, the slope, and then the limited expressions.
    full: Arc<Tape>,
    value: Arc<Tape>,
    /// The equation with its denominators cleared, which has no poles.
    numerator: Arc<Tape>,
    value_and_slope: Arc<Tape>,
    /// The value, the slope and the value's magnitude.
    with_magnitude: Arc<Tape>,
}

/// What is known of the line for some run of points.
#[derive(Clone, Default)]
struct Parts {
    /// Each with whether the function rises there.
    monotone: Vec<(Interval, bool)>,
    /// Places that may be roots and cannot be examined further: multiple roots, poles, 0/0.
    specks: Vec<Interval>,
    undecided: Vec<Interval>,
}

impl LineSearch {
    pub fn new(graph: &mut Graph, state: usize, equation: Id, limits: &[(Id, Interval)], range: Interval) -> Self {
        let limited: Vec<Id> = [equation].into_iter().chain(limits.iter().map(|limit| limit.0)).collect();
        let mut fused = graph.fuse_shares(&limited, VarSet::of(state));
        fused.insert(1, graph.derivative(fused[0], state));
        let (slope, magnitude) = (graph.derivative(equation, state), Magnitudes::default().of(graph, equation));
        let product = graph.factor(equation, VarSet::of(state), Fractions::Combine);
        let numerator = product.numerator().fold(product.scale, |all, factor| graph.mul(all, factor));
        let tape = |outputs: &[Id]| Arc::new(Tape::new(graph, outputs));
        Self {
            state,
            range,
            limits: limits.iter().map(|limit| limit.1).collect(),
            full: tape(&fused),
            value: tape(&fused[..1]),
            numerator: tape(&[numerator]),
            value_and_slope: tape(&[equation, slope]),
            with_magnitude: tape(&[equation, slope, magnitude]),
        }
    }

    /// Calls `emit(row, roots, complete)` for each row in turn.
    pub fn run(&self, rows: &Rows, emit: impl FnMut(usize, &[Root], bool)) {
        let mut run = Run {
            search: self,
            rows,
            full: Evaluator::new(&self.full),
            value: Evaluator::new(&self.value),
            value_and_slope: Evaluator::new(&self.value_and_slope),
            with_magnitude: Evaluator::new(&self.with_magnitude),
            vars: Vec::new(),
            roots: Vec::new(),
            previous: Vec::new(),
            emit,
        };
        run.solve(0..rows.len(), Parts { undecided: vec![self.range], ..Parts::default() });
    }
}

struct Run<'a, F> {
    search: &'a LineSearch,
    rows: &'a Rows,
    full: Evaluator<Interval>,
    value: Evaluator<Interval>,
    value_and_slope: Evaluator<f64>,
    with_magnitude: Evaluator<f64>,
    vars: Vec<f64>,
    roots: Vec<Root>,
    /// The last row's roots, as starts for this one's.
    previous: Vec<Root>,
    emit: F,
}

impl<F: FnMut(usize, &[Root], bool)> Run<'_, F> {
    fn solve(&mut self, rows: Range<usize>, mut parts: Parts) {
        self.decide(rows.clone(), &mut parts);
        parts.monotone.sort_by(|a, b| a.0.lo.total_cmp(&b.0.lo));
        parts.monotone.dedup_by(|next, last| {
            let joined = last.0.hi == next.0.lo && last.1 == next.1;
            last.0.hi = if joined { next.0.hi } else { last.0.hi };
            joined
        });
        if parts.undecided.is_empty() || rows.len() == 1 {
            return rows.for_each(|row| self.finish(row, &parts));
        }
        let middle = rows.start.midpoint(rows.end);
        self.solve(rows.start..middle, parts.clone());
        self.solve(middle..rows.end, parts);
    }

    /// Moves what it can out of `parts.undecided`.
    fn decide(&mut self, rows: Range<usize>, parts: &mut Parts) {
        let (state, single) = (self.search.state, rows.len() == 1);
        let mut budget = if single { BUDGET } else { SHARED_BUDGET * rows.len().min(32) };
        let mut vars = self.rows.span(rows);
        let mut pending = std::mem::take(&mut parts.undecided);
        pending.sort_by(|a, b| b.size().total_cmp(&a.size()));
        while let Some(range) = pending.pop_if(|_| budget > 0) {
            budget -= 1;
            vars[state] = range;
            let &[value, slope, ref limited @ ..] = self.full.eval(&vars) else { return };
            if !value.contains(0.0) || limited.iter().zip(&self.search.limits).any(|(a, b)| a.intersect(*b).is_empty())
            {
                continue;
            }
            let smooth = value.continuous && range.is_bounded() && !slope.is_empty();
            if smooth && !slope.contains(0.0) {
                parts.monotone.push((range, slope.lo > 0.0));
                continue;
            }
            if !value.continuous && !self.search.numerator.eval(&vars)[0].contains(0.0) {
                continue;
            }
            if as_tail(range).is_some_and(|tail| !self.tail_can_vanish(&vars, tail)) {
                parts.specks.extend(range.contains(0.0).then_some(Interval::point(0.0)));
                continue;
            }
            // Whether the spread of the parameters, or rounding, outweighs the width of the range.
            let mut blurred = false;
            if smooth {
                vars[state] = Interval::point(range.middle());
                let (centre, change) = (self.value.eval(&vars)[0], slope * (range - vars[state]));
                if !centre.is_empty() && !(centre + change).contains(0.0) {
                    continue;
                }
                blurred = centre.contains(0.0) && change.width() <= centre.width();
            }
            match split(range).filter(|_| !blurred) {
                Some([near, far]) => pending.extend([far, near]),
                None if single && range.is_bounded() => parts.specks.push(range),
                None => parts.undecided.push(range),
            }
        }
        parts.undecided.extend(pending);
    }

    fn tail_can_vanish(&self, vars: &[Interval], tail: Tail) -> bool {
        let mut vars: Vec<Tail> = vars.iter().map(|&range| Tail::fixed(range)).collect();
        vars[self.search.state] = tail;
        [&self.search.value, &self.search.numerator].iter().all(|form| form.eval(&vars)[0].can_vanish())
    }

    /// The value at `x`, or 0 if it is within rounding of that, and the root that `x` would be.
    fn probe(&mut self, x: f64) -> (f64, Root) {
        self.vars[self.search.state] = x;
        let &[value, slope, magnitude] = self.with_magnitude.eval(&self.vars) else { unreachable!("three outputs") };
        let value = if value.abs() <= ROUNDING * magnitude && value.is_finite() { 0.0 } else { value };
        let magnitude = Some(magnitude / slope.abs()).filter(|m| m.is_finite()).unwrap_or(0.0).max(x.abs());
        (value, Root { value: x, magnitude, multiple: false })
    }

    fn finish(&mut self, row: usize, parts: &Parts) {
        self.rows.read(row, &mut self.vars);
        std::mem::swap(&mut self.roots, &mut self.previous);
        self.roots.clear();
        for &(range, rising) in &parts.monotone {
            self.solve_monotone(range, rising);
        }
        for speck in &parts.specks {
            let place = if speck.size() < 1e-100 { 0.0 } else { speck.middle() };
            if speck.width() > 0.0 || !self.probe(place).0.is_normal() {
                self.roots.push(Root::multiple(place, speck.width()));
            }
        }
        let isolated = self.merge_neighbours();
        (self.emit)(row, &self.roots, isolated && parts.undecided.is_empty());
    }

    fn solve_monotone(&mut self, range: Interval, rising: bool) {
        let direction = if rising { 1.0 } else { -1.0 };
        for (end, inwards) in [(range.lo, 1.0), (range.hi, -1.0)] {
            let (mut value, root) = self.probe(end);
            if value.is_nan() {
                // As x log(x) at 0: the end itself is a candidate, and the sign is that just inside.
                self.roots.push(Root::multiple(end, 0.0));
                value = self.probe(end + inwards * (1e-15 * end.abs()).max(1e-200)).0;
            }
            if value == 0.0 {
                return self.roots.push(root);
            }
            if value * direction * inwards > 0.0 {
                return;
            }
        }
        let guess = self.previous.iter().map(|root| root.value).find(|&x| range.contains(x));
        let (vars, evaluator, state) = (&mut self.vars, &mut self.value_and_slope, self.search.state);
        let function = |x| {
            vars[state] = x;
            let results = evaluator.eval(vars);
            (results[0], results[1])
        };
        let root = bracketed_root(function, [range.lo, range.hi], rising, guess);
        let root = self.probe(root).1;
        self.roots.push(root);
    }

    /// Joins roots that rounding cannot separate. False if some of them fill a whole stretch.
    fn merge_neighbours(&mut self) -> bool {
        self.roots.sort_by(|a, b| a.value.total_cmp(&b.value));
        let (mut isolated, mut next) = (true, 0);
        while next < self.roots.len() {
            let mut end = next + 1;
            while end < self.roots.len() && self.inseparable(self.roots[end - 1], self.roots[end]) {
                end += 1;
            }
            let group = &self.roots[next..end];
            if group.len() > 1 || group[0].multiple {
                let specks = Interval::spanning(group.iter().filter(|root| root.multiple).map(|root| root.value));
                let span = Interval::spanning(group.iter().map(|root| root.value));
                let widths = group.iter().filter(|root| root.multiple).map(|root| ROUNDING * root.magnitude);
                let error = widths.fold(span.width(), f64::max);
                let centre = if specks.is_empty() { span.middle() } else { specks.middle() };
                let single = error <= WIDEST_ROOT * if error >= centre.abs() { 1.0 } else { centre.abs() };
                isolated &= single;
                self.roots.splice(next..end, single.then_some(Root::multiple(centre, error)));
                next += usize::from(single);
            } else {
                next += 1;
            }
        }
        isolated
    }

    fn inseparable(&mut self, a: Root, b: Root) -> bool {
        let gap = b.value - a.value;
        gap <= 4.0 * ROUNDING * (a.magnitude + b.magnitude)
            && (gap <= 1e-11 * a.value.abs() || a.multiple && b.multiple || self.probe(a.value + 0.493 * gap).0 == 0.0)
    }
}
