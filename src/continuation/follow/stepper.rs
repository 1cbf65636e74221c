//! Predictor–corrector steps from one end of a curve to the other.
//!
//! A step extends the cubic through the last two samples, stops at any bound in its way, and is corrected onto the
//! curve. It is refused and halved if the corrector fails, or if the result may lie on another curve. The next step is
//! sized so that the tangent turns by about [`Follower::turn`].

use log::debug;

use super::Curve;
use super::corrector::{EXACT_SPAN, Follower};
use super::end::End;
use super::failure::Failure;
use super::sample::{Guess, Sample, Vector, axis, direction, distance, interpolate};
use crate::cancel::checkpoint;
use crate::linalg::dot;

/// A curve is given up after as many steps as would cover this scaled length at their longest: 20,000 by default.
const MAX_LENGTH: f64 = 800.0;

/// The first step, as a share of the longest. It is short because nothing is known of the curvature yet.
const FIRST_STEP: f64 = 0.25;

/// Below this step, in scaled units, the curve cannot be followed further: it is ten times the corrector's tolerance.
const MIN_STEP: f64 = 1e-10;

/// The next step aims at this share of the wanted turn, to leave room for the curvature to grow.
const TURN_AIM: f64 = 0.9;

/// A step is refused if it turns by more than this many times the wanted angle.
const MAX_TURNS: f64 = 2.0;

/// One step is at most this many times as long as the one before.
const MAX_GROWTH: f64 = 2.0;

/// A refused step is cut to this share of its length, and the one after an accepted step to no less.
const SHRINK: f64 = 0.5;

/// The cubic is extended by at most this many times its own span, which is just over [`MAX_GROWTH`].
const MAX_EXTRAPOLATION: f64 = 2.5;

/// A correction this long, in scaled units, is allowed however short the step, since it may be rounding. Empirical.
const CORRECTION_SLACK: f64 = 1e-9;

/// A bound this near, in scaled units, is reached by a straight line, since the equations may be singular on it.
/// The line's error is about the square of that.
const ARRIVED: f64 = 1e-6;

/// A sample this near a bound, in scaled units, is on it but for rounding, and needs no other after it.
const ON_BOUND: f64 = 1e-14;

/// Any state that the straight line leaves within this share of its length from 0 or a bound arrives there too. Empirical.
const ARRIVAL_SNAP: f64 = 0.1;

/// A curve that runs along a bound may stray this far over it by rounding, in scaled units. Empirical.
const STRAY: f64 = 1e-10;

/// A margin that is already negative, by rounding at a start, ends the curve only if one step makes it this many
/// times more so. Empirical.
const MARGIN_GROWTH: f64 = 100.0;

/// A curve with corners that refuses a step this short, in scaled units, moves its parameters by as much at once. It is ten
/// times the width over which differences blur a corner.
const HOP: f64 = 2e-4;

/// Its states may then move by this much, since a season that opens does so as the root of the parameter.
const FURTHEST_HOP: f64 = 0.1;

/// Room for the samples of a few events, so that adding them does not move the path.
const SPARE_SAMPLES: usize = 8;

/// The samples of a curve, from one end to the other.
#[derive(Clone, Debug)]
pub struct TracedPath<D> {
    pub samples: Vec<Sample<D>>,
    /// Why it ends at its first sample, and at its last.
    pub ends: [End; 2],
}

/// The samples from a start to one end.
pub struct HalfPath<D> {
    pub samples: Vec<Sample<D>>,
    pub end: End,
}

/// A bound that a step would cross.
#[derive(Clone, Copy)]
struct Wall {
    unknown: usize,
    /// The unknown's value on the bound.
    value: f64,
    /// The share of the step that reaches it.
    share: f64,
}

impl<C: Curve> Follower<C> {
    /// The whole curve through `start`.
    pub fn trace(&mut self, start: Sample<C::Data>) -> TracedPath<C::Data> {
        let forward = self.walk(&start);
        if forward.end == End::Closed {
            return TracedPath { samples: forward.samples, ends: [End::Closed; 2] };
        }
        let backward = self.walk(&Self::reversed(start));
        let mut samples = Vec::with_capacity(backward.samples.len() + forward.samples.len() + SPARE_SAMPLES);
        samples.extend(backward.samples.into_iter().skip(1).rev().map(Self::reversed));
        samples.extend(forward.samples);
        TracedPath { samples, ends: [backward.end, forward.end] }
    }

    /// The same point of the curve run backwards.
    pub fn reversed(mut sample: Sample<C::Data>) -> Sample<C::Data> {
        sample.length = -sample.length;
        sample.orientation = !sample.orientation;
        sample.tangent.iter_mut().for_each(|rate| *rate = -*rate);
        sample.seen.tests[..C::ORIENTED_TESTS].iter_mut().for_each(|test| test.value = -test.value);
        sample
    }

    /// Follows the tangent from `start` to an end, or until the curve comes back to it.
    pub fn walk(&mut self, start: &Sample<C::Data>) -> HalfPath<C::Data> {
        let mut samples = vec![start.clone()];
        let mut step = FIRST_STEP * self.max_step;
        let max_steps = (MAX_LENGTH / self.max_step) as usize;
        let end = (0..max_steps)
            .find_map(|_| self.advance(&mut samples, &mut step).or_else(|| self.close(&mut samples, start)))
            .unwrap_or(End::StepLimit);
        debug!("ended at {}: {end}", self.curve.frame().describe(&samples[samples.len() - 1].place));
        HalfPath { samples, end }
    }

    /// If the last step passed through `start`, and is not the first, ends it there.
    fn close(&mut self, samples: &mut [Sample<C::Data>], start: &Sample<C::Data>) -> Option<End> {
        let [.., before, last] = samples else { return None };
        if before.length == start.length {
            return None;
        }
        let length = self.passage(before, last, &start.place)?;
        *last = Sample { length, ..start.clone() };
        Some(End::Closed)
    }

    /// Adds one sample, shortening `step` until that succeeds and then adapting it for the next. Gives the end, if the
    /// curve has reached one; [`End::Stalled`] if no step succeeds.
    pub fn advance(&mut self, samples: &mut Vec<Sample<C::Data>>, step: &mut f64) -> Option<End> {
        checkpoint();
        let here = samples.last()?;
        let scales = self.curve.frame().scales(&here.place);
        let mut last_failure = Failure::Crawling;
        let mut may_hop = self.curve.has_corners();
        while *step >= MIN_STEP {
            let mut length = *step;
            let mut guess = predict(samples, length);
            let wall = self.first_wall(&here.place, &guess.place, &scales);
            let normal = match wall {
                None => direction(&guess.tangent, &scales),
                // The bound itself is the plane to correct in.
                Some(wall) => {
                    length *= wall.share;
                    if length <= ARRIVED {
                        return Some(self.arrive(samples, wall));
                    }
                    guess = predict(samples, length);
                    guess.place[wall.unknown] = wall.value;
                    axis(here.place.len(), wall.unknown, (wall.value - here.place[wall.unknown]).signum())
                }
            };
            self.curve.anchor(here);
            let failure = match self.correct(Vector::from_slice(&guess.place), &normal, &scales) {
                Err(failure) => failure,
                Ok(mut next) => match self.judge(here, &next, &guess.place, length, &scales) {
                    Err(failure) => failure,
                    Ok(angle) => {
                        debug!("stepped {length:.2e} to {}", self.curve.frame().describe(&next.place));
                        next.length = here.length + self.arc(&here.place, &next.place, &scales, angle);
                        let growth = (TURN_AIM * self.turn / angle).clamp(SHRINK, MAX_GROWTH);
                        *step = (length * growth).min(self.max_step);
                        return self.append(samples, next, wall);
                    }
                },
            };
            let frame = self.curve.frame();
            debug!("refused a step of {length:.2e} from {}, because {failure}", frame.describe(&here.place));
            last_failure = failure;
            *step = SHRINK * length;
            if length <= HOP
                && std::mem::take(&mut may_hop)
                && let Some((next, wall)) = self.hop(here, &scales)
            {
                *step = HOP;
                return self.append(samples, next, wall);
            }
        }
        // A curve that meets a bound along it, as B = (r - F)² does, never crosses it, and has no value beyond.
        let has_arrived = last_failure == Failure::NoValue && self.curve.frame().grazes_domain(&here.place);
        Some(if has_arrived { End::Domain } else { End::Stalled(last_failure) })
    }

    /// The sample beyond a corner just after `here`, and any bound that it lies on. The parameters go straight on, and the
    /// states go where they must.
    #[cold]
    fn hop(&mut self, here: &Sample<C::Data>, scales: &[f64]) -> Option<(Sample<C::Data>, Option<Wall>)> {
        let parameters = self.curve.frame().parameters.clone();
        let course =
            here.tangent.iter().enumerate().map(|(at, &rate)| if parameters.contains(&at) { rate } else { 0.0 });
        let normal = direction(&course.collect::<Vector>(), scales);
        let after = |length: f64| {
            (0..normal.len()).map(|at| here.place[at] + length * normal[at] * scales[at]).collect::<Vector>()
        };
        let wall = self.first_wall(&here.place, &after(HOP), scales);
        let mut next = self.correct(after(HOP * wall.map_or(1.0, |wall| wall.share)), &normal, scales).ok()?;
        let length = distance(&here.place, &next.place, scales);
        next.length = here.length + length;
        let is_beyond = ARRIVED < length && length < FURTHEST_HOP && next.orientation == here.orientation;
        debug!("hopped {length:.2e} to {}", self.curve.frame().describe(&next.place));
        (is_beyond && self.first_wall(&here.place, &next.place, scales).is_none()).then_some((next, wall))
    }

    /// The angle that the tangent turned by, if `next` can be trusted to follow `here` on the same curve.
    pub(super) fn judge(
        &self,
        here: &Sample<C::Data>,
        next: &Sample<C::Data>,
        predicted: &[f64],
        length: f64,
        scales: &[f64],
    ) -> Result<f64, Failure> {
        let correction = distance(&next.place, predicted, scales);
        Failure::TooFar.unless(correction <= self.turn * length + CORRECTION_SLACK)?;
        Failure::CrossedCurve.unless(next.orientation == here.orientation || length <= C::CROSSING_STEP)?;
        Failure::CrossedBound.unless(self.first_wall(&here.place, &next.place, scales).is_none())?;
        // The distance between the unit tangents, 2 sin(θ/2), stands for the angle θ.
        let cosine = dot(&direction(&here.tangent, scales), &direction(&next.tangent, scales));
        let angle = (2.0 - 2.0 * cosine).max(0.0).sqrt();
        Failure::TurnedSharply.unless(angle <= MAX_TURNS * self.turn)?;
        Ok(angle)
    }

    /// The scaled length of a step. A circular arc that turns by θ is 1 + θ²/24 times its chord, to order θ⁴.
    fn arc(&self, from: &[f64], to: &[f64], from_scales: &[f64], angle: f64) -> f64 {
        let mut mean_scales = self.curve.frame().scales(to);
        mean_scales.iter_mut().zip(from_scales).for_each(|(mean, scale)| *mean = 0.5 * (*mean + scale));
        distance(from, to, &mean_scales) * (1.0 + angle * angle / 24.0)
    }

    /// Adds the accepted sample `next`, or as much of the step as is within the margins, and gives the end if it is one.
    #[inline(always)]
    fn append(
        &mut self,
        samples: &mut Vec<Sample<C::Data>>,
        mut next: Sample<C::Data>,
        wall: Option<Wall>,
    ) -> Option<End> {
        let here = samples.last()?;
        if let Some(margin) = self.cut_at_margin(here, &mut next) {
            // Tests may have no value on the margin itself, so a sample stands just before it.
            let before = next.length - EXACT_SPAN;
            let last_inside = if before > here.length { self.between(here, &next, before).ok() } else { None };
            let has_moved = next.length > here.length;
            samples.extend(last_inside);
            samples.extend(has_moved.then_some(next));
            return Some(End::Margin(margin));
        }
        let end = match wall {
            Some(wall) => {
                next.place[wall.unknown] = wall.value;
                Some(self.end_at(wall))
            }
            None => self.curve.frame().has_blown_up(&next.place).then_some(End::BlowUp),
        };
        samples.push(next);
        end
    }

    fn end_at(&self, wall: Wall) -> End {
        if self.curve.frame().parameters.contains(&wall.unknown) { End::Range } else { End::Domain }
    }

    /// The first bound that the straight line between two places crosses.
    fn first_wall(&self, from: &[f64], to: &[f64], scales: &[f64]) -> Option<Wall> {
        let unknowns = self.curve.frame().bounds.iter().zip(to).enumerate();
        let outside = unknowns.filter(|(_, (bounds, x))| (**x < bounds.lo) | (**x > bounds.hi));
        let walls = outside.filter_map(|(unknown, (bounds, x))| {
            let value = x.clamp(bounds.lo, bounds.hi);
            let share = ((value - from[unknown]) / (x - from[unknown])).max(0.0);
            ((x - value).abs() > STRAY * scales[unknown]).then_some(Wall { unknown, value, share })
        });
        walls.min_by(|a, b| a.share.total_cmp(&b.share))
    }

    /// Ends on a bound that the last sample has all but reached, by extending its tangent.
    fn arrive(&mut self, samples: &mut Vec<Sample<C::Data>>, wall: Wall) -> End {
        let mut last = samples[samples.len() - 1].clone();
        let rest = (wall.value - last.place[wall.unknown]) / last.tangent[wall.unknown];
        // The wall was found along a chord. A tangent that needs twice as far runs along the bound.
        if rest > ON_BOUND && rest <= 2.0 * ARRIVED {
            last.length += rest;
            last.place.iter_mut().zip(&last.tangent).for_each(|(x, rate)| *x += rest * rate);
            self.curve.frame().snap(&mut last.place, ARRIVAL_SNAP * rest);
            last.place[wall.unknown] = wall.value;
            samples.push(last);
        }
        self.end_at(wall)
    }

    /// If a margin turns negative before `next`, moves `next` back to the first such place, and gives that margin.
    fn cut_at_margin(&mut self, here: &Sample<C::Data>, next: &mut Sample<C::Data>) -> Option<usize> {
        let mut first = None;
        for margin in 0..next.seen.margins.len() {
            let before = here.seen.margins[margin];
            let after = next.seen.margins[margin];
            if after < 0.0 && after < MARGIN_GROWTH * before.min(0.0) {
                *next = if before > 0.0 {
                    self.locate(here, next, |sample| sample.seen.margins[margin])
                } else {
                    here.clone()
                };
                first = Some(margin);
            }
        }
        first
    }
}

/// The point `step` further on: along the last cubic, or along the tangent if that cubic is too short to extend.
fn predict<D>(samples: &[Sample<D>], step: f64) -> Guess {
    let here = &samples[samples.len() - 1];
    if let [.., before, _] = samples {
        let span = here.length - before.length;
        if step <= MAX_EXTRAPOLATION * span && span > EXACT_SPAN {
            return interpolate(before, here, here.length + step);
        }
    }
    let place = here.place.iter().zip(&here.tangent).map(|(x, rate)| x + step * rate).collect();
    Guess { place, tangent: here.tangent.clone() }
}
