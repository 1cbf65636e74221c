//! Parses an expression straight into the graph, by precedence climbing.

use std::collections::BTreeMap;

use super::graph::{Graph, Id};
use super::lex::{SyntaxError, Token, tokenize};
use super::op::{Binary, Unary};

/// A parsed expression. A condition has the value 1 or 0.
#[derive(Clone, Copy, Debug)]
pub struct Typed {
    pub id: Id,
    pub is_condition: bool,
}

impl Typed {
    pub fn number(id: Id) -> Self {
        Self { id, is_condition: false }
    }

    fn condition(id: Id) -> Self {
        Self { id, is_condition: true }
    }
}

/// Brackets, a function's among them, nest this deep at most.
const MAX_BRACKETS: usize = 100;

/// Keeps the parser's recursion within its stack where signs or powers are strung together without brackets.
/// It leaves room for an operator of every level, and a sign, within each of the brackets allowed.
const MAX_RECURSION: usize = 12 * MAX_BRACKETS;

const PLAIN_FUNCTIONS: [(&str, Unary); 11] = [
    ("exp", Unary::Exp),
    ("log", Unary::Log),
    ("ln", Unary::Log),
    ("sqrt", Unary::Sqrt),
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("atan", Unary::Atan),
    ("sinh", Unary::Sinh),
    ("cosh", Unary::Cosh),
    ("tanh", Unary::Tanh),
];

fn functions() -> impl Iterator<Item = &'static str> {
    PLAIN_FUNCTIONS.iter().map(|pair| pair.0).chain(["log10", "abs", "min", "max", "if"])
}

/// Whether `name` is a word of the grammar, which a model cannot use for anything of its own.
pub fn is_reserved(name: &str) -> bool {
    matches!(name, "and" | "or" | "not" | "if")
}

/// "; did you mean `x`?" for the candidate nearest to `unknown`, or a list of them if none is near.
pub fn suggestion<'a>(unknown: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    const LONGEST_COMPARED: usize = 64;
    const LONGEST_LIST: usize = 30;
    let candidates: Vec<&str> = candidates.into_iter().collect();
    let typed: String = unknown.chars().take(LONGEST_COMPARED).collect();
    let distance = |name: &str| {
        (strsim::osa_distance(&typed.to_lowercase(), &name.to_lowercase()), strsim::osa_distance(&typed, name))
    };
    let allowed = typed.chars().count().div_ceil(3);
    match candidates.iter().min_by_key(|name| distance(name)) {
        Some(name) if distance(name).0 <= allowed => format!("; did you mean `{name}`?"),
        Some(_) if candidates.len() <= LONGEST_LIST => format!("; did you mean one of: {}?", candidates.join(", ")),
        _ => String::new(),
    }
}

/// Parses `text`, in which the keys of `scope` are the names.
pub fn parse(text: &str, graph: &mut Graph, scope: &BTreeMap<String, Typed>) -> Result<Typed, SyntaxError> {
    let mut parser = Parser { tokens: tokenize(text)?, next: 0, depth: 0, brackets: 0, graph, scope };
    let result = parser.expression(0)?;
    match parser.peek() {
        Token::End => Ok(result),
        _ => Err(parser.unexpected("an operator")),
    }
}

/// The value of an expression without names, such as `1/3` or `2*pi`.
pub fn constant(text: &str) -> Result<f64, SyntaxError> {
    let mut graph = Graph::default();
    let parsed = parse(text, &mut graph, &BTreeMap::new())?;
    let value = graph.value(parsed.id).filter(|value| value.is_finite());
    value.ok_or_else(|| SyntaxError { at: 0, message: "this has no finite value".into() })
}

const NOT_LEVEL: u8 = 3;
const COMPARISON_LEVEL: u8 = 4;
const SIGN_LEVEL: u8 = 7;

/// How tightly an infix operator binds.
fn level(operator: &str) -> Option<u8> {
    Some(match operator {
        "or" => 1,
        "and" => 2,
        "<" | "<=" | ">" | ">=" | "==" | "!=" => COMPARISON_LEVEL,
        "+" | "-" => 5,
        "*" | "/" => 6,
        "^" => 8,
        _ => return None,
    })
}

struct Parser<'a> {
    tokens: Vec<(Token, usize)>,
    next: usize,
    depth: usize,
    brackets: usize,
    graph: &'a mut Graph,
    scope: &'a BTreeMap<String, Typed>,
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn error_at(&self, token: usize, message: String) -> SyntaxError {
        SyntaxError { at: self.tokens[token].1, message }
    }

    fn unexpected(&self, wanted: &str) -> SyntaxError {
        let previous = self.next.checked_sub(1).map(|at| &self.tokens[at].0);
        let after_value = matches!(previous, Some(Token::Number(_) | Token::Name(_) | Token::Symbol(")")));
        let message = match (previous, self.peek()) {
            (_, Token::End) => format!("the expression ends where {wanted} is expected"),
            (Some(Token::Number(_)), Token::Symbol(",")) => {
                "unexpected `,`; write decimals with a point, as in 0.5".into()
            }
            (Some(Token::Number(number)), Token::Name(name)) => {
                format!("a product needs its `*`: write `{number}*{name}`")
            }
            (_, Token::Name(_) | Token::Number(_) | Token::Symbol("(")) if after_value => {
                "an operator is missing here; a product needs its `*`".into()
            }
            (_, Token::Symbol(symbol)) => format!("unexpected `{symbol}` where {wanted} is expected"),
            _ => format!("{wanted} is expected here"),
        };
        self.error_at(self.next, message)
    }

    fn accept(&mut self, symbol: &'static str) -> bool {
        let found = *self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    /// To be called just after a `(`.
    fn open_bracket(&mut self) -> Result<(), SyntaxError> {
        self.brackets += 1;
        if self.brackets > MAX_BRACKETS {
            let message = format!("brackets are nested more than {MAX_BRACKETS} deep; use `definitions`");
            return Err(self.error_at(self.next - 1, message));
        }
        Ok(())
    }

    fn close_bracket(&mut self) -> Result<(), SyntaxError> {
        self.brackets -= 1;
        if self.accept(")") { Ok(()) } else { Err(self.unexpected("`)`")) }
    }

    fn infix(&self) -> Option<(&'static str, u8)> {
        let operator = match self.peek() {
            Token::Symbol(symbol) => symbol,
            Token::Name(name) => ["and", "or"].into_iter().find(|word| word == name)?,
            _ => return None,
        };
        Some((operator, level(operator)?))
    }

    /// An expression whose operators all bind at least as tightly as `least`.
    fn expression(&mut self, least: u8) -> Result<Typed, SyntaxError> {
        self.depth += 1;
        if self.depth > MAX_RECURSION {
            return Err(self.error_at(self.next, "too many signs or powers are nested here; use `definitions`".into()));
        }
        let mut left = self.operand()?;
        while let Some((operator, level)) = self.infix().filter(|infix| infix.1 >= least) {
            self.next += 1;
            let right = self.expression(if operator == "^" { level } else { level + 1 })?;
            if level == COMPARISON_LEVEL && self.infix().is_some_and(|infix| infix.1 == level) {
                return Err(self.error_at(self.next, "comparisons do not chain: write `a < b and b < c`".into()));
            }
            left = self.combine(operator, left, right);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Typed, SyntaxError> {
        let (at, token) = (self.next, self.peek().clone());
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol("(" | "+" | "-")) {
            return Err(self.unexpected("a number, a name or `(`"));
        }
        self.next += 1;
        Ok(match token {
            Token::Number(value) => Typed::number(self.graph.constant(value)),
            Token::Name(name) if name == "not" => {
                let operand = self.expression(NOT_LEVEL)?;
                let truth = self.truth(operand);
                Typed::condition(self.not(truth))
            }
            Token::Name(name) if self.accept("(") => self.call(&name, at)?,
            Token::Name(name) => self.name(&name, at)?,
            Token::Symbol("(") => {
                self.open_bracket()?;
                let inner = self.expression(0)?;
                self.close_bracket()?;
                inner
            }
            sign => {
                let operand = self.expression(SIGN_LEVEL)?.id;
                Typed::number(if sign == Token::Symbol("-") { self.graph.neg(operand) } else { operand })
            }
        })
    }

    fn name(&mut self, name: &str, at: usize) -> Result<Typed, SyntaxError> {
        let message = match (self.scope.get(name), name) {
            (Some(&known), _) => return Ok(known),
            (_, "pi" | "π") => return Ok(Typed::number(self.graph.constant(std::f64::consts::PI))),
            (_, "t" | "time") => format!(
                "unknown name `{name}`: equations cannot depend on time; make a forcing term a parameter, \
                 or generate it with states of its own"
            ),
            (_, "e") => "unknown name `e`; did you mean `exp(x)` for e^x?".into(),
            _ if functions().any(|function| function == name) => format!("`{name}` is a function: write `{name}(x)`"),
            _ => format!("unknown name `{name}`{}", suggestion(name, self.scope.keys().map(String::as_str))),
        };
        Err(self.error_at(at, message))
    }

    fn call(&mut self, name: &str, at: usize) -> Result<Typed, SyntaxError> {
        if !functions().any(|function| function == name) {
            let message = match self.scope.contains_key(name) {
                true => format!("`{name}` is not a function; for a product write `{name}*(...)`"),
                false => format!("unknown function `{name}`{}", suggestion(name, functions())),
            };
            return Err(self.error_at(at, message));
        }
        self.open_bracket()?;
        let mut arguments = vec![self.expression(0)?];
        while self.accept(",") {
            arguments.push(self.expression(0)?);
        }
        self.close_bracket()?;
        let plain = PLAIN_FUNCTIONS.iter().find(|pair| pair.0 == name);
        Ok(Typed::number(match (name, plain, &arguments[..]) {
            (_, Some(&(_, op)), [x]) => self.graph.unary(op, x.id),
            ("log10", _, [x]) => {
                let (log, base) = (self.graph.unary(Unary::Log, x.id), self.graph.constant(std::f64::consts::LN_10));
                self.graph.div(log, base)
            }
            ("abs", _, [x]) => {
                let (negative, flipped) = (self.less(x.id, Id::ZERO), self.graph.neg(x.id));
                self.graph.select(negative, flipped, x.id)
            }
            ("min" | "max", _, [first, rest @ ..]) if !rest.is_empty() => rest.iter().fold(first.id, |best, next| {
                let better = if name == "min" { self.less(next.id, best) } else { self.less(best, next.id) };
                self.graph.select(better, next.id, best)
            }),
            ("if", _, &[condition, yes, no]) => {
                let truth = self.truth(condition);
                let id = self.graph.select(truth, yes.id, no.id);
                return Ok(Typed { id, is_condition: yes.is_condition && no.is_condition });
            }
            _ => {
                let wanted = match name {
                    "if" => "3 arguments",
                    "min" | "max" => "2 or more arguments",
                    _ => "1 argument",
                };
                return Err(self.error_at(at, format!("`{name}` takes {wanted}, not {}", arguments.len())));
            }
        }))
    }

    fn less(&mut self, a: Id, b: Id) -> Id {
        self.graph.binary(Binary::Less, a, b)
    }

    fn not(&mut self, truth: Id) -> Id {
        self.graph.select(truth, Id::ZERO, Id::ONE)
    }

    fn differ(&mut self, a: Id, b: Id) -> Id {
        let (below, above) = (self.less(a, b), self.less(b, a));
        self.graph.select(below, Id::ONE, above)
    }

    /// A number counts as true unless it is 0.
    fn truth(&mut self, value: Typed) -> Id {
        if value.is_condition { value.id } else { self.differ(value.id, Id::ZERO) }
    }

    fn combine(&mut self, operator: &str, left: Typed, right: Typed) -> Typed {
        let (a, b) = (left.id, right.id);
        let arithmetic =
            [("+", Binary::Add), ("-", Binary::Sub), ("*", Binary::Mul), ("/", Binary::Div), ("^", Binary::Pow)];
        if let Some(&(_, op)) = arithmetic.iter().find(|pair| pair.0 == operator) {
            return Typed::number(self.graph.binary(op, a, b));
        }
        let truth = match operator {
            "<" | ">=" => self.less(a, b),
            ">" | "<=" => self.less(b, a),
            "!=" | "==" => self.differ(a, b),
            _ => {
                let (a, b) = (self.truth(left), self.truth(right));
                if operator == "and" { self.graph.select(a, b, Id::ZERO) } else { self.graph.select(a, Id::ONE, b) }
            }
        };
        Typed::condition(if matches!(operator, ">=" | "<=" | "==") { self.not(truth) } else { truth })
    }
}
