//! The tables `points` and `equilibria`: the solver, run over the grid a block of points at a time.

use std::ops::Range;

use super::equilibrium_rows::{EquilibriumRows, describe_levels};
use super::patches::{Patches, Stretch};
use super::regimes::{PointCounts, Regimes, spread};
use super::{Advance, Names, Task};
use crate::equilibria::{Constancy, Effort, Points, Solutions, Status, Workspace};
use crate::error::Result;
use crate::expr::{BlockScratch, VarSet};
use crate::model::Model;
use crate::periodic::RestSolver;
use crate::spec::{Keep, Spec};
use crate::stability::Kind;
use crate::store::{Column, ColumnKeys, Findings, JobWriter, Table, Tally, Warning};

/// Points solved together. Their columns stay in the second-level cache.
const BLOCK: u64 = 1024;

/// The same where most lie in [`Patches`], and need no solving.
const PATCHED_BLOCK: u64 = 4 * BLOCK;

/// The same where each point may take a full search in several states, so that progress still shows.
const SLOW_BLOCK: u64 = 16;

/// The same for the first block of a job with less effort, before it is known how many equilibria a point has.
const FIRST_TILE: u64 = 128;

/// Blocks are made to hold about this many equilibria at most, which bounds their memory.
const ROWS_OF_BLOCK: u64 = 1 << 16;

/// A long sweep whose plan searches in several states is still cut into this many jobs. Fewer are quicker, since the
/// points of one share their work.
const LEAST_TILED_JOBS: u64 = 8;

/// The least and the most points in a job, where the plan is all algebra. They decide where the parts
/// of a table begin. Empirical.
const ALGEBRA_JOB: [u64; 2] = [1 << 12, 1 << 16];

/// The same where no equilibria are stored, so that a point takes few bytes.
const ALGEBRA_JOB_WITHOUT_ROWS: [u64; 2] = [1 << 12, 1 << 18];

/// The same for a map of at least [`LARGE_MAP`] points that is filled in by [`Patches`]. The files of a smaller job would
/// cost as much as its points.
const PATCHED_JOB: [u64; 2] = [1 << 16, 1 << 18];
const LARGE_MAP: u64 = 1 << 19;

/// The same where the plan searches in one state.
const LINE_SEARCH_JOB: [u64; 2] = [1 << 10, 1 << 15];

/// The same where it searches in several, with the full effort.
const BOX_SEARCH_JOB: [u64; 2] = [SLOW_BLOCK, 1 << 9];

/// The most points in a job where it does so with less.
const LONGEST_TILED_JOB: u64 = 1 << 12;

/// For the estimate of disk space: the columns that a row has whatever the model, with some to spare.
const FIXED_COLUMNS: usize = 8;

/// For the same: each state has a column, and an eigenvalue with two.
const COLUMNS_PER_STATE: usize = 3;

/// For the same: more equilibria than a face usually has. Empirical.
const AMPLE_ROWS_PER_FACE: usize = 4;

/// The task that solves every point of the spec's grid.
pub struct Sweep<'a> {
    spec: &'a Spec,
    solver: RestSolver,
    effort: Effort,
    /// If only a regime map is stored.
    constancy: Option<Constancy>,
    rows: EquilibriumRows,
    keys: ColumnKeys,
    /// The index in the model of each swept parameter.
    swept: Vec<usize>,
}

/// What one job keeps from block to block.
struct SweepJob<'a> {
    workspace: Workspace,
    scratch: BlockScratch,
    /// Of the block in hand.
    solutions: Solutions,
    supports: Vec<VarSet>,
    names: Names<'a>,
    regimes: Regimes,
    patches: Option<Patches>,
}

/// What solving has made of a block.
struct Solved {
    counts: PointCounts,
    /// Of each point.
    statuses: Vec<i32>,
    /// The number of each equilibrium's name, if all have been found.
    names: Vec<i32>,
}

impl SweepJob<'_> {
    /// For each of the block's equilibria, the number of its name.
    fn name_numbers(&mut self) -> Vec<i32> {
        self.solutions.supports(&mut self.supports);
        let mut numbers = Vec::with_capacity(self.supports.len());
        // Rows are grouped by face, so runs of one name are long.
        for run in self.supports.chunk_by(|a, b| a == b) {
            numbers.resize(numbers.len() + run.len(), self.names.number(run[0]));
        }
        numbers
    }
}

impl<'a> Sweep<'a> {
    pub fn new(spec: &'a Spec) -> Self {
        let system = EquilibriumRows::system(spec);
        let rows = EquilibriumRows::new(spec, &system);
        let solver = RestSolver::new(system);
        Self {
            spec,
            rows,
            constancy: solver.roots().filter(|_| spec.keep == Keep::None).and_then(Constancy::new),
            solver,
            effort: spec.effort(),
            keys: ColumnKeys::of(spec),
            swept: spec.grid.parameters(),
        }
    }

    /// Those of the points `units`, where only a regime map is stored and the plan can show them.
    fn patches(&self, units: Range<u64>) -> Option<Patches> {
        let mut constancy = self.constancy.as_ref()?.clone();
        Patches::new(&mut constancy, self.spec.grid.axes(), units)
    }

    /// The number of points in the block that `job` takes next.
    fn block_length(&self, job: &SweepJob) -> u64 {
        // Those of the last block, if there was one.
        let points = job.solutions.status.len() as u64;
        let rows = job.solutions.len() as u64;
        let by_faces = ROWS_OF_BLOCK / self.solver.planned().plan().faces.len().max(1) as u64;
        match self.solver.search_width() {
            0 if job.patches.is_some() => PATCHED_BLOCK.min(by_faces),
            0 | 1 => BLOCK.min(by_faces),
            _ if self.effort == Effort::FULL => SLOW_BLOCK,
            _ if points == 0 => FIRST_TILE,
            _ => (ROWS_OF_BLOCK * points / rows.max(1)).clamp(SLOW_BLOCK, BLOCK),
        }
    }

    /// Solves the points with these `parameters`, unless they turn out not to be as `stretches` are known to be, whose
    /// first points they are. Notes what is amiss with them in `tally`.
    fn solve(
        &self,
        parameters: &[Vec<f64>],
        stretches: &[Stretch],
        job: &mut SweepJob,
        tally: &mut Tally,
    ) -> Option<Solved> {
        let describe =
            |values: &[f64]| self.spec.model.describe(self.swept.iter().copied().zip(values.iter().copied()));
        // Without an axis there is one point.
        let len = parameters.first().map_or(1, Vec::len);
        let points = Points { parameters, len, describe: &describe, effort: self.effort };
        self.solver.solve_points(points, &mut job.workspace, &mut job.solutions);
        let names = job.name_numbers();
        let counts = job.regimes.count(&job.solutions, &names, &job.names.texts);
        if !counts.agree_with(stretches, &job.solutions.status) {
            return None;
        }
        note_shortfalls(tally, points, &job.solutions);
        remark_on_levels(tally, &self.spec.model, points, &job.solutions);
        Some(Solved { counts, statuses: job.solutions.status.iter().map(|&status| status as i32).collect(), names })
    }

    /// The same for one point of each stretch of a `block` that lies in patches.
    fn solve_few(
        &self,
        block: Range<u64>,
        parameters: &[Vec<f64>],
        job: &mut SweepJob,
        tally: &mut Tally,
    ) -> Option<Solved> {
        let stretches = job.patches.as_ref()?.stretches(block);
        let firsts = |column: &Vec<f64>| stretches.iter().map(|stretch| column[stretch.position]).collect();
        let few = self.solve(&parameters.iter().map(firsts).collect::<Vec<_>>(), &stretches, job, tally)?;
        Some(Solved {
            counts: few.counts.spread(&stretches),
            statuses: spread(&few.statuses, &stretches),
            names: Vec::new(),
        })
    }

    /// Solves the grid's points `block`, and writes their rows.
    fn run_block(&self, block: Range<u64>, job: &mut SweepJob, out: &mut JobWriter) -> Result<()> {
        let mut parameters = Vec::new();
        self.spec.grid.fill(block.clone(), &mut parameters)?;
        let solved = self.solve_few(block.clone(), &parameters, job, &mut out.tally);
        let solved = solved.or_else(|| self.solve(&parameters, &[], job, &mut out.tally));
        let Solved { counts, statuses, names } = solved.expect("with no stretch, there is nothing to disagree with");
        job.regimes.tally(&counts);
        add_to_tally(&mut out.tally, &job.solutions, &counts);

        let mut batch = out.batch(Table::Points);
        batch.set("point", || Column::Index(block.clone().map(|point| point as i64).collect()));
        for (key, values) in self.keys.axes.iter().zip(parameters) {
            batch.set(key, || Column::Float(values));
        }
        batch
            .set("n_equilibria", || Column::Count(counts.equilibria))
            .set("n_stable", || Column::Count(counts.stable))
            .set("regime", || Column::texts(counts.regimes, &job.regimes.texts))
            .set("status", || Column::texts(statuses, &Status::NAMES));
        for (key, cells) in self.keys.kept.iter().zip(self.spec.kept_cells(block.clone())?) {
            batch.set(key, || cells.into());
        }
        out.write(Table::Points, batch)?;

        if self.spec.keep != Keep::None {
            let mut batch = out.batch(Table::Equilibria);
            batch.set("name", || Column::texts(names, &job.names.texts));
            self.rows.fill(block.start, &mut job.solutions, &mut job.scratch, &mut batch);
            out.write(Table::Equilibria, batch)?;
        }
        Ok(())
    }
}

/// Counts one block. `solutions` are those of all its points that are not plain and complete.
fn add_to_tally(tally: &mut Tally, solutions: &Solutions, counts: &PointCounts) {
    let points = counts.equilibria.len();
    tally.points += points as u64;
    tally.equilibria += counts.equilibria.iter().sum::<i32>() as u64;
    tally.stable += counts.stable.iter().sum::<i32>() as u64;
    tally.non_smooth += solutions.spectra.kind.iter().filter(|&&kind| kind == Kind::NonSmooth).count() as u64;
    Findings::count(&mut tally.statuses, Status::Complete.name(), points - solutions.shortfalls.len());
}

/// Notes why and where points are not complete. They come in the grid's order, as the jobs' tallies are merged, so the
/// places named do not depend on threads or shards.
fn note_shortfalls(tally: &mut Tally, points: Points, solutions: &Solutions) {
    for run in solutions.shortfalls.chunk_by(|a, b| a.reason == b.reason) {
        let reason = run[0].reason;
        let status = reason.status().name();
        Findings::count(&mut tally.statuses, status, run.len());
        let findings = tally.reasons.entry(status.to_owned()).or_default();
        let warning = Warning { what: &reason.to_string(), cure: reason.cure() };
        run.iter().for_each(|shortfall| findings.warn(warning, 1, || points.place(shortfall.lane)));
    }
}

/// Notes the points whose parameter values conserve a sum that the others' do not.
fn remark_on_levels(tally: &mut Tally, model: &Model, points: Points, solutions: &Solutions) {
    for levelled in &solutions.levelled {
        let what = describe_levels(model, levelled.states);
        let cure = "`bifsweep point --set` there shows the sum; `initial` chooses its level.";
        tally.remarks.warn(Warning { what: &what, cure }, 1, || points.place(levelled.lane));
    }
}

impl Task for Sweep<'_> {
    fn units(&self) -> u64 {
        self.spec.grid.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        match self.solver.search_width() {
            0 if self.constancy.is_some() && self.units() >= LARGE_MAP => PATCHED_JOB,
            0 if self.spec.keep == Keep::None => ALGEBRA_JOB_WITHOUT_ROWS,
            0 => ALGEBRA_JOB,
            1 => LINE_SEARCH_JOB,
            _ if self.effort == Effort::FULL => BOX_SEARCH_JOB,
            _ => [(self.units() / LEAST_TILED_JOBS).next_power_of_two().min(BLOCK), LONGEST_TILED_JOB],
        }
    }

    fn ample_bytes(&self) -> f64 {
        let states = self.spec.model.states.len();
        let columns = FIXED_COLUMNS + COLUMNS_PER_STATE * states + self.swept.len() + self.spec.outputs.len();
        let rows = AMPLE_ROWS_PER_FACE * self.solver.planned().plan().faces.len().max(2);
        (size_of::<f64>() * columns * rows) as f64
    }

    fn tables(&self) -> Vec<Table> {
        [Table::Points].into_iter().chain((self.spec.keep != Keep::None).then_some(Table::Equilibria)).collect()
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        let mut job = SweepJob {
            workspace: Workspace::default(),
            scratch: BlockScratch::default(),
            solutions: Solutions::default(),
            supports: Vec::new(),
            names: Names::new(&self.spec.model),
            regimes: Regimes::default(),
            patches: self.patches(units.clone()),
        };
        let mut first = units.start;
        while first < units.end {
            let end = units.end.min(first + self.block_length(&job));
            self.run_block(first..end, &mut job, out)?;
            advance(end - first);
            first = end;
        }
        for (regime, &points) in job.regimes.texts.iter().zip(&job.regimes.points) {
            Findings::count(&mut out.tally.regimes, regime, points as usize);
        }
        Ok(())
    }
}
