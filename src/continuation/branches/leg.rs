//! The part of a branch on one smooth piece, and the search for its special points.

use super::equations::BranchEquations;
use super::growth::{BranchSample, TURN_TEST, Watched};
use super::seeds::BranchSeeds;
use crate::continuation::follow::{Crossing, EXACT_SPAN, Follower, Zero, dips_at, flanks};
use crate::continuation::special::Special;

/// An eigenvalue may be off by this share of the fastest one: the band within which it is set to 0.
const EIGENVALUE_ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Rounding may move a special point by this share of the parameter's size or scale.
const ALLOWED_SHIFT: f64 = 1e-9;

/// A real part that comes out as 0 may be lost to rounding if its eigenvalue is below this share of the fastest.
const SLOW: f64 = 1e-4;

pub type BranchFollower<'a> = Follower<BranchEquations<'a>>;

/// Its special points are sought when it first meets the seeds, which tell how many of its eigenvalues are neutral.
pub struct Leg<'a> {
    pub follower: BranchFollower<'a>,
    pub samples: Vec<BranchSample>,
    /// Whether its samples run against the branch's order.
    pub is_backwards: bool,
    pub special: Vec<Special>,
    /// The lengths at which those are. None until they are sought.
    events: Option<Vec<f64>>,
    /// The fewest eigenvalues on the imaginary axis that a seed of it has had.
    least_neutral: Option<usize>,
    /// Whether a generic seed of it has had no Jacobian.
    has_met_kink: bool,
    /// Whether rounding of the fast rates may have moved, hidden or made up a special point.
    pub is_blurred: bool,
}

impl<'a> Leg<'a> {
    pub fn new(follower: BranchFollower<'a>, samples: Vec<BranchSample>, is_backwards: bool) -> Self {
        Self {
            follower,
            samples,
            is_backwards,
            special: Vec::new(),
            events: None,
            least_neutral: None,
            has_met_kink: false,
            is_blurred: false,
        }
    }

    /// Marks the seeds on this leg. One whose stability neither of its neighbours has shows that the step hid two
    /// events, so it gets a sample of its own.
    pub fn cover(&mut self, seeds: &mut BranchSeeds) {
        let mut met = Vec::new();
        seeds.cover(&mut self.follower, &self.samples, |&verdict, _, length| {
            met.extend(verdict.map(|verdict| (verdict, length)));
            self.has_met_kink |= verdict.is_none();
            verdict.is_some()
        });
        let generic = met.iter().filter(|(verdict, _)| verdict.is_generic).map(|(verdict, _)| verdict.n_neutral);
        self.least_neutral = generic.chain(self.least_neutral).min();
        let neutral = self.least_neutral.unwrap_or(0);
        if neutral != self.follower.curve.neutral {
            self.set_aside(neutral);
        }
        for (verdict, length) in met.into_iter().filter(|(verdict, _)| verdict.n_neutral == neutral) {
            let after = self.samples.partition_point(|sample| sample.length <= length);
            if let [.., from, to] = &self.samples[..self.samples.len().min(after + 1)]
                && from.length < length
                && length < to.length
                && [from, to].iter().all(|sample| sample.n_unstable() != verdict.n_unstable)
                && let Ok(sample) = self.follower.between(from, to, length)
            {
                self.samples.insert(after, sample);
                self.events = None;
            }
        }
        if self.events.is_none() {
            self.find_special();
        }
    }

    /// Whether it runs along a kink, so that its eigenvalues are those of one side only, and say nothing.
    pub fn is_along_kink(&self) -> bool {
        self.has_met_kink && self.least_neutral.is_none()
    }

    fn set_aside(&mut self, neutral: usize) {
        self.follower.curve.neutral = neutral;
        for seen in self.samples.iter_mut().map(|sample| &mut sample.seen) {
            seen.data.set_aside(neutral);
            seen.tests = seen.data.tests(seen.tests[TURN_TEST]);
        }
        self.events = None;
    }

    fn find_special(&mut self) {
        let mut crossings = self.follower.events(&mut self.samples);
        self.add_swaps(&mut crossings);
        let frame = &self.follower.curve.frame;
        crossings.retain(|crossing| crossing.zeros.iter().all(|zero| frame.admits(&self.samples[zero.sample].place)));
        self.special.clear();
        for crossing in &crossings {
            self.follower.curve.interpret(crossing, &self.samples, &mut self.special);
        }
        let zeros = crossings.iter().flat_map(|crossing| &crossing.zeros);
        self.is_blurred = zeros.clone().any(|&zero| self.is_unsure(zero)) || self.samples.windows(2).any(has_lost_rate);
        self.events = Some(zeros.map(|zero| self.samples[zero.sample].length).collect());
    }

    /// Adds the places at which eigenvalues cross in opposite directions. No test changes its sign there: the least
    /// positive one and the greatest negative one both touch 0, and the follower has closed in on that dip.
    fn add_swaps(&mut self, crossings: &mut Vec<Crossing>) {
        for at in 1..self.samples.len().saturating_sub(1) {
            let [before, here, after] = &self.samples[at - 1..=at + 1] else { unreachable!() };
            let tests = before.seen.data.eigenvalue_tests();
            let Some(upper) = tests.clone().take_while(|&test| before.seen.tests[test].sign() > 0).last() else {
                continue;
            };
            let lower = upper + 1;
            let value = |sample: &BranchSample, test: usize| sample.seen.tests[test].value;
            let is_swap = tests.contains(&lower)
                && value(here, upper) < value(before, upper)
                && value(here, upper) <= value(after, upper)
                && value(after, lower) < 0.0
                && [upper, lower].into_iter().all(|test| dips_at(&self.samples, at, test));
            if !is_swap {
                continue;
            }
            let [first, last] = flanks(&self.samples, at);
            if crossings
                .iter()
                .flat_map(|crossing| &crossing.zeros)
                .any(|zero| first < zero.sample && zero.sample < last)
            {
                continue;
            }
            // One eigenvalue has the upper test before, and the lower after.
            let share = value(before, upper) / (value(before, upper) - value(after, lower));
            let length = before.length + share * (after.length - before.length);
            if let Ok(sample) = self.follower.between(before, after, length)
                && value(&sample, upper) < value(here, upper)
            {
                self.samples[at] = sample;
            }
            crossings.push(Crossing { zeros: vec![Zero { test: upper, sample: at }] });
        }
    }

    /// Whether an eigenvalue passes its zero so slowly that the rounding of the fastest one would move that.
    fn is_unsure(&self, Zero { test, sample: at }: Zero) -> bool {
        let sample = &self.samples[at];
        let [before, after] = flanks(&self.samples, at).map(|flank| &self.samples[flank]);
        let rise = before.seen.tests[test].value.abs() + after.seen.tests[test].value.abs();
        let shift = EIGENVALUE_ROUNDING * sample.seen.data.fastest() * (after.length - before.length) / rise;
        let frame = &self.follower.curve.frame;
        let value = sample.place[frame.parameters.start];
        let allowed = ALLOWED_SHIFT * (value.abs() / frame.scale(frame.parameters.start, value)).max(1.0);
        matches!(sample.seen.data.watched_by(test), Watched::Eigenvalue(_)) && shift > allowed
    }

    /// With a delay, the value of the parameter from which on there were too many crossings to seek each.
    pub fn first_unseen(&self) -> Option<f64> {
        let place = self.follower.unrefined.as_ref().filter(|_| self.samples[0].seen.data.phases.is_some())?;
        Some(place[self.follower.curve.frame.parameters.start])
    }

    /// The values of the parameter at which stability changes with no event, as where an eigenvalue passes through
    /// infinity. The very ends do not count, since a model is often special there.
    pub fn unexplained(&self) -> impl Iterator<Item = f64> {
        let inside = self.samples[0].length + EXACT_SPAN..self.samples[self.samples.len() - 1].length - EXACT_SPAN;
        let decided = self.samples.iter().filter(move |sample| sample.is_decided() && inside.contains(&sample.length));
        let changes = decided.clone().zip(decided.skip(1)).filter(|(from, to)| from.n_unstable() != to.n_unstable());
        let has_event = |from: &BranchSample, to: &BranchSample| {
            self.events
                .iter()
                .flatten()
                .any(|length| (from.length - EXACT_SPAN..=to.length + EXACT_SPAN).contains(length))
        };
        let parameter = self.follower.curve.frame.parameters.start;
        changes
            .filter(move |(from, to)| !has_event(from, to))
            .map(move |(from, to)| from.place[parameter].midpoint(to.place[parameter]))
    }
}

/// Whether a slow eigenvalue has no real part at either end of a whole step.
fn has_lost_rate(step: &[BranchSample]) -> bool {
    let is_lost = |sample: &BranchSample| {
        let growth = &sample.seen.data;
        growth.active().iter().any(|z| z.re == 0.0 && z.im.abs() < SLOW * growth.fastest())
    };
    step[1].length - step[0].length > EXACT_SPAN && step.iter().all(is_lost)
}
