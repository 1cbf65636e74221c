//! A line or a plane through the grid, cut into a bounded number of cells. Rows stream into those cells, so memory
//! does not grow with the grid.

use std::ops::Range;

use super::columns::{Selection, StoredRow};
use crate::error::Result;
use crate::plot::figure::{Colouring, Figure, Panel, Raster, Scale};
use crate::plot::view::View;
use crate::spec::Axis;
use crate::store::Table;

/// Cells along each side at most, which is the width of a panel in a PNG's pixels. A finer grid is sampled.
const MAX_CELLS: u64 = 1040;

/// Up to two axes of the grid, with the others held at the values nearest to those chosen.
pub struct Sheet<'a> {
    pub view: &'a View<'a>,
    /// Across, and then up.
    shown: Vec<ShownAxis<'a>>,
    held: Vec<HeldAxis<'a>>,
}

/// An axis of the grid, as a digit of a point's index.
#[derive(Clone, Copy)]
struct StridedAxis<'a> {
    axis: &'a Axis,
    /// The number of points from one of its values to the next.
    stride: u64,
}

impl StridedAxis<'_> {
    /// Which of its values a point has.
    fn position(self, point: u64) -> u64 {
        point / self.stride % self.axis.values.len()
    }
}

/// An axis that the sheet cuts across.
struct HeldAxis<'a> {
    along: StridedAxis<'a>,
    position: u64,
}

impl HeldAxis<'_> {
    /// Whether any of these points has the value that is held.
    fn is_met_by(&self, points: &Range<u64>) -> bool {
        let StridedAxis { axis, stride } = self.along;
        let moves_to_position =
            (self.position + axis.values.len() - self.along.position(points.start)) % axis.values.len();
        let moves_made = (points.end - 1) / stride - points.start / stride;
        moves_to_position <= moves_made
    }
}

/// An axis that runs along a side of the sheet.
struct ShownAxis<'a> {
    along: StridedAxis<'a>,
    /// From the position `first` on, every so many values get a cell.
    first: u64,
    every: u64,
    /// The cell of each of those. A list of values may be in any order, and repeat some.
    cells: Vec<usize>,
    /// The value of each cell, rising.
    centres: Vec<f64>,
}

impl<'a> ShownAxis<'a> {
    /// Evenly spaced values are first cut to the user's window, so that zooming in shows more of them.
    fn new(view: &View, along: StridedAxis<'a>) -> Self {
        let values = &along.axis.values;
        let window = view.axis_scale(along.axis).range;
        let mut ends = [0, values.len() - 1];
        if values.is_span() {
            ends = [values.nearest(window.lo), values.nearest(window.hi)];
            ends.sort_unstable();
        }
        let [first, last] = ends;
        let every = (last - first + 1).div_ceil(MAX_CELLS);
        let kept: Vec<f64> = (first..=last).step_by(every as usize).map(|index| values.value(index)).collect();
        let mut centres = kept.clone();
        centres.sort_by(f64::total_cmp);
        centres.dedup();
        let cells = kept.iter().map(|value| centres.partition_point(|centre| centre < value)).collect();
        Self { along, first, every, cells, centres }
    }

    fn cell(&self, point: u64) -> Option<usize> {
        let offset = self.along.position(point).checked_sub(self.first)?;
        self.cells.get((offset / self.every) as usize).copied().filter(|_| offset.is_multiple_of(self.every))
    }
}

impl<'a> Sheet<'a> {
    /// `shown` are positions among the grid's axes.
    pub fn new(view: &'a View<'a>, shown: &[usize]) -> Self {
        let axes = view.stored.spec.grid.axes();
        let strided = |at: usize| StridedAxis {
            axis: &axes[at],
            stride: axes[at + 1..].iter().map(|faster| faster.values.len()).product(),
        };
        let hold = |at: usize| HeldAxis { along: strided(at), position: view.position_on(&axes[at]) };
        Self {
            view,
            shown: shown.iter().map(|&at| ShownAxis::new(view, strided(at))).collect(),
            held: (0..axes.len()).filter(|at| !shown.contains(at)).map(hold).collect(),
        }
    }

    pub fn shown_axes(&self) -> impl Iterator<Item = &Axis> {
        self.shown.iter().map(|side| side.along.axis)
    }

    /// The parameter of each other axis, with its value.
    pub fn held_values(&self) -> impl Iterator<Item = (usize, f64)> {
        self.held.iter().map(|held| (held.along.axis.parameter, held.along.axis.values.value(held.position)))
    }

    pub fn cell_count(&self) -> usize {
        self.shown.iter().map(|side| side.centres.len()).product()
    }

    /// Cells are numbered row by row. None for a point that is off the sheet, or between the sampled ones.
    fn cell(&self, point: u64) -> Option<usize> {
        if self.held.iter().any(|held| held.along.position(point) != held.position) {
            return None;
        }
        self.shown.iter().rev().try_fold(0, |cell, side| Some(cell * side.centres.len() + side.cell(point)?))
    }

    /// Calls `visit(cell, row)` for the rows on the sheet. Jobs that cannot hold any are not read.
    pub fn scan(
        &self,
        task: &str,
        table: Table,
        columns: &Selection,
        mut visit: impl FnMut(usize, StoredRow),
    ) -> Result<()> {
        let mut columns = columns.clone();
        let point = columns.add("point");
        let may_meet =
            |name: &str, points: Range<u64>| name == task && self.held.iter().all(|held| held.is_met_by(&points));
        columns.scan(self.view.stored, table, may_meet, |row| {
            if let Some(cell) = self.cell(row.number(point) as u64) {
                visit(cell, row);
            }
        })
    }

    /// An empty figure, named after the axes, that says which slice it shows.
    pub fn figure(&self, kind: &str, title: &str) -> Figure {
        let names: Vec<&str> = self.shown_axes().map(|axis| self.view.parameter_name(axis.parameter)).collect();
        let swept = self.view.stored.spec.grid.parameters();
        self.view.figure(format!("{kind}-{}", names.join("-")), title, self.held_values().collect(), &swept)
    }

    /// A map of a sheet that has two axes.
    pub fn panel(&self, cells: Vec<f64>, colouring: Colouring) -> Panel {
        let across = &self.shown[0];
        let up = &self.shown[1];
        let raster = Raster { x_centres: across.centres.clone(), y_centres: up.centres.clone(), cells, colouring };
        let empty = Panel::new(self.view.axis_scale(across.along.axis), self.view.axis_scale(up.along.axis));
        Panel { raster: Some(raster), ..empty }
    }

    /// The first axis with room at its ends, for dots.
    pub fn roomy_scale(&self) -> Scale {
        let axis = self.shown[0].along.axis;
        self.view.swept_scale(self.view.parameter_name(axis.parameter), &axis.values)
    }

    /// The value of each cell along the first axis.
    pub fn x_centres(&self) -> &[f64] {
        &self.shown[0].centres
    }
}
