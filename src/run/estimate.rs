//! The time and the disk that a run will take, from trying a little of each task.

use std::time::{Duration, Instant};

use super::summary::{describe_grid, notes};
use super::tasks::{self, NamedTask};
use crate::equilibria::{Solver, explain};
use crate::error::{Error, Result};
use crate::spec::Spec;
use crate::store::{Folder, JobWriter, Manifest};
use crate::text::{bytes, counted, duration, printable};

/// Trials of one task stop after this long, or after `TRIALS` of them.
const PATIENCE: Duration = Duration::from_millis(300);
const TRIALS: u64 = 8;

/// CPU seconds and bytes for all of a task.
fn measure(task: &NamedTask, manifest: &Manifest) -> Result<[f64; 2]> {
    let (units, started, mut tried) = (task.task.units(), Instant::now(), 0);
    let length = task.task.job_sizes()[0].min(1024).min(units);
    let mut writer = JobWriter::new(&manifest.tables, None);
    for trial in (0..TRIALS.min(units / length)).take_while(|&trial| trial == 0 || started.elapsed() < PATIENCE) {
        let first = ((units - length) as f64 * (0.5 + 0.618_034 * trial as f64).fract()) as u64;
        task.task.run(first..first + length, &mut writer, &|_| ())?;
        tried += length;
    }
    let written = writer.measure() as f64;
    Ok([started.elapsed().as_secs_f64(), written].map(|amount| amount * units as f64 / tried as f64))
}

/// Refuses a run whose remaining output would not fit.
pub fn check_disk(tasks: &[NamedTask], wanted: &Manifest, stored: Option<&Manifest>, folder: &Folder) -> Result<()> {
    let Some(free) = folder.free_space() else { return Ok(()) };
    let ample = |task: &NamedTask| task.task.units() as f64 * task.task.ample_bytes();
    if tasks.iter().map(ample).sum::<f64>() < free as f64 {
        return Ok(());
    }
    let mut needed = 0.0;
    for (position, task) in tasks.iter().enumerate() {
        let jobs = stored.into_iter().flat_map(Manifest::jobs).filter(|job| job.task == position);
        let done: u64 =
            jobs.filter(|job| job.inspect(folder, false).is_ok()).map(|job| job.units().end - job.units().start).sum();
        if done < task.task.units() {
            needed += measure(task, wanted)?[1] * (1.0 - done as f64 / task.task.units() as f64);
        }
    }
    // Results that are about to be replaced give their room back.
    let replaced = if stored.is_none() { folder.stored_bytes() } else { 0 };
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
    let (tasks, model) = (tasks::all(spec)?, &spec.model);
    let manifest = super::manifest_for(spec, &tasks);
    let states = counted(model.states.len() as u64, "state", "states");
    let mut lines = vec![format!(
        "{}: {states}, {}",
        model.name,
        counted(model.parameters.len() as u64, "parameter", "parameters")
    )];
    lines.push(format!("grid: {}", describe_grid(spec)));
    lines.extend([String::new(), "estimated time on one thread, and disk".into()]);
    let mut total = [0.0; 2];
    for task in &tasks {
        let [seconds, size] = measure(task, &manifest)?;
        total = [total[0] + seconds, total[1] + size];
        lines.push(format!("  {}: {}, {}", tasks::describe(spec, &task.name).0, duration(seconds), bytes(size)));
    }
    lines.push(format!("  in all: {}, {}", duration(total[0]), bytes(total[1])));
    lines.extend([String::new(), "how the equilibria are found, face by face".into()]);
    let faces = explain(&Solver::new(spec.system(&spec.base, &spec.grid.ranges())).plan, model);
    lines.extend(faces.is_empty().then(|| "  the signs of the equations rule out every equilibrium".into()));
    lines.extend(faces.iter().map(|face| format!("  {face}")));
    lines.extend(notes(spec, &manifest).iter().map(|note| format!("note: {note}")));
    Ok(lines.iter().map(|line| printable(line) + "\n").collect())
}
