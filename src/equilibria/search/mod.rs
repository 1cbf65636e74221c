//! Interval branch-and-prune, for equations that are not polynomials in one unknown.
//!
//! A region is dropped only when it provably holds no solution, and a solution is reported only when
//! it is provably alone in its region or rounding cannot tell it from a multiple one. A search that
//! cannot finish says why, with a [`GaveUp`](super::reason::GaveUp).
//!
//! [`line`](mod@line) takes one unknown, and [`boxes`] several, at points that [share](shared) their boxes. A *speck* is a region that can be neither
//! decided nor usefully cut: it holds a multiple root, a pole or a 0/0.

mod box_run;
mod boxes;
mod constraints;
mod krawczyk;
mod line;
mod partition;
mod shared;
mod split;
#[cfg(test)]
mod tests;
mod units;

pub use boxes::BoxSearch;
pub use constraints::Limit;
pub use krawczyk::{Krawczyk, SquareSystem};
pub use line::LineSearch;
pub use units::Rescaled;
