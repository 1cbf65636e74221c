//! Shows that a slow spiral leads all the way in to an equilibrium, without following it there.
//!
//! Beside a Hopf point that takes thousands of turns. But the spiral would pass each smaller size in turn. So probes start
//! at all those sizes at once, and each is followed for a few turns. If all shrink, and none much more slowly than the
//! eigenvalues say, no cycle lies in between. This is our own device.

use super::attractor::Attractor;
use super::evidence::StartEvidence;
use super::rest::{self, CAPTURED, KnownEquilibrium};
use super::window::{TimeWindow, Watcher};
use crate::dynamics::integrator::Integrator;
use crate::dynamics::trajectory::{Horizon, Trajectory};
use crate::linalg::largest;

/// A spiral is probed once it keeps within this many [units](StartEvidence::unit) of the equilibrium. Empirical.
const NEAR: f64 = 0.15;

/// The size of one probe over that of the next. Where a pair of cycles lies between two, one of them shrinks at a tenth
/// of the eigenvalues' rate or less.
const RATIO: f64 = 1.3;

/// A probe must shrink at this share of that rate.
const LEAST_RATE: f64 = 0.5;

/// The relative error allowed in a step of a probe.
const TOLERANCE: f64 = 1e-11;

/// A probe must also shrink by this many units, which is far beyond that error. Round a centre none does.
const LEAST_SHRINKING: f64 = 1e3 * TOLERANCE;

/// Where the eigenvalues do not decide, the probes end at this reach. Further in, the cubic terms would not show.
const INNERMOST_UNDECIDED: f64 = 1e-2;

/// Steps in each window of a probe: a few turns. The first window lets the faster motions die away.
const STEPS: u64 = 256;

/// A neighbourhood of an equilibrium that has been probed.
pub struct Funnel {
    /// Its position among those of the point.
    equilibrium: usize,
    /// How far it reaches, in units.
    reach: f64,
    /// Whether all the probes shrank.
    leads_in: bool,
}

/// The equilibrium that the trajectory is spiralling into, if probes show that. `funnels` are those of its point so far.
pub fn captor(
    evidence: &StartEvidence,
    equilibria: &[KnownEquilibrium],
    funnels: &mut Vec<Funnel>,
) -> Option<Attractor> {
    if evidence.window.returns.is_empty() {
        return None;
    }
    let reach_of = |at: usize| Some((at, Centre::new(evidence, &equilibria[at])?.reach(evidence.window)));
    let (at, reach) = (0..equilibria.len()).filter_map(reach_of).find(|&(_, reach)| reach < NEAR)?;
    // One that has failed is worth probing again when the spiral has gone further in.
    let tells = |funnel: &&Funnel| {
        funnel.equilibrium == at
            && if funnel.leads_in { reach <= funnel.reach } else { RATIO * RATIO * reach > funnel.reach }
    };
    if !funnels.iter().any(|funnel| tells(&funnel)) {
        let leads_in = Centre::new(evidence, &equilibria[at])?.probe(reach);
        funnels.push(Funnel { equilibrium: at, reach: RATIO * reach, leads_in });
    }
    funnels.iter().filter(tells).any(|funnel| funnel.leads_in).then(|| rest::attractor(&equilibria[at]))
}

/// An equilibrium, as one trajectory sees it.
struct Centre<'a> {
    evidence: &'a StartEvidence<'a>,
    known: &'a KnownEquilibrium,
    coordinates: Vec<f64>,
}

impl<'a> Centre<'a> {
    /// None if it is unstable, or of other states than the trajectory.
    fn new(evidence: &'a StartEvidence<'a>, known: &'a KnownEquilibrium) -> Option<Self> {
        let agrees = |(i, &x): (usize, &f64)| match x {
            _ if !evidence.is_log(i) => true,
            0.0 => known.is_stable == Some(true) && evidence.is_extinct(i),
            _ => x * evidence.state[i] > 0.0,
        };
        let is_possible =
            known.is_stable != Some(false) && !known.max_real.is_nan() && known.state.iter().enumerate().all(agrees);
        is_possible.then(|| Self { evidence, known, coordinates: evidence.flow.coordinates.of(&known.state) })
    }

    fn is_living(&self, i: usize) -> bool {
        !self.evidence.is_log(i) || self.known.state[i] != 0.0
    }

    /// The furthest that any living state gets from it in `window`, in units. NaN for an empty one.
    fn reach(&self, window: &TimeWindow) -> f64 {
        let ends = |i: usize| {
            [window.swings[i].lo, window.swings[i].hi].map(|end| (end - self.coordinates[i]) / self.evidence.unit(i))
        };
        if window.is_empty() {
            f64::NAN
        } else {
            largest((0..self.coordinates.len()).filter(|&i| self.is_living(i)).flat_map(ends))
        }
    }

    /// Probes from a little beyond the trajectory, which has this `reach`. Tells whether all shrink.
    fn probe(&self, reach: f64) -> bool {
        let StartEvidence { plain_flow: flow, trajectory, sizes, .. } = *self.evidence;
        let innermost = if self.known.is_stable.is_some() { CAPTURED } else { INNERMOST_UNDECIDED };
        let factors =
            std::iter::successors(Some(RATIO), |&factor| (factor * reach > innermost).then_some(factor / RATIO));
        let probe = |factor: f64| {
            let moved = |(i, (&own, &centre)): (usize, (&f64, &f64))| {
                if self.is_living(i) { centre + factor * (own - centre) } else { own }
            };
            let place: Vec<f64> = trajectory.coordinates.iter().zip(&self.coordinates).enumerate().map(moved).collect();
            trajectory.restarted(flow, &place)
        };
        let mut probes: Vec<Trajectory> = factors.map(probe).collect();
        let mut integrator = Integrator::new(flow, TOLERANCE);
        let [_, earlier, later] = [1, 2, 3].map(|count| {
            let mut watcher =
                Watcher { flow, sizes, windows: vec![TimeWindow::default(); probes.len()], keeps_paths: false };
            integrator.advance(&mut probes, Horizon { time: super::END_OF_TIME, steps: count * STEPS }, &mut watcher);
            watcher.windows
        });
        let shrinks = |(earlier, later): (&TimeWindow, &TimeWindow)| {
            let [before, after] = [earlier, later].map(|window| self.reach(window));
            let least_factor = (LEAST_RATE * self.known.max_real * (later.start_time - earlier.start_time)).exp();
            !earlier.returns.is_empty() && after <= least_factor * before && before - after > LEAST_SHRINKING
        };
        earlier.iter().zip(&later).all(shrinks)
    }
}
