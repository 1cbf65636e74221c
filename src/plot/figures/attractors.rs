//! The census of attractors: basin shares over the grid, and extremes along one axis.

use std::collections::BTreeMap;

use super::map::Sheet;
use crate::error::Result;
use crate::plot::figure::{Figure, LINES, Line, Mark, Panel, Shape, Stroke, Swatch};
use crate::plot::view::View;
use crate::spec::Work;
use crate::store::{Key, Table};

/// Attractors that get a map of their own, at most.
const MAX_MAPS: usize = 4;

pub fn figures(view: &View) -> Result<Vec<Figure>> {
    if view.stored.spec.attractors.is_none() || view.stored.spec.grid.axes().is_empty() || view.axes.is_empty() {
        return Ok(Vec::new());
    }
    let (sheet, line) = (Sheet::new(view, &view.axes), Sheet::new(view, &view.axes[..1]));
    let shares = shares(&sheet)?;
    let mut figures =
        if view.axes.len() == 1 { vec![share_lines(&sheet, &shares)] } else { share_maps(&sheet, &shares) };
    figures.push(extremes(&line, &shares)?);
    Ok(figures)
}

fn label(kind: &str, name: &str) -> String {
    format!("{kind} {name}").trim_end().to_owned()
}

/// Each kind of attractor with its share in each cell, the commonest first.
fn shares(sheet: &Sheet) -> Result<Vec<(String, Vec<f64>)>> {
    let (mut shares, mut stored) = (BTreeMap::<String, Vec<f64>>::new(), vec![false; sheet.cells()]);
    sheet.scan(
        Work::ATTRACTORS,
        Table::Attractors,
        &["kind".into(), "name".into(), "basin_fraction".into()],
        |cell, chunk, row| {
            stored[cell] = true;
            let own = label(chunk.text(1, row), chunk.text(2, row));
            if shares.len() < 2 * LINES.len() || shares.contains_key(&own) {
                shares.entry(own).or_insert_with(|| vec![0.0; stored.len()])[cell] += chunk.number(3, row);
            }
        },
    )?;
    let mut shares: Vec<(String, Vec<f64>)> = shares.into_iter().collect();
    shares.sort_by(|a, b| b.1.iter().sum::<f64>().total_cmp(&a.1.iter().sum()));
    shares
        .iter_mut()
        .flat_map(|own| own.1.iter_mut().zip(&stored))
        .filter(|pair| !pair.1)
        .for_each(|pair| *pair.0 = f64::NAN);
    Ok(shares)
}

fn share_maps(sheet: &Sheet, shares: &[(String, Vec<f64>)]) -> Vec<Figure> {
    let map = |(name, cells): &(String, Vec<f64>)| {
        let mut figure = sheet.figure(&format!("basin-{name}"), &format!("share of the starts that end on the {name}"));
        figure.panels.push(sheet.heat_panel(sheet.view.fitted_scale("basin_fraction", [0.0, 1.0], 0.0), cells.clone()));
        figure
    };
    shares.iter().take(MAX_MAPS).map(map).collect()
}

fn share_lines(sheet: &Sheet, shares: &[(String, Vec<f64>)]) -> Figure {
    let (mut figure, mut panel) = (
        sheet.figure("basins", "where the starts end"),
        Panel::new(sheet.roomy_scale(), sheet.view.fitted_scale("basin_fraction", [0.0, 1.0], 0.04)),
    );
    for ((name, cells), &colour) in shares.iter().zip(LINES.iter().cycle()) {
        figure.explain(Swatch::Line(Stroke::solid(colour)), name);
        let points: Vec<[f64; 2]> = sheet.centres(0).iter().zip(cells).map(|(&x, &share)| [x, share]).collect();
        panel.marks.extend(points.iter().map(|&at| Mark {
            at,
            shape: Shape::Dot,
            colour,
            label: String::new(),
            hover: name.clone(),
        }));
        panel.lines.push(Line { points, stroke: Stroke::solid(colour), hover: name.clone() });
    }
    figure.panels.push(panel);
    figure
}

fn extremes(sheet: &Sheet, shares: &[(String, Vec<f64>)]) -> Result<Figure> {
    let states = sheet.view.states();
    let ends = states.iter().flat_map(|state| ["min", "max"].map(|end| Key::State(format!("{state}_{end}"))));
    let (keys, mut marks) =
        (["kind".into(), "name".into()].into_iter().chain(ends).collect::<Vec<Key>>(), vec![Vec::new(); states.len()]);
    let mut figure = sheet.figure("attractors", "least and greatest values on the attractors");
    sheet.scan(Work::ATTRACTORS, Table::Attractors, &keys, |cell, chunk, row| {
        let hover = label(chunk.text(1, row), chunk.text(2, row));
        let colour = LINES[shares.iter().position(|own| own.0 == hover).unwrap_or(LINES.len() - 1) % LINES.len()];
        for column in (3..=keys.len()).filter(|&column| !chunk.number(column, row).is_nan()) {
            figure.explain(Swatch::Mark(Shape::Disc, colour), &hover);
            let at = [sheet.centres(0)[cell], chunk.number(column, row)];
            marks[(column - 3) / 2].push(Mark {
                at,
                shape: Shape::Dot,
                colour,
                label: String::new(),
                hover: hover.clone(),
            });
        }
    })?;
    for (state, marks) in states.iter().zip(marks) {
        let y = sheet.view.fitted_scale(state, marks.iter().map(|mark| mark.at[1]), 0.07);
        figure.panels.push(Panel { marks, ..Panel::new(sheet.roomy_scale(), y) });
    }
    Ok(figure)
}
