//! Tables, by Arrow's PyCapsule interface or as lists.

use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::background::{briefly, in_parallel, patiently};
use super::errors::exception;
use crate::error::Result;
use crate::store::{Cells, Rows, Texts};

/// A table in memory with no more rows than this is converted in less time than threads take to start.
const FEW_ROWS: usize = 1 << 14;

/// Rows in memory or in a folder. Columns are known by position.
#[pyclass(frozen, module = "bifsweep._native")]
pub struct Table(Arc<Rows>);

impl Table {
    pub fn new(rows: Rows) -> Self {
        Self(Arc::new(rows))
    }

    fn is_small(&self) -> bool {
        matches!(self.0.as_ref(), Rows::Memory(table) if table.rows() <= FEW_ROWS)
    }

    fn check(&self, columns: &[usize]) -> PyResult<()> {
        let width = self.0.columns().len();
        if columns.iter().all(|&at| at < width) { Ok(()) } else { Err(PyIndexError::new_err("no such column")) }
    }

    /// What `work` makes of the rows. It may use rayon, unless the table [is small](Self::is_small).
    fn work<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Rows) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let rows = self.0.clone();
        if self.is_small() { briefly(py, || work(&rows)) } else { in_parallel(py, move || work(&rows)) }
    }
}

#[pymethods]
impl Table {
    fn columns(&self) -> Vec<&str> {
        self.0.columns()
    }

    fn kinds(&self) -> Vec<&'static str> {
        self.0.kinds()
    }

    fn rows(&self, py: Python<'_>) -> PyResult<usize> {
        let rows = self.0.clone();
        match rows.as_ref() {
            Rows::Memory(table) => Ok(table.rows()),
            Rows::Stored(_) => patiently(py, move |_| rows.count()),
        }
    }

    fn head(&self, py: Python<'_>, count: usize) -> PyResult<Self> {
        self.work(py, move |rows| rows.head(count)).map(Rows::Memory).map(Self::new)
    }

    /// Some columns, in memory, and ready for a reader. Only [`Self::stream`] may be asked of it.
    fn prepared(&self, py: Python<'_>, columns: Vec<usize>, string_views: bool) -> PyResult<Self> {
        self.check(&columns)?;
        let texts = if string_views { Texts::Views } else { Texts::Plain };
        let is_parallel = !self.is_small();
        self.work(py, move |rows| rows.load(&columns)?.spelt_out(texts, is_parallel)).map(Rows::Memory).map(Self::new)
    }

    /// One column as a list.
    fn values(&self, py: Python<'_>, column: usize) -> PyResult<Py<PyAny>> {
        self.check(&[column])?;
        match self.work(py, move |rows| rows.load(&[column]))?.cells(0) {
            Cells::Floats(cells) => cells.into_py_any(py),
            Cells::Wholes(cells) => cells.into_py_any(py),
            Cells::Flags(cells) => cells.into_py_any(py),
            Cells::Texts(cells) => cells.into_py_any(py),
        }
    }

    /// A capsule releases what it holds, unless a reader has taken that.
    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        PyCapsule::new_with_value(py, self.0.export(), c"arrow_array_stream")
    }

    fn schema<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        PyCapsule::new_with_value(py, self.0.export_schema().map_err(exception)?, c"arrow_schema")
    }
}
