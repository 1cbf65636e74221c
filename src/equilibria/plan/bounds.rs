//! Upper bounds that every equilibrium keeps to, for states that have a `min` of 0 or more and no `max`.
//!
//! A search can seldom rule out ever larger values of coupled states, since each may hold up the others. Two arguments do:
//!
//! 1. **The total.** What one state gains from another cancels in a positive sum of the equations. If what is left is a
//!    sum of functions of one state each, which all fall in the end, no state can be so large that its own outweighs the rest.
//! 2. **The largest state.** If the equation of each state cannot be 0 where that is the largest and beyond some size,
//!    then none is beyond it.

use std::collections::BTreeMap;

use super::moves::only_member;
use crate::expr::{Binary, Graph, Id, Interval, Scalar, Tail, Tape, Terms, VarSet};
use crate::model::System;

/// The sizes that are tried are the powers of this, times a state's likely size.
const SIZE_RATIO: f64 = 2.0;

/// The highest of those powers. A bound that is further out is of no use to a search.
const SIZES: i32 = 40;

/// The pieces into which a range is cut to find a function's greatest value. More give a tighter bound.
const PIECES: usize = 32;

/// The system's ranges, with an upper bound where one can be shown. They hold for all values of its free parameters.
pub fn derived_ranges(system: &System) -> Vec<Interval> {
    let is_open = |&state: &usize| system.ranges[state].lo >= 0.0 && !system.ranges[state].is_bounded();
    let (graph, equations) = system.graph.excerpt(&system.equations);
    let open = (0..system.states).filter(is_open).collect();
    let mut bounder = Bounder { system, graph, equations, open, ranges: system.ranges.clone() };
    bounder.by_total();
    bounder.by_largest();
    bounder.ranges
}

struct Bounder<'a> {
    system: &'a System,
    graph: Graph,
    equations: Vec<Id>,
    /// The states that still need a bound.
    open: VarSet,
    ranges: Vec<Interval>,
}

/// A function of one state, for which that state is in units of its likely size.
struct OwnPart {
    state: usize,
    tape: Tape,
}

impl Bounder<'_> {
    fn enclose(&self, id: Id) -> Interval {
        Tape::new(&self.graph, &[id]).eval(&self.ranges)[0]
    }

    fn bound(&mut self, state: usize, size: f64) {
        // The product is rounded.
        let bound = (size * self.system.scales()[state]).next_up();
        self.ranges[state].hi = bound.max(self.ranges[state].lo);
        self.open = self.open.without(state);
    }

    /// The variables, with `state` beyond `size` in units of its likely size. If it `is_largest`, the other open states
    /// are anything up to as many of their own units.
    fn beyond(&self, state: usize, size: f64, is_largest: bool) -> Vec<Tail> {
        let multiple = |var: usize, least: f64| {
            let scale = self.system.scales()[var];
            Tail::binary(Binary::Mul, Tail::beyond(size), Tail::fixed(Interval::new(least * scale, scale)))
        };
        let value = |(var, &range): (usize, &Interval)| match var {
            _ if var == state => multiple(var, 1.0),
            _ if is_largest && var < self.system.states && self.open.contains(var) => multiple(var, 0.0),
            _ => Tail::fixed(range),
        };
        self.ranges.iter().enumerate().map(value).collect()
    }

    fn by_largest(&mut self) {
        // Multiplied out, a state's losses to its neighbours are one term with its growth.
        let states = self.system.state_set();
        let mut tape_of = |state: usize| {
            let sum = Terms::of(&mut self.graph, self.equations[state], states).build(&mut self.graph);
            (state, Tape::new(&self.graph, &[self.equations[state], sum]))
        };
        let tapes: Vec<(usize, Tape)> = self.open.iter().map(&mut tape_of).collect();
        let cannot_rest = |size: f64, (state, tape): &(usize, Tape)| {
            tape.eval(&self.beyond(*state, size, true)).iter().any(|rate| !rate.can_vanish())
        };
        if let Some(size) = sizes().find(|&size| tapes.iter().all(|own| cannot_rest(size, own))) {
            self.open.iter().for_each(|state| self.bound(state, size));
        }
    }

    fn by_total(&mut self) -> Option<()> {
        let total = self.total();
        let mut sums: BTreeMap<usize, Id> = BTreeMap::new();
        // The most that all else can add to the total.
        let mut supply = Interval::point(0.0);
        for (coefficient, term) in total.iter() {
            let part = self.graph.mul(coefficient, term);
            match only_member(self.graph.vars(term).intersection(self.open)) {
                Some(state) if self.is_own(term, state) => {
                    let sum = sums.entry(state).or_insert(Id::ZERO);
                    *sum = self.graph.add(*sum, part);
                }
                _ => supply = supply + self.enclose(part),
            }
        }
        let own_part = |(&state, &sum): (&usize, &Id)| OwnPart { state, tape: Tape::new(&self.graph, &[sum]) };
        let parts: Vec<OwnPart> = sums.iter().map(own_part).collect();
        for part in &parts {
            supply = supply + Interval::point(self.greatest(part)?);
        }
        // A part's own greatest value is counted too, which only loosens its bound.
        let supply = Interval::new(0.0, supply.hi.max(0.0));
        for part in parts.iter().filter(|_| supply.is_bounded()) {
            if let Some(size) = self.falls_from(part, supply) {
                self.bound(part.state, size);
            }
        }
        Some(())
    }

    /// Whether `term` is written with no state but `state`.
    fn is_own(&self, term: Id, state: usize) -> bool {
        self.graph.vars(term).intersection(self.system.state_set()) == VarSet::of(state)
    }

    /// A positive sum of the equations. Each one's weight is lowered until what it gains from a meeting of states is no
    /// more than the others lose by it.
    fn total(&mut self) -> Terms {
        let states = self.system.state_set();
        let all: Vec<Terms> = self.equations.clone().iter().map(|&id| Terms::of(&mut self.graph, id, states)).collect();
        let mut weights = vec![Id::ONE; all.len()];
        // Each round passes the weights up one level of a food chain.
        for _ in 0..all.len() {
            let before = weights.clone();
            for gainer in 0..all.len() {
                for (gain, term) in all[gainer].iter() {
                    weights[gainer] = self.weight_for(gain, term, weights[gainer], &all, &before);
                }
            }
            if weights == before {
                break;
            }
        }
        let mut total = Terms::default();
        all.iter().zip(weights).for_each(|(terms, weight)| total.add_multiple(&mut self.graph, terms, weight));
        total
    }

    /// The lesser of `weight`, and that at which `gain · term` cancels what the equations lose by `term`.
    fn weight_for(&mut self, gain: Id, term: Id, weight: Id, all: &[Terms], weights: &[Id]) -> Id {
        if self.graph.vars(term).intersection(self.system.state_set()).len() < 2 || self.enclose(gain).lo <= 0.0 {
            return weight;
        }
        let mut loss = Id::ZERO;
        for (terms, &weight) in all.iter().zip(weights) {
            let coefficient = terms.coefficient(&self.graph, term);
            if self.enclose(coefficient).hi < 0.0 {
                let weighted = self.graph.mul(weight, coefficient);
                loss = self.graph.sub(loss, weighted);
            }
        }
        let cancelling = self.graph.div(loss, gain);
        let ratio = self.graph.div(cancelling, weight);
        let ratio = self.enclose(ratio);
        if ratio.lo > 0.0 && ratio.lo < 1.0 - f64::EPSILON.sqrt() { cancelling } else { weight }
    }

    /// The least size from which on `part` stays below -`supply`.
    fn falls_from(&self, part: &OwnPart, supply: Interval) -> Option<f64> {
        let is_short = |&size: &f64| {
            let own = part.tape.eval(&self.beyond(part.state, size, false))[0];
            Tail::binary(Binary::Add, own, Tail::fixed(supply)).is_negative()
        };
        sizes().find(is_short)
    }

    /// No less than any value of `part`, nor than 0.
    fn greatest(&self, part: &OwnPart) -> Option<f64> {
        let end = (self.falls_from(part, Interval::point(0.0))? * self.system.scales()[part.state]).next_up();
        let cut = |piece: usize| end * (piece as f64 / PIECES as f64);
        let mut region = self.ranges.clone();
        let greatest_in = |piece: usize| {
            region[part.state] = Interval::new(cut(piece), cut(piece + 1));
            part.tape.eval(&region)[0].hi
        };
        Some((0..PIECES).map(greatest_in).fold(0.0, f64::max))
    }
}

fn sizes() -> impl Iterator<Item = f64> {
    (0..=SIZES).map(|power| SIZE_RATIO.powi(power))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::equilibria::tests::system_of;

    fn upper_bounds(equations: &str) -> Vec<f64> {
        derived_ranges(&system_of("x: {min: 0}, y: {min: 0}", equations)).iter().map(|range| range.hi).collect()
    }

    #[test]
    fn the_total_bounds_a_predator_that_has_no_limit_of_its_own() {
        // The equilibria are (0, 0), (10, 0) and (3, 4.2).
        let bounds = upper_bounds("x: x*(1 - x/10) - x*y/(3 + x), y: 0.5*x*y/(3 + x) - 0.25*y");
        assert!((10.0..100.0).contains(&bounds[0]) && (4.2..100.0).contains(&bounds[1]), "{bounds:?}");
    }

    #[test]
    fn the_largest_state_bounds_mutualists() {
        // One equilibrium is x = y = 5.
        let bounds = upper_bounds("x: x*(1 - x + 0.8*y), y: y*(1 - y + 0.8*x)");
        assert!(bounds.iter().all(|bound| (5.0..20.0).contains(bound)), "{bounds:?}");
    }

    #[test]
    fn there_is_none_where_equilibria_go_on_without_end() {
        assert_eq!(upper_bounds("x: x*(y - x), y: y*(x - y)"), [f64::INFINITY; 2]);
        assert_eq!(upper_bounds("x: 1 - x, y: y*(x - 1)")[1], f64::INFINITY);
    }
}
