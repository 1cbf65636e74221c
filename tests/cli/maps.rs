//! Maps, against closed forms.

use std::f64::consts::{FRAC_PI_3, LN_2};

use serde_json::{Value, json};

use crate::support::{Scratch, assert_near, run};

const LOGISTIC: &str = "model: {states: {x: {min: 0, max: 1}}, parameters: {r: 3.2}, updates: {x: r*x*(1 - x)}}\n";
const HENON: &str = "model: {states: [x, y], parameters: {a: 1.4, b: 0.3}, updates: {x: 1 - a*x^2 + y, y: b*x}}\n";

#[test]
fn a_grid_has_each_fixed_point_with_its_multiplier() {
    let grid = "grid: {r: {from: 0.25, to: 4, points: 16}}\ncontinuation: []\n";
    let full = run(&format!("{LOGISTIC}{grid}"));
    for row in full.table("equilibria") {
        let r = row.number("r");
        let (state, multiplier) = if row["name"] == "origin" { (0.0, r) } else { (1.0 - 1.0 / r, 2.0 - r) };
        assert!((row.number("x") - state).abs() < 1e-14 && (row.number("mult1_re") - multiplier).abs() < 1e-14);
        assert_eq!(row.number("max_modulus"), row.number("mult1_re").abs());
        assert_eq!(row["stable"], multiplier.abs() < 1.0, "{row:?}");
        assert_eq!(row["kind"] == "non_hyperbolic", multiplier.abs() == 1.0, "{row:?}");
    }
    assert_eq!(full.table("equilibria").len(), 16 + 12);
    full.assert_no_warning();
}

#[test]
fn regimes_are_the_same_without_the_rows() {
    let spec =
        format!("{HENON}grid: {{a: {{from: -1, to: 2, points: 150}}, b: {{from: -1.3, to: 1.3, points: 150}}}}\n")
            + "continuation: []\ncurves: []\n";
    let full = run(&spec).table("points");
    assert!(full.iter().any(|row| row["n_stable"] == 1) && full.iter().any(|row| row["n_stable"] == 0));
    assert!(full == run(&format!("{spec}store: {{equilibria: none}}")).table("points"));
}

#[test]
fn doublings_and_the_window_of_period_three_are_followed() {
    let run = run(&format!(
        "{LOGISTIC}continuation: [{{parameter: r, range: [2.5, 3.85], cycles: {{doublings: 1, census: 100}}}}]"
    ));
    let rows = run.table("special_points");
    let known = [
        ("period_doubling", Value::Null, 3.0),
        ("period_doubling", json!(2.0), 1.0 + 6f64.sqrt()),
        ("cycle_fold", json!(3.0), 1.0 + 8f64.sqrt()),
    ];
    for (kind, period, r) in known {
        let found: Vec<_> = rows.iter().filter(|row| row["kind"] == kind && row["period"] == period).collect();
        assert_eq!(found.len(), 1, "{rows:#?}");
        assert_near(found[0].number("r"), r, 1e-9);
    }
    let doubled: Vec<_> = run.table("cycles").into_iter().filter(|row| row["period"] == 2.0).collect();
    assert!(doubled.len() > 10);
    for row in doubled {
        let r = row.number("r");
        assert!((row.number("mult1_re") - (4.0 + 2.0 * r - r * r)).abs() < 1e-7, "{row:?}");
        assert_near(row.number("x_min") + row.number("x_max"), 1.0 + 1.0 / r, 1e-8);
    }
}

/// Kuznetsov's example: in his eigenvector, of length √2, the coefficient is -2.
#[test]
fn the_delayed_logistic_map_has_its_torus_point() {
    let run = run(
        "model: {states: [x, y], parameters: {r: 1.5}, updates: {x: r*x*(1 - y), y: x}}\ncontinuation: [{parameter: r, range: [1.5, 2.5]}]",
    );
    run.assert_special("r", &[("torus", 2.0)]);
    let point = &run.table("special_points")[0];
    assert_near(point.number("angle"), FRAC_PI_3, 1e-9);
    assert_near(point.number("lyapunov"), -1.0, 1e-7);
}

#[test]
fn henons_curves_meet_at_their_resonances() {
    let run = run(&format!("{HENON}curves: [{{parameters: {{a: [-1.5, 3.5], b: [-1.4, 0.6]}}}}]"));
    let names = ["resonance_1_1", "resonance_1_4", "resonance_1_3", "resonance_1_2"];
    let points = run.sorted("special_points", &["a"]);
    assert_eq!(points.iter().map(|row| &row["kind"]).collect::<Vec<_>>(), names);
    for (row, a) in points.iter().zip([-1.0, 0.0, 1.25, 3.0]) {
        assert!((row.number("a") - a).abs() < 1e-7 && (row.number("b") + 1.0).abs() < 1e-7, "{row:?}");
    }
    for row in run.table("curves") {
        let square = (1.0 - row.number("b")).powi(2);
        let miss = match row["kind"].as_str().unwrap() {
            "fold" => row.number("a") + square / 4.0,
            "period_doubling" => row.number("a") - 0.75 * square,
            _ => row.number("b") + 1.0,
        };
        assert!(miss.abs() < 1e-8, "{row:?}");
    }
}

#[test]
fn an_escapement_rule_meets_its_kink() {
    let run = run(
        "model: {states: {x: {min: 0}}, parameters: {S: 0.5}, updates: {x: 'min(S, 3*x/(1 + x))'}}\ncontinuation: [{parameter: S, range: [0.5, 3]}]",
    );
    run.assert_special("S", &[("border", 2.0)]);
    assert_eq!(
        run.sorted("equilibria", &["x"]).iter().map(|row| row.number("max_modulus")).collect::<Vec<_>>(),
        [3.0, 0.0]
    );
}

#[test]
fn a_conserved_total_takes_its_multiplier_away() {
    let states = "{S: {min: 0, initial: 0.9}, I: {min: 0, initial: 0.1}}";
    let run = run(&format!("model: {{states: {states}, updates: {{S: S - 0.8*S*I + 0.2*I, I: I + 0.8*S*I - 0.2*I}}}}"));
    let rows = run.sorted("equilibria", &["I"]);
    assert!(rows.len() == 2 && !rows[0].0.contains_key("mult2_re"));
    for (row, multiplier) in rows.iter().zip([1.6, 0.4]) {
        assert_near(row.number("mult1_re"), multiplier, 1e-12);
    }
}

#[test]
fn a_simulation_stores_each_step() {
    let timed = "model: {states: [x, y], updates: {x: y + t, y: 'mod(x + 5, 3)'}}\nsimulate: [{initial: {x: 1, y: 2}, until: 3}]";
    let run = run(timed);
    assert_eq!(run.column("trajectories", "t"), json!([0.0, 1.0, 2.0, 3.0]));
    assert_eq!(run.column("trajectories", "x"), json!([1.0, 2.0, 1.0, 3.0]));
}

#[test]
fn the_census_tells_cycles_tori_and_chaos_apart() {
    let rows =
        run(&format!("{LOGISTIC}grid: {{r: [2.5, 3.2, 3.835, 4]}}\nattractors: {{starts: 4}}")).table("attractors");
    let motions: Vec<Value> = rows.iter().map(|row| json!([row["kind"], row["period"]])).collect();
    assert_eq!(json!(motions), json!([["equilibrium", null], ["cycle", 2.0], ["cycle", 3.0], ["chaos", null]]));
    assert_near(rows[1].number("lyapunov_exponent"), 0.16f64.ln() / 2.0, 1e-6);
    assert_near(rows[3].number("lyapunov_exponent"), LN_2, 0.01);

    let census = "attractors: {starts: 4, box: {x: [0.4, 0.6], y: [0.4, 0.6]}}";
    let circle = run(&format!("model: {{states: [x, y], updates: {{x: 2.1*x*(1 - y), y: x}}}}\n{census}"));
    assert_eq!(circle.column("attractors", "kind"), json!(["torus"]));

    let henon = run(&format!("{HENON}attractors: {{starts: 16, box: {{x: [-2, 2], y: [-0.3, 0.3]}}}}"));
    let rows = henon.table("attractors");
    assert!(rows.len() == 2 && rows.iter().any(|row| row["kind"] == "unbounded"));
    assert_near(rows.iter().find(|row| row["kind"] == "chaos").unwrap().number("lyapunov_exponent"), 0.419, 0.03);
}

#[test]
fn the_bottom_of_a_crash_is_no_rest() {
    let ricker = "model: {states: {x: {min: 0}}, parameters: {r: 6}, updates: {x: x*exp(r*(1 - x))}}\n";
    let rows = run(&format!("{ricker}grid: {{r: [4.4, 5, 6, 6.5]}}\nattractors: {{starts: 8}}")).table("attractors");
    assert!(rows.len() == 4 && rows.iter().all(|row| row["kind"] == "chaos"), "{rows:#?}");
    let pulse = "model: {states: {x: {min: 0}}, updates: {x: 'if(x > 0.9, 1e-6*x, x*exp(0.01*(1 - x)))'}}\n";
    let rows = run(&format!("{pulse}attractors: {{starts: 8}}")).table("attractors");
    assert!(rows.iter().all(|row| row["kind"] != "equilibrium"), "{rows:#?}");
}

#[test]
fn a_single_year_class_is_a_cycle_that_can_double() {
    let model = "{states: {a: {min: 0}, b: {min: 0}, c: {min: 0}}, parameters: {F: 10}, updates: {a: F*c*exp(-a - b - c), b: a/2, c: b/2}}";
    let run = run(&format!(
        "model: {model}\nattractors: {{starts: 8}}\ncontinuation: [{{parameter: F, range: [8, 40], cycles: true}}]"
    ));
    assert_eq!(run.column("attractors", "period"), json!([3.0]));
    assert_near(run.table("attractors")[0].number("a_max"), 4.0 * 2.5f64.ln(), 1e-8);
    assert!(run.table("cycles").iter().any(|row| row["period"] == 6.0 && row["stable"] == true));
}

#[test]
fn a_doubling_on_a_face_has_its_orbits_there_and_each_invasion_once() {
    let updates = "{N: N*exp(r*(1 - N) - a*P), P: N*(1 - exp(-a*P))}";
    for (attack, invasions) in [(1.1, 1), (1.5, 1), (3.0, 0)] {
        let model = format!(
            "{{states: {{N: {{min: 0}}, P: {{min: 0}}}}, parameters: {{r: 2, a: {attack}}}, updates: {updates}}}"
        );
        let run = run(&format!(
            "model: {model}\ncontinuation: [{{parameter: r, range: [1.5, 2.6], cycles: {{doublings: 1}}}}]"
        ));
        let rows = run.table("special_points");
        let second =
            rows.iter().find(|row| row["kind"] == "period_doubling" && row["period"] == 2.0 && row["P"] == 0.0);
        assert_near(second.unwrap().number("r"), 2.526_467_725_85, 1e-9);
        assert!(rows.iter().filter(|row| row["kind"] == "cycle_branch_point").count() <= invasions, "{rows:#?}");
    }
}

#[test]
fn a_map_that_preserves_area_has_its_doubling() {
    let run = run(&format!("{HENON}parameters: {{b: -1}}\ncontinuation: [{{parameter: a, range: [2, 3.8]}}]"));
    run.assert_special("a", &[("period_doubling", 3.0)]);
}

#[test]
fn the_census_says_where_it_has_held_a_state_at_zero() {
    let quota = run("model: {states: {x: {min: 0}}, updates: {x: 3*x^2/(1 + x^2) - 0.6}}\nattractors: {starts: 4}");
    assert!(quota.outcome.stderr.contains("it was set to 0"));
    let states = "{S: {min: 0, initial: 90}, I: {min: 0, initial: 10}}";
    let updates = "{S: S - 0.031*S*I + I/2, I: I/2 + 0.031*S*I}";
    let epidemic = run(&format!("model: {{states: {states}, updates: {updates}}}\nattractors: {{starts: 4}}"));
    assert_eq!(epidemic.column("attractors", "kind"), json!(["unresolved"]));
    assert!(epidemic.outcome.stderr.contains("conserved total below 0"));
}

#[test]
fn an_orbit_diagram_has_each_point_of_a_cycle() {
    let rows =
        run(&format!("{LOGISTIC}orbit_diagrams: [{{parameter: r, range: [3.1, 3.4], points: 4}}]")).table("maxima");
    assert_eq!(rows.len(), 8);
    for row in rows {
        let r = row.number("r");
        assert_near((2.0 * r * row.number("value") - r - 1.0).abs(), ((r - 3.0) * (r + 1.0)).sqrt(), 1e-6);
    }
}

#[test]
fn what_makes_no_sense_for_a_map_is_refused_before_anything_is_written() {
    let cases = [
        (format!("{HENON}portraits: [{{}}]"), "`portraits` cannot be used with a map"),
        (format!("{HENON}optimize: [{{controls: {{a: [0, 1]}}, maximize: x, discount: 0}}]"), "`optimize` cannot"),
        (format!("{HENON}simulate: [{{initial: {{x: 0, y: 0}}, until: 2.5}}]"), "whole number of steps"),
        ("model: {states: [x], updates: {x: x}, equations: {x: x}}".into(), "not both"),
        ("model: {states: [x], updates: {x: x}, period: 1}".into(), "a map has no `period`"),
        ("model: {states: [x, y], updates: {x: x}}".into(), "`y`"),
        ("model: {states: [x], updates: {x: x + t}}\nattractors: {}".into(), "depends on the step `t`"),
    ];
    for (spec, words) in cases {
        let scratch = Scratch::new();
        scratch.write("spec.yaml", spec).bifsweep("run spec.yaml --out out").refused(&["spec.yaml:", words]);
        assert!(!scratch.path("out").exists());
    }
}
