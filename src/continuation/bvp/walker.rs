//! Follows a curve of orbits by stretches.
//!
//! Samples on different meshes cannot be compared, so the work goes in stretches: a few steps on one mesh, then
//! whatever the curve's owner does with them, and then a new mesh.

use std::fmt;

use super::collocation::CORRECTOR_TOLERANCE;
use super::remesh::Mesher;
use super::solution::OnMesh;
use super::unknowns::Unknowns;
use crate::continuation::follow::{Curve, End, Follower, Sample};

/// The longest step, in scaled units: three times a branch's, as an orbit costs far more. Empirical.
pub const MAX_STEP: f64 = 0.12;

/// The angle, in radians, that the tangent should turn by in one step. Empirical.
const TURN_PER_STEP: f64 = 0.15;

/// Steps on one mesh. A new mesh costs about as much as a step. Empirical.
const STRETCH: usize = 5;

/// Steps shorter than this, in scaled units, mean that a branch point is near, where a new mesh could land on
/// the other branch. So the stretch goes on. Empirical.
const TINY_STEP: f64 = 1e-3;

/// But not beyond this many samples, since the mesh may itself be the cause. Empirical.
const LONGEST_STRETCH: usize = 20 * STRETCH;

/// A step this short, in scaled units, is kept whatever it does to the error, so that a curve always moves on.
/// Empirical.
const SHORT_STEP: f64 = 5e-3;

/// A curve that stalls is tried on a finer mesh so many times in a row. Empirical.
const RETRIES: usize = 2;

/// The step that it is then tried with, in scaled units. Empirical.
const RETRY_STEP: f64 = 1e-3;

/// A follower with the step sizes and the tolerance that suit orbits.
pub fn follower_of<C: Curve>(curve: C) -> Follower<C> {
    Follower { max_step: MAX_STEP, turn: TURN_PER_STEP, tolerance: CORRECTOR_TOLERANCE, ..Follower::new(curve) }
}

/// A curve of orbits in progress.
pub struct Walker<C, const P: usize> {
    pub follower: Follower<C>,
    pub mesher: Mesher,
    /// The length of the next step, in scaled units.
    step: f64,
    /// The stretches in a row that have stalled.
    stalls: usize,
}

impl<C: OnMesh<P>, const P: usize> Walker<C, P> {
    pub fn new(follower: Follower<C>, first_step: f64) -> Self {
        Self { follower, mesher: Mesher::new(), step: first_step, stalls: 0 }
    }

    /// Adds a few steps on the present mesh to the one sample given. Gives the end that stopped them, if one did.
    ///
    /// Before each, `look_ahead` gives the end that the curve has come to, or may shorten the step.
    pub fn stretch(
        &mut self,
        samples: &mut Vec<Sample<C::Data>>,
        look_ahead: impl Fn(&C, &Sample<C::Data>, &mut f64) -> Option<End>,
    ) -> Option<End> {
        let first_strain = self.mesher.strain(&self.follower.curve, &samples[0]);
        while samples.len() <= STRETCH || (self.step < TINY_STEP && samples.len() < LONGEST_STRETCH) {
            let kept = samples.len();
            if let Some(end) = look_ahead(&self.follower.curve, &samples[kept - 1], &mut self.step) {
                return Some(end);
            }
            let tried = self.step;
            let end = self.follower.advance(samples, &mut self.step);
            if tried > SHORT_STEP
                && let [before, .., after] = &samples[kept - 1..]
                && let Some(loss) = self.mesher.outgrown(&self.follower.curve, before, after, first_strain)
            {
                // If the mesh was fitted to the very orbit that the step left from, only a shorter step can help.
                let is_mesh_fresh = kept == 1;
                let remedy = if is_mesh_fresh { "at half the length" } else { "on a new mesh" };
                self.log(before, format_args!("a step of {tried:.1e} is taken again {remedy}, because {loss}"));
                samples.truncate(kept);
                if is_mesh_fresh {
                    self.step = 0.5 * tried;
                    continue;
                }
                self.step = tried;
                return None;
            }
            match end {
                Some(End::Margin(margin)) => {
                    return Some(self.follower.curve.end_at(margin, &samples[samples.len() - 1].seen.data));
                }
                Some(end) => return Some(end),
                None => {}
            }
        }
        None
    }

    /// The `end` of a stretch that stopped at `last`, unless it is a stall that a finer mesh may yet overcome.
    pub fn unless_retried(&mut self, last: &Sample<C::Data>, end: Option<End>) -> Option<End> {
        let Some(End::Stalled(failure)) = end else {
            self.stalls = 0;
            return end;
        };
        self.stalls += 1;
        self.log(last, format_args!("it stalls, because {failure}"));
        if self.stalls > RETRIES {
            return end;
        }
        self.mesher.tighten_after_stall();
        self.step = RETRY_STEP;
        None
    }

    /// The first sample of the next stretch, after one that ended with `last`.
    pub fn refit(&mut self, last: Sample<C::Data>) -> Sample<C::Data> {
        self.mesher.adapt(&mut self.follower, last)
    }

    pub fn log(&self, sample: &Sample<C::Data>, what: fmt::Arguments) {
        self.follower.curve.collocation().problem.log(Unknowns::of(&sample.place).parameters, what);
    }
}
