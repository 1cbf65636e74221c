//! Curves along which the Jacobian A has a zero eigenvalue: folds and branch points.
//!
//! The equations are f = 0 and g = 0, where g is the [`bordered`](super::bordered) test of A, with null vectors v and w.
//! On a curve of folds, the quadratic coefficient wᵀ B(v, v) vanishes at a cusp (Kuznetsov 2004).

use super::bordered::{Bordered, NullVectors};
use super::site::{self, BifurcationCurve, CurveData, Site};
use crate::continuation::follow::{Curve, Dense, Failure, Frame, Observation, Residual, Sample, Test, Vector};
use crate::continuation::probe::{Eigenvalues, Probe};
use crate::continuation::special::Bifurcation;
use crate::linalg::Complex;

/// An unfolding parameter beyond this, in scaled units, means that the branches no longer cross. It is a thousand
/// times the corrector's tolerance. Empirical.
const MAX_UNFOLDING: f64 = 1e-8;

/// A quadratic coefficient this small beside the terms that make it up has no reliable sign. Empirical.
const CUSP_NOISE: f64 = 1e-12;

/// Why the Jacobian is singular, which decides the equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Defect {
    Fold,
    /// A branch point at which a state that is 0 starts to grow. It is regular within the face.
    Invasion,
    /// Any other branch point, as symmetry gives. f = 0, g = 0 is singular there, so the system is
    /// f + μ b = 0, g = 0, wᵀ f_p = 0. The unfolding parameter μ is the last unknown, and stays 0 for as long as the
    /// branches do cross.
    Crossing,
}

/// The equations of a curve of folds or of branch points. Its own margin bounds μ, if it has one.
pub struct RankEquations<'a> {
    site: Site<'a>,
    defect: Defect,
    bordered: Bordered,
    /// For a crossing: the direction in the parameter plane, across the curve, that f_p is taken in.
    across: [f64; 2],
}

impl<'a> RankEquations<'a> {
    /// For the curve through `place`, which was found along the parameter `scanned`, 0 or 1.
    pub fn new(mut site: Site<'a>, kind: Bifurcation, place: &[f64], scanned: usize) -> Result<Self, Failure> {
        let states = site.probe.field.states;
        let frozen = site.probe.frozen;
        let scales = site.frame.scales(place);
        let defect = match kind {
            Bifurcation::Fold => Defect::Fold,
            _ if site.core.iter().all(|&state| frozen.contains(state)) => Defect::Invasion,
            _ => Defect::Crossing,
        };
        let block = if defect == Defect::Crossing {
            site.frame.push_plain(1.0);
            // The parameter may reach the core through other states, so wᵀ f_p needs them all.
            (0..states).filter(|&state| !frozen.contains(state)).collect()
        } else {
            site.core.clone()
        };
        let mut across = [0.0; 2];
        across[scanned] = scales[states + scanned];
        let mut equations = Self { site, defect, bordered: Bordered::new(block, states), across };
        equations.evaluate(place, &scales)?;
        equations.bordered.borders = equations.bordered.null.clone();
        Ok(equations)
    }

    /// Whether the unknowns end with μ.
    pub fn is_unfolded(&self) -> bool {
        self.defect == Defect::Crossing
    }

    fn evaluate(&mut self, place: &[f64], scales: &[f64]) -> Result<(), Failure> {
        self.bordered.solve(self.site.probe.second_order(place).jacobian(), scales)
    }

    /// wᵀ B(v, v).
    fn cusp_test(&self) -> Test {
        let NullVectors { right, left } = self.bordered.unscaled();
        let mut sum = 0.0;
        let mut size = 0.0;
        self.site.probe.last_second_order().for_each_second(|i, j, k, value| {
            let weight = left[i] * right[j] * right[k];
            if weight != 0.0 {
                sum += weight * value;
                size += (weight * value).abs();
            }
        });
        Test { value: sum, noise: CUSP_NOISE * size }
    }

    /// The core's eigenvalues without the zero one, by falling real part.
    fn other_eigenvalues(&mut self) -> Result<Eigenvalues, Failure> {
        let least = |spectrum: &[Complex]| {
            (0..spectrum.len()).min_by(|&a, &b| spectrum[a].norm_sqr().total_cmp(&spectrum[b].norm_sqr()))
        };
        let mut others = self.site.core_spectrum()?;
        let zero = others.remove(least(&others).ok_or(Failure::NoEigenvalues)?);
        // Where a second eigenvalue nears 0, each is ill-conditioned but their sum is not.
        if let Some(next) = least(&others) {
            others[next] += zero;
        }
        others.sort_by(|a, b| b.re.total_cmp(&a.re));
        Ok(others)
    }
}

/// Adds `sign` wᵀ f''(`direction`, ·) to `gradient`. A derivative that has no weight may be infinite, and is left out.
#[inline(always)]
fn add_curvature(probe: &Probe, sign: f64, left: &[f64], direction: &[f64], gradient: &mut [f64]) {
    probe.last_second_order().for_each_second(|i, j, k, value| {
        if left[i] * direction[j] != 0.0 && !probe.frozen.contains(k) {
            gradient[k] += sign * left[i] * direction[j] * value;
        }
    });
}

impl Curve for RankEquations<'_> {
    type Data = CurveData<NullVectors>;
    type Factors = Dense;

    fn frame(&self) -> &Frame {
        &self.site.frame
    }

    fn factors(&mut self) -> &mut Dense {
        &mut self.site.dense
    }

    fn widen_tests(&mut self) -> bool {
        self.site.widen_tests()
    }

    /// Borders with the null vectors there, and turns `across` square to the curve without reversing it.
    fn anchor(&mut self, near: &Sample<Self::Data>) {
        self.bordered.borders.clone_from(&near.seen.data.anchor);
        if self.is_unfolded() {
            let parameters = self.site.frame.parameters.clone();
            let scales = &self.site.frame.scales(&near.place)[parameters.clone()];
            let tangent = &near.tangent[parameters];
            let heading = [0, 1].map(|k| tangent[k] / scales[k]);
            let normal = [-heading[1] * scales[0], heading[0] * scales[1]];
            let agreement: f64 = (0..2).map(|k| normal[k] * self.across[k] / scales[k].powi(2)).sum();
            self.across = normal.map(|part| part * agreement.signum() / heading[0].hypot(heading[1]));
        }
    }

    fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<Residual, Failure> {
        self.evaluate(place, scales)?;
        let bordered = &self.bordered;
        let NullVectors { right, left } = bordered.unscaled();
        let probe = &self.site.probe;
        let states = probe.field.states;
        let derivatives = probe.last_second_order();
        let singular_row = states;
        let crossing_row = states + 1;
        let verdict = self.site.dense.linearise(place, scales, normal, residual, |rows| {
            // g = -wᵀ A v, in which the errors of w and v count only in their product.
            rows.residual[singular_row] =
                if probe.is_precise { -probe.precise_form(&left, &right) } else { bordered.value };
            add_curvature(probe, -1.0, &left, &right, rows.gradient(singular_row));
            if self.defect != Defect::Crossing {
                probe.write_equilibrium(derivatives.balance(), rows);
                return;
            }
            probe.write_equilibrium(derivatives.flow(), rows);
            let unfolding = place.len() - 1;
            for &state in &bordered.block {
                let border = bordered.borders.left[state] * bordered.row_sizes[state];
                rows.gradient(state)[unfolding] = border;
                rows.residual[state] += place[unfolding] * border;
            }
            // With z the response to f_p, the derivative of wᵀ f_p is wᵀ f'' along (-z, across).
            let jacobian = derivatives.jacobian();
            let forcing = |state: usize| (0..2).map(|k| jacobian.at(state, states + k) * self.across[k]).sum();
            let mut direction: Vector = std::iter::repeat_n(0.0, states).chain(self.across).collect();
            rows.residual[crossing_row] = bordered.respond(forcing, &mut direction);
            add_curvature(probe, 1.0, &left, &direction, rows.gradient(crossing_row));
        })?;
        Ok(if self.is_unfolded() { verdict } else { probe.weigh(verdict) })
    }

    fn observe(
        &mut self,
        place: &[f64],
        _tangent: &[f64],
        scales: &[f64],
        linearised: bool,
    ) -> Result<Observation<Self::Data>, Failure> {
        if !linearised {
            self.evaluate(place, scales)?;
        }
        let mut others = self.other_eigenvalues()?;
        let coefficient = if self.defect == Defect::Fold { self.cusp_test() } else { Test::ABSENT };
        let tests = self.site.tests(coefficient, &mut others)?;
        let mut margins = self.site.probe.margins(self.site.probe.last_second_order().gaps());
        margins.push(if self.is_unfolded() { MAX_UNFOLDING - place[place.len() - 1].abs() } else { 1.0 });
        let data = CurveData { frequency: None, lyapunov: None, others, anchor: self.bordered.null.clone() };
        Ok(Observation { tests, margins, data })
    }
}

impl BifurcationCurve for RankEquations<'_> {
    type Anchor = NullVectors;

    fn meaning(&self, test: usize, sample: &Sample<Self::Data>) -> Option<Bifurcation> {
        let others_in_core = self.site.core_spectrum_len() - 1;
        match site::eigenvalue_of(test) {
            None => Some(Bifurcation::Cusp),
            Some(index) if self.site.probe.field.map.is_some() => {
                Bifurcation::Fold.meeting(sample.seen.data.others[index].im, index < others_in_core)
            }
            Some(index) if sample.seen.data.others[index].im != 0.0 => Some(Bifurcation::ZeroHopf),
            Some(index) if index < others_in_core => Some(Bifurcation::BogdanovTakens),
            // A second zero in another block is only two curves that cross.
            Some(_) => None,
        }
    }
}
