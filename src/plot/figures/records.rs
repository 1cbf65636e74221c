//! The stored rows of one repeat of one analysis.

use std::ops::Range;

use crate::error::Result;
use crate::plot::figure::{Figure, Line, Stroke};
use crate::plot::view::View;
use crate::spec::Analysis;
use crate::store::{Key, Table};

pub struct Record {
    pub numbers: Vec<f64>,
    pub text: String,
}

pub struct Slice<'a> {
    pub view: &'a View<'a>,
    pub analysis: &'a Analysis,
    task: String,
    pub repeat: u64,
    /// The parameters of `over`, with their values in this repeat.
    pub fixed: Vec<(usize, f64)>,
}

impl<'a> Slice<'a> {
    pub fn new(view: &'a View<'a>, index: usize) -> Result<Self> {
        let analysis = &view.stored.spec.analyses[index];
        let task = view.stored.manifest.tasks[index].name.clone();
        let (repeat, parameters) = (view.slice_of(&analysis.over), analysis.over.parameters());
        let mut values = if analysis.over.axes().is_empty() { Vec::new() } else { analysis.over.point(repeat)? };
        if values.len() < parameters.len() {
            // Samples are not kept with the results, so the first stored row stands for its repeat.
            let keys: Vec<Key> = parameters.iter().map(|&parameter| view.parameter_key(parameter)).collect();
            let tables = view.stored.manifest.tasks.iter().filter(|own| own.name == task).map(|own| own.tables[0]);
            for table in tables {
                view.stored.scan(
                    table,
                    &keys,
                    |name, units| name == task && units.contains(&0),
                    |chunk| {
                        let wanted = values.is_empty() && chunk.rows > 0;
                        values.extend((0..keys.len()).filter(|_| wanted).map(|column| chunk.number(column, 0)));
                    },
                )?;
            }
        }
        Ok(Self { view, analysis, task, repeat, fixed: parameters.into_iter().zip(values).collect() })
    }

    /// The columns `numbers` and `text` of this repeat's rows.
    pub fn load(&self, table: Table, numbers: &[Key], text: &str) -> Result<Vec<Record>> {
        self.load_where(table, numbers, text, &self.fixed)
    }

    /// The same for all repeats that have these values.
    pub fn load_where(&self, table: Table, numbers: &[Key], text: &str, fixed: &[(usize, f64)]) -> Result<Vec<Record>> {
        const MAX_RECORDS: usize = 500_000;
        let filters = fixed.iter().map(|pair| self.view.parameter_key(pair.0));
        let keys: Vec<Key> = filters.chain([text.into()]).chain(numbers.iter().cloned()).collect();
        let (mut records, one_repeat) = (Vec::new(), fixed.len() == self.fixed.len());
        let wanted = |task: &str, units: Range<u64>| task == self.task && (!one_repeat || units.contains(&self.repeat));
        self.view.stored.scan(table, &keys, wanted, |chunk| {
            let rows = (0..chunk.rows)
                .filter(|&row| fixed.iter().enumerate().all(|(at, pair)| chunk.number(at, row) == pair.1));
            let record = |row: usize| Record {
                numbers: (fixed.len() + 1..keys.len()).map(|column| chunk.number(column, row)).collect(),
                text: chunk.text(fixed.len(), row).to_owned(),
            };
            records.extend(rows.take(MAX_RECORDS - records.len()).map(record));
        })?;
        Ok(records)
    }

    /// Visits the columns `keys` of those rows of the units `among` whose first two, which identify them, are `chosen`.
    pub fn visit_chosen(
        &self,
        table: Table,
        keys: &[Key],
        among: Range<u64>,
        chosen: impl Fn([f64; 2]) -> bool,
        mut visit: impl FnMut(&[f64]),
    ) -> Result<()> {
        let wanted =
            |task: &str, units: Range<u64>| task == self.task && units.start < among.end && among.start < units.end;
        let mut cells = Vec::new();
        self.view.stored.scan(table, keys, wanted, |chunk| {
            for row in (0..chunk.rows).filter(|&row| chosen([0, 1].map(|column| chunk.number(column, row)))) {
                cells.clear();
                cells.extend((0..keys.len()).map(|column| chunk.number(column, row)));
                visit(&cells);
            }
        })
    }

    /// An empty figure, named after the analysis, that says which slice it shows.
    pub fn figure(&self, kind: &str, title: &str) -> Figure {
        let mut figure = Figure::new(
            format!("{kind}-{}", self.analysis.name),
            format!("{}: {title}", self.view.stored.spec.model.name),
        );
        figure.notes.extend(self.view.slice_note(self.analysis.set.iter().chain(&self.fixed).copied()));
        figure
    }
}

/// Records whose first number is the same: the steps of one branch, curve or family.
pub fn paths(records: &[Record]) -> impl Iterator<Item = &[Record]> {
    records.chunk_by(|a, b| a.numbers[0] == b.numbers[0])
}

/// A path as lines, cut wherever `style`, which sees the two ends of a step, changes.
pub fn styled_lines(
    path: &[Record],
    point: impl Fn(&Record) -> [f64; 2],
    mut style: impl FnMut(&Record, &Record) -> (Stroke, String),
) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for pair in path.windows(2) {
        let (stroke, hover) = style(&pair[0], &pair[1]);
        match lines.last_mut().filter(|last| last.stroke == stroke && last.hover == hover) {
            Some(last) => last.points.push(point(&pair[1])),
            None => lines.push(Line { points: vec![point(&pair[0]), point(&pair[1])], stroke, hover }),
        }
    }
    lines
}
