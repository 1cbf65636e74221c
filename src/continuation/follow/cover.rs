//! Which known points lie on a traced path. Those that lie on none start new paths.
//!
//! A point is tried against each step that passes near it: first against a box round the step, then against the step's
//! cubic, and only if that leaves doubt against the curve itself.

use super::Curve;
use super::corrector::Follower;
use super::frame::Frame;
use super::sample::{Guess, Sample, Vector, direction, distance, interpolate};
use crate::expr::Interval;

/// A point this near a curve, in scaled units, is on it. It allows for a seed at a double root, which is known only
/// to the root of ε.
const ON_CURVE: f64 = 1e-7;

/// The box round a step is widened by this share of each coordinate's size, for those that hardly move. Empirical.
const BOX_SLACK: f64 = 1e-3;

/// A point of a step is no further from its start than so many spans, though the scales change along it. Empirical.
const MAX_SPANS_AWAY: f64 = 2.0;

/// A projection onto the cubic is repeated if it would still move by this share of the span. Empirical.
const REPROJECT: f64 = 0.02;

/// The last projection may overshoot the step by this share of its span. That is well over [`END_SLACK`], so a
/// point beyond an end is seen to be.
const OVERSHOOT: f64 = 0.1;

/// A point may lie this share of the span beyond an end, so that none falls between two steps. Empirical.
const END_SLACK: f64 = 1e-3;

/// A point that misses the cubic by no more than this share of the span is taken to be on the curve. Empirical.
const SURE_HIT: f64 = 1e-4;

/// One that misses it by more than this share is taken not to be. Empirical.
const SURE_MISS: f64 = 0.02;

/// So few seeds are quicker tried against each step than against a box round the whole path first. Empirical.
const FEW_SEEDS: usize = 512;

/// A point from which a curve may be started.
pub struct Seed<T> {
    pub place: Vector,
    /// What else is known of it.
    pub about: T,
    /// Whether it needs no curve of its own.
    pub is_covered: bool,
}

impl<T> Seed<T> {
    /// One that is not covered yet.
    pub fn new(place: Vector, about: T) -> Self {
        Self { place, about, is_covered: false }
    }
}

/// Seeds in the order of one unknown, so that those near a step are found by bisection.
pub struct Seeds<T> {
    pub points: Vec<Seed<T>>,
    key: usize,
    /// The positions of those that paths have covered since the last [`Self::commit`].
    lately_covered: Vec<usize>,
}

impl<T> Seeds<T> {
    /// `key` is the unknown to sort by.
    pub fn new(mut points: Vec<Seed<T>>, key: usize) -> Self {
        points.sort_by(|a, b| a.place[key].total_cmp(&b.place[key]));
        Self { points, key, lately_covered: Vec::new() }
    }

    /// Makes what has been covered so far final.
    pub fn commit(&mut self) {
        self.lately_covered.clear();
    }

    /// Uncovers what paths have covered since.
    pub fn roll_back(&mut self) {
        self.lately_covered.drain(..).for_each(|at| self.points[at].is_covered = false);
    }

    /// Calls `trace` with the index of each seed that is not covered by the time its turn comes. Doubtful seeds go last,
    /// and may fail. Gives the others that failed and that no later path covered, each with its reason.
    pub fn try_each<E>(
        &mut self,
        is_doubtful: impl Fn(&Seed<T>) -> bool,
        mut trace: impl FnMut(&mut Self, usize) -> Result<(), E>,
    ) -> Vec<(&Seed<T>, E)> {
        let mut order: Vec<usize> = (0..self.points.len()).filter(|&index| !self.points[index].is_covered).collect();
        order.sort_by_key(|&index| is_doubtful(&self.points[index]));
        let mut failed = Vec::new();
        for index in order {
            if !self.points[index].is_covered
                && let Err(reason) = trace(self, index)
            {
                failed.push((index, reason));
            }
        }
        let failed = failed.into_iter().map(|(index, reason)| (&self.points[index], reason));
        failed.filter(|(seed, _)| !seed.is_covered && !is_doubtful(seed)).collect()
    }

    /// Whether any that is not covered lies in a path's [`Follower::hull`].
    pub fn any_within(&self, hull: &[Interval]) -> bool {
        self.within(hull).next().is_some()
    }

    /// The positions of those that do.
    fn within(&self, hull: &[Interval]) -> impl Iterator<Item = usize> {
        let key = self.key;
        let first = self.points.partition_point(|seed| seed.place[key] < hull[key].lo);
        let end = self.points.partition_point(|seed| seed.place[key] <= hull[key].hi);
        let is_within = |seed: &Seed<T>| hull.iter().zip(&seed.place).all(|(side, &value)| side.contains(value));
        (first..end).filter(move |&at| !self.points[at].is_covered && is_within(&self.points[at]))
    }

    /// Marks the seeds that lie on the path, if `accepts(about the seed, index of the sample before it, length)`.
    pub fn cover<C: Curve>(
        &mut self,
        follower: &mut Follower<C>,
        samples: &[Sample<C::Data>],
        mut accepts: impl FnMut(&T, usize, f64) -> bool,
    ) {
        let key = self.key;
        let candidates: Vec<usize> = match self.points.len() {
            ..=FEW_SEEDS => (0..self.points.len()).collect(),
            _ => self.within(&follower.hull(samples)).collect(),
        };
        for (index, step) in samples.windows(2).enumerate() {
            let from = &step[0];
            let to = &step[1];
            let bend = (to.length - from.length) * (from.tangent[key] - to.tangent[key]).abs();
            // By the local scale: over many decades, a share of the whole range would take in every seed.
            let pad = bend + ON_CURVE * follower.curve.frame().scale(key, from.place[key]);
            let lowest = from.place[key].min(to.place[key]) - pad;
            let highest = from.place[key].max(to.place[key]) + pad;
            let first = candidates.partition_point(|&at| self.points[at].place[key] < lowest);
            for &at in &candidates[first..] {
                let seed = &mut self.points[at];
                if seed.place[key] > highest {
                    break;
                }
                if !seed.is_covered
                    && let Some(length) = follower.passage(from, to, &seed.place)
                    && accepts(&seed.about, index, length)
                {
                    seed.is_covered = true;
                    self.lately_covered.push(at);
                }
            }
        }
    }
}

impl<C: Curve> Follower<C> {
    /// A box outside of which no point is covered by the path of `samples`.
    pub fn hull(&self, samples: &[Sample<C::Data>]) -> Vec<Interval> {
        let frame = self.curve.frame();
        let side = |at: usize| {
            let around = |step: &[Sample<C::Data>]| {
                let start = step[0].place[at];
                Interval::around(start, reach(&step[0], &step[1], at) + ON_CURVE * frame.scale(at, start))
            };
            samples.windows(2).map(around).fold(Interval::EMPTY, Interval::hull)
        };
        (0..frame.parameters.end).map(side).collect()
    }

    /// The length at which the curve passes through `place` between two neighbouring samples, if it does.
    pub(super) fn passage(&mut self, from: &Sample<C::Data>, to: &Sample<C::Data>, place: &[f64]) -> Option<f64> {
        if is_outside_box(from, to, place, self.curve.frame()) {
            return None;
        }
        let span = to.length - from.length;
        let scales = self.curve.frame().scales(&from.place);
        if distance(place, &from.place, &scales) > MAX_SPANS_AWAY * span + ON_CURVE {
            return None;
        }
        let Foot { length, on_cubic } = project(from, to, place, &scales);
        if !(from.length - END_SLACK * span - ON_CURVE..=to.length + END_SLACK * span + ON_CURVE).contains(&length) {
            return None;
        }
        let length = length.clamp(from.length, to.length);
        let miss = distance(place, &on_cubic.place, &scales);
        if miss <= ON_CURVE + SURE_HIT * span {
            return Some(length);
        }
        if miss > SURE_MISS * span {
            return None;
        }
        self.curve.anchor(from);
        // A seed lacks the unknowns that follow the parameters, so the plane through it must leave them free.
        let Guess { place: guess, mut tangent } = on_cubic;
        tangent.iter_mut().skip(place.len()).for_each(|rate| *rate = 0.0);
        let exact = self.correct(guess, &direction(&tangent, &scales), &scales).ok()?;
        (distance(place, &exact.place, &scales) <= ON_CURVE).then_some(length)
    }
}

/// Whether some coordinate of `place` is out of the step's reach. That is the common case, and cheap to see.
#[inline(always)]
fn is_outside_box<D>(from: &Sample<D>, to: &Sample<D>, place: &[f64], frame: &Frame) -> bool {
    (0..place.len()).any(|at| {
        let reach = reach(from, to, at);
        let offset = (place[at] - from.place[at]).abs();
        offset > reach && offset > reach + ON_CURVE * frame.scale(at, from.place[at])
    })
}

/// How far one coordinate can get from the start of a step.
#[inline(always)]
fn reach<D>(from: &Sample<D>, to: &Sample<D>, at: usize) -> f64 {
    let travel = (to.length - from.length) * (from.tangent[at].abs() + to.tangent[at].abs());
    travel + BOX_SLACK * (from.place[at].abs() + to.place[at].abs())
}

/// The point of a step's cubic that is nearest to some place.
struct Foot {
    length: f64,
    on_cubic: Guess,
}

/// Projects `place` onto the tangent at the step's start, and from there onto the cubic's own tangents.
fn project<D>(from: &Sample<D>, to: &Sample<D>, place: &[f64], scales: &[f64]) -> Foot {
    let span = to.length - from.length;
    let ahead_of = |origin: &[f64], tangent: &[f64]| {
        let mut projection = 0.0;
        let mut square = 0.0;
        for (((x, origin), rate), scale) in place.iter().zip(origin).zip(tangent).zip(scales) {
            let rate = rate / scale;
            projection += (x - origin) / scale * rate;
            square += rate * rate;
        }
        projection / square
    };
    let mut length = (from.length + ahead_of(&from.place, &from.tangent)).clamp(from.length, to.length);
    let mut on_cubic = interpolate(from, to, length);
    // Where the scales change along a step, the tangent at its start is a poor guide.
    let shift = ahead_of(&on_cubic.place, &on_cubic.tangent).clamp(from.length - length, to.length - length);
    if shift.abs() > REPROJECT * span {
        length += shift;
        on_cubic = interpolate(from, to, length);
    }
    let least = from.length - length - OVERSHOOT * span;
    let most = to.length - length + OVERSHOOT * span;
    let shift = ahead_of(&on_cubic.place, &on_cubic.tangent).clamp(least, most);
    on_cubic.place.iter_mut().zip(&on_cubic.tangent).for_each(|(x, rate)| *x += shift * rate);
    Foot { length: length + shift, on_cubic }
}
