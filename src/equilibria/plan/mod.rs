//! Works out, once for a system, how all its equilibria will be found.
//!
//! 1. [`faces`] splits the equations at their kinks and factors, and prunes what signs rule out.
//! 2. [`eliminate`] solves each face for one state after another, as far as algebra goes.
//! 3. [`compile`] turns the resulting moves into tapes.

mod compile;
mod draft;
mod eliminate;
mod explain;
mod faces;
mod pivots;

pub use compile::{Case, Step};
pub use draft::{Move, TINY};
pub use explain::explain;

use crate::expr::{Graph, Id, Interval, VarSet};
use crate::model::System;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Eliminates all it can, and ends in polynomials where possible.
    Algebra,
    /// For points where that is ill-conditioned: a few safe eliminations, then interval search.
    Intervals,
}

/// A smooth system whose solutions are equilibria.
#[derive(Clone, Debug)]
pub struct Face {
    pub zero: VarSet,
    /// States whose vanishing belongs to another face.
    pub nonzero: VarSet,
    pub equations: Vec<Id>,
    /// Not negative on the face's side of each kink.
    pub sides: Vec<Id>,
    /// Holds every solution.
    pub ranges: Vec<Interval>,
    /// Each list of moves finds some of the solutions, and together they find all.
    pub routes: Vec<Vec<Move>>,
}

#[derive(Debug)]
pub struct Plan {
    pub graph: Graph,
    pub faces: Vec<Face>,
    /// Expressions in the parameters that the plan takes to be non-zero.
    pub assumptions: Vec<Id>,
}

impl Plan {
    pub fn new(system: &System, strategy: Strategy) -> Self {
        let mut planner = draft::Planner::new(system, strategy);
        let faces = planner.faces(system);
        planner.assumptions.sort_unstable();
        planner.assumptions.dedup();
        Self { graph: planner.graph, faces, assumptions: planner.assumptions }
    }
}
