//! One step of the method of [`tableau`](super::tableau) in many lanes, each with a time and a step of its own.

use std::array::from_fn;

use super::program::{Gauge, Program};
use super::tableau::{FIFTH_ORDER_ERROR, PLACES, STAGES, STEP, THIRD_ORDER_ERROR, TIMES};
use crate::expr::BlockScratch;
use crate::linalg::vectorised;

/// The loops take this many lanes at a time. Spare ones repeat old work.
const CHUNK: usize = 4;

/// The weight of the square of the third-order estimate, beside that of the fifth-order one.
const THIRD_ORDER_WEIGHT: f64 = 0.01;

/// An integral counts as at least its rate times this share of the period.
const LEAST_DURATION: f64 = 0.01;

type Chunk = [f64; CHUNK];

/// For each variable or rate, its value in each lane.
type Columns = Vec<Vec<f64>>;

#[inline(always)]
fn load(column: &[f64], chunk: usize) -> Chunk {
    column.as_chunks().0[chunk]
}

#[inline(always)]
fn store(column: &mut [f64], chunk: usize, values: Chunk) {
    column.as_chunks_mut().0[chunk] = values;
}

/// The lanes of one program.
pub struct Stages<'a> {
    program: &'a Program,
    /// The variables of the tape. After a step, the carried ones are at its end.
    pub vars: Columns,
    /// The carried numbers at the start of the step.
    pub here: Columns,
    pub times: Vec<f64>,
    pub steps: Vec<f64>,
    pub periods: Vec<f64>,
    /// The relative error of the step just tried. Not finite if it had no value.
    pub errors: Vec<f64>,
    /// The rates at each stage.
    pub rates: [Columns; STAGES],
    scratch: BlockScratch,
}

impl<'a> Stages<'a> {
    pub fn new(program: &'a Program, lanes: usize) -> Self {
        let column = vec![0.0; lanes.next_multiple_of(CHUNK)];
        Self {
            program,
            vars: vec![column.clone(); program.row.len],
            here: vec![column.clone(); program.row.carried],
            times: column.clone(),
            steps: column.clone(),
            periods: column.clone(),
            errors: column,
            rates: Default::default(),
            scratch: BlockScratch::default(),
        }
    }

    /// Starts `lane` from a `row`.
    pub fn load(&mut self, lane: usize, row: &[f64]) {
        let constants = &mut self.vars[self.program.row.carried..];
        self.here.iter_mut().chain(constants).zip(row).for_each(|(column, &value)| column[lane] = value);
    }

    /// The row of `lane` at the start of its step.
    pub fn row(&self, lane: usize) -> impl Iterator<Item = f64> {
        self.here.iter().chain(&self.vars[self.program.row.carried..]).map(move |column| column[lane])
    }

    /// Gives the lane `to` all that the lane `from` has.
    pub fn copy_lane(&mut self, from: usize, to: usize) {
        let constants = &mut self.vars[self.program.row.carried..];
        let columns = self.here.iter_mut().chain(constants).chain([&mut self.times, &mut self.periods]);
        columns.for_each(|column| column[to] = column[from]);
    }

    /// Moves `lane` to the end of the step just tried.
    #[inline]
    pub fn accept(&mut self, lane: usize) {
        self.here.iter_mut().zip(&self.vars).for_each(|(here, end)| here[lane] = end[lane]);
    }

    /// Tries a step in each of the first `lanes`.
    pub fn try_step(&mut self, lanes: usize) {
        let chunks = lanes.div_ceil(CHUNK);
        vectorised(
            #[inline(always)]
            || {
                for stage in 0..STAGES {
                    self.move_to(stage.checked_sub(1).map_or(&[], |row| PLACES[row]), TIMES[stage], chunks);
                    self.evaluate(stage, lanes);
                }
                self.move_to(&STEP, 1.0, chunks);
                for chunk in 0..chunks {
                    self.estimate_error(chunk);
                }
            },
        );
    }

    /// Makes the rates of `stage` those at the present variables.
    #[inline(always)]
    pub fn evaluate(&mut self, stage: usize, lanes: usize) {
        let lanes = lanes.next_multiple_of(CHUNK);
        self.program.tape.eval_columns(&self.vars, lanes, &mut self.rates[stage], &mut self.scratch);
    }

    /// Sets the variables to the place with these `weights`, at this `share` of the step.
    #[inline(always)]
    fn move_to(&mut self, weights: &[f64], share: f64, chunks: usize) {
        for carried in 0..self.here.len() {
            for chunk in 0..chunks {
                let here = load(&self.here[carried], chunk);
                let change = self.combine(carried, weights, chunk);
                store(&mut self.vars[carried], chunk, from_fn(|l| here[l] + change[l]));
            }
        }
        if let Some(time) = self.program.row.time {
            for ((now, start), step) in self.vars[time].iter_mut().zip(&self.times).zip(&self.steps) {
                *now = start + share * step;
            }
        }
    }

    /// h Σ wⱼ kⱼ for one carried number.
    #[inline(always)]
    fn combine(&self, carried: usize, weights: &[f64], chunk: usize) -> Chunk {
        let mut sum = [0.0; CHUNK];
        for (&weight, rates) in weights.iter().zip(&self.rates) {
            if weight != 0.0 {
                let rate = load(&rates[carried], chunk);
                sum = from_fn(|l| sum[l] + weight * rate[l]);
            }
        }
        let steps = load(&self.steps, chunk);
        from_fn(|l| sum[l] * steps[l])
    }

    /// With e₅ and e₃ the norms of the two estimates, the error is e₅²/√(e₅² + e₃²/100), which is of order 8.
    #[inline(always)]
    fn estimate_error(&mut self, chunk: usize) {
        let mut fifth = [0.0; CHUNK];
        let mut third = [0.0; CHUNK];
        for gauge in &self.program.gauges {
            let sizes = self.sizes(gauge, chunk);
            for (sum, weights) in [(&mut fifth, &FIFTH_ORDER_ERROR), (&mut third, &THIRD_ORDER_ERROR)] {
                for &(carried, per_unit) in &gauge.members {
                    let error = self.combine(carried, weights, chunk);
                    for l in 0..CHUNK {
                        // 0 times the size is NaN if the step overflowed.
                        let square = (error[l] * per_unit / sizes[l]).powi(2) + 0.0 * sizes[l];
                        sum[l] += if gauge.is_optional && square.is_nan() { 0.0 } else { square };
                    }
                }
            }
        }
        let error = |l: usize| fifth[l] / (fifth[l] + THIRD_ORDER_WEIGHT * third[l] + f64::MIN_POSITIVE).sqrt();
        store(&mut self.errors, chunk, from_fn(error));
    }

    /// What the errors of a gauge's members are relative to.
    #[inline(always)]
    fn sizes(&self, gauge: &Gauge, chunk: usize) -> Chunk {
        let mut sizes = [gauge.floor; CHUNK];
        let mut include = |values: Chunk, factors: Chunk| {
            for l in 0..CHUNK {
                let size = values[l].abs() * factors[l];
                sizes[l] = if size > sizes[l] { size } else { sizes[l] };
            }
        };
        for &(carried, per_unit) in &gauge.members {
            include(load(&self.here[carried], chunk), [per_unit; CHUNK]);
            include(load(&self.vars[carried], chunk), [per_unit; CHUNK]);
            if gauge.is_integral {
                let durations = load(&self.periods, chunk).map(|period| LEAST_DURATION * period);
                self.rates.iter().for_each(|rates| include(load(&rates[carried], chunk), durations));
            }
        }
        sizes
    }
}
