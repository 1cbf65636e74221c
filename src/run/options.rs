use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

/// Where and how [`run`](crate::run) works. None of it changes the results.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results.
    pub out: PathBuf,
    /// By default as many as Slurm has allotted, or else as the process may use.
    pub threads: Option<usize>,
    /// Does only this share of the work.
    pub shard: Option<Shard>,
    /// Replaces results that are already in the folder.
    pub force: bool,
}

impl RunOptions {
    /// All the work, on all threads, into `out`.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self { out: out.into(), threads: None, shard: None, force: false }
    }

    /// The number of threads that a run will use.
    pub fn thread_count(&self) -> usize {
        let from_environment = |name: &str| std::env::var(name).ok()?.parse().ok().filter(|&count: &usize| count > 0);
        let allotted =
            ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "RAYON_NUM_THREADS"].into_iter().find_map(from_environment);
        self.threads.or(allotted).unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }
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
}
