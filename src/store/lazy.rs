//! A stored table that is read only when its rows are asked for.

use std::fmt::Display;
use std::fs::File;
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use rayon::prelude::*;

use super::batch::arrow_schema;
use super::folder::Folder;
use super::manifest::Manifest;
use super::read::REDO;
use super::receipt::{Depth, Part, Receipt};
use super::schema::Table;
use crate::cancel::checkpoint;
use crate::error::{AtPath, Error, Result};

/// Few batches are quicker for every reader, and these still take only some megabytes.
const BATCH_ROWS: usize = 1 << 16;

/// The parts that were finished when it was opened. Each is compared with the checksum that it had then, so a later
/// run into the folder cannot change its rows unnoticed.
#[derive(Clone, Debug)]
pub struct LazyTable {
    pub(super) schema: SchemaRef,
    parts: Vec<(PathBuf, Part)>,
}

impl LazyTable {
    /// Each table of `folder`, by name. Only receipts are read.
    pub fn all(manifest: &Manifest, folder: &Folder) -> Vec<(&'static str, Self)> {
        let finished: Vec<_> = manifest.jobs().filter_map(|job| Some((job, Receipt::read(folder, &job)?))).collect();
        let open = |table: Table| {
            let part =
                |(job, receipt): &(_, Receipt)| Some((folder.part(job, table), receipt.parts.get(&table)?.clone()));
            Self { schema: arrow_schema(&manifest.tables[&table]), parts: finished.iter().filter_map(part).collect() }
        };
        manifest.tables.keys().map(|&table| (table.name(), open(table))).collect()
    }

    /// From the footers alone.
    pub(super) fn rows(&self) -> Result<usize> {
        let rows = |(path, part): &(PathBuf, Part)| {
            checkpoint();
            Ok(self.open_part(path, part, Depth::Sizes)?.metadata().file_metadata().num_rows() as usize)
        };
        self.parts.iter().map(rows).sum()
    }

    /// The columns at these positions, of all parts at once.
    pub(super) fn load(&self, columns: &[usize]) -> Result<Vec<RecordBatch>> {
        let by_part = (0..self.parts.len()).into_par_iter().map(|part| self.read_part(part, columns));
        Ok(by_part.collect::<Result<Vec<_>>>()?.concat())
    }

    /// All columns, with one part in memory at a time.
    pub(super) fn into_batches(self) -> impl Iterator<Item = Result<RecordBatch>> + Send {
        let columns: Vec<usize> = (0..self.schema.fields().len()).collect();
        (0..self.parts.len()).flat_map(move |part| match self.read_part(part, &columns) {
            Ok(batches) => batches.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        })
    }

    fn open_part(&self, path: &Path, part: &Part, depth: Depth) -> Result<ParquetRecordBatchReaderBuilder<File>> {
        part.verify(path, depth).map_err(|what| spoilt(path, what))?;
        let options = ArrowReaderOptions::new().with_schema(self.schema.clone());
        ParquetRecordBatchReaderBuilder::try_new_with_options(File::open(path).at(path)?, options).at(path)
    }

    fn read_part(&self, part: usize, columns: &[usize]) -> Result<Vec<RecordBatch>> {
        let (path, part) = &self.parts[part];
        let builder = self.open_part(path, part, Depth::Checksums)?;
        // The reader gives columns in the file's order.
        let order: Vec<usize> = columns.iter().map(|at| columns.iter().filter(|&other| other < at).count()).collect();
        let mask = ProjectionMask::roots(builder.parquet_schema(), columns.iter().copied());
        let batches = builder.with_projection(mask).with_batch_size(BATCH_ROWS).build().at(path)?;
        batches.inspect(|_| checkpoint()).map(|batch| batch?.project(&order)).collect::<Result<_, _>>().at(path)
    }
}

fn spoilt(path: &Path, what: impl Display) -> Error {
    Error::io(path, format!("{what}, or has been replaced; open the folder again, and if that does not help, {REDO}"))
}
