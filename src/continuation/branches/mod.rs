//! One-parameter bifurcation diagrams: every branch of equilibria in a range.
//!
//! The solver lists the equilibria at many values of the parameter, and any that lies on no traced
//! branch starts a new one. It is then asked again beside and between the special points found, which
//! is what switches branches, and between the turning points of its plan, which finds narrow isolas.

mod equations;
mod scan;
mod tracer;

pub use scan::{Scanner, ScannerScratch};

use super::follow::{End, Sizes, Vector};
use super::special::Special;

#[derive(Clone, Debug)]
pub struct BranchStep {
    /// The states, then the parameter.
    pub place: Vector,
    pub n_unstable: i32,
    pub stable: bool,
    pub max_real: f64,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub steps: Vec<BranchStep>,
    pub ends: [End; 2],
}

/// Why a result may be incomplete. All counts are 0 if there is no reason to think so.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Caveats {
    /// Parameter values at which the solver could not promise to have found every equilibrium.
    pub searched: usize,
    /// Parameter values, ends of the range aside, at which equilibria are not isolated.
    pub degenerate: usize,
    /// Curves that could not be followed to their end.
    pub unfinished: usize,
    /// Starting points that lie on no traced curve, and from which none could be started.
    pub untraced: usize,
}

impl std::ops::AddAssign for Caveats {
    fn add_assign(&mut self, other: Self) {
        self.searched += other.searched;
        self.degenerate += other.degenerate;
        self.unfinished += other.unfinished;
        self.untraced += other.untraced;
    }
}

#[derive(Clone, Debug)]
pub struct Diagram {
    pub branches: Vec<Branch>,
    pub special: Vec<Special>,
    pub caveats: Caveats,
    pub(super) sizes: Sizes,
}
