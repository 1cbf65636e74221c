//! Kinks at which the rates jump, as under an on-off harvest rule, and the flow that slides along one.
//!
//! Let f⁺ and f⁻ be the rates on the sides where the jump's gap g is positive and negative. Where both lead towards
//! g = 0, the rule switches on and off without end, and the states follow the blend f⁻ + α (f⁺ - f⁻) that keeps g at 0
//! (Filippov 1988). The *share* α is the part of the time that is spent on the positive side.

use super::kinks::Kink;
use super::system::{NewLaws, OnJumps, System};
use crate::expr::{Binary, Graph, Id, Interval, Magnitudes, Node, Unary, VarSet};

/// For its outputs, a state is on a jump if the gap is below this share of its terms. It allows for the error of a
/// trajectory's samples.
const ON_JUMP: f64 = 1e-6;

/// Each state then counts as at least this share of its likely size, since a gap such as `v` has no other term.
const LEAST_STATE: f64 = 1e-6;

/// A kink that depends on the states, and across which some rate is not known to be continuous.
#[derive(Clone, Copy, Debug)]
pub struct Jump {
    kink: Kink,
    pub gap: Id,
    /// The variable that is time, with which the jump may move.
    time: Option<usize>,
}

/// The flows on both sides of a jump, as they bear on sliding.
pub struct Slide {
    /// The rate of the gap under f⁺. Sliding needs it negative.
    pub gap_rate_above: Id,
    /// The rate of the gap under f⁻. Sliding needs it positive.
    pub gap_rate_below: Id,
    /// α, or 0 or 1 where a side leads away.
    pub share: Id,
    /// The move along f⁺ - f⁻ that closes the gap, to first order.
    pub approach: Vec<Id>,
}

impl Jump {
    /// Those of `equations`, each once. One whose gap holds another comes before it.
    pub fn all(graph: &mut Graph, equations: &[Id], states: VarSet) -> Vec<Self> {
        let mut jumps: Vec<Self> = Vec::new();
        for id in graph.dependents(equations, states).into_iter().rev() {
            let Node::Binary(Binary::Less, left, right) = graph.node(id) else { continue };
            let kink = Kink { left, right };
            let jump = Self { kink, gap: kink.gap(graph), time: None };
            let is_known = jumps
                .iter()
                .any(|known| graph.sub(known.gap, jump.gap) == Id::ZERO || graph.add(known.gap, jump.gap) == Id::ZERO);
            if !is_known && !jump.is_continuous(graph, equations, states) {
                jumps.push(jump);
            }
        }
        jumps
    }

    /// The same jump in a system whose variable `time` is time.
    pub fn in_time(self, time: Option<usize>) -> Self {
        Self { time, ..self }
    }

    fn is_continuous(self, graph: &mut Graph, equations: &[Id], states: VarSet) -> bool {
        let differences = self.differences(graph, equations);
        if differences.iter().all(|&difference| difference == Id::ZERO) {
            return true;
        }
        match self.solve_gap(graph, states) {
            // A choice that is plainly continuous may still be divided by what vanishes with it, as in x/abs(x).
            Some((state, value)) if self.only_ties(graph, equations) => {
                !graph.substitute(equations, state, value).contains(&Id::UNDEFINED)
                    || self.agrees_at(graph, &differences, state, value)
            }
            Some((state, value)) => self.agrees_at(graph, &differences, state, value),
            None => self.only_ties(graph, equations),
        }
    }

    fn agrees_at(self, graph: &mut Graph, differences: &[Id], state: usize, value: Id) -> bool {
        graph.substitute_in_limit(differences, state, value).iter().all(|&difference| difference == Id::ZERO)
    }

    /// A state in which the gap is linear, and its value on the jump.
    fn solve_gap(self, graph: &mut Graph, states: VarSet) -> Option<(usize, Id)> {
        graph.vars(self.gap).intersection(states).iter().find_map(|state| {
            let slope = graph.derivative(self.gap, state);
            let rest = graph.substitute(&[self.gap], state, Id::ZERO)[0];
            let quotient = graph.div(rest, slope);
            let is_linear = !graph.vars(slope).contains(state) && quotient != Id::UNDEFINED;
            is_linear.then(|| (state, graph.neg(quotient)))
        })
    }

    /// Whether the comparison only chooses between values that differ by its gap or twice that, as those of `min`,
    /// `max` and `abs` do.
    fn only_ties(self, graph: &mut Graph, equations: &[Id]) -> bool {
        let comparison = graph.binary(Binary::Less, self.kink.left, self.kink.right);
        let twice = graph.add(self.gap, self.gap);
        graph.reachable(equations).into_iter().all(|id| match graph.node(id) {
            Node::If(condition, yes, no) if condition == comparison => {
                let differences = [graph.sub(yes, no), graph.sub(no, yes)];
                differences
                    .into_iter()
                    .any(|own| [self.gap, twice].into_iter().any(|gap| graph.sub(own, gap) == Id::ZERO))
            }
            node => node.operands().all(|operand| operand != comparison),
        })
    }

    /// `roots` on the side where the gap is positive, for 1, or negative, for 0.
    fn side(self, graph: &mut Graph, roots: &[Id], side: Id) -> Vec<Id> {
        let piece = self.kink.resolve(graph, roots, side);
        // What was x/abs(x) is now x/x or x/(-x), which must have a value on the jump.
        let vars = graph.vars(self.gap);
        let gap_factors = graph.flatten(self.gap, vars);
        graph.rewrite(&piece, vars, |graph, node| {
            let Node::Binary(Binary::Div, _, divisor) = node else { return None };
            let divisor = graph.flatten(divisor, vars);
            let may_vanish = gap_factors.numerator().any(|factor| divisor.exponent(factor) > 0)
                || [self.kink.left, self.kink.right].into_iter().any(|own| divisor.exponent(own) > 0);
            let quotient = graph.build(node);
            may_vanish.then(|| graph.flatten(quotient, vars).build(graph))
        })
    }

    /// f⁺ - f⁻.
    fn differences(self, graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
        let [below, above] = [Id::ZERO, Id::ONE].map(|side| self.side(graph, roots, side));
        above.into_iter().zip(below).map(|(above, below)| graph.sub(above, below)).collect()
    }

    /// Whether `root` differs between its sides.
    pub fn changes(self, graph: &mut Graph, root: Id) -> bool {
        self.differences(graph, &[root]) != [Id::ZERO]
    }

    /// f⁻ + `share` (f⁺ - f⁻).
    pub fn blend(self, graph: &mut Graph, roots: &[Id], share: Id) -> Vec<Id> {
        let below = self.side(graph, roots, Id::ZERO);
        let differences = self.differences(graph, roots);
        below.into_iter().zip(differences).map(|(below, rise)| graph.add_product(below, share, rise)).collect()
    }

    /// How the flow of `equations`, one for each state, meets this jump.
    pub fn slide(self, graph: &mut Graph, equations: &[Id]) -> Slide {
        let [gap_rate_below, gap_rate_above] = [Id::ZERO, Id::ONE].map(|side| {
            let mut direction: Vec<(usize, Id)> = self.side(graph, equations, side).into_iter().enumerate().collect();
            direction.extend(self.time.map(|time| (time, Id::ONE)));
            graph.derivatives_along(&[self.gap], &direction)[0]
        });
        let closing_rate = graph.sub(gap_rate_below, gap_rate_above);
        let balanced = graph.div(gap_rate_below, closing_rate);
        let returns_from_above = graph.binary(Binary::Less, gap_rate_above, Id::ZERO);
        let returns_from_below = graph.binary(Binary::Less, Id::ZERO, gap_rate_below);
        let at_most_one = graph.select(returns_from_above, balanced, Id::ONE);
        let duration = graph.div(self.gap, closing_rate);
        Slide {
            gap_rate_above,
            gap_rate_below,
            share: graph.select(returns_from_below, at_most_one, Id::ZERO),
            approach: self.differences(graph, equations).into_iter().map(|rise| graph.mul(duration, rise)).collect(),
        }
    }

    /// Whether the two surfaces are parallel everywhere, as two thresholds on one stock are.
    pub fn is_parallel_to(self, other: Self, graph: &mut Graph, states: VarSet) -> bool {
        let slopes: Vec<Vec<Id>> =
            states.iter().map(|state| graph.derivatives(&[self.gap, other.gap], state)).collect();
        slopes.iter().all(|first| {
            slopes.iter().all(|second| {
                let direct = graph.mul(first[0], second[1]);
                let crossed = graph.mul(first[1], second[0]);
                graph.sub(direct, crossed) == Id::ZERO
            })
        })
    }
}

/// The gaps of those kinks of `equations` that depend on `states` and are no jumps.
pub fn corner_gaps(graph: &mut Graph, equations: &[Id], states: VarSet) -> Vec<Id> {
    let mut gaps = Vec::new();
    for id in graph.dependents(equations, states) {
        let Node::Binary(Binary::Less, left, right) = graph.node(id) else { continue };
        let kink = Kink { left, right };
        let gap = kink.gap(graph);
        gaps.extend(Jump { kink, gap, time: None }.is_continuous(graph, equations, states).then_some(gap));
    }
    gaps
}

impl System {
    /// The jumps along which its states may slide.
    pub fn jumps(&mut self) -> Vec<Jump> {
        let states = self.state_set();
        if self.on_jumps != OnJumps::Slide {
            return Vec::new();
        }
        Jump::all(&mut self.graph, &self.equations, states).into_iter().map(|jump| jump.in_time(self.time)).collect()
    }

    /// The system whose equilibria are the rests on all of `jumps` at once, which are among its own and in their order.
    ///
    /// Each jump adds its share as a further state, and its gap as that state's equation.
    pub fn held_on(&self, jumps: &[Jump]) -> Self {
        let mut held = Self {
            new_laws: NewLaws::Ignore,
            on_jumps: OnJumps::Held(jumps.len()),
            outputs: Vec::new(),
            delays: None,
            ..self.clone()
        };
        held.scales.take();
        held.states += jumps.len();
        held.ranges.splice(self.states..self.states, jumps.iter().map(|_| Interval::new(0.0, 1.0)));
        held.initial.resize(held.states, None);

        let graph = &mut held.graph;
        let moved: Vec<Id> = (0..self.states).chain(held.states..held.ranges.len()).map(|var| graph.var(var)).collect();
        held.equations = graph.substitute_all(&self.equations, &moved);
        for law in &mut held.laws {
            law.weights = graph.substitute_all(&law.weights, &moved);
            law.weights.resize(held.states, Id::ZERO);
        }
        for (jump, share) in jumps.iter().zip(self.states..) {
            let [left, right, gap] =
                [jump.kink.left, jump.kink.right, jump.gap].map(|id| graph.substitute_all(&[id], &moved)[0]);
            let share = graph.var(share);
            held.equations = Jump { kink: Kink { left, right }, gap, time: None }.blend(graph, &held.equations, share);
            held.equations.push(gap);
        }
        held.build_in_laws();
        held
    }

    /// Makes each output its mean over time wherever the states slide, so that a catch is what is in fact taken.
    pub fn with_mean_outputs(mut self) -> Self {
        if self.outputs.is_empty() {
            return self;
        }
        let plain = self.outputs.clone();
        for jump in self.jumps() {
            let is_on_jump = self.is_on(jump);
            let graph = &mut self.graph;
            let slide = jump.slide(graph, &self.equations);
            // Also where both sides lead away: an unstable rest there has its share too.
            let closing_rate = graph.sub(slide.gap_rate_below, slide.gap_rate_above);
            let share = graph.div(slide.gap_rate_below, closing_rate);
            let product = graph.mul(slide.gap_rate_below, slide.gap_rate_above);
            let is_opposed = graph.binary(Binary::Less, product, Id::ZERO);
            let is_sliding = graph.select(is_on_jump, is_opposed, Id::ZERO);
            let means = jump.blend(graph, &plain, share);
            let rises = jump.differences(graph, &plain);
            for ((output, mean), rise) in self.outputs.iter_mut().zip(means).zip(rises) {
                if rise != Id::ZERO {
                    *output = graph.select(is_sliding, mean, *output);
                }
            }
        }
        self
    }

    /// 1 where the states are on `jump`, and else 0.
    fn is_on(&mut self, jump: Jump) -> Id {
        let scales = self.scales().to_vec();
        let graph = &mut self.graph;
        let mut size = Magnitudes::default().of(graph, jump.gap);
        for (state, scale) in scales.into_iter().enumerate() {
            let slope = graph.derivative(jump.gap, state);
            let steepness = graph.unary(Unary::Abs, slope);
            let least = graph.constant(LEAST_STATE * scale);
            size = graph.add_product(size, steepness, least);
        }
        let tolerance = graph.constant(ON_JUMP);
        let allowed = graph.mul(tolerance, size);
        let distance = graph.unary(Unary::Abs, jump.gap);
        graph.binary(Binary::Less, distance, allowed)
    }
}
