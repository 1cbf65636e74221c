use std::f64::consts::{E, FRAC_PI_2, PI, TAU};

use super::*;

#[derive(Clone, Debug)]
struct Case {
    size: usize,
    delays: Vec<f64>,
    matrices: Vec<f64>,
}

impl Case {
    /// x' = a x + b x(t - τ).
    fn scalar(a: f64, b: f64, delay: f64) -> Self {
        Self { size: 1, delays: vec![delay], matrices: vec![a, b] }
    }

    fn random(rng: &mut fastrand::Rng) -> Self {
        let size = rng.usize(1..=3);
        let delays: Vec<f64> = (0..rng.usize(1..=3)).map(|_| 0.02 + 5.0 * rng.f64().powi(2)).collect();
        let entry = |_| if rng.f64() < 0.3 { 0.0 } else { 2.4 * rng.f64() - 1.2 };
        Self { size, matrices: (0..size * size * (1 + delays.len())).map(entry).collect(), delays }
    }

    fn system(&self) -> LinearDelays<'_> {
        LinearDelays { size: self.size, delays: &self.delays, matrices: &self.matrices }
    }

    #[track_caller]
    fn roots_by(&self, finder: &mut RootFinder, rightmost: usize) -> Vec<Complex> {
        let states: Vec<usize> = (0..self.size).collect();
        let certainty = finder.solve(self.system(), &states, Wanted { rightmost, stable: 0 });
        assert!(certainty == Some(Certainty::Counted), "{certainty:?} for {self:?}");
        finder.roots().to_vec()
    }

    #[track_caller]
    fn roots(&self, rightmost: usize) -> Vec<Complex> {
        self.roots_by(&mut RootFinder::default(), rightmost)
    }

    /// The eigenvalues of the generator, collocated at Chebyshev's points (Breda, Maset and Vermiglio 2005).
    fn collocated(&self, degree: usize) -> Vec<Complex> {
        let n = self.size;
        let longest = self.delays.iter().copied().fold(0.0, f64::max);
        let node = |j: usize| 0.5 * longest * ((PI * j as f64 / degree as f64).cos() - 1.0);
        let weight = |j: usize| {
            (if j.is_multiple_of(2) { 1.0 } else { -1.0 }) * if j.is_multiple_of(degree) { 0.5 } else { 1.0 }
        };
        let basis = |j: usize, time: f64| match (0..=degree).find(|&k| (node(k) - time).abs() < 1e-14) {
            Some(k) => f64::from(k == j),
            None => weight(j) / (time - node(j)) / (0..=degree).map(|k| weight(k) / (time - node(k))).sum::<f64>(),
        };
        let off_diagonal = |i: usize, j: usize| weight(j) / weight(i) / (node(i) - node(j));
        let order = n * (degree + 1);
        let entry = |at: usize| {
            let [i, row, j, column] = [at / order / n, at / order % n, at % order / n, at % n];
            match i {
                0 => self.system().terms(row, column).map(|(delay, entry)| entry * basis(j, -delay)).sum(),
                _ if row != column => 0.0,
                _ if i != j => off_diagonal(i, j),
                _ => -(0..=degree).filter(|&k| k != i).map(|k| off_diagonal(i, k)).sum::<f64>(),
            }
        };
        let mut matrix: Vec<f64> = (0..order * order).map(entry).collect();
        let mut eigenvalues = vec![Complex::ZERO; order];
        crate::stability::spectrum::by_iteration(&mut matrix, &mut eigenvalues).unwrap();
        sort_many(&mut eigenvalues);
        eigenvalues
    }
}

fn unstable(roots: &[Complex]) -> usize {
    roots.iter().filter(|z| z.re > 0.0).count()
}

#[test]
fn random_systems_have_the_roots_of_a_chebyshev_discretisation() {
    let mut rng = fastrand::Rng::with_seed(21);
    // It starts from the roots of an unrelated system, which must make no difference.
    let mut carrying = RootFinder::default();
    let mut counts = std::collections::BTreeSet::new();
    for _ in 0..400 {
        let case = Case::random(&mut rng);
        let expected = case.collocated(32);
        // The discretisation splits a multiple root at 0, which sparse matrices often have.
        if expected.iter().any(|z| z.re.abs() < 1e-3) {
            continue;
        }
        for found in [case.roots(case.size), case.roots_by(&mut carrying, case.size)] {
            assert_eq!(unstable(&found), unstable(&expected), "{case:?}");
            for (own, other) in found[..case.size].iter().zip(&expected) {
                assert!((own.re - other.re).abs() < 1e-6, "{own} is not {other} in {case:?}");
            }
        }
        counts.insert(unstable(&expected));
    }
    assert!(counts.is_superset(&(0..8).collect()), "{counts:?}");
}

/// x' = -x(t - τ) gains a pair at each τ = π/2 + 2kπ.
#[test]
fn long_delays_have_every_unstable_root() {
    let mut finder = RootFinder::default();
    for delay in [1.0, 2.0, 7.8, 7.9, 100.0, 1000.0, 1001.0, 20_000.0] {
        let pairs = ((delay - FRAC_PI_2) / TAU).ceil().max(0.0) as usize;
        assert_eq!(unstable(&Case::scalar(0.0, -1.0, delay).roots_by(&mut finder, 1)), 2 * pairs, "at {delay}");
    }
}

#[test]
fn a_delay_that_is_too_long_to_count_is_in_doubt() {
    let case = Case::scalar(0.0, -1.0, 1e9);
    let wanted = Wanted { rightmost: 1, stable: 0 };
    assert_eq!(RootFinder::default().solve(case.system(), &[0], wanted), Some(Certainty::Doubtful));
}

#[test]
fn a_pair_on_the_axis_has_no_real_part() {
    let roots = Case::scalar(0.0, -1.0, FRAC_PI_2).roots(2);
    assert!(roots[0].re == 0.0 && (roots[0].im - 1.0).abs() < 1e-15, "{roots:?}");
}

/// At τ = 1/e the two real roots of x' = -x(t - τ) meet at -e.
#[test]
fn roots_that_meet_are_both_found() {
    for shift in [-1e-9, -1e-13, 0.0, 1e-13, 1e-9] {
        let roots = Case::scalar(0.0, -1.0, 1.0 / E + shift).roots(2);
        assert!(roots[..2].iter().all(|z| (z + E).norm() < 1e-3), "{roots:?}");
        assert!((roots[0] + roots[1] + 2.0 * E).norm() < 1e-6, "{roots:?}");
    }
}

/// Patches that all exchange at the rate d have the roots of one patch, and n - 1 times those of one with a loss of n d.
#[test]
fn identical_patches_have_multiple_roots() {
    let exchange = 0.05;
    for size in [3, 5, 12] {
        let is_diagonal = |at: usize| f64::from(at.is_multiple_of(size + 1));
        let present = (0..size * size).map(|at| exchange * (1.0 - size as f64 * is_diagonal(at)));
        let matrices = present.chain((0..size * size).map(|at| -is_diagonal(at))).collect();
        let [together, apart] = [0.0, size as f64].map(|share| Case::scalar(-share * exchange, -1.0, 12.0).roots(1));
        let found = Case { size, delays: vec![12.0], matrices }.roots(size);
        assert_eq!(unstable(&found), unstable(&together) + (size - 1) * unstable(&apart));
    }
}

#[test]
fn a_ring_of_unlike_patches_has_rows_of_close_roots() {
    let size = 20;
    let entry = |at: usize| match (at / size % size, at % size, at < size * size) {
        (i, j, true) if i == j => -0.2,
        (i, j, true) if (i + 1) % size == j || (j + 1) % size == i => 0.1,
        (i, j, false) if i == j => -1.0 - 0.03 * i as f64,
        _ => 0.0,
    };
    let mut finder = RootFinder::default();
    for delay in [1.5, 1.3, 2.0, 1.08] {
        let case = Case { size, delays: vec![delay], matrices: (0..2 * size * size).map(entry).collect() };
        assert_eq!(unstable(&case.roots_by(&mut finder, size)), unstable(&case.collocated(8)));
    }
}

#[test]
fn the_units_of_states_and_of_time_make_no_difference() {
    let case = |unit: f64, rate: f64| Case {
        size: 2,
        delays: vec![1.5 / rate],
        matrices: [-0.4, -2.0 * unit, 0.0, 0.0, 0.0, 0.0, 0.24 / unit, 0.0].map(|entry| entry * rate).to_vec(),
    };
    for (unit, rate) in [(1.0, 1.0), (1e12, 1.0), (1e-9, 1e8), (1.0, 1e-10)] {
        let roots = case(unit, rate).roots(2);
        assert!((roots[0].re / rate - 0.081_635_277_488_8).abs() < 1e-12, "{roots:?}");
    }
}

/// A state that follows another at once changes nothing, and nor does a delay that is all but 0.
#[test]
fn fast_rates_and_tiny_delays_leave_the_slow_roots() {
    let stiff = Case { size: 2, delays: vec![2.0], matrices: vec![0.0, -1.0, 0.0, -1e9, 0.0, 0.0, 1e9, 0.0] };
    assert!((stiff.roots(2)[0] - Case::scalar(0.0, -1.0, 2.0).roots(1)[0]).norm() < 1e-8);
    for delay in [1e-9, 1e-30, 1e-300] {
        assert!((Case::scalar(0.5, -2.0, delay).roots(1)[0] + 1.5).norm() < 1e-8);
    }
}

/// With z = -ln(1/b)/τ, the equation z + 100 = b exp(-z τ) has a root far right of -100, however small b is.
#[test]
fn a_weak_delayed_term_still_sets_the_rightmost_root() {
    let root = Case::scalar(-100.0, 1e-12, 1.0).roots(1)[0];
    assert!(root.im == 0.0 && (root.re + 100.0 - 1e-12 * (-root.re).exp()).abs() < 1e-10 && root.re > -40.0, "{root}");
}
