//! Sums and maxima over vectors. Each adds in a fixed order, so its bits are the same on every processor.

/// Σ aᵢ bᵢ, as far as the shorter goes.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The same for vectors that may be long, in the order of [`long_sum`].
#[inline(always)]
pub fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    let b = &b[..a.len()];
    long_sum(a.len(), |at| a[at] * b[at])
}

/// The sum of `term(0)` to `term(len - 1)`, in four strands that do not wait for each other.
#[inline(always)]
pub fn long_sum(len: usize, term: impl Fn(usize) -> f64) -> f64 {
    /// With fewer terms than this, setting up and joining the strands costs what they save. Empirical.
    const LONG: usize = 16;
    if len < LONG {
        return (0..len).map(term).sum();
    }
    let mut sums = [0.0; 4];
    for first in (0..len / 4).map(|group| 4 * group) {
        (0..4).for_each(|k| sums[k] += term(first + k));
    }
    let joined = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    let left_over = len / 4 * 4..len;
    left_over.fold(joined, |sum, at| sum + term(at))
}

/// The distance of `point` from the straight piece between two others.
pub fn gap_to_piece(point: &[f64], from: &[f64], to: &[f64]) -> f64 {
    let parts = || point.iter().zip(from).zip(to).map(|((own, from), to)| (own - from, to - from));
    let squared_length: f64 = parts().map(|(_, chord)| chord * chord).sum();
    let share = parts().map(|(offset, chord)| offset * chord).sum::<f64>() / squared_length.max(f64::MIN_POSITIVE);
    parts().map(|(offset, chord)| (offset - share.clamp(0.0, 1.0) * chord).powi(2)).sum::<f64>().sqrt()
}

/// The largest absolute value, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    // Sizes order as their bits do, with NaN above all.
    f64::from_bits(values.into_iter().fold(0, |most, value| most.max(value.abs().to_bits())))
}

/// The polynomial with these coefficients, the constant first, by Horner's rule.
#[inline]
pub fn polynomial_at(coefficients: &[f64], t: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |value, coefficient| value * t + coefficient)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_sum_takes_each_term_once() {
        for len in 0..40 {
            assert_eq!(long_sum(len, |at| 2f64.powi(at as i32)), 2f64.powi(len as i32) - 1.0);
        }
    }

    #[test]
    fn the_largest_size_does_not_hide_an_undefined_value() {
        assert_eq!(largest([1.0, -3.0, 2.0]), 3.0);
        assert!(largest([f64::INFINITY, f64::NAN, 1.0]).is_nan());
    }
}
