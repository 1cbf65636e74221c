//! Linear conservation laws: sums of states that the equations leave constant for all parameters.
//!
//! With one, equilibria come in lines. The states' `initial` values pick one level of the sum, and
//! equilibria are found and judged within that level.

use super::Model;
use crate::expr::{Graph, Id, Tape, Terms, VarSet};

/// The conserved sum `Σ weights[i] · state i`.
#[derive(Clone, Debug)]
pub struct Law {
    /// The state that the law fixes. Its weight is 1 here and 0 in every other law.
    pub dependent: usize,
    /// Expressions in the parameters.
    pub weights: Vec<Id>,
}

impl Law {
    pub fn states(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|&state| self.weights[state] != Id::ZERO)
    }

    /// The sum as text, and its level, at the given parameter values.
    pub fn describe(&self, model: &Model, parameters: &[f64]) -> (String, f64) {
        let vars = [&vec![0.0; model.states.len()], parameters].concat();
        let weights = Tape::new(&model.graph, &self.weights).eval(&vars);
        let flip = self.states().next().map_or(1.0, |first| weights[first].signum());
        let (mut text, mut level) = (String::new(), 0.0);
        for state in self.states() {
            let (weight, name) = (flip * weights[state], &model.states[state].name);
            if !text.is_empty() {
                text += if weight < 0.0 { " - " } else { " + " };
            }
            text += &if weight.abs() == 1.0 { name.clone() } else { format!("{}*{name}", weight.abs() as f32) };
            level += weight * model.states[state].initial.unwrap_or(f64::NAN);
        }
        (text, level)
    }
}

/// Gaussian elimination on the equations' terms; an equation that cancels entirely is a law.
pub fn find(model: &mut Model) -> Vec<Law> {
    let (graph, count) = (&mut model.graph, model.states.len());
    let mut pivots: Vec<(Id, Terms, Vec<Id>)> = Vec::new();
    let mut laws = Vec::new();
    // The last state of a law is the one that it fixes. The largest is the least likely to be 0.
    let size = |state: &usize| model.states[*state].initial.unwrap_or(0.0).abs();
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|a, b| size(a).total_cmp(&size(b)));
    for state in order {
        let mut terms = Terms::of(graph, model.equations[state], VarSet::first(count));
        let mut weights = vec![Id::ZERO; count];
        weights[state] = Id::ONE;
        for (term, pivot_terms, pivot_weights) in &pivots {
            let ratio = graph.div(terms.coefficient(graph, *term), pivot_terms.coefficient(graph, *term));
            let factor = graph.neg(ratio);
            if factor != Id::ZERO {
                terms.add_multiple(graph, pivot_terms, factor);
                for (weight, &other) in weights.iter_mut().zip(pivot_weights) {
                    *weight = graph.add_product(*weight, factor, other);
                }
            }
        }
        let first_term = terms.iter().next().map(|(_, term)| term);
        match first_term {
            Some(term) => pivots.push((term, terms, weights)),
            None => {
                let parameters = count..count + model.parameters.len();
                let weights = weights.iter().map(|&weight| without_idle(graph, weight, parameters.clone())).collect();
                laws.push(Law { dependent: state, weights });
            }
        }
    }
    laws
}

/// Removes the parameters that cancel out of `weight`, so that b/b still has a value at b = 0.
fn without_idle(graph: &mut Graph, weight: Id, parameters: std::ops::Range<usize>) -> Id {
    parameters.fold(weight, |weight, var| {
        if graph.derivative(weight, var) != Id::ZERO {
            return weight;
        }
        let mut trials = [1.0, 2.0, 0.5 + var as f64].into_iter().map(|value| {
            let value = graph.constant(value);
            graph.substitute(&[weight], var, value)[0]
        });
        trials.find(|&trial| trial != Id::UNDEFINED).unwrap_or(weight)
    })
}
