//! The operations of the graph, and their values on plain numbers.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    /// A whole power of at least 2.
    Powi(u32),
    Exp,
    Log,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    /// ∫₀¹ tⁿ exp(x t) dt. Order 0 is (exp(x) - 1)/x, and each order is the last one's derivative.
    ExpMoment(u32),
    /// For error bounds only. A model's `abs` is an `If`, so that its kink can be seen.
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    /// 1 or 0. Every kink and jump of a model is one of these.
    Less,
    /// A product that is 0 whenever its first factor is, as x^h log(x) is at x = 0.
    Gate,
    /// a/(a + b) as one operation, which intervals enclose tightly.
    Share,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Powi(n) => whole_power(x, n),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::ExpMoment(order) => exp_moment(order, x),
            Self::Abs => x.abs(),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Less if a < b => 1.0,
            Self::Less if a >= b => 0.0,
            Self::Less => f64::NAN,
            Self::Gate if a == 0.0 => 0.0,
            Self::Gate => a * b,
            Self::Share => a / (a + b),
        }
    }
}

/// An undefined condition gives an undefined result.
#[inline(always)]
pub fn select(condition: f64, yes: f64, no: f64) -> f64 {
    if condition == 0.0 {
        no
    } else if condition.is_nan() {
        condition
    } else {
        yes
    }
}

/// Unlike `f64::powi`, gives the same bits on every platform.
#[inline(always)]
fn whole_power(x: f64, n: u32) -> f64 {
    let mut result = x;
    for bit in (0..n.ilog2()).rev() {
        result *= result;
        if n >> bit & 1 == 1 {
            result *= x;
        }
    }
    result
}

fn exp_moment(order: u32, x: f64) -> f64 {
    if x.is_infinite() {
        return x.max(0.0);
    }
    if order == 0 {
        return if x == 0.0 { 1.0 } else { x.exp_m1() / x };
    }
    if x.abs() < f64::from(order).min(3.0) {
        // Σ xᵏ / (k! (order + k + 1)); the recurrence below cancels near 0.
        let (mut sum, mut term, mut k) = (0.0, 1.0_f64, 0.0);
        while term.abs() > 1e-18 {
            sum += term / (f64::from(order) + k + 1.0);
            k += 1.0;
            term *= x / k;
        }
        return sum;
    }
    let exp = x.exp();
    if exp.is_infinite() {
        return exp;
    }
    (1..=order).fold((exp - 1.0) / x, |lower, n| (exp - f64::from(n) * lower) / x)
}
