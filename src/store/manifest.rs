//! `manifest.json`: what a folder of results holds, and how its work is divided.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::job::Job;
use super::schema::{Schemas, Table};
use super::tally::Tally;
use crate::error::{Error, Result};

/// Raised whenever older programs could misread a folder. Every earlier version must still open.
pub const FORMAT_VERSION: u32 = 1;

const PROGRAM: &str = "bifsweep";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u32,
    pub program: String,
    pub program_version: String,
    /// Whether every job is done.
    pub complete: bool,
    /// The resolved spec, with its model.
    pub spec: Value,
    pub tables: Schemas,
    pub tasks: Vec<TaskLayout>,
    /// Present once the run is complete.
    pub summary: Option<Tally>,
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
        let (program, program_version) = (PROGRAM.into(), env!("CARGO_PKG_VERSION").into());
        Self {
            format_version: FORMAT_VERSION,
            program,
            program_version,
            complete: false,
            spec,
            tables,
            tasks,
            summary: None,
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
            task.units.checked_div(task.units_per_job).is_some_and(|jobs| jobs < 100_000_000)
                && task.name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
                && task.tables.iter().all(|table| manifest.tables.contains_key(table))
        };
        if !manifest.tasks.iter().all(is_sound) {
            return Err(fail("is damaged: its tasks make no sense".into()));
        }
        Ok(manifest)
    }

    /// In the order of the tables' rows.
    pub fn jobs(&self) -> impl Iterator<Item = Job<'_>> + Clone + Send {
        self.tasks.iter().enumerate().flat_map(move |(position, task)| {
            (0..task.units.div_ceil(task.units_per_job)).map(move |index| Job { manifest: self, task: position, index })
        })
    }
}
