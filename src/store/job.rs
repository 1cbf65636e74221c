//! One job's parts and its receipt.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::batch::Batch;
use super::folder::Folder;
use super::manifest::{Manifest, TaskLayout};
use super::part::{Measured, PartWriter};
use super::schema::{Schema, Schemas, Table};
use super::tally::Tally;
use crate::error::{AtPath, Result};

#[derive(Clone, Copy, Debug)]
pub struct Job<'a> {
    pub(super) manifest: &'a Manifest,
    /// A position in the manifest's tasks.
    pub task: usize,
    pub index: u64,
}

#[derive(Debug, Serialize, Deserialize)]
struct Receipt {
    parts: BTreeMap<Table, Part>,
    tally: Tally,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Part {
    bytes: u64,
    crc32: u32,
}

/// Why a job has to be done, or done again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    NotDone,
    /// A part, and what is wrong with it.
    Damaged(PathBuf, &'static str),
}

impl Job<'_> {
    pub fn layout(&self) -> &TaskLayout {
        &self.manifest.tasks[self.task]
    }

    pub fn units(&self) -> Range<u64> {
        let TaskLayout { units, units_per_job, .. } = *self.layout();
        self.index * units_per_job..units.min((self.index + 1) * units_per_job)
    }

    fn name(&self) -> String {
        format!("{}-{:08}", self.layout().name, self.index)
    }

    pub(super) fn part_path(&self, folder: &Folder, table: Table) -> PathBuf {
        folder.table(table).join(format!("{}.parquet", self.name()))
    }

    fn receipt_path(&self, folder: &Folder) -> PathBuf {
        folder.receipts().join(format!("{}.json", self.name()))
    }

    /// The first job of a table writes a part even without rows, so that the table can always be read.
    fn leads(&self, table: Table) -> bool {
        self.index == 0 && self.manifest.tasks.iter().position(|task| task.tables.contains(&table)) == Some(self.task)
    }

    /// What the job found, if its parts are all there. `thorough` reads them, and compares checksums.
    pub fn inspect(&self, folder: &Folder, thorough: bool) -> Result<Tally, Fault> {
        let text = fs::read_to_string(self.receipt_path(folder)).map_err(|_| Fault::NotDone)?;
        let receipt: Receipt = serde_json::from_str(&text).map_err(|_| Fault::NotDone)?;
        for (&table, part) in &receipt.parts {
            let path = self.part_path(folder, table);
            let fault = |what: &'static str| Fault::Damaged(path.clone(), what);
            let file = File::open(&path).map_err(|_| fault("is missing"))?;
            if file.metadata().map_err(|_| fault("cannot be read"))?.len() != part.bytes {
                return Err(fault("has the wrong size"));
            }
            if thorough {
                let mut measured = Measured::new(io::sink());
                io::copy(&mut io::BufReader::with_capacity(1 << 18, file), &mut measured)
                    .map_err(|_| fault("cannot be read"))?;
                if measured.checksum.finalize() != part.crc32 {
                    return Err(fault("is damaged"));
                }
            }
        }
        Ok(receipt.tally)
    }
}

/// Takes one job's rows. Dropping it before [`Sealed::commit`] leaves nothing behind.
pub struct JobWriter<'a> {
    schemas: &'a Schemas,
    /// None for a trial, which only measures.
    folder: Option<&'a Folder>,
    parts: BTreeMap<Table, PartWriter<Staged>>,
    pub tally: Tally,
}

struct Staged(Option<NamedTempFile>);

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.as_mut().map_or(Ok(bytes.len()), |file| file.as_file_mut().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<'a> JobWriter<'a> {
    pub fn new(schemas: &'a Schemas, folder: Option<&'a Folder>) -> Self {
        Self { schemas, folder, parts: BTreeMap::new(), tally: Tally::default() }
    }

    /// An empty batch for `table`; one without columns if the run has no such table.
    pub fn batch(&self, table: Table) -> Batch {
        Batch::new(self.schemas.get(&table).unwrap_or(&Schema::default()))
    }

    fn place(&self, table: Table) -> PathBuf {
        self.folder.map_or_else(|| table.name().into(), |folder| folder.table(table))
    }

    fn open(&mut self, table: Table) -> Result<()> {
        if !self.parts.contains_key(&table) {
            let staged = Staged(self.folder.map(Folder::stage).transpose()?);
            self.parts.insert(table, PartWriter::new(staged, &self.schemas[&table]).at(&self.place(table))?);
        }
        Ok(())
    }

    pub fn write(&mut self, table: Table, batch: Batch) -> Result<()> {
        if batch.len() == 0 {
            return Ok(());
        }
        self.open(table)?;
        let written = self.parts.get_mut(&table).map_or(Ok(()), |part| part.write(batch));
        written.map_err(|cause| crate::error::Error::io(&self.place(table), cause))
    }

    /// Ends a trial, and gives the bytes that it would have written.
    pub fn measure(self) -> u64 {
        self.parts.into_values().filter_map(|part| part.finish().ok()).map(|measured| measured.bytes).sum()
    }

    /// Ends the parts. What is left to do then is only waiting for the disk.
    pub fn seal(mut self, job: &Job, folder: &Folder) -> Result<Sealed> {
        job.layout().tables.iter().filter(|&&table| job.leads(table)).try_for_each(|&table| self.open(table))?;
        let (mut files, mut receipt) = (Vec::new(), Receipt { parts: BTreeMap::new(), tally: self.tally });
        for (table, writer) in self.parts {
            let path = job.part_path(folder, table);
            let Measured { inner: Staged(file), bytes, checksum } = writer.finish().at(&path)?;
            files.extend(file.map(|file| (file, path)));
            receipt.parts.insert(table, Part { bytes, crc32: checksum.finalize() });
        }
        Ok(Sealed { files, receipt, receipt_path: job.receipt_path(folder) })
    }
}

/// A job's whole parts, still aside, each with the path that it is to have.
pub struct Sealed {
    files: Vec<(NamedTempFile, PathBuf)>,
    receipt: Receipt,
    receipt_path: PathBuf,
}

impl Sealed {
    /// Makes the parts visible, and then records that the job is done.
    pub fn commit(self, folder: &Folder) -> Result<()> {
        self.files.into_iter().try_for_each(|(file, path)| Folder::publish(file, &path))?;
        folder.write(&self.receipt_path, &serde_json::to_vec(&self.receipt).at(&self.receipt_path)?)
    }
}
