//! The real roots of a polynomial whose coefficients carry rounding error.
//!
//! Between two critical points a polynomial is monotone, so the roots of its derivative bracket its
//! own (Rolle's theorem). A critical point at which the value is within rounding of zero is one
//! multiple root. [`scalar`] does this for any one polynomial, [`lanes`] for many plain ones at once,
//! and [`bracket`] finds the root between two critical points.
//!
//! Coefficients are listed with the constant first, and each has a magnitude: its error is a few ε times that.

mod bracket;
mod enclosed;
mod lanes;
mod root;
mod scalar;
#[cfg(test)]
mod tests;

pub use bracket::bracketed_root;
pub use enclosed::enclose_roots;
pub use lanes::{LaneFinder, W as ROOT_LANES};
pub use root::{Root, Standing};
pub use scalar::{MAX_DEGREE, RootFinder, Roots};
