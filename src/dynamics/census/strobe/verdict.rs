//! The verdict on one start of a map or a forced model, from its last two windows.

use super::window::StrobeWindow;
use super::{Mishap, Schedule};
use crate::dynamics::census::aperiodic::{CHAOTIC_GROWTH, STEADY_CHAOS, STEADY_TORUS};
use crate::dynamics::census::attractor::{Attractor, AttractorKind, RangeTolerance};
use crate::dynamics::census::rest::{self, KnownEquilibrium};
use crate::dynamics::census::verdict::{ESCAPED, StartVerdict, Unresolved};
use crate::dynamics::step::Setback;
use crate::expr::Interval;

/// A state has died out if it stays below this share of its size for a whole window, and is still falling. Empirical.
const FADED: f64 = 1e-9;

/// It is falling if its greatest value in a window is at most this share of that in the last.
const FALLING: f64 = 0.5;

/// Below this it has nowhere left to fall to.
const GONE: f64 = 1e-150;

/// A closure must have held for this share of its window. The bottom of a crash is as still as a rest.
const LASTING: f64 = 0.75;

/// On a torus the weighted growth of a disturbance over a window is below this. Where an orbit is neutral and attracts
/// only by a power of time, it is about 1.
const NEUTRAL_GROWTH: f64 = 0.05;

/// All that is known of one start.
pub(super) struct Case<'a> {
    pub earlier: &'a StrobeWindow,
    pub later: &'a StrobeWindow,
    pub mishap: Option<Mishap>,
    /// Of one step.
    pub duration: f64,
    pub equilibria: &'a [KnownEquilibrium],
    pub sizes: &'a [f64],
    pub schedule: Schedule,
}

impl Case<'_> {
    /// It is never left open after its last window.
    pub fn verdict(&self) -> StartVerdict {
        let has_escaped =
            self.later.ranges.iter().zip(self.sizes).any(|(own, size)| !own.is_empty() && own.size() > ESCAPED * size);
        match self.mishap {
            Some(Mishap::Lost(reason @ Unresolved::PassingSaddles)) => return StartVerdict::GivenUp(reason),
            _ if has_escaped => return StartVerdict::Reached(Attractor::nowhere(AttractorKind::Unbounded)),
            Some(Mishap::BlowUp) => return StartVerdict::Reached(Attractor::nowhere(AttractorKind::Unbounded)),
            Some(Mishap::Lost(reason)) => return StartVerdict::GivenUp(reason),
            None if self.later.end.iter().any(|x| x.is_nan()) => {
                return StartVerdict::GivenUp(Unresolved::Stalled(Setback::NoValue));
            }
            None => {}
        }
        match self.captor().or_else(|| self.cycle()).or_else(|| self.aperiodic()) {
            Some(attractor) => StartVerdict::Reached(attractor),
            None if self.is_last() => StartVerdict::GivenUp(Unresolved::OutOfSteps),
            None => StartVerdict::Open,
        }
    }

    fn is_last(&self) -> bool {
        self.later.length >= self.schedule.last
    }

    /// The listed fixed point or orbit that holds it.
    fn captor(&self) -> Option<Attractor> {
        let captures = |known: &&KnownEquilibrium| {
            let reach = rest::reach(known, self.equilibria, self.sizes, self.is_last());
            rest::distance(&self.later.end, &known.state, self.sizes) < reach
        };
        let known = self.equilibria.iter().find(captures)?;
        Some(Attractor { point: known.state.clone(), ..rest::attractor(known) })
    }

    fn is_extinct(&self, state: usize) -> bool {
        let peak = self.later.ranges[state].size();
        peak < GONE || (peak <= FADED * self.sizes[state] && peak <= FALLING * self.earlier.ranges[state].size())
    }

    /// Whether each living state covers the same ground in both windows.
    fn is_steady(&self, tolerance: RangeTolerance) -> bool {
        let mut living = (0..self.sizes.len()).filter(|&state| !self.is_extinct(state));
        living.all(|state| tolerance.admits(self.earlier.ranges[state], self.later.ranges[state]))
    }

    /// What the later window covers, with `growth` in each step.
    fn attractor(&self, kind: AttractorKind, growth: f64) -> Attractor {
        let states = 0..self.sizes.len();
        let range = |state: usize| if self.is_extinct(state) { Interval::point(0.0) } else { self.later.ranges[state] };
        let value = |state: usize| if self.is_extinct(state) { 0.0 } else { self.later.end[state] };
        Attractor {
            exponent: growth.is_finite().then_some(growth / self.duration),
            point: states.clone().map(value).collect(),
            ..Attractor::over(kind, states.map(range).collect())
        }
    }

    /// A cycle, or a rest that the solver does not list.
    fn cycle(&self) -> Option<Attractor> {
        let closure = self.later.closure?;
        let length = self.later.length as f64;
        // Rounding can put an orbit exactly on a cycle that repels, as it does in the tent map.
        let repels = self.later.growth * length > NEUTRAL_GROWTH;
        let is_lasting = closure.watched > closure.steps && closure.watched as f64 >= LASTING * length;
        let is_held = |state: usize| {
            self.is_extinct(state) || self.later.ranges[state].size() > FALLING * self.earlier.ranges[state].size()
        };
        if repels || !is_lasting || !(0..self.sizes.len()).all(is_held) {
            return None;
        }
        let kind = if closure.steps == 1 { AttractorKind::Equilibrium } else { AttractorKind::Cycle };
        let period = (closure.steps > 1).then_some(closure.steps as f64 * self.duration);
        Some(Attractor { period, ..self.attractor(kind, self.later.growth) })
    }

    /// Chaos or a torus.
    fn aperiodic(&self) -> Option<Attractor> {
        let is_stuck = self.later.closure.is_some_and(|closure| closure.is_exact);
        if self.later.length < self.schedule.aperiodic || is_stuck {
            return None;
        }
        let totals = [self.earlier, self.later].map(|window| window.growth * window.length as f64);
        let kind = if totals.iter().all(|&total| total > CHAOTIC_GROWTH) && self.is_steady(STEADY_CHAOS) {
            AttractorKind::Chaos
        } else if totals.iter().all(|total| total.abs() < NEUTRAL_GROWTH) && self.is_steady(STEADY_TORUS) {
            AttractorKind::Torus
        } else {
            return None;
        };
        Some(self.attractor(kind, (totals[0] + totals[1]) / (self.earlier.length + self.later.length) as f64))
    }
}
