//! The elements of SVG that figures are made of. Places are in pixels, from the top left of the page.

use std::collections::BTreeSet;

use super::font;
use super::rect::Rect;
use crate::plot::colour::{Colour, INK, hex};
use crate::plot::figure::{Dash, Point, Stroke, Symbol};

/// Axes, ticks and leaders are thinner than any line of data.
const RULE_WIDTH: f64 = 0.8;

/// A point of a path is left out if it is nearer than this to the last, across plus up. It would not be seen.
const LEAST_MOVE: f64 = 0.2;

const WHITE: &str = "#fff";

/// The size of the font for tick labels, marks' labels, notes and the legend.
pub const SMALL: f64 = 11.5;

/// How far below the middle of a line of [`SMALL`] text its baseline lies: half the height of a capital.
pub const BASELINE_DROP: f64 = 4.2;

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

/// Which part of a text stands at the place given for it.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// How a text is set.
#[derive(Clone, Copy)]
pub enum Lettering {
    Plain,
    Faint,
    /// With a white halo, which keeps a label legible where it has to lie on lines.
    Haloed,
    /// Reading upwards.
    Upright,
}

/// The body of an SVG document as it is written. Later elements cover earlier ones.
#[derive(Default)]
pub struct Canvas {
    body: String,
    /// Those that any text uses, whose glyphs the document embeds.
    characters: BTreeSet<char>,
}

impl Canvas {
    /// Adds markup as it stands.
    pub fn add(&mut self, element: &str) {
        self.body += element;
        self.body.push('\n');
    }

    /// `at` lies on the baseline.
    pub fn text(&mut self, at: Point, size: f64, anchor: Anchor, lettering: Lettering, text: &str) {
        let Point { x, y } = at;
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        let attributes = match lettering {
            Lettering::Plain => "",
            Lettering::Faint => r##" fill="#555""##,
            Lettering::Haloed => {
                r##" stroke="#fff" stroke-width="3" stroke-opacity="0.75" stroke-linejoin="round" paint-order="stroke""##
            }
            Lettering::Upright => &format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#),
        };
        self.characters.extend(text.chars());
        self.add(&format!(
            r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" text-anchor="{anchor}"{attributes}>{}</text>"#,
            escape(text)
        ));
    }

    /// A line through the points, broken at any that has a NaN.
    pub fn path(&mut self, points: impl IntoIterator<Item = Point>, Stroke { colour, dash, width }: Stroke) {
        let mut data = String::new();
        let mut pen: Option<Point> = None;
        for Point { x, y } in points {
            match pen {
                _ if x.is_nan() || y.is_nan() => pen = None,
                Some(last) if (x - last.x).abs() + (y - last.y).abs() < LEAST_MOVE => {}
                _ => {
                    let command = if pen.is_some() { 'L' } else { 'M' };
                    data += &format!("{command}{x:.2} {y:.2}");
                    pen = Some(Point { x, y });
                }
            }
        }
        let dashes = match dash {
            Dash::Solid => "",
            Dash::Dashed => r#" stroke-dasharray="6 4""#,
            Dash::Chain => r#" stroke-dasharray="9 3 2 3""#,
            Dash::Dotted => r#" stroke-dasharray="0.1 4" stroke-linecap="round""#,
        };
        self.add(&format!(
            r#"<path d="{data}" fill="none" stroke="{}" stroke-width="{width}" stroke-linejoin="round"{dashes}/>"#,
            hex(colour)
        ));
    }

    /// A thin straight line that is no data.
    pub fn rule(&mut self, from: Point, to: Point) {
        self.path([from, to], Stroke { width: RULE_WIDTH, ..Stroke::solid(INK) });
    }

    pub fn outline(&mut self, rect: Rect) {
        let ink = hex(INK);
        self.add(&format!(r#"<rect {} fill="none" stroke="{ink}" stroke-width="{RULE_WIDTH}"/>"#, rect.attributes()));
    }

    /// `paint` is a colour or a gradient, as SVG writes them.
    pub fn fill(&mut self, rect: Rect, paint: &str) {
        self.add(&format!(r#"<rect {} fill="{paint}"/>"#, rect.attributes()));
    }

    /// A white rim parts a filled symbol from what lies under it.
    pub fn mark(&mut self, Point { x, y }: Point, symbol: Symbol, colour: Colour) {
        let circle = |radius: f64| format!(r#"circle cx="{x:.1}" cy="{y:.1}" r="{radius}""#);
        let polygon = |steps: &str| format!(r#"path d="M{x:.1} {y:.1}{steps}z""#);
        // All but the dot have about the same area.
        let element = match symbol {
            Symbol::Dot => circle(2.0),
            Symbol::Ring => circle(3.8),
            Symbol::Disc => circle(4.3),
            Symbol::Square => polygon("m-3.8 -3.8h7.6v7.6h-7.6"),
            Symbol::Diamond => polygon("m0 -5.4l5.4 5.4l-5.4 5.4l-5.4 -5.4"),
            Symbol::Triangle => polygon("m0 -5.6l5.2 9.2h-10.4"),
        };
        let colour = &hex(colour);
        let fill = if symbol == Symbol::Ring { WHITE } else { colour };
        let rim = match symbol {
            Symbol::Dot => "none",
            Symbol::Ring => colour,
            _ => WHITE,
        };
        self.add(&format!(r#"<{element} fill="{fill}" stroke="{rim}" stroke-width="1.1"/>"#));
    }

    /// The whole document, on a white page of this size.
    pub fn finish(self, width: f64, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"'{}', sans-serif\" fill=\"{}\">\n<style>{}</style>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"{WHITE}\"/>\n{}</svg>\n",
            font::FAMILY,
            hex(INK),
            font::face_rule(&self.characters),
            self.body
        )
    }
}
