//! Periodic orbits of maps and of forced models, by multiple shooting.
//!
//! An orbit is cut into *segments* of equal length: the steps of a map, or parts of the forcing's period. Its *nodes* are the
//! states at their starts, and it closes if each segment ends on the next node (Keller 1968). No segment amplifies an error
//! by much, so an orbit with a multiplier of 1e30 is as easy as any other. The segments are independent, and fill SIMD lanes.
//!
//! | Module | Its part |
//! |---|---|
//! | [`solver`] | Chooses between the equilibrium solver and the search for forced orbits |
//! | [`search`], [`guesses`], [`found`], [`proof`] | That search: its rounds, where it starts, what it has, and when it has missed nothing |
//! | [`newton`], [`measure`] | From a guess to an orbit, and from that to its range and means |
//! | [`normal_form`] | Whether a bifurcation is supercritical, and where a doubled orbit starts |
//! | [`map`], [`face`] | The compiled system, and its coordinates where some states are absent |
//! | [`program`], [`legs`], [`flight`] | What is carried along a segment, many segments to be done, and those of one orbit |
//! | [`integrate`], [`stages`], [`tableau`] | Does them for a forced model |

mod face;
mod flight;
mod found;
mod guesses;
mod integrate;
mod legs;
mod map;
mod measure;
mod newton;
mod normal_form;
mod program;
mod proof;
mod search;
mod solver;
mod stages;
mod tableau;

pub use face::{Draft, Face};
pub use flight::{Flight, Spectrum};
pub use legs::{Legs, Precision};
pub use map::{PeriodMap, Setting};
pub use normal_form::NormalForm;
pub use program::Cargo;
pub use solver::RestSolver;
