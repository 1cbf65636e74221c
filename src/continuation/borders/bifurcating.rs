//! A curve of folds of cycles, of period doublings or of torus bifurcations.
//!
//! With two parameters the cycles form a surface, and on it the curve is where a [`Critical`] condition g vanishes. The
//! spare row of the linear system points *across* the curve, so that the system is that of a cycle alone. Its solutions
//! are Newton's step d onto the surface, and the direction e across. Differences of g along e then give the multiple of
//! e that completes the step. So no eigenvector is an unknown, and no second derivative is needed.

use std::sync::Arc;

use nalgebra::DVector;

use super::critical::{Critical, Reading};
use super::trace::{Border, CriticalCycle};
use crate::continuation::bvp::{
    Collocation, DEGREE, Mesh, OnMesh, Outgrown, Problem, SPARE_ROW, Solution, Unknowns, follower_of,
};
use crate::continuation::curves::CurveStep;
use crate::continuation::cycles::{self, Cycle, FamilyLimit, Multipliers, Shrinking, trusted};
use crate::continuation::follow::{
    Curve, End, Factors, Failure, Follower, Frame, Observation, Residual, Sample, Tests, axis, direction,
};
use crate::linalg::dot;

/// The step of the central differences of g, in scaled units. Its square is far below the corrector's tolerance, and the
/// rounding of g is at worst a ten-thousandth of it.
const DIFFERENCE: f64 = 1e-6;

/// Where g is steep, as on a cycle that repels strongly in places, the step is cut so that g changes by no more than this.
const LINEAR_CHANGE: f64 = 1e-2;

/// But not below this, which rounding the orbit leaves five digits of.
const LEAST_DIFFERENCE: f64 = 1e-10;

/// The curve ends at a codimension-2 point once that is this near, in scaled units. It is too short a way to bend in.
const AT_POINT: f64 = 3e-4;

/// It has run into a homoclinic curve once its cycle passes an equilibrium at this share of its swings. The two are then
/// about as close in the box, and a difference would be as long as the way to the equilibrium.
const AT_SADDLE: f64 = 10.0 * DIFFERENCE;

/// A step goes at most this far, in scaled units, beyond the resonance that the tangent predicts. So it cannot pass over a
/// gap between two resonances that is any longer. Empirical.
const PAST_RESONANCE: f64 = 1e-3;

/// A condition holds at a point that was solved for if it is met to this, and has not merely jumped. Empirical.
const HOLDS: f64 = 1e-4;

/// What is recorded at a point of the curve.
#[derive(Clone, Debug)]
pub struct CriticalData {
    multipliers: Multipliers,
    critical: Critical,
    /// As that of the [`Linearisation`].
    cosine_rate: f64,
    is_at_saddle: bool,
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
    /// Along that.
    differences: Differences,
    /// The rate of a torus's cosine along the last tangent.
    cosine_rate: f64,
}

/// What central differences give of the condition.
#[derive(Clone, Copy, Default)]
struct Differences {
    /// Of g.
    value: f64,
    slope: f64,
    /// That of the cosine of a torus; otherwise 0.
    cosine_slope: f64,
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

    fn is_planar(&self) -> bool {
        self.cycle.problem.chart.dimension() == 2
    }

    /// Those of the cycle at `place`, where `collocation` was last linearised.
    fn multipliers(&self, collocation: &Collocation<2>, place: &[f64]) -> Multipliers {
        let period = Unknowns::<2>::of(place).period();
        if self.is_planar() {
            cycles::single_multiplier(collocation, period)
        } else {
            cycles::multipliers(collocation, period)
        }
    }

    /// Whether the cycle at `place` passes an equilibrium so closely that it is all but a homoclinic orbit.
    fn is_at_saddle(&self, place: &[f64]) -> bool {
        let Collocation { problem, mesh, scales, .. } = &self.cycle;
        let cycle = Unknowns::<2>::of(place);
        let speeds: Vec<f64> = self.cycle.flows().chunks_exact(mesh.states).map(|flow| dot(flow, flow)).collect();
        let slowest = (0..speeds.len()).min_by(|&a, &b| speeds[a].total_cmp(&speeds[b])).unwrap_or(0);
        // An equilibrium on a face is infinitely far off in logarithms, as it should be.
        let point = mesh.at_node(cycle.orbit, slowest * DEGREE);
        let outputs = problem.chart.field_at(point, &cycle.parameters);
        let rates = DVector::from_column_slice(problem.chart.field.rates.of(&outputs));
        let step = problem.chart.jacobian(point, &cycle.parameters).lu().solve(&rates);
        step.is_some_and(|step| {
            step.iter().zip(problem.error_units(scales)).all(|(step, unit)| step.abs() < AT_SADDLE * unit)
        })
    }

    fn read(&self, multipliers: &Multipliers) -> Result<Reading, Failure> {
        multipliers.as_ref().ok().and_then(|floquet| self.critical.read(floquet)).ok_or(Failure::NoMultipliers)
    }

    /// Those at the last place on the surface, along a `heading` in scaled units.
    fn differences(&mut self, heading: &[f64], scales: &[f64]) -> Result<Differences, Failure> {
        let difference = (LINEAR_CHANGE / self.last.differences.slope.abs()).clamp(LEAST_DIFFERENCE, DIFFERENCE);
        let mut reading_at = |offset: f64| {
            let entries = self.last.on_surface.iter().zip(heading).zip(scales);
            let place: Vec<f64> = entries.map(|((z, part), scale)| z + offset * part * scale).collect();
            if self.is_planar() {
                self.beside.evaluate_at(&place);
            } else {
                self.beside.linearise_at(&place, scales)?;
            }
            self.read(&self.multipliers(&self.beside, &place))
        };
        let ahead = reading_at(difference)?;
        let behind = reading_at(-difference)?;
        let cosines = ahead.critical.cosine().zip(behind.critical.cosine());
        Ok(Differences {
            value: ahead.value.midpoint(behind.value),
            slope: (ahead.value - behind.value) / (2.0 * difference),
            cosine_slope: cosines.map_or(0.0, |(ahead, behind)| (ahead - behind) / (2.0 * difference)),
        })
    }
}

impl Factors for Bifurcating {
    fn solve(&mut self, right_side: &mut [f64]) {
        self.cycle.condensed.solve(right_side);
    }

    /// With the gradient of g for the spare row, the determinant would be this one times the slope.
    fn orientation(&self) -> bool {
        self.cycle.condensed.orientation() == (self.last.differences.slope > 0.0)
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

    fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<Residual, Failure> {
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

        let differences @ Differences { value, slope, .. } = self.differences(&across, scales)?;
        Failure::NoMultipliers.unless(slope.is_normal())?;
        self.last.across = across;
        self.last.differences = differences;
        residual[spare] = value / (slope * length);
        Ok(Residual::Significant)
    }

    /// The factors give a direction within the surface, from which its part across the curve is taken.
    fn polish(&mut self, tangent: &mut [f64], scales: &[f64]) {
        let Ok(along) = self.differences(tangent, scales) else { return tangent.fill(f64::NAN) };
        let share = along.slope / self.last.differences.slope;
        tangent.iter_mut().zip(&self.last.across).for_each(|(part, across)| *part -= share * across);
        let cosine_slope = along.cosine_slope - share * self.last.differences.cosine_slope;
        self.last.cosine_rate = cosine_slope / dot(tangent, tangent).sqrt();
    }

    fn observe(
        &mut self,
        place: &[f64],
        _: &[f64],
        scales: &[f64],
        _: bool,
    ) -> Result<Observation<CriticalData>, Failure> {
        self.cycle.linearise_near(place, scales)?;
        let cycle = Unknowns::<2>::of(place);
        let multipliers = self.multipliers(&self.cycle, place);
        let Reading { value, critical } = self.read(&multipliers)?;
        // A torus's condition jumps where another pair becomes the nearest, and Newton's steps shrink there too.
        Failure::NotConverging.unless(critical.cosine().is_none() || value.abs() < HOLDS)?;
        Failure::NoMultipliers.unless(trusted(&multipliers).is_ok())?;
        let margins = critical.margins().chain(self.cycle.margins(cycle.orbit)).collect();
        let across = self.last.across.iter().zip(scales).map(|(part, scale)| part * scale).collect();
        Ok(Observation {
            tests: Tests::new(),
            margins,
            data: CriticalData {
                multipliers,
                critical,
                cosine_rate: self.last.cosine_rate,
                is_at_saddle: self.is_at_saddle(place),
                across,
            },
        })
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
        let own = [End::ResonanceAtOne, End::ResonanceAtMinusOne]
            .into_iter()
            .take(data.critical.margins().count())
            .nth(margin);
        own.unwrap_or(End::Domain)
    }
}

impl Border for Bifurcating {
    fn begin(&mut self, first: &Sample<CriticalData>) {
        self.shrinking = Some(Shrinking::from(&self.cycle, first));
        self.history = vec![Cycle::of(&self.cycle, &first.place, &first.seen.data.multipliers)];
    }

    fn look_ahead(&self, here: &Sample<CriticalData>, step: &mut f64) -> Option<End> {
        if here.seen.data.is_at_saddle {
            return Some(End::Homoclinic);
        }
        if cycles::way_to_point(&self.cycle, here).is_some_and(|way| way < AT_POINT) {
            return Some(End::Hopf);
        }
        let CriticalData { critical, cosine_rate, .. } = here.seen.data;
        if let Some(cosine) = critical.cosine() {
            let to_resonance = (cosine_rate.signum() - cosine) / cosine_rate;
            *step = step.min(to_resonance.abs() + PAST_RESONANCE);
        }
        self.shrinking?.look_ahead(&self.cycle, here, &[], step)
    }

    /// A map needs a limit no nearer than a family that has stalled gets to it.
    fn limit(&mut self, last: &Sample<CriticalData>) -> Option<End> {
        self.history.push(Cycle::of(&self.cycle, &last.place, &last.seen.data.multipliers));
        FamilyLimit::of(&self.history, &self.cycle.problem, true).map(|limit| limit.end())
    }

    fn height(&self, place: Unknowns<2>) -> f64 {
        place.log_period
    }

    fn row(&self, place: &[f64], data: &CriticalData) -> CurveStep {
        let cycle = Unknowns::<2>::of(place);
        let state = self.cycle.problem.reported(self.cycle.mesh.at_node(cycle.orbit, 0));
        let changes_stability = data.multipliers.as_ref().is_ok_and(|floquet| Critical::n_unstable(floquet) == 0);
        CurveStep::of_orbit(state.chain(cycle.parameters).collect(), Some(cycle.period()), changes_stability)
    }

    fn offshoots(
        follower: &mut Follower<Self>,
        from: &Sample<CriticalData>,
        to: &Sample<CriticalData>,
    ) -> Vec<CriticalCycle> {
        let companions = from.seen.data.critical.companions().iter();
        let offshoot = |companion: &Critical| {
            let read = |sample: &Sample<CriticalData>| companion.read(sample.seen.data.multipliers.as_ref().ok()?);
            let value = |sample: &Sample<CriticalData>| read(sample).map_or(f64::NAN, |reading| reading.value);
            let sample = (value(from) * value(to) < 0.0).then(|| follower.locate(from, to, value))?;
            let Reading { value, critical } = read(&sample)?;
            let holds = value.abs() < HOLDS && critical.margins().all(|margin| margin > -HOLDS);
            let own = &follower.curve.cycle;
            let cycle = Solution { heading: sample.seen.data.across.to_vec(), ..Solution::of(own, &sample) };
            holds.then(|| CriticalCycle {
                problem: Arc::clone(&own.problem),
                critical,
                cycle,
                across: sample.tangent.to_vec(),
            })
        };
        companions.filter_map(offshoot).collect()
    }

    fn work(&self) -> u64 {
        self.cycle.work + self.beside.work
    }
}
