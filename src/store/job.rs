//! Takes one job's rows, and makes them parts with a receipt.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io::{self, Write};
use std::path::PathBuf;

use tempfile::{NamedTempFile, TempPath};

use super::batch::Batch;
use super::lease::Lease;
use super::manifest::{Job, PROGRAM_VERSION};
use super::part::{Measured, PartWriter};
use super::receipt::{Part, Receipt};
use super::schema::{Schema, Schemas, Table};
use super::tally::{Findings, Tally};
use crate::error::{AtPath, Error, Result};

/// Rows that come one by one are gathered until there are this many for the encoder.
const BATCH_ROWS: usize = 8192;

/// Stands for a table that the job does not have, and so takes no cells.
static NO_COLUMNS: Schema = Schema { columns: Vec::new(), renamed: BTreeMap::new() };

/// Dropping it before [`Sealed::commit`] leaves nothing behind.
pub struct JobWriter<'a> {
    job: Job<'a>,
    /// None for a trial, which only measures.
    lease: Option<&'a Lease>,
    pending: BTreeMap<Table, Batch<'a>>,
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
    pub fn new(job: Job<'a>, lease: Option<&'a Lease>) -> Self {
        Self { job, lease, pending: BTreeMap::new(), parts: BTreeMap::new(), tally: Tally::default() }
    }

    fn schema(&self, table: Table) -> &'a Schema {
        let schemas: &'a Schemas = &self.job.manifest.tables;
        if self.job.layout().tables.contains(&table) { &schemas[&table] } else { &NO_COLUMNS }
    }

    /// An empty batch, to be filled a column at a time and then given to [`Self::write`].
    pub fn batch(&self, table: Table) -> Batch<'a> {
        Batch::new(self.schema(table))
    }

    /// Where the cells of the next row of `table` go.
    #[inline]
    pub fn row(&mut self, table: Table) -> Result<&mut Batch<'a>> {
        if let Entry::Occupied(pending) = self.pending.entry(table)
            && pending.get().len() >= BATCH_ROWS
        {
            let full = pending.remove();
            self.write(table, full)?;
        }
        let schema = self.schema(table);
        Ok(self.pending.entry(table).or_insert_with(|| Batch::new(schema)))
    }

    /// What an analysis or the census has found in this job.
    pub fn record(&mut self, findings: Findings) {
        self.tally.findings.insert(self.job.layout().name.clone(), findings);
    }

    fn place(&self, table: Table) -> PathBuf {
        self.lease.map_or_else(|| table.name().into(), |lease| lease.folder.table(table))
    }

    fn open(&mut self, table: Table) -> Result<()> {
        if !self.parts.contains_key(&table) {
            let staged = Staged(self.lease.map(Lease::stage).transpose()?);
            self.parts.insert(table, PartWriter::new(staged, self.schema(table)).at(&self.place(table))?);
        }
        Ok(())
    }

    pub fn write(&mut self, table: Table, batch: Batch) -> Result<()> {
        if let Some(column) = batch.unfilled() {
            return Err(Error::io(&self.place(table), format!("the column `{column}` was not filled")));
        }
        if batch.len() == 0 {
            return Ok(());
        }
        self.open(table)?;
        let written = self.parts.get_mut(&table).map_or(Ok(()), |part| part.write(batch));
        written.map_err(|cause| Error::io(&self.place(table), cause))
    }

    fn write_pending(&mut self) -> Result<()> {
        std::mem::take(&mut self.pending).into_iter().try_for_each(|(table, batch)| self.write(table, batch))
    }

    /// Ends a trial, and gives the bytes that it would have written.
    pub fn measure(mut self) -> Result<u64> {
        self.write_pending()?;
        Ok(self.parts.into_values().filter_map(|part| part.finish().ok()).map(|measured| measured.bytes).sum())
    }

    /// Ends the parts. What is left to do then is only waiting for the disk.
    pub fn seal(mut self, lease: &Lease) -> Result<Sealed> {
        let job = self.job;
        self.write_pending()?;
        job.layout().tables.iter().filter(|&&table| job.leads(table)).try_for_each(|&table| self.open(table))?;
        let mut files = Vec::new();
        let mut receipt =
            Receipt { program_version: PROGRAM_VERSION.into(), parts: BTreeMap::new(), tally: self.tally };
        for (table, writer) in self.parts {
            let path = lease.folder.part(&job, table);
            let Measured { inner: Staged(file), bytes, checksum } = writer.finish().at(&path)?;
            files.extend(file.map(|file| (file, path)));
            receipt.parts.insert(table, Part { bytes, crc32: checksum.finalize(), crc32_before_upgrade: None });
        }
        Ok(Sealed { files, receipt, receipt_path: lease.folder.receipt(&job) })
    }
}

/// A job's whole parts, still aside: open, or once they are on the disk, closed.
pub struct Sealed<File = NamedTempFile> {
    /// Each with the path that it is to have.
    files: Vec<(File, PathBuf)>,
    pub(super) receipt: Receipt,
    receipt_path: PathBuf,
}

impl Sealed {
    pub(super) fn sync(self, lease: &Lease) -> Result<Sealed<TempPath>> {
        let files = self.files.into_iter().map(|(file, path)| Ok((lease.sync(file, &path)?, path)));
        Ok(Sealed { files: files.collect::<Result<_>>()?, receipt: self.receipt, receipt_path: self.receipt_path })
    }

    pub fn commit(self, lease: &Lease) -> Result<()> {
        self.sync(lease)?.publish(lease)
    }
}

impl Sealed<TempPath> {
    /// Makes the parts visible, and then records that the job is done.
    pub(super) fn publish(self, lease: &Lease) -> Result<()> {
        self.files.into_iter().try_for_each(|(file, path)| lease.publish(file, &path))?;
        lease.write(&self.receipt_path, &serde_json::to_vec(&self.receipt).at(&self.receipt_path)?)
    }
}
