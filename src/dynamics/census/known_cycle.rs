//! Finds a cycle long before a trajectory has closed it, and lets it capture the other starts of its point.
//!
//! Returns that close in geometrically show how far off their limit is. Once that is near, [shooting](super::shooting)
//! finds the cycle to full accuracy, however roughly the trajectory was followed.

use super::attractor::Attractor;
use super::cycle::{Gauge, cycle};
use super::evidence::{StartEvidence, living};
use super::shooting::{Shooter, Shot, is_nearing};
use crate::expr::Interval;

/// Shooting begins when the limit of the returns is this near, in units of a miss. Empirical.
const WITHIN_SHOT: f64 = 0.05;

/// A cycle captures a trajectory that is this near and drawing nearer. Two stable cycles that are closer together are
/// on the point of merging. Empirical.
const CAPTURED: f64 = 1e-2;

/// Misses below this may be the error of rough steps, or of the straight lines between those of the cycle. Empirical.
const NOISE: f64 = 2e-4;

/// A cycle whose largest multiplier is above this may be one of a continuum, as round a centre.
const CLEARLY_STABLE: f64 = 0.9995;

/// A stable cycle of one turn.
pub struct KnownCycle {
    attractor: Attractor,
    shot: Shot,
}

/// The cycle that the trajectory is settling on, if that can be told yet. `known` are those of its point, and get any
/// that is new. `ranges` are those of `evidence`.
pub fn settling(evidence: &StartEvidence, ranges: &[Interval], known: &mut Vec<KnownCycle>) -> Option<Attractor> {
    let [first, second, ..] = &evidence.window.returns[..] else { return None };
    let gauge = Gauge::new(evidence, ranges);
    if gauge.is_tiny {
        return None;
    }
    if let Some(own) = known.iter().find(|own| own.captures(evidence, ranges, &gauge)) {
        return Some(own.attractor.clone());
    }
    let first_move = gauge.miss(first);
    let ratio = gauge.distance(&first.coordinates, &second.coordinates) / first_move;
    let is_near =
        first_move.max(ratio * first_move) < NOISE || (ratio < 1.0 && first_move / (1.0 - ratio) < WITHIN_SHOT);
    // The cycle that is known would be found again.
    let is_new = || known.iter().all(|own| own.crossing(evidence, ranges, &gauge, 2.0 * WITHIN_SHOT).is_none());
    if !is_near || !is_new() {
        return None;
    }
    let shot = Shooter::new(evidence, ranges, &gauge.units)
        .shoot(1, super::TOLERANCE)
        .filter(|shot| shot.radius < CLEARLY_STABLE)?;
    let own = KnownCycle { attractor: cycle(shot.lap.end.time, evidence.ranges_of(&shot.lap.window)), shot };
    let reached = own.captures(evidence, ranges, &gauge).then(|| own.attractor.clone());
    known.push(own);
    reached
}

impl KnownCycle {
    fn captures(&self, evidence: &StartEvidence, ranges: &[Interval], gauge: &Gauge) -> bool {
        let Some(place) = self.crossing(evidence, ranges, gauge, CAPTURED) else { return false };
        let distances: Vec<f64> = evidence.window.visits(1).map(|visit| gauge.distance(visit, &place)).collect();
        is_nearing(&distances, self.shot.radius, NOISE)
    }

    /// Where it crosses the section of the trajectory's window, if that is within `reach` of the last return.
    fn crossing(&self, evidence: &StartEvidence, ranges: &[Interval], gauge: &Gauge, reach: f64) -> Option<Vec<f64>> {
        let window = evidence.window;
        // A logarithm stands for a state of either sign.
        let has_same_side =
            |i: usize| !evidence.is_log(i) || (ranges[i].hi > 0.0) == (self.attractor.ranges[i].hi > 0.0);
        if !living(ranges).eq(living(&self.attractor.ranges)) || !living(ranges).all(has_same_side) {
            return None;
        }
        let last = &window.returns.last()?.coordinates;
        let mut crossings = window.crossings_of(&self.shot.lap.window.path);
        crossings.find(|place| gauge.distance(last, place) < reach)
    }
}
