//! Whether a trajectory with delays has closed into a cycle: whether all that it remembers has come back.

use crate::dynamics::census::attractor::Attractor;
use crate::dynamics::census::cycle::{self, CLOSED, CLOSED_AT_LAST, EARLY_RETURNS, Gauge, NEARLY_CLOSED};
use crate::dynamics::census::evidence::{StartEvidence, living};
use crate::dynamics::census::window::TimeWindow;
use crate::dynamics::delayed::DelayedTrajectory;
use crate::expr::Interval;

/// A motion within this many of its [`StartEvidence::unit`] is too near the errors of the steps to give a period. Across a
/// jump those are a hundred times the tolerance.
const LEAST_MOTION: f64 = 1e-4;

/// A return closes nothing if the window's swing has grown by this share since. Misses are relative to that swing, so those
/// of a growing motion would be tiny at its start.
const MOST_GROWTH: f64 = 0.1;

/// Two laps may miss by this many times what one may: twice, and some room.
const RECURRENCE: f64 = 3.0;

/// The returns of one window.
pub struct Laps {
    /// The trajectory when the window began.
    first: DelayedTrajectory,
    /// For each return and each coordinate, the greatest difference of its memory from the first.
    gaps: Vec<Vec<f64>>,
    /// The window's swings at each return.
    swings: Vec<Vec<Interval>>,
}

impl Laps {
    pub fn beginning_with(own: &DelayedTrajectory) -> Self {
        Self { first: own.clone(), gaps: Vec::new(), swings: Vec::new() }
    }

    /// To be called after each step of `own`, once `window` has seen it.
    pub fn note(&mut self, own: &DelayedTrajectory, window: &TimeWindow) {
        let Some(back) = window.returns.get(self.gaps.len()) else { return };
        let period = back.time - window.start_time;
        // Each of the two has short steps where something happens in it.
        let later = own.remembered_times().filter(|&time| time <= back.time).map(|time| time - period);
        let times: Vec<f64> = self.first.remembered_times().chain(later).collect();
        let gap = |i: usize, time: f64| (own.coordinate_at(i, time + period) - self.first.coordinate_at(i, time)).abs();
        let greatest = |i: usize| times.iter().map(|&time| gap(i, time)).fold(0.0, f64::max);
        self.gaps.push((0..window.swings.len()).map(greatest).collect());
        self.swings.push(window.swings.clone());
    }

    /// That of each return, as in [`cycle`]. `ranges` are those of `evidence`.
    pub fn misses(&self, evidence: &StartEvidence, ranges: &[Interval]) -> Vec<f64> {
        let gauge = Gauge::new(evidence, ranges);
        let miss = |(gaps, swings): (&Vec<f64>, &Vec<Interval>)| {
            let has_grown = |i: usize| {
                let width = evidence.window.swings[i].width();
                width - swings[i].width() > MOST_GROWTH * width.max(gauge.units[i])
            };
            match living(ranges).any(has_grown) {
                true => f64::INFINITY,
                false => gauge.distance(gaps, &vec![0.0; gaps.len()]),
            }
        };
        self.gaps.iter().zip(&self.swings).map(miss).collect()
    }
}

/// The cycle that the returns close, which have these `misses`. If an earlier one all but closes, the period is left open.
pub fn closed(evidence: &StartEvidence, ranges: &[Interval], misses: &[f64]) -> Option<Attractor> {
    let window = evidence.window;
    let allowed = if evidence.is_last { CLOSED_AT_LAST } else { CLOSED };
    let closing = misses.iter().position(|&miss| miss <= NEARLY_CLOSED).filter(|&first| misses[first] <= allowed)?;
    // Chaos may come back to its start once, by chance.
    let recurs = misses.get(2 * closing + 1).is_some_and(|&miss| miss <= RECURRENCE * allowed);
    let moves = living(ranges).any(|i| window.swings[i].width() > LEAST_MOTION * evidence.unit(i));
    let period = window.returns[closing].time - window.start_time;
    (recurs && moves).then(|| Attractor { point: Vec::new(), ..cycle::cycle(evidence, period, window) })
}

/// Whether they look like those of a cycle that is still settling, rather than a torus.
pub fn are_closing(misses: &[f64]) -> bool {
    misses.iter().take(EARLY_RETURNS).any(|&miss| miss < NEARLY_CLOSED)
}
