//! Floquet multipliers from the intervals' transfer matrices, without multiplying those out.
//!
//! In a frame whose first axis follows the flow, each matrix is block triangular, and its corner
//! multiplies up to the trivial multiplier. The other blocks go through periodic orthogonal
//! iteration, which makes them all triangular but for groups of multipliers of similar size. Only
//! within such a group is a product formed, so multipliers of 1e-30 and 1e30 both keep their digits.

use crate::linalg::{Complex, dot};
use crate::stability::Eigensolver;

/// The iteration has separated two groups once they are coupled by less than this.
const SEPARATED: f64 = 1e-10;

/// A group whose sizes span less than e to this power loses too few digits in a product to matter.
const NARROW_GROUP: f64 = 9.0;

const MAX_PASSES: usize = 12;

/// A multiplier, as the logarithm of its size and its direction in the complex plane.
#[derive(Clone, Copy, Debug)]
pub struct Multiplier {
    pub log_size: f64,
    pub direction: Complex,
}

impl Multiplier {
    pub fn value(self) -> Complex {
        self.direction * self.log_size.exp().min(f64::MAX)
    }
}

#[derive(Clone, Debug)]
pub struct Floquet {
    pub trivial: f64,
    /// The trivial multiplier's distance from 1, or the most that any interval turns the flow aside.
    pub error: f64,
    /// Largest first.
    pub others: Vec<Multiplier>,
}

/// `transfer(j, row, column)` is interval j's matrix, and `flows` holds the vector field at the start of each.
#[inline(always)]
pub fn multipliers(n: usize, flows: &[f64], transfer: impl Fn(usize, usize, usize) -> f64) -> Option<Floquet> {
    // The reflection I - v vᵀ that takes each flow to the first axis.
    let mut mirrors = flows.to_vec();
    for vector in mirrors.chunks_exact_mut(n) {
        let length = dot(vector, vector).sqrt().copysign(vector[0]);
        vector[0] += length;
        let normaliser = 1.0 / (length * vector[0]).sqrt();
        vector.iter_mut().for_each(|entry| *entry *= normaliser);
    }
    let (count, size) = (flows.len() / n, n - 1);
    let (mut matrix, mut blocks) = (vec![0.0; n * n], Vec::with_capacity(count * size * size));
    let (mut trivial, mut log_trivial, mut leak) = (1.0, 0.0, 0.0_f64);
    for j in 0..count {
        let (from, to) = (&mirrors[j * n..][..n], &mirrors[(j + 1) % count * n..][..n]);
        for (i, row) in matrix.chunks_exact_mut(n).enumerate() {
            row.iter_mut().enumerate().for_each(|(k, entry)| *entry = transfer(j, i, k));
            let along = dot(row, from);
            row.iter_mut().zip(from).for_each(|(entry, part)| *entry -= along * part);
        }
        for k in 0..n {
            let along: f64 = (0..n).map(|i| matrix[i * n + k] * to[i]).sum();
            (0..n).for_each(|i| matrix[i * n + k] -= along * to[i]);
        }
        trivial *= matrix[0];
        if !(1e-100..1e100).contains(&trivial.abs()) {
            (trivial, log_trivial) = (trivial.signum(), log_trivial + trivial.abs().ln());
        }
        leak = (1..n).fold(leak, |leak, i| leak.max((matrix[i * n] / matrix[0]).abs()));
        (1..n).for_each(|i| blocks.extend(&matrix[i * n + 1..(i + 1) * n]));
    }
    let trivial = trivial * log_trivial.exp();
    let others = of_product(size, &blocks).filter(|_| trivial.is_finite())?;
    Some(Floquet { trivial, error: (trivial - 1.0).abs().max(leak), others })
}

/// The eigenvalues of B(last) … B(0), for matrices stored row by row, one after another.
#[inline(always)]
fn of_product(size: usize, blocks: &[f64]) -> Option<Vec<Multiplier>> {
    // The frame's vectors are rows. It starts askew, so that no invariant subspace traps it.
    let mut frame: Vec<f64> = (0..size * size)
        .map(|at| f64::from(u8::from(at % (size + 1) == 0)) + 0.3 * (1.0 + (at * at) as f64).sin())
        .collect();
    let (mut image, mut triangles) = (frame.clone(), vec![0.0; blocks.len()]);
    orthonormalise(&mut frame, size, &mut triangles);
    for pass in 1..=MAX_PASSES {
        let start = frame.clone();
        for (block, triangle) in blocks.chunks_exact(size * size).zip(triangles.chunks_exact_mut(size * size)) {
            for (new, old) in image[..size * size].chunks_exact_mut(size).zip(frame[..size * size].chunks_exact(size)) {
                new.iter_mut().zip(block.chunks_exact(size)).for_each(|(entry, row)| *entry = dot(row, old));
            }
            orthonormalise(&mut image, size, triangle);
            std::mem::swap(&mut frame, &mut image);
        }
        // In the starting frame the product is turn · R(last) … R(0).
        let turn = |i: usize, k: usize| dot(&start[i * size..][..size], &frame[k * size..][..size]);
        let is_cut = |&cut: &usize| (cut..size).all(|i| (0..cut).all(|k| turn(i, k).abs() < SEPARATED));
        let cuts: Vec<usize> = (0..=size).filter(is_cut).collect();
        let growth = |i: usize| log_product(triangles.chunks_exact(size * size).map(|triangle| triangle[i * size + i]));
        let is_narrow =
            |group: &[usize]| crate::expr::Interval::spanning((group[0]..group[1]).map(growth)).width() < NARROW_GROUP;
        if pass == MAX_PASSES || cuts.windows(2).all(is_narrow) {
            let groups = cuts.windows(2).map(|group| of_group(group[0]..group[1], size, &triangles, turn));
            let mut all: Vec<Multiplier> = groups.collect::<Option<Vec<_>>>()?.concat();
            all.sort_by(|a, b| b.log_size.total_cmp(&a.log_size).then(b.direction.im.total_cmp(&a.direction.im)));
            return Some(all);
        }
    }
    None
}

fn log_product(factors: impl Iterator<Item = f64>) -> f64 {
    let fold = |(product, log): (f64, f64), factor: f64| match product * factor {
        next if (1e-100..1e100).contains(&next) => (next, log),
        next => (1.0, log + next.ln()),
    };
    let (product, log) = factors.fold((1.0, 0.0), fold);
    log + product.ln()
}

/// Gram–Schmidt on the rows, twice over for accuracy. `triangle` becomes R, with the old rows as Q R.
#[inline(always)]
fn orthonormalise(rows: &mut [f64], size: usize, triangle: &mut [f64]) {
    let (rows, triangle) = (&mut rows[..size * size], &mut triangle[..size * size]);
    triangle.fill(0.0);
    for k in 0..size {
        let (done, rest) = rows.split_at_mut(k * size);
        let own = &mut rest[..size];
        for i in (0..2 * k).map(|turn| turn % k) {
            let other = &done[i * size..][..size];
            let along = dot(own, other);
            triangle[i * size + k] += along;
            own.iter_mut().zip(other).for_each(|(entry, part)| *entry -= along * part);
        }
        triangle[k * size + k] = dot(own, own).sqrt();
        own.iter_mut().for_each(|entry| *entry /= triangle[k * size + k]);
    }
}

fn of_group(
    group: std::ops::Range<usize>,
    size: usize,
    triangles: &[f64],
    turn: impl Fn(usize, usize) -> f64,
) -> Option<Vec<Multiplier>> {
    let (first, count) = (group.start, group.len());
    let mut product: Vec<f64> = (0..count * count).map(|at| f64::from(u8::from(at % (count + 1) == 0))).collect();
    let scales = triangles.chunks_exact(size * size).map(|triangle| {
        for i in 0..count {
            let row = &triangle[(first + i) * size + first..];
            for k in i..count {
                product[i * count + k] = (i..k + 1).map(|j| row[j] * product[j * count + k]).sum();
            }
        }
        let scale = crate::linalg::largest(product.iter().copied());
        product.iter_mut().for_each(|entry| *entry /= scale);
        scale
    });
    let log_scale = log_product(scales);
    let entry = |i: usize, k: usize| (0..count).map(|j| turn(first + i, first + j) * product[j * count + k]).sum();
    let multiplier = |z: &Complex| {
        let length = z.norm().max(f64::EPSILON);
        Multiplier { log_size: log_scale + length.ln(), direction: z / length }
    };
    Some(Eigensolver::default().eigenvalues(count, entry)?.iter().map(multiplier).collect())
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    #[test]
    fn multipliers_sixty_decades_apart_keep_their_digits() {
        let (mut rng, count) = (fastrand::Rng::with_seed(5), 40);
        let frames: Vec<DMatrix<f64>> = (0..count)
            .map(|_| DMatrix::from_fn(5, 5, |i, j| rng.f64() - 0.5 + if i == j { 2.0 } else { 0.0 }))
            .collect();
        let (sin, cos) = 0.05f64.sin_cos();
        let mut step =
            DMatrix::from_diagonal(&nalgebra::DVector::from_vec(vec![6.0, 1.01 * cos, 1.01 * cos, 0.99, 0.15]));
        (step[(1, 2)], step[(2, 1)]) = (1.01 * sin, -1.01 * sin);
        let block =
            |j: usize| (&frames[(j + 1) % count] * &step * frames[j].clone().try_inverse().unwrap()).transpose();
        let blocks: Vec<f64> = (0..count).flat_map(|j| block(j).as_slice().to_vec()).collect();
        let pair = Complex::from_polar(1.01f64.powi(40), 2.0);
        let expected = [6f64.powi(40).into(), pair, pair.conj(), 0.99f64.powi(40).into(), 0.15f64.powi(40).into()];
        for (found, expected) in of_product(5, &blocks).unwrap().iter().zip(expected) {
            assert!((found.value() / expected - 1.0).norm() < 1e-9, "{found:?} is not {expected}");
        }
    }
}
