//! A commented spec to start from.

use std::path::Path;

use serde_json::Value;

use super::{Spec, builtin_model};
use crate::text::significant;

impl Spec {
    /// A commented spec that runs as it is, for the model that [`Spec::for_model`] read from `source`.
    pub fn template(&self, source: &str) -> String {
        let (model, number) = (&self.model, |value: f64| significant(value, 6));
        let is_model_file = || {
            super::node::Document::read(Path::new(source)).is_ok_and(|document| document.value.get("model").is_none())
        };
        let reference = match std::path::absolute(source) {
            _ if builtin_model(source).is_ok() => format!(" {source}"),
            Ok(path) if is_model_file() => format!(" {}", Value::from(path.to_string_lossy())),
            _ => serde_yaml::to_string(&self.model_document)
                .unwrap_or_default()
                .lines()
                .map(|line| format!("\n  {line}"))
                .collect(),
        };
        let mut text = format!(
            "# A built-in name, a path relative to this file, or a model written out here.\nmodel:{reference}\n"
        );
        // From half a value to one and a half times it, or round 0.
        let range = |at: usize| {
            if self.base[at] == 0.0 {
                ["-1".into(), "1".into()]
            } else {
                [0.5, 1.5].map(|factor| number(factor * self.base[at]))
            }
        };
        let mut swept: Vec<usize> = (0..self.base.len()).collect();
        swept.sort_by_key(|&at| self.base[at] == 0.0);
        if !swept.is_empty() {
            text += "\n# The base point.\nparameters:\n";
            for (parameter, value) in model.parameters.iter().zip(&self.base) {
                let label = parameter.label.as_ref().map_or(String::new(), |label| {
                    format!("  # {}", crate::text::printable(label).replace(['\u{2028}', '\u{2029}'], " "))
                });
                text += &format!("  {}: {value:?}{label}\n", parameter.name);
            }
            text += "\n# Every equilibrium is found at every point. The first two axes also get bifurcation\n\
                     # diagrams, and their plane gets its Hopf, fold and branch-point curves.\ngrid:\n";
            for &at in swept.iter().take(2) {
                let [from, to] = range(at);
                text += &format!("  {}: {{from: {from}, to: {to}, points: 61}}\n", model.parameters[at].name);
            }
        }
        let start: Vec<String> = model
            .states
            .iter()
            .map(|state| {
                format!(
                    "{}: {}",
                    state.name,
                    number(state.initial.unwrap_or(1f64.clamp(state.bounds.lo, state.bounds.hi)))
                )
            })
            .collect();
        text += &format!(
            "\n# More that a spec can ask for; remove the `# ` to use it.\n\
             # outputs: {{squared: {}^2}}\n\
             # store: {{equilibria: stable, eigenvalues: false}}\n\
             # simulate: [{{initial: {{{}}}, until: 100}}]\n\
             # attractors: {{starts: 16}}\n",
            model.states[0].name,
            start.join(", ")
        );
        if let Some(&at) = swept.first() {
            text += &format!(
                "# continuation: [{{parameter: {}, range: [{}], cycles: true}}]\n",
                model.parameters[at].name,
                range(at).join(", ")
            );
        }
        text
    }
}
