//! The first thing in which two pieces of resolved specs differ.

use serde_json::Value;

/// Mappings whose order decides the order of columns, of points, or within a cell.
const ORDERED: [&str; 10] = [
    "model.states",
    "grid",
    "outputs",
    "samples.columns",
    "curves.parameters",
    "optimize.controls",
    "continuation.over",
    "curves.over",
    "simulate.over",
    "optimize.over",
];

/// Characters shown of each value.
const SHOWN: usize = 80;

/// "`grid.r1.points` is 100 there and 200 here", or None if the two give the same results.
pub fn difference(stored: &Value, wanted: &Value) -> Option<String> {
    walk(stored, wanted, "")
}

fn walk(stored: &Value, wanted: &Value, trail: &str) -> Option<String> {
    let describe = |value: &Value| match value {
        Value::Null => "absent".to_owned(),
        other => other.to_string().chars().take(SHOWN).collect(),
    };
    match (stored, wanted) {
        (Value::Object(old), Value::Object(new)) => {
            let child = |key: &String| if trail.is_empty() { key.clone() } else { format!("{trail}.{key}") };
            let inner = old.keys().chain(new.keys()).find_map(|key| walk(&stored[key], &wanted[key], &child(key)));
            let is_reordered = ORDERED.contains(&trail) && old.keys().ne(new.keys());
            inner.or_else(|| is_reordered.then(|| format!("`{trail}` is in another order")))
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter().zip(new).enumerate().find_map(|(at, (old, new))| walk(old, new, &format!("{trail}[{at}]")))
        }
        _ => {
            (stored != wanted).then(|| format!("`{trail}` is {} there and {} here", describe(stored), describe(wanted)))
        }
    }
}
