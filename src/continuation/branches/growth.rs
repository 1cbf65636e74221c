//! How disturbances of an equilibrium grow, and the tests of a branch that follow from it.
//!
//! After dp/ds come the real parts of the eigenvalues, in falling order. Each of those is continuous along a branch, and
//! vanishes only where an eigenvalue is on the imaginary axis, so a neutral saddle never shows and pairs that cross
//! together all do. Eigenvalues that stay on the axis, as a centre's do, are set aside, since another that passed them
//! in that order would change no sign. The next test has the determinant's sign, for where ±λ goes over to ±iω.
//!
//! The logarithms of a map's multipliers are treated as eigenvalues. Its last test has the sign of det(J + I), for where a
//! pair runs along the unit circle to -1 and parts there, as in a map that preserves area.

use std::f64::consts::PI;
use std::ops::Range;

use crate::continuation::delayed::Phases;
use crate::continuation::follow::{Sample, Test, Tests};
use crate::continuation::probe::Eigenvalues;
use crate::linalg::Complex;
use crate::stability::Criterion;

/// The index of the test dp/ds, which vanishes where the branch turns.
pub const TURN_TEST: usize = 0;

/// The index of the test of the first eigenvalue. The others follow it.
const FIRST_RATE_TEST: usize = 1;

/// Rounding splits a double multiplier of -1 by less than this.
const DOUBLE_FLIP: f64 = 1e-4;

/// A sample of a branch.
pub type BranchSample = Sample<Growth>;

/// The linearisation at one equilibrium.
#[derive(Clone, Debug)]
pub struct Growth {
    /// By falling real part, and then those that are set aside.
    eigenvalues: Eigenvalues,
    /// How many are set aside.
    neutral: usize,
    /// How wrong they may be, beyond rounding.
    blur: f64,
    /// On a jump, the rate at which it repels.
    repulsion: Option<f64>,
    criterion: Criterion,
    /// With delays, where the eigenvalues are the rightmost characteristic roots.
    pub phases: Option<Box<Phases>>,
}

/// What a test of a branch watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Watched {
    Turn,
    /// The real part of the one with this index.
    Eigenvalue(usize),
    Repulsion,
    Determinant,
    Flip,
}

impl Growth {
    /// `eigenvalues` are by falling real part.
    pub fn new(eigenvalues: Eigenvalues, blur: f64, repulsion: Option<f64>) -> Self {
        Self { eigenvalues, neutral: 0, blur, repulsion, criterion: Criterion::RealPart, phases: None }
    }

    /// The same where they are the exponents of this `criterion`.
    #[inline(always)]
    pub fn by(self, criterion: Criterion) -> Self {
        Self { criterion, ..self }
    }

    pub fn criterion(&self) -> Criterion {
        self.criterion
    }

    /// Sets aside so many of the eigenvalues nearest to the imaginary axis, in place of any before.
    pub fn set_aside(&mut self, neutral: usize) {
        if neutral != self.neutral {
            self.neutral = neutral.min(self.eigenvalues.len());
            let active = self.active().len();
            self.eigenvalues.sort_by(|a, b| b.re.abs().total_cmp(&a.re.abs()));
            self.eigenvalues[..active].sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        }
    }

    /// Takes the sign from the slowest eigenvalue, if it is real. That is in proportion to dp/ds, and no better known.
    pub fn doubt_slowest(&mut self) {
        let slowest = self.active().iter().min_by(|a, b| a.l1_norm().total_cmp(&b.l1_norm()));
        self.blur += slowest.filter(|z| z.im == 0.0).map_or(0.0, |z| z.re.abs());
    }

    pub fn eigenvalues(&self) -> &[Complex] {
        &self.eigenvalues
    }

    /// The eigenvalues that have tests.
    pub fn active(&self) -> &[Complex] {
        &self.eigenvalues[..self.eigenvalues.len() - self.neutral]
    }

    /// Those that are set aside.
    pub fn neutral(&self) -> &[Complex] {
        &self.eigenvalues[self.active().len()..]
    }

    /// The size of the largest eigenvalue, roughly.
    pub fn fastest(&self) -> f64 {
        match self.criterion {
            Criterion::RealPart => self.eigenvalues.iter().map(Complex::l1_norm).fold(0.0, f64::max),
            Criterion::Modulus => self.greatest().max(1.0),
        }
    }

    /// The greatest real part of an eigenvalue or modulus of a multiplier; NaN if there is none.
    pub fn greatest(&self) -> f64 {
        let greatest = self.active().first().map_or(f64::NAN, |z| z.re);
        self.criterion.measure_of_growth(if self.neutral > 0 { greatest.max(0.0) } else { greatest })
    }

    /// All the tests, beginning with `turn`.
    #[inline(always)]
    pub fn tests(&self, turn: Test) -> Tests {
        let mut tests = Tests::new();
        tests.push(turn);
        let mut slowest = f64::INFINITY;
        let mut sign = 1.0;
        let is_map = self.criterion == Criterion::Modulus;
        for &eigenvalue in self.active() {
            let eigenvalue = if is_map { Test::level_off(eigenvalue) } else { eigenvalue };
            let test = Test::real_part(&eigenvalue);
            tests.push(Test { noise: test.noise + self.blur, ..test });
            slowest = slowest.min(eigenvalue.l1_norm());
            sign *= eigenvalue.re.signum();
        }
        tests.extend(self.repulsion.map(|value| Test { value, noise: 0.0 }));
        if is_map {
            tests.extend([0.0, PI].map(|angle| self.circle_test(angle)));
            return tests;
        }
        // Unlike the determinant itself, the slowest eigenvalue cannot overflow.
        tests.push(if slowest.is_finite() { Test { value: sign * slowest, noise: self.blur } } else { Test::ABSENT });
        tests
    }

    /// A test with the sign of det(J - μ I), for the μ of size 1 at this `angle`, which is 0 or π. Its size is the product of
    /// the two least distances of exponents from there, which is smooth where a pair meets on the real axis.
    fn circle_test(&self, angle: f64) -> Test {
        let mut least = [1.0; 2];
        let mut sign = 1.0;
        for exponent in self.active() {
            let distance = exponent.re.hypot(exponent.im.abs() - angle);
            least = [distance.min(least[0]), distance.max(least[0]).min(least[1])];
            sign *= if exponent.im == angle && exponent.re > 0.0 { -1.0 } else { 1.0 };
        }
        Test { value: sign * least[0] * least[1], noise: self.blur * least[1] }
    }

    /// Whether two multipliers are -1, or all but.
    pub fn has_double_flip(&self) -> bool {
        self.eigenvalues.iter().filter(|z| z.re.hypot(z.im.abs() - PI) < DOUBLE_FLIP).count() > 1
    }

    /// The tests of the active eigenvalues.
    pub fn eigenvalue_tests(&self) -> Range<usize> {
        FIRST_RATE_TEST..FIRST_RATE_TEST + self.active().len()
    }

    /// Whether one of those is of a number that only fills up a list of characteristic roots.
    pub fn is_filler(&self, test: usize) -> bool {
        self.phases.as_ref().is_some_and(|phases| test >= FIRST_RATE_TEST + phases.listed.saturating_sub(self.neutral))
    }

    /// The tests that decide stability: those of the eigenvalues, and that of the repulsion.
    pub fn rate_tests(&self) -> Range<usize> {
        FIRST_RATE_TEST..self.determinant_test()
    }

    pub fn determinant_test(&self) -> usize {
        self.eigenvalue_tests().end + usize::from(self.repulsion.is_some())
    }

    pub fn watched_by(&self, test: usize) -> Watched {
        match test {
            TURN_TEST => Watched::Turn,
            _ if self.eigenvalue_tests().contains(&test) => Watched::Eigenvalue(test - FIRST_RATE_TEST),
            _ if test == self.determinant_test() => Watched::Determinant,
            _ if test > self.determinant_test() => Watched::Flip,
            _ => Watched::Repulsion,
        }
    }
}

impl BranchSample {
    fn rates(&self) -> &[Test] {
        &self.seen.tests[self.seen.data.rate_tests()]
    }

    /// The number of rates that are positive beyond their noise.
    pub fn n_unstable(&self) -> i32 {
        self.rates().iter().filter(|test| test.sign() > 0).count() as i32
    }

    /// Whether every rate is negative beyond its noise.
    pub fn is_stable(&self) -> bool {
        self.seen.data.neutral == 0 && self.rates().iter().all(|test| test.sign() < 0)
    }

    /// Whether every rate that is not set aside has a sign.
    pub fn is_decided(&self) -> bool {
        self.rates().iter().all(|test| test.sign() != 0)
    }
}
