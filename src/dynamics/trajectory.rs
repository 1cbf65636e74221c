//! One trajectory's progress: where it is, how it got there, and when it is given up.

use super::coordinates::Coordinates;
use super::flow::Flow;
use super::review::Memory;
use super::sliding::choice_of;
use super::step::{Setback, StepCounts};
use super::stiffness::Stiffness;
use crate::linalg::{asymmetric_entry, largest};
use crate::model::Piece;

/// The first step tried, in the model's units of time. The control corrects it by a factor of 5 a step, so a
/// poor value costs only a few steps. Empirical.
const FIRST_STEP: f64 = 1e-6;

/// A state that starts at 0 has no scale of its own yet, and takes this share of the largest state's. Empirical.
const BORROWED_SCALE: f64 = 1e-6;

/// The scale of a start at which all states are 0, or nearly, in the model's units. Empirical.
const LEAST_SCALE: f64 = 1e-20;

/// The peak that a disturbance's coordinates start with, though they are of size 1. It loosens their tolerance
/// a thousandfold, since a Lyapunov exponent needs few digits and should not shorten the steps. Empirical.
const TANGENT_PEAK: f64 = 1e5;

/// A step no longer than this share of the time, a few units of its rounding, is stuck.
const STUCK_STEP: f64 = 1e-15;

/// Stuck steps in a row after which a trajectory is given up. The states still move during them, so a
/// trajectory may get past a jump, or grow enough to show that it blows up. Empirical.
const MAX_STUCK: u32 = 5000;

/// A step this short, in the model's units of time, is about to underflow. It ends a trajectory that fails at
/// time 0, where no step is stuck.
const SHORTEST_STEP: f64 = 1e-290;

/// A trajectory that can go no further has blown up if its largest state is this many times that of its start, and
/// its likely size. Empirical.
const BLOWN_UP: f64 = 1e6;

/// Whether a trajectory can go on, and why not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It can, though it may have reached its [`Horizon`].
    Running,
    /// The steps shrank to nothing while a state grew huge.
    BlowUp,
    /// The steps shrank to nothing for this reason.
    Stalled(Setback),
}

/// A solution of a [`Flow`], as far as it has been followed.
#[derive(Clone, Debug)]
pub struct Trajectory {
    /// What the log calls it.
    pub number: u64,
    pub time: f64,
    /// The end of the season that it is in. It goes no further until it [enters](Self::enter) the next.
    pub stop: f64,
    pub coordinates: Vec<f64>,
    /// What they stand for.
    pub meaning: Coordinates,
    /// The other variables of the flow's tapes.
    pub(super) inputs: Vec<f64>,
    /// The jump that it slides along.
    pub(super) sliding: Option<usize>,
    pub fate: Fate,
    pub steps: StepCounts,
    /// The step to try next.
    pub(super) step: f64,
    /// The largest size of each coordinate of late, which its error is weighed by.
    pub(super) peaks: Vec<f64>,
    pub(super) stiffness: Stiffness,
    pub(super) memory: Memory,
    /// The size of the largest state at the start.
    first_size: f64,
    /// How many steps in a row have been stuck.
    stuck: u32,
}

impl Trajectory {
    /// Starts from `state` at time 0, without a tangent.
    pub fn new(flow: &Flow, number: u64, state: &[f64], parameters: &[f64]) -> Self {
        let meaning = flow.coordinates.starting_at(state);
        let layout = flow.variables.within_inputs;
        let mut inputs = vec![0.0; flow.variables.inputs.len()];
        layout.parameters.of_mut(&mut inputs).copy_from_slice(parameters);
        layout.signs.of_mut(&mut inputs).iter_mut().enumerate().for_each(|(i, sign)| *sign = meaning.sign(i));
        inputs[layout.jump] = choice_of(None);
        let first_size = largest(state.iter().copied());
        // Time can set a model going that starts with nothing.
        let lender = if first_size == 0.0 && flow.variables.clock.is_some() { flow.likely_size } else { first_size };
        let borrowed_scale = (BORROWED_SCALE * lender).max(LEAST_SCALE);
        let mut coordinates = meaning.of(state);
        let mut peaks: Vec<f64> = state.iter().map(|&x| if x == 0.0 { borrowed_scale } else { x.abs() }).collect();
        // The clock makes no error, so any peak will do.
        coordinates.extend(flow.variables.clock.map(|_| 0.0));
        peaks.extend(flow.variables.clock.map(|_| 1.0));
        Self {
            number,
            time: 0.0,
            stop: f64::INFINITY,
            coordinates,
            meaning,
            inputs,
            sliding: None,
            fate: Fate::Running,
            steps: StepCounts::default(),
            step: FIRST_STEP,
            peaks,
            stiffness: Stiffness::new(state.len()),
            memory: Memory::default(),
            first_size,
            stuck: 0,
        }
    }

    /// The same trajectory at time 0 and at other `coordinates` of the states, along a `flow` without a tangent.
    pub(super) fn restarted(&self, flow: &Flow, coordinates: &[f64]) -> Self {
        let mut restarted = Self {
            time: 0.0,
            coordinates: coordinates.to_vec(),
            fate: Fate::Running,
            steps: StepCounts::default(),
            peaks: self.peaks[..coordinates.len()].to_vec(),
            memory: Memory::default(),
            stuck: 0,
            ..self.clone()
        };
        restarted.slide_along(flow, None);
        restarted
    }

    /// Goes on into `piece`, at whose start the equations read the time `clock`. Its own time then is `lag` more.
    pub fn enter(&mut self, flow: &Flow, piece: &Piece, clock: f64, lag: f64) {
        self.stop = lag + piece.end;
        flow.variables.clock.into_iter().for_each(|at| self.coordinates[at] = clock);
        flow.variables.within_inputs.switches.of_mut(&mut self.inputs).copy_from_slice(&piece.switches);
        // The jump may have moved, or let go.
        self.slide_along(flow, None);
    }

    /// The states now.
    pub fn states(&self, flow: &Flow) -> Vec<f64> {
        (0..flow.states()).map(|i| self.meaning.state(i, self.coordinates[i])).collect()
    }

    pub(super) fn slide_along(&mut self, flow: &Flow, jump: Option<usize>) {
        self.sliding = jump;
        self.inputs[flow.variables.within_inputs.jump] = choice_of(jump);
    }

    /// Adds or drops a tangent, if that is needed to go on along `flow`.
    pub(super) fn fit_to(&mut self, flow: &Flow) {
        if self.coordinates.len() == flow.size() {
            return;
        }
        self.coordinates.resize(flow.size(), 0.0);
        self.peaks.resize(flow.size(), TANGENT_PEAK);
        if let Some(tangent) = flow.variables.tangent {
            for (i, entry) in tangent.direction.of_mut(&mut self.coordinates).iter_mut().enumerate() {
                *entry = asymmetric_entry(i) / (flow.states() as f64).sqrt();
            }
        }
    }

    /// Counts a step that was tried, once the time and the next step are set. Stalls if that one is hopeless.
    #[inline(always)]
    pub(super) fn count_step(&mut self, horizon: Horizon) {
        self.steps.tried += 1;
        self.stuck = if self.step > STUCK_STEP * self.time.abs() { 0 } else { self.stuck + 1 };
        let can_go_on = self.stuck < MAX_STUCK && self.step > SHORTEST_STEP;
        if !can_go_on && self.time < horizon.time {
            self.fate = Fate::Stalled(self.obstacle());
        }
    }

    /// What keeps the latest steps short. If none was refused, then it is their error.
    #[cold]
    pub(super) fn obstacle(&self) -> Setback {
        self.steps.worst_setback(MAX_STUCK.into()).unwrap_or(Setback::Inaccurate)
    }

    /// Calls a stall a blow-up, if the states have grown huge.
    pub(super) fn recognise_blow_up(&mut self, flow: &Flow) {
        let huge = BLOWN_UP * self.first_size.max(flow.likely_size);
        if matches!(self.fate, Fate::Stalled(_)) && largest(self.states(flow)) > huge {
            self.fate = Fate::BlowUp;
        }
    }
}

/// Where each trajectory is to stop: at a time, or once it has tried so many steps in all.
#[derive(Clone, Copy, Debug)]
pub struct Horizon {
    pub time: f64,
    pub steps: u64,
}

impl Horizon {
    /// Whether `trajectory` has another step to try.
    #[inline(always)]
    pub(super) fn allows(self, trajectory: &Trajectory) -> bool {
        trajectory.fate == Fate::Running
            && trajectory.time < self.end(trajectory)
            && trajectory.steps.tried < self.steps
    }

    /// The time at which `trajectory` is to stop.
    #[inline(always)]
    fn end(self, trajectory: &Trajectory) -> f64 {
        if trajectory.stop < self.time { trajectory.stop } else { self.time }
    }

    /// The step that `trajectory` wants to try, cut short at the end time.
    #[inline(always)]
    pub(super) fn next_step(self, trajectory: &Trajectory) -> f64 {
        trajectory.step.min(self.end(trajectory) - trajectory.time)
    }

    /// The time after `step`. One that was cut short ends exactly at the end time, whatever the rounding.
    #[inline(always)]
    pub(super) fn time_after(self, trajectory: &Trajectory, step: f64) -> f64 {
        let end = self.end(trajectory);
        if step >= end - trajectory.time { end } else { trajectory.time + step }
    }
}
