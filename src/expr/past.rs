//! Past values of the states, as in `x(t - tau)`.
//!
//! Each is a variable of its own, numbered beyond all others. So substitutions pass over them, and no tape can be
//! made of an expression until they are replaced.

use super::graph::{Graph, Id, Node};
use super::varset::VarSet;

/// The number of the first past value. A model has far fewer names.
const FIRST: usize = 1 << 20;

/// The numbers that are set aside for each delay: more than a model has states.
const STRIDE: usize = 64;

/// Distinct delays of one model. Delayed definitions of delayed definitions can double their number with each.
const MAX_DELAYS: usize = 1000;

/// One state, one delay ago.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lag {
    pub state: usize,
    /// The position of the delay among the model's.
    pub delay: usize,
}

impl Lag {
    /// A set that every past value meets.
    pub fn any() -> VarSet {
        VarSet::of(FIRST)
    }

    pub fn var(self) -> usize {
        FIRST + self.delay * STRIDE + self.state
    }

    fn of(node: Node) -> Option<Self> {
        let Node::Var(var) = node else { return None };
        let offset = (var as usize).checked_sub(FIRST)?;
        Some(Self { state: offset % STRIDE, delay: offset / STRIDE })
    }
}

impl Graph {
    /// The past values that `roots` read.
    pub fn lags(&self, roots: &[Id]) -> Vec<Lag> {
        self.dependents(roots, Lag::any()).into_iter().filter_map(|id| Lag::of(self.node(id))).collect()
    }

    /// `roots` with the variable `var(lag)` in place of each past value.
    pub fn rename_lags(&mut self, roots: &[Id], var: impl Fn(Lag) -> usize) -> Vec<Id> {
        if self.lags(roots).is_empty() {
            return roots.to_vec();
        }
        self.rewrite(roots, Lag::any(), |graph, node| Lag::of(node).map(|lag| graph.var(var(lag))))
    }

    /// `roots` where the states have always been what they are now.
    pub fn at_rest(&mut self, roots: &[Id]) -> Vec<Id> {
        self.rename_lags(roots, |lag| lag.state)
    }
}

/// How long ago some states are read.
#[derive(Clone, Debug)]
pub struct Delay {
    /// An expression in the parameters.
    pub length: Id,
    /// The first term that has it, such as `x(t - tau)`.
    pub term: String,
}

/// What the parser needs to read past values, and the delays that it has met.
#[derive(Clone, Debug, Default)]
pub struct Past {
    /// The states are the first so many variables.
    pub states: usize,
    /// The variable that `t` is between the brackets.
    pub time: usize,
    /// Why the model can have no delay, if so.
    pub refusal: Option<&'static str>,
    pub delays: Vec<Delay>,
    /// Whether any value has been given a time, if only the present.
    pub is_read: bool,
}

impl Past {
    /// Whether `value` changes with the states.
    pub fn moves(&self, graph: &Graph, value: Id) -> bool {
        graph.vars(value).meets(VarSet::first(self.states)) || !graph.lags(&[value]).is_empty()
    }

    /// `value` as it was at the time `moment`. `term` is the text of that. The error is a cause to show the user.
    pub(super) fn at(&mut self, graph: &mut Graph, value: Id, moment: Id, term: &str) -> Result<Id, String> {
        if let Some(refusal) = self.refusal {
            return Err(format!("`{term}` has a delay, {refusal}"));
        }
        if self.moves(graph, moment) {
            return Err(format!("`{term}` has a state-dependent delay; a delay may depend on parameters only"));
        }
        let now = graph.var(self.time);
        let elapsed = graph.sub(now, moment);
        let length = graph.substitute(&[elapsed], self.time, Id::ZERO)[0];
        if graph.sub(elapsed, length) != Id::ZERO {
            return Err(format!("`{term}` has no constant delay; write `t` less an expression of parameters"));
        }
        if graph.value(length).is_some_and(|length| length < 0.0) {
            return Err(format!("`{term}` has a negative delay, and so lies in the future; write `t - delay`"));
        }
        self.is_read = true;
        let shifted = if length == Id::ZERO { value } else { self.shift(graph, value, length, term) };
        if self.delays.len() > MAX_DELAYS {
            return Err(format!("with `{term}` the model has more than the limit of {MAX_DELAYS} different delays"));
        }
        Ok(shifted)
    }

    /// Moves all that `value` reads back in time by `length`.
    fn shift(&mut self, graph: &mut Graph, value: Id, length: Id, term: &str) -> Id {
        let timed = VarSet::first(self.states).union(VarSet::of(self.time)).union(Lag::any());
        graph.rewrite(&[value], timed, |graph, node| {
            let (state, length) = match (node, Lag::of(node)) {
                (_, Some(lag)) => (lag.state, graph.add(self.delays[lag.delay].length, length)),
                (Node::Var(var), _) if (var as usize) < self.states => (var as usize, length),
                (Node::Var(var), _) if var as usize == self.time => {
                    let now = graph.var(self.time);
                    return Some(graph.sub(now, length));
                }
                _ => return None,
            };
            let delay = self.position(graph, length, term);
            Some(graph.var(Lag { state, delay }.var()))
        })[0]
    }

    /// That of the delay of this `length`, which is added if it is new.
    fn position(&mut self, graph: &mut Graph, length: Id, term: &str) -> usize {
        let identity = graph.identity(length);
        self.delays.iter().position(|known| graph.identity(known.length) == identity).unwrap_or_else(|| {
            self.delays.push(Delay { length, term: term.to_owned() });
            self.delays.len() - 1
        })
    }
}
