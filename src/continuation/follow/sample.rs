//! Points of a curve, and the cubic between two of them.

use smallvec::SmallVec;

use crate::linalg::long_sum;

const INLINE: usize = 8;

pub type Vector = SmallVec<[f64; INLINE]>;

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
    pub const ABSENT: Self = Self { value: f64::NAN, noise: 0.0 };

    /// The real part of an eigenvalue. Beside its imaginary part, it is only as good as the place.
    pub fn real_part(z: &crate::linalg::Complex) -> Self {
        Self { value: z.re, noise: 1e-9 * z.im.abs() }
    }

    pub fn sign(self) -> i8 {
        i8::from(self.value > self.noise) - i8::from(self.value < -self.noise)
    }
}

#[derive(Clone, Debug)]
pub struct Observation<D> {
    /// Each is continuous along the curve, and its zeros are events.
    pub tests: SmallVec<[Test; 6]>,
    /// The curve ends where one of these turns negative.
    pub margins: Vector,
    pub data: D,
}

#[derive(Clone, Debug)]
pub struct Sample<D> {
    /// Scaled arclength, rising along a path.
    pub length: f64,
    pub place: Vector,
    /// The rate of change of `place` with `length`.
    pub tangent: Vector,
    pub orientation: bool,
    pub seen: Observation<D>,
}

/// The place and its rate of change at `length`, on the cubic that matches both samples' tangents.
pub fn interpolate<D>(a: &Sample<D>, b: &Sample<D>, length: f64) -> (Vector, Vector) {
    let span = b.length - a.length;
    let copy = |values: &[f64]| tabulate(values.len(), |at| values[at]);
    let (t, mut place, mut tangent) = ((length - a.length) / span, copy(&a.place), copy(&a.tangent));
    for ((x, rate), (&end, &end_rate)) in place.iter_mut().zip(&mut tangent).zip(b.place.iter().zip(&b.tangent)) {
        let mean = (end - *x) / span;
        let (second, third) = (3.0 * mean - 2.0 * *rate - end_rate, *rate + end_rate - 2.0 * mean);
        *x += span * t * (*rate + t * (second + t * third));
        *rate += t * (2.0 * second + 3.0 * t * third);
    }
    (place, tangent)
}

/// The distance between two places, in scaled units.
pub fn distance(a: &[f64], b: &[f64], scales: &[f64]) -> f64 {
    let len = a.len().min(b.len()).min(scales.len());
    let (a, b, scales) = (&a[..len], &b[..len], &scales[..len]);
    long_sum(len, |at| ((a[at] - b[at]) / scales[at]).powi(2)).sqrt()
}

/// `vector` in scaled units, made of length 1.
pub fn direction(vector: &[f64], scales: &[f64]) -> Vector {
    let len = vector.len().min(scales.len());
    let (vector, scales) = (&vector[..len], &scales[..len]);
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
