//! Tries ever slower plans on the points that the first one leaves in trouble.

use std::collections::BTreeMap;

use log::debug;

use super::{Solver, Workspace};
use crate::equilibria::attempt::Unfinished;
use crate::equilibria::plan::{Move, Strategy};
use crate::equilibria::points::Points;
use crate::equilibria::prepared::Prepared;
use crate::equilibria::reason::{GaveUp, Reason};
use crate::equilibria::record::PointRecord;
use crate::equilibria::solutions::Solutions;

/// A search of the equations as they stand can finish in up to about this many states. Empirical.
const WIDEST_PLAIN_SEARCH: usize = 5;

/// The rungs before the last.
pub const FALLBACKS: [Strategy; 3] = [Strategy::Substitution, Strategy::Intervals, Strategy::AsWritten];

/// One face of one plan.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct FaceKey {
    /// Among [`FALLBACKS`]; None for the first plan.
    pub rung: Option<usize>,
    pub face: usize,
}

/// The points that need more than the rungs before the last. A point without trouble is in none of the lists.
#[derive(Default)]
pub struct Climbed {
    /// Those that get a plan with their zeros folded in.
    pub at_zero: Vec<u32>,
    /// Those that get one for their values.
    pub special: Vec<u32>,
    /// Those that keep their rows, and may get more from Newton's method.
    pub staying: Vec<u32>,
    /// Those of them that the first plan had left in doubt.
    pub doubted: Vec<u32>,
    /// For each face, the points at which its search gave up.
    pub unfinished: BTreeMap<FaceKey, Vec<u32>>,
    /// The last of [`FALLBACKS`] to have left a point complete.
    rescuer: Option<usize>,
}

impl Climbed {
    fn add_unfinished(&mut self, rung: Option<usize>, unfinished: Vec<Unfinished>) {
        for Unfinished { face, lane } in unfinished {
            self.unfinished.entry(FaceKey { rung, face }).or_default().push(lane);
        }
    }

    /// Takes out `lanes`, which are in rising order, and were staying.
    pub fn forget(&mut self, lanes: &[u32]) {
        for list in [&mut self.staying, &mut self.doubted].into_iter().chain(self.unfinished.values_mut()) {
            list.retain(|lane| lanes.binary_search(lane).is_err());
        }
    }
}

impl Solver {
    /// Tries the first plan on `lanes`, and the ladder on those that it leaves in trouble. Gives those at which a search
    /// has given up for good.
    pub(super) fn climb(
        &self,
        points: Points,
        lanes: &[u32],
        workspace: &mut Workspace,
        out: &mut Solutions,
        climbed: &mut Climbed,
    ) -> Vec<u32> {
        let left;
        let mut lanes = lanes;
        if let Some(rung) = climbed.rescuer.filter(|_| self.search_width() > 1 && points.effort.budget > 0) {
            left = self.try_rung(rung, points, lanes, workspace, out);
            climbed.staying.extend(lanes.iter().filter(|lane| left.binary_search(lane).is_err()));
            climbed.rescuer = (left.len() < lanes.len()).then_some(rung);
            lanes = &left;
        }
        if lanes.is_empty() {
            return Vec::new();
        }
        let first_row = out.len();
        let unfinished = workspace.attempt(&self.first, points, out).run(lanes);
        climbed.add_unfinished(None, unfinished);
        let is_always_asked = self.is_always_asked(lanes);
        let troubled = workspace.lanes_where(lanes, |record| is_always_asked || record.has_trouble());
        if troubled.is_empty() {
            return Vec::new();
        }

        let mut leaving = Vec::new();
        let mut staying = Vec::new();
        for &lane in &troubled {
            let record = &workspace.records[lane as usize];
            // A point that has been passed over is not known to have trouble of its own.
            let has_own_trouble = if points.effort.budget > 0 { record.has_trouble() } else { record.doubt.is_some() };
            if has_own_trouble && self.has_zero(points, lane) {
                climbed.at_zero.push(lane);
                leaving.push(lane);
            } else if self.is_special(points, lane, record) {
                climbed.special.push(lane);
                leaving.push(lane);
            } else {
                staying.push(lane);
            }
        }
        let doubted = workspace.lanes_where(&staying, |record| record.doubt.is_some());
        self.fall_back(points, &staying, workspace, out, climbed);
        if !self.open_axes.is_empty() {
            let still_doubted = workspace.lanes_where(&doubted, |record| record.doubt.is_some());
            climbed.special.extend(&still_doubted);
            leaving.extend(still_doubted);
            leaving.sort_unstable();
        }
        // Those that are folded start afresh.
        let stays = |lane: &u32| leaving.binary_search(lane).is_err();
        out.retain(first_row, &out.lane[first_row..].iter().map(stays).collect::<Vec<_>>());
        climbed.staying.extend(staying.into_iter().filter(stays));
        climbed.doubted.extend(doubted.into_iter().filter(stays));
        workspace.lanes_where(&troubled, |record| matches!(record.incomplete, Some(Reason::GaveUp(_))))
    }

    /// Skips the searches that have just failed at a neighbouring point: eliminations can leave poles that no search gets
    /// past, whatever the parameters. Gives the lanes that this rung alone does not leave complete. They keep no trace.
    fn try_rung(
        &self,
        rung: usize,
        points: Points,
        lanes: &[u32],
        workspace: &mut Workspace,
        out: &mut Solutions,
    ) -> Vec<u32> {
        let first_row = out.len();
        workspace.attempt(self.prepared(Some(rung)), points, out).run(lanes);
        let left = workspace.lanes_where(lanes, |record| record.reason().is_some());
        workspace.forget(&left, first_row, out);
        left
    }

    /// The rungs before the last, for those of `lanes` that each may help.
    fn fall_back(
        &self,
        points: Points,
        lanes: &[u32],
        workspace: &mut Workspace,
        out: &mut Solutions,
        climbed: &mut Climbed,
    ) {
        let has_polynomial = self.plan().moves().any(|step| matches!(step, Move::Roots { .. }));
        let is_small = self.system().states <= WIDEST_PLAIN_SEARCH;
        for (rung, strategy) in FALLBACKS.into_iter().enumerate() {
            let prepared = || self.prepared(Some(rung));
            let searches_anew = || !prepared().plan.has_same_searches(self.plan());
            let left = workspace.lanes_where(lanes, |record| match (strategy, record.reason()) {
                (Strategy::Substitution, _) => record.doubt.is_some() && has_polynomial,
                (Strategy::Intervals, _) if record.doubt.is_some() => true,
                (_, Some(Reason::GaveUp(GaveUp::TooManyFaces | GaveUp::PassedOver))) => false,
                (Strategy::Intervals, Some(Reason::GaveUp(_))) => searches_anew(),
                (Strategy::AsWritten, Some(Reason::GaveUp(GaveUp::BoxBudget))) => is_small && searches_anew(),
                _ => false,
            });
            if left.is_empty() {
                continue;
            }
            for &lane in &left {
                let record = &mut workspace.records[lane as usize];
                log_fallback(points, lane, record, strategy.describe());
                *record = PointRecord {
                    may_repeat: true,
                    needs_no_starts: record.doubt.is_none(),
                    degenerate: record.degenerate,
                    ..PointRecord::default()
                };
            }
            let unfinished = workspace.attempt(prepared(), points, out).run(&left);
            climbed.add_unfinished(Some(rung), unfinished);
            if !workspace.lanes_where(&left, |record| record.reason().is_none()).is_empty() {
                climbed.rescuer = Some(rung);
            }
        }
    }

    /// The first plan, or that of a rung, which is made when first needed.
    pub(super) fn prepared(&self, rung: Option<usize>) -> &Prepared {
        let Some(rung) = rung else { return &self.first };
        self.fallbacks[rung].get_or_init(|| Prepared::new(self.system().clone(), FALLBACKS[rung]))
    }
}

pub fn log_fallback(points: Points, lane: u32, record: &PointRecord, fallback: &str) {
    if let Some(doubt) = record.doubt {
        debug!("{}: in doubt, because {doubt}; trying {fallback}", points.heading(lane));
    } else {
        debug!("{}: trying {fallback}", points.heading(lane));
    }
}
