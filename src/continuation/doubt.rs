//! Reasons to think that a diagram is incomplete. The run turns each into a warning.

use super::follow::{End, Failure, Vector};
use super::special::Bifurcation;
use crate::equilibria::Reason;

/// One reason, and where it arose.
#[derive(Clone, Debug, PartialEq)]
pub struct Doubt {
    pub concern: Concern,
    /// The values of the parameters that move.
    pub at: Vector,
}

/// What may be missing, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    /// The solver could not promise to have found every equilibrium, so a branch may have had no seed.
    Searched,
    /// The same for the orbits of a forced model, and why.
    Shot(Reason),
    /// The characteristic roots of an equilibrium could not be counted.
    Uncounted,
    /// From here on they cross the imaginary axis too often for each crossing to be sought.
    Crowded,
    /// Equilibria are not isolated, and so lie on no branch.
    Degenerate,
    /// Several jumps of the equations meet, and there may be a rest on them.
    JumpsMeet,
    /// An equilibrium has no Jacobian, and so lies on no branch.
    NonSmooth,
    /// The number or the stability of equilibria or cycles changes, and no special point was found there.
    Unexplained(Locus),
    /// It stops at this premature end, and may go on beyond.
    Unfinished(Locus, End),
    /// A point was found that should lie on one, lies on none that was traced, and started none.
    Unstarted(Locus, Obstacle),
    /// Cycles end in a heteroclinic cycle or at an unknown limit, whose curve is not traced.
    UntracedLimit,
    /// Cycles lose their stability at a branch point, whose curve is not traced.
    UntracedCrossing,
    /// No homoclinic curve was found that leaves a Bogdanov-Takens point.
    NoLoop,
}

/// Something that the follower traces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Locus {
    /// Equilibria in one parameter.
    Branch,
    /// Bifurcation points of this kind in two parameters.
    Curve(Bifurcation),
    /// Cycles in one parameter, from a point of this kind or else from a cycle that is no special point.
    Family(Option<Bifurcation>),
}

/// Why nothing was traced from a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The follower found no first point there.
    Failed(Failure),
    /// It was not tried, since the diagram holds as many as it may.
    TooMany,
    /// It was not tried, since several others had used up their steps.
    Exhausted,
    /// It was not tried, since the point belongs to the flow that slides along a jump.
    Sliding,
    /// It was not tried, since the work that is allowed for cycles was used up.
    Budget,
    /// It was not tried, since so many families descend from the same start that they may be endless.
    Endless,
    /// The cycle there has a second multiplier of size 1, as one of a continuum has.
    Neutral,
    /// The cycle there crosses a jump of the equations.
    Jump,
}

impl Doubt {
    pub fn new(concern: Concern, at: &[f64]) -> Self {
        Self { concern, at: Vector::from_slice(at) }
    }

    /// The doubt about the first of two `ends` that is premature, if one is. `tips` are the parameters' values at each.
    pub fn unfinished(locus: Locus, ends: [End; 2], tips: [&[f64]; 2]) -> Option<Self> {
        let (end, tip) = ends.into_iter().zip(tips).find(|(end, _)| end.is_premature())?;
        Some(Self::new(Concern::Unfinished(locus, end), tip))
    }
}
