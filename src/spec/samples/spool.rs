//! Takes the header and the rows of a file of any format, and makes [`Samples`] of them.

use std::collections::HashSet;
use std::path::Path;

use super::choice::{Choice, ColumnSource, is_index, position};
use super::decimal::DecimalMarks;
use super::kept::{Cell, Keeper};
use super::temporary::Writing;
use super::{Samples, brief_names};
use crate::cancel::checkpoint;
use crate::error::{Error, Result};
use crate::expr::Interval;
use crate::model::Model;
use crate::text::{counted, printable};

/// Where in a header the cells stand that [`Spool::push`] takes, in its order.
pub struct Positions {
    pub parameters: Vec<usize>,
    pub kept: Vec<usize>,
}

/// Gathers the samples as a reader of any format hands them over: a header for each file, and then its rows.
pub struct Spool<'a> {
    pub(super) model: &'a Model,
    pub(super) choice: Choice,
    /// The decimal marks in the parameters' cells, if the file is text.
    pub(super) marks: DecimalMarks,
    pub(super) notes: Vec<String>,
    /// As the first header has them.
    sources: Vec<ColumnSource>,
    ranges: Vec<Interval>,
    /// The names of the columns that are neither read nor kept.
    skipped: Vec<String>,
    rows: u64,
    checksum: crc32fast::Hasher,
    /// The parameters' values, row by row.
    numbers: Writing,
    keeper: Option<Keeper>,
}

impl<'a> Spool<'a> {
    pub(super) fn new(model: &'a Model, choice: Choice) -> Result<Self> {
        Ok(Self {
            model,
            keeper: (!choice.keep.is_empty()).then(Keeper::new).transpose()?,
            choice,
            marks: DecimalMarks::default(),
            notes: Vec::new(),
            sources: Vec::new(),
            ranges: Vec::new(),
            skipped: Vec::new(),
            rows: 0,
            checksum: crc32fast::Hasher::new(),
            numbers: Writing::new()?,
        })
    }

    /// Whether a column of this name would be read as a parameter.
    pub(super) fn reads(&self, name: &str) -> bool {
        self.choice.reads(name, self.model)
    }

    /// Each file of a folder has its own header, with the same parameters in any order.
    pub fn header(&mut self, names: &[String]) -> Result<Positions, String> {
        let sources = self.choice.sources(names, self.model)?;
        if self.sources.is_empty() {
            self.start(sources);
        } else if let Some(extra) = sources.iter().find(|source| !self.sources.contains(source)) {
            return Err(format!("it has a column `{}`, which the files before it lack", extra.column));
        }
        let parameters = self.sources.iter().map(|source| position(&source.column, names)).collect::<Result<_, _>>()?;
        let kept = self.choice.keep.iter().map(|name| position(name, names)).collect::<Result<_, _>>()?;
        let known: HashSet<&String> = self.skipped.iter().chain(&self.choice.keep).collect();
        let is_news = |name: &&String| !is_index(name) && !self.reads(name) && !known.contains(name);
        let skipped: Vec<String> = names.iter().filter(is_news).cloned().collect();
        self.skipped.extend(skipped);
        Ok(Positions { parameters, kept })
    }

    fn start(&mut self, sources: Vec<ColumnSource>) {
        // A parameter is among the points under its own name anyway.
        for source in sources.iter().filter(|source| self.model.parameters[source.parameter].name == source.column) {
            self.choice.keep.retain(|name| *name != source.column);
        }
        match &mut self.keeper {
            Some(keeper) if !self.choice.keep.is_empty() => keeper.start(&self.choice.keep),
            _ => self.keeper = None,
        }
        self.ranges = vec![Interval::spanning([]); sources.len()];
        self.sources = sources;
    }

    /// One row, with its cells in the order of [`Positions`].
    pub fn push<'c>(&mut self, values: &[f64], kept: impl Iterator<Item = Cell<'c>>) -> Result<()> {
        for (range, &value) in self.ranges.iter_mut().zip(values) {
            *range = range.hull(Interval::point(value));
            self.checksum.update(&value.to_le_bytes());
            self.numbers.write(&value.to_le_bytes())?;
        }
        self.rows += 1;
        checkpoint();
        self.keeper.as_mut().map_or(Ok(()), |keeper| keeper.push(kept))
    }

    pub(super) fn finish(self, path: &Path) -> Result<Samples> {
        if self.rows == 0 {
            let cause = "there are no samples: it needs a header of parameter names, and one point a row";
            return Err(Error::input(path.display(), cause));
        }
        let notes = self.notes_on_columns().into_iter().chain(self.notes);
        let kept = self.keeper.map(|keeper| keeper.finish(self.rows, &self.marks)).transpose()?;
        Ok(Samples {
            rows: self.rows,
            columns: self.sources.iter().map(|source| source.parameter).zip(self.ranges).collect(),
            kept: kept.unwrap_or_default(),
            notes: notes.map(|note| printable(&format!("{}: {note}", path.display()))).collect(),
            checksum: self.checksum.finalize(),
            numbers: Some(self.numbers.finish()?),
        })
    }

    fn notes_on_columns(&self) -> Vec<String> {
        let is_unread_parameter = |name: &&String| {
            let parameter = self.model.parameter(name);
            parameter.is_some_and(|parameter| self.sources.iter().all(|source| source.parameter != parameter))
        };
        let (parameters, others): (Vec<&String>, Vec<&String>) = self.skipped.iter().partition(is_unread_parameter);
        let mut notes = Vec::new();
        if !others.is_empty() {
            notes.push(format!(
                "skipped {}: {}. Under `samples`, `columns` reads a column as a parameter, and `keep` copies it to \
                 the results",
                counted(others.len() as u64, "column", "columns"),
                brief_names(&others)
            ));
        }
        if !parameters.is_empty() {
            notes.push(format!(
                "skipped {}, which `columns` leaves out; a parameter that is not listed there keeps its base value",
                brief_names(&parameters)
            ));
        }
        notes
    }
}
