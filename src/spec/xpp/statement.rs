//! What one logical line of an `.ode` file declares.

use super::Note;
use super::lines::{self, Keyword, LogicalLine};
use super::start_text;
use crate::expr::is_name;

/// The reason for most refusals.
pub const ONLY_ODES: &str = "a model is a map, or a system of differential equations with constant delays at most";

/// One name, and what one line says about it.
#[derive(Clone, Debug)]
pub struct Statement {
    pub line: usize,
    pub name: String,
    pub role: StatementRole,
    /// Whether it is written as `x(t+1)=`, which makes XPPAUT iterate all the equations.
    pub is_update: bool,
}

/// Each text is a formula.
#[derive(Clone, Debug)]
pub enum StatementRole {
    Equation(String),
    Start(f64),
    /// From `x[1..3](0)=`, the only form whose formula XPPAUT works out.
    ArrayStart(String),
    Parameter(f64),
    Number(f64),
    /// `!a=`, which XPPAUT works out once before a run.
    Derived(String),
    Intermediate(String),
    Function {
        arguments: Vec<String>,
        body: String,
    },
    Output(String),
    Wiener,
    /// Something that no equation may use, in words.
    Unsupported(&'static str),
}

impl Statement {
    pub fn new(line: &LogicalLine, name: &str, role: StatementRole) -> Self {
        Self { line: line.number, name: name.to_owned(), role, is_update: false }
    }

    /// XPPAUT ignores the case of names.
    pub fn key(&self) -> String {
        self.name.to_lowercase()
    }

    pub fn note(&self, text: impl Into<String>) -> Note {
        Note { line: self.line, text: text.into() }
    }
}

/// The message for a kind of equation that no model can have.
pub fn refusal(what: &str) -> String {
    format!("{what} are not supported: {ONLY_ODES}")
}

/// A line that starts with a keyword. `code` has its subscripts filled in.
pub fn command(
    line: &LogicalLine,
    keyword: Keyword,
    code: &str,
    remarks: &mut Vec<Note>,
) -> Result<Vec<Statement>, String> {
    let rest = lines::first_word(code).1.trim_start();
    let single = |name: &str, role| Ok(vec![Statement::new(line, name.trim(), role)]);
    let unsupported = |what| single(lines::first_word(rest).0, StatementRole::Unsupported(what));
    match keyword {
        Keyword::Aux => {
            let (name, formula) = rest.split_once('=').ok_or("write `aux name=formula`")?;
            single(name, StatementRole::Output(formula.to_owned()))
        }
        Keyword::Markov => unsupported("noise from a `markov` chain"),
        Keyword::Table => unsupported("one of XPPAUT's tables"),
        Keyword::Special => unsupported("a `special` function"),
        Keyword::Parameter | Keyword::Number | Keyword::Init | Keyword::Wiener => list(line, keyword, rest, remarks),
    }
}

/// `a=1, b = 2 c`. A name without a value has the value 0.
fn list(line: &LogicalLine, keyword: Keyword, items: &str, remarks: &mut Vec<Note>) -> Result<Vec<Statement>, String> {
    if !items.contains('=') && matches!(keyword, Keyword::Parameter | Keyword::Number) {
        let text = format!("XPPAUT takes this for a list of names with the value 0: {}", line.code());
        remarks.push(line.note(text));
    }
    let tight = items.split('=').map(str::trim).collect::<Vec<_>>().join("=");
    // No formula can use a word of prose that is not a name.
    let items = tight.split(|c: char| c == ',' || c.is_whitespace()).filter(|item| item.contains('=') || is_name(item));
    let mut statements = Vec::new();
    for item in items {
        let (name, value) = item.split_once('=').unwrap_or((item, "0"));
        let name = name_of(name.trim_end_matches("(0)"))?;
        let role = match keyword {
            Keyword::Init => start_role(line, name, value, start_text::after_init(value), remarks)?,
            Keyword::Number => StatementRole::Number(number(value)?),
            Keyword::Wiener => StatementRole::Wiener,
            _ => StatementRole::Parameter(number(value)?),
        };
        statements.push(Statement::new(line, name, role));
    }
    if keyword != Keyword::Wiener && statements.is_empty() && !tight.is_empty() {
        remarks.push(line.note(format!("this line declares nothing: {}", line.code())));
    }
    Ok(statements)
}

/// A line that starts with the name that it declares. `code` has its subscripts filled in.
pub fn declaration(line: &LogicalLine, code: &str, remarks: &mut Vec<Note>) -> Result<Statement, String> {
    let (left, right) = code.split_once('=').ok_or("this line has no `=`; put `#` before it if it is a comment")?;
    let left: String = left.split_whitespace().collect();
    let formula = right.trim().to_owned();
    let declared = |name: &str, role| Ok(Statement::new(line, name_of(name)?, role));
    // XPPAUT lets the independent variable go by any name here.
    let derivative = left.split_once('/').filter(|(_, below)| below.starts_with(['d', 'D']));
    if let Some(name) = left.strip_suffix('\'').or(derivative.and_then(|(above, _)| above.strip_prefix(['d', 'D']))) {
        return declared(name, StatementRole::Equation(formula));
    }
    let Some((name, arguments)) = left.strip_suffix(')').and_then(|call| call.split_once('(')) else {
        return match left.strip_prefix('!') {
            Some(name) => declared(name, StatementRole::Derived(formula)),
            None if left == "0" => Err(refusal("algebraic equations (`0=`)")),
            None => declared(&left, StatementRole::Intermediate(formula)),
        };
    };
    let tight = formula.split_whitespace().collect::<String>().to_lowercase();
    match arguments.to_lowercase().as_str() {
        "0" => {
            // XPPAUT takes a comment for part of the value.
            let written =
                line.text.find('#').map_or(formula.clone(), |at| format!("{formula} {}", line.text[at..].trim()));
            declared(name, start_role(line, name, &written, start_text::after_name(&written), remarks)?)
        }
        "t+1" => declared(name, StatementRole::Equation(formula)).map(|own| Statement { is_update: true, ..own }),
        "t" if tight.contains("int{") || tight.contains("int[") => Err(refusal("integral equations (`x(t)=…int{…}`)")),
        _ => {
            let arguments =
                arguments.split(',').map(|own| name_of(own).map(str::to_owned)).collect::<Result<_, _>>()?;
            declared(name, StatementRole::Function { arguments, body: formula })
        }
    }
}

/// `value` is what XPPAUT makes of the text `written`.
fn start_role(
    line: &LogicalLine,
    name: &str,
    written: &str,
    value: f64,
    remarks: &mut Vec<Note>,
) -> Result<StatementRole, String> {
    if !value.is_finite() {
        return Err(format!("the start `{written}` is too large for a number"));
    }
    let plain = written.split('#').next().unwrap_or_default();
    if number(plain) != Ok(value) {
        let text = format!("`{name}` starts at {value}, as in XPPAUT, which does not work out `{written}` here.");
        remarks.push(line.note(text));
    }
    Ok(StatementRole::Start(value))
}

fn name_of(text: &str) -> Result<&str, String> {
    if is_name(text) { Ok(text) } else { Err(format!("`{text}` is not a name")) }
}

/// XPPAUT reads `1/3` here as 1, without a word, so anything but a plain number is refused.
fn number(text: &str) -> Result<f64, String> {
    let value = text.trim().trim_end_matches([';', ',']).parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| {
        format!("`{text}` is not a plain number; for a formula write a derived parameter, as in `!a=1/3`")
    })
}
