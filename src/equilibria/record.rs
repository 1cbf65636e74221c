//! What has gone wrong at one point while it is being solved.

use super::reason::{GaveUp, PlanDoubt, Reason};

/// The troubles of one point of a block. Of several of one kind the first is kept.
///
/// The default is a point with none. It is a few bytes, since every point of a sweep has one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PointRecord {
    /// Why the plan is ill-conditioned here, so that another must be made.
    pub doubt: Option<PlanDoubt>,
    /// Why some face was not searched to the end.
    pub incomplete: Option<Reason>,
    /// Why equilibria are taken not to be isolated.
    pub degenerate: Option<Reason>,
    /// The model has no value here.
    pub undefined: bool,
    /// A delay is negative here, or has no value.
    pub lacks_delay: bool,
    /// One equilibrium may have been listed twice.
    pub may_repeat: bool,
    /// Newton's starts would add nothing of use: an earlier plan has tried them, or the roots have no end.
    pub needs_no_starts: bool,
    /// Why a search gave up on the face being solved, which therefore needs starts for Newton's method.
    pub gave_up: Option<GaveUp>,
    /// On the face being solved, an elimination met 0/0.
    pub wants_cover: bool,
    /// The route for that case found a solution.
    pub covered: bool,
}

impl PointRecord {
    pub fn add_doubt(&mut self, doubt: PlanDoubt) {
        self.doubt.get_or_insert(doubt);
    }

    /// Takes note of how a search on the face being solved ended.
    pub fn add_search(&mut self, end: Result<(), GaveUp>) {
        self.gave_up = self.gave_up.or(end.err());
    }

    pub fn has_trouble(&self) -> bool {
        *self != Self::default()
    }

    /// The gravest trouble, which decides the status. None if the point is complete.
    #[inline]
    pub fn reason(&self) -> Option<Reason> {
        if self.undefined {
            return Some(Reason::Undefined);
        }
        if self.lacks_delay {
            return Some(Reason::NoDelay);
        }
        self.degenerate.or(self.incomplete).or(self.doubt.map(Reason::NoFallback))
    }
}
