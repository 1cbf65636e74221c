//! The separate pieces of work in a spec, and what decides the results of each.

use serde_json::{Map, Value};

use super::analyses::Dependency;
use super::{Grid, Spec};

/// What one task of a run does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// An index into the spec's analyses.
    Analysis(usize),
    Attractors,
    Grid,
}

impl Work {
    pub const ATTRACTORS: &str = "attractors";
    pub const GRID: &str = "grid";
}

impl Spec {
    /// In the order of a manifest's tasks.
    pub(crate) fn works(&self) -> Vec<Work> {
        let analyses = (0..self.analyses.len()).map(Work::Analysis);
        let grid = self.restless.is_none().then_some(Work::Grid);
        analyses.chain(self.attractors.as_ref().map(|_| Work::Attractors)).chain(grid).collect()
    }

    /// The key of the spec under which it stands.
    pub(crate) fn key_of(&self, work: Work) -> &'static str {
        match work {
            Work::Analysis(index) => self.analyses[index].definition.key,
            Work::Attractors => Work::ATTRACTORS,
            Work::Grid => Work::GRID,
        }
    }

    /// What its parts are named after. Analyses are told apart by `number`.
    pub(crate) fn task_name(&self, work: Work, number: usize) -> String {
        match work {
            Work::Analysis(_) => format!("{}-{number:03}", self.key_of(work)),
            Work::Attractors | Work::Grid => self.key_of(work).to_owned(),
        }
    }

    /// What a person would call it.
    pub(crate) fn label_of(&self, work: Work) -> String {
        match work {
            Work::Analysis(index) => self.analyses[index].label(),
            Work::Attractors | Work::Grid => self.key_of(work).to_owned(),
        }
    }

    /// What its units are, in the plural.
    pub(crate) fn units_of(&self, work: Work) -> &'static str {
        match work {
            Work::Analysis(index) => self.analyses[index].definition.units,
            Work::Attractors | Work::Grid => "points",
        }
    }

    /// The pieces of the resolved spec that decide its results. Labels and the names of analyses decide none.
    pub(crate) fn basis(&self, work: Work) -> Value {
        let mut resolved = self.resolved();
        remove_prose(&mut resolved["model"]);
        let mut keys = vec!["model", "parameters"];
        match work {
            Work::Grid => keys.extend(["grid", "samples", "outputs", "store", "thorough"]),
            Work::Attractors => keys.extend(["grid", "samples", "attractors", "thorough"]),
            Work::Analysis(index) => {
                let analysis = &self.analyses[index];
                let key = analysis.definition.key;
                keys.push(key);
                resolved[key] = analysis.canonical(&self.model);
                resolved[key]["name"] = Value::Null;
                if matches!(analysis.over, Grid::Samples(..)) {
                    keys.push("samples");
                }
                for dependency in analysis.definition.depends_on {
                    match dependency {
                        Dependency::Outputs => keys.push("outputs"),
                        Dependency::OwnAxes => {
                            keys.push("grid");
                            let moved = analysis.moves.iter().map(|&(at, _)| &self.model.parameters[at].name);
                            let axes = moved.map(|name| (name.clone(), resolved["grid"][name].clone()));
                            resolved["grid"] = axes.collect::<Map<_, _>>().into();
                        }
                    }
                }
            }
        }
        keys.into_iter().map(|key| (key.to_owned(), resolved[key].take())).collect::<Map<_, _>>().into()
    }
}

fn remove_prose(model: &mut Value) {
    for key in ["name", "description", "source"] {
        model[key] = Value::Null;
    }
    for section in ["states", "parameters"] {
        for entry in model[section].as_object_mut().into_iter().flat_map(Map::values_mut) {
            entry["label"] = Value::Null;
        }
    }
}
