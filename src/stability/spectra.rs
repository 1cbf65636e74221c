//! The eigenvalues and kinds of many equilibria.

use super::criterion::Criterion;
use super::kind::Kind;
use super::sliding::SlidingSpectrum;
use super::spectrum;
use crate::linalg::Complex;

/// At a multiple root, an eigenvalue up to this share of the Jacobian's scale may be a true 0. It is the
/// fourth root of rounding, and so leaves a wide margin over a double root's square root. Empirical.
const VANISHING: f64 = 1e-4;

/// Eigenvalues up to this many times the size of the least vanish with it, as both of a pair must. Empirical.
const AS_SMALL: f64 = 2.0;

/// By column. Rows without a Jacobian hold NaN, as do the last columns of a row that has fewer eigenvalues.
#[derive(Clone, Debug, Default)]
pub struct Spectra {
    /// Whether they are eigenvalues or multipliers.
    pub criterion: Criterion,
    /// `re[k][row]` is the real part of the row's number k. The one that grows fastest is the first.
    pub re: Vec<Vec<f64>>,
    /// The imaginary parts, likewise.
    pub im: Vec<Vec<f64>>,
    pub kind: Vec<Kind>,
    /// The number that grow, and one more for a jump that repels.
    pub n_unstable: Vec<i32>,
}

impl Spectra {
    /// Drops all rows, and makes columns for `size` eigenvalues.
    pub fn reset(&mut self, size: usize) {
        self.criterion = Criterion::RealPart;
        for columns in [&mut self.re, &mut self.im] {
            columns.resize_with(size, Vec::new);
            columns.iter_mut().for_each(Vec::clear);
        }
        self.kind.clear();
        self.n_unstable.clear();
    }

    /// Those of one row, in order.
    pub fn eigenvalues(&self, row: usize) -> impl Iterator<Item = Complex> {
        self.re.iter().zip(&self.im).map(move |(re, im)| Complex::new(re[row], im[row])).take_while(|z| !z.re.is_nan())
    }

    /// Those of one row as [exponents](Criterion::exponent).
    pub fn exponents(&self, row: usize) -> impl Iterator<Item = Complex> {
        self.eigenvalues(row).map(|z| self.criterion.exponent(z))
    }

    /// The greatest real part of a row's exponents. NaN if it has none, or if all its multipliers are 0.
    pub fn growth(&self, row: usize) -> f64 {
        let is_finite = |z: &Complex| self.criterion == Criterion::RealPart || *z != Complex::ZERO;
        self.eigenvalues(row).next().filter(is_finite).map_or(f64::NAN, |z| self.criterion.exponent(z).re)
    }

    /// For each row, the greatest real part of an eigenvalue or the greatest modulus of a multiplier.
    pub fn greatest(&self) -> Vec<f64> {
        let firsts = self.re[0].iter().zip(&self.im[0]);
        firsts.map(|(&re, &im)| self.criterion.measure(Complex::new(re, im))).collect()
    }

    /// Gives a row other eigenvalues, as many as it had or would have had, and the kind that goes with them.
    pub fn set(&mut self, row: usize, mut eigenvalues: Vec<Complex>) {
        spectrum::sort(&mut eigenvalues);
        self.set_sorted(row, &eigenvalues);
    }

    fn set_sorted(&mut self, row: usize, eigenvalues: &[Complex]) {
        for (k, z) in eigenvalues.iter().enumerate() {
            self.re[k][row] = z.re;
            self.im[k][row] = z.im;
        }
        let count = |has: fn(&&Complex) -> bool| eigenvalues.iter().filter(has).count() as i32;
        self.n_unstable[row] = count(|z| z.re > 0.0);
        self.kind[row] =
            Kind::of(count(|_| true), self.n_unstable[row], count(|z| z.re < 0.0), count(|z| z.im != 0.0) > 0);
    }

    /// Gives a row the first of `roots`, which are in order and hold all that are not stable. The kind goes by those
    /// that have a column, and the count by all.
    pub fn set_rightmost(&mut self, row: usize, roots: &[Complex]) {
        self.set_non_smooth(row);
        let listed = &roots[..roots.len().min(self.re.len())];
        self.set_sorted(row, listed);
        self.n_unstable[row] = roots.iter().filter(|z| z.re > 0.0).count() as i32;
        if roots.iter().any(|z| z.re == 0.0) {
            self.kind[row] = Kind::NonHyperbolic;
        }
    }

    /// Records that a row has no Jacobian, and so no verdict.
    pub fn set_non_smooth(&mut self, row: usize) {
        // While rows are being appended, the columns that they have no eigenvalue for are still short.
        self.re
            .iter_mut()
            .chain(&mut self.im)
            .filter_map(|column| column.get_mut(row))
            .for_each(|part| *part = f64::NAN);
        self.kind[row] = Kind::NonSmooth;
        self.n_unstable[row] = 0;
    }

    /// Records that a row rests on a jump, with this `spectrum` if it has a verdict.
    pub fn set_sliding(&mut self, row: usize, mut spectrum: Option<SlidingSpectrum>) {
        // The matrix that the row was judged by is singular just where the sliding flow's Jacobian is.
        let is_multiple = self.eigenvalues(row).any(|z| z == Complex::ZERO);
        self.set_non_smooth(row);
        let Some(spectrum) = &mut spectrum else { return };
        let least = spectrum.eigenvalues.iter_mut().min_by(|a, b| a.norm().total_cmp(&b.norm()));
        if let Some(least) = least.filter(|least| is_multiple && least.im == 0.0) {
            *least = Complex::ZERO;
        }
        self.set(row, spectrum.eigenvalues.clone());
        self.kind[row] = spectrum.kind();
        self.n_unstable[row] = spectrum.n_unstable();
    }

    /// Appends a row of `other`, which has at least as many columns, and no eigenvalue beyond ours.
    pub fn push_from(&mut self, other: &Self, row: usize) {
        let columns = self.re.iter_mut().zip(&other.re).chain(self.im.iter_mut().zip(&other.im));
        columns.for_each(|(own, other)| own.push(other[row]));
        self.kind.push(other.kind[row]);
        self.n_unstable.push(other.n_unstable[row]);
    }

    /// Records that a row is a multiple root. Its state is only good to the square root of rounding,
    /// so the eigenvalue that should be 0 has come out as a small number of either sign.
    ///
    /// `rate` is the size of the Jacobian's terms, which gives a scale even if every eigenvalue is small.
    pub fn set_multiple(&mut self, row: usize, rate: f64) {
        let mut eigenvalues: Vec<Complex> = self.eigenvalues(row).collect();
        let scale = eigenvalues.iter().fold(rate, |scale, z| scale + z.norm());
        let least = eigenvalues.iter().map(|z| z.norm()).fold(f64::INFINITY, f64::min);
        if self.kind[row] == Kind::NonSmooth || least > VANISHING * scale {
            return;
        }
        eigenvalues.iter_mut().filter(|z| z.norm() <= AS_SMALL * least).for_each(|z| *z = Complex::default());
        self.set(row, eigenvalues);
    }
}
