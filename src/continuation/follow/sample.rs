//! Points of a curve, the cubic between two of them, and lengths in scaled units.

use smallvec::SmallVec;

use crate::linalg::{Complex, long_sum};

/// Entries that a [`Vector`] holds without allocating: enough for six states and two parameters.
const INLINE: usize = 8;

/// The noise in an eigenvalue's real part, relative to its imaginary part. It keeps the centres of a conservative
/// system, whose real parts are rounding, from showing as Hopf points. Empirical.
const REAL_PART_NOISE: f64 = 1e-9;

/// One number for each unknown of a curve.
pub type Vector = SmallVec<[f64; INLINE]>;

/// The tests at one place. A curve has the same number of them everywhere.
pub type Tests = SmallVec<[Test; 7]>;

/// `entry(0)` to `entry(len - 1)`. For a few numbers, the `memcpy` of `from_slice` costs more than their arithmetic.
#[inline(always)]
pub fn tabulate(len: usize, entry: impl Fn(usize) -> f64) -> Vector {
    if len > INLINE {
        return Vector::from_vec((0..len).map(entry).collect());
    }
    let mut entries = [0.0; INLINE];
    entries[..len].iter_mut().enumerate().for_each(|(at, value)| *value = entry(at));
    Vector::from_buf_and_len(entries, len)
}

/// The value of a test function. It has no sign within `noise` of 0, or if it is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    pub value: f64,
    pub noise: f64,
}

impl Test {
    /// Stands for a test that has no value at this place.
    pub const ABSENT: Self = Self { value: f64::NAN, noise: 0.0 };

    /// The real part of an eigenvalue. Beside its imaginary part, it is only as good as the place.
    pub fn real_part(eigenvalue: &Complex) -> Self {
        Self { value: eigenvalue.re, noise: REAL_PART_NOISE * eigenvalue.im.abs() }
    }

    /// The logarithm of a multiplier, kept from falling far. As a multiplier passes 0, it would look like a dip to come.
    pub fn level_off(exponent: Complex) -> Complex {
        const LEAST: f64 = -3.0;
        Complex::new(exponent.re.max(LEAST), exponent.im)
    }

    /// 1, -1, or 0 if it has no sign.
    pub fn sign(self) -> i8 {
        i8::from(self.value > self.noise) - i8::from(self.value < -self.noise)
    }
}

/// What a curve reports at one of its points.
#[derive(Clone, Debug)]
pub struct Observation<D> {
    /// Each is continuous along the curve, and its zeros are events.
    pub tests: Tests,
    /// The curve ends where one of these turns negative.
    pub margins: Vector,
    /// For the curve's owner; the follower only carries it.
    pub data: D,
}

/// A point of a curve.
#[derive(Clone, Debug)]
pub struct Sample<D> {
    /// Scaled arclength, rising along a path.
    pub length: f64,
    /// The unknowns, in the model's units.
    pub place: Vector,
    /// The rate of change of `place` with `length`.
    pub tangent: Vector,
    /// See [`Factors::orientation`](super::Factors::orientation).
    pub orientation: bool,
    pub seen: Observation<D>,
}

/// A guess at a point of a curve, which has not been corrected.
pub struct Guess {
    pub place: Vector,
    pub tangent: Vector,
}

/// The point at `length` on the Hermite cubic, which matches the places and the tangents of both samples.
///
/// With h the span, t the share of it and m the chord's slope, x = x₀ + h t (x₀' + t (c₂ + t c₃)), where
/// c₂ = 3m - 2x₀' - x₁' and c₃ = x₀' + x₁' - 2m.
pub fn interpolate<D>(from: &Sample<D>, to: &Sample<D>, length: f64) -> Guess {
    let span = to.length - from.length;
    let t = (length - from.length) / span;
    let copy = |values: &[f64]| tabulate(values.len(), |at| values[at]);
    let mut place = copy(&from.place);
    let mut tangent = copy(&from.tangent);
    let ends = to.place.iter().zip(&to.tangent);
    for ((x, rate), (&end, &end_rate)) in place.iter_mut().zip(&mut tangent).zip(ends) {
        let slope = (end - *x) / span;
        let c2 = 3.0 * slope - 2.0 * *rate - end_rate;
        let c3 = *rate + end_rate - 2.0 * slope;
        *x += span * t * (*rate + t * (c2 + t * c3));
        *rate += t * (2.0 * c2 + 3.0 * t * c3);
    }
    Guess { place, tangent }
}

/// The distance between two places, in scaled units.
pub fn distance(from: &[f64], to: &[f64], scales: &[f64]) -> f64 {
    // Slices of one length spare the loop its bounds checks.
    let len = from.len().min(to.len()).min(scales.len());
    let from = &from[..len];
    let to = &to[..len];
    let scales = &scales[..len];
    long_sum(len, |at| ((from[at] - to[at]) / scales[at]).powi(2)).sqrt()
}

/// The length of `vector` in scaled units.
#[inline(always)]
pub fn scaled_norm(vector: &[f64], scales: &[f64]) -> f64 {
    let scales = &scales[..vector.len()];
    long_sum(vector.len(), |at| (vector[at] / scales[at]).powi(2)).sqrt()
}

/// `vector` in scaled units, made of length 1.
pub fn direction(vector: &[f64], scales: &[f64]) -> Vector {
    let len = vector.len().min(scales.len());
    let vector = &vector[..len];
    let scales = &scales[..len];
    let mut unit = tabulate(len, |at| vector[at] / scales[at]);
    let parts = &mut unit[..];
    let inverse = 1.0 / long_sum(parts.len(), |at| parts[at] * parts[at]).sqrt();
    parts.iter_mut().for_each(|x| *x *= inverse);
    unit
}

/// The unit vector along one axis.
pub fn axis(size: usize, index: usize, sign: f64) -> Vector {
    tabulate(size, |at| if at == index { sign } else { 0.0 })
}
