//! Reduces a face to moves that each solve for one state, or for as few together as can be managed.
//!
//! In order of preference: an equation with one unknown is solved; a large linear system is solved
//! whole; an unknown is [eliminated](super::pivots); two equations are combined so that one can be; and
//! what is still left is searched. This scheme is our own.

use super::draft::Draft;
use super::moves::{Move, Route, only_member};
use super::planner::{Planner, Simplified, Strategy};
use crate::equilibria::roots::MAX_DEGREE;
use crate::equilibria::sample;
use crate::equilibria::search::Limit;
use crate::expr::{Cleared, Fractions, Id, Interval, Tape, Terms, VarSet};
use crate::linalg::Lu;

/// From this many unknowns on, a linear system is solved with pivoting at each point. Smaller ones are
/// eliminated, which runs faster. Empirical.
const LEAST_LINEAR_SYSTEM: usize = 4;

/// Drafts that one face may spend on other orders of elimination, once the first has ended in a search. Empirical.
const PATIENCE: usize = 60;

/// Eliminations that have used up all the work leave swollen equations. A search of those in more states than this is
/// slow even to prepare, and does no better than one of the equations as they stand. Empirical.
const WIDEST_SWOLLEN_SEARCH: usize = 1;

/// What some routes cost to run. The first field counts most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Difficulty {
    /// The most unknowns in one search; 0 without any.
    widest_search: usize,
    routes: usize,
}

impl Difficulty {
    fn of(routes: &[Route]) -> Self {
        let width = |step: &Move| if let Move::Search { states, .. } = step { states.len() } else { 0 };
        Self { widest_search: routes.iter().flatten().map(width).max().unwrap_or(0), routes: routes.len() }
    }
}

/// An equation with one unknown.
struct Single {
    at: usize,
    state: usize,
    /// If it is one of a degree that the strategy allows.
    polynomial: Option<Cleared>,
}

/// What a combination of two equations must achieve.
#[derive(Clone, Copy)]
enum Aim {
    /// A nonlinear equation becomes linear.
    Linear,
    /// The equation has one unknown left, or offers an elimination.
    Solvable,
}

impl Planner {
    /// The routes that between them find all solutions of an irreducible draft. None are needed if it has none.
    pub fn routes(&mut self, draft: Draft) -> Vec<Route> {
        self.patience = PATIENCE;
        if let Some(without) = self.set_multipliers_aside(&draft) {
            let routes = self.solve(without);
            let is_isolated = !routes.iter().flatten().any(|step| matches!(step, Move::Free { .. }));
            if is_isolated && Difficulty::of(&routes).widest_search <= 1 {
                return routes;
            }
        }
        let routes = self.solve(draft.clone());
        if !self.is_exhausted() || Difficulty::of(&routes).widest_search <= WIDEST_SWOLLEN_SEARCH {
            return routes;
        }
        // Being exhausted, this eliminates nothing.
        self.solve(draft)
    }

    /// The routes of any draft.
    fn reduce(&mut self, draft: Draft) -> Vec<Route> {
        match self.simplify(draft) {
            Simplified::Irreducible(draft) => self.solve(draft),
            Simplified::Split(parts) => self.reduce_all(parts),
        }
    }

    fn reduce_all(&mut self, parts: Vec<Draft>) -> Vec<Route> {
        parts.into_iter().flat_map(|part| self.reduce(part)).collect()
    }

    /// The routes of an irreducible draft.
    fn solve(&mut self, mut draft: Draft) -> Vec<Route> {
        while let Some(at) = draft.equations.iter().position(|&id| self.unknowns_in(&draft, id).is_empty()) {
            draft.forward.push(Move::Require { equation: draft.equations.remove(at) });
        }
        if draft.equations.is_empty() {
            return self.with_determinant(&draft).map_or_else(|| vec![draft.into_route()], |next| self.reduce(next));
        }
        if let Some(next) = self.solve_single(&draft).or_else(|| self.solve_linear_system(&draft)) {
            return self.reduce(next);
        }
        let Some(routes) = self.best_elimination(&draft) else {
            let next = self.cancel_shared_terms(&draft, Aim::Solvable).or_else(|| self.with_determinant(&draft));
            let next = next.unwrap_or_else(|| self.search(draft));
            return self.reduce(next);
        };
        // A linear relation between the equations leaves a plainer function to search than a nonlinear
        // pivot does, whose quotient tends to cancel against the terms it is put into.
        let difficulty = Difficulty::of(&routes);
        if difficulty.widest_search > 0
            && let Some(next) = self.cancel_shared_terms(&draft, Aim::Linear)
        {
            let combined = self.reduce(next);
            if Difficulty::of(&combined) <= difficulty {
                return combined;
            }
        }
        routes
    }

    /// Tries eliminations in turn, until one leaves no search in several states or patience runs out.
    /// Gives the easiest routes found, or None if no elimination is possible.
    fn best_elimination(&mut self, draft: &Draft) -> Option<Vec<Route>> {
        let mut best: Option<Vec<Route>> = None;
        for elimination in self.eliminations(draft) {
            if self.is_exhausted() {
                break;
            }
            let Ok(parts) = self.eliminate(draft, &elimination) else { continue };
            let routes = self.reduce_all(parts);
            if best.as_ref().is_none_or(|best| Difficulty::of(&routes) < Difficulty::of(best)) {
                best = Some(routes);
            }
            if self.patience == 0 || best.as_ref().is_some_and(|best| Difficulty::of(best).widest_search <= 1) {
                break;
            }
            self.patience = self.patience.saturating_sub(draft.unknown.len());
        }
        best
    }

    /// Of the equations with one unknown, the polynomial of least degree, or else the first.
    fn easiest_single(&mut self, draft: &Draft) -> Option<Single> {
        let max_degree = if self.strategy == Strategy::Algebra { MAX_DEGREE } else { 1 };
        let mut singles = Vec::new();
        for (at, &equation) in draft.equations.iter().enumerate() {
            if let Some(state) = only_member(self.unknowns_in(draft, equation)) {
                let polynomial = self.polynomial_in(equation, state, max_degree);
                let polynomial = polynomial.map(|own| self.without_pivots(own, state, draft));
                singles.push(Single { at, state, polynomial });
            }
        }
        singles
            .into_iter()
            .min_by_key(|single| single.polynomial.as_ref().map_or(usize::MAX, |own| own.coefficients.len()))
    }

    /// Divides out the factors that a polynomial in `state` shares with the draft's pivots. Clearing the denominators of
    /// nested substitutions brings those in, and their roots are none of this draft's.
    fn without_pivots(&mut self, mut polynomial: Cleared, state: usize, draft: &Draft) -> Cleared {
        for &pivot in &draft.pivots {
            if polynomial.coefficients.len() <= 2 || self.unknowns_in(draft, pivot) != VarSet::of(state) {
                continue;
            }
            let product = self.graph.factor(pivot, VarSet::of(state), Fractions::Combine);
            for factor in product.numerator() {
                let Some(divisor) = self.graph.polynomial(factor, state, MAX_DEGREE) else { continue };
                // Long division divides by the leading coefficient.
                if self.enclose(divisor[divisor.len() - 1], &draft.ranges).contains(0.0) {
                    continue;
                }
                while let Some(quotient) = self.graph.exact_quotient(&polynomial.coefficients, &divisor) {
                    polynomial.coefficients = quotient;
                    polynomial.whole = self.graph.div(polynomial.whole, factor);
                }
            }
        }
        polynomial
    }

    /// Solves the easiest equation that has one unknown, if there is one.
    fn solve_single(&mut self, draft: &Draft) -> Option<Draft> {
        let Single { at, state, polynomial } = self.easiest_single(draft)?;
        let mut next = draft.clone();
        let equation = next.equations.remove(at);
        let step = match polynomial.as_ref().map(|own| (&own.coefficients[..], own.whole)) {
            Some((&[rest, pivot], _)) => {
                // A constant is put into the other equations, where it may make more of them simple.
                let quotient = self.graph.div(rest, pivot);
                let may_lose_states =
                    self.graph.vars(pivot).meets(self.states) && self.enclose(pivot, &draft.ranges).contains(0.0);
                if self.graph.value(quotient).is_some() && !may_lose_states {
                    // That may rule the draft out, and with it the step that would notice a pivot of 0.
                    if !self.graph.vars(pivot).meets(self.states) {
                        self.assume_nonzero(pivot);
                    }
                    let value = self.graph.neg(quotient);
                    next.limits.push(Limit { expression: value, range: draft.ranges[state] });
                    self.replace(&mut next, state, value);
                }
                Move::Linear { state, pivot, rest, covered: false }
            }
            Some((coefficients, whole)) => Move::Roots { state, coefficients: coefficients.to_vec(), whole },
            None => self.search_move(draft, VarSet::of(state), vec![equation]),
        };
        next.unknown = next.unknown.without(state);
        next.forward.push(step);
        Some(next)
    }

    /// Solves all the equations together, if they are a large, square and regular linear system.
    fn solve_linear_system(&mut self, draft: &Draft) -> Option<Draft> {
        let size = draft.unknown.len();
        if size < LEAST_LINEAR_SYSTEM || draft.equations.len() != size {
            return None;
        }
        let matrix = self.graph.jacobian(&draft.equations, draft.unknown.iter());
        if matrix.iter().any(|&entry| self.graph.vars(entry).meets(draft.unknown)) {
            return None;
        }
        // A system that is singular everywhere is left to exact elimination, which finds out why.
        if !self.is_regular(&matrix, draft) {
            return None;
        }
        let mut next = draft.clone();
        next.forward.push(Move::LinearSystem { states: draft.unknown, equations: std::mem::take(&mut next.equations) });
        next.unknown = VarSet::default();
        Some(next)
    }

    /// Whether a square `matrix` has an inverse at a generic place. The step at each point tests for the same
    /// cancellation.
    pub fn is_regular(&self, matrix: &[Id], draft: &Draft) -> bool {
        let probe: Vec<f64> =
            draft.ranges.iter().enumerate().map(|(var, &range)| sample::generic(range, var)).collect();
        let mut lu = Lu::default();
        lu.matrix(matrix.len().isqrt()).copy_from_slice(&Tape::new(&self.graph, matrix).eval(&probe));
        lu.factor() && !lu.is_nearly_singular()
    }

    /// Subtracts a multiple of one equation from another so that a term that they share cancels, as a
    /// reaction rate does that enters two balances. Gives the first such draft that meets `aim`.
    fn cancel_shared_terms(&mut self, draft: &Draft, aim: Aim) -> Option<Draft> {
        self.patience = self.patience.checked_sub(1).filter(|_| !self.is_exhausted())?;
        let terms_of = |&equation: &Id| Terms::of(&mut self.graph, equation, draft.unknown);
        let all: Vec<Terms> = draft.equations.iter().map(terms_of).collect();
        for at in 0..all.len() {
            for other in (0..all.len()).filter(|&other| other != at) {
                if let Some(next) = self.combine(draft, at, &all[at], &all[other], aim) {
                    return Some(next);
                }
            }
        }
        None
    }

    /// The same for one pair of equations: `own`, which is number `at` and is replaced, and `other`.
    fn combine(&mut self, draft: &Draft, at: usize, own: &Terms, other: &Terms, aim: Aim) -> Option<Draft> {
        for (coefficient, term) in own.iter() {
            if self.is_exhausted() {
                break;
            }
            let divisor = other.coefficient(&self.graph, term);
            if divisor == Id::ZERO || self.graph.vars(divisor).meets(self.states) {
                continue;
            }
            let ratio = self.graph.div(coefficient, divisor);
            let factor = self.graph.neg(ratio);
            let mut combined = own.clone();
            combined.add_multiple(&mut self.graph, other, factor);
            let equation = combined.build(&mut self.graph);
            self.spend_on(&[equation]);
            let mut next = draft.clone();
            next.equations[at] = equation;
            let helps = match aim {
                Aim::Linear => self.is_linear(&combined) && !self.is_linear(own),
                Aim::Solvable => {
                    self.unknowns_in(draft, equation).len() <= 1 || !self.eliminations_by(&next, at).is_empty()
                }
            };
            if helps {
                self.assume_nonzero(divisor);
                return Some(next);
            }
        }
        None
    }

    /// Searches for the smallest set of unknowns that has as many equations of its own. If there is
    /// none, there are too few equations, and one unknown is left free.
    fn search(&mut self, mut draft: Draft) -> Draft {
        let unknowns: Vec<VarSet> = draft.equations.iter().map(|&id| self.unknowns_in(&draft, id)).collect();
        let closed_sets = unknowns.iter().filter_map(|&start| grow_until_square(start, &unknowns));
        let states;
        match closed_sets.min_by_key(|states| states.len()) {
            Some(smallest) => {
                states = smallest;
                let chosen: Vec<usize> = equations_within(states, &unknowns).take(states.len()).collect();
                let equations = chosen.iter().map(|&at| draft.equations[at]).collect();
                for &at in chosen.iter().rev() {
                    draft.equations.remove(at);
                }
                draft.forward.push(self.search_move(&draft, states, equations));
            }
            None => {
                states = unknowns[0].iter().take(1).collect();
                draft.forward.push(Move::Free { states, ranges: draft.ranges.clone() });
            }
        }
        draft.unknown = draft.unknown.iter().filter(|&state| !states.contains(state)).collect();
        draft
    }

    /// A search for `states`, with the limits that depend on them and on no other unknown.
    fn search_move(&self, draft: &Draft, states: VarSet, equations: Vec<Id>) -> Move {
        let is_usable = |limit: &Limit| {
            let unknowns = self.unknowns_in(draft, limit.expression);
            !unknowns.is_empty() && unknowns.union(states) == states && limit.range != Interval::ENTIRE
        };
        let limits = draft.limits.iter().copied().filter(is_usable).collect();
        Move::Search { states, equations, limits, ranges: draft.ranges.clone() }
    }
}

/// The positions of the equations, given the `unknowns` of each, that have none but `states`.
fn equations_within(states: VarSet, unknowns: &[VarSet]) -> impl Iterator<Item = usize> {
    (0..unknowns.len()).filter(move |&at| unknowns[at].union(states) == states)
}

/// Adds to `states` the unknowns of one equation after another, always the fewest, until it has as
/// many equations of its own as members. None if it never has.
fn grow_until_square(mut states: VarSet, unknowns: &[VarSet]) -> Option<VarSet> {
    while equations_within(states, unknowns).count() < states.len() {
        let grown = unknowns.iter().map(|set| set.union(states)).filter(|&grown| grown != states);
        states = grown.min_by_key(|grown| grown.len())?;
    }
    Some(states)
}
