//! Where trajectories end up: follows many starts through ever longer windows, and groups their ends.
//!
//! A [`window`] records what a trajectory did during a number of steps. After each one, [`verdict`] puts that
//! [`evidence`] to the tests for an equilibrium ([`rest`]), a [`cycle`] (if need be by [`shooting`]), and chaos
//! or a torus ([`aperiodic`]). A start that passes one is let go, and its end joins the same [`attractor`] of other starts. The tests are our own.
//!
//! Most starts end on one of the solver's equilibria, or on a [cycle that shooting finds](known_cycle). Those are known to
//! full accuracy however the start gets there, so each start is first followed roughly, and only then, if need be, again.
//! A slow spiral is not followed to its end, if it is in a [`funnel`].
//!
//! Maps and forced models have a census of their own, the [`strobe`], and so have [`delayed`] ones. [`any`] chooses.
//!
//! The size of a state, which most thresholds are relative to, is its largest in the box of the starts.

mod any;
mod aperiodic;
mod attractor;
mod cycle;
mod delayed;
mod destinations;
mod evidence;
mod funnel;
mod known_cycle;
mod maxima;
mod orbit;
mod region;
mod rest;
mod shooting;
mod site;
mod starts;
mod strobe;
mod verdict;
mod window;

pub use any::AnyCensus;
use aperiodic::Measurement;
pub use attractor::{Attractor, AttractorKind};
pub use destinations::Destinations;
use evidence::StartEvidence;
pub use maxima::Maxima;
pub use orbit::Orbit;
pub use region::default_region;
use rest::KnownEquilibrium;
pub use site::Site;
use starts::Starts;
pub use verdict::{END_OF_TIME, Unresolved};
use verdict::{Landmarks, StartVerdict};
use window::{TimeWindow, Watcher};

use super::flow::Flow;
use super::integrator::Integrator;
use super::trajectory::{Fate, Horizon, Trajectory};
use crate::expr::Interval;
use crate::model::System;

/// The relative error allowed in one step. The tests for rest and for cycles lie 100 to 1,000 times above it.
const TOLERANCE: f64 = 1e-9;

/// The same while a start is followed roughly. It can then take the other side of a basin's edge that it passes within
/// about a hundred times this.
const ROUGH_TOLERANCE: f64 = 1e-6;

/// The steps in each of the rough windows. Empirical.
const ROUGH_WINDOWS: [u64; 8] = [64, 96, 128, 192, 256, 384, 512, 1024];

/// A trajectory that is still settling then gets so many more windows, of so many steps. Empirical.
const SETTLING_WINDOWS: usize = 16;
const SETTLING_STEPS: u64 = 1024;

/// The relative error allowed in those. That of a rough step would outweigh the pull of so weak an attractor.
const SETTLING_TOLERANCE: f64 = 3e-8;

/// Starts that are followed together. It bounds the memory, and no start's end depends on those of other points.
const GROUP: usize = 1024;

/// Steps in the first window. Each of the later ones is twice as long as the last. Counting steps, not time,
/// suits any model's time scale. Empirical.
const FIRST_WINDOW: u64 = 128;

/// The windows that a start is given, which come to 262,016 steps. Empirical.
const WINDOWS: usize = 11;

/// The windows of a census that seeks only cycles, which come to 16,256 steps. Empirical.
const WINDOWS_FOR_CYCLES: usize = 7;

/// Of the starts that rough steps leave open, it follows so many at each point. They are nearly always on chaos, a torus or a
/// cycle of several turns, and on the same one. Empirical.
const OPEN_FOR_CYCLES: usize = 6;

/// It lets a start go once a state is this many times its size. Empirical.
const FAR_FROM_CYCLES: f64 = 1e4;

/// Its starts are drawn in turn from the box magnified by these, since a cycle may lie far from every equilibrium.
const ZOOMS: [f64; 7] = [1.0, 1.0, 4.0, 1.0, 0.25, 4.0, 16.0];

/// The windows, counted from 0, in which the growth of a disturbance is measured. That doubles the cost of a step,
/// so there are just two pairs: an early one, so that chaos is let go soon, and the last.
const MEASURED: [usize; 4] = [6, 7, 9, 10];

/// A trajectory is at rest in the end if it stays so until this many times [`END_OF_TIME`].
const ENCORE: f64 = 10.0;

/// The census of one [`Site`], while it is being taken.
struct Survey<'a> {
    parameters: &'a [f64],
    starts: Vec<Vec<f64>>,
    landmarks: Landmarks<'a>,
    found: Destinations,
}

/// One start of one survey, by their positions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    survey: usize,
    start: usize,
}

/// A system's flows and starts, ready for any values of its free parameters.
#[derive(Debug)]
pub struct Census {
    flow: Flow,
    /// None if only cycles are sought.
    with_tangent: Option<Flow>,
    /// The number of states that no conservation law fixes.
    dimension: usize,
    /// The size of each state, from the box that the starts are drawn from.
    sizes: Vec<f64>,
    starts: Starts,
}

impl Census {
    /// `count` quasi-random starts in `region`.
    pub fn new(system: &System, region: &[Interval], count: usize, seed: u64) -> Self {
        let with_tangent = Some(Flow::with_tangent(system, &system.flow));
        Self { with_tangent, ..Self::without_tangent(system, region, Starts::new(system, region, count, seed)) }
    }

    /// One for [`Self::orbits`], with `count` starts beside the equilibria of `sites`, among them and far from them. It gives up sooner, and
    /// cannot tell chaos or a torus.
    pub fn for_cycles(system: &System, sites: &[Site], count: usize) -> Self {
        let region = region::region(system, sites, system.scales());
        Self::without_tangent(system, &region, Starts::new(system, &region, count, 0).zoomed(&ZOOMS))
    }

    fn without_tangent(system: &System, region: &[Interval], starts: Starts) -> Self {
        Self {
            flow: Flow::new(system, &system.flow),
            with_tangent: None,
            dimension: system.dimension(),
            sizes: region.iter().map(|range| range.size()).collect(),
            starts,
        }
    }

    /// For each of `sites`, one lap of each cycle that a start ends on.
    pub fn orbits(&self, sites: &[Site]) -> Vec<Vec<Orbit>> {
        let laps = |(site, found): (&Site, Destinations)| {
            found.attractors.iter().filter_map(|attractor| Orbit::of(&self.flow, attractor, &site.parameters)).collect()
        };
        sites.iter().zip(self.at(sites)).map(laps).collect()
    }

    /// Follows every start at each of `sites`. Several together keep the integrator's lanes full.
    pub fn at(&self, sites: &[Site]) -> Vec<Destinations> {
        self.following(sites.iter().map(|site| (site, self.starts_at(site))))
    }

    /// Those that [`Self::at`] follows.
    pub fn starts_at(&self, site: &Site) -> Vec<Vec<f64>> {
        let mut starts = self.starts.at(&site.parameters);
        if self.with_tangent.is_none() {
            self.starts.move_beside(&site.equilibria, &mut starts);
        }
        starts
    }

    /// As [`Self::at`], with starts of the caller's for each site.
    pub fn following<'a>(&self, sites: impl Iterator<Item = (&'a Site, Vec<Vec<f64>>)>) -> Vec<Destinations> {
        let mut surveys: Vec<Survey> = sites.map(|(site, starts)| Survey::new(site, starts)).collect();
        let counts: Vec<usize> = surveys.iter().map(|survey| survey.starts.len()).collect();
        for first in (0..counts.iter().copied().max().unwrap_or(0)).step_by(GROUP) {
            let members_of =
                |survey: usize| (first..counts[survey].min(first + GROUP)).map(move |start| Member { survey, start });
            let mut open = self.follow_roughly((0..counts.len()).flat_map(members_of).collect(), &mut surveys);
            if self.with_tangent.is_none() {
                let by_survey = open.chunk_by(|a, b| a.survey == b.survey);
                open = by_survey.flat_map(|members| members.iter().take(OPEN_FOR_CYCLES)).copied().collect();
            }
            self.follow(open, &mut surveys);
        }
        surveys.into_iter().map(|survey| survey.found.sorted()).collect()
    }

    fn trajectories(&self, members: &[Member], surveys: &[Survey]) -> Vec<Trajectory> {
        let trajectory = |&Member { survey, start }: &Member| {
            Trajectory::new(&self.flow, start as u64, &surveys[survey].starts[start], surveys[survey].parameters)
        };
        members.iter().map(trajectory).collect()
    }

    /// Adds the ends of those of `members` that rough steps lead to an attractor, and gives the others.
    fn follow_roughly(&self, mut members: Vec<Member>, surveys: &mut [Survey]) -> Vec<Member> {
        let flow = &self.flow;
        let mut open = self.trajectories(&members, surveys);
        let mut horizon = Horizon { time: END_OF_TIME, steps: 0 };
        let mut left = Vec::new();
        let rough = ROUGH_WINDOWS.into_iter().map(|steps| (steps, ROUGH_TOLERANCE));
        for (round, (steps, tolerance)) in
            rough.chain([(SETTLING_STEPS, SETTLING_TOLERANCE); SETTLING_WINDOWS]).enumerate()
        {
            horizon.steps += steps;
            let windows = self.watch(flow, &mut open, horizon, tolerance);
            let states: Vec<Vec<f64>> = open.iter().map(|trajectory| trajectory.states(flow)).collect();
            let evidences = self.evidences(flow, &open, &states, &windows);
            find_cycles(&evidences, &members, surveys);
            let mut goes_on = Vec::new();
            for (evidence, &member) in evidences.iter().zip(&members) {
                let survey = &mut surveys[member.survey];
                let reached = verdict::judge_roughly(evidence, &mut survey.landmarks);
                if self.with_tangent.is_none() && has_left(evidence) {
                    goes_on.push(false);
                    continue;
                }
                let is_hopeful = round + 1 < ROUGH_WINDOWS.len() || known_cycle::is_recurring(evidence);
                goes_on.push(reached.is_none() && is_hopeful);
                match reached {
                    Some(attractor) => survey.conclude(evidence, StartVerdict::Reached(attractor)),
                    None => left.extend((!is_hopeful).then_some(member)),
                }
            }
            keep(&mut open, &goes_on);
            keep(&mut members, &goes_on);
        }
        left.extend(members);
        left.sort_unstable();
        left
    }

    /// Follows `members` from their starts until each has a verdict, and adds those. If only cycles are sought, it
    /// stops before the last window, whose lenient tests are slow in chaos.
    fn follow(&self, mut members: Vec<Member>, surveys: &mut [Survey]) {
        let mut open = self.trajectories(&members, surveys);
        let mut measurements: Vec<Option<Measurement>> = vec![None; open.len()];
        let mut horizon = Horizon { time: END_OF_TIME, steps: 0 };
        let rounds = if self.with_tangent.is_some() { WINDOWS } else { WINDOWS_FOR_CYCLES };
        for round in 0..rounds {
            let flow = self.with_tangent.as_ref().filter(|_| MEASURED.contains(&round)).unwrap_or(&self.flow);
            horizon.steps += FIRST_WINDOW << round;
            let windows = self.watch(flow, &mut open, horizon, TOLERANCE);
            let states: Vec<Vec<f64>> = open.iter().map(|trajectory| trajectory.states(flow)).collect();
            let evidences = self.evidences(flow, &open, &states, &windows);
            find_cycles(&evidences, &members, surveys);
            let mut goes_on = Vec::new();
            for ((evidence, member), measurement) in evidences.into_iter().zip(&members).zip(&mut measurements) {
                let Survey { landmarks, .. } = &surveys[member.survey];
                let trajectory = evidence.trajectory;
                let is_last =
                    round + 1 == WINDOWS || trajectory.fate != Fate::Running || trajectory.time >= END_OF_TIME;
                let evidence = StartEvidence { is_last, ..evidence };
                let mut verdict = verdict::judge(&evidence, landmarks, measurement, self.dimension);
                if matches!(verdict, StartVerdict::GivenUp(_)) && trajectory.time >= END_OF_TIME {
                    verdict = self.final_rest(evidence, landmarks.equilibria).map_or(verdict, StartVerdict::Reached);
                }
                let is_open = matches!(verdict, StartVerdict::Open);
                goes_on.push(is_open);
                if !is_open {
                    surveys[member.survey].conclude(&evidence, verdict);
                }
            }
            keep(&mut open, &goes_on);
            keep(&mut members, &goes_on);
            keep(&mut measurements, &goes_on);
        }
    }

    /// That of each of `trajectories`, as if its window were not its last.
    fn evidences<'a>(
        &'a self,
        flow: &'a Flow,
        trajectories: &'a [Trajectory],
        states: &'a [Vec<f64>],
        windows: &'a [TimeWindow],
    ) -> Vec<StartEvidence<'a>> {
        let evidence = |at: usize| StartEvidence {
            flow,
            plain_flow: &self.flow,
            sizes: &self.sizes,
            trajectory: &trajectories[at],
            state: &states[at],
            window: &windows[at],
            is_last: false,
        };
        (0..trajectories.len()).map(evidence).collect()
    }

    /// Where a trajectory that has run out of time rests, if it does. Its steps grew so fast that the last window holds
    /// the way there too, so it is watched for one more.
    fn final_rest(&self, evidence: StartEvidence, equilibria: &[KnownEquilibrium]) -> Option<Attractor> {
        let mut trajectory = [evidence.trajectory.clone()];
        let horizon = Horizon { time: ENCORE * END_OF_TIME, steps: evidence.trajectory.steps.tried + FIRST_WINDOW };
        let window = &self.watch(evidence.flow, &mut trajectory, horizon, TOLERANCE)[0];
        let [trajectory] = &trajectory;
        rest::equilibrium(
            &StartEvidence { trajectory, state: &trajectory.states(evidence.flow), window, ..evidence },
            equilibria,
        )
    }

    /// Advances `trajectories` along `flow` to `horizon`, and gives what each one did on the way.
    fn watch(&self, flow: &Flow, trajectories: &mut [Trajectory], horizon: Horizon, tolerance: f64) -> Vec<TimeWindow> {
        if trajectories.is_empty() {
            return Vec::new();
        }
        trajectories.iter_mut().for_each(|trajectory| trajectory.fit_to(flow));
        let mut watcher = Watcher {
            flow,
            sizes: &self.sizes,
            windows: vec![TimeWindow::default(); trajectories.len()],
            keeps_paths: false,
        };
        Integrator::new(flow, tolerance).advance(trajectories, horizon, &mut watcher);
        watcher.windows
    }
}

/// Whether a trajectory is past coming to a cycle. One on its way to infinity would take thousands of stiff steps more.
fn has_left(evidence: &StartEvidence) -> bool {
    let is_far = evidence.state.iter().zip(evidence.sizes).any(|(x, size)| x.abs() > FAR_FROM_CYCLES * size);
    is_far || evidence.trajectory.fate == Fate::BlowUp
}

/// For each survey, shoots from the first of its `members` that is in sight of a new cycle. Those are in order, and have
/// these `evidences`.
fn find_cycles(evidences: &[StartEvidence], members: &[Member], surveys: &mut [Survey]) {
    let mut chosen = Vec::new();
    let mut owners = Vec::new();
    for (evidence, member) in evidences.iter().zip(members) {
        if owners.last() != Some(&member.survey)
            && evidence.trajectory.fate == Fate::Running
            && evidence.trajectory.time < END_OF_TIME
            && known_cycle::is_in_sight(evidence, &surveys[member.survey].landmarks.cycles)
        {
            chosen.push(evidence);
            owners.push(member.survey);
        }
    }
    for (owner, cycle) in owners.into_iter().zip(known_cycle::find(&chosen)) {
        surveys[owner].landmarks.cycles.extend(cycle);
    }
}

/// Keeps those of `items` whose flag is set.
fn keep<T>(items: &mut Vec<T>, flags: &[bool]) {
    let mut flags = flags.iter();
    items.retain(|_| flags.next() == Some(&true));
}

impl<'a> Survey<'a> {
    fn new(site: &'a Site, starts: Vec<Vec<f64>>) -> Self {
        Self {
            parameters: &site.parameters,
            landmarks: Landmarks { equilibria: &site.equilibria, cycles: Vec::new(), funnels: Vec::new() },
            found: Destinations::for_starts(starts.len()),
            starts,
        }
    }

    fn conclude(&mut self, evidence: &StartEvidence, verdict: StartVerdict) {
        let Trajectory { number, time, steps, .. } = evidence.trajectory;
        let start = &self.starts[*number as usize];
        log::debug!("trajectory {number} from {start:?} {verdict}, at t = {time:.7e} after {steps}");
        self.found.add(*number as usize, evidence.state, verdict);
    }
}
