//! Solves blocks of points, and falls back to other plans for the points at which the first one is in doubt.
//!
//! A point that the [`signs`] of the equations settle needs no plan.
//!
//! A point in [doubt](crate::equilibria::reason::PlanDoubt) goes down a ladder, whose rungs are ever slower:
//!
//! 1. a plan that multiplies nothing out, and searches where the first solved a polynomial;
//! 2. a plan that also eliminates little, and so searches the model's own equations. A point whose search gave up gets
//!    this too;
//! 3. for a small model whose search ran out of boxes, a plan that eliminates nothing;
//! 4. its parameters are [folded](folding) in, an axis at a time, and the ladder starts again. A point goes here at once
//!    if its parameters are the trouble.
//!
//! Doubt that outlasts the [`ladder`] makes it `searched`. Whatever a rung has listed is certain, and is kept. In a long
//! sweep, searches that keep giving up are [passed over](pace). Then Newton's method adds what it can, for all the points
//! that need it together.
//!
//! The rests on jumps of the equations are added last, by [`sliding`]. A map is solved as the flow whose rates are its
//! changes, and only at the end do its eigenvalues become multipliers. Likewise, those of a [`delayed`] system
//! become characteristic roots.

mod delayed;
mod folding;
mod ladder;
mod pace;
mod signs;
mod sliding;

use std::sync::{Arc, OnceLock};

use delayed::DelayJudge;
use ladder::{Climbed, FALLBACKS};
use log::debug;
use rustc_hash::FxHashMap;
use sliding::{JumpSolvers, SlidingJudge};

use crate::equilibria::attempt::Attempt;
use crate::equilibria::cooperative::Cooperative;
use crate::equilibria::plan::{Plan, Strategy};
use crate::equilibria::points::{Effort, Points};
use crate::equilibria::prepared::Prepared;
use crate::equilibria::reason::{Reason, Status};
use crate::equilibria::record::PointRecord;
use crate::equilibria::repeats::{Margins, drop_repeats};
use crate::equilibria::solutions::{Shortfall, Solutions};
use crate::equilibria::steps::RouteScratch;
use crate::expr::Node;
use crate::model::{OnJumps, System};
use crate::stability::{ColumnEigensolver, Kind, RootFinder};

/// A search that gives up with this many equilibria that have a zero eigenvalue has found a continuum
/// of them. Empirical.
const CONTINUUM_SAMPLES: usize = 8;

/// A search in up to this many states usually ends long before its budget does.
const WIDEST_CHEAP_SEARCH: usize = 2;

/// Finds every equilibrium of one system. Shared between threads.
#[derive(Debug)]
pub struct Solver {
    first: Prepared,
    search_width: usize,
    /// For each of [`FALLBACKS`], made when first needed.
    fallbacks: [OnceLock<Prepared>; FALLBACKS.len()],
    /// The free parameters that the equations depend on.
    open_axes: Vec<usize>,
    /// Made when first needed, if the system is of that kind.
    cooperative: OnceLock<Option<Cooperative>>,
    /// For a system that may slide. Like the next, it is not needed by a plan for special values, and so made late.
    jump_solvers: OnceLock<JumpSolvers>,
    /// For one that is held on jumps.
    sliding_judge: OnceLock<SlidingJudge>,
    /// For one with delays.
    delay_judge: OnceLock<Option<DelayJudge>>,
}

/// One thread's scratch, for use with one solver.
#[derive(Debug, Default)]
pub struct Workspace {
    scratch: RouteScratch,
    eigensolver: ColumnEigensolver,
    root_finders: Vec<RootFinder>,
    /// For each point of the block.
    records: Vec<PointRecord>,
    margins: Margins,
    /// Solvers for special parameter values, by the bits of those that each has folded in.
    special: FxHashMap<Vec<Option<u64>>, Arc<Solver>>,
    /// For each of the [`JumpSolvers`].
    on_jumps: Vec<(Workspace, Solutions)>,
    /// How many points the [`pace`] has come to take at a time.
    run_length: usize,
}

impl Workspace {
    fn attempt<'a>(&'a mut self, solver: &'a Prepared, points: Points<'a>, out: &'a mut Solutions) -> Attempt<'a> {
        let Self { scratch, eigensolver, records, margins, .. } = self;
        Attempt { solver, points, records, margins, scratch, eigensolver, out }
    }

    /// Undoes all that has been done for `lanes`. They are in rising order, and have no row before `first_row`.
    fn forget(&mut self, lanes: &[u32], first_row: usize, out: &mut Solutions) {
        if !lanes.is_empty() {
            lanes.iter().for_each(|&lane| self.records[lane as usize] = PointRecord::default());
            let keep: Vec<bool> = out.lane[first_row..].iter().map(|lane| lanes.binary_search(lane).is_err()).collect();
            out.retain(first_row, &keep);
        }
    }

    fn lanes_where(&self, lanes: &[u32], holds: impl Fn(&PointRecord) -> bool) -> Vec<u32> {
        lanes.iter().copied().filter(|&lane| holds(&self.records[lane as usize])).collect()
    }
}

impl Solver {
    /// Makes the plan, which is the costly part for all but long sweeps.
    pub fn new(system: System) -> Self {
        let nodes = system.graph.reachable(&[&system.equations[..], &system.balance].concat());
        let is_used = |var: usize| nodes.iter().any(|&id| system.graph.node(id) == Node::Var(var as u32));
        let open_axes = (0..system.ranges.len() - system.states).filter(|axis| is_used(system.states + axis)).collect();
        let first = Prepared::new(system, Strategy::Algebra);
        Self {
            search_width: first.plan.search_width(first.system.states),
            first,
            fallbacks: Default::default(),
            open_axes,
            cooperative: OnceLock::new(),
            jump_solvers: OnceLock::new(),
            sliding_judge: OnceLock::new(),
            delay_judge: OnceLock::new(),
        }
    }

    fn jump_solvers(&self) -> &JumpSolvers {
        self.jump_solvers.get_or_init(|| JumpSolvers::new(self.system()))
    }

    pub fn system(&self) -> &System {
        &self.first.system
    }

    pub fn plan(&self) -> &Plan {
        &self.first.plan
    }

    /// The most states that any interval search of the plan takes together: a measure of its cost.
    pub fn search_width(&self) -> usize {
        self.search_width
    }

    /// Whether a point may take a search its whole budget.
    pub fn is_costly(&self) -> bool {
        self.search_width() > WIDEST_CHEAP_SEARCH
    }

    /// Solves `len` points. `parameters` has a column for each free parameter of the system, and the
    /// log gives their values without names.
    pub fn solve(&self, parameters: &[Vec<f64>], len: usize, workspace: &mut Workspace, out: &mut Solutions) {
        let describe = |values: &[f64]| format!("the parameter values {values:?}");
        self.solve_points(Points { parameters, len, describe: &describe, effort: Effort::FULL }, workspace, out);
    }

    /// Makes `out` the equilibria of `points`, with the status of each point.
    pub fn solve_points(&self, points: Points, workspace: &mut Workspace, out: &mut Solutions) {
        let system = self.system();
        out.reset(system.states, system.ranges.len(), system.dimension());
        workspace.records.clear();
        workspace.records.resize(points.len, PointRecord::default());
        workspace.margins.clear();
        let lanes: Vec<u32> = (0..points.len as u32).collect();
        self.settle(points, &lanes, workspace, out);
        out.first_on_jump = out.len();
        match system.on_jumps {
            OnJumps::Ignore => {}
            OnJumps::Slide => self.jump_solvers().add(points, workspace, out),
            OnJumps::Held(jumps) => {
                self.sliding_judge.get_or_init(|| SlidingJudge::new(system)).classify(system, jumps, out)
            }
        }
        if system.dynamics.has_steps() {
            out.spectra.turn_into_multipliers();
        }
        if let Some(judge) = self.delay_judge.get_or_init(|| DelayJudge::new(system)) {
            judge.drop_undefined(system.states, points, &mut workspace.records, out);
            judge.classify(&mut workspace.root_finders, &mut workspace.records, out);
        }
        out.levelled.sort_by_key(|levelled| levelled.lane);
        out.set_reasons(workspace.records.iter().map(PointRecord::reason));
        for &Shortfall { lane, reason } in &out.shortfalls {
            debug!("{}: {}; {reason}", points.heading(lane), reason.status().name());
        }
    }

    /// Appends the equilibria at `lanes`, which are in rising order.
    fn settle(&self, points: Points, lanes: &[u32], workspace: &mut Workspace, out: &mut Solutions) {
        let left;
        let mut lanes = lanes;
        if self.search_width > 0 && self.system().states > WIDEST_CHEAP_SEARCH {
            left = self.settle_by_signs(points, lanes, workspace, out);
            lanes = &left;
        }
        let first_row = out.len();
        let mut climbed = Climbed::default();
        match self.search_width {
            // So few points fall back to a search that each can have its full budget.
            0 => drop(self.climb(Points { effort: Effort::FULL, ..points }, lanes, workspace, out, &mut climbed)),
            1 if !points.effort.may_skip => drop(self.climb(points, lanes, workspace, out, &mut climbed)),
            _ => self.climb_in_runs(points, lanes, workspace, out, &mut climbed),
        }
        let Climbed { mut at_zero, mut special, mut staying, mut doubted, unfinished, .. } = climbed;
        [&mut at_zero, &mut special, &mut staying, &mut doubted].into_iter().for_each(|lanes| lanes.sort_unstable());

        for (key, mut lanes) in unfinished {
            lanes.retain(|lane| {
                staying.binary_search(lane).is_ok() && workspace.records[*lane as usize].reason().is_some()
            });
            lanes.sort_unstable();
            let prepared = self.prepared(key.rung);
            workspace.attempt(prepared, points, out).try_starts(&prepared.faces[key.face], &lanes);
        }
        if !staying.is_empty() {
            self.tidy(first_row, workspace, out);
            staying.retain(|lane| match workspace.records[*lane as usize].reason() {
                Some(reason) => reason.status() == Status::Searched,
                None => self.is_always_asked(lanes) || doubted.binary_search(lane).is_ok(),
            });
            self.ask_again(points, &staying, first_row, workspace, out);
        }
        self.fold_zeros(points, &at_zero, workspace, out);
        self.fold_axis(points, &special, workspace, out);
    }

    /// On a grid that needs no search in several states, a second opinion would cost many times what the first did.
    fn is_always_asked(&self, lanes: &[u32]) -> bool {
        (self.open_axes.is_empty() && lanes.len() == 1) || self.search_width > 1
    }

    /// A second opinion, from the initial values. If it finds what the plan did not, the plan was wrong.
    fn ask_again(
        &self,
        points: Points,
        lanes: &[u32],
        first_row: usize,
        workspace: &mut Workspace,
        out: &mut Solutions,
    ) {
        if lanes.is_empty() || self.system().initial.iter().all(Option::is_none) {
            return;
        }
        let counts = |out: &Solutions| {
            let mut counts = vec![0; points.len];
            out.lane[first_row..].iter().for_each(|&lane| counts[lane as usize] += 1);
            counts
        };
        let before = counts(out);
        workspace.attempt(&self.first, points, out).try_initial(lanes, first_row);
        self.tidy(first_row, workspace, out);
        for ((record, before), after) in workspace.records.iter_mut().zip(before).zip(counts(out)) {
            if after > before && record.reason().is_none() {
                record.incomplete = Some(Reason::Contradicted);
            }
        }
    }

    /// Of the rows from `first_row` on, removes those that are listed twice, and those that a search picked off a continuum.
    fn tidy(&self, first_row: usize, workspace: &mut Workspace, out: &mut Solutions) {
        let Workspace { records, margins, .. } = workspace;
        let mut rows: Vec<usize> =
            (first_row..out.len()).filter(|&row| records[out.lane[row] as usize].may_repeat).collect();
        rows.sort_by_key(|&row| out.lane[row]);
        let mut keep = vec![true; out.len() - first_row];
        for own_rows in rows.chunk_by_mut(|&a, &b| out.lane[a] == out.lane[b]) {
            let certifier = || self.first.certifier(&self.first.whole().face);
            drop_repeats(out, own_rows, margins, certifier, |row| keep[row - first_row] = false);
            let record = &mut records[out.lane[own_rows[0]] as usize];
            record.may_repeat = false;
            if record.incomplete.is_none() {
                continue;
            }
            let is_flat = |row: usize| {
                out.spectra.kind[row] == Kind::NonHyperbolic && out.spectra.eigenvalues(row).any(|z| z.norm() == 0.0)
            };
            let flat: Vec<usize> =
                own_rows.iter().copied().filter(|&row| keep[row - first_row] && is_flat(row)).collect();
            if flat.len() >= CONTINUUM_SAMPLES {
                record.degenerate.get_or_insert(Reason::ManyFlat);
                flat.iter().for_each(|&row| keep[row - first_row] = false);
            }
        }
        out.retain(first_row, &keep);
    }
}
