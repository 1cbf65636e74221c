//! An expression multiplied out into distinct terms, for linear algebra on equations.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::graph::{Graph, Id, Node, VarSet};
use super::op::{Binary, Unary};

/// A product that would multiply out to more terms than this stays one term.
const MAX_TERMS: usize = 256;

/// `Σ coefficient · term`, where only the terms depend on the unknowns. The constant term is `1`.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    /// (coefficient, term) by the term's identity.
    parts: BTreeMap<u64, (Id, Id)>,
}

impl Terms {
    pub fn of(graph: &mut Graph, root: Id, unknowns: VarSet) -> Self {
        let opens = |graph: &Graph, id| {
            graph.vars(id).meets(unknowns)
                && matches!(
                    graph.node(id),
                    Node::Unary(Unary::Neg, _)
                        | Node::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Div, ..)
                )
        };
        let minus_one = graph.constant(-1.0);
        let mut done: FxHashMap<Id, Terms> = FxHashMap::default();
        let order = graph.walk(&[root], |id| opens(graph, id));
        // An operand is let go after its last use. Keeping every partial sum of n terms would take n² memory.
        let last_uses: FxHashMap<Id, Id> =
            order.iter().flat_map(|&id| graph.node(id).operands().map(move |operand| (operand, id))).collect();
        for id in order {
            let is_last_use = |operand: &Id| last_uses[operand] == id;
            let mut sum = Terms::default();
            match graph.node(id) {
                _ if !graph.vars(id).meets(unknowns) => sum.add_term(graph, id, Id::ONE),
                Node::Unary(Unary::Neg, a) => sum.add_multiple(graph, &done[&a], minus_one),
                Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                    let is_spent = is_last_use(&a) && a != b;
                    sum = if is_spent { done.remove(&a).unwrap_or_default() } else { done[&a].clone() };
                    sum.add_multiple(graph, &done[&b], if op == Binary::Add { Id::ONE } else { minus_one });
                }
                Node::Binary(Binary::Mul, a, b) if done[&a].parts.len() * done[&b].parts.len() <= MAX_TERMS => {
                    sum.add_products(graph, Binary::Mul, &done[&a], &done[&b]);
                }
                Node::Binary(Binary::Div, a, b) => {
                    let mut divisor = done[&b].clone();
                    if divisor.parts.len() != 1 {
                        divisor = Terms::default();
                        divisor.add_term(graph, Id::ONE, b);
                    }
                    sum.add_products(graph, Binary::Div, &done[&a], &divisor);
                }
                _ => sum.add_term(graph, Id::ONE, id),
            }
            for operand in graph.node(id).operands().filter(is_last_use) {
                done.remove(&operand);
            }
            done.insert(id, sum);
        }
        done.remove(&root).expect("a walk includes its root")
    }

    /// The pairs (coefficient, term).
    pub fn iter(&self) -> impl Iterator<Item = (Id, Id)> {
        self.parts.values().copied()
    }

    pub fn coefficient(&self, graph: &Graph, term: Id) -> Id {
        self.parts.get(&graph.identity(term)).map_or(Id::ZERO, |part| part.0)
    }

    pub fn add_term(&mut self, graph: &mut Graph, coefficient: Id, term: Id) {
        let key = graph.identity(term);
        let part = self.parts.entry(key).or_insert((Id::ZERO, term));
        part.0 = graph.add(part.0, coefficient);
        if part.0 == Id::ZERO {
            self.parts.remove(&key);
        }
    }

    pub fn add_multiple(&mut self, graph: &mut Graph, other: &Terms, factor: Id) {
        for (coefficient, term) in other.iter() {
            let scaled = graph.mul(factor, coefficient);
            self.add_term(graph, scaled, term);
        }
    }

    fn add_products(&mut self, graph: &mut Graph, op: Binary, left: &Terms, right: &Terms) {
        for (a, s) in left.iter() {
            for (b, t) in right.iter() {
                let (coefficient, term) = (graph.binary(op, a, b), graph.binary(op, s, t));
                self.add_term(graph, coefficient, term);
            }
        }
    }

    pub fn build(&self, graph: &mut Graph) -> Id {
        self.iter().fold(Id::ZERO, |sum, (coefficient, term)| graph.add_product(sum, coefficient, term))
    }
}
