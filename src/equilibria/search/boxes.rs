//! All solutions of several equations together.
//!
//! First bounded boxes are cut off the domain, until orders of growth rule out what is left. Then each
//! box is contracted by the [constraints](super::constraints) and by the [Krawczyk
//! operator](super::krawczyk), and cut in two, until it is empty, proven to hold one solution, or a speck.

use super::box_run::BoxRun;
use super::constraints::{Constraints, Limit, nested_forms};
use super::krawczyk::{Settled, SquareSystem};
use super::shared::Cover;
use super::split::{Halves, as_tail, distance_from_zero, split, with_tail};
use crate::equilibria::reason::GaveUp;
use crate::equilibria::roots::{Root, Standing};
use crate::equilibria::tolerance::{AT_ORIGIN, ROUNDING};
use crate::expr::{Graph, Id, Interval, VarSet};

/// Once completeness is lost, the rest only adds to what Newton's method finds. Each further solution then gets one part
/// in so many of the budget. Empirical.
const PARTS_WHEN_INCOMPLETE: usize = 20;

/// The passes over the constraints, forwards or backwards, that one box is charged for. Empirical.
const PASSES_PER_BOX: usize = 6;

/// Once every unbounded side starts beyond this, bounded sides are cut too, since their width may be
/// what keeps a tail from being ruled out. Absolute. Empirical.
const FAR_ALONG: f64 = 50.0;

/// Specks that together are wider than this, relative to their largest state, are no single root. Empirical.
const WIDEST_ROOT: f64 = 1e-3;

/// A box: a range for each variable of the system.
pub(super) type Region = Vec<Interval>;

/// What a search found in one region.
#[derive(Debug)]
pub struct BoxOutcome {
    /// Each with a root for each of the search's states.
    pub solutions: Vec<Vec<Root>>,
    /// Ok if they are all that there are.
    pub end: Result<(), GaveUp>,
    /// Operations on intervals.
    pub spent: usize,
}

/// A search for the solutions of some equations in as many states.
#[derive(Debug)]
pub struct BoxSearch {
    pub(super) system: SquareSystem,
    pub(super) constraints: Constraints,
    /// Holds every solution.
    pub(super) ranges: Region,
    /// For each unknown, what its value here is multiplied by to give the state.
    pub units: Vec<f64>,
}

impl BoxSearch {
    /// Only solutions within `limits` and `ranges` are sought.
    pub fn new(graph: &mut Graph, states: VarSet, equations: &[Id], limits: &[Limit], ranges: &[Interval]) -> Self {
        let fused = graph.fuse_shares(equations, states);
        let nested = nested_forms(graph, equations, states);
        let zeros = fused.iter().chain(&nested).map(|&equation| Limit::zero(equation));
        let all: Vec<Limit> = zeros.chain(limits.iter().copied()).collect();
        Self {
            system: SquareSystem::new(graph, states, &fused),
            constraints: Constraints::new(graph, &all),
            ranges: ranges.to_vec(),
            units: vec![1.0; states.len()],
        }
    }

    pub fn in_units(self, units: Vec<f64>) -> Self {
        Self { units, ..self }
    }

    /// The unknowns, in rising order.
    pub fn states(&self) -> &[usize] {
        &self.system.states
    }

    /// The solutions in `region`, as far as `budget` operations on intervals find them.
    pub fn solve(&self, region: Region, budget: usize) -> BoxOutcome {
        self.finish(Cover { open: vec![region], settled: Vec::new() }, budget)
    }

    /// The same for what a `cover` leaves of it, at one point.
    pub(super) fn finish(&self, cover: Cover, budget: usize) -> BoxOutcome {
        let mut run = BoxRun::new(self, Vec::new());
        for Settled { tight, alone_in } in cover.settled {
            let tight = run.krawczyk.refine(tight);
            run.add_solution(Settled { tight, alone_in });
        }
        let mut bounded = Vec::new();
        let bounding = run.bound(cover.open, budget, &mut bounded);
        let patience = if bounding.is_ok() { budget } else { budget / PARTS_WHEN_INCOMPLETE };
        let exhausting = run.exhaust(bounded, budget, patience);
        let isolating = if run.specks.iter().all(|speck| self.is_point(speck)) { Ok(()) } else { Err(GaveUp::Stretch) };
        let end = bounding.and(exhausting).and(isolating);

        // Inflation reaches into the neighbouring boxes, so one solution may be proved from several.
        let mut proven: Vec<&Region> = Vec::new();
        for Settled { tight, .. } in &run.settled {
            proven.extend((!proven.iter().any(|known| self.touch(known, tight, 0.0))).then_some(tight));
        }
        let mut solutions: Vec<Vec<Root>> = proven.iter().map(|region| self.roots_in(region, Standing::Firm)).collect();
        // In an unfinished search a speck may be only the first part of a continuum.
        if end.is_ok() {
            solutions.extend(run.specks.iter().map(|speck| self.roots_in(speck, Standing::Multiple)));
        }
        BoxOutcome { solutions, end, spent: run.spent() }
    }

    /// The middle of a small box, with its width as the error.
    fn roots_in(&self, region: &Region, standing: Standing) -> Vec<Root> {
        let root =
            |side: Interval| Root { value: side.middle(), magnitude: side.size() + side.width() / ROUNDING, standing };
        self.states().iter().map(|&state| root(region[state])).collect()
    }

    /// The largest absolute value of any unknown in `region`.
    pub(super) fn scale(&self, region: &Region) -> f64 {
        self.states().iter().map(|&state| region[state].size()).fold(0.0, f64::max)
    }

    fn is_point(&self, speck: &Region) -> bool {
        let scale = self.scale(speck);
        scale < AT_ORIGIN || self.states().iter().all(|&state| speck[state].width() <= WIDEST_ROOT * scale)
    }

    /// Whether on every side two boxes overlap, or are within `reach` times the sum of their widths.
    pub(super) fn touch(&self, a: &Region, b: &Region, reach: f64) -> bool {
        self.states().iter().all(|&state| {
            // Negative where there is a gap.
            let overlap = a[state].intersect(b[state]).width();
            overlap >= -reach * (a[state].width() + b[state].width())
        })
    }

    pub(super) fn is_within(&self, inner: &Region, outer: &Region) -> bool {
        self.states().iter().all(|&state| outer[state].lo <= inner[state].lo && inner[state].hi <= outer[state].hi)
    }

    /// Operations charged for one box: its contraction, its Jacobian, and the operator's matrix product.
    pub(super) fn cost_of_box(&self) -> usize {
        PASSES_PER_BOX * self.constraints.cost() + self.system.linearised.cost() + 2 * self.states().len().pow(3)
    }

    /// Whether the orders of growth along some unbounded side keep an equation from 0.
    pub(super) fn tails_rule_out(&self, region: &Region) -> bool {
        let mut unbounded = self.states().iter().filter(|&&state| !region[state].is_bounded());
        unbounded.any(|&state| {
            let Some(tail) = as_tail(region[state]) else { return false };
            self.system.plain.eval(&with_tail(region, state, tail)).iter().any(|value| !value.can_vanish())
        })
    }

    /// Cuts a box that has an unbounded side, and has come of `cuts` cuts so far: mostly the unbounded
    /// side nearest to 0, and once that is far along, at every other cut, each side in turn.
    pub(super) fn cut_unbounded(&self, region: &Region, cuts: usize) -> Option<Halves<Region>> {
        let states = self.states();
        let unbounded = states.iter().copied().filter(|&state| !region[state].is_bounded());
        // Distances are not negative, so they order as their bits do.
        let nearest = unbounded.min_by_key(|&state| distance_from_zero(region[state]).to_bits())?;
        let takes_turns = distance_from_zero(region[nearest]) > FAR_ALONG && cuts % 2 == 1;
        let state = if takes_turns { states[cuts / 2 % states.len()] } else { nearest };
        halves(region, state).or_else(|| halves(region, nearest))
    }
}

/// `region`, cut along `state`. None if that side cannot usefully be cut.
pub(super) fn halves(region: &Region, state: usize) -> Option<Halves<Region>> {
    Some(split(region[state])?.map(|part| {
        let mut half = region.clone();
        half[state] = part;
        half
    }))
}
