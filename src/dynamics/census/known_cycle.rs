//! Finds a cycle long before a trajectory has closed it, and lets it capture the other starts of its point.
//!
//! Returns that close in geometrically show how far off their limit is. Once that is near, [`shooting`]
//! finds the cycle to full accuracy, however roughly the trajectory was followed.

use super::attractor::Attractor;
use super::cycle::{Gauge, cycle};
use super::evidence::{StartEvidence, living};
use super::shooting::{self, Lap, Shooter, Shot, is_nearing};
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

/// Whether the trajectory is near enough to the limit of its returns to shoot from, and that is none of the `known` cycles.
pub fn is_in_sight(evidence: &StartEvidence, known: &[KnownCycle]) -> bool {
    let [first, second, ..] = &evidence.window.returns[..] else { return false };
    let ranges = evidence.ranges();
    let gauge = Gauge::new(evidence, &ranges);
    let first_move = gauge.miss(first);
    let second_move = gauge.distance(&first.coordinates, &second.coordinates);
    // The moves to come are a geometric series.
    let is_near = first_move.max(second_move) < NOISE || first_move.powi(2) < WITHIN_SHOT * (first_move - second_move);
    is_near
        && !gauge.is_tiny
        && known.iter().all(|own| own.crossing(evidence, &ranges, &gauge, 2.0 * WITHIN_SHOT).is_none())
}

/// For each trajectory that [`is_in_sight`] of a cycle, that cycle, if it is there and stable.
pub fn find(evidences: &[&StartEvidence]) -> Vec<Option<KnownCycle>> {
    let ranges: Vec<Vec<Interval>> = evidences.iter().map(|evidence| evidence.ranges()).collect();
    let pairs = || evidences.iter().zip(&ranges);
    let gauges: Vec<Gauge> = pairs().map(|(evidence, ranges)| Gauge::new(evidence, ranges)).collect();
    let shooters: Vec<Shooter> =
        pairs().zip(&gauges).map(|((evidence, ranges), gauge)| Shooter::new(evidence, ranges, &gauge.units)).collect();
    let known = |((shot, evidence), gauge): ((Option<Shot>, &&StartEvidence), &Gauge)| {
        let shot = shot.filter(|shot| shot.radius < CLEARLY_STABLE && !shot.lap.closes_sooner(gauge))?;
        Some(KnownCycle { attractor: cycle(evidence, shot.lap.duration(), &shot.lap.window), shot })
    };
    shooting::shoot(&shooters, 1, super::TOLERANCE).into_iter().zip(evidences).zip(&gauges).map(known).collect()
}

/// The one of the `known` cycles that the trajectory is settling on, if any. `ranges` are those of `evidence`.
pub fn captor(evidence: &StartEvidence, ranges: &[Interval], known: &[KnownCycle]) -> Option<Attractor> {
    if known.is_empty() || evidence.window.returns.len() < 2 {
        return None;
    }
    let gauge = Gauge::new(evidence, ranges);
    known.iter().find(|own| own.captures(evidence, ranges, &gauge)).map(|own| own.attractor.clone())
}

/// Whether the trajectory comes back to about where it was after one turn, and so may yet settle.
pub fn is_recurring(evidence: &StartEvidence) -> bool {
    evidence
        .window
        .returns
        .first()
        .is_some_and(|back| Gauge::new(evidence, &evidence.ranges()).miss(back) < WITHIN_SHOT)
}

impl Lap {
    /// Whether it is about back at its start before its end. Where large and small loops take turns, as before a period
    /// doubling, a section may meet only the large ones, and suggest twice the period.
    fn closes_sooner(&self, gauge: &Gauge) -> bool {
        let mut earlier = self.window.returns.iter().filter(|back| back.time < self.end.time);
        earlier.any(|back| gauge.distance(&back.coordinates, &self.window.start) < WITHIN_SHOT)
    }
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
