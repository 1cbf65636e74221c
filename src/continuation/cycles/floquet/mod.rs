//! Floquet multipliers from the intervals' transfer matrices, without multiplying those out.
//!
//! In a frame whose first axis follows the flow, each matrix is block triangular, and its corner
//! multiplies up to the trivial multiplier. The others are those of the product of the remaining blocks.

#[cfg(test)]
mod tests;

use crate::linalg::{Complex, dot, long_dot};
use crate::stability::{Multiplier, SAFE_SIZES, multipliers_of_product};

/// With a larger [`Floquet::error`], the multipliers are withheld and no verdict is given. The error is relative,
/// as the trivial multiplier is 1, so this asks for three digits. Empirical.
pub const TRUSTED_ERROR: f64 = 1e-3;

/// The transfer matrix of an interval falls short of a growth by more than e to this power. Up to there it errs by 1%.
const RESOLVED_GROWTH: f64 = 4.0;

/// The multipliers of one cycle.
#[derive(Clone, Debug)]
pub struct Floquet {
    /// The one along the flow, which would be 1 on an exact cycle.
    pub trivial: f64,
    /// The trivial multiplier's distance from 1, or the most that any interval turns the flow aside.
    pub error: f64,
    /// Largest first.
    pub others: Vec<Multiplier>,
    /// Whether `others` rest on the orbit alone, which is accurate, and so hold whatever the `error`.
    pub is_vouched_for: bool,
}

impl Floquet {
    /// Takes account of the logarithms by which volumes grow in each interval. By Liouville's formula their sum is that
    /// of the multipliers' logarithms, and it is exact however stiff the cycle.
    ///
    /// So it gives a single multiplier outright. Among several, it shows how much the mesh has lost where a cycle
    /// follows a repelling slow manifold, as a canard does. They are withheld if that could change a verdict.
    pub fn with_volume(mut self, growths: impl Iterator<Item = f64>) -> Multipliers {
        let mut total = 0.0;
        let mut is_resolved = true;
        for growth in growths {
            total += growth;
            is_resolved &= growth <= RESOLVED_GROWTH;
        }
        if let [only] = &mut self.others[..] {
            *only = Multiplier { log_size: total, direction: Complex::ONE };
            return if total.is_finite() { Ok(self) } else { Err(Untrusted::Incomputable) };
        }
        let lost = total - self.others.iter().map(|multiplier| multiplier.log_size).sum::<f64>();
        let keeps_side = |multiplier: &Multiplier| multiplier.log_size * (multiplier.log_size + lost) > 0.0;
        if is_resolved || self.others.iter().all(keeps_side) { Ok(self) } else { Err(Untrusted::Inaccurate) }
    }
}

/// Why a cycle's multipliers are withheld.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Untrusted {
    /// Their error is above what is trusted: the mesh does not carry the flow round the cycle.
    Inaccurate,
    /// They overflowed, or the eigenvalues of a product could not be found.
    Incomputable,
}

/// The multipliers, if they can be had; they may still be in error. See [`trusted`].
pub type Multipliers = Result<Floquet, Untrusted>;

/// The multipliers, if they are accurate enough to judge stability by.
pub fn trusted(multipliers: &Multipliers) -> Result<&Floquet, Untrusted> {
    match multipliers {
        Ok(floquet) if floquet.error <= TRUSTED_ERROR || floquet.is_vouched_for => Ok(floquet),
        Ok(_) => Err(Untrusted::Inaccurate),
        Err(reason) => Err(*reason),
    }
}

/// `transfer(j, row, column)` is interval j's `n` by `n` matrix, and `flows` holds the vector field at the start of each.
#[inline(always)]
pub fn multipliers(n: usize, flows: &[f64], transfer: impl Fn(usize, usize, usize) -> f64) -> Multipliers {
    let mirrors = mirrors(n, flows);
    let mirror = |j: usize| &mirrors[j * n..][..n];
    let intervals = flows.len() / n;
    let transverse = n - 1;
    let mut matrix = vec![0.0; n * n];
    let mut blocks = Vec::with_capacity(intervals * transverse * transverse);
    // The trivial multiplier so far is `trivial` times the exponential of `log_trivial`.
    let mut trivial = 1.0;
    let mut log_trivial = 0.0;
    let mut leak = 0.0_f64;
    for j in 0..intervals {
        reflect_both_sides(
            n,
            &mut matrix,
            |row, column| transfer(j, row, column),
            mirror(j),
            mirror((j + 1) % intervals),
        );
        let corner = matrix[0];
        trivial *= corner;
        if !SAFE_SIZES.contains(&trivial.abs()) {
            log_trivial += trivial.abs().ln();
            trivial = trivial.signum();
        }
        for row in matrix[..n * n].chunks_exact(n).skip(1) {
            // An exact matrix takes flow to flow, and has zeros below the corner.
            leak = leak.max((row[0] / corner).abs());
            blocks.extend(&row[1..]);
        }
    }
    let trivial = trivial * f64::exp(log_trivial);
    if !trivial.is_finite() {
        return Err(Untrusted::Incomputable);
    }
    Ok(Floquet {
        trivial,
        error: (trivial - 1.0).abs().max(leak),
        others: multipliers_of_product(transverse, &blocks).ok_or(Untrusted::Incomputable)?,
        is_vouched_for: false,
    })
}

/// For each of `flows`, the v of the Householder reflection I - v vᵀ that takes it to the first axis.
#[inline(always)]
fn mirrors(n: usize, flows: &[f64]) -> Vec<f64> {
    let mut mirrors = flows.to_vec();
    for vector in mirrors.chunks_exact_mut(n) {
        let length = dot(vector, vector).sqrt().copysign(vector[0]);
        vector[0] += length;
        let normaliser = 1.0 / (length * vector[0]).sqrt();
        vector.iter_mut().for_each(|entry| *entry *= normaliser);
    }
    mirrors
}

/// Sets `matrix` to (I - to toᵀ) M (I - from fromᵀ), for the M with these entries.
#[inline(always)]
fn reflect_both_sides(n: usize, matrix: &mut [f64], entry: impl Fn(usize, usize) -> f64, from: &[f64], to: &[f64]) {
    for (i, row) in matrix.chunks_exact_mut(n).enumerate() {
        row.iter_mut().enumerate().for_each(|(k, own)| *own = entry(i, k));
        let along = long_dot(row, from);
        row.iter_mut().zip(from).for_each(|(own, part)| *own -= along * part);
    }
    for k in 0..n {
        let along: f64 = (0..n).map(|i| matrix[i * n + k] * to[i]).sum();
        (0..n).for_each(|i| matrix[i * n + k] -= along * to[i]);
    }
}
