//! The step that solves A x + c = 0 in several states, for eight rows at a time.
//!
//! To first order the error of x is |A⁻¹| (|r| + ε (m(c) + m(A) |x|)), where m is the magnitude. The residual r counts,
//! since elimination brings large terms into an equation whose own are all 0.

use std::array::from_fn;

use crate::equilibria::collector::{Collector, is_well_outside};
use crate::equilibria::plan::LinearSystemStep;
use crate::equilibria::reason::PlanDoubt;
use crate::equilibria::roots::Root;
use crate::linalg::{LANES, LaneLu, Lanes, vectorised};

/// The systems of some rows in a row.
struct Group<'a> {
    step: &'a LinearSystemStep,
    results: &'a [Vec<f64>],
    first_row: usize,
    lu: LaneLu,
    /// For each state.
    values: Vec<Lanes>,
    magnitudes: Vec<Lanes>,
}

pub fn solve(step: &LinearSystemStep, results: &[Vec<f64>], out: &mut Collector) {
    let zeros = vec![[0.0; LANES]; step.states.len()];
    let mut group =
        Group { step, results, first_row: 0, lu: LaneLu::default(), values: zeros.clone(), magnitudes: zeros };
    let mut roots = Vec::new();
    for first_row in (0..out.lanes.len()).step_by(LANES) {
        group.first_row = first_row;
        let domain = out.domain;
        let (is_singular, is_outside) = vectorised(
            #[inline(always)]
            || {
                let is_singular = group.solve();
                let mut is_outside = [false; LANES];
                for ((&state, values), magnitudes) in step.states.iter().zip(&group.values).zip(&group.magnitudes) {
                    is_outside = from_fn(|l| is_outside[l] | is_well_outside(values[l], magnitudes[l], domain[state]));
                }
                (is_singular, is_outside)
            },
        );
        for (lane, row) in (0..LANES).zip(first_row..out.lanes.len()) {
            if is_singular[lane] {
                out.record(row).add_doubt(PlanDoubt::SingularSystem);
            } else if !is_outside[lane] {
                roots.clear();
                let states = group.values.iter().zip(&group.magnitudes);
                roots.extend(states.map(|(values, magnitudes)| Root::simple(values[lane], magnitudes[lane])));
                out.offer_all(row, &step.states, &roots);
            }
        }
    }
}

impl Group<'_> {
    /// The group's part of an output. Spare lanes repeat the last row.
    #[inline(always)]
    fn load(&self, output: usize) -> Lanes {
        let rest = &self.results[output][self.first_row..];
        match rest.first_chunk() {
            Some(whole) => *whole,
            None => from_fn(|l| rest[l.min(rest.len() - 1)]),
        }
    }

    /// Finds the values and their magnitudes. Tells which systems are singular, or nearly.
    #[inline(always)]
    fn solve(&mut self) -> [bool; LANES] {
        let LinearSystemStep { matrix, matrix_magnitudes, constants, .. } = self.step;
        let size = self.values.len();
        // The right sides are -c, and then the identity, which becomes A⁻¹.
        let right_sides = 1 + size;
        let mut lu = std::mem::take(&mut self.lu);
        for (i, row) in lu.rows(size, right_sides).chunks_exact_mut(size + right_sides).enumerate() {
            let (entries, sides) = row.split_at_mut(size);
            for (j, entry) in entries.iter_mut().enumerate() {
                *entry = self.load(matrix.at(i, j));
            }
            let constant = self.load(constants.values.at(i));
            sides.fill([0.0; LANES]);
            sides[0] = from_fn(|l| -constant[l]);
            sides[1 + i] = [1.0; LANES];
        }
        let poison = lu.factor_each(size, right_sides);
        let is_nearly_singular = lu.are_nearly_singular();
        for (i, values) in self.values.iter_mut().enumerate() {
            *values = lu.solved(i)[0];
        }

        self.magnitudes.fill([0.0; LANES]);
        for i in 0..size {
            let mut residual = self.load(constants.values.at(i));
            let mut terms = self.load(constants.magnitudes.at(i));
            for (j, values) in self.values.iter().enumerate() {
                let entry = self.load(matrix.at(i, j));
                let magnitude = self.load(matrix_magnitudes[i * size + j]);
                residual = from_fn(|l| residual[l] + entry[l] * values[l]);
                terms = from_fn(|l| terms[l] + (magnitude[l] * values[l]).abs());
            }
            let noise: Lanes = from_fn(|l| terms[l] + residual[l].abs() / f64::EPSILON);
            for (state, magnitudes) in self.magnitudes.iter_mut().enumerate() {
                let inverse = lu.solved(state)[1 + i];
                *magnitudes = from_fn(|l| magnitudes[l] + inverse[l].abs() * noise[l]);
            }
        }
        self.lu = lu;
        from_fn(|l| is_nearly_singular[l] | poison[l].is_nan())
    }
}
