//! Walks over the graph, and substitution.
//!
//! A node's operands have lower ids than it has, so sorting by id puts operands first, and a loop in that
//! order does what would otherwise take recursion.

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::graph::{Graph, Id, Node};
use super::varset::VarSet;

impl Graph {
    /// The nodes under `roots`, operands first. Only where `descend` holds are operands followed.
    pub fn walk(&self, roots: &[Id], descend: impl Fn(Id) -> bool) -> Vec<Id> {
        /// Most walks are no longer, and so need not grow their set.
        const USUAL_NODES: usize = 100;
        let mut seen = FxHashSet::with_capacity_and_hasher(USUAL_NODES, FxBuildHasher);
        let mut order: Vec<Id> = roots.iter().copied().filter(|&root| seen.insert(root)).collect();
        let mut next = 0;
        while let Some(&id) = order.get(next) {
            if descend(id) {
                order.extend(self.node(id).operands().filter(|&operand| seen.insert(operand)));
            }
            next += 1;
        }
        order.sort_unstable();
        order
    }

    /// Every node under `roots`, operands first.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        self.walk(roots, |_| true)
    }

    /// The nodes under `roots` that are written with any of `vars`, operands first.
    pub fn dependents(&self, roots: &[Id], vars: VarSet) -> Vec<Id> {
        let mut order = self.walk(roots, |id| self.vars(id).meets(vars));
        order.retain(|&id| self.vars(id).meets(vars));
        order
    }

    /// The nodes under `roots` that are written with the variable `var`, operands first. Unlike a [`VarSet`], this tells
    /// late variables apart.
    pub fn readers(&self, roots: &[Id], var: usize) -> Vec<Id> {
        let mut readers: Vec<Id> = Vec::new();
        for id in self.dependents(roots, VarSet::of(var)) {
            let node = self.node(id);
            if node == Node::Var(var as u32) || node.operands().any(|operand| readers.binary_search(&operand).is_ok()) {
                readers.push(id);
            }
        }
        readers
    }

    /// `roots` with `new[k]` in place of each node `old[k]`.
    pub fn replace(&mut self, roots: &[Id], old: &[Id], new: &[Id]) -> Vec<Id> {
        let mut rebuilt: FxHashMap<Id, Id> = old.iter().copied().zip(new.iter().copied()).collect();
        for id in self.walk(roots, |id| !old.contains(&id)) {
            let node = self.node(id);
            if !rebuilt.contains_key(&id) && node.operands().any(|operand| rebuilt.contains_key(&operand)) {
                let result = self.build(node.with_operands(|operand| *rebuilt.get(&operand).unwrap_or(&operand)));
                rebuilt.insert(id, result);
            }
        }
        roots.iter().map(|root| *rebuilt.get(root).unwrap_or(root)).collect()
    }

    /// Rebuilds the part of `roots` that depends on `vars`, bottom up. `replace` sees each node with
    /// its operands already rebuilt, and may give what stands in for it.
    pub fn rewrite(
        &mut self,
        roots: &[Id],
        vars: VarSet,
        mut replace: impl FnMut(&mut Self, Node) -> Option<Id>,
    ) -> Vec<Id> {
        let order = self.dependents(roots, vars);
        let mut rebuilt: FxHashMap<Id, Id> = FxHashMap::with_capacity_and_hasher(order.len(), FxBuildHasher);
        for id in order {
            let node = self.node(id).with_operands(|operand| rebuilt.get(&operand).copied().unwrap_or(operand));
            let result = replace(self, node).unwrap_or_else(|| self.build(node));
            rebuilt.insert(id, result);
        }
        roots.iter().map(|root| rebuilt.get(root).copied().unwrap_or(*root)).collect()
    }

    /// `roots` with `value` in place of the variable `var`.
    pub fn substitute(&mut self, roots: &[Id], var: usize, value: Id) -> Vec<Id> {
        self.rewrite(roots, VarSet::of(var), |_, node| (node == Node::Var(var as u32)).then_some(value))
    }

    /// `roots` with `values[i]` in place of each variable `i` that `values` reaches.
    pub fn substitute_all(&mut self, roots: &[Id], values: &[Id]) -> Vec<Id> {
        self.rewrite(roots, VarSet::first(values.len()), |_, node| match node {
            Node::Var(var) => values.get(var as usize).copied(),
            _ => None,
        })
    }
}
