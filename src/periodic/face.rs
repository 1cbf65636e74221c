//! The coordinates of orbits on which some states are 0.
//!
//! A state that cannot cross 0 is written as a·exp(z), with a constant *amplitude* a. The coordinate z then keeps its digits
//! however small the state gets, and the equations stay regular as a passes through 0, where the species invades.
//!
//! The states are taken in this order:
//!
//! 1. the *moving* ones, which are not 0;
//! 2. those that are 0 and have no such form. They and the moving ones are *charted*: their disturbances are followed;
//! 3. the *absent* ones, which are 0 and have it. Nothing else disturbs them, so each one's growth rate gives a multiplier.

use std::sync::{Arc, OnceLock};

use super::map::Definition;
use super::program::{Cargo, Program};
use crate::equilibria::Nodes;
use crate::expr::{Id, Interval, VarSet};
use crate::stability::Eigensolver;

/// A state is at least this share of its amplitude, so that its logarithm exists.
const LEAST_RATIO: f64 = 1e-300;

/// One face. Shared between threads.
#[derive(Debug)]
pub struct Face {
    pub(super) definition: Arc<Definition>,
    /// The states that are 0.
    pub frozen: VarSet,
    /// The state of each coordinate.
    pub order: Vec<usize>,
    /// How many coordinates are moving, and how many charted.
    pub moving: usize,
    pub(super) charted: usize,
    /// The charted coordinates, in the irreducible blocks of their derivatives.
    pub(super) blocks: Vec<Vec<usize>>,
    programs: [OnceLock<Program>; Cargo::COUNT],
}

/// An orbit, or a guess at one, in the coordinates of a face.
#[derive(Clone, Debug)]
pub struct Draft {
    pub laps: usize,
    /// In all the laps.
    pub segments: usize,
    /// One for each moving coordinate, which matters if that is a logarithm.
    pub amplitudes: Vec<f64>,
    /// The moving ones of each node in turn.
    pub coordinates: Vec<f64>,
    /// For each node of a map, the side of each kink.
    pub sides: Vec<Vec<f64>>,
}

impl Draft {
    /// The coordinates at the start of `segment`. After the last comes the first again.
    pub fn node(&self, segment: usize) -> &[f64] {
        let moving = self.amplitudes.len();
        let node = if segment < self.segments { segment } else { segment - self.segments };
        &self.coordinates[node * moving..][..moving]
    }

    /// The shares of the period at which `segment` starts and ends.
    pub(super) fn span(&self, segment: usize) -> [f64; 2] {
        let per_lap = self.segments / self.laps;
        [0, 1].map(|end| (segment % per_lap + end) as f64 / per_lap as f64)
    }
}

impl Face {
    pub(super) fn new(definition: Arc<Definition>, frozen: VarSet) -> Self {
        let mut order: Vec<usize> = (0..definition.states()).collect();
        let is_absent = |state: usize| frozen.contains(state) && definition.logs.contains(state);
        order.sort_by_key(|&state| (frozen.contains(state), is_absent(state)));
        let charted = order.iter().filter(|&&state| !is_absent(state)).count();

        let (mut graph, rates) = definition.graph.excerpt(&definition.growth_rates);
        let rates: Vec<Id> = order[..charted].iter().map(|&state| rates[state]).collect();
        let slopes = graph.jacobian(&rates, order[..charted].iter().copied());
        let on_face = |state: usize| if frozen.contains(state) { Id::ZERO } else { graph.var(state) };
        let values: Vec<Id> = (0..order.len()).map(on_face).collect();
        let slopes = graph.substitute_all(&slopes, &values);
        let is_coupled = |i: usize, j: usize| f64::from(slopes[i * charted + j] != Id::ZERO);
        let blocks = Eigensolver::default().blocks(charted, is_coupled).to_vec();
        Self {
            frozen,
            moving: order.len() - frozen.len(),
            charted,
            order,
            blocks,
            programs: Default::default(),
            definition,
        }
    }

    /// Compiles it if this is its first use.
    pub(super) fn program(&self, cargo: Cargo) -> &Program {
        self.programs[cargo as usize].get_or_init(|| Program::new(self, cargo))
    }

    pub fn is_log(&self, coordinate: usize) -> bool {
        self.is_log_state(self.order[coordinate])
    }

    pub fn is_log_state(&self, state: usize) -> bool {
        self.definition.logs.contains(state)
    }

    /// The likely size of a change in a coordinate.
    pub(super) fn unit(&self, coordinate: usize) -> f64 {
        if self.is_log(coordinate) { 1.0 } else { self.definition.scales[self.order[coordinate]] }
    }

    /// The value of the state whose moving `coordinate` has this `value`.
    pub(super) fn state(&self, coordinate: usize, amplitudes: &[f64], value: f64) -> f64 {
        if self.is_log(coordinate) { amplitudes[coordinate] * value.exp() } else { value }
    }

    /// All the states at one node.
    pub fn states(&self, draft: &Draft, segment: usize) -> Vec<f64> {
        let mut states = vec![0.0; self.order.len()];
        for (coordinate, &value) in draft.node(segment).iter().enumerate() {
            states[self.order[coordinate]] = self.state(coordinate, &draft.amplitudes, value);
        }
        states
    }

    pub fn nodes(&self, draft: &Draft) -> Nodes {
        Nodes { laps: draft.laps, states: (0..draft.segments).map(|segment| self.states(draft, segment)).collect() }
    }

    /// The amplitudes are the first node's states, so that its logarithms are 0. It has no sides yet.
    pub fn draft(&self, nodes: &Nodes) -> Draft {
        let moving = &self.order[..self.moving];
        let amplitudes: Vec<f64> = moving.iter().map(|&state| nodes.states[0][state]).collect();
        let mut coordinates = Vec::with_capacity(nodes.states.len() * self.moving);
        for node in &nodes.states {
            coordinates.extend(moving.iter().enumerate().map(|(at, &state)| match self.is_log(at) {
                true => (node[state] / amplitudes[at]).max(LEAST_RATIO).ln(),
                false => node[state],
            }));
        }
        Draft { laps: nodes.laps, segments: nodes.states.len(), amplitudes, coordinates, sides: Vec::new() }
    }

    /// The bounds of a moving coordinate's state that an orbit could cross while its first node stays inside.
    pub fn crossable_bounds(&self, coordinate: usize) -> Interval {
        let bounds = self.definition.domain[self.order[coordinate]];
        let unless_zero =
            |bound: f64, instead: f64| if bound == 0.0 && self.is_log(coordinate) { instead } else { bound };
        Interval::new(unless_zero(bounds.lo, f64::NEG_INFINITY), unless_zero(bounds.hi, f64::INFINITY))
    }

    /// Whether there are any.
    pub fn may_leave_domain(&self) -> bool {
        (0..self.moving).any(|coordinate| self.crossable_bounds(coordinate) != Interval::ENTIRE)
    }
}
