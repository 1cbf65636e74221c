//! Turns a face's moves into tapes.
//!
//! The tapes read the system's variables and then, for each state, the magnitude of its rounding
//! error, so that errors are carried from one step to the next.

use std::sync::Arc;

use super::{Face, Move};
use crate::equilibria::judge::{Judge, Linearisation};
use crate::equilibria::newton::Equations;
use crate::equilibria::search::{BoxSearch, LineSearch};
use crate::equilibria::tolerance::{RESIDUAL, ROUNDING, exceeds};
use crate::expr::{Graph, Id, Interval, Magnitudes, Tape, VarSet};
use crate::model::System;

/// A [`Move`], ready to run. Each tape gives its values first and then their magnitudes.
#[derive(Debug)]
pub enum Step {
    /// The tape gives the state, the pivot and the rest.
    Linear {
        state: usize,
        tape: Tape,
        covered: bool,
    },
    /// The tape gives the matrix, row by row, and then the constant terms.
    LinearSystem {
        states: VarSet,
        tape: Tape,
    },
    Roots {
        state: usize,
        tape: Tape,
    },
    Line(LineSearch),
    Boxes(BoxSearch),
    Require {
        tape: Tape,
    },
    Cover,
    Free {
        states: VarSet,
        ranges: Vec<Interval>,
    },
    GiveUp,
}

/// A [`Face`], ready to run.
#[derive(Debug)]
pub struct Case {
    pub nonzero: VarSet,
    pub routes: Vec<Vec<Step>>,
    /// Two outputs, each 0 for a good solution: whether the equations fail, and whether a side does.
    pub check: Arc<Tape>,
    pub equations: Equations,
    pub jacobian: Linearisation,
    pub ranges: Vec<Interval>,
}

impl Case {
    pub fn new(graph: &mut Graph, system: &System, face: &Face, judge: &Judge) -> Self {
        let mut magnitudes = Magnitudes::default();
        let mut check = [Id::ZERO; 2];
        for &equation in &face.equations {
            let failed = exceeds(graph, &mut magnitudes, equation, RESIDUAL);
            check[0] = graph.add(check[0], failed);
        }
        for &side in &face.sides {
            let clear = exceeds(graph, &mut magnitudes, side, ROUNDING);
            let negative = graph.binary(crate::expr::Binary::Less, side, Id::ZERO);
            check[1] = graph.add_product(check[1], clear, negative);
        }
        let unknown = (0..system.states).filter(|&state| !face.zero.contains(state)).collect();
        Self {
            nonzero: face.nonzero,
            routes: face.routes.iter().map(|route| compile_route(graph, system, route)).collect(),
            check: Arc::new(Tape::for_sweeps(graph, &check)),
            equations: Equations::new(graph, &face.equations, unknown),
            jacobian: judge.on_face(graph, face.zero),
            ranges: face.ranges.clone(),
        }
    }
}

fn compile_route(graph: &mut Graph, system: &System, route: &[Move]) -> Vec<Step> {
    let mut magnitudes = Magnitudes::default();
    for state in 0..system.states {
        magnitudes.set(graph.var(state), graph.var(system.ranges.len() + state));
    }
    let mut tape = |graph: &mut Graph, values: &[Id]| {
        let sizes: Vec<Id> = values.iter().map(|&value| magnitudes.of(graph, value)).collect();
        Tape::for_sweeps(graph, &[values, &sizes].concat())
    };
    let compile = |step: &Move| match step {
        &Move::Linear { state, pivot, rest, covered } => {
            let quotient = graph.div(rest, pivot);
            let value = graph.neg(quotient);
            Step::Linear { state, tape: tape(graph, &[value, pivot, rest]), covered }
        }
        Move::LinearSystem { states, equations } => {
            let matrix = graph.jacobian(equations, states.iter());
            let constants =
                states.iter().fold(equations.clone(), |rest, state| graph.substitute(&rest, state, Id::ZERO));
            Step::LinearSystem { states: *states, tape: tape(graph, &[matrix, constants].concat()) }
        }
        Move::Roots { state, coefficients } => Step::Roots { state: *state, tape: tape(graph, coefficients) },
        Move::Search { states, equations, limits, ranges } => match states.iter().collect::<Vec<_>>()[..] {
            [state] => Step::Line(LineSearch::new(graph, state, equations[0], limits, ranges[state])),
            _ => Step::Boxes(BoxSearch::new(graph, *states, equations, limits, ranges)),
        },
        &Move::Require { equation } => Step::Require { tape: tape(graph, &[equation]) },
        Move::Cover => Step::Cover,
        Move::Free { states, ranges } => Step::Free { states: *states, ranges: ranges.clone() },
        Move::GiveUp => Step::GiveUp,
    };
    route.iter().map(compile).collect()
}
