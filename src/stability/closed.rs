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

/// None where the characteristic polynomial is too ill-conditioned to trust.
#[inline]
pub fn three_by_three(m: &[f64; 9]) -> Option<[Complex; 3]> {
    // z³ - trace z² + minors z - determinant
    let trace = m[0] + m[4] + m[8];
    let lower = m[4] * m[8] - m[5] * m[7];
    let minors = lower + (m[0] * m[4] - m[1] * m[3]) + (m[0] * m[8] - m[2] * m[6]);
    let determinant = m[0] * lower - m[1] * (m[3] * m[8] - m[5] * m[6]) + m[2] * (m[3] * m[7] - m[4] * m[6]);
    let z = outer_root(trace, minors, determinant);
    // Dividing out a large root is stable from the constant term, a small one from the leading term.
    let (sum, product) = if (z * z * z).abs() > determinant.abs() {
        let product = determinant / z;
        ((minors - product) / z, product)
    } else {
        (trace - z, minors - z * (trace - z))
    };
    let discriminant = 0.25 * sum * sum - product;
    let distance = z * (z - sum) + product;
    let apart = discriminant.abs() > LEAST_SEPARATION.powi(2) * product.abs()
        && distance.abs() > LEAST_SEPARATION * (z * z + product.abs());
    // Entries far larger than the eigenvalues have cancelled in the coefficients.
    let diagonal = m[0].abs() + m[4].abs() + m[8].abs();
    let intact = (LEAST_SEPARATION * 10.0 * diagonal).powi(2) <= z * z + sum * sum + product.abs();
    let [first, second] = pair(0.5 * sum, product, discriminant);
    (apart && intact).then_some([Complex::new(z, 0.0), first, second])
}

/// The real root farthest from the inflection point, which is the best separated one.
#[inline]
fn outer_root(trace: f64, minors: f64, determinant: f64) -> f64 {
    const MAX_STEPS: usize = 60;
    let centre = trace / 3.0;
    let cubic = |z: f64| (((z - trace) * z + minors) * z - determinant, (3.0 * z - 2.0 * trace) * z + minors);
    let (value, slope) = cubic(centre);
    // With w = z - centre the cubic is w³ + slope w + value. Its root lies within this reach, and
    // from beyond it Newton's method closes in monotonically.
    let radius = rough_cube_root(value.abs());
    let reach = if slope > 0.0 { radius.min(value.abs() / slope) } else { (radius * radius - slope).sqrt() };
    let mut z = centre - reach.copysign(value);
    for _ in 0..MAX_STEPS {
        let (value, slope) = cubic(z);
        let step = value / slope;
        if !step.is_finite() {
            break;
        }
        z -= step;
        if step.abs() <= 1e-9 * z.abs() {
            break;
        }
    }
    z
}

/// Between 1 and 1.07 times the cube root, from a third of the exponent's bits.
#[inline(always)]
fn rough_cube_root(x: f64) -> f64 {
    f64::from_bits(x.to_bits() / 3 + (682 << 52))
}
