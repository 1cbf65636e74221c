//! Piecewise quartics on a mesh of [0, 1].
//!
//! An orbit is stored by its values at four equally spaced nodes of each interval, state by state
//! within a node. The fifth node of an interval is the first of the next. That of the last interval is
//! the very first if the orbit is closed, and is stored too if it is not.
//!
//! A mesh is fitted to an orbit by giving each interval an equal share of the estimated error
//! (Russell and Christiansen 1978): see [`Mesh::demand`] and [`Mesh::equidistributed`].

#[cfg(test)]
mod tests;

use std::array::from_fn;

use crate::equilibria::bracketed_root;
use crate::expr::Interval;
use crate::linalg::{dot, polynomial_at};

/// Of the polynomials; also the number of Gauss points in an interval, and of the nodes that it stores.
pub const DEGREE: usize = 4;

/// The nodes that determine one quartic: its interval's own, and the first of the next.
pub const NODES: usize = DEGREE + 1;

/// The zeros of the Legendre polynomial of degree 4, on [0, 1]: (1 ± √(3/7 ± (2/7) √(6/5))) / 2.
pub const GAUSS_POINTS: [f64; DEGREE] =
    [0.069_431_844_202_973_71, 0.330_009_478_207_571_87, 0.669_990_521_792_428_1, 0.930_568_155_797_026_3];

/// Their weights in Gauss's quadrature on [0, 1]: (18 ± √30) / 72.
pub const GAUSS_WEIGHTS: [f64; DEGREE] =
    [0.173_927_422_568_726_93, 0.326_072_577_431_273_07, 0.326_072_577_431_273_07, 0.173_927_422_568_726_93];

/// Row k holds the weights of the five nodes in the coefficient of tᵏ. So column i is the Lagrange
/// polynomial ∏ (4t - m) / (i - m), over the nodes m other than i.
const MONOMIALS: [[f64; NODES]; NODES] = [
    [1.0, 0.0, 0.0, 0.0, 0.0],
    [-25.0 / 3.0, 16.0, -12.0, 16.0 / 3.0, -1.0],
    [70.0 / 3.0, -208.0 / 3.0, 76.0, -112.0 / 3.0, 22.0 / 3.0],
    [-80.0 / 3.0, 96.0, -128.0, 224.0 / 3.0, -16.0],
    [32.0 / 3.0, -128.0 / 3.0, 64.0, -128.0 / 3.0, 32.0 / 3.0],
];

/// On an interval of width h, the quartic errs by about this times h⁵ times the fifth derivative.
/// Interpolation at the nodes has max |∏ (t - m/4)| / 5! = 3e-5, and this leaves a third to spare.
const ERROR_CONSTANT: f64 = 4e-5;

/// The weights of an interval's five nodes at one point of it.
#[derive(Clone, Copy, Debug)]
pub struct NodeWeights {
    pub value: [f64; NODES],
    /// In the derivative by the share of the interval.
    pub slope: [f64; NODES],
}

impl NodeWeights {
    /// At the share `t` of the interval.
    pub fn at(t: f64) -> Self {
        let lagrange = |node: usize| MONOMIALS.map(|row| row[node]);
        Self {
            value: from_fn(|node| polynomial_at(&lagrange(node), t)),
            slope: from_fn(|node| slope_at(&lagrange(node), t)),
        }
    }
}

/// Its derivative, by the same rule.
fn slope_at(coefficients: &[f64], t: f64) -> f64 {
    let mut value = 0.0;
    let mut slope = 0.0;
    for coefficient in coefficients.iter().rev() {
        slope = slope * t + value;
        value = value * t + coefficient;
    }
    slope
}

/// The least and the greatest value of one state over a cycle.
#[derive(Clone, Copy, Debug)]
pub struct Extrema {
    pub least: f64,
    pub greatest: f64,
}

impl Extrema {
    /// From the least to the greatest.
    pub fn swing(self) -> f64 {
        self.greatest - self.least
    }

    fn include(&mut self, value: f64) {
        self.least = self.least.min(value);
        self.greatest = self.greatest.max(value);
    }
}

/// A division of one period into intervals, and with it the layout of an orbit.
#[derive(Clone, Debug)]
pub struct Mesh {
    /// From 0 to 1, both included.
    points: Vec<f64>,
    pub states: usize,
    is_closed: bool,
}

impl Mesh {
    pub fn uniform(intervals: usize, states: usize) -> Self {
        Self { points: (0..=intervals).map(|j| j as f64 / intervals as f64).collect(), states, is_closed: true }
    }

    /// With intervals in proportion to `widths`.
    pub fn of_widths(widths: &[f64], states: usize) -> Self {
        let mut points = vec![0.0];
        widths.iter().for_each(|width| points.push(points[points.len() - 1] + width));
        let total = points[widths.len()];
        points.iter_mut().for_each(|point| *point /= total);
        Self { points, states, is_closed: true }
    }

    /// The same for an orbit with two ends.
    pub fn opened(self) -> Self {
        Self { is_closed: false, ..self }
    }

    /// The mesh of the same orbit run twice.
    pub fn doubled(&self) -> Self {
        let first_lap = self.points[..self.intervals()].iter().map(|t| 0.5 * t);
        let second_lap = self.points.iter().map(|t| 0.5 + 0.5 * t);
        Self { points: first_lap.chain(second_lap).collect(), ..*self }
    }

    /// The part up to half the period, as a mesh of its own.
    pub fn first_half(&self) -> Self {
        let points = self.points.iter().map(|t| 2.0 * t).take_while(|&t| t < 1.0);
        Self { points: points.chain([1.0]).collect(), ..*self }
    }

    /// A mesh of so many `intervals` that is fine where this one is.
    pub fn redivided(&self, intervals: usize) -> Self {
        self.equidistributed(&vec![1.0; self.intervals()], intervals)
    }

    pub fn intervals(&self) -> usize {
        self.points.len() - 1
    }

    pub fn nodes(&self) -> usize {
        self.intervals() * DEGREE + usize::from(!self.is_closed)
    }

    /// The length of an orbit's vector.
    pub fn values(&self) -> usize {
        self.nodes() * self.states
    }

    /// As a share of the period.
    pub fn width(&self, interval: usize) -> f64 {
        self.points[interval + 1] - self.points[interval]
    }

    /// As a share of the period.
    pub fn time(&self, node: usize) -> f64 {
        let interval = (node / DEGREE).min(self.intervals() - 1);
        self.points[interval] + self.width(interval) * (node - interval * DEGREE) as f64 / DEGREE as f64
    }

    /// The nodes before and after one. An end stands for the neighbour that it lacks.
    pub fn neighbours(&self, node: usize) -> [usize; 2] {
        let count = self.nodes();
        if self.is_closed {
            [(node + count - 1) % count, (node + 1) % count]
        } else {
            [node.saturating_sub(1), (node + 1).min(count - 1)]
        }
    }

    /// All states at one node.
    pub fn at_node<'o>(&self, orbit: &'o [f64], node: usize) -> &'o [f64] {
        &orbit[node * self.states..][..self.states]
    }

    /// One state at all nodes.
    pub fn of_state(&self, orbit: &[f64], state: usize) -> impl Iterator<Item = f64> {
        orbit[state..].iter().step_by(self.states).copied()
    }

    /// How far each state ranges over the nodes.
    pub fn swings(&self, orbit: &[f64]) -> impl Iterator<Item = f64> {
        (0..self.states).map(|state| Interval::spanning(self.of_state(orbit, state)).width())
    }

    /// One state at the five nodes of an interval.
    #[inline]
    pub fn node_values(&self, orbit: &[f64], interval: usize, state: usize) -> [f64; NODES] {
        let n = self.states;
        let first = interval * DEGREE * n + state;
        let last = if self.is_closed && interval + 1 == self.intervals() { state } else { first + DEGREE * n };
        [orbit[first], orbit[first + n], orbit[first + 2 * n], orbit[first + 3 * n], orbit[last]]
    }

    /// The coefficients of one state in the share of an interval. They are formed from the rises above the
    /// first node, which loses nothing on a tiny cycle.
    fn quartic(&self, orbit: &[f64], interval: usize, state: usize) -> [f64; NODES] {
        let values = self.node_values(orbit, interval, state);
        let mut coefficients = MONOMIALS.map(|row| (1..NODES).map(|k| row[k] * (values[k] - values[0])).sum());
        coefficients[0] = values[0];
        coefficients
    }

    /// A closed orbit's derivative by the share of the period, at each node.
    pub fn velocities(&self, orbit: &[f64]) -> Vec<f64> {
        let weights: [_; DEGREE] = from_fn(|node| NodeWeights::at(node as f64 / DEGREE as f64).slope);
        let velocity = |at: usize| {
            let node = at / self.states;
            let interval = node / DEGREE;
            dot(&weights[node % DEGREE], &self.node_values(orbit, interval, at % self.states)) / self.width(interval)
        };
        (0..self.values()).map(velocity).collect()
    }

    /// All states at a share of the period.
    pub fn at_time(&self, orbit: &[f64], time: f64) -> impl Iterator<Item = f64> {
        let interval = self.points.partition_point(|&point| point <= time).clamp(1, self.intervals()) - 1;
        let weights = NodeWeights::at((time - self.points[interval]) / self.width(interval)).value;
        (0..self.states).map(move |state| dot(&weights, &self.node_values(orbit, interval, state)))
    }

    /// The orbit at the nodes of `other`, whose times stand for those that `own_time` gives.
    pub fn resample(&self, orbit: &[f64], other: &Mesh, own_time: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut resampled = Vec::with_capacity(other.values());
        (0..other.nodes()).for_each(|node| resampled.extend(self.at_time(orbit, own_time(other.time(node)))));
        resampled
    }

    /// Of one state's interpolant, which is taken to turn at most once in each half of an interval.
    pub fn extrema(&self, orbit: &[f64], state: usize) -> Extrema {
        let mut extrema = Extrema { least: f64::INFINITY, greatest: f64::NEG_INFINITY };
        for interval in 0..self.intervals() {
            let quartic = self.quartic(orbit, interval, state);
            let derivative: [f64; DEGREE] = from_fn(|k| (k + 1) as f64 * quartic[k + 1]);
            extrema.include(quartic[0]);
            for half in [[0.0, 0.5], [0.5, 1.0]] {
                let [before, after] = half.map(|t| polynomial_at(&derivative, t));
                if before * after <= 0.0 && before != after {
                    let with_slope = |t: f64| (polynomial_at(&derivative, t), slope_at(&derivative, t));
                    let turn = bracketed_root(with_slope, half, before < after, None);
                    extrema.include(polynomial_at(&quartic, turn));
                }
            }
        }
        extrema
    }

    /// For each interval, how many intervals it should become for the interpolant to err by `tolerance`
    /// in units of `scales`.
    ///
    /// The error is C h⁵ |z⁽⁵⁾|, with C the [`ERROR_CONSTANT`], so a unit of time needs 1/h = (C |z⁽⁵⁾| / tolerance)^(1/5)
    /// intervals. That density is found at each mesh point, and an interval takes the mean of its two ends.
    pub fn demand(&self, orbit: &[f64], scales: &[f64], tolerance: f64) -> Vec<f64> {
        let count = self.intervals();
        let density = |fifth: f64| (fifth * ERROR_CONSTANT / tolerance).powf(0.2);
        let at_end: Vec<f64> = self.fifth_derivatives(orbit, scales).map(density).collect();
        // The ends of an open orbit take the density of their neighbours.
        let ends = |j: usize| {
            if self.is_closed { [j, (j + count - 1) % count] } else { [j.min(count - 2), j.saturating_sub(1)] }
        };
        (0..count).map(|j| 0.5 * ends(j).iter().map(|&end| at_end[end]).sum::<f64>() * self.width(j)).collect()
    }

    /// The length of z⁽⁵⁾ at the end of each interval: the jump there of z⁽⁴⁾, which is constant within an
    /// interval, over the distance between the two intervals' middles.
    fn fifth_derivatives(&self, orbit: &[f64], scales: &[f64]) -> impl Iterator<Item = f64> {
        let n = self.states;
        let mut fourths = Vec::with_capacity(self.intervals() * n);
        for j in 0..self.intervals() {
            // z⁽⁴⁾ = 4! c₄ / h⁴.
            fourths
                .extend((0..n).map(|i| 24.0 * self.quartic(orbit, j, i)[DEGREE] / self.width(j).powi(4) / scales[i]));
        }
        (0..self.intervals()).map(move |j| {
            let next = (j + 1) % self.intervals();
            let squared_jump: f64 = (0..n).map(|i| (fourths[next * n + i] - fourths[j * n + i]).powi(2)).sum();
            2.0 * squared_jump.sqrt() / (self.width(j) + self.width(next))
        })
    }

    /// A mesh of `intervals` that shares `demand` out equally, taking it to be even within each present interval.
    pub fn equidistributed(&self, demand: &[f64], intervals: usize) -> Self {
        let share = demand.iter().sum::<f64>() / intervals as f64;
        let mut points = Vec::with_capacity(intervals + 1);
        let mut demand_before = 0.0;
        for (j, &own) in demand.iter().enumerate() {
            while points.len() < intervals && points.len() as f64 * share < demand_before + own {
                let within = points.len() as f64 * share - demand_before;
                points.push(self.points[j] + self.width(j) * within / own);
            }
            demand_before += own;
        }
        points.push(1.0);
        Self { points, ..*self }
    }
}
