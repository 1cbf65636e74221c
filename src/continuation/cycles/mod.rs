//! Families of limit cycles in one parameter, wherever they are born.
//!
//! A cycle is a closed orbit of [`bvp`](super::bvp), and a family a curve of them.
//!
//! | Module | Its job; each uses only those above it |
//! |---|---|
//! | [`settings`] | What the user lays down |
//! | [`floquet`], [`stability`] | The multipliers of a product of matrices, and those of a cycle |
//! | [`periodic`] | The equations of a family on one mesh, as a curve for the follower |
//! | [`measure`], [`events`] | What is kept of a cycle, and which bifurcation it is |
//! | [`connection`], [`ends`] | What a cycle of unbounded period runs into, and whether a cycle is the last |
//! | [`modes`], [`sizes`], [`start`] | The small cycles at a Hopf point, how large they will grow, and the first cycle of a family |
//! | [`glide`] | Long steps on a mesh that moves |
//! | [`marks`] | The cycles by which a family is recognised |
//! | [`walk`], [`family`] | A family in one direction, and the whole of it |
//! | [`census`], [`leads`] | The stable cycles that simulation finds, and all that a family can start from |
//! | [`search`] | All the families of a diagram |

mod census;
mod connection;
mod ends;
mod events;
mod family;
mod floquet;
mod glide;
mod leads;
mod marks;
mod measure;
mod modes;
mod periodic;
mod search;
mod settings;
mod sizes;
mod stability;
mod start;
mod walk;

pub(super) use census::values as census_values;
pub(super) use connection::equilibrium_near;
pub(super) use ends::{FamilyLimit, Shrinking, way_to_point};
pub use family::Family;
pub use floquet::Untrusted;
pub(super) use floquet::{Floquet, Multipliers, trusted};
pub use measure::Cycle;
pub use search::{CensusCheck, Cycles, Pulse, Scope};
pub use settings::CycleSettings;
pub(super) use sizes::sized_for_hopf;
pub(super) use stability::{accuracy_lost, multipliers, shortfall, single_multiplier};
pub(super) use start::{FIRST_STEP, Reach, step_off, wave};
pub(super) use walk::Event;
