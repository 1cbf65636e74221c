//! `orbit_diagrams`: the local maxima of the attractors against a parameter.

use serde_json::{Value, json};

use super::analysis::{Definition, Entry, Method, Particulars, read_move};
use crate::error::Result;
use crate::expr::Interval;
use crate::model::Model;
use crate::spec::axis::{EvenValues, Values};
use crate::spec::keys;
use crate::spec::settings::read_start_count;
use crate::spec::states::Region;

/// Values of the parameter: unless the spec says, and at most.
const DEFAULT_POINTS: u64 = 300;
const MAX_POINTS: u64 = 100_000;

/// Enough to meet a second attractor with a fair basin, and few enough for chaos, in which each is followed for long.
const DEFAULT_STARTS: usize = 4;

/// Maxima of one state on one attractor: unless the spec says, and at most.
const DEFAULT_MAXIMA: u64 = 100;
const MAX_MAXIMA: u64 = 10_000;

pub const DEFINITION: Definition = Definition {
    key: "orbit_diagrams",
    keys: &keys::ORBIT_DIAGRAMS,
    units: "values",
    follows_ranges: false,
    depends_on: &[],
    read,
    by_default: |_| Vec::new(),
};

/// An entry under `orbit_diagrams`.
#[derive(Clone, Debug)]
pub struct OrbitSettings {
    /// Of the parameter.
    pub values: Values,
    /// At each of those, besides the model's `initial`.
    pub starts: usize,
    pub region: Region,
    pub maxima: usize,
}

fn read(entry: &Entry, model: &mut Model) -> Result<Particulars> {
    let fields = entry.fields;
    let (parameter, range) = read_move(entry, model)?;
    let points = fields.optional("points", |node| node.count(2..=MAX_POINTS))?.unwrap_or(DEFAULT_POINTS);
    let settings = OrbitSettings {
        values: Values::Span(EvenValues::new(range.lo, range.hi, points, false)),
        starts: read_start_count(fields, DEFAULT_STARTS)?,
        region: Region::read(fields, model)?,
        maxima: fields.optional("maxima", |node| node.count(1..=MAX_MAXIMA))?.unwrap_or(DEFAULT_MAXIMA) as usize,
    };
    Ok(Particulars { moves: vec![(parameter, range)], method: Method::OrbitDiagram(settings) })
}

impl OrbitSettings {
    /// `parameter` is its name.
    pub(super) fn canonical(&self, parameter: &str, model: &Model) -> Value {
        let Interval { lo, hi, .. } = self.values.range();
        json!({
            "parameter": parameter,
            "range": [lo, hi],
            "points": self.values.len(),
            "starts": self.starts,
            "box": self.region.canonical(model),
            "maxima": self.maxima,
        })
    }
}
