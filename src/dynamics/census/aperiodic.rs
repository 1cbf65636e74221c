//! Whether a trajectory that neither rests nor closes is on a chaotic attractor or a torus.
//!
//! Both need two windows in a row that cover the same ground, as a transient's would not. The growth of a
//! disturbance tells them apart: it is exponential in chaos, and at most in proportion to time on a torus.

use super::attractor::{Attractor, AttractorKind, RangeTolerance};
use super::evidence::{StartEvidence, living};
use crate::expr::Interval;

/// A smooth flow in fewer dimensions has neither, by the theorem of Poincaré and Bendixson.
pub const LEAST_DIMENSION: usize = 3;

/// A trajectory with fewer returns in a window is drifting rather than going round. Empirical.
pub const LEAST_RETURNS: usize = 3;

/// A disturbance that grows by more than e to this power, about 160,000, in each of the two windows shows chaos.
/// That is more than a window has steps, and so more than growth in proportion to time gives. Empirical.
pub const CHAOTIC_GROWTH: f64 = 12.0;

/// On a torus it grows or shrinks by less than e to this power, about 150, in each. Empirical.
const NEUTRAL_GROWTH: f64 = 5.0;

/// How far the swings of the two windows may differ in chaos, whose extremes are rare. Empirical.
pub const STEADY_CHAOS: RangeTolerance = RangeTolerance { of_width: 0.35, of_size: STEADY_CONSTANT };

/// The same on a torus, which is covered evenly. It is tight, to rule out a slowly damped spiral. Empirical.
pub const STEADY_TORUS: RangeTolerance = RangeTolerance { of_width: 2e-3, of_size: STEADY_CONSTANT };

/// A coordinate that is constant has no swing to compare with, and may differ by this share of its value. Empirical.
const STEADY_CONSTANT: f64 = 1e-7;

/// What is kept of a window in which a disturbance was followed, to compare the next one with.
#[derive(Clone, Debug)]
pub struct Measurement {
    swings: Vec<Interval>,
    /// The logarithm of the factor by which the disturbance grew.
    growth: f64,
    duration: f64,
}

impl Measurement {
    /// None if the window's flow has no tangent. The window must not be empty.
    pub fn of(evidence: &StartEvidence) -> Option<Self> {
        let at = evidence.flow.variables.tangent?.growth;
        Some(Self::with_growth(evidence, evidence.trajectory.coordinates[at] - evidence.window.start[at]))
    }

    /// For a `growth` that was measured in another way.
    pub fn with_growth(StartEvidence { trajectory, window, .. }: &StartEvidence, growth: f64) -> Self {
        Self { swings: window.swings.clone(), growth, duration: trajectory.time - window.start_time }
    }
}

/// The chaos or the torus that the trajectory is on, if any.
///
/// `ranges` and `later` are those of `evidence`, and `is_closing` tells whether it looks like a cycle that is still settling.
pub fn attractor(
    evidence: &StartEvidence,
    ranges: &[Interval],
    earlier: &Measurement,
    later: &Measurement,
    is_closing: impl FnOnce() -> bool,
) -> Option<Attractor> {
    if evidence.window.returns.len() < LEAST_RETURNS || (earlier.growth + later.growth).is_nan() {
        return None;
    }
    let is_steady =
        |tolerance: RangeTolerance| living(ranges).all(|i| tolerance.admits(earlier.swings[i], later.swings[i]));
    let is_growing = earlier.growth.min(later.growth) > CHAOTIC_GROWTH;
    let is_neutral = earlier.growth.abs().max(later.growth.abs()) < NEUTRAL_GROWTH;
    let kind = if is_growing && is_steady(STEADY_CHAOS) {
        AttractorKind::Chaos
    } else if evidence.is_last && is_neutral && is_steady(STEADY_TORUS) && !is_closing() {
        AttractorKind::Torus
    } else {
        return None;
    };
    let exponent = (earlier.growth + later.growth) / (earlier.duration + later.duration);
    Some(Attractor { exponent: Some(exponent), ..Attractor::over(kind, ranges.to_vec()) })
}
