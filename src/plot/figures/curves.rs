//! Bifurcation curves in a parameter plane, alone or over the regime map.

use super::columns::{Selection, StoredRow};
use super::left_out;
use super::paths::{Style, styled_lines};
use super::slice::Slice;
use super::special::KindColumns;
use crate::error::Result;
use crate::plot::colour::{Colour, GREY, INK};
use crate::plot::figure::{Dash, Figure, Line, Panel, Point, Stroke, Swatch};
use crate::store::{Key, Table};
use crate::text::counted;

/// Dark enough to stand out on any colour of the regime map.
const HOPF: Colour = [170, 30, 20];
const BRANCH_POINT: Colour = [20, 50, 140];
const CYCLE_FOLD: Colour = [120, 40, 160];
const PERIOD_DOUBLING: Colour = [0, 100, 50];
const TORUS: Colour = [0, 105, 135];
const HOMOCLINIC: Colour = [150, 85, 0];

/// The widths of a curve across which stability changes, and of one whose equilibrium is unstable on both sides.
pub const BOLD: f64 = 2.3;
pub const FAINT: f64 = 1.1;

/// A row of the table `curves`.
pub struct CurveStep {
    pub curve: f64,
    /// As [`KindColumns::word`] gives it.
    pub kind: String,
    pub at: Point,
    lyapunov: f64,
    is_of_cycles: bool,
    pub changes_stability: bool,
}

/// Where the cells of a [`CurveStep`] are.
pub struct CurveColumns {
    kind: KindColumns,
    place: [usize; 2],
    curve: usize,
    lyapunov: usize,
}

impl CurveColumns {
    /// For a `panel` that has the analysis's two parameters for axes.
    pub fn add(columns: &mut Selection, slice: &Slice, panel: &Panel) -> Self {
        Self {
            kind: KindColumns::add(columns, slice.view.stored, Table::Curves),
            place: add_place(columns, panel),
            curve: columns.add("curve"),
            lyapunov: columns.add("lyapunov"),
        }
    }

    pub fn read(&self, row: StoredRow) -> CurveStep {
        CurveStep {
            curve: row.number(self.curve),
            kind: self.kind.word(row).to_owned(),
            at: row.point(self.place),
            lyapunov: row.number(self.lyapunov),
            is_of_cycles: self.kind.is_of_cycles(row),
            changes_stability: row.is_set(self.kind.changes_stability),
        }
    }
}

fn add_place(columns: &mut Selection, panel: &Panel) -> [usize; 2] {
    [&panel.x, &panel.y].map(|scale| columns.add(Key::Parameter(scale.name.clone())))
}

/// With the analysis's box for axes.
pub fn empty_panel(slice: &Slice) -> Panel {
    let scale = |(parameter, range)| slice.view.parameter_scale(parameter, range);
    Panel::new(scale(slice.analysis.moves[0]), scale(slice.analysis.moves[1]))
}

/// The curves on axes of their own.
pub fn figure(slice: &Slice) -> Result<Figure> {
    let mut figure = slice.figure("curves", "bifurcation curves");
    figure.panels.push(empty_panel(slice));
    overlay(slice, &mut figure)?;
    Ok(figure)
}

/// Adds the curves to a figure whose one panel has the analysis's two parameters for axes, and gives their steps.
pub fn overlay(slice: &Slice, figure: &mut Figure) -> Result<Vec<CurveStep>> {
    let mut columns = Selection::default();
    let of_curves = CurveColumns::add(&mut columns, slice, &figure.panels[0]);
    let steps = slice.load(Table::Curves, &columns, |row| of_curves.read(row))?;
    let mut columns = Selection::default();
    let kind = KindColumns::add(&mut columns, slice.view.stored, Table::SpecialPoints);
    let place = add_place(&mut columns, &figure.panels[0]);
    let mut marks = slice.load(Table::SpecialPoints, &columns, |row| kind.mark(row, row.point(place)))?;

    let curves = || steps.chunk_by(|a, b| a.curve == b.curve);
    let by_curve: Vec<Vec<Line>> = curves().map(|path| styled_lines(path, |step| step.at, style)).collect();
    let is_faint = |line: &Line| line.stroke.width == FAINT;
    let faint = by_curve.iter().filter(|lines| lines.iter().all(is_faint)).count();
    let mut lines = by_curve.concat();
    if slice.view.leaves_out(faint, by_curve.len() - faint) {
        lines.retain(|line| !is_faint(line));
        marks.retain(|mark| mark.changes_stability);
        let what = counted(faint as u64, "curve", "curves");
        figure.notes.push(left_out(&format!("{what}, and all other parts and points, that change no stability")));
    }
    lines.sort_by(|a, b| a.hover.cmp(&b.hover));
    for line in &lines {
        figure.explain(Swatch::Line(Stroke { width: BOLD, ..line.stroke }), &line.hover);
    }
    if lines.iter().any(is_faint) {
        explain_faint(figure);
    }
    figure.panels[0].lines.extend(lines);
    marks.iter().for_each(|mark| mark.add_to(figure, 0));
    Ok(steps)
}

pub fn explain_faint(figure: &mut Figure) {
    figure.explain(Swatch::Line(Stroke { width: FAINT, ..Stroke::solid(GREY) }), "thin: already unstable");
}

/// The pieces of curves across which what attracts can change. Those of cycles count only if the map `shows_cycles`.
pub fn borders(steps: &[CurveStep], shows_cycles: bool) -> impl Iterator<Item = [Point; 2]> {
    let is_border = move |ends: &&[CurveStep]| {
        ends[0].curve == ends[1].curve
            && ends.iter().any(|end| end.changes_stability)
            && (shows_cycles || !ends[0].is_of_cycles)
    };
    steps.windows(2).filter(is_border).map(|ends| [ends[0].at, ends[1].at])
}

/// Of the piece between two steps.
pub fn style(from: &CurveStep, to: &CurveStep) -> Style {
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
        "transcritical" => style(BRANCH_POINT, Dash::Solid, "transcritical"),
        "pitchfork" => style(BRANCH_POINT, Dash::Dashed, "pitchfork"),
        _ => style(BRANCH_POINT, Dash::Chain, "branch point"),
    }
}
