//! A curve of folds of cycles, of period doublings or of torus bifurcations.
//!
//! With two parameters the cycles form a surface, and on it the curve is where a [`Critical`] condition g vanishes. The
//! spare row of the linear system points *across* the curve, so that the system is that of a cycle alone. Its solutions
//! are Newton's step d onto the surface, and the direction e across. Differences of g along e then give the multiple of
//! e that completes the step. So no eigenvector is an unknown, and no second derivative is needed.

use std::sync::Arc;

use super::critical::{Critical, Reading};
use super::trace::Border;
use crate::continuation::bvp::{Collocation, Mesh, OnMesh, Outgrown, Problem, SPARE_ROW, Solution, Unknowns, follower_of};
use crate::continuation::curves::CurveStep;
use crate::continuation::cycles::{self, Cycle, FamilyLimit, Multipliers, Shrinking, trusted};
use crate::continuation::follow::{
    Curve, End, Factors, Failure, Follower, Frame, Observation, Residual, Sample, Tests, axis, direction,
};
use crate::linalg::dot;

/// The step of the central differences of g, in scaled units. Its square is far below the corrector's tolerance, and the
/// rounding of g is at worst a ten-thousandth of it.
const DIFFERENCE: f64 = 1e-6;

/// What is recorded at a point of the curve.
#[derive(Clone, Debug)]
pub struct CriticalData {
    multipliers: Multipliers,
    critical: Critical,
    /// The direction e, in the model's units.
    across: Arc<[f64]>,
}

pub struct Bifurcating {
    cycle: Collocation<2>,
    /// Evaluates g beside the cycle, and leaves its factors alone.
    beside: Collocation<2>,
    critical: Critical,
    /// The spare row, in the model's units.
    across: Arc<[f64]>,
    last: Linearisation,
    shrinking: Option<Shrinking>,
    /// The cycle at the end of each stretch.
    history: Vec<Cycle<2>>,
}

/// What the last linearisation has found, in scaled units.
#[derive(Default)]
struct Linearisation {
    /// The place after the step d, in the model's units.
    on_surface: Vec<f64>,
    /// The direction e, of length 1.
    across: Vec<f64>,
    /// That of g along it.
    slope: f64,
}

impl Bifurcating {
    /// For a first cycle on whose mesh `across` is not along the curve, nor off the surface.
    pub fn follower(problem: &Arc<Problem<2>>, critical: Critical, across: &[f64]) -> Follower<Self> {
        follower_of(Self {
            cycle: Collocation::new(problem),
            beside: Collocation::new(problem),
            critical,
            across: across.into(),
            last: Linearisation::default(),
            shrinking: None,
            history: Vec::new(),
        })
    }

    /// The same curve anew, anchored to `sample`.
    pub fn copy(&self, sample: &Sample<CriticalData>) -> Follower<Self> {
        Self::follower(&self.cycle.problem, sample.seen.data.critical, &sample.seen.data.across)
    }

    fn read(&self, multipliers: &Multipliers) -> Result<Reading, Failure> {
        multipliers.as_ref().ok().and_then(|floquet| self.critical.read(floquet)).ok_or(Failure::NoEigenvalues)
    }

    /// The value of g at the last place on the surface, and its slope along a `heading` in scaled units.
    fn differences(&mut self, heading: &[f64], scales: &[f64]) -> Result<[f64; 2], Failure> {
        let mut value_at = |offset: f64| {
            let entries = self.last.on_surface.iter().zip(heading).zip(scales);
            let place: Vec<f64> = entries.map(|((z, part), scale)| z + offset * part * scale).collect();
            self.beside.linearise_at(&place, scales)?;
            Ok(self.read(&cycles::multipliers(&self.beside, Unknowns::<2>::of(&place).period()))?.value)
        };
        let ahead = value_at(DIFFERENCE)?;
        let behind = value_at(-DIFFERENCE)?;
        Ok([ahead.midpoint(behind), (ahead - behind) / (2.0 * DIFFERENCE)])
    }
}

impl Factors for Bifurcating {
    fn solve(&mut self, right_side: &mut [f64]) {
        self.cycle.condensed.solve(right_side);
    }

    /// With the gradient of g for the spare row, the determinant would be this one times the slope.
    fn orientation(&self) -> bool {
        self.cycle.condensed.orientation() == (self.last.slope > 0.0)
    }
}

impl Curve for Bifurcating {
    type Data = CriticalData;
    type Factors = Self;

    /// The differences cannot resolve a crossing more finely. Empirical.
    const CROSSING_STEP: f64 = 5e-3;

    fn frame(&self) -> &Frame {
        &self.cycle.frame
    }

    fn factors(&mut self) -> &mut Self {
        self
    }

    fn anchor(&mut self, near: &Sample<CriticalData>) {
        self.critical = near.seen.data.critical;
        self.across = Arc::clone(&near.seen.data.across);
    }

    fn linearise(&mut self, place: &[f64], scales: &[f64], normal: &[f64], residual: &mut [f64]) -> Result<Residual, Failure> {
        let spare = self.cycle.spare_equation();
        self.cycle.condensed.borders[SPARE_ROW] = direction(&self.across, scales).into_vec();
        residual[spare] = 0.0;
        self.cycle.linearise(place, scales, normal, residual)?;

        let mut step = [residual, &[0.0][..]].concat();
        self.solve(&mut step);
        self.last.on_surface = place.iter().zip(&step).zip(scales).map(|((z, step), scale)| z - step * scale).collect();
        let mut across = axis(place.len(), spare, 1.0).into_vec();
        self.solve(&mut across);
        let length = dot(&across, &across).sqrt();
        across.iter_mut().for_each(|part| *part /= length);

        let [value, slope] = self.differences(&across, scales)?;
        self.last.across = across;
        self.last.slope = slope;
        residual[spare] = value / (slope * length);
        Ok(Residual::Significant)
    }

    /// The factors give a direction within the surface, from which its part across the curve is taken.
    fn polish(&mut self, tangent: &mut [f64], scales: &[f64]) {
        let slope = self.differences(tangent, scales).map_or(f64::NAN, |[_, slope]| slope);
        tangent.iter_mut().zip(&self.last.across).for_each(|(part, across)| *part -= slope / self.last.slope * across);
    }

    fn observe(&mut self, place: &[f64], _: &[f64], scales: &[f64], _: bool) -> Result<Observation<CriticalData>, Failure> {
        self.cycle.linearise_near(place, scales)?;
        let cycle = Unknowns::<2>::of(place);
        let multipliers = cycles::multipliers(&self.cycle, cycle.period());
        let Reading { critical, .. } = self.read(&multipliers)?;
        // A single multiplier comes from Liouville's formula, which needs no trust.
        let is_single = multipliers.as_ref().is_ok_and(|floquet| floquet.others.len() == 1);
        Failure::NoMultipliers.unless(is_single || trusted(&multipliers).is_ok())?;
        let margins = critical.margins().chain(self.cycle.margins(cycle.orbit)).collect();
        let across = self.last.across.iter().zip(scales).map(|(part, scale)| part * scale).collect();
        Ok(Observation { tests: Tests::new(), margins, data: CriticalData { multipliers, critical, across } })
    }
}

impl OnMesh<2> for Bifurcating {
    fn collocation(&self) -> &Collocation<2> {
        &self.cycle
    }

    fn collocation_mut(&mut self) -> &mut Collocation<2> {
        &mut self.cycle
    }

    fn adopt(&mut self, solution: &Solution<2>) {
        self.cycle.adopt(solution);
        self.beside.adopt(solution);
    }

    fn carry_over(&mut self, sample: &Sample<CriticalData>, from: &Mesh, to: &Mesh) {
        self.critical = sample.seen.data.critical;
        self.across = Solution::<2>::moved(&sample.seen.data.across, from, to).into();
    }

    fn shortfall(data: &CriticalData) -> f64 {
        cycles::shortfall(&data.multipliers)
    }

    fn loss(&self, before: &CriticalData, after: &CriticalData) -> Option<Outgrown> {
        cycles::accuracy_lost(&self.cycle, &before.multipliers, &after.multipliers)
    }

    fn end_at(&self, margin: usize, data: &CriticalData) -> End {
        let own = [End::ResonanceAtOne, End::ResonanceAtMinusOne].into_iter().take(data.critical.margins().count()).nth(margin);
        own.unwrap_or(End::Domain)
    }
}

impl Border for Bifurcating {
    fn begin(&mut self, first: &Sample<CriticalData>) {
        self.shrinking = Some(Shrinking::from(&self.cycle, first));
        self.history = vec![Cycle::of(&self.cycle, &first.place, &first.seen.data.multipliers)];
    }

    fn look_ahead(&self, here: &Sample<CriticalData>, step: &mut f64) -> Option<End> {
        self.shrinking?.look_ahead(&self.cycle, here, step)
    }

    /// A map needs a limit no nearer than a family that has stalled gets to it.
    fn limit(&mut self, last: &Sample<CriticalData>) -> Option<End> {
        self.history.push(Cycle::of(&self.cycle, &last.place, &last.seen.data.multipliers));
        FamilyLimit::of(&self.history, &self.cycle.problem, true).map(|limit| limit.end())
    }

    fn height(place: Unknowns<2>, _: &CriticalData) -> f64 {
        place.log_period
    }

    fn row(&self, sample: &Sample<CriticalData>) -> CurveStep {
        let cycle = Unknowns::<2>::of(&sample.place);
        let state = self.cycle.problem.reported(self.cycle.mesh.at_node(cycle.orbit, 0));
        let changes_stability = sample.seen.data.multipliers.as_ref().is_ok_and(Critical::changes_stability);
        CurveStep::of_orbit(state.chain(cycle.parameters).collect(), Some(cycle.period()), changes_stability)
    }

    fn work(&self) -> u64 {
        self.cycle.work + self.beside.work
    }
}
