//! The legend. It is never cut: a long text takes more lines, and a long list more columns.

use super::canvas::{Anchor, BASELINE_DROP, Canvas, Drawing, Lettering, SMALL};
use super::font;
use super::raster::{Image, RESOLUTION};
use super::rect::Rect;
use crate::plot::figure::{LegendEntry, Point, Swatch};

/// The height of an entry of one line, and what each further line adds.
const ROW: f64 = 19.0;
const LINE: f64 = 14.0;

const SWATCH_WIDTH: f64 = 26.0;
const SWATCH_HEIGHT: f64 = 13.0;

/// From the left of a column to its texts, and the room after the longest.
const INDENT: f64 = 34.0;
const PADDING: f64 = 10.0;

/// So that the legend cannot dwarf the panels.
const WIDEST_TEXT: f64 = 260.0;

/// The entries in their places, from the legend's top left.
pub struct Legend<'a> {
    rows: Vec<Row<'a>>,
    pub width: f64,
    pub height: f64,
}

struct Row<'a> {
    swatch: &'a Swatch,
    lines: Vec<String>,
    top_left: Point,
}

impl<'a> Legend<'a> {
    /// A new column starts where one would be higher than `room`.
    pub fn new(entries: &'a [LegendEntry], room: f64) -> Self {
        let mut legend = Self { rows: Vec::new(), width: 0.0, height: 0.0 };
        let mut next = Point { x: 0.0, y: 0.0 };
        for LegendEntry { swatch, text } in entries {
            let lines = font::wrapped(text, SMALL, WIDEST_TEXT);
            let height = ROW + LINE * (lines.len() - 1) as f64;
            if next.y > 0.0 && next.y + height > room {
                next = Point { x: legend.width, y: 0.0 };
            }
            let widest = lines.iter().map(|line| font::width(line, SMALL)).fold(0.0, f64::max);
            legend.width = legend.width.max(next.x + INDENT + widest + PADDING);
            legend.height = legend.height.max(next.y + height);
            legend.rows.push(Row { swatch, lines, top_left: next });
            next.y += height;
        }
        legend
    }

    pub fn draw(&self, canvas: &mut Canvas, top_left: Point) {
        for row in &self.rows {
            let left = top_left.x + row.top_left.x;
            let middle = top_left.y + row.top_left.y + ROW / 2.0;
            draw_swatch(canvas, row.swatch, Point { x: left + SWATCH_WIDTH / 2.0, y: middle });
            for (number, line) in row.lines.iter().enumerate() {
                let at = Point { x: left + INDENT, y: middle + BASELINE_DROP + LINE * number as f64 };
                canvas.text(at, SMALL, Anchor::Start, Lettering::Plain, line);
            }
        }
    }
}

/// A swatch by itself, for the report.
pub fn swatch(swatch: &Swatch) -> Drawing {
    let mut canvas = Canvas::default();
    draw_swatch(&mut canvas, swatch, Point { x: SWATCH_WIDTH / 2.0, y: SWATCH_HEIGHT / 2.0 });
    canvas.finish(SWATCH_WIDTH, SWATCH_HEIGHT)
}

fn draw_swatch(canvas: &mut Canvas, swatch: &Swatch, centre: Point) {
    let rect = Rect::around(centre, SWATCH_WIDTH, SWATCH_HEIGHT);
    match swatch {
        Swatch::Line(stroke) => canvas.path([rect.x, rect.right()].map(|x| Point { x, ..centre }), *stroke),
        Swatch::Mark(symbol, colour) => canvas.mark(centre, *symbol, *colour),
        Swatch::Area(colours) if colours.len() == 1 => canvas.fill(rect, colours[0]),
        Swatch::Area(colours) => {
            canvas
                .image(rect, Image::striped(colours, RESOLUTION * rect.width as u32, RESOLUTION * rect.height as u32));
        }
    }
}
