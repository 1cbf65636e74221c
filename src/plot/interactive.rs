//! A figure as the data and layout that Plotly draws in the report.

use serde_json::{Value, json};

use super::draw::escape;
use super::figure::{Colouring, Dash, Figure, Mark, Panel, RAMP, Raster, Scale, Shape, hex};
use crate::text::significant;

/// Cells along each side of a map in the report.
const MAX_CELLS: usize = 350;

/// Plotly reads tags and entities in any text, and `%{…}` in templates.
fn text(plain: &str) -> String {
    escape(plain).replace("&quot;", "&#34;").replace('%', "&#37;")
}

fn rounded(value: f64) -> Value {
    json!(significant(value, 8).parse::<f64>().ok())
}

pub fn plotly(figure: &Figure) -> Value {
    let count = figure.panels.len();
    let mut layout = json!({"height": 260 + 190 * count.max(2) - 100, "showlegend": false, "hovermode": "closest", "margin": {"t": 20}});
    let mut traces = Vec::new();
    for (index, panel) in figure.panels.iter().enumerate() {
        let suffix = if index == 0 { String::new() } else { (index + 1).to_string() };
        let shares_x = figure.panels.get(index + 1).is_some_and(|next| next.x == panel.x);
        let (top, gap) = (1.0 - index as f64 / count as f64, if shares_x { 0.08 } else { 0.22 });
        let bottom = if index + 1 == count { 0.0 } else { top - (1.0 - gap) / count as f64 };
        let (mut x, mut y) = (axis(&panel.x, !shares_x), axis(&panel.y, true));
        (x["anchor"], y["anchor"], y["domain"]) =
            (json!(format!("y{suffix}")), json!(format!("x{suffix}")), json!([bottom, top]));
        if index > 0 && panel.x == figure.panels[0].x {
            x["matches"] = "x".into();
        }
        (layout[format!("xaxis{suffix}")], layout[format!("yaxis{suffix}")]) = (x, y);
        for mut trace in panel_traces(panel) {
            (trace["xaxis"], trace["yaxis"]) = (json!(format!("x{suffix}")), json!(format!("y{suffix}")));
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

fn panel_traces(panel: &Panel) -> Vec<Value> {
    let hover = |what: &str| {
        format!(
            "{what}<br>{} = %{{x:.7~g}}<br>{} = %{{y:.7~g}}<extra></extra>",
            text(&panel.x.name),
            text(&panel.y.name)
        )
    };
    let lines = panel.lines.iter().map(|line| {
        let [x, y] = [0, 1].map(|k| line.points.iter().map(|point| rounded(point[k])).collect::<Value>());
        let dash = match line.stroke.dash {
            Dash::Solid => "solid",
            Dash::Dashed => "dash",
            Dash::Dotted => "dot",
        };
        let stroke = json!({"color": hex(line.stroke.colour), "width": line.stroke.width, "dash": dash});
        json!({"type": "scatter", "mode": "lines", "x": x, "y": y, "line": stroke, "hovertemplate": hover(&text(&line.hover))})
    });
    let each = |cell: &dyn Fn(&Mark) -> Value| panel.marks.iter().map(cell).collect::<Value>();
    let symbol = |mark: &Mark| match mark.shape {
        Shape::Dot | Shape::Disc => "circle",
        Shape::Ring => "circle-open",
        Shape::Square => "square",
        Shape::Diamond => "diamond",
        Shape::Triangle => "triangle-up",
    };
    let marks = json!({
        "type": "scatter", "mode": "markers+text", "textposition": "top right", "hovertemplate": hover("%{hovertext}"),
        "x": each(&|mark| rounded(mark.at[0])), "y": each(&|mark| rounded(mark.at[1])),
        "text": each(&|mark| text(&mark.label).into()), "hovertext": each(&|mark| text(&mark.hover).into()),
        "marker": {
            "color": each(&|mark| hex(mark.colour).into()), "symbol": each(&|mark| symbol(mark).into()),
            "size": each(&|mark| if mark.shape == Shape::Dot { 4 } else { 9 }.into()), "opacity": 1, "line": {"width": 0},
        },
    });
    panel.raster.iter().map(|raster| heat_map(raster, hover)).chain(lines).chain([marks]).collect()
}

fn heat_map(raster: &Raster, hover: impl Fn(&str) -> String) -> Value {
    let [columns, rows] =
        [0, 1].map(|k| (0..raster.centres[k].len()).step_by(raster.centres[k].len().div_ceil(MAX_CELLS)));
    let cell = |row: usize, column: usize| match raster.cells[row * raster.centres[0].len() + column] {
        whole if whole.fract() == 0.0 && whole.abs() < 1e15 => json!(whole as i64),
        value => rounded(value),
    };
    let z: Value = rows.clone().map(|row| columns.clone().map(|column| cell(row, column)).collect::<Value>()).collect();
    let [x, y] =
        [(0, columns), (1, rows)].map(|(k, kept)| kept.map(|at| rounded(raster.centres[k][at])).collect::<Value>());
    let mut trace = json!({"type": "heatmap", "x": x, "y": y, "z": z, "hoverongaps": false});
    let extra = match &raster.colouring {
        // The page looks each cell's name up in `meta`, which is far smaller than a name for every cell.
        Colouring::Categories(categories) => {
            let count = categories.len() as f64;
            let stops = categories
                .iter()
                .enumerate()
                .flat_map(|(k, own)| [k, k + 1].map(|edge| json!([edge as f64 / count, hex(own.1)])));
            json!({
                "colorscale": stops.collect::<Value>(), "zmin": -0.5, "zmax": count - 0.5, "showscale": false,
                "meta": categories.iter().map(|own| text(&own.0)).collect::<Value>(), "hovertemplate": hover("regime %{text}"),
            })
        }
        Colouring::Ramp(scale) => json!({
            "colorscale": RAMP.iter().enumerate().map(|(k, &c)| json!([k as f64 / (RAMP.len() - 1) as f64, hex(c)])).collect::<Value>(),
            "zmin": scale.range.lo, "zmax": scale.range.hi, "colorbar": {"title": {"text": text(&scale.name)}},
            "hovertemplate": hover(&format!("{} = %{{z:.7~g}}", text(&scale.name))),
        }),
    };
    extra.as_object().into_iter().flatten().for_each(|(key, value)| trace[key] = value.clone());
    trace
}
