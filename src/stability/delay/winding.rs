//! Counts roots by the argument principle: by how far det Δ turns along the edge of a region.
//!
//! No turn can be missed between two readings. From z to z + h, with h real or imaginary and positive,
//!
//! det Δ(z + h) = det Δ(z) det(I + X),   X = G(z) (Δ(z + h) - Δ(z)),
//!
//! and each stride keeps the Frobenius norm of X below θ < 1 all along it, since |exp(-h τ) - 1| ≤ min(|h| τ, 2). Then
//! I + X stays regular, and the angle of its determinant is within -ln(1 - θ) - θ of the imaginary part of the trace of X.
//! That settles the multiple of 2π. The count along a vertical line is that of Stépán (1989); the strides are our own.

use std::f64::consts::{PI, TAU};

use smallvec::SmallVec;

use super::characteristic::{Characteristic, Reading};
use crate::cancel::checkpoint;
use crate::linalg::Complex;

/// θ. It leaves the angle within 1.4 of its estimate.
const THETA: f64 = 0.9;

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
        let mut angle = 0.0;
        let mut before: SmallVec<[(Complex, Complex); 4]> = SmallVec::new();
        loop {
            visit(Station { z, log_slope: here.log_slope });
            let left = (to - z).l1_norm();
            if left == 0.0 {
                return Some((angle, here));
            }
            let stride = self.stride();
            let next = if stride < left { z + heading * stride } else { to };
            before.clear();
            before.extend(self.terms.iter().map(|term| (term.response, term.factor)));
            let there = self.read_clearly(next).filter(|_| next != z)?;
            let mut trace = here.trace * (next - z);
            for (&(response, factor), term) in before.iter().zip(&self.terms) {
                trace -= response * (term.factor - factor);
            }
            angle += nearest_angle(there.direction * here.direction.conj(), trace.im);
            z = next;
            here = there;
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
    fn stride(&self) -> f64 {
        let sizes: SmallVec<[f64; 4]> = self.terms.iter().map(|term| self.response_norm(term)).collect();
        let mut slope = self.inverse_norm();
        let mut room = THETA - 2.0 * sizes.iter().sum::<f64>();
        let mut longest = room / slope;
        for (size, term) in sizes.iter().zip(&self.terms).rev() {
            room += 2.0 * size;
            slope += size * term.delay;
            longest = longest.max(room.min(THETA) / slope);
        }
        longest
    }
}

/// The angle of `direction` that is nearest to `estimate`.
fn nearest_angle(direction: Complex, estimate: f64) -> f64 {
    let angle = direction.arg();
    angle + TAU * ((estimate - angle) / TAU).round()
}

/// `count` if it is a whole number, as it must be but for rounding.
fn whole(count: f64) -> Option<usize> {
    const SLACK: f64 = 0.1;
    (count > -SLACK && (count - count.round()).abs() < SLACK).then_some(count.round() as usize)
}
