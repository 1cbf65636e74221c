//! Gathers the roots of one face over a tile of points.
//!
//! A root that is new at its point is a start at each neighbouring point, so a branch that is met once is followed
//! across the tile. New roots are also [crossed](super::crossing) with the others of their point.

use std::ops::Range;

use super::crossing::{Levels, between};
use super::finds::{Digester, Find, Finds};
use super::lanes::{End, Ending, LaneNewton, Start, Steps, Vars};
use super::neighbours::neighbours;
use crate::equilibria::certify::{Certificate, Certifier};
use crate::equilibria::plan::CompiledFace;
use crate::equilibria::points::Points;
use crate::equilibria::prepared::Prepared;
use crate::equilibria::roots::Standing;
use crate::equilibria::tolerance::{FIRM, RESIDUAL, ROUNDING};

/// Newton steps from a start that may be anywhere. Empirical.
pub const STEPS_FROM_AFAR: usize = 60;

/// The same from one that is near a root, or else of little use. Empirical.
const STEPS_FROM_NEARBY: usize = 20;

/// Starts that wait until they are run together. It bounds memory.
const MAX_WAITING: usize = 4096;

/// Roots at one point, and in a tile, after which no new starts are made of them. They bound time and memory.
const MAX_ROOTS_OF_POINT: usize = 1 << 13;
const MAX_ROOTS_OF_TILE: usize = 1 << 20;

/// A point with this many roots is likely to have others. Empirical.
const MANY_ROOTS: usize = 6;

/// The crossings of a root are shared out among this many neighbouring points, where those have many roots, and where
/// they have few. Empirical.
const SHARERS_OF_MANY: usize = 4;
const SHARERS_OF_FEW: usize = 16;

/// With more roots than this, each can be reached from so many others that a point seldom needs a review. Empirical.
const CROWD: usize = 32;

/// Ends that the lanes cannot vouch for are slow to go on from, so only this many may come to nothing. Empirical.
const MAX_FRUITLESS: usize = 96;

/// Those that the Krawczyk test does not prove are slower still, so of them only this many may. Empirical.
const MAX_UNPROVED: usize = 24;

/// Each one that comes to something earns so many more of both. Empirical.
const EARNED: usize = 8;

/// A stretch without a slope this many times beyond a state's likely size is taken for a rate that levels off.
/// It decides the wording and the status, which is not `complete` either way. Empirical.
const FAR_OUT: f64 = 100.0;

/// So many ends that are exact solutions and not isolated show a continuum. Empirical.
pub const CONTINUUM_FINDS: u8 = 3;

/// The roots of one face, at each point of a tile. A point's number is its position among the tile's lanes.
pub struct Hunt<'a> {
    solver: &'a Prepared,
    face: &'a CompiledFace,
    points: Points<'a>,
    lanes: &'a [u32],
    newton: LaneNewton<'a>,
    /// Made when first needed, as are the next.
    certifier: Option<Certifier<'a>>,
    neighbours: Vec<Vec<usize>>,
    pub finds: Vec<Finds>,
    pub digester: Digester,
    /// For each point, whether only simple roots are wanted of it.
    pub wants_simple: Vec<bool>,
    waiting: Vec<Start>,
    /// Roots that the neighbours have not had yet, each as its point and its position there.
    fresh: Vec<[usize; 2]>,
    root_count: usize,
    /// What is left of [`MAX_FRUITLESS`] and [`MAX_UNPROVED`].
    patience: usize,
    patience_for_unproved: usize,
}

impl<'a> Hunt<'a> {
    /// The face has as many equations as unknowns.
    pub fn new(solver: &'a Prepared, face: &'a CompiledFace, points: Points<'a>, lanes: &'a [u32]) -> Self {
        Self {
            solver,
            face,
            points,
            lanes,
            newton: LaneNewton::new(&face.equations, &solver.system),
            certifier: None,
            neighbours: Vec::new(),
            finds: lanes.iter().map(|_| Finds::default()).collect(),
            digester: Digester::new(solver.system.scales()),
            wants_simple: vec![false; lanes.len()],
            waiting: Vec::new(),
            fresh: Vec::new(),
            root_count: 0,
            patience: MAX_FRUITLESS,
            patience_for_unproved: MAX_UNPROVED,
        }
    }

    /// All the variables at a point, with the states at 0.
    pub fn vars(&self, point: usize) -> Vars {
        let parameters = self.points.parameters.iter().map(|column| column[self.lanes[point] as usize]);
        std::iter::repeat_n(0.0, self.solver.system.states).chain(parameters).collect()
    }

    /// Adds a start, which is run sooner or later.
    pub fn launch(&mut self, start: Start) {
        self.waiting.push(start);
        if self.waiting.len() >= MAX_WAITING {
            self.run_waiting();
        }
    }

    /// Runs the starts, and those that their roots lead to, until no root is new.
    pub fn finish(&mut self) {
        self.run_waiting();
        while !self.fresh.is_empty() && !self.face.has_endless_roots && self.root_count < MAX_ROOTS_OF_TILE {
            self.spread();
            if self.fresh.is_empty() {
                (0..self.lanes.len()).for_each(|point| self.cross_fresh(point));
                self.run_waiting();
            }
            if self.fresh.is_empty() {
                (0..self.lanes.len()).for_each(|point| self.review(point));
                self.run_waiting();
            }
        }
    }

    /// Hands each fresh root to the neighbours of its point.
    fn spread(&mut self) {
        if self.neighbours.is_empty() {
            self.neighbours = neighbours(self.points, self.lanes);
        }
        let states = self.solver.system.states;
        for [point, root] in std::mem::take(&mut self.fresh) {
            for at in 0..self.neighbours[point].len() {
                let other = self.neighbours[point][at];
                if self.has_room(other) {
                    let mut vars = self.vars(other);
                    vars[..states].copy_from_slice(&self.finds[point].roots[root].vars[..states]);
                    self.launch(Start { point: other, vars, held: None, max_steps: STEPS_FROM_NEARBY });
                }
            }
        }
        self.run_waiting();
    }

    fn has_room(&self, point: usize) -> bool {
        self.finds[point].roots.len() < MAX_ROOTS_OF_POINT && self.root_count < MAX_ROOTS_OF_TILE
    }

    /// Makes this point's share of the starts of those of its roots that have given none yet.
    fn cross_fresh(&mut self, point: usize) {
        let finds = &mut self.finds[point];
        let count = finds.roots.len();
        let first = std::mem::replace(&mut finds.crossed, count).max(finds.listed);
        let sharers = if count >= MANY_ROOTS { SHARERS_OF_MANY } else { SHARERS_OF_FEW };
        self.cross(point, first..count, sharers.min(self.lanes.len().isqrt()));
    }

    /// Makes all the starts of a point that may have roots which its neighbours lack, and so cannot hand on.
    fn review(&mut self, point: usize) {
        let finds = &self.finds[point];
        let count = finds.roots.len();
        if count == finds.reviewed.max(finds.listed) {
            return;
        }
        let around = || self.neighbours[point].iter().map(|&other| self.finds[other].roots.len());
        let is_peak = around().all(|other| other < count);
        let is_ridge = around().all(|other| other <= count) && around().any(|other| other < count);
        let is_suspect = is_peak || (count <= CROWD && (is_ridge || finds.is_unbalanced(self.solver.system.states)));
        if !is_suspect {
            return;
        }
        self.finds[point].reviewed = count;
        if self.lanes.len() > 1 {
            self.cross(point, 0..count, 1);
        }
        if count <= CROWD {
            let roots: Vec<Vars> = self.finds[point].roots.iter().map(|root| root.vars.clone()).collect();
            let pairs =
                roots.iter().flat_map(|from| roots.iter().filter(move |&to| to != from).map(move |to| (from, to)));
            for vars in pairs.flat_map(|(from, to)| between(from, to)) {
                self.launch(Start { point, vars, held: None, max_steps: STEPS_FROM_NEARBY });
            }
        }
    }

    /// Makes one in so many `sharers` of the starts of some `parents` among the roots at `point`.
    fn cross(&mut self, point: usize, parents: Range<usize>, sharers: usize) {
        let finds = &self.finds[point];
        if finds.roots.len() < 2 || parents.is_empty() {
            return;
        }
        let unknowns = &self.face.equations.unknowns;
        let levels: Vec<Levels> = unknowns.iter().map(|&state| Levels::of(state, &finds.roots)).collect();
        for parent in parents {
            if !self.has_room(point) {
                return;
            }
            let parent = self.finds[point].roots[parent].vars.clone();
            for (position, (&state, levels)) in unknowns.iter().zip(&levels).enumerate() {
                for (turn, level) in levels.other_than(parent[state]).enumerate() {
                    if (point + position + turn).is_multiple_of(sharers) {
                        let mut vars = parent.clone();
                        vars[state] = level;
                        self.launch(Start { point, vars, held: Some(position), max_steps: STEPS_FROM_NEARBY });
                    }
                }
            }
        }
    }

    /// Goes from each waiting start to a root, and keeps that if it is new and there is a reason to.
    fn run_waiting(&mut self) {
        let ends = self.newton.run(std::mem::take(&mut self.waiting), Steps::Newton);
        let open = ends.into_iter().filter(|end| end.ending != Ending::OutOfSteps && self.may_be_new(end));
        let (at_rest, mut unclear): (Vec<End>, Vec<End>) = open.partition(|end| end.ending == Ending::AtRest);
        let errors = self.newton.error_magnitudes(&at_rest);
        for (end, errors) in at_rest.into_iter().zip(errors) {
            match errors.and_then(|errors| self.firm(&end.vars, &errors)) {
                Some(certificate) => drop(self.admit(end, certificate)),
                None => unclear.push(end),
            }
        }
        // The likeliest first, while there is patience.
        unclear.sort_by_key(|end| (!self.is_near(&end.vars), end.ending != Ending::AtRest));
        for end in unclear {
            if self.patience > 0 && self.may_be_new(&end) {
                self.patience -= 1;
                self.go_on_alone(end);
            }
        }
    }

    fn may_be_new(&self, end: &End) -> bool {
        end.ending != Ending::AtRest
            || (self.face.has_its_states(&end.vars) && !self.finds[end.point].has(&end.vars, &self.digester))
    }

    fn is_near(&self, vars: &[f64]) -> bool {
        vars.iter().zip(self.solver.system.scales()).all(|(x, scale)| x.abs() <= FAR_OUT * scale)
    }

    /// The reason that a route's steps give too: a residual within rounding, and [ten good digits](FIRM) in each state.
    /// `errors` are the magnitudes of the unknowns' errors.
    fn firm(&self, vars: &[f64], errors: &[f64]) -> Option<Certificate> {
        let mut margins = vec![0.0; self.solver.system.states];
        for (&state, error) in self.face.equations.unknowns.iter().zip(errors) {
            let is_firm = ROUNDING * error <= FIRM * vars[state].abs();
            margins[state] = is_firm.then_some(RESIDUAL * error)?;
        }
        Some(Certificate { standing: Standing::Firm, margins })
    }

    /// Whether the root is kept, as one of this face that is new.
    fn admit(&mut self, end: End, certificate: Certificate) -> bool {
        let end = End { ending: Ending::AtRest, ..end };
        let system = &self.solver.system;
        let is_in_domain = end.vars.iter().zip(&system.ranges[..system.states]).all(|(&x, range)| range.contains(x));
        let is_kept = is_in_domain && self.may_be_new(&end) && self.face.is_on_its_side(&end.vars);
        if is_kept {
            let finds = &mut self.finds[end.point];
            self.fresh.push([end.point, finds.roots.len()]);
            finds.add(Find { vars: end.vars, certificate }, &self.digester);
            self.root_count += 1;
        }
        is_kept
    }

    /// Goes on from an end with the method for one start, and looks for a [certificate](crate::equilibria::certify).
    fn go_on_alone(&mut self, mut end: End) {
        let mut certifier = self.certifier.take().unwrap_or_else(|| self.solver.certifier(self.face));
        let has_converged = certifier.newton.converge(&mut end.vars, &self.solver.system, STEPS_FROM_AFAR).is_ok();
        end.ending = Ending::AtRest;
        if has_converged
            && self.may_be_new(&end)
            && let Some(certificate) = certifier.prove(&mut end.vars).or_else(|| self.examine(&mut certifier, &mut end))
            && self.admit(end, certificate)
        {
            self.reward();
        }
        self.certifier = Some(certifier);
    }

    fn reward(&mut self) {
        self.patience += EARNED;
        self.patience_for_unproved += EARNED;
    }

    /// For an end that the Krawczyk test does not prove.
    fn examine(&mut self, certifier: &mut Certifier, end: &mut End) -> Option<Certificate> {
        if self.wants_simple[end.point] {
            return None;
        }
        self.patience_for_unproved = self.patience_for_unproved.checked_sub(1)?;
        let standing = certifier.refine(&mut end.vars);
        if standing == Some(Standing::Firm) {
            return Some(certifier.refined(&end.vars));
        }
        if !self.is_near(&end.vars) {
            return None;
        }
        let certificate = certifier.isolate(&mut end.vars, standing.is_some()).ok();
        if certificate.is_none() && self.finds[end.point].flat < CONTINUUM_FINDS && certifier.is_on_continuum(&end.vars)
        {
            self.finds[end.point].flat += 1;
            self.reward();
        }
        // No search has ruled out the surroundings, so a multiple root must be one in precise numbers too.
        standing.and(certificate)
    }
}
