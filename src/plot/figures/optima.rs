//! Optimal controls, stocks and objective, against the discount rate or an axis of `over`.

use std::collections::HashSet;

use super::records::{Record, Slice};
use crate::error::Result;
use crate::plot::figure::{Figure, GREY, LINES, Mark, Panel, Shape, Swatch};
use crate::spec::Values;
use crate::store::{Key, Table};

/// A panel is cut into so many cells each way, about half a mark wide, and of the marks of one look in one cell
/// only the first is drawn. Any closer, the white rim of each would paint over the one before.
const CELLS: f64 = 100.0;

pub fn figures(slice: &Slice, discount: &Values) -> Result<Vec<Figure>> {
    let (view, mut figures) = (slice.view, Vec::new());
    if discount.len() > 1 {
        let x = view.swept_scale("discount", discount);
        figures.push(figure(
            slice,
            slice.figure("optima", "optimal steady states"),
            ("discount".into(), x),
            &slice.fixed,
            None,
        )?);
    }
    if let Some(axis) = slice.analysis.over.axes().iter().find(|axis| axis.values.len() > 1) {
        let (name, rate) = (view.parameter_name(axis.parameter), discount.value(0));
        let fixed: Vec<(usize, f64)> = slice.fixed.iter().copied().filter(|pair| pair.0 != axis.parameter).collect();
        let mut empty = slice.figure(
            &format!("optima-{name}"),
            &format!("optimal steady states at discount {}", crate::text::significant(rate, 6)),
        );
        empty.notes = view.slice_note(slice.analysis.set.iter().chain(&fixed).copied()).into_iter().collect();
        figures.push(figure(
            slice,
            empty,
            (view.parameter_key(axis.parameter), view.swept_scale(name, &axis.values)),
            &fixed,
            Some(rate),
        )?);
    }
    Ok(figures)
}

fn figure(
    slice: &Slice,
    mut figure: Figure,
    (key, x): (Key, crate::plot::figure::Scale),
    fixed: &[(usize, f64)],
    discount: Option<f64>,
) -> Result<Figure> {
    const SHOWN: usize = 3;
    let (view, controls) = (slice.view, slice.analysis.moves.len());
    let shown = slice
        .analysis
        .moves
        .iter()
        .map(|pair| view.parameter_key(pair.0))
        .chain(view.states().into_iter().map(Key::State));
    let keys: Vec<Key> =
        [key, "stable".into(), "discount".into()].into_iter().chain(shown).chain(["objective".into()]).collect();
    let mut records = slice.load_where(Table::Optima, &keys, "name", fixed)?;
    records.retain(|own| {
        discount.is_none_or(|rate| own.numbers[2] == rate)
            && own.numbers[SHOWN..SHOWN + controls].iter().any(|u| !u.is_nan())
    });
    let mut names: Vec<String> = records.iter().map(|own| own.text.clone()).collect();
    names.sort();
    names.dedup();
    let colour = |name: &String| LINES[names.iter().position(|own| own == name).unwrap_or(0) % LINES.len()];
    names.iter().for_each(|name| figure.explain(Swatch::Area(colour(name)), name));
    figure.explain(Swatch::Mark(Shape::Disc, GREY), "stable");
    figure.explain(Swatch::Mark(Shape::Ring, GREY), "not stable");
    records.sort_by_key(|own| own.numbers[1] == 1.0);
    for (column, key) in keys.iter().enumerate().skip(SHOWN) {
        let mark = |own: &Record| {
            let shape = if own.numbers[1] == 1.0 { Shape::Disc } else { Shape::Ring };
            Mark {
                at: [own.numbers[0], own.numbers[column]],
                shape,
                colour: colour(&own.text),
                label: String::new(),
                hover: own.text.clone(),
            }
        };
        let y = view.fitted_scale(key.wanted_name(), records.iter().map(|own| own.numbers[column]), 0.1);
        let mut taken = HashSet::new();
        let is_new = |mark: &Mark| {
            let cell = [x.share(mark.at[0]), y.share(mark.at[1])].map(|share| (share * CELLS) as i64);
            taken.insert((cell, mark.shape == Shape::Disc, mark.hover.clone()))
        };
        let marks = records.iter().map(mark).filter(is_new).collect();
        figure.panels.push(Panel { marks, ..Panel::new(x.clone(), y) });
    }
    Ok(figure)
}
