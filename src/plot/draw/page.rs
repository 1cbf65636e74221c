//! Lays a figure out: the title and notes on top, a column of panels under them, and the legend to their right.
//! The page is as large as these need.

use serde::Serialize;

use super::canvas::{Anchor, BASELINE_DROP, Canvas, Drawing, Lettering, SMALL};
use super::panel::{Framed, Label};
use super::rect::Rect;
use super::{axes, font};
use crate::plot::figure::{Figure, LegendEntry, Point, Swatch};

/// The size of the title's font.
const TITLE: f64 = 15.0;

/// From the top of the page: the baselines of the title and of the first note, and the first panel if there are no
/// notes. Each note moves what follows it down by a row.
const TITLE_BASELINE: f64 = 26.0;
const FIRST_NOTE_BASELINE: f64 = 44.0;
const PANELS_TOP: f64 = 42.0;
const NOTE_ROW: f64 = 16.0;

/// Left of the panels, besides the width of their tick labels: room for the ticks and two lines of a title.
const LEFT_MARGIN: f64 = 46.0;
const RIGHT_MARGIN: f64 = 8.0;

const PANEL_WIDTH: f64 = 520.0;

/// The height of each panel in a figure of one, two, three, and more. The more there are, the lower each is.
const PANEL_HEIGHTS: [f64; 4] = [420.0, 230.0, 175.0, 135.0];

/// Under a panel whose horizontal axis has only ticks, and under one that has labels and a title too.
const GAP_UNDER_TICKS: f64 = 14.0;
const GAP_UNDER_LABELS: f64 = 56.0;

/// From the panels to the legend. A colour bar takes the legend's place, but a little nearer, and pushes it right.
const LEGEND_GAP: f64 = 22.0;
const BAR_NEARER: f64 = 6.0;
const BAR_WIDTH: f64 = 16.0;

/// From the top of the panels to the middle of the legend's first row, and from there to the next.
const LEGEND_DROP: f64 = 8.0;
const LEGEND_ROW: f64 = 19.0;

const SWATCH_WIDTH: f64 = 26.0;
const SWATCH_HEIGHT: f64 = 13.0;

/// From the left of the legend to its texts, and the room after each.
const LEGEND_INDENT: f64 = 34.0;
const LEGEND_PADDING: f64 = 4.0;

/// Longer texts are shortened and further entries left out, so that the legend cannot dwarf the panels.
const WIDEST_LEGEND_TEXT: f64 = 260.0;
const MAX_LEGEND_ENTRIES: usize = 32;

/// What another program needs, besides the figure, to draw it as it is drawn here.
#[derive(Serialize)]
pub struct Sketch<'a> {
    figure: &'a Figure,
    /// Of each panel.
    width: f64,
    height: f64,
    /// For each panel.
    labels: Vec<Vec<Label>>,
}

pub fn sketch(figure: &Figure) -> Sketch<'_> {
    let frame = first_frame(figure);
    let labels = figure.panels.iter().map(|panel| Framed { panel, frame }.labels()).collect();
    Sketch { figure, width: frame.width, height: frame.height, labels }
}

pub fn drawing(figure: &Figure) -> Drawing {
    let mut canvas = Canvas::default();
    let first_frame = first_frame(figure);
    let mut frame = first_frame;
    let mut legend_left = frame.right() + LEGEND_GAP;
    for (index, panel) in figure.panels.iter().enumerate() {
        let labels_x = !figure.shares_x_with_next(index);
        Framed { panel, frame }.draw(&mut canvas, labels_x);
        if let Some(scale) = panel.colour_bar() {
            let bar = Rect { x: legend_left - BAR_NEARER, width: BAR_WIDTH, ..frame };
            legend_left = axes::draw_colour_bar(&mut canvas, scale, bar);
        }
        frame.y += frame.height + if labels_x { GAP_UNDER_LABELS } else { GAP_UNDER_TICKS };
    }
    let legend_end = draw_legend(&mut canvas, &figure.legend, Point { x: legend_left, y: first_frame.y });
    let width = legend_end.x.ceil() + RIGHT_MARGIN;
    let height = frame.y.max(legend_end.y);
    draw_heading(&mut canvas, figure, frame.x, width - frame.x);
    canvas.finish(width, height)
}

/// The place of the top panel. The others have the same size and left edge.
fn first_frame(figure: &Figure) -> Rect {
    let height = PANEL_HEIGHTS[figure.panels.len().clamp(1, PANEL_HEIGHTS.len()) - 1];
    let label_width = figure.panels.iter().map(|panel| axes::y_label_width(&panel.y, height)).fold(0.0, f64::max);
    Rect {
        x: (label_width + LEFT_MARGIN).ceil(),
        y: PANELS_TOP + NOTE_ROW * figure.notes.len() as f64,
        width: PANEL_WIDTH,
        height,
    }
}

/// The title and the notes, from `x` and shortened to `room`.
fn draw_heading(canvas: &mut Canvas, figure: &Figure, x: f64, room: f64) {
    let title = font::fitted(&figure.title, TITLE, room);
    canvas.text(Point { x, y: TITLE_BASELINE }, TITLE, Anchor::Start, Lettering::Plain, &title);
    for (row, note) in figure.notes.iter().enumerate() {
        let y = FIRST_NOTE_BASELINE + NOTE_ROW * row as f64;
        canvas.text(Point { x, y }, SMALL, Anchor::Start, Lettering::Faint, &font::fitted(note, SMALL, room));
    }
}

/// Beside the panels, so that it never covers data. Gives its lower right corner.
fn draw_legend(canvas: &mut Canvas, entries: &[LegendEntry], top_left: Point) -> Point {
    let left = top_left.x;
    let mut right = left;
    let mut y = top_left.y + LEGEND_DROP;
    for entry in entries.iter().take(MAX_LEGEND_ENTRIES) {
        let centre = Point { x: left + SWATCH_WIDTH / 2.0, y };
        match entry.swatch {
            Swatch::Line(stroke) => canvas.path([Point { x: left, y }, Point { x: left + SWATCH_WIDTH, y }], stroke),
            Swatch::Area(colour) => canvas.fill(Rect::around(centre, SWATCH_WIDTH, SWATCH_HEIGHT), colour),
            Swatch::Mark(symbol, colour) => canvas.mark(centre, symbol, colour),
        }
        let text = font::fitted(&entry.text, SMALL, WIDEST_LEGEND_TEXT);
        let text_at = Point { x: left + LEGEND_INDENT, y: y + BASELINE_DROP };
        canvas.text(text_at, SMALL, Anchor::Start, Lettering::Plain, &text);
        right = right.max(left + (LEGEND_INDENT + LEGEND_PADDING) + font::width(&text, SMALL));
        y += LEGEND_ROW;
    }
    Point { x: right, y }
}
