//! Takes one step of a trajectory with delays.
//!
//! A step that is longer than a delay reads its own dense output. It is first tried with the last step extended, and then
//! again with its own result until that settles. So a short delay does not keep the steps short.

use super::history::Stretch;
use super::{DelayedFlow, DelayedTrajectory};
use crate::cancel::checkpoint;
use crate::dynamics::dormand_prince::{ERROR, STAGES, TABLEAU, dense_output};
use crate::dynamics::explicit;
use crate::dynamics::implicit::{self, FAILED_STEP_FACTOR, Implicit};
use crate::dynamics::lookout::Lookout;
use crate::dynamics::observer::{Interpolant, Quartic};
use crate::dynamics::review::Reviewer;
use crate::dynamics::step::{Setback, error_scale};
use crate::dynamics::trajectory::{Fate, Horizon, Trajectory};
use crate::expr::{Evaluator, Span};

/// A step of up to this many times the shortest delay is cut to that delay, which is cheaper than trying it twice.
const CUT_TO_DELAY: f64 = 2.0;

/// A step spans at most so many of the shortest steps that it reads. Its stages would otherwise pass over a brief event of
/// the past, which nothing in the present announces. Being above 1, it lets the echoes of such an event die out.
const COARSENING: f64 = 3.0;

/// A step that has not settled after so many passes is slower than a shorter one would be. Empirical.
const MAX_PASSES: usize = 8;

/// It has settled if a pass moves its end by less than this share of the error allowed.
const SETTLED: f64 = 0.1;

/// The most quartics that a trajectory keeps of its past: 80 MB.
const LONGEST_HISTORY: usize = 1 << 21;

/// Both methods for one flow, with their scratch.
pub struct DelayedStepper<'a> {
    flow: &'a DelayedFlow,
    tolerance: f64,
    evaluator: Evaluator<f64>,
    implicit: Implicit<'a>,
    reviewer: Reviewer<'a>,
    lookout: Option<Lookout<'a>>,
    /// Where the past values lie among a trajectory's inputs.
    past: Span,
    /// The variables of the flow's tapes, and the coordinates of the stage before the last.
    vars: Vec<f64>,
    sixth_place: Vec<f64>,
    rates: [Vec<f64>; STAGES],
    /// Of the step last tried.
    quartics: Vec<Quartic>,
}

/// What a try at a step has shown.
#[derive(Clone, Copy)]
struct Attempt {
    is_accurate: bool,
    /// The next step over this one.
    factor: f64,
    /// Whether stability limited it, if it is explicit.
    is_stiff: bool,
}

impl<'a> DelayedStepper<'a> {
    /// `tolerance` is the relative error allowed in one step.
    pub fn new(delayed: &'a DelayedFlow, tolerance: f64) -> Self {
        let flow = &delayed.flow;
        Self {
            flow: delayed,
            tolerance,
            evaluator: Evaluator::new(&flow.rates),
            implicit: Implicit::new(flow, tolerance),
            reviewer: Reviewer::new(flow, tolerance),
            lookout: Lookout::new(flow, tolerance),
            past: flow.variables.within_inputs.parameters.last(delayed.lags.len()),
            vars: Vec::new(),
            sixth_place: Vec::new(),
            rates: Default::default(),
            quartics: Vec::new(),
        }
    }

    /// Tries steps until one is accepted. Gives false if `own` comes to `horizon`, to the end of its season or to its fate
    /// first.
    pub fn step(&mut self, own: &mut DelayedTrajectory, horizon: Horizon) -> bool {
        own.history.forget_before(own.now.time - own.memory());
        if own.history.size() > LONGEST_HISTORY {
            own.now.fate = Fate::Stalled(Setback::LongMemory);
        }
        own.now.stop = own.corners.next_after(own.now.time).min(own.season_end);
        while horizon.allows(&own.now) {
            checkpoint();
            let is_accepted = self.try_step(own, horizon);
            own.now.count_step(horizon);
            if self.reviewer.is_due(&own.now, is_accepted) {
                self.reviewer.review(&mut own.now);
            }
            if self.flow.recalls_jump && own.now.sliding.is_some() {
                own.now.fate = Fate::Stalled(Setback::RecalledJump);
            }
            if is_accepted {
                return true;
            }
        }
        own.now.recognise_blow_up(&self.flow.flow);
        false
    }

    /// Gives whether it is accepted, and chooses the next.
    fn try_step(&mut self, own: &mut DelayedTrajectory, horizon: Horizon) -> bool {
        let shortest = own.delays.iter().copied().fold(f64::INFINITY, f64::min);
        let wanted = own.now.step;
        let mut length = horizon.next_step(&own.now);
        for delay in &own.corners.delays {
            length = own.history.stretch_from(own.now.time - delay, length, COARSENING);
        }
        if length < CUT_TO_DELAY * shortest {
            length = length.min(shortest);
        }
        let stretch = Stretch { start: own.now.time, end: horizon.time_after(&own.now, length), length };
        let attempt = self.settle(own, stretch, length > shortest).map(|attempt| self.look_out(own, stretch, attempt));
        own.now.step = length * attempt.map_or(FAILED_STEP_FACTOR, |attempt| attempt.factor);
        own.now.steps.implicit += u64::from(own.now.stiffness.needs_implicit());
        match attempt {
            Ok(attempt) if attempt.is_accurate => {
                // One that was cut short says little about the next.
                own.now.step = if length < wanted { own.now.step.max(wanted) } else { own.now.step };
                self.accept(own, stretch, attempt);
                return true;
            }
            Ok(_) => own.now.steps.refuse(Setback::Inaccurate),
            Err(setback) => own.now.steps.refuse(setback),
        }
        false
    }

    /// Tries the step once, or if it `reads_itself`, until it settles.
    fn settle(
        &mut self,
        own: &mut DelayedTrajectory,
        stretch: Stretch,
        reads_itself: bool,
    ) -> Result<Attempt, Setback> {
        let first = self.attempt(own, stretch)?;
        if !reads_itself {
            return Ok(first);
        }
        for _ in 1..MAX_PASSES {
            own.history.push(stretch, &self.quartics);
            let attempt = self.attempt(own, stretch);
            let has_stayed = |before: &Interpolant, i: usize| {
                let end: f64 = self.quartics[i].iter().sum();
                (end - before.at(i, 1.0)).abs() <= SETTLED * self.tolerance * scale(&own.now, i, end)
            };
            let is_settled =
                own.last_step().is_some_and(|before| (0..self.quartics.len()).all(|i| has_stayed(&before, i)));
            own.history.pop();
            if is_settled || attempt.is_err() {
                return attempt;
            }
        }
        Err(Setback::Inaccurate)
    }

    /// `attempt`, or a refusal if the step hides a spell of an on-off rule.
    fn look_out(&mut self, own: &mut DelayedTrajectory, stretch: Stretch, attempt: Attempt) -> Attempt {
        let Some(lookout) = self.lookout.as_mut().filter(|_| attempt.is_accurate) else { return attempt };
        own.history.push(stretch, &self.quartics);
        let spell = lookout.hidden_spell(&own.now, &self.quartics, Some(&recall(self.flow, self.past, own, stretch)));
        own.history.pop();
        spell.map_or(attempt, |share| Attempt { is_accurate: false, factor: share, ..attempt })
    }

    /// Leaves the step's dense output in `quartics`.
    fn attempt(&mut self, own: &DelayedTrajectory, stretch: Stretch) -> Result<Attempt, Setback> {
        let recall = recall(self.flow, self.past, own, stretch);
        self.vars.clear();
        self.vars.extend(own.now.coordinates.iter().chain(&own.now.inputs));
        recall(0.0, &mut self.vars);
        if !own.now.stiffness.needs_implicit() {
            return self.attempt_explicit(&own.now, stretch.length, recall);
        }
        let error;
        (error, self.quartics) = self.implicit.attempt(&own.now, &self.vars, stretch.length, &recall)?;
        Ok(Attempt { is_accurate: error <= 1.0, factor: implicit::step_factor(error), is_stiff: true })
    }

    /// The step of [`dormand_prince`](crate::dynamics::dormand_prince) from `vars`. `recall` sets the past values among
    /// those for a share of the step.
    fn attempt_explicit(
        &mut self,
        own: &Trajectory,
        length: f64,
        recall: impl Fn(f64, &mut [f64]),
    ) -> Result<Attempt, Setback> {
        let flow = &self.flow.flow;
        let change = |rates: &[Vec<f64>], weights: &[f64], i: usize| {
            length * weights.iter().zip(rates).map(|(weight, rate)| weight * rate[i]).sum::<f64>()
        };
        for (stage, weights) in [&[][..]].into_iter().chain(TABLEAU).enumerate() {
            if stage == STAGES - 1 {
                flow.variables.coordinates.of(&self.vars).clone_into(&mut self.sixth_place);
            }
            for (i, start) in own.coordinates.iter().enumerate() {
                self.vars[i] = start + change(&self.rates, weights, i);
            }
            recall(weights.iter().sum(), &mut self.vars);
            flow.evaluate(&mut self.evaluator, &self.vars).clone_into(&mut self.rates[stage]);
        }

        let [.., sixth_rates, last_rates] = &self.rates;
        let mut error = 0.0;
        let mut place_gap = 0.0;
        let mut rate_gap = 0.0;
        self.quartics.clear();
        for (i, (&start, &end)) in own.coordinates.iter().zip(&self.vars).enumerate() {
            let weight = 1.0 / scale(own, i, end);
            // 0 · end is NaN if the step overflowed.
            error += (change(&self.rates, &ERROR, i) * weight).powi(2) + 0.0 * end;
            place_gap += ((end - self.sixth_place[i]) * weight).powi(2);
            rate_gap += ((last_rates[i] - sixth_rates[i]) * weight).powi(2);
            self.quartics.push(dense_output(start, end, |stage| length * self.rates[stage][i]));
        }
        let share = error / (self.tolerance.powi(2) * flow.size() as f64);
        let is_stiff = explicit::is_stiff(length, rate_gap, place_gap);
        let attempt = Attempt { is_accurate: share <= 1.0, factor: explicit::step_factor(share), is_stiff };
        if error.is_finite() { Ok(attempt) } else { Err(Setback::NoValue) }
    }

    /// Moves `own` to the end of the step last tried.
    fn accept(&mut self, own: &mut DelayedTrajectory, stretch: Stretch, attempt: Attempt) {
        own.history.push(stretch, &self.quartics);
        let now = &mut own.now;
        if now.stiffness.needs_implicit() {
            self.implicit.accept(now, stretch.length, stretch.end);
        } else {
            now.time = stretch.end;
            for ((coordinate, peak), &end) in now.coordinates.iter_mut().zip(&mut now.peaks).zip(&self.vars) {
                *coordinate = end;
                *peak = peak.max(end.abs());
            }
            now.stiffness.note_explicit_step(attempt.is_stiff);
        }
        // A review reads them.
        self.vars.clear();
        self.vars.extend(own.past_at(self.flow, stretch.end));
        self.past.of_mut(&mut own.now.inputs).copy_from_slice(&self.vars);
    }
}

/// Sets the past values among the flow's variables, for a share of `stretch`. They lie at `past` among the inputs.
fn recall(flow: &DelayedFlow, past: Span, own: &DelayedTrajectory, stretch: Stretch) -> impl Fn(f64, &mut [f64]) {
    move |share, vars| {
        let values = own.past_at(flow, stretch.start + share * stretch.length);
        let inputs = past.of_mut(flow.flow.variables.inputs.of_mut(vars));
        inputs.iter_mut().zip(values).for_each(|(input, value)| *input = value);
    }
}

/// What the tolerance multiplies for coordinate `i`, where that has this `value`.
fn scale(own: &Trajectory, i: usize, value: f64) -> f64 {
    error_scale(own.meaning.logs.contains(i), value.abs(), own.peaks[i])
}
