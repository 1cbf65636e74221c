//! Curves of cycles and of homoclinic orbits in two parameters, against closed forms.

use std::f64::consts::PI;

use serde_json::{Value, json};

use crate::cycles::radial;
use crate::support::{Row, Run, Scratch, assert_near, project, run};

fn plane(model: &str, parameters: &str, more: &str) -> Run {
    run(&format!("model: {model}\ncurves: [{{parameters: {{{parameters}}}, {more}}}]"))
}

/// The model of a reference case.
fn model_of(case: &str) -> String {
    let text = std::fs::read_to_string(project(&format!("tests/cases/cycles/{case}.yaml"))).unwrap();
    serde_yaml::from_str::<Value>(&text).unwrap()["model"].to_string()
}

fn curves(run: &Run, kind: &str) -> Vec<Vec<Row>> {
    let rows: Vec<Row> = run.table("curves").into_iter().filter(|row| row["kind"] == kind).collect();
    rows.chunk_by(|a, b| a["curve"] == b["curve"]).map(<[Row]>::to_vec).collect()
}

/// The one curve of this kind, which has these ends in either order.
#[track_caller]
fn only_curve(run: &Run, kind: &str, mut ends: [&str; 2]) -> Vec<Row> {
    let [curve] = &curves(run, kind)[..] else { panic!("not one {kind} curve: {}", run.outcome.stdout) };
    let mut found: Vec<&str> = curve.iter().filter_map(|row| row["end"].as_str()).collect();
    found.sort_unstable();
    ends.sort_unstable();
    assert_eq!(found, ends);
    curve.clone()
}

fn with_q(model: &str) -> String {
    model.replace("{mu: 0}", "{mu: 0, q: 0}")
}

#[test]
fn a_fold_of_cycles_leaves_a_generalized_hopf_point_in_rows_no_further_apart_than_asked() {
    let run =
        plane(&with_q(&radial("mu + q*s - s^2", ["", ""])), "mu: [-1, 1], q: [-1, 1]", "cycles: true, spacing: 0.01");
    run.assert_no_warning();
    let curve = only_curve(&run, "cycle_fold", ["generalized_hopf", "range"]);
    for row in &curve {
        assert!((row.number("mu") + row.number("q").powi(2) / 4.0).abs() < 1e-8, "{row:?}");
        assert_near(row.number("period"), PI, 1e-8);
        assert_eq!(row["changes_stability"], true);
    }
    let gap = |pair: &[Row]| {
        (pair[0].number("mu") - pair[1].number("mu")).hypot(pair[0].number("q") - pair[1].number("q")) / 2.0
    };
    assert!(curve.windows(2).all(|pair| gap(pair) <= 0.0101));
    assert!(curves(&run, "hopf").concat().iter().all(|row| row["period"].is_null()));
}

#[test]
fn units_and_offsets_of_the_states_change_no_curve() {
    for (u, v) in [("x/1e6", "y/1e6"), ("x/1e-6", "y/1e-6"), ("x/1e6", "y/1e-3"), ("x - 1000", "y - 300")] {
        let [of_x, of_y] = [u, v].map(|own| own.split_once('/').map_or("1", |(_, unit)| unit));
        let definitions = format!("u: {u}, v: {v}, s: u^2 + v^2, g: mu + q*s - s^2");
        let equations = format!("x: {of_x}*(g*u - v), y: {of_y}*(g*v + u)");
        let model = format!(
            "{{states: [x, y], parameters: {{mu: 0, q: 0}}, definitions: {{{definitions}}}, equations: {{{equations}}}}}"
        );
        let run = plane(&model, "mu: [-1, 1], q: [-1, 1]", "cycles: {census: 1}");
        for row in only_curve(&run, "cycle_fold", ["generalized_hopf", "range"]) {
            assert!((row.number("mu") + row.number("q").powi(2) / 4.0).abs() < 1e-8, "{u}: {row:?}");
        }
    }
}

/// The model is the same for S and -S. The slow cycle's torus curves have a short gap between two resonances, and no scan
/// crosses the part beyond it with S < 0.
#[test]
fn a_torus_curve_starts_from_a_resonance_on_a_curve_of_doublings() {
    let run = plane(
        &model_of("lorenz84_extended"),
        "F: [2.3, 3], S: [-0.06, 0.3]",
        "cycles: {census: 0, margin: 0, doublings: 0}",
    );
    let tori = curves(&run, "torus").concat();
    let mut resonances: Vec<f64> =
        tori.iter().filter(|row| row["end"] == "resonance_1_2").map(|row| row.number("S")).collect();
    resonances.sort_by(f64::total_cmp);
    assert_eq!(resonances.len(), 4, "{resonances:?}");
    resonances.iter().zip(resonances.iter().rev()).for_each(|(low, high)| assert_near(-low, *high, 1e-6));
}

/// No Hopf point is anywhere near, and the curve is the circle mu² + q² = 1.
#[test]
fn the_folds_of_an_isola_close() {
    let model = with_q(&radial("1 - mu^2 - q^2 - (s - 2)^2", ["", ""]));
    let run = plane(&model, "mu: [-2, 2], q: [-1.5, 1.5]", "cycles: true");
    run.assert_no_warning();
    let curve = only_curve(&run, "cycle_fold", ["closed"; 2]);
    curve.iter().for_each(|row| assert_near(row.number("mu").hypot(row.number("q")), 1.0, 1e-7));
    let arc =
        |pair: &[Row]| (pair[0].number("mu") - pair[1].number("mu")).hypot(pair[0].number("q") - pair[1].number("q"));
    assert_near(curve.windows(2).map(arc).sum(), 2.0 * PI, 2e-3);
}

/// On the cycle s = 1, a plane across it turns half round, so its multipliers are -exp(π (mu - q² ± 0.5)).
#[test]
fn a_period_doubling_curve_has_its_closed_form() {
    let twist = "u: (mu - q^2 - u^2 - v^2)*u - v + 0.5*(x*u + y*v), v: (mu - q^2 - u^2 - v^2)*v + u + 0.5*(y*u - x*v)";
    let run =
        plane(&with_q(&radial("1 - s", ["u, v", twist])), "mu: [-0.8, -0.1], q: [-0.5, 0.5]", "cycles: {margin: 0}");
    for row in only_curve(&run, "period_doubling", ["range"; 2]) {
        assert!((row.number("mu") - row.number("q").powi(2) + 0.5).abs() < 1e-7, "{row:?}");
    }
}

/// In the zero-Hopf normal form, the cycle at z = -q has a torus bifurcation where 2z = s, with s = -mu - z².
#[test]
fn a_torus_curve_leaves_a_zero_hopf_point_only_if_it_has_one() {
    let form =
        |sign: &str| with_q(&radial(&format!("q {sign} z"), ["z", "z: mu + z^2 + s"]).replace("g: q", "g: -0.5*s + q"));
    let run = plane(&form("-"), "mu: [-0.3, 0.1], q: [-0.2, 0.3]", "cycles: {census: 0, margin: 0, budget: 4}");
    for row in only_curve(&run, "torus", ["zero_hopf", "range"]) {
        // The cycle has q - z = s/2, and the trace 2z - s vanishes.
        let z = row.number("q") / 2.0;
        assert!((row.number("mu") + z * z + 2.0 * z).abs() < 1e-7, "{row:?}");
    }
    let run = plane(&form("+"), "mu: [-0.3, 0.1], q: [-0.2, 0.3]", "cycles: {census: 0, margin: 0, budget: 4}");
    assert!(curves(&run, "torus").is_empty());
}

#[test]
fn a_torus_curve_stops_at_a_resonance_and_at_a_symmetric_cycle() {
    let cycles = "cycles: {census: 0, margin: 0, doublings: 0}";
    for (case, end) in [("freire_circuit", "resonance_1_1"), ("freire_symmetric", "cycle_branch_point")] {
        let run = plane(&model_of(case), "nu: [-0.625, -0.57], beta: [0.38, 0.52]", cycles);
        let curve = only_curve(&run, "torus", [end, "range"]);
        let rises: Vec<bool> = curve.windows(2).map(|pair| pair[1].number("beta") > pair[0].number("beta")).collect();
        assert!(rises.iter().all(|&rise| rise == rises[0]), "{case} turns back");
    }
}

/// The damping vanishes on the level mu - q² of the energy, which is the saddle's if that is 0.
#[test]
fn a_homoclinic_curve_has_its_closed_form() {
    let model = "{states: [x, y], parameters: {mu: 0, q: 0}, equations: {x: y, y: x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - mu + q^2)}}";
    let run = plane(model, "mu: [-0.1, 0.3], q: [-0.4, 0.4]", "cycles: true");
    for row in only_curve(&run, "homoclinic", ["range"; 2]) {
        assert!((row.number("mu") - row.number("q").powi(2)).abs() < 1e-8, "{row:?}");
        assert!(row.number("x").abs() < 1e-10 && row["period"].is_null(), "{row:?}");
    }
}

#[test]
fn a_homoclinic_curve_runs_from_a_bogdanov_takens_point_to_the_fold_curve() {
    let model = model_of("bazykin");
    let run = plane(&model, "alpha: [0.3, 0.6], delta: [0.1, 0.25]", "cycles: true");
    run.assert_no_warning();
    assert!(run.outcome.stdout.contains("a saddle-node on a circle"), "{}", run.outcome.stdout);
    let curve = only_curve(&run, "homoclinic", ["bogdanov_takens", "fold"]);
    let last = curve.iter().find(|row| row["end"] == "fold").unwrap();
    let across = json!({"parameter": "alpha", "range": [0.37, 0.4], "set": {"delta": last["delta"]}});
    let diagram = crate::support::run(&format!("model: {model}\ncontinuation: [{across}]"));
    diagram.assert_special("alpha", &[("fold", last.number("alpha"))]);
}

#[test]
fn a_border_that_is_not_traced_is_warned_of() {
    let allee = "{states: {x: {min: 0}, y: {min: 0}}, parameters: {d: 0.6, A: 0.2}, equations: {x: x*((x - A)*(1 - x) - y), y: y*(x - d)}}";
    let run = plane(allee, "d: [0.45, 0.8], A: [0.1, 0.3]", "cycles: {census: 0, margin: 0}");
    assert!(run.outcome.stderr.contains("heteroclinic cycle or at a singular point, and that border is not traced"));
}

#[test]
fn maps_and_the_report_draw_the_curves_of_cycles() {
    let scratch = Scratch::new();
    let spec = std::fs::read_to_string(project("sweeps/bazykin.yaml")).unwrap().replace("points: 300", "points: 20");
    scratch.write("spec.yaml", spec).bifsweep("run spec.yaml --out out").ok();
    let (map, report) = (scratch.read("out/figures/regimes-alpha-delta.svg"), scratch.read("out/report.html"));
    assert!(map.contains(">fold of cycles<") && map.contains(">homoclinic<"));
    assert!(report.contains("fold of cycles") && report.contains(r#""dash":"dashdot""#));
}

#[test]
fn a_parameter_called_period_keeps_its_column_unless_cycles_need_it() {
    let model = radial("mu - period - s", ["", ""]).replace("{mu: 0}", "{mu: 0, period: 0}");
    let first = |cycles: &str| plane(&model, "mu: [1, 2], period: [1.2, 1.8]", cycles).table("curves").remove(0);
    assert!(first("cycles: false").number("period") > 1.0);
    assert!(first("cycles: {census: 0, margin: 0}").number("period_") > 1.0);
}
