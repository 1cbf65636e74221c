//! The kinds of dynamics that a model may have.

use crate::expr::Id;
use crate::stability::Criterion;

/// How the states move, and what stands for rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dynamics {
    /// The equations are rates that depend on the states alone.
    #[default]
    Flow,
    /// Time goes in steps. The equations are the changes in one step, so they vanish at a fixed point.
    Map,
    /// The rates also depend on time, and repeat after this `period`, an expression in the parameters. An orbit of that
    /// period takes the place of an equilibrium.
    Forced { period: Id },
    /// The rates or the changes depend on time in any way, so nothing rests.
    Timed { has_steps: bool },
}

impl Dynamics {
    /// Whether time goes in steps.
    pub fn has_steps(self) -> bool {
        matches!(self, Self::Map | Self::Timed { has_steps: true })
    }

    /// Whether time is one of the variables.
    pub fn reads_time(self) -> bool {
        matches!(self, Self::Forced { .. } | Self::Timed { .. })
    }

    pub fn period(self) -> Option<Id> {
        if let Self::Forced { period } = self { Some(period) } else { None }
    }

    /// What one row of the table `equilibria` is called, and several.
    pub fn words_for_rest(self) -> [&'static str; 2] {
        match self {
            Self::Map => ["fixed point", "fixed points"],
            Self::Forced { .. } => ["periodic orbit", "periodic orbits"],
            Self::Flow | Self::Timed { .. } => ["equilibrium", "equilibria"],
        }
    }

    pub fn criterion(self) -> Criterion {
        if self == Self::Flow { Criterion::RealPart } else { Criterion::Modulus }
    }
}
