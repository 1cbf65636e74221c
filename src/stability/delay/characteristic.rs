//! The characteristic matrix Δ(z) of one block, and what is read off its inverse G.

use super::linear::LinearDelays;
use crate::linalg::{Complex, Lu, complex_norm, unrolled};

/// Passes of balancing. A block that is left uneven only takes more steps.
const MAX_BALANCING_PASSES: usize = 32;

/// A state is rescaled if that changes its row and its column by more than this factor.
const UNEVEN: f64 = 1.5;

/// One delay, and what its matrix A gave at the last z.
#[derive(Clone, Debug, Default)]
pub(super) struct Term {
    pub delay: f64,
    matrix: Vec<f64>,
    /// The positions in it that are not 0, column by column.
    used: Vec<usize>,
    /// The Frobenius norm of A.
    pub norm: f64,
    pub trace: f64,
    /// exp(-z τ).
    pub factor: Complex,
    /// Its size, and the real part of z that this is for.
    pub weight: f64,
    weighed_at: Option<f64>,
    /// The trace of G A.
    pub response: Complex,
    /// The Frobenius norm of G A exp(-z τ), as of the last [`Characteristic::measure`].
    pub gain: f64,
}

/// What Δ is like at one z.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    /// A positive multiple of det Δ.
    pub direction: Complex,
    /// The trace of G.
    pub trace: Complex,
    /// The derivative of ln det Δ, which is the trace of G Δ'.
    pub log_slope: Complex,
    /// The share of det Δ that may be rounding of the entries.
    pub rounding: f64,
}

/// Why there is no [`Reading`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unreadable {
    Singular,
    Overflow,
}

/// One system's matrices, balanced, with scratch.
#[derive(Clone, Debug, Default)]
pub struct Characteristic {
    pub(super) size: usize,
    /// A₀, with any term whose delay is 0.
    present: Vec<f64>,
    /// From the longest delay down.
    pub(super) terms: Vec<Term>,
    spare: Vec<Term>,
    /// Δ, and then G.
    inverse: Vec<Complex>,
    lu: Lu<Complex>,
    /// Readings since the last [`Self::load`], or whenever its owner set this back.
    pub(super) readings: usize,
}

impl Characteristic {
    /// Takes `size` rows and columns of `system`, which `state` numbers. Gives whether all entries are finite.
    pub fn load(&mut self, system: LinearDelays, size: usize, state: impl Fn(usize) -> usize) -> bool {
        self.size = size;
        self.readings = 0;
        self.inverse.resize(size * size, Complex::ZERO);
        self.present.clear();
        self.present.resize(size * size, 0.0);
        self.spare.append(&mut self.terms);
        let matrices = system.matrices.chunks_exact(system.size * system.size);
        for (&delay, matrix) in [0.0].iter().chain(system.delays).zip(matrices) {
            let mut term = Term { delay, weighed_at: None, ..self.spare.pop().unwrap_or_default() };
            term.matrix.clear();
            for row in 0..size {
                term.matrix.extend((0..size).map(|column| matrix[state(row) * system.size + state(column)]));
            }
            if delay == 0.0 || term.matrix.iter().all(|&entry| entry == 0.0) {
                self.present.iter_mut().zip(&term.matrix).for_each(|(sum, entry)| *sum += entry);
                self.spare.push(term);
            } else {
                self.terms.push(term);
            }
        }
        self.terms.sort_by(|a, b| b.delay.total_cmp(&a.delay));
        self.balance();
        for term in &mut self.terms {
            term.norm = frobenius(&term.matrix);
            term.trace = trace(&term.matrix, size);
            term.used.clear();
            for column in 0..size {
                term.used.extend((0..size).map(|row| row * size + column).filter(|&at| term.matrix[at] != 0.0));
            }
        }
        self.bound(0.0).is_finite()
    }

    /// Rescales the states until each row is about as large as its column, over all matrices (Osborne 1960). Norms then
    /// do not depend on the states' units.
    fn balance(&mut self) {
        let n = self.size;
        for _ in 0..MAX_BALANCING_PASSES {
            let mut has_changed = false;
            for i in 0..n {
                let others = (0..n).filter(|&j| j != i);
                let size = |at: usize| self.terms.iter().fold(self.present[at].abs(), |s, t| s + t.matrix[at].abs());
                let row: f64 = others.clone().map(|j| size(i * n + j)).sum();
                let column: f64 = others.clone().map(|j| size(j * n + i)).sum();
                let factor = row.sqrt() / column.sqrt();
                if !factor.is_normal() || (1.0 / UNEVEN..=UNEVEN).contains(&factor) {
                    continue;
                }
                has_changed = true;
                for matrix in self.terms.iter_mut().map(|term| &mut term.matrix).chain([&mut self.present]) {
                    for j in others.clone() {
                        matrix[i * n + j] /= factor;
                        matrix[j * n + i] *= factor;
                    }
                }
            }
            if !has_changed {
                return;
            }
        }
    }

    pub(super) fn longest_delay(&self) -> f64 {
        self.terms.first().map_or(0.0, |term| term.delay)
    }

    /// A bound on the Frobenius norm of z I - Δ(z), and so on the size of a root, where Re z is at least `line`.
    pub fn bound(&self, line: f64) -> f64 {
        self.terms.iter().fold(frobenius(&self.present), |sum, term| sum + term.norm * (-line * term.delay).exp())
    }

    /// An entry of A₀ + `share` Σ Aₖ.
    pub(super) fn undelayed(&self, row: usize, column: usize, share: f64) -> f64 {
        let at = row * self.size + column;
        self.terms.iter().fold(self.present[at], |sum, term| sum + share * term.matrix[at])
    }

    /// The trace of z I - Δ(z), at the z last read.
    pub(super) fn rate_trace(&self) -> Complex {
        self.terms.iter().fold(trace(&self.present, self.size).into(), |sum, term| sum + term.factor * term.trace)
    }

    /// det(Δ(z) / `rate`).
    pub fn determinant(&mut self, z: Complex, rate: f64) -> Complex {
        self.assemble(self.size, z);
        self.lu.matrix(self.size).copy_from_slice(&self.inverse);
        if self.lu.factor_singular() {
            self.lu.inverse_pivots().map(|inverse| (inverse * rate).finv()).product()
        } else {
            f64::NAN.into()
        }
    }

    /// det Δ(z) over its derivative, whose zeros are the same and all simple.
    pub fn newton_step(&mut self, z: Complex) -> Complex {
        match self.read(z) {
            Ok(reading) => reading.log_slope.finv(),
            Err(Unreadable::Singular) => Complex::ZERO,
            Err(Unreadable::Overflow) => f64::NAN.into(),
        }
    }

    pub(super) fn read(&mut self, z: Complex) -> Result<Reading, Unreadable> {
        self.readings += 1;
        let n = self.size;
        unrolled!(n in [1, 2, 3] => self.read_for(n, z))
    }

    #[inline(always)]
    fn read_for(&mut self, n: usize, z: Complex) -> Result<Reading, Unreadable> {
        self.assemble(n, z);
        let direction = self.invert(n)?;
        let inverse = &self.inverse[..n * n];
        // The trace of G M, and the sum of the sizes of its terms.
        let paired = |matrix: &[f64]| {
            let mut sum = Complex::ZERO;
            let mut size = 0.0;
            for (i, row) in matrix[..n * n].chunks_exact(n).enumerate() {
                for (j, &entry) in row.iter().enumerate() {
                    sum += inverse[j * n + i] * entry;
                    size += inverse[j * n + i].l1_norm() * entry.abs();
                }
            }
            (sum, size)
        };
        let diagonal = (0..n).map(|i| inverse[i * n + i]);
        let trace: Complex = diagonal.clone().sum();
        let mut log_slope = trace;
        let mut sizes = paired(&self.present).1 + z.l1_norm() * diagonal.map(|entry| entry.l1_norm()).sum::<f64>();
        for term in &mut self.terms {
            let (response, size) = paired(&term.matrix);
            term.response = response;
            log_slope += response * term.factor * term.delay;
            // The rounding of z τ is an error of the exponential.
            sizes += size * term.weight * (1.0 + z.l1_norm() * term.delay.abs());
        }
        let reading = Reading { direction, trace, log_slope, rounding: f64::EPSILON * sizes };
        if log_slope.is_finite() && sizes.is_finite() { Ok(reading) } else { Err(Unreadable::Overflow) }
    }

    /// Makes `inverse` Δ(z).
    #[inline(always)]
    fn assemble(&mut self, n: usize, z: Complex) {
        let matrix = &mut self.inverse[..n * n];
        matrix.iter_mut().zip(&self.present[..n * n]).for_each(|(entry, &rate)| *entry = Complex::from(-rate));
        (0..n).for_each(|i| matrix[i * n + i] += z);
        for term in &mut self.terms {
            // The C library's may differ in the last bit from one processor to another.
            let (sine, cosine) = libm::sincos(-z.im * term.delay);
            if term.weighed_at.replace(z.re) != Some(z.re) {
                term.weight = libm::exp(-z.re * term.delay);
            }
            term.factor = Complex::new(cosine, sine) * term.weight;
            matrix.iter_mut().zip(&term.matrix[..n * n]).for_each(|(entry, &rate)| *entry -= term.factor * rate);
        }
    }

    /// Turns Δ into G, and gives a positive multiple of det Δ.
    #[inline(always)]
    fn invert(&mut self, n: usize) -> Result<Complex, Unreadable> {
        let matrix = &mut self.inverse[..n * n];
        // A closed form serves while the square of the determinant is in range.
        match *matrix {
            [only] if only.norm_sqr().is_normal() => {
                matrix[0] = only.inv();
                return Ok(only);
            }
            [a, b, c, d] if (a * d - b * c).norm_sqr().is_normal() => {
                let determinant = a * d - b * c;
                let scale = determinant.inv();
                matrix.copy_from_slice(&[d * scale, -b * scale, -c * scale, a * scale]);
                return Ok(determinant);
            }
            _ => {}
        }
        self.lu.matrix(n).copy_from_slice(matrix);
        if !self.lu.factor() {
            return Err(if matrix.iter().all(|entry| entry.is_finite()) {
                Unreadable::Singular
            } else {
                Unreadable::Overflow
            });
        }
        self.lu.invert_into(matrix);
        Ok(self.lu.inverse_pivots().map(|inverse| inverse.conj() / inverse.l1_norm()).product())
    }

    /// G Δ' `vector`, at the z last read.
    pub(super) fn relative_slope_of(&self, vector: &[Complex]) -> Vec<Complex> {
        let n = self.size;
        let mut slope = vector.to_vec();
        for term in &self.terms {
            let weight = term.factor * term.delay;
            term.used.iter().for_each(|&at| slope[at / n] += weight * term.matrix[at] * vector[at % n]);
        }
        self.inverse.chunks_exact(n).map(|row| row.iter().zip(&slope).map(|(a, b)| a * b).sum()).collect()
    }

    /// The Frobenius norm of G A G at the z last read, for the matrix A of one of its terms or else for the identity.
    pub(super) fn sandwich_norm(&self, term: Option<&Term>) -> f64 {
        let n = self.size;
        let mut squares = 0.0;
        for row in self.inverse.chunks_exact(n) {
            let mut left = row.to_vec();
            if let Some(term) = term {
                left.fill(Complex::ZERO);
                term.used.iter().for_each(|&at| left[at % n] += row[at / n] * term.matrix[at]);
            }
            let mut product = vec![Complex::ZERO; n];
            for (factor, right) in left.iter().zip(self.inverse.chunks_exact(n)) {
                product.iter_mut().zip(right).for_each(|(sum, entry)| *sum += factor * entry);
            }
            squares += product.iter().map(Complex::norm_sqr).sum::<f64>();
        }
        squares.sqrt()
    }

    /// Sets the gain of each term at the z last read, and gives the Frobenius norm of G.
    #[inline(always)]
    pub(super) fn measure(&mut self) -> f64 {
        let n = self.size;
        unrolled!(n in [1, 2, 3] => {
            let inverse = &self.inverse[..n * n];
            for term in &mut self.terms {
                let mut squares = 0.0;
                for column in term.used.chunk_by(|a, b| a % n == b % n) {
                    for row in inverse.chunks_exact(n) {
                        let entry: Complex = column.iter().map(|&at| row[at / n] * term.matrix[at]).sum();
                        squares += (entry * term.weight).norm_sqr();
                    }
                }
                term.gain = squares.sqrt();
            }
            complex_norm(inverse)
        })
    }
}

fn frobenius(matrix: &[f64]) -> f64 {
    matrix.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}

fn trace(matrix: &[f64], size: usize) -> f64 {
    matrix.iter().step_by(size + 1).sum()
}
