//! LU factorisation that reuses its storage. The systems here are tiny and solved millions of times,
//! so an allocation for each, as nalgebra's dynamic matrices make, would cost more than the solve.

mod lanes;

pub use lanes::{LANES, LaneLu, Lanes, times};
use nalgebra::ComplexField;

pub type Complex = nalgebra::Complex<f64>;

#[derive(Clone, Debug)]
pub struct Lu<T = f64> {
    size: usize,
    /// Row by row. After factoring: L below the diagonal, U above it, and 1/U's diagonal on it.
    entries: Vec<T>,
    row_sizes: Vec<f64>,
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

    fn eliminate(&mut self, least_pivot: f64) -> bool {
        let n = self.size;
        let (a, sizes) = (&mut self.entries[..], &mut self.row_sizes);
        sizes.clear();
        sizes.extend(a.chunks_exact(n.max(1)).map(|row| row.iter().map(|v| v.norm1()).sum::<f64>()));
        if !sizes.iter().all(|size| size.is_finite()) {
            return false;
        }
        let largest = sizes.iter().fold(0.0, |a: f64, &b| a.max(b));
        sizes
            .iter_mut()
            .filter(|size| **size == 0.0)
            .for_each(|size| *size = if largest > 0.0 { largest } else { 1.0 });
        self.swaps.clear();
        for k in 0..n {
            let mut best = k;
            for row in k + 1..n {
                if a[row * n + k].norm1() * sizes[best] > a[best * n + k].norm1() * sizes[row] {
                    best = row;
                }
            }
            self.swaps.push(best);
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

    /// Overwrites `b` with the solution of A x = b.
    pub fn solve(&self, b: &mut [T]) {
        let (n, b) = (self.size, &mut b[..self.size]);
        self.swaps.iter().enumerate().for_each(|(k, &other)| b.swap(k, other));
        for (k, row) in self.entries.chunks_exact(n.max(1)).enumerate() {
            b[k] = row[..k].iter().zip(&b[..k]).fold(b[k], |rest, (&l, &x)| rest - l * x);
        }
        for (k, row) in self.entries.chunks_exact(n.max(1)).enumerate().rev() {
            b[k] = row[k + 1..].iter().zip(&b[k + 1..]).fold(b[k], |rest, (&u, &x)| rest - u * x) * row[k];
        }
    }

    /// Overwrites `b` with the solution of Aᵀ x = b; nothing is conjugated.
    pub fn solve_transposed(&self, b: &mut [T]) {
        let (n, b) = (self.size, &mut b[..self.size]);
        for (k, row) in self.entries.chunks_exact(n.max(1)).enumerate() {
            let x = b[k] * row[k];
            b[k] = x;
            b[k + 1..].iter_mut().zip(&row[k + 1..]).for_each(|(v, &u)| *v -= u * x);
        }
        for (k, row) in self.entries.chunks_exact(n.max(1)).enumerate().rev() {
            let x = b[k];
            b[..k].iter_mut().zip(&row[..k]).for_each(|(v, &l)| *v -= l * x);
        }
        self.swaps.iter().enumerate().rev().for_each(|(k, &other)| b.swap(k, other));
    }
}

impl Lu<f64> {
    /// Whether the matrix is singular but for rounding, whatever the scales of its rows and columns:
    /// some pivot is then a tiny part of the terms that it was left over from.
    pub fn is_nearly_singular(&self) -> bool {
        let (n, a) = (self.size, &self.entries);
        (0..n).any(|k| (0..k).map(|j| (a[k * n + j] * a[j * n + k]).abs()).sum::<f64>() * a[k * n + k].abs() > 1e12)
    }

    /// |A⁻¹| `noise`: how errors of these sizes in the equations show in the unknowns.
    pub fn spread_error(&self, noise: &[f64]) -> Vec<f64> {
        let (mut errors, mut column) = (vec![0.0; self.size], vec![0.0; self.size]);
        for (k, &size) in noise.iter().enumerate() {
            column.fill(0.0);
            column[k] = size;
            self.solve(&mut column);
            errors.iter_mut().zip(&column).for_each(|(error, part)| *error += part.abs());
        }
        errors
    }

    pub fn has_positive_determinant(&self) -> bool {
        let flips = |&(k, &other): &(usize, &usize)| (self.entries[k * self.size + k] < 0.0) != (k != other);
        self.swaps.iter().enumerate().filter(flips).count() % 2 == 0
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Unlike `Iterator::any` it does not stop early, and so vectorises.
#[inline(always)]
pub fn any<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> bool {
    values.iter().fold(false, |found, &value| found | test(value))
}

/// `len` numbers of `buffer` that start on a cache line. They are the same ones until it has to grow.
#[inline(always)]
pub fn aligned(buffer: &mut Vec<f64>, len: usize) -> &mut [f64] {
    const CACHE_LINE: usize = 64;
    if buffer.len() < len + CACHE_LINE {
        buffer.resize(len + CACHE_LINE, 0.0);
    }
    let start = buffer.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
    &mut buffer[start..start + len]
}

/// The array of an expression's values in `W` lanes. A closure would not always be inlined, and so not vectorised.
macro_rules! each {
    ($lane:ident => $value:expr) => {{
        let mut result = [Default::default(); W];
        #[allow(clippy::needless_range_loop)]
        for $lane in 0..W {
            result[$lane] = $value;
        }
        result
    }};
}
pub(crate) use each;

/// The largest absolute value, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| if value.abs() > most || value.is_nan() { value.abs() } else { most })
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
