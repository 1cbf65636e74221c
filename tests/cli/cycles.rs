//! Limit cycles, against closed forms and against reference cycles of `taxed-predator`.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::support::{Row, Run, Scratch, assert_near, project, run};

fn families(model: &str, range: &str) -> Run {
    run(&format!("model: {model}\ncontinuation: [{{parameter: mu, range: {range}, cycles: true}}]"))
}

/// r' = r · `growth` with s = r², and θ' = 2; `more` adds states and equations.
pub fn radial(growth: &str, more: [&str; 2]) -> String {
    let equations = format!("x: x*g - 2*y, y: 2*x + y*g, {}", more[1]);
    format!(
        "{{states: [x, y, {}], parameters: {{mu: 0}}, definitions: {{s: x^2 + y^2, g: {growth}}}, equations: {{{equations}}}}}",
        more[0]
    )
}

fn ends(run: &Run) -> Value {
    run.table("cycles").iter().map(|row| row["end"].clone()).filter(|end| !end.is_null()).collect()
}

fn multipliers(row: &Row, count: usize) -> Vec<f64> {
    (1..=count).map(|k| row.number(&format!("mult{k}_re"))).collect()
}

#[test]
fn a_subcritical_family_folds_and_turns_stable() {
    let run = families(&radial("mu + 2*s - s^2", ["", ""]), "[-2, 1]");
    run.assert_special("mu", &[("cycle_fold", -1.0), ("hopf", 0.0)]);
    assert_eq!(ends(&run), json!(["hopf", "range"]));
    for row in run.table("cycles") {
        let s = row.number("x_max").powi(2);
        assert_near(row.number("period"), TAU / 2.0, 1e-8);
        assert!((row.number("mu") + 2.0 * s - s * s).abs() < 1e-5 && (row.number("y_min") + s.sqrt()).abs() < 1e-6);
        let product: f64 = multipliers(&row, 2).iter().product();
        assert_near(product, (TAU * (2.0 * s - 2.0 * s * s)).exp(), 1e-4);
        assert!((s - 1.0).abs() < 1e-4 || row["stable"] == (s > 1.0), "{row:?}");
    }
    let orbits = run.table("orbits");
    let last: Vec<&Row> = orbits.iter().filter(|row| row["step"] == orbits[orbits.len() - 1]["step"]).collect();
    assert_eq!((last[0].number("t"), last[0].number("x")), (0.0, last[last.len() - 1].number("x")));
    last.iter().for_each(|row| assert_near(row.number("x").hypot(row.number("y")), (1.0 + 2f64.sqrt()).sqrt(), 1e-6));
}

#[test]
fn a_family_between_two_hopf_points_is_traced_once() {
    for width in [0.3, 1e-3] {
        let run = families(&radial(&format!("{width}^2 - (mu - 0.5)^2 - s"), ["", ""]), "[0, 1]");
        assert_eq!(ends(&run), json!(["hopf", "hopf"]));
        for row in run.table("cycles") {
            assert_near(row.number("x_max").hypot(row.number("mu") - 0.5), width, 1e-5);
        }
    }
}

#[test]
fn a_transverse_direction_gives_a_branch_point_or_a_torus() {
    let kinds = |run: Run| {
        run.table("special_points")
            .into_iter()
            .filter(|row| row["kind"] != "hopf")
            .map(|row| (row["kind"].clone(), (row.number("mu") * 1e5).round()))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        kinds(families(&radial("mu - s", ["z", "z: z*(s - 0.5) - z^3"]), "[-0.2, 1]")),
        [(json!("cycle_branch_point"), 5e4)]
    );
    let spiral = radial("mu - s", ["u, v", "u: u*(s - 0.5) - 0.7*v - u^3, v: v*(s - 0.5) + 0.7*u"]);
    assert_eq!(kinds(families(&spiral, "[-0.2, 1]")), [(json!("torus"), 5e4)]);
}

#[test]
fn a_canard_is_followed_and_is_no_homoclinic_orbit() {
    let run =
        families("{states: [x, y], parameters: {mu: 0}, equations: {x: (y - x^3/3 + x)/0.05, y: mu - x}}", "[0, 1.5]");
    assert_eq!(ends(&run), json!(["hopf", "range"]));
    run.assert_special("mu", &[("hopf", 1.0)]);
    assert!(run.table("cycles").iter().all(|row| row["stable"] != false));
}

#[test]
fn taxed_predator_has_one_unstable_family() {
    let run = run("model: taxed-predator\ncontinuation: [{parameter: tau1, range: [-1.5, 0.69], cycles: true}]");
    run.assert_no_warning();
    let kinds = [
        ("branch_point", -1.49957081545),
        ("hopf", -1.4708264622),
        ("hopf", 0.4360746628),
        ("cycle_fold", 0.457970583),
        ("fold", 0.5579340453),
    ];
    run.assert_special("tau1", &[&kinds[..], &[("branch_point", 0.674116161616)]].concat());
    assert_eq!(ends(&run), json!(["hopf", "hopf"]));
    let cycles = run.table("cycles");
    assert!(cycles.iter().all(|row| row["stable"] == false));
    assert!(cycles.iter().any(|row| row.number("x_min").ln() < -169.0));
}

#[test]
fn taxed_predator_matches_the_reference_cycles() {
    let reference: Value =
        serde_json::from_str(&std::fs::read_to_string(project("tests/cases/taxed-predator-cycles.json")).unwrap())
            .unwrap();
    for wanted in reference["cycles"].as_array().unwrap() {
        // A family stops exactly on the end of its range.
        let number = |value: &Value| value.as_f64().unwrap();
        let (tau1, before_fold) = (number(&wanted["tau1"]), wanted["side"] != "past the LPC");
        let range = if before_fold { [0.4, tau1] } else { [-1.5, tau1] };
        let run =
            run(&format!("model: taxed-predator\ncontinuation: [{{parameter: tau1, range: {range:?}, cycles: true}}]"));
        let miss = |row: &Row| (row.number("period") - number(&wanted["period"])).abs();
        let row = run
            .table("cycles")
            .into_iter()
            .filter(|row| row["tau1"] == tau1)
            .min_by(|a, b| miss(a).total_cmp(&miss(b)))
            .unwrap();
        assert_near(row.number("period"), number(&wanted["period"]), 1e-7);
        assert_eq!(row["n_unstable"], wanted["unstable_multipliers"]);
        for (i, state) in ["x", "y", "E"].iter().enumerate() {
            assert_near(row.number(&format!("{state}_max")), number(&wanted["max"][i]), 1e-6);
            assert_near(row.number(&format!("{state}_min")), number(&wanted["min"][i]), 1e-5);
            let multiplier = number(&wanted["multipliers"][i]);
            assert_near(multipliers(&row, 3)[i], multiplier, if multiplier > 1e8 { 1e-2 } else { 1e-4 });
        }
    }
}

/// Between its two canard explosions, van der Pol's period tends to (3 - 2 ln 2)/ε + 7.014 ε^(-1/3) at mu = 0.
#[test]
fn a_family_passes_through_canards_to_the_relaxation_cycles_and_back() {
    let run = families(
        "{states: [x, y], parameters: {mu: 0}, equations: {x: y + x - x^3/3, y: 0.001*(mu - x)}}",
        "[-1.2, 1.3]",
    );
    assert_eq!(ends(&run), json!(["hopf", "hopf"]));
    run.assert_special("mu", &[("hopf", -1.0), ("hopf", 1.0)]);
    let rows = run.table("cycles");
    let middle = rows.iter().min_by(|a, b| a.number("mu").abs().total_cmp(&b.number("mu").abs())).unwrap();
    assert_near(middle.number("period"), 1613.7 + 70.1, 1e-2);
    assert!(rows.iter().all(|row| row["stable"] != false));
}

/// The two scrolls of Chua's circuit are mirror images, so they double at the same values.
#[test]
fn cycles_across_corners_keep_their_multipliers() {
    let equations = "x: 'mu*(y - 2*x/7 + 3*(abs(x + 1) - abs(x - 1))/14)', y: x - y + z, z: -14.28*y";
    let run =
        families(&format!("{{states: [x, y, z], parameters: {{mu: 8}}, equations: {{{equations}}}}}"), "[5, 8.3]");
    run.assert_no_warning();
    let points = run.table("special_points");
    let doublings: Vec<f64> =
        points.iter().filter(|row| row["kind"] == "period_doubling").map(|row| row.number("mu")).collect();
    assert_eq!(doublings.len(), 2);
    assert_near(doublings[0], doublings[1], 1e-5);
}

/// These cycles repel, and lie at s = -mu. With a third state they are saddles, which no simulation finds.
#[test]
fn a_family_enters_from_a_hopf_point_outside_the_range() {
    let run = families(&radial("mu + s", ["z", "z: -z"]), "[-1, -0.3]");
    run.assert_no_warning();
    assert_eq!(ends(&run), json!(["range", "range"]));
    run.table("cycles").iter().for_each(|row| assert_near(row.number("x_max").powi(2), -row.number("mu"), 1e-6));
    assert!(run.table("special_points").is_empty());
}

#[test]
fn a_repelling_cycle_of_two_states_is_found_without_any_hopf_point() {
    let run = families(&radial("s - mu", ["", ""]), "[5, 6]");
    run.assert_no_warning();
    assert_eq!(ends(&run), json!(["range", "range"]));
    for row in run.table("cycles") {
        assert_near(row.number("x_max").powi(2), row.number("mu"), 1e-6);
        assert_eq!(row["stable"], false);
    }
}

#[test]
fn a_family_that_folds_outside_the_range_comes_back() {
    let run = families(&radial("1 - mu^2 - (s - 2)^2", ["z", "z: -z"]), "[0, 0.9]");
    assert_eq!(ends(&run), json!(["range", "range", "range", "range"]));
    let mut at_zero: Vec<f64> =
        run.table("cycles").iter().filter(|row| row["mu"] == 0.0).map(|row| row.number("x_max")).collect();
    at_zero.sort_by(f64::total_cmp);
    at_zero.iter().zip([1.0, 3.0]).for_each(|(radius, s)| assert_near(radius * radius, s, 1e-6));
}

#[test]
fn an_isola_far_from_the_equilibrium_is_stored_once() {
    let run = families(&radial("0.1*(1 - mu^2 - (s/20 - 2)^2)", ["", ""]), "[-2, 2]");
    assert_eq!(ends(&run), json!(["closed", "closed"]));
    run.assert_special("mu", &[("cycle_fold", -1.0), ("cycle_fold", 1.0)]);
    assert!(run.outcome.stdout.contains("stable cycles, each on a family"));
}

/// The invader grows at s - 0.5 - z, where s = mu.
#[test]
fn a_family_starts_where_a_species_invades_a_cycle() {
    let model = radial("mu - s", ["z", "z: z*(s - 0.5 - z)"]).replace("[x, y, z]", "{x: , y: , z: {min: 0}}");
    for cycles in ["true", "{census: 0}"] {
        let run =
            run(&format!("model: {model}\ncontinuation: [{{parameter: mu, range: [-0.2, 1], cycles: {cycles}}}]"));
        run.assert_no_warning();
        assert_eq!(ends(&run), json!(["hopf", "range", "cycle_branch_point", "range"]));
        for row in run.table("cycles").iter().filter(|row| row["family"] == 1) {
            assert!((row.number("z_min") + 0.5 - row.number("mu")).abs() < 1e-6 && row["stable"] == true, "{row:?}");
        }
    }
}

/// In a ring of three Stuart-Landau oscillators, the waves leave mu = 0.3. A rotating one has the amplitude √(mu - 0.3) in
/// each, and so has a standing one in two of them while the third rests.
#[test]
fn a_repeated_hopf_pair_starts_a_family_of_each_symmetry() {
    let equation = |own: usize, state: &str, turn: &str| {
        let coupling = format!("0.1*({state}0 + {state}1 + {state}2 - 3*{state}{own})");
        format!("{state}{own}: {state}{own}*(mu - x{own}^2 - y{own}^2) {turn}{own} + {coupling}")
    };
    let equations: Vec<String> =
        (0..3).flat_map(|own| [equation(own, "x", "- y"), equation(own, "y", "+ x")]).collect();
    let model =
        format!("{{states: [x0, y0, x1, y1, x2, y2], parameters: {{mu: 0}}, equations: {{{}}}}}", equations.join(", "));
    let run = run(&format!(
        "model: {model}\ncontinuation: [{{parameter: mu, range: [0.2, 0.34], cycles: {{margin: 0, census: 0}}}}]"
    ));
    let profile = |row: &Row| {
        let mut amplitudes = [0, 1, 2].map(|own| (1e3 * row.number(&format!("x{own}_max"))).round());
        amplitudes.sort_by(f64::total_cmp);
        amplitudes
    };
    let mut profiles: Vec<[f64; 3]> = run.table("cycles").iter().filter(|row| row["mu"] == 0.34).map(profile).collect();
    profiles.sort_by(|a, b| a[0].total_cmp(&b[0]));
    profiles.dedup();
    assert_eq!(profiles.len(), 3, "{profiles:?}");
    assert_eq!([profiles[0], profiles[2]], [[0.0, 200.0, 200.0], [200.0; 3]]);
}

/// The reference ranges of the prey are from LSODA, in logarithms.
#[test]
fn a_fishery_that_oscillates_at_every_tax_has_its_family() {
    let model = "{states: {x: {min: 0}, y: {min: 0}, E: {min: 0}}, parameters: {tau: 1}, definitions: {F: x/(1 + 0.5*x + 0.1*y)}, \
                 equations: {x: 1.5*x*(1 - x/20) - F*y - 0.2*E*x, y: 0.6*F*y - 0.5*y, E: 0.5*((5 - tau)*0.2*x - 3)*E}}";
    let run =
        run(&format!("model: {model}\ncontinuation: [{{parameter: tau, range: [0, 4.5], cycles: true, at: [1, 4]}}]"));
    for (tau, least, greatest) in [(1.0, 0.174, 13.60), (4.0, 0.0021, 18.85)] {
        let rows = run.table("cycles");
        let stable: Vec<&Row> = rows.iter().filter(|row| row["tau"] == tau && row["stable"] == true).collect();
        assert_eq!(stable.len(), 1);
        assert_near(stable[0].number("x_min"), least, 3e-2);
        assert_near(stable[0].number("x_max"), greatest, 1e-3);
    }
}

#[test]
fn at_gives_each_branch_and_each_side_of_a_fold_one_row() {
    let model = radial("mu + 2*s - s^2", ["z", "z: mu + 0.7 - z^2"]);
    let run = run(&format!(
        "model: {model}\ncontinuation: [{{parameter: mu, range: [-2, 1], cycles: true, at: [-0.36, 1, -0.69999]}}]"
    ));
    for (mu, cycles) in [(-0.69999, 4), (-0.36, 4), (1.0, 2)] {
        let at = |table: &str| run.table(table).into_iter().filter(|row| row["mu"] == mu).collect::<Vec<_>>();
        assert_eq!((at("branches").len(), at("cycles").len()), (2, cycles), "at {mu}");
        at("branches").iter().for_each(|row| assert_near(row.number("z").powi(2), mu + 0.7, 1e-9));
        at("cycles").iter().for_each(|row| assert_near((row.number("x_max").powi(2) - 1.0).powi(2), 1.0 + mu, 1e-5));
    }
}

#[test]
fn bad_values_of_at_and_of_the_settings_are_refused() {
    let scratch = Scratch::new();
    for (keys, words) in [
        ("at: [0.1, 0.9]", "0.9 is outside the range"),
        ("cycles: {budget: 0}", "the budget must be from"),
        ("cycles: {margin: -1}", "the margin must be from"),
    ] {
        scratch.write(
            "spec.yaml",
            format!("model: taxed-predator\ncontinuation: [{{parameter: tau1, range: [0, 0.6], {keys}}}]"),
        );
        scratch.bifsweep("check spec.yaml").refused(&["spec.yaml", words]);
    }
}

#[test]
fn the_summary_tells_what_a_cycle_of_unbounded_period_runs_into() {
    let allee = "x: x*((x - 0.2)*(1 - x) - y), y: y*(x - mu)";
    let circle = "x: x*(1 - x^2 - y^2) - y*(mu - y), y: y*(1 - x^2 - y^2) + x*(mu - y)";
    for (equations, range, limit) in [
        ("x: y, y: mu - 0.5*x + x^2 - x*y", "[-0.2, 0.02]", "a loop to one saddle"),
        (allee, "[0.3, 0.8]", "a heteroclinic cycle"),
        (circle, "[0.5, 2]", "a saddle-node on a circle"),
    ] {
        let run = families(&format!("{{states: [x, y], parameters: {{mu: 0}}, equations: {{{equations}}}}}"), range);
        let lines: Vec<&str> =
            run.outcome.stdout.lines().filter(|line| line.trim_start().starts_with("homoclinic")).collect();
        assert!(lines.len() == 1 && lines[0].contains(limit), "{}", run.outcome.stdout);
    }
}

/// In Bazykin's model the cycles pass close by the saddles on the axes, which are no part of any limit.
#[test]
fn a_saddle_that_is_only_passed_is_no_part_of_the_limit() {
    let bazykin = |delta: f64| {
        let equations = format!("x: x - x*y/(1 + mu*x) - 0.01*x^2, y: -y + x*y/(1 + mu*x) - {delta}*y^2");
        families(
            &format!(
                "{{states: {{x: {{min: 0}}, y: {{min: 0}}}}, parameters: {{mu: 0.9}}, equations: {{{equations}}}}}"
            ),
            "[0.8, 0.95]",
        )
    };
    let limits = |run: &Run| {
        run.table("special_points").into_iter().filter(|row| row["kind"] == "homoclinic").collect::<Vec<_>>()
    };
    let canard = bazykin(0.0018);
    assert!(limits(&canard).is_empty());
    assert_eq!(ends(&canard), json!(["hopf", "range"]));
    let found = limits(&bazykin(0.00655));
    assert!(found.len() == 1 && found[0].number("y") > 20.0, "{found:?}");
}

#[test]
fn a_stable_cycle_that_cannot_be_followed_is_warned_of() {
    let run = families(
        "{states: [x, y], parameters: {mu: 1}, equations: {x: y, y: '-x - 0.3*y + mu*if(y > 0, 1, -1)'}}",
        "[1, 2]",
    );
    assert!(run.outcome.stdout.contains("on no family; see the warnings"), "{}", run.outcome.stdout);
    assert!(run.outcome.stderr.contains("a cycle was found, but a family of cycles could not be started"));
}

#[test]
fn endless_families_stop_at_the_budget_and_say_what_is_left() {
    let chua =
        "{states: [x, y, z], parameters: {mu: 9}, equations: {x: mu*(y + x/6 - x^3/16), y: x - y + z, z: -14*y}}";
    let run = run(&format!("model: {chua}\ncontinuation: [{{parameter: mu, range: [6, 11], cycles: {{budget: 1}}}}]"));
    let left = "a period doubling was found, but a family of cycles could not be started from it, because the budget";
    assert!(run.outcome.stderr.contains(left), "{}", run.outcome.stderr);
}

/// The periods of the rotating waves are from shooting with scipy.
#[test]
fn rings_of_four_and_five_patches_have_their_rotating_waves() {
    for (count, capacity, period) in [(4, 2.68, 15.0760763), (5, 2.6, 15.2050306)] {
        let patch = |own: usize| {
            let spread = |state: &str| {
                format!("0.01*({state}{} + {state}{} - 2*{state}{own})", (own + 1) % count, (own + count - 1) % count)
            };
            let eaten = format!("x{own}*y{own}/(1 + x{own})");
            format!(
                "x{own}: x{own}*(1 - x{own}/mu) - {eaten} + {}, y{own}: {eaten} - 0.4*y{own} + {}",
                spread("x"),
                spread("y")
            )
        };
        let states: Vec<String> = (0..count).map(|own| format!("x{own}: {{min: 0}}, y{own}: {{min: 0}}")).collect();
        let equations: Vec<String> = (0..count).map(patch).collect();
        let model = format!(
            "{{states: {{{}}}, parameters: {{mu: 2.6}}, equations: {{{}}}}}",
            states.join(", "),
            equations.join(", ")
        );
        let run = run(&format!(
            "model: {model}\ncontinuation: [{{parameter: mu, range: [2.45, {capacity}], cycles: {{census: 0, margin: 0}}}}]"
        ));
        let at_end: Vec<f64> =
            run.table("cycles").iter().filter(|row| row["mu"] == capacity).map(|row| row.number("period")).collect();
        assert!(at_end.len() == 3 && at_end.iter().any(|own| (own - period).abs() < 1e-6), "{at_end:?}");
    }
}

#[test]
fn at_reaches_right_up_to_a_hopf_point_at_either_end() {
    let model = radial("0.09 - (mu - 0.5)^2 - s", ["", ""]);
    let run = run(&format!(
        "model: {model}\ncontinuation: [{{parameter: mu, range: [0, 1], cycles: true, at: [0.200001, 0.799999]}}]"
    ));
    for mu in [0.200001, 0.799999] {
        let sizes: Vec<f64> =
            run.table("cycles").iter().filter(|row| row["mu"] == mu).map(|row| row.number("x_max")).collect();
        assert_eq!(sizes.len(), 1, "at {mu}");
        assert_near(sizes[0], 6e-7f64.sqrt(), 1e-3);
    }
}
