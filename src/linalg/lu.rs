//! LU factorisation that reuses its storage. The systems here are tiny and solved millions of times,
//! so an allocation for each, as nalgebra's dynamic matrices make, would cost more than the solve.
//!
//! It is Gaussian elimination with partial pivoting, P A = L U (Golub and Van Loan 2013, section 3.4). Each
//! candidate for a pivot is judged relative to the size of its row, so the equations' units make no difference.

use nalgebra::ComplexField;

use super::simd::{any, unrolled};
use super::sums::largest;

/// A pivot that is smaller than the terms it was left over from by this factor has about four digits
/// left, and may be nothing but their accumulated rounding. Empirical.
pub(super) const SINGULAR_CANCELLATION: f64 = 1e12;

/// A real or complex matrix, and then its factors. Fill in [`Self::matrix`], factor it, and solve.
#[derive(Clone, Debug)]
pub struct Lu<T = f64> {
    size: usize,
    /// Row by row. After factoring: L below the diagonal, U above it, and 1/U's diagonal on it.
    entries: Vec<T>,
    /// The 1-norm that each row had before the elimination.
    row_sizes: Vec<f64>,
    /// Step k swapped the rows k and `swaps[k]`.
    swaps: Vec<usize>,
}

impl<T> Default for Lu<T> {
    fn default() -> Self {
        Self { size: 0, entries: Vec::new(), row_sizes: Vec::new(), swaps: Vec::new() }
    }
}

impl<T: ComplexField<RealField = f64> + Copy> Lu<T> {
    /// A zeroed `size` by `size` matrix, row by row, to fill in before factoring.
    pub fn matrix(&mut self, size: usize) -> &mut [T] {
        self.size = size;
        self.entries.clear();
        self.entries.resize(size * size, T::zero());
        &mut self.entries
    }

    /// Factors with pivots judged relative to their rows. False if singular or not finite.
    pub fn factor(&mut self) -> bool {
        self.eliminate(0.0)
    }

    /// Factors a matrix that is meant to be singular, as inverse iteration needs: a pivot that
    /// vanishes is replaced by one the size of rounding.
    pub fn factor_singular(&mut self) -> bool {
        self.eliminate(f64::EPSILON)
    }

    /// A pivot of 0 is replaced by `least_pivot` times the size of its row.
    fn eliminate(&mut self, least_pivot: f64) -> bool {
        let n = self.size;
        self.row_sizes.resize(n, 0.0);
        self.swaps.resize(n, 0);
        unrolled!(n in [2, 3, 4, 5, 6] => self.eliminate_for(n, least_pivot))
    }

    #[inline(always)]
    fn eliminate_for(&mut self, n: usize, least_pivot: f64) -> bool {
        let a = &mut self.entries[..n * n];
        let sizes = &mut self.row_sizes[..n];
        let swaps = &mut self.swaps[..n];
        for (size, row) in sizes.iter_mut().zip(a.chunks_exact(n.max(1))) {
            *size = row.iter().map(|v| v.norm1()).sum();
        }
        if !sizes.iter().all(|size| size.is_finite()) {
            return false;
        }
        if any(sizes, |size| size == 0.0) {
            // A row of zeros needs a size too, for the pivot that may be made up for it.
            let largest_row = largest(sizes.iter().copied());
            let stand_in = if largest_row > 0.0 { largest_row } else { 1.0 };
            sizes.iter_mut().filter(|size| **size == 0.0).for_each(|size| *size = stand_in);
        }
        for k in 0..n {
            let mut best = k;
            for row in k + 1..n {
                // Compares entry/size between the two rows, without dividing.
                if a[row * n + k].norm1() * sizes[best] > a[best * n + k].norm1() * sizes[row] {
                    best = row;
                }
            }
            swaps[k] = best;
            if best != k {
                sizes.swap(k, best);
                (0..n).for_each(|column| a.swap(k * n + column, best * n + column));
            }
            let (pivot_row, below) = a[k * n..].split_at_mut(n);
            if pivot_row[k].is_zero() {
                pivot_row[k] = T::from_real(least_pivot * sizes[k]);
            }
            pivot_row[k] = T::one() / pivot_row[k];
            if !pivot_row[k].is_finite() {
                return false;
            }
            for row in below.chunks_exact_mut(n) {
                if !row[k].is_zero() {
                    let factor = row[k] * pivot_row[k];
                    row[k] = factor;
                    row[k + 1..].iter_mut().zip(&pivot_row[k + 1..]).for_each(|(v, &p)| *v -= factor * p);
                }
            }
        }
        true
    }

    /// The inverse of each pivot, negated if its row was swapped. Their product is the inverse of the determinant.
    pub fn inverse_pivots(&self) -> impl Iterator<Item = T> {
        let pivots = self.entries.iter().step_by(self.size + 1).zip(&self.swaps).enumerate();
        pivots.map(|(k, (&inverse, &swapped))| if swapped == k { inverse } else { -inverse })
    }

    /// Writes A⁻¹, row by row. It substitutes whole rows at a time, which vectorises where single solves do not.
    pub fn invert_into(&self, inverse: &mut [T]) {
        let n = self.size;
        inverse.fill(T::zero());
        (0..n).for_each(|k| inverse[k * n + k] = T::one());
        for (k, &other) in self.swaps.iter().enumerate() {
            (0..n).for_each(|column| inverse.swap(k * n + column, other * n + column));
        }
        let subtract = |row: &mut [T], factors: &[T], known: &[T]| {
            for (&factor, known) in factors.iter().zip(known.chunks_exact(n)).filter(|(factor, _)| !factor.is_zero()) {
                row.iter_mut().zip(known).for_each(|(entry, &other)| *entry -= factor * other);
            }
        };
        for (k, factors) in self.entries.chunks_exact(n).enumerate() {
            let (above, rest) = inverse.split_at_mut(k * n);
            subtract(&mut rest[..n], &factors[..k], above);
        }
        for (k, factors) in self.entries.chunks_exact(n).enumerate().rev() {
            let (row, below) = inverse[k * n..].split_at_mut(n);
            subtract(row, &factors[k + 1..], below);
            row.iter_mut().for_each(|entry| *entry *= factors[k]);
        }
    }

    /// Overwrites `b` with the solution of A x = b.
    pub fn solve(&self, b: &mut [T]) {
        let n = self.size;
        unrolled!(n in [2, 3, 4, 5, 6] => self.solve_for(n, b));
    }

    /// Applies P, and substitutes forwards through L and backwards through U.
    #[inline(always)]
    fn solve_for(&self, n: usize, b: &mut [T]) {
        let a = &self.entries[..n * n];
        let b = &mut b[..n];
        self.swaps[..n].iter().enumerate().for_each(|(k, &other)| b.swap(k, other));
        for k in 0..n {
            b[k] = (0..k).fold(b[k], |rest, j| rest - a[k * n + j] * b[j]);
        }
        for k in (0..n).rev() {
            b[k] = (k + 1..n).fold(b[k], |rest, j| rest - a[k * n + j] * b[j]) * a[k * n + k];
        }
    }

    /// Overwrites `b` with the solution of Aᵀ x = b; nothing is conjugated.
    pub fn solve_transposed(&self, b: &mut [T]) {
        let n = self.size;
        unrolled!(n in [2, 3, 4] => self.solve_transposed_for(n, b));
    }

    /// Substitutes forwards through Uᵀ and backwards through Lᵀ, and undoes P.
    #[inline(always)]
    fn solve_transposed_for(&self, n: usize, b: &mut [T]) {
        let a = &self.entries[..n * n];
        let b = &mut b[..n];
        for k in 0..n {
            b[k] = (0..k).fold(b[k], |rest, j| rest - a[j * n + k] * b[j]) * a[k * n + k];
        }
        for k in (0..n).rev() {
            b[k] = (k + 1..n).fold(b[k], |rest, j| rest - a[j * n + k] * b[j]);
        }
        self.swaps.iter().enumerate().rev().for_each(|(k, &other)| b.swap(k, other));
    }
}

impl Lu<f64> {
    /// Whether the matrix is singular but for rounding, whatever the scales of its rows and columns:
    /// some pivot is then a tiny part of the terms that it was left over from.
    pub fn is_nearly_singular(&self) -> bool {
        let n = self.size;
        let a = &self.entries;
        (0..n).any(|k| {
            let subtracted: f64 = (0..k).map(|j| (a[k * n + j] * a[j * n + k]).abs()).sum();
            let inverse_pivot = a[k * n + k].abs();
            subtracted * inverse_pivot > SINGULAR_CANCELLATION
        })
    }

    /// |A⁻¹| `noise`: how errors of these sizes in the equations show in the unknowns.
    pub fn spread_error(&self, noise: &[f64]) -> Vec<f64> {
        let mut errors = vec![0.0; self.size];
        let mut column = vec![0.0; self.size];
        for (k, &size) in noise.iter().enumerate() {
            column.fill(0.0);
            column[k] = size;
            self.solve(&mut column);
            errors.iter_mut().zip(&column).for_each(|(error, part)| *error += part.abs());
        }
        errors
    }

    /// Each negative pivot and each swap of two rows changes the determinant's sign.
    pub fn has_positive_determinant(&self) -> bool {
        let flips_sign = |&k: &usize| (self.entries[k * self.size + k] < 0.0) != (self.swaps[k] != k);
        (0..self.swaps.len()).filter(flips_sign).count().is_multiple_of(2)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn agrees_with_nalgebra() {
        let mut rng = fastrand::Rng::with_seed(2);
        for n in 1..9 {
            let a = DMatrix::from_fn(n, n, |_, _| rng.f64() - 0.5);
            let b = DVector::from_fn(n, |_, _| rng.f64());
            let mut lu = Lu::default();
            lu.matrix(n).copy_from_slice(a.transpose().as_slice());
            assert!(lu.factor());
            let (mut x, mut y) = (b.clone(), b.clone());
            lu.solve(x.as_mut_slice());
            lu.solve_transposed(y.as_mut_slice());
            assert!((&a * x - &b).norm() < 1e-11 && (a.transpose() * y - &b).norm() < 1e-11);
            assert_eq!(lu.has_positive_determinant(), a.determinant() > 0.0);
            assert!((lu.inverse_pivots().product::<f64>() * a.determinant() - 1.0).abs() < 1e-11);
            let mut inverse = vec![0.0; n * n];
            lu.invert_into(&mut inverse);
            assert!((DMatrix::from_row_slice(n, n, &inverse) * &a).is_identity(1e-11));
        }
    }

    #[test]
    fn refuses_singular_and_undefined_matrices() {
        for entries in [[1.0, 2.0, 2.0, 4.0], [1.0, f64::NAN, 0.0, 1.0]] {
            let mut lu = Lu::default();
            lu.matrix(2).copy_from_slice(&entries);
            assert!(!lu.factor());
        }
    }
}
