//! What the table `points` says of each point's equilibria: their number, and the regime that the stable ones make.

use rustc_hash::FxHashMap;

use super::patches::Stretch;
use crate::equilibria::{Solutions, Status};
use crate::model::regime;

/// Three columns of `points`, for one block.
pub struct PointCounts {
    pub equilibria: Vec<i32>,
    pub stable: Vec<i32>,
    /// The number of each point's regime.
    pub regimes: Vec<i32>,
}

impl PointCounts {
    /// Whether its points, which are the first of each of `stretches`, are as those are known to be.
    pub fn agree_with(&self, stretches: &[Stretch], statuses: &[Status]) -> bool {
        let agrees = |(at, stretch): (usize, &Stretch)| {
            let own = [self.equilibria[at], self.stable[at]].map(|count| count as usize);
            stretch.counts.is_none_or(|known| known == own && statuses[at] == Status::Complete)
        };
        stretches.iter().enumerate().all(agrees)
    }

    /// Those of all the points of `stretches`.
    pub fn spread(&self, stretches: &[Stretch]) -> Self {
        let [equilibria, stable, regimes] =
            [&self.equilibria, &self.stable, &self.regimes].map(|column| spread(column, stretches));
        Self { equilibria, stable, regimes }
    }
}

/// Each of `firsts`, as often as its stretch is long.
pub fn spread(firsts: &[i32], stretches: &[Stretch]) -> Vec<i32> {
    let mut all = Vec::with_capacity(stretches.last().map_or(0, |last| last.position + last.len));
    firsts.iter().zip(stretches).for_each(|(&value, stretch)| all.resize(all.len() + stretch.len, value));
    all
}

/// Numbers the regimes met in one job, and counts their points.
#[derive(Default)]
pub struct Regimes {
    /// By number.
    pub texts: Vec<String>,
    pub points: Vec<u64>,
    /// By digest: the sum of the hashes of the stable equilibria's names, which their order does not change.
    numbers: FxHashMap<u64, i32>,
    /// For each point of the block in hand.
    digests: Vec<u64>,
}

/// Scatters the number of a name, not linearly, so that different sets of names have different sums.
fn hash(name: i32) -> u64 {
    // 2⁶⁴ over the golden ratio, as in Fibonacci hashing.
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    // Brings the well mixed upper bits down.
    const SHIFT: u32 = 29;
    let mixed = (name as u64 + 1).wrapping_mul(MULTIPLIER);
    (mixed ^ (mixed >> SHIFT)).wrapping_mul(mixed | 1)
}

impl Regimes {
    /// Adds the points of one block to those of their regimes.
    pub fn tally(&mut self, counts: &PointCounts) {
        counts.regimes.chunk_by(|a, b| a == b).for_each(|run| self.points[run[0] as usize] += run.len() as u64);
    }

    /// Counts one block. `names` has the number of each equilibrium's name, among `texts`.
    pub fn count(&mut self, solutions: &Solutions, names: &[i32], texts: &[String]) -> PointCounts {
        let len = solutions.status.len();
        let mut equilibria = vec![0; len];
        let mut stable = vec![0; len];
        self.digests.clear();
        self.digests.resize(len, 0);
        for ((&lane, kind), &name) in solutions.lane.iter().zip(&solutions.spectra.kind).zip(names) {
            let lane = lane as usize;
            equilibria[lane] += 1;
            if kind.is_stable() {
                stable[lane] += 1;
                self.digests[lane] = self.digests[lane].wrapping_add(hash(name));
            }
        }
        let mut regimes = Vec::with_capacity(len);
        for run in self.digests.chunk_by(|a, b| a == b) {
            let first_lane = regimes.len() as u32;
            let number = *self.numbers.entry(run[0]).or_insert_with(|| {
                let is_own =
                    |&row: &usize| solutions.lane[row] == first_lane && solutions.spectra.kind[row].is_stable();
                let own_names = (0..solutions.len()).filter(is_own).map(|row| texts[names[row] as usize].as_str());
                self.texts.push(regime(own_names.collect()));
                self.points.push(0);
                self.texts.len() as i32 - 1
            });
            regimes.resize(regimes.len() + run.len(), number);
        }
        PointCounts { equilibria, stable, regimes }
    }
}
