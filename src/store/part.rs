//! Encodes one Parquet file.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::{Compression, Encoding};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::schema::types::ColumnPath;

use super::batch::{Batch, Column};
use super::schema::{Key, Schema, Type};

/// Encoded bytes held in memory before they are written out as a row group.
const ROW_GROUP_BYTES: usize = 32 << 20;

/// Counts and checksums what passes through.
pub struct Measured<W> {
    pub inner: W,
    pub bytes: u64,
    pub checksum: crc32fast::Hasher,
}

impl<W> Measured<W> {
    pub fn new(inner: W) -> Self {
        Self { inner, bytes: 0, checksum: crc32fast::Hasher::new() }
    }
}

impl<W: Write> Write for Measured<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes)?;
        self.bytes += written as u64;
        self.checksum.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

pub struct PartWriter<W: Write + Send> {
    writer: ArrowWriter<Measured<W>>,
    schema: SchemaRef,
    pub rows: u64,
}

impl<W: Write + Send> PartWriter<W> {
    pub fn new(sink: W, schema: &Schema) -> Result<Self, ParquetError> {
        // Plain floats under LZ4 are quick to write, and every reader can read them. Statistics are
        // kept only where a query would skip by them.
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::LZ4_RAW)
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_offset_index_disabled(true)
            .set_write_batch_size(8192);
        let mut fields = Vec::new();
        for field in &schema.columns {
            let path = || ColumnPath::new(vec![field.name.clone()]);
            if matches!(field.holds, Key::Parameter(_)) || field.kind == Type::Int64 {
                properties = properties.set_column_statistics_enabled(path(), EnabledStatistics::Chunk);
            }
            properties = match field.kind {
                Type::Int64 => properties.set_column_encoding(path(), Encoding::DELTA_BINARY_PACKED),
                Type::String => properties.set_column_dictionary_enabled(path(), true),
                _ => properties,
            };
            fields.push(arrow_schema::Field::new(&field.name, data_type(field.kind), field.nullable));
        }
        let schema = Arc::new(arrow_schema::Schema::new(fields));
        // Without Arrow's own metadata, readers see plain strings rather than categories that differ by part.
        let options = ArrowWriterOptions::new().with_properties(properties.build()).with_skip_arrow_metadata(true);
        Ok(Self {
            writer: ArrowWriter::try_new_with_options(Measured::new(sink), schema.clone(), options)?,
            schema,
            rows: 0,
        })
    }

    pub fn write(&mut self, batch: Batch) -> Result<(), ParquetError> {
        self.rows += batch.len() as u64;
        self.writer.write(&RecordBatch::try_new(
            self.schema.clone(),
            batch.columns.into_iter().map(Column::into_array).collect(),
        )?)?;
        if self.writer.in_progress_size() > ROW_GROUP_BYTES {
            self.writer.flush()?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Measured<W>, ParquetError> {
        self.writer.into_inner()
    }
}

fn data_type(kind: Type) -> DataType {
    match kind {
        Type::Float64 => DataType::Float64,
        Type::Int64 => DataType::Int64,
        Type::Int32 => DataType::Int32,
        Type::Boolean => DataType::Boolean,
        Type::String => DataType::Dictionary(Box::new(DataType::Int32), Box::new(DataType::Utf8)),
    }
}
