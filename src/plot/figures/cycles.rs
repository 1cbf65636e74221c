//! Limit cycles: their envelope on a diagram, their period, and their orbits.

use super::columns::Selection;
use super::paths::{Style, styled_lines};
use super::slice::Slice;
use super::special::{KindColumns, SpecialMark};
use crate::error::Result;
use crate::plot::colour::{Colour, GREY, line_colour, ramp};
use crate::plot::figure::{Dash, Figure, Line, Panel, Point, Stroke, Swatch};
use crate::plot::palette::CYCLE;
use crate::plot::view::margin;
use crate::store::{Key, Table};
use crate::text::significant;

/// Orbits drawn at most, and the widest line for one. More, or wider, and they merge into a patch.
const MAX_ORBITS: usize = 24;
const WIDEST_ORBIT: f64 = 1.6;

/// The width of a point of a map's orbit.
const POINT: f64 = 5.0;

/// Of the parameter's value that the report shows for an orbit.
const HOVER_DIGITS: usize = 7;

/// A row of the table `cycles`.
#[derive(Clone, Copy)]
struct CycleStep {
    family: f64,
    step: f64,
    parameter: f64,
    period: f64,
    stable: Option<bool>,
    /// The extremes of one state over the cycle; NaN unless one was asked for.
    least: f64,
    greatest: f64,
}

/// What a diagram shows of the cycles in one state.
pub struct Envelope {
    /// The state's least and greatest values.
    pub lines: Vec<Line>,
    /// On the upper line.
    pub marks: Vec<SpecialMark>,
}

/// A stored orbit, and the step of its family that it belongs to.
struct DrawnOrbit<'a> {
    cycle: &'a CycleStep,
    /// The selected columns of each row.
    samples: Vec<Vec<f64>>,
}

fn load(slice: &Slice, state: Option<&str>) -> Result<Vec<CycleStep>> {
    let mut columns = Selection::default();
    let family = columns.add("family");
    let step = columns.add("step");
    let parameter = columns.add(slice.view.parameter_key(slice.parameter()));
    let period = columns.add("period");
    let stable = columns.add("stable");
    let least = state.map(|state| columns.add(Key::State(format!("{state}_min"))));
    let greatest = state.map(|state| columns.add(Key::State(format!("{state}_max"))));
    slice.load(Table::Cycles, &columns, |row| CycleStep {
        family: row.number(family),
        step: row.number(step),
        parameter: row.number(parameter),
        period: row.number(period),
        stable: row.flag(stable),
        least: least.map_or(f64::NAN, |column| row.number(column)),
        greatest: greatest.map_or(f64::NAN, |column| row.number(column)),
    })
}

fn families(steps: &[CycleStep]) -> impl Iterator<Item = &[CycleStep]> {
    steps.chunk_by(|a, b| a.family == b.family)
}

/// Of the piece between two steps: the later one's, or the earlier one's if only that is known.
fn stability(from: &CycleStep, to: &CycleStep) -> Option<bool> {
    to.stable.or(from.stable)
}

fn stroke(colour: Colour, stable: Option<bool>) -> Stroke {
    match stable {
        Some(stable) => Stroke::of_stability(colour, stable),
        None => Stroke { dash: Dash::Dotted, ..Stroke::solid(colour) },
    }
}

fn verdict(stable: Option<bool>) -> &'static str {
    match stable {
        Some(true) => "stable",
        Some(false) => "unstable",
        None => "stability unknown",
    }
}

/// One family as `height` against the parameter, styled by stability.
fn family_lines(family: &[CycleStep], height: fn(&CycleStep) -> f64, colour: Colour, name: &str) -> Vec<Line> {
    let style = |from: &CycleStep, to: &CycleStep| {
        let stable = stability(from, to);
        Style { stroke: stroke(colour, stable), hover: format!("{name}, {}", verdict(stable)) }
    };
    styled_lines(family, |step| Point { x: step.parameter, y: height(step) }, style)
}

/// The special points of cycles, each at the `height` of the step that has its period and is nearest in the parameter.
fn marks(slice: &Slice, steps: &[CycleStep], height: fn(&CycleStep) -> f64) -> Result<Vec<SpecialMark>> {
    let mut columns = Selection::default();
    let kind = KindColumns::add(&mut columns, slice.view.stored, Table::SpecialPoints);
    let parameter = columns.add(slice.view.parameter_key(slice.parameter()));
    let period = columns.add("period");
    let marks = slice.load(Table::SpecialPoints, &columns, |row| {
        if !kind.is_of_cycles(row) {
            return None;
        }
        let miss = |step: &CycleStep| (step.parameter - row.number(parameter)).abs();
        let step =
            steps.iter().filter(|step| step.period == row.number(period)).min_by(|a, b| miss(a).total_cmp(&miss(b)))?;
        Some(kind.mark(row, Point { x: step.parameter, y: height(step) }))
    })?;
    Ok(marks.into_iter().flatten().collect())
}

fn is_never_stable(family: &[CycleStep]) -> bool {
    family.iter().all(|step| step.stable == Some(false))
}

/// For each family, whether it is unstable throughout.
pub fn never_stable(slice: &Slice) -> Result<Vec<bool>> {
    Ok(families(&load(slice, None)?).map(is_never_stable).collect())
}

/// Empty if the analysis has no cycles. If it `is_sparing`, families that are never stable are left out.
pub fn envelope(slice: &Slice, state: &str, is_sparing: bool) -> Result<Envelope> {
    let all = load(slice, Some(state))?;
    let steps: Vec<CycleStep> =
        families(&all).filter(|family| !(is_sparing && is_never_stable(family))).flatten().copied().collect();
    let mut lines = Vec::new();
    for family in families(&steps) {
        lines.extend(family_lines(family, |step| step.least, CYCLE, "cycle"));
        lines.extend(family_lines(family, |step| step.greatest, CYCLE, "cycle"));
    }
    Ok(Envelope { lines, marks: marks(slice, &steps, |step| step.greatest)? })
}

/// The periods and the orbits, if any cycle was found.
pub fn figures(slice: &Slice) -> Result<Vec<Figure>> {
    let steps = load(slice, None)?;
    Ok(if steps.is_empty() { Vec::new() } else { vec![periods(slice, &steps)?, orbits(slice, &steps)?] })
}

fn periods(slice: &Slice, steps: &[CycleStep]) -> Result<Figure> {
    let view = slice.view;
    let name = view.parameter_name(slice.parameter());
    let x = view.fitted_scale(name, steps.iter().map(|step| step.parameter), margin::CYCLES);
    let y = view.positive_scale("period", steps.iter().map(|step| step.period), margin::CYCLES);
    let mut figure = slice.figure("period", "period of the cycles");
    let mut panel = Panel::new(x, y);
    for (number, family) in families(steps).enumerate() {
        let colour = line_colour(number);
        let name = format!("family {}", family[0].family);
        figure.explain(Swatch::Line(Stroke::solid(colour)), &name);
        panel.lines.extend(family_lines(family, |step| step.period, colour, &name));
    }
    for ends in steps.windows(2) {
        let stable = stability(&ends[0], &ends[1]);
        figure.explain(Swatch::Line(stroke(GREY, stable)), verdict(stable));
    }
    figure.panels.push(panel);
    marks(slice, steps, |step| step.period)?.iter().for_each(|mark| mark.add_to(&mut figure, 0));
    Ok(figure)
}

/// The stored orbits of the `chosen` steps.
fn load_orbits<'a>(slice: &Slice, chosen: &[&'a CycleStep], shown: &Selection) -> Result<Vec<DrawnOrbit<'a>>> {
    let mut columns = shown.clone();
    let family = columns.add("family");
    let step = columns.add("step");
    let mut orbits: Vec<DrawnOrbit> = Vec::new();
    slice.scan(Table::Orbits, &columns, &(slice.repeat..slice.repeat + 1), |row| {
        let owns_row = |cycle: &CycleStep| cycle.family == row.number(family) && cycle.step == row.number(step);
        let Some(cycle) = chosen.iter().find(|cycle| owns_row(cycle)) else { return };
        let sample = row.numbers(&(0..shown.len()));
        match orbits.last_mut().filter(|orbit| owns_row(orbit.cycle)) {
            Some(orbit) => orbit.samples.push(sample),
            None => orbits.push(DrawnOrbit { cycle, samples: vec![sample] }),
        }
    })?;
    Ok(orbits)
}

/// Evenly chosen orbits, coloured by the parameter, in the plane of the first two states that move. Time runs
/// across if fewer do.
fn orbits(slice: &Slice, steps: &[CycleStep]) -> Result<Figure> {
    let view = slice.view;
    let chosen: Vec<&CycleStep> = steps.iter().step_by(steps.len().div_ceil(MAX_ORBITS)).collect();
    let mut columns = Selection::default();
    let time = columns.add("t");
    let states = columns.add_all(view.states().into_iter().map(Key::State));
    let orbits = load_orbits(slice, &chosen, &columns)?;

    let values = |column: usize| orbits.iter().flat_map(|orbit| &orbit.samples).map(move |sample| sample[column]);
    let moves = |&column: &usize| values(column).any(|value| value != orbits[0].samples[0][column]);
    let moving: Vec<usize> = states.filter(moves).collect();
    let (x, y) = match moving[..] {
        [first, second, ..] => (first, second),
        [only] => (time, only),
        [] => (time, time),
    };
    let scale = |column: usize| view.fitted_scale(columns.name(column), values(column), margin::CYCLES);
    let name = view.parameter_name(slice.parameter());
    let colours = view.fitted_scale(name, chosen.iter().map(|cycle| cycle.parameter), margin::NONE);

    let mut figure = slice.figure("orbits", "cycles in phase space");
    let mut panel = Panel::new(scale(x), scale(y));
    let are_points = view.dynamics().has_steps() && x != time;
    for DrawnOrbit { cycle, samples } in &orbits {
        let verdict = verdict(cycle.stable);
        if !are_points {
            figure.explain(Swatch::Line(stroke(GREY, cycle.stable)), verdict);
        }
        let stroke = stroke(ramp(colours.share(cycle.parameter)), cycle.stable);
        let line = Stroke { width: stroke.width.min(WIDEST_ORBIT), ..stroke };
        panel.lines.push(Line {
            points: samples.iter().map(|sample| Point { x: sample[x], y: sample[y] }).collect(),
            stroke: if are_points { Stroke { width: POINT, dash: Dash::Specks, ..stroke } } else { line },
            hover: format!("{name} = {}, {verdict}", significant(cycle.parameter, HOVER_DIGITS)),
        });
    }
    panel.line_colours = Some(colours);
    figure.panels.push(panel);
    Ok(figure)
}
