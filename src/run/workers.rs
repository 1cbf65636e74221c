//! The threads of a run, and what each does with a job, wherever its rows go.

use std::fmt::Display;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use super::options::Progress;
use super::tasks::Task;
use crate::cancel::{Cancel, checkpoint};
use crate::error::{Error, Result};
use crate::spec::{Spec, Work};
use crate::store::{Job, JobWriter, Sink, Tally};
use crate::text::grouped;

/// Runs `body` on a pool of its own, whose threads heed `cancel`. `place` is what an error names.
pub fn on_threads<T: Send>(
    threads: usize,
    cancel: &Cancel,
    place: &Path,
    body: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let watched = cancel.clone();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(move |_| watched.watch()).build();
    pool.map_err(|cause| no_threads(place, cause))?.install(|| cancel.catch(body))
}

pub fn no_threads(place: &Path, cause: impl Display) -> Error {
    Error::io(place, format!("cannot start threads: {cause}"))
}

/// Counts the units of one task as they are done.
struct Meter {
    label: String,
    unit: &'static str,
    total: u64,
    done: AtomicU64,
}

impl Meter {
    fn advance<'a>(&'a self, units: u64, activity: Option<&'a str>) -> Progress<'a> {
        let done = self.done.fetch_add(units, Ordering::Relaxed) + units;
        Progress { label: &self.label, unit: self.unit, done, total: self.total, activity }
    }
}

/// Does the jobs of a run, from any thread, and reports their progress.
pub struct Worker<'a> {
    tasks: &'a [Box<dyn Task + 'a>],
    /// One for each task.
    meters: Vec<Meter>,
    cancel: &'a Cancel,
    progress: &'a (dyn Fn(Progress) + Sync),
}

impl<'a> Worker<'a> {
    /// `jobs` are all that it will be given.
    pub fn new(
        spec: &Spec,
        tasks: &'a [Box<dyn Task + 'a>],
        jobs: &[Job],
        cancel: &'a Cancel,
        progress: &'a (dyn Fn(Progress) + Sync),
    ) -> Self {
        let meter = |(position, work): (usize, Work)| Meter {
            label: spec.label_of(work),
            unit: spec.units_of(work),
            total: jobs.iter().filter(|job| job.task == position).map(Job::unit_count).sum(),
            done: AtomicU64::new(0),
        };
        Self { tasks, meters: spec.works().into_iter().enumerate().map(meter).collect(), cancel, progress }
    }

    /// Sends the rows of `job` to `sink`, and gives what it has found.
    pub fn compute(&self, job: Job, sink: &mut dyn Sink) -> Result<Tally> {
        self.cancel.check()?;
        let meter = &self.meters[job.task];
        let units = job.units();
        log::debug!("{}: {} {} to {}", meter.label, meter.unit, grouped(units.start), grouped(units.end - 1));
        let advance = |units: u64| {
            (self.progress)(meter.advance(units, self.tasks[job.task].activity().as_deref()));
            checkpoint();
        };
        advance(0);
        let mut writer = JobWriter::new(job, sink);
        self.tasks[job.task].run(units, &mut writer, &advance)?;
        writer.finish()
    }
}
