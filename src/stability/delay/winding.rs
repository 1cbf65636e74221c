//! Counts roots by the argument principle: by how far det Δ turns along the edge of a region.
//!
//! No turn can be missed between two readings. From z to z + h, with h real or imaginary and positive,
//!
//! det Δ(z + h) = det Δ(z) det(I + X),   X = G(z) (Δ(z + h) - Δ(z)),
//!
//! and each stride keeps Σ |μ|² over the eigenvalues μ of X below θ² < 1 all along it. Then I + X stays regular, and the angle of
//! its determinant is within -ln(1 - θ) - θ of the imaginary part of the trace of X. That settles the multiple of 2π. The sum is
//! at most ‖X‖², and at most √n ‖X²‖, in the Frobenius norm (Schur's inequality), and |exp(-h τ) - 1| ≤ min(|h| τ, 2).
//!
//! The count along a vertical line is that of Stépán (1989); the strides are our own.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use smallvec::{SmallVec, smallvec};

use super::characteristic::{Characteristic, Reading};
use crate::cancel::checkpoint;
use crate::linalg::Complex;

/// θ. It leaves the angle within 1.4 of its estimate.
const THETA: f64 = 0.9;

/// A stride is crawling if det Δ changes by less than this share in it. ‖X‖ is then far above the eigenvalues, as it is for a
/// row of patches along a gradient, and X² is worth its cost.
const CRAWLING: f64 = 0.02;

/// A reading that rounding may change by more than this share is on a root, as far as can be told.
const MOST_ROUNDING: f64 = 1e-2;

/// The readings that one system may take, times its size: about a tenth of a second's worth for one state.
const BUDGET: usize = 1_000_000;

/// Readings between two looks at whether the run is cancelled.
const READINGS_UNCHECKED: usize = 1 << 10;

/// A place on a path, with the derivative of ln det Δ there.
#[derive(Clone, Copy, Debug)]
pub struct Station {
    pub z: Complex,
    pub log_slope: Complex,
}

/// The corners of a rectangle.
#[derive(Clone, Copy, Debug)]
pub struct Rectangle {
    pub low: Complex,
    pub high: Complex,
}

impl Rectangle {
    pub fn contains(self, z: Complex) -> bool {
        (self.low.re..self.high.re).contains(&z.re) && (self.low.im..self.high.im).contains(&z.im)
    }
}

impl Characteristic {
    pub(super) fn is_exhausted(&self) -> bool {
        self.readings * self.size > BUDGET
    }

    /// No root to the right of `line` is this large, and beyond it det Δ(z) turns as zⁿ does.
    pub(super) fn reach(&self, line: f64) -> f64 {
        self.bound(line) / THETA
    }

    /// The number of roots to the right of `line`. None if one lies on it, or if the budget runs out.
    ///
    /// The edge goes from the real axis round a wide arc to the line, and down that; the lower half mirrors it.
    pub(super) fn count_right_of(&mut self, line: f64, stations: &mut Vec<Station>) -> Option<usize> {
        let reach = self.reach(line);
        let top = Complex::new(line, ((reach - line) * (reach + line)).max(0.0).sqrt());
        stations.clear();
        let (upwards, last) = self.turn(line.into(), top, |station| stations.push(station))?;
        // On the arc, det Δ = zⁿ det(I + X) with X = Δ/z - I.
        let estimate = self.size as f64 * top.arg() - (self.rate_trace() / top).im;
        whole((nearest_angle(last.direction, estimate) - upwards) / PI)
    }

    /// The number of roots within `rectangle`.
    pub(super) fn count_within(&mut self, Rectangle { low, high }: Rectangle) -> Option<usize> {
        let mut by_way_of = |corner: Complex| Some(self.turn(low, corner, drop)?.0 + self.turn(corner, high, drop)?.0);
        let by_the_right = by_way_of(Complex::new(high.re, low.im))?;
        let by_the_left = by_way_of(Complex::new(low.re, high.im))?;
        whole((by_the_right - by_the_left) / TAU)
    }

    /// The angle by which det Δ turns on the way rightwards or upwards between two places, and the reading at the second.
    fn turn(&mut self, from: Complex, to: Complex, mut visit: impl FnMut(Station)) -> Option<(f64, Reading)> {
        let heading = if from.re == to.re { Complex::I } else { Complex::ONE };
        let mut z = from;
        let mut here = self.read_clearly(z)?;
        let first_angle = nearest_angle(here.direction, 0.0);
        let mut angle = first_angle;
        let mut responses: SmallVec<[Complex; 4]> = smallvec![Complex::ZERO; self.terms.len()];
        loop {
            visit(Station { z, log_slope: here.log_slope });
            let left = (to - z).l1_norm();
            if left == 0.0 {
                return Some((angle - first_angle, here));
            }
            let mut stride = self.stride();
            if stride * here.log_slope.l1_norm() < CRAWLING && self.size > 2 {
                stride = stride.max(self.stride_by_square());
            }
            let next = if stride < left { z + heading * stride } else { to };
            let mut trace = here.trace * (next - z);
            for (response, term) in responses.iter_mut().zip(&self.terms) {
                *response = term.response;
                trace += term.response * term.factor;
            }
            here = self.read_clearly(next).filter(|_| next != z)?;
            responses.iter().zip(&self.terms).for_each(|(response, term)| trace -= response * term.factor);
            angle = nearest_angle(here.direction, angle + trace.im);
            z = next;
        }
    }

    fn read_clearly(&mut self, z: Complex) -> Option<Reading> {
        if self.readings.is_multiple_of(READINGS_UNCHECKED) {
            checkpoint();
        }
        self.read(z).ok().filter(|reading| reading.rounding < MOST_ROUNDING && !self.is_exhausted())
    }

    /// The longest that keeps X small, from the z last read. The terms of the longest delays may each be bounded by
    /// twice their size, which lets a stride pass over many turns of one that is weak.
    fn stride(&mut self) -> f64 {
        let mut slope = self.measure();
        let mut room = THETA - 2.0 * self.terms.iter().map(|term| term.gain).sum::<f64>();
        let mut longest = room / slope;
        for term in self.terms.iter().rev() {
            room += 2.0 * term.gain;
            slope += term.gain * term.delay;
            longest = longest.max(room.min(THETA) / slope);
        }
        longest
    }

    /// The same by ‖X²‖ ≤ ‖G E G‖ ‖E‖, where E = Δ(z + h) - Δ(z).
    fn stride_by_square(&mut self) -> f64 {
        self.readings += self.terms.len();
        let mut sandwich = self.sandwich_norm(None);
        let mut change = 1.0;
        for term in &self.terms {
            sandwich += self.sandwich_norm(Some(term)) * term.weight * term.delay;
            change += term.norm * term.weight * term.delay;
        }
        THETA / ((self.size as f64).sqrt() * sandwich * change).sqrt()
    }
}

/// The angle of `direction` that is nearest to `estimate`, to within 0.08. It is measured along a square instead of a
/// circle, which spares an arctangent. The errors do not add up, since each angle is that of its own direction.
#[inline(always)]
fn nearest_angle(direction: Complex, estimate: f64) -> f64 {
    let angle = (FRAC_PI_2 * (1.0 - direction.re / direction.l1_norm())).copysign(direction.im);
    let laps = (estimate - angle) / TAU;
    angle + TAU * ((laps + 0.5f64.copysign(laps)) as i64) as f64
}

/// `count` if it is a whole number, as it must be but for the errors of its angles.
fn whole(count: f64) -> Option<usize> {
    const SLACK: f64 = 0.1;
    (count > -SLACK && (count - count.round()).abs() < SLACK).then_some(count.round() as usize)
}
