//! Where things are in a folder of results. Nothing here changes one.

use std::collections::HashSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::manifest::{Job, Manifest};
use super::schema::Table;
use crate::error::{Error, Result};

const MANIFEST: &str = "manifest.json";

/// Receipts, leases and files being written. Readers of the tables never look here.
const PRIVATE: &str = ".bifsweep";

#[derive(Clone, Debug)]
pub struct Folder {
    pub root: PathBuf,
}

/// A part or a receipt that lies in the folder.
pub(super) struct JobFile {
    pub path: PathBuf,
    pub task: String,
}

impl Folder {
    pub fn new(root: &Path) -> Self {
        Self { root: root.to_owned() }
    }

    pub fn table(&self, table: Table) -> PathBuf {
        self.root.join(table.name())
    }

    pub(super) fn private(&self, name: &str) -> PathBuf {
        self.root.join(PRIVATE).join(name)
    }

    pub(super) fn receipts(&self) -> PathBuf {
        self.private("receipts")
    }

    pub(super) fn part(&self, job: &Job, table: Table) -> PathBuf {
        self.table(table).join(format!("{}.parquet", job.name()))
    }

    pub(super) fn receipt(&self, job: &Job) -> PathBuf {
        self.receipts().join(format!("{}.json", job.name()))
    }

    pub fn manifest_path(&self) -> PathBuf {
        self.root.join(MANIFEST)
    }

    /// None if the folder has no manifest.
    pub fn manifest(&self) -> Result<Option<Manifest>> {
        let path = self.manifest_path();
        match read_replaceable(&path) {
            Ok(text) => Manifest::parse(&text, &path).map(Some),
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
            Err(error) => Err(Error::input(path.display(), format!("cannot be read: {error}"))),
        }
    }

    pub(super) fn require_manifest(&self) -> Result<Manifest> {
        self.manifest()?.ok_or_else(|| Error::input(self.root.display(), "holds no results: there is no manifest.json"))
    }

    /// The files in the table folders that are named as parts are.
    pub(super) fn list_parts(&self) -> Vec<JobFile> {
        Table::ALL.into_iter().flat_map(|table| job_files(&self.table(table), ".parquet")).collect()
    }

    pub(super) fn list_receipts(&self) -> Vec<JobFile> {
        job_files(&self.receipts(), ".json")
    }

    /// The files among the parts that belong to no job, but that a reader of the folder would take too.
    pub fn strangers(&self, manifest: &Manifest) -> Vec<PathBuf> {
        let parts_of =
            |job: Job<'_>| job.layout().tables.iter().map(|&table| self.part(&job, table)).collect::<Vec<_>>();
        let parts: HashSet<PathBuf> = manifest.jobs().flat_map(parts_of).collect();
        let is_hidden =
            |path: &PathBuf| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(['.', '_']));
        let files = manifest.tables.keys().flat_map(|&table| entries(&self.table(table)));
        files.filter(|path| !parts.contains(path) && !is_hidden(path)).collect()
    }

    /// Parts are renamed into their tables, which cannot be done across disks.
    pub(super) fn require_one_disk(&self) -> Result<()> {
        let own = disk_of(&self.root);
        // Only links are looked at: some cluster file systems number the directories of one disk differently.
        let is_elsewhere =
            |path: &PathBuf| path.is_symlink() && disk_of(path).zip(own).is_some_and(|(disk, own)| disk != own);
        match Table::ALL.into_iter().map(|table| self.table(table)).find(is_elsewhere) {
            Some(path) => {
                Err(Error::input(path.display(), "is on another disk than its folder; move or link the whole folder"))
            }
            None => Ok(()),
        }
    }

    /// The bytes in the parts of the tasks whose names pass `is_counted`.
    pub fn stored_bytes(&self, is_counted: impl Fn(&str) -> bool) -> u64 {
        let parts = self.list_parts().into_iter().filter(|part| is_counted(&part.task));
        parts.filter_map(|part| part.path.metadata().ok()).map(|metadata| metadata.len()).sum()
    }

    /// The bytes free on the disk that holds, or would hold, the folder.
    pub fn free_space(&self) -> Option<u64> {
        let absolute = std::path::absolute(&self.root).ok()?;
        fs4::available_space(absolute.ancestors().find(|path| path.exists())?).ok()
    }
}

#[cfg(unix)]
fn disk_of(path: &Path) -> Option<u64> {
    Some(std::os::unix::fs::MetadataExt::dev(&path.metadata().ok()?))
}

#[cfg(not(unix))]
fn disk_of(_: &Path) -> Option<u64> {
    None
}

/// On NFS, a file that another node replaces while it is being read goes stale. The new one then serves.
pub(super) fn read_replaceable(path: &Path) -> std::io::Result<String> {
    fs::read_to_string(path).or_else(|error| match error.kind() {
        ErrorKind::StaleNetworkFileHandle => fs::read_to_string(path),
        _ => Err(error),
    })
}

/// What a directory holds; nothing if it cannot be read.
pub(super) fn entries(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn job_files(directory: &Path, extension: &str) -> Vec<JobFile> {
    let job_file = |path: PathBuf| {
        let job = path.file_name()?.to_str()?.strip_suffix(extension)?;
        let task = Job::task_in(job)?.to_owned();
        Some(JobFile { path, task })
    };
    entries(directory).filter_map(job_file).collect()
}
