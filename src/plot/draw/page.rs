//! Lays a figure out: the title and notes on top, a column of panels under them, and the legend to their right.
//! The page is as large as these need.

use serde::Serialize;

use super::canvas::{Anchor, Canvas, Drawing, Lettering, SMALL};
use super::legend::Legend;
use super::panel::{Framed, Label};
use super::rect::Rect;
use super::{axes, font, scene};
use crate::plot::figure::{Figure, Point};

/// The size of the title's font.
const TITLE: f64 = 15.0;

/// Above the heading; the height of a line of the title and of a note; and from the last baseline to the panels.
const TOP_MARGIN: f64 = 7.0;
const TITLE_ROW: f64 = 19.0;
const NOTE_ROW: f64 = 17.0;
const UNDER_HEADING: f64 = 15.0;

/// Left of the panels, besides the width of their tick labels: room for the ticks and two lines of a title.
const LEFT_MARGIN: f64 = 46.0;
const RIGHT_MARGIN: f64 = 8.0;

pub const PANEL_WIDTH: f64 = 520.0;

/// The height of each panel in a figure of one, two, three, and more. The more there are, the lower each is.
pub const PANEL_HEIGHTS: [f64; 4] = [420.0, 230.0, 175.0, 135.0];

/// Under a panel whose horizontal axis has only ticks, and under one that has labels and a title too.
const GAP_UNDER_TICKS: f64 = 14.0;
const GAP_UNDER_LABELS: f64 = 56.0;

/// From the panels to the legend. A colour bar takes the legend's place, but a little nearer, and pushes it right.
const LEGEND_GAP: f64 = 22.0;
const BAR_NEARER: f64 = 6.0;
const BAR_WIDTH: f64 = 16.0;

/// What another program needs, besides the figure, to draw it as it is drawn here.
#[derive(Serialize)]
pub struct Sketch<'a> {
    figure: &'a Figure,
    /// Of each panel.
    width: f64,
    pub height: f64,
    /// For each panel.
    pub labels: Vec<Vec<Label>>,
}

pub fn sketch(figure: &Figure) -> Sketch<'_> {
    let frame = first_frame(figure);
    let labels = figure.panels.iter().map(|panel| Framed { panel, frame }.labels()).collect();
    Sketch { figure, width: frame.width, height: frame.height, labels }
}

/// The image of a panel's map, for a page to embed.
pub fn map_url(figure: &Figure, panel: usize) -> Option<String> {
    let panel = &figure.panels[panel];
    Some(Framed { panel, frame: first_frame(figure) }.map_image(panel.raster.as_ref()?).data_url())
}

pub fn drawing(figure: &Figure) -> Drawing {
    let mut canvas = Canvas::default();
    let mut frame = first_frame(figure);
    let legend = Legend::new(&figure.legend, frame.height * figure.panels.len().max(1) as f64 + GAP_UNDER_LABELS);
    frame.y = draw_heading(&mut canvas, figure, frame.x, frame.width + legend.width);
    let mut legend_at = Point { x: frame.right() + LEGEND_GAP, y: frame.y };
    if let Some(scene) = &figure.scene {
        scene::draw(&mut canvas, scene, frame);
        frame.y += frame.height;
    }
    for (index, panel) in figure.panels.iter().enumerate() {
        let labels_x = !figure.shares_x_with_next(index);
        Framed { panel, frame }.draw(&mut canvas, labels_x);
        if let Some(scale) = panel.colour_bar() {
            let bar = Rect { x: legend_at.x - BAR_NEARER, width: BAR_WIDTH, ..frame };
            legend_at.x = axes::draw_colour_bar(&mut canvas, scale, bar);
        }
        frame.y += frame.height + if labels_x { GAP_UNDER_LABELS } else { GAP_UNDER_TICKS };
    }
    legend.draw(&mut canvas, legend_at);
    canvas.finish((legend_at.x + legend.width).ceil() + RIGHT_MARGIN, frame.y.max(legend_at.y + legend.height))
}

/// The place of the top panel, before the heading moves it down. The others have the same size and left edge.
fn first_frame(figure: &Figure) -> Rect {
    if figure.scene.is_some() {
        return Rect { x: LEFT_MARGIN, y: 0.0, width: scene::WIDTH, height: scene::HEIGHT };
    }
    let height = PANEL_HEIGHTS[figure.panels.len().clamp(1, PANEL_HEIGHTS.len()) - 1];
    let label_width = figure.panels.iter().map(|panel| axes::y_label_width(&panel.y, height)).fold(0.0, f64::max);
    Rect { x: (label_width + LEFT_MARGIN).ceil(), y: 0.0, width: PANEL_WIDTH, height }
}

/// The title and the notes, from `x` and in lines no wider than `room`. Gives where the panels start.
fn draw_heading(canvas: &mut Canvas, figure: &Figure, x: f64, room: f64) -> f64 {
    let mut y = TOP_MARGIN;
    for line in font::wrapped(&figure.title, TITLE, room) {
        y += TITLE_ROW;
        canvas.text(Point { x, y }, TITLE, Anchor::Start, Lettering::Plain, &line);
    }
    for line in figure.notes.iter().flat_map(|note| font::wrapped(note, SMALL, room)) {
        y += NOTE_ROW;
        canvas.text(Point { x, y }, SMALL, Anchor::Start, Lettering::Faint, &line);
    }
    y + UNDER_HEADING
}
