//! The ticks, labels and titles round a panel, and the colour bar beside it.

use super::canvas::{Anchor, BASELINE_DROP, Canvas, Lettering, SMALL};
use super::font;
use super::raster::Image;
use super::rect::Rect;
use super::ticks::{Tick, ticks};
use crate::plot::figure::{Point, Scale};

/// The size of the font for the title of an axis.
pub const AXIS_TITLE: f64 = 13.0;

/// The lengths of ticks with and without a label.
const MAJOR_TICK: f64 = 4.5;
const MINOR_TICK: f64 = 2.5;

/// A vertical axis has a label about every so many pixels.
const Y_LABEL_SPACING: f64 = 50.0;

/// From a vertical axis to the near end of its labels.
const Y_LABEL_GAP: f64 = 8.0;

/// How many labels fit along a horizontal axis depends on their width, which is taken from a trial with so many.
const TRIAL_X_LABELS: f64 = 7.0;

/// The gap wanted between the labels of a horizontal axis, and the least distance between their centres.
const X_LABEL_GAP: f64 = 35.0;
const LEAST_X_LABEL_SPACING: f64 = 70.0;

/// From a horizontal axis down to the baselines of its labels and of its title.
const X_LABEL_DROP: f64 = 18.0;
const X_TITLE_DROP: f64 = 39.0;

/// The baseline of the vertical axes' titles, from the left of the page.
const Y_TITLE_X: f64 = 24.0;

/// How far the two lines of a long upright title stand to the left and to the right of where one would.
const FIRST_LINE_SHIFT: f64 = 8.0;
const SECOND_LINE_SHIFT: f64 = 7.0;

/// An upright title may be so much longer than its axis, since panels have a gap between them.
const TITLE_OVERHANG: f64 = 8.0;

/// From a colour bar to the baseline of its title, besides the width of its labels; and the room after that.
const BAR_TITLE_GAP: f64 = 32.0;
const AFTER_BAR_TITLE: f64 = 16.0;

/// The edge of a frame on which a vertical axis stands. Its ticks point outwards.
#[derive(Clone, Copy)]
enum Edge {
    Left,
    Right,
}

/// Along the bottom of `frame`. Unless `is_labelled`, it has only its ticks.
pub fn draw_x(canvas: &mut Canvas, scale: &Scale, frame: Rect, is_labelled: bool) {
    let bottom = frame.bottom();
    let spacing = (widest_label(&ticks(scale, TRIAL_X_LABELS)) + X_LABEL_GAP).max(LEAST_X_LABEL_SPACING);
    for tick in ticks(scale, frame.width / spacing) {
        let x = frame.across(scale.share(tick.value));
        canvas.rule(Point { x, y: bottom }, Point { x, y: bottom + length(&tick) });
        if is_labelled && !tick.label.is_empty() {
            canvas.text(Point { x, y: bottom + X_LABEL_DROP }, SMALL, Anchor::Middle, Lettering::Plain, &tick.label);
        }
    }
    if is_labelled {
        let title = font::fitted(&scale.title, AXIS_TITLE, frame.width);
        let at = Point { x: frame.across(0.5), y: bottom + X_TITLE_DROP };
        canvas.text(at, AXIS_TITLE, Anchor::Middle, Lettering::Plain, &title);
    }
}

/// Up the left of `frame`.
pub fn draw_y(canvas: &mut Canvas, scale: &Scale, frame: Rect) {
    draw_vertical_ticks(canvas, scale, frame, Edge::Left);
    draw_upright_title(canvas, &scale.title, Y_TITLE_X, frame);
}

/// The ramp within `bar`, with its axis to the right. Gives the right edge of all that.
pub fn draw_colour_bar(canvas: &mut Canvas, scale: &Scale, bar: Rect) -> f64 {
    canvas.image(bar, Image::of_ramp());
    canvas.outline(bar);
    draw_vertical_ticks(canvas, scale, bar, Edge::Right);
    let title_x = bar.right() + y_label_width(scale, bar.height) + BAR_TITLE_GAP;
    draw_upright_title(canvas, &scale.title, title_x, bar);
    title_x + AFTER_BAR_TITLE
}

/// The room that the labels of a vertical axis of this height take.
pub fn y_label_width(scale: &Scale, height: f64) -> f64 {
    widest_label(&vertical_ticks(scale, height))
}

fn vertical_ticks(scale: &Scale, height: f64) -> Vec<Tick> {
    ticks(scale, height / Y_LABEL_SPACING)
}

fn widest_label(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|tick| font::width(&tick.label, SMALL)).fold(0.0, f64::max)
}

fn length(tick: &Tick) -> f64 {
    if tick.label.is_empty() { MINOR_TICK } else { MAJOR_TICK }
}

fn draw_vertical_ticks(canvas: &mut Canvas, scale: &Scale, frame: Rect, edge: Edge) {
    let outwards = |distance: f64| match edge {
        Edge::Left => frame.x - distance,
        Edge::Right => frame.right() + distance,
    };
    let anchor = match edge {
        Edge::Left => Anchor::End,
        Edge::Right => Anchor::Start,
    };
    for tick in vertical_ticks(scale, frame.height) {
        let y = frame.up(scale.share(tick.value));
        canvas.rule(Point { x: outwards(0.0), y }, Point { x: outwards(length(&tick)), y });
        if !tick.label.is_empty() {
            let at = Point { x: outwards(Y_LABEL_GAP), y: y + BASELINE_DROP };
            canvas.text(at, SMALL, anchor, Lettering::Plain, &tick.label);
        }
    }
}

/// Centred on `frame`'s height. If it is too long, it is broken at the space nearest to its middle.
fn draw_upright_title(canvas: &mut Canvas, title: &str, x: f64, frame: Rect) {
    let mut draw_line = |x: f64, line: &str| {
        let line = font::fitted(line, AXIS_TITLE, frame.height + TITLE_OVERHANG);
        canvas.text(Point { x, y: frame.up(0.5) }, AXIS_TITLE, Anchor::Middle, Lettering::Upright, &line);
    };
    let spaces = title.match_indices(' ').map(|(at, _)| at);
    match spaces.min_by_key(|at| at.abs_diff(title.len() / 2)) {
        Some(space) if font::width(title, AXIS_TITLE) > frame.height => {
            draw_line(x - FIRST_LINE_SHIFT, &title[..space]);
            draw_line(x + SECOND_LINE_SHIFT, &title[space + 1..]);
        }
        _ => draw_line(x, title),
    }
}
