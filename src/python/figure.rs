//! Figures, as files or as data.

use std::path::Path;
use std::sync::Arc;

use pyo3::prelude::*;

use super::background::patiently;
use super::errors::InputError;
use crate::error::AtPath;
use crate::plot::{self, Format};

/// What one figure shows.
#[pyclass(frozen, module = "bifsweep._native")]
pub struct Figure(pub Arc<plot::Figure>);

#[pymethods]
impl Figure {
    #[getter]
    fn name(&self) -> &str {
        &self.0.name
    }

    #[getter]
    fn title(&self) -> &str {
        &self.0.title
    }

    /// The bytes of a file with this extension.
    fn render(&self, py: Python<'_>, extension: &str) -> PyResult<Vec<u8>> {
        let Some(format) = Format::ALL.into_iter().find(|format| format.extension() == extension) else {
            let known = Format::ALL.map(Format::extension).join(", ");
            return Err(InputError::new_err(format!(
                "a figure cannot be saved as `.{extension}`; end the name with one of {known}, or use `to_matplotlib()`"
            )));
        };
        let figure = self.0.clone();
        patiently(py, move |_| plot::drawing(&figure).render(format).at(Path::new(&figure.name)))
    }

    /// The figure and its layout, as JSON.
    fn sketch(&self, py: Python<'_>) -> PyResult<String> {
        let figure = self.0.clone();
        patiently(py, move |_| serde_json::to_string(&plot::sketch(&figure)).at(Path::new(&figure.name)))
    }
}
