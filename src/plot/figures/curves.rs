//! Bifurcation curves in a parameter plane, alone or over the regime map.

use super::columns::Selection;
use super::paths::{Style, styled_lines};
use super::slice::Slice;
use super::special::SpecialMark;
use crate::error::Result;
use crate::plot::colour::{Colour, GREY, INK};
use crate::plot::figure::{Dash, Figure, Panel, Point, Stroke, Swatch};
use crate::store::{Key, Table};

/// Dark enough to stand out on any colour of the regime map.
const HOPF: Colour = [170, 30, 20];
const BRANCH_POINT: Colour = [20, 50, 140];
const CYCLE_FOLD: Colour = [120, 40, 160];
const PERIOD_DOUBLING: Colour = [0, 100, 50];
const TORUS: Colour = [0, 105, 135];
const HOMOCLINIC: Colour = [150, 85, 0];

/// The widths of a curve across which stability changes, and of one whose equilibrium is unstable on both sides.
const BOLD: f64 = 2.3;
const FAINT: f64 = 1.1;

/// A row of the table `curves`.
struct CurveStep {
    curve: f64,
    kind: String,
    at: Point,
    lyapunov: f64,
    changes_stability: bool,
}

/// The curves on axes of their own.
pub fn figure(slice: &Slice) -> Result<Figure> {
    let scale = |(parameter, range)| slice.view.parameter_scale(parameter, range);
    let mut figure = slice.figure("curves", "bifurcation curves");
    figure.panels.push(Panel::new(scale(slice.analysis.moves[0]), scale(slice.analysis.moves[1])));
    overlay(slice, &mut figure)?;
    Ok(figure)
}

/// Adds the curves to a figure whose one panel has the analysis's two parameters for axes.
pub fn overlay(slice: &Slice, figure: &mut Figure) -> Result<()> {
    let mut columns = Selection::default();
    let kind = columns.add("kind");
    let x = columns.add(Key::Parameter(figure.panels[0].x.name.clone()));
    let y = columns.add(Key::Parameter(figure.panels[0].y.name.clone()));
    let marks = slice.load(Table::SpecialPoints, &columns, |row| SpecialMark {
        kind: row.text(kind).to_owned(),
        at: Point { x: row.number(x), y: row.number(y) },
    })?;

    let curve = columns.add("curve");
    let lyapunov = columns.add("lyapunov");
    let changes_stability = columns.add("changes_stability");
    let steps = slice.load(Table::Curves, &columns, |row| CurveStep {
        curve: row.number(curve),
        kind: row.text(kind).to_owned(),
        at: Point { x: row.number(x), y: row.number(y) },
        lyapunov: row.number(lyapunov),
        changes_stability: row.is_set(changes_stability),
    })?;

    let curves = steps.chunk_by(|a, b| a.curve == b.curve);
    let mut lines: Vec<_> = curves.flat_map(|path| styled_lines(path, |step| step.at, style)).collect();
    lines.sort_by(|a, b| a.hover.cmp(&b.hover));
    for line in &lines {
        figure.explain(Swatch::Line(Stroke { width: BOLD, ..line.stroke }), &line.hover);
    }
    if lines.iter().any(|line| line.stroke.width == FAINT) {
        figure.explain(Swatch::Line(Stroke { width: FAINT, ..Stroke::solid(GREY) }), "thin: already unstable");
    }
    figure.panels[0].lines.extend(lines);
    marks.iter().for_each(|mark| mark.add_to(figure, 0));
    Ok(())
}

fn style(from: &CurveStep, to: &CurveStep) -> Style {
    let width = if from.changes_stability && to.changes_stability { BOLD } else { FAINT };
    let style = |colour, dash, name: &str| Style { stroke: Stroke { colour, dash, width }, hover: name.to_owned() };
    // The sum has the sign of whichever end has one: at a generalized Hopf point the coefficient is 0.
    let lyapunov: f64 = [from.lyapunov, to.lyapunov].into_iter().filter(|value| !value.is_nan()).sum();
    match from.kind.as_str() {
        "hopf" if lyapunov < 0.0 => style(HOPF, Dash::Solid, "Hopf, supercritical"),
        "hopf" if lyapunov > 0.0 => style(HOPF, Dash::Dashed, "Hopf, subcritical"),
        "hopf" => style(HOPF, Dash::Dotted, "Hopf, degenerate"),
        "fold" => style(INK, Dash::Solid, "fold"),
        "cycle_fold" => style(CYCLE_FOLD, Dash::Solid, "fold of cycles"),
        "period_doubling" => style(PERIOD_DOUBLING, Dash::Dashed, "period doubling"),
        "torus" => style(TORUS, Dash::Chain, "torus"),
        "homoclinic" => style(HOMOCLINIC, Dash::Chain, "homoclinic"),
        _ => style(BRANCH_POINT, Dash::Solid, "branch point"),
    }
}
