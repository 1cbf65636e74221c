//! Whether all the matrices within some intervals are stable, or all unstable, by the criterion of Routh (1877).
//!
//! For a map, λ = 2w/(1 - w) takes the left half of the plane of w to where the multiplier 1 + λ is inside the unit circle.

use super::blocks::Blocks;
use super::criterion::Criterion;
use crate::expr::Interval;

/// The coefficients of a larger block take long, and are enclosed too widely to be of use.
const LARGEST_BLOCK: usize = 5;

/// Holds the scratch for one matrix after another.
#[derive(Clone, Debug, Default)]
pub struct EnclosedStability {
    blocks: Blocks,
}

impl EnclosedStability {
    /// Whether every eigenvalue decays. None if that may differ among the matrices, or cannot be told.
    /// `entries` are bounded, and row by row. Those of a map are of its Jacobian less the identity.
    pub fn is_stable(&mut self, entries: &[Interval], criterion: Criterion) -> Option<bool> {
        let size = entries.len().isqrt();
        let matrix = Matrix { entries, size };
        let mut verdict = Some(true);
        for block in self.blocks.of(size, |i, j| matrix.negated(i, j).size() != 0.0) {
            match matrix.is_stable(block, criterion) {
                Some(true) => {}
                Some(false) => return Some(false),
                None => verdict = None,
            }
        }
        verdict
    }
}

#[derive(Clone, Copy)]
struct Matrix<'a> {
    entries: &'a [Interval],
    size: usize,
}

impl Matrix<'_> {
    fn negated(self, row: usize, column: usize) -> Interval {
        -self.entries[row * self.size + column]
    }

    fn is_stable(self, block: &[usize], criterion: Criterion) -> Option<bool> {
        if block.len() > LARGEST_BLOCK {
            return None;
        }
        // Coefficient k of det(λI - J) is the sum of the principal minors of -J of that size.
        let mut coefficients = [Interval::point(0.0); LARGEST_BLOCK + 1];
        for members in 0..1_u32 << block.len() {
            let sum = &mut coefficients[members.count_ones() as usize];
            *sum = *sum + self.minor(block, members, members);
        }
        if criterion == Criterion::Modulus {
            coefficients = for_half_plane(&coefficients[..=block.len()]);
        }
        if coefficients.iter().any(|coefficient| coefficient.hi < 0.0) {
            Some(false)
        } else if coefficients[0].lo <= 0.0 {
            None
        } else {
            routh(coefficients, block.len())
        }
    }

    /// That of -J, in the `rows` and `columns` of `block` whose bits are set.
    fn minor(self, block: &[usize], rows: u32, columns: u32) -> Interval {
        if rows == 0 {
            return Interval::point(1.0);
        }
        let row = block[rows.trailing_zeros() as usize];
        let other_rows = rows & (rows - 1);
        if other_rows == 0 {
            return self.negated(row, block[columns.trailing_zeros() as usize]);
        }
        let mut sum = Interval::point(0.0);
        for (count, column) in (0..block.len()).filter(|column| columns >> column & 1 == 1).enumerate() {
            let entry = self.negated(row, block[column]);
            if entry.size() != 0.0 {
                let term = entry * self.minor(block, other_rows, columns & !(1 << column));
                sum = if count % 2 == 0 { sum + term } else { sum - term };
            }
        }
        sum
    }
}

/// The coefficients of Σ cₖ (2w)ⁿ⁻ᵏ (1 - w)ᵏ, from the cₖ of Σ cₖ λⁿ⁻ᵏ. If it is stable, they are all positive.
fn for_half_plane(coefficients: &[Interval]) -> [Interval; LARGEST_BLOCK + 1] {
    let degree = coefficients.len() - 1;
    let mut sums = [Interval::point(0.0); LARGEST_BLOCK + 1];
    for (k, &coefficient) in coefficients.iter().enumerate() {
        // 2ⁿ⁻ᵏ times the coefficient of wʲ in (1 - w)ᵏ.
        let mut weight = f64::from(1 << (degree - k));
        for j in 0..=k {
            sums[k - j] = sums[k - j] + coefficient * Interval::point(weight);
            weight = -weight * (k - j) as f64 / (j + 1) as f64;
        }
    }
    sums
}

/// For a polynomial of this `degree`, whose highest coefficient is the first, and positive. Each step takes a multiple of the
/// odd part from the even part, which lowers the degree. It is stable if all the leading coefficients are positive.
fn routh(mut coefficients: [Interval; LARGEST_BLOCK + 1], degree: usize) -> Option<bool> {
    for lead in 1..=degree {
        let leading = coefficients[lead];
        if leading.lo <= 0.0 {
            return (leading.hi < 0.0).then_some(false);
        }
        for even in (lead + 1..degree).step_by(2) {
            coefficients[even] = coefficients[even] - coefficients[lead - 1] * coefficients[even + 1] / leading;
        }
    }
    Some(true)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stability::Eigensolver;

    /// How many of 3,000 random matrices, with `shift` added to the diagonal, were proved unstable and how many stable.
    fn checked_verdicts(criterion: Criterion, scale: f64, shift: f64) -> [usize; 2] {
        let mut rng = fastrand::Rng::with_seed(5);
        let mut verdicts = [0; 2];
        for trial in 0..3000 {
            let size = 1 + trial % LARGEST_BLOCK;
            let centre = |at: usize| scale * (rng.f64() - 0.5) + if at.is_multiple_of(size + 1) { shift } else { 0.0 };
            let entries: Vec<Interval> =
                (0..size * size).map(centre).map(|centre| Interval::around(centre, 1e-3)).collect();
            let Some(is_stable) = EnclosedStability::default().is_stable(&entries, criterion) else { continue };
            verdicts[usize::from(is_stable)] += 1;
            let corner: Vec<f64> = entries.iter().map(|entry| if rng.bool() { entry.lo } else { entry.hi }).collect();
            let mut solver = Eigensolver::default();
            let spectrum = solver.eigenvalues(size, |i, j| corner[i * size + j]).unwrap();
            let one = f64::from(criterion == Criterion::Modulus);
            assert_eq!(spectrum.iter().all(|&z| criterion.exponent(z + one).re < 0.0), is_stable);
        }
        verdicts
    }

    #[test]
    fn a_verdict_holds_for_every_matrix_within_the_intervals() {
        let verdicts = checked_verdicts(Criterion::RealPart, 1.0, -0.4);
        assert!(verdicts[0] > 500 && verdicts[1] > 500 && verdicts[0] + verdicts[1] > 2700, "{verdicts:?}");
    }

    #[test]
    fn so_does_a_verdict_on_a_map() {
        let verdicts = checked_verdicts(Criterion::Modulus, 2.0, -0.8);
        assert!(verdicts[0] > 300 && verdicts[1] > 300, "{verdicts:?}");
    }
}
