//! The analyses that a spec asks for besides its grid.

use serde_json::{Map, Value, json};

use super::grid::Grid;
use super::keys;
use super::model::parameter_index;
use super::node::{Fields, Node};
use super::settings::{Objective, Simulation};
use crate::continuation::{CycleSettings, MAX_STEP};
use crate::error::Result;
use crate::expr::Interval;
use crate::model::{MAX_STATES, Model};

/// The largest size of an end of a range that is followed. A step's prediction and its interpolant multiply
/// differences of the parameter, so they need room above it before floats overflow at 1.8e308.
const LARGEST_END: f64 = 1e300;

#[derive(Clone, Debug)]
pub struct Analysis {
    pub name: String,
    /// The parameters that it moves, with their ranges.
    pub moves: Vec<(usize, Interval)>,
    pub set: Vec<(usize, f64)>,
    /// It is repeated at each point of this.
    pub over: Grid,
    pub method: Method,
}

#[derive(Clone, Debug)]
pub enum Method {
    Continuation { cycles: Option<CycleSettings> },
    Curves { spacing: f64 },
    Simulate(Simulation),
    Optimize(Objective),
}

impl Method {
    /// The key of the spec under which such analyses stand.
    pub fn key(&self) -> &'static str {
        match self {
            Self::Continuation { .. } => "continuation",
            Self::Curves { .. } => "curves",
            Self::Simulate(_) => "simulate",
            Self::Optimize(_) => "optimize",
        }
    }
}

impl Analysis {
    /// Every parameter's value before any moves or is repeated over.
    pub fn values(&self, base: &[f64]) -> Vec<f64> {
        let mut values = base.to_vec();
        self.set.iter().for_each(|&(parameter, value)| values[parameter] = value);
        values
    }

    /// The parameters that are not folded into constants: those that move, then those of `over`.
    pub fn free(&self) -> Vec<(usize, Interval)> {
        [self.moves.clone(), self.over.ranges()].concat()
    }

    pub fn canonical(&self, model: &Model) -> Value {
        let name = |parameter: usize| model.parameters[parameter].name.clone();
        let ranges: Map<String, Value> =
            self.moves.iter().map(|(at, range)| (name(*at), json!([range.lo, range.hi]))).collect();
        let mut entry = match &self.method {
            Method::Continuation { cycles } => {
                let cycles =
                    cycles.map_or(json!(false), |own| json!({"doublings": own.doublings, "intervals": own.intervals}));
                json!({"parameter": name(self.moves[0].0), "range": ranges.values().next(), "cycles": cycles})
            }
            Method::Curves { spacing } => json!({"parameters": ranges, "spacing": spacing}),
            Method::Simulate(simulation) => simulation.canonical(model),
            Method::Optimize(objective) => objective.canonical(ranges),
        };
        entry["name"] = self.name.clone().into();
        entry["set"] = self.set.iter().map(|&(at, value)| (name(at), json!(value))).collect::<Map<_, _>>().into();
        entry["over"] = self.over.canonical(model);
        entry
    }
}

/// Refuses a diagram or a plane whose range reaches the edge of the floats.
pub fn check_ranges(analyses: &[Analysis], spec: &Fields, model: &Model) -> Result<()> {
    let is_followed =
        |analysis: &&Analysis| matches!(analysis.method, Method::Continuation { .. } | Method::Curves { .. });
    for analysis in analyses.iter().filter(is_followed) {
        let Some(&(parameter, _)) = analysis.moves.iter().find(|(_, range)| range.size() > LARGEST_END) else {
            continue;
        };
        let key = analysis.method.key();
        let node = spec.get(key).map_or_else(|| spec.require("grid"), Ok)?;
        return Err(node.error(format!(
            "`{key}` cannot follow `{}` past the limit of {LARGEST_END:e}; narrow its range, or write `{key}: []`",
            model.parameters[parameter].name
        )));
    }
    Ok(())
}

pub fn assignments(entries: &[(&str, Node)], model: &Model) -> Result<Vec<(usize, f64)>> {
    entries
        .iter()
        .map(|(name, node)| Ok((parameter_index(name, model).map_err(|cause| node.key_error(cause))?, node.number()?)))
        .collect()
}

fn cycle_settings(node: &Node) -> Result<Option<CycleSettings>> {
    let mut settings = CycleSettings::default();
    if !node.value.is_object() {
        return Ok(node.flag()?.then_some(settings));
    }
    let fields = node.fields(&keys::CYCLES)?;
    settings.doublings =
        fields.optional("doublings", |node| node.count(0..=6))?.map_or(settings.doublings, |count| count as usize);
    settings.intervals = fields.optional("intervals", |node| node.count(4..=1000))?.map(|count| count as usize);
    Ok(Some(settings))
}

pub struct Reader<'a> {
    pub model: &'a mut Model,
    pub grid: &'a Grid,
    pub analyses: Vec<Analysis>,
}

impl Reader<'_> {
    pub fn read_all(&mut self, spec: &Fields) -> Result<()> {
        let spans = self.grid.axes().iter().filter(|axis| axis.values.is_span());
        let spans: Vec<(usize, Interval)> = spans.take(2).map(|axis| (axis.parameter, axis.values.range())).collect();
        match spec.get("continuation") {
            Some(list) => list.one_or_more().iter().try_for_each(|entry| self.continuation(entry))?,
            None => spans.iter().for_each(|&span| self.push_default(vec![span], Method::Continuation { cycles: None })),
        }
        match spec.get("curves") {
            Some(list) => list.one_or_more().iter().try_for_each(|entry| self.curves(entry))?,
            None if spans.len() == 2 => self.push_default(spans, Method::Curves { spacing: MAX_STEP }),
            None => {}
        }
        let entries = |key: &str| spec.get(key).map(Node::one_or_more).unwrap_or_default();
        entries("simulate").iter().try_for_each(|entry| self.simulate(entry))?;
        entries("optimize").iter().try_for_each(|entry| self.optimize(entry))
    }

    fn simulate(&mut self, node: &Node) -> Result<()> {
        let fields = node.fields(&keys::SIMULATE)?;
        self.push(&fields, Vec::new(), Method::Simulate(Simulation::read(node, &fields, self.model)?))
    }

    fn optimize(&mut self, node: &Node) -> Result<()> {
        // Each control triples the cases, and each state gets a shadow price.
        const MAX_CONTROLS: usize = 4;
        let fields = node.fields(&keys::OPTIMIZE)?;
        let controls = self.ranges(fields.require("controls")?)?;
        let most_states = (MAX_STATES - controls.len().min(MAX_CONTROLS)) / 2;
        if !(1..=MAX_CONTROLS).contains(&controls.len()) || self.model.states.len() > most_states {
            let cause = format!(
                "`optimize` takes from 1 control to the limit of {MAX_CONTROLS}, and at most {most_states} states"
            );
            return Err(fields.require("controls")?.error(cause));
        }
        let objective = Objective::read(&fields, self.model)?;
        self.push(&fields, controls, Method::Optimize(objective))
    }

    fn continuation(&mut self, node: &Node) -> Result<()> {
        let fields = node.fields(&keys::CONTINUATION)?;
        let named = fields.require("parameter")?;
        let parameter = parameter_index(&named.text()?, self.model).map_err(|cause| named.error(cause))?;
        let swept = self.grid.ranges().into_iter().find(|axis| axis.0 == parameter && axis.1.width() > 0.0);
        let range = match (fields.get("range"), swept) {
            (None, Some((_, range))) => range,
            _ => fields.require("range")?.range()?,
        };
        let cycles = fields.optional("cycles", cycle_settings)?.flatten();
        self.push(&fields, vec![(parameter, range)], Method::Continuation { cycles })
    }

    fn curves(&mut self, node: &Node) -> Result<()> {
        let fields = node.fields(&keys::CURVES)?;
        let moves = self.ranges(fields.require("parameters")?)?;
        if moves.len() != 2 {
            return Err(fields
                .require("parameters")?
                .error(format!("curves need exactly two parameters, not {}", moves.len())));
        }
        let spacing = fields.optional("spacing", Node::number)?.unwrap_or(MAX_STEP);
        if !(2e-4..=MAX_STEP).contains(&spacing) {
            return Err(fields.require("spacing")?.error(format!("the spacing must be from 0.0002 to {MAX_STEP}")));
        }
        self.push(&fields, moves, Method::Curves { spacing })
    }

    fn ranges(&self, node: &Node) -> Result<Vec<(usize, Interval)>> {
        let range = |(name, entry): &(&str, Node)| {
            Ok((parameter_index(name, self.model).map_err(|cause| entry.key_error(cause))?, entry.range()?))
        };
        node.entries()?.iter().map(range).collect()
    }

    /// The moving parameters' names, with a number if that is taken.
    fn default_name(&self, moves: &[(usize, Interval)], method: &Method) -> String {
        let names: Vec<&str> = moves.iter().map(|pair| self.model.parameters[pair.0].name.as_str()).collect();
        let stem = match method {
            Method::Continuation { .. } | Method::Curves { .. } => names.join("-"),
            Method::Simulate(_) | Method::Optimize(_) => method.key().to_owned(),
        };
        let mut candidates = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
        candidates.find(|name| self.analyses.iter().all(|other| other.name != *name)).unwrap_or_default()
    }

    fn push_default(&mut self, moves: Vec<(usize, Interval)>, method: Method) {
        let name = self.default_name(&moves, &method);
        self.analyses.push(Analysis { name, moves, set: Vec::new(), over: Grid::default(), method });
    }

    fn push(&mut self, fields: &Fields, moves: Vec<(usize, Interval)>, method: Method) -> Result<()> {
        let name = fields.optional("name", Node::text)?.unwrap_or_else(|| self.default_name(&moves, &method));
        if self.analyses.iter().any(|other| other.name == name) {
            return Err(fields.require("name")?.error(format!("another analysis is already called `{name}`")));
        }
        let set = assignments(&fields.entries("set")?, self.model)?;
        let taken: Vec<usize> = moves.iter().map(|pair| pair.0).chain(set.iter().map(|pair| pair.0)).collect();
        let over = match fields.get("over") {
            None => Grid::default(),
            Some(node) if node.value.is_string() => node.choice(&[("grid", ())]).map(|()| self.grid.without(&taken))?,
            Some(node) => Grid::read(node, self.model)?,
        };
        if let Some(&twice) = over.parameters().iter().find(|parameter| taken.contains(parameter)) {
            let name = &self.model.parameters[twice].name;
            return Err(fields
                .require("over")?
                .error(format!("the analysis already moves or sets `{name}`, so it cannot repeat over it")));
        }
        self.analyses.push(Analysis { name, moves, set, over, method });
        Ok(())
    }
}
