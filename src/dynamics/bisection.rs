//! Where a function changes sign, when nothing is known of its slope.

/// Halvings, which leave 1e-12 of the way open.
const HALVINGS: usize = 40;

/// The share of the way from 0 to 1 at which `function` ceases to be, or becomes, positive.
pub fn sign_change(mut function: impl FnMut(f64) -> f64) -> f64 {
    let starts_positive = function(0.0) > 0.0;
    let mut lo = 0.0;
    let mut hi = 1.0;
    for _ in 0..HALVINGS {
        let middle = 0.5 * (lo + hi);
        if (function(middle) > 0.0) == starts_positive {
            lo = middle;
        } else {
            hi = middle;
        }
    }
    // This end is exact if the function is 0 at the start or at the finish.
    if starts_positive { hi } else { lo }
}
