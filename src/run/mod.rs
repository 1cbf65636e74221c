//! Runs a spec: cuts its work into jobs, does the missing ones on rayon, and sums up.
//!
//! Each piece of a spec's work is a [`Task`], which turns a range of its units into rows. A [`Worker`] does
//! one such job at a time, into a sink: Parquet here, and memory in [`memory`].

mod estimate;
mod memory;
mod notes;
mod options;
#[cfg(feature = "python")]
mod single;
mod status;
mod summary;
mod tasks;
mod workers;

use std::panic::resume_unwind;
use std::thread::{self, ScopedJoinHandle};

use rayon::prelude::*;

pub use estimate::check;
pub use memory::{Results, run_in_memory};
pub use options::{MemoryOptions, Progress, RunOptions, Shard};
#[cfg(feature = "python")]
pub use single::{PointAnswer, PointSolver};
pub use status::{StatusReport, status};
pub use summary::Summary;
pub use workers::on_threads;

use crate::error::Result;
use crate::spec::{Spec, Work};
use crate::store::{
    Depth, Folder, Job, Lease, Manifest, ParquetSink, Request, Revision, Schema, Sealed, Session, Tally, inspect,
};
use summary::JobCounts;
use tasks::Task;
use workers::{Worker, no_threads};

/// Does all that `spec` asks for, and stores it in `options.out`.
///
/// Work that the folder already holds is not repeated, so an interrupted run is resumed by running
/// it again, and an analysis that is added to a spec is all that is computed. A run that would delete
/// results is refused, unless `options.force` is set. `progress` is called from the worker threads.
pub fn run(spec: &Spec, options: &RunOptions, progress: &(dyn Fn(Progress) + Sync)) -> Result<Summary> {
    on_threads_of(options, || {
        let tasks = tasks::all(spec)?;
        let session = claim(spec, &tasks, options)?;
        let jobs = jobs_to_do(&session, options);
        if session.manifest.complete && !jobs.is_empty() {
            session.record(None)?;
        }
        let worker = Worker::new(spec, &tasks, &jobs, &options.cancel, progress);
        store_jobs(spec, &jobs, &worker, &session.lease)?;
        let (tally, missing) = tally(&session.manifest, &session.lease.folder);
        if missing == 0 && (!jobs.is_empty() || !session.current()?.complete) {
            session.record(Some(tally.clone()))?;
        }
        Ok(Summary::new(spec, &session.manifest, &tally, JobCounts { done: jobs.len(), missing }))
    })
}

/// Makes `options.out` ready for `spec` as [`run`] would, but does none of the work. Shards that are
/// started later then need no `force`.
pub fn prepare(spec: &Spec, options: &RunOptions) -> Result<()> {
    on_threads_of(options, || claim(spec, &tasks::all(spec)?, options).map(drop))
}

/// Fails if [`run`] would refuse `options.out`, for what it holds, its free space or another run in it.
/// Writes nothing.
pub fn check_folder(spec: &Spec, options: &RunOptions) -> Result<()> {
    let folder = Folder::new(&options.out);
    let tasks = tasks::all(spec)?;
    let revision = admit(&request(spec, &tasks, options), &tasks, &folder)?;
    Session::check_free(&folder, &revision)
}

fn on_threads_of<T: Send>(options: &RunOptions, body: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    on_threads(options.thread_count(), &options.cancel, &options.out, body)
}

/// What a fresh folder gets.
fn manifest_for(spec: &Spec, tasks: &[Box<dyn Task + '_>]) -> Manifest {
    let works = spec.works().into_iter().enumerate();
    let layouts: Vec<_> =
        works.map(|(position, work)| tasks[position].layout(spec.task_name(work, position))).collect();
    let tables =
        layouts.iter().flat_map(|layout| &layout.tables).map(|&table| (table, Schema::of(table, spec))).collect();
    Manifest::new(spec.resolved(), tables, layouts)
}

fn request<'a>(spec: &'a Spec, tasks: &[Box<dyn Task + '_>], options: &'a RunOptions) -> Request<'a> {
    Request { spec, wanted: manifest_for(spec, tasks), force: options.force() }
}

/// What the request would change in the folder, unless that is refused or would not fit.
fn admit(request: &Request, tasks: &[Box<dyn Task + '_>], folder: &Folder) -> Result<Revision> {
    let revision = Revision::of(folder, request)?;
    estimate::check_disk(tasks, &revision, folder)?;
    Ok(revision)
}

fn claim(spec: &Spec, tasks: &[Box<dyn Task + '_>], options: &RunOptions) -> Result<Session> {
    let folder = Folder::new(&options.out);
    let request = request(spec, tasks, options);
    let revision = admit(&request, tasks, &folder)?;
    Session::begin(&folder, &request, &revision)
}

/// This shard's jobs that are missing, damaged, or forced.
fn jobs_to_do<'a>(session: &'a Session, options: &RunOptions) -> Vec<Job<'a>> {
    let numbered = session.manifest.jobs().zip(0..);
    let own = numbered.filter(|&(_, number)| options.shard.is_none_or(|shard| shard.takes(number)));
    let own: Vec<Job> = own.map(|(job, _)| job).collect();
    let is_forced = |job: &Job| options.redoes_own_jobs() && !session.spared.contains(&job.task);
    let is_due = |job: &Job| is_forced(job) || inspect(&session.lease.folder, job, Depth::Checksums).is_err();
    own.into_par_iter().filter(is_due).collect()
}

fn store_jobs(spec: &Spec, jobs: &[Job], worker: &Worker, lease: &Lease) -> Result<()> {
    let compute = |&job: &Job| {
        let mut sink = ParquetSink::new(job, Some(lease));
        let found = worker.compute(job, &mut sink)?;
        sink.seal(lease, found)
    };
    let works = spec.works();
    // The grid is what most users wait for, so it goes first.
    let mut ordered = jobs.to_vec();
    ordered.sort_by_key(|job| works[job.task] != Work::Grid);
    commit_behind(&ordered, lease, compute)
}

/// Computes the jobs in parallel. A sync can take as long as a job, above all on a shared file system, so
/// each worker has a thread of its own wait for the last job's while it goes on with the next.
fn commit_behind(jobs: &[Job], lease: &Lease, compute: impl Fn(&Job) -> Result<Sealed> + Sync) -> Result<()> {
    fn finish(commit: Option<ScopedJoinHandle<Result<()>>>) -> Result<()> {
        commit.map_or(Ok(()), |commit| commit.join().unwrap_or_else(|panic| resume_unwind(panic)))
    }
    thread::scope(|scope| {
        let next = |previous, job| {
            let sealed = compute(job)?;
            finish(previous)?;
            let commit = thread::Builder::new().spawn_scoped(scope, move || sealed.commit(lease));
            commit.map(Some).map_err(|cause| no_threads(&lease.folder.root, cause))
        };
        jobs.iter().par_bridge().try_fold(|| None, next).try_for_each(|last| finish(last?))
    })
}

/// What the finished jobs found, and how many jobs are not finished.
fn tally(manifest: &Manifest, folder: &Folder) -> (Tally, usize) {
    let mut tally = Tally::default();
    let mut missing = 0;
    for job in manifest.jobs() {
        match inspect(folder, &job, Depth::Sizes) {
            Ok(found) => tally.merge(found),
            Err(_) => missing += 1,
        }
    }
    (tally, missing)
}
