//! A figure as the data and layout that Plotly draws in the report.

use serde_json::{Value, json};

use super::colour::{hex, ramp_stops};
use super::draw::escape;
use super::figure::{Category, Colouring, Dash, Figure, Line, Mark, Panel, Raster, Scale, Symbol};
use crate::text::significant;

/// Cells along each side of a map in the report, each of which is a number in the page.
const MAX_CELLS: usize = 350;

/// Of the numbers in the page: one more than the pointer shows.
const DIGITS: usize = 8;

/// Whole numbers below this are exact in JavaScript, and are written without a decimal point.
const LARGEST_WHOLE: f64 = 1e15;

/// In pixels: the height of a plot besides its panels, and that for each panel. A lone panel counts as two.
const BASE_HEIGHT: usize = 160;
const PANEL_HEIGHT: usize = 190;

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
    let count = figure.panels.len();
    let height = BASE_HEIGHT + PANEL_HEIGHT * count.max(2);
    let mut layout = json!({"height": height, "showlegend": false, "hovermode": "closest", "margin": {"t": 20}});
    let mut traces = Vec::new();
    for (index, panel) in figure.panels.iter().enumerate() {
        // Plotly calls its axes x, x2, x3 and so on.
        let suffix = if index == 0 { String::new() } else { (index + 1).to_string() };
        let x_name = json!(format!("x{suffix}"));
        let y_name = json!(format!("y{suffix}"));
        let labels_x = !figure.shares_x_with_next(index);

        let mut x = axis(&panel.x, labels_x);
        x["anchor"] = y_name.clone();
        if index > 0 && panel.x == figure.panels[0].x {
            x["matches"] = "x".into();
        }
        layout[format!("xaxis{suffix}")] = x;

        let gap = if labels_x { GAP_UNDER_LABELS } else { GAP_UNDER_TICKS };
        let top = 1.0 - index as f64 / count as f64;
        let bottom = if index + 1 == count { 0.0 } else { top - (1.0 - gap) / count as f64 };
        let mut y = axis(&panel.y, true);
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
    }
    json!({"data": traces, "layout": layout})
}

fn axis(scale: &Scale, labelled: bool) -> Value {
    json!({
        "title": {"text": if labelled { text(&scale.title) } else { String::new() }},
        "type": if scale.log { "log" } else { "linear" },
        "range": ([scale.range.lo, scale.range.hi].map(|end| if scale.log { end.log10() } else { end })),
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
    let dash = match line.stroke.dash {
        Dash::Solid => "solid",
        Dash::Dashed => "dash",
        Dash::Chain => "dashdot",
        Dash::Dotted => "dot",
    };
    json!({
        "type": "scatter", "mode": "lines", "x": x, "y": y,
        "line": {"color": hex(line.stroke.colour), "width": line.stroke.width, "dash": dash},
        "hovertemplate": hover(panel, &text(&line.hover)),
    })
}

/// All of a panel's marks are one trace, with a list for each of their properties.
fn marks_trace(panel: &Panel) -> Value {
    let each = |property: &dyn Fn(&Mark) -> Value| panel.marks.iter().map(property).collect::<Value>();
    let symbol = |mark: &Mark| match mark.symbol {
        Symbol::Dot | Symbol::Disc => "circle",
        Symbol::Ring => "circle-open",
        Symbol::Square => "square",
        Symbol::Diamond => "diamond",
        Symbol::Triangle => "triangle-up",
    };
    let size = |mark: &Mark| if mark.symbol == Symbol::Dot { DOT_SIZE } else { MARK_SIZE };
    json!({
        "type": "scatter", "mode": "markers+text", "textposition": "top right",
        "hovertemplate": hover(panel, "%{hovertext}"),
        "x": each(&|mark| rounded(mark.at.x)),
        "y": each(&|mark| rounded(mark.at.y)),
        "text": each(&|mark| text(&mark.label).into()),
        "hovertext": each(&|mark| text(&mark.hover).into()),
        "marker": {
            "color": each(&|mark| hex(mark.colour).into()),
            "symbol": each(&|mark| symbol(mark).into()),
            "size": each(&|mark| size(mark).into()),
            "opacity": 1,
            "line": {"width": 0},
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
        Colouring::Categories(categories) => colour_by_category(&mut trace, panel, categories),
        Colouring::Ramp(scale) => colour_by_ramp(&mut trace, panel, scale),
    }
    trace
}

/// Plotly has only continuous scales, so each category gets a band of one colour, centred on its number.
fn colour_by_category(trace: &mut Value, panel: &Panel, categories: &[Category]) {
    let count = categories.len() as f64;
    let band = |(number, category): (usize, &Category)| {
        [number, number + 1].map(|edge| json!([edge as f64 / count, hex(category.colour)]))
    };
    trace["colorscale"] = categories.iter().enumerate().flat_map(band).collect();
    trace["zmin"] = json!(-0.5);
    trace["zmax"] = json!(count - 0.5);
    trace["showscale"] = json!(false);
    // The page looks each cell's name up in `meta`, which is far smaller than a name for every cell.
    trace["meta"] = categories.iter().map(|category| text(&category.name)).collect();
    trace["hovertemplate"] = json!(hover(panel, "regime %{text}"));
}

fn colour_by_ramp(trace: &mut Value, panel: &Panel, scale: &Scale) {
    let name = text(&scale.name);
    trace["colorscale"] = ramp_stops().map(|(share, colour)| json!([share, hex(colour)])).collect();
    trace["zmin"] = json!(scale.range.lo);
    trace["zmax"] = json!(scale.range.hi);
    trace["colorbar"] = json!({"title": {"text": name}});
    trace["hovertemplate"] = json!(hover(panel, &format!("{name} = %{{z:.7~g}}")));
}
