//! Bifurcation diagrams: a panel for each state, against the parameter.

use super::records::{Record, Slice, paths, styled_lines};
use super::{cycles, special};
use crate::error::Result;
use crate::plot::figure::{Colour, Figure, GREY, LINES, Panel, Scale, Stroke, Swatch};
use crate::store::{Key, Table};

/// Positions in a record of a branch; the quantities shown follow.
const PARAMETER: usize = 1;
const STABLE: usize = 2;
const SHOWN: usize = 3;

pub fn figure(slice: &Slice) -> Result<Figure> {
    let (view, (parameter, range)) = (slice.view, slice.analysis.moves[0]);
    let (quantities, key) = (view.quantities(), view.parameter_key(parameter));
    let steps = slice.load(
        Table::Branches,
        &[vec!["branch".into(), key.clone(), "stable".into()], quantities.clone()].concat(),
        "name",
    )?;
    let mut figure = slice.figure("diagram", &format!("equilibria against {}", view.parameter_name(parameter)));
    // A branch ends on a face under that face's name, so the middle step names it.
    let mut names: Vec<&str> = paths(&steps).map(|path| path[path.len() / 2].text.as_str()).collect();
    names.sort_by_key(|name| (steps.iter().all(|step| step.text != *name || step.numbers[STABLE] == 0.0), *name));
    names.dedup();
    // The model's own names keep their colours from one figure to the next.
    let listed: Vec<&str> = view.stored.spec.model.names.iter().map(|named| named.0.as_str()).rev().collect();
    let order: Vec<&str> = listed.iter().chain(names.iter().filter(|name| !listed.contains(name))).copied().collect();
    let colour = |name: &str| -> Colour { LINES[order.iter().position(|&own| own == name).unwrap_or(0) % LINES.len()] };
    names.iter().for_each(|name| figure.explain(Swatch::Line(Stroke::solid(colour(name))), name));
    figure.explain(Swatch::Line(Stroke::of_stability(GREY, true)), "stable");
    figure.explain(Swatch::Line(Stroke::of_stability(GREY, false)), "unstable");
    let x = view.parameter_scale(parameter, range);
    for (index, quantity) in quantities.iter().enumerate() {
        let point = |step: &Record| [step.numbers[PARAMETER], step.numbers[SHOWN + index]];
        let mut lines = Vec::new();
        for path in paths(&steps) {
            let name = &path[path.len() / 2].text;
            lines.extend(styled_lines(path, point, |a, b| {
                let stable = a.numbers[STABLE] + b.numbers[STABLE] > 0.0;
                (
                    Stroke::of_stability(colour(name), stable),
                    format!("{name}, {}", if stable { "stable" } else { "unstable" }),
                )
            }));
        }
        // Stable lines go on top, since branches often coincide in one state.
        lines.sort_by(|a, b| a.stroke.width.total_cmp(&b.stroke.width));
        let marks = match quantity {
            Key::State(_) => slice.load(Table::SpecialPoints, &[key.clone(), quantity.clone()], "kind")?,
            _ => slice.load(Table::SpecialPoints, std::slice::from_ref(&key), "kind")?,
        };
        let marks = marks.iter().filter(|mark| !special::is_of_cycles(&mark.text));
        let mut marked: Vec<_> =
            marks.filter_map(|mark| Some((mark.text.clone(), place_of(mark, &steps, point)?))).collect();
        if let Key::State(state) = quantity {
            let (envelope, on_cycles) = cycles::envelope(slice, state, &mut figure)?;
            lines.extend(envelope);
            marked.extend(on_cycles);
        }
        let extent =
            bulk(lines.iter().map(|line| &line.points[..]), &x).into_iter().chain(marked.iter().map(|mark| mark.1[1]));
        figure
            .panels
            .push(Panel { lines, ..Panel::new(x.clone(), view.fitted_scale(quantity.wanted_name(), extent, 0.07)) });
        marked.iter().for_each(|(kind, at)| special::mark(&mut figure, index, kind, *at));
    }
    Ok(figure)
}

/// Special points store no outputs, so those come from the branch's step at the same parameter value.
fn place_of(mark: &Record, steps: &[Record], point: impl Fn(&Record) -> [f64; 2]) -> Option<[f64; 2]> {
    match mark.numbers[..] {
        [x, y] => Some([x, y]),
        _ => steps.iter().map(point).find(|at| at[0] == mark.numbers[0]),
    }
}

/// The values to make room for: all those in view, but for the far end of a line that blows up.
pub fn bulk<'a>(lines: impl Iterator<Item = &'a [[f64; 2]]> + Clone, x: &Scale) -> Vec<f64> {
    const NEGLIGIBLE_WIDTH: f64 = 0.02;
    let steps =
        lines.clone().flat_map(|line| line.windows(2)).filter(|pair| x.shows(pair[0][0]) && pair[0][1].is_finite());
    let mut widths: Vec<(f64, f64)> =
        steps.map(|pair| (pair[0][1].abs(), (x.share(pair[1][0]) - x.share(pair[0][0])).abs())).collect();
    widths.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut width = 0.0;
    let usual = widths.iter().find(|step| {
        width += step.1;
        width > NEGLIGIBLE_WIDTH
    });
    let usual =
        usual.map(|step| step.0).filter(|&usual| usual > 0.0 && widths[0].0 > 20.0 * usual).unwrap_or(f64::INFINITY);
    lines.flatten().filter(|at| x.shows(at[0]) && at[1].abs() <= 1.2 * usual).map(|at| at[1]).collect()
}
