//! The census of a system with delays. Each start has been constant until time 0.
//!
//! Its state is a whole stretch of its past, so the tests of an ordinary flow are put to all of that: it rests only if its
//! whole memory does, and has closed a cycle only if its memory has come back ([`laps`]). Nothing is found by shooting. A [`twin`]
//! gives the largest Lyapunov exponent.

mod laps;
mod twin;

use laps::Laps;
use twin::Twin;

use super::aperiodic::{self, LEAST_RETURNS, Measurement};
use super::attractor::{Attractor, AttractorKind};
use super::evidence::StartEvidence;
use super::maxima::{Maxima, STEPS_PER_MAXIMUM, Watch};
use super::rest::{self, CAPTURED, KnownEquilibrium};
use super::verdict::{self, END_OF_TIME, StartVerdict, Unresolved};
use super::window::{self, TimeWindow, Watcher};
use super::{Census, Destinations, FIRST_WINDOW, MEASURED, Site, TOLERANCE, WINDOWS};
use crate::dynamics::delayed::{DelayedFlow, DelayedStepper, DelayedTrajectory};
use crate::dynamics::observer::{Interpolant, Observer};
use crate::dynamics::trajectory::{Fate, Horizon};
use crate::expr::VarSet;
use crate::linalg::largest;
use crate::model::Lagged;

/// A window begins where the states move at this share of their top speed in the last. Its section is then crossed squarely,
/// so that no return is lost within a step, which would multiply the period.
const BRISK: f64 = 0.5;

/// It waits for that through at most one in so many of its steps.
const WAITS_ONE_IN: u64 = 3;

/// After so many steps, an equilibrium that its roots do not decide captures a start as it would after the last window. The
/// steps near it cannot grow as they do without a delay.
const STEPS_OF_SLOW_APPROACH: u64 = 8000;

/// A system's flows and starts, ready for any values of its free parameters.
#[derive(Debug)]
pub struct DelayedCensus {
    /// For the points at which every delay is 0. Its starts and sizes serve for all.
    pub(super) undelayed: Census,
    flow: DelayedFlow,
}

/// What one trajectory did during a window.
#[derive(Default)]
struct Observed {
    window: TimeWindow,
    /// None unless it began briskly.
    laps: Option<Laps>,
    top_speed: f64,
    /// The logarithm of the factor by which a disturbance grew, if one was followed.
    growth: Option<f64>,
}

impl DelayedCensus {
    pub fn new(lagged: Lagged, undelayed: Census) -> Self {
        Self { undelayed, flow: DelayedFlow::new(lagged, |system| &system.flow) }
    }

    fn has_no_delay(&self, parameters: &[f64]) -> bool {
        self.flow.delays(parameters).iter().all(|&delay| delay == 0.0)
    }

    /// Where `starts` end at `site`. An attractor's `point` is a start that leads to it, since no one state lies on it.
    pub fn following(&self, site: &Site, starts: Vec<Vec<f64>>) -> Destinations {
        if self.has_no_delay(&site.parameters) {
            return self.undelayed.following([(site, starts)].into_iter()).remove(0);
        }
        let mut found = Destinations::for_starts(starts.len());
        let mut stepper = DelayedStepper::new(&self.flow, TOLERANCE);
        for (number, start) in starts.iter().enumerate() {
            let mut own = DelayedTrajectory::new(&self.flow, number as u64, start, &site.parameters);
            let verdict = self.follow(&mut own, &mut stepper, &site.equilibria);
            log::debug!(
                "trajectory {number} from {start:?} {verdict}, at t = {:.7e} after {}",
                own.now.time,
                own.now.steps
            );
            found.add(number, start, verdict);
        }
        found.sorted()
    }

    /// Follows `own` through ever longer windows, until it has a verdict.
    fn follow(
        &self,
        own: &mut DelayedTrajectory,
        stepper: &mut DelayedStepper,
        equilibria: &[KnownEquilibrium],
    ) -> StartVerdict {
        let flow = &self.flow.flow;
        let sizes = &self.undelayed.sizes;
        let mut horizon = Horizon { time: END_OF_TIME, steps: 0 };
        let start = own.now.states(flow);
        // The roots of an equilibrium already tell whether it can be invaded.
        let lost = |motion: &Attractor| -> VarSet {
            let support = motion.support.filter(|_| motion.kind != AttractorKind::Equilibrium);
            let is_lost = |&i: &usize| start[i] > 0.0 && support.is_some_and(|support| !support.contains(i));
            flow.coordinates.held.iter().filter(is_lost).collect()
        };
        let mut twin = None;
        let mut earlier = None;
        let mut observed = Observed::default();
        for round in 0..WINDOWS {
            horizon.steps += FIRST_WINDOW << round;
            let is_measured = MEASURED.contains(&round) && observed.window.returns.len() >= LEAST_RETURNS;
            twin = is_measured.then(|| twin.take().unwrap_or_else(|| Twin::beside(own, sizes)));
            observed = self.watch(own, stepper, horizon, observed.top_speed, twin.as_mut());
            let evidence = StartEvidence {
                flow,
                plain_flow: flow,
                sizes,
                trajectory: &own.now,
                state: &own.now.states(flow),
                window: &observed.window,
                is_last: round + 1 == WINDOWS || own.now.fate != Fate::Running || own.now.time >= END_OF_TIME,
            };
            match judge(&evidence, own, &observed, equilibria, &mut earlier) {
                StartVerdict::Open => {}
                StartVerdict::Reached(motion) if own.would_revive(lost(&motion), sizes, stepper) => {
                    if evidence.is_last {
                        return StartVerdict::GivenUp(Unresolved::PassingSaddles);
                    }
                }
                verdict => return verdict,
            }
        }
        StartVerdict::GivenUp(Unresolved::OutOfSteps)
    }

    /// One window, up to `horizon`. `top_speed` is that of the last.
    fn watch(
        &self,
        own: &mut DelayedTrajectory,
        stepper: &mut DelayedStepper,
        horizon: Horizon,
        top_speed: f64,
        mut twin: Option<&mut Twin>,
    ) -> Observed {
        let flow = &self.flow.flow;
        let sizes = &self.undelayed.sizes;
        let speed = |own: &DelayedTrajectory| {
            let of_step = |step: Interpolant| {
                largest((0..sizes.len()).map(|i| window::speed(&step, i, flow, sizes))) / step.length
            };
            own.last_step().map_or(0.0, of_step)
        };
        let mut step = |own: &mut DelayedTrajectory, horizon: Horizon, twin: &mut Option<&mut Twin>| {
            let has_stepped = stepper.step(own, horizon);
            twin.iter_mut().for_each(|twin| twin.keep_up(own, stepper));
            has_stepped
        };

        let tried = own.now.steps.tried;
        let patience = Horizon { steps: tried + horizon.steps.saturating_sub(tried) / WAITS_ONE_IN, ..horizon };
        while speed(own) < BRISK * top_speed && step(own, patience, &mut twin) {}
        let mut laps = (top_speed > 0.0 && speed(own) >= BRISK * top_speed).then(|| Laps::beginning_with(own));
        twin.as_deref_mut().map(Twin::take_growth);

        let mut watcher = Watcher { flow, sizes, windows: vec![TimeWindow::default()], keeps_paths: false };
        let mut top_speed = 0f64;
        while step(own, horizon, &mut twin) {
            own.last_step().iter().for_each(|step| watcher.step(0, step));
            laps.iter_mut().for_each(|laps| laps.note(own, &watcher.windows[0]));
            top_speed = top_speed.max(speed(own));
        }
        Observed { window: watcher.windows.remove(0), laps, top_speed, growth: twin.map(Twin::take_growth) }
    }

    /// As [`Census::maxima`], for one attractor. Its start is followed again.
    pub fn maxima(&self, attractor: &Attractor, parameters: &[f64], most: usize) -> Maxima {
        if self.has_no_delay(parameters) {
            return self.undelayed.maxima(&[(attractor, parameters)], most).remove(0);
        }
        let mut found = Maxima { of_states: vec![Vec::new(); attractor.point.len()], exponent: attractor.exponent };
        if !matches!(attractor.kind, AttractorKind::Equilibrium | AttractorKind::Unbounded) {
            let mut stepper = DelayedStepper::new(&self.flow, TOLERANCE);
            let mut own = DelayedTrajectory::new(&self.flow, 0, &attractor.point, parameters);
            self.follow(&mut own, &mut stepper, &[]);
            let mut watch = Watch::new(0, attractor, &own.now);
            let horizon = Horizon { time: watch.end(), steps: own.now.steps.tried + STEPS_PER_MAXIMUM * most as u64 };
            while !watch.has(most) && stepper.step(&mut own, horizon) {
                own.last_step().iter().for_each(|step| watch.step(step));
            }
            found.of_states = watch.take(most);
        }
        found.fill_constants(attractor);
        found
    }
}

/// The verdict after one window. `earlier` is carried from one to the next.
fn judge(
    evidence: &StartEvidence,
    own: &DelayedTrajectory,
    observed: &Observed,
    equilibria: &[KnownEquilibrium],
    earlier: &mut Option<Measurement>,
) -> StartVerdict {
    let is_last = evidence.is_last || own.now.steps.tried > STEPS_OF_SLOW_APPROACH;
    let equilibrium = || {
        rest::equilibrium(&StartEvidence { is_last, ..*evidence }, equilibria)
            .filter(|_| has_still_memory(evidence, own))
    };
    verdict::judge_with(evidence, equilibrium, |ranges| {
        let misses = observed.laps.as_ref().map(|laps| laps.misses(evidence, ranges));
        let later = observed.growth.map(|growth| Measurement::with_growth(evidence, growth));
        let before = std::mem::replace(earlier, later.clone());
        let cycle = misses.as_ref().and_then(|misses| laps::closed(evidence, ranges, misses));
        let may_be_closing = || misses.as_deref().is_none_or(laps::are_closing);
        cycle.or_else(|| aperiodic::attractor(evidence, ranges, &before?, &later?, may_be_closing))
    })
}

/// Whether all that a trajectory remembers is as near to its present as an equilibrium must be, and has been watched.
fn has_still_memory(evidence: &StartEvidence, own: &DelayedTrajectory) -> bool {
    let is_near = |time: f64| {
        let past = |i: usize| own.now.meaning.state(i, own.coordinate_at(i, time));
        evidence
            .state
            .iter()
            .zip(evidence.sizes)
            .enumerate()
            .all(|(i, (x, size))| (past(i) - x).abs() <= CAPTURED * size)
    };
    own.now.time - evidence.window.start_time >= own.memory() && own.remembered_times().all(is_near)
}
