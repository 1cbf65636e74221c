//! A cursor into a document, which turns every mistake into an error that says where it is.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use serde_json::Value;

use super::decode;
use super::keys::{FLAG_WORDS, Keys};
use super::slips::{self, DECIMAL_COMMA, Wanted};
use super::yaml::{self, PathStep, TextPosition};
use crate::error::{Error, Result};
use crate::expr::{self, Graph, Id, Interval, SyntaxError, Typed};
use crate::model::Model;
use crate::text::printable;

/// The width that a range must exceed, relative to the size of its ends. Any narrower, and it holds only a few
/// thousand doubles.
pub const LEAST_RANGE: f64 = 1e-12;

/// A spec or a model as a tree, with the text that errors point into.
pub struct Document {
    pub file: String,
    text: String,
    pub value: Value,
}

impl Document {
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        let text = decode::plain_spaces(text);
        Ok(Self { value: yaml::parse(&text, file)?, file: file.to_owned(), text })
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&decode::read(path)?, &path.display().to_string())
    }

    /// A document that was never text.
    pub fn of(value: Value, file: &str) -> Self {
        Self { file: file.to_owned(), text: String::new(), value }
    }

    pub fn root(&self) -> Node<'_> {
        Node { document: self, value: &self.value, path: Vec::new(), trail: String::new() }
    }

    /// The rest of the line from a place on.
    fn line_from(&self, place: TextPosition) -> Option<String> {
        Some(self.text.lines().nth(place.line - 1)?.chars().skip(place.column - 1).collect())
    }
}

/// A value of a document, which knows the way to itself.
#[derive(Clone)]
pub struct Node<'a> {
    document: &'a Document,
    pub value: &'a Value,
    path: Vec<PathStep>,
    /// The keys that lead here, as in `grid.tau1.from`.
    trail: String,
}

/// A mapping all of whose keys are known ones.
pub struct Fields<'a> {
    node: Node<'a>,
    entries: Vec<(&'a str, Node<'a>)>,
}

impl<'a> Fields<'a> {
    /// A key without a value counts as absent.
    pub fn get(&self, key: &str) -> Option<&Node<'a>> {
        self.entries.iter().find(|(name, node)| *name == key && !node.value.is_null()).map(|(_, node)| node)
    }

    pub fn require(&self, key: &str) -> Result<&Node<'a>> {
        self.get(key).ok_or_else(|| self.node.error(format!("`{key}` is missing")))
    }

    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Node<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The entries of the mapping under `key`; none if it is absent.
    pub fn entries(&self, key: &str) -> Result<Vec<(&'a str, Node<'a>)>> {
        Ok(self.optional(key, Node::entries)?.unwrap_or_default())
    }
}

impl<'a> Node<'a> {
    fn child(&self, value: &'a Value, position: usize, trail: String) -> Self {
        Self {
            document: self.document,
            value,
            path: [&self.path[..], &[PathStep { position, key: false }]].concat(),
            trail,
        }
    }

    fn describe_place(&self, place: Option<TextPosition>) -> String {
        let file = &self.document.file;
        let place = place.filter(|_| !self.document.text.is_empty());
        place.map_or(file.clone(), |TextPosition { line, column }| format!("{file}:{line}:{column}"))
    }

    /// Its file, line and column, for an error that only shows later.
    pub fn place(&self) -> String {
        self.describe_place(self.position())
    }

    fn error_at(&self, place: Option<TextPosition>, cause: impl Display) -> Error {
        let place = self.describe_place(place);
        let lines = cause.to_string().lines().map(printable).collect::<Vec<_>>().join("\n");
        Error::input(
            place,
            if self.trail.is_empty() { lines } else { format!("in `{}`: {lines}", printable(&self.trail)) },
        )
    }

    fn position(&self) -> Option<TextPosition> {
        yaml::locate(&self.document.text, &self.path)
    }

    /// An error about this value.
    pub fn error(&self, cause: impl Display) -> Error {
        self.error_at(self.position(), cause)
    }

    /// An error about the key under which this node stands.
    pub fn key_error(&self, cause: impl Display) -> Error {
        let mut path = self.path.clone();
        path.last_mut().into_iter().for_each(|step| step.key = true);
        self.error_at(yaml::locate(&self.document.text, &path), cause)
    }

    /// Points into the expression, and shows the part of it round the fault.
    pub fn syntax_error(&self, text: &str, SyntaxError { at, message, .. }: SyntaxError) -> Error {
        /// Characters on each side of the fault.
        const SHOWN: usize = 50;
        let place = self.position().map(|start| {
            // Only text that stands as it is on its line, bare or after a quote, can be pointed into.
            let written = self.document.line_from(start).unwrap_or_default();
            let quotes = written.find(text).filter(|&quotes| quotes <= 1);
            TextPosition { column: start.column + quotes.map_or(0, |quotes| quotes + at), ..start }
        });
        let first = at.saturating_sub(SHOWN);
        let shown: String =
            text.chars().skip(first).take(2 * SHOWN).map(|c| if c.is_whitespace() { ' ' } else { c }).collect();
        self.error_at(place, format!("{message}\n    {shown}\n    {}^", " ".repeat(at - first)))
    }

    fn expected(&self, wanted: &str) -> Error {
        /// Characters of a text that is quoted back.
        const LONGEST_SHOWN: usize = 60;
        let found = match self.value {
            Value::Null => "nothing".into(),
            Value::Array(_) => "a list".into(),
            Value::Object(_) => "a mapping".into(),
            Value::String(text) => format!("`{}`", text.chars().take(LONGEST_SHOWN).collect::<String>()),
            other => format!("`{other}`"),
        };
        self.error(format!("expected {wanted}, found {found}"))
    }

    /// Of a mapping, in the order in which they are written.
    pub fn entries(&self) -> Result<Vec<(&'a str, Node<'a>)>> {
        let map = self.value.as_object().ok_or_else(|| self.expected("a mapping of `key: value`"))?;
        let entry = |(position, (key, value)): (usize, (&'a String, &'a Value))| {
            let node = self.child(
                value,
                position,
                if self.trail.is_empty() { key.clone() } else { format!("{}.{key}", self.trail) },
            );
            // Inside braces, YAML cuts a value at its first comma and takes the rest for a key.
            let advice = match key {
                _ if !value.is_null() => return Ok((key.as_str(), node)),
                _ if key.starts_with(|c: char| c.is_ascii_digit()) && !key.contains(')') => DECIMAL_COMMA,
                _ if key.contains(')') => "a comma has split an expression; inside { } put quotes round it",
                _ if key.contains([':', '=']) => "write `key: value`, with a space after the colon",
                _ => return Ok((key.as_str(), node)),
            };
            Err(Node { trail: self.trail.clone(), ..node }.key_error(advice))
        };
        map.iter().enumerate().map(entry).collect()
    }

    /// The entries of a mapping that may have only these keys.
    pub fn fields(&self, keys: &Keys) -> Result<Fields<'a>> {
        let entries = self.entries()?;
        match entries.iter().find(|(key, _)| !keys.names().any(|name| name == *key)) {
            Some((key, node)) => {
                let node = Node { trail: self.trail.clone(), ..node.clone() };
                Err(node.key_error(format!("unknown key `{key}`{}", expr::suggestion(key, keys.names()))))
            }
            None => Ok(Fields { node: self.clone(), entries }),
        }
    }

    pub fn items(&self) -> Result<Vec<Node<'a>>> {
        let items = self.value.as_array().ok_or_else(|| self.expected("a list"))?;
        Ok(items.iter().enumerate().map(|(at, item)| self.child(item, at, format!("{}[{at}]", self.trail))).collect())
    }

    /// The items of a list, or the node itself where one item is written without its list.
    pub fn one_or_more(&self) -> Vec<Node<'a>> {
        if self.value.is_array() { self.items().unwrap_or_default() } else { vec![self.clone()] }
    }

    /// Trimmed. A number counts as text too.
    pub fn text(&self) -> Result<String> {
        match self.value {
            Value::String(text) => Ok(text.trim().to_owned()),
            Value::Number(number) => Ok(number.to_string()),
            _ => Err(self.expected("text")),
        }
    }

    /// The meaning of one of these words, in any case.
    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T> {
        let text = self.text()?;
        let words = options.iter().map(|&(word, _)| word);
        match options.iter().find(|(word, _)| word.eq_ignore_ascii_case(&text)) {
            Some(&(_, meaning)) => Ok(meaning),
            None => Err(self.error(format!("unknown value `{text}`{}", expr::suggestion(&text, words)))),
        }
    }

    pub fn flag(&self) -> Result<bool> {
        self.value
            .as_bool()
            .map_or_else(|| self.choice(&FLAG_WORDS).map_err(|_| self.expected("`true` or `false`")), Ok)
    }

    /// A finite number, however it is written: `1e-3`, `1_000`, `"2"` or `1/3`.
    pub fn number(&self) -> Result<f64> {
        match self.value {
            Value::String(text) if ["inf", "-inf", "NaN"].contains(&text.as_str()) => {
                Err(self.expected("a finite number"))
            }
            Value::String(text) => expr::constant(self.without_slip(text)?).map_err(|mut error| {
                if is_unknown_name(text, &error) {
                    error.message =
                        "expected a number; a value that depends on other names belongs under `definitions`".into();
                }
                self.syntax_error(text, error)
            }),
            other => other.as_f64().ok_or_else(|| self.expected("a number")),
        }
    }

    /// A list of numbers, or one without its list. A difference needs brackets here, as `0.1-0.5` may mean a range.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        self.refuse_slips(Wanted::Axis)?;
        let numbers: Vec<f64> = self.one_or_more().iter().map(Node::number).collect::<Result<_>>()?;
        // In order, they may be whole numbers that are merely spaced unevenly.
        let is_ordered = numbers.is_sorted() || numbers.iter().rev().is_sorted();
        if !is_ordered && self.source().is_some_and(|source| slips::has_split_numbers(&source)) {
            return Err(self.error(format!("{DECIMAL_COMMA}, with no separators of thousands")));
        }
        Ok(numbers)
    }

    fn without_slip<'t>(&self, text: &'t str) -> Result<&'t str> {
        slips::advice_for_one(text).map_or(Ok(text), |advice| Err(self.error(advice)))
    }

    /// The document's line from where this node starts.
    fn source(&self) -> Option<String> {
        self.document.line_from(self.position()?)
    }

    /// Fails if an item seems to hold several numbers.
    fn refuse_slips(&self, wanted: Wanted) -> Result<()> {
        for item in self.one_or_more() {
            if let Some(advice) = item.value.as_str().and_then(|text| slips::advice(text, wanted)) {
                return Err(item.error(advice));
            }
        }
        Ok(())
    }

    /// A number that may be infinite.
    pub fn bound(&self) -> Result<f64> {
        match self.value.as_str() {
            Some("inf") => Ok(f64::INFINITY),
            Some("-inf") => Ok(f64::NEG_INFINITY),
            _ => self.number(),
        }
    }

    /// A whole number.
    pub fn count(&self, allowed: std::ops::RangeInclusive<u64>) -> Result<u64> {
        let number = self.number()?;
        if number.fract() != 0.0 || number < *allowed.start() as f64 || number > *allowed.end() as f64 {
            let limit = crate::text::grouped(*allowed.end());
            return Err(self.expected(&format!("a whole number from {} to the limit of {limit}", allowed.start())));
        }
        Ok(number as u64)
    }

    /// `[a, b]`, in either order.
    pub fn range(&self) -> Result<Interval> {
        self.refuse_slips(Wanted::Range)?;
        let [a, b] = &self.items()?[..] else {
            return Err(self.error("expected two numbers, as in [0, 0.5]; decimals take a point, not a comma"));
        };
        let range = Interval::spanning([a.number()?, b.number()?]);
        if !range.width().is_finite() || range.width() <= LEAST_RANGE * range.size() {
            return Err(self.error("the range is empty, or too wide for a number; give two different ends"));
        }
        Ok(range)
    }

    /// Parses the text into the graph of a model, with its names.
    pub fn expression(&self, Model { graph, scope, past, .. }: &mut Model) -> Result<Typed> {
        let text = self.text().map_err(|_| self.expected("an expression"))?;
        expr::parse_with_past(&text, graph, scope, past).map_err(|error| self.syntax_error(&text, error))
    }
}

/// Whether the fault of `text` as a constant is a name that a model could have declared: one that is no function, and
/// whose declaration takes the parser past that place.
fn is_unknown_name(text: &str, fault: &SyntaxError) -> bool {
    let rest: String = text.chars().skip(fault.at).collect();
    let names = expr::names_in(&rest).unwrap_or_default();
    let Some(name) = names.first().filter(|name| rest.starts_with(name.as_str())) else { return false };
    // The parser reads on into the bracket only after a function.
    let is_function = expr::constant(&format!("{name}(")).is_err_and(|error| error.at > 0);
    let mut graph = Graph::default();
    let mut stops_there =
        |scope: &BTreeMap<String, Typed>| expr::parse(text, &mut graph, scope).is_err_and(|error| error.at == fault.at);
    let declared = BTreeMap::from([(name.clone(), Typed::number(Id::UNDEFINED))]);
    !is_function && stops_there(&BTreeMap::new()) && !stops_there(&declared)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_undeclared_value_is_an_unknown_name() {
        let is_unknown = |text: &str| is_unknown_name(text, &expr::constant(text).unwrap_err());
        for text in ["r", "2*r + K", "sqrt(t)", "π*e", "r 2"] {
            assert!(is_unknown(text), "{text}");
        }
        for text in ["sqrt 2", "2 r", "root(2)", "min(1)", "pi/0", "1 +", "r $"] {
            assert!(!is_unknown(text), "{text}");
        }
    }
}
