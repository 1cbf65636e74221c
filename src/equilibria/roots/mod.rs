//! The real roots of a polynomial whose coefficients carry rounding error.
//!
//! Between two critical points a polynomial is monotone, so the roots of its derivative bracket its
//! own. A critical point at which the value is within rounding of zero is one multiple root.

mod lanes;

use smallvec::SmallVec;

pub use lanes::{LaneFinder, W as ROOT_LANES};

use super::tolerance::ROUNDING;
use crate::expr::Interval;

#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub value: f64,
    /// The error is a few ε times this.
    pub magnitude: f64,
    pub multiple: bool,
}

impl Root {
    /// A root that the data cannot place better than `error`.
    pub fn multiple(value: f64, error: f64) -> Self {
        Self { value, magnitude: error / ROUNDING, multiple: true }
    }
}

/// Above this degree, a polynomial multiplied out is worse conditioned than a search on its natural form.
pub const MAX_DEGREE: usize = 12;

pub type Roots = SmallVec<[Root; 4]>;

/// Remembers the roots of the last polynomial and of its derivatives, by degree. The next one is
/// usually a neighbour's, and Newton's method then starts next to its roots.
#[derive(Debug, Default)]
pub struct RootFinder {
    previous: Vec<SmallVec<[f64; 4]>>,
}

impl RootFinder {
    /// Appends, in rising order, the roots in `range`, and perhaps some outside it. The constant
    /// coefficient comes first, and the last one is not 0.
    #[inline]
    pub fn real_roots(&mut self, coefficients: &[f64], magnitudes: &[f64], range: Interval, out: &mut Roots) {
        match (coefficients, magnitudes) {
            ([] | [_], _) => {}
            (&[c, b], &[mc, mb]) => {
                let value = -c / b;
                out.push(Root { value, magnitude: (mc + value.abs() * mb) / b.abs(), multiple: false });
            }
            (&[c, b, a], &[mc, mb, ma]) => quadratic([c, b, a], [mc, mb, ma], out),
            _ => self.by_critical_points(coefficients, magnitudes, range, out),
        }
    }

    fn by_critical_points(&mut self, coefficients: &[f64], magnitudes: &[f64], range: Interval, out: &mut Roots) {
        // Descartes: there are no more positive roots than changes of sign.
        let (degree, is_positive) = (coefficients.len() - 1, range.lo >= 0.0 && !coefficients.contains(&0.0));
        let changes = coefficients.windows(2).filter(|pair| (pair[0] < 0.0) != (pair[1] < 0.0)).count();
        if is_positive && changes == 0 {
            return;
        }
        let reach = if range.is_bounded() { f64::INFINITY } else { root_bound(coefficients) };
        let (lo, hi, mut critical) = (range.lo.max(-reach), range.hi.min(reach), Roots::new());
        if lo > hi {
            return;
        }
        if !is_positive || changes > 1 {
            let [mut slopes, mut sizes] = [[0.0; MAX_DEGREE]; 2];
            (1..=degree)
                .for_each(|k| (slopes[k - 1], sizes[k - 1]) = (k as f64 * coefficients[k], k as f64 * magnitudes[k]));
            self.real_roots(&slopes[..degree], &sizes[..degree], Interval::new(lo, hi), &mut critical);
        }
        if self.previous.len() <= degree {
            self.previous.resize_with(degree + 1, SmallVec::new);
        }
        let (first, previous) = (out.len(), &mut self.previous[degree]);
        between_critical_points(coefficients, magnitudes, [lo, hi], &critical, previous, out);
        previous.clear();
        out[first..].iter().for_each(|root| previous.push(root.value));
    }
}

#[inline]
fn quadratic([c, b, a]: [f64; 3], [mc, mb, ma]: [f64; 3], out: &mut Roots) {
    let discriminant = b * b - 4.0 * a * c;
    let noise = ROUNDING * (b.abs() * mb + 2.0 * (a.abs() * mc + ma * c.abs()));
    if discriminant.abs() <= noise {
        out.push(Root::multiple(-0.5 * b / a, (noise.sqrt() / a).abs()));
    } else if discriminant > 0.0 {
        let slope = discriminant.sqrt();
        let large = -0.5 * (b + slope.copysign(b));
        let (first, second) = (large / a, c / large);
        for value in [first.min(second), first.max(second)] {
            out.push(Root { value, magnitude: (mc + value.abs() * (mb + value.abs() * ma)) / slope, multiple: false });
        }
    }
}

#[inline]
fn value_and_slope(coefficients: &[f64], x: f64) -> (f64, f64) {
    coefficients.iter().rev().fold((0.0, 0.0), |(value, slope), c| (value * x + c, slope * x + value))
}

/// The polynomial has at most one root between any two neighbours among `lo`, `critical` and `hi`.
#[inline]
fn between_critical_points(
    coefficients: &[f64],
    magnitudes: &[f64],
    [lo, hi]: [f64; 2],
    critical: &[Root],
    guesses: &[f64],
    out: &mut Roots,
) {
    let magnitude_at = |x: f64| magnitudes.iter().rev().fold(0.0, |sum, m| sum * x.abs() + m);
    let simple = |value: f64| Root {
        value,
        magnitude: magnitude_at(value) / value_and_slope(coefficients, value).1.abs(),
        multiple: false,
    };
    let inner = critical.iter().filter(|point| (lo..=hi).contains(&point.value)).map(|point| (point.value, true));
    let (mut last, first_root) = (None::<(f64, f64)>, out.len());
    for (x, is_critical) in [(lo, false)].into_iter().chain(inner).chain([(hi, false)]) {
        let mut value = value_and_slope(coefficients, x).0;
        if value.abs() <= ROUNDING * magnitude_at(x) {
            value = 0.0;
            // The polynomial is within rounding of zero all the way from the last point: one root.
            match out[first_root..].last_mut().filter(|_| last.is_some_and(|last| last.1 == 0.0)) {
                Some(root) => *root = Root::multiple(root.value.midpoint(x), (x - root.value).max(1e-8 * x.abs())),
                None => out.push(if is_critical { Root::multiple(x, 1e-8 * x.abs()) } else { simple(x) }),
            }
        } else if let Some((before, previous)) = last.filter(|last| last.1 != 0.0 && (last.1 < 0.0) != (value < 0.0)) {
            let function = |x| value_and_slope(coefficients, x);
            let guess = guesses.iter().copied().find(|&guess| before < guess && guess < x);
            out.push(simple(bracketed_root(function, [before, x], previous < 0.0, guess)));
        }
        last = Some((x, value));
    }
}

/// A power of 2 that no root exceeds in size: Fujiwara's bound, from the exponents alone.
fn root_bound(coefficients: &[f64]) -> f64 {
    let exponent = |value: f64| (value.to_bits() >> 52 & 0x7ff) as i32;
    let (degree, lead) = (coefficients.len() - 1, exponent(coefficients[coefficients.len() - 1]));
    let lower = coefficients[..degree].iter().enumerate().filter(|pair| *pair.1 != 0.0);
    let most = lower.map(|(k, &c)| (exponent(c) - lead + 1) as f32 / (degree - k) as f32).fold(-1000.0, f32::max);
    f64::from_bits(((most as i32 + 2).min(1000) as i64 + 1023).cast_unsigned() << 52)
}

/// The one root of a function between two ends at which its signs differ. `function` gives
/// the value and the slope. Newton's method, with bisection wherever that would be faster.
#[inline]
pub fn bracketed_root(
    mut function: impl FnMut(f64) -> (f64, f64),
    [mut lo, mut hi]: [f64; 2],
    rising: bool,
    guess: Option<f64>,
) -> f64 {
    const MAX_STEPS: usize = 200;
    let mut x = guess.filter(|&x| lo < x && x < hi).unwrap_or(0.5 * (lo + hi));
    let mut last_step = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let (value, slope) = function(x);
        if value == 0.0 {
            break;
        }
        if (value < 0.0) == rising {
            lo = x
        } else {
            hi = x
        }
        let step = value / slope;
        let newton = x - step;
        // The error after a step is about the square of the step, when steps shrink fast.
        if step.abs() <= 1e-15 * x.abs()
            || (step.abs() <= 1e-9 * x.abs() && step.abs() < 1e-3 * last_step && last_step.is_finite())
        {
            return newton.clamp(lo, hi);
        }
        let next = if lo < newton && newton < hi && step.abs() < 0.5 * last_step { newton } else { bisect(lo, hi) };
        if next <= lo || next >= hi {
            break;
        }
        (last_step, x) = (if next == newton { step.abs() } else { f64::INFINITY }, next);
    }
    x
}

/// Halves the number of decades where the ends are far apart, and the width otherwise.
fn bisect(lo: f64, hi: f64) -> f64 {
    let (near, far) = if lo.abs() < hi.abs() { (lo, hi) } else { (hi, lo) };
    if lo < 0.0 && hi > 0.0 {
        0.0
    } else if far.abs() > 64.0 * near.abs() {
        (near.abs().max(1e-6 * far.abs()).sqrt() * far.abs().sqrt()).copysign(far)
    } else {
        0.5 * (lo + hi)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn product(factors: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut coefficients, mut magnitudes) = (vec![1.0], vec![1.0]);
        for root in factors {
            for (values, weight) in [(&mut coefficients, -root), (&mut magnitudes, root.abs())] {
                values.insert(0, 0.0);
                (0..values.len() - 1).for_each(|k| values[k] += weight * values[k + 1]);
            }
        }
        (coefficients, magnitudes)
    }

    fn roots_of_product(factors: &[f64]) -> Roots {
        let ((coefficients, magnitudes), mut roots) = (product(factors), Roots::new());
        RootFinder::default().real_roots(&coefficients, &magnitudes, Interval::ENTIRE, &mut roots);
        roots
    }

    #[test]
    fn roots_of_any_size_are_found_within_their_stated_error() {
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..3000 {
            let mut known: Vec<f64> =
                (0..rng.usize(1..9)).map(|_| (rng.f64() - 0.3) * 10f64.powi(rng.i32(-9..9))).collect();
            known.sort_by(f64::total_cmp);
            let found = roots_of_product(&known);
            assert_eq!(found.len(), known.len(), "{known:?}");
            assert!(
                found.iter().zip(&known).all(|(root, known)| (root.value - known).abs() <= ROUNDING * root.magnitude)
            );
        }
    }

    #[test]
    fn lanes_agree_with_the_scalar_method_or_leave_the_row_to_it() {
        let (mut rng, mut solved, mut left) = (fastrand::Rng::with_seed(6), 0, 0);
        for trial in 0..600 {
            let scale = 10f64.powi(rng.i32(-8..9));
            let range = [Interval::ENTIRE, Interval::new(0.0, f64::INFINITY), Interval::new(-0.1 * scale, 0.5 * scale)];
            let (range, drift) = (range[trial % 3], 10f64.powi(rng.i32(-4..1)));
            let mut known: Vec<f64> = (0..rng.usize(2..9)).map(|_| (rng.f64() - 0.3) * scale).collect();
            let (mut values, mut sizes) = (vec![Vec::new(); known.len() + 1], vec![Vec::new(); known.len() + 1]);
            for row in 0..60 {
                known.iter_mut().for_each(|root| *root += (rng.f64() - 0.5) * drift * scale);
                let mut factors = known.clone();
                factors[0] = [factors[0], factors[1], 0.0][[1, 2].into_iter().find(|k| row % 20 == *k).unwrap_or(0)];
                let (mut coefficients, mut magnitudes) = product(&factors);
                // Without one term, some roots are complex and a derivative vanishes at 0.
                if trial % 4 == 0 {
                    (coefficients[1], magnitudes[1]) = (0.0, 0.0);
                }
                values.iter_mut().zip(coefficients).for_each(|(column, value)| column.push(value));
                sizes.iter_mut().zip(magnitudes).for_each(|(column, value)| column.push(value));
            }
            let mut finder = LaneFinder::default();
            for rows in (0..60).collect::<Vec<u32>>().chunks(ROOT_LANES) {
                finder.solve(&values, &sizes, rows, range);
                for (lane, &row) in rows.iter().enumerate() {
                    let Some(found) = finder.roots(lane) else {
                        left += 1;
                        continue;
                    };
                    let own = |columns: &[Vec<f64>]| columns.iter().map(|c| c[row as usize]).collect::<Vec<_>>();
                    let (found, mut wanted): (Vec<Root>, _) = (found.collect(), Roots::new());
                    RootFinder::default().real_roots(&own(&values), &own(&sizes), range, &mut wanted);
                    assert_eq!(found.len(), wanted.len(), "{:?} {found:?} {wanted:?}", own(&values));
                    for (found, wanted) in found.iter().zip(&wanted) {
                        assert!(!wanted.multiple && (found.value - wanted.value).abs() <= ROUNDING * wanted.magnitude);
                    }
                    solved += 1;
                }
            }
        }
        assert!(left > 1000 && solved > 8 * left, "{solved} {left}");
    }

    #[test]
    fn a_multiple_root_is_listed_once() {
        for factors in [&[0.1, 0.1][..], &[0.1, 0.1, 0.1], &[0.1, 0.1, 7.0], &[0.1, 0.1, 0.1, 0.1, 7.0]] {
            let found = roots_of_product(factors);
            assert_eq!(found.len(), 1 + usize::from(factors.contains(&7.0)), "{factors:?}");
            assert!(found[0].multiple && (found[0].value - 0.1).abs() < 1e-7);
        }
    }
}
