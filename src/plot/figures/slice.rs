//! The stored rows of one repeat of one analysis.

use std::ops::Range;

use super::columns::{Selection, StoredRow};
use crate::error::Result;
use crate::plot::figure::Figure;
use crate::plot::view::View;
use crate::spec::{Analysis, Axis};
use crate::store::Table;

/// Rows of one table that are held for a figure, which bounds its memory.
const MAX_ROWS: usize = 500_000;

/// An analysis, at the point of its `over` that is nearest to the user's choice.
pub struct Slice<'a> {
    pub view: &'a View<'a>,
    pub analysis: &'a Analysis,
    /// The name of its task in the manifest.
    task: &'a str,
    /// The index of that point.
    pub repeat: u64,
    /// The parameters of `over`, with their values in this repeat.
    pub fixed: Vec<(usize, f64)>,
}

impl<'a> Slice<'a> {
    /// `index` counts the spec's analyses, which are also the manifest's first tasks.
    pub fn new(view: &'a View<'a>, index: usize) -> Result<Self> {
        let analysis = &view.stored.spec.analyses[index];
        let task = &view.stored.manifest.tasks[index].name;
        let repeat = view.slice_of(&analysis.over);
        let parameters = analysis.over.parameters();
        let values = if analysis.over.axes().is_empty() {
            first_stored_values(view, task, &parameters)?
        } else {
            analysis.over.point(repeat)?
        };
        Ok(Self { view, analysis, task, repeat, fixed: parameters.into_iter().zip(values).collect() })
    }

    /// The parameter that a continuation moves.
    pub fn parameter(&self) -> usize {
        self.analysis.moves[0].0
    }

    /// What `read` makes of each row of this repeat.
    pub fn load<T>(&self, table: Table, columns: &Selection, read: impl Fn(StoredRow) -> T) -> Result<Vec<T>> {
        self.load_where(table, columns, &self.fixed, read)
    }

    /// The same for all repeats that have these values, which are some of [`Self::fixed`].
    pub fn load_where<T>(
        &self,
        table: Table,
        columns: &Selection,
        fixed: &[(usize, f64)],
        read: impl Fn(StoredRow) -> T,
    ) -> Result<Vec<T>> {
        let mut loaded = Vec::new();
        self.each_row(table, columns, fixed, |row| {
            if loaded.len() < MAX_ROWS {
                loaded.push(read(row));
            }
        })?;
        Ok(loaded)
    }

    /// Visits the same rows, and holds none.
    pub fn each_row(
        &self,
        table: Table,
        columns: &Selection,
        fixed: &[(usize, f64)],
        mut visit: impl FnMut(StoredRow),
    ) -> Result<()> {
        let mut columns = columns.clone();
        let filters = columns.add_all(fixed.iter().map(|&(parameter, _)| self.view.parameter_key(parameter)));
        let units = self.analysis.units_per_repeat();
        let among =
            if fixed.len() == self.fixed.len() { self.repeat * units..(self.repeat + 1) * units } else { 0..u64::MAX };
        self.scan(table, &columns, &among, |row| {
            if filters.clone().zip(fixed).all(|(column, &(_, value))| row.number(column) == value) {
                visit(row);
            }
        })
    }

    /// The first axis of `over` that has several values, and [`Self::fixed`] without it.
    pub fn third_axis(&self) -> Option<(&'a Axis, Vec<(usize, f64)>)> {
        let axis = self.analysis.over.axes().iter().find(|axis| axis.values.len() > 1)?;
        Some((axis, self.fixed.iter().copied().filter(|&(parameter, _)| parameter != axis.parameter).collect()))
    }

    /// Visits every row of the jobs that did any of the units `among`, for tables too large to load.
    pub fn scan(
        &self,
        table: Table,
        columns: &Selection,
        among: &Range<u64>,
        visit: impl FnMut(StoredRow),
    ) -> Result<()> {
        let wanted =
            |task: &str, units: Range<u64>| task == self.task && units.start < among.end && among.start < units.end;
        columns.scan(self.view.stored, table, wanted, visit)
    }

    /// An empty figure, named after the analysis, that says which slice it shows.
    pub fn figure(&self, kind: &str, title: &str) -> Figure {
        self.figure_where(kind, title, &self.fixed)
    }

    /// The same for a figure of all repeats that have these values.
    pub fn figure_where(&self, kind: &str, title: &str, fixed: &[(usize, f64)]) -> Figure {
        let held = self.analysis.set.iter().chain(fixed).copied().collect();
        let varying: Vec<usize> = self.analysis.free().iter().map(|&(parameter, _)| parameter).collect();
        self.view.figure(format!("{kind}-{}", self.analysis.name), title, held, &varying)
    }
}

/// The parameters in the first row that a task stored; none if it stored nothing. Samples are not kept with the
/// results, so that row stands for the first repeat over them.
fn first_stored_values(view: &View, task: &str, parameters: &[usize]) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    if parameters.is_empty() {
        return Ok(values);
    }
    let mut columns = Selection::default();
    let all = columns.add_all(parameters.iter().map(|&parameter| view.parameter_key(parameter)));
    let is_first_job = |name: &str, units: Range<u64>| name == task && units.contains(&0);
    for layout in view.stored.manifest.tasks.iter().filter(|layout| layout.name == task) {
        columns.scan(view.stored, layout.tables[0], is_first_job, |row| {
            if values.is_empty() {
                values = row.numbers(&all);
            }
        })?;
    }
    Ok(values)
}
