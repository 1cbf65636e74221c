//! Advances the trajectories that are not stiff, a bundle at a time: chooses and judges each lane's steps.
//!
//! A bundle steps in a burst, until so many of its lanes are idle that it pays to fill a new one.

use pulp::{Arch, Simd, WithSimd};

use super::dormand_prince::Bundle;
use super::flow::Flow;
use super::lookout::Lookout;
use super::observer::{Interpolant, Observer};
use super::review::Reviewer;
use super::step::{LEAST_STEP_FACTOR, SAFETY, Setback};
use super::trajectory::{Horizon, Trajectory};
use crate::cancel::checkpoint;

/// Trajectories that advance together: one block of a tape.
const LANES: usize = 64;

/// A burst ends once one lane in this many is idle. It affects only the speed.
const IDLE_ONE_IN: usize = 4;

/// The next step is at most this many times the last, since a tiny error may be luck.
const GREATEST_STEP_FACTOR: f64 = 5.0;

/// A step whose product with the fastest rate is beyond this is taken to be limited by stability, not accuracy.
/// The method is stable for decay up to about 3.3, and the control keeps a stiff step near that. Empirical.
const STIFF_STEP: f64 = 2.0;

/// An implicit step costs as much as dozens of these, so a trajectory that is within this many steps of the end
/// time is finished here, stiff or not. Empirical.
const SHORT_REST: f64 = 2000.0;

/// The explicit method for one flow.
pub struct Explicit<'a> {
    flow: &'a Flow,
    /// The bound on the sum of the squared errors, so that their root mean square is within the tolerance.
    allowed_error: f64,
    /// The position of each lane's trajectory.
    members: Vec<usize>,
    bundle: Bundle,
    reviewer: Reviewer<'a>,
    lookout: Option<Lookout<'a>>,
    /// The lanes that need a review after the present step.
    due: Vec<usize>,
}

impl<'a> Explicit<'a> {
    pub fn new(flow: &'a Flow, tolerance: f64) -> Self {
        let allowed_error = tolerance.powi(2) * flow.size() as f64;
        let reviewer = Reviewer::new(flow, tolerance);
        let lookout = Lookout::new(flow, tolerance);
        Self { flow, allowed_error, members: Vec::new(), bundle: Bundle::default(), reviewer, lookout, due: Vec::new() }
    }

    /// Advances every trajectory that is not stiff, until it is done or proves stiff.
    pub fn advance(&mut self, trajectories: &mut [Trajectory], horizon: Horizon, observer: &mut impl Observer) {
        loop {
            self.members.clear();
            self.members.extend((0..trajectories.len()).filter(|&at| is_live(&trajectories[at], horizon)).take(LANES));
            if self.members.is_empty() {
                return;
            }
            self.bundle.load(self.flow, trajectories, &self.members);
            Arch::new().dispatch(Burst { explicit: self, trajectories, horizon, observer });
            for (lane, &member) in self.members.iter().enumerate() {
                let own = &mut trajectories[member];
                self.bundle.unload(lane, own);
                if own.stiffness.needs_implicit() {
                    log::debug!(
                        "trajectory {} is stiff at t = {:.7e}, and goes over to Radau IIA",
                        own.number,
                        own.time
                    );
                }
            }
        }
    }

    /// Sets the step of each lane, and gives the number of lanes that have one to try.
    #[inline(always)]
    fn choose_steps(&mut self, trajectories: &[Trajectory], horizon: Horizon) -> usize {
        let mut live = 0;
        for (step, &member) in self.bundle.steps.iter_mut().zip(&self.members) {
            let own = &trajectories[member];
            *step = if is_live(own, horizon) { horizon.next_step(own) } else { 0.0 };
            live += usize::from(*step > 0.0);
        }
        live
    }

    /// Accepts or refuses the step that was tried in `lane`, whose trajectory is `own`, and chooses the next.
    #[inline(always)]
    fn judge_step(&mut self, lane: usize, own: &mut Trajectory, horizon: Horizon, observer: &mut impl Observer) {
        let step = self.bundle.steps[lane];
        let error = self.bundle.norms.error[lane];
        let is_accurate = step > 0.0 && error <= self.allowed_error;
        let spell = match &mut self.lookout {
            Some(lookout) if is_accurate => lookout.hidden_spell(own, self.bundle.quartics(lane), None),
            _ => None,
        };
        let is_accepted = is_accurate && spell.is_none();
        self.bundle.accepted[lane] = is_accepted;
        if step == 0.0 {
            return;
        }
        own.step = step * spell.unwrap_or(step_factor(error / self.allowed_error));
        if is_accepted {
            let member = self.members[lane];
            let end = horizon.time_after(own, step);
            if observer.wants(member, end) {
                let quartics = self.bundle.quartics(lane);
                observer.step(member, &Interpolant { start: own.time, end, length: step, quartics });
            }
            own.time = end;
            let is_stiff = is_stiff(step, self.bundle.norms.rate_gap[lane], self.bundle.norms.place_gap[lane]);
            own.stiffness.note_explicit_step(is_stiff && horizon.time - end > SHORT_REST * step);
        } else {
            own.steps.refuse(if error.is_finite() { Setback::Inaccurate } else { Setback::NoValue });
        }
        own.count_step(horizon);
        if self.reviewer.is_due(own, is_accepted) {
            self.due.push(lane);
        }
    }

    /// Reviews the lanes that are due, once their step is committed.
    fn review(&mut self, trajectories: &mut [Trajectory]) {
        let mut have_rates_changed = false;
        for lane in self.due.drain(..) {
            let own = &mut trajectories[self.members[lane]];
            self.bundle.unload(lane, own);
            have_rates_changed |= self.reviewer.review(own);
            self.bundle.reload(self.flow, lane, own);
        }
        if have_rates_changed {
            self.bundle.restart(self.flow);
        }
    }
}

/// The next step over one whose squared error was this `share` of what is allowed. The estimated error is of order h⁵, and
/// so its square of order h¹⁰.
#[inline(always)]
pub fn step_factor(share: f64) -> f64 {
    if share.is_finite() {
        (SAFETY * rough_inverse_tenth_root(share)).clamp(LEAST_STEP_FACTOR, GREATEST_STEP_FACTOR)
    } else {
        LEAST_STEP_FACTOR
    }
}

/// Whether stability limited the `step`. The last two stages lie at the same time, so ‖k₇ - k₆‖/‖y₇ - y₆‖ estimates the
/// fastest rate for nothing, as in Hairer and Wanner's code DOPRI5. The two gaps are the squares of those norms.
#[inline(always)]
pub fn is_stiff(step: f64, rate_gap: f64, place_gap: f64) -> bool {
    step * step * rate_gap > STIFF_STEP.powi(2) * place_gap
}

/// Whether this method has a step to try for `trajectory`.
#[inline(always)]
fn is_live(trajectory: &Trajectory, horizon: Horizon) -> bool {
    horizon.allows(trajectory) && !trajectory.stiffness.needs_implicit()
}

/// Within 7% of x^(-1/10), which is enough for a step size.
///
/// The bits of a number less those of 1 are nearly proportional to its logarithm, so those of the result are
/// one - (x - one)/10.
#[inline(always)]
pub fn rough_inverse_tenth_root(x: f64) -> f64 {
    f64::from_bits(1f64.to_bits() / 10 * 11 - x.to_bits() / 10)
}

/// The steps of one bundle, as a type so that `pulp` can compile them for each instruction set.
struct Burst<'a, 'b, O> {
    explicit: &'a mut Explicit<'b>,
    trajectories: &'a mut [Trajectory],
    horizon: Horizon,
    observer: &'a mut O,
}

impl<O: Observer> WithSimd for Burst<'_, '_, O> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { explicit, trajectories, horizon, observer } = self;
        let lanes = explicit.members.len();
        loop {
            checkpoint();
            let idle = lanes - explicit.choose_steps(trajectories, horizon);
            if IDLE_ONE_IN * idle >= lanes {
                return;
            }
            explicit.bundle.try_step(explicit.flow);
            for lane in 0..lanes {
                let own = &mut trajectories[explicit.members[lane]];
                explicit.judge_step(lane, own, horizon, observer);
            }
            explicit.bundle.commit();
            if !explicit.due.is_empty() {
                explicit.review(trajectories);
            }
        }
    }
}
