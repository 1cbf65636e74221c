//! Reads a formula by XPPAUT's grammar, and writes it in ours.
//!
//! There every operator groups from the left, so `2^3^2` is 64. Comparisons bind as tightly as `^`,
//! `&` as `*`, and `|` as `+`.

use std::collections::HashMap;

use crate::expr;

const MAX_DEPTH: usize = 100;

/// A formula may grow to this many bytes, and take this many calls, as its functions are written out.
const MAX_LENGTH: usize = 200_000;
const MAX_CALLS: usize = 20_000;

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error(
        "the formula uses {0}, which is not supported: a model is a system of autonomous ordinary differential equations"
    )]
    Unsupported(String),
    #[error("{0}")]
    Malformed(String),
}

/// Both maps are by the name in lower case.
pub struct Scope<'a> {
    pub names: HashMap<String, String>,
    /// Each function's arguments and body.
    pub functions: HashMap<String, (&'a Vec<String>, &'a String)>,
}

impl Scope<'_> {
    /// False if the name is taken.
    pub fn declare(&mut self, name: &str) -> bool {
        let spelling = if expr::is_reserved(name) { format!("{name}_") } else { name.to_owned() };
        self.names.insert(name.to_lowercase(), spelling).is_none()
    }

    /// A name as it was declared.
    pub fn spelling(&self, name: &str) -> String {
        self.names.get(&name.to_lowercase()).map_or(name, String::as_str).to_owned()
    }

    pub fn translate(&self, formula: &str) -> Result<String, Fault> {
        Reader::read(self, formula, &HashMap::new(), 0, &mut 0).map(|piece| piece.text)
    }
}

/// How tightly the outermost operator of some text of ours binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Condition,
    Sum,
    Product,
    Power,
    Atom,
}

#[derive(Clone, Debug)]
struct Piece {
    text: String,
    level: Level,
}

impl Piece {
    /// The text, in brackets unless it binds at least as tightly as `level`.
    fn at(&self, level: Level) -> String {
        if self.level >= level { self.text.clone() } else { format!("({})", self.text) }
    }
}

fn piece(level: Level, text: String) -> Result<Piece, Fault> {
    match text.len() {
        ..MAX_LENGTH => Ok(Piece { text, level }),
        _ => Err(Fault::Malformed(format!(
            "with its functions written out, the formula is past the limit of {MAX_LENGTH} characters"
        ))),
    }
}

/// Longer spellings first, each with XPPAUT's priority.
const OPERATORS: [(&str, u8); 14] = [
    ("**", 7),
    ("<=", 7),
    (">=", 7),
    ("==", 7),
    ("!=", 7),
    ("^", 7),
    ("<", 7),
    (">", 7),
    ("*", 6),
    ("/", 6),
    ("&", 6),
    ("+", 4),
    ("-", 4),
    ("|", 4),
];

struct Reader<'a> {
    scope: &'a Scope<'a>,
    arguments: &'a HashMap<String, Piece>,
    rest: &'a str,
    depth: usize,
    calls: &'a mut usize,
}

impl Reader<'_> {
    fn read(
        scope: &Scope,
        formula: &str,
        arguments: &HashMap<String, Piece>,
        depth: usize,
        calls: &mut usize,
    ) -> Result<Piece, Fault> {
        let tight: String = formula.split_whitespace().collect::<String>().to_lowercase();
        let mut reader = Reader { scope, arguments, rest: tight.trim_end_matches(';'), depth, calls };
        let whole = reader.expression(0)?;
        if reader.rest.is_empty() { Ok(whole) } else { Err(reader.unexpected("an operator")) }
    }

    fn unexpected(&self, wanted: &str) -> Fault {
        Fault::Malformed(match self.rest {
            "" => format!("the formula ends where {wanted} is expected"),
            rest => format!("{wanted} is expected at `{}`", rest.chars().take(20).collect::<String>()),
        })
    }

    fn accept(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, text: &str) -> Result<(), Fault> {
        if self.accept(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    fn expression(&mut self, least: u8) -> Result<Piece, Fault> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(Fault::Malformed(format!(
                "the formula is nested past the limit of {MAX_DEPTH}, or a function calls itself"
            )));
        }
        let mut left = self.operand()?;
        while let Some(&(operator, priority)) =
            OPERATORS.iter().find(|own| self.rest.starts_with(own.0)).filter(|own| own.1 >= least)
        {
            self.rest = &self.rest[operator.len()..];
            let right = self.expression(priority + 1)?;
            let (level, operator, [before, after]) = match operator {
                "+" | "-" => (Level::Sum, format!(" {operator} "), [Level::Sum, Level::Product]),
                "*" | "/" => (Level::Product, operator.to_owned(), [Level::Product, Level::Power]),
                "^" | "**" => (Level::Power, "^".to_owned(), [Level::Atom; 2]),
                "&" | "|" => {
                    (Level::Condition, if operator == "&" { " and " } else { " or " }.to_owned(), [Level::Sum; 2])
                }
                _ => (Level::Condition, format!(" {operator} "), [Level::Sum; 2]),
            };
            left = piece(level, format!("{}{operator}{}", left.at(before), right.at(after)))?;
        }
        self.depth -= 1;
        Ok(left)
    }

    fn bracketed(&mut self) -> Result<Piece, Fault> {
        self.expect("(")?;
        let inner = self.expression(0)?;
        self.expect(")").map(|()| inner)
    }

    fn operand(&mut self) -> Result<Piece, Fault> {
        if self.accept("-") {
            return piece(Level::Product, format!("-{}", self.expression(7)?.at(Level::Power)));
        }
        if self.accept("+") {
            return self.expression(7);
        }
        if self.rest.starts_with('(') {
            return self.bracketed();
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let (value, length) = expr::leading_number(self.rest);
            let text = value.map(|_| self.rest[..length].to_owned()).ok_or_else(|| self.unexpected("a number"))?;
            self.rest = &self.rest[length..];
            return piece(Level::Atom, text);
        }
        let (name, rest) =
            self.rest.split_at(self.rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.rest.len()));
        if name.is_empty() {
            return Err(self.unexpected("a number, a name or `(`"));
        }
        self.rest = rest;
        match (name, self.arguments.get(name), self.scope.names.get(name)) {
            ("int", ..) if rest.starts_with(['{', '[']) => Err(Fault::Unsupported("an integral".into())),
            _ if rest.starts_with('(') => self.call(name),
            (_, Some(argument), _) => Ok(argument.clone()),
            (_, _, Some(spelling)) => piece(Level::Atom, spelling.clone()),
            ("pi", ..) => piece(Level::Atom, "pi".into()),
            ("t", ..) => Err(Fault::Unsupported("time (`t`)".into())),
            _ => {
                let mut known: Vec<&str> = self.scope.names.values().map(String::as_str).collect();
                known.sort_unstable();
                Err(Fault::Malformed(format!("unknown name `{name}`{}", expr::suggestion(name, known))))
            }
        }
    }

    fn call(&mut self, name: &str) -> Result<Piece, Fault> {
        let refused = match name {
            _ if self.scope.functions.contains_key(name) => None,
            "delay" | "del_shft" => Some("a delay"),
            "ran" | "normal" | "poisson" => Some("noise"),
            "mod" | "flr" | "ceil" | "erf" | "erfc" | "lgamma" | "besselj" | "bessely" | "besseli" | "sum"
            | "shift" | "ishift" | "set" => Some("a function"),
            _ => None,
        };
        if let Some(what) = refused {
            return Err(Fault::Unsupported(format!("{what} (`{name}`)")));
        }
        if name == "if" {
            let condition = self.bracketed()?.text;
            let yes = self.expect("then").and_then(|()| self.bracketed())?.text;
            return piece(
                Level::Atom,
                format!("if({condition}, {yes}, {})", self.expect("else").and_then(|()| self.bracketed())?.text),
            );
        }
        let mut given = Vec::new();
        while self.accept(if given.is_empty() { "(" } else { "," }) {
            given.push(self.expression(0)?);
        }
        self.expect(")")?;
        if let Some(&(arguments, body)) =
            self.scope.functions.get(name).filter(|function| function.0.len() == given.len())
        {
            *self.calls += 1;
            if *self.calls > MAX_CALLS {
                return Err(Fault::Malformed(format!("the functions expand past the limit of {MAX_CALLS} calls")));
            }
            let bound = arguments.iter().map(|argument| argument.to_lowercase()).zip(given).collect();
            return Reader::read(self.scope, body, &bound, self.depth, self.calls);
        }
        builtin(name, &given)
    }
}

fn builtin(name: &str, given: &[Piece]) -> Result<Piece, Fault> {
    let arcsine = |x: &Piece| format!("2*atan({}/(1 + sqrt(1 - {}^2)))", x.at(Level::Product), x.at(Level::Atom));
    match (name, given) {
        (
            "exp" | "ln" | "log" | "log10" | "sqrt" | "sin" | "cos" | "tan" | "atan" | "sinh" | "cosh" | "tanh" | "abs",
            [x],
        ) => piece(Level::Atom, format!("{name}({})", x.text)),
        ("min" | "max", [a, b]) => piece(Level::Atom, format!("{name}({}, {})", a.text, b.text)),
        ("heav", [x]) => piece(Level::Atom, format!("if({} < 0, 0, 1)", x.at(Level::Sum))),
        ("sign", [x]) => piece(Level::Atom, format!("if({0} < 0, -1, {0} > 0)", x.at(Level::Sum))),
        ("not", [x]) => piece(Level::Condition, format!("not {}", x.at(Level::Atom))),
        ("asin", [x]) => piece(Level::Product, arcsine(x)),
        ("acos", [x]) => piece(Level::Sum, format!("pi/2 - {}", arcsine(x))),
        ("atan2", [y, x]) => {
            let (y, x) = (y.at(Level::Atom), x.at(Level::Atom));
            piece(
                Level::Atom,
                format!("if({y} == 0 and {x} <= 0, if({x} < 0, pi, 0), 2*atan({y}/(sqrt({x}^2 + {y}^2) + {x})))"),
            )
        }
        _ => Err(Fault::Malformed(format!("there is no function `{name}` of {} arguments", given.len()))),
    }
}
