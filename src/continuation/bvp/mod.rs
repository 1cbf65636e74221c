//! Boundary-value problems for orbits of a model, by collocation on an adaptive mesh.
//!
//! An orbit is a piecewise quartic that meets the equations at Gauss points. It is closed, or has two ends with
//! conditions of any kind, and `P` parameters are free. A curve of such orbits implements [`OnMesh`], and a [`Walker`]
//! follows it in *stretches*: a few steps of the common curve follower on one mesh.
//!
//! | Module | Its job; each uses only those above it |
//! |---|---|
//! | [`unknowns`], [`mesh`] | How an orbit is stored and interpolated |
//! | [`chart`] | The model's equations, with logarithms for states that can approach 0 |
//! | [`problem`] | What stays the same along a curve |
//! | [`corners`] | The field in an interval that holds a corner of the equations |
//! | [`condensed`] | The linear solve |
//! | [`collocation`] | The equations of an orbit on one mesh |
//! | [`solution`] | An orbit apart from its equations, and what a curve of them must offer |
//! | [`remesh`] | When a mesh is outgrown, and the next one |
//! | [`walker`] | A stretch |

mod chart;
mod collocation;
mod condensed;
mod corners;
mod mesh;
mod problem;
mod remesh;
mod solution;
mod unknowns;
mod walker;

pub use chart::Chart;
pub use collocation::Collocation;
pub use condensed::{Condensed, SPARE_ROW};
pub use mesh::{DEGREE, Extrema, Mesh};
pub use problem::Problem;
pub use remesh::{MAX_INTERVALS, MIN_INTERVALS, Mesher};
pub use solution::{OnMesh, Outgrown, Solution};
pub use unknowns::Unknowns;
pub use walker::{MAX_STEP, Walker, follower_of};
