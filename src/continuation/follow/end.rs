//! The reasons for which a branch, a curve or a family of cycles ends.

use std::fmt;

use super::failure::Failure;

/// Why a curve ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// A parameter reached the end of its range.
    Range,
    /// A state reached a bound.
    Domain,
    /// It came back to its start.
    Closed,
    /// A state is on its way to infinity.
    BlowUp,
    /// A margin of the curve reached 0; its owner knows what that means.
    Margin(usize),
    /// It reached a kink of the equations, and does not go on beyond.
    Kink,
    /// It runs into another branch, which is listed from there on.
    Joined,
    /// The frequency along a Hopf curve reached 0, or a homoclinic orbit shrinks to a point.
    BogdanovTakens,
    /// A cycle shrinks to a point, or the saddle of a homoclinic orbit has a Hopf bifurcation.
    Hopf,
    /// A cycle is one of half the period, run twice.
    PeriodDoubling,
    /// The period of a cycle grows without bound, as it nears an equilibrium.
    Homoclinic,
    /// A cycle lies on another family, on which some state is absent.
    CycleBranchPoint,
    /// The cycles along a curve shrink to a point of this name.
    GeneralizedHopf,
    ZeroHopf,
    DoubleHopf,
    /// The pair of multipliers along a torus curve meets at 1.
    ResonanceAtOne,
    /// It meets at -1.
    ResonanceAtMinusOne,
    /// The saddle of a homoclinic orbit meets another equilibrium, and vanishes.
    Fold,
    /// It crosses another equilibrium.
    BranchPoint,
    /// A homoclinic orbit breaks into several that connect saddles.
    Heteroclinic,
    /// No step was accepted, however short. This is why the last one was refused.
    Stalled(Failure),
    /// It used up its steps.
    StepLimit,
    /// The work that is allowed for cycles was used up.
    Budget,
}

impl End {
    /// The name used in the result tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Range => "range",
            Self::Domain => "domain",
            Self::Closed => "closed",
            Self::BlowUp => "blow_up",
            Self::Kink => "kink",
            Self::Joined => "joined",
            Self::BogdanovTakens => "bogdanov_takens",
            Self::Hopf => "hopf",
            Self::PeriodDoubling => "period_doubling",
            Self::Homoclinic => "homoclinic",
            Self::CycleBranchPoint => "cycle_branch_point",
            Self::GeneralizedHopf => "generalized_hopf",
            Self::ZeroHopf => "zero_hopf",
            Self::DoubleHopf => "double_hopf",
            Self::ResonanceAtOne => "resonance_1_1",
            Self::ResonanceAtMinusOne => "resonance_1_2",
            Self::Fold => "fold",
            Self::BranchPoint => "branch_point",
            Self::Heteroclinic => "heteroclinic",
            Self::Budget => "budget",
            Self::Stalled(_) | Self::Margin(_) => "stalled",
            Self::StepLimit => "step_limit",
        }
    }

    /// Whether the curve may go on beyond this end.
    pub fn is_premature(self) -> bool {
        matches!(self, Self::Stalled(_) | Self::StepLimit | Self::Budget | Self::Margin(_))
    }
}

/// For the log: the name, with what the tables leave out.
impl fmt::Display for End {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Stalled(failure) => write!(formatter, "stalled, because {failure}"),
            Self::Margin(_) => formatter.write_str("the edge of where its equations hold"),
            _ => formatter.write_str(self.name()),
        }
    }
}
