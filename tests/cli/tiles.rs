//! Long sweeps, whose points share their work: nothing is lost by it, and what is not proved says so.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::{Row, Run, Scratch, assert_near, run};

/// One stock in a chain of patches, with this `growth` in x and the patch's number i.
fn chain(patches: usize, growth: &str) -> Value {
    let equation = |i: usize| {
        let neighbours = [i.wrapping_sub(1), i + 1].into_iter().filter(|&j| j < patches);
        let flows: String = neighbours.map(|j| format!(" + D*(x{j} - x{i})")).collect();
        (format!("x{i}"), json!(growth.replace('x', &format!("x{i}")).replace('i', &i.to_string()) + &flows))
    };
    json!({
        "states": Value::from_iter((0..patches).map(|i| (format!("x{i}"), json!({"min": 0})))),
        "parameters": {"D": 0.002, "E": 0.01},
        "equations": Value::from_iter((0..patches).map(equation)),
    })
}

const ALLEE: &str = "x*(x - 0.3 - 0.02*i)*(1 - x) - E*x";

fn span(from: f64, to: f64, points: usize) -> Value {
    json!({"from": from, "to": to, "points": points})
}

fn sweep(model: &Value, grid: Value, more: Value) -> Value {
    let mut spec = json!({"model": model, "grid": grid, "continuation": [], "curves": []});
    spec.as_object_mut().unwrap().extend(more.as_object().cloned().unwrap_or_default());
    spec
}

fn run_sweep(model: &Value, grid: Value, more: Value) -> Run {
    run(&sweep(model, grid, more).to_string())
}

fn point(model: &Value) -> Value {
    let outcome = Scratch::new().write("model.yaml", model.to_string()).bifsweep("point model.yaml --json").ok();
    serde_json::from_str(&outcome.stdout).unwrap()
}

fn count(rows: &[Row], column: &str, value: &str) -> usize {
    rows.iter().filter(|row| row[column] == value).count()
}

/// Each patch alone has two stable rests and one between, and weak coupling keeps every combination.
#[test]
fn weakly_coupled_bistable_stocks_have_every_combination_of_rests() {
    assert_eq!(point(&chain(6, ALLEE))["equilibria"].as_array().unwrap().len(), 729);
    let grid = json!({"E": span(0.0, 0.02, 12), "D": span(0.001, 0.003, 12)});
    for row in run_sweep(&chain(5, ALLEE), grid, json!({"store": {"equilibria": "none"}})).table("points") {
        assert_eq!((row.number("n_equilibria"), row.number("n_stable")), (243.0, 32.0));
    }
}

#[test]
fn so_do_parts_of_several_states() {
    let states = ["u0", "v0", "u1", "v1", "u2", "v2", "u3", "v3"];
    let equation = |(at, own): (usize, &&str)| {
        let rate =
            format!("{}/(1 + {}^3) - {own} + 0.01*({} - {own})", 4 + at / 2, states[at ^ 1], states[(at + 2) % 8]);
        (own.to_string(), json!(rate))
    };
    let model = json!({
        "states": Value::from_iter(states.map(|name| (name, json!({"min": 0})))),
        "equations": Value::from_iter(states.iter().enumerate().map(equation)),
    });
    assert_eq!(point(&model)["equilibria"].as_array().unwrap().len(), 81);
}

fn toggle() -> Value {
    json!({
        "states": {"x": {"min": 0}, "y": {"min": 0}},
        "parameters": {"a": 3, "b": 0.2},
        "equations": {"x": "a/(1 + y^2.5) + b*x^2/(1 + x^2) - x", "y": "a/(1 + x^2.5) + y^2/(1 + y^2) - y"},
    })
}

/// The values of the first state at each point, in rising order.
fn by_point(run: &Run, state: &str) -> BTreeMap<u64, Vec<f64>> {
    let mut all: BTreeMap<u64, Vec<f64>> = BTreeMap::new();
    for row in run.sorted("equilibria", &["point", state]) {
        all.entry(row.number("point") as u64).or_default().push(row.number(state));
    }
    all
}

#[test]
fn a_search_that_a_tile_shares_finds_what_each_point_finds_alone() {
    let swept = run_sweep(&toggle(), json!({"a": span(1.0, 6.0, 48), "b": span(0.0, 2.0, 48)}), json!({}));
    swept.assert_no_warning();
    let found = by_point(&swept, "x");
    let points = swept.sorted("points", &["point"]);
    // Those beside a fold are the hardest.
    let beside_folds = points.windows(2).filter(|pair| pair[0]["n_equilibria"] != pair[1]["n_equilibria"]);
    let sample: Vec<&Row> = beside_folds.flatten().step_by(3).collect();
    assert!(sample.len() > 10);
    for row in sample {
        let mut model = toggle();
        model["parameters"] = json!({"a": row["a"], "b": row["b"]});
        let report = point(&model);
        let mut alone: Vec<f64> =
            report["equilibria"].as_array().unwrap().iter().map(|own| own["state"]["x"].as_f64().unwrap()).collect();
        alone.sort_by(f64::total_cmp);
        let shared = &found[&(row.number("point") as u64)];
        assert_eq!(shared.len(), alone.len(), "{row:?}");
        shared.iter().zip(alone).for_each(|(&shared, alone)| assert_near(shared, alone, 1e-9));
    }
}

fn benchmark(name: &str) -> Value {
    let text = std::fs::read_to_string(crate::support::project(&format!("benches/specs/{name}.yaml"))).unwrap();
    serde_yaml::from_str::<Value>(&text).unwrap()["model"].take()
}

#[test]
fn points_that_are_passed_over_say_so_and_lose_nothing() {
    let model = benchmark("two_stage_switch");
    let signals: Vec<f64> = (0..46).map(|step| 10.0 + 1.5 * f64::from(step)).collect();
    let quick = run_sweep(&model, json!({"signal": signals, "off": span(1.0, 6.0, 46)}), json!({}));
    assert!(quick.outcome.stderr.contains("`thorough: true`"), "{}", quick.outcome.stderr);
    let points = quick.sorted("points", &["point"]);
    assert!(count(&points, "status", "searched") > 0 && count(&points, "status", "complete") > 0);

    let thorough =
        run_sweep(&model, json!({"signal": signals[18..21], "off": span(1.0, 6.0, 46)}), json!({"thorough": true}));
    assert_eq!(count(&thorough.table("points"), "status", "complete"), 3 * 46);
    let proved = by_point(&thorough, "q2");
    assert!(proved.values().any(|roots| roots.len() == 3) && proved.values().any(|roots| roots.len() == 1));
    for (found, proved) in by_point(&quick, "q2").values().skip(18 * 46).zip(proved.values()) {
        assert_eq!(found.len(), proved.len());
        found.iter().zip(proved).for_each(|(&found, &proved)| assert_near(found, proved, 1e-8));
    }
}

/// Where dispersal is weak, a patch under a saturating harvest is bistable, on a strip of the grid one point wide.
#[test]
fn roots_that_few_points_have_are_found() {
    let mut model = chain(5, "x*(1 - x/(8 + i)) - E*x/(1 + x)");
    let efforts: Vec<f64> = (0..46).map(|step| 4.0 * f64::from(step) / 45.0).collect();
    let quick =
        run_sweep(&model, json!({"E": efforts, "D": span(0.01, 3.0, 46)}), json!({})).sorted("points", &["point"]);
    for row in quick.iter().step_by(46).skip(10).step_by(2) {
        model["parameters"] = json!({"E": row["E"], "D": row["D"]});
        assert_eq!(row["n_equilibria"], point(&model)["equilibria"].as_array().unwrap().len(), "{row:?}");
    }
    assert!(quick.iter().any(|row| row.number("n_equilibria") > 20.0));
}

#[test]
fn tiles_are_the_same_on_any_threads_and_shards() {
    let spec = sweep(&benchmark("four_patches"), json!({"E": span(0.0, 4.0, 46), "D": span(0.01, 3.0, 46)}), json!({}));
    let scratch = Scratch::new();
    scratch.write("spec.yaml", spec.to_string());
    for flags in ["--out one --threads 1", "--out two --shard 2/2", "--out two --shard 1/2"] {
        scratch.bifsweep(&format!("run spec.yaml --no-plot {flags}")).ok();
    }
    assert!(scratch.parts("one") == scratch.parts("two"));
}

/// With equal patches, the stock is 10 (1 - E) in each, whatever the dispersal.
#[test]
fn the_signs_of_a_cooperative_system_settle_it() {
    let grid = json!({"E": [0.2, 0.9, 1.5], "D": [0.01, 3]});
    let swept = run_sweep(&chain(12, "x*(1 - x/10) - E*x"), grid, json!({}));
    swept.assert_no_warning();
    assert_eq!(swept.column("points", "n_equilibria"), json!([2, 2, 2, 2, 1, 1]));
    for row in swept.table("equilibria").iter().filter(|row| row["name"] != "origin") {
        assert_near(row.number("x7"), 10.0 * (1.0 - row.number("E")), 1e-12);
    }
}

#[test]
fn they_do_not_where_a_condition_fails() {
    // Without dispersal each patch may be empty on its own.
    let apart = run_sweep(&chain(4, "x*(1 - x/10) - E*x"), json!({"D": [0, 0.1]}), json!({}));
    assert_eq!(apart.column("points", "n_equilibria"), json!([16, 2]));
    // With q above 0, growth is not sublinear: x = 0, 1/2 - √0.15 and 1/2 + √0.15 in all patches alike.
    let mut model = chain(4, "x*(q*x - x^2 - 0.1)");
    model["parameters"] = json!({"D": 5, "q": 0});
    let swept = run_sweep(&model, json!({"q": [-3, 1]}), json!({}));
    assert_eq!(swept.column("points", "n_equilibria"), json!([1, 3]));
}

#[test]
fn nested_substitutions_leave_no_spurious_factors() {
    let spec = sweep(&benchmark("lorenz84"), json!({"F": span(0.0, 10.0, 3)}), json!({}));
    let plan = Scratch::new().write("spec.yaml", spec.to_string()).bifsweep("check spec.yaml").ok().stdout;
    assert!(plan.contains("X by a polynomial of degree 3"), "{plan}");
}

/// The table `points` does not depend on whether intervals have filled it in.
#[test]
fn a_regime_map_alone_is_that_of_the_full_sweep() {
    let crossing = json!({
        "states": ["x", "y"],
        "parameters": {"p": 0, "q": 0},
        "equations": {"x": "(x - p)*(x - 1)*(x + q)", "y": "y - max(x, q)"},
    });
    let cases = [
        (json!("taxed-predator"), json!({"tau1": span(0.0, 0.8, 81), "r1": span(8.0, 0.0, 161)})),
        (
            json!("reserve-constant-effort"),
            json!({"E": [0.1, 6, 0.5], "r1": span(3.9, 4.0, 20), "r2": span(1.5, 2.5, 200)}),
        ),
        (benchmark("lorenz84"), json!({"G": {"from": 0.01, "to": 2.5, "points": 6000, "scale": "log"}})),
        (crossing, json!({"p": span(-2.0, 2.0, 81), "q": span(-2.0, 2.0, 81)})),
    ];
    for (model, grid) in cases {
        let full = run_sweep(&model, grid.clone(), json!({"store": {"equilibria": "stable", "eigenvalues": false}}));
        let scratch = Scratch::new();
        scratch.write("spec.yaml", sweep(&model, grid, json!({"store": {"equilibria": "none"}})).to_string());
        let log = scratch.bifsweep("run spec.yaml --out out --no-plot --verbose").ok().stderr;
        let is_filled = |line: &str| line.contains("intervals show the regime at") && !line.contains(" at 0 of");
        assert!(log.lines().any(is_filled), "{model}");
        assert!(scratch.table("out/points") == full.table("points"), "{model}");
    }
}

#[test]
fn the_regime_map_of_a_census_shows_the_cycles() {
    let grid = json!({"E": span(0.0, 0.9, 6), "K": span(1.0, 8.0, 6)});
    let scratch = Scratch::new();
    scratch.write(
        "spec.yaml",
        sweep(&benchmark("where_it_oscillates"), grid, json!({"attractors": {"starts": 2}})).to_string(),
    );
    scratch.bifsweep("run spec.yaml --out out").ok();
    let report = scratch.read("out/figures/regimes-E-K.svg");
    assert!(report.contains(">cycle<") && !report.contains(">none<"));
}

/// In r' = r (m + 2 s - s²)/1000, with s = 400 r², the origin is stable for m < 0. For m > -1 a pair of cycles lies round
/// it, at s = 1 ± √(1 + m), and so within the reach of the probes.
#[test]
fn a_slow_spiral_is_not_taken_past_a_small_cycle() {
    let model = json!({
        "states": ["x", "y"],
        "parameters": {"m": -1},
        "definitions": {"s": "400*(x^2 + y^2)", "g": "1e-3*(m + 2*s - s^2)"},
        "equations": {"x": "g*x - y", "y": "x + g*y"},
    });
    let census = json!({"attractors": {"starts": 4, "box": {"x": [0.5, 1], "y": [0.5, 1]}}});
    let found = run_sweep(&model, json!({"m": [-1.5, -0.9]}), census).sorted("attractors", &["point"]);
    assert_eq!(found.iter().map(|row| row["kind"].clone()).collect::<Value>(), json!(["equilibrium", "cycle"]));
    assert_near(found[1].number("x_max"), (1.0 + 0.1f64.sqrt()).sqrt() / 20.0, 1e-3);
}

#[test]
fn the_best_optimum_is_found_at_every_discount_rate() {
    let optimize = json!([{"controls": {"E": [0, 8]}, "maximize": "rent", "discount": span(0.0, 1.56, 157)}]);
    let found = run(&json!({"model": "reserve-constant-effort", "optimize": optimize}).to_string());
    found.assert_no_warning();
    let rows = found.table("optima");
    let best: Vec<&Row> = rows.chunk_by(|a, b| a["discount"] == b["discount"]).map(|same| &same[0]).collect();
    assert!(best.len() == 157 && best.iter().all(|row| row["name"] == "P*" && row.number("objective") > 11.0));
}

/// The catch of x is greatest without its competitor, at E = 1/2, where y would grow at 1 - 1/4.
#[test]
fn the_summary_says_when_the_best_optimum_lacks_an_invader() {
    let model = json!({
        "states": {"x": {"min": 0}, "y": {"min": 0}},
        "parameters": {"E": 0.1},
        "equations": {"x": "x*(1 - x - 0.3*y - E)", "y": "y*(1 - y - 0.5*x)"},
    });
    let optimize = json!([{"controls": {"E": [0, 1]}, "maximize": "E*x", "discount": 0}]);
    let summary = run(&json!({"model": model, "optimize": optimize}).to_string()).outcome.stdout;
    let first = summary.lines().find(|line| line.contains("discount 0:")).unwrap();
    for words in ["E = 0.5 (interior) on x,", "it lacks y, which could invade", "(the best)"] {
        assert!(first.contains(words), "{summary}");
    }
}

/// Its curves take seconds even in a release build.
#[test]
fn check_cuts_a_slow_trial_short() {
    let spec = json!({"model": benchmark("eight_species"), "grid": {"E": span(0.0, 1.0, 60), "s": span(0.2, 2.0, 60)}});
    let report = Scratch::new().write("spec.yaml", spec.to_string()).bifsweep("check spec.yaml").ok().stdout;
    assert!(report.contains("curves E-s: more than") && report.contains("in all: more than"), "{report}");
}
