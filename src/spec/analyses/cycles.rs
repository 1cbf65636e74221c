//! `cycles`, a key of `continuation` and of `curves`.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use crate::continuation::CycleSettings;
use crate::error::Result;
use crate::model::Model;
use crate::spec::keys;
use crate::spec::node::{Fields, Node};

/// Further out than a few ranges, a Hopf point is better put within the range.
const MARGINS: RangeInclusive<f64> = 0.0..=10.0;

/// From a few steps to several days.
const BUDGETS: RangeInclusive<f64> = 0.001..=1e6;

/// None unless the entry with these `fields` asks for cycles.
pub fn read(fields: &Fields, model: &Model, defaults: CycleSettings) -> Result<Option<CycleSettings>> {
    let Some(node) = fields.get("cycles") else { return Ok(None) };
    if model.delayed.is_some() && (node.value.is_object() || node.flag()?) {
        return Err(node.key_error(
            "`cycles` cannot be used with a delayed model; `attractors` and `orbit_diagrams` give the period and the \
             range of its stable cycles",
        ));
    }
    if !node.value.is_object() {
        return Ok(node.flag()?.then_some(defaults));
    }
    let fields = node.fields(&keys::CYCLES)?;
    let count = |key: &str, allowed| fields.optional(key, |node| node.count(allowed).map(|count| count as usize));
    let number = |key: &str, allowed| fields.optional(key, |node| within(node, key, allowed));
    Ok(Some(CycleSettings {
        doublings: count("doublings", 0..=6)?.unwrap_or(defaults.doublings),
        intervals: count("intervals", 4..=1000)?,
        census: count("census", 0..=1000)?.unwrap_or(defaults.census),
        margin: number("margin", MARGINS)?.unwrap_or(defaults.margin),
        budget: number("budget", BUDGETS)?.unwrap_or(defaults.budget),
    }))
}

fn within(node: &Node, key: &str, allowed: RangeInclusive<f64>) -> Result<f64> {
    let value = node.number()?;
    let refusal = || node.error(format!("the {key} must be from {} to {}", allowed.start(), allowed.end()));
    if allowed.contains(&value) { Ok(value) } else { Err(refusal()) }
}

/// The key's value with every default filled in.
pub fn canonical(settings: Option<CycleSettings>) -> Value {
    let Some(CycleSettings { doublings, intervals, census, margin, budget }) = settings else { return json!(false) };
    json!({"doublings": doublings, "intervals": intervals, "census": census, "margin": margin, "budget": budget})
}
