//! The vector field in the coordinates that are integrated.

use std::sync::Arc;

use super::coordinates::Coordinates;
use super::lookout::GapTape;
use super::sliding::{self, JumpTape};
use crate::expr::{BlockScratch, Evaluator, Graph, Id, Layout, Magnitudes, MatrixSpan, Outputs, Span, Tape, VarSet};
use crate::model::{Jump, System};

/// Where the variables of a flow's tapes lie. The coordinates come first, so a position among the variables is
/// also that among a trajectory's coordinates, and among their rates.
#[derive(Clone, Copy, Debug)]
pub(super) struct FlowVariables {
    /// All that is integrated: `states`, `clock` and `tangent`.
    pub coordinates: Span,
    /// Each state, or its logarithm.
    pub states: Span,
    /// Time as the equations read it, if they do.
    pub clock: Option<usize>,
    pub tangent: Option<Disturbance>,
    /// All that follows the coordinates, and stays constant within a step.
    pub inputs: Span,
    /// Where the parts of those lie among themselves.
    pub within_inputs: Inputs,
}

/// What a trajectory tells the tapes besides its coordinates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Inputs {
    /// The system's free parameters.
    pub parameters: Span,
    /// Its switches: see [`Seasons`](crate::model::Seasons).
    pub switches: Span,
    /// Of each state: see [`Coordinates::sign`].
    pub signs: Span,
    /// The jump that is slid along: see [`sliding::choice_of`].
    pub jump: usize,
}

/// Where the coordinates of an infinitesimal disturbance of the states lie.
#[derive(Clone, Copy, Debug)]
pub(super) struct Disturbance {
    /// A vector that turns as the disturbance does, but keeps its length.
    pub direction: Span,
    /// The logarithm of the factor by which the disturbance has grown.
    pub growth: usize,
}

impl FlowVariables {
    fn new(system: &System, has_tangent: bool) -> Self {
        let mut layout = Layout::default();
        let states = layout.vector(system.states);
        let clock = system.time.map(|_| layout.scalar());
        let tangent =
            has_tangent.then(|| Disturbance { direction: layout.vector(system.states), growth: layout.scalar() });
        let coordinates = Layout::default().vector(layout.len());
        let mut inputs = Layout::default();
        let within_inputs = Inputs {
            parameters: inputs.vector(system.parameters()),
            switches: inputs.vector(system.time.map_or(0, |time| system.ranges[time + 1..].len())),
            signs: inputs.vector(system.states),
            jump: inputs.scalar(),
        };
        Self { coordinates, states, clock, tangent, inputs: layout.vector(inputs.len()), within_inputs }
    }
}

/// A vector field, compiled with its Jacobian.
#[derive(Debug)]
pub struct Flow {
    pub(super) variables: FlowVariables,
    pub coordinates: Coordinates,
    /// The rate of each coordinate.
    pub(super) rates: Arc<Tape>,
    /// The derivatives of those rates by the coordinates, which lie at `slopes` among its outputs.
    pub(super) jacobian: Arc<Tape>,
    pub(super) slopes: MatrixSpan,
    /// For each state that is no logarithm, the size of the terms of its rate.
    pub(super) magnitudes: Arc<Tape>,
    pub(super) jumps: JumpTape,
    pub(super) gaps: GapTape,
    /// The greatest of the states' likely sizes.
    pub(super) likely_size: f64,
}

impl Flow {
    /// `equations` are the system's own, or its flow. One that reads time has its switches set apart.
    pub fn new(system: &System, equations: &[Id]) -> Self {
        Self::with_changing(system, equations, system.state_set())
    }

    /// The variables `changing` vary within a step: the states, and parameters that stand for their past.
    pub(super) fn with_changing(system: &System, equations: &[Id], changing: VarSet) -> Self {
        Self::build(system, equations, FlowVariables::new(system, false), changing)
    }

    /// Also carries a [`Disturbance`], whose growth gives the largest Lyapunov exponent.
    pub(super) fn with_tangent(system: &System, equations: &[Id]) -> Self {
        Self::build(system, equations, FlowVariables::new(system, true), system.state_set())
    }

    fn build(system: &System, equations: &[Id], variables: FlowVariables, changing: VarSet) -> Self {
        let mut graph = system.graph.clone();
        let coordinates = Coordinates::new(&mut graph, system, equations);
        let jumps = Jump::all(&mut graph, equations, system.state_set());
        let jumps: Vec<Jump> = jumps.into_iter().map(|jump| jump.in_time(system.time)).collect();

        // What stands for each of the system's variables, and then for `choice`.
        let Inputs { parameters, switches, signs, jump } = variables.within_inputs;
        let input = |graph: &mut Graph, at: usize| graph.var(variables.inputs.at(at));
        let mut values = Vec::new();
        for i in 0..system.states {
            let sign = input(&mut graph, signs.at(i));
            values.push(coordinates.value(&mut graph, system, i, sign));
        }
        values.extend(parameters.range().map(|at| input(&mut graph, at)));
        values.extend(variables.clock.map(|clock| graph.var(clock)));
        values.extend(switches.range().chain([jump]).map(|at| input(&mut graph, at)));
        let choice = graph.var(system.ranges.len());

        let in_coordinates = |graph: &mut Graph, rates: &[Id]| coordinates.rates(graph, system, rates, &values);
        let chosen = sliding::chosen_rates(&mut graph, equations, &jumps, choice, None);
        let mut rates = in_coordinates(&mut graph, &chosen);
        let has_past = changing != system.state_set();
        let rules = if has_past { Jump::all(&mut graph, equations, changing) } else { jumps.clone() };
        let gaps = GapTape::new(&mut graph, &rules, &jumps, choice, &values);
        let jumps = JumpTape::new(&mut graph, equations, &jumps, choice, &values, in_coordinates);
        let mut magnitudes = Magnitudes::default();
        let size = |(i, &rate)| if coordinates.logs.contains(i) { Id::ZERO } else { magnitudes.of(&mut graph, rate) };
        let sizes: Vec<Id> = rates.iter().enumerate().map(size).collect();
        rates.extend(variables.clock.map(|_| Id::ONE));
        if let Some(tangent) = variables.tangent {
            add_tangent_rates(&mut graph, &mut rates, variables.states, tangent);
        }

        let mut jacobian = Outputs::default();
        let entries = graph.jacobian(&rates, variables.coordinates.range());
        let slopes = jacobian.matrix(&entries, variables.coordinates.len());
        Self {
            variables,
            coordinates,
            rates: Arc::new(Tape::new(&graph, &rates)),
            jacobian: Arc::new(Tape::new(&graph, jacobian.ids())),
            slopes,
            magnitudes: Arc::new(Tape::new(&graph, &sizes)),
            jumps,
            gaps,
            likely_size: system.scales().iter().copied().fold(0.0, f64::max),
        }
    }

    /// The number of states.
    #[inline(always)]
    pub fn states(&self) -> usize {
        self.variables.states.len()
    }

    /// The number of coordinates.
    #[inline(always)]
    pub(super) fn size(&self) -> usize {
        self.variables.coordinates.len()
    }

    /// Runs one of its tapes at `vars`.
    #[inline]
    pub(super) fn evaluate<'e>(&self, evaluator: &'e mut Evaluator<f64>, vars: &[f64]) -> &'e [f64] {
        if self.coordinates.needs_wide_exponent(|i| vars[i]) { evaluator.eval_wide(vars) } else { evaluator.eval(vars) }
    }

    /// Makes `rates` those of each of `lanes`. Both have a column for each variable or rate.
    #[inline(always)]
    pub(super) fn rates_in_lanes(
        &self,
        vars: &[Vec<f64>],
        lanes: usize,
        rates: &mut Vec<Vec<f64>>,
        scratch: &mut BlockScratch,
    ) {
        self.rates.eval_columns(vars, lanes, rates, scratch);
        if !self.coordinates.has_delicate() {
            return;
        }
        for lane in (0..lanes).filter(|&lane| self.coordinates.needs_wide_exponent(|i| vars[i][lane])) {
            let own: Vec<f64> = vars.iter().map(|column| column[lane]).collect();
            rates.iter_mut().zip(self.rates.eval_wide(&own)).for_each(|(column, rate)| column[lane] = rate);
        }
    }
}

/// Appends the rates of a disturbance's direction v and growth s to those of the states:
///
/// v' = J v - g v,   s' = g,   with g = ⟨v, J v⟩/⟨v, v⟩.
///
/// Then eˢ v solves the linearised equations w' = J w, while v keeps its length and so never overflows.
fn add_tangent_rates(graph: &mut Graph, rates: &mut Vec<Id>, states: Span, tangent: Disturbance) {
    let direction: Vec<Id> = tangent.direction.range().map(|var| graph.var(var)).collect();
    let along: Vec<(usize, Id)> = states.range().zip(direction.iter().copied()).collect();
    let image = graph.derivatives_along(rates, &along);
    let stretch = inner_product(graph, &direction, &image);
    let squared_length = inner_product(graph, &direction, &direction);
    let growth_rate = graph.div(stretch, squared_length);
    let shrink = graph.neg(growth_rate);
    rates.extend(direction.iter().zip(&image).map(|(&v, &jv)| graph.add_product(jv, shrink, v)));
    rates.push(growth_rate);
}

fn inner_product(graph: &mut Graph, left: &[Id], right: &[Id]) -> Id {
    left.iter().zip(right).fold(Id::ZERO, |sum, (&a, &b)| graph.add_product(sum, a, b))
}
