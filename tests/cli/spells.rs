//! Brief spells of on-off rules, which a long step could pass over. The values are closed forms.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::support::{assert_near, run};

/// The last value of `y` for each of `widths` of the parameter `w`.
fn totals(states: Value, equations: Value, until: f64, widths: &[f64]) -> Vec<f64> {
    let model = json!({"states": states, "parameters": {"w": 1}, "equations": equations});
    let run =
        run(&json!({"model": model, "simulate": [{"until": until, "samples": 2, "over": {"w": widths}}]}).to_string());
    let last_rows: Vec<_> = run.table("trajectories").into_iter().skip(1).step_by(2).collect();
    assert_eq!(last_rows.len(), widths.len());
    last_rows.iter().for_each(|row| assert_eq!(row["end"], "until", "{equations}"));
    last_rows.iter().map(|row| row.number("y")).collect()
}

/// x is the time, so nothing keeps the steps short. A fast z makes them implicit.
#[test]
fn a_narrow_band_is_not_stepped_over_however_it_is_written() {
    let bands = [
        "if(X > 5 - w, if(X < 5 + w, 1, 0), 0)",
        "if(X > 5 - w, 1, 0) - if(X > 5 + w, 1, 0)",
        "if(abs(X - 5) < w, 1, 0)",
        "if((X - 5)^2 < w^2, 1, 0)",
    ];
    for band in bands {
        for seen in ["x", "x(t - 2)", "x(t - 0.001)"] {
            for fast in ["0", "1e6*(x - z)"] {
                let states = json!({"x": {"initial": 0}, "y": {"initial": 0}, "z": {"initial": 0}});
                let equations = json!({"x": 1, "y": format!("({})/(2*w)", band.replace('X', seen)), "z": fast});
                for total in totals(states, equations, 10.0, &[1.5, 0.05, 1e-4]) {
                    assert!((total - 1.0).abs() < 1e-5, "{total} for {band}, {seen}, {fast}");
                }
            }
        }
    }
}

/// Logistic growth takes a time of 2 artanh(2w) from 1/2 to 1/2 + w.
#[test]
fn a_band_of_a_logarithm_adds_to_a_state_that_is_empty_or_has_dwindled() {
    let widths = [0.3, 0.01, 1e-4];
    for (initial, decay) in [(0, "0"), (1, "if(x < 0.4, 30*y, 0)")] {
        let states = json!({"x": {"initial": 0.01, "min": 0}, "y": {"initial": initial}});
        let equations = json!({"x": "x*(1 - x)", "y": format!("if(x > 0.5, if(x < 0.5 + w, 1/w, 0), 0) - {decay}")});
        for (total, w) in totals(states, equations, 20.0, &widths).into_iter().zip(widths) {
            assert_near(total, 2.0 * (2.0 * w).atanh() / w, 1e-5);
        }
    }
}

/// x = sin t is above 1 - w for a time of 2 arccos(1 - w) in each of ten turns.
#[test]
fn a_threshold_that_is_grazed_counts_each_time() {
    let widths = [0.01, 1e-4, 1e-5];
    let states = json!({"x": {"initial": 0}, "v": {"initial": 1}, "y": {"initial": 0}});
    let equations = json!({"x": "v", "v": "-x", "y": "if(x > 1 - w, 1, 0)"});
    for (total, w) in totals(states, equations, 10.0 * TAU, &widths).into_iter().zip(widths) {
        // An error of 1e-8 in the amplitude is a thousandth of the least w.
        assert_near(total / (20.0 * (1.0 - w).acos()), 1.0, 1e-3);
    }
}

#[test]
fn thresholds_that_are_crossed_at_once_hold_nothing_up() {
    let states = json!({"u": {"initial": -1}, "v": {"initial": -3}, "y": {"initial": 0}});
    let equations = json!({"u": "w", "v": "3*w", "y": "if(u > 0, 1, 0) + if(v > 0, 1, 0)"});
    let widths = [0.3, 1.0, 7.0];
    for (total, w) in totals(states, equations, 10.0, &widths).into_iter().zip(widths) {
        assert_near(total, 2.0 * (10.0 - 1.0 / w), 1e-7);
    }
}
