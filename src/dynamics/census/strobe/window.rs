//! What each start of a flock does during a number of steps.
//!
//! The exponent is a weighted Birkhoff average (Das and Yorke 2018). On a cycle or a torus its error falls faster than any
//! power of the window's length, so that an exponent of 0 can be told from a small one.

use super::{Flock, Schedule};
use crate::cancel::checkpoint;
use crate::expr::Interval;

/// An orbit closes if it comes back this much nearer to the window's start than at any step before. A spiral that is
/// merely slow, as at a period doubling, comes no nearer than one over the steps that it has taken.
const CLOSING: f64 = 1e-6;

/// After every further lap a cycle misses its start by at most this share of the gap to its other points. A chance return
/// does not last, nor does a rest at the bottom of a crash, and a slow drift adds up.
const STILL_CLOSED: f64 = 1e-5;

/// One start's window.
#[derive(Clone, Debug)]
pub struct StrobeWindow {
    pub length: usize,
    pub ranges: Vec<Interval>,
    /// The states after its last step.
    pub end: Vec<f64>,
    /// The logarithm of the factor by which a disturbance grows in a step. It is -∞ or NaN if that has vanished.
    pub growth: f64,
    pub closure: Option<Closure>,
}

/// A return that has been repeated in every lap up to the window's end.
#[derive(Clone, Copy, Debug)]
pub struct Closure {
    pub steps: usize,
    /// The steps that it has been watched for, from the start of its first lap.
    pub watched: usize,
    /// Whether the last lap ended on the very numbers that the first began with.
    pub is_exact: bool,
}

impl StrobeWindow {
    /// What stands for the window before the first.
    pub fn before_start(sizes: &[f64]) -> Self {
        let ranges = sizes.iter().map(|&size| Interval::new(0.0, size)).collect();
        Self { length: 0, ranges, end: Vec::new(), growth: f64::NAN, closure: None }
    }
}

/// The search for a [`Closure`] in one lane. Each state counts in a distance relative to its own size.
#[derive(Clone, Copy)]
struct Watch {
    /// The step at which the lane was where it is to return to.
    since: usize,
    /// The least distance from there at any step of the first lap but its last, and at most 1.
    nearest: f64,
    closure: Option<Closure>,
}

impl Watch {
    fn since(step: usize) -> Self {
        Self { since: step, nearest: 1.0, closure: None }
    }

    /// Takes in the distance after `step`. False if that breaks the closure.
    #[inline]
    fn holds(&mut self, step: usize, miss: f64) -> bool {
        let watched = step - self.since;
        let closed = |steps: usize| Some(Closure { steps, watched, is_exact: miss == 0.0 });
        match self.closure {
            None if miss <= CLOSING * self.nearest => self.closure = closed(watched),
            None => self.nearest = self.nearest.min(miss),
            Some(last) if watched < last.watched + last.steps => {}
            Some(last) if miss <= STILL_CLOSED * self.nearest => self.closure = closed(last.steps),
            Some(_) => return false,
        }
        true
    }
}

/// The same for all lanes.
struct Returns {
    /// Where each is to return to: a column for each state.
    start: Vec<Vec<f64>>,
    /// One over the size of each state, likewise.
    weights: Vec<Vec<f64>>,
    distances: Vec<f64>,
    watches: Vec<Watch>,
}

impl Returns {
    fn new(start: &[Vec<f64>], earlier: &[StrobeWindow]) -> Self {
        let weight = |state: usize, window: &StrobeWindow| 1.0 / window.ranges[state].size().max(f64::MIN_POSITIVE);
        let lanes = earlier.len();
        Self {
            start: start.to_vec(),
            weights: (0..start.len()).map(|state| earlier.iter().map(|own| weight(state, own)).collect()).collect(),
            distances: vec![0.0; lanes],
            watches: vec![Watch::since(0); lanes],
        }
    }

    /// Takes in the `states` after `step`. A lane whose closure breaks is watched anew from there.
    fn add(&mut self, states: &[Vec<f64>], step: usize) {
        self.distances.fill(0.0);
        for ((now, start), weights) in states.iter().zip(&self.start).zip(&self.weights) {
            let parts = now.iter().zip(start).zip(weights).map(|((x, start), weight)| (x - start).abs() * weight);
            self.distances.iter_mut().zip(parts).for_each(|(distance, part)| *distance += part);
        }
        for (lane, (watch, &miss)) in self.watches.iter_mut().zip(&self.distances).enumerate() {
            if !watch.holds(step, miss) {
                *watch = Watch::since(step);
                self.start.iter_mut().zip(states).for_each(|(start, now)| start[lane] = now[lane]);
            }
        }
    }
}

/// Takes `length` steps. `earlier` has the last window of each lane.
pub(super) fn watch(
    flock: &mut dyn Flock,
    length: usize,
    schedule: Schedule,
    earlier: &[StrobeWindow],
) -> Vec<StrobeWindow> {
    let is_rough = length < schedule.accurate;
    let mut returns = Returns::new(flock.states(), earlier);
    let mut growths = vec![0.0; earlier.len()];
    let mut total_weight = 0.0;
    for step in 1..=length {
        flock.step(is_rough);
        if !is_rough {
            returns.add(flock.states(), step);
        }
        if step.is_multiple_of(schedule.reading) {
            checkpoint();
            let share = (step as f64 - 0.5 * schedule.reading as f64) / length as f64;
            let weight = (-1.0 / (share * (1.0 - share))).exp().max(f64::MIN_POSITIVE);
            growths.iter_mut().zip(flock.take_growth()).for_each(|(sum, growth)| *sum += weight * growth);
            total_weight += weight * schedule.reading as f64;
        }
    }
    let ranges = flock.take_ranges();
    let window = |(lane, ranges): (usize, Vec<Interval>)| StrobeWindow {
        length,
        ranges,
        end: flock.states().iter().map(|column| column[lane]).collect(),
        growth: growths[lane] / total_weight,
        closure: returns.watches[lane].closure,
    };
    ranges.into_iter().enumerate().map(window).collect()
}
