//! Refuses a run that would give some delay a negative length.

use super::{Grid, Spec};
use crate::error::{Error, Result};
use crate::expr::{Id, Interval, Tape};
use crate::text::{printable, significant};

/// The values across each range of an analysis that are tried, both ends among them.
const ACROSS_RANGE: usize = 17;

/// The points of a grid are tried in blocks of so many.
const BLOCK: u64 = 1024;

/// At most so many blocks are tried, from all over the grid. A point that slips through gets the status `undefined`.
const MAX_BLOCKS: u64 = 4096;

impl Spec {
    /// Fails if a delay is negative at some of the values that the run gives the parameters.
    pub(crate) fn check_delays(&self) -> Result<()> {
        let lengths: Vec<Id> = self.model.past.delays.iter().map(|delay| delay.length).collect();
        if lengths.is_empty() {
            return Ok(());
        }
        let lengths = Tape::new(&self.model.graph, &lengths);
        self.check_delays_over(&lengths, &self.base, &self.grid, &[])?;
        self.analyses
            .iter()
            .try_for_each(|own| self.check_delays_over(&lengths, &own.values(&self.base), &own.over, &own.moves))
    }

    /// The same for `values` of the parameters, of which some are taken from `grid` and some move within ranges.
    fn check_delays_over(
        &self,
        lengths: &Tape,
        values: &[f64],
        grid: &Grid,
        moves: &[(usize, Interval)],
    ) -> Result<()> {
        let states = self.model.states.len();
        let mut vars = [&vec![0.0; states], values].concat();
        let mut ranges: Vec<Interval> = vars.iter().map(|&value| Interval::point(value)).collect();
        grid.ranges().iter().chain(moves).for_each(|&(parameter, range)| ranges[states + parameter] = range);
        if lengths.eval(&ranges).iter().all(|range| range.lo >= 0.0) {
            return Ok(());
        }

        let swept = grid.parameters();
        let places = ACROSS_RANGE.pow(moves.len() as u32);
        let blocks = grid.len().div_ceil(BLOCK);
        let stride = blocks.div_ceil((MAX_BLOCKS / places as u64).max(1));
        let mut columns = Vec::new();
        for block in (0..blocks).step_by(stride as usize).chain([blocks - 1]) {
            let points = block * BLOCK..grid.len().min((block + 1) * BLOCK);
            grid.fill(points.clone(), &mut columns)?;
            for row in 0..points.count() {
                swept.iter().zip(&columns).for_each(|(parameter, column)| vars[states + parameter] = column[row]);
                for place in 0..places {
                    for (side, &(parameter, range)) in moves.iter().enumerate() {
                        vars[states + parameter] = across(range, place / ACROSS_RANGE.pow(side as u32) % ACROSS_RANGE);
                    }
                    self.check_lengths(&lengths.eval(&vars), &vars[states..])?;
                }
            }
        }
        Ok(())
    }

    /// `lengths` are those of the delays at these `values` of the parameters.
    fn check_lengths(&self, lengths: &[f64], values: &[f64]) -> Result<()> {
        const DIGITS: usize = 7;
        let model = &self.model;
        let Some((delay, &length)) = model.past.delays.iter().zip(lengths).find(|(_, length)| **length < 0.0) else {
            return Ok(());
        };
        let is_read = |at: &usize| !model.graph.readers(&[delay.length], model.states.len() + at).is_empty();
        let cause = format!(
            "`{}` has the negative delay {} at {}; keep the parameters to where every delay is 0 or more",
            delay.term,
            significant(length, DIGITS),
            model.describe((0..values.len()).filter(is_read).map(|at| (at, values[at]))),
        );
        Err(Error::input(&self.model_place, printable(&cause)))
    }
}

/// Value `index` of [`ACROSS_RANGE`]. The ends are exact.
fn across(range: Interval, index: usize) -> f64 {
    let share = index as f64 / (ACROSS_RANGE - 1) as f64;
    (1.0 - share) * range.lo + share * range.hi
}
