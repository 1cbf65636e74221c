//! Integrates a group of trajectories, and takes each one's samples from the steps that hold them.

use super::track::{EarlyEnd, Finished, MAX_STEPS, Start, Track, Write};
use crate::dynamics::{Coordinates, Flow, Horizon, Integrator, Interpolant, Observer, Trajectory};
use crate::error::Result;
use crate::model::{Seasons, System};
use crate::spec::Simulation;

/// A system of differential equations, compiled.
pub struct Integration {
    flow: Flow,
    /// If it depends on time.
    seasons: Option<Seasons>,
}

struct Sampler<'a> {
    flow: &'a Flow,
    settings: &'a Simulation,
    /// Each with what its trajectory's coordinates stand for.
    tracks: Vec<(Track, Coordinates)>,
    write: Write<'a>,
    /// Once a write has failed, no more samples are taken.
    written: Result<()>,
}

impl Observer for Sampler<'_> {
    #[inline]
    fn wants(&self, index: usize, time: f64) -> bool {
        time >= self.tracks[index].0.next_time && self.written.is_ok()
    }

    fn step(&mut self, index: usize, step: &Interpolant) {
        let (track, meaning) = &mut self.tracks[index];
        while track.next_time <= step.end && self.written.is_ok() {
            if index == 0 {
                self.written = track.make_room(self.write);
            }
            track.take_from(step, *meaning, self.flow.states(), [], self.settings);
        }
    }
}

impl Integration {
    pub fn new(system: &System) -> Self {
        let seasons = Seasons::of(system);
        let system = seasons.as_ref().map_or(system, |seasons| &seasons.system);
        Self { flow: Flow::new(system, &system.equations), seasons }
    }

    pub fn run<'a>(&'a self, starts: &[Start], settings: &'a Simulation, write: Write<'a>) -> Result<Vec<Finished>> {
        let flow = &self.flow;
        let mut trajectories: Vec<Trajectory> =
            starts.iter().map(|start| Trajectory::new(flow, start.run, start.state, &start.parameters)).collect();
        let tracks =
            starts.iter().zip(&trajectories).map(|(start, own)| (Track::new(start.state, settings), own.meaning));
        let mut sampler = Sampler { flow, settings, tracks: tracks.collect(), write, written: Ok(()) };
        let horizon = Horizon { time: settings.until, steps: MAX_STEPS };
        let mut integrator = Integrator::new(flow, settings.tolerance);
        match &self.seasons {
            None => integrator.advance(&mut trajectories, horizon, &mut sampler),
            Some(seasons) => {
                let mut pieces: Vec<_> =
                    starts.iter().map(|start| seasons.pieces(&start.parameters, settings.until)).collect();
                integrator.advance_through(&mut trajectories, &mut pieces, horizon, &mut sampler);
            }
        }
        sampler.written?;
        let finished = |(own, (track, _)): (&Trajectory, (Track, _))| Finished {
            track,
            time: own.time,
            state: own.states(flow),
            early_end: EarlyEnd::of(own, settings.until),
            steps: own.steps.to_string(),
        };
        Ok(trajectories.iter().zip(sampler.tracks).map(finished).collect())
    }
}
