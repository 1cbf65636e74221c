//! The values of the parameter at which the solver is asked for seeds. Each is called a slice.

use super::tracer::FollowedBranch;
use crate::continuation::special::{Bifurcation, Special};
use crate::expr::Interval;

/// Evenly spaced slices of the first round, besides the ends: about two to each of the longest steps.
const SLICES: usize = 48;

/// The same for a costly solver, with which each takes tens of milliseconds.
const COSTLY_SLICES: usize = 16;

/// Where an even slice stands within its share of the range. It is arbitrary, but keeps off the round numbers at which
/// models are special.
const EVEN_OFFSET: f64 = 0.438_579;

/// The slices that close in on 0 begin at this many tenths of the range. It is arbitrary in the same way.
const SMALL_START: f64 = 0.437;

/// Where the range includes 0, each of those is this share of the one before: one a decade.
const SMALL_RATIO_AT_ZERO: f64 = 0.1;

/// They then stop at this share of the range. Empirical.
const SMALLEST_AT_ZERO: f64 = 1e-6;

/// Where it does not, every decade was asked for, and gets four or five.
const SMALL_RATIO: f64 = 0.6;

/// The most of those on each side of 0, which reach down 22 decades.
const MAX_SMALL: usize = 100;

/// How far from a branch point the solver is asked, in scaled units: near, for a short side branch, and further off,
/// for one that is slow to part. Empirical.
const BESIDE: [f64; 2] = [1e-5, 1e-3];

/// How far from a turning point the solver is asked, as a share of the range: its two roots are then well apart.
const AROUND_TURN: f64 = 1.3e-5;

/// Landmarks closer than this share of their size are copies of one. Empirical.
const SAME_LANDMARK: f64 = 1e-9;

/// Near 0, that size is taken as this share of the range. Empirical.
const LEAST_LANDMARK_SIZE: f64 = 1e-3;

/// Where a slice stands between two landmarks: off the middle, which a symmetry would make special.
const GAP_OFFSET: f64 = 0.47;

/// A diagram with more branches is crowded. Each slice costs in proportion to them, and so does the number of slices.
const CROWD: usize = 48;

/// A crowded one gets this many of the slices between landmarks in a round.
const BETWEEN_IN_CROWD: usize = 16;

/// Places on two branches that are this near, in scaled units, are where those cross.
const SAME_PLACE: f64 = 1e-6;

/// The slices of the first round: evenly spaced ones, the ends, and more towards 0 on a log scale.
pub fn first(range: Interval, is_costly: bool) -> Vec<f64> {
    let count = if is_costly { COSTLY_SLICES } else { SLICES };
    let shares = (0..count).map(|index| (index as f64 + EVEN_OFFSET) / count as f64);
    let even = shares.map(|share| range.lo + share * range.width());

    let has_zero = range.contains(0.0);
    let smallest = if has_zero { SMALLEST_AT_ZERO * range.width() } else { range.lo.abs().min(range.hi.abs()) };
    let ratio = if has_zero { SMALL_RATIO_AT_ZERO } else { SMALL_RATIO };
    let sizes = std::iter::successors(Some(SMALL_START * range.width() / 10.0), |size| Some(size * ratio));
    let small = sizes.take_while(|&size| size > smallest).take(MAX_SMALL).flat_map(|size| [size, -size]);

    even.chain([range.lo, range.hi]).chain(small.filter(|&value| range.contains(value))).collect()
}

/// No two neighbouring slices are further apart than this.
pub fn widest_gap(range: Interval) -> f64 {
    // A little over the even spacing, for its rounding.
    range.width() / (COSTLY_SLICES - 1) as f64
}

/// The slices of a later round, in which those of `branches` from `first_fresh` on are new. Their landmarks are added to
/// `landmarks`. `parameter` is the index of that coordinate.
///
/// In a crowd, a branch point is left alone once a second branch is known to reach it. Only a symmetry makes a third.
pub fn following(
    branches: &[FollowedBranch],
    first_fresh: usize,
    landmarks: &mut Vec<f64>,
    parameter: usize,
    range: Interval,
) -> Vec<f64> {
    let is_crowded = branches.len() > CROWD;
    let mut stops: Vec<(usize, &[f64])> = Vec::new();
    for (number, branch) in branches.iter().enumerate().filter(|_| is_crowded) {
        stops.extend(branch.special().map(|point| (number, &point.place[..])));
        stops.extend(branch.exits().map(|place| (number, &place[..])));
    }
    let mut values = Vec::new();
    for (number, branch) in branches.iter().enumerate().skip(first_fresh) {
        landmarks.extend(branch.exits().map(|place| place[parameter]));
        for point in branch.special() {
            landmarks.push(point.place[parameter]);
            let is_here = |place: &[f64]| {
                (0..=parameter).rev().all(|at| (place[at] - point.place[at]).abs() <= SAME_PLACE * point.scales[at])
            };
            if !stops.iter().any(|&(other, place)| other != number && is_here(place)) {
                values.extend(beside(point, parameter, range));
            }
        }
    }
    let gaps: Vec<f64> = between(landmarks, range).collect();
    let stride = if is_crowded { gaps.len() / BETWEEN_IN_CROWD + 1 } else { 1 };
    values.extend(gaps.into_iter().step_by(stride));
    values
}

/// Slices on both sides of `point`, if another branch may leave it. `parameter` is the index of that coordinate.
fn beside(point: &Special, parameter: usize, range: Interval) -> impl Iterator<Item = f64> {
    let may_branch = matches!(point.kind, Bifurcation::BranchPoint | Bifurcation::Border);
    let offsets = BESIDE.into_iter().flat_map(|offset| [-offset, offset]);
    let values = offsets.map(move |offset| point.place[parameter] + offset * point.scales[parameter]);
    values.filter(move |&value| may_branch && range.contains(value))
}

/// Slices on both sides of each of the plan's `turns`.
pub fn around(turns: &[f64], range: Interval) -> impl Iterator<Item = f64> {
    let offset = AROUND_TURN * range.width();
    turns.iter().flat_map(move |turn| [turn - offset, turn + offset]).filter(move |&value| range.contains(value))
}

/// A slice inside each gap between `landmarks` that the even slices may have missed. Landmarks are values at which
/// the number of equilibria may change; they are sorted in place.
pub fn between(landmarks: &mut [f64], range: Interval) -> impl Iterator<Item = f64> {
    landmarks.sort_by(f64::total_cmp);
    let widest = range.width() / COSTLY_SLICES as f64;
    landmarks.windows(2).filter_map(move |gap| {
        let start = gap[0];
        let width = gap[1] - start;
        let narrowest = SAME_LANDMARK * start.abs().max(LEAST_LANDMARK_SIZE * range.width());
        (width > narrowest && width < widest).then_some(start + GAP_OFFSET * width)
    })
}
