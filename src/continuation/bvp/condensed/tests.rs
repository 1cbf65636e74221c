use std::array::from_fn;

use nalgebra::{DMatrix, DVector};

use super::*;

const NODE_SCALE: f64 = 3.0;

/// Numbers of states and of intervals: with unrolled loops and without, with full groups and with spare lanes.
const SHAPES: [[usize; 2]; 6] = [[2, 4], [2, 16], [3, 5], [3, 11], [4, 9], [5, 6]];

/// Each interval's equations as [`Condensed::equations`] takes them, the conditions on the ends, and the dense rows.
struct Blocks<const P: usize> {
    n: usize,
    ends: DMatrix<f64>,
    intervals: Vec<DMatrix<f64>>,
    borders: Vec<Vec<f64>>,
}

impl<const P: usize> Blocks<P> {
    fn random([n, intervals]: [usize; 2], outer: usize, rng: &mut fastrand::Rng) -> Self {
        let IntervalLayout { size, causes, .. } = IntervalLayout::new::<P>(n);
        let mut entry = || rng.f64() - 0.5;
        Self {
            n,
            ends: DMatrix::from_fn(outer, causes + outer, |_, _| entry()),
            intervals: (0..intervals).map(|_| DMatrix::from_fn(size, size + causes, |_, _| entry())).collect(),
            borders: (0..=P).map(|_| (0..intervals * size + outer + globals(P)).map(|_| entry()).collect()).collect(),
        }
    }

    fn factored(&self) -> Result<Condensed<P>, Failure> {
        let count = self.intervals.len();
        let width = self.intervals[0].ncols();
        let mut system = Condensed::default();
        system.resize(self.n, count, self.ends.nrows(), NODE_SCALE);
        for group in 0..count.div_ceil(LANES) {
            let layout = IntervalLayout::new::<P>(self.n);
            let equations = system.equations(self.n, group);
            for (row, column) in (0..layout.size).flat_map(|row| (0..width).map(move |column| (row, column))) {
                let at =
                    layout.position(row) * width + if column < layout.size { layout.position(column) } else { column };
                equations[at] = from_fn(|lane| self.intervals[(group * LANES + lane).min(count - 1)][(row, column)]);
            }
            system.factor_group(self.n, group, group % 2 == 1)?;
        }
        system.borders = self.borders.clone();
        system.ends = self.ends.transpose().as_slice().to_vec();
        system.factor()?;
        Ok(system)
    }

    /// The same system as one matrix in the follower's unknowns.
    fn dense(&self) -> DMatrix<f64> {
        let n = self.n;
        let size = IntervalLayout::new::<P>(n).size;
        let inner = self.intervals.len() * size;
        let values = inner + self.ends.nrows();
        let mut matrix = DMatrix::zeros(values + globals(P), values + globals(P));
        for (j, block) in self.intervals.iter().enumerate() {
            let first = j * size;
            for row in 0..size {
                let mut own = matrix.row_mut(first + row);
                (0..size).for_each(|k| own[(first + n + k) % values] = NODE_SCALE * block[(row, k)]);
                (0..n).for_each(|k| own[first + k] = -NODE_SCALE * block[(row, size + k)]);
                (0..globals(P)).for_each(|k| own[values + k] = -block[(row, size + n + k)]);
            }
        }
        for (index, end) in self.ends.row_iter().enumerate() {
            let mut own = matrix.row_mut(inner + index);
            (0..n).for_each(|k| own[k] = NODE_SCALE * end[k]);
            (0..globals(P)).for_each(|k| own[values + k] = end[n + k]);
            (0..values - inner).for_each(|k| own[inner + k] = NODE_SCALE * end[n + globals(P) + k]);
        }
        for (border, row) in self.borders.iter().enumerate() {
            matrix.row_mut(values + border).copy_from_slice(row);
        }
        matrix
    }

    /// How far the condensed solutions are from the dense ones, relative to their length.
    fn solve_error(&self, rng: &mut fastrand::Rng) -> f64 {
        let mut system = self.factored().unwrap();
        let dense = self.dense().full_piv_lu();
        let len = self.borders[0].len();
        let of_step = DVector::from_fn(len, |_, _| rng.f64() - 0.5);
        let of_tangent = DVector::from_fn(len, |row, _| if row + 1 == len { 1.0 } else { 0.0 });
        let errors = [of_step, of_tangent].map(|mut side| {
            let expected = dense.solve(&side).unwrap();
            system.solve(side.as_mut_slice());
            (side - &expected).norm() / expected.norm()
        });
        crate::linalg::largest(errors)
    }
}

#[test]
fn solutions_agree_with_a_dense_solve() {
    let mut rng = fastrand::Rng::with_seed(7);
    for shape in SHAPES {
        // Closed, with two ends, and with a further point.
        for outer in [0, shape[0], 2 * shape[0]] {
            let with_one = Blocks::<1>::random(shape, outer, &mut rng).solve_error(&mut rng);
            let with_two = Blocks::<2>::random(shape, outer, &mut rng).solve_error(&mut rng);
            assert!(with_one < 1e-10 && with_two < 1e-10, "{shape:?}, {outer}: {with_one:e}, {with_two:e}");
        }
    }
}

#[test]
fn a_product_of_transfers_of_1e32_costs_no_accuracy() {
    let mut rng = fastrand::Rng::with_seed(8);
    let mut blocks = Blocks::<1>::random([2, 16], 0, &mut rng);
    let IntervalLayout { size, end, .. } = IntervalLayout::new::<1>(2);
    // Every M has the eigenvalues 100 and 1/100, off the axes.
    let transfer = DMatrix::from_row_slice(2, 2, &[50.005, 49.995, 49.995, 50.005]);
    for block in &mut blocks.intervals {
        block.columns_mut(0, size).fill_with_identity();
        block.view_mut((end.at(0), size), (2, 2)).copy_from(&transfer);
    }
    assert_eq!(blocks.factored().unwrap().transfer(2, 9, 0, 1), 49.995);
    let error = blocks.solve_error(&mut rng);
    assert!(error < 1e-10, "{error:e}");
}

/// The follower compares orientations on one mesh only, so a sign that the sizes fix is of no account.
#[test]
fn the_orientation_changes_with_the_sign_of_the_determinant() {
    let mut rng = fastrand::Rng::with_seed(9);
    for shape in SHAPES {
        let mut orientations = Vec::new();
        let mut agreements = Vec::new();
        for _ in 0..12 {
            let blocks = Blocks::<1>::random(shape, 0, &mut rng);
            let orientation = blocks.factored().unwrap().orientation();
            orientations.push(orientation);
            agreements.push(orientation == (blocks.dense().determinant() > 0.0));
        }
        assert!(orientations.contains(&true) && orientations.contains(&false), "{shape:?}");
        assert!(agreements.iter().all(|&agrees| agrees == agreements[0]), "{shape:?}: {agreements:?}");
    }
}

#[test]
fn a_singular_interval_or_dense_row_is_refused() {
    let mut rng = fastrand::Rng::with_seed(10);
    let mut blocks = Blocks::<1>::random([2, 11], 0, &mut rng);
    blocks.intervals[9].column_mut(3).fill(0.0);
    assert_eq!(blocks.factored().err(), Some(Failure::Singular));
    let mut blocks = Blocks::<1>::random([2, 11], 0, &mut rng);
    blocks.borders[PHASE_ROW].fill(0.0);
    assert_eq!(blocks.factored().err(), Some(Failure::Singular));
}
