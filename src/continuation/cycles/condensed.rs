//! Solves the linearised collocation equations in time proportional to the number of intervals.
//!
//! Each interval's own nodes are first expressed by its starting node. What is left is a cycle of
//! relations y(j+1) = M(j) y(j) + F(j) q + r(j), for the mesh points y and for q = (log period,
//! parameter), with two dense rows. The y are eliminated one by one with reflections, which stays
//! stable however large the product of the M is.

use std::array::from_fn;

use pulp::{Arch, Simd, WithSimd};

use super::mesh::DEGREE;
use crate::continuation::follow::Factors;
use crate::linalg::{LANES, LaneLu, Lanes, Lu, any, dot, unrolled};

/// The phase condition and the follower's own row; also the number of unknowns in q.
const BORDERS: usize = 2;

/// Rows of a stage are padded to whole vectors of four.
const fn stage_width(states: usize) -> usize {
    (3 * states + BORDERS).next_multiple_of(4)
}

const fn record_size(states: usize) -> usize {
    (2 * states + 2 + BORDERS) * states
}

#[derive(Default)]
pub struct Condensed {
    states: usize,
    /// The follower's unknown for a node is y divided by this.
    node_scale: f64,
    intervals: usize,
    /// The equations of eight intervals each, in their nodes but the first. The right sides are minus
    /// the columns of the first node and of q. Spare lanes repeat the last interval.
    pub locals: Vec<LaneLu>,
    /// For each interval, a row for each dense row and then for each state at its end: the response to
    /// each entry of its first node and of q, by way of its other nodes.
    responses: Vec<f64>,
    /// The dense rows' weights of the inner nodes, for each group of intervals and each dense row.
    inner_weights: Vec<Lanes>,
    blocks: Vec<Lanes>,
    /// The two dense rows, in the follower's unknowns.
    pub borders: [Vec<f64>; BORDERS],
    /// For each elimination, a matrix with the columns y(j), y(j+1), y(0), q: the triangular rows, the
    /// rows carried on, and the dense rows.
    stages: Vec<f64>,
    /// For each elimination: the vectors v of its reflections I - w v vᵀ, their weights w, the inverses
    /// of its pivots, and each dense row's multipliers.
    records: Vec<f64>,
    last: Lu,
    positive: bool,
}

impl Condensed {
    pub fn resize(&mut self, states: usize, intervals: usize, node_scale: f64) {
        (self.states, self.intervals, self.node_scale) = (states, intervals, node_scale);
        let groups = intervals.div_ceil(LANES);
        self.locals.resize_with(groups, LaneLu::default);
        self.responses.resize(groups * LANES * (states + BORDERS).pow(2), 0.0);
        self.inner_weights.resize(groups * BORDERS * (DEGREE - 1) * states, [0.0; LANES]);
        self.blocks.resize(groups * DEGREE * states, [0.0; LANES]);
        self.stages.resize(intervals * (2 * states + BORDERS) * stage_width(states), 0.0);
        self.records.resize(intervals * record_size(states), 0.0);
    }

    /// An entry of M(j), or beyond its columns of F(j).
    #[inline]
    pub fn transfer(&self, interval: usize, row: usize, column: usize) -> f64 {
        self.locals[interval / LANES].solved((DEGREE - 1) * self.states + row)[column][interval % LANES]
    }

    /// Solves a group's intervals each on its own, which is all that the multipliers need. Groups come in order.
    #[inline(always)]
    pub fn factor_group(&mut self, n: usize, group: usize) -> bool {
        let lu = &mut self.locals[group];
        let is_regular = lu.factor(DEGREE * n, n + BORDERS);
        if group == 0 {
            self.positive = true;
        }
        self.positive ^= !lu.has_positive_product(LANES.min(self.intervals - group * LANES));
        is_regular
    }

    #[inline(always)]
    fn gather_responses(&mut self, n: usize) {
        let (inner, side, inverse) = ((DEGREE - 1) * n, n + BORDERS, 1.0 / self.node_scale);
        for (group, lu) in self.locals.iter().enumerate() {
            let (first, responses) = (group * LANES, &mut self.responses[group * LANES * side * side..]);
            let mut put = |row: usize, column: usize, values: Lanes| {
                (0..LANES).for_each(|lane| responses[(lane * side + row) * side + column] = values[lane]);
            };
            for border in 0..BORDERS {
                let weights = &mut self.inner_weights[(group * BORDERS + border) * inner..][..inner];
                for lane in 0..LANES.min(self.intervals - first) {
                    let own = &self.borders[border][(first + lane) * DEGREE * n + n..][..inner];
                    weights.iter_mut().zip(own).for_each(|(weight, own)| weight[lane] = own * inverse);
                }
                for column in 0..side {
                    put(border, column, weighted_sum(weights, |row| lu.solved(row)[column]));
                }
            }
            for row in 0..n {
                (0..side).for_each(|column| put(BORDERS + row, column, lu.solved(inner + row)[column]));
            }
        }
    }

    pub fn factor(&mut self) -> bool {
        Arch::new().dispatch(Factor(self))
    }

    #[inline(always)]
    fn factor_for(&mut self, n: usize) -> bool {
        self.gather_responses(n);
        let (intervals, side, inverse) = (self.intervals, n + BORDERS, 1.0 / self.node_scale);
        let (width, height) = (stage_width(n), 2 * n + BORDERS);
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
            let response = &self.responses[j * side * side..][..side * side];
            for column in 0..side {
                let place = if column < n { own + column } else { 2 * n + column };
                (0..n).for_each(|row| stage[(n + row) * width + place] = -response[(BORDERS + row) * side + column]);
                for border in 0..BORDERS {
                    let direct = match column.checked_sub(n) {
                        None => self.borders[border][j * DEGREE * n + column] * inverse,
                        Some(k) => f64::from(u8::from(j == 0)) * self.borders[border][intervals * DEGREE * n + k],
                    };
                    stage[(2 * n + border) * width + place] += direct + response[border * side + column];
                }
            }
            (0..n).for_each(|row| stage[(n + row) * width + n + row] = 1.0);
            if j > 0 {
                self.positive ^= eliminate(
                    &mut stage[..width * height],
                    &mut self.records[j * record_size(n)..][..record_size(n)],
                    n,
                );
            }
        }
        // The last y(j+1) is y(0) again.
        let carried = stages[stages.len() - (n + BORDERS) * width..].chunks_exact(width);
        for (row, old) in self.last.matrix(n + BORDERS).chunks_exact_mut(n + BORDERS).zip(carried) {
            row.copy_from_slice(&old[2 * n..][..side]);
            row.iter_mut().zip(&old[n..2 * n]).for_each(|(entry, next)| *entry += next);
        }
        self.stages = stages;
        self.last.factor()
    }
}

/// Clears the first `n` columns of a stage below its triangle. Says whether that flips the determinant.
#[inline(always)]
fn eliminate(stage: &mut [f64], record: &mut [f64], n: usize) -> bool {
    let (reflections, rest) = record.split_at_mut(2 * n * n);
    let (weights, rest) = rest.split_at_mut(n);
    let (inverses, multipliers) = rest.split_at_mut(n);
    let (width, mut flips) = (stage_width(n), false);
    let (rows, dense) = stage.split_at_mut(2 * n * width);
    for k in 0..n {
        let vector = &mut reflections[k * 2 * n..][..2 * n];
        vector
            .iter_mut()
            .enumerate()
            .for_each(|(row, entry)| *entry = if row < k { 0.0 } else { rows[row * width + k] });
        let length = dot(vector, vector).sqrt().copysign(vector[k]);
        vector[k] += length;
        let weight = 1.0 / (length * vector[k]);
        let (quads, per_row) = (rows.as_chunks_mut::<4>().0, width / 4);
        for column in 0..per_row {
            let mut sum = [0.0; 4];
            for row in k..2 * n {
                let own = quads[row * per_row + column];
                sum = from_fn(|l| sum[l] + vector[row] * own[l]);
            }
            for row in k..2 * n {
                let (own, share) = (quads[row * per_row + column], vector[row] * weight);
                quads[row * per_row + column] = from_fn(|l| own[l] - share * sum[l]);
            }
        }
        (weights[k], inverses[k]) = (weight, -1.0 / length);
        let (pivot_row, inverse) = (rows[k * width..][..width].as_chunks::<4>().0, inverses[k]);
        flips ^= inverse < 0.0;
        for (row, multipliers) in dense.chunks_exact_mut(width).zip(multipliers.chunks_exact_mut(n)) {
            let multiplier = row[k] * inverse;
            multipliers[k] = multiplier;
            for (own, pivot) in row.as_chunks_mut::<4>().0.iter_mut().zip(pivot_row) {
                *own = from_fn(|l| own[l] - multiplier * pivot[l]);
            }
        }
    }
    flips
}

#[inline(always)]
fn weighted_sum(weights: &[Lanes], value: impl Fn(usize) -> Lanes) -> Lanes {
    let mut sum = [0.0; LANES];
    for (row, weight) in weights.iter().enumerate() {
        let value = value(row);
        (0..LANES).for_each(|lane| sum[lane] += weight[lane] * value[lane]);
    }
    sum
}

impl Condensed {
    #[inline(always)]
    fn solve_for(&mut self, n: usize, right_side: &mut [f64]) {
        let (intervals, size, width, height) = (self.intervals, DEGREE * n, stage_width(n), 2 * n + BORDERS);
        let (blocks, dense) = right_side.split_at_mut(intervals * size);
        for (group, (given, own)) in blocks.chunks(LANES * size).zip(self.blocks.chunks_exact_mut(size)).enumerate() {
            own.fill([0.0; LANES]);
            if any(given, |entry| entry != 0.0) {
                for (lane, block) in given.chunks_exact(size).enumerate() {
                    own.iter_mut().zip(block).for_each(|(own, entry)| own[lane] = *entry);
                }
                self.locals[group].solve(own);
                for (border, entry) in dense.iter_mut().enumerate() {
                    let weights = &self.inner_weights[(group * BORDERS + border) * (size - n)..][..size - n];
                    *entry -= weighted_sum(weights, |row| own[row])[..given.len() / size].iter().sum::<f64>();
                }
            }
        }
        let (mut mesh, mut pair) = (vec![0.0; (intervals + 1) * n], vec![0.0; 2 * n]);
        let pair = &mut pair[..2 * n];
        for j in 0..intervals {
            pair.copy_within(n.., 0);
            (0..n).for_each(|i| pair[n + i] = self.blocks[(j / LANES + 1) * size - n + i][j % LANES]);
            if j > 0 {
                let (vectors, rest) = self.records[j * record_size(n)..][..record_size(n)].split_at(2 * n * n);
                for (k, vector) in vectors.chunks_exact(2 * n).enumerate() {
                    let along = rest[k] * dot(&vector[k..], &pair[k..]);
                    (k..2 * n).for_each(|i| pair[i] -= along * vector[i]);
                }
                mesh[j * n..][..n].copy_from_slice(&pair[..n]);
                (0..BORDERS).for_each(|border| dense[border] -= dot(&rest[(2 + border) * n..][..n], pair));
            }
        }
        let mut shared = [&pair[n..], &*dense].concat();
        self.last.solve(&mut shared);
        mesh[..n].copy_from_slice(&shared[..n]);
        mesh[intervals * n..].copy_from_slice(&shared[..n]);
        for j in (1..intervals).rev() {
            let pair = &mut mesh[j * n..][..2 * n];
            for k in (0..n).rev() {
                let row = &self.stages[(j * height + k) * width..][..width];
                let known =
                    dot(&row[2 * n..][..n + BORDERS], &shared[..n + BORDERS]) + dot(&row[k + 1..2 * n], &pair[k + 1..]);
                pair[k] = (pair[k] - known) * self.records[j * record_size(n) + (2 * n + 1) * n + k];
            }
        }
        let (inverse, mut causes) = (1.0 / self.node_scale, shared.iter().map(|&x| [x; LANES]).collect::<Vec<_>>());
        for (group, (out, own)) in blocks.chunks_mut(LANES * size).zip(self.blocks.chunks_exact(size)).enumerate() {
            for (lane, block) in out.chunks_exact_mut(size).enumerate() {
                for (i, &y) in mesh[(group * LANES + lane) * n..][..n].iter().enumerate() {
                    (causes[i][lane], block[i]) = (y, y * inverse);
                }
            }
            for (row, own) in own[..size - n].iter().enumerate() {
                let caused = weighted_sum(&self.locals[group].solved(row)[..n + BORDERS], |column| causes[column]);
                for (lane, block) in out.chunks_exact_mut(size).enumerate() {
                    block[n + row] = (own[lane] + caused[lane]) * inverse;
                }
            }
        }
        dense.copy_from_slice(&shared[n..]);
    }
}

struct Factor<'a>(&'a mut Condensed);

impl WithSimd for Factor<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        let n = self.0.states;
        unrolled!(n in [2, 3, 4] => self.0.factor_for(n))
    }
}

struct Solve<'a>(&'a mut Condensed, &'a mut [f64]);

impl WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let n = self.0.states;
        unrolled!(n in [2, 3, 4] => self.0.solve_for(n, self.1))
    }
}

impl Factors for Condensed {
    fn solve(&mut self, right_side: &mut [f64]) {
        Arch::new().dispatch(Solve(self, right_side));
    }

    fn orientation(&self) -> bool {
        self.positive == self.last.has_positive_determinant()
    }
}
