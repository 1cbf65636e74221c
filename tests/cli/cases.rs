//! The reference cases: values computed independently for the papers' models and for classic ones.
//!
//! Each list of a case is the whole answer, so a missing, an unexpected and a repeated row all fail. The one exception
//! is `cycles_open`, for families that go on doubling or winding: it lets through points of the `kinds` that it names
//! whose period is above its `period_above`, provided that none is repeated. An entry may also say `exhaustive: false`.

use std::collections::HashSet;

use nalgebra::Vector2;
use serde_json::{Map, Value, json};

use crate::support::{Row, Run, project, run};

fn pick(source: &Value, keys: &[&str]) -> Value {
    keys.iter().filter_map(|&key| Some((key.to_owned(), source.get(key)?.clone()))).collect::<Map<_, _>>().into()
}

fn near(row: &Row, wanted: &Value, relative: f64, absolute: f64) -> bool {
    wanted.as_object().unwrap().iter().all(|(name, value)| {
        let value = value.as_f64().unwrap();
        (row.own(name) - value).abs() <= absolute + relative * value.abs()
    })
}

fn near_state(row: &Row, state: &Value, relative: f64) -> bool {
    let size =
        state.as_object().unwrap().values().fold(1.0, |size: f64, value| size.max(value.as_f64().unwrap().abs()));
    near(row, state, relative, 1e-3 * relative * size)
}

/// Takes a row for each of `expected`, and gives those left.
#[track_caller]
fn pair_off(mut rows: Vec<Row>, expected: &Value, matches: impl Fn(&Row, &Value) -> bool) -> Vec<Row> {
    for wanted in expected.as_array().unwrap() {
        let at = rows.iter().position(|row| matches(row, wanted));
        rows.remove(at.unwrap_or_else(|| panic!("missing {wanted} in {rows:#?}")));
    }
    rows
}

/// The rows must be those of `expected`, each once.
#[track_caller]
fn assert_just(rows: Vec<Row>, expected: &Value, matches: impl Fn(&Row, &Value) -> bool) {
    let extra = pair_off(rows, expected, matches);
    assert!(extra.is_empty(), "unexpected {extra:#?}");
}

/// Whether the reference says nothing of such a point of cycles.
fn is_left_open(row: &Row, entry: &Value) -> bool {
    entry.get("cycles_open").is_some_and(|open| {
        open["kinds"].as_array().unwrap().contains(&row["kind"])
            && row.number("period") > open["period_above"].as_f64().unwrap()
    })
}

/// Whether two rows are one point of cycles. The period of a homoclinic orbit is only where the following stopped.
fn is_same_point(a: &Row, b: &Row, parameter: &str) -> bool {
    let agree = |a: f64, b: f64, relative: f64| (a - b).abs() <= relative * a.abs();
    a["kind"] == b["kind"]
        && agree(a.own(parameter), b.own(parameter), 1e-7)
        && (a["kind"] == "homoclinic" || agree(a.number("period"), b.number("period"), 1e-5))
}

/// An entry whose families are endless has a smaller `budget` than the default, to keep the tests short.
fn cycle_settings(entry: &Value) -> Value {
    pick(entry, &["budget"])
}

struct Case(Value);

impl Case {
    fn entries(&self, section: &str) -> impl Iterator<Item = &Value> {
        self.0[section].as_array().into_iter().flatten()
    }

    fn run(&self, entry: &Value, mut spec: Value) -> Run {
        spec["model"] = self.0["model"].clone();
        spec["parameters"] = entry.get("set").cloned().unwrap_or(json!({}));
        run(&spec.to_string())
    }

    /// From a run that must be complete and give no warning, unless the entry or the case `warns` with some words.
    fn table(&self, table: &str, entry: &Value, spec: Value) -> Vec<Row> {
        let run = self.run(entry, spec);
        match entry["warns"].as_str().or(self.0["warns"].as_str()) {
            Some(words) => assert!(run.outcome.stderr.contains(words), "{}", run.outcome.stderr),
            None => {
                assert!(run.table("points").iter().all(|row| row["status"] == "complete"), "{}", run.outcome.stderr);
                run.assert_no_warning();
            }
        }
        run.table(table)
    }

    fn equilibria(&self) {
        for entry in self.entries("equilibria") {
            let extra = pair_off(self.table("equilibria", entry, json!({})), &entry["expect"], |row, wanted| {
                near_state(row, &wanted["state"], 1e-8)
                    && row["n_unstable"] == wanted["n_unstable"]
                    && wanted.get("stable").is_none_or(|stable| row["stable"] == *stable)
                    && near(row, &pick(wanted, &["max_real", "max_modulus"]), 1e-7, 1e-10)
            });
            assert!(extra.is_empty() || entry["exhaustive"] == false, "unexpected {extra:#?}");
        }
    }

    /// Of the rows of a `table` that match `where`, `expect` is all, `every` holds for each, and a column has the
    /// number of values under `distinct`.
    fn runs(&self) {
        for entry in self.entries("runs") {
            let tolerance = entry["tolerance"].as_f64().unwrap_or(1e-5);
            let matches = |row: &Row, wanted: &Value| {
                wanted.as_object().into_iter().flatten().all(|(name, value)| match value {
                    Value::Number(_) => near(row, &json!({name: value}), tolerance, 1e-12 * f64::from(*value == 0.0)),
                    _ => row[name] == *value,
                })
            };
            let spec = entry.get("spec").cloned().unwrap_or(json!({}));
            let mut rows = self.table(entry["table"].as_str().unwrap(), entry, spec);
            rows.retain(|row| matches(row, &entry["where"]));
            if let Some(counts) = entry["distinct"].as_object() {
                for (column, count) in counts {
                    let values: HashSet<&Value> = rows.iter().map(|row| &row[column]).collect();
                    assert_eq!(values.len(), *count, "{values:?}");
                }
            } else if let Some(wanted) = entry.get("every") {
                assert!(!rows.is_empty() && rows.iter().all(|row| matches(row, wanted)), "{rows:#?}");
            } else if entry["exhaustive"] == false {
                pair_off(rows, &entry["expect"], matches);
            } else {
                assert_just(rows, &entry["expect"], matches);
            }
        }
    }

    /// A family passes through each cycle.
    fn cycles_at(&self) {
        for entry in self.entries("cycles_at") {
            let analysis =
                json!({"parameter": entry["parameter"], "range": entry["range"], "cycles": cycle_settings(entry)});
            let rows = self.table("cycles", entry, json!({"continuation": [analysis]}));
            let parameter = entry["parameter"].as_str().unwrap();
            for wanted in entry["expect"].as_array().unwrap() {
                let passes = |pair: &[Row]| {
                    let is_between = |column: &str, value: &Value, slack: f64| {
                        let (value, a, b) = (value.as_f64().unwrap(), pair[0].own(column), pair[1].own(column));
                        a.min(b) - slack * value.abs() <= value && value <= a.max(b) + slack * value.abs()
                    };
                    is_between(parameter, &wanted["at"][parameter], 1e-9)
                        && is_between("period", &wanted["period"], 2e-3)
                        && pair.iter().any(|row| row["n_unstable"] == wanted["n_unstable"])
                };
                assert!(rows.windows(2).any(passes), "no family passes through {wanted}");
            }
        }
    }

    /// A curve of its kind passes within 3e-4 of the box from each point.
    fn cycle_curves(&self) {
        for entry in self.entries("cycle_curves") {
            let analysis =
                json!({"parameters": entry["parameters"], "spacing": 0.005, "cycles": cycle_settings(entry)});
            let rows = self.table("curves", entry, json!({"curves": [analysis]}));
            let scaled = |value: &dyn Fn(&str) -> f64| {
                let share = |(name, range): (&String, &Value)| {
                    value(name) / (range[1].as_f64().unwrap() - range[0].as_f64().unwrap())
                };
                Vector2::from_iterator(entry["parameters"].as_object().unwrap().iter().map(share))
            };
            for wanted in entry["expect"].as_array().unwrap() {
                let point = scaled(&|name| wanted["through"][name].as_f64().unwrap());
                let passes = |pair: &[Row]| {
                    let [from, to] = [0, 1].map(|end| scaled(&|name| pair[end].own(name)));
                    let share = ((point - from).dot(&(to - from)) / (to - from).norm_squared()).clamp(0.0, 1.0);
                    let has_period = |period: f64| (pair[0].number("period") / period - 1.0).abs() < 1e-2;
                    pair[0]["curve"] == pair[1]["curve"]
                        && pair[0]["kind"] == wanted["kind"]
                        && from.lerp(&to, share).metric_distance(&point) < 3e-4
                        && wanted["period"].as_f64().is_none_or(has_period)
                };
                assert!(rows.windows(2).any(passes), "no curve passes through {wanted}");
            }
        }
    }

    fn continuation(&self) {
        for entry in self.entries("continuation") {
            let rows =
                self.table("special_points", entry, json!({"continuation": [pick(entry, &["parameter", "range"])]}));
            let width = entry["range"][1].as_f64().unwrap() - entry["range"][0].as_f64().unwrap();
            assert_just(rows, &entry["expect"], |row, wanted| {
                let side = if row.number("lyapunov") < 0.0 { "supercritical" } else { "subcritical" };
                row["kind"] == wanted["kind"]
                    && near(row, &wanted["at"], 1e-8, 1e-9 * width)
                    && near_state(row, &wanted["state"], 1e-5)
                    && near(row, &pick(wanted, &["frequency", "angle", "lyapunov"]), 1e-5, 0.0)
                    && wanted.get("criticality").is_none_or(|wanted| wanted == side)
            });
        }
    }

    fn cycles(&self) {
        for entry in self.entries("continuation").filter(|entry| entry.get("cycles").is_some()) {
            let analysis = json!({"parameter": entry["parameter"], "range": entry["range"], "cycles": true});
            let rows = self.run(entry, json!({"continuation": [analysis]})).table("special_points");
            // The points of equilibria are held to their full accuracy by the run without cycles.
            let of_cycles = pair_off(rows, &entry["expect"], |row, wanted| {
                row["kind"] == wanted["kind"] && near(row, &wanted["at"], 1e-6, 1e-9)
            });
            let extra = pair_off(of_cycles.clone(), &entry["cycles"], |row, wanted| {
                row["kind"] == wanted["kind"]
                    && near(row, &wanted["at"], 0.0, wanted["tolerance"].as_f64().unwrap())
                    && near(row, &pick(wanted, &["period"]), 1e-3, 0.0)
            });
            let parameter = entry["parameter"].as_str().unwrap();
            for row in &extra {
                assert!(is_left_open(row, entry), "unexpected {row:#?}");
                let copies = of_cycles.iter().filter(|other| is_same_point(row, other, parameter)).count();
                assert_eq!(copies, 1, "repeated {row:#?}");
            }
        }
    }

    fn simulate(&self) {
        for entry in self.entries("simulate") {
            let rows = self.table("trajectories", entry, json!({"simulate": [pick(entry, &["initial", "until"])]}));
            let last = &rows[rows.len() - 1];
            assert!(
                last["t"] == entry["until"].as_f64().unwrap() && near(last, &entry["expect"], 1e-5, 1e-7),
                "{last:?}"
            );
        }
    }

    fn optimize(&self) {
        for entry in self.entries("optimize") {
            let rows = self
                .run(entry, json!({"optimize": [pick(entry, &["controls", "maximize", "discount"])]}))
                .table("optima");
            assert_just(rows, &entry["expect"], |row, wanted| {
                let prices = wanted["shadow_price"]
                    .as_object()
                    .unwrap()
                    .iter()
                    .map(|(state, price)| (format!("{state}_price"), price.clone()));
                let parts = [
                    &prices.collect::<Map<_, _>>().into(),
                    &wanted["at"],
                    &wanted["state"],
                    &pick(wanted, &["objective", "n_unstable"]),
                ];
                parts.iter().all(|values| near(row, values, 1e-6, 1e-8))
            });
        }
    }

    fn curves(&self) {
        for entry in self.entries("curves") {
            let rows = self.table("special_points", entry, json!({"curves": [pick(entry, &["parameters"])]}));
            let extra = pair_off(rows, &entry["expect"], |row, wanted| {
                row["kind"] == wanted["kind"] && near(row, &wanted["at"], 1e-6, 1e-10)
            });
            assert!(extra.is_empty() || entry["exhaustive"] == false, "unexpected {extra:#?}");
        }
    }
}

fn check(path: &str) {
    let case = Case(
        serde_yaml::from_str(&std::fs::read_to_string(project(&format!("tests/cases/{path}.yaml"))).unwrap()).unwrap(),
    );
    assert!(
        ["equilibria", "continuation", "curves", "runs", "cycles_at", "cycle_curves"]
            .iter()
            .any(|section| case.entries(section).count() > 0)
    );
    case.equilibria();
    case.runs();
    case.continuation();
    case.curves();
    case.cycles();
    case.cycles_at();
    case.cycle_curves();
    case.simulate();
    case.optimize();
}

macro_rules! cases {
    ($folder:ident, $separator:literal: $($name:ident)*) => {
        $(#[test]
        fn $name() {
            check(&format!("{}/{}", stringify!($folder), stringify!($name).replace('_', $separator)));
        })*
    };
}

cases!(papers, "-": capped_predation reserve_competition reserve_constant_effort reserve_two_efforts taxed_predator);
cases!(classics, "_":
    bazykin brusselator cstr_ab freire_circuit goodwin_10 gray_scott_isola hastings_powell hodgkin_huxley lorenz63
    lorenz84_extended morris_lecar schaefer_fishery spruce_budworm toggle_switch
);
cases!(own, "_": driven_rotors energy_balance mutual_inhibition oregonator two_patches wilson_cowan);
cases!(diagrams, "_":
    always_non_hyperbolic branch_listed_once canard_fitzhugh canard_oregonator close_cycle_events cube_root
    double_root_branch fast_buffer_hopf hill_exponent_false_branch_points invasion_of_a_centre kinked_cycles
    lost_cusp_neuron lost_cusp_switch neutral_invader_false_branch_points stiff_network_hopf two_invaders_swap
);
cases!(dynamics, "_":
    dry_friction epidemic_ends pole_is_no_cycle ratio_dependent rossler_before_doubling small_state_outbreak
    threshold_policy_predator
);
cases!(equilibria, "_":
    closed_gate_1 coth double_roots fast_dimer grid_equals_point hill_ring_five hill_ring_mixed_units law_not_seen
    law_weight_has_a_pole logistic_overflows near_the_initial_state offset_state_loses_coexistence
    patch_chain_overflow radius_hopf rate_set_to_zero ratio_dependent_chain reactor_open_above saturating_harvest
    saturation_gives_false_nodes steep_sigmoid_has_no_stability tan_poles_listed theta_logistic_stock tight_binding
    undefined_nernst undefined_thermal_window uneven_units_81
);

cases!(maps, "_": prey_predator ricker_effort);
cases!(delays, "_": hutchinson_effort taxed_effort);

mod of_seasons {
    use super::check;

    cases!(seasons, "_": prey_predator seasonal_effort seasonal_quota);
}

mod of_cycles {
    use super::check;

    cases!(cycles, "_":
        bazykin bogdanov_takens_form circle_snic forced_predator freire_circuit freire_symmetric hastings_powell lorenz63
        lorenz84_extended morris_lecar ring_isola ring_of_three taxed_predator van_der_pol
    );
}
