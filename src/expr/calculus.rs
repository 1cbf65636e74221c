//! Derivatives, as new nodes of the graph. They are carried from operands to results by the chain rule.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Graph, Id, Node};
use super::op::{Binary, Unary};
use super::varset::VarSet;

impl Graph {
    /// ∂root/∂var for each root. At a kink it is the derivative of the side in force.
    pub fn derivatives(&mut self, roots: &[Id], var: usize) -> Vec<Id> {
        self.derivatives_along(roots, &[(var, Id::ONE)])
    }

    /// ∂root/∂var.
    pub fn derivative(&mut self, root: Id, var: usize) -> Id {
        self.derivatives(&[root], var)[0]
    }

    /// Σ rate · ∂root/∂var over the pairs (var, rate) of `direction`.
    pub fn derivatives_along(&mut self, roots: &[Id], direction: &[(usize, Id)]) -> Vec<Id> {
        let vars: VarSet = direction.iter().map(|&(var, _)| var).collect();
        let given_rate = |wanted: usize| direction.iter().find_map(|&(var, rate)| (var == wanted).then_some(rate));
        let mut rates: FxHashMap<Id, Id> = FxHashMap::default();
        let mut rough = Rough::default();
        for id in self.dependents(roots, vars) {
            let d = |id| rates.get(&id).copied().unwrap_or(Id::ZERO);
            let rate = match self.node(id) {
                Node::Const(_) => Id::ZERO,
                Node::Var(var) => given_rate(var as usize).unwrap_or(Id::ZERO),
                Node::Unary(Unary::Neg, a) => self.neg(d(a)),
                Node::Unary(op, a) => {
                    let slope = self.slope(op, a, id);
                    self.mul(slope, d(a))
                }
                Node::Binary(Binary::Mul, a, b) if rough.includes(self, a) || rough.includes(self, b) => {
                    let left = rough.product_rule_term(self, b, a, d(a));
                    let right = rough.product_rule_term(self, a, b, d(b));
                    self.add(left, right)
                }
                Node::Binary(op, a, b) => self.binary_rate(op, id, [a, b], [d(a), d(b)]),
                Node::If(c, a, b) => self.select(c, d(a), d(b)),
            };
            rates.insert(id, rate);
        }
        roots.iter().map(|root| rates.get(root).copied().unwrap_or(Id::ZERO)).collect()
    }

    /// The matrix ∂roots/∂vars, row by row.
    pub fn jacobian(&mut self, roots: &[Id], vars: impl IntoIterator<Item = usize>) -> Vec<Id> {
        let columns: Vec<Vec<Id>> = vars.into_iter().map(|var| self.derivatives(roots, var)).collect();
        (0..roots.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
    }

    /// The derivative of `result = op(a)` in `a`.
    pub(super) fn slope(&mut self, op: Unary, a: Id, result: Id) -> Id {
        match op {
            Unary::Neg => self.constant(-1.0),
            Unary::Powi(n) => {
                let factor = self.constant(n.into());
                let lower = self.powi(a, n as i32 - 1);
                self.mul(factor, lower)
            }
            Unary::Exp => result,
            Unary::ExpM1 => self.unary(Unary::Exp, a),
            Unary::Log => self.div(Id::ONE, a),
            Unary::Sqrt => {
                let half = self.constant(0.5);
                self.div(half, result)
            }
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sin = self.unary(Unary::Sin, a);
                self.neg(sin)
            }
            Unary::Tan => self.add_product(Id::ONE, result, result),
            Unary::Atan => {
                let denominator = self.add_product(Id::ONE, a, a);
                self.div(Id::ONE, denominator)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tanh => {
                let square = self.powi(result, 2);
                self.sub(Id::ONE, square)
            }
            Unary::ExpMoment(order) => self.unary(Unary::ExpMoment(order + 1), a),
            Unary::Abs => self.div(result, a),
            Unary::Floor => Id::ZERO,
        }
    }

    /// The derivative of `result = op(a, b)`, from the derivatives `da` and `db` of its operands.
    fn binary_rate(&mut self, op: Binary, result: Id, [a, b]: [Id; 2], [da, db]: [Id; 2]) -> Id {
        match op {
            Binary::Add | Binary::Sub => self.binary(op, da, db),
            Binary::Less => Id::ZERO,
            Binary::Mul | Binary::Gate => {
                let left = self.binary(op, da, b);
                let right = self.binary(op, a, db);
                self.add(left, right)
            }
            // (a' - (a/b) b')/b
            Binary::Div => {
                let lost = self.mul(result, db);
                let numerator = self.sub(da, lost);
                self.div(numerator, b)
            }
            // (a' b - a b')/(a + b)²
            Binary::Share => {
                let gained = self.mul(da, b);
                let lost = self.mul(a, db);
                let total = self.add(a, b);
                let numerator = self.sub(gained, lost);
                let square = self.powi(total, 2);
                self.div(numerator, square)
            }
            // b a^(b-1) a' + a^b log(a) b'
            Binary::Pow => {
                let mut rate = Id::ZERO;
                if da != Id::ZERO {
                    let exponent = self.sub(b, Id::ONE);
                    let lower = self.binary(Binary::Pow, a, exponent);
                    let slope = self.binary(Binary::Gate, b, lower);
                    rate = self.mul(slope, da);
                }
                if db != Id::ZERO {
                    let log = self.unary(Unary::Log, a);
                    let slope = self.binary(Binary::Gate, result, log);
                    rate = self.add_product(rate, slope, db);
                }
                rate
            }
        }
    }
}

/// The nodes with a root or a general power of a variable below them, whose slope may be infinite where they are not.
#[derive(Default)]
struct Rough {
    seen: FxHashSet<Id>,
    nodes: FxHashSet<Id>,
}

impl Rough {
    fn includes(&mut self, graph: &Graph, root: Id) -> bool {
        for id in graph.walk(&[root], |id| !self.seen.contains(&id)) {
            let node = graph.node(id);
            let is_root = matches!(node, Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Pow, ..));
            if self.seen.insert(id) && (is_root || node.operands().any(|operand| self.nodes.contains(&operand))) {
                self.nodes.insert(id);
            }
        }
        self.nodes.contains(&root)
    }

    /// `factor` times `rate`, which is the derivative of `other`.
    ///
    /// Where a smooth a is 0 and b is continuous, (a b)' = a' b by the very definition, even if b' is infinite, as in
    /// x (1 - √x) at 0. So each smooth part of `factor` is a gate, which makes 0 of 0 · ∞.
    fn product_rule_term(&mut self, graph: &mut Graph, factor: Id, other: Id, rate: Id) -> Id {
        if !self.includes(graph, other) {
            return graph.mul(factor, rate);
        }
        let mut term = rate;
        let mut gates = Vec::new();
        let mut pending = vec![factor];
        while let Some(part) = pending.pop() {
            match graph.node(part) {
                _ if !self.includes(graph, part) => gates.push(part),
                Node::Binary(Binary::Mul, a, b) => pending.extend([a, b]),
                Node::Binary(Binary::Div, a, b) => {
                    term = graph.div(term, b);
                    pending.push(a);
                }
                _ => term = graph.mul(part, term),
            }
        }
        gates.into_iter().fold(term, |term, gate| graph.binary(Binary::Gate, gate, term))
    }
}
