//! The schema of each table.

use super::schema::Type::{Boolean, Float64, Int32, Int64, String as Text};
use super::schema::{Key, Schema, Table};
use crate::model::Dynamics;
use crate::spec::{KeptKind, Method, Spec};

/// A column that there is for each state: its suffix, and the start of its meaning.
type PerState = (&'static str, &'static str);

const EXTREMES: &[PerState] = &[("min", "least value of"), ("max", "greatest value of")];
const MEAN: &[PerState] = &[("mean", "mean over the period of")];
const PRICE: &[PerState] = &[("price", "shadow price of")];
const RATE: &[PerState] = &[("rate", "at an arrow, the rate of change of")];

const EIGENVALUE: &str = "eig";
const MULTIPLIER: &str = "mult";

/// The keys of the columns whose number and names depend on the spec.
#[derive(Clone, Debug)]
pub struct ColumnKeys {
    pub axes: Vec<Key>,
    /// The columns of the samples that are copied.
    pub kept: Vec<Key>,
    pub varied: Vec<Key>,
    pub states: Vec<Key>,
    /// The least and the greatest value of each state in turn.
    pub extremes: Vec<Key>,
    pub means: Vec<Key>,
    pub prices: Vec<Key>,
    pub rates: Vec<Key>,
    pub outputs: Vec<Key>,
    /// The real and the imaginary part of each. A map's or a forced model's are its multipliers.
    pub eigenvalues: Vec<[Key; 2]>,
    pub multipliers: Vec<[Key; 2]>,
    /// `max_real` or `max_modulus`.
    pub greatest: &'static str,
    /// `frequency` or `angle`.
    pub rotation: &'static str,
}

impl ColumnKeys {
    pub fn of(spec: &Spec) -> Self {
        let model = &spec.model;
        let parameter = |at: usize| Key::Parameter(model.parameters[at].name.clone());
        let per_state = |kinds: &[PerState]| {
            let states = model.states.iter();
            states.flat_map(|state| kinds.iter().map(|(suffix, _)| state_key(&state.name, suffix))).collect()
        };
        let complex = |prefix: &str| (1..=model.dimension()).map(|k| complex_keys(prefix, k)).collect();
        Self {
            axes: spec.grid.parameters().into_iter().map(parameter).collect(),
            kept: spec.kept_columns().iter().map(|column| Key::Sample(column.name.clone())).collect(),
            varied: spec.varied().into_iter().map(parameter).collect(),
            states: model.states.iter().map(|state| Key::State(state.name.clone())).collect(),
            extremes: per_state(EXTREMES),
            means: per_state(MEAN),
            prices: per_state(PRICE),
            rates: per_state(RATE),
            outputs: spec.outputs.iter().map(|output| Key::Output(output.name.clone())).collect(),
            eigenvalues: complex(if is_flow(spec) { EIGENVALUE } else { MULTIPLIER }),
            greatest: model.dynamics.criterion().column(),
            rotation: rotation(spec),
            multipliers: complex(MULTIPLIER),
        }
    }
}

fn is_flow(spec: &Spec) -> bool {
    spec.model.dynamics == Dynamics::Flow
}

fn rotation(spec: &Spec) -> &'static str {
    if is_flow(spec) { "frequency" } else { "angle" }
}

fn state_key(state: &str, suffix: &str) -> Key {
    Key::State(format!("{state}_{suffix}"))
}

fn complex_keys(prefix: &str, number: usize) -> [Key; 2] {
    ["re", "im"].map(|part| Key::Fixed(format!("{prefix}{number}_{part}")))
}

impl Schema {
    pub fn of(table: Table, spec: &Spec) -> Self {
        let mut schema = Self::default();
        match table {
            Table::Points => schema
                .point(spec)
                .add("n_equilibria", Int32, "equilibria in the domain")
                .add("n_stable", Int32, "how many of them are stable")
                .add("regime", Text, "sorted names of the stable equilibria, or none")
                .add("status", Text, "complete, searched, degenerate or undefined")
                .kept(spec),
            Table::Equilibria => schema
                .point(spec)
                .named_state(spec)
                .course(spec)
                .add("kind", Text, "node, focus or saddle; non_hyperbolic; or non_smooth, which has no verdict")
                .stability(spec)
                .eigenvalues(spec)
                .mean_outputs(spec),
            Table::Branches => schema
                .steps("branch")
                .varied(spec)
                .named_state(spec)
                .course(spec)
                .stability(spec)
                .mean_outputs(spec)
                .end(),
            Table::Curves => schema
                .steps("curve")
                .add("kind", Text, "hopf, fold or branch_point; cycle_fold, period_doubling, torus or homoclinic")
                .varied(spec)
                .states(spec)
                .oscillation(spec)
                .period_of_curves(spec)
                .changes_stability()
                .end()
                .branching(),
            Table::SpecialPoints => schema
                .analysis()
                .add("kind", Text, "the kind of bifurcation")
                .varied(spec)
                .states(spec)
                .oscillation(spec)
                .add_nullable("period", Float64, "period of the cycle; 2π/frequency at a Hopf point")
                .changes_stability()
                .branching(),
            Table::Cycles => schema
                .steps("family")
                .varied(spec)
                .add("period", Float64, "period of the cycle")
                .per_state(spec, EXTREMES)
                .verdict()
                .complex(
                    MULTIPLIER,
                    spec.model.dimension(),
                    "Floquet multiplier",
                    if is_flow(spec) { "largest first, the trivial one included" } else { "largest first" },
                )
                .add_nullable("multiplier_error", Float64, "distance of the trivial multiplier from 1")
                .end(),
            Table::Orbits => schema.steps("family").add("t", Float64, "time, from 0 to the period").states(spec),
            Table::Trajectories => schema
                .analysis()
                .add("run", Int64, "counts the starts of each repeat in turn")
                .varied(spec)
                .add("t", Float64, "time")
                .states(spec)
                .outputs(spec)
                .add_nullable("end", Text, "at the last sample: why it ends there"),
            Table::Attractors => schema
                .point(spec)
                .attractor()
                .add("basin_fraction", Float64, "share of the starts that end on it")
                .motion()
                .per_state(spec, EXTREMES),
            Table::Optima => schema
                .analysis()
                .varied(spec)
                .nullable_parameters()
                .add("discount", Float64, "discount rate")
                .named_state(spec)
                .per_state(spec, PRICE)
                .add_nullable("objective", Float64, "the maximised expression, per unit of time")
                .verdict()
                .add("bound", Text, "for each control: interior, lower, upper or no_effect")
                .add_nullable("bifurcation", Text, "the nearest special point on this equilibrium's branch")
                .add_nullable("bifurcation_distance", Float64, "how far a control is from it"),
            Table::Portraits => schema
                .steps("path")
                .varied(spec)
                .add(
                    "element",
                    Text,
                    "corner, arrow, nullcline, separatrix, trajectory, attractor, cycle or equilibrium",
                )
                .add_nullable("kind", Text, "of an equilibrium or an attractor; or stable, unstable or neutral")
                .add_nullable("name", Text, "of the equilibrium, the saddle or the attractor; or the nullcline's state")
                .states(spec)
                .per_state(spec, RATE),
            Table::Basins => schema
                .analysis()
                .varied(spec)
                .states(spec)
                .add("attractor", Int32, "counts the attractors of one repeat, largest basin first")
                .attractor()
                .motion()
                .per_state(spec, EXTREMES),
            Table::Maxima => schema
                .analysis()
                .varied(spec)
                .add("attractor", Int32, "counts the attractors at one value, most often reached first")
                .attractor()
                .motion()
                .add_nullable("state", Text, "the state that has this maximum")
                .add_nullable(
                    "value",
                    Float64,
                    match is_flow(spec) {
                        true => "a local maximum in time, or the value of a state that is at rest",
                        false => "the value of a state after a step of the map, or after a period of the forcing",
                    },
                ),
        };
        schema.settle_names();
        schema
    }

    /// `equilibria`, for a grid whose axes change from call to call. Where a parameter's name differs only in case from
    /// a state's or an output's, it is the parameter that is renamed, so that no other column depends on the axes.
    pub fn of_single_point(spec: &Spec) -> Self {
        let mut schema = Self::of(Table::Equilibria, spec);
        let order: Vec<Key> = schema.columns.iter().map(|field| field.holds.clone()).collect();
        schema.columns.sort_by_key(|field| matches!(field.holds, Key::Parameter(_)));
        schema.settle_names();
        schema.columns.sort_by_key(|field| order.iter().position(|key| *key == field.holds));
        schema
    }

    fn parameters(&mut self, spec: &Spec, parameters: &[usize]) -> &mut Self {
        parameters.iter().map(|&at| &spec.model.parameters[at]).fold(self, |schema, parameter| {
            schema.add(
                Key::Parameter(parameter.name.clone()),
                Float64,
                parameter.label.as_deref().unwrap_or("parameter"),
            )
        })
    }

    fn point(&mut self, spec: &Spec) -> &mut Self {
        self.add("point", Int64, "index of the grid point; the last axis varies fastest")
            .parameters(spec, &spec.grid.parameters())
    }

    fn kept(&mut self, spec: &Spec) -> &mut Self {
        for column in spec.kept_columns() {
            let kind = match column.kind {
                KeptKind::Whole => Int64,
                KeptKind::Number => Float64,
                KeptKind::Text => Text,
            };
            self.add_nullable(Key::Sample(column.name.clone()), kind, "copied from the samples");
        }
        self
    }

    fn varied(&mut self, spec: &Spec) -> &mut Self {
        self.parameters(spec, &spec.varied())
    }

    /// A control that has no effect has no value.
    fn nullable_parameters(&mut self) -> &mut Self {
        self.columns.iter_mut().for_each(|field| field.nullable |= matches!(field.holds, Key::Parameter(_)));
        self
    }

    fn analysis(&mut self) -> &mut Self {
        self.add("analysis", Text, "name of the analysis")
    }

    fn steps(&mut self, path: &str) -> &mut Self {
        self.analysis().add(path, Int64, "unique within the analysis").add(
            "step",
            Int32,
            format!("position along the {path}"),
        )
    }

    fn states(&mut self, spec: &Spec) -> &mut Self {
        let states = spec.model.states.iter();
        states.fold(self, |schema, state| {
            schema.add(Key::State(state.name.clone()), Float64, state.label.as_deref().unwrap_or("state"))
        })
    }

    fn per_state(&mut self, spec: &Spec, kinds: &[PerState]) -> &mut Self {
        let columns = spec.model.states.iter().flat_map(|state| kinds.iter().map(move |kind| (&state.name, kind)));
        columns.fold(self, |schema, (name, (suffix, meaning))| {
            schema.add_nullable(state_key(name, suffix), Float64, format!("{meaning} {name}"))
        })
    }

    fn named_state(&mut self, spec: &Spec) -> &mut Self {
        self.add("name", Text, "name of the equilibrium, from its non-zero states").states(spec)
    }

    fn verdict(&mut self) -> &mut Self {
        self.add_nullable("stable", Boolean, "whether small disturbances die away").add_nullable(
            "n_unstable",
            Int32,
            "number of unstable directions",
        )
    }

    /// What the orbit of a forced model does over its period.
    fn course(&mut self, spec: &Spec) -> &mut Self {
        if spec.model.dynamics.reads_time() { self.per_state(spec, &[EXTREMES, MEAN].concat()) } else { self }
    }

    fn stability(&mut self, spec: &Spec) -> &mut Self {
        let meaning =
            if is_flow(spec) { "largest real part of an eigenvalue" } else { "largest modulus of a multiplier" };
        self.verdict().add_nullable(spec.model.dynamics.criterion().column(), Float64, meaning)
    }

    fn eigenvalues(&mut self, spec: &Spec) -> &mut Self {
        let count = if spec.eigenvalues { spec.model.dimension() } else { 0 };
        match is_flow(spec) {
            true => self.complex(EIGENVALUE, count, "eigenvalue", "largest real part first"),
            false => self.complex(MULTIPLIER, count, "multiplier", "largest first"),
        }
    }

    fn complex(&mut self, prefix: &str, count: usize, what: &str, order: &str) -> &mut Self {
        for k in 1..=count {
            for (key, part) in complex_keys(prefix, k).into_iter().zip(["real", "imaginary"]) {
                self.add_nullable(key, Float64, format!("{part} part of {what} {k}, {order}"));
            }
        }
        self
    }

    fn outputs(&mut self, spec: &Spec) -> &mut Self {
        spec.outputs.iter().fold(self, |schema, output| {
            schema.add_nullable(
                Key::Output(output.name.clone()),
                if output.is_condition { Boolean } else { Float64 },
                &output.text,
            )
        })
    }

    /// In a forced model the mean of a condition is a share of the period.
    fn mean_outputs(&mut self, spec: &Spec) -> &mut Self {
        if !spec.model.dynamics.reads_time() {
            return self.outputs(spec);
        }
        spec.outputs.iter().fold(self, |schema, output| {
            schema.add_nullable(
                Key::Output(output.name.clone()),
                Float64,
                format!("mean over the period of {}", output.text),
            )
        })
    }

    fn oscillation(&mut self, spec: &Spec) -> &mut Self {
        let [of_pair, coefficient] = match is_flow(spec) {
            true => ["angular frequency of the critical pair", "first Lyapunov coefficient, Re c1"],
            false => ["angle of the critical pair of multipliers, in radians", "cubic coefficient, Re(c1/multiplier)"],
        };
        let coefficient = format!("{coefficient}; negative means supercritical");
        self.add_nullable(rotation(spec), Float64, of_pair).add_nullable("lyapunov", Float64, coefficient)
    }

    /// Only if some plane has curves of cycles.
    fn period_of_curves(&mut self, spec: &Spec) -> &mut Self {
        let has_cycles = spec.analyses.iter().any(|own| matches!(own.method, Method::Curves { cycles: Some(_), .. }));
        if has_cycles { self.add_nullable("period", Float64, "period of the cycle") } else { self }
    }

    fn changes_stability(&mut self) -> &mut Self {
        self.add_nullable("changes_stability", Boolean, "whether no other eigenvalue is unstable")
    }

    fn branching(&mut self) -> &mut Self {
        self.add_nullable("branching", Text, "at a branch point: transcritical or pitchfork")
    }

    fn attractor(&mut self) -> &mut Self {
        self.add("kind", Text, "equilibrium, cycle, torus, chaos, unbounded or unresolved").add_nullable(
            "name",
            Text,
            "from the states that are not zero on it",
        )
    }

    fn motion(&mut self) -> &mut Self {
        self.add_nullable("period", Float64, "period of a cycle").add_nullable(
            "lyapunov_exponent",
            Float64,
            "largest Lyapunov exponent",
        )
    }

    fn end(&mut self) -> &mut Self {
        self.add_nullable("end", Text, "at the first and the last step: why it ends there")
    }
}
