//! Every equilibrium in the domain, with no starting guesses.
//!
//! A [`plan`] is derived from the equations once. It runs over blocks of points, each step carrying
//! a bound on its rounding error. Doubt is the default: a candidate is dropped only if a finite bound rules it out,
//! and listed only with a positive reason. A point in doubt goes to a slower plan, and where nothing settles it its
//! [`Status`] says so, and its [`Reason`] why.
//!
//! From the top down:
//!
//! | Module | Its part |
//! |---|---|
//! | [`solver`] | Runs the plan on a block, and falls back to other plans for the points in doubt |
//! | [`attempt`] | One [`prepared`] plan, face by face: its routes, then checking and classifying |
//! | [`certify`], [`refine`] | The reasons to list a candidate that its route does not vouch for |
//! | [`repeats`] | Which rows are the same |
//! | [`starts`] | Newton's method over tiles of points: where a search gave up, and as a second opinion |
//! | [`constancy`] | Runs the plan on a whole box of parameters, to show that nothing changes there |
//! | [`tiling`] | Which points belong together |
//! | [`cooperative`] | Systems whose signs leave room for one equilibrium besides the origin |
//! | [`steps`], [`collector`] | One route, step by step, on the candidates in [`rows`] |
//! | [`plan`] | Splits the system into faces, and finds the routes of each |
//! | [`roots`], [`search`], [`newton`] | Solve one polynomial, any equations by intervals, and from a start |
//! | [`judge`] | Whether the whole model is defined, at rest and smooth at a candidate, if need be by its [`limits`] |
//! | [`slow_modes`] | Eigenvalues that are tiny beside others |
//! | [`solutions`], [`orbit`] | What is found |
//! | [`record`], [`reason`] | What has gone wrong at a point, and its words |
//! | [`tolerance`] | What counts as zero |

mod attempt;
mod certify;
mod collector;
mod constancy;
mod cooperative;
mod judge;
mod limits;
mod newton;
mod orbit;
mod plan;
mod points;
mod prepared;
mod quantity;
mod reason;
mod record;
mod refine;
mod repeats;
mod roots;
mod rows;
mod sample;
mod search;
mod slow_modes;
mod solutions;
mod solver;
mod starts;
mod steps;
#[cfg(test)]
mod tests;
mod tiling;
mod tolerance;
mod turning;

pub use constancy::{Constancy, Outline, Shown};
pub use orbit::{Nodes, PeriodicOrbit};
pub use plan::{Plan, Strategy, explain};
pub use points::{Effort, Points};
pub use reason::{Reason, Status};
pub use roots::{LaneFinder, ROOT_LANES, bracketed_root};
pub use sample::{fraction, ordinary_trial};
pub use slow_modes::{Aim, SlowModes};
pub use solutions::Solutions;
pub use solver::{Solver, Workspace};
pub use starts::neighbours;
pub use turning::TurningPoints;
