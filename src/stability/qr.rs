//! Eigenvalues of a general real matrix: balancing, Hessenberg form, and Francis's double-shift QR.
//!
//! Every loop is capped. nalgebra's routine is not used because it neither balances nor returns on
//! matrices such as `[[0,-1,0],[1,0,-1],[0,1,0]]`.

use super::closed::two_by_two;
use crate::linalg::Complex;

/// Sweeps allowed for one eigenvalue; two or three are usual.
const MAX_SWEEPS: usize = 120;

/// Every so many sweeps without progress, an arbitrary shift breaks the symmetry that stalls them.
const STALL: usize = 10;

/// Appends the eigenvalues of the `n` by `n` matrix `a`, which is destroyed. False if they did not converge.
pub fn eigenvalues(a: &mut [f64], n: usize, out: &mut Vec<Complex>) -> bool {
    balance(a, n);
    hessenberg(a, n);
    let norm: f64 = a.iter().map(|v| v.abs()).sum();
    let (mut end, mut sweeps) = (n, 0);
    while end > 0 {
        // Late in a hard case, settle for an error relative to the whole matrix.
        let floor = if sweeps > MAX_SWEEPS / 2 { norm } else { 0.0 };
        let negligible = |row: usize| {
            let beside = a[row * n + row].abs() + a[(row - 1) * n + row - 1].abs();
            a[row * n + row - 1].abs() <= f64::EPSILON * if beside == 0.0 { norm } else { beside.max(floor) }
        };
        let start = (1..end).rev().find(|&row| negligible(row)).unwrap_or(0);
        let at = |row: usize, column: usize| a[(start + row) * n + start + column];
        match end - start {
            1 => out.push(Complex::new(at(0, 0), 0.0)),
            2 => out.extend(two_by_two([at(0, 0), at(0, 1), at(1, 0), at(1, 1)])),
            _ if sweeps == MAX_SWEEPS => return false,
            _ => {
                sweeps += 1;
                sweep(a, n, start, end, sweeps);
                continue;
            }
        }
        (end, sweeps) = (start, 0);
    }
    true
}

/// Scales rows against columns by powers of 2, which is exact, until their norms are alike.
fn balance(a: &mut [f64], n: usize) {
    for _ in 0..64 {
        let mut changed = false;
        for i in 0..n {
            let others = (0..n).filter(|&j| j != i);
            let (row, column) = others.fold((0.0, 0.0), |(r, c), j| (r + a[i * n + j].abs(), c + a[j * n + i].abs()));
            let ratio: f64 = row / column;
            if !ratio.is_normal() || (0.25..=4.0).contains(&ratio) {
                continue;
            }
            let factor = f64::from_bits(ratio.sqrt().to_bits() & (0x7ff << 52));
            for j in (0..n).filter(|&j| j != i) {
                a[i * n + j] /= factor;
                a[j * n + i] *= factor;
            }
            changed = true;
        }
        if !changed {
            return;
        }
    }
}

/// Clears everything below the subdiagonal by Gaussian similarity transformations with pivoting.
fn hessenberg(a: &mut [f64], n: usize) {
    for k in 1..n.saturating_sub(1) {
        let size = |row: usize| a[row * n + k - 1].abs();
        let pivot = (k + 1..n).fold(k, |best, row| if size(row) > size(best) { row } else { best });
        if pivot != k {
            (0..n).for_each(|j| a.swap(k * n + j, pivot * n + j));
            (0..n).for_each(|i| a.swap(i * n + k, i * n + pivot));
        }
        for row in k + 1..n {
            if a[row * n + k - 1] != 0.0 {
                let factor = std::mem::take(&mut a[row * n + k - 1]) / a[k * n + k - 1];
                (k..n).for_each(|j| a[row * n + j] -= factor * a[k * n + j]);
                (0..n).for_each(|i| a[i * n + k] += factor * a[i * n + row]);
            }
        }
    }
}

/// One implicit double-shift step on the rows and columns `start..end`.
fn sweep(a: &mut [f64], n: usize, start: usize, end: usize, count: usize) {
    let (at, last) = (|i: usize, j: usize| a[i * n + j], end - 1);
    // The shifts are the roots of (z - p)(z - q) - coupling.
    let (p, q, coupling) = if count.is_multiple_of(STALL) {
        let size = at(last, last - 1).abs() + at(last - 1, last - 2).abs();
        let centre = at(last, last) + size * (0.6 + 0.013 * count as f64);
        (centre, centre, -0.4 * size * size)
    } else {
        (at(last, last), at(last - 1, last - 1), at(last, last - 1) * at(last - 1, last))
    };
    let (first, below) = (at(start, start), at(start + 1, start));
    let mut v = [
        (first - p) * (first - q) - coupling + at(start, start + 1) * below,
        below * ((first - p) + (at(start + 1, start + 1) - q)),
        below * at(start + 2, start + 1),
    ];
    for k in start..last {
        let three = k + 2 < end;
        if k > start {
            v = [a[k * n + k - 1], a[(k + 1) * n + k - 1], if three { a[(k + 2) * n + k - 1] } else { 0.0 }];
        }
        let scale = v[0].abs() + v[1].abs() + v[2].abs();
        if scale == 0.0 {
            continue;
        }
        let [x, y, z] = v.map(|entry| entry / scale);
        let length = (x * x + y * y + z * z).sqrt().copysign(x);
        // The reflection I - weight u uᵀ takes v to a multiple of the first axis.
        let (u, weight) = ([1.0, y / (x + length), z / (x + length)], (x + length) / length);
        if k > start {
            a[k * n + k - 1] = -length * scale;
            a[(k + 1) * n + k - 1] = 0.0;
            a[(k + 2).min(last) * n + k - 1] = 0.0;
        }
        let mut reflect = |first: usize, stride: usize| {
            let third = if three { a[first + 2 * stride] } else { 0.0 };
            let along = weight * (a[first] + u[1] * a[first + stride] + u[2] * third);
            a[first] -= along;
            a[first + stride] -= along * u[1];
            if three {
                a[first + 2 * stride] = third - along * u[2];
            }
        };
        (k..end).for_each(|column| reflect(k * n + column, n));
        (start..end.min(k + 4)).for_each(|row| reflect(row * n + k, 1));
    }
}
