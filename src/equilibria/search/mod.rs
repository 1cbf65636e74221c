//! Interval branch-and-prune, for equations that are not polynomials in one unknown.
//!
//! A region is dropped only when it provably holds no solution, and a solution is reported only when
//! it is provably alone in its region or rounding cannot tell it from a multiple one. If the work
//! budget runs out first, the search says that it is incomplete.

mod boxes;
mod krawczyk;
mod line;
mod split;

pub use boxes::BoxSearch;
pub use line::LineSearch;
