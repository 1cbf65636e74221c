//! Families of limit cycles, followed from Hopf points and period doublings.
//!
//! A cycle is a piecewise quartic on an adaptive mesh that meets the equations at Gauss points
//! ([`collocation`]). States that can approach 0 are held as logarithms ([`chart`]). A family is
//! followed in stretches, each on one mesh and each by the common curve follower ([`family`]).

mod chart;
mod collocation;
mod condensed;
mod family;
mod floquet;
mod mesh;
mod start;
mod tree;

pub use tree::Cycles;

use super::follow::End;
use super::special::Special;
use crate::linalg::Complex;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CycleSettings {
    /// How many period doublings deep families are followed.
    pub doublings: usize,
    /// Fixes the number of mesh intervals, which otherwise follows the error.
    pub intervals: Option<usize>,
}

impl Default for CycleSettings {
    fn default() -> Self {
        Self { doublings: 3, intervals: None }
    }
}

#[derive(Clone, Debug)]
pub struct Cycle {
    pub parameter: f64,
    pub period: f64,
    /// The least and the greatest value of each state in turn.
    pub extrema: Vec<f64>,
    /// Largest first, the trivial one included. Empty if they cannot be trusted.
    pub multipliers: Vec<Complex>,
    /// None where a multiplier is within its error of the unit circle.
    pub n_unstable: Option<i32>,
    pub stable: Option<bool>,
    /// The trivial multiplier's distance from 1.
    pub error: f64,
    /// The time and then the states, for one sample after another, over one period.
    pub orbit: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Family {
    pub cycles: Vec<Cycle>,
    pub ends: [End; 2],
    pub special: Vec<Special>,
}
