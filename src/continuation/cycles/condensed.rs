//! Solves the linearised collocation equations in time proportional to the number of intervals.
//!
//! Each interval's own nodes are first expressed by its starting node. What is left is a cycle of
//! relations y(j+1) = M(j) y(j) + F(j) q + r(j), for the mesh points y and for q = (log period,
//! parameter), with two dense rows. The y are eliminated one by one with reflections, which stays
//! stable however large the product of the M is.

use super::mesh::DEGREE;
use crate::continuation::follow::Factors;
use crate::linalg::{Lu, dot};

/// The phase condition and the follower's own row; also the number of unknowns in q.
const BORDERS: usize = 2;

#[derive(Default)]
pub struct Condensed {
    states: usize,
    /// The follower's unknown for a node is y divided by this.
    node_scale: f64,
    pub locals: Vec<Lu>,
    /// For each interval, one column for each entry of its first node and of q: the response of its
    /// other nodes. Before [`Self::factor`], minus that column of the equations.
    pub responses: Vec<f64>,
    /// The two dense rows, in the follower's unknowns.
    pub borders: [Vec<f64>; BORDERS],
    /// For each elimination, a matrix with the columns y(j), y(j+1), y(0), q: the triangular rows, the
    /// rows carried on, and the dense rows, whose first columns hold their multipliers.
    stages: Vec<f64>,
    /// For each elimination and state, a reflection's vector, of squared length 2.
    reflections: Vec<f64>,
    last: Lu,
    positive: bool,
    scratch: Vec<f64>,
}

impl Condensed {
    pub fn resize(&mut self, states: usize, intervals: usize, node_scale: f64) {
        (self.states, self.node_scale) = (states, node_scale);
        self.locals.resize_with(intervals, Lu::default);
        self.responses.resize(intervals * (states + BORDERS) * DEGREE * states, 0.0);
        self.stages.resize(intervals * (2 * states + BORDERS) * (3 * states + BORDERS), 0.0);
        self.reflections.resize(intervals * 2 * states * states, 0.0);
    }

    fn response(&self, interval: usize, column: usize) -> &[f64] {
        let size = DEGREE * self.states;
        &self.responses[(interval * (self.states + BORDERS) + column) * size..][..size]
    }

    /// An entry of M(j), or beyond its columns of F(j).
    #[inline]
    pub fn transfer(&self, interval: usize, row: usize, column: usize) -> f64 {
        self.response(interval, column)[(DEGREE - 1) * self.states + row]
    }

    /// What a dense row makes of an interval's inner nodes.
    fn inner_part(&self, border: usize, interval: usize, nodes: &[f64]) -> f64 {
        let (n, first) = (self.states, interval * DEGREE * self.states);
        dot(&self.borders[border][first + n..first + DEGREE * n], nodes) / self.node_scale
    }

    /// Solves each interval on its own, which is all that the multipliers need.
    pub fn factor_intervals(&mut self) -> bool {
        let size = DEGREE * self.states;
        self.positive = true;
        for (lu, columns) in self.locals.iter_mut().zip(self.responses.chunks_exact_mut((self.states + BORDERS) * size))
        {
            if !lu.factor() {
                return false;
            }
            self.positive ^= !lu.has_positive_determinant();
            lu.solve_columns(columns, &mut self.scratch);
        }
        true
    }

    pub fn factor(&mut self) -> bool {
        let (n, intervals) = (self.states, self.locals.len());
        let (width, height) = (3 * n + BORDERS, 2 * n + BORDERS);
        let mut stages = std::mem::take(&mut self.stages);
        stages.fill(0.0);
        for j in 0..intervals {
            let (before, stage) = stages.split_at_mut(j * width * height);
            // The first interval starts at y(0), and there is nothing to eliminate yet.
            let own = if j == 0 { 2 * n } else { 0 };
            if j > 0 {
                let carried = before[before.len() - (n + BORDERS) * width..].chunks_exact(width);
                for (row, old) in (0..n).chain(2 * n..height).zip(carried) {
                    stage[row * width..][..n].copy_from_slice(&old[n..2 * n]);
                    stage[row * width + 2 * n..(row + 1) * width].copy_from_slice(&old[2 * n..]);
                }
            }
            for column in 0..n + BORDERS {
                let (place, response) =
                    (if column < n { own + column } else { 2 * n + column }, self.response(j, column));
                (0..n).for_each(|row| stage[(n + row) * width + place] = -response[(DEGREE - 1) * n + row]);
                for border in 0..BORDERS {
                    let direct = match column.checked_sub(n) {
                        None => self.borders[border][j * DEGREE * n + column] / self.node_scale,
                        Some(k) => f64::from(u8::from(j == 0)) * self.borders[border][intervals * DEGREE * n + k],
                    };
                    stage[(2 * n + border) * width + place] += direct + self.inner_part(border, j, response);
                }
            }
            (0..n).for_each(|row| stage[(n + row) * width + n + row] = 1.0);
            if j > 0 {
                self.positive ^= eliminate(
                    &mut stage[..width * height],
                    &mut self.reflections[j * 2 * n * n..][..2 * n * n],
                    n,
                    &mut self.scratch,
                );
            }
        }
        // The last y(j+1) is y(0) again.
        let carried = stages[stages.len() - (n + BORDERS) * width..].chunks_exact(width);
        for (row, old) in self.last.matrix(n + BORDERS).chunks_exact_mut(n + BORDERS).zip(carried) {
            row.copy_from_slice(&old[2 * n..]);
            row.iter_mut().zip(&old[n..2 * n]).for_each(|(entry, next)| *entry += next);
        }
        self.stages = stages;
        self.last.factor()
    }
}

/// Clears the first `n` columns of a stage below its triangle. Says whether that flips the determinant.
fn eliminate(stage: &mut [f64], reflections: &mut [f64], n: usize, sums: &mut Vec<f64>) -> bool {
    let (width, mut flips) = (3 * n + BORDERS, false);
    let (rows, dense) = stage.split_at_mut(2 * n * width);
    for (k, vector) in reflections.chunks_exact_mut(2 * n).enumerate() {
        vector
            .iter_mut()
            .enumerate()
            .for_each(|(row, entry)| *entry = if row < k { 0.0 } else { rows[row * width + k] });
        let length = dot(vector, vector).sqrt().copysign(vector[k]);
        vector[k] += length;
        let normaliser = 1.0 / (length * vector[k]).sqrt();
        vector.iter_mut().for_each(|entry| *entry *= normaliser);
        sums.clear();
        sums.resize(width, 0.0);
        for (row, &weight) in rows.chunks_exact(width).zip(&*vector).skip(k) {
            sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += weight * entry);
        }
        for (row, &weight) in rows.chunks_exact_mut(width).zip(&*vector).skip(k) {
            row.iter_mut().zip(&*sums).for_each(|(entry, sum)| *entry -= weight * sum);
        }
        let pivot_row = &rows[k * width..(k + 1) * width];
        flips ^= pivot_row[k] < 0.0;
        for row in dense.chunks_exact_mut(width) {
            let multiplier = row[k] / pivot_row[k];
            row[k] = multiplier;
            row[k + 1..].iter_mut().zip(&pivot_row[k + 1..]).for_each(|(entry, pivot)| *entry -= multiplier * pivot);
        }
    }
    flips
}

impl Factors for Condensed {
    fn solve(&mut self, right_side: &mut [f64]) {
        let (n, intervals) = (self.states, self.locals.len());
        let (size, width, height) = (DEGREE * n, 3 * n + BORDERS, 2 * n + BORDERS);
        let (blocks, dense) = right_side.split_at_mut(intervals * size);
        let (mut mesh, mut pair) = (vec![0.0; (intervals + 1) * n], vec![0.0; 2 * n]);
        for (j, block) in blocks.chunks_exact_mut(size).enumerate() {
            if block.iter().any(|&entry| entry != 0.0) {
                self.locals[j].solve(block);
                (0..BORDERS).for_each(|border| dense[border] -= self.inner_part(border, j, block));
            }
            pair.copy_within(n.., 0);
            pair[n..].copy_from_slice(&block[size - n..]);
            if j > 0 {
                for vector in self.reflections[j * 2 * n * n..][..2 * n * n].chunks_exact(2 * n) {
                    let along = dot(vector, &pair);
                    pair.iter_mut().zip(vector).for_each(|(entry, part)| *entry -= along * part);
                }
                mesh[j * n..][..n].copy_from_slice(&pair[..n]);
                (0..BORDERS).for_each(|border| {
                    dense[border] -= dot(&self.stages[(j * height + 2 * n + border) * width..][..n], &pair)
                });
            }
        }
        let mut shared = [&pair[n..], &*dense].concat();
        self.last.solve(&mut shared);
        mesh[..n].copy_from_slice(&shared[..n]);
        mesh[intervals * n..].copy_from_slice(&shared[..n]);
        for (j, k) in (1..intervals).rev().flat_map(|j| (0..n).rev().map(move |k| (j, k))) {
            let row = &self.stages[(j * height + k) * width..][..width];
            let known = dot(&row[k + 1..2 * n], &mesh[j * n + k + 1..]) + dot(&row[2 * n..], &shared);
            mesh[j * n + k] = (mesh[j * n + k] - known) / row[k];
        }
        for (j, block) in blocks.chunks_exact_mut(size).enumerate() {
            block.copy_within(..size - n, n);
            block[..n].copy_from_slice(&mesh[j * n..][..n]);
            for (column, weight) in mesh[j * n..][..n].iter().chain(&shared[n..]).enumerate() {
                block[n..]
                    .iter_mut()
                    .zip(self.response(j, column))
                    .for_each(|(entry, response)| *entry += weight * response);
            }
        }
        let inverse = 1.0 / self.node_scale;
        blocks.iter_mut().for_each(|entry| *entry *= inverse);
        dense.copy_from_slice(&shared[n..]);
    }

    fn orientation(&self) -> bool {
        self.positive == self.last.has_positive_determinant()
    }
}
