//! The eigenvalues of a saddle, and the projections onto its stable and unstable eigenspaces.

use nalgebra::DMatrix;

use crate::continuation::follow::Failure;
use crate::linalg::Complex;
use crate::stability::Eigensolver;

/// The sign function is found once an iteration changes it by this share. That leaves an error of the square.
const CONVERGED: f64 = 1e-7;

/// With scaling, fewer than half as many do for eigenvalues that differ by any factor.
const MAX_ITERATIONS: usize = 40;

/// The eigenvalues on either side of the imaginary axis that are nearest to it.
#[derive(Clone, Copy, Debug)]
pub struct Leading {
    pub unstable: Complex,
    pub stable: Complex,
}

impl Leading {
    /// The greatest so many eigenvalues of `jacobian` count as `unstable`, so that the split is smooth where one of them
    /// passes 0.
    pub fn of(jacobian: &DMatrix<f64>, unstable: usize, solver: &mut Eigensolver) -> Result<Self, Failure> {
        let spectrum = solver.eigenvalues(jacobian.nrows(), |i, j| jacobian[(i, j)]).ok_or(Failure::NoEigenvalues)?;
        Ok(Self { unstable: spectrum[unstable - 1], stable: spectrum[unstable] })
    }

    /// The projections onto the stable eigenspace and onto the unstable one, each along the other.
    ///
    /// They are (I ∓ S) / 2, for the matrix sign function S of J less a shift between the two. It comes from Newton's
    /// iteration S ← (cS + (cS)⁻¹) / 2, where c balances the norms of the terms (Higham 2008, chapter 5).
    pub fn projections(self, jacobian: &DMatrix<f64>) -> Result<[DMatrix<f64>; 2], Failure> {
        let identity = DMatrix::identity(jacobian.nrows(), jacobian.nrows());
        let mut sign = jacobian - &identity * self.unstable.re.midpoint(self.stable.re);
        for _ in 0..MAX_ITERATIONS {
            let inverse = sign.clone().lu().try_inverse().ok_or(Failure::Singular)?;
            let balance = (inverse.norm() / sign.norm()).sqrt();
            let next = (&sign * balance + inverse / balance) / 2.0;
            let has_converged = next.metric_distance(&sign) <= CONVERGED * next.norm();
            sign = next;
            if has_converged {
                return Ok([(&identity - &sign) / 2.0, (identity + sign) / 2.0]);
            }
        }
        Err(Failure::NoEigenvalues)
    }
}

/// The number of eigenvalues of `jacobian` with a positive real part, if it is a saddle's.
pub fn unstable_count(jacobian: &DMatrix<f64>) -> Option<usize> {
    let n = jacobian.nrows();
    let count = Eigensolver::default().eigenvalues(n, |i, j| jacobian[(i, j)])?.partition_point(|z| z.re > 0.0);
    (1..n).contains(&count).then_some(count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_projections_split_a_stiff_saddle_focus() {
        let blocks = DMatrix::from_row_slice(
            4,
            4,
            &[0.1, 3.0, 0.0, 0.0, -3.0, 0.1, 0.0, 0.0, 0.0, 0.0, -0.5, 0.0, 0.0, 0.0, 0.0, -1e5],
        );
        let basis = DMatrix::from_fn(4, 4, |i, j| ((1 + i * i + 3 * j * i + j) as f64).sin());
        let inverse = basis.clone().try_inverse().unwrap();
        let jacobian = &basis * blocks * &inverse;
        assert_eq!(unstable_count(&jacobian), Some(2));
        let leading = Leading::of(&jacobian, 2, &mut Eigensolver::default()).unwrap();
        let [_, unstable] = leading.projections(&jacobian).unwrap();
        assert!((unstable - basis.columns(0, 2) * inverse.rows(0, 2)).norm() < 1e-7);
    }
}
