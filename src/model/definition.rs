//! A model as its author wrote it, with every parameter still a variable.

use std::collections::BTreeMap;

use super::conservation::{self, Law};
use super::dynamics::Dynamics;
use crate::expr::{Graph, Id, Interval, Lag, Past, Tape, Typed, VarSet};
use crate::text::significant;

/// States, and the two parameters of a curve, must fit in a [`VarSet`].
pub const MAX_STATES: usize = 60;

/// A quantity that has an equation for its rate of change.
#[derive(Clone, Debug)]
pub struct State {
    pub name: String,
    /// What figures call it.
    pub label: Option<String>,
    /// Only equilibria within these count.
    pub bounds: Interval,
    /// Where trajectories start. It also picks the level of any conserved sum that the state is in.
    pub initial: Option<f64>,
}

/// A constant of the equations, which a spec may set or sweep.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// What figures call it.
    pub label: Option<String>,
    /// Its default.
    pub value: f64,
}

/// States, parameters and equations. The graph's variables are the states, then the parameters, then time.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub name: String,
    pub states: Vec<State>,
    pub parameters: Vec<Parameter>,
    pub graph: Graph,
    pub dynamics: Dynamics,
    /// The time derivative of each state, or its change in one step. Any past value in them is taken as the present one.
    pub equations: Vec<Id>,
    /// The same with their past values, if they read any.
    pub delayed: Option<Vec<Id>>,
    /// The delays of those, and of any definitions and outputs.
    pub past: Past,
    /// Whether they conserve a sum only together with what is under way in a delay. They then have no `laws`.
    pub has_delayed_law: bool,
    /// The next value of each state, if time goes in steps.
    pub updates: Vec<Id>,
    /// Every name that an expression may use.
    pub scope: BTreeMap<String, Typed>,
    /// The names of the definitions, as listed.
    pub definitions: Vec<String>,
    /// The author's names for equilibria, by their non-zero states.
    pub names: Vec<(String, VarSet)>,
    /// The independent sums of states that the equations conserve.
    pub laws: Vec<Law>,
}

impl Model {
    /// Takes the equations, and finds what they conserve.
    pub fn set_equations(&mut self, equations: &[Id]) {
        let states = VarSet::first(self.states.len());
        if !self.graph.lags(equations).is_empty() {
            self.delayed = Some(self.graph.cancel_exponential_quotients(equations, states.union(Lag::any())));
        }
        let at_rest = self.graph.at_rest(equations);
        self.equations = self.graph.cancel_exponential_quotients(&at_rest, states);
        for (state, equation) in self.equations.iter_mut().enumerate() {
            *equation = self.graph.expose_own_factor(*equation, state, states);
        }
        let initial = self.initial_or_zero();
        let time = self.time();
        let constants = self.parameters.len() + usize::from(time.is_some());
        // Laws serve to isolate what rests.
        if !matches!(self.dynamics, Dynamics::Timed { .. }) {
            self.laws = conservation::find(&mut self.graph, &self.equations, &initial, constants);
            self.laws.retain(|law| law.is_steady(&self.graph, time));
        }
        if self.delayed.is_some() && !self.laws.iter().all(|law| law.holds_for(&mut self.graph, equations)) {
            self.has_delayed_law = true;
            self.laws.clear();
        }
    }

    /// Takes the next value of each state, and makes the equations from them.
    pub fn set_updates(&mut self, updates: &[Id]) {
        let states = VarSet::first(self.states.len());
        self.updates = self.graph.cancel_exponential_quotients(updates, states);
        let change = |(state, &update): (usize, &Id)| {
            let own = self.graph.var(state);
            self.graph.without_term(update, own)
        };
        let changes: Vec<Id> = updates.iter().enumerate().map(change).collect();
        self.set_equations(&changes);
    }

    /// The variable that is time, if there is one.
    pub fn time(&self) -> Option<usize> {
        self.dynamics.reads_time().then_some(self.states.len() + self.parameters.len())
    }

    /// Each state's `initial`, or 0 where it has none.
    pub(super) fn initial_or_zero(&self) -> Vec<f64> {
        self.states.iter().map(|state| state.initial.unwrap_or(0.0)).collect()
    }

    /// The index of the parameter of this name.
    pub fn parameter(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.name == name)
    }

    /// "tau1 = 0.436, r1 = 7", from the index and the value of each parameter.
    pub fn describe(&self, values: impl IntoIterator<Item = (usize, f64)>) -> String {
        // Enough to find the place again, as with `point --set`.
        const DIGITS: usize = 7;
        let part = |(at, value): (usize, f64)| format!("{} = {}", self.parameters[at].name, significant(value, DIGITS));
        values.into_iter().map(part).collect::<Vec<_>>().join(", ")
    }

    /// The default of each parameter.
    pub fn defaults(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter.value).collect()
    }

    /// The number of eigenvalues of an equilibrium: one for each state that no law fixes.
    pub fn dimension(&self) -> usize {
        self.states.len() - self.laws.len()
    }

    /// The name of an equilibrium at which just the states `support` are not zero.
    pub fn name_of(&self, support: VarSet) -> String {
        match self.names.iter().find(|(_, states)| *states == support) {
            Some((name, _)) => name.clone(),
            None if support.is_empty() => "origin".into(),
            None => support.iter().map(|state| self.states[state].name.as_str()).collect::<Vec<_>>().join("+"),
        }
    }
}

impl Law {
    /// The sum as text, such as "S + 2*I", and its level, at the given parameter values. The first weight is
    /// made positive. The level is NaN if a state of the sum has no `initial`.
    ///
    /// The weights are nodes of `graph`, whose variables after the states are `parameters`.
    pub fn describe(&self, model: &Model, graph: &Graph, parameters: &[f64]) -> (String, f64) {
        // No weight depends on the states.
        let vars = [&vec![0.0; model.states.len()], parameters].concat();
        let weights = Tape::new(graph, &self.weights).eval(&vars);
        let sign = self.states().next().map_or(1.0, |first| weights[first].signum());
        let mut text = String::new();
        let mut level = 0.0;
        for state in self.states() {
            let State { name, initial, .. } = &model.states[state];
            let weight = sign * weights[state];
            if !text.is_empty() {
                text += if weight < 0.0 { " - " } else { " + " };
            }
            if weight.abs() != 1.0 {
                // Single precision hides the weight's rounding errors.
                text += &format!("{}*", weight.abs() as f32);
            }
            text += name;
            level += weight * initial.unwrap_or(f64::NAN);
        }
        (text, level)
    }
}

/// The states that are not zero.
pub fn support(state: &[f64]) -> VarSet {
    (0..state.len()).filter(|&i| state[i] != 0.0).collect()
}

/// What a point is called whose stable equilibria have these names.
pub fn regime(mut names: Vec<&str>) -> String {
    names.sort_unstable();
    if names.is_empty() { "none".into() } else { names.join(" | ") }
}
