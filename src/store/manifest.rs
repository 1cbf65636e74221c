//! `manifest.json`: what a folder of results holds, and how its work is divided.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::schema::{Schema, Schemas, Table};
use super::tally::Tally;
use crate::error::{Error, Result};

/// Raised whenever older programs could misread a folder. Every earlier version must still open.
pub const FORMAT_VERSION: u32 = 2;

const PROGRAM: &str = "bifsweep";
pub const PROGRAM_VERSION: &str = env!("CARGO_PKG_VERSION");

/// Digits of a job's index in its name, which make names sort in the order of the rows.
const INDEX_DIGITS: usize = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u32,
    pub program: String,
    /// The version that started the folder. Each receipt has the one that did its job.
    pub program_version: String,
    /// Whether every job is done.
    pub complete: bool,
    /// The resolved spec, with its model.
    pub spec: Value,
    pub tables: Schemas,
    /// One for each of the spec's works, in their order.
    pub tasks: Vec<TaskLayout>,
    /// Present once the run is complete.
    pub summary: Option<Tally>,
    /// The ids under which a force that acts only once has acted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub forced_once: Vec<String>,
}

/// The grid, or one analysis, cut into jobs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TaskLayout {
    /// Starts the name of each part.
    pub name: String,
    /// Grid points, or repeats of the analysis.
    pub units: u64,
    pub units_per_job: u64,
    pub tables: Vec<Table>,
}

impl Manifest {
    pub fn new(spec: Value, tables: Schemas, tasks: Vec<TaskLayout>) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            program: PROGRAM.into(),
            program_version: PROGRAM_VERSION.into(),
            complete: false,
            spec,
            tables,
            tasks,
            summary: None,
            forced_once: Vec::new(),
        }
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let fail = |cause: String| Error::input(path.display(), cause);
        let value: Value =
            serde_json::from_str(text).map_err(|cause| fail(format!("is not a manifest of {PROGRAM}: {cause}")))?;
        if value["program"] != PROGRAM {
            return Err(fail(format!("is not a manifest of {PROGRAM}")));
        }
        if let Some(version) = value["format_version"].as_u64().filter(|&version| version > FORMAT_VERSION.into()) {
            return Err(fail(format!(
                "has format version {version}, and this program reads up to {FORMAT_VERSION}; use a newer {PROGRAM}"
            )));
        }
        let manifest: Self = serde_json::from_value(value).map_err(|cause| fail(format!("is damaged: {cause}")))?;
        let is_sound = |task: &TaskLayout| {
            task.units.checked_div(task.units_per_job).is_some_and(|jobs| jobs < 10u64.pow(INDEX_DIGITS as u32))
                && task.name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
                && task.tables.iter().all(|table| manifest.tables.contains_key(table))
        };
        if !manifest.tasks.iter().all(is_sound) {
            return Err(fail("is damaged: its tasks make no sense".into()));
        }
        Ok(manifest)
    }

    /// Whether its parts may have the footers that `bifsweep upgrade` mends.
    pub fn is_outdated(&self) -> bool {
        self.format_version < FORMAT_VERSION
    }

    /// Whether the task at this position is the first to write `table`.
    pub(super) fn leads(&self, task: usize, table: Table) -> bool {
        self.tasks.iter().position(|task| task.tables.contains(&table)) == Some(task)
    }

    /// In the order of the tasks, and within each of its rows.
    pub fn jobs(&self) -> impl Iterator<Item = Job<'_>> + Clone + Send {
        self.tasks.iter().enumerate().flat_map(move |(position, task)| {
            (0..task.units.div_ceil(task.units_per_job)).map(move |index| Job { manifest: self, task: position, index })
        })
    }
}

/// A stretch of a task's units, which is computed and stored as one.
#[derive(Clone, Copy, Debug)]
pub struct Job<'a> {
    pub(super) manifest: &'a Manifest,
    /// A position in the manifest's tasks.
    pub task: usize,
    pub index: u64,
}

impl<'a> Job<'a> {
    pub fn layout(&self) -> &'a TaskLayout {
        &self.manifest.tasks[self.task]
    }

    /// The columns of `table`: none, so that it takes no cells, if this job does not write it.
    pub(super) fn schema(&self, table: Table) -> &'a Schema {
        static NO_COLUMNS: Schema = Schema { columns: Vec::new(), renamed: BTreeMap::new() };
        if self.layout().tables.contains(&table) { &self.manifest.tables[&table] } else { &NO_COLUMNS }
    }

    pub fn units(&self) -> Range<u64> {
        let TaskLayout { units, units_per_job, .. } = *self.layout();
        self.index * units_per_job..units.min((self.index + 1) * units_per_job)
    }

    pub fn unit_count(&self) -> u64 {
        self.units().end - self.units().start
    }

    /// The stem of its parts and its receipt.
    pub(super) fn name(&self) -> String {
        format!("{}-{:0INDEX_DIGITS$}", self.layout().name, self.index)
    }

    /// The task's name within a job's.
    pub(super) fn task_in(name: &str) -> Option<&str> {
        let (task, index) = name.rsplit_once('-')?;
        (index.len() == INDEX_DIGITS && index.bytes().all(|byte| byte.is_ascii_digit())).then_some(task)
    }

    /// The first job of a table writes a part even without rows, so that the table can always be read.
    pub(super) fn leads(&self, table: Table) -> bool {
        self.index == 0 && self.manifest.leads(self.task, table)
    }
}
