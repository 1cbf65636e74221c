//! Takes one job's rows, and makes them parts with a receipt.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;

use tempfile::{NamedTempFile, TempPath};

use super::batch::Batch;
use super::lease::Lease;
use super::manifest::{Job, PROGRAM_VERSION};
use super::part::{Measured, PartWriter};
use super::receipt::{Part, Receipt};
use super::schema::{Schema, Table};
use super::tally::{Findings, Tally};
use crate::error::{AtPath, Error, Result};

/// Rows that come one by one are gathered until there are this many for the encoder.
const BATCH_ROWS: usize = 8192;

/// Stands for a table that the job does not have, and so takes no cells.
static NO_COLUMNS: Schema = Schema { columns: Vec::new(), renamed: BTreeMap::new() };

fn schema_of<'a>(job: &Job<'a>, table: Table) -> &'a Schema {
    if job.layout().tables.contains(&table) { &job.manifest.tables[&table] } else { &NO_COLUMNS }
}

/// Dropping it before [`Sealed::commit`] leaves nothing behind.
pub struct JobWriter<'a> {
    job: Job<'a>,
    /// None for a trial, which only measures.
    lease: Option<&'a Lease>,
    /// For each of [`Table::ALL`], the rows that came one by one and are not yet encoded.
    pending: [Batch<'a>; Table::ALL.len()],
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
        let pending = Table::ALL.map(|table| Batch::new(schema_of(&job, table)));
        Self { job, lease, pending, parts: BTreeMap::new(), tally: Tally::default() }
    }

    /// An empty batch, to be filled a column at a time and then given to [`Self::write`].
    pub fn batch(&self, table: Table) -> Batch<'a> {
        Batch::new(schema_of(&self.job, table))
    }

    /// Where the cells of the next row of `table` go, or of the next few.
    #[inline]
    pub fn row(&mut self, table: Table) -> Result<&mut Batch<'a>> {
        if self.pending[table as usize].len() >= BATCH_ROWS {
            self.write_pending(table)?;
        }
        Ok(&mut self.pending[table as usize])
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
            self.parts.insert(table, PartWriter::new(staged, schema_of(&self.job, table)).at(&self.place(table))?);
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

    fn write_pending(&mut self, table: Table) -> Result<()> {
        let empty = self.batch(table);
        let rows = std::mem::replace(&mut self.pending[table as usize], empty);
        self.write(table, rows)
    }

    /// Ends a trial, and gives the bytes that it would have written.
    pub fn measure(mut self) -> Result<u64> {
        Table::ALL.into_iter().try_for_each(|table| self.write_pending(table))?;
        Ok(self.parts.into_values().filter_map(|part| part.finish().ok()).map(|measured| measured.bytes).sum())
    }

    /// Ends the parts. What is left to do then is only waiting for the disk.
    pub fn seal(mut self, lease: &Lease) -> Result<Sealed> {
        let job = self.job;
        Table::ALL.into_iter().try_for_each(|table| self.write_pending(table))?;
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
        lease.write_receipt(&self.receipt_path, &self.receipt)
    }
}
