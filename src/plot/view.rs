//! What the user chose to see, resolved against the stored spec.

use super::figure::{Figure, Scale};
use super::options::{Detail, PlotOptions};
use super::palette::Palette;
use super::range;
use super::typeset::typeset;
use crate::error::{Error, Result};
use crate::expr::{self, Interval};
use crate::model::Dynamics;
use crate::spec::{Axis, Grid, Spec, Values};
use crate::store::{ColumnKeys, Key, Stored};
use crate::text::significant;

/// Columns of the tables that can be shown besides states and outputs.
pub const COUNTS: [&str; 2] = ["n_equilibria", "n_stable"];

/// Without a choice, a figure shows this many states at most.
const DEFAULT_STATES: usize = 6;

/// Of the parameters' values in titles, notes and legends.
pub const NOTE_DIGITS: usize = 6;

/// An axis is logarithmic unasked if its ends differ by such a factor: that of a parameter which the grid does not
/// sweep, and that of a positive quantity such as a period. Empirical.
const LOG_PARAMETER_RATIO: f64 = 3e3;
const LOG_QUANTITY_RATIO: f64 = 20.0;

/// The room to spare at each end of a fitted axis, as a share of the data's range. It keeps lines and marks off the
/// frame, and is chosen by eye for each kind of figure.
pub mod margin {
    /// For time, and for the ramp.
    pub const NONE: f64 = 0.0;
    /// Round the values of a swept quantity.
    pub const SWEPT: f64 = 0.03;
    /// Round the shares of basins.
    pub const SHARES: f64 = 0.04;
    /// Round periods and orbits.
    pub const CYCLES: f64 = 0.05;
    /// Round time series and phase portraits.
    pub const TRAJECTORIES: f64 = 0.06;
    /// Round states and outputs that are drawn against a parameter.
    pub const STATES: f64 = 0.07;
    /// Round optimal steady states, whose panels are low and whose marks are large.
    pub const OPTIMA: f64 = 0.1;
}

/// The stored results with the user's choices, all of which are valid for them.
pub struct View<'a> {
    pub stored: &'a Stored,
    pub options: &'a PlotOptions,
    /// For each parameter, the value that slices are taken nearest to.
    at: Vec<f64>,
    /// The positions in the grid of the axes of maps: none, one or two.
    pub axes: Vec<usize>,
    /// What `--show` names; empty without it.
    pub shown: Vec<Key>,
    windows: Vec<Window>,
}

/// The range that the user gave to every axis of one quantity.
struct Window {
    name: String,
    range: Interval,
}

impl<'a> View<'a> {
    /// Fails if an option names something that the results do not have.
    pub fn new(stored: &'a Stored, options: &'a PlotOptions) -> Result<Self> {
        let spec = &stored.spec;
        let at = slice_values(spec, &options.at)?;

        let states = spec.model.states.iter().map(|state| Key::State(state.name.clone()));
        let outputs = spec.outputs.iter().map(|output| Key::Output(output.name.clone()));
        let keys = ColumnKeys::of(spec);
        let courses = keys.extremes.into_iter().chain(keys.means).filter(|_| spec.model.dynamics.reads_time());
        let others = COUNTS.into_iter().chain([keys.greatest]).map(Key::from);
        let showable: Vec<Key> = states.chain(outputs).chain(courses).chain(others).collect();
        let names: Vec<&str> = showable.iter().map(Key::wanted_name).collect();
        let mut shown = Vec::new();
        for name in &options.show {
            shown.push(showable[find("--show", name, &names)?].clone());
        }

        let parameters = spec.model.parameters.iter().map(|parameter| parameter.name.as_str());
        let scalable: Vec<&str> =
            parameters.chain(names).chain(["t", "period", "discount", "lyapunov_exponent"]).collect();
        options.log.iter().try_for_each(|name| find("--log", name, &scalable).map(drop))?;
        let windows = options.window.iter().map(|text| Window::read(text, &scalable)).collect::<Result<_>>()?;
        Ok(Self { stored, options, at, axes: map_axes(spec, options)?, shown, windows })
    }

    /// Whether the grid has two axes to draw maps over. Samples have none.
    pub fn has_map(&self) -> bool {
        self.axes.len() == 2 && !self.stored.spec.grid.axes().is_empty()
    }

    fn default_states(&self) -> impl Iterator<Item = String> {
        self.stored.spec.model.states.iter().take(DEFAULT_STATES).map(|state| state.name.clone())
    }

    /// The states and outputs for a figure with a panel for each.
    pub fn quantities(&self) -> Vec<Key> {
        let chosen: Vec<Key> = self.shown.iter().filter(|key| !COUNTS.contains(&key.wanted_name())).cloned().collect();
        if chosen.is_empty() { self.default_states().map(Key::State).collect() } else { chosen }
    }

    /// The same, but states only.
    pub fn states(&self) -> Vec<String> {
        let chosen: Vec<String> =
            self.quantities().iter().filter_map(|key| self.state_of(key)).map(str::to_owned).collect();
        if chosen.is_empty() { self.default_states().collect() } else { chosen }
    }

    /// The name of the state that `key` holds, if it holds one and not just its range or its mean.
    pub fn state_of<'k>(&self, key: &'k Key) -> Option<&'k str> {
        let Key::State(name) = key else { return None };
        self.stored.spec.model.states.iter().any(|state| state.name == *name).then_some(name)
    }

    pub fn dynamics(&self) -> Dynamics {
        self.stored.spec.model.dynamics
    }

    /// "equilibria", or what takes their place.
    pub fn word_for_equilibria(&self) -> &'static str {
        self.dynamics().words_for_rest()[1]
    }

    /// The same for one of them.
    pub fn word_for_equilibrium(&self) -> &'static str {
        self.dynamics().words_for_rest()[0]
    }

    pub fn parameter_name(&self, parameter: usize) -> &'a str {
        &self.stored.spec.model.parameters[parameter].name
    }

    pub fn parameter_key(&self, parameter: usize) -> Key {
        Key::Parameter(self.parameter_name(parameter).to_owned())
    }

    pub fn palette(&self) -> Palette<'a> {
        Palette(&self.stored.spec.model)
    }

    /// Whether a figure leaves out its `unstable` branches or curves, and so keeps just the `others`.
    pub fn leaves_out(&self, unstable: usize, others: usize) -> bool {
        /// Any more hide what matters. It is chosen by eye.
        const CROWD: usize = 12;
        match self.options.detail {
            Detail::Auto => unstable > CROWD && others > 0,
            Detail::All => false,
            Detail::Less => true,
        }
    }

    /// How one of the model's names is printed. Two that would look alike stay as they are.
    pub fn symbol(&self, name: &str) -> String {
        let printed = typeset(name);
        let is_ambiguous =
            || self.stored.spec.model.scope.keys().any(|other| other != name && typeset(other) == printed);
        if self.options.plain_names || printed == name || is_ambiguous() { name.to_owned() } else { printed }
    }

    /// The same for the name of an equilibrium, or for a regime. The model's own `names` stay as they are.
    pub fn caption(&self, regime: &str) -> String {
        let is_own = |name: &str| self.stored.spec.model.names.iter().any(|(own, _)| own == name);
        let of_states = |name: &str| name.split('+').map(|state| self.symbol(state)).collect::<Vec<_>>().join("+");
        let names = self.palette().names_in(regime).into_iter();
        names.map(|name| if is_own(name) { name.to_owned() } else { of_states(name) }).collect::<Vec<_>>().join(" | ")
    }

    /// What is written along an axis: the model's label if there is one, and the name.
    fn title(&self, name: &str) -> String {
        let model = &self.stored.spec.model;
        let of_state = model.states.iter().find(|state| state.name == name).map(|state| &state.label);
        let of_parameter = model.parameter(name).map(|parameter| &model.parameters[parameter].label);
        if let Some(Some(label)) = of_state.or(of_parameter) {
            return format!("{label}, {}", self.symbol(name));
        }
        let title = match name {
            _ if model.scope.contains_key(name) && !(name == "t" && model.time().is_some()) => {
                return self.symbol(name);
            }
            "t" if model.dynamics.has_steps() => "step, t",
            "t" => "time, t",
            "discount" => "discount rate",
            "basin_fraction" => "share of the starts",
            "lyapunov_exponent" => "Lyapunov exponent",
            _ => return self.symbol(name),
        };
        title.to_owned()
    }

    fn wants_log(&self, name: &str) -> bool {
        self.options.log.iter().any(|chosen| chosen == name)
    }

    /// The user's window takes the place of `range`. An axis that reaches 0 is never logarithmic.
    fn scale(&self, name: &str, range: Interval, log: bool) -> Scale {
        let range = self.windows.iter().find(|window| window.name == name).map_or(range, |window| window.range);
        let log = range.lo > 0.0 && (log || self.wants_log(name));
        Scale { name: name.to_owned(), title: self.title(name), range, log }
    }

    /// An axis for a parameter: logarithmic if any grid's is, or by [`LOG_PARAMETER_RATIO`].
    pub fn parameter_scale(&self, parameter: usize, range: Interval) -> Scale {
        let spec = &self.stored.spec;
        let grids = [&spec.grid].into_iter().chain(spec.analyses.iter().map(|analysis| &analysis.over));
        let has_log_axis = grids.flat_map(Grid::axes).any(|axis| axis.parameter == parameter && axis.values.is_log());
        let is_swept = spec.grid.parameters().contains(&parameter);
        let is_wide = range.hi >= LOG_PARAMETER_RATIO * range.lo;
        self.scale(self.parameter_name(parameter), range, has_log_axis || (!is_swept && is_wide))
    }

    /// The same over just the values of an axis of the grid.
    pub fn axis_scale(&self, axis: &Axis) -> Scale {
        self.parameter_scale(axis.parameter, axis.values.range())
    }

    /// An axis with a little room round the values of a swept quantity.
    pub fn swept_scale(&self, name: &str, values: &Values) -> Scale {
        let Interval { lo, hi, .. } = values.range();
        let log = values.is_log() && lo > 0.0;
        self.scale(name, range::fitted([lo, hi], margin::SWEPT, log), log)
    }

    /// An axis that holds `values`, with one of the [`margin`]s to spare at each end.
    pub fn fitted_scale(&self, name: &str, values: impl IntoIterator<Item = f64>, margin: f64) -> Scale {
        let log = self.wants_log(name);
        self.scale(name, range::fitted(values, margin, log), log)
    }

    /// The same for a positive quantity, which may be logarithmic by [`LOG_QUANTITY_RATIO`].
    pub fn positive_scale(&self, name: &str, values: impl Iterator<Item = f64> + Clone, margin: f64) -> Scale {
        let Interval { lo, hi, .. } = Interval::spanning(values.clone());
        let log = (lo > 0.0 && hi > LOG_QUANTITY_RATIO * lo) || self.wants_log(name);
        self.scale(name, range::fitted(values, margin, log), log)
    }

    /// The index of the value on `axis` that is nearest to the chosen one.
    pub fn position_on(&self, axis: &Axis) -> u64 {
        axis.values.nearest(self.at[axis.parameter])
    }

    /// The point of `grid` nearest to the chosen values; the first one for samples.
    pub fn slice_of(&self, grid: &Grid) -> u64 {
        grid.axes().iter().fold(0, |index, axis| index * axis.values.len() + self.position_on(axis))
    }

    /// "r2 = 1, K2 = 20", from the index and the value of each parameter.
    pub fn describe(&self, values: impl IntoIterator<Item = (usize, f64)>) -> String {
        let part =
            |(at, value)| format!("{} = {}", self.symbol(self.parameter_name(at)), significant(value, NOTE_DIGITS));
        values.into_iter().map(part).collect::<Vec<_>>().join(", ")
    }

    /// An empty figure whose title names the model. A note gives the parameters that are `held` in it, and any other that
    /// is neither among the `varying` nor at the model's default.
    pub fn figure(&self, name: String, title: &str, mut held: Vec<(usize, f64)>, varying: &[usize]) -> Figure {
        let spec = &self.stored.spec;
        for (at, (&value, parameter)) in spec.base.iter().zip(&spec.model.parameters).enumerate() {
            if value != parameter.value && !varying.contains(&at) && held.iter().all(|&(own, _)| own != at) {
                held.push((at, value));
            }
        }
        let held = self.describe(held);
        let notes = if held.is_empty() { Vec::new() } else { vec![format!("at {held}")] };
        Figure { name, title: format!("{}: {title}", self.stored.spec.model.name), notes, ..Figure::default() }
    }
}

/// The base point, moved by the assignments of `--at`.
fn slice_values(spec: &Spec, assignments: &[String]) -> Result<Vec<f64>> {
    let mut values = spec.base.clone();
    for assignment in assignments {
        let (parameter, value) = spec.assignment(assignment, "--at")?;
        let sweeps = |grid: &Grid| grid.parameters().contains(&parameter);
        if !sweeps(&spec.grid) && !spec.analyses.iter().any(|analysis| sweeps(&analysis.over)) {
            let cause = "that parameter was not swept, so there is no slice to choose";
            return Err(Error::input(format!("--at {assignment}"), cause));
        }
        values[parameter] = value;
    }
    Ok(values)
}

/// The position among `known` of the name that was given with `flag`.
fn find(flag: &str, name: &str, known: &[&str]) -> Result<usize> {
    let unknown = || {
        Error::input(
            format!("{flag} {name}"),
            format!("the results have no such name{}", expr::suggestion(name, known.iter().copied())),
        )
    };
    known.iter().position(|&other| other == name).ok_or_else(unknown)
}

impl Window {
    /// From `NAME=LOW:HIGH`, whose name must be among `known`.
    fn read(text: &str, known: &[&str]) -> Result<Self> {
        let malformed = || Error::input(format!("--window {text}"), "write NAME=LOW:HIGH with two different numbers");
        let window = Self::parse(text).ok_or_else(malformed)?;
        find("--window", &window.name, known)?;
        Ok(window)
    }

    fn parse(text: &str) -> Option<Self> {
        /// Relative to the size of its ends. Any narrower, and a window holds too few doubles to draw.
        const LEAST_WIDTH: f64 = 1e-12;
        let (name, ends) = text.split_once('=')?;
        let (low, high) = ends.split_once(':')?;
        let range = Interval::spanning([expr::constant(low).ok()?, expr::constant(high).ok()?]);
        let has_room = range.width().is_normal() && range.width() > LEAST_WIDTH * range.size();
        has_room.then(|| Self { name: name.trim().to_owned(), range })
    }
}

/// Those that `--x` and `--y` choose, and for want of a choice the first others that have several values.
fn map_axes(spec: &Spec, options: &PlotOptions) -> Result<Vec<usize>> {
    let mut moving = Vec::new();
    let mut names = Vec::new();
    for (axis, (parameter, range)) in spec.grid.ranges().into_iter().enumerate() {
        if range.width() > 0.0 {
            moving.push(axis);
            names.push(spec.model.parameters[parameter].name.as_str());
        }
    }
    let choose = |flag: &str, name: &Option<String>| {
        name.as_ref().map(|name| find(flag, name, &names).map(|at| moving[at])).transpose()
    };
    let x = choose("--x", &options.x)?;
    let y = choose("--y", &options.y)?;
    if x.is_some() && x == y {
        return Err(Error::input("--y", "the two axes must differ"));
    }
    let mut others = moving.iter().copied().filter(|&axis| x != Some(axis) && y != Some(axis));
    Ok([x, y].into_iter().filter_map(|axis| axis.or_else(|| others.next())).collect())
}
