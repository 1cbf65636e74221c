//! A drawing as an SVG document that needs no other file.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use super::canvas::{Anchor, Drawing, HALO_OPACITY, HALO_WIDTH, Lettering, Outline, Shape, Text};
use super::font;
use super::rect::Rect;
use crate::plot::colour::{INK, WHITE, hex};
use crate::plot::figure::{Point, Stroke};

/// `text` as character data of XML or HTML. Characters that XML forbids become spaces.
pub fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '"' => "&quot;".into(),
        '\'' => "&#39;".into(),
        _ if (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}') => " ".into(),
        _ => c.to_string(),
    };
    text.chars().map(escaped).collect()
}

/// It embeds just the glyphs that it uses.
pub fn document(drawing: &Drawing) -> String {
    let Drawing { width, height, .. } = drawing;
    let family = font::FAMILY;
    let glyphs = BASE64.encode(font::subset(&drawing.characters()));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"'{family}', sans-serif\" fill=\"{}\">\n\
         <style>@font-face{{font-family:'{family}';src:url(data:font/ttf;base64,{glyphs})}}</style>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"{}\"/>\n{}</svg>\n",
        hex(INK),
        hex(WHITE),
        elements(&drawing.shapes)
    )
}

/// The same for a drawing without text, as an element of an HTML page.
pub fn inline(Drawing { width, height, shapes }: &Drawing) -> String {
    format!(r#"<svg width="{width}" height="{height}">{}</svg>"#, elements(shapes).trim_end())
}

fn elements(shapes: &[Shape]) -> String {
    shapes.iter().map(|shape| element(shape) + "\n").collect()
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Text(text) => text_element(text),
        Shape::Painted { outline, fill, stroke } => {
            let fill = fill.map_or("none".into(), hex);
            format!(r#"<{} fill="{fill}"{}/>"#, geometry(outline), stroke.map(stroke_attributes).unwrap_or_default())
        }
        Shape::Image { rect, image } => format!(
            r#"<image {} preserveAspectRatio="none" image-rendering="optimizeSpeed" xlink:href="{}"/>"#,
            place(rect),
            image.data_url()
        ),
        Shape::Clipped { rect, shapes } => {
            // Named after its rectangle, so that figures within one page cannot take each other's.
            let id = format!("clip-{:.0}-{:.0}-{:.0}-{:.0}", rect.x, rect.y, rect.width, rect.height);
            let clip = format!(r#"<clipPath id="{id}"><rect {}/></clipPath>"#, place(rect));
            format!("{clip}<g clip-path=\"url(#{id})\">\n{}</g>", elements(shapes))
        }
    }
}

fn place(Rect { x, y, width, height }: &Rect) -> String {
    format!(r#"x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}""#)
}

/// The name of an element, and the attributes that place it.
fn geometry(outline: &Outline) -> String {
    let run = |points: &Vec<Point>| {
        let steps: Vec<String> = points.iter().map(|Point { x, y }| format!("{x:.2} {y:.2}")).collect();
        format!("M{}", steps.join("L"))
    };
    match outline {
        Outline::Open(runs) => format!(r#"path d="{}""#, runs.iter().map(run).collect::<String>()),
        Outline::Polygon(corners) => format!(r#"path d="{}z""#, run(corners)),
        Outline::Circle { centre: Point { x, y }, radius } => format!(r#"circle cx="{x:.1}" cy="{y:.1}" r="{radius}""#),
    }
}

fn stroke_attributes(Stroke { colour, dash, width }: Stroke) -> String {
    let mut attributes = format!(r#" stroke="{}" stroke-width="{width}" stroke-linejoin="round""#, hex(colour));
    if !dash.pattern().is_empty() {
        let lengths: Vec<String> = dash.pattern().iter().map(f64::to_string).collect();
        attributes += &format!(r#" stroke-dasharray="{}""#, lengths.join(" "));
    }
    if dash.has_round_ends() {
        attributes += r#" stroke-linecap="round""#;
    }
    attributes
}

fn text_element(text: &Text) -> String {
    let Point { x, y } = text.at;
    let anchor = match text.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let attributes = match text.lettering {
        Lettering::Plain => String::new(),
        Lettering::Faint => format!(r#" fill="{}""#, hex(text.colour())),
        Lettering::Haloed => format!(
            r#" stroke="{}" stroke-width="{HALO_WIDTH}" stroke-opacity="{HALO_OPACITY}" stroke-linejoin="round" paint-order="stroke""#,
            hex(WHITE)
        ),
        Lettering::Upright => format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#),
    };
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" font-size="{}" text-anchor="{anchor}"{attributes}>{}</text>"#,
        text.size,
        escape(&text.words)
    )
}
