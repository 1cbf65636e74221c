//! The rows for the periodic orbits of a map or a forced model in a diagram.

use super::oscillation::{note_census, note_depth};
use super::repeat::{Turn, end_at};
use crate::continuation::{Branch, LongOrbits};
use crate::equilibria::PeriodicOrbit;
use crate::error::Result;
use crate::stability::multiplier;
use crate::store::{Batch, ColumnKeys, Findings, JobWriter, Table};

/// Gives a row the range and the mean of each state and the mean of each output, as far as its table has them.
pub fn fill_course(row: &mut Batch, orbit: Option<&PeriodicOrbit>, keys: &ColumnKeys) {
    for (state, ([least, greatest], mean)) in keys.extremes.as_chunks().0.iter().zip(&keys.means).enumerate() {
        row.optional(least, orbit.map(|orbit| orbit.ranges[state].lo))
            .optional(greatest, orbit.map(|orbit| orbit.ranges[state].hi))
            .optional(mean, orbit.map(|orbit| orbit.means[state]));
    }
    for (output, key) in keys.outputs.iter().enumerate() {
        row.optional(key, orbit.and_then(|orbit| orbit.outputs.get(output).copied()));
    }
}

/// Writes the families and their special points, and warns of what may be missing.
pub fn write(found: &LongOrbits, keys: &ColumnKeys, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
    for (number, family) in found.families.iter().enumerate() {
        write_family(turn.id(number), family, keys, turn, out)?;
    }
    Findings::count(&mut turn.findings.traced, "cycle families", found.families.len());
    found.special.iter().try_for_each(|point| turn.special(point, out))?;
    turn.caveats(&found.doubts);
    note_depth(found.too_deep, turn);
    note_census(found.checked, turn);
    Ok(())
}

/// A row of `cycles` for each orbit, and its points in `orbits`.
fn write_family(id: f64, family: &Branch, keys: &ColumnKeys, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
    let steps: Vec<_> = family.steps.iter().filter_map(|step| Some((step, step.orbit.as_deref()?))).collect();
    for (index, &(step, orbit)) in steps.iter().enumerate() {
        turn.place(&step.place);
        let row = turn.row(out, Table::Cycles)?;
        row.number("family", id)
            .number("step", index as f64)
            .numbers(&keys.varied, &turn.varied)
            .number("period", orbit.period)
            .number("stable", step.stable)
            .number("n_unstable", step.n_unstable)
            .optional("multiplier_error", None::<f64>)
            .text("end", end_at(family.ends, index, steps.len()));
        fill_course(row, Some(orbit), keys);
        for (k, [re, im]) in keys.multipliers.iter().enumerate() {
            let multiplier = orbit.exponents.as_ref().and_then(|all| all.get(k).copied().map(multiplier));
            row.optional(re, multiplier.map(|z| z.re)).optional(im, multiplier.map(|z| z.im));
        }

        let points = &orbit.nodes.states;
        for (position, states) in points.iter().chain(points.first()).enumerate() {
            turn.row(out, Table::Orbits)?
                .number("family", id)
                .number("step", index as f64)
                .number("t", orbit.period * position as f64 / points.len() as f64)
                .numbers(&keys.states, states);
        }
    }
    Ok(())
}
