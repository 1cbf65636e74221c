//! Limit cycles: their envelope on a diagram, their period, and their orbits.

use super::records::{Record, Slice, paths, styled_lines};
use super::special;
use crate::error::Result;
use crate::plot::figure::{Colour, Dash, Figure, GREY, LINES, Line, Panel, Stroke, Swatch, ramp};
use crate::store::{Key, Table};
use crate::text::significant;

/// A special point's kind, and where it is drawn.
type Placed = (String, [f64; 2]);

const CYCLE: Colour = [120, 60, 160];

/// Orbits drawn at most.
const MAX_ORBITS: usize = 24;

fn verdict(a: &Record, b: &Record, colour: Colour) -> (Stroke, &'static str) {
    match [a, b].iter().map(|step| step.numbers[2]).rfind(|stable| !stable.is_nan()) {
        Some(1.0) => (Stroke::of_stability(colour, true), "stable"),
        Some(_) => (Stroke::of_stability(colour, false), "unstable"),
        None => (Stroke { dash: Dash::Dotted, ..Stroke::solid(colour) }, "stability unknown"),
    }
}

/// Each cycle's family, parameter and stability, and then `columns`.
fn load(slice: &Slice, columns: &[Key]) -> Result<Vec<Record>> {
    let first = ["family".into(), slice.view.parameter_key(slice.analysis.moves[0].0), "stable".into()];
    slice.load(Table::Cycles, &[&first, columns].concat(), "analysis")
}

/// The lines of one state's least and greatest values, and where on the upper one each special point lies.
pub fn envelope(slice: &Slice, state: &str, figure: &mut Figure) -> Result<(Vec<Line>, Vec<Placed>)> {
    let steps =
        load(slice, &[Key::State(format!("{state}_min")), Key::State(format!("{state}_max")), "period".into()])?;
    let mut lines = Vec::new();
    for (path, column) in paths(&steps).flat_map(|path| [(path, 3), (path, 4)]) {
        lines.extend(styled_lines(
            path,
            |step| [step.numbers[1], step.numbers[column]],
            |a, b| {
                let (stroke, verdict) = verdict(a, b, CYCLE);
                (stroke, format!("cycle, {verdict}"))
            },
        ));
    }
    lines.iter().for_each(|line| figure.explain(Swatch::Line(line.stroke), &line.hover));
    Ok((lines, marks(slice, &steps, 5, 4)?))
}

/// The special points of cycles, each at `column` of the step that has its parameter and period.
fn marks(slice: &Slice, steps: &[Record], period: usize, column: usize) -> Result<Vec<Placed>> {
    let points = slice.load(
        Table::SpecialPoints,
        &[slice.view.parameter_key(slice.analysis.moves[0].0), "period".into()],
        "kind",
    )?;
    let placed = points.into_iter().filter(|point| special::is_of_cycles(&point.text)).filter_map(|point| {
        let step = steps.iter().find(|step| [step.numbers[1], step.numbers[period]] == point.numbers[..])?;
        Some((point.text, [step.numbers[1], step.numbers[column]]))
    });
    Ok(placed.collect())
}

pub fn figures(slice: &Slice) -> Result<Vec<Figure>> {
    let steps = load(slice, &["period".into(), "step".into()])?;
    Ok(if steps.is_empty() { Vec::new() } else { vec![periods(slice, &steps)?, orbits(slice, &steps)?] })
}

fn periods(slice: &Slice, steps: &[Record]) -> Result<Figure> {
    let (view, (parameter, _)) = (slice.view, slice.analysis.moves[0]);
    let mut figure = slice.figure("period", "period of the cycles");
    let x = view.fitted_scale(view.parameter_name(parameter), steps.iter().map(|step| step.numbers[1]), 0.05);
    let mut panel = Panel::new(x, view.positive_scale("period", steps.iter().map(|step| step.numbers[3])));
    for (number, path) in paths(steps).enumerate() {
        let colour = LINES[number % LINES.len()];
        figure.explain(Swatch::Line(Stroke::solid(colour)), &format!("family {}", path[0].numbers[0]));
        panel.lines.extend(styled_lines(
            path,
            |step| [step.numbers[1], step.numbers[3]],
            |a, b| {
                let (stroke, verdict) = verdict(a, b, colour);
                (stroke, format!("family {}, {verdict}", a.numbers[0]))
            },
        ));
    }
    for pair in steps.windows(2) {
        let (stroke, verdict) = verdict(&pair[0], &pair[1], GREY);
        figure.explain(Swatch::Line(stroke), verdict);
    }
    figure.panels.push(panel);
    marks(slice, steps, 3, 3)?.iter().for_each(|(kind, at)| special::mark(&mut figure, 0, kind, *at));
    Ok(figure)
}

/// Some orbits of the families that start at Hopf points, in the plane of the two states that swing most.
fn orbits(slice: &Slice, steps: &[Record]) -> Result<Figure> {
    let (view, states) = (slice.view, slice.view.states());
    let chosen: Vec<&Record> = steps.iter().step_by(steps.len().div_ceil(MAX_ORBITS)).collect();
    let keys: Vec<Key> = ["family".into(), "step".into(), "t".into()]
        .into_iter()
        .chain(states.iter().cloned().map(Key::State))
        .collect();
    let is_chosen = |ids| chosen.iter().any(|step| [step.numbers[0], step.numbers[4]] == ids);
    let mut samples = Vec::new();
    slice.visit_chosen(Table::Orbits, &keys, slice.repeat..slice.repeat + 1, is_chosen, |row| {
        samples.push(row.to_vec())
    })?;
    let moves = |column: &usize| samples.iter().any(|sample| sample[*column] != samples[0][*column]);
    let columns: Vec<usize> = (3..keys.len()).filter(moves).chain([2, 2]).take(2).collect();
    let [x, y] = if columns[1] == 2 { [2, columns[0]] } else { [columns[0], columns[1]] };
    let scale = |column: usize| {
        view.fitted_scale(keys[column].wanted_name(), samples.iter().map(|sample| sample[column]), 0.05)
    };
    let (mut figure, mut panel) = (slice.figure("orbits", "cycles in phase space"), Panel::new(scale(x), scale(y)));
    let colours = view.fitted_scale(
        view.parameter_name(slice.analysis.moves[0].0),
        chosen.iter().map(|step| step.numbers[1]),
        0.0,
    );
    for orbit in samples.chunk_by(|a, b| a[..2] == b[..2]) {
        let Some(step) = chosen.iter().find(|step| [step.numbers[0], step.numbers[4]] == orbit[0][..2]) else {
            continue;
        };
        let (stroke, verdict) = verdict(step, step, GREY);
        figure.explain(Swatch::Line(stroke), verdict);
        let hover = format!("{} = {}, {verdict}", colours.name, significant(step.numbers[1], 7));
        let stroke = Stroke { colour: ramp(colours.share(step.numbers[1])), width: stroke.width.min(1.6), ..stroke };
        panel.lines.push(Line { points: orbit.iter().map(|sample| [sample[x], sample[y]]).collect(), stroke, hover });
    }
    panel.line_colours = Some(colours);
    figure.panels.push(panel);
    Ok(figure)
}
