//! From the eigenvalues λ of a map's change in one step to its multipliers 1 + λ, for a whole column of fixed points.

use super::criterion::{self, Criterion, excess};
use super::kind::Kind;
use super::spectra::Spectra;
use super::spectrum::{self, cleaned};
use crate::linalg::{Complex, unrolled};

/// One multiplier, with [`excess`] or anything else that rises with its size and is 0 on the unit circle.
#[derive(Clone, Copy, Default)]
struct Ranked {
    growth: f64,
    multiplier: Complex,
}

impl Ranked {
    #[inline(always)]
    fn of_change(change: Complex) -> Self {
        let growth = excess(change);
        let multiplier = Complex::new(cleaned(1.0 + change.re, 1.0), change.im);
        Self { growth, multiplier: if growth == 0.0 { multiplier / multiplier.norm() } else { multiplier } }
    }

    /// Largest first. Those of one size are in the order of eigenvalues.
    #[inline(always)]
    fn precedes(self, other: Self) -> bool {
        let size = |ranked: Self| (ranked.growth, ranked.multiplier.norm_sqr());
        size(self) > size(other) || (size(self) == size(other) && spectrum::precedes(self.multiplier, other.multiplier))
    }
}

impl Spectra {
    /// Makes multipliers of all rows, which hold eigenvalues of the change, and gives each row the kind that goes with them.
    pub fn turn_into_multipliers(&mut self) {
        self.criterion = Criterion::Modulus;
        let size = self.re.len();
        let mut ranked = vec![Ranked::default(); size];
        unrolled!(size in [1, 2, 3] => {
            for row in 0..self.kind.len() {
                let mut count = 0;
                while count < size && !self.re[count][row].is_nan() {
                    ranked[count] = Ranked::of_change(Complex::new(self.re[count][row], self.im[count][row]));
                    count += 1;
                }
                if self.kind[row] != Kind::NonSmooth {
                    self.set_ranked(row, &mut ranked[..count]);
                }
            }
        });
    }

    /// Appends a row with the multipliers of these `exponents`, or one without a verdict.
    pub fn push_exponents(&mut self, exponents: Option<&[Complex]>) {
        self.criterion = Criterion::Modulus;
        let row = self.kind.len();
        self.re.iter_mut().chain(&mut self.im).for_each(|column| column.push(f64::NAN));
        self.kind.push(Kind::NonSmooth);
        self.n_unstable.push(0);
        if let Some(exponents) = exponents {
            let rank = |&z: &Complex| Ranked { growth: z.re, multiplier: criterion::multiplier(z) };
            self.set_ranked(row, &mut exponents.iter().map(rank).collect::<Vec<_>>());
        }
    }

    #[inline(always)]
    fn set_ranked(&mut self, row: usize, ranked: &mut [Ranked]) {
        spectrum::sort_by(ranked, Ranked::precedes);
        let mut unstable = 0;
        let mut stable = 0;
        let mut spirals = false;
        for (k, Ranked { growth, multiplier }) in ranked.iter().enumerate() {
            self.re[k][row] = multiplier.re;
            self.im[k][row] = multiplier.im;
            unstable += i32::from(*growth > 0.0);
            stable += i32::from(*growth < 0.0);
            spirals |= multiplier.im != 0.0;
        }
        self.n_unstable[row] = unstable;
        self.kind[row] = Kind::of(ranked.len() as i32, unstable, stable, spirals);
    }
}
