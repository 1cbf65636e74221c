//! All roots of one equation in one unknown, for many neighbouring points at once.
//!
//! Intervals over the parameters of a whole run of points [cut the line](super::partition) into parts
//! that are free of roots, monotone, or undecided. Only the undecided parts are passed on to each half
//! of the run. A single point then needs little more than Newton's method in each monotone part.
//! This sharing among points is our own.

use std::ops::Range;
use std::sync::Arc;

use super::constraints::Limit;
use super::partition::{Enclosures, LinePartition, Monotone, Numerator, Partitioner};
use crate::equilibria::reason::GaveUp;
use crate::equilibria::roots::{Root, Standing, bracketed_root};
use crate::equilibria::rows::Rows;
use crate::equilibria::tolerance::{AT_ORIGIN, OFF_CENTRE, ROUNDING};
use crate::expr::{Evaluator, Graph, Id, Interval, Magnitudes, Outputs, Tape};

/// Intervals examined for a single point before the search gives up. Empirical.
const BUDGET: usize = 4000;

/// Intervals examined for a run of points before it is halved, for each point in it. Empirical.
const SHARED_BUDGET: usize = 8;

/// A longer run gets the budget of one this long: its parameters spread too far for more to pay. Empirical.
const LONGEST_PAID_RUN: usize = 32;

/// A stretch of rounding-level values longer than this, relative to its place, is no single root. For
/// a stretch that reaches 0 it is absolute. Empirical.
const WIDEST_ROOT: f64 = 1e-2;

/// Where the equation is undefined on the end of a part, its sign is taken this far inside, relative
/// to the end: a few ε, so that it is another number.
const JUST_INSIDE: f64 = 1e-15;

/// The same for an end at 0. Absolute. Empirical.
const JUST_BESIDE_ZERO: f64 = 1e-200;

/// Two roots may be one if they are within this many times the sum of their errors. Empirical.
const ERROR_REACH: f64 = 4.0;

/// Two such simple roots that also agree to this, relative to their place, are one without a look between them. A
/// simple one beside a speck needs that look, since the speck may be a pole. Empirical.
const SURELY_SAME: f64 = 1e-11;

/// The equation as written, for numbers.
#[derive(Debug)]
struct PointTapes {
    value_and_slope: Arc<Tape>,
    with_magnitude: Arc<Tape>,
    /// In either tape.
    value: usize,
    slope: usize,
    /// The value's.
    magnitude: usize,
}

impl PointTapes {
    fn new(graph: &mut Graph, state: usize, equation: Id) -> Self {
        let mut outputs = Outputs::default();
        let value = outputs.scalar(equation);
        let slope = outputs.scalar(graph.derivative(equation, state));
        let value_and_slope = Arc::new(Tape::new(graph, outputs.ids()));
        let magnitude = outputs.scalar(Magnitudes::default().of(graph, equation));
        let with_magnitude = Arc::new(Tape::new(graph, outputs.ids()));
        Self { value_and_slope, with_magnitude, value, slope, magnitude }
    }
}

/// A search for the roots of one equation in one state.
#[derive(Debug)]
pub struct LineSearch {
    pub state: usize,
    /// What the unknown here is multiplied by to give the state.
    pub unit: f64,
    /// Holds every root.
    range: Interval,
    enclosures: Enclosures,
    tapes: PointTapes,
    numerator: Numerator,
}

impl LineSearch {
    /// Only roots within `limits` and `range` are sought.
    pub fn new(graph: &mut Graph, state: usize, equation: Id, limits: &[Limit], range: Interval) -> Self {
        let enclosures = Enclosures::new(graph, state, equation, limits);
        let tapes = PointTapes::new(graph, state, equation);
        let numerator = Numerator::new(graph, state, equation);
        Self { state, unit: 1.0, range, enclosures, tapes, numerator }
    }

    pub fn in_unit(self, unit: f64) -> Self {
        Self { unit, ..self }
    }

    /// Calls `emit(row, roots, end)` for each row in turn. The roots rise, and `end` is Ok if there are no others.
    /// Each may take `budget` operations on intervals. Gives those that all have taken.
    pub fn run(&self, rows: &Rows, budget: usize, emit: impl FnMut(usize, &[Root], Result<(), GaveUp>)) -> usize {
        let mut run = LineRun {
            search: self,
            rows,
            budget: BUDGET.min(budget / self.enclosures.cost()),
            partitioner: Partitioner::new(&self.enclosures, &self.numerator),
            value_and_slope: Evaluator::new(&self.tapes.value_and_slope),
            with_magnitude: Evaluator::new(&self.tapes.with_magnitude),
            vars: Vec::new(),
            roots: Vec::new(),
            previous: Vec::new(),
            emit,
        };
        run.solve(0..rows.len(), LinePartition { undecided: vec![self.range], ..LinePartition::default() });
        run.partitioner.examined * self.enclosures.cost()
    }
}

/// The equation at one place.
struct Probed {
    /// Exactly 0 if it is within rounding of that.
    value: f64,
    /// The place, with the error that it would have as a simple root.
    as_root: Root,
}

/// The search over the rows of one step.
struct LineRun<'a, F> {
    search: &'a LineSearch,
    rows: &'a Rows,
    /// Intervals for a single point.
    budget: usize,
    partitioner: Partitioner<'a>,
    value_and_slope: Evaluator<f64>,
    with_magnitude: Evaluator<f64>,
    /// The variables of the row in hand.
    vars: Vec<f64>,
    /// Its roots so far.
    roots: Vec<Root>,
    /// The last row's roots, as starts for this one's.
    previous: Vec<Root>,
    emit: F,
}

impl<F: FnMut(usize, &[Root], Result<(), GaveUp>)> LineRun<'_, F> {
    /// Solves a run of rows, given `parts`, which holds for a run that includes it.
    fn solve(&mut self, rows: Range<usize>, mut parts: LinePartition) {
        let is_one_point = rows.len() == 1;
        let budget = if is_one_point { self.budget } else { SHARED_BUDGET * rows.len().min(LONGEST_PAID_RUN) };
        self.partitioner.refine(&mut parts, self.rows.span(rows.clone()), budget, is_one_point);
        if parts.undecided.is_empty() || is_one_point {
            return rows.for_each(|row| self.finish(row, &parts));
        }
        let middle = rows.start.midpoint(rows.end);
        self.solve(rows.start..middle, parts.clone());
        self.solve(middle..rows.end, parts);
    }

    /// Finds one row's roots in the parts, and emits them.
    fn finish(&mut self, row: usize, parts: &LinePartition) {
        self.rows.read(row, &mut self.vars);
        std::mem::swap(&mut self.roots, &mut self.previous);
        self.roots.clear();
        for &part in &parts.monotone {
            self.solve_monotone(part);
        }
        for speck in &parts.specks {
            let place = if speck.size() < AT_ORIGIN { 0.0 } else { speck.middle() };
            // A speck that is one number is no root if the equation has an ordinary value there.
            if speck.width() > 0.0 || !self.probe(place).value.is_normal() {
                self.roots.push(Root::multiple(place, speck.width()));
            }
        }
        let merging = self.merge_neighbours();
        let end = if parts.undecided.is_empty() {
            merging
        } else if parts.undecided.iter().all(|range| range.is_bounded()) {
            Err(GaveUp::LineBudget)
        } else {
            Err(GaveUp::Unbounded)
        };
        (self.emit)(row, &self.roots, end);
    }

    fn probe(&mut self, x: f64) -> Probed {
        let tapes = &self.search.tapes;
        self.vars[self.search.state] = x;
        let results = self.with_magnitude.eval_safely(&self.vars);
        let value = results[tapes.value];
        let magnitude = results[tapes.magnitude];
        let is_rounding = value.abs() <= ROUNDING * magnitude && magnitude.is_finite();
        let carried = magnitude / results[tapes.slope].abs();
        // Without a slope, nothing bounds the error.
        let as_root = match carried.is_finite() {
            true => Root::simple(x, carried.max(x.abs())),
            false => Root { standing: Standing::Shaky, ..Root::simple(x, x.abs()) },
        };
        Probed { value: if is_rounding { 0.0 } else { value }, as_root }
    }

    /// Adds the root in `part`, if the signs at its ends allow one.
    fn solve_monotone(&mut self, Monotone { range, rising }: Monotone) {
        let direction = if rising { 1.0 } else { -1.0 };
        for (end, inwards) in [(range.lo, 1.0), (range.hi, -1.0)] {
            let Probed { mut value, as_root } = self.probe(end);
            if value.is_nan() {
                // As x log(x) at 0: the end itself is a candidate, and the sign is that just inside.
                self.roots.push(Root::multiple(end, 0.0));
                value = self.probe(end + inwards * (JUST_INSIDE * end.abs()).max(JUST_BESIDE_ZERO)).value;
            }
            if value == 0.0 {
                return self.roots.push(as_root);
            }
            let leads_away_from_zero = value * direction * inwards > 0.0;
            if leads_away_from_zero {
                return;
            }
        }
        let guess = self.previous.iter().map(|root| root.value).find(|&x| range.contains(x));
        let LineSearch { state, tapes, .. } = self.search;
        let function = |x| {
            self.vars[*state] = x;
            let results = self.value_and_slope.eval_safely(&self.vars);
            (results[tapes.value], results[tapes.slope])
        };
        let place = bracketed_root(function, [range.lo, range.hi], rising, guess);
        let root = self.probe(place).as_root;
        self.roots.push(root);
    }

    /// Sorts the roots, and joins those that rounding cannot separate. Any that fill a whole stretch are dropped.
    fn merge_neighbours(&mut self) -> Result<(), GaveUp> {
        self.roots.sort_by(|a, b| a.value.total_cmp(&b.value));
        let mut outcome = Ok(());
        let mut first = 0;
        while first < self.roots.len() {
            let mut end = first + 1;
            while end < self.roots.len() && self.inseparable(self.roots[end - 1], self.roots[end]) {
                end += 1;
            }
            if end == first + 1 && !self.roots[first].is_multiple() {
                first += 1;
                continue;
            }
            let merged = as_one_root(&self.roots[first..end]);
            self.roots.splice(first..end, merged.ok());
            match merged {
                Ok(_) => first += 1,
                Err(why) => outcome = Err(why),
            }
        }
        outcome
    }

    /// Whether two neighbouring roots, `a` the lower, are one as far as rounding shows.
    fn inseparable(&mut self, a: Root, b: Root) -> bool {
        let gap = b.value - a.value;
        let errors_meet = gap <= ERROR_REACH * ROUNDING * (a.magnitude + b.magnitude);
        errors_meet
            && ((gap <= SURELY_SAME * a.value.abs() && a.is_multiple() == b.is_multiple())
                || (a.is_multiple() && b.is_multiple())
                || self.probe(a.value + OFF_CENTRE * gap).value == 0.0)
    }
}

/// The multiple root that a group of inseparable ones is, unless they spread too far.
fn as_one_root(group: &[Root]) -> Result<Root, GaveUp> {
    let multiples = || group.iter().filter(|root| root.is_multiple());
    let specks = Interval::spanning(multiples().map(|root| root.value));
    let all = Interval::spanning(group.iter().map(|root| root.value));
    let error = multiples().map(|root| ROUNDING * root.magnitude).fold(all.width(), f64::max);
    let centre = if specks.is_empty() { all.middle() } else { specks.middle() };
    let scale = if error >= centre.abs() { 1.0 } else { centre.abs() };
    if error <= WIDEST_ROOT * scale { Ok(Root::multiple(centre, error)) } else { Err(GaveUp::Stretch) }
}
