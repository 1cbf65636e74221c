//! Follows any curve given by N equations in N + 1 unknowns, and finds where its test functions vanish.
//!
//! The method is pseudo-arclength continuation (Keller 1977). A [`Curve`] supplies the equations, and a [`Follower`]
//! does the rest:
//!
//! - [`stepper`] predicts the next point, judges the corrected one, and adapts the step;
//! - [`corrector`] runs Newton's method in a plane across the curve;
//! - [`events`] finds each change of sign of a test along the path, and [`locate`] solves for it;
//! - [`cover`] tells which known points lie on the path, and [`pin`] adds samples at exact values.
//!
//! Lengths and angles are measured with each unknown divided by a scale of its own (see [`Frame`]), so no step size
//! depends on a model's units. These are the "scaled units" of every constant here. A parameter's range is 1 long in
//! them, or longer if it spans decades.

mod corrector;
mod cover;
mod dense;
mod end;
mod events;
mod failure;
mod frame;
mod locate;
mod pin;
mod sample;
mod stepper;
#[cfg(test)]
mod tests;

pub use corrector::{EXACT_SPAN, Follower, MAX_STEP};
pub use cover::{Seed, Seeds};
pub use dense::{Dense, DenseRows};
pub use end::End;
pub use events::{Crossing, Zero, could_reach_zero, dips_at, flanks};
pub use failure::Failure;
pub use frame::{Frame, Sizes, describe, spread};
pub use sample::{Observation, Sample, Test, Tests, Vector, axis, direction, distance, interpolate};
pub use stepper::TracedPath;

/// How near the equations are to being met.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Residual {
    /// As near as rounding the place allows, so a Newton step would only add noise.
    AtRounding,
    /// Not known to be that near.
    Significant,
}

/// A factored Jacobian with one more row, which makes it square. Unknowns are in scaled units.
pub trait Factors {
    /// Overwrites `right_side` with the solution.
    fn solve(&mut self, right_side: &mut [f64]);

    /// The sign of the determinant. It changes where another curve crosses this one.
    fn orientation(&self) -> bool;
}

/// The equations of a curve, and what to watch along it.
pub trait Curve {
    /// What is recorded at each sample, and what the equations near it are anchored to.
    type Data: Clone;
    type Factors: Factors;

    /// How many of the first tests change sign when the curve is run backwards.
    const ORIENTED_TESTS: usize = 0;

    /// A move this short, in scaled units, changes the Jacobian by less than its own error.
    const SAME_JACOBIAN: f64 = 0.0;

    /// A step may cross another curve only if it is this short, in scaled units. A longer one may instead have jumped the
    /// gap between two curves that merely come close. By default the cubic across it is exact.
    const CROSSING_STEP: f64 = 0.3 * EXACT_SPAN;

    /// The scale and the bounds of each unknown.
    fn frame(&self) -> &Frame;

    /// Those of the last [`Self::linearise`].
    fn factors(&mut self) -> &mut Self::Factors;

    /// Whether the curve may have corners at some values of its parameters.
    fn has_corners(&self) -> bool {
        false
    }

    /// For a curve that learns only as it goes how many tests it needs: makes room for all that it has met. Gives whether
    /// that has changed their number, so that every sample has to be observed again.
    fn widen_tests(&mut self) -> bool {
        false
    }

    /// Whether tests could vanish within the step from sample `at`, with no sign of it in their values.
    fn may_hide_events(&self, _samples: &[Sample<Self::Data>], _at: usize) -> bool {
        false
    }

    /// Takes reference vectors or the like from a nearby sample.
    fn anchor(&mut self, _near: &Sample<Self::Data>) {}

    /// Writes the N residuals at `place`, and factors their Jacobian with `normal` as its last row.
    fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<Residual, Failure>;

    /// May improve a `tangent`, in scaled units, that the last factors have given.
    fn polish(&mut self, _tangent: &mut [f64], _scales: &[f64]) {}

    /// The tests, margins and data at a point of the curve.
    /// `linearised` says that [`Self::linearise`] last ran at `place`, so its work can be reused.
    fn observe(
        &mut self,
        place: &[f64],
        tangent: &[f64],
        scales: &[f64],
        linearised: bool,
    ) -> Result<Observation<Self::Data>, Failure>;
}
