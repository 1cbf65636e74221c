//! From the solver's answer to rows of the table `equilibria`.

use crate::equilibria::{PeriodicOrbit, Solutions};
use crate::expr::{BlockScratch, Tape, VarSet};
use crate::model::{Model, NewLaws, System};
use crate::spec::{Keep, Spec};
use crate::stability::Kind;
use crate::store::{Batch, Column, ColumnKeys};

/// What stands for null in a column of flags or counts.
const NULL: i32 = -1;

/// Fills the columns that one spec asks for.
pub struct EquilibriumRows {
    /// The spec's outputs, from the states and the swept parameters. None if they are means over an orbit.
    outputs: Option<Tape>,
    /// For each of those.
    are_conditions: Vec<bool>,
    keys: ColumnKeys,
    keep: Keep,
}

impl EquilibriumRows {
    /// The model with the grid's parameters free, whose equilibria the table holds.
    pub fn system(spec: &Spec) -> System {
        let mut system = spec.system(&spec.base, &spec.grid.ranges());
        system.new_laws = NewLaws::Adopt;
        system
    }

    /// `system` is [`Self::system`].
    pub fn new(spec: &Spec, system: &System) -> Self {
        Self {
            outputs: system.time.is_none().then(|| Tape::for_sweeps(&system.graph, &system.outputs)),
            are_conditions: spec.outputs.iter().map(|output| output.is_condition && system.time.is_none()).collect(),
            keys: ColumnKeys::of(spec),
            keep: spec.keep,
        }
    }

    /// Moves the columns of `solutions`, whose first point is `first`, into `batch`, which has its names already.
    pub fn fill(&self, first: u64, solutions: &mut Solutions, scratch: &mut BlockScratch, batch: &mut Batch) {
        let mut outputs = Vec::new();
        match &self.outputs {
            Some(tape) => tape.eval_columns(&solutions.vars, solutions.len(), &mut outputs, scratch),
            None => outputs = self.fill_courses(&solutions.orbits, batch),
        }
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
            .set(self.keys.greatest, || Column::Float(spectra.greatest()));
        // The model has columns for eigenvalues that a law of these parameter values takes away.
        let rows = spectra.kind.len();
        let part = |columns: &mut [Vec<f64>], k: usize| {
            columns.get_mut(k).map_or_else(|| Column::Float(vec![f64::NAN; rows]), take)
        };
        for (k, [re_key, im_key]) in self.keys.eigenvalues.iter().enumerate() {
            batch.set(re_key, || part(&mut spectra.re, k)).set(im_key, || part(&mut spectra.im, k));
        }
        for ((key, &is_condition), values) in self.keys.outputs.iter().zip(&self.are_conditions).zip(outputs) {
            batch.set(key, || if is_condition { Column::conditions(&values) } else { Column::Float(values) });
        }
        if self.keep == Keep::Stable {
            let rows: Vec<usize> = (0..spectra.kind.len()).filter(|&row| spectra.kind[row].is_stable()).collect();
            batch.gather(&rows);
        }
    }

    /// Sets the range and the mean of each state, and gives the columns of the outputs.
    fn fill_courses(&self, orbits: &[PeriodicOrbit], batch: &mut Batch) -> Vec<Vec<f64>> {
        let column = |cell: &dyn Fn(&PeriodicOrbit) -> f64| orbits.iter().map(cell).collect::<Vec<f64>>();
        for (state, ([least, greatest], mean)) in
            self.keys.extremes.as_chunks().0.iter().zip(&self.keys.means).enumerate()
        {
            batch
                .set(least, || Column::Float(column(&|orbit| orbit.ranges[state].lo)))
                .set(greatest, || Column::Float(column(&|orbit| orbit.ranges[state].hi)))
                .set(mean, || Column::Float(column(&|orbit| orbit.means[state])));
        }
        (0..self.keys.outputs.len()).map(|output| column(&|orbit| orbit.outputs[output])).collect()
    }
}

/// For points whose parameter values conserve a sum of `states` that the others' do not.
pub fn describe_levels(model: &Model, states: VarSet) -> String {
    let names: Vec<&str> = states.iter().map(|state| model.states[state].name.as_str()).collect();
    format!(
        "at some points a sum of {} is conserved, and equilibria and their stability are those at the level of the \
         initial values",
        names.join(", ")
    )
}
