//! A [search in several states](super::boxes) for many neighbouring points at once.
//!
//! With the parameters as intervals, a box that is ruled out is so for a whole group of points, and the Krawczyk test
//! proves that a box holds one solution at each. A box that the spread of the parameters leaves open is passed on to each
//! half of the group, and at last to single points.

use super::box_run::BoxRun;
use super::boxes::{BoxOutcome, BoxSearch, Region};
use super::krawczyk::Settled;
use crate::cancel::checkpoint;
use crate::equilibria::reason::GaveUp;
use crate::equilibria::rows::Rows;
use crate::equilibria::tiling::halve;
use crate::expr::Interval;

/// Boxes examined for a group before it is halved, for each point in it. Empirical.
const BOXES_OF_POINT: usize = 16;

/// A box is left to smaller groups once the parameters make up this share of the spread of some equation. Empirical.
const BLURRED: f64 = 0.2;

/// A smaller group would share too little. Empirical.
const LEAST_GROUP: usize = 3;

/// What is known of the domain for a group of points. The rest of it has no solution.
#[derive(Clone, Default)]
pub struct Cover {
    pub open: Vec<Region>,
    pub settled: Vec<Settled>,
}

/// The search over the rows of one step.
struct SharedRun<'a> {
    search: &'a BoxSearch,
    /// Operations on intervals for each row.
    budget: usize,
    /// Those that are left for all the rows together.
    allowance: usize,
    /// The variables of each row.
    known: Vec<Region>,
    outcomes: Vec<Option<BoxOutcome>>,
    /// Operations on groups that no row has been charged yet.
    uncharged: usize,
}

impl BoxSearch {
    /// The outcome at each row, which may take `budget` operations on intervals for itself. Once all have taken
    /// `allowance`, the rest are passed over.
    pub fn run(&self, rows: &Rows, budget: usize, allowance: usize) -> impl Iterator<Item = BoxOutcome> {
        let known: Vec<Region> = (0..rows.len()).map(|row| rows.span(row..row + 1)).collect();
        let outcomes = known.iter().map(|_| None).collect();
        let mut run = SharedRun { search: self, budget, allowance, known, outcomes, uncharged: 0 };
        if rows.len() > 0 {
            let whole = Cover { open: vec![self.ranges[..run.known[0].len()].to_vec()], settled: Vec::new() };
            run.solve(&mut (0..rows.len()).collect::<Vec<_>>(), &whole);
        }
        run.outcomes.into_iter().flatten()
    }

    /// `region`, with all but the unknowns as in `known`.
    fn with_known(&self, region: &Region, known: &[Interval]) -> Region {
        let mut own = known.to_vec();
        self.states().iter().for_each(|&state| own[state] = region[state]);
        own
    }

    fn restrict(&self, cover: &Cover, known: &[Interval]) -> Cover {
        let settled = |own: &Settled| Settled { tight: self.with_known(&own.tight, known), ..own.clone() };
        Cover {
            open: cover.open.iter().map(|region| self.with_known(region, known)).collect(),
            settled: cover.settled.iter().map(settled).collect(),
        }
    }
}

impl SharedRun<'_> {
    /// Solves the rows of `group`, given `cover`, which holds for a group that includes it.
    fn solve(&mut self, group: &mut [usize], cover: &Cover) {
        if group.len() < LEAST_GROUP || cover.open.is_empty() || self.allowance == 0 {
            for &mut row in group {
                let mut outcome = match self.allowance {
                    0 => BoxOutcome { solutions: Vec::new(), end: Err(GaveUp::PassedOver), spent: 0 },
                    _ => self.search.finish(self.search.restrict(cover, &self.known[row]), self.budget),
                };
                outcome.spent += std::mem::take(&mut self.uncharged);
                self.allowance = self.allowance.saturating_sub(outcome.spent);
                self.outcomes[row] = Some(outcome);
            }
            return;
        }
        let variables = self.known[group[0]].len();
        let span = |var: usize| group.iter().map(|&row| self.known[row][var]).reduce(Interval::hull);
        let known: Region = (0..variables).filter_map(span).collect();
        let budget = self.budget.min(BOXES_OF_POINT * group.len() * self.search.cost_of_box());
        let cover = self.refine(self.search.restrict(cover, &known), &known, budget);
        let (lower, upper) = halve(group, variables, |row, var| self.known[row][var].lo);
        self.solve(lower, &cover);
        self.solve(upper, &cover);
    }

    /// Decides what `budget` can of the open boxes, for all values of the other variables in `known`.
    fn refine(&mut self, Cover { open, settled }: Cover, known: &[Interval], budget: usize) -> Cover {
        let mut run = BoxRun::new(self.search, settled);
        let mut pending = Vec::new();
        // The pieces of a domain that has not been bounded would only be in the way.
        if run.bound(open.clone(), budget, &mut pending).is_err() {
            self.uncharged += run.spent();
            return Cover { open, settled: run.settled };
        }
        let mut open = Vec::new();
        while run.spent() < budget
            && let Some(mut region) = pending.pop()
        {
            checkpoint();
            if !run.contract(&mut region) {
                continue;
            }
            // Contraction narrows the parameters too, and a proof must hold for all of them.
            let mut region = self.search.with_known(&region, known);
            if run.decide_by_krawczyk(&mut region).is_ok() {
                continue;
            }
            let halves = (run.krawczyk.blur(&region) < BLURRED).then(|| run.cut(&region)).flatten();
            match halves {
                Some(halves) => pending.extend([halves.far, halves.near]),
                None => open.push(region),
            }
        }
        open.extend(pending);
        self.uncharged += run.spent();
        Cover { open, settled: run.settled }
    }
}
