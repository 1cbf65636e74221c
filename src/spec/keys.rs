//! Every key of a spec and a model, with its type and meaning. The reader accepts exactly these, and
//! the JSON Schema is generated from them.

use serde_json::{Map, Value, json};

/// What may stand as the value of a key.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// A number counts as text too.
    Text,
    /// Also written as text, as in `1/3`.
    Number,
    /// Also written as one of [`FLAG_WORDS`].
    Flag,
    /// In any case.
    Words(&'static [&'static str]),
    List(&'static Shape),
    /// A list, or one item without its list.
    OneOrMore(&'static Shape),
    /// The shape, or no value. Any key that is not required may be left without one anyway.
    OrNothing(&'static Shape),
    /// A mapping from the user's names.
    Named(&'static Shape),
    Fields(&'static Keys),
    Either(&'static [Shape]),
}

use Shape::{Either, Fields, Flag, List, Named, Number, OneOrMore, OrNothing, Text, Words};

pub const FLAG_WORDS: [(&str, bool); 6] =
    [("true", true), ("yes", true), ("on", true), ("false", false), ("no", false), ("off", false)];

/// Each key has a name, a shape and a description. A name that ends in `!` is required, and so is one of those that end in `?`.
#[derive(Debug)]
pub struct Keys(&'static [(&'static str, Shape, &'static str)]);

impl Keys {
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|key| key.0.trim_end_matches(['!', '?']))
    }
}

const EXPRESSION: Shape = Number;
const RANGE: Shape = List(&Number);
const AXIS: Shape = Either(&[Fields(&SPAN), OneOrMore(&Number)]);
const NAME: (&str, Shape, &str) = ("name", Text, "The value of the `analysis` column");
const SET: (&str, Shape, &str) = ("set", Named(&Number), "Parameter values for this analysis alone");
const OVER: (&str, Shape, &str) = (
    "over",
    Either(&[Named(&AXIS), Words(&["grid"])]),
    "Axes to repeat the analysis over, or `grid` for the grid's other axes",
);

pub const STATE: Keys = Keys(&[
    ("min", Number, "Lower bound of the domain"),
    ("max", Number, "Upper bound of the domain"),
    ("initial", Number, "Default start of a simulation; it also fixes the level of a conserved sum"),
    ("label", Text, "Axis title"),
]);

pub const PARAMETER: Keys = Keys(&[("value!", Number, "Default value"), ("label", Text, "Axis title")]);

pub const MODEL: Keys = Keys(&[
    ("name", Text, "A name for the model"),
    ("description", Text, "What it describes"),
    ("source", Text, "Where it was published"),
    ("states!", Either(&[Named(&OrNothing(&Fields(&STATE))), List(&Text)]), "The states, in order"),
    ("parameters", Named(&Either(&[Number, Fields(&PARAMETER)])), "Parameters with their default values"),
    ("definitions", Named(&EXPRESSION), "Named expressions, in any order"),
    ("equations?", Named(&EXPRESSION), "The time derivative of each state. `x(t - tau)` is x a time tau ago"),
    ("updates?", Named(&EXPRESSION), "In place of `equations`, for a map: the next value of each state"),
    ("period", EXPRESSION, "For equations that depend on the time `t`: after how long they repeat"),
    ("names", Named(&OrNothing(&OneOrMore(&Text))), "Names for equilibria, by their non-zero states"),
]);

pub const SPAN: Keys = Keys(&[
    ("from!", Number, "First value"),
    ("to!", Number, "Last value"),
    ("points", Number, "Number of values, both ends included"),
    ("step", Number, "Spacing, in place of `points`"),
    ("scale", Words(&["linear", "log"]), "How the values are spaced"),
]);

pub const SAMPLES: Keys = Keys(&[
    ("file!", Text, "A CSV or Parquet file, or a folder of Parquet files"),
    (
        "columns",
        Either(&[Named(&Text), OneOrMore(&OrNothing(&Text))]),
        "The column of each parameter; or the parameters, in order, of a file without a header",
    ),
    ("keep", OneOrMore(&Text), "Columns to copy to the table `points`"),
]);

pub const STORE: Keys = Keys(&[
    ("equilibria", Words(&["all", "stable", "none"]), "Which equilibria get a row"),
    ("eigenvalues", Flag, "Whether their eigenvalues are stored"),
]);

pub const CYCLES: Keys = Keys(&[
    ("doublings", Number, "How many period doublings deep to follow; by default 3, or 1 in a plane"),
    ("intervals", Number, "A fixed number of mesh intervals, for comparing with other programs"),
    (
        "census",
        Number,
        "At how many values of a range simulation looks for stable cycles; by default 16, or 6 in a plane",
    ),
    ("margin", Number, "How far beyond each end of a range families are sought, as a share of it; 0.5 by default"),
    ("budget", Number, "The work allowed, in millions of mesh intervals times states; by default 30, or 20 in a plane"),
]);

pub const CONTINUATION: Keys = Keys(&[
    NAME,
    ("parameter!", Text, "The parameter that moves"),
    ("range", RANGE, "Its two ends; by default those of its axis in the grid"),
    ("cycles", Either(&[Flag, Fields(&CYCLES)]), "Whether to follow its limit cycles"),
    ("at", Either(&[Number, List(&Number)]), "Values of the parameter at which every branch and family gets a row"),
    SET,
    OVER,
]);

pub const CURVES: Keys = Keys(&[
    NAME,
    ("parameters!", Named(&RANGE), "Two parameters, each with its range"),
    ("spacing", Number, "The largest gap between stored steps, as a share of the box; 0.04 by default"),
    ("cycles", Either(&[Flag, Fields(&CYCLES)]), "Whether to trace the curves of cycles and of homoclinic orbits too"),
    SET,
    OVER,
]);

pub const SIMULATE: Keys = Keys(&[
    NAME,
    ("initial", OneOrMore(&Named(&Number)), "One start or a list; by default the model's"),
    ("until!", Number, "The end time"),
    (
        "samples",
        Number,
        "Evenly spaced times that are stored, both ends included; 1001 by default, or every step of a map",
    ),
    ("tolerance", Number, "Relative error of one step; 1e-9 by default"),
    SET,
    OVER,
]);

pub const ATTRACTORS: Keys = Keys(&[
    ("starts", Number, "Starts at each grid point; 32 by default"),
    ("box", Named(&RANGE), "For any state, the range that its starts are drawn from"),
    ("seed", Number, "Chooses another set of starts"),
]);

pub const OPTIMIZE: Keys = Keys(&[
    NAME,
    ("controls!", Named(&RANGE), "The parameters to choose, each with its bounds"),
    ("maximize!", EXPRESSION, "The benefit per unit of time"),
    ("discount!", AXIS, "The discount rate, or an axis of them"),
    SET,
    OVER,
]);

pub const PORTRAITS: Keys = Keys(&[
    NAME,
    ("states", List(&Text), "Two or three states, with the others at 0; by default all"),
    ("box", Named(&RANGE), "For any of those, the range that is shown"),
    ("initial", OneOrMore(&Named(&Number)), "The starts of trajectories to draw"),
    SET,
    OVER,
]);

pub const BASINS: Keys = Keys(&[
    NAME,
    ("states", List(&Text), "The two states of the plane; by default those of `box`, or the first two"),
    ("box", Named(&RANGE), "For either of those, the range of its starts"),
    ("initial", Named(&Number), "The start of each other state; by default the model's"),
    ("points", Number, "Starts along each side; 120 by default"),
    SET,
    OVER,
]);

pub const ORBIT_DIAGRAMS: Keys = Keys(&[
    NAME,
    ("parameter!", Text, "The parameter that moves"),
    ("range", RANGE, "Its two ends; by default those of its axis in the grid"),
    ("points", Number, "Evenly spaced values of it, both ends included; 300 by default"),
    ("starts", Number, "Starts at each value, besides the model's `initial`; 4 by default"),
    ("box", Named(&RANGE), "For any state, the range that those are drawn from"),
    ("maxima", Number, "The most that are stored of one state on one attractor; 100 by default"),
    SET,
    OVER,
]);

pub const SPEC: Keys = Keys(&[
    ("model!", Either(&[Text, Fields(&MODEL)]), "A built-in name, a path relative to this file, or a model"),
    ("parameters", Named(&Number), "Overrides; with the model's defaults, the base point"),
    ("grid", Named(&AXIS), "Axes of a Cartesian product; the last varies fastest"),
    ("samples", Either(&[Text, Fields(&SAMPLES)]), "In place of `grid`: a CSV or Parquet file with one point a row"),
    ("outputs", Either(&[Named(&EXPRESSION), OneOrMore(&Text)]), "Extra columns: expressions, or names of definitions"),
    ("store", Fields(&STORE), "What is written"),
    ("thorough", Flag, "Whether a long sweep searches every point in full, however slow that is"),
    ("continuation", OneOrMore(&Fields(&CONTINUATION)), "One-parameter diagrams"),
    ("curves", OneOrMore(&Fields(&CURVES)), "Two-parameter curves of bifurcations, such as Hopf points and folds"),
    ("simulate", OneOrMore(&Fields(&SIMULATE)), "Trajectories"),
    ("attractors", Either(&[Flag, Fields(&ATTRACTORS)]), "At every grid point, where trajectories end up"),
    ("optimize", OneOrMore(&Fields(&OPTIMIZE)), "Optimal steady states"),
    ("portraits", OneOrMore(&Fields(&PORTRAITS)), "Phase portraits, with nullclines, separatrices and cycles"),
    ("basins", OneOrMore(&Fields(&BASINS)), "Where each start in a plane ends up"),
    ("orbit_diagrams", OneOrMore(&Fields(&ORBIT_DIAGRAMS)), "The local maxima of the attractors against a parameter"),
]);

impl Shape {
    fn schema(self) -> Value {
        match self {
            Text | Number => json!({"type": ["number", "string"]}),
            Flag => json!({"anyOf": [{"type": "boolean"}, in_any_case(&FLAG_WORDS.map(|word| word.0))]}),
            // Editors complete from `enum`.
            Words(words) => json!({"anyOf": [{"enum": words}, in_any_case(words)]}),
            List(item) => json!({"type": "array", "items": item.schema()}),
            OneOrMore(item) => any_of([List(item).schema(), item.schema()]),
            OrNothing(shape) => or_nothing(shape.schema()),
            Named(value) => json!({"type": "object", "additionalProperties": value.schema()}),
            Either(shapes) => any_of(shapes.iter().map(|shape| shape.schema())),
            Fields(keys) => {
                let described = |(name, &(marked, shape, description)): (&str, &(&str, Shape, &str))| {
                    let mut schema = if marked.ends_with('!') { shape.schema() } else { or_nothing(shape.schema()) };
                    schema["description"] = description.into();
                    (name.to_owned(), schema)
                };
                let properties: Map<String, Value> = keys.names().zip(keys.0).map(described).collect();
                let required: Vec<&str> = keys.0.iter().filter_map(|key| key.0.strip_suffix('!')).collect();
                let mut schema = json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false});
                let is_given =
                    |name: &str| json!({"required": [name], "not": {"properties": {name: {"type": "null"}}}});
                let choices: Vec<Value> =
                    keys.0.iter().filter_map(|key| key.0.strip_suffix('?')).map(is_given).collect();
                if !choices.is_empty() {
                    schema["oneOf"] = choices.into();
                }
                schema
            }
        }
    }
}

/// One flat list of alternatives, from which editors give clearer messages than from nested ones.
fn any_of(schemas: impl IntoIterator<Item = Value>) -> Value {
    let alternatives = |schema: Value| schema["anyOf"].as_array().cloned().unwrap_or_else(|| vec![schema]);
    json!({"anyOf": schemas.into_iter().flat_map(alternatives).collect::<Vec<_>>()})
}

fn or_nothing(schema: Value) -> Value {
    any_of([schema, json!({"type": "null"})])
}

/// The patterns of JSON Schema have no flag for ignoring case.
fn in_any_case(words: &[&str]) -> Value {
    let spelt = |word: &&str| word.chars().map(|c| format!("[{c}{}]", c.to_ascii_uppercase())).collect::<String>();
    let words: Vec<String> = words.iter().map(spelt).collect();
    json!({"type": "string", "pattern": format!(r"^\s*({})\s*$", words.join("|"))})
}

/// The JSON Schema of a spec, for completion in editors.
pub fn json_schema() -> String {
    let mut schema = Fields(&SPEC).schema();
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "bifsweep spec".into();
    format!("{schema:#}\n")
}
