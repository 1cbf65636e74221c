//! One step of the method of [`tableau`](super::tableau) in many lanes, each with a time and a step of its own.

use std::array::from_fn;

use super::program::{Gauge, Program};
use super::tableau::{FIFTH_ORDER_ERROR, PLACES, STAGES, STEP, THIRD_ORDER_ERROR, TIMES};
use crate::expr::BlockScratch;
use crate::linalg::vectorised;

/// The loops take this many lanes at once, whichever is the least that will do. Spare ones idle.
const FEW_LANES: usize = 4;
const SOME_LANES: usize = 16;
pub const LANES: usize = 64;

/// The weight of the square of the third-order estimate, beside that of the fifth-order one.
const THIRD_ORDER_WEIGHT: f64 = 0.01;

/// An integral counts as at least its rate times this share of the period.
const LEAST_DURATION: f64 = 0.01;

/// For each variable or rate, its value in each lane.
type Columns = Vec<Vec<f64>>;

fn width_for(lanes: usize) -> usize {
    [FEW_LANES, SOME_LANES].into_iter().find(|&width| lanes <= width).unwrap_or(LANES)
}

#[inline(always)]
fn lanes_of<const N: usize>(column: &[f64]) -> &[f64; N] {
    column.first_chunk().expect("a column is as wide as its loops")
}

/// The eighth root of `x`. The estimated error is of order h⁸.
#[inline(always)]
pub fn eighth_root(x: f64) -> f64 {
    x.sqrt().sqrt().sqrt()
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
    /// The [`eighth_root`] of the relative error of the step just tried. Not finite if it had no value.
    pub errors: Vec<f64>,
    /// The rates at each stage.
    pub rates: [Columns; STAGES],
    scratch: BlockScratch,
}

impl<'a> Stages<'a> {
    pub fn new(program: &'a Program, lanes: usize) -> Self {
        let column = vec![0.0; width_for(lanes)];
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
        match width_for(lanes) {
            FEW_LANES => self.try_step_in::<FEW_LANES>(lanes),
            SOME_LANES => self.try_step_in::<SOME_LANES>(lanes),
            _ => self.try_step_in::<LANES>(lanes),
        }
    }

    fn try_step_in<const N: usize>(&mut self, lanes: usize) {
        vectorised(
            #[inline(always)]
            || {
                for (stage, share) in TIMES.into_iter().enumerate() {
                    self.move_to::<N>(stage.checked_sub(1).map_or(&[], |row| PLACES[row]), share);
                    self.evaluate(stage, lanes);
                }
                self.move_to::<N>(&STEP, 1.0);
                self.estimate_errors::<N>();
            },
        );
    }

    /// Makes the rates of `stage` those at the present variables.
    #[inline(always)]
    pub fn evaluate(&mut self, stage: usize, lanes: usize) {
        // The tape is quicker on a whole block, unless most of it would be spent on the spare lanes' functions.
        let width = width_for(lanes);
        let len = if 2 * lanes > width { width } else { lanes };
        self.program.tape.eval_columns(&self.vars, len, &mut self.rates[stage], &mut self.scratch);
        self.rates[stage].iter_mut().for_each(|column| column.resize(width, 0.0));
    }

    /// Sets the variables to the place with these `weights`, at this `share` of the step.
    #[inline(always)]
    fn move_to<const N: usize>(&mut self, weights: &[f64], share: f64) {
        for carried in 0..self.here.len() {
            let change = self.combine::<N>(carried, weights);
            let here = lanes_of::<N>(&self.here[carried]);
            self.vars[carried][..N].copy_from_slice(&from_fn::<_, N, _>(|l| here[l] + change[l]));
        }
        if let Some(time) = self.program.row.time {
            let starts = lanes_of::<N>(&self.times);
            let steps = lanes_of::<N>(&self.steps);
            self.vars[time][..N].copy_from_slice(&from_fn::<_, N, _>(|l| starts[l] + share * steps[l]));
        }
    }

    /// h Σ wⱼ kⱼ for one carried number.
    #[inline(always)]
    fn combine<const N: usize>(&self, carried: usize, weights: &[f64]) -> [f64; N] {
        let mut sum = [0.0; N];
        for (&weight, rates) in weights.iter().zip(&self.rates) {
            if weight != 0.0 {
                sum.iter_mut().zip(lanes_of::<N>(&rates[carried])).for_each(|(sum, rate)| *sum += weight * rate);
            }
        }
        sum.iter_mut().zip(lanes_of::<N>(&self.steps)).for_each(|(sum, step)| *sum *= step);
        sum
    }

    /// With e₅ and e₃ the norms of the two estimates, the error is e₅²/√(e₅² + e₃²/100), which is of order 8.
    #[inline(always)]
    fn estimate_errors<const N: usize>(&mut self) {
        let mut fifth = [0.0; N];
        let mut third = [0.0; N];
        for gauge in &self.program.gauges {
            let mut shares = self.sizes::<N>(gauge);
            // 0 times the size is NaN if the step overflowed.
            shares.iter_mut().for_each(|size| *size = 1.0 / *size + 0.0 * *size);
            for (sum, weights) in [(&mut fifth, &FIFTH_ORDER_ERROR), (&mut third, &THIRD_ORDER_ERROR)] {
                for &(carried, per_unit) in &gauge.members {
                    let error = self.combine::<N>(carried, weights);
                    for l in 0..N {
                        let square = (error[l] * per_unit * shares[l]).powi(2);
                        sum[l] += if gauge.is_optional & square.is_nan() { 0.0 } else { square };
                    }
                }
            }
        }
        for (l, error) in self.errors[..N].iter_mut().enumerate() {
            *error = eighth_root(fifth[l] / (fifth[l] + THIRD_ORDER_WEIGHT * third[l] + f64::MIN_POSITIVE).sqrt());
        }
    }

    /// What the errors of a gauge's members are relative to.
    #[inline(always)]
    fn sizes<const N: usize>(&self, gauge: &Gauge) -> [f64; N] {
        let mut sizes = [gauge.floor; N];
        for &(carried, per_unit) in &gauge.members {
            raise(&mut sizes, &self.here[carried], &[per_unit; N]);
            raise(&mut sizes, &self.vars[carried], &[per_unit; N]);
            if gauge.is_integral {
                let periods = lanes_of::<N>(&self.periods);
                let durations = from_fn(|l| per_unit * LEAST_DURATION * periods[l]);
                for rates in &self.rates {
                    raise(&mut sizes, &rates[carried], &durations);
                }
            }
        }
        sizes
    }
}

/// Makes each of `sizes` at least that of its entry of `column` times its factor.
#[inline(always)]
fn raise<const N: usize>(sizes: &mut [f64; N], column: &[f64], factors: &[f64; N]) {
    let values = lanes_of::<N>(column);
    for l in 0..N {
        let size = values[l].abs() * factors[l];
        sizes[l] = if size > sizes[l] { size } else { sizes[l] };
    }
}
