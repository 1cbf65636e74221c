//! A model with all but a few parameters folded into constants.
//!
//! Folding simplifies the equations, so that a term whose rate is 0 is gone, and settles the choices that
//! the ranges decide. That can leave more sums conserved than the model has for all parameters, so the laws are
//! found again. Each is built in as a pull towards its level, which is our own device:
//! the equation of the state that it fixes gains `pull · (level - sum)`. The sum then obeys
//! `sum' = pull · (level - sum)`, and on the level nothing changes.

use std::sync::OnceLock;

use super::conservation::{self, Law};
use super::definition::Model;
use super::delays::Delays;
use super::dynamics::Dynamics;
use super::kinks;
use crate::expr::{Graph, Id, Interval, Layout, Span, Tape, VarSet};
use crate::linalg::largest;

/// The pull where the model suggests no rate. Any positive one gives the same equilibria.
const DEFAULT_PULL: f64 = 1.0;

/// The numbers of a system's variables in its graph.
struct Variables {
    states: Span,
    free: Span,
}

impl Variables {
    fn new(states: usize, free: usize) -> Self {
        let mut layout = Layout::default();
        Self { states: layout.vector(states), free: layout.vector(free) }
    }
}

/// What [`System::fix`] does about sums that its values conserve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NewLaws {
    /// They make a continuum of equilibria. A diagram wants that, since its branches hold for all values.
    #[default]
    Ignore,
    /// They are held at the level of the initial values, as in a system made for those values.
    Adopt,
}

/// What becomes of a system's states where its rates jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnJumps {
    /// Nothing slides: time goes in steps, or the equations are only there to be solved.
    Ignore,
    /// The states may slide along a jump, and rest on it.
    Slide,
    /// They are held on so many jumps, whose shares are the last states. See [`System::held_on`].
    Held(usize),
}

/// The equations that an analysis works on. The graph's variables are the states, then the free parameters, then
/// time if the equations read it.
#[derive(Clone, Debug)]
pub struct System {
    pub graph: Graph,
    pub dynamics: Dynamics,
    /// The variable that is time.
    pub time: Option<usize>,
    /// How many states there are.
    pub states: usize,
    /// The range of each variable. Whatever is derived from the system holds within these.
    pub ranges: Vec<Interval>,
    /// Of each state, where its author gave one.
    pub initial: Vec<Option<f64>>,
    /// The model's own equations, with any past value taken as the present one. So it is in all that follow.
    pub equations: Vec<Id>,
    /// If the equations or the outputs read past values.
    pub delays: Option<Delays>,
    /// See [`Model::updates`].
    pub updates: Vec<Id>,
    /// The vector field. With conservation laws it is the model's on the chosen level, and draws the
    /// other levels towards that one, so its equilibria are isolated.
    pub flow: Vec<Id>,
    /// What is zero at an equilibrium: the flow, with each law in place of the state that it fixes.
    pub balance: Vec<Id>,
    /// The rate of that drawing.
    pub pull: f64,
    /// Those that are built in.
    pub laws: Vec<Law>,
    pub new_laws: NewLaws,
    pub on_jumps: OnJumps,
    /// Unknowns that the equations hold linearly, all together, as they do shadow prices. It is a hint for solving them.
    pub multipliers: VarSet,
    /// Further expressions that the caller wants evaluated. Their choices are left unsettled, so that they
    /// hold beyond `ranges` too.
    pub outputs: Vec<Id>,
    /// See [`Self::scales`].
    pub(super) scales: OnceLock<Vec<f64>>,
}

impl System {
    /// Takes every parameter from `values`, except those of `free`: (index in the model, range).
    pub fn new(model: &Model, values: &[f64], free: &[(usize, Interval)], outputs: &[Id]) -> Self {
        let variables = Variables::new(model.states.len(), free.len());
        let state_ranges = model.states.iter().map(|state| state.bounds);
        let mut ranges: Vec<Interval> = state_ranges.chain(free.iter().map(|&(_, range)| range)).collect();
        let time = model.time().map(|_| ranges.len());
        ranges.extend(time.map(|_| Interval::NON_NEGATIVE));
        let mut system = Self {
            dynamics: model.dynamics,
            time,
            updates: model.updates.clone(),
            initial: model.states.iter().map(|state| state.initial).collect(),
            laws: model.laws.clone(),
            on_jumps: if model.dynamics.has_steps() { OnJumps::Ignore } else { OnJumps::Slide },
            delays: (!model.past.delays.is_empty()).then(|| Delays {
                lengths: model.past.delays.iter().map(|delay| delay.length).collect(),
                equations: model.delayed.as_ref().unwrap_or(&model.equations).clone(),
                outputs: outputs.to_vec(),
            }),
            ..Self::of_equations(model.graph.clone(), model.equations.clone(), ranges)
        };
        system.outputs = system.graph.at_rest(outputs);

        // What stands for each of the model's variables.
        let graph = &mut system.graph;
        let mut replacements: Vec<Id> = variables.states.range().map(|state| graph.var(state)).collect();
        for (parameter, &value) in values.iter().enumerate() {
            replacements.push(match free.iter().position(|&(index, _)| index == parameter) {
                Some(position) => graph.var(variables.free.at(position)),
                None => graph.constant(value),
            });
        }
        replacements.extend(time.map(|time| graph.var(time)));
        system.substitute(&replacements);
        system.revise_laws();
        // A map's default pull takes a sum to its level in one step.
        if !system.laws.is_empty() && !model.dynamics.has_steps() {
            system.pull = typical_rate(model, values, &mut system.graph);
        }
        system.build_in_laws();
        system
    }

    /// A system that is only there to be solved. `ranges` has one for each unknown and free parameter.
    pub fn of_equations(graph: Graph, equations: Vec<Id>, ranges: Vec<Interval>) -> Self {
        Self {
            graph,
            dynamics: Dynamics::Flow,
            time: None,
            delays: None,
            updates: Vec::new(),
            states: equations.len(),
            ranges,
            initial: vec![None; equations.len()],
            flow: equations.clone(),
            balance: equations.clone(),
            equations,
            pull: DEFAULT_PULL,
            laws: Vec::new(),
            new_laws: NewLaws::default(),
            on_jumps: OnJumps::Ignore,
            multipliers: VarSet::default(),
            outputs: Vec::new(),
            scales: OnceLock::new(),
        }
    }

    fn variables(&self) -> Variables {
        Variables::new(self.states, self.ranges.len() - self.states)
    }

    /// The same system with the free parameters that have a value folded too. They keep their numbers.
    pub fn fix(&self, values: &[Option<f64>]) -> Self {
        let mut fixed = Self { scales: OnceLock::new(), ..self.clone() };
        let mut replacements: Vec<Id> = (0..self.ranges.len()).map(|var| fixed.graph.var(var)).collect();
        for (var, value) in self.variables().free.range().zip(values) {
            if let Some(value) = *value {
                replacements[var] = fixed.graph.constant(value);
                fixed.ranges[var] = Interval::point(value);
            }
        }
        fixed.substitute(&replacements);
        // The characteristic equation is compiled once, for the laws that hold at all values.
        if self.new_laws == NewLaws::Adopt && !self.is_delayed() {
            fixed.revise_laws();
        }
        fixed.build_in_laws();
        fixed
    }

    /// Puts `replacements[i]` for each variable i, and drops the choices that the ranges then decide.
    fn substitute(&mut self, replacements: &[Id]) {
        let folded = self.graph.substitute_all(&self.equations, replacements);
        self.equations = kinks::settle(&mut self.graph, &folded, &self.ranges);
        self.updates = self.graph.substitute_all(&self.updates, replacements);
        if let Dynamics::Forced { period } = &mut self.dynamics {
            *period = self.graph.substitute_all(&[*period], replacements)[0];
        }
        for law in &mut self.laws {
            law.weights = self.graph.substitute_all(&law.weights, replacements);
        }
        self.outputs = self.graph.substitute_all(&self.outputs, replacements);
        self.delays = self.delays.take().and_then(|own| own.substituted(&mut self.graph, replacements, &self.ranges));
    }

    /// Finds the laws again if there are more now, or if a weight has met its pole. They are taken only if the
    /// initial values fix all their levels, and something is left to move.
    fn revise_laws(&mut self) {
        let can_rest = !matches!(self.dynamics, Dynamics::Timed { .. });
        if !can_rest || self.initial.iter().all(Option::is_none) || self.equations.contains(&Id::UNDEFINED) {
            return;
        }
        let rank = self.graph.rank(&self.equations, self.state_set());
        let has_pole = self.laws.iter().any(|law| law.weights.contains(&Id::UNDEFINED));
        if rank == 0 || (rank >= self.dimension() && !has_pole) {
            return;
        }
        let initial = self.initial_or_zero();
        let free = self.variables().free.len();
        let mut laws = conservation::find(&mut self.graph, &self.equations, &initial, free);
        if laws.len() + rank < self.states {
            laws = conservation::find_by_values(&mut self.graph, &self.equations, &initial, free);
        }
        laws.retain(|law| law.is_steady(&self.graph, self.time));
        let has_levels = laws.iter().flat_map(Law::states).all(|state| self.initial[state].is_some());
        let hold = self
            .delays
            .as_ref()
            .is_none_or(|own| laws.iter().all(|law| law.holds_for(&mut self.graph, &own.equations)));
        if has_levels && hold && laws.len() >= self.laws.len() {
            self.laws = laws;
        }
    }

    /// Makes the flow and the balance from the equations.
    pub(super) fn build_in_laws(&mut self) {
        self.flow = self.equations.clone();
        self.balance = self.equations.clone();
        let initial = self.initial_or_zero();
        let rate = self.graph.constant(self.pull);
        for law in &self.laws {
            let shortfall = shortfall(&mut self.graph, law, &initial);
            self.balance[law.dependent] = shortfall;
            self.flow[law.dependent] = self.graph.add_product(self.flow[law.dependent], rate, shortfall);
        }
    }

    fn initial_or_zero(&self) -> Vec<f64> {
        self.initial.iter().map(|initial| initial.unwrap_or(0.0)).collect()
    }

    /// The same system with time running backwards. Its laws still draw towards their levels.
    pub fn backwards(&self) -> Self {
        let mut backwards = self.clone();
        backwards.equations = self.equations.iter().map(|&rate| backwards.graph.neg(rate)).collect();
        backwards.build_in_laws();
        backwards
    }

    /// The system of just the states `kept`, in that order, with the others at 0. The error is one of those that cannot stay
    /// there.
    pub fn on_face(&self, kept: &[usize]) -> Result<Self, usize> {
        let mut graph = self.graph.clone();
        let order: Vec<usize> = kept.iter().copied().chain(self.variables().free.range()).collect();
        let mut replacements = vec![Id::ZERO; self.ranges.len()];
        order.iter().enumerate().for_each(|(new, &old)| replacements[old] = graph.var(new));
        let rates = graph.substitute_all(&self.equations, &replacements);
        let stays = |state: usize| rates[state] == Id::ZERO && self.ranges[state].contains(0.0);
        if let Some(leaving) = (0..self.states).find(|&state| !kept.contains(&state) && !stays(state)) {
            return Err(leaving);
        }
        let equations = kept.iter().map(|&state| rates[state]).collect();
        let mut face = Self {
            initial: kept.iter().map(|&state| self.initial[state]).collect(),
            pull: self.pull,
            on_jumps: self.on_jumps,
            ..Self::of_equations(graph, equations, order.iter().map(|&var| self.ranges[var]).collect())
        };
        face.revise_laws();
        face.build_in_laws();
        Ok(face)
    }

    /// The next value of each state of a map, with each law drawn to its level.
    pub fn next_states(&self, graph: &mut Graph) -> Vec<Id> {
        let mut next = self.updates.clone();
        for law in &self.laws {
            next[law.dependent] = graph.add(next[law.dependent], self.balance[law.dependent]);
        }
        next
    }

    /// How many free parameters there are.
    pub fn parameters(&self) -> usize {
        self.time.unwrap_or(self.ranges.len()) - self.states
    }

    /// The variables that are states.
    pub fn state_set(&self) -> VarSet {
        VarSet::first(self.states)
    }

    /// The number of eigenvalues of an equilibrium.
    pub fn dimension(&self) -> usize {
        self.states - self.laws.len()
    }

    /// The states that no law fixes.
    pub fn independent(&self) -> impl Iterator<Item = usize> {
        (0..self.states).filter(|&state| self.laws.iter().all(|law| law.dependent != state))
    }

    /// The Jacobian of `flow` within the level set of the laws, row by row; it decides stability.
    ///
    /// Its rows and columns are the states that no law fixes. A column is the derivative along the direction
    /// in which its state rises by 1, and the fixed states move so that every sum stays constant.
    pub fn level_jacobian(&self, graph: &mut Graph, flow: &[Id]) -> Vec<Id> {
        let rows: Vec<Id> = self.independent().map(|state| flow[state]).collect();
        let column = |state: usize| {
            let mut direction = vec![(state, Id::ONE)];
            // The weight of a law's own state is 1.
            direction.extend(self.laws.iter().map(|law| (law.dependent, graph.neg(law.weights[state]))));
            graph.derivatives_along(&rows, &direction)
        };
        let columns: Vec<Vec<Id>> = self.independent().map(column).collect();
        (0..rows.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
    }
}

/// How far the law's sum lies below its level: Σ weight · (initial - state).
fn shortfall(graph: &mut Graph, law: &Law, initial: &[f64]) -> Id {
    law.states().fold(Id::ZERO, |sum, state| {
        let var = graph.var(state);
        let start = graph.constant(initial[state]);
        let difference = graph.sub(start, var);
        graph.add_product(sum, law.weights[state], difference)
    })
}

/// The fastest self-rate at the initial state, so that the pull towards a level suits the model's time scale.
fn typical_rate(model: &Model, values: &[f64], graph: &mut Graph) -> f64 {
    let diagonal: Vec<Id> = model.equations.iter().enumerate().map(|(state, &f)| graph.derivative(f, state)).collect();
    let time = 0.0;
    let vars = [&model.initial_or_zero(), values, &[time]].concat();
    let rate = largest(Tape::new(graph, &diagonal).eval(&vars));
    if rate.is_normal() { rate } else { DEFAULT_PULL }
}
