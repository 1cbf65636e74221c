//! The whole solver on small systems: which plan it makes, the roots that it finds, and why it falls short.

use super::reason::{GaveUp, PlanDoubt, Reason};
use super::solutions::Shortfall;
use super::{Solutions, Solver, Status, TurningPoints, Workspace, explain};
use crate::expr::Interval;
use crate::model::System;
use crate::testing;

fn yaml(states: &str, equations: &str) -> String {
    format!("states: {{{states}}}\nparameters: {{p: 1}}\nequations: {{{equations}}}")
}

/// Each argument is the inside of a YAML mapping.
pub fn system_of(states: &str, equations: &str) -> System {
    testing::system(&yaml(states, equations), &[])
}

/// `known` is in rising order.
#[track_caller]
pub fn assert_same_points(mut found: Vec<Vec<f64>>, known: &[&[f64]]) {
    // Rounded, so that the last digits of one state do not decide the order.
    let rounded = |point: &Vec<f64>| point.iter().map(|&x| x as f32).collect::<Vec<_>>();
    found.sort_by(|a, b| rounded(a).partial_cmp(&rounded(b)).unwrap());
    let is_same = |(found, known): (&Vec<f64>, &&[f64])| {
        found.len() == known.len() && found.iter().zip(*known).all(|(a, b)| (a - b).abs() <= 1e-12 * b.abs())
    };
    assert!(found.len() == known.len() && found.iter().zip(known).all(is_same), "{found:?} is not {known:?}");
}

/// Solves at each of the `levels` of the parameter p.
fn sweep(states: &str, equations: &str, levels: &[f64]) -> Solutions {
    let system = testing::system(&yaml(states, equations), &[("p", Interval::spanning(levels.iter().copied()))]);
    let mut solutions = Solutions::default();
    Solver::new(system).solve(&[levels.to_vec()], levels.len(), &mut Workspace::default(), &mut solutions);
    solutions
}

fn states_at(solutions: &Solutions, lane: u32) -> Vec<Vec<f64>> {
    let rows = (0..solutions.len()).filter(|&row| solutions.lane[row] == lane);
    rows.map(|row| solutions.state(row).collect()).collect()
}

/// Checks that the plan has `phrase` in its explanation, and finds just the `known` equilibria.
#[track_caller]
fn assert_solved(states: &str, equations: &str, phrase: &str, known: &[&[f64]]) {
    let solver = Solver::new(system_of(states, equations));
    let words = explain(solver.plan(), &testing::model(&yaml(states, equations))).join("\n");
    assert!(words.contains(phrase), "{words}");
    let mut solutions = Solutions::default();
    solver.solve(&[], 1, &mut Workspace::default(), &mut solutions);
    assert_eq!(solutions.status, [Status::Complete], "{:?}", solutions.shortfalls);
    assert_same_points(states_at(&solutions, 0), known);
}

#[test]
fn two_competitors_have_four_faces() {
    let equations = "x: x*(3 - x - 2*y), y: y*(2 - x - y)";
    let known: &[&[f64]] = &[&[0.0, 0.0], &[0.0, 2.0], &[1.0, 1.0], &[3.0, 0.0]];
    assert_solved("x: {min: 0}, y: {min: 0}", equations, "x = y = 0: nothing to solve", known);
}

#[test]
fn elimination_leaves_a_polynomial() {
    let known: &[&[f64]] = &[&[-4.0, -3.0], &[3.0, 4.0]];
    assert_solved("x: , y: ", "x: x^2 + y^2 - 25, y: y - x - 1", "by a polynomial of degree 2", known);
    assert_solved("x: {min: 0}, y: ", "x: x^2 + y^2 - 25, y: y - x - 1", "linear", &known[1..]);
}

#[test]
fn roots_at_which_the_pivot_vanishes_have_a_route_of_their_own() {
    // The first equation is (x - 1)(y - x - 1), multiplied out.
    let equations = "x: (x - 1)*y - x^2 + 1, y: x^2 + y^2 - 25";
    let height = 24f64.sqrt();
    let known: &[&[f64]] = &[&[-4.0, -3.0], &[1.0, -height], &[1.0, height], &[3.0, 4.0]];
    assert_solved("x: , y: ", equations, "where a pivot vanishes", known);
}

#[test]
fn four_linear_equations_are_solved_together() {
    let equations = "a: 2*a + b - 4, b: a + 3*b + c - 10, c: b + 4*c + d - 18, d: a + c + 5*d - 24";
    assert_solved("a: , b: , c: , d: ", equations, "by a linear system", &[&[1.0, 2.0, 3.0, 4.0]]);
}

#[test]
fn a_rate_that_two_equations_share_is_cancelled() {
    let equations = "x: 2 - x - exp(x*y - 1), y: exp(x*y - 1) - y";
    assert_solved("x: {min: 0.5, max: 1.5}, y: {min: 0}", equations, "linear", &[&[1.0, 1.0]]);
}

#[test]
fn each_side_of_a_kink_keeps_only_its_own_roots() {
    assert_solved("x: ", "x: abs(x) - 2*x - 3", "one smooth piece", &[&[-1.0]]);
}

#[test]
fn a_point_in_doubt_is_settled_by_a_plan_of_its_own() {
    // Eliminating either state divides by p.
    let solutions = sweep("x: , y: ", "x: p*y + x^2 - 1, y: p*x + y^2 - 4", &[0.0, 0.1]);
    assert_eq!(solutions.status, [Status::Complete; 2]);
    assert_same_points(states_at(&solutions, 0), &[&[-1.0, -2.0], &[-1.0, 2.0], &[1.0, -2.0], &[1.0, 2.0]]);
    assert_eq!(states_at(&solutions, 1).len(), 4);
}

#[test]
fn only_the_points_that_fall_short_have_a_reason() {
    let solutions = sweep("x: ", "x: (p - 1)*x*(1 - x/p)", &[-1.0, 0.0, 1.0, 2.0]);
    assert_eq!(solutions.status, [Status::Complete, Status::Undefined, Status::Degenerate, Status::Complete]);
    let expected = [Shortfall { lane: 1, reason: Reason::Undefined }, Shortfall { lane: 2, reason: Reason::Continuum }];
    assert_eq!(solutions.shortfalls, expected);
}

#[track_caller]
fn assert_reason(states: &str, equations: &str, reason: Reason) {
    let solutions = sweep(states, equations, &[1.0]);
    assert_eq!(solutions.shortfalls, [Shortfall { lane: 0, reason }]);
    assert_eq!(solutions.status, [reason.status()]);
}

#[test]
fn a_search_passes_on_why_it_gave_up() {
    assert_reason("x: ", "x: sin(x) - 0.5", Reason::GaveUp(GaveUp::Unbounded));
    assert_reason("x: {min: 0, max: 1e5}", "x: sin(x) - 0.5", Reason::GaveUp(GaveUp::LineBudget));
    assert_reason("x: {min: 1, max: 2}", "x: sin(x)^2 + cos(x)^2 - 1", Reason::ManyFlat);
    assert_reason("x: {min: 20, max: 30}", "x: 1 - tanh(x)", Reason::GaveUp(GaveUp::Stretch));
}

#[test]
fn eleven_competitors_have_too_many_faces() {
    let list = |item: &dyn Fn(usize) -> String| (0..11).map(item).collect::<Vec<_>>().join(", ");
    let states = list(&|i| format!("x{i}: {{min: 0}}"));
    let equations = list(&|i| format!("x{i}: x{i}*(1 - x{i})"));
    assert_reason(&states, &equations, Reason::GaveUp(GaveUp::TooManyFaces));
}

#[test]
fn a_continuum_between_the_trials_is_not_called_complete() {
    let states = "x: {min: 0, max: 1}, y: {min: 0, max: 1e-9}";
    assert_reason(states, "x: y - sin(40*x + 1), y: (y - sin(40*x + 1))*(2 + y)", Reason::UnfixedState);
}

#[test]
fn many_equilibria_with_a_zero_eigenvalue_are_a_continuum() {
    // Both equations have the factor 1 - x² - y², multiplied out.
    let circle = "x: -y + x^2*y + y^3 + 2 - 2*x^2 - 2*y^2, y: x - x^3 - x*y^2 + 3 - 3*x^2 - 3*y^2";
    assert_reason("x: , y: ", circle, Reason::ManyFlat);
}

#[test]
fn doubt_that_outlasts_the_fallbacks_is_reported() {
    assert_reason("x: ", "x: 1e-200*p*x - 1e200", Reason::NoFallback(PlanDoubt::NotFinite));
}

#[test]
fn the_ends_of_an_isola_are_its_turning_points() {
    let range = Interval::new(0.0, 10.0);
    let system = testing::system(&yaml("x: ", "x: (x - 1)^2 + (p - 3)^2 - 0.25"), &[("p", range)]);
    let found = TurningPoints::new(&Solver::new(system)).find(range, &[]);
    assert_same_points(found.into_iter().map(|value| vec![value]).collect(), &[&[2.5], &[3.5]]);
}

/// Newton's method takes some starts out to 1e60, from where precise steps come back to a root.
#[test]
fn a_start_from_far_out_does_not_lose_the_small_states() {
    let equations = "x: -0.5 - 2*z - 0.3*y*y*(x - 273) + 0.3*(x - 273)*z, \
        y: 3*(x - 273) - 3*z - 3*y - y*(x - 273)*y, \
        z: 0.1 + 0.3*(x - 273) + 3*y + 0.2*z + 2*y*(x - 273) - 0.2*(x - 273)*(x - 273)*z";
    let system = system_of("x: {initial: 274}, y: {initial: 0.5}, z: {initial: 1}", equations);
    let mut solutions = Solutions::default();
    Solver::new(system).solve(&[], 1, &mut Workspace::default(), &mut solutions);
    let found = states_at(&solutions, 0);
    assert!(found.len() == 5 && found.iter().flatten().all(|&x| x != 0.0), "{found:?}");
}
