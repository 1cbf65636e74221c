//! Turns a solution of the conditions into a candidate: checks the controls that lie on a bound, and adds the
//! objective, the stability and the prices of absent states.
//!
//! A control without effect on the face may still matter to an absent state. So all is worked out at two values
//! of such a control, and whatever differs between them is unknown.

use std::fmt;

use nalgebra::{DMatrix, DVector};

use super::candidate::{Candidate, ControlPosition, PolicyStability};
use crate::expr::{Interval, Layout, MatrixSpan, Outputs, Span, Tape, VarSet};
use crate::model::System;
use crate::stability::Eigensolver;

/// A switching function within this share of the sum of its terms' sizes is 0, but for the error of the solution.
/// Empirical.
const INDIFFERENT: f64 = 1e-10;

/// The shares of its range at which a control without effect is tried: far apart, but off the bounds, where the
/// equations may have no value. Empirical.
const TRIAL_SHARES: [f64; 2] = [0.001, 0.999];

/// Values from the two trials that differ by at most this share of the first differ only by rounding. Empirical.
const SAME_IN_TRIALS: f64 = 1e-12;

/// Why a solution is no candidate: a control lies on a bound, and its switching function does not point outwards.
/// Where that is 0, the same candidate is found with the control interior.
#[derive(Clone, Copy, Debug)]
pub struct WrongBound {
    control: usize,
}

impl fmt::Display for WrongBound {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "control {} does not press against its bound", self.control + 1)
    }
}

/// L and the derivatives of L and f, as one tape. It reads the system's variables.
#[derive(Debug)]
pub struct Appraiser {
    tape: Tape,
    /// The states among the variables, and so among the columns of `gradient` and `jacobian`.
    states: Span,
    /// Likewise the controls.
    controls: Span,
    /// L among the outputs.
    objective: usize,
    /// The derivatives of L.
    gradient: Span,
    /// The derivatives of f, with a row for each state.
    jacobian: MatrixSpan,
    /// The Jacobian that decides stability, which has `dimension` rows.
    level_jacobian: MatrixSpan,
    dimension: usize,
    control_ranges: Vec<Interval>,
}

/// What holds at a candidate, with one value for each control without effect.
struct ControlTrial {
    /// Those of the appraiser's tape.
    outputs: Vec<f64>,
    /// Of all states.
    prices: Vec<f64>,
    stability: Option<PolicyStability>,
}

impl Appraiser {
    /// The first `controls` free parameters of `system` are the controls, and its one output is L.
    pub fn new(system: &System, controls: usize) -> Self {
        let mut variables = Layout::default();
        let states = variables.vector(system.states);
        let controls = variables.vector(controls);
        let columns = variables.len();

        let mut graph = system.graph.clone();
        let mut outputs = Outputs::default();
        let objective = outputs.scalar(system.outputs[0]);
        let gradient = outputs.vector(&graph.jacobian(&system.outputs[..1], 0..columns));
        let jacobian = outputs.matrix(&graph.jacobian(&system.equations, 0..columns), columns);
        let level_jacobian = outputs.matrix(&system.level_jacobian(&mut graph, &system.flow), system.dimension());
        Self {
            tape: Tape::new(&graph, outputs.ids()),
            states,
            controls,
            objective,
            gradient,
            jacobian,
            level_jacobian,
            dimension: system.dimension(),
            control_ranges: controls.of(&system.ranges).to_vec(),
        }
    }

    /// Adds what the conditions leave out. `others` are the free parameters after the controls.
    pub fn complete(&self, mut candidate: Candidate, others: &[f64]) -> Result<Candidate, WrongBound> {
        let [first, second] = TRIAL_SHARES.map(|share| self.trial(&candidate, others, share));
        if let Some(control) = (0..self.controls.len()).find(|&control| !self.may_stay(control, &candidate, &first)) {
            return Err(WrongBound { control });
        }
        let agreed = |a: f64, b: f64| if (a - b).abs() <= SAME_IN_TRIALS * a.abs() { a } else { f64::NAN };
        candidate.prices = first.prices.iter().zip(&second.prices).map(|(&a, &b)| agreed(a, b)).collect();
        candidate.objective = agreed(first.outputs[self.objective], second.outputs[self.objective]);
        candidate.stability = first.stability.filter(|_| first.stability == second.stability);
        let [sure, also] = [first, second].map(|trial| self.invaders(&candidate, &trial.outputs));
        candidate.invaders = sure.intersection(also);
        Ok(candidate)
    }

    /// Puts each control without effect at `share` of its range.
    fn trial(&self, candidate: &Candidate, others: &[f64], share: f64) -> ControlTrial {
        let mut vars = [&candidate.state[..], &candidate.controls, others].concat();
        for (control, range) in self.controls.of_mut(&mut vars).iter_mut().zip(&self.control_ranges) {
            if control.is_nan() {
                *control = range.lo + share * range.width();
            }
        }
        let outputs = self.tape.eval(&vars);
        ControlTrial { prices: self.all_prices(candidate, &outputs), stability: self.stability(&outputs), outputs }
    }

    fn stability(&self, outputs: &[f64]) -> Option<PolicyStability> {
        let mut solver = Eigensolver::default();
        let spectrum = solver.eigenvalues(self.dimension, |i, j| outputs[self.level_jacobian.at(i, j)])?;
        let n_unstable = spectrum.iter().filter(|eigenvalue| eigenvalue.re > 0.0).count() as i32;
        Some(PolicyStability { is_stable: spectrum[0].re < 0.0, n_unstable })
    }

    /// Those absent states whose block of the Jacobian is unstable, as are the stages or patches of a species together.
    fn invaders(&self, candidate: &Candidate, outputs: &[f64]) -> VarSet {
        let absent: Vec<usize> = self.states.range().filter(|&i| candidate.state[i] == 0.0).collect();
        let slope = |i: usize, j: usize| outputs[self.jacobian.at(absent[i], absent[j])];
        let mut solver = Eigensolver::default();
        let mut blocks = solver.blocks(absent.len(), slope).to_vec();
        blocks.retain(|block| {
            let spectrum = solver.eigenvalues(block.len(), |i, j| slope(block[i], block[j]));
            spectrum.is_some_and(|spectrum| spectrum[0].re > 0.0)
        });
        blocks.iter().flatten().map(|&at| absent[at]).collect()
    }

    /// Whether `control` is on no bound, or its switching function H_u = L_u + Σ pᵢ ∂fᵢ/∂u clearly points outwards.
    fn may_stay(&self, control: usize, candidate: &Candidate, trial: &ControlTrial) -> bool {
        let outwards = match candidate.positions[control] {
            ControlPosition::Lower => -1.0,
            ControlPosition::Upper => 1.0,
            ControlPosition::Interior | ControlPosition::NoEffect => return true,
        };
        let column = self.controls.at(control);
        let present = self.states.range().filter(|&i| candidate.state[i] != 0.0);
        let mut terms: Vec<f64> =
            present.map(|i| trial.prices[i] * trial.outputs[self.jacobian.at(i, column)]).collect();
        terms.push(trial.outputs[self.gradient.at(column)]);
        let switching: f64 = terms.iter().sum();
        let size: f64 = terms.iter().map(|term| term.abs()).sum();
        outwards * switching > INDIFFERENT * size
    }

    /// The candidate's prices, with those of the absent states filled in; NaN if they are not determined.
    ///
    /// Those do not act back on the others, so their own equations d p = L_x + Jᵀp are a linear system. With a for
    /// the absent states and b for the rest, it is (d I - J_aaᵀ) p_a = L_a + J_baᵀ p_b.
    fn all_prices(&self, candidate: &Candidate, outputs: &[f64]) -> Vec<f64> {
        let absent: Vec<usize> = self.states.range().filter(|&i| candidate.prices[i].is_nan()).collect();
        let mut prices = candidate.prices.clone();
        if absent.is_empty() {
            return prices;
        }
        // As 0, they drop out of the sums on the right.
        absent.iter().for_each(|&i| prices[i] = 0.0);
        let slope = |rate: usize, state: usize| outputs[self.jacobian.at(rate, state)];
        let sources = DVector::from_fn(absent.len(), |row, _| {
            let effects = prices.iter().enumerate().map(|(rate, price)| price * slope(rate, absent[row]));
            outputs[self.gradient.at(absent[row])] + effects.sum::<f64>()
        });
        let matrix = DMatrix::from_fn(absent.len(), absent.len(), |row, column| {
            let diagonal = if row == column { candidate.discount } else { 0.0 };
            diagonal - slope(absent[column], absent[row])
        });
        let solution = if matrix.iter().all(|entry| entry.is_finite()) { matrix.lu().solve(&sources) } else { None };
        for (row, &i) in absent.iter().enumerate() {
            prices[i] = solution.as_ref().map_or(f64::NAN, |solution| solution[row]);
        }
        prices
    }
}
