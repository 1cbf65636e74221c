//! Translates XPPAUT's `.ode` files into models.
//!
//! [`source`] goes through the [`lines`], writes out [`arrays`] and collects each [`statement`]. [`translate`] builds
//! the model from these: [`syntax`] reads an expression by XPPAUT's grammar, and [`formula`] writes it in ours.

mod arrays;
mod formula;
mod fragment;
mod lines;
mod maps;
mod scope;
mod source;
mod start;
mod start_text;
mod statement;
mod syntax;
mod translate;

use std::path::Path;

use super::node::Document;
use super::{decode, model};
use crate::error::{Error, Result};
use crate::text::printable;
use source::Source;

const ABOUT_TIME: &str = "The equations depend on the time t, so the model can only be simulated. If they repeat, add `period` \
     for all the rest. To freeze time instead, add `t` to the parameters.";

const ABOUT_HISTORY: &str = "Before t = 0 each state stays at its start here. XPPAUT takes that past from the formula in \
     `x(0)=`, and as 0 where there is none, so its trajectories may begin otherwise.";

/// A fault of one line of the file, or a remark on it.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Note {
    line: usize,
    text: String,
}

/// Translates an XPPAUT `.ode` file into the YAML of a model. What a model cannot express, such as an
/// event or noise, is refused by name. What is left out is listed in comments at the top.
pub fn import(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let at_line = |note: Note| Error::input(format!("{}:{}", path.display(), note.line), printable(&note.text));
    let text = decode::plain_spaces(&decode::read(path)?);
    let (is_named_map, on_name) = maps::by_name(path);
    let source = Source::read(&text).map_err(at_line)?;

    let mut remarks = source.remarks.clone();
    remarks.extend(
        source
            .skipped
            .iter()
            .map(|line| line.note(format!("skipped, as it adds nothing to XPPAUT's equations: {}", line.code()))),
    );
    let is_map = is_named_map
        || source.statements.iter().any(|statement| statement.is_update)
        || maps::by_options(&source.options, &mut remarks);
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let document = translate::model(&name, &source, is_map, &mut remarks).map_err(at_line)?;
    let read = model::read(&Document::of(document.clone(), &path.display().to_string()).root(), &name)?;
    let has_time = read.model.time().is_some();
    for line in source.options.iter().filter(|_| has_time) {
        let is_late = maps::option_values(line, "t0").iter().any(|start| start.parse() != Ok(0.0));
        remarks.extend(is_late.then(|| line.note("time starts at 0 here, not at `t0`; add that to each `t`.")));
    }
    let is_delayed = !read.model.past.delays.is_empty();
    let on_time = (has_time && !is_map && !is_delayed).then(|| ABOUT_TIME.to_owned());
    let on_history = is_delayed.then(|| ABOUT_HISTORY.to_owned());

    // A line of an array is read once for each element.
    remarks.sort_by_key(|note| note.line);
    remarks.dedup();
    let on_lines = remarks.iter().map(|note| format!("Line {}: {}", note.line, note.text));
    let comments: String =
        on_name.into_iter().chain(on_time).chain(on_history).chain(on_lines).map(|remark| comment(&remark)).collect();
    Ok(comments + &serde_yaml::to_string(&document).map_err(|cause| Error::io(path, cause))?)
}

/// YAML ends a comment at more kinds of line break than `\n`.
fn comment(remark: &str) -> String {
    format!("# {}\n", printable(&remark.split_whitespace().collect::<Vec<_>>().join(" ")))
}
