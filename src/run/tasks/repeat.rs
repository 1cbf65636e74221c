//! What all analyses share: they are repeated over a grid, and report the same `<varied>` columns.

use std::ops::Range;
use std::sync::OnceLock;

use super::{Advance, doubts};
use crate::continuation::{Bifurcation, Branching, BranchingTest, CycleSettings, Doubt, End, Special};
use crate::error::Result;
use crate::model::{Dynamics, System};
use crate::spec::{Analysis, Spec};
use crate::store::{Batch, ColumnKeys, Findings, JobWriter, Table, Warning};
use crate::text::significant;

/// The number of a branch, curve or family is this times the repeat's, plus its own within the repeat.
const IDS_PER_REPEAT: u64 = 10_000;

/// An analysis with its grid `over`, at each point of which it is done again.
pub struct Repeat<'a> {
    pub spec: &'a Spec,
    pub analysis: &'a Analysis,
    pub keys: ColumnKeys,
    /// The parameters that have a column, since some part of the run varies them.
    varied: Vec<usize>,
    /// The parameters that move, and then those of `over`.
    free: Vec<usize>,
    /// Made when the first branch point is met.
    branching: OnceLock<BranchingTest>,
}

/// One repeat in progress, with what its job has found so far.
pub struct Turn<'a> {
    repeat: &'a Repeat<'a>,
    pub unit: u64,
    /// The values of the parameters of `over`.
    pub others: Vec<f64>,
    /// The value of each of the run's varied parameters, as of the last [`Self::place`].
    pub varied: Vec<f64>,
    pub findings: Findings,
}

impl<'a> Repeat<'a> {
    pub fn new(spec: &'a Spec, analysis: &'a Analysis) -> Self {
        Self {
            spec,
            analysis,
            keys: ColumnKeys::of(spec),
            branching: OnceLock::new(),
            varied: spec.varied(),
            free: analysis.free().iter().map(|&(parameter, _)| parameter).collect(),
        }
    }

    pub fn values(&self) -> Vec<f64> {
        self.analysis.values(&self.spec.base)
    }

    pub fn system(&self) -> System {
        self.spec.system(&self.values(), &self.analysis.free())
    }

    /// The key `cycles` as the settings for the cycles of a flow, or else as those for the longer orbits.
    pub fn split_by_dynamics(&self, cycles: Option<CycleSettings>) -> (Option<CycleSettings>, Option<CycleSettings>) {
        if self.spec.model.dynamics == Dynamics::Flow { (cycles, None) } else { (None, cycles) }
    }

    /// What an error calls it.
    pub fn label(&self) -> String {
        format!("{}, {}", self.spec.model.name, self.analysis.label())
    }

    /// More than a row takes in any table of an analysis.
    pub fn ample_row_bytes(&self) -> f64 {
        const FIXED_COLUMNS: usize = 10;
        const COLUMNS_PER_STATE: usize = 3;
        (size_of::<f64>() * (FIXED_COLUMNS + self.varied.len() + COLUMNS_PER_STATE * self.keys.states.len())) as f64
    }

    /// None unless `kind` is that of a branch point, and the model has formulas for its equilibria.
    pub fn branching_test(&self, kind: Bifurcation) -> Option<&BranchingTest> {
        let applies = kind == Bifurcation::BranchPoint && !self.spec.model.dynamics.reads_time();
        applies.then(|| self.branching.get_or_init(|| BranchingTest::new(&self.system())))
    }

    /// The grid's own values of one of the parameters that move, within its range, rising, and thinned out to `most`.
    pub fn grid_values(&self, moving: usize, most: usize) -> Vec<f64> {
        let (parameter, range) = self.analysis.moves[moving];
        let Some(axis) = self.spec.grid.axes().iter().find(|axis| axis.parameter == parameter) else {
            return Vec::new();
        };
        let indices = (0..axis.values.len()).step_by(axis.values.len().div_ceil(most as u64) as usize);
        let mut inside: Vec<f64> =
            indices.map(|index| axis.values.value(index)).filter(|&value| range.contains(value)).collect();
        inside.sort_by(f64::total_cmp);
        inside.dedup();
        inside
    }

    /// "t = 0.5, r = 2": a quantity that is no parameter, and then `others`, the values of the parameters of `over`.
    pub fn describe_with(&self, name: &str, value: f64, others: &[f64]) -> String {
        let parameters = self.analysis.over.parameters().into_iter().zip(others.iter().copied());
        let separator = if others.is_empty() { "" } else { ", " };
        format!("{name} = {}{separator}{}", significant(value, 7), self.spec.model.describe(parameters))
    }

    /// Calls `body` for each of `units`.
    pub fn each(
        &self,
        units: Range<u64>,
        out: &mut JobWriter,
        advance: Advance,
        mut body: impl FnMut(&mut Turn, &mut JobWriter) -> Result<()>,
    ) -> Result<()> {
        let values = self.values();
        let varied = self.varied.iter().map(|&parameter| values[parameter]).collect();
        let mut turn = Turn { repeat: self, unit: 0, others: Vec::new(), varied, findings: Findings::default() };
        for index in units {
            turn.unit = index;
            turn.others = self.analysis.over.point(index / self.analysis.units_per_repeat())?;
            turn.set(self.analysis.moves.len(), &turn.others.clone());
            body(&mut turn, out)?;
            advance(1);
        }
        out.record(turn.findings);
        Ok(())
    }
}

impl Turn<'_> {
    fn set(&mut self, first_free: usize, values: &[f64]) {
        for (parameter, &value) in self.repeat.free[first_free..].iter().zip(values) {
            if let Some(column) = self.repeat.varied.iter().position(|varied| varied == parameter) {
                self.varied[column] = value;
            }
        }
    }

    pub fn move_to(&mut self, moving: &[f64]) {
        self.set(0, moving);
    }

    /// Takes the moving parameters from `place`, which holds the states first, and gives those states.
    pub fn place<'p>(&mut self, place: &'p [f64]) -> &'p [f64] {
        let (states, moving) = place.split_at(self.repeat.spec.model.states.len());
        self.move_to(moving);
        states
    }

    pub fn name(&self) -> &str {
        &self.repeat.analysis.name
    }

    /// Starts a row of `table`, with the name of the analysis.
    #[inline]
    pub fn row<'o, 'w>(&self, out: &'o mut JobWriter<'w>, table: Table) -> Result<&'o mut Batch<'w>> {
        Ok(out.row(table)?.text("analysis", self.name()))
    }

    pub fn id(&self, own: usize) -> f64 {
        (self.unit * IDS_PER_REPEAT + own as u64) as f64
    }

    /// Whether results are few enough to be listed one by one in the summary.
    pub fn is_listed(&self) -> bool {
        self.repeat.analysis.over.len() == 1
    }

    /// "tau1 = 0.436, r1 = 7" for the moving parameters.
    pub fn describe(&self, moving: &[f64]) -> String {
        let parameters = &self.repeat.spec.model.parameters;
        let parts = self.repeat.free.iter().zip(moving).map(|(&at, &value)| {
            format!("{} = {}", parameters[at].name, if value.is_nan() { "any".into() } else { significant(value, 10) })
        });
        parts.collect::<Vec<_>>().join(", ")
    }

    /// Records a warning at these values of the moving parameters, if any are given, in this repeat.
    pub fn warn(&mut self, warning: Warning, times: usize, moving: &[f64]) {
        let repeat = self.repeat;
        let (moved, repeated) = repeat.free.split_at(repeat.analysis.moves.len());
        let values = moved.iter().zip(moving).chain(repeated.iter().zip(&self.others));
        self.findings.warn(warning, times, || repeat.spec.model.describe(values.map(|(&at, &value)| (at, value))));
    }

    pub fn special(&mut self, point: &Special, out: &mut JobWriter) -> Result<()> {
        let states = self.place(&point.place);
        let branching = self.repeat.branching_test(point.kind).and_then(|test| test.of_point(point, &self.others));
        self.row(out, Table::SpecialPoints)?
            .text("kind", point.kind.name())
            .numbers(&self.repeat.keys.varied, &self.varied)
            .numbers(&self.repeat.keys.states, states)
            .optional(self.repeat.keys.rotation, point.frequency)
            .optional("lyapunov", point.lyapunov)
            .optional("period", point.period)
            .number("changes_stability", point.changes_stability)
            .text("branching", branching.map(Branching::name));
        Findings::count(&mut self.findings.kinds, point.kind.name(), 1);
        if self.is_listed() {
            let name = self.repeat.spec.model.name_of(crate::model::support(states));
            let mut line =
                format!("{:<18} {} on {name}", point.kind.name(), self.describe(&point.place[states.len()..]));
            let period = point.period.filter(|_| point.kind != Bifurcation::Hopf && point.connection.is_none());
            line.extend(point.connection.map(|own| format!(": {}", own.description())));
            line.extend(period.map(|period| format!(", period {}", significant(period, 7))));
            line.extend(point.frequency.map(|own| format!(", {} {}", self.repeat.keys.rotation, significant(own, 6))));
            line.extend(branching.map(|own| format!(", {}", own.name())));
            if let Some(coefficient) = point.lyapunov.filter(|&value| value != 0.0) {
                let side = if coefficient < 0.0 { "supercritical" } else { "subcritical" };
                line += &format!(", {side} (Lyapunov coefficient {})", significant(coefficient, 7));
            }
            self.findings.add_line(|| line);
        }
        Ok(())
    }

    /// Warns of each doubt, at the place where it arose.
    pub fn caveats(&mut self, doubts: &[Doubt]) {
        for doubt in doubts {
            let warning = Warning { what: &doubts::what(doubt.concern), cure: doubts::cure(doubt.concern) };
            self.warn(warning, 1, &doubt.at);
        }
    }
}

/// The cell of the column `end` at `step` of so many.
pub fn end_at(ends: [End; 2], step: usize, steps: usize) -> Option<&'static str> {
    let [first, last] = ends;
    if step == steps - 1 { Some(last.name()) } else { (step == 0).then(|| first.name()) }
}
