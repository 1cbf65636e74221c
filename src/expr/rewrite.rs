//! Rewrites that keep their value and evaluate better: without a 0/0, or with a tighter enclosure.

use super::factor::{Fractions, Power, Product};
use super::graph::{Graph, Id, Node};
use super::op::{Binary, Unary};
use super::varset::VarSet;

/// Sums that share their parts have exponentially many paths, and [`Graph::without_term`] gives up after so many.
const MAX_SUMS_VISITED: usize = 1000;

impl Graph {
    /// Cancels the 0/0 in `k w/(exp(w) - 1)` and its reciprocal, the form of gating rates and
    /// constant-field currents. As written it loses every digit near w = 0, and has no value there.
    pub fn cancel_exponential_quotients(&mut self, roots: &[Id], states: VarSet) -> Vec<Id> {
        let roots = self.rewrite(roots, states, Self::exp_minus_one);
        self.rewrite_quotients(&roots, states, |graph, product, power| graph.cancel_in(product, power, states))
    }

    /// If `power` is one of exp(w) - 1, cancels it against a multiple of w on the other side of the fraction.
    fn cancel_in(&mut self, product: &mut Product, power: Power, states: VarSet) -> bool {
        let Power { base, exponent } = power;
        let Node::Unary(Unary::ExpM1, w) = self.node(base) else { return false };
        for at in 0..product.factors.len() {
            let partner = product.factors[at];
            if partner.exponent * exponent < 0
                && let Some(ratio) = self.ratio(w, partner.base, states)
            {
                // exp(w) - 1 = ratio · partner · (exp(w) - 1)/w
                let moment = self.unary(Unary::ExpMoment(0), w);
                let scale = self.powi(ratio, exponent);
                product.scale = self.mul(product.scale, scale);
                product.include(base, -exponent);
                product.include(partner.base, exponent);
                product.include(moment, exponent);
                return true;
            }
        }
        false
    }

    /// Makes one operation of each `u/(u + c)`. Intervals then see that the two `u` are the same.
    pub fn fuse_shares(&mut self, roots: &[Id], unknowns: VarSet) -> Vec<Id> {
        self.rewrite_quotients(roots, unknowns, |graph, product, power| {
            let Node::Binary(Binary::Add, a, b) = graph.node(power.base) else { return false };
            power.exponent < 0
                && (graph.fuse_in(product, power, a, b, unknowns) || graph.fuse_in(product, power, b, a, unknowns))
        })
    }

    /// Joins `divisor`, a negative power of `u + c`, with as many factors `u` as `product` has.
    fn fuse_in(&mut self, product: &mut Product, divisor: Power, u: Id, c: Id, unknowns: VarSet) -> bool {
        let part = self.flatten(u, unknowns);
        let copies = part.factors.iter().map(|power| product.exponent(power.base) / power.exponent).min();
        let count = copies.unwrap_or(0).min(-divisor.exponent);
        // A scale that depends on parameters may be 0, so it cannot be divided out.
        if count <= 0 || self.value(part.scale).is_none() {
            return false;
        }
        let scale = self.powi(part.scale, -count);
        product.scale = self.mul(product.scale, scale);
        for power in &part.factors {
            product.include(power.base, -count * power.exponent);
        }
        product.include(divisor.base, count);
        product.include(self.binary(Binary::Share, u, c), count);
        true
    }

    /// Writes the slope of tanh, 1 - tanh², as 1/cosh². Where tanh is 1 to rounding, only that keeps its digits.
    pub fn sharpen_tanh_slopes(&mut self, roots: &[Id], unknowns: VarSet) -> Vec<Id> {
        self.rewrite(roots, unknowns, |graph, node| {
            let Node::Binary(Binary::Sub, Id::ONE, square) = node else { return None };
            let Node::Unary(Unary::Powi(2), tanh) = graph.node(square) else { return None };
            let Node::Unary(Unary::Tanh, argument) = graph.node(tanh) else { return None };
            let cosh = graph.unary(Unary::Cosh, argument);
            Some(graph.powi(cosh, -2))
        })
    }

    /// Offers each factor of each product to `improve`, and rebuilds those that it says it changed.
    fn rewrite_quotients(
        &mut self,
        roots: &[Id],
        vars: VarSet,
        improve: impl Fn(&mut Self, &mut Product, Power) -> bool,
    ) -> Vec<Id> {
        self.rewrite(roots, vars, |graph, node| {
            let Node::Binary(Binary::Mul | Binary::Div, ..) = node else { return None };
            let id = graph.build(node);
            let mut product = graph.flatten(id, vars);
            let mut changed = false;
            for power in product.factors.clone() {
                // An earlier change may have used this factor up.
                let is_intact = product.exponent(power.base) == power.exponent;
                changed |= is_intact && improve(graph, &mut product, power);
            }
            changed.then(|| product.build(graph))
        })
    }

    /// One operation for `node`, if it is ±(exp(w) - 1).
    fn exp_minus_one(&mut self, node: Node) -> Option<Id> {
        let Node::Binary(Binary::Add | Binary::Sub, a, b) = node else { return None };
        [a, b].into_iter().find_map(|exp| {
            let Node::Unary(Unary::Exp, w) = self.node(exp) else { return None };
            let id = self.build(node);
            let plain = self.sub(exp, Id::ONE);
            let fused = self.unary(Unary::ExpM1, w);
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

    /// `roots` with each of the `states` that is a factor of both sides of a choice brought out of it, where the condition
    /// has no state. `if(closed, 0, E*x)` hides the stock's own factor this way.
    pub fn expose_factors_of_choices(&mut self, roots: &[Id], states: VarSet) -> Vec<Id> {
        self.rewrite(roots, states, |graph, node| {
            let (condition, sides) = match node {
                Node::If(condition, yes, no) => (condition, [yes, no]),
                Node::Binary(Binary::Gate, gate, value) => (gate, [value, Id::ZERO]),
                _ => return None,
            };
            if graph.vars(condition).meets(states) {
                return None;
            }
            let mut products = sides.map(|side| graph.factor(side, states, Fractions::Keep));
            let mut common = Id::ONE;
            for state in states.iter() {
                let own = graph.var(state);
                if products.iter().all(|product| product.scale == Id::ZERO || product.exponent(own) > 0) {
                    products.iter_mut().for_each(|product| product.include(own, -1));
                    common = graph.mul(common, own);
                }
            }
            let [yes, no] = (common != Id::ONE).then(|| products.map(|product| product.build(graph)))?;
            let rest = match node {
                Node::If(..) => graph.select(condition, yes, no),
                _ => graph.binary(Binary::Gate, condition, yes),
            };
            Some(graph.mul(common, rest))
        })
    }

    /// `sum - term`. Where `term` is one of those that are added up, it is left out, so that nothing cancels.
    pub fn without_term(&mut self, sum: Id, term: Id) -> Id {
        // Each node to visit, with what is added to it or taken from it on the way back up.
        let mut paths = vec![(sum, Vec::new())];
        let mut visits = 0;
        while let Some((id, above)) = paths.pop().filter(|_| visits < MAX_SUMS_VISITED) {
            visits += 1;
            if id == term {
                return above.into_iter().rev().fold(Id::ZERO, |rest, (op, other)| self.binary(op, rest, other));
            }
            let mut descend =
                |into: Id, op: Binary, other: Id| paths.push((into, [&above[..], &[(op, other)]].concat()));
            match self.node(id) {
                Node::Binary(Binary::Add, a, b) => {
                    descend(a, Binary::Add, b);
                    descend(b, Binary::Add, a);
                }
                Node::Binary(Binary::Sub, a, b) => descend(a, Binary::Sub, b),
                _ => {}
            }
        }
        self.sub(sum, term)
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
