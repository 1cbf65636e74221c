//! The model without seasons that is nearest to a forced one. Its equilibria are first guesses at the forced orbits.
//!
//! A *coefficient* is a largest part of the equations that has time in it and no state. Each is replaced by a further
//! parameter, which is to be given its mean. That is the averaged model itself where the rates are linear in them.

use super::system::System;
use crate::expr::{Graph, Id, Interval, Node, Tape, VarSet};

/// Those of `roots`, in which the variable `time` is time.
pub(super) fn coefficients(graph: &Graph, roots: &[Id], time: usize, states: VarSet) -> Vec<Id> {
    let timed = graph.readers(roots, time);
    let has_state = |id: Id| graph.vars(id).meets(states);
    let operands = timed.iter().filter(|&&id| has_state(id)).flat_map(|&id| graph.node(id).operands());
    let is_coefficient = |id: &Id| !has_state(*id) && timed.binary_search(id).is_ok();
    let mut found: Vec<Id> = operands.chain(roots.iter().copied()).filter(is_coefficient).collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// A forced system with a free parameter for each coefficient, in the place of time.
pub struct Averaged {
    pub system: System,
    /// Gives the coefficients from the forced system's variables.
    pub coefficients: Tape,
}

impl Averaged {
    /// `time` is the forced system's last variable.
    pub fn of(forced: &System, time: usize) -> Self {
        let mut graph = forced.graph.clone();
        let old = coefficients(&graph, &forced.equations, time, forced.state_set());
        let coefficients = Tape::new(&graph, &old);
        let known =
            |range: Interval| if range.is_empty() { Interval::ENTIRE } else { Interval::new(range.lo, range.hi) };
        let mut ranges = forced.ranges[..time].to_vec();
        ranges.extend(coefficients.eval(&forced.ranges).into_iter().map(known));

        let means: Vec<Id> = (time..ranges.len()).map(|var| graph.var(var)).collect();
        let replaced = graph.replace(&forced.equations, &old, &means);
        // The mean of a condition is the share of the time for which it holds.
        let equations = graph.rewrite(&replaced, (time..ranges.len()).collect(), |graph, node| match node {
            Node::If(share, yes, no) if means.contains(&share) => {
                let rest = graph.sub(Id::ONE, share);
                let otherwise = graph.mul(rest, no);
                Some(graph.add_product(otherwise, share, yes))
            }
            _ => None,
        });
        let mut system = System {
            initial: forced.initial.clone(),
            laws: forced.laws.clone(),
            pull: forced.pull,
            ..System::of_equations(graph, equations, ranges)
        };
        system.build_in_laws();
        Self { system, coefficients }
    }
}
