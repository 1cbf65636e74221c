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

/// A return to the window's start.
#[derive(Clone, Copy, Debug)]
pub struct Closure {
    pub steps: usize,
    /// The least distance from the start at any step before, and at most 1. Each state counts relative to its own size.
    pub separation: f64,
    /// The distance after the last whole lap.
    pub miss: f64,
}

impl StrobeWindow {
    /// What stands for the window before the first.
    pub fn before_start(sizes: &[f64]) -> Self {
        let ranges = sizes.iter().map(|&size| Interval::new(0.0, size)).collect();
        Self { length: 0, ranges, end: Vec::new(), growth: f64::NAN, closure: None }
    }
}

/// Looks for the first [`Closure`] in each lane.
struct Returns {
    /// A column for each state.
    start: Vec<Vec<f64>>,
    /// One over the size of each state, likewise.
    weights: Vec<Vec<f64>>,
    distances: Vec<f64>,
    nearest: Vec<f64>,
    closures: Vec<Option<Closure>>,
    /// The step at which each lane's next lap is whole; 0 until it has closed.
    due: Vec<usize>,
}

impl Returns {
    fn new(start: &[Vec<f64>], earlier: &[StrobeWindow]) -> Self {
        let weight = |state: usize, window: &StrobeWindow| 1.0 / window.ranges[state].size().max(f64::MIN_POSITIVE);
        let lanes = earlier.len();
        Self {
            start: start.to_vec(),
            weights: (0..start.len()).map(|state| earlier.iter().map(|own| weight(state, own)).collect()).collect(),
            distances: vec![0.0; lanes],
            nearest: vec![1.0; lanes],
            closures: vec![None; lanes],
            due: vec![0; lanes],
        }
    }

    /// Takes in the `states` after so many `steps`.
    fn add(&mut self, states: &[Vec<f64>], steps: usize) {
        self.distances.fill(0.0);
        for ((now, start), weights) in states.iter().zip(&self.start).zip(&self.weights) {
            let parts = now.iter().zip(start).zip(weights).map(|((x, start), weight)| (x - start).abs() * weight);
            self.distances.iter_mut().zip(parts).for_each(|(distance, part)| *distance += part);
        }
        for (lane, ((&miss, nearest), due)) in
            self.distances.iter().zip(&mut self.nearest).zip(&mut self.due).enumerate()
        {
            if miss < *nearest && *due == 0 {
                if miss <= CLOSING * *nearest {
                    self.closures[lane] = Some(Closure { steps, separation: *nearest, miss });
                    *due = steps;
                }
                *nearest = miss;
            }
            if *due == steps
                && let Some(closure) = &mut self.closures[lane]
            {
                closure.miss = miss;
                *due += closure.steps;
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
        closure: returns.closures[lane],
    };
    ranges.into_iter().enumerate().map(window).collect()
}
