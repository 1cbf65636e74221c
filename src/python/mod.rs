//! `bifsweep._native`, on which the Python package in `python/bifsweep` is built.
//!
//! That package takes Python's many kinds of values and has all that users see. Here each class wraps one of the
//! engine's, and whatever can take long runs in the [`background`].

mod background;
mod errors;
mod figure;
mod model;
mod results;
mod room;
mod spec;
mod table;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `bifsweep` command, and gives its exit code.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>, program: Vec<String>) -> PyResult<u8> {
    background::briefly(py, || Ok(crate::cli::main(arguments, Some(program))))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        errors::InputError,
        figure::Figure,
        main,
        model::Model,
        results::{Results, open, run},
        spec::Spec,
        table::Table,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
