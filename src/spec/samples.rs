//! Parameter points listed in a file. One pass checks the file and copies its numbers to an unnamed
//! temporary file, from which any thread then reads any stretch.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde_json::{Map, Value, json};

use super::csv_samples;
use super::model::parameter_index;
use super::node::Node;
use crate::error::{AtPath, Error, Result};
use crate::expr::Interval;
use crate::model::Model;

/// Reads a Parquet file for [`Samples`]; it belongs to the store, which alone knows that format.
pub type ParquetReader = fn(&Path, &mut Spool) -> Result<()>;

#[derive(Debug)]
pub struct Samples {
    pub rows: u64,
    /// Each column's parameter, with the range of its values.
    pub columns: Vec<(usize, Interval)>,
    checksum: u32,
    /// None when the samples are only described, as in a manifest.
    numbers: Option<Mutex<File>>,
}

/// Takes a file's header and then its rows.
pub struct Spool<'a> {
    model: &'a Model,
    columns: Vec<(usize, Interval)>,
    rows: u64,
    checksum: crc32fast::Hasher,
    writer: BufWriter<File>,
}

impl Spool<'_> {
    pub fn is_parameter(&self, name: &str) -> bool {
        self.model.parameter(name).is_some()
    }

    /// The positions of the columns that hold parameters. Row numbers, which have no name, are passed over.
    pub fn header(&mut self, names: &[String]) -> Result<Vec<usize>, String> {
        let is_index =
            |name: &str| name.is_empty() || name.starts_with("Unnamed: ") || name.starts_with("__index_level_");
        let wanted: Vec<usize> = (0..names.len()).filter(|&at| !is_index(&names[at])).collect();
        for name in wanted.iter().map(|&at| &names[at]) {
            let parameter = parameter_index(name, self.model)?;
            if self.columns.iter().any(|column| column.0 == parameter) {
                return Err(format!("two columns are named `{name}`; keep one"));
            }
            self.columns.push((parameter, Interval::spanning([])));
        }
        Ok(wanted)
    }

    pub fn push(&mut self, row: &[f64]) -> Result<()> {
        for (column, &value) in self.columns.iter_mut().zip(row) {
            column.1 = column.1.hull(Interval::point(value));
            self.checksum.update(&value.to_le_bytes());
            self.writer.write_all(&value.to_le_bytes()).at(&temporary())?;
        }
        self.rows += 1;
        Ok(())
    }
}

fn temporary() -> PathBuf {
    std::env::temp_dir()
}

impl Samples {
    pub fn read(path: &Path, model: &Model, parquet: ParquetReader) -> Result<Self> {
        let mut magic = Vec::new();
        let opened = File::open(path).and_then(|file| file.take(4).read_to_end(&mut magic));
        opened.map_err(|cause| Error::input(path.display(), format!("cannot be read: {cause}")))?;
        let writer = BufWriter::new(tempfile::tempfile().at(&temporary())?);
        let mut spool = Spool { model, columns: Vec::new(), rows: 0, checksum: crc32fast::Hasher::new(), writer };
        match &magic[..] {
            b"PAR1" => parquet(path, &mut spool)?,
            b"PK\x03\x04" => {
                return Err(Error::input(path.display(), "this is a workbook or an archive; save the sheet as CSV"));
            }
            _ => csv_samples::read(path, &mut spool)?,
        }
        if spool.rows == 0 || spool.columns.is_empty() {
            return Err(Error::input(
                path.display(),
                "there are no samples: it needs a header of parameter names, and one point a row",
            ));
        }
        let numbers = Some(Mutex::new(spool.writer.into_inner().at(&temporary())?));
        Ok(Self { rows: spool.rows, columns: spool.columns, checksum: spool.checksum.finalize(), numbers })
    }

    /// The reverse of [`Self::canonical`].
    pub fn described(node: &Node, model: &Model) -> Result<Self> {
        let malformed = || node.error("this is not a description of samples");
        let column = |(name, ends): (&String, &Value)| {
            Some((model.parameter(name)?, Interval::new(ends[0].as_f64()?, ends[1].as_f64()?)))
        };
        let columns = node.value["columns"]
            .as_object()
            .and_then(|columns| columns.iter().map(column).collect())
            .ok_or_else(malformed)?;
        let [rows, checksum] = ["rows", "checksum"].map(|key| node.value[key].as_u64().ok_or_else(malformed));
        Ok(Self { rows: rows?, columns, checksum: checksum? as u32, numbers: None })
    }

    pub fn canonical(&self, model: &Model) -> Value {
        let column = |&(parameter, range): &(usize, Interval)| {
            (model.parameters[parameter].name.clone(), json!([range.lo, range.hi]))
        };
        json!({"rows": self.rows, "checksum": self.checksum, "columns": self.columns.iter().map(column).collect::<Map<_, _>>()})
    }

    pub fn fill(&self, rows: Range<u64>, wanted: &[usize], columns: &mut Vec<Vec<f64>>) -> Result<()> {
        let width = self.columns.len() * size_of::<f64>();
        let mut bytes = vec![0; (rows.end - rows.start) as usize * width];
        let numbers = self.numbers.as_ref().ok_or_else(|| Error::io(&temporary(), "the samples are not loaded"))?;
        let mut file = numbers.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(rows.start * width as u64))
            .and_then(|_| file.read_exact(&mut bytes))
            .at(&temporary())?;
        drop(file);
        let column =
            |&at: &usize| bytes.chunks_exact(width).map(|row| f64::from_le_bytes(row.as_chunks().0[at])).collect();
        *columns = wanted.iter().map(column).collect();
        Ok(())
    }
}
