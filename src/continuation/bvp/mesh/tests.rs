use std::f64::consts::TAU;

use super::*;

fn tabulated(mesh: &Mesh, function: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..mesh.nodes()).map(|node| function(mesh.time(node))).collect()
}

/// A smooth periodic spike of height 1 at t = 0.3, about a twentieth of the period wide.
fn spike(t: f64) -> f64 {
    (40.0 * ((TAU * (t - 0.3)).cos() - 1.0)).exp()
}

fn interpolation_error(mesh: &Mesh, function: impl Fn(f64) -> f64 + Copy) -> f64 {
    let fine = Mesh::uniform(997, 1);
    let found = mesh.resample(&tabulated(mesh, function), &fine, |time| time);
    found.iter().zip(tabulated(&fine, function)).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn the_gauss_points_integrate_up_to_degree_seven() {
    let outer = (18.0 - 30f64.sqrt()) / 72.0;
    let weights = [outer, 0.5 - outer, 0.5 - outer, outer];
    let error = |power: i32| (dot(&weights, &GAUSS_POINTS.map(|t| t.powi(power))) - 1.0 / f64::from(power + 1)).abs();
    assert!((0..=7).all(|power| error(power) < 1e-15));
    assert!(error(8) > 1e-5);
}

#[test]
fn node_weights_are_exact_up_to_degree_four() {
    for t in GAUSS_POINTS.into_iter().chain([0.25, 1.0]) {
        let weights = NodeWeights::at(t);
        for power in 0..=4 {
            let values: [f64; NODES] = from_fn(|node| (node as f64 / 4.0).powi(power));
            assert!((dot(&weights.value, &values) - t.powi(power)).abs() < 1e-13);
            assert!((dot(&weights.slope, &values) - f64::from(power) * t.powi(power - 1)).abs() < 1e-12);
        }
    }
}

#[test]
fn a_quartic_is_resampled_exactly_and_has_its_extrema_between_nodes() {
    // Its turns are at t = (1 ± 1/√2) / 2 and t = 1/2.
    let quartic = |t: f64| t * (1.0 - t) * (2.0 * t - 1.0).powi(2);
    let mesh = Mesh { points: vec![0.0, 0.1, 0.37, 0.8, 1.0], states: 1, is_closed: true };
    let orbit = tabulated(&mesh, quartic);
    let other = Mesh::uniform(7, 1);
    let expected = tabulated(&other, |t| quartic((t + 0.4).fract()));
    assert!(
        mesh.resample(&orbit, &other, |time| (time + 0.4).fract())
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() < 1e-14)
    );
    let extrema = mesh.extrema(&orbit, 0);
    assert!(extrema.least.abs() < 1e-14 && (extrema.greatest - 1.0 / 16.0).abs() < 1e-14, "{extrema:?}");
}

#[test]
fn demand_is_shared_out_equally() {
    assert_eq!(Mesh::uniform(2, 1).equidistributed(&[1.0, 4.0], 5).points, [0.0, 0.5, 0.625, 0.75, 0.875, 1.0]);
    assert_eq!(
        Mesh { points: vec![0.0, 0.25, 1.0], states: 1, is_closed: true }.doubled().points,
        [0.0, 0.125, 0.5, 0.625, 1.0]
    );
}

#[test]
fn the_number_of_intervals_demanded_meets_the_tolerance() {
    // On a circle the length of the fifth derivative is constant, so the estimate is sharp.
    let mesh = Mesh::uniform(40, 2);
    let circle: Vec<f64> = tabulated(&mesh, |t| TAU * t).into_iter().flat_map(|a| [a.sin(), a.cos()]).collect();
    let demand = mesh.demand(&circle, &[1.0, 1.0], 1e-9);
    let fitted = Mesh::uniform(demand.iter().sum::<f64>() as usize, 1);
    let error = interpolation_error(&fitted, |t| (TAU * t).sin());
    assert!((0.5e-9..2e-9).contains(&error), "{error:e}");
}

#[test]
fn a_mesh_fitted_to_a_spike_errs_far_less_than_a_uniform_one() {
    let uniform = Mesh::uniform(40, 1);
    let mut mesh = uniform.clone();
    for _ in 0..3 {
        mesh = mesh.equidistributed(&mesh.demand(&tabulated(&mesh, spike), &[1.0], 1e-8), 40);
    }
    assert!(mesh.intervals() == 40 && mesh.points.is_sorted());
    let gain = interpolation_error(&uniform, spike) / interpolation_error(&mesh, spike);
    assert!(gain > 50.0, "{gain}");
}
