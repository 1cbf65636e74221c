//! What the tasks that take a census of attractors share: their plan, and their words and cells for what it finds.

use crate::dynamics::{AnyCensus, Attractor, Destinations, Setback, Site, Unresolved, default_region};
use crate::equilibria::{Effort, Points, Reason, Solutions, Workspace, fraction};
use crate::error::Result;
use crate::expr::Interval;
use crate::model::{Model, System};
use crate::periodic::RestSolver;
use crate::spec::{Region, Spec};
use crate::store::{Batch, ColumnKeys, Warning};
use crate::text::significant;

/// Points whose equilibria set the size of the default box. Empirical.
const SURVEYED: u64 = 64;

/// Points are taken together until they have this many starts, which keeps the integrator's lanes full.
pub const STARTS_TOGETHER: usize = 256;

const ABOUT_OVERSHOOT: &str = "If that is meant, write it with `max` or `min`; otherwise keep \
     `box` and the parameters to where the model holds.";

/// What all the jobs of a task share.
pub struct CensusPlan {
    /// None if no equilibria are sought.
    solver: Option<RestSolver>,
    effort: Effort,
    /// The box of the starts.
    pub region: Vec<Interval>,
    pub census: AnyCensus,
}

/// The free parameters at some of so many `points`, from all over them.
pub fn surveyed(points: u64, values: impl Fn(u64) -> Result<Vec<f64>>) -> Result<Vec<Vec<f64>>> {
    let index = |k: u64| if points < SURVEYED { k } else { (points as f64 * fraction(k as usize, 0)) as u64 };
    (0..points.min(SURVEYED)).map(|k| values(index(k))).collect()
}

fn sites(solver: Option<&RestSolver>, points: &[Vec<f64>], effort: Effort, workspace: &mut Workspace) -> Vec<Site> {
    let column = |axis: usize| points.iter().map(|point| point[axis]).collect();
    let parameters: Vec<Vec<f64>> = (0..points.first().map_or(0, Vec::len)).map(column).collect();
    let describe = |values: &[f64]| format!("the parameter values {values:?}");
    let mut solutions = Solutions::default();
    if let Some(solver) = solver {
        // A census finds any stable orbit that a light search for them misses.
        let effort = if solver.forced().is_some() && points.len() > 1 { Effort::RATIONED } else { effort };
        let points = Points { parameters: &parameters, len: points.len(), describe: &describe, effort };
        solver.solve_points(points, workspace, &mut solutions);
    }
    Site::all(points, &solutions)
}

impl CensusPlan {
    /// The sides that `region` lacks are fitted to the equilibria at the points [`surveyed`].
    pub fn new(
        spec: &Spec,
        system: System,
        effort: Effort,
        surveyed: &[Vec<f64>],
        region: &Region,
        starts: usize,
        seed: u64,
    ) -> Self {
        let solver = spec.restless.is_none().then(|| RestSolver::new(system.clone()));
        let sites = sites(solver.as_ref(), surveyed, effort, &mut Workspace::default());
        let region = region.or(default_region(&system, &sites));
        let census = AnyCensus::new(&system, &region, starts, seed);
        Self { solver, effort, region, census }
    }

    /// Each of `points` with its equilibria.
    pub fn sites(&self, points: &[Vec<f64>], workspace: &mut Workspace) -> Vec<Site> {
        sites(self.solver.as_ref(), points, self.effort, workspace)
    }

    /// "x in [0, 3]".
    pub fn describe_side(&self, state: usize, model: &Model) -> String {
        format!("{} in [{}, {}]", model.states[state].name, self.region[state].lo, self.region[state].hi)
    }

    /// "x in [0, 3], y in [0, 5]".
    pub fn describe_box(&self, model: &Model) -> String {
        (0..model.states.len()).map(|state| self.describe_side(state, model)).collect::<Vec<_>>().join(", ")
    }
}

/// None if it is not known where it is.
pub fn name_of(attractor: &Attractor, model: &Model) -> Option<String> {
    attractor.support.map(|support| model.name_of(support))
}

/// Its kind and its name.
pub fn label(attractor: &Attractor, model: &Model) -> String {
    format!("{} {}", attractor.kind.name(), name_of(attractor, model).unwrap_or_default()).trim_end().to_owned()
}

/// Its line in the summary of a census of so many `starts`.
pub fn describe(attractor: &Attractor, starts: usize, model: &Model) -> String {
    let percent = 100.0 * attractor.starts as f64 / starts as f64;
    let detail = match (attractor.period, attractor.exponent) {
        (Some(period), _) => format!(", period {}", significant(period, 7)),
        (None, Some(exponent)) => format!(", largest Lyapunov exponent {}", significant(exponent, 3)),
        (None, None) => String::new(),
    };
    format!("{percent:5.1}%  {}{detail}", label(attractor, model))
}

/// Gives a row the cells that describe an attractor.
pub fn fill(row: &mut Batch, attractor: &Attractor, name: Option<&str>, keys: &ColumnKeys) {
    row.text("kind", attractor.kind.name())
        .text("name", name)
        .optional("period", attractor.period)
        .optional("lyapunov_exponent", attractor.exponent);
    for (state, [least, greatest]) in keys.extremes.as_chunks().0.iter().enumerate() {
        let range = attractor.ranges.get(state);
        row.optional(least, range.map(|range| range.lo)).optional(greatest, range.map(|range| range.hi));
    }
}

/// Calls `warn` for each reason why starts are unresolved or may mislead, with their number.
pub fn each_warning(found: &Destinations, mut warn: impl FnMut(Warning, usize)) {
    for (&reason, &starts) in &found.unresolved {
        warn(Warning { what: &format!("a start is unresolved because {reason}"), cure: cure(reason) }, starts);
    }
    if found.held > 0 {
        let what = "an update took a state below 0 and it was set to 0, so a start may end where the updates alone do not rest";
        warn(Warning { what, cure: ABOUT_OVERSHOOT }, found.held);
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
        Unresolved::Stalled(Setback::LongMemory) => "Put the fastest states at their balance.",
        Unresolved::Stalled(Setback::RecalledJump) => Setback::SMOOTH_THE_RULE,
        Unresolved::PassingSaddles => "A `simulate` there shows which states collapse, and whether they come back.",
        Unresolved::BrokenLaw => ABOUT_OVERSHOOT,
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
