//! The eigenvalues of one matrix, and the rules for their order and for what counts as 0.

use super::blocks::Blocks;
use super::closed::{self, Triples};
use super::qr::{self, NoEigenvalues};
use crate::linalg::Complex;

/// A part of an eigenvalue this small beside its block's scale is rounding. The scale is the sum of the
/// sizes of the block's diagonal entries and of its eigenvalues' parts. Empirical.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// Sets to 0 the parts of a block's eigenvalues that are rounding. `diagonal` is the sum of the
/// magnitudes of the block's diagonal entries.
fn clean(eigenvalues: &mut [Complex], diagonal: f64) {
    let scale = eigenvalues.iter().fold(diagonal, |scale, z| scale + z.re.abs() + z.im.abs());
    eigenvalues.iter_mut().for_each(|z| *z = Complex::new(cleaned(z.re, scale), cleaned(z.im, scale)));
}

/// `part`, or 0 if it is rounding beside `scale`. It is a product rather than a choice, which would become
/// a masked store; adding 0 turns -0 into 0.
#[inline(always)]
pub fn cleaned(part: f64, scale: f64) -> f64 {
    part * if part.abs() <= NOISE * scale { 0.0 } else { 1.0 } + 0.0
}

/// Whether an eigenvalue of this `size` is so small beside its block's `scale` that it has few digits, or none. A
/// defective 0 comes out as the square root of rounding, which this is above.
#[inline(always)]
pub fn is_graded(size: f64, scale: f64) -> bool {
    const SMALL: f64 = 1e-7;
    size <= SMALL * scale
}

/// The order of eigenvalues everywhere: largest real part first, then largest imaginary part.
#[inline(always)]
pub fn precedes(a: Complex, b: Complex) -> bool {
    (a.re > b.re) | ((a.re == b.re) & (a.im > b.im))
}

/// Puts them in that order.
pub fn sort(eigenvalues: &mut [Complex]) {
    sort_by(eigenvalues, precedes);
}

/// The same order, for thousands.
pub fn sort_many(roots: &mut [Complex]) {
    roots.sort_unstable_by(|&a, &b| precedes(b, a).cmp(&precedes(a, b)));
}

/// An insertion sort, which suits the few eigenvalues that there are.
#[inline(always)]
pub(super) fn sort_by<T: Copy>(items: &mut [T], precedes: impl Fn(T, T) -> bool) {
    for next in 1..items.len() {
        for at in (1..=next).rev() {
            if precedes(items[at], items[at - 1]) {
                items.swap(at, at - 1);
            }
        }
    }
}

/// The eigenvalues of an irreducible block, which is given row by row and destroyed.
fn of_block(block: &mut [f64], out: &mut [Complex]) -> Result<(), NoEigenvalues> {
    match *block {
        [a] => out[0] = Complex::new(a, 0.0),
        [a, b, c, d] => out.copy_from_slice(&closed::two_by_two([a, b, c, d])),
        [_, _, _, _, _, _, _, _, _] => {
            let Triples { re, im } = closed::three_by_three(&std::array::from_fn(|at| [block[at]]));
            if re[0][0].is_nan() {
                by_iteration(block, out)?;
            } else {
                (0..3).for_each(|k| out[k] = Complex::new(re[k][0], im[k][0]));
            }
        }
        _ => by_iteration(block, out)?,
    }
    if out.iter().all(|z| z.is_finite()) { Ok(()) } else { Err(NoEigenvalues::NotFinite) }
}

/// The QR iteration with a single lane.
pub(super) fn by_iteration(block: &mut [f64], out: &mut [Complex]) -> Result<(), NoEigenvalues> {
    qr::eigenvalues::<1>(block.as_chunks_mut().0, out.len(), out)
}

/// Holds the scratch for one matrix after another.
#[derive(Clone, Debug, Default)]
pub struct Eigensolver {
    blocks: Blocks,
    /// The entries of the block in hand.
    block: Vec<f64>,
    eigenvalues: Vec<Complex>,
}

impl Eigensolver {
    /// As [`Self::solve`], for callers that treat every failure alike. A matrix that is not finite is
    /// common, and has no eigenvalues. That the iteration gave up on one that has them is logged.
    pub fn eigenvalues(&mut self, size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<&[Complex]> {
        let solved = self.solve(size, entry);
        if let Err(reason @ NoEigenvalues::NotConverged) = solved {
            log::debug!("no eigenvalues for a {size} by {size} matrix: {reason}");
        }
        solved.ok()
    }

    /// The sorted eigenvalues of the `size` by `size` matrix with the given entries. All are finite.
    pub fn solve(&mut self, size: usize, entry: impl Fn(usize, usize) -> f64) -> Result<&[Complex], NoEigenvalues> {
        self.eigenvalues.clear();
        for block in self.blocks.of(size, |row, column| entry(row, column) != 0.0) {
            self.block.clear();
            for &row in block {
                self.block.extend(block.iter().map(|&column| entry(row, column)));
            }
            let first = self.eigenvalues.len();
            self.eigenvalues.resize(first + block.len(), Complex::default());
            let found = &mut self.eigenvalues[first..];
            of_block(&mut self.block, found)?;
            clean(found, block.iter().map(|&i| entry(i, i).abs()).sum());
        }
        sort(&mut self.eigenvalues);
        Ok(&self.eigenvalues)
    }

    /// The index sets of the matrix's irreducible diagonal blocks.
    pub fn blocks(&mut self, size: usize, entry: impl Fn(usize, usize) -> f64) -> &[Vec<usize>] {
        self.blocks.of(size, |row, column| entry(row, column) != 0.0)
    }
}
