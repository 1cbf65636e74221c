//! `basins`: where each start in a plane ends up.

use serde_json::{Value, json};

use super::analysis::{Definition, Entry, Method, Particulars};
use crate::error::Result;
use crate::model::Model;
use crate::spec::keys;
use crate::spec::model::state_index;
use crate::spec::node::Fields;
use crate::spec::states::{self, Region};

/// Starts along each side: unless the spec says, and at most, which is more than a figure has pixels.
const DEFAULT_POINTS: u64 = 120;
const MAX_POINTS: u64 = 700;

pub const DEFINITION: Definition = Definition {
    key: "basins",
    keys: &keys::BASINS,
    units: "planes",
    follows_ranges: false,
    depends_on: &[],
    read,
    by_default: |_| Vec::new(),
};

/// An entry under `basins`.
#[derive(Clone, Debug)]
pub struct BasinSettings {
    /// The states that run across and up.
    pub plane: [usize; 2],
    pub region: Region,
    /// The model's other states, and the start of each.
    pub others: Vec<usize>,
    pub start: Vec<f64>,
    /// Starts along each side.
    pub points: usize,
}

fn read(&Entry { node, fields, .. }: &Entry, model: &mut Model) -> Result<Particulars> {
    let Ok(plane) = <[usize; 2]>::try_from(plane(fields, model)?) else {
        let cause = match model.states.len() {
            1 => "basins are drawn in a plane, and the model has one state; `attractors` gives the share of each",
            _ => "basins are drawn in a plane; name two states under `states`, or give just two a `box`",
        };
        return Err(fields.get("states").unwrap_or(node).error(cause));
    };
    let others: Vec<usize> = (0..model.states.len()).filter(|state| !plane.contains(state)).collect();
    let settings = BasinSettings {
        plane,
        region: Region::read_among(fields, &plane, model)?,
        start: states::read_start(node, &fields.entries("initial")?, &others, model)?,
        others,
        points: fields.optional("points", |node| node.count(2..=MAX_POINTS))?.unwrap_or(DEFAULT_POINTS) as usize,
    };
    Ok(Particulars { moves: Vec::new(), method: Method::Basins(settings) })
}

/// Those under `states`; or else those under `box`, made up to two by the model's first.
fn plane(fields: &Fields, model: &Model) -> Result<Vec<usize>> {
    if let Some(list) = fields.get("states") {
        return states::read_list(list, model);
    }
    let mut plane = Vec::new();
    for (name, entry) in fields.entries("box")? {
        plane.push(state_index(name, model).map_err(|cause| entry.key_error(cause))?);
    }
    if plane.len() < 2 {
        let others: Vec<usize> = (0..model.states.len()).filter(|state| !plane.contains(state)).collect();
        plane.extend(others.into_iter().take(2 - plane.len()));
        plane.sort_unstable();
    }
    Ok(plane)
}

impl BasinSettings {
    pub(super) fn canonical(&self, model: &Model) -> Value {
        json!({
            "states": states::names(&self.plane, model),
            "box": self.region.canonical(model),
            "initial": states::canonical_start(&self.start, &self.others, model),
            "points": self.points,
        })
    }
}
