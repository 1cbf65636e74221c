//! What the user lays down about cycles.

use crate::expr::Interval;

/// The key `cycles` of a continuation or of a plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CycleSettings {
    /// How many period doublings deep families are followed.
    pub doublings: usize,
    /// Fixes the number of mesh intervals, which otherwise follows the error.
    pub intervals: Option<usize>,
    /// At how many values of a range simulation looks for stable cycles.
    pub census: usize,
    /// How far beyond each end of a range families are sought and followed, as a share of it.
    pub margin: f64,
    /// The work that one diagram or the curves of one plane may take, in millions of mesh intervals linearised times states.
    pub budget: f64,
}

impl CycleSettings {
    /// The defaults of a diagram. Three doublings are enough for their ratios to show a cascade.
    pub const FOR_DIAGRAMS: Self = Self { doublings: 3, intervals: None, census: 16, margin: 0.5, budget: 30.0 };

    /// Those of a plane, which has many scans. Later doublings lie too close to the second for a map to show.
    pub const FOR_PLANES: Self = Self { doublings: 1, census: 6, budget: 20.0, ..Self::FOR_DIAGRAMS };

    /// `range` with its margins.
    pub fn widened(&self, range: Interval) -> Interval {
        let margin = self.margin * range.width();
        Interval::new(range.lo - margin, range.hi + margin)
    }

    /// A `share` of the budget, in the units of [`Collocation::work`](crate::continuation::bvp::Collocation::work).
    pub(in crate::continuation) fn work(&self, share: f64) -> u64 {
        (share * self.budget * 1e6) as u64
    }
}
