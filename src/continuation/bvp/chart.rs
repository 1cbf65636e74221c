//! The equations in the coordinates that orbits are followed in.
//!
//! A positive state that cannot cross 0 is replaced by its logarithm. It may fall to e⁻¹⁷⁰ along a
//! cycle, and only then does it keep the relative accuracy that the time of its recovery depends on.

use nalgebra::{DMatrix, DVector};

use crate::expr::{Graph, Id, Interval, Layout, MatrixSpan, Outputs, Span, Tape};
use crate::linalg::largest;
use crate::model::{Jump, Logarithms, System, corner_gaps};

/// A model's vector field, compiled for orbits on which the same states are present.
#[derive(Debug)]
pub struct Chart {
    pub states: usize,
    pub logs: Logarithms,
    /// The bounds of each state, not of its coordinate.
    domain: Vec<Interval>,
    pub variables: FieldVariables,
    /// The rates of the coordinates. Their Jacobian has a column for each, and for each parameter that moves.
    pub field: RateTape,
    /// The share of the Jacobian's entries that are not identically 0.
    pub density: f64,
    /// The rates of the model's own states, with a square Jacobian.
    plain: RateTape,
    /// For each corner of the equations, a function of the model's own states that changes sign on it.
    corners: Tape,
    /// The like for each jump.
    jumps: Tape,
    /// The values of the system's other free parameters.
    pub others: Vec<f64>,
    /// The rate of the pull towards the level of each conservation law.
    pub pulls: Vec<f64>,
}

/// The variables of both tapes, which are those of the [`System`].
#[derive(Clone, Copy, Debug)]
pub struct FieldVariables {
    pub states: Span,
    /// Those that move along a curve, which are the first free ones.
    pub parameters: Span,
    /// The parameters that stay at [`Chart::others`].
    pub others: Span,
    pub len: usize,
}

impl FieldVariables {
    fn new(states: usize, moving: usize, others: usize) -> Self {
        let mut layout = Layout::default();
        Self {
            states: layout.vector(states),
            parameters: layout.vector(moving),
            others: layout.vector(others),
            len: layout.len(),
        }
    }
}

/// A tape of rates and their Jacobian, and where each is among its outputs.
#[derive(Debug)]
pub struct RateTape {
    pub tape: Tape,
    pub rates: Span,
    /// A row for each rate. A variable's column is its position in [`FieldVariables`].
    pub jacobian: MatrixSpan,
}

impl RateTape {
    fn new(graph: &Graph, rates: &[Id], jacobian: &[Id]) -> Self {
        let mut outputs = Outputs::default();
        let rate_span = outputs.vector(rates);
        let jacobian_span = outputs.matrix(jacobian, jacobian.len() / rates.len());
        Self { tape: Tape::new(graph, outputs.ids()), rates: rate_span, jacobian: jacobian_span }
    }
}

impl Chart {
    /// The states to hold as logarithms, for orbits that start near `state`.
    pub fn logs_near(system: &System, state: &[f64]) -> Logarithms {
        let mut graph = system.graph.clone();
        let stays_positive = |&i: &usize| state[i] > 0.0 && Logarithms::rests_at_zero(&mut graph, system.flow[i], i);
        Logarithms::of((0..system.states).filter(stays_positive))
    }

    /// The system's last free parameters stay at `others`, and the rest move.
    pub fn new(system: &System, logs: Logarithms, others: &[f64]) -> Self {
        let mut graph = system.graph.clone();
        let states = system.states;
        let variables = FieldVariables::new(states, system.ranges.len() - states - others.len(), others.len());
        let rates = logs.transform(&mut graph, system, &system.flow);
        let jacobian = graph.jacobian(&rates, 0..variables.parameters.range().end);
        let plain_jacobian = graph.jacobian(&system.flow, variables.states.range());
        let corners = corner_gaps(&mut graph, &system.flow, system.state_set());
        let jumps: Vec<Id> =
            Jump::all(&mut graph, &system.flow, system.state_set()).iter().map(|jump| jump.gap).collect();
        Self {
            states,
            logs,
            jumps: Tape::new(&graph, &jumps),
            corners: Tape::new(&graph, &corners),
            domain: system.ranges[..states].to_vec(),
            variables,
            field: RateTape::new(&graph, &rates, &jacobian),
            density: jacobian.iter().filter(|&&entry| entry != Id::ZERO).count() as f64 / jacobian.len() as f64,
            plain: RateTape::new(&graph, &system.flow, &plain_jacobian),
            others: others.to_vec(),
            pulls: vec![system.pull; states - system.dimension()],
        }
    }

    /// The model's states at these coordinates.
    pub fn state(&self, coordinates: &[f64]) -> Vec<f64> {
        coordinates.iter().enumerate().map(|(i, &z)| self.logs.to_state(i, z)).collect()
    }

    /// The inverse of [`Self::state`].
    pub fn coordinates(&self, state: &[f64]) -> Vec<f64> {
        (0..self.states).map(|i| self.logs.to_coordinate(i, state[i])).collect()
    }

    /// The number of states that no conservation law fixes.
    pub fn dimension(&self) -> usize {
        self.states - self.pulls.len()
    }

    /// Whether `state` may not be negative, though its coordinate can be.
    pub fn is_floored(&self, state: usize) -> bool {
        self.domain[state].lo == 0.0 && !self.logs.contains(state)
    }

    pub fn has_corners(&self) -> bool {
        self.corners.output_count() > 0
    }

    /// For each corner of the equations, a number that changes sign on it.
    pub fn corner_gaps(&self, coordinates: &[f64], parameters: &[f64]) -> Vec<f64> {
        self.evaluate(&self.corners, &self.state(coordinates), parameters)
    }

    /// For each jump of the equations, whether the point is on its positive side.
    pub fn jump_sides(&self, coordinates: &[f64], parameters: &[f64]) -> Vec<bool> {
        self.evaluate(&self.jumps, &self.state(coordinates), parameters).into_iter().map(|gap| gap > 0.0).collect()
    }

    /// The outputs of [`Self::field`] at one point.
    pub fn field_at(&self, coordinates: &[f64], parameters: &[f64]) -> Vec<f64> {
        self.evaluate(&self.field.tape, coordinates, parameters)
    }

    fn evaluate(&self, tape: &Tape, point: &[f64], parameters: &[f64]) -> Vec<f64> {
        let mut inputs = vec![0.0; self.variables.len];
        self.variables.states.of_mut(&mut inputs).copy_from_slice(point);
        self.variables.parameters.of_mut(&mut inputs).copy_from_slice(parameters);
        self.variables.others.of_mut(&mut inputs).copy_from_slice(&self.others);
        tape.eval(&inputs)
    }

    /// The derivatives of the coordinates' rates by the coordinates.
    pub fn jacobian(&self, coordinates: &[f64], parameters: &[f64]) -> DMatrix<f64> {
        let results = self.field_at(coordinates, parameters);
        DMatrix::from_fn(self.states, self.states, |row, column| results[self.field.jacobian.at(row, column)])
    }

    /// The largest rate at the model's own `state`, with each state measured in its one of `units`.
    pub fn speed(&self, state: &[f64], parameters: &[f64], units: &[f64]) -> f64 {
        let results = self.evaluate(&self.plain.tape, state, parameters);
        largest_in(self.plain.rates.of(&results), units)
    }

    /// The derivatives of the model's own rates at its own `state`.
    pub fn plain_jacobian(&self, state: &[f64], parameters: &[f64]) -> DMatrix<f64> {
        let results = self.evaluate(&self.plain.tape, state, parameters);
        DMatrix::from_row_slice(self.states, self.states, self.plain.jacobian.entries().of(&results))
    }

    /// What Newton's method takes from `state` on the way to an equilibrium. None where the Jacobian is singular or
    /// not finite.
    pub fn newton_step(&self, state: &[f64], parameters: &[f64]) -> Option<DVector<f64>> {
        let results = self.evaluate(&self.plain.tape, state, parameters);
        let jacobian = self.plain_jacobian(state, parameters);
        let is_finite = jacobian.iter().all(|entry| entry.is_finite());
        is_finite.then(|| jacobian.lu().solve(&DVector::from_column_slice(self.plain.rates.of(&results))))?
    }

    /// The length of that step, measured as [`Self::speed`] is. It is infinite if there is none.
    pub fn distance_to_equilibrium(&self, state: &[f64], parameters: &[f64], units: &[f64]) -> f64 {
        self.newton_step(state, parameters).map_or(f64::INFINITY, |step| largest_in(step.as_slice(), units))
    }
}

fn largest_in(vector: &[f64], units: &[f64]) -> f64 {
    largest(vector.iter().zip(units).map(|(entry, unit)| entry / unit))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::system;

    /// x cannot cross 0, and y can. There is an equilibrium at x = y = a.
    fn chart() -> Chart {
        let model = "states: [x, y]\nparameters: {a: 2, b: 3}\nequations: {x: x*(a - y), y: b*(x - y)}";
        let range = Interval::new(1.0, 9.0);
        let system = system(model, &[("a", range), ("b", range)]);
        Chart::new(&system, Chart::logs_near(&system, &[2.0, 2.0]), &[5.0])
    }

    #[test]
    fn a_state_that_cannot_cross_zero_is_held_as_its_logarithm() {
        let chart = chart();
        assert_eq!(chart.state(&[0.0, 7.0]), [1.0, 7.0]);
        // z' = a - y and y' = b (eᶻ - y).
        assert_eq!(chart.jacobian(&[0.0, 7.0], &[2.0]), DMatrix::from_row_slice(2, 2, &[0.0, -1.0, 5.0, -5.0]));
    }

    #[test]
    fn the_speed_and_the_newton_step_are_in_the_units_given() {
        let chart = chart();
        // The rates are (-1, -2.5) and the Jacobian is [[-0.5, -2], [5, -5]], so the step is (0, -0.5).
        assert_eq!(chart.speed(&[2.0, 2.5], &[2.0], &[1.0, 10.0]), 1.0);
        assert!((chart.distance_to_equilibrium(&[2.0, 2.5], &[2.0], &[1.0, 10.0]) - 0.05).abs() < 1e-15);
        assert_eq!(chart.distance_to_equilibrium(&[0.0, 2.0], &[2.0], &[1.0, 1.0]), f64::INFINITY);
    }
}
