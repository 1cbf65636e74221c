//! Phase portraits: a panel for two states, and a scene for three.

use super::arrows;
use super::columns::Selection;
use super::slice::Slice;
use crate::error::Result;
use crate::expr::Interval;
use crate::plot::colour::{Colour, GREY, INK};
use crate::plot::figure::{Dash, Figure, Line, Mark, Panel, Point, Scene, Stroke, Swatch, Symbol};
use crate::plot::palette::CYCLE;
use crate::plot::view::View;
use crate::spec::PortraitSettings;
use crate::store::{Key, Table};

/// Of the state across and of the state up. They are darker than any equilibrium's.
const NULLCLINES: [Colour; 2] = [[20, 50, 140], [170, 30, 20]];
const ARROWS: Stroke = Stroke { colour: [0xb4; 3], dash: Dash::Solid, width: 0.9 };
const UNSTABLE_MANIFOLD: Colour = [0x78; 3];
const TRAJECTORY: Colour = [0, 135, 150];

/// The widths of a line that is one among many or winds close to itself, and of any other.
const THIN: f64 = 0.9;
const PLAIN: f64 = 1.6;

/// A flat portrait has this share of its box to spare at each end, so that what lies on an axis shows whole.
const MARGIN: f64 = 0.02;

/// The rows of one `path` of the table `portraits`.
struct Path {
    number: f64,
    element: String,
    kind: String,
    name: String,
    /// The states that are shown, and at arrows their rates.
    points: Vec<Vec<f64>>,
    rates: Vec<Vec<f64>>,
}

pub fn figure(slice: &Slice, settings: &PortraitSettings) -> Result<Option<Figure>> {
    let view = slice.view;
    let all = &view.stored.spec.model.states;
    let states: Vec<&str> = settings.states.iter().map(|&state| all[state].name.as_str()).collect();
    let paths = load(slice, &states)?;
    let Some(corners) = paths.iter().find(|path| path.element == "corner") else { return Ok(None) };
    let scale = |axis: usize, margin: f64| {
        view.fitted_scale(states[axis], corners.points.iter().map(|corner| corner[axis]), margin)
    };

    let mut figure = slice.figure("portrait", "phase portrait");
    let absent = all.iter().filter(|state| !states.contains(&state.name.as_str()));
    let absent: Vec<String> = absent.map(|state| view.symbol(&state.name)).collect();
    if !absent.is_empty() {
        figure.notes.push(format!("where {} = 0; what is stable here may still be invaded", absent.join(" = ")));
    }
    let (lines, marks) = styled(view, &paths, &states, &mut figure);
    if states.len() == 2 {
        let mut panel = Panel::new(scale(0, MARGIN), scale(1, MARGIN));
        for path in paths.iter().filter(|path| path.element == "arrow") {
            let points = arrows::field(&panel, &path.points, &path.rates);
            panel.lines.push(Line { points, stroke: ARROWS, hover: "direction of the flow".into() });
        }
        for (Line { points, stroke, hover }, is_directed) in lines {
            let points: Vec<Point> = points.iter().map(|point| Point { x: point[0], y: point[1] }).collect();
            let head = is_directed.then(|| arrows::head_halfway(&panel, &points)).flatten();
            panel.lines.push(Line { points, stroke, hover: hover.clone() });
            panel.lines.extend(head.map(|points| Line {
                points,
                stroke: Stroke { dash: Dash::Solid, ..stroke },
                hover,
            }));
        }
        panel.marks = marks.into_iter().map(|mark| mark.placed(|at| Point { x: at[0], y: at[1] })).collect();
        figure.panels.push(panel);
    } else {
        let place = |at: &Vec<f64>| [at[0], at[1], at[2]];
        let line = |(line, _): (Line<Vec<f64>>, bool)| Line {
            points: line.points.iter().map(place).collect(),
            stroke: line.stroke,
            hover: line.hover,
        };
        figure.scene = Some(Scene {
            axes: [0, 1, 2].map(|axis| scale(axis, 0.0)),
            lines: lines.into_iter().map(line).collect(),
            marks: marks.into_iter().map(|mark| mark.placed(place)).collect(),
        });
    }
    Ok(Some(figure))
}

fn load(slice: &Slice, states: &[&str]) -> Result<Vec<Path>> {
    let mut columns = Selection::default();
    let [number, element, kind, name] = ["path", "element", "kind", "name"].map(|column| columns.add(column));
    let place = columns.add_all(states.iter().map(|&state| Key::State(state.to_owned())));
    let rates = columns.add_all(states.iter().map(|state| Key::State(format!("{state}_rate"))));
    let mut paths: Vec<Path> = Vec::new();
    slice.each_row(Table::Portraits, &columns, &slice.fixed, |row| {
        if paths.last().is_none_or(|path| path.number != row.number(number)) {
            let [element, kind, name] = [element, kind, name].map(|column| row.text(column).to_owned());
            paths.push(Path { number: row.number(number), element, kind, name, points: Vec::new(), rates: Vec::new() });
        }
        if let Some(path) = paths.last_mut() {
            path.points.push(row.numbers(&place));
            path.rates.push(row.numbers(&rates));
        }
    })?;
    Ok(paths)
}

/// A line, and whether the flow runs along it.
type DirectedLine = (Line<Vec<f64>>, bool);

/// The lines and the marks of `paths`, each explained in the legend of `figure` if it is within the box.
fn styled(
    view: &View,
    paths: &[Path],
    states: &[&str],
    figure: &mut Figure,
) -> (Vec<DirectedLine>, Vec<Mark<Vec<f64>>>) {
    let sides: Vec<Interval> =
        (0..states.len()).map(|axis| Interval::spanning(paths[0].points.iter().map(|corner| corner[axis]))).collect();
    let is_seen =
        |path: &&Path| path.points.iter().any(|point| sides.iter().zip(point).all(|(side, &x)| side.contains(x)));
    let mut lines = Vec::new();
    let mut marks = Vec::new();
    for path in paths.iter().filter(is_seen) {
        if path.element == "equilibrium" {
            let symbol = symbol_of(&path.kind);
            let meaning = path.kind.replace('_', " ");
            figure.explain(Swatch::Mark(symbol, GREY), &meaning);
            let colour = view.palette().colour(&path.name);
            let hover = format!("{}, {meaning}", path.name);
            marks.push(Mark { at: path.points[0].clone(), symbol, colour, label: view.caption(&path.name), hover });
        } else if let Some((stroke, hover)) = look_of(view, path, states) {
            figure.explain(Swatch::Line(stroke), &hover);
            lines.push((Line { points: path.points.clone(), stroke, hover }, path.element != "nullcline"));
        }
    }
    (lines, marks)
}

/// Filled if it attracts, and a diamond if it spirals.
fn symbol_of(kind: &str) -> Symbol {
    match kind {
        "stable_node" | "stable_sliding" => Symbol::Disc,
        "stable_focus" => Symbol::Diamond,
        "unstable_node" | "unstable_sliding" => Symbol::Ring,
        "unstable_focus" => Symbol::OpenDiamond,
        "saddle" | "saddle_focus" => Symbol::Cross,
        _ => Symbol::Square,
    }
}

/// The stroke of a path that is a line, and its words in the legend.
fn look_of(view: &View, Path { element, kind, name, .. }: &Path, states: &[&str]) -> Option<(Stroke, String)> {
    let stroke = |colour: Colour, width: f64| Stroke { colour, dash: Dash::Solid, width };
    Some(match (element.as_str(), kind.as_str()) {
        ("nullcline", _) => {
            let colour = NULLCLINES[usize::from(name != states[0])];
            (Stroke { dash: Dash::Dashed, ..stroke(colour, PLAIN) }, format!("nullcline of {}", view.symbol(name)))
        }
        ("separatrix", "stable") => (stroke(INK, PLAIN), "separatrix into a saddle".into()),
        ("separatrix", _) => (stroke(UNSTABLE_MANIFOLD, PLAIN), "separatrix out of a saddle".into()),
        ("trajectory", _) => (stroke(TRAJECTORY, THIN), "trajectory".into()),
        ("attractor", _) => (stroke(view.palette().of_attractor(kind, name), THIN), kind.clone()),
        ("cycle", "neutral") => (stroke(CYCLE, THIN), "neutral cycle".into()),
        ("cycle", _) => (Stroke::of_stability(CYCLE, kind == "stable"), format!("{kind} cycle")),
        _ => return None,
    })
}
