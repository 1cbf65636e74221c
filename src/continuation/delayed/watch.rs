//! The characteristic roots along a path, as a list that has the same length everywhere.
//!
//! A path has one test for each root, and how many it needs is known only once it is traced. So it is traced with lists
//! of any length, and then observed again. A short list is filled up with a real part that is plainly negative.

use smallvec::SmallVec;

use crate::continuation::follow::Failure;
use crate::continuation::probe::Eigenvalues;
use crate::expr::Evaluator;
use crate::linalg::Complex;
use crate::model::Linearisation;
use crate::stability::{Certainty, LinearDelays, RootFinder, Wanted};

/// So many stable roots are watched for their approach to the imaginary axis, and one more for each state, since slow
/// states may lead the list. A pair may be on that axis, and taken for stable.
const WATCHED: usize = 4;

/// A path ends where more roots than this are unstable. The work of locating their crossings grows with its square.
const MOST_UNSTABLE: usize = 1000;

/// Room for a pair more than any sample has shown, so that the samples added between them seldom need another round.
const SPARE: usize = 2;

/// A root is near the imaginary axis if it decays by less than a factor of e in the longest delay.
const NEAR_AXIS: f64 = -1.0;

/// The most radians by which a phase ω τ may move in one step. A pair crosses once or twice in each 2π.
const MOST_PHASE: f64 = 1.0;

/// The phase of the rightmost root jumps where another overtakes it, so a step this short, in scaled units, is let be.
const SHORTEST_FOR_LEAD: f64 = 1e-3;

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

/// How the delays and the roots near the imaginary axis stand to each other at one place.
#[derive(Clone, Debug)]
pub struct Phases {
    /// How many entries of the list are roots.
    pub listed: usize,
    delays: SmallVec<[f64; 3]>,
    /// The greatest frequency among those roots.
    frequency: f64,
    /// That of the rightmost root, times the longest delay.
    lead: f64,
}

impl Phases {
    /// Whether pairs might cross the axis and come back on the way to `other`, which has this scaled `length`.
    pub fn are_far_from(&self, other: &Self, length: f64) -> bool {
        let frequency = self.frequency.max(other.frequency);
        self.delays.iter().zip(&other.delays).any(|(own, other)| frequency * (own - other).abs() > MOST_PHASE)
            || (length > SHORTEST_FOR_LEAD && (self.lead - other.lead).abs() > MOST_PHASE)
    }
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
        Failure::TooManyRoots.unless(certainty.is_none() || unstable <= MOST_UNSTABLE)?;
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
        let delays = self.linearisation.delays.of(self.evaluator.results());
        let longest = delays.iter().copied().fold(0.0, f64::max);
        let near = self.finder.roots()[..self.listed].iter().filter(|z| z.re * longest > NEAR_AXIS).map(|z| z.im.abs());
        Phases {
            listed: self.listed,
            delays: delays.into(),
            frequency: near.clone().fold(0.0, f64::max),
            lead: near.take(1).sum::<f64>() * longest,
        }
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
