//! A model as its author wrote it ([`Model`]), and with its fixed parameters folded in ([`System`]).
//!
//! Every analysis starts from a `System`. The other modules here reshape its equations, all symbolically:
//! [`conservation`] finds the sums of states that stay constant, [`kinks`] cuts the equations into smooth
//! pieces, [`jumps`] blends two of those, and [`logarithms`] changes to coordinates in which positive states stay positive. [`scales`]
//! estimates how large each state is, and [`unread`] finds the states that have no effect.
//!
//! A model has a kind of [`dynamics`]. Where that reads time, [`seasons`] cuts time into smooth pieces, [`periodicity`]
//! checks the period, a [`calendar`] holds the pieces of one, and [`averaged`] takes time out again. A flow may also
//! have [`delays`].

mod averaged;
mod calendar;
mod conservation;
mod definition;
mod delays;
mod dynamics;
mod jumps;
mod kinks;
mod logarithms;
mod periodicity;
mod scales;
mod seasons;
mod system;
mod unread;

pub use averaged::Averaged;
pub use calendar::{Calendar, Forcing};
pub use conservation::Law;
pub use definition::{MAX_STATES, Model, Parameter, State, regime, support};
pub use delays::{Directions, Lagged, Linearisation};
pub use dynamics::Dynamics;
pub use jumps::{Jump, corner_gaps};
pub use kinks::{Kink, Sided};
pub use logarithms::Logarithms;
pub use periodicity::Periodicity;
pub use seasons::{Piece, Pieces, Seasons};
pub use system::{NewLaws, OnJumps, System};

#[cfg(test)]
mod tests;
