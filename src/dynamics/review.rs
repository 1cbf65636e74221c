//! What is done to a trajectory between steps, now and then.
//!
//! - The error allowed in a state follows the state down as it gets small, as far as rounding lets it. So an infection
//!   that falls to 1e-14 between two outbreaks keeps the digits that the time of the next one depends on.
//! - It rises again where no step could otherwise get over a jump.
//! - It starts or stops to slide along a jump ([`sliding`](super::sliding)).
//! - It is given up if it chatters on the spot, as at a pole that both sides lead to.
//!
//! The rules are our own. They count the trajectory's own steps, so that it does not depend on its neighbours.

use super::flow::Flow;
use super::sliding::Slider;
use super::step::LEAST_SHARE_OF_PEAK;
use super::trajectory::{Fate, Trajectory};
use crate::expr::Evaluator;

/// The steps from one review to the next. A state whose error is controlled falls by less than
/// [`LEAST_SHARE_OF_PEAK`] in so many.
const INTERVAL: u64 = 16;

/// A state's peak is reconsidered once it is below this share of its largest size so far. Empirical.
const SMALL: f64 = 0.1;

/// With so many steps refused since the last review, a state is not decaying but running into a jump, which no step
/// could cross if the error allowed fell with it. Empirical.
const MANY_REFUSED: u64 = INTERVAL / 4;

/// No peak falls below this share of the state's largest size. Each further decade costs a few dozen steps.
pub const LEAST_PEAK: f64 = 1e-100;

/// A trajectory is held up at a jump if the time has grown by less than this share since the last review. It allows for a
/// gap that closes so slowly that steps of a thousand roundings of the time do not move it.
const HELD_UP: f64 = 1e-11;

/// Its peaks then grow so many times at each review. From [`LEAST_PEAK`] that takes 800 steps, well before it is given up.
const LOOSENING: f64 = 100.0;

/// The steps over which chatter is looked for: more than it takes to prove stiff, or to get over a jump.
const CHATTER_STEPS: u64 = 128 * INTERVAL;

/// A trajectory chatters if one in so many of those is refused, and it has neither moved nor got on in time.
const CHATTER_ONE_IN: u64 = 10;

/// It has not moved if no coordinate has by so many times the error allowed in one step. Empirical.
const CHATTER_ERRORS: f64 = 1e5;

/// It has not got on if the time has grown by less than this share. Empirical.
const CHATTER_TIME: f64 = 1e-4;

/// What a trajectory remembers from one review to the next.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    /// The largest size of each state's coordinate so far.
    records: Vec<f64>,
    /// The steps that had been refused by the last review.
    refused: u64,
    /// The time of that review.
    time: f64,
    /// As of the last look for chatter.
    mark: Mark,
}

/// How far a trajectory had got.
#[derive(Clone, Debug, Default)]
struct Mark {
    time: f64,
    coordinates: Vec<f64>,
    refused: u64,
}

/// Reviews the trajectories of one flow.
pub struct Reviewer<'a> {
    flow: &'a Flow,
    tolerance: f64,
    magnitudes: Evaluator<f64>,
    slider: Slider<'a>,
    /// [`INTERVAL`], or more if only chatter is to be looked for.
    interval: u64,
    /// The variables of the flow's tapes.
    vars: Vec<f64>,
}

impl<'a> Reviewer<'a> {
    /// `tolerance` is the relative error allowed in one step.
    pub fn new(flow: &'a Flow, tolerance: f64) -> Self {
        let is_plain = flow.jumps.is_empty() && (0..flow.states()).all(|i| flow.coordinates.logs.contains(i));
        Self {
            flow,
            tolerance,
            magnitudes: Evaluator::new(&flow.magnitudes),
            slider: Slider::new(flow, tolerance),
            interval: if is_plain { CHATTER_STEPS } else { INTERVAL },
            vars: Vec::new(),
        }
    }

    /// Whether `own` needs a review after the step that it has just tried.
    #[inline(always)]
    pub fn is_due(&self, own: &Trajectory, was_accepted: bool) -> bool {
        // The intervals are powers of 2, and a mask is far cheaper than a division.
        let is_regular = own.steps.tried & (self.interval - 1) == 0;
        is_regular || (!self.flow.jumps.is_empty() && was_accepted == own.sliding.is_some())
    }

    /// Gives whether the rates at the place of `own` have changed.
    pub fn review(&mut self, own: &mut Trajectory) -> bool {
        self.vars.clear();
        self.vars.extend(own.coordinates.iter().chain(&own.inputs));
        if own.steps.tried.is_multiple_of(self.interval) {
            let progress = own.time - std::mem::replace(&mut own.memory.time, own.time);
            let is_held_up = !self.flow.gaps.is_empty() && progress.abs() < HELD_UP * own.time.abs();
            if is_held_up { self.raise_peaks(own) } else { self.fit_peaks(own) }
        }
        let has_changed = !self.flow.jumps.is_empty() && self.slider.review(own, &self.vars);
        if own.steps.tried.is_multiple_of(CHATTER_STEPS) {
            self.look_for_chatter(own);
        }
        has_changed
    }

    /// Lowers the peak of each small state to its size, but not to where the error allowed is the rounding of a step.
    fn fit_peaks(&mut self, own: &mut Trajectory) {
        let Memory { records, refused, .. } = &mut own.memory;
        let is_smooth = own.steps.refused() - *refused < MANY_REFUSED;
        *refused = own.steps.refused();
        records.resize(self.flow.states(), 0.0);
        let mut is_evaluated = false;
        for (i, record) in records.iter_mut().enumerate() {
            let size = own.coordinates[i].abs();
            let peak = &mut own.peaks[i];
            *record = record.max(*peak);
            if self.flow.coordinates.logs.contains(i) || size >= SMALL * *record {
                continue;
            }
            if !std::mem::replace(&mut is_evaluated, true) {
                self.magnitudes.eval(&self.vars);
            }
            let rounding = f64::EPSILON * self.magnitudes.results()[i] * own.step;
            // NaN gives the record.
            let noise = (rounding / (self.tolerance * LEAST_SHARE_OF_PEAK)).min(*record);
            let wanted = if is_smooth { size } else { *peak };
            *peak = wanted.max(noise).max(LEAST_PEAK * *record);
        }
    }

    /// A jump in the rate of a state that is 0 or tiny makes more than the error allowed, even in the shortest step that
    /// rounding lets move the gap. So the peaks rise until a step gets over it.
    fn raise_peaks(&self, own: &mut Trajectory) {
        for peak in self.flow.variables.states.of_mut(&mut own.peaks) {
            *peak = (LOOSENING * *peak).min(self.flow.likely_size).max(*peak);
        }
    }

    fn look_for_chatter(&self, own: &mut Trajectory) {
        let now = Mark { time: own.time, coordinates: own.coordinates.clone(), refused: own.steps.refused() };
        let then = std::mem::replace(&mut own.memory.mark, now);
        let has_stayed = |(i, before): (usize, &f64)| {
            let unit = if self.flow.coordinates.logs.contains(i) { 1.0 } else { own.memory.records[i] };
            (own.coordinates[i] - before).abs() < CHATTER_ERRORS * self.tolerance * unit
        };
        let chatters = CHATTER_ONE_IN * (own.steps.refused() - then.refused) > CHATTER_STEPS
            && own.time - then.time < CHATTER_TIME * own.time.abs()
            && then.coordinates.iter().take(self.flow.states()).enumerate().all(has_stayed);
        if chatters && own.fate == Fate::Running {
            own.fate = Fate::Stalled(own.obstacle());
        }
    }
}
