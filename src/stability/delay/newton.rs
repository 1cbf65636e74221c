//! Newton's method on det Δ, whose step is the inverse of the trace of G Δ'.
//!
//! That trace has a term for each state, and with many, the nearest root outweighs the rest only from close by. The largest
//! eigenvalue of G Δ' then takes its place, which makes it nonlinear inverse iteration (Ruhe 1973).
//!
//! Known roots may be divided out (Maehly 1954). Towards a root of multiplicity m each step covers only 1/m of the way,
//! which two steps show, and they are then lengthened (Schröder 1870).

use super::characteristic::{Characteristic, Unreadable};
use crate::linalg::{Complex, complex_norm};

/// From a fair guess it takes under ten, and fifty where each only halves the distance.
const MAX_ITERATIONS: usize = 60;

/// A step below this share of the [scale](Characteristic::scale) ends the iteration.
const NEGLIGIBLE: f64 = 1e-13;

/// From a place where Δ is singular it moves on by this share of the scale, so that the step back ends the iteration.
const OFF_SINGULAR: f64 = 0.25 * NEGLIGIBLE;

/// After a step below this share, a far shorter one shows quadratic convergence, and not luck.
const CLOSE: f64 = 1e-2;
const FAR_SHORTER: f64 = 1e-2;

/// Δ is singular as far as can be told if rounding makes up this share of its determinant. That counts as a root if the
/// step is below the next share too, since far to the left the exponentials alone can drown the rest.
const ALL_ROUNDING: f64 = 0.125;
const NEAR_ROOT: f64 = 1e-4;

/// A part of a root is 0 within so many times its estimated error. That covers a multiplicity of 8.
const ERRORS: f64 = 64.0;

/// An estimate of the multiplicity is believed within this of a whole number.
const WHOLE: f64 = 0.1;

/// From afar, several roots look like one multiple root, so steps are lengthened only so often.
const MAX_LENGTHENED: usize = 6;

/// Up to so many states, the trace serves.
const FEW_STATES: usize = 3;

/// Steps of the power method for each of Newton's. Near a root one would do.
const POWERS: usize = 3;

impl Characteristic {
    /// What distances near `z` are measured by.
    pub(super) fn scale(&self, z: Complex) -> f64 {
        z.l1_norm() + self.terms.iter().fold(0.0, |sum, term| sum + term.norm).min(1.0 / self.longest_delay())
    }

    /// The root that `start` leads to, other than those `divided_out`; of a pair, the upper one. None if the iteration
    /// strays to the left of `leftmost`, or does not settle.
    pub(super) fn root_from(&mut self, start: Complex, divided_out: &[Complex], leftmost: f64) -> Option<Complex> {
        let mut z = start;
        // The last place, and Newton's step there.
        let mut last: Option<(Complex, Complex)> = None;
        let mut lengthened = 0;
        let is_large = self.size > FEW_STATES && divided_out.is_empty();
        // The entries all differ, so that no symmetry of the model confines it.
        let mut mode: Vec<Complex> =
            (0..self.size).take_while(|_| is_large).map(|i| Complex::from(libm::cos(1.0 + (i * i) as f64))).collect();
        for _ in 0..MAX_ITERATIONS {
            let scale = self.scale(z);
            let reading = match (z.re >= leftmost).then(|| self.read(z))? {
                Ok(reading) => reading,
                Err(Unreadable::Overflow) => return None,
                // The error is known only from beside the root.
                Err(Unreadable::Singular) => {
                    z += OFF_SINGULAR * scale;
                    continue;
                }
            };
            let distance = 1.0 / reading.log_slope.l1_norm();
            let error = reading.rounding * distance;
            if reading.rounding >= ALL_ROUNDING && distance <= NEAR_ROOT * scale {
                return Some(cleaned(z, error));
            }
            let slope = if is_large { self.steepest_slope(&mut mode) } else { reading.log_slope };
            let step = divided_out.iter().fold(slope, |slope, known| slope - (z - known).inv()).inv();
            let multiplicity = last.map_or(1.0, |(place, before)| multiplicity((z - place) / (step - before)));
            let next = if lengthened < MAX_LENGTHENED { z - step * multiplicity } else { z - step };
            lengthened += usize::from(multiplicity > 1.0);

            let length = step.l1_norm();
            let has_converged = last.map(|(_, before)| before.l1_norm()).is_some_and(|before| {
                let is_quadratic = before <= CLOSE * scale && length <= FAR_SHORTER * before;
                is_quadratic && length * (length / before).powi(2) <= f64::EPSILON * next.l1_norm()
            });
            if has_converged || length <= NEGLIGIBLE * scale {
                return Some(cleaned(next, error));
            }
            last = Some((z, step));
            z = next;
        }
        None
    }

    /// An estimate of the largest eigenvalue of G Δ' at the z last read. `mode` is turned towards its eigenvector.
    fn steepest_slope(&self, mode: &mut Vec<Complex>) -> Complex {
        let mut slope = Complex::ZERO;
        for _ in 0..POWERS {
            let length = complex_norm(mode);
            mode.iter_mut().for_each(|entry| *entry /= length);
            let image = self.relative_slope_of(mode);
            slope = mode.iter().zip(&image).map(|(before, after)| before.conj() * after).sum();
            *mode = image;
        }
        slope
    }
}

/// The whole number of at least 1 that `estimate` stands for, or else 1.
fn multiplicity(estimate: Complex) -> f64 {
    if estimate.re < 2.0 - WHOLE {
        return 1.0;
    }
    let nearest = estimate.re.round();
    if (estimate - nearest).l1_norm() < WHOLE { nearest } else { 1.0 }
}

/// `root` in the upper half-plane, with 0 for each part that its `error` could account for.
fn cleaned(root: Complex, error: f64) -> Complex {
    let part = |value: f64| if value.abs() <= ERRORS * error { 0.0 } else { value };
    Complex::new(part(root.re), part(root.im).abs())
}
