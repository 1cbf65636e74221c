//! Reads results back from a folder or from memory, a chunk at a time.

use std::collections::HashSet;
use std::fmt::Display;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int32Type};
use arrow_array::{Array, ArrayRef, Float64Array, RecordBatch, StringArray};
use arrow_schema::{ArrowError, DataType};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::folder::Folder;
use super::manifest::{Job, Manifest, TaskLayout};
use super::memory::JobBatches;
use super::receipt::{Depth, Receipt};
use super::schema::{Key, Table};
use crate::cancel::checkpoint;
use crate::error::{AtPath, Error, Result};
use crate::spec::{Spec, Work};

const CHUNK_ROWS: usize = 16_384;

pub(super) const REDO: &str = "run the spec again to redo it";

/// The results of a run, with what they were computed from.
#[derive(Debug)]
pub struct Stored {
    pub manifest: Manifest,
    pub spec: Spec,
    shelf: Shelf,
}

/// Where the rows are.
#[derive(Debug)]
enum Shelf {
    Folder(Parts),
    /// For each of the manifest's jobs.
    Memory(Vec<JobBatches>),
}

#[derive(Debug)]
struct Parts {
    folder: Folder,
    /// Those that have been compared with their receipts.
    verified: Mutex<HashSet<PathBuf>>,
}

/// Some rows of the columns that were asked for, in the order asked.
pub struct Chunk {
    pub rows: usize,
    columns: Vec<Cells>,
}

enum Cells {
    Numbers(Float64Array),
    Texts(StringArray),
}

impl Chunk {
    /// The columns `names` of `batch`.
    fn of(batch: &RecordBatch, names: &[&str]) -> Result<Self, String> {
        let cells = |name: &&str| {
            let array = batch.column_by_name(name).ok_or_else(|| format!("it has no column `{name}`"))?;
            let array = spelt_out(array, &DataType::Utf8).map_err(|cause| cause.to_string())?;
            match array.as_string_opt() {
                Some(texts) => Ok(Cells::Texts(texts.clone())),
                None => numbers(&array).map(Cells::Numbers).map_err(|cause| cause.to_string()),
            }
        };
        Ok(Self { rows: batch.num_rows(), columns: names.iter().map(cells).collect::<Result<_, _>>()? })
    }

    /// Any cell but a text; a flag is 1 or 0, and a missing value NaN.
    #[inline]
    pub fn number(&self, column: usize, row: usize) -> f64 {
        match &self.columns[column] {
            Cells::Numbers(numbers) if numbers.is_valid(row) => numbers.value(row),
            _ => f64::NAN,
        }
    }

    /// Empty if missing.
    #[inline]
    pub fn text(&self, column: usize, row: usize) -> &str {
        self.optional_text(column, row).unwrap_or("")
    }

    #[inline]
    pub(super) fn optional_text(&self, column: usize, row: usize) -> Option<&str> {
        match &self.columns[column] {
            Cells::Texts(texts) if texts.is_valid(row) => Some(texts.value(row)),
            _ => None,
        }
    }
}

pub(super) fn numbers(array: &ArrayRef) -> Result<Float64Array, ArrowError> {
    Ok(arrow_cast::cast(array, &DataType::Float64)?.as_primitive::<Float64Type>().clone())
}

/// A column of texts that is held as a dictionary, with each cell written out as `kind`. Any other stays as it is.
pub(super) fn spelt_out(array: &ArrayRef, kind: &DataType) -> Result<ArrayRef, ArrowError> {
    let Some(dictionary) = array.as_dictionary_opt::<Int32Type>() else { return Ok(array.clone()) };
    arrow_select::take::take(&arrow_cast::cast(dictionary.values(), kind)?, dictionary.keys(), None)
}

impl Stored {
    pub fn open(root: &Path) -> Result<Self> {
        let folder = Folder::new(root);
        let manifest = folder.require_manifest()?;
        let spec = spec_of(&manifest, &folder)?;
        Ok(Self { manifest, spec, shelf: Shelf::Folder(Parts { folder, verified: Mutex::default() }) })
    }

    pub fn in_memory(manifest: Manifest, spec: Spec, by_job: Vec<JobBatches>) -> Self {
        Self { manifest, spec, shelf: Shelf::Memory(by_job) }
    }

    fn folder(&self) -> Option<&Folder> {
        if let Shelf::Folder(parts) = &self.shelf { Some(&parts.folder) } else { None }
    }

    /// The results as they are now. The spec is read again only if the manifest has changed.
    pub fn refreshed(self) -> Result<Self> {
        match self.folder() {
            Some(folder) if folder.require_manifest()? != self.manifest => Self::open(&folder.root),
            _ => Ok(self),
        }
    }

    /// Fails if the folder has come to hold the results of another spec.
    pub fn check_unreplaced(&self) -> Result<()> {
        match self.folder() {
            Some(folder) if folder.require_manifest()?.spec != self.manifest.spec => {
                Err(Error::io(&folder.root, "has been run with another spec since it was opened; open it again"))
            }
            _ => Ok(()),
        }
    }

    pub fn has(&self, table: Table, key: &Key) -> bool {
        self.manifest.tables.get(&table).is_some_and(|schema| schema.position(key).is_some())
    }

    /// Visits the rows that `table` has so far from those jobs for which `wanted(task's name, units)` holds.
    /// A part that differs from its receipt is an error.
    pub fn scan(
        &self,
        table: Table,
        keys: &[Key],
        wanted: impl Fn(&str, Range<u64>) -> bool,
        mut visit: impl FnMut(&Chunk),
    ) -> Result<()> {
        let Some(schema) = self.manifest.tables.get(&table) else { return Ok(()) };
        let place = self.folder().map_or_else(|| table.name().into(), |folder| folder.table(table));
        let name = |key: &Key| match schema.position(key) {
            Some(position) => Ok(schema.columns[position].name.as_str()),
            None => Err(Error::io(&place, format!("has no column `{}`", key.wanted_name()))),
        };
        let names: Vec<&str> = keys.iter().map(name).collect::<Result<_>>()?;
        let mut visit = |chunk: &Chunk| {
            checkpoint();
            visit(chunk);
            Ok(())
        };
        let is_wanted = |job: &Job| job.layout().tables.contains(&table) && wanted(&job.layout().name, job.units());
        for (position, job) in self.manifest.jobs().enumerate().filter(|(_, job)| is_wanted(job)) {
            match &self.shelf {
                Shelf::Folder(parts) => {
                    let path = parts.folder.part(&job, table);
                    if path.exists() {
                        parts.verify(&job, table, &path)?;
                        read_part(&path, &names, &mut visit)?;
                    }
                }
                Shelf::Memory(by_job) => {
                    for (_, batch) in by_job[position].iter().filter(|(own, _)| *own == table) {
                        visit(&Chunk::of(batch, &names).at(&place)?)?;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Parts {
    /// A part that has no receipt yet, as during a run, is taken as it is.
    fn verify(&self, job: &Job, table: Table, path: &Path) -> Result<()> {
        let mut verified = self.verified.lock().unwrap_or_else(PoisonError::into_inner);
        if !verified.contains(path) {
            let receipt = Receipt::read(&self.folder, job);
            if let Some(part) = receipt.as_ref().and_then(|receipt| receipt.parts.get(&table)) {
                part.verify(path, Depth::Checksums).map_err(|what| Error::io(path, format!("{what}; {REDO}")))?;
            }
            verified.insert(path.to_owned());
        }
        Ok(())
    }
}

/// The spec that a folder's results were computed from.
pub(super) fn spec_of(manifest: &Manifest, folder: &Folder) -> Result<Spec> {
    let path = folder.manifest_path();
    let spec = Spec::from_resolved(manifest.spec.clone(), &path)?;
    let works = spec.works();
    let fits = |(&work, task): (&Work, &TaskLayout)| task.name.starts_with(spec.key_of(work));
    if works.len() != manifest.tasks.len() || !works.iter().zip(&manifest.tasks).all(fits) {
        return Err(Error::input(path.display(), "is damaged: its tasks are not those of its spec"));
    }
    Ok(spec)
}

/// Visits the columns `names` of one part.
pub(super) fn read_part(path: &Path, names: &[&str], mut visit: impl FnMut(&Chunk) -> Result<()>) -> Result<()> {
    let damaged = |cause: &dyn Display| Error::io(path, format!("is damaged ({cause}); {REDO}"));
    let file = File::open(path).at(path)?;
    let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(|cause| damaged(&cause))?;
    let positions = names.iter().filter_map(|name| builder.schema().index_of(name).ok());
    let mask = ProjectionMask::roots(builder.parquet_schema(), positions);
    let batches = builder.with_projection(mask).with_batch_size(CHUNK_ROWS).build().map_err(|cause| damaged(&cause))?;
    for batch in batches {
        let batch = batch.map_err(|cause| damaged(&cause))?;
        visit(&Chunk::of(&batch, names).map_err(|cause| damaged(&cause))?)?;
    }
    Ok(())
}
