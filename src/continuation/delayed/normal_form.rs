//! The first Lyapunov coefficient at a Hopf point of a system with delays.
//!
//! With B and C the second and third derivatives of the rates by the present and the past states together,
//!
//! c₁ = ½ pᵀ (C(φ, φ, φ̄) + 2 B(φ, h₁₁) + B(φ̄, h₂₀)),
//!
//! φ(θ) = exp(iωθ) q,   h₁₁(θ) = Δ(0)⁻¹ B(φ, φ̄),   h₂₀(θ) = exp(2iωθ) Δ(2iω)⁻¹ B(φ, φ),
//!
//! where Δ(iω) q = 0, pᵀ Δ(iω) = 0, |q| = 1 and pᵀ Δ'(iω) q = 1 (Diekmann, van Gils, Verduyn Lunel and Walther 1995). Without
//! delays that is the [ordinary formula](crate::continuation::lyapunov).

use crate::continuation::follow::Test;
use crate::continuation::lyapunov::{CANCELLATION, INVERSE_ITERATIONS, generic_entry};
use crate::expr::{Id, Lag, Layout, Span, Tape};
use crate::linalg::{Complex, Lu, complex_norm};
use crate::model::System;
use crate::stability::LinearDelays;

/// B and C, compiled.
#[derive(Debug)]
pub struct NormalForm {
    /// The past values that the rates read. An argument has an entry for each state, and then for each of these.
    lags: Vec<Lag>,
    /// The tapes' variables: the system's own, and then three real arguments.
    place: Span,
    arguments: [Span; 3],
    variables: usize,
    second: Tape,
    third: Tape,
}

impl NormalForm {
    pub fn new(system: &System) -> Self {
        let mut graph = system.graph.clone();
        let flow = system.delayed_flow(&mut graph);
        let lags = graph.lags(&flow);
        let read: Vec<usize> = (0..system.states).chain(lags.iter().map(|lag| lag.var())).collect();
        let mut layout = Layout::default();
        let place = layout.vector(system.ranges.len());
        let arguments = [(); 3].map(|()| layout.vector(read.len()));
        let mut derivative = flow;
        let [_, second, third] = arguments.map(|argument| {
            let direction: Vec<(usize, Id)> =
                read.iter().zip(argument.range()).map(|(&var, entry)| (var, graph.var(entry))).collect();
            derivative = graph.derivatives_along(&derivative, &direction);
            let at_rest = graph.at_rest(&derivative);
            Tape::new(&graph, &at_rest)
        });
        Self { lags, place, arguments, variables: layout.len(), second, third }
    }

    /// Re c₁ and its noise. `vars` begin with the system's, and `linear` is its linearisation there.
    pub fn coefficient(&self, vars: &[f64], linear: LinearDelays, frequency: f64) -> Option<Test> {
        let critical = Complex::new(0.0, frequency);
        let [q, p] = critical_vectors(linear, critical)?;
        let mode = self.history(&q, critical, linear);
        let mirrored: Vec<Complex> = mode.iter().map(Complex::conj).collect();
        let response = |z: Complex, other: &[Complex]| {
            let mut vector = self.apply(&self.second, vars, &[&mode, other]);
            factored(linear, z)?.solve(&mut vector);
            Some(self.history(&vector, z, linear))
        };
        let mean = response(Complex::ZERO, &mirrored)?;
        let harmonic = response(2.0 * critical, &mode)?;
        let terms = [
            (1.0, self.apply(&self.third, vars, &[&mode, &mode, &mirrored])),
            (2.0, self.apply(&self.second, vars, &[&mode, &mean])),
            (1.0, self.apply(&self.second, vars, &[&mirrored, &harmonic])),
        ];

        let mut value = 0.0;
        let mut size = 0.0;
        for (weight, term) in terms {
            for part in p.iter().zip(term).map(|(p, entry)| p * entry * weight) {
                value += 0.5 * part.re;
                size += part.l1_norm();
            }
        }
        value.is_finite().then_some(Test { value, noise: CANCELLATION * size })
    }

    /// exp(z θ) `vector`, as an argument.
    fn history(&self, vector: &[Complex], z: Complex, linear: LinearDelays) -> Vec<Complex> {
        let past = self.lags.iter().map(|lag| vector[lag.state] * (-z * linear.delays[lag.delay]).exp());
        vector.iter().copied().chain(past).collect()
    }

    /// A multilinear `form` of complex `arguments`: the sum over each choice of their real and imaginary parts.
    fn apply(&self, form: &Tape, place: &[f64], arguments: &[&[Complex]]) -> Vec<Complex> {
        let mut vars = vec![0.0; self.variables];
        self.place.of_mut(&mut vars).copy_from_slice(self.place.of(place));
        let mut sums = vec![Complex::ZERO; form.output_count()];
        for choice in 0..1u32 << arguments.len() {
            for (k, (argument, span)) in arguments.iter().zip(self.arguments).enumerate() {
                let part = |z: &Complex| if choice >> k & 1 == 1 { z.im } else { z.re };
                span.of_mut(&mut vars).iter_mut().zip(*argument).for_each(|(var, z)| *var = part(z));
            }
            let unit = Complex::I.powu(choice.count_ones());
            sums.iter_mut().zip(form.eval_safely(&vars)).for_each(|(sum, value)| *sum += unit * value);
        }
        sums
    }
}

/// The factors of Δ(z), which may be singular.
fn factored(linear: LinearDelays, z: Complex) -> Option<Lu<Complex>> {
    let n = linear.size;
    let mut lu = Lu::default();
    for (i, row) in lu.matrix(n).chunks_exact_mut(n).enumerate() {
        for (j, entry) in row.iter_mut().enumerate() {
            *entry = linear.terms(i, j).map(|(delay, rate)| -(-z * delay).exp() * rate).sum();
        }
        row[i] += z;
    }
    lu.factor_singular().then_some(lu)
}

/// q and p, by inverse iteration.
fn critical_vectors(linear: LinearDelays, critical: Complex) -> Option<[Vec<Complex>; 2]> {
    let n = linear.size;
    // An entry of Δ'(iω).
    let slope = |i: usize, j: usize| {
        let delayed: Complex = linear.terms(i, j).map(|(delay, rate)| (-critical * delay).exp() * delay * rate).sum();
        delayed + f64::from(i == j)
    };
    let lu = factored(linear, critical)?;
    let mut q: Vec<Complex> = (0..n).map(generic_entry).collect();
    let mut p = q.clone();
    for _ in 0..INVERSE_ITERATIONS {
        q = (0..n).map(|i| (0..n).map(|j| slope(i, j) * q[j]).sum()).collect();
        p = (0..n).map(|j| (0..n).map(|i| p[i] * slope(i, j)).sum()).collect();
        lu.solve(&mut q);
        lu.solve_transposed(&mut p);
    }
    let length = complex_norm(&q);
    q.iter_mut().for_each(|z| *z /= length);
    let pairing: Complex = (0..n * n).map(|at| p[at / n] * slope(at / n, at % n) * q[at % n]).sum();
    p.iter_mut().for_each(|z| *z /= pairing);
    Some([q, p])
}
