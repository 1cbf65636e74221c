//! What several analyses say about states: which ones, where they start, and within what box.

use serde_json::{Map, Value, json};

use super::model::state_index;
use super::node::{Fields, Node};
use crate::error::Result;
use crate::expr::Interval;
use crate::model::Model;

/// The key `box`: for each state, its side, if the spec gives one.
#[derive(Clone, Debug)]
pub struct Region(pub Vec<Option<Interval>>);

impl Region {
    pub(super) fn open(model: &Model) -> Self {
        Self(vec![None; model.states.len()])
    }

    pub(super) fn read(fields: &Fields, model: &Model) -> Result<Self> {
        Self::read_among(fields, &(0..model.states.len()).collect::<Vec<_>>(), model)
    }

    /// Only the states `among` may have a side.
    pub(super) fn read_among(fields: &Fields, among: &[usize], model: &Model) -> Result<Self> {
        let mut region = Self::open(model);
        for (name, entry) in fields.entries("box")? {
            let state = among[position_among(name, &entry, among, model)?];
            let side = entry.range()?;
            if side.intersect(model.states[state].bounds) != side {
                return Err(entry.error("this reaches outside the state's `min` and `max`"));
            }
            region.0[state] = Some(side);
        }
        Ok(region)
    }

    /// With `defaults` for the sides that it lacks.
    pub fn or(&self, defaults: Vec<Interval>) -> Vec<Interval> {
        defaults.into_iter().zip(&self.0).map(|(default, given)| given.unwrap_or(default)).collect()
    }

    pub(super) fn canonical(&self, model: &Model) -> Value {
        let sides = model.states.iter().zip(&self.0);
        let given = sides.filter_map(|(state, side)| side.map(|side| (state.name.clone(), json!([side.lo, side.hi]))));
        given.collect::<Map<_, _>>().into()
    }
}

/// Of the state under whose `name` the `entry` stands.
fn position_among(name: &str, entry: &Node, among: &[usize], model: &Model) -> Result<usize> {
    let state = state_index(name, model).map_err(|cause| entry.key_error(cause))?;
    let refusal = || match names(among, model).join(", ") {
        listed if listed.is_empty() => entry.key_error(format!("`{name}` cannot be given here")),
        listed => entry.key_error(format!("`{name}` cannot be given here, but only {listed}")),
    };
    among.iter().position(|&own| own == state).ok_or_else(refusal)
}

pub(super) fn names<'a>(states: &[usize], model: &'a Model) -> Vec<&'a str> {
    states.iter().map(|&state| model.states[state].name.as_str()).collect()
}

/// A list of different states.
pub(super) fn read_list(node: &Node, model: &Model) -> Result<Vec<usize>> {
    let mut states = Vec::new();
    for item in node.items()? {
        let state = state_index(&item.text()?, model).map_err(|cause| item.error(cause))?;
        if states.contains(&state) {
            return Err(item.error("this state is listed twice"));
        }
        states.push(state);
    }
    Ok(states)
}

/// One start or a list of them, as [`read_start`] reads each.
pub(super) fn read_starts(list: &Node, states: &[usize], model: &Model) -> Result<Vec<Vec<f64>>> {
    list.one_or_more().iter().map(|start| read_start(start, &start.entries()?, states, model)).collect()
}

/// A value for each of `states`. Those that `entries` leave out start at the model's `initial` values.
pub(super) fn read_start(node: &Node, entries: &[(&str, Node)], states: &[usize], model: &Model) -> Result<Vec<f64>> {
    let mut start: Vec<Option<f64>> = states.iter().map(|&state| model.states[state].initial).collect();
    for (name, entry) in entries {
        let position = position_among(name, entry, states, model)?;
        let value = entry.number()?;
        if !model.states[states[position]].bounds.contains(value) {
            return Err(entry.error("this lies outside the state's `min` and `max`"));
        }
        start[position] = Some(value);
    }
    let missing = |name: &str| {
        node.error(format!("there is no start for `{name}`; give it under `initial`, here or in the model"))
    };
    start.iter().zip(names(states, model)).map(|(value, name)| value.ok_or_else(|| missing(name))).collect()
}

pub(super) fn canonical_start(start: &[f64], states: &[usize], model: &Model) -> Value {
    let entries = names(states, model).into_iter().zip(start).map(|(name, x)| (name.to_owned(), json!(x)));
    entries.collect::<Map<_, _>>().into()
}
