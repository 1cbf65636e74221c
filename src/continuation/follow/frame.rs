//! The scale and the bounds of each unknown of a curve.
//!
//! A state is measured against its own size, but not against less than a floor, so that it can reach 0 in a finite
//! length. A parameter is measured against its range, or against its own size where the range spans decades.

use std::ops::Range;

use super::sample::{Vector, tabulate};
use crate::expr::Interval;
use crate::text::significant;

/// A state is far out beyond this many times the largest value that the solver found for it. Empirical.
const FAR: f64 = 2.0;

/// Once far out, a state's scale gains this much more for each unit of its size, so that a branch that runs
/// off to infinity takes few steps. Empirical.
const FAR_GROWTH: f64 = 6.0;

/// A state is on its way to infinity at this many times the size at which it is [`FAR`] out. Empirical.
const BLOW_UP: f64 = 1e6;

/// A state's least scale is at most this many times its size at the start, so that a branch that lives far
/// below the typical size is still resolved. Empirical.
const FLOOR_OVER_START: f64 = 100.0;

/// Nor is it less than this share of the typical size, lest a start that is 0 but for rounding set it. Empirical.
const LEAST_FLOOR: f64 = 1e-9;

/// A parameter whose range excludes 0 is measured against this many times its size, if the range is wider than that.
/// So relative steps take over only where the range spans more than a decade.
const PARAMETER_GROWTH: f64 = 10.0;

/// How far beyond a bound, in scaled units, a point may be and still be reported. It is above what the stepper
/// lets a curve stray along a bound.
const BOUND_SLACK: f64 = 1e-9;

/// A parameter is put on 0 or on an end of its range only from this near, in scaled units: a few roundings.
const PARAMETER_SNAP: f64 = 1e-15;

/// The slack of [`Frame::snap`] for a row of a table: the rounding that the corrector leaves. Empirical.
const STEP_SNAP: f64 = 1e-13;

/// The same for a special point, whose equations are worse conditioned. Empirical.
const SPECIAL_SNAP: f64 = 1e-10;

/// Digits of a parameter in the log: enough to tell apart all but the shortest steps.
const LOG_DIGITS: usize = 10;

/// A state below this counts as 0, as it may for the solver. As a scale it would underflow in products.
const LEAST_SIZE: f64 = 1e-100;

/// Where a value of [`spread`] stands within its share of the range. It is arbitrary, but keeps off the round numbers at
/// which models are special.
const SPREAD_OFFSET: f64 = 0.463_127;

/// A range whose ends are in a greater ratio than this gets as many values again on a log scale. The first of ten even
/// ones is then beyond three times its lower end.
const DECADES_RATIO: f64 = 50.0;

/// So many evenly spaced values inside a parameter's `range`, and more on a log scale if it has decades.
pub fn spread(range: Interval, count: usize) -> impl Iterator<Item = f64> {
    let shares = (0..count).map(move |index| (index as f64 + SPREAD_OFFSET) / count as f64);
    let even = shares.clone().map(move |share| range.lo + share * range.width());
    let ratio = range.hi / range.lo;
    let has_decades = ratio > 0.0 && ratio.is_finite() && !(1.0 / DECADES_RATIO..=DECADES_RATIO).contains(&ratio);
    even.chain(shares.map(move |share| range.lo * ratio.powf(share)).filter(move |_| has_decades))
}

/// How large each state is, over the equilibria that the solver found. Zeros do not count.
#[derive(Clone, Debug)]
pub struct Sizes {
    /// The median.
    typical: Vector,
    largest: Vector,
}

impl Sizes {
    /// Each of `places` begins with so many `states`.
    pub fn of<'a>(states: usize, places: impl Iterator<Item = &'a [f64]> + Clone) -> Self {
        let mut typical = Vector::new();
        let mut largest = Vector::new();
        let mut sizes = Vec::new();
        for state in 0..states {
            sizes.clear();
            sizes.extend(places.clone().map(|place| place[state].abs()).filter(|&size| size > LEAST_SIZE));
            typical.push(median(&mut sizes));
            largest.push(sizes.iter().copied().fold(0.0, f64::max));
        }
        // A state that is always 0 borrows its scale from the others.
        let greatest = typical.iter().copied().fold(0.0, f64::max);
        let fallback = if greatest > 0.0 { greatest } else { 1.0 };
        typical.iter_mut().chain(&mut largest).filter(|size| **size == 0.0).for_each(|size| *size = fallback);
        Self { typical, largest }
    }

    pub fn typical(&self, state: usize) -> f64 {
        self.typical[state]
    }

    /// Sizes over the equilibria of several scans, of which there is at least one.
    pub fn merged<'a>(all: impl Iterator<Item = &'a Sizes> + Clone) -> Self {
        let states = all.clone().next().map_or(0, |sizes| sizes.typical.len());
        Self {
            typical: Self::of(states, all.clone().map(|sizes| &sizes.typical[..])).typical,
            largest: Self::of(states, all.map(|sizes| &sizes.largest[..])).largest,
        }
    }
}

/// The upper median, or 0 of no values.
fn median(values: &mut [f64]) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let middle = values.len() / 2;
    values.select_nth_unstable_by(middle, f64::total_cmp);
    values[middle]
}

/// An unknown's scale is `growth` times its size, but between a floor and a ceiling.
#[derive(Clone, Copy, Debug)]
struct ScaleRule {
    floor: f64,
    growth: f64,
    ceiling: f64,
    /// Beyond this size the curve may be blowing up, and is followed in long strides.
    far: f64,
}

impl ScaleRule {
    #[inline(always)]
    fn scale(&self, value: f64) -> f64 {
        // Plain comparisons, as `max` and `min` spend longer on NaN than on the numbers.
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        let size = value.abs();
        let excess = greater(size - self.far, 0.0);
        let wanted = greater(self.growth * size + FAR_GROWTH * excess, self.floor);
        if wanted < self.ceiling { wanted } else { self.ceiling }
    }
}

/// How a curve's unknowns are measured, and where they may go.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    rules: Vec<ScaleRule>,
    /// The domain of each state, and the range of each parameter.
    pub bounds: Vec<Interval>,
    /// The unknowns that are parameters.
    pub parameters: Range<usize>,
}

impl Frame {
    /// For a curve through `start`, whose unknowns are states in `domain` and then parameters in `ranges`.
    pub fn new(start: &[f64], domain: &[Interval], sizes: &Sizes, ranges: &[Interval]) -> Self {
        let mut frame = Self::default();
        for (state, &bounds) in domain.iter().enumerate() {
            let typical = sizes.typical[state];
            let own = FLOOR_OVER_START * start[state].abs();
            let floor = if own > 0.0 { own.clamp(LEAST_FLOOR * typical, typical) } else { typical };
            frame.rules.push(ScaleRule { floor, growth: 1.0, ceiling: f64::INFINITY, far: FAR * sizes.largest[state] });
            frame.bounds.push(bounds);
        }
        frame.push_parameters(ranges);
        frame
    }

    /// Adds the parameters as the next unknowns.
    pub fn push_parameters(&mut self, ranges: &[Interval]) {
        self.parameters = self.rules.len()..self.rules.len() + ranges.len();
        for &range in ranges {
            let floor = if range.contains(0.0) { range.width() } else { 0.0 };
            self.rules.push(ScaleRule { floor, growth: PARAMETER_GROWTH, ceiling: range.width(), far: f64::INFINITY });
            self.bounds.push(range);
        }
    }

    /// Adds an unbounded unknown with a constant scale.
    pub fn push_plain(&mut self, scale: f64) {
        self.rules.push(ScaleRule { floor: scale, growth: 0.0, ceiling: scale, far: f64::INFINITY });
        self.bounds.push(Interval::ENTIRE);
    }

    /// Adds one whose scale is `growth` times its size, or times `least` if that is more.
    pub fn push_growing(&mut self, least: f64, growth: f64) {
        self.rules.push(ScaleRule { floor: growth * least, growth, ceiling: f64::INFINITY, far: f64::INFINITY });
        self.bounds.push(Interval::ENTIRE);
    }

    /// Keeps the scale of an `unknown` at `least` or more.
    pub fn raise_floor(&mut self, unknown: usize, least: f64) {
        let rule = &mut self.rules[unknown];
        rule.floor = rule.floor.max(least);
        rule.far = rule.far.max(least);
    }

    /// The scale of each unknown at `place`.
    pub fn scales(&self, place: &[f64]) -> Vector {
        let len = place.len().min(self.rules.len());
        let place = &place[..len];
        let rules = &self.rules[..len];
        tabulate(len, |at| rules[at].scale(place[at]))
    }

    /// The scale of one unknown where it has this value.
    pub fn scale(&self, unknown: usize, value: f64) -> f64 {
        self.rules[unknown].scale(value)
    }

    /// Whether some state is so large that it counts as infinite.
    pub fn has_blown_up(&self, place: &[f64]) -> bool {
        place.iter().zip(&self.rules).any(|(x, rule)| x.abs() > BLOW_UP * rule.far)
    }

    /// Whether `place` is within the bounds, give or take `slack` in scaled units.
    pub fn holds(&self, place: &[f64], slack: f64) -> bool {
        let mut unknowns = place.iter().zip(&self.bounds).zip(self.scales(place));
        unknowns.all(|((&x, bounds), scale)| bounds.lo - slack * scale <= x && x <= bounds.hi + slack * scale)
    }

    /// Whether `place` is within the bounds but for rounding, and so belongs in the results.
    pub fn admits(&self, place: &[f64]) -> bool {
        self.holds(place, BOUND_SLACK)
    }

    /// Whether some state is on a bound but for rounding, and not just on it as an absent one is.
    pub fn grazes_domain(&self, place: &[f64]) -> bool {
        let mut states = place.iter().zip(&self.bounds).zip(self.scales(place)).take(self.parameters.start);
        states.any(|((x, bounds), scale)| {
            let gap = (x - bounds.lo).abs().min((x - bounds.hi).abs());
            0.0 < gap && gap <= BOUND_SLACK * scale
        })
    }

    /// Puts on 0 or on a bound each state that is within `slack` of it, in scaled units, and clamps the rest.
    pub fn snap(&self, place: &mut [f64], slack: f64) {
        let scales = self.scales(place);
        for (unknown, (x, bounds)) in place.iter_mut().zip(&self.bounds).enumerate() {
            let slack = if self.parameters.contains(&unknown) { PARAMETER_SNAP } else { slack };
            let reach = slack * scales[unknown];
            let mark = [0.0, bounds.lo, bounds.hi].into_iter().find(|mark| (*x - mark).abs() <= reach);
            *x = mark.unwrap_or(*x).clamp(bounds.lo, bounds.hi);
        }
    }

    /// The place of a step as it is reported: snapped, and without any unknown that follows the parameters.
    pub fn reported_step(&self, place: &[f64]) -> Vector {
        self.reported(place, STEP_SNAP)
    }

    /// The same for a special point.
    pub fn reported_special(&self, place: &[f64]) -> Vector {
        self.reported(place, SPECIAL_SNAP)
    }

    fn reported(&self, place: &[f64], slack: f64) -> Vector {
        let mut place = tabulate(self.parameters.end, |at| place[at]);
        self.snap(&mut place, slack);
        place
    }

    /// The parameters at `place`, for the log.
    pub fn describe(&self, place: &[f64]) -> String {
        describe(&place[self.parameters.clone()])
    }
}

/// "(0.436, 7)", for the log.
pub fn describe(values: &[f64]) -> String {
    let values: Vec<String> = values.iter().map(|&value| significant(value, LOG_DIGITS)).collect();
    format!("({})", values.join(", "))
}
