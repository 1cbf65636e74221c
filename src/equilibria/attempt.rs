//! One pass of one plan over some points: run each route, check what it finds, and classify it.

use std::mem::take;

use log::debug;

use super::certify::{Candidate, Certificate, Certifier};
use super::judge::{JacobianTape, Verdict};
use super::limits::Place;
use super::plan::{CompiledFace, Step};
use super::points::Points;
use super::prepared::Prepared;
use super::reason::{PlanDoubt, Reason};
use super::record::PointRecord;
use super::repeats::Margins;
use super::roots::Standing;
use super::solutions::{Solutions, is_special};
use super::steps::{RouteRunner, RouteScratch};
use super::tolerance::{RESIDUAL, SINGULAR_RESIDUAL};
use crate::linalg::{any, largest};
use crate::model::System;
use crate::stability::{ColumnEigensolver, Eigensolver, Kind};

/// What a pass reads, and where it writes.
pub struct Attempt<'a> {
    pub solver: &'a Prepared,
    pub points: Points<'a>,
    /// For each of the points.
    pub records: &'a mut [PointRecord],
    pub margins: &'a mut Margins,
    pub scratch: &'a mut RouteScratch,
    pub eigensolver: &'a mut ColumnEigensolver,
    pub out: &'a mut Solutions,
}

/// A face whose search gave up at a point, and which therefore needs [starts](super::starts).
pub struct Unfinished {
    /// Its position in the plan.
    pub face: usize,
    pub lane: u32,
}

/// Whether a column of flags has any that is not 0. NaN counts.
#[inline(always)]
fn any_raised(flags: &[f64]) -> bool {
    any(flags, |flag| flag != 0.0)
}

/// What becomes of a candidate that needs a reason.
enum Outcome {
    /// The root, and any doubt that it is the only one that the candidate stood for.
    Certified(Certificate, Option<PlanDoubt>),
    /// It lies on a pole or a 0/0, and is left to the [judge](super::judge).
    Singular,
    /// Another face has it.
    Elsewhere,
    Unproved(PlanDoubt),
}

impl<'a> Attempt<'a> {
    pub(super) fn system(&self) -> &'a System {
        &self.solver.system
    }

    /// Appends the equilibria at the points `lanes`, and notes in their records what went wrong.
    pub fn run(&mut self, lanes: &[u32]) -> Vec<Unfinished> {
        let lanes = self.admit(lanes);
        let mut unfinished = Vec::new();
        for (position, face) in self.solver.faces.iter().enumerate() {
            for route in &face.routes {
                self.start(&lanes);
                let system = self.system();
                let budget = self.points.effort.budget;
                RouteRunner { system, nonzero: face.nonzero, budget, scratch: self.scratch, records: self.records }
                    .run(route);
                if self.scratch.rows.len() == 0 {
                    continue;
                }
                self.scratch.rows.finish();
                if route.iter().any(|step| matches!(step, Step::Free { .. })) {
                    self.conclude_continuum(face);
                } else {
                    self.check(face);
                    self.classify(face);
                }
            }
            if face.has_covered_pivot() {
                self.doubt_uncovered_pivots();
            }
            if face.may_give_up() {
                let needy = lanes.iter().filter(|&&lane| self.note_giving_up(lane));
                unfinished.extend(needy.map(|&lane| Unfinished { face: position, lane }));
            }
        }
        unfinished
    }

    /// Makes a search that has given up on the face just solved a point's trouble. Tells whether starts would help.
    fn note_giving_up(&mut self, lane: u32) -> bool {
        let record = &mut self.records[lane as usize];
        let Some(why) = record.gave_up.take() else { return false };
        record.incomplete.get_or_insert(Reason::GaveUp(why));
        debug!("{}: {why}", self.points.heading(lane));
        !record.needs_no_starts
    }

    pub(super) fn start(&mut self, lanes: &[u32]) {
        self.scratch.rows.start(self.solver.system.states, self.points.parameters, lanes);
    }

    /// The lanes at which the model may be defined and the plan's assumptions hold.
    fn admit(&mut self, lanes: &[u32]) -> Vec<u32> {
        let judge = &self.solver.judge;
        self.start(lanes);
        self.scratch.evaluate(&judge.entry.tape);
        let results = &self.scratch.results;
        let broken = &results[judge.entry.assumption_broken];
        let law_broken = &results[judge.entry.law_broken];
        let maybe_undefined = &results[judge.entry.maybe_undefined];
        if !any_raised(broken) && !any_raised(law_broken) && !any_raised(maybe_undefined) {
            return lanes.to_vec();
        }
        let mut admitted = Vec::new();
        for (row, &lane) in lanes.iter().enumerate() {
            let record = &mut self.records[lane as usize];
            let vars = || self.points.vars(lane, self.solver.system.states);
            if maybe_undefined[row] != 0.0 && judge.is_nowhere_defined(&self.solver.system, &vars()) {
                record.undefined = true;
            } else if broken[row] != 0.0 || law_broken[row] != 0.0 {
                record.add_doubt(PlanDoubt::Assumption);
            } else {
                admitted.push(lane);
            }
        }
        admitted
    }

    /// Where an elimination met 0/0, the route for a vanishing pivot must have found a solution. If it
    /// has not, the pivot is only nearly 0, and digits have been lost.
    fn doubt_uncovered_pivots(&mut self) {
        for record in self.records.iter_mut() {
            let wants_cover = take(&mut record.wants_cover);
            let covered = take(&mut record.covered);
            if wants_cover && !covered {
                record.add_doubt(PlanDoubt::Pivot);
            }
        }
    }

    /// Takes the rows of a route that left a state free. They are samples of a continuum: none is
    /// listed, but any that is an equilibrium makes its point degenerate.
    fn conclude_continuum(&mut self, face: &CompiledFace) {
        let Prepared { system, judge, plan, .. } = self.solver;
        let mut newton = face.equations.newton();
        for (row, &lane) in self.scratch.rows.lane.iter().enumerate() {
            let record = &mut self.records[lane as usize];
            if record.degenerate.is_some() {
                continue;
            }
            let Candidate { vars, errors, .. } = self.scratch.rows.candidate(row);
            let holds = newton.residual(&vars) <= SINGULAR_RESIDUAL || judge.is_singular(&vars, &errors);
            if holds
                && face.has_its_states(&vars)
                && face.is_on_its_side(&vars)
                && judge.is_at_rest(Place { system, graph: &plan.graph, vars: &vars }, &errors)
            {
                record.degenerate = Some(Reason::Continuum);
            }
        }
    }

    /// Ends a route. A firm row with a small residual stands; any other needs a [certificate](super::certify). Rows
    /// on the wrong side of a kink are dropped.
    fn check(&mut self, face: &'a CompiledFace) {
        self.scratch.evaluate(&face.check.tape);
        let RouteScratch { rows, results, .. } = &mut *self.scratch;
        let wrong_side = &results[face.check.wrong_side];
        let inexact = &results[face.check.inexact];
        if !any_raised(inexact) && !any_raised(wrong_side) && rows.are_all_firm() {
            return;
        }
        let mut certifier = None;
        let mut kept = Vec::new();
        for row in 0..rows.len() {
            if inexact[row] == 0.0 && rows.standing[row] == Standing::Firm && !wrong_side[row].is_nan() {
                kept.extend((wrong_side[row] == 0.0).then_some(row as u32));
                continue;
            }
            let lane = rows.lane[row];
            let record = &mut self.records[lane as usize];
            let candidate = rows.candidate(row);
            let mut vars = candidate.vars.clone();
            let certifier = certifier.get_or_insert_with(|| self.solver.certifier(face));
            match examine(self.solver, face, certifier, &candidate, &mut vars) {
                Outcome::Elsewhere => continue,
                Outcome::Unproved(doubt) => {
                    record.add_doubt(doubt);
                    continue;
                }
                Outcome::Singular => {
                    vars = candidate.vars;
                    self.margins.insert(lane, &vars, candidate.errors);
                }
                Outcome::Certified(certificate, doubt) => {
                    record.doubt = record.doubt.or(doubt);
                    rows.overwrite(row, &vars, &certificate);
                    self.margins.insert(lane, &vars, certificate.margins);
                }
            }
            record.may_repeat = true;
            if face.has_its_states(&vars) && face.is_on_its_side(&vars) && certifier.is_in_domain(&vars) {
                kept.push(row as u32);
            }
        }
        rows.gather(&kept);
    }

    /// Appends the rows to the solutions, with their eigenvalues and kinds.
    pub(super) fn classify(&mut self, face: &CompiledFace) {
        if self.scratch.rows.len() == 0 {
            return;
        }
        let jacobian = &face.jacobian;
        let first = self.out.len();
        self.scratch.evaluate(&jacobian.tape);
        self.append(jacobian);
        // Overflow leaves a row without eigenvalues, or without a scale for them.
        if any(&self.out.spectra.kind[first..], is_special) && !self.scratch.mend(&jacobian.tape).is_empty() {
            self.out.retain(first, &vec![false; self.scratch.rows.len()]);
            self.append(jacobian);
        }
        let RouteScratch { rows, results, .. } = &*self.scratch;
        if any(&self.out.spectra.kind[first..], is_special)
            || any_raised(&results[jacobian.needs_verdict])
            || !rows.are_all_firm()
            || !self.eigensolver.graded().is_empty()
        {
            self.reclassify(face, first);
        }
    }

    /// Appends the rows, at which `jacobian` has just been evaluated.
    fn append(&mut self, jacobian: &JacobianTape) {
        let RouteScratch { rows, results, .. } = &*self.scratch;
        let entries: Vec<Option<&[f64]>> =
            jacobian.entries.iter().map(|output| output.map(|at| &results[at][..])).collect();
        self.out.lane.extend(&rows.lane);
        for (all, new) in self.out.vars.iter_mut().zip(&rows.columns) {
            all.extend(new);
        }
        self.eigensolver.append(&entries, jacobian.diagonal_magnitudes.of(results), &mut self.out.spectra);
    }

    /// The slow part of [`Self::classify`], for rows on a kink, at a singularity, at a multiple root or with rates of
    /// very different sizes. The scratch's rows are those of the solutions from `first` on.
    fn reclassify(&mut self, face: &CompiledFace, first: usize) {
        let Prepared { system, judge, plan, .. } = self.solver;
        let RouteScratch { rows, results, .. } = &*self.scratch;
        let spectra = &mut self.out.spectra;
        let diagonal = face.jacobian.diagonal_magnitudes.of(results);
        let mut keep = vec![true; rows.len()];
        for row in 0..rows.len() {
            let listed = first + row;
            let record = &mut self.records[rows.lane[row] as usize];
            let standing = rows.standing[row];
            let mut is_graded = self.eigensolver.graded().contains(&row);
            let mut is_multiple = standing == Standing::Multiple;
            let needs_verdict = results[face.jacobian.needs_verdict][row] != 0.0
                || spectra.kind[listed] == Kind::NonSmooth
                || standing != Standing::Firm;
            if needs_verdict {
                let Candidate { vars, errors, .. } = rows.candidate(row);
                let verdict = judge.verdict(Place { system, graph: &plan.graph, vars: &vars }, &errors);
                is_graded &= verdict == Verdict::Smooth;
                is_multiple &= verdict == Verdict::Smooth;
                match verdict {
                    Verdict::Smooth => {}
                    Verdict::SmoothInLimit(jacobian) => {
                        let size = system.dimension();
                        match Eigensolver::default().eigenvalues(size, |i, j| jacobian[i * size + j]) {
                            Some(eigenvalues) => spectra.set(listed, eigenvalues.to_vec()),
                            None => spectra.set_non_smooth(listed),
                        }
                    }
                    Verdict::NonSmooth => spectra.set_non_smooth(listed),
                    Verdict::NoEquilibrium => {
                        keep[row] = false;
                        if standing == Standing::Shaky || judge.may_hide_a_root(&vars, &errors) {
                            record.add_doubt(PlanDoubt::Imprecise);
                        }
                    }
                }
            }
            if is_graded && !is_multiple {
                let mut vars = rows.candidate(row).vars;
                match self.solver.graded_eigenvalues(&mut vars) {
                    Some(eigenvalues) => spectra.set(listed, eigenvalues),
                    None => is_multiple = true,
                }
                self.out.vars.iter_mut().zip(vars).for_each(|(column, value)| column[listed] = value);
            }
            if is_multiple {
                spectra.set_multiple(listed, largest(diagonal.iter().map(|column| column[row])));
            }
            record.may_repeat |= needs_verdict || is_special(spectra.kind[listed]);
        }
        self.out.retain(first, &keep);
    }
}

/// Looks for a reason to list `candidate`. `vars` starts as its variables, and ends as the root's.
fn examine(
    solver: &Prepared,
    face: &CompiledFace,
    certifier: &mut Certifier,
    candidate: &Candidate,
    vars: &mut [f64],
) -> Outcome {
    // With a state at 0 it solves this face's equations too, so nothing else was lost by putting it there.
    if !face.has_its_states(vars) && certifier.newton.residual(vars) <= RESIDUAL {
        return Outcome::Elsewhere;
    }
    let is_singular = solver.judge.is_singular(vars, &candidate.errors);
    // A firm or multiple row is where the singularity is. A shaky one may only be too vague to tell.
    if is_singular && (candidate.standing != Standing::Shaky || !solver.judge.is_finite(vars)) {
        return Outcome::Singular;
    }
    let polished = certifier.polish(vars);
    if polished.is_err() {
        vars.copy_from_slice(&candidate.vars);
    }
    let proved = polished.ok().and_then(|()| certifier.prove(vars));
    let refined = if proved.is_none() { certifier.refine(vars) } else { None };
    let simple = proved.or_else(|| (refined? == Standing::Firm).then(|| certifier.refined(vars)));
    let certificate = match (simple, polished) {
        (Some(certificate), _) => certificate,
        (None, _) if is_singular => return Outcome::Singular,
        (None, Err(failure)) if refined.is_none() => return Outcome::Unproved(PlanDoubt::Unpolished(failure)),
        (None, _) => match certifier.isolate(vars, refined.is_some()) {
            Ok(certificate) => certificate,
            Err(doubt) => return Outcome::Unproved(doubt),
        },
    };
    let doubt = (!certifier.is_alone(vars, &certificate, candidate)).then_some(PlanDoubt::Moved);
    Outcome::Certified(certificate, doubt)
}
