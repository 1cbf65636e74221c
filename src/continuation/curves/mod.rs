//! Two-parameter diagrams: the curves of Hopf, fold and branch points in a box, and the
//! codimension-2 points on them.
//!
//! One-parameter scans across the box give the seeds ([`plane`]). Then the solver runs over a lattice, and wherever
//! neighbours differ with no curve between them, that edge is scanned too ([`check`]). A curve is [`traced`] with the
//! equations of [`hopf`] or of [`rank`] and [`bordered`], on the critical block of the Jacobian ([`site`]). One of
//! period doublings or torus bifurcations, or of any orbit that needs shooting, has those of [`critical`]. With delays, a Hopf
//! curve has those of [`delayed_hopf`].

mod bordered;
mod check;
mod critical;
mod delayed_hopf;
mod hopf;
mod plane;
mod rank;
mod site;
#[cfg(test)]
mod tests;
mod traced;

pub(super) use check::Transect;
pub use check::{Checked, Lattice};
pub use plane::Plane;

use super::doubt::Doubt;
use super::follow::{End, Vector};
use super::special::{Bifurcation, Special};

/// One bifurcation point of a curve.
#[derive(Clone, Debug)]
pub struct CurveStep {
    /// The states, then the two parameters. A point of a cycle stands for it, and its saddle for a homoclinic orbit.
    pub place: Vector,
    /// On a Hopf curve; the angle of the pair on a torus curve of a map or a forced model.
    pub frequency: Option<f64>,
    /// The first Lyapunov coefficient, where it exists.
    pub lyapunov: Option<f64>,
    /// On a curve of cycles only.
    pub period: Option<f64>,
    /// Whether no eigenvalue or multiplier besides the critical ones is unstable.
    pub changes_stability: bool,
}

impl CurveStep {
    pub(super) fn of_orbit(place: Vector, period: Option<f64>, changes_stability: bool) -> Self {
        Self { place, frequency: None, lyapunov: None, period, changes_stability }
    }
}

/// A curve of bifurcation points of one kind, of at least two steps.
#[derive(Clone, Debug)]
pub struct TracedCurve {
    pub kind: Bifurcation,
    pub steps: Vec<CurveStep>,
    /// Why it ends at its first step, and at its last.
    pub ends: [End; 2],
}

/// All that was found in one box of two parameters.
#[derive(Clone, Debug)]
pub struct PlaneDiagram {
    pub curves: Vec<TracedCurve>,
    /// The codimension-2 points, each once, in the order of the first parameter.
    pub special: Vec<Special>,
    /// Empty if neither the scans nor the curves give reason to think that anything is missing.
    pub doubts: Vec<Doubt>,
    pub checked: Checked,
}
