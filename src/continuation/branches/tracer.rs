//! Traces one branch from a seed, across kinks.
//!
//! The follower stops at a kink, whose gap is one of its margins. The branch is then started again from that place on
//! the piece beyond, as a new leg.

use std::sync::Arc;

use log::debug;

use super::equations::BranchEquations;
use super::growth::BranchSample;
use super::leg::{BranchFollower, Leg};
use super::seeds::BranchSeeds;
use super::{Branch, BranchStep};
use crate::continuation::follow::{Curve, End, Failure, Follower, Frame, Seeds, Vector};
use crate::continuation::special::{Bifurcation, Special};

/// A branch has at most this many legs. It bounds the work on one that zigzags along a kink.
const MAX_LEGS: usize = 200;

/// Two ends on one kink that agree to this in every scaled coordinate have met, and close the branch. Empirical.
const TIPS_MEET: f64 = 1e-7;

/// A state this near 0 or a bound at a kink, in scaled units, is put there, so that it can be frozen beyond. Empirical.
const KINK_SNAP: f64 = 1e-9;

/// The equations jump at a kink if the equilibrium beyond is further off than this in a scaled coordinate. Empirical.
const JUMP: f64 = 1e-8;

/// How far along the tangent to look, in scaled units, to see whether it leads into the new piece. It is well above
/// the error of the kink's place, and well below a step.
const LOOK_AHEAD: f64 = 1e-6;

/// A branch that used up its steps is traced again only if it has so many special points that rounding seems to have
/// made them. Any other would crawl as before, at a hundred times the cost. Empirical.
const CROWD: usize = 20;

/// One of a branch's two ends. Its number indexes [`FollowedBranch::ends`].
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tip {
    First,
    Last,
}

impl Tip {
    fn other(self) -> Self {
        match self {
            Self::First => Self::Last,
            Self::Last => Self::First,
        }
    }
}

/// A branch with what is needed to sample it further.
pub struct FollowedBranch<'a> {
    /// In the branch's order.
    legs: Vec<Leg<'a>>,
    /// Why it ends at its first tip, and at its last.
    pub ends: [End; 2],
    /// The kinks at which it has a corner or stops.
    borders: Vec<Special>,
}

impl<'a> FollowedBranch<'a> {
    /// The whole branch through `seed`.
    pub fn through(mut equations: BranchEquations<'a>, seed: &[f64]) -> Result<Self, Failure> {
        if let Some(probe) = equations.source.probe() {
            probe.settle_on(seed, &equations.frame.scales(seed));
        }
        let mut follower = Follower::new(equations);
        let start = follower.start(seed)?;
        let path = follower.trace(start);
        let leg = Leg::new(follower, path.samples, false);
        let mut branch = Self { legs: vec![leg], ends: path.ends, borders: Vec::new() };
        for tip in [Tip::Last, Tip::First] {
            while let End::Margin(kink) = branch.ends[tip as usize] {
                branch.ends[tip as usize] = match branch.leg_at(tip).follower.curve.source.end_at(kink) {
                    End::Kink if branch.legs.len() < MAX_LEGS => branch.cross(tip, kink),
                    End::Kink => End::StepLimit,
                    end => end,
                };
            }
            branch.leave_jump(tip);
        }
        Ok(branch)
    }

    /// Where a rest on a jump has the share 0 or 1, it meets an ordinary equilibrium.
    fn leave_jump(&mut self, tip: Tip) {
        let equations = &self.leg_at(tip).follower.curve;
        let last = self.sample_at(tip);
        if equations.source.slides() && self.ends[tip as usize] == End::Domain {
            let border = equations.point(Bifurcation::Border, &last.place, last.is_stable());
            if [0.0, 1.0].contains(&border.place[equations.frame.parameters.start - 1]) {
                self.borders.push(border);
                self.ends[tip as usize] = End::Kink;
            }
        }
    }

    fn leg_at(&self, tip: Tip) -> &Leg<'a> {
        match tip {
            Tip::First => &self.legs[0],
            Tip::Last => &self.legs[self.legs.len() - 1],
        }
    }

    fn sample_at(&self, tip: Tip) -> &BranchSample {
        let leg = self.leg_at(tip);
        let is_legs_last = (tip == Tip::Last) != leg.is_backwards;
        &leg.samples[if is_legs_last { leg.samples.len() - 1 } else { 0 }]
    }

    /// Goes on beyond the kink at one tip, and gives the new end there.
    fn cross(&mut self, tip: Tip, kink: usize) -> End {
        let mut equations = self.leg_at(tip).follower.curve.clone();
        let arrival = self.sample_at(tip);
        debug!("crossing a kink at {}", equations.frame.describe(&arrival.place));
        let scales = equations.frame.scales(&arrival.place);
        let closes = self.legs.len() > 1
            && self.ends[tip.other() as usize] == End::Margin(kink)
            && agree(&self.sample_at(tip.other()).place, &arrival.place, &scales, TIPS_MEET);
        let border = equations.point(Bifurcation::Border, &arrival.place, arrival.is_stable());

        let mut place = arrival.place.clone();
        equations.frame.snap(&mut place, KINK_SNAP);
        let is_corner = equations.source.cross(kink, &place, &scales);
        equations.neutral = 0;
        let mut follower = Follower::new(equations);
        let start = follower.start(&place).ok().filter(|start| agree(&start.place, &place, &scales, JUMP));
        if is_corner || start.is_none() {
            let changes_stability = border.changes_stability || start.as_ref().is_some_and(BranchSample::is_stable);
            self.borders.push(Special { changes_stability, ..border });
        }

        // Where the equations jump, the branch ends; the far side has seeds of its own.
        let Some(start) = start else { return End::Kink };
        if closes {
            self.ends[tip.other() as usize] = End::Closed;
            return End::Closed;
        }
        let start = head_inwards(&mut follower, start, kink, &scales);
        let path = follower.walk(&start);
        if path.samples.len() == 1 {
            return if let End::Margin(_) = path.end { End::Kink } else { path.end };
        }
        let position = if tip == Tip::First { 0 } else { self.legs.len() };
        self.legs.insert(position, Leg::new(follower, path.samples, tip == Tip::First));
        path.end
    }

    /// Marks the seeds on this branch, which may uncover more special points.
    pub fn cover(&mut self, seeds: &mut BranchSeeds) {
        self.legs.iter_mut().for_each(|leg| leg.cover(seeds));
    }

    /// Adds a step at each of `values` of the parameter that it passes.
    pub fn pin(&mut self, values: &[f64]) {
        for Leg { follower, samples, .. } in &mut self.legs {
            follower.pin(samples, follower.curve.frame.parameters.start, values);
        }
    }

    /// The parts that are left without the legs that run along a kink. Each has the borders that lie on it.
    pub fn smooth_parts(self) -> Vec<Self> {
        if !self.legs.iter().any(Leg::is_along_kink) {
            return vec![self];
        }
        let Self { legs, ends, borders } = self;
        let part = |ends| Self { legs: Vec::new(), ends, borders: Vec::new() };
        let first_end = if ends[0] == End::Closed { End::Joined } else { ends[0] };
        let last_end = if ends[1] == End::Closed { End::Joined } else { ends[1] };
        let mut parts = Vec::new();
        let mut open = part([first_end, End::Kink]);
        for leg in legs {
            if leg.is_along_kink() {
                parts.push(std::mem::replace(&mut open, part([End::Kink; 2])));
                continue;
            }
            let tips = [&leg.samples[0], &leg.samples[leg.samples.len() - 1]];
            let is_at_tip =
                |border: &&Special| tips.iter().any(|tip| agree(&tip.place, &border.place, &border.scales, TIPS_MEET));
            open.borders.extend(borders.iter().filter(is_at_tip).cloned());
            open.legs.push(leg);
        }
        open.ends[Tip::Last as usize] = last_end;
        parts.push(open);
        parts.retain(|part| !part.legs.is_empty());
        parts
    }

    /// Marks any other points that lie on it.
    pub fn mark<T>(&mut self, points: &mut Seeds<T>) {
        self.legs.iter_mut().for_each(|leg| points.cover(&mut leg.follower, &leg.samples, |_, _, _| true));
    }

    pub fn frame(&self) -> &Frame {
        &self.legs[0].follower.curve.frame
    }

    /// Whether rounding may have stopped it, or blurred its special points.
    pub fn may_be_spoilt(&self) -> bool {
        let is_stopped = self.ends.iter().any(|end| matches!(end, End::Stalled(failure) if failure.may_be_rounding()));
        let has_crawled = self.ends.contains(&End::StepLimit);
        let is_blurred = self.legs.iter().any(|leg| leg.is_blurred);
        if has_crawled { is_blurred && self.special().count() >= CROWD } else { is_blurred || is_stopped }
    }

    /// See [`Leg::unexplained`].
    pub fn unexplained(&self) -> impl Iterator<Item = f64> {
        self.legs.iter().flat_map(Leg::unexplained)
    }

    /// See [`Leg::first_unseen`].
    pub fn first_unseen(&self) -> Option<f64> {
        self.legs.iter().find_map(Leg::first_unseen)
    }

    /// The special points found so far, of which some may be copies.
    pub fn special(&self) -> impl Iterator<Item = &Special> {
        self.legs.iter().flat_map(|leg| &leg.special).chain(&self.borders)
    }

    /// The places at which the branch leaves the domain or stops at a kink.
    pub fn exits(&self) -> impl Iterator<Item = &Vector> {
        let is_exit = |&tip: &Tip| matches!(self.ends[tip as usize], End::Domain | End::Kink);
        [Tip::First, Tip::Last].into_iter().filter(is_exit).map(|tip| &self.sample_at(tip).place)
    }

    /// Joins the legs into the rows of a table.
    pub fn rows(&self) -> Branch {
        let mut steps = Vec::with_capacity(self.legs.iter().map(|leg| leg.samples.len()).sum());
        for leg in &self.legs {
            let equations = &leg.follower.curve;
            let first = steps.len();
            let admitted = leg.samples.iter().filter(|sample| equations.frame.admits(&sample.place));
            steps.extend(admitted.map(|sample| row(equations, sample)));
            if leg.is_backwards {
                steps[first..].reverse();
            }
        }
        Branch { steps, ends: self.ends }
    }
}

#[inline(always)]
fn row(equations: &BranchEquations, sample: &BranchSample) -> BranchStep {
    let growth = &sample.seen.data;
    let mut place = equations.frame.reported_step(&sample.place);
    let mut orbit = None;
    if let Some(shooter) = equations.source.shooter() {
        place = shooter.reported(&sample.place, place);
        orbit = shooter.orbit(&sample.place, &place, growth.eigenvalues()).map(Arc::new);
    }
    BranchStep {
        place,
        n_unstable: sample.n_unstable(),
        stable: sample.is_stable(),
        greatest: growth.greatest(),
        orbit,
    }
}

/// Whether two places agree to `tolerance` in every scaled coordinate.
fn agree(one: &[f64], other: &[f64], scales: &[f64], tolerance: f64) -> bool {
    one.iter().zip(other).zip(scales).all(|((a, b), scale)| (a - b).abs() <= tolerance * scale)
}

/// Turns `start`, which is on `kink`, so that it heads into the follower's piece, and counts it as inside.
fn head_inwards(follower: &mut BranchFollower, mut start: BranchSample, kink: usize, scales: &[f64]) -> BranchSample {
    let ahead: Vec<f64> = start.place.iter().zip(&start.tangent).map(|(x, rate)| x + LOOK_AHEAD * rate).collect();
    let seen = follower.curve.observe(&ahead, &start.tangent, scales, false);
    if seen.is_ok_and(|seen| seen.margins[kink] < start.seen.margins[kink]) {
        start = BranchFollower::reversed(start);
    }
    start.seen.margins[kink] = start.seen.margins[kink].max(f64::MIN_POSITIVE);
    start
}
