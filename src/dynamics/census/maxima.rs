//! The local maxima in time of each state on an attractor, for orbit diagrams.

use super::attractor::{Attractor, AttractorKind};
use super::verdict::END_OF_TIME;
use super::{Census, TOLERANCE, keep};
use crate::dynamics::bisection::sign_change;
use crate::dynamics::coordinates::Coordinates;
use crate::dynamics::flow::Flow;
use crate::dynamics::integrator::Integrator;
use crate::dynamics::observer::{Interpolant, Observer};
use crate::dynamics::trajectory::{Fate, Horizon, Trajectory};
use crate::expr::Interval;

/// Steps between two looks at whether a trajectory has given enough.
const ROUND: u64 = 512;

/// Steps that are allowed for each maximum that is wanted. A turn takes some hundreds at [`TOLERANCE`].
pub(super) const STEPS_PER_MAXIMUM: u64 = 2000;

/// A cycle's lap starts this share of its period after its known point, at which a state may well have its maximum. It is
/// arbitrary, but no round number.
const PHASE: f64 = 0.137;

/// A state whose range is less than this share of its value is constant, and its maxima would be rounding.
const CONSTANT: f64 = 1e-6;

/// What is seen on one attractor.
#[derive(Clone, Debug)]
pub struct Maxima {
    /// For each state, in the order of time. One that is constant has its value.
    pub of_states: Vec<Vec<f64>>,
    /// The census's, or where that has none, the growth rate of a disturbance meanwhile.
    pub exponent: Option<f64>,
}

impl Maxima {
    /// Gives its value to each state that is constant on the `attractor`.
    pub(super) fn fill_constants(&mut self, attractor: &Attractor) {
        for (range, maxima) in attractor.ranges.iter().zip(&mut self.of_states) {
            if attractor.kind == AttractorKind::Equilibrium || range.width() <= CONSTANT * range.size() {
                *maxima = vec![range.hi];
            }
        }
    }
}

/// Gathers the maxima of one trajectory.
pub(super) struct Watch {
    /// The attractor's position in the caller's list.
    owner: usize,
    meaning: Coordinates,
    times: Interval,
    /// For each state, whether it was rising at the end of the last step.
    was_rising: Vec<bool>,
    maxima: Vec<Vec<f64>>,
}

impl Watch {
    /// For a `trajectory` that is on the `attractor` now.
    pub fn new(owner: usize, attractor: &Attractor, trajectory: &Trajectory) -> Self {
        let now = trajectory.time;
        let lap = |period: f64| Interval::new(now + PHASE * period, now + (1.0 + PHASE) * period);
        Self {
            owner,
            meaning: trajectory.meaning,
            times: attractor.period.map_or(Interval::new(0.0, END_OF_TIME), lap),
            was_rising: vec![false; attractor.point.len()],
            maxima: vec![Vec::new(); attractor.point.len()],
        }
    }

    /// The time at which it has seen all that it wants.
    pub fn end(&self) -> f64 {
        self.times.hi
    }

    /// Whether some state has had so many maxima.
    pub fn has(&self, count: usize) -> bool {
        self.maxima.iter().any(|maxima| maxima.len() >= count)
    }

    /// Up to `most` for each state.
    pub fn take(&mut self, most: usize) -> Vec<Vec<f64>> {
        self.maxima.iter_mut().for_each(|maxima| maxima.truncate(most));
        std::mem::take(&mut self.maxima)
    }

    pub fn step(&mut self, step: &Interpolant) {
        let Self { meaning, times, was_rising, maxima, .. } = self;
        for (i, maxima) in maxima.iter_mut().enumerate() {
            let slope = |share: f64| meaning.sign(i) * step.slope(i, share);
            let rises_to_the_end = slope(1.0) > 0.0;
            let peak = match slope(0.0) > 0.0 {
                true => (!rises_to_the_end).then(|| sign_change(slope)),
                // The rate has jumped between the steps.
                false => was_rising[i].then_some(0.0),
            };
            was_rising[i] = rises_to_the_end;
            let peak = peak.filter(|share| times.contains(step.start + share * step.length));
            let height = peak.map(|share| meaning.state(i, step.at(i, share)));
            maxima.extend(height.filter(|&height| height != 0.0 || !meaning.held.contains(i)));
        }
    }
}

impl Observer for Vec<Watch> {
    fn wants(&self, _: usize, _: f64) -> bool {
        true
    }

    fn step(&mut self, index: usize, step: &Interpolant) {
        self[index].step(step);
    }
}

impl Census {
    /// For each attractor, at its parameters: the maxima of one lap of a cycle, and up to `most` of any other motion.
    pub fn maxima(&self, attractors: &[(&Attractor, &[f64])], most: usize) -> Vec<Maxima> {
        let blank = |&(attractor, _): &(&Attractor, _)| Maxima {
            of_states: vec![Vec::new(); self.sizes.len()],
            exponent: attractor.exponent,
        };
        let mut found: Vec<Maxima> = attractors.iter().map(blank).collect();
        let of_kinds = |kinds: &[AttractorKind]| -> Vec<usize> {
            (0..attractors.len()).filter(|&at| kinds.contains(&attractors[at].0.kind)).collect()
        };
        let moving = of_kinds(&[AttractorKind::Cycle, AttractorKind::Torus, AttractorKind::Chaos]);
        gather(&self.flow, attractors, &moving, most, &mut found);
        let measuring = self.with_tangent.as_ref().unwrap_or(&self.flow);
        gather(measuring, attractors, &of_kinds(&[AttractorKind::Unresolved]), most, &mut found);
        attractors.iter().zip(&mut found).for_each(|((attractor, _), found)| found.fill_constants(attractor));
        found
    }
}

/// Follows the `chosen` ones of `attractors` together, and puts what they give into `found`.
fn gather(flow: &Flow, attractors: &[(&Attractor, &[f64])], chosen: &[usize], most: usize, found: &mut [Maxima]) {
    let mut open = Vec::new();
    let mut watches = Vec::new();
    for &owner in chosen {
        let (attractor, parameters) = attractors[owner];
        let mut trajectory = Trajectory::new(flow, owner as u64, &attractor.point, parameters);
        trajectory.fit_to(flow);
        watches.push(Watch::new(owner, attractor, &trajectory));
        open.push(trajectory);
    }
    let mut integrator = Integrator::new(flow, TOLERANCE);
    let mut horizon = Horizon { time: END_OF_TIME, steps: 0 };
    while !open.is_empty() {
        horizon.steps += ROUND;
        integrator.advance(&mut open, horizon, &mut watches);
        let mut goes_on = Vec::new();
        for (trajectory, watch) in open.iter().zip(&mut watches) {
            let has_enough = watch.has(most);
            let is_out = trajectory.time >= watch.end() || horizon.steps >= STEPS_PER_MAXIMUM * most as u64;
            let is_done = has_enough || is_out || trajectory.fate != Fate::Running;
            goes_on.push(!is_done);
            if is_done {
                let own = &mut found[watch.owner];
                own.of_states = watch.take(most);
                let tangent = flow.variables.tangent.filter(|_| has_enough);
                own.exponent =
                    own.exponent.or(tangent.map(|tangent| trajectory.coordinates[tangent.growth] / trajectory.time));
            }
        }
        keep(&mut open, &goes_on);
        keep(&mut watches, &goes_on);
    }
}
