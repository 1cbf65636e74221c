//! Samples from a Parquet file, and the ways of loading a spec, which may name one.

use std::fs::File;
use std::path::Path;

use arrow_array::Array;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::read::numbers;
use crate::error::{Error, Result};
use crate::spec::{Spec, Spool};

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

fn read_parquet(path: &Path, spool: &mut Spool) -> Result<()> {
    let fail = |cause: &dyn std::fmt::Display| Error::input(path.display(), cause);
    let file = File::open(path).map_err(|cause| fail(&cause))?;
    let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(|cause| fail(&cause))?;
    let names: Vec<String> = builder.schema().fields().iter().map(|field| field.name().trim().to_owned()).collect();
    let wanted = spool.header(&names).map_err(|cause| fail(&cause))?;
    let mask = ProjectionMask::roots(builder.parquet_schema(), wanted.iter().copied());
    let (mut count, mut values) = (0, Vec::new());
    for batch in builder.with_projection(mask).build().map_err(|cause| fail(&cause))? {
        let batch = batch.map_err(|cause| fail(&cause))?;
        let columns: Vec<_> =
            batch.columns().iter().map(numbers).collect::<Result<_, _>>().map_err(|cause| fail(&cause))?;
        for row in 0..batch.num_rows() {
            count += 1;
            values.clear();
            for (column, &position) in columns.iter().zip(&wanted) {
                if column.is_null(row) || !column.value(row).is_finite() {
                    return Err(fail(&format!(
                        "row {count} of the column `{}` is missing or not a finite number",
                        names[position]
                    )));
                }
                values.push(column.value(row));
            }
            spool.push(&values)?;
        }
    }
    Ok(())
}
