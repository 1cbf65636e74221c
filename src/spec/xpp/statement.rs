//! What one logical line of an `.ode` file declares.

use crate::expr::is_name;

#[derive(Clone, Debug)]
pub enum Statement {
    Equation(String, String),
    Initial(String, f64),
    Parameter(String, f64),
    /// An intermediate, a derived parameter or a named number.
    Definition(String, String),
    Function(String, Vec<String>, String),
    Output(String, String),
}

impl Statement {
    pub fn name(&self) -> &str {
        let (Self::Equation(name, _)
        | Self::Definition(name, _)
        | Self::Output(name, _)
        | Self::Function(name, ..)
        | Self::Initial(name, _)
        | Self::Parameter(name, _)) = self;
        name
    }
}

fn refuse<T>(what: &str) -> Result<T, String> {
    Err(format!("{what} are not supported: a model is a system of autonomous ordinary differential equations"))
}

/// None at `done`.
pub fn read(line: &str) -> Result<Option<Vec<Statement>>, String> {
    if let Some(options) = line.strip_prefix('@') {
        let is_map = |(key, value): &(String, String)| {
            key.to_lowercase().starts_with("meth") && value.to_lowercase().starts_with('d')
        };
        return if assignments(options).iter().any(is_map) {
            refuse("maps (`meth=discrete`)")
        } else {
            Ok(Some(Vec::new()))
        };
    }
    // A first word that is followed by a name rather than by `=`, `'` or `(` is a keyword.
    let (word, rest) =
        line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim_start()));
    if !word.chars().all(char::is_alphabetic) || rest.starts_with(['=', '\'', '(', '/']) {
        return declaration(line).map(|statement| Some(vec![statement]));
    }
    let values = |make: fn(String, f64) -> Statement| {
        assignments(rest)
            .into_iter()
            .map(|(name, value)| Ok(make(name_of(name.trim_end_matches("(0)"))?, number(&value)?)))
            .collect::<Result<_, _>>()
            .map(Some)
    };
    match word.to_lowercase().as_bytes() {
        [b'p', ..] => values(Statement::Parameter),
        [b'i', ..] => values(Statement::Initial),
        [b'n', ..] => values(|name, value| Statement::Definition(name, value.to_string())),
        [b'a', ..] => {
            let (name, formula) = rest.split_once('=').ok_or("write `aux name=formula`")?;
            Ok(Some(vec![Statement::Output(name.trim().to_owned(), formula.to_owned())]))
        }
        [b'd', ..] => Ok(None),
        // Boundary conditions, named sets and output options do not change the equations.
        [b'b' | b'o', ..] | [b's', b'e', ..] => Ok(Some(Vec::new())),
        [b'w', ..] => refuse("noise terms (`wiener`)"),
        [b'm', ..] => refuse("noise terms (`markov` chains)"),
        [b'g', ..] => refuse("events (`global`)"),
        [b't', ..] => refuse("tables (`table`)"),
        [b'v', ..] => refuse("integral equations (`volterra`)"),
        [b's', b'o', ..] => refuse("algebraic equations (`solve`)"),
        [b's', b'p', ..] => refuse("`special` functions"),
        [b'e', ..] => refuse("external libraries (`export`)"),
        _ => Err(format!("`{word}` is not a keyword of XPPAUT")),
    }
}

fn declaration(line: &str) -> Result<Statement, String> {
    let (left, right) = line.split_once('=').ok_or("this line has no `=`, and starts with no keyword")?;
    let (left, right): (String, _) = (left.split_whitespace().collect(), right.trim().to_owned());
    let derivative =
        left.split_once('/').filter(|(top, bottom)| top.starts_with(['d', 'D']) && bottom.eq_ignore_ascii_case("dt"));
    if let Some(name) = left.strip_suffix('\'').or(derivative.map(|(top, _)| &top[1..])) {
        return Ok(Statement::Equation(name_of(name)?, right));
    }
    let Some((name, arguments)) = left.strip_suffix(')').and_then(|call| call.split_once('(')) else {
        return if left == "0" {
            refuse("algebraic equations (`0=`)")
        } else {
            Ok(Statement::Definition(name_of(left.trim_start_matches('!'))?, right))
        };
    };
    match arguments.to_lowercase().as_str() {
        "0" => Ok(Statement::Initial(name_of(name)?, number(&right)?)),
        "t+1" => refuse("maps (`x(t+1)=`)"),
        "t" => refuse("integral equations and functions of time (`x(t)=`)"),
        _ => {
            Ok(Statement::Function(name_of(name)?, arguments.split(',').map(name_of).collect::<Result<_, _>>()?, right))
        }
    }
}

/// `a=1, b = 2 c` as pairs. A name without a value has the value 0.
fn assignments(list: &str) -> Vec<(String, String)> {
    let tight = list.split('=').map(str::trim).collect::<Vec<_>>().join("=");
    let items = tight.split(|c: char| c == ',' || c.is_whitespace()).filter(|item| !item.is_empty());
    items
        .map(|item| item.split_once('=').unwrap_or((item, "0")))
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .collect()
}

fn name_of(text: &str) -> Result<String, String> {
    if is_name(text) { Ok(text.to_owned()) } else { Err(format!("`{text}` is not a name")) }
}

/// XPPAUT reads `1/3` here as 1, without a word, so anything but a plain number is refused.
fn number(text: &str) -> Result<f64, String> {
    let value = text.trim().trim_end_matches([';', ',']).parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| {
        format!("`{text}` is not a plain number; for a formula write a derived parameter, as in `!a=1/3`")
    })
}
