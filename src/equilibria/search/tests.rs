//! The searches and the Krawczyk test, on equations whose roots are known.

use std::f64::consts::{PI, SQRT_2};

use super::boxes::BoxOutcome;
use super::krawczyk::{Krawczyk, KrawczykFailure, SquareSystem};
use super::split::split;
use super::{BoxSearch, LineSearch};
use crate::equilibria::reason::GaveUp;
use crate::equilibria::roots::Root;
use crate::equilibria::rows::Rows;
use crate::equilibria::tests::{assert_same_points, system_of};
use crate::expr::Interval;

const BUDGET: usize = crate::equilibria::Effort::FULL.budget;
const PLANE: &str = "x: , y: ";
const CIRCLE_AND_LINE: &str = "x: x^2 + y^2 - 4, y: x - y";

fn square_system(equations: &str) -> SquareSystem {
    let mut system = system_of(PLANE, equations);
    let states = system.state_set();
    SquareSystem::new(&mut system.graph, states, &system.balance)
}

fn square(lo: f64, hi: f64) -> Vec<Interval> {
    vec![Interval::new(lo, hi); 2]
}

#[test]
fn krawczyk_encloses_a_simple_root_tightly() {
    let system = square_system(CIRCLE_AND_LINE);
    let mut krawczyk = Krawczyk::new(&system);
    let image = krawczyk.image(&square(1.3, 1.5)).unwrap();
    assert!(image.iter().all(|side| side.contains(SQRT_2) && side.width() < 0.02), "{image:?}");
    let proven = krawczyk.prove(image, 3).unwrap();
    assert!(proven.iter().all(|side| side.contains(SQRT_2) && side.width() < 1e-13), "{proven:?}");
}

#[test]
fn krawczyk_maps_a_box_without_a_root_off_itself() {
    let region = square(1.6, 1.7);
    let image = Krawczyk::new(&square_system(CIRCLE_AND_LINE)).image(&region).unwrap();
    assert!(image[0].intersect(region[0]).is_empty());
}

#[test]
fn krawczyk_says_why_it_proves_nothing() {
    let failure = |equations: &str, region| Krawczyk::new(&square_system(equations)).prove(region, 3).unwrap_err();
    assert_eq!(failure(CIRCLE_AND_LINE, square(-2.0, 2.0)), KrawczykFailure::Singular);
    assert_eq!(failure(CIRCLE_AND_LINE, square(-2.0, 3.0)), KrawczykFailure::NotContracting);
    assert_eq!(failure(CIRCLE_AND_LINE, square(1.0, f64::INFINITY)), KrawczykFailure::Unbounded);
    assert_eq!(failure("x: 1/x - y, y: x - y", square(-1.0, 2.0)), KrawczykFailure::NotSmooth);
}

fn search_boxes(states: &str, equations: &str, budget: usize) -> BoxOutcome {
    let mut system = system_of(states, equations);
    let states = system.state_set();
    BoxSearch::new(&mut system.graph, states, &system.balance, &[], &system.ranges).solve(system.ranges, budget)
}

fn values(roots: &[Root]) -> Vec<f64> {
    roots.iter().map(|root| root.value).collect()
}

#[test]
fn boxes_find_all_four_crossings_of_a_circle_and_a_hyperbola_in_the_whole_plane() {
    let outcome = search_boxes(PLANE, "x: x^2 + y^2 - 5, y: x*y - 2", BUDGET);
    assert_eq!(outcome.end, Ok(()));
    let found = outcome.solutions.iter().map(|roots| values(roots)).collect();
    assert_same_points(found, &[&[-2.0, -1.0], &[-1.0, -2.0], &[1.0, 2.0], &[2.0, 1.0]]);
    assert!(outcome.solutions.iter().flatten().all(|root| !root.is_multiple()));
}

#[test]
fn boxes_list_a_tangency_once() {
    let outcome = search_boxes(PLANE, "x: x^2 + y^2 - 2, y: x + y - 2", BUDGET);
    assert_eq!(outcome.end, Ok(()));
    assert_eq!(outcome.solutions.len(), 1);
    assert!(outcome.solutions[0].iter().all(|root| root.is_multiple() && (root.value - 1.0).abs() < 1e-6));
}

#[test]
fn boxes_say_why_they_give_up() {
    let waves = "x: sin(x) - y/100, y: cos(y) - x/100";
    let bounded = "x: {min: 0, max: 10}, y: {min: 0, max: 10}";
    assert_eq!(search_boxes(bounded, waves, BUDGET).end, Ok(()));
    assert_eq!(search_boxes(bounded, waves, 500).end, Err(GaveUp::BoxBudget));
    assert_eq!(search_boxes(PLANE, "x: sin(x) - 0.5, y: y - cos(x)", 500).end, Err(GaveUp::Unbounded));
    let narrow = "x: {min: 1, max: 1.0012}, y: {min: 1, max: 1.0012}";
    let diagonal = search_boxes(narrow, "x: x - y, y: y*y - x*y", BUDGET);
    assert_eq!(diagonal.end, Err(GaveUp::Stretch));
    assert!(diagonal.solutions.is_empty());
}

struct LineOutcome {
    roots: Vec<Root>,
    end: Result<(), GaveUp>,
}

/// The roots in x, which has these `bounds`, at each of the `levels` of the parameter p.
fn search_line(bounds: &str, equation: &str, levels: &[f64]) -> Vec<LineOutcome> {
    let yaml = format!("states: {{x: {{{bounds}}}}}\nparameters: {{p: 1}}\nequations: {{x: {equation}}}");
    let mut system = crate::testing::system(&yaml, &[("p", Interval::spanning(levels.iter().copied()))]);
    let search = LineSearch::new(&mut system.graph, 0, system.balance[0], &[], system.ranges[0]);
    let mut rows = Rows::default();
    rows.start(1, &[levels.to_vec()], &(0..levels.len() as u32).collect::<Vec<_>>());
    let mut outcomes = Vec::new();
    search.run(&rows, BUDGET, |row, roots, end| {
        assert_eq!(row, outcomes.len());
        outcomes.push(LineOutcome { roots: roots.to_vec(), end });
    });
    outcomes
}

#[test]
fn the_line_gives_each_of_many_points_its_own_roots() {
    let levels: Vec<f64> = (1..40).map(|step| f64::from(step) * 0.03).collect();
    let outcomes = search_line("min: 0, max: 7.8", "sin(x) - p", &levels);
    assert_eq!(outcomes.len(), levels.len());
    for (outcome, level) in outcomes.iter().zip(levels) {
        assert_eq!(outcome.end, Ok(()));
        let first = level.asin();
        let known: &[&[f64]] = if level < 1.0 { &[&[first], &[PI - first], &[2.0 * PI + first]] } else { &[] };
        assert_same_points(outcome.roots.iter().map(|root| vec![root.value]).collect(), known);
    }
}

#[test]
fn the_line_is_searched_to_infinity_and_across_a_pole() {
    let far = &search_line("min: 0", "log(x) - p", &[50.0])[0];
    assert_eq!(far.end, Ok(()));
    assert_same_points(vec![values(&far.roots)], &[&[50f64.exp()]]);
    // The root of x exp(x) = 1 is the omega constant.
    let pole = &search_line("", "p/x - exp(x)", &[1.0])[0];
    assert_eq!(pole.end, Ok(()));
    assert_same_points(vec![values(&pole.roots)], &[&[0.567_143_290_409_783_8]]);
}

#[test]
fn the_line_lists_a_double_root_once() {
    let outcome = &search_line("", "exp(x - p) - x", &[1.0])[0];
    assert_eq!(outcome.end, Ok(()));
    assert_eq!(outcome.roots.len(), 1);
    assert!(outcome.roots[0].is_multiple() && (outcome.roots[0].value - 1.0).abs() < 1e-6);
}

#[test]
fn the_line_says_why_it_gives_up() {
    assert_eq!(search_line("", "sin(x) - p", &[0.5])[0].end, Err(GaveUp::Unbounded));
    assert_eq!(search_line("min: 0, max: 1e5", "sin(x) - p", &[0.5])[0].end, Err(GaveUp::LineBudget));
    assert_eq!(search_line("min: 30, max: 40", "tanh(x) - p", &[1.0])[0].end, Err(GaveUp::Stretch));
}

#[test]
fn cuts_close_in_on_a_number_of_any_size() {
    for target in [-3e40, -1.0, 1e-120, 2e-9, 0.5, 7.0, 1e55] {
        let mut range = Interval::ENTIRE;
        let mut cuts = 0;
        while let Some(halves) = split(range) {
            assert_eq!(halves.near.hull(halves.far), range);
            range = if halves.near.contains(target) { halves.near } else { halves.far };
            cuts += 1;
            assert!(cuts < 90, "{target}");
        }
        assert!(range.contains(target) && range.width() <= 1e-12 * target.abs(), "{target}: {range:?}");
    }
}
