//! What the user chose to see, resolved against the stored spec.

use super::PlotOptions;
use super::figure::Scale;
use crate::error::{Error, Result};
use crate::expr::{self, Interval};
use crate::spec::{Axis, Grid, Values};
use crate::store::{Key, Stored};
use crate::text::significant;

/// Columns of the tables that can be shown besides states and outputs.
pub const COUNTS: [&str; 2] = ["n_equilibria", "n_stable"];
const MAX_REAL: &str = "max_real";

/// Without a choice, a figure shows this many states at most.
const DEFAULT_STATES: usize = 6;

pub struct View<'a> {
    pub stored: &'a Stored,
    pub options: &'a PlotOptions,
    /// For each parameter, the value that slices are taken nearest to.
    pub at: Vec<f64>,
    /// The positions in the grid of the axes of maps: none, one or two.
    pub axes: Vec<usize>,
    pub shown: Vec<Key>,
    windows: Vec<(String, Interval)>,
}

impl<'a> View<'a> {
    pub fn new(stored: &'a Stored, options: &'a PlotOptions) -> Result<Self> {
        let (spec, model) = (&stored.spec, &stored.spec.model);
        let mut at = spec.base.clone();
        for assignment in &options.at {
            let (parameter, value) = spec.assignment(assignment, "--at")?;
            if !spec.grid.parameters().contains(&parameter)
                && spec.analyses.iter().all(|a| !a.over.parameters().contains(&parameter))
            {
                return Err(Error::input(
                    format!("--at {assignment}"),
                    "that parameter was not swept, so there is no slice to choose",
                ));
            }
            at[parameter] = value;
        }
        let states = model.states.iter().map(|state| Key::State(state.name.clone()));
        let outputs = spec.outputs.iter().map(|output| Key::Output(output.name.clone()));
        let showable: Vec<Key> =
            states.chain(outputs).chain(COUNTS.into_iter().chain([MAX_REAL]).map(Key::from)).collect();
        let names: Vec<&str> = showable.iter().map(Key::wanted_name).collect();
        let shown = options
            .show
            .iter()
            .map(|name| Ok(showable[find("--show", name, &names)?].clone()))
            .collect::<Result<_>>()?;

        let scalable: Vec<&str> =
            model.parameters.iter().map(|p| p.name.as_str()).chain(names).chain(["t", "period", "discount"]).collect();
        options.log.iter().try_for_each(|name| find("--log", name, &scalable).map(drop))?;
        let windows = options.window.iter().map(|text| window(text, &scalable)).collect::<Result<_>>()?;
        Ok(Self { stored, options, at, axes: map_axes(stored, options)?, shown, windows })
    }

    /// The states and outputs for a figure with a panel for each.
    pub fn quantities(&self) -> Vec<Key> {
        let chosen: Vec<Key> = self.shown.iter().filter(|key| !COUNTS.contains(&key.wanted_name())).cloned().collect();
        let states =
            self.stored.spec.model.states.iter().take(DEFAULT_STATES).map(|state| Key::State(state.name.clone()));
        if chosen.is_empty() { states.collect() } else { chosen }
    }

    /// The same, but states only.
    pub fn states(&self) -> Vec<String> {
        let chosen =
            self.quantities().into_iter().filter_map(|key| if let Key::State(name) = key { Some(name) } else { None });
        let all = self.stored.spec.model.states.iter().take(DEFAULT_STATES).map(|state| state.name.clone());
        Some(chosen.collect::<Vec<_>>()).filter(|chosen| !chosen.is_empty()).unwrap_or_else(|| all.collect())
    }

    pub fn parameter_name(&self, parameter: usize) -> &'a str {
        &self.stored.spec.model.parameters[parameter].name
    }

    pub fn parameter_key(&self, parameter: usize) -> Key {
        Key::Parameter(self.parameter_name(parameter).to_owned())
    }

    fn scale(&self, name: &str, range: Interval, log: bool) -> Scale {
        let model = &self.stored.spec.model;
        let states = model.states.iter().map(|state| (&state.name, &state.label));
        let label = states
            .chain(model.parameters.iter().map(|p| (&p.name, &p.label)))
            .find(|pair| pair.0 == name)
            .and_then(|pair| pair.1.as_ref());
        let range = self.windows.iter().find(|window| window.0 == name).map_or(range, |window| window.1);
        let own_titles = [("t", "time, t"), ("discount", "discount rate"), ("basin_fraction", "share of the starts")];
        let plain =
            own_titles.iter().find(|own| own.0 == name && !model.scope.contains_key(name)).map_or(name, |own| own.1);
        let title = label.map_or(plain.to_owned(), |label| format!("{label}, {name}"));
        Scale {
            name: name.to_owned(),
            title,
            range,
            log: range.lo > 0.0 && (log || self.options.log.iter().any(|chosen| chosen == name)),
        }
    }

    /// An axis for a parameter: logarithmic if the grid's is, or if its range has three decades.
    pub fn parameter_scale(&self, parameter: usize, range: Interval) -> Scale {
        let is_log = |axis: &Axis| axis.parameter == parameter && axis.values.is_log();
        let grids =
            [&self.stored.spec.grid].into_iter().chain(self.stored.spec.analyses.iter().map(|analysis| &analysis.over));
        let log = grids.flat_map(Grid::axes).any(is_log);
        let swept = self.stored.spec.grid.parameters().contains(&parameter);
        self.scale(self.parameter_name(parameter), range, log || (!swept && range.hi >= 3e3 * range.lo))
    }

    /// An axis with a little room round the values of a swept quantity.
    pub fn swept_scale(&self, name: &str, values: &Values) -> Scale {
        self.fit(name, [values.range().lo, values.range().hi], 0.03, values.is_log() && values.range().lo > 0.0)
    }

    /// An axis that holds `values`, with `margin` of its length to spare at each end.
    pub fn fitted_scale(&self, name: &str, values: impl IntoIterator<Item = f64>, margin: f64) -> Scale {
        self.fit(name, values, margin, self.options.log.iter().any(|chosen| chosen == name))
    }

    /// The same for a positive quantity, on a logarithmic axis if it spans a factor of 20.
    pub fn positive_scale(&self, name: &str, values: impl Iterator<Item = f64> + Clone) -> Scale {
        let range = Interval::spanning(values.clone());
        if range.lo > 0.0 && range.hi > 20.0 * range.lo {
            self.fit(name, values, 0.05, true)
        } else {
            self.fitted_scale(name, values, 0.05)
        }
    }

    fn fit(&self, name: &str, values: impl IntoIterator<Item = f64>, margin: f64, log: bool) -> Scale {
        let warp = |value: f64| if log { value.ln() } else { value };
        let Interval { lo, hi, .. } =
            Interval::spanning(values.into_iter().map(warp).filter(|value| value.abs() < 1e300));
        let (lo, hi) = match hi - lo {
            _ if lo > hi => (0.0, 1.0),
            width if width > 1e-9 * lo.abs().max(hi.abs()) && width > 1e-290 => {
                (lo - margin * width, hi + margin * width)
            }
            _ if lo.abs() < 1e-280 => (-margin, 1.0),
            _ => (lo - 0.1 * lo.abs(), hi + 0.1 * hi.abs()),
        };
        self.scale(
            name,
            if log { Interval::new(lo.max(-700.0).exp(), hi.min(700.0).exp()) } else { Interval::new(lo, hi) },
            log,
        )
    }

    /// The point of `grid` nearest to the chosen values; the first one for samples.
    pub fn slice_of(&self, grid: &Grid) -> u64 {
        grid.axes()
            .iter()
            .fold(0, |index, axis| index * axis.values.len() + axis.values.nearest(self.at[axis.parameter]))
    }

    /// "at r2 = 1, K2 = 20", or None for no values.
    pub fn slice_note(&self, values: impl IntoIterator<Item = (usize, f64)>) -> Option<String> {
        let parts: Vec<String> = values
            .into_iter()
            .map(|(at, value)| format!("{} = {}", self.parameter_name(at), significant(value, 6)))
            .collect();
        (!parts.is_empty()).then(|| format!("at {}", parts.join(", ")))
    }
}

fn find(flag: &str, name: &str, known: &[&str]) -> Result<usize> {
    let unknown = || {
        Error::input(
            format!("{flag} {name}"),
            format!("the results have no such name{}", expr::suggestion(name, known.iter().copied())),
        )
    };
    known.iter().position(|&other| other == name).ok_or_else(unknown)
}

fn window(text: &str, known: &[&str]) -> Result<(String, Interval)> {
    let parts = text.split_once('=').and_then(|(name, ends)| Some((name.trim(), ends.split_once(':')?)));
    let range =
        parts.and_then(|(_, (lo, hi))| Some(Interval::spanning([expr::constant(lo).ok()?, expr::constant(hi).ok()?])));
    match (parts, range.filter(|range| range.width().is_normal() && range.width() > 1e-12 * range.size())) {
        (Some((name, _)), Some(range)) => find("--window", name, known).map(|_| (name.to_owned(), range)),
        _ => Err(Error::input(format!("--window {text}"), "write NAME=LOW:HIGH with two different numbers")),
    }
}

fn map_axes(stored: &Stored, options: &PlotOptions) -> Result<Vec<usize>> {
    let ranges = stored.spec.grid.ranges();
    let moving: Vec<usize> = (0..ranges.len()).filter(|&axis| ranges[axis].1.width() > 0.0).collect();
    let names: Vec<&str> =
        moving.iter().map(|&axis| stored.spec.model.parameters[ranges[axis].0].name.as_str()).collect();
    let choose = |flag: &str, name: &Option<String>| {
        name.as_ref().map(|name| find(flag, name, &names).map(|at| moving[at])).transpose()
    };
    let chosen = [choose("--x", &options.x)?, choose("--y", &options.y)?];
    if chosen[0].is_some() && chosen[0] == chosen[1] {
        return Err(Error::input("--y", "the two axes must differ"));
    }
    let mut others = moving.iter().copied().filter(|&axis| !chosen.contains(&Some(axis)));
    Ok(chosen.into_iter().filter_map(|axis| axis.or_else(|| others.next())).collect())
}
