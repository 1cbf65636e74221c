//! Which points of a tile are next to each other.

use crate::equilibria::points::Points;

/// Each point is joined to two for each axis along which the points differ, as on a grid, but to no more than this.
const MOST_NEAREST: usize = 6;

/// For each of `lanes`, the positions among them of its neighbours. Each is its neighbours' neighbour.
///
/// Distances are in ranks, which makes all the steps of a grid equal, whatever its scales.
pub fn neighbours(points: Points, lanes: &[u32]) -> Vec<Vec<usize>> {
    let values_of = |column: &Vec<f64>| lanes.iter().map(|&lane| column[lane as usize]).collect::<Vec<f64>>();
    let mut axes: Vec<Vec<f32>> = points.parameters.iter().map(|column| ranks(&values_of(column))).collect();
    axes.retain(|ranks| ranks.iter().any(|&rank| rank > 0.0));
    let count = (2 * axes.len()).min(MOST_NEAREST);

    let mut all = vec![Vec::new(); lanes.len()];
    let mut distances = vec![0.0; lanes.len()];
    for point in 0..lanes.len() {
        distances.fill(0.0);
        for ranks in &axes {
            distances.iter_mut().zip(ranks).for_each(|(sum, rank)| *sum += (rank - ranks[point]).powi(2));
        }
        distances[point] = f32::INFINITY;
        for other in nearest(&distances, count) {
            if !all[point].contains(&other) {
                all[point].push(other);
                all[other].push(point);
            }
        }
    }
    all
}

/// For each value, the number of distinct ones below it.
fn ranks(values: &[f64]) -> Vec<f32> {
    let mut distinct = values.to_vec();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    values.iter().map(|value| distinct.partition_point(|other| other < value) as f32).collect()
}

/// The positions of the `count` least finite `distances`.
fn nearest(distances: &[f32], count: usize) -> Vec<usize> {
    let mut best: Vec<usize> = Vec::with_capacity(count + 1);
    let mut limit = if count == 0 { 0.0 } else { f32::INFINITY };
    for (at, &distance) in distances.iter().enumerate() {
        if distance < limit {
            best.insert(best.partition_point(|&other| distances[other] <= distance), at);
            best.truncate(count);
            limit = best.get(count - 1).map_or(limit, |&last| distances[last]);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::equilibria::Effort;

    #[test]
    fn a_point_of_a_grid_has_those_beside_it_whatever_the_scales() {
        let slow = (0..49).map(|point| 10f64.powi(point / 7)).collect();
        let fast = (0..49).map(|point| 1e-9 * f64::from(point % 7)).collect();
        let parameters = [slow, fast, vec![3.0; 49]];
        let points = Points { parameters: &parameters, len: 49, describe: &|_| String::new(), effort: Effort::FULL };
        let mut middle = neighbours(points, &(0..49).collect::<Vec<_>>()).swap_remove(24);
        middle.sort_unstable();
        assert_eq!(middle, [17, 23, 25, 31]);
        assert_eq!(neighbours(points, &[5]), [[0; 0]]);
    }
}
