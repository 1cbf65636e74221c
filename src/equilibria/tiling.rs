//! Cuts a set of points into compact groups, by halving it again and again.

use super::points::Points;

/// Sorts `items` along the axis on which they have most distinct values, and gives the two halves. That makes the
/// groups of a grid about square, whatever its scales. `coordinate(item, axis)` has so many `axes`.
pub fn halve<T: Copy>(items: &mut [T], axes: usize, coordinate: impl Fn(T, usize) -> f64) -> (&mut [T], &mut [T]) {
    let distinct = |&axis: &usize| {
        let mut values: Vec<u64> = items.iter().map(|&item| coordinate(item, axis).to_bits()).collect();
        values.sort_unstable();
        values.dedup();
        values.len()
    };
    if let Some(axis) = (0..axes).max_by_key(distinct) {
        items.sort_by(|&a, &b| coordinate(a, axis).total_cmp(&coordinate(b, axis)));
    }
    items.split_at_mut(items.len() / 2)
}

/// Puts `lanes` in an order in which any run of them lies close together.
pub fn sort_by_nearness(points: Points, lanes: &mut [u32]) {
    if lanes.len() > 2 {
        let (lower, upper) = halve(lanes, points.parameters.len(), |lane, axis| points.parameters[axis][lane as usize]);
        sort_by_nearness(points, lower);
        sort_by_nearness(points, upper);
    }
}
