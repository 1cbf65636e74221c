//! The surface that the curves of one kind sweep out as a third parameter moves: its slices, coloured by that parameter.

use std::collections::BTreeMap;

use super::columns::Selection;
use super::curves::{self, BOLD, CurveColumns, CurveStep, FAINT};
use super::left_out;
use super::paths::styled_lines;
use super::slice::Slice;
use crate::error::Result;
use crate::plot::colour::{GREY, ramp};
use crate::plot::figure::{Figure, Line, Panel, Stroke, Swatch};
use crate::store::Table;

/// Slices drawn at most. More would merge into a patch.
const MAX_SLICES: u64 = 50;

/// Lines are this share of their width on a map, since there are many.
const THINNING: f64 = 0.8;

/// One for each kind of curve, if the analysis is repeated over an axis.
pub fn figures(slice: &Slice) -> Result<Vec<Figure>> {
    let Some((axis, fixed)) = slice.third_axis() else { return Ok(Vec::new()) };
    let view = slice.view;
    let every = axis.values.len().div_ceil(MAX_SLICES);
    let chosen: Vec<f64> =
        (0..axis.values.len()).step_by(every as usize).map(|index| axis.values.value(index)).collect();
    let panel = curves::empty_panel(slice);
    let mut columns = Selection::default();
    let of_curves = CurveColumns::add(&mut columns, slice, &panel);
    let third = columns.add(view.parameter_key(axis.parameter));
    let mut by_kind: BTreeMap<String, Vec<(f64, CurveStep)>> = BTreeMap::new();
    slice.each_row(Table::Curves, &columns, &fixed, |row| {
        if chosen.contains(&row.number(third)) {
            let step = of_curves.read(row);
            by_kind.entry(step.kind.clone()).or_default().push((row.number(third), step));
        }
    })?;

    let colours = view.axis_scale(axis);
    let figure = |(kind, steps): (&String, &Vec<(f64, CurveStep)>)| {
        let word = if kind == "hopf" { "Hopf".into() } else { kind.replace('_', " ") };
        let title = format!("{word} curves at {} values of {}", chosen.len(), view.symbol(&colours.name));
        let mut figure = slice.figure_where(&format!("surface-{kind}"), &title, &fixed);
        let mut lines: Vec<(f64, Line)> = Vec::new();
        for path in steps.chunk_by(|a, b| a.1.curve == b.1.curve) {
            let pieces = styled_lines(path, |(_, step)| step.at, |(_, from), (_, to)| curves::style(from, to));
            lines.extend(pieces.into_iter().map(|line| (path[0].0, line)));
        }
        let faint = lines.iter().filter(|(_, line)| line.stroke.width == FAINT).count();
        if faint > 0 && view.leaves_out(faint / chosen.len(), lines.len() - faint) {
            lines.retain(|(_, line)| line.stroke.width == BOLD);
            figure.notes.push(left_out("the curves that change no stability"));
        }
        lines.iter().for_each(|(_, line)| {
            figure.explain(Swatch::Line(Stroke { colour: GREY, width: BOLD, ..line.stroke }), &line.hover)
        });
        if lines.iter().any(|(_, line)| line.stroke.width == FAINT) {
            curves::explain_faint(&mut figure);
        }
        let coloured = |(value, line): (f64, Line)| Line {
            stroke: Stroke { colour: ramp(colours.share(value)), width: THINNING * line.stroke.width, ..line.stroke },
            hover: format!("{}, {}", line.hover, view.describe([(axis.parameter, value)])),
            points: line.points,
        };
        let lines = lines.into_iter().map(coloured).collect();
        figure.panels.push(Panel { lines, line_colours: Some(colours.clone()), ..panel.clone() });
        figure
    };
    Ok(by_kind.iter().map(figure).collect())
}
