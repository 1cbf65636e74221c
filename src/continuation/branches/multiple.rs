//! Branches of multiple roots, such as that of (x - p)² = 0.
//!
//! The Jacobian is singular all along one, so the follower has no tangent. It is strung together from the solver's
//! equilibria instead, and no special points are sought on it.

use nalgebra::DMatrix;

use super::seeds::BranchSeed;
use super::{Branch, BranchStep, slices};
use crate::continuation::follow::{End, Failure, Frame, Vector, distance};
use crate::continuation::probe::Probe;
use crate::expr::Interval;

/// How far from a seed its Jacobian is compared, in scaled units. A fourfold root is known ten times better.
const DISTURBANCE: f64 = 1e-3;

/// The Jacobian has lost rank if it spans less than this share of the volume that it does there. At a double root the
/// share is about the root's error over the disturbance. Empirical.
const COLLAPSED: f64 = 1e-2;

/// From one slice to the next, a branch moves by less than this in scaled units. Empirical.
const MAX_MOVE: f64 = 0.5;

/// Fewer seeds than this may be just points at which branches cross.
const LEAST_SEEDS: usize = 3;

/// Whether the equations fix no single direction at `place`.
pub fn is_multiple(mut probe: Probe, frame: &Frame, place: &[f64]) -> bool {
    let scales = frame.scales(place);
    probe.settle_on(place, &scales);
    let moving: Vec<usize> = (0..place.len()).filter(|&at| !probe.frozen.contains(at)).collect();
    let mut log_volume = |disturbance: f64| {
        let mut moved = Vector::from_slice(place);
        // Each by a different irrational share, lest two moves cancel.
        moving.iter().for_each(|&at| moved[at] += disturbance * scales[at] * (2.0 + at as f64).sqrt());
        let jacobian = probe.first_order(&moved).balance().jacobian;
        let entry = |j: usize, i: usize| jacobian.at(moving[i], moving[j]) * scales[moving[j]];
        let triangle = DMatrix::from_fn(moving.len(), moving.len() - 1, entry).qr().unpack_r();
        triangle.diagonal().iter().map(|length| length.abs().ln()).sum::<f64>()
    };
    moving.len() > 1 && log_volume(0.0) < COLLAPSED.ln() + log_volume(DISTURBANCE).max(log_volume(-DISTURBANCE))
}

/// The branches through `seeds`, which are multiple roots at slices of `range`. `frame_at` gives their scales.
pub fn string(mut seeds: Vec<BranchSeed>, range: Interval, frame_at: impl Fn(&[f64]) -> Frame) -> Vec<Branch> {
    let value = |place: &[f64]| place[place.len() - 1];
    seeds.sort_by(|a, b| value(&a.place).total_cmp(&value(&b.place)));
    let mut chains: Vec<Vec<BranchStep>> = Vec::new();
    for slice in seeds.chunk_by(|a, b| value(&a.place) == value(&b.place)) {
        let mut links = Vec::new();
        for (own, seed) in slice.iter().enumerate() {
            let scales = frame_at(&seed.place).scales(&seed.place);
            for (chain, last) in chains.iter().map(|steps| &steps[steps.len() - 1].place).enumerate() {
                let is_next = value(&seed.place) - value(last) <= slices::widest_gap(range);
                let length = distance(last, &seed.place, &scales);
                links.extend((is_next && length <= MAX_MOVE).then_some((length, own, chain)));
            }
        }
        links.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut homes = vec![None; slice.len()];
        for (_, own, chain) in links {
            if homes[own].is_none() && !homes.contains(&Some(chain)) {
                homes[own] = Some(chain);
            }
        }
        for (seed, home) in slice.iter().zip(homes) {
            let Some(verdict) = seed.about else { continue };
            let step = BranchStep {
                place: seed.place.clone(),
                n_unstable: verdict.n_unstable,
                stable: false,
                greatest: verdict.greatest,
                orbit: None,
            };
            match home {
                Some(chain) => chains[chain].push(step),
                None => chains.push(vec![step]),
            }
        }
    }
    let finish = |steps: Vec<BranchStep>| {
        let gaps = [value(&steps[0].place) - range.lo, range.hi - value(&steps[steps.len() - 1].place)];
        let end =
            |gap: f64| if gap <= slices::widest_gap(range) { End::Range } else { End::Stalled(Failure::Singular) };
        Branch { steps, ends: gaps.map(end) }
    };
    chains.into_iter().filter(|steps| steps.len() >= LEAST_SEEDS).map(finish).collect()
}
