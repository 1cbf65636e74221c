//! Asks the solver for equilibria, round after round, and traces branches until all its answers lie on one.

use log::debug;

use super::seeds::{Answers, BranchSeeds, Slice};
use super::tracing::{BranchTracing, Origin};
use super::{Branch, Diagram, SliceCheck, check, slices};
use crate::continuation::doubt::{Concern, Doubt};
use crate::continuation::field::VectorField;
use crate::continuation::follow::{Sizes, describe};
use crate::continuation::probe::Probe;
use crate::continuation::signature::Signature;
use crate::continuation::special;
use crate::equilibria::{Solutions, TurningPoints, Workspace};
use crate::expr::Interval;
use crate::model::System;
use crate::periodic::{PeriodMap, RestSolver};

/// Rounds of tracing. Each finds the branches that leave those of the round before, and two or three are usual.
const MAX_ROUNDS: usize = 6;

/// A special point or an end stands for a value within this share of the range. A rough one is about that good.
const SAME_VALUE: f64 = 1e-4;

/// Makes diagrams in the first free parameter of a system. Shared between threads.
#[derive(Debug)]
pub struct Scanner {
    pub solver: RestSolver,
    /// Both are None for a forced model.
    field: Option<VectorField>,
    turning: Option<TurningPoints>,
    /// For the rests on each jump of the equations.
    on_jumps: Vec<Scanner>,
}

/// One thread's scratch, for use with one scanner.
#[derive(Debug, Default)]
pub struct ScannerScratch {
    workspace: Workspace,
    solutions: Solutions,
    on_jumps: Vec<ScannerScratch>,
}

/// One diagram's questions to the solver, and what is kept of its answers.
struct Survey<'a> {
    scanner: &'a Scanner,
    range: Interval,
    others: &'a [f64],
    scratch: &'a mut ScannerScratch,
    doubts: Vec<Doubt>,
    signatures: Vec<(f64, Signature)>,
    /// The chosen values at which equilibria are not isolated.
    continua: Vec<f64>,
}

impl Scanner {
    /// Compiles the system, and plans how to solve it.
    pub fn new(mut system: System) -> Self {
        // With a delay, a rest on a jump has no verdict, and so no branch.
        let jumps = if system.is_delayed() { Vec::new() } else { system.jumps() };
        let on_jumps = jumps.into_iter().map(|jump| Self::new(system.held_on(&[jump]))).collect();
        let field = system.time.is_none().then(|| VectorField::new(&system, 1));
        let solver = RestSolver::new(system);
        Self { turning: solver.roots().map(TurningPoints::new), solver, field, on_jumps }
    }

    /// The system as a map, if it is one or is forced.
    pub(in crate::continuation) fn period_map(&self) -> Option<&PeriodMap> {
        self.solver.forced().or_else(|| self.field.as_ref()?.map.as_ref())
    }

    /// The bounds of each state.
    pub(in crate::continuation) fn domain(&self) -> &[Interval] {
        let system = self.solver.system();
        &system.ranges[..system.states]
    }

    /// For the branches with the system's other free parameters at `others`.
    fn origin<'a>(&'a self, others: &'a [f64]) -> Origin<'a> {
        match (&self.field, self.solver.forced()) {
            (Some(field), _) => Origin::Field(Box::new(Probe::new(field, others))),
            (None, map) => Origin::Forced(map.expect("only a forced model has no field"), others),
        }
    }

    /// The diagram over `range`, with the system's other free parameters at `others`. It holds the equilibria at the
    /// values `chosen`, even those that exist nowhere else.
    pub fn diagram(&self, range: Interval, others: &[f64], chosen: &[f64], scratch: &mut ScannerScratch) -> Diagram {
        self.pinned_diagram(range, others, chosen, &[], scratch)
    }

    /// The same with a step of each branch at each of `pins`.
    pub fn pinned_diagram(
        &self,
        range: Interval,
        others: &[f64],
        chosen: &[f64],
        pins: &[f64],
        scratch: &mut ScannerScratch,
    ) -> Diagram {
        debug!("tracing branches from {} to {}, with other parameters at {}", range.lo, range.hi, describe(others));
        let mut survey = Survey::new(self, range, others, scratch);
        let mut diagram = survey.trace(chosen, pins);
        let Survey { signatures, continua, .. } = survey;
        scratch.on_jumps.resize_with(self.on_jumps.len(), ScannerScratch::default);
        for (scanner, scratch) in self.on_jumps.iter().zip(&mut scratch.on_jumps) {
            debug!("tracing the rests on a jump");
            add_sliding(&mut diagram, Survey::new(scanner, range, others, scratch).trace(chosen, pins));
        }
        diagram.special = special::tidy(diagram.special, self.domain().len());
        add_continua(&mut diagram, &continua, range);
        let signature_at = |value: f64| Signature::all(self.solve(&[value], others, scratch))[0];
        diagram.checked = check::check(&mut diagram, signatures, range, signature_at);
        diagram
    }

    /// The equilibria at each of `values` of the first free parameter, with the rest at `others`.
    pub(in crate::continuation) fn solve<'s>(
        &self,
        values: &[f64],
        others: &[f64],
        scratch: &'s mut ScannerScratch,
    ) -> &'s Solutions {
        let mut columns = vec![values.to_vec()];
        columns.extend(others.iter().map(|&value| vec![value; values.len()]));
        self.solver.solve(&columns, values.len(), &mut scratch.workspace, &mut scratch.solutions);
        &scratch.solutions
    }
}

/// Adds the diagram of a system that is held on a jump, without its last state, which is the jump's share.
fn add_sliding(diagram: &mut Diagram, mut held: Diagram) {
    let places = held.branches.iter_mut().flat_map(|branch| &mut branch.steps).map(|step| &mut step.place);
    for vector in places.chain(held.special.iter_mut().flat_map(|point| [&mut point.place, &mut point.scales])) {
        vector.remove(vector.len() - 2);
    }
    diagram.branches.extend(held.branches);
    diagram.special.extend(held.special);
    // The solver's own doubts about that system are among those about the whole.
    let is_own = |doubt: &Doubt| !matches!(doubt.concern, Concern::Searched | Concern::Degenerate | Concern::NonSmooth);
    diagram.doubts.extend(held.doubts.into_iter().filter(is_own));
}

/// Adds a doubt for each of the `values` with a continuum of equilibria, unless the diagram shows that something
/// happens there.
fn add_continua(diagram: &mut Diagram, values: &[f64], range: Interval) {
    let tips = diagram.branches.iter().flat_map(Branch::tips);
    let places = diagram.special.iter().map(|point| &point.place[..]).chain(tips);
    let marked: Vec<f64> = places.filter_map(|place| place.last().copied()).collect();
    let is_marked = |value: &&f64| marked.iter().any(|mark| (mark - **value).abs() <= SAME_VALUE * range.width());
    let unmarked = values.iter().filter(|value| !is_marked(value));
    diagram.doubts.extend(unmarked.map(|&value| Doubt::new(Concern::Degenerate, &[value])));
}

impl<'a> Survey<'a> {
    fn new(scanner: &'a Scanner, range: Interval, others: &'a [f64], scratch: &'a mut ScannerScratch) -> Self {
        Self { scanner, range, others, scratch, doubts: Vec::new(), signatures: Vec::new(), continua: Vec::new() }
    }

    /// The branches that rest on no further jump, with every copy of each special point. It is not checked yet.
    fn trace(&mut self, chosen: &[f64], pins: &[f64]) -> Diagram {
        let Self { scanner, range, others, .. } = *self;
        // A place holds the states, and then the parameter.
        let parameter = scanner.domain().len();
        let mut landmarks = scanner.turning.as_ref().map_or(Vec::new(), |turning| turning.find(range, others));
        let mut values = slices::first(range, scanner.solver.is_costly());
        values.extend(slices::around(&landmarks, range));
        values.extend(slices::between(&mut landmarks, range));
        let mut seeds = self.ask(&values, true);
        let sizes = Sizes::of(parameter, seeds.points.iter().map(|seed| &seed.place[..]));
        let mut tracing = BranchTracing::new(scanner.origin(others), scanner.domain(), range, &sizes);
        for _ in 0..MAX_ROUNDS {
            let known = tracing.branches().len();
            tracing.trace_from(seeds, &self.scratch.solutions.orbits, &mut self.doubts);
            if tracing.branches().len() == known {
                break;
            }
            values = slices::following(tracing.branches(), known, &mut landmarks, parameter, range);
            seeds = self.ask(&values, true);
        }
        if !chosen.is_empty() {
            let seeds = self.ask(chosen, false);
            tracing.trace_from(seeds, &self.scratch.solutions.orbits, &mut self.doubts);
        }
        tracing.pin(pins);
        let mut doubts = std::mem::take(&mut self.doubts);
        let (branches, special) = tracing.finish(&mut doubts);
        Diagram { branches, special, doubts, checked: SliceCheck::default(), sizes }
    }

    /// The seeds at `values`, which `are_arbitrary` unless they are 0 or an end of the range.
    fn ask(&mut self, values: &[f64], are_arbitrary: bool) -> BranchSeeds {
        let round_values = [0.0, self.range.lo, self.range.hi];
        let is_round = |value: f64| round_values.contains(&value);
        let slices: Vec<Slice> =
            values.iter().map(|&value| Slice { value, is_generic: are_arbitrary && !is_round(value) }).collect();
        let answers = Answers { solutions: self.scanner.solve(values, self.others, self.scratch), slices: &slices };
        self.doubts.extend(answers.doubts());
        if self.scanner.on_jumps.is_empty() {
            self.doubts.extend(answers.doubts_on_jumps());
        }
        // The search for forced orbits relies on neighbours, which only the first slices have.
        if self.signatures.is_empty() || self.scanner.field.is_some() {
            self.signatures.extend(answers.signatures());
        }
        if !are_arbitrary {
            self.continua.extend(answers.degenerate_values().filter(|&value| !is_round(value)));
        }
        answers.seeds(self.scanner.domain().len())
    }
}
