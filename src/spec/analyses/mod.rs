//! The analyses that a spec asks for besides its grid.
//!
//! Each kind has one file here, with its [`Definition`], and one in `run::tasks`. What they all have, a name,
//! `set` and `over`, is read by [`reader`].

mod analysis;
mod basins;
mod continuation;
mod curves;
mod cycles;
mod optimize;
mod orbit_diagrams;
mod portraits;
mod reader;
mod simulate;

pub use analysis::{Analysis, Definition, Dependency, Method};
pub use basins::BasinSettings;
pub use orbit_diagrams::OrbitSettings;
pub use portraits::PortraitSettings;
pub use reader::{assignments, check_ranges, read_all};

/// In the order of a manifest's tasks, so a new one goes last. A definition that is not listed is dead code.
pub const DEFINITIONS: [&Definition; 7] = [
    &continuation::DEFINITION,
    &curves::DEFINITION,
    &simulate::DEFINITION,
    &optimize::DEFINITION,
    &portraits::DEFINITION,
    &basins::DEFINITION,
    &orbit_diagrams::DEFINITION,
];
