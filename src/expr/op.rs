//! The operations of the graph, and their values on plain numbers.

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    /// A whole power of at least 2.
    Powi(u32),
    Exp,
    /// exp(x) - 1, which keeps its sign and its digits near 0.
    ExpM1,
    /// The natural logarithm.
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
    /// The greatest whole number that is not above it.
    Floor,
}

/// A function of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    /// 1 or 0. Every kink and jump of a model is one of these, or else a [`Unary::Floor`].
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
            Self::Floor => x.floor(),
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

/// Adding this, which is 1.5 · 2⁵², rounds a small number to a whole one, and leaves that in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// exp(x) to about one unit in the last place. Unlike the library's, it has no branch, and vectorises.
///
/// With x = k ln 2 + r and |r| ≤ (ln 2)/2, it is 2ᵏ exp(r). The multiple of ln 2 is taken off in two parts,
/// so that r keeps its digits (Cody and Waite 1980).
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    /// The leading bits of ln 2, so few that its multiples are exact.
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    /// The rest of ln 2.
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    /// The result is 0 below about -745.2. Stopping a little beyond that keeps 2^(k/2) a normal number.
    const UNDERFLOWS: f64 = -760.0;
    /// Likewise, it is infinite above about 709.8.
    const OVERFLOWS: f64 = 720.0;

    let x = x.clamp(UNDERFLOWS, OVERFLOWS);
    let k = nearest_whole(x * std::f64::consts::LOG2_E);
    let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
    // 2ᵏ in two halves, so that overflow and underflow come out right.
    let half = nearest_whole(0.5 * k);
    exp_near_zero(r) * power_of_two(half) * power_of_two(k - half)
}

/// Taylor's series up to r¹³/13!, beyond which the terms are below rounding for |r| ≤ (ln 2)/2. They are
/// summed in pairs, and pairs of pairs, which do not wait for each other (Estrin 1960).
#[inline(always)]
fn exp_near_zero(r: f64) -> f64 {
    /// From 2! to 13!.
    const FACTORIALS: [f64; 12] =
        [2.0, 6.0, 24.0, 120.0, 720.0, 5040.0, 40320.0, 362880.0, 3628800.0, 39916800.0, 479001600.0, 6227020800.0];
    let square = r * r;
    let fourth = square * square;
    let two_terms = |k: usize| 1.0 / FACTORIALS[k] + r * (1.0 / FACTORIALS[k + 1]);
    let four_terms = |k: usize| two_terms(k) + square * two_terms(k + 2);
    1.0 + (r + square * (four_terms(0) + fourth * (four_terms(4) + fourth * four_terms(8))))
}

#[inline(always)]
pub(super) fn nearest_whole(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

/// For a whole `exponent`, which is biased and shifted into its place among the bits.
#[inline(always)]
fn power_of_two(exponent: f64) -> f64 {
    const BIAS: f64 = 1023.0;
    f64::from_bits((exponent + (ROUNDER + BIAS)).to_bits() << 52)
}

/// xⁿ by repeated squaring. Unlike `f64::powi`, it gives the same bits on every platform.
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

/// Mₙ(x) = ∫₀¹ tⁿ exp(x t) dt. Integration by parts gives Mₙ = (exp(x) - n Mₙ₋₁)/x.
fn exp_moment(order: u32, x: f64) -> f64 {
    /// Each step of the recurrence multiplies the error by n/|x|, so the series serves for |x| below the
    /// order. It stops at this |x|, since its own terms cancel more and more for x < 0. Empirical.
    const SERIES_REACH: f64 = 3.0;
    if x.is_infinite() {
        return x.max(0.0);
    }
    if order == 0 {
        return if x == 0.0 { 1.0 } else { x.exp_m1() / x };
    }
    if x.abs() < f64::from(order).min(SERIES_REACH) {
        return exp_moment_series(order, x);
    }
    let exp = x.exp();
    if exp.is_infinite() {
        return exp;
    }
    (1..=order).fold((exp - 1.0) / x, |lower, n| (exp - f64::from(n) * lower) / x)
}

/// Mₙ(x) = Σ xᵏ / (k! (n + k + 1)).
fn exp_moment_series(order: u32, x: f64) -> f64 {
    /// The sum is at least about exp(x)/(n + 1), so a term with xᵏ/k! below this is lost in its rounding.
    const NEGLIGIBLE: f64 = 1e-18;
    let mut sum = 0.0;
    let mut term = 1.0_f64;
    let mut k = 0.0;
    while term.abs() > NEGLIGIBLE {
        sum += term / (f64::from(order) + k + 1.0);
        k += 1.0;
        term *= x / k;
    }
    sum
}
