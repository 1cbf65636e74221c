//! `report.html`: one page that needs no network.

use serde_json::Value;

use super::draw::{escape, swatch_element};
use super::figure::{Figure, LegendEntry};
use super::interactive;
use crate::error::Result;
use crate::run::Summary;
use crate::store::{Chunk, Key, Stored, Table, Type};
use crate::text::{grouped, significant};

/// Special points listed on the page.
const MAX_ROWS: usize = 500;

/// Of the numbers in the page's tables.
const DIGITS: usize = 10;

/// The run's summary, the figures, the special points and the model, with the script that draws the figures.
pub fn html(stored: &Stored, summary: &Summary, figures: &[Figure]) -> Result<String> {
    let name = escape(&stored.spec.model.name);
    let model = &stored.spec.model_document;
    let paragraph = |class: &str, text: &str| format!("<p class=\"{class}\">{}</p>\n", escape(text));
    let about: String = ["description", "source"]
        .iter()
        .filter_map(|key| model[key].as_str())
        .map(|text| paragraph("about", text))
        .collect();
    let warnings: String = summary.warnings.iter().map(|warning| paragraph("warning", warning)).collect();
    let plots: String = figures.iter().map(plot).collect();
    // The crate gives the library's script and then MathJax's, which would typeset users' text.
    let scripts = plotly::Plot::offline_js_sources();
    let library = scripts.split_inclusive("</script>").next().unwrap_or(&scripts);
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <link rel=\"icon\" href=\"data:,\">\n<title>{name}</title>\n<style>\n{}</style>\n<h1>{name}</h1>\n{about}{warnings}\
         <h2>Summary</h2>\n<pre>{}</pre>\n<h2>Figures</h2>\n<p class=\"note\">Drag to zoom, and double-click to go back. A view of three states turns as you drag.</p>\n{plots}\
         <h2>Special points</h2>\n{}<h2>Model</h2>\n{}{library}\n<script>\n{}</script>\n</html>\n",
        include_str!("report.css"),
        escape(&summary.to_string()),
        special_points(stored)?,
        describe_model(stored),
        include_str!("report.js"),
    ))
}

fn legend_entry(LegendEntry { swatch, text }: &LegendEntry) -> String {
    format!("<span>{}{}</span>", swatch_element(swatch), escape(text))
}

/// A figure's heading and legend, an empty place, and the data that `report.js` draws there.
fn plot(figure: &Figure) -> String {
    let notes: String = figure.notes.iter().map(|note| format!("<p class=\"note\">{}</p>", escape(note))).collect();
    // With no `<` in it, no text of the user's can end the script.
    let data = interactive::plotly(figure).to_string().replace('<', "\\u003c");
    format!(
        "<h3>{}</h3>{notes}\n<p class=\"legend\">{}</p>\n<div id=\"{}\" class=\"plot\"></div><script class=\"figure\" type=\"application/json\">{data}</script>\n",
        escape(&figure.title),
        figure.legend.iter().map(legend_entry).collect::<String>(),
        escape(&figure.name),
    )
}

fn table<'a>(header: impl IntoIterator<Item = &'a str>, rows: &[Vec<String>]) -> String {
    let header: String = header.into_iter().map(|name| format!("<th>{}</th>", escape(name))).collect();
    let row = |cells: &Vec<String>| {
        format!("<tr>{}</tr>\n", cells.iter().map(|cell| format!("<td>{}</td>", escape(cell))).collect::<String>())
    };
    format!(
        "<div class=\"table\"><table>\n<tr>{header}</tr>\n{}</table></div>\n",
        rows.iter().map(row).collect::<String>()
    )
}

fn cell(chunk: &Chunk, kind: Type, column: usize, row: usize) -> String {
    let number = chunk.number(column, row);
    match kind {
        Type::String => chunk.text(column, row).to_owned(),
        _ if number.is_nan() => String::new(),
        Type::Boolean => (number != 0.0).to_string(),
        _ => significant(number, DIGITS),
    }
}

/// The table of that name with all its columns, from every analysis and repeat.
fn special_points(stored: &Stored) -> Result<String> {
    let columns = stored.manifest.tables.get(&Table::SpecialPoints).map_or(&[][..], |schema| &schema.columns);
    let keys: Vec<Key> = columns.iter().map(|field| field.holds.clone()).collect();
    let mut rows = Vec::new();
    let mut total = 0;
    let add_rows = |chunk: &Chunk| {
        total += chunk.rows;
        for row in 0..chunk.rows.min(MAX_ROWS - rows.len()) {
            rows.push(columns.iter().enumerate().map(|(column, field)| cell(chunk, field.kind, column, row)).collect());
        }
    };
    stored.scan(Table::SpecialPoints, &keys, |_, _| true, add_rows)?;
    let listed = table(columns.iter().map(|field| field.name.as_str()), &rows);
    Ok(match total {
        0 => "<p>None.</p>\n".into(),
        1..=MAX_ROWS => listed,
        _ => format!("<p>The first {MAX_ROWS} of {}.</p>\n{listed}", grouped(total as u64)),
    })
}

/// Its equations and definitions, and a table of its parameters.
fn describe_model(stored: &Stored) -> String {
    let spec = &stored.spec;
    let lines = |key: &str, sign: &str| -> String {
        let entries = spec.model_document[key].as_object().into_iter().flatten();
        entries
            .map(|(name, text): (&String, &Value)| format!("{name}{sign} {}\n", text.as_str().unwrap_or("")))
            .collect()
    };
    let swept = spec.grid.ranges();
    let row = |(at, parameter): (usize, &crate::model::Parameter)| {
        let range = swept
            .iter()
            .find(|&&(other, _)| other == at)
            .map(|(_, range)| format!("{} to {}", significant(range.lo, DIGITS), significant(range.hi, DIGITS)));
        vec![
            parameter.name.clone(),
            significant(spec.base[at], DIGITS),
            range.unwrap_or_default(),
            parameter.label.clone().unwrap_or_default(),
        ]
    };
    let parameters: Vec<Vec<String>> = spec.model.parameters.iter().enumerate().map(row).collect();
    let period = spec.model_document["period"].as_str().map(|text| format!("period {text}\n")).unwrap_or_default();
    let motion = [lines("equations", "' ="), lines("updates", "(t + 1) ="), period].concat();
    let equations = escape(format!("{motion}\n{}", lines("definitions", " =")).trim_end());
    format!("<pre>{equations}</pre>\n{}", table(["parameter", "base value", "swept", "meaning"], &parameters))
}
