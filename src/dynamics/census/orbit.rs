//! One period of a cycle that the census has found, with the states at any time in it.

use super::TOLERANCE;
use super::attractor::Attractor;
use crate::dynamics::coordinates::Coordinates;
use crate::dynamics::flow::Flow;
use crate::dynamics::integrator::Integrator;
use crate::dynamics::observer::{Interpolant, Observer, Quartic};
use crate::dynamics::trajectory::{Horizon, Trajectory};

/// Several times the steps that the census gave the cycle to close in.
const MAX_STEPS: u64 = 100_000;

/// The steps of a trajectory once round a cycle, from time 0.
pub struct Orbit {
    pub period: f64,
    /// The time at which each step ends.
    ends: Vec<f64>,
    /// For each step, the interpolant of each coordinate.
    quartics: Vec<Vec<Quartic>>,
    meaning: Coordinates,
}

impl Orbit {
    /// None unless `attractor` is a cycle.
    pub(super) fn of(flow: &Flow, attractor: &Attractor, parameters: &[f64]) -> Option<Self> {
        let period = attractor.period?;
        let mut trajectory = [Trajectory::new(flow, 0, &attractor.point, parameters)];
        let mut orbit = Self { period, ends: Vec::new(), quartics: Vec::new(), meaning: trajectory[0].meaning };
        Integrator::new(flow, TOLERANCE).advance(&mut trajectory, Horizon { time: period, steps: MAX_STEPS }, &mut orbit);
        (!orbit.ends.is_empty()).then_some(orbit)
    }

    fn start_of(&self, step: usize) -> f64 {
        step.checked_sub(1).map_or(0.0, |before| self.ends[before])
    }

    /// The length of each step.
    pub fn steps(&self) -> Vec<f64> {
        (0..self.ends.len()).map(|step| self.ends[step] - self.start_of(step)).collect()
    }

    pub fn states_at(&self, time: f64) -> Vec<f64> {
        let step = self.ends.partition_point(|&end| end < time).min(self.ends.len() - 1);
        let (start, end) = (self.start_of(step), self.ends[step]);
        let interpolant = Interpolant { start, end, length: end - start, quartics: &self.quartics[step] };
        let state = |i: usize| self.meaning.state(i, interpolant.at(i, (time - start) / interpolant.length));
        (0..self.quartics[step].len()).map(state).collect()
    }
}

impl Observer for Orbit {
    fn wants(&self, _: usize, time: f64) -> bool {
        time > self.start_of(self.ends.len())
    }

    fn step(&mut self, _: usize, step: &Interpolant) {
        self.ends.push(step.end);
        self.quartics.push(step.quartics.to_vec());
    }
}
