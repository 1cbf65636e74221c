//! Reads stored results back, a chunk at a time.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef, Float64Array, StringArray};
use arrow_schema::DataType;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::folder::Folder;
use super::manifest::Manifest;
use super::schema::{Key, Table};
use crate::error::{AtPath, Error, Result};
use crate::spec::Spec;

const CHUNK_ROWS: usize = 16_384;

#[derive(Debug)]
pub struct Stored {
    pub folder: Folder,
    pub manifest: Manifest,
    pub spec: Spec,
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
        match &self.columns[column] {
            Cells::Texts(texts) if texts.is_valid(row) => texts.value(row),
            _ => "",
        }
    }
}

pub(super) fn numbers(array: &ArrayRef) -> Result<Float64Array, arrow_schema::ArrowError> {
    Ok(arrow_cast::cast(array, &DataType::Float64)?.as_primitive::<Float64Type>().clone())
}

impl Stored {
    pub fn open(root: &Path) -> Result<Self> {
        let folder = Folder::new(root);
        let manifest = folder
            .manifest()?
            .ok_or_else(|| Error::input(root.display(), "holds no results: there is no manifest.json"))?;
        let spec = Spec::from_resolved(manifest.spec.clone(), &folder.manifest_path())?;
        Ok(Self { folder, manifest, spec })
    }

    pub fn has(&self, table: Table, key: &Key) -> bool {
        self.manifest.tables.get(&table).is_some_and(|schema| schema.position(key).is_some())
    }

    /// Visits the rows that `table` has so far from those jobs for which `wanted(task's name, units)` holds.
    pub fn scan(
        &self,
        table: Table,
        keys: &[Key],
        wanted: impl Fn(&str, Range<u64>) -> bool,
        mut visit: impl FnMut(&Chunk),
    ) -> Result<()> {
        let Some(schema) = self.manifest.tables.get(&table) else { return Ok(()) };
        let absent = |key: &Key| Error::io(&self.folder.table(table), format!("has no column `{}`", key.wanted_name()));
        let positions: Vec<usize> =
            keys.iter().map(|key| schema.position(key).ok_or_else(|| absent(key))).collect::<Result<_>>()?;
        let jobs = self
            .manifest
            .jobs()
            .filter(|job| job.layout().tables.contains(&table) && wanted(&job.layout().name, job.units()));
        for path in jobs.map(|job| job.part_path(&self.folder, table)).filter(|path| path.exists()) {
            let damaged = |cause: &dyn std::fmt::Display| {
                Error::io(&path, format!("is damaged ({cause}); run the spec again to redo it"))
            };
            let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(&path).at(&path)?)
                .map_err(|cause| damaged(&cause))?;
            if builder.schema().fields().len() != schema.columns.len() {
                return Err(damaged(&"its columns are not the manifest's"));
            }
            let mask = ProjectionMask::roots(builder.parquet_schema(), positions.iter().copied());
            for batch in
                builder.with_projection(mask).with_batch_size(CHUNK_ROWS).build().map_err(|cause| damaged(&cause))?
            {
                let batch = batch.map_err(|cause| damaged(&cause))?;
                let cells = |&position: &usize| {
                    let array = batch
                        .column_by_name(&schema.columns[position].name)
                        .ok_or_else(|| damaged(&"a column is missing"))?;
                    let texts = array.as_string_opt().map(|texts| Ok(Cells::Texts(texts.clone())));
                    texts.unwrap_or_else(|| numbers(array).map(Cells::Numbers).map_err(|cause| damaged(&cause)))
                };
                visit(&Chunk { rows: batch.num_rows(), columns: positions.iter().map(cells).collect::<Result<_>>()? });
            }
        }
        Ok(())
    }
}
