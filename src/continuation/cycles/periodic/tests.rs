//! On the Hopf normal form r' = r (μ - r²), θ' = 1, whose cycle has the radius √μ, the period 2π and
//! the multiplier exp(-4πμ).

use std::f64::consts::{PI, TAU};

use super::*;
use crate::continuation::bvp::{Chart, DEGREE, Mesh, Solution};
use crate::continuation::cycles::trusted;
use crate::continuation::follow::axis;
use crate::expr::Interval;
use crate::linalg::dot;
use crate::testing::system;

const MU: f64 = 0.3;

const RANGE: Interval = Interval::new(-1.0, 1.0);

fn chart(states: &str, more_equations: &str) -> Arc<Chart> {
    let equations = format!("x: x*(mu - x^2 - y^2) - y, y: x + y*(mu - x^2 - y^2), {more_equations}");
    let model = format!("states: [{states}]\nparameters: {{mu: 0}}\nequations: {{{equations}}}");
    let system = system(&model, &[("mu", RANGE)]);
    Arc::new(Chart::new(&system, Default::default(), &[]))
}

/// The cycle at [`MU`], corrected from a circle whose radius and period are both some 5% off.
fn solved(chart: &Arc<Chart>, intervals: usize) -> Result<CycleSample, Failure> {
    let n = chart.states;
    let mesh = Mesh::uniform(intervals, n);
    let mut orbit = vec![0.0; mesh.values()];
    for (node, states) in orbit.chunks_exact_mut(n).enumerate() {
        states[0] = 0.58 * (TAU * mesh.time(node)).cos();
        states[1] = 0.58 * (TAU * mesh.time(node)).sin();
    }
    let guess = Unknowns { orbit: &orbit, log_period: 6f64.ln(), parameters: [MU] }.to_vec();
    // Unequal scales, so that one that is misplaced shows.
    let scales: Vec<f64> = (0..n).map(|i| 0.7 + 0.4 * i as f64).collect();
    let problem = Problem {
        chart: Arc::clone(chart),
        ranges: [RANGE],
        sizes: scales.clone(),
        intervals: None,
        label: String::new(),
    };
    let heading = axis(guess.len(), guess.len() - 1, 1.0).to_vec();
    Solution { mesh, scales, place: guess, heading }.correct(&mut Periodic::follower(&Arc::new(problem)))
}

/// The largest error in the radius, over every `stride`th node of a planar cycle.
fn radius_error(sample: &CycleSample, stride: usize) -> f64 {
    let nodes = Unknowns::of(&sample.place).orbit.chunks_exact(2).step_by(stride);
    crate::linalg::largest(nodes.map(|node| node[0].hypot(node[1]) - MU.sqrt()))
}

#[test]
fn the_normal_form_has_its_radius_period_multiplier_and_tangent() {
    let sample = solved(&chart("x, y", ""), 21).unwrap();
    let cycle = Unknowns::of(&sample.place);
    assert!(radius_error(&sample, 1) < 1e-7);
    assert!((cycle.period() / TAU - 1.0).abs() < 1e-10 && (cycle.parameter() - MU).abs() < 1e-15);
    let floquet = trusted(&sample.seen.data).unwrap();
    assert!(floquet.error < 1e-6, "{floquet:?}");
    assert!((floquet.others[0].value() / (-4.0 * PI * MU).exp() - 1.0).norm() < 1e-6, "{floquet:?}");
    // Along the family, dr/dμ = 1 / (2 √μ) and the period stays.
    let tangent = Unknowns::of(&sample.tangent);
    let outwards = dot(&tangent.orbit[..2], &cycle.orbit[..2]) / MU.sqrt();
    assert!((outwards / tangent.parameter() - 0.5 / MU.sqrt()).abs() < 1e-6 && tangent.log_period.abs() < 1e-6);
}

#[test]
fn further_states_add_their_own_multipliers() {
    let sample = solved(&chart("x, y, u, v, w", "u: 0.2*u + x, v: y - 0.1*v, w: u - 2*w"), 24).unwrap();
    let tests = &sample.seen.tests[FIRST_MULTIPLIER_TEST..];
    assert_eq!(tests.len(), 4);
    for (test, exponent) in tests.iter().zip([0.2, -0.1, -2.0 * MU, -2.0]) {
        assert!((test.value - TAU * exponent).abs() < 1e-5, "{tests:?}");
    }
}

#[test]
fn the_error_is_of_order_eight_at_mesh_points_and_five_between() {
    let chart = chart("x, y", "");
    let [coarse, fine] = [8, 16].map(|intervals| solved(&chart, intervals).unwrap());
    let order = |error: &dyn Fn(&CycleSample) -> f64| (error(&coarse) / error(&fine)).log2();
    let of_period = order(&|sample| (Unknowns::of(&sample.place).period() - TAU).abs());
    let at_mesh_points = order(&|sample| radius_error(sample, DEGREE));
    // The leading error between mesh points lies along the circle, so it shows in a coordinate and not in the radius.
    let between = order(&|sample| {
        let orbit = Unknowns::of(&sample.place).orbit;
        let angle = |node: usize| orbit[2 * node + 1].atan2(orbit[2 * node]);
        (angle(1) - angle(0) - TAU / (orbit.len() / 2) as f64).abs()
    });
    assert!((of_period - 8.0).abs() < 0.3, "{of_period}");
    assert!((at_mesh_points - 8.0).abs() < 0.3, "{at_mesh_points}");
    assert!((between - 5.0).abs() < 0.3, "{between}");
}

#[test]
fn an_orbit_on_which_the_field_is_undefined_says_so() {
    assert_eq!(solved(&chart("x, y, u", "u: sqrt(x) - u"), 8).unwrap_err(), Failure::NoValue);
}
