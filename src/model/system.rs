//! A model with all but a few parameters folded into constants.

use super::{Model, kinks};
use crate::expr::{Graph, Id, Interval, Tape, VarSet};
use crate::linalg::largest;

/// The graph's variables are the states, then the free parameters.
#[derive(Clone, Debug)]
pub struct System {
    pub graph: Graph,
    pub states: usize,
    /// The range of each variable. Whatever is derived from the system holds within these.
    pub ranges: Vec<Interval>,
    /// The model's own equations.
    pub equations: Vec<Id>,
    /// The vector field. With conservation laws it is the model's on the chosen level, and draws the
    /// other levels towards that one, so its equilibria are isolated.
    pub flow: Vec<Id>,
    /// What is zero at an equilibrium: the flow, with each law in place of the state that it fixes.
    pub balance: Vec<Id>,
    /// The rate of that drawing.
    pub pull: f64,
    /// For each law, the state that it fixes.
    dependents: Vec<usize>,
    pub outputs: Vec<Id>,
}

impl System {
    /// Takes every parameter from `values`, except those of `free`: (index in the model, range).
    pub fn new(model: &Model, values: &[f64], free: &[(usize, Interval)], outputs: &[Id]) -> Self {
        let (mut graph, states) = (model.graph.clone(), model.states.len());
        let (mut flow, mut balance) = (model.equations.clone(), model.equations.clone());
        let pull = if model.laws.is_empty() { 1.0 } else { typical_rate(model, values, &mut graph) };
        let rate = graph.constant(pull);
        for law in &model.laws {
            let shortfall = law.states().fold(Id::ZERO, |sum, state| {
                let (var, initial) = (graph.var(state), graph.constant(model.states[state].initial.unwrap_or(0.0)));
                let difference = graph.sub(initial, var);
                graph.add_product(sum, law.weights[state], difference)
            });
            balance[law.dependent] = shortfall;
            flow[law.dependent] = graph.add_product(flow[law.dependent], rate, shortfall);
        }
        let mut replacements: Vec<Id> = (0..states).map(|state| graph.var(state)).collect();
        for (index, &value) in values.iter().enumerate() {
            let position = free.iter().position(|pair| pair.0 == index);
            replacements.push(if let Some(position) = position {
                graph.var(states + position)
            } else {
                graph.constant(value)
            });
        }
        let ranges = model.states.iter().map(|state| state.bounds).chain(free.iter().map(|pair| pair.1)).collect();
        let dependents = model.laws.iter().map(|law| law.dependent).collect();
        Self {
            graph,
            states,
            ranges,
            equations: model.equations.clone(),
            flow,
            balance,
            pull,
            dependents,
            outputs: outputs.to_vec(),
        }
        .substituted(&replacements)
    }

    /// A system that is only there to be solved. `ranges` has one for each unknown and free parameter.
    pub fn of_equations(graph: Graph, equations: Vec<Id>, ranges: Vec<Interval>) -> Self {
        let (states, flow, balance) = (equations.len(), equations.clone(), equations.clone());
        Self { graph, states, ranges, equations, flow, balance, pull: 1.0, dependents: Vec::new(), outputs: Vec::new() }
    }

    /// The same system with the free parameters that have a value folded too. They keep their numbers.
    pub fn fix(&self, values: &[Option<f64>]) -> Self {
        let mut fixed = self.clone();
        let mut replacements: Vec<Id> = (0..self.ranges.len()).map(|var| fixed.graph.var(var)).collect();
        for (var, value) in (self.states..).zip(values) {
            if let Some(value) = *value {
                (replacements[var], fixed.ranges[var]) = (fixed.graph.constant(value), Interval::point(value));
            }
        }
        fixed.substituted(&replacements)
    }

    fn substituted(mut self, replacements: &[Id]) -> Self {
        for roots in [&mut self.equations, &mut self.flow, &mut self.balance] {
            let folded = self.graph.substitute_all(roots, replacements);
            *roots = kinks::settle(&mut self.graph, &folded, &self.ranges);
        }
        self.outputs = self.graph.substitute_all(&self.outputs, replacements);
        self
    }

    pub fn state_set(&self) -> VarSet {
        VarSet::first(self.states)
    }

    /// The number of eigenvalues of an equilibrium.
    pub fn dimension(&self) -> usize {
        self.states - self.dependents.len()
    }

    /// The Jacobian of `flow` within the level set of the laws, row by row; it decides stability.
    pub fn level_jacobian(&self, graph: &mut Graph, flow: &[Id]) -> Vec<Id> {
        let independent: Vec<usize> = (0..self.states).filter(|state| !self.dependents.contains(state)).collect();
        let rows: Vec<Id> = independent.iter().map(|&state| flow[state]).collect();
        let column = |&state: &usize| {
            let mut direction = vec![(state, Id::ONE)];
            // A law's balance is -weight · state + …, and its own state's weight is 1.
            direction
                .extend(self.dependents.iter().map(|&fixed| (fixed, graph.derivative(self.balance[fixed], state))));
            graph.derivatives_along(&rows, &direction)
        };
        let columns: Vec<Vec<Id>> = independent.iter().map(column).collect();
        (0..rows.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
    }
}

/// The fastest self-rate at the initial state, so that the pull towards a level suits the model's time scale.
fn typical_rate(model: &Model, values: &[f64], graph: &mut Graph) -> f64 {
    let diagonal: Vec<Id> = model.equations.iter().enumerate().map(|(state, &f)| graph.derivative(f, state)).collect();
    let initial = model.states.iter().map(|state| state.initial.unwrap_or(0.0));
    let vars: Vec<f64> = initial.chain(values.iter().copied()).collect();
    let rate = largest(Tape::new(graph, &diagonal).eval(&vars));
    if rate.is_normal() { rate } else { 1.0 }
}
