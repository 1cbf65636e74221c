//! A steady state that meets the necessary conditions.

use crate::expr::VarSet;

/// Where a control lies in its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ControlPosition {
    Interior,
    Lower,
    Upper,
    /// On this face neither the equations nor the objective depend on the control.
    NoEffect,
}

impl ControlPosition {
    /// The name used in the result tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Interior => "interior",
            Self::Lower => "lower",
            Self::Upper => "upper",
            Self::NoEffect => "no_effect",
        }
    }
}

/// The stability of a steady state while the controls are kept constant, and not steered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PolicyStability {
    pub is_stable: bool,
    /// The number of eigenvalues with a positive real part.
    pub n_unstable: i32,
}

/// A control that has no effect on the candidate's face is NaN, and so is whatever depends on it.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub discount: f64,
    pub controls: Vec<f64>,
    /// One for each control.
    pub positions: Vec<ControlPosition>,
    pub state: Vec<f64>,
    /// The shadow price of each state: what one more unit of it is worth, in current value.
    pub prices: Vec<f64>,
    /// The benefit L per unit of time.
    pub objective: f64,
    /// None if there is no Jacobian, or if it depends on a control without effect.
    pub stability: Option<PolicyStability>,
    /// The absent states that would grow from a trace, while the controls are kept constant.
    pub invaders: VarSet,
}
