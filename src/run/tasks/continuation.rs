//! The tables of one-parameter diagrams: branches of equilibria, families of cycles, and their special points.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::long_orbits;
use super::oscillation::{OrbitCount, note_census, note_depth, wider_scanner};
use super::repeat::{Repeat, Turn, end_at};
use super::{Advance, Names, Task};
use crate::continuation::{
    Branch, Cycle, CycleSettings, Cycles, Family, LongScope, Scanner, ScannerScratch, Scope, SliceCheck, Untrusted,
};
use crate::error::Result;
use crate::expr::{Evaluator, Tape};
use crate::store::{Findings, JobWriter, SliceTally, Table, Warning};

/// The least and the most diagrams in a job, where each needs cycles or a search in several states. Empirical.
const SLOW_JOB_SIZES: [u64; 2] = [1, 16];

/// The same for other diagrams, which are so quick that a smaller job would be spent on its files. Empirical.
const QUICK_JOB_SIZES: [u64; 2] = [16, 1024];

/// The most values of the grid that a diagram is held against: about as many as it asks the solver at itself.
const GRID_VALUES: usize = 100;

const CURE_FOR_FIXED_MESH: &str =
    "Raise `intervals` under `cycles`, or leave it out so that the mesh follows the error.";

const CURE_FOR_ADAPTIVE_MESH: &str = "This is usual where a cycle lingers by an equilibrium or has very fast phases; \
                                      use `simulate` from a point in the table `orbits` to see whether it attracts.";

/// What a warning says of a cycle whose multipliers are withheld.
fn null_stability(reason: Untrusted) -> &'static str {
    match reason {
        Untrusted::Inaccurate => {
            "a cycle has null stability, because its multipliers are too inaccurate (see the column `multiplier_error`)"
        }
        Untrusted::Incomputable => "a cycle has null stability, because its multipliers could not be computed",
    }
}

/// The task of a `continuation`. Its unit of work is one diagram, at one point of `over`.
pub struct Diagrams<'a> {
    repeat: Repeat<'a>,
    scanner: Scanner,
    /// The model's outputs, from the states, the parameter that moves, and those of `over`.
    outputs: Arc<Tape>,
    /// None unless the cycles of a flow are followed, or the longer orbits of any other model.
    cycles: Option<CycleSettings>,
    long_orbits: Option<CycleSettings>,
    /// For the margins that cycles are sought in.
    wider: OnceLock<Option<Scanner>>,
    orbits: OrbitCount,
    /// The values at which every branch and family gets a row.
    at: &'a [f64],
}

impl<'a> Diagrams<'a> {
    pub fn new(repeat: Repeat<'a>, cycles: Option<CycleSettings>, at: &'a [f64]) -> Self {
        let system = repeat.system();
        let (cycles, long_orbits) = repeat.split_by_dynamics(cycles);
        Self {
            outputs: Arc::new(Tape::new(&system.graph, &system.outputs)),
            scanner: Scanner::new(system),
            repeat,
            cycles,
            long_orbits,
            wider: OnceLock::new(),
            orbits: OrbitCount::default(),
            at,
        }
    }

    fn wider(&self) -> Option<&Scanner> {
        let plan = || {
            self.cycles
                .filter(|settings| settings.margin > 0.0)
                .map(|settings| wider_scanner(&self.repeat, 0, settings))
        };
        self.wider.get_or_init(plan).as_ref()
    }

    /// The values of the parameter whose equilibria the user sees elsewhere in the run, and will look for in the diagram.
    fn chosen_values(&self) -> Vec<f64> {
        if self.repeat.analysis.over.len() > 1 {
            return self.at.to_vec();
        }
        let (parameter, range) = self.repeat.analysis.moves[0];
        let mut values = self.repeat.grid_values(0, GRID_VALUES);
        values.extend(
            Some(self.repeat.spec.base[parameter]).filter(|&base| range.contains(base) && !values.contains(&base)),
        );
        values.retain(|value| !self.at.contains(value));
        values.extend(self.at);
        values
    }

    /// Writes the families and their special points, and warns of what may be missing.
    fn write_cycles(&self, found: &Cycles, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        for (number, family) in found.families.iter().enumerate() {
            self.write_family(turn.id(number), family, turn, out)?;
            self.warn_of_untrusted(family, turn);
        }
        Findings::count(&mut turn.findings.traced, "cycle families", found.families.len());
        found.events.iter().try_for_each(|event| turn.special(&event.point, out))?;
        turn.caveats(&found.doubts);
        note_depth(found.too_deep, turn);
        note_census(found.checked, turn);
        Ok(())
    }

    /// A row of `cycles` for each cycle, and its samples in `orbits`.
    fn write_family(&self, id: f64, family: &Family, turn: &mut Turn, out: &mut JobWriter) -> Result<()> {
        let keys = &self.repeat.keys;
        for (step, cycle) in family.cycles.iter().enumerate() {
            turn.move_to(&cycle.parameters);
            let row = turn.row(out, Table::Cycles)?;
            row.number("family", id)
                .number("step", step as f64)
                .numbers(&keys.varied, &turn.varied)
                .number("period", cycle.period);
            for (min_and_max, extrema) in keys.extremes.chunks_exact(2).zip(&cycle.extrema) {
                row.numbers(min_and_max, &[extrema.least, extrema.greatest]);
            }
            row.optional("stable", cycle.stable).optional("n_unstable", cycle.n_unstable);
            let multipliers = cycle.multipliers.as_deref().unwrap_or_default();
            for (k, [re, im]) in keys.multipliers.iter().enumerate() {
                let multiplier = multipliers.get(k);
                row.optional(re, multiplier.map(|z| z.re)).optional(im, multiplier.map(|z| z.im));
            }
            row.number("multiplier_error", cycle.error).text("end", end_at(family.ends, step, family.cycles.len()));

            for (&time, states) in cycle.orbit.times().iter().zip(cycle.orbit.points()) {
                turn.row(out, Table::Orbits)?
                    .number("family", id)
                    .number("step", step as f64)
                    .number("t", time)
                    .numbers(&keys.states, states);
            }
        }
        Ok(())
    }

    /// Counts the family's cycles that have no multipliers, by reason, and names the place of the first.
    fn warn_of_untrusted(&self, family: &Family, turn: &mut Turn) {
        let is_mesh_fixed = self.cycles.is_some_and(|settings| settings.intervals.is_some());
        let cure = if is_mesh_fixed { CURE_FOR_FIXED_MESH } else { CURE_FOR_ADAPTIVE_MESH };
        for reason in [Untrusted::Inaccurate, Untrusted::Incomputable] {
            let is_affected = |cycle: &&Cycle| cycle.multipliers.as_ref().err() == Some(&reason);
            let affected: Vec<&Cycle> = family.cycles.iter().filter(is_affected).collect();
            if let Some(first) = affected.first() {
                turn.warn(Warning { what: null_stability(reason), cure }, affected.len(), &first.parameters);
            }
        }
    }

    /// A row of `branches` for each step.
    fn write_branches(
        &self,
        branches: &[Branch],
        turn: &mut Turn,
        names: &mut Names,
        out: &mut JobWriter,
    ) -> Result<()> {
        let keys = &self.repeat.keys;
        let mut outputs = Evaluator::new(&self.outputs);
        let mut vars = Vec::new();
        for (number, branch) in branches.iter().enumerate() {
            for (index, step) in branch.steps.iter().enumerate() {
                vars.clear();
                vars.extend(step.place.iter().chain(&turn.others));
                let states = turn.place(&step.place);
                let row = turn.row(out, Table::Branches)?;
                if self.repeat.spec.model.dynamics.reads_time() {
                    long_orbits::fill_course(row, step.orbit.as_deref(), keys);
                } else {
                    row.numbers(&keys.outputs, outputs.eval(&vars));
                }
                row.number("branch", turn.id(number))
                    .number("step", index as f64)
                    .numbers(&keys.varied, &turn.varied)
                    .text("name", names.of(states))
                    .numbers(&keys.states, states)
                    .number("stable", step.stable)
                    .number("n_unstable", step.n_unstable)
                    .number(keys.greatest, step.greatest)
                    .text("end", end_at(branch.ends, index, branch.steps.len()));
            }
        }
        Findings::count(&mut turn.findings.traced, "branches", branches.len());
        Ok(())
    }
}

impl Task for Diagrams<'_> {
    fn units(&self) -> u64 {
        self.repeat.analysis.over.len()
    }

    fn job_sizes(&self) -> [u64; 2] {
        if self.cycles.or(self.long_orbits).is_some() || self.scanner.solver.search_width() > 1 {
            SLOW_JOB_SIZES
        } else {
            QUICK_JOB_SIZES
        }
    }

    fn tables(&self) -> Vec<Table> {
        let mut tables = vec![Table::Branches, Table::SpecialPoints];
        if self.cycles.or(self.long_orbits).is_some() {
            tables.extend([Table::Cycles, Table::Orbits]);
        }
        tables
    }

    fn plan(&self) {
        self.wider();
    }

    fn activity(&self) -> Option<String> {
        self.orbits.activity()
    }

    fn run(&self, units: Range<u64>, out: &mut JobWriter, advance: Advance) -> Result<()> {
        let mut scratch = ScannerScratch::default();
        let mut names = Names::new(&self.repeat.spec.model);
        let (_, range) = self.repeat.analysis.moves[0];
        let chosen = self.chosen_values();
        self.repeat.each(units, out, advance, |turn, out| {
            let diagram = self.scanner.pinned_diagram(range, &turn.others, &chosen, self.at, &mut scratch);
            let SliceCheck { values, changes, faults } = diagram.checked;
            turn.findings.add_slices(SliceTally {
                values: values as u64,
                changes: changes as u64,
                faults: faults as u64,
            });
            self.write_branches(&diagram.branches, turn, &mut names, out)?;
            diagram.special.iter().try_for_each(|point| turn.special(point, out))?;
            turn.caveats(&diagram.doubts);
            if let Some(settings) = self.cycles {
                let pulse = &|orbits| self.orbits.add(orbits, advance);
                let scope = Scope {
                    scanner: &self.scanner,
                    wider: self.wider(),
                    range,
                    others: &turn.others,
                    at: self.at,
                    settings,
                    thoroughness: 1.0,
                    pulse,
                };
                let found = Cycles::of(&diagram, scope);
                self.write_cycles(&found, turn, out)?;
            }
            let scope = |settings| LongScope { range, others: &turn.others, at: self.at, settings };
            let found = self.long_orbits.and_then(|settings| self.scanner.long_orbits(&diagram, scope(settings)));
            found.map_or(Ok(()), |found| long_orbits::write(&found, &self.repeat.keys, turn, out))
        })
    }
}
