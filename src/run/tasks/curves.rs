//! The tables of two-parameter diagrams.

use std::ops::Range;

use super::Task;
use super::repeat::{Repeat, Turn, end_at};
use crate::continuation::{Checked, Lattice, Plane, TracedCurve};
use crate::error::Result;
use crate::store::{Batch, Findings, Gap, JobWriter, Table};

/// Points along each side of the lattice, where no grid covers the plane.
const OWN_LATTICE: usize = 64;

pub struct Charts<'a> {
    repeat: Repeat<'a>,
    plane: Plane,
    lattice: Lattice,
}

impl<'a> Charts<'a> {
    pub fn new(repeat: Repeat<'a>, spacing: f64) -> Self {
        let mut swapped = repeat.analysis.free();
        swapped.swap(0, 1);
        let plane = Plane::new(repeat.system(), repeat.spec.system(&repeat.values(), &swapped), spacing);
        let (moves, most) = (&repeat.analysis.moves, plane.affordable_lattice());
        // The grid's own values within the box, thinned out if they are too many.
        let from_grid = |k: usize| {
            let values = &repeat.spec.grid.axes().iter().find(|axis| axis.parameter == moves[k].0)?.values;
            let indices = (0..values.len()).step_by(values.len().div_ceil(most as u64) as usize);
            let mut inside: Vec<f64> =
                indices.map(|index| values.value(index)).filter(|&value| moves[k].1.contains(value)).collect();
            inside.sort_by(f64::total_cmp);
            inside.dedup();
            (inside.len() > 1).then_some(inside)
        };
        let lattice = match (from_grid(0), from_grid(1)) {
            (Some(first), Some(second)) => Lattice { values: [first, second] },
            _ => Lattice::across([moves[0].1, moves[1].1], OWN_LATTICE.min(most)),
        };
        Self { repeat, plane, lattice }
    }
}

fn write_curve(number: usize, curve: &TracedCurve, turn: &mut Turn, batch: &mut Batch) {
    for (index, step) in curve.steps.iter().enumerate() {
        let (states, mut row) = (turn.place(&step.place), batch.row());
        row.text(turn.name())
            .numbers(&[turn.id(number), index as f64])
            .text(curve.kind.name())
            .numbers(&turn.varied)
            .numbers(states);
        row.optional(step.frequency).optional(step.lyapunov).number(step.changes_stability.into());
        row.text(end_at(curve.ends, index, curve.steps.len()));
    }
    Findings::count(&mut turn.findings.traced, &format!("{} curves", curve.kind.name()), 1);
}

fn record_check(checked: Checked, findings: &mut Findings) {
    findings.add_lattice(checked.sides, checked.changes as u64);
    let reasons = [
        ("an equilibrium leaves through a bound of the domain", checked.through_bound),
        ("an equilibrium goes to infinity", checked.to_infinity),
        ("an equilibrium meets a kink", checked.at_kink),
        ("no reason was found, so a curve may be missing", checked.unexplained),
    ];
    for (reason, stretch) in reasons {
        if let Some(sides) = stretch.within {
            findings.add_gap(
                reason.into(),
                Gap { count: stretch.count as u64, within: sides.map(|side| [side.lo, side.hi]) },
            );
        }
    }
}

impl Task for Charts<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        [1, 64]
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Curves, Table::SpecialPoints]
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        let ranges = [0, 1].map(|k| self.repeat.analysis.moves[k].1);
        self.repeat.each(units, [Table::Curves, Table::SpecialPoints], (out, advance), |turn, [curves, special]| {
            let chart = self.plane.chart(ranges, &turn.others, &self.lattice);
            chart.curves.iter().enumerate().for_each(|(number, curve)| write_curve(number, curve, turn, curves));
            chart.special.iter().for_each(|point| turn.special(point, special));
            turn.caveats(chart.caveats);
            record_check(chart.checked, &mut turn.findings);
            Ok(())
        })
    }
}
