//! The table `optima`.

use std::ops::Range;
use std::sync::OnceLock;

use super::Task;
use super::repeat::{Repeat, Turn};
use crate::equilibria::Status;
use crate::error::Result;
use crate::model::{System, support};
use crate::optimal::{Candidate, LastDiagrams, Nearness, Optimizer, Position};
use crate::spec::Objective;
use crate::store::{Findings, JobWriter, Table};
use crate::text::significant;

pub struct Optima<'a> {
    repeat: Repeat<'a>,
    objective: &'a Objective,
    discounts: Vec<f64>,
    plan: OnceLock<Plan>,
}

struct Plan {
    optimizer: Optimizer,
    nearness: Nearness,
}

impl Plan {
    fn new(repeat: &Repeat, objective: &Objective) -> Self {
        let free = repeat.analysis.free();
        let controls = repeat.analysis.moves.len();
        let system = |free: &[_]| System::new(&repeat.spec.model, &repeat.values(), free, &[objective.id]);
        let with_first = |k: usize| {
            let mut order = free.clone();
            order[..=k].rotate_right(1);
            system(&order)
        };
        Self {
            optimizer: Optimizer::new(&system(&free), controls, objective.discount.range()),
            nearness: Nearness::new((0..controls).map(with_first)),
        }
    }
}

impl<'a> Optima<'a> {
    pub fn new(repeat: Repeat<'a>, objective: &'a Objective) -> Self {
        let discounts = (0..objective.discount.len()).map(|index| objective.discount.value(index)).collect();
        Self { repeat, objective, discounts, plan: OnceLock::new() }
    }

    fn planned(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::new(&self.repeat, self.objective))
    }

    fn write(
        &self,
        candidate: &Candidate,
        last: &mut LastDiagrams,
        turn: &mut Turn,
        out: &mut JobWriter,
    ) -> Result<()> {
        let model = &self.repeat.spec.model;
        let keys = &self.repeat.keys;
        let near = self.planned().nearness.of(candidate, &turn.others, last);
        let name = model.name_of(support(&candidate.state));
        let positions = candidate.positions.iter().map(|position| position.name()).collect::<Vec<_>>().join(" | ");
        turn.move_to(&candidate.controls);
        turn.row(out, Table::Optima)?
            .numbers(&keys.varied, &turn.varied)
            .number("discount", candidate.discount)
            .text("name", name.as_str())
            .numbers(&keys.states, &candidate.state)
            .numbers(&keys.prices, &candidate.prices)
            .number("objective", candidate.objective)
            .optional("stable", candidate.stability.map(|own| own.0))
            .optional("n_unstable", candidate.stability.map(|own| own.1))
            .text("bound", positions.as_str())
            .text("bifurcation", near.map(|near| near.0.name()))
            .optional("bifurcation_distance", near.map(|near| near.2));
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
        Ok(())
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

    fn plan(&self) {
        self.planned();
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: &dyn Fn(u64)) -> Result<()> {
        self.repeat.each(units, out, advance, |turn, out| {
            let (candidates, statuses) = self.planned().optimizer.candidates(&self.discounts, &turn.others);
            let mut last = LastDiagrams::default();
            candidates.iter().try_for_each(|candidate| self.write(candidate, &mut last, turn, out))?;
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
