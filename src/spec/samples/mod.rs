//! Parameter points listed in a file. One pass checks the file and copies its numbers to an unnamed
//! temporary file, from which any thread then reads any stretch.

mod choice;
mod csv;
mod decimal;
mod folder;
mod frame;
mod header;
mod kept;
mod misspelling;
mod records;
mod spool;
mod temporary;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use serde_json::{Map, Value, json};

pub use frame::{Frame, WrittenColumn};
pub use kept::{Cell, KeptCells, KeptColumn, KeptKind};
pub use spool::Spool;

use super::decode;
use super::node::Node;
use crate::error::{AtPath, Error, Result};
use crate::expr::Interval;
use crate::model::Model;
use choice::Choice;
use kept::KeptTable;
use temporary::Written;

/// One Parquet file of samples.
pub struct ParquetPart<'a> {
    pub file: File,
    /// Its name in messages.
    pub path: &'a Path,
    /// The columns that the folders above it stand for, as `chain=1` does.
    pub partitions: &'a [Partition],
}

/// A column that has one value throughout a file, which is None if it is missing.
#[derive(Clone, Debug)]
pub struct Partition {
    pub name: String,
    pub value: Option<String>,
}

/// Reads a Parquet file for [`Samples`]; it belongs to the store, which alone knows that format.
pub type ParquetReader = fn(ParquetPart, &mut Spool) -> Result<()>;

/// The bytes with which every Parquet file starts.
const PARQUET_MAGIC: &[u8] = b"PAR1";

/// A checked file of samples: one point of the grid for each row.
#[derive(Debug)]
pub struct Samples {
    pub rows: u64,
    /// Each column's parameter, with the range of its values.
    pub columns: Vec<(usize, Interval)>,
    pub(super) kept: KeptTable,
    /// What a run should say about the columns and rows that were skipped.
    pub(super) notes: Vec<String>,
    /// Of the parameters' values.
    checksum: u32,
    /// None when the samples are only described, as in a manifest.
    numbers: Option<Written>,
}

impl Samples {
    /// `node` is the value of the key `samples`, whose path starts from `folder`.
    pub fn read(node: &Node, folder: &Path, model: &Model, parquet: ParquetReader) -> Result<Self> {
        let choice = Choice::read(node, model)?;
        let file = Choice::file(node)?;
        let path = folder.join(file.text()?);
        let mut spool = Spool::new(model, choice)?;
        if path.is_file() {
            read_file(&path, &mut spool, parquet)?;
        } else if path.is_dir() && !file.text()?.is_empty() {
            folder::read(&path, &mut spool, parquet)?;
        } else {
            return Err(file.error(format!("there is no file `{}`", path.display())));
        }
        spool.finish(&path)
    }

    /// The same for samples that `frame` holds, in the place of the file.
    pub fn of_frame(node: &Node, frame: &dyn Frame, model: &Model) -> Result<Self> {
        let mut spool = Spool::new(model, Choice::read(node, model)?)?;
        frame::read(frame, &mut spool)?;
        spool.finish(Path::new(frame::PLACE))
    }

    /// The reverse of [`Self::canonical`].
    pub fn described(node: &Node, model: &Model) -> Result<Self> {
        let malformed = || node.error("this is not a description of samples");
        let column = |(name, ends): (&String, &Value)| {
            Some((model.parameter(name)?, Interval::new(ends[0].as_f64()?, ends[1].as_f64()?)))
        };
        let columns = node.value["columns"].as_object().and_then(|columns| columns.iter().map(column).collect());
        let kept = node.value.get("keep").map_or(Some(KeptTable::default()), KeptTable::described);
        Ok(Self {
            rows: node.value["rows"].as_u64().ok_or_else(malformed)?,
            columns: columns.ok_or_else(malformed)?,
            kept: kept.ok_or_else(malformed)?,
            notes: Vec::new(),
            checksum: node.value["checksum"].as_u64().ok_or_else(malformed)? as u32,
            numbers: None,
        })
    }

    /// Depends on the values alone, so that a run resumes from a file that was moved or converted.
    pub fn canonical(&self, model: &Model) -> Value {
        let column = |&(parameter, range): &(usize, Interval)| {
            (model.parameters[parameter].name.clone(), json!([range.lo, range.hi]))
        };
        let columns: Map<String, Value> = self.columns.iter().map(column).collect();
        let mut canonical = json!({"rows": self.rows, "checksum": self.checksum, "columns": columns});
        if !self.kept.columns.is_empty() {
            canonical["keep"] = self.kept.canonical();
        }
        canonical
    }

    /// Makes `columns` the values at `rows` of the columns `wanted`.
    pub fn fill(&self, rows: Range<u64>, wanted: &[usize], columns: &mut Vec<Vec<f64>>) -> Result<()> {
        let width = self.columns.len() * size_of::<f64>();
        let numbers = self.numbers.as_ref().ok_or_else(temporary::not_loaded)?;
        let bytes = numbers.read(rows.start * width as u64..rows.end * width as u64)?;
        let column =
            |&at: &usize| bytes.chunks_exact(width).map(|row| f64::from_le_bytes(row.as_chunks().0[at])).collect();
        *columns = wanted.iter().map(column).collect();
        Ok(())
    }
}

fn unreadable(path: &Path, cause: io::Error) -> Error {
    Error::input(path.display(), format!("cannot be read: {cause}"))
}

/// The first bytes of what a file holds, which tell its format.
fn magic(path: &Path) -> Result<Vec<u8>> {
    let mut magic = Vec::new();
    let read = decode::unpacked(path).and_then(|file| file.take(PARQUET_MAGIC.len() as u64).read_to_end(&mut magic));
    read.map_err(|cause| unreadable(path, cause))?;
    Ok(magic)
}

/// Parquet is read from its end, so a file that was gzipped whole is unpacked first.
fn open_parquet(path: &Path) -> Result<File> {
    if !decode::is_gzip(path).map_err(|cause| unreadable(path, cause))? {
        return File::open(path).map_err(|cause| unreadable(path, cause));
    }
    let mut copy = tempfile::tempfile().at(&std::env::temp_dir())?;
    let copied = decode::unpacked(path).and_then(|mut file| io::copy(&mut file, &mut copy));
    copied.map_err(|cause| unreadable(path, cause))?;
    Ok(copy)
}

/// Goes by what the file holds, whatever it is called.
fn read_file(path: &Path, spool: &mut Spool, parquet: ParquetReader) -> Result<()> {
    let cause = match &magic(path)?[..] {
        PARQUET_MAGIC => return parquet(ParquetPart { file: open_parquet(path)?, path, partitions: &[] }, spool),
        b"PK\x03\x04" => "this is a workbook or an archive; save the sheet as CSV",
        b"\x28\xb5\x2f\xfd" | b"\xfd7zX" | [b'B', b'Z', b'h', b'1'..=b'9'] => {
            "this is compressed with Zstandard, xz or bzip2; unpack it, or use gzip"
        }
        b"\x89HDF" | b"\x93NUM" | b"X\n\0\0" | b"RDX2" | b"RDX3" => {
            "this is a binary file of NetCDF, numpy or R; save the draws as CSV or Parquet"
        }
        _ => return csv::read(path, spool),
    };
    Err(Error::input(path.display(), cause))
}

/// The first few of `total` things, and how many more there are.
fn brief_list(things: impl IntoIterator<Item = String>, total: usize) -> String {
    /// Enough to get past the seven columns of diagnostics with which Stan's files start.
    const MOST_LISTED: usize = 16;
    let listed: Vec<String> = things.into_iter().take(MOST_LISTED).collect();
    match total - listed.len() {
        0 => listed.join(", "),
        more => format!("{} and {} more", listed.join(", "), crate::text::grouped(more as u64)),
    }
}

fn brief_names(names: &[impl AsRef<str>]) -> String {
    const LONGEST_SHOWN: usize = 60;
    let quoted = |name: &str| format!("`{}`", name.chars().take(LONGEST_SHOWN).collect::<String>());
    brief_list(names.iter().map(|name| quoted(name.as_ref())), names.len())
}
