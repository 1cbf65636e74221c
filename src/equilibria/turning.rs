//! The values of the first free parameter at which solutions of the plan are born or die in pairs.
//!
//! An isola may be narrower than any spacing of sample points, but it always has two such values.
//! Sampling between them finds it.

use super::plan::Move;
use super::search::BoxSearch;
use super::solver::Solver;
use crate::expr::{Graph, Id, Interval, VarSet};

/// Operations on intervals for one search: a few milliseconds. This only adds to the sample points.
const BUDGET: usize = 400_000;

/// A determinant is written out for searches of up to this many states.
const MAX_DETERMINANT: usize = 3;

#[derive(Debug)]
pub struct TurningPoints {
    searches: Vec<(BoxSearch, Vec<Interval>)>,
    parameter: usize,
}

impl TurningPoints {
    pub fn new(solver: &Solver) -> Self {
        let mut turning = Self { searches: Vec::new(), parameter: solver.system.states };
        let mut graph = solver.plan.graph.clone();
        for face in &solver.plan.faces {
            face.routes.iter().for_each(|route| turning.add_route(&mut graph, route, &face.ranges));
        }
        turning
    }

    fn add_route(&mut self, graph: &mut Graph, route: &[Move], ranges: &[Interval]) {
        let mut values: Vec<Id> = (0..self.parameter).map(|state| graph.var(state)).collect();
        let (mut unknowns, mut system) = (VarSet::of(self.parameter), Vec::new());
        for step in route {
            let (states, equations) = match step {
                &Move::Linear { state, pivot, rest, .. } => {
                    let quotient = graph.div(rest, pivot);
                    let value = graph.neg(quotient);
                    values[state] = graph.substitute_all(&[value], &values)[0];
                    continue;
                }
                Move::Roots { state, coefficients } => (VarSet::of(*state), vec![graph.horner(coefficients, *state)]),
                Move::Search { states, equations, .. } if states.len() <= MAX_DETERMINANT => {
                    (*states, equations.clone())
                }
                _ => return,
            };
            let equations = graph.substitute_all(&equations, &values);
            let jacobian = graph.jacobian(&equations, states.iter());
            let first = system.is_empty();
            unknowns = unknowns.union(states);
            system.extend(&equations);
            // Where the parameter is a function of the state, a branch cannot close on itself.
            let is_graph =
                first && equations.len() == 1 && graph.cleared_polynomial(equations[0], self.parameter, 1).is_some();
            if !is_graph && system.iter().any(|&equation| graph.vars(equation).contains(self.parameter)) {
                let extended = [&system[..], &[determinant(graph, &jacobian, equations.len())]].concat();
                self.searches.push((BoxSearch::new(graph, unknowns, &extended, &[], ranges), ranges.to_vec()));
            }
        }
    }

    /// Such values within `range`, with the other free parameters at `others`. Some may be missing.
    pub fn find(&self, range: Interval, others: &[f64]) -> Vec<f64> {
        let values = self.searches.iter().flat_map(|(search, ranges)| {
            let mut region = ranges[..self.parameter].to_vec();
            region.extend([range].into_iter().chain(others.iter().map(|&value| Interval::point(value))));
            search.solve(region, BUDGET).0.into_iter().filter_map(|solution| Some(solution.last()?.value))
        });
        values.filter(|&value| range.contains(value)).collect()
    }
}

/// By expansion along the first row.
fn determinant(graph: &mut Graph, matrix: &[Id], size: usize) -> Id {
    if size == 0 {
        return Id::ONE;
    }
    (0..size).rev().fold(Id::ZERO, |later, column| {
        let minor: Vec<Id> = (size..size * size).filter(|at| at % size != column).map(|at| matrix[at]).collect();
        let cofactor = determinant(graph, &minor, size - 1);
        let term = graph.mul(matrix[column], cofactor);
        graph.sub(term, later)
    })
}
