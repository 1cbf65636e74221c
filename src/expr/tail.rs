//! Encloses an expression as one variable runs off to infinity or down to zero.
//!
//! Plain intervals give ∞ - ∞ for x² - x^1.5 on [10, ∞). Here a value is t^order times an interval,
//! for every t from some start on, and the sum becomes t² [0.68, 1], which cannot be zero. The method
//! is our own.

use super::interval::Interval;
use super::op::{Binary, Unary};
use super::tape::Scalar;

/// exp(-t) is bounded by this power of 1/t, which beats the polynomials that models hold. Empirical.
const EXPONENTIAL_ORDER: f64 = 16.0;

/// log(t) is bounded by this power of t, which any power that models hold beats. Empirical.
const LOGARITHMIC_ORDER: f64 = 0.125;

/// The bounds on exp and log hold from some t on. They are used only where the condition for that is met
/// this many times over, so that its own rounding cannot matter.
const MARGIN: f64 = 2.0;

/// The bound on tᵐ exp(-c tᵏ) is raised to this, since one that underflowed to 0 would be no bound, and would
/// have no reciprocal. A product of three such is still a normal number. Empirical.
const LEAST_BOUND: f64 = 1e-100;

/// A value in `t^order · coefficient`, for all t ≥ `start`.
#[derive(Clone, Copy, Debug)]
pub struct Tail {
    order: f64,
    coefficient: Interval,
    /// At least 1; just 1 for what does not depend on t.
    start: f64,
}

impl Tail {
    /// The numbers beyond `edge`, away from zero; |edge| ≥ 1.
    pub fn beyond(edge: f64) -> Self {
        Self { order: 1.0, coefficient: Interval::point(edge.signum()), start: edge.abs() }
    }

    /// The numbers between `edge` and zero, which is left out; |edge| ≤ 1.
    pub fn within(edge: f64) -> Self {
        Self {
            order: -1.0,
            coefficient: Interval::point(edge.signum()),
            start: (1.0 / edge.abs()).next_down().max(1.0),
        }
    }

    /// What does not depend on t.
    pub fn fixed(value: Interval) -> Self {
        Self { order: 0.0, coefficient: value, start: 1.0 }
    }

    /// False only if the value is not 0 for any t.
    pub fn can_vanish(self) -> bool {
        self.coefficient.contains(0.0)
    }

    /// True only if the value is below 0 for every t.
    pub fn is_negative(self) -> bool {
        self.coefficient.hi < 0.0
    }

    /// The coefficient for the same value written with t^order.
    fn at_order(self, order: f64) -> Interval {
        if order == self.order {
            return self.coefficient;
        }
        let range = Interval::new(self.start, f64::INFINITY);
        self.coefficient * Interval::binary(Binary::Pow, range, Interval::point(self.order - order))
    }

    /// An ordinary enclosure, over all t.
    fn plain(self) -> Interval {
        self.at_order(0.0)
    }

    /// Another value, for the same t.
    fn with(self, order: f64, coefficient: Interval) -> Self {
        Self { order, coefficient, ..self }
    }

    fn power(self, exponent: f64) -> Self {
        self.with(self.order * exponent, Interval::binary(Binary::Pow, self.coefficient, Interval::point(exponent)))
    }

    /// tᵐ exp(-c tᵏ) falls once c k tᵏ ≥ m, so its value at the start bounds it. None if the argument
    /// does not grow, or is not yet large enough.
    fn exp(self) -> Option<Self> {
        let rate = Interval::unary(Unary::Abs, self.plain()).lo;
        if self.order <= 0.0 || rate * self.order < MARGIN * EXPONENTIAL_ORDER {
            return None;
        }
        let exponent = Interval::point(EXPONENTIAL_ORDER) * Interval::unary(Unary::Log, Interval::point(self.start));
        let bound = Interval::unary(Unary::Exp, exponent - Interval::point(rate)).hi.max(LEAST_BOUND);
        Some(match self.coefficient.hi < 0.0 {
            true => self.with(-EXPONENTIAL_ORDER, Interval::new(0.0, bound)),
            false => self.with(EXPONENTIAL_ORDER, Interval::new((1.0 / bound).next_down(), f64::INFINITY)),
        })
    }

    /// log(tᵏ c) = k log t + log c, and log(t)/tᵉ falls once log t ≥ 1/e.
    fn log(self) -> Option<Self> {
        if self.order == 0.0 || self.start.ln() < MARGIN / LOGARITHMIC_ORDER {
            return None;
        }
        let log_t =
            self.with(0.0, Interval::unary(Unary::Log, Interval::point(self.start))).at_order(LOGARITHMIC_ORDER);
        let rest = self.with(0.0, Interval::unary(Unary::Log, self.coefficient)).at_order(LOGARITHMIC_ORDER);
        Some(self.with(LOGARITHMIC_ORDER, Interval::point(self.order) * log_t + rest))
    }
}

impl Scalar for Tail {
    fn constant(value: f64) -> Self {
        Self::fixed(Interval::point(value))
    }

    fn unary(op: Unary, a: Self) -> Self {
        // None where no order of growth is known, and a plain enclosure has to do.
        let ordered = match op {
            Unary::Neg | Unary::Abs => Some(a.with(a.order, Interval::unary(op, a.coefficient))),
            Unary::Powi(n) => Some(a.with(a.order * f64::from(n), Interval::unary(op, a.coefficient))),
            Unary::Sqrt => Some(a.power(0.5)),
            Unary::Exp => a.exp(),
            Unary::ExpM1 if a.order < 0.0 => Some(Self::binary(Binary::Mul, a, Self::unary(Unary::ExpMoment(0), a))),
            Unary::ExpM1 => a.exp().map(|exp| Self::binary(Binary::Sub, exp, Self::constant(1.0))),
            Unary::ExpMoment(0) if a.order > 0.0 => Some(Self::binary(Binary::Div, Self::unary(Unary::ExpM1, a), a)),
            Unary::Log => a.log(),
            Unary::Sinh | Unary::Cosh => a.exp().zip(Self::unary(Unary::Neg, a).exp()).map(|(up, down)| {
                let twice = Self::binary(if op == Unary::Sinh { Binary::Sub } else { Binary::Add }, up, down);
                Self::binary(Binary::Mul, Self::constant(0.5), twice)
            }),
            _ => None,
        };
        ordered.unwrap_or_else(|| a.with(0.0, Interval::unary(op, a.plain())))
    }

    fn binary(op: Binary, a: Self, b: Self) -> Self {
        let start = a.start.max(b.start);
        let a = Self { start, ..a };
        let b = Self { start, ..b };
        match op {
            Binary::Add | Binary::Sub => {
                let order = a.order.max(b.order);
                a.with(order, Interval::binary(op, a.at_order(order), b.at_order(order)))
            }
            Binary::Mul | Binary::Gate => a.with(a.order + b.order, a.coefficient * b.coefficient),
            Binary::Div => a.with(a.order - b.order, a.coefficient / b.coefficient),
            Binary::Share => Self::binary(Binary::Div, a, Self::binary(Binary::Add, a, b)),
            Binary::Pow if b.order == 0.0 && b.coefficient.width() == 0.0 => a.power(b.coefficient.lo),
            Binary::Pow | Binary::Less => a.with(0.0, Interval::binary(op, a.plain(), b.plain())),
        }
    }

    fn select(condition: Self, yes: Self, no: Self) -> Self {
        let start = condition.start.max(yes.start).max(no.start);
        Self { order: 0.0, coefficient: Interval::select(condition.plain(), yes.plain(), no.plain()), start }
    }
}
