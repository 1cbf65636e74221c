//! The figures and the report: files beside the tables, listed so that they are told from the user's own.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use super::folder::Folder;
use super::lease::Lease;
use crate::error::{AtPath, Result};

pub struct Extras<'a>(pub &'a Folder);

impl Extras<'_> {
    fn list_path(&self) -> PathBuf {
        self.0.private("extras")
    }

    /// Those that bifsweep wrote.
    pub fn paths(&self) -> Vec<PathBuf> {
        let list = fs::read_to_string(self.list_path()).unwrap_or_default();
        let is_inside = |name: &&str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
        list.lines().filter(|name| !name.is_empty()).filter(is_inside).map(|name| self.0.root.join(name)).collect()
    }

    /// Writes the file `name`, and gives its path. If the user has a file of that name, it gets a number.
    pub fn write(&self, lease: &Lease, name: &str, bytes: &[u8]) -> Result<PathBuf> {
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        let numbered = (2..).map(|number| format!("{stem}-{number}.{extension}"));
        let is_free = |name: &String| {
            let path = self.0.root.join(name);
            !path.exists() || self.paths().contains(&path)
        };
        let name = [name.to_owned()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
        let path = self.0.root.join(&name);
        path.parent().into_iter().try_for_each(|parent| fs::create_dir_all(parent).at(parent))?;
        if !self.paths().contains(&path) {
            let list = File::options().create(true).append(true).open(self.list_path());
            list.and_then(|mut list| list.write_all(format!("{name}\n").as_bytes())).at(&self.list_path())?;
        }
        lease.write(&path, bytes)?;
        Ok(path)
    }

    pub(super) fn discard(&self, lease: &Lease) -> Result<()> {
        for path in self.paths().into_iter().filter(|path| !path.is_dir()) {
            lease.discard(&path)?;
            if let Some(parent) = path.parent().filter(|&parent| parent != self.0.root) {
                // This fails, rightly, while other files are in it.
                let _ = fs::remove_dir(parent);
            }
        }
        lease.discard(&self.list_path())
    }
}
