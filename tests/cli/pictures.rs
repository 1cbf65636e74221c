//! What the pictures are made from: the kinds of branch point, portraits, basins and orbit diagrams.

use serde_json::{Value, json};

use crate::support::{Row, Run, Scratch, assert_near, run};

fn branching(model: &str) -> Vec<Value> {
    let run = run(&format!("model: {{{model}}}\ncontinuation: {{parameter: r, range: [-0.7, 2.3]}}"));
    let rows = run.sorted("special_points", &["r"]);
    assert!(rows.iter().all(|row| row["kind"] == "branch_point" || row["branching"].is_null()));
    rows.iter().filter(|row| row["kind"] == "branch_point").map(|row| row["branching"].clone()).collect()
}

#[test]
fn a_branch_point_is_transcritical_or_a_pitchfork_in_any_coordinates() {
    let cases = [
        ("r*u - u^2", "transcritical"),
        ("r*u + 1e-3*u^2 - u^3", "transcritical"),
        ("r*u - u^3", "pitchfork"),
        ("r*u + u^3", "pitchfork"),
        ("r*u - sin(u) + u", "pitchfork"),
        ("(r - 1)*u + u/(1 + u)", "transcritical"),
    ];
    for (rate, expected) in cases {
        let coordinates = [
            format!("states: {{x: {{min: -0.9, max: 3}}}}, definitions: {{u: x}}, equations: {{x: '{rate}'}}"),
            format!(
                "states: {{x: {{min: 1100, max: 5000}}}}, definitions: {{u: x/1000 - 2}}, equations: {{x: '1e-3*({rate})'}}"
            ),
            format!(
                "states: {{x: {{min: -0.9, max: 3}}, y: }}, definitions: {{u: x - r/10, f: '{rate}'}}, \
                 equations: {{x: f + 3*(y - x^2), y: 5*(x^2 - y)}}"
            ),
        ];
        for model in coordinates {
            assert_eq!(branching(&format!("parameters: {{r: 0}}, {model}")), [expected], "{model}");
        }
    }
    // Its equations are only quadratic, so the cubic term comes from the centre manifold.
    let lorenz = "states: [x, y, z], parameters: {r: 0}, equations: {x: 10*(y - x), y: x*(r - z) - y, z: x*y - 8/3*z}";
    assert_eq!(branching(lorenz), ["pitchfork"]);
    let twins = "states: {x: {min: 0}, y: {min: 0}}, parameters: {r: 0}, equations: {x: (r + 1)/(1 + y^2) - x, y: (r + 1)/(1 + x^2) - y}";
    assert_eq!(branching(twins), ["pitchfork"]);
}

#[test]
fn curves_and_the_summary_have_the_word_too() {
    let run = run(
        "model: {states: [x, y], parameters: {a: 0, b: 0}, equations: {x: (a - b)*x - x^3, y: (a + b - 3)*y - y^2}}
continuation: {parameter: a, range: [-1, 1]}
curves: {parameters: {a: [1, 2], b: [0.5, 2.2]}}",
    );
    for row in run.table("curves").iter().filter(|row| row["kind"] == "branch_point") {
        let on_diagonal = (row.number("a") - row.number("b")).abs() < 1e-7;
        let on_other = (row.number("a") + row.number("b") - 3.0).abs() < 1e-7;
        assert!(
            (on_diagonal && row["branching"] == "pitchfork") || (on_other && row["branching"] == "transcritical"),
            "{row:?}"
        );
    }
    let summary = &run.outcome.stdout;
    assert!(
        summary.contains("on origin, pitchfork") && summary.contains("transcritical branch_point curves"),
        "{summary}"
    );
}

fn elements(run: &Run, element: &str) -> Vec<Row> {
    run.table("portraits").into_iter().filter(|row| row["element"] == element).collect()
}

#[test]
fn a_portrait_of_the_double_well_has_its_closed_forms() {
    let run =
        run("model: {states: [x, y], equations: {x: y, y: x - x^3}}\nportraits: {box: {x: [-2, 2], y: [-1.5, 1.5]}}");
    let place = |row: &Row| (row.number("x"), row.number("y"));
    let separatrices = elements(&run, "separatrix");
    for (x, y) in separatrices.iter().map(place) {
        assert!((y * y / 2.0 - x * x / 2.0 + x.powi(4) / 4.0).abs() < 1e-7, "({x}, {y}) is off the figure of eight");
    }
    for (kind, side) in [("stable", -1.0), ("stable", 1.0), ("unstable", -1.0), ("unstable", 1.0)] {
        assert!(separatrices.iter().any(|row| row["kind"] == kind && side * row.number("x") > 1.41));
    }
    let nullclines = elements(&run, "nullcline");
    for row in &nullclines {
        let (x, y) = place(row);
        assert!(if row["name"] == "x" { y } else { x - x.powi(3) }.abs() < 1e-10);
    }
    assert_eq!(nullclines.chunk_by(|a, b| a["path"] == b["path"]).count(), 4);
    let arrows = elements(&run, "arrow");
    assert!(arrows.len() > 100 && arrows.iter().all(|row| row.number("x_rate") == row.number("y")));
    assert_eq!(elements(&run, "equilibrium").iter().filter(|row| row["kind"] == "saddle").count(), 1);
    let cycles = elements(&run, "cycle");
    assert!(!cycles.is_empty() && cycles.iter().all(|row| row["kind"] == "neutral"));
}

/// r' = r (m + 2 r² - r⁴), whose cycles lie at r² = 1 ± √(1 + m).
const TWO_CYCLES: &str = "{states: [x, y], parameters: {m: -0.75}, definitions: {s: x^2 + y^2, g: m + 2*s - s^2}, \
                          equations: {x: g*x - y, y: g*y + x}}";

#[test]
fn a_portrait_has_stable_and_unstable_cycles_within_its_own_box() {
    let run = run(&format!("model: {TWO_CYCLES}\nportraits: {{over: {{m: [-0.75, -0.36]}}}}"));
    let cycles = elements(&run, "cycle");
    assert_eq!(cycles.chunk_by(|a, b| a["path"] == b["path"]).count(), 4);
    for row in &cycles {
        let side = if row["kind"] == "stable" { 1.0 } else { -1.0 };
        assert_near(
            row.number("x").powi(2) + row.number("y").powi(2),
            1.0 + side * (1.0 + row.number("m")).sqrt(),
            1e-5,
        );
    }
    // Both turn to the left, as the flow does.
    let turns_left =
        |ends: &[Row]| ends[0].number("x") * ends[1].number("y") >= ends[0].number("y") * ends[1].number("x");
    assert!(cycles.windows(2).filter(|ends| ends[0]["path"] == ends[1]["path"]).all(turns_left));
    assert!(elements(&run, "corner").iter().all(|row| (1.3..3.0).contains(&row.number("x").abs())));
}

#[test]
fn a_face_keeps_the_models_names_and_judges_within_itself() {
    let run = run("model: taxed-predator\nparameters: {K2: 1}\nportraits: {states: [E, y]}");
    let found: Vec<_> =
        elements(&run, "equilibrium").iter().map(|row| json!([row["name"], row["kind"], row["x"]])).collect();
    assert_eq!(found, [json!(["S0", "saddle", 0.0]), json!(["S2", "saddle", 0.0]), json!(["S3", "stable_node", 0.0])]);
}

#[test]
fn three_states_show_their_chaos() {
    let run =
        run("model: {states: [x, y, z], equations: {x: 10*(y - x), y: x*(28 - z) - y, z: x*y - 8/3*z}}\nportraits: {}");
    let chaos = elements(&run, "attractor");
    assert!(chaos.iter().all(|row| row["kind"] == "chaos" && (0.0..50.0).contains(&row.number("z"))));
    assert!([-1.0, 1.0].iter().all(|side| chaos.iter().any(|row| side * row.number("x") > 10.0)));
    assert!(run.scratch.bifsweep("plot out").ok().stdout.contains("portrait-portraits.png"));
    assert!(run.scratch.read("out/report.html").contains(r#""type":"scatter3d""#));
}

#[test]
fn basins_part_at_the_unstable_cycle() {
    let run = run(&format!("model: {TWO_CYCLES}\nbasins: {{box: {{x: [-2, 2], y: [-2, 2]}}, points: 40}}"));
    let rows = run.table("basins");
    assert_eq!(rows.len(), 1600);
    for row in rows {
        let is_inside = row.number("x").hypot(row.number("y")) < 0.5f64.sqrt();
        assert_eq!(
            (&row["kind"], &row["attractor"]),
            (&json!(if is_inside { "equilibrium" } else { "cycle" }), &json!(u8::from(is_inside)))
        );
    }
}

#[test]
fn basins_tell_namesakes_apart_and_keep_to_a_conserved_level() {
    let wells = run("model: {states: [x, y, z], equations: {x: (x - z)*(1 - x)*(x + 2), y: 1 - y, z: -1000*z}}
basins: {box: {y: [0, 2], x: [-3, 1]}, initial: {z: 0}, points: 8}");
    assert!(
        wells.table("basins").iter().all(|row| row.number("x_min") == if row.number("x") < 0.0 { -2.0 } else { 1.0 })
    );
    wells.scratch.bifsweep("plot out --format svg").ok();
    assert!(wells.scratch.read("out/figures/basins-basins.svg").contains("x = -2: 75%"));

    let epidemic = "model: {states: {S: {min: 0, initial: 0.9}, I: {min: 0, initial: 0.1}, R: {min: 0, initial: 0}}, \
                    equations: {S: R - 3*S*I, I: 3*S*I - I, R: I - R}}\nbasins: {points: 6, states: ";
    let scratch = Scratch::new();
    let outcomes = ["[S, I]", "[S, R]", "[I, R]"].map(|plane| {
        scratch.write("spec.yaml", format!("{epidemic}{plane}}}")).bifsweep("run spec.yaml --out out --force --no-plot")
    });
    assert_eq!(outcomes.iter().filter(|outcome| outcome.stderr.contains("fixed by a conserved sum")).count(), 2);
    let rows = scratch.table("out/basins");
    assert!((1..36).contains(&rows.len()));
    rows.iter().for_each(|row| assert_near(row.number("S") + row.number("I") + row.number("R"), 1.0, 1e-12));
}

#[test]
fn maxima_follow_a_hopf_bifurcation_whatever_the_threads() {
    let spec = "model: {states: [x, y], parameters: {m: 0, w: 1}, definitions: {g: m - x^2 - y^2}, equations: {x: g*x - w*y, y: g*y + w*x}}
orbit_diagrams: {parameter: m, range: [-0.95, 1], points: 40, over: {w: [1, 3]}}";
    let run = run(spec);
    let rows: Vec<Row> = run.table("maxima").into_iter().filter(|row| row.number("m").abs() > 0.01).collect();
    assert_eq!(rows.len(), 39 * 2 * 2);
    for row in rows {
        let m = row.number("m");
        assert_near(row.number("value"), m.max(0.0).sqrt(), 1e-5);
        assert_near(row.number("lyapunov_exponent"), m.min(0.0), 1e-12);
    }
    run.scratch.bifsweep("run spec.yaml --out one --threads 1").ok();
    assert!(run.scratch.parts("one") == run.scratch.parts("out"));
}

#[test]
fn an_orbit_diagram_has_the_stable_equilibria_that_no_start_reaches() {
    for rate in ["x*(x - a)*(1 - x)", "'if(x > 0, x*(x - a)*(1 - x) - 1e-9, 1)'"] {
        let run = run(&format!(
            "model: {{states: [x], parameters: {{a: 0}}, equations: {{x: {rate}}}}}\n\
             orbit_diagrams: {{parameter: a, range: [0.01, 0.1], points: 3, box: {{x: [0.5, 2]}}}}"
        ));
        let values: Vec<f64> = run.table("maxima").iter().map(|row| row.number("value").round()).collect();
        assert_eq!(values, [1.0, 0.0, 1.0, 0.0, 1.0, 0.0], "{rate}");
    }
}

/// The periods are those of Rössler's system with a = b = 0.2, as scipy's `solve_ivp` gives them.
#[test]
fn maxima_double_on_the_way_to_chaos() {
    let run = run("model: {states: {x: {initial: 1}, y: {initial: 1}, z: {initial: 0}}, parameters: {c: 1}, \
                   equations: {x: -y - z, y: x + 0.2*y, z: 0.2 + z*(x - c)}}
orbit_diagrams: {parameter: c, range: [2.5, 5.7], points: 5, starts: 1, box: {x: [0, 1], y: [0, 1], z: [0, 1]}, maxima: 30}");
    let rows: Vec<Row> = run.table("maxima").into_iter().filter(|row| row["state"] == "x").collect();
    let found: Vec<_> = rows.chunk_by(|a, b| a["c"] == b["c"]).map(|own| json!([own[0]["kind"], own.len()])).collect();
    assert_eq!(json!(found), json!([["cycle", 1], ["cycle", 2], ["cycle", 4], ["chaos", 30], ["chaos", 30]]));
    assert_near(rows[rows.len() - 1].number("lyapunov_exponent"), 0.0714, 0.2);
}

#[test]
fn what_makes_no_picture_is_refused_before_anything_is_written() {
    let cases: [(&str, &[&str]); 9] = [
        ("portraits: {states: [x]}", &["spec.yaml:2", "two or three states"]),
        ("portraits: {states: [x, x]}", &["listed twice"]),
        ("portraits: {states: [x, e]}", &["did you mean `E`"]),
        ("portraits: {states: [x, y], box: {E: [0, 1]}}", &["only x, y"]),
        ("portraits: {box: {x: [-1, 1]}}", &["outside"]),
        ("basins: {box: {x: [0, 1], y: [0, 1], E: [0, 1]}}", &["in a plane"]),
        ("basins: {initial: {x: 1}}", &["only E"]),
        ("basins: {points: 1e6}", &["limit"]),
        ("orbit_diagrams: {parameter: tau1}", &["`range` is missing"]),
    ];
    let scratch = Scratch::new();
    for (entry, words) in cases {
        scratch.write("spec.yaml", format!("model: taxed-predator\n{entry}")).bifsweep("run spec.yaml").refused(words);
    }
    scratch.write(
        "spec.yaml",
        "model: {states: [x, y, z], equations: {x: -x, y: -y, z: x - z}}\nportraits: {states: [x, y]}",
    );
    scratch.bifsweep("run spec.yaml").refused(&["portraits", "`z` does not stay at 0"]);
    assert!(!scratch.path("results").exists());
}

#[test]
fn init_proposes_a_plane_in_which_something_happens() {
    let scratch = Scratch::new();
    scratch.write(
        "far.yaml",
        "{states: {x: {min: 0}}, parameters: {K: 5, c: 3, r: 1, E: 0.12}, equations: {x: c*(r*x*(1 - x/K) - E*x)}}",
    );
    for model in ["taxed-predator", "capped-predation", "far.yaml"] {
        scratch.write("spec.yaml", scratch.bifsweep(&format!("init {model}")).ok().stdout);
        scratch.bifsweep("run spec.yaml --out out --force --no-plot").ok();
        let points = scratch.table("out/points");
        assert!(points.iter().any(|point| point["regime"] != points[0]["regime"]), "{model}");
        assert!(!scratch.table("out/special_points").is_empty() && !scratch.table("out/curves").is_empty(), "{model}");
    }
}
