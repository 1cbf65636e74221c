//! From YAML to a validated plan of work. Nothing else in the crate knows YAML.
//!
//! [`keys`] lists what may be written, [`read`] turns a document into a [`Spec`], and [`work`] says which
//! pieces of work that holds. [`Spec::resolved`] writes it out again, for a manifest.

mod analyses;
mod axis;
mod builtin;
mod decode;
mod delays;
mod grid;
mod keys;
mod model;
mod node;
mod read;
mod samples;
mod settings;
mod slips;
mod states;
mod suggestion;
mod suitability;
mod template;
mod time;
mod work;
mod xpp;
mod yaml;

use serde_json::{Map, Value, json};

pub use analyses::{Analysis, BasinSettings, Method, OrbitSettings, PortraitSettings};
pub use axis::Values;
pub use builtin::{builtin_model, builtin_models};
pub use grid::{Axis, Grid};
pub use keys::json_schema;
pub use model::parameter_index;
pub use read::Foreign;
pub use samples::{Cell, Frame, KeptCells, KeptKind, ParquetPart, Spool, WrittenColumn};
pub use settings::{Attractors, Objective, Simulation};
pub use states::Region;
pub use suitability::Restless;
pub use work::Work;
pub use xpp::import;

use crate::equilibria::Effort;
use crate::error::{Error, Result};
use crate::expr::{self, Id, Interval, VarSet};
use crate::model::{Law, Model, System};
use crate::text::significant;

/// A validated spec: a model, a base point, a grid, and the analyses to run.
#[derive(Clone, Debug)]
pub struct Spec {
    pub(crate) model: Model,
    /// The model as a document that reads back to it.
    pub(crate) model_document: Value,
    /// Where its `period` stands, or else its equations.
    pub(crate) model_place: String,
    /// Why no equilibria are sought, if none are.
    pub(crate) restless: Option<Restless>,
    /// A value for every parameter.
    pub(crate) base: Vec<f64>,
    pub(crate) grid: Grid,
    pub(crate) outputs: Vec<Output>,
    pub(crate) keep: Keep,
    pub(crate) eigenvalues: bool,
    /// Whether each point of the grid gets the solver's full effort.
    pub(crate) thorough: bool,
    pub(crate) analyses: Vec<Analysis>,
    pub(crate) attractors: Option<Attractors>,
}

/// An extra column.
#[derive(Clone, Debug)]
pub struct Output {
    pub name: String,
    pub id: Id,
    pub is_condition: bool,
    pub text: String,
}

/// Which equilibria get a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    All,
    Stable,
    None,
}

impl Keep {
    const WORDS: [(&str, Self); 3] = [("all", Self::All), ("stable", Self::Stable), ("none", Self::None)];
}

impl Spec {
    /// Changes a parameter of the base point, given as `NAME=VALUE`. The value may be an expression
    /// such as `1/3`.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let (parameter, value) = self.assignment(assignment, "--set")?;
        self.base[parameter] = value;
        Ok(())
    }

    pub(crate) fn assignment(&self, assignment: &str, flag: &str) -> Result<(usize, f64)> {
        let fail = |cause: String| Error::input(format!("{flag} {assignment}"), cause);
        let (name, value) = assignment.split_once('=').ok_or_else(|| fail("write NAME=VALUE".into()))?;
        let parameter = model::parameter_index(name.trim(), &self.model).map_err(fail)?;
        Ok((
            parameter,
            expr::constant(value).map_err(|error| fail(format!("the value is not a number: {}", error.message)))?,
        ))
    }

    /// The model's one-line description, if it has one.
    pub fn description(&self) -> Option<&str> {
        self.model_document["description"].as_str()
    }

    /// A sentence on each conservation law that results are judged within, and on states that leave nothing to list,
    /// while the parameters `free` vary.
    pub(crate) fn equation_notes(&self, free: &[(usize, Interval)]) -> Vec<String> {
        if self.restless.is_some() {
            return Vec::new();
        }
        let system = System::new(&self.model, &self.base, free, &[]);
        let values: Vec<f64> = free.iter().map(|&(parameter, _)| self.base[parameter]).collect();
        let describe = |law| Law::describe(law, &self.model, &system.graph, &values);
        let sums: Vec<(String, f64)> = system.laws.iter().map(describe).collect();
        // A weight may have its pole at the base point, where other sums then take its place.
        if !free.is_empty() && sums.iter().any(|(_, level)| !level.is_finite()) {
            return self.equation_notes(&[]);
        }
        let note = |(sum, level)| {
            let level = significant(level, 10);
            format!(
                "{sum} is conserved; equilibria and their stability are those within {sum} = {level}, the level of the \
                 initial values"
            )
        };
        sums.into_iter().map(note).chain(self.unread_note(system.unread())).collect()
    }

    fn unread_note(&self, unread: VarSet) -> Option<String> {
        let names: Vec<String> = unread.iter().map(|state| format!("`{}`", self.model.states[state].name)).collect();
        (!names.is_empty()).then(|| {
            format!(
                "no equation of the other states reads {}, so no equilibrium is listed: where they settle, such a state \
                 goes on changing, or rests at any value. Remove it from `states`, and put its rate under `outputs`",
                names.join(" or ")
            )
        })
    }

    /// The model at `values`, with the parameters `free` left as variables.
    pub(crate) fn system(&self, values: &[f64], free: &[(usize, Interval)]) -> System {
        let outputs: Vec<_> = self.outputs.iter().map(|output| output.id).collect();
        System::new(&self.model, values, free, &outputs).with_mean_outputs()
    }

    /// What each point of the grid is worth.
    pub(crate) fn effort(&self) -> Effort {
        if self.thorough { Effort::FULL } else { Effort::of_sweep(self.grid.len()) }
    }

    /// The parameters that any analysis moves, sets or repeats over.
    pub(crate) fn varied(&self) -> Vec<usize> {
        let mut varied = Vec::new();
        for analysis in &self.analyses {
            let free = analysis.free().into_iter().map(|pair| pair.0);
            for parameter in free.chain(analysis.set.iter().map(|pair| pair.0)) {
                if !varied.contains(&parameter) {
                    varied.push(parameter);
                }
            }
        }
        varied
    }

    /// Everything that decides the results, with all defaults filled in. It reads back as a spec.
    pub(crate) fn resolved(&self) -> Value {
        let model = &self.model;
        let parameters: Map<String, Value> =
            model.parameters.iter().zip(&self.base).map(|(p, value)| (p.name.clone(), json!(value))).collect();
        let outputs: Map<String, Value> =
            self.outputs.iter().map(|output| (output.name.clone(), json!(output.text))).collect();
        let keep = Keep::WORDS.iter().find(|word| word.1 == self.keep).map(|word| word.0);
        let mut resolved = json!({
            "model": self.model_document,
            "parameters": parameters,
            "outputs": outputs,
            "store": {"equilibria": keep, "eigenvalues": self.eigenvalues},
            "continuation": [],
            "curves": [],
            "attractors": self.attractors.as_ref().map(|settings| settings.canonical(model)),
        });
        if self.thorough {
            resolved["thorough"] = true.into();
        }
        match &self.grid {
            Grid::Product(_) => resolved["grid"] = self.grid.canonical(model),
            Grid::Samples(samples, _) => resolved["samples"] = samples.canonical(model),
        }
        for analysis in &self.analyses {
            let list = &mut resolved[analysis.definition.key];
            *list = list.as_array().into_iter().flatten().cloned().chain([analysis.canonical(model)]).collect();
        }
        resolved
    }
}
