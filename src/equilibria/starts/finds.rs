//! The distinct roots that are known at one point.

use super::lanes::Vars;
use crate::equilibria::certify::Certificate;
use crate::equilibria::sample;

/// An end that agrees with a root to this share, beyond its margins, is that root. Two that are so close could not
/// both be simple to rounding.
const SAME: f64 = 1e-9;

/// One root.
pub struct Find {
    pub vars: Vars,
    pub certificate: Certificate,
}

/// A root's place in one number, which tells most others from it at a glance.
#[derive(Clone, Copy)]
struct Digest {
    value: f64,
    /// How far that of the same root may be from it.
    reach: f64,
}

/// Those of one point.
#[derive(Default)]
pub struct Finds {
    pub roots: Vec<Find>,
    digests: Vec<Digest>,
    /// So many of the first are rows already.
    pub listed: usize,
    /// So many of the first have been [crossed](super::crossing).
    pub crossed: usize,
    /// How many ends lay on a continuum.
    pub flat: u8,
}

/// A sum of `values`, each in units of its state's scale, with positive weights that no symmetry of a model shares.
fn weighted(values: impl Iterator<Item = f64>, scales: &[f64]) -> f64 {
    values.zip(scales).enumerate().map(|(state, (value, scale))| sample::fraction(0, state) * value / scale).sum()
}

impl Find {
    /// For each state, how far an end may be from it and still be this root.
    fn reaches(&self) -> impl Iterator<Item = f64> {
        self.certificate.margins.iter().zip(&self.vars).map(|(margin, value)| margin + SAME * value.abs())
    }
}

impl Finds {
    pub fn add(&mut self, find: Find, scales: &[f64]) {
        let value = weighted(find.vars.iter().copied(), scales);
        self.digests.push(Digest { value, reach: weighted(find.reaches(), scales) });
        self.roots.push(find);
    }

    pub fn has(&self, vars: &[f64], scales: &[f64]) -> bool {
        let value = weighted(vars.iter().copied(), scales);
        let is_same =
            |root: &Find| root.reaches().zip(root.vars.iter().zip(vars)).all(|(reach, (a, b))| (a - b).abs() <= reach);
        let mut known = self.digests.iter().zip(&self.roots);
        known.any(|(digest, root)| (digest.value - value).abs() <= digest.reach && is_same(root))
    }
}
