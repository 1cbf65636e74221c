//! The borders of oscillation in two parameters: curves of folds of cycles, of period doublings, of torus
//! bifurcations and of homoclinic orbits.
//!
//! Each is a curve of orbits of [`bvp`](super::bvp) with both parameters free.
//!
//! | Module | Its job; each uses only those above it |
//! |---|---|
//! | [`trail`] | The course of a curve, by which it is recognised |
//! | [`critical`] | The condition on a cycle's multipliers |
//! | [`trace`] | Follows a curve of any kind, and makes its rows |
//! | [`bifurcating`] | The curve on which that condition holds |
//! | [`saddle`], [`tails`], [`homoclinic`] | A saddle's eigenspaces, how far an orbit must run into them, and the curve of such orbits |
//! | [`scans`] | The families along lines of the plane |
//! | [`seed`], [`ends`] | All that a curve can start from, and what it has run into |
//! | [`plane`] | All the curves of a plane |

mod bifurcating;
mod critical;
mod ends;
mod homoclinic;
mod plane;
mod saddle;
mod scans;
mod seed;
mod tails;
mod trace;
mod trail;

pub use plane::Borders;
pub use scans::PlaneScope;
