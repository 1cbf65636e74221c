//! The tables of two-parameter diagrams.

use std::ops::Range;
use std::sync::OnceLock;

use super::oscillation::{OrbitCount, note_depth, wider_scanner};
use super::repeat::{Repeat, Turn, end_at};
use super::{Advance, Task};
use crate::continuation::{
    Borders, Branching, Checked, Connection, CycleSettings, Lattice, Plane, PlaneScope, Scanner, TracedCurve,
};
use crate::error::Result;
use crate::expr::Interval;
use crate::store::{Findings, Gap, GapReason, JobWriter, Table};

/// Points along each side of the lattice, where no grid covers the plane.
const OWN_LATTICE: usize = 64;

/// The task of `curves`. Its unit of work is one plane, at one point of `over`.
pub struct PlaneDiagrams<'a> {
    repeat: Repeat<'a>,
    spacing: f64,
    /// None unless curves of a flow's cycles are traced, or of the longer orbits of any other model.
    cycles: Option<CycleSettings>,
    long_orbits: Option<CycleSettings>,
    orbits: OrbitCount,
    plan: OnceLock<Plan>,
}

/// What all the repeats share.
struct Plan {
    plane: Plane,
    /// Where the curves are checked against the equilibrium solver.
    lattice: Lattice,
    /// For the margins that cycles are sought in.
    wider: Option<[Scanner; 2]>,
}

impl Plan {
    fn new(&PlaneDiagrams { ref repeat, spacing, cycles, long_orbits, .. }: &PlaneDiagrams) -> Self {
        let mut swapped = repeat.analysis.free();
        swapped.swap(0, 1);
        let plane = Plane::new(repeat.system(), repeat.spec.system(&repeat.values(), &swapped), spacing)
            .with_long_orbits(long_orbits);
        let most = plane.affordable_lattice();
        let lattice = match [0, 1].map(|side| repeat.grid_values(side, most)) {
            [first, second] if first.len() > 1 && second.len() > 1 => Lattice { values: [first, second] },
            _ => Lattice::across(ranges(repeat), OWN_LATTICE.min(most)),
        };
        let wider = cycles
            .filter(|settings| settings.margin > 0.0)
            .map(|settings| [0, 1].map(|side| wider_scanner(repeat, side, settings)));
        Self { plane, lattice, wider }
    }
}

/// The sides of the box.
fn ranges(repeat: &Repeat) -> [Interval; 2] {
    [0, 1].map(|side| repeat.analysis.moves[side]).map(|(_, range)| range)
}

impl<'a> PlaneDiagrams<'a> {
    pub fn new(repeat: Repeat<'a>, spacing: f64, cycles: Option<CycleSettings>) -> Self {
        let (cycles, long_orbits) = repeat.split_by_dynamics(cycles);
        Self { repeat, spacing, cycles, long_orbits, orbits: OrbitCount::default(), plan: OnceLock::new() }
    }

    fn planned(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::new(self))
    }

    fn write_curve(&self, number: usize, curve: &TracedCurve, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        let test = self.repeat.branching_test(curve.kind);
        let branching = test.and_then(|test| test.of_curve(curve, &turn.others)).map(Branching::name);
        for (index, step) in curve.steps.iter().enumerate() {
            let states = turn.place(&step.place);
            turn.row(out, Table::Curves)?
                .number("curve", turn.id(number))
                .number("step", index as f64)
                .text("kind", curve.kind.name())
                .numbers(&self.repeat.keys.varied, &turn.varied)
                .numbers(&self.repeat.keys.states, states)
                .optional(self.repeat.keys.rotation, step.frequency)
                .optional("lyapunov", step.lyapunov)
                .optional("period", step.period)
                .number("changes_stability", step.changes_stability)
                .text("end", end_at(curve.ends, index, curve.steps.len()))
                .text("branching", branching);
        }
        let what = format!("{} {} curves", branching.unwrap_or(""), curve.kind.name());
        Findings::count(&mut turn.findings.traced, what.trim_start(), 1);
        Ok(())
    }

    /// Writes the curves of cycles, numbered from `first`, and says where each ends.
    fn write_borders(&self, first: usize, borders: &Borders, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        let states = self.repeat.keys.states.len();
        let mut lines = Vec::new();
        if let Some(circle) = borders.circles.first() {
            let limit = Connection::SaddleNode.description();
            lines.push(format!("on part of a fold curve cycles end in {limit}, as at {}", turn.describe(circle)));
        }
        for (number, curve) in (first..).zip(&borders.curves) {
            self.write_curve(number, curve, turn, out)?;
            let tip = |end: usize, step: usize| {
                format!("{} at {}", curve.ends[end].name(), turn.describe(&curve.steps[step].place[states..]))
            };
            lines.push(format!(
                "{:<18} curve {number}, from {} to {}",
                curve.kind.name(),
                tip(0, 0),
                tip(1, curve.steps.len() - 1)
            ));
        }
        if turn.is_listed() {
            lines.into_iter().for_each(|line| turn.findings.add_line(|| line));
        }
        turn.caveats(&borders.doubts);
        note_depth(borders.too_deep, turn);
        Ok(())
    }
}

fn record_check(checked: Checked, findings: &mut Findings) {
    findings.add_lattice(checked.sides, checked.changes as u64);
    findings.add_uncompared(checked.skipped as u64);
    let reasons = [
        (GapReason::ThroughBound, checked.through_bound),
        (GapReason::ToInfinity, checked.to_infinity),
        (GapReason::AtKink, checked.at_kink),
        (GapReason::Unexplained, checked.unexplained),
    ];
    for (reason, stretch) in reasons {
        if let Some(sides) = stretch.within {
            findings.add_gap(reason, Gap { count: stretch.count as u64, within: sides.map(|side| [side.lo, side.hi]) });
        }
    }
}

impl Task for PlaneDiagrams<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        [
            1,
            if self.cycles.or(self.long_orbits).is_some() || self.repeat.spec.model.dynamics.reads_time() {
                1
            } else {
                64
            },
        ]
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Curves, Table::SpecialPoints]
    }

    fn plan(&self) {
        self.planned();
    }

    fn activity(&self) -> Option<String> {
        self.orbits.activity()
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        let ranges = ranges(&self.repeat);
        let Plan { plane, lattice, wider } = self.planned();
        self.repeat.each(units, out, advance, |turn, out| {
            let chart = plane.chart(ranges, &turn.others, lattice);
            for (number, curve) in chart.curves.iter().enumerate() {
                self.write_curve(number, curve, turn, out)?;
            }
            chart.special.iter().try_for_each(|point| turn.special(point, out))?;
            turn.caveats(&chart.doubts);
            if let Some(settings) = self.cycles {
                let pulse = &|orbits| self.orbits.add(orbits, advance);
                let scope = PlaneScope { plane, wider: wider.as_ref(), ranges, others: &turn.others, settings, pulse };
                self.write_borders(chart.curves.len(), &Borders::of(&chart, scope), turn, out)?;
            }
            record_check(chart.checked, &mut turn.findings);
            Ok(())
        })
    }
}
