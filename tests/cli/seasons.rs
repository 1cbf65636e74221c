//! Forced models, and others that depend on time, against closed forms.

use std::f64::consts::{PI, TAU};

use serde_json::{Value, json};

use crate::support::{Scratch, assert_near, project, run};

/// A logistic stock with r = 2, which is fished with effort E while `is_open` holds: from the share c of the period on.
fn closed_season(is_open: &str, period: f64) -> String {
    let model = json!({
        "period": period,
        "states": {"x": {"min": 0}},
        "parameters": {"E": 1.5, "c": 0.25},
        "definitions": {"open": is_open, "caught": "open*E*x"},
        "equations": {"x": format!("(2*x*(1 - x) - caught)/{period}")},
    });
    format!("model: {model}\n")
}

/// That stock at the start and at the end of the closed season. In each season 1/x obeys a linear equation.
fn stock(effort: f64, closed: f64) -> [f64; 2] {
    let shut = (-2.0 * closed).exp();
    let open = (-(2.0 - effort) * (1.0 - closed)).exp();
    let start = (open * (1.0 - shut) + 2.0 / (2.0 - effort) * (1.0 - open)) / (1.0 - shut * open);
    [1.0 / start, 1.0 / (1.0 + (start - 1.0) * shut)]
}

#[test]
fn a_closed_season_has_its_closed_form_however_it_is_written() {
    let ways = [
        ("mod(t, 1) >= c", 1.0),
        ("t/365 - floor(t/365) > c", 365.0),
        ("(1 - sign(cos(2*pi*t - pi*c) - cos(pi*c)))/2", 1.0),
        ("1 - floor(1 + c - mod(t*1000, 1))", 1e-3),
    ];
    for (is_open, period) in ways {
        let rest = "grid: {c: [0.001, 0.25, 0.99], E: [0.5, 1.5]}\noutputs: [caught, open]";
        let run = run(&(closed_season(is_open, period) + rest));
        run.assert_no_warning();
        let rows: Vec<_> = run.table("equilibria").into_iter().filter(|row| row["stable"] == true).collect();
        assert_eq!(rows.len(), 6);
        for row in rows {
            let (effort, closed) = (row.number("E"), row.number("c"));
            let [least, greatest] = stock(effort, closed);
            let growth = 2.0 - effort * (1.0 - closed);
            let while_closed = closed - (greatest / least).ln() / 2.0;
            let expected = [
                ("x", least),
                ("x_min", least),
                ("x_max", greatest),
                ("x_mean", growth / 2.0),
                ("mult1_re", (-growth).exp()),
                ("open", 1.0 - closed),
                ("caught", effort * (growth / 2.0 - while_closed)),
            ];
            expected.into_iter().for_each(|(column, value)| assert_near(row.number(column), value, 1e-7));
        }
    }
}

#[test]
fn the_length_of_a_season_can_be_followed() {
    let analyses =
        "continuation: [{parameter: c, range: [0, 1], set: {E: 5}}]\ncurves: [{parameters: {E: [1, 8], c: [0, 0.9]}}]";
    let run = run(&(closed_season("mod(t, 1) >= c", 1.0) + analyses));
    run.assert_special("c", &[("branch_point", 0.6)]);
    let curve = run.table("curves");
    assert!(curve.len() > 10);
    curve.iter().for_each(|row| assert_near(row.number("E") * (1.0 - row.number("c")), 2.0, 1e-7));
}

#[test]
fn a_driven_oscillator_has_its_response_at_each_frequency() {
    let model = "{period: 2*pi/w, states: [x, v], parameters: {w: 1}, equations: {x: v, v: cos(w*t) - x - 0.2*v}}";
    let rows = run(&format!("model: {model}\ngrid: {{w: [0.1, 0.5, 1, 7]}}")).table("equilibria");
    assert_eq!(rows.len(), 4);
    for row in rows {
        let w = row.number("w");
        assert_near(row.number("x_max"), 1.0 / (1.0 - w * w).hypot(0.2 * w), 1e-7);
        assert_near(row.number("max_modulus"), (-0.1 * TAU / w).exp(), 1e-7);
        assert!(row.number("x_mean").abs() < 1e-8 && row["stable"] == true);
    }
}

#[test]
fn an_orbit_is_found_however_unstable() {
    let model = "{period: 1, states: [x], parameters: {a: 1}, equations: {x: a*x + cos(2*pi*t)}}";
    let rows = run(&format!("model: {model}\ngrid: {{a: [-300, 5, 150]}}")).table("equilibria");
    assert_eq!(rows.len(), 3);
    for row in rows {
        let a = row.number("a");
        assert_near(row.number("x"), -a / (a * a + TAU * TAU), 1e-7);
        assert!(a < 0.0 || (row.number("max_modulus").ln() - a).abs() < 1e-6, "{row:?}");
    }
}

/// The averaged model has one equilibrium. The amplitudes are those of shooting with scipy's DOP853.
#[test]
fn duffings_oscillator_has_three_orbits_and_two_basins() {
    let model = "{period: 2*pi/1.4, states: [x, v], equations: {x: v, v: 0.3*cos(1.4*t) - x - x^3 - 0.1*v}}";
    let run = run(&format!("model: {model}\nattractors: {{starts: 16, box: {{x: [-2, 2], v: [-2, 2]}}}}"));
    let rows = run.sorted("equilibria", &["x_max"]);
    assert_eq!(rows.iter().map(|row| &row["n_unstable"]).collect::<Vec<_>>(), [0, 1, 0]);
    rows.iter()
        .zip([0.339664016, 0.954521497, 1.259749505])
        .for_each(|(row, amplitude)| assert_near(row.number("x_max"), amplitude, 1e-6));
    assert_eq!(run.column("attractors", "kind"), json!(["equilibrium", "equilibrium"]));
    assert_eq!(run.column("points", "status"), json!(["searched"]));
    assert!(run.outcome.stderr.contains("a periodic orbit may be missing"));
}

/// Its odd tongues lie between the characteristic values b₁(1) and a₁(1), and b₃(1) and a₃(1), as scipy.special gives them.
#[test]
fn mathieus_equation_flips_at_its_characteristic_values() {
    for damping in [0.0, 2e-6] {
        let model = format!(
            "{{period: pi, states: [x, v], parameters: {{a: 1}}, equations: {{x: v, v: -(a - 2*cos(2*t))*x - {damping}*v}}}}"
        );
        let rows = run(&format!("model: {model}\ncontinuation: [{{parameter: a, range: [-0.3, 10]}}]"))
            .sorted("special_points", &["a"]);
        let flips: Vec<_> = rows.iter().filter(|row| row["kind"] == "period_doubling").collect();
        assert_eq!(flips.len(), 4, "{rows:#?}");
        let values = [-0.110248817, 1.859108073, 9.047739260, 9.078368847];
        flips.iter().zip(values).for_each(|(row, a)| assert_near(row.number("a"), a, 1e-7));
    }
}

#[test]
fn a_rate_may_have_no_value_beyond_its_season() {
    let ways = [
        ("max(0, sin(2*pi*t))^1.5", 0.278_208_947),
        ("if(sin(2*pi*t) > 0, sqrt(sin(2*pi*t)), 0)", 0.381_379_882),
        ("1 + sin(2*pi*t)/abs(sin(2*pi*t))", 1.0),
        ("1 + tanh(1000*sin(2*pi*t))", 1.0),
        ("1 + (-1)^floor(2*t)", 1.0),
    ];
    for (supply, mean) in ways {
        let run = run(&format!(
            "model: {{period: 1, states: [x], equations: {{x: '{supply} - x'}}}}\noutputs: {{supply: '{supply}'}}\nsimulate: [{{initial: {{x: 0}}, until: 25}}]"
        ));
        let orbits = run.table("equilibria");
        assert_eq!(orbits.len(), 1, "{supply}");
        assert_near(orbits[0].number("x_mean"), mean, 1e-7);
        assert_near(orbits[0].number("supply"), mean, 1e-7);
        assert_near(run.table("trajectories").pop().unwrap().number("x"), orbits[0].number("x"), 1e-6);
    }
}

#[test]
fn the_opening_date_can_be_followed_round_the_year() {
    for is_open in ["mod(t - c, 1) < 0.3", "mod(t, 1) > c and mod(t, 1) < c + 0.3", "sin(2*pi*t) > 2.4*c - 1.2"] {
        let run = run(&(closed_season(is_open, 1.0) + "continuation: [{parameter: c, range: [0, 1]}]"));
        run.assert_no_warning();
        let rows = run.table("branches");
        assert!(
            rows.len() < 400 && rows.iter().all(|row| row["branch"] == 0 || row["branch"] == 1),
            "{is_open}: {}",
            rows.len()
        );
    }
}

/// By Liouville's formula, the two multipliers of the infected classes have the product exp(-136).
#[test]
fn an_outbreak_of_eighty_decades_leaves_the_other_multiplier_small() {
    let equations = "{S: 0.02 - new - 0.02*S, E: new - 36*E, I: 36*E - 100*I}";
    let states = "{S: {min: 0}, E: {min: 0}, I: {min: 0}}";
    let run = run(&format!(
        "model: {{period: 1, states: {states}, definitions: {{new: 1800*(1 + cos(2*pi*t)/10)*S*I}}, equations: {equations}}}"
    ));
    let healthy = &run.sorted("equilibria", &["I"])[0];
    assert!(
        healthy["n_unstable"] == 1 && healthy.number("mult1_re") > 1e80 && healthy.number("mult3_re").abs() < 1e-60,
        "{healthy:?}"
    );
}

#[test]
fn one_stock_is_complete_only_where_its_shape_allows_no_more() {
    let spec = std::fs::read_to_string(project("sweeps/closed-season.yaml")).unwrap();
    let model = &serde_yaml::from_str::<Value>(&spec).unwrap()["model"];
    let run = run(&json!({"model": model, "grid": {"E": [3, 8, 12]}}).to_string());
    assert_eq!(run.column("points", "n_equilibria"), json!([2, 3, 1]));
    assert_eq!(run.column("points", "status"), json!(["complete", "complete", "searched"]));
}

#[test]
fn a_brief_pulse_is_not_stepped_over() {
    let pulses = [
        ("'if(t > 700 and t < 700.001, 1000, 0)'", 1.0),
        ("1000*exp(-((t - 700)/0.001)^2)", PI.sqrt()),
        ("'floor(t/400)'", 800.0),
    ];
    let from_nothing =
        [("'if(t > 991, sqrt(t - 991), 0)'", 18.0), ("500*(tanh(1e4*(t - 50.03)) - tanh(1e4*(t - 50.031)))", 1.0)];
    let starts = [1.0, 1.0, 1.0, 0.0, 0.0];
    for ((rate, area), start) in pulses.into_iter().chain(from_nothing).zip(starts) {
        let run = run(&format!(
            "model: {{states: [x], equations: {{x: {rate}}}}}\nsimulate: [{{initial: {{x: {start}}}, until: 1000, samples: 2}}]"
        ));
        assert_near(run.table("trajectories")[1].number("x"), start + area, 1e-7);
    }
}

#[test]
fn a_model_keeps_its_own_t_and_its_own_mod() {
    let run = run(
        "model: {states: [t], parameters: {mod: 3, sign: 2}, definitions: {floor: mod*sign}, equations: {t: floor - t}}",
    );
    assert_eq!(run.column("equilibria", "t"), json!([6.0]));
    assert_eq!(run.column("equilibria", "max_real"), json!([-1.0]));
}

#[test]
fn what_makes_no_sense_in_time_is_refused_before_anything_is_written() {
    let model = |period: &str, rate: &str| {
        format!("model: {{{period} states: [x], parameters: {{w: 1}}, equations: {{x: '{rate}'}}}}\n")
    };
    let cases = [
        (model("period: 1,", "cos(2*pi*t) + sin(3*t) - x"), "`sin(3*t)` in the equation of `x` does not repeat"),
        (model("period: 2*pi,", "sin(w*t) - x") + "grid: {w: [1, 1.5]}", "at w = 1.5"),
        (model("period: 1,", "if(mod(t, 2) < 1e-6, 1, 0) - x"), "does not repeat"),
        (model("period: 1, definitions: {g: 1 + t/9},", "g - x"), "in the definition of `g` does not repeat"),
        (model("period: -1,", "-x"), "above 0"),
        (model("period: x,", "-x"), "not on states or time"),
        (model("", "t - x") + "grid: {w: [1, 2]}", "has no `period`"),
        (model("", "t - x") + "continuation: [{parameter: w, range: [0, 1]}]", "`continuation` cannot"),
        (model("", "t - x"), "nothing to run"),
        (model("", "floor(x)"), "floor"),
        (model("period: 1,", "-x") + "portraits: [{}]", "`portraits` cannot"),
        (model("period: 1,", "if(x > 1, -1, 2) + sin(2*pi*t)") + "grid: {w: [1, 2]}", "rates jump"),
    ];
    for (spec, words) in cases {
        let scratch = Scratch::new();
        scratch.write("spec.yaml", &spec).bifsweep("run spec.yaml --out out").refused(&["spec.yaml", words]);
        assert!(!scratch.path("out").exists(), "{spec}");
    }
}

#[test]
fn each_kind_goes_through_init_shards_and_figures() {
    for (name, growth) in
        [("closed-season", "max_modulus"), ("ricker-harvest", "max_modulus"), ("delayed-fleet", "max_real")]
    {
        let scratch = Scratch::new();
        scratch.write("source.yaml", std::fs::read(project(&format!("sweeps/{name}.yaml"))).unwrap());
        let point: Value = serde_json::from_str(&scratch.bifsweep("point source.yaml --json").ok().stdout).unwrap();
        assert!(point["equilibria"][0][growth].is_number(), "{point}");
        scratch.write("spec.yaml", scratch.bifsweep("init source.yaml").ok().stdout).bifsweep("check spec.yaml").ok();
        scratch.bifsweep("run spec.yaml --out whole --threads 1").ok();
        assert!(scratch.read("whole/report.html").contains("regimes"));
        for shard in ["1/2", "2/2"] {
            scratch.bifsweep(&format!("run spec.yaml --out split --no-plot --shard {shard}")).ok();
        }
        assert!(scratch.parts("split") == scratch.parts("whole"));
    }
}
