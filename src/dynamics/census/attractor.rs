//! What starts end on, and when two of them have ended on the same thing.

use crate::expr::{Interval, VarSet};
use crate::model::support;

/// The extremes of one cycle, seen from two starts, differ by at most this share of its range. A cycle that
/// attracts slowly closes while it is still some way off. Empirical.
const SAME_CYCLE: RangeTolerance = RangeTolerance { of_width: 2e-3, of_size: SAME_CONSTANT };

/// Its periods differ by at most this share. Empirical.
const SAME_PERIOD: f64 = 1e-3;

/// The same for chaos or a torus, whose extremes a window only samples. Empirical.
const SAME_GROUND: RangeTolerance = RangeTolerance { of_width: 0.3, of_size: SAME_CONSTANT };

/// A state that is constant on an attractor has no range to compare with, and may differ by this share of its
/// value. Empirical.
const SAME_CONSTANT: f64 = 1e-6;

/// How far the ends of two ranges may differ: the sum of two shares.
#[derive(Clone, Copy, Debug)]
pub struct RangeTolerance {
    /// Of the width of both together.
    pub of_width: f64,
    /// Of the size of the first.
    pub of_size: f64,
}

impl RangeTolerance {
    pub fn admits(self, first: Interval, second: Interval) -> bool {
        let difference = (first.lo - second.lo).abs().max((first.hi - second.hi).abs());
        difference <= self.of_width * first.hull(second).width() + self.of_size * first.size()
    }
}

/// In the order in which attractors with equally many starts are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AttractorKind {
    Equilibrium,
    Cycle,
    Torus,
    Chaos,
    Unbounded,
    Unresolved,
}

impl AttractorKind {
    /// The name used in the result tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Equilibrium => "equilibrium",
            Self::Cycle => "cycle",
            Self::Torus => "torus",
            Self::Chaos => "chaos",
            Self::Unbounded => "unbounded",
            Self::Unresolved => "unresolved",
        }
    }
}

/// The common end of some starts. All that are unbounded make one, and so do all that are unresolved.
#[derive(Clone, Debug)]
pub struct Attractor {
    pub kind: AttractorKind,
    /// The states that are not zero on it; None if it is not known where it is.
    pub support: Option<VarSet>,
    /// How many starts end on it.
    pub starts: usize,
    pub period: Option<f64>,
    /// The largest Lyapunov exponent.
    pub exponent: Option<f64>,
    /// The range of each state; empty if it is not known.
    pub ranges: Vec<Interval>,
    /// The states at one point of it, or where its first start was let go.
    pub point: Vec<f64>,
    /// Whether it is one of the solver's equilibria.
    pub(super) is_listed: bool,
}

impl Attractor {
    /// The end of one start, which covers `ranges`.
    pub(super) fn over(kind: AttractorKind, ranges: Vec<Interval>) -> Self {
        let sizes: Vec<f64> = ranges.iter().map(|range| range.size()).collect();
        Self { support: Some(support(&sizes)), ranges, ..Self::nowhere(kind) }
    }

    /// The end of one start that rests at `state`.
    pub(super) fn at(state: &[f64]) -> Self {
        Self::over(AttractorKind::Equilibrium, state.iter().map(|&x| Interval::point(x)).collect())
    }

    /// The end of one start that has no place.
    pub(super) fn nowhere(kind: AttractorKind) -> Self {
        Self {
            kind,
            support: None,
            starts: 1,
            period: None,
            exponent: None,
            ranges: Vec::new(),
            point: Vec::new(),
            is_listed: false,
        }
    }

    /// Adds this to the first of `found` that is the same, or else as a new one, and gives its position.
    pub(super) fn add_to(self, found: &mut Vec<Self>) -> usize {
        let position = found.iter().position(|known| known.is_same(&self)).unwrap_or(found.len());
        match found.get_mut(position) {
            Some(known) => known.absorb(self),
            None => found.push(self),
        }
        position
    }

    fn is_same(&self, other: &Self) -> bool {
        if self.kind != other.kind || self.support != other.support || self.is_listed != other.is_listed {
            return false;
        }
        let ranges_agree =
            |tolerance: RangeTolerance| self.ranges.iter().zip(&other.ranges).all(|(&a, &b)| tolerance.admits(a, b));
        match self.kind {
            // Equilibria that the solver does not list lie on a continuum, and are given together.
            AttractorKind::Equilibrium => !self.is_listed || self.ranges == other.ranges,
            AttractorKind::Cycle => {
                let periods = self.period.zip(other.period);
                ranges_agree(SAME_CYCLE) && periods.is_some_and(|(a, b)| (a - b).abs() <= SAME_PERIOD * a)
            }
            AttractorKind::Torus | AttractorKind::Chaos => ranges_agree(SAME_GROUND),
            AttractorKind::Unbounded | AttractorKind::Unresolved => true,
        }
    }

    /// Takes in the end of more starts. The period and the exponent are means over the starts.
    fn absorb(&mut self, other: Self) {
        self.starts += other.starts;
        let starts = self.starts as f64;
        let added = other.starts as f64;
        let updated = |mean: Option<f64>, new: Option<f64>| Some(mean? + (new? - mean?) * added / starts);
        self.period = updated(self.period, other.period);
        self.exponent = updated(self.exponent, other.exponent);
        self.ranges.iter_mut().zip(other.ranges).for_each(|(own, other)| *own = own.hull(other));
    }
}
