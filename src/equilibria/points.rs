//! A block of parameter points, as the solver is given it, and the effort that they are worth.

/// A sweep of so many points takes some seconds even if every search gives up.
const SHORT_SWEEP: u64 = 128;

/// The same if every search just finishes.
const MEDIUM_SWEEP: u64 = 2048;

/// How hard the searches try to show that a point has no further equilibria.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effort {
    /// Operations on intervals after which one search gives up.
    pub(super) budget: usize,
    /// Whether points may be passed over where the searches at their neighbours have given up.
    pub(super) may_skip: bool,
    /// Operations on intervals for each point of a block, after which the rest are passed over.
    pub(super) allowance: usize,
}

impl Effort {
    /// Some tens of milliseconds for each search, at every point.
    pub const FULL: Self = Self { budget: 6_000_000, may_skip: false, allowance: usize::MAX };

    /// A few milliseconds for a search, and a twentieth of one for each point.
    pub const RATIONED: Self = Self { budget: 400_000, may_skip: true, allowance: 4_000 };

    /// For the points that are passed over.
    pub(super) const NONE: Self = Self { budget: 0, may_skip: true, allowance: 0 };

    /// What suits a sweep of so many points.
    pub fn of_sweep(points: u64) -> Self {
        if points <= SHORT_SWEEP {
            Self::FULL
        } else if points <= MEDIUM_SWEEP {
            Self { may_skip: true, ..Self::FULL }
        } else {
            Self::RATIONED
        }
    }
}

/// Points that are solved together. A point's position among them is its *lane*.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    /// A column for each free parameter of the system.
    pub parameters: &'a [Vec<f64>],
    /// The number of points, which the columns cannot tell if there are none.
    pub len: usize,
    /// Words the values of the free parameters, as "tau1 = 0.4". Not called for a point that gives no trouble.
    pub describe: &'a dyn Fn(&[f64]) -> String,
    pub effort: Effort,
}

impl Points<'_> {
    /// The values of the free parameters at one point, in words; empty if there are none.
    pub fn place(&self, lane: u32) -> String {
        let values: Vec<f64> = self.parameters.iter().map(|column| column[lane as usize]).collect();
        (self.describe)(&values)
    }

    /// All the variables of a system of so many `states` at one point, with the states at 0.
    pub(super) fn vars(&self, lane: u32, states: usize) -> Vec<f64> {
        std::iter::repeat_n(0.0, states).chain(self.parameters.iter().map(|column| column[lane as usize])).collect()
    }

    /// How a line of the log about one point begins.
    pub(super) fn heading(&self, lane: u32) -> String {
        if self.parameters.is_empty() { "equilibria".into() } else { format!("equilibria at {}", self.place(lane)) }
    }
}
