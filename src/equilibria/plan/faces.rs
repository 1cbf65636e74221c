//! Splits a system into smooth, irreducible faces, depth first, pruning as it goes.

use super::Face;
use super::draft::{Draft, Move, Planner, Simplified};
use crate::expr::{Id, Interval};
use crate::model::{Kink, System};

/// Ten competing species have this many faces. Beyond it, listing them at every point is hopeless.
const MAX_FACES: usize = 1024;

/// Drafts examined, pruned ones included, before the listing stops.
const MAX_DRAFTS: usize = 8 * MAX_FACES;

impl Planner {
    pub fn faces(&mut self, system: &System) -> Vec<Face> {
        let whole = Draft::new(system);
        let (mut pending, mut leaves) = (vec![whole.clone()], Vec::new());
        for _ in 0..MAX_DRAFTS {
            let Some(draft) = pending.pop() else { break };
            match self.simplify(draft) {
                Simplified::Split(parts) => pending.extend(parts.into_iter().rev()),
                Simplified::Irreducible(draft) => match Kink::innermost(&self.graph, &draft.roots(), self.states) {
                    Some(kink) => pending.extend([Id::ZERO, Id::ONE].map(|below| self.piece(&draft, kink, below))),
                    None => leaves.push(draft),
                },
            }
            if leaves.len() > MAX_FACES {
                break;
            }
        }
        let overflowed = !pending.is_empty();
        if overflowed {
            // The faces with fewest states present are the cheap ones, and the ones that users look for.
            leaves.sort_by_key(|leaf| leaf.unknown.len());
            leaves.truncate(2 * system.states);
        }
        let mut faces: Vec<Face> = leaves.into_iter().map(|leaf| face(&leaf, self.routes(leaf.clone()))).collect();
        faces.retain(|face| !face.routes.is_empty());
        if overflowed {
            faces.push(face(&whole, vec![vec![Move::GiveUp]]));
        }
        faces
    }

    /// The part of `draft` on one side of `kink`, the kink included.
    fn piece(&mut self, draft: &Draft, kink: Kink, below: Id) -> Draft {
        let mut piece = draft.clone();
        piece.rewrite(|roots| kink.resolve(&mut self.graph, roots, below));
        let gap = kink.gap(&mut self.graph);
        let side = if below == Id::ONE { gap } else { self.graph.neg(gap) };
        piece.limits.push((side, Interval::NON_NEGATIVE));
        piece
    }
}

fn face(draft: &Draft, routes: Vec<Vec<Move>>) -> Face {
    Face {
        zero: draft.zero,
        nonzero: draft.nonzero,
        equations: draft.equations.clone(),
        sides: draft.limits.iter().map(|limit| limit.0).collect(),
        ranges: draft.ranges.clone(),
        routes,
    }
}
