//! Results on disk: table schemas, Parquet parts and the manifest. Nothing else knows Arrow.
//!
//! Work is cut into jobs. A job writes its parts outside the table folders, syncs them, renames them
//! into place, and only then writes a receipt with their checksums. So a table folder holds finished
//! parts only, and a job without a valid receipt is simply done again.

mod batch;
mod compare;
mod floats;
mod folder;
mod job;
mod lz4;
mod manifest;
mod part;
mod read;
mod samples;
mod schema;
mod tables;
mod tally;

pub use batch::{Batch, Column};
pub use folder::{Folder, Session};
pub use job::{Fault, Job, JobWriter, Sealed};
pub use manifest::{Manifest, TaskLayout};
pub use read::{Chunk, Stored};
pub use schema::{Key, Schema, Table, Type};
pub use tally::{Findings, Gap, Tally};
