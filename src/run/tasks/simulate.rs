//! The table `trajectories`. A unit is one start at one repeat.

use std::ops::Range;
use std::sync::Arc;

use super::Task;
use super::repeat::{Repeat, Turn};
use crate::dynamics::{Fate, Flow, Integrator, Observer, Piece, Trajectory};
use crate::error::Result;
use crate::expr::{Evaluator, Tape};
use crate::spec::Simulation;
use crate::store::{Batch, Findings, JobWriter, Table};
use crate::text::significant;

/// Steps after which a trajectory is given up; chattering along a jump of the equations takes this many.
const MAX_STEPS: u64 = 20_000_000;

/// Samples held in memory for the trajectories that are integrated together.
const SAMPLES_AT_ONCE: u64 = 1 << 19;

/// With no more runs than this, the summary says where each one ends.
const LISTED_RUNS: u64 = 12;

pub struct Simulations<'a> {
    repeat: Repeat<'a>,
    settings: &'a Simulation,
    flow: Flow,
    outputs: Arc<Tape>,
}

/// Takes each trajectory's samples from the steps that hold them.
struct Sampler<'a> {
    flow: &'a Flow,
    settings: &'a Simulation,
    /// For each trajectory: the time of its next sample, and the time and the states of those so far.
    next: Vec<f64>,
    samples: Vec<Vec<f64>>,
    went_below: Vec<bool>,
}

impl Observer for Sampler<'_> {
    #[inline]
    fn wants(&self, index: usize, time: f64) -> bool {
        time >= self.next[index]
    }

    fn step(&mut self, index: usize, piece: &Piece) {
        let (states, samples) = (self.flow.states, &mut self.samples[index]);
        while self.next[index] <= piece.end {
            let share = ((self.next[index] - piece.start) / piece.length).min(1.0);
            samples.push(self.next[index]);
            samples.extend((0..states).map(|i| self.flow.state(i, piece.at(i, share))));
            self.went_below[index] |=
                self.flow.held.iter().any(|i| piece.at(i, share) < 0.0 && piece.slope(i, share) == 0.0);
            self.next[index] = self.settings.time((samples.len() / (states + 1)) as u64);
        }
    }
}

impl<'a> Simulations<'a> {
    pub fn new(repeat: Repeat<'a>, settings: &'a Simulation) -> Self {
        let system = repeat.system();
        let (flow, outputs) =
            (Flow::new(&system, &system.equations), Arc::new(Tape::new(&system.graph, &system.outputs)));
        Self { repeat: repeat.with_units_per_repeat(settings.starts.len() as u64), settings, flow, outputs }
    }

    fn integrate(&self, runs: Range<u64>) -> Result<(Vec<Trajectory>, Sampler<'_>)> {
        let (starts, count) = (&self.settings.starts, (runs.end - runs.start) as usize);
        let start = |run: u64| &starts[(run % starts.len() as u64) as usize];
        let begin = |run: u64| {
            Ok(Trajectory::new(&self.flow, start(run), self.repeat.analysis.over.point(run / starts.len() as u64)?))
        };
        let mut trajectories = runs.clone().map(begin).collect::<Result<Vec<_>>>()?;
        let samples = runs.map(|run| [&[0.0], &start(run)[..]].concat()).collect();
        let (next, went_below) = (vec![self.settings.time(1); count], vec![false; count]);
        let mut sampler = Sampler { flow: &self.flow, settings: self.settings, next, samples, went_below };
        Integrator::new(&self.flow, self.settings.tolerance).advance(
            &mut trajectories,
            self.settings.until,
            MAX_STEPS,
            &mut sampler,
        );
        Ok((trajectories, sampler))
    }

    fn write(&self, trajectory: &Trajectory, samples: &mut Vec<f64>, turn: &mut Turn, batch: &mut Batch) {
        let (width, state) = (self.flow.states + 1, self.flow.states_of(&trajectory.coordinates));
        let (end, trouble) = match trajectory.fate {
            _ if trajectory.time >= self.settings.until => ("until", None),
            Fate::BlowUp => ("blow_up", Some("blew up")),
            Fate::Stalled => ("stalled", Some("reached a place where the equations have no value")),
            Fate::Running => ("step_limit", Some("used up the steps allowed")),
        };
        if trouble.is_some() && samples[samples.len() - width] < trajectory.time {
            samples.extend([trajectory.time].into_iter().chain(state.iter().map(|x| x.clamp(f64::MIN, f64::MAX))));
        }
        let (mut outputs, mut vars, count) =
            (Evaluator::new(&self.outputs), [&state[..], &turn.others].concat(), samples.len() / width);
        for (index, sample) in samples.chunks_exact(width).enumerate() {
            vars[..width - 1].copy_from_slice(&sample[1..]);
            let mut row = batch.row();
            row.text(turn.name()).number(turn.unit as f64).numbers(&turn.varied).numbers(sample);
            row.numbers(outputs.eval(&vars)).text((index + 1 == count).then_some(end));
        }
        let (unit, time) = (turn.unit, significant(trajectory.time, 8));
        if let Some(trouble) = trouble {
            Findings::count(
                &mut turn.findings.warnings,
                &format!("of the trajectories {trouble}; the last row of each has the time"),
                1,
            );
            turn.findings.add_line(|| format!("run {unit} {trouble} at t = {time}"));
        } else if self.units() <= LISTED_RUNS {
            let named = self
                .repeat
                .spec
                .model
                .states
                .iter()
                .zip(&state)
                .map(|(own, &x)| format!("{} = {}", own.name, significant(x, 7)));
            turn.findings
                .add_line(|| format!("run {unit} ends at t = {time} with {}", named.collect::<Vec<_>>().join(", ")));
        }
        Findings::count(&mut turn.findings.traced, "trajectories", 1);
    }
}

impl Task for Simulations<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len() * self.settings.starts.len() as u64
    }

    fn job_sizes(&self) -> [u64; 2] {
        [256, 4096]
    }

    fn ample_bytes(&self) -> f64 {
        8.0 * self.settings.samples as f64 * (4 + self.flow.states + self.repeat.spec.outputs.len()) as f64
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Trajectories]
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        let (group, mut current) = ((SAMPLES_AT_ONCE / self.settings.samples).clamp(1, 512), None);
        self.repeat.each(units.clone(), [Table::Trajectories], (out, advance), |turn, [batch]| {
            let position = ((turn.unit - units.start) % group) as usize;
            if position == 0 {
                current = Some(self.integrate(turn.unit..units.end.min(turn.unit + group))?);
            }
            if let Some((trajectories, sampler)) = &mut current {
                self.write(&trajectories[position], &mut sampler.samples[position], turn, batch);
                let reason = "of the trajectories had a state held at 0 against its equation";
                Findings::count(&mut turn.findings.warnings, reason, usize::from(sampler.went_below[position]));
            }
            Ok(())
        })
    }
}
