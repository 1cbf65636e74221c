//! Integrates the trajectories of a system with delays, one after another. A sample also holds the past values that the
//! outputs may read.

use super::track::{EarlyEnd, Finished, Incident, MAX_STEPS, Start, Track, Write};
use crate::dynamics::{DelayedFlow, DelayedStepper, DelayedTrajectory, Fate, Horizon, LEAST_PEAK, Trajectory};
use crate::error::Result;
use crate::expr::VarSet;
use crate::model::Lagged;
use crate::spec::Simulation;

/// A lost state has come back once it is above this share of its greatest value: halfway up from [`LEAST_PEAK`], in decades.
const COME_BACK: f64 = 1e-50;

/// A system with delays, compiled.
pub struct DelayedIntegration {
    flow: DelayedFlow,
}

/// The states that have fallen too low to be followed.
struct Troughs {
    /// The greatest value of each state so far.
    highest: Vec<f64>,
    lost: Vec<Incident>,
}

impl Troughs {
    fn note(&mut self, own: &Trajectory) {
        for state in own.meaning.held.iter() {
            let value = own.coordinates[state];
            self.highest[state] = self.highest[state].max(value);
            let is_lost = 0.0 < value && value < LEAST_PEAK * self.highest[state];
            if is_lost && self.lost.iter().all(|known| known.state != state) {
                self.lost.push(Incident { state, time: own.time });
            }
        }
    }

    /// The first, unless all of them have died out for good.
    fn misleading(&self, own: &DelayedTrajectory, stepper: &mut DelayedStepper) -> Option<Incident> {
        let first = *self.lost.first()?;
        let lost: VarSet = self.lost.iter().map(|incident| incident.state).collect();
        let is_back = lost.iter().any(|state| own.now.coordinates[state] > COME_BACK * self.highest[state]);
        (is_back || own.would_revive(lost, &self.highest, stepper)).then_some(first)
    }
}

impl DelayedIntegration {
    pub fn new(lagged: Lagged) -> Self {
        Self { flow: DelayedFlow::new(lagged, |system| &system.equations) }
    }

    pub fn run(&self, starts: &[Start], settings: &Simulation, write: Write) -> Result<Vec<Finished>> {
        let mut stepper = DelayedStepper::new(&self.flow, settings.tolerance);
        let mut write = Some(write);
        starts.iter().map(|start| self.integrate(start, settings, &mut stepper, write.take())).collect()
    }

    fn integrate(
        &self,
        start: &Start,
        settings: &Simulation,
        stepper: &mut DelayedStepper,
        mut write: Option<Write>,
    ) -> Result<Finished> {
        let flow = &self.flow;
        let first_past: Vec<f64> = flow.first_past(start.state).collect();
        let mut track = Track::new(&[start.state, &first_past].concat(), settings);
        let mut own = DelayedTrajectory::new(flow, start.run, start.state, &start.parameters);
        let parameters = [&start.parameters[..], &first_past].concat();
        let mut pieces = flow.seasons.as_ref().map(|seasons| seasons.pieces(&parameters, settings.until));
        let horizon = Horizon { time: settings.until, steps: MAX_STEPS };
        let mut troughs = Troughs { highest: start.state.to_vec(), lost: Vec::new() };
        loop {
            pieces.iter_mut().flatten().take(1).for_each(|piece| own.enter(flow, &piece));
            let entered = own.now.time;
            while stepper.step(&mut own, horizon) {
                troughs.note(&own.now);
                let Some(step) = own.last_step() else { continue };
                while track.next_time <= step.end {
                    write.as_mut().map_or(Ok(()), |write| track.make_room(*write))?;
                    let past = own.past_at(flow, track.next_time);
                    track.take_from(&step, own.now.meaning, start.state.len(), past, settings);
                }
            }
            let can_go_on = own.now.fate == Fate::Running && entered < own.now.time && own.now.time < settings.until;
            if !(can_go_on && own.needs_season()) {
                break;
            }
        }
        track.first_underflow = troughs.misleading(&own, stepper);
        let time = own.now.time;
        Ok(Finished {
            track,
            time,
            state: own.now.states(&flow.flow).into_iter().chain(own.past_at(flow, time)).collect(),
            early_end: EarlyEnd::of(&own.now, settings.until),
            steps: own.now.steps.to_string(),
        })
    }
}
