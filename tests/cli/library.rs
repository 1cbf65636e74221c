//! What only the library offers: tables in memory, and cancelling.

use std::sync::atomic::{AtomicU64, Ordering};

use bifsweep::{Error, MemoryOptions, RunOptions, Spec};
use serde_json::Value;

use crate::support::Scratch;

const EVERY_ANALYSIS: &str = "
model:
  states: {x: {min: 0, initial: 1}, y: {min: 0, initial: 0.5}}
  parameters: {K: 2, E: 0.1}
  equations:
    x: x*(1 - x/K) - x*y/(1 + x)
    y: y*(x/(1 + x) - 0.3 - E)
grid: {K: {from: 1, to: 4, points: 4}, E: {from: 0, to: 0.3, points: 3}}
outputs: {catch: E*y, scarce: x < 1}
continuation: {parameter: K, range: [1, 2.5], cycles: true}
curves: {parameters: {K: [1, 4], E: [0, 0.3]}}
simulate: {until: 5, samples: 11}
attractors: {starts: 4}
optimize: {controls: {E: [0, 0.3]}, maximize: E*y - E^2, discount: [0.01, 0.1]}
";

#[test]
fn tables_in_memory_equal_the_stored_ones() {
    let scratch = Scratch::new();
    let spec = Spec::parse(EVERY_ANALYSIS).unwrap();
    let stored = bifsweep::run(&spec, &RunOptions::new(scratch.path("out")), &|_| ()).unwrap();
    let results = bifsweep::run_in_memory(&spec, &MemoryOptions::default(), &|_| ()).unwrap();

    assert_eq!(results.summary.to_string(), stored.to_string());
    assert_eq!(results.summary.warnings, stored.warnings);
    assert_eq!(results.tables.len(), 10);
    for (name, table) in &results.tables {
        let rows = scratch.table(&format!("out/{name}"));
        assert_eq!(table.rows(), rows.len(), "{name}");
        assert_eq!(table.columns().count(), rows[0].0.len(), "{name}");
        for column in table.columns() {
            let cells = rows.iter().map(|row| &row[column]);
            if let Some(texts) = table.texts(column) {
                assert_eq!(texts, cells.map(Value::as_str).collect::<Vec<_>>(), "{name}.{column}");
                assert_eq!(table.numbers(column), None);
            } else {
                let numbers = table.numbers(column).unwrap().into_iter().map(|x| (!x.is_nan()).then_some(x));
                let expected = cells.map(|cell| cell.as_f64().or(cell.as_bool().map(f64::from)));
                assert!(numbers.eq(expected), "{name}.{column}");
            }
        }
    }
    assert_eq!(results.tables["points"].numbers("no such column"), None);
}

const MANY_JOBS: &str = "
model: {states: {x: {min: 0}}, parameters: {h: 0.1}, equations: {x: x*(1 - x) - h}}
grid: {h: {from: 0, to: 0.4, points: 40000}}
continuation: []
";

#[test]
fn a_cancelled_run_keeps_its_finished_jobs_and_resumes() {
    let scratch = Scratch::new();
    let spec = Spec::parse(MANY_JOBS).unwrap();
    let mut options = RunOptions::new(scratch.path("out"));
    options.threads = Some(1);
    let furthest = AtomicU64::new(0);
    let outcome = bifsweep::run(&spec, &options, &|progress| {
        furthest.store(progress.done, Ordering::Relaxed);
        if progress.done == 10_240 {
            options.cancel.cancel();
        }
    });
    assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
    assert_eq!(furthest.into_inner(), 10_240, "it stops inside a job");
    assert_eq!(scratch.table("out/points").len(), 8192, "two whole jobs, and nothing of the third");

    let left = AtomicU64::new(0);
    let fresh_token = RunOptions::new(scratch.path("out"));
    bifsweep::run(&spec, &fresh_token, &|progress| left.store(progress.total, Ordering::Relaxed)).unwrap();
    assert_eq!(left.into_inner(), 40_000 - 8192);
    bifsweep::run(&spec, &RunOptions::new(scratch.path("whole")), &|_| ()).unwrap();
    assert_eq!(scratch.parts("out"), scratch.parts("whole"));
}

#[test]
fn a_run_cancelled_beforehand_writes_nothing() {
    let scratch = Scratch::new();
    let options = RunOptions::new(scratch.path("out"));
    options.cancel.cancel();
    let outcome = bifsweep::run(&Spec::parse(MANY_JOBS).unwrap(), &options, &|_| ());
    assert!(matches!(outcome, Err(Error::Cancelled)));
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_run_in_memory_can_be_cancelled() {
    let options = MemoryOptions::default();
    let outcome = bifsweep::run_in_memory(&Spec::parse(MANY_JOBS).unwrap(), &options, &|_| options.cancel.cancel());
    assert!(matches!(outcome, Err(Error::Cancelled)));
}

#[test]
#[should_panic(expected = "the caller's own")]
fn a_panic_is_not_taken_for_a_cancellation() {
    let spec = Spec::parse(MANY_JOBS).unwrap();
    let _ = bifsweep::run_in_memory(&spec, &MemoryOptions::default(), &|_| panic!("the caller's own"));
}

#[test]
fn a_plane_with_cycles_reports_its_orbits_and_is_the_same_on_any_threads() {
    let spec = "model: taxed-predator\ncurves: {parameters: {tau1: [0, 0.3], r1: [1.5, 3]}, cycles: {census: 1}}";
    let spec = Spec::parse(spec).unwrap();
    let scratch = Scratch::new();
    for threads in [1, 3] {
        let mut options = RunOptions::new(scratch.path(&format!("on-{threads}")));
        options.threads = Some(threads);
        let reports = AtomicU64::new(0);
        let count = |progress: bifsweep::Progress| {
            let is_within_plane =
                progress.done == 0 && progress.activity.is_some_and(|text| text.ends_with("orbits so far"));
            reports.fetch_add(is_within_plane.into(), Ordering::Relaxed);
        };
        bifsweep::run(&spec, &options, &count).unwrap();
        assert!(reports.into_inner() > 10);
    }
    assert!(scratch.table("on-1/curves").iter().any(|row| row["kind"] == "cycle_fold"));
    assert_eq!(scratch.parts("on-1"), scratch.parts("on-3"));
}
