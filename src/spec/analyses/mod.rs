//! The analyses that a spec asks for besides its grid.
//!
//! Each kind has one file here, with its [`Definition`], and one in `run::tasks`. What they all have, a name,
//! `set` and `over`, is read by [`reader`].

mod analysis;
mod continuation;
mod curves;
mod cycles;
mod optimize;
mod reader;
mod simulate;

pub use analysis::{Analysis, Definition, Dependency, Method};
pub use reader::{assignments, check_ranges, read_all};

/// In the order of a manifest's tasks, so a new one goes last. A definition that is not listed is dead code.
pub const DEFINITIONS: [&Definition; 4] =
    [&continuation::DEFINITION, &curves::DEFINITION, &simulate::DEFINITION, &optimize::DEFINITION];
