//! The tables of one-parameter diagrams.

use std::ops::Range;
use std::sync::Arc;

use super::repeat::{Repeat, Turn, end_at};
use super::{Names, Task};
use crate::continuation::{Branch, Caveats, CycleSettings, Cycles, Family, Scanner, ScannerScratch};
use crate::error::Result;
use crate::expr::{Evaluator, Tape};
use crate::store::{Batch, Findings, JobWriter, Table};

const TABLES: [Table; 4] = [Table::Branches, Table::SpecialPoints, Table::Cycles, Table::Orbits];

pub struct Diagrams<'a> {
    repeat: Repeat<'a>,
    scanner: Scanner,
    outputs: Arc<Tape>,
    cycles: Option<CycleSettings>,
}

impl<'a> Diagrams<'a> {
    pub fn new(repeat: Repeat<'a>, cycles: Option<CycleSettings>) -> Self {
        let system = repeat.system();
        Self {
            outputs: Arc::new(Tape::new(&system.graph, &system.outputs)),
            scanner: Scanner::new(system),
            repeat,
            cycles,
        }
    }

    fn write_family(&self, number: usize, family: &Family, turn: &mut Turn, [cycles, orbits]: [&mut Batch; 2]) {
        let model = &self.repeat.spec.model;
        for (index, cycle) in family.cycles.iter().enumerate() {
            turn.move_to(&[cycle.parameter]);
            let (ids, mut row) = ([turn.id(number), index as f64], cycles.row());
            row.text(turn.name()).numbers(&ids).numbers(&turn.varied).number(cycle.period).numbers(&cycle.extrema);
            row.optional(cycle.stable).optional(cycle.n_unstable);
            for multiplier in (0..model.dimension()).map(|k| cycle.multipliers.get(k)) {
                row.optional(multiplier.map(|z| z.re)).optional(multiplier.map(|z| z.im));
            }
            row.number(cycle.error).text(end_at(family.ends, index, family.cycles.len()));
            for sample in cycle.orbit.chunks_exact(model.states.len() + 1) {
                orbits.row().text(turn.name()).numbers(&ids).numbers(sample);
            }
        }
        let untrusted = family.cycles.iter().filter(|cycle| cycle.multipliers.is_empty()).count();
        Findings::count(
            &mut turn.findings.warnings,
            "cycles have null stability, as no mesh made their trivial multiplier 1",
            untrusted,
        );
        Findings::count(&mut turn.findings.traced, "cycle families", 1);
    }

    fn write_branches(&self, branches: &[Branch], turn: &mut Turn, names: &mut Names, batch: &mut Batch) {
        let (mut outputs, mut vars) = (Evaluator::new(&self.outputs), Vec::new());
        for (number, branch) in branches.iter().enumerate() {
            for (index, step) in branch.steps.iter().enumerate() {
                vars.clear();
                vars.extend(step.place.iter().chain(&turn.others));
                let (states, mut row) = (turn.place(&step.place), batch.row());
                row.text(turn.name()).numbers(&[turn.id(number), index as f64]).numbers(&turn.varied);
                row.text(names.of(states)).numbers(states).numbers(&[
                    step.stable.into(),
                    step.n_unstable.into(),
                    step.max_real,
                ]);
                row.numbers(outputs.eval(&vars)).text(end_at(branch.ends, index, branch.steps.len()));
            }
        }
        Findings::count(&mut turn.findings.traced, "branches", branches.len());
    }
}

impl Task for Diagrams<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        if self.cycles.is_some() || self.scanner.solver.search_width() > 1 { [1, 16] } else { [16, 1024] }
    }

    fn tables(&self) -> Vec<Table> {
        TABLES[..if self.cycles.is_some() { 4 } else { 2 }].to_vec()
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        let (mut scratch, mut names) = (ScannerScratch::default(), Names::new(&self.repeat.spec.model));
        let range = self.repeat.analysis.moves[0].1;
        self.repeat.each(units, TABLES, (out, advance), |turn, [branches, special, cycles, orbits]| {
            let diagram = self.scanner.diagram(range, &turn.others, &mut scratch);
            self.write_branches(&diagram.branches, turn, &mut names, branches);
            diagram.special.iter().for_each(|point| turn.special(point, special));
            turn.caveats(diagram.caveats);
            if let Some(settings) = self.cycles {
                let found = Cycles::of(&diagram, &self.scanner.solver.system, range, &turn.others, settings);
                found
                    .families
                    .iter()
                    .enumerate()
                    .for_each(|(number, family)| self.write_family(number, family, turn, [cycles, orbits]));
                found.special.iter().for_each(|point| turn.special(point, special));
                let unfinished = found.families.iter().filter(|family| family.ends[1].is_premature()).count();
                turn.caveats(Caveats { unfinished, untraced: found.unstarted, ..Caveats::default() });
                Findings::count(
                    &mut turn.findings.warnings,
                    "period doublings were not followed, as there were too many",
                    found.skipped,
                );
            }
            Ok(())
        })
    }
}
