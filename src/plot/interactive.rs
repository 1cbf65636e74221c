//! A figure as the data and layout that Plotly draws in the report.

use serde_json::{Value, json};

use super::colour::{INK, WHITE, hex, ramp_stops};
use super::draw::{Label, escape, map_url, sketch};
use super::figure::{Category, Colouring, Dash, Figure, Line, Mark, Panel, Raster, Scale, Scene, Stroke, Symbol};
use crate::text::significant;

/// Cells along each side of a map in the report, each of which is a number in the page.
const MAX_CELLS: usize = 350;

/// Of the numbers in the page: one more than the pointer shows.
const DIGITS: usize = 8;

/// Whole numbers below this are exact in JavaScript, and are written without a decimal point.
const LARGEST_WHOLE: f64 = 1e15;

/// In pixels: the height of a plot besides its panels, and that for each panel. A lone panel counts as two.
const BASE_HEIGHT: usize = 160;
const PANEL_HEIGHT: usize = 220;

/// The share of a panel's height that is left free under it, if its axis has only ticks and if it has labels too.
const GAP_UNDER_TICKS: f64 = 0.08;
const GAP_UNDER_LABELS: f64 = 0.22;

/// The widths in pixels of a dot and of any other mark.
const DOT_SIZE: u32 = 4;
const MARK_SIZE: u32 = 9;

/// Plotly reads tags and entities in any text, and `%{…}` in templates.
fn text(plain: &str) -> String {
    escape(plain).replace("&quot;", "&#34;").replace('%', "&#37;")
}

fn rounded(value: f64) -> Value {
    json!(significant(value, DIGITS).parse::<f64>().ok())
}

/// The arguments of `Plotly.newPlot`, under the keys `data` and `layout`.
pub fn plotly(figure: &Figure) -> Value {
    if let Some(scene) = &figure.scene {
        return turnable(scene);
    }
    let count = figure.panels.len();
    let height = BASE_HEIGHT + PANEL_HEIGHT * count.max(2);
    let mut layout = json!({"height": height, "showlegend": false, "hovermode": "closest", "margin": {"t": 20}});
    let mut traces = Vec::new();
    let mut annotations = Vec::new();
    let mut images = Vec::new();
    for (index, (panel, labels)) in figure.panels.iter().zip(sketch(figure).labels).enumerate() {
        // Plotly calls its axes x, x2, x3 and so on.
        let suffix = if index == 0 { String::new() } else { (index + 1).to_string() };
        let x_name = json!(format!("x{suffix}"));
        let y_name = json!(format!("y{suffix}"));
        let labels_x = !figure.shares_x_with_next(index);

        let mut x = axis(&panel.x, labels_x);
        x["showgrid"] = panel.raster.is_none().into();
        x["anchor"] = y_name.clone();
        if index > 0 && panel.x == figure.panels[0].x {
            x["matches"] = "x".into();
        }
        layout[format!("xaxis{suffix}")] = x;

        let gap = if labels_x { GAP_UNDER_LABELS } else { GAP_UNDER_TICKS };
        let top = 1.0 - index as f64 / count as f64;
        let bottom = if index + 1 == count { 0.0 } else { top - (1.0 - gap) / count as f64 };
        let mut y = axis(&panel.y, true);
        y["showgrid"] = panel.raster.is_none().into();
        y["anchor"] = x_name.clone();
        y["domain"] = json!([bottom, top]);
        layout[format!("yaxis{suffix}")] = y;

        let map = panel.raster.iter().map(|raster| map_trace(panel, raster));
        let lines = panel.lines.iter().map(|line| line_trace(panel, line));
        for mut trace in map.chain(lines).chain([marks_trace(panel)]) {
            trace["xaxis"] = x_name.clone();
            trace["yaxis"] = y_name.clone();
            traces.push(trace);
        }
        let on_axes = |mut part: Value| {
            part["xref"] = x_name.clone();
            part["yref"] = y_name.clone();
            part
        };
        annotations.extend(labels.iter().map(|label| on_axes(annotation(panel, label))));
        images.extend(map_of_categories(figure, index).map(on_axes));
    }
    layout["annotations"] = annotations.into();
    layout["images"] = images.into();
    json!({"data": traces, "layout": layout})
}

/// Plotly places all but traces by the logarithm, on an axis that has one.
fn placed(scale: &Scale, value: f64) -> f64 {
    if scale.log { value.log10() } else { value }
}

/// In the place that it has in the files.
fn annotation(panel: &Panel, label: &Label) -> Value {
    let mut annotation = json!({
        "text": text(&label.text), "x": placed(&panel.x, label.at.x), "y": placed(&panel.y, label.at.y),
        "xanchor": "center", "yanchor": "middle", "borderpad": 0, "font": {"color": hex(INK)},
        "showarrow": label.needs_leader, "arrowhead": 0, "arrowwidth": 1, "ax": label.offset.x, "ay": label.offset.y,
    });
    if !label.needs_leader {
        annotation["xshift"] = json!(label.offset.x);
        annotation["yshift"] = json!(-label.offset.y);
    }
    if label.needs_ground {
        annotation["bgcolor"] = hex(WHITE).into();
    }
    annotation
}

/// The very image that the files have, with its stripes and its exact borders. Its trace only serves the pointer.
fn map_of_categories(figure: &Figure, index: usize) -> Option<Value> {
    let panel = &figure.panels[index];
    panel.raster.as_ref().filter(|raster| matches!(raster.colouring, Colouring::Categories(_)))?;
    let [left, right] = ends(&panel.x);
    let [bottom, top] = ends(&panel.y);
    Some(json!({
        "source": map_url(figure, index)?, "layer": "below", "sizing": "stretch",
        "x": left, "y": top, "sizex": right - left, "sizey": top - bottom,
    }))
}

fn ends(scale: &Scale) -> [f64; 2] {
    [scale.range.lo, scale.range.hi].map(|end| placed(scale, end))
}

fn turnable(scene: &Scene) -> Value {
    const HEIGHT: usize = 680;
    const MARK_SIZE: u32 = 4;
    /// In sides of the box, on the side from which the files see it.
    const EYE: [f64; 3] = [1.0, -1.75, 0.75];
    let trace = |points: &[[f64; 3]], what: &str, mut style: Value| {
        let mut template = text(what);
        for (axis, (key, scale)) in ["x", "y", "z"].into_iter().zip(&scene.axes).enumerate() {
            style[key] = points.iter().map(|point| rounded(point[axis])).collect();
            template += &format!("<br>{} = %{{{key}:.7~g}}", text(&scale.name));
        }
        style["type"] = "scatter3d".into();
        style["hovertemplate"] = (template + "<extra></extra>").into();
        style
    };
    let mut traces = Vec::new();
    for line in &scene.lines {
        // WebGL draws lines about half as wide.
        let stroke = Stroke { width: 2.0 * line.stroke.width, ..line.stroke };
        traces.push(trace(&line.points, &line.hover, json!({"mode": "lines", "line": line_style(stroke)})));
    }
    for mark in &scene.marks {
        let marker = json!({"color": hex(mark.colour), "symbol": symbol_name(mark.symbol), "size": MARK_SIZE});
        traces.push(trace(
            &[mark.at],
            &mark.hover,
            json!({"mode": "markers+text", "text": [text(&mark.label)], "marker": marker}),
        ));
    }
    let [x, y, z] = scene.axes.each_ref().map(|scale| axis(scale, true));
    let camera = json!({"eye": {"x": EYE[0], "y": EYE[1], "z": EYE[2]}});
    let view = json!({"xaxis": x, "yaxis": y, "zaxis": z, "aspectmode": "cube", "camera": camera});
    json!({"data": traces, "layout": {"height": HEIGHT, "showlegend": false, "margin": {"t": 0, "b": 0}, "scene": view}})
}

fn axis(scale: &Scale, labelled: bool) -> Value {
    json!({
        "title": {"text": if labelled { text(&scale.title) } else { String::new() }},
        "type": if scale.log { "log" } else { "linear" },
        "range": ends(scale),
        "showticklabels": labelled, "zeroline": false, "showline": true, "mirror": true, "exponentformat": "power",
    })
}

/// The template for what is shown under the pointer: `what`, which is a template too, and the two coordinates.
fn hover(panel: &Panel, what: &str) -> String {
    format!("{what}<br>{} = %{{x:.7~g}}<br>{} = %{{y:.7~g}}<extra></extra>", text(&panel.x.name), text(&panel.y.name))
}

fn line_trace(panel: &Panel, line: &Line) -> Value {
    let x: Value = line.points.iter().map(|point| rounded(point.x)).collect();
    let y: Value = line.points.iter().map(|point| rounded(point.y)).collect();
    let mut trace = json!({"type": "scatter", "x": x, "y": y, "hovertemplate": hover(panel, &text(&line.hover))});
    if line.stroke.dash == Dash::Specks {
        trace["mode"] = "markers".into();
        trace["marker"] = json!({"color": hex(line.stroke.colour), "size": line.stroke.width.ceil()});
    } else {
        trace["mode"] = "lines".into();
        trace["line"] = line_style(line.stroke);
    }
    trace
}

fn line_style(Stroke { colour, dash, width }: Stroke) -> Value {
    let dash = match dash {
        Dash::Solid | Dash::Specks => "solid",
        Dash::Dashed => "dash",
        Dash::Chain => "dashdot",
        Dash::Dotted => "dot",
    };
    json!({"color": hex(colour), "width": width, "dash": dash})
}

fn symbol_name(symbol: Symbol) -> &'static str {
    match symbol {
        Symbol::Dot | Symbol::Disc | Symbol::Caption => "circle",
        Symbol::Ring => "circle-open",
        Symbol::Square => "square",
        Symbol::Diamond => "diamond",
        Symbol::OpenDiamond => "diamond-open",
        Symbol::Triangle => "triangle-up",
        Symbol::Cross => "x",
    }
}

/// All of a panel's marks are one trace, with a list for each of their properties.
fn marks_trace(panel: &Panel) -> Value {
    let marks = panel.marks.iter().filter(|mark| mark.symbol != Symbol::Caption);
    let each = |property: &dyn Fn(&Mark) -> Value| marks.clone().map(property).collect::<Value>();
    let size = |mark: &Mark| if mark.symbol == Symbol::Dot { DOT_SIZE } else { MARK_SIZE };
    json!({
        "type": "scatter", "mode": "markers", "cliponaxis": false,
        "hovertemplate": hover(panel, "%{hovertext}"),
        "x": each(&|mark| rounded(mark.at.x)),
        "y": each(&|mark| rounded(mark.at.y)),
        "hovertext": each(&|mark| text(&mark.hover).into()),
        "marker": {
            "color": each(&|mark| hex(mark.colour).into()),
            "symbol": each(&|mark| symbol_name(mark.symbol).into()),
            "size": each(&|mark| size(mark).into()),
            "opacity": 1,
            "line": {"width": 1.2, "color": hex(WHITE)},
        },
    })
}

fn map_trace(panel: &Panel, raster: &Raster) -> Value {
    let sampled = |centres: &[f64]| (0..centres.len()).step_by(centres.len().div_ceil(MAX_CELLS));
    let columns = sampled(&raster.x_centres);
    let rows = sampled(&raster.y_centres);
    let cell = |row: usize, column: usize| match raster.cell(row, column) {
        whole if whole.fract() == 0.0 && whole.abs() < LARGEST_WHOLE => json!(whole as i64),
        value => rounded(value),
    };
    let z: Value = rows.clone().map(|row| columns.clone().map(|column| cell(row, column)).collect::<Value>()).collect();
    let x: Value = columns.map(|column| rounded(raster.x_centres[column])).collect();
    let y: Value = rows.map(|row| rounded(raster.y_centres[row])).collect();
    let mut trace = json!({"type": "heatmap", "x": x, "y": y, "z": z, "hoverongaps": false});
    match &raster.colouring {
        Colouring::Categories(categories) => name_by_category(&mut trace, panel, categories),
        Colouring::Ramp(scale) => colour_by_ramp(&mut trace, panel, scale),
    }
    trace
}

fn name_by_category(trace: &mut Value, panel: &Panel, categories: &[Category]) {
    trace["opacity"] = json!(0);
    trace["showscale"] = json!(false);
    // The page looks each cell's name up in `meta`, which is far smaller than a name for every cell.
    trace["meta"] = categories.iter().map(|category| text(&category.name)).collect();
    trace["hovertemplate"] = json!(hover(panel, "%{text}"));
}

fn colour_by_ramp(trace: &mut Value, panel: &Panel, scale: &Scale) {
    let name = text(&scale.name);
    trace["colorscale"] = ramp_stops().map(|(share, colour)| json!([share, hex(colour)])).collect();
    trace["zmin"] = json!(scale.range.lo);
    trace["zmax"] = json!(scale.range.hi);
    trace["colorbar"] = json!({"title": {"text": name}});
    trace["hovertemplate"] = json!(hover(panel, &format!("{name} = %{{z:.7~g}}")));
}
