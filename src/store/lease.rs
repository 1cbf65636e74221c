//! How runs share a folder without file locks, which on cluster file systems often bind one node only.
//!
//! Each run has a directory of its own in `.bifsweep/runs`, and changes the folder only by renaming files
//! out of that directory or into it. Taking the directory away therefore stops the run from changing
//! anything, wherever it is and whenever it wakes.
//!
//! A file in the directory announces the run's [`Role`]. A run announces first and looks at the others
//! second, so of two whose roles conflict at least one sees the other. One that seems dead is evicted. If
//! it was only suspended, it fails with a message: a wrong guess costs that run, and never the results.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tempfile::{NamedTempFile, TempPath};

use super::folder::Folder;
use super::manifest::Manifest;
use super::others::{OWNER, Others, PULSE, PULSE_INTERVAL, Role, runs_of, unless_absent};
use super::owner::Owner;
use super::receipt::Receipt;
use crate::error::{AtPath, Error, Result};

/// The pause between attempts doubles from the first to the second, so that many shards do not crowd the server.
const SHORTEST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// A run's hold on a folder, and its only means of changing it.
#[derive(Debug)]
pub struct Lease {
    pub folder: Folder,
    directory: PathBuf,
    /// Dropping the sender stops the thread.
    pulse: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Lease {
    /// Waits until the role that `plan` asks for is free, and gives the plan as made in that role.
    /// `role` is the first to try. `plan` may be called many times, and only reads. Changing is refused while
    /// another run writes.
    pub(super) fn acquire<T>(
        folder: &Folder,
        mut role: Role,
        plan: impl Fn() -> Result<(Role, T)>,
    ) -> Result<(Self, T)> {
        let lease = Self::register(folder)?;
        let mut others = Others::new(folder, Some(&lease.directory));
        others.clear_up();
        let mut pause = SHORTEST_PAUSE;
        loop {
            let has_role = lease.try_role(role, &mut others)?;
            let (needed, planned) = plan()?;
            if has_role && needed == role {
                if role == Role::Changing {
                    others.require_no_writer(Others::evict)?;
                }
                return Ok((lease, planned));
            }
            if needed != role {
                lease.withdraw(role)?;
                role = needed;
            }
            thread::sleep(pause);
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    /// A lease for adding files beside the tables, such as figures.
    pub fn for_writing(folder: &Folder) -> Result<Self> {
        Self::acquire(folder, Role::Writing, || Ok((Role::Writing, ()))).map(|(lease, ())| lease)
    }

    /// Fails as changing the folder would if a run is writing in it, but touches nothing.
    pub(super) fn check_no_writer(folder: &Folder) -> Result<()> {
        Others::new(folder, None).require_no_writer(|_| Ok(()))
    }

    fn register(folder: &Folder) -> Result<Self> {
        const ID_LENGTH: usize = 16;
        let runs = runs_of(folder);
        fs::create_dir_all(&runs).at(&runs)?;
        let directory = tempfile::Builder::new()
            .prefix("")
            .rand_bytes(ID_LENGTH)
            .disable_cleanup(true)
            .make_in(&runs, |path| fs::create_dir(path))
            .at(&runs)?;
        let mut lease = Self { folder: folder.clone(), directory: directory.path().to_owned(), pulse: None };
        let owner = serde_json::to_vec(&Owner::this_process()).at(&lease.directory)?;
        fs::write(lease.directory.join(OWNER), owner).at(&lease.directory)?;
        lease.start_pulse().at(&lease.directory)?;
        Ok(lease)
    }

    fn start_pulse(&mut self) -> io::Result<()> {
        let path = self.directory.join(PULSE);
        File::create(&path)?;
        let (stop, stopped) = mpsc::channel();
        let beat = move || {
            let mut count = 0u64;
            while stopped.recv_timeout(PULSE_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                count += 1;
                // Closed each time, which is when NFS shows a write to other nodes.
                let _ =
                    File::options().write(true).open(&path).and_then(|mut file| file.write_all(&count.to_le_bytes()));
            }
        };
        self.pulse = Some((stop, thread::Builder::new().spawn(beat)?));
        Ok(())
    }

    /// Among runs that want to change the folder, the one with the least id stays announced while the
    /// others step back, so one of them always gets through.
    fn try_role(&self, role: Role, others: &mut Others) -> Result<bool> {
        self.announce(role)?;
        let changers = others.changers()?;
        let gives_way = changers.iter().any(|other| role == Role::Writing || *other < self.directory);
        if gives_way {
            self.withdraw(role)?;
        }
        Ok(changers.is_empty())
    }

    fn announce(&self, role: Role) -> Result<()> {
        let path = self.directory.join(role.file_name());
        File::create(&path).map(drop).map_err(|cause| self.failure(&path, cause))
    }

    fn withdraw(&self, role: Role) -> Result<()> {
        let path = self.directory.join(role.file_name());
        unless_absent(fs::remove_file(&path)).at(&path)
    }

    /// Goes from changing the folder to writing in it, with no moment in neither role.
    pub(super) fn end_changing(&self) -> Result<()> {
        self.announce(Role::Writing)?;
        self.withdraw(Role::Changing)
    }

    fn failure(&self, path: &Path, cause: io::Error) -> Error {
        if self.directory.exists() {
            return Error::io(path, cause);
        }
        Error::io(
            &self.folder.root,
            "this run has lost its hold on the folder: it was deleted, or another run took this one for dead; \
             `bifsweep status` says what is there now",
        )
    }

    /// An empty file that no reader sees until it is published.
    pub(super) fn stage(&self) -> Result<NamedTempFile> {
        // Opened like any other file, so that the user's umask decides who may read the results.
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let staged = tempfile::Builder::new().make_in(&self.directory, create);
        staged.map_err(|cause| self.failure(&self.directory, cause))
    }

    /// Waits until the staged file that is to be `path` is on the disk, and closes it.
    pub(super) fn sync(&self, file: NamedTempFile, path: &Path) -> Result<TempPath> {
        match file.as_file().sync_data() {
            Err(cause) if !means_no_sync(&cause) => Err(self.failure(path, cause)),
            _ => Ok(file.into_temp_path()),
        }
    }

    pub(super) fn publish(&self, staged: TempPath, path: &Path) -> Result<()> {
        staged.persist(path).map_err(|cause| self.failure(path, cause.error))
    }

    pub(super) fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let mut file = self.stage()?;
        file.as_file_mut().write_all(bytes).map_err(|cause| self.failure(path, cause))?;
        self.publish(self.sync(file, path)?, path)
    }

    pub(super) fn write_receipt(&self, path: &Path, receipt: &Receipt) -> Result<()> {
        self.write(path, &serde_json::to_vec(receipt).at(path)?)
    }

    pub(super) fn write_manifest(&self, manifest: &Manifest) -> Result<()> {
        let path = self.folder.manifest_path();
        self.write(&path, &serde_json::to_vec_pretty(manifest).at(&path)?)
    }

    /// Deletes a file if it is there, by way of the run's own directory.
    pub(super) fn discard(&self, path: &Path) -> Result<()> {
        let bin = self.directory.join("discarded");
        match fs::rename(path, &bin) {
            Ok(()) => fs::remove_file(&bin).at(path),
            Err(_) if path.symlink_metadata().is_err() && self.directory.exists() => Ok(()),
            Err(cause) => Err(self.failure(path, cause)),
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.pulse.take() {
            drop(stop);
            let _ = thread.join();
        }
        let _ = Others::evict(&self.directory);
    }
}

/// Whether the file system has no sync at all, as some FUSE and SMB mounts. Checksums still catch a part
/// that a power cut has cut short.
fn means_no_sync(error: &io::Error) -> bool {
    #[cfg(unix)]
    if error.raw_os_error().is_some_and(|code| [libc::ENOTSUP, libc::ENOTTY].contains(&code)) {
        return true;
    }
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
}
