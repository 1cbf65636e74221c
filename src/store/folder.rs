//! A folder of results: claiming it, writing into it atomically, and clearing it.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::compare;
use super::manifest::Manifest;
use super::schema::Table;
use crate::error::{AtPath, Error, Result};

const MANIFEST: &str = "manifest.json";
const FIGURES: &str = "figures";

/// Receipts, locks and files being written. Readers of the tables never look here.
const PRIVATE: &str = ".bifsweep";

#[derive(Clone, Debug)]
pub struct Folder {
    pub root: PathBuf,
}

/// A run's hold on a folder. While any run has one, the folder cannot be cleared.
#[derive(Debug)]
pub struct Session {
    pub manifest: Manifest,
    _running: File,
}

impl Folder {
    pub fn new(root: &Path) -> Self {
        Self { root: root.to_owned() }
    }

    pub fn table(&self, table: Table) -> PathBuf {
        self.root.join(table.name())
    }

    fn private(&self, name: &str) -> PathBuf {
        self.root.join(PRIVATE).join(name)
    }

    pub(super) fn receipts(&self) -> PathBuf {
        self.private("receipts")
    }

    pub fn manifest_path(&self) -> PathBuf {
        self.root.join(MANIFEST)
    }

    /// None if the folder has no manifest.
    pub fn manifest(&self) -> Result<Option<Manifest>> {
        let path = self.manifest_path();
        match fs::read_to_string(&path) {
            Ok(text) => Manifest::parse(&text, &path).map(Some),
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
            Err(error) => Err(Error::input(path.display(), format!("cannot be read: {error}"))),
        }
    }

    pub fn write_manifest(&self, manifest: &Manifest) -> Result<()> {
        let path = self.manifest_path();
        self.write(&path, &serde_json::to_vec_pretty(manifest).at(&path)?)
    }

    /// The stored manifest, if it is that of `wanted`'s spec. Refuses a folder that holds anything
    /// else in the way, unless that is another run's results and `force` allows clearing them.
    pub fn admit(&self, wanted: &Manifest, force: bool) -> Result<Option<Manifest>> {
        let refuse = |cause: String| Err(Error::input(self.root.display(), cause));
        if self.root.exists() && !self.root.is_dir() {
            return refuse("is not a folder; choose another with --out".into());
        }
        let stored = match self.manifest() {
            Err(_) if force && self.receipts().is_dir() => None,
            other => other?,
        };
        let Some(stored) = stored else {
            let is_occupied =
                |path: &PathBuf| path.is_file() || fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_some());
            return match wanted.tables.keys().map(|&table| self.table(table)).find(is_occupied) {
                Some(path) if !self.receipts().is_dir() => refuse(format!(
                    "holds {}, which bifsweep did not write; choose another folder with --out",
                    path.display()
                )),
                Some(_) if !force => {
                    refuse("holds results without a manifest; use --force to replace them, or another --out".into())
                }
                _ => Ok(None),
            };
        };
        match compare::difference(&stored.spec, &wanted.spec) {
            None => Ok(Some(stored)),
            Some(_) if force => Ok(None),
            Some(difference) => refuse(format!(
                "holds the results of another spec: {difference}; use --force to replace them, or another --out"
            )),
        }
    }

    /// Claims the folder for `wanted`. With `restart`, even its own earlier results are cleared.
    pub fn begin(&self, wanted: Manifest, force: bool, restart: bool) -> Result<Session> {
        self.admit(&wanted, force)?;
        [self.receipts(), self.private("staging")].iter().try_for_each(|path| fs::create_dir_all(path).at(path))?;
        let open = |name: &str| {
            File::options().create(true).read(true).append(true).open(self.private(name)).at(&self.private(name))
        };
        // Where the file system has no locks, runs are still safe together, since equal jobs write
        // equal files. Only clearing a folder that is in use goes unnoticed.
        let (setup, running) = (open("setup.lock")?, open("running.lock")?);
        let _ = setup.lock();
        let attempt = running.try_lock();
        let stored = self.admit(&wanted, force)?.filter(|_| !restart);
        if stored.is_none() && matches!(attempt, Err(TryLockError::WouldBlock)) {
            return Err(Error::input(
                self.root.display(),
                "another run is writing here, so its results cannot be replaced; stop it first",
            ));
        }
        if attempt.is_ok() {
            remove_where(&self.private("staging"), |_| true)?;
            let _ = running.unlock();
        }
        let _ = running.lock_shared();
        let is_new = stored.is_none();
        if is_new {
            self.clear()?;
        }
        let manifest = stored.unwrap_or(wanted);
        manifest.tables.keys().try_for_each(|&table| fs::create_dir_all(self.table(table)).at(&self.table(table)))?;
        if is_new {
            self.write_manifest(&manifest)?;
        }
        Ok(Session { manifest, _running: running })
    }

    /// Deletes what bifsweep wrote, and nothing else. Receipts go first, so that being killed halfway
    /// leaves no job looking done.
    fn clear(&self) -> Result<()> {
        remove_where(&self.receipts(), |_| true)?;
        for table in Table::ALL {
            remove_where(&self.table(table), is_part_name)?;
            let _ = fs::remove_dir(self.table(table));
        }
        self.extras().iter().try_for_each(|name| remove(&self.root.join(name)))?;
        let _ = fs::remove_dir(self.root.join(FIGURES));
        remove(&self.private("extras"))
    }

    /// The figures and other files beside the tables that bifsweep wrote, relative to the root.
    pub fn extras(&self) -> Vec<String> {
        let list = fs::read_to_string(self.private("extras")).unwrap_or_default();
        let is_inside =
            |name: &&str| Path::new(name).components().all(|part| matches!(part, std::path::Component::Normal(_)));
        list.lines().filter(|name| !name.is_empty()).filter(is_inside).map(str::to_owned).collect()
    }

    /// Writes such a file, and gives its path. If the user has a file of that name, it gets a number.
    pub fn write_extra(&self, name: &str, bytes: &[u8]) -> Result<PathBuf> {
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        let mut names = [name.to_owned()].into_iter().chain((2..).map(|number| format!("{stem}-{number}.{extension}")));
        let name =
            names.find(|name| !self.root.join(name).exists() || self.extras().contains(name)).unwrap_or_default();
        let (path, list) = (self.root.join(&name), self.private("extras"));
        [&path, &self.private("staging/file")]
            .iter()
            .filter_map(|path| path.parent())
            .try_for_each(|path| fs::create_dir_all(path).at(path))?;
        if !self.extras().contains(&name) {
            let file = File::options().create(true).append(true).open(&list);
            file.and_then(|mut file| file.write_all(format!("{name}\n").as_bytes())).at(&list)?;
        }
        self.write(&path, bytes).map(|()| path)
    }

    pub(super) fn stage(&self) -> Result<NamedTempFile> {
        let staging = self.private("staging");
        // Opened like any other file, so that the user's umask decides who may read the results.
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        tempfile::Builder::new().rand_bytes(12).make_in(&staging, create).at(&staging)
    }

    pub(super) fn publish(file: NamedTempFile, path: &Path) -> Result<()> {
        file.as_file().sync_data().at(path)?;
        file.persist(path).at(path).map(drop)
    }

    pub(super) fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let mut file = self.stage()?;
        file.as_file_mut().write_all(bytes).at(path)?;
        Self::publish(file, path)
    }

    pub fn stored_bytes(&self) -> u64 {
        let entries =
            Table::ALL.into_iter().flat_map(|table| fs::read_dir(self.table(table)).into_iter().flatten().flatten());
        let parts = entries.filter(|entry| is_part_name(&entry.file_name().to_string_lossy()));
        parts.filter_map(|entry| entry.metadata().ok()).map(|metadata| metadata.len()).sum()
    }

    /// The bytes free on the disk that holds, or would hold, the folder.
    pub fn free_space(&self) -> Option<u64> {
        let absolute = std::path::absolute(&self.root).ok()?;
        fs4::available_space(absolute.ancestors().find(|path| path.exists())?).ok()
    }
}

/// `<task>-<8 digits>.parquet`.
pub(super) fn is_part_name(name: &str) -> bool {
    const TASKS: [&str; 6] = ["grid", "attractors", "continuation", "curves", "simulate", "optimize"];
    let split = name.strip_suffix(".parquet").and_then(|stem| stem.rsplit_once('-'));
    split.is_some_and(|(task, index)| {
        index.len() == 8
            && index.bytes().all(|byte| byte.is_ascii_digit())
            && TASKS.contains(&task.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-'))
    })
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::io(path, error)),
        _ => Ok(()),
    }
}

fn remove_where(folder: &Path, wanted: impl Fn(&str) -> bool) -> Result<()> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter(|entry| wanted(&entry.file_name().to_string_lossy())).try_for_each(|entry| remove(&entry.path()))
}
