//! Advances one stiff trajectory: chooses and judges the steps of the Radau IIA method.

use super::flow::Flow;
use super::lookout::Lookout;
use super::observer::{Interpolant, Observer, Quartic};
use super::radau::{Radau, RadauStep, Recall};
use super::review::Reviewer;
use super::step::{LEAST_STEP_FACTOR, SAFETY, Setback, error_scale};
use super::trajectory::{Horizon, Trajectory};
use crate::cancel::checkpoint;

/// The estimated error may be this many times the tolerance. It is that of a method of order 3, and far larger
/// than the true error. Empirical.
const SLACK: f64 = 10.0;

/// The estimated error grows as the step to this power.
const ERROR_ORDER: f64 = 4.0;

/// The next step is at most this many times the last, since a tiny error may be luck.
const GREATEST_STEP_FACTOR: f64 = 6.0;

/// The next step as a share of one that failed, and so gave no error to predict from. Empirical.
pub const FAILED_STEP_FACTOR: f64 = 0.4;

/// A step whose product with the fastest rate is below this would be stable for the explicit method, even if
/// that rate is judged ten times too low. Empirical.
const EASY_STEP: f64 = 0.3;

/// The implicit method for one flow.
pub struct Implicit<'a> {
    flow: &'a Flow,
    /// The estimated error that is allowed, relative to each coordinate's [`error_scale`].
    allowed_error: f64,
    radau: Radau<'a>,
    reviewer: Reviewer<'a>,
    lookout: Option<Lookout<'a>>,
}

impl<'a> Implicit<'a> {
    pub fn new(flow: &'a Flow, tolerance: f64) -> Self {
        Self {
            flow,
            allowed_error: SLACK * tolerance,
            radau: Radau::new(flow),
            reviewer: Reviewer::new(flow, tolerance),
            lookout: Lookout::new(flow, tolerance),
        }
    }

    /// Advances `own` while it is stiff and not done. `observer` knows it as `index`.
    pub fn advance(&mut self, index: usize, own: &mut Trajectory, horizon: Horizon, observer: &mut impl Observer) {
        while horizon.allows(own) && own.stiffness.needs_implicit() {
            checkpoint();
            let start = [&own.coordinates[..], &own.inputs].concat();
            let scales = self.allowed_errors(own);
            let step = RadauStep { start: &start, length: horizon.next_step(own), scales: &scales, recall: None };
            let error = self.radau.solve(step).and_then(|()| self.radau.error(step));
            let is_accurate = error.is_ok_and(|error| error <= 1.0);
            let spell = match &mut self.lookout {
                Some(lookout) if is_accurate => lookout.hidden_spell(own, &self.radau.quartics(step), None),
                _ => None,
            };
            let is_accepted = is_accurate && spell.is_none();
            own.step = step.length * spell.unwrap_or(error.map_or(FAILED_STEP_FACTOR, step_factor));
            match error {
                Ok(_) if is_accepted => {
                    let end = horizon.time_after(own, step.length);
                    if observer.wants(index, end) {
                        let quartics = &self.radau.quartics(step);
                        observer.step(index, &Interpolant { start: own.time, end, length: step.length, quartics });
                    }
                    self.accept(own, step.length, end);
                }
                Ok(_) => own.steps.refuse(Setback::Inaccurate),
                Err(setback) => own.steps.refuse(setback),
            }
            own.steps.implicit += 1;
            own.count_step(horizon);
            if self.reviewer.is_due(own, is_accepted) {
                self.reviewer.review(own);
            }
        }
    }

    /// Tries one step of `own` whose inputs change on the way. `start` has the variables of the flow's tapes. Gives its
    /// error, as a multiple of what is allowed, and its dense output.
    pub fn attempt(
        &mut self,
        own: &Trajectory,
        start: &[f64],
        length: f64,
        recall: Recall,
    ) -> Result<(f64, Vec<Quartic>), Setback> {
        let step = RadauStep { start, length, scales: &self.allowed_errors(own), recall: Some(recall) };
        self.radau.solve(step)?;
        Ok((self.radau.error(step)?, self.radau.quartics(step)))
    }

    /// The error that the next step may make in each coordinate.
    fn allowed_errors(&self, own: &Trajectory) -> Vec<f64> {
        let scale = |i: usize| error_scale(own.meaning.logs.contains(i), own.coordinates[i].abs(), own.peaks[i]);
        (0..self.flow.size()).map(|i| self.allowed_error * scale(i)).collect()
    }

    /// Moves `own` to the end of the step that has just been solved.
    pub fn accept(&self, own: &mut Trajectory, length: f64, end: f64) {
        own.time = end;
        for (i, change) in self.radau.change().iter().enumerate() {
            own.coordinates[i] += change;
            own.peaks[i] = own.peaks[i].max(own.coordinates[i].abs());
        }
        let is_easy = length * self.radau.fastest_rate() < EASY_STEP * own.stiffness.cost();
        own.stiffness.note_implicit_step(!is_easy);
        if !own.stiffness.needs_implicit() {
            log::debug!(
                "trajectory {} ceases to be stiff at t = {end:.7e}, and goes back to Dormand-Prince",
                own.number
            );
        }
    }
}

/// The next step over one whose error was `error` times what is allowed.
pub fn step_factor(error: f64) -> f64 {
    (SAFETY * error.powf(-1.0 / ERROR_ORDER)).clamp(LEAST_STEP_FACTOR, GREATEST_STEP_FACTOR)
}
