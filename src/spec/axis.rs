//! The values that one parameter takes.

use serde_json::{Value, json};

use super::keys;
use super::node::{Fields, LEAST_RANGE, Node};
use crate::error::Result;
use crate::expr::Interval;

/// The most points in a grid, or on one axis.
pub const MAX_POINTS: u64 = 10_000_000_000_000;

/// Whole numbers below this, which is just under 2^53, are exact as doubles.
const EXACT_WHOLES: f64 = 9e15;

/// Powers of ten are exact as doubles up to this exponent, and so up to this value.
const EXACT_EXPONENTS: i32 = 22;
const EXACT_POWERS: f64 = 1e22;

/// A step that divides its range may seem not to, as 0.3/0.1 is just below 3. The number of steps is lifted by the
/// first of these, relative to itself, and by the second, in steps, before it is rounded down.
const RELATIVE_STEP_SLACK: f64 = 1e-12;
const ABSOLUTE_STEP_SLACK: f64 = 1e-9;

/// What the whole steps leave over is only rounding up to this share of the range, and `to` then stays as written.
const NEGLIGIBLE_REMAINDER: f64 = 1e-9;

/// A list as it is written, or evenly spaced values.
#[derive(Clone, Debug)]
pub enum Values {
    List(Vec<f64>),
    Span(EvenValues),
}

/// Evenly spaced values, which are computed rather than stored.
#[derive(Clone, Copy, Debug)]
pub struct EvenValues {
    pub from: f64,
    pub to: f64,
    pub points: u64,
    pub log: bool,
    /// A power of 10 that makes both ends whole, so that a value such as 0.3 or 0 comes out exactly.
    /// It is 0 if there is none with which the arithmetic stays exact.
    unit: f64,
}

impl EvenValues {
    pub fn new(from: f64, to: f64, points: u64, log: bool) -> Self {
        let is_whole = |unit: &f64| [from, to].iter().all(|end| (end * unit).round() / unit == *end);
        let size = from.abs().max(to.abs());
        let is_exact =
            |unit: &f64| size * unit * (points as f64) < EXACT_WHOLES && unit * (points as f64) < EXACT_POWERS;
        let mut units = (0..=EXACT_EXPONENTS).map(|digits| 10f64.powi(digits));
        let unit = units.find(is_whole).filter(is_exact).unwrap_or(0.0);
        Self { from, to, points, log, unit }
    }

    /// The mean of the two ends, each weighted by the steps to the other. The ends themselves are exact.
    #[inline]
    pub fn value(&self, index: u64) -> f64 {
        let gone = index as f64;
        let left = (self.points - 1 - index) as f64;
        if index == 0 {
            self.from
        } else if left == 0.0 {
            self.to
        } else if self.log {
            let exponent = (self.from.abs().log10() * left + self.to.abs().log10() * gone) / (left + gone);
            10f64.powf(exponent).copysign(self.from)
        } else if self.unit > 0.0 {
            let whole = |end: f64| (end * self.unit + 0.5f64.copysign(end)) as i64 as f64;
            (whole(self.from) * left + whole(self.to) * gone) / ((left + gone) * self.unit)
        } else {
            self.from * (left / (left + gone)) + self.to * (gone / (left + gone))
        }
    }
}

fn has_equal_steps(values: impl ExactSizeIterator<Item = f64> + Clone) -> bool {
    /// Fewer values may be evenly spaced by chance.
    const LEAST_VALUES: usize = 5;
    /// As a share of a step. It allows for values that were rounded to single precision.
    const SLACK: f64 = 0.01;
    let count = values.len();
    let Some((first, last)) = values.clone().next().zip(values.clone().last()) else { return false };
    let step = (last - first) / (count - 1) as f64;
    let is_in_place = |(index, value): (usize, f64)| (value - first - step * index as f64).abs() < SLACK * step.abs();
    count >= LEAST_VALUES && values.enumerate().all(is_in_place)
}

impl Values {
    /// From a number, a list, or a mapping of `from`, `to` and either `points` or `step`.
    pub fn read(node: &Node) -> Result<Self> {
        if !node.value.is_object() {
            let values = node.numbers()?;
            return if values.is_empty() {
                Err(node.error("the list is empty; give at least one value"))
            } else {
                Ok(Self::List(values))
            };
        }
        Self::read_span(node, &node.fields(&keys::SPAN)?)
    }

    fn read_span(node: &Node, fields: &Fields) -> Result<Self> {
        let from = fields.require("from")?.number()?;
        let mut to = fields.require("to")?.number()?;
        let log = fields.optional("scale", |scale| scale.choice(&[("linear", false), ("log", true)]))?.unwrap_or(false);
        if log && (from == 0.0 || to == 0.0 || from.signum() != to.signum()) {
            return Err(node.error("a log scale cannot reach or cross 0; give `from` and `to` the same sign"));
        }
        let points = match (fields.get("points"), fields.get("step")) {
            (Some(points), None) => points.count(1..=MAX_POINTS)?,
            (None, Some(step)) if log => return Err(step.error("a log scale takes `points`, not `step`")),
            (None, Some(step)) => {
                let steps = ((to - from) / step.number()?).abs();
                let whole = (steps * (1.0 + RELATIVE_STEP_SLACK) + ABSOLUTE_STEP_SLACK).floor();
                if from != to && !(1.0..MAX_POINTS as f64).contains(&whole) {
                    return Err(step.error(
                        "the step must fit between `from` and `to`, at least once and within the limit of 1e13 times",
                    ));
                }
                if steps - whole > NEGLIGIBLE_REMAINDER * steps {
                    // The last whole step, rounded to 15 digits so that a decimal end comes out as one.
                    to = format!("{:.14e}", from + (to - from) * whole / steps).parse().unwrap_or(to);
                }
                whole as u64 + 1
            }
            _ => return Err(node.error("give one of `points` and `step`")),
        };
        match (from == to, points) {
            (true, 1) if fields.get("points").is_some() => Ok(Self::List(vec![from])),
            (false, 1) => {
                Err(node.error("one point cannot include both ends; for one value write a list, as in [0.5]"))
            }
            _ if !(to - from).is_finite() || (to - from).abs() <= LEAST_RANGE * from.abs() => {
                Err(node
                    .error("the range is empty, or too wide for a number; give different values for `from` and `to`"))
            }
            _ => Ok(Self::Span(EvenValues::new(from, to, points, log))),
        }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::List(values) => values.len() as u64,
            Self::Span(span) => span.points,
        }
    }

    #[inline]
    pub fn value(&self, index: u64) -> f64 {
        match self {
            Self::List(values) => values[index as usize],
            Self::Span(span) => span.value(index),
        }
    }

    /// Holds every value, with room for their rounding.
    pub fn range(&self) -> Interval {
        match self {
            Self::List(values) => Interval::spanning(values.iter().copied()),
            Self::Span(span) => Interval::spanning([span.from, span.to]),
        }
    }

    /// Holds the values at `indices`, which are not none.
    pub fn range_of(&self, indices: std::ops::Range<u64>) -> Interval {
        match self {
            Self::List(_) => Interval::spanning(indices.map(|index| self.value(index))),
            Self::Span(span) => {
                /// Rounding can put a value out of order by less than this share of the values, or of the whole span's.
                const DISORDER: f64 = 1e-12;
                let ends = Interval::spanning([indices.start, indices.end - 1].map(|index| span.value(index)));
                let slack = DISORDER * if span.log { ends.size() } else { self.range().size() };
                Interval::new(ends.lo - slack, ends.hi + slack).intersect(self.range())
            }
        }
    }

    pub fn is_span(&self) -> bool {
        matches!(self, Self::Span(_))
    }

    /// Whether it is a span, or a list that steps as one does, such as those of numpy's `linspace` and `geomspace`.
    pub fn is_even(&self) -> bool {
        match self {
            Self::Span(_) => true,
            Self::List(values) => has_equal_steps(values.iter().copied()) || self.is_log(),
        }
    }

    /// Whether each value is the same multiple of the last.
    pub fn is_log(&self) -> bool {
        match self {
            Self::Span(span) => span.log,
            Self::List(values) => {
                has_equal_steps(values.iter().map(|value| value.ln())) && !has_equal_steps(values.iter().copied())
            }
        }
    }

    /// The index of the value nearest to `wanted`.
    pub fn nearest(&self, wanted: f64) -> u64 {
        let miss = |index: &u64| (self.value(*index) - wanted).abs();
        let candidates = match self {
            Self::List(_) => 0..self.len(),
            Self::Span(span) => {
                let warp = |value: f64| {
                    if span.log { (value / span.from).max(f64::MIN_POSITIVE).ln() } else { value - span.from }
                };
                let below = ((warp(wanted) / warp(span.to) * (span.points - 1) as f64) as u64).min(span.points - 2);
                below..below + 2
            }
        };
        candidates.min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(0)
    }

    /// The form in a manifest, which reads back to the same values.
    pub fn canonical(&self) -> Value {
        match self {
            Self::List(values) => json!(values),
            Self::Span(EvenValues { from, to, points, log, .. }) => {
                json!({"from": from, "to": to, "points": points, "scale": if *log { "log" } else { "linear" }})
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_are_even_or_logarithmic_by_their_steps() {
        let verdicts = |values: &[f64]| {
            let list = Values::List(values.to_vec());
            [list.is_even(), list.is_log()]
        };
        assert_eq!(verdicts(&[0.4, 0.3, 0.2, 0.1, 0.0]), [true, false]);
        assert_eq!(verdicts(&[1000.0, 1001.0, 1002.0, 1003.0, 1004.0]), [true, false]);
        assert_eq!(verdicts(&[1.0, 2.0, 4.0, 8.0, 16.0]), [true, true]);
        for uneven in [&[1.0, 2.0, 3.0][..], &[1.0, 2.0, 3.0, 4.0, 6.0], &[1.0; 5], &[1.0]] {
            assert_eq!(verdicts(uneven), [false, false]);
        }
    }

    #[test]
    fn decimal_values_are_exact() {
        let span = EvenValues::new(-0.3, 0.7, 11, false);
        assert_eq!(
            (0..11).map(|i| span.value(i)).collect::<Vec<_>>(),
            [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
        );
        let decades = EvenValues::new(100.0, 0.01, 5, true);
        assert_eq!((0..5).map(|i| decades.value(i)).collect::<Vec<_>>(), [100.0, 10.0, 1.0, 0.1, 0.01]);
        assert_eq!([-1.0, 0.26, 9.0].map(|v| Values::Span(span).nearest(v)), [0, 6, 10]);
    }
}
