//! Reduces a face to moves that each solve for one state, or for as few together as can be managed.

use super::Strategy;
use super::draft::{Draft, Move, Planner, Simplified};
use crate::equilibria::roots::MAX_DEGREE;
use crate::expr::{Id, Interval, Tape, Terms, VarSet};
use crate::linalg::Lu;

/// From this many unknowns on, a linear system is solved with pivoting at each point.
const LEAST_LINEAR_SYSTEM: usize = 4;

/// Drafts that one face may spend on other orders of elimination, once the first has ended in a search.
const PATIENCE: usize = 60;

/// Once the graph has this many nodes, nothing more is eliminated.
const MAX_GRAPH: usize = 2_000_000;

type Routes = Vec<Vec<Move>>;

impl Planner {
    pub fn routes(&mut self, draft: Draft) -> Routes {
        self.patience = PATIENCE;
        self.solve(draft)
    }

    fn reduce(&mut self, draft: Draft) -> Routes {
        match self.simplify(draft) {
            Simplified::Irreducible(draft) => self.solve(draft),
            Simplified::Split(parts) => parts.into_iter().flat_map(|part| self.reduce(part)).collect(),
        }
    }

    pub fn unknowns_in(&self, draft: &Draft, equation: Id) -> VarSet {
        self.graph.vars(equation).intersection(draft.unknown)
    }

    fn solve(&mut self, mut draft: Draft) -> Routes {
        while let Some(at) = draft.equations.iter().position(|&e| self.unknowns_in(&draft, e).is_empty()) {
            draft.forward.push(Move::Require { equation: draft.equations.remove(at) });
        }
        if draft.equations.is_empty() {
            return vec![self.finish(draft)];
        }
        if let Some(next) = self.solve_single(&draft).or_else(|| self.solve_linear_system(&draft)) {
            return self.reduce(next);
        }
        let mut best: Option<Routes> = None;
        let pivots = if self.graph.size() < MAX_GRAPH { self.pivots(&draft) } else { Vec::new() };
        for pivot in pivots {
            let Some(parts) = self.eliminate(&draft, &pivot) else { continue };
            let routes: Routes = parts.into_iter().flat_map(|part| self.reduce(part)).collect();
            if best.as_ref().is_none_or(|best| difficulty(&routes) < difficulty(best)) {
                best = Some(routes);
            }
            if self.patience == 0 || best.as_ref().is_some_and(|best| difficulty(best).0 <= 1) {
                break;
            }
            self.patience = self.patience.saturating_sub(draft.unknown.len());
        }
        // A linear relation between the equations leaves a plainer function to search than a nonlinear
        // pivot does, whose quotient tends to cancel against the terms it is put into.
        if let Some(found) = best.as_ref().map(difficulty).filter(|found| found.0 > 0)
            && let Some(next) = self.cancel_shared_terms(&draft, true)
        {
            best = Some(self.reduce(next)).filter(|routes| difficulty(routes) <= found).or(best);
        }
        best.unwrap_or_else(|| {
            let next = self.cancel_shared_terms(&draft, false).unwrap_or_else(|| self.search(draft));
            self.reduce(next)
        })
    }

    fn finish(&mut self, mut draft: Draft) -> Vec<Move> {
        if !draft.unknown.is_empty() {
            draft.forward.push(Move::Free { states: draft.unknown, ranges: draft.ranges });
        }
        draft.forward.extend(draft.backward.into_iter().rev());
        draft.forward
    }

    /// Solves the easiest equation that has one unknown.
    fn solve_single(&mut self, draft: &Draft) -> Option<Draft> {
        let max_degree = if self.strategy == Strategy::Algebra { MAX_DEGREE } else { 1 };
        let mut singles = Vec::new();
        for (at, &equation) in draft.equations.iter().enumerate() {
            if let [state] = self.unknowns_in(draft, equation).iter().collect::<Vec<_>>()[..] {
                singles.push((at, state, self.polynomial_in(equation, state, max_degree)));
            }
        }
        let (at, state, polynomial) =
            singles.into_iter().min_by_key(|single| single.2.as_ref().map_or(usize::MAX, Vec::len))?;
        let mut next = draft.clone();
        let equation = next.equations.remove(at);
        let step = match polynomial.as_deref() {
            Some(&[rest, pivot]) => {
                let quotient = self.graph.div(rest, pivot);
                if self.graph.value(quotient).is_some() {
                    let value = self.graph.neg(quotient);
                    next.limits.push((value, draft.ranges[state]));
                    self.replace(&mut next, state, value);
                }
                Move::Linear { state, pivot, rest, covered: false }
            }
            Some(coefficients) => Move::Roots { state, coefficients: coefficients.to_vec() },
            None => self.search_move(draft, VarSet::of(state), vec![equation]),
        };
        next.unknown = next.unknown.without(state);
        next.forward.push(step);
        Some(next)
    }

    /// A polynomial in `state` with all the zeros of `equation`, wherever the plan's assumptions hold.
    pub fn polynomial_in(&mut self, equation: Id, state: usize, max_degree: usize) -> Option<Vec<Id>> {
        let (mut coefficients, left_out) = self.graph.cleared_polynomial(equation, state, max_degree)?;
        if self.graph.vars(left_out).meets(self.states) {
            coefficients.iter_mut().for_each(|c| *c = self.graph.mul(*c, left_out));
        } else {
            self.assume_nonzero(left_out);
        }
        Some(coefficients)
    }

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
        let probe: Vec<f64> =
            draft.ranges.iter().enumerate().map(|(i, &range)| crate::equilibria::sample::generic(range, i)).collect();
        let mut lu = Lu::default();
        lu.matrix(size).copy_from_slice(&Tape::new(&self.graph, &matrix).eval(&probe));
        if !lu.factor() || lu.is_nearly_singular() {
            return None;
        }
        let mut next = draft.clone();
        next.forward.push(Move::LinearSystem { states: draft.unknown, equations: std::mem::take(&mut next.equations) });
        next.unknown = VarSet::default();
        Some(next)
    }

    /// Subtracts one equation from another where that cancels every nonlinear term in some unknown,
    /// as it does for a reaction rate that enters two balances. With `wholly`, only where a nonlinear equation becomes linear.
    fn cancel_shared_terms(&mut self, draft: &Draft, wholly: bool) -> Option<Draft> {
        self.patience = self.patience.checked_sub(1)?;
        let all: Vec<Terms> = draft.equations.iter().map(|&e| Terms::of(&mut self.graph, e, draft.unknown)).collect();
        for (at, own) in all.iter().enumerate() {
            for (_, other) in all.iter().enumerate().filter(|pair| pair.0 != at) {
                for (coefficient, term) in own.iter() {
                    let divisor = other.coefficient(&self.graph, term);
                    if divisor == Id::ZERO || self.graph.vars(divisor).meets(self.states) {
                        continue;
                    }
                    let (ratio, mut combined) = (self.graph.div(coefficient, divisor), own.clone());
                    let factor = self.graph.neg(ratio);
                    combined.add_multiple(&mut self.graph, other, factor);
                    let equation = combined.build(&mut self.graph);
                    let mut next = draft.clone();
                    next.equations[at] = equation;
                    let helps = if wholly {
                        self.is_linear(&combined) && !self.is_linear(own)
                    } else {
                        self.unknowns_in(draft, equation).len() <= 1 || !self.pivots_of(&next, at).is_empty()
                    };
                    if helps {
                        self.assume_nonzero(divisor);
                        return Some(next);
                    }
                }
            }
        }
        None
    }

    /// Searches for the smallest set of unknowns that has as many equations of its own.
    fn search(&mut self, mut draft: Draft) -> Draft {
        let sets: Vec<VarSet> = draft.equations.iter().map(|&e| self.unknowns_in(&draft, e)).collect();
        let within =
            |states: VarSet| (0..sets.len()).filter(|&at| sets[at].union(states) == states).collect::<Vec<_>>();
        let close = |&start: &VarSet| {
            let mut states = start;
            while within(states).len() < states.len() {
                states = sets
                    .iter()
                    .map(|set| set.union(states))
                    .filter(|&grown| grown != states)
                    .min_by_key(|grown| grown.len())?;
            }
            Some(states)
        };
        let (states, step) = match sets.iter().filter_map(close).min_by_key(|states| states.len()) {
            Some(states) => {
                let chosen = within(states).into_iter().take(states.len()).rev();
                let mut equations: Vec<Id> = chosen.map(|at| draft.equations.remove(at)).collect();
                equations.reverse();
                (states, self.search_move(&draft, states, equations))
            }
            None => {
                let states = sets[0].iter().take(1).collect();
                (states, Move::Free { states, ranges: draft.ranges.clone() })
            }
        };
        draft.unknown = draft.unknown.iter().filter(|&state| !states.contains(state)).collect();
        draft.forward.push(step);
        draft
    }

    fn search_move(&self, draft: &Draft, states: VarSet, equations: Vec<Id>) -> Move {
        let usable = |&&(id, range): &&(Id, Interval)| {
            let unknowns = self.unknowns_in(draft, id);
            !unknowns.is_empty() && unknowns.union(states) == states && range != Interval::ENTIRE
        };
        Move::Search {
            states,
            equations,
            limits: draft.limits.iter().filter(usable).copied().collect(),
            ranges: draft.ranges.clone(),
        }
    }
}

/// The most unknowns in one search, then the number of routes.
fn difficulty(routes: &Routes) -> (usize, usize) {
    let searched =
        routes.iter().flatten().map(|step| if let Move::Search { states, .. } = step { states.len() } else { 0 });
    (searched.max().unwrap_or(0), routes.len())
}
