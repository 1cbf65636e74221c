//! The kinds of work in a run. Each turns a range of its units into rows.

mod attractors;
mod basins;
mod census;
mod continuation;
mod curves;
mod doubts;
mod equilibrium_rows;
mod grid;
mod long_orbits;
mod names;
mod optimize;
mod orbit_diagrams;
mod oscillation;
mod patches;
mod portraits;
mod regimes;
mod repeat;
mod simulate;

use std::ops::Range;

pub use equilibrium_rows::{EquilibriumRows, describe_levels};
pub use names::Names;

use crate::error::Result;
use crate::spec::{Method, Spec, Work};
use crate::store::{JobWriter, Table, TaskLayout};

/// A small task is still cut into about this many jobs, so that threads and shards share it evenly.
const LEAST_JOBS: u64 = 48;

/// A large task is cut into no more jobs than this, since every job leaves files.
const MOST_JOBS: u64 = 50_000;

/// Is told of each number of units done, and of 0 when only [`Task::activity`] has changed.
pub type Advance<'a> = &'a (dyn Fn(u64) + Sync);

/// One piece of a spec's work. It writes through a [`JobWriter`], and so knows nothing of where rows go.
pub trait Task: Sync {
    /// Grid points, or repeats of an analysis.
    fn units(&self) -> u64;

    /// The fewest units that are worth a job's files, and the most that should be lost to a kill.
    fn job_sizes(&self) -> [u64; 2];

    fn tables(&self) -> Vec<Table>;

    /// More than one unit is likely to write. With that much room on disk, no estimate is needed.
    fn ample_bytes(&self) -> f64 {
        // A diagram is some hundreds of rows. With cycles, each of its steps has an orbit of as many.
        const PLAIN: f64 = 1e6;
        const WITH_ORBITS: f64 = 1e8;
        if self.tables().contains(&Table::Orbits) { WITH_ORBITS } else { PLAIN }
    }

    /// Does what all its jobs share, if that has not been done. Making a task leaves out whatever is slow, so
    /// that one which is already stored costs nothing, and none holds up the grid.
    fn plan(&self) {}

    /// Does `units`, calling `advance` with each number of them done.
    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()>;

    /// How far it has come within its units, where one can take long.
    fn activity(&self) -> Option<String> {
        None
    }

    /// Depends on the spec alone, never on threads or shards.
    fn layout(&self, name: String) -> TaskLayout {
        let units = self.units();
        let [fewest, most] = self.job_sizes();
        let units_per_job =
            (units / LEAST_JOBS).next_power_of_two().clamp(fewest, most.max((units / MOST_JOBS).next_power_of_two()));
        TaskLayout { name, units, units_per_job, tables: self.tables() }
    }
}

/// One for each of the spec's works, in their order.
pub fn all(spec: &Spec) -> Result<Vec<Box<dyn Task + '_>>> {
    spec.check_runnable()?;
    let mut tasks: Vec<Box<dyn Task>> = Vec::new();
    for work in spec.works() {
        match work {
            Work::Analysis(index) => {
                let repeat = repeat::Repeat::new(spec, &spec.analyses[index]);
                tasks.push(match &spec.analyses[index].method {
                    Method::Continuation { cycles, at } => Box::new(continuation::Diagrams::new(repeat, *cycles, at)),
                    Method::Curves { spacing, cycles } => {
                        Box::new(curves::PlaneDiagrams::new(repeat, *spacing, *cycles))
                    }
                    Method::Simulate(settings) => Box::new(simulate::Simulations::new(repeat, settings)),
                    Method::Optimize(objective) => Box::new(optimize::Optima::new(repeat, objective)),
                    Method::Portrait(settings) => Box::new(portraits::Portraits::new(repeat, settings)?),
                    Method::Basins(settings) => Box::new(basins::Basins::new(repeat, settings)?),
                    Method::OrbitDiagram(settings) => Box::new(orbit_diagrams::OrbitDiagrams::new(repeat, settings)?),
                });
            }
            Work::Attractors => {
                if let Some(settings) = &spec.attractors {
                    tasks.push(Box::new(attractors::Censuses::new(spec, settings)?));
                }
            }
            Work::Grid => tasks.push(Box::new(grid::Sweep::new(spec))),
        }
    }
    Ok(tasks)
}
