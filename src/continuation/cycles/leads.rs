//! All that a family can start from, and its first cycles there.

use std::sync::Arc;

use super::census::Simulated;
use super::marks::Fingerprint;
use super::measure::Cycle;
use super::periodic::{Periodic, Unknowns};
use super::sizes::{self, sized_for_hopf};
use super::start::{self, FIRST_STEP, Reach};
use super::walk::{Event, FirstCycle, HalfFamily};
use crate::continuation::bvp::{Chart, Extrema, MAX_INTERVALS, MIN_INTERVALS, Mesh, Problem, Solution};
use crate::continuation::doubt::Obstacle;
use crate::continuation::follow::{End, Failure, Follower, Sizes, axis, describe};
use crate::continuation::special::{Bifurcation, Special};
use crate::expr::Interval;
use crate::model::{Logarithms, System};

/// A family that another has ended on is started this share of the range further on, so that it passes through that
/// point. Empirical.
const BEYOND_END: f64 = 1e-3;

/// A cycle is the one that simulation found if the logarithms of their periods agree to this. Empirical.
const SAME_PERIOD: f64 = 1e-2;

/// A state has invaded a cycle if its least value is above this share of its typical size, which no rounding is.
const PRESENT: f64 = 1e-10;

/// A state whose peak is below this share of its typical size is the one that has died out. Empirical.
const DIED_OUT: f64 = 1e-5;

/// A part of the parameter's axis: the range, or a margin beside it.
#[derive(Clone, Copy)]
pub struct Zone<'a> {
    /// It holds throughout `range`.
    pub system: &'a System,
    pub range: Interval,
    pub others: &'a [f64],
    pub intervals: Option<usize>,
}

impl Zone<'_> {
    /// For the cycles that descend from one at `parameter`.
    fn problem(&self, logs: Logarithms, sizes: &[f64], parameter: f64) -> Problem<1> {
        Problem {
            chart: Arc::new(Chart::new(self.system, logs, self.others)),
            ranges: [self.range],
            sizes: sizes.to_vec(),
            intervals: self.intervals,
            label: format!("cycles from {}", describe(&[&[parameter], self.others].concat())),
        }
    }
}

/// How a family is come by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Birth {
    /// At a Hopf point, along one of so many modes.
    Hopf {
        modes: usize,
    },
    Doubling,
    /// At a branch point of cycles.
    Crossing,
    /// From a stable cycle that simulation has found.
    Census,
    /// From one that it has found backwards in time. That may be none, as where a state is held at 0.
    Backwards,
    /// Another family has ended on it.
    Underlying,
    /// It enters from the next zone.
    Entry,
}

impl Birth {
    /// The end of a family that is followed in one direction only.
    pub fn end(self) -> End {
        match self {
            Self::Hopf { .. } => End::Hopf,
            Self::Doubling => End::PeriodDoubling,
            Self::Crossing => End::CycleBranchPoint,
            Self::Census | Self::Backwards | Self::Underlying | Self::Entry => End::Range,
        }
    }

    /// The special point that it is at, if any.
    pub fn kind(self) -> Option<Bifurcation> {
        match self {
            Self::Hopf { .. } => Some(Bifurcation::Hopf),
            Self::Doubling => Some(Bifurcation::PeriodDoubling),
            Self::Crossing => Some(Bifurcation::CycleBranchPoint),
            Self::Census | Self::Backwards | Self::Underlying | Self::Entry => None,
        }
    }
}

/// Where a family may start.
pub struct Lead {
    pub birth: Birth,
    pub problem: Arc<Problem<1>>,
    /// The solution that it leaves, or a guess at one of its own.
    solution: Solution<1>,
    /// Of the cycles that are there, or that are born there.
    pub cycle: Fingerprint,
}

impl Lead {
    fn new(birth: Birth, problem: Arc<Problem<1>>, solution: Solution<1>) -> Self {
        let own = solution.unknowns();
        let extrema: Vec<Extrema> = Cycle::extrema(&problem, &solution.mesh, own.orbit);
        let laps = if birth == Birth::Doubling { 2.0 } else { 1.0 };
        let cycle = Fingerprint { parameter: own.parameter(), period: laps * own.period(), extrema };
        Self { birth, problem, solution, cycle }
    }

    /// One for each type of cycle that is born at `hopf`.
    pub fn at_hopf(zone: &Zone, hopf: &Special) -> Result<Vec<Self>, Failure> {
        let n = zone.system.states;
        let parameters = [hopf.place[n]];
        let frequency = hopf.frequency.ok_or(Failure::NoEigenvalues)?;
        let problem = zone.problem(Chart::logs_near(zone.system, &hopf.place), &hopf.scales[..n], hopf.place[n]);
        let centre = problem.chart.coordinates(&hopf.place);
        let (problem, modes) = sized_for_hopf(problem, &centre, parameters, frequency)?;
        let problem = Arc::new(problem);
        let birth = Birth::Hopf { modes: modes.len() };
        let lead =
            |mode| Self::new(birth, Arc::clone(&problem), start::wave(&problem, &centre, parameters, frequency, mode));
        Ok(modes.iter().map(lead).collect())
    }

    /// That of the family which branches off at `event`, if one does.
    pub fn at_event(event: &Event) -> Option<Self> {
        let birth = match event.point.kind {
            Bifurcation::PeriodDoubling => Birth::Doubling,
            Bifurcation::CycleBranchPoint => Birth::Crossing,
            _ => return None,
        };
        Some(Self::new(birth, Arc::clone(&event.problem), event.solution.clone()))
    }

    /// That of a simulated cycle. A state that is 0 on it takes its size from the equilibria's `sizes`.
    pub fn of_simulated(zone: &Zone, cycle: &Simulated, sizes: &Sizes) -> Self {
        let Simulated { parameter, orbit: ref lap, is_stable } = *cycle;
        let mut steps = lap.steps();
        if !is_stable {
            steps.reverse();
        }
        let time = |share: f64| lap.period * if is_stable { share } else { 1.0 - share };
        let n = zone.system.states;
        let intervals = zone.intervals.unwrap_or(steps.len().clamp(MIN_INTERVALS, MAX_INTERVALS));
        let mesh = Mesh::of_widths(&steps, n).redivided(intervals);
        let states: Vec<f64> = (0..mesh.nodes()).flat_map(|node| lap.states_at(time(mesh.time(node)))).collect();
        let size =
            |state: usize| Some(Interval::spanning(mesh.of_state(&states, state)).size()).filter(|&size| size > 0.0);
        let sizes: Vec<f64> = (0..n).map(|state| size(state).unwrap_or(sizes.typical(state))).collect();
        let problem = zone.problem(Chart::logs_near(zone.system, &states[..n]), &sizes, parameter);
        Self::of_states(
            if is_stable { Birth::Census } else { Birth::Backwards },
            problem,
            mesh,
            Unknowns { orbit: &states, log_period: lap.period.ln(), parameters: [parameter] },
        )
    }

    /// For a `cycle` whose orbit is in the model's own states.
    fn of_states(birth: Birth, mut problem: Problem<1>, mesh: Mesh, cycle: Unknowns) -> Self {
        let orbit: Vec<f64> =
            cycle.orbit.chunks_exact(mesh.states).flat_map(|state| problem.chart.coordinates(state)).collect();
        let spans: Vec<f64> =
            mesh.swings(&orbit).zip(problem.least_scales()).map(|(swing, least)| swing / least).collect();
        sizes::fit(&mut problem, &spans);
        let place = cycle.with_orbit(&orbit);
        let heading = axis(place.len(), place.len() - 1, 1.0).to_vec();
        let solution = Solution { mesh, scales: problem.least_scales(), place, heading };
        Self::new(birth, Arc::new(problem), solution)
    }

    /// That of the family on which `half` has ended, if it has: the one of half the period, or the one without a state that
    /// has died out.
    pub fn beneath(zone: &Zone, half: &HalfFamily) -> Option<Self> {
        let Solution { mesh, .. } = &half.last;
        let last = half.last.unknowns();
        let Problem { chart, sizes, .. } = &*half.problem;
        let onwards = BEYOND_END * zone.range.width() * Unknowns::of(&half.last.heading).parameter().signum();
        let parameter = (last.parameter() + onwards).clamp(zone.range.lo, zone.range.hi);
        let extrema = &half.cycles.last()?.extrema;
        let has_died = |state: usize| chart.logs.contains(state) && extrema[state].greatest < DIED_OUT * sizes[state];
        let (mesh, orbit, laps) = match half.end {
            End::PeriodDoubling => {
                let first_lap = mesh.first_half().redivided(zone.intervals.unwrap_or(mesh.intervals()));
                let orbit = mesh.resample(last.orbit, &first_lap, |time| 0.5 * time);
                (first_lap, orbit, 2.0)
            }
            End::Domain if (0..chart.states).any(has_died) => (mesh.clone(), last.orbit.to_vec(), 1.0),
            _ => return None,
        };
        let is_gone = |state: usize| half.end == End::Domain && has_died(state);
        let value = |(at, &z): (usize, &f64)| {
            if is_gone(at % chart.states) { 0.0 } else { chart.logs.to_state(at % chart.states, z) }
        };
        let states: Vec<f64> = orbit.iter().enumerate().map(value).collect();
        let problem =
            zone.problem(Logarithms::of(chart.logs.iter().filter(|&state| !is_gone(state))), sizes, parameter);
        let cycle = Unknowns { orbit: &states, log_period: last.log_period - f64::ln(laps), parameters: [parameter] };
        Some(Self::of_states(Birth::Underlying, problem, mesh, cycle))
    }

    /// That of `half` beyond the end of its zone, in the next `zone`.
    pub fn entering(zone: &Zone, half: &HalfFamily) -> Self {
        let problem = zone.problem(half.problem.chart.logs, &half.problem.sizes, half.last.unknowns().parameter());
        Self::new(Birth::Entry, Arc::new(problem), half.last.clone())
    }

    /// The first cycle in each direction that the family has from here. `room` is that of a [`Reach`].
    pub fn first_cycles(&self, zone: &Zone, room: f64) -> Result<Vec<FirstCycle>, Obstacle> {
        let mut follower = Periodic::follower(&self.problem);
        let reach = Reach { room, ..Reach::NEAR };
        if matches!(self.birth, Birth::Census | Birth::Backwards) && self.crosses_jump() {
            return Err(Obstacle::Jump);
        }
        let firsts = match self.birth {
            Birth::Hopf { modes: 2.. } => stepped_off(follower, &self.solution, Reach::FAR).map(with_reverse),
            Birth::Hopf { .. } => stepped_off(follower, &self.solution, reach).map(|first| vec![first]),
            Birth::Doubling => start::doubled(&mut follower, &self.solution)
                .and_then(|origin| stepped_off(follower, &origin, reach))
                .map(|first| vec![first]),
            Birth::Crossing => {
                start::across(&mut follower, &self.solution).and_then(|origin| self.on_both_sides(zone, origin, reach))
            }
            Birth::Entry => settled(follower, &self.solution).map(|first| vec![first]),
            Birth::Census | Birth::Backwards | Birth::Underlying => {
                return self.both_ways(settled(follower, &self.solution).map_err(Obstacle::Failed)?);
            }
        };
        firsts.map_err(Obstacle::Failed)
    }

    fn crosses_jump(&self) -> bool {
        let Solution { mesh, .. } = &self.solution;
        let cycle = self.solution.unknowns();
        let sides = |node: usize| self.problem.chart.jump_sides(mesh.at_node(cycle.orbit, node), &cycle.parameters);
        let first = sides(0);
        (1..mesh.nodes()).any(|node| sides(node) != first)
    }

    /// `first` heading both ways, if it is an isolated cycle and the one that was sought.
    fn both_ways(&self, first: FirstCycle) -> Result<Vec<FirstCycle>, Obstacle> {
        let collocation = &first.follower.curve.collocation;
        let cycle = Cycle::of(collocation, &first.sample.place, &first.sample.seen.data);
        if cycle.multipliers.is_ok() && cycle.stable.is_none() {
            return Err(Obstacle::Neutral);
        }
        if (cycle.period / self.cycle.period).ln().abs() > SAME_PERIOD && self.birth == Birth::Census {
            return Err(Obstacle::Failed(Failure::TooFar));
        }
        Ok(with_reverse(first))
    }

    /// The first cycles along the heading of `origin` and against it, as far as they are within the domain.
    fn on_both_sides(&self, zone: &Zone, origin: Solution<1>, reach: Reach) -> Result<Vec<FirstCycle>, Failure> {
        let opposite = Solution { heading: origin.heading.iter().map(|part| -part).collect(), ..origin.clone() };
        let mut firsts = Vec::new();
        for side in [origin, opposite] {
            let first = stepped_off(Periodic::follower(&self.problem), &side, reach)?;
            if let Some(first) = self.within_domain(zone, first)? {
                firsts.push(first);
            }
        }
        Ok(firsts)
    }

    /// `first`, unless it is negative in a state that may not be. A state that has invaded becomes a logarithm.
    fn within_domain(&self, zone: &Zone, first: FirstCycle) -> Result<Option<FirstCycle>, Failure> {
        let Problem { chart, sizes, .. } = &*self.problem;
        let mut solution = Solution::of(&first.follower.curve.collocation, &first.sample);
        let least = |state: usize| {
            Interval::spanning(solution.mesh.of_state(solution.unknowns().orbit, state)).lo / sizes[state]
        };
        if (0..chart.states).any(|state| chart.is_floored(state) && least(state) < -PRESENT) {
            return Ok(None);
        }
        let is_present = |state: usize| chart.logs.contains(state) || least(state) > PRESENT;
        let logs = Chart::logs_near(
            zone.system,
            &(0..chart.states).map(|state| f64::from(is_present(state))).collect::<Vec<_>>(),
        );
        let invaders: Vec<usize> = logs.iter().filter(|&state| !chart.logs.contains(state)).collect();
        if invaders.is_empty() {
            return Ok(Some(first));
        }
        for at in (0..solution.mesh.values()).filter(|at| invaders.contains(&(at % chart.states))) {
            solution.heading[at] /= solution.place[at];
            solution.place[at] = solution.place[at].ln();
        }
        invaders.iter().for_each(|&state| solution.scales[state] = 1.0);
        let mut follower = Periodic::follower(&Arc::new(zone.problem(logs, sizes, self.cycle.parameter)));
        let sample = solution.correct(&mut follower)?;
        Ok(Some(FirstCycle { follower, sample, step: FIRST_STEP }))
    }
}

fn stepped_off(mut follower: Follower<Periodic>, origin: &Solution<1>, reach: Reach) -> Result<FirstCycle, Failure> {
    let (sample, step) = start::step_off(&mut follower, origin, reach)?;
    Ok(FirstCycle { follower, sample, step: step.min(FIRST_STEP) })
}

/// `first`, and the same cycle heading backwards.
fn with_reverse(first: FirstCycle) -> Vec<FirstCycle> {
    let collocation = &first.follower.curve.collocation;
    let mut follower = Periodic::follower(&collocation.problem);
    follower.curve.collocation.adopt(&Solution::of(collocation, &first.sample));
    let backwards =
        FirstCycle { follower, sample: Follower::<Periodic>::reversed(first.sample.clone()), step: first.step };
    vec![first, backwards]
}

fn settled(mut follower: Follower<Periodic>, guess: &Solution<1>) -> Result<FirstCycle, Failure> {
    let sample = start::settle(&mut follower, guess)?;
    Ok(FirstCycle { follower, sample, step: FIRST_STEP })
}
