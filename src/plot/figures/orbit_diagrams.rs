//! Orbit diagrams: the local maxima of the attractors against a parameter, over their Lyapunov exponents.

use std::collections::{BTreeMap, HashSet};

use super::attractors::label;
use super::columns::{Selection, StoredRow};
use super::slice::Slice;
use crate::error::Result;
use crate::expr::Interval;
use crate::model::Dynamics;
use crate::plot::colour::GREY;
use crate::plot::draw::PANEL_SIZE;
use crate::plot::figure::{Dash, Figure, Line, Panel, Point, Scale, Stroke, Swatch, Symbol};
use crate::plot::view::margin;
use crate::spec::OrbitSettings;
use crate::store::Table;

/// Without a choice, so many states are shown.
const DEFAULT_STATES: usize = 2;

/// A panel is cut into so many cells across and up, each smaller than a speck. One speck serves a cell, so memory does not
/// grow with the table.
const CELLS: [f64; 2] = [1000.0, 350.0];

/// A speck is as wide as the step of the parameter, up to this.
const WIDEST_SPECK: f64 = 3.5;

/// The least widths of a speck of a maximum and of an exponent, and the width of the line at 0.
const SPECK: f64 = 1.2;
const EXPONENT_SPECK: f64 = 2.0;
const ZERO_WIDTH: f64 = 0.7;

/// Exponents of equilibria can be far more negative than those of chaos are positive. The axis goes down to this multiple of
/// the greatest, so that the positive ones stay legible.
const DEEPEST: f64 = 2.0;

/// The specks of one panel.
struct Cloud {
    y: Scale,
    /// By the attractor's kind and name.
    specks: BTreeMap<[String; 2], Vec<Point>>,
    taken: HashSet<[i64; 2]>,
}

pub fn figure(slice: &Slice, settings: &OrbitSettings) -> Result<Figure> {
    let view = slice.view;
    let (parameter, range) = slice.analysis.moves[0];
    let mut states = view.states();
    states.truncate(if view.shown.is_empty() { DEFAULT_STATES } else { states.len() });
    let mut columns = Selection::default();
    let x = columns.add(view.parameter_key(parameter));
    let [kind, name, state, value, exponent] =
        ["kind", "name", "state", "value", "lyapunov_exponent"].map(|column| columns.add(column));
    // The panels that a row belongs in, with its height there. The exponents' is the last.
    let heights = |row: StoredRow| {
        let of_state = states.iter().position(|own| own == row.text(state)).map(|panel| (panel, row.number(value)));
        of_state.into_iter().chain([(states.len(), row.number(exponent))]).filter(|(_, y)| !y.is_nan())
    };

    let mut extents = vec![Interval::spanning([]); states.len()];
    extents.push(Interval::point(0.0));
    slice.each_row(Table::Maxima, &columns, &slice.fixed, |row| {
        heights(row).for_each(|(panel, y)| extents[panel] = extents[panel].hull(Interval::point(y)));
    })?;
    let exponents = &mut extents[states.len()];
    let is_cut = exponents.hi > 0.0 && exponents.lo < -DEEPEST * exponents.hi;
    if is_cut {
        *exponents = Interval::new(-DEEPEST * exponents.hi, exponents.hi);
    }
    let across = view.parameter_scale(parameter, range);
    let cloud = |(name, extent): (&str, &Interval)| Cloud {
        y: view.fitted_scale(name, [extent.lo, extent.hi], margin::STATES),
        specks: BTreeMap::new(),
        taken: HashSet::new(),
    };
    let mut clouds: Vec<Cloud> =
        states.iter().map(String::as_str).chain(["lyapunov_exponent"]).zip(&extents).map(cloud).collect();
    slice.each_row(Table::Maxima, &columns, &slice.fixed, |row| {
        for (panel, y) in heights(row) {
            clouds[panel].add(Point { x: row.number(x), y }, &across, [row.text(kind), row.text(name)]);
        }
    })?;

    let what = match view.dynamics() {
        Dynamics::Flow => "local maxima on the attractors",
        Dynamics::Map => "points of the attractors",
        _ => "the attractors, once in each period,",
    };
    let title = format!("{what} against {}", view.symbol(&across.name));
    let mut figure = slice.figure("maxima", &title);
    figure.notes.extend(is_cut.then(|| "the most negative exponents lie below their axis".into()));
    let step = PANEL_SIZE[0] / settings.values.len() as f64;
    for (number, Cloud { y, specks, .. }) in clouds.into_iter().enumerate() {
        let mut panel = Panel::new(across.clone(), y);
        let is_of_exponents = number == states.len();
        if is_of_exponents {
            let points = [across.range.lo, across.range.hi].map(|x| Point { x, y: 0.0 }).into();
            panel.lines.push(Line {
                points,
                stroke: Stroke { width: ZERO_WIDTH, ..Stroke::solid(GREY) },
                hover: "0".into(),
            });
        }
        for ([kind, name], points) in specks {
            let colour = view.palette().of_attractor(&kind, &name);
            let hover = label(view, &kind, &name);
            figure.explain(Swatch::Mark(Symbol::Disc, colour), &hover);
            let width = step.clamp(if is_of_exponents { EXPONENT_SPECK } else { SPECK }, WIDEST_SPECK);
            panel.lines.push(Line { points, stroke: Stroke { colour, dash: Dash::Specks, width }, hover });
        }
        figure.panels.push(panel);
    }
    Ok(figure)
}

impl Cloud {
    fn add(&mut self, at: Point, x: &Scale, attractor: [&str; 2]) {
        let cell = [(x.share(at.x) * CELLS[0]) as i64, (self.y.share(at.y) * CELLS[1]) as i64];
        if x.shows(at.x) && self.y.shows(at.y) && self.taken.insert(cell) {
            self.specks.entry(attractor.map(str::to_owned)).or_default().push(at);
        }
    }
}
