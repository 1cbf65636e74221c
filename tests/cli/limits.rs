//! The limits in the docs hold as stated: up to each there is an answer, and beyond it a refusal.

use std::process::Command;

use crate::support::{BINARY, Outcome, Scratch, assert_near, run};

fn one_equation(equation: &str) -> String {
    format!("model: {{states: [x], parameters: {{a: 1, b: 2}}, equations: {{x: '{equation}'}}}}\n")
}

fn refused(spec: &str, parts: &[&str]) {
    Scratch::new().write("spec.yaml", spec).bifsweep("run spec.yaml").refused(parts);
}

#[test]
fn brackets_nest_100_deep_whatever_stands_between_them() {
    // Each level, and the value of x at 100 of them.
    let cases =
        [("(1 + 0.5*", 2.0), ("abs(1 - -1*", 101.0), ("if(a < b, 3, ", 3.0), ("(a or b and not a < b + a*-b^-", 1.0)];
    for (level, value) in cases {
        let nested = |depth: usize| one_equation(&format!("{}a{} - x", level.repeat(depth), ")".repeat(depth)));
        assert_near(run(&nested(100)).table("equilibria")[0].number("x"), value, 1e-12);
        refused(&nested(101), &["spec.yaml:1", "more than 100 deep"]);
    }
    refused(&one_equation(&format!("a {}x", "-".repeat(100_001))), &["nested"]);
    refused(&one_equation(&format!("a - x{}", "^1".repeat(100_000))), &["nested"]);
}

const PREY: &str = "\
model:
  states: {x: {min: 0, initial: 1}, y: {min: 0, initial: 0.5}}
  parameters: {r: 1.5, K: 4, m: 0.4}
  equations: {x: r*x*(1 - x/K) - x*y/(1 + x), y: x*y/(1 + x) - m*y}
";

#[test]
fn a_range_to_the_edge_of_the_floats_is_refused() {
    let cases = [
        "curves: [{parameters: {K: [1, 1e308], m: [0.1, 0.9]}}]",
        "continuation: [{parameter: K, range: [-1e305, 1]}]",
        "grid: {K: {from: 1, to: 1e308, points: 3}}",
    ];
    cases.iter().for_each(|rest| refused(&format!("{PREY}{rest}"), &["spec.yaml:5", "`K`", "limit of 1e300"]));
    run(&format!("{PREY}{}\ncontinuation: []", cases[2]));
}

#[test]
fn where_derivatives_underflow_only_a_few_branches_crawl() {
    let run = run(&format!("{}continuation: [{{parameter: K, range: [1, 1e154]}}]", PREY.replace("x/K", "x/K^2")));
    let crawling = run.table("branches").iter().filter(|row| row["end"] == "step_limit").count();
    assert!(crawling <= 8, "{crawling}");
    assert!(run.outcome.stderr.contains("could not be followed"), "{}", run.outcome.stderr);
    assert_near(run.table("special_points")[0].number("K"), (7.0_f64 / 3.0).sqrt(), 1e-8);
}

#[test]
fn the_times_of_samples_do_not_overflow() {
    let run = run(&(one_equation("a - b*x") + "simulate: [{initial: {x: 1}, until: 1e308, samples: 5}]"));
    let times: Vec<f64> = run.table("trajectories").iter().map(|row| row.number("t") / 1e308).collect();
    assert_eq!(times, [0.0, 0.25, 0.5, 0.75, 1.0]);
}

#[cfg(target_os = "linux")]
#[test]
fn the_longest_trajectory_is_stored_and_drawn_in_bounded_memory() {
    use parquet::file::reader::{FileReader, SerializedFileReader};

    let scratch = Scratch::new();
    scratch.write("spec.yaml", one_equation("a - b*x") + "simulate: [{initial: {x: 0}, until: 10, samples: 1e7}]");
    // Its samples alone are 160 MB.
    let script = format!("ulimit -d 150000; exec '{BINARY}' run spec.yaml --out out --threads 1");
    Outcome::from(Command::new("sh").args(["-c", &script]).current_dir(scratch.path(".")).output().unwrap()).ok();
    let part = std::fs::File::open(&scratch.files("out/trajectories")[0]).unwrap();
    assert_eq!(SerializedFileReader::new(part).unwrap().metadata().file_metadata().num_rows(), 10_000_000);
}

#[test]
fn a_trajectory_that_is_written_as_it_goes_has_every_sample_once() {
    let states: Vec<String> = (0..40).map(|i| format!("x{i}: {{initial: 0}}")).collect();
    let equations: Vec<String> = (0..40).map(|i| format!("x{i}: a - x{i}")).collect();
    let run = run(&format!(
        "model: {{states: {{{}}}, parameters: {{a: 1}}, equations: {{{}}}}}\nsimulate: [{{until: 6, samples: 60001}}]",
        states.join(", "),
        equations.join(", ")
    ));
    let rows = run.table("trajectories");
    assert_eq!(rows.len(), 60_001);
    for (sample, row) in rows.iter().enumerate() {
        assert_near(row.number("t"), sample as f64 * 1e-4, 1e-12);
        assert_near(row.number("x39"), -(-row.number("t")).exp_m1(), 1e-6);
        assert_eq!(row["end"].is_null(), sample < 60_000);
    }
}

#[test]
fn the_most_discount_rates_are_solved_and_drawn_apart() {
    let scratch = Scratch::new();
    let spec = "\
model: {states: {x: {min: 0}}, parameters: {E: 0.2}, equations: {x: x*(1 - x) - E*x}}
optimize: [{controls: {E: [0, 1]}, maximize: E*x, discount: {from: 0, to: 0.9, points: 100000}}]";
    scratch.write("spec.yaml", spec).bifsweep("run spec.yaml --out out").ok();
    let mut optima = scratch.table("out/optima");
    optima.retain(|row| row["bound"] == "interior");
    assert_eq!(optima.len(), 100_000);
    // The golden rule: the marginal growth 1 - 2x equals the discount rate.
    optima.iter().for_each(|row| assert_near(row.number("x"), (1.0 - row.number("discount")) / 2.0, 1e-12));
    // Three panels, each with a monotone curve that crosses from 100 to 200 cells, less the margins.
    let marks = scratch.read("out/figures/optima-optimize.svg").matches("<circle").count();
    assert!((270..=600).contains(&marks), "{marks}");
}
