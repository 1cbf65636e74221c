//! Pulls common factors out of sums, without ever multiplying a product out.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Id, Node, VarSet};
use super::op::{Binary, Unary};

/// What [`Graph::factor`] does with a sum of fractions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fractions {
    Keep,
    /// Brings them over one denominator, so that no factor holds a division by an unknown.
    Combine,
}

/// `scale · Π factor^exponent`, where only the factors depend on the unknowns.
#[derive(Clone, Debug)]
pub struct Product {
    pub scale: Id,
    pub factors: Vec<(Id, i32)>,
}

/// A factor's exponent stays below this; a higher power is kept whole, as one factor.
const MAX_EXPONENT: i32 = 1 << 12;

impl Product {
    fn atom(graph: &Graph, id: Id, unknowns: VarSet) -> Self {
        match graph.vars(id).meets(unknowns) {
            true => Self { scale: Id::ONE, factors: vec![(id, 1)] },
            false => Self { scale: id, factors: Vec::new() },
        }
    }

    pub fn exponent(&self, factor: Id) -> i32 {
        self.factors.iter().find(|pair| pair.0 == factor).map_or(0, |pair| pair.1)
    }

    /// Multiplies by `factor^exponent`.
    pub fn include(&mut self, factor: Id, exponent: i32) {
        match self.factors.binary_search_by_key(&factor, |pair| pair.0) {
            Ok(at) => self.factors[at].1 += exponent,
            Err(at) => self.factors.insert(at, (factor, exponent)),
        }
        self.factors.retain(|pair| pair.1 != 0);
    }

    fn times(mut self, factors: &[(Id, i32)], power: i32) -> Self {
        for &(factor, exponent) in factors {
            self.include(factor, exponent * power);
        }
        self
    }

    /// The factors whose zeros are the product's.
    pub fn numerator(&self) -> impl Iterator<Item = Id> {
        self.factors.iter().filter(|pair| pair.1 > 0).map(|pair| pair.0)
    }

    pub fn build(&self, graph: &mut Graph) -> Id {
        let (mut above, mut below) = (self.scale, Id::ONE);
        for &(factor, exponent) in &self.factors {
            let side = if exponent > 0 { &mut above } else { &mut below };
            let power = graph.powi(factor, exponent.abs());
            *side = graph.mul(*side, power);
        }
        graph.div(above, below)
    }
}

impl Graph {
    /// Writes `root` as a product. A factor is a variable, a function or a sum with nothing in common.
    pub fn factor(&mut self, root: Id, unknowns: VarSet, fractions: Fractions) -> Product {
        self.product(root, unknowns, Some(fractions))
    }

    /// Writes `root` as the product that it already is: its sums stay whole.
    pub fn flatten(&mut self, root: Id, unknowns: VarSet) -> Product {
        self.product(root, unknowns, None)
    }

    fn product(&mut self, root: Id, unknowns: VarSet, sums: Option<Fractions>) -> Product {
        let opens = |graph: &Self, id| {
            graph.vars(id).meets(unknowns)
                && match graph.node(id) {
                    Node::Unary(Unary::Neg | Unary::Powi(_), _) | Node::Binary(Binary::Mul | Binary::Div, ..) => true,
                    Node::Binary(Binary::Add | Binary::Sub, ..) => sums.is_some(),
                    _ => false,
                }
        };
        let mut done: FxHashMap<Id, Product> = FxHashMap::default();
        for id in self.walk(&[root], |id| opens(self, id)) {
            let whole = Product::atom(self, id, unknowns);
            let product = match self.node(id) {
                _ if !opens(self, id) => whole.clone(),
                Node::Unary(op, a) => {
                    let power = if let Unary::Powi(n) = op { n as i32 } else { 1 };
                    Product { scale: self.unary(op, done[&a].scale), factors: Vec::new() }
                        .times(&done[&a].factors, power)
                }
                Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
                    let (a, b) = (&done[&a], &done[&b]);
                    let product = Product { scale: self.binary(op, a.scale, b.scale), factors: a.factors.clone() };
                    product.times(&b.factors, if op == Binary::Mul { 1 } else { -1 })
                }
                Node::Binary(op, a, b) => {
                    self.factor_sum(op, [&done[&a], &done[&b]], unknowns, sums == Some(Fractions::Combine))
                }
                _ => whole.clone(),
            };
            let bounded = product.factors.iter().all(|pair| pair.1.abs() < MAX_EXPONENT);
            done.insert(id, if bounded { product } else { whole });
        }
        done.remove(&root).expect("a walk includes its root")
    }

    fn factor_sum(&mut self, op: Binary, [a, b]: [&Product; 2], unknowns: VarSet, combine: bool) -> Product {
        let mut common = Product { scale: Id::ONE, factors: Vec::new() };
        for &(factor, _) in a.factors.iter().chain(&b.factors) {
            let shared = a.exponent(factor).min(b.exponent(factor));
            if (shared > 0 || combine) && common.exponent(factor) == 0 {
                common.include(factor, shared);
            }
        }
        let [left, right] = [a, b].map(|term| term.clone().times(&common.factors, -1).build(self));
        let rest = self.binary(op, left, right);
        Product::atom(self, rest, unknowns).times(&common.factors, 1)
    }
}
