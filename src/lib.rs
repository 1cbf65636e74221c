//! Parameter sweeps and bifurcation diagrams for ODEs, delay equations and maps, with no starting guesses.
//!
//! A [`Spec`] holds a model, a grid and the analyses to run. [`equilibria()`] answers for its base
//! point, and [`run()`] does all of it and writes Parquet tables.
//!
//! ```
//! use bifsweep::{Kind, RunOptions, Spec, Status};
//!
//! let spec = Spec::parse(
//!     "
//! model:
//!   states: {x: {min: 0}}
//!   parameters: {r: 1, h: 0.16}
//!   equations: {x: r*x*(1 - x) - h}
//! grid:
//!   h: {from: 0.05, to: 0.45, points: 4}
//! ",
//! )?;
//!
//! let base = bifsweep::equilibria(&spec);
//! assert_eq!(base.status, Status::Complete);
//! assert_eq!(base.equilibria[1].kind, Kind::StableNode);
//! assert!((base.equilibria[1].state[0] - 0.8).abs() < 1e-12);
//!
//! let folder = tempfile::tempdir()?;
//! let summary = bifsweep::run(&spec, &RunOptions::new(folder.path()), &|_progress| ())?;
//! assert_eq!((summary.points, summary.equilibria, summary.stable), (4, 4, 2));
//! assert!(summary.to_string().contains("h = 0.25"), "the fold at the maximum sustainable yield");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]
#![forbid(unsafe_code)]
// A smaller build leaves out the callers of much that it keeps. The full build is held to these lints.
#![cfg_attr(not(feature = "python"), allow(dead_code, unused_imports))]

mod cancel;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod continuation;
mod dynamics;
mod equilibria;
mod error;
mod expr;
mod linalg;
mod load;
mod model;
mod optimal;
mod periodic;
#[cfg(feature = "plot")]
mod plot;
mod point;
#[cfg(feature = "python")]
mod python;
#[cfg(feature = "store")]
mod run;
mod spec;
mod stability;
#[cfg(feature = "store")]
mod store;
#[cfg(test)]
mod testing;
mod text;
#[doc(hidden)]
pub mod workloads;

pub use cancel::Cancel;
pub use equilibria::Status;
pub use error::Error;
#[cfg(feature = "plot")]
pub use plot::{Detail, PlotOptions, Plotted, plot};
pub use point::{Equilibrium, PointReport, equilibria};
#[cfg(feature = "store")]
pub use run::{
    MemoryOptions, Progress, Results, RunOptions, Shard, StatusReport, Summary, check, check_folder, prepare, run,
    run_in_memory, status,
};
pub use spec::{Spec, builtin_model, builtin_models, import, json_schema};
pub use stability::Kind;
#[cfg(feature = "store")]
pub use store::{MemoryTable, upgrade};
