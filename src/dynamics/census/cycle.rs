//! Whether a trajectory has closed into a cycle.
//!
//! The miss of a return is its distance from the window's start, relative to the swing. A damped spiral misses by
//! the share that it loses in a turn, however small it has become, and so does not pass for a cycle.

use super::attractor::{Attractor, AttractorKind};
use super::evidence::{StartEvidence, living};
use super::shooting::Shooter;
use super::window::{MAX_RETURNS, Return, TimeWindow};
use crate::expr::Interval;
use crate::linalg::largest;

/// A miss this small closes a cycle. It is a thousand times the error of a step, which adds up over a turn.
/// Empirical.
pub const CLOSED: f64 = 1e-6;

/// The same in the last window, for a cycle that attracts too slowly to get any closer. Empirical.
pub const CLOSED_AT_LAST: f64 = 30.0 * CLOSED;

/// A return that misses by less than this may yet close, when the trajectory has settled. Empirical.
pub const NEARLY_CLOSED: f64 = 1e3 * CLOSED;

/// The returns that are looked at for one that may yet close. Given enough of them, a torus has one too. Empirical.
pub const EARLY_RETURNS: usize = 4;

/// A swing counts as at least this many of its coordinate's [`StartEvidence::unit`], so that a state which is nearly
/// constant on the cycle need not close to a millionth of nothing. Empirical.
const LEAST_SWING: f64 = 1e-2;

/// A state that keeps its sign must also return to this many times [`CLOSED`] of its own value, however small that is
/// beside its swing: the depth of a trough decides when the next peak comes. Empirical.
const OWN_VALUES: f64 = 30.0;

/// From a return that misses by less than this, a cycle is sought by shooting. Empirical.
const WITHIN_SHOT: f64 = 0.1;

/// A tiny cycle is real if a more exact lap closes to this miss. Chatter shrinks with the tolerance, and does not.
const RETRACED: f64 = 1e-2;

/// The cycle that the trajectory has closed in this window or is settling on, if any. `ranges` are those of `evidence`.
pub fn closed(evidence: &StartEvidence, ranges: &[Interval]) -> Option<Attractor> {
    let window = evidence.window;
    let gauge = Gauge::new(evidence, ranges);
    let misses: Vec<f64> = window.returns.iter().map(|back| gauge.miss(back)).collect();
    let allowed = if evidence.is_last { CLOSED_AT_LAST } else { CLOSED };
    let closing = misses.iter().position(|&miss| miss <= allowed).map(|index| index + 1);
    if closing.is_none() && !evidence.is_last {
        return None;
    }

    // Near a period doubling or a torus, several turns close before one does.
    let may_be_period = |&turns: &usize| {
        let miss = misses[turns - 1];
        CLOSED < miss && miss < WITHIN_SHOT && closing.is_none_or(|closing| closing.is_multiple_of(turns))
    };
    let shooter = Shooter::new(evidence, ranges, &gauge.units);
    for turns in (1..=misses.len()).filter(may_be_period).take(EARLY_RETURNS) {
        let is_too_short = closing.is_some_and(|closing| misses.len() < (2 * closing).min(MAX_RETURNS));
        if is_too_short && !evidence.is_last {
            return None;
        }
        if let Some(lap) = shooter.settling_on(turns) {
            return Some(cycle(evidence, lap.duration(), &lap.window));
        }
    }

    let turns = closing?;
    let period = window.returns[turns - 1].time - window.start_time;
    let is_shortest = evidence.is_last || misses[..turns - 1].iter().all(|&miss| miss > NEARLY_CLOSED);
    let is_real = || !gauge.is_tiny || shooter.retrace(period).is_some_and(|lap| gauge.miss(&lap.end) < RETRACED);
    (is_shortest && is_real()).then(|| cycle(evidence, period, window))
}

/// The cycle that a `window` lies on, to which the trajectory of `evidence` has led.
pub fn cycle(evidence: &StartEvidence, period: f64, window: &TimeWindow) -> Attractor {
    let ranges = evidence.ranges_of(window);
    let state =
        |i: usize| if ranges[i].size() > 0.0 { evidence.trajectory.meaning.state(i, window.start[i]) } else { 0.0 };
    let point = (0..ranges.len()).map(state).collect();
    Attractor { period: Some(period), exponent: Some(0.0), point, ..Attractor::over(AttractorKind::Cycle, ranges) }
}

/// Whether the trajectory looks like a cycle that is still settling, rather than a torus.
pub fn is_closing(evidence: &StartEvidence, ranges: &[Interval]) -> bool {
    let gauge = Gauge::new(evidence, ranges);
    evidence.window.returns.iter().take(EARLY_RETURNS).any(|back| gauge.miss(back) < NEARLY_CLOSED)
}

/// Measures the misses of one window.
pub struct Gauge<'a> {
    start: &'a [f64],
    ranges: &'a [Interval],
    /// What a miss in each coordinate is relative to.
    pub units: Vec<f64>,
    /// Whether every swing is below [`LEAST_SWING`].
    pub is_tiny: bool,
}

impl<'a> Gauge<'a> {
    pub fn new(evidence: &StartEvidence<'a>, ranges: &'a [Interval]) -> Self {
        let window = evidence.window;
        let floor = |i: usize| LEAST_SWING * evidence.unit(i);
        // If every swing is below its floor, the floors shrink with the widest, or a tiny spiral would close.
        let shrinkage = living(ranges).map(|i| window.swings[i].width() / floor(i)).fold(0.0, f64::max).min(1.0);
        let unit = |(i, swing): (usize, &Interval)| {
            let keeps_sign = !evidence.is_log(i) && !swing.contains(0.0);
            let ceiling = if keeps_sign { OWN_VALUES * window.start[i].abs() } else { f64::INFINITY };
            swing.width().max(shrinkage * floor(i)).min(ceiling)
        };
        let units = window.swings.iter().enumerate().map(unit).collect();
        Self { start: &window.start, ranges, units, is_tiny: shrinkage < 1.0 }
    }

    /// The largest miss of any living state.
    pub fn miss(&self, back: &Return) -> f64 {
        self.distance(&back.coordinates, self.start)
    }

    /// The same between any two places.
    pub fn distance(&self, from: &[f64], to: &[f64]) -> f64 {
        largest(living(self.ranges).map(|i| (from[i] - to[i]) / self.units[i]))
    }
}
