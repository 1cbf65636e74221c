//! Takes a right side through the steps of the factorisation, and back to all the nodes.

use super::layout::{EndLayout, IntervalLayout, RecordLayout, StageLayout, item, item_mut};
use super::{Condensed, weighted_sum};
use crate::continuation::bvp::unknowns::globals;
use crate::linalg::{LANES, Lanes, any, dot};

/// `right_side` has an entry for each equation of each interval, for each condition on the ends, and for each dense
/// row. It becomes the follower's unknowns: those of the intervals, the outer ones, and q.
#[inline(always)]
pub fn solve<const P: usize>(system: &mut Condensed<P>, n: usize, right_side: &mut [f64]) {
    let interval = IntervalLayout::new::<P>(n);
    let columns = EndLayout::new::<P>(n, system.outer);
    let (orbit, rest) = right_side.split_at_mut(system.intervals * interval.size);
    let (outer, tail) = rest.split_at_mut(system.outer);
    solve_intervals(system, n, orbit, tail);
    // y(0) to the last node of the last interval.
    let mut points = vec![0.0; (system.intervals + 1) * n];
    let mut last = sweep_forwards(system, n, &mut points, tail);
    last.extend(&*outer);
    system.last.solve(&mut last);
    let end = if system.outer == 0 { columns.first } else { columns.outer };
    item_mut(&mut points, 0, n).copy_from_slice(columns.first.of(&last));
    item_mut(&mut points, system.intervals, n).copy_from_slice(&end.of(&last)[..n]);
    let shared = &last[..interval.causes];
    substitute_backwards(system, n, &mut points, shared);
    fill_in_nodes(system, n, &points, shared, orbit);
    outer.iter_mut().zip(columns.outer.of(&last)).for_each(|(own, y)| *own = y / system.node_scale);
    tail.copy_from_slice(columns.globals.of(&last));
}

/// Solves each interval with its causes at 0, and takes what its inner nodes then give from the `dense` sides.
#[inline(always)]
fn solve_intervals<const P: usize>(system: &mut Condensed<P>, n: usize, sides: &[f64], dense: &mut [f64]) {
    let interval = IntervalLayout::new::<P>(n);
    let size = interval.size;
    let groups = sides.chunks(LANES * size).zip(system.unforced.chunks_exact_mut(size));
    for (group, (given, unforced)) in groups.enumerate() {
        unforced.fill([0.0; LANES]);
        // The right side of a tangent is 0 but for its last entry.
        if !any(given, |entry| entry != 0.0) {
            continue;
        }
        for (lane, side) in given.chunks_exact(size).enumerate() {
            side.iter().enumerate().for_each(|(equation, entry)| unforced[interval.position(equation)][lane] = *entry);
        }
        system.groups[group].solve(unforced);
        let used = given.len() / size;
        for (border, side) in dense.iter_mut().enumerate() {
            let weights = item(&system.inner_weights, group * globals(P) + border, interval.inner.len());
            *side -= weighted_sum(weights, |unknown| unforced[interval.position(unknown)])[..used].iter().sum::<f64>();
        }
    }
}

/// Repeats each elimination on the right side, and gives that of the last system. In the place of y(j),
/// `points` gets the right side of its triangle.
#[inline(always)]
fn sweep_forwards<const P: usize>(system: &Condensed<P>, n: usize, points: &mut [f64], dense: &mut [f64]) -> Vec<f64> {
    let interval = IntervalLayout::new::<P>(n);
    let parts = RecordLayout::new::<P>(n);
    // The right sides of a stage's upper rows, and then of its lower ones.
    let mut sides = vec![0.0; 2 * n];
    let sides = &mut sides[..2 * n];
    for j in 0..system.intervals {
        sides.copy_within(n.., 0);
        let unforced = item(&system.unforced, j / LANES, interval.size);
        (0..n).for_each(|state| sides[n + state] = unforced[interval.position(interval.end.at(state))][j % LANES]);
        if j == 0 {
            continue;
        }
        let record = item(&system.records, j, parts.len);
        for k in 0..n {
            let vector = parts.reflections.row(k).of(record);
            let along = record[parts.weights.at(k)] * dot(&vector[k..], &sides[k..]);
            (k..2 * n).for_each(|row| sides[row] -= along * vector[row]);
        }
        let upper = &sides[..n];
        item_mut(points, j, n).copy_from_slice(upper);
        (0..globals(P)).for_each(|border| dense[border] -= dot(parts.multiples.row(border).of(record), upper));
    }
    [&sides[n..], dense].concat()
}

/// Solves each stage's triangle for y(j), from the last to y(1). `shared` is y(0) and q.
#[inline(always)]
fn substitute_backwards<const P: usize>(system: &Condensed<P>, n: usize, points: &mut [f64], shared: &[f64]) {
    let layout = StageLayout::new::<P>(n);
    let parts = RecordLayout::new::<P>(n);
    let shared = &shared[..layout.shared.len()];
    for j in (1..system.intervals).rev() {
        let stage = item(&system.stages, j, layout.len);
        let inverse_pivots = parts.inverse_pivots.of(item(&system.records, j, parts.len));
        // y(j) and y(j+1), which lie as their columns do.
        let pair = &mut points[j * n..][..2 * n];
        for k in (0..n).rev() {
            let row = layout.upper.row(k).of(stage);
            let known = dot(layout.shared.of(row), shared) + dot(&row[k + 1..2 * n], &pair[k + 1..]);
            pair[k] = (pair[k] - known) * inverse_pivots[k];
        }
    }
}

/// Writes each interval's first node, and the inner ones that it and q cause, in the follower's units.
#[inline(always)]
fn fill_in_nodes<const P: usize>(system: &Condensed<P>, n: usize, points: &[f64], shared: &[f64], orbit: &mut [f64]) {
    let interval = IntervalLayout::new::<P>(n);
    let size = interval.size;
    let inverse_scale = 1.0 / system.node_scale;
    // q stays in every lane, and y(0) is overwritten with each lane's own start.
    let mut causes: Vec<Lanes> = shared.iter().map(|&cause| [cause; LANES]).collect();
    let groups = orbit.chunks_mut(LANES * size).zip(system.unforced.chunks_exact(size));
    for (group, (out, unforced)) in groups.enumerate() {
        for (lane, nodes) in out.chunks_exact_mut(size).enumerate() {
            for (state, &y) in item(points, group * LANES + lane, n).iter().enumerate() {
                causes[interval.start.at(state)][lane] = y;
                nodes[state] = y * inverse_scale;
            }
        }
        for unknown in interval.inner.range() {
            let own = unforced[interval.position(unknown)];
            let responses = &system.groups[group].solved(interval.position(unknown))[..interval.causes];
            let caused = weighted_sum(responses, |cause| causes[cause]);
            for (lane, nodes) in out.chunks_exact_mut(size).enumerate() {
                nodes[n + unknown] = (own[lane] + caused[lane]) * inverse_scale;
            }
        }
    }
}
