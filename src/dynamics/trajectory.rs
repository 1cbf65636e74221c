//! One trajectory's progress, and the integrator that advances many.

use super::explicit::Explicit;
use super::flow::Flow;
use super::implicit::Implicit;

/// Steps too short to change the time, after which a trajectory is given up.
const MAX_STUCK: u32 = 5000;

/// A state this many times its start, when the integration can go no further, has blown up.
const BLOWN_UP: f64 = 1e6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Running,
    BlowUp,
    /// The steps shrank to nothing, as they do where the equations have no value.
    Stalled,
}

#[derive(Clone, Debug)]
pub struct Trajectory {
    pub time: f64,
    pub coordinates: Vec<f64>,
    /// The system's free parameters.
    pub parameters: Vec<f64>,
    pub fate: Fate,
    /// Steps tried so far.
    pub steps: u64,
    pub(super) step: f64,
    /// The largest size of each coordinate so far, and at the start the largest of any state.
    pub(super) peaks: Vec<f64>,
    first_size: f64,
    /// Rises while stability rather than accuracy limits the explicit steps.
    pub(super) stiffness: u32,
    stuck: u32,
}

impl Trajectory {
    pub fn new(flow: &Flow, state: &[f64], parameters: Vec<f64>) -> Self {
        let first_size = crate::linalg::largest(state.iter().copied());
        // A state that starts at 0 has no scale of its own yet.
        let peaks = state.iter().map(|&x| if x == 0.0 { (1e-6 * first_size).max(1e-20) } else { x.abs() }).collect();
        let (coordinates, fate) = (flow.coordinates(state), Fate::Running);
        Self {
            time: 0.0,
            coordinates,
            parameters,
            fate,
            steps: 0,
            step: 1e-6,
            peaks,
            first_size,
            stiffness: 0,
            stuck: 0,
        }
    }

    /// Adds the coordinates of [`Flow::with_tangent`].
    pub fn add_tangent(&mut self) {
        let states = self.coordinates.len();
        self.coordinates.extend((0..states).map(|i| (1.0 + i as f64).cos() / (states as f64).sqrt()).chain([0.0]));
        // Their errors matter far less than the states'.
        self.peaks.resize(self.coordinates.len(), 1e5);
    }

    pub fn drop_tangent(&mut self, states: usize) {
        self.coordinates.truncate(states);
        self.peaks.truncate(states);
    }

    /// Counts a step of this length at `time`, and says whether the trajectory can go on.
    #[inline(always)]
    pub(super) fn survives(&mut self, time: f64, step: f64) -> bool {
        self.steps += 1;
        self.stuck = if step > 1e-15 * time { 0 } else { self.stuck + 1 };
        self.stuck < MAX_STUCK && step > 1e-290
    }

    pub(super) fn give_up(&mut self, flow: &Flow) {
        let size = crate::linalg::largest(flow.states_of(&self.coordinates));
        self.fate = if size > BLOWN_UP * self.first_size.max(1e-20) { Fate::BlowUp } else { Fate::Stalled };
    }
}

/// One step's interpolant: for each coordinate, a quartic in the share of the step that has passed.
pub struct Piece<'a> {
    pub start: f64,
    pub end: f64,
    pub length: f64,
    pub coefficients: &'a [[f64; 5]],
}

impl Piece<'_> {
    #[inline]
    pub fn at(&self, coordinate: usize, share: f64) -> f64 {
        self.coefficients[coordinate].iter().rev().fold(0.0, |value, c| value * share + c)
    }

    #[inline]
    pub fn slope(&self, coordinate: usize, share: f64) -> f64 {
        let c = &self.coefficients[coordinate];
        c[1] + share * (2.0 * c[2] + share * (3.0 * c[3] + share * 4.0 * c[4]))
    }
}

pub trait Observer {
    /// Whether to be shown the step of trajectory `index` that ends at `time`.
    fn wants(&self, index: usize, time: f64) -> bool;

    fn step(&mut self, index: usize, piece: &Piece);
}

/// Where each trajectory is to stop: at a time, or once it has tried so many steps in all.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub time: f64,
    pub steps: u64,
}

impl Limit {
    pub(super) fn allows(self, trajectory: &Trajectory) -> bool {
        trajectory.fate == Fate::Running && trajectory.time < self.time && trajectory.steps < self.steps
    }
}

pub struct Integrator<'a> {
    explicit: Explicit<'a>,
    implicit: Implicit<'a>,
}

impl<'a> Integrator<'a> {
    /// `tolerance` is the relative error allowed in one step.
    pub fn new(flow: &'a Flow, tolerance: f64) -> Self {
        Self { explicit: Explicit::new(flow, tolerance), implicit: Implicit::new(flow, tolerance) }
    }

    /// Advances each trajectory to `time`, or until it has tried `steps` in all. What becomes of one
    /// does not depend on the others.
    pub fn advance(&mut self, trajectories: &mut [Trajectory], time: f64, steps: u64, observer: &mut impl Observer) {
        let limit = Limit { time, steps };
        while trajectories.iter().any(|trajectory| limit.allows(trajectory)) {
            self.explicit.advance(trajectories, limit, observer);
            for (index, trajectory) in trajectories.iter_mut().enumerate() {
                self.implicit.advance(index, trajectory, limit, observer);
            }
        }
    }
}
