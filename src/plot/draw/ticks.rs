//! Round values along an axis, and their labels.

use crate::plot::figure::Scale;

pub struct Tick {
    pub value: f64,
    /// Empty for a minor tick.
    pub label: String,
}

/// About `count` labelled ticks.
pub fn ticks(scale: &Scale, count: f64) -> Vec<Tick> {
    let (lo, hi) = (scale.range.lo, scale.range.hi);
    let all = if scale.log && hi > 8.0 * lo { logarithmic(lo, hi, count) } else { linear(lo, hi, count) };
    all.into_iter().filter(|tick| scale.shows(tick.value)).collect()
}

fn linear(lo: f64, hi: f64, count: f64) -> Vec<Tick> {
    let rough = (hi - lo) / count;
    let decade = rough.log10().floor() as i32;
    let step = [1.0, 2.0, 5.0, 10.0]
        .into_iter()
        .map(|unit| unit * 10f64.powi(decade))
        .find(|&step| step >= 0.75 * rough)
        .unwrap_or(rough);
    let (size, last_digit) = (lo.abs().max(hi.abs()), (1.001 * step).log10().floor() as i32);
    let exponent = if (1e-3..1e6).contains(&size) { 0 } else { size.log10().floor() as i32 };
    let label = |value: f64| {
        let digits = format!("{:.*}", (exponent - last_digit).clamp(0, 15) as usize, value / 10f64.powi(exponent))
            .replace('-', "−");
        match (value, exponent) {
            (0.0, _) => "0".into(),
            (_, 0) => digits,
            _ => format!("{digits}×{}", power_of_ten(exponent)),
        }
    };
    let values = (0..40).map(|k| ((lo / step).floor() + f64::from(k)) * step);
    values.map(|value| Tick { value, label: label(value) }).collect()
}

fn logarithmic(lo: f64, hi: f64, count: f64) -> Vec<Tick> {
    let decades = (hi / lo).log10().min(700.0);
    let every = (decades / count).ceil().max(1.0) as i32;
    let tick = |(exponent, unit): (i32, u32)| {
        let value = f64::from(unit) * 10f64.powi(exponent);
        let label = match unit {
            _ if decades < 2.5 && [1, 2, 5].contains(&unit) && (-3..5).contains(&exponent) => {
                crate::text::significant(value, 1)
            }
            1 if exponent % every == 0 => power_of_ten(exponent),
            _ => String::new(),
        };
        (every == 1 || !label.is_empty()).then_some(Tick { value, label })
    };
    let exponents = lo.log10().floor() as i32..=hi.log10().ceil() as i32;
    exponents.flat_map(|exponent| (1..10).map(move |unit| (exponent, unit))).filter_map(tick).collect()
}

fn power_of_ten(exponent: i32) -> String {
    let raised = |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::Interval;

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
    fn labels_are_round_at_any_scale() {
        assert_eq!(labels(-0.25, 0.65, false), "−0.2 0 0.2 0.4 0.6");
        assert_eq!(labels(0.0, 8e7, false), "0 2×10⁷ 4×10⁷ 6×10⁷ 8×10⁷");
        assert_eq!(labels(0.5, 8.0, true), "0.5 1 2 5");
        assert_eq!(labels(1e-7, 2.0, true), "10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
    }
}
