//! Interval arithmetic with outward rounding and infinite ends (Moore 1966).
//!
//! Each operation gives an interval that holds its value for all operands in the given ones. A variable
//! that occurs twice counts as two, so an enclosure may be wide, but it never misses a value.
//!
//! Each end is pushed outwards by a relative amount, so a sign is never lost and 0 stays 0. A result
//! that underflows reaches from 0 to the least normal number, since it may yet be multiplied by a huge one.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::op::{Binary, Unary};
use super::tape::Scalar;

/// At least one unit in the last place, for the correctly rounded operations.
const ROUNDING: f64 = f64::EPSILON;

/// For library functions, which are documented to err by 2 or 3 units in the last place.
const LIBRARY_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// `ExpMoment` loses up to three digits in its recurrence and its alternating series.
const MOMENT_ROUNDING: f64 = 1e-13;

/// The rounding error of counting the periods up to x, relative to 1 + |x|: a few ε, for π itself, a
/// difference and a quotient. Too much only widens an enclosure.
const PHASE_ROUNDING: f64 = 1e-15;

/// Whole exponents below this fit in [`Unary::Powi`], which knows the sign of a negative base's power.
const MAX_WHOLE_EXPONENT: f64 = 1e9;

/// Holds every value that an expression takes where it is defined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
    /// Whether the expression is defined and continuous inside the box, as the mean value theorem needs.
    pub continuous: bool,
}

/// Which signs some values can have.
#[derive(Clone, Copy)]
struct Signs {
    negative: bool,
    positive: bool,
}

impl Signs {
    const POSITIVE: Self = Self { negative: false, positive: true };

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self {
            negative: (self.negative && other.positive) || (self.positive && other.negative),
            positive: (self.positive && other.positive) || (self.negative && other.negative),
        }
    }
}

impl Interval {
    pub const ENTIRE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    /// The value of what is defined nowhere in the box.
    pub const EMPTY: Self = Self { lo: f64::INFINITY, hi: f64::NEG_INFINITY, continuous: false };
    pub const NON_NEGATIVE: Self = Self::new(0.0, f64::INFINITY);

    pub const fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi, continuous: true }
    }

    /// One number. An infinite one stands for all that overflow, and NaN for none.
    pub fn point(value: f64) -> Self {
        if value.is_nan() { Self::EMPTY } else { Self::new(value.min(f64::MAX), value.max(f64::MIN)) }
    }

    /// The numbers within `radius` of `centre`.
    pub fn around(centre: f64, radius: f64) -> Self {
        Self::new(centre - radius, centre + radius)
    }

    /// The smallest interval that holds all `values`.
    pub fn spanning(values: impl IntoIterator<Item = f64>) -> Self {
        let mut span = Self::new(f64::INFINITY, f64::NEG_INFINITY);
        for value in values {
            span.lo = span.lo.min(value);
            span.hi = span.hi.max(value);
        }
        span
    }

    pub fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    /// The middles of so many equal parts.
    pub fn centres(self, parts: usize) -> impl Iterator<Item = f64> {
        (0..parts).map(move |part| self.lo + self.width() * (part as f64 + 0.5) / parts as f64)
    }

    pub fn is_bounded(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    /// Whether the expression may be infinite in the box, and not by overflow alone.
    pub fn has_pole(self) -> bool {
        !self.continuous && !self.is_bounded() && !self.is_empty()
    }

    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    pub fn middle(self) -> f64 {
        self.lo.midpoint(self.hi)
    }

    /// The largest absolute value.
    pub fn size(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// The part of `self` in `other`. It is as continuous as `self`.
    #[inline]
    pub fn intersect(self, other: Self) -> Self {
        Self { lo: self.lo.max(other.lo), hi: self.hi.min(other.hi), continuous: self.continuous }
    }

    /// Each end moved into `bounds`.
    pub fn clamped(self, bounds: Self) -> Self {
        Self { lo: self.lo.clamp(bounds.lo, bounds.hi), hi: self.hi.clamp(bounds.lo, bounds.hi), ..self }
    }

    /// The smallest interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi), continuous: self.continuous && other.continuous }
    }

    /// Widens each end by `relative` times its size.
    #[inline(always)]
    fn outward(lo: f64, hi: f64, relative: f64, continuous: bool) -> Self {
        // A lower end of +∞, or an upper one of -∞, is a finite number that overflowed.
        let lo = lesser(lo, f64::MAX);
        let hi = greater(hi, f64::MIN);
        Self { lo: lo - lo.abs() * relative, hi: hi + hi.abs() * relative, continuous }
    }

    /// Moves an end that may have underflowed outwards: beyond 0 if the true values have that sign, and else to 0.
    #[inline(always)]
    fn with_underflow(mut self, signs: impl Fn() -> Signs) -> Self {
        if self.lo.abs() < f64::MIN_POSITIVE {
            self.lo = if signs().negative { -f64::MIN_POSITIVE } else { 0.0 };
        }
        if self.hi.abs() < f64::MIN_POSITIVE {
            self.hi = if signs().positive { f64::MIN_POSITIVE } else { 0.0 };
        }
        self
    }

    #[inline(always)]
    fn signs(self) -> Signs {
        Signs { negative: self.lo < 0.0, positive: self.hi > 0.0 }
    }

    /// The same values, of a function that may jump or be undefined in the box.
    fn broken(self) -> Self {
        Self { continuous: false, ..self }
    }

    /// The image under a function that never falls.
    pub(super) fn rising(self, function: impl Fn(f64) -> f64, rounding: f64) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let lo = function(self.lo);
        Self::outward(lo, if self.lo == self.hi { lo } else { function(self.hi) }, rounding, self.continuous)
    }

    fn abs(self) -> Self {
        Self { lo: self.lo.max(-self.hi).max(0.0), hi: self.size(), ..self }
    }

    fn floor(self) -> Self {
        let steps = Self { lo: self.lo.floor(), hi: self.hi.floor(), ..self };
        if steps.lo == steps.hi { steps } else { steps.broken() }
    }

    /// The part where a logarithm or a fractional power exists.
    fn clipped(self) -> Self {
        if self.lo >= 0.0 { self } else { self.intersect(Self::NON_NEGATIVE).broken() }
    }

    /// Whether some `phase + k period` may lie inside.
    fn passes(self, phase: f64, period: f64) -> bool {
        let slack = PHASE_ROUNDING * (1.0 + self.size());
        ((self.lo - phase) / period - slack).ceil() <= (self.hi - phase) / period + slack
    }

    /// The image under sine or cosine, which has its crests at `crest + 2πk`.
    fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        let ends = Self::spanning([function(self.lo), function(self.hi)]);
        let lo = if self.passes(crest + PI, TAU) { -1.0 } else { ends.lo };
        let hi = if self.passes(crest, TAU) { 1.0 } else { ends.hi };
        Self::outward(lo, hi, LIBRARY_ROUNDING, self.continuous).intersect(Self::new(-1.0, 1.0))
    }

    /// A power is monotonic in its base and in its exponent, so the corners bound it.
    fn pow(self, exponent: Self) -> Self {
        // A negative base has a power only at whole exponents, where it is ± that of its size.
        if self.lo < 0.0 && exponent.lo.ceil() <= exponent.hi {
            if exponent.lo == exponent.hi && (2.0..MAX_WHOLE_EXPONENT).contains(&exponent.lo) {
                return Self::unary(Unary::Powi(exponent.lo as u32), self);
            }
            let size = self.abs().pow(exponent);
            return size.hull(-size).broken();
        }
        let base = self.clipped();
        if base.is_empty() {
            return Self::EMPTY;
        }
        let corners = |exponent: f64| [base.lo.abs().powf(exponent), base.hi.abs().powf(exponent)];
        let mut image = Self::spanning(corners(exponent.lo));
        if exponent.lo != exponent.hi {
            image = image.hull(Self::spanning(corners(exponent.hi)));
        }
        Self::outward(image.lo, image.hi, LIBRARY_ROUNDING, base.continuous && exponent.continuous)
            .with_underflow(|| base.signs())
    }
}

/// `b` where `a` is NaN. It takes one instruction, and `f64::min` several.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo, ..self }
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        Self::outward(self.lo + other.lo, self.hi + other.hi, ROUNDING, self.continuous && other.continuous)
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let mut products = [self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi];
        // An infinite end is never reached, so 0 times it is 0.
        products.iter_mut().for_each(|product| *product = if product.is_nan() { 0.0 } else { *product });
        let [lo_lo, lo_hi, hi_lo, hi_hi] = products;
        let least = lesser(lesser(lo_lo, lo_hi), lesser(hi_lo, hi_hi));
        let most = greater(greater(lo_lo, lo_hi), greater(hi_lo, hi_hi));
        Self::outward(least, most, ROUNDING, self.continuous && other.continuous)
            .with_underflow(|| self.signs().times(other.signs()))
    }
}

impl Div for Interval {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        let Self { lo, hi, continuous } = other;
        let reciprocal = if other.is_empty() || (lo == 0.0 && hi == 0.0) {
            Self::EMPTY
        } else if lo > 0.0 || hi < 0.0 {
            Self::outward(1.0 / hi, 1.0 / lo, ROUNDING, continuous)
        } else if lo == 0.0 {
            Self::outward(1.0 / hi, f64::INFINITY, ROUNDING, false)
        } else if hi == 0.0 {
            Self::outward(f64::NEG_INFINITY, 1.0 / lo, ROUNDING, false)
        } else {
            Self::ENTIRE.broken()
        };
        self * reciprocal.with_underflow(|| other.signs())
    }
}

impl Scalar for Interval {
    fn constant(value: f64) -> Self {
        Self::point(value)
    }

    fn unary(op: Unary, a: Self) -> Self {
        if a.is_empty() {
            return Self::EMPTY;
        }
        let apply = |x| op.apply(x);
        match op {
            Unary::Neg => -a,
            Unary::Abs => a.abs(),
            Unary::Floor => a.floor(),
            Unary::Powi(n) => {
                let base = if n % 2 == 0 { a.abs() } else { a };
                base.rising(apply, f64::from(n) * ROUNDING).with_underflow(|| base.signs())
            }
            Unary::Exp => a.rising(apply, LIBRARY_ROUNDING).with_underflow(|| Signs::POSITIVE),
            Unary::ExpM1 | Unary::Atan | Unary::Sinh => a.rising(apply, LIBRARY_ROUNDING),
            Unary::Tanh => a.rising(apply, LIBRARY_ROUNDING).intersect(Self::new(-1.0, 1.0)),
            Unary::ExpMoment(0) => a.rising(apply, LIBRARY_ROUNDING),
            Unary::ExpMoment(_) => a.rising(apply, MOMENT_ROUNDING),
            Unary::Cosh => a.abs().rising(apply, LIBRARY_ROUNDING),
            Unary::Log | Unary::Sqrt => a.clipped().rising(apply, LIBRARY_ROUNDING),
            Unary::Sin => a.wave(f64::sin, FRAC_PI_2),
            Unary::Cos => a.wave(f64::cos, 0.0),
            Unary::Tan if a.passes(FRAC_PI_2, PI) => Self::ENTIRE.broken(),
            Unary::Tan => a.rising(apply, LIBRARY_ROUNDING),
        }
    }

    #[inline(always)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        match op {
            Binary::Add => a + b,
            Binary::Sub => a - b,
            Binary::Mul => a * b,
            Binary::Div => a / b,
            Binary::Gate if b.is_empty() && a.contains(0.0) => Self::point(0.0).broken(),
            Binary::Gate => a * b,
            _ if a.is_empty() || b.is_empty() => Self::EMPTY,
            Binary::Pow => a.pow(b),
            Binary::Less if a.hi < b.lo => Self::point(1.0),
            Binary::Less if a.lo >= b.hi => Self::point(0.0),
            Binary::Less => Self::new(0.0, 1.0).broken(),
            Binary::Share => share(a, b),
        }
    }

    fn select(condition: Self, yes: Self, no: Self) -> Self {
        if condition.is_empty() {
            Self::EMPTY
        } else if !condition.contains(0.0) {
            yes
        } else if condition.size() == 0.0 {
            no
        } else {
            yes.hull(no).broken()
        }
    }
}

/// a/(a + b) rises in a and falls in b where both are positive, so two corners bound it.
fn share(a: Interval, b: Interval) -> Interval {
    if a.lo < 0.0 || b.lo < 0.0 {
        return a / (a + b);
    }
    // At 0/0 or ∞/∞ the share can be anything from 0 to 1.
    let corner = |a: f64, b: f64, if_undefined: f64| {
        let share = 1.0 / (1.0 + b / a);
        if share.is_nan() { if_undefined } else { share }
    };
    let continuous = a.continuous && b.continuous && a.lo + b.lo > 0.0;
    Interval::outward(corner(a.lo, b.hi, 0.0), corner(a.hi, b.lo, 1.0), LIBRARY_ROUNDING, continuous)
        .with_underflow(|| a.signs())
}
