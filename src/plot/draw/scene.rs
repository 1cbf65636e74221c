//! A scene as it looks from one side, in parallel projection: from above, and between the first axis's high end and the
//! second's low end.

use super::canvas::{Anchor, BASELINE_DROP, Canvas, Lettering, SMALL};
use super::panel::Framed;
use super::rect::Rect;
use super::ticks::ticks;
use super::{axes, font};
use crate::expr::Interval;
use crate::plot::colour::Colour;
use crate::plot::figure::{Line, Panel, Point, Scale, Scene, Stroke};

pub const WIDTH: f64 = 600.0;
pub const HEIGHT: f64 = 500.0;

/// Where one side of the box along each axis takes a point: to the right and up, in pixels. These are the rows of a turn
/// by 30° round the upright axis and a tilt by 20°, at 300 pixels a side.
const STEPS: [[f64; 2]; 3] = [[259.8, -51.3], [150.0, 88.9], [0.0, 281.9]];

/// Of the box's low corner, from the bottom left of the frame.
const ORIGIN: [f64; 2] = [90.0, 120.0];

/// For each axis, the corner from which its labelled edge starts, and the direction of its ticks on the page.
const EDGES: [([f64; 3], [f64; 2]); 3] =
    [([0.0, 0.0, 0.0], [-0.5, -0.87]), ([1.0, 0.0, 0.0], [0.87, -0.5]), ([0.0, 0.0, 0.0], [-1.0, 0.0])];

/// The share along each axis at which the wall across it stands behind the box.
const WALLS: [f64; 3] = [0.0, 1.0, 0.0];

const GRID: Colour = [0xdc; 3];
const GRID_WIDTH: f64 = 0.7;

/// On each axis.
const TICKS: f64 = 4.0;

/// From an edge: the end of a tick, the near side of its label, and beyond the labels the title.
const TICK_LENGTH: f64 = 4.5;
const LABEL_GAP: f64 = 10.0;
const TITLE_GAP: f64 = 26.0;

/// From the shares along the three axes to pixels from the frame's bottom left.
fn projected(shares: [f64; 3]) -> Point {
    let along = |side: usize| ORIGIN[side] + (0..STEPS.len()).map(|axis| shares[axis] * STEPS[axis][side]).sum::<f64>();
    Point { x: along(0), y: along(1) }
}

/// What lies within the box, as a panel whose quantities are pixels.
fn flattened(scene: &Scene) -> Panel {
    let scale = |length: f64| Scale {
        name: String::new(),
        title: String::new(),
        range: Interval::new(0.0, length),
        log: false,
    };
    let place = |at: &[f64; 3]| {
        let is_inside = scene.axes.iter().zip(at).all(|(axis, &value)| axis.shows(value));
        projected(std::array::from_fn(|axis| if is_inside { scene.axes[axis].share(at[axis]) } else { f64::NAN }))
    };
    let mut panel = Panel::new(scale(WIDTH), scale(HEIGHT));
    for Line { points, stroke, hover } in &scene.lines {
        panel.lines.push(Line { points: points.iter().map(place).collect(), stroke: *stroke, hover: hover.clone() });
    }
    panel.marks = scene.marks.iter().map(|mark| mark.clone().placed(place)).collect();
    panel
}

/// `frame` is [`WIDTH`] by [`HEIGHT`].
pub fn draw(canvas: &mut Canvas, scene: &Scene, frame: Rect) {
    let panel = flattened(scene);
    let framed = Framed { panel: &panel, frame };
    let pixel = |shares: [f64; 3]| framed.pixel(projected(shares));
    for (axis, scale) in scene.axes.iter().enumerate() {
        let shares = ticks(scale, TICKS).into_iter().map(|tick| scale.share(tick.value));
        shares.chain([0.0, 1.0]).for_each(|share| draw_grid_line(canvas, axis, share, pixel));
    }
    for (axis, scale) in scene.axes.iter().enumerate() {
        draw_axis(canvas, axis, scale, pixel);
    }
    framed.draw_lines(canvas);
    framed.draw_marks(canvas);
}

/// On the two walls that `axis` runs along.
fn draw_grid_line(canvas: &mut Canvas, axis: usize, share: f64, pixel: impl Fn([f64; 3]) -> Point) {
    let mut on_both = WALLS;
    on_both[axis] = share;
    for other in (0..WALLS.len()).filter(|&other| other != axis) {
        let mut end = on_both;
        end[other] = 1.0 - WALLS[other];
        canvas.path([pixel(on_both), pixel(end)], Stroke { width: GRID_WIDTH, ..Stroke::solid(GRID) });
    }
}

fn draw_axis(canvas: &mut Canvas, axis: usize, scale: &Scale, pixel: impl Fn([f64; 3]) -> Point) {
    let (corner, [right, up]) = EDGES[axis];
    let beside = |share: f64, gap: f64| {
        let mut shares = corner;
        shares[axis] = share;
        let Point { x, y } = pixel(shares);
        Point { x: x + gap * right, y: y - gap * up }
    };
    let anchor = [Anchor::Middle, Anchor::Start, Anchor::End][axis];
    let lowered = |point: Point| Point { y: point.y + BASELINE_DROP * (1.0 - up), ..point };
    canvas.rule(beside(0.0, 0.0), beside(1.0, 0.0));
    let mut widest = 0.0_f64;
    for tick in ticks(scale, TICKS).iter().filter(|tick| !tick.label.is_empty()) {
        let share = scale.share(tick.value);
        canvas.rule(beside(share, 0.0), beside(share, TICK_LENGTH));
        canvas.text(lowered(beside(share, LABEL_GAP)), SMALL, anchor, Lettering::Plain, &tick.label);
        widest = widest.max(font::width(&tick.label, SMALL));
    }
    let at = lowered(beside(0.5, TITLE_GAP + (widest * right.abs()).max(SMALL)));
    let room = [WIDTH / 2.0, WIDTH / 4.0, HEIGHT / 2.0][axis];
    let title = font::fitted(&scale.title, axes::AXIS_TITLE, room);
    match anchor {
        Anchor::End => canvas.text(at, axes::AXIS_TITLE, Anchor::Middle, Lettering::Upright, &title),
        _ => canvas.text(at, axes::AXIS_TITLE, anchor, Lettering::Plain, &title),
    }
}
