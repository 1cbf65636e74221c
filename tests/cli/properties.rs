//! The built-in models at random parameters, against equations written out by hand and a brute-force search.

use nalgebra::{DMatrix, DVector};
use serde_json::Value;

use crate::support::{Row, Scratch};

type Field = fn(&dyn Fn(&str) -> f64, &[f64]) -> Vec<f64>;

fn taxed_predator(p: &dyn Fn(&str) -> f64, s: &[f64]) -> Vec<f64> {
    let (x, y, e, contact) = (s[0], s[1], s[2], s[0] * s[1] / (p("a1") + s[0]));
    vec![
        p("r1") * x * (1.0 - x / p("K1")) - p("alpha1") * contact - p("d1") * x,
        p("r2") * y * (1.0 - y / p("K2")) + p("beta1") * contact - p("d2") * y - p("c1") * y * e,
        (p("m") * (p("c1") * (p("p1") - p("tau1")) * y - p("C")) - p("gamma1")) * e,
    ]
}

fn capped_predation(p: &dyn Fn(&str) -> f64, s: &[f64]) -> Vec<f64> {
    let (x, y, e, intake) = (s[0], s[1], s[2], (p("a") * s[0] / (s[1] + p("D"))).min(p("gamma")));
    vec![
        p("r") * x * (1.0 - x / p("K")) - intake * y - p("m") * p("q") * e * x,
        (p("e") * intake - p("mu")) * y,
        p("beta") * (p("p") * p("m") * p("q") * x - p("c")) * e,
    ]
}

/// Prey in two zones and a predator, given the capacity, the predator's intake and the two efforts.
fn reserve(p: &dyn Fn(&str) -> f64, s: &[f64], capacity: f64, intake: f64, efforts: [f64; 2]) -> Vec<f64> {
    let (x, y, z, migration) = (s[0], s[1], s[2], p("sigma1") * s[0] - p("sigma2") * s[1]);
    vec![
        p("r1") * x * (1.0 - x / capacity) - migration - p("u") * x * x - intake * z - p("q1") * efforts[0] * x,
        p("r2") * y + migration - p("v") * y * y,
        (p("beta") * intake - p("d") - p("w") - p("q2") * efforts[1]) * z,
    ]
}

fn taxed_efforts(p: &dyn Fn(&str) -> f64, s: &[f64]) -> [f64; 2] {
    [
        p("lambda1") * (p("q1") * s[0] * (p("m1") - p("tau1")) - p("c1")) * s[3],
        p("lambda2") * (p("q2") * s[2] * (p("m2") - p("tau2")) - p("c2")) * s[4],
    ]
}

fn reserve_constant_effort(p: &dyn Fn(&str) -> f64, s: &[f64]) -> Vec<f64> {
    reserve(p, s, p("K"), p("a") * s[0] / (p("b") + s[0] * s[0]), [p("E"); 2])
}

fn reserve_two_efforts(p: &dyn Fn(&str) -> f64, s: &[f64]) -> Vec<f64> {
    [reserve(p, s, p("k"), p("a") * s[0] / (p("b") + s[0] * s[0]), [s[3], s[4]]), taxed_efforts(p, s).into()].concat()
}

fn reserve_competition(p: &dyn Fn(&str) -> f64, s: &[f64]) -> Vec<f64> {
    let mut rates =
        [reserve(p, s, p("K"), p("a") * s[0] / (p("b") + s[0]), [s[3], s[4]]), taxed_efforts(p, s).into()].concat();
    rates[0] -= p("n1") * s[0] * s[1];
    rates[1] -= p("n2") * s[0] * s[1];
    rates
}

/// Newton's method in the logarithms of the states `present`, with the others at 0.
fn brute_force(
    field: &dyn Fn(&[f64]) -> Vec<f64>,
    size: usize,
    present: &[usize],
    rng: &mut fastrand::Rng,
) -> Option<Vec<f64>> {
    let state = |logs: &DVector<f64>| {
        (0..size).map(|i| present.iter().position(|&own| own == i).map_or(0.0, |at| logs[at].exp())).collect::<Vec<_>>()
    };
    let growth = |logs: &DVector<f64>| {
        let (state, rates) = (state(logs), field(&state(logs)));
        DVector::from_iterator(present.len(), present.iter().map(|&i| rates[i] / state[i]))
    };
    let mut logs = DVector::from_fn(present.len(), |_, _| 8.0 * rng.f64() - 4.0);
    for _ in 0..40 {
        let here = growth(&logs);
        let column = |j: usize| {
            (growth(&(&logs + DVector::from_fn(present.len(), |i, _| if i == j { 1e-7 } else { 0.0 }))) - &here) / 1e-7
        };
        let step = DMatrix::from_columns(&(0..present.len()).map(column).collect::<Vec<_>>()).lu().solve(&here)?;
        logs -= &step / step.amax().max(1.0);
        if step.amax() < 1e-10 {
            return Some(state(&logs)).filter(|state| field(state).iter().all(|rate| rate.abs() < 1e-9));
        }
    }
    None
}

fn check(name: &str, states: &[&str], field: Field) {
    const SAMPLES: usize = 40;
    let (scratch, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(7));
    let base: Value = serde_json::from_str(&scratch.bifsweep(&format!("point {name} --json")).ok().stdout).unwrap();
    let base = base["parameters"].as_object().unwrap();
    let mut csv = base.keys().cloned().collect::<Vec<_>>().join(",");
    for _ in 0..SAMPLES {
        // The cap of capped-predation binds only far below its default.
        let mut draw = |(key, value): (&String, &Value)| {
            (if key == "gamma" { 0.5 } else { value.as_f64().unwrap() }) * 3f64.powf(2.0 * rng.f64() - 1.0)
        };
        csv += &format!("\n{}", base.iter().map(|entry| draw(entry).to_string()).collect::<Vec<_>>().join(","));
    }
    scratch.write("draws.csv", csv).write("spec.yaml", format!("model: {name}\nsamples: draws.csv"));
    scratch.bifsweep("run spec.yaml --out out --no-plot").ok();
    let (equilibria, mut confirmed) = (scratch.table("out/equilibria"), 0);
    for point in scratch.table("out/points") {
        assert_eq!(point["status"], "complete");
        let values: rustc_hash::FxHashMap<&str, f64> = base.keys().map(|key| (key.as_str(), point.own(key))).collect();
        let field = |state: &[f64]| field(&|name| values[name], state);
        let state_of = |row: &Row| states.iter().map(|&name| row.own(name)).collect();
        let found: Vec<Vec<f64>> =
            equilibria.iter().filter(|row| row["point"] == point["point"]).map(state_of).collect();
        for state in &found {
            let size = state.iter().fold(1.0, |size: f64, x| size.max(*x));
            assert!(
                state.iter().all(|&x| x >= 0.0) && field(state).iter().all(|rate| rate.abs() < 1e-11 * size * size),
                "{state:?} at {point:?}"
            );
        }
        let mut seen = vec![false; found.len()];
        for face in (1..1usize << states.len()).flat_map(|face| [face; 6]) {
            let present: Vec<usize> = (0..states.len()).filter(|i| face >> i & 1 == 1).collect();
            if let Some(state) = brute_force(&field, states.len(), &present, &mut rng) {
                let at = found.iter().position(|own| own.iter().zip(&state).all(|(a, b)| (a - b).abs() <= 1e-6 * b));
                seen[at.unwrap_or_else(|| panic!("missed {state:?} at {point:?}"))] = true;
            }
        }
        confirmed += seen.iter().filter(|&&seen| seen).count();
    }
    assert!(
        confirmed * 10 > (equilibria.len() - SAMPLES) * 6,
        "the search is too weak to tell: {confirmed} of {}",
        equilibria.len()
    );
}

#[test]
fn three_state_models_miss_nothing() {
    check("taxed-predator", &["x", "y", "E"], taxed_predator);
    check("capped-predation", &["x", "y", "E"], capped_predation);
    check("reserve-constant-effort", &["x", "y", "z"], reserve_constant_effort);
}

#[test]
fn five_state_models_miss_nothing() {
    check("reserve-two-efforts", &["x", "y", "z", "E1", "E2"], reserve_two_efforts);
    check("reserve-competition", &["x", "y", "z", "E1", "E2"], reserve_competition);
}
