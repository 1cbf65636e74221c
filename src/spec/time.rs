//! Time in a model: when `t` is time, and whether `period` is that of the equations.

use super::node::{Fields, Node};
use super::{Method, Spec};
use crate::equilibria::fraction;
use crate::error::{Error, Result};
use crate::expr::{self, Id, Past, Tape, Typed, VarSet};
use crate::model::{Dynamics, Model, Periodicity};
use crate::text::{printable, significant};

pub const NAME: &str = "t";

/// The points of a grid, and the values of a range, at which the period is checked before a run. A point that slips
/// through gets the status `undefined`.
const CHECKED_POINTS: u64 = 64;

/// Makes `t` time, if the model needs that and has no `t` of its own. Sets the dynamics, but for any period.
pub fn declare(fields: &Fields, model: &mut Model) -> Result<()> {
    let has_steps = fields.get("updates").is_some();
    let is_taken =
        model.scope.contains_key(NAME) || fields.entries("definitions")?.iter().any(|&(name, _)| name == NAME);
    let mut is_needed = false;
    for key in ["definitions", "equations", "updates"] {
        // A fault in a text is reported when that is parsed.
        let names = |node: &Node| expr::names_in(&node.text().unwrap_or_default()).unwrap_or_default();
        is_needed |= fields.entries(key)?.iter().any(|(_, node)| names(node).iter().any(|name| name == NAME));
    }
    if let Some(period) = fields.get("period") {
        if has_steps {
            return Err(
                period.key_error("a map has no `period`; write the update over the whole of one, with `definitions`")
            );
        }
        if is_taken {
            return Err(period.key_error("with a `period`, `t` must be time; give the model's own `t` another name"));
        }
        is_needed = true;
    }
    model.dynamics = match (is_needed && !is_taken, has_steps) {
        (true, _) => Dynamics::Timed { has_steps },
        (false, true) => Dynamics::Map,
        (false, false) => Dynamics::Flow,
    };
    if let Some(time) = model.time() {
        model.scope.insert(NAME.to_owned(), Typed::number(model.graph.var(time)));
    }
    let refusal = if has_steps {
        Some("which a model with `updates` cannot have; add a state that holds the last value, as in `last: x`")
    } else if fields.get("period").is_some() {
        Some("which a model with a `period` cannot have; without the `period` it can still be simulated")
    } else {
        is_taken.then_some("so `t` must be time; give the model's own `t` another name")
    };
    let states = model.states.len();
    model.past = Past { states, time: states + model.parameters.len(), refusal, ..Past::default() };
    Ok(())
}

/// Takes time out of a model that has `t` only between the brackets of its past values.
pub fn drop_if_unread(equations: &[Id], model: &mut Model) {
    let definitions = model.definitions.iter().map(|name| model.scope[name].id);
    let roots: Vec<Id> = definitions.chain(equations.iter().copied()).collect();
    if model.past.is_read && model.graph.readers(&roots, model.past.time).is_empty() {
        model.dynamics = Dynamics::Flow;
        model.scope.remove(NAME);
    }
}

/// Makes the model a forced one.
pub fn read_period(node: &Node, model: &mut Model) -> Result<()> {
    let period = node.expression(model)?.id;
    let has_time = model.time().is_some_and(|time| !model.graph.readers(&[period], time).is_empty());
    if has_time || model.graph.vars(period).meets(VarSet::first(model.states.len())) {
        return Err(node.error("the period may depend on parameters, but not on states or time"));
    }
    model.dynamics = Dynamics::Forced { period };
    Ok(())
}

impl Spec {
    /// Fails if the model is forced, and does not have its period at some of the values that the run gives its parameters.
    pub(crate) fn check_period(&self) -> Result<()> {
        let (Some(period), Some(time)) = (self.model.dynamics.period(), self.model.time()) else { return Ok(()) };
        let mut graph = self.model.graph.clone();
        let states = self.model.states.len();
        let periodicity = Periodicity::new(&mut graph, &self.model.equations, period, time, VarSet::first(states));
        let length = Tape::new(&graph, &[period]);
        let mut is_ever_positive = false;
        for values in self.some_values()? {
            let length = length.eval(&[&vec![0.0; states], &values[..]].concat())[0];
            // A grid of frequencies may well start at 0.
            let is_positive = length.is_normal() && length > 0.0;
            is_ever_positive |= is_positive;
            if is_positive && !periodicity.holds(&values, length) {
                return Err(Error::input(&self.model_place, printable(&self.describe_aperiodic(&values, length))));
            }
        }
        if is_ever_positive { Ok(()) } else { Err(Error::input(&self.model_place, "the `period` must be above 0")) }
    }

    /// Values of all the parameters, from all over the grid and each analysis.
    fn some_values(&self) -> Result<Vec<Vec<f64>>> {
        let spread = |len: u64, k: u64| {
            if len <= CHECKED_POINTS { k % len } else { (len as f64 * fraction(k as usize, 0)) as u64 }
        };
        let mut all = Vec::new();
        for k in 0..CHECKED_POINTS {
            let mut values = self.base.clone();
            self.grid
                .parameters()
                .into_iter()
                .zip(self.grid.point(spread(self.grid.len(), k))?)
                .for_each(|(at, value)| values[at] = value);
            all.push(values);
            // A simulation does not use the period.
            for analysis in self.analyses.iter().filter(|own| !matches!(own.method, Method::Simulate(_))) {
                let mut values = analysis.values(&self.base);
                let over = &analysis.over;
                over.parameters()
                    .into_iter()
                    .zip(over.point(spread(over.len(), k))?)
                    .for_each(|(at, value)| values[at] = value);
                for (side, &(at, range)) in analysis.moves.iter().enumerate() {
                    values[at] = range.lo + fraction(k as usize, 1 + side) * range.width();
                }
                all.push(values);
            }
        }
        Ok(all)
    }

    /// Says which term does not repeat after `length` at these `values` of the parameters.
    fn describe_aperiodic(&self, values: &[f64], length: f64) -> String {
        const DIGITS: usize = 7;
        let changed = (0..values.len()).filter(|&at| values[at] != self.model.parameters[at].value);
        let place = self.model.describe(changed.map(|at| (at, values[at])));
        format!(
            "{} does not repeat after the `period` of {}{}; correct the period, which may be an expression such as `2*pi/w`, or \
             remove it and only `simulate` the model",
            self.aperiodic_term(values, length).unwrap_or_else(|| "an equation".into()),
            significant(length, DIGITS),
            if place.is_empty() { place } else { format!(" at {place}") },
        )
    }

    /// "`sin(w*t)` in the equation of `x`".
    fn aperiodic_term(&self, values: &[f64], length: f64) -> Option<String> {
        let model = &self.model;
        let mut graph = model.graph.clone();
        let states = VarSet::first(model.states.len());
        let (period, time) = model.dynamics.period().zip(model.time())?;
        let repeats = |graph: &mut expr::Graph, id: Id| {
            Periodicity::new(graph, &[id], period, time, states).holds(values, length)
        };
        let mut term_at_fault = |text: &str| {
            let (whole, parts) = expr::parse_with_parts(text, &mut graph, &model.scope).ok()?;
            let mut term = parts.last().filter(|_| !repeats(&mut graph, whole.id))?;
            // From the whole inwards, for as long as some part does not repeat.
            for part in parts.iter().rev() {
                let is_inside =
                    term.characters.start <= part.characters.start && part.characters.end <= term.characters.end;
                let is_telling = graph.vars(term.id).meets(states) || !is_argument(&mut graph, part.id, time, states);
                if is_inside && is_telling && !repeats(&mut graph, part.id) {
                    term = part;
                }
            }
            let written: String = text.chars().take(term.characters.end).skip(term.characters.start).collect();
            Some(written.trim().to_owned())
        };
        let mut equations = self.model_document["equations"].as_object()?.iter();
        let (name, mut term) = equations.find_map(|(name, text)| Some((name, term_at_fault(text.as_str()?)?)))?;
        let mut whose = format!("the equation of `{name}`");
        while let Some(inner) = self.model_document["definitions"][&term].as_str().and_then(&mut term_at_fault) {
            whose = format!("the definition of `{term}`");
            term = inner;
        }
        Some(format!("`{term}` in {whose}"))
    }
}

/// Whether `id` has no state and only grows with time, as `w*t` does. What is done with it is then at fault.
fn is_argument(graph: &mut expr::Graph, id: Id, time: usize, states: VarSet) -> bool {
    let is_linear = |node: expr::Node| {
        use expr::{Binary, Node, Unary};
        matches!(
            node,
            Node::Var(_)
                | Node::Unary(Unary::Neg | Unary::Floor, _)
                | Node::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Div, ..)
        )
    };
    let slope = graph.derivative(id, time);
    let is_steady = slope != Id::ZERO && graph.readers(&[slope], time).is_empty();
    is_steady
        && !graph.vars(id).meets(states)
        && graph.readers(&[id], time).into_iter().all(|own| is_linear(graph.node(own)))
}
