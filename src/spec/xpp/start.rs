//! The values from which XPPAUT starts a run.

use std::collections::HashMap;

use super::Note;
use super::formula::{Fault, Writer};
use super::scope::Scope;
use super::statement::{Role, Statement};

/// For `init x=text`: the number with which the text starts, or else 0.
pub fn after_init(text: &str) -> f64 {
    /// Longer than any number that is typed, and it bounds the search below.
    const LONGEST: usize = 400;
    let length = text.bytes().take(LONGEST).take_while(|c| c.is_ascii_digit() || b"+-.eE".contains(c)).count();
    (1..=length).rev().find_map(|end| text[..end].parse().ok()).unwrap_or(0.0)
}

/// For `x(0)=text`, which is meant for the history of a delay equation: a negative number at the start of the text, or
/// an unsigned one that an operator or nothing follows. Anything else is 0.
pub fn after_name(text: &str) -> f64 {
    if text.starts_with('-') {
        return after_init(text);
    }
    let tight = text.split_whitespace().collect::<String>().to_lowercase();
    let mut previous = ' ';
    let end = tight.find(|c| {
        let is_exponent_sign = previous == 'e' && "+-".contains(c);
        previous = c;
        "+-*/^,)|&<>=".contains(c) && !is_exponent_sign
    });
    let number = &tight[..end.unwrap_or(tight.len())];
    if number.chars().all(|c| c.is_ascii_digit() || "+-.e".contains(c)) { after_init(number) } else { 0.0 }
}

/// Each state's start, by its name in lower case.
pub fn values(statements: &[Statement], scope: &Scope, remarks: &mut Vec<Note>) -> Result<HashMap<String, f64>, Note> {
    let states = statements.iter().filter(|own| matches!(own.role, Role::Equation(_)));
    let mut starts: HashMap<String, f64> = states.map(|state| (state.key(), 0.0)).collect();
    for statement in statements {
        let Role::Start(value) = statement.role else { continue };
        let declared = scope.names.get(&statement.key()).map(|entry| &entry.statement.role);
        match declared {
            Some(Role::Equation(_)) => drop(starts.insert(statement.key(), value)),
            Some(Role::Unsupported(_)) => {}
            _ => {
                let cause = format!("`{}` has an initial value but no differential equation", statement.name);
                return Err(statement.note(cause));
            }
        }
    }
    // The formulas of arrays come last wherever they stand, and see only the plain starts.
    let mut writer = before_a_run(statements, scope, &starts);
    for statement in statements {
        let Role::ArrayStart(formula) = &statement.role else { continue };
        let left_out =
            |why: &str| statement.note(format!("the start `{}(0)={formula}` is left out: {why}.", statement.name));
        let Some(start) = starts.get_mut(&statement.key()) else {
            remarks.push(left_out("there is no such state"));
            continue;
        };
        match writer.translate(formula).map(|piece| piece.value) {
            Ok(Some(value)) if value.is_finite() => *start = value,
            Ok(_) => remarks.push(left_out("it has no finite value")),
            Err(Fault::Unsupported { what, .. }) => remarks.push(left_out(&format!("it uses {what}"))),
            Err(fault) => remarks.push(left_out(&fault.to_string())),
        }
    }
    Ok(starts)
}

/// A writer that knows every value as XPPAUT holds it then, when time and all intermediates are still 0.
fn before_a_run<'a>(statements: &[Statement], scope: &'a Scope, starts: &HashMap<String, f64>) -> Writer<'a> {
    let mut writer = Writer::new(scope);
    writer.known.clone_from(starts);
    writer.known.entry("t".into()).or_insert(0.0);
    for statement in statements {
        match statement.role {
            Role::Parameter(value) | Role::Number(value) => writer.known.insert(statement.key(), value),
            Role::Intermediate(_) => writer.known.insert(statement.key(), 0.0),
            _ => None,
        };
    }
    for statement in statements {
        let Role::Derived(formula) = &statement.role else { continue };
        let value = writer.translate(formula).ok().and_then(|piece| piece.value);
        writer.known.extend(value.map(|value| (statement.key(), value)));
    }
    writer
}
