//! An expression as a polynomial in one variable, with expressions for coefficients.

use rustc_hash::FxHashMap;

use super::factor::Fractions;
use super::graph::{Graph, Id, Node};
use super::op::{Binary, Unary};
use super::varset::VarSet;

/// An expression whose denominators have been cleared.
#[derive(Clone)]
pub struct Cleared {
    /// Constant first.
    pub coefficients: Vec<Id>,
    /// The same polynomial, not multiplied out.
    pub whole: Id,
    /// The factor free of the variable that was left out of it.
    pub left_out: Id,
}

impl Graph {
    /// The coefficients of `root` in `var`, constant first, if it is a polynomial within `max_degree`.
    pub fn polynomial(&mut self, root: Id, var: usize, max_degree: usize) -> Option<Vec<Id>> {
        let mut done: FxHashMap<Id, Vec<Id>> = FxHashMap::default();
        // A node that is free of `var` is its own constant term.
        let of = |done: &FxHashMap<Id, Vec<Id>>, id| done.get(&id).cloned().unwrap_or_else(|| vec![id]);
        for id in self.dependents(&[root], VarSet::of(var)) {
            let mut result = match self.node(id) {
                Node::Var(_) => vec![Id::ZERO, Id::ONE],
                Node::Unary(Unary::Neg, a) => of(&done, a).iter().map(|&c| self.neg(c)).collect(),
                Node::Unary(Unary::Powi(n), a) if n as usize <= max_degree => {
                    let base = of(&done, a);
                    (1..n).fold(base.clone(), |power, _| self.convolve(&power, &base))
                }
                Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => self.termwise(op, &of(&done, a), &of(&done, b)),
                Node::Binary(Binary::Mul, a, b) => self.convolve(&of(&done, a), &of(&done, b)),
                Node::Binary(Binary::Div, a, b) if !self.vars(b).contains(var) => {
                    of(&done, a).iter().map(|&c| self.div(c, b)).collect()
                }
                _ => return None,
            };
            while result.len() > 1 && result.last() == Some(&Id::ZERO) {
                result.pop();
            }
            if result.len() > max_degree + 1 {
                return None;
            }
            done.insert(id, result);
        }
        Some(of(&done, root))
    }

    /// A polynomial in `var` that is zero wherever `root` is, found by clearing denominators.
    pub fn cleared_polynomial(&mut self, root: Id, var: usize, max_degree: usize) -> Option<Cleared> {
        if let Some(coefficients) = self.polynomial(root, var, max_degree) {
            return Some(Cleared { coefficients, whole: root, left_out: Id::ONE });
        }
        let product = self.factor(root, VarSet::of(var), Fractions::Combine);
        let numerator = product.numerator().fold(Id::ONE, |all, factor| self.mul(all, factor));
        let coefficients = self.polynomial(numerator, var, max_degree)?;
        Some(Cleared { coefficients, whole: numerator, left_out: product.scale })
    }

    /// The coefficients of `dividend` over `divisor`, if that leaves no remainder and neither it nor the divisor is a
    /// constant.
    pub fn exact_quotient(&mut self, dividend: &[Id], divisor: &[Id]) -> Option<Vec<Id>> {
        let (&leading, lower) = divisor.split_last()?;
        if lower.is_empty() || dividend.len() <= divisor.len() {
            return None;
        }
        let mut rest = dividend.to_vec();
        let mut quotient = vec![Id::ZERO; dividend.len() - lower.len()];
        for power in (0..quotient.len()).rev() {
            quotient[power] = self.div(rest[power + lower.len()], leading);
            for (remaining, &coefficient) in rest[power..].iter_mut().zip(lower) {
                let part = self.mul(quotient[power], coefficient);
                *remaining = self.sub(*remaining, part);
            }
        }
        rest[..lower.len()].iter().all(|&remaining| remaining == Id::ZERO).then_some(quotient)
    }

    /// The polynomial with these coefficients, in nested form.
    pub fn horner(&mut self, coefficients: &[Id], var: usize) -> Id {
        let x = self.var(var);
        coefficients.iter().rev().fold(Id::ZERO, |higher, &c| self.add_product(c, higher, x))
    }

    /// The coefficients of the sum or difference of two polynomials.
    fn termwise(&mut self, op: Binary, a: &[Id], b: &[Id]) -> Vec<Id> {
        let at = |side: &[Id], k: usize| side.get(k).copied().unwrap_or(Id::ZERO);
        (0..a.len().max(b.len())).map(|k| self.binary(op, at(a, k), at(b, k))).collect()
    }

    /// The coefficients of the product of two polynomials.
    fn convolve(&mut self, a: &[Id], b: &[Id]) -> Vec<Id> {
        let mut product = vec![Id::ZERO; a.len() + b.len() - 1];
        for (i, &left) in a.iter().enumerate() {
            for (j, &right) in b.iter().enumerate() {
                product[i + j] = self.add_product(product[i + j], left, right);
            }
        }
        product
    }
}
