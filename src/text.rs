//! Numbers as people like to read them.

/// 5181068 as "5,181,068".
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let comma = |(at, digit): (usize, char)| {
        (at > 0 && (digits.len() - at).is_multiple_of(3)).then_some(',').into_iter().chain([digit])
    };
    digits.chars().enumerate().flat_map(comma).collect()
}

/// "1 branch", "2 branches".
pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{} {}", grouped(count), if count == 1 { one } else { many })
}

/// `value` to so many significant digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".into()
    } else if (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

pub fn bytes(count: f64) -> String {
    let power = (count.max(1.0).log10() as usize / 3).min(5);
    format!("{} {}", significant(count / 1000f64.powi(power as i32), 3), ["bytes", "kB", "MB", "GB", "TB", "PB"][power])
}

pub fn duration(seconds: f64) -> String {
    let units = [(172_800.0, 86_400.0, "days"), (7200.0, 3600.0, "hours"), (120.0, 60.0, "minutes")];
    let (_, size, unit) = units.into_iter().find(|unit| seconds >= unit.0).unwrap_or((0.0, 1.0, "s"));
    format!("{} {unit}", significant(seconds / size, 2))
}

/// `text` with its control characters made visible, so that it cannot steer a terminal.
pub fn printable(text: &str) -> String {
    text.chars().flat_map(|c| if c.is_control() { c.escape_debug().collect() } else { vec![c] }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!([0, 999, 5_181_068].map(grouped), ["0", "999", "5,181,068"]);
        assert_eq!([0.436_074_66, -0.0, 1.5e-9, 1200.0].map(|v| significant(v, 4)), ["0.4361", "0", "1.5e-9", "1200"]);
        assert_eq!([bytes(97.4e6), duration(0.123), duration(9000.0)], ["97.4 MB", "0.12 s", "2.5 hours"]);
    }
}
