//! What the solver says at some values of the parameter: the seeds of branches, and what to check them against.

use log::debug;

use crate::continuation::doubt::{Concern, Doubt};
use crate::continuation::follow::{Seed, Seeds};
use crate::continuation::signature::Signature;
use crate::equilibria::{Reason, Solutions, Status};
use crate::stability::Kind;

/// What the solver says of a seed's stability.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    pub n_unstable: i32,
    /// The eigenvalues on the imaginary axis.
    pub n_neutral: usize,
    /// See [`BranchStep::greatest`](super::BranchStep::greatest).
    pub greatest: f64,
    /// Its row among the solver's answers.
    pub row: usize,
    /// See [`Slice::is_generic`].
    pub is_generic: bool,
}

/// An equilibrium from which a branch may be started, with its verdict if it has a Jacobian.
pub type BranchSeed = Seed<Option<Verdict>>;
pub type BranchSeeds = Seeds<Option<Verdict>>;

/// A value of the parameter at which the solver is asked.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub value: f64,
    /// Whether it is arbitrary. A model is often special at a value that somebody chose, and no branch lives only there.
    pub is_generic: bool,
}

/// The solver's answers at `slices`, which are their lanes.
pub struct Answers<'a> {
    pub solutions: &'a Solutions,
    pub slices: &'a [Slice],
}

impl Answers<'_> {
    /// The isolated equilibria that rest on no further jump. Those without a Jacobian count at generic slices only.
    pub fn seeds(&self, states: usize) -> BranchSeeds {
        let Self { solutions, slices } = *self;
        let greatest = solutions.spectra.greatest();
        let seed = |row: usize| {
            let lane = solutions.lane[row] as usize;
            let Slice { value, is_generic } = slices[lane];
            let verdict = match solutions.spectra.kind[row] {
                Kind::NonSmooth | Kind::NonHyperbolic if solutions.status[lane] == Status::Degenerate => return None,
                Kind::NonSmooth if !is_generic => return None,
                Kind::NonSmooth => None,
                _ => Some(Verdict {
                    n_unstable: solutions.spectra.n_unstable[row],
                    n_neutral: solutions.spectra.exponents(row).filter(|z| z.re == 0.0).count(),
                    greatest: greatest[row],
                    row,
                    is_generic,
                }),
            };
            Some(Seed::new(solutions.state(row).chain([value]).collect(), verdict))
        };
        debug!("the solver found {} equilibria at {} values of the parameter", solutions.len(), slices.len());
        Seeds::new((0..solutions.first_on_jump).filter_map(seed).collect(), states)
    }

    /// One for each generic slice at which there may be other equilibria.
    pub fn doubts(&self) -> impl Iterator<Item = Doubt> {
        self.solutions.shortfalls.iter().filter_map(|shortfall| {
            let lane = shortfall.lane as usize;
            let concern = match self.solutions.status[lane] {
                _ if shortfall.reason == Reason::JumpsMeet => Concern::JumpsMeet,
                _ if matches!(shortfall.reason, Reason::Shot | Reason::TooStiff) => Concern::Shot(shortfall.reason),
                _ if shortfall.reason == Reason::Uncounted => Concern::Uncounted,
                Status::Searched => Concern::Searched,
                Status::Degenerate => Concern::Degenerate,
                _ => return None,
            };
            self.slices[lane].is_generic.then(|| Doubt::new(concern, &[self.slices[lane].value]))
        })
    }

    /// One for each rest on a jump, at a generic slice.
    pub fn doubts_on_jumps(&self) -> impl Iterator<Item = Doubt> {
        let slices = self.solutions.lane[self.solutions.first_on_jump..].iter().map(|&lane| self.slices[lane as usize]);
        slices.filter(|slice| slice.is_generic).map(|slice| Doubt::new(Concern::NonSmooth, &[slice.value]))
    }

    /// The values at which equilibria are not isolated.
    pub fn degenerate_values(&self) -> impl Iterator<Item = f64> {
        let slices = self.slices.iter().zip(&self.solutions.status);
        slices.filter(|(_, status)| **status == Status::Degenerate).map(|(slice, _)| slice.value)
    }

    /// The value and the signature of each generic slice that has one.
    pub fn signatures(&self) -> impl Iterator<Item = (f64, Signature)> {
        let all = self.slices.iter().zip(Signature::all(self.solutions));
        all.filter(|(slice, _)| slice.is_generic).filter_map(|(slice, signature)| Some((slice.value, signature?)))
    }
}
