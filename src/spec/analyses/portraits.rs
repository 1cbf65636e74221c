//! `portraits`: the flow of two or three states at one set of parameters.

use serde_json::{Value, json};

use super::analysis::{Definition, Entry, Method, Particulars};
use crate::error::Result;
use crate::model::Model;
use crate::spec::keys;
use crate::spec::states::{self, Region};

/// More would paint the picture over.
const MAX_TRAJECTORIES: usize = 500;

pub const DEFINITION: Definition = Definition {
    key: "portraits",
    keys: &keys::PORTRAITS,
    units: "portraits",
    follows_ranges: false,
    depends_on: &[],
    read,
    by_default: |_| Vec::new(),
};

/// An entry under `portraits`.
#[derive(Clone, Debug)]
pub struct PortraitSettings {
    /// In the order of the axes. The model's others are 0.
    pub states: Vec<usize>,
    pub region: Region,
    /// Of the trajectories to draw, with a value for each of `states`.
    pub starts: Vec<Vec<f64>>,
}

fn read(&Entry { node, fields, .. }: &Entry, model: &mut Model) -> Result<Particulars> {
    let listed = fields.optional("states", |list| states::read_list(list, model))?;
    let states = listed.unwrap_or_else(|| (0..model.states.len()).collect());
    if !(2..=3).contains(&states.len()) {
        let cure = if model.states.len() == 1 {
            "a `continuation` shows a single state"
        } else {
            "list them under `states`, and the others are 0"
        };
        return Err(fields.get("states").unwrap_or(node).error(format!("a portrait has two or three states; {cure}")));
    }
    let starts = fields.optional("initial", |list| states::read_starts(list, &states, model))?.unwrap_or_default();
    if starts.len() > MAX_TRAJECTORIES {
        return Err(fields.require("initial")?.error(format!("a portrait takes at most {MAX_TRAJECTORIES} starts")));
    }
    let region = Region::read_among(fields, &states, model)?;
    Ok(Particulars { moves: Vec::new(), method: Method::Portrait(PortraitSettings { states, region, starts }) })
}

impl PortraitSettings {
    pub(super) fn canonical(&self, model: &Model) -> Value {
        let starts: Vec<Value> =
            self.starts.iter().map(|start| states::canonical_start(start, &self.states, model)).collect();
        json!({"states": states::names(&self.states, model), "box": self.region.canonical(model), "initial": starts})
    }
}
