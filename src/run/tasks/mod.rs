//! The kinds of work in a run. Each turns a range of its units into rows.

mod attractors;
mod continuation;
mod curves;
mod grid;
mod names;
mod optimize;
mod repeat;
mod simulate;

use std::ops::Range;

pub use names::Names;

use crate::error::Result;
use crate::spec::{Analysis, Method, Spec};
use crate::store::{JobWriter, Table, TaskLayout};

/// A small task is still cut into about this many jobs, so that threads and shards share it evenly.
const LEAST_JOBS: u64 = 48;

/// A large task is cut into no more jobs than this, since every job leaves files.
const MOST_JOBS: u64 = 50_000;

pub const GRID: &str = "grid";
pub const ATTRACTORS: &str = "attractors";

pub trait Task: Sync {
    /// Grid points, or repeats of an analysis.
    fn units(&self) -> u64;

    /// The fewest units that are worth a job's files, and the most that should be lost to a kill.
    fn job_sizes(&self) -> [u64; 2];

    fn tables(&self) -> Vec<Table>;

    /// More than one unit is likely to write. With that much room on disk, no estimate is needed.
    fn ample_bytes(&self) -> f64 {
        if self.tables().contains(&Table::Orbits) { 1e8 } else { 1e6 }
    }

    /// Does `units`, calling `advance` with each number of them done.
    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()>;
}

pub struct NamedTask<'a> {
    pub name: String,
    pub task: Box<dyn Task + 'a>,
}

impl NamedTask<'_> {
    /// Depends on the spec alone, never on threads or shards.
    pub fn layout(&self) -> TaskLayout {
        let (units, [fewest, most]) = (self.task.units(), self.task.job_sizes());
        let units_per_job =
            (units / LEAST_JOBS).next_power_of_two().clamp(fewest, most.max((units / MOST_JOBS).next_power_of_two()));
        TaskLayout { name: self.name.clone(), units, units_per_job, tables: self.task.tables() }
    }
}

/// The name of the task of the spec's analysis `index`.
pub fn task_name(spec: &Spec, index: usize) -> String {
    format!("{}-{index:03}", spec.analyses[index].method.key())
}

/// What a person would call a task, and its units.
pub fn describe(spec: &Spec, task: &str) -> (String, &'static str) {
    match (0..spec.analyses.len()).find(|&index| task_name(spec, index) == task).map(|index| &spec.analyses[index]) {
        Some(Analysis { method, name, .. }) => {
            let label = if name.starts_with(method.key()) { name.clone() } else { format!("{} {name}", method.key()) };
            (label, if matches!(method, Method::Simulate(_)) { "runs" } else { "repeats" })
        }
        None => (task.to_owned(), "points"),
    }
}

/// The analyses come first: each may be one long job, which should not be the last to start.
pub fn all(spec: &Spec) -> Result<Vec<NamedTask<'_>>> {
    let analyses = spec.analyses.iter().enumerate().map(|(index, analysis)| {
        let repeat = repeat::Repeat::new(spec, analysis, task_name(spec, index));
        let task: Box<dyn Task> = match &analysis.method {
            Method::Continuation { cycles } => Box::new(continuation::Diagrams::new(repeat, *cycles)),
            Method::Curves { spacing } => Box::new(curves::Charts::new(repeat, *spacing)),
            Method::Simulate(settings) => Box::new(simulate::Simulations::new(repeat, settings)),
            Method::Optimize(objective) => Box::new(optimize::Optima::new(repeat, objective)),
        };
        NamedTask { name: task_name(spec, index), task }
    });
    let census = spec.attractors.as_ref().map(|settings| attractors::Censuses::new(spec, settings)).transpose()?;
    let census = census.map(|task| NamedTask { name: ATTRACTORS.into(), task: Box::new(task) });
    Ok(analyses
        .chain(census)
        .chain([NamedTask { name: GRID.into(), task: Box::new(grid::Sweep::new(spec)) }])
        .collect())
}
