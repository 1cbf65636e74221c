//! The census of a system with delays. Each start has been constant until time 0.
//!
//! Its state is a whole stretch of its past, so the tests of an ordinary flow are put to all of that: it rests only if its
//! whole memory does, and has closed a cycle only if its memory has come back. Nothing is found by shooting. A [`twin`]
//! gives the largest Lyapunov exponent.

mod twin;

use twin::Twin;

use super::aperiodic::{self, Measurement};
use super::attractor::{Attractor, AttractorKind};
use super::cycle::{self, CLOSED, CLOSED_AT_LAST, EARLY_RETURNS, Gauge, NEARLY_CLOSED};
use super::evidence::{StartEvidence, living};
use super::maxima::{Maxima, STEPS_PER_MAXIMUM, Watch};
use super::rest::{self, CAPTURED, KnownEquilibrium};
use super::verdict::{self, END_OF_TIME, StartVerdict, Unresolved};
use super::window::{TimeWindow, Watcher};
use super::{Census, Destinations, FIRST_WINDOW, MEASURED, Site, TOLERANCE, WINDOWS};
use crate::dynamics::delayed::{DelayedFlow, DelayedStepper, DelayedTrajectory};
use crate::dynamics::observer::Observer;
use crate::dynamics::trajectory::{Fate, Horizon};
use crate::expr::Interval;
use crate::model::Lagged;

/// The shares of the memory at which two returns are compared. They are arbitrary, but uneven, so that no period fits
/// between them all.
const GLIMPSES: [f64; 8] = [0.0, 0.093, 0.236, 0.382, 0.557, 0.708, 0.854, 1.0];

/// A motion within this many of its [`StartEvidence::unit`] may be the errors of the steps, and is no cycle.
const LEAST_MOTION: f64 = 1e3 * TOLERANCE;

/// The coordinates at each of [`GLIMPSES`] before some time.
type Recollection = [Vec<f64>; GLIMPSES.len()];

/// A system's flows and starts, ready for any values of its free parameters.
#[derive(Debug)]
pub struct DelayedCensus {
    /// For the points at which every delay is 0. Its starts and sizes serve for all.
    pub(super) undelayed: Census,
    flow: DelayedFlow,
}

/// What one trajectory did during a window.
struct Observed {
    window: TimeWindow,
    /// At the window's start, and at each return.
    recollections: Vec<Recollection>,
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
        let mut twin = None;
        let mut earlier = None;
        for round in 0..WINDOWS {
            horizon.steps += FIRST_WINDOW << round;
            twin = MEASURED.contains(&round).then(|| twin.take().unwrap_or_else(|| Twin::beside(own, sizes)));
            let observed = self.watch(own, stepper, horizon, twin.as_mut());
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
                verdict => return verdict,
            }
        }
        StartVerdict::GivenUp(Unresolved::OutOfSteps)
    }

    fn watch(
        &self,
        own: &mut DelayedTrajectory,
        stepper: &mut DelayedStepper,
        horizon: Horizon,
        mut twin: Option<&mut Twin>,
    ) -> Observed {
        let sizes = &self.undelayed.sizes;
        let recollect = |own: &DelayedTrajectory, time: f64| {
            GLIMPSES.map(|share| (0..sizes.len()).map(|i| own.coordinate_at(i, time - share * own.memory())).collect())
        };
        let mut watcher =
            Watcher { flow: &self.flow.flow, sizes, windows: vec![TimeWindow::default()], keeps_paths: false };
        let mut recollections = vec![recollect(own, own.now.time)];
        while stepper.step(own, horizon) {
            own.last_step().iter().for_each(|step| watcher.step(0, step));
            let new_return = watcher.windows[0].returns.get(recollections.len() - 1);
            recollections.extend(new_return.map(|back| recollect(own, back.time)));
            twin.iter_mut().for_each(|twin| twin.keep_up(own, stepper));
        }
        Observed { window: watcher.windows.remove(0), recollections, growth: twin.map(Twin::take_growth) }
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
    let equilibrium = || rest::equilibrium(evidence, equilibria).filter(|_| has_still_memory(evidence, own));
    verdict::judge_with(evidence, equilibrium, |ranges| {
        let gauge = Gauge::new(evidence, ranges);
        let [first, returns @ ..] = &observed.recollections[..] else { return None };
        let miss = |back: &Recollection| back.iter().zip(first).map(|(a, b)| gauge.distance(a, b)).fold(0.0, f64::max);
        let misses: Vec<f64> = returns.iter().map(miss).collect();
        let later = observed.growth.map(|growth| Measurement::with_growth(evidence, growth));
        let before = std::mem::replace(earlier, later.clone());
        let is_closing = || misses.iter().take(EARLY_RETURNS).any(|&miss| miss < NEARLY_CLOSED);
        closed(evidence, ranges, &misses)
            .or_else(|| aperiodic::attractor(evidence, ranges, &before?, &later?, is_closing))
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

/// The cycle that the returns close, which have these `misses`. If an earlier one all but closes, the period is left open.
fn closed(evidence: &StartEvidence, ranges: &[Interval], misses: &[f64]) -> Option<Attractor> {
    let window = evidence.window;
    let allowed = if evidence.is_last { CLOSED_AT_LAST } else { CLOSED };
    let closing = misses.iter().position(|&miss| miss <= NEARLY_CLOSED).filter(|&first| misses[first] <= allowed)?;
    let moves = living(ranges).any(|i| window.swings[i].width() > LEAST_MOTION * evidence.unit(i));
    let period = window.returns[closing].time - window.start_time;
    moves.then(|| Attractor { point: Vec::new(), ..cycle::cycle(evidence, period, window) })
}
