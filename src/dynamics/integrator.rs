//! Advances many trajectories, each by the method that suits it at the time.

use super::explicit::Explicit;
use super::flow::Flow;
use super::implicit::Implicit;
use super::observer::Observer;
use super::trajectory::{Fate, Horizon, Trajectory};
use crate::model::Pieces;

/// Finding the end of a season costs about as much as this many steps, and is counted as that.
const STEPS_PER_SEASON: u64 = 50;

/// Both methods for one flow, with their scratch.
pub struct Integrator<'a> {
    flow: &'a Flow,
    explicit: Explicit<'a>,
    implicit: Implicit<'a>,
}

impl<'a> Integrator<'a> {
    /// `tolerance` is the relative error allowed in one step.
    pub fn new(flow: &'a Flow, tolerance: f64) -> Self {
        Self { flow, explicit: Explicit::new(flow, tolerance), implicit: Implicit::new(flow, tolerance) }
    }

    /// Advances each trajectory to `horizon`, or until its `fate` says why it cannot get there. What becomes of
    /// one does not depend on the others.
    pub fn advance(&mut self, trajectories: &mut [Trajectory], horizon: Horizon, observer: &mut impl Observer) {
        while trajectories.iter().any(|trajectory| horizon.allows(trajectory)) {
            self.explicit.advance(trajectories, horizon, observer);
            for (index, trajectory) in trajectories.iter_mut().enumerate() {
                self.implicit.advance(index, trajectory, horizon, observer);
            }
        }
        for trajectory in trajectories {
            trajectory.recognise_blow_up(self.flow);
        }
    }

    /// The same for trajectories at time 0, each through its own `seasons`.
    pub fn advance_through(
        &mut self,
        trajectories: &mut [Trajectory],
        seasons: &mut [Pieces],
        horizon: Horizon,
        observer: &mut impl Observer,
    ) {
        trajectories.iter_mut().for_each(|own| own.stop = 0.0);
        loop {
            for (own, pieces) in trajectories.iter_mut().zip(&mut *seasons) {
                let is_ready = own.fate == Fate::Running && own.time >= own.stop;
                if is_ready && let Some(piece) = pieces.next() {
                    own.enter(self.flow, &piece, own.time, 0.0);
                    own.steps.tried += STEPS_PER_SEASON;
                }
            }
            if !trajectories.iter().any(|own| horizon.allows(own)) {
                return;
            }
            self.advance(trajectories, horizon, observer);
        }
    }
}
