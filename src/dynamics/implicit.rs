//! The three-stage Radau IIA method, of order 5, for one stiff trajectory.

use super::explicit::STIFF;
use super::flow::Flow;
use super::trajectory::{Limit, Observer, Piece, Trajectory};
use crate::expr::Evaluator;
use crate::linalg::Lu;

const ROOT_6: f64 = 2.449_489_742_783_178;
const NODES: [f64; 3] = [(4.0 - ROOT_6) / 10.0, (4.0 + ROOT_6) / 10.0, 1.0];
const WEIGHTS: [[f64; 3]; 3] = [
    [(88.0 - 7.0 * ROOT_6) / 360.0, (296.0 - 169.0 * ROOT_6) / 1800.0, (-2.0 + 3.0 * ROOT_6) / 225.0],
    [(296.0 + 169.0 * ROOT_6) / 1800.0, (88.0 + 7.0 * ROOT_6) / 360.0, (-2.0 - 3.0 * ROOT_6) / 225.0],
    [(16.0 - ROOT_6) / 36.0, (16.0 + ROOT_6) / 36.0, 1.0 / 9.0],
];

/// The error is (γ/h - J)⁻¹ (f + Σ eₖ zₖ/h), with γ the real eigenvalue of the weights' inverse.
const GAMMA: f64 = 3.637_834_252_744_496;
const ERROR: [f64; 3] = [-(13.0 + 7.0 * ROOT_6) / 3.0, (-13.0 + 7.0 * ROOT_6) / 3.0, -1.0 / 3.0];

const MAX_ITERATIONS: usize = 8;

pub struct Implicit<'a> {
    flow: &'a Flow,
    tolerance: f64,
    rates: Evaluator<f64>,
    jacobian: Evaluator<f64>,
    lu: Lu,
}

impl<'a> Implicit<'a> {
    pub fn new(flow: &'a Flow, tolerance: f64) -> Self {
        // The estimate is of order 3, and far larger than the true error.
        let tolerance = 10.0 * tolerance;
        Self {
            flow,
            tolerance,
            rates: Evaluator::new(&flow.rates),
            jacobian: Evaluator::new(&flow.jacobian),
            lu: Lu::default(),
        }
    }

    /// Advances a stiff trajectory until it is done, or is stiff no longer.
    pub fn advance(&mut self, index: usize, own: &mut Trajectory, limit: Limit, observer: &mut impl Observer) {
        let n = self.flow.size;
        while limit.allows(own) && own.stiffness >= STIFF {
            let (step, vars) = (own.step.min(limit.time - own.time), [&own.coordinates[..], &own.parameters].concat());
            let scales: Vec<f64> = (0..n)
                .map(|i| self.tolerance * Flow::error_scale(self.flow.logs.contains(i), vars[i].abs(), own.peaks[i]))
                .collect();
            self.jacobian.eval(&vars);
            let stages = self.stages(&vars, step, &scales);
            let error = stages.as_ref().and_then(|stages| self.error(&vars, step, stages, &scales));
            own.step = step * error.map_or(0.4, |error| (0.85 * error.powf(-0.25)).clamp(0.2, 6.0));
            if let Some(stages) = stages.filter(|_| error.is_some_and(|error| error <= 1.0)) {
                let end = if step >= limit.time - own.time { limit.time } else { own.time + step };
                if observer.wants(index, end) {
                    let coefficients: Vec<[f64; 5]> =
                        (0..n).map(|i| cubic(vars[i], [0, 1, 2].map(|k| stages[k * n + i]))).collect();
                    observer.step(index, &Piece { start: own.time, end, length: step, coefficients: &coefficients });
                }
                for i in 0..n {
                    own.coordinates[i] += stages[2 * n + i];
                    own.peaks[i] = own.peaks[i].max(own.coordinates[i].abs());
                }
                let slopes = self.jacobian.results();
                let rate =
                    (0..n * n).map(|at| (slopes[at] * slopes[at % n * n + at / n]).abs()).fold(0.0, f64::max).sqrt();
                (own.time, own.stiffness) = (end, if step * rate < 0.3 { own.stiffness - 1 } else { STIFF + 20 });
                own.stiffness = if own.stiffness < STIFF { 0 } else { own.stiffness };
            }
            if !own.survives(own.time, own.step) && own.time < limit.time {
                own.give_up(self.flow);
            }
        }
    }

    /// The change of the coordinates at each stage, by Newton's method with the Jacobian of the start.
    fn stages(&mut self, vars: &[f64], step: f64, scales: &[f64]) -> Option<Vec<f64>> {
        let (n, slopes) = (self.flow.size, self.jacobian.results());
        for (at, entry) in self.lu.matrix(3 * n).iter_mut().enumerate() {
            let (row, column) = (at / (3 * n), at % (3 * n));
            let slope = Some(slopes[row % n * n + column % n]).filter(|slope| slope.is_finite()).unwrap_or(0.0);
            *entry = f64::from(u8::from(row == column)) - step * WEIGHTS[row / n][column / n] * slope;
        }
        self.lu.factor().then_some(())?;
        let (mut stages, mut place, mut last) = (vec![0.0; 3 * n], vars.to_vec(), f64::INFINITY);
        for _ in 0..MAX_ITERATIONS {
            let mut correction: Vec<f64> = stages.iter().map(|z| -z).collect();
            for k in 0..3 {
                (0..n).for_each(|i| place[i] = vars[i] + stages[k * n + i]);
                let rates = self.rates.eval(&place);
                correction
                    .iter_mut()
                    .enumerate()
                    .for_each(|(at, entry)| *entry += step * WEIGHTS[at / n][k] * rates[at % n]);
            }
            self.lu.solve(&mut correction);
            stages.iter_mut().zip(&correction).for_each(|(z, change)| *z += change);
            let size = norm(&correction, scales);
            if size <= 1e-2 {
                return Some(stages);
            }
            last = Some(size).filter(|&size| size < last)?;
        }
        None
    }

    fn error(&mut self, vars: &[f64], step: f64, stages: &[f64], scales: &[f64]) -> Option<f64> {
        let (n, slopes) = (self.flow.size, self.jacobian.results());
        for (at, entry) in self.lu.matrix(n).iter_mut().enumerate() {
            *entry = f64::from(u8::from(at % (n + 1) == 0)) * GAMMA / step
                - if slopes[at].is_finite() { slopes[at] } else { 0.0 };
        }
        self.lu.factor().then_some(())?;
        let (mut place, mut error) = (vars.to_vec(), vec![0.0; n]);
        // A second pass removes what a very stiff component adds to the first.
        for _ in 0..2 {
            let rates = self.rates.eval(&place);
            (0..n).for_each(|i| error[i] = rates[i] + (0..3).map(|k| ERROR[k] * stages[k * n + i]).sum::<f64>() / step);
            self.lu.solve(&mut error);
            if norm(&error, scales) <= 1.0 {
                break;
            }
            (0..n).for_each(|i| place[i] += error[i]);
        }
        // A stiff component is exact at the nodes however long the step, but must also be right between
        // them. The same filter turns the cubic's defect there into its error.
        const BETWEEN: f64 = 0.4;
        let coefficients: Vec<[f64; 5]> =
            (0..n).map(|i| cubic(vars[i], [0, 1, 2].map(|k| stages[k * n + i]))).collect();
        let piece = Piece { start: 0.0, end: step, length: step, coefficients: &coefficients };
        (0..n).for_each(|i| place[i] = piece.at(i, BETWEEN));
        let mut defect: Vec<f64> =
            self.rates.eval(&place).iter().enumerate().map(|(i, rate)| rate - piece.slope(i, BETWEEN) / step).collect();
        self.lu.solve(&mut defect);
        Some(crate::linalg::largest([norm(&error, scales), 0.1 * norm(&defect, scales)]))
            .filter(|error| error.is_finite())
    }
}

fn norm(vector: &[f64], scales: &[f64]) -> f64 {
    (vector.iter().zip(scales.iter().cycle()).map(|(x, scale)| (x / scale).powi(2)).sum::<f64>() / vector.len() as f64)
        .sqrt()
}

/// The cubic that is `start` at 0 and has changed by `changes` at the nodes.
fn cubic(start: f64, changes: [f64; 3]) -> [f64; 5] {
    // Divided differences of change/θ, which is a quadratic.
    let [a, b, c] = [0, 1, 2].map(|k| changes[k] / NODES[k]);
    let first = (b - a) / (NODES[1] - NODES[0]);
    let second = ((c - b) / (NODES[2] - NODES[1]) - first) / (NODES[2] - NODES[0]);
    [start, a - first * NODES[0] + second * NODES[0] * NODES[1], first - second * (NODES[0] + NODES[1]), second, 0.0]
}
