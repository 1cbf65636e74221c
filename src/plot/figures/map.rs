//! Maps over two axes of the grid: regimes, and heat maps.

use super::columns::Selection;
use super::motions::Motions;
use super::regimes::{MAX_REGIMES, RARE, Ranking, Regime, RegimeCounts};
use super::sheet::Sheet;
use super::slice::Slice;
use crate::equilibria::Status;
use crate::error::Result;
use crate::plot::colour::Colour;
use crate::plot::figure::{Category, Colouring, Figure, Swatch};
use crate::plot::view::{COUNTS, View, margin};
use crate::spec::{Axis, Work};
use crate::store::{Key, Table};

/// Curves are drawn on the map if their range and its own together are at most this multiple of its own, so that
/// little of them is cut off.
const MOST_OVERHANG: f64 = 1.1;

/// Of a condition that fails and that holds: the yellow and the blue of Tol's light scheme.
const FALSE: Colour = [238, 221, 136];
const TRUE: Colour = [119, 170, 221];

/// The values of a heat map.
struct Heat {
    title: String,
    cells: Vec<f64>,
    /// Whether some cell had to choose among equilibria.
    has_several: bool,
}

/// The regime map first, then a heat map of each quantity chosen, or else of each output.
pub fn figures(view: &View) -> Result<Vec<Figure>> {
    let stored = view.stored;
    let sheet = Sheet::new(view, &view.axes);
    let outputs = stored.spec.outputs.iter().map(|output| Key::Output(output.name.clone()));
    let keys: Vec<Key> = if view.shown.is_empty() { outputs.collect() } else { view.shown.clone() };
    let mut figures = vec![regime_map(&sheet)?];
    for key in keys.iter().filter(|key| stored.has(Table::Points, key) || stored.has(Table::Equilibria, key)) {
        figures.push(heat_map(&sheet, key)?);
    }
    Ok(figures)
}

/// Whether the regime map shows the very plane of these curves.
pub fn can_carry(slice: &Slice) -> bool {
    let view = slice.view;
    if !view.has_map() {
        return false;
    }
    let sheet = Sheet::new(view, &view.axes);
    let base = &view.stored.spec.base;
    let mut on_map = base.clone();
    sheet.held_values().for_each(|(parameter, value)| on_map[parameter] = value);
    let mut on_curves = slice.analysis.values(base);
    slice.fixed.iter().for_each(|&(parameter, value)| on_curves[parameter] = value);
    let is_moved_within = |axis: &Axis| {
        let mapped = axis.values.range();
        slice.analysis.moves.iter().any(|&(parameter, range)| {
            parameter == axis.parameter && range.hull(mapped).width() <= MOST_OVERHANG * mapped.width()
        })
    };
    on_map == on_curves && sheet.shown_axes().all(is_moved_within)
}

fn regime_map(sheet: &Sheet) -> Result<Figure> {
    let mut columns = Selection::default();
    let regime = columns.add("regime");
    let status = columns.add("status");
    let mut counts = RegimeCounts::default();
    let mut cells = vec![f64::NAN; sheet.cell_count()];
    let mut any_searched = false;
    let motions = Motions::of(sheet)?;
    sheet.scan(Work::GRID, Table::Points, &columns, |cell, row| {
        any_searched |= row.text(status) == Status::Searched.name();
        let at_rest = Regime::of(row.text(regime), row.text(status));
        cells[cell] = counts.count(motions.beside(at_rest, cell).as_deref().map_or(at_rest, Regime::Stable)) as f64;
    })?;
    let Ranking { categories, ranks, .. } = counts.ranking(sheet.view);
    for cell in cells.iter_mut().filter(|cell| !cell.is_nan()) {
        *cell = ranks[*cell as usize] as f64;
    }

    let rests = sheet.view.word_for_equilibria();
    let others = if motions.any() { " and other attractors" } else { "" };
    let mut figure = sheet.figure("regimes", &format!("stable {rests}{others}"));
    if any_searched {
        figure.notes.push(format!("some points were only searched, so {rests} may be missing"));
    }
    for Category { name, colours } in categories.iter().take(MAX_REGIMES) {
        figure.explain(Swatch::Area(colours.clone()), name);
    }
    if categories.len() > MAX_REGIMES {
        figure.explain(Swatch::Area(vec![RARE]), &format!("{} rarer regimes", categories.len() - MAX_REGIMES));
    }
    figure.panels.push(sheet.panel(cells, Colouring::Categories(categories)));
    Ok(figure)
}

fn heat_map(sheet: &Sheet, key: &Key) -> Result<Figure> {
    let name = key.wanted_name();
    let is_count = matches!(key, Key::Fixed(_)) && COUNTS.contains(&name);
    let Heat { title, cells, has_several } = if is_count { of_points(sheet, key)? } else { of_equilibria(sheet, key)? };
    let mut figure = sheet.figure(&format!("map-{name}"), &title);

    let mut remarks = Vec::new();
    if has_several {
        remarks.push("the largest value where there are several");
    }
    if cells.iter().any(|cell| cell.is_nan()) {
        remarks.push("white where there is none");
    }
    if !remarks.is_empty() {
        figure.notes.push(remarks.join("; "));
    }

    let outputs = &sheet.view.stored.spec.outputs;
    let is_condition =
        matches!(key, Key::Output(_)) && outputs.iter().any(|output| output.is_condition && output.name == name);
    let colouring = if is_condition {
        let no = Category { name: "false".into(), colours: vec![FALSE] };
        let yes = Category { name: "true".into(), colours: vec![TRUE] };
        figure.explain(Swatch::Area(vec![TRUE]), &yes.name);
        figure.explain(Swatch::Area(vec![FALSE]), &no.name);
        Colouring::Categories(vec![no, yes])
    } else {
        Colouring::Ramp(sheet.view.fitted_scale(name, cells.iter().copied(), margin::NONE))
    };
    figure.panels.push(sheet.panel(cells, colouring));
    Ok(figure)
}

/// A quantity that each point has once.
fn of_points(sheet: &Sheet, key: &Key) -> Result<Heat> {
    let mut columns = Selection::default();
    let value = columns.add(key.clone());
    let mut cells = vec![f64::NAN; sheet.cell_count()];
    sheet.scan(Work::GRID, Table::Points, &columns, |cell, row| cells[cell] = row.number(value))?;
    Ok(Heat { title: key.wanted_name().to_owned(), cells, has_several: false })
}

/// The largest value of a quantity among the equilibria that have the chosen name, or else among the stable ones.
fn of_equilibria(sheet: &Sheet, key: &Key) -> Result<Heat> {
    let chosen = sheet.view.options.equilibrium.as_deref();
    let mut columns = Selection::default();
    let value = columns.add(key.clone());
    let criterion = columns.add(if chosen.is_some() { "name" } else { "stable" });
    let mut cells = vec![f64::NAN; sheet.cell_count()];
    let mut has_several = false;
    sheet.scan(Work::GRID, Table::Equilibria, &columns, |cell, row| {
        let is_shown = match chosen {
            Some(name) => row.text(criterion) == name,
            None => row.is_set(criterion),
        };
        if is_shown {
            has_several |= !cells[cell].is_nan();
            cells[cell] = cells[cell].max(row.number(value));
        }
    })?;
    let title = format!(
        "{} at {}",
        sheet.view.symbol(key.wanted_name()),
        chosen.map_or(format!("the stable {}", sheet.view.word_for_equilibrium()), |name| sheet.view.caption(name))
    );
    Ok(Heat { title, cells, has_several })
}
