//! Chooses an equation that is linear in some unknown, and substitutes for that unknown.

use super::draft::Draft;
use super::moves::{Move, linear_solution};
use super::planner::{Planner, Simplified, Strategy};
use crate::equilibria::search::Limit;
use crate::expr::{Id, Terms};

/// Each pivot that may vanish doubles the routes, so only this many are taken in a row. Empirical.
const MAX_RISKS: usize = 4;

/// Substitution stops where an equation would exceed this many nodes in the unknowns. Empirical.
const MAX_EQUATION: usize = 600;

/// The most substitutions under [`Strategy::Intervals`]. A longer chain can amplify rounding without
/// limit, as shooting does. Empirical.
const MAX_CAUTIOUS_CHAIN: usize = 6;

/// Where a pivot may be 0; the safest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Risk {
    None,
    /// The pivot vanishes for some parameters, and those get a plan of their own.
    Parameters,
    /// The pivot vanishes for some states, and those get a route of their own.
    States,
}

/// A possible substitution: equation `at` reads `pivot · state + rest = 0`.
#[derive(Clone, Copy, Debug)]
pub struct Elimination {
    at: usize,
    state: usize,
    pivot: Id,
    rest: Id,
    risk: Risk,
}

/// An elimination was refused, because an equation would exceed [`MAX_EQUATION`].
#[derive(Clone, Copy, Debug)]
pub struct Swollen;

impl Planner {
    /// Every possible elimination: the safest first, then those that couple least, then those with the simplest pivot.
    pub fn eliminations(&mut self, draft: &Draft) -> Vec<Elimination> {
        let mut all: Vec<Elimination> =
            (0..draft.equations.len()).flat_map(|at| self.eliminations_by(draft, at)).collect();
        all.sort_by_cached_key(|elimination| {
            let pivot_nodes = self.graph.dependents(&[elimination.pivot], draft.unknown).len();
            (elimination.risk, self.fill(draft, elimination), pivot_nodes)
        });
        all
    }

    /// The most new couplings that a substitution can make: the other equations with its state, times
    /// the other unknowns in its equation (Markowitz 1957).
    fn fill(&self, draft: &Draft, elimination: &Elimination) -> usize {
        let uses_state = |equation: &&Id| self.graph.vars(**equation).contains(elimination.state);
        let users = draft.equations.iter().filter(uses_state).count();
        let unknowns = self.unknowns_in(draft, draft.equations[elimination.at]).len();
        (users - 1) * (unknowns - 1)
    }

    /// The eliminations that equation `at` offers, and the strategy allows.
    pub fn eliminations_by(&mut self, draft: &Draft, at: usize) -> Vec<Elimination> {
        let cautious = self.strategy == Strategy::Intervals;
        if self.strategy == Strategy::AsWritten
            || self.is_exhausted()
            || (cautious && draft.backward.len() >= MAX_CAUTIOUS_CHAIN)
        {
            return Vec::new();
        }
        let mut offered = Vec::new();
        for state in self.unknowns_in(draft, draft.equations[at]).iter() {
            let Some(cleared) = self.polynomial_in(draft.equations[at], state, 1) else { continue };
            let [rest, pivot] = cleared.coefficients[..] else { continue };
            let risk = if !self.enclose(pivot, &draft.ranges).contains(0.0) {
                Risk::None
            } else if self.graph.vars(pivot).meets(self.states) {
                Risk::States
            } else {
                Risk::Parameters
            };
            if risk != Risk::States || (!cautious && draft.risks < MAX_RISKS) {
                offered.push(Elimination { at, state, pivot, rest, risk });
            }
        }
        offered
    }

    /// The drafts that replace `draft`: the one with the substitution made, then any on which the pivot vanishes.
    pub fn eliminate(&mut self, draft: &Draft, elimination: &Elimination) -> Result<Vec<Draft>, Swollen> {
        let &Elimination { at, state, pivot, rest, risk } = elimination;
        let mut next = draft.clone();
        next.equations.remove(at);
        let mut parts = if risk == Risk::States { self.cover(next.clone(), elimination) } else { Vec::new() };
        next.risks += usize::from(!parts.is_empty());

        let value = linear_solution(&mut self.graph, pivot, rest);
        self.replace(&mut next, state, value);
        next.pivots.push(pivot);
        for equation in &mut next.equations {
            *equation = self.collect_if_linear(*equation, draft);
            if self.graph.dependents(&[*equation], draft.unknown).len() > MAX_EQUATION {
                return Err(Swollen);
            }
        }
        if risk == Risk::Parameters {
            self.assume_nonzero(pivot);
        }
        next.limits.push(Limit { expression: value, range: draft.ranges[state] });
        next.backward.push(Move::Linear { state, pivot, rest, covered: risk == Risk::States });
        parts.insert(0, next);
        Ok(parts)
    }

    /// The drafts for the solutions that dividing by the pivot loses: those of the `others` among the
    /// equations at which both pivot and rest are 0.
    fn cover(&mut self, mut others: Draft, elimination: &Elimination) -> Vec<Draft> {
        others.risks += 1;
        others.equations.splice(0..0, [elimination.pivot, elimination.rest]);
        others.backward.push(Move::Cover);
        match self.simplify(others) {
            Simplified::Irreducible(part) => vec![part],
            Simplified::Split(parts) => parts,
        }
    }

    /// Gathers a linear equation's terms; nested substitutions would double its size at every step.
    fn collect_if_linear(&mut self, equation: Id, draft: &Draft) -> Id {
        let unknowns = self.unknowns_in(draft, equation);
        if !unknowns.iter().all(|state| self.graph.polynomial(equation, state, 1).is_some()) {
            return equation;
        }
        let terms = Terms::of(&mut self.graph, equation, unknowns);
        if self.is_linear(&terms) { terms.build(&mut self.graph) } else { equation }
    }

    /// Whether every term is a constant or a bare state.
    pub fn is_linear(&self, terms: &Terms) -> bool {
        terms.iter().all(|(_, term)| term == Id::ONE || self.bare_state(term).is_some())
    }
}
