//! The characteristic roots along a path, as a list that has the same length everywhere.
//!
//! A path has one test for each root, and how many it needs is known only once it is traced. So it is traced with lists
//! of any length, and then observed again. A short list is filled up with a real part that is plainly negative.

use smallvec::SmallVec;

use crate::continuation::probe::Eigenvalues;
use crate::expr::Evaluator;
use crate::linalg::Complex;
use crate::model::Linearisation;
use crate::stability::{Certainty, LinearDelays, RootFinder, Wanted};

/// Two stable pairs are watched, for their approach to the imaginary axis. One may be on it, and taken for stable.
const WANTED: Wanted = Wanted { rightmost: 1, stable: 4 };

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
    /// That of the longest so far, before it was fitted.
    longest: usize,
}

/// How the delays and the roots near the imaginary axis stand to each other at one place.
#[derive(Clone, Debug)]
pub struct Phases {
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
        Self { linearisation, evaluator, finder: RootFinder::default(), width: None, longest: 0 }
    }

    /// The linear system where the field's variables are `vars`.
    pub fn system_at(&mut self, vars: &[f64]) -> LinearDelays<'_> {
        self.linearisation.read(self.evaluator.eval_safely(vars))
    }

    /// The roots of the rows and columns `states` there, by falling real part. None unless they are sure.
    pub fn roots_at(&mut self, vars: &[f64], states: &[usize]) -> Option<Eigenvalues> {
        self.evaluator.eval_safely(vars);
        // A path may stray a little beyond the end of its range.
        for delay in self.linearisation.delays.of_mut(self.evaluator.results_mut()) {
            *delay = delay.is_finite().then(|| delay.max(0.0))?;
        }
        let certainty = self.finder.solve(self.linearisation.read(self.evaluator.results()), states, WANTED)?;
        let mut roots = Eigenvalues::from_slice((certainty != Certainty::Doubtful).then(|| self.finder.roots())?);
        self.longest = self.longest.max(roots.len());
        if let Some(width) = self.width {
            let largest = roots.iter().map(Complex::l1_norm).fold(0.0, f64::max);
            roots.resize(width, Complex::from(if largest > 0.0 { -largest } else { -1.0 }));
        }
        Some(roots)
    }

    /// Those of the last [`Self::roots_at`].
    pub fn phases(&self) -> Phases {
        let delays = self.linearisation.delays.of(self.evaluator.results());
        let longest = delays.iter().copied().fold(0.0, f64::max);
        let near = self.finder.roots().iter().filter(|z| z.re * longest > NEAR_AXIS).map(|z| z.im.abs());
        Phases {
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
