//! Deterministic points of a range, at every scale, for where a value has to be tried.

use crate::expr::Interval;

/// Coordinate `dimension` of point `index` of an evenly spread sequence in the unit cube.
pub fn fraction(index: usize, dimension: usize) -> f64 {
    // Multiples of the square roots of distinct square-free numbers are equidistributed together.
    let square_free = (2..).filter(|n: &usize| (2..=n.isqrt()).all(|root| !n.is_multiple_of(root * root)));
    let root = square_free.into_iter().nth(dimension).map_or(0.5, |n| (n as f64).sqrt());
    (0.5 + root * (index + 1) as f64).fract()
}

/// The point at `fraction` of the way through `range`. An infinite range is covered on a logarithmic
/// scale, within `decades` of `unit`.
pub fn spread(range: Interval, fraction: f64, unit: f64, decades: f64) -> f64 {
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

/// Coordinate `dimension` of trial point `index`. The early points are near 1 in size; later ones
/// share one scale among their coordinates, from 1e-12 to 1e12.
pub fn trial(range: Interval, index: usize, dimension: usize) -> f64 {
    const PLAIN_TRIALS: usize = 24;
    let fraction = fraction(index, dimension + 1);
    if index < PLAIN_TRIALS {
        return spread(range, fraction, 1.0, 0.5 + 0.1 * index as f64);
    }
    let unit = 10f64.powf(24.0 * self::fraction(index, 0) - 12.0);
    let near_end = Interval::new(range.lo, if range.lo.is_finite() { f64::INFINITY } else { range.hi });
    Some(spread(near_end, fraction, unit, 1.0))
        .filter(|&value| range.contains(value))
        .unwrap_or_else(|| spread(range, fraction, unit, 1.0))
}
