//! Time series, and phase portraits with the equilibria marked.

use std::ops::Range;

use super::columns::Selection;
use super::slice::Slice;
use super::thinning::{RUN, Thinning};
use crate::error::Result;
use crate::plot::colour::{GREY, LINES, line_colour};
use crate::plot::figure::{Dash, Figure, Line, Mark, Panel, Point, Scale, Stroke, Swatch, Symbol};
use crate::plot::view::margin;
use crate::spec::Simulation;
use crate::store::{Key, Table};

/// Trajectories drawn at most.
const MAX_RUNS: u64 = 24;

/// The most repeats that are drawn together rather than one chosen: as many as there are colours.
const FEW_REPEATS: u64 = LINES.len() as u64;

/// A phase portrait shows the first state against at most so many others.
const MAX_PORTRAITS: usize = 2;

/// Values of this size are left off the axes, since the last rows of a blow-up would flatten all the others. In the
/// state's own units. Empirical.
const BLOWN_UP: f64 = 1e30;

/// Thinner than other lines, as a trajectory often winds close to itself.
const LINE_WIDTH: f64 = 1.4;

/// Of an iterate of a map. Lines between those would cover the picture.
const POINT_WIDTH: f64 = 2.5;

/// The trajectories that are drawn.
struct Runs<'a> {
    slice: &'a Slice<'a>,
    columns: Selection,
    time: usize,
    /// The columns for the time series, and for the phase portrait.
    quantities: Range<usize>,
    states: Range<usize>,
    /// Those of one trajectory after another.
    rows: Vec<Vec<f64>>,
    is_thinned: bool,
    /// Trajectories in each repeat.
    starts: u64,
    /// Whether every repeat is drawn, each in its colour. If not, colours tell the starts of one repeat apart.
    all_repeats: bool,
}

/// How one trajectory is told from the others.
struct RunLook {
    stroke: Stroke,
    hover: String,
    /// None if there is only one, or too many for the colours.
    legend: Option<String>,
}

/// The time series, and a phase portrait if there are two states to show.
pub fn figures(slice: &Slice, simulation: &Simulation) -> Result<Vec<Figure>> {
    let runs = Runs::load(slice, simulation)?;
    let series = runs.figure("time", "time series", runs.time, runs.quantities.clone())?;
    let other_states = runs.states.clone().skip(1).take(MAX_PORTRAITS);
    let mut portrait = runs.figure("phase", "phase portrait", runs.states.start, other_states)?;
    if runs.all_repeats {
        for repeat in 0..slice.analysis.over.len() {
            mark_equilibria(slice, &runs.values_of(repeat)?, &mut portrait);
        }
    } else {
        mark_equilibria(slice, &slice.fixed, &mut portrait);
    }
    Ok([series, portrait].into_iter().filter(|figure| !figure.panels.is_empty()).collect())
}

impl<'a> Runs<'a> {
    fn load(slice: &'a Slice<'a>, simulation: &Simulation) -> Result<Self> {
        let view = slice.view;
        let over = &slice.analysis.over;
        let starts = simulation.starts.len() as u64;
        let all_repeats = over.len() <= FEW_REPEATS && !over.axes().is_empty() && over.len() * starts <= MAX_RUNS;
        let first = if all_repeats { 0 } else { slice.repeat * starts };
        let count = if all_repeats { over.len() * starts } else { starts.min(MAX_RUNS) };
        let wanted = first..first + count;

        let mut columns = Selection::default();
        let run = columns.add("run");
        debug_assert_eq!(run, RUN);
        let time = columns.add("t");
        let is_stored = |key: &Key| view.stored.has(Table::Trajectories, key);
        let quantities = columns.add_all(view.quantities().into_iter().filter(is_stored));
        let states = columns.add_all(view.states().into_iter().map(Key::State));

        let mut thinning = Thinning::new(count * simulation.samples, columns.len());
        let mut cells = Vec::new();
        slice.scan(Table::Trajectories, &columns, &wanted, |row| {
            if wanted.contains(&(row.number(run) as u64)) {
                cells.clear();
                cells.extend((0..columns.len()).map(|column| row.number(column)));
                thinning.push(&cells);
            }
        })?;
        let is_thinned = thinning.is_thinning();
        Ok(Self { slice, columns, time, quantities, states, rows: thinning.finish(), is_thinned, starts, all_repeats })
    }

    /// The parameters of `over`, with their values in a repeat.
    fn values_of(&self, repeat: u64) -> Result<Vec<(usize, f64)>> {
        let over = &self.slice.analysis.over;
        Ok(over.parameters().into_iter().zip(over.point(repeat)?).collect())
    }

    fn scale(&self, column: usize) -> Scale {
        let values = self.rows.iter().map(|row| row[column]).filter(|value| value.abs() < BLOWN_UP);
        let margin = if column == self.time { margin::NONE } else { margin::TRAJECTORIES };
        self.slice.view.fitted_scale(self.columns.name(column), values, margin)
    }

    fn look(&self, run: u64) -> Result<RunLook> {
        let stroke = |number: u64| Stroke { width: LINE_WIDTH, ..Stroke::solid(line_colour(number as usize)) };
        if self.all_repeats {
            let repeat = run / self.starts;
            let values = self.slice.view.describe(self.values_of(repeat)?);
            return Ok(RunLook { stroke: stroke(repeat), hover: format!("at {values}"), legend: Some(values) });
        }
        let hover = format!("run {run}");
        let legend = (2..=LINES.len() as u64).contains(&self.starts).then(|| hover.clone());
        Ok(RunLook { stroke: stroke(run % self.starts), hover, legend })
    }

    /// A panel for each of the columns `ys`, against the column `x`.
    fn figure(&self, kind: &str, title: &str, x: usize, ys: impl Iterator<Item = usize>) -> Result<Figure> {
        let mut figure = self.slice.figure_where(kind, title, if self.all_repeats { &[] } else { &self.slice.fixed });
        if self.is_thinned {
            figure.notes.push("drawn from a share of the samples, with their peaks".into());
        }
        for y in ys {
            let mut panel = Panel::new(self.scale(x), self.scale(y));
            for rows in self.rows.chunk_by(|a, b| a[RUN] == b[RUN]) {
                let RunLook { stroke, hover, legend } = self.look(rows[0][RUN] as u64)?;
                if let Some(text) = legend {
                    figure.explain(Swatch::Line(stroke), &text);
                }
                let points: Vec<Point> = rows.iter().map(|row| Point { x: row[x], y: row[y] }).collect();
                if x != self.time {
                    panel.marks.push(Mark::unlabelled(points[0], Symbol::Dot, stroke.colour, "start"));
                }
                let are_points = x != self.time && self.slice.view.dynamics().has_steps();
                let stroke =
                    if are_points { Stroke { width: POINT_WIDTH, dash: Dash::Specks, ..stroke } } else { stroke };
                panel.lines.push(Line { points, stroke, hover });
            }
            figure.panels.push(panel);
        }
        Ok(figure)
    }
}

/// No table has the equilibria at a simulation's own parameters, so they are solved for here.
fn mark_equilibria(slice: &Slice, fixed: &[(usize, f64)], figure: &mut Figure) {
    let mut spec = slice.view.stored.spec.clone();
    slice.analysis.set.iter().chain(fixed).for_each(|&(parameter, value)| spec.base[parameter] = value);
    let mut equilibria = crate::point::equilibria(&spec).equilibria;
    // The stable ones go on top.
    equilibria.sort_by_key(|equilibrium| equilibrium.kind.is_stable());
    for index in 0..figure.panels.len() {
        for equilibrium in &equilibria {
            let panel = &mut figure.panels[index];
            let value = |scale: &Scale| {
                let state = spec.model.states.iter().position(|state| state.name == scale.name);
                state.map_or(f64::NAN, |state| equilibrium.state[state])
            };
            let at = Point { x: value(&panel.x), y: value(&panel.y) };
            if !panel.shows(at) {
                continue;
            }
            let is_stable = equilibrium.kind.is_stable();
            let symbol = if is_stable { Symbol::Disc } else { Symbol::Ring };
            let hover = format!("{}, {}", equilibrium.name, equilibrium.kind.name());
            let colour = slice.view.palette().colour(&equilibrium.name);
            panel.marks.push(Mark { at, symbol, colour, label: slice.view.caption(&equilibrium.name), hover });
            let [noun, _] = spec.model.dynamics.words_for_rest();
            let when = if spec.model.dynamics.reads_time() { ", at t = 0" } else { "" };
            let meaning = format!("{} {noun}{when}", if is_stable { "stable" } else { "other" });
            figure.explain(Swatch::Mark(symbol, GREY), &meaning);
        }
    }
}
