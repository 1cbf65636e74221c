//! The solver's tolerances. Each is relative to a magnitude (see [`Magnitudes`]), never absolute, so
//! the units of a model make no difference.

use crate::expr::{Binary, Graph, Id, Magnitudes, Unary};

/// A value this small beside its magnitude is zero: a short sum errs by a few ε.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// A value this large beside its magnitude has six good digits, and is certainly not zero.
pub const CLEAR: f64 = 1e-9;

/// A residual within this needs no polishing: the state solves equations that differ by rounding.
pub const RESIDUAL: f64 = 128.0 * f64::EPSILON;

/// Newton's method cannot improve a multiple root, so its residual is held to less.
pub const SINGULAR_RESIDUAL: f64 = 1e-10;

/// Equilibria that agree to this are one. A double root is only known to the root of ε.
pub const SAME_STATE: f64 = 1e-6;

/// The node for |value| > tolerance · magnitude: 1, 0, or NaN where `value` is undefined.
pub fn exceeds(graph: &mut Graph, magnitudes: &mut Magnitudes, value: Id, tolerance: f64) -> Id {
    let (magnitude, tolerance) = (magnitudes.of(graph, value), graph.constant(tolerance));
    let (allowed, size) = (graph.mul(tolerance, magnitude), graph.unary(Unary::Abs, value));
    graph.binary(Binary::Less, allowed, size)
}
