//! Stops searching where the searches keep giving up.
//!
//! A search that gives up has cost its whole budget, and shown nothing. It would do so at the next point too. So the
//! points of a block go up the ladder in runs, which grow while they succeed. After failures ever more points are passed
//! over, and those get their equilibria from [Newton's method](crate::equilibria::starts) alone.

use super::ladder::Climbed;
use super::{Solver, Workspace};
use crate::equilibria::points::{Effort, Points};
use crate::equilibria::solutions::Solutions;

/// A run that succeeds is followed by one this many times as long, up to [`LONGEST_RUN`].
const RUN_GROWTH: usize = 4;
const LONGEST_RUN: usize = 1024;

/// Each failure passes over this many times as many points as the last, up to [`WIDEST_GAP`].
const GAP_GROWTH: usize = 8;

/// A prime, so that the points which are tried do not keep to one column of a grid.
const WIDEST_GAP: usize = 197;

/// Where no more than one search in this many gives up, those are made again with the full budget. Empirical.
const RARE: usize = 64;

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
        let mut run_length = if points.effort.may_skip { workspace.run_length.max(1) } else { 1 };
        let mut climb =
            |effort: Effort, run: &[u32]| self.climb(Points { effort, ..points }, run, workspace, out, climbed);

        let mut failed = Vec::new();
        let mut skipped = Vec::new();
        let mut gap = 0;
        let mut rest = lanes;
        // Those that were passed over just before `rest`.
        let mut passed: &[u32] = &[];
        while !rest.is_empty() {
            let (run, after) = rest.split_at(run_length.min(rest.len()));
            let failures = climb(points.effort, run);
            let has_succeeded = 2 * failures.len() <= run.len();
            failed.extend(failures);
            // The stretch in which searches finish may have begun among those.
            while has_succeeded && let [earlier @ .., last] = passed {
                passed = earlier;
                if let [lane] = climb(points.effort, &[*last])[..] {
                    failed.push(lane);
                    break;
                }
            }
            skipped.extend(passed);
            let is_skipping = !has_succeeded && points.effort.may_skip;
            (passed, rest) = after.split_at(if is_skipping { gap.min(after.len()) } else { 0 });
            run_length = if has_succeeded { (RUN_GROWTH * run_length).min(LONGEST_RUN) } else { 1 };
            gap = if has_succeeded { gap / 2 } else { (GAP_GROWTH * gap).clamp(1, WIDEST_GAP) };
        }
        skipped.extend(passed);

        // A parameter at 0 may be all that was wrong, and has a plan of its own.
        let finished = lanes.len() - failed.len() - skipped.len();
        let is_hopeful = |lane: &mut u32| 2 * finished > lanes.len() && self.has_zero(points, *lane);
        let hopeful: Vec<u32> = skipped.extract_if(.., is_hopeful).collect();
        climbed.at_zero.extend(hopeful);
        self.climb(Points { effort: Effort::NONE, ..points }, &skipped, workspace, out, climbed);
        workspace.run_length = run_length;

        failed.retain(|lane| climbed.staying.contains(lane));
        if points.effort.budget < Effort::FULL.budget && RARE * failed.len() <= finished {
            failed.sort_unstable();
            climbed.forget(&failed);
            workspace.forget(&failed, first_row, out);
            self.climb(Points { effort: Effort::FULL, ..points }, &failed, workspace, out, climbed);
        }
    }
}
