//! The real roots of one polynomial, multiple ones included.

use smallvec::SmallVec;

use super::bracket::bracketed_root;
use super::root::Root;
use crate::equilibria::tolerance::ROUNDING;
use crate::expr::Interval;
use crate::linalg::polynomial_at;

/// Above this degree, a polynomial multiplied out is taken to be worse conditioned than a search on its
/// natural form. Empirical.
pub const MAX_DEGREE: usize = 12;

/// The error given to a multiple root, relative to its place: about the square root of ε, to which a
/// double root is known.
const MULTIPLE_ROOT_ERROR: f64 = 1e-8;

/// The roots of one polynomial, on the stack if there are few.
pub type Roots = SmallVec<[Root; 4]>;

/// Remembers the roots of the last polynomial and of its derivatives, by degree. The next one is
/// usually a neighbour's, and Newton's method then starts next to its roots.
#[derive(Debug, Default)]
pub struct RootFinder {
    previous: Vec<SmallVec<[f64; 4]>>,
}

impl RootFinder {
    /// Appends, in rising order, the roots in `range`, and perhaps some outside it. The last coefficient is not 0.
    #[inline]
    pub fn real_roots(&mut self, coefficients: &[f64], magnitudes: &[f64], range: Interval, out: &mut Roots) {
        match (coefficients, magnitudes) {
            ([] | [_], _) => {}
            (&[c, b], &[mc, mb]) => {
                let value = -c / b;
                out.push(Root::simple(value, (mc + value.abs() * mb) / b.abs()));
            }
            (&[c, b, a], &[mc, mb, ma]) => Quadratic { a, b, c, ma, mb, mc }.append_roots(out),
            _ => self.by_critical_points(coefficients, magnitudes, range, out),
        }
    }

    fn by_critical_points(&mut self, coefficients: &[f64], magnitudes: &[f64], range: Interval, out: &mut Roots) {
        let degree = coefficients.len() - 1;
        // Descartes's rule: there are no more positive roots than changes of sign.
        let rule_applies = range.lo >= 0.0 && !coefficients.contains(&0.0);
        let changes = coefficients.windows(2).filter(|pair| (pair[0] < 0.0) != (pair[1] < 0.0)).count();
        if rule_applies && changes == 0 {
            return;
        }
        let reach = if range.is_bounded() { f64::INFINITY } else { root_bound(coefficients) };
        let within = Interval::new(range.lo.max(-reach), range.hi.min(reach));
        if within.lo > within.hi {
            return;
        }
        let mut critical = Roots::new();
        if !rule_applies || changes > 1 {
            let mut derivative = [0.0; MAX_DEGREE];
            let mut derivative_magnitudes = [0.0; MAX_DEGREE];
            for power in 1..=degree {
                derivative[power - 1] = power as f64 * coefficients[power];
                derivative_magnitudes[power - 1] = power as f64 * magnitudes[power];
            }
            self.real_roots(&derivative[..degree], &derivative_magnitudes[..degree], within, &mut critical);
        }
        if self.previous.len() <= degree {
            self.previous.resize_with(degree + 1, SmallVec::new);
        }
        let first = out.len();
        let previous = &mut self.previous[degree];
        between_critical_points(coefficients, magnitudes, within, &critical, previous, out);
        previous.clear();
        out[first..].iter().for_each(|root| previous.push(root.value));
    }
}

/// a x² + b x + c, whose coefficients have the magnitudes `ma`, `mb` and `mc`.
#[derive(Clone, Copy)]
pub(super) struct Quadratic {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    pub ma: f64,
    pub mb: f64,
    pub mc: f64,
}

impl Quadratic {
    /// b² - 4 a c. Its square root is the size of the slope at either root.
    #[inline(always)]
    pub fn discriminant(self) -> f64 {
        self.b * self.b - 4.0 * self.a * self.c
    }

    /// The error of the discriminant, to first order.
    #[inline(always)]
    pub fn noise(self) -> f64 {
        ROUNDING * (self.b.abs() * self.mb + 2.0 * (self.a.abs() * self.mc + self.ma * self.c.abs()))
    }

    /// q = -(b + sign(b) `slope`)/2, in which nothing cancels. The roots are q/a and c/q.
    #[inline(always)]
    pub fn q(self, slope: f64) -> f64 {
        -0.5 * (self.b + slope.copysign(self.b))
    }

    /// The magnitude of a simple root: that of the value there, over the size of the slope.
    #[inline(always)]
    pub fn root_magnitude(self, root: f64, slope: f64) -> f64 {
        (self.mc + root.abs() * (self.mb + root.abs() * self.ma)) / slope
    }

    #[inline]
    fn append_roots(self, out: &mut Roots) {
        let discriminant = self.discriminant();
        let noise = self.noise();
        if discriminant.abs() <= noise {
            out.push(Root::multiple(-0.5 * self.b / self.a, (noise.sqrt() / self.a).abs()));
        } else if discriminant > 0.0 || discriminant.is_nan() {
            let slope = discriminant.sqrt();
            let q = self.q(slope);
            let first = q / self.a;
            let second = self.c / q;
            for value in [first.min(second), first.max(second)] {
                out.push(Root::simple(value, self.root_magnitude(value, slope)));
            }
        }
    }
}

/// By Horner's rule.
#[inline]
pub(super) fn value_and_slope(coefficients: &[f64], x: f64) -> (f64, f64) {
    coefficients.iter().rev().fold((0.0, 0.0), |(value, slope), c| (value * x + c, slope * x + value))
}

/// An end of the range or a critical point, which has been passed.
#[derive(Clone, Copy)]
struct Station {
    x: f64,
    /// Of the polynomial; exactly 0 if it is within rounding of that.
    value: f64,
}

/// Appends the roots in `range`, given that there is at most one between any two neighbours among its
/// ends and the `critical` points.
#[inline]
fn between_critical_points(
    coefficients: &[f64],
    magnitudes: &[f64],
    range: Interval,
    critical: &[Root],
    guesses: &[f64],
    out: &mut Roots,
) {
    let function = |x: f64| value_and_slope(coefficients, x);
    let magnitude_at = |x: f64| polynomial_at(magnitudes, x.abs());
    let simple = |x: f64| {
        let (_, slope) = function(x);
        Root::simple(x, magnitude_at(x) / slope.abs())
    };
    let first_root = out.len();
    let mut last: Option<Station> = None;
    let mut visit = |x: f64, is_critical: bool| {
        let (mut value, _) = function(x);
        if value.abs() <= ROUNDING * magnitude_at(x) {
            value = 0.0;
            let error = MULTIPLE_ROOT_ERROR * x.abs();
            match out[first_root..].last_mut().filter(|_| last.is_some_and(|last| last.value == 0.0)) {
                // The polynomial is within rounding of zero all the way from the last station: one root.
                Some(root) => *root = Root::multiple(root.value.midpoint(x), (x - root.value).max(error)),
                None if is_critical => out.push(Root::multiple(x, error)),
                None => out.push(simple(x)),
            }
        } else if let Some(last) = last.filter(|last| last.value != 0.0 && (last.value < 0.0) != (value < 0.0)) {
            let guess = guesses.iter().copied().find(|&guess| last.x < guess && guess < x);
            out.push(simple(bracketed_root(function, [last.x, x], last.value < 0.0, guess)));
        }
        last = Some(Station { x, value });
    };
    visit(range.lo, false);
    for point in critical.iter().filter(|point| (range.lo..=range.hi).contains(&point.value)) {
        visit(point.value, true);
    }
    visit(range.hi, false);
}

/// A power of 2 that no root exceeds in size: the bound 2 max |cₖ/cₙ|^(1/(n - k)) of Fujiwara (1916),
/// from the binary exponents of the coefficients alone.
pub(super) fn root_bound(coefficients: &[f64]) -> f64 {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    const EXPONENT_MASK: u64 = 0x7ff;
    const EXPONENT_BIAS: i64 = 1023;
    /// Keeps the bound a normal number.
    const WIDEST_EXPONENT: i32 = 1000;

    let exponent = |value: f64| (value.to_bits() >> FRACTION_BITS & EXPONENT_MASK) as i32;
    let degree = coefficients.len() - 1;
    let lead = exponent(coefficients[degree]);
    let lower = coefficients[..degree].iter().enumerate().filter(|&(_, &c)| c != 0.0);
    // The 1 allows for the fractions, whose quotient is below 2.
    let logarithms = lower.map(|(power, &c)| (exponent(c) - lead + 1) as f32 / (degree - power) as f32);
    let most = logarithms.fold(-WIDEST_EXPONENT as f32, f32::max);
    // One for the formula's factor of 2, and one for rounding towards 0.
    let bound = (most as i32 + 2).min(WIDEST_EXPONENT);
    f64::from_bits((i64::from(bound) + EXPONENT_BIAS).cast_unsigned() << FRACTION_BITS)
}
