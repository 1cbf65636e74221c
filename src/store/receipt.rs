//! The record that a job is done, and checking its parts against it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::folder::{Folder, read_replaceable};
use super::manifest::Job;
use super::part::Measured;
use super::schema::Table;
use super::tally::Tally;

/// Large reads cost the kernel less for each byte.
const READ_BYTES: usize = 1 << 18;

#[derive(Debug, Serialize, Deserialize)]
pub struct Receipt {
    /// The version that did the job. Format 1 lacks it, and the manifest's stands in.
    #[serde(default)]
    pub program_version: String,
    pub parts: BTreeMap<Table, Part>,
    pub tally: Tally,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    pub bytes: u64,
    pub crc32: u32,
    /// Recorded before an upgrade replaces the part, so that it is valid whenever the upgrade is killed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crc32_before_upgrade: Option<u32>,
}

/// How closely parts are looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    Sizes,
    /// Reads them whole.
    Checksums,
}

/// Why a job has to be done, or done again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    NotDone,
    /// A part, and what is wrong with it.
    Damaged(PathBuf, &'static str),
}

impl Receipt {
    /// None if the job has no receipt that can be read.
    pub fn read(folder: &Folder, job: &Job) -> Option<Self> {
        let mut receipt: Self = serde_json::from_str(&read_replaceable(&folder.receipt(job)).ok()?).ok()?;
        if receipt.program_version.is_empty() {
            receipt.program_version.clone_from(&job.manifest.program_version);
        }
        Some(receipt)
    }

    /// The job's receipt, if its parts are all there as it says.
    pub fn verified(folder: &Folder, job: &Job, depth: Depth) -> Result<Self, Fault> {
        let receipt = Self::read(folder, job).ok_or(Fault::NotDone)?;
        for (&table, part) in &receipt.parts {
            let path = folder.part(job, table);
            part.verify(&path, depth).map_err(|what| Fault::Damaged(path, what))?;
        }
        Ok(receipt)
    }
}

impl Part {
    /// Says what is wrong with the file, if anything is.
    pub fn verify(&self, path: &Path, depth: Depth) -> Result<(), &'static str> {
        let unreadable = |_| "cannot be read";
        let file = File::open(path).map_err(|_| "is missing")?;
        if file.metadata().map_err(unreadable)?.len() != self.bytes {
            return Err("is damaged: it has the wrong size");
        }
        if depth == Depth::Sizes {
            return Ok(());
        }
        let mut measured = Measured::new(io::sink());
        io::copy(&mut io::BufReader::with_capacity(READ_BYTES, file), &mut measured).map_err(unreadable)?;
        let found = measured.checksum.finalize();
        if found == self.crc32 || Some(found) == self.crc32_before_upgrade { Ok(()) } else { Err("is damaged") }
    }
}

/// What the job found, if it is done.
pub fn inspect(folder: &Folder, job: &Job, depth: Depth) -> Result<Tally, Fault> {
    let receipt = Receipt::verified(folder, job, depth)?;
    Ok(Tally { versions: [(receipt.program_version, 1)].into(), ..receipt.tally })
}
