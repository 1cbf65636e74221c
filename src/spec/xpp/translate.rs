//! Turns a file's statements into a model, leaving out what no equation needs and no model can hold.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use super::Note;
use super::formula::{FormulaFault, Writer};
use super::fragment::Fragment;
use super::scope::Scope;
use super::source::Source;
use super::start;
use super::statement::{Statement, StatementRole};
use crate::spec::model;

/// The document of the model that a file declares. What is left out is added to `remarks`.
///
/// Time is left out too unless an equation needs it, since a model that has it can do less.
pub fn model(name: &str, source: &Source, is_map: bool, remarks: &mut Vec<Note>) -> Result<Value, Note> {
    let key = if is_map { "updates" } else { "equations" };
    let known = remarks.len();
    attempt(name, source, key, false, remarks).or_else(|_| {
        remarks.truncate(known);
        attempt(name, source, key, true, remarks)
    })
}

/// The same with the equations under `key`, where the model `has_time` or has not.
fn attempt(
    name: &str,
    source: &Source,
    key: &'static str,
    has_time: bool,
    remarks: &mut Vec<Note>,
) -> Result<Value, Note> {
    let statements = &source.statements;
    let scope = Scope::of(statements)?;
    let mut translator = Translator {
        source,
        scope: &scope,
        writer: Writer::new(&scope),
        written: HashMap::new(),
        obstacles: HashMap::new(),
        remarks,
    };
    translator.write_definitions(has_time)?;
    let equations = translator.equations()?;
    let definitions = translator.definitions()?;
    let starts = start::values(statements, &scope, remarks)?;
    let mut states = Map::new();
    let mut parameters = Map::new();
    for statement in statements {
        let own = scope.spelling(&statement.name);
        match statement.role {
            StatementRole::Equation(_) => states.insert(own, json!({"initial": starts[&statement.key()]})),
            StatementRole::Parameter(value) => parameters.insert(own, json!(value)),
            _ => None,
        };
    }
    let sections = [("states", states), ("parameters", parameters), ("definitions", definitions), (key, equations)];
    let filled = sections.into_iter().filter(|(_, map)| !map.is_empty()).map(|(key, map)| (key, map.into()));
    Ok(model::present([("name", json!(name))].into_iter().chain(filled)))
}

/// Why a formula cannot be part of a model.
#[derive(Clone)]
struct Obstacle {
    /// What it uses, in words.
    what: String,
    /// The error if an equation needs it, at the line that is the cause.
    refusal: Note,
}

/// Writes a file's formulas one by one, and remembers those that could not be written.
struct Translator<'a> {
    source: &'a Source,
    scope: &'a Scope<'a>,
    writer: Writer<'a>,
    /// Both hold definitions, by the name in lower case.
    written: HashMap<String, String>,
    obstacles: HashMap<String, Obstacle>,
    remarks: &'a mut Vec<Note>,
}

impl Translator<'_> {
    /// In XPPAUT's order of evaluation, so that each knows the constants before it.
    fn write_definitions(&mut self, has_time: bool) -> Result<(), Note> {
        let statements = &self.source.statements;
        for statement in statements {
            if let StatementRole::Number(value) = statement.role {
                self.define(statement, Ok(Fragment::number(value)));
            }
        }
        for statement in statements {
            if let StatementRole::Derived(formula) = &statement.role {
                let written = self.write(statement, formula)?.and_then(|fragment| self.once_a_run(statement, fragment));
                self.define(statement, written);
            }
        }
        self.writer.has_time = has_time;
        for statement in statements {
            if let StatementRole::Intermediate(formula) = &statement.role {
                let written = self.write(statement, formula)?;
                if let Ok(fragment) = &written {
                    self.remark_on_order(statement, fragment);
                }
                self.define(statement, written);
            }
        }
        self.spread_obstacles();
        Ok(())
    }

    fn define(&mut self, statement: &Statement, written: Result<Fragment, Obstacle>) {
        match written {
            Ok(fragment) => {
                self.writer.known.extend(fragment.value.map(|value| (statement.key(), value)));
                self.written.insert(statement.key(), fragment.text);
            }
            Err(obstacle) => drop(self.obstacles.insert(statement.key(), obstacle)),
        }
    }

    /// The outer error is a fault of the file, whether or not anything needs the formula.
    fn write(&mut self, statement: &Statement, formula: &str) -> Result<Result<Fragment, Obstacle>, Note> {
        let fault = match self.writer.translate(formula) {
            Ok(fragment) => return Ok(self.obstacle_in(&fragment.text).map_or(Ok(fragment), Err)),
            Err(fault) => fault,
        };
        let refusal = statement.note(fault.to_string());
        match fault {
            FormulaFault::Unsupported { what, .. } => Ok(Err(Obstacle { what, refusal })),
            FormulaFault::Unknown { name, .. } => Err(self.skipped_line_with(&name).map_or(refusal, |line| {
                statement.note(format!("unknown name `{name}`; it is on line {line}, which XPPAUT skips"))
            })),
            FormulaFault::Malformed(_) => Err(refusal),
        }
    }

    fn skipped_line_with(&self, name: &str) -> Option<usize> {
        let has_name = |text: &str| text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name);
        self.source.skipped.iter().find(|line| has_name(&line.code().to_lowercase())).map(|line| line.number)
    }

    fn obstacle_in(&self, text: &str) -> Option<Obstacle> {
        self.scope.used_by(text).iter().find_map(|used| self.obstacles.get(&used.key())).cloned()
    }

    /// Passes each obstacle on to the definitions that were written before it, and that use it.
    fn spread_obstacles(&mut self) {
        let mut users: HashMap<String, Vec<String>> = HashMap::new();
        for (user, text) in &self.written {
            self.scope.used_by(text).iter().for_each(|used| users.entry(used.key()).or_default().push(user.clone()));
        }
        let mut waiting: Vec<String> = self.obstacles.keys().cloned().collect();
        waiting.sort_unstable();
        while let Some(name) = waiting.pop() {
            let mut users = users.remove(&name).unwrap_or_default();
            users.sort_unstable();
            for user in users {
                if self.written.remove(&user).is_some() {
                    self.obstacles.insert(user.clone(), self.obstacles[&name].clone());
                    waiting.push(user);
                }
            }
        }
    }

    /// A derived parameter keeps its first value during a run, whereas a definition would follow the states.
    fn once_a_run(&self, statement: &Statement, fragment: Fragment) -> Result<Fragment, Obstacle> {
        let varies =
            |used: &&Statement| matches!(used.role, StatementRole::Equation(_) | StatementRole::Intermediate(_));
        let Some(used) = self.scope.used_by(&fragment.text).into_iter().find(varies) else { return Ok(fragment) };
        let what = format!("the value that `{}` has before a run", used.name);
        let refusal = statement.note(format!(
            "`!{}` uses {what}, which is not supported: write that number, or drop the `!` to have it follow `{}`",
            statement.name, used.name
        ));
        Err(Obstacle { what, refusal })
    }

    fn remark_on_order(&mut self, statement: &Statement, fragment: &Fragment) {
        let is_later = |used: &&Statement| {
            let is_done = self.written.contains_key(&used.key()) || self.obstacles.contains_key(&used.key());
            matches!(used.role, StatementRole::Intermediate(_)) && !is_done
        };
        if let Some(later) = self.scope.used_by(&fragment.text).into_iter().find(is_later) {
            self.remarks.push(statement.note(format!(
                "`{}` uses `{}`, which is defined later. Here it gets the current value; in XPPAUT, the previous one.",
                statement.name, later.name
            )));
        }
    }

    fn equations(&mut self) -> Result<Map<String, Value>, Note> {
        let mut equations = Map::new();
        for statement in &self.source.statements {
            if let StatementRole::Equation(formula) = &statement.role {
                let fragment = self.write(statement, formula)?.map_err(|obstacle| obstacle.refusal)?;
                equations.insert(self.scope.spelling(&statement.name), fragment.text.into());
            }
        }
        if !equations.is_empty() {
            return Ok(equations);
        }
        let cause = "there is no differential equation, such as `x' = -x`";
        Err(match self.source.skipped.iter().find(|line| line.code().contains('=')) {
            Some(line) => line.note(format!("{cause}; XPPAUT skips this line")),
            None => Note { line: 1, text: cause.into() },
        })
    }

    /// In the file's order, with the outputs among them.
    fn definitions(&mut self) -> Result<Map<String, Value>, Note> {
        let mut definitions = Map::new();
        for statement in &self.source.statements {
            let name = &statement.name;
            let left_out = match &statement.role {
                StatementRole::Number(_) | StatementRole::Derived(_) | StatementRole::Intermediate(_) => {
                    if let Some(text) = self.written.remove(&statement.key()) {
                        definitions.insert(self.scope.spelling(name), text.into());
                    }
                    let obstacle = self.obstacles.get(&statement.key());
                    obstacle.map(|own| format!("`{name}` is left out: no equation needs it, and it uses {}.", own.what))
                }
                StatementRole::Output(formula) => match self.write(statement, formula)? {
                    Ok(fragment) => {
                        self.add_output(name, fragment.text, &mut definitions);
                        None
                    }
                    Err(obstacle) => Some(format!("the aux `{name}` is left out: it uses {}.", obstacle.what)),
                },
                StatementRole::Wiener => Some(format!("the noise `{name}` is left out: no equation needs it.")),
                StatementRole::Unsupported(what) => {
                    Some(format!("`{name}`, {what}, is left out: no equation needs it."))
                }
                _ => None,
            };
            self.remarks.extend(left_out.map(|text| statement.note(text)));
        }
        Ok(definitions)
    }

    /// An output's name is only a column's title in XPPAUT, so it may be taken, or be no name at all.
    fn add_output(&self, title: &str, formula: String, definitions: &mut Map<String, Value>) {
        let own = self.scope.spelling(title);
        if formula == own {
            return;
        }
        let mut name = own.replace(|c: char| !c.is_alphanumeric(), "_");
        while self.scope.names.contains_key(&name.to_lowercase()) || definitions.contains_key(&name) {
            name += "_aux";
        }
        definitions.insert(name, formula.into());
    }
}
