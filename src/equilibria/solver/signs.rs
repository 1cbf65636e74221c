//! Settles a [cooperative](crate::equilibria::cooperative) system by Newton's method, with no search.

use log::debug;

use super::{Solver, Workspace};
use crate::equilibria::cooperative::{Cooperative, Origin};
use crate::equilibria::points::Points;
use crate::equilibria::solutions::Solutions;

/// The rows of one point.
#[derive(Clone, Copy, Default)]
struct Tally {
    origins: usize,
    stable_origins: usize,
    stable_positive: usize,
    all: usize,
}

impl Tally {
    /// Whether they are all that the signs allow.
    fn is_whole(self, origin: Origin) -> bool {
        let origins = usize::from(origin == Origin::MayRest);
        self.origins == origins
            && self.stable_origins + self.stable_positive == 1
            && self.all == origins + self.stable_positive
    }
}

impl Solver {
    /// Appends the equilibria of those of `lanes` that this leaves complete, and gives the others.
    pub(super) fn settle_by_signs(
        &self,
        points: Points,
        lanes: &[u32],
        workspace: &mut Workspace,
        out: &mut Solutions,
    ) -> Vec<u32> {
        let Some(cooperative) = self.cooperative.get_or_init(|| Cooperative::new(self.system())) else {
            return lanes.to_vec();
        };
        let mut test = cooperative.tester();
        let mut origins = vec![None; points.len];
        lanes.iter().for_each(|&lane| origins[lane as usize] = test(&points.vars(lane, 0)));
        let tried: Vec<u32> = lanes.iter().copied().filter(|&lane| origins[lane as usize].is_some()).collect();

        let first_row = out.len();
        workspace.attempt(&self.first, points, out).try_extremes(&tried);
        let mut tallies = vec![Tally::default(); points.len];
        for row in first_row..out.len() {
            let tally = &mut tallies[out.lane[row] as usize];
            let is_origin = out.state(row).all(|x| x == 0.0);
            let is_stable = out.spectra.kind[row].is_stable();
            tally.origins += usize::from(is_origin);
            tally.stable_origins += usize::from(is_origin && is_stable);
            tally.stable_positive += usize::from(is_stable && out.state(row).all(|x| x > 0.0));
            tally.all += 1;
        }
        let is_settled = |lane: u32| {
            workspace.records[lane as usize].reason().is_none()
                && origins[lane as usize].is_some_and(|origin| tallies[lane as usize].is_whole(origin))
        };
        let (settled, left): (Vec<u32>, Vec<u32>) = lanes.iter().partition(|&&lane| is_settled(lane));
        debug!("the signs of the equations leave room for no further equilibrium at {} points", settled.len());
        settled.iter().for_each(|&lane| workspace.records[lane as usize].may_repeat = false);
        workspace.forget(&left, first_row, out);
        left
    }
}
