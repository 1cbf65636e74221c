//! Numbers of 77 digits with an exponent that does not overflow, for what `f64` cannot settle.
//!
//! They are hundreds of times slower, and serve for the constants of a graph and for single points in doubt.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use dashu_float::round::mode::HalfEven;
use dashu_float::{ConstCache, Context, FBig, FpResult, Repr};

use super::op::{Binary, Unary};

type Big = FBig<HalfEven>;

/// Enough that terms of 1e48 can cancel and leave twice the digits of an `f64`.
const BITS: usize = 256;

const CONTEXT: Context<HalfEven> = Context::new(BITS);

/// A function's argument beyond this is not reduced, which would take time in proportion to its logarithm. Here an
/// `f64` has no digits left after the point.
const LARGEST_ARGUMENT: f64 = 1e15;

/// Beyond this, exp(-x) is lost beside 1.
const SATURATED: f64 = BITS as f64;

/// Terms of the series for [`Unary::ExpMoment`] below 1: the last is 1/60!, or 1e-82.
const MOMENT_TERMS: u32 = 60;

thread_local! {
    /// π and log 2, which would otherwise be computed for each call of a function.
    static CONSTANTS: RefCell<ConstCache> = const { RefCell::new(ConstCache::new()) };
}

/// A finite number, or no value where `f64` would have NaN or a pole.
#[derive(Clone, Debug, PartialEq)]
pub struct Precise(Option<Big>);

impl Precise {
    pub const UNDEFINED: Self = Self(None);

    /// Just the number that the bits of `value` stand for.
    pub fn exactly(value: f64) -> Self {
        Self(Big::try_from(value).ok().filter(|_| value.is_finite()))
    }

    /// The decimal that `value` prints as, which is what its author wrote.
    pub fn decimal(value: f64) -> Self {
        /// Every whole number up to this is an `f64`.
        const LARGEST_WHOLE: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        match Decimal::of(value) {
            Some(Decimal { digits, shift }) if value.fract() != 0.0 || value.abs() > LARGEST_WHOLE => {
                let digits = Self(Some(Big::from(digits))) * Self::exactly(value.signum());
                let power = Self::exactly(10.0).powi(shift.unsigned_abs());
                if shift < 0 { digits / power } else { digits * power }
            }
            _ => Self::exactly(value),
        }
    }

    /// The nearest `f64`; NaN if there is no value.
    pub fn rounded(&self) -> f64 {
        self.0.as_ref().map_or(f64::NAN, |value| value.to_f64().value() + 0.0)
    }

    pub fn is_defined(&self) -> bool {
        self.0.is_some()
    }

    pub fn is_zero(&self) -> bool {
        self.0.as_ref().is_some_and(|value| value.repr().significand().is_zero())
    }

    /// False if either has no value.
    pub fn is_below(&self, other: &Self) -> bool {
        matches!((&self.0, &other.0), (Some(a), Some(b)) if a < b)
    }

    pub fn abs(self) -> Self {
        if self.is_below(&Self::exactly(0.0)) { -self } else { self }
    }

    fn from_result(result: FpResult<Big>) -> Self {
        Self(result.ok().map(|rounded| rounded.value()).filter(|value| !value.repr().is_infinite()))
    }

    fn map(&self, function: impl FnOnce(&Repr<2>, Option<&mut ConstCache>) -> FpResult<Big>) -> Self {
        let Some(value) = &self.0 else { return Self::UNDEFINED };
        CONSTANTS.with_borrow_mut(|constants| Self::from_result(function(value.repr(), Some(constants))))
    }

    fn zip(&self, other: &Self, function: impl FnOnce(&Repr<2>, &Repr<2>) -> FpResult<Big>) -> Self {
        let (Some(a), Some(b)) = (&self.0, &other.0) else { return Self::UNDEFINED };
        Self::from_result(function(a.repr(), b.repr()))
    }

    fn powi(&self, n: u32) -> Self {
        self.map(|a, _| CONTEXT.powi(a, n.into()))
    }

    /// What is a whole number but for far less than the rounding of an `f64`, as 0.3/0.1 is, counts as that number.
    fn floor(&self) -> Self {
        Self::exactly(self.rounded().floor())
    }

    pub fn unary(op: Unary, a: &Self) -> Self {
        let rough = a.rounded();
        match op {
            Unary::Neg => -a.clone(),
            Unary::Abs => a.clone().abs(),
            Unary::Floor => a.floor(),
            Unary::Powi(n) => a.powi(n),
            Unary::Sqrt => a.map(|a, _| CONTEXT.sqrt(a)),
            Unary::Log => a.map(|a, constants| CONTEXT.ln(a, constants)),
            Unary::Tanh if rough.abs() > SATURATED => Self::exactly(rough.signum()),
            Unary::ExpM1 if rough < -SATURATED => Self::exactly(-1.0),
            Unary::Exp if rough < -LARGEST_ARGUMENT => Self::exactly(0.0),
            _ if rough.abs() > LARGEST_ARGUMENT => Self::exactly(op.apply(rough)),
            // Each of these is its own argument or 1, to far more digits than are kept.
            Unary::ExpM1 | Unary::Sin | Unary::Tan | Unary::Atan | Unary::Sinh | Unary::Tanh if rough == 0.0 => {
                a.clone()
            }
            Unary::Exp | Unary::Cos | Unary::Cosh if rough == 0.0 => Self::exactly(1.0),
            Unary::Exp => a.map(|a, constants| CONTEXT.exp(a, constants)),
            Unary::ExpM1 => a.map(|a, constants| CONTEXT.exp_m1(a, constants)),
            Unary::Sin => a.map(|a, constants| CONTEXT.sin(a, constants)),
            Unary::Cos => a.map(|a, constants| CONTEXT.cos(a, constants)),
            Unary::Tan => a.map(|a, constants| CONTEXT.tan(a, constants)),
            Unary::Atan => a.map(|a, constants| CONTEXT.atan(a, constants)),
            Unary::Sinh => a.map(|a, constants| CONTEXT.sinh(a, constants)),
            Unary::Cosh => a.map(|a, constants| CONTEXT.cosh(a, constants)),
            Unary::Tanh => a.map(|a, constants| CONTEXT.tanh(a, constants)),
            Unary::ExpMoment(order) => a.exp_moment(order),
        }
    }

    pub fn binary(op: Binary, a: &Self, b: &Self) -> Self {
        match op {
            Binary::Add => a.zip(b, |a, b| CONTEXT.add(a, b)),
            Binary::Sub => a.zip(b, |a, b| CONTEXT.sub(a, b)),
            Binary::Gate if a.is_zero() => a.clone(),
            Binary::Mul | Binary::Gate => a.zip(b, |a, b| CONTEXT.mul(a, b)),
            Binary::Div => a.zip(b, |a, b| CONTEXT.div(a, b)),
            Binary::Share => a / &(a + b),
            _ if !(a.is_defined() && b.is_defined()) => Self::UNDEFINED,
            Binary::Less => Self::exactly(f64::from(u8::from(a.is_below(b)))),
            Binary::Pow => a.pow(b),
        }
    }

    fn pow(&self, exponent: &Self) -> Self {
        let rough = exponent.rounded();
        if self.is_zero() {
            return Self::exactly(0f64.powf(rough));
        }
        // -1 for an odd power of a negative number, and no value for a fractional one.
        let sign = Self::exactly(self.rounded().signum().powf(rough));
        let is_positive = Self::exactly(0.0).is_below(self);
        let size = Self::unary(Unary::Exp, &(exponent * &Self::unary(Unary::Log, &self.clone().abs())));
        if is_positive { size } else { sign * size }
    }

    /// By the series and the recurrence of the `f64` version.
    fn exp_moment(&self, order: u32) -> Self {
        let whole = |n: u32| Self::exactly(n.into());
        if self.rounded().abs() < 1.0 {
            let mut sum = whole(0);
            let mut term = whole(1);
            for k in 0..MOMENT_TERMS {
                sum = sum + &term / &whole(order + k + 1);
                term = &term * self / whole(k + 1);
            }
            return sum;
        }
        let exp = Self::unary(Unary::Exp, self);
        (1..=order).fold(&(&exp - &whole(1)) / self, |lower, n| &(&exp - &(whole(n) * lower)) / self)
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident,)*) => {$(
        impl $name for &Precise {
            type Output = Precise;

            fn $method(self, other: Self) -> Precise {
                Precise::binary(Binary::$name, self, other)
            }
        }

        impl $name for Precise {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Self::binary(Binary::$name, &self, &other)
            }
        }
    )*};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div,);

impl Neg for Precise {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.map(Neg::neg))
    }
}

/// The size of a number as it prints: `digits` · 10^`shift`.
pub(super) struct Decimal {
    pub digits: u64,
    pub shift: i32,
}

impl Decimal {
    /// None for infinity and NaN, which print without an exponent.
    pub fn of(value: f64) -> Option<Self> {
        let text = format!("{:e}", value.abs());
        let (mantissa, exponent) = text.split_once('e')?;
        let digits = mantissa.bytes().filter(u8::is_ascii_digit);
        let decimals = digits.clone().count() as i32 - 1;
        let digits = digits.fold(0, |sum, digit| sum * 10 + u64::from(digit - b'0'));
        Some(Self { digits, shift: exponent.parse::<i32>().ok()? - decimals })
    }
}
