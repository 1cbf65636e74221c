//! A run that writes nothing, and keeps its tables in memory.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::options::{MemoryOptions, Progress, thread_count};
use super::summary::{JobCounts, Summary};
use super::workers::{Worker, on_threads};
use super::{estimate, manifest_for, tasks};
use crate::error::Result;
use crate::spec::Spec;
use crate::store::{Job, MemoryBudget, MemorySink, MemoryTable, Stored, Tally};

/// What [`run_in_memory`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// As [`run`](crate::run()) gives it.
    pub summary: Summary,
    /// By name, such as `equilibria`.
    pub tables: BTreeMap<&'static str, MemoryTable>,
    /// The same rows, for figures.
    pub(crate) stored: Arc<Stored>,
}

/// Does all that `spec` asks for, and gives the tables that [`run`](crate::run()) would store.
///
/// They take about 8 bytes a cell, and only [`MemoryOptions::limit`] checks that they fit.
/// `progress` is called from the worker threads.
///
/// ```
/// use bifsweep::{MemoryOptions, Spec};
///
/// let spec = Spec::parse(
///     "
/// model: {states: {x: {min: 0}}, parameters: {h: 0.1}, equations: {x: x*(1 - x) - h}}
/// continuation: {parameter: h, range: [0.1, 0.4]}
/// ",
/// )?;
/// let results = bifsweep::run_in_memory(&spec, &MemoryOptions::default(), &|_progress| ())?;
/// let special = &results.tables["special_points"];
/// assert_eq!(special.texts("kind"), Some(vec![Some("fold")]));
/// assert!((special.numbers("h").unwrap()[0] - 0.25).abs() < 1e-12);
/// # Ok::<(), bifsweep::Error>(())
/// ```
pub fn run_in_memory(spec: &Spec, options: &MemoryOptions, progress: &(dyn Fn(Progress) + Sync)) -> Result<Results> {
    on_threads(thread_count(options.threads), &options.cancel, Path::new(&spec.model.name), || {
        let tasks = tasks::all(spec)?;
        let manifest = manifest_for(spec, &tasks);
        estimate::check_memory(&tasks, &manifest, &MemoryBudget::new(&spec.model.name, options.limit))?;
        let budget = MemoryBudget::new(&spec.model.name, options.limit);
        let jobs: Vec<Job> = manifest.jobs().collect();
        let worker = Worker::new(spec, &tasks, &jobs, &options.cancel, progress);
        let compute = |&job| {
            let mut sink = MemorySink::new(job, &budget);
            let found = worker.compute(job, &mut sink)?;
            Ok((found, sink.batches))
        };
        // Jobs differ much in cost, so each may go to any thread.
        let done: Vec<(Tally, _)> = jobs.par_iter().with_max_len(1).map(compute).collect::<Result<_>>()?;

        let mut tally = Tally::default();
        let mut tables: BTreeMap<_, _> =
            manifest.tables.iter().map(|(table, schema)| (table.name(), MemoryTable::new(schema))).collect();
        let mut by_job = Vec::new();
        for (found, batches) in done {
            tally.merge(found);
            for (table, batch) in &batches {
                tables.get_mut(table.name()).expect("a job has only the manifest's tables").batches.push(batch.clone());
            }
            by_job.push(batches);
        }
        let summary = Summary::new(spec, &manifest, &tally, JobCounts { done: jobs.len(), missing: 0 });
        Ok(Results { summary, tables, stored: Arc::new(Stored::in_memory(manifest, spec.clone(), by_job)) })
    })
}
