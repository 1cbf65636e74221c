//! Finds the zeros of the test functions along a path.
//!
//! First the path is refined. Each change of sign gets a sample at its zero and one close by on either side, which
//! uncovers any other change within the same step, and each step in which a test may dip to 0 and back is halved.
//! Then the changes of sign are read off, those through a pole are dropped, and the rest are grouped by place.
//!
//! A dip shows only if the test falls towards it from both sides, so of three zeros within one step two can be missed.

use super::Curve;
use super::corrector::{EXACT_SPAN, Follower};
use super::sample::Sample;

/// Samples stand this far either side of an event, in scaled units, so that its neighbours show as events of their
/// own. Both together span less than [`EXACT_SPAN`], so nothing between them is bracketed again.
const FLANK: f64 = 0.3 * EXACT_SPAN;

/// A dip of a test function is examined down to this width, in scaled arclength. A parabola's dip of that width is
/// 1e-14 deep, which is nearly rounding.
const NARROWEST_DIP: f64 = 1e-7;

/// Within a step, a test is taken to fall at most this many times as steeply as in the step next to it. Empirical.
const DIP_STEEPNESS: f64 = 2.0;

/// Samples added to a path beyond those of the steps, at most. It bounds the work on a test that is all noise.
const MAX_ADDED: usize = 4000;

/// A long delay has hundreds of tests, and a zero or two of each. So many samples are allowed for each, if that is more.
const ADDED_PER_TEST: usize = 16;

/// A zero that the secant puts within this scaled length of a sample is at that sample. Empirical.
const AT_SAMPLE: f64 = 1e-13;

/// A change of sign is a zero, not a pole or a jump, if the test falls to this share of its size on both sides.
/// Empirical.
const ZERO_DEPTH: f64 = 1e-2;

/// Where one test vanishes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Zero {
    /// The test's index among those of an observation.
    pub test: usize,
    /// The index of the path's sample at which it vanishes.
    pub sample: usize,
}

/// The tests that change sign at one place.
#[derive(Clone, Debug, Default)]
pub struct Crossing {
    pub zeros: Vec<Zero>,
}

impl Crossing {
    /// Whether `test` is one of them.
    pub fn has(&self, test: usize) -> bool {
        self.zeros.iter().any(|zero| zero.test == test)
    }
}

/// A zero by its arclength, which unlike an index stays true as samples are added.
struct ZeroAtLength {
    test: usize,
    length: f64,
}

impl<C: Curve> Follower<C> {
    /// Adds a sample at each event of the path, and lists the events in order.
    pub fn events(&mut self, samples: &mut Vec<Sample<C::Data>>) -> Vec<Crossing> {
        self.align_tests(samples);
        self.refine(samples);
        while self.align_tests(samples) {
            self.refine(samples);
        }
        let mut zeros = Vec::new();
        for test in 0..samples[0].seen.tests.len() {
            self.find_zeros(samples, test, &mut zeros);
        }
        group(zeros, samples)
    }

    /// Gives all samples the same tests, and tells whether they had others. See [`Curve::widen_tests`].
    pub fn align_tests(&mut self, samples: &mut Vec<Sample<C::Data>>) -> bool {
        let mut has_changed = false;
        while self.curve.widen_tests() {
            has_changed = true;
            let again = |sample: &Sample<C::Data>| {
                self.curve.anchor(sample);
                let scales = self.curve.frame().scales(&sample.place);
                let seen = self.curve.observe(&sample.place, &sample.tangent, &scales, false).ok()?;
                Some(Sample { seen, ..sample.clone() })
            };
            let observed: Vec<_> = samples.iter().filter_map(again).collect();
            if observed.is_empty() { samples.truncate(1) } else { *samples = observed }
        }
        has_changed
    }

    /// Adds samples until no step hides a change of sign.
    fn refine(&mut self, samples: &mut Vec<Sample<C::Data>>) {
        let limit = samples.len() + MAX_ADDED.max(ADDED_PER_TEST * samples[0].seen.tests.len());
        let mut at = 0;
        while at + 1 < samples.len() && samples.len() < limit {
            let [from, to] = [at, at + 1].map(|end| &samples[end]);
            let is_unseen = self.curve.may_hide_events(samples, at) && to.length - from.length > NARROWEST_DIP;
            let added = is_unseen.then(|| self.middle(from, to)).flatten();
            let added = added.or_else(|| self.bracket(from, to)).or_else(|| self.split_dip(samples, at));
            match added.filter(|added| !added.is_empty()) {
                Some(added) => {
                    samples.splice(at + 1..at + 1, added);
                    // The step before has a new neighbour, which may show a dip in it.
                    at = at.saturating_sub(1);
                }
                None => at += 1,
            }
        }
        self.unrefined = (at + 1 < samples.len()).then(|| samples[at].place.clone());
    }

    fn middle(&mut self, from: &Sample<C::Data>, to: &Sample<C::Data>) -> Option<Vec<Sample<C::Data>>> {
        self.between(from, to, from.length + 0.5 * (to.length - from.length)).ok().map(|middle| vec![middle])
    }

    /// If a test changes sign between two samples that are far apart: its zero, with a flank either side.
    fn bracket(&mut self, from: &Sample<C::Data>, to: &Sample<C::Data>) -> Option<Vec<Sample<C::Data>>> {
        if to.length - from.length <= EXACT_SPAN {
            return None;
        }
        let test = (0..from.seen.tests.len()).find(|&test| sign(from, test) * sign(to, test) < 0)?;
        let zero = self.locate(from, to, |sample| sample.seen.tests[test].value);
        let mut flank = |length: f64| {
            let has_room = from.length + 0.5 * FLANK < length && length < to.length - 0.5 * FLANK;
            if has_room { self.between(from, to, length).ok() } else { None }
        };
        let before = flank(zero.length - FLANK);
        let after = flank(zero.length + FLANK);
        let is_new = from.length < zero.length && zero.length < to.length;
        Some(before.into_iter().chain(is_new.then_some(zero)).chain(after).collect())
    }

    /// The middle of the step from sample `at`, if some test may dip to zero within it.
    fn split_dip(&mut self, samples: &[Sample<C::Data>], at: usize) -> Option<Vec<Sample<C::Data>>> {
        let from = &samples[at];
        let to = &samples[at + 1];
        let span = to.length - from.length;
        let before = at.checked_sub(1).map(|before| &samples[before]);
        let may_dip = |test: usize| {
            sign(from, test) * sign(to, test) > 0
                && before.is_none_or(|before| heads_to_zero(before, from, test, span))
                && samples.get(at + 2).is_none_or(|after| heads_to_zero(after, to, test, span))
        };
        if span > NARROWEST_DIP && (0..from.seen.tests.len()).any(may_dip) { self.middle(from, to) } else { None }
    }

    /// Appends each change of sign of `test` that is a zero. Samples at which it has no sign are passed over.
    fn find_zeros(&mut self, samples: &mut Vec<Sample<C::Data>>, test: usize, zeros: &mut Vec<ZeroAtLength>) {
        let mut last_signed: Option<usize> = None;
        let mut at = 0;
        while at < samples.len() {
            let own_sign = sign(&samples[at], test);
            if own_sign != 0 {
                if let Some(before) = last_signed.filter(|&before| sign(&samples[before], test) != own_sign) {
                    let count = samples.len();
                    let length = self.zero_between(samples, test, before, at);
                    zeros.extend(length.map(|length| ZeroAtLength { test, length }));
                    at += samples.len() - count;
                }
                last_signed = Some(at);
            }
            at += 1;
        }
    }

    /// The length at which `test` vanishes between two samples of opposite signs, or None if it has a pole or a jump
    /// there. If no sample stands at that place, one is inserted.
    fn zero_between(
        &mut self,
        samples: &mut Vec<Sample<C::Data>>,
        test: usize,
        before: usize,
        after: usize,
    ) -> Option<f64> {
        let size_at = |index: usize| size(&samples[index], test);
        let lesser = size_at(before).min(size_at(after));
        let greater = size_at(before).max(size_at(after));
        let mut best = (before..=after).min_by(|&a, &b| size_at(a).total_cmp(&size_at(b))).unwrap_or(after);
        let from = &samples[before];
        let to = &samples[after];
        if after == before + 1 && lesser * (to.length - from.length) > AT_SAMPLE * greater {
            let zero = self.locate(from, to, |sample| sample.seen.tests[test].value);
            if from.length < zero.length && zero.length < to.length {
                samples.insert(after, zero);
                best = after;
            }
        }
        // A flat zero is hardly deeper than its flanks, so the samples beyond them count too.
        let [left, right] = flanks(samples, best);
        let sides = [[left, left.saturating_sub(1)], [right, (right + 1).min(samples.len() - 1)]];
        let least = size(&samples[best], test);
        let is_level = |side: &[usize; 2]| {
            let has_room = (samples[side[0]].length - samples[best].length).abs() >= 0.5 * FLANK;
            has_room && least > ZERO_DEPTH * size(&samples[side[0]], test).max(size(&samples[side[1]], test))
        };
        (least <= samples[best].seen.tests[test].noise || !sides.iter().any(is_level)).then_some(samples[best].length)
    }
}

/// The nearest samples before and after sample `at` that are about a flank away, or else the ends of the path.
pub fn flanks<D>(samples: &[Sample<D>], at: usize) -> [usize; 2] {
    let is_clear = |&other: &usize| (samples[other].length - samples[at].length).abs() >= 0.5 * FLANK;
    [(0..at).rfind(is_clear).unwrap_or(0), (at..samples.len()).find(is_clear).unwrap_or(samples.len() - 1)]
}

/// Whether `test` has a sign at both [`flanks`] of sample `at`, and all but vanishes at that sample.
pub fn dips_at<D>(samples: &[Sample<D>], at: usize, test: usize) -> bool {
    let least = size(&samples[at], test);
    flanks(samples, at)
        .map(|flank| &samples[flank])
        .iter()
        .all(|flank| sign(flank, test) != 0 && least <= ZERO_DEPTH * size(flank, test))
}

fn sign<D>(sample: &Sample<D>, test: usize) -> i8 {
    sample.seen.tests[test].sign()
}

fn size<D>(sample: &Sample<D>, test: usize) -> f64 {
    sample.seen.tests[test].value.abs()
}

/// Whether `test`, falling as it does from `outer` to `inner`, could reach 0 within a further `span`.
fn heads_to_zero<D>(outer: &Sample<D>, inner: &Sample<D>, test: usize, span: f64) -> bool {
    let [far, near] = [outer, inner].map(|sample| sample.seen.tests[test].value);
    could_reach_zero(far, near, (outer.length - inner.length).abs(), span)
}

/// The same for a value that goes from `far` to `near` over a `length`.
pub fn could_reach_zero(far: f64, near: f64, length: f64, span: f64) -> bool {
    DIP_STEEPNESS * (far - near) * near.signum() * span > near.abs() * length
}

/// Zeros of different tests within a flank of the first are one crossing.
fn group<D>(mut zeros: Vec<ZeroAtLength>, samples: &[Sample<D>]) -> Vec<Crossing> {
    zeros.sort_by(|a, b| a.length.total_cmp(&b.length));
    let mut crossings: Vec<Crossing> = Vec::new();
    for ZeroAtLength { test, length } in zeros {
        let zero = Zero { test, sample: samples.partition_point(|sample| sample.length < length) };
        match crossings.last_mut() {
            Some(last) if length - samples[last.zeros[0].sample].length <= FLANK && !last.has(test) => {
                last.zeros.push(zero);
            }
            _ => crossings.push(Crossing { zeros: vec![zero] }),
        }
    }
    crossings
}
