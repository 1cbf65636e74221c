//! Why the follower could not find a point of a curve, or would not accept the one it found.

use std::fmt;

use crate::text::grouped;

/// Why a correction, a start or a step was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The equations are infinite or undefined at the place tried.
    NoValue,
    /// The Jacobian cannot be factored, so the equations single out no one curve.
    Singular,
    /// The eigenvalues that the curve's equations or tests need cannot be had.
    NoEigenvalues,
    /// A delay has made more roots unstable than are followed.
    TooManyRoots,
    /// The multipliers that the curve's equations need are too inaccurate.
    NoMultipliers,
    /// Newton's steps did not shrink fast enough.
    Diverging,
    /// Newton's steps shrank, but were still too long at the last iteration.
    NotConverging,
    /// The point found is too far from the one predicted to be on the same curve.
    TooFar,
    /// The tangent turned by more than one step allows.
    TurnedSharply,
    /// The orientation changed on a step too long to tell a crossing from a jump to a neighbouring curve.
    CrossedCurve,
    /// The point found is beyond a bound.
    CrossedBound,
    /// The curve runs along the plane in which its first point was sought, which therefore fixes no point.
    AlongPlane,
    /// No step was refused, but those taken shrank below the least length.
    Crawling,
}

impl Failure {
    /// More than so many are [`Self::TooManyRoots`]. The work of locating their crossings grows with its square.
    pub const MOST_UNSTABLE_ROOTS: usize = 1000;

    /// Whether more digits might overcome it.
    pub fn may_be_rounding(self) -> bool {
        matches!(
            self,
            Self::Diverging
                | Self::NotConverging
                | Self::TooFar
                | Self::CrossedCurve
                | Self::TurnedSharply
                | Self::Crawling
        )
    }

    /// Fails with this unless `is_met`, which a comparison with NaN never is.
    #[inline(always)]
    pub fn unless(self, is_met: bool) -> Result<(), Self> {
        if is_met { Ok(()) } else { Err(self) }
    }
}

/// A clause in a modeller's words, to follow "because".
impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::NoValue => "the equations have no finite value there",
            Self::Singular => "the Jacobian is singular or infinite there",
            Self::NoEigenvalues => "the eigenvalues could not be computed there",
            Self::TooManyRoots => {
                let most = grouped(Self::MOST_UNSTABLE_ROOTS as u64);
                return write!(formatter, "the delay is so long there that more than {most} roots are unstable");
            }
            Self::NoMultipliers => "the multipliers could not be computed accurately there",
            Self::Diverging => "Newton's method diverged",
            Self::NotConverging => "Newton's method converged too slowly",
            Self::TooFar => "the nearest solution was too far from where it was expected",
            Self::TurnedSharply => "it turns too sharply",
            Self::CrossedCurve => "another solution crosses it or runs too close beside it",
            Self::CrossedBound => "the nearest solution is outside the domain or the range",
            Self::AlongPlane => "its direction could not be determined",
            Self::Crawling => "its steps shrank to nothing",
        })
    }
}
