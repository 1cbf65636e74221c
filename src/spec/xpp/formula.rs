//! Writes a formula of XPPAUT's in our grammar, with its functions and sums written out.

use std::collections::HashMap;

use super::fragment::{self, Fragment};
use super::scope::Scope;
use super::statement::{ONLY_ODES, Statement, StatementRole};
use super::syntax::{self, Term};
use crate::expr;

/// Terms within terms, through all calls. The deepest formula that can be parsed has about five to a bracket.
const MAX_DEPTH: usize = 600;

/// A formula may grow to this many bytes as it is written out.
const MAX_LENGTH: usize = 200_000;

/// The bytes that may be written for one file, which takes a few seconds. Each term counts for a little more.
const MAX_WORK: usize = 500_000_000;
const WORK_OF_A_TERM: usize = 500;

/// Why a formula could not be written.
#[derive(Clone, Debug)]
pub enum FormulaFault {
    /// XPPAUT can compute it, but a model cannot.
    Unsupported {
        what: String,
        advice: &'static str,
    },
    Unknown {
        name: String,
        suggestion: String,
    },
    Malformed(String),
}

impl std::fmt::Display for FormulaFault {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Unsupported { what, advice } => {
                write!(out, "the formula uses {what}, which is not supported: {advice}")
            }
            Self::Unknown { name, suggestion } => write!(out, "unknown name `{name}`{suggestion}"),
            Self::Malformed(cause) => out.write_str(cause),
        }
    }
}

const ABOUT_TIME: &str = "a derived parameter is worked out once, before a run; drop its `!` to have it follow time";
const ABOUT_CONSTANTS: &str = "it is worked out on import, so it takes only constants. Declare with `number`, not \
     `par`, any parameter that it needs and that you will not vary";

fn unsupported<T>(what: String, advice: &'static str) -> Result<T, FormulaFault> {
    Err(FormulaFault::Unsupported { what, advice })
}

/// A function's arguments. A fault in one only matters if the function uses it.
type BoundArguments<'a> = HashMap<&'a str, Result<Fragment, FormulaFault>>;

/// Writes the formulas of one file, within one budget of work.
pub struct Writer<'a> {
    scope: &'a Scope<'a>,
    /// The names that count as constants.
    pub known: HashMap<String, f64>,
    /// Whether a formula may depend on time.
    pub has_time: bool,
    /// `i'`. XPPAUT has only one, so an inner sum leaves its last value behind.
    index: Option<f64>,
    depth: usize,
    work: usize,
}

impl<'a> Writer<'a> {
    pub fn new(scope: &'a Scope<'a>) -> Self {
        Self { scope, known: HashMap::new(), has_time: false, index: None, depth: 0, work: 0 }
    }

    /// Parses a formula of XPPAUT's and writes it out.
    pub fn translate(&mut self, formula: &str) -> Result<Fragment, FormulaFault> {
        let term = syntax::parse(formula, &|name| self.scope.declares(name)).map_err(FormulaFault::Malformed)?;
        self.index = None;
        self.write(&term, &BoundArguments::new())
    }

    fn write(&mut self, term: &Term, bound: &BoundArguments) -> Result<Fragment, FormulaFault> {
        if self.depth >= MAX_DEPTH {
            return Err(FormulaFault::Malformed(
                "a function calls itself, or the calls are nested past the limit".into(),
            ));
        }
        self.count(0)?;
        self.depth += 1;
        let written = self.term(term, bound);
        self.depth -= 1;
        self.checked(written?)
    }

    fn count(&mut self, bytes: usize) -> Result<(), FormulaFault> {
        self.work = self.work.saturating_add(bytes + WORK_OF_A_TERM);
        if self.work > MAX_WORK {
            return Err(FormulaFault::Malformed("the functions and sums expand past the limit for one file".into()));
        }
        Ok(())
    }

    fn checked(&mut self, fragment: Fragment) -> Result<Fragment, FormulaFault> {
        self.count(fragment.text.len())?;
        if fragment.text.len() > MAX_LENGTH {
            return Err(FormulaFault::Malformed(format!(
                "with its functions and sums written out, the formula is past the limit of {MAX_LENGTH} characters"
            )));
        }
        Ok(fragment)
    }

    fn term(&mut self, term: &Term, bound: &BoundArguments) -> Result<Fragment, FormulaFault> {
        match term {
            Term::Number { text, value } => Ok(Fragment::atom(text.clone(), Some(*value))),
            Term::Name(name) => bound.get(name.as_str()).cloned().unwrap_or_else(|| self.name(name)),
            Term::Index => match self.index {
                Some(index) => Ok(Fragment::number(index)),
                None => unsupported("`i'` outside a sum".into(), "it counts the terms of `sum(first,last)of(formula)`"),
            },
            Term::Negative(inner) => Ok(self.write(inner, bound)?.negative()),
            Term::Not(inner) => Ok(self.write(inner, bound)?.not()),
            Term::Chain { first, steps } => {
                let mut left = self.write(first, bound)?;
                for (operator, right) in steps {
                    let right = self.write(right, bound)?;
                    left = self.checked(left.combine(operator, &right))?;
                }
                Ok(left)
            }
            Term::Call { name, arguments } => self.call(name, arguments, bound),
            Term::If { condition, yes, no } => self.choice(condition, yes, no, bound),
            Term::Sum { first, last, body } => self.sum(first, last, body, bound),
            Term::Integral => unsupported("an integral".into(), ONLY_ODES),
        }
    }

    fn name(&self, name: &str) -> Result<Fragment, FormulaFault> {
        let value = self.known.get(name).copied();
        if let Some(entry) = self.scope.names.get(name) {
            return match entry.statement.role {
                StatementRole::Wiener => unsupported(format!("noise (the `wiener` term `{name}`)"), ONLY_ODES),
                StatementRole::Unsupported(what) => unsupported(format!("`{name}`, {what}"), ONLY_ODES),
                _ => Ok(Fragment::atom(entry.spelling.clone(), value)),
            };
        }
        match (name, value) {
            ("pi", _) => Ok(Fragment::atom("pi".into(), Some(std::f64::consts::PI))),
            ("t", Some(time)) => Ok(Fragment::number(time)),
            ("t", None) if self.has_time => Ok(Fragment::atom("t".into(), None)),
            ("t", None) => unsupported("time (`t`)".into(), ABOUT_TIME),
            _ if self.scope.functions.contains_key(name) => {
                Err(FormulaFault::Malformed(format!("`{name}` is a function, and needs its arguments")))
            }
            _ => {
                let mut known: Vec<&str> = self.scope.names.values().map(|entry| entry.spelling.as_str()).collect();
                known.sort_unstable();
                Err(FormulaFault::Unknown { name: name.to_owned(), suggestion: expr::suggestion(name, known) })
            }
        }
    }

    fn choice(
        &mut self,
        condition: &Term,
        yes: &Term,
        no: &Term,
        bound: &BoundArguments,
    ) -> Result<Fragment, FormulaFault> {
        let condition = self.write(condition, bound)?;
        let taken = condition.value.map(|value| if value == 0.0 { no } else { yes });
        // A condition on a named constant is kept if it can be, so that editing that constant still switches it.
        if let Some(taken) = taken.filter(|_| self.scope.used_by(&condition.text).is_empty()) {
            return self.write(taken, bound);
        }
        let yes = self.write(yes, bound);
        let no = self.write(no, bound);
        let taken = condition.value.map(|value| if value == 0.0 { &no } else { &yes });
        if let Some(taken) =
            taken.filter(|_| [&yes, &no].iter().any(|own| matches!(own, Err(FormulaFault::Unsupported { .. }))))
        {
            return taken.clone();
        }
        let value = taken.and_then(|taken| taken.as_ref().ok()?.value);
        Ok(Fragment::atom(format!("if({}, {}, {})", condition.text, yes?.text, no?.text), value))
    }

    /// A bound of a sum or the offset of a shift, which XPPAUT rounds towards 0.
    fn whole(&mut self, term: &Term, bound: &BoundArguments, what: &str) -> Result<i32, FormulaFault> {
        match self.write(term, bound)?.value {
            Some(value) if value.is_finite() => Ok(value as i32),
            _ => unsupported(format!("{what} that is not a constant"), ABOUT_CONSTANTS),
        }
    }

    fn sum(
        &mut self,
        first: &Term,
        last: &Term,
        body: &Term,
        bound: &BoundArguments,
    ) -> Result<Fragment, FormulaFault> {
        let first = self.whole(first, bound, "`sum` with a bound")?;
        let last = self.whole(last, bound, "`sum` with a bound")?;
        let mut total: Option<Fragment> = None;
        for index in first..=last {
            self.index = Some(f64::from(index));
            let next = self.write(body, bound)?;
            total = Some(match total {
                Some(total) => self.checked(total.combine("+", &next))?,
                None => next,
            });
        }
        Ok(total.unwrap_or_else(|| Fragment::number(0.0)))
    }

    fn shift(&mut self, arguments: &[Term], bound: &BoundArguments) -> Result<Fragment, FormulaFault> {
        let (name, offset) = match arguments {
            [Term::Name(name), offset] if !bound.contains_key(name.as_str()) => (name, offset),
            _ => {
                return Err(FormulaFault::Malformed(
                    "write a shift as `shift(name,offset)`, with a declared name".into(),
                ));
            }
        };
        if !self.scope.names.contains_key(name) {
            self.name(name)?;
        }
        let offset = self.whole(offset, bound, "`shift` by an offset")?;
        match self.scope.shifted(name, offset as isize) {
            Some(target) => self.name(target),
            None => unsupported(format!("`shift({name},{offset})`"), "nothing is declared at that place"),
        }
    }

    /// `delay(x, tau)`, or `del_shft(x, offset, tau)` for the state that `shift` gives.
    fn delay(&mut self, name: &str, arguments: &[Term], bound: &BoundArguments) -> Result<Fragment, FormulaFault> {
        let (state, length) = match (name, arguments) {
            ("delay", [state, length]) => (self.write(state, bound)?, length),
            ("del_shft", [_, _, length]) => (self.shift(&arguments[..2], bound)?, length),
            _ => {
                return Err(FormulaFault::Malformed(format!(
                    "write a delay as `delay(state,time)`, not with `{name}` of {} arguments",
                    arguments.len()
                )));
            }
        };
        let is_state = |used: &Statement| matches!(used.role, StatementRole::Equation(_));
        if !expr::is_name(&state.text) || !self.scope.used_by(&state.text).into_iter().any(is_state) {
            return unsupported(format!("a delay of `{}`", state.text), "only a state has a past");
        }
        let length = self.write(length, bound)?;
        if self.scope.used_by(&length.text).into_iter().any(is_state) {
            return unsupported("a state-dependent delay".into(), "a delay may depend on parameters only");
        }
        let moment = Fragment::atom("t".into(), None).combine("-", &length);
        Ok(Fragment::atom(format!("{}({})", state.text, moment.text), None))
    }

    fn call(&mut self, name: &str, arguments: &[Term], bound: &BoundArguments) -> Result<Fragment, FormulaFault> {
        let scope = self.scope;
        if let Some(function) = scope.functions.get(name).filter(|own| own.arguments.len() == arguments.len()) {
            let body = function.body.as_ref().map_err(|cause| FormulaFault::Malformed(cause.clone()))?;
            let mut given = BoundArguments::new();
            for (own, argument) in function.arguments.iter().zip(arguments) {
                match self.write(argument, bound) {
                    Err(fault @ (FormulaFault::Malformed(_) | FormulaFault::Unknown { .. })) => return Err(fault),
                    written => given.insert(own, written),
                };
            }
            return self.write(body, &given);
        }
        match name {
            _ if scope
                .names
                .get(name)
                .is_some_and(|entry| matches!(entry.statement.role, StatementRole::Unsupported(_))) =>
            {
                self.name(name)
            }
            "delay" | "del_shft" => self.delay(name, arguments, bound),
            "ran" | "normal" | "poisson" => unsupported(format!("noise (`{name}`)"), ONLY_ODES),
            "besseli" | "ishift" | "set" | "hom_bcs" => {
                unsupported(format!("the function `{name}`"), "a model has nothing like it")
            }
            "shift" => self.shift(arguments, bound),
            _ => {
                let given = arguments.iter().map(|argument| self.write(argument, bound));
                builtin(name, &given.collect::<Result<Vec<_>, _>>()?, self.scope)
            }
        }
    }
}

fn builtin(name: &str, given: &[Fragment], scope: &Scope) -> Result<Fragment, FormulaFault> {
    if fragment::arity_without_counterpart(name) != Some(given.len()) {
        return fragment::counterpart(name, given).ok_or_else(|| {
            FormulaFault::Malformed(format!("there is no function `{name}` of {} arguments", given.len()))
        });
    }
    match fragment::value_of(name, given) {
        Some(value) if value.is_finite() => Ok(Fragment::number(value)),
        Some(_) => {
            let texts: Vec<&str> = given.iter().map(|fragment| fragment.text.as_str()).collect();
            unsupported(format!("`{name}({})`", texts.join(", ")), "no finite value can be worked out for it")
        }
        None => match fragment::staircase(name, given).filter(|_| !scope.declares("floor")) {
            Some(fragment) => Ok(fragment),
            None => unsupported(format!("`{name}` of a state or a parameter"), ABOUT_CONSTANTS),
        },
    }
}
