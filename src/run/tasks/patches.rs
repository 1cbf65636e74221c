//! Finds the patches of a job's points on which a regime map is [constant](Constancy), so that few need solving.
//!
//! The grid is taken as rows along its last axis. A rectangle of those that cannot be shown constant is cut in four, so
//! the work follows the length of the borders between regimes, not their area.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::equilibria::{Constancy, Outline, Shown};
use crate::expr::Interval;
use crate::spec::Axis;

/// A rectangle of fewer points is quicker solved than tried. Empirical.
const LEAST_POINTS: u64 = 24;

/// The smallest rectangles that are tried first, spread along the job. If none is constant, no patch is sought.
const PROBES: u64 = 16;

/// The side of each.
const PROBE_SIDE: u64 = LEAST_POINTS.isqrt();

/// The label of a point that lies in no patch.
const UNKNOWN: u32 = u32::MAX;

/// For each point of a job, a number that only those with the same equilibria share.
pub struct Patches {
    first: u64,
    labels: Vec<u32>,
    /// For each label, the number of equilibria and of stable ones.
    counts: Vec<[usize; 2]>,
}

/// Points in a row, for all of which the first stands.
#[derive(Clone, Copy)]
pub struct Stretch {
    /// Of the first, within the block.
    pub position: usize,
    pub len: usize,
    /// The number of equilibria and of stable ones, if it lies in a patch.
    pub counts: Option<[usize; 2]>,
}

struct Painter<'a> {
    constancy: &'a mut Constancy,
    slow_axes: &'a [Axis],
    fast_axis: &'a Axis,
    numbers: FxHashMap<Vec<Outline>, u32>,
    patches: Patches,
}

impl Patches {
    /// Of the `points` of a grid with these `axes`. None if it has none, or no patch is likely.
    pub fn new(constancy: &mut Constancy, axes: &[Axis], points: Range<u64>) -> Option<Self> {
        let (fast_axis, slow_axes) = axes.split_last()?;
        let width = fast_axis.values.len();
        let rows = points.start / width..points.end.div_ceil(width);
        let is_within_row = rows.end - rows.start == 1;
        let columns = if is_within_row { points.start % width..(points.end - 1) % width + 1 } else { 0..width };
        let labels = vec![UNKNOWN; (points.end - points.start) as usize];
        let patches = Self { first: points.start, labels, counts: Vec::new() };
        let shown = constancy.nothing_shown();
        let mut painter = Painter { constancy, slow_axes, fast_axis, numbers: FxHashMap::default(), patches };
        if !painter.is_promising(&rows, &columns) {
            return None;
        }
        painter.paint(rows, columns, shown);
        let painted = || painter.patches.labels.iter().filter(|&&label| label != UNKNOWN).count();
        log::debug!("intervals show the regime at {} of {} points", painted(), painter.patches.labels.len());
        Some(painter.patches)
    }

    /// Those of a `block` of the job, in order.
    pub fn stretches(&self, block: Range<u64>) -> Vec<Stretch> {
        let labels = &self.labels[(block.start - self.first) as usize..(block.end - self.first) as usize];
        let mut position = 0;
        let stretch = |run: &[u32]| {
            position += run.len();
            Stretch {
                position: position - run.len(),
                len: run.len(),
                counts: self.counts.get(run[0] as usize).copied(),
            }
        };
        labels.chunk_by(|a, b| a == b && *a != UNKNOWN).map(stretch).collect()
    }
}

impl Painter<'_> {
    /// Whether any of the [`PROBES`] on the diagonal of a rectangle is constant.
    fn is_promising(&mut self, rows: &Range<u64>, columns: &Range<u64>) -> bool {
        (0..PROBES).any(|probe| {
            let [rows, columns] = [rows, columns].map(|side| {
                let first = side.start + (side.end - side.start) * probe / PROBES;
                first..side.end.min(first + PROBE_SIDE)
            });
            let mut shown = self.constancy.nothing_shown();
            self.constancy.over(&self.ranges(rows, columns), &mut shown).is_some()
        })
    }

    /// `shown` holds for a rectangle that includes this one.
    fn paint(&mut self, rows: Range<u64>, columns: Range<u64>, mut shown: Shown) {
        let [height, width] = [&rows, &columns].map(|side| side.end - side.start);
        if self.parts(rows.clone(), columns.clone()).all(|part| part.is_empty()) {
            return;
        }
        if let Some(outlines) = self.constancy.over(&self.ranges(rows.clone(), columns.clone()), &mut shown) {
            let counts = &mut self.patches.counts;
            let label = *self.numbers.entry(outlines).or_insert_with_key(|outlines| {
                counts.push([outlines.len(), outlines.iter().filter(|outline| outline.is_stable).count()]);
                counts.len() as u32 - 1
            });
            return self.parts(rows, columns).for_each(|part| self.patches.labels[part].fill(label));
        }
        if height * width < 2 * LEAST_POINTS {
            return;
        }
        // A side that is much the shorter stays whole, as does one of a rectangle that is too small for four parts.
        let cuts_rows = 2 * height > width;
        let cuts_columns = 2 * width > height && (!cuts_rows || height * width >= 4 * LEAST_POINTS);
        for rows in halves(rows, cuts_rows) {
            halves(columns.clone(), cuts_columns).for_each(|columns| self.paint(rows.clone(), columns, shown.clone()));
        }
    }

    /// For each row of a rectangle, the positions of those of its points that are the job's.
    fn parts(&self, rows: Range<u64>, columns: Range<u64>) -> impl Iterator<Item = Range<usize>> + use<> {
        let width = self.fast_axis.values.len();
        let first = self.patches.first;
        let len = self.patches.labels.len();
        let position = move |row: u64, column: u64| ((row * width + column).saturating_sub(first) as usize).min(len);
        rows.map(move |row| position(row, columns.start)..position(row, columns.end))
    }

    /// Of each parameter over a rectangle.
    fn ranges(&self, rows: Range<u64>, columns: Range<u64>) -> Vec<Interval> {
        let mut ranges = vec![self.fast_axis.values.range_of(columns)];
        let mut indices = rows;
        for Axis { values, .. } in self.slow_axes.iter().rev() {
            let count = values.len();
            let laps = indices.start / count..(indices.end - 1) / count + 1;
            let own = if laps.end - laps.start == 1 {
                indices.start % count..(indices.end - 1) % count + 1
            } else {
                0..count
            };
            ranges.insert(0, values.range_of(own));
            indices = laps;
        }
        ranges
    }
}

/// The two halves of `side` if it `is_cut`, or else all of it.
fn halves(side: Range<u64>, is_cut: bool) -> impl Iterator<Item = Range<u64>> {
    let middle = if is_cut { side.start.midpoint(side.end) } else { side.start };
    [side.start..middle, middle..side.end].into_iter().filter(|half| !half.is_empty())
}
