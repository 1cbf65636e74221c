//! Follows a family in one direction, from a first cycle to an end.
//!
//! After each stretch come the events within it, and a look at whether the family has ended. Where it pays, a
//! [glide](super::glide) takes the place of a stretch.

use std::sync::Arc;

use super::ends::{FamilyLimit, Shrinking};
use super::events;
use super::glide::Glider;
use super::marks::{Fingerprint, Likeness, Mark};
use super::measure::Cycle;
use super::periodic::{CycleSample, Periodic, Unknowns};
use super::search::Pulse;
use crate::continuation::bvp::{Problem, Solution, Walker};
use crate::continuation::follow::{Curve, End, Follower};
use crate::continuation::special::{Bifurcation, Connection, Footing, Special};

/// Bounds the rows spent on a family that never ends. Empirical.
const MAX_CYCLES: usize = 3000;

/// A sample within this scaled arclength of the one before is not worth a row. That leaves out those which
/// the follower puts on either side of an event.
const ROW_SPACING: f64 = 2e-4;

/// What a family is followed past.
#[derive(Clone, Copy)]
pub struct Course<'a> {
    /// The values of the parameter at which it is solved for, and gets a row.
    pub pins: &'a [f64],
    /// Those of the other families.
    pub marks: &'a [Mark],
    /// The branch point that it starts from, if it does.
    pub crossing: Option<&'a Fingerprint>,
    /// The work that it may take.
    pub allowance: u64,
    pub pulse: Pulse<'a>,
}

/// A special point of a family, with all that is needed to start from it.
#[derive(Clone, Debug)]
pub struct Event {
    pub point: Special,
    pub(super) cycle: Fingerprint,
    pub solution: Solution<1>,
    pub problem: Arc<Problem<1>>,
}

/// A family from its first cycle to one end.
pub struct HalfFamily {
    /// There is at least one.
    pub cycles: Vec<Cycle>,
    pub end: End,
    pub events: Vec<Event>,
    pub marks: Vec<Mark>,
    /// The values of the parameter at which stability changes with no special point.
    pub unexplained: Vec<f64>,
    /// The last cycle.
    pub last: Solution<1>,
    pub problem: Arc<Problem<1>>,
    /// Whether it has come to a mark of a family that was followed to both its ends, and so is that family.
    pub is_repeat: bool,
    pub work: u64,
}

/// A family's first cycle, with the follower that found it.
pub struct FirstCycle {
    pub follower: Follower<Periodic>,
    pub sample: CycleSample,
    /// The length of the first step, in scaled units.
    pub step: f64,
}

/// Follows the family of `first` along its tangent.
pub fn follow(first: FirstCycle, course: Course) -> HalfFamily {
    let FirstCycle { follower, sample, step } = first;
    let mut walk = FamilyWalk {
        problem: Arc::clone(&follower.curve.collocation.problem),
        shrinking: Shrinking::from(&follower.curve.collocation, &sample),
        walker: Walker::new(follower, step),
        glider: Glider::new(),
        course,
        cycles: Vec::new(),
        events: Vec::new(),
        marks: Vec::new(),
        verdict: None,
        unexplained: Vec::new(),
        is_repeat: false,
    };
    let period = Unknowns::of(&sample.place).period();
    walk.walker.log(&sample, format_args!("a family starts with the period {period:.6e}"));
    let (last, end) = walk.run(sample);
    walk.walker.log(&last, format_args!("the family ends ({}) after {} cycles", end.name(), walk.cycles.len()));
    let FamilyWalk { walker, problem, cycles, events, marks, unexplained, is_repeat, .. } = walk;
    let collocation = &walker.follower.curve.collocation;
    let last = Solution::of(collocation, &last);
    HalfFamily { cycles, end, events, marks, unexplained, last, problem, is_repeat, work: collocation.work }
}

/// A family in progress.
struct FamilyWalk<'a> {
    problem: Arc<Problem<1>>,
    walker: Walker<Periodic, 1>,
    glider: Glider,
    shrinking: Shrinking,
    course: Course<'a>,
    cycles: Vec<Cycle>,
    events: Vec<Event>,
    marks: Vec<Mark>,
    /// The number of unstable multipliers last seen, unless there has been an event or a cycle without any since.
    verdict: Option<i32>,
    unexplained: Vec<f64>,
    is_repeat: bool,
}

impl FamilyWalk<'_> {
    /// Goes stretch by stretch from `here`. Gives the last cycle, and why it is that.
    fn run(&mut self, mut here: CycleSample) -> (CycleSample, End) {
        if let Some(end) = self.record(&here, None) {
            return (here, end);
        }
        loop {
            let known = self.cycles.len();
            let (last, end) = self.advance(here);
            (self.course.pulse)(self.cycles.len() - known);
            let end = self.walker.unless_retried(&last, end);
            if let Some(end) = self.conclude(&last, end).or_else(|| self.exhaustion()) {
                return (last, end);
            }
            let pin = self.is_pinned(&last).then(|| Unknowns::of(&last.place).parameter());
            here = self.walker.refit(last);
            // A new mesh moves the cycle by its error, and must not take it back over a pin.
            let parameter = self.walker.follower.curve.frame().parameters.start;
            here.place[parameter] = pin.unwrap_or(here.place[parameter]);
        }
    }

    fn exhaustion(&self) -> Option<End> {
        let is_spent = self.walker.follower.curve.collocation.work > self.course.allowance;
        (self.cycles.len() >= MAX_CYCLES).then_some(End::StepLimit).or(is_spent.then_some(End::Budget))
    }

    /// Glides or takes a stretch from `here`. Gives the last cycle, and the end that stopped there if one did.
    fn advance(&mut self, here: CycleSample) -> (CycleSample, Option<End>) {
        if let Some(next) = self.glider.glide(&mut self.walker, &here, self.course.pins) {
            self.walker.log(&next, format_args!("the mesh has moved with the cycle"));
            let end = self.record(&next, None);
            return (next, end);
        }
        let mut samples = vec![here];
        let shrinking = self.shrinking;
        let end = self.walker.stretch(&mut samples, |curve, here, step| {
            shrinking.look_ahead(&curve.collocation, here, self.course.pins, step)
        });
        let end = self.digest(&mut samples).or(end);
        (samples.pop().expect("a stretch keeps its first sample"), end)
    }

    /// Finds the events of a stretch, and records its cycles but the first. If the family ends at one of them, the rest
    /// are dropped.
    fn digest(&mut self, samples: &mut Vec<CycleSample>) -> Option<End> {
        let follower = &mut self.walker.follower;
        let crossings = follower.events(samples);
        let events = events::classify(&crossings, samples);
        // Pins move the samples' indices, but not their lengths.
        let lengths: Vec<f64> = events.iter().map(|event| samples[event.sample].length).collect();
        let parameter = follower.curve.frame().parameters.start;
        follower.pin(samples, parameter, self.course.pins);
        for index in 0..samples.len() {
            let sample = &samples[index];
            let mut kind = None;
            let mut end = None;
            for (event, _) in events.iter().zip(&lengths).filter(|(_, length)| **length == sample.length) {
                end = end.or(self.add_event(event.kind, sample, event.changes_stability, None));
                kind = Some(event.kind);
            }
            if index == 0 {
                continue;
            }
            // A multiplier passes the circle only about where its event is.
            if lengths.iter().any(|length| (length - samples[index - 1].length).abs() < events::SAME_EVENT) {
                self.verdict = None;
            }
            let is_spaced = sample.length - samples[index - 1].length > ROW_SPACING;
            if is_spaced || kind.is_some() || self.is_pinned(sample) || index + 1 == samples.len() {
                end = end.or(self.record(sample, kind));
            }
            if end.is_some() {
                samples.truncate(index + 1);
                return end;
            }
        }
        None
    }

    fn is_pinned(&self, sample: &CycleSample) -> bool {
        self.course.pins.contains(&Unknowns::of(&sample.place).parameter())
    }

    /// The family's end, if it is at `last`, where a stretch stopped at `end`. A limit that the family has come
    /// to explains a premature end, and takes its place.
    fn conclude(&mut self, last: &CycleSample, end: Option<End>) -> Option<End> {
        if end.is_some_and(|end| !end.is_premature()) {
            return end;
        }
        let Some(limit) = FamilyLimit::of(&self.cycles, &self.problem, end.is_some()) else { return end };
        self.walker.log(last, format_args!("{limit}"));
        if let FamilyLimit::Homoclinic { slowest, connection } = &limit {
            // The last cycles often have no verdict.
            let was_stable = self.cycles.iter().rev().find_map(|cycle| cycle.stable) == Some(true);
            self.add_event(Bifurcation::Homoclinic, last, was_stable, Some((slowest, *connection)));
        }
        Some(limit.end())
    }

    /// Keeps a special point, and tells whether it closes the family. A point of the cycle stands for it in the table:
    /// the first, unless it has a `limit`.
    fn add_event(
        &mut self,
        kind: Bifurcation,
        sample: &CycleSample,
        changes_stability: bool,
        limit: Option<(&[f64], Connection)>,
    ) -> Option<End> {
        self.walker.log(sample, format_args!("a special point is found ({})", kind.name()));
        let collocation = &self.walker.follower.curve.collocation;
        let cycle = Cycle::of(collocation, &sample.place, &sample.seen.data);
        let state = limit.map(|(slowest, _)| slowest).or(cycle.orbit.points().next()).unwrap_or_default();
        let point = Special {
            kind,
            place: state.iter().copied().chain(cycle.parameters).collect(),
            frequency: None,
            lyapunov: None,
            period: Some(cycle.period),
            connection: limit.map(|(_, connection)| connection),
            changes_stability,
            scales: self.problem.sizes.iter().copied().chain([self.problem.ranges[0].width()]).collect(),
            nodes: None,
            rough: true,
            footing: Footing::Ordinary,
        };
        let cycle = Fingerprint::of(&cycle);
        let is_back = kind == Bifurcation::CycleBranchPoint
            && self.course.crossing.is_some_and(|own| own.matches(&cycle, Likeness::CROSSING, &self.problem))
            && self
                .cycles
                .iter()
                .any(|earlier| !Fingerprint::of(earlier).matches(&cycle, Likeness::CROSSING, &self.problem));
        self.events.push(Event {
            point,
            cycle,
            solution: Solution::of(collocation, sample),
            problem: Arc::clone(&self.problem),
        });
        is_back.then_some(End::Closed)
    }

    /// Keeps the cycle, which may be a special point of some `kind`, and notes whether its stability has changed with no
    /// event. Gives the end that it is, if it is a known mark.
    fn record(&mut self, sample: &CycleSample, kind: Option<Bifurcation>) -> Option<End> {
        let cycle = Cycle::of(&self.walker.follower.curve.collocation, &sample.place, &sample.seen.data);
        if kind.is_none() && self.verdict.zip(cycle.n_unstable).is_some_and(|(before, now)| before != now) {
            self.unexplained.push(cycle.parameter());
        }
        self.verdict = cycle.n_unstable.or(self.verdict).filter(|_| cycle.multipliers.is_ok() && kind.is_none());
        let is_mark = kind.map_or(self.is_pinned(sample), |kind| kind != Bifurcation::CycleBranchPoint);
        let is_rising = Unknowns::of(&sample.tangent).parameter() > 0.0;
        let mark = is_mark.then(|| Mark { cycle: Fingerprint::of(&cycle), kind, is_rising, is_of_unfinished: false });
        self.cycles.push(cycle);
        self.pass(mark?)
    }

    fn pass(&mut self, mark: Mark) -> Option<End> {
        if let Some(known) = self.course.marks.iter().find(|known| known.is_same(&mark, &self.problem)) {
            self.is_repeat = !known.is_of_unfinished;
            return Some(End::Joined);
        }
        let has_closed = self.marks.iter().any(|own| own.is_repeated_by(&mark, &self.problem));
        self.marks.push(mark);
        has_closed.then_some(End::Closed)
    }
}
