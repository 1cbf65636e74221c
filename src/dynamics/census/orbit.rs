//! One period of a cycle that the census has found, with the states at any time in it.

use super::TOLERANCE;
use super::attractor::Attractor;
use crate::dynamics::coordinates::Coordinates;
use crate::dynamics::flow::Flow;
use crate::dynamics::integrator::Integrator;
use crate::dynamics::observer::{Interpolant, Observer, Quartic};
use crate::dynamics::trajectory::{Horizon, Trajectory};
use crate::expr::Interval;

/// Several times the steps that the census gave the cycle to close in.
const MAX_STEPS: u64 = 100_000;

/// A cycle attracts if a start that is off it by this share of each state is still beside it after [`LAPS`]. In chaos, a
/// trajectory now and then closes on a cycle that does not.
const DISTURBANCE: f64 = 1e-7;
const LAPS: u32 = 6;

/// Beside it is within this share of each state's range. That allows for the shift in time during a fast jump. Empirical.
const BESIDE: f64 = 1e-2;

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
    /// None unless `attractor` is a cycle that attracts.
    pub(super) fn of(flow: &Flow, attractor: &Attractor, parameters: &[f64]) -> Option<Self> {
        let period = attractor.period?;
        let mut trajectory = [Trajectory::new(flow, 0, &attractor.point, parameters)];
        let mut orbit = Self { period, ends: Vec::new(), quartics: Vec::new(), meaning: trajectory[0].meaning };
        Integrator::new(flow, TOLERANCE).advance(
            &mut trajectory,
            Horizon { time: period, steps: MAX_STEPS },
            &mut orbit,
        );
        (!orbit.ends.is_empty() && attracts(flow, attractor, period, parameters)).then_some(orbit)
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

fn attracts(flow: &Flow, cycle: &Attractor, period: f64, parameters: &[f64]) -> bool {
    let disturbed: Vec<f64> = cycle.point.iter().map(|x| x * (1.0 + DISTURBANCE)).collect();
    let mut pair = [&cycle.point, &disturbed].map(|start| Trajectory::new(flow, 0, start, parameters));
    let horizon = Horizon { time: period * f64::from(LAPS), steps: MAX_STEPS };
    Integrator::new(flow, TOLERANCE).advance(&mut pair, horizon, &mut Unobserved);
    let [own, other] = pair.each_ref().map(|trajectory| trajectory.states(flow));
    let is_beside =
        |(i, range): (usize, &Interval)| (own[i] - other[i]).abs() <= BESIDE * range.width().max(BESIDE * range.size());
    pair[0].time != pair[1].time
        || cycle.ranges.iter().enumerate().filter(|(_, range)| range.size() > 0.0).all(is_beside)
}

struct Unobserved;

impl Observer for Unobserved {
    fn wants(&self, _: usize, _: f64) -> bool {
        false
    }

    fn step(&mut self, _: usize, _: &Interpolant) {}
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
