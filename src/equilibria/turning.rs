//! The values of the first free parameter at which solutions of the plan are born or die in pairs.
//!
//! An isola may be narrower than any spacing of sample points, but it always has two such values.
//! Sampling between them finds it, as sampling beside one finds a narrow arch between two bounds. At such a value the
//! equations of a route hold up to some step, and the Jacobian of that step is singular; a box search solves this for the
//! states and the parameter.

use super::plan::{Move, linear_solution};
use super::search::BoxSearch;
use super::solver::Solver;
use crate::expr::{Fractions, Graph, Id, Interval, VarSet};

/// Operations on intervals for one search: a few milliseconds. This only adds to the sample points.
const BUDGET: usize = 400_000;

/// A determinant is written out for searches of up to this many states; its terms grow as the factorial.
const MAX_DETERMINANT: usize = 3;

/// The search for the folds of one step of one route.
#[derive(Debug)]
struct FoldSearch {
    search: BoxSearch,
    /// Of each state, on the route's face.
    state_ranges: Vec<Interval>,
}

/// The searches for the folds of all routes of a plan.
#[derive(Debug)]
pub struct TurningPoints {
    folds: Vec<FoldSearch>,
    /// The variable that is the first free parameter. Those before it are the states.
    parameter: usize,
    /// Whether a state has two bounds, which may cut off all of a branch but its turn.
    has_bounded_state: bool,
}

impl TurningPoints {
    pub fn new(solver: &Solver) -> Self {
        let system = solver.system();
        let has_bounded_state = system.ranges[..system.states].iter().any(|range| range.is_bounded());
        let mut turning = Self { folds: Vec::new(), parameter: system.states, has_bounded_state };
        let mut graph = solver.plan().graph.clone();
        for face in &solver.plan().faces {
            for route in &face.routes {
                turning.add_route(&mut graph, route, &face.ranges);
            }
        }
        turning
    }

    /// Adds a search for each nonlinear step, up to the first move that cannot be written as equations.
    fn add_route(&mut self, graph: &mut Graph, route: &[Move], ranges: &[Interval]) {
        // Each state in terms of the unknowns: itself, or what a linear move makes it.
        let mut values: Vec<Id> = (0..self.parameter).map(|state| graph.var(state)).collect();
        let mut unknowns = VarSet::of(self.parameter);
        let mut so_far: Vec<Id> = Vec::new();
        for step in route {
            let states;
            let equations;
            match step {
                &Move::Linear { state, pivot, rest, .. } => {
                    let value = linear_solution(graph, pivot, rest);
                    values[state] = graph.substitute_all(&[value], &values)[0];
                    continue;
                }
                Move::Roots { state, coefficients, .. } => {
                    states = VarSet::of(*state);
                    equations = vec![graph.horner(coefficients, *state)];
                }
                Move::Search { states: searched, equations: own, .. } if searched.len() <= MAX_DETERMINANT => {
                    states = *searched;
                    equations = own.clone();
                }
                _ => return,
            }
            let equations = graph.substitute_all(&equations, &values);
            let equations: Vec<Id> =
                equations.into_iter().map(|equation| without_poles(graph, equation, self.parameter)).collect();
            let jacobian = graph.jacobian(&equations, states.iter());
            // Where the parameter is a function of the state, a branch cannot close on itself.
            let is_graph = so_far.is_empty()
                && !self.has_bounded_state
                && equations.len() == 1
                && graph.cleared_polynomial(equations[0], self.parameter, 1).is_some();
            unknowns = unknowns.union(states);
            so_far.extend(&equations);
            if !is_graph && so_far.iter().any(|&equation| graph.vars(equation).contains(self.parameter)) {
                let mut at_fold = so_far.clone();
                at_fold.push(graph.determinant(&jacobian));
                let search = BoxSearch::new(graph, unknowns, &at_fold, &[], ranges);
                self.folds.push(FoldSearch { search, state_ranges: ranges[..self.parameter].to_vec() });
            }
        }
    }

    /// Such values within `range`, with the other free parameters at `others`. Some may be missing.
    pub fn find(&self, range: Interval, others: &[f64]) -> Vec<f64> {
        let mut values = Vec::new();
        for fold in &self.folds {
            let mut region = fold.state_ranges.clone();
            region.push(range);
            region.extend(others.iter().map(|&value| Interval::point(value)));
            let outcome = fold.search.solve(region, BUDGET);
            if let Err(why) = outcome.end {
                log::debug!("looking for folds to sample between: {why}; going on with those found");
            }
            // The parameter is the last of the unknowns.
            values.extend(outcome.solutions.iter().filter_map(|solution| Some(solution.last()?.value)));
        }
        values.retain(|&value| range.contains(value));
        values
    }
}

/// `equation` with its denominators in `parameter` cleared. A search would spend its budget beside their zeros.
fn without_poles(graph: &mut Graph, equation: Id, parameter: usize) -> Id {
    let mut product = graph.factor(equation, VarSet::of(parameter), Fractions::Combine);
    product.factors.retain(|power| power.exponent > 0);
    product.build(graph)
}
