//! Shows from the signs of the equations that there is at most one equilibrium besides the origin.
//!
//! It holds for one stock in several patches or stages, with crowding: where each state helps the others (∂fᵢ/∂xⱼ ≥ 0),
//! each feeds all in the end, and growth is sublinear (f(t x) ≥ t f(x) for t < 1, strictly in some equation).
//!
//! Feeding leaves no equilibrium with some states 0 and others not. Of two positive ones x and y, let t y ≤ x touch x in
//! state i, with t < 1. Then 0 = fᵢ(x) ≥ fᵢ(t y) ≥ t fᵢ(y) = 0, so all that feed i touch too, and so all do. But then
//! f(t y) = t f(y), which is ruled out. If the origin is a stable equilibrium, with Jacobian J, there is no positive one:
//! it would have J x ≥ f(x) = 0, and -J⁻¹ has no negative entry.

use std::sync::Arc;

use super::tolerance::AT_ORIGIN;
use crate::expr::{Evaluator, Fractions, Graph, Id, Interval, Outputs, Span, Tape, Terms, VarSet};
use crate::model::System;

/// One state that acts on the equation of another.
#[derive(Debug)]
struct Link {
    from: usize,
    to: usize,
    /// Outputs of the tape: ∂fᵢ/∂xⱼ, and fᵢ where all the other states are 0.
    slope: usize,
    feed: usize,
}

/// The conditions, for any values of the parameters.
#[derive(Debug)]
pub struct Cooperative {
    tape: Arc<Tape>,
    links: Vec<Link>,
    rates: Span,
    /// fᵢ - Σ xⱼ ∂fᵢ/∂xⱼ, which is not negative where growth is sublinear.
    crowding: Span,
    at_origin: Span,
    /// The domain, without the faces on which a state is 0.
    interior: Vec<Interval>,
}

/// What is known of a point at which the conditions hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    MayRest,
    Moves,
}

impl Cooperative {
    /// None if the system is plainly not of this kind.
    pub fn new(system: &System) -> Option<Self> {
        let domain = &system.ranges[..system.states];
        if !system.laws.is_empty() || domain.iter().any(|range| range.lo != 0.0) {
            return None;
        }
        let interior: Vec<Interval> =
            domain.iter().map(|range| Interval::new(AT_ORIGIN, range.hi.min(1.0 / AT_ORIGIN))).collect();
        let region = [&interior, &system.ranges[system.states..]].concat();
        let (mut graph, rates) = system.graph.excerpt(&system.balance);
        let states = system.state_set();

        let mut outputs = Outputs::default();
        let mut links = Vec::new();
        let mut crowding = Vec::new();
        for (to, &rate) in rates.iter().enumerate() {
            let mut rest = rate;
            for from in graph.vars(rate).intersection(states).iter() {
                let slope = graph.derivative(rate, from);
                let own = graph.var(from);
                let part = graph.mul(own, slope);
                rest = graph.sub(rest, part);
                if from != to && slope != Id::ZERO {
                    let slope = with_plain_sign(&mut graph, slope, states, &region)?;
                    let alone = only(&mut graph, rate, VarSet::of(from), system.states);
                    links.push(Link { from, to, slope: outputs.scalar(slope), feed: outputs.scalar(alone) });
                }
            }
            crowding.push(with_plain_sign(&mut graph, rest, states, &region)?);
        }
        let at_origin: Vec<Id> =
            rates.iter().map(|&rate| only(&mut graph, rate, VarSet::default(), system.states)).collect();
        let rates = outputs.vector(&rates);
        let crowding = outputs.vector(&crowding);
        let at_origin = outputs.vector(&at_origin);
        Some(Self { tape: Arc::new(Tape::new(&graph, outputs.ids())), links, rates, crowding, at_origin, interior })
    }

    /// Tests the conditions at one set of parameter values after another. It gives None where they may not hold.
    pub fn tester(&self) -> impl FnMut(&[f64]) -> Option<Origin> {
        let mut evaluator = Evaluator::new(&self.tape);
        move |parameters| {
            let values = parameters.iter().map(|&value| Interval::point(value));
            self.judge(evaluator.eval(&self.interior.iter().copied().chain(values).collect::<Vec<_>>()))
        }
    }

    fn judge(&self, results: &[Interval]) -> Option<Origin> {
        let is_never_negative = |value: &Interval| value.continuous && value.lo >= 0.0;
        let is_positive = |value: &Interval| value.continuous && value.lo > 0.0;
        let crowding = self.crowding.of(results);
        let at_origin = self.at_origin.of(results);
        let feeds = |link: &&Link| is_positive(&results[link.slope]) && is_positive(&results[link.feed]);
        let holds = self.rates.of(results).iter().all(|rate| rate.continuous)
            && at_origin.iter().chain(crowding).all(is_never_negative)
            && crowding.iter().any(is_positive)
            && self.links.iter().all(|link| is_never_negative(&results[link.slope]))
            && self.joins_all(self.links.iter().filter(feeds).map(|link| [link.from, link.to]))
            && self.joins_all(self.links.iter().filter(feeds).map(|link| [link.to, link.from]));
        holds.then(|| if at_origin.iter().any(is_positive) { Origin::Moves } else { Origin::MayRest })
    }

    /// Whether `steps` lead from the first state to every other.
    fn joins_all(&self, steps: impl Iterator<Item = [usize; 2]> + Clone) -> bool {
        let mut reached = VarSet::of(0);
        loop {
            let further = steps.clone().filter(|&[from, _]| reached.contains(from)).map(|[_, to]| to).collect();
            if reached.union(further) == reached {
                return reached.len() == self.interior.len();
            }
            reached = reached.union(further);
        }
    }
}

/// `id` where all of so many `states` but the `present` ones are 0.
fn only(graph: &mut Graph, id: Id, present: VarSet, states: usize) -> Id {
    let value = |state: usize| if present.contains(state) { graph.var(state) } else { Id::ZERO };
    let values: Vec<Id> = (0..states).map(value).collect();
    graph.substitute_all(&[id], &values)[0]
}

/// `id` as a quotient in whose factors like terms have cancelled, so that intervals show its sign. None if even then it
/// is negative somewhere in `region`, for the parameters in the middle.
fn with_plain_sign(graph: &mut Graph, id: Id, states: VarSet, region: &[Interval]) -> Option<Id> {
    let middle =
        |(var, range): (usize, &Interval)| if states.contains(var) { *range } else { Interval::point(range.middle()) };
    let region: Vec<Interval> = region.iter().enumerate().map(middle).collect();
    let is_plain = |graph: &Graph, id: Id| Tape::new(graph, &[id]).eval(&region)[0].lo >= 0.0;
    let sum = Terms::of(graph, id, states).build(graph);
    if is_plain(graph, sum) {
        return Some(sum);
    }
    let mut product = graph.factor(id, states, Fractions::Combine);
    for power in std::mem::take(&mut product.factors) {
        product.include(Terms::of(graph, power.base, states).build(graph), power.exponent);
    }
    let quotient = product.build(graph);
    is_plain(graph, quotient).then_some(quotient)
}
