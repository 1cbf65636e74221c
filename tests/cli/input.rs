//! Specs and samples as people type and save them: read rightly, or refused with the cause.

use serde_json::json;

use crate::support::{Scratch, run};

pub const LOGISTIC: &str =
    "model:\n  states: {x: {min: 0}}\n  parameters: {r: 1, K: 2}\n  equations:\n    x: r*x*(1 - x/K)\n";

#[track_caller]
fn refused(spec: &str, parts: &[&str]) {
    let scratch = Scratch::new();
    scratch.write("spec.yaml", spec).bifsweep("run spec.yaml").refused(parts);
    assert_eq!(scratch.files("."), [scratch.path("./spec.yaml")], "something was written");
}

#[test]
fn mistakes_are_named_with_their_place() {
    let with = |rest: &str| format!("{LOGISTIC}{rest}");
    let equation = |text: &str| LOGISTIC.replace("r*x*(1 - x/K)", text);
    let cases: [(String, &[&str]); 25] = [
        (with("gird: {}"), &["spec.yaml:6:1", "unknown key `gird`", "did you mean `grid`?"]),
        (with("grid:\n  k: [1]"), &["spec.yaml:7:3", "did you mean `K`?"]),
        (with("grid: {r: {from: 0, to: 1, pionts: 3}}"), &["spec.yaml:6:28", "did you mean `points`?"]),
        (with("grid: {r: {from: 1, to: 1, points: 3}}"), &["spec.yaml:6:11", "range is empty"]),
        (with("grid: {r: []}"), &["spec.yaml:6", "empty"]),
        (with("grid: {r: {from: 0, to: 1, points: 0}}"), &["whole number from 1"]),
        (with("grid: {r: {from: 0, to: 1, points: 5, scale: log}}"), &["log scale"]),
        (with("continuation: [{parameter: r, range: [2, 2]}]"), &["spec.yaml:6", "range is empty"]),
        (with("parameters:\n  r: 0,5"), &["spec.yaml:7", "with a point"]),
        (with("parameters: {r: 0,5}"), &["spec.yaml:6", "with a point"]),
        (with("parameters: {r: .nan}"), &["finite number"]),
        (with("parameters:\n  r: 1\n  r: 2"), &["spec.yaml:8:3", "duplicate key `r`"]),
        (with("parameters:\n\tr: 1"), &["spec.yaml:7", "tab"]),
        (with("outputs: {least: min(x, 1)}"), &["quotes"]),
        (with("store: {equilibria: stabel}"), &["did you mean `stable`?"]),
        (equation("r*x*(1 - x/k)"), &["spec.yaml:5:19", "unknown name `k`", "did you mean `K`?"]),
        (equation("epx(x)"), &["spec.yaml:5:8", "unknown function", "did you mean `exp`?"]),
        (equation("r*x*(1 - x"), &["spec.yaml:5:18", "`)`"]),
        (equation("2x"), &["`2*x`"]),
        (equation("r(1 - x)"), &["`r*(...)`"]),
        (equation("sin(t) - x"), &["time"]),
        (LOGISTIC.replace("{x: {min: 0}}", "[x, y]"), &["spec.yaml:5", "the state `y` is missing"]),
        (with("  definitions: {a: b + 1, b: 2*a}"), &["cycle: a -> b -> a"]),
        ("model: taxed-predetor".into(), &["spec.yaml:1:8", "did you mean `taxed-predator`?"]),
        (String::new(), &["spec.yaml", "empty"]),
    ];
    cases.iter().for_each(|(spec, parts)| refused(spec, parts));
    Scratch::new().bifsweep("point taxed-predator --set tau=1").refused(&["--set tau=1", "did you mean `tau1`?"]);
    Scratch::new().bifsweep("run absent.yaml").refused(&["absent.yaml"]);
}

#[test]
fn limits_are_refused_quickly() {
    let laughs: String =
        (1..12).map(|k| format!("a{k}: &a{k} [{}]\n", vec![format!("*a{}", k - 1); 9].join(", "))).collect();
    refused(&format!("a0: &a0 [x]\n{laughs}"), &["limit"]);
    refused(&format!("model: {}", "[".repeat(100_000)), &["nested"]);
    refused(&format!("{LOGISTIC}# {}", "x".repeat(5 << 20)), &["limit of 4 MiB"]);
    refused(&LOGISTIC.replace("r*x", &"(".repeat(10_000)), &["nested"]);
    refused(
        &format!("{LOGISTIC}grid: {{r: {{from: 1, to: 2, points: 1e7}}, K: {{from: 1, to: 2, points: 1e7}}}}"),
        &["limit of 1e13"],
    );
    refused(
        &format!(
            "model: {{states: [{}], equations: {{}}}}",
            (0..61).map(|i| format!("x{i}")).collect::<Vec<_>>().join(", ")
        ),
        &["limit of 60"],
    );
    refused(
        "model: taxed-predator\ngrid: {r1: {from: 1, to: 2, points: 3e6}, tau1: {from: 0, to: 0.5, points: 3e6}}\ncurves: []",
        &["disk", "`store"],
    );
}

#[test]
fn definitions_that_double_at_every_step_stay_small() {
    let definitions: Vec<String> = (1..200).map(|k| format!("d{k}: (d{0} + d{0})/2", k - 1)).collect();
    let run = run(&format!(
        "model: {{states: [x], definitions: {{d0: x, {}}}, equations: {{x: 3 - d199}}}}",
        definitions.join(", ")
    ));
    assert_eq!(run.column("equilibria", "x"), json!([3.0]));
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// The same text as editors and spreadsheets save it.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    let mut all = vec![text.into(), windows.clone().into(), text.replace('\n', "\r").into(), marked.clone().into()];
    all.extend([utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), utf16(&windows, u16::to_le_bytes)]);
    let (legacy, _, lossy) = encoding_rs::WINDOWS_1252.encode(&windows);
    all.extend((!lossy).then(|| legacy.into_owned()));
    all
}

#[test]
fn specs_as_people_type_them() {
    let latin = "model:\n  states: {x: {min: 0, label: densité}}\n  parameters: {µ: '2', K: 1_000}\n  equations:\n    x: µ·x × (1\u{a0}– x/K)\n";
    let greek =
        "model:\n\u{a0}\u{a0}states: [x]\n  parameters: {τ1: 1/3, K: 1e3}\n  equations: {x: τ1 × x·(1 − x/K)}\n";
    for bytes in [latin, greek]
        .into_iter()
        .flat_map(|model| encodings(&format!("{model}grid:\n  K: {{from: 1e3, to: 1e-3, points: 2e0}}\n")))
    {
        let scratch = Scratch::new();
        scratch.write("spec.yaml", bytes).bifsweep("run spec.yaml --out out --no-plot").ok();
        let stable: Vec<f64> = scratch
            .table("out/equilibria")
            .iter()
            .filter(|row| row["stable"] == true)
            .map(|row| row.number("x"))
            .collect();
        assert_eq!(stable, [1000.0, 0.001]);
    }
    let stepped = run(&format!("{LOGISTIC}grid: {{r: {{from: 1, to: 0.05, step: -0.3}}}}"));
    assert_eq!(stepped.column("points", "r"), json!([1.0, 0.7, 0.4, 0.1]));
}

#[test]
fn names_that_clash_get_a_trailing_underscore() {
    let model =
        "{states: [E, kind], parameters: {e: 1}, definitions: {big: E > 1}, equations: {E: e - E, kind: -kind}}";
    let run = run(&format!("model: {model}\ngrid: {{e: [1, 2]}}\noutputs: [big]\nstore: {{eigenvalues: false}}"));
    let row = &run.table("equilibria")[1];
    assert_eq!(
        json!([row["e"], row["E_"], row["kind_"], row["kind"], row["big"]]),
        json!([2.0, 2.0, 0.0, "stable_node", true])
    );
    assert!(
        !row.0.contains_key("eig1_re")
            && run.outcome.stderr.contains("`E_`")
            && run.scratch.read("out/manifest.json").contains(r#""E": "E_""#)
    );
}

#[test]
fn ranges_and_lists_never_become_differences() {
    let span = "`{from: 0.1, to: 0.5, points: 11}`";
    let forms =
        ["0.1-0.5", "0.1 - 0.5", "0.1–0.5", "0.1 — 0.5", "0.1−0.5", "0.1:0.5", "0.1..0.5", "0.1 to 0.5", "0.1 0.5"];
    for form in forms {
        let axes = [
            format!("grid:\n  r: {form}"),
            format!("grid: {{r: [1, {form}]}}"),
            format!("simulate: {{initial: {{x: 1}}, until: 1, over: {{r: {form}}}}}"),
            format!("optimize: {{controls: {{r: [1, 2]}}, maximize: x, discount: {form}}}"),
        ];
        let ranges = [
            format!("continuation: {{parameter: r, range: {form}}}"),
            format!("continuation: {{parameter: r, range: [{form}]}}"),
            format!("curves: {{parameters: {{K: [1, 2], r: [{form}, 3]}}}}"),
            format!("attractors: {{box: {{x: {form}}}}}"),
        ];
        for (places, right) in [(axes, span), (ranges, "`[0.1, 0.5]`")] {
            for place in places {
                let message = bifsweep::Spec::parse(&format!("{LOGISTIC}{place}")).unwrap_err().to_string();
                assert!(message.contains(right), "{place}: {message}");
            }
        }
    }
    let cases: [(&str, &[&str]); 9] = [
        ("0.1-0.5", &["spec.yaml:7:6", "`grid.r`", span, "`(0.1-0.5)`"]),
        ("\n  - 0.1\n  - 0.2\n   - 0.3", &["spec.yaml:9", "`[0.2, 0.3]`", "indented"]),
        ("[0.1 -0.2]", &["`[0.1, -0.2]`"]),
        ("[-1 +1]", &["`[-1, +1]`"]),
        ("1e-3-1e-1", &["from: 1e-3, to: 1e-1"]),
        ("-0.5--0.1", &["from: -0.5, to: -0.1"]),
        ("1/3-2*pi", &["from: 1/3, to: 2*pi"]),
        ("0:0.1:1", &["{from: 0, to: 1, step: 0.1}"]),
        ("0.1, 0.2, 0.3", &["`[0.1, 0.2, 0.3]`"]),
    ];
    cases.iter().for_each(|(axis, parts)| refused(&format!("{LOGISTIC}grid:\n  r: {axis}"), parts));
}

#[test]
fn arithmetic_stays_where_no_range_is_meant() {
    let listed = run(&format!("{LOGISTIC}grid: {{r: [1/4, 2*pi, '-1e-3', (1 - 0.25), 2^-1, 2 * -3, 1 + 2, 2*(3-1)]}}"));
    assert_eq!(listed.column("points", "r"), json!([0.25, std::f64::consts::TAU, -1e-3, 0.75, 0.5, -6.0, 3.0, 4.0]));
    let single =
        run(&format!("{LOGISTIC}parameters: {{K: 1 - 0.25}}\ngrid: {{r: {{from: 2-1, to: 3 - 1, points: 2}}}}"));
    assert_eq!(single.column("points", "r"), json!([1.0, 2.0]));
    assert!(single.table("equilibria").iter().any(|row| row.number("x") == 0.75));
}

#[test]
fn arbitrary_text_never_panics() {
    let pieces: Vec<&str> = "x r K ( ) ( ) + - * / ^ , 0 1 2.5 1e999 e if min exp < and not { } [ ] : \n \t # & *a ' \" é − ! | . _ % model grid from".split(' ').chain([" "]).collect();
    let spec =
        format!("{LOGISTIC}grid: {{r: {{from: 1, to: 2, points: 3}}}}\nsimulate: [{{initial: {{x: 1}}, until: 1}}]\n");
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(8), 0);
    for round in 0..20_000 {
        let noise: String = (0..rng.usize(1..8)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        let (start, length) = (rng.usize(..spec.len() - 4), rng.usize(..4));
        let text = if round % 2 == 0 {
            format!("{}{noise}{}", &spec[..start], &spec[start + length..])
        } else {
            spec.replace("(1 - x/K)", &noise)
        };
        if let Ok(spec) = bifsweep::Spec::parse(&text) {
            accepted += 1;
            assert!(
                bifsweep::equilibria(&spec).equilibria.iter().flat_map(|own| &own.state).all(|x| x.is_finite()),
                "{text}"
            );
        }
    }
    assert!(accepted > 100);
}

#[test]
fn arithmetic_that_nobody_means_is_refused_wherever_a_number_stands() {
    let cases = [
        "parameters: {r: 0.1-0.5}",
        "grid: {r: {from: 0.1-0.5, to: 1, points: 3}}",
        "grid: {r: 0.5+-0.1}",
        "grid: {r: 0.1<0.5}",
        "grid: {r: [1·5, 2]}",
    ];
    cases.iter().for_each(|rest| refused(&format!("{LOGISTIC}{rest}"), &["spec.yaml:6", "worked out as one number"]));
    for list in ["[0,1, 0,2]", "[1,000, 2,000]"] {
        refused(&format!("{LOGISTIC}grid: {{r: {list}}}"), &["spec.yaml:6", "a comma has split a number"]);
    }
    let run = run(&format!("{LOGISTIC}parameters: {{K: 1-0.25}}\ngrid: {{r: [1,2, 3,4]}}\noutputs: {{K2: K}}"));
    assert_eq!(run.column("points", "r"), json!([1.0, 2.0, 3.0, 4.0]));
    assert_eq!(run.table("equilibria")[0]["K2"], 0.75);
}
