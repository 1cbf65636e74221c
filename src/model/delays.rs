//! A system whose rates read past values of its states.
//!
//! Its [`System::equations`] are those at rest, where the past is like the present, so its equilibria are found as any
//! others are. The equations as written are kept beside them, for stability ([`Linearisation`]) and for trajectories
//! ([`Lagged`]).

use std::sync::Arc;

use super::conservation::Law;
use super::kinks::{self, Kink};
use super::system::System;
use crate::expr::{Binary, Graph, Id, Interval, Lag, Node, Outputs, Span, Tape, VarSet};
use crate::stability::LinearDelays;

/// The parts of a system as they are with their past values.
#[derive(Clone, Debug)]
pub struct Delays {
    /// Of each delay, as an expression in the free parameters.
    pub lengths: Vec<Id>,
    pub equations: Vec<Id>,
    pub outputs: Vec<Id>,
}

impl Delays {
    /// Puts `replacements[i]` for each variable i, and drops the delays that are then 0 and the choices that `ranges`
    /// then decide. None if no past value is left.
    pub(super) fn substituted(&self, graph: &mut Graph, replacements: &[Id], ranges: &[Interval]) -> Option<Self> {
        let lengths = graph.substitute_all(&self.lengths, replacements);
        let [equations, outputs] = [&self.equations, &self.outputs].map(|roots| {
            let folded = graph.substitute_all(roots, replacements);
            graph.rename_lags(&folded, |lag| if lengths[lag.delay] == Id::ZERO { lag.state } else { lag.var() })
        });
        let equations = settle(graph, &equations, ranges);
        let has_lags = !graph.lags(&[&equations[..], &outputs].concat()).is_empty();
        has_lags.then_some(Self { lengths, equations, outputs })
    }
}

/// As [`kinks::settle`], where a past value has the range of its state.
fn settle(graph: &mut Graph, roots: &[Id], ranges: &[Interval]) -> Vec<Id> {
    let lags = graph.lags(roots);
    let past: Vec<Id> = lags.iter().map(|lag| graph.var(lag.var())).collect();
    let stand_ins: Vec<Id> = (ranges.len()..).take(lags.len()).map(|var| graph.var(var)).collect();
    let all_ranges: Vec<Interval> = ranges.iter().copied().chain(lags.iter().map(|lag| ranges[lag.state])).collect();
    let numbered = graph.replace(roots, &past, &stand_ins);
    let settled = kinks::settle(graph, &numbered, &all_ranges);
    graph.replace(&settled, &stand_ins, &past)
}

/// Which directions a [`Linearisation`] has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directions {
    /// One for each state, of the flow that draws towards the levels of the conservation laws.
    All,
    /// Those within the levels, as in [`System::level_jacobian`].
    WithinLevels,
}

/// Gives the delays and the Jacobians at an equilibrium.
#[derive(Debug)]
pub struct Linearisation {
    pub tape: Arc<Tape>,
    size: usize,
    pub delays: Span,
    matrices: Span,
}

impl Linearisation {
    /// For a `system` with delays, whose graph has grown into `graph`. `finish` may rewrite the tape's outputs.
    pub fn new(
        system: &System,
        graph: &mut Graph,
        directions: Directions,
        finish: impl FnOnce(&mut Graph, &[Id]) -> Vec<Id>,
    ) -> Option<Self> {
        let lengths = &system.delays.as_ref().filter(|_| system.is_delayed())?.lengths;
        let flow = system.delayed_flow(graph);
        let laws = if directions == Directions::All { &[][..] } else { &system.laws };
        let moving: Vec<usize> =
            (0..system.states).filter(|&state| laws.iter().all(|law| law.dependent != state)).collect();
        let rows: Vec<Id> = moving.iter().map(|&state| flow[state]).collect();

        let mut entries = Vec::new();
        for delay in [None].into_iter().chain((0..lengths.len()).map(Some)) {
            let var = |state: usize| delay.map_or(state, |delay| Lag { state, delay }.var());
            let column = |&state: &usize| {
                let mut direction = vec![(var(state), Id::ONE)];
                direction.extend(laws.iter().map(|law| (var(law.dependent), graph.neg(law.weights[state]))));
                graph.derivatives_along(&rows, &direction)
            };
            let columns: Vec<Vec<Id>> = moving.iter().map(column).collect();
            entries.extend((0..rows.len()).flat_map(|row| columns.iter().map(move |column| column[row])));
        }
        // Every rest lies on a kink such as that of `max(x, x(t - 1))`.
        if gaps_in_past(graph, &flow).contains(&Id::ZERO) {
            entries.fill(Id::UNDEFINED);
        }

        let mut outputs = Outputs::default();
        let delays = outputs.vector(lengths);
        let matrices = outputs.vector(&graph.at_rest(&entries));
        let finished = finish(graph, outputs.ids());
        Some(Self { tape: Arc::new(Tape::for_points(graph, &finished)), size: rows.len(), delays, matrices })
    }

    /// Names the tape's `results`.
    pub fn read<'a>(&self, results: &'a [f64]) -> LinearDelays<'a> {
        LinearDelays { size: self.size, delays: self.delays.of(results), matrices: self.matrices.of(results) }
    }
}

/// The gap, at rest, of each comparison under `roots` that reads a past value.
fn gaps_in_past(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
    let mut gaps = Vec::new();
    for id in graph.dependents(roots, Lag::any()) {
        if let Node::Binary(Binary::Less, left, right) = graph.node(id) {
            gaps.push(Kink { left, right }.gap(graph));
        }
    }
    gaps.retain(|&gap| !graph.lags(&[gap]).is_empty());
    graph.at_rest(&gaps)
}

/// See [`Lagged::recalls_jump`]. `to_present` takes the variables of the `lagged` system to those of the system at rest.
fn recalls_jump(lagged: &mut System, delays: &Delays, to_present: &[Id]) -> bool {
    let gaps: Vec<Id> = lagged.jumps().iter().map(|jump| jump.gap).collect();
    let graph = &mut lagged.graph;
    let present = graph.substitute_all(&gaps, to_present);
    gaps_in_past(graph, &[&delays.equations[..], &delays.outputs].concat())
        .into_iter()
        .any(|past| present.iter().any(|&gap| graph.sub(gap, past) == Id::ZERO || graph.add(gap, past) == Id::ZERO))
}

/// A delayed system as an ordinary one, in which each past value is a further free parameter.
pub struct Lagged {
    pub system: System,
    /// What those parameters stand for.
    pub lags: Vec<Lag>,
    /// The variables that change along a trajectory, but for time.
    pub changing: VarSet,
    /// Gives each delay from the states and the free parameters.
    pub lengths: Tape,
    /// Whether a past value is compared with the threshold of a jump. While the states slide along that, the comparison
    /// would have to give the share of the time that was spent on each side.
    pub recalls_jump: bool,
}

impl System {
    /// Whether some rate reads a past value.
    pub fn is_delayed(&self) -> bool {
        self.delays.as_ref().is_some_and(|delays| !self.graph.lags(&delays.equations).is_empty())
    }

    /// [`Self::flow`] with its past values.
    pub fn delayed_flow(&self, graph: &mut Graph) -> Vec<Id> {
        let mut flow = self.delays.as_ref().map_or(&self.equations, |delays| &delays.equations).clone();
        let pull = graph.constant(self.pull);
        for Law { dependent, .. } in &self.laws {
            flow[*dependent] = graph.add_product(flow[*dependent], pull, self.balance[*dependent]);
        }
        flow
    }

    /// None unless a rate or an output reads a past value.
    pub fn lagged(&self) -> Option<Lagged> {
        let delays = self.delays.as_ref()?;
        let lags = self.graph.lags(&[&delays.equations[..], &delays.outputs].concat());
        let first = self.states + self.parameters();
        let mut system = Self { delays: None, scales: self.scales().to_vec().into(), ..self.clone() };
        system.ranges.splice(first..first, lags.iter().map(|lag| self.ranges[lag.state]));
        system.time = self.time.map(|time| time + lags.len());

        let graph = &mut system.graph;
        let old = lags.iter().map(|lag| lag.var()).chain(self.time);
        let old: Vec<Id> = old.map(|var| graph.var(var)).collect();
        let new: Vec<Id> = (first..).take(old.len()).map(|var| graph.var(var)).collect();
        system.equations = graph.replace(&delays.equations, &old, &new);
        system.outputs = graph.replace(&delays.outputs, &old, &new);
        let at_rest = (0..first).chain(lags.iter().map(|lag| lag.state)).chain(self.time);
        let to_present: Vec<Id> = at_rest.map(|var| graph.var(var)).collect();
        system.build_in_laws();
        Some(Lagged {
            recalls_jump: recalls_jump(&mut system, delays, &to_present),
            changing: (first..first + lags.len()).chain(0..self.states).collect(),
            lengths: Tape::new(&self.graph, &delays.lengths),
            system: system.with_mean_outputs(),
            lags,
        })
    }
}
