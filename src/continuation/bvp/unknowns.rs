//! The unknowns of an orbit, in the one flat vector that the follower works on.
//!
//! It holds the orbit (see [`Mesh`](super::mesh::Mesh)), then the logarithm of the period, then the `P` parameters.
//! A tangent, a row of the Jacobian and the vector of scales are laid out alike.

/// The number of unknowns that all intervals share: the logarithm of the period, and so many `parameters`.
pub const fn globals(parameters: usize) -> usize {
    1 + parameters
}

/// A view of such a vector, by its parts.
#[derive(Clone, Copy, Debug)]
pub struct Unknowns<'a, const P: usize> {
    /// The values at the nodes. Those of an orbit with two ends may be followed by further points, which only the
    /// conditions on its ends involve.
    pub orbit: &'a [f64],
    /// For an orbit with two ends, the period is the time from one to the other.
    pub log_period: f64,
    pub parameters: [f64; P],
}

impl<'a, const P: usize> Unknowns<'a, P> {
    #[inline(always)]
    pub fn of(vector: &'a [f64]) -> Self {
        let Some((&[ref orbit @ .., log_period], &parameters)) = vector.split_last_chunk() else {
            panic!("an orbit has a period and its parameters")
        };
        Self { orbit, log_period, parameters }
    }

    /// A direction that changes the orbit alone.
    pub fn along(orbit: &'a [f64]) -> Self {
        Self { orbit, log_period: 0.0, parameters: [0.0; P] }
    }

    #[inline(always)]
    pub fn period(self) -> f64 {
        self.log_period.exp()
    }

    /// The flat vector.
    pub fn to_vec(self) -> Vec<f64> {
        [self.orbit, &[self.log_period], &self.parameters].concat()
    }

    /// The flat vector with another orbit.
    pub fn with_orbit(self, orbit: &[f64]) -> Vec<f64> {
        Unknowns { orbit, ..self }.to_vec()
    }
}

impl Unknowns<'_, 1> {
    #[inline(always)]
    pub fn parameter(self) -> f64 {
        self.parameters[0]
    }
}
