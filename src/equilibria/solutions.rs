//! The equilibria of a block of points, by column.

use super::tolerance::SAME_STATE;
use crate::expr::VarSet;
use crate::stability::{Kind, Spectra};

/// How far the list of equilibria at a point can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The method leaves no equilibrium of the domain out.
    Complete,
    /// A search that cannot promise that.
    Searched,
    /// Equilibria are not isolated; only the isolated ones are listed.
    Degenerate,
    /// The model has no value here.
    Undefined,
}

impl Status {
    /// In the order of declaration, so that `status as usize` indexes it.
    pub(crate) const NAMES: [&str; 4] = ["complete", "searched", "degenerate", "undefined"];

    /// The name used in the result tables.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// One row for each equilibrium, grouped by face.
#[derive(Clone, Debug, Default)]
pub struct Solutions {
    /// The point of the block that each row belongs to.
    pub lane: Vec<u32>,
    /// A column for each state, then for each free parameter.
    pub vars: Vec<Vec<f64>>,
    pub spectra: Spectra,
    /// For each point of the block.
    pub status: Vec<Status>,
    pub(super) states: usize,
}

impl Solutions {
    pub fn len(&self) -> usize {
        self.lane.len()
    }

    pub fn state(&self, row: usize) -> impl Iterator<Item = f64> {
        self.vars[..self.states].iter().map(move |column| column[row])
    }

    /// For each row, the states that are not zero.
    pub fn supports(&self, supports: &mut Vec<VarSet>) {
        supports.clear();
        supports.resize(self.len(), VarSet::default());
        for (state, column) in self.vars[..self.states].iter().enumerate() {
            let own = VarSet::of(state);
            for (support, &value) in supports.iter_mut().zip(column) {
                *support = support.union(if value != 0.0 { own } else { VarSet::default() });
            }
        }
    }

    /// Keeps those rows from `first` on for which `keep[row - first]` holds.
    pub(super) fn retain(&mut self, first: usize, keep: &[bool]) {
        fn filter<T: Copy>(column: &mut Vec<T>, first: usize, keep: &[bool]) {
            let tail = column.split_off(first);
            column.extend(tail.iter().zip(keep).filter(|pair| *pair.1).map(|pair| *pair.0));
        }
        if keep.contains(&false) {
            let Spectra { re, im, kind, n_unstable } = &mut self.spectra;
            self.vars.iter_mut().chain(re).chain(im).for_each(|column| filter(column, first, keep));
            filter(&mut self.lane, first, keep);
            filter(kind, first, keep);
            filter(n_unstable, first, keep);
        }
    }

    /// Among `rows`, all of one point, clears `keep` for those that repeat another.
    pub(super) fn drop_repeats(&self, rows: &mut [usize], keep: &mut [bool]) {
        let is_plain = |row: usize| !matches!(self.spectra.kind[row], Kind::NonHyperbolic | Kind::NonSmooth);
        // Of two copies, the one that knows it is special, or has more exact zeros, is the better.
        rows.sort_by_key(|&row| (is_plain(row), self.state(row).filter(|&x| x != 0.0).count()));
        for (at, &row) in rows.iter().enumerate() {
            let repeats = |&other: &usize| {
                let tolerance = if is_plain(other) { 1e-3 * SAME_STATE } else { SAME_STATE };
                let pairs = self.state(row).zip(self.state(other));
                keep[other] && pairs.into_iter().all(|(a, b)| (a - b).abs() <= tolerance * a.abs().max(b.abs()))
            };
            keep[row] = !rows[..at].iter().any(repeats);
        }
    }
}
