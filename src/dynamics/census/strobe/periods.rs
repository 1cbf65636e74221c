//! One period after another of a forced model for many starts at once, each with a disturbance.

use std::rc::Rc;

use super::{Departure, Flock, Mishap};
use crate::dynamics::bisection::sign_change;
use crate::dynamics::census::verdict::Unresolved;
use crate::dynamics::census::{ROUGH_TOLERANCE, TOLERANCE, keep};
use crate::dynamics::flow::Flow;
use crate::dynamics::integrator::Integrator;
use crate::dynamics::observer::{Interpolant, Observer};
use crate::dynamics::step::Setback;
use crate::dynamics::trajectory::{Fate, Horizon, Trajectory};
use crate::expr::Interval;
use crate::linalg::largest;
use crate::model::{Calendar, Forcing, Jump};

/// The steps that one start may take in all: some seconds' work.
const MAX_STEPS: u64 = 4_000_000;

/// A forced system, compiled with a disturbance.
#[derive(Debug)]
pub struct Integration {
    forcing: Forcing,
    flow: Flow,
}

impl Integration {
    pub fn new(forcing: Forcing) -> Self {
        let system = &forcing.seasons.system;
        // A disturbance would lack what a crossing of a jump does to it, so its growth stays unknown.
        let has_jumps = !Jump::all(&mut system.graph.clone(), &system.equations, system.state_set()).is_empty();
        let flow = if has_jumps { Flow::new(system, &system.flow) } else { Flow::with_tangent(system, &system.flow) };
        Self { flow, forcing }
    }

    pub(super) fn flock<'a>(&'a self, departures: &[Departure], sizes: &'a [f64]) -> Periods<'a> {
        let mut calendars: Vec<Option<Rc<Calendar>>> = Vec::new();
        for run in departures.chunk_by(|a, b| a.parameters == b.parameters) {
            calendars.resize(calendars.len() + run.len(), self.forcing.calendar(run[0].parameters).map(Rc::new));
        }
        let start = |(lane, departure): (usize, &Departure)| {
            let mut trajectory = Trajectory::new(&self.flow, lane as u64, departure.state, departure.parameters);
            trajectory.fit_to(&self.flow);
            if calendars[lane].is_none() {
                trajectory.fate = Fate::Stalled(Setback::NoValue);
            }
            trajectory
        };
        Periods {
            flow: &self.flow,
            sizes,
            trajectories: departures.iter().enumerate().map(start).collect(),
            calendars,
            states: (0..sizes.len()).map(|i| departures.iter().map(|own| own.state[i]).collect()).collect(),
            swings: Swings(vec![vec![Interval::EMPTY; sizes.len()]; departures.len()]),
            levels: vec![0.0; departures.len()],
        }
    }
}

/// For each lane, the range of the coordinate of each state.
struct Swings(Vec<Vec<Interval>>);

impl Observer for Swings {
    fn wants(&self, _: usize, _: f64) -> bool {
        true
    }

    fn step(&mut self, lane: usize, step: &Interpolant) {
        for (i, swing) in self.0[lane].iter_mut().enumerate() {
            let turns = (step.slope(i, 0.0) > 0.0) != (step.slope(i, 1.0) > 0.0);
            let turn = turns.then(|| sign_change(|share| step.slope(i, share)));
            *swing = swing.hull(Interval::spanning(turn.into_iter().chain([1.0]).map(|share| step.at(i, share))));
        }
    }
}

/// The [`Flock`] of a forced model.
pub(super) struct Periods<'a> {
    flow: &'a Flow,
    sizes: &'a [f64],
    trajectories: Vec<Trajectory>,
    calendars: Vec<Option<Rc<Calendar>>>,
    states: Vec<Vec<f64>>,
    swings: Swings,
    /// The logarithm of the size of each disturbance when its growth was last taken.
    levels: Vec<f64>,
}

impl Periods<'_> {
    /// The logarithm of the size of a disturbance of the states themselves. In logarithms, that of a state which is dying
    /// out would never shrink.
    fn level(&self, lane: usize) -> f64 {
        let own = &self.trajectories[lane];
        let Some(tangent) = self.flow.variables.tangent else { return f64::NAN };
        let entry = |i: usize| {
            let slope = if own.meaning.logs.contains(i) { self.states[i][lane] } else { 1.0 };
            own.coordinates[tangent.direction.at(i)] * slope / self.sizes[i]
        };
        own.coordinates[tangent.growth] + largest((0..self.sizes.len()).map(entry)).ln()
    }
}

impl Flock for Periods<'_> {
    fn step(&mut self, is_rough: bool) {
        let mut integrator = Integrator::new(self.flow, if is_rough { ROUGH_TOLERANCE } else { TOLERANCE });
        let horizon = Horizon { time: f64::INFINITY, steps: MAX_STEPS };
        let lags: Vec<f64> = self.trajectories.iter().map(|own| own.time).collect();
        let most = self.calendars.iter().flatten().map(|calendar| calendar.pieces.len()).max().unwrap_or(0);
        for position in 0..most {
            for ((own, calendar), &lag) in self.trajectories.iter_mut().zip(&self.calendars).zip(&lags) {
                if let Some(calendar) = calendar.as_ref().filter(|calendar| position < calendar.pieces.len()) {
                    own.enter(self.flow, &calendar.pieces[position], calendar.start_of(position), lag);
                }
            }
            integrator.advance(&mut self.trajectories, horizon, &mut self.swings);
        }
        for (i, column) in self.states.iter_mut().enumerate() {
            column
                .iter_mut()
                .zip(&self.trajectories)
                .for_each(|(x, own)| *x = own.meaning.state(i, own.coordinates[i]));
        }
    }

    fn states(&self) -> &[Vec<f64>] {
        &self.states
    }

    fn take_growth(&mut self) -> Vec<f64> {
        let levels = (0..self.levels.len()).map(|lane| self.level(lane)).collect();
        let before = std::mem::replace(&mut self.levels, levels);
        self.levels.iter().zip(before).map(|(level, before)| level - before).collect()
    }

    fn take_ranges(&mut self) -> Vec<Vec<Interval>> {
        let of_lane = |(swings, own): (&mut Vec<Interval>, &Trajectory)| {
            let range = |(i, swing): (usize, &mut Interval)| {
                let swing = std::mem::replace(swing, Interval::EMPTY).hull(Interval::point(own.coordinates[i]));
                Interval::spanning([swing.lo, swing.hi].map(|coordinate| own.meaning.state(i, coordinate)))
            };
            swings.iter_mut().enumerate().map(range).collect()
        };
        self.swings.0.iter_mut().zip(&self.trajectories).map(of_lane).collect()
    }

    fn mishap(&self, lane: usize) -> Option<Mishap> {
        let own = &self.trajectories[lane];
        match own.fate {
            Fate::BlowUp => Some(Mishap::BlowUp),
            Fate::Stalled(setback) => Some(Mishap::Lost(Unresolved::Stalled(setback))),
            Fate::Running => (own.steps.tried >= MAX_STEPS).then_some(Mishap::Lost(Unresolved::OutOfSteps)),
        }
    }

    fn duration(&self, lane: usize) -> f64 {
        self.calendars[lane].as_ref().map_or(f64::NAN, |calendar| calendar.period)
    }

    fn keep(&mut self, flags: &[bool]) {
        self.states.iter_mut().chain([&mut self.levels]).for_each(|column| keep(column, flags));
        keep(&mut self.trajectories, flags);
        keep(&mut self.calendars, flags);
        keep(&mut self.swings.0, flags);
    }
}
