//! Translates XPPAUT's `.ode` files into models.
//!
//! [`lines`] joins, strips and expands the text, [`statement`] says what each line declares, and
//! [`formula`] reads expressions by XPPAUT's grammar and writes them in ours.

mod formula;
mod lines;
mod statement;

use std::collections::HashMap;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::node::Document;
use super::{decode, model};
use crate::error::{Error, Result};
use crate::text::printable;
use formula::{Fault, Scope};
use statement::Statement;

/// Translates an XPPAUT `.ode` file into the YAML of a model. What a model cannot express, such as a
/// delay or a map, is refused by name.
pub fn import(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let at_line = |line: usize, cause: &str| Error::input(format!("{}:{line}", path.display()), printable(cause));
    let mut statements = Vec::new();
    for (line, text) in
        lines::logical(&decode::plain_spaces(&decode::read(path)?)).map_err(|(line, cause)| at_line(line, &cause))?
    {
        match statement::read(&text).map_err(|cause| at_line(line, &cause))? {
            Some(found) => statements.extend(found.into_iter().map(|statement| (line, statement))),
            None => break,
        }
    }
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let (document, remarks) = translate(&name, &statements).map_err(|(line, cause)| at_line(line, &cause))?;
    model::read(&Document::of(document.clone(), &path.display().to_string()).root(), &name)?;
    let yaml = serde_yaml::to_string(&document).map_err(|cause| Error::io(path, cause))?;
    Ok(remarks.iter().map(|remark| format!("# {remark}\n")).chain([yaml]).collect())
}

/// The model, and remarks on what was left out of it.
fn translate(name: &str, statements: &[(usize, Statement)]) -> Result<(Value, Vec<String>), (usize, String)> {
    let mut scope = Scope { names: HashMap::new(), functions: HashMap::new() };
    for (line, statement) in statements {
        let is_new = match statement {
            Statement::Equation(name, _) | Statement::Parameter(name, _) | Statement::Definition(name, _) => {
                scope.declare(name)
            }
            Statement::Function(name, arguments, body) => {
                scope.functions.insert(name.to_lowercase(), (arguments, body)).is_none()
            }
            Statement::Initial(..) | Statement::Output(..) => true,
        };
        if !is_new {
            return Err((*line, format!("`{}` is declared twice; XPPAUT ignores the case of names", statement.name())));
        }
    }
    let ([mut states, mut parameters, mut definitions, mut equations], mut remarks) =
        ([(); 4].map(|()| Map::new()), Vec::new());
    let declarations_first = [false, true]
        .into_iter()
        .flat_map(|late| statements.iter().filter(move |own| matches!(own.1, Statement::Initial(..)) == late));
    for (line, statement) in declarations_first {
        let (own, fail) = (scope.spelling(statement.name()), |fault: Fault| (*line, fault.to_string()));
        match statement {
            Statement::Parameter(_, value) => drop(parameters.insert(own, json!(value))),
            Statement::Definition(_, text) => {
                drop(definitions.insert(own, scope.translate(text).map_err(fail)?.into()))
            }
            Statement::Equation(_, text) => {
                states.insert(own.clone(), json!({"initial": 0.0}));
                equations.insert(own, scope.translate(text).map_err(fail)?.into());
            }
            Statement::Initial(name, value) => match states.get_mut(&own) {
                Some(state) => state["initial"] = json!(value),
                None => return Err((*line, format!("`{name}` has an initial value but no differential equation"))),
            },
            Statement::Output(name, text) => match scope.translate(text) {
                Ok(formula) if formula == own => {}
                Ok(formula) => {
                    let is_taken =
                        |name: &str| scope.names.contains_key(&name.to_lowercase()) || definitions.contains_key(name);
                    let free = std::iter::successors(Some(own.replace(|c: char| !c.is_alphanumeric(), "_")), |name| {
                        Some(format!("{name}_aux"))
                    })
                    .find(|name| !is_taken(name));
                    definitions.insert(free.unwrap_or(own), formula.into());
                }
                Err(Fault::Unsupported(what)) => {
                    remarks.push(format!("The aux `{}` is left out: it uses {what}.", printable(name)))
                }
                Err(fault) => return Err(fail(fault)),
            },
            Statement::Function(..) => {}
        }
    }
    if states.is_empty() {
        return Err((1, "there is no differential equation, such as `x' = -x`".into()));
    }
    let sections =
        [("states", states), ("parameters", parameters), ("definitions", definitions), ("equations", equations)];
    let filled = sections.into_iter().filter(|section| !section.1.is_empty()).map(|(key, map)| (key, map.into()));
    Ok((model::present([("name", json!(name))].into_iter().chain(filled)), remarks))
}
