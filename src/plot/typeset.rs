//! Names as a paper would print them: `tau1` as τ₁.

const GREEK: [(&str, char); 34] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("epsilon", 'ε'),
    ("eps", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("iota", 'ι'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("upsilon", 'υ'),
    ("phi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Gamma", 'Γ'),
    ("Delta", 'Δ'),
    ("Theta", 'Θ'),
    ("Lambda", 'Λ'),
    ("Xi", 'Ξ'),
    ("Pi", 'Π'),
    ("Sigma", 'Σ'),
    ("Upsilon", 'Υ'),
    ("Phi", 'Φ'),
    ("Psi", 'Ψ'),
    ("Omega", 'Ω'),
];

/// A Greek letter for its name, and digits at the end lowered, with or without a `_` before them.
pub fn typeset(name: &str) -> String {
    let (stem, rest) = name.split_at(name.find(|c: char| !c.is_alphabetic()).unwrap_or(name.len()));
    let letter =
        GREEK.iter().find(|(word, _)| *word == stem).map_or_else(|| stem.to_owned(), |(_, letter)| letter.to_string());
    let digits = rest.strip_prefix('_').unwrap_or(rest);
    let lowered: Option<String> = digits.chars().map(|c| char::from_u32('₀' as u32 + c.to_digit(10)?)).collect();
    match lowered {
        Some(index) if !index.is_empty() && !stem.is_empty() => letter + &index,
        _ if rest.is_empty() || rest.starts_with('_') => letter + rest,
        _ => name.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_letters_and_final_digits_change() {
        let names = ["tau1", "alpha", "K_12", "Gamma", "mu_max", "taxes", "beta2x", "eps_", "_1", "τ1", "net_rent"];
        assert_eq!(names.map(typeset).join(" "), "τ₁ α K₁₂ Γ μ_max taxes beta2x ε_ _1 τ₁ net_rent");
    }
}
