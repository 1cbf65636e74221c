//! The multipliers of a cycle, and whether its mesh is fine enough for them.

use super::floquet::{self, Floquet, Multipliers, TRUSTED_ERROR, Untrusted, trusted};
use crate::continuation::bvp::{Collocation, Outgrown};
use crate::continuation::follow::Test;
use crate::linalg::{Complex, unrolled, vectorised};
use crate::stability::Multiplier;

/// The logarithm of a multiplier's size is taken to err by this many times the trivial multiplier's error. Empirical.
const NOISE_PER_ERROR: f64 = 3.0;

/// And by this besides, since the trivial multiplier can be exact by symmetry or chance. Empirical.
const LEAST_NOISE: f64 = 1e-9;

/// The mesh is refined while the trivial multiplier is further than this from 1: a hundredth of what is trusted.
const WANTED_ERROR: f64 = 1e-5;

/// A step is taken again if the multipliers' error grows by this factor, which is a digit.
const MAX_ERROR_GROWTH: f64 = 10.0;

/// Those of the cycle that `collocation` was last linearised at, which has this `period`.
pub fn multipliers<const P: usize>(collocation: &Collocation<P>, period: f64) -> Multipliers {
    let n = collocation.mesh.states;
    let flows = collocation.flows();
    let condensed = &collocation.condensed;
    let mut floquet = vectorised(
        #[inline(always)]
        || unrolled!(n in [2, 3, 4] => floquet::multipliers(n, &flows, |j, row, column| condensed.transfer(n, j, row, column))),
    )?;
    // The pull towards a conserved level is ours, not the model's. Its multiplier is exp(-pull T).
    for pull in &collocation.problem.chart.pulls {
        let miss = |k: &usize| (floquet.others[*k].log_size + pull * period).abs();
        let nearest = (0..floquet.others.len()).min_by(|a, b| miss(a).total_cmp(&miss(b)));
        floquet.others.remove(nearest.ok_or(Untrusted::Incomputable)?);
    }
    floquet.is_vouched_for = floquet.others.len() == 1 && collocation.problem.intervals.is_none();
    floquet.with_volume(growths(collocation, period))
}

/// The same for a model whose cycles have a single multiplier, from the last evaluation alone. Liouville's formula gives it
/// without error, however poor the trivial one would be.
pub fn single_multiplier<const P: usize>(collocation: &Collocation<P>, period: f64) -> Multipliers {
    let unknown = Multiplier { log_size: f64::NAN, direction: Complex::ONE };
    Floquet { trivial: 1.0, error: 0.0, others: vec![unknown], is_vouched_for: true }
        .with_volume(growths(collocation, period))
}

/// The logarithm of the factor by which volumes grow in each interval.
fn growths<const P: usize>(collocation: &Collocation<P>, period: f64) -> impl Iterator<Item = f64> {
    (0..collocation.mesh.intervals())
        .map(move |interval| period * collocation.mesh.width(interval) * collocation.divergence(interval))
}

/// The logarithms of the sizes of the non-trivial multipliers, in falling order; none if they are not trusted.
pub fn growth_tests(multipliers: &Multipliers) -> impl Iterator<Item = Test> {
    trusted(multipliers).into_iter().flat_map(|floquet| {
        let noise = NOISE_PER_ERROR * floquet.error.min(TRUSTED_ERROR) + LEAST_NOISE;
        floquet.others.iter().map(move |multiplier| Test { value: multiplier.log_size, noise })
    })
}

/// Their error over the one wanted. Those that could not be computed count as wholly wrong.
pub fn shortfall(multipliers: &Multipliers) -> f64 {
    multipliers.as_ref().map_or(1.0, |floquet| floquet.error) / WANTED_ERROR
}

/// Whether a step has cost the multipliers a digit or their trust, which a new mesh of `collocation` could give back.
pub fn accuracy_lost<const P: usize>(
    collocation: &Collocation<P>,
    before: &Multipliers,
    after: &Multipliers,
) -> Option<Outgrown> {
    let loses_digit = shortfall(after) > MAX_ERROR_GROWTH * shortfall(before).max(1.0);
    let loses_trust = trusted(before).is_ok() && trusted(after).is_err();
    (collocation.problem.intervals.is_none() && (loses_digit || loses_trust)).then_some(Outgrown::Multipliers)
}
