//! The directions in which a square matrix is nearest to singular.

use nalgebra::{DMatrix, DVector};

/// Sweeps after which the decomposition is given up. It needs a few for each row.
const MAX_SWEEPS: usize = 10_000;

/// The singular vectors of the least singular value, each of length 1.
pub struct NullVectors {
    pub left: DVector<f64>,
    pub right: DVector<f64>,
    /// That value over the next: near 0 if there is just one such direction, and NaN if both are 0.
    pub ambiguity: f64,
}

impl NullVectors {
    /// None if an entry is not finite.
    pub fn of(matrix: DMatrix<f64>) -> Option<Self> {
        if !matrix.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let last = matrix.nrows() - 1;
        // The values come in falling order.
        let svd = matrix.try_svd(true, true, f64::EPSILON, MAX_SWEEPS)?;
        let values = &svd.singular_values;
        let ambiguity = if last == 0 { 0.0 } else { values[last] / values[last - 1] };
        Some(Self { left: svd.u?.column(last).into_owned(), right: svd.v_t?.row(last).transpose(), ambiguity })
    }
}
