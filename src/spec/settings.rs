//! The settings of simulations, of the census of attractors, and of optimal policies.

use serde_json::{Map, Value, json};

use super::axis::Values;
use super::keys;
use super::model::{canonical_text, state_index};
use super::node::{Fields, Node};
use crate::error::Result;
use crate::expr::{Id, Interval};
use crate::model::Model;

const MAX_SAMPLES: u64 = 10_000_000;
const MAX_DISCOUNTS: u64 = 100_000;

#[derive(Clone, Debug)]
pub struct Simulation {
    pub starts: Vec<Vec<f64>>,
    pub until: f64,
    pub samples: u64,
    pub tolerance: f64,
}

impl Simulation {
    pub(super) fn read(node: &Node, fields: &Fields, model: &Model) -> Result<Self> {
        let starts = match fields.get("initial") {
            Some(list) => list
                .one_or_more()
                .iter()
                .map(|start| read_start(start, &start.entries()?, model))
                .collect::<Result<_>>()?,
            None => vec![read_start(node, &[], model)?],
        };
        let (until, tolerance) =
            (fields.require("until")?.number()?, fields.optional("tolerance", Node::number)?.unwrap_or(1e-9));
        if starts.is_empty() {
            return Err(fields.require("initial")?.error("the list is empty; give at least one start"));
        }
        if until <= 0.0 {
            return Err(fields.require("until")?.error("the end time must be above 0"));
        }
        if !(1e-13..=1e-2).contains(&tolerance) {
            return Err(fields.require("tolerance")?.error("the tolerance must be from 1e-13 to 1e-2"));
        }
        Ok(Self {
            starts,
            until,
            samples: fields.optional("samples", |node| node.count(2..=MAX_SAMPLES))?.unwrap_or(1001),
            tolerance,
        })
    }

    /// The time of a sample; infinite beyond the last.
    pub fn time(&self, sample: u64) -> f64 {
        match (sample + 1).cmp(&self.samples) {
            std::cmp::Ordering::Less => {
                // Multiplying first makes round times exact, unless it overflows.
                let steps = (self.samples - 1) as f64;
                let time = self.until * sample as f64 / steps;
                if time.is_finite() { time } else { self.until / steps * sample as f64 }
            }
            std::cmp::Ordering::Equal => self.until,
            std::cmp::Ordering::Greater => f64::INFINITY,
        }
    }

    pub(super) fn canonical(&self, model: &Model) -> Value {
        let start = |start: &Vec<f64>| {
            model.states.iter().zip(start).map(|(state, x)| (state.name.clone(), json!(x))).collect::<Map<_, _>>()
        };
        json!({"initial": self.starts.iter().map(start).collect::<Vec<_>>(), "until": self.until, "samples": self.samples, "tolerance": self.tolerance})
    }
}

/// States that `entries` leave out start at the model's `initial` values.
fn read_start(node: &Node, entries: &[(&str, Node)], model: &Model) -> Result<Vec<f64>> {
    let mut start: Vec<Option<f64>> = model.states.iter().map(|state| state.initial).collect();
    for (name, entry) in entries {
        let (state, value) = (state_index(name, model).map_err(|cause| entry.key_error(cause))?, entry.number()?);
        if !model.states[state].bounds.contains(value) {
            return Err(entry.error("this lies outside the state's `min` and `max`"));
        }
        start[state] = Some(value);
    }
    let missing = |name: &str| {
        node.error(format!("there is no start for `{name}`; give it under `initial`, here or in the model"))
    };
    start.iter().zip(&model.states).map(|(value, state)| value.ok_or_else(|| missing(&state.name))).collect()
}

#[derive(Clone, Debug)]
pub struct Attractors {
    pub starts: usize,
    pub seed: u64,
    /// For each state, its side of the box of starts, if the spec gives one.
    pub region: Vec<Option<Interval>>,
}

impl Attractors {
    pub(super) fn read(node: &Node, model: &Model) -> Result<Option<Self>> {
        let mut settings = Self { starts: 32, seed: 0, region: vec![None; model.states.len()] };
        if !node.value.is_object() {
            return Ok(node.flag()?.then_some(settings));
        }
        let fields = node.fields(&keys::ATTRACTORS)?;
        settings.starts =
            fields.optional("starts", |node| node.count(1..=100_000))?.map_or(settings.starts, |count| count as usize);
        settings.seed = fields.optional("seed", |node| node.count(0..=u32::MAX.into()))?.unwrap_or(0);
        for (name, entry) in fields.entries("box")? {
            let (state, side) = (state_index(name, model).map_err(|cause| entry.key_error(cause))?, entry.range()?);
            if side.intersect(model.states[state].bounds) != side {
                return Err(entry.error("this reaches outside the state's `min` and `max`"));
            }
            settings.region[state] = Some(side);
        }
        Ok(Some(settings))
    }

    pub(super) fn canonical(&self, model: &Model) -> Value {
        let sides = model
            .states
            .iter()
            .zip(&self.region)
            .filter_map(|(state, side)| side.map(|side| (state.name.clone(), json!([side.lo, side.hi]))));
        json!({"starts": self.starts, "seed": self.seed, "box": sides.collect::<Map<_, _>>()})
    }
}

#[derive(Clone, Debug)]
pub struct Objective {
    pub id: Id,
    text: Value,
    pub discount: Values,
}

impl Objective {
    pub(super) fn read(fields: &Fields, model: &mut Model) -> Result<Self> {
        let (maximize, rates) = (fields.require("maximize")?, fields.require("discount")?);
        let discount = Values::read(rates)?;
        if discount.range().lo < 0.0 || discount.len() > MAX_DISCOUNTS {
            return Err(
                rates.error(format!("discount rates are 0 or more, and there are at most {MAX_DISCOUNTS} of them"))
            );
        }
        Ok(Self {
            id: maximize.expression(&mut model.graph, &model.scope)?.id,
            text: canonical_text(maximize)?,
            discount,
        })
    }

    pub(super) fn canonical(&self, controls: Map<String, Value>) -> Value {
        json!({"controls": controls, "maximize": self.text, "discount": self.discount.canonical()})
    }
}
