//! The determinant of a matrix of expressions, without a division.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Id};

impl Graph {
    /// By Laplace's expansion, with each minor made once: about 2ⁿ n operations. `matrix` is square, row by row.
    pub fn determinant(&mut self, matrix: &[Id]) -> Id {
        let size = matrix.len().isqrt();
        // The minors of the rows so far, by their columns as bits.
        let mut minors = vec![(0_u64, Id::ONE)];
        for row in matrix.chunks(size.max(1)) {
            let mut larger: FxHashMap<u64, Id> = FxHashMap::default();
            for &(columns, minor) in &minors {
                for (column, &entry) in row.iter().enumerate().filter(|&(column, _)| columns >> column & 1 == 0) {
                    let term = self.mul(entry, minor);
                    let is_even = (columns >> column).count_ones().is_multiple_of(2);
                    let sum = larger.entry(columns | 1 << column).or_insert(Id::ZERO);
                    *sum = if is_even { self.add(*sum, term) } else { self.sub(*sum, term) };
                }
            }
            minors = larger.into_iter().filter(|&(_, minor)| minor != Id::ZERO).collect();
            minors.sort_unstable();
        }
        minors.first().map_or(Id::ZERO, |&(_, whole)| whole)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::Tape;

    #[test]
    fn it_agrees_with_nalgebra() {
        let mut rng = fastrand::Rng::with_seed(4);
        for size in 1..7 {
            let mut graph = Graph::default();
            let entries: Vec<Id> = (0..size * size).map(|var| graph.var(var)).collect();
            let values: Vec<f64> = entries.iter().map(|_| rng.f64() - 0.5).collect();
            let whole = graph.determinant(&entries);
            let expected = nalgebra::DMatrix::from_row_slice(size, size, &values).determinant();
            assert!((Tape::new(&graph, &[whole]).eval(&values)[0] - expected).abs() < 1e-14);
        }
    }
}
