//! Builds the figures of a run from its stored tables.

mod attractors;
mod curves;
mod cycles;
mod diagram;
mod map;
mod optima;
mod records;
mod scatter;
mod special;
mod thinning;
mod trajectories;

use super::figure::Figure;
use super::view::View;
use crate::error::Result;
use crate::spec::Method;
use records::Slice;

pub fn all(view: &View) -> Result<Vec<Figure>> {
    let spec = &view.stored.spec;
    let mut figures = match view.axes[..] {
        [x, y] if !spec.grid.axes().is_empty() => map::figures(view, [x, y])?,
        _ => scatter::figures(view)?,
    };
    for index in 0..spec.analyses.len() {
        let slice = Slice::new(view, index)?;
        match &slice.analysis.method {
            Method::Continuation { cycles } => {
                figures.push(diagram::figure(&slice)?);
                figures.extend(if cycles.is_some() { cycles::figures(&slice)? } else { Vec::new() });
            }
            Method::Curves { .. } if map::can_carry(&slice) => curves::overlay(&slice, &mut figures[0])?,
            Method::Curves { .. } => figures.push(curves::figure(&slice)?),
            Method::Simulate(simulation) => figures.extend(trajectories::figures(&slice, simulation)?),
            Method::Optimize(objective) => figures.extend(optima::figures(&slice, &objective.discount)?),
        }
    }
    figures.extend(attractors::figures(view)?);
    Ok(figures)
}
