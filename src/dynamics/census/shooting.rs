//! Finds the cycle that a trajectory is slowly settling on, by Newton's method on the return map.
//!
//! Near a bifurcation a multiplier is close to the unit circle, and no number of steps brings a trajectory near enough.
//! If that multiplier is near -1, every second return closes long before each one does, at twice the true period. The
//! map's derivative comes from central differences, whose trajectories advance together.

use nalgebra::{DMatrix, DVector};

use super::evidence::{StartEvidence, living};
use super::window::{Return, TimeWindow, Watcher};
use crate::dynamics::integrator::Integrator;
use crate::dynamics::trajectory::{Horizon, Trajectory};
use crate::expr::Interval;
use crate::linalg::largest;
use crate::stability::Eigensolver;

/// The relative error allowed in one step: a hundredth of the census's own.
const TOLERANCE: f64 = 1e-11;

/// The step of the differences, in units of a miss. Their error is then about 1e-6, from [`TOLERANCE`].
const DIFFERENCE: f64 = 1e-4;

/// Newton's method has converged once its step is this short, in units of a miss, and changes the period by no more
/// than this share.
const CONVERGED: f64 = 1e-6;

/// A longer step leads to some other cycle, if to any. Empirical.
const LONGEST_STEP: f64 = 0.3;

/// Twice what quadratic convergence needs from that far.
const MAX_ITERATIONS: usize = 8;

/// A lap is followed for this many times its expected duration.
const SPARE_TIME: f64 = 1.1;

/// And for so many times the steps of the whole trajectory, which the finer tolerance multiplies by up to 10.
const SPARE_STEPS: u64 = 12;

/// The returns must near the cycle at this share of the rate that its largest multiplier gives. That tells a trajectory
/// that is settling from one on another attractor close by. Empirical.
const LEAST_APPROACH: f64 = 0.25;

/// One turn from a place on the section back to it.
pub struct Lap {
    /// What the trajectory did.
    pub window: TimeWindow,
    pub end: Return,
}

impl Lap {
    /// The one in `window` that ends nearest to `duration`.
    fn of(window: TimeWindow, duration: f64) -> Option<Self> {
        let lateness = |back: &&Return| (back.time - window.start_time - duration).abs();
        let end = window.returns.iter().min_by(|a, b| lateness(a).total_cmp(&lateness(b)))?;
        (lateness(&end) <= (SPARE_TIME - 1.0) * duration).then(|| end.clone()).map(|end| Self { window, end })
    }

    pub fn duration(&self) -> f64 {
        self.end.time - self.window.start_time
    }
}

/// Where Newton's method has got to, for one shooter.
enum Aim {
    Open { place: Vec<f64>, duration: f64 },
    Ended(Option<Shot>),
}

/// For each of `shooters`, the cycle of so many `turns` that is next to its window's start, if there is one. Their laps
/// advance together, in steps of this `tolerance`. They belong to one census, and have taken equally many steps.
pub fn shoot(shooters: &[Shooter], turns: usize, tolerance: f64) -> Vec<Option<Shot>> {
    let first_aim = |shooter: &Shooter| {
        let window = shooter.evidence.window;
        Aim::Open { place: shooter.first_place(), duration: window.returns[turns - 1].time - window.start_time }
    };
    let mut aims: Vec<Aim> = shooters.iter().map(first_aim).collect();
    for _ in 0..MAX_ITERATIONS {
        let mut trajectories = Vec::new();
        let mut windows = Vec::new();
        for (shooter, aim) in shooters.iter().zip(&aims) {
            if let Aim::Open { place, duration } = aim {
                trajectories.extend(shooter.stencil(place).iter().map(|place| shooter.trajectory(place, *duration)));
                windows.resize(trajectories.len(), shooter.evidence.window.on_same_section());
            }
        }
        if trajectories.is_empty() {
            break;
        }
        let mut windows = watch(&mut trajectories, windows, shooters[0].evidence, tolerance).into_iter();
        for (shooter, aim) in shooters.iter().zip(&mut aims) {
            if let Aim::Open { place, duration } = aim {
                let own = windows.by_ref().take(shooter.stencil(place).len());
                let laps: Vec<Option<Lap>> = own.map(|window| Lap::of(window, *duration)).collect();
                *aim = shooter.improve(place, laps).unwrap_or(Aim::Ended(None));
            }
        }
    }
    aims.into_iter().map(|aim| if let Aim::Ended(shot) = aim { shot } else { None }).collect()
}

/// Fills `windows` as `trajectories` go on to time 0.
fn watch(
    trajectories: &mut [Trajectory],
    windows: Vec<TimeWindow>,
    evidence: &StartEvidence,
    tolerance: f64,
) -> Vec<TimeWindow> {
    let StartEvidence { plain_flow: flow, trajectory, sizes, .. } = *evidence;
    let mut watcher = Watcher { flow, sizes, windows, keeps_paths: true };
    let horizon = Horizon { time: 0.0, steps: SPARE_STEPS * trajectory.steps.tried };
    Integrator::new(flow, tolerance).advance(trajectories, horizon, &mut watcher);
    watcher.windows
}

/// A cycle that shooting has found.
pub struct Shot {
    /// With its path.
    pub lap: Lap,
    /// The size of its largest multiplier.
    pub radius: f64,
}

/// Follows laps that start on the section of a window.
pub struct Shooter<'a> {
    evidence: &'a StartEvidence<'a>,
    /// What a miss in each coordinate is relative to.
    units: &'a [f64],
    /// The coordinates that vary on the section.
    free: Vec<usize>,
}

impl<'a> Shooter<'a> {
    /// `ranges` are those of `evidence`.
    pub fn new(evidence: &'a StartEvidence<'a>, ranges: &[Interval], units: &'a [f64]) -> Self {
        let section = evidence.window.section_coordinate();
        Self { evidence, units, free: living(ranges).filter(|&i| Some(i) != section).collect() }
    }

    /// The lap from the window's start that takes about `duration`, followed more exactly.
    pub fn retrace(&self, duration: f64) -> Option<Lap> {
        let mut trajectories = [self.trajectory(&self.first_place(), duration)];
        let window =
            watch(&mut trajectories, vec![self.evidence.window.on_same_section()], self.evidence, TOLERANCE).pop()?;
        Lap::of(window, duration)
    }

    /// The stable cycle of so many `turns` that the trajectory is nearing, if there is one.
    pub fn settling_on(&self, turns: usize) -> Option<Lap> {
        let Shot { lap, radius } = shoot(std::slice::from_ref(self), turns, TOLERANCE).pop()??;
        let distance = |visit: &[f64]| largest(self.offsets(visit, &lap.window.start));
        let distances: Vec<f64> = self.evidence.window.visits(turns).map(distance).collect();
        (radius < 1.0 && is_nearing(&distances, radius, CONVERGED)).then_some(lap)
    }

    /// One step of Newton's method from `place`, given the `laps` of its stencil.
    fn improve(&self, place: &[f64], laps: Vec<Option<Lap>>) -> Option<Aim> {
        let mut laps: Vec<Lap> = laps.into_iter().collect::<Option<_>>()?;
        let lap = laps.pop()?;
        let slopes = self.slopes(&laps);
        // A state that moves alone cannot go round.
        let size = Some(self.free.len()).filter(|&size| size > 0)?;
        let miss = DVector::from_iterator(size, self.offsets(&lap.end.coordinates, place));
        let step = (DMatrix::identity(size, size) - &slopes).lu().solve(&miss)?;
        let length = largest(step.iter().copied());
        // Beside a saddle, the shortest step still changes the period.
        let delay = |(pair, part): (&[Lap], &f64)| {
            ((pair[1].duration() - pair[0].duration()) * part / (2.0 * DIFFERENCE)).abs()
        };
        let delay: f64 = laps.chunks_exact(2).zip(&step).map(delay).sum();
        if length <= CONVERGED && delay <= CONVERGED * lap.duration() {
            let mut solver = Eigensolver::default();
            let multipliers = solver.eigenvalues(size, |i, j| slopes[(i, j)])?;
            return Some(Aim::Ended(Some(Shot { lap, radius: largest(multipliers.iter().map(|z| z.norm())) })));
        }
        let mut place = place.to_vec();
        self.free.iter().zip(&step).for_each(|(&i, part)| place[i] += part * self.units[i]);
        (length <= LONGEST_STEP).then(|| Aim::Open { place, duration: lap.duration() })
    }

    /// One from `place`, for a lap of about `duration`. It starts before time 0, so that laps of any length end together.
    fn trajectory(&self, place: &[f64], duration: f64) -> Trajectory {
        let mut trajectory = self.evidence.trajectory.restarted(self.evidence.plain_flow, place);
        trajectory.time = -SPARE_TIME * duration;
        trajectory
    }

    fn first_place(&self) -> Vec<f64> {
        self.evidence.window.start[..self.units.len()].to_vec()
    }

    /// The free coordinates of `to` less those of `from`, in units of a miss.
    fn offsets(&self, to: &[f64], from: &[f64]) -> impl Iterator<Item = f64> {
        self.free.iter().map(move |&i| (to[i] - from[i]) / self.units[i])
    }

    /// For each free coordinate a place below `centre` and one above it, and then `centre`.
    fn stencil(&self, centre: &[f64]) -> Vec<Vec<f64>> {
        let moved = |i: usize, sign: f64| {
            let mut place = centre.to_vec();
            place[i] += sign * DIFFERENCE * self.units[i];
            place
        };
        self.free.iter().flat_map(|&i| [moved(i, -1.0), moved(i, 1.0)]).chain([centre.to_vec()]).collect()
    }

    /// The derivative of the return map, from the laps of a [`Self::stencil`] without its centre.
    fn slopes(&self, laps: &[Lap]) -> DMatrix<f64> {
        let rises =
            laps.chunks_exact(2).flat_map(|pair| self.offsets(&pair[1].end.coordinates, &pair[0].end.coordinates));
        DMatrix::from_iterator(self.free.len(), self.free.len(), rises) / (2.0 * DIFFERENCE)
    }
}

/// Whether the later `distances` of some visits from a cycle are less than the earlier ones, but for `noise`. Its largest
/// multiplier has this `radius`.
pub fn is_nearing(distances: &[f64], radius: f64, noise: f64) -> bool {
    let laps = distances.len() / 2;
    let [earlier, later] = [&distances[..laps], &distances[laps..]].map(|half| largest(half.iter().copied()));
    later <= earlier * (1.0 - LEAST_APPROACH * (1.0 - radius.powi(laps as i32))) + noise
}
