//! The census of a map, and of a forced model as it is seen once in each period.
//!
//! Many starts take their steps together, as a [`Flock`]: by the update of a map ([`iterates`]), or by integrating one
//! period ([`periods`]). After each of ever longer [`window`]s, a start gets a [`verdict`] or goes on.

mod iterates;
mod periods;
mod verdict;
mod window;

use iterates::Iteration;
use periods::Integration;
use window::StrobeWindow;

use super::attractor::{Attractor, AttractorKind};
use super::starts::Starts;
use super::verdict::{StartVerdict, Unresolved};
use super::{Destinations, GROUP, Maxima, Site, keep};
use crate::expr::Interval;
use crate::model::{Forcing, System};

/// Starts that take their steps together. Each has a *lane*.
trait Flock {
    /// Takes one step in every lane. A `rough` one need only show which way a start goes.
    fn step(&mut self, is_rough: bool);

    /// A column for each state.
    fn states(&self) -> &[Vec<f64>];

    /// For each lane, the logarithm of the factor by which a disturbance has grown since the last call.
    fn take_growth(&mut self) -> Vec<f64>;

    /// For each lane, the range of each state since the last call.
    fn take_ranges(&mut self) -> Vec<Vec<Interval>>;

    /// Why a lane cannot be trusted any further, if so.
    fn mishap(&self, lane: usize) -> Option<Mishap>;

    /// Whether an update of a map has been below 0 in a lane, and was taken for 0.
    fn was_held(&self, _lane: usize) -> bool {
        false
    }

    /// How long one step of a lane is, in the model's time.
    fn duration(&self, lane: usize) -> f64;

    /// Keeps the lanes whose flag is set.
    fn keep(&mut self, flags: &[bool]);
}

#[derive(Clone, Copy, Debug)]
enum Mishap {
    BlowUp,
    Lost(Unresolved),
}

/// The states at time 0, with the free parameters.
#[derive(Clone, Copy)]
struct Departure<'a> {
    state: &'a [f64],
    parameters: &'a [f64],
}

/// The lengths of windows, in steps. Each is twice the last. All are empirical.
#[derive(Clone, Copy, Debug)]
struct Schedule {
    first: usize,
    last: usize,
    /// Steps between two readings of a disturbance's growth.
    reading: usize,
    /// From here on steps are accurate, and a window is long enough for a cycle's exponent.
    accurate: usize,
    /// From here on it is long enough to tell chaos from a transient.
    aperiodic: usize,
}

const FOR_MAPS: Schedule = Schedule { first: 64, last: 32_768, reading: 8, accurate: 512, aperiodic: 8192 };

/// A period costs a thousand steps of a map.
const FOR_FORCING: Schedule = Schedule { first: 8, last: 2048, reading: 1, accurate: 32, aperiodic: 512 };

#[derive(Debug)]
enum Stepping {
    Map(Iteration),
    Forced(Box<Integration>),
}

/// A system's steps and starts, ready for any values of its free parameters.
#[derive(Debug)]
pub struct Strobe {
    stepping: Stepping,
    schedule: Schedule,
    /// The size of each state, from the box that the starts are drawn from.
    sizes: Vec<f64>,
    pub(super) starts: Starts,
}

/// One start of one site, by their positions.
#[derive(Clone, Copy)]
struct Member {
    site: usize,
    start: usize,
}

/// How that start was let go.
struct Arrival {
    state: Vec<f64>,
    verdict: StartVerdict,
    was_held: bool,
}

impl Strobe {
    /// `count` quasi-random starts in `region`.
    pub fn new(system: &System, region: &[Interval], count: usize, seed: u64) -> Self {
        let (stepping, schedule) = match Forcing::of(system) {
            Some(forcing) => (Stepping::Forced(Box::new(Integration::new(forcing))), FOR_FORCING),
            None => (Stepping::Map(Iteration::new(system)), FOR_MAPS),
        };
        let sizes = region.iter().map(|range| range.size()).collect();
        Self { stepping, schedule, sizes, starts: Starts::new(system, region, count, seed) }
    }

    /// The same without the long windows that chaos and tori need.
    pub fn for_cycles(mut self) -> Self {
        self.schedule.last = self.schedule.aperiodic / 4;
        self
    }

    fn flock<'a>(&'a self, departures: &[Departure]) -> Box<dyn Flock + 'a> {
        match &self.stepping {
            Stepping::Map(iteration) => Box::new(iteration.flock(departures, &self.sizes)),
            Stepping::Forced(integration) => Box::new(integration.flock(departures, &self.sizes)),
        }
    }

    /// Where the starts of each site end.
    pub fn following(&self, sites: &[(&Site, Vec<Vec<f64>>)]) -> Vec<Destinations> {
        let mut found: Vec<Destinations> =
            sites.iter().map(|(_, starts)| Destinations::for_starts(starts.len())).collect();
        let members_of = |site: usize| (0..sites[site].1.len()).map(move |start| Member { site, start });
        let members: Vec<Member> = (0..sites.len()).flat_map(members_of).collect();
        for group in members.chunks(GROUP) {
            for (Member { site, start }, Arrival { state, verdict, was_held }) in
                group.iter().zip(self.follow(group, sites))
            {
                log::debug!("trajectory {start} from {:?} {verdict}", sites[*site].1[*start]);
                found[*site].add(*start, &state, verdict);
                found[*site].held += usize::from(was_held);
            }
        }
        found.into_iter().map(Destinations::sorted).collect()
    }

    fn follow(&self, members: &[Member], sites: &[(&Site, Vec<Vec<f64>>)]) -> Vec<Arrival> {
        let departure = |&Member { site, start }: &Member| Departure {
            state: &sites[site].1[start],
            parameters: &sites[site].0.parameters,
        };
        let mut flock = self.flock(&members.iter().map(departure).collect::<Vec<_>>());
        let under_way = |_| Arrival { state: Vec::new(), verdict: StartVerdict::Open, was_held: false };
        let mut ends: Vec<Arrival> = members.iter().map(under_way).collect();
        let mut open: Vec<usize> = (0..members.len()).collect();
        let mut earlier: Vec<StrobeWindow> = open.iter().map(|_| StrobeWindow::before_start(&self.sizes)).collect();
        let mut length = self.schedule.first;
        while !open.is_empty() {
            let mut later = window::watch(flock.as_mut(), length, self.schedule, &earlier);
            let mut goes_on = Vec::new();
            for (lane, &member) in open.iter().enumerate() {
                let case = verdict::Case {
                    earlier: &earlier[lane],
                    later: &later[lane],
                    mishap: flock.mishap(lane),
                    duration: flock.duration(lane),
                    equilibria: &sites[members[member].site].0.equilibria,
                    sizes: &self.sizes,
                    schedule: self.schedule,
                };
                let verdict = case.verdict();
                goes_on.push(matches!(verdict, StartVerdict::Open));
                ends[member] = Arrival { state: later[lane].end.clone(), verdict, was_held: flock.was_held(lane) };
            }
            flock.keep(&goes_on);
            keep(&mut open, &goes_on);
            keep(&mut later, &goes_on);
            earlier = later;
            length *= 2;
        }
        ends
    }

    /// For each attractor, at its parameters: the states after each step of one lap of a cycle, and after up to `most`
    /// steps of any other motion.
    pub fn samples(&self, attractors: &[(&Attractor, &[f64])], most: usize) -> Vec<Maxima> {
        let departures: Vec<Departure> = attractors
            .iter()
            .map(|&(attractor, parameters)| Departure { state: &attractor.point, parameters })
            .collect();
        let mut flock = self.flock(&departures);
        let wanted = |lane: usize| match (attractors[lane].0.kind, attractors[lane].0.period) {
            (AttractorKind::Unbounded, _) => 0,
            (AttractorKind::Equilibrium, _) => 1,
            (_, Some(period)) => most.min((period / flock.duration(lane)).round() as usize),
            (_, None) => most,
        };
        let counts: Vec<usize> = (0..attractors.len()).map(wanted).collect();
        let blank = |&(attractor, _): &(&Attractor, _)| Maxima {
            of_states: vec![Vec::new(); self.sizes.len()],
            exponent: attractor.exponent,
        };
        let mut found: Vec<Maxima> = attractors.iter().map(blank).collect();
        let mut open: Vec<usize> = (0..attractors.len()).collect();
        for taken in 0.. {
            let is_finite = |lane: usize| flock.states().iter().all(|column| column[lane].is_finite());
            let goes_on: Vec<bool> = (0..open.len())
                .map(|lane| taken < counts[open[lane]] && flock.mishap(lane).is_none() && is_finite(lane))
                .collect();
            flock.keep(&goes_on);
            keep(&mut open, &goes_on);
            if open.is_empty() {
                break;
            }
            for (lane, &owner) in open.iter().enumerate() {
                found[owner].of_states.iter_mut().zip(flock.states()).for_each(|(own, column)| own.push(column[lane]));
            }
            flock.step(false);
        }
        found
    }
}
