//! Random models in disguises, against equilibria that are known independently.
//!
//! `BIFSWEEP_MODELS=3000 BIFSWEEP_SEED=1 cargo test --release differential` tries more of them, or others.

mod families;
mod formula;
mod maps;

use bifsweep::{MemoryOptions, Spec};
use families::{Family, Problem, Root, Verdict};
use formula::Formula;
use serde_json::{Map, Value, json};

const DISGUISES: [&str; 6] = ["plain", "permuted", "rescaled", "shifted", "rewritten", "grid"];

/// How a model is written: each state is `unit * state + zero`.
struct Disguise {
    units: Vec<f64>,
    zeros: Vec<f64>,
    spec: Value,
}

impl Disguise {
    fn new(name: &str, problem: &Problem, random: &mut fastrand::Rng) -> Self {
        let size = problem.equations.len();
        let power = |random: &mut fastrand::Rng| format!("1e{}", random.i32(-9..10)).parse::<f64>().unwrap();
        let units: Vec<f64> = (0..size).map(|_| if name == "rescaled" { power(random) } else { 1.0 }).collect();
        let zeros: Vec<f64> =
            (0..size).map(|state| if name == "shifted" && state == 0 { 273.0 } else { 0.0 }).collect();
        let mut order: Vec<usize> = (0..size).collect();
        if name == "permuted" {
            random.shuffle(&mut order);
        }
        let time = if name == "rescaled" { power(random) } else { 1.0 };
        let mut states = Map::new();
        let mut equations = Map::new();
        for state in order {
            let mut equation = problem.equations[state].map(&mut |formula| match formula {
                Formula::State(at) if zeros[at] != 0.0 => formula - zeros[at],
                Formula::State(at) if units[at] != 1.0 => formula / units[at],
                other => other,
            });
            match name {
                "rewritten" => equation = equation.rewritten(random),
                "rescaled" if problem.is_map => equation = units[state] * equation,
                "shifted" if problem.is_map => equation = equation + zeros[state],
                "rescaled" => equation = time * (units[state] * equation),
                _ => {}
            }
            let values = [("min", problem.bounds[0]), ("max", problem.bounds[1]), ("initial", problem.initial[state])];
            let given = values.into_iter().filter(|(_, value)| value.is_finite());
            let keys: Map<_, _> = given.map(|(key, x)| (key.into(), json!(x * units[state] + zeros[state]))).collect();
            states.insert(format!("x{state}"), keys.into());
            equations.insert(format!("x{state}"), equation.to_string().into());
        }
        let key = if problem.is_map { "updates" } else { "equations" };
        let mut spec = json!({"model": {"states": states, "parameters": {"p": problem.p}, key: equations}});
        if name == "grid" {
            spec["grid"] = json!({"p": [problem.p, 0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0]});
            spec["continuation"] = json!([]);
        }
        Self { units, zeros, spec }
    }

    /// Whether the first point is complete, and its equilibria in the problem's own coordinates.
    fn solve(&self) -> (bool, Vec<Root>) {
        let spec = Spec::parse(&self.spec.to_string()).unwrap_or_else(|error| panic!("{error}\n{}", self.spec));
        let mut options = MemoryOptions::default();
        options.threads = Some(1);
        let tables = bifsweep::run_in_memory(&spec, &options, &|_| ()).unwrap().tables;
        let numbers = |column: &str| tables["equilibria"].numbers(column).unwrap();
        let columns: Vec<Vec<f64>> = (0..self.units.len()).map(|state| numbers(&format!("x{state}"))).collect();
        let kinds = tables["equilibria"].texts("kind").unwrap();
        let unstable = numbers("n_unstable");
        let root = |row: usize| Root {
            state: (0..columns.len()).map(|at| (columns[at][row] - self.zeros[at]) / self.units[at]).collect(),
            verdict: match kinds[row].unwrap() {
                "non_smooth" => Verdict::NonSmooth,
                "non_hyperbolic" => Verdict::NonHyperbolic,
                _ => Verdict::Unstable(unstable[row] as usize),
            },
        };
        let rows = numbers("point").into_iter().enumerate().filter(|&(_, point)| point == 0.0);
        (tables["points"].texts("status").unwrap()[0] == Some("complete"), rows.map(|(row, _)| root(row)).collect())
    }
}

/// What is wrong with `listed`. A root may be missing only from a point that is not complete.
fn fault(known: &[Root], listed: &[Root], is_complete: bool) -> Option<String> {
    let mut left = listed.to_vec();
    for root in known {
        let tolerance = if root.verdict == Verdict::NonHyperbolic { 1e-5 } else { 1e-7 };
        let gap = |row: &Root| {
            row.state.iter().zip(&root.state).map(|(a, b)| (a - b).abs() / (1e-4 + b.abs())).fold(0.0, f64::max)
        };
        let nearest = (0..left.len()).min_by(|&a, &b| gap(&left[a]).total_cmp(&gap(&left[b])));
        match nearest.filter(|&at| gap(&left[at]) <= tolerance).map(|at| left.remove(at)) {
            Some(row) if root.verdict != Verdict::Open && row.verdict != root.verdict => {
                return Some(format!("{row:?} should be {:?}", root.verdict));
            }
            None if is_complete => return Some(format!("{root:?} is missing from {listed:?}")),
            _ => {}
        }
    }
    left.first().map(|row| format!("{row:?} is false or repeated; known are {known:?}"))
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

#[test]
fn random_models_in_disguises_have_just_their_known_equilibria() {
    try_models(&families::FAMILIES, 150);
}

#[test]
fn random_maps_in_disguises_have_just_their_known_fixed_points() {
    try_models(&maps::FAMILIES, 60);
}

fn try_models(families: &[(&str, Family)], count: u64) {
    let first = setting("BIFSWEEP_SEED", 0);
    let models = setting("BIFSWEEP_MODELS", count);
    let mut faults = Vec::new();
    let mut incomplete = Vec::new();
    for seed in first..first + models {
        let mut random = fastrand::Rng::with_seed(seed);
        let (family, generate) = families[seed as usize % families.len()];
        let problem = generate(&mut random);
        for name in DISGUISES {
            let disguise = Disguise::new(name, &problem, &mut random);
            let (is_complete, listed) = disguise.solve();
            incomplete.extend((!is_complete).then(|| format!("{seed} {family} {name}")));
            let found = fault(&problem.roots, &listed, is_complete);
            faults.extend(found.map(|fault| format!("seed {seed}, {family}, {name}: {fault}\n  {}", disguise.spec)));
        }
    }
    println!("{} of {} runs are not complete: {incomplete:?}", incomplete.len(), models as usize * DISGUISES.len());
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(10 * incomplete.len() <= models as usize * DISGUISES.len(), "doubt is reported, and not resolved");
}

#[test]
fn the_comparison_sees_each_kind_of_fault() {
    let root = |x: f64, unstable: usize| Root { state: vec![x], verdict: Verdict::Unstable(unstable) };
    let known = [root(1.0, 0), root(2.0, 1)];
    assert_eq!(fault(&known, &known, true), None);
    assert_eq!(fault(&known, &known[..1], false), None);
    let wrong: [&[Root]; 4] = [
        &known[..1],
        &[root(1.0, 0), root(2.0, 0)],
        &[root(1.0, 0), root(2.0, 1), root(2.0, 1)],
        &[root(1.0, 0), root(2.00001, 1)],
    ];
    assert!(wrong.iter().all(|listed| fault(&known, listed, true).is_some()));
}
