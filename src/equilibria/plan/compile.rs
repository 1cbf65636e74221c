//! Turns a face's moves into tapes.
//!
//! The tapes of a route read the [`RouteVariables`], among which is the error of each state found so
//! far. Each gives its values with their magnitudes, so errors are carried from one step to the next.

use std::sync::OnceLock;

use super::moves::{Face, Move, linear_solution, only_member};
use crate::cancel::checkpoint;
use crate::equilibria::certify::Prover;
use crate::equilibria::judge::{JacobianTape, Judge};
use crate::equilibria::newton::FaceEquations;
use crate::equilibria::quantity::{Quantities, Quantity, magnitudes_of};
use crate::equilibria::rows::RouteVariables;
use crate::equilibria::search::{BoxSearch, LineSearch, Rescaled};
use crate::equilibria::tolerance::{RESIDUAL, ROUNDING, exceeds, not_finite};
use crate::expr::{Binary, Graph, Id, Interval, Magnitudes, MatrixSpan, Node, Outputs, Tape, Unary, VarSet};
use crate::model::System;

/// A [`Move`], ready to run.
#[derive(Debug)]
pub enum Step {
    Linear(LinearStep),
    LinearSystem(LinearSystemStep),
    Polynomial(PolynomialStep),
    /// A search in one state.
    Line(LineSearch),
    /// A search in several.
    Boxes(BoxSearch),
    Require {
        tape: Tape,
        residual: Quantity,
    },
    Cover,
    Free {
        states: Vec<usize>,
        ranges: Vec<Interval>,
    },
    GiveUp,
}

/// `pivot · state + rest = 0`.
#[derive(Debug)]
pub struct LinearStep {
    pub state: usize,
    /// Whether another route takes the case pivot = rest = 0.
    pub covered: bool,
    tape: Tape,
    /// -rest/pivot.
    pub solution: Quantity,
    pub pivot: Quantity,
    pub rest: Quantity,
}

/// `matrix · states + constants = 0`.
#[derive(Debug)]
pub struct LinearSystemStep {
    pub states: Vec<usize>,
    tape: Tape,
    pub matrix: MatrixSpan,
    /// For each entry, row by row, an output that is its magnitude but for the sign. Mostly that is the entry itself.
    pub matrix_magnitudes: Vec<usize>,
    pub constants: Quantities,
}

/// A polynomial in `state`.
#[derive(Debug)]
pub struct PolynomialStep {
    pub state: usize,
    tape: Tape,
    /// The constant first.
    pub coefficients: Quantities,
    /// Its one output is the magnitude that the polynomial has if it is not multiplied out.
    pub magnitude_as_written: Tape,
}

impl Step {
    /// What is to be evaluated on all rows before the step is taken.
    pub fn tape(&self) -> Option<&Tape> {
        match self {
            Self::Linear(LinearStep { tape, .. })
            | Self::LinearSystem(LinearSystemStep { tape, .. })
            | Self::Polynomial(PolynomialStep { tape, .. })
            | Self::Require { tape, .. } => Some(tape),
            Self::Line(_) | Self::Boxes(_) | Self::Cover | Self::Free { .. } | Self::GiveUp => None,
        }
    }

    /// The outputs of its tape that the step is worked out from.
    pub fn operands(&self) -> Vec<Quantity> {
        match self {
            Self::Linear(step) => vec![step.pivot, step.rest],
            Self::LinearSystem(step) => {
                let entries = step.matrix.entries().range().zip(&step.matrix_magnitudes);
                entries.map(|(value, &magnitude)| Quantity { value, magnitude }).chain(step.constants.iter()).collect()
            }
            Self::Polynomial(step) => step.coefficients.iter().collect(),
            Self::Require { residual, .. } => vec![*residual],
            Self::Line(_) | Self::Boxes(_) | Self::Cover | Self::Free { .. } | Self::GiveUp => Vec::new(),
        }
    }

    /// The states that the step gives values.
    pub fn states(&self) -> &[usize] {
        match self {
            Self::Linear(LinearStep { state, .. })
            | Self::Polynomial(PolynomialStep { state, .. })
            | Self::Line(LineSearch { state, .. }) => std::slice::from_ref(state),
            Self::LinearSystem(LinearSystemStep { states, .. }) | Self::Free { states, .. } => states,
            Self::Boxes(search) => search.states(),
            Self::Require { .. } | Self::Cover | Self::GiveUp => &[],
        }
    }

    /// `magnitudes` are those of the route so far.
    fn new(graph: &mut Graph, system: &System, magnitudes: &mut Magnitudes, step: &Move) -> Self {
        let mut outputs = Outputs::default();
        match step {
            &Move::Linear { state, pivot, rest, covered } => {
                let solution = linear_solution(graph, pivot, rest);
                let solution = Quantity::new(&mut outputs, graph, magnitudes, solution);
                let pivot = Quantity::new(&mut outputs, graph, magnitudes, pivot);
                let rest = Quantity::new(&mut outputs, graph, magnitudes, rest);
                let tape = Tape::for_sweeps(graph, outputs.ids());
                Self::Linear(LinearStep { state, covered, tape, solution, pivot, rest })
            }
            Move::LinearSystem { states, equations } => {
                let entries = graph.jacobian(equations, states.iter());
                let at_origin =
                    states.iter().fold(equations.clone(), |rest, state| graph.substitute(&rest, state, Id::ZERO));
                let matrix = outputs.matrix(&entries, states.len());
                let magnitude_of = |(output, &entry): (usize, &Id)| match magnitudes.of(graph, entry) {
                    magnitude if magnitude == graph.unary(Unary::Abs, entry) => output,
                    magnitude => outputs.scalar(magnitude),
                };
                let matrix_magnitudes = matrix.entries().range().zip(&entries).map(magnitude_of).collect();
                let constants = Quantities::new(&mut outputs, graph, magnitudes, &at_origin);
                let tape = Tape::for_sweeps(graph, outputs.ids());
                let states = states.iter().collect();
                Self::LinearSystem(LinearSystemStep { states, tape, matrix, matrix_magnitudes, constants })
            }
            Move::Roots { state, coefficients, whole } => {
                let coefficients = Quantities::new(&mut outputs, graph, magnitudes, coefficients);
                let tape = Tape::for_sweeps(graph, outputs.ids());
                let as_written = magnitudes.of(graph, *whole);
                let magnitude_as_written = Tape::new(graph, &[as_written]);
                Self::Polynomial(PolynomialStep { state: *state, tape, coefficients, magnitude_as_written })
            }
            Move::Search { states, equations, limits, ranges } => {
                let Rescaled { equations, limits, ranges, units } =
                    Rescaled::new(graph, *states, equations, limits, ranges, system.scales());
                match only_member(*states) {
                    Some(state) => Self::Line(
                        LineSearch::new(graph, state, equations[0], &limits, ranges[state]).in_unit(units[0]),
                    ),
                    None => Self::Boxes(BoxSearch::new(graph, *states, &equations, &limits, &ranges).in_units(units)),
                }
            }
            &Move::Require { equation } => {
                let residual = Quantity::new(&mut outputs, graph, magnitudes, equation);
                Self::Require { tape: Tape::for_sweeps(graph, outputs.ids()), residual }
            }
            Move::Cover => Self::Cover,
            Move::Free { states, ranges } => Self::Free { states: states.iter().collect(), ranges: ranges.clone() },
            Move::GiveUp => Self::GiveUp,
        }
    }
}

fn compile_route(graph: &mut Graph, system: &System, route: &[Move]) -> Vec<Step> {
    let variables = RouteVariables::new(system.states, system.ranges.len() - system.states);
    let mut magnitudes = Magnitudes::default();
    for state in variables.states.range() {
        magnitudes.set(graph.var(state), graph.var(variables.errors.at(state)));
    }
    route.iter().map(|step| Step::new(graph, system, &mut magnitudes, step)).collect()
}

/// Tests a finished candidate on its face's own equations. Both outputs are 0 for a good one.
#[derive(Debug)]
pub struct CheckTape {
    pub tape: Tape,
    /// 0 if every residual is within [`RESIDUAL`] of a magnitude that is finite.
    pub inexact: usize,
    /// 0 unless the candidate is beyond a kink of the face by more than [`ROUNDING`].
    pub wrong_side: usize,
}

impl CheckTape {
    fn new(graph: &mut Graph, face: &Face) -> Self {
        let mut magnitudes = Magnitudes::default();
        let sizes = magnitudes_of(graph, &mut magnitudes, &face.equations);
        let mut failed_equations = not_finite(graph, &sizes);
        for &equation in &face.equations {
            let fails = exceeds(graph, &mut magnitudes, equation, RESIDUAL);
            failed_equations = graph.add(failed_equations, fails);
        }
        let mut failed_sides = Id::ZERO;
        for &side in &face.sides {
            let is_clear = exceeds(graph, &mut magnitudes, side, ROUNDING);
            let is_negative = graph.binary(Binary::Less, side, Id::ZERO);
            failed_sides = graph.add_product(failed_sides, is_clear, is_negative);
        }
        let mut outputs = Outputs::default();
        let inexact = outputs.scalar(failed_equations);
        let wrong_side = outputs.scalar(failed_sides);
        Self { tape: Tape::for_sweeps(graph, outputs.ids()), inexact, wrong_side }
    }
}

/// A [`Face`], ready to run.
#[derive(Debug)]
pub struct CompiledFace {
    /// States whose vanishing belongs to another face.
    pub nonzero: VarSet,
    /// Holds every solution.
    pub ranges: Vec<Interval>,
    pub routes: Vec<Vec<Step>>,
    pub check: CheckTape,
    /// For Newton's method.
    pub equations: FaceEquations,
    /// The whole model's, for the eigenvalues.
    pub jacobian: JacobianTape,
    /// Whether its equations repeat along a state without bounds, as along an angle.
    pub has_endless_roots: bool,
    has_sides: bool,
    /// The equations as nodes, from which the prover is made when it is first needed.
    nodes: Vec<Id>,
    prover: OnceLock<Option<Prover>>,
}

fn has_endless_roots(graph: &Graph, face: &Face, unknowns: VarSet) -> bool {
    let unbounded: VarSet = unknowns.iter().filter(|&state| !face.ranges[state].is_bounded()).collect();
    let is_periodic = |&id: &Id| matches!(graph.node(id), Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, _));
    graph.dependents(&face.equations, unbounded).iter().any(is_periodic)
}

impl CompiledFace {
    pub fn new(graph: &mut Graph, system: &System, face: &Face, judge: &Judge) -> Self {
        checkpoint();
        let check = CheckTape::new(graph, face);
        let routes = face.routes.iter().map(|route| compile_route(graph, system, route)).collect();
        let unknowns = (0..system.states).filter(|&state| !face.zero.contains(state)).collect();
        let equations = FaceEquations::new(graph, &face.equations, unknowns);
        let jacobian = judge.on_face(graph, face.zero);
        Self {
            nonzero: face.nonzero,
            ranges: face.ranges.clone(),
            routes,
            check,
            equations,
            jacobian,
            has_endless_roots: has_endless_roots(graph, face, unknowns),
            has_sides: !face.sides.is_empty(),
            nodes: face.equations.clone(),
            prover: OnceLock::new(),
        }
    }

    /// `graph` is the plan's, of a system of so many `states`. None unless there are as many equations as unknowns.
    pub fn prover(&self, graph: &Graph, states: usize) -> Option<&Prover> {
        self.prover.get_or_init(|| Prover::new(graph, &self.nodes, &self.equations.unknowns, states)).as_ref()
    }

    /// Whether none of the states is 0 whose vanishing belongs to another face.
    pub fn has_its_states(&self, vars: &[f64]) -> bool {
        self.nonzero.iter().all(|state| vars[state] != 0.0)
    }

    /// Whether `vars` is on the face's side of each kink.
    pub fn is_on_its_side(&self, vars: &[f64]) -> bool {
        !self.has_sides || self.check.tape.eval_safely(vars)[self.check.wrong_side] == 0.0
    }

    /// Whether some route divides by a pivot whose vanishing another route takes.
    pub fn has_covered_pivot(&self) -> bool {
        self.routes.iter().flatten().any(|step| matches!(step, Step::Linear(LinearStep { covered: true, .. })))
    }

    /// Whether some step can end with a [`GaveUp`](crate::equilibria::reason::GaveUp).
    pub fn may_give_up(&self) -> bool {
        self.routes.iter().flatten().any(|step| matches!(step, Step::Line(_) | Step::Boxes(_) | Step::GiveUp))
    }

    /// Whether this stands for all the faces that were not listed, so that its equations are the system's.
    pub fn is_whole_system(&self) -> bool {
        matches!(self.routes[0][..], [Step::GiveUp])
    }
}
