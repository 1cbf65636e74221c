//! Basins of attraction: a plane of starts, coloured by where each ends.

use std::collections::BTreeMap;

use super::attractors::label;
use super::columns::Selection;
use super::slice::Slice;
use crate::error::Result;
use crate::expr::Interval;
use crate::plot::colour::GREY;
use crate::plot::figure::{Category, Colouring, Figure, Mark, Panel, Point, Raster, Swatch, Symbol};
use crate::plot::palette::tint;
use crate::plot::view::{NOTE_DIGITS, View, margin};
use crate::spec::BasinSettings;
use crate::store::{Key, Table};
use crate::text::significant;

/// Of the values that tell attractors of one name apart.
const DIGITS: usize = 3;

/// An attractor, with the starts that end on it.
struct Basin {
    kind: String,
    name: String,
    /// The range of the two states of the plane on it.
    extent: [Interval; 2],
    starts: Vec<Point>,
}

pub fn figure(slice: &Slice, settings: &BasinSettings) -> Result<Option<Figure>> {
    let view = slice.view;
    let all = &view.stored.spec.model.states;
    let states = settings.plane.map(|state| all[state].name.as_str());
    let basins = load(slice, states)?;
    if basins.is_empty() {
        return Ok(None);
    }
    let mut figure = slice.figure("basins", "basins of attraction");
    let laws = &view.stored.spec.model.laws;
    let others = settings
        .others
        .iter()
        .zip(&settings.start)
        .filter(|&(&state, _)| laws.iter().all(|law| law.dependent != state));
    let others: Vec<String> = others
        .map(|(&state, &x)| format!("{} = {}", view.symbol(&all[state].name), significant(x, NOTE_DIGITS)))
        .collect();
    if !others.is_empty() {
        figure.notes.push(format!("every start has {}", others.join(", ")));
    }

    let categories = categories(view, &basins, states);
    categories.iter().for_each(|Category { name, colours }| figure.explain(Swatch::Area(colours.clone()), name));
    let raster = raster(&basins, categories);
    let scale = |state: &str, centres: &[f64]| {
        let half_cell = (centres[centres.len().min(2) - 1] - centres[0]) / 2.0;
        view.fitted_scale(state, [centres[0] - half_cell, centres[centres.len() - 1] + half_cell], margin::NONE)
    };
    let mut panel = Panel::new(scale(states[0], &raster.x_centres), scale(states[1], &raster.y_centres));
    panel.raster = Some(raster);
    for Basin { name, extent: [x, y], .. } in basins.iter().filter(|basin| basin.kind == "equilibrium") {
        let at = Point { x: x.lo, y: y.lo };
        // Rests on a line of equilibria are given together, and have no one place.
        if x.width() == 0.0 && y.width() == 0.0 && panel.shows(at) {
            let colour = view.palette().colour(name);
            panel.marks.push(Mark { at, symbol: Symbol::Disc, colour, label: view.caption(name), hover: name.clone() });
            let projected = if others.is_empty() { "" } else { ", projected" };
            figure.explain(
                Swatch::Mark(Symbol::Disc, GREY),
                &format!("stable {}{projected}", view.word_for_equilibrium()),
            );
        }
    }
    figure.panels.push(panel);
    Ok(Some(figure))
}

/// The largest first.
fn load(slice: &Slice, states: [&str; 2]) -> Result<Vec<Basin>> {
    let mut columns = Selection::default();
    let [number, kind, name] = ["attractor", "kind", "name"].map(|column| columns.add(column));
    let start = states.map(|state| columns.add(Key::State(state.to_owned())));
    let extremes = states.map(|state| ["min", "max"].map(|end| columns.add(Key::State(format!("{state}_{end}")))));
    let mut basins: BTreeMap<u64, Basin> = BTreeMap::new();
    slice.each_row(Table::Basins, &columns, &slice.fixed, |row| {
        let first_met = || Basin {
            kind: row.text(kind).to_owned(),
            name: row.text(name).to_owned(),
            extent: extremes.map(|ends| Interval::spanning(ends.map(|end| row.number(end)))),
            starts: Vec::new(),
        };
        basins.entry(row.number(number) as u64).or_insert_with(first_met).starts.push(row.point(start));
    })?;
    Ok(basins.into_values().collect())
}

/// Attractors of one kind and name are told apart by their tints, and by where they are.
fn categories(view: &View, basins: &[Basin], states: [&str; 2]) -> Vec<Category> {
    let total: usize = basins.iter().map(|basin| basin.starts.len()).sum();
    let category = |(position, basin): (usize, &Basin)| {
        let is_namesake = |other: &&Basin| other.kind == basin.kind && other.name == basin.name;
        let is_point = basin.extent.iter().all(|extent| extent.width() == 0.0);
        let mut name = label(view, &basin.kind, &basin.name);
        if basins.iter().filter(is_namesake).count() > 1 {
            let relation = if is_point { "=" } else { "≤" };
            for (state, extent) in states.into_iter().zip(basin.extent) {
                name += &format!(", {} {relation} {}", view.symbol(state), significant(extent.hi, DIGITS));
            }
        }
        name += &format!(": {}%", significant(100.0 * basin.starts.len() as f64 / total as f64, DIGITS));
        let colour = view.palette().of_attractor(&basin.kind, &basin.name);
        Category { name, colours: vec![tint(colour, basins[..position].iter().filter(is_namesake).count())] }
    };
    basins.iter().enumerate().map(category).collect()
}

fn raster(basins: &[Basin], categories: Vec<Category>) -> Raster {
    let centres = |along: fn(&Point) -> f64| {
        let mut values: Vec<f64> = basins.iter().flat_map(|basin| &basin.starts).map(along).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    };
    let x_centres = centres(|start| start.x);
    let y_centres = centres(|start| start.y);
    let mut cells = vec![f64::NAN; x_centres.len() * y_centres.len()];
    for (number, basin) in basins.iter().enumerate() {
        for start in &basin.starts {
            let row = y_centres.partition_point(|&y| y < start.y);
            cells[row * x_centres.len() + x_centres.partition_point(|&x| x < start.x)] = number as f64;
        }
    }
    Raster { x_centres, y_centres, cells, colouring: Colouring::Categories(categories) }
}
