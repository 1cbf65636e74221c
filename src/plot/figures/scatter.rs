//! Figures of grids that make no map: one axis, or samples.

use super::map::{Sheet, categories, count_regime};
use crate::error::Result;
use crate::plot::figure::{Figure, GREY, LINES, Mark, Panel, Shape, Swatch};
use crate::plot::view::View;
use crate::spec::Method;
use crate::spec::Work;
use crate::store::Table;

/// Dots in one panel at most.
const MAX_DOTS: usize = 6000;

pub fn figures(view: &View) -> Result<Vec<Figure>> {
    let (spec, ranges) = (&view.stored.spec, view.stored.spec.grid.ranges());
    let has_diagram = |parameter: usize| {
        spec.analyses.iter().any(|a| matches!(a.method, Method::Continuation { .. }) && a.moves[0].0 == parameter)
    };
    Ok(match view.axes[..] {
        [x, y] => vec![sampled_regimes(view, [ranges[x], ranges[y]])?],
        [x] if !has_diagram(ranges[x].0) && view.stored.manifest.tables.contains_key(&Table::Equilibria) => {
            vec![equilibria(view, x)?]
        }
        _ => Vec::new(),
    })
}

fn sampled_regimes(view: &View, axes: [(usize, crate::expr::Interval); 2]) -> Result<Figure> {
    let keys = [view.parameter_key(axes[0].0), view.parameter_key(axes[1].0), "regime".into(), "status".into()];
    let (mut regimes, mut dots) = (Vec::new(), Vec::new());
    view.stored.scan(
        Table::Points,
        &keys,
        |task, points| task == Work::GRID && points.start < MAX_DOTS as u64,
        |chunk| {
            let rows = (0..chunk.rows).take(MAX_DOTS - dots.len());
            dots.extend(rows.map(|row| {
                (
                    [0, 1].map(|k| chunk.number(k, row)),
                    count_regime(&mut regimes, chunk.text(2, row), chunk.text(3, row)),
                )
            }));
        },
    )?;
    let [x, y] = axes.map(|(parameter, range)| view.parameter_scale(parameter, range));
    let mut figure = Figure::new(
        format!("regimes-{}-{}", x.name, y.name),
        format!("{}: stable equilibria", view.stored.spec.model.name),
    );
    figure
        .notes
        .extend((view.stored.spec.grid.len() > MAX_DOTS as u64).then(|| format!("the first {MAX_DOTS} samples")));
    let (categories, positions) = categories(&regimes);
    let colour = |position: usize| LINES.get(position).copied().unwrap_or(GREY);
    categories
        .iter()
        .enumerate()
        .for_each(|(position, (name, _))| figure.explain(Swatch::Mark(Shape::Disc, colour(position)), name));
    let mark = |(at, regime): ([f64; 2], usize)| Mark {
        at,
        shape: Shape::Dot,
        colour: colour(positions[regime]),
        label: String::new(),
        hover: regimes[regime].0.clone(),
    };
    figure.panels.push(Panel { marks: dots.into_iter().map(mark).collect(), ..Panel::new(x, y) });
    Ok(figure)
}

fn equilibria(view: &View, axis: usize) -> Result<Figure> {
    let (grid, quantities) = (&view.stored.spec.grid, view.quantities());
    let (parameter, range) = grid.ranges()[axis];
    let keys = [vec![view.parameter_key(parameter), "stable".into()], quantities.clone()].concat();
    let sheet = Sheet::new(view, if grid.axes().is_empty() { &[] } else { std::slice::from_ref(&axis) });
    let mut rows: Vec<Vec<f64>> = Vec::new();
    sheet.scan(Work::GRID, Table::Equilibria, &keys, |_, chunk, row| {
        rows.extend(
            (rows.len() < MAX_DOTS).then(|| (1..=keys.len()).map(|column| chunk.number(column, row)).collect()),
        );
    })?;
    let mut figure = sheet.figure("equilibria", "equilibria");
    let kinds = [("stable", LINES[0]), ("not stable", LINES[4])];
    kinds.iter().for_each(|&(name, colour)| figure.explain(Swatch::Mark(Shape::Disc, colour), name));
    rows.sort_by_key(|row| row[1] == 1.0);
    let shape = if rows.len() < 200 { Shape::Disc } else { Shape::Dot };
    for (column, quantity) in (2..).zip(&quantities) {
        let mark = |row: &Vec<f64>| {
            let (name, colour) = kinds[usize::from(row[1] != 1.0)];
            Mark { at: [row[0], row[column]], shape, colour, label: String::new(), hover: name.into() }
        };
        let y = view.fitted_scale(quantity.wanted_name(), rows.iter().map(|row| row[column]), 0.07);
        figure.panels.push(Panel {
            marks: rows.iter().map(mark).collect(),
            ..Panel::new(view.parameter_scale(parameter, range), y)
        });
    }
    Ok(figure)
}
