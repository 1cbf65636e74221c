//! Every equilibrium in the domain, with no starting guesses.
//!
//! A [`plan`] is derived from the equations once. It runs over blocks of points, each step carrying
//! a bound on its rounding error. Where those bounds put a step in doubt the point gets a plan of its
//! own, and where nothing can be proved its [`Status`] says so.

mod attempt;
mod judge;
mod newton;
mod plan;
mod roots;
mod rows;
mod sample;
mod search;
mod solutions;
mod solver;
mod steps;
mod tolerance;
mod turning;

pub use plan::explain;
pub use roots::bracketed_root;
pub use sample::fraction;
pub use solutions::{Solutions, Status};
pub use solver::{Solver, Workspace};
pub use turning::TurningPoints;
