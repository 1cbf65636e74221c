//! Trajectories as lines: evenly spaced within a box, and followed for a length rather than for a time.

use crate::dynamics::census::END_OF_TIME;
use crate::dynamics::coordinates::Coordinates;
use crate::dynamics::flow::Flow;
use crate::dynamics::integrator::Integrator;
use crate::dynamics::observer::{Interpolant, Observer};
use crate::dynamics::trajectory::{Fate, Horizon, Trajectory};
use crate::expr::Interval;

/// The relative error allowed in one step, as for a simulation.
const TOLERANCE: f64 = 1e-9;

/// Steps between two looks at whether it is to end, and the most in all.
const ROUND: u64 = 128;
const MAX_STEPS: u64 = 100_000;

/// The lengths below are in sides of the box. Points are about this far apart: two pixels of a figure.
const SPACING: f64 = 0.004;

/// A trajectory that is so far outside has left for good, as far as the figure goes.
const FAR_OUTSIDE: f64 = 5.0;

/// One that has not moved by [`SPACING`] for so many steps has come to rest. Leaving a saddle takes fewer. Empirical.
const STEPS_AT_REST: u64 = 2000;

/// Points from one step, at most. A long one is nearly straight.
const MAX_PARTS: f64 = 64.0;

/// The points so far.
struct Track<'a> {
    region: &'a [Interval],
    meaning: Coordinates,
    points: Vec<Vec<f64>>,
    /// What is left of its length. Only stretches within the box use that up.
    length: f64,
    idle_steps: u64,
}

impl Track<'_> {
    fn distance_from_last(&self, state: &[f64]) -> f64 {
        let last = &self.points[self.points.len() - 1];
        self.region
            .iter()
            .enumerate()
            .map(|(i, side)| ((state[i] - last[i]) / side.width()).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    fn outside_by(&self, state: &[f64]) -> f64 {
        let beyond = |(side, x): (&Interval, &f64)| (side.lo - x).max(x - side.hi) / side.width();
        self.region.iter().zip(state).map(beyond).fold(0.0, f64::max)
    }

    fn goes_on(&self) -> bool {
        self.length > 0.0
            && self.idle_steps < STEPS_AT_REST
            && self.outside_by(&self.points[self.points.len() - 1]) < FAR_OUTSIDE
    }
}

impl Observer for Track<'_> {
    fn wants(&self, _: usize, _: f64) -> bool {
        self.goes_on()
    }

    fn step(&mut self, _: usize, step: &Interpolant) {
        let (meaning, states) = (self.meaning, self.region.len());
        let state_at = |share: f64| -> Vec<f64> { (0..states).map(|i| meaning.state(i, step.at(i, share))).collect() };
        let parts = (self.distance_from_last(&state_at(1.0)) / SPACING).ceil().clamp(1.0, MAX_PARTS) as u32;
        self.idle_steps += 1;
        for state in (1..=parts).map(|part| state_at(f64::from(part) / f64::from(parts))) {
            let distance = self.distance_from_last(&state);
            let outside = self.outside_by(&state);
            // Nothing is seen out there, so few points will do.
            if self.goes_on() && distance.is_finite() && distance >= (SPACING / 2.0).max(outside) {
                self.length -= if outside > 0.0 { 0.0 } else { distance };
                self.idle_steps = 0;
                self.points.push(state);
            }
        }
    }
}

/// The trajectory from `start`, until it rests, leaves, or has run for `length` sides of `region`.
pub fn follow(flow: &Flow, start: &[f64], parameters: &[f64], region: &[Interval], length: f64) -> Vec<Vec<f64>> {
    let mut trajectory = [Trajectory::new(flow, 0, start, parameters)];
    let mut track =
        Track { region, meaning: trajectory[0].meaning, points: vec![start.to_vec()], length, idle_steps: 0 };
    let mut integrator = Integrator::new(flow, TOLERANCE);
    for steps in (ROUND..=MAX_STEPS).step_by(ROUND as usize) {
        integrator.advance(&mut trajectory, Horizon { time: END_OF_TIME, steps }, &mut track);
        if !track.goes_on() || trajectory[0].fate != Fate::Running || trajectory[0].time >= END_OF_TIME {
            break;
        }
    }
    track.points
}
