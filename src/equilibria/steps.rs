//! Runs the steps of a route on a block of points.

use super::plan::Step;
use super::roots::{LaneFinder, MAX_DEGREE, ROOT_LANES, Root, RootFinder, Roots};
use super::rows::{Found, Placed, Rows, is_well_inside, is_well_outside, place};
use super::sample;
use super::tolerance::{CLEAR, ROUNDING};
use crate::expr::{BlockScratch, Interval, Tape, VarSet};
use crate::linalg::Lu;

/// After more steps than this, error bounds can be so loose that "within its error of 0" means nothing.
const MAX_TRUSTED_ROUTE: usize = 8;

/// Values tried for a state that no equation fixes.
const CONTINUUM_TRIALS: usize = 64;

/// What became of one point of the block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Marks {
    /// The plan is ill-conditioned here, and another must be made.
    pub doubtful: bool,
    /// A search gave up.
    pub incomplete: bool,
    /// The face being solved is the one on which it did.
    pub wants_starts: bool,
    /// On the face being solved, an elimination met 0/0; and the route for that case found a solution.
    pub wants_cover: bool,
    pub covered: bool,
    pub degenerate: bool,
    pub undefined: bool,
    /// One equilibrium may have been listed twice.
    pub crowded: bool,
}

#[derive(Debug, Default)]
pub struct Scratch {
    pub rows: Rows,
    pub found: Found,
    pub results: Vec<Vec<f64>>,
    pub block: BlockScratch,
}

impl Scratch {
    pub fn evaluate(&mut self, tape: &Tape) {
        tape.eval_columns(&self.rows.columns, self.rows.len(), &mut self.results, &mut self.block);
    }
}

pub struct Runner<'a> {
    pub domain: &'a [Interval],
    pub nonzero: VarSet,
    pub scratch: &'a mut Scratch,
    pub marks: &'a mut [Marks],
}

/// Collects a step's solutions, keeping those in the domain.
struct Collector<'a> {
    domain: &'a [Interval],
    nonzero: VarSet,
    trusted: bool,
    lanes: &'a [u32],
    marks: &'a mut [Marks],
    found: &'a mut Found,
}

impl Collector<'_> {
    fn mark(&mut self, row: usize) -> &mut Marks {
        &mut self.marks[self.lanes[row] as usize]
    }

    #[inline]
    fn placed(&mut self, row: usize, state: usize, root: Root) -> Option<Root> {
        let (root, sure) = match place(root, self.domain[state]) {
            Placed::Outside => return None,
            Placed::Inside(root) => (root, true),
            Placed::Moved(moved) => (moved, root.value.is_finite() && root.magnitude.is_finite()),
        };
        let elsewhere = root.value == 0.0 && self.nonzero.contains(state);
        if !sure || (elsewhere && !self.trusted && root.magnitude > 0.0) {
            self.mark(row).doubtful = true;
        }
        (sure && !elsewhere).then_some(root)
    }

    #[inline]
    fn offer(&mut self, row: usize, state: usize, root: Root) {
        if let Some(root) = self.placed(row, state, root) {
            self.found.push(row, [root]);
        }
    }

    fn offer_all(&mut self, row: usize, states: &[usize], roots: &[Root]) {
        if states
            .iter()
            .zip(roots)
            .any(|(&state, root)| is_well_outside(root.value, root.magnitude, self.domain[state]))
        {
            return;
        }
        let placed: Option<Vec<Root>> =
            states.iter().zip(roots).map(|(&state, &root)| self.placed(row, state, root)).collect();
        if let Some(placed) = placed {
            self.found.push(row, placed);
        }
    }
}

impl Runner<'_> {
    /// Leaves the route's solutions in the scratch's rows.
    pub fn run(&mut self, route: &[Step]) {
        for step in route {
            if self.scratch.rows.len() > 0 {
                self.step(step, route.len() <= MAX_TRUSTED_ROUTE);
            }
        }
    }

    fn step(&mut self, step: &Step, trusted: bool) {
        if let Step::Linear { tape, .. }
        | Step::LinearSystem { tape, .. }
        | Step::Roots { tape, .. }
        | Step::Require { tape, .. } = step
        {
            self.scratch.evaluate(tape);
        }
        let Scratch { rows, found, results, .. } = &mut *self.scratch;
        found.clear();
        if let Step::Linear { state, .. } = *step {
            let all_inside = all_well_inside(results, self.domain[state]);
            if all_inside || keep_clear_cut(results, self.domain[state], &mut found.source) {
                let (values, magnitudes) = results.split_at_mut(3);
                rows.adopt(state, &mut values[0], &mut magnitudes[0]);
                if !all_inside {
                    rows.gather(&found.source);
                }
                return;
            }
        }
        found.clear();
        let mut out = Collector {
            domain: self.domain,
            nonzero: self.nonzero,
            trusted,
            lanes: &rows.lane,
            marks: self.marks,
            found,
        };
        let states: Vec<usize> = match step {
            Step::Linear { state, .. } | Step::Roots { state, .. } => vec![*state],
            Step::LinearSystem { states, .. } | Step::Free { states, .. } => states.iter().collect(),
            Step::Line(search) => vec![search.state],
            Step::Boxes(search) => search.states.clone(),
            Step::Require { .. } | Step::Cover | Step::GiveUp => Vec::new(),
        };
        match step {
            Step::Linear { state, covered, .. } => linear(*state, *covered, results, &mut out),
            Step::LinearSystem { .. } => linear_system(&states, results, &mut out),
            Step::Roots { state, tape } => polynomial(*state, &results[..tape.output_count()], &mut out),
            Step::Line(search) => search.run(rows, |row, roots, complete| {
                out.mark(row).wants_starts |= !complete;
                roots.iter().for_each(|&root| out.offer(row, search.state, root));
            }),
            Step::Boxes(search) => search.run(rows, |row, solutions, complete| {
                out.mark(row).wants_starts |= !complete;
                solutions.iter().for_each(|roots| out.offer_all(row, &states, roots));
            }),
            Step::Require { .. } => require(results, &mut out),
            Step::Cover => return (0..rows.len()).for_each(|row| out.mark(row).covered = true),
            Step::Free { ranges, .. } => free(&states, ranges, &mut out),
            Step::GiveUp => (0..rows.len()).for_each(|row| out.mark(row).wants_starts = true),
        }
        rows.extend(found, &states);
    }
}

fn all_well_inside(results: &[Vec<f64>], bounds: Interval) -> bool {
    results[0]
        .iter()
        .zip(&results[3])
        .fold(true, |all, (&value, &magnitude)| all & is_well_inside(value, magnitude, bounds))
}

/// Whether every value of a linear step is clearly inside the domain or clearly outside it. `kept`
/// becomes the rows that are inside.
fn keep_clear_cut(results: &[Vec<f64>], bounds: Interval, kept: &mut Vec<u32>) -> bool {
    kept.resize(results[0].len(), 0);
    let (mut count, mut is_clear) = (0, true);
    for (row, (&value, &magnitude)) in results[0].iter().zip(&results[3]).enumerate() {
        let inside = is_well_inside(value, magnitude, bounds);
        kept[count] = row as u32;
        (count, is_clear) =
            (count + usize::from(inside), is_clear & (inside | is_well_outside(value, magnitude, bounds)));
    }
    kept.truncate(count);
    is_clear
}

fn linear(state: usize, covered: bool, results: &[Vec<f64>], out: &mut Collector) {
    let [value, pivot, rest, magnitude, pivot_size, rest_size, ..] = results else { return };
    for row in 0..value.len() {
        if !(pivot[row].is_finite() && rest[row].is_finite()) {
            // A root that came from clearing a denominator.
        } else if pivot[row].abs() > ROUNDING * pivot_size[row] {
            out.offer(row, state, Root { value: value[row], magnitude: magnitude[row], multiple: false });
        } else {
            // With a pivot of 0 and a rest that is not, the solution has gone to infinity.
            let at_infinity = rest[row].abs() > CLEAR * rest_size[row];
            let marks = out.mark(row);
            *(if covered { &mut marks.wants_cover } else { &mut marks.doubtful }) |= !at_infinity;
        }
    }
}

fn linear_system(states: &[usize], results: &[Vec<f64>], out: &mut Collector) {
    let (n, mut lu) = (states.len(), Lu::default());
    let (values, sizes) = results.split_at(n * n + n);
    for row in 0..values[0].len() {
        lu.matrix(n).iter_mut().zip(values).for_each(|(entry, column)| *entry = column[row]);
        if !lu.factor() || lu.is_nearly_singular() {
            out.mark(row).doubtful = true;
            continue;
        }
        let mut solution: Vec<f64> = values[n * n..].iter().map(|column| -column[row]).collect();
        lu.solve(&mut solution);
        let noise =
            |i: usize| (0..n).fold(sizes[n * n + i][row], |sum, j| sum + sizes[i * n + j][row] * solution[j].abs());
        let errors = lu.spread_error(&(0..n).map(noise).collect::<Vec<_>>());
        let roots = solution.iter().zip(errors).map(|(&value, magnitude)| Root { value, magnitude, multiple: false });
        out.offer_all(row, states, &roots.collect::<Vec<_>>());
    }
}

/// For each row, 0 if all coefficients clearly have one sign, so that no root is positive.
fn sign_changes(values: &[Vec<f64>], sizes: &[Vec<f64>], signs: &mut Vec<u64>) {
    signs.resize(values[0].len(), 0);
    for (column, sizes) in values.iter().zip(sizes) {
        for (((sign, value), size), first) in signs.iter_mut().zip(column).zip(sizes).zip(&values[0]) {
            *sign |= 1 - u64::from(value * 1f64.copysign(*first) > ROUNDING * size);
        }
    }
}

fn polynomial(state: usize, results: &[Vec<f64>], out: &mut Collector) {
    let ((values, sizes), range) = (results.split_at(results.len() / 2), out.domain[state]);
    let (mut finder, mut together, mut signs) = (RootFinder::default(), LaneFinder::default(), Vec::new());
    sign_changes(values, sizes, &mut signs);
    let rows: Vec<u32> = (0..signs.len() as u32).filter(|&row| range.lo < 0.0 || signs[row as usize] != 0).collect();
    for group in rows.chunks(ROOT_LANES) {
        let in_lanes = values.len() > 2 && group.len() > ROOT_LANES / 4;
        if in_lanes {
            together.solve(values, sizes, group, range);
        }
        for (lane, row) in group.iter().map(|&row| row as usize).enumerate() {
            match in_lanes.then(|| together.roots(lane)).flatten() {
                Some(roots) => roots.for_each(|root| out.offer(row, state, root)),
                None => one_polynomial(state, [values, sizes], row, &mut finder, out),
            }
        }
    }
}

fn one_polynomial(
    state: usize,
    [values, sizes]: [&[Vec<f64>]; 2],
    row: usize,
    finder: &mut RootFinder,
    out: &mut Collector,
) {
    let [mut coefficients, mut magnitudes] = [[0.0; MAX_DEGREE + 1]; 2];
    let (mut terms, mut finite, mut roots) = (0, true, Roots::new());
    for k in 0..values.len() {
        let (value, size) = (values[k][row], sizes[k][row]);
        let significant = value.abs() > ROUNDING * size;
        (coefficients[k], magnitudes[k]) = (if significant { value } else { 0.0 }, size);
        terms = if significant { k + 1 } else { terms };
        finite &= size.is_finite();
    }
    let lead_is_clear =
        terms == values.len() || (terms > 0 && coefficients[terms - 1].abs() > CLEAR * magnitudes[terms - 1]);
    if !finite || !lead_is_clear {
        return out.mark(row).doubtful = true;
    }
    finder.real_roots(&coefficients[..terms], &magnitudes[..terms], out.domain[state], &mut roots);
    roots.iter().for_each(|&root| out.offer(row, state, root));
}

fn require(results: &[Vec<f64>], out: &mut Collector) {
    for (row, (value, size)) in results[0].iter().zip(&results[1]).enumerate() {
        if value.abs() <= ROUNDING * size {
            out.found.push(row, []);
        }
    }
}

fn free(states: &[usize], ranges: &[Interval], out: &mut Collector) {
    let trial = |index: usize| {
        let values = states.iter().map(|&state| sample::trial(ranges[state], index, state));
        values.map(|value| Root { value, magnitude: value.abs(), multiple: false }).collect::<Vec<_>>()
    };
    let trials: Vec<Vec<Root>> = (0..CONTINUUM_TRIALS).map(trial).collect();
    for row in 0..out.lanes.len() {
        // If no trial leads to a solution, a short continuum may still lie between them.
        out.mark(row).incomplete = true;
        trials.iter().for_each(|roots| out.offer_all(row, states, roots));
    }
}
