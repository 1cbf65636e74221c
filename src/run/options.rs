//! What a caller chooses about a run, and what it hears of one.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use crate::cancel::Cancel;
use crate::store::Force;

/// Where and how [`run`](crate::run()) works. None of it changes the results.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results.
    pub out: PathBuf,
    /// By default as many as Slurm has allotted, or else as the process may use.
    pub threads: Option<usize>,
    /// Does only this share of the work.
    pub shard: Option<Shard>,
    /// Replaces the stored results that the spec no longer asks for, or all of them if it asks for just those.
    pub force: bool,
    /// Acts as `force` without a shard does, but only in the first run that gives this id for the folder. Shards
    /// and requeued jobs can then all have the same options.
    pub force_once: Option<String>,
    /// Keep a clone of this to stop the run. The jobs that were finished stay stored.
    pub cancel: Cancel,
}

/// How [`run_in_memory`](crate::run_in_memory) works. None of it changes the results.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MemoryOptions {
    /// As [`RunOptions::threads`].
    pub threads: Option<usize>,
    /// The bytes that the tables may take. A run that needs more is refused: before it starts if a trial shows that,
    /// and otherwise when it gets there. By default there is no limit.
    pub limit: Option<u64>,
    /// Keep a clone of this to stop the run.
    pub cancel: Cancel,
}

impl RunOptions {
    /// All the work, on all threads, into `out`.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self { out: out.into(), threads: None, shard: None, force: false, force_once: None, cancel: Cancel::default() }
    }

    /// The number of threads that a run will use.
    pub fn thread_count(&self) -> usize {
        thread_count(self.threads)
    }

    pub(super) fn force(&self) -> Force<'_> {
        match (&self.force_once, self.force, self.shard) {
            (Some(id), ..) => Force::Once(id),
            (None, false, _) => Force::Never,
            (None, true, None) => Force::ChangedOrAll,
            // One shard among several must not clear what the others have just written.
            (None, true, Some(_)) => Force::Changed,
        }
    }

    /// A forced shard cannot clear the folder, so it writes over its own jobs instead.
    pub(super) fn redoes_own_jobs(&self) -> bool {
        self.force() == Force::Changed
    }
}

pub(super) fn thread_count(chosen: Option<usize>) -> usize {
    let variable = |name: &str| std::env::var(name).ok()?.parse().ok().filter(|&count: &usize| count > 0);
    let usable = std::thread::available_parallelism().map_or(1, usize::from);
    chosen.unwrap_or_else(|| default_threads(variable, usable))
}

/// Slurm sets SLURM_CPUS_PER_TASK only for a job that asks for it, so it may be left from the job that submitted
/// this one. It is therefore not believed beyond what this job has, nor beyond the CPUs that the process may use.
fn default_threads(variable: impl Fn(&str) -> Option<usize>, usable: usize) -> usize {
    let allotted = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"].into_iter().filter_map(&variable).min();
    allotted.map(|allotted| allotted.min(usable)).or_else(|| variable("RAYON_NUM_THREADS")).unwrap_or(usable)
}

/// One of several equal shares of a run, written `I/N` with I counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    /// Jobs are dealt out in turn, so every shard gets some of each part of the grid.
    pub(super) fn takes(self, job: u64) -> bool {
        job % self.count == self.index - 1
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
        match numbers {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err("write I/N with I from 1 to N, as in 2/8".into()),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// How far one task of a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The task: the grid, or an analysis.
    pub label: &'a str,
    /// What is being counted, in the plural.
    pub unit: &'a str,
    /// How many are done.
    pub done: u64,
    /// How many this run has to do.
    pub total: u64,
    /// How far it has come within those, where one can take long: "1,200 orbits so far".
    pub activity: Option<&'a str>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_inherited_allotment_is_not_believed_beyond_the_jobs_own() {
        let threads = |variables: &[(&str, usize)]| {
            default_threads(|name| variables.iter().find(|own| own.0 == name).map(|own| own.1), 16)
        };
        assert_eq!(threads(&[]), 16);
        assert_eq!(threads(&[("SLURM_CPUS_PER_TASK", 4), ("SLURM_CPUS_ON_NODE", 8)]), 4);
        assert_eq!(threads(&[("SLURM_CPUS_PER_TASK", 64), ("SLURM_CPUS_ON_NODE", 2)]), 2);
        assert_eq!(threads(&[("SLURM_CPUS_PER_TASK", 64)]), 16);
        assert_eq!(threads(&[("RAYON_NUM_THREADS", 32)]), 32);
    }
}
