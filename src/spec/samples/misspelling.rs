//! Tells a misspelt parameter from a column that is meant to be something else.

/// What samplers and data frames put beside the parameters.
const USUAL_COLUMNS: &str =
    "chain chains draw draws iter iteration sample step index row run rep seed time weight energy deviance sigma";

/// These differ by a letter, as `beta`, `zeta` and `eta` do, and are no slips for each other.
const GREEK_LETTERS: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho \
                             sigma tau upsilon phi chi psi omega";

/// Shorter names, such as `a` and `c` or `r1` and `K1`, are one letter apart by design.
const SHORTEST_WITH_A_SLIP: usize = 3;

/// The parameter for which `column` seems to be a slip, among those that have no column of their own.
pub fn meant<'a>(column: &str, absent: &[&'a str]) -> Option<&'a str> {
    // Stan reserves this ending for its diagnostics.
    if column.ends_with("__") {
        return None;
    }
    let without_unit = column.split(" (").next().and_then(|rest| rest.split(" [").next()).unwrap_or(column);
    let typed = bare(without_unit);
    let find = |test: &dyn Fn(&str) -> bool| absent.iter().copied().find(|parameter| test(&bare(parameter)));
    find(&|parameter| parameter == typed).or_else(|| find(&|parameter| is_slip(&typed, parameter)))
}

/// Without case and punctuation, so that `Tau_1` and `tau[1]` are `tau1`.
fn bare(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn without_number(name: &str) -> &str {
    name.trim_end_matches(|c: char| c.is_ascii_digit())
}

fn is_slip(typed: &str, parameter: &str) -> bool {
    if typed.chars().count().abs_diff(parameter.chars().count()) > 1 || strsim::osa_distance(typed, parameter) != 1 {
        return false;
    }
    let is_among = |words: &str, name: &str| words.split(' ').any(|word| word == name);
    let stem = without_number(typed);
    let is_other_word = if stem == without_number(parameter) {
        // `tau3` is a sibling of `tau1`, while `tau` has lost its number.
        stem != typed
    } else {
        is_among(GREEK_LETTERS, stem)
    };
    let is_long = typed.chars().count().min(parameter.chars().count()) >= SHORTEST_WITH_A_SLIP;
    let is_swapped = typed.chars().rev().eq(parameter.chars());
    (is_long || is_swapped) && !is_other_word && !is_among(USUAL_COLUMNS, typed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_are_told_from_other_columns() {
        let absent = ["a", "b", "K", "r1", "tau1", "beta", "sigma1", "lp", "drag", "gamma"];
        let slips = [
            ("k", "K"),
            ("K (tonnes)", "K"),
            ("tua1", "tau1"),
            ("taul", "tau1"),
            ("tau", "tau1"),
            ("Tau_1", "tau1"),
            ("r[1]", "r1"),
            ("1r", "r1"),
            ("gama", "gamma"),
        ];
        for (column, parameter) in slips {
            assert_eq!(meant(column, &absent), Some(parameter), "{column}");
        }
        for column in "c r2 q1 tau2 zeta eta sigma lp__ draw .draw chain theta.1 log_K b_raw".split(' ') {
            assert_eq!(meant(column, &absent), None, "{column}");
        }
    }
}
