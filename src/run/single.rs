//! Equilibria at one point after another, as an optimiser asks for them.
//!
//! A plan holds for ranges of its free parameters, and no range is known here. So each value is given a wide one that
//! depends on that value alone, and a plan is kept for each choice of parameters and ranges. Most loops need one, and no
//! answer depends on the calls before it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::tasks::{EquilibriumRows, describe_levels};
use crate::equilibria::{Reason, Solutions, Status, Workspace};
use crate::error::Result;
use crate::expr::{BlockScratch, VarSet};
use crate::periodic::RestSolver;
use crate::spec::{Axis, Grid, Keep, Spec, Values};
use crate::store::{Batch, Column, MemoryTable, Schema, Table};

/// A range ends at the parameter's usual size times a power of this, so that its top is never far above the value:
/// searches take their scales from there.
const STEP: f64 = 64.0;

/// The ratio of a range's ends. It is large, so that values drawn evenly from 0 upwards share a plan.
const SPAN: f64 = 4e9;

/// Plans that are kept at a time. It bounds memory only.
const MAX_PLANS: usize = 64;

/// A point that took less than this is quick.
const QUICK: Duration = Duration::from_millis(5);

/// Each free parameter, with the bits of the far end of its range.
type PlanKey = Vec<(usize, u64)>;

/// Solves one model at any parameter values, from any thread.
pub struct PointSolver {
    pub spec: Spec,
    plans: Mutex<FxHashMap<PlanKey, Arc<PointPlan>>>,
    /// With no parameter free the solver also takes a second opinion, which is slow, and never differs.
    at_base: OnceLock<PointAnswer>,
}

/// The equilibria at one point.
#[derive(Clone)]
pub struct PointAnswer {
    /// What `equilibria` would hold for a grid of just that point.
    pub table: MemoryTable,
    pub status: Status,
    /// They do not name the point, so that those of a loop are all alike.
    pub warnings: Vec<String>,
}

/// The solver for some parameters within their ranges.
struct PointPlan {
    solver: RestSolver,
    rows: EquilibriumRows,
    schema: Schema,
    /// Has the columns, and no rows.
    blank: MemoryTable,
    notes: Vec<String>,
    /// Those that no thread is using.
    spare: Mutex<Vec<Scratch>>,
    was_quick: AtomicBool,
}

#[derive(Default)]
struct Scratch {
    workspace: Workspace,
    solutions: Solutions,
    tapes: BlockScratch,
    supports: Vec<VarSet>,
}

/// Nothing is left half changed under these locks.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The end, away from 0, of the range for `value`, whose parameter is `usual` at the base point. 0 stands alone.
fn far_end(value: f64, usual: f64) -> f64 {
    if value == 0.0 {
        return 0.0;
    }
    let mut end = STEP * if usual.is_normal() { usual.abs() } else { 1.0 };
    end = end.min(f64::MAX);
    while value.abs() > end {
        end = (end * STEP).min(f64::MAX);
    }
    while value.abs() < end / SPAN {
        end /= SPAN;
    }
    end.copysign(value)
}

impl PointSolver {
    /// Takes the model, the base point and the outputs of `spec`.
    pub fn new(spec: Spec) -> Self {
        Self {
            spec: Spec { keep: Keep::All, ..spec.at_base_point() },
            plans: Mutex::default(),
            at_base: OnceLock::new(),
        }
    }

    fn key(&self, changes: &[(usize, f64)]) -> PlanKey {
        changes
            .iter()
            .map(|&(parameter, value)| (parameter, far_end(value, self.spec.base[parameter]).to_bits()))
            .collect()
    }

    /// Whether [`Self::solve`] has its plan, and was quick the last time that it used that; or has its answer.
    pub fn is_quick(&self, changes: &[(usize, f64)]) -> bool {
        if changes.is_empty() {
            return self.at_base.get().is_some();
        }
        locked(&self.plans).get(&self.key(changes)).is_some_and(|plan| plan.was_quick.load(Ordering::Relaxed))
    }

    /// At the base point with these `changes`: parameters in the model's order, each with a finite value.
    pub fn solve(&self, changes: &[(usize, f64)]) -> Result<PointAnswer> {
        if !changes.is_empty() {
            return self.solve_anew(changes);
        }
        let answer = self.at_base.get().cloned().map_or_else(|| self.solve_anew(changes), Ok)?;
        Ok(self.at_base.get_or_init(|| answer).clone())
    }

    fn solve_anew(&self, changes: &[(usize, f64)]) -> Result<PointAnswer> {
        if self.spec.restless.is_some() || changes.is_empty() {
            self.spec.check_rests("equilibria")?;
        }
        let plan = self.plan(self.key(changes));
        let started = Instant::now();
        let mut scratch = locked(&plan.spare).pop().unwrap_or_default();
        let values: Vec<Vec<f64>> = changes.iter().map(|&(_, value)| vec![value]).collect();
        plan.solver.solve(&values, 1, &mut scratch.workspace, &mut scratch.solutions);
        if scratch.solutions.shortfalls.iter().any(|shortfall| shortfall.reason == Reason::NoDelay) {
            let mut changed = self.spec.clone();
            changes.iter().for_each(|&(parameter, value)| changed.base[parameter] = value);
            changed.check_delays()?;
        }
        let answer = self.answer(&plan, &mut scratch);
        locked(&plan.spare).push(scratch);
        plan.was_quick.store(started.elapsed() < QUICK, Ordering::Relaxed);
        answer
    }

    fn plan(&self, key: PlanKey) -> Arc<PointPlan> {
        if let Some(plan) = locked(&self.plans).get(&key) {
            return plan.clone();
        }
        let plan = Arc::new(PointPlan::new(&self.spec, &key));
        let mut plans = locked(&self.plans);
        if plans.len() >= MAX_PLANS {
            plans.clear();
        }
        plans.entry(key).or_insert(plan).clone()
    }

    fn answer(&self, plan: &PointPlan, scratch: &mut Scratch) -> Result<PointAnswer> {
        let Scratch { solutions, tapes, supports, .. } = scratch;
        let model = &self.spec.model;
        let status = solutions.status[0];
        let mut warnings = plan.notes.clone();
        for shortfall in &solutions.shortfalls {
            warnings.push(format!("a point is {}: {}. {}", status.name(), shortfall.reason, shortfall.reason.cure()));
        }
        warnings.extend(solutions.levelled.iter().map(|levelled| describe_levels(model, levelled.states)));

        solutions.supports(supports);
        let names = supports.iter().map(|&support| model.name_of(support)).collect();
        let mut batch = Batch::new(&plan.schema);
        batch.set("name", || Column::Text((0..supports.len() as i32).collect(), names));
        plan.rows.fill(0, solutions, tapes, &mut batch);
        Ok(PointAnswer { table: plan.blank.with_rows(Table::Equilibria, batch)?, status, warnings })
    }
}

impl PointPlan {
    fn new(base: &Spec, key: &PlanKey) -> Self {
        let axis = |&(parameter, bits): &(usize, u64)| {
            let end = f64::from_bits(bits);
            Axis { parameter, values: Values::List(vec![end / SPAN, end]) }
        };
        let spec = Spec { grid: Grid::Product(key.iter().map(axis).collect()), ..base.clone() };
        let system = EquilibriumRows::system(&spec);
        let schema = Schema::of_single_point(&spec);
        Self {
            rows: EquilibriumRows::new(&spec, &system),
            solver: RestSolver::new(system),
            blank: MemoryTable::new(&schema),
            schema,
            notes: spec.equation_notes(&spec.grid.ranges()),
            spare: Mutex::default(),
            was_quick: AtomicBool::new(false),
        }
    }
}
