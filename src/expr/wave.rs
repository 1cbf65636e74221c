//! Sine and cosine without branches or calls, so that they fill SIMD lanes. They are good to a few roundings of 1.
//!
//! The argument is reduced by the multiples of π in two parts (Cody and Waite 1980), and the rest goes into Taylor's series.

use std::f64::consts::FRAC_1_PI;

use super::op::nearest_whole;

/// The leading bits of π, whose multiples are exact up to half a million turns, and the rest of it.
const PI_HIGH: f64 = 3.141_592_653_468_251_2;
const PI_LOW: f64 = 1.215_420_101_301_238_4e-10;

/// The terms of the series. The first that is left out is below 2e-18 at π/2.
const TERMS: usize = 11;

/// (-1)ⁿ/(2n + 1)!
const COEFFICIENTS: [f64; TERMS] = {
    let mut coefficients = [1.0; TERMS];
    let mut n = 1;
    while n < TERMS {
        coefficients[n] = -coefficients[n - 1] / (2 * n * (2 * n + 1)) as f64;
        n += 1;
    }
    coefficients
};

#[inline(always)]
pub fn sin(x: f64) -> f64 {
    ahead(x, 0.0)
}

#[inline(always)]
pub fn cos(x: f64) -> f64 {
    ahead(x, 0.5)
}

/// sin(x + π `lead`).
#[inline(always)]
fn ahead(x: f64, lead: f64) -> f64 {
    /// A rest beyond this comes from an argument that has no digits left for its phase.
    const WIDEST: f64 = 2.0;
    let half_turns = nearest_whole(x * FRAC_1_PI + lead);
    let taken = half_turns - lead;
    let rest = ((x - taken * PI_HIGH) - taken * PI_LOW).clamp(-WIDEST, WIDEST);
    let square = rest * rest;
    let mut sum = 0.0;
    for coefficient in COEFFICIENTS.into_iter().rev() {
        sum = sum * square + coefficient;
    }
    let is_odd = half_turns != 2.0 * nearest_whole(0.5 * half_turns);
    sum * if is_odd { -rest } else { rest }
}

#[cfg(test)]
mod tests {
    #[test]
    fn they_agree_with_the_librarys() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let x = (random.f64() - 0.5) * 10f64.powi(random.i32(-9..7));
            assert!((super::sin(x) - x.sin()).abs() <= 1e-15 * x.abs().min(1.0), "{x}");
            assert!((super::cos(x) - x.cos()).abs() <= 1e-15, "{x}");
        }
        assert!(super::sin(f64::INFINITY).is_nan() && super::cos(f64::NAN).is_nan());
    }
}
