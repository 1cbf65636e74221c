//! Names for the parts of a tape's variables and outputs, so that no offset is worked out twice.
//!
//! A tape reads one flat list of variables and writes one flat list of outputs. Whoever builds it adds
//! the parts in turn, to a [`Layout`] or to [`Outputs`], and keeps the [`Span`] or [`MatrixSpan`] of each.
//! Whoever runs it reads through those, whether the entries are numbers, intervals or columns.

use std::ops::Range;

use super::graph::Id;

/// Where one vector lies in a flat list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    start: usize,
    len: usize,
}

impl Span {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        self.start..self.start + self.len
    }

    /// The position of entry `index` in the whole list.
    #[inline(always)]
    pub fn at(self, index: usize) -> usize {
        debug_assert!(index < self.len);
        self.start + index
    }

    /// Its last `len` entries.
    #[inline(always)]
    pub fn last(self, len: usize) -> Self {
        Self { start: self.start + self.len - len, len }
    }

    /// This part of the whole list.
    #[inline(always)]
    pub fn of<T>(self, all: &[T]) -> &[T] {
        &all[self.range()]
    }

    #[inline(always)]
    pub fn of_mut<T>(self, all: &mut [T]) -> &mut [T] {
        &mut all[self.range()]
    }
}

/// Where one matrix lies in a flat list, row by row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MatrixSpan {
    entries: Span,
    columns: usize,
}

impl MatrixSpan {
    /// All the entries, as one vector.
    #[inline(always)]
    pub fn entries(self) -> Span {
        self.entries
    }

    #[inline(always)]
    pub fn row(self, row: usize) -> Span {
        debug_assert!((row + 1) * self.columns <= self.entries.len);
        Span { start: self.entries.start + row * self.columns, len: self.columns }
    }

    /// The position of an entry in the whole list.
    #[inline(always)]
    pub fn at(self, row: usize, column: usize) -> usize {
        self.row(row).at(column)
    }
}

/// Hands out the parts of a flat list, one after another.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    len: usize,
}

impl Layout {
    /// The length of the whole list so far.
    pub fn len(self) -> usize {
        self.len
    }

    /// The position of one more entry.
    pub fn scalar(&mut self) -> usize {
        self.vector(1).start
    }

    pub fn vector(&mut self, len: usize) -> Span {
        let start = self.len;
        self.len += len;
        Span { start, len }
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> MatrixSpan {
        MatrixSpan { entries: self.vector(rows * columns), columns }
    }
}

/// The expressions that a tape is to compute, gathered part by part.
#[derive(Clone, Debug, Default)]
pub struct Outputs {
    layout: Layout,
    ids: Vec<Id>,
}

impl Outputs {
    /// What to compile.
    pub fn ids(&self) -> &[Id] {
        &self.ids
    }

    /// The position of `id` among the outputs.
    pub fn scalar(&mut self, id: Id) -> usize {
        self.ids.push(id);
        self.layout.scalar()
    }

    pub fn vector(&mut self, ids: &[Id]) -> Span {
        self.ids.extend(ids);
        self.layout.vector(ids.len())
    }

    /// `ids` are the entries, row by row.
    pub fn matrix(&mut self, ids: &[Id], columns: usize) -> MatrixSpan {
        MatrixSpan { entries: self.vector(ids), columns }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Graph, Tape};

    #[test]
    fn parts_are_read_back_where_they_were_put() {
        let mut variables = Layout::default();
        let states = variables.vector(2);
        let parameter = variables.scalar();
        let mut graph = Graph::default();
        let [x, y, p] = [states.at(0), states.at(1), parameter].map(|var| graph.var(var));
        let rates = [graph.mul(p, y), graph.mul(x, x)];

        let mut outputs = Outputs::default();
        let echo = outputs.scalar(p);
        let values = outputs.vector(&rates);
        let jacobian = outputs.matrix(&graph.jacobian(&rates, 0..variables.len()), variables.len());
        let results = Tape::new(&graph, outputs.ids()).eval(&[3.0, 5.0, 7.0]);

        assert_eq!(results[echo], 7.0);
        assert_eq!(values.of(&results), [35.0, 9.0]);
        assert_eq!(jacobian.row(0).of(&results), [0.0, 7.0, 5.0]);
        assert_eq!(results[jacobian.at(1, 0)], 6.0);
    }
}
