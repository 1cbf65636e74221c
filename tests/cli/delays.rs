//! Models with delays, against closed forms and against the same models without them.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use serde_json::{Value, json};

use crate::support::{Row, Run, Scratch, assert_near, run};

const HUTCHINSON: &str =
    "model: {states: {x: {min: 0, initial: 0.5}}, parameters: {r: 1, tau: 1}, equations: {x: r*x*(1 - x(t - tau))}}\n";

fn of_kind(run: &Run, kind: &str, order: &str) -> Vec<Row> {
    run.sorted("special_points", &[order]).into_iter().filter(|row| row["kind"] == kind).collect()
}

/// With `past` after each x in the fleet's equation.
fn fishery(past: &str, rest: &str) -> Run {
    let model = json!({
        "states": {"x": {"min": 0, "initial": 5}, "E": {"min": 0, "initial": 1}},
        "parameters": {"tax": 1, "tau": 0},
        "equations": {"x": "x*(1 - x/10) - E*x/(1 + x)", "E": format!("((3 - tax)*x{past}/(1 + x{past}) - 1)*E")},
    });
    run(&format!("model: {model}\n{rest}"))
}

#[test]
fn a_delay_of_zero_gives_the_ordinary_models_results() {
    let rest = "grid: {tax: {from: 0, to: 2.5, points: 9}}\nsimulate: [{until: 30}]\nattractors: {starts: 3}";
    let [delayed, ordinary] = ["(t - tau)", ""].map(|past| fishery(past, rest));
    for table in ["points", "equilibria", "branches", "special_points", "trajectories", "attractors"] {
        assert_eq!(delayed.table(table), ordinary.table(table), "{table}");
    }

    let rest = "grid: {tau: [0, 0.5], tax: [0.5, 1.85, 2.4]}\nattractors: {starts: 3, box: {x: [1, 9], E: [1, 2]}}";
    let [delayed, ordinary] = ["(t - tau)", ""].map(|past| fishery(past, rest));
    for table in ["equilibria", "attractors"] {
        let at = |run: &Run, tau: f64| run.table(table).into_iter().filter(|row| row["tau"] == tau).collect::<Vec<_>>();
        assert_eq!(at(&delayed, 0.0), at(&ordinary, 0.0), "{table}");
        assert_ne!(at(&delayed, 0.5), at(&ordinary, 0.5), "{table}");
    }
}

#[test]
fn a_long_delay_has_all_its_unstable_roots_or_says_that_it_may_not() {
    let run = run(&format!("{HUTCHINSON}grid: {{tau: [0.5, 50, 3000, 1e9]}}"));
    let rows: Vec<Row> = run.sorted("equilibria", &["tau"]).into_iter().filter(|row| row["x"] == 1.0).collect();
    assert_eq!(rows[..3].iter().map(|row| &row["n_unstable"]).collect::<Vec<_>>(), [0, 16, 956]);
    assert_eq!(run.column("points", "status"), json!(["complete", "complete", "complete", "searched"]));
    assert!(run.outcome.stderr.contains("more unstable roots than are listed"));
}

/// The delays up to `longest` at which z² + a z + 1 + b exp(-z τ) has roots ±iω, where (1 - ω²)² + a²ω² = b². One pair
/// crosses rightwards, and the other back.
fn switches(a: f64, b: f64, longest: f64) -> Vec<(&'static str, f64)> {
    let middle = 1.0 - a * a / 2.0;
    let mut all = Vec::new();
    for sign in [-1.0, 1.0] {
        let w = (middle + sign * (middle * middle - 1.0 + b * b).sqrt()).sqrt();
        let delays = (0..).map(|k| ((a * w).atan2(w * w - 1.0) + TAU * f64::from(k)) / w);
        all.extend(delays.take_while(|&tau| tau < longest).map(|tau| ("hopf", tau)));
    }
    all.sort_by(|a, b| a.1.total_cmp(&b.1));
    all
}

#[test]
fn every_stability_switch_is_found_even_behind_slow_states() {
    for (gain, slow) in [(0.11, 0), (0.0999, 5)] {
        let mut equations = json!({"x": "v", "v": format!("-x - 0.1*v - {gain}*x(t - tau) - x^3")});
        (1..=slow).for_each(|k| equations[format!("s{k}")] = json!(format!("x - 0.000{k}*s{k}")));
        let states: Vec<&String> = equations.as_object().unwrap().keys().collect();
        let model = json!({"states": states, "parameters": {"tau": 1}, "equations": equations});
        let run = run(&format!("model: {model}\ncontinuation: [{{parameter: tau, range: [0, 200]}}]"));
        run.assert_no_warning();
        run.assert_special("tau", &switches(0.1, gain, 200.0));
        assert!(run.table("special_points").iter().filter(|row| row["changes_stability"] == true).count() > 20);
    }
}

#[test]
fn a_long_range_has_its_hopf_points_and_no_others() {
    for (parameter, other) in [("tau", "r: 1"), ("r", "tau: 1")] {
        let run = run(&format!(
            "{HUTCHINSON}continuation: [{{parameter: {parameter}, range: [0.1, 300], set: {{{other}}}}}]"
        ));
        run.assert_no_warning();
        run.assert_special(parameter, &(0..48).map(|k| ("hopf", FRAC_PI_2 + TAU * f64::from(k))).collect::<Vec<_>>());
    }
}

/// Nicholson's blowflies with deaths while they mature. With L = ln p - d τ, the equation is z + 1 + (L - 1) exp(-z τ) = 0.
/// The delays follow from the roots of |1 - ω² + 0.343 iω + 0.2216 exp(-98.846 iω)| = 0.1201, found by a scan in ω.
#[test]
fn a_short_window_shows_among_many_roots_near_the_axis() {
    let run = run("
        model:
          states: {x: {min: -0.1, max: 0.1}, v: {min: -0.1, max: 0.1}}
          parameters: {tau: 1}
          equations: {x: v, v: -0.343*v - x - 0.1201*x(t - tau) - 0.2216*x(t - 98.846) - x^3}
        continuation: [{parameter: tau, range: [0, 374.377]}]");
    let delays: Vec<f64> = of_kind(&run, "hopf", "tau").iter().map(|row| row.number("tau")).collect();
    assert_eq!(delays.len(), 116);
    for end in [14.50266, 14.96370] {
        assert!(delays.iter().any(|tau| (tau - end).abs() < 1e-5), "{end}");
    }
}

#[test]
fn a_delay_may_stand_in_a_coefficient() {
    let model = "{states: {x: {min: 0}}, parameters: {tau: 1}, definitions: {eggs: 60*x*exp(-x)}, \
                 equations: {x: exp(-0.2*tau)*eggs(t - tau) - x}}";
    let run = run(&format!("model: {model}\ncontinuation: [{{parameter: tau, range: [0, 25]}}]"));
    run.assert_no_warning();
    assert_eq!(run.column("special_points", "kind").as_array().unwrap().last().unwrap(), "branch_point");
    let points: Vec<Row> = of_kind(&run, "hopf", "tau").into_iter().filter(|row| row["x"] != 0.0).collect();
    assert!(points.len() >= 2 && points.len().is_multiple_of(2));
    for row in points {
        let [tau, w] = ["tau", "frequency"].map(|column| row.number(column));
        let gain = 60f64.ln() - 0.2 * tau - 1.0;
        assert_near(gain * (w * tau).cos(), -1.0, 1e-9);
        assert_near(gain * (w * tau).sin(), w, 1e-9);
    }
}

/// Two stocks that do not interact have Hopf curves r τ = π/2 + 2kπ and τ = π/2, which cross at r = 1 and r = 5.
#[test]
fn hopf_curves_meet_in_double_hopf_points() {
    let model = "{states: {x: {min: 0.1}, y: {min: 0.1}}, parameters: {r: 1, tau: 1}, \
                 equations: {x: r*x*(1 - x(t - tau)), y: 2*y*(1 - y(t - tau/2))}}";
    let run = run(&format!("model: {model}\ncurves: [{{parameters: {{r: [0.3, 6], tau: [0, 3]}}}}]"));
    run.assert_no_warning();
    run.assert_special("r", &[("double_hopf", 1.0), ("double_hopf", 5.0)]);
    for row in run.table("curves") {
        let phase = if (row.number("frequency") - row.number("r")).abs() < 1e-7 { row.number("r") } else { 1.0 };
        assert!((phase * row.number("tau")).cos().abs() < 1e-8, "{row:?}");
        assert!(row["lyapunov"].is_null() || row.number("lyapunov") < 0.0);
    }
}

/// z - 2x + b exp(-z) has a double zero for 2x = b = 1, and ±iω for b = ω / sin ω.
#[test]
fn a_hopf_curve_ends_in_a_bogdanov_takens_point() {
    let model = "{states: [x], parameters: {b: 1, m: 0}, equations: {x: m - b*x(t - 1) + x^2}}";
    let run = run(&format!("model: {model}\ncurves: [{{parameters: {{b: [0.4, 1.5], m: [-0.3, 0.7]}}}}]"));
    run.assert_no_warning();
    let [point] = &of_kind(&run, "bogdanov_takens", "b")[..] else { panic!("{}", run.outcome.stdout) };
    [("b", 1.0), ("m", 0.25), ("x", 0.5)]
        .into_iter()
        .for_each(|(column, value)| assert_near(point.number(column), value, 1e-7));
    let hopf: Vec<Row> = run.table("curves").into_iter().filter(|row| row["kind"] == "hopf").collect();
    assert!(hopf.iter().any(|row| row["end"] == "bogdanov_takens"));
    for row in hopf.iter().filter(|row| row.number("frequency") > 0.0) {
        assert_near(row.number("b"), row.number("frequency") / row.number("frequency").sin(), 1e-8);
    }
}

/// Within S + I = 1 it is Hutchinson's equation for I, and a kink that the bounds settle is none.
#[test]
fn laws_and_kinks_carry_over() {
    let conserved = "{states: {S: {initial: 0.5}, I: {min: 0.1, initial: 0.5}}, parameters: {tau: 1}, \
                     definitions: {new: I*(2*S(t - tau) - 1)}, equations: {S: -new, I: new}}";
    let kinked =
        "{states: {x: {min: 0.1}}, parameters: {tau: 1}, equations: {x: 'x*min(1 - max(0, x(t - tau)), 0.5)'}}";
    for model in [conserved, kinked] {
        let run = run(&format!("model: {model}\ncontinuation: [{{parameter: tau, range: [0, 3]}}]"));
        run.assert_special("tau", &[("hopf", FRAC_PI_2)]);
    }
}

#[test]
fn a_rest_on_a_delayed_rule_or_on_a_kink_of_the_past_has_no_verdict() {
    for rate in ["if(x(t - 1) > 1, -1, 2)", "1 - max(x, x(t - 1))"] {
        let run = run(&format!("model: {{states: [x], equations: {{x: '{rate}'}}}}"));
        assert_eq!(run.column("equilibria", "kind"), json!(["non_smooth"]), "{rate}");
    }
}

/// x' = -x(t - τ) from 1 is Σ (-1)ᵏ (t - (k - 1) τ)ᵏ / k!, over the terms that have begun.
fn by_steps(time: f64, delay: f64) -> f64 {
    let term = |k: i32| (1..=k).map(|j| -(time - f64::from(k - 1) * delay).max(0.0) / f64::from(j)).product::<f64>();
    (0..80).map(term).sum()
}

#[test]
fn trajectories_and_their_outputs_are_those_of_the_method_of_steps() {
    let model = "{states: {x: {initial: 1}}, parameters: {tau: 1}, equations: {x: -x(t - tau)}}";
    let simulate = "[{until: 6, samples: 25, tolerance: 1e-10, over: {tau: [0, 1e-7, 0.03, 1, 2.7, 50]}}]";
    let rows =
        run(&format!("model: {model}\noutputs: {{before: x(t - 0.4)}}\nsimulate: {simulate}")).table("trajectories");
    assert_eq!(rows.len(), 150);
    for row in rows {
        for (column, time) in [("x", row.number("t")), ("before", (row.number("t") - 0.4).max(0.0))] {
            assert!((row.number(column) - by_steps(time, row.number("tau"))).abs() < 1e-8, "{row:?}");
        }
    }
}

#[test]
fn a_stiff_state_and_a_brief_pulse_are_followed() {
    let stiff = "{states: {x: {initial: 1}, y: {initial: 1}}, equations: {x: -y, y: 1e9*(x(t - 1) - y)}}";
    for row in run(&format!("model: {stiff}\nsimulate: [{{until: 8, samples: 17}}]")).table("trajectories") {
        assert!((row.number("x") - by_steps(row.number("t"), 1.0)).abs() < 1e-6, "{row:?}");
    }
    let pulse = "{states: {x: {initial: 0}, y: {initial: 0}}, equations: {x: 'if(t > 50 and t < 50.001, 1000, 0)', y: x(t - 20)}}";
    let last = run(&format!("model: {pulse}\nsimulate: [{{until: 100}}]")).table("trajectories").pop().unwrap();
    assert_near(last.number("y"), 29.9995, 1e-8);
}

/// Nothing in y announces the outbreak of a time τ ago.
#[test]
fn a_brief_event_of_the_past_is_not_stepped_over() {
    let model = "{states: {S: {initial: 1}, I: {initial: 1e-3}, y: {initial: 1}}, parameters: {tau: 1}, \
                 equations: {S: -20*S*I, I: 20*S*I - 5*I, y: 'if(I(t - tau) > 0.1, -y, 0)'}}";
    let rows = run(&format!("model: {model}\nsimulate: [{{until: 400, samples: 2, over: {{tau: [0.5, 80, 333]}}}}]"))
        .table("trajectories");
    assert!(rows[1].number("y") < 0.7);
    [3, 5].into_iter().for_each(|row| assert_near(rows[row].number("y"), rows[1].number("y"), 1e-6));
}

#[test]
fn sliding_has_its_mean_catch_unless_the_rule_is_recalled() {
    let spec = |catch: &str| {
        let model = json!({
            "states": {"x": {"initial": 0.3}, "y": {"initial": 0}},
            "definitions": {"C": "if(x > 0.6, 2*x, 0)"},
            "equations": {"x": "x*(1 - x(t - 0.5)) - C", "y": format!("{catch} - y")},
        });
        format!("model: {model}\noutputs: [C]\nsimulate: [{{until: 20}}]")
    };
    assert_near(run(&spec("C")).table("trajectories").pop().unwrap().number("C"), 0.24, 1e-6);
    let recalled = run(&spec("C(t - 1)"));
    assert_eq!(recalled.table("trajectories").pop().unwrap()["end"], "stalled");
    assert!(recalled.outcome.stderr.contains("also read with a delay"));
}

#[test]
fn growth_beyond_the_largest_number_is_a_blow_up() {
    for rate in ["x*x(t - 1)", "x*exp(t)"] {
        let run = run(&format!(
            "model: {{states: {{x: {{initial: 2}}}}, equations: {{x: {rate}}}}}\nsimulate: [{{until: 9}}]"
        ));
        assert_eq!(run.table("trajectories").pop().unwrap()["end"], "blow_up", "{rate}");
    }
}

#[test]
fn a_cycle_is_listed_once_and_nothing_else_passes_for_one() {
    let once = run(&format!("{HUTCHINSON}grid: {{tau: [1.7, 1.75, 1.8, 2, 2.5, 3]}}\nattractors: {{}}"));
    assert_eq!(once.column("attractors", "kind"), json!(vec!["cycle"; 6]));
    // The first goes down a staircase, and the second swings ever wider.
    for (rate, bounds, kind) in
        [("100*(2*x(t - 5)/(1 + x(t - 5)) - x)", "min: 0", "equilibrium"), ("-3*x(t - 1)", "", "unbounded")]
    {
        let run = run(&format!(
            "model: {{states: {{x: {{{bounds}}}}}, equations: {{x: {rate}}}}}\nattractors: {{starts: 4}}"
        ));
        assert_eq!(run.column("attractors", "kind"), json!([kind]), "{rate}");
    }
}

/// While w decays, y crashes to about exp(-3000). It then grows by 0.001 a unit of time, beside the cycle of x and v.
#[test]
fn a_cycle_that_a_crashed_state_will_invade_is_no_attractor() {
    for past in ["", "(t - 0.1)"] {
        let kinds = |growth: f64| {
            let model = json!({
                "states": {"x": {}, "v": {}, "w": {}, "y": {"min": 0}},
                "equations": {
                    "x": "v", "v": format!("(1 - x^2)*v - x{past}"), "w": "-w", "y": format!("y*({growth} - y - 3000*w)"),
                },
            });
            let census = "attractors: {starts: 1, box: {x: [1, 2], v: [1, 2], w: [1, 2], y: [1, 2]}}";
            run(&format!("model: {model}\n{census}")).column("attractors", "kind")
        };
        assert_eq!(kinds(0.001), json!(["unresolved"]), "{past}");
        assert_eq!(kinds(-0.001), json!(["cycle"]), "{past}");
    }
}

/// The same for a y that is born from its own past, and so is no logarithm.
#[test]
fn a_cycle_that_a_lost_stock_would_invade_is_no_attractor() {
    let kinds = |births: f64| {
        let model = json!({
            "states": {"x": {}, "v": {}, "w": {}, "y": {"min": 0}},
            "equations": {
                "x": "v", "v": "(1 - x^2)*v - x", "w": "-w", "y": format!("{births}*y(t - 0.01) - y*(1 + y + 3000*w)"),
            },
        });
        let census = "attractors: {starts: 1, box: {x: [1, 2], v: [1, 2], w: [1, 2], y: [1, 2]}}";
        run(&format!("model: {model}\n{census}")).column("attractors", "kind")
    };
    assert_eq!(kinds(1.001), json!(["unresolved"]));
    assert_eq!(kinds(0.999), json!(["cycle"]));
}

#[test]
fn a_stock_born_from_its_past_is_not_lost_in_silence() {
    let warns = |births: f64| {
        let rate = format!("if(t < 400, 0, {births})*x(t - 1) - x");
        let model = json!({"states": {"x": {"min": 0, "initial": 1}}, "equations": {"x": rate}});
        run(&format!("model: {model}\nsimulate: [{{until: 500}}]")).outcome.stderr.contains("crash too low")
    };
    assert!(warns(2.0) && !warns(0.5));
}

/// A relay that sees x a time 1 ago overshoots by 1 each way.
#[test]
fn a_delayed_rule_makes_a_cycle() {
    let run = run("model: {states: [x], equations: {x: 'if(x(t - 1) > 3, -1, 1)'}}\nattractors: {starts: 3}");
    let [cycle] = &run.table("attractors")[..] else { panic!("{}", run.outcome.stdout) };
    [("period", 4.0), ("x_min", 2.0), ("x_max", 4.0)]
        .into_iter()
        .for_each(|(column, value)| assert_near(cycle.number(column), value, 1e-5));
}

#[test]
fn the_census_tells_rest_cycles_and_chaos_in_mackey_and_glasss_equation() {
    let model =
        "{states: {x: {min: 0}}, parameters: {tau: 17}, equations: {x: 0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x}}";
    let run = run(&format!("model: {model}\ngrid: {{tau: [4.6, 10, 15, 17]}}\nattractors: {{starts: 2}}"));
    assert_eq!(run.column("attractors", "kind"), json!(["equilibrium", "cycle", "cycle", "chaos"]));
    let rows = run.table("attractors");
    assert!(rows[2].number("period") > 2.0 * rows[1].number("period"));
    assert_near(rows[3].number("lyapunov_exponent"), 0.0055, 0.25);
}

#[test]
fn a_tiny_delay_leaves_rosslers_attractor_chaotic() {
    let model = "{states: [x, y, z], equations: {x: -y(t - 1e-6) - z, y: x + 0.2*y, z: 0.2 + z*(x - 5.7)}}";
    let run = run(&format!("model: {model}\nattractors: {{starts: 4, box: {{x: [-3, 3], y: [-3, 3], z: [0, 1]}}}}"));
    assert_eq!(run.column("attractors", "kind"), json!(["chaos"]));
    assert_near(run.table("attractors")[0].number("lyapunov_exponent"), 0.071, 0.2);
}

/// Just beyond the Hopf point the amplitude is √(40 ε/(3π - 2)), for r τ = π/2 + ε.
#[test]
fn an_orbit_diagram_has_the_small_cycle_beyond_the_hopf_point() {
    let [before, after] = [-0.01, 0.01].map(|excess| FRAC_PI_2 + excess);
    let run = run(&format!("{HUTCHINSON}orbit_diagrams: [{{parameter: r, range: [{before}, {after}], points: 2}}]"));
    assert_eq!(run.column("maxima", "kind"), json!(["equilibrium", "cycle"]));
    assert_near(run.table("maxima")[1].number("value").ln(), (0.4 / (3.0 * PI - 2.0)).sqrt(), 0.1);
}

#[test]
fn the_point_report_has_roots_and_no_polynomial() {
    let scratch = Scratch::new();
    scratch.write("spec.yaml", HUTCHINSON);
    let report: Value =
        serde_json::from_str(&scratch.bifsweep("point spec.yaml --json --set tau=9").ok().stdout).unwrap();
    let stock = &report["equilibria"][1];
    assert!(stock["n_unstable"] == 4 && stock["characteristic_polynomial"].is_null(), "{stock}");
    assert!(scratch.bifsweep("point spec.yaml --set tau=9").ok().stdout.contains("4 roots"));
    scratch.bifsweep("point spec.yaml --set tau=-1").refused(&["negative delay -1 at tau = -1"]);
}

#[test]
fn what_a_delayed_model_cannot_have_is_refused_by_name() {
    let model = |key: &str, rate: &str| {
        format!("model: {{states: {{x: {{initial: 1}}}}, parameters: {{a: 1, b: 2}}, {key}: {{x: '{rate}'}}}}\n")
    };
    let flow = |rate: &str| model("equations", rate);
    let under_way = "model: {states: [S, I], equations: {S: I(t - 1) - S*I, I: S*I - I}}";
    let cases = [
        (flow("-x(t - x)"), "`x(t - x)` has a state-dependent delay"),
        (flow("-x(t - x(t - 1))"), "state-dependent delay"),
        (flow("-x(t/2)"), "no constant delay"),
        (flow("-x(t + 1)"), "negative delay"),
        (flow("x(1 - x)"), "for a product write"),
        (flow("-delay(x, 1)"), "write `x(t - tau)`"),
        (flow("-a(t - 1)*x"), "`a` is not a function"),
        (flow("-x(t - (b - a))") + "grid: {a: [1, 3, 2]}", "negative delay -1 at a = 3, b = 2"),
        (flow("-x(t - a)") + "continuation: [{parameter: a, range: [-1, 1]}]", "negative delay"),
        (flow("-x(t - a)") + "simulate: [{until: 1, set: {a: -2}}]", "negative delay"),
        (flow("-x(t - a)") + "continuation: [{parameter: a, range: [0, 1], cycles: true}]", "`cycles` cannot be used"),
        (flow("-x(t - a)") + "curves: [{parameters: {a: [0, 1], b: [0, 1]}, cycles: true}]", "`cycles` cannot be used"),
        (flow("-x(t - a)") + "optimize: [{maximize: x, controls: {a: [0, 1]}}]", "`optimize` cannot be used"),
        (flow("-x(t - a)") + "portraits: [{}]", "`portraits` cannot be used"),
        (flow("-x(t - 1)").replace("b: 2", "t: 2"), "`t` must be time"),
        (model("updates", "x(t - 1)/2"), "a model with `updates` cannot have"),
        (model("period: 1, equations", "sin(2*pi*t) - x(t - 1)"), "a model with a `period` cannot have"),
        (under_way.into(), "under way in a delay"),
    ];
    for (spec, words) in cases {
        let scratch = Scratch::new();
        scratch.write("spec.yaml", &spec).bifsweep("run spec.yaml --out out").refused(&["spec.yaml", words]);
        assert!(!scratch.path("out").exists(), "{spec}");
    }
}
