//! Runs a spec: cuts its work into jobs, does the missing ones on rayon, and sums up.

mod estimate;
mod options;
mod point;
mod status;
mod summary;
mod tasks;

use std::fmt::Display;
use std::panic::resume_unwind;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, ScopedJoinHandle};

use rayon::prelude::*;

pub use estimate::check;
pub use options::{Progress, RunOptions, Shard};
pub use point::{Equilibrium, PointReport, equilibria};
pub use status::{StatusReport, status};
pub use summary::Summary;
pub use tasks::{ATTRACTORS, GRID, task_name};

use crate::error::{Error, Result};
use crate::spec::Spec;
use crate::store::{Folder, Job, JobWriter, Manifest, Schema, Sealed, Session, Tally};
use tasks::NamedTask;

/// Does all that `spec` asks for, and stores it in `options.out`.
///
/// Work that the folder already holds is not repeated, so an interrupted run is resumed by running
/// it again. A folder that holds another spec's results is refused, unless `options.force` is set.
/// `progress` is called from the worker threads.
pub fn run(spec: &Spec, options: &RunOptions, progress: &(dyn Fn(Progress) + Sync)) -> Result<Summary> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.thread_count()).build();
    pool.map_err(|cause| no_threads(&options.out, cause))?.install(|| {
        let (folder, tasks) = (Folder::new(&options.out), tasks::all(spec)?);
        let mut session = claim(spec, &tasks, &folder, options)?;
        let done = work(spec, &tasks, &session.manifest, &folder, options, progress)?;
        let (tally, missing) = tally(&session.manifest, &folder);
        let manifest = &mut session.manifest;
        if missing == 0 && (done > 0 || !manifest.complete) {
            (manifest.complete, manifest.summary) = (true, Some(tally.clone()));
            folder.write_manifest(manifest)?;
        }
        Ok(Summary::new(spec, manifest, &tally, [done, missing]))
    })
}

/// Makes `options.out` ready for `spec` as [`run`] would, but does none of the work. Shards that are
/// started later then need no `force`.
pub fn prepare(spec: &Spec, options: &RunOptions) -> Result<()> {
    claim(spec, &tasks::all(spec)?, &Folder::new(&options.out), options).map(drop)
}

fn manifest_for(spec: &Spec, tasks: &[NamedTask]) -> Manifest {
    let layouts: Vec<_> = tasks.iter().map(NamedTask::layout).collect();
    let tables =
        layouts.iter().flat_map(|layout| &layout.tables).map(|&table| (table, Schema::of(table, spec))).collect();
    Manifest::new(spec.resolved(), tables, layouts)
}

fn claim(spec: &Spec, tasks: &[NamedTask], folder: &Folder, options: &RunOptions) -> Result<Session> {
    let wanted = manifest_for(spec, tasks);
    // One shard among several must not clear what the others have just written.
    let restart = options.force && options.shard.is_none();
    let stored = folder.admit(&wanted, options.force)?;
    estimate::check_disk(tasks, &wanted, stored.as_ref().filter(|_| !restart), folder)?;
    folder.begin(wanted, options.force, restart)
}

/// Does this shard's missing jobs, and says how many there were.
fn work(
    spec: &Spec,
    tasks: &[NamedTask],
    manifest: &Manifest,
    folder: &Folder,
    options: &RunOptions,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<usize> {
    let own = manifest.jobs().zip(0..).filter(|pair| options.shard.is_none_or(|shard| shard.takes(pair.1)));
    let own: Vec<Job> = own.map(|pair| pair.0).collect();
    let jobs: Vec<Job> =
        own.into_par_iter().filter(|job| options.force || job.inspect(folder, true).is_err()).collect();
    if manifest.complete && !jobs.is_empty() {
        folder.write_manifest(&Manifest { complete: false, summary: None, ..manifest.clone() })?;
    }
    let meter = |(position, task): (usize, &NamedTask)| {
        let total: u64 =
            jobs.iter().filter(|job| job.task == position).map(|job| job.units().end - job.units().start).sum();
        (tasks::describe(spec, &task.name), total, AtomicU64::new(0))
    };
    let meters: Vec<_> = tasks.iter().enumerate().map(meter).collect();
    let compute = |job: &Job| {
        let task = tasks.get(job.task).filter(|task| task.name == job.layout().name);
        let task = task.ok_or_else(|| Error::io(&folder.manifest_path(), "its tasks are not those of its spec"))?;
        let ((label, unit), total, done) = &meters[job.task];
        let advance = |units: u64| {
            progress(Progress { label, unit, done: done.fetch_add(units, Ordering::Relaxed) + units, total: *total })
        };
        let mut writer = JobWriter::new(&manifest.tables, Some(folder));
        advance(0);
        task.task.run(job.units(), &mut writer, &advance)?;
        writer.seal(job, folder)
    };
    commit_behind(&jobs, folder, compute)?;
    Ok(jobs.len())
}

/// Computes the jobs in parallel. A sync can take as long as a job, above all on a shared file system, so
/// each worker has a thread of its own wait for the last job's while it goes on with the next.
fn commit_behind(jobs: &[Job], folder: &Folder, compute: impl Fn(&Job) -> Result<Sealed> + Sync) -> Result<()> {
    fn finish(commit: Option<ScopedJoinHandle<Result<()>>>) -> Result<()> {
        commit.map_or(Ok(()), |commit| commit.join().unwrap_or_else(|panic| resume_unwind(panic)))
    }
    thread::scope(|scope| {
        let next = |previous, job| {
            let sealed = compute(job)?;
            finish(previous)?;
            let commit = thread::Builder::new().spawn_scoped(scope, move || sealed.commit(folder));
            commit.map(Some).map_err(|cause| no_threads(&folder.root, cause))
        };
        jobs.iter().par_bridge().try_fold(|| None, next).try_for_each(|last| finish(last?))
    })
}

fn no_threads(out: &Path, cause: impl Display) -> Error {
    Error::io(out, format!("cannot start threads: {cause}"))
}

/// What the finished jobs found, and how many jobs are not finished.
pub fn tally(manifest: &Manifest, folder: &Folder) -> (Tally, usize) {
    let (mut tally, mut missing) = (Tally::default(), 0);
    for job in manifest.jobs() {
        match job.inspect(folder, false) {
            Ok(found) => tally.merge(found),
            Err(_) => missing += 1,
        }
    }
    (tally, missing)
}
