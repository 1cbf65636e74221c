//! The cycles of a portrait, from a census.

use super::{Element, Portrayer, Trace};
use crate::dynamics::census::{Census, Orbit, Site};
use crate::equilibria::Solutions;
use crate::model::{System, support};

/// Of each census. Empirical.
const STARTS: usize = 24;

/// Points for each of the integrator's steps.
const POINTS_PER_STEP: u32 = 4;

/// A cycle in a plane is neutral if the logarithm of its multiplier is below this. Those round a centre have 0, up to the
/// error of the sum that gives it.
const NEUTRAL: f64 = 1e-4;

impl Portrayer {
    /// Those that attract, and with two states also those that repel, which attract backwards.
    pub(super) fn cycles(&self, parameters: &[f64], solutions: &Solutions) -> Vec<Trace> {
        let points = [parameters.to_vec()];
        let found =
            |system: &System, sites: Vec<Site>| Census::for_cycles(system, &sites, STARTS).orbits(&sites).remove(0);
        let system = self.solver.system();
        let mut traces = Vec::new();
        for orbit in found(system, Site::all(&points, solutions)) {
            traces.push(trace(&orbit, if self.is_neutral(&orbit, parameters) { "neutral" } else { "stable" }));
        }
        if system.dimension() == 2 {
            let orbits = found(&self.backwards, Site::all_backwards(&points, solutions));
            for orbit in orbits.iter().filter(|orbit| !self.is_neutral(orbit, parameters)) {
                let mut cycle = trace(orbit, "unstable");
                cycle.points.reverse();
                traces.push(cycle);
            }
        }
        traces
    }

    /// By Liouville's formula, the logarithm of the multiplier is the integral of the divergence over a lap.
    fn is_neutral(&self, orbit: &Orbit, parameters: &[f64]) -> bool {
        let times = times(orbit);
        let share = |ends: &[f64]| {
            let state = orbit.states_at(0.5 * (ends[0] + ends[1]));
            self.jacobian_at(&state, parameters).trace() * (ends[1] - ends[0])
        };
        self.solver.system().states == 2 && times.windows(2).map(share).sum::<f64>().abs() < NEUTRAL
    }
}

/// From 0 to the period, closest where the steps were.
fn times(orbit: &Orbit) -> Vec<f64> {
    let mut times = vec![0.0];
    for step in orbit.steps() {
        let start = times[times.len() - 1];
        times.extend((1..=POINTS_PER_STEP).map(|part| start + step * f64::from(part) / f64::from(POINTS_PER_STEP)));
    }
    times
}

fn trace(orbit: &Orbit, kind: &'static str) -> Trace {
    let points: Vec<Vec<f64>> = times(orbit).into_iter().map(|time| orbit.states_at(time)).collect();
    Trace { element: Element::Cycle(support(&points[0])), kind: Some(kind), points }
}
