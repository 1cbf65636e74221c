//! Copies a finished job into other columns, with no computing.
//!
//! The tables of analyses have a column for each parameter that any of them varies. So adding one
//! analysis can add a column to the rows of another, in which that parameter is constant.

use tempfile::TempPath;

use super::batch::{Column, seek};
use super::job::JobWriter;
use super::lease::Lease;
use super::manifest::Job;
use super::read::{Chunk, read_part};
use super::receipt::{Depth, Receipt};
use super::schema::{Field, Key, Type};
use super::staged::{ParquetSink, Sealed};
use crate::error::Result;
use crate::spec::{Method, Spec, Work};

/// The cells that are the same in every row of a task, and follow from the spec alone.
#[derive(Clone, Debug, Default)]
pub struct Constants(Vec<(Key, Constant)>);

#[derive(Clone, Debug)]
enum Constant {
    Number(f64),
    Text(String),
}

impl Constants {
    pub fn of(spec: &Spec, work: Work) -> Self {
        let Work::Analysis(index) = work else { return Self::default() };
        let analysis = &spec.analyses[index];
        let values = analysis.values(&spec.base);
        let free = analysis.free();
        let fixed = spec.varied().into_iter().filter(|&parameter| free.iter().all(|own| own.0 != parameter));
        let cell = |at: usize| (Key::Parameter(spec.model.parameters[at].name.clone()), Constant::Number(values[at]));
        let name = ("analysis".into(), Constant::Text(analysis.name.clone()));
        // Another plane may have cycles, and so give the table this column.
        let has_no_period = matches!(analysis.method, Method::Curves { cycles: None, .. });
        let period = has_no_period.then(|| ("period".into(), Constant::Number(f64::NAN)));
        Self(fixed.map(cell).chain([name]).chain(period).collect())
    }

    fn get(&self, key: &Key) -> Option<&Constant> {
        self.0.iter().find(|own| own.0 == *key).map(|own| &own.1)
    }

    pub fn has(&self, key: &Key) -> bool {
        self.get(key).is_some()
    }
}

/// The stored job `old` as the job `new`, set aside. None if it is not done, or is damaged.
pub fn conform(lease: &Lease, old: &Job, new: Job, constants: &Constants) -> Result<Option<Sealed<TempPath>>> {
    let Ok(receipt) = Receipt::verified(&lease.folder, old, Depth::Checksums) else { return Ok(None) };
    let mut sink = ParquetSink::new(new, Some(lease));
    let mut writer = JobWriter::new(new, &mut sink);
    for &table in old.layout().tables.iter().filter(|table| receipt.parts.contains_key(table)) {
        let old_fields = &old.manifest.tables[&table].columns;
        let new_fields = &new.manifest.tables[&table].columns;
        let names: Vec<&str> = old_fields.iter().map(|field| field.name.as_str()).collect();
        read_part(&lease.folder.part(old, table), &names, |chunk| {
            let mut batch = writer.batch(table);
            let mut next = 0;
            for (field, column) in new_fields.iter().zip(&mut batch.columns) {
                match (constants.get(&field.holds), seek(old_fields, &field.holds, &mut next)) {
                    (Some(constant), _) => repeat(constant, chunk.rows, column),
                    (None, Some(position)) => copy(chunk, position, field, column),
                    (None, None) => {}
                }
            }
            writer.write(table, batch)
        })?;
    }
    writer.finish()?;
    let mut sealed = sink.seal(lease, receipt.tally)?;
    sealed.receipt.program_version = receipt.program_version;
    sealed.sync(lease).map(Some)
}

fn repeat(constant: &Constant, rows: usize, column: &mut Column) {
    match constant {
        Constant::Number(value) => (0..rows).for_each(|_| column.push_number(*value)),
        Constant::Text(text) => (0..rows).for_each(|_| column.push_text(Some(text))),
    }
}

fn copy(chunk: &Chunk, position: usize, field: &Field, column: &mut Column) {
    match field.kind {
        Type::String => (0..chunk.rows).for_each(|row| column.push_text(chunk.optional_text(position, row))),
        _ => (0..chunk.rows).for_each(|row| column.push_number(chunk.number(position, row))),
    }
}
