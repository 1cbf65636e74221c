//! Positive reasons to list a candidate that its route does not vouch for.
//!
//! A small residual is not one: where huge terms cancel, or a rate levels off, every state has one. In order of cost,
//! a candidate is
//!
//! 1. a simple root, if the Krawczyk test proves that a box round it holds just one;
//! 2. a simple root, if Newton's method converges quadratically to it in [precise](super::refine) numbers;
//! 3. a multiple root, if the equations are within rounding of 0 there and clearly not so all round it.
//!
//! Each gives the margins within which the root lies, and those decide which rows are [the same](super::repeats).

use super::newton::{FaceEquations, Newton, NewtonFailure};
use super::reason::PlanDoubt;
use super::refine::{Refined, Refiner};
use super::roots::Standing;
use super::sample;
use super::search::{Krawczyk, SquareSystem};
use super::tolerance::{AT_ORIGIN, FIRM, RESIDUAL, ROUNDING, SINGULAR_RESIDUAL};
use crate::expr::{Graph, Id, Interval, Precise};
use crate::model::System;

/// Newton steps to polish a candidate. At a double root each gains one bit.
const POLISH_STEPS: usize = 60;

/// Times that a box is inflated from a point. Each passes the errors on by one equation, so a chain needs several.
const INFLATIONS: usize = 8;

/// The distances at which a multiple root's surroundings are examined, relative to each state, until one serves. A
/// double root is blurred by the square root of rounding, a triple one by 1e-5 and a fivefold one by 1e-3.
const DISTANCES: [f64; 3] = [1e-6, 1e-4, 1e-2];

/// Directions in which that is done, each both ways. Empirical.
const DIRECTIONS: usize = 2;

/// Newton's method has come back if it ends within this share of the distance. Empirical.
const RETURNED: f64 = 0.2;

/// The equations dip at a root if each, with its rounding, is within this share of what it is all round. Empirical.
const DIP: f64 = 0.1;

/// Margins from a few trials are made this many times wider. Empirical.
const MARGIN_REACH: f64 = 4.0;

/// Precise steps are judged beside the size of their start. From one this many times larger than the root they are taken
/// again, or a state of ordinary size could count as 0. Any factor well short of the 55 digits that they keep would do.
const FAR_START: f64 = 1e10;

/// The tapes for certifying roots of some equations. Most faces never need them.
#[derive(Debug)]
pub struct Prover {
    square: SquareSystem,
    refiner: Refiner,
}

impl Prover {
    /// None unless there are as many equations as unknowns.
    pub fn new(graph: &Graph, equations: &[Id], unknowns: &[usize], states: usize) -> Option<Self> {
        if equations.len() != unknowns.len() {
            return None;
        }
        let (mut graph, equations) = graph.excerpt(equations);
        let unknown_set = unknowns.iter().copied().collect();
        let fused = graph.fuse_shares(&equations, unknown_set);
        let square = SquareSystem::new(&mut graph, unknown_set, &fused);
        Some(Self { square, refiner: Refiner::new(&mut graph, &equations, unknowns, states) })
    }
}

/// Why a candidate is a root.
#[derive(Clone, Debug)]
pub struct Certificate {
    /// Firm for a simple root, and else multiple.
    pub standing: Standing,
    /// For each state, how far the root may be from its value.
    pub margins: Vec<f64>,
}

/// Scratch for certifying one candidate after another. Each method takes all the system's variables.
pub struct Certifier<'a> {
    system: &'a System,
    unknowns: &'a [usize],
    pub newton: Newton<'a>,
    prover: Option<&'a Prover>,
    krawczyk: Option<Krawczyk<'a>>,
}

impl<'a> Certifier<'a> {
    pub fn new(system: &'a System, equations: &'a FaceEquations, prover: Option<&'a Prover>) -> Self {
        let krawczyk = prover.map(|prover| Krawczyk::new(&prover.square));
        Self { system, unknowns: &equations.unknowns, newton: equations.newton(), prover, krawczyk }
    }

    /// Brings the residual down to rounding, if it is not there yet.
    pub fn polish(&mut self, vars: &mut [f64]) -> Result<(), NewtonFailure> {
        let allowed = if self.prover.is_some() { RESIDUAL } else { SINGULAR_RESIDUAL };
        if self.newton.residual(vars) <= allowed {
            return Ok(());
        }
        self.newton.converge(vars, self.system, POLISH_STEPS)
    }

    /// The first reason: the Krawczyk test. Where rounding leaves few digits of the root, `vars` gets more.
    pub fn prove(&mut self, vars: &mut [f64]) -> Option<Certificate> {
        let proven = self.enclose(vars)?;
        let is_vague =
            |&state: &usize| !proven[state].contains(0.0) && proven[state].width() > FIRM * vars[state].abs();
        let is_lost = |&state: &usize| proven[state].contains(0.0) && vars[state] != 0.0;
        if self.unknowns.iter().any(|state| is_vague(state) || is_lost(state)) {
            let mut refined = vars.to_vec();
            let is_inside = |refined: &[f64]| proven.iter().zip(refined).all(|(side, &value)| side.contains(value));
            if self.refine(&mut refined) == Some(Standing::Firm) && is_inside(&refined) && self.is_in_domain(&refined) {
                vars.copy_from_slice(&refined);
            }
        }
        Some(Certificate { standing: Standing::Firm, margins: self.margins_in(&proven, vars) })
    }

    /// The margins of a simple root, by the Krawczyk test alone.
    pub fn margins(&mut self, vars: &[f64]) -> Option<Vec<f64>> {
        let proven = self.enclose(vars)?;
        Some(self.margins_in(&proven, vars))
    }

    fn margins_in(&self, proven: &[Interval], vars: &[f64]) -> Vec<f64> {
        (0..self.system.states).map(|state| (proven[state] - Interval::point(vars[state])).size()).collect()
    }

    /// A tight box next to `vars` that holds just one root.
    fn enclose(&mut self, vars: &[f64]) -> Option<Vec<Interval>> {
        let krawczyk = self.krawczyk.as_mut()?;
        let point: Vec<Interval> = vars.iter().map(|&value| Interval::point(value)).collect();
        let image = krawczyk.image(&point).ok()?;
        krawczyk.prove(image, INFLATIONS).ok()
    }

    /// Moves `vars` to the root that precise numbers lead to, which may lie outside the domain, and tells whether it
    /// is simple. A multiple one is taken only if the equations hold there.
    pub fn refine(&mut self, vars: &mut [f64]) -> Option<Standing> {
        let mut refined = vars.to_vec();
        let unknowns = self.unknowns;
        let mut round = |root: &[Precise]| unknowns.iter().for_each(|&state| refined[state] = root[state].rounded());
        match self.precise_root(vars)? {
            Refined::Simple(root) => {
                round(&root);
                vars.copy_from_slice(&refined);
                Some(Standing::Firm)
            }
            Refined::Multiple(root) => {
                round(&root);
                // A limit on a bound may have been overshot.
                unknowns.iter().for_each(|&state| refined[state] = self.clamped(state, refined[state]));
                let holds = self.newton.residual(&refined) <= RESIDUAL;
                holds.then(|| vars.copy_from_slice(&refined)).map(|()| Standing::Multiple)
            }
        }
    }

    /// The second reason, for a root that [`Self::refine`] has found simple.
    pub fn refined(&self, vars: &[f64]) -> Certificate {
        let margins = vars[..self.system.states].iter().map(|value| ROUNDING * value.abs());
        Certificate { standing: Standing::Firm, margins: margins.collect() }
    }

    /// The root that Newton's method in precise numbers leads to.
    pub fn precise_root(&mut self, vars: &[f64]) -> Option<Refined> {
        let first = self.precise_root_near(vars)?;
        let (Refined::Simple(root) | Refined::Multiple(root)) = &first;
        let end: Vec<f64> = root.iter().map(Precise::rounded).collect();
        let has_come_far =
            |&state: &usize| vars[state].abs() > FAR_START * end[state].abs().max(self.system.scales()[state]);
        if self.unknowns.iter().any(has_come_far) { self.precise_root_near(&end) } else { Some(first) }
    }

    fn precise_root_near(&mut self, vars: &[f64]) -> Option<Refined> {
        let mut magnitudes = self.newton.error_magnitudes(vars).unwrap_or_else(|| vec![0.0; self.unknowns.len()]);
        // Where the Jacobian is singular these have no bound, and any step would seem small beside them.
        for (magnitude, &state) in magnitudes.iter_mut().zip(self.unknowns) {
            *magnitude = magnitude.min(vars[state].abs().max(self.system.scales()[state]) / f64::EPSILON);
        }
        self.prover?.refiner.root(vars, &magnitudes)
    }

    /// Whether a place that is not isolated lies on a continuum of exact solutions.
    pub fn is_on_continuum(&mut self, vars: &[f64]) -> bool {
        let magnitudes = self.newton.sizes(vars, 1.0);
        self.prover.is_some_and(|prover| prover.refiner.reaches_a_solution(vars, &magnitudes, self.system.scales()))
    }

    /// The third reason, for a polished candidate. A state within its margin of 0 is put there.
    ///
    /// Unless it `is_exact`, as precise numbers have shown, Newton's method must come back to it from some side.
    pub fn isolate(&mut self, vars: &mut [f64], is_exact: bool) -> Result<Certificate, PlanDoubt> {
        let margins =
            DISTANCES.iter().find_map(|&distance| self.blur(vars, distance, is_exact)).ok_or(PlanDoubt::Flat)?;
        let mut snapped = vars.to_vec();
        self.unknowns
            .iter()
            .filter(|&&state| vars[state].abs() <= margins[state])
            .for_each(|&state| snapped[state] = 0.0);
        if self.newton.residual(&snapped) <= RESIDUAL && self.is_in_domain(&snapped) {
            vars.copy_from_slice(&snapped);
        }
        Ok(Certificate { standing: Standing::Multiple, margins })
    }

    /// How far from `vars` the equations stay within rounding of 0, if that is well short of `distance`.
    ///
    /// Newton's method from that distance comes back to an isolated root, or goes to a simple one, or fails. On a
    /// stretch without a slope it stops where it is.
    fn blur(&mut self, vars: &[f64], distance: f64, is_exact: bool) -> Option<Vec<f64>> {
        let mut has_evidence = is_exact;
        let reaches: Vec<f64> = (0..self.system.states).map(|state| self.reach(vars, state, distance)).collect();
        let mut margins: Vec<f64> = vars[..self.system.states].iter().map(|value| ROUNDING * value.abs()).collect();
        let at_root = self.newton.sizes(vars, ROUNDING);
        let mut around = vec![0.0; at_root.len()];
        for trial in 0..2 * DIRECTIONS {
            let mut end = vars.to_vec();
            for &state in self.unknowns {
                end[state] = sample::beside(vars[state], reaches[state], self.system.ranges[state], trial, state);
            }
            let sizes = self.newton.sizes(&end, 0.0);
            around.iter_mut().zip(sizes).for_each(|(most, size)| *most = size.max(*most));
            if self.newton.converge(&mut end, self.system, POLISH_STEPS).is_err() {
                continue;
            }
            let gap = |state: usize| (end[state] - vars[state]).abs();
            if self.unknowns.iter().all(|&state| gap(state) <= RETURNED * reaches[state]) {
                has_evidence = true;
                self.unknowns.iter().for_each(|&state| margins[state] = margins[state].max(MARGIN_REACH * gap(state)));
            } else if self.enclose(&end).is_none() {
                return None;
            }
        }
        let dips = at_root.iter().zip(around).all(|(size, around)| *size <= DIP * around);
        (dips && has_evidence).then_some(margins)
    }

    /// A state that is 0, or a blurred copy of 0, has no size of its own. So each counts as at least its likely size
    /// where 0 is within the reach of that.
    fn reach(&self, vars: &[f64], state: usize, distance: f64) -> f64 {
        let likely = distance * self.system.scales()[state];
        if vars[state].abs() < likely { likely } else { distance * vars[state].abs() }
    }

    /// Whether the root at `vars` is the only one that a candidate could have stood for, which its route put at `start`
    /// with these `errors`.
    pub fn is_alone(&mut self, vars: &[f64], certificate: &Certificate, start: &Candidate) -> bool {
        let gap = |state: usize| (vars[state] - start.vars[state]).abs();
        let is_foreseen = |&state: &usize| gap(state) <= start.errors[state] + certificate.margins[state] + AT_ORIGIN;
        // A route finds a simple root once. What it took for a multiple one may be several simple ones.
        let may_be_several = start.standing == Standing::Multiple && certificate.standing == Standing::Firm;
        let is_sharp = |&state: &usize| {
            start.errors[state] <= certificate.margins[state].max(FIRM * vars[state].abs()).max(AT_ORIGIN)
        };
        if self.unknowns.iter().all(is_foreseen) && (!may_be_several || self.unknowns.iter().all(is_sharp)) {
            return true;
        }
        let mut region: Vec<Interval> = vars.iter().map(|&value| Interval::point(value)).collect();
        for &state in self.unknowns {
            let radius =
                gap(state) + certificate.margins[state] + if may_be_several { start.errors[state] } else { 0.0 };
            region[state] = Interval::around(vars[state], radius);
        }
        self.krawczyk
            .as_mut()
            .is_some_and(|krawczyk| krawczyk.holds_at_most_one(region, &self.system.ranges, INFLATIONS))
    }

    fn clamped(&self, state: usize, value: f64) -> f64 {
        value.clamp(self.system.ranges[state].lo, self.system.ranges[state].hi)
    }

    pub fn is_in_domain(&self, vars: &[f64]) -> bool {
        self.unknowns.iter().all(|&state| self.system.ranges[state].contains(vars[state]))
    }
}

/// A row as its route left it.
pub struct Candidate {
    /// All the system's variables.
    pub vars: Vec<f64>,
    /// Of each state.
    pub errors: Vec<f64>,
    pub standing: Standing,
}
