//! Which bifurcation of cycles a zero of the tests is.
//!
//! A multiplier that passes the unit circle at -1 is a period doubling, and a complex pair a torus bifurcation. Of
//! those that pass +1, the nearest to a turn of the family is a fold, and any other a branch point.

use super::floquet::trusted;
use super::periodic::{CycleSample, FIRST_MULTIPLIER_TEST, TURN_TEST};
use crate::continuation::follow::{Crossing, Zero, flanks};
use crate::continuation::special::Bifurcation;

/// A turn or a change of orientation belongs to a zero that is within this scaled arclength. The mesh's error
/// moves the zero of a multiplier's test away from them. Empirical.
pub const SAME_EVENT: f64 = 1e-2;

/// A multiplier counts as +1 within this distance: ten times the largest error that is trusted. Empirical.
const AT_ONE: f64 = 1e-2;

/// With dp/ds below this, in scaled units, the family may be turning though no turn was located. Empirical.
const FLAT: f64 = 1e-3;

/// Another multiplier makes the cycle unstable anyway only if the logarithm of its size is at least this:
/// ten times the largest error that is trusted. Empirical.
const CLEARLY_OUTSIDE: f64 = 1e-2;

/// A bifurcation within a stretch.
#[derive(Clone, Copy, Debug)]
pub struct CycleEvent {
    pub kind: Bifurcation,
    /// The index of its sample.
    pub sample: usize,
    /// Whether no multiplier besides the critical ones is unstable.
    pub changes_stability: bool,
}

/// The bifurcations at those of a stretch's `crossings` that are one, in order.
pub fn classify(crossings: &[Crossing], samples: &[CycleSample]) -> Vec<CycleEvent> {
    let stretch = Stretch { samples };
    let mut events = Vec::new();
    let mut add = |kind: Bifurcation, sample: usize, crossing: &Crossing| {
        events.push(CycleEvent { kind, sample, changes_stability: is_otherwise_stable(&samples[sample], crossing) });
    };
    let mut turns = Vec::new();
    let mut at_one = Vec::new();
    for crossing in crossings {
        turns.extend(crossing.zeros.iter().filter(|zero| zero.test == TURN_TEST).map(|zero| (zero.sample, crossing)));
        // Both multipliers of a pair pass together, and one stands for them.
        let Some(&Zero { test, sample }) = crossing.zeros.iter().rfind(|zero| zero.test != TURN_TEST) else { continue };
        let Ok(floquet) = trusted(&samples[sample].seen.data) else { continue };
        match floquet.others[test - FIRST_MULTIPLIER_TEST].direction {
            direction if direction.im != 0.0 => add(Bifurcation::Torus, sample, crossing),
            direction if direction.re < 0.0 => add(Bifurcation::PeriodDoubling, sample, crossing),
            _ => at_one.push((sample, crossing)),
        }
    }

    for (turn, own_crossing) in turns {
        let gap = |index: usize| stretch.distance(at_one[index].0, turn);
        let nearby: Vec<usize> = (0..at_one.len()).filter(|&index| gap(index) < SAME_EVENT).collect();
        let nearest = nearby.iter().copied().min_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        // A crossing family accounts for one multiplier that passes, and for the turn only if none does.
        match (nearest, stretch.is_crossed(turn)) {
            (Some(index), false) => add(Bifurcation::CycleFold, turn, at_one.remove(index).1),
            (Some(index), true) if nearby.len() > 1 => add(Bifurcation::CycleFold, turn, at_one.remove(index).1),
            (None, true) if stretch.lingers_at_one(turn) => add(Bifurcation::CycleBranchPoint, turn, own_crossing),
            (Some(_), true) if stretch.lingers_at_one(turn) => {}
            // The two are too close for the multiplier to be seen passing twice.
            (Some(_), true) => add(Bifurcation::CycleFold, turn, own_crossing),
            (None, true) if trusted(&samples[turn].seen.data).is_ok() => {
                add(Bifurcation::CycleFold, turn, own_crossing);
                add(Bifurcation::CycleBranchPoint, turn, own_crossing);
            }
            // It is the mesh's error.
            (None, _) => {}
        }
    }
    for (sample, crossing) in at_one {
        let is_fold = samples[sample].seen.tests[TURN_TEST].value.abs() < FLAT && !stretch.is_crossed(sample);
        add(if is_fold { Bifurcation::CycleFold } else { Bifurcation::CycleBranchPoint }, sample, crossing);
    }
    events.sort_by_key(|event| event.sample);
    events
}

/// The samples on one mesh.
struct Stretch<'a> {
    samples: &'a [CycleSample],
}

impl Stretch<'_> {
    fn distance(&self, one: usize, other: usize) -> f64 {
        (self.samples[one].length - self.samples[other].length).abs()
    }

    /// Whether another family crosses near a sample.
    fn is_crossed(&self, own: usize) -> bool {
        let flips = |at: usize| self.samples[at].orientation != self.samples[at - 1].orientation;
        (1..self.samples.len()).any(|at| self.distance(at, own) < SAME_EVENT && flips(at))
    }

    /// Whether a multiplier is 1 at a sample and beside it, as where the side branch of a pitchfork turns.
    fn lingers_at_one(&self, own: usize) -> bool {
        flanks(self.samples, own).into_iter().chain([own]).all(|at| {
            let multipliers = trusted(&self.samples[at].seen.data).map_or(&[][..], |floquet| &floquet.others);
            multipliers.iter().any(|multiplier| (multiplier.value() - 1.0).norm() < AT_ONE)
        })
    }
}

/// Whether every multiplier that takes no part in `crossing` is inside the unit circle, or all but.
fn is_otherwise_stable(sample: &CycleSample, crossing: &Crossing) -> bool {
    let tests = &sample.seen.tests;
    (FIRST_MULTIPLIER_TEST..tests.len()).all(|test| crossing.has(test) || tests[test].value < CLEARLY_OUTSIDE)
}
