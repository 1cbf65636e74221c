//! Works out, once for a system, how all its equilibria will be found.
//!
//! 1. [`faces`] splits the equations at their kinks and factors, and prunes what signs rule out.
//! 2. [`eliminate`] solves each face for one state after another, as far as algebra goes, with the
//!    substitutions that [`pivots`] offers. [`multipliers`] go all together.
//! 3. [`compile`] turns the resulting [`moves`] into tapes.
//!
//! The first two work on a [`draft`], which the [`planner`] simplifies after every change. A search gets
//! the [`bounds`] that the equations imply.

mod bounds;
mod compile;
mod draft;
mod eliminate;
mod explain;
mod faces;
mod moves;
mod multipliers;
mod pivots;
mod planner;

pub use compile::{CompiledFace, LinearStep, LinearSystemStep, PolynomialStep, Step};
pub use explain::explain;
pub use faces::Plan;
pub use moves::{Face, Move, linear_solution};
pub use planner::Strategy;
