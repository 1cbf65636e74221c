//! The eigenvalues of a long product of matrices, without multiplying it out.
//!
//! The factors go through periodic orthogonal iteration, which makes them all triangular but for groups of multipliers of
//! similar size. Only within such a group is a product formed, so multipliers of 1e-30 and 1e30 both keep their digits.
//!
//! The result is a periodic Schur form, as used for multipliers by Lust (2001) and by Ding and Cvitanović (2016).

use std::ops::Range;

use super::spectrum::Eigensolver;
use crate::expr::Interval;
use crate::linalg::{Complex, dot, largest, long_dot};

/// The iteration has separated two groups once the cosines between their unit vectors, before and after
/// a pass, are below this. That coupling is then dropped, which costs far less than the factors' own error.
const SEPARATED: f64 = 1e-10;

/// A group whose sizes span less than e to this power loses at most four digits in a product.
const NARROW_GROUP: f64 = 9.0;

/// After so many passes round the cycle, groups are taken as they are. Each pass divides the coupling of two
/// multipliers by their ratio, so this many separate any that differ by a factor of 7.
const MAX_PASSES: usize = 12;

/// A running product is moved into its logarithm when its size leaves this range, which leaves any
/// one factor 200 decades before overflow or underflow.
pub const SAFE_SIZES: Range<f64> = 1e-100..1e100;

/// The most by which an entry of the first frame differs from the identity's, so that no invariant subspace
/// traps the iteration. Any value of this order does.
const SKEW: f64 = 0.3;

/// A multiplier, as the logarithm of its size and its direction in the complex plane.
#[derive(Clone, Copy, Debug)]
pub struct Multiplier {
    pub log_size: f64,
    pub direction: Complex,
}

impl Multiplier {
    /// As a number, whose size is capped at the largest finite one.
    pub fn value(self) -> Complex {
        self.direction * self.log_size.exp().min(f64::MAX)
    }
}

/// The eigenvalues of B(last) … B(0), largest first, for matrices stored row by row, one after another.
#[inline(always)]
pub fn multipliers_of_product(size: usize, blocks: &[f64]) -> Option<Vec<Multiplier>> {
    let mut iteration = OrthogonalIteration::new(size, blocks.len());
    let mut passes = 0;
    let groups = loop {
        iteration.pass(size, blocks);
        passes += 1;
        let groups = iteration.groups();
        if passes == MAX_PASSES || groups.iter().all(|group| iteration.is_narrow(group.clone())) {
            break groups;
        }
    };
    let mut all = Vec::with_capacity(size);
    for group in groups {
        all.extend(iteration.eigenvalues(group)?);
    }
    all.sort_by(|a, b| b.log_size.total_cmp(&a.log_size).then(b.direction.im.total_cmp(&a.direction.im)));
    Some(all)
}

/// An orthonormal frame Q that is carried round the cycle by B(j) Q(j) = Q(j+1) R(j), with each R triangular.
///
/// In the frame that a pass starts with, the product of the B is Q(0)ᵀ Q(end) R(last) … R(0). The first two
/// factors, the turn, tend to a block triangle from pass to pass.
struct OrthogonalIteration {
    size: usize,
    /// Q(0) of the last pass. A frame's vectors are its rows.
    start: Vec<f64>,
    /// Q(end).
    frame: Vec<f64>,
    /// Room for the next frame.
    image: Vec<f64>,
    /// The R of the last pass, one after another.
    triangles: Vec<f64>,
}

impl OrthogonalIteration {
    /// For blocks that have `entries` in all.
    #[inline(always)]
    fn new(size: usize, entries: usize) -> Self {
        let mut frame = identity(size);
        frame.iter_mut().enumerate().for_each(|(at, entry)| *entry += SKEW * (1.0 + (at * at) as f64).sin());
        let mut triangles = vec![0.0; entries];
        orthonormalise(&mut frame, size, &mut triangles);
        Self { size, start: frame.clone(), image: frame.clone(), frame, triangles }
    }

    /// Once round the cycle. `size` is passed again so that it can be a constant, which unrolls the loops.
    #[inline(always)]
    fn pass(&mut self, size: usize, blocks: &[f64]) {
        let area = size * size;
        self.start.copy_from_slice(&self.frame);
        for (block, triangle) in blocks.chunks_exact(area).zip(self.triangles.chunks_exact_mut(area)) {
            for (new, old) in self.image[..area].chunks_exact_mut(size).zip(self.frame[..area].chunks_exact(size)) {
                for (entry, row) in new.iter_mut().zip(block.chunks_exact(size)) {
                    *entry = long_dot(row, old);
                }
            }
            orthonormalise(&mut self.image, size, triangle);
            std::mem::swap(&mut self.frame, &mut self.image);
        }
    }

    /// An entry of Q(0)ᵀ Q(end).
    fn turn(&self, row: usize, column: usize) -> f64 {
        let size = self.size;
        dot(&self.start[row * size..][..size], &self.frame[column * size..][..size])
    }

    fn triangles(&self) -> impl Iterator<Item = &[f64]> {
        self.triangles.chunks_exact(self.size * self.size)
    }

    /// The diagonal blocks of the turn.
    fn groups(&self) -> Vec<Range<usize>> {
        let is_cut = |&cut: &usize| (cut..self.size).all(|i| (0..cut).all(|k| self.turn(i, k).abs() < SEPARATED));
        let cuts: Vec<usize> = (0..=self.size).filter(is_cut).collect();
        cuts.windows(2).map(|ends| ends[0]..ends[1]).collect()
    }

    /// Whether the group's vectors grow alike over a pass, so that their product can be formed.
    fn is_narrow(&self, group: Range<usize>) -> bool {
        let log_growth = |i: usize| log_product(self.triangles().map(|triangle| triangle[i * self.size + i]));
        Interval::spanning(group.map(log_growth)).width() < NARROW_GROUP
    }

    /// Those of the group's diagonal block of the product.
    fn eigenvalues(&self, group: Range<usize>) -> Option<Vec<Multiplier>> {
        let first = group.start;
        let count = group.len();
        // The product of the triangles, kept with a largest entry of 1.
        let mut product = identity(count);
        let scales = self.triangles().map(|triangle| {
            for i in 0..count {
                let row = &triangle[(first + i) * self.size + first..];
                for k in i..count {
                    product[i * count + k] = (i..k + 1).map(|j| row[j] * product[j * count + k]).sum();
                }
            }
            let scale = largest(product.iter().copied());
            product.iter_mut().for_each(|entry| *entry /= scale);
            scale
        });
        let log_scale = log_product(scales);
        let entry =
            |i: usize, k: usize| (0..count).map(|j| self.turn(first + i, first + j) * product[j * count + k]).sum();
        let multiplier = |z: &Complex| {
            // Beside entries of 1, anything smaller is rounding.
            let length = z.norm().max(f64::EPSILON);
            Multiplier { log_size: log_scale + length.ln(), direction: z / length }
        };
        let mut solver = Eigensolver::default();
        let eigenvalues = solver.eigenvalues(count, entry)?;
        Some(eigenvalues.iter().map(multiplier).collect())
    }
}

fn identity(size: usize) -> Vec<f64> {
    let mut matrix = vec![0.0; size * size];
    matrix.iter_mut().step_by(size + 1).for_each(|entry| *entry = 1.0);
    matrix
}

/// The logarithm of a product of positive numbers, without a logarithm for each.
fn log_product(factors: impl Iterator<Item = f64>) -> f64 {
    let mut product = 1.0;
    let mut log = 0.0;
    for factor in factors {
        product *= factor;
        if !SAFE_SIZES.contains(&product) {
            log += product.ln();
            product = 1.0;
        }
    }
    log + product.ln()
}

/// Gram–Schmidt on the rows, twice over for accuracy. `triangle` becomes R, with the old rows as Q R.
#[inline(always)]
fn orthonormalise(rows: &mut [f64], size: usize, triangle: &mut [f64]) {
    let rows = &mut rows[..size * size];
    let triangle = &mut triangle[..size * size];
    triangle.fill(0.0);
    for k in 0..size {
        let (done, rest) = rows.split_at_mut(k * size);
        let own = &mut rest[..size];
        for i in (0..2 * k).map(|visit| visit % k) {
            let other = &done[i * size..][..size];
            let along = long_dot(own, other);
            triangle[i * size + k] += along;
            own.iter_mut().zip(other).for_each(|(entry, part)| *entry -= along * part);
        }
        let length = dot(own, own).sqrt();
        triangle[k * size + k] = length;
        own.iter_mut().for_each(|entry| *entry /= length);
    }
}
