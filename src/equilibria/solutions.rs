//! The equilibria of a block of points, by column.

use super::orbit::PeriodicOrbit;
use super::reason::{Reason, Status};
use crate::expr::VarSet;
use crate::stability::{Kind, Spectra};

/// A point of the block at which more is conserved than at others, and is held at the level of the initial values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Levelled {
    pub lane: u32,
    /// Those in the further sums.
    pub states: VarSet,
}

/// A point of the block that is not complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shortfall {
    pub lane: u32,
    pub reason: Reason,
}

/// One row for each equilibrium, grouped by face.
#[derive(Clone, Debug, Default)]
pub struct Solutions {
    /// The point of the block that each row belongs to.
    pub lane: Vec<u32>,
    /// A column for each state, then for each free parameter.
    pub vars: Vec<Vec<f64>>,
    pub spectra: Spectra,
    /// For each row, if the model is forced. Its states are then those at time 0.
    pub orbits: Vec<PeriodicOrbit>,
    /// For each point of the block.
    pub status: Vec<Status>,
    /// The points whose status is not complete, in order.
    pub shortfalls: Vec<Shortfall>,
    /// In order. Their rows have fewer eigenvalues.
    pub levelled: Vec<Levelled>,
    /// The rows from here on rest on a jump.
    pub first_on_jump: usize,
    states: usize,
}

/// Whether equilibria of this kind lie where branches, faces or smooth pieces meet, so that more than
/// one route may find them.
#[inline(always)]
pub(super) fn is_special(kind: Kind) -> bool {
    matches!(kind, Kind::NonHyperbolic | Kind::NonSmooth)
}

impl Solutions {
    /// Empties it for a system of so many states, variables in all, and eigenvalues.
    pub fn reset(&mut self, states: usize, variables: usize, dimension: usize) {
        self.states = states;
        self.lane.clear();
        self.vars.resize_with(variables, Vec::new);
        self.vars.iter_mut().for_each(Vec::clear);
        self.spectra.reset(dimension);
        self.orbits.clear();
        self.status.clear();
        self.shortfalls.clear();
        self.levelled.clear();
    }

    /// Takes the `reasons` why each point of the block is not complete.
    pub fn set_reasons(&mut self, reasons: impl ExactSizeIterator<Item = Option<Reason>>) {
        self.status.resize(reasons.len(), Status::Complete);
        for (reason, lane) in reasons.zip(0..) {
            if let Some(reason) = reason {
                self.status[lane as usize] = reason.status();
                self.shortfalls.push(Shortfall { lane, reason });
            }
        }
    }

    /// The number of rows.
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

    /// Appends a row of `other`, whose system is this one with further states.
    pub(super) fn push_from(&mut self, other: &Self, row: usize) {
        let sources = other.vars[..self.states].iter().chain(&other.vars[other.states..]);
        self.vars.iter_mut().zip(sources).for_each(|(own, source)| own.push(source[row]));
        self.lane.push(other.lane[row]);
        self.spectra.push_from(&other.spectra, row);
    }

    /// Keeps those rows from `first` on for which `keep[row - first]` holds.
    pub(super) fn retain(&mut self, first: usize, keep: &[bool]) {
        fn filter<T: Copy>(column: &mut Vec<T>, first: usize, keep: &[bool]) {
            let tail = column.split_off(first);
            column.extend(tail.iter().zip(keep).filter_map(|(&value, &keep)| keep.then_some(value)));
        }
        if keep.contains(&false) {
            let Spectra { re, im, kind, n_unstable, .. } = &mut self.spectra;
            self.vars.iter_mut().chain(re).chain(im).for_each(|column| filter(column, first, keep));
            filter(&mut self.lane, first, keep);
            filter(kind, first, keep);
            filter(n_unstable, first, keep);
        }
    }
}
