//! Reads the analyses of a spec, and the keys that all kinds share.

use super::analysis::{Analysis, Definition, Entry, Move, Particulars};
use crate::error::Result;
use crate::model::Model;
use crate::spec::grid::{Axis, Grid};
use crate::spec::model::parameter_index;
use crate::spec::node::{Fields, Node};

/// The largest size of an end of a range that is followed. A step's prediction and its interpolant multiply
/// differences of the parameter, so they need room above it before floats overflow at 1.8e308.
const LARGEST_END: f64 = 1e300;

/// Those that `spec` lists, and the default ones of each kind that it does not mention. Those follow the grid's spans,
/// and the even ones among its axes that were `arrays` of another program.
pub fn read_all(
    definitions: &[&'static Definition],
    spec: &Fields,
    model: &mut Model,
    grid: &Grid,
    arrays: &[String],
) -> Result<Vec<Analysis>> {
    let was_array = |axis: &Axis| arrays.contains(&model.parameters[axis.parameter].name);
    let spans = grid.axes().iter().filter(|axis| axis.values.is_span() || (was_array(axis) && axis.values.is_even()));
    let spans: Vec<Move> = spans.take(2).map(|axis| (axis.parameter, axis.values.range())).collect();
    let mut reader = Reader { model, grid, analyses: Vec::new() };
    for &definition in definitions {
        match spec.get(definition.key) {
            Some(list) => list.one_or_more().iter().try_for_each(|node| reader.add_listed(definition, node))?,
            None => (definition.by_default)(&spans).into_iter().for_each(|own| reader.add_default(definition, own)),
        }
    }
    Ok(reader.analyses)
}

/// Refuses a diagram or a plane whose range reaches the edge of the floats.
pub fn check_ranges(analyses: &[Analysis], spec: &Fields, model: &Model) -> Result<()> {
    for analysis in analyses.iter().filter(|analysis| analysis.definition.follows_ranges) {
        let Some(&(parameter, _)) = analysis.moves.iter().find(|(_, range)| range.size() > LARGEST_END) else {
            continue;
        };
        let key = analysis.definition.key;
        let node = spec.get(key).map_or_else(|| spec.require("grid"), Ok)?;
        return Err(node.error(format!(
            "`{key}` cannot follow `{}` past the limit of {LARGEST_END:e}; narrow its range, or write `{key}: []`",
            model.parameters[parameter].name
        )));
    }
    Ok(())
}

/// The index and the value of each parameter in a mapping.
pub fn assignments(entries: &[(&str, Node)], model: &Model) -> Result<Vec<(usize, f64)>> {
    let read = |(name, node): &(&str, Node)| {
        let parameter = parameter_index(name, model).map_err(|cause| node.key_error(cause))?;
        Ok((parameter, node.number()?))
    };
    entries.iter().map(read).collect()
}

struct Reader<'a> {
    model: &'a mut Model,
    grid: &'a Grid,
    analyses: Vec<Analysis>,
}

impl Reader<'_> {
    fn add_default(&mut self, definition: &'static Definition, Particulars { moves, method }: Particulars) {
        let name = self.default_name(definition, &moves);
        self.analyses.push(Analysis { definition, name, moves, set: Vec::new(), over: Grid::default(), method });
    }

    fn add_listed(&mut self, definition: &'static Definition, node: &Node) -> Result<()> {
        let fields = node.fields(definition.keys)?;
        let entry = Entry { node, fields: &fields, grid: self.grid };
        let Particulars { moves, method } = (definition.read)(&entry, self.model)?;
        let name = fields.optional("name", Node::text)?.unwrap_or_else(|| self.default_name(definition, &moves));
        if self.is_taken(&name) {
            return Err(fields.require("name")?.error(format!("another analysis is already called `{name}`")));
        }
        let set = assignments(&fields.entries("set")?, self.model)?;
        let moved = moves.iter().map(|&(parameter, _)| parameter);
        let fixed: Vec<usize> = moved.chain(set.iter().map(|&(parameter, _)| parameter)).collect();
        let over = fields.optional("over", |node| self.read_over(node, &fixed))?.unwrap_or_default();
        self.analyses.push(Analysis { definition, name, moves, set, over, method });
        Ok(())
    }

    /// `fixed` are the parameters that the analysis moves or sets.
    fn read_over(&self, node: &Node, fixed: &[usize]) -> Result<Grid> {
        if node.value.is_string() {
            node.choice(&[("grid", ())])?;
            return Ok(self.grid.without(fixed));
        }
        let over = Grid::read(node, self.model)?;
        if let Some(&twice) = over.parameters().iter().find(|parameter| fixed.contains(parameter)) {
            let name = &self.model.parameters[twice].name;
            return Err(node.error(format!("the analysis already moves or sets `{name}`, so it cannot repeat over it")));
        }
        Ok(over)
    }

    fn is_taken(&self, name: &str) -> bool {
        self.analyses.iter().any(|other| other.name == name)
    }

    /// The moving parameters' names or else the key, with a number if that is taken.
    fn default_name(&self, definition: &Definition, moves: &[Move]) -> String {
        let names: Vec<&str> = moves.iter().map(|&(at, _)| self.model.parameters[at].name.as_str()).collect();
        let stem = if definition.follows_ranges { names.join("-") } else { definition.key.to_owned() };
        let mut candidates = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
        candidates.find(|name| !self.is_taken(name)).unwrap_or_default()
    }
}
