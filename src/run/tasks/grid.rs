//! The tables `points` and `equilibria`: the solver, run over the grid a block of points at a time.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Names, Task};
use crate::equilibria::{Effort, Points, Solutions, Solver, Status, Workspace};
use crate::error::Result;
use crate::expr::{BlockScratch, Tape, VarSet};
use crate::model::{Model, NewLaws, regime};
use crate::spec::{Keep, Spec};
use crate::stability::Kind;
use crate::store::{Batch, Column, ColumnKeys, Findings, JobWriter, Table, Tally, Warning};

/// Points solved together. Their columns stay in the second-level cache.
const BLOCK: u64 = 1024;

/// The same where each point may take a full search in several states, so that progress still shows.
const SLOW_BLOCK: u64 = 16;

/// Blocks of a plan that searches are made to hold about this many equilibria at most, which bounds their memory.
const ROWS_OF_BLOCK: u64 = 1 << 16;

/// A long sweep whose plan searches in several states is still cut into this many jobs. Fewer are quicker, since the
/// points of one share their work.
const LEAST_TILED_JOBS: u64 = 8;

/// The least and the most points in a job, where the plan is all algebra. They decide where the parts
/// of a table begin. Empirical.
const ALGEBRA_JOB: [u64; 2] = [1 << 12, 1 << 16];

/// The same where no equilibria are stored, so that a point takes few bytes.
const ALGEBRA_JOB_WITHOUT_ROWS: [u64; 2] = [1 << 12, 1 << 18];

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

/// What stands for null in a column of flags or counts.
const NULL: i32 = -1;

/// The task that solves every point of the spec's grid.
pub struct Sweep<'a> {
    spec: &'a Spec,
    solver: Solver,
    effort: Effort,
    /// The spec's outputs, from the states and the swept parameters.
    outputs: Tape,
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
        let mut system = spec.system(&spec.base, &spec.grid.ranges());
        system.new_laws = NewLaws::Adopt;
        Self {
            spec,
            outputs: Tape::for_sweeps(&system.graph, &system.outputs),
            solver: Solver::new(system),
            effort: spec.effort(),
            keys: ColumnKeys::of(spec),
            swept: spec.grid.parameters(),
        }
    }

    /// The number of points in the block that follows the one whose solutions are `last`, if there was one.
    fn block_length(&self, last: &Solutions) -> u64 {
        let (points, rows) = (last.status.len() as u64, last.len() as u64);
        match self.solver.search_width() {
            0 | 1 => BLOCK,
            _ if points == 0 || self.effort == Effort::FULL => SLOW_BLOCK,
            _ => (ROWS_OF_BLOCK * points / rows.max(1)).clamp(SLOW_BLOCK, BLOCK),
        }
    }

    /// Solves the grid's points `block`, and writes their rows.
    fn run_block(&self, block: Range<u64>, job: &mut SweepJob, out: &mut JobWriter) -> Result<()> {
        let mut parameters = Vec::new();
        self.spec.grid.fill(block.clone(), &mut parameters)?;
        let describe =
            |values: &[f64]| self.spec.model.describe(self.swept.iter().copied().zip(values.iter().copied()));
        let len = (block.end - block.start) as usize;
        let points = Points { parameters: &parameters, len, describe: &describe, effort: self.effort };
        self.solver.solve_points(points, &mut job.workspace, &mut job.solutions);
        let names = job.name_numbers();
        let counts = job.regimes.count(&job.solutions, &names, &job.names.texts);
        add_to_tally(&mut out.tally, points, &job.solutions, &counts);
        remark_on_levels(&mut out.tally, &self.spec.model, points, &job.solutions);

        let mut batch = out.batch(Table::Points);
        batch.set("point", || Column::Index(block.clone().map(|point| point as i64).collect()));
        for (key, values) in self.keys.axes.iter().zip(parameters) {
            batch.set(key, || Column::Float(values));
        }
        let statuses = job.solutions.status.iter().map(|&status| status as i32);
        batch
            .set("n_equilibria", || Column::Count(counts.equilibria))
            .set("n_stable", || Column::Count(counts.stable))
            .set("regime", || Column::texts(counts.regimes, &job.regimes.texts))
            .set("status", || Column::texts(statuses.collect(), &Status::NAMES));
        for (key, cells) in self.keys.kept.iter().zip(self.spec.kept_cells(block.clone())?) {
            batch.set(key, || cells.into());
        }
        out.write(Table::Points, batch)?;

        if self.spec.keep != Keep::None {
            let mut batch = out.batch(Table::Equilibria);
            batch.set("name", || Column::texts(names, &job.names.texts));
            self.equilibria(block.start, &mut job.solutions, &mut job.scratch, &mut batch);
            out.write(Table::Equilibria, batch)?;
        }
        Ok(())
    }

    /// Moves the columns of `solutions`, whose first point is `first`, into `batch`.
    fn equilibria(&self, first: u64, solutions: &mut Solutions, scratch: &mut BlockScratch, batch: &mut Batch) {
        let mut outputs = Vec::new();
        self.outputs.eval_columns(&solutions.vars, solutions.len(), &mut outputs, scratch);
        let take =
            |column: &mut Vec<f64>| Column::Float(std::mem::replace(column, Vec::with_capacity(column.capacity())));
        let points = solutions.lane.iter().map(|&lane| (first + u64::from(lane)) as i64);
        batch.set("point", || Column::Index(points.collect()));
        for (key, values) in self.keys.states.iter().chain(&self.keys.axes).zip(&mut solutions.vars) {
            batch.set(key, || take(values));
        }
        let spectra = &mut solutions.spectra;
        let kinds = || spectra.kind.iter().copied();
        let if_smooth = |kind: Kind, value: i32| if kind == Kind::NonSmooth { NULL } else { value };
        let unstable = kinds().zip(&spectra.n_unstable).map(|(kind, &count)| if_smooth(kind, count));
        batch
            .set("kind", || Column::texts(kinds().map(|kind| kind as i32).collect(), &Kind::NAMES))
            .set("stable", || Column::Flag(kinds().map(|kind| if_smooth(kind, kind.is_stable().into())).collect()))
            .set("n_unstable", || Column::Count(unstable.collect()))
            .set("max_real", || Column::Float(spectra.re[0].clone()));
        // The model has columns for eigenvalues that a law of these parameter values takes away.
        let rows = spectra.kind.len();
        let part = |columns: &mut [Vec<f64>], k: usize| {
            columns.get_mut(k).map_or_else(|| Column::Float(vec![f64::NAN; rows]), take)
        };
        for (k, [re_key, im_key]) in self.keys.eigenvalues.iter().enumerate() {
            batch.set(re_key, || part(&mut spectra.re, k)).set(im_key, || part(&mut spectra.im, k));
        }
        for ((key, output), values) in self.keys.outputs.iter().zip(&self.spec.outputs).zip(outputs) {
            batch.set(key, || if output.is_condition { Column::conditions(&values) } else { Column::Float(values) });
        }
        if self.spec.keep == Keep::Stable {
            let rows: Vec<usize> = (0..spectra.kind.len()).filter(|&row| spectra.kind[row].is_stable()).collect();
            batch.gather(&rows);
        }
    }
}

/// Counts one block, and notes why and where its points are not complete. They come in the grid's
/// order, as the jobs' tallies are merged, so the places named do not depend on threads or shards.
fn add_to_tally(tally: &mut Tally, points: Points, solutions: &Solutions, counts: &PointCounts) {
    tally.points += points.len as u64;
    tally.equilibria += solutions.len() as u64;
    tally.stable += counts.stable.iter().sum::<i32>() as u64;
    tally.non_smooth += solutions.spectra.kind.iter().filter(|&&kind| kind == Kind::NonSmooth).count() as u64;
    Findings::count(&mut tally.statuses, Status::Complete.name(), points.len - solutions.shortfalls.len());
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
        let names: Vec<&str> = levelled.states.iter().map(|state| model.states[state].name.as_str()).collect();
        let what = format!(
            "at some points a sum of {} is conserved, and equilibria and their stability are those at the level of the \
             initial values",
            names.join(", ")
        );
        let cure = "`bifsweep point --set` there shows the sum; `initial` chooses its level.";
        tally.remarks.warn(Warning { what: &what, cure }, 1, || points.place(levelled.lane));
    }
}

/// Three columns of `points`, for one block.
struct PointCounts {
    equilibria: Vec<i32>,
    stable: Vec<i32>,
    /// The number of each point's regime.
    regimes: Vec<i32>,
}

/// Numbers the regimes met in one job, and counts their points.
#[derive(Default)]
struct Regimes {
    /// By number.
    texts: Vec<String>,
    points: Vec<u64>,
    /// By digest: the sum of the hashes of the stable equilibria's names, which their order does not change.
    numbers: FxHashMap<u64, i32>,
    /// For each point of the block in hand.
    digests: Vec<u64>,
}

/// Scatters the number of a name, not linearly, so that different sets of names have different sums.
fn hash(name: i32) -> u64 {
    // 2⁶⁴ over the golden ratio, as in Fibonacci hashing.
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    // Brings the well mixed upper bits down.
    const SHIFT: u32 = 29;
    let mixed = (name as u64 + 1).wrapping_mul(MULTIPLIER);
    (mixed ^ (mixed >> SHIFT)).wrapping_mul(mixed | 1)
}

impl Regimes {
    /// Counts one block. `names` has the number of each equilibrium's name, among `texts`.
    fn count(&mut self, solutions: &Solutions, names: &[i32], texts: &[String]) -> PointCounts {
        let len = solutions.status.len();
        let mut equilibria = vec![0; len];
        let mut stable = vec![0; len];
        self.digests.clear();
        self.digests.resize(len, 0);
        for ((&lane, kind), &name) in solutions.lane.iter().zip(&solutions.spectra.kind).zip(names) {
            let lane = lane as usize;
            equilibria[lane] += 1;
            if kind.is_stable() {
                stable[lane] += 1;
                self.digests[lane] = self.digests[lane].wrapping_add(hash(name));
            }
        }
        let mut regimes = Vec::with_capacity(len);
        for run in self.digests.chunk_by(|a, b| a == b) {
            let first_lane = regimes.len() as u32;
            let number = *self.numbers.entry(run[0]).or_insert_with(|| {
                let is_own =
                    |&row: &usize| solutions.lane[row] == first_lane && solutions.spectra.kind[row].is_stable();
                let own_names = (0..solutions.len()).filter(is_own).map(|row| texts[names[row] as usize].as_str());
                self.texts.push(regime(own_names.collect()));
                self.points.push(0);
                self.texts.len() as i32 - 1
            });
            self.points[number as usize] += run.len() as u64;
            regimes.resize(regimes.len() + run.len(), number);
        }
        PointCounts { equilibria, stable, regimes }
    }
}

impl Task for Sweep<'_> {
    fn units(&self) -> u64 {
        self.spec.grid.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        match self.solver.search_width() {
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
        let rows = AMPLE_ROWS_PER_FACE * self.solver.plan().faces.len().max(2);
        (size_of::<f64>() * columns * rows) as f64
    }

    fn tables(&self) -> Vec<Table> {
        [Table::Points].into_iter().chain((self.spec.keep != Keep::None).then_some(Table::Equilibria)).collect()
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        let mut job = SweepJob {
            workspace: Workspace::default(),
            scratch: BlockScratch::default(),
            solutions: Solutions::default(),
            supports: Vec::new(),
            names: Names::new(&self.spec.model),
            regimes: Regimes::default(),
        };
        let mut first = units.start;
        while first < units.end {
            let end = units.end.min(first + self.block_length(&job.solutions));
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
