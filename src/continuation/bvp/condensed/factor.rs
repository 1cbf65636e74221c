//! Eliminates the mesh points y(1), y(2), … in turn, until only the ends and q are left.

use std::array::from_fn;

use super::layout::{EndLayout, IntervalLayout, QUAD, RecordLayout, ResponseLayout, StageLayout, item, item_mut};
use super::{Condensed, lanes_used, weighted_sum};
use crate::continuation::bvp::unknowns::globals;
use crate::continuation::follow::Failure;
use crate::linalg::{LANES, Lanes, dot};

/// Fills in the stages, their records and the last system.
#[inline(always)]
pub fn factor<const P: usize>(system: &mut Condensed<P>, n: usize) -> Result<(), Failure> {
    gather_responses(system, n);
    let layout = StageLayout::new::<P>(n);
    let mut stages = std::mem::take(&mut system.stages);
    stages.fill(0.0);
    // The first interval starts at y(0), and there is nothing to eliminate yet.
    add_interval(system, n, 0, item_mut(&mut stages, 0, layout.len));
    for j in 1..system.intervals {
        let (before, stage) = stages[(j - 1) * layout.len..][..2 * layout.len].split_at_mut(layout.len);
        carry::<P>(n, before, stage);
        add_interval(system, n, j, stage);
        system.positive ^= eliminate::<P>(n, stage, item_mut(&mut system.records, j, RecordLayout::new::<P>(n).len));
    }
    write_last(system, n, item(&stages, system.intervals - 1, layout.len));
    system.stages = stages;
    if system.last.factor() { Ok(()) } else { Err(Failure::Singular) }
}

/// Takes each interval's response out of its lane, with the dense rows summed over its inner nodes.
#[inline(always)]
fn gather_responses<const P: usize>(system: &mut Condensed<P>, n: usize) {
    let interval = IntervalLayout::new::<P>(n);
    let layout = ResponseLayout::new::<P>(n);
    let inner = interval.inner.len();
    let inverse_scale = 1.0 / system.node_scale;
    for (group, lu) in system.groups.iter().enumerate() {
        let responses = item_mut(&mut system.responses, group, LANES * layout.len);
        let mut put = |at: usize, values: Lanes| {
            (0..LANES).for_each(|lane| responses[lane * layout.len + at] = values[lane]);
        };
        for border in 0..globals(P) {
            let weights = item_mut(&mut system.inner_weights, group * globals(P) + border, inner);
            for lane in 0..lanes_used(system.intervals, group) {
                // The follower's unknowns of an interval are its first node and then its inner ones.
                let own = &item(&system.borders[border], group * LANES + lane, interval.size)[n..];
                weights.iter_mut().zip(own).for_each(|(weight, own)| weight[lane] = own * inverse_scale);
            }
            for cause in 0..interval.causes {
                put(
                    layout.borders.at(border, cause),
                    weighted_sum(weights, |unknown| lu.solved(interval.position(unknown))[cause]),
                );
            }
        }
        for state in 0..n {
            for cause in 0..interval.causes {
                put(layout.end.at(state, cause), lu.solved(interval.position(interval.end.at(state)))[cause]);
            }
        }
    }
}

/// Starts a stage with the rows that the one `before` left over. Its next mesh point is this one's own.
#[inline(always)]
fn carry<const P: usize>(n: usize, before: &[f64], stage: &mut [f64]) {
    let layout = StageLayout::new::<P>(n);
    for (from, to, rows) in [(layout.lower, layout.upper, n), (layout.borders, layout.borders, globals(P))] {
        for row in 0..rows {
            let old = from.row(row).of(before);
            let new = to.row(row).of_mut(stage);
            layout.own.of_mut(new).copy_from_slice(layout.next.of(old));
            layout.shared.of_mut(new).copy_from_slice(layout.shared.of(old));
        }
    }
}

/// Writes y(j+1) - M(j) y(j) - F(j) q into the lower rows, and adds the interval's part of the dense rows.
#[inline(always)]
fn add_interval<const P: usize>(system: &Condensed<P>, n: usize, j: usize, stage: &mut [f64]) {
    let interval = IntervalLayout::new::<P>(n);
    let layout = StageLayout::new::<P>(n);
    let parts = ResponseLayout::new::<P>(n);
    let response = item(&system.responses, j, parts.len);
    let inverse_scale = 1.0 / system.node_scale;
    // The dense rows' own weights of q are counted once, with the first interval.
    let share_of_globals = if j == 0 { 1.0 } else { 0.0 };
    for cause in 0..interval.causes {
        let is_start = cause < n;
        let column = if is_start && j > 0 { layout.own.at(cause) } else { layout.shared.at(cause) };
        for state in 0..n {
            stage[layout.lower.at(state, column)] = -response[parts.end.at(state, cause)];
        }
        for (border, row) in system.borders.iter().enumerate() {
            let direct = if is_start {
                row[j * interval.size + cause] * inverse_scale
            } else {
                share_of_globals * row[system.intervals * interval.size + system.outer + (cause - n)]
            };
            stage[layout.borders.at(border, column)] += direct + response[parts.borders.at(border, cause)];
        }
    }
    for state in 0..n {
        stage[layout.lower.at(state, layout.next.at(state))] = 1.0;
    }
}

/// Clears the columns of y(j) below the triangle. Says whether the pivots have a negative product.
///
/// The dense rows take no part in the reflections: multiples of the triangle's rows are subtracted from them.
#[inline(always)]
fn eliminate<const P: usize>(n: usize, stage: &mut [f64], record: &mut [f64]) -> bool {
    let layout = StageLayout::new::<P>(n);
    let parts = RecordLayout::new::<P>(n);
    let (rows, borders) = stage.split_at_mut(layout.borders.entries().range().start);
    let mut is_negative = false;
    for k in 0..n {
        // For the column x from the diagonal down, v = x ± |x| e, with the sign that avoids cancellation.
        // The pivot becomes ∓|x|.
        let vector = parts.reflections.row(k).of_mut(record);
        for (row, entry) in vector.iter_mut().enumerate() {
            *entry = if row < k { 0.0 } else { rows[row * layout.width + layout.own.at(k)] };
        }
        let length = dot(vector, vector).sqrt().copysign(vector[k]);
        vector[k] += length;
        let weight = 1.0 / (length * vector[k]);
        reflect(rows, layout.width, k, vector, weight);

        let inverse_pivot = -1.0 / length;
        record[parts.weights.at(k)] = weight;
        record[parts.inverse_pivots.at(k)] = inverse_pivot;
        is_negative ^= inverse_pivot < 0.0;

        let pivot_row = quads(layout.upper.row(k).of(rows));
        for border in 0..globals(P) {
            let row = item_mut(borders, border, layout.width);
            let multiple = row[layout.own.at(k)] * inverse_pivot;
            record[parts.multiples.at(border, k)] = multiple;
            for (own, pivot) in quads_mut(row).iter_mut().zip(pivot_row) {
                *own = from_fn(|l| own[l] - multiple * pivot[l]);
            }
        }
    }
    is_negative
}

/// Applies I - `weight` v vᵀ to `rows`, for a `vector` v that is 0 before its entry `first`.
#[inline(always)]
fn reflect(rows: &mut [f64], width: usize, first: usize, vector: &[f64], weight: f64) {
    let quads = quads_mut(rows);
    let per_row = width / QUAD;
    for column in 0..per_row {
        let mut sum = [0.0; QUAD];
        for row in first..vector.len() {
            let own = quads[row * per_row + column];
            sum = from_fn(|l| sum[l] + vector[row] * own[l]);
        }
        for row in first..vector.len() {
            let own = quads[row * per_row + column];
            let share = vector[row] * weight;
            quads[row * per_row + column] = from_fn(|l| own[l] - share * sum[l]);
        }
    }
}

/// Writes the last system: the rows that the last `stage` leaves over, and then the conditions on the ends.
#[inline(always)]
fn write_last<const P: usize>(system: &mut Condensed<P>, n: usize, stage: &[f64]) {
    let layout = StageLayout::new::<P>(n);
    let columns = EndLayout::new::<P>(n, system.outer);
    let (carried, ends) = system.last.matrix(columns.len).split_at_mut(layout.shared.len() * columns.len);
    // On a closed orbit, the stage's next mesh point is y(0) again.
    let next = if system.outer == 0 { columns.first } else { columns.outer };
    let left_over = stage[layout.lower.entries().range().start..].chunks_exact(layout.width);
    for (row, old) in carried.chunks_exact_mut(columns.len).zip(left_over) {
        row[..layout.shared.len()].copy_from_slice(layout.shared.of(old));
        next.of_mut(row).iter_mut().zip(layout.next.of(old)).for_each(|(entry, next)| *entry += next);
    }
    let first_outer = system.intervals * IntervalLayout::new::<P>(n).size;
    for (row, border) in carried.chunks_exact_mut(columns.len).skip(n).zip(&system.borders) {
        let weights = columns.outer.of_mut(row).iter_mut().zip(&border[first_outer..]);
        weights.for_each(|(entry, weight)| *entry += weight / system.node_scale);
    }
    ends.copy_from_slice(&system.ends);
}

#[inline(always)]
fn quads(row: &[f64]) -> &[[f64; QUAD]] {
    row.as_chunks().0
}

#[inline(always)]
fn quads_mut(row: &mut [f64]) -> &mut [[f64; QUAD]] {
    row.as_chunks_mut().0
}
