//! Reads some columns of a stored table, row by row. A column is known by the position that adding it gave.

use std::ops::Range;

use crate::error::Result;
use crate::plot::figure::Point;
use crate::store::{Chunk, Key, Stored, Table};

/// The columns to read.
#[derive(Clone, Default)]
pub struct Selection {
    keys: Vec<Key>,
}

impl Selection {
    /// Gives the position under which a [`StoredRow`] has this column.
    pub fn add(&mut self, key: impl Into<Key>) -> usize {
        self.keys.push(key.into());
        self.keys.len() - 1
    }

    /// The same for several.
    pub fn add_all(&mut self, keys: impl IntoIterator<Item = Key>) -> Range<usize> {
        let start = self.keys.len();
        self.keys.extend(keys);
        start..self.keys.len()
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// The name of the quantity in a column.
    pub fn name(&self, column: usize) -> &str {
        self.keys[column].wanted_name()
    }

    /// Visits the rows of those jobs for which `wanted(task's name, units)` holds.
    pub fn scan(
        &self,
        stored: &Stored,
        table: Table,
        wanted: impl Fn(&str, Range<u64>) -> bool,
        mut visit: impl FnMut(StoredRow),
    ) -> Result<()> {
        stored.scan(table, &self.keys, wanted, |chunk| (0..chunk.rows).for_each(|row| visit(StoredRow { chunk, row })))
    }
}

/// The selected cells of one row.
#[derive(Clone, Copy)]
pub struct StoredRow<'a> {
    chunk: &'a Chunk,
    row: usize,
}

impl<'a> StoredRow<'a> {
    /// NaN if missing.
    pub fn number(self, column: usize) -> f64 {
        self.chunk.number(column, self.row)
    }

    pub fn numbers(self, columns: &Range<usize>) -> Vec<f64> {
        columns.clone().map(|column| self.number(column)).collect()
    }

    pub fn point(self, [x, y]: [usize; 2]) -> Point {
        Point { x: self.number(x), y: self.number(y) }
    }

    /// None if missing, as stability is where it cannot be told.
    pub fn flag(self, column: usize) -> Option<bool> {
        let number = self.number(column);
        (!number.is_nan()).then_some(number != 0.0)
    }

    /// Whether a flag is there and true.
    pub fn is_set(self, column: usize) -> bool {
        self.flag(column) == Some(true)
    }

    /// Empty if missing.
    pub fn text(self, column: usize) -> &'a str {
        self.chunk.text(column, self.row)
    }
}
