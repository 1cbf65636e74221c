//! The eigenvalues of one matrix.

use super::blocks::Blocks;
use super::{closed, qr};
use crate::linalg::Complex;

/// A part of an eigenvalue this small beside its block's scale is rounding.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// Sets to 0 the parts of a block's eigenvalues that are rounding. `diagonal` is the sum of the
/// magnitudes of the block's diagonal entries.
fn clean(eigenvalues: &mut [Complex], diagonal: f64) {
    let scale = eigenvalues.iter().fold(diagonal, |scale, z| scale + z.re.abs() + z.im.abs());
    eigenvalues.iter_mut().for_each(|z| *z = Complex::new(cleaned(z.re, scale), cleaned(z.im, scale)));
}

/// A product rather than a choice, which would become a masked store.
#[inline(always)]
pub fn cleaned(part: f64, scale: f64) -> f64 {
    part * if part.abs() <= NOISE * scale { 0.0 } else { 1.0 } + 0.0
}

/// The order of eigenvalues everywhere: largest real part first, then largest imaginary part.
#[inline(always)]
pub fn precedes(a: Complex, b: Complex) -> bool {
    (a.re > b.re) | ((a.re == b.re) & (a.im > b.im))
}

/// The eigenvalues of an irreducible block, which is destroyed. Some are not finite if there are none to be had.
fn of_block(block: &mut [f64], out: &mut [Complex]) {
    match *block {
        [a] => out[0] = Complex::new(a, 0.0),
        [a, b, c, d] => out.copy_from_slice(&closed::two_by_two([a, b, c, d])),
        [_, _, _, _, _, _, _, _, _] => match closed::three_by_three(&std::array::from_fn(|at| [block[at]])) {
            [[[first], ..], _] if first.is_nan() => by_iteration(block, out),
            [re, im] => (0..3).for_each(|k| out[k] = Complex::new(re[k][0], im[k][0])),
        },
        _ => by_iteration(block, out),
    }
}

pub(super) fn by_iteration(block: &mut [f64], out: &mut [Complex]) {
    qr::eigenvalues::<1>(block.as_chunks_mut().0, out.len(), out);
}

/// Holds the scratch for one matrix after another.
#[derive(Clone, Debug, Default)]
pub struct Eigensolver {
    blocks: Blocks,
    block: Vec<f64>,
    eigenvalues: Vec<Complex>,
}

impl Eigensolver {
    /// The sorted eigenvalues of the `size` by `size` matrix with the given entries, if all are finite.
    pub fn eigenvalues(&mut self, size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<&[Complex]> {
        self.eigenvalues.clear();
        for block in self.blocks.of(size, |row, column| entry(row, column) != 0.0) {
            self.block.clear();
            for &row in block {
                self.block.extend(block.iter().map(|&column| entry(row, column)));
            }
            let first = self.eigenvalues.len();
            self.eigenvalues.resize(first + block.len(), Complex::default());
            of_block(&mut self.block, &mut self.eigenvalues[first..]);
            if !self.eigenvalues[first..].iter().all(|z| z.is_finite()) {
                return None;
            }
            clean(&mut self.eigenvalues[first..], block.iter().map(|&i| entry(i, i).abs()).sum());
        }
        for next in 1..size {
            for at in (1..=next).rev() {
                if precedes(self.eigenvalues[at], self.eigenvalues[at - 1]) {
                    self.eigenvalues.swap(at, at - 1);
                }
            }
        }
        Some(&self.eigenvalues)
    }

    /// The index sets of the matrix's irreducible diagonal blocks.
    pub fn blocks(&mut self, size: usize, entry: impl Fn(usize, usize) -> f64) -> &[Vec<usize>] {
        self.blocks.of(size, |row, column| entry(row, column) != 0.0)
    }
}
