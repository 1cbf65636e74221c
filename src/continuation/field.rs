//! A system compiled for continuation: one smooth piece at a time, with exact derivatives.
//!
//! Each kink's side is made a variable, so that a piece extends smoothly past its edges, where Newton's method may
//! stray. There are three tapes, of first, second and third order. A branch needs only the first until it meets a Hopf
//! point, so the others are compiled on first use. A [`Probe`](super::probe::Probe) runs them.
//! So are the forms in precise numbers that a very stiff model needs.

use std::sync::{Arc, OnceLock};

use super::delayed::DelayedField;
use crate::equilibria::{Aim, SlowModes};
use crate::expr::{
    Binary, Fractions, Graph, Id, Layout, MatrixSpan, Node, Outputs, PreciseTape, Span, Tape, Unary, VarSet,
};
use crate::model::{OnJumps, Sided, System};
use crate::periodic::PeriodMap;
use crate::stability::Criterion;

/// The compiled system. Shared between threads.
#[derive(Debug)]
pub struct VectorField {
    pub states: usize,
    /// The states and the parameters that move, which are the system's first free ones.
    pub coordinates: usize,
    /// The number of eigenvalues: the states, less one for each conservation law.
    pub dimension: usize,
    /// The states whose equation has the state itself as a factor.
    pub self_limiting: VarSet,
    /// The other states whose equation has a root, a logarithm or a fractional power of what vanishes with them.
    pub steep: VarSet,
    /// Whether the states are held on a jump. The last is then its share, and the last equation its gap.
    pub slides: bool,
    pub criterion: Criterion,
    /// The system as a map, if it is one. The flow is then the change in one step.
    pub map: Option<PeriodMap>,
    /// If it has delays. All else is then the system without them.
    pub delayed: Option<DelayedField>,
    pub variables: FieldVariables,
    /// The same for the tapes of first and of second order.
    pub balance: BalanceOutputs,
    pub first: FirstOrderTape,
    higher: OnceLock<HigherTapes>,
    precise: OnceLock<PreciseField>,
    /// What those are compiled from.
    graph: Graph,
    flow: Vec<Id>,
    stability: Vec<Id>,
    balance_outputs: Outputs,
}

/// What rounding would spoil where some rates are far faster than others.
#[derive(Debug)]
pub struct PreciseField {
    /// Gives [`BalanceOutputs::reduced`].
    pub reduced: PreciseTape,
    /// Gives [`BalanceOutputs::jacobian`].
    pub balance_jacobian: PreciseTape,
    /// For the eigenvalues of [`FirstOrderTape::stability`].
    pub stability: SlowModes,
    /// For those of the flow's Jacobian.
    pub flow: SlowModes,
    /// Gives that Jacobian, row by row.
    pub jacobian: PreciseTape,
}

/// The variables of all three tapes.
#[derive(Debug)]
pub struct FieldVariables {
    /// The states, then the parameters that move.
    pub coordinates: Span,
    /// The system's other free parameters.
    pub fixed: Span,
    /// For each kink, 1 on the side where its gap is positive and 0 on the other.
    pub sides: Span,
    /// The real part of the vector q of [`CubicTape`].
    pub q_real: Span,
    pub q_imaginary: Span,
    /// How many there are in all.
    pub len: usize,
}

/// The outputs that define a branch of equilibria.
#[derive(Debug)]
pub struct BalanceOutputs {
    /// For each kink, a function that changes sign on it.
    pub gaps: Span,
    /// What is 0 at an equilibrium, with each self-limiting state divided out of its own equation.
    pub reduced: Span,
    /// Its derivatives by the coordinates.
    pub jacobian: MatrixSpan,
}

/// Gives the balance, and the stability of an equilibrium.
#[derive(Debug)]
pub struct FirstOrderTape {
    pub tape: Arc<Tape>,
    /// The flow's Jacobian within the level of the conservation laws.
    pub stability: MatrixSpan,
}

/// What curves of bifurcations and normal forms need.
#[derive(Debug)]
pub struct HigherTapes {
    pub second: SecondOrderTape,
    pub cubic: CubicTape,
}

/// Gives the balance, and the flow with two orders of derivatives by the coordinates.
#[derive(Debug)]
pub struct SecondOrderTape {
    pub tape: Arc<Tape>,
    pub flow: Span,
    pub jacobian: MatrixSpan,
    /// The second derivatives that are not identically 0.
    pub hessian: Span,
    /// Which each of those is, in the order of `k`. So those by states alone come first.
    pub entries: Vec<HessianEntry>,
}

/// Names ∂²f_i/∂u_j∂u_k, where j ≤ k.
#[derive(Clone, Copy, Debug)]
pub struct HessianEntry {
    pub i: usize,
    pub j: usize,
    pub k: usize,
}

/// Gives C(q, q, q̄), where C is the flow's third derivative by the states.
#[derive(Debug)]
pub struct CubicTape {
    pub tape: Arc<Tape>,
    pub real: Span,
    pub imaginary: Span,
}

impl VectorField {
    /// The first `moving` of the system's free parameters move.
    pub fn new(system: &System, moving: usize) -> Self {
        let mut graph = system.graph.clone();
        let states = system.states;
        let coordinates = states + moving;
        let equations = [&system.flow[..], &system.balance].concat();
        let Sided { roots, gaps } = Sided::new(&mut graph, &equations, VarSet::first(coordinates), system.ranges.len());
        let (flow, balance) = roots.split_at(states);

        let mut self_limiting = VarSet::default();
        let mut reduced = balance.to_vec();
        for (state, equation) in reduced.iter_mut().enumerate() {
            if let Some(quotient) = divide_out(&mut graph, *equation, state, system.state_set()) {
                self_limiting = self_limiting.union(VarSet::of(state));
                *equation = quotient;
            }
        }

        let mut balance_outputs = Outputs::default();
        let balance = BalanceOutputs {
            gaps: balance_outputs.vector(&gaps),
            reduced: balance_outputs.vector(&reduced),
            jacobian: balance_outputs.matrix(&graph.jacobian(&reduced, 0..coordinates), coordinates),
        };
        let mut outputs = balance_outputs.clone();
        let level_jacobian = system.level_jacobian(&mut graph, flow);
        let stability = outputs.matrix(&level_jacobian, system.dimension());
        let is_steep =
            |&state: &usize| !self_limiting.contains(state) && is_steep_at_zero(&mut graph, reduced[state], state);
        let steep = (0..states).filter(is_steep).collect();
        Self {
            states,
            coordinates,
            dimension: system.dimension(),
            self_limiting,
            steep,
            slides: matches!(system.on_jumps, OnJumps::Held(_)),
            criterion: system.dynamics.criterion(),
            map: system.dynamics.has_steps().then(|| PeriodMap::new(system)),
            delayed: DelayedField::new(system, &graph, &gaps),
            variables: FieldVariables::new(system, coordinates, gaps.len()),
            balance,
            first: FirstOrderTape { tape: Arc::new(Tape::for_points(&graph, outputs.ids())), stability },
            higher: OnceLock::new(),
            precise: OnceLock::new(),
            graph,
            flow: flow.to_vec(),
            stability: level_jacobian,
            balance_outputs,
        }
    }

    /// Compiles them if this is their first use.
    pub fn higher(&self) -> &HigherTapes {
        self.higher.get_or_init(|| {
            let mut graph = self.graph.clone();
            let second = self.second_order_tape(&mut graph);
            HigherTapes { second, cubic: self.cubic_tape(&mut graph) }
        })
    }

    /// Compiles it if this is its first use.
    pub fn precise(&self) -> &PreciseField {
        self.precise.get_or_init(|| {
            let mut graph = self.graph.clone();
            let jacobian = graph.jacobian(&self.flow, 0..self.states);
            PreciseField {
                reduced: PreciseTape::new(&graph, self.balance.reduced.of(self.balance_outputs.ids())),
                balance_jacobian: PreciseTape::new(
                    &graph,
                    self.balance.jacobian.entries().of(self.balance_outputs.ids()),
                ),
                stability: SlowModes::new(&graph, &self.stability, Aim::Digits),
                flow: SlowModes::new(&graph, &jacobian, Aim::Digits),
                jacobian: PreciseTape::new(&graph, &jacobian),
            }
        })
    }

    fn second_order_tape(&self, graph: &mut Graph) -> SecondOrderTape {
        let mut outputs = self.balance_outputs.clone();
        let flow = outputs.vector(&self.flow);
        let jacobian = outputs.matrix(&graph.jacobian(&self.flow, 0..self.coordinates), self.coordinates);
        let mut entries = Vec::new();
        let mut derivatives = Vec::new();
        for k in 0..self.coordinates {
            let candidates = (0..self.states).flat_map(|i| (0..=k).map(move |j| HessianEntry { i, j, k }));
            let slopes: Vec<Id> =
                candidates.clone().map(|entry| outputs.ids()[jacobian.at(entry.i, entry.j)]).collect();
            for (entry, derivative) in candidates.zip(graph.derivatives(&slopes, k)) {
                if derivative != Id::ZERO {
                    entries.push(entry);
                    derivatives.push(derivative);
                }
            }
        }
        let hessian = outputs.vector(&derivatives);
        SecondOrderTape { tape: Arc::new(Tape::for_points(graph, outputs.ids())), flow, jacobian, hessian, entries }
    }

    /// With q = a + ib and D the derivative along a vector, C(q, q, q̄) = (D_a + i D_b)(D_a² + D_b²) f.
    fn cubic_tape(&self, graph: &mut Graph) -> CubicTape {
        let mut direction =
            |part: Span| -> Vec<(usize, Id)> { part.range().map(|variable| graph.var(variable)).enumerate().collect() };
        let a = direction(self.variables.q_real);
        let b = direction(self.variables.q_imaginary);
        let mut twice_along = |direction: &[(usize, Id)]| {
            let once = graph.derivatives_along(&self.flow, direction);
            graph.derivatives_along(&once, direction)
        };
        let along_a = twice_along(&a);
        let along_b = twice_along(&b);
        let sum: Vec<Id> = along_a.iter().zip(&along_b).map(|(&x, &y)| graph.add(x, y)).collect();
        let mut outputs = Outputs::default();
        let real = outputs.vector(&graph.derivatives_along(&sum, &a));
        let imaginary = outputs.vector(&graph.derivatives_along(&sum, &b));
        CubicTape { tape: Arc::new(Tape::for_points(graph, outputs.ids())), real, imaginary }
    }
}

impl FieldVariables {
    /// The system's own variables keep their places, and the sides follow them, where [`Sided`] puts them.
    fn new(system: &System, coordinates: usize, kinks: usize) -> Self {
        let mut layout = Layout::default();
        Self {
            coordinates: layout.vector(coordinates),
            fixed: layout.vector(system.ranges.len() - coordinates),
            sides: layout.vector(kinks),
            q_real: layout.vector(system.states),
            q_imaginary: layout.vector(system.states),
            len: layout.len(),
        }
    }
}

/// Whether `equation` takes a root, a logarithm or a fractional power of something that is 0 where `state` is.
fn is_steep_at_zero(graph: &mut Graph, equation: Id, state: usize) -> bool {
    graph.dependents(&[equation], VarSet::of(state)).into_iter().any(|id| match graph.node(id) {
        Node::Unary(Unary::Sqrt | Unary::Log, base) | Node::Binary(Binary::Pow, base, _) => {
            graph.substitute(&[base], state, Id::ZERO) == [Id::ZERO]
        }
        _ => false,
    })
}

/// `equation` without its factors of `state`, if it has any. So it stays regular where that state reaches 0.
fn divide_out(graph: &mut Graph, equation: Id, state: usize, states: VarSet) -> Option<Id> {
    let variable = graph.var(state);
    let mut product = graph.factor(equation, states, Fractions::Keep);
    let power = product.exponent(variable);
    (power > 0).then(|| {
        product.include(variable, -power);
        product.build(graph)
    })
}
