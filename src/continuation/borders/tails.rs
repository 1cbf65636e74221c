//! How far a homoclinic orbit must run into its saddle at each end.
//!
//! An end at the distance d is put on an eigenspace, and so misses the manifold by about d². That error lies along the
//! other eigenspace, and dies away at its rate while the orbit lingers by the saddle (Beyn 1990). A tail is cut or
//! prolonged until what is left of it is negligible.

use super::saddle::Leading;
use crate::continuation::bvp::{DEGREE, Mesh, Solution, Unknowns};
use crate::continuation::follow::distance;

/// An orbit has left the saddle at this distance, in units of its swings. Empirical.
const AWAY: f64 = 0.1;

/// An end may be no further from the saddle than this, where its manifolds are still nearly flat. Empirical.
const FURTHEST: f64 = 1e-2;

/// The root of the error that may be left. The mesh's own is about as large.
const WANTED: f64 = 1e-5;

/// A tail that is changed is made to meet both of those by this factor, which leaves room for a stretch.
const SPARE: f64 = 3.0;

/// A tail is cut only if it meets them by this factor, lest it be cut and prolonged in turn.
const NEEDLESS: f64 = 100.0;

/// A tail is prolonged by at most this share of the orbit's duration at once, since it is only guessed. Empirical.
const MOST_PROLONGED: f64 = 0.5;

/// The intervals that a prolongation is guessed on.
const ADDED_INTERVALS: usize = 8;

/// One end of an orbit. Times are shares of the whole duration, from that end.
pub struct Tail {
    /// For each mesh point until the orbit is [`AWAY`], its time and the factor by which an end there would fall short.
    points: Vec<(f64, f64)>,
    /// When it is away.
    duration: f64,
    /// At which the distance grows.
    rate: f64,
}

impl Tail {
    /// The start and the end of `orbit`, whose last point is the saddle. Distances are in `units`.
    pub fn both(mesh: &Mesh, orbit: Unknowns<2>, leading: Leading, units: &[f64]) -> [Self; 2] {
        let saddle = &orbit.orbit[mesh.values()..];
        let point = |j: usize| (mesh.time(j * DEGREE), distance(mesh.at_node(orbit.orbit, j * DEGREE), saddle, units));
        let forwards = (0..=mesh.intervals()).map(point);
        let backwards = forwards.clone().rev().map(|(time, gap)| (1.0 - time, gap));
        let [leaving, arriving] = [leading.unstable.re, -leading.stable.re].map(|rate| rate.max(0.0) * orbit.period());
        [Self::of(forwards, leaving, arriving), Self::of(backwards, arriving, leaving)]
    }

    /// From the time and the distance of each mesh point. An error dies away at the rate `damping`.
    fn of(points: impl Iterator<Item = (f64, f64)>, rate: f64, damping: f64) -> Self {
        let mut near: Vec<(f64, f64)> = Vec::new();
        let mut duration = 0.0;
        for (time, gap) in points {
            if gap > AWAY
                && let Some(&(before, last_gap)) = near.last()
            {
                duration = before
                    + (time - before) * (AWAY / last_gap).ln().max(0.0) / (gap / last_gap).ln().abs().max(f64::EPSILON);
                break;
            }
            near.push((time, gap.max(f64::MIN_POSITIVE)));
        }
        let excess =
            |time: f64, gap: f64| (gap / FURTHEST).max(gap * (0.5 * damping * (time - duration)).exp() / WANTED);
        Self { points: near.into_iter().map(|(time, gap)| (time, excess(time, gap))).collect(), duration, rate }
    }

    /// By what factor it falls short.
    pub fn excess(&self) -> f64 {
        self.points[0].1
    }

    /// The time that an orbit spends away from the saddle, as a share of its duration.
    pub fn passage([start, end]: &[Self; 2]) -> f64 {
        1.0 - start.duration - end.duration
    }

    /// Where it should end; negative if it is to be prolonged.
    fn wanted_end(&self) -> f64 {
        if self.excess() > 1.0 {
            return -((SPARE * self.excess()).ln() / self.rate).min(MOST_PROLONGED);
        }
        let spare = self.points.iter().take_while(|(_, excess)| SPARE * excess <= 1.0).last();
        spare.filter(|_| NEEDLESS * self.excess() < 1.0).map_or(0.0, |&(time, _)| time)
    }
}

/// `solution` with its `tails` cut or prolonged. A prolongation decays exponentially, which the corrector mends.
pub fn trimmed(solution: &Solution<2>, tails: &[Tail; 2]) -> Solution<2> {
    let old = &solution.mesh;
    let [start, end] = [tails[0].wanted_end(), 1.0 - tails[1].wanted_end()];
    let added = |from: f64, to: f64| {
        (1..ADDED_INTERVALS)
            .filter(move |_| from < to)
            .map(move |k| from + (to - from) * k as f64 / ADDED_INTERVALS as f64)
    };
    // The cuts lie on mesh points but for rounding.
    let is_kept = |time: &f64| start + f64::EPSILON < *time && *time < end - f64::EPSILON;
    let kept = (0..=old.intervals()).map(|j| old.time(j * DEGREE)).filter(is_kept);
    let times: Vec<f64> =
        [start].into_iter().chain(added(start, 0.0)).chain(kept).chain(added(1.0, end)).chain([end]).collect();
    let mesh =
        Mesh::of_widths(&times.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>(), old.states).opened();

    let moved = |vector: &[f64]| {
        let orbit = Unknowns::<2>::of(vector).orbit;
        let saddle = &orbit[old.values()..];
        let mut values = Vec::with_capacity(mesh.values() + saddle.len());
        for time in (0..mesh.nodes()).map(|node| start + (end - start) * mesh.time(node)) {
            let decay = (tails[0].rate * time.min(0.0) - tails[1].rate * (time - 1.0).max(0.0)).exp();
            values.extend(
                old.at_time(orbit, time.clamp(0.0, 1.0)).zip(saddle).map(|(z, rest)| rest + (z - rest) * decay),
            );
        }
        values.extend(saddle);
        values
    };
    let own = solution.unknowns();
    let place =
        Unknowns { orbit: &moved(&solution.place), log_period: own.log_period + (end - start).ln(), ..own }.to_vec();
    let heading = Unknowns::<2>::of(&solution.heading).with_orbit(&moved(&solution.heading));
    Solution { mesh, scales: solution.scales.clone(), place, heading }
}
