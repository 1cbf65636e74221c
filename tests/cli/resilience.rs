//! Runs that are killed, starved of disk, damaged or split: each ends as an undisturbed one does.

use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{BINARY, Outcome, Scratch, project, read_part};

/// Every table, in many jobs.
const SPEC: &str = "\
model: taxed-predator
grid: {tau1: {from: 0, to: 0.65, points: 200}, r1: {from: 0.5, to: 8, points: 200}}
continuation:
  - {parameter: tau1, range: [0, 0.69], over: {r1: {from: 3, to: 8, points: 40}}}
  - {parameter: tau1, range: [0.4, 0.5], cycles: true}
simulate: [{until: 5, samples: 3, over: {r2: {from: 0.5, to: 1, points: 600}}}]
optimize: [{controls: {tau1: [0, 0.69]}, maximize: rent, discount: 0.05, over: {r1: [6, 7]}}]
";

fn with_reference() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("spec.yaml", SPEC).bifsweep("run spec.yaml --out whole --no-plot --threads 1").ok();
    scratch
}

#[track_caller]
fn assert_whole(scratch: &Scratch) {
    scratch.bifsweep("status out").ok();
    assert!(scratch.parts("out") == scratch.parts("whole"));
    assert_eq!(scratch.read("out/manifest.json"), scratch.read("whole/manifest.json"));
}

fn start(scratch: &Scratch, flags: &str) -> Child {
    scratch
        .command(&format!("run spec.yaml --out out --no-plot {flags}"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

fn count_parts(scratch: &Scratch) -> usize {
    if scratch.path("out/manifest.json").exists() { scratch.parts("out").len() } else { 0 }
}

/// Waits until the run has written more than `parts` parts, or has ended.
fn wait_for(scratch: &Scratch, child: &mut Child, parts: usize) {
    while count_parts(scratch) <= parts && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn the_million_point_sweep_is_the_same_on_any_threads() {
    let scratch = Scratch::new();
    scratch.write(
        "spec.yaml",
        fs::read_to_string(project("sweeps/tax-growth.yaml")).unwrap() + "store: {equilibria: none}\ncurves: []",
    );
    for threads in [1, 2] {
        let summary =
            scratch.bifsweep(&format!("run spec.yaml --out on{threads} --threads {threads} --no-plot")).ok().stdout;
        assert!(summary.contains("5,181,068 equilibria, 1,590,534 stable; every point complete"), "{summary}");
    }
    assert!(scratch.parts("on1") == scratch.parts("on2"));
}

#[test]
fn killed_runs_resume() {
    let (scratch, mut rng, mut killed) = (with_reference(), fastrand::Rng::with_seed(9), 0);
    for _ in 0..6 {
        let (before, mut child) = (count_parts(&scratch), start(&scratch, ""));
        wait_for(&scratch, &mut child, before + rng.usize(..3));
        std::thread::sleep(Duration::from_micros(rng.u64(..5000)));
        child.kill().unwrap();
        killed += usize::from(!child.wait().unwrap().success());
        let whole = scratch.parts("whole");
        assert!(
            scratch.parts("out").iter().all(|(name, bytes)| whole[name] == *bytes),
            "a visible part is not a finished one"
        );
    }
    assert!(killed > 0);
    scratch.bifsweep("run spec.yaml --out out --no-plot").ok();
    assert_whole(&scratch);
}

#[cfg(unix)]
#[test]
fn signals_stop_a_run_that_can_be_resumed() {
    let scratch = Scratch::new();
    scratch.write(
        "spec.yaml",
        "model: taxed-predator\ngrid: {r1: {from: 1, to: 8, points: 1e9}}\nstore: {equilibria: none}",
    );
    for signal in ["INT", "TERM"] {
        let (before, mut child) = (count_parts(&scratch), start(&scratch, ""));
        wait_for(&scratch, &mut child, before);
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        let deadline = Instant::now() + Duration::from_secs(60);
        while child.try_wait().unwrap().is_none() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(10));
        }
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
    }
    assert!(scratch.bifsweep("status out").stdout.contains("missing: points"));
}

#[cfg(unix)]
#[test]
fn a_failed_write_loses_nothing_finished() {
    let scratch = with_reference();
    let script = format!("ulimit -f 200; exec '{BINARY}' run spec.yaml --out out --no-plot");
    let outcome: Outcome =
        Command::new("sh").args(["-c", &script]).current_dir(scratch.path(".")).output().unwrap().into();
    assert!(outcome.code == Some(1) && outcome.stderr.contains("too large"), "{}", outcome.stderr);
    scratch.parts("out").keys().for_each(|name| drop(read_part(&scratch.path("out").join(name))));
    scratch.bifsweep("run spec.yaml --out out --no-plot").ok();
    assert_whole(&scratch);
}

#[test]
fn damaged_parts_are_noticed_and_redone() {
    let scratch = with_reference();
    scratch.bifsweep("run spec.yaml --out out --no-plot").ok();
    let (parts, untouched) = (scratch.files("out/equilibria"), scratch.files("out/points").remove(5));
    let (modified, mut bytes) = (fs::metadata(&untouched).unwrap().modified().unwrap(), fs::read(&parts[0]).unwrap());
    bytes[1000] ^= 1;
    fs::write(&parts[0], &bytes).unwrap();
    fs::write(&parts[1], &bytes[..100]).unwrap();
    fs::remove_file(&scratch.files("out/branches")[1]).unwrap();
    let status = scratch.bifsweep("status out");
    assert!(
        status.code == Some(1)
            && ["is damaged", "has the wrong size", "is missing"].iter().all(|part| status.stdout.contains(part))
    );
    scratch.bifsweep("run spec.yaml --out out --no-plot").ok();
    assert_whole(&scratch);
    assert_eq!(fs::metadata(&untouched).unwrap().modified().unwrap(), modified);
}

#[test]
fn shards_and_rival_runs_share_a_folder() {
    let scratch = with_reference();
    let finish =
        |children: Vec<Child>| children.into_iter().for_each(|mut child| assert!(child.wait().unwrap().success()));
    finish(["1/4", "3/4"].map(|shard| start(&scratch, &format!("--shard {shard}"))).into());
    assert_eq!(scratch.bifsweep("status out").code, Some(1));
    assert!(scratch.bifsweep("plot out --format svg").ok().stderr.contains("PARTIAL"));
    assert!(
        scratch.files("out/figures").iter().all(|path| fs::read_to_string(path).unwrap().contains("PARTIAL RESULTS"))
    );
    finish(["1/3", "2/3", "3/3", "3/3", "1/1"].map(|shard| start(&scratch, &format!("--shard {shard}"))).into());
    assert_whole(&scratch);
    scratch.bifsweep("run spec.yaml --out out").ok();
    assert!(
        scratch
            .files("out/figures")
            .iter()
            .all(|path| !String::from_utf8_lossy(&fs::read(path).unwrap()).contains("PARTIAL"))
    );
}

#[test]
fn other_results_are_replaced_only_by_force() {
    let scratch = Scratch::new();
    scratch
        .write("a.yaml", "model: taxed-predator\ngrid: {r1: {from: 1, to: 8, points: 5}}")
        .bifsweep("run a.yaml --out out")
        .ok();
    let before = scratch.parts("out");
    scratch.write("b.yaml", "# the same\ngrid:\n  r1:\n    to: 8.0\n    from: '1'\n    points: 5\nmodel: taxed-predator\nparameters: {r2: 1}");
    assert!(scratch.bifsweep("run b.yaml --out out").ok().stdout.contains("nothing was left to do"));
    scratch
        .bifsweep("run a.yaml --out out --set K2=21")
        .refused(&["`parameters.K2` is 20.0 there and 21.0 here", "--force"]);
    assert!(scratch.parts("out") == before);

    let own = ["out/notes.txt", "out/figures/mine.png", "out/branches/mine.parquet"];
    own.iter().fold(&scratch, |scratch, name| scratch.write(name, "mine"));
    scratch.write("c.yaml", "model: capped-predation").bifsweep("run c.yaml --out out --force --no-plot").ok();
    assert!(own.iter().all(|name| scratch.read(name) == "mine"));
    assert!(
        scratch.files("out/figures").len() == 1
            && scratch.files("out/branches").len() == 1
            && !scratch.path("out/report.html").exists()
    );

    scratch
        .write("theirs/points/data.csv", "1")
        .bifsweep("run a.yaml --out theirs --force")
        .refused(&["did not write"]);
    scratch
        .write("app/manifest.json", "{}")
        .bifsweep("run a.yaml --out app --force")
        .refused(&["not a manifest of bifsweep"]);
}

#[test]
fn a_finished_table_without_rows_has_one_empty_part() {
    let run = crate::support::run(
        "model: {states: [x], parameters: {a: 1}, equations: {x: a + x^2}}\ngrid: {a: {from: 1, to: 2, points: 9000}}",
    );
    for table in ["equilibria", "branches", "special_points"] {
        assert!(run.scratch.files(&format!("out/{table}")).len() == 1 && run.table(table).is_empty());
    }
}

#[test]
fn plot_refuses_a_damaged_part() {
    let scratch = Scratch::new();
    let spec = "model: taxed-predator\ngrid: {tau1: {from: 0, to: 0.65, points: 30}}";
    scratch.write("spec.yaml", spec).bifsweep("run spec.yaml --out out --no-plot").ok();
    let mut rng = fastrand::Rng::with_seed(3);
    for table in ["branches", "special_points"].repeat(5) {
        let part = scratch.files(&format!("out/{table}")).remove(0);
        let whole = fs::read(&part).unwrap();
        let mut damaged = whole.clone();
        damaged[rng.usize(..whole.len())] ^= 1 << rng.u8(..8);
        fs::write(&part, damaged).unwrap();
        let outcome = scratch.bifsweep("plot out --format svg");
        assert!(outcome.code == Some(1) && outcome.stderr.contains("is damaged"), "{}", outcome.stderr);
        assert!(!scratch.path("out/figures").exists());
        fs::write(&part, whole).unwrap();
    }
}

#[test]
fn status_names_a_stray_copy_of_a_part() {
    let run = crate::support::run("model: taxed-predator");
    assert!(!run.scratch.bifsweep("status out").ok().stdout.contains("note"));
    fs::copy(&run.scratch.files("out/points")[0], run.scratch.path("out/points/copy.parquet")).unwrap();
    assert!(run.scratch.bifsweep("status out").ok().stdout.contains("copy.parquet is no part of these results"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_table_on_another_disk_is_refused_before_anything_is_deleted() {
    let run = crate::support::run("model: taxed-predator");
    // /proc is a disk of its own on every Linux.
    std::os::unix::fs::symlink("/proc/self", run.scratch.path("out/curves")).unwrap();
    run.scratch.bifsweep("run spec.yaml --out out --force").refused(&["curves", "another disk"]);
    run.scratch.bifsweep("status out").ok();
}
