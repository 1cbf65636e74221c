//! The table `optima`.

use std::ops::Range;

use super::Task;
use super::repeat::{Repeat, Turn};
use crate::equilibria::Status;
use crate::error::Result;
use crate::model::{System, support};
use crate::optimal::{Candidate, Nearness, Optimizer, Position};
use crate::spec::Objective;
use crate::store::{Batch, Findings, JobWriter, Table};
use crate::text::significant;

pub struct Optima<'a> {
    repeat: Repeat<'a>,
    discounts: Vec<f64>,
    optimizer: Optimizer,
    nearness: Nearness,
}

impl<'a> Optima<'a> {
    pub fn new(repeat: Repeat<'a>, objective: &Objective) -> Self {
        let (free, controls) = (repeat.analysis.free(), repeat.analysis.moves.len());
        let system = |free: &[_]| System::new(&repeat.spec.model, &repeat.values(), free, &[objective.id]);
        let with_first = |k: usize| {
            let mut order = free.clone();
            order[..=k].rotate_right(1);
            system(&order)
        };
        let (optimizer, nearness) = (
            Optimizer::new(&system(&free), controls, objective.discount.range()),
            Nearness::new((0..controls).map(with_first)),
        );
        let discounts = (0..objective.discount.len()).map(|index| objective.discount.value(index)).collect();
        Self { repeat, discounts, optimizer, nearness }
    }

    fn write(&self, candidate: &Candidate, turn: &mut Turn, batch: &mut Batch) {
        let (model, near) = (&self.repeat.spec.model, self.nearness.of(candidate, &turn.others));
        let (name, positions) =
            (model.name_of(support(&candidate.state)), candidate.positions.iter().map(|position| position.name()));
        let positions = positions.collect::<Vec<_>>().join(" | ");
        turn.move_to(&candidate.controls);
        let mut row = batch.row();
        row.text(turn.name())
            .numbers(&turn.varied)
            .number(candidate.discount)
            .text(name.as_str())
            .numbers(&candidate.state);
        row.numbers(&candidate.prices).number(candidate.objective);
        row.optional(candidate.stability.map(|own| own.0))
            .optional(candidate.stability.map(|own| own.1))
            .text(positions.as_str());
        row.text(near.map(|near| near.0.name())).optional(near.map(|near| near.2));
        Findings::count(&mut turn.findings.kinds, &positions, 1);
        Findings::count(&mut turn.findings.traced, "candidates", 1);
        // Of many discount rates, the first and the last stand for all.
        let is_end = [0, self.discounts.len() - 1].iter().any(|&at| self.discounts[at] == candidate.discount);
        if turn.is_listed()
            && (self.discounts.len() <= 4 || is_end)
            && candidate.positions.iter().any(|&own| own != Position::NoEffect)
        {
            let stability =
                candidate.stability.map_or("of unknown stability", |own| if own.0 { "stable" } else { "unstable" });
            let (discount, objective) = (significant(candidate.discount, 6), significant(candidate.objective, 7));
            let mut line = format!(
                "discount {discount}: {} ({positions}) on {name}, objective {objective}, {stability}",
                turn.describe(&candidate.controls)
            );
            if let Some((kind, control, distance)) = near {
                let control = &model.parameters[self.repeat.analysis.moves[control].0].name;
                line += &format!("; {control} is {} from a {}", significant(distance, 2), kind.name());
            }
            turn.findings.add_line(|| line);
        }
    }
}

impl Task for Optima<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        [1, 256]
    }

    fn tables(&self) -> Vec<Table> {
        vec![Table::Optima]
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        self.repeat.each(units, [Table::Optima], (out, advance), |turn, [batch]| {
            let (candidates, statuses) = self.optimizer.candidates(&self.discounts, &turn.others);
            candidates.iter().for_each(|candidate| self.write(candidate, turn, batch));
            for (status, reason) in [
                (Status::Searched, "times the conditions could only be searched, so a candidate may be missing"),
                (Status::Degenerate, "times the candidates on a face were not isolated, and those are not listed"),
            ] {
                Findings::count(
                    &mut turn.findings.warnings,
                    reason,
                    statuses.iter().filter(|&&own| own == status).count(),
                );
            }
            Ok(())
        })
    }
}
