//! `continuation`: a diagram in one parameter.

use super::analysis::{Definition, Dependency, Entry, Method, Move, Particulars, read_move};
use super::cycles;
use crate::continuation::CycleSettings;
use crate::error::Result;
use crate::expr::Interval;
use crate::model::Model;
use crate::spec::keys;
use crate::spec::node::Node;

/// A family has room for 3,000 rows, and may pass a value more than once.
const MAX_AT: usize = 1000;

pub const DEFINITION: Definition = Definition {
    key: "continuation",
    keys: &keys::CONTINUATION,
    units: "repeats",
    follows_ranges: true,
    depends_on: &[Dependency::Outputs],
    read,
    by_default,
};

fn read(entry: &Entry, model: &mut Model) -> Result<Particulars> {
    let fields = entry.fields;
    let (parameter, range) = read_move(entry, model)?;
    let cycles = cycles::read(fields, model, CycleSettings::FOR_DIAGRAMS)?;
    let at = fields.optional("at", |node| values_within(node, range))?.unwrap_or_default();
    Ok(Particulars { moves: vec![(parameter, range)], method: Method::Continuation { cycles, at } })
}

/// The values of `at`, rising and each once.
fn values_within(node: &Node, range: Interval) -> Result<Vec<f64>> {
    let items = node.one_or_more();
    if items.len() > MAX_AT {
        return Err(node.error(format!("`at` takes at most {MAX_AT} values; a `grid` gives the equilibria at more")));
    }
    let read = |item: &Node| {
        let value = item.number()?;
        let refusal = || item.error(format!("{value} is outside the range, {} to {}; widen that", range.lo, range.hi));
        if range.contains(value) { Ok(value) } else { Err(refusal()) }
    };
    let mut values = items.iter().map(read).collect::<Result<Vec<f64>>>()?;
    values.sort_by(f64::total_cmp);
    values.dedup();
    Ok(values)
}

/// A diagram along each span.
fn by_default(spans: &[Move]) -> Vec<Particulars> {
    let along =
        |&span| Particulars { moves: vec![span], method: Method::Continuation { cycles: None, at: Vec::new() } };
    spans.iter().map(along).collect()
}
