//! The real roots of all the polynomials whose coefficients lie within some intervals.
//!
//! Between the zones in which the derivative may vanish, each polynomial is monotone, and bisection on the sign of the
//! enclosure narrows down where it may cross 0.

use crate::expr::Interval;

/// Bisection ends when the stretch that is left of an edge is this share of the zone.
const SHARP: f64 = 0.03;

/// Or after so many steps, which is only where the coefficients are all but exact.
const MAX_STEPS: usize = 40;

/// Where a root may be.
#[derive(Clone, Copy, Debug)]
struct Zone {
    range: Interval,
    /// Whether each polynomial has just one there, and that one is simple.
    holds_one: bool,
}

/// A range for each root within `domain`, if all the polynomials have the same number, and all are simple. The constant
/// is the first of `coefficients`.
pub fn enclose_roots(coefficients: &[Interval], domain: Interval) -> Option<Vec<Interval>> {
    let (leading, lower) = coefficients.split_last()?;
    // Cauchy's bound, doubled.
    let bound = 2.0 * (1.0 + lower.iter().map(|&coefficient| (coefficient / *leading).size()).fold(0.0, f64::max));
    if leading.contains(0.0) || !bound.is_finite() {
        return None;
    }
    let domain = domain.intersect(Interval::around(0.0, bound));
    let zones = if domain.is_empty() { Vec::new() } else { zones(coefficients, domain) };
    zones.iter().map(|zone| zone.holds_one.then_some(zone.range)).collect()
}

fn value(coefficients: &[Interval], x: Interval) -> Interval {
    coefficients
        .iter()
        .rev()
        .copied()
        .reduce(|higher, coefficient| higher * x + coefficient)
        .unwrap_or(Interval::ENTIRE)
}

/// 1 or -1, or 0 if it is not the same for all the polynomials.
fn sign(coefficients: &[Interval], x: f64) -> i32 {
    // Horner's rule on the middles. The radii count as an error, beside two roundings for each term.
    let rounding = 2.0 * coefficients.len() as f64 * f64::EPSILON;
    let mut value = 0.0;
    let mut error = 0.0;
    for coefficient in coefficients.iter().rev() {
        let middle = 0.5 * (coefficient.lo + coefficient.hi);
        let radius = 0.5 * coefficient.width();
        value = value * x + middle;
        error = error * x.abs() + radius + rounding * (middle.abs() + radius) + f64::MIN_POSITIVE;
    }
    i32::from(value > error) - i32::from(value < -error)
}

/// In rising order. The leading coefficient is not 0.
fn zones(coefficients: &[Interval], domain: Interval) -> Vec<Zone> {
    if let [constant, slope] = *coefficients {
        let root = -constant / slope;
        let range = root.intersect(domain);
        return Vec::from_iter((!range.is_empty()).then_some(Zone { range, holds_one: range == root }));
    }
    let slope = |(power, &coefficient): (usize, &Interval)| Interval::point(power as f64) * coefficient;
    let slopes: Vec<Interval> = coefficients.iter().enumerate().skip(1).map(slope).collect();
    let mut found = Vec::new();
    let mut from = domain.lo;
    for Zone { range, .. } in zones(&slopes, domain) {
        found.extend(crossing(coefficients, from, range.lo));
        found.extend(value(coefficients, range).contains(0.0).then_some(Zone { range, holds_one: false }));
        from = range.hi;
    }
    found.extend(crossing(coefficients, from, domain.hi));
    found
}

/// The zone between `from` and `to`, where the polynomials are monotone.
fn crossing(coefficients: &[Interval], from: f64, to: f64) -> Option<Zone> {
    let [first, last] = [from, to].map(|end| sign(coefficients, end));
    if first * last > 0 {
        return None;
    }
    let mut range = Interval::new(from, to);
    if first * last == 0 {
        return Some(Zone { range, holds_one: false });
    }
    // The places at which the sign has been found to be open.
    let mut open: Option<Interval> = None;
    for _ in 0..MAX_STEPS {
        let stretch = match open {
            None => range,
            Some(open) if open.lo - range.lo > range.hi - open.hi => Interval::new(range.lo, open.lo),
            Some(open) => Interval::new(open.hi, range.hi),
        };
        if stretch.width() <= SHARP * range.width() {
            break;
        }
        let middle = Interval::point(stretch.middle());
        match sign(coefficients, middle.lo) * first {
            1 => range.lo = middle.lo,
            -1 => range.hi = middle.lo,
            _ => open = Some(open.map_or(middle, |open| open.hull(middle))),
        }
        open = open.map(|open| open.intersect(range)).filter(|open| !open.is_empty());
    }
    Some(Zone { range, holds_one: true })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn roots(centres: &[f64], radius: f64, domain: Interval) -> Option<Vec<Interval>> {
        enclose_roots(&centres.iter().map(|&centre| Interval::around(centre, radius)).collect::<Vec<_>>(), domain)
    }

    #[test]
    fn simple_roots_are_enclosed_narrowly() {
        // (x + 2)(x - 1)(x - 3)
        let cubic = [6.0, -5.0, -2.0, 1.0];
        let found = roots(&cubic, 1e-3, Interval::ENTIRE).unwrap();
        assert_eq!(found.len(), 3);
        assert!(found.iter().zip([-2.0, 1.0, 3.0]).all(|(range, root)| range.contains(root) && range.width() < 0.01));
        assert_eq!(roots(&cubic, 1e-3, Interval::NON_NEGATIVE).unwrap().len(), 2);
    }

    #[test]
    fn there_is_no_answer_where_their_number_may_change() {
        assert!(roots(&[1.0, -2.0, 1.0], 1e-3, Interval::ENTIRE).is_none());
        assert!(roots(&[0.0, -2.0, 1.0], 1e-3, Interval::NON_NEGATIVE).is_none());
        assert!(roots(&[1.0, 1.0, 0.0], 1e-3, Interval::ENTIRE).is_none());
        assert_eq!(roots(&[1.1, -2.0, 1.0], 1e-3, Interval::ENTIRE), Some(Vec::new()));
    }
}
