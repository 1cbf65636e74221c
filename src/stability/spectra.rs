//! The eigenvalues and kinds of many equilibria.

use super::kind::Kind;
use crate::linalg::Complex;

/// By column. Rows without a Jacobian hold NaN.
#[derive(Clone, Debug, Default)]
pub struct Spectra {
    /// `re[k][row]` is the real part of the row's eigenvalue k, largest first.
    pub re: Vec<Vec<f64>>,
    pub im: Vec<Vec<f64>>,
    pub kind: Vec<Kind>,
    pub n_unstable: Vec<i32>,
}

impl Spectra {
    pub fn reset(&mut self, size: usize) {
        for columns in [&mut self.re, &mut self.im] {
            columns.resize_with(size, Vec::new);
            columns.iter_mut().for_each(Vec::clear);
        }
        self.kind.clear();
        self.n_unstable.clear();
    }

    pub fn eigenvalues(&self, row: usize) -> impl Iterator<Item = Complex> {
        self.re.iter().zip(&self.im).map(move |(re, im)| Complex::new(re[row], im[row]))
    }

    pub fn set_non_smooth(&mut self, row: usize) {
        self.re.iter_mut().chain(&mut self.im).for_each(|column| column[row] = f64::NAN);
        (self.kind[row], self.n_unstable[row]) = (Kind::NonSmooth, 0);
    }

    /// Records that a row is a multiple root. Its state is only good to the square root of rounding,
    /// so the eigenvalue that should be 0 has come out as a small number of either sign.
    pub fn set_multiple(&mut self, row: usize, rate: f64) {
        const SMALL: f64 = 1e-4;
        let mut eigenvalues: Vec<Complex> = self.eigenvalues(row).collect();
        let scale = eigenvalues.iter().fold(rate, |scale, z| scale + z.norm());
        let least = eigenvalues.iter().map(|z| z.norm()).fold(f64::INFINITY, f64::min);
        if self.kind[row] == Kind::NonSmooth || least > SMALL * scale {
            return;
        }
        eigenvalues.iter_mut().filter(|z| z.norm() <= 2.0 * least).for_each(|z| *z = Complex::default());
        eigenvalues.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        for (k, z) in eigenvalues.iter().enumerate() {
            (self.re[k][row], self.im[k][row]) = (z.re, z.im);
        }
        self.kind[row] = Kind::NonHyperbolic;
        self.n_unstable[row] = eigenvalues.iter().filter(|z| z.re > 0.0).count() as i32;
    }
}
