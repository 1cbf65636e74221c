//! The first thing in which two resolved specs differ.

use serde_json::Value;

/// Mappings whose order decides the order of columns or points.
const ORDERED: [&str; 5] = ["states", "grid", "over", "outputs", "columns"];

/// Keys that only describe a model.
const PROSE: [&str; 3] = ["model.name", "model.description", "model.source"];

/// "`grid.r1.points` is 100 there and 200 here", or None if the two give the same results.
pub fn difference(stored: &Value, wanted: &Value) -> Option<String> {
    walk(stored, wanted, "")
}

fn walk(stored: &Value, wanted: &Value, trail: &str) -> Option<String> {
    let describe = |value: &Value| match value {
        Value::Null => "absent".to_owned(),
        other => other.to_string().chars().take(80).collect(),
    };
    match (stored, wanted) {
        _ if PROSE.contains(&trail)
            || (trail.starts_with("model.") && trail.ends_with(".label") && trail.split('.').count() == 4) =>
        {
            None
        }
        (Value::Object(old), Value::Object(new)) => {
            let child = |key: &String| if trail.is_empty() { key.clone() } else { format!("{trail}.{key}") };
            let inner = old.keys().chain(new.keys()).find_map(|key| walk(&stored[key], &wanted[key], &child(key)));
            let ordered = ORDERED.iter().any(|key| trail.ends_with(key)) || trail.ends_with("].parameters");
            inner.or_else(|| (ordered && old.keys().ne(new.keys())).then(|| format!("`{trail}` is in another order")))
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter().zip(new).enumerate().find_map(|(at, (old, new))| walk(old, new, &format!("{trail}[{at}]")))
        }
        _ => {
            (stored != wanted).then(|| format!("`{trail}` is {} there and {} here", describe(stored), describe(wanted)))
        }
    }
}
