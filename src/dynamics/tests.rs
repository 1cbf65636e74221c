//! The methods against their order conditions, and the integrator on problems with closed forms.

use nalgebra::{DMatrix, DVector};

use super::dormand_prince::{self, Bundle};
use super::explicit::rough_inverse_tenth_root;
use super::observer::Quartic;
use super::radau::{self, Radau, RadauStep};
use super::*;
use crate::testing;

/// r' = r (1 - r²) and φ' = 1: the normal form of a Hopf bifurcation.
const SPIRAL: &str = "states: [x, y]\nequations: {x: x*(1 - x^2 - y^2) - y, y: y*(1 - x^2 - y^2) + x}";
const SPIRAL_START: [f64; 2] = [0.5, 0.0];

/// The distance of `place` from the solution of [`SPIRAL`] at `time`.
fn spiral_error(place: &[f64], time: f64) -> f64 {
    let radius = 1.0 / (1.0 + 3.0 * (-2.0 * time).exp()).sqrt();
    (place[0] - radius * time.cos()).hypot(place[1] - radius * time.sin())
}

fn flow(yaml: &str) -> Flow {
    let system = testing::system(yaml, &[]);
    Flow::new(&system, &system.equations)
}

/// The order up to which the method with the matrix `a` and the weights `b` meets the condition of every rooted
/// tree, looking no further than 5.
fn tableau_order(a: &DMatrix<f64>, b: &DVector<f64>) -> usize {
    let ones = DVector::repeat(b.len(), 1.0);
    let c = a * &ones;
    let power = |exponent: i32| c.map(|node| node.powi(exponent));
    let times_c = |vector: &DVector<f64>| vector.component_mul(&c);
    let ac = a * &c;
    let ac2 = a * power(2);
    let aac = a * &ac;
    // Each tree's order, elementary weights and density.
    let trees = [
        (1, ones, 1.0),
        (2, power(1), 2.0),
        (3, power(2), 3.0),
        (3, ac.clone(), 6.0),
        (4, power(3), 4.0),
        (4, times_c(&ac), 8.0),
        (4, ac2.clone(), 12.0),
        (4, aac.clone(), 24.0),
        (5, power(4), 5.0),
        (5, times_c(&times_c(&ac)), 10.0),
        (5, times_c(&ac2), 15.0),
        (5, times_c(&aac), 30.0),
        (5, ac.component_mul(&ac), 20.0),
        (5, a * power(3), 20.0),
        (5, a * times_c(&ac), 40.0),
        (5, a * &ac2, 60.0),
        (5, a * &aac, 120.0),
    ];
    let failed = trees.iter().find(|(_, weights, density)| (b.dot(weights) * density - 1.0).abs() > 1e-12);
    failed.map_or(5, |(order, ..)| order - 1)
}

#[test]
fn the_dormand_prince_tableau_has_orders_5_and_4() {
    use dormand_prince::{ERROR, STAGES, TABLEAU};
    let a = DMatrix::from_fn(STAGES, STAGES, |i, j| if j < i { TABLEAU[i - 1][j] } else { 0.0 });
    let weights = a.row(STAGES - 1).transpose();
    assert_eq!(tableau_order(&a, &weights), 5);
    assert_eq!(tableau_order(&a, &(weights - DVector::from_row_slice(&ERROR))), 4);
}

#[test]
fn the_radau_tableau_has_order_5_and_its_estimate_order_3() {
    use radau::{ERROR, GAMMA, NODES, STAGES, TABLEAU};
    let a = DMatrix::from_fn(STAGES, STAGES, |i, j| TABLEAU[i][j]);
    assert_eq!(tableau_order(&a, &a.row(STAGES - 1).transpose()), 5);
    assert!((a.column_sum() - DVector::from_row_slice(&NODES)).norm() < 1e-15);
    assert!((GAMMA * a - DMatrix::identity(STAGES, STAGES)).determinant().abs() < 1e-14);
    // The estimate f + Σ eᵢ zᵢ/h, for the solution tᵏ and h = 1.
    let estimate = |k: i32| f64::from(k == 1) + ERROR.iter().zip(NODES).map(|(e, c)| e * c.powi(k)).sum::<f64>();
    assert!((1..=3).all(|k| estimate(k).abs() < 1e-14) && estimate(4).abs() > 0.01);
}

/// Takes one step of the given length from a place, with no control of the error, and gives its dense output.
type FixedStep = fn(&Flow, &mut [f64], f64) -> Vec<Quartic>;

fn explicit_step(flow: &Flow, place: &mut [f64], length: f64) -> Vec<Quartic> {
    let mut trajectories = [Trajectory::new(flow, 0, place, &[])];
    let mut bundle = Bundle::default();
    bundle.load(flow, &trajectories, &[0]);
    bundle.steps[0] = length;
    bundle.try_step(flow);
    let quartics = bundle.quartics(0).to_vec();
    bundle.accepted[0] = true;
    bundle.commit();
    bundle.unload(0, &mut trajectories[0]);
    place.copy_from_slice(&trajectories[0].coordinates);
    quartics
}

fn implicit_step(flow: &Flow, place: &mut [f64], length: f64) -> Vec<Quartic> {
    let mut radau = Radau::new(flow);
    let step = RadauStep { start: place, length, scales: &[1e-12; 2], recall: None };
    radau.solve(step).unwrap();
    let quartics = radau.quartics(step);
    place.iter_mut().zip(radau.change()).for_each(|(own, change)| *own += change);
    quartics
}

/// Asserts that `error` goes as the step to the power `order`, when `step` is halved.
#[track_caller]
fn assert_order(order: f64, step: f64, error: impl Fn(f64) -> f64) {
    let observed = (error(step) / error(step / 2.0)).log2();
    assert!((observed - order).abs() < 0.3, "the order is {observed}");
}

#[test]
fn both_methods_converge_with_order_5() {
    let flow = flow(SPIRAL);
    for method in [explicit_step as FixedStep, implicit_step] {
        assert_order(5.0, 1.0 / 64.0, |length| {
            let mut place = SPIRAL_START;
            for _ in 0..(1.0 / length) as usize {
                method(&flow, &mut place, length);
            }
            spiral_error(&place, 1.0)
        });
    }
}

#[test]
fn the_dense_outputs_have_orders_4_and_3() {
    let flow = flow(SPIRAL);
    for (method, order) in [(explicit_step as FixedStep, 4.0), (implicit_step, 3.0)] {
        // Within one step, the error is of one order more.
        assert_order(order + 1.0, 1.0 / 32.0, |length| {
            let quartics = method(&flow, &mut SPIRAL_START.to_vec(), length);
            let step = Interpolant { start: 0.0, end: length, length, quartics: &quartics };
            spiral_error(&[step.at(0, 0.3), step.at(1, 0.3)], 0.3 * length)
        });
    }
}

#[test]
fn the_rough_root_is_within_7_percent() {
    for x in (-3000..3000).map(|tenths| 10f64.powf(f64::from(tenths) / 10.0)) {
        assert!((rough_inverse_tenth_root(x) * x.powf(0.1) - 1.0).abs() < 0.07, "{x}");
    }
}

#[test]
fn an_implicit_step_says_why_it_fails() {
    let attempt = |rate: &str, length: f64| {
        let flow = flow(&format!("states: [x]\nequations: {{x: '{rate}'}}"));
        let Trajectory { coordinates, inputs, .. } = Trajectory::new(&flow, 0, &[1.0], &[]);
        Radau::new(&flow).solve(RadauStep {
            start: &[coordinates, inputs].concat(),
            length,
            scales: &[1e-9],
            recall: None,
        })
    };
    assert_eq!(attempt("1 + x^2", 0.01), Ok(()));
    // The solution blows up at t = π/4.
    assert_eq!(attempt("1 + x^2", 2.0), Err(Setback::NotConverged));
    assert_eq!(attempt("1e-3*log(x) - 1", 10.0), Err(Setback::NoValue));
    assert_eq!(attempt("1e300*(x - 2)", 1e10), Err(Setback::Singular));
}

struct Blind;

impl Observer for Blind {
    fn wants(&self, _: usize, _: f64) -> bool {
        false
    }

    fn step(&mut self, _: usize, _: &Interpolant) {}
}

fn integrate_all(flow: &Flow, starts: &[Vec<f64>], until: f64) -> Vec<Trajectory> {
    let mut trajectories: Vec<_> = starts.iter().map(|start| Trajectory::new(flow, 0, start, &[])).collect();
    Integrator::new(flow, 1e-9).advance(&mut trajectories, Horizon { time: until, steps: 100_000 }, &mut Blind);
    trajectories
}

fn integrate(flow: &Flow, start: &[f64], until: f64) -> Trajectory {
    integrate_all(flow, &[start.to_vec()], until).remove(0)
}

#[test]
fn a_trajectory_does_not_depend_on_its_neighbours() {
    let flow = flow(SPIRAL);
    let starts: Vec<Vec<f64>> = (1..=100).map(|k| vec![f64::from(k) / 20.0, 0.0]).collect();
    for (start, together) in starts.iter().zip(integrate_all(&flow, &starts, 3.0)) {
        assert_eq!(together.coordinates, integrate(&flow, start, 3.0).coordinates);
    }
    let alone = integrate(&flow, &SPIRAL_START, 3.0);
    assert!(spiral_error(&alone.coordinates, 3.0) < 1e-8 && alone.steps.implicit == 0);
}

#[test]
fn a_stiff_trajectory_goes_over_to_radau_and_comes_back() {
    // x = sin s, which draws its neighbours at a rate that fades from 1e8 to nothing.
    let flow = flow("states: [s, x]\nequations: {s: 1, x: cos(s) - 1e8*exp(-s)*(x - sin(s))}");
    for (until, is_stiff) in [(3.0, true), (40.0, false)] {
        let end = integrate(&flow, &[0.0, 0.0], until);
        assert_eq!(end.time, until);
        assert_eq!(end.stiffness.needs_implicit(), is_stiff);
        assert!(end.steps.implicit > 0 && end.steps.tried < 5000, "{}", end.steps);
        assert!((end.coordinates[1] - until.sin()).abs() < 1e-6);
    }
}

#[test]
fn a_held_state_waits_at_zero_until_its_rate_turns() {
    // x reaches 0 at t = 1, waits until t = 2, and is then (t - 2)²/2.
    let flow = flow("states: {s: , x: {min: 0}}\nequations: {s: 1, x: s - 2}");
    assert!(flow.coordinates.held.contains(1));
    let x_at = |time: f64| integrate(&flow, &[0.0, 1.5], time).states(&flow)[1];
    assert_eq!(x_at(1.5), 0.0);
    assert!((x_at(4.0) - 2.0).abs() < 1e-6);
}

#[test]
fn a_logarithm_keeps_a_tiny_state_accurate_and_zero_exact() {
    let flow = flow("states: {x: {min: 0}}\nequations: {x: -x}");
    let after_500 = |start: f64| integrate(&flow, &[start], 500.0).states(&flow)[0];
    assert!((after_500(1.0) / (-500f64).exp() - 1.0).abs() < 1e-9);
    assert_eq!(after_500(0.0), 0.0);
}

#[test]
fn a_trajectory_that_ends_early_says_when_and_why() {
    let cases = [
        ("x^2", Fate::BlowUp, 1.0),
        // x = √(1 - 2t).
        ("-1/x", Fate::Stalled(Setback::Inaccurate), 0.5),
        ("-1 + 1e-12*log(x)", Fate::Stalled(Setback::NoValue), 1.0),
        ("log(x - 2)", Fate::Stalled(Setback::NoValue), 0.0),
    ];
    for (rate, fate, time) in cases {
        let end = integrate(&flow(&format!("states: [x]\nequations: {{x: '{rate}'}}")), &[1.0], 3.0);
        assert_eq!(end.fate, fate, "{rate}: {}", end.steps);
        assert!((end.time - time).abs() < 1e-7, "{rate}: {}", end.time);
    }
}
