//! The distinct roots that are known at one point.

use super::lanes::Vars;
use crate::equilibria::certify::Certificate;
use crate::equilibria::sample;
use crate::model::support;

/// An end that agrees with a root to this share, beyond its margins, is that root. Two that are so close could not
/// both be simple to rounding.
const SAME: f64 = 1e-9;

/// One root.
pub struct Find {
    pub vars: Vars,
    pub certificate: Certificate,
}

/// Sums a place up in one number, its *digest*, which tells most others from it at a glance.
pub struct Digester {
    /// For each state. They are positive, in units of its likely size, and no symmetry of a model shares them.
    weights: Vec<f64>,
}

impl Digester {
    /// For states with these likely sizes.
    pub fn new(scales: &[f64]) -> Self {
        Self { weights: scales.iter().enumerate().map(|(state, scale)| sample::fraction(0, state) / scale).collect() }
    }

    fn digest(&self, states: impl Iterator<Item = f64>) -> f64 {
        self.weights.iter().zip(states).map(|(weight, value)| weight * value).sum()
    }
}

/// Those of one point.
#[derive(Default)]
pub struct Finds {
    pub roots: Vec<Find>,
    /// The digest of each root with its position, in rising order.
    digests: Vec<(f64, usize)>,
    /// How far the digest of a root may be from its own, at most.
    reach: f64,
    /// So many of the first are rows already.
    pub listed: usize,
    /// So many of the first have been [crossed](super::crossing).
    pub crossed: usize,
    /// There were so many when all were last crossed in full.
    pub reviewed: usize,
    /// How many ends lay on a continuum.
    pub flat: u8,
}

impl Find {
    /// For each state, how far an end may be from it and still be this root.
    fn reaches(&self) -> impl Iterator<Item = f64> {
        self.certificate.margins.iter().zip(&self.vars).map(|(margin, value)| margin + SAME * value.abs())
    }

    fn is_at(&self, vars: &[f64]) -> bool {
        self.reaches().zip(self.vars.iter().zip(vars)).all(|(reach, (a, b))| (a - b).abs() <= reach)
    }
}

impl Finds {
    pub fn add(&mut self, find: Find, digester: &Digester) {
        let digest = digester.digest(find.vars.iter().copied());
        self.reach = self.reach.max(digester.digest(find.reaches()));
        self.digests.insert(self.digests.partition_point(|&(other, _)| other < digest), (digest, self.roots.len()));
        self.roots.push(find);
    }

    /// Whether the roots with most states present are even in number. Where the flow points inwards all round them, their
    /// indices add up to 1 (Poincaré-Hopf), so one is then missing.
    pub fn is_unbalanced(&self, states: usize) -> bool {
        let presences = || self.roots.iter().map(|root| support(&root.vars[..states]).len());
        presences().max().is_some_and(|most| presences().filter(|&present| present == most).count().is_multiple_of(2))
    }

    pub fn has(&self, vars: &[f64], digester: &Digester) -> bool {
        let digest = digester.digest(vars.iter().copied());
        let first = self.digests.partition_point(|&(other, _)| other < digest - self.reach);
        let mut near = self.digests[first..].iter().take_while(|&&(other, _)| other <= digest + self.reach);
        near.any(|&(_, at)| self.roots[at].is_at(vars))
    }
}
