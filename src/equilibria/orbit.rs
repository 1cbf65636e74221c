//! A periodic orbit of a map or of a forced model, which takes the place of an equilibrium.

use crate::expr::Interval;
use crate::linalg::Complex;

/// Enough of an orbit to find it again, however unstable it is.
#[derive(Clone, Debug)]
pub struct Nodes {
    /// Its period, in steps of the map or in periods of the forcing.
    pub laps: usize,
    /// The states at evenly spaced times, from 0 on.
    pub states: Vec<Vec<f64>>,
}

impl Nodes {
    /// The same orbit from the start of each of its laps.
    pub fn rotations(&self) -> impl Iterator<Item = Self> {
        (0..self.laps).map(|lap| {
            let mut rotated = self.clone();
            rotated.states.rotate_left(lap * self.states.len() / self.laps);
            rotated
        })
    }
}

/// An orbit with all that the tables say of it.
#[derive(Clone, Debug)]
pub struct PeriodicOrbit {
    pub nodes: Nodes,
    /// In steps or in time.
    pub period: f64,
    /// The logarithms of its multipliers, by falling real part. None if it has none.
    pub exponents: Option<Vec<Complex>>,
    /// Of each state, over the period.
    pub ranges: Vec<Interval>,
    pub means: Vec<f64>,
    /// The mean of each of the system's outputs.
    pub outputs: Vec<f64>,
}
