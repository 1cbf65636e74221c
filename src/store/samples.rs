//! Samples from a Parquet file, and the ways of loading a spec, which may name one.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, StringArray};
use arrow_schema::{ArrowError, DataType};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::read::numbers;
use crate::error::{Error, Result};
use crate::spec::{Cell, ParquetPart, Spec, Spool};
use crate::text::printable;

impl Spec {
    /// Reads and validates a spec file. Paths in it are relative to the file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_file(path.as_ref(), read_parquet)
    }

    /// Reads and validates a spec from YAML text. Paths in it are relative to the working directory.
    pub fn parse(yaml: &str) -> Result<Self> {
        Self::read_text(yaml, read_parquet)
    }

    /// A spec from a built-in model's name, a model file or a spec file.
    pub fn for_model(source: &str) -> Result<Self> {
        Self::read_any(source, read_parquet)
    }
}

fn read_parquet(part: ParquetPart, spool: &mut Spool) -> Result<()> {
    let fail = |cause: &dyn Display| Error::input(part.path.display(), printable(&cause.to_string()));
    let builder = ParquetRecordBatchReaderBuilder::try_new(part.file).map_err(|cause| fail(&cause))?;
    let mut names: Vec<String> = builder.schema().fields().iter().map(|field| field.name().trim().to_owned()).collect();
    let stored = names.len();
    // Some writers store a partition's column in the files as well.
    let partitions: Vec<_> = part.partitions.iter().filter(|partition| !names.contains(&partition.name)).collect();
    names.extend(partitions.iter().map(|partition| partition.name.clone()));
    let positions = spool.header(&names).map_err(|cause| fail(&cause))?;
    let mut projected: Vec<usize> = [&positions.parameters[..], &positions.kept].concat();
    projected.retain(|&at| at < stored);
    projected.sort_unstable();
    projected.dedup();
    let column = |batch: &RecordBatch, at: usize| -> ArrayRef {
        match projected.binary_search(&at) {
            Ok(index) => batch.column(index).clone(),
            Err(_) => Arc::new(StringArray::from(vec![partitions[at - stored].value.as_deref(); batch.num_rows()])),
        }
    };
    let in_column = |at: usize, cause: ArrowError| fail(&format!("the column `{}` cannot be read: {cause}", names[at]));
    let mask = ProjectionMask::roots(builder.parquet_schema(), projected.iter().copied());
    let mut count = 0;
    let mut values = Vec::new();
    for batch in builder.with_projection(mask).build().map_err(|cause| fail(&cause))? {
        let batch = batch.map_err(|cause| fail(&cause))?;
        let parameter = |&at: &usize| numbers(&column(&batch, at)).map_err(|cause| in_column(at, cause));
        let parameters: Vec<_> = positions.parameters.iter().map(parameter).collect::<Result<_>>()?;
        let kept = |&at: &usize| KeptArray::new(column(&batch, at), at < stored).map_err(|cause| in_column(at, cause));
        let kept: Vec<_> = positions.kept.iter().map(kept).collect::<Result<_>>()?;
        for row in 0..batch.num_rows() {
            count += 1;
            values.clear();
            for (column, &at) in parameters.iter().zip(&positions.parameters) {
                if column.is_null(row) || !column.value(row).is_finite() {
                    let name = &names[at];
                    return Err(fail(&format!("row {count} of the column `{name}` is missing or not a finite number")));
                }
                values.push(column.value(row));
            }
            spool.push(&values, kept.iter().map(|column| column.cell(row)))?;
        }
    }
    Ok(())
}

/// A column to keep, written out as a CSV file would have it.
struct KeptArray {
    cells: StringArray,
    is_text: bool,
}

impl KeptArray {
    /// `is_typed` is false for a partition, whose values are text only because they come from a folder's name.
    fn new(mut array: ArrayRef, is_typed: bool) -> Result<Self, ArrowError> {
        let kind = match array.data_type() {
            DataType::Dictionary(_, values) => values.as_ref().clone(),
            plain => plain.clone(),
        };
        if kind.is_floating() {
            // The shortest digits of a narrow float would read back as another 64-bit one.
            array = Arc::new(numbers(&array)?);
        }
        if let DataType::Timestamp(unit, Some(_)) = kind {
            // A named zone would need a database of zones.
            array = arrow_cast::cast(&array, &DataType::Timestamp(unit, Some("+00:00".into())))?;
        }
        let cells = arrow_cast::cast(&array, &DataType::Utf8)?.as_string().clone();
        Ok(Self { cells, is_text: is_typed && !kind.is_numeric() })
    }

    fn cell(&self, row: usize) -> Cell<'_> {
        let text = if self.cells.is_valid(row) { self.cells.value(row) } else { "" };
        if self.is_text { Cell::Text(text) } else { Cell::Plain(text) }
    }
}
