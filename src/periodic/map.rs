//! A map, or a forced model as the map over one period, compiled for one face after another.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::face::Face;
use crate::equilibria::Nodes;
use crate::expr::{Fractions, Graph, Id, Interval, Tape, VarSet};
use crate::model::{Calendar, Forcing, Kink, Logarithms, Sided, System};

/// Shared between threads.
#[derive(Debug)]
pub struct PeriodMap {
    pub(super) definition: Arc<Definition>,
    /// None for a map.
    forcing: Option<Forcing>,
    /// For each kink of a map, a function of the definition's variables that changes sign on it.
    gaps: Tape,
    /// By the states that are 0 in a node.
    faces: Mutex<FxHashMap<VarSet, Arc<Face>>>,
}

/// What all faces are compiled from.
#[derive(Debug)]
pub(super) struct Definition {
    /// Its variables are the states and the free parameters, and then time and the switches of a forced model, or the sides
    /// of a map's kinks.
    pub graph: Graph,
    pub parameters: usize,
    pub has_steps: bool,
    /// The switches, or the sides.
    pub choices: usize,
    /// The rate of each state, or its next value.
    pub laws_of_motion: Vec<Id>,
    /// The same, but divided by the state for each of `logs`.
    pub growth_rates: Vec<Id>,
    /// The states that cannot reach 0 or leave it.
    pub logs: Logarithms,
    pub outputs: Vec<Id>,
    pub domain: Vec<Interval>,
    pub scales: Vec<f64>,
    /// The states that conservation laws fix. Each adds a multiplier that is ours, not the model's.
    pub dependent: VarSet,
    /// The rate at which those are drawn to their levels in a forced model.
    pub pull: f64,
    /// Whether a forced model's rates have a kink in the states, and whether its outputs have.
    pub has_kinks: bool,
    pub has_kinked_outputs: bool,
}

/// One set of values of the free parameters.
#[derive(Clone, Debug)]
pub struct Setting {
    pub parameters: Vec<f64>,
    /// That of a map has the period 1, and no pieces.
    pub calendar: Calendar,
}

impl PeriodMap {
    /// `system` is a map or is forced.
    pub fn new(system: &System) -> Self {
        let forcing = Forcing::of(system);
        let system = forcing.as_ref().map_or(system, |forcing| &forcing.seasons.system);
        let mut graph = system.graph.clone();
        let has_steps = forcing.is_none();
        let Sided { roots: laws_of_motion, gaps } = if has_steps {
            let next = system.next_states(&mut graph);
            Sided::new(&mut graph, &next, VarSet::first(system.ranges.len()), system.ranges.len())
        } else {
            Sided { roots: system.flow.clone(), gaps: Vec::new() }
        };
        let logs = Logarithms::of((0..system.states).filter(|&state| {
            let own = graph.var(state);
            let has_factor = graph.factor(laws_of_motion[state], system.state_set(), Fractions::Keep).exponent(own) > 0;
            // A step may change a state's sign, unless that leaves the domain.
            if has_steps { has_factor && system.ranges[state].lo >= 0.0 } else { has_factor }
        }));
        let is_kinked = |roots: &[Id]| Kink::innermost(&graph, roots, system.state_set()).is_some();
        let has_kinks = is_kinked(&laws_of_motion);
        let has_kinked_outputs = is_kinked(&system.outputs);
        let gap_tape = Tape::new(&graph, &gaps);
        let definition = Definition {
            parameters: system.parameters(),
            has_steps,
            choices: system.time.map_or(gaps.len(), |time| system.ranges[time + 1..].len()),
            growth_rates: logs.growth_rates(&mut graph, system, &laws_of_motion),
            laws_of_motion,
            logs,
            outputs: if has_steps { Vec::new() } else { system.outputs.clone() },
            domain: system.ranges[..system.states].to_vec(),
            scales: system.scales().to_vec(),
            dependent: system.laws.iter().map(|law| law.dependent).collect(),
            pull: system.pull,
            has_kinks,
            has_kinked_outputs,
            graph,
        };
        Self { definition: Arc::new(definition), forcing, gaps: gap_tape, faces: Mutex::default() }
    }

    pub fn has_steps(&self) -> bool {
        self.definition.has_steps
    }

    /// The bounds of each state.
    pub fn domain(&self) -> &[Interval] {
        &self.definition.domain
    }

    /// Whether a free `parameter` may move a jump of the rates within the period.
    pub fn moves_seasons(&self, parameter: usize) -> bool {
        self.forcing.as_ref().is_some_and(|Forcing { seasons, .. }| {
            let system = &seasons.system;
            let of_period = system.dynamics.period().map_or(VarSet::default(), |period| system.graph.vars(period));
            !seasons.steering.is_empty() && seasons.steering.union(of_period).contains(system.states + parameter)
        })
    }

    /// None where a forced model has no period.
    pub fn setting(&self, parameters: &[f64]) -> Option<Setting> {
        let calendar = match &self.forcing {
            Some(forcing) => forcing.calendar(parameters)?,
            None => Calendar { period: 1.0, pieces: Vec::new() },
        };
        Some(Setting { parameters: parameters.to_vec(), calendar })
    }

    /// The face on which as many of the states `zero` as can stay at 0 do so.
    pub fn face(&self, zero: VarSet) -> Arc<Face> {
        // Nothing is left half changed under this lock.
        let mut faces = self.faces.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(face) = faces.get(&zero) {
            return face.clone();
        }
        let frozen = self.definition.staying(zero);
        let face = faces.entry(frozen).or_insert_with(|| Arc::new(Face::new(self.definition.clone(), frozen))).clone();
        faces.insert(zero, face.clone());
        face
    }

    /// The face that an orbit lies on.
    pub fn face_of(&self, nodes: &Nodes) -> Arc<Face> {
        let first = &nodes.states[0];
        self.face((0..first.len()).filter(|&state| first[state] == 0.0).collect())
    }

    /// For each kink of a map, the side that `state` is on: 1 where its gap is positive, and else 0.
    pub fn sides_at(&self, state: &[f64], parameters: &[f64]) -> Vec<f64> {
        let mut sides = vec![0.0; self.gaps.output_count()];
        // In turn, since a kink's gap may depend on the sides of earlier ones.
        for kink in 0..sides.len() {
            sides[kink] = f64::from(self.gaps.eval(&[state, parameters, &sides].concat())[kink] > 0.0);
        }
        sides
    }

    /// The gaps at `state`, signed so that each is positive on its one of `sides`.
    pub fn margins(&self, state: &[f64], parameters: &[f64], sides: &[f64]) -> impl Iterator<Item = f64> {
        let gaps = if sides.is_empty() { Vec::new() } else { self.gaps.eval(&[state, parameters, sides].concat()) };
        gaps.into_iter().zip(sides).map(|(gap, side)| gap * (2.0 * side - 1.0))
    }
}

impl Definition {
    pub fn states(&self) -> usize {
        self.domain.len()
    }

    /// The most of the states `zero` that stay at 0 together.
    pub fn staying(&self, mut zero: VarSet) -> VarSet {
        let (mut graph, laws) = self.graph.excerpt(&self.laws_of_motion);
        loop {
            let value = |state: usize| if zero.contains(state) { Id::ZERO } else { graph.var(state) };
            let values: Vec<Id> = (0..self.states()).map(value).collect();
            let on_face = graph.substitute_all(&laws, &values);
            let staying =
                zero.iter().filter(|&state| self.logs.contains(state) || on_face[state] == Id::ZERO).collect();
            if staying == zero {
                return zero;
            }
            zero = staying;
        }
    }
}
