//! What a run can learn of the others in its folder: their roles, and whether they live.
//!
//! On the same node the process table tells. From another node, only a file that each run keeps rewriting does.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use super::folder::{Folder, entries};
use super::owner::Owner;
use crate::error::{AtPath, Error, Result};

pub const OWNER: &str = "owner";
pub const PULSE: &str = "pulse";
const EVICTED: &str = "evicted";

/// How often a run shows that it lives, to nodes that cannot see its process.
pub const PULSE_INTERVAL: Duration = Duration::from_secs(1);

/// A run that is in the way and is watched this long without a pulse is evicted. It allows for a busy file server.
const SILENCE: Duration = Duration::from_secs(20);

/// A pulse this old by its file's time needs no watching. It allows for nodes whose clocks differ.
const LONG_SILENCE: Duration = Duration::from_secs(600);

/// After this long, even a run that is in nobody's way is cleared up. It allows for jobs that Slurm suspends.
const ABANDONED: Duration = Duration::from_secs(7 * 24 * 3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Adds to what the manifest describes. Any number may: equal jobs write equal files.
    Writing,
    /// Alters or removes what others rely on, and so must be alone.
    Changing,
}

impl Role {
    pub fn file_name(self) -> &'static str {
        match self {
            Self::Writing => "writing",
            Self::Changing => "changing",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pulse {
    Beating,
    Stopped,
    /// It has not been watched for long enough.
    Unknown,
}

/// The other runs in a folder, as seen from this one. A run is known by its directory.
pub struct Others {
    folder: Folder,
    own: Option<PathBuf>,
    observer: Owner,
    /// Each run's last pulse, and when that was first seen.
    pulses: HashMap<PathBuf, (Vec<u8>, Instant)>,
}

impl Others {
    pub fn new(folder: &Folder, own: Option<&Path>) -> Self {
        let own = own.map(Path::to_owned);
        Self { folder: folder.clone(), own, observer: Owner::this_process(), pulses: HashMap::new() }
    }

    fn all(&self) -> impl Iterator<Item = PathBuf> {
        entries(&runs_of(&self.folder)).filter(|run| Some(run) != self.own.as_ref())
    }

    fn with_role(&self, role: Role) -> Vec<PathBuf> {
        self.all().filter(|run| !is_evicted(run) && run.join(role.file_name()).exists()).collect()
    }

    fn is_alive(&self, run: &Path) -> Option<bool> {
        owner_of(run)?.is_alive(&self.observer)
    }

    fn pulse(&mut self, run: &Path) -> Pulse {
        let beat = fs::read(run.join(PULSE)).unwrap_or_default();
        let (last, since) = self.pulses.entry(run.to_owned()).or_insert_with(|| (beat.clone(), Instant::now()));
        if !run.exists() {
            Pulse::Stopped
        } else if *last != beat {
            *last = beat;
            *since = Instant::now();
            Pulse::Beating
        } else if since.elapsed() > SILENCE || silence_of(run) > LONG_SILENCE {
            Pulse::Stopped
        } else {
            Pulse::Unknown
        }
    }

    /// Those that are changing the folder, or want to. One that is suspended counts as dead, or it would
    /// hold up every other for ever.
    pub fn changers(&mut self) -> Result<Vec<PathBuf>> {
        let mut changers = Vec::new();
        for run in self.with_role(Role::Changing) {
            if self.is_alive(&run) == Some(false) || self.pulse(&run) == Pulse::Stopped {
                Self::evict(&run)?;
            } else {
                changers.push(run);
            }
        }
        Ok(changers)
    }

    /// Fails if a live run is writing, and calls `on_dead` for each dead one.
    pub fn require_no_writer(&mut self, on_dead: impl Fn(&Path) -> Result<()>) -> Result<()> {
        let mut undecided = self.with_role(Role::Writing);
        while !undecided.is_empty() {
            for run in std::mem::take(&mut undecided) {
                match (self.is_alive(&run), self.pulse(&run)) {
                    (Some(true), _) | (None, Pulse::Beating) => return Err(self.in_use_by(&run)),
                    (Some(false), _) | (None, Pulse::Stopped) => on_dead(&run)?,
                    (None, Pulse::Unknown) => undecided.push(run),
                }
            }
            if !undecided.is_empty() {
                thread::sleep(PULSE_INTERVAL / 4);
            }
        }
        Ok(())
    }

    fn in_use_by(&self, run: &Path) -> Error {
        in_use(&self.folder, &owner_of(run).map_or("its process is unknown".into(), |owner| owner.to_string()))
    }

    /// Removes what runs that were killed have left behind.
    pub fn clear_up(&self) {
        let is_over = |run: &PathBuf| match self.is_alive(run) {
            _ if is_evicted(run) => true,
            Some(is_alive) => !is_alive,
            None => silence_of(run) > ABANDONED,
        };
        for run in self.all().filter(is_over) {
            let _ = Self::evict(&run);
        }
    }

    /// The rename ends the run's lease at one stroke; deleting only frees the disk.
    pub fn evict(run: &Path) -> Result<()> {
        let evicted = run.with_extension(EVICTED);
        unless_absent(fs::rename(run, &evicted)).at(run)?;
        let _ = fs::remove_dir_all(evicted);
        Ok(())
    }
}

/// Fails for what stands in the way of a change, and no lease shows.
pub fn require_changeable(folder: &Folder) -> Result<()> {
    folder.require_one_disk()?;
    // The version that wrote format 1 holds a file lock in place of a lease. Where locks work, that shows it.
    let lock = File::options().read(true).append(true).open(folder.private("running.lock"));
    match lock.map(|file| file.try_lock()) {
        Ok(Err(TryLockError::WouldBlock)) => Err(in_use(folder, "an older version of bifsweep")),
        _ => Ok(()),
    }
}

fn in_use(folder: &Folder, who: &str) -> Error {
    Error::input(
        folder.root.display(),
        format!("another run is writing here ({who}), so the folder cannot be changed; wait for that run, or stop it"),
    )
}

fn is_evicted(run: &Path) -> bool {
    run.extension().is_some_and(|extension| extension == EVICTED)
}

fn owner_of(run: &Path) -> Option<Owner> {
    serde_json::from_slice(&fs::read(run.join(OWNER)).ok()?).ok()
}

fn silence_of(run: &Path) -> Duration {
    let modified = run.join(PULSE).metadata().or_else(|_| run.metadata()).and_then(|metadata| metadata.modified());
    modified.ok().and_then(|time| SystemTime::now().duration_since(time).ok()).unwrap_or_default()
}

/// Absolute, as the paths of temporary files are, so that a run's own directory compares with the others'.
pub fn runs_of(folder: &Folder) -> PathBuf {
    let runs = folder.private("runs");
    std::path::absolute(&runs).unwrap_or(runs)
}

pub fn unless_absent(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}
