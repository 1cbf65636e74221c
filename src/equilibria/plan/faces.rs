//! Splits a system into smooth, irreducible faces, depth first, pruning as it goes.

use super::bounds::derived_ranges;
use super::draft::Draft;
use super::moves::{Face, Move};
use super::planner::{Planner, Simplified, Strategy};
use crate::equilibria::search::Limit;
use crate::expr::{Graph, Id, Interval};
use crate::model::{Kink, System};

/// Ten competing species have this many faces. Beyond it, listing them at every point is hopeless.
const MAX_FACES: usize = 1024;

/// Drafts examined, pruned ones included, before the listing stops. Empirical.
const MAX_DRAFTS: usize = 8 * MAX_FACES;

/// Of a listing that stopped, this many faces for each state are still solved. Empirical.
const KEPT_FACES_PER_STATE: usize = 2;

/// The [work](Planner::work) that eliminating may take: about a tenth of a second. What is left then is searched.
const WORK_OF_PLAN: usize = 600_000;

/// The same for a plan that eliminates little anyway.
const WORK_OF_CAUTIOUS_PLAN: usize = WORK_OF_PLAN / 6;

/// Each face adds this, so that a hard one leaves enough for the others.
const WORK_OF_FACE: usize = WORK_OF_PLAN / 100;

/// How all the equilibria of a system are found, whatever the values of its free parameters.
#[derive(Debug)]
pub struct Plan {
    /// The system's graph, with every expression of the plan added.
    pub graph: Graph,
    pub faces: Vec<Face>,
    /// Expressions in the parameters that the plan takes to be non-zero.
    pub assumptions: Vec<Id>,
}

impl Plan {
    pub fn new(system: &System, strategy: Strategy) -> Self {
        let mut planner = Planner::new(system, strategy);
        planner.assume_whole_denominators(&system.balance);
        let mut faces = planner.faces(system);
        bound_searches(system, &mut faces);
        log::debug!(
            "a plan by {} has {} faces, after {} units of work",
            strategy.describe(),
            faces.len(),
            planner.work()
        );
        planner.assumptions.sort_unstable();
        planner.assumptions.dedup();
        Self { graph: planner.graph, faces, assumptions: planner.assumptions }
    }

    pub fn moves(&self) -> impl Iterator<Item = &Move> {
        self.faces.iter().flat_map(|face| face.routes.iter().flatten())
    }

    /// The most states that any interval search takes together, in a system of so many `states`.
    pub fn search_width(&self, states: usize) -> usize {
        let width = |step: &Move| match step {
            Move::Search { states, .. } => states.len(),
            // Newton's method from many starts is slow even in one state.
            Move::GiveUp => states.max(2),
            _ => 0,
        };
        self.moves().map(width).max().unwrap_or(0)
    }

    /// Whether both search the same states in the same order, so that one would give up where the other does.
    pub fn has_same_searches(&self, other: &Self) -> bool {
        let searched = |step: &Move| if let Move::Search { states, .. } = step { Some(*states) } else { None };
        self.moves().filter_map(searched).eq(other.moves().filter_map(searched))
    }
}

/// Gives the searches that lack bounds those that the equations imply.
fn bound_searches(system: &System, faces: &mut [Face]) {
    let mut derived = None;
    for step in faces.iter_mut().flat_map(|face| face.routes.iter_mut().flatten()) {
        let Move::Search { states, ranges, .. } = step else { continue };
        for state in states.iter() {
            if ranges[state].hi.is_infinite() {
                let bound = derived.get_or_insert_with(|| derived_ranges(system))[state].hi;
                ranges[state].hi = bound.max(ranges[state].lo);
            }
        }
    }
}

impl Planner {
    /// The faces that may have solutions, with their routes. If there are too many, some of them and
    /// then the whole system, with the route [`Move::GiveUp`].
    fn faces(&mut self, system: &System) -> Vec<Face> {
        let whole = Draft::new(system);
        let mut pending = vec![whole.clone()];
        let mut leaves = Vec::new();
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
            leaves.truncate(KEPT_FACES_PER_STATE * system.states);
        }
        let mut faces = Vec::new();
        self.grant(if self.strategy == Strategy::Intervals { WORK_OF_CAUTIOUS_PLAN } else { WORK_OF_PLAN });
        for leaf in leaves {
            self.grant(WORK_OF_FACE);
            let routes = self.routes(leaf.clone());
            if !routes.is_empty() {
                faces.push(leaf.into_face(routes));
            }
        }
        if overflowed {
            faces.push(whole.into_face(vec![vec![Move::GiveUp]]));
        }
        faces
    }

    /// The part of `draft` on one side of `kink`, the kink included. `below`, 0 or 1, is the value of its
    /// comparison there.
    fn piece(&mut self, draft: &Draft, kink: Kink, below: Id) -> Draft {
        let mut piece = draft.clone();
        piece.rewrite(|roots| kink.resolve(&mut self.graph, roots, below));
        let gap = kink.gap(&mut self.graph);
        let side = if below == Id::ONE { gap } else { self.graph.neg(gap) };
        piece.limits.push(Limit { expression: side, range: Interval::NON_NEGATIVE });
        piece
    }
}
