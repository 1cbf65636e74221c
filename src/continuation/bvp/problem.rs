//! What stays the same along a curve of orbits.

use std::fmt;
use std::sync::Arc;

use super::chart::Chart;
use crate::continuation::follow::{Vector, describe};
use crate::expr::Interval;

/// A state's scale is its swing, but at least this share of its typical size, so that a cycle can grow from
/// nothing in a few steps. Empirical.
const LEAST_SCALE: f64 = 0.2;

/// An error in a logarithm is a relative error in the state, however far the logarithm swings. So beside an
/// error, its swing counts as at most this. Empirical.
const MAX_LOG_SWING: f64 = 4.0;

/// A state that is 0 along the whole cycle is so only to rounding. Below this share of its typical size, it
/// is reported as 0.
const ROUNDED_ZERO: f64 = 1e-12;

/// The equations of a curve of orbits with `P` free parameters, and how those are measured.
#[derive(Clone, Debug)]
pub struct Problem<const P: usize> {
    pub chart: Arc<Chart>,
    /// Of the parameters.
    pub ranges: [Interval; P],
    /// The typical size of each state.
    pub sizes: Vec<f64>,
    /// Fixes the number of mesh intervals, which otherwise follows the error.
    pub intervals: Option<usize>,
    /// What the log calls the curve.
    pub label: String,
}

impl<const P: usize> Problem<P> {
    /// The scales of a cycle that is still small. A logarithm has no unit, and so the scale 1.
    pub fn least_scales(&self) -> Vec<f64> {
        let least = |state: usize| if self.chart.logs.contains(state) { 1.0 } else { LEAST_SCALE * self.sizes[state] };
        (0..self.chart.states).map(least).collect()
    }

    /// What an error in each coordinate is relative to, for an orbit with these `scales`.
    pub fn error_units(&self, scales: &[f64]) -> Vector {
        let mut units = Vector::from_slice(scales);
        for state in self.chart.logs.iter() {
            units[state] = units[state].min(MAX_LOG_SWING);
        }
        units
    }

    /// The value of `state` at a coordinate, without what rounding and the mesh leave of a 0.
    pub fn reported_state(&self, state: usize, coordinate: f64) -> f64 {
        let chart = &self.chart;
        if chart.logs.contains(state) {
            chart.logs.to_state(state, coordinate)
        } else if coordinate.abs() < ROUNDED_ZERO * self.sizes[state] {
            0.0
        } else if chart.is_floored(state) {
            coordinate.max(0.0)
        } else {
            coordinate
        }
    }

    /// The same for all states.
    pub fn reported(&self, coordinates: &[f64]) -> impl Iterator<Item = f64> {
        coordinates.iter().enumerate().map(|(state, &coordinate)| self.reported_state(state, coordinate))
    }

    /// Logs what happened at these values of the parameters. Curves are followed in parallel, so each line names its own.
    pub fn log(&self, parameters: [f64; P], what: fmt::Arguments) {
        log::debug!("{}: at {}, {what}", self.label, describe(&parameters));
    }
}
