//! How a caller sees the steps of trajectories, and the values between their ends.

use crate::linalg::polynomial_at;

/// The coefficients of 1, θ, θ², θ³ and θ⁴.
pub type Quartic = [f64; 5];

/// One accepted step: for each coordinate, a quartic in the share θ of the step that has passed.
pub struct Interpolant<'a> {
    /// The time at θ = 0.
    pub start: f64,
    /// The time at θ = 1. In a trajectory's last step it is exactly the end time.
    pub end: f64,
    /// The step as it was taken, which `end - start` gives only up to the rounding of the times.
    pub length: f64,
    pub(super) quartics: &'a [Quartic],
}

impl Interpolant<'_> {
    #[inline]
    pub fn at(&self, coordinate: usize, share: f64) -> f64 {
        polynomial_at(&self.quartics[coordinate], share)
    }

    /// The derivative by θ, which is `length` times the rate.
    #[inline]
    pub fn slope(&self, coordinate: usize, share: f64) -> f64 {
        let c = &self.quartics[coordinate];
        c[1] + share * (2.0 * c[2] + share * (3.0 * c[3] + share * 4.0 * c[4]))
    }

    /// Every coordinate at θ = 0.
    pub(super) fn first_coordinates(&self) -> Vec<f64> {
        self.quartics.iter().map(|quartic| quartic[0]).collect()
    }
}

/// Is shown the accepted steps of each trajectory in order, though those of different trajectories mingle.
/// `index` is a trajectory's position among those that are advanced together.
pub trait Observer {
    /// Whether to be shown the step that ends at `time`. An interpolant that is not wanted is not computed.
    fn wants(&self, index: usize, time: f64) -> bool;

    fn step(&mut self, index: usize, step: &Interpolant);
}
