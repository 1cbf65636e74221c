//! A commented spec to start from.

use std::path::Path;

use serde_json::Value;

use super::node::Document;
use super::suggestion::Suggestion;
use super::{Spec, builtin_model};
use crate::model::{Dynamics, State};
use crate::text::{printable, significant};

/// Axes of the suggested grid, and points on each: enough for a map, yet quick.
const AXES: usize = 2;
const POINTS: usize = 61;

/// Of the suggested numbers.
const DIGITS: usize = 6;

fn ends(suggestion: &Suggestion) -> [String; 2] {
    [suggestion.range.lo, suggestion.range.hi].map(|end| significant(end, DIGITS))
}

impl Spec {
    /// A commented spec that runs as it is, for the model that [`Spec::for_model`] read from `source`.
    /// It spends up to two seconds looking for parameters and ranges that hold a bifurcation.
    pub fn template(&self, source: &str) -> String {
        let mut text = format!(
            "# A built-in name, a path relative to this file, or a model written out here.\nmodel:{}\n",
            self.model_reference(source)
        );
        if !self.base.is_empty() {
            text += &self.base_section();
        }
        if let Some(restless) = self.restless {
            let why = restless.explanation(&self.model);
            return format!("{text}\n# No equilibria are sought in {why}.\n{}\n", self.simulation());
        }
        let swept = self.suggestions();
        if !swept.is_empty() {
            text += &self.grid_section(&swept);
        }
        text + &self.optional_sections(swept.first())
    }

    /// The key `simulate`, with its value.
    fn simulation(&self) -> String {
        let start = |state: &State| {
            let value = state.initial.unwrap_or(1f64.clamp(state.bounds.lo, state.bounds.hi));
            format!("{}: {}", state.name, significant(value, DIGITS))
        };
        format!(
            "simulate: [{{initial: {{{}}}, until: 100}}]",
            self.model.states.iter().map(start).collect::<Vec<_>>().join(", ")
        )
    }

    /// What follows `model:`. If `source` is itself a spec, its model is written out.
    fn model_reference(&self, source: &str) -> String {
        let is_model_file = || Document::read(Path::new(source)).is_ok_and(|file| file.value.get("model").is_none());
        match std::path::absolute(source) {
            _ if builtin_model(source).is_ok() => format!(" {source}"),
            Ok(path) if is_model_file() => format!(" {}", Value::from(path.to_string_lossy())),
            _ => {
                let yaml = serde_yaml::to_string(&self.model_document).unwrap_or_default();
                yaml.lines().map(|line| format!("\n  {line}")).collect()
            }
        }
    }

    fn base_section(&self) -> String {
        // YAML ends a comment at Unicode's separators of lines and paragraphs too.
        let comment = |label: &str| format!("  # {}", printable(label).replace(['\u{2028}', '\u{2029}'], " "));
        let mut text = String::from("\n# The base point.\nparameters:\n");
        for (parameter, value) in self.model.parameters.iter().zip(&self.base) {
            let label = parameter.label.as_deref().map(comment).unwrap_or_default();
            text += &format!("  {}: {value:?}{label}\n", parameter.name);
        }
        text
    }

    fn grid_section(&self, swept: &[Suggestion]) -> String {
        let (found, curves) = match self.model.dynamics {
            Dynamics::Flow => ("Every equilibrium is found", "Hopf, fold and branch-point"),
            Dynamics::Map => ("Every fixed point is found", "bifurcation"),
            _ => ("Periodic orbits are sought", "bifurcation"),
        };
        let mut text = format!(
            "\n# {found} at every point. The first two axes also get bifurcation\n\
             # diagrams, and their plane gets its {curves} curves.\ngrid:\n",
        );
        for suggestion in swept.iter().take(AXES) {
            let name = &self.model.parameters[suggestion.parameter].name;
            let [from, to] = ends(suggestion);
            let remark = if suggestion.changes > 0 { "  # the stable equilibria change in this range" } else { "" };
            text += &format!("  {name}: {{from: {from}, to: {to}, points: {POINTS}}}{remark}\n");
        }
        text
    }

    /// Commented out. `continued` is the parameter for a diagram with cycles.
    fn optional_sections(&self, continued: Option<&Suggestion>) -> String {
        let model = &self.model;
        let mut text = format!(
            "\n# More that a spec can ask for; remove the `# ` to use it.\n\
             # outputs: {{squared: {}^2}}\n\
             # store: {{equilibria: stable, eigenvalues: false}}\n\
             # {}\n\
             # attractors: {{starts: 16}}\n",
            model.states[0].name,
            self.simulation()
        );
        if let Some(suggestion) = continued {
            let cycles = if model.delayed.is_some() { "" } else { ", cycles: true" };
            text += &format!(
                "# continuation: [{{parameter: {}, range: [{}]{cycles}}}]\n",
                model.parameters[suggestion.parameter].name,
                ends(suggestion).join(", ")
            );
        }
        text
    }
}
