//! A model that answers for one point at a time.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyDict;

use super::background::{briefly, patiently};
use super::errors::InputError;
use super::spec::{Spec, assignment};
use super::table::Table;
use crate::run::{PointAnswer, PointSolver};
use crate::store::Rows;

/// A model with its base point and outputs, and the plans made for it so far.
#[pyclass(frozen, module = "bifsweep._native")]
pub struct Model(Arc<PointSolver>);

#[pymethods]
impl Model {
    #[new]
    fn new(spec: &Spec) -> Self {
        Self(Arc::new(PointSolver::new(spec.0.as_ref().clone())))
    }

    /// As the JSON of a spec, which reads back to the same model.
    fn resolved(&self) -> String {
        self.0.spec.resolved().to_string()
    }

    /// The table, the status and the warnings.
    fn equilibria(&self, py: Python<'_>, values: &Bound<'_, PyDict>) -> PyResult<(Table, &'static str, Vec<String>)> {
        let spec = &self.0.spec;
        let mut changes = Vec::with_capacity(values.len());
        for (name, value) in values {
            let change = assignment(spec, &name.extract::<PyBackedStr>()?, &value);
            changes.push(change.map_err(|cause| InputError::new_err(format!("{}: {cause}", spec.model.name)))?);
        }
        changes.sort_by_key(|&(parameter, _)| parameter);
        // Starting a thread takes longer than a quick point does.
        let PointAnswer { table, status, warnings } = if self.0.is_quick(&changes) {
            briefly(py, || self.0.solve(&changes))?
        } else {
            let solver = self.0.clone();
            patiently(py, move |_| solver.solve(&changes))?
        };
        Ok((Table::new(Rows::Memory(table)), status.name(), warnings))
    }
}
