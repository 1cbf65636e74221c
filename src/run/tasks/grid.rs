//! The tables `points` and `equilibria`.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Names, Task};
use crate::equilibria::{Solutions, Solver, Status, Workspace};
use crate::error::Result;
use crate::expr::{BlockScratch, Tape, VarSet};
use crate::spec::{Keep, Spec};
use crate::stability::Kind;
use crate::store::{Batch, Column, ColumnKeys, Findings, JobWriter, Table};

/// Points solved together. Their columns stay in the second-level cache.
const BLOCK: u64 = 1024;

/// The same where each point takes a search in several states, so that progress still shows.
const SLOW_BLOCK: u64 = 16;

pub struct Sweep<'a> {
    spec: &'a Spec,
    solver: Solver,
    outputs: Tape,
    keys: ColumnKeys,
}

impl<'a> Sweep<'a> {
    pub fn new(spec: &'a Spec) -> Self {
        let system = spec.system(&spec.base, &spec.grid.ranges());
        Self {
            spec,
            outputs: Tape::for_sweeps(&system.graph, &system.outputs),
            solver: Solver::new(system),
            keys: ColumnKeys::of(spec),
        }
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
        let verdict = |kind: Kind, value: i32| if kind == Kind::NonSmooth { -1 } else { value };
        let unstable = kinds().zip(&spectra.n_unstable).map(|(kind, &count)| verdict(kind, count));
        batch
            .set("kind", || Column::texts(kinds().map(|kind| kind as i32).collect(), &Kind::NAMES))
            .set("stable", || Column::Flag(kinds().map(|kind| verdict(kind, kind.is_stable().into())).collect()))
            .set("n_unstable", || Column::Count(unstable.collect()))
            .set("max_real", || Column::Float(spectra.re[0].clone()));
        for ([re_key, im_key], (re, im)) in self.keys.eigenvalues.iter().zip(spectra.re.iter_mut().zip(&mut spectra.im))
        {
            batch.set(re_key, || take(re)).set(im_key, || take(im));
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

/// Numbers the regimes met in one job, and counts their points.
#[derive(Default)]
struct Regimes {
    texts: Vec<String>,
    counts: Vec<u64>,
    /// By the sum of the hashes of the stable equilibria's names.
    numbers: FxHashMap<u64, i32>,
    digests: Vec<u64>,
}

impl Regimes {
    /// For each point of the block: its regime's number, and its numbers of all and of stable equilibria.
    fn of(&mut self, solutions: &Solutions, names: &[i32], texts: &[String]) -> [Vec<i32>; 3] {
        let len = solutions.status.len();
        let (mut all, mut stable) = (vec![0; len], vec![0; len]);
        self.digests.clear();
        self.digests.resize(len, 0);
        let rows = || solutions.lane.iter().zip(&solutions.spectra.kind).zip(names);
        for ((&lane, kind), &name) in rows() {
            all[lane as usize] += 1;
            if kind.is_stable() {
                let mixed = (name as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                stable[lane as usize] += 1;
                self.digests[lane as usize] =
                    self.digests[lane as usize].wrapping_add((mixed ^ (mixed >> 29)).wrapping_mul(mixed | 1));
            }
        }
        let mut regimes = Vec::with_capacity(len);
        for run in self.digests.chunk_by(|a, b| a == b) {
            let number = *self.numbers.entry(run[0]).or_insert_with(|| {
                let own = rows().filter(|((lane, kind), _)| **lane as usize == regimes.len() && kind.is_stable());
                self.texts.push(Names::regime(own.map(|(_, &name)| texts[name as usize].as_str()).collect()));
                self.counts.push(0);
                self.texts.len() as i32 - 1
            });
            self.counts[number as usize] += run.len() as u64;
            regimes.resize(regimes.len() + run.len(), number);
        }
        [regimes, all, stable]
    }
}

impl Task for Sweep<'_> {
    fn units(&self) -> u64 {
        self.spec.grid.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        let most = if self.spec.keep == Keep::None { 1 << 18 } else { 1 << 16 };
        [[1 << 12, most], [1 << 10, 1 << 15], [SLOW_BLOCK, 1 << 9]][self.solver.search_width().min(2)]
    }

    fn ample_bytes(&self) -> f64 {
        let columns =
            8 + 3 * self.spec.model.states.len() + self.spec.grid.parameters().len() + self.spec.outputs.len();
        (8 * columns * 4 * self.solver.plan.faces.len().max(2)) as f64
    }

    fn tables(&self) -> Vec<Table> {
        [Table::Points].into_iter().chain((self.spec.keep != Keep::None).then_some(Table::Equilibria)).collect()
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        let (mut workspace, mut solutions, mut scratch) =
            (Workspace::default(), Solutions::default(), BlockScratch::default());
        let (mut names, mut regimes, mut supports) =
            (Names::new(&self.spec.model), Regimes::default(), Vec::<VarSet>::new());
        let (block, mut statuses) =
            (if self.solver.search_width() > 1 { SLOW_BLOCK } else { BLOCK }, [0; Status::NAMES.len()]);
        for first in units.clone().step_by(block as usize) {
            let (points, mut parameters) = (first..units.end.min(first + block), Vec::new());
            self.spec.grid.fill(points.clone(), &mut parameters)?;
            self.solver.solve(&parameters, (points.end - first) as usize, &mut workspace, &mut solutions);
            solutions.supports(&mut supports);
            let mut numbers = Vec::with_capacity(supports.len());
            for run in supports.chunk_by(|a, b| a == b) {
                numbers.resize(numbers.len() + run.len(), names.number(run[0]));
            }
            let [regime, all, stable] = regimes.of(&solutions, &numbers, &names.texts);
            solutions.status.iter().for_each(|&status| statuses[status as usize] += 1);
            out.tally.equilibria += solutions.len() as u64;
            out.tally.stable += stable.iter().sum::<i32>() as u64;
            out.tally.non_smooth +=
                solutions.spectra.kind.iter().filter(|&&kind| kind == Kind::NonSmooth).count() as u64;

            let mut batch = out.batch(Table::Points);
            batch.set("point", || Column::Index(points.clone().map(|point| point as i64).collect()));
            for (key, values) in self.keys.axes.iter().zip(parameters) {
                batch.set(key, || Column::Float(values));
            }
            let status = solutions.status.iter().map(|&status| status as i32);
            batch
                .set("n_equilibria", || Column::Count(all))
                .set("n_stable", || Column::Count(stable))
                .set("regime", || Column::texts(regime, &regimes.texts))
                .set("status", || Column::texts(status.collect(), &Status::NAMES));
            for (key, cells) in self.keys.kept.iter().zip(self.spec.kept_cells(points.clone())?) {
                batch.set(key, || cells.into());
            }
            out.write(Table::Points, batch)?;
            if self.spec.keep != Keep::None {
                let mut batch = out.batch(Table::Equilibria);
                batch.set("name", || Column::texts(numbers, &names.texts));
                self.equilibria(first, &mut solutions, &mut scratch, &mut batch);
                out.write(Table::Equilibria, batch)?;
            }
            advance(points.end - first);
        }
        out.tally.points = units.end - units.start;
        Status::NAMES
            .iter()
            .zip(statuses)
            .for_each(|(name, count)| Findings::count(&mut out.tally.statuses, name, count));
        regimes
            .texts
            .iter()
            .zip(regimes.counts)
            .for_each(|(name, count)| Findings::count(&mut out.tally.regimes, name, count as usize));
        Ok(())
    }
}
