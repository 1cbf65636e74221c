//! What both methods share: how a step's error is weighed, how the next step follows from it, and why one is refused.
//!
//! A step of length h whose estimated error is of order hᵖ, and is r times what is allowed, is accepted if r ≤ 1.
//! Either way the next is h · safety · r^(-1/p), within limits (Hairer, Nørsett and Wanner 1993, section II.4).

use std::fmt;

/// The next step is this share of the one that is predicted to just pass, so that few are refused.
pub const SAFETY: f64 = 0.85;

/// The next step is at least this share of the last, since a huge error predicts little.
pub const LEAST_STEP_FACTOR: f64 = 0.2;

/// The error of a logarithm is the relative error of its state. Beyond this size, where the state is outside
/// 1e±13, it may grow in proportion, or rounding alone would come to exceed the tolerance. Empirical.
const LARGE_LOGARITHM: f64 = 30.0;

/// A coordinate counts as at least this share of its peak, since an error relative to its value could not be met
/// where it passes through 0. Empirical.
pub const LEAST_SHARE_OF_PEAK: f64 = 0.01;

/// What the tolerance multiplies for a coordinate of this `size`, whose largest of late is `peak`.
#[inline(always)]
pub fn error_scale(is_log: bool, size: f64, peak: f64) -> f64 {
    if is_log { (size / LARGE_LOGARITHM).max(1.0) } else { size.max(LEAST_SHARE_OF_PEAK * peak) }
}

/// Why a step was refused, from the most ordinary reason to the most telling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Setback {
    /// Its estimated error is beyond the tolerance.
    Inaccurate,
    /// Newton's iteration for the stages of an implicit step diverged, or was too slow.
    NotConverged,
    /// A matrix of an implicit step is singular, or overflows.
    Singular,
    /// The equations are undefined or infinite somewhere in it.
    NoValue,
    /// Several jumps hold the trajectory at once, so that its flow is not determined.
    JumpsMeet,
    /// A delay spans more steps than can be kept.
    LongMemory,
    /// It slides along a jump whose side is also read with a delay.
    RecalledJump,
}

impl Setback {
    /// In the order of declaration, so that `setback as usize` indexes it.
    const ALL: [Self; 7] = [
        Self::Inaccurate,
        Self::NotConverged,
        Self::Singular,
        Self::NoValue,
        Self::JumpsMeet,
        Self::LongMemory,
        Self::RecalledJump,
    ];

    /// What to do about [`Self::RecalledJump`].
    pub const SMOOTH_THE_RULE: &str = "Make the rule a steep smooth switch, such as 1/(1 + exp((T - x)/w)).";

    /// A clause that can follow "because".
    pub fn reason(self) -> &'static str {
        match self {
            Self::Inaccurate => "the rates change too abruptly",
            Self::NotConverged => "Newton's iteration for a stiff step does not converge",
            Self::Singular => "the matrix of a stiff step is singular",
            Self::NoValue => "the equations have no value",
            Self::JumpsMeet => "several on-off rules switch at once, and how it goes on cannot be told",
            Self::LongMemory => "a delay spans too many steps to keep in memory",
            Self::RecalledJump => "an on-off rule switches without end, and is also read with a delay",
        }
    }
}

/// The steps that one trajectory had refused for one reason.
#[derive(Clone, Copy, Debug, Default)]
struct Refused {
    count: u64,
    /// The number of steps tried before the latest of them.
    latest: u64,
}

/// The totals of one trajectory's steps. They print as a clause for the log.
#[derive(Clone, Debug, Default)]
pub struct StepCounts {
    /// Accepted or not, by either method.
    pub tried: u64,
    /// Those of them that the implicit method tried.
    pub implicit: u64,
    refused: [Refused; Setback::ALL.len()],
}

impl StepCounts {
    /// Records that the step being tried is refused.
    #[inline(always)]
    pub(super) fn refuse(&mut self, setback: Setback) {
        let refused = &mut self.refused[setback as usize];
        refused.count += 1;
        refused.latest = self.tried;
    }

    pub(super) fn refused(&self) -> u64 {
        self.refused.iter().map(|refused| refused.count).sum()
    }

    /// The most telling reason for which any of the last `steps` was refused.
    pub(super) fn worst_setback(&self, steps: u64) -> Option<Setback> {
        Setback::ALL.into_iter().rfind(|&setback| {
            let refused = self.refused[setback as usize];
            refused.count > 0 && self.tried - refused.latest <= steps
        })
    }
}

impl fmt::Display for StepCounts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let all_refused = self.refused();
        write!(f, "{} steps taken and {all_refused} refused", self.tried - all_refused)?;
        if self.implicit > 0 {
            write!(f, ", {} of all these by Radau IIA", self.implicit)?;
        }
        for (setback, refused) in Setback::ALL.iter().zip(&self.refused).filter(|(_, refused)| refused.count > 0) {
            write!(f, "; {} refused because {}", refused.count, setback.reason())?;
        }
        Ok(())
    }
}
