//! All that a curve of orbits can start from, and the curve from there.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::bifurcating::Bifurcating;
use super::critical::Critical;
use super::homoclinic::Homoclinic;
use super::saddle::{self, Leading};
use super::scans::PlaneScope;
use super::trace::{self, Border, CriticalCycle, HalfCurve, Orders};
use super::trail::Spot;
use crate::continuation::bvp::{Chart, DEGREE, Mesh, Mesher, OnMesh, Problem, Solution, Unknowns};
use crate::continuation::curves::Transect;
use crate::continuation::cycles::{self, Event, FIRST_STEP, Reach};
use crate::continuation::follow::{End, Failure, Follower, Sample, axis, describe, distance};
use crate::continuation::special::{Bifurcation, Special};
use crate::model::Logarithms;
use crate::stability::Eigensolver;

/// At a codimension-2 point, an eigenvalue is on the imaginary axis if its real part is below this share of its
/// imaginary part. Empirical.
const ON_AXIS: f64 = 1e-5;

/// The first cycle beside a codimension-2 point is the largest whose parameters are still beside it, up to this size in scaled
/// units. A multiplier of a small one differs from 1 by so little that rounding hides the curve, and the scale of a state
/// that happens to be near 0 is far too small. Empirical.
const FIRST_SIZE: f64 = 20.0;

/// A homoclinic orbit has its tails trimmed and is corrected so many times before it is followed. Empirical.
const TRIMMINGS: usize = 3;

/// It may be this share of the box from where the family ended. Empirical.
const BESIDE_END: f64 = 1e-2;

/// Where a curve may start.
pub enum Seed<'a> {
    /// A codimension-2 point of equilibria, at which its cycles have this `frequency` and no size.
    Point { point: &'a Special, frequency: f64, critical: Critical },
    /// A special point of a family along a line.
    Event { event: &'a Event, line: Transect },
    /// A point at which another curve meets it.
    Offshoot(CriticalCycle),
}

/// Tells whether a curve that is traced already holds a spot.
pub type IsKnown<'a> = &'a dyn Fn(Spot) -> bool;

impl<'a> Seed<'a> {
    /// Those at `point`: a fold of cycles leaves a generalized Hopf point, a torus curve may leave a zero-Hopf point, and one
    /// for each pair leaves a double Hopf point (Kuznetsov 2004, chapter 8).
    pub fn at_point(scope: &PlaneScope, point: &'a Special) -> Vec<Self> {
        let seed = |frequency: f64, critical: Critical| Self::Point { point, frequency, critical };
        let torus = |frequency: f64, other: f64| {
            seed(frequency, Critical::Torus { cosine: Some((TAU * other / frequency).cos()) })
        };
        match (point.kind, point.frequency) {
            (Bifurcation::GeneralizedHopf, Some(frequency)) => vec![seed(frequency, Critical::Fold)],
            (Bifurcation::ZeroHopf, Some(frequency)) => vec![torus(frequency, 0.0)],
            (Bifurcation::DoubleHopf, Some(higher)) => {
                let (state, parameters) = point.place.split_at(scope.system().states);
                let jacobian =
                    Chart::new(scope.system(), Logarithms::default(), scope.others).plain_jacobian(state, parameters);
                let mut solver = Eigensolver::default();
                let spectrum = solver.eigenvalues(state.len(), |i, j| jacobian[(i, j)]).unwrap_or_default();
                let lower =
                    spectrum.iter().filter(|z| z.re.abs() < ON_AXIS * z.im).map(|z| z.im).fold(higher, f64::min);
                vec![torus(lower, higher), torus(higher, lower)]
            }
            _ => Vec::new(),
        }
    }

    /// That of its curve.
    pub fn kind(&self) -> Bifurcation {
        match self {
            Self::Point { critical, .. } | Self::Offshoot(CriticalCycle { critical, .. }) => critical.kind(),
            Self::Event { event, .. } => event.point.kind,
        }
    }

    pub fn parameters(&self) -> [f64; 2] {
        match self {
            Self::Point { point, .. } => Unknowns::of(&point.place).parameters,
            Self::Event { event, line } => line.in_plane(event.solution.unknowns().parameter(), line.at),
            Self::Offshoot(offshoot) => offshoot.cycle.unknowns().parameters,
        }
    }

    pub fn period(&self) -> f64 {
        match self {
            Self::Point { frequency, .. } => TAU / frequency,
            Self::Event { event, .. } => event.solution.unknowns().period(),
            Self::Offshoot(offshoot) => offshoot.cycle.unknowns().period(),
        }
    }

    /// Its curve in each direction that it has from here; none if it is known already, or if there is no such curve.
    pub fn follow(&self, scope: &PlaneScope, is_known: IsKnown, orders: Orders) -> Result<Vec<HalfCurve>, Failure> {
        match *self {
            Self::Point { point, frequency, critical } => {
                let logs = Chart::logs_near(scope.system(), &point.place);
                let problem = self.problem(scope, logs, &point.scales[..scope.system().states]);
                from_point(problem, point, frequency, critical, is_known, orders)
            }
            Self::Event { event, line } => {
                let problem = Arc::new(self.problem(scope, event.problem.chart.logs, &event.problem.sizes));
                let (cycle, across) = in_plane(&event.solution, line);
                let critical = match event.point.kind {
                    Bifurcation::CycleFold => Critical::Fold,
                    Bifurcation::PeriodDoubling => Critical::Doubling,
                    Bifurcation::Torus => Critical::Torus { cosine: None },
                    _ => return from_long_cycle(&problem, &cycle, &event.point.place, is_known, orders),
                };
                from_cycle(&CriticalCycle { problem, critical, cycle, across }, is_known, orders)
            }
            Self::Offshoot(ref offshoot) => {
                let problem = Arc::new(Problem { label: self.label(), ..Problem::clone(&offshoot.problem) });
                from_cycle(&CriticalCycle { problem, ..offshoot.clone() }, is_known, orders)
            }
        }
    }

    fn label(&self) -> String {
        format!("the {} curve from {}", self.kind().name(), describe(&self.parameters()))
    }

    fn problem(&self, scope: &PlaneScope, logs: Logarithms, sizes: &[f64]) -> Problem<2> {
        Problem {
            chart: Arc::new(Chart::new(scope.system(), logs, scope.others)),
            ranges: scope.ranges,
            sizes: sizes.to_vec(),
            intervals: scope.settings.intervals,
            label: self.label(),
        }
    }
}

/// A `cycle` of a family along `line` with both parameters, heading across the line; and the family's own heading.
fn in_plane(cycle: &Solution<1>, line: Transect) -> (Solution<2>, Vec<f64>) {
    let widened = |vector: &[f64], other: f64| {
        let Unknowns { orbit, log_period, parameters: [own] } = Unknowns::of(vector);
        Unknowns { orbit, log_period, parameters: line.in_plane(own, other) }.to_vec()
    };
    let place = widened(&cycle.place, line.at);
    let heading = widened(&vec![0.0; cycle.place.len()], 1.0);
    (Solution { mesh: cycle.mesh.clone(), scales: cycle.scales.clone(), place, heading }, widened(&cycle.heading, 0.0))
}

/// The curve through a cycle at which its condition holds.
fn from_cycle(start: &CriticalCycle, is_known: IsKnown, orders: Orders) -> Result<Vec<HalfCurve>, Failure> {
    let mut follower = Bifurcating::follower(&start.problem, start.critical, &start.across);
    let first = start.cycle.correct_rough(&mut follower)?;
    let copy = follower.curve.copy(&first);
    both_ways([follower, copy], first, is_known, orders)
}

/// The curve of cycles that grow out of `point`.
fn from_point(
    problem: Problem<2>,
    point: &Special,
    frequency: f64,
    critical: Critical,
    is_known: IsKnown,
    orders: Orders,
) -> Result<Vec<HalfCurve>, Failure> {
    let parameters = Unknowns::of(&point.place).parameters;
    let centre = problem.chart.coordinates(&point.place);
    let (problem, modes) = cycles::sized_for_hopf(problem, &centre, parameters, frequency)?;
    let problem = &Arc::new(problem);
    let origin = cycles::wave(problem, &centre, parameters, frequency, &modes[0]);
    // Cycles of one small size lie along the Hopf curve, on which at least one of the parameters moves.
    let across_in = |unknown: usize| {
        let mut follower = Bifurcating::follower(problem, critical, &axis(origin.place.len(), unknown, 1.0));
        cycles::step_off(&mut follower, &origin, Reach { longest: FIRST_SIZE, ..Reach::NEAR })
            .map(|(first, step)| (follower, first, step))
    };
    let last = origin.place.len() - 1;
    let (follower, first, step) = match across_in(last - 1).or_else(|_| across_in(last)) {
        // The curve leaves the box at once.
        Err(Failure::CrossedBound) => return Ok(Vec::new()),
        started => started?,
    };
    // At a zero-Hopf point the pair may be real, and then there is no torus.
    let exists = first.seen.margins.iter().all(|&margin| margin >= 0.0);
    let is_new = exists && !is_known(follower.curve.spot(&first.place));
    Ok(is_new.then(|| trace::follow(follower, first, step.min(FIRST_STEP), orders)).into_iter().collect())
}

/// The homoclinic curve beside a `cycle` whose period is all but infinite, and which is `slowest` at those states.
fn from_long_cycle(
    problem: &Arc<Problem<2>>,
    cycle: &Solution<2>,
    slowest: &[f64],
    is_known: IsKnown,
    orders: Orders,
) -> Result<Vec<HalfCurve>, Failure> {
    let chart = &problem.chart;
    let parameters = cycle.unknowns().parameters;
    let state = cycles::equilibrium_near(chart, &slowest[..chart.states], &parameters, &problem.sizes)
        .ok_or(Failure::NotConverging)?;
    let saddle = chart.coordinates(&state);
    let jacobian = chart.jacobian(&saddle, &parameters);
    let unstable = saddle::unstable_count(&jacobian).ok_or(Failure::NoEigenvalues)?;
    let leading = Leading::of(&jacobian, unstable, &mut Eigensolver::default())?;

    let mut follower = Homoclinic::follower(problem, unstable);
    let mut correct = |guess: Solution<2>| {
        let heading =
            Unknowns { orbit: &vec![0.0; guess.unknowns().orbit.len()], ..Unknowns::<2>::of(&cycle.heading) }.to_vec();
        let sample =
            Mesher::new().fitted(&mut follower.curve, &Solution { heading, ..guess }).correct_rough(&mut follower)?;
        Ok((follower.curve.to_refit(&sample), sample))
    };
    let guess = Homoclinic::trimmed(problem, &cut_open(cycle, &saddle), leading);
    let (_, first) = (1..TRIMMINGS).try_fold(correct(guess)?, |(guess, _), _| correct(guess))?;
    let found = Unknowns::<2>::of(&first.place).parameters;
    Failure::TooFar
        .unless((0..2).all(|k| (found[k] - parameters[k]).abs() <= BESIDE_END * problem.ranges[k].width()))?;
    let copy = follower.curve.copy();
    both_ways([follower, copy], first, is_known, orders)
}

/// `cycle` from its mesh point nearest to `saddle` round to the same, and then the saddle.
fn cut_open(cycle: &Solution<2>, saddle: &[f64]) -> Solution<2> {
    let closed = &cycle.mesh;
    let own = cycle.unknowns();
    let gap = |j: usize| distance(closed.at_node(own.orbit, j * DEGREE), saddle, &cycle.scales);
    let cut = (0..closed.intervals()).min_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
    let widths: Vec<f64> = (cut..closed.intervals()).chain(0..cut).map(|j| closed.width(j)).collect();
    let (before, after) = own.orbit.split_at(cut * DEGREE * closed.states);
    let place = own.with_orbit(&[after, before, closed.at_node(after, 0), saddle].concat());
    let mesh = Mesh::of_widths(&widths, closed.states).opened();
    Solution { mesh, scales: cycle.scales.clone(), heading: vec![0.0; place.len()], place }
}

/// The curve through `first`, which the first of `followers` has found, along its tangent and against it.
fn both_ways<C: Border<Data: Send>>(
    followers: [Follower<C>; 2],
    first: Sample<C::Data>,
    is_known: IsKnown,
    orders: Orders,
) -> Result<Vec<HalfCurve>, Failure> {
    let [ahead, mut behind] = followers;
    if is_known(ahead.curve.spot(&first.place)) {
        return Ok(Vec::new());
    }
    let mut reversed = Solution::of(ahead.curve.collocation(), &first);
    reversed.heading.iter_mut().for_each(|part| *part = -*part);
    let second = reversed.correct(&mut behind)?;
    let (forward, backward) = rayon::join(
        || trace::follow(ahead, first, FIRST_STEP, orders),
        || trace::follow(behind, second, FIRST_STEP, orders),
    );
    Ok(match (forward.end, backward.end) {
        (End::Closed, _) => vec![forward],
        (_, End::Closed) => vec![backward],
        _ => vec![forward, backward],
    })
}
