//! The conditions of the maximum principle on one face, for one position of each control, as a system.

use super::Candidate;
use crate::equilibria::Solver;
use crate::expr::{Fractions, Graph, Id, Interval, VarSet};
use crate::model::System;

/// Stands for "above 0", for a state whose vanishing is another face's business.
const PRESENT: f64 = 1e-100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Interior,
    Lower,
    Upper,
    /// On this face neither the equations nor the objective depend on the control.
    NoEffect,
}

impl Position {
    pub fn name(self) -> &'static str {
        ["interior", "lower", "upper", "no_effect"][self as usize]
    }
}

/// The solver's states are the states present, their prices, and the interior controls. Its free
/// parameters are the system's after the controls, and then the discount rate.
#[derive(Debug)]
pub struct Conditions {
    pub solver: Solver,
    states: usize,
    present: Vec<usize>,
    controls: Vec<(Position, Interval)>,
}

impl Conditions {
    /// One for each choice of positions. `vanishing` are the states that are 0 on any face.
    pub fn on_face(
        system: &System,
        controls: usize,
        discounts: Interval,
        zero: VarSet,
        vanishing: VarSet,
    ) -> Vec<Self> {
        let (mut graph, states) = (system.graph.clone(), system.states);
        let roots = [&system.equations[..], &system.outputs].concat();
        let on_face = zero.iter().fold(roots, |roots, i| graph.substitute(&roots, i, Id::ZERO));
        let mut choices: Vec<Vec<(Position, Interval)>> = vec![Vec::new()];
        for var in states..states + controls {
            let acts = graph.derivatives(&on_face, var).iter().any(|&slope| slope != Id::ZERO);
            let positions =
                if acts { &[Position::Interior, Position::Lower, Position::Upper][..] } else { &[Position::NoEffect] };
            choices = choices
                .iter()
                .flat_map(|earlier| {
                    positions.iter().map(move |&own| [&earlier[..], &[(own, system.ranges[var])]].concat())
                })
                .collect();
        }
        let present: Vec<usize> = (0..states).filter(|&i| !zero.contains(i)).collect();
        let build = |controls: Vec<(Position, Interval)>| {
            let solver = Solver::new(augmented(system, &present, &controls, discounts, vanishing));
            Self { solver, states, present: present.clone(), controls }
        };
        choices.into_iter().map(build).collect()
    }

    /// The prices of absent states, and controls without effect, are NaN.
    pub fn unpack(&self, solution: &[f64], discount: f64) -> Candidate {
        let (mut state, mut prices, mut values) =
            (vec![0.0; self.states], vec![f64::NAN; self.states], solution.iter().copied());
        self.present.iter().zip(values.by_ref()).for_each(|(&i, x)| state[i] = x);
        self.present.iter().zip(values.by_ref()).for_each(|(&i, price)| prices[i] = price);
        let control = |&(position, range): &(Position, Interval)| match position {
            Position::Interior => values.next().unwrap_or(f64::NAN),
            Position::Lower => range.lo,
            Position::Upper => range.hi,
            Position::NoEffect => f64::NAN,
        };
        let (controls, positions) =
            (self.controls.iter().map(control).collect(), self.controls.iter().map(|own| own.0).collect());
        Candidate { discount, controls, positions, state, prices, objective: f64::NAN, stability: None }
    }
}

fn augmented(
    system: &System,
    present: &[usize],
    controls: &[(Position, Interval)],
    discounts: Interval,
    vanishing: VarSet,
) -> System {
    let (mut graph, states) = (system.graph.clone(), system.states);
    let interior: Vec<usize> = (0..controls.len()).filter(|&k| controls[k].0 == Position::Interior).collect();
    // With nothing present and nothing to choose, one idle unknown stands for the single candidate.
    let unknowns = (2 * present.len() + interior.len()).max(1);
    let others = &system.ranges[states + controls.len()..];
    let mut values = vec![Id::ZERO; states];
    present.iter().enumerate().for_each(|(var, &i)| values[i] = graph.var(var));
    for (k, &(position, range)) in controls.iter().enumerate() {
        values.push(match interior.iter().position(|&own| own == k) {
            Some(at) => graph.var(2 * present.len() + at),
            None => graph.constant([range.middle(), range.lo, range.hi, range.middle()][position as usize]),
        });
    }
    values.extend((0..others.len()).map(|at| graph.var(unknowns + at)));
    let [rates, balance, objective] =
        [&system.equations, &system.balance, &system.outputs].map(|roots| graph.substitute_all(roots, &values));
    let (mut equations, mut hamiltonian, mut ranges, mut divided) =
        (Vec::new(), objective[0], Vec::new(), VarSet::default());
    for (var, &i) in present.iter().enumerate() {
        let (price, mut product) =
            (graph.var(present.len() + var), graph.factor(balance[i], VarSet::first(unknowns), Fractions::Keep));
        hamiltonian = graph.add_product(hamiltonian, price, rates[i]);
        let excludes_zero = vanishing.contains(i) && system.ranges[i].lo == 0.0;
        if vanishing.contains(i) && product.exponent(values[i]) > 0 {
            product.include(values[i], -product.exponent(values[i]));
            divided = divided.union(VarSet::of(i));
        }
        equations.push(product.build(&mut graph));
        ranges.push(Interval { lo: if excludes_zero { PRESENT } else { system.ranges[i].lo }, ..system.ranges[i] });
    }
    let discount = graph.var(unknowns + others.len());
    for (var, &i) in present.iter().enumerate() {
        let (price, slope) = (
            graph.var(present.len() + var),
            price_source(&mut graph, &rates, present, objective[0], var, divided.contains(i)),
        );
        let decay = graph.mul(discount, price);
        equations.push(graph.sub(slope, decay));
        ranges.push(Interval::ENTIRE);
    }
    for (at, &k) in interior.iter().enumerate() {
        equations.push(graph.derivative(hamiltonian, 2 * present.len() + at));
        ranges.push(controls[k].1);
    }
    if equations.is_empty() {
        equations.push(graph.var(0));
        ranges.push(Interval::ENTIRE);
    }
    ranges.extend(others.iter().chain([&discounts]));
    System::of_equations(graph, equations, ranges)
}

/// ∂H/∂x for the present state `var`. Where its own rate is x g with g = 0, the derivative of that is
/// written x ∂g/∂x: the term left out would bring the controls into the equation for nothing.
fn price_source(graph: &mut Graph, rates: &[Id], present: &[usize], objective: Id, var: usize, at_rest: bool) -> Id {
    present.iter().enumerate().fold(graph.derivative(objective, var), |sum, (at, &i)| {
        let (price, own) = (graph.var(present.len() + at), graph.var(var));
        let (mut factor, mut rate) = (Id::ONE, rates[i]);
        if at == var && at_rest {
            let mut product = graph.factor(rate, VarSet::first(present.len()), Fractions::Keep);
            product.include(own, -1);
            (factor, rate) = (own, product.build(graph));
        }
        let (weight, slope) = (graph.mul(price, factor), graph.derivative(rate, var));
        graph.add_product(sum, weight, slope)
    })
}
