//! Where Newton's method starts from, in the search for the orbits of a forced model.

use std::sync::Arc;

use super::face::{Draft, Face};
use super::legs::{Legs, Precision};
use super::map::{PeriodMap, Setting};
use super::program::Cargo;
use crate::equilibria::{Nodes, Points, Solutions, Solver, Workspace, fraction, ordinary_trial};
use crate::expr::{Evaluator, Interval, Tape, VarSet};
use crate::model::{Averaged, System};

/// The segments of a first guess. Fewer would make a constant guess worse, and more would waste steps.
pub const SEGMENTS: usize = 4;

/// The times in a period at which a coefficient is taken for its mean, besides one in each season. It is exact for the first
/// few harmonics.
const MEAN_SAMPLES: f64 = 8.0;

/// With more states that can be 0 than this, only the faces that have shown an orbit are searched, and the interior.
const MOST_LISTED_STATES: usize = 6;

/// Constant guesses on a face, for each of its moving states and at most. Empirical.
const SCATTERED_PER_STATE: usize = 6;
const MOST_SCATTERED: usize = 24;

/// Those of a population lie within these decades of its size. It is more often far below that than far above. Empirical.
const DECADES: Interval = Interval::new(-2.0, 0.7);

/// Guesses among known orbits come from a box that is this many times as wide as theirs. Empirical.
const WIDENING: f64 = 1.3;

/// Starts that are simulated on a face, and for how many periods. That need only bring them within reach of Newton's method.
const SIMULATED: usize = 6;
const PERIODS: usize = 16;
const SIMULATION: Precision = Precision { tolerance: 1e-5, steps: 10_000 };

/// A guess that stays at `state`.
pub fn constant(state: Vec<f64>) -> Nodes {
    Nodes { laps: 1, states: vec![state; SEGMENTS] }
}

/// What the guesses are made from. Shared between threads.
#[derive(Debug)]
pub struct Guesser {
    pub averaged: Solver,
    coefficients: Arc<Tape>,
    /// The states that are 0 on each face that is always searched.
    pub faces: Vec<VarSet>,
}

impl Guesser {
    /// `time` is the variable of `system` that is time.
    pub fn new(system: &System, time: usize, map: &PeriodMap) -> Self {
        let Averaged { system: averaged, coefficients } = Averaged::of(system, time);
        let definition = &map.definition;
        let may_vanish = (0..system.states).filter(|&state| definition.domain[state].contains(0.0));
        let candidates: Vec<usize> = may_vanish.collect();
        let listed = if candidates.len() <= MOST_LISTED_STATES { &candidates[..] } else { &[] };
        let subset =
            |members: usize| (0..listed.len()).filter(|bit| members >> bit & 1 == 1).map(|bit| listed[bit]).collect();
        let faces = (0..1 << listed.len()).map(subset).filter(|&zero| definition.staying(zero) == zero).collect();
        Self { averaged: Solver::new(averaged), coefficients: Arc::new(coefficients), faces }
    }

    /// Makes `out` the equilibria of the averaged model at `points`, which have these `settings`.
    pub fn solve_averaged(
        &self,
        points: Points,
        settings: &[Option<Setting>],
        workspace: &mut Workspace,
        out: &mut Solutions,
    ) {
        let system = self.averaged.system();
        let ranges = &system.ranges[system.states + points.parameters.len()..];
        let mut columns = vec![Vec::with_capacity(points.len); ranges.len()];
        let mut evaluator = Evaluator::new(&self.coefficients);
        for setting in settings {
            let means =
                setting.as_ref().map_or(vec![0.0; ranges.len()], |own| means(&mut evaluator, system.states, own));
            for ((column, mean), range) in columns.iter_mut().zip(means).zip(ranges) {
                column.push(if mean.is_finite() { mean } else { 0.0 }.clamp(range.lo, range.hi));
            }
        }
        let parameters = [points.parameters, &columns].concat();
        let describe = |values: &[f64]| format!("{}, averaged", (points.describe)(&values[..points.parameters.len()]));
        self.averaged.solve_points(Points { parameters: &parameters, describe: &describe, ..points }, workspace, out);
    }
}

/// Of the coefficients, by the midpoint rule on each piece of the period.
fn means(coefficients: &mut Evaluator<f64>, states: usize, setting: &Setting) -> Vec<f64> {
    let calendar = &setting.calendar;
    let mut vars = [&vec![0.0; states], &setting.parameters[..], &[0.0]].concat();
    let time = vars.len() - 1;
    let mut means = vec![0.0; coefficients.results().len()];
    for (position, piece) in calendar.pieces.iter().enumerate() {
        let span = Interval::new(calendar.start_of(position), piece.end);
        let share = span.width() / calendar.period;
        let samples = (MEAN_SAMPLES * share).ceil();
        for centre in span.centres(samples as usize) {
            vars[time] = centre;
            means.iter_mut().zip(coefficients.eval(&vars)).for_each(|(mean, value)| *mean += value * share / samples);
        }
    }
    means
}

/// States on `face`, spread round `sizes` on a logarithmic scale. Each point has a `serial` number of its own, so that
/// neighbours try different ones.
pub fn scattered(face: &Face, sizes: &[f64], serial: usize) -> Vec<Vec<f64>> {
    let count = (SCATTERED_PER_STATE * face.moving).clamp(1, MOST_SCATTERED);
    let value = |index: usize, state: usize| {
        let bounds = face.definition.domain[state];
        match bounds.lo {
            _ if face.frozen.contains(state) => 0.0,
            0.0 => (sizes[state] * 10f64.powf(DECADES.lo + DECADES.width() * fraction(index, state))).min(bounds.hi),
            _ => ordinary_trial(bounds, sizes[state], index, state),
        }
    };
    (serial * count..(serial + 1) * count)
        .map(|index| (0..sizes.len()).map(|state| value(index, state)).collect())
        .collect()
}

/// Guesses that follow the flow for one period, from states among and round the `nodes` of orbits on `face`. Each round of
/// them has a `serial` number of its own.
pub fn among(face: &Face, nodes: &[&[f64]], setting: &Setting, serial: usize) -> Vec<Draft> {
    let value = |index: usize, state: usize| {
        let is_log = face.is_log_state(state) && nodes.iter().all(|node| node[state] > 0.0);
        let hull = Interval::spanning(nodes.iter().map(|node| if is_log { node[state].ln() } else { node[state] }));
        let value = hull.middle() + WIDENING * hull.width() * (fraction(index, state) - 0.5);
        let bounds = face.definition.domain[state];
        match value {
            _ if is_log => value.exp().min(bounds.hi),
            _ if bounds.lo < value && value < bounds.hi => value,
            _ => hull.middle(),
        }
    };
    let start = |index: usize| {
        let state = (0..face.order.len()).map(|state| value(index, state)).collect();
        face.draft(&Nodes { laps: 1, states: vec![state] })
    };
    let starts: Vec<Draft> = (serial * MOST_SCATTERED..(serial + 1) * MOST_SCATTERED).map(start).collect();
    let starts: Vec<(&Draft, &Setting)> = starts.iter().map(|draft| (draft, setting)).collect();
    face.subdivide(&starts, SEGMENTS, SIMULATION).into_iter().flatten().collect()
}

/// Where the first few of `starts` of each of some points have come to after some periods, as guesses.
pub fn simulated<'a>(face: &Face, starts: &[(usize, &'a Setting, Vec<Vec<f64>>)]) -> Vec<(usize, &'a Setting, Draft)> {
    let mut open = Vec::new();
    for (point, setting, states) in starts {
        let alone = |state: &Vec<f64>| face.draft(&Nodes { laps: 1, states: vec![state.clone()] });
        open.extend(states.iter().take(SIMULATED).map(|state| (*point, *setting, alone(state))));
    }
    for _ in (0..PERIODS).filter(|_| face.moving > 0) {
        let mut legs = Legs::new(face, Cargo::Nothing);
        open.iter().for_each(|(_, setting, draft)| _ = legs.add_orbit(draft, setting, SIMULATION));
        legs.run();
        let mut flights = (0..).map(|leg| legs.flight(leg, 1));
        open.retain_mut(|(.., draft)| {
            let flight = flights.next().and_then(Result::ok);
            flight.map(|flight| draft.coordinates.copy_from_slice(flight.end(0))).is_some()
        });
    }
    let ends: Vec<(&Draft, &Setting)> = open.iter().map(|(_, setting, draft)| (draft, *setting)).collect();
    let finer = face.subdivide(&ends, SEGMENTS, SIMULATION);
    open.iter().zip(finer).filter_map(|(&(point, setting, _), draft)| Some((point, setting, draft?))).collect()
}
