//! A whole family of cycles, as the tables give it.

use super::measure::Cycle;
use super::walk::HalfFamily;
use crate::continuation::doubt::{Concern, Doubt, Locus};
use crate::continuation::follow::End;

/// The cycles along one curve.
#[derive(Clone, Debug)]
pub struct Family {
    /// There is at least one.
    pub cycles: Vec<Cycle>,
    /// At the first cycle and at the last.
    pub ends: [End; 2],
}

impl Family {
    /// Joins the one or two `halves` that were followed from one point. With one, the family is born there, at `birth`.
    /// Adds a doubt wherever it may go on beyond an end, or lack a special point.
    pub(super) fn of(halves: Vec<HalfFamily>, birth: End, doubts: &mut Vec<Doubt>) -> Option<Self> {
        for half in &halves {
            doubts.extend(
                half.unexplained.iter().map(|&at| Doubt::new(Concern::Unexplained(Locus::Family(None)), &[at])),
            );
            let unfinished =
                Doubt::new(Concern::Unfinished(Locus::Family(None), half.end), &half.last.unknowns().parameters);
            doubts.extend(half.end.is_premature().then_some(unfinished));
        }
        let mut halves = halves.into_iter();
        let forward = halves.next()?;
        let Some(backward) = halves.next() else {
            let first = if forward.end == End::Closed { End::Closed } else { birth };
            return Some(Self { cycles: forward.cycles, ends: [first, forward.end] });
        };
        let shares_start = backward.cycles[0].parameters == forward.cycles[0].parameters
            && backward.cycles[0].period == forward.cycles[0].period;
        let earlier = backward.cycles.into_iter().skip(usize::from(shares_start)).rev();
        Some(Self { cycles: earlier.chain(forward.cycles).collect(), ends: [backward.end, forward.end] })
    }
}
