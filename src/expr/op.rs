//! The operations of the graph, and their values on plain numbers.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    /// A whole power of at least 2.
    Powi(u32),
    Exp,
    /// exp(x) - 1, which keeps its sign and its digits near 0.
    ExpM1,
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
            Self::Exp => exp(x),
            Self::ExpM1 => x.exp_m1(),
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

/// exp(x) to about one unit in the last place. Unlike the library's, it has no branch, and vectorises.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Adding this rounds to a whole number, which is left in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    // ln 2 in two parts, the first so short that its multiples are exact.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    const FACTORIALS: [f64; 12] =
        [2.0, 6.0, 24.0, 120.0, 720.0, 5040.0, 40320.0, 362880.0, 3628800.0, 39916800.0, 479001600.0, 6227020800.0];
    let x = x.clamp(-760.0, 720.0);
    let whole = (x * std::f64::consts::LOG2_E + ROUNDER) - ROUNDER;
    let r = (x - whole * LN_2[0]) - whole * LN_2[1];
    // Taylor's series in Estrin's arrangement, whose terms do not wait for each other.
    let (square, pair) = (r * r, |k: usize| 1.0 / FACTORIALS[k] + r * (1.0 / FACTORIALS[k + 1]));
    let (fourth, four) = (square * square, |k: usize| pair(k) + square * pair(k + 2));
    let series = 1.0 + (r + square * (four(0) + fourth * (four(4) + fourth * four(8))));
    // 2^whole in two halves, so that overflow and underflow come out right.
    let half = (0.5 * whole + ROUNDER) - ROUNDER;
    let power = |exponent: f64| f64::from_bits((exponent + (ROUNDER + 1023.0)).to_bits() << 52);
    series * power(half) * power(whole - half)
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
