//! The table `trajectories`. A unit is one start at one repeat.
//!
//! Trajectories are integrated in groups, and their samples held until each one's turn to be written. The
//! first of a group is written as it goes, so one that is too long to hold makes a group by itself.

use std::iter::repeat_n;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Task;
use super::repeat::{Repeat, Turn};
use crate::dynamics::{Fate, Flow, Integrator, Observer, Piece, Trajectory};
use crate::error::Result;
use crate::expr::{Evaluator, Tape};
use crate::spec::Simulation;
use crate::store::{Findings, JobWriter, Table};
use crate::text::significant;

/// Steps after which a trajectory is given up; chattering along a jump of the equations takes this many.
const MAX_STEPS: u64 = 20_000_000;

/// The most numbers that a group's samples hold in memory, and the most trajectories in it.
const VALUES_AT_ONCE: u64 = 1 << 21;
const LARGEST_GROUP: u64 = 512;

/// Samples that go into the table together, a column at a time.
const ROWS_AT_ONCE: usize = 1024;

/// A job has no more samples than this, unless one trajectory has.
const SAMPLES_PER_JOB: u64 = 1 << 23;

/// With no more runs than this, the summary says where each one ends.
const LISTED_RUNS: u64 = 12;

pub struct Simulations<'a> {
    repeat: Repeat<'a>,
    settings: &'a Simulation,
    plan: OnceLock<Plan>,
}

struct Plan {
    flow: Flow,
    outputs: Arc<Tape>,
}

/// One trajectory's samples.
struct Track {
    /// Those not yet written, each as its time and then its states. The latest is always among them.
    samples: Vec<f64>,
    taken: u64,
    next_time: f64,
    went_below: bool,
}

/// Takes each trajectory's samples from the steps that hold them.
struct Sampler<'a, Write> {
    flow: &'a Flow,
    settings: &'a Simulation,
    tracks: Vec<Track>,
    /// Writes samples of the first trajectory.
    write: Write,
    written: Result<()>,
}

impl<Write: FnMut(&[f64]) -> Result<()>> Observer for Sampler<'_, Write> {
    #[inline]
    fn wants(&self, index: usize, time: f64) -> bool {
        time >= self.tracks[index].next_time && self.written.is_ok()
    }

    fn step(&mut self, index: usize, piece: &Piece) {
        let track = &mut self.tracks[index];
        while track.next_time <= piece.end && self.written.is_ok() {
            if index == 0 && track.samples.len() as u64 >= VALUES_AT_ONCE {
                self.written = (self.write)(&track.samples);
                track.samples.clear();
            }
            let share = ((track.next_time - piece.start) / piece.length).min(1.0);
            track.samples.push(track.next_time);
            track.samples.extend((0..self.flow.states).map(|i| self.flow.state(i, piece.at(i, share))));
            track.went_below |= self.flow.held.iter().any(|i| piece.at(i, share) < 0.0 && piece.slope(i, share) == 0.0);
            track.taken += 1;
            track.next_time = self.settings.time(track.taken);
        }
    }
}

impl<'a> Simulations<'a> {
    pub fn new(repeat: Repeat<'a>, settings: &'a Simulation) -> Self {
        Self { repeat: repeat.with_units_per_repeat(settings.starts.len() as u64), settings, plan: OnceLock::new() }
    }

    fn planned(&self) -> &Plan {
        self.plan.get_or_init(|| {
            let system = self.repeat.system();
            let outputs = Arc::new(Tape::new(&system.graph, &system.outputs));
            Plan { flow: Flow::new(&system, &system.equations), outputs }
        })
    }

    /// The numbers in one sample.
    fn width(&self) -> usize {
        1 + self.repeat.keys.states.len()
    }

    /// `turn` is the first of `runs`.
    fn integrate(&self, runs: Range<u64>, turn: &Turn, out: &mut JobWriter) -> Result<Vec<(Trajectory, Track)>> {
        let flow = &self.planned().flow;
        let starts = self.settings.starts.len() as u64;
        let mut trajectories = Vec::new();
        let mut tracks = Vec::new();
        for run in runs {
            let start = &self.settings.starts[(run % starts) as usize];
            trajectories.push(Trajectory::new(flow, start, self.repeat.analysis.over.point(run / starts)?));
            let samples = [&[0.0], &start[..]].concat();
            tracks.push(Track { samples, taken: 1, next_time: self.settings.time(1), went_below: false });
        }
        let write = |samples: &[f64]| self.write_samples(samples, None, turn, out);
        let mut sampler = Sampler { flow, settings: self.settings, tracks, write, written: Ok(()) };
        let mut integrator = Integrator::new(flow, self.settings.tolerance);
        integrator.advance(&mut trajectories, self.settings.until, MAX_STEPS, &mut sampler);
        sampler.written?;
        Ok(trajectories.into_iter().zip(sampler.tracks).collect())
    }

    /// `end` goes into the last row.
    fn write_samples(&self, samples: &[f64], end: Option<&str>, turn: &Turn, out: &mut JobWriter) -> Result<()> {
        let keys = &self.repeat.keys;
        let width = self.width();
        let mut left = samples.len() / width;
        for samples in samples.chunks(ROWS_AT_ONCE * width) {
            let rows = samples.len() / width;
            left -= rows;
            let column = |first: usize| samples[first..].iter().step_by(width).copied();
            let batch = out.row(Table::Trajectories)?;
            batch.extend_texts("analysis", repeat_n(Some(turn.name()), rows));
            batch.extend_numbers("run", repeat_n(turn.unit as f64, rows));
            for (key, &value) in keys.varied.iter().zip(&turn.varied) {
                batch.extend_numbers(key, repeat_n(value, rows));
            }
            batch.extend_numbers("t", column(0));
            for (state, key) in keys.states.iter().enumerate() {
                batch.extend_numbers(key, column(1 + state));
            }
            let outputs = self.outputs_at(samples, turn);
            for (output, key) in keys.outputs.iter().enumerate() {
                batch.extend_numbers(key, outputs[output..].iter().step_by(keys.outputs.len()).copied());
            }
            batch.extend_texts("end", repeat_n(None, rows - 1).chain([end.filter(|_| left == 0)]));
        }
        Ok(())
    }

    /// The outputs of one sample after another.
    fn outputs_at(&self, samples: &[f64], turn: &Turn) -> Vec<f64> {
        let mut evaluator = Evaluator::new(&self.planned().outputs);
        let mut vars = Vec::new();
        let mut outputs = Vec::new();
        for sample in samples.chunks_exact(self.width()) {
            vars.clear();
            vars.extend(sample[1..].iter().chain(&turn.others));
            outputs.extend(evaluator.eval(&vars));
        }
        outputs
    }

    fn finish(&self, trajectory: &Trajectory, mut track: Track, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        let state = self.planned().flow.states_of(&trajectory.coordinates);
        let (end, trouble) = match trajectory.fate {
            _ if trajectory.time >= self.settings.until => ("until", None),
            Fate::BlowUp => ("blow_up", Some("blew up")),
            Fate::Stalled => ("stalled", Some("reached a place where the equations have no value")),
            Fate::Running => ("step_limit", Some("used up the steps allowed")),
        };
        let last_time = track.samples[track.samples.len() - self.width()];
        if trouble.is_some() && last_time < trajectory.time {
            track.samples.push(trajectory.time);
            track.samples.extend(state.iter().map(|x| x.clamp(f64::MIN, f64::MAX)));
        }
        self.write_samples(&track.samples, Some(end), turn, out)?;
        let unit = turn.unit;
        let time = significant(trajectory.time, 8);
        if let Some(trouble) = trouble {
            let warning = format!("of the trajectories {trouble}; the last row of each has the time");
            Findings::count(&mut turn.findings.warnings, &warning, 1);
            turn.findings.add_line(|| format!("run {unit} {trouble} at t = {time}"));
        } else if self.units() <= LISTED_RUNS {
            let states = self.repeat.spec.model.states.iter().zip(&state);
            let named: Vec<String> = states.map(|(own, &x)| format!("{} = {}", own.name, significant(x, 7))).collect();
            turn.findings.add_line(|| format!("run {unit} ends at t = {time} with {}", named.join(", ")));
        }
        let warning = "of the trajectories had a state held at 0 against its equation";
        Findings::count(&mut turn.findings.warnings, warning, usize::from(track.went_below));
        Findings::count(&mut turn.findings.traced, "trajectories", 1);
        Ok(())
    }
}

impl Task for Simulations<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len() * self.settings.starts.len() as u64
    }

    fn job_sizes(&self) -> [u64; 2] {
        [256, 4096].map(|runs| (SAMPLES_PER_JOB / self.settings.samples).clamp(1, runs))
    }

    fn ample_bytes(&self) -> f64 {
        8.0 * self.settings.samples as f64 * (3 + self.width() + self.repeat.spec.outputs.len()) as f64
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Trajectories]
    }

    fn plan(&self) {
        self.planned();
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        let group = (VALUES_AT_ONCE / (self.settings.samples * self.width() as u64)).clamp(1, LARGEST_GROUP);
        let mut integrated = Vec::new().into_iter();
        self.repeat.each(units.clone(), out, advance, |turn, out| {
            if integrated.len() == 0 {
                integrated = self.integrate(turn.unit..units.end.min(turn.unit + group), turn, out)?.into_iter();
            }
            integrated.next().map_or(Ok(()), |(trajectory, track)| self.finish(&trajectory, track, turn, out))
        })
    }
}
