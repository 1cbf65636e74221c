//! Linear conservation laws: sums of states that the equations leave constant for all parameters.
//!
//! With one, equilibria come in lines. The states' `initial` values pick one level of the sum, and
//! equilibria are found and judged within that level.
//!
//! Multiplied out, the equations are a matrix times a vector of distinct terms, and the laws are that
//! matrix's left null space. Its entries are expressions in the parameters, so the elimination is symbolic,
//! and an entry is 0 only if it is identically so. No tolerance decides the rank.
//!
//! Terms can be distinct and yet dependent, as x/(x + y), y/(x + y) and 1 are. The equations' values at some states
//! then take the place of their terms.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use crate::expr::{Graph, Id, Node, Terms, VarSet};

/// Samples beyond one for each equation, for those at which the model has no value or a switch hides a term. Empirical.
const SPARE_SAMPLES: usize = 8;

/// The conserved sum `Σ weights[i] · state i`.
#[derive(Clone, Debug)]
pub struct Law {
    /// The state that the law fixes. Its weight is 1 here and 0 in every other law.
    pub dependent: usize,
    /// Expressions in the parameters.
    pub weights: Vec<Id>,
}

impl Law {
    /// Those whose weight is not 0.
    pub fn states(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|&state| self.weights[state] != Id::ZERO)
    }

    /// Whether `equations` conserve it identically.
    pub(super) fn holds_for(&self, graph: &mut Graph, equations: &[Id]) -> bool {
        self.states().fold(Id::ZERO, |sum, state| graph.add_product(sum, self.weights[state], equations[state]))
            == Id::ZERO
    }

    /// Whether no weight depends on `time`. The rates may cancel with weights that do, but the sum then changes.
    pub(super) fn is_steady(&self, graph: &Graph, time: Option<usize>) -> bool {
        time.is_none_or(|time| graph.readers(&self.weights, time).is_empty())
    }
}

/// A linear combination of the equations: one row of the elimination.
struct Combination {
    /// The multiple of each state's equation.
    weights: Vec<Id>,
    /// What they add up to.
    terms: Terms,
}

/// A combination that does not cancel, and the term that it clears from all later ones.
struct Pivot {
    term: Id,
    row: Combination,
}

impl Combination {
    /// Adds the multiple of the pivot's row that cancels the pivot's term.
    fn eliminate(&mut self, graph: &mut Graph, pivot: &Pivot) {
        let own = self.terms.coefficient(graph, pivot.term);
        let ratio = graph.div(own, pivot.row.terms.coefficient(graph, pivot.term));
        let factor = graph.neg(ratio);
        if factor == Id::ZERO {
            return;
        }
        self.terms.add_multiple(graph, &pivot.row.terms, factor);
        for (weight, &other) in self.weights.iter_mut().zip(&pivot.row.weights) {
            *weight = graph.add_product(*weight, factor, other);
        }
    }
}

/// Gaussian elimination on the equations' terms; an equation that cancels entirely is a law.
///
/// The graph's variables are the states, with the values `initial`, and then so many `parameters`.
pub fn find(graph: &mut Graph, equations: &[Id], initial: &[f64], parameters: usize) -> Vec<Law> {
    let states = VarSet::first(equations.len());
    let rows = equations.iter().map(|&equation| Terms::of(graph, equation, states)).collect();
    null_space(graph, rows, initial, parameters)
}

/// The same from the equations' values, which is slower and misses nothing. Each law is verified as an identity.
pub fn find_by_values(graph: &mut Graph, equations: &[Id], initial: &[f64], parameters: usize) -> Vec<Law> {
    let mut rows = vec![Terms::default(); equations.len()];
    for sample in 0..equations.len() + SPARE_SAMPLES {
        let place: Vec<Id> = (0..equations.len()).map(|state| graph.constant(sample_value(sample, state))).collect();
        let values = graph.substitute_all(equations, &place);
        if !values.contains(&Id::UNDEFINED) {
            // Any node will do to name the sample's column.
            let column = graph.constant(1.0 + sample as f64);
            rows.iter_mut().zip(values).for_each(|(row, value)| row.add_term(graph, value, column));
        }
    }
    let mut laws = null_space(graph, rows, initial, parameters);
    laws.retain(|law| law.holds_for(graph, equations));
    laws
}

/// A number of a few digits from 0.1 to 1.1, with no pattern over samples and states.
fn sample_value(sample: usize, state: usize) -> f64 {
    const MODULUS: u64 = 10_007;
    let mixed = FxBuildHasher.hash_one(((sample + 1) * (sample + state + 2), state)) % MODULUS;
    (1000 + mixed) as f64 / 10_000.0
}

/// The combinations of `rows`, one for each state, that cancel.
fn null_space(graph: &mut Graph, mut rows: Vec<Terms>, initial: &[f64], parameters: usize) -> Vec<Law> {
    let states = rows.len();
    let parameter_vars = states..states + parameters;
    // The last state of a law is the one that it fixes. The largest is the least likely to be 0.
    let mut order: Vec<usize> = (0..states).collect();
    order.sort_by(|&a, &b| initial[a].abs().total_cmp(&initial[b].abs()));

    let mut pivots: Vec<Pivot> = Vec::new();
    let mut laws = Vec::new();
    for state in order {
        let mut row = Combination { weights: vec![Id::ZERO; states], terms: std::mem::take(&mut rows[state]) };
        row.weights[state] = Id::ONE;
        for pivot in &pivots {
            row.eliminate(graph, pivot);
        }
        let first_term = row.terms.iter().next().map(|(_, term)| term);
        match first_term {
            Some(term) => pivots.push(Pivot { term, row }),
            None => {
                let weights = row.weights.iter().map(|&weight| without_idle(graph, weight, parameter_vars.clone()));
                laws.push(Law { dependent: state, weights: weights.collect() });
            }
        }
    }
    laws
}

/// Removes the parameters that cancel out of `weight`, so that b/b still has a value at b = 0.
fn without_idle(graph: &mut Graph, mut weight: Id, parameters: Range<usize>) -> Id {
    // Most weights are constants, which one substitution shows.
    let values: Vec<Id> = (0..parameters.end).map(|var| graph.constant(sample_value(0, var))).collect();
    let constant = graph.substitute_all(&[weight], &values)[0];
    if graph.sub(weight, constant) == Id::ZERO {
        return constant;
    }
    let used = |id: Id| if let Node::Var(var) = graph.node(id) { Some(var as usize) } else { None };
    let mut vars: Vec<usize> = graph.reachable(&[weight]).into_iter().filter_map(used).collect();
    vars.sort_unstable();
    for var in vars.into_iter().filter(|var| parameters.contains(var)) {
        if graph.derivative(weight, var) != Id::ZERO {
            continue;
        }
        // Any value will do that leaves the weight defined. The last differs between parameters, for (a - b)/(a - b).
        for value in [1.0, 2.0, 0.5 + var as f64] {
            let value = graph.constant(value);
            let trial = graph.substitute(&[weight], var, value)[0];
            if trial != Id::UNDEFINED {
                weight = trial;
                break;
            }
        }
    }
    weight
}
