//! The table `attractors`.

use std::ops::Range;
use std::sync::OnceLock;

use super::Task;
use crate::dynamics::{Attractor, Census};
use crate::equilibria::{Solutions, Solver, Workspace};
use crate::error::Result;
use crate::expr::Interval;
use crate::spec::{Attractors, Spec};
use crate::store::{ColumnKeys, Findings, JobWriter, Table};
use crate::text::significant;

/// Grid points whose equilibria set the size of the default box.
const SURVEYED: u64 = 64;

pub struct Censuses<'a> {
    spec: &'a Spec,
    settings: &'a Attractors,
    keys: ColumnKeys,
    /// The swept parameters at some grid points.
    surveyed: Vec<Vec<f64>>,
    plan: OnceLock<Plan>,
}

struct Plan {
    solver: Solver,
    region: Vec<Interval>,
    census: Census,
}

impl<'a> Censuses<'a> {
    pub fn new(spec: &'a Spec, settings: &'a Attractors) -> Result<Self> {
        let points = spec.grid.len();
        let index = |k: u64| match points {
            ..SURVEYED => k,
            _ => (points as f64 * crate::equilibria::fraction(k as usize, 0)) as u64,
        };
        let surveyed = (0..points.min(SURVEYED)).map(|k| spec.grid.point(index(k))).collect::<Result<_>>()?;
        Ok(Self { spec, settings, keys: ColumnKeys::of(spec), surveyed, plan: OnceLock::new() })
    }

    fn planned(&self) -> &Plan {
        self.plan.get_or_init(|| {
            let solver = Solver::new(self.spec.system(&self.spec.base, &self.spec.grid.ranges()));
            let region = region(self.spec, self.settings, &solver, &self.surveyed);
            let census = Census::new(&solver.system, &region, self.settings.starts, self.settings.seed);
            Plan { solver, region, census }
        })
    }

    fn describe(&self, attractor: &Attractor, name: Option<&str>) -> String {
        let share = 100.0 * attractor.starts as f64 / self.settings.starts as f64;
        let mut line = format!("{share:5.1}%  {} {}", attractor.kind.name(), name.unwrap_or("")).trim_end().to_owned();
        match (attractor.period, attractor.exponent) {
            (Some(period), _) => line += &format!(", period {}", significant(period, 7)),
            (None, Some(exponent)) => line += &format!(", largest Lyapunov exponent {}", significant(exponent, 3)),
            _ => {}
        }
        line
    }
}

/// The box of the starts. Where the spec gives no side, a state's bounds do; an open end reaches twice
/// as far as its `initial` value and the stable equilibria, or all equilibria if it is 0 in those.
fn region(spec: &Spec, settings: &Attractors, solver: &Solver, surveyed: &[Vec<f64>]) -> Vec<Interval> {
    let count = surveyed.len();
    let mut solutions = Solutions::default();
    let mut workspace = Workspace::default();
    let mut reaches = vec![[Vec::new(), Vec::new()]; spec.model.states.len()];
    for point in surveyed {
        let columns: Vec<Vec<f64>> = point.iter().map(|&value| vec![value]).collect();
        solver.solve(&columns, 1, &mut workspace, &mut solutions);
        for (column, [stable, all]) in solutions.vars.iter().zip(&mut reaches) {
            let sizes = || column.iter().zip(&solutions.spectra.kind).map(|(x, kind)| (x.abs(), kind.is_stable()));
            stable.push(sizes().filter(|pair| pair.1).fold(0.0, |most, pair| pair.0.max(most)));
            all.push(sizes().fold(0.0, |most, pair| pair.0.max(most)));
        }
    }
    let side = |((state, given), reaches): ((&crate::model::State, &Option<Interval>), [Vec<f64>; 2])| {
        // Not the very largest, which may be an equilibrium on its way to infinity.
        let [stable, all] =
            reaches.map(|mut sizes| *sizes.select_nth_unstable_by((0.9 * count as f64) as usize, f64::total_cmp).1);
        let size =
            [stable, all].into_iter().find(|&size| size > 0.0).unwrap_or(0.0).max(state.initial.unwrap_or(0.0).abs());
        let Interval { lo, hi, .. } = state.bounds;
        let reach: f64 = significant(
            2.0 * [lo, hi].into_iter().filter(|end| end.is_finite()).fold(size, |size, end| size.max(end.abs())),
            2,
        )
        .parse()
        .unwrap_or(0.0);
        let reach = if reach > 0.0 { reach } else { 1.0 };
        given
            .unwrap_or(Interval::new(if lo.is_finite() { lo } else { -reach }, if hi.is_finite() { hi } else { reach }))
    };
    spec.model.states.iter().zip(&settings.region).zip(reaches).map(side).collect()
}

impl Task for Censuses<'_> {
    fn units(&self) -> u64 {
        self.spec.grid.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        [2, 512]
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Attractors]
    }

    fn plan(&self) {
        self.planned();
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        let model = &self.spec.model;
        let Plan { solver, region, census } = self.planned();
        let mut findings = Findings::default();
        let (mut solutions, mut workspace) = (Solutions::default(), Workspace::default());
        if units.start == 0 {
            let sides = model
                .states
                .iter()
                .zip(region)
                .map(|(state, side)| format!("{} in [{}, {}]", state.name, side.lo, side.hi));
            findings.setup =
                Some(format!("{} starts a point, with {}", self.settings.starts, sides.collect::<Vec<_>>().join(", ")));
        }
        for point in units {
            let parameters = self.spec.grid.point(point)?;
            solver.solve(
                &parameters.iter().map(|&value| vec![value]).collect::<Vec<_>>(),
                1,
                &mut workspace,
                &mut solutions,
            );
            let known: Vec<_> = (0..solutions.len())
                .map(|row| (solutions.state(row).collect(), solutions.spectra.re[0][row]))
                .collect();
            let attractors = census.at(&parameters, &known);
            let several = attractors.iter().filter(|attractor| attractor.support.is_some()).count() > 1;
            Findings::count(&mut findings.traced, "points with several attractors", usize::from(several));
            for attractor in attractors {
                let name = attractor.support.map(|support| model.name_of(support));
                let kind = attractor.kind.name();
                let row = out.row(Table::Attractors)?;
                row.number("point", point as f64)
                    .numbers(&self.keys.axes, &parameters)
                    .text("kind", kind)
                    .text("name", name.as_deref())
                    .number("basin_fraction", attractor.starts as f64 / self.settings.starts as f64)
                    .optional("period", attractor.period)
                    .optional("lyapunov_exponent", attractor.exponent);
                for (state, [least, greatest]) in self.keys.extremes.as_chunks().0.iter().enumerate() {
                    let range = attractor.ranges.get(state);
                    row.optional(least, range.map(|range| range.lo)).optional(greatest, range.map(|range| range.hi));
                }
                Findings::count(&mut findings.kinds, format!("{kind} {}", name.as_deref().unwrap_or("")).trim_end(), 1);
                let unresolved = if kind == "unresolved" { attractor.starts } else { 0 };
                Findings::count(&mut findings.warnings, "starts had not settled when their steps ran out", unresolved);
                if self.units() == 1 {
                    findings.add_line(|| self.describe(&attractor, name.as_deref()));
                }
            }
            advance(1);
        }
        out.record(findings);
        Ok(())
    }
}
