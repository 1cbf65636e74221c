//! Trajectories of a system with delays, by the method of steps (Bellen and Zennaro 2003).
//!
//! The past values are inputs of an ordinary [`Flow`], which are read from the dense output of earlier steps, the
//! [`history`], before each stage. The [`stepper`] has both methods of the ordinary integrator, and ends a step on each of
//! the [`corners`] that the start sends down the delays. [`revival`] tells whether a state that has vanished is gone for good.

mod corners;
mod history;
mod revival;
mod stepper;

use corners::Corners;
use history::History;
pub use stepper::DelayedStepper;

use super::flow::Flow;
use super::observer::Interpolant;
use super::step::Setback;
use super::trajectory::{Fate, Trajectory};
use crate::expr::{Id, Lag, Tape};
use crate::model::{Lagged, Piece, Seasons, System};

/// A system with delays, compiled.
#[derive(Debug)]
pub struct DelayedFlow {
    pub flow: Flow,
    /// If it depends on time.
    pub seasons: Option<Seasons>,
    /// What the flow's last free parameters stand for.
    pub lags: Vec<Lag>,
    lengths: Tape,
    /// See [`Lagged::recalls_jump`].
    recalls_jump: bool,
}

impl DelayedFlow {
    /// `rates` picks a system's own equations, or its flow.
    pub fn new(Lagged { system, lags, changing, lengths, recalls_jump }: Lagged, rates: fn(&System) -> &[Id]) -> Self {
        let seasons = Seasons::apart_from(&system, changing);
        let system = seasons.as_ref().map_or(&system, |seasons| &seasons.system);
        Self { flow: Flow::with_changing(system, rates(system), changing), seasons, lags, lengths, recalls_jump }
    }

    /// The length of the delay of each of its lags, at these values of the free `parameters`.
    pub fn delays(&self, parameters: &[f64]) -> Vec<f64> {
        let lengths = self.lengths.eval(&[&vec![0.0; self.flow.states()], parameters].concat());
        self.lags.iter().map(|lag| lengths[lag.delay]).collect()
    }

    /// The value of each lag at a start from `state`.
    pub fn first_past(&self, state: &[f64]) -> impl Iterator<Item = f64> {
        self.lags.iter().map(|lag| state[lag.state])
    }
}

/// A solution of a [`DelayedFlow`], with as much of its past as it still needs.
#[derive(Clone, Debug)]
pub struct DelayedTrajectory {
    pub now: Trajectory,
    history: History,
    /// For each lag.
    delays: Vec<f64>,
    corners: Corners,
    /// The end of the season that it is in.
    season_end: f64,
}

impl DelayedTrajectory {
    /// It has stayed at `state` until time 0.
    pub fn new(flow: &DelayedFlow, number: u64, state: &[f64], parameters: &[f64]) -> Self {
        let inputs: Vec<f64> = parameters.iter().copied().chain(flow.first_past(state)).collect();
        let mut now = Trajectory::new(&flow.flow, number, state, &inputs);
        let delays = flow.delays(parameters);
        if !delays.iter().all(|delay| (0.0..f64::INFINITY).contains(delay)) {
            now.fate = Fate::Stalled(Setback::NoValue);
        }
        Self {
            history: History::new(&now.coordinates),
            corners: Corners::new(&delays),
            season_end: f64::INFINITY,
            now,
            delays,
        }
    }

    /// The longest delay: the stretch of its past that is part of its state.
    pub fn memory(&self) -> f64 {
        self.delays.iter().copied().fold(0.0, f64::max)
    }

    /// A `coordinate` at a `time` from one memory before the last step on.
    pub fn coordinate_at(&self, coordinate: usize, time: f64) -> f64 {
        self.history.at(coordinate, time)
    }

    /// The value of each lag at a `time` within the last step.
    pub fn past_at(&self, flow: &DelayedFlow, time: f64) -> impl Iterator<Item = f64> {
        let value = move |(lag, delay): (&Lag, &f64)| {
            self.now.meaning.state(lag.state, self.history.at(lag.state, time - delay))
        };
        flow.lags.iter().zip(&self.delays).map(value)
    }

    /// The times within its memory at which a step ended, and the start of that memory.
    pub fn remembered_times(&self) -> impl Iterator<Item = f64> {
        let first = self.now.time - self.memory();
        self.history.ends().filter(move |&end| end > first).chain([first])
    }

    /// None before the first.
    pub fn last_step(&self) -> Option<Interpolant<'_>> {
        self.history.last()
    }

    /// Goes on into the season `piece`, whose start is a corner.
    pub fn enter(&mut self, flow: &DelayedFlow, piece: &Piece) {
        self.now.enter(&flow.flow, piece, self.now.time, 0.0);
        self.season_end = piece.end;
        self.corners.send_from(self.now.time, 0);
    }

    /// Whether it has come to the end of its season.
    pub fn needs_season(&self) -> bool {
        self.now.time >= self.season_end
    }

    /// Adds `offset(coordinate, time)` to each of the first so many coordinates, now and in its past.
    pub fn displace(&mut self, coordinates: usize, offset: impl Fn(usize, f64) -> f64) {
        for coordinate in 0..coordinates {
            self.now.coordinates[coordinate] += offset(coordinate, self.now.time);
            self.history.displace(coordinate, |time| offset(coordinate, time));
        }
    }
}
