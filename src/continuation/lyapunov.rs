//! The first Lyapunov coefficient at a Hopf point, from exact derivatives.

use smallvec::SmallVec;

use super::field::{Expansion, Probe};
use crate::linalg::{Complex, Lu};

type ComplexVector = SmallVec<[Complex; 8]>;

/// A coefficient this small beside the terms that make it up has no reliable sign.
const CANCELLATION: f64 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub struct Coefficient {
    pub value: f64,
    pub noise: f64,
}

#[derive(Clone, Default)]
pub struct Lyapunov {
    complex: Lu<Complex>,
    real: Lu,
}

impl Lyapunov {
    /// Re c1 at the place of the probe's last second-order evaluation, where
    ///
    /// c1 = ½ ⟨p, C(q,q,q̄) - 2 B(q, A⁻¹ B(q,q̄)) + B(q̄, (2iω - A)⁻¹ B(q,q))⟩,
    ///
    /// A q = iω q, ⟨q,q⟩ = 1 and ⟨p,q⟩ = 1. None where it does not exist: at a repeated pair, or where
    /// a derivative is infinite.
    pub fn at(
        &mut self,
        probe: &mut Probe,
        frequency: f64,
        spectrum: &[Complex],
        scales: &[f64],
    ) -> Option<Coefficient> {
        let critical = Complex::new(0.0, frequency);
        if spectrum.iter().filter(|&&z| (z - critical).norm_sqr() < 1e-12 * frequency * frequency).count() > 1 {
            return None;
        }
        let (n, expansion) = (probe.field.states, probe.last_second_order());
        // Solves are done for D⁻¹ A D, so that the states' units do not matter.
        let balanced = |i: usize, j: usize| expansion.slope(i, j) * scales[j] / scales[i];
        let shifted = |lu: &mut Lu<Complex>, shift: Complex| {
            for (i, row) in lu.matrix(n).chunks_exact_mut(n).enumerate() {
                row.iter_mut().enumerate().for_each(|(j, entry)| entry.re = -balanced(i, j));
                row[i] += shift;
            }
            lu.factor_singular().then_some(())
        };
        shifted(&mut self.complex, critical)?;
        let mut q: ComplexVector = (0..n).map(|i| Complex::new(1.0, 0.3 + 0.7 * i as f64)).collect();
        let mut p = q.clone();
        for _ in 0..2 {
            self.complex.solve(&mut q);
            self.complex.solve_transposed(&mut p);
        }
        q.iter_mut().zip(scales).for_each(|(z, &scale)| *z *= scale);
        let length = q.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
        q.iter_mut().for_each(|z| *z /= length);
        p.iter_mut().zip(scales).for_each(|(z, &scale)| *z /= scale);
        let pairing = p.iter().zip(&q).map(|(p, q)| p * q).sum::<Complex>().inv();
        p.iter_mut().for_each(|z| *z *= pairing);
        let conjugate: ComplexVector = q.iter().map(Complex::conj).collect();

        let mut double = bilinear(&expansion, &q, &q);
        shifted(&mut self.complex, 2.0 * critical)?;
        double.iter_mut().zip(scales).for_each(|(z, &scale)| *z /= scale);
        self.complex.solve(&mut double);
        double.iter_mut().zip(scales).for_each(|(z, &scale)| *z *= scale);

        let mut mean: SmallVec<[f64; 8]> =
            bilinear(&expansion, &q, &conjugate).iter().zip(scales).map(|(z, scale)| z.re / scale).collect();
        self.real.matrix(n).iter_mut().enumerate().for_each(|(at, entry)| *entry = balanced(at / n, at % n));
        self.real.factor_singular().then_some(())?;
        self.real.solve(&mut mean);
        let mean: ComplexVector = mean.iter().zip(scales).map(|(x, scale)| Complex::from(-2.0 * x * scale)).collect();

        let (from_mean, from_double) = (bilinear(&expansion, &q, &mean), bilinear(&expansion, &conjugate, &double));
        let cubic = probe.cubic(&q);
        let (mut value, mut size) = (0.0, 0.0);
        for i in (0..n).filter(|&i| p[i] != Complex::default()) {
            for term in [Complex::new(cubic[i], cubic[n + i]), from_mean[i], from_double[i]] {
                let part = p[i] * term;
                (value, size) = (value + 0.5 * part.re, size + part.l1_norm());
            }
        }
        value.is_finite().then_some(Coefficient { value, noise: CANCELLATION * size })
    }
}

/// B(a, b), the second derivative of the flow in the states.
fn bilinear(expansion: &Expansion, a: &[Complex], b: &[Complex]) -> ComplexVector {
    let mut result: ComplexVector = smallvec::smallvec![Complex::default(); a.len()];
    let sums = &mut result[..];
    for ([i, j, k], value) in expansion.second_in_states() {
        let product = if j == k { a[j] * b[k] } else { a[j] * b[k] + a[k] * b[j] };
        if value.is_finite() || product != Complex::default() {
            sums[i] += product * value;
        }
    }
    result
}
