//! The table `optima`. A unit is one repeat, with all its discount rates.

use std::ops::Range;
use std::sync::OnceLock;

use super::repeat::{Repeat, Turn};
use super::{Advance, Task};
use crate::error::Result;
use crate::model::{System, support};
use crate::optimal::{Candidate, ControlPosition, LastDiagrams, NearBifurcation, Nearness, OmissionCause, Optimizer};
use crate::spec::Objective;
use crate::store::{Findings, JobWriter, Table, Warning};
use crate::text::significant;

/// With more discount rates than this, the first and the last stand for all in the summary.
const LISTED_DISCOUNTS: usize = 4;

/// The task of one entry of `optimize`.
pub struct Optima<'a> {
    repeat: Repeat<'a>,
    objective: &'a Objective,
    discounts: Vec<f64>,
    plan: OnceLock<OptimaPlan>,
}

const ON_JUMP: Warning = Warning {
    what: "the equations jump, and rests on the jump are not among the candidates, so even the best may be missing",
    cure: "Compare the objective on a `grid` of the controls, or make the rule a steep smooth switch.",
};

/// What all its jobs share.
struct OptimaPlan {
    optimizer: Optimizer,
    nearness: Nearness,
    has_jumps: bool,
}

impl OptimaPlan {
    fn new(repeat: &Repeat, objective: &Objective) -> Self {
        // The controls, and then the parameters of `over`.
        let free = repeat.analysis.free();
        let controls = repeat.analysis.moves.len();
        let system = |free: &[_]| System::new(&repeat.spec.model, &repeat.values(), free, &[objective.id]);
        let with_first = |control: usize| {
            let mut order = free.clone();
            order[..=control].rotate_right(1);
            system(&order)
        };
        Self {
            optimizer: Optimizer::new(&system(&free), controls, objective.discount.range()),
            nearness: Nearness::new((0..controls).map(with_first)),
            has_jumps: !system(&free).jumps().is_empty(),
        }
    }
}

impl<'a> Optima<'a> {
    pub fn new(repeat: Repeat<'a>, objective: &'a Objective) -> Self {
        let discounts = (0..objective.discount.len()).map(|index| objective.discount.value(index)).collect();
        Self { repeat, objective, discounts, plan: OnceLock::new() }
    }

    fn planned(&self) -> &OptimaPlan {
        self.plan.get_or_init(|| OptimaPlan::new(&self.repeat, self.objective))
    }

    /// Finds, writes and sums up the candidates of one repeat.
    fn optimize(&self, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        let OptimaPlan { optimizer, nearness, has_jumps } = self.planned();
        turn.warn(ON_JUMP, usize::from(*has_jumps), &[]);
        let shortlist = optimizer.shortlist(&self.discounts, &turn.others);
        let mut last = LastDiagrams::default();
        let mut lines = Vec::new();
        let mut last_discount = None;
        for candidate in &shortlist.candidates {
            let is_best = last_discount.replace(candidate.discount) != Some(candidate.discount);
            let near = nearness.of(candidate, &turn.others, &mut last);
            self.write(candidate, near, turn, out)?;
            Findings::count(&mut turn.findings.kinds, &bounds(candidate), 1);
            Findings::count(&mut turn.findings.traced, "candidates", 1);
            if turn.is_listed() && self.is_worth_listing(candidate, is_best) {
                lines.push((is_best, self.describe(candidate, is_best, near, turn)));
            }
        }
        // The summary may not have room for all.
        lines.sort_by_key(|&(is_best, _)| !is_best);
        lines.into_iter().for_each(|(_, line)| turn.findings.add_line(|| line));
        for omission in shortlist.omissions {
            let place = || self.repeat.describe_with("discount", omission.discount, &turn.others);
            turn.findings.warn(warning(omission.cause), 1, place);
        }
        Ok(())
    }

    fn write(
        &self,
        candidate: &Candidate,
        near: Option<NearBifurcation>,
        turn: &mut Turn,
        out: &mut JobWriter,
    ) -> Result<()> {
        let keys = &self.repeat.keys;
        turn.move_to(&candidate.controls);
        turn.row(out, Table::Optima)?
            .numbers(&keys.varied, &turn.varied)
            .number("discount", candidate.discount)
            .text("name", self.repeat.spec.model.name_of(support(&candidate.state)).as_str())
            .numbers(&keys.states, &candidate.state)
            .numbers(&keys.prices, &candidate.prices)
            .number("objective", candidate.objective)
            .optional("stable", candidate.stability.map(|stability| stability.is_stable))
            .optional("n_unstable", candidate.stability.map(|stability| stability.n_unstable))
            .text("bound", bounds(candidate).as_str())
            .text("bifurcation", near.map(|near| near.kind.name()))
            .optional("bifurcation_distance", near.map(|near| near.distance));
        Ok(())
    }

    /// Whether the summary lists its discount rate, and it is the best there or leaves something to choose.
    fn is_worth_listing(&self, candidate: &Candidate, is_best: bool) -> bool {
        let is_at_end = [self.discounts.first(), self.discounts.last()].contains(&Some(&candidate.discount));
        let has_choice = candidate.positions.iter().any(|&position| position != ControlPosition::NoEffect);
        (self.discounts.len() <= LISTED_DISCOUNTS || is_at_end) && (is_best || has_choice)
    }

    /// The candidate's line in the summary.
    fn describe(&self, candidate: &Candidate, is_best: bool, near: Option<NearBifurcation>, turn: &Turn) -> String {
        let model = &self.repeat.spec.model;
        let stability = match candidate.stability {
            Some(stability) if stability.is_stable => "stable",
            Some(_) => "unstable",
            None => "of unknown stability",
        };
        let mut line = format!(
            "discount {}: {} ({}) on {}, objective {}, {stability}",
            significant(candidate.discount, 6),
            turn.describe(&candidate.controls),
            bounds(candidate),
            model.name_of(support(&candidate.state)),
            significant(candidate.objective, 7),
        );
        if !candidate.invaders.is_empty() {
            let names: Vec<&str> = candidate.invaders.iter().map(|state| model.states[state].name.as_str()).collect();
            line += &format!("; it lacks {}, which could invade", names.join(", "));
        }
        if let Some(near) = near {
            let control = &model.parameters[self.repeat.analysis.moves[near.control].0].name;
            line += &format!("; {control} is {} from a {}", significant(near.distance, 2), near.kind.name());
        }
        if is_best { line + " (the best)" } else { line }
    }
}

/// The cell of the column `bound`: "interior | upper" for two controls.
fn bounds(candidate: &Candidate) -> String {
    candidate.positions.iter().map(|position| position.name()).collect::<Vec<_>>().join(" | ")
}

fn warning(cause: OmissionCause) -> Warning<'static> {
    match cause {
        OmissionCause::Searched => Warning {
            what: "the conditions for an optimum could only be searched, so a candidate may be missing, even the best",
            cure: "Give the states a tight `min` and `max` and narrow the `controls`, or compare with nearby \
                   `discount` rates.",
        },
        OmissionCause::NotIsolated => Warning {
            what: "some candidates are not isolated, as when many policies are equally good, and those are not listed",
            cure: "If two `controls` act only through their sum or product, keep one; otherwise try a slightly \
                   different `discount` or parameter value.",
        },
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

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        self.repeat.each(units, out, advance, |turn, out| self.optimize(turn, out))
    }
}
