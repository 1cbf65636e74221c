//! Specs from Python: a path, or a dict as JSON with a data frame beside it.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::background::patiently;
use crate::error::{Error, Result};
use crate::expr;
use crate::spec::{self, Foreign, Frame, WrittenColumn, parameter_index};
use crate::store::read_samples;

/// A validated spec.
#[pyclass(frozen, module = "bifsweep._native")]
pub struct Spec(pub Arc<spec::Spec>);

#[pymethods]
impl Spec {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        read(py, || spec::Spec::load(path))
    }

    /// From a built-in name, a model file or a spec file.
    #[staticmethod]
    fn for_model(py: Python<'_>, source: String) -> PyResult<Self> {
        read(py, move || spec::Spec::for_model(&source))
    }

    /// `frame` and `arrays` are those of [`Foreign`].
    #[staticmethod]
    fn parse(py: Python<'_>, json: String, frame: Option<Bound<'_, PyAny>>, arrays: Vec<String>) -> PyResult<Self> {
        /// What messages call it.
        const PLACE: &str = "spec";
        let frame = frame.map(PythonFrame::new).transpose()?;
        read(py, move || {
            let value = serde_json::from_str(&json).map_err(|cause| Error::input(PLACE, cause))?;
            let foreign = Foreign { frame: frame.as_ref().map(|frame| frame as &dyn Frame), arrays: &arrays };
            spec::Spec::read_value(value, PLACE, foreign, read_samples)
        })
    }
}

fn read(py: Python<'_>, read: impl FnOnce() -> Result<spec::Spec> + Send + 'static) -> PyResult<Spec> {
    patiently(py, |_| read()).map(|spec| Spec(Arc::new(spec)))
}

/// The index of the parameter `name`, and `value` as a finite number. It may be text, such as `1/3`.
pub fn assignment(spec: &spec::Spec, name: &str, value: &Bound<'_, PyAny>) -> Result<(usize, f64), String> {
    let parameter = parameter_index(name, &spec.model)?;
    let number = match (value.extract::<f64>(), value.extract::<String>()) {
        (Ok(number), _) => Some(number),
        (_, Ok(text)) => expr::constant(&text).ok(),
        _ => None,
    };
    match number {
        Some(number) if number.is_finite() => Ok((parameter, number)),
        None if value.len().is_ok() && value.extract::<String>().is_err() => {
            Err(format!("`{name}` takes one number; for many values, give them to `run` under `grid`"))
        }
        _ => Err(format!("`{name}` must be a finite number, not `{value}`")),
    }
}

/// A `bifsweep._frames.Frame`.
struct PythonFrame {
    names: Vec<String>,
    object: Py<PyAny>,
}

impl PythonFrame {
    fn new(object: Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self { names: object.getattr("names")?.extract()?, object: object.unbind() })
    }

    fn ask<T>(&self, method: &str, column: usize, take: fn(Bound<'_, PyAny>) -> PyResult<T>) -> Result<T, String> {
        let ask = |py: Python<'_>| {
            let answer = self.object.bind(py).call_method1(method, (column,)).and_then(take);
            answer.map_err(|error| error.value(py).to_string())
        };
        Python::try_attach(ask).unwrap_or_else(|| Err("cannot be read, as Python is ending".into()))
    }
}

impl Frame for PythonFrame {
    fn names(&self) -> &[String] {
        &self.names
    }

    fn numbers(&self, column: usize) -> Result<Vec<f64>, String> {
        self.ask("numbers", column, |answer| {
            let bytes: PyBackedBytes = answer.extract()?;
            Ok(bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect())
        })
    }

    fn written(&self, column: usize) -> Result<WrittenColumn, String> {
        self.ask("written", column, |answer| answer.extract().map(|(cells, is_text)| WrittenColumn { cells, is_text }))
    }
}
