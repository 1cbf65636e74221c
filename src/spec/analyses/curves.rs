//! `curves`: the bifurcations in a plane of two parameters.

use super::analysis::{Definition, Dependency, Entry, Method, Move, Particulars, read_moves};
use super::cycles;
use crate::continuation::{CycleSettings, MAX_STEP};
use crate::error::Result;
use crate::model::Model;
use crate::spec::keys;
use crate::spec::node::Node;

/// As a share of the box: 5,000 steps across it, which is more than any figure resolves.
const LEAST_SPACING: f64 = 2e-4;

pub const DEFINITION: Definition = Definition {
    key: "curves",
    keys: &keys::CURVES,
    units: "repeats",
    follows_ranges: true,
    // The self-check, which can add curves, runs on the grid's own values.
    depends_on: &[Dependency::OwnAxes],
    read,
    by_default,
};

fn read(&Entry { fields, .. }: &Entry, model: &mut Model) -> Result<Particulars> {
    let parameters = fields.require("parameters")?;
    let moves = read_moves(parameters, model)?;
    if moves.len() != 2 {
        return Err(parameters.error(format!("curves need exactly two parameters, not {}", moves.len())));
    }
    let spacing = fields.optional("spacing", Node::number)?.unwrap_or(MAX_STEP);
    if !(LEAST_SPACING..=MAX_STEP).contains(&spacing) {
        let cause = format!("the spacing must be from {LEAST_SPACING} to {MAX_STEP}");
        return Err(fields.require("spacing")?.error(cause));
    }
    let cycles = cycles::read(fields, model, CycleSettings::FOR_PLANES)?;
    Ok(Particulars { moves, method: Method::Curves { spacing, cycles } })
}

/// The plane of the spans, if there are two.
fn by_default(spans: &[Move]) -> Vec<Particulars> {
    let plane = || Particulars { moves: spans.to_vec(), method: Method::Curves { spacing: MAX_STEP, cycles: None } };
    (spans.len() == 2).then(plane).into_iter().collect()
}
