//! Where trajectories end up: follows many starts through ever longer windows, and groups their ends.
//!
//! Only a stable equilibrium of the solver's captures a trajectory, so a saddle that it passes does
//! not. A cycle must close to a millionth of its own swing, which a damped spiral never does.

use super::flow::Flow;
use super::trajectory::{Fate, Integrator, Trajectory};
use super::window::{Return, Watcher, Window};
use crate::expr::{Interval, VarSet};
use crate::model::{System, support};

const TOLERANCE: f64 = 1e-9;

/// Starts that are followed together. It bounds the memory, and no start's end depends on the others.
const GROUP: usize = 1024;

/// Steps in the first window. Each of the later ones is twice as long as the last.
const FIRST_WINDOW: u64 = 128;
const WINDOWS: usize = 11;

/// The windows in which the growth of a disturbance is measured: early, so that chaos is let go soon,
/// and again at the end.
const MEASURED: [usize; 4] = [6, 7, 9, 10];

/// A trajectory this near a stable equilibrium, relative to the states' sizes, has been captured.
const CAPTURED: f64 = 1e-4;

/// A return this near its start, relative to the swing, closes a cycle.
const CLOSED: f64 = 1e-6;

/// A state below this share of its size, and falling, has died out.
const EXTINCT: f64 = 1e-9;

/// A state beyond this many times its size is unbounded.
const ESCAPED: f64 = 1e12;

/// A disturbance that grows by e to this power in each of two windows shows chaos. On a torus or a
/// cycle it grows at most in proportion to time.
const CHAOTIC_GROWTH: f64 = 12.0;

/// No trajectory is followed beyond this time.
const END_OF_TIME: f64 = 1e60;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AttractorKind {
    Equilibrium,
    Cycle,
    Torus,
    Chaos,
    Unbounded,
    Unresolved,
}

impl AttractorKind {
    pub fn name(self) -> &'static str {
        ["equilibrium", "cycle", "torus", "chaos", "unbounded", "unresolved"][self as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Attractor {
    pub kind: AttractorKind,
    /// The states that are not zero on it; None if it is not known where it is.
    pub support: Option<VarSet>,
    pub starts: usize,
    pub period: Option<f64>,
    /// The largest Lyapunov exponent.
    pub exponent: Option<f64>,
    /// The range of each state; empty if it is not known.
    pub ranges: Vec<Interval>,
    /// Whether it is one of the solver's equilibria.
    listed: bool,
}

impl Attractor {
    fn of(kind: AttractorKind, ranges: Vec<Interval>) -> Self {
        let support =
            (!ranges.is_empty()).then(|| support(&ranges.iter().map(|range| range.size()).collect::<Vec<_>>()));
        Self { kind, support, starts: 1, period: None, exponent: None, ranges, listed: false }
    }

    fn is_same(&self, other: &Self) -> bool {
        let pairs = || self.ranges.iter().zip(&other.ranges);
        let agree = |share: f64| {
            pairs().all(|(a, b)| {
                (a.lo - b.lo).abs().max((a.hi - b.hi).abs()) <= share * a.hull(*b).width() + 1e-6 * a.size()
            })
        };
        (self.kind, self.support, self.listed) == (other.kind, other.support, other.listed)
            && match self.kind {
                // Equilibria that the solver does not list lie on a continuum, and are given together.
                AttractorKind::Equilibrium => !self.listed || self.ranges == other.ranges,
                AttractorKind::Cycle => {
                    agree(2e-3) && self.period.zip(other.period).is_some_and(|(a, b)| (a - b).abs() <= 1e-3 * a)
                }
                _ => agree(0.3),
            }
    }

    fn absorb(&mut self, other: Self) {
        let mean = |a: Option<f64>, b: Option<f64>| a.zip(b).map(|(a, b)| a + (b - a) / (self.starts + 1) as f64);
        (self.period, self.exponent) = (mean(self.period, other.period), mean(self.exponent, other.exponent));
        self.ranges.iter_mut().zip(other.ranges).for_each(|(own, other)| *own = own.hull(other));
        self.starts += 1;
    }
}

/// An equilibrium of the solver's, with its largest real part; NaN if it has no Jacobian.
pub type Known = (Vec<f64>, f64);

/// What is remembered of a trajectory from one window to the next.
#[derive(Clone, Default)]
struct History {
    swings: Vec<Interval>,
    /// The growth of the disturbance in the last window, and that window's duration.
    growth: Option<(f64, f64)>,
}

#[derive(Debug)]
pub struct Census {
    flow: Flow,
    with_tangent: Flow,
    dimension: usize,
    /// The size of each state, from the box that the starts are drawn from.
    sizes: Vec<f64>,
    starts: Vec<Vec<f64>>,
}

impl Census {
    /// `count` quasi-random starts in `region`, the same at every point.
    pub fn new(system: &System, region: &[Interval], count: usize, seed: u64) -> Self {
        let coordinate = |index: usize, i: usize| {
            let shift = crate::equilibria::fraction(seed as usize, region.len() + i) * f64::from(u8::from(seed > 0));
            region[i].lo + region[i].width() * (crate::equilibria::fraction(index, i) + shift).fract()
        };
        Self {
            flow: Flow::new(system, &system.flow),
            with_tangent: Flow::with_tangent(system, &system.flow),
            dimension: system.dimension(),
            sizes: region.iter().map(|range| range.size()).collect(),
            starts: (0..count).map(|index| (0..region.len()).map(|i| coordinate(index, i)).collect()).collect(),
        }
    }

    /// The attractors at one point, the most often reached first.
    pub fn at(&self, parameters: &[f64], equilibria: &[Known]) -> Vec<Attractor> {
        let mut found = Vec::new();
        self.starts.chunks(GROUP).for_each(|starts| self.follow(starts, parameters, equilibria, &mut found));
        found.sort_by_key(|attractor| (std::cmp::Reverse(attractor.starts), attractor.kind));
        found
    }

    /// Adds the ends of `starts` to `found`.
    fn follow(&self, starts: &[Vec<f64>], parameters: &[f64], equilibria: &[Known], found: &mut Vec<Attractor>) {
        let mut open: Vec<Trajectory> =
            starts.iter().map(|start| Trajectory::new(&self.flow, start, parameters.to_vec())).collect();
        let mut histories = vec![History::default(); open.len()];
        let mut steps = 0;
        for round in 0..WINDOWS {
            let flow = if MEASURED.contains(&round) { &self.with_tangent } else { &self.flow };
            for trajectory in open.iter_mut().filter(|trajectory| trajectory.coordinates.len() != flow.size) {
                if flow.size > flow.states { trajectory.add_tangent() } else { trajectory.drop_tangent(flow.states) }
            }
            steps += FIRST_WINDOW << round;
            let mut watcher = Watcher { flow, sizes: &self.sizes, windows: vec![Window::default(); open.len()] };
            Integrator::new(flow, TOLERANCE).advance(&mut open, END_OF_TIME, steps, &mut watcher);
            let ends = open.iter().zip(&watcher.windows).zip(&mut histories);
            let ends: Vec<Option<Attractor>> = ends
                .map(|((own, window), history)| self.judge(own, window, history, equilibria, round + 1 == WINDOWS))
                .collect();
            let undecided = open.into_iter().zip(histories).zip(&ends).filter(|pair| pair.1.is_none());
            (open, histories) = undecided.map(|pair| pair.0).unzip();
            for end in ends.into_iter().flatten() {
                match found.iter_mut().find(|known| known.is_same(&end)) {
                    Some(known) => known.absorb(end),
                    None => found.push(end),
                }
            }
        }
    }

    fn judge(
        &self,
        own: &Trajectory,
        window: &Window,
        history: &mut History,
        equilibria: &[Known],
        last: bool,
    ) -> Option<Attractor> {
        let (state, nowhere) = (self.flow.states_of(&own.coordinates), |kind| Some(Attractor::of(kind, Vec::new())));
        if own.fate == Fate::BlowUp || state.iter().zip(&self.sizes).any(|(x, size)| x.abs() > ESCAPED * size) {
            return nowhere(AttractorKind::Unbounded);
        }
        let last = last || own.fate == Fate::Stalled || own.time >= END_OF_TIME;
        if let Some(equilibrium) = self.capture(&state, own, window, equilibria, last) {
            return Some(equilibrium);
        }
        if window.start.is_empty() || own.fate == Fate::Stalled {
            return nowhere(AttractorKind::Unresolved);
        }
        let ranges = self.ranges(own, window);
        // A state that comes back from beyond the smallest number is passing saddles ever more closely.
        if self.flow.logs.iter().any(|i| ranges[i].hi > 0.0 && window.swings[i].lo < f64::MIN_POSITIVE.ln()) {
            return nowhere(AttractorKind::Unresolved).filter(|_| last);
        }
        if let Some(period) = self.period(window, &ranges, last) {
            return Some(Attractor {
                period: Some(period),
                exponent: Some(0.0),
                ..Attractor::of(AttractorKind::Cycle, ranges)
            });
        }
        let measured = own.coordinates.len() > self.flow.states;
        let growth = measured.then(|| {
            (own.coordinates[2 * self.flow.states] - window.start[2 * self.flow.states], window.duration(own.time))
        });
        let earlier = std::mem::replace(history, History { swings: window.swings.clone(), growth });
        // On an attractor, the later window covers the same ground as the earlier one.
        let is_steady = |share: f64| {
            let living =
                (0..ranges.len()).filter(|&i| ranges[i].size() > 0.0).map(|i| (earlier.swings[i], window.swings[i]));
            living.into_iter().all(|(a, b)| {
                (a.lo - b.lo).abs().max((a.hi - b.hi).abs()) <= share * a.hull(b).width() + 1e-7 * a.size()
            })
        };
        let kind = match earlier.growth.zip(growth).filter(|_| self.dimension >= 3 && window.returns.len() >= 3) {
            Some(((a, _), (b, _))) if a.min(b) > CHAOTIC_GROWTH && is_steady(0.35) => AttractorKind::Chaos,
            Some(((a, _), (b, _)))
                if last && a.abs().max(b.abs()) < 5.0 && is_steady(2e-3) && !self.is_closing(window, &ranges) =>
            {
                AttractorKind::Torus
            }
            _ => return nowhere(AttractorKind::Unresolved).filter(|_| last),
        };
        let exponent = earlier.growth.zip(growth).map(|(a, b)| (a.0 + b.0) / (a.1 + b.1));
        Some(Attractor { exponent, ..Attractor::of(kind, ranges) })
    }

    /// Whether a state has all but vanished, and is still falling.
    fn is_extinct(&self, i: usize, own: &Trajectory, window: &Window) -> bool {
        let highest = self.flow.state(i, window.swings[i].hi).abs().max(self.flow.state(i, window.swings[i].lo).abs());
        highest <= EXTINCT * self.sizes[i]
            && (!self.flow.logs.contains(i) || own.coordinates[i] <= window.start[i] - 1.0)
    }

    fn ranges(&self, own: &Trajectory, window: &Window) -> Vec<Interval> {
        let range = |(i, swing): (usize, &Interval)| match self.is_extinct(i, own, window) {
            true => Interval::point(0.0),
            false => Interval::new(self.flow.state(i, swing.lo), self.flow.state(i, swing.hi)),
        };
        window.swings.iter().enumerate().map(range).collect()
    }

    fn capture(
        &self,
        state: &[f64],
        own: &Trajectory,
        window: &Window,
        equilibria: &[Known],
        last: bool,
    ) -> Option<Attractor> {
        let distance = |a: &[f64], b: &[f64]| {
            crate::linalg::largest(a.iter().zip(b).zip(&self.sizes).map(|((a, b), size)| (a - b) / size))
        };
        let point = |state: &[f64]| {
            Attractor::of(AttractorKind::Equilibrium, state.iter().map(|&x| Interval::point(x)).collect())
        };
        let is_rising = |i: usize| {
            !window.start.is_empty() && self.flow.logs.contains(i) && own.coordinates[i] > window.start[i] + 1e-6
        };
        for (place, max_real) in equilibria.iter().filter(|known| known.1 <= 0.0 || known.1.is_nan()) {
            let others = equilibria.iter().map(|other| distance(&other.0, place)).filter(|&gap| gap > 0.0);
            // Without a verdict from the eigenvalues, only staying near for the whole time counts.
            let reach = if *max_real < 0.0 { CAPTURED } else { f64::from(u8::from(last)) * 10.0 * CAPTURED };
            let invades = (0..state.len()).any(|i| place[i] == 0.0 && is_rising(i));
            if distance(state, place) < others.fold(reach, |reach, gap| reach.min(0.05 * gap)) && !invades {
                return Some(Attractor {
                    listed: true,
                    exponent: Some(*max_real).filter(|rate| !rate.is_nan()),
                    ..point(place)
                });
            }
        }
        let rests = |i: usize| {
            let scale = if self.flow.logs.contains(i) { 1.0 } else { self.sizes[i] };
            self.is_extinct(i, own, window) || window.swings[i].width() <= 1e-7 * scale
        };
        let on_saddle = equilibria.iter().any(|known| distance(state, &known.0) < CAPTURED);
        let at_rest = !window.start.is_empty()
            && own.fate == Fate::Running
            && (last || own.steps > 16 * FIRST_WINDOW)
            && !on_saddle
            && (0..state.len()).all(rests);
        at_rest.then(|| {
            point(
                &(0..state.len())
                    .map(|i| if self.is_extinct(i, own, window) { 0.0 } else { state[i] })
                    .collect::<Vec<_>>(),
            )
        })
    }

    /// How far a return is from the window's start, relative to the swing of each living state.
    fn miss(&self, window: &Window, ranges: &[Interval], back: &Return) -> f64 {
        let living = (0..ranges.len()).filter(|&i| ranges[i].size() > 0.0);
        let floor = |i: usize| 1e-2 * if self.flow.logs.contains(i) { 1.0 } else { self.sizes[i] };
        let amplitude = living.clone().map(|i| window.swings[i].width() / floor(i)).fold(0.0, f64::max).min(1.0);
        crate::linalg::largest(
            living
                .map(|i| (back.coordinates[i] - window.start[i]) / window.swings[i].width().max(amplitude * floor(i))),
        )
    }

    fn period(&self, window: &Window, ranges: &[Interval], last: bool) -> Option<f64> {
        let misses: Vec<f64> = window.returns.iter().map(|back| self.miss(window, ranges, back)).collect();
        let first = misses.iter().position(|&miss| miss <= if last { 30.0 * CLOSED } else { CLOSED })?;
        // A multiplier near -1 makes the second return close before the first does.
        let is_minimal = last || misses[..first].iter().all(|&miss| miss > 1e3 * CLOSED);
        is_minimal.then(|| window.returns[first].time - window.start_time)
    }

    /// Whether the trajectory looks like a cycle that is still settling, rather than a torus.
    fn is_closing(&self, window: &Window, ranges: &[Interval]) -> bool {
        window.returns.iter().take(4).any(|back| self.miss(window, ranges, back) < 1e-3)
    }
}
