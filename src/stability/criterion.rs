//! What decides stability: the side of the imaginary axis that an eigenvalue lies on, or of the unit circle.
//!
//! A map's multiplier μ has the *exponent* ln μ, whose real part is a rate of growth and whose imaginary part is an angle
//! in (-π, π]. A flow's eigenvalue is its own exponent. So whatever asks about growth can ask it of exponents.

use std::f64::consts::PI;

use crate::linalg::Complex;

/// The real part of the exponent of a multiplier of 0. Its exponential is 0 again, and unlike -∞ it makes no NaN.
const EXPONENT_OF_ZERO: f64 = -1e3;

/// It stands for any multiplier that would overflow, and can still be rounded for printing.
const LARGEST: f64 = 1e308;

/// A multiplier that has been put on the unit circle is this near to it.
const ON_CIRCLE: f64 = 4.0 * f64::EPSILON;

/// How the numbers of a spectrum are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Criterion {
    /// They are eigenvalues of a flow, which is stable if all real parts are negative.
    #[default]
    RealPart,
    /// They are multipliers of a map, which is stable if all lie inside the unit circle.
    Modulus,
}

impl Criterion {
    /// What a spectrum is ordered by, and what the column [`Self::column`] holds of its first number.
    #[inline(always)]
    pub fn measure(self, z: Complex) -> f64 {
        match self {
            Self::RealPart => z.re,
            Self::Modulus if z.im == 0.0 => z.re.abs(),
            Self::Modulus => z.norm(),
        }
    }

    /// The same from the real part of an exponent.
    pub fn measure_of_growth(self, growth: f64) -> f64 {
        match self {
            Self::RealPart => growth,
            Self::Modulus => multiplier(Complex::from(growth)).re,
        }
    }

    /// The name of the column for the greatest [`Self::measure`].
    pub fn column(self) -> &'static str {
        match self {
            Self::RealPart => "max_real",
            Self::Modulus => "max_modulus",
        }
    }

    /// The exponent of a number of a spectrum. Its real part is exactly 0 for one that is neutral.
    pub fn exponent(self, z: Complex) -> Complex {
        match self {
            Self::RealPart => z,
            Self::Modulus if (z.norm() - 1.0).abs() <= ON_CIRCLE => Complex::new(0.0, angle(z)),
            Self::Modulus => exponent(z),
        }
    }

    /// Turns eigenvalues of a [`System`](crate::model::System)'s Jacobian into exponents, by falling real part. For a
    /// map that is the Jacobian of the change in one step, whose eigenvalue λ stands for the multiplier 1 + λ.
    #[inline(always)]
    pub fn to_exponents(self, eigenvalues: &mut [Complex]) {
        if self == Self::Modulus {
            eigenvalues.iter_mut().for_each(|z| *z = exponent_of_change(*z));
            super::spectrum::sort(eigenvalues);
        }
    }
}

/// In (-π, π]. That of a negative number is π, whatever the sign of its imaginary 0.
fn angle(z: Complex) -> f64 {
    match (z.im == 0.0, z.re < 0.0) {
        (true, true) => PI,
        (true, false) => 0.0,
        (false, _) => z.arg(),
    }
}

/// ln μ.
pub fn exponent(multiplier: Complex) -> Complex {
    Complex::new(multiplier.norm().ln().max(EXPONENT_OF_ZERO), angle(multiplier))
}

/// ln(1 + λ), which keeps the digits of a small λ.
fn exponent_of_change(change: Complex) -> Complex {
    /// Beyond this size of |1 + λ|² - 1, nothing cancels in |1 + λ|.
    const SMALL: f64 = 0.5;
    let plain = exponent(change + 1.0);
    match excess(change) {
        excess if excess.abs() < SMALL => Complex::new(0.5 * excess.ln_1p(), plain.im),
        _ => plain,
    }
}

/// |1 + λ|² - 1, or 0 if that is rounding. Its sign is that of the growth.
#[inline(always)]
pub(super) fn excess(change: Complex) -> f64 {
    /// That of λ itself, which comes from a root and a Jacobian, each with some roundings. Empirical.
    const NOISE: f64 = 64.0 * f64::EPSILON;
    let linear = 2.0 * change.re;
    let square = change.norm_sqr();
    let excess = linear + square;
    if excess.abs() < NOISE * (linear.abs() + square) { 0.0 } else { excess }
}

/// The inverse of [`exponent`]. A real multiplier stays real, and none is larger than [`LARGEST`].
pub fn multiplier(exponent: Complex) -> Complex {
    let size = exponent.re.exp().min(LARGEST);
    match exponent.im {
        0.0 => Complex::from(size),
        PI => Complex::from(-size),
        angle => Complex::from_polar(size, angle),
    }
}
