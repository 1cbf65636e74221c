//! A folder outlives its spec's edits and the version that wrote it: only what must be is computed again.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::SystemTime;

use parquet::basic::ColumnOrder;
use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::{Value, json};

use crate::support::{Row, Scratch, project};

const GRID: &str = "\
model:
  states: {x: {min: 0, initial: 1}, y: {min: 0, initial: 0.5}}
  parameters: {r: 1.5, K: {value: 4, label: carrying capacity}, m: 0.4}
  equations: {x: r*x*(1 - x/K) - x*y/(1 + x), y: x*y/(1 + x) - m*y}
grid: {K: {from: 1, to: 8, points: 30}, m: {from: 0.1, to: 0.9, points: 30}}
";

fn manifest(scratch: &Scratch, folder: &str) -> Value {
    serde_json::from_str(&scratch.read(&format!("{folder}/manifest.json"))).unwrap()
}

/// Runs `spec` into `out` through the library, and gives the labels of the tasks that computed, in order.
fn computed(scratch: &Scratch, spec: &str, force: bool) -> Vec<String> {
    let labels = Mutex::new(Vec::new());
    let mut options = bifsweep::RunOptions::new(scratch.path("out"));
    options.force = force;
    options.threads = Some(1);
    let record = |progress: bifsweep::Progress| labels.lock().unwrap().push(progress.label.to_owned());
    assert!(bifsweep::run(&bifsweep::Spec::parse(spec).unwrap(), &options, &record).unwrap().complete);
    let mut labels = labels.into_inner().unwrap();
    labels.dedup();
    labels
}

/// Every table's rows, with those of each analysis together.
fn tables(scratch: &Scratch, folder: &str) -> BTreeMap<String, Vec<Row>> {
    let table = |name: &String| {
        let mut rows = scratch.table(&format!("{folder}/{name}"));
        rows.sort_by_key(|row| row.0.get("analysis").map(Value::to_string));
        assert!(!scratch.files(&format!("{folder}/{name}")).is_empty(), "{name} has no part");
        (name.clone(), rows)
    };
    manifest(scratch, folder)["tables"].as_object().unwrap().keys().map(table).collect()
}

#[track_caller]
fn assert_as_fresh(scratch: &Scratch, spec: &str) {
    let _ = fs::remove_dir_all(scratch.path("fresh"));
    scratch.write("fresh.yaml", spec).bifsweep("run fresh.yaml --out fresh --no-plot").ok();
    scratch.bifsweep("status out").ok();
    assert_eq!(manifest(scratch, "out")["tables"], manifest(scratch, "fresh")["tables"]);
    assert!(tables(scratch, "out") == tables(scratch, "fresh"), "{spec}");
    assert_eq!(scratch.files("out").len(), scratch.files("fresh").len());
}

fn times(scratch: &Scratch, folder: &str) -> BTreeMap<PathBuf, SystemTime> {
    let time = |name: PathBuf| (name.clone(), scratch.path(folder).join(name).metadata().unwrap().modified().unwrap());
    scratch.parts(folder).into_keys().map(time).collect()
}

#[test]
fn the_grid_is_done_first() {
    let spec = format!("{GRID}attractors: {{starts: 1}}\ncurves: []").replace("points: 30", "points: 2");
    assert_eq!(computed(&Scratch::new(), &spec, false), ["grid", "continuation K", "continuation m", "attractors"]);
}

#[test]
fn an_added_analysis_is_all_that_is_computed() {
    let scratch = Scratch::new();
    computed(&scratch, GRID, false);
    let before = times(&scratch, "out");
    let spec = format!("{GRID}simulate: [{{until: 10}}]");
    assert_eq!(computed(&scratch, &spec, false), ["simulate"]);
    let after = times(&scratch, "out");
    assert!(before.iter().all(|(name, time)| after[name] == *time));
    assert_as_fresh(&scratch, &spec);
}

#[test]
fn a_plane_with_cycles_gives_the_stored_curves_a_period_and_takes_it_away() {
    let scratch = Scratch::new();
    let plane = "{parameters: {tau1: [0, 0.3], r1: [1.5, 3]}";
    let plain = format!("model: taxed-predator\ncurves:\n- {plane}}}\n");
    let both = format!("{plain}- {plane}, name: cycles, cycles: {{census: 0}}}}");
    computed(&scratch, &plain, false);
    assert_eq!(computed(&scratch, &both, false), ["curves cycles"]);
    assert_as_fresh(&scratch, &both);
    assert!(computed(&scratch, &plain, true).is_empty());
    assert_as_fresh(&scratch, &plain);
}

#[test]
fn each_edit_redoes_only_what_it_touches() {
    let scratch = Scratch::new();
    let base = GRID.replace("points: 30", "points: 3");
    let both = "continuation: [{parameter: r, range: [1, 2]}, {parameter: K, range: [2, 2.5], cycles: true}]\n";
    let second = "continuation: [{parameter: K, range: [2, 2.5], cycles: true}]\n";
    let renamed = second.replace("cycles", "name: habitat, cycles");
    // The rest of the spec, whether it needs --force, and what it computes.
    let edits: [(String, bool, &[&str]); 10] = [
        (format!("{second}simulate: [{{until: 1}}]"), false, &["grid", "continuation K", "curves K-m", "simulate"]),
        // `r` becomes a column of the stored analyses' tables.
        (format!("{both}simulate: [{{until: 1}}]"), false, &["continuation r"]),
        // The stored simulation's default name passes to the new one.
        (format!("{both}simulate: [{{until: 2}}, {{until: 1}}]"), false, &["simulate"]),
        (format!("{both}simulate: [{{until: 2}}, {{until: 3}}]"), true, &["simulate-2"]),
        (format!("{both}attractors: {{starts: 2}}"), true, &["attractors"]),
        (format!("{second}attractors: {{starts: 2}}"), true, &[]),
        (format!("{renamed}attractors: {{starts: 2}}"), false, &[]),
        (format!("{renamed}attractors: {{starts: 2}}\nstore: {{equilibria: none}}"), true, &["grid"]),
        (format!("{renamed}outputs: {{eaten: x*y}}"), true, &["grid", "continuation habitat"]),
        (format!("{renamed}outputs: {{eaten: x*y}}"), true, &["grid", "continuation habitat", "curves K-m"]),
    ];
    let mut previous = String::new();
    for (rest, force, expected) in edits {
        let spec = format!("{base}{rest}");
        if force && spec != previous {
            let before = scratch.parts("out");
            scratch
                .write("spec.yaml", &spec)
                .bifsweep("run spec.yaml --out out")
                .refused(&["--force", "keep the rest"]);
            assert!(scratch.parts("out") == before);
        }
        assert_eq!(computed(&scratch, &spec, force), expected, "{rest}");
        assert_as_fresh(&scratch, &spec);
        previous = spec;
    }
}

#[test]
fn a_table_stays_readable_when_the_analysis_that_led_it_goes() {
    let scratch = Scratch::new();
    let base = GRID.replace("points: 30", "points: 2") + "curves: []\ncontinuation:\n";
    let without_special_points = "  - {name: low, parameter: K, range: [1, 1.1]}\n";
    computed(&scratch, &format!("{base}  - {{parameter: K, range: [2, 3]}}\n{without_special_points}"), false);
    let spec = format!("{base}{without_special_points}");
    assert!(computed(&scratch, &spec, true).is_empty());
    assert_as_fresh(&scratch, &spec);
}

#[test]
fn an_edited_label_reaches_the_figures_without_computing() {
    let scratch = Scratch::new();
    scratch.write("spec.yaml", GRID).bifsweep("run spec.yaml --out out").ok();
    let before = times(&scratch, "out");
    scratch.write(
        "spec.yaml",
        GRID.replace("carrying capacity", "habitat size").replace("min: 0,", "label: fish, min: 0,"),
    );
    assert!(scratch.bifsweep("run spec.yaml --out out").ok().stdout.contains("nothing was left to do"));
    assert_eq!(times(&scratch, "out"), before);
    for file in ["manifest.json", "report.html", "figures/regimes-K-m.svg"] {
        let text = scratch.read(&format!("out/{file}"));
        assert!(text.contains("habitat size") && !text.contains("carrying capacity"), "{file}");
    }
}

#[test]
fn a_force_with_an_id_acts_once() {
    let scratch = Scratch::new();
    scratch.write("spec.yaml", GRID).bifsweep("run spec.yaml --out out --no-plot").ok();
    let shard =
        |shard: &str| scratch.bifsweep(&format!("run spec.yaml --out out --no-plot --force-once a --shard {shard}"));
    assert!(shard("1/2").ok().stdout.contains("PARTIAL"));
    assert!(!shard("2/2").ok().stdout.contains("PARTIAL"));
    assert!(shard("1/2").ok().stdout.contains("nothing was left to do"));
    assert_as_fresh(&scratch, GRID);
}

#[test]
fn a_folder_keeps_the_columns_that_it_was_started_with() {
    let spec = format!("{GRID}simulate: [{{until: 1}}]");
    let cases =
        [("special_points", "lyapunov"), ("branches", "max_real"), ("points", "status"), ("equilibria", "kind")];
    for (table, column) in cases {
        let scratch = Scratch::new();
        computed(&scratch, &spec, false);
        let mut expected = scratch.table(&format!("out/{table}"));
        expected.iter_mut().for_each(|row| drop(row.0.remove(column).unwrap()));
        let mut older = manifest(&scratch, "out");
        older["tables"][table]["columns"].as_array_mut().unwrap().retain(|field| field["name"] != column);
        scratch.write("out/manifest.json", older.to_string());
        scratch.files("out/.bifsweep/receipts").into_iter().for_each(|path| fs::remove_file(path).unwrap());
        let resumed = scratch.write("spec.yaml", &spec).bifsweep("run spec.yaml --out out --no-plot").ok();
        assert!(resumed.stderr.contains(&format!("{table} lacks `{column}`")), "{}", resumed.stderr);
        assert!(scratch.table(&format!("out/{table}")) == expected);
        computed(&scratch, &spec, true);
        assert_as_fresh(&scratch, &spec);
    }
}

#[test]
fn a_column_that_this_version_cannot_fill_is_refused() {
    let scratch = Scratch::new();
    computed(&scratch, GRID, false);
    let mut newer = manifest(&scratch, "out");
    let column = json!({"name": "new", "type": "int32", "nullable": false, "holds": {"fixed": "new"}, "meaning": ""});
    newer["tables"]["points"]["columns"].as_array_mut().unwrap().push(column);
    scratch.write("out/manifest.json", newer.to_string()).write("spec.yaml", GRID);
    scratch.bifsweep("run spec.yaml --out out").refused(&["column `new`"]);
}

fn fixture(version: u32) -> Scratch {
    fn copy(from: &std::path::Path, to: &std::path::Path) {
        fs::create_dir_all(to).unwrap();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            let target = to.join(entry.file_name());
            if entry.path().is_dir() {
                copy(&entry.path(), &target);
            } else {
                fs::copy(entry.path(), target).unwrap();
            }
        }
    }
    let scratch = Scratch::new();
    copy(&project(&format!("tests/fixtures/format-{version}")), &scratch.path("old"));
    scratch
}

fn has_type_order_throughout(scratch: &Scratch) -> bool {
    scratch.parts("old").into_values().all(|bytes| {
        let reader = SerializedFileReader::new(bytes::Bytes::from(bytes)).unwrap();
        let orders = reader.metadata().file_metadata().column_orders().unwrap();
        orders.iter().all(|order| matches!(order, ColumnOrder::TYPE_DEFINED_ORDER(_)))
    })
}

#[test]
fn results_of_every_format_version_open_whole() {
    for version in [1, 2] {
        let scratch = fixture(version);
        let status = scratch.bifsweep("status old").ok().stdout;
        assert_eq!(status.contains("bifsweep upgrade"), version == 1);
        assert!(scratch.bifsweep("plot old --format svg,html").ok().stdout.lines().count() >= 8);
        let before = scratch.parts("old");
        assert_eq!(tables(&scratch, "old").len(), 10);
        assert!(
            scratch.bifsweep("run old/spec.yaml --out old --no-plot").ok().stdout.contains("nothing was left to do")
        );
        assert!(scratch.parts("old") == before);
        let mut newer = manifest(&scratch, "old");
        assert_eq!(newer["format_version"], version);
        newer["format_version"] = json!(99);
        scratch.write("old/manifest.json", newer.to_string()).bifsweep("status old").refused(&["format version 99"]);
    }
}

#[test]
fn an_upgrade_changes_footers_and_no_cell() {
    let scratch = fixture(1);
    let (cells, old_manifest) = (tables(&scratch, "old"), scratch.read("old/manifest.json"));
    let (name, old_part) = scratch.parts("old").pop_first().unwrap();
    assert!(!has_type_order_throughout(&scratch));
    assert!(scratch.bifsweep("upgrade old").ok().stdout.contains("rewritten: 12"));
    assert!(has_type_order_throughout(&scratch) && tables(&scratch, "old") == cells);
    let status = scratch.bifsweep("status old").ok().stdout;
    let notes: Vec<&str> = status.lines().filter(|line| line.starts_with("note")).collect();
    assert!(notes.len() == 2 && notes.iter().all(|note| note.contains("lacks `branching`")), "{status}");
    assert!(scratch.bifsweep("upgrade old").ok().stdout.contains("rewritten: 0"));

    // As if it had been killed between a receipt and its part.
    scratch.write("old/manifest.json", old_manifest).write(&format!("old/{}", name.display()), old_part);
    scratch.bifsweep("status old").ok();
    assert!(scratch.bifsweep("upgrade old").ok().stdout.contains("rewritten: 1"));
    assert!(has_type_order_throughout(&scratch));
    assert!(scratch.bifsweep("run old/spec.yaml --out old --no-plot").ok().stdout.contains("nothing was left to do"));
    scratch.bifsweep("upgrade nowhere").refused(&["no manifest"]);
}

#[test]
fn an_upgrade_does_not_hide_damage() {
    let scratch = fixture(1);
    let part = scratch.files("old/branches").remove(0);
    let mut bytes = fs::read(&part).unwrap();
    bytes[300] ^= 1;
    fs::write(&part, bytes).unwrap();
    scratch.bifsweep("upgrade old").ok();
    assert!(scratch.bifsweep("status old").stdout.contains("1 of 8 jobs are missing or damaged"));
}

#[test]
fn a_half_finished_folder_of_format_1_resumes_and_names_its_versions() {
    let scratch = fixture(1);
    let columns = |scratch: &Scratch| -> Vec<Vec<String>> {
        let rows = tables(scratch, "old").into_values().flatten();
        let mut columns: Vec<_> = rows.map(|row| row.0.into_keys().collect()).collect();
        columns.dedup();
        columns
    };
    let before = columns(&scratch);
    for job in ["attractors-00000001", "curves-001-00000000", "grid-00000000"] {
        fs::remove_file(scratch.path(&format!("old/.bifsweep/receipts/{job}.json"))).unwrap();
    }
    fs::remove_file(scratch.path("old/points/grid-00000000.parquet")).unwrap();
    let mut unfinished = manifest(&scratch, "old");
    unfinished["complete"] = json!(false);
    unfinished["summary"] = Value::Null;
    scratch.write("old/manifest.json", unfinished.to_string());

    let resumed = scratch.bifsweep("run old/spec.yaml --out old").ok();
    let mixed = format!("5 jobs by 0.1.0, 3 jobs by {}", env!("CARGO_PKG_VERSION"));
    assert!(resumed.stderr.contains(&mixed), "{}", resumed.stderr);
    assert!(scratch.bifsweep("status old").ok().stdout.contains(&mixed));
    assert!(has_type_order_throughout(&scratch));
    assert_eq!(columns(&scratch), before);
    assert_eq!(scratch.table("old/points").len(), 6);
}

#[test]
fn a_folder_of_format_1_takes_a_further_analysis() {
    let scratch = fixture(1);
    let grid = scratch.table("old/equilibria");
    let spec = scratch.read("old/spec.yaml").replace("samples: 6}", "samples: 6}, {until: 1}");
    let outcome = scratch.write("spec.yaml", spec).bifsweep("run spec.yaml --out old --no-plot").ok();
    assert!(outcome.stderr.contains("8 jobs by 0.1.0, 1 job by"), "{}", outcome.stderr);
    assert!(has_type_order_throughout(&scratch) && scratch.table("old/equilibria") == grid);
}
