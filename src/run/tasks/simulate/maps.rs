//! Iterates a group of trajectories of a map.

use super::track::{EarlyEnd, Finished, Incident, Start, Track, Write};
use crate::cancel::checkpoint;
use crate::dynamics::{Setback, TINY, Update};
use crate::error::Result;
use crate::expr::Evaluator;
use crate::model::System;
use crate::spec::Simulation;

/// Steps between two looks at whether the run is cancelled.
const STEPS_UNCHECKED: u64 = 1 << 16;

/// A trajectory whose next value is undefined has blown up if a state is beyond this, whose square would overflow.
const HUGE: f64 = 1e150;

/// A map, compiled.
pub struct Iteration {
    update: Update,
}

impl Iteration {
    pub fn new(system: &System) -> Self {
        Self { update: Update::new(system, &system.graph, &system.updates) }
    }

    pub fn run(&self, starts: &[Start], settings: &Simulation, write: Write) -> Result<Vec<Finished>> {
        let mut write = Some(write);
        starts.iter().map(|start| self.iterate(start, settings, write.take())).collect()
    }

    fn iterate(&self, start: &Start, settings: &Simulation, mut write: Option<Write>) -> Result<Finished> {
        let states = start.state.len();
        let mut track = Track::new(start.state, settings);
        let mut evaluator = Evaluator::new(&self.update.tape);
        // Time is the last variable, if the map reads it.
        let mut vars = [start.state, &start.parameters, &[0.0]].concat();
        let clock = vars.len() - 1;
        let mut early_end = None;
        for step in 1..=settings.until as u64 {
            if step.is_multiple_of(STEPS_UNCHECKED) {
                checkpoint();
            }
            let time = step as f64;
            let next = evaluator.eval_safely(&vars);
            if next.iter().any(|x| !x.is_finite()) {
                let has_blown_up =
                    next.iter().any(|x| x.is_infinite()) || vars[..states].iter().any(|x| x.abs() > HUGE);
                early_end = Some(if has_blown_up { EarlyEnd::BlowUp } else { EarlyEnd::Stalled(Setback::NoValue) });
                break;
            }
            // One that has dwindled to nothing is not lost to a sudden crash.
            let has_crashed =
                |&state: &usize| next[state] == 0.0 && vars[state].abs() > TINY && self.update.underflows(&vars, state);
            track.first_underflow =
                track.first_underflow.or_else(|| Some(Incident { state: (0..states).find(has_crashed)?, time }));
            vars[..states].copy_from_slice(next);
            for state in self.update.held.iter().filter(|&state| next[state] < 0.0) {
                vars[state] = 0.0;
                track.first_hold.get_or_insert(Incident { state, time });
            }
            vars[clock] = time;
            if time == track.next_time {
                write.as_mut().map_or(Ok(()), |write| track.make_room(*write))?;
                track.take(vars[..states].iter().copied(), settings);
            }
        }
        let time = vars[clock];
        Ok(Finished { track, time, state: vars[..states].to_vec(), early_end, steps: format!("{time} steps") })
    }
}
