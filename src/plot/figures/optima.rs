//! Optimal controls, stocks and objective, against the discount rate or an axis of `over`.

use std::collections::HashSet;

use super::columns::Selection;
use super::slice::Slice;
use crate::error::Result;
use crate::plot::colour::GREY;
use crate::plot::figure::{Figure, Mark, Panel, Point, Scale, Swatch, Symbol};
use crate::plot::view::{NOTE_DIGITS, margin};
use crate::spec::{Axis, Values};
use crate::store::{Key, Table};
use crate::text::significant;

/// A panel is cut into so many cells each way, about half a mark wide, and of the marks of one look in one cell
/// only the first is drawn. Any closer, the white rim of each would paint over the one before.
const CELLS: f64 = 100.0;

/// A row of the table `optima`.
struct PlottedOptimum {
    name: String,
    /// The value that runs across the figure.
    x: f64,
    discount: f64,
    is_stable: bool,
    /// A value for each of [`quantities`].
    shown: Vec<f64>,
}

/// A figure against the discount rate if there are several, and one against the first axis of `over` that has
/// several values.
pub fn figures(slice: &Slice, discount: &Values) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    if discount.len() > 1 {
        figures.push(against_discount(slice, discount)?);
    }
    if let Some((axis, fixed)) = slice.third_axis() {
        figures.push(against_axis(slice, axis, &fixed, discount.value(0))?);
    }
    Ok(figures)
}

fn against_discount(slice: &Slice, discount: &Values) -> Result<Figure> {
    let optima = load(slice, "discount".into(), &slice.fixed)?;
    let mut figure = slice.figure("optima", "optimal steady states");
    add_panels(&mut figure, slice, optima, &slice.view.swept_scale("discount", discount));
    Ok(figure)
}

fn against_axis(slice: &Slice, axis: &Axis, fixed: &[(usize, f64)], discount: f64) -> Result<Figure> {
    let name = slice.view.parameter_name(axis.parameter);
    let mut optima = load(slice, slice.view.parameter_key(axis.parameter), fixed)?;
    optima.retain(|optimum| optimum.discount == discount);
    let title = format!("optimal steady states at discount {}", significant(discount, NOTE_DIGITS));
    let mut figure = slice.figure_where(&format!("optima-{name}"), &title, fixed);
    add_panels(&mut figure, slice, optima, &slice.view.swept_scale(name, &axis.values));
    Ok(figure)
}

/// What gets a panel: the controls, then the states, then the objective.
fn quantities(slice: &Slice) -> Vec<Key> {
    let controls = slice.analysis.moves.iter().map(|&(parameter, _)| slice.view.parameter_key(parameter));
    let states = slice.view.states().into_iter().map(Key::State);
    controls.chain(states).chain(["objective".into()]).collect()
}

/// Leaves out the steady states on which no control has any effect.
fn load(slice: &Slice, across: Key, fixed: &[(usize, f64)]) -> Result<Vec<PlottedOptimum>> {
    let mut columns = Selection::default();
    let name = columns.add("name");
    let x = columns.add(across);
    let stable = columns.add("stable");
    let discount = columns.add("discount");
    let shown = columns.add_all(quantities(slice));
    let mut optima = slice.load_where(Table::Optima, &columns, fixed, |row| PlottedOptimum {
        name: row.text(name).to_owned(),
        x: row.number(x),
        discount: row.number(discount),
        is_stable: row.is_set(stable),
        shown: row.numbers(&shown),
    })?;
    let controls = slice.analysis.moves.len();
    optima.retain(|optimum| optimum.shown[..controls].iter().any(|control| !control.is_nan()));
    Ok(optima)
}

fn add_panels(figure: &mut Figure, slice: &Slice, mut optima: Vec<PlottedOptimum>, x: &Scale) {
    let mut names: Vec<String> = optima.iter().map(|optimum| optimum.name.clone()).collect();
    names.sort();
    names.dedup();
    let colour = |name: &str| slice.view.palette().colour(name);
    names.iter().for_each(|name| figure.explain(Swatch::Area(vec![colour(name)]), &slice.view.caption(name)));
    figure.explain(Swatch::Mark(Symbol::Disc, GREY), "stable");
    figure.explain(Swatch::Mark(Symbol::Ring, GREY), "not stable");
    // The stable ones go on top.
    optima.sort_by_key(|optimum| optimum.is_stable);
    for (panel, quantity) in quantities(slice).iter().enumerate() {
        let values = optima.iter().map(|optimum| optimum.shown[panel]);
        let y = slice.view.fitted_scale(quantity.wanted_name(), values, margin::OPTIMA);
        let mut taken = HashSet::new();
        let mut marks = Vec::new();
        for optimum in &optima {
            let at = Point { x: optimum.x, y: optimum.shown[panel] };
            let symbol = if optimum.is_stable { Symbol::Disc } else { Symbol::Ring };
            let cell = [x.share(at.x), y.share(at.y)].map(|share| (share * CELLS) as i64);
            if taken.insert((cell, symbol, &optimum.name)) {
                marks.push(Mark::unlabelled(at, symbol, colour(&optimum.name), &optimum.name));
            }
        }
        figure.panels.push(Panel { marks, ..Panel::new(x.clone(), y) });
    }
}
