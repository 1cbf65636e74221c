use nalgebra::{DMatrix, DVector};

use super::*;

const INTERVALS: usize = 40;

/// Seeded, well-conditioned changes of coordinates, one for each interval.
fn frames(size: usize) -> Vec<DMatrix<f64>> {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut frame = || DMatrix::from_fn(size, size, |i, j| rng.f64() - 0.5 + if i == j { 2.0 } else { 0.0 });
    (0..INTERVALS).map(|_| frame()).collect()
}

/// Matrices whose product is similar to a power of `step`.
fn disguised(step: &DMatrix<f64>, frames: &[DMatrix<f64>]) -> Vec<DMatrix<f64>> {
    (0..INTERVALS).map(|j| &frames[(j + 1) % INTERVALS] * step * frames[j].clone().try_inverse().unwrap()).collect()
}

/// Of a cycle on which each interval stretches the flow by `along`, and the other directions by 0.5 and 1.5.
fn of_cycle(along: f64) -> Multipliers {
    let frames = frames(3);
    let transfers = disguised(&DMatrix::from_diagonal(&DVector::from_vec(vec![along, 0.5, 1.5])), &frames);
    let flows: Vec<f64> = frames.iter().flat_map(|frame| frame.column(0).as_slice().to_vec()).collect();
    multipliers(3, &flows, |j, row, column| transfers[j][(row, column)])
}

#[test]
fn multipliers_sixty_decades_apart_keep_their_digits() {
    let (sin, cos) = 0.05f64.sin_cos();
    let mut step = DMatrix::from_diagonal(&DVector::from_vec(vec![6.0, 1.01 * cos, 1.01 * cos, 0.99, 0.15]));
    step[(1, 2)] = 1.01 * sin;
    step[(2, 1)] = -1.01 * sin;
    let blocks: Vec<f64> =
        disguised(&step, &frames(5)).iter().flat_map(|block| block.transpose().as_slice().to_vec()).collect();
    let pair = Complex::from_polar(1.01f64.powi(40), 2.0);
    let expected = [6f64.powi(40).into(), pair, pair.conj(), 0.99f64.powi(40).into(), 0.15f64.powi(40).into()];
    for (found, expected) in multipliers_of_product(5, &blocks).unwrap().iter().zip(expected) {
        assert!((found.value() / expected - 1.0).norm() < 1e-9, "{found:?} is not {expected}");
    }
}

#[test]
fn the_flow_is_split_off_as_the_trivial_multiplier() {
    let found = of_cycle(1.0);
    let floquet = trusted(&found).unwrap();
    assert!(floquet.error < 1e-12 && floquet.others.len() == 2);
    for (multiplier, stretch) in floquet.others.iter().zip([1.5f64, 0.5]) {
        assert!((multiplier.value() / stretch.powi(40) - 1.0).norm() < 1e-10, "{multiplier:?}");
    }
}

#[test]
fn multipliers_are_withheld_with_the_reason() {
    assert_eq!(trusted(&of_cycle(1.001)).unwrap_err(), Untrusted::Inaccurate);
    assert_eq!(trusted(&of_cycle(1e10)).unwrap_err(), Untrusted::Incomputable);
}
