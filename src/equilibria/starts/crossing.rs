//! New starts from the roots that are known at a point.
//!
//! Weakly coupled parts that each have several rests have an equilibrium for nearly every combination of those, and
//! most have tiny basins. But each differs from another in one part alone. So one state of a known root is moved to a
//! level that it has in others, and held there while the rest of its part adapts. This is our own device.
//!
//! And between two stable roots there is mostly a saddle.

use super::finds::Find;
use super::lanes::Vars;
use crate::linalg::largest;

/// A state's levels are its values at so many even ranks among the roots, from the least to the greatest. Empirical.
const RANKS: usize = 5;

/// They are also so many evenly spaced values in between, for a rest that no known root has. Empirical.
const SPACED: usize = 3;

/// Two levels are one if they differ by less than this share of the larger. Empirical.
const NEAR: f64 = 0.1;

/// The same beside the span of all, so that the traces which coupling leaves of a state are one level. Empirical.
const TRACE: f64 = 1e-3;

/// The shares of the way from one root to another at which starts are put. A saddle may be near either. Empirical.
const WAYS: [f64; 3] = [0.03, 0.2, 0.45];

/// Starts on the way from one root to another.
pub fn between<'a>(from: &'a Vars, to: &'a Vars) -> impl Iterator<Item = Vars> {
    WAYS.into_iter().map(move |share| from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect())
}

/// The distinct values to which one state is moved.
pub struct Levels {
    values: Vec<f64>,
    span: f64,
}

impl Levels {
    /// `roots` are not none.
    pub fn of(state: usize, roots: &[Find]) -> Self {
        let mut known: Vec<f64> = roots.iter().map(|root| root.vars[state]).collect();
        known.sort_by(f64::total_cmp);
        let last = known.len() - 1;
        let span = known[last] - known[0];
        let ranked = (0..RANKS).map(|rank| known[rank * last / (RANKS - 1)]);
        let spaced = (1..=SPACED).map(|step| known[0] + span * step as f64 / (SPACED + 1) as f64);
        let mut levels = Self { values: Vec::new(), span };
        for value in ranked.chain(spaced) {
            if levels.values.iter().all(|&level| levels.differ(level, value)) {
                levels.values.push(value);
            }
        }
        levels
    }

    fn differ(&self, a: f64, b: f64) -> bool {
        (a - b).abs() > NEAR * largest([a, b]).min(self.span) + TRACE * self.span
    }

    /// Those that are not `own`.
    pub fn other_than(&self, own: f64) -> impl Iterator<Item = f64> {
        self.values.iter().copied().filter(move |&level| self.differ(level, own))
    }
}
