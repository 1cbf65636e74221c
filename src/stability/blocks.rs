//! The diagonal blocks of a matrix permuted to block-triangular form.

use crate::expr::VarSet;

/// Remembers its last answer, since the pattern of zeros seldom changes from one matrix to the next.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    pattern: Vec<VarSet>,
    blocks: Vec<Vec<usize>>,
}

impl Blocks {
    /// The strongly connected components of the graph that has an edge wherever `nonzero(row, column)`.
    pub fn of(&mut self, size: usize, nonzero: impl Fn(usize, usize) -> bool) -> &[Vec<usize>] {
        let mut changed = self.pattern.len() != size;
        self.pattern.resize(size, VarSet::default());
        for (row, known) in self.pattern.iter_mut().enumerate() {
            let pattern = (0..size).filter(|&column| row == column || nonzero(row, column)).collect();
            changed |= std::mem::replace(known, pattern) != pattern;
        }
        if changed {
            self.split();
        }
        &self.blocks
    }

    fn split(&mut self) {
        let mut reach = self.pattern.clone();
        for via in 0..reach.len() {
            let onward = reach[via];
            reach.iter_mut().filter(|from| from.contains(via)).for_each(|from| *from = from.union(onward));
        }
        let component = |row: usize| reach[row].iter().filter(|&other| reach[other].contains(row)).collect();
        let components = (0..reach.len()).map(|row| (row, component(row)));
        self.blocks =
            components.filter(|(row, block): &(usize, Vec<usize>)| block[0] == *row).map(|pair| pair.1).collect();
    }
}
