//! LU factorisation that reuses its storage. The systems here are tiny and solved millions of times,
//! so an allocation for each, as nalgebra's dynamic matrices make, would cost more than the solve.

mod lanes;

pub use lanes::{LANES, LaneLu, Lanes, times};
use nalgebra::ComplexField;

pub type Complex = nalgebra::Complex<f64>;

/// Evaluates an expression with `$n` as a constant if it is among the sizes listed, so that loops over it unroll.
macro_rules! unrolled {
    ($n:ident in [$($size:literal),*] => $value:expr) => {
        match $n {
            $($size => {
                let $n = $size;
                $value
            })*
            _ => $value,
        }
    };
}
pub(crate) use unrolled;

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
        self.row_sizes.resize(n, 0.0);
        self.swaps.resize(n, 0);
        unrolled!(n in [2, 3, 4, 5, 6] => self.eliminate_for(n, least_pivot))
    }

    #[inline(always)]
    fn eliminate_for(&mut self, n: usize, least_pivot: f64) -> bool {
        let (a, sizes, swaps) = (&mut self.entries[..n * n], &mut self.row_sizes[..n], &mut self.swaps[..n]);
        for (size, row) in sizes.iter_mut().zip(a.chunks_exact(n.max(1))) {
            *size = row.iter().map(|v| v.norm1()).sum();
        }
        if !sizes.iter().all(|size| size.is_finite()) {
            return false;
        }
        if any(sizes, |size| size == 0.0) {
            let stand_in = Some(largest(sizes.iter().copied())).filter(|&size| size > 0.0).unwrap_or(1.0);
            sizes.iter_mut().filter(|size| **size == 0.0).for_each(|size| *size = stand_in);
        }
        for k in 0..n {
            let mut best = k;
            for row in k + 1..n {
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

    /// Overwrites `b` with the solution of A x = b.
    pub fn solve(&self, b: &mut [T]) {
        let n = self.size;
        unrolled!(n in [2, 3, 4, 5, 6] => self.solve_for(n, b));
    }

    #[inline(always)]
    fn solve_for(&self, n: usize, b: &mut [T]) {
        let (a, b) = (&self.entries[..n * n], &mut b[..n]);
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

    #[inline(always)]
    fn solve_transposed_for(&self, n: usize, b: &mut [T]) {
        let (a, b) = (&self.entries[..n * n], &mut b[..n]);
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

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The sum of `term(0)` to `term(len - 1)`, in four strands that do not wait for each other.
#[inline(always)]
pub fn long_sum(len: usize, term: impl Fn(usize) -> f64) -> f64 {
    if len < 16 {
        return (0..len).map(term).sum();
    }
    let mut sums = [0.0; 4];
    for first in (0..len / 4).map(|group| 4 * group) {
        (0..4).for_each(|k| sums[k] += term(first + k));
    }
    (len / 4 * 4..len).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, at| sum + term(at))
}

/// Unlike `Iterator::any` it does not stop early, and so vectorises.
#[inline(always)]
pub fn any<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> bool {
    values.iter().fold(false, |found, &value| found | test(value))
}

/// `len` numbers of `buffer` that start on a cache line. They are the same ones until it has to grow.
#[inline(always)]
pub fn aligned(buffer: &mut Vec<f64>, len: usize) -> &mut [f64] {
    let span = aligned_span(buffer, len);
    &mut buffer[span]
}

#[inline(always)]
fn aligned_span(buffer: &mut Vec<f64>, len: usize) -> std::ops::Range<usize> {
    const CACHE_LINE: usize = 64;
    if buffer.len() < len + CACHE_LINE {
        buffer.resize(len + CACHE_LINE, 0.0);
    }
    let start = buffer.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
    start..start + len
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
    // Sizes order as their bits do, with NaN above all.
    f64::from_bits(values.into_iter().fold(0, |most, value| most.max(value.abs().to_bits())))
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
