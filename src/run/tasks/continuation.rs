//! The tables of one-parameter diagrams.

use std::ops::Range;
use std::sync::Arc;

use super::repeat::{Repeat, Turn, end_at};
use super::{Names, Task};
use crate::continuation::{Branch, Scanner, ScannerScratch};
use crate::error::Result;
use crate::expr::{Evaluator, Tape};
use crate::store::{Batch, Findings, JobWriter, Table};

pub struct Diagrams<'a> {
    repeat: Repeat<'a>,
    scanner: Scanner,
    outputs: Arc<Tape>,
}

impl<'a> Diagrams<'a> {
    pub fn new(repeat: Repeat<'a>) -> Self {
        let system = repeat.system();
        Self { outputs: Arc::new(Tape::new(&system.graph, &system.outputs)), scanner: Scanner::new(system), repeat }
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
        if self.scanner.solver.search_width() > 1 { [1, 16] } else { [16, 1024] }
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Branches, Table::SpecialPoints]
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        let (mut scratch, mut names) = (ScannerScratch::default(), Names::new(&self.repeat.spec.model));
        let range = self.repeat.analysis.moves[0].1;
        self.repeat.each(units, [Table::Branches, Table::SpecialPoints], (out, advance), |turn, [branches, special]| {
            let diagram = self.scanner.diagram(range, &turn.others, &mut scratch);
            self.write_branches(&diagram.branches, turn, &mut names, branches);
            diagram.special.iter().for_each(|point| turn.special(point, special));
            turn.caveats(diagram.caveats);
            Ok(())
        })
    }
}
