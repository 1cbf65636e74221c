//! Phase portraits of systems of two or three states, as points and lines.
//!
//! The equilibria are the solver's, and the [`cycles`] and other attractors a census's. Nullclines are the [`contour`]s of
//! each factor of a rate, so that those which cross stay whole. A separatrix is one of the [`tracks`] that leave a saddle
//! along an eigenvector, forwards or backwards in time.

mod contour;
mod cycles;
mod tracks;

use std::sync::Arc;

use nalgebra::DMatrix;

use super::census::{AttractorKind, Census, Site, default_region};
use super::flow::Flow;
use crate::equilibria::{Reason, Solutions, Solver, Workspace};
use crate::expr::{Evaluator, Fractions, Interval, Tape, VarSet};
use crate::linalg::NullVectors;
use crate::model::{System, support};
use crate::stability::Kind;

/// Along each side of the box.
const ARROWS: usize = 17;

/// A side that is not given has this share of its width to spare, round all that is to be seen.
const ROOM: f64 = 0.25;

/// A separatrix starts this far from its saddle, in sides of the box. It is then off the true one by the square of that.
const OFF_SADDLE: f64 = 1e-5;

/// Smaller parts of an eigenvector of length 1 are rounding, which would take a separatrix off its axis.
const ROUNDING: f64 = 1e-12;

/// How far each kind of line is followed, in sides of the box. They are chosen by eye: enough to show where it goes, and
/// too little to paint a cycle over.
const SEPARATRIX_LENGTH: f64 = 10.0;
const TRAJECTORY_LENGTH: f64 = 10.0;
const ATTRACTOR_LENGTH: f64 = 60.0;

/// With three states there are no arrows, so this many trajectories show the flow, unless starts are given. They also
/// serve to find chaos and tori.
const SPATIAL_STARTS: usize = 6;

/// What some points of a portrait are. A set of states is those that are not zero on it, which name it.
#[derive(Clone, Debug)]
pub enum Element {
    /// The lowest and the highest of the box.
    Corners,
    /// With the rates at each point.
    Arrows(Vec<Vec<f64>>),
    /// Of this state.
    Nullcline(usize),
    /// Of a saddle with these states.
    Separatrix(VarSet),
    Trajectory,
    Attractor(VarSet),
    Cycle(VarSet),
    Equilibrium(VarSet),
}

impl Element {
    /// The name used in the result tables.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Corners => "corner",
            Self::Arrows(_) => "arrow",
            Self::Nullcline(_) => "nullcline",
            Self::Separatrix(_) => "separatrix",
            Self::Trajectory => "trajectory",
            Self::Attractor(_) => "attractor",
            Self::Cycle(_) => "cycle",
            Self::Equilibrium(_) => "equilibrium",
        }
    }
}

/// One part of a portrait. A line along the flow has its points in the order of time.
#[derive(Clone, Debug)]
pub struct Trace {
    pub element: Element,
    /// Of an equilibrium or an attractor; or how a cycle or a separatrix is stable.
    pub kind: Option<&'static str>,
    pub points: Vec<Vec<f64>>,
}

/// All that is drawn at one set of parameters.
pub struct Portrait {
    pub traces: Vec<Trace>,
    /// Why an equilibrium may be missing.
    pub doubt: Option<Reason>,
}

/// One system, ready for any values of its free parameters.
pub struct Portrayer {
    solver: Solver,
    backwards: System,
    flow: Flow,
    backward_flow: Flow,
    rates: Tape,
    /// Row by row.
    jacobian: Tape,
    /// Each factor of each state's rate, with that state.
    factors: Vec<(usize, Arc<Tape>)>,
}

impl Portrayer {
    pub fn new(system: System) -> Self {
        let mut graph = system.graph.clone();
        let mut factors = Vec::new();
        for (state, &rate) in system.equations.iter().enumerate() {
            let product = graph.factor(rate, system.state_set(), Fractions::Keep);
            factors.extend(product.numerator().map(|factor| (state, Arc::new(Tape::new(&graph, &[factor])))));
        }
        let jacobian = graph.jacobian(&system.flow, 0..system.states);
        let backwards = system.backwards();
        Self {
            flow: Flow::new(&system, &system.equations),
            backward_flow: Flow::new(&backwards, &backwards.equations),
            rates: Tape::new(&graph, &system.equations),
            jacobian: Tape::new(&graph, &jacobian),
            factors,
            backwards,
            solver: Solver::new(system),
        }
    }

    /// `sides` has the range of each state for which one is wanted, and `starts` those of trajectories to draw.
    pub fn portray(&self, parameters: &[f64], sides: &[Option<Interval>], starts: &[Vec<f64>]) -> Portrait {
        let system = self.solver.system();
        let columns: Vec<Vec<f64>> = parameters.iter().map(|&value| vec![value]).collect();
        let mut solutions = Solutions::default();
        self.solver.solve(&columns, 1, &mut Workspace::default(), &mut solutions);
        let sites = Site::all(&[parameters.to_vec()], &solutions);
        let cycles = self.cycles(parameters, &solutions);

        let mut seen: Vec<Vec<f64>> = sites[0].equilibria.iter().map(|known| known.state.clone()).collect();
        seen.extend(cycles.iter().flat_map(|cycle| &cycle.points).chain(starts).cloned());
        let mut region = self.region(&sites, sides, &seen);
        let mut traces = Vec::new();
        let mut starts = starts.to_vec();
        if system.states == 2 {
            traces.push(self.arrows(parameters, &region));
            traces.extend(self.nullclines(parameters, &region));
        } else {
            let census = Census::new(system, &region, SPATIAL_STARTS, 0);
            let mut aperiodic = census.at(&sites).remove(0).attractors;
            aperiodic.retain(|own| matches!(own.kind, AttractorKind::Chaos | AttractorKind::Torus));
            seen.extend(aperiodic.iter().flat_map(|own| corners(&own.ranges)));
            region = self.region(&sites, sides, &seen);
            for attractor in &aperiodic {
                let points = tracks::follow(&self.flow, &attractor.point, parameters, &region, ATTRACTOR_LENGTH);
                let element = Element::Attractor(attractor.support.unwrap_or_default());
                traces.push(Trace { element, kind: Some(attractor.kind.name()), points });
            }
            if starts.is_empty() && aperiodic.is_empty() {
                starts = census.starts_at(&sites[0]);
            }
        }
        traces.insert(0, Trace { element: Element::Corners, kind: None, points: corners(&region).into() });
        for start in &starts {
            let points = tracks::follow(&self.flow, start, parameters, &region, TRAJECTORY_LENGTH);
            traces.push(Trace { element: Element::Trajectory, kind: None, points });
        }
        traces.extend((0..solutions.len()).flat_map(|row| self.separatrices(&solutions, row, parameters, &region)));
        traces.extend(cycles);
        for (known, kind) in sites[0].equilibria.iter().zip(&solutions.spectra.kind) {
            let element = Element::Equilibrium(support(&known.state));
            traces.push(Trace { element, kind: Some(kind.name()), points: vec![known.state.clone()] });
        }
        Portrait { traces, doubt: solutions.shortfalls.first().map(|shortfall| shortfall.reason) }
    }

    /// The `sides` that are given, and for the others room for all that is `seen`.
    fn region(&self, sites: &[Site], sides: &[Option<Interval>], seen: &[Vec<f64>]) -> Vec<Interval> {
        let system = self.solver.system();
        let fallback = default_region(system, sites);
        let fitted = |state: usize| {
            let domain = system.ranges[state];
            let floor = domain.lo.is_finite().then_some(domain.lo);
            let span =
                Interval::spanning(seen.iter().map(|point| point[state]).chain(floor).chain(system.initial[state]));
            let roomy = Interval::new(span.lo - ROOM * span.width(), span.hi + ROOM * span.width());
            // A trajectory may pass a `max`.
            if span.width() > OFF_SADDLE * span.size() { roomy.intersect(domain.hull(span)) } else { fallback[state] }
        };
        sides.iter().enumerate().map(|(state, given)| given.unwrap_or_else(|| fitted(state))).collect()
    }

    fn arrows(&self, parameters: &[f64], region: &[Interval]) -> Trace {
        let along = |state: usize| region[state].centres(ARROWS);
        let points: Vec<Vec<f64>> = along(0).flat_map(|x| along(1).map(move |y| vec![x, y])).collect();
        let rates = points.iter().map(|point| self.rates.eval(&[point, parameters].concat())).collect();
        Trace { element: Element::Arrows(rates), kind: None, points }
    }

    fn nullclines(&self, parameters: &[f64], region: &[Interval]) -> Vec<Trace> {
        let mut vars = [&[0.0; 2], parameters].concat();
        let mut traces = Vec::new();
        for (state, factor) in &self.factors {
            let mut evaluator = Evaluator::new(factor);
            let function = |point: [f64; 2]| {
                vars[..point.len()].copy_from_slice(&point);
                evaluator.eval(&vars)[0]
            };
            for line in contour::zero_lines(function, [region[0], region[1]]) {
                let points = line.into_iter().map(Vec::from).collect();
                traces.push(Trace { element: Element::Nullcline(*state), kind: None, points });
            }
        }
        traces
    }

    fn jacobian_at(&self, state: &[f64], parameters: &[f64]) -> DMatrix<f64> {
        DMatrix::from_row_slice(state.len(), state.len(), &self.jacobian.eval(&[state, parameters].concat()))
    }

    /// Those of a saddle's stable and unstable manifolds that are lines, each as its halves within the domain.
    fn separatrices(&self, solutions: &Solutions, row: usize, parameters: &[f64], region: &[Interval]) -> Vec<Trace> {
        let mut traces = Vec::new();
        if !matches!(solutions.spectra.kind[row], Kind::Saddle | Kind::SaddleFocus) {
            return traces;
        }
        let saddle: Vec<f64> = solutions.state(row).collect();
        let domain = &self.solver.system().ranges;
        for (sign, flow, kind) in [(-1.0, &self.backward_flow, "stable"), (1.0, &self.flow, "unstable")] {
            let rates: Vec<f64> =
                solutions.spectra.eigenvalues(row).map(|z| z.re).filter(|re| sign * re > 0.0).collect();
            let &[rate] = &rates[..] else { continue };
            let Some(direction) = self.eigenvector(&saddle, rate, parameters, region) else { continue };
            for side in [-OFF_SADDLE, OFF_SADDLE] {
                let start: Vec<f64> = saddle.iter().zip(&direction).map(|(x, along)| x + side * along).collect();
                if start.iter().zip(domain).all(|(&x, bounds)| bounds.contains(x)) {
                    let mut points = tracks::follow(flow, &start, parameters, region, SEPARATRIX_LENGTH);
                    if sign < 0.0 {
                        points.reverse();
                    }
                    traces.push(Trace { element: Element::Separatrix(support(&saddle)), kind: Some(kind), points });
                }
            }
        }
        traces
    }

    /// That of the real eigenvalue `rate`, with the length of one side of `region`.
    fn eigenvector(&self, state: &[f64], rate: f64, parameters: &[f64], region: &[Interval]) -> Option<Vec<f64>> {
        let n = state.len();
        let shifted = self.jacobian_at(state, parameters) - DMatrix::identity(n, n) * rate;
        let scaled = DMatrix::from_fn(n, n, |i, j| shifted[(i, j)] * region[j].width() / region[i].width());
        let unscaled = |(part, side): (&f64, &Interval)| if part.abs() > ROUNDING { part * side.width() } else { 0.0 };
        Some(NullVectors::of(scaled)?.right.iter().zip(region).map(unscaled).collect())
    }
}

fn corners(sides: &[Interval]) -> [Vec<f64>; 2] {
    [sides.iter().map(|side| side.lo).collect(), sides.iter().map(|side| side.hi).collect()]
}
