//! Tables for other programs in the same process, by Arrow's C stream interface.
//!
//! Numbers are shared, not copied. Texts are held as dictionaries that differ from batch to batch, and are written out
//! as they leave, so that readers get the plain strings that they would get from the Parquet files.

use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::{Float64Type, Int32Type, Int64Type};
use arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Schema, SchemaRef};
use rayon::prelude::*;

use super::lazy::LazyTable;
use super::memory::MemoryTable;
use super::read::spelt_out;
use crate::error::{AtPath, Result};

/// A table, wherever it is.
#[derive(Clone, Debug)]
pub enum Rows {
    Memory(MemoryTable),
    Stored(LazyTable),
}

/// The layout in which texts leave.
#[derive(Clone, Copy, Debug)]
pub enum Texts {
    /// Which every reader takes.
    Plain,
    /// Which is polars' own, and saves it a copy.
    Views,
}

/// One column, with None for null.
pub enum Cells<'a> {
    Floats(Vec<Option<f64>>),
    Wholes(Vec<Option<i64>>),
    Flags(Vec<Option<bool>>),
    Texts(Vec<Option<&'a str>>),
}

impl Texts {
    fn data_type(self) -> DataType {
        match self {
            Self::Plain => DataType::Utf8,
            Self::Views => DataType::Utf8View,
        }
    }

    fn schema(self, held: &Schema) -> SchemaRef {
        let field = |field: &FieldRef| match field.data_type() {
            DataType::Dictionary(..) => Field::clone(field).with_data_type(self.data_type()),
            _ => Field::clone(field),
        };
        Arc::new(Schema::new(held.fields().iter().map(field).collect::<Vec<_>>()))
    }

    /// `schema` is what [`Self::schema`] makes of the batch's.
    fn batch(self, held: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch, ArrowError> {
        let columns = held.columns().iter().map(|column| spelt_out(column, &self.data_type()));
        RecordBatch::try_new(schema.clone(), columns.collect::<Result<_, _>>()?)
    }
}

impl Rows {
    fn schema(&self) -> &SchemaRef {
        match self {
            Self::Memory(table) => &table.schema,
            Self::Stored(table) => &table.schema,
        }
    }

    pub fn columns(&self) -> Vec<&str> {
        self.schema().fields().iter().map(|field| field.name().as_str()).collect()
    }

    /// Each column's type, as numpy names it.
    pub fn kinds(&self) -> Vec<&'static str> {
        let kind = |field: &FieldRef| match field.data_type() {
            DataType::Float64 => "float64",
            DataType::Int64 => "int64",
            DataType::Int32 => "int32",
            DataType::Boolean => "bool",
            _ => "str",
        };
        self.schema().fields().iter().map(kind).collect()
    }

    pub fn count(&self) -> Result<usize> {
        match self {
            Self::Memory(table) => Ok(table.rows()),
            Self::Stored(table) => table.rows(),
        }
    }

    /// The columns at these positions, which all differ. A stored table is read on rayon's threads.
    pub fn load(&self, columns: &[usize]) -> Result<MemoryTable> {
        let batches = match self {
            Self::Memory(table) => table
                .batches
                .iter()
                .map(|batch| batch.project(columns))
                .collect::<Result<_, _>>()
                .at(Path::new(PLACE))?,
            Self::Stored(table) => table.load(columns)?,
        };
        Ok(MemoryTable { schema: Arc::new(self.schema().project(columns).at(Path::new(PLACE))?), batches })
    }

    /// The first rows, for which no more is read than need be.
    pub fn head(&self, mut rows: usize) -> Result<MemoryTable> {
        let mut batches = Vec::new();
        let mut all = self.batches();
        while rows > 0 {
            let Some(batch) = all.next().transpose()? else { break };
            let taken = batch.num_rows().min(rows);
            batches.push(batch.slice(0, taken));
            rows -= taken;
        }
        Ok(MemoryTable { schema: self.schema().clone(), batches })
    }

    fn batches(&self) -> Box<dyn Iterator<Item = Result<RecordBatch>> + Send> {
        match self.clone() {
            Self::Memory(table) => Box::new(table.batches.into_iter().map(Ok)),
            Self::Stored(table) => Box::new(table.into_batches()),
        }
    }

    pub fn export_schema(&self) -> Result<FFI_ArrowSchema> {
        FFI_ArrowSchema::try_from(Texts::Plain.schema(self.schema()).as_ref()).at(Path::new(PLACE))
    }

    /// It does its work as it is read.
    pub fn export(&self) -> FFI_ArrowArrayStream {
        let schema = Texts::Plain.schema(self.schema());
        let shared = schema.clone();
        let convert = move |batch: Result<RecordBatch>| {
            Texts::Plain.batch(&batch.map_err(|error| ArrowError::ExternalError(error.into()))?, &shared)
        };
        FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(self.batches().map(convert), schema)))
    }
}

/// What an error names, if Arrow refuses a table that has no file.
const PLACE: &str = "a table";

impl MemoryTable {
    /// The same table with its texts written out, so that it leaves without any work.
    pub(crate) fn spelt_out(&self, texts: Texts, is_parallel: bool) -> Result<Self> {
        let schema = texts.schema(&self.schema);
        let convert = |batch| texts.batch(batch, &schema);
        let batches: Result<_, _> = if is_parallel {
            self.batches.par_iter().map(convert).collect()
        } else {
            self.batches.iter().map(convert).collect()
        };
        Ok(Self { batches: batches.at(Path::new(PLACE))?, schema })
    }

    pub(crate) fn cells(&self, column: usize) -> Cells<'_> {
        let arrays = self.batches.iter().map(|batch| batch.column(column));
        let narrow = |array: &ArrayRef| {
            array.as_primitive::<Int32Type>().iter().map(|cell| cell.map(i64::from)).collect::<Vec<_>>()
        };
        match self.schema.field(column).data_type() {
            DataType::Float64 => Cells::Floats(arrays.flat_map(|array| array.as_primitive::<Float64Type>()).collect()),
            DataType::Int64 => Cells::Wholes(arrays.flat_map(|array| array.as_primitive::<Int64Type>()).collect()),
            DataType::Int32 => Cells::Wholes(arrays.flat_map(narrow).collect()),
            DataType::Boolean => Cells::Flags(arrays.flat_map(|array| array.as_boolean()).collect()),
            _ => Cells::Texts(self.texts(self.schema.field(column).name()).unwrap_or_default()),
        }
    }
}
