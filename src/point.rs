//! Every equilibrium at one set of parameters, in full.

use std::fmt;

use serde_json::{Map, Value, json};

use crate::equilibria::{Solutions, Status, Workspace};
use crate::expr::{Interval, Tape};
use crate::linalg::Complex;
use crate::model::{Dynamics, System, regime, support};
use crate::periodic::RestSolver;
use crate::spec::Spec;
use crate::stability::{Kind, characteristic_polynomial, hurwitz_determinants};
use crate::text::{counted, printable, significant};

/// Significant digits in the printed report; the JSON has all of them.
const DIGITS: usize = 10;

/// One equilibrium: of a map a fixed point, and of a forced model an orbit of the forcing's period.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equilibrium {
    /// From the model's `names`, or else from the states that are not zero.
    pub name: String,
    /// In the order of the model's states; at time 0 on an orbit.
    pub state: Vec<f64>,
    /// What its eigenvalues make it.
    pub kind: Kind,
    /// (real part, imaginary part), largest real part first. Empty where there is no Jacobian. On a jump they are those
    /// of the flow along it, and one fewer. Of a fixed point or an orbit they are the multipliers, largest first.
    /// With a delay they are the rightmost characteristic roots.
    pub eigenvalues: Vec<(f64, f64)>,
    n_unstable: i32,
    /// The range and the mean of each state, on an orbit.
    course: Vec<(Interval, f64)>,
    /// The model's definitions there, or their means on an orbit: numbers, booleans, or null where they have no value.
    definitions: Map<String, Value>,
}

/// The equilibria at a spec's base point. Its `Display` is the text that the command prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PointReport {
    /// Whether any may be missing.
    pub status: Status,
    /// Those with fewest non-zero states first.
    pub equilibria: Vec<Equilibrium>,
    notes: Vec<String>,
    spec: Spec,
}

/// Finds every equilibrium at the base point of `spec`. Where [`Spec::check_point`] fails, the status is undefined.
pub fn equilibria(spec: &Spec) -> PointReport {
    let model = &spec.model;
    if let Some(restless) = spec.restless {
        let notes = vec![format!("no equilibria are sought in {}", restless.explanation(model))];
        return PointReport { status: Status::Undefined, equilibria: Vec::new(), notes, spec: spec.clone() };
    }
    let typed: Vec<_> = model.definitions.iter().map(|name| model.scope[name]).collect();
    let system = System::new(model, &spec.base, &[], &typed.iter().map(|typed| typed.id).collect::<Vec<_>>())
        .with_mean_outputs();
    let definitions = Tape::new(&system.graph, &system.outputs);
    let mut notes = spec.equation_notes(&[]);
    notes.extend(rest_without_unread(spec, &system));
    let solutions = solve(system);
    if let Some(shortfall) = solutions.shortfalls.first() {
        notes.push(format!("{}. {}", shortfall.reason, shortfall.reason.cure()));
    }
    let describe = |row: usize| {
        let state: Vec<f64> = solutions.state(row).collect();
        let kind = solutions.spectra.kind[row];
        let orbit = solutions.orbits.get(row);
        let values = orbit.map_or_else(|| definitions.eval(&state), |orbit| orbit.outputs.clone());
        let values = values.into_iter().zip(&typed).map(|(value, typed)| {
            if typed.is_condition && orbit.is_none() && !value.is_nan() { json!(value != 0.0) } else { json!(value) }
        });
        Equilibrium {
            name: model.name_of(support(&state)),
            kind,
            eigenvalues: solutions
                .spectra
                .eigenvalues(row)
                .filter(|_| kind != Kind::NonSmooth)
                .map(|z| (z.re, z.im))
                .collect(),
            n_unstable: solutions.spectra.n_unstable[row],
            course: orbit
                .iter()
                .flat_map(|orbit| orbit.ranges.iter().copied().zip(orbit.means.iter().copied()))
                .collect(),
            definitions: model.definitions.iter().cloned().zip(values).collect(),
            state,
        }
    };
    let mut equilibria: Vec<Equilibrium> = (0..solutions.len()).map(describe).collect();
    equilibria.sort_by(|a, b| {
        let by_support = support(&a.state).len().cmp(&support(&b.state).len());
        by_support.then(a.name.cmp(&b.name)).then(a.state.partial_cmp(&b.state).unwrap_or(std::cmp::Ordering::Equal))
    });
    PointReport { status: solutions.status[0], equilibria, notes, spec: spec.clone() }
}

fn solve(system: System) -> Solutions {
    let mut solutions = Solutions::default();
    RestSolver::new(system).solve(&[], 1, &mut Workspace::default(), &mut solutions);
    solutions
}

/// A sentence on where the other states settle, if there are some that no equation reads.
fn rest_without_unread(spec: &Spec, system: &System) -> Option<String> {
    /// More would not fit a line.
    const MAX_PLACES: usize = 3;
    let unread = system.unread();
    if unread.is_empty() {
        return None;
    }
    let solutions = solve(system.ignoring(unread));
    let place = |row: usize| {
        let read =
            spec.model.states.iter().zip(solutions.state(row)).enumerate().filter(|(at, _)| !unread.contains(*at));
        joined(read.map(|(_, (state, x))| format!("{} = {}", state.name, significant(x, DIGITS))))
    };
    let stable = (0..solutions.len()).filter(|&row| solutions.spectra.kind[row].is_stable());
    let places: Vec<String> = stable.take(MAX_PLACES).map(place).collect();
    (!places.is_empty()).then(|| format!("the other states can settle at {}", places.join("; or at ")))
}

impl Equilibrium {
    fn polynomial(&self) -> Vec<f64> {
        characteristic_polynomial(&self.eigenvalues.iter().map(|&(re, im)| Complex::new(re, im)).collect::<Vec<_>>())
    }
}

impl PointReport {
    fn regime(&self) -> String {
        regime(self.equilibria.iter().filter(|e| e.kind.is_stable()).map(|e| e.name.as_str()).collect())
    }

    fn word_for_spectrum(&self) -> &'static str {
        if self.spec.model.dynamics == Dynamics::Flow { "eigenvalues" } else { "multipliers" }
    }

    /// A delayed model's characteristic equation is no polynomial.
    fn has_polynomial(&self) -> bool {
        self.spec.model.delayed.is_none()
    }

    /// The report as JSON, with null for what is missing.
    pub fn to_json(&self) -> String {
        let model = &self.spec.model;
        let equilibrium = |e: &Equilibrium| {
            let known = |value: Value| if e.kind == Kind::NonSmooth { Value::Null } else { value };
            let by_state = |values: &mut dyn Iterator<Item = f64>| {
                Value::from_iter(model.states.iter().map(|state| state.name.clone()).zip(values))
            };
            let mut object = json!({
                "name": e.name,
                "state": by_state(&mut e.state.iter().copied()),
                "kind": e.kind.name(),
                "stable": known(json!(e.kind.is_stable())),
                "n_unstable": known(json!(e.n_unstable)),
            });
            let criterion = model.dynamics.criterion();
            object[criterion.column()] =
                json!(e.eigenvalues.first().map(|&(re, im)| criterion.measure(Complex::new(re, im))));
            object[self.word_for_spectrum()] =
                known(e.eigenvalues.iter().map(|z| json!({"re": z.0, "im": z.1})).collect());
            let polynomial = self.has_polynomial().then(|| e.polynomial());
            object["characteristic_polynomial"] = known(json!(polynomial));
            if model.dynamics == Dynamics::Flow {
                object["hurwitz_determinants"] = known(json!(polynomial.as_deref().map(hurwitz_determinants)));
            }
            if !e.course.is_empty() {
                object["min"] = by_state(&mut e.course.iter().map(|(range, _)| range.lo));
                object["max"] = by_state(&mut e.course.iter().map(|(range, _)| range.hi));
                object["mean"] = by_state(&mut e.course.iter().map(|&(_, mean)| mean));
            }
            object["definitions"] = e.definitions.clone().into();
            object
        };
        let report = json!({
            "model": model.name,
            "parameters": self.spec.resolved()["parameters"],
            "status": self.status.name(),
            "regime": self.regime(),
            "notes": self.notes,
            "equilibria": self.equilibria.iter().map(equilibrium).collect::<Vec<_>>(),
        });
        format!("{report:#}\n")
    }
}

fn joined(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(", ")
}

fn polynomial_text(coefficients: &[f64]) -> String {
    let degree = coefficients.len() - 1;
    let power = |k: usize| [String::new(), "λ".into()].get(degree - k).cloned().unwrap_or(format!("λ^{}", degree - k));
    let term = |(k, c): (usize, &f64)| {
        format!(" {} {} {}", if *c < 0.0 { '-' } else { '+' }, significant(c.abs(), DIGITS), power(k))
    };
    (power(0) + &coefficients.iter().enumerate().skip(1).map(term).collect::<String>()).trim_end().to_owned()
}

impl fmt::Display for PointReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let model = &self.spec.model;
        let number = |value: f64| significant(value, DIGITS);
        let [one, several] = model.dynamics.words_for_rest();
        let count = counted(self.equilibria.len() as u64, one, several);
        writeln!(
            f,
            "{}: {count}, status {}, regime {}",
            printable(&model.name),
            self.status.name(),
            printable(&self.regime())
        )?;
        if !model.parameters.is_empty() {
            writeln!(
                f,
                "at {}",
                joined(model.parameters.iter().zip(&self.spec.base).map(|(p, &v)| format!(
                    "{} = {}",
                    p.name,
                    number(v)
                )))
            )?;
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {note}"))?;
        for e in &self.equilibria {
            writeln!(f, "\n{}: {}", printable(&e.name), e.kind.name())?;
            writeln!(
                f,
                "  state        {}",
                joined(model.states.iter().zip(&e.state).map(|(s, &x)| format!("{} = {}", s.name, number(x))))
            )?;
            for (state, (range, mean)) in
                model.states.iter().zip(&e.course).filter(|(_, (range, _))| range.size() > 0.0)
            {
                writeln!(
                    f,
                    "  over time    {} from {} to {}, mean {}",
                    state.name,
                    number(range.lo),
                    number(range.hi),
                    number(*mean)
                )?;
            }
            if !e.eigenvalues.is_empty() {
                let eigenvalue = |&(re, im): &(f64, f64)| {
                    if im == 0.0 { number(re) } else { format!("{} ± {}i", number(re), number(im)) }
                };
                writeln!(
                    f,
                    "  {}  {}",
                    if self.has_polynomial() { self.word_for_spectrum() } else { "first roots" },
                    joined(e.eigenvalues.iter().filter(|z| z.1 >= 0.0).map(eigenvalue))
                )?;
                match self.has_polynomial() {
                    true => writeln!(f, "  polynomial   {}", polynomial_text(&e.polynomial()))?,
                    false => writeln!(f, "  unstable     {}", counted(e.n_unstable as u64, "root", "roots"))?,
                }
            }
            if !e.eigenvalues.is_empty() && self.has_polynomial() && model.dynamics == Dynamics::Flow {
                writeln!(
                    f,
                    "  Hurwitz      {}",
                    joined(hurwitz_determinants(&e.polynomial()).into_iter().map(number))
                )?;
            }
            if !e.definitions.is_empty() {
                let definition = |(name, value): (&String, &Value)| {
                    format!("{name} = {}", value.as_f64().map_or_else(|| value.to_string(), number))
                };
                writeln!(f, "  definitions  {}", joined(e.definitions.iter().map(definition)))?;
            }
        }
        Ok(())
    }
}
