//! Optimal steady states: the steady states of Pontryagin's maximum principle.
//!
//! For an objective L, controls u, shadow prices p and discount rate d they solve
//!
//! f = 0,   d p = L_x + Jᵀ p,   and for each control L_u + pᵀ f_u = 0,
//!
//! or have that control at a bound, with the switching function L_u + pᵀ f_u pointing outwards. These
//! are equilibria of a larger system, so the equilibrium solver finds them all, one invariant face and
//! one choice of bounds at a time. They are necessary conditions only.

mod conditions;
mod nearness;

use conditions::Conditions;
pub use conditions::Position;
pub use nearness::{LastDiagrams, Nearness};

use crate::equilibria::{Solutions, Solver, Status, Workspace};
use crate::expr::{Id, Interval, Tape, VarSet};
use crate::linalg::{Lu, dot};
use crate::model::System;
use crate::stability::Eigensolver;

/// A switching function this small beside its terms is 0.
const INDIFFERENT: f64 = 1e-10;

/// Values of the controls at which equilibria are listed, to learn which faces hold any.
const FACE_TRIALS: usize = 64;

/// Whatever depends on a control that has no effect on the candidate's face is NaN.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub discount: f64,
    pub controls: Vec<f64>,
    pub positions: Vec<Position>,
    pub state: Vec<f64>,
    pub prices: Vec<f64>,
    pub objective: f64,
    /// Under the constant policy: whether it is stable, and its number of unstable eigenvalues.
    pub stability: Option<(bool, i32)>,
}

#[derive(Debug)]
pub struct Optimizer {
    states: usize,
    dimension: usize,
    controls: Vec<Interval>,
    conditions: Vec<Conditions>,
    /// L, its gradient, the Jacobian of f, both in the states and the controls; the Jacobian that decides stability.
    local: Tape,
}

impl Optimizer {
    /// The first `controls` free parameters of `system` are the controls, and its one output is L.
    pub fn new(system: &System, controls: usize, discounts: Interval) -> Self {
        let (mut graph, states, objective) = (system.graph.clone(), system.states, system.outputs[0]);
        let local = [
            vec![objective],
            graph.jacobian(&[objective], 0..states + controls),
            graph.jacobian(&system.equations, 0..states + controls),
            system.level_jacobian(&mut graph, &system.flow),
        ];
        let faces = invariant_faces(system);
        let vanishing = faces.iter().fold(VarSet::default(), |all, &face| all.union(face));
        Self {
            states,
            dimension: system.dimension(),
            controls: system.ranges[states..states + controls].to_vec(),
            conditions: faces
                .iter()
                .flat_map(|&zero| Conditions::on_face(system, controls, discounts, zero, vanishing))
                .collect(),
            local: Tape::new(&graph, &local.concat()),
        }
    }

    /// Every candidate at each of `discounts`, best first within each, and the worst status of any solve.
    pub fn candidates(&self, discounts: &[f64], others: &[f64]) -> (Vec<Candidate>, Vec<Status>) {
        let columns: Vec<Vec<f64>> =
            others.iter().map(|&value| vec![value; discounts.len()]).chain([discounts.to_vec()]).collect();
        let (mut found, mut statuses, mut solutions) = (Vec::new(), Vec::new(), Solutions::default());
        for conditions in &self.conditions {
            conditions.solver.solve(&columns, discounts.len(), &mut Workspace::default(), &mut solutions);
            statuses.extend(
                solutions.status.iter().filter(|status| matches!(status, Status::Searched | Status::Degenerate)),
            );
            for (row, &lane) in solutions.lane.iter().enumerate() {
                let candidate = conditions.unpack(&solutions.state(row).collect::<Vec<_>>(), discounts[lane as usize]);
                found.extend(self.complete(candidate, others).map(|candidate| (lane, candidate)));
            }
        }
        found.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.objective.max(f64::MIN).total_cmp(&a.1.objective.max(f64::MIN))));
        (found.into_iter().map(|pair| pair.1).collect(), statuses)
    }

    /// Adds what the conditions leave out. None if a control is at the wrong bound.
    fn complete(&self, mut candidate: Candidate, others: &[f64]) -> Option<Candidate> {
        let (n, width) = (self.states, self.states + self.controls.len());
        // A control without effect is tried at two values, and whatever differs between them is unknown.
        let [(local, prices, stability), (other_local, other_prices, other_stability)] = [0.0, 1.0].map(|share| {
            let controls = candidate
                .controls
                .iter()
                .zip(&self.controls)
                .map(|(&u, range)| if u.is_nan() { range.lo + (0.001 + 0.998 * share) * range.width() } else { u });
            let local = self.local.eval(
                &candidate.state.iter().copied().chain(controls).chain(others.iter().copied()).collect::<Vec<_>>(),
            );
            let level = &local[1 + width + n * width..];
            let stability = Eigensolver::default()
                .eigenvalues(self.dimension, |i, j| level[i * self.dimension + j])
                .map(|spectrum| (spectrum[0].re < 0.0, spectrum.iter().filter(|z| z.re > 0.0).count() as i32));
            let prices = self.all_prices(&candidate, &local);
            (local, prices, stability)
        });
        for (k, position) in candidate.positions.iter().enumerate() {
            let terms = (0..n)
                .filter(|&i| candidate.state[i] != 0.0)
                .map(|i| prices[i] * local[1 + width + i * width + n + k])
                .chain([local[1 + n + k]]);
            let (switching, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
            let outwards = match position {
                Position::Lower => -switching,
                Position::Upper => switching,
                Position::Interior | Position::NoEffect => continue,
            };
            // Where it is 0, the candidate is the interior one.
            (outwards > INDIFFERENT * size).then_some(())?;
        }
        let agreed = |a: f64, b: f64| if (a - b).abs() <= 1e-12 * a.abs() { a } else { f64::NAN };
        candidate.prices = prices.iter().zip(other_prices).map(|(&a, b)| agreed(a, b)).collect();
        candidate.objective = agreed(local[0], other_local[0]);
        candidate.stability = stability.filter(|_| stability == other_stability);
        Some(candidate)
    }

    /// The prices of the absent states follow from the others', since they do not act back on those.
    fn all_prices(&self, candidate: &Candidate, local: &[f64]) -> Vec<f64> {
        let (n, width) = (self.states, self.states + self.controls.len());
        let slope = |i: usize, j: usize| local[1 + width + i * width + j];
        let absent: Vec<usize> = (0..n).filter(|&i| candidate.prices[i].is_nan()).collect();
        let mut prices: Vec<f64> =
            candidate.prices.iter().map(|&price| if price.is_nan() { 0.0 } else { price }).collect();
        let mut sources: Vec<f64> = absent
            .iter()
            .map(|&j| local[1 + j] + dot(&prices, &(0..n).map(|i| slope(i, j)).collect::<Vec<_>>()))
            .collect();
        let mut lu = Lu::default();
        for (at, entry) in lu.matrix(absent.len()).iter_mut().enumerate() {
            let (j, i) = (absent[at / absent.len()], absent[at % absent.len()]);
            *entry = f64::from(u8::from(i == j)) * candidate.discount - slope(i, j);
        }
        if lu.factor() {
            lu.solve(&mut sources)
        } else {
            sources.fill(f64::NAN)
        }
        absent.iter().zip(sources).for_each(|(&j, price)| prices[j] = price);
        prices
    }
}

/// The sets of states that stay 0 together and can hold an equilibrium; the empty set among them.
fn invariant_faces(system: &System) -> Vec<VarSet> {
    let (solver, mut solutions, mut supports) = (Solver::new(system.clone()), Solutions::default(), Vec::new());
    let trial = |(k, range): (usize, &Interval)| {
        (0..FACE_TRIALS).map(|index| range.lo + range.width() * crate::equilibria::fraction(index, k)).collect()
    };
    let columns: Vec<Vec<f64>> = system.ranges[system.states..].iter().enumerate().map(trial).collect();
    solver.solve(&columns, FACE_TRIALS, &mut Workspace::default(), &mut solutions);
    solutions.supports(&mut supports);
    let met = supports.iter().map(|support| (0..system.states).filter(|&i| !support.contains(i)).collect());
    let (mut graph, mut faces) = (system.graph.clone(), vec![VarSet::default()]);
    for zero in solver.plan.faces.iter().map(|face| face.zero).chain(met) {
        let on_face = |graph: &mut crate::expr::Graph| {
            zero.iter().fold(system.equations.clone(), |all, i| graph.substitute(&all, i, Id::ZERO))
        };
        if !faces.contains(&zero) && {
            let rates = on_face(&mut graph);
            zero.iter().all(|i| rates[i] == Id::ZERO)
        } {
            faces.push(zero);
        }
    }
    faces
}
