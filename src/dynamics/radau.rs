//! One step of the three-stage Radau IIA method, of order 5 (Hairer and Wanner 1996, section IV.8).
//!
//! The step from y of length h is the cubic that meets the equations at the three [`NODES`]. Its changes zᵢ there solve
//!
//! zᵢ = h Σⱼ aᵢⱼ f(y + zⱼ),
//!
//! and y + z₃ is the step's end. Newton's method finds them with the Jacobian J of the start. Its matrix is
//! factored whole, without the usual split into a real and a complex part.

use super::flow::Flow;
use super::observer::{Interpolant, Quartic};
use super::step::Setback;
use crate::expr::{Evaluator, Layout, Span};
use crate::linalg::{Lu, largest};

pub const STAGES: usize = 3;

const ROOT_6: f64 = 2.449_489_742_783_178;

/// The shares cᵢ of the step at which the stages lie.
pub const NODES: [f64; STAGES] = [(4.0 - ROOT_6) / 10.0, (4.0 + ROOT_6) / 10.0, 1.0];

/// The aᵢⱼ. The last row is also the weights of the solution.
pub const TABLEAU: [[f64; STAGES]; STAGES] = [
    [(88.0 - 7.0 * ROOT_6) / 360.0, (296.0 - 169.0 * ROOT_6) / 1800.0, (-2.0 + 3.0 * ROOT_6) / 225.0],
    [(296.0 + 169.0 * ROOT_6) / 1800.0, (88.0 + 7.0 * ROOT_6) / 360.0, (-2.0 - 3.0 * ROOT_6) / 225.0],
    [(16.0 - ROOT_6) / 36.0, (16.0 + ROOT_6) / 36.0, 1.0 / 9.0],
];

/// γ, the real eigenvalue of the inverse of the tableau.
pub const GAMMA: f64 = 3.637_834_252_744_496;

/// The eᵢ of the estimate (γ/h - J)⁻¹ (f(y) + Σ eᵢ zᵢ/h) of the error at the step's end.
pub const ERROR: [f64; STAGES] = [-(13.0 + 7.0 * ROOT_6) / 3.0, (-13.0 + 7.0 * ROOT_6) / 3.0, -1.0 / 3.0];

/// Newton's iteration has converged once a correction is this share of the error allowed in the step, so that
/// what is left does not disturb the estimate of that error.
const CONVERGED: f64 = 1e-2;

/// An iteration that needs more corrections than this is slower than a shorter step would be. Empirical.
const MAX_ITERATIONS: usize = 8;

/// The share of the step at which the cubic is checked: about midway between the first two nodes, the widest gap.
const BETWEEN_NODES: f64 = 0.4;

/// The weight of the error there, beside that at the end. No later step inherits it. Empirical.
const BETWEEN_WEIGHT: f64 = 0.1;

/// Sets those of a flow's variables that hold past values, for a share of the step.
pub type Recall<'a> = &'a dyn Fn(f64, &mut [f64]);

/// A step to try.
#[derive(Clone, Copy)]
pub struct RadauStep<'a> {
    /// The variables of the flow's tapes at its start.
    pub start: &'a [f64],
    pub length: f64,
    /// The error that is allowed in each coordinate.
    pub scales: &'a [f64],
    /// If the flow has delays.
    pub recall: Option<Recall<'a>>,
}

/// Solves steps of one flow. After [`Self::solve`], the other methods tell about that step.
pub struct Radau<'a> {
    flow: &'a Flow,
    rates: Evaluator<f64>,
    jacobian: Evaluator<f64>,
    lu: Lu,
    /// The zᵢ.
    changes: Vec<f64>,
    /// The residual of their equations, and then Newton's correction of them.
    correction: Vec<f64>,
    /// Where each stage's coordinates lie in those two, and along each side of Newton's matrix.
    stages: [Span; STAGES],
}

impl<'a> Radau<'a> {
    pub fn new(flow: &'a Flow) -> Self {
        let mut unknowns = Layout::default();
        let stages = std::array::from_fn(|_| unknowns.vector(flow.size()));
        Self {
            flow,
            rates: Evaluator::new(&flow.rates),
            jacobian: Evaluator::new(&flow.jacobian),
            lu: Lu::default(),
            changes: vec![0.0; unknowns.len()],
            correction: vec![0.0; unknowns.len()],
            stages,
        }
    }

    /// Finds the stages, starting from zᵢ = 0.
    pub fn solve(&mut self, step: RadauStep) -> Result<(), Setback> {
        self.flow.evaluate(&mut self.jacobian, step.start);
        self.factor_newton_matrix(step.length)?;
        self.changes.fill(0.0);
        let mut place = step.start.to_vec();
        let mut last_size = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            self.set_residual(step, &mut place);
            self.lu.solve(&mut self.correction);
            self.changes.iter_mut().zip(&self.correction).for_each(|(change, more)| *change += more);
            let size = scaled_norm(&self.correction, step.scales);
            if size <= CONVERGED {
                return Ok(());
            }
            if !size.is_finite() {
                return Err(Setback::NoValue);
            }
            if size >= last_size {
                break;
            }
            last_size = size;
        }
        Err(Setback::NotConverged)
    }

    /// Factors I - h A ⊗ J, where A is the tableau: block (i, j) is δᵢⱼ I - h aᵢⱼ J.
    fn factor_newton_matrix(&mut self, length: f64) -> Result<(), Setback> {
        let unknowns = self.changes.len();
        let mut rows = self.lu.matrix(unknowns).chunks_exact_mut(unknowns).enumerate();
        for weights in &TABLEAU {
            for (i, (diagonal, row)) in rows.by_ref().take(self.flow.size()).enumerate() {
                let slopes = self.flow.slopes.row(i).of(self.jacobian.results());
                for (stage, weight) in self.stages.iter().zip(weights) {
                    let block = stage.of_mut(row).iter_mut().zip(slopes);
                    block.for_each(|(entry, &slope)| *entry -= length * weight * finite_or_zero(slope));
                }
                row[diagonal] += 1.0;
            }
        }
        if self.lu.factor() { Ok(()) } else { Err(Setback::Singular) }
    }

    /// Makes `correction` h Σⱼ aᵢⱼ f(y + zⱼ) - zᵢ for each stage i. `place` is scratch that holds the parameters.
    fn set_residual(&mut self, step: RadauStep, place: &mut [f64]) {
        self.correction.iter_mut().zip(&self.changes).for_each(|(entry, change)| *entry = -change);
        for (j, source) in self.stages.iter().enumerate() {
            for (i, change) in source.of(&self.changes).iter().enumerate() {
                place[i] = step.start[i] + change;
            }
            step.recall.inspect(|recall| recall(NODES[j], place));
            let rates = self.flow.evaluate(&mut self.rates, place);
            for (stage, weights) in self.stages.iter().zip(&TABLEAU) {
                let weight = step.length * weights[j];
                stage.of_mut(&mut self.correction).iter_mut().zip(rates).for_each(|(sum, rate)| *sum += weight * rate);
            }
        }
    }

    /// The estimated error of the step, as a multiple of what is allowed.
    pub fn error(&mut self, step: RadauStep) -> Result<f64, Setback> {
        self.factor_filter(step.length)?;
        let mut place = step.start.to_vec();
        let at_end = self.error_at_end(step, &mut place);
        let between = self.error_between_nodes(step, &mut place);
        let error = largest([at_end, BETWEEN_WEIGHT * between]);
        if error.is_finite() { Ok(error) } else { Err(Setback::NoValue) }
    }

    /// Factors γ/h - J. Its inverse turns a defect in the rates into an error, and damps that of a stiff component.
    fn factor_filter(&mut self, length: f64) -> Result<(), Setback> {
        let size = self.flow.size();
        let matrix = self.lu.matrix(size);
        for (row, entries) in matrix.chunks_exact_mut(size).enumerate() {
            let slopes = self.flow.slopes.row(row).of(self.jacobian.results());
            for (column, (entry, &slope)) in entries.iter_mut().zip(slopes).enumerate() {
                let diagonal = if row == column { GAMMA / length } else { 0.0 };
                *entry = diagonal - finite_or_zero(slope);
            }
        }
        if self.lu.factor() { Ok(()) } else { Err(Setback::Singular) }
    }

    /// The estimate of [`ERROR`]. If it is too large, a second pass takes f at y plus that estimate, which removes
    /// what a very stiff component adds to the first. `place` comes in as the step's start.
    fn error_at_end(&mut self, step: RadauStep, place: &mut [f64]) -> f64 {
        let mut error = vec![0.0; self.flow.size()];
        let mut size = f64::NAN;
        for _pass in 0..2 {
            for (i, rate) in self.flow.evaluate(&mut self.rates, place).iter().enumerate() {
                let terms = (0..STAGES).map(|stage| ERROR[stage] * self.changes[self.stages[stage].at(i)]);
                error[i] = rate + terms.sum::<f64>() / step.length;
            }
            self.lu.solve(&mut error);
            size = scaled_norm(&error, step.scales);
            if size <= 1.0 {
                break;
            }
            place.iter_mut().zip(&error).for_each(|(coordinate, error)| *coordinate += error);
        }
        size
    }

    /// A stiff component is exact at the nodes however long the step, but samples are taken between them. So the
    /// cubic's defect there is filtered into an error too. This check is our own.
    fn error_between_nodes(&mut self, step: RadauStep, place: &mut [f64]) -> f64 {
        let quartics = self.quartics(step);
        let cubic = Interpolant { start: 0.0, end: step.length, length: step.length, quartics: &quartics };
        for (i, coordinate) in self.flow.variables.coordinates.of_mut(place).iter_mut().enumerate() {
            *coordinate = cubic.at(i, BETWEEN_NODES);
        }
        step.recall.inspect(|recall| recall(BETWEEN_NODES, place));
        let rates = self.flow.evaluate(&mut self.rates, place).iter().enumerate();
        let mut defect: Vec<f64> = rates.map(|(i, rate)| rate - cubic.slope(i, BETWEEN_NODES) / step.length).collect();
        self.lu.solve(&mut defect);
        scaled_norm(&defect, step.scales)
    }

    /// The change of each coordinate over the whole step.
    pub fn change(&self) -> &[f64] {
        self.stages[STAGES - 1].of(&self.changes)
    }

    /// The dense output: each coordinate's cubic.
    pub fn quartics(&self, step: RadauStep) -> Vec<Quartic> {
        let changes_of = |i: usize| std::array::from_fn(|stage| self.changes[self.stages[stage].at(i)]);
        (0..self.flow.size()).map(|i| cubic(step.start[i], changes_of(i))).collect()
    }

    /// A rough size of the largest eigenvalue at the step's start: the largest √|Jᵢⱼ Jⱼᵢ|, which unlike a norm of J
    /// does not depend on the units of the states.
    pub fn fastest_rate(&self) -> f64 {
        let slope = |row: usize, column: usize| self.jacobian.results()[self.flow.slopes.at(row, column)];
        let products = (0..self.flow.size()).flat_map(|i| (0..=i).map(move |j| (slope(i, j) * slope(j, i)).abs()));
        products.fold(0.0, f64::max).sqrt()
    }
}

/// A slope without a value, as that of √x at 0, is left out. That can only slow Newton's iteration.
fn finite_or_zero(slope: f64) -> f64 {
    if slope.is_finite() { slope } else { 0.0 }
}

/// The root mean square of `vector` in units of `scales`, which repeat for each stage.
fn scaled_norm(vector: &[f64], scales: &[f64]) -> f64 {
    let squares = vector.iter().zip(scales.iter().cycle()).map(|(x, scale)| (x / scale).powi(2));
    (squares.sum::<f64>() / vector.len() as f64).sqrt()
}

/// The cubic that is `start` at 0 and has changed by `changes` at the nodes.
fn cubic(start: f64, changes: [f64; STAGES]) -> Quartic {
    // The change over θ is a quadratic. These are its values at the nodes, and its divided differences.
    let q: [f64; STAGES] = std::array::from_fn(|stage| changes[stage] / NODES[stage]);
    let first = (q[1] - q[0]) / (NODES[1] - NODES[0]);
    let second = ((q[2] - q[1]) / (NODES[2] - NODES[1]) - first) / (NODES[2] - NODES[0]);
    [start, q[0] - first * NODES[0] + second * NODES[0] * NODES[1], first - second * (NODES[0] + NODES[1]), second, 0.0]
}
