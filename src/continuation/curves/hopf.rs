//! The curve f = 0, λ₁ + λ₂ = 0, for one tracked pair of eigenvalues.
//!
//! The sum and the product κ of the pair stay smooth where it turns from ±iω into ±λ, so the curve
//! runs regularly into a Bogdanov–Takens point, at κ = 0, and is cut there. With P the projection onto the pair's plane,
//! the sum is trace(P A), and its derivative is trace(P dA). This formulation is our own.

use super::site::{self, BifurcationCurve, COEFFICIENT_TEST, CurveData, Site};
use crate::continuation::follow::{Curve, Dense, Failure, Frame, Observation, Residual, Sample, Test};
use crate::continuation::lyapunov::{self, Lyapunov};
use crate::continuation::probe::Eigenvalues;
use crate::continuation::special::Bifurcation;
use crate::linalg::{Complex, Lu};

/// The sum is off 0 only by the predictor's error, while the product has moved by a whole step. Weighed
/// alike, a slow third eigenvalue could be taken into the pair near a Bogdanov–Takens point. Empirical.
const SUM_WEIGHT: f64 = 4.0;

/// An eigenvalue at which Q (see [`HopfEquations::project`]) is at most this share of κ repeats one of the pair. No shift
/// could separate it, so it does not set the shift. Empirical.
const REPEATS_PAIR: f64 = 1e-6;

/// Two eigenvalues that are conjugate or both real.
#[derive(Clone, Copy, Default)]
struct EigenvaluePair {
    sum: f64,
    /// κ, which is ω² on the curve.
    product: f64,
}

impl EigenvaluePair {
    fn of(first: Complex, second: Complex) -> Self {
        Self { sum: (first + second).re, product: (first * second).re }
    }

    /// The square of how far it is from a pair with sum 0 and product `anchor`, as a rate.
    fn miss(self, anchor: f64) -> f64 {
        let signed_root = |product: f64| product.abs().sqrt().copysign(product);
        (SUM_WEIGHT * self.sum).powi(2) + (signed_root(self.product) - signed_root(anchor)).powi(2)
    }
}

/// A square matrix with a row and a column for every state.
struct Projector {
    entries: Vec<f64>,
    states: usize,
}

impl Projector {
    #[inline(always)]
    fn position(&self, row: usize, column: usize) -> usize {
        row * self.states + column
    }

    #[inline(always)]
    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[self.position(row, column)]
    }

    #[inline(always)]
    fn set(&mut self, row: usize, column: usize, value: f64) {
        let position = self.position(row, column);
        self.entries[position] = value;
    }
}

/// The equations of a curve of Hopf points. Its own margin is κ.
pub struct HopfEquations<'a> {
    site: Site<'a>,
    /// κ at a nearby point.
    anchor: f64,
    /// The tracked pair, at the place last evaluated.
    pair: EigenvaluePair,
    /// The core's other eigenvalues there.
    others: Eigenvalues,
    /// P, which is 0 outside the core.
    projector: Projector,
    lu: Lu<Complex>,
    lyapunov: Lyapunov,
}

impl<'a> HopfEquations<'a> {
    /// Tracks the pair that starts at ±i `frequency`.
    pub fn new(site: Site<'a>, frequency: f64) -> Self {
        let states = site.probe.field.states;
        Self {
            site,
            anchor: frequency * frequency,
            pair: EigenvaluePair::default(),
            others: Eigenvalues::new(),
            projector: Projector { entries: vec![0.0; states * states], states },
            lu: Lu::default(),
            lyapunov: Lyapunov::default(),
        }
    }

    /// Evaluates the field, and picks the conjugate or real pair whose sum is nearest to 0 and product to the anchor.
    fn evaluate(&mut self, place: &[f64]) -> Result<(), Failure> {
        self.site.probe.second_order(place);
        self.others = self.site.core_spectrum()?;
        let spectrum = &self.others[..];
        let candidates = (0..spectrum.len()).flat_map(|i| (i + 1..spectrum.len()).map(move |j| [i, j]));
        let is_pair = |&[i, j]: &[usize; 2]| {
            spectrum[i].im == -spectrum[j].im && (spectrum[i].im == 0.0 || spectrum[i].re == spectrum[j].re)
        };
        let miss = |&[i, j]: &[usize; 2]| EigenvaluePair::of(spectrum[i], spectrum[j]).miss(self.anchor);
        let nearest = candidates.filter(is_pair).min_by(|a, b| miss(a).total_cmp(&miss(b)));
        let [i, j] = nearest.ok_or(Failure::NoEigenvalues)?;
        self.pair = EigenvaluePair::of(spectrum[i], spectrum[j]);
        self.others.remove(j);
        self.others.remove(i);
        Ok(())
    }

    /// Computes P. Q = (A - λ₁)(A - λ₂) vanishes on the pair's plane, so η (Q + η)⁻¹ tends to the projection onto
    /// it as η tends to 0. Unlike eigenvectors, that stays well conditioned as the two eigenvalues meet.
    ///
    /// With Q + η = (A - μ₁)(A - μ₂), the inverse is in proportion to (A - μ₁)⁻¹ - (A - μ₂)⁻¹. So A is never squared,
    /// which would lose the slow rates beside a fast one.
    fn project(&mut self, scales: &[f64]) -> Result<(), Failure> {
        if let [first, second] = self.site.core[..] {
            self.projector.set(first, first, 1.0);
            self.projector.set(second, second, 1.0);
            return Ok(());
        }
        self.projector.entries.fill(0.0);
        let centre = 0.5 * self.pair.sum;
        let square = self.pair.product + self.shift() - centre * centre;
        let offset = square.abs().sqrt();
        if square > 0.0 {
            self.add_resolvent(Complex::new(centre, offset), scales, |z| z.im)?;
        } else {
            self.add_resolvent(Complex::from(centre + offset), scales, |z| z.re)?;
            self.add_resolvent(Complex::from(centre - offset), scales, |z| -z.re)?;
        }
        // A projection onto a plane has trace 2, which gives the factor more exactly than η does.
        let trace: f64 = self.site.core.iter().map(|&state| self.projector.at(state, state)).sum();
        self.projector.entries.iter_mut().for_each(|entry| *entry *= 2.0 / trace);
        Ok(())
    }

    /// Adds a `part` of each entry of (A - μ)⁻¹ to the projector.
    fn add_resolvent(&mut self, mu: Complex, scales: &[f64], part: impl Fn(Complex) -> f64) -> Result<(), Failure> {
        let core = &self.site.core;
        let size = core.len();
        let jacobian = self.site.probe.last_second_order().jacobian();
        for (index, row) in self.lu.matrix(size).chunks_exact_mut(size).enumerate() {
            let i = core[index];
            row.iter_mut().zip(core).for_each(|(entry, &j)| entry.re = jacobian.at(i, j) * scales[j] / scales[i]);
            row[index] -= mu;
        }
        Failure::Singular.unless(self.lu.factor_singular())?;
        for (index, &j) in core.iter().enumerate() {
            let mut column: Eigenvalues = (0..size).map(|row| Complex::from(f64::from(row == index))).collect();
            self.lu.solve(&mut column);
            for (&i, &entry) in core.iter().zip(&column) {
                self.projector.set(i, j, self.projector.at(i, j) + part(entry) * scales[i] / scales[j]);
            }
        }
        Ok(())
    }

    /// η. With L and l the largest and the least value of Q at the other eigenvalues, rounding spoils P by about
    /// ε √(L l) / η, and those eigenvalues by η / l. The geometric mean makes the two alike.
    fn shift(&self) -> f64 {
        let EigenvaluePair { sum, product } = self.pair;
        let values = self.others.iter().map(|z| (z * (z - sum) + product).l1_norm());
        let largest = values.clone().fold(product.abs(), f64::max);
        let least = values.filter(|&value| value > REPEATS_PAIR * product.abs()).fold(largest, f64::min);
        (f64::EPSILON * (largest * least).sqrt() * least).sqrt()
    }
}

impl Curve for HopfEquations<'_> {
    type Data = CurveData<f64>;
    type Factors = Dense;

    /// The projector is good only to the root of ε.
    const SAME_JACOBIAN: f64 = 1e-9;

    fn frame(&self) -> &Frame {
        &self.site.frame
    }

    fn factors(&mut self) -> &mut Dense {
        &mut self.site.dense
    }

    fn anchor(&mut self, near: &Sample<Self::Data>) {
        self.anchor = near.seen.data.anchor;
    }

    fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<Residual, Failure> {
        self.evaluate(place)?;
        self.project(scales)?;
        let probe = &self.site.probe;
        let states = probe.field.states;
        let derivatives = probe.last_second_order();
        let verdict = self.site.dense.linearise(place, scales, normal, residual, |rows| {
            probe.write_equilibrium(derivatives.balance(), rows);
            rows.residual[states] = self.pair.sum;
            let gradient = rows.gradient(states);
            // A derivative that has no weight may be infinite.
            derivatives.for_each_second(|i, j, k, value| {
                if j < states && self.projector.at(j, i) != 0.0 && !probe.frozen.contains(k) {
                    gradient[k] += self.projector.at(j, i) * value;
                }
            });
        })?;
        Ok(probe.weigh(verdict))
    }

    fn observe(
        &mut self,
        place: &[f64],
        _tangent: &[f64],
        scales: &[f64],
        linearised: bool,
    ) -> Result<Observation<Self::Data>, Failure> {
        if !linearised {
            self.evaluate(place)?;
        }
        let product = self.pair.product;
        let frequency = product.max(0.0).sqrt();
        let mut others = Eigenvalues::from_slice(&self.others);
        let mut tests = self.site.tests(Test::ABSENT, &mut others)?;
        let mut coefficient = None;
        if product > 0.0 {
            let spectrum: Eigenvalues = others.iter().copied().chain([Complex::new(0.0, frequency)]).collect();
            coefficient = self.lyapunov.at(&mut self.site.probe, frequency, &spectrum, scales);
        }
        tests[COEFFICIENT_TEST] = coefficient.unwrap_or(Test::ABSENT);
        let mut margins = self.site.probe.margins(self.site.probe.last_second_order().gaps());
        margins.push(product);
        let lyapunov = coefficient.map(lyapunov::reported);
        let data = CurveData { frequency: Some(frequency), lyapunov, others, anchor: product };
        Ok(Observation { tests, margins, data })
    }
}

impl BifurcationCurve for HopfEquations<'_> {
    type Anchor = f64;

    fn meaning(&self, test: usize, sample: &Sample<Self::Data>) -> Option<Bifurcation> {
        Some(site::meaning_on_hopf_curve(test, &sample.seen.data))
    }
}
