//! Stops searching where the searches keep giving up, or cost more than a long sweep allows.
//!
//! A search that gives up has cost its whole budget, and shown nothing. It would do so at the next point too. So the
//! points of a block go up the ladder in runs, which grow while they succeed. After failures ever more points are passed
//! over, and those get their equilibria from [Newton's method](crate::equilibria::starts) alone.

use super::ladder::Climbed;
use super::{Solver, Workspace};
use crate::equilibria::points::{Effort, Points};
use crate::equilibria::solutions::Solutions;
use crate::equilibria::tiling::sort_by_nearness;

/// A run that succeeds is followed by one this many times as long, up to [`LONGEST_RUN`].
const RUN_GROWTH: usize = 8;
const LONGEST_RUN: usize = 1024;

/// Each failure passes over this many times as many points as the last, up to [`WIDEST_GAP`].
const GAP_GROWTH: usize = 8;

/// A prime, so that the points which are tried do not keep to one column of a grid.
const WIDEST_GAP: usize = 197;

/// The work of a search that gives up counts this many times against the allowance. Empirical.
const PENALTY: usize = 16;

/// The searches of a small model nearly always finish, and soon, so it has this many times the allowance. That is one of
/// up to three states, or of four if no search takes more than two.
const BONUS_OF_SMALL_MODEL: usize = 32;
const SMALL_MODEL: usize = 3;

/// Where no more than one search in this many gives up, those are made again with the full budget. Empirical.
const RARE: usize = 64;

/// The runs of one block.
struct Pace<'a> {
    solver: &'a Solver,
    points: Points<'a>,
    workspace: &'a mut Workspace,
    out: &'a mut Solutions,
    climbed: &'a mut Climbed,
    /// Operations on intervals that are left for the block.
    allowance: usize,
    /// Those that each point of the last run took.
    price: usize,
    failed: Vec<u32>,
    skipped: Vec<u32>,
}

impl Solver {
    /// As [`Self::climb`], for a plan that searches.
    pub(super) fn climb_in_runs(
        &self,
        points: Points,
        lanes: &[u32],
        workspace: &mut Workspace,
        out: &mut Solutions,
        climbed: &mut Climbed,
    ) {
        let first_row = out.len();
        let mut order = lanes.to_vec();
        if self.search_width > 1 {
            sort_by_nearness(points, &mut order);
        }
        let is_small = self.system().dimension() <= SMALL_MODEL + usize::from(!self.is_costly());
        let shares = lanes.len() * if is_small { BONUS_OF_SMALL_MODEL } else { 1 };
        let allowance = points.effort.allowance.saturating_mul(shares);
        let (failed, skipped) = Default::default();
        let mut pace = Pace { solver: self, points, workspace, out, climbed, allowance, price: 0, failed, skipped };
        pace.search(&order);
        pace.finish(lanes.len(), first_row);
    }
}

impl Pace<'_> {
    /// Takes each of `lanes` up the ladder, or notes it as skipped.
    fn search(&mut self, lanes: &[u32]) {
        let may_skip = self.points.effort.may_skip;
        let mut run_length = if may_skip && !self.solver.is_costly() { self.workspace.run_length.max(1) } else { 1 };
        let mut gap = 0;
        let mut rest = lanes;
        // Those that were passed over just before `rest`.
        let mut passed: &[u32] = &[];
        while !rest.is_empty() && self.allowance > 0 {
            let affordable = self.allowance.div_ceil(self.price.max(1));
            let (run, after) = rest.split_at(run_length.min(rest.len()).min(affordable));
            let has_succeeded = self.try_run(run);
            // The stretch in which searches finish may have begun among those.
            while has_succeeded
                && self.allowance > 0
                && let [earlier @ .., last] = passed
            {
                passed = earlier;
                if !self.try_run(&[*last]) {
                    break;
                }
            }
            self.skipped.extend(passed);
            (passed, rest) = after.split_at(if may_skip && !has_succeeded { gap.min(after.len()) } else { 0 });
            run_length = if has_succeeded { (RUN_GROWTH * run_length).min(LONGEST_RUN) } else { 1 };
            gap = if has_succeeded { gap / 2 } else { (GAP_GROWTH * gap).clamp(1, WIDEST_GAP) };
        }
        self.skipped.extend(passed.iter().chain(rest));
        self.workspace.run_length = run_length;
    }

    /// Tells whether the searches have finished at half of `run`, or more.
    fn try_run(&mut self, run: &[u32]) -> bool {
        let before = self.workspace.scratch.spent;
        self.workspace.scratch.most_spent = Some(before.saturating_add(self.allowance));
        let failures = self.climb(self.points.effort, run.to_vec());
        self.workspace.scratch.most_spent = None;
        self.price = (self.workspace.scratch.spent - before) / run.len();
        let charged = run.len() + (PENALTY - 1) * failures.len();
        self.allowance = self.allowance.saturating_sub(self.price * charged);
        self.failed.extend(&failures);
        2 * failures.len() <= run.len()
    }

    fn climb(&mut self, effort: Effort, mut lanes: Vec<u32>) -> Vec<u32> {
        lanes.sort_unstable();
        self.solver.climb(Points { effort, ..self.points }, &lanes, self.workspace, self.out, self.climbed)
    }

    /// Sees to the points that were skipped or have failed, of a block of `count` whose rows begin at `first_row`.
    fn finish(mut self, count: usize, first_row: usize) {
        let mut failed = std::mem::take(&mut self.failed);
        let mut skipped = std::mem::take(&mut self.skipped);
        let finished = count - failed.len() - skipped.len();
        // A parameter at 0 may be all that was wrong, and has a plan of its own.
        let is_hopeful = |lane: &mut u32| 2 * finished > count && self.solver.has_zero(self.points, *lane);
        self.climbed.at_zero.extend(skipped.extract_if(.., is_hopeful));
        self.climb(Effort::NONE, skipped);

        failed.retain(|lane| self.climbed.staying.contains(lane));
        if self.points.effort.budget < Effort::FULL.budget && RARE * failed.len() <= finished && self.allowance > 0 {
            failed.sort_unstable();
            self.climbed.forget(&failed);
            self.workspace.forget(&failed, first_row, self.out);
            self.climb(Effort::FULL, failed);
        }
    }
}
