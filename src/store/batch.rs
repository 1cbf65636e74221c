//! Rows on their way to a table, held by column.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, BooleanArray, DictionaryArray, Float64Array, Int32Array, Int64Array, StringArray};
use arrow_buffer::{BooleanBuffer, NullBuffer};

use super::schema::{Schema, Type};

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
    /// From numbers that are 0, not 0, or missing.
    pub fn conditions(values: &[f64]) -> Self {
        Self::Flag(values.iter().map(|&value| if value.is_nan() { -1 } else { i32::from(value != 0.0) }).collect())
    }

    pub fn texts(positions: Vec<i32>, texts: &[impl AsRef<str>]) -> Self {
        Self::Text(positions, texts.iter().map(|text| text.as_ref().to_owned()).collect())
    }

    /// Keeps the rows `rows`, in that order.
    pub fn gather(&mut self, rows: &[usize]) {
        fn pick<T: Copy>(values: &mut Vec<T>, rows: &[usize]) {
            *values = rows.iter().map(|&row| values[row]).collect();
        }
        match self {
            Self::Float(values) => pick(values, rows),
            Self::Index(values) => pick(values, rows),
            Self::Count(values) | Self::Flag(values) | Self::Text(values, _) => pick(values, rows),
        }
    }

    pub(super) fn into_array(self) -> ArrayRef {
        match self {
            Self::Float(values) => {
                let nulls = nulls(&values, f64::is_finite);
                Arc::new(Float64Array::new(values.into(), nulls))
            }
            Self::Index(values) => Arc::new(Int64Array::from(values)),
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

#[derive(Clone, Debug)]
pub struct Batch {
    pub columns: Vec<Column>,
}

impl Batch {
    pub fn new(schema: &Schema) -> Self {
        let empty = |kind: Type| match kind {
            Type::Float64 => Column::Float(Vec::new()),
            Type::Int64 => Column::Index(Vec::new()),
            Type::Int32 => Column::Count(Vec::new()),
            Type::Boolean => Column::Flag(Vec::new()),
            Type::String => Column::Text(Vec::new(), Vec::new()),
        };
        Self { columns: schema.columns.iter().map(|field| empty(field.kind)).collect() }
    }

    pub fn len(&self) -> usize {
        self.columns.first().map_or(0, |column| match column {
            Column::Float(values) => values.len(),
            Column::Index(values) => values.len(),
            Column::Count(values) | Column::Flag(values) | Column::Text(values, _) => values.len(),
        })
    }

    /// A new row, whose cells are to be given in the schema's order.
    pub fn row(&mut self) -> Row<'_> {
        Row(self.columns.iter_mut())
    }
}

pub struct Row<'a>(std::slice::IterMut<'a, Column>);

impl Row<'_> {
    /// A cell of any column but a text; NaN is missing.
    #[inline]
    pub fn number(&mut self, value: f64) -> &mut Self {
        match self.0.next() {
            Some(Column::Float(values)) => values.push(value),
            Some(Column::Index(values)) => values.push(value as i64),
            Some(Column::Count(values)) => values.push(if value.is_nan() { -1 } else { value as i32 }),
            Some(Column::Flag(values)) => values.push(if value.is_nan() { -1 } else { i32::from(value != 0.0) }),
            _ => unreachable!("cells follow the schema"),
        }
        self
    }

    #[inline]
    pub fn numbers(&mut self, values: &[f64]) -> &mut Self {
        values.iter().fold(self, |row, &value| row.number(value))
    }

    #[inline]
    pub fn optional(&mut self, value: Option<impl Into<f64>>) -> &mut Self {
        self.number(value.map_or(f64::NAN, Into::into))
    }

    #[inline]
    pub fn text<'t>(&mut self, text: impl Into<Option<&'t str>>) -> &mut Self {
        let Some(Column::Text(positions, texts)) = self.0.next() else { unreachable!("cells follow the schema") };
        positions.push(text.into().map_or(-1, |text| {
            let last =
                positions.last().and_then(|&last| usize::try_from(last).ok()).filter(|&last| texts[last] == text);
            last.or_else(|| texts.iter().position(|known| known == text)).unwrap_or_else(|| {
                texts.push(text.to_owned());
                texts.len() - 1
            }) as i32
        }));
        self
    }
}
