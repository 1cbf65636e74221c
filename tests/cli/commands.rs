//! The commands besides `run`, the figures, and the specs that ship with the project.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch, assert_near, project};

#[test]
fn point_prints_all_that_a_hand_calculation_needs() {
    let scratch = Scratch::new();
    let text = scratch.bifsweep("point taxed-predator").ok().stdout;
    assert!(
        ["S*: stable_focus", "x = 2.809906083", "λ^3", "Hurwitz", "rent = "].iter().all(|part| text.contains(part)),
        "{text}"
    );
    let report: Value =
        serde_json::from_str(&scratch.bifsweep("point taxed-predator --set tau1=7/10 --json").ok().stdout).unwrap();
    assert_eq!(
        json!([report["status"], report["regime"], report["equilibria"][0]["name"]]),
        json!(["complete", "S2", "S0"])
    );
    assert_near(report["equilibria"][0]["characteristic_polynomial"][3].as_f64().unwrap(), 6.99 * 0.99 * 0.492, 1e-12);
}

#[test]
fn check_explains_each_face_and_writes_nothing() {
    let scratch = Scratch::new();
    let text = scratch
        .write("spec.yaml", fs::read(project("sweeps/tax-growth.yaml")).unwrap())
        .bifsweep("check spec.yaml")
        .ok()
        .stdout;
    assert!(
        ["1,000,000 points", "MB", "x = y = E = 0", "interior: y linear, x by a polynomial of degree 2, E linear"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    assert_eq!(scratch.files(".").len(), 1);
}

#[test]
fn every_model_prints_and_its_template_runs() {
    let scratch = Scratch::new();
    let listed = scratch.bifsweep("models").ok().stdout;
    assert_eq!(listed.lines().count(), 5);
    for name in listed.lines().map(|line| line.split(' ').next().unwrap()) {
        scratch.write("own.yaml", scratch.bifsweep(&format!("models {name}")).ok().stdout);
        scratch.write("built-in.yaml", scratch.bifsweep(&format!("init {name}")).ok().stdout);
        scratch.write("elsewhere/copy.yaml", scratch.bifsweep("init own.yaml").ok().stdout);
        scratch.bifsweep("run built-in.yaml --out a --force --no-plot").ok();
        scratch.bifsweep("run elsewhere/copy.yaml --out b --force --no-plot").ok();
        assert!(scratch.parts("a") == scratch.parts("b"));
        let template = scratch.read("built-in.yaml");
        let (head, extras) = template.split_once("to use it.\n").unwrap();
        bifsweep::Spec::parse(&format!("{head}\n{}", extras.replace("# ", ""))).unwrap();
    }
    scratch.bifsweep("models taxed").refused(&["taxed-predator"]);
}

fn specs_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let found = paths.flat_map(|path| if path.is_dir() { specs_under(&path) } else { vec![path] });
    found
        .filter(|path| path.extension().is_some_and(|end| end == "yaml") && !path.parent().unwrap().ends_with("models"))
        .collect()
}

#[test]
fn every_shipped_spec_is_checked() {
    let specs = specs_under(&project("sweeps"));
    assert!(specs.len() >= 10);
    for spec in specs {
        Outcome::from(Scratch::new().command("check").arg(&spec).output().unwrap()).ok();
    }
}

const ODD: &str = r#"</script><b>&"%{x}"#;

#[test]
fn figures_are_drawn_and_users_text_stays_text() {
    let scratch = Scratch::new();
    let model = json!({
        "name": ODD, "states": {"x": {"min": 0, "label": ODD}}, "parameters": {"r": {"value": 1, "label": ODD}, "h": 0.1, "K": 1},
        "equations": {"x": "r*x*(1 - x/K) - h"}, "names": {ODD: ["x"]},
    });
    let grid = json!({"h": {"from": 0.01, "to": 0.5, "points": 20}, "r": {"from": 0.5, "to": 2, "points": 20, "scale": "log"}, "K": [1, 2]});
    let spec = json!({"model": model, "grid": grid, "outputs": {"../y": "h*x"}, "continuation": [{"name": "../up", "parameter": "h"}]});
    scratch.write("spec.yaml", spec.to_string()).bifsweep("run spec.yaml --out out").ok();
    let names: Vec<String> = scratch
        .files("out/figures")
        .iter()
        .map(|path| path.file_name().unwrap().to_string_lossy().into_owned())
        .collect();
    assert_eq!(
        names,
        ["diagram----up", "map----y-h-r", "regimes-h-r"]
            .map(|stem| [format!("{stem}.png"), format!("{stem}.svg")])
            .concat()
    );
    let (map, diagram) = (scratch.read("out/figures/regimes-h-r.svg"), scratch.read("out/figures/diagram----up.svg"));
    assert!(
        map.contains("data:image/png") && map.contains("@font-face") && map.contains(">fold<") && map.len() < 200_000
    );
    assert!(
        diagram.contains("stroke-dasharray")
            && diagram.contains(">LP<")
            && diagram.contains("&lt;/script&gt;&lt;b&gt;&amp;")
    );
    assert!([map, diagram, scratch.read("out/report.html")].iter().all(|text| !text.contains("</script><b>")));
    assert!(fs::read(scratch.path("out/figures/regimes-h-r.png")).unwrap().starts_with(b"\x89PNG"));

    let drawn =
        scratch.bifsweep("plot out --x K --y h --at r=1.9 --show x --window h=0.1:0.3 --format svg").ok().stdout;
    assert!(
        drawn.contains("map-x-K-h.svg")
            && !drawn.contains(".png")
            && scratch.read("out/figures/map-x-K-h.svg").contains("at r = 1.859")
    );
    scratch.bifsweep("plot out --show X").refused(&["did you mean `x`?"]);
    scratch.bifsweep("plot nowhere").refused(&["no manifest"]);
}
