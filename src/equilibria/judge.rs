//! The whole model at a candidate: whether it is defined and smooth there, and its Jacobian.

use rustc_hash::FxHashMap;

use super::sample;
use super::tolerance::{CLEAR, RESIDUAL, SINGULAR_RESIDUAL, exceeds};
use crate::expr::{Binary, Graph, Id, Interval, Magnitudes, Node, Tape, VarSet};
use crate::linalg::largest;
use crate::model::{Sided, System};

/// Trial states at which the model must all be undefined for the point to count as undefined.
const DEFINEDNESS_TRIALS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Smooth,
    /// An equilibrium, or the limit of one, without a Jacobian.
    NonSmooth,
    NoEquilibrium,
}

#[derive(Debug)]
pub struct Linearisation {
    /// 0 unless [`Judge::verdict`] is needed; the magnitudes of the diagonal; the entries that are not zero.
    pub tape: Tape,
    /// For each entry, row by row, the output that holds it.
    pub columns: Vec<Option<usize>>,
}

#[derive(Debug)]
pub struct Judge {
    /// The Jacobian that decides stability, row by row; then a node that is 0 unless [`Self::verdict`] is needed.
    jacobian: Vec<Id>,
    /// From the parameters alone: 0 if the plan's assumptions hold, and 0 if the model is surely defined.
    pub entry: Tape,
    ranges: Vec<Interval>,
    states: usize,
    /// The balance, its magnitudes, and 0 unless a denominator vanishes.
    balance: Tape,
    /// With the sides of the kinks as further inputs: the gaps, their magnitudes, the balance, its
    /// magnitudes and its Jacobian.
    sided: Tape,
    kinks: usize,
}

impl Judge {
    pub fn new(graph: &mut Graph, system: &System, assumptions: &[Id]) -> Self {
        let states = system.states;
        let mut magnitudes = Magnitudes::default();
        let mut with_magnitudes = |graph: &mut Graph, ids: &[Id]| {
            ids.iter().copied().chain(ids.iter().map(|&id| magnitudes.of(graph, id))).collect::<Vec<Id>>()
        };
        let Sided { roots, gaps } = Sided::new(graph, &system.balance, system.state_set(), system.ranges.len());
        let sided = [with_magnitudes(graph, &gaps), with_magnitudes(graph, &roots), graph.jacobian(&roots, 0..states)];
        let mut balance = with_magnitudes(graph, &system.balance);
        balance.push(vanishing(graph, system, Binary::Div, CLEAR));

        let mut outputs = system.level_jacobian(graph, &system.flow);
        let (on_kink, undefined) =
            (vanishing(graph, system, Binary::Less, RESIDUAL), undefined(graph, &system.balance));
        outputs.push([on_kink, undefined].iter().fold(balance[2 * states], |sum, &flag| graph.add(sum, flag)));

        let broken = assumptions.iter().fold(Id::ZERO, |sum, &id| {
            let holds = exceeds(graph, &mut magnitudes, id, CLEAR);
            let fails = graph.sub(Id::ONE, holds);
            graph.add(sum, fails)
        });
        let probe: Vec<Id> = (0..states).map(|i| graph.constant(sample::generic(system.ranges[i], i))).collect();
        let probed = graph.substitute_all(&system.balance, &probe);
        let entry = [broken, self::undefined(graph, &probed)];
        Self {
            jacobian: outputs,
            entry: Tape::for_sweeps(graph, &entry),
            ranges: system.ranges.clone(),
            states,
            balance: Tape::new(graph, &balance),
            sided: Tape::new(graph, &sided.concat()),
            kinks: gaps.len(),
        }
    }

    /// The Jacobian where the states `zero` are 0, which makes many of its entries vanish.
    pub fn on_face(&self, graph: &mut Graph, zero: VarSet) -> Linearisation {
        let values: Vec<Id> =
            (0..self.states).map(|i| if zero.contains(i) { Id::ZERO } else { graph.var(i) }).collect();
        let mut entries = graph.substitute_all(&self.jacobian, &values);
        let (mut outputs, mut magnitudes) = (entries.split_off(entries.len() - 1), Magnitudes::default());
        outputs.extend(entries.iter().step_by(entries.len().isqrt() + 1).map(|&entry| magnitudes.of(graph, entry)));
        let mut column = |&entry: &Id| {
            outputs.extend((entry != Id::ZERO).then_some(entry));
            (entry != Id::ZERO).then_some(outputs.len() - 1)
        };
        let columns = entries.iter().map(&mut column).collect();
        Linearisation { tape: Tape::for_sweeps(graph, &outputs), columns }
    }

    /// Whether the model has a value anywhere, given the parameters in `vars`.
    pub fn is_defined(&self, vars: &mut [f64]) -> bool {
        (0..DEFINEDNESS_TRIALS).any(|trial| {
            (0..self.states).for_each(|i| vars[i] = sample::trial(self.ranges[i], trial, i));
            self.balance.eval(vars)[..self.states].iter().all(|value| value.is_finite())
        })
    }

    /// Whether the equations are 0/0, infinite or undefined at `vars`.
    pub fn is_singular(&self, vars: &[f64]) -> bool {
        let results = self.balance.eval(vars);
        results[2 * self.states] != 0.0 || !results[..self.states].iter().all(|value| value.is_finite())
    }

    pub fn verdict(&self, vars: &[f64]) -> Verdict {
        if self.is_singular(vars) {
            return if self.tends_to_zero(vars) { Verdict::NonSmooth } else { Verdict::NoEquilibrium };
        }
        if !holds(&self.balance.eval(vars)[..2 * self.states]) {
            return Verdict::NoEquilibrium;
        }
        // Every side starts as the state has it; then each kink that the state lies on is crossed.
        let mut sided = [vars, &vec![0.0; self.kinks]].concat();
        for kink in 0..self.kinks {
            sided[vars.len() + kink] = f64::from(u8::from(self.sided.eval(&sided)[kink] > 0.0));
        }
        let own = self.sided.eval(&sided);
        let touched: Vec<usize> = (0..self.kinks).filter(|&k| own[k].abs() <= RESIDUAL * own[self.kinks + k]).collect();
        let crossings = touched.iter().map(std::slice::from_ref).chain([&touched[..]]);
        let same = |crossed: &[usize]| {
            let mut other = sided.clone();
            crossed.iter().for_each(|kink| other[vars.len() + kink] = 1.0 - other[vars.len() + kink]);
            let other = self.sided.eval(&other);
            let (balance, jacobian) = other[2 * self.kinks..].split_at(2 * self.states);
            let own = &own[own.len() - jacobian.len()..];
            holds(balance) && jacobian.iter().zip(own).all(|(a, b)| (a - b).abs() <= CLEAR * a.abs())
        };
        if crossings.into_iter().all(same) { Verdict::Smooth } else { Verdict::NonSmooth }
    }

    /// Whether every equation dies away as `vars` is approached from inside the domain.
    fn tends_to_zero(&self, vars: &[f64]) -> bool {
        let approach = |distance: f64, path: usize| {
            let mut near = vars.to_vec();
            for (i, x) in near[..self.states].iter_mut().enumerate() {
                let step =
                    if *x == 0.0 { distance.powi(4) } else { distance * x.abs() } * (0.2 + sample::fraction(path, i));
                *x += if self.ranges[i].contains(*x + step) { step } else { -step };
            }
            self.balance.eval(&near)
        };
        (0..3).all(|path| {
            let (far, near) = (approach(1e-4, path), approach(1e-7, path));
            (0..self.states)
                .all(|i| near[i].abs() <= 0.1 * far[i].abs() || near[i].abs() <= RESIDUAL * near[self.states + i])
        })
    }
}

/// Whether the values in the first half are negligible beside their magnitudes in the second.
fn holds(values_and_magnitudes: &[f64]) -> bool {
    let (values, magnitudes) = values_and_magnitudes.split_at(values_and_magnitudes.len() / 2);
    largest(values.iter().zip(magnitudes).map(|(&v, m)| if v == 0.0 { 0.0 } else { v / m })) <= SINGULAR_RESIDUAL
}

/// A node that is 0 exactly where all of `ids` are finite.
fn undefined(graph: &mut Graph, ids: &[Id]) -> Id {
    let sum = ids.iter().fold(Id::ZERO, |sum, &id| {
        let size = graph.unary(crate::expr::Unary::Abs, id);
        graph.add(sum, size)
    });
    let limit = graph.constant(f64::MAX);
    graph.binary(Binary::Less, limit, sum)
}

/// A node that is 0 unless a denominator (for `Div`) or the gap of a comparison (for `Less`) vanishes
/// in a part of the equations that is in force.
fn vanishing(graph: &mut Graph, system: &System, op: Binary, tolerance: f64) -> Id {
    let (mut magnitudes, mut flags) = (Magnitudes::default(), FxHashMap::default());
    let either = |graph: &mut Graph, a: Id, b: Id| if a == b { a } else { graph.add(a, b) };
    for id in graph.dependents(&system.balance, system.state_set()) {
        let of = |id| flags.get(&id).copied().unwrap_or(Id::ZERO);
        let flag = match graph.node(id) {
            Node::If(condition, yes, no) => {
                let chosen = graph.select(condition, of(yes), of(no));
                either(graph, of(condition), chosen)
            }
            Node::Binary(own, a, b) if own == op && (op == Binary::Less || graph.vars(b).meets(system.state_set())) => {
                let watched = if op == Binary::Less { graph.sub(b, a) } else { b };
                let (clear, below) = (exceeds(graph, &mut magnitudes, watched, tolerance), either(graph, of(a), of(b)));
                let vanishes = graph.sub(Id::ONE, clear);
                either(graph, below, vanishes)
            }
            node => node.operands().fold(Id::ZERO, |flag, operand| either(graph, flag, of(operand))),
        };
        flags.insert(id, flag);
    }
    system.balance.iter().fold(Id::ZERO, |flag, root| either(graph, flag, flags.get(root).copied().unwrap_or(Id::ZERO)))
}
