//! Dense linear algebra for the hot loops, where nalgebra's allocations would cost more than the arithmetic.
//!
//! [`Lu`] solves one small system after another in the same storage, and [`LaneLu`] eight side by side.
//! [`simd`] has the means by which the other modules vectorise their loops over *lanes*, which are
//! independent problems that take the same steps.

mod lanes;
mod lu;
mod null;
mod simd;
mod sums;

pub use lanes::{LANES, LaneLu, Lanes, times};
pub use lu::Lu;
pub use null::NullVectors;
pub use simd::{aligned, any, vectorised};
pub(crate) use simd::{each, unrolled};
pub use sums::{dot, gap_to_piece, largest, long_dot, long_sum, polynomial_at};

/// The type of an eigenvalue.
pub type Complex = nalgebra::Complex<f64>;

/// The Euclidean norm of a vector, which for a matrix is the Frobenius norm.
#[inline(always)]
pub fn complex_norm(entries: &[Complex]) -> f64 {
    entries.iter().map(Complex::norm_sqr).sum::<f64>().sqrt()
}

/// Entry `index` of a direction that no symmetry of a model confines: its entries all differ, and none is 0.
pub fn asymmetric_entry(index: usize) -> f64 {
    (1.0 + index as f64).cos()
}
