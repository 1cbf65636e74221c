//! The cycles by which a family is recognised.
//!
//! Two families cannot be compared step by step, since their meshes and phases differ. But each is solved for exactly at
//! certain values of the parameter and at its special points. These are its *marks*. A family that comes to a mark of
//! another is that family again, and one that comes to its own has closed.

use super::measure::Cycle;
use crate::continuation::bvp::{Extrema, Problem};
use crate::continuation::special::Bifurcation;

/// A swing counts as at least this share of the state's typical size, as it may be 0. Empirical.
const LEAST_SWING: f64 = 1e-3;

/// How far two fingerprints of one cycle may differ.
#[derive(Clone, Copy, Debug)]
pub struct Likeness {
    /// As a share of the range.
    parameter: f64,
    log_period: f64,
    /// As a share of the swing, or of the typical size where [`Self::by_size`].
    extrema: f64,
    by_size: bool,
}

impl Likeness {
    /// For cycles that were both solved for, on meshes of their own. Empirical.
    pub const EXACT: Self = Self { parameter: 1e-6, log_period: 1e-4, extrema: 1e-3, by_size: false };

    /// For a branch point, which each of its families locates only roughly. Empirical.
    pub const CROSSING: Self = Self { parameter: 1e-4, log_period: 2e-3, extrema: 2e-2, by_size: false };

    /// For the ends of two families whose period is unbounded. Orbits of one loop and of several pass for one, but
    /// mirror images do not. Empirical.
    const UNBOUNDED: Self = Self { log_period: f64::INFINITY, extrema: 0.2, ..Self::EXACT };

    /// For the last cycle of a family, and the point that it stopped short of. Empirical.
    pub const ARRIVAL: Self = Self { parameter: 1e-2, log_period: 2e-2, extrema: 5e-2, by_size: true };

    /// For two special points of this kind.
    pub fn of(kind: Bifurcation) -> Self {
        match kind {
            Bifurcation::Homoclinic => Self::UNBOUNDED,
            Bifurcation::CycleBranchPoint => Self::CROSSING,
            _ => Self::EXACT,
        }
    }
}

/// What tells a cycle from others, whatever its mesh and its phase.
#[derive(Clone, Debug)]
pub struct Fingerprint {
    pub parameter: f64,
    pub period: f64,
    pub extrema: Vec<Extrema>,
}

impl Fingerprint {
    pub fn of(cycle: &Cycle) -> Self {
        Self { parameter: cycle.parameter(), period: cycle.period, extrema: cycle.extrema.clone() }
    }

    /// The greatest difference from `other`, as a share of what `likeness` allows.
    pub fn miss(&self, other: &Self, likeness: Likeness, problem: &Problem<1>) -> f64 {
        let in_parameter = (self.parameter - other.parameter).abs() / problem.ranges[0].width() / likeness.parameter;
        let in_period = (self.period / other.period).ln().abs() / likeness.log_period;
        let in_state = |((own, other), size): ((&Extrema, &Extrema), &f64)| {
            let unit = own.swing().max(if likeness.by_size { *size } else { LEAST_SWING * size });
            (own.least - other.least).abs().max((own.greatest - other.greatest).abs()) / unit / likeness.extrema
        };
        self.extrema
            .iter()
            .zip(&other.extrema)
            .zip(&problem.sizes)
            .map(in_state)
            .fold(in_parameter.max(in_period), f64::max)
    }

    pub fn matches(&self, other: &Self, likeness: Likeness, problem: &Problem<1>) -> bool {
        self.miss(other, likeness, problem) <= 1.0
    }
}

/// A cycle that lies on one family only.
#[derive(Clone, Debug)]
pub struct Mark {
    pub cycle: Fingerprint,
    /// None at a fixed value of the parameter.
    pub kind: Option<Bifurcation>,
    /// Whether the parameter rises there along the family.
    pub is_rising: bool,
    /// Whether the family may go on beyond its ends.
    pub is_of_unfinished: bool,
}

impl Mark {
    pub fn is_same(&self, other: &Self, problem: &Problem<1>) -> bool {
        self.kind == other.kind && self.cycle.matches(&other.cycle, Likeness::EXACT, problem)
    }

    /// Whether a family that has had this mark is back at it with `later`. One that passes through a symmetric cycle may
    /// meet the mirror images of its marks, but in the opposite direction, which a fold does not show.
    pub fn is_repeated_by(&self, later: &Self, problem: &Problem<1>) -> bool {
        self.kind != Some(Bifurcation::CycleFold) && self.is_rising == later.is_rising && self.is_same(later, problem)
    }
}
