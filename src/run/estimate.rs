//! The time, the disk and the memory that a run will take, from trying a little of each task.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::notes::spec_notes;
use super::summary::describe_grid;
use super::tasks::{self, Task};
use super::workers::on_threads;
use crate::cancel::within;
use crate::equilibria::{Plan, Strategy, explain};
use crate::error::{Error, Result};
use crate::model::Averaged;
use crate::spec::Spec;
use crate::store::{
    Depth, Folder, Job, JobWriter, Manifest, MemoryBudget, MemorySink, ParquetSink, Revision, Sink, inspect,
};
use crate::text::{bytes, counted, duration, printable};

/// Trials of one task stop after this long, or after `TRIALS` of them.
const PATIENCE: Duration = Duration::from_millis(300);
const TRIALS: u64 = 8;

/// `check` tries its tasks for this long in all, counted from its start.
const TIME_TO_CHECK: Duration = Duration::from_millis(2000);

/// But each for at least this long.
const LEAST_TIME: Duration = Duration::from_millis(30);

/// Trials start at the multiples of this, modulo 1: the golden ratio spreads any number of them evenly.
const TRIAL_STRIDE: f64 = 0.618_034;

/// The most units in one trial.
const TRIAL_UNITS: u64 = 1024;

#[derive(Clone, Copy, Debug, Default)]
struct Cost {
    /// Of one thread.
    seconds: f64,
    bytes: f64,
    /// Whether it is only known to be more, since the trial was cut short.
    is_least: bool,
}

impl std::fmt::Display for Cost {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match (self.is_least, self.bytes) {
            (false, size) => write!(f, "{}, {}", duration(self.seconds), bytes(size)),
            (true, 0.0) => write!(f, "more than {}; too slow to try out here", duration(self.seconds)),
            (true, size) => write!(f, "more than {}, more than {}", duration(self.seconds), bytes(size)),
        }
    }
}

/// What a few of a task's units say about all of them.
struct Trial {
    /// That all would take on one thread.
    seconds: f64,
    /// All the units, over those that were tried.
    factor: f64,
}

fn first_job(manifest: &Manifest, position: usize) -> Option<Job<'_>> {
    manifest.jobs().find(|job| job.task == position)
}

/// The cost of all of `task`, which is at `position` in the manifest. `report` is given its time, as that is estimated
/// from the units done so far.
fn measure(task: &dyn Task, manifest: &Manifest, position: usize, report: &(dyn Fn(f64) + Sync)) -> Result<Cost> {
    let Some(job) = first_job(manifest, position) else { return Ok(Cost::default()) };
    let mut sink = ParquetSink::new(job, None);
    let Trial { seconds, factor } = try_out(task, job, &mut sink, report)?;
    Ok(Cost { seconds, bytes: sink.measure() as f64 * factor, is_least: false })
}

/// Does some units from all over `task`, as if they were those of `job`.
fn try_out(task: &dyn Task, job: Job, sink: &mut dyn Sink, report: &(dyn Fn(f64) + Sync)) -> Result<Trial> {
    let planning = Instant::now();
    task.plan();
    let planning = planning.elapsed().as_secs_f64();
    let units = task.units();
    let length = task.job_sizes()[0].min(TRIAL_UNITS).min(units);
    let mut writer = JobWriter::new(job, sink);
    let mut tried = 0;
    let started = Instant::now();
    let done = AtomicU64::new(0);
    let advance = |more: u64| {
        let done = done.fetch_add(more, Ordering::Relaxed) + more;
        report(planning + started.elapsed().as_secs_f64() * units as f64 / done.max(1) as f64);
    };
    for trial in (0..TRIALS.min(units / length)).take_while(|&trial| trial == 0 || started.elapsed() < PATIENCE) {
        let first = ((units - length) as f64 * (0.5 + TRIAL_STRIDE * trial as f64).fract()) as u64;
        task.run(first..first + length, &mut writer, &advance)?;
        tried += length;
    }
    writer.finish()?;
    let factor = units as f64 / tried as f64;
    Ok(Trial { seconds: planning + started.elapsed().as_secs_f64() * factor, factor })
}

/// As [`measure`], but the trial is cut short after `limit`.
fn measure_within(task: &dyn Task, manifest: &Manifest, position: usize, limit: Duration) -> Result<Cost> {
    let (report, reports) = mpsc::channel();
    let report = |seconds: f64| report.send(seconds).unwrap_or(());
    let trial = || measure(task, manifest, position, &report);
    let measured = within(limit, |cancel| on_threads(1, cancel, Path::new("check"), trial));
    match measured {
        Err(Error::Cancelled) => {
            let seconds = reports.try_iter().last().unwrap_or(limit.as_secs_f64());
            Ok(Cost { seconds, bytes: 0.0, is_least: true })
        }
        measured => measured,
    }
}

/// With this much room, no trial is needed.
fn ample_bytes(tasks: &[Box<dyn Task + '_>]) -> f64 {
    tasks.iter().map(|task| task.units() as f64 * task.ample_bytes()).sum()
}

/// Refuses a run whose tables would not fit in `budget`, which the trials draw on.
pub fn check_memory(tasks: &[Box<dyn Task + '_>], manifest: &Manifest, budget: &MemoryBudget) -> Result<()> {
    if budget.admit(ample_bytes(tasks)).is_ok() {
        return Ok(());
    }
    let mut needed = 0.0;
    // A task of one unit takes as long to try as to do, and the budget stops it then.
    for (position, task) in tasks.iter().enumerate().filter(|(_, task)| task.units() > 1) {
        let Some(job) = first_job(manifest, position) else { continue };
        let mut sink = MemorySink::new(job, budget);
        let trial = try_out(task.as_ref(), job, &mut sink, &|_| ())?;
        needed += trial.factor * sink.bytes as f64;
    }
    budget.admit(needed)
}

/// Refuses a run whose remaining output would not fit.
pub fn check_disk(tasks: &[Box<dyn Task + '_>], revision: &Revision, folder: &Folder) -> Result<()> {
    let Some(free) = folder.free_space() else { return Ok(()) };
    if ample_bytes(tasks) < free as f64 {
        return Ok(());
    }
    let mut needed = 0.0;
    for (position, task) in tasks.iter().enumerate() {
        let kept = revision.kept.iter().find(|kept| kept.new == position).map(|kept| kept.old);
        let stored = revision.stored.iter().flat_map(Manifest::jobs).filter(|job| Some(job.task) == kept);
        let is_done = |job: &Job| inspect(folder, job, Depth::Sizes).is_ok();
        let done: u64 = stored.filter(is_done).map(|job| job.unit_count()).sum();
        if done < task.units() {
            let share = 1.0 - done as f64 / task.units() as f64;
            needed += share * measure(task.as_ref(), &revision.manifest, position, &|_| ())?.bytes;
        }
    }
    // Results that are about to be replaced give their room back.
    let replaced = folder.stored_bytes(|task| !revision.keeps(task));
    if needed <= (free + replaced) as f64 {
        return Ok(());
    }
    let cause = format!(
        "the results need about {} of disk, and {} are free; write less with `store: {{equilibria: stable}}`, \
         `store: {{equilibria: none}}` or `store: {{eigenvalues: false}}`, or choose another --out",
        bytes(needed),
        bytes(free as f64)
    );
    Err(Error::input(folder.root.display(), cause))
}

/// Describes what running `spec` would do: its size, its estimated time and disk, and how the
/// equilibria will be found. Writes nothing.
pub fn check(spec: &Spec) -> Result<String> {
    let deadline = Instant::now() + TIME_TO_CHECK;
    let model = &spec.model;
    let method = describe_method(spec);
    // A bare model is checked too, though there may be nothing to run in it.
    let tasks =
        if spec.works().is_empty() && spec.grid.parameters().is_empty() { Vec::new() } else { tasks::all(spec)? };
    let manifest = super::manifest_for(spec, &tasks);
    let states = counted(model.states.len() as u64, "state", "states");
    let mut lines = vec![format!(
        "{}: {states}, {}",
        model.name,
        counted(model.parameters.len() as u64, "parameter", "parameters")
    )];
    lines.push(format!("grid: {}", describe_grid(spec)));
    lines.extend([String::new(), "estimated time on one thread, and disk".into()]);
    let mut total = Cost::default();
    let mut costs = Vec::new();
    // The grid is the last task, and matters most.
    for (position, task) in tasks.iter().enumerate().rev() {
        let share = deadline.saturating_duration_since(Instant::now()) / (position as u32 + 1).min(2);
        let cost = measure_within(task.as_ref(), &manifest, position, share.max(LEAST_TIME))?;
        total.seconds += cost.seconds;
        total.bytes += cost.bytes;
        total.is_least |= cost.is_least;
        costs.insert(0, cost);
    }
    lines.extend(spec.works().into_iter().zip(costs).map(|(work, cost)| format!("  {}: {cost}", spec.label_of(work))));
    lines.push(format!("  in all: {total}"));
    lines.push(String::new());
    lines.extend(method);
    lines.extend(spec_notes(spec, &manifest).iter().map(|note| format!("note: {note}")));
    Ok(lines.iter().map(|line| printable(line) + "\n").collect())
}

/// The lines on how the equilibria are found.
fn describe_method(spec: &Spec) -> Vec<String> {
    let model = &spec.model;
    if let Some(restless) = spec.restless {
        return vec![format!("no equilibria are sought in {}", restless.explanation(model))];
    }
    let mut system = spec.system(&spec.base, &spec.grid.ranges());
    let mut lines = vec![format!("how the {} are found, face by face", model.dynamics.words_for_rest()[1])];
    if let Some(time) = system.time {
        lines[0] =
            "periodic orbits are sought by shooting, from these equilibria of the averaged model among other starts"
                .into();
        system = Averaged::of(&system, time).system;
    }
    let jumps = system.jumps().len() as u64;
    let faces = explain(&Plan::new(&system, Strategy::Algebra), model);
    lines.extend(faces.is_empty().then(|| "  the signs of the equations rule out every equilibrium".into()));
    lines.extend(faces.iter().map(|face| format!("  {face}")));
    lines.extend(
        (jumps > 0)
            .then(|| format!("  and the rests that slide on {} of the equations", counted(jumps, "jump", "jumps"))),
    );
    lines.extend(
        system.is_delayed().then(|| "  their stability is that of the characteristic roots, with the delays".into()),
    );
    lines
}
