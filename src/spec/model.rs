//! Reads a model: states, then parameters, time, definitions, equations and names, each of which may use those before.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::node::{Fields, Node};
use super::{keys, time};
use crate::error::Result;
use crate::expr::{self, Id, Interval, Typed, VarSet};
use crate::model::{MAX_STATES, Model, Parameter, State};

/// States, parameters and definitions together.
const MAX_NAMES: usize = 5000;

/// Distinct subexpressions of a model. Definitions are shared, so using one twice adds nothing.
const MAX_NODES: usize = 50_000;

/// A model that has been read.
pub struct ReadModel {
    pub model: Model,
    /// The same in a canonical form that reads back to it.
    pub document: Value,
    /// Where its `period` stands, or else its equations.
    pub place: String,
}

/// `default_name` serves if the model gives itself none.
pub fn read(node: &Node, default_name: &str) -> Result<ReadModel> {
    let fields = node.fields(&keys::MODEL)?;
    let name = fields.optional("name", Node::text)?.unwrap_or_else(|| default_name.to_owned());
    let mut model = Model { name, ..Model::default() };
    read_states(fields.require("states")?, &mut model)?;
    for (name, node) in fields.entries("parameters")? {
        let parameter = read_parameter(name, &node)?;
        declare_variable(name, &node, &mut model)?;
        model.parameters.push(parameter);
    }
    let motion = match (fields.get("equations"), fields.get("updates")) {
        (Some(_), Some(updates)) => return Err(updates.key_error("give either `equations` or `updates`, not both")),
        (None, Some(updates)) => updates,
        _ => fields.require("equations")?,
    };
    time::declare(&fields, &mut model)?;
    read_definitions(&fields.entries("definitions")?, &mut model)?;
    fields.optional("period", |node| time::read_period(node, &mut model))?;
    read_equations(motion, &mut model)?;
    read_names(&fields, &mut model)?;
    let document = canonical(&fields, &model)?;
    Ok(ReadModel { model, document, place: fields.get("period").unwrap_or(motion).place() })
}

/// A bare value, or a mapping with `value` and `label`.
fn read_parameter(name: &str, node: &Node) -> Result<Parameter> {
    let name = name.to_owned();
    if !node.value.is_object() {
        return Ok(Parameter { name, value: node.number()?, label: None });
    }
    let fields = node.fields(&keys::PARAMETER)?;
    Ok(Parameter { name, value: fields.require("value")?.number()?, label: fields.optional("label", Node::text)? })
}

/// The names of equilibria, each with the states that are not 0 there.
fn read_names(fields: &Fields, model: &mut Model) -> Result<()> {
    for (name, node) in fields.entries("names")? {
        let states = if node.value.is_null() { Vec::new() } else { node.one_or_more() };
        let support = states.iter().map(|item| state_index(&item.text()?, model).map_err(|cause| item.error(cause)));
        let support: VarSet = support.collect::<Result<_>>()?;
        if let Some((other, _)) = model.names.iter().find(|(_, other)| *other == support) {
            return Err(node.key_error(format!("`{other}` already names the equilibria with these states")));
        }
        model.names.push((name.to_owned(), support));
    }
    Ok(())
}

/// The error is a cause to show the user, with a suggestion.
pub fn state_index(name: &str, model: &Model) -> Result<usize, String> {
    let names = || model.states.iter().map(|state| state.name.as_str());
    names()
        .position(|state| state == name)
        .ok_or_else(|| format!("unknown state `{name}`{}", expr::suggestion(name, names())))
}

/// Like [`state_index`].
pub fn parameter_index(name: &str, model: &Model) -> Result<usize, String> {
    model.parameter(name).ok_or_else(|| match model.scope.contains_key(name) {
        true if name == time::NAME && model.time().is_some() => "`t` is time, not a parameter".into(),
        true => format!("`{name}` is a state or a definition, not a parameter"),
        false => format!(
            "unknown parameter `{name}`{}",
            expr::suggestion(name, model.parameters.iter().map(|p| p.name.as_str()))
        ),
    })
}

fn check_name(name: &str, node: &Node, model: &Model) -> Result<()> {
    let cause = if !expr::is_name(name) {
        format!("`{name}` cannot be a name: use letters, digits and `_`, starting with a letter")
    } else if expr::is_reserved(name) {
        format!("`{name}` is a word of the grammar; choose another name")
    } else if model.scope.contains_key(name) {
        format!("`{name}` is already a state, a parameter or a definition")
    } else if model.scope.len() >= MAX_NAMES {
        format!("the model has more than the limit of {MAX_NAMES} names")
    } else {
        return Ok(());
    };
    Err(node.key_error(cause))
}

/// Variables of the graph are numbered as they are declared: the states, and then the parameters.
fn declare_variable(name: &str, node: &Node, model: &mut Model) -> Result<()> {
    check_name(name, node, model)?;
    let var = model.graph.var(model.scope.len());
    model.scope.insert(name.to_owned(), Typed::number(var));
    Ok(())
}

fn read_states(node: &Node, model: &mut Model) -> Result<()> {
    let listed: Vec<(String, Node)> = match node.value {
        Value::Object(_) => node.entries()?.into_iter().map(|(name, node)| (name.to_owned(), node)).collect(),
        _ => node.items()?.into_iter().map(|item| Ok((item.text()?, item))).collect::<Result<_>>()?,
    };
    if listed.is_empty() || listed.len() > MAX_STATES {
        return Err(node.error(format!("a model has from 1 state to the limit of {MAX_STATES}, not {}", listed.len())));
    }
    for (name, entry) in listed {
        declare_variable(&name, &entry, model)?;
        let mut state = State { name, label: None, bounds: Interval::ENTIRE, initial: None };
        if node.value.is_object() && !entry.value.is_null() {
            let fields = entry.fields(&keys::STATE)?;
            state.bounds.lo = fields.optional("min", Node::bound)?.unwrap_or(f64::NEG_INFINITY);
            state.bounds.hi = fields.optional("max", Node::bound)?.unwrap_or(f64::INFINITY);
            state.initial = fields.optional("initial", Node::number)?;
            state.label = fields.optional("label", Node::text)?;
            if state.bounds.lo >= state.bounds.hi {
                return Err(entry.error("the range is empty: `min` must be below `max`"));
            }
            if state.initial.is_some_and(|initial| !state.bounds.contains(initial)) {
                return Err(fields.require("initial")?.error("this lies outside the state's `min` and `max`"));
            }
        }
        model.states.push(state);
    }
    Ok(())
}

fn expression(node: &Node, model: &mut Model) -> Result<Typed> {
    let typed = node.expression(model)?;
    if model.graph.size() > MAX_NODES {
        return Err(node.error(format!("the model's expressions exceed the limit of {MAX_NODES} operations")));
    }
    Ok(typed)
}

/// Parses each definition after those that it uses.
fn read_definitions(entries: &[(&str, Node)], model: &mut Model) -> Result<()> {
    let index: BTreeMap<&str, usize> = entries.iter().enumerate().map(|(at, &(name, _))| (name, at)).collect();
    let mut uses: Vec<Vec<usize>> = Vec::new();
    for (name, node) in entries {
        check_name(name, node, model)?;
        // Declared at once, so that a misspelling of a later definition gets its suggestion.
        model.scope.insert((*name).to_owned(), Typed::number(Id::UNDEFINED));
        model.definitions.push((*name).to_owned());
        let text = node.text()?;
        let names = expr::names_in(&text).map_err(|error| node.syntax_error(&text, error))?;
        uses.push(names.iter().filter_map(|name| index.get(name.as_str()).copied()).collect());
    }
    // Depth first, with a stack of its own: each definition in `chain` waits for the next.
    let mut done = vec![false; entries.len()];
    for first in 0..entries.len() {
        let mut chain = vec![first];
        while let Some(&last) = chain.last() {
            match uses[last].pop() {
                Some(used) if done[used] => {}
                Some(used) if chain.contains(&used) => {
                    let cycle: Vec<&str> =
                        chain.iter().skip_while(|&&at| at != used).chain([&used]).map(|&at| entries[at].0).collect();
                    return Err(entries[used].1.error(format!("definitions form a cycle: {}", cycle.join(" -> "))));
                }
                Some(used) => chain.push(used),
                None => {
                    let (name, node) = &entries[last];
                    let typed = expression(node, model)?;
                    model.scope.insert((*name).to_owned(), typed);
                    done[last] = true;
                    chain.pop();
                }
            }
        }
    }
    Ok(())
}

fn read_equations(node: &Node, model: &mut Model) -> Result<()> {
    let mut equations = vec![None; model.states.len()];
    for (name, entry) in node.entries()? {
        let bare = name.trim_end_matches('\'').trim_end_matches("/dt");
        let state = state_index(name, model).map_err(|cause| match bare != name {
            true => entry.key_error("write just the state's name as the key, as in `x: r*x`"),
            false => entry.key_error(cause),
        })?;
        let equation = expression(&entry, model)?.id;
        if !model.dynamics.has_steps() && has_stairs(equation, model) {
            return Err(entry.error(
                "in `equations`, `floor` and `mod` take time and parameters only; write each jump in a state with `if`",
            ));
        }
        equations[state] = Some(equation);
    }
    let missing = |state: &State| node.error(format!("the equation for the state `{}` is missing", state.name));
    let equations: Vec<Id> = equations
        .iter()
        .zip(&model.states)
        .map(|(id, state)| id.ok_or_else(|| missing(state)))
        .collect::<Result<_>>()?;
    time::drop_if_unread(&equations, model);
    if model.dynamics.has_steps() {
        model.set_updates(&equations);
    } else {
        model.set_equations(&equations);
    }
    check_conservation(node, model)
}

/// Whether a `floor` has a state in it. The states might slide along any of its endless jumps.
fn has_stairs(equation: Id, model: &Model) -> bool {
    let is_floor = |&id: &Id| matches!(model.graph.node(id), expr::Node::Unary(expr::Unary::Floor, _));
    model.graph.reachable(&[equation]).into_iter().filter(is_floor).any(|id| model.past.moves(&model.graph, id))
}

/// Each conserved quantity needs the initial values that fix its level, and something must be left to move.
fn check_conservation(node: &Node, model: &Model) -> Result<()> {
    for law in &model.laws {
        let unset: Vec<&str> =
            law.states().map(|at| &model.states[at]).filter(|s| s.initial.is_none()).map(|s| s.name.as_str()).collect();
        if !unset.is_empty() {
            return Err(node.error(format!(
                "the equations conserve {}, so equilibria are not isolated; give `initial` for {} to choose its level",
                law.describe(model, &model.graph, &model.defaults()).0,
                unset.join(" and ")
            )));
        }
    }
    if model.dimension() == 0 {
        let still = if model.dynamics.has_steps() { "no update changes its state" } else { "every equation is 0" };
        return Err(node.error(format!("{still}, so every state is conserved and there is nothing to analyse")));
    }
    Ok(())
}

/// An expression's text with its spacing made regular, so that formatting is no difference.
pub fn canonical_text(node: &Node) -> Result<Value> {
    Ok(expr::tidy(&node.text()?).into())
}

/// A mapping without its absent values.
pub fn present(entries: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    entries
        .into_iter()
        .filter(|(_, value)| !value.is_null())
        .map(|(key, value)| (key.to_owned(), value))
        .collect::<Map<_, _>>()
        .into()
}

fn canonical(fields: &Fields, model: &Model) -> Result<Value> {
    let texts = |key: &str| -> Result<Map<String, Value>> {
        fields.entries(key)?.iter().map(|(name, node)| Ok(((*name).to_owned(), canonical_text(node)?))).collect()
    };
    let states = model.states.iter().map(|state| {
        let entries = [
            ("min", json!(state.bounds.lo)),
            ("max", json!(state.bounds.hi)),
            ("initial", json!(state.initial)),
            ("label", json!(state.label)),
        ];
        (state.name.clone(), present(entries))
    });
    let parameters = model
        .parameters
        .iter()
        .map(|p| (p.name.clone(), present([("value", json!(p.value)), ("label", json!(p.label))])));
    let names = model
        .names
        .iter()
        .map(|(name, support)| (name.clone(), support.iter().map(|at| model.states[at].name.clone()).collect()));
    let motion = if model.dynamics.has_steps() { "updates" } else { "equations" };
    Ok(present([
        ("name", json!(model.name)),
        ("description", json!(fields.optional("description", Node::text)?)),
        ("source", json!(fields.optional("source", Node::text)?)),
        ("period", fields.optional("period", canonical_text)?.into()),
        ("states", states.collect::<Map<_, _>>().into()),
        ("parameters", parameters.collect::<Map<_, _>>().into()),
        ("definitions", texts("definitions")?.into()),
        (motion, texts(motion)?.into()),
        ("names", names.collect::<Map<_, _>>().into()),
    ]))
}
