//! Pseudo-arclength continuation.
//!
//! [`follow`] is the one curve follower, with its event location. [`branches`] gives it the equations
//! of an equilibrium in one parameter, and [`curves`] those of a bifurcation in two. [`cycles`] gives it those of a periodic orbit. The first two start from
//! what the equilibrium solver finds, and check their results against it.

mod branches;
mod curves;
mod cycles;
mod field;
mod follow;
mod lyapunov;
mod special;

pub use branches::{Branch, Caveats, Diagram, Scanner, ScannerScratch};
pub use curves::{Checked, Lattice, Plane, TracedCurve};
pub use cycles::{CycleSettings, Cycles, Family};
pub use follow::{End, MAX_STEP};
pub use special::{Bifurcation, Special};
