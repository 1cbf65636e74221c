//! Periodic piecewise quartics on a mesh of [0, 1].
//!
//! An orbit is stored by its values at four equally spaced nodes of each interval, state by state
//! within a node. The fifth node of an interval is the first of the next.

use crate::equilibria::bracketed_root;

pub const DEGREE: usize = 4;

/// Row k holds the weights of the five nodes in the coefficient of tᵏ.
const MONOMIALS: [[f64; 5]; 5] = [
    [1.0, 0.0, 0.0, 0.0, 0.0],
    [-25.0 / 3.0, 16.0, -12.0, 16.0 / 3.0, -1.0],
    [70.0 / 3.0, -208.0 / 3.0, 76.0, -112.0 / 3.0, 22.0 / 3.0],
    [-80.0 / 3.0, 96.0, -128.0, 224.0 / 3.0, -16.0],
    [32.0 / 3.0, -128.0 / 3.0, 64.0, -128.0 / 3.0, 32.0 / 3.0],
];

/// The quartic errs by about this times h⁵ times the fifth derivative.
const ERROR_CONSTANT: f64 = 4e-5;

/// The weights of the five nodes in the value at `t`, and in the slope there.
pub fn weights(t: f64) -> [[f64; 5]; 2] {
    let parts = std::array::from_fn::<_, 5, _>(|node| value_and_slope(&MONOMIALS.map(|row| row[node]), t));
    [parts.map(|part| part.0), parts.map(|part| part.1)]
}

fn value_and_slope(coefficients: &[f64], t: f64) -> (f64, f64) {
    coefficients.iter().rev().fold((0.0, 0.0), |(value, slope), c| (value * t + c, slope * t + value))
}

#[derive(Clone, Debug)]
pub struct Mesh {
    /// From 0 to 1, both included.
    pub points: Vec<f64>,
    pub states: usize,
}

impl Mesh {
    pub fn uniform(intervals: usize, states: usize) -> Self {
        Self { points: (0..=intervals).map(|j| j as f64 / intervals as f64).collect(), states }
    }

    /// The mesh of the same orbit run twice.
    pub fn doubled(&self) -> Self {
        let first = self.points[..self.intervals()].iter().map(|t| 0.5 * t);
        Self { points: first.chain(self.points.iter().map(|t| 0.5 + 0.5 * t)).collect(), states: self.states }
    }

    pub fn intervals(&self) -> usize {
        self.points.len() - 1
    }

    pub fn nodes(&self) -> usize {
        self.intervals() * DEGREE
    }

    /// The length of an orbit's vector.
    pub fn values(&self) -> usize {
        self.nodes() * self.states
    }

    pub fn width(&self, interval: usize) -> f64 {
        self.points[interval + 1] - self.points[interval]
    }

    pub fn time(&self, node: usize) -> f64 {
        self.points[node / DEGREE] + self.width(node / DEGREE) * (node % DEGREE) as f64 / DEGREE as f64
    }

    /// One state at the five nodes of an interval.
    #[inline]
    pub fn node_values(&self, orbit: &[f64], interval: usize, state: usize) -> [f64; 5] {
        let (n, first) = (self.states, interval * DEGREE * self.states + state);
        let last = if interval + 1 == self.intervals() { state } else { first + DEGREE * n };
        [orbit[first], orbit[first + n], orbit[first + 2 * n], orbit[first + 3 * n], orbit[last]]
    }

    fn quartic(&self, orbit: &[f64], interval: usize, state: usize) -> [f64; 5] {
        let values = self.node_values(orbit, interval, state);
        let mut coefficients = MONOMIALS.map(|row| (1..5).map(|k| row[k] * (values[k] - values[0])).sum());
        coefficients[0] = values[0];
        coefficients
    }

    /// The orbit at the nodes of `other`, `shift` later.
    pub fn resample(&self, orbit: &[f64], other: &Mesh, shift: f64) -> Vec<f64> {
        let mut resampled = Vec::with_capacity(other.values() + 2);
        for node in 0..other.nodes() {
            let t = (other.time(node) + shift).fract();
            let interval = self.points.partition_point(|&point| point <= t).clamp(1, self.intervals()) - 1;
            let [weights, _] = weights((t - self.points[interval]) / self.width(interval));
            resampled.extend(
                (0..self.states).map(|state| crate::linalg::dot(&weights, &self.node_values(orbit, interval, state))),
            );
        }
        resampled
    }

    /// The least and the greatest value of one state's interpolant.
    pub fn extrema(&self, orbit: &[f64], state: usize) -> [f64; 2] {
        let mut ends = [f64::INFINITY, f64::NEG_INFINITY];
        for interval in 0..self.intervals() {
            let quartic = self.quartic(orbit, interval, state);
            let slope: [f64; 4] = std::array::from_fn(|k| (k + 1) as f64 * quartic[k + 1]);
            let mut include = |value: f64| ends = [ends[0].min(value), ends[1].max(value)];
            include(quartic[0]);
            for part in [[0.0, 0.5], [0.5, 1.0]] {
                let [before, after] = part.map(|t| value_and_slope(&slope, t).0);
                if before * after <= 0.0 && before != after {
                    let turn = bracketed_root(|t| value_and_slope(&slope, t), part, before < after, None);
                    include(value_and_slope(&quartic, turn).0);
                }
            }
        }
        ends
    }

    /// For each interval, how many intervals it should become for the interpolant to err by `tolerance`
    /// in units of `scales`. The fifth derivative comes from the jumps of the fourth.
    pub fn demand(&self, orbit: &[f64], scales: &[f64], tolerance: f64) -> Vec<f64> {
        let count = self.intervals();
        let fourth =
            |j: usize, state: usize| 24.0 * self.quartic(orbit, j, state)[4] / self.width(j).powi(4) / scales[state];
        let fourths: Vec<f64> = (0..count * self.states).map(|at| fourth(at / self.states, at % self.states)).collect();
        let density = |j: usize| {
            let next = (j + 1) % count;
            let jump = (0..self.states)
                .map(|i| (fourths[next * self.states + i] - fourths[j * self.states + i]).powi(2))
                .sum::<f64>();
            (2.0 * jump.sqrt() / (self.width(j) + self.width(next)) * ERROR_CONSTANT / tolerance).powf(0.2)
        };
        let densities: Vec<f64> = (0..count).map(density).collect();
        (0..count).map(|j| 0.5 * (densities[j] + densities[(j + count - 1) % count]) * self.width(j)).collect()
    }

    /// A mesh of `intervals` that shares `demand` out equally.
    pub fn equidistributed(&self, demand: &[f64], intervals: usize) -> Self {
        let share = demand.iter().sum::<f64>() / intervals as f64;
        let (mut points, mut reached) = (Vec::with_capacity(intervals + 1), 0.0);
        for (j, &own) in demand.iter().enumerate() {
            while points.len() < intervals && points.len() as f64 * share < reached + own {
                points.push(self.points[j] + self.width(j) * (points.len() as f64 * share - reached) / own);
            }
            reached += own;
        }
        points.push(1.0);
        Self { points, states: self.states }
    }
}
