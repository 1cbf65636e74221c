//! The condition that a cycle's multipliers meet at a bifurcation.
//!
//! Each is a symmetric function of the multipliers that it involves, and so stays smooth where two of them meet, as at a
//! strong resonance. It is made of their logarithms, so that one of 1e10 beside the critical one does no harm.

use crate::continuation::cycles::Floquet;
use crate::continuation::special::Bifurcation;
use crate::linalg::Complex;
use crate::stability::Multiplier;

/// Another multiplier makes the cycle unstable anyway only if the logarithm of its size is at least this, which the
/// critical one on a curve stays below. Empirical.
const CLEARLY_OUTSIDE: f64 = 1e-3;

/// Which multipliers are on the unit circle.
#[derive(Clone, Copy, Debug)]
pub enum Critical {
    /// One is 1.
    Fold,
    /// One is -1.
    Doubling,
    /// A pair is exp(±iθ), with about this cos θ if that is known.
    Torus { cosine: Option<f64> },
}

/// What the condition comes to at one cycle.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// It vanishes at the bifurcation.
    pub value: f64,
    /// The condition for cycles nearby.
    pub critical: Critical,
}

impl Critical {
    pub fn kind(self) -> Bifurcation {
        match self {
            Self::Fold => Bifurcation::CycleFold,
            Self::Doubling => Bifurcation::PeriodDoubling,
            Self::Torus { .. } => Bifurcation::Torus,
        }
    }

    /// None if there is no pair for a torus.
    pub fn read(self, floquet: &Floquet) -> Option<Reading> {
        let product =
            |sign: f64| floquet.others.iter().map(|&multiplier| factor(multiplier, sign)).product::<Complex>().re;
        match self {
            Self::Fold => Some(Reading { value: product(1.0), critical: self }),
            Self::Doubling => Some(Reading { value: product(-1.0), critical: self }),
            Self::Torus { cosine } => nearest_pair(&floquet.others, cosine),
        }
    }

    /// The conditions of the curves that may meet one of this kind. A torus curve leaves a strong resonance. A further
    /// multiplier at 1 may be a branch point and no fold, and so is left to the scans.
    pub fn companions(self) -> &'static [Self] {
        match self {
            Self::Fold => &[Self::Doubling, Self::Torus { cosine: Some(1.0) }, Self::Torus { cosine: None }],
            Self::Doubling => &[Self::Torus { cosine: Some(-1.0) }, Self::Torus { cosine: None }],
            Self::Torus { .. } => &[Self::Doubling],
        }
    }

    /// The curve ends where one of these turns negative. Beyond, the pair is real, and no bifurcation.
    pub fn margins(self) -> impl Iterator<Item = f64> {
        self.cosine().into_iter().flat_map(|cosine| [1.0 - cosine, 1.0 + cosine])
    }

    pub fn cosine(self) -> Option<f64> {
        if let Self::Torus { cosine } = self { cosine } else { None }
    }

    /// How many multipliers besides the critical ones are unstable.
    pub fn n_unstable(floquet: &Floquet) -> usize {
        floquet.others.iter().filter(|multiplier| multiplier.log_size > CLEARLY_OUTSIDE).count()
    }
}

/// (1 - `sign` μ) / (1 + |μ|).
fn factor(multiplier: Multiplier, sign: f64) -> Complex {
    let inner = 1.0 / (1.0 + multiplier.log_size.exp());
    inner - multiplier.direction * sign * (1.0 - inner)
}

/// For the pair μ, ν that best fits a torus with this `cosine`: log √(μν), and (μ + ν) / (2 √(μν)) as the cosine.
fn nearest_pair(multipliers: &[Multiplier], cosine: Option<f64>) -> Option<Reading> {
    let pairs = multipliers
        .iter()
        .enumerate()
        .flat_map(|(at, first)| multipliers[at + 1..].iter().map(move |second| (first, second)));
    // A real pair counts only as what a known complex one has become.
    let is_pair = |(first, second): &(&Multiplier, &Multiplier)| {
        first.direction == second.direction.conj() && (first.direction.im != 0.0 || cosine.is_some())
    };
    let measured = pairs.filter(is_pair).map(|(first, second)| {
        let value = first.log_size.midpoint(second.log_size);
        (value, first.direction.re * (first.log_size - value).cosh())
    });
    let miss = |&(value, own): &(f64, f64)| value.abs() + cosine.map_or(0.0, |known| (own - known).abs());
    let (value, own) = measured.min_by(|a, b| miss(a).total_cmp(&miss(b)))?;
    Some(Reading { value, critical: Critical::Torus { cosine: Some(own) } })
}
