//! The census of attractors: basin shares over the grid, and extremes along one axis.

use std::collections::BTreeMap;

use super::columns::Selection;
use super::sheet::Sheet;
use crate::error::Result;
use crate::plot::colour::Colour;
use crate::plot::figure::{Colouring, Figure, Line, Mark, Panel, Point, Scale, Stroke, Swatch, Symbol};
use crate::plot::view::{View, margin};
use crate::spec::Work;
use crate::store::{Key, Table};

/// Attractors that get a map of their own, at most.
const MAX_MAPS: usize = 4;

/// Attractors whose shares are gathered, at most: the first that are met. Each takes a value for every cell.
const MAX_BASINS: usize = 16;

/// The starts that end on the attractors of one kind and name.
struct Basin {
    /// As the tables have it, for the names of files.
    name: String,
    label: String,
    colour: Colour,
    /// In each cell of a sheet; NaN where nothing is stored.
    shares: Vec<f64>,
}

/// None unless the run took a census along the axes of a grid.
pub fn figures(view: &View) -> Result<Vec<Figure>> {
    let spec = &view.stored.spec;
    if spec.attractors.is_none() || spec.grid.axes().is_empty() || view.axes.is_empty() {
        return Ok(Vec::new());
    }
    let sheet = Sheet::new(view, &view.axes);
    let basins = basins(&sheet)?;
    let mut figures = if view.has_map() { share_maps(&sheet, &basins) } else { vec![share_lines(&sheet, &basins)] };
    figures.push(extremes(&Sheet::new(view, &view.axes[..1]))?);
    Ok(figures)
}

/// What a legend calls an attractor, from its columns `kind` and `name`.
pub fn label(view: &View, kind: &str, name: &str) -> String {
    format!("{kind} {}", view.caption(name)).trim_end().to_owned()
}

/// The largest first.
fn basins(sheet: &Sheet) -> Result<Vec<Basin>> {
    let mut columns = Selection::default();
    let kind = columns.add("kind");
    let name = columns.add("name");
    let share = columns.add("basin_fraction");
    let mut by_label = BTreeMap::<[String; 2], Vec<f64>>::new();
    let mut is_stored = vec![false; sheet.cell_count()];
    sheet.scan(Work::ATTRACTORS, Table::Attractors, &columns, |cell, row| {
        is_stored[cell] = true;
        let label = [kind, name].map(|column| row.text(column).to_owned());
        if by_label.len() < MAX_BASINS || by_label.contains_key(&label) {
            by_label.entry(label).or_insert_with(|| vec![0.0; is_stored.len()])[cell] += row.number(share);
        }
    })?;
    let view = sheet.view;
    let basin = |([kind, name], shares): ([String; 2], Vec<f64>)| Basin {
        name: format!("{kind} {name}").trim_end().to_owned(),
        label: label(view, &kind, &name),
        colour: view.palette().of_attractor(&kind, &name),
        shares,
    };
    let mut basins: Vec<Basin> = by_label.into_iter().map(basin).collect();
    let total = |basin: &Basin| basin.shares.iter().sum::<f64>();
    basins.sort_by(|a, b| total(b).total_cmp(&total(a)));
    for cell in (0..is_stored.len()).filter(|&cell| !is_stored[cell]) {
        basins.iter_mut().for_each(|basin| basin.shares[cell] = f64::NAN);
    }
    Ok(basins)
}

fn share_scale(view: &View, margin: f64) -> Scale {
    view.fitted_scale("basin_fraction", [0.0, 1.0], margin)
}

fn share_maps(sheet: &Sheet, basins: &[Basin]) -> Vec<Figure> {
    let map = |Basin { name, label, shares, .. }: &Basin| {
        let mut figure =
            sheet.figure(&format!("basin-{name}"), &format!("share of the starts that end on the {label}"));
        figure.panels.push(sheet.panel(shares.clone(), Colouring::Ramp(share_scale(sheet.view, margin::NONE))));
        figure
    };
    basins.iter().take(MAX_MAPS).map(map).collect()
}

fn share_lines(sheet: &Sheet, basins: &[Basin]) -> Figure {
    let mut figure = sheet.figure("basins", "where the starts end");
    let mut panel = Panel::new(sheet.roomy_scale(), share_scale(sheet.view, margin::SHARES));
    for Basin { label, colour, shares, .. } in basins {
        let stroke = Stroke::solid(*colour);
        figure.explain(Swatch::Line(stroke), label);
        let points: Vec<Point> = sheet.x_centres().iter().zip(shares).map(|(&x, &y)| Point { x, y }).collect();
        panel.marks.extend(points.iter().map(|&at| Mark::unlabelled(at, Symbol::Dot, stroke.colour, label)));
        panel.lines.push(Line { points, stroke, hover: label.clone() });
    }
    figure.panels.push(panel);
    figure
}

/// A panel for each state, along a sheet of one axis.
fn extremes(sheet: &Sheet) -> Result<Figure> {
    let states = sheet.view.states();
    let mut columns = Selection::default();
    let kind = columns.add("kind");
    let name = columns.add("name");
    let mut add_ends = |state: &String| ["min", "max"].map(|end| columns.add(Key::State(format!("{state}_{end}"))));
    let ends_of_states: Vec<[usize; 2]> = states.iter().map(&mut add_ends).collect();

    let mut figure = sheet.figure("attractors", "least and greatest values on the attractors");
    let mut marks_of_states = vec![Vec::new(); states.len()];
    sheet.scan(Work::ATTRACTORS, Table::Attractors, &columns, |cell, row| {
        let label = label(sheet.view, row.text(kind), row.text(name));
        let colour = sheet.view.palette().of_attractor(row.text(kind), row.text(name));
        let x = sheet.x_centres()[cell];
        for (marks, ends) in marks_of_states.iter_mut().zip(&ends_of_states) {
            for y in ends.iter().map(|&column| row.number(column)).filter(|y| !y.is_nan()) {
                figure.explain(Swatch::Mark(Symbol::Disc, colour), &label);
                marks.push(Mark::unlabelled(Point { x, y }, Symbol::Dot, colour, &label));
            }
        }
    })?;
    for (state, marks) in states.iter().zip(marks_of_states) {
        let y = sheet.view.fitted_scale(state, marks.iter().map(|mark| mark.at.y), margin::STATES);
        figure.panels.push(Panel { marks, ..Panel::new(sheet.roomy_scale(), y) });
    }
    Ok(figure)
}
