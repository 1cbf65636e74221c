//! Deterministic points of a range, at every scale, for where a value has to be tried.

use std::sync::LazyLock;

use crate::expr::Interval;

/// Trial points that are near 1 in size, as most models' states are. Later ones take any scale. Empirical.
const PLAIN_TRIALS: usize = 24;

/// In an infinite range the first trial lies within this many decades of 1. Empirical.
const FIRST_DECADES: f64 = 0.5;

/// Each further plain trial reaches this many decades more, so the last nearly three. Empirical.
const MORE_DECADES: f64 = 0.1;

/// The scale of a later trial lies within this many decades of 1, as from picomoles to 1e12 cells. Empirical.
const SCALE_DECADES: f64 = 12.0;

/// The coordinates of a later trial lie within this many decades of its scale. Empirical.
const DECADES_ABOUT_SCALE: f64 = 1.0;

/// Coordinate `dimension` of point `index` of an evenly spread sequence in the unit cube.
///
/// This is a Kronecker sequence: the fractional parts of the multiples of numbers that are independent
/// over the rationals, here the square roots of distinct square-free numbers.
pub fn fraction(index: usize, dimension: usize) -> f64 {
    /// More than any use has: three for each state that a model may have.
    const DIMENSIONS: usize = 256;
    static ROOTS: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let is_square_free = |n: &usize| (2..=n.isqrt()).all(|root| !n.is_multiple_of(root * root));
        (2..).filter(is_square_free).take(DIMENSIONS).map(|n| (n as f64).sqrt()).collect()
    });
    let root = ROOTS[dimension % DIMENSIONS];
    (0.5 + root * (index + 1) as f64).fract()
}

/// The point at `fraction` of the way through `range`. An infinite range is covered on a logarithmic
/// scale, within `decades` of `unit`.
fn spread(range: Interval, fraction: f64, unit: f64, decades: f64) -> f64 {
    let reach = |fraction: f64| unit * 10f64.powf(decades * (2.0 * fraction - 1.0));
    match (range.lo.is_finite(), range.hi.is_finite()) {
        (true, true) => range.lo + fraction * range.width(),
        (true, false) => range.lo + reach(fraction).max(fraction * range.lo.abs()),
        (false, true) => range.hi - reach(fraction).max(fraction * range.hi.abs()),
        (false, false) if fraction < 0.5 => -reach(2.0 * fraction),
        (false, false) => reach(2.0 * fraction - 1.0),
    }
}

/// A value with nothing special about it.
pub fn generic(range: Interval, dimension: usize) -> f64 {
    trial(range, 0, dimension)
}

/// Coordinate `dimension` of trial point `index`. The early points are near 1 in size; each later one
/// has a scale of its own, which its coordinates share.
pub fn trial(range: Interval, index: usize, dimension: usize) -> f64 {
    // The sequence's first coordinate is kept for the scale.
    let share = fraction(index, dimension + 1);
    if index < PLAIN_TRIALS {
        return spread(range, share, 1.0, FIRST_DECADES + MORE_DECADES * index as f64);
    }
    let unit = 10f64.powf(2.0 * SCALE_DECADES * fraction(index, 0) - SCALE_DECADES);
    // A bounded range is tried at that distance from its lower end too, if it reaches so far.
    let from_lower_end = Interval::new(range.lo, if range.lo.is_finite() { f64::INFINITY } else { range.hi });
    let near_end = spread(from_lower_end, share, unit, DECADES_ABOUT_SCALE);
    if range.contains(near_end) { near_end } else { spread(range, share, unit, DECADES_ABOUT_SCALE) }
}

/// The same for a state whose likely size is `scale`.
pub fn scaled_trial(range: Interval, scale: f64, index: usize, dimension: usize) -> f64 {
    (scale * trial(Interval::new(range.lo / scale, range.hi / scale), index, dimension)).clamp(range.lo, range.hi)
}

/// The same, but near `scale` in size however late it is.
pub fn ordinary_trial(range: Interval, scale: f64, index: usize, dimension: usize) -> f64 {
    let decades = FIRST_DECADES + MORE_DECADES * (index % PLAIN_TRIALS) as f64;
    spread(range, fraction(index, dimension + 1), scale, decades).clamp(range.lo, range.hi)
}

/// A step of about `reach` from `x`, in direction number `trial`. Each odd trial is the opposite of the one before,
/// and an even one goes upwards, unless that leaves `range`.
pub fn offset(x: f64, reach: f64, range: Interval, trial: usize, dimension: usize) -> f64 {
    /// Each coordinate moves by between this and 1 more than this, times the reach, so that none stays put. Empirical.
    const LEAST_SHARE: f64 = 0.2;
    let length = reach * (LEAST_SHARE + fraction(trial / 2, dimension));
    let goes_up = if trial.is_multiple_of(2) { length <= range.hi - x } else { length > x - range.lo };
    if goes_up { length } else { -length }
}

/// `x`, moved by [`offset`].
pub fn beside(x: f64, reach: f64, range: Interval, trial: usize, dimension: usize) -> f64 {
    (x + offset(x, reach, range, trial, dimension)).clamp(range.lo, range.hi)
}
