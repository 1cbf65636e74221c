//! Rewrites that keep their value and evaluate better.

use super::factor::{Fractions, Product};
use super::graph::{Graph, Id, Node, VarSet};
use super::op::{Binary, Unary};

impl Graph {
    /// Cancels the 0/0 in `k w/(exp(w) - 1)` and its reciprocal, the form of gating rates and
    /// constant-field currents. As written it loses every digit near w = 0, and has no value there.
    pub fn cancel_exponential_quotients(&mut self, roots: &[Id], states: VarSet) -> Vec<Id> {
        let roots = self.rewrite(roots, states, Self::exp_minus_one);
        self.rewrite_quotients(&roots, states, |graph, product, (factor, exponent)| {
            let Node::Unary(Unary::ExpM1, w) = graph.node(factor) else { return None };
            let opposite = product.factors.iter().filter(|pair| pair.1 * exponent < 0);
            let (partner, ratio) = opposite.into_iter().find_map(|&(u, _)| Some((u, graph.ratio(w, u, states)?)))?;
            // factor = ratio · partner · (exp(w) - 1)/w
            let (moment, scale) = (graph.unary(Unary::ExpMoment(0), w), graph.powi(ratio, exponent));
            product.scale = graph.mul(product.scale, scale);
            product.include(factor, -exponent);
            product.include(partner, exponent);
            product.include(moment, exponent);
            Some(())
        })
    }

    /// Makes one operation of each `u/(u + c)`. Intervals then see that the two `u` are the same.
    pub fn fuse_shares(&mut self, roots: &[Id], unknowns: VarSet) -> Vec<Id> {
        self.rewrite_quotients(roots, unknowns, |graph, product, (factor, exponent)| {
            let (Node::Binary(Binary::Add, a, b), ..0) = (graph.node(factor), exponent) else { return None };
            [(a, b), (b, a)].into_iter().find_map(|(u, c)| {
                let part = graph.flatten(u, unknowns);
                let within = |&(id, n): &(Id, i32)| product.exponent(id) * n.signum() >= -exponent * n.abs();
                if part.factors.is_empty() || !part.factors.iter().all(within) {
                    return None;
                }
                // A scale that depends on parameters may be 0, so it cannot be divided out.
                graph.value(part.scale)?;
                let scale = graph.powi(part.scale, exponent);
                product.scale = graph.mul(product.scale, scale);
                part.factors.iter().for_each(|&(id, n)| product.include(id, n * exponent));
                product.include(factor, -exponent);
                product.include(graph.binary(Binary::Share, u, c), -exponent);
                Some(())
            })
        })
    }

    /// Offers each factor of each product to `improve`, and rebuilds the products that it changed.
    fn rewrite_quotients(
        &mut self,
        roots: &[Id],
        vars: VarSet,
        improve: impl Fn(&mut Self, &mut Product, (Id, i32)) -> Option<()>,
    ) -> Vec<Id> {
        self.rewrite(roots, vars, |graph, node| {
            let Node::Binary(Binary::Mul | Binary::Div, ..) = node else { return None };
            let id = graph.build(node);
            let mut product = graph.flatten(id, vars);
            let mut changed = false;
            for factor in product.factors.clone() {
                changed |= product.exponent(factor.0) == factor.1 && improve(graph, &mut product, factor).is_some();
            }
            changed.then(|| product.build(graph))
        })
    }

    /// One operation for `node`, if it is ±(exp(w) - 1).
    fn exp_minus_one(&mut self, node: Node) -> Option<Id> {
        let Node::Binary(Binary::Add | Binary::Sub, a, b) = node else { return None };
        [a, b].into_iter().find_map(|exp| {
            let Node::Unary(Unary::Exp, w) = self.node(exp) else { return None };
            let (id, plain, fused) = (self.build(node), self.sub(exp, Id::ONE), self.unary(Unary::ExpM1, w));
            match (self.sub(id, plain), self.add(id, plain)) {
                (Id::ZERO, _) => Some(fused),
                (_, Id::ZERO) => Some(self.neg(fused)),
                _ => None,
            }
        })
    }

    /// `equation` with the factor `state` brought out of each exp(k state) - 1, if that makes it a
    /// factor of the whole. An Ivlev response hides the prey's own factor this way.
    pub fn expose_own_factor(&mut self, equation: Id, state: usize, states: VarSet) -> Id {
        let own = self.var(state);
        let has_factor = |graph: &mut Self, id: Id| graph.factor(id, states, Fractions::Keep).exponent(own) > 0;
        let exposed = self.rewrite(&[equation], VarSet::of(state), |graph, node| {
            let Node::Unary(Unary::ExpM1, w) = node else { return None };
            let moment = has_factor(graph, w).then(|| graph.unary(Unary::ExpMoment(0), w))?;
            Some(graph.mul(w, moment))
        })[0];
        if has_factor(self, exposed) && !has_factor(self, equation) { exposed } else { equation }
    }

    /// a/b, if that is free of `states` and both are linear in one of them.
    fn ratio(&mut self, a: Id, b: Id, states: VarSet) -> Option<Id> {
        let var = self.vars(b).intersection(states).iter().next()?;
        let slopes = self.derivatives(&[a, b], var);
        let ratio = self.div(slopes[0], slopes[1]);
        let multiple = self.mul(ratio, b);
        (!self.vars(ratio).meets(states) && self.sub(a, multiple) == Id::ZERO).then_some(ratio)
    }
}
