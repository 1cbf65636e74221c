//! Eigenvalues of general real matrices: balancing, Hessenberg form, and Francis's double-shift QR.
//!
//! `W` matrices go through it side by side. Each has its own shifts and its own part still to be solved,
//! and is left alone by the steps that only the others need, so its result does not depend on them.
//!
//! Every loop is capped. nalgebra's routine is not used because it neither balances nor returns on
//! matrices such as `[[0,-1,0],[1,0,-1],[0,1,0]]`.

use std::hint::black_box;

use super::closed::two_by_two;
use crate::linalg::{Complex, any, each};

/// Sweeps allowed for one eigenvalue; two or three are usual.
const MAX_SWEEPS: usize = 120;

/// Every so many sweeps without progress, an arbitrary shift breaks the symmetry that stalls them.
const STALL: usize = 10;

/// The rows and columns `start..end` of one matrix, which are being iterated on.
#[derive(Clone, Copy, Default)]
struct Window {
    start: usize,
    end: usize,
    sweeps: usize,
}

/// Solves the `n` by `n` matrices `a`, which are destroyed. Matrix `l` gets `out[l * n..][..n]`, with
/// NaN among them if it is not finite or they did not converge.
#[inline(always)]
pub fn eigenvalues<const W: usize>(a: &mut [[f64; W]], n: usize, out: &mut [Complex]) {
    out.fill(Complex::new(f64::NAN, 0.0));
    balance(a, n);
    hessenberg(a, n);
    let mut norms = [0.0; W];
    for entry in a.iter() {
        norms = each!(l => norms[l] + entry[l].abs());
    }
    let mut windows: [Window; W] =
        each!(l => Window { start: 0, end: if norms[l].is_finite() { n } else { 0 }, sweeps: 0 });
    loop {
        let mut bulges = [[0.0; W]; 3];
        for (l, window) in windows.iter_mut().enumerate() {
            let at = |row: usize, column: usize| a[row * n + column][l];
            window.deflate(at, norms[l], &mut out[l * n..][..n]);
            if window.end > 0 {
                [bulges[0][l], bulges[1][l], bulges[2][l]] = window.bulge(at);
            }
        }
        if !any(&windows, |window| window.end > 0) {
            return;
        }
        sweep(a, n, &windows, bulges);
    }
}

impl Window {
    /// Takes the eigenvalues that have split off. Leaves three rows or more for another sweep, or none.
    #[inline(always)]
    fn deflate(&mut self, at: impl Fn(usize, usize) -> f64, norm: f64, out: &mut [Complex]) {
        while self.end > 0 {
            // Late in a hard case, settle for an error relative to the whole matrix.
            let floor = if self.sweeps > MAX_SWEEPS / 2 { norm } else { 0.0 };
            let negligible = |row: usize| {
                let beside = at(row, row).abs() + at(row - 1, row - 1).abs();
                let scale = if beside == 0.0 {
                    norm
                } else if beside < floor {
                    floor
                } else {
                    beside
                };
                at(row, row - 1).abs() <= f64::EPSILON * scale
            };
            let k = (1..self.end).rev().find(|&row| negligible(row)).unwrap_or(0);
            match self.end - k {
                1 => out[k] = Complex::new(at(k, k), 0.0),
                2 => [out[k], out[k + 1]] = two_by_two([at(k, k), at(k, k + 1), at(k + 1, k), at(k + 1, k + 1)]),
                _ if self.sweeps == MAX_SWEEPS => return self.end = 0,
                _ => return (self.start, self.sweeps) = (k, self.sweeps + 1),
            }
            (self.end, self.sweeps) = (k, 0);
        }
    }

    /// The first column of (A - z₁)(A - z₂), for the shifts z₁ and z₂.
    #[inline(always)]
    fn bulge(self, at: impl Fn(usize, usize) -> f64) -> [f64; 3] {
        let (start, last) = (self.start, self.end - 1);
        // The shifts are the roots of (z - p)(z - q) - coupling.
        let (p, q, coupling) = if self.sweeps.is_multiple_of(STALL) {
            let size = at(last, last - 1).abs() + at(last - 1, last - 2).abs();
            let centre = at(last, last) + size * (0.6 + 0.013 * self.sweeps as f64);
            (centre, centre, -0.4 * size * size)
        } else {
            (at(last, last), at(last - 1, last - 1), at(last, last - 1) * at(last - 1, last))
        };
        let (first, below) = (at(start, start), at(start + 1, start));
        [
            (first - p) * (first - q) - coupling + at(start, start + 1) * below,
            below * ((first - p) + (at(start + 1, start + 1) - q)),
            below * at(start + 2, start + 1),
        ]
    }
}

/// Scales rows against columns by powers of 2, which is exact, until their norms are alike.
#[inline(always)]
fn balance<const W: usize>(a: &mut [[f64; W]], n: usize) {
    for _ in 0..64 {
        let mut changed = false;
        for i in 0..n {
            let [mut row, mut column] = [[0.0; W]; 2];
            for j in (0..n).filter(|&j| j != i) {
                let (across, down) = (a[i * n + j], a[j * n + i]);
                (row, column) = (each!(l => row[l] + across[l].abs()), each!(l => column[l] + down[l].abs()));
            }
            let factor: [f64; W] = each!(l => {
                let ratio = row[l] / column[l];
                let is_uneven = (f64::MIN_POSITIVE..0.25).contains(&ratio) | ((ratio > 4.0) & (ratio <= f64::MAX));
                if is_uneven { f64::from_bits(ratio.sqrt().to_bits() & (0x7ff << 52)) } else { 1.0 }
            });
            if !any(&factor, |factor| factor != 1.0) {
                continue;
            }
            let inverse: [f64; W] = each!(l => 1.0 / factor[l]);
            for j in (0..n).filter(|&j| j != i) {
                let (across, down) = (a[i * n + j], a[j * n + i]);
                (a[i * n + j], a[j * n + i]) = (each!(l => across[l] * inverse[l]), each!(l => down[l] * factor[l]));
            }
            changed = true;
        }
        if !changed {
            return;
        }
    }
}

/// Clears everything below the subdiagonal by Gaussian similarity transformations with pivoting.
#[inline(always)]
fn hessenberg<const W: usize>(a: &mut [[f64; W]], n: usize) {
    for k in 1..n.saturating_sub(1) {
        for row in k + 1..n {
            let (own, pivot) = (a[row * n + k - 1], a[k * n + k - 1]);
            let lead: [f64; W] = each!(l => own[l].abs() - pivot[l].abs());
            if any(&lead, |lead| lead > 0.0) {
                for (first, second, stride) in [(k * n, row * n, 1), (k, row, n)] {
                    // Hidden, or the stores become masked ones, which are slow on AMD processors.
                    let (from, other) = black_box((first, second));
                    for at in (0..n).map(|at| at * stride) {
                        let (x, y) = (a[from + at], a[other + at]);
                        a[first + at] = each!(l => if lead[l] > 0.0 { y[l] } else { x[l] });
                        a[second + at] = each!(l => if lead[l] > 0.0 { x[l] } else { y[l] });
                    }
                }
            }
        }
        for row in k + 1..n {
            let (own, pivot) = (std::mem::replace(&mut a[row * n + k - 1], [0.0; W]), a[k * n + k - 1]);
            if any(&own, |own| own != 0.0) {
                let factor: [f64; W] = each!(l => if own[l] == 0.0 { 0.0 } else { own[l] / pivot[l] });
                for j in k..n {
                    let (x, y) = (a[row * n + j], a[k * n + j]);
                    a[row * n + j] = each!(l => x[l] - factor[l] * y[l]);
                }
                for i in 0..n {
                    let (x, y) = (a[i * n + k], a[i * n + row]);
                    a[i * n + k] = each!(l => x[l] + factor[l] * y[l]);
                }
            }
        }
    }
}

/// One implicit double-shift step on each window.
#[inline(always)]
fn sweep<const W: usize>(a: &mut [[f64; W]], n: usize, windows: &[Window; W], bulges: [[f64; W]; 3]) {
    let start = windows.iter().fold(n, |least, window| if window.end > 0 { least.min(window.start) } else { least });
    let end = windows.iter().fold(0, |most, window| most.max(window.end));
    let (starts, ends): ([f64; W], [f64; W]) =
        (each!(l => f64::from(windows[l].start as u32)), each!(l => f64::from(windows[l].end as u32)));
    for k in start..end - 1 {
        // On the last step a reflection has two rows. The second then also stands in for the third, with weight 0.
        let (rows, place) = ([k, k + 1, (k + 2).min(end - 1)], k as f64);
        let column = k.saturating_sub(1);
        let (mut v, below) = ([[0.0; W]; 3], [a[k * n + column], a[rows[1] * n + column], a[rows[2] * n + column]]);
        for (at, reach) in [1.0, 1.0, 2.0].into_iter().enumerate() {
            v[at] = each!(l => {
                let entry = if place == starts[l] { bulges[at][l] } else { below[at][l] };
                if (place >= starts[l]) & (place + reach < ends[l]) { entry } else { 0.0 }
            });
        }
        // The reflection I - weight u uᵀ, with u = (1, u1, u2), takes v to a multiple of the first axis.
        let [mut u1, mut u2, mut weight] = [[0.0; W]; 3];
        for l in 0..W {
            let scale = v[0][l].abs() + v[1][l].abs() + v[2][l].abs();
            // A power of 2 near 1/scale keeps the squares in range.
            let unit = f64::from_bits((0x7fe << 52) - (scale.to_bits() & (0x7ff << 52)).min(0x7fd << 52));
            let (x, y, z) = (v[0][l] * unit, v[1][l] * unit, v[2][l] * unit);
            let length = (x * x + y * y + z * z).sqrt().copysign(x);
            let (inverse, share) = (1.0 / (x + length), (x + length) / length);
            u1[l] = if scale == 0.0 { 0.0 } else { y * inverse };
            u2[l] = if scale == 0.0 { 0.0 } else { z * inverse };
            weight[l] = if scale == 0.0 { 0.0 } else { share };
        }
        for column in column..end {
            reflect(a, [k * n + column, rows[1] * n + column, rows[2] * n + column], [&u1, &u2, &weight]);
        }
        if k > 0 {
            (a[rows[1] * n + column], a[rows[2] * n + column]) = ([0.0; W], [0.0; W]);
        }
        for row in start..end.min(k + 4) {
            reflect(a, [row * n + k, row * n + rows[1], row * n + rows[2]], [&u1, &u2, &weight]);
        }
    }
}

#[inline(always)]
fn reflect<const W: usize>(a: &mut [[f64; W]], [i, j, k]: [usize; 3], [u1, u2, weight]: [&[f64; W]; 3]) {
    let (x, y, z) = (a[i], a[j], a[k]);
    let along: [f64; W] = each!(l => weight[l] * (x[l] + u1[l] * y[l] + u2[l] * z[l]));
    a[k] = each!(l => z[l] - along[l] * u2[l]);
    a[j] = each!(l => y[l] - along[l] * u1[l]);
    a[i] = each!(l => x[l] - along[l]);
}
