//! The steps of a map for many starts at once, each with a disturbance.
//!
//! A state that only grows from itself, and would underflow, is kept at [`TINY`]. If it is dying out it stays there. If it
//! comes back, the time that it should have taken is lost, and its start is given up. Any other state goes to 0, as an age
//! class does while a year class that has died out passes through it.

use super::{Departure, Flock, Mishap};
use crate::dynamics::census::keep;
use crate::dynamics::census::verdict::Unresolved;
use crate::dynamics::update::{TINY, Update};
use crate::expr::{BlockScratch, Id, Interval, Layout, Span, Tape, VarSet};
use crate::linalg::{any, asymmetric_entry, vectorised};
use crate::model::System;

/// A state that was kept at [`TINY`] has come back once it is above this.
const COME_BACK: f64 = 1e-100;

/// An update that is below 0 by this share of the state's size is 0 but for rounding, as a total less its other parts can be.
const ROUNDING: f64 = 1e-12;

/// A map, compiled with its derivative along a direction.
#[derive(Debug)]
pub struct Iteration {
    update: Update,
    /// The states that cannot leave 0.
    lineages: VarSet,
    has_laws: bool,
    /// Gives the next states, and then the next direction.
    tape: Tape,
    states: Span,
    parameters: Span,
    direction: Span,
}

impl Iteration {
    pub fn new(system: &System) -> Self {
        let mut layout = Layout::default();
        let states = layout.vector(system.states);
        let parameters = layout.vector(system.parameters());
        let direction = layout.vector(system.states);
        let mut graph = system.graph.clone();
        let next = system.next_states(&mut graph);
        let along: Vec<(usize, Id)> = direction.range().map(|var| graph.var(var)).enumerate().collect();
        let image = graph.derivatives_along(&next, &along);
        let tape = Tape::new(&graph, &[&next[..], &image].concat());
        let lineages = (0..system.states)
            .filter(|&state| graph.substitute(&[next[state]], state, Id::ZERO) == [Id::ZERO])
            .collect();
        let update = Update::new(system, &graph, &next);
        Self { update, lineages, has_laws: !system.laws.is_empty(), tape, states, parameters, direction }
    }

    pub(super) fn flock<'a>(&'a self, departures: &[Departure], sizes: &'a [f64]) -> Iterates<'a> {
        let lanes = departures.len();
        let mut vars: Vec<Vec<f64>> = Vec::new();
        vars.extend((0..self.states.len()).map(|i| departures.iter().map(|own| own.state[i]).collect()));
        vars.extend((0..self.parameters.len()).map(|k| departures.iter().map(|own| own.parameters[k]).collect()));
        vars.extend(self.direction.range().map(|_| vec![0.0; lanes]));
        let mut flock = Iterates {
            map: self,
            sizes,
            vars,
            results: Vec::new(),
            scratch: BlockScratch::default(),
            least: vec![vec![f64::INFINITY; lanes]; self.states.len()],
            greatest: vec![vec![f64::NEG_INFINITY; lanes]; self.states.len()],
            raised: vec![VarSet::default(); lanes],
            has_come_back: vec![false; lanes],
            was_held: vec![false; lanes],
        };
        (0..lanes).for_each(|lane| flock.disturb(lane));
        flock
    }
}

/// The [`Flock`] of a map.
pub(super) struct Iterates<'a> {
    map: &'a Iteration,
    sizes: &'a [f64],
    /// A column for each variable of the tape.
    vars: Vec<Vec<f64>>,
    results: Vec<Vec<f64>>,
    scratch: BlockScratch,
    /// A column for each state.
    least: Vec<Vec<f64>>,
    greatest: Vec<Vec<f64>>,
    /// For each lane, the states that have been kept from underflowing.
    raised: Vec<VarSet>,
    has_come_back: Vec<bool>,
    was_held: Vec<bool>,
}

impl Iterates<'_> {
    fn lanes(&self) -> usize {
        self.raised.len()
    }

    /// Gives `lane` a new disturbance, of about length 1. A state that is absent cannot be disturbed.
    fn disturb(&mut self, lane: usize) {
        for (i, size) in self.sizes.iter().enumerate() {
            let entry = if self.vars[i][lane] == 0.0 { 0.0 } else { size * asymmetric_entry(i) };
            self.vars[self.map.direction.at(i)][lane] = entry;
        }
    }

    /// Holds the next value of `state` at 0 or at [`TINY`], in each lane where it would be less.
    #[cold]
    fn limit(&mut self, state: usize) {
        for lane in 0..self.lanes() {
            let now = self.vars[state][lane];
            let next = self.results[state][lane];
            if next < 0.0 && self.map.update.held.contains(state) {
                self.results[state][lane] = 0.0;
                self.results[self.sizes.len() + state][lane] = 0.0;
                self.was_held[lane] |= next < -ROUNDING * self.sizes[state];
            } else if next.abs() < TINY && !self.map.lineages.contains(state) {
                self.results[state][lane] = 0.0;
            } else if next.abs() < TINY && now != 0.0 {
                let vars = || self.vars.iter().map(|column| column[lane]).collect::<Vec<_>>();
                if next != 0.0 || now.abs() < COME_BACK || self.map.update.underflows(&vars(), state) {
                    self.results[state][lane] = TINY.copysign(if next == 0.0 { now } else { next });
                    self.raised[lane] = self.raised[lane].union(VarSet::of(state));
                }
            }
        }
    }
}

impl Flock for Iterates<'_> {
    fn step(&mut self, _: bool) {
        let states = self.sizes.len();
        self.map.tape.eval_columns(&self.vars, self.lanes(), &mut self.results, &mut self.scratch);
        for state in 0..states {
            let least = if self.map.update.held.contains(state) { f64::NEG_INFINITY } else { -TINY };
            if any(&self.results[state], |next| (least < next) & (next < TINY)) {
                self.limit(state);
            }
        }
        for state in 0..states {
            std::mem::swap(&mut self.vars[state], &mut self.results[state]);
            std::mem::swap(&mut self.vars[self.map.direction.at(state)], &mut self.results[states + state]);
            let ends = self.least[state].iter_mut().zip(&mut self.greatest[state]);
            let mut lanes = ends.zip(&self.vars[state]);
            vectorised(
                #[inline(always)]
                || {
                    for ((least, greatest), &x) in &mut lanes {
                        *least = if x < *least { x } else { *least };
                        *greatest = if x > *greatest { x } else { *greatest };
                    }
                },
            );
        }
    }

    fn states(&self) -> &[Vec<f64>] {
        self.map.states.of(&self.vars)
    }

    fn take_growth(&mut self) -> Vec<f64> {
        let direction = self.map.direction;
        let lanes = 0..self.lanes();
        let growth_in = |lane: usize| {
            let entries = direction.of(&self.vars).iter().zip(self.sizes).map(|(column, size)| column[lane] / size);
            let length = entries.map(f64::abs).sum::<f64>();
            if length.is_normal() {
                direction.of_mut(&mut self.vars).iter_mut().for_each(|column| column[lane] /= length);
            } else {
                self.disturb(lane);
            }
            self.has_come_back[lane] |= self.raised[lane].iter().any(|i| self.vars[i][lane].abs() > COME_BACK);
            length.ln()
        };
        lanes.map(growth_in).collect()
    }

    fn take_ranges(&mut self) -> Vec<Vec<Interval>> {
        let columns = || self.least.iter().zip(&self.greatest);
        let of_lane = |lane: usize| columns().map(|(least, most)| Interval::new(least[lane], most[lane])).collect();
        let ranges = (0..self.lanes()).map(of_lane).collect();
        self.least.iter_mut().for_each(|column| column.fill(f64::INFINITY));
        self.greatest.iter_mut().for_each(|column| column.fill(f64::NEG_INFINITY));
        ranges
    }

    fn mishap(&self, lane: usize) -> Option<Mishap> {
        if self.was_held[lane] && self.map.has_laws {
            return Some(Mishap::Lost(Unresolved::BrokenLaw));
        }
        self.has_come_back[lane].then_some(Mishap::Lost(Unresolved::PassingSaddles))
    }

    fn was_held(&self, lane: usize) -> bool {
        self.was_held[lane] && !self.map.has_laws
    }

    fn duration(&self, _: usize) -> f64 {
        1.0
    }

    fn keep(&mut self, flags: &[bool]) {
        self.vars.iter_mut().chain(&mut self.least).chain(&mut self.greatest).for_each(|column| keep(column, flags));
        keep(&mut self.raised, flags);
        keep(&mut self.has_come_back, flags);
        keep(&mut self.was_held, flags);
    }
}
