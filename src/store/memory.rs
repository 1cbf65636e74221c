//! The sink that keeps a job's rows in memory, as Arrow batches, and the tables that they make up.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_array::cast::AsArray;
use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, SchemaRef};

use super::batch::{Batch, Column, arrow_schema};
use super::job::Sink;
use super::manifest::Job;
use super::read::numbers;
use super::schema::{Schema, Table};
use crate::error::{AtPath, Error, Result};
use crate::text::bytes;

/// The rows of one job, in the order in which they came.
pub type JobBatches = Vec<(Table, RecordBatch)>;

/// The memory that the sinks of one run share.
pub struct MemoryBudget<'a> {
    /// What a refusal names.
    place: &'a str,
    limit: u64,
    spent: AtomicU64,
}

impl<'a> MemoryBudget<'a> {
    pub fn new(place: &'a str, limit: Option<u64>) -> Self {
        Self { place, limit: limit.unwrap_or(u64::MAX), spent: AtomicU64::new(0) }
    }

    /// Refuses tables that are estimated to take so many bytes, if that is too many.
    pub fn admit(&self, needed: f64) -> Result<()> {
        if needed <= self.limit as f64 { Ok(()) } else { Err(self.refusal(&format!("about {}", bytes(needed)))) }
    }

    fn spend(&self, more: u64) -> Result<()> {
        let spent = self.spent.fetch_add(more, Ordering::Relaxed) + more;
        if spent <= self.limit { Ok(()) } else { Err(self.refusal(&format!("over {}", bytes(spent as f64)))) }
    }

    fn refusal(&self, needed: &str) -> Error {
        let cause = format!(
            "the tables need {needed} of memory, and there is room for {}; give `out` to store them in a folder, or \
             keep less with `store`: `equilibria: stable`, `equilibria: none` or `eigenvalues: false`",
            bytes(self.limit as f64)
        );
        Error::input(self.place, cause)
    }
}

pub struct MemorySink<'a> {
    job: Job<'a>,
    budget: &'a MemoryBudget<'a>,
    pub batches: JobBatches,
    /// That those take.
    pub bytes: u64,
}

impl<'a> MemorySink<'a> {
    pub fn new(job: Job<'a>, budget: &'a MemoryBudget) -> Self {
        Self { job, budget, batches: Vec::new(), bytes: 0 }
    }
}

impl Sink for MemorySink<'_> {
    fn write(&mut self, table: Table, mut batch: Batch) -> Result<()> {
        batch.columns.iter_mut().for_each(Column::shrink_to_fit);
        let batch = record_batch(table, arrow_schema(self.job.schema(table)), batch)?;
        let size = batch.get_array_memory_size() as u64;
        self.bytes += size;
        self.batches.push((table, batch));
        self.budget.spend(size)
    }
}

fn record_batch(table: Table, schema: SchemaRef, batch: Batch) -> Result<RecordBatch> {
    let columns = batch.columns.into_iter().map(Column::into_array).collect();
    RecordBatch::try_new(schema, columns).at(Path::new(table.name()))
}

/// A table of results in memory, with the rows and the columns that its folder would have.
// No Arrow type is public, since callers would then be tied to one release of Arrow.
#[derive(Clone, Debug)]
pub struct MemoryTable {
    pub(super) schema: SchemaRef,
    pub(crate) batches: Vec<RecordBatch>,
}

impl MemoryTable {
    pub(crate) fn new(schema: &Schema) -> Self {
        Self { schema: arrow_schema(schema), batches: Vec::new() }
    }

    /// The rows of `batch` under this table's columns.
    pub(crate) fn with_rows(&self, table: Table, batch: Batch) -> Result<Self> {
        Ok(Self { schema: self.schema.clone(), batches: vec![record_batch(table, self.schema.clone(), batch)?] })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    /// The names of the columns, in order.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.schema.fields().iter().map(|field| field.name().as_str())
    }

    /// A column of numbers, or of flags as 1 and 0, with NaN where a cell is null. None if there is no such column.
    pub fn numbers(&self, column: &str) -> Option<Vec<f64>> {
        let mut cells = Vec::with_capacity(self.rows());
        for array in self.arrays(column, false)? {
            cells.extend(numbers(array).ok()?.iter().map(|cell| cell.unwrap_or(f64::NAN)));
        }
        Some(cells)
    }

    /// A column of texts. None if there is no such column.
    pub fn texts(&self, column: &str) -> Option<Vec<Option<&str>>> {
        let mut cells = Vec::with_capacity(self.rows());
        for array in self.arrays(column, true)? {
            let dictionary = array.as_dictionary::<Int32Type>();
            let texts = dictionary.values().as_string::<i32>();
            cells.extend(dictionary.keys_iter().map(|key| key.map(|key| texts.value(key))));
        }
        Some(cells)
    }

    fn arrays(&self, column: &str, is_text: bool) -> Option<impl Iterator<Item = &ArrayRef>> {
        let position = self.schema.index_of(column).ok()?;
        let holds_texts = matches!(self.schema.field(position).data_type(), DataType::Dictionary(..));
        (holds_texts == is_text).then(|| self.batches.iter().map(move |batch| batch.column(position)))
    }
}
