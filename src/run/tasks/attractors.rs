//! The table `attractors`. A unit is one grid point, with all its starts.

use std::ops::Range;
use std::sync::OnceLock;

use super::{Advance, Task};
use crate::dynamics::{Attractor, Census, Destinations, Setback, Site, Unresolved, default_region};
use crate::equilibria::{Effort, Points, Reason, Solutions, Solver, Workspace, fraction};
use crate::error::Result;
use crate::expr::Interval;
use crate::spec::{Attractors, Spec};
use crate::store::{ColumnKeys, Findings, JobWriter, Table, Warning};
use crate::text::significant;

/// Grid points whose equilibria set the size of the default box. Empirical.
const SURVEYED: u64 = 64;

/// Points are taken together until they have this many starts, which keeps the integrator's lanes full.
const STARTS_TOGETHER: usize = 256;

/// The task of `attractors`.
pub struct Censuses<'a> {
    spec: &'a Spec,
    settings: &'a Attractors,
    keys: ColumnKeys,
    /// The swept parameters at some grid points.
    surveyed: Vec<Vec<f64>>,
    plan: OnceLock<CensusPlan>,
}

/// What all its jobs share.
struct CensusPlan {
    solver: Solver,
    /// The box of the starts.
    region: Vec<Interval>,
    census: Census,
}

/// Each of `points` with its equilibria.
fn sites(solver: &Solver, points: &[Vec<f64>], effort: Effort, workspace: &mut Workspace) -> Vec<Site> {
    let column = |axis: usize| points.iter().map(|point| point[axis]).collect();
    let parameters: Vec<Vec<f64>> = (0..points.first().map_or(0, Vec::len)).map(column).collect();
    let describe = |values: &[f64]| format!("the parameter values {values:?}");
    let mut solutions = Solutions::default();
    solver.solve_points(
        Points { parameters: &parameters, len: points.len(), describe: &describe, effort },
        workspace,
        &mut solutions,
    );
    Site::all(points, &solutions)
}

impl<'a> Censuses<'a> {
    pub fn new(spec: &'a Spec, settings: &'a Attractors) -> Result<Self> {
        let points = spec.grid.len();
        let index = |k: u64| if points < SURVEYED { k } else { (points as f64 * fraction(k as usize, 0)) as u64 };
        let surveyed = (0..points.min(SURVEYED)).map(|k| spec.grid.point(index(k))).collect::<Result<_>>()?;
        Ok(Self { spec, settings, keys: ColumnKeys::of(spec), surveyed, plan: OnceLock::new() })
    }

    fn planned(&self) -> &CensusPlan {
        self.plan.get_or_init(|| {
            let solver = Solver::new(self.spec.system(&self.spec.base, &self.spec.grid.ranges()));
            let region = self.region(&solver);
            let census = Census::new(solver.system(), &region, self.settings.starts, self.settings.seed);
            CensusPlan { solver, region, census }
        })
    }

    /// The box of the starts: the spec's sides, and the default for the rest.
    fn region(&self, solver: &Solver) -> Vec<Interval> {
        let sites = sites(solver, &self.surveyed, self.spec.effort(), &mut Workspace::default());
        let sides = default_region(solver.system(), &sites).into_iter().zip(&self.settings.region);
        sides.map(|(default, given)| given.unwrap_or(default)).collect()
    }

    /// "32 starts a point, with x in [0, 3], y in [0, 5]".
    fn describe_starts(&self) -> String {
        let sides = self.spec.model.states.iter().zip(&self.planned().region);
        let sides: Vec<_> =
            sides.map(|(state, side)| format!("{} in [{}, {}]", state.name, side.lo, side.hi)).collect();
        format!("{} starts a point, with {}", self.settings.starts, sides.join(", "))
    }

    fn place(&self, site: &Site) -> String {
        self.spec.model.describe(self.spec.grid.parameters().into_iter().zip(site.parameters.iter().copied()))
    }

    /// The census of each of `sites`, which are the grid's `points`.
    fn take(&self, points: Range<u64>, sites: &[Site]) -> Vec<Destinations> {
        let census = &self.planned().census;
        if !log::log_enabled!(log::Level::Debug) {
            return census.at(sites);
        }
        // One by one, so that the lines of the log are in order.
        let logged = |(point, site): (u64, &Site)| {
            log::debug!("{}", format!("census of point {point} {}", self.place(site)).trim_end());
            census.at(std::slice::from_ref(site))
        };
        points.zip(sites).flat_map(logged).collect()
    }

    /// Writes what has been `found` at one grid point, and adds it to `findings`.
    fn report(
        &self,
        point: u64,
        site: &Site,
        found: &Destinations,
        findings: &mut Findings,
        out: &mut JobWriter,
    ) -> Result<()> {
        let model = &self.spec.model;
        let place = || self.place(site);
        let located = found.attractors.iter().filter(|attractor| attractor.support.is_some()).count();
        Findings::count(&mut findings.traced, "points with several attractors", usize::from(located > 1));
        for attractor in &found.attractors {
            let name = attractor.support.map(|support| model.name_of(support));
            self.write(point, &site.parameters, attractor, name.as_deref(), out)?;
            let label = format!("{} {}", attractor.kind.name(), name.unwrap_or_default());
            Findings::count(&mut findings.kinds, label.trim_end(), 1);
            if self.units() == 1 {
                findings.add_line(|| self.describe(attractor, label.trim_end()));
            }
        }
        for (&reason, &starts) in &found.unresolved {
            let what = format!("a start is unresolved because {reason}");
            findings.warn(Warning { what: &what, cure: cure(reason) }, starts, place);
        }
        Ok(())
    }

    fn write(
        &self,
        point: u64,
        parameters: &[f64],
        attractor: &Attractor,
        name: Option<&str>,
        out: &mut JobWriter,
    ) -> Result<()> {
        let row = out.row(Table::Attractors)?;
        row.number("point", point as f64)
            .numbers(&self.keys.axes, parameters)
            .text("kind", attractor.kind.name())
            .text("name", name)
            .number("basin_fraction", attractor.starts as f64 / self.settings.starts as f64)
            .optional("period", attractor.period)
            .optional("lyapunov_exponent", attractor.exponent);
        for (state, [least, greatest]) in self.keys.extremes.as_chunks().0.iter().enumerate() {
            let range = attractor.ranges.get(state);
            row.optional(least, range.map(|range| range.lo)).optional(greatest, range.map(|range| range.hi));
        }
        Ok(())
    }

    /// The attractor's line in the summary. `label` is its kind and name.
    fn describe(&self, attractor: &Attractor, label: &str) -> String {
        let percent = 100.0 * attractor.starts as f64 / self.settings.starts as f64;
        let detail = match (attractor.period, attractor.exponent) {
            (Some(period), _) => format!(", period {}", significant(period, 7)),
            (None, Some(exponent)) => format!(", largest Lyapunov exponent {}", significant(exponent, 3)),
            (None, None) => String::new(),
        };
        format!("{percent:5.1}%  {label}{detail}")
    }
}

/// What to try about starts that are unresolved.
fn cure(reason: Unresolved) -> &'static str {
    match reason {
        Unresolved::Stalled(Setback::NoValue) => {
            "Keep `box` to where the equations are defined, and give `min: 0` to a state that must not go below 0."
        }
        Unresolved::Stalled(Setback::Inaccurate | Setback::NotConverged | Setback::Singular) => {
            "Look for a denominator that reaches 0; `simulate` there shows where it stops."
        }
        Unresolved::Stalled(Setback::JumpsMeet) => Reason::JumpsMeet.cure(),
        Unresolved::PassingSaddles => "A `simulate` there shows which states collapse, and whether they come back.",
        Unresolved::OutOfTime => {
            "It may rest on a saddle or on a line of equilibria; compare the end of a `simulate` there with `bifsweep \
             point`."
        }
        Unresolved::OutOfSteps => {
            "Settling is slow near a bifurcation, which a `continuation` would show; or `simulate` there with a long \
             `until`."
        }
    }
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

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        let mut workspace = Workspace::default();
        let mut findings = Findings::default();
        if units.start == 0 {
            findings.setup = Some(self.describe_starts());
        }
        let together = STARTS_TOGETHER.div_ceil(self.settings.starts);
        for first in units.clone().step_by(together) {
            let points = first..units.end.min(first + together as u64);
            let values: Vec<Vec<f64>> =
                points.clone().map(|point| self.spec.grid.point(point)).collect::<Result<_>>()?;
            let sites = sites(&self.planned().solver, &values, self.spec.effort(), &mut workspace);
            for ((point, site), found) in points.clone().zip(&sites).zip(self.take(points, &sites)) {
                self.report(point, site, &found, &mut findings, out)?;
                advance(1);
            }
        }
        out.record(findings);
        Ok(())
    }
}
