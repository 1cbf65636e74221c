//! The engine's errors as Python's exceptions.

use std::any::Any;

use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::{PyErr, create_exception};

use crate::error::Error;

create_exception!(
    bifsweep,
    InputError,
    PyValueError,
    "A spec, a model, an argument or a folder cannot be used as it is. Nothing has been written."
);

/// The flags that advice names, each with the argument that stands for it in Python.
const ARGUMENTS: [(&str, &str); 2] = [(" --force", " `force=True`"), (" --out", " `out`")];

/// Advice for the command line, put for Python.
pub fn for_python(text: &str) -> String {
    ARGUMENTS.iter().fold(text.to_owned(), |text, (flag, argument)| text.replace(flag, argument))
}

pub fn exception(error: Error) -> PyErr {
    match error {
        // A place such as `--window x=1` is the argument of that name.
        Error::Input { place, cause } => {
            InputError::new_err(format!("{}: {}", place.strip_prefix("--").unwrap_or(&place), for_python(&cause)))
        }
        Error::Io { .. } => PyOSError::new_err(error.to_string()),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
    }
}

/// An ordinary exception, where PyO3's own would pass through `except Exception` and end a user's loop.
pub fn of_panic(payload: &(dyn Any + Send)) -> PyErr {
    let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    PyRuntimeError::new_err(format!("a fault in bifsweep; please report it, with the spec: {}", text.unwrap_or("")))
}
