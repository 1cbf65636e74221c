//! The table `attractors`. A unit is one grid point, with all its starts.

use std::ops::Range;
use std::sync::OnceLock;

use super::Task;
use crate::dynamics::{Attractor, Census, Destinations, KnownEquilibrium, Setback, Site, Unresolved};
use crate::equilibria::{Effort, Points, Reason, Solutions, Solver, Workspace, fraction};
use crate::error::Result;
use crate::expr::Interval;
use crate::model::State;
use crate::spec::{Attractors, Spec};
use crate::store::{ColumnKeys, Findings, JobWriter, Table, Warning};
use crate::text::significant;

/// Grid points whose equilibria set the size of the default box. Empirical.
const SURVEYED: u64 = 64;

/// The quantile, over those points, of a state's largest equilibrium value that is taken as its size. The very
/// largest may be an equilibrium on its way to infinity. Empirical.
const SIZE_QUANTILE: f64 = 0.9;

/// An open side of the box reaches this many times the state's size, so that starts lie on both sides of it.
const REACH: f64 = 2.0;

/// The reach is rounded to this many digits, so that the box in the summary can be typed into a spec.
const REACH_DIGITS: usize = 2;

/// The reach for a state of which nothing gives a size, in the model's units. Empirical.
const DEFAULT_REACH: f64 = 1.0;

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

    let mut sites: Vec<Site> =
        points.iter().map(|point| Site { parameters: point.clone(), equilibria: Vec::new() }).collect();
    let spectra = &solutions.spectra;
    for (row, &lane) in solutions.lane.iter().enumerate() {
        let is_stable = spectra.kind[row].is_stable();
        sites[lane as usize].equilibria.push(KnownEquilibrium {
            state: solutions.state(row).collect(),
            max_real: spectra.re[0][row],
            is_stable: (is_stable || spectra.n_unstable[row] > 0).then_some(is_stable),
        });
    }
    sites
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
        let states = &self.spec.model.states;
        let mut sizes = vec![SurveyedSizes::default(); states.len()];
        for site in sites(solver, &self.surveyed, self.spec.effort(), &mut Workspace::default()) {
            sizes.iter_mut().enumerate().for_each(|(state, sizes)| sizes.add(&site.equilibria, state));
        }
        let side = |(i, sizes): (usize, SurveyedSizes)| {
            self.settings.region[i].unwrap_or_else(|| default_side(&states[i], sizes.typical()))
        };
        sizes.into_iter().enumerate().map(side).collect()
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

/// For one state, its largest size in the equilibria at each surveyed point; 0 where there are none.
#[derive(Clone, Default)]
struct SurveyedSizes {
    in_stable: Vec<f64>,
    in_all: Vec<f64>,
}

impl SurveyedSizes {
    /// Takes in the equilibria of one more point.
    fn add(&mut self, equilibria: &[KnownEquilibrium], state: usize) {
        let stable = equilibria.iter().filter(|known| known.is_stable == Some(true));
        let size = |known: &KnownEquilibrium| known.state[state].abs();
        self.in_stable.push(stable.map(size).fold(0.0, f64::max));
        self.in_all.push(equilibria.iter().map(size).fold(0.0, f64::max));
    }

    /// Its size in the stable equilibria, or in all if it is 0 in those.
    fn typical(self) -> f64 {
        let quantile = |mut sizes: Vec<f64>| {
            sizes.sort_by(f64::total_cmp);
            sizes[(SIZE_QUANTILE * sizes.len() as f64) as usize]
        };
        let in_stable = quantile(self.in_stable);
        if in_stable > 0.0 { in_stable } else { quantile(self.in_all) }
    }
}

/// A state's bounds. An open end reaches beyond `size`, its `initial` value and its other bound.
fn default_side(state: &State, size: f64) -> Interval {
    let Interval { lo, hi, .. } = state.bounds;
    let landmarks = [lo, hi].into_iter().filter(|end| end.is_finite()).chain(state.initial);
    let size = landmarks.map(f64::abs).fold(size, f64::max);
    let reach = significant(REACH * size, REACH_DIGITS).parse().unwrap_or(0.0);
    let reach = if reach > 0.0 { reach } else { DEFAULT_REACH };
    Interval::new(if lo.is_finite() { lo } else { -reach }, if hi.is_finite() { hi } else { reach })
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
