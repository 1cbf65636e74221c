//! Bifurcation curves in a parameter plane, alone or over the regime map.

use super::records::{Record, Slice, paths, styled_lines};
use super::special;
use crate::error::Result;
use crate::plot::figure::{Colour, Dash, Figure, GREY, INK, Panel, Stroke, Swatch};
use crate::store::Table;

const HOPF: Colour = [170, 30, 20];
const BRANCH_POINT: Colour = [20, 50, 140];

const BOLD: f64 = 2.3;
const FAINT: f64 = 1.1;

pub fn figure(slice: &Slice) -> Result<Figure> {
    let [x, y] = [0, 1].map(|k| slice.view.parameter_scale(slice.analysis.moves[k].0, slice.analysis.moves[k].1));
    let mut figure = slice.figure("curves", "bifurcation curves");
    figure.panels.push(Panel::new(x, y));
    overlay(slice, &mut figure)?;
    Ok(figure)
}

/// Adds the curves to a figure whose one panel has the analysis's two parameters for axes.
pub fn overlay(slice: &Slice, figure: &mut Figure) -> Result<()> {
    let [x, y] =
        [&figure.panels[0].x, &figure.panels[0].y].map(|scale| crate::store::Key::Parameter(scale.name.clone()));
    let steps = slice.load(
        Table::Curves,
        &["curve".into(), x.clone(), y.clone(), "lyapunov".into(), "changes_stability".into()],
        "kind",
    )?;
    let style = |a: &Record, b: &Record| {
        let coefficient: f64 = [a, b].iter().map(|step| step.numbers[3]).filter(|value| !value.is_nan()).sum();
        let (colour, dash, name) = match a.text.as_str() {
            "hopf" if coefficient < 0.0 => (HOPF, Dash::Solid, "Hopf, supercritical"),
            "hopf" if coefficient > 0.0 => (HOPF, Dash::Dashed, "Hopf, subcritical"),
            "hopf" => (HOPF, Dash::Dotted, "Hopf, degenerate"),
            "fold" => (INK, Dash::Solid, "fold"),
            _ => (BRANCH_POINT, Dash::Solid, "branch point"),
        };
        (Stroke { colour, dash, width: if a.numbers[4] * b.numbers[4] > 0.0 { BOLD } else { FAINT } }, name.to_owned())
    };
    let mut lines: Vec<_> =
        paths(&steps).flat_map(|path| styled_lines(path, |step| [step.numbers[1], step.numbers[2]], style)).collect();
    lines.sort_by(|a, b| a.hover.cmp(&b.hover));
    lines.iter().for_each(|line| figure.explain(Swatch::Line(Stroke { width: BOLD, ..line.stroke }), &line.hover));
    if lines.iter().any(|line| line.stroke.width == FAINT) {
        figure.explain(Swatch::Line(Stroke { width: FAINT, ..Stroke::solid(GREY) }), "thin: already unstable");
    }
    figure.panels[0].lines.extend(lines);
    for point in slice.load(Table::SpecialPoints, &[x, y], "kind")? {
        special::mark(figure, 0, &point.text, [point.numbers[0], point.numbers[1]]);
    }
    Ok(())
}
