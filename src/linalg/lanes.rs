//! Eight linear systems of one size, solved side by side so that every step is a vector operation.
//!
//! It is LU factorisation in Crout's order: step k finishes column k and row k, each entry by one inner
//! product that stays in registers. Pivots are judged relative to their rows, and need only be good enough.

use std::array::from_fn;
use std::ops::{Deref, DerefMut, Range};

use super::lu::SINGULAR_CANCELLATION;
use super::simd::{aligned_span, any};

/// The number of systems. Eight numbers fill a cache line, and the widest vector.
pub const LANES: usize = 8;

/// One number of each system.
pub type Lanes = [f64; LANES];

/// Rows are swapped one system at a time, which is slow, so a pivot stays if it has this share of the best.
/// A multiplier can then be four times as large as with the best pivot.
const GOOD_PIVOT: f64 = 0.25;

/// The systems, and then their factors. Fill in [`Self::rows`], factor them, and solve.
#[derive(Clone, Default)]
pub struct LaneLu {
    size: usize,
    /// The length of a row with its right sides.
    width: usize,
    /// Row by row, each followed by its right sides. After factoring: L below the diagonal, U above
    /// it, 1/U's diagonal on it, and the solutions in place of the right sides.
    entries: Entries,
    /// 1 over the 1-norm that each row had before the elimination.
    inverse_sizes: Vec<Lanes>,
    /// In the order in which they were made.
    swaps: Vec<RowSwap>,
}

/// An exchange of two rows in one system.
#[derive(Clone, Copy)]
struct RowSwap {
    lane: usize,
    upper: usize,
    lower: usize,
}

/// Where an entry lies in the systems.
#[derive(Clone, Copy)]
struct Position {
    row: usize,
    column: usize,
}

/// Starts on a cache line, so that no vector straddles two.
#[derive(Clone, Default)]
struct Entries {
    buffer: Vec<f64>,
    span: Range<usize>,
}

impl Deref for Entries {
    type Target = [Lanes];

    #[inline(always)]
    fn deref(&self) -> &[Lanes] {
        self.buffer[self.span.clone()].as_chunks().0
    }
}

impl DerefMut for Entries {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Lanes] {
        self.buffer[self.span.clone()].as_chunks_mut().0
    }
}

/// Takes `factor` times `other` from `row`.
#[inline(always)]
fn subtract(row: &mut [Lanes], factor: Lanes, other: &[Lanes]) {
    for (entry, part) in row.iter_mut().zip(other) {
        *entry = less(*entry, factor, *part);
    }
}

/// `from` - a b, in each lane.
#[inline(always)]
fn less(mut from: Lanes, a: Lanes, b: Lanes) -> Lanes {
    for lane in 0..LANES {
        from[lane] -= a[lane] * b[lane];
    }
    from
}

#[inline(always)]
fn is_zero(entry: Lanes) -> bool {
    !any(&entry, |own| own != 0.0)
}

/// a b, in each lane.
#[inline(always)]
pub fn times(mut a: Lanes, b: Lanes) -> Lanes {
    for lane in 0..LANES {
        a[lane] *= b[lane];
    }
    a
}

/// Subtracts from some entries what the first `steps` of the elimination take from them: Σ L(row, j) U(j, column)
/// over j < `steps`. Three are done at a time, so that their sums overlap; the last is repeated to make up three.
#[inline(always)]
fn update(entries: &mut [Lanes], width: usize, steps: usize, along: Range<usize>, place: impl Fn(usize) -> Position) {
    let index = |row: usize, column: usize| row * width + column;
    for first in along.clone().step_by(3) {
        let a = place(first);
        let b = place((first + 1).min(along.end - 1));
        let c = place((first + 2).min(along.end - 1));
        let mut at_a = entries[index(a.row, a.column)];
        let mut at_b = entries[index(b.row, b.column)];
        let mut at_c = entries[index(c.row, c.column)];
        for (j, above) in entries.chunks_exact(width).take(steps).enumerate() {
            at_a = less(at_a, entries[index(a.row, j)], above[a.column]);
            at_b = less(at_b, entries[index(b.row, j)], above[b.column]);
            at_c = less(at_c, entries[index(c.row, j)], above[c.column]);
        }
        entries[index(a.row, a.column)] = at_a;
        entries[index(b.row, b.column)] = at_b;
        entries[index(c.row, c.column)] = at_c;
    }
}

impl LaneLu {
    /// `size` rows, each with its right sides. Every entry is to be overwritten before factoring.
    pub fn rows(&mut self, size: usize, right_sides: usize) -> &mut [Lanes] {
        self.size = size;
        self.width = size + right_sides;
        self.entries.span = aligned_span(&mut self.entries.buffer, size * self.width * LANES);
        &mut self.entries
    }

    /// Factors with pivots judged relative to their rows, and solves. False if any system is singular or not finite.
    /// The sizes are those given to [`Self::rows`]; where they are constants, the loops unroll.
    #[inline(always)]
    pub fn factor(&mut self, n: usize, right_sides: usize) -> bool {
        !any(&self.factor_each(n, right_sides), f64::is_nan)
    }

    /// The same, but tells it of each system: NaN for one that is singular or not finite, and 0 for the others, whose
    /// solutions hold.
    #[inline(always)]
    pub fn factor_each(&mut self, n: usize, right_sides: usize) -> Lanes {
        let mut poison = [0.0; LANES];
        let width = n + right_sides;
        self.measure_rows(n, width);
        for k in 0..n {
            update(&mut self.entries[..n * width], width, k, k..n, |row| Position { row, column: k });
            self.choose_pivots(k, n, width);
            let entries = &mut self.entries[..n * width];
            let pivot = entries[k * width + k];
            let inverse: Lanes = from_fn(|l| 1.0 / pivot[l]);
            // The product is 1, unless the pivot is 0, too small to invert, or not finite.
            poison = less(poison, [0.0; LANES], times(inverse, pivot));
            entries[k * width + k] = inverse;
            (k + 1..n).for_each(|row| entries[row * width + k] = times(entries[row * width + k], inverse));
            update(entries, width, k, k + 1..width, |column| Position { row: k, column });
        }
        self.substitute_back(n, width, false);
        poison
    }

    /// As [`Self::factor`], for large systems in which most entries are 0 in all lanes. Each step at once updates the rest,
    /// but only where neither its row nor its column has a 0.
    #[inline(always)]
    pub fn factor_sparse(&mut self, n: usize, right_sides: usize) -> bool {
        let mut poison = [0.0; LANES];
        let width = n + right_sides;
        self.measure_rows(n, width);
        let mut columns = Vec::with_capacity(width);
        for k in 0..n {
            self.choose_pivots(k, n, width);
            let (own, below) = self.entries[k * width..].split_at_mut(width);
            let inverse: Lanes = from_fn(|l| 1.0 / own[k][l]);
            poison = less(poison, [0.0; LANES], times(inverse, own[k]));
            own[k] = inverse;
            columns.clear();
            columns.extend((k + 1..width).filter(|&column| !is_zero(own[column])));
            for row in below.chunks_exact_mut(width).filter(|row| !is_zero(row[k])) {
                row[k] = times(row[k], inverse);
                for &column in &columns {
                    row[column] = less(row[column], row[k], own[column]);
                }
            }
        }
        self.substitute_back(n, width, true);
        !any(&poison, f64::is_nan)
    }

    /// Begins a factorisation.
    #[inline(always)]
    fn measure_rows(&mut self, n: usize, width: usize) {
        assert!((n, width) == (self.size, self.width) && self.entries.len() == n * width);
        self.inverse_sizes.clear();
        for row in self.entries.chunks_exact(width) {
            let sum = row[..n].iter().fold([0.0; LANES], |sum, entry| from_fn(|l| sum[l] + entry[l].abs()));
            self.inverse_sizes.push(from_fn(|l| 1.0 / sum[l]));
        }
        self.swaps.clear();
    }

    /// Solves U x = y for the right sides, which the elimination has turned into y.
    #[inline(always)]
    fn substitute_back(&mut self, n: usize, width: usize, is_sparse: bool) {
        for k in (0..n).rev() {
            let (above, rest) = self.entries.split_at_mut(k * width);
            let (own, solved) = rest[..width].split_at_mut(n);
            for entry in solved.iter_mut() {
                *entry = times(*entry, own[k]);
            }
            for row in above.chunks_exact_mut(width) {
                let factor = row[k];
                if !(is_sparse && is_zero(factor)) {
                    subtract(&mut row[n..], factor, solved);
                }
            }
        }
    }

    /// Brings the best row up to row `k` in each system whose own pivot there is not good.
    #[inline(always)]
    fn choose_pivots(&mut self, k: usize, n: usize, width: usize) {
        let own = times(self.entries[k * width + k], self.inverse_sizes[k]);
        let mut best = [0.0; LANES];
        for row in k + 1..n {
            let merit = times(self.entries[row * width + k], self.inverse_sizes[row]);
            for l in 0..LANES {
                best[l] = if merit[l].abs() > best[l] { merit[l].abs() } else { best[l] };
            }
        }
        let lead: Lanes = from_fn(|l| own[l].abs() - GOOD_PIVOT * best[l]);
        if !any(&lead, |lead| lead < 0.0) {
            return;
        }
        for lane in (0..LANES).filter(|&l| own[l].abs() < GOOD_PIVOT * best[l]) {
            let merit = |row: &usize| (self.entries[row * width + k][lane] * self.inverse_sizes[*row][lane]).abs();
            let row = (k + 1..n).find(|row| merit(row) == best[lane]).unwrap_or(k + 1);
            (0..width).for_each(|column| swap(&mut self.entries, lane, k * width + column, row * width + column));
            swap(&mut self.inverse_sizes, lane, k, row);
            self.swaps.push(RowSwap { lane, upper: k, lower: row });
        }
    }

    /// One unknown of the solutions for the right sides that were factored with the matrix.
    pub fn solved(&self, unknown: usize) -> &[Lanes] {
        &self.entries[unknown * self.width..][self.size..self.width]
    }

    /// Overwrites `b` with the solutions of A x = b.
    #[inline(always)]
    pub fn solve(&self, b: &mut [Lanes]) {
        let n = self.size;
        self.swaps.iter().for_each(|&RowSwap { lane, upper, lower }| swap(b, lane, upper, lower));
        for (k, row) in self.entries.chunks_exact(self.width).enumerate() {
            b[k] = row[..k].iter().zip(&b[..k]).fold(b[k], |rest, (&l, &x)| less(rest, l, x));
        }
        for (k, row) in self.entries.chunks_exact(self.width).enumerate().rev() {
            let rest = row[k + 1..n].iter().zip(&b[k + 1..n]).rev().fold(b[k], |rest, (&u, &x)| less(rest, u, x));
            b[k] = times(rest, row[k]);
        }
    }

    /// For each system, whether it is [nearly singular](super::Lu::is_nearly_singular).
    #[inline(always)]
    pub fn are_nearly_singular(&self) -> [bool; LANES] {
        let entry = |row: usize, column: usize| self.entries[row * self.width + column];
        let mut found = [false; LANES];
        for k in 0..self.size {
            let mut subtracted = [0.0; LANES];
            for j in 0..k {
                let term = times(entry(k, j), entry(j, k));
                subtracted = from_fn(|l| subtracted[l] + term[l].abs());
            }
            let cancellation = times(subtracted, entry(k, k));
            found = from_fn(|l| found[l] | (cancellation[l].abs() > SINGULAR_CANCELLATION));
        }
        found
    }

    /// The sign of the product of the determinants of the first `lanes` systems.
    pub fn has_positive_product(&self, lanes: usize) -> bool {
        let pivots = (0..self.size).flat_map(|k| &self.entries[k * self.width + k][..lanes]);
        let swaps = self.swaps.iter().filter(|swap| swap.lane < lanes).count();
        (pivots.filter(|pivot| **pivot < 0.0).count() + swaps).is_multiple_of(2)
    }
}

/// Exchanges two values in one lane only.
fn swap(values: &mut [Lanes], lane: usize, a: usize, b: usize) {
    (values[a][lane], values[b][lane]) = (values[b][lane], values[a][lane]);
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    #[test]
    fn each_lane_agrees_with_nalgebra() {
        let mut rng = fastrand::Rng::with_seed(3);
        for (n, is_sparse) in (1..13).flat_map(|n| [(n, false), (n, true)]) {
            let is_absent = |i: usize, j: usize| is_sparse && j < n && i != j && (i + 1) % n != j && i != j + 2;
            let systems: [DMatrix<f64>; LANES] =
                from_fn(|_| DMatrix::from_fn(n, n + 1, |i, j| if is_absent(i, j) { 0.0 } else { rng.f64() - 0.5 }));
            let mut lu = LaneLu::default();
            for (at, entry) in lu.rows(n, 1).iter_mut().enumerate() {
                *entry = from_fn(|lane| systems[lane][(at / (n + 1), at % (n + 1))]);
            }
            assert!(if is_sparse { lu.factor_sparse(n, 1) } else { lu.factor(n, 1) });
            let mut again: Vec<Lanes> = (0..n).map(|row| from_fn(|lane| systems[lane][(row, n)])).collect();
            lu.solve(&mut again);
            let mut product = 1.0;
            for (lane, system) in systems.iter().enumerate() {
                let x = DMatrix::from_fn(n, 2, |row, which| [lu.solved(row)[0], again[row]][which][lane]);
                let matrix = system.columns(0, n).into_owned();
                assert!((&matrix * x).column_iter().all(|ax| (ax - system.column(n)).norm() < 1e-10));
                product *= matrix.determinant();
                assert_eq!(lu.has_positive_product(lane + 1), product > 0.0);
            }
        }
    }

    #[test]
    fn one_bad_lane_is_enough_to_refuse() {
        for bad in [0.0, f64::NAN, f64::INFINITY] {
            let mut lu = LaneLu::default();
            lu.rows(1, 0)[0] = from_fn(|lane| if lane == 5 { bad } else { 1.0 });
            assert!(!lu.factor(1, 0));
        }
    }
}
