//! The first Lyapunov coefficient at a Hopf point, from exact derivatives.
//!
//! On the centre manifold the flow reduces to z' = iωz + c₁ z |z|². With A, B and C the flow's first three derivatives,
//!
//! c₁ = ½ pᵀ (C(q,q,q̄) - 2 B(q, A⁻¹ B(q,q̄)) + B(q̄, (2iω - A)⁻¹ B(q,q))),
//!
//! where A q = iω q, pᵀ A = iω pᵀ, |q| = 1 and pᵀ q = 1 (Kuznetsov 2004). What is reported is Re c₁, not divided by ω,
//! as in the MatCont manual. The cycles that are born are stable within the centre manifold if it is negative.
//!
//! This runs at every sample of a Hopf curve, so it factors with [`Lu`], which does not allocate. Each solve is done for
//! D⁻¹ A D, with the states' scales in D, so that their units do not matter.

use smallvec::SmallVec;

use super::field::HessianEntry;
use super::follow::{Test, Vector};
use super::probe::{Probe, SecondOrder, Slopes};
use crate::linalg::{Complex, Lu, complex_norm};

type ComplexVector = SmallVec<[Complex; 8]>;

/// A coefficient this small beside the terms that make it up has no reliable sign. Empirical.
pub const CANCELLATION: f64 = 1e-9;

/// Two eigenvalues are one repeated if the square of their distance is below this, relative to ω². Rounding splits a
/// defective pair by the root of ε, which is a hundredth of that distance.
const REPEATED: f64 = 1e-12;

/// The shift is an eigenvalue to rounding, so one inverse iteration nearly does. The second is for a poor first vector.
pub const INVERSE_ITERATIONS: usize = 2;

/// Entry k of the first vector is 1 + i (`GENERIC_OFFSET` + k `GENERIC_SLOPE`). The values are arbitrary: no symmetry
/// of a model should make an eigenvector orthogonal to it.
const GENERIC_OFFSET: f64 = 0.3;
const GENERIC_SLOPE: f64 = 0.7;

/// An entry of the first vector of inverse iteration.
pub fn generic_entry(state: usize) -> Complex {
    Complex::new(1.0, GENERIC_OFFSET + GENERIC_SLOPE * state as f64)
}

/// Whether `spectrum` has i `frequency` more than once.
pub fn is_repeated(frequency: f64, spectrum: &[Complex]) -> bool {
    let is_critical = |z: &&Complex| (*z - Complex::new(0.0, frequency)).norm_sqr() < REPEATED * frequency * frequency;
    spectrum.iter().filter(is_critical).count() > 1
}

/// A coefficient does not exist at a repeated pair, or beside a zero eigenvalue.
pub fn exists(frequency: f64, spectrum: &[Complex]) -> bool {
    !is_repeated(frequency, spectrum) && !spectrum.contains(&Complex::ZERO)
}

/// The value to report for a coefficient: 0 if it has no sign.
pub fn reported(coefficient: Test) -> f64 {
    if coefficient.value.abs() > coefficient.noise { coefficient.value } else { 0.0 }
}

/// Scratch for computing coefficients.
#[derive(Clone, Default)]
pub struct Lyapunov {
    complex: Lu<Complex>,
    real: Lu,
}

/// The right and the left eigenvector for iω, in the model's units.
struct CriticalVectors {
    q: ComplexVector,
    p: ComplexVector,
}

/// D⁻¹ A D.
#[derive(Clone, Copy)]
struct BalancedJacobian<'a> {
    jacobian: Slopes<'a>,
    /// One for each state.
    scales: &'a [f64],
}

impl BalancedJacobian<'_> {
    #[inline(always)]
    fn row(&self, row: usize) -> impl Iterator<Item = f64> {
        let own_scale = self.scales[row];
        self.jacobian.row(row).iter().zip(self.scales).map(move |(slope, scale)| slope * scale / own_scale)
    }
}

impl Lyapunov {
    /// Re c₁ and its noise, at the place of the probe's last second-order evaluation, where the eigenvalues are
    /// `spectrum`. None unless it [`exists`], or where a derivative is infinite.
    pub fn at(&mut self, probe: &mut Probe, frequency: f64, spectrum: &[Complex], scales: &[f64]) -> Option<Test> {
        let critical = Complex::new(0.0, frequency);
        exists(frequency, spectrum).then_some(())?;
        let derivatives = probe.last_second_order();
        let matrix = BalancedJacobian { jacobian: derivatives.jacobian(), scales: &scales[..probe.field.states] };
        let CriticalVectors { q, p } = self.critical_vectors(matrix, critical)?;
        let q_bar: ComplexVector = q.iter().map(Complex::conj).collect();
        let harmonic = self.second_harmonic(matrix, critical, bilinear(&derivatives, &q, &q))?;
        let mean = self.mean_shift(matrix, &bilinear(&derivatives, &q, &q_bar))?;
        let from_mean = bilinear(&derivatives, &q, &mean);
        let from_harmonic = bilinear(&derivatives, &q_bar, &harmonic);

        let mut value = 0.0;
        let mut size = 0.0;
        // A state that the oscillation does not depend on may have infinite terms, and counts for nothing.
        for (state, cubic) in probe.cubic(&q).enumerate().filter(|&(state, _)| p[state] != Complex::default()) {
            for term in [cubic, from_mean[state], from_harmonic[state]] {
                let part = p[state] * term;
                value += 0.5 * part.re;
                size += part.l1_norm();
            }
        }
        value.is_finite().then_some(Test { value, noise: CANCELLATION * size })
    }

    /// Factors `shift` - A, which may be singular.
    fn factor_shifted(&mut self, matrix: BalancedJacobian, shift: Complex) -> Option<()> {
        let states = matrix.scales.len();
        for (state, row) in self.complex.matrix(states).chunks_exact_mut(states).enumerate() {
            row.iter_mut().zip(matrix.row(state)).for_each(|(entry, slope)| entry.re = -slope);
            row[state] += shift;
        }
        self.complex.factor_singular().then_some(())
    }

    /// By inverse iteration, normalised to |q| = 1 and pᵀ q = 1.
    fn critical_vectors(&mut self, matrix: BalancedJacobian, critical: Complex) -> Option<CriticalVectors> {
        self.factor_shifted(matrix, critical)?;
        let mut q: ComplexVector = (0..matrix.scales.len()).map(generic_entry).collect();
        let mut p = q.clone();
        for _ in 0..INVERSE_ITERATIONS {
            self.complex.solve(&mut q);
            self.complex.solve_transposed(&mut p);
        }
        q.iter_mut().zip(matrix.scales).for_each(|(z, &scale)| *z *= scale);
        let length = complex_norm(&q);
        q.iter_mut().for_each(|z| *z /= length);
        p.iter_mut().zip(matrix.scales).for_each(|(z, &scale)| *z /= scale);
        let inverse_pairing = p.iter().zip(&q).map(|(p, q)| p * q).sum::<Complex>().inv();
        p.iter_mut().for_each(|z| *z *= inverse_pairing);
        Some(CriticalVectors { q, p })
    }

    /// (2iω - A)⁻¹ `forcing`: the response at twice the frequency.
    fn second_harmonic(
        &mut self,
        matrix: BalancedJacobian,
        critical: Complex,
        mut forcing: ComplexVector,
    ) -> Option<ComplexVector> {
        self.factor_shifted(matrix, 2.0 * critical)?;
        forcing.iter_mut().zip(matrix.scales).for_each(|(z, &scale)| *z /= scale);
        self.complex.solve(&mut forcing);
        forcing.iter_mut().zip(matrix.scales).for_each(|(z, &scale)| *z *= scale);
        Some(forcing)
    }

    /// -2 A⁻¹ `forcing`, which is real: the shift of the oscillation's mean.
    fn mean_shift(&mut self, matrix: BalancedJacobian, forcing: &[Complex]) -> Option<ComplexVector> {
        let states = matrix.scales.len();
        for (state, row) in self.real.matrix(states).chunks_exact_mut(states).enumerate() {
            row.iter_mut().zip(matrix.row(state)).for_each(|(entry, slope)| *entry = slope);
        }
        self.real.factor_singular().then_some(())?;
        let mut shift: Vector = forcing.iter().zip(matrix.scales).map(|(z, scale)| z.re / scale).collect();
        self.real.solve(&mut shift);
        Some(shift.iter().zip(matrix.scales).map(|(x, scale)| Complex::from(-2.0 * x * scale)).collect())
    }
}

/// B(a, b), the second derivative of the flow in the states.
fn bilinear(derivatives: &SecondOrder, a: &[Complex], b: &[Complex]) -> ComplexVector {
    let mut result: ComplexVector = smallvec::smallvec![Complex::default(); a.len()];
    let sums = &mut result[..];
    for (HessianEntry { i, j, k }, value) in derivatives.hessian_in_states() {
        let product = if j == k { a[j] * b[k] } else { a[j] * b[k] + a[k] * b[j] };
        // An infinite derivative by a state that does not move counts for nothing.
        if value.is_finite() || product != Complex::default() {
            sums[i] += product * value;
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::continuation::field::VectorField;
    use crate::testing;

    /// The coefficient at the origin, where the eigenvalues include ±i `frequency` once.
    fn at_origin(states: &str, equations: &str, frequency: f64, scales: &[f64]) -> Option<Test> {
        let yaml = format!("states: {{{states}}}\nparameters: {{unused: 1}}\nequations: {{{equations}}}");
        let field = VectorField::new(&testing::system(&yaml, &[]), 0);
        let mut probe = Probe::new(&field, &[]);
        probe.second_order(&vec![0.0; field.states]);
        Lyapunov::default().at(&mut probe, frequency, &[Complex::new(0.0, frequency)], scales)
    }

    #[track_caller]
    fn assert_near(found: Option<Test>, expected: f64) {
        let found = reported(found.expect("a coefficient"));
        assert!((found - expected).abs() < 1e-12, "{found} is not {expected}");
    }

    /// r' = a r³, and with |q| = 1 the radius is √2 |z|, so Re c₁ = 2a whatever the frequency and the shear.
    #[test]
    fn the_normal_form_gives_twice_its_cubic_coefficient() {
        for (a, frequency) in [(-1.0, 2.0), (0.25, 0.1)] {
            let equations = format!(
                "x: -{frequency}*y + (({a})*x - 3*y)*(x^2 + y^2), y: {frequency}*x + (3*x + ({a})*y)*(x^2 + y^2)"
            );
            assert_near(at_origin("x: , y: ", &equations, frequency, &[1.0, 1.0]), 2.0 * a);
        }
    }

    /// For x' = -ωy + f and y' = ωx + g with quadratic f and g, averaging gives r' = a r³, where
    /// 16 ω a = f_xy (f_xx + f_yy) - g_xy (g_xx + g_yy) - f_xx g_xx + f_yy g_yy.
    #[test]
    fn quadratic_terms_count_whatever_the_scales() {
        let equations = "x: -2*y + x^2 + 3*x*y - 2*y^2, y: 2*x + 0.5*x^2 - x*y + 2*y^2";
        let a = (3.0 * (2.0 - 4.0) + (1.0 + 4.0) - 2.0 * 1.0 - 4.0 * 4.0) / (16.0 * 2.0);
        for scales in [[1.0, 1.0], [1e-4, 3e5]] {
            assert_near(at_origin("x: , y: ", equations, 2.0, &scales), 2.0 * a);
        }
    }

    /// On the centre manifold z = r²/4, so r' = r³/4.
    #[test]
    fn a_damped_state_feeds_back() {
        let equations = "x: x*z - y, y: x + y*z, z: x^2 + y^2 - 4*z";
        assert_near(at_origin("x: , y: , z: ", equations, 1.0, &[1.0; 3]), 0.5);
    }

    /// Lotka and Volterra's equations, about their equilibrium.
    #[test]
    fn a_centre_has_no_sign() {
        let found = at_origin("x: , y: ", "x: -0.3*y*(1 + x), y: 1.2*x*(1 + y)", 0.6, &[1.0, 0.7]);
        assert_eq!(found.map(Test::sign), Some(0));
    }

    #[test]
    fn there_is_none_beside_a_zero_eigenvalue() {
        let yaml = "states: {x: , y: , z: }\nparameters: {p: 1}\nequations: {x: x*z - y, y: x + y*z, z: x^2 - z^3}";
        let field = VectorField::new(&testing::system(yaml, &[]), 0);
        let mut probe = Probe::new(&field, &[]);
        probe.second_order(&[0.0; 3]);
        let spectrum = [Complex::new(0.0, 1.0), Complex::ZERO, Complex::new(0.0, -1.0)];
        assert!(Lyapunov::default().at(&mut probe, 1.0, &spectrum, &[1.0; 3]).is_none());
    }

    #[test]
    fn there_is_none_where_a_derivative_is_infinite() {
        assert!(at_origin("x: , y: ", "x: x^2.5 - y, y: x", 1.0, &[1.0, 1.0]).is_none());
    }
}
