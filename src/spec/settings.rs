//! The settings of simulations, of the census of attractors, and of optimal policies.

use serde_json::{Map, Value, json};

use super::axis::Values;
use super::keys;
use super::model::canonical_text;
use super::node::{Fields, Node};
use super::states::{self, Region};
use crate::error::Result;
use crate::expr::Id;
use crate::model::Model;

/// Stored times of one trajectory: at most, and unless the spec says. The default cuts it into 1000 equal parts.
const MAX_SAMPLES: u64 = 10_000_000;
const DEFAULT_SAMPLES: u64 = 1001;

/// The steps of a map in one trajectory: some minutes' work.
const MAX_STEPS: f64 = 1e10;

/// Relative errors of one step. Below the least, rounding outweighs the error that is estimated; above the greatest,
/// the estimate itself is not to be trusted.
const LEAST_TOLERANCE: f64 = 1e-13;
const GREATEST_TOLERANCE: f64 = 1e-2;
const DEFAULT_TOLERANCE: f64 = 1e-9;

/// Starts of a census at each point of the grid: at most, and unless the spec says.
const MAX_STARTS: u64 = 100_000;
const DEFAULT_STARTS: usize = 32;

/// Discount rates of one analysis.
const MAX_DISCOUNTS: u64 = 100_000;

/// An entry under `simulate`.
#[derive(Clone, Debug)]
pub struct Simulation {
    /// For each trajectory, a value for every state.
    pub starts: Vec<Vec<f64>>,
    /// The end time. Time starts at 0.
    pub until: f64,
    /// The number of evenly spaced times that are stored, both ends included.
    pub samples: u64,
    /// The relative error of one step.
    pub tolerance: f64,
    /// Whether time goes in steps, so that each sample is at a whole number.
    has_steps: bool,
}

impl Simulation {
    pub(super) fn read(node: &Node, fields: &Fields, model: &Model) -> Result<Self> {
        let all: Vec<usize> = (0..model.states.len()).collect();
        let starts = match fields.get("initial") {
            Some(list) => states::read_starts(list, &all, model)?,
            None => vec![states::read_start(node, &[], &all, model)?],
        };
        let until = fields.require("until")?.number()?;
        let tolerance = fields.optional("tolerance", Node::number)?.unwrap_or(DEFAULT_TOLERANCE);
        if starts.is_empty() {
            return Err(fields.require("initial")?.error("the list is empty; give at least one start"));
        }
        if until <= 0.0 {
            return Err(fields.require("until")?.error("the end time must be above 0"));
        }
        if !(LEAST_TOLERANCE..=GREATEST_TOLERANCE).contains(&tolerance) {
            let cause = format!("the tolerance must be from {LEAST_TOLERANCE:e} to {GREATEST_TOLERANCE:e}");
            return Err(fields.require("tolerance")?.error(cause));
        }
        let has_steps = model.dynamics.has_steps();
        if has_steps && (until.fract() != 0.0 || until > MAX_STEPS) {
            let cause = format!("a map runs for a whole number of steps, up to the limit of {MAX_STEPS:e}");
            return Err(fields.require("until")?.error(cause));
        }
        let given = fields.optional("samples", |node| node.count(2..=MAX_SAMPLES))?;
        // A map has each of its steps stored, and none twice.
        let samples = if has_steps {
            given.unwrap_or(MAX_SAMPLES).min(until as u64 + 1)
        } else {
            given.unwrap_or(DEFAULT_SAMPLES)
        };
        Ok(Self { starts, until, samples, tolerance, has_steps })
    }

    /// The time of a sample; infinite beyond the last.
    pub fn time(&self, sample: u64) -> f64 {
        match (sample + 1).cmp(&self.samples) {
            std::cmp::Ordering::Less => {
                // Multiplying first makes round times exact, unless it overflows.
                let steps = (self.samples - 1) as f64;
                let time = self.until * sample as f64 / steps;
                match time {
                    _ if self.has_steps => time.round(),
                    _ if time.is_finite() => time,
                    _ => self.until / steps * sample as f64,
                }
            }
            std::cmp::Ordering::Equal => self.until,
            std::cmp::Ordering::Greater => f64::INFINITY,
        }
    }

    pub(super) fn canonical(&self, model: &Model) -> Value {
        let all: Vec<usize> = (0..model.states.len()).collect();
        let start = |start: &Vec<f64>| states::canonical_start(start, &all, model);
        json!({"initial": self.starts.iter().map(start).collect::<Vec<_>>(), "until": self.until, "samples": self.samples, "tolerance": self.tolerance})
    }
}

/// The key `starts`.
pub(super) fn read_start_count(fields: &Fields, default: usize) -> Result<usize> {
    Ok(fields.optional("starts", |node| node.count(1..=MAX_STARTS))?.map_or(default, |count| count as usize))
}

/// The settings of the census.
#[derive(Clone, Debug)]
pub struct Attractors {
    /// At each point of the grid.
    pub starts: usize,
    pub seed: u64,
    /// That the starts are drawn from.
    pub region: Region,
}

impl Attractors {
    /// None for `attractors: false`.
    pub(super) fn read(node: &Node, model: &Model) -> Result<Option<Self>> {
        if !node.value.is_object() {
            return Ok(node.flag()?.then(|| Self { starts: DEFAULT_STARTS, seed: 0, region: Region::open(model) }));
        }
        let fields = node.fields(&keys::ATTRACTORS)?;
        Ok(Some(Self {
            starts: read_start_count(&fields, DEFAULT_STARTS)?,
            seed: fields.optional("seed", |node| node.count(0..=u32::MAX.into()))?.unwrap_or(0),
            region: Region::read(&fields, model)?,
        }))
    }

    pub(super) fn canonical(&self, model: &Model) -> Value {
        json!({"starts": self.starts, "seed": self.seed, "box": self.region.canonical(model)})
    }
}

/// What an entry under `optimize` maximizes, and at which discount rates.
#[derive(Clone, Debug)]
pub struct Objective {
    /// The rate of gain, in the model's graph.
    pub id: Id,
    /// The same as it is written in a manifest.
    text: Value,
    pub discount: Values,
}

impl Objective {
    pub(super) fn read(fields: &Fields, model: &mut Model) -> Result<Self> {
        let maximize = fields.require("maximize")?;
        let rates = fields.require("discount")?;
        let discount = Values::read(rates)?;
        if discount.range().lo < 0.0 || discount.len() > MAX_DISCOUNTS {
            return Err(
                rates.error(format!("discount rates are 0 or more, and there are at most {MAX_DISCOUNTS} of them"))
            );
        }
        Ok(Self { id: maximize.expression(model)?.id, text: canonical_text(maximize)?, discount })
    }

    pub(super) fn canonical(&self, controls: Map<String, Value>) -> Value {
        json!({"controls": controls, "maximize": self.text, "discount": self.discount.canonical()})
    }
}
