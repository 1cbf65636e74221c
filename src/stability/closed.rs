//! Eigenvalues of 2 by 2 and 3 by 3 matrices, in forms that do not cancel.

use crate::linalg::Complex;

/// A discriminant this small beside its terms is rounding, and the eigenvalue is a double real one.
const DOUBLE_ROOT: f64 = 4.0 * f64::EPSILON;

/// Eigenvalues closer than this, relative to their size, lose too many digits in the cubic.
const LEAST_SEPARATION: f64 = 1e-3;

/// The roots of z² - 2 mean z + product, given the discriminant mean² - product.
#[inline(always)]
fn pair(mean: f64, product: f64, discriminant: f64) -> [Complex; 2] {
    let root = discriminant.abs().sqrt();
    let large = mean + root.copysign(mean);
    let small = if root == 0.0 { mean } else { product / large };
    let (first, second, im) = if discriminant < 0.0 { (mean, mean, root) } else { (large, small, 0.0) };
    [Complex::new(first, im), Complex::new(second, 0.0 - im)]
}

#[inline(always)]
pub fn two_by_two([a, b, c, d]: [f64; 4]) -> [Complex; 2] {
    let (gap, coupling) = (0.5 * (a - d), b * c);
    let discriminant = gap * gap + coupling;
    let double = discriminant.abs() <= DOUBLE_ROOT * gap * gap;
    pair(0.5 * (a + d), a * d - coupling, if double { 0.0 } else { discriminant })
}

/// The real and the imaginary parts of the eigenvalues of `W` matrices, which are given entry by entry.
/// The first is real, and is NaN where the characteristic polynomial is too ill-conditioned to trust.
#[inline(always)]
pub fn three_by_three<const W: usize>(m: &[[f64; W]; 9]) -> [[[f64; W]; 3]; 2] {
    const NEWTON_STEPS: usize = 5;
    // z³ - trace z² + minors z - determinant
    let [mut traces, mut minors, mut determinants, mut roots, mut steps] = [[0.0; W]; 5];
    for l in 0..W {
        let lower = m[4][l] * m[8][l] - m[5][l] * m[7][l];
        traces[l] = m[0][l] + m[4][l] + m[8][l];
        minors[l] = lower + (m[0][l] * m[4][l] - m[1][l] * m[3][l]) + (m[0][l] * m[8][l] - m[2][l] * m[6][l]);
        determinants[l] = m[0][l] * lower - m[1][l] * (m[3][l] * m[8][l] - m[5][l] * m[6][l])
            + m[2][l] * (m[3][l] * m[7][l] - m[4][l] * m[6][l]);
        roots[l] = beyond_outer_root([traces[l], minors[l], determinants[l]]);
    }
    for _ in 0..NEWTON_STEPS {
        for l in 0..W {
            let (value, slope) = cubic([traces[l], minors[l], determinants[l]], roots[l]);
            steps[l] = value / slope;
            roots[l] -= steps[l];
        }
    }
    let [mut re, mut im] = [[[0.0; W]; 3]; 2];
    for l in 0..W {
        let (z, trace, minors, determinant) = (roots[l], traces[l], minors[l], determinants[l]);
        // Dividing out a large root is stable from the constant term, a small one from the leading term.
        let (is_large, inverse) = ((z * z * z).abs() > determinant.abs(), 1.0 / z);
        let product = if is_large { determinant * inverse } else { minors - z * (trace - z) };
        let sum = if is_large { (minors - product) * inverse } else { trace - z };
        let (discriminant, distance) = (0.25 * sum * sum - product, z * (z - sum) + product);
        let apart = (discriminant.abs() > LEAST_SEPARATION * LEAST_SEPARATION * product.abs())
            & (distance.abs() > LEAST_SEPARATION * (z * z + product.abs()));
        // Entries far larger than the eigenvalues have cancelled in the coefficients.
        let diagonal = 0.01 * (m[0][l].abs() + m[4][l].abs() + m[8][l].abs());
        let intact = diagonal * diagonal <= z * z + sum * sum + product.abs();
        let [first, second] = pair(0.5 * sum, product, discriminant);
        re[0][l] = if apart & intact & (steps[l].abs() <= 1e-8 * z.abs()) { z } else { f64::NAN };
        (re[1][l], im[1][l], re[2][l], im[2][l]) = (first.re, first.im, second.re, second.im);
    }
    [re, im]
}

/// The value and the slope of the characteristic polynomial.
#[inline(always)]
fn cubic([trace, minors, determinant]: [f64; 3], z: f64) -> (f64, f64) {
    (((z - trace) * z + minors) * z - determinant, (3.0 * z - 2.0 * trace) * z + minors)
}

/// A place just beyond the real root that is farthest from the inflection point, and so the best
/// separated. From there Newton's method closes in monotonically.
#[inline(always)]
fn beyond_outer_root(coefficients: [f64; 3]) -> f64 {
    // With w = z - centre the cubic is w³ + slope w + value.
    let centre = coefficients[0] * (1.0 / 3.0);
    let (value, slope) = cubic(coefficients, centre);
    // From 1 to 1.07 times the cube root, by taking a third of the exponent's bits.
    let radius = f64::from_bits(u64::from((value.abs().to_bits() >> 32) as u32 / 3 + (682 << 20)) << 32);
    let (if_falling, if_rising) = ((radius * radius - slope).abs().sqrt(), (value / slope).abs());
    let reach = if slope <= 0.0 {
        if_falling
    } else if if_rising < radius {
        if_rising
    } else {
        radius
    };
    centre - reach.copysign(value)
}
