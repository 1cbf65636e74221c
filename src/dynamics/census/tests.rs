//! The census on models whose attractors are known.

use std::f64::consts::TAU;

use super::*;
use crate::dynamics::Setback;
use crate::testing;

/// Follows `starts` starts, with every state drawn from `side`.
fn census(yaml: &str, side: Interval, starts: usize, equilibria: &[KnownEquilibrium]) -> Destinations {
    let system = testing::system(yaml, &[]);
    let site = super::Site { parameters: Vec::new(), equilibria: equilibria.to_vec() };
    let found = Census::new(&system, &vec![side; system.states], starts, 0).at(&[site]).remove(0);
    assert_eq!(found.attractors.iter().map(|attractor| attractor.starts).sum::<usize>(), starts);
    found
}

#[track_caller]
fn only(kind: AttractorKind, mut found: Destinations) -> Attractor {
    assert_eq!(found.attractors.iter().map(|attractor| attractor.kind).collect::<Vec<_>>(), [kind], "{found:?}");
    found.attractors.remove(0)
}

fn known(state: &[f64], max_real: f64) -> KnownEquilibrium {
    KnownEquilibrium { state: state.to_vec(), ranges: None, max_real, is_stable: Some(max_real < 0.0) }
}

/// The normal form of a Hopf bifurcation: for `growth` above 0, a cycle of radius √growth and period π.
fn hopf(growth: f64) -> Destinations {
    let radial = format!("({growth} - x^2 - y^2)");
    let yaml = format!("states: [x, y]\nequations: {{x: x*{radial} - 2*y, y: y*{radial} + 2*x}}");
    census(&yaml, Interval::new(-1.0, 1.0), 4, &[known(&[0.0, 0.0], growth)])
}

#[test]
fn two_nodes_share_the_starts_and_the_saddle_gets_none() {
    let equilibria = [known(&[0.0, 0.0], 1.0), known(&[-1.0, 0.0], -2.0), known(&[1.0, 0.0], -2.0)];
    let found = census("states: [x, y]\nequations: {x: x - x^3, y: -3*y}", Interval::new(-1.0, 3.0), 40, &equilibria);
    let places: Vec<Interval> = found.attractors.iter().map(|node| node.ranges[0]).collect();
    assert_eq!(places, [Interval::point(1.0), Interval::point(-1.0)]);
    assert!(found.attractors.iter().all(|node| node.kind == AttractorKind::Equilibrium && node.exponent == Some(-2.0)));
    // A quarter of the box has x < 0.
    assert!(found.attractors[1].starts.abs_diff(10) <= 1);
}

#[test]
fn rests_on_a_continuum_are_given_together() {
    let found = census("states: [x]\nequations: {x: 'max(1 - x, 0)'}", Interval::new(1.0, 2.0), 4, &[]);
    let line = only(AttractorKind::Equilibrium, found);
    assert!(!line.is_listed && line.ranges[0].width() > 0.01, "{line:?}");
}

#[test]
fn the_hopf_normal_form_has_its_cycle() {
    let cycle = only(AttractorKind::Cycle, hopf(0.25));
    assert!((cycle.period.unwrap() - TAU / 2.0).abs() < 1e-6, "{cycle:?}");
    assert!(cycle.ranges.iter().all(|range| (range.lo + 0.5).abs() < 1e-5 && (range.hi - 0.5).abs() < 1e-5));
}

#[test]
fn a_slowly_damped_spiral_is_no_cycle() {
    only(AttractorKind::Equilibrium, hopf(-0.003));
}

#[test]
fn lorenz_is_chaotic_with_its_known_exponent() {
    let lorenz = "states: [x, y, z]\nequations: {x: 10*(y - x), y: x*(28 - z) - y, z: x*y - 8/3*z}";
    let chaos = only(AttractorKind::Chaos, census(lorenz, Interval::new(-20.0, 20.0), 4, &[]));
    assert!((chaos.exponent.unwrap() - 0.906).abs() < 0.05, "{chaos:?}");
}

#[test]
fn a_blow_up_is_unbounded() {
    only(AttractorKind::Unbounded, census("states: [x]\nequations: {x: 1 + x^2}", Interval::new(0.0, 1.0), 2, &[]));
}

#[test]
fn an_unresolved_start_has_its_reason() {
    let reasons = |rate: &str| {
        let found = census(&format!("states: [x]\nequations: {{x: '{rate}'}}"), Interval::new(1.0, 2.0), 1, &[]);
        found.unresolved.into_keys().collect::<Vec<_>>()
    };
    assert_eq!(reasons("log(x - 3)"), [Unresolved::Stalled(Setback::NoValue)]);
    assert_eq!(reasons("1e-55"), [Unresolved::OutOfTime]);
}
