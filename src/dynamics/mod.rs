//! Trajectories, and the attractors that they end on.
//!
//! Many trajectories advance together through one block tape by an explicit method, each with its own
//! step ([`explicit`]). One that proves stiff is handed to an implicit method ([`implicit`]).

mod census;
mod explicit;
mod flow;
mod implicit;
mod trajectory;
mod window;

pub use census::{Attractor, Census};
pub use flow::Flow;
pub use trajectory::{Fate, Integrator, Observer, Piece, Trajectory};
