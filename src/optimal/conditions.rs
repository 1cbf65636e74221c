//! The conditions of the maximum principle on one face, for one position of each control, as a system to solve.
//!
//! States that are absent on the face, and controls that are not interior, are constants in it. There is an
//! equation for each unknown that is left: f = 0 for a state, H_x - d p = 0 for its price, and H_u = 0 for a control.

use std::fmt;

use super::candidate::{Candidate, ControlPosition};
use super::faces;
use crate::equilibria::Solver;
use crate::expr::{Fractions, Graph, Id, Interval, Layout, Span, VarSet};
use crate::model::System;

/// Stands for "above 0", in the model's units, as the lower bound of a state whose vanishing is another face's
/// business. Empirical.
const PRESENT: f64 = 1e-100;

/// One control, with the position that is assumed for it.
#[derive(Clone, Copy, Debug)]
struct PlacedControl {
    position: ControlPosition,
    range: Interval,
}

/// Where the variables of the larger system lie. The unknowns come first, as its states.
#[derive(Clone, Copy, Debug)]
struct ConditionVariables {
    /// The states that are present.
    states: Span,
    /// The price of each of those.
    prices: Span,
    /// The controls that are interior.
    controls: Span,
    /// With nothing present and nothing to choose, this unknown stands for the single candidate.
    idle: Option<usize>,
    /// The number of all those.
    unknowns: usize,
    /// The model's free parameters after the controls.
    others: Span,
    discount: usize,
}

impl ConditionVariables {
    fn new(present: usize, interior: usize, others: usize) -> Self {
        let mut layout = Layout::default();
        Self {
            states: layout.vector(present),
            prices: layout.vector(present),
            controls: layout.vector(interior),
            idle: (layout.len() == 0).then(|| layout.scalar()),
            unknowns: layout.len(),
            others: layout.vector(others),
            discount: layout.scalar(),
        }
    }
}

/// One face and one position for each control: what is assumed, and so what is left to solve for.
#[derive(Debug)]
struct Assumptions {
    /// The number of the model's states.
    states: usize,
    /// Those that are not 0 on the face.
    present: Vec<usize>,
    controls: Vec<PlacedControl>,
    variables: ConditionVariables,
}

/// The conditions under one set of [`Assumptions`]. They print as a phrase for the log.
#[derive(Debug)]
pub struct Conditions {
    /// Its free parameters are the model's after the controls, and then the discount rate.
    pub solver: Solver,
    assumptions: Assumptions,
}

impl Conditions {
    /// One for each choice of positions where the states `absent` are 0. `vanishing` are those absent on any face.
    pub fn on_face(
        system: &System,
        controls: usize,
        discounts: Interval,
        absent: VarSet,
        vanishing: VarSet,
    ) -> Vec<Self> {
        let present: Vec<usize> = (0..system.states).filter(|&i| !absent.contains(i)).collect();
        let others = system.ranges.len() - system.states - controls;
        let build = |controls: Vec<PlacedControl>| {
            let interior = controls.iter().filter(|control| control.position == ControlPosition::Interior).count();
            let variables = ConditionVariables::new(present.len(), interior, others);
            let assumptions = Assumptions { states: system.states, present: present.clone(), controls, variables };
            Self { solver: Solver::new(assumptions.system(system, discounts, vanishing)), assumptions }
        };
        placements(system, controls, absent).into_iter().map(build).collect()
    }

    /// What `solution`, the solver's states, says of a candidate. The rest is NaN, as are the prices of absent states.
    pub fn unpack(&self, solution: &[f64], discount: f64) -> Candidate {
        let Assumptions { states, present, controls, variables } = &self.assumptions;
        let mut state = vec![0.0; *states];
        let mut prices = vec![f64::NAN; *states];
        for (at, &i) in present.iter().enumerate() {
            state[i] = solution[variables.states.at(at)];
            prices[i] = solution[variables.prices.at(at)];
        }
        let mut interior = variables.controls.of(solution).iter().copied();
        let value = |control: &PlacedControl| match control.position {
            ControlPosition::Interior => interior.next().unwrap_or(f64::NAN),
            ControlPosition::Lower => control.range.lo,
            ControlPosition::Upper => control.range.hi,
            ControlPosition::NoEffect => f64::NAN,
        };
        Candidate {
            discount,
            controls: controls.iter().map(value).collect(),
            positions: controls.iter().map(|control| control.position).collect(),
            state,
            prices,
            objective: f64::NAN,
            stability: None,
            invaders: VarSet::default(),
        }
    }
}

impl fmt::Display for Conditions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Assumptions { present, controls, .. } = &self.assumptions;
        let numbers: Vec<usize> = present.iter().map(|i| i + 1).collect();
        let positions: Vec<&str> = controls.iter().map(|control| control.position.name()).collect();
        write!(f, "with the states {numbers:?} present and the controls at [{}]", positions.join(", "))
    }
}

/// Every combination of positions that the controls can have on a face.
fn placements(system: &System, controls: usize, absent: VarSet) -> Vec<Vec<PlacedControl>> {
    let mut graph = system.graph.clone();
    let on_face = faces::restrict(&mut graph, &[&system.equations[..], &system.outputs].concat(), absent);
    let mut placements = vec![Vec::new()];
    for var in system.states..system.states + controls {
        let has_effect = graph.derivatives(&on_face, var).iter().any(|&slope| slope != Id::ZERO);
        let positions: &[ControlPosition] = if has_effect {
            &[ControlPosition::Interior, ControlPosition::Lower, ControlPosition::Upper]
        } else {
            &[ControlPosition::NoEffect]
        };
        for earlier in std::mem::take(&mut placements) {
            for &position in positions {
                placements.push([&earlier[..], &[PlacedControl { position, range: system.ranges[var] }]].concat());
            }
        }
    }
    placements
}

impl Assumptions {
    /// The larger system, from `model`. Each equation is pushed with the range of its unknown, in their order.
    fn system(&self, model: &System, discounts: Interval, vanishing: VarSet) -> System {
        let variables = self.variables;
        let mut graph = model.graph.clone();
        let values = self.model_variables(&mut graph);
        let rates = graph.substitute_all(&model.equations, &values);
        let balance = graph.substitute_all(&model.balance, &values);
        let objective = graph.substitute_all(&model.outputs, &values)[0];
        let mut equations = Vec::new();
        let mut ranges = Vec::new();

        // f = 0. Where a state's rate is x g, and x = 0 is another face, the equation is g = 0.
        let mut hamiltonian = objective;
        let mut divided = VarSet::default();
        for (at, &i) in self.present.iter().enumerate() {
            let price = graph.var(variables.prices.at(at));
            let mut product = graph.factor(balance[i], VarSet::first(variables.unknowns), Fractions::Keep);
            hamiltonian = graph.add_product(hamiltonian, price, rates[i]);
            let own_power = product.exponent(values[i]);
            if vanishing.contains(i) && own_power > 0 {
                product.include(values[i], -own_power);
                divided = divided.union(VarSet::of(i));
            }
            equations.push(product.build(&mut graph));
            let range = model.ranges[i];
            ranges.push(if vanishing.contains(i) && range.lo == 0.0 {
                Interval { lo: PRESENT, ..range }
            } else {
                range
            });
        }

        // H_x - d p = 0.
        let discount = graph.var(variables.discount);
        for (at, &i) in self.present.iter().enumerate() {
            let price = graph.var(variables.prices.at(at));
            let slope = self.hamiltonian_slope(&mut graph, &rates, objective, at, divided.contains(i));
            let interest = graph.mul(discount, price);
            equations.push(graph.sub(slope, interest));
            ranges.push(Interval::ENTIRE);
        }

        // H_u = 0.
        let interior = self.controls.iter().filter(|control| control.position == ControlPosition::Interior);
        for (var, control) in variables.controls.range().zip(interior) {
            equations.push(graph.derivative(hamiltonian, var));
            ranges.push(control.range);
        }

        if let Some(idle) = variables.idle {
            equations.push(graph.var(idle));
            ranges.push(Interval::ENTIRE);
        }
        ranges.extend(&model.ranges[self.states + self.controls.len()..]);
        ranges.push(discounts);
        let mut system = System::of_equations(graph, equations, ranges);
        system.multipliers = variables.prices.range().collect();
        system
    }

    /// What stands for each of the model's variables: its states, its controls and its other free parameters.
    fn model_variables(&self, graph: &mut Graph) -> Vec<Id> {
        let mut values = vec![Id::ZERO; self.states];
        for (var, &i) in self.variables.states.range().zip(&self.present) {
            values[i] = graph.var(var);
        }
        let mut interior = self.variables.controls.range();
        values.extend(self.controls.iter().map(|control| match control.position {
            ControlPosition::Interior => graph.var(interior.next().expect("an unknown for each interior control")),
            ControlPosition::Lower => graph.constant(control.range.lo),
            ControlPosition::Upper => graph.constant(control.range.hi),
            ControlPosition::NoEffect => graph.constant(control.range.middle()),
        }));
        values.extend(self.variables.others.range().map(|var| graph.var(var)));
        values
    }

    /// H_x = L_x + Σ pᵢ ∂fᵢ/∂x, where x is the state at `own` among those present.
    ///
    /// If `is_divided`, its own rate is x g with g = 0, and the derivative of that is written x ∂g/∂x: the term left
    /// out would bring the controls into the equation for nothing.
    fn hamiltonian_slope(&self, graph: &mut Graph, rates: &[Id], objective: Id, own: usize, is_divided: bool) -> Id {
        let var = self.variables.states.at(own);
        let mut sum = graph.derivative(objective, var);
        for (at, &i) in self.present.iter().enumerate() {
            let price = graph.var(self.variables.prices.at(at));
            let mut factor = Id::ONE;
            let mut rate = rates[i];
            if at == own && is_divided {
                factor = graph.var(var);
                let mut product = graph.factor(rate, self.variables.states.range().collect(), Fractions::Keep);
                product.include(factor, -1);
                rate = product.build(graph);
            }
            let weight = graph.mul(price, factor);
            let slope = graph.derivative(rate, var);
            sum = graph.add_product(sum, weight, slope);
        }
        sum
    }
}
