//! Pseudo-arclength continuation: diagrams of equilibria, of their bifurcations and of cycles.
//!
//! [`follow`] is the one curve follower, with its event location. Four modules give it equations:
//!
//! - [`branches`], those of an equilibrium in one parameter;
//! - [`curves`], those of a bifurcation in two;
//! - [`cycles`], those of a periodic orbit;
//! - [`borders`], those of a bifurcation of cycles in two parameters.
//!
//! The last two pose theirs as boundary-value problems ([`bvp`]).
//!
//! The first two start from what the equilibrium solver finds, and check their results against it ([`signature`]). They share the
//! model compiled with its derivatives ([`field`]), its evaluation ([`probe`]) and the [`lyapunov`] coefficient. All
//! report the bifurcation points that they find ([`special`], [`branching`]), and any reason to think that something is
//! missing ([`doubt`]).
//!
//! The first two also serve maps, forced models and [`delayed`] ones. Where no formula gives an orbit, its equations are the [`shooter`]'s.

mod allowance;
mod borders;
mod branches;
mod branching;
mod bvp;
mod curves;
mod cycles;
mod delayed;
mod doubt;
mod field;
mod follow;
mod lyapunov;
mod probe;
mod shooter;
mod signature;
mod special;

pub use borders::{Borders, PlaneScope};
pub use branches::{Branch, Diagram, LongOrbits, LongScope, Scanner, ScannerScratch, SliceCheck};
pub use branching::{Branching, BranchingTest};
pub use curves::{Checked, Lattice, Plane, TracedCurve};
pub use cycles::{CensusCheck, Cycle, CycleSettings, Cycles, Family, Scope, Untrusted};
pub use doubt::{Concern, Doubt, Locus, Obstacle};
pub use follow::{End, Failure, MAX_STEP};
pub use special::{Bifurcation, Connection, Special};
