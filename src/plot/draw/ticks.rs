//! Round values along an axis, and their labels.
//!
//! A linear axis steps by 1, 2 or 5 times a power of ten, the nice numbers of Heckbert (1990), though with a rule
//! of our own for choosing among them. A logarithmic one has a tick at each digit of each decade.

use std::ops::Range;

use crate::expr::Interval;
use crate::plot::figure::Scale;
use crate::text::significant;

/// A logarithmic axis whose ends differ by no more than this factor would have too few labels of its own kind.
const NARROW_RATIO: f64 = 8.0;

/// A round step may be as short as this share of the one that would give just the number of ticks asked for.
const SHORTEST_STEP: f64 = 0.75;

/// Lifts a step that is a power of ten clear of the rounding of its logarithm.
const PAST_ROUNDING: f64 = 1.001;

/// Linear axes whose larger end has a size in this range are labelled without a power of ten.
const PLAIN_SIZES: Range<f64> = 1e-3..1e6;

/// A double holds no more.
const MAX_DECIMALS: i32 = 15;

/// More than the longest linear axis has room for; those beyond its end are dropped.
const MAX_LINEAR_TICKS: u32 = 40;

/// More than the doubles span. It stands in where the ratio of an axis's ends overflows.
const MAX_DECADES: f64 = 700.0;

/// With fewer decades than this there is room to label 2 and 5 as well as 1, and to write them out in full if
/// their exponents are among [`PLAIN_EXPONENTS`].
const FEW_DECADES: f64 = 2.5;
const PLAIN_EXPONENTS: Range<i32> = -3..5;

/// A value that is marked on an axis.
pub struct Tick {
    pub value: f64,
    /// Empty for a minor tick.
    pub label: String,
}

/// About `count` labelled ticks, and never fewer than two.
pub fn ticks(scale: &Scale, count: f64) -> Vec<Tick> {
    /// With so many asked for, the roundest step still fits twice.
    const ENOUGH: f64 = 6.0;
    let Interval { lo, hi, .. } = scale.range;
    let shown = |all: Vec<Tick>| -> Vec<Tick> { all.into_iter().filter(|tick| scale.shows(tick.value)).collect() };
    let has_two = |ticks: &Vec<Tick>| ticks.iter().filter(|tick| !tick.label.is_empty()).count() >= 2;
    let counts = || std::iter::successors(Some(count.max(1.0)), |&count| (count < ENOUGH).then_some(count + 1.0));
    let of_decades = counts().filter(|_| scale.log && hi > NARROW_RATIO * lo).map(|count| logarithmic(lo, hi, count));
    of_decades.chain(counts().map(|count| linear(lo, hi, count))).map(shown).find(has_two).unwrap_or_default()
}

/// The least nice number that is not much below `rough`.
fn round_step(rough: f64) -> f64 {
    let decade = 10f64.powi(rough.log10().floor() as i32);
    let mut nice = [1.0, 2.0, 5.0, 10.0].into_iter().map(|digit| digit * decade);
    nice.find(|&step| step >= SHORTEST_STEP * rough).unwrap_or(rough)
}

/// All labels have one power of ten, and just the decimals that the step needs.
fn linear(lo: f64, hi: f64, count: f64) -> Vec<Tick> {
    let step = round_step((hi - lo) / count);
    let size = lo.abs().max(hi.abs());
    let exponent = if PLAIN_SIZES.contains(&size) { 0 } else { size.log10().floor() as i32 };
    let step_exponent = (PAST_ROUNDING * step).log10().floor() as i32;
    let decimals = (exponent - step_exponent).clamp(0, MAX_DECIMALS) as usize;
    let label = |value: f64| {
        let digits = format!("{:.decimals$}", value / 10f64.powi(exponent)).replace('-', "−");
        if value == 0.0 {
            "0".into()
        } else if exponent == 0 {
            digits
        } else {
            format!("{digits}×{}", power_of_ten(exponent))
        }
    };
    let first = (lo / step).floor();
    let values = (0..MAX_LINEAR_TICKS).map(|index| (first + f64::from(index)) * step);
    values.map(|value| Tick { value, label: label(value) }).collect()
}

/// Minor ticks are kept only if every decade has its label.
fn logarithmic(lo: f64, hi: f64, count: f64) -> Vec<Tick> {
    let decades = (hi / lo).log10().min(MAX_DECADES);
    let decades_per_label = (decades / count).ceil().max(1.0) as i32;
    let mut ticks = Vec::new();
    for exponent in lo.log10().floor() as i32..=hi.log10().ceil() as i32 {
        let is_plain = decades < FEW_DECADES && PLAIN_EXPONENTS.contains(&exponent);
        for digit in 1..10 {
            let value = f64::from(digit) * 10f64.powi(exponent);
            let label = match digit {
                1 | 2 | 5 if is_plain => significant(value, 1),
                1 if exponent % decades_per_label == 0 => power_of_ten(exponent),
                _ => String::new(),
            };
            if decades_per_label == 1 || !label.is_empty() {
                ticks.push(Tick { value, label });
            }
        }
    }
    ticks
}

/// As in 10⁻³.
fn power_of_ten(exponent: i32) -> String {
    let raised = |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(lo: f64, hi: f64, log: bool) -> String {
        let scale = Scale { name: String::new(), title: String::new(), range: Interval::new(lo, hi), log };
        ticks(&scale, 4.0)
            .into_iter()
            .map(|tick| tick.label)
            .filter(|label| !label.is_empty())
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn every_axis_has_two_labels() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..2000 {
            let lo = 10f64.powf(40.0 * random.f64() - 20.0);
            let hi = lo * (1.0 + 10f64.powf(14.0 * random.f64() - 9.0));
            let log = random.bool();
            let scale = Scale { name: String::new(), title: String::new(), range: Interval::new(lo, hi), log };
            let labels: Vec<String> =
                ticks(&scale, 1.0 + 3.0 * random.f64()).into_iter().map(|tick| tick.label).collect();
            let distinct: std::collections::HashSet<_> = labels.iter().filter(|label| !label.is_empty()).collect();
            assert!(distinct.len() >= 2, "{scale:?} has {labels:?}");
        }
    }

    #[test]
    fn labels_are_round_at_any_scale() {
        assert_eq!(labels(-0.25, 0.65, false), "−0.2 0 0.2 0.4 0.6");
        assert_eq!(labels(0.0, 8e7, false), "0 2×10⁷ 4×10⁷ 6×10⁷ 8×10⁷");
        assert_eq!(labels(0.5, 8.0, true), "0.5 1 2 5");
        assert_eq!(labels(1e-7, 2.0, true), "10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
    }
}
