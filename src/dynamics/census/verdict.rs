//! The verdict on one start after one window: the tests, in the order in which they apply.

use std::fmt;

use super::aperiodic::{self, Measurement};
use super::attractor::{Attractor, AttractorKind};
use super::cycle;
use super::evidence::StartEvidence;
use super::funnel::{self, Funnel};
use super::known_cycle::{self, KnownCycle};
use super::rest::{self, KnownEquilibrium};
use crate::dynamics::step::Setback;
use crate::dynamics::trajectory::Fate;
use crate::expr::Interval;
use crate::text::significant;

/// A state beyond this many times its size is unbounded. Empirical.
pub const ESCAPED: f64 = 1e12;

/// No trajectory is followed beyond this time, in the model's units. The steps of one at rest grow without limit,
/// and would overflow. Empirical.
pub const END_OF_TIME: f64 = 1e60;

/// Probing a [`funnel`] costs about as much as this many steps of each of a point's starts.
const STEPS_BEFORE_PROBING: u64 = 1500;

/// Why a start has no attractor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unresolved {
    /// It could not be followed, for this reason.
    Stalled(Setback),
    /// Within a window, a state has both a real size and less than the smallest number.
    PassingSaddles,
    /// A map has held a state at 0, which changes a total that its updates conserve.
    BrokenLaw,
    /// It reached [`END_OF_TIME`] and passed no test.
    OutOfTime,
    /// It passed no test in any window.
    OutOfSteps,
}

/// A clause that can follow "because".
impl fmt::Display for Unresolved {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Stalled(setback) => write!(f, "it could not be followed where {}", setback.reason()),
            Self::PassingSaddles => write!(f, "a state all but vanishes, as in an extinction or a heteroclinic cycle"),
            Self::BrokenLaw => write!(f, "an update takes a part of a conserved total below 0"),
            Self::OutOfTime => write!(f, "it had reached no stable equilibrium by t = {END_OF_TIME:e}"),
            Self::OutOfSteps => write!(f, "it had not settled when its steps ran out"),
        }
    }
}

/// What is known of a start's end. It prints as a predicate for the log.
#[derive(Debug)]
pub enum StartVerdict {
    Reached(Attractor),
    GivenUp(Unresolved),
    /// It is to be followed through another window.
    Open,
}

impl fmt::Display for StartVerdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Reached(attractor) => {
                write!(f, "is judged `{}`", attractor.kind.name())?;
                match (attractor.period, attractor.exponent) {
                    (Some(period), _) => write!(f, " with period {}", significant(period, 7)),
                    (None, Some(exponent)) => write!(f, " with Lyapunov exponent {}", significant(exponent, 3)),
                    (None, None) => Ok(()),
                }
            }
            Self::GivenUp(reason) => write!(f, "is judged `unresolved` because {reason}"),
            Self::Open => write!(f, "is still open"),
        }
    }
}

/// What the starts of one point are held against.
pub struct Landmarks<'a> {
    pub equilibria: &'a [KnownEquilibrium],
    /// Those that its starts have led to so far.
    pub cycles: Vec<KnownCycle>,
    pub funnels: Vec<Funnel>,
}

/// The attractor of a trajectory that has been followed roughly, if it is one that is known to full accuracy anyway.
pub fn judge_roughly(evidence: &StartEvidence, landmarks: &mut Landmarks) -> Option<Attractor> {
    if evidence.trajectory.fate != Fate::Running || evidence.window.is_empty() || has_escaped(evidence) {
        return None;
    }
    let Landmarks { equilibria, cycles, funnels } = landmarks;
    let ranges = evidence.ranges();
    let is_slow = evidence.trajectory.steps.tried > STEPS_BEFORE_PROBING;
    rest::captor(evidence, equilibria)
        .or_else(|| (!is_passing_saddles(evidence, &ranges)).then(|| known_cycle::captor(evidence, &ranges, cycles))?)
        .or_else(|| is_slow.then(|| funnel::captor(evidence, equilibria, funnels))?)
}

/// Judges one trajectory. It is never left open after its last window.
///
/// `measurement` is carried from one window to the next. `dimension` is the number of states that no law fixes.
pub fn judge(
    evidence: &StartEvidence,
    landmarks: &Landmarks,
    measurement: &mut Option<Measurement>,
    dimension: usize,
) -> StartVerdict {
    let equilibrium = || rest::equilibrium(evidence, landmarks.equilibria);
    judge_with(evidence, equilibrium, |ranges| {
        let settling = known_cycle::captor(evidence, ranges, &landmarks.cycles);
        settling.or_else(|| cycle::closed(evidence, ranges)).or_else(|| {
            let earlier = std::mem::replace(measurement, Measurement::of(evidence))?;
            let later = measurement.as_ref().filter(|_| dimension >= aperiodic::LEAST_DIMENSION)?;
            aperiodic::attractor(evidence, ranges, &earlier, later, || cycle::is_closing(evidence, ranges))
        })
    })
}

/// The same with the caller's tests for an `equilibrium`, and for any `motion` over the window's ranges.
pub fn judge_with(
    evidence: &StartEvidence,
    equilibrium: impl FnOnce() -> Option<Attractor>,
    motion: impl FnOnce(&[Interval]) -> Option<Attractor>,
) -> StartVerdict {
    let trajectory = evidence.trajectory;
    let open_until_last = |reason| if evidence.is_last { StartVerdict::GivenUp(reason) } else { StartVerdict::Open };

    if trajectory.fate == Fate::BlowUp || has_escaped(evidence) {
        return StartVerdict::Reached(Attractor::nowhere(AttractorKind::Unbounded));
    }
    if let Some(equilibrium) = equilibrium() {
        return StartVerdict::Reached(equilibrium);
    }
    if let Fate::Stalled(setback) = trajectory.fate {
        return StartVerdict::GivenUp(Unresolved::Stalled(setback));
    }
    if evidence.window.is_empty() {
        return StartVerdict::GivenUp(Unresolved::Stalled(trajectory.obstacle()));
    }

    let ranges = evidence.ranges();
    if is_passing_saddles(evidence, &ranges) {
        return open_until_last(Unresolved::PassingSaddles);
    }
    if let Some(attractor) = motion(&ranges) {
        return StartVerdict::Reached(attractor);
    }
    open_until_last(if trajectory.time >= END_OF_TIME { Unresolved::OutOfTime } else { Unresolved::OutOfSteps })
}

fn has_escaped(evidence: &StartEvidence) -> bool {
    evidence.state.iter().zip(evidence.sizes).any(|(x, size)| x.abs() > ESCAPED * size)
}

/// Whether a living state was below the smallest normal number in the window. One that comes back from there is
/// passing saddles ever more closely, and a cycle that it seems to close cannot be trusted.
fn is_passing_saddles(evidence: &StartEvidence, ranges: &[Interval]) -> bool {
    let underflow = f64::MIN_POSITIVE.ln();
    // One that is still below it has a range of just 0, and shows its life only by rising.
    let is_alive = |i: usize| ranges[i].size() > 0.0 || evidence.trajectory.coordinates[i] > evidence.window.start[i];
    evidence.flow.coordinates.logs.iter().any(|i| is_alive(i) && evidence.window.swings[i].lo < underflow)
}
