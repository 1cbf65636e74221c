//! The characteristic roots along a path, as a list that has the same length everywhere.
//!
//! A path has one test for each root, and how many it needs is known only once it is traced. So it is traced with lists
//! of any length, and then observed again. A short list is filled up with a real part that is plainly negative.

use super::phases::Phases;
use crate::continuation::follow::Failure;
use crate::continuation::probe::Eigenvalues;
use crate::expr::Evaluator;
use crate::linalg::Complex;
use crate::model::Linearisation;
use crate::stability::{Certainty, LinearDelays, RootFinder, Wanted};

/// So many stable roots are watched for their approach to the imaginary axis, and one more for each state, since slow
/// states may lead the list. A pair may be on that axis, and taken for stable.
const WATCHED: usize = 4;

/// Room for a pair more than any sample has shown, so that the samples added between them seldom need another round.
const SPARE: usize = 2;

/// Finds the roots at one place after another.
#[derive(Clone)]
pub struct RootWatch<'a> {
    linearisation: &'a Linearisation,
    evaluator: Evaluator<f64>,
    finder: RootFinder,
    /// The length of every list, once that is set.
    width: Option<usize>,
    /// That of the last before it was fitted, and of the longest so far.
    listed: usize,
    longest: usize,
}

impl<'a> RootWatch<'a> {
    pub fn new(linearisation: &'a Linearisation) -> Self {
        let evaluator = Evaluator::new(&linearisation.tape);
        Self { linearisation, evaluator, finder: RootFinder::default(), width: None, listed: 0, longest: 0 }
    }

    /// The linear system where the field's variables are `vars`.
    pub fn system_at(&mut self, vars: &[f64]) -> LinearDelays<'_> {
        self.linearisation.read(self.evaluator.eval_safely(vars))
    }

    /// The roots of the rows and columns `states` there, by falling real part.
    pub fn roots_at(&mut self, vars: &[f64], states: &[usize]) -> Result<Eigenvalues, Failure> {
        self.evaluator.eval_safely(vars);
        // A path may stray a little beyond the end of its range.
        for delay in self.linearisation.delays.of_mut(self.evaluator.results_mut()) {
            Failure::NoValue.unless(delay.is_finite())?;
            *delay = delay.max(0.0);
        }
        let wanted = Wanted { rightmost: 1, stable: WATCHED + states.len() };
        let certainty = self.finder.solve(self.linearisation.read(self.evaluator.results()), states, wanted);
        let found = self.finder.roots();
        let unstable = found.partition_point(|z| z.re >= 0.0);
        Failure::TooManyRoots.unless(certainty.is_none() || unstable <= Failure::MOST_UNSTABLE_ROOTS)?;
        Failure::NoEigenvalues.unless(certainty == Some(Certainty::Counted))?;
        self.listed = found.len().min(unstable + wanted.stable);
        self.longest = self.longest.max(self.listed);
        let mut roots = Eigenvalues::from_slice(&found[..self.listed]);
        if let Some(width) = self.width {
            let largest = roots.iter().map(Complex::l1_norm).fold(0.0, f64::max);
            roots.resize(width, Complex::from(if largest > 0.0 { -largest } else { -1.0 }));
        }
        Ok(roots)
    }

    /// Those of the last [`Self::roots_at`].
    pub fn phases(&self) -> Phases {
        Phases::new(self.linearisation.delays.of(self.evaluator.results()), &self.finder.roots()[..self.listed])
    }

    /// The length of every list, once that is set.
    pub fn width(&self) -> Option<usize> {
        self.width
    }

    /// Makes the lists long enough for all places so far. Gives whether that has changed their length.
    pub fn widen(&mut self) -> bool {
        let is_short = self.width.is_none_or(|width| width < self.longest);
        if is_short {
            self.width = Some(self.longest + SPARE);
        }
        is_short
    }
}
