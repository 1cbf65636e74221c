//! A curve of orbits that are homoclinic to a saddle.
//!
//! The orbit is cut off at both ends. Its start lies in the saddle's unstable eigenspace and its end in the stable one,
//! which are Beyn's (1990) projection conditions. The saddle is one more point after the orbit's nodes. The spare row
//! holds the duration, which changes only between stretches (see [`tails`]).
//!
//! The projections' own derivatives are left out of the Jacobian, since they multiply the ends' tiny distances.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::saddle::Leading;
use super::tails::{self, Tail};
use super::trace::Border;
use crate::continuation::bvp::{
    Collocation, Condensed, OnMesh, Outgrown, Problem, SPARE_ROW, Solution, Unknowns, follower_of,
};
use crate::continuation::curves::CurveStep;
use crate::continuation::follow::{Curve, End, Failure, Follower, Frame, Observation, Residual, Sample, Tests, axis};
use crate::expr::Interval;
use crate::stability::Eigensolver;

/// A step is taken again if it leaves a tail short by this factor, and twice as short as before. Empirical.
const MOST_EXCESS: f64 = 30.0;

/// An orbit has shrunk into its saddle once it spans this share of the least scales, and less than half of what it did at
/// first. Empirical.
const SHRUNK: f64 = 3e-3;

/// A coordinate's scale is at least this share of the least scale, as far as the orbit spans those. Beside a
/// Bogdanov-Takens point an orbit is both small and flat. Empirical.
const FLATTEST: f64 = 0.05;

/// An orbit has met another saddle if its time away from its own grows by this factor while the parameters move by less
/// than [`CONVERGED_DRIFT`]. Empirical.
const LINGERING: f64 = 1.25;

/// As a share of the box. Empirical.
const CONVERGED_DRIFT: f64 = 1e-5;

/// Unless its extent has fallen below this share meanwhile: an orbit that shrinks into its saddle slows down too. Empirical.
const SHRINKING: f64 = 0.9;

/// The weight in a trail of the number of times that an orbit covers its swings. It tells an orbit of two loops from one of
/// one beside it, and allows for that number's dependence on the scales.
const LOOPS_WEIGHT: f64 = 1e-3;

/// What is recorded at a point of the curve.
#[derive(Clone, Copy, Debug)]
pub struct LoopData {
    leading: Leading,
    /// The greater of the tails' [`Tail::excess`].
    excess: f64,
    /// The time that the orbit spends away from the saddle.
    passage: f64,
}

pub struct Homoclinic {
    orbit: Collocation<2>,
    /// The dimension of the saddle's unstable eigenspace.
    unstable: usize,
    /// Bases of the stable and of the unstable eigenspace at the start of a stretch, which pick the projections' rows.
    bases: Option<[DMatrix<f64>; 2]>,
    eigensolver: Eigensolver,
    /// The first orbit's [`Self::extent`].
    first_extent: f64,
    /// At the end of each stretch.
    history: Vec<Milestone>,
}

struct Milestone {
    parameters: [f64; 2],
    passage: f64,
    extent: f64,
}

impl Homoclinic {
    pub fn follower(problem: &Arc<Problem<2>>, unstable: usize) -> Follower<Self> {
        let orbit = Collocation::new(problem);
        follower_of(Self {
            orbit,
            unstable,
            bases: None,
            eigensolver: Eigensolver::default(),
            first_extent: 0.0,
            history: Vec::new(),
        })
    }

    /// The same curve anew.
    pub fn copy(&self) -> Follower<Self> {
        Self::follower(&self.orbit.problem, self.unstable)
    }

    /// `solution`, whose saddle has these `leading` eigenvalues, with tails of the right length.
    pub fn trimmed(problem: &Problem<2>, solution: &Solution<2>, leading: Leading) -> Solution<2> {
        let tails = Tail::both(&solution.mesh, solution.unknowns(), leading, &problem.error_units(&solution.scales));
        let trimmed = tails::trimmed(solution, &tails);
        match problem.intervals {
            Some(_) => trimmed.on(trimmed.mesh.redivided(solution.mesh.intervals())),
            None => trimmed,
        }
    }

    fn saddle<'p>(&self, place: Unknowns<'p, 2>) -> &'p [f64] {
        &place.orbit[self.orbit.mesh.values()..]
    }

    /// The outputs of the chart's field at the saddle, and its Jacobian in units of the scales.
    fn field_at_saddle(&self, place: Unknowns<2>) -> (Vec<f64>, DMatrix<f64>) {
        let Collocation { problem, scales, .. } = &self.orbit;
        let outputs = problem.chart.field_at(self.saddle(place), &place.parameters);
        let entry = |i: usize, k: usize| outputs[problem.chart.field.jacobian.at(i, k)] * scales[k] / scales[i];
        let jacobian = DMatrix::from_fn(scales.len(), scales.len(), entry);
        (outputs, jacobian)
    }

    /// Writes the conditions on the ends: those on the start, those on the end, and those of the saddle.
    fn write_ends(
        &mut self,
        place: Unknowns<2>,
        parameter_scales: [f64; 2],
        residual: &mut [f64],
    ) -> Result<(), Failure> {
        let (outputs, jacobian) = self.field_at_saddle(place);
        let projections = Leading::of(&jacobian, self.unstable, &mut self.eigensolver)?.projections(&jacobian)?;
        let saddle = self.saddle(place);
        let Collocation { problem, mesh, scales, condensed, .. } = &mut self.orbit;
        let n = mesh.states;
        let dimensions = [n - self.unstable, self.unstable];
        let bases = self.bases.get_or_insert_with(|| {
            [0, 1].map(|k| projections[k].clone().col_piv_qr().q().columns(0, dimensions[k]).into_owned())
        });
        let columns = condensed.end_layout();
        let of_saddle = |state: usize| columns.outer.at(n + state);
        condensed.ends.fill(0.0);
        let mut equations = condensed.ends.chunks_exact_mut(columns.len).zip(residual);

        for (k, (node, of_node)) in [(0, columns.first), (mesh.nodes() - 1, columns.outer)].into_iter().enumerate() {
            let point = mesh.at_node(place.orbit, node);
            for (weights, (row, value)) in bases[k].tr_mul(&projections[k]).row_iter().zip(equations.by_ref()) {
                *value = (0..n).map(|state| weights[state] * (point[state] - saddle[state]) / scales[state]).sum();
                for state in 0..n {
                    row[of_node.at(state)] = weights[state];
                    row[of_saddle(state)] = -weights[state];
                }
            }
        }
        let field = &problem.chart.field;
        for (i, (row, value)) in equations.enumerate() {
            *value = outputs[field.rates.at(i)] / scales[i];
            (0..n).for_each(|state| row[of_saddle(state)] = jacobian[(i, state)]);
            let by_parameters = problem.chart.variables.parameters.of(field.jacobian.row(i).of(&outputs));
            (0..2).for_each(|k| row[columns.parameters.at(k)] = by_parameters[k] * parameter_scales[k] / scales[i]);
        }
        Ok(())
    }

    /// The greatest share of its least scale that any coordinate spans, with these `swings`.
    fn extent(&self, swings: impl Iterator<Item = f64>) -> f64 {
        swings.zip(self.orbit.problem.least_scales()).map(|(swing, least)| swing / least).fold(0.0, f64::max)
    }

    fn extent_at(&self, sample: &Sample<LoopData>) -> f64 {
        self.extent(self.orbit.mesh.swings(Unknowns::<2>::of(&sample.place).orbit))
    }
}

impl Curve for Homoclinic {
    type Data = LoopData;
    type Factors = Condensed<2>;

    /// The Jacobian is not exact enough to resolve a crossing more finely. Empirical.
    const CROSSING_STEP: f64 = 5e-3;

    fn frame(&self) -> &Frame {
        &self.orbit.frame
    }

    fn factors(&mut self) -> &mut Condensed<2> {
        &mut self.orbit.condensed
    }

    fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<Residual, Failure> {
        let unknowns = Unknowns::of(place);
        let ends = self.orbit.first_end_equation()..unknowns.orbit.len();
        self.write_ends(unknowns, Unknowns::of(scales).parameters, &mut residual[ends])?;
        residual[self.orbit.spare_equation()] = 0.0;
        self.orbit.linearise(place, scales, normal, residual).map(|()| Residual::Significant)
    }

    fn observe(&mut self, place: &[f64], _: &[f64], _: &[f64], _: bool) -> Result<Observation<LoopData>, Failure> {
        let place = Unknowns::of(place);
        let (_, jacobian) = self.field_at_saddle(place);
        let leading = Leading::of(&jacobian, self.unstable, &mut self.eigensolver)?;
        let Collocation { problem, mesh, scales, .. } = &self.orbit;
        let tails = Tail::both(mesh, place, leading, &problem.error_units(scales));
        let data = LoopData {
            leading,
            excess: tails[0].excess().max(tails[1].excess()),
            passage: Tail::passage(&tails) * place.period(),
        };
        let margins =
            [leading.unstable.re, -leading.stable.re].into_iter().chain(self.orbit.margins(place.orbit)).collect();
        Ok(Observation { tests: Tests::new(), margins, data })
    }
}

impl OnMesh<2> for Homoclinic {
    fn collocation(&self) -> &Collocation<2> {
        &self.orbit
    }

    fn collocation_mut(&mut self) -> &mut Collocation<2> {
        &mut self.orbit
    }

    fn adopt(&mut self, solution: &Solution<2>) {
        self.orbit.adopt(solution);
        let log_period = solution.unknowns().orbit.len();
        self.orbit.condensed.borders[SPARE_ROW] = axis(solution.place.len(), log_period, 1.0).into_vec();
        self.bases = None;
    }

    fn to_refit(&self, sample: &Sample<LoopData>) -> Solution<2> {
        Self::trimmed(&self.orbit.problem, &Solution::of(&self.orbit, sample), sample.seen.data.leading)
    }

    fn least_scales(&self, swings: &[f64]) -> Vec<f64> {
        let share = FLATTEST * self.extent(swings.iter().copied()).min(1.0);
        self.orbit.problem.least_scales().into_iter().map(|least| share * least).collect()
    }

    fn shortfall(_: &LoopData) -> f64 {
        0.0
    }

    fn loss(&self, before: &LoopData, after: &LoopData) -> Option<Outgrown> {
        (after.excess > MOST_EXCESS.max(2.0 * before.excess)).then_some(Outgrown::Ends)
    }

    fn end_at(&self, margin: usize, data: &LoopData) -> End {
        match [data.leading.unstable, data.leading.stable].get(margin) {
            Some(critical) if critical.im != 0.0 => End::Hopf,
            Some(_) => End::Fold,
            None => End::Domain,
        }
    }
}

impl Border for Homoclinic {
    fn begin(&mut self, first: &Sample<LoopData>) {
        self.first_extent = self.extent_at(first);
    }

    fn look_ahead(&self, here: &Sample<LoopData>, _: &mut f64) -> Option<End> {
        (self.extent_at(here) < SHRUNK.min(0.5 * self.first_extent)).then_some(End::BogdanovTakens)
    }

    fn limit(&mut self, last: &Sample<LoopData>) -> Option<End> {
        let passage = last.seen.data.passage;
        let extent = self.extent_at(last);
        self.history.push(Milestone { parameters: Unknowns::of(&last.place).parameters, passage, extent });
        let window = self.history.iter().rposition(|earlier| LINGERING * earlier.passage < passage)?;
        let drift = |k: usize| {
            let values = self.history[window..].iter().map(|earlier| earlier.parameters[k]);
            Interval::spanning(values).width() / self.orbit.problem.ranges[k].width()
        };
        let is_shrinking = extent < SHRINKING * self.history[window].extent;
        (drift(0).max(drift(1)) < CONVERGED_DRIFT).then_some(if is_shrinking {
            End::BogdanovTakens
        } else {
            End::Heteroclinic
        })
    }

    fn height(&self, place: Unknowns<2>) -> f64 {
        let Collocation { mesh, scales, .. } = &self.orbit;
        let rises =
            place.orbit[..mesh.values()].windows(mesh.states + 1).map(|window| (window[mesh.states] - window[0]).abs());
        let covered: f64 = rises.zip(scales.iter().cycle()).map(|(rise, scale)| rise / scale).sum();
        let swings: f64 = mesh.swings(place.orbit).zip(scales).map(|(swing, scale)| swing / scale).sum();
        LOOPS_WEIGHT * (covered / swings).ln()
    }

    /// The cycles beside the loop are stable if the saddle has one unstable direction, and contracts more than it expands.
    fn row(&self, place: &[f64], data: &LoopData) -> CurveStep {
        let place = Unknowns::of(place);
        let Leading { unstable, stable } = data.leading;
        let state = self.orbit.problem.reported(self.saddle(place));
        CurveStep::of_orbit(
            state.chain(place.parameters).collect(),
            None,
            self.unstable == 1 && unstable.re + stable.re < 0.0,
        )
    }

    fn work(&self) -> u64 {
        self.orbit.work
    }
}
