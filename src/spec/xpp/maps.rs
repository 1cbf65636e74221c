//! Tells whether XPPAUT would iterate a file's equations as a map, although they are written as `x'=`.

use std::path::Path;

use super::Note;
use super::lines::LogicalLine;

const MAP_EXTENSIONS: [&str; 2] = ["dif", "dis"];

/// The first letters of XPPAUT's methods, but for `discrete`.
const INTEGRATORS: &str = "emragvbqsc582y";

/// Whether the file's name makes it a map, and a remark if it only seems to.
///
/// XPPAUT takes all after a name's first point for the extension, and minds its case.
pub fn by_name(path: &Path) -> (bool, Option<String>) {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if let Some((_, extension)) = name.split_once('.').filter(|(_, end)| MAP_EXTENSIONS.contains(end)) {
        let remark =
            format!("XPPAUT iterates a `.{extension}` file as a map. If its equations are rates, rename it to `.ode`.");
        return (true, Some(remark));
    }
    let looks_like_one = MAP_EXTENSIONS.iter().any(|own| name.to_lowercase().ends_with(&format!(".{own}")));
    (false, looks_like_one.then(|| "The file's name suggests a map, but XPPAUT takes its equations for rates.".into()))
}

/// Whether the options make it one. The last method that XPPAUT knows counts. If it knows none of those named, it iterates.
pub fn by_options(options: &[LogicalLine], remarks: &mut Vec<Note>) -> bool {
    let mut is_map = false;
    let mut unknown = None;
    let mut is_chosen = false;
    for line in options {
        let methods = option_values(line, "meth");
        let tight = line.text.split_whitespace().collect::<String>().to_lowercase();
        if methods.is_empty() && (tight.contains("meth=d") || tight.contains("method=d")) {
            let text = format!("XPPAUT misses the method for its spacing, and runs no map: {}", line.code());
            remarks.push(line.note(text));
        }
        for method in methods {
            if method.starts_with(|c| c == 'd' || INTEGRATORS.contains(c)) {
                is_map = method.starts_with('d');
                is_chosen = true;
                unknown = None;
            } else if !is_chosen {
                unknown =
                    Some(line.note(format!("XPPAUT has no method `{method}`, so it iterates the equations as a map.")));
            }
        }
    }
    is_map |= unknown.is_some();
    remarks.extend(unknown);
    is_map
}

/// The values of the options on a `line` whose keys start with `name`.
///
/// XPPAUT needs the `@` in the first column, drops the word that holds it, and allows no space around `=`.
pub fn option_values(line: &LogicalLine, name: &str) -> Vec<String> {
    let text = if line.text.starts_with('@') { line.text.to_lowercase() } else { String::new() };
    let options = text.split([' ', ',']).skip(1).filter_map(|option| option.split_once('='));
    options
        .filter(|(key, value)| key.starts_with(name) && !value.is_empty())
        .map(|(_, value)| value.to_owned())
        .collect()
}
