//! The lines on which a function of two states is 0, by marching squares.
//!
//! Each edge of a lattice on which the sign changes is bisected. Loops that are smaller than a cell are missed.

use std::collections::BTreeMap;

use crate::cancel::checkpoint;
use crate::dynamics::bisection::sign_change;
use crate::expr::Interval;

/// Cells along each side: about two pixels of a figure each.
const CELLS: usize = 240;

/// A change of sign is a zero if the function there is below this share of its size at the edge's ends. At a pole or a jump it
/// is not.
const ZERO: f64 = 1e-3;

/// A node of the lattice, by its column and its row.
type Node = [usize; 2];

/// From its lower or left end to the other.
type Edge = [Node; 2];

/// Each line as its points in order. A loop ends where it starts.
pub fn zero_lines(mut function: impl FnMut([f64; 2]) -> f64, sides: [Interval; 2]) -> Vec<Vec<[f64; 2]>> {
    let place = |node: [f64; 2]| [0, 1].map(|axis| sides[axis].lo + sides[axis].width() * node[axis] / CELLS as f64);
    let nodes = || (0..=CELLS).flat_map(|column| (0..=CELLS).map(move |row| [column, row]));
    let values: Vec<f64> = nodes().map(|node| function(place(node.map(|at| at as f64)))).collect();
    let value = |[column, row]: Node| values[column * (CELLS + 1) + row];
    checkpoint();

    let mut zeros: BTreeMap<Edge, [f64; 2]> = BTreeMap::new();
    for from @ [column, row] in nodes() {
        for to in [[column + 1, row], [column, row + 1]].into_iter().filter(|to| to[0].max(to[1]) <= CELLS) {
            if (value(from) > 0.0) == (value(to) > 0.0) || !(value(from) + value(to)).is_finite() {
                continue;
            }
            let along =
                |share: f64| place([0, 1].map(|axis| from[axis] as f64 + share * (to[axis] - from[axis]) as f64));
            let zero = along(sign_change(|share| function(along(share))));
            if function(zero).abs() <= ZERO * value(from).abs().max(value(to).abs()) {
                zeros.insert([from, to], zero);
            }
        }
    }

    let mut links: BTreeMap<Edge, Vec<Edge>> = BTreeMap::new();
    for [column, row] in nodes().filter(|node| node[0].max(node[1]) < CELLS) {
        let corners = [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]];
        // Round the cell, starting from its first corner.
        let edges = [[0, 1], [1, 2], [3, 2], [0, 3]].map(|ends| ends.map(|corner| corners[corner]));
        let mut crossed: Vec<Edge> = edges.into_iter().filter(|edge| zeros.contains_key(edge)).collect();
        // Where two lines pass, they cut off the corners whose sign the centre does not have.
        if crossed.len() == edges.len() {
            let centre = function(place([column as f64 + 0.5, row as f64 + 0.5]));
            crossed.rotate_left(usize::from((centre > 0.0) != (value(corners[0]) > 0.0)));
        }
        for &[a, b] in crossed.as_chunks().0 {
            links.entry(a).or_default().push(b);
            links.entry(b).or_default().push(a);
        }
    }
    chains(links).into_iter().map(|chain| chain.iter().map(|edge| zeros[edge]).collect()).collect()
}

/// Walks the links, of which no edge has more than two: from the open ends first, and then round the loops.
fn chains(mut links: BTreeMap<Edge, Vec<Edge>>) -> Vec<Vec<Edge>> {
    let mut starts: Vec<Edge> = links.keys().copied().collect();
    starts.sort_by_key(|edge| links[edge].len());
    let mut chains = Vec::new();
    for start in starts {
        let mut chain = vec![start];
        let mut last = start;
        while let Some(next) = links.get_mut(&last).and_then(Vec::pop) {
            links.entry(next).or_default().retain(|&edge| edge != last);
            chain.push(next);
            last = next;
        }
        if chain.len() > 1 {
            chains.push(chain);
        }
    }
    chains
}

#[cfg(test)]
mod tests {
    use super::*;

    const SQUARE: [Interval; 2] = [Interval::new(-2.0, 2.0); 2];

    #[test]
    fn a_circle_is_one_closed_line() {
        let lines = zero_lines(|[x, y]| x * x + y * y - 1.1, SQUARE);
        assert_eq!(lines.len(), 1);
        assert_eq!(lines[0].first(), lines[0].last());
        assert!(lines[0].iter().all(|[x, y]| (x * x + y * y - 1.1).abs() < 1e-12));
    }

    #[test]
    fn a_pole_and_a_jump_are_no_zeros() {
        assert!(zero_lines(|[x, _]| 1.0 / (x - 0.123), SQUARE).is_empty());
        assert!(zero_lines(|[x, _]| if x > 0.123 { 1.0 } else { -1.0 }, SQUARE).is_empty());
    }

    #[test]
    fn two_lines_through_one_cell_stay_apart() {
        for sign in [-1.0, 1.0] {
            let lines = zero_lines(|[x, y]| (x - 0.008) * (y - 0.008) + sign * 1e-5, SQUARE);
            assert_eq!(lines.len(), 2);
            assert!(lines.iter().all(|line| line.iter().all(|point| (point[0] > 0.008) == (line[0][0] > 0.008))));
        }
    }
}
