//! What is kept of one trajectory: its samples, and how it ends.

use super::{SampleLayout, VALUES_AT_ONCE};
use crate::dynamics::{Coordinates, Fate, Interpolant, Setback, Trajectory};
use crate::equilibria::Reason;
use crate::error::Result;
use crate::spec::Simulation;
use crate::text::grouped;

/// Steps after which a trajectory is given up: a few seconds' work.
pub const MAX_STEPS: u64 = 20_000_000;

/// A state that has decayed to 1e-100 of its size is followed no closer, and may pass 0 by that much with no push.
const LEAST_OVERSHOOT: f64 = 1e-80;

/// Writes samples of the first trajectory of a group.
pub type Write<'a> = &'a mut dyn FnMut(&[f64]) -> Result<()>;

/// Where one trajectory begins.
pub struct Start<'a> {
    pub run: u64,
    pub state: &'a [f64],
    /// The values of the parameters of `over`.
    pub parameters: Vec<f64>,
}

/// One trajectory's samples.
pub struct Track {
    /// Those not yet written. The latest is always among them.
    pub samples: Vec<f64>,
    /// How many there have been in all.
    taken: u64,
    /// The time of the next; infinite after the last.
    pub next_time: f64,
    /// The first time that a state was held at 0 against its equation, and that one fell too low to be followed.
    pub first_hold: Option<Incident>,
    pub first_underflow: Option<Incident>,
    /// The time of a sample that was too large for a number, and so the last. A logarithm can grow beyond that.
    pub overflow: Option<f64>,
}

/// Something that happened to a state.
#[derive(Clone, Copy)]
pub struct Incident {
    pub state: usize,
    pub time: f64,
}

/// A trajectory that has been followed as far as it will be.
pub struct Finished {
    pub track: Track,
    pub time: f64,
    /// As in a sample, so with any past values after the states.
    pub state: Vec<f64>,
    pub early_end: Option<EarlyEnd>,
    /// The steps that it took, for the log.
    pub steps: String,
}

impl Track {
    pub fn new(start: &[f64], settings: &Simulation) -> Self {
        let mut track = Self {
            samples: Vec::new(),
            taken: 0,
            next_time: 0.0,
            first_hold: None,
            first_underflow: None,
            overflow: None,
        };
        track.take(start.iter().copied(), settings);
        track
    }

    /// Adds the sample that is due.
    #[inline]
    pub fn take(&mut self, states: impl IntoIterator<Item = f64>, settings: &Simulation) {
        SampleLayout::push(&mut self.samples, self.next_time, states);
        self.taken += 1;
        self.next_time = settings.time(self.taken);
    }

    /// The same from the `step` that holds it, whose first so many coordinates are `states`. Their values are followed by
    /// any `past` ones.
    #[inline]
    pub fn take_from(
        &mut self,
        step: &Interpolant,
        meaning: Coordinates,
        states: usize,
        past: impl IntoIterator<Item = f64>,
        settings: &Simulation,
    ) {
        let time = self.next_time;
        let share = ((time - step.start) / step.length).min(1.0);
        let known = self.samples.len();
        self.take((0..states).map(|i| meaning.state(i, step.at(i, share))).chain(past), settings);
        for value in self.samples[known..].iter_mut().filter(|value| value.is_infinite()) {
            *value = value.clamp(f64::MIN, f64::MAX);
            self.overflow = Some(time);
            self.next_time = f64::INFINITY;
        }
        if self.first_hold.is_none() {
            // A held coordinate stands still just below 0, where it overshot.
            let is_held = |&i: &usize| step.at(i, share) < -LEAST_OVERSHOOT && step.slope(i, share) == 0.0;
            self.first_hold = meaning.held.iter().find(is_held).map(|state| Incident { state, time });
        }
    }

    /// Writes the samples so far, if they are as many as may be held.
    #[inline]
    pub fn make_room(&mut self, write: Write) -> Result<()> {
        if self.samples.len() as u64 >= VALUES_AT_ONCE {
            write(&self.samples)?;
            self.samples.clear();
        }
        Ok(())
    }
}

/// Why a trajectory ends before `until`.
#[derive(Clone, Copy)]
pub enum EarlyEnd {
    BlowUp,
    Stalled(Setback),
    StepLimit,
}

impl EarlyEnd {
    pub fn of(trajectory: &Trajectory, until: f64) -> Option<Self> {
        match trajectory.fate {
            _ if trajectory.time >= until => None,
            Fate::BlowUp => Some(Self::BlowUp),
            Fate::Stalled(setback) => Some(Self::Stalled(setback)),
            Fate::Running => Some(Self::StepLimit),
        }
    }

    /// The cell of the column `end`.
    pub fn name(self) -> &'static str {
        match self {
            Self::BlowUp => "blow_up",
            Self::Stalled(_) => "stalled",
            Self::StepLimit => "step_limit",
        }
    }

    /// What the trajectory did.
    pub fn predicate(self) -> String {
        match self {
            Self::BlowUp => "blew up".into(),
            Self::Stalled(setback) => format!("stalled where {}", setback.reason()),
            Self::StepLimit => format!("used up its {} steps", grouped(MAX_STEPS)),
        }
    }

    pub fn cure(self) -> &'static str {
        match self {
            Self::BlowUp => "Look for a growth term that nothing limits, or set `until` before that time.",
            Self::Stalled(Setback::NoValue) => {
                "Its last row has the states there: look for a logarithm, root or quotient that they leave undefined, \
                 and give `min: 0` to a state that must not go below 0."
            }
            Self::Stalled(Setback::Inaccurate | Setback::NotConverged | Setback::Singular) => {
                "Its last row has the states there: look for a denominator that reaches 0, or try a larger `tolerance`."
            }
            Self::Stalled(Setback::JumpsMeet) => Reason::JumpsMeet.cure(),
            Self::Stalled(Setback::RecalledJump) => Setback::SMOOTH_THE_RULE,
            Self::Stalled(Setback::LongMemory) => "Raise `tolerance`, or put the fastest states at their balance.",
            Self::StepLimit => {
                "Lower `until` or raise `tolerance`; if it switches ever faster, make the rule a steep smooth one."
            }
        }
    }
}
