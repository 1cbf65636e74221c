//! Rows on their way to a table, held by column.
//!
//! Cells are given by key, never by position. A folder keeps the columns that it was started with, so a
//! task may offer a cell for which the table has no column, and that cell is passed over.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, BooleanArray, DictionaryArray, Float64Array, Int32Array, Int64Array, StringArray};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::{DataType, SchemaRef};

use super::schema::{Field, Key, Schema, Type};
use crate::spec::KeptCells;

/// Stands for a missing cell in a column of [`Column::Index`].
const NO_INDEX: i64 = i64::MIN;

/// A value that is not finite, or is negative where it counts something, is missing.
#[derive(Clone, Debug)]
pub enum Column {
    Float(Vec<f64>),
    Index(Vec<i64>),
    Count(Vec<i32>),
    /// 1, 0, or missing.
    Flag(Vec<i32>),
    /// Positions in the list of texts.
    Text(Vec<i32>, Vec<String>),
}

fn nulls<T: Copy>(values: &[T], present: impl Fn(T) -> bool) -> Option<NullBuffer> {
    let all = values.iter().fold(true, |all, &value| all & present(value));
    (!all).then(|| NullBuffer::new(BooleanBuffer::collect_bool(values.len(), |at| present(values[at]))))
}

fn counts(mut values: Vec<i32>) -> Int32Array {
    let nulls = nulls(&values, |value| value >= 0);
    if nulls.is_some() {
        values.iter_mut().for_each(|value| *value = (*value).max(0));
    }
    Int32Array::new(values.into(), nulls)
}

impl Column {
    pub(super) fn empty(kind: Type) -> Self {
        match kind {
            Type::Float64 => Self::Float(Vec::new()),
            Type::Int64 => Self::Index(Vec::new()),
            Type::Int32 => Self::Count(Vec::new()),
            Type::Boolean => Self::Flag(Vec::new()),
            Type::String => Self::Text(Vec::new(), Vec::new()),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Float(values) => values.len(),
            Self::Index(values) => values.len(),
            Self::Count(values) | Self::Flag(values) | Self::Text(values, _) => values.len(),
        }
    }

    /// NaN is missing. A column of texts takes nothing, which [`Batch::unfilled`] then shows.
    #[inline]
    pub(super) fn push_number(&mut self, value: f64) {
        match self {
            Self::Float(values) => values.push(value),
            Self::Index(values) => values.push(if value.is_nan() { NO_INDEX } else { value as i64 }),
            Self::Count(values) => values.push(if value.is_nan() { -1 } else { value as i32 }),
            Self::Flag(values) => values.push(if value.is_nan() { -1 } else { i32::from(value != 0.0) }),
            Self::Text(..) => {}
        }
    }

    #[inline]
    pub(super) fn push_text(&mut self, text: Option<&str>) {
        let Self::Text(positions, texts) = self else { return };
        let Some(text) = text else { return positions.push(-1) };
        let as_last = positions.last().and_then(|&last| usize::try_from(last).ok()).filter(|&last| texts[last] == text);
        let position = as_last.or_else(|| texts.iter().position(|known| known == text)).unwrap_or_else(|| {
            texts.push(text.to_owned());
            texts.len() - 1
        });
        positions.push(position as i32);
    }

    /// From numbers that are 0, not 0, or missing.
    pub fn conditions(values: &[f64]) -> Self {
        Self::Flag(values.iter().map(|&value| if value.is_nan() { -1 } else { i32::from(value != 0.0) }).collect())
    }

    pub fn texts(positions: Vec<i32>, texts: &[impl AsRef<str>]) -> Self {
        Self::Text(positions, texts.iter().map(|text| text.as_ref().to_owned()).collect())
    }

    /// Keeps the rows `rows`, in that order.
    fn gather(&mut self, rows: &[usize]) {
        fn pick<T: Copy>(values: &mut Vec<T>, rows: &[usize]) {
            *values = rows.iter().map(|&row| values[row]).collect();
        }
        match self {
            Self::Float(values) => pick(values, rows),
            Self::Index(values) => pick(values, rows),
            Self::Count(values) | Self::Flag(values) | Self::Text(values, _) => pick(values, rows),
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        match self {
            Self::Float(values) => values.shrink_to_fit(),
            Self::Index(values) => values.shrink_to_fit(),
            Self::Count(values) | Self::Flag(values) | Self::Text(values, _) => values.shrink_to_fit(),
        }
    }

    pub(super) fn into_array(self) -> ArrayRef {
        match self {
            Self::Float(values) => {
                let nulls = nulls(&values, f64::is_finite);
                Arc::new(Float64Array::new(values.into(), nulls))
            }
            Self::Index(values) => {
                let nulls = nulls(&values, |value| value != NO_INDEX);
                Arc::new(Int64Array::new(values.into(), nulls))
            }
            Self::Count(values) => Arc::new(counts(values)),
            Self::Flag(values) => Arc::new(BooleanArray::new(
                BooleanBuffer::collect_bool(values.len(), |at| values[at] > 0),
                nulls(&values, |v| v >= 0),
            )),
            Self::Text(positions, mut texts) => {
                // A missing text still has a position, 0.
                texts.resize(texts.len().max(1), String::new());
                Arc::new(DictionaryArray::<Int32Type>::new(counts(positions), Arc::new(StringArray::from(texts))))
            }
        }
    }
}

/// The types that [`Column::into_array`] gives for the columns of `schema`.
pub(super) fn arrow_schema(schema: &Schema) -> SchemaRef {
    let field = |field: &Field| {
        let data_type = match field.kind {
            Type::Float64 => DataType::Float64,
            Type::Int64 => DataType::Int64,
            Type::Int32 => DataType::Int32,
            Type::Boolean => DataType::Boolean,
            Type::String => DataType::Dictionary(Box::new(DataType::Int32), Box::new(DataType::Utf8)),
        };
        arrow_schema::Field::new(&field.name, data_type, field.nullable)
    };
    Arc::new(arrow_schema::Schema::new(schema.columns.iter().map(field).collect::<Vec<_>>()))
}

impl From<KeptCells> for Column {
    fn from(cells: KeptCells) -> Self {
        match cells {
            KeptCells::Whole(cells) => Self::Index(cells.into_iter().map(|cell| cell.unwrap_or(NO_INDEX)).collect()),
            KeptCells::Number(cells) => Self::Float(cells.into_iter().map(|cell| cell.unwrap_or(f64::NAN)).collect()),
            KeptCells::Text(cells) => {
                let positions = cells.iter().zip(0..).map(|(cell, row)| if cell.is_some() { row } else { -1 });
                Self::Text(positions.collect(), cells.into_iter().map(Option::unwrap_or_default).collect())
            }
        }
    }
}

/// Names a column: by its key, or by a text if it is a fixed one.
pub trait Heading: Copy {
    fn matches(self, key: &Key) -> bool;
}

impl Heading for &str {
    #[inline(always)]
    fn matches(self, key: &Key) -> bool {
        matches!(key, Key::Fixed(name) if name == self)
    }
}

impl Heading for &Key {
    #[inline]
    fn matches(self, key: &Key) -> bool {
        self == key
    }
}

/// The position of a column, looking first at `next`, which is then moved past it. So cells that come in the
/// schema's order take one comparison each, and a key that stands twice, as `x_price` can, finds each in turn.
#[inline(always)]
pub(super) fn seek(fields: &[Field], heading: impl Heading, next: &mut usize) -> Option<usize> {
    let is_next = heading.matches(&fields.get(*next)?.holds);
    let position = if is_next { *next } else { search(fields, heading, *next)? };
    *next = if position + 1 == fields.len() { 0 } else { position + 1 };
    Some(position)
}

#[cold]
fn search(fields: &[Field], heading: impl Heading, first: usize) -> Option<usize> {
    (first..fields.len()).chain(0..first).find(|&at| heading.matches(&fields[at].holds))
}

/// Some rows of one table.
#[derive(Clone, Debug)]
pub struct Batch<'a> {
    fields: &'a [Field],
    pub(super) columns: Vec<Column>,
    next: usize,
}

impl<'a> Batch<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        let columns = schema.columns.iter().map(|field| Column::empty(field.kind)).collect();
        Self { fields: &schema.columns, columns, next: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.columns.first().map_or(0, Column::len)
    }

    /// A column that lacks cells which another has.
    pub(super) fn unfilled(&self) -> Option<&str> {
        let rows = self.columns.iter().map(Column::len).max()?;
        let short = self.columns.iter().position(|column| column.len() < rows)?;
        Some(&self.fields[short].name)
    }

    #[inline(always)]
    fn column(&mut self, heading: impl Heading) -> Option<&mut Column> {
        Some(&mut self.columns[seek(self.fields, heading, &mut self.next)?])
    }

    /// Gives all of a column at once. `cells` is called only if the table has it.
    pub fn set(&mut self, heading: impl Heading, cells: impl FnOnce() -> Column) -> &mut Self {
        if let Some(column) = self.column(heading) {
            *column = cells();
        }
        self
    }

    /// Keeps the rows `rows`, in that order.
    pub fn gather(&mut self, rows: &[usize]) {
        self.columns.iter_mut().for_each(|column| column.gather(rows));
    }

    /// Adds a cell to any column but a text; NaN is missing.
    #[inline(always)]
    pub fn number(&mut self, heading: impl Heading, value: impl Into<f64>) -> &mut Self {
        if let Some(column) = self.column(heading) {
            column.push_number(value.into());
        }
        self
    }

    #[inline]
    pub fn numbers(&mut self, keys: &[Key], values: &[f64]) -> &mut Self {
        keys.iter().zip(values).fold(self, |batch, (key, &value)| batch.number(key, value))
    }

    /// Adds cells for several rows to one column.
    pub fn extend_numbers(&mut self, heading: impl Heading, values: impl Iterator<Item = f64>) -> &mut Self {
        match self.column(heading) {
            Some(Column::Float(column)) => column.extend(values),
            Some(column) => values.for_each(|value| column.push_number(value)),
            None => {}
        }
        self
    }

    pub fn extend_texts<'t>(&mut self, heading: &str, texts: impl Iterator<Item = Option<&'t str>>) -> &mut Self {
        if let Some(column) = self.column(heading) {
            texts.for_each(|text| column.push_text(text));
        }
        self
    }

    #[inline]
    pub fn optional(&mut self, heading: impl Heading, value: Option<impl Into<f64>>) -> &mut Self {
        self.number(heading, value.map_or(f64::NAN, Into::into))
    }

    #[inline(always)]
    pub fn text<'t>(&mut self, heading: &str, text: impl Into<Option<&'t str>>) -> &mut Self {
        if let Some(column) = self.column(heading) {
            column.push_text(text.into());
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_find_their_columns_in_any_order_and_a_forgotten_one_is_named() {
        let mut schema = Schema::default();
        schema.add("step", Type::Int32, "").add(Key::State("step".into()), Type::Float64, "");
        schema.add("end", Type::String, "").settle_names();
        let mut batch = Batch::new(&schema);
        batch.text("end", "range").number("newer", 9).number(&Key::State("step".into()), 0.5).number("step", 3);
        assert_eq!(format!("{:?}", batch.columns), r#"[Count([3]), Float([0.5]), Text([0], ["range"])]"#);
        assert_eq!(batch.unfilled(), None);
        batch.number("step", 4).text("end", None);
        assert_eq!(batch.unfilled(), Some("step_"));
    }
}
