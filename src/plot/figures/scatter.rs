//! Figures of grids that make no map: one axis, or samples.

use std::collections::BTreeSet;
use std::ops::Range;

use super::columns::Selection;
use super::left_out;
use super::regimes::{MAX_REGIMES, Ranking, Regime, RegimeCounts};
use super::sheet::Sheet;
use crate::error::Result;
use crate::plot::colour::GREY;
use crate::plot::figure::{Figure, Mark, Panel, Point, Swatch, Symbol};
use crate::plot::palette::tint;
use crate::plot::view::{View, margin};
use crate::spec::{Method, Work};
use crate::store::Table;

/// Dots in one panel at most. Each is an element of the SVG.
const MAX_DOTS: usize = 6000;

/// From so many marks on, discs would hide each other, and dots are drawn.
const CROWD: usize = 200;

/// A row of the table `equilibria`.
struct PlottedEquilibrium {
    name: String,
    parameter: f64,
    is_stable: bool,
    /// A value for each panel.
    shown: Vec<f64>,
}

/// Regimes if two parameters are sampled. For one parameter, its equilibria, unless a diagram shows them better.
pub fn figures(view: &View) -> Result<Vec<Figure>> {
    let spec = &view.stored.spec;
    let has_diagram = |axis: usize| {
        let parameter = spec.grid.parameters()[axis];
        let mut diagrams = spec.analyses.iter().filter(|own| matches!(own.method, Method::Continuation { .. }));
        diagrams.any(|diagram| diagram.moves[0].0 == parameter)
    };
    let has_equilibria = view.stored.manifest.tables.contains_key(&Table::Equilibria);
    Ok(match view.axes[..] {
        [x, y] => vec![sampled_regimes(view, x, y)?],
        [x] if has_equilibria && !has_diagram(x) => vec![equilibria(view, x)?],
        _ => Vec::new(),
    })
}

fn sampled_regimes(view: &View, x_axis: usize, y_axis: usize) -> Result<Figure> {
    let grid = &view.stored.spec.grid;
    let parameters = grid.parameters();
    let mut columns = Selection::default();
    let x = columns.add(view.parameter_key(parameters[x_axis]));
    let y = columns.add(view.parameter_key(parameters[y_axis]));
    let regime = columns.add("regime");
    let status = columns.add("status");
    let mut counts = RegimeCounts::default();
    let mut dots = Vec::new();
    let is_early = |task: &str, points: Range<u64>| task == Work::GRID && points.start < MAX_DOTS as u64;
    columns.scan(view.stored, Table::Points, is_early, |row| {
        if dots.len() < MAX_DOTS {
            let at = Point { x: row.number(x), y: row.number(y) };
            dots.push((at, counts.count(Regime::of(row.text(regime), row.text(status)))));
        }
    })?;

    let scale = |(parameter, range)| view.parameter_scale(parameter, range);
    let mut panel = Panel::new(scale(grid.ranges()[x_axis]), scale(grid.ranges()[y_axis]));
    let name = format!("regimes-{}-{}", panel.x.name, panel.y.name);
    let mut figure = view.figure(name, &format!("stable {}", view.word_for_equilibria()), Vec::new(), &parameters);
    if grid.len() > MAX_DOTS as u64 {
        figure.notes.push(format!("the first {MAX_DOTS} samples"));
    }
    let Ranking { categories, dots: colours, ranks } = counts.ranking(view);
    for (rank, (category, &colour)) in categories.iter().zip(&colours).enumerate() {
        figure.explain(
            Swatch::Mark(Symbol::Disc, colour),
            if rank < MAX_REGIMES { &category.name } else { "rarer regimes" },
        );
    }
    for (at, regime) in dots {
        let rank = ranks[regime];
        panel.marks.push(Mark::unlabelled(at, Symbol::Dot, colours[rank], &categories[rank].name));
    }
    figure.panels.push(panel);
    Ok(figure)
}

fn equilibria(view: &View, axis: usize) -> Result<Figure> {
    let grid = &view.stored.spec.grid;
    let (parameter, range) = grid.ranges()[axis];
    // Samples have no axes, and all lie in the one cell of a sheet without any.
    let sheet = Sheet::new(view, if grid.axes().is_empty() { &[] } else { std::slice::from_ref(&axis) });
    let mut columns = Selection::default();
    let x = columns.add(view.parameter_key(parameter));
    let name = columns.add("name");
    let stable = columns.add("stable");
    let shown = columns.add_all(view.quantities());
    let mut equilibria = Vec::new();
    sheet.scan(Work::GRID, Table::Equilibria, &columns, |_, row| {
        if equilibria.len() < MAX_DOTS {
            let shown = row.numbers(&shown);
            equilibria.push(PlottedEquilibrium {
                name: row.text(name).to_owned(),
                parameter: row.number(x),
                is_stable: row.is_set(stable),
                shown,
            });
        }
    })?;
    // The stable ones go on top.
    equilibria.sort_by_key(|equilibrium| equilibrium.is_stable);

    let mut figure = sheet.figure("equilibria", view.word_for_equilibria());
    let names_of = |is_stable: bool| {
        equilibria.iter().filter(|own| own.is_stable == is_stable).map(|own| &own.name).collect::<BTreeSet<_>>().len()
    };
    if view.leaves_out(names_of(false), names_of(true)) {
        equilibria.retain(|equilibrium| equilibrium.is_stable);
        figure.notes.push(left_out(&format!("the {} that are not stable", view.word_for_equilibria())));
    }
    let is_crowd = equilibria.len() >= CROWD;
    let look = |colour, is_stable: bool| match (is_crowd, is_stable) {
        (false, true) => (Symbol::Disc, colour),
        (false, false) => (Symbol::Ring, colour),
        (true, true) => (Symbol::Dot, colour),
        (true, false) => (Symbol::Dot, tint(colour, 0)),
    };
    let meaning = |is_stable: bool| if is_stable { "stable" } else { "not stable" };
    for name in equilibria.iter().map(|equilibrium| &equilibrium.name).collect::<BTreeSet<_>>() {
        figure.explain(Swatch::Area(vec![view.palette().colour(name)]), &view.caption(name));
    }
    for is_stable in [true, false] {
        let (symbol, colour) = look(GREY, is_stable);
        figure.explain(Swatch::Mark(symbol, colour), meaning(is_stable));
    }
    for (panel, column) in shown.enumerate() {
        let mark = |equilibrium: &PlottedEquilibrium| {
            let at = Point { x: equilibrium.parameter, y: equilibrium.shown[panel] };
            let (symbol, colour) = look(view.palette().colour(&equilibrium.name), equilibrium.is_stable);
            Mark::unlabelled(at, symbol, colour, &format!("{}, {}", equilibrium.name, meaning(equilibrium.is_stable)))
        };
        let marks: Vec<Mark> = equilibria.iter().map(mark).collect();
        let y = view.fitted_scale(columns.name(column), marks.iter().map(|mark| mark.at.y), margin::STATES);
        figure.panels.push(Panel { marks, ..Panel::new(view.parameter_scale(parameter, range), y) });
    }
    Ok(figure)
}
