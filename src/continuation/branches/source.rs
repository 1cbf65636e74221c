//! Where the equations of a branch come from.

use super::growth::Growth;
use crate::continuation::delayed::RootWatch;
use crate::continuation::follow::{End, Failure, Vector};
use crate::continuation::probe::{Eigenvalues, Probe};
use crate::continuation::shooter::Shooter;
use crate::linalg::Complex;
use crate::stability::{Criterion, Eigensolver, SlidingSpectrum};

/// An eigenvalue that rounding moves by more than this share of its size is lost. A sixfold one moves by 2e-3.
const SAME_EIGENVALUE: f64 = 1e-2;

/// Formulas for an equilibrium or a fixed point, or shooting for any other orbit.
#[derive(Clone)]
pub enum Source<'a> {
    Field(Probe<'a>),
    Orbit(Shooter<'a>),
}

impl<'a> Source<'a> {
    #[inline(always)]
    pub fn probe(&mut self) -> Option<&mut Probe<'a>> {
        if let Self::Field(probe) = self { Some(probe) } else { None }
    }

    pub fn shooter(&self) -> Option<&Shooter<'a>> {
        if let Self::Orbit(shooter) = self { Some(shooter) } else { None }
    }

    /// Whether the states are held on a jump.
    pub fn slides(&self) -> bool {
        matches!(self, Self::Field(probe) if probe.field.slides)
    }

    /// The growth and the margins at `place`. `linearised` says that the equations were last evaluated there.
    #[inline(always)]
    pub fn observe(
        &mut self,
        place: &[f64],
        scales: &[f64],
        linearised: bool,
        eigensolver: &mut Eigensolver,
        watch: Option<&mut RootWatch>,
    ) -> Result<(Growth, Vector), Failure> {
        match self {
            Self::Field(probe) => {
                if !linearised {
                    probe.first_order(place);
                }
                let blur = probe.unresolved_growth(place, scales);
                let growth = match watch {
                    None => growth(probe, blur, eigensolver).ok_or(Failure::NoEigenvalues)?,
                    Some(watch) => delayed_growth(probe, blur, watch)?,
                };
                Ok((growth, probe.margins(probe.last_first_order().gaps())))
            }
            Self::Orbit(shooter) => {
                let exponents = Eigenvalues::from_vec(shooter.spectrum(place)?.all());
                Ok((Growth::new(exponents, shooter.blur(), None).by(Criterion::Modulus), shooter.margins(place)?))
            }
        }
    }

    /// What it means that a `margin` has reached 0.
    pub fn end_at(&self, margin: usize) -> End {
        self.shooter().map_or(End::Kink, |shooter| shooter.end_at(margin))
    }

    /// Goes over to the other side of a `kink` at `place`. Gives whether the branch has a corner there.
    pub fn cross(&mut self, kink: usize, place: &[f64], scales: &[f64]) -> bool {
        /// It has if some derivative changes across the kink by more than this share. Empirical.
        const CORNER: f64 = 1e-7;
        let probe = match self {
            Self::Field(probe) => probe,
            Self::Orbit(shooter) => {
                shooter.cross(kink);
                return true;
            }
        };
        let before = slopes(probe, place);
        probe.cross(kink);
        let beyond = slopes(probe, place);
        probe.freeze(place, scales);
        beyond.iter().zip(&before).any(|(a, b)| (a - b).abs() > CORNER * a.abs().max(b.abs()))
    }
}

/// All the derivatives that decide the branch's direction and stability at `place`.
fn slopes(probe: &mut Probe, place: &[f64]) -> Vec<f64> {
    let results = probe.first_order(place);
    [results.balance().jacobian.entries(), results.stability().entries()].concat()
}

/// At the place that `probe` last evaluated.
#[inline(always)]
fn growth(probe: &Probe, blur: f64, eigensolver: &mut Eigensolver) -> Option<Growth> {
    let field = probe.field;
    let stability = probe.last_first_order().stability();
    let entry = |i: usize, j: usize| stability.at(i, j);
    if field.slides {
        let spectrum = SlidingSpectrum::of(field.dimension, entry, eigensolver)?;
        return Some(Growth::new(Eigenvalues::from_vec(spectrum.eigenvalues), blur, Some(spectrum.repulsion)));
    }
    let precise = |states: Vec<usize>| probe.slow_spectrum(&field.precise().stability, &states);
    let mut eigenvalues = match probe.is_precise.then(|| precise((0..field.dimension).collect())).flatten() {
        Some(spectrum) => {
            // In another order of the states the rounding is another, and nothing else is.
            let second_opinion = precise((0..field.dimension).rev().collect());
            second_opinion.is_none_or(|other| agree(&spectrum, &other)).then_some(spectrum)?
        }
        None => Eigenvalues::from_slice(eigensolver.eigenvalues(field.dimension, entry)?),
    };
    field.criterion.to_exponents(&mut eigenvalues);
    Some(Growth::new(eigenvalues, blur, None).by(field.criterion))
}

/// The same for a system with delays.
fn delayed_growth(probe: &Probe, blur: f64, watch: &mut RootWatch) -> Result<Growth, Failure> {
    let directions: Vec<usize> = (0..probe.field.dimension).collect();
    let mut growth = Growth::new(watch.roots_at(probe.vars(), &directions)?, blur, None);
    growth.phases = Some(Box::new(watch.phases()));
    Ok(growth)
}

/// Whether each of the eigenvalues `own` is among the `others`.
fn agree(own: &[Complex], others: &[Complex]) -> bool {
    own.iter().all(|z| others.iter().any(|other| (z - other).norm() <= SAME_EIGENVALUE * z.norm()))
}
