//! Special functions, for XPPAUT's calls of them on constants. Each is NaN where it has no value.

use std::f64::consts::{FRAC_2_PI, FRAC_2_SQRT_PI, PI, TAU};

/// Below this erf comes from its series, and above it erfc from its continued fraction.
const ERF_SWITCH: f64 = 1.5;
/// Enough for either to reach full precision at the switch.
const ERF_TERMS: u32 = 200;

/// From here on, Stirling's series reaches full precision with these terms.
const STIRLING_FROM: f64 = 15.0;
const STIRLING_TERMS: [f64; 5] = [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0];

/// The most for a Bessel function's order or argument, as the work grows with both.
const MAX_BESSEL: f64 = 1000.0;
const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;

pub fn erf(x: f64) -> f64 {
    if x.abs() >= ERF_SWITCH {
        return (1.0 - erfc(x.abs())).copysign(x);
    }
    // Σ (2x²)ⁿ / (1·3·…·(2n + 1))
    let series = (1..=ERF_TERMS).rev().fold(1.0, |tail, n| 1.0 + tail * 2.0 * x * x / f64::from(2 * n + 1));
    FRAC_2_SQRT_PI * x * (-x * x).exp() * series
}

pub fn erfc(x: f64) -> f64 {
    if x < ERF_SWITCH {
        return 1.0 - erf(x);
    }
    let fraction = (1..=ERF_TERMS).rev().fold(x, |tail, n| x + 0.5 * f64::from(n) / tail);
    0.5 * FRAC_2_SQRT_PI * (-x * x).exp() / fraction
}

/// ln |Γ(x)|
pub fn log_gamma(x: f64) -> f64 {
    if x <= 0.0 {
        return (PI / (PI * (x - x.round())).sin().abs()).ln() - log_gamma(1.0 - x);
    }
    let mut raised = x;
    let mut product = 1.0;
    while raised < STIRLING_FROM {
        product *= raised;
        raised += 1.0;
    }
    let series = STIRLING_TERMS.iter().rev().fold(0.0, |tail, term| term + tail / (raised * raised)) / raised;
    (raised - 0.5) * raised.ln() - raised + 0.5 * TAU.ln() + series - product.ln()
}

pub fn bessel_j(order: i32, x: f64) -> f64 {
    first_kind(order, x).map_or(f64::NAN, |j| reflection(order) * j[order.unsigned_abs() as usize])
}

/// Y₀ from Neumann's series, Y₁ from its derivative, and the rest by recurrence.
pub fn bessel_y(order: i32, x: f64) -> f64 {
    let Some(j) = first_kind(0, x).filter(|_| f64::from(order).abs() <= MAX_BESSEL) else { return f64::NAN };
    let alternating = |term: &dyn Fn(usize) -> f64| -> f64 {
        (1..j.len() / 2).map(|k| term(2 * k) / k as f64 * if k % 2 == 0 { 1.0 } else { -1.0 }).sum()
    };
    let log = (0.5 * x).ln() + EULER_GAMMA;
    let mut this = FRAC_2_PI * (log * j[0] - 2.0 * alternating(&|n| j[n]));
    let mut next = FRAC_2_PI * (log * j[1] - j[0] / x + alternating(&|n| j[n - 1] - j[n + 1]));
    for n in 1..=order.unsigned_abs() {
        let after = 2.0 * f64::from(n) / x * next - this;
        this = next;
        next = after;
    }
    reflection(order) * this
}

/// The factor between the functions of orders n and |n|.
fn reflection(order: i32) -> f64 {
    if order < 0 && order % 2 != 0 { -1.0 } else { 1.0 }
}

/// J₀(x), J₁(x), … to well past `order`, by Miller's method: ratios downwards, then J₀ + 2 J₂ + 2 J₄ + … = 1.
fn first_kind(order: i32, x: f64) -> Option<Vec<f64>> {
    /// Orders beyond twice the reach, by which the terms are far below rounding.
    const SPARE_ORDERS: usize = 40;
    let reach = Some(x.abs().max(f64::from(order).abs())).filter(|&reach| reach <= MAX_BESSEL)?;
    let count = 2 * reach as usize + SPARE_ORDERS;
    let mut j = vec![1.0; count];
    let mut ratio = 0.0;
    for n in (1..count).rev() {
        ratio = x / (2.0 * n as f64 - x * ratio);
        j[n] = ratio;
    }
    for n in 1..count {
        j[n] *= j[n - 1];
    }
    let total = 2.0 * j.iter().step_by(2).sum::<f64>() - j[0];
    Some(j.into_iter().map(|value| value / total).collect())
}
