//! The outcome of a census at one point.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::attractor::{Attractor, AttractorKind};
use super::verdict::{StartVerdict, Unresolved};

/// What the starts at one point end on.
#[derive(Debug, Default)]
pub struct Destinations {
    /// The most often reached first.
    pub attractors: Vec<Attractor>,
    /// For each start, the position of its attractor. None if a census for cycles has let it go.
    pub ends: Vec<Option<usize>>,
    /// The starts of the attractor of kind `unresolved`, counted by their reasons.
    pub unresolved: BTreeMap<Unresolved, usize>,
    /// The starts of a map that were held at 0 on their way.
    pub held: usize,
}

impl Destinations {
    pub(super) fn for_starts(count: usize) -> Self {
        Self { ends: vec![None; count], ..Self::default() }
    }

    /// `state` is where that start has come to.
    pub(super) fn add(&mut self, start: usize, state: &[f64], verdict: StartVerdict) {
        let mut attractor = match verdict {
            StartVerdict::Reached(attractor) => attractor,
            StartVerdict::GivenUp(reason) => {
                *self.unresolved.entry(reason).or_default() += 1;
                Attractor::nowhere(AttractorKind::Unresolved)
            }
            StartVerdict::Open => return,
        };
        if attractor.point.is_empty() {
            attractor.point = state.to_vec();
        }
        self.ends[start] = Some(attractor.add_to(&mut self.attractors));
    }

    /// One census of the starts of all `parts` in turn, which were taken at the same point.
    pub fn joined(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut whole = Self::default();
        for part in parts {
            let positions: Vec<usize> =
                part.attractors.into_iter().map(|own| own.add_to(&mut whole.attractors)).collect();
            whole.ends.extend(part.ends.into_iter().map(|end| end.map(|own| positions[own])));
            whole.held += part.held;
            part.unresolved
                .into_iter()
                .for_each(|(reason, starts)| *whole.unresolved.entry(reason).or_default() += starts);
        }
        whole.sorted()
    }

    pub(super) fn sorted(self) -> Self {
        let mut numbered: Vec<(usize, Attractor)> = self.attractors.into_iter().enumerate().collect();
        numbered.sort_by_key(|(_, attractor)| (Reverse(attractor.starts), attractor.kind));
        let mut ranks = vec![0; numbered.len()];
        numbered.iter().enumerate().for_each(|(rank, &(number, _))| ranks[number] = rank);
        Self {
            ends: self.ends.into_iter().map(|end| end.map(|number| ranks[number])).collect(),
            attractors: numbered.into_iter().map(|(_, attractor)| attractor).collect(),
            ..self
        }
    }
}
