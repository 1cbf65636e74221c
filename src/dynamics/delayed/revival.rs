//! Whether states that have dwindled to nothing would come back.
//!
//! A population that is born from its own past is no factor of its rate, and so is not integrated as a logarithm. Far
//! enough down it is lost in the errors of the steps, and stays at 0 where it might recover.

use super::{DelayedStepper, DelayedTrajectory};
use crate::dynamics::trajectory::Horizon;
use crate::expr::VarSet;

/// They are given this share of their sizes: too little to act on the others, and far above where they are lost.
const SEED: f64 = 1e-40;

/// Growth by this factor settles it at once.
const REVIVED: f64 = 1e20;

/// Otherwise the second of two spells is compared with the first. Each has at least so many steps, and memories.
const STEPS_OF_SPELL: u64 = 2000;
const MEMORIES_OF_SPELL: f64 = 4.0;

/// It is given up after so many steps in all.
const MOST_STEPS: u64 = 200_000;

impl DelayedTrajectory {
    /// Whether a trace of the states `lost`, which are no logarithms, would grow. `sizes` has one for each state.
    pub fn would_revive(&self, lost: VarSet, sizes: &[f64], stepper: &mut DelayedStepper) -> bool {
        if lost.is_empty() {
            return false;
        }
        // It goes on in its present season.
        let mut own = Self { season_end: f64::INFINITY, ..self.clone() };
        own.displace(sizes.len(), |i, _| if lost.contains(i) { SEED * sizes[i] } else { 0.0 });
        lost.iter().for_each(|i| own.now.peaks[i] = own.now.coordinates[i].abs());
        let level = |own: &Self| lost.iter().map(|i| own.now.coordinates[i] / sizes[i]).fold(0.0, f64::max);
        let revived = REVIVED * level(&own);
        let horizon = Horizon { time: f64::MAX, steps: own.now.steps.tried + MOST_STEPS };
        let [first, second] = [(); 2].map(|()| {
            let steps = own.now.steps.tried + STEPS_OF_SPELL;
            let time = own.now.time + MEMORIES_OF_SPELL * own.memory();
            let mut highest = 0f64;
            while (own.now.steps.tried < steps || own.now.time < time)
                && highest < revived
                && stepper.step(&mut own, horizon)
            {
                highest = highest.max(level(&own));
            }
            highest
        });
        first >= revived || second > first
    }
}
