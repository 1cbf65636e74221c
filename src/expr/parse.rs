//! Parses an expression straight into the graph, by precedence climbing.
//!
//! Every comparison, `abs`, `sign`, `min` and `max` is written with [`Binary::Less`] and [`Graph::select`] alone,
//! so that later code has one kind of kink to know.

use std::collections::BTreeMap;
use std::ops::Range;

use super::graph::{Graph, Id};
use super::lex::{Located, SyntaxError, Token, tokenize};
use super::op::{Binary, Unary};
use super::past::Past;
use super::spelling::suggestion;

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

/// The functions that are one operation of the graph.
const PLAIN_FUNCTIONS: [(&str, Unary); 12] = [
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
    ("floor", Unary::Floor),
];

/// These are functions only in a model that does not declare their names.
const YIELDING_FUNCTIONS: [&str; 3] = ["floor", "mod", "sign"];

/// The names of all functions.
fn functions() -> impl Iterator<Item = &'static str> {
    PLAIN_FUNCTIONS.iter().map(|&(name, _)| name).chain(["log10", "abs", "min", "max", "if", "mod", "sign"])
}

/// Whether `name` is a word of the grammar, which a model cannot use for anything of its own.
pub fn is_reserved(name: &str) -> bool {
    matches!(name, "and" | "or" | "not" | "if")
}

/// Parses `text`, in which the keys of `scope` are the names.
pub fn parse(text: &str, graph: &mut Graph, scope: &BTreeMap<String, Typed>) -> Result<Typed, SyntaxError> {
    parse_with_parts(text, graph, scope).map(|(whole, _)| whole)
}

/// As [`parse`], where the text may read past values. Their delays are added to `past`.
pub fn parse_with_past(
    text: &str,
    graph: &mut Graph,
    scope: &BTreeMap<String, Typed>,
    past: &mut Past,
) -> Result<Typed, SyntaxError> {
    Parser::run(text, graph, scope, past).map(|(whole, _)| whole)
}

/// A subexpression, as it was written.
pub struct Part {
    pub id: Id,
    /// Where it lies among the characters of the text.
    pub characters: Range<usize>,
}

/// As [`parse`], with all the subexpressions. Each comes before those that hold it.
pub fn parse_with_parts(
    text: &str,
    graph: &mut Graph,
    scope: &BTreeMap<String, Typed>,
) -> Result<(Typed, Vec<Part>), SyntaxError> {
    Parser::run(text, graph, scope, &mut Past::default())
}

/// The value of an expression without names, such as `1/3` or `2*pi`.
pub fn constant(text: &str) -> Result<f64, SyntaxError> {
    let mut graph = Graph::rounding_each_step();
    let parsed = parse(text, &mut graph, &BTreeMap::new())?;
    let value = graph.value(parsed.id).filter(|value| value.is_finite());
    value.ok_or_else(|| SyntaxError { at: 0, message: "this has no finite value".into() })
}

/// How tightly an operator binds, from the loosest on.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
}

/// An operator between two operands.
#[derive(Clone, Copy)]
struct Infix {
    symbol: &'static str,
    level: Level,
    /// The loosest operator that its right operand may hold. That is the next level up, so that `a - b - c`
    /// groups to the left, except for powers, which group to the right.
    right_level: Level,
}

impl Infix {
    fn of(symbol: &'static str) -> Option<Self> {
        let infix = |level, right_level| Some(Self { symbol, level, right_level });
        match symbol {
            "or" => infix(Level::Or, Level::And),
            "and" => infix(Level::And, Level::Not),
            "<" | "<=" | ">" | ">=" | "==" | "!=" => infix(Level::Comparison, Level::Sum),
            "+" | "-" => infix(Level::Sum, Level::Product),
            "*" | "/" => infix(Level::Product, Level::Sign),
            "^" => infix(Level::Power, Level::Power),
            _ => None,
        }
    }
}

/// The state of reading one expression.
struct Parser<'a> {
    tokens: Vec<Located>,
    /// The first token that has not been read.
    next: usize,
    /// The calls of [`Self::expression`] that are under way.
    depth: usize,
    /// Those that are open.
    brackets: usize,
    graph: &'a mut Graph,
    scope: &'a BTreeMap<String, Typed>,
    parts: Vec<Part>,
    text: &'a str,
    past: &'a mut Past,
    /// The brackets that are open after a state's name. Within those `t` is time in any model.
    moments: usize,
}

impl<'a> Parser<'a> {
    fn run(
        text: &'a str,
        graph: &'a mut Graph,
        scope: &'a BTreeMap<String, Typed>,
        past: &'a mut Past,
    ) -> Result<(Typed, Vec<Part>), SyntaxError> {
        let tokens = tokenize(text)?;
        let mut parser =
            Self { tokens, next: 0, depth: 0, brackets: 0, graph, scope, parts: Vec::new(), text, past, moments: 0 };
        let whole = parser.expression(Level::Or)?;
        match parser.peek() {
            Token::End => Ok((whole, parser.parts)),
            _ => Err(parser.unexpected("an operator")),
        }
    }

    fn peek(&self) -> &Token {
        &self.tokens[self.next].token
    }

    fn error_at(&self, token: usize, message: String) -> SyntaxError {
        SyntaxError { at: self.tokens[token].at, message }
    }

    /// The error for a next token that is not the `wanted` one, with the likeliest cure.
    fn unexpected(&self, wanted: &str) -> SyntaxError {
        let previous = self.next.checked_sub(1).map(|at| &self.tokens[at].token);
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

    /// Reads the next token if it is `symbol`.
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

    /// The next token, if it is an operator.
    fn infix(&self) -> Option<Infix> {
        let operator = match self.peek() {
            Token::Symbol(symbol) => symbol,
            Token::Name(name) => ["and", "or"].into_iter().find(|word| word == name)?,
            _ => return None,
        };
        Infix::of(operator)
    }

    /// An expression whose operators all bind at least as tightly as `least`.
    fn expression(&mut self, least: Level) -> Result<Typed, SyntaxError> {
        self.depth += 1;
        if self.depth > MAX_RECURSION {
            return Err(self.error_at(self.next, "too many signs or powers are nested here; use `definitions`".into()));
        }
        let first = self.next;
        let mut left = self.operand()?;
        self.note_part(left, first);
        while let Some(infix) = self.infix().filter(|infix| infix.level >= least) {
            self.next += 1;
            let right = self.expression(infix.right_level)?;
            if infix.level == Level::Comparison && self.infix().is_some_and(|next| next.level == Level::Comparison) {
                return Err(self.error_at(self.next, "comparisons do not chain: write `a < b and b < c`".into()));
            }
            left = self.combine(infix.symbol, left, right);
            self.note_part(left, first);
        }
        self.depth -= 1;
        Ok(left)
    }

    /// Records what has been read from the token `first` on.
    fn note_part(&mut self, part: Typed, first: usize) {
        self.parts.push(Part { id: part.id, characters: self.tokens[first].at..self.tokens[self.next].at });
    }

    /// A number, a name, a call or a bracket, or what starts with a sign or `not`.
    fn operand(&mut self) -> Result<Typed, SyntaxError> {
        let at = self.next;
        let token = self.peek().clone();
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol("(" | "+" | "-")) {
            return Err(self.unexpected("a number, a name or `(`"));
        }
        self.next += 1;
        Ok(match token {
            Token::Number(value) => Typed::number(self.graph.constant(value)),
            Token::Name(name) if name == "not" => {
                let operand = self.expression(Level::Not)?;
                let truth = self.truth(operand);
                Typed::condition(self.not(truth))
            }
            Token::Name(name) if self.accept("(") => self.call(&name, at)?,
            Token::Name(name) => self.name(&name, at)?,
            Token::Symbol("(") => {
                self.open_bracket()?;
                let inner = self.expression(Level::Or)?;
                self.close_bracket()?;
                inner
            }
            sign => {
                let operand = self.expression(Level::Sign)?.id;
                Typed::number(if sign == Token::Symbol("-") { self.graph.neg(operand) } else { operand })
            }
        })
    }

    /// What `name`, the token `at`, stands for. The model's own names come first.
    fn name(&mut self, name: &str, at: usize) -> Result<Typed, SyntaxError> {
        let message = match (self.scope.get(name), name) {
            (Some(&known), _) => return Ok(known),
            (_, "pi" | "π") => return Ok(Typed::number(self.graph.constant(std::f64::consts::PI))),
            (_, "t") if self.moments > 0 => return Ok(Typed::number(self.graph.var(self.past.time))),
            (_, "t") => "unknown name `t`: it is time only in a model whose equations depend on time".into(),
            (_, "time") => "unknown name `time`; time is written `t`".into(),
            (_, "e") => "unknown name `e`; did you mean `exp(x)` for e^x?".into(),
            _ if functions().any(|function| function == name) => format!("`{name}` is a function: write `{name}(x)`"),
            _ => format!("unknown name `{name}`{}", suggestion(name, self.scope.keys().map(String::as_str))),
        };
        Err(self.error_at(at, message))
    }

    /// Reads the arguments of the function `name`, the token `at`, whose `(` has been read.
    fn call(&mut self, name: &str, at: usize) -> Result<Typed, SyntaxError> {
        let has_yielded = YIELDING_FUNCTIONS.contains(&name) && self.scope.contains_key(name);
        if has_yielded || !functions().any(|function| function == name) {
            let message = match self.scope.get(name) {
                Some(&value) => match self.past_value(value, at)? {
                    Some(past) => return Ok(past),
                    None if self.past.moves(self.graph, value.id) => format!(
                        "`{name}` is not a function; for a product write `{name}*(...)`, and for a delay `{name}(t - tau)`"
                    ),
                    None => format!("`{name}` is not a function; for a product write `{name}*(...)`"),
                },
                None if ["delay", "lag"].contains(&name) => {
                    format!("unknown function `{name}`; write `x(t - tau)` for the state x a time tau ago")
                }
                None if self.is_at_past_time() => {
                    format!("unknown name `{name}`{}", suggestion(name, self.scope.keys().map(String::as_str)))
                }
                None => format!("unknown function `{name}`{}", suggestion(name, functions())),
            };
            return Err(self.error_at(at, message));
        }
        self.open_bracket()?;
        let mut arguments = vec![self.expression(Level::Or)?];
        while self.accept(",") {
            arguments.push(self.expression(Level::Or)?);
        }
        self.close_bracket()?;
        self.apply(name, &arguments).ok_or_else(|| {
            let wanted = match name {
                "if" => "3 arguments",
                "mod" => "2 arguments",
                "min" | "max" => "2 or more arguments",
                _ => "1 argument",
            };
            self.error_at(at, format!("`{name}` takes {wanted}, not {}", arguments.len()))
        })
    }

    /// Whether `t -` comes next, as it does in a past value.
    fn is_at_past_time(&self) -> bool {
        *self.peek() == Token::Name("t".into()) && self.tokens[self.next + 1].token == Token::Symbol("-")
    }

    /// Reads the time after the name of `value`, the token `at`, whose `(` has been read. None if that is no time.
    fn past_value(&mut self, value: Typed, at: usize) -> Result<Option<Typed>, SyntaxError> {
        let is_time = self.tokens[at].token == Token::Name("t".into());
        let is_timed = self.scope.contains_key("t") && !self.graph.readers(&[value.id], self.past.time).is_empty();
        if is_time || !(is_timed || self.past.moves(self.graph, value.id)) {
            return Ok(None);
        }
        self.open_bracket()?;
        self.moments += 1;
        let moment = self.expression(Level::Or)?.id;
        self.moments -= 1;
        let names_time = |own: &Located| matches!(&own.token, Token::Name(name) if name == "t");
        if !self.tokens[at..self.next].iter().any(names_time)
            && self.graph.readers(&[moment], self.past.time).is_empty()
        {
            return Ok(None);
        }
        self.close_bracket()?;
        let term: String = self.text.chars().take(self.tokens[self.next - 1].at + 1).skip(self.tokens[at].at).collect();
        let id = self.past.at(self.graph, value.id, moment, &term).map_err(|cause| self.error_at(at, cause))?;
        Ok(Some(Typed { id, ..value }))
    }

    /// The value of the function `name`, if it has one for so many arguments.
    fn apply(&mut self, name: &str, arguments: &[Typed]) -> Option<Typed> {
        let plain = PLAIN_FUNCTIONS.iter().find(|&&(function, _)| function == name);
        Some(Typed::number(match (name, plain, arguments) {
            (_, Some(&(_, op)), [x]) => self.graph.unary(op, x.id),
            ("log10", _, [x]) => {
                let log = self.graph.unary(Unary::Log, x.id);
                let base = self.graph.constant(std::f64::consts::LN_10);
                self.graph.div(log, base)
            }
            ("abs", _, [x]) => {
                let negative = self.less(x.id, Id::ZERO);
                let flipped = self.graph.neg(x.id);
                self.graph.select(negative, flipped, x.id)
            }
            ("sign", _, [x]) => {
                let negative = self.less(x.id, Id::ZERO);
                let positive = self.less(Id::ZERO, x.id);
                self.graph.sub(positive, negative)
            }
            // It has the sign of the divisor, as in Python and R.
            ("mod", _, [x, divisor]) => {
                let quotient = self.graph.div(x.id, divisor.id);
                let laps = self.graph.unary(Unary::Floor, quotient);
                let whole = self.graph.mul(divisor.id, laps);
                self.graph.sub(x.id, whole)
            }
            ("min" | "max", _, [first, rest @ ..]) if !rest.is_empty() => rest.iter().fold(first.id, |best, next| {
                let better = if name == "min" { self.less(next.id, best) } else { self.less(best, next.id) };
                self.graph.select(better, next.id, best)
            }),
            ("if", _, &[condition, yes, no]) => {
                let truth = self.truth(condition);
                let id = self.graph.select(truth, yes.id, no.id);
                return Some(Typed { id, is_condition: yes.is_condition && no.is_condition });
            }
            _ => return None,
        }))
    }

    fn less(&mut self, a: Id, b: Id) -> Id {
        self.graph.binary(Binary::Less, a, b)
    }

    fn not(&mut self, truth: Id) -> Id {
        self.graph.select(truth, Id::ZERO, Id::ONE)
    }

    fn differ(&mut self, a: Id, b: Id) -> Id {
        let below = self.less(a, b);
        let above = self.less(b, a);
        self.graph.select(below, Id::ONE, above)
    }

    /// A number counts as true unless it is 0.
    fn truth(&mut self, value: Typed) -> Id {
        if value.is_condition { value.id } else { self.differ(value.id, Id::ZERO) }
    }

    /// `left operator right`. `>=`, `<=` and `==` are the negations of `<`, `>` and `!=`.
    fn combine(&mut self, operator: &str, left: Typed, right: Typed) -> Typed {
        let a = left.id;
        let b = right.id;
        let arithmetic =
            [("+", Binary::Add), ("-", Binary::Sub), ("*", Binary::Mul), ("/", Binary::Div), ("^", Binary::Pow)];
        if let Some(&(_, op)) = arithmetic.iter().find(|&&(symbol, _)| symbol == operator) {
            return Typed::number(self.graph.binary(op, a, b));
        }
        let truth = match operator {
            "<" | ">=" => self.less(a, b),
            ">" | "<=" => self.less(b, a),
            "!=" | "==" => self.differ(a, b),
            _ => {
                let a = self.truth(left);
                let b = self.truth(right);
                if operator == "and" { self.graph.select(a, b, Id::ZERO) } else { self.graph.select(a, Id::ONE, b) }
            }
        };
        Typed::condition(if matches!(operator, ">=" | "<=" | "==") { self.not(truth) } else { truth })
    }
}
