//! One solver for whatever rests in a system: equilibria, fixed points, or the orbits of a forced model.

use super::map::PeriodMap;
use super::search::OrbitSolver;
use crate::equilibria::{Effort, Points, Solutions, Solver, Workspace};
use crate::model::System;

/// Shared between threads.
#[derive(Debug)]
pub struct RestSolver(Method);

#[derive(Debug)]
enum Method {
    Roots(Box<Solver>),
    Orbits(Box<OrbitSolver>),
}

impl RestSolver {
    /// `system` has a period if it reads time.
    pub fn new(system: System) -> Self {
        Self(match system.time {
            None => Method::Roots(Box::new(Solver::new(system))),
            Some(time) => Method::Orbits(Box::new(OrbitSolver::new(system, time))),
        })
    }

    pub fn system(&self) -> &System {
        match &self.0 {
            Method::Roots(solver) => solver.system(),
            Method::Orbits(solver) => &solver.system,
        }
    }

    /// The solver of the system itself, unless that is forced.
    pub fn roots(&self) -> Option<&Solver> {
        if let Method::Roots(solver) = &self.0 { Some(solver) } else { None }
    }

    /// The map over one period, if it is.
    pub fn forced(&self) -> Option<&PeriodMap> {
        if let Method::Orbits(solver) = &self.0 { Some(&solver.map) } else { None }
    }

    /// The solver whose plan is run at every point: that of the averaged model, if the system is forced.
    pub fn planned(&self) -> &Solver {
        match &self.0 {
            Method::Roots(solver) => solver,
            Method::Orbits(solver) => solver.averaged(),
        }
    }

    /// A measure of the cost of a point: see [`Solver::search_width`]. An orbit costs about as much as a search in two states,
    /// and characteristic roots as one in one.
    pub fn search_width(&self) -> usize {
        let least = if self.forced().is_some() { 2 } else { usize::from(self.system().is_delayed()) };
        self.planned().search_width().max(least)
    }

    /// Whether a point may take a search its whole budget.
    pub fn is_costly(&self) -> bool {
        self.planned().is_costly()
    }

    /// As [`Solver::solve`]. Among many points of a forced model, only some are searched hard.
    pub fn solve(&self, parameters: &[Vec<f64>], len: usize, workspace: &mut Workspace, out: &mut Solutions) {
        let effort = if self.forced().is_some() && len > 1 { Effort::RATIONED } else { Effort::FULL };
        let describe = |values: &[f64]| format!("the parameter values {values:?}");
        self.solve_points(Points { parameters, len, describe: &describe, effort }, workspace, out);
    }

    /// Makes `out` what rests at `points`, with the status of each point.
    pub fn solve_points(&self, points: Points, workspace: &mut Workspace, out: &mut Solutions) {
        match &self.0 {
            Method::Roots(solver) => solver.solve_points(points, workspace, out),
            Method::Orbits(solver) => solver.solve_points(points, workspace, out),
        }
    }
}
