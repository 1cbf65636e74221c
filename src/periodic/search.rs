//! Finds the orbits of a forced model that have the forcing's period, for a block of points.
//!
//! 1. Every point starts from the equilibria of the averaged model.
//! 2. Some points, the *scouts*, also start from states scattered over each face, and from where those lead.
//! 3. An orbit that a neighbouring point seems to lack is tried there, until none is new.
//! 4. Where the indices of a face's orbits do not add up, as with two that attract and no saddle, more are sought among them.

use std::sync::Arc;

use super::face::{Draft, Face};
use super::found::{FLAT, Found, Outline, ROUNDING};
use super::guesses::{self, Guesser};
use super::map::{PeriodMap, Setting};
use super::measure::cleaned;
use super::newton::{Collector, Outcome, Shot, converge};
use super::program::LEAST_STATE;
use super::proof::Proof;
use crate::equilibria::{
    Effort, Nodes, PeriodicOrbit, Points, Reason, Solutions, Solver, Status, Workspace, fraction, neighbours,
};
use crate::expr::Interval;
use crate::linalg::largest;
use crate::model::System;

/// With less than the full effort, one point in so many is a scout, and a block has at least so many. Empirical.
const SCOUTS_ONE_IN: usize = 64;
const LEAST_SCOUTS: usize = 8;

/// In each round, one in so many of the points whose indices do not add up get further guesses. Empirical.
const GAP_ROUNDS: [usize; 5] = [16, 4, 1, 1, 1];

/// So many flat orbits at a point are samples of a continuum.
const CONTINUUM: usize = 3;

/// An orbit has no other nearby if the logarithms of its multipliers within its face are all this far from 0. Empirical.
const ALONE: f64 = 0.2;

/// No more orbits are kept at a point. It bounds the work where a state is an angle.
const MAX_ORBITS: usize = 256;

/// Finds the orbits of one forced system. Shared between threads.
#[derive(Debug)]
pub struct OrbitSolver {
    pub system: System,
    pub map: PeriodMap,
    guesser: Guesser,
    proof: Option<Proof>,
}

/// The search in one block.
struct Search<'a> {
    solver: &'a OrbitSolver,
    /// For each point. None where it has no period.
    settings: &'a [Option<Setting>],
    found: Vec<Vec<Found>>,
    is_too_stiff: Vec<bool>,
    /// The shots that wait, face by face.
    queue: Vec<(Arc<Face>, Vec<Shot<'a>>)>,
}

impl OrbitSolver {
    /// `time` is the variable of `system` that is time.
    pub fn new(system: System, time: usize) -> Self {
        let map = PeriodMap::new(&system);
        Self { guesser: Guesser::new(&system, time, &map), proof: Proof::new(&map.definition), map, system }
    }

    /// That of the averaged model.
    pub fn averaged(&self) -> &Solver {
        &self.guesser.averaged
    }

    /// Makes `out` the orbits of `points`, with the status of each point.
    pub fn solve_points(&self, points: Points, workspace: &mut Workspace, out: &mut Solutions) {
        let values = |point: usize| points.parameters.iter().map(|column| column[point]).collect::<Vec<f64>>();
        let settings: Vec<Option<Setting>> = (0..points.len).map(|point| self.map.setting(&values(point))).collect();
        let mut search = Search {
            solver: self,
            settings: &settings,
            found: settings.iter().map(|_| Vec::new()).collect(),
            is_too_stiff: vec![false; points.len],
            queue: Vec::new(),
        };
        self.guesser.solve_averaged(points, &settings, workspace, out);
        for row in 0..out.len() {
            search.enqueue(out.lane[row] as usize, &guesses::constant(out.state(row).collect()), true);
        }
        search.shoot();
        search.scout(points.effort, &out.status);
        let neighbours = neighbours(points, &Vec::from_iter(0..points.len as u32));
        search.spread(&neighbours);
        for (round, one_in) in GAP_ROUNDS.into_iter().enumerate() {
            search.fill_gaps(round, one_in);
            search.spread(&neighbours);
        }
        let averaged = std::mem::take(&mut out.status);
        search.report(&averaged, out);
    }
}

impl<'a> Collector<'a> for Search<'a> {
    fn knows(&self, face: &Face, shot: &Shot, within: f64) -> bool {
        let is_alone =
            |known: &&Found| known.face.frozen == face.frozen && known.within_face().all(|z| z.l1_norm() > ALONE);
        let mut candidates = self.found[shot.point].iter().filter(is_alone);
        candidates.any(|known| known.outline.distance(&Outline::of(face, &shot.draft), face) < within)
    }

    fn collect(&mut self, face: &Arc<Face>, shot: Shot<'a>, outcome: Outcome) {
        match outcome {
            Outcome::Orbit(spectrum) => self.add(shot.point, Found::new(face, shot.draft, spectrum)),
            Outcome::TooStiff => self.is_too_stiff[shot.point] = true,
            Outcome::Missed => {}
        }
    }
}

impl<'a> Search<'a> {
    fn enqueue(&mut self, point: usize, nodes: &Nodes, is_likely: bool) {
        let face = self.solver.map.face_of(nodes);
        let draft = face.draft(nodes);
        self.enqueue_draft(point, &face, draft, is_likely);
    }

    fn enqueue_draft(&mut self, point: usize, face: &Arc<Face>, draft: Draft, is_likely: bool) {
        let Some(setting) = &self.settings[point] else { return };
        let position = self.queue.iter().position(|(known, _)| known.frozen == face.frozen).unwrap_or(self.queue.len());
        if position == self.queue.len() {
            self.queue.push((face.clone(), Vec::new()));
        }
        self.queue[position].1.push(Shot { point, setting, draft, is_likely });
    }

    /// Takes all shots to their ends.
    fn shoot(&mut self) {
        while let Some((face, shots)) = self.queue.pop() {
            converge(&face, shots, self);
        }
    }

    /// Keeps an orbit, unless it is known or belongs to a smaller face.
    fn add(&mut self, point: usize, orbit: Found) {
        let face = &orbit.face;
        let vanished = orbit.vanished();
        let smaller = (!vanished.is_empty()).then(|| self.solver.map.face(face.frozen.union(vanished)));
        if let Some(smaller) = smaller.filter(|smaller| smaller.frozen != face.frozen) {
            return self.enqueue_draft(point, &smaller, smaller.draft(&face.nodes(&orbit.draft)), true);
        }
        let known = &mut self.found[point];
        if known.len() < MAX_ORBITS && !known.iter().any(|known| orbit.repeats(known)) {
            known.push(orbit);
        }
    }

    /// Whether nothing is left to find at `point`, by its orbits so far. `is_inside` tells those in the domain.
    fn is_proved(&self, point: usize, is_inside: impl Fn(usize) -> bool) -> bool {
        let (Some(proof), Some(setting)) = (&self.solver.proof, &self.settings[point]) else { return false };
        let inside = || self.found[point].iter().enumerate().filter(|&(at, _)| is_inside(at)).map(|(_, orbit)| orbit);
        let growth = |orbit: &Found| orbit.spectrum.as_ref().map_or(0.0, |spectrum| spectrum.all()[0].re);
        let is_zero_stable = inside().any(|orbit| orbit.face.moving == 0 && growth(orbit) < 0.0);
        inside().all(|orbit| growth(orbit).abs() > FLAT)
            && proof.rules_out_more(setting, inside().count(), is_zero_stable)
    }

    /// Has the scouts try their starts. `averaged` is the status of each point's averaged model.
    fn scout(&mut self, effort: Effort, averaged: &[Status]) {
        let points = self.settings.len();
        let share = if effort == Effort::FULL {
            1.0
        } else {
            (points / SCOUTS_ONE_IN).max(LEAST_SCOUTS) as f64 / points as f64
        };
        let domain = self.solver.map.domain();
        let is_scout = |&point: &usize| {
            let is_inside = |at: usize| self.found[point][at].outline.nodes().all(|node| domain[0].contains(node[0]));
            let is_hopeless = self.is_too_stiff[point] || (averaged[point] == Status::Undefined && share < 1.0);
            fraction(point, 0) < share && !is_hopeless && !self.is_proved(point, is_inside)
        };
        let scouts: Vec<usize> = (0..points).filter(is_scout).collect();
        let mut faces = self.solver.guesser.faces.clone();
        for orbit in self.found.iter().flatten() {
            faces.extend((!faces.contains(&orbit.face.frozen)).then_some(orbit.face.frozen));
        }
        for face in faces.into_iter().map(|zero| self.solver.map.face(zero)) {
            let starts_at = |(serial, &point): (usize, &usize)| {
                Some((point, self.settings[point].as_ref()?, guesses::scattered(&face, &self.sizes(point), serial)))
            };
            let starts: Vec<_> = scouts.iter().enumerate().filter_map(starts_at).collect();
            for (point, _, draft) in guesses::simulated(&face, &starts) {
                self.enqueue_draft(point, &face, draft, true);
            }
            for (point, _, states) in starts {
                states
                    .into_iter()
                    .for_each(|state| self.enqueue_draft(point, &face, face.draft(&guesses::constant(state)), false));
            }
            self.shoot();
        }
    }

    /// Shoots from among the orbits of each face whose indices do not add up, at one in so many of the points that have one.
    fn fill_gaps(&mut self, round: usize, one_in: usize) {
        let on_face = |point: usize, face: &Face| {
            let frozen = face.frozen;
            self.found[point].iter().filter(move |own| own.face.frozen == frozen && !own.is_flat())
        };
        let gap_at = |point: usize| {
            let is_unbalanced = |face: &&Arc<Face>| on_face(point, face).map(Found::index).sum::<i32>().abs() > 1;
            Some((point, self.found[point].iter().map(|own| &own.face).find(is_unbalanced)?))
        };
        let mut shots = Vec::new();
        for (point, face) in (0..self.found.len()).filter_map(gap_at).step_by(one_in) {
            let Some(setting) = &self.settings[point] else { continue };
            let nodes: Vec<&[f64]> = on_face(point, face).flat_map(|own| own.outline.nodes()).collect();
            let drafts = guesses::among(face, &nodes, setting, point * GAP_ROUNDS.len() + round);
            shots.extend(drafts.into_iter().map(|draft| (point, face.clone(), draft)));
        }
        shots.into_iter().for_each(|(point, face, draft)| self.enqueue_draft(point, &face, draft, false));
        self.shoot();
    }

    /// Of each state at `point`: its greatest on the orbits so far, or else its `initial` or its likely size.
    fn sizes(&self, point: usize) -> Vec<f64> {
        let system = &self.solver.system;
        let size = |state: usize| {
            let seen = largest(self.found[point].iter().map(|orbit| orbit.outline.size(state)));
            let likely =
                system.initial[state].map(f64::abs).filter(|&size| size > 0.0).unwrap_or(system.scales()[state]);
            if seen > LEAST_STATE * likely { seen } else { likely }
        };
        (0..system.states).map(size).collect()
    }

    /// Tries each orbit at those neighbours of its point that have no counterpart of it.
    fn spread(&mut self, neighbours: &[Vec<usize>]) {
        loop {
            let mut tries = Vec::new();
            for (point, own) in self.found.iter().enumerate() {
                for (at, orbit) in own.iter().enumerate().filter(|(_, orbit)| orbit.is_new && !orbit.is_flat()) {
                    let lacks = |&&other: &&usize| {
                        let others = &self.found[other];
                        orbit.counterpart(others).and_then(|theirs| others[theirs].counterpart(own)) != Some(at)
                    };
                    tries.extend(
                        neighbours[point]
                            .iter()
                            .filter(lacks)
                            .map(|&other| (other, orbit.face.clone(), orbit.draft.clone())),
                    );
                }
            }
            if tries.is_empty() {
                return;
            }
            self.found.iter_mut().flatten().for_each(|orbit| orbit.is_new = false);
            tries.into_iter().for_each(|(point, face, draft)| self.enqueue_draft(point, &face, draft, true));
            self.shoot();
        }
    }

    /// For each orbit of each point, what the tables say of it. None if it leaves the domain or cannot be measured.
    fn measured(&mut self) -> Vec<Vec<Option<PeriodicOrbit>>> {
        let mut measured: Vec<Vec<_>> = self.found.iter().map(|own| vec![None; own.len()]).collect();
        let positions = |point: usize| (0..self.found[point].len()).map(move |at| (point, at));
        let mut all: Vec<(usize, usize)> = (0..self.found.len()).flat_map(positions).collect();
        all.sort_by_key(|&(point, at)| (&self.found[point][at].face.order, self.found[point][at].face.moving));
        let face_of = |&(point, at): &(usize, usize)| &self.found[point][at].face;
        for group in all.chunk_by(|a, b| face_of(a).frozen == face_of(b).frozen) {
            let with_setting =
                |&(point, at): &(usize, usize)| Some((&self.found[point][at].draft, self.settings[point].as_ref()?));
            let orbits: Vec<(&Draft, &Setting)> = group.iter().filter_map(with_setting).collect();
            for (&(point, at), orbit) in group.iter().zip(face_of(&group[0]).measure(&orbits)) {
                self.is_too_stiff[point] |= orbit.is_none();
                measured[point][at] = orbit.and_then(|orbit| self.admitted(&self.found[point][at], orbit));
            }
        }
        measured
    }

    /// `orbit` with its multipliers and without its rounding, if it is in the domain.
    fn admitted(&self, found: &Found, mut orbit: PeriodicOrbit) -> Option<PeriodicOrbit> {
        let vanished = found.vanished();
        for (state, &bounds) in self.solver.map.domain().iter().enumerate() {
            let range = orbit.ranges[state];
            let slack = ROUNDING * range.size().max(self.solver.system.scales()[state]);
            if range.lo < bounds.lo - slack || range.hi > bounds.hi + slack {
                return None;
            }
            let settled = |value: f64| if vanished.contains(state) { 0.0 } else { value }.clamp(bounds.lo, bounds.hi);
            orbit.ranges[state] = Interval::new(settled(range.lo), settled(range.hi));
            orbit.means[state] = settled(orbit.means[state]);
            orbit.nodes.states.iter_mut().for_each(|node| node[state] = settled(node[state]));
        }
        Some(PeriodicOrbit { exponents: found.spectrum.as_ref().map(|spectrum| cleaned(spectrum.all())), ..orbit })
    }

    /// Writes the rows and the reasons. `averaged` is the status of each point's averaged model.
    fn report(mut self, averaged: &[Status], out: &mut Solutions) {
        let system = &self.solver.system;
        out.reset(system.states, system.states + system.parameters(), system.dimension());
        let mut reasons = Vec::new();
        for (point, mut orbits) in self.measured().into_iter().enumerate() {
            let found = &self.found[point];
            let is_continuum = found.iter().filter(|orbit| orbit.is_flat()).count() >= CONTINUUM;
            reasons.push(match &self.settings[point] {
                None => Some(Reason::NoPeriod),
                _ if found.is_empty() && averaged[point] == Status::Undefined => Some(Reason::Undefined),
                _ if is_continuum => Some(Reason::ManyOrbits),
                _ if self.is_proved(point, |at| orbits[at].is_some()) => None,
                _ => Some(if self.is_too_stiff[point] { Reason::TooStiff } else { Reason::Shot }),
            });
            orbits
                .iter_mut()
                .zip(found)
                .filter(|(_, own)| is_continuum && own.is_flat())
                .for_each(|(orbit, _)| *orbit = None);
            for orbit in orbits.into_iter().flatten() {
                let parameters = self.settings[point].iter().flat_map(|setting| &setting.parameters);
                out.vars
                    .iter_mut()
                    .zip(orbit.nodes.states[0].iter().chain(parameters))
                    .for_each(|(column, &x)| column.push(x));
                out.lane.push(point as u32);
                out.spectra.push_exponents(orbit.exponents.as_deref());
                out.orbits.push(orbit);
            }
        }
        out.first_on_jump = out.len();
        out.set_reasons(reasons.into_iter());
    }
}
