//! An analysis, and what there is to say of each kind.

use serde_json::{Map, Value, json};

use super::{BasinSettings, OrbitSettings, PortraitSettings, cycles};
use crate::continuation::CycleSettings;
use crate::error::Result;
use crate::expr::Interval;
use crate::model::Model;
use crate::spec::grid::Grid;
use crate::spec::keys::Keys;
use crate::spec::model::parameter_index;
use crate::spec::node::{Fields, Node};
use crate::spec::settings::{Objective, Simulation};

/// A parameter's index in the model, and the range over which an analysis moves it.
pub type Move = (usize, Interval);

/// One entry under `continuation`, `curves` or the like.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub definition: &'static Definition,
    pub name: String,
    pub moves: Vec<Move>,
    pub set: Vec<(usize, f64)>,
    /// It is repeated at each point of this.
    pub over: Grid,
    pub method: Method,
}

/// The settings of each kind. Whatever must know of every kind matches on this, with no wildcard.
#[derive(Clone, Debug)]
pub enum Method {
    Continuation { cycles: Option<CycleSettings>, at: Vec<f64> },
    Curves { spacing: f64, cycles: Option<CycleSettings> },
    Simulate(Simulation),
    Optimize(Objective),
    Portrait(PortraitSettings),
    Basins(BasinSettings),
    OrbitDiagram(OrbitSettings),
}

/// What an entry says besides its name, `set` and `over`.
pub struct Particulars {
    pub moves: Vec<Move>,
    pub method: Method,
}

/// One entry of a spec, about to be read.
pub struct Entry<'a> {
    pub node: &'a Node<'a>,
    pub fields: &'a Fields<'a>,
    pub grid: &'a Grid,
}

/// All that the reader and the store need to know of one kind of analysis.
#[derive(Debug)]
pub struct Definition {
    /// The key of the spec under which it stands, which also starts the names of its parts.
    pub key: &'static str,
    /// The keys of an entry.
    pub keys: &'static Keys,
    /// What its progress counts, in the plural.
    pub units: &'static str,
    /// Whether it follows curves through the ranges of its parameters. It is then named after those.
    pub follows_ranges: bool,
    /// What decides its results, besides the model, the base point and the entry itself.
    pub depends_on: &'static [Dependency],
    pub read: fn(&Entry, &mut Model) -> Result<Particulars>,
    /// What a spec without its key gets, from the grid's first two axes that are spans.
    pub by_default: fn(&[Move]) -> Vec<Particulars>,
}

/// A part of a spec whose change makes an analysis's stored results stale.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dependency {
    Outputs,
    /// The grid's axes for the parameters that it moves.
    OwnAxes,
}

impl Analysis {
    /// What a person would call it.
    pub fn label(&self) -> String {
        let key = self.definition.key;
        if self.name.starts_with(key) { self.name.clone() } else { format!("{key} {}", self.name) }
    }

    /// The units of work at each point of `over`.
    pub fn units_per_repeat(&self) -> u64 {
        match &self.method {
            Method::Simulate(simulation) => simulation.starts.len() as u64,
            Method::OrbitDiagram(settings) => settings.values.len(),
            _ => 1,
        }
    }

    /// Every parameter's value before any moves or is repeated over.
    pub fn values(&self, base: &[f64]) -> Vec<f64> {
        let mut values = base.to_vec();
        self.set.iter().for_each(|&(parameter, value)| values[parameter] = value);
        values
    }

    /// The parameters that are not folded into constants: those that move, then those of `over`.
    pub fn free(&self) -> Vec<Move> {
        [self.moves.clone(), self.over.ranges()].concat()
    }

    /// The entry with every default filled in. It reads back to this analysis.
    pub fn canonical(&self, model: &Model) -> Value {
        let name = |parameter: usize| model.parameters[parameter].name.clone();
        let ranges: Map<String, Value> =
            self.moves.iter().map(|(at, range)| (name(*at), json!([range.lo, range.hi]))).collect();
        let mut entry = match &self.method {
            Method::Continuation { cycles, at } => {
                json!({"parameter": ranges.keys().next(), "range": ranges.values().next(), "cycles": cycles::canonical(*cycles), "at": at})
            }
            Method::Curves { spacing, cycles } => {
                json!({"parameters": ranges, "spacing": spacing, "cycles": cycles::canonical(*cycles)})
            }
            Method::Simulate(simulation) => simulation.canonical(model),
            Method::Optimize(objective) => objective.canonical(ranges),
            Method::Portrait(settings) => settings.canonical(model),
            Method::Basins(settings) => settings.canonical(model),
            Method::OrbitDiagram(settings) => settings.canonical(&name(self.moves[0].0), model),
        };
        entry["name"] = self.name.clone().into();
        entry["set"] = self.set.iter().map(|&(at, value)| (name(at), json!(value))).collect::<Map<_, _>>().into();
        entry["over"] = self.over.canonical(model);
        entry
    }
}

/// Reads `parameter`, and its `range`, which defaults to that of its axis.
pub fn read_move(&Entry { fields, grid, .. }: &Entry, model: &Model) -> Result<Move> {
    let named = fields.require("parameter")?;
    let parameter = parameter_index(&named.text()?, model).map_err(|cause| named.error(cause))?;
    let swept = grid.ranges().into_iter().find(|&(own, range)| own == parameter && range.width() > 0.0);
    let range = match (fields.get("range"), swept) {
        (None, Some((_, range))) => range,
        _ => fields.require("range")?.range()?,
    };
    Ok((parameter, range))
}

/// Reads a mapping from parameters to their ranges.
pub fn read_moves(node: &Node, model: &Model) -> Result<Vec<Move>> {
    let read = |(name, entry): &(&str, Node)| {
        let parameter = parameter_index(name, model).map_err(|cause| entry.key_error(cause))?;
        Ok((parameter, entry.range()?))
    };
    node.entries()?.iter().map(read).collect()
}
