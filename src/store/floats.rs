//! A row group's worth of one Float64 column, encoded as one plain page under LZ4.
//!
//! Floats are nine tenths of the bytes. Through Arrow's writer, copying and compressing them would take
//! longer than finding them.

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::lz4::Lz4;
use crate::linalg::vectorised;

pub struct Floats {
    descriptor: ColumnDescPtr,
    has_statistics: bool,
    /// The values that are not null.
    present: Lz4,
    /// Rows that are alike in being present or null, and how many.
    runs: Vec<(bool, usize)>,
}

impl Floats {
    pub fn new(descriptor: ColumnDescPtr, has_statistics: bool) -> Self {
        Self { descriptor, has_statistics, present: Lz4::default(), runs: Vec::new() }
    }

    /// A value that is not finite is null.
    pub fn write(&mut self, mut values: Vec<f64>) -> Result<(), ParquetError> {
        if all_finite(&values) {
            self.count(true, values.len());
        } else if self.descriptor.max_def_level() == 0 {
            return Err(ParquetError::General(format!("column {} cannot hold a null", self.descriptor.name())));
        } else {
            values.iter().for_each(|value| self.count(value.is_finite(), 1));
            values.retain(|value| value.is_finite());
        }
        self.present.push(values);
        Ok(())
    }

    /// How many floats are kept in memory.
    pub fn held(&self) -> usize {
        self.present.distinct().len()
    }

    fn count(&mut self, is_present: bool, rows: usize) {
        match self.runs.last_mut() {
            Some((last, count)) if *last == is_present => *count += rows,
            _ => self.runs.push((is_present, rows)),
        }
    }

    /// The definition levels: their length, then each run as a varint of twice its count, and its level.
    fn levels(&self) -> Vec<u8> {
        if self.descriptor.max_def_level() == 0 {
            return Vec::new();
        }
        let mut bytes = Vec::new();
        for &(is_present, count) in &self.runs {
            let mut rest = count << 1;
            while rest >= 0x80 {
                bytes.push(rest as u8 | 0x80);
                rest >>= 7;
            }
            bytes.extend([rest as u8, u8::from(is_present)]);
        }
        [&(bytes.len() as u32).to_le_bytes()[..], &bytes].concat()
    }

    fn statistics(&self, nulls: usize) -> Option<Statistics> {
        let values = self.has_statistics.then(|| self.present.distinct().iter().copied())?;
        // Parquet wants a least value of 0 written as -0, and a greatest as +0.
        let lo = -(0.0 - values.clone().reduce(f64::min)?);
        let hi = values.reduce(f64::max)? + 0.0;
        let statistics = ValueStatistics::new(Some(lo), Some(hi), None, Some(nulls as u64), false);
        Some(statistics.with_nan_count(Some(0)).with_backwards_compatible_min_max(true).into())
    }

    /// The column chunk of the rows written since the last one.
    pub fn close(&mut self) -> Result<(Bytes, ColumnCloseResult), ParquetError> {
        let rows: usize = self.runs.iter().map(|&(_, count)| count).sum();
        let present = self.present.len();
        let levels = self.levels();
        let statistics = self.statistics(rows - present);
        let block = self.present.finish(&levels);
        let mut chunk = TrackedWrite::new(Vec::with_capacity(block.len() + 64));
        let page = Page::DataPage {
            buf: block.into(),
            num_values: rows as u32,
            encoding: Encoding::PLAIN,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        let written =
            SerializedPageWriter::new(&mut chunk).write_page(CompressedPage::new(page, levels.len() + 8 * present))?;
        let mut metadata = ColumnChunkMetaData::builder(self.descriptor.clone())
            .set_compression(Compression::LZ4_RAW)
            .set_encodings(vec![Encoding::PLAIN, Encoding::RLE])
            .set_total_compressed_size(written.compressed_size as i64)
            .set_total_uncompressed_size(written.uncompressed_size as i64)
            .set_num_values(rows as i64)
            .set_data_page_offset(0);
        if let Some(statistics) = statistics {
            metadata = metadata.set_statistics(statistics);
        }
        self.runs.clear();
        let closed = ColumnCloseResult {
            bytes_written: written.bytes_written,
            rows_written: rows as u64,
            metadata: metadata.build()?,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        };
        Ok((chunk.into_inner()?.into(), closed))
    }
}

/// Only an exponent of all ones carries into the sign bit.
fn all_finite(values: &[f64]) -> bool {
    let carries = vectorised(
        #[inline(always)]
        || values.iter().fold(0, |bits, value| bits | (value.abs().to_bits() + (1 << 52))),
    );
    carries >> 63 == 0
}
