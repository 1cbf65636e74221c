//! Trajectories, and the attractors that they end on.
//!
//! A [`Flow`] is a system's vector field in the [`coordinates`] that are integrated. An [`Integrator`] advances
//! each [`Trajectory`] along it, and shows the steps to an [`Observer`], which may take samples from them.
//!
//! | Method | One step | Which steps to take |
//! |---|---|---|
//! | For many trajectories together, through one block tape | [`dormand_prince`] | [`explicit`] |
//! | For one that proves stiff | [`radau`] | [`implicit`] |
//!
//! [`stiffness`] decides between the two, and [`step`] holds what they share. A [`lookout`] keeps a step from passing
//! over an on-off rule. Between steps comes a [`review`], which also sees to [`sliding`] along jumps. The [`census`]
//! follows many starts, and says what each one ends on. A [`portrait`] puts all of it in one picture.
//!
//! A map needs none of that: its [`update`] is one step. A [`delayed`] flow has a driver of its own for the same two methods.

mod bisection;
mod census;
mod coordinates;
mod delayed;
mod dormand_prince;
mod explicit;
mod flow;
mod implicit;
mod integrator;
mod lookout;
mod observer;
mod portrait;
mod radau;
mod review;
mod sliding;
mod step;
mod stiffness;
mod trajectory;
mod update;

pub use census::{AnyCensus, Attractor, Census, Destinations, Maxima, Orbit, Site, Unresolved, default_region};
pub use coordinates::Coordinates;
pub use delayed::{DelayedFlow, DelayedStepper, DelayedTrajectory};
pub use flow::Flow;
pub use integrator::Integrator;
pub use observer::{Interpolant, Observer};
pub use portrait::{Element, Portrayer, Trace};
pub use review::LEAST_PEAK;
pub use step::Setback;
pub use trajectory::{Fate, Horizon, Trajectory};
pub use update::{TINY, Update};

#[cfg(test)]
mod tests;
