//! Guesses at the roots near one place, where Newton's method would find only the nearest, or none.
//!
//! Many like states have rows of close roots. To first order Δ(z + h) = Δ(z) (I + h G Δ'), so each eigenvalue μ of G Δ' stands
//! for a root at z - 1/μ (the successive linear problems of Ruhe 1973).

use super::characteristic::Characteristic;
use crate::linalg::{Complex, complex_norm};
use crate::stability::spectrum::by_iteration;

/// The guesses that are given: one for the nearest root, which may be known, and two on either side of it.
const GUESSES: usize = 5;

/// The eigenvalues cost about as much as so many readings, and are counted as that.
const READINGS: usize = 20;

impl Characteristic {
    /// The nearest first.
    pub(super) fn neighbours(&mut self, z: Complex) -> Vec<Complex> {
        self.readings += READINGS;
        let n = self.size;
        if self.read(z).is_err() {
            return Vec::new();
        }
        let axis = |j: usize| (0..n).map(|i| Complex::from(f64::from(i == j))).collect::<Vec<_>>();
        // It is transposed, which leaves the eigenvalues.
        let matrix: Vec<Complex> = (0..n).flat_map(|j| self.relative_slope_of(&axis(j))).collect();
        // The real matrix [Re -Im; Im Re] has the eigenvalues and their conjugates. A shift upwards tells which are which.
        let shift = Complex::new(0.0, 2.0 * complex_norm(&matrix));
        let entry = |at: usize| {
            let [row, column] = [at / (2 * n), at % (2 * n)];
            let shifted = matrix[row % n * n + column % n] + shift * f64::from(row % n == column % n);
            [[shifted.re, -shifted.im], [shifted.im, shifted.re]][row / n][column / n]
        };
        let mut real: Vec<f64> = (0..4 * n * n).map(entry).collect();
        let mut eigenvalues = vec![Complex::ZERO; 2 * n];
        if by_iteration(&mut real, &mut eigenvalues).is_err() {
            return Vec::new();
        }
        let mut slopes: Vec<Complex> = eigenvalues.iter().filter(|own| own.im > 0.0).map(|own| own - shift).collect();
        slopes.sort_by(|a, b| b.norm_sqr().total_cmp(&a.norm_sqr()));
        slopes.iter().take(GUESSES).map(|slope| z - slope.finv()).collect()
    }
}
