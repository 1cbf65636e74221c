//! One-parameter bifurcation diagrams: every branch of equilibria in a range.
//!
//! The solver lists the equilibria at many values of the parameter, and any that lies on no traced
//! branch starts a new one. It is then asked again beside and between the special points found, which
//! is what switches branches, and between the turning points of its plan, which finds narrow isolas.
//!
//! | Module | Its job |
//! |---|---|
//! | [`scan`] | Runs those rounds at the values that [`slices`] chooses, and adds the rests on jumps |
//! | [`seeds`] | What is taken from the solver's answers |
//! | [`tracing`] | What becomes of each seed; [`multiple`] takes those that the follower cannot |
//! | [`tracer`], [`leg`] | One branch across kinks, and its events on one smooth piece |
//! | [`equations`], [`source`], [`growth`] | What the follower sees |
//! | [`meaning`], [`junction`] | Which special point an event is, and where exactly two branches cross |
//! | [`overlap`], [`check`] | That nothing is listed twice, and that nothing is missing |
//! | [`doubled`] | The longer orbits of a map or a forced model |

mod check;
mod doubled;
mod equations;
mod growth;
mod junction;
mod leg;
mod meaning;
mod multiple;
mod overlap;
mod scan;
mod seeds;
mod slices;
mod source;
#[cfg(test)]
mod tests;
mod tracer;
mod tracing;

use std::sync::Arc;

pub use check::SliceCheck;
pub use doubled::{LongOrbits, LongScope};
pub use scan::{Scanner, ScannerScratch};

use super::doubt::Doubt;
use super::follow::{End, Sizes, Vector};
use super::special::Special;
use crate::equilibria::PeriodicOrbit;

/// One equilibrium of a branch.
#[derive(Clone, Debug)]
pub struct BranchStep {
    /// The states, then the parameter.
    pub place: Vector,
    /// Eigenvalues whose real part is positive beyond its noise.
    pub n_unstable: i32,
    /// Whether every real part is negative beyond its noise.
    pub stable: bool,
    /// The greatest real part of an eigenvalue or modulus of a multiplier; NaN if there is none.
    pub greatest: f64,
    /// If it is followed by shooting.
    pub orbit: Option<Arc<PeriodicOrbit>>,
}

/// A curve of equilibria. It has a single step only if it touches the domain from outside.
#[derive(Clone, Debug)]
pub struct Branch {
    pub steps: Vec<BranchStep>,
    /// Why it ends at its first step, and at its last.
    pub ends: [End; 2],
}

impl Branch {
    /// The places of its first step and of its last.
    fn tips(&self) -> [&[f64]; 2] {
        [0, self.steps.len() - 1].map(|tip| &self.steps[tip].place[..])
    }

    /// Whether it is more than a seed from which no step could be taken, on the end of the range for example.
    fn is_listed(&self) -> bool {
        self.steps.len() > 1
            || (self.steps.len() == 1 && self.ends.iter().all(|end| matches!(end, End::Domain | End::Kink)))
    }
}

/// All that was found in one range of one parameter.
#[derive(Clone, Debug)]
pub struct Diagram {
    pub branches: Vec<Branch>,
    /// Each once, in the order of the parameter.
    pub special: Vec<Special>,
    /// Empty if there is no reason to think that anything is missing.
    pub doubts: Vec<Doubt>,
    pub checked: SliceCheck,
    /// What the states were scaled by.
    pub(super) sizes: Sizes,
}

impl Diagram {
    /// Both ends of every branch.
    pub(super) fn ends(&self) -> impl Iterator<Item = End> {
        self.branches.iter().flat_map(|branch| branch.ends)
    }
}
