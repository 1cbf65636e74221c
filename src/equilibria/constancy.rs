//! Shows that the equilibria keep their number, their names and their stability over a box of parameters.
//!
//! The plan is run once on intervals. If each sign that it turns on is the same all over the box, so is the outcome. It
//! takes plans that solve for one state at a time by algebra.

use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use super::plan::{Face, Move, linear_solution};
use super::roots::enclose_roots;
use super::solver::Solver;
use crate::expr::{Evaluator, Fractions, Graph, Id, Interval, Outputs, Span, Tape, VarSet};
use crate::model::System;
use crate::stability::{Criterion, EnclosedStability};

/// A range for each variable of the system.
type Region = SmallVec<[Interval; 8]>;

/// An equilibrium, as far as a regime map shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Outline {
    pub support: VarSet,
    pub is_stable: bool,
}

/// One equilibrium at each point of a box.
struct Enclosed {
    outline: Outline,
    place: Region,
}

/// For each face, its equilibria over some box, if they are the same throughout. They hold for any part of that box.
#[derive(Clone)]
pub struct Shown(Vec<Option<Rc<[Enclosed]>>>);

/// Runs a plan on one box after another.
#[derive(Clone)]
pub struct Constancy {
    /// Of each state.
    domain: Vec<Interval>,
    /// What must not be 0, and then what must be finite.
    entry: Evaluator<Interval>,
    assumptions: Span,
    faces: Vec<EnclosedFace>,
    stability: EnclosedStability,
}

#[derive(Clone)]
struct EnclosedFace {
    nonzero: VarSet,
    routes: Vec<Vec<EnclosedStep>>,
    /// The face's sides of kinks, the model's equations, and its Jacobian.
    at_root: Evaluator<Interval>,
    sides: Span,
    jacobian: Span,
    criterion: Criterion,
}

/// A move, with the tape of its operands.
#[derive(Clone)]
struct EnclosedStep {
    operands: Evaluator<Interval>,
    solves: Solves,
}

#[derive(Clone)]
enum Solves {
    /// The operands are the pivot and the solution.
    Linear(usize),
    /// They are the coefficients.
    Roots(usize),
    /// The one operand must be 0.
    Nothing,
}

fn evaluator(graph: &Graph, outputs: &[Id]) -> Evaluator<Interval> {
    Evaluator::new(&Arc::new(Tape::new(graph, outputs)))
}

fn are_regular(values: &[Interval]) -> bool {
    values.iter().all(|value| value.continuous && value.is_bounded())
}

impl Constancy {
    /// None if the solver's plan is of another kind, or its states may slide.
    pub fn new(solver: &Solver) -> Option<Self> {
        let mut system = solver.system().clone();
        if solver.search_width() > 0 || system.is_delayed() || !system.jumps().is_empty() {
            return None;
        }
        let plan = solver.plan();
        let mut graph = plan.graph.clone();
        let faces = plan.faces.iter().map(|face| EnclosedFace::new(&mut graph, &system, face));
        let faces = faces.collect::<Option<_>>()?;
        let mut outputs = Outputs::default();
        let assumptions = outputs.vector(&plan.assumptions);
        for law in &system.laws {
            outputs.vector(&law.weights);
        }
        let domain = system.ranges[..system.states].to_vec();
        let entry = evaluator(&graph, outputs.ids());
        Some(Self { domain, entry, assumptions, faces, stability: EnclosedStability::default() })
    }

    /// What is known before any box has been tried.
    pub fn nothing_shown(&self) -> Shown {
        Shown(vec![None; self.faces.len()])
    }

    /// The equilibria at every point of the box `parameters`, in the plan's order. None if they may not be the same.
    ///
    /// `shown` holds for a box that includes it, and is added to.
    pub fn over(&mut self, parameters: &[Interval], shown: &mut Shown) -> Option<Vec<Outline>> {
        let start: Region =
            self.domain.iter().map(|_| Interval::point(0.0)).chain(parameters.iter().copied()).collect();
        let entry = self.entry.eval(&start);
        if !are_regular(entry) || self.assumptions.of(entry).iter().any(|value| value.contains(0.0)) {
            return None;
        }
        for (face, known) in self.faces.iter_mut().zip(&mut shown.0).filter(|(_, known)| known.is_none()) {
            *known = face.equilibria(&start, &self.domain, &mut self.stability).map(Rc::from);
        }
        let faces: Vec<&[Enclosed]> = shown.0.iter().map(Option::as_deref).collect::<Option<_>>()?;
        let all: Vec<&Enclosed> = faces.into_iter().flatten().collect();
        // Two that meet would be one row there.
        if (0..all.len()).any(|at| all[..at].iter().any(|other| other.meets(all[at]))) {
            *shown = self.nothing_shown();
            return None;
        }
        Some(all.iter().map(|own| own.outline).collect())
    }
}

impl Enclosed {
    fn meets(&self, other: &Self) -> bool {
        self.outline.support == other.outline.support
            && self.place.iter().zip(&other.place).all(|(&a, &b)| !a.intersect(b).is_empty())
    }
}

impl EnclosedFace {
    fn new(graph: &mut Graph, system: &System, face: &Face) -> Option<Self> {
        let mut route_of = |route: &Vec<Move>| {
            let moves = route.iter().filter(|step| !matches!(step, Move::Cover));
            moves.map(|step| EnclosedStep::new(graph, step)).collect::<Option<Vec<_>>>()
        };
        let routes = face.routes.iter().map(&mut route_of).collect::<Option<_>>()?;
        let on_face = |state: usize| if face.zero.contains(state) { Id::ZERO } else { graph.var(state) };
        let states: Vec<Id> = (0..system.states).map(on_face).collect();
        let mut outputs = Outputs::default();
        let sides = outputs.vector(&face.sides);
        let jacobian = outputs.vector(&jacobian_at_roots(graph, system, face, &states));
        outputs.vector(&system.balance);
        let restricted = graph.substitute_all(outputs.ids(), &states);
        let at_root = evaluator(graph, &restricted);
        Some(Self { nonzero: face.nonzero, routes, at_root, sides, jacobian, criterion: system.dynamics.criterion() })
    }

    /// Those on it. `start` has the parameters. None if they may not be the same for all of those.
    fn equilibria(
        &mut self,
        start: &Region,
        domain: &[Interval],
        stability: &mut EnclosedStability,
    ) -> Option<Vec<Enclosed>> {
        let mut all = Vec::new();
        for place in self.roots(start, domain)? {
            let results = self.at_root.eval(&place);
            let sides = self.sides.of(results);
            if sides.iter().any(|side| side.continuous && side.hi < 0.0) {
                continue;
            }
            if !are_regular(results) || sides.iter().any(|side| side.lo <= 0.0) {
                return None;
            }
            let support = (0..domain.len()).filter(|&state| place[state].size() != 0.0).collect();
            let is_stable = stability.is_stable(self.jacobian.of(results), self.criterion)?;
            all.push(Enclosed { outline: Outline { support, is_stable }, place });
        }
        Some(all)
    }

    /// A box round each solution of its routes. In each, a state is either 0 throughout, or nowhere.
    fn roots(&mut self, start: &Region, domain: &[Interval]) -> Option<Vec<Region>> {
        let mut all = Vec::new();
        for route in &mut self.routes {
            let mut rows = vec![start.clone()];
            for step in route {
                for row in std::mem::take(&mut rows) {
                    step.extend(row, domain, self.nonzero, &mut rows)?;
                }
            }
            all.extend(rows);
        }
        Some(all)
    }
}

/// The Jacobian that decides stability, at the solutions of a `face` on which the states are `on_face`.
///
/// Where a rate is a b, and b = 0 is one of the face's equations, its derivative is a b'. Intervals would not see that the
/// other term is 0.
fn jacobian_at_roots(graph: &mut Graph, system: &System, face: &Face, on_face: &[Id]) -> Vec<Id> {
    let mut vanishing = system.flow.clone();
    let mut cofactors = vec![Id::ONE; system.states];
    for (rate, cofactor) in vanishing.iter_mut().zip(&mut cofactors) {
        let mut product = graph.factor(*rate, system.state_set(), Fractions::Keep);
        let factors: Vec<Id> = product.numerator().collect();
        let restricted = graph.substitute_all(&factors, on_face);
        let is_equation =
            |id: Id| face.equations.iter().any(|&equation| graph.identity(equation) == graph.identity(id));
        if let Some(at) = restricted.into_iter().position(is_equation) {
            product.include(factors[at], -1);
            *rate = factors[at];
            *cofactor = product.build(graph);
        }
    }
    let mut jacobian = system.level_jacobian(graph, &vanishing);
    for (row, state) in jacobian.chunks_exact_mut(system.dimension()).zip(system.independent()) {
        row.iter_mut().for_each(|entry| *entry = graph.mul(cofactors[state], *entry));
    }
    jacobian
}

impl EnclosedStep {
    fn new(graph: &mut Graph, step: &Move) -> Option<Self> {
        let (solves, operands) = match step {
            &Move::Linear { state, pivot, rest, .. } => {
                (Solves::Linear(state), vec![pivot, linear_solution(graph, pivot, rest)])
            }
            Move::Roots { state, coefficients, .. } if coefficients.len() > 1 => {
                (Solves::Roots(*state), coefficients.clone())
            }
            Move::Require { equation } => (Solves::Nothing, vec![*equation]),
            _ => return None,
        };
        Some(Self { operands: evaluator(graph, &operands), solves })
    }

    /// Adds to `rows` what this makes of `row`. None if that may differ over the box.
    fn extend(&mut self, row: Region, domain: &[Interval], nonzero: VarSet, rows: &mut Vec<Region>) -> Option<()> {
        let operands = Some(self.operands.eval(&row)).filter(|operands| are_regular(operands))?;
        let (state, values) = match (&self.solves, operands) {
            (&Solves::Linear(state), &[pivot, solution]) if !pivot.contains(0.0) => (state, vec![solution]),
            (&Solves::Roots(state), _) => (state, enclose_roots(operands, domain[state])?),
            (Solves::Nothing, [residual]) if !residual.contains(0.0) => return Some(()),
            _ => return None,
        };
        let bounds = domain[state];
        for value in values {
            let is_zero = value.size() == 0.0;
            if value.intersect(bounds).is_empty() || (is_zero && nonzero.contains(state)) {
                continue;
            }
            if !is_zero && (value.contains(0.0) || value.lo <= bounds.lo || value.hi >= bounds.hi) {
                return None;
            }
            let mut extended = row.clone();
            extended[state] = value;
            rows.push(extended);
        }
        Some(())
    }
}
