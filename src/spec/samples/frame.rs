//! Samples from a table that another program holds in memory.

use super::kept::Cell;
use super::spool::Spool;
use crate::error::{Error, Result};
use crate::text::printable;

/// Columns of one length. Only those that the spec uses are asked for.
pub trait Frame {
    fn names(&self) -> &[String];

    /// NaN stands for a missing cell. The error says why the column is not one of numbers.
    fn numbers(&self, column: usize) -> Result<Vec<f64>, String>;

    fn written(&self, column: usize) -> Result<WrittenColumn, String>;
}

/// A column as a CSV file would have it. A missing cell is empty.
pub struct WrittenColumn {
    pub cells: Vec<String>,
    /// Whether they are text, even if they look like numbers.
    pub is_text: bool,
}

impl WrittenColumn {
    fn cell(&self, row: usize) -> Cell<'_> {
        if self.is_text { Cell::Text(&self.cells[row]) } else { Cell::Plain(&self.cells[row]) }
    }
}

/// What messages call a frame.
pub const PLACE: &str = "samples";

pub fn read(frame: &dyn Frame, spool: &mut Spool) -> Result<()> {
    let fail = |cause: String| Error::input(PLACE, printable(&cause));
    let names = frame.names();
    let positions = spool.header(names).map_err(fail)?;
    let in_column = |at: usize, cause: String| fail(format!("the column `{}` {cause}", names[at]));
    let parameter = |&at: &usize| frame.numbers(at).map_err(|cause| in_column(at, cause));
    let parameters: Vec<Vec<f64>> = positions.parameters.iter().map(parameter).collect::<Result<_>>()?;
    let kept = |&at: &usize| frame.written(at).map_err(|cause| in_column(at, cause));
    let kept: Vec<WrittenColumn> = positions.kept.iter().map(kept).collect::<Result<_>>()?;

    let rows = parameters.first().map_or(0, Vec::len);
    let mut lengths = parameters.iter().map(Vec::len).chain(kept.iter().map(|column| column.cells.len()));
    if lengths.any(|length| length != rows) {
        return Err(fail("the columns differ in length; each needs one value for each point".into()));
    }
    for (column, &at) in parameters.iter().zip(&positions.parameters) {
        if let Some(row) = column.iter().position(|value| !value.is_finite()) {
            let cause = format!("is missing or not finite at position {row}, counted from 0; drop or fill such rows");
            return Err(in_column(at, cause));
        }
    }
    let mut values = Vec::new();
    for row in 0..rows {
        values.clear();
        values.extend(parameters.iter().map(|column| column[row]));
        spool.push(&values, kept.iter().map(|column| column.cell(row)))?;
    }
    Ok(())
}
