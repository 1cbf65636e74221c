//! Reads a spec, with the files that it names.

use std::path::Path;
use std::sync::Arc;

use serde_json::{Value, json};

use super::analyses::{self, assignments};
use super::grid::Grid;
use super::model::ReadModel;
use super::node::{Document, Fields, Node};
use super::samples::{Frame, ParquetReader, Samples};
use super::suitability::{self, Restless};
use super::{Attractors, Keep, Output, Spec, Work, builtin_model, builtin_models, keys, model};
use crate::error::{Error, Result};
use crate::expr;
use crate::model::Model;

/// What it takes to read the files that a spec names. A spec out of a manifest has none, and only describes its
/// samples.
#[derive(Clone, Copy)]
struct Surroundings<'a> {
    /// Where its paths start from.
    folder: &'a Path,
    parquet: ParquetReader,
    foreign: Foreign<'a>,
}

/// What a spec that another program has built may hold, and a file cannot.
#[derive(Clone, Copy, Default)]
pub struct Foreign<'a> {
    /// Takes the place of the file of samples.
    pub frame: Option<&'a dyn Frame>,
    /// The axes of the grid that were arrays, which is how such programs write spans.
    pub arrays: &'a [String],
}

impl<'a> Surroundings<'a> {
    fn of_file(path: &'a Path, parquet: ParquetReader) -> Self {
        Self { folder: folder_of(path), parquet, foreign: Foreign::default() }
    }

    fn of_working_directory(parquet: ParquetReader) -> Self {
        Self { folder: Path::new(""), parquet, foreign: Foreign::default() }
    }
}

impl Spec {
    pub(crate) fn read_file(path: &Path, parquet: ParquetReader) -> Result<Self> {
        read(&Document::read(path)?.root(), Some(Surroundings::of_file(path, parquet)))
    }

    pub(crate) fn read_text(text: &str, parquet: ParquetReader) -> Result<Self> {
        read(&Document::parse(text, "<spec>")?.root(), Some(Surroundings::of_working_directory(parquet)))
    }

    /// From a tree that was never text, which messages call `place`.
    pub(crate) fn read_value(value: Value, place: &str, foreign: Foreign, parquet: ParquetReader) -> Result<Self> {
        read(
            &Document::of(value, place).root(),
            Some(Surroundings { foreign, ..Surroundings::of_working_directory(parquet) }),
        )
    }

    /// `source` is a built-in model's name, a model file or a spec.
    pub(crate) fn read_any(source: &str, parquet: ParquetReader) -> Result<Self> {
        let path = Path::new(source);
        if builtin_model(source).is_err() {
            if !path.exists() {
                return Err(Error::input(source, unknown_model(source)));
            }
            let document = Document::read(path)?;
            if document.value.get("model").is_some() {
                return read(&document.root(), Some(Surroundings::of_file(path, parquet)));
            }
        }
        read(&Document::of(json!({"model": source}), source).root(), Some(Surroundings::of_working_directory(parquet)))
    }

    /// The reverse of [`Self::resolved`].
    pub(crate) fn from_resolved(resolved: Value, file: &Path) -> Result<Self> {
        read(&Document::of(resolved, &file.display().to_string()).root(), None)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

fn unknown_model(name: &str) -> String {
    format!("`{name}` is neither a built-in model nor a file{}", expr::suggestion(name, builtin_models()))
}

fn read(root: &Node, surroundings: Option<Surroundings>) -> Result<Spec> {
    if root.value.is_null() {
        return Err(root.error("the file is empty; a spec needs at least `model:`"));
    }
    if root.value.get("model").is_none() && ["equations", "updates"].iter().any(|key| root.value.get(key).is_some()) {
        return Err(root.error("this is a model, not a spec; `bifsweep init` on this file prints a spec for it"));
    }
    let fields = root.fields(&keys::SPEC)?;
    let folder = surroundings.map(|surroundings| surroundings.folder);
    let ReadModel { mut model, document: model_document, place: model_place } =
        read_model(fields.require("model")?, folder)?;
    let restless = Restless::of(&model);
    let mut base = model.defaults();
    assignments(&fields.entries("parameters")?, &model)?
        .into_iter()
        .for_each(|(parameter, value)| base[parameter] = value);
    let grid = read_grid(&fields, &model, surroundings)?;
    let outputs = fields.optional("outputs", |node| read_outputs(node, &mut model))?.unwrap_or_default();
    let mut keep = Keep::All;
    let mut eigenvalues = true;
    if let Some(store) = fields.optional("store", |node| node.fields(&keys::STORE))? {
        keep = store.optional("equilibria", |node| node.choice(&Keep::WORDS))?.unwrap_or(keep);
        eigenvalues = store.optional("eigenvalues", Node::flag)?.unwrap_or(eigenvalues);
    }
    let thorough = fields.optional("thorough", Node::flag)?.unwrap_or(false);
    let arrays = surroundings.map_or(&[][..], |surroundings| surroundings.foreign.arrays);
    let mut definitions = Vec::new();
    for definition in analyses::DEFINITIONS {
        match (suitability::refusal(definition.key, &model, restless), fields.get(definition.key)) {
            (None, _) => definitions.push(definition),
            (Some(cause), Some(list)) if !list.one_or_more().is_empty() => return Err(list.key_error(cause)),
            _ => {}
        }
    }
    let analyses = analyses::read_all(&definitions, &fields, &mut model, &grid, arrays)?;
    // Stored results open whatever their ranges.
    if surroundings.is_some() {
        analyses::check_ranges(&analyses, &fields, &model)?;
    }
    let attractors = fields.optional("attractors", |node| Attractors::read(node, &model))?.flatten();
    if let Some(cause) = attractors.as_ref().and_then(|_| suitability::refusal(Work::ATTRACTORS, &model, restless)) {
        return Err(fields.require(Work::ATTRACTORS)?.key_error(cause));
    }
    Ok(Spec {
        model,
        model_document,
        model_place,
        restless,
        base,
        grid,
        outputs,
        keep,
        eigenvalues,
        thorough,
        analyses,
        attractors,
    })
}

/// The model written out, a built-in name, or a path from `folder`.
fn read_model(node: &Node, folder: Option<&Path>) -> Result<ReadModel> {
    if node.value.is_object() {
        return model::read(node, "model");
    }
    let name = node.text()?;
    if let Ok(text) = builtin_model(&name) {
        return model::read(&Document::parse(text, &name)?.root(), &name);
    }
    let path = folder
        .map(|folder| folder.join(&name))
        .filter(|path| path.exists())
        .ok_or_else(|| node.error(unknown_model(&name)))?;
    model::read(&Document::read(&path)?.root(), &path.file_stem().unwrap_or_default().to_string_lossy())
}

fn read_grid(fields: &Fields, model: &Model, surroundings: Option<Surroundings>) -> Result<Grid> {
    let samples = match (fields.get("grid"), fields.get("samples"), surroundings) {
        (None, None, _) => return Ok(Grid::default()),
        (Some(grid), None, _) => return Grid::read(grid, model),
        (Some(_), Some(samples), _) => return Err(samples.key_error("give either `grid` or `samples`, not both")),
        (None, Some(node), None) => Samples::described(node, model)?,
        (None, Some(node), Some(Surroundings { folder, parquet, foreign })) => match foreign.frame {
            Some(frame) => Samples::of_frame(node, frame, model)?,
            None => Samples::read(node, folder, model, parquet)?,
        },
    };
    let columns = (0..samples.columns.len()).collect();
    Ok(Grid::Samples(Arc::new(samples), columns))
}

/// A mapping of names to expressions, or expressions that are their own names.
fn read_outputs(node: &Node, model: &mut Model) -> Result<Vec<Output>> {
    let named: Vec<(String, Node)> = match node.value {
        Value::Object(_) => node.entries()?.into_iter().map(|(name, node)| (name.to_owned(), node)).collect(),
        _ => node.one_or_more().into_iter().map(|item| Ok((item.text()?, item))).collect::<Result<_>>()?,
    };
    let mut outputs: Vec<Output> = Vec::new();
    for (name, node) in named {
        if outputs.iter().any(|output| output.name == name) {
            return Err(node.error(format!("`{name}` is listed twice")));
        }
        let typed = node.expression(model)?;
        outputs.push(Output { name, id: typed.id, is_condition: typed.is_condition, text: expr::tidy(&node.text()?) });
    }
    Ok(outputs)
}
