//! The table `trajectories`. A unit is one start at one repeat.
//!
//! Trajectories are integrated in groups, and their samples held until each one's turn to be written. The
//! first of a group is written as it goes, so one that is too long to hold makes a group by itself.

mod delays;
mod flows;
mod maps;
mod track;

use std::iter::repeat_n;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use delays::DelayedIntegration;
use flows::Integration;
use maps::Iteration;
use track::{EarlyEnd, Finished, Start};

use super::repeat::{Repeat, Turn};
use super::{Advance, Task};
use crate::error::Result;
use crate::expr::{Evaluator, Layout, Span, Tape};
use crate::spec::Simulation;
use crate::store::{Findings, JobWriter, Table, Warning};
use crate::text::significant;

/// The most numbers that a group's samples hold in memory: 16 MB.
const VALUES_AT_ONCE: u64 = 1 << 21;

/// The most trajectories in a group: enough to refill the integrator's lanes several times.
const LARGEST_GROUP: u64 = 512;

/// Samples that go into the table together, a column at a time.
const ROWS_AT_ONCE: usize = 1024;

/// A job has no more samples than this, unless one trajectory has.
const SAMPLES_PER_JOB: u64 = 1 << 23;

/// With no more runs than this, the summary says where each one ends.
const LISTED_RUNS: u64 = 12;

/// The task of one entry of `simulate`.
pub struct Simulations<'a> {
    repeat: Repeat<'a>,
    settings: &'a Simulation,
    layout: SampleLayout,
    plan: OnceLock<SimulationPlan>,
}

/// What all its jobs share.
struct SimulationPlan {
    method: Method,
    /// The spec's outputs, from the states, the parameters of `over`, any past values, and time.
    outputs: Arc<Tape>,
}

enum Method {
    Flow(Box<Integration>),
    Delayed(Box<DelayedIntegration>),
    Map(Iteration),
}

/// Where the parts of one sample lie. Samples are kept one after another in a flat list.
#[derive(Clone, Copy)]
struct SampleLayout {
    time: usize,
    states: Span,
    /// The past values that a delayed system reads.
    past: Span,
    /// The numbers in one sample.
    width: usize,
}

impl SampleLayout {
    fn new(states: usize, past: usize) -> Self {
        let mut layout = Layout::default();
        Self { time: layout.scalar(), states: layout.vector(states), past: layout.vector(past), width: layout.len() }
    }

    /// Appends a sample to `samples`.
    #[inline]
    fn push(samples: &mut Vec<f64>, time: f64, states: impl IntoIterator<Item = f64>) {
        samples.push(time);
        samples.extend(states);
    }

    /// The entry at position `at` of each of `samples`.
    fn column(self, samples: &[f64], at: usize) -> impl ExactSizeIterator<Item = f64> {
        samples[at..].iter().step_by(self.width).copied()
    }
}

impl<'a> Simulations<'a> {
    pub fn new(repeat: Repeat<'a>, settings: &'a Simulation) -> Self {
        let has_delays = !repeat.spec.model.past.delays.is_empty();
        let past = has_delays.then(|| repeat.system().lagged()).flatten().map_or(0, |lagged| lagged.lags.len());
        Self { layout: SampleLayout::new(repeat.keys.states.len(), past), repeat, settings, plan: OnceLock::new() }
    }

    fn planned(&self) -> &SimulationPlan {
        self.plan.get_or_init(|| {
            let system = self.repeat.system();
            let lagged = system.lagged();
            let with_past = lagged.as_ref().map_or(&system, |lagged| &lagged.system);
            let outputs = Arc::new(Tape::new(&with_past.graph, &with_past.outputs));
            let method = match lagged {
                Some(lagged) => Method::Delayed(Box::new(DelayedIntegration::new(lagged))),
                None if system.dynamics.has_steps() => Method::Map(Iteration::new(&system)),
                None => Method::Flow(Box::new(Integration::new(&system))),
            };
            SimulationPlan { method, outputs }
        })
    }

    /// Integrates one group. `turn` is the first of `runs`.
    fn integrate(&self, runs: Range<u64>, turn: &Turn, out: &mut JobWriter) -> Result<Vec<Finished>> {
        let count = self.settings.starts.len() as u64;
        let start = |run: u64| {
            let parameters = self.repeat.analysis.over.point(run / count)?;
            Ok(Start { run, state: &self.settings.starts[(run % count) as usize], parameters })
        };
        let starts: Vec<Start> = runs.map(start).collect::<Result<_>>()?;
        let write = &mut |samples: &[f64]| self.write_samples(samples, None, turn, out);
        match &self.planned().method {
            Method::Flow(integration) => integration.run(&starts, self.settings, write),
            Method::Delayed(integration) => integration.run(&starts, self.settings, write),
            Method::Map(iteration) => iteration.run(&starts, self.settings, write),
        }
    }

    /// `end` goes into the last row.
    fn write_samples(&self, samples: &[f64], end: Option<&str>, turn: &Turn, out: &mut JobWriter) -> Result<()> {
        let keys = &self.repeat.keys;
        let layout = self.layout;
        let mut rows_left = samples.len() / layout.width;
        for samples in samples.chunks(ROWS_AT_ONCE * layout.width) {
            let rows = samples.len() / layout.width;
            rows_left -= rows;
            let batch = out.row(Table::Trajectories)?;
            batch.extend_texts("analysis", repeat_n(Some(turn.name()), rows));
            batch.extend_numbers("run", repeat_n(turn.unit as f64, rows));
            for (key, &value) in keys.varied.iter().zip(&turn.varied) {
                batch.extend_numbers(key, repeat_n(value, rows));
            }
            batch.extend_numbers("t", layout.column(samples, layout.time));
            for (key, at) in keys.states.iter().zip(layout.states.range()) {
                batch.extend_numbers(key, layout.column(samples, at));
            }
            let outputs = self.outputs_at(samples, turn);
            for (output, key) in keys.outputs.iter().enumerate() {
                batch.extend_numbers(key, outputs[output..].iter().step_by(keys.outputs.len()).copied());
            }
            batch.extend_texts("end", repeat_n(None, rows - 1).chain([end.filter(|_| rows_left == 0)]));
        }
        Ok(())
    }

    /// The outputs of one sample after another.
    fn outputs_at(&self, samples: &[f64], turn: &Turn) -> Vec<f64> {
        let mut evaluator = Evaluator::new(&self.planned().outputs);
        let mut vars = Vec::new();
        let mut outputs = Vec::new();
        for sample in samples.chunks_exact(self.layout.width) {
            vars.clear();
            vars.extend(self.layout.states.of(sample).iter().chain(&turn.others).chain(self.layout.past.of(sample)));
            vars.push(sample[self.layout.time]);
            outputs.extend(evaluator.eval(&vars));
        }
        outputs
    }

    /// Writes what is left of a trajectory. One that ends early gets a last row at that time.
    fn finish(&self, finished: Finished, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        let Finished { mut track, time, state, early_end, steps } = finished;
        let early_end = track.overflow.map(|_| EarlyEnd::BlowUp).or(early_end);
        let time = track.overflow.unwrap_or(time);
        let last_sample = &track.samples[track.samples.len() - self.layout.width..];
        if early_end.is_some() && last_sample[self.layout.time] < time {
            let finite_state = state.iter().map(|x| x.clamp(f64::MIN, f64::MAX));
            SampleLayout::push(&mut track.samples, time, finite_state);
        }
        let end = early_end.map_or("until", EarlyEnd::name);
        self.write_samples(&track.samples, Some(end), turn, out)?;

        let run = turn.unit;
        log::debug!(
            "trajectory {run} ends ({end}) at {} after {steps}",
            self.repeat.describe_with("t", time, &turn.others)
        );
        self.summarise(time, &state, early_end, turn);
        if let Some(early_end) = early_end {
            let what = format!("a trajectory {}", early_end.predicate());
            self.warn(Warning { what: &what, cure: early_end.cure() }, time, turn);
        }
        if let Some(hold) = track.first_hold {
            let name = &self.repeat.spec.model.states[hold.state].name;
            let what = format!("a trajectory had {name} held at 0 while its equation pushed it below");
            let cure = "If that is not meant, make its losses vanish with it, as a catch does that is in proportion to \
                        the stock, or remove its `min: 0`.";
            self.warn(Warning { what: &what, cure }, hold.time, turn);
        }
        if let Some(underflow) = track.first_underflow {
            let name = &self.repeat.spec.model.states[underflow.state].name;
            let what = format!(
                "a trajectory had {name} crash too low to be followed, so it may stay at 0 where it would recover"
            );
            let equation = if self.repeat.spec.model.dynamics.has_steps() { "update" } else { "equation" };
            let cure = format!("Write the {equation} for the logarithm of {name}, or take the crash as an extinction.");
            self.warn(Warning { what: &what, cure: &cure }, underflow.time, turn);
        }
        Ok(())
    }

    /// Adds a trajectory that ends at `time` and `state` to the summary.
    fn summarise(&self, time: f64, state: &[f64], early_end: Option<EarlyEnd>, turn: &mut Turn) {
        let run = turn.unit;
        let time = significant(time, 8);
        if let Some(early_end) = early_end {
            turn.findings.add_line(|| format!("run {run} {} at t = {time}", early_end.predicate()));
        } else if self.units() <= LISTED_RUNS {
            let states = self.repeat.spec.model.states.iter().zip(state);
            let named: Vec<String> = states.map(|(own, &x)| format!("{} = {}", own.name, significant(x, 7))).collect();
            turn.findings.add_line(|| format!("run {run} ends at t = {time} with {}", named.join(", ")));
        }
        Findings::count(&mut turn.findings.traced, "trajectories", 1);
    }

    /// Warns of something that happened at `time` in the run of `turn`.
    fn warn(&self, warning: Warning, time: f64, turn: &mut Turn) {
        let place = || format!("{} in run {}", self.repeat.describe_with("t", time, &turn.others), turn.unit);
        turn.findings.warn(warning, 1, place);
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
        // Three more stand for `analysis`, `run`, `end` and the varied parameters, which compress to little.
        let columns = 3 + self.layout.width + self.repeat.spec.outputs.len();
        size_of::<f64>() as f64 * self.settings.samples as f64 * columns as f64
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Trajectories]
    }

    fn plan(&self) {
        self.planned();
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        let group = (VALUES_AT_ONCE / (self.settings.samples * self.layout.width as u64)).clamp(1, LARGEST_GROUP);
        let mut integrated = Vec::new().into_iter();
        self.repeat.each(units.clone(), out, advance, |turn, out| {
            if integrated.len() == 0 {
                integrated = self.integrate(turn.unit..units.end.min(turn.unit + group), turn, out)?.into_iter();
            }
            integrated.next().map_or(Ok(()), |finished| self.finish(finished, turn, out))
        })
    }
}
