//! Runs the steps of a route on a block of points.
//!
//! A step evaluates its tape on all rows at once, solves each row for its states, and offers the
//! solutions to a [`Collector`]. Those that it keeps are the rows of the next step.

mod linear_system;
mod polynomial;

use crate::equilibria::collector::{Collector, is_firmly_inside, is_well_outside};
use crate::equilibria::plan::{LinearStep, Step};
use crate::equilibria::quantity::Quantity;
use crate::equilibria::reason::{GaveUp, PlanDoubt, Reason};
use crate::equilibria::record::PointRecord;
use crate::equilibria::roots::{Root, Standing};
use crate::equilibria::rows::{Extensions, Rows};
use crate::equilibria::sample;
use crate::equilibria::tolerance::{CLEAR, FIRM, FIRM_LINEAR, ROUNDING};
use crate::expr::{BlockScratch, Interval, Tape, VarSet};
use crate::linalg::any;
use crate::model::System;

/// Rows that a point keeps of a search that found no end of roots, as for an angle without bounds. Each is searched
/// again by the next step, so without a limit their number would grow as its power.
const MAX_OPEN_ENDED_ROWS: usize = 64;

/// Values tried for a state that no equation fixes. Empirical.
const CONTINUUM_TRIALS: usize = 64;

/// The rows of a route, and the storage that its steps reuse.
#[derive(Debug, Default)]
pub struct RouteScratch {
    pub rows: Rows,
    pub found: Extensions,
    /// A column for each output of the tape last evaluated.
    pub results: Vec<Vec<f64>>,
    /// Operations on intervals that all searches so far have taken.
    pub spent: usize,
    /// Once those are so many, the rows that are left of a search in several states are passed over.
    pub most_spent: Option<usize>,
    block: BlockScratch,
}

impl RouteScratch {
    /// Runs `tape` on every row.
    pub fn evaluate(&mut self, tape: &Tape) {
        tape.eval_columns(&self.rows.columns, self.rows.len(), &mut self.results, &mut self.block);
    }

    /// Runs `tape` again, without overflow, on each row for which it has just given an output that is not finite. Gives
    /// those rows.
    pub fn mend(&mut self, tape: &Tape) -> Vec<usize> {
        let results = &mut self.results[..tape.output_count()];
        if !results.iter().any(|column| any(column, |value| !value.is_finite())) {
            return Vec::new();
        }
        let is_spoilt = |&row: &usize| results.iter().any(|column| !column[row].is_finite());
        let spoilt: Vec<usize> = (0..self.rows.len()).filter(is_spoilt).collect();
        for &row in &spoilt {
            results
                .iter_mut()
                .zip(tape.eval_wide(&self.rows.read_all(row)))
                .for_each(|(column, value)| column[row] = value);
        }
        spoilt
    }
}

/// Takes the rows of the scratch along one route of a face.
pub struct RouteRunner<'a> {
    pub system: &'a System,
    /// States whose vanishing belongs to another face.
    pub nonzero: VarSet,
    /// Operations on intervals for each row of a search.
    pub budget: usize,
    pub scratch: &'a mut RouteScratch,
    pub records: &'a mut [PointRecord],
}

impl RouteRunner<'_> {
    /// Leaves the route's solutions in the scratch's rows.
    pub fn run(&mut self, route: &[Step]) {
        for step in route {
            if self.scratch.rows.len() == 0 {
                return;
            }
            if let Some(tape) = step.tape() {
                self.scratch.evaluate(tape);
            }
            match step {
                Step::Linear(linear) if self.adopt_if_clear_cut(linear) => {}
                _ => {
                    self.screen(step);
                    self.solve_row_by_row(step);
                }
            }
            if matches!(step, Step::Line(_)) {
                self.thin_out();
            }
        }
    }

    /// Drops the rows at which the step has no finite operands. That is in doubt unless intervals show why.
    fn screen(&mut self, step: &Step) {
        let Some(tape) = step.tape() else { return };
        let spoilt = self.scratch.mend(tape);
        let RouteScratch { rows, results, .. } = &mut *self.scratch;
        if let Step::Linear(linear) = step {
            // A bound of first order does not hold for a large error.
            for row in (0..rows.len()).filter(|&row| rows.standing[row] == Standing::Shaky) {
                let enclosure = tape.eval(&rows.enclose(row))[linear.solution.value];
                let magnitude = &mut results[linear.solution.magnitude][row];
                *magnitude = magnitude.max(enclosure.width() / ROUNDING);
            }
        }
        if spoilt.is_empty() {
            return;
        }
        let operands = step.operands();
        let mut keep = vec![true; rows.len()];
        for row in spoilt {
            let is_finite = |operand: &Quantity| {
                results[operand.value][row].is_finite() && results[operand.magnitude][row].is_finite()
            };
            if operands.iter().all(is_finite) {
                continue;
            }
            keep[row] = false;
            let enclosures = tape.eval(&rows.enclose(row));
            let is_ruled_out = |operand: &Quantity| {
                let enclosure = enclosures[operand.value];
                enclosure.is_empty() || (enclosure.has_pole() && rows.standing[row] != Standing::Shaky)
            };
            if !operands.iter().any(is_ruled_out) {
                self.records[rows.lane[row] as usize].add_doubt(PlanDoubt::NotFinite);
            }
        }
        let kept: Vec<u32> = (0..rows.len() as u32).filter(|&row| keep[row as usize]).collect();
        for column in &mut results[..tape.output_count()] {
            *column = kept.iter().map(|&row| column[row as usize]).collect();
        }
        rows.gather(&kept);
    }

    /// Keeps, of a point whose search found no end of roots, the rows nearest to the initial values.
    fn thin_out(&mut self) {
        let rows = &mut self.scratch.rows;
        let is_open_ended = |lane: u32| self.records[lane as usize].gave_up == Some(GaveUp::Unbounded);
        let is_crowded = |own: &[u32]| own.len() > MAX_OPEN_ENDED_ROWS && is_open_ended(own[0]);
        if !rows.lane.chunk_by(|a, b| a == b).any(is_crowded) {
            return;
        }
        let distance = |&row: &u32| {
            let states = rows.read_all(row as usize).into_iter().zip(&self.system.initial).zip(self.system.scales());
            // Distances are not negative, so they order as their bits do.
            states.map(|((x, initial), scale)| (x - initial.unwrap_or(0.0)).abs() / scale).sum::<f64>().to_bits()
        };
        let mut kept = Vec::new();
        let mut crowded = Vec::new();
        let mut first = 0;
        for own in rows.lane.chunk_by(|a, b| a == b) {
            let mut own_rows: Vec<u32> = (first..).take(own.len()).collect();
            first += own.len() as u32;
            if is_crowded(own) {
                own_rows.sort_by_cached_key(distance);
                own_rows.truncate(MAX_OPEN_ENDED_ROWS);
                crowded.push(own[0]);
            }
            kept.extend(own_rows);
        }
        crowded.into_iter().for_each(|lane| self.records[lane as usize].needs_no_starts = true);
        rows.gather(&kept);
    }

    /// The fast path of a linear step: if every value is clearly inside the domain or clearly outside
    /// it, the tape's columns become the rows' without a copy. Returns whether they did.
    fn adopt_if_clear_cut(&mut self, step: &LinearStep) -> bool {
        let RouteScratch { rows, found, results, .. } = &mut *self.scratch;
        if any(&rows.standing, |standing| standing == Standing::Shaky) {
            return false;
        }
        let bounds = self.system.ranges[step.state];
        let outputs = [step.solution.value, step.solution.magnitude];
        let [values, magnitudes] = results.get_disjoint_mut(outputs).expect("two outputs of the tape");
        found.clear();
        let all_inside = all_well_inside(values, magnitudes, bounds);
        if !all_inside && !keep_clear_cut(values, magnitudes, bounds, &mut found.source) {
            return false;
        }
        rows.adopt(step.state, values, magnitudes);
        if !all_inside {
            rows.gather(&found.source);
        }
        true
    }

    fn solve_row_by_row(&mut self, step: &Step) {
        let RouteScratch { rows, found, results, spent, most_spent, .. } = &mut *self.scratch;
        found.clear();
        let mut out = Collector {
            domain: &self.system.ranges,
            nonzero: self.nonzero,
            firm: if matches!(step, Step::Linear(_) | Step::LinearSystem(_)) { FIRM_LINEAR } else { FIRM },
            standing: &rows.standing,
            lanes: &rows.lane,
            records: self.records,
            found,
        };
        match step {
            Step::Linear(step) => linear(step, results, &mut out),
            Step::LinearSystem(step) => linear_system::solve(step, results, &mut out),
            Step::Polynomial(step) => polynomial::solve(step, rows, results, &mut out),
            Step::Line(_) | Step::Boxes(_) if self.budget == 0 => {
                (0..rows.len()).for_each(|row| out.record(row).add_search(Err(GaveUp::PassedOver)))
            }
            Step::Line(search) => {
                *spent += search.run(rows, self.budget, |row, roots, end| {
                    out.record(row).add_search(end);
                    roots.iter().for_each(|&root| out.offer(row, search.state, root.scaled(search.unit)));
                })
            }
            Step::Boxes(search) => search
                .run(rows, self.budget, most_spent.unwrap_or(usize::MAX).saturating_sub(*spent))
                .enumerate()
                .for_each(|(row, outcome)| {
                    *spent += outcome.spent;
                    out.record(row).add_search(outcome.end);
                    for roots in outcome.solutions {
                        let scaled: Vec<Root> =
                            roots.iter().zip(&search.units).map(|(root, &unit)| root.scaled(unit)).collect();
                        out.offer_all(row, search.states(), &scaled);
                    }
                }),
            Step::Require { residual, .. } => require(*residual, results, &mut out),
            Step::Free { states, ranges } => free(states, ranges, &mut out),
            Step::GiveUp => (0..rows.len()).for_each(|row| out.record(row).add_search(Err(GaveUp::TooManyFaces))),
            Step::Cover => {
                // The rows go on as they are.
                (0..rows.len()).for_each(|row| out.record(row).covered = true);
                return;
            }
        }
        rows.extend(found, step.states());
    }
}

fn all_well_inside(values: &[f64], magnitudes: &[f64], bounds: Interval) -> bool {
    // A fold does not stop early, and so vectorises.
    values
        .iter()
        .zip(magnitudes)
        .fold(true, |all, (&value, &magnitude)| all & is_firmly_inside(value, magnitude, bounds))
}

/// Whether every value is clearly inside `bounds` or clearly outside. `kept` becomes the rows that are inside.
fn keep_clear_cut(values: &[f64], magnitudes: &[f64], bounds: Interval, kept: &mut Vec<u32>) -> bool {
    kept.resize(values.len(), 0);
    let mut count = 0;
    let mut is_clear = true;
    // Every row is written, and only those inside are passed, so that the loop has no branch.
    for (row, (&value, &magnitude)) in values.iter().zip(magnitudes).enumerate() {
        let inside = is_firmly_inside(value, magnitude, bounds);
        kept[count] = row as u32;
        count += usize::from(inside);
        is_clear &= inside | is_well_outside(value, magnitude, bounds);
    }
    kept.truncate(count);
    is_clear
}

/// Solves pivot · state + rest = 0.
fn linear(step: &LinearStep, results: &[Vec<f64>], out: &mut Collector) {
    let values = &results[step.solution.value];
    let magnitudes = &results[step.solution.magnitude];
    let pivots = &results[step.pivot.value];
    let pivot_magnitudes = &results[step.pivot.magnitude];
    let rests = &results[step.rest.value];
    let rest_magnitudes = &results[step.rest.magnitude];
    for row in 0..values.len() {
        if pivots[row].abs() > ROUNDING * pivot_magnitudes[row] {
            out.offer(row, step.state, Root::simple(values[row], magnitudes[row]));
            continue;
        }
        // With a pivot of 0 and a rest that is not, the solution has gone to infinity.
        let at_infinity = rests[row].abs() > CLEAR * rest_magnitudes[row];
        if at_infinity {
            out.drop_as_coincidence(row);
            continue;
        }
        if step.covered {
            out.record(row).wants_cover = true;
        } else {
            out.record(row).add_doubt(PlanDoubt::Pivot);
        }
    }
}

/// Keeps the rows at which an equation that was left over holds within rounding.
fn require(residual: Quantity, results: &[Vec<f64>], out: &mut Collector) {
    for (row, (value, magnitude)) in results[residual.value].iter().zip(&results[residual.magnitude]).enumerate() {
        if value.abs() <= ROUNDING * magnitude {
            out.found.push(row, []);
        }
    }
}

/// Extends each row by many trial values of `states`, which no equation fixes.
fn free(states: &[usize], ranges: &[Interval], out: &mut Collector) {
    let trial = |index: usize| -> Vec<Root> {
        let values = states.iter().map(|&state| sample::trial(ranges[state], index, state));
        values.map(|value| Root::simple(value, value.abs())).collect()
    };
    let trials: Vec<Vec<Root>> = (0..CONTINUUM_TRIALS).map(trial).collect();
    for row in 0..out.lanes.len() {
        // If no trial leads to a solution, a short continuum may still lie between them.
        out.record(row).incomplete.get_or_insert(Reason::UnfixedState);
        trials.iter().for_each(|roots| out.offer_all(row, states, roots));
    }
}
