//! Builds the figures of a run from its stored tables.
//!
//! A figure of the grid shows a [`sheet`] of it, and one of an analysis shows a [`slice`](mod@slice). Either reads
//! just the [`columns`] that it needs, and keeps a bounded number of rows. Each other module makes one family of
//! figures, or a part that several share.

mod arrows;
mod attractors;
mod basins;
mod columns;
mod curves;
mod cycles;
mod diagram;
mod map;
mod motions;
mod optima;
mod orbit_diagrams;
mod paths;
mod portraits;
mod regimes;
mod regions;
mod scatter;
mod sheet;
mod slice;
mod special;
mod surface;
mod thinning;
mod trajectories;

use super::figure::Figure;
use super::view::View;
use crate::error::Result;
use crate::spec::Method;
use slice::Slice;

/// In the report's order: the grid, each analysis, and the census of attractors.
pub fn all(view: &View) -> Result<Vec<Figure>> {
    let spec = &view.stored.spec;
    let has_regimes = view.has_map() && spec.restless.is_none();
    let mut figures = match spec.restless {
        Some(_) => Vec::new(),
        None if has_regimes => map::figures(view)?,
        None => scatter::figures(view)?,
    };
    let mut borders = Vec::new();
    for index in 0..spec.analyses.len() {
        let slice = Slice::new(view, index)?;
        match &slice.analysis.method {
            Method::Continuation { cycles, .. } => {
                figures.push(diagram::figure(&slice)?);
                if cycles.is_some() {
                    figures.extend(cycles::figures(&slice)?);
                }
            }
            Method::Curves { .. } => {
                if map::can_carry(&slice) {
                    // The regime map is the first figure.
                    let steps = curves::overlay(&slice, &mut figures[0])?;
                    borders.extend(curves::borders(&steps, spec.attractors.is_some()));
                } else {
                    figures.push(curves::figure(&slice)?);
                }
                figures.extend(surface::figures(&slice)?);
            }
            Method::Simulate(simulation) => figures.extend(trajectories::figures(&slice, simulation)?),
            Method::Optimize(objective) => figures.extend(optima::figures(&slice, &objective.discount)?),
            Method::Portrait(settings) => figures.extend(portraits::figure(&slice, settings)?),
            Method::Basins(settings) => figures.extend(basins::figure(&slice, settings)?),
            Method::OrbitDiagram(settings) => figures.push(orbit_diagrams::figure(&slice, settings)?),
        }
    }
    if has_regimes {
        regions::sharpen(&mut figures[0], &borders);
        regions::number(&mut figures[0]);
    }
    figures.extend(attractors::figures(view)?);
    Ok(figures)
}

/// The note on a figure that does not show all that is stored.
fn left_out(what: &str) -> String {
    format!("left out: {what}; plot --detail all draws them")
}
