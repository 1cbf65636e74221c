//! Results: table schemas, Parquet parts and the manifest. Nothing else knows Arrow.
//!
//! Work is cut into jobs. A task gives a job's rows to a [`JobWriter`], which passes them to a [`Sink`].
//!
//! On disk, a job writes its parts outside the table folders, syncs them, renames them
//! into place, and only then writes a receipt with their checksums. So a table folder holds finished
//! parts only, and a job without a valid receipt is simply done again.
//!
//! Every change to a folder goes through a [`Lease`], which is how runs on many nodes share one without
//! file locks. A run starts by working out a [`Revision`]: which stored tasks still serve its spec.

mod batch;
mod compare;
mod conform;
#[cfg(feature = "python")]
mod export;
mod extras;
mod floats;
mod folder;
mod footer;
mod job;
#[cfg(feature = "python")]
mod lazy;
mod lease;
mod lz4;
mod manifest;
mod memory;
mod others;
mod owner;
mod part;
mod read;
mod receipt;
mod revision;
mod samples;
mod schema;
mod session;
mod staged;
mod tables;
mod tally;
mod upgrade;
mod workload;

pub use batch::{Batch, Column};
#[cfg(feature = "python")]
pub use export::{Cells, Rows, Texts};
pub use extras::Extras;
pub use folder::Folder;
pub use job::{JobWriter, Sink};
#[cfg(feature = "python")]
pub use lazy::LazyTable;
pub use lease::Lease;
pub use manifest::{Job, Manifest, TaskLayout};
pub use memory::{MemoryBudget, MemorySink, MemoryTable};
pub use read::{Chunk, Stored};
pub use receipt::{Depth, Fault, inspect};
pub use revision::{Force, Request, Revision};
pub use samples::read_samples;
pub use schema::{Key, Schema, Table, Type};
pub use session::Session;
pub use staged::{ParquetSink, Sealed};
pub use tables::ColumnKeys;
pub use tally::{Advice, CycleTally, Findings, Gap, GapReason, SliceTally, Tally, Warning};
pub use upgrade::upgrade;
pub use workload::encode_floats;
