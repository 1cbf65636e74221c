//! One panel: its map, lines, axes, marks and labels, each over those before.

use serde::Serialize;

use super::canvas::{Anchor, BASELINE_DROP, Canvas, Lettering, SMALL};
use super::labels::{Placement, Placer};
use super::rect::Rect;
use super::{axes, font, raster};
use crate::plot::figure::{Mark, Panel, Point, Raster, Scale};

/// Points are brought to within so many lengths of an axis from its start. Far outside the frame only the direction
/// matters, and renderers mishandle huge numbers.
const FARTHEST_SHARE: f64 = 20.0;

/// Pixels of a map's image for each of the SVG, which is as many as the PNG has.
const MAP_RESOLUTION: u32 = 2;

/// More labels would hide the data, and each takes a search.
const MAX_LABELS: usize = 60;

/// Longer labels are shortened.
const WIDEST_LABEL: f64 = 120.0;

/// Marks that are nearer than this overlap, so one label serves those that have the same.
const SAME_PLACE: f64 = 5.0;

/// A leader line stops so far above or below the middle of its label: half a line of text.
const LEADER_STOP: f64 = 6.0;

/// The label of a mark, in its place.
#[derive(Serialize)]
pub struct Label {
    text: String,
    /// The mark's, in the panel's own quantities.
    at: Point,
    /// From there to the label's centre, in pixels.
    offset: Point,
    needs_leader: bool,
}

/// A panel in its place on the page.
pub struct Framed<'a> {
    pub panel: &'a Panel,
    pub frame: Rect,
}

impl Framed<'_> {
    pub fn draw(&self, canvas: &mut Canvas, labels_x: bool) {
        if let Some(map) = &self.panel.raster {
            self.draw_map(canvas, map);
        }
        canvas.clipped(self.frame, |canvas| self.draw_lines(canvas));
        canvas.outline(self.frame);
        axes::draw_x(canvas, &self.panel.x, self.frame, labels_x);
        axes::draw_y(canvas, &self.panel.y, self.frame);
        for mark in self.visible_marks() {
            canvas.mark(self.pixel(mark.at), mark.symbol, mark.colour);
        }
        self.draw_labels(canvas);
    }

    /// Where on the page a point of the panel lies. A NaN stays one.
    fn pixel(&self, point: Point) -> Point {
        let share = |scale: &Scale, value: f64| {
            if value.is_nan() { value } else { scale.share(value).clamp(-FARTHEST_SHARE, FARTHEST_SHARE) }
        };
        Point { x: self.frame.across(share(&self.panel.x, point.x)), y: self.frame.up(share(&self.panel.y, point.y)) }
    }

    fn visible_marks(&self) -> impl Iterator<Item = &Mark> {
        self.panel.marks.iter().filter(|mark| self.panel.shows(mark.at))
    }

    fn draw_map(&self, canvas: &mut Canvas, map: &Raster) {
        let width = MAP_RESOLUTION * self.frame.width as u32;
        let height = MAP_RESOLUTION * self.frame.height as u32;
        canvas.image(self.frame, raster::image(map, self.panel, width, height));
    }

    fn draw_lines(&self, canvas: &mut Canvas) {
        for line in &self.panel.lines {
            canvas.path(line.points.iter().map(|&point| self.pixel(point)), line.stroke);
        }
    }

    /// The marks that get a label, if there is room for it.
    fn marks_to_label(&self) -> Vec<&Mark> {
        let mut chosen: Vec<&Mark> = Vec::new();
        for mark in self.visible_marks().filter(|mark| !mark.label.is_empty()).take(MAX_LABELS) {
            let at = self.pixel(mark.at);
            let serves = |other: &&Mark| {
                let other_at = self.pixel(other.at);
                other.label == mark.label && (other_at.x - at.x).hypot(other_at.y - at.y) < SAME_PLACE
            };
            if !chosen.iter().any(serves) {
                chosen.push(mark);
            }
        }
        chosen
    }

    /// A placer that knows the panel's lines and marks.
    fn placer(&self) -> Placer {
        let mut placer = Placer::new(self.frame);
        for segment in self.panel.lines.iter().flat_map(|line| line.points.windows(2)) {
            placer.avoid_segment(self.pixel(segment[0]), self.pixel(segment[1]));
        }
        for mark in self.visible_marks() {
            placer.avoid_mark(self.pixel(mark.at));
        }
        placer
    }

    /// Those for which there is room.
    pub fn labels(&self) -> Vec<Label> {
        let marks = self.marks_to_label();
        if marks.is_empty() {
            return Vec::new();
        }
        let mut placer = self.placer();
        let place = |mark: &Mark| {
            let text = font::fitted(&mark.label, SMALL, WIDEST_LABEL);
            let anchor = self.pixel(mark.at);
            let Placement { centre, needs_leader, .. } = placer.place(anchor, font::width(&text, SMALL), SMALL)?;
            let offset = Point { x: centre.x - anchor.x, y: centre.y - anchor.y };
            Some(Label { text, at: mark.at, offset, needs_leader })
        };
        marks.into_iter().filter_map(place).collect()
    }

    fn draw_labels(&self, canvas: &mut Canvas) {
        for label in self.labels() {
            let at = self.pixel(label.at);
            let x = at.x + label.offset.x;
            let y = at.y + label.offset.y;
            if label.needs_leader {
                let reach = font::width(&label.text, SMALL) / 2.0;
                let nearest_of_label =
                    Point { x: at.x.clamp(x - reach, x + reach), y: at.y.clamp(y - LEADER_STOP, y + LEADER_STOP) };
                canvas.rule(at, nearest_of_label);
            }
            canvas.text(Point { x, y: y + BASELINE_DROP }, SMALL, Anchor::Middle, Lettering::Haloed, &label.text);
        }
    }
}
