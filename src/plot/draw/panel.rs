//! One panel: its map, lines, axes, marks and labels, each over those before.

use serde::Serialize;

use super::canvas::{Anchor, BASELINE_DROP, Canvas, Lettering, SMALL};
use super::labels::{MARK_SIZE, Placement, Placer};
use super::raster::{Image, RESOLUTION};
use super::rect::Rect;
use super::{axes, font, raster};
use crate::plot::colour::WHITE;
use crate::plot::figure::{Mark, Panel, Point, Raster, Scale, Symbol};

/// Points are brought to within so many lengths of an axis from its start. Far outside the frame only the direction
/// matters, and renderers mishandle huge numbers.
const FARTHEST_SHARE: f64 = 20.0;

/// More labels would hide the data, and each takes a search.
const MAX_LABELS: usize = 60;

/// Longer labels are shortened.
const WIDEST_LABEL: f64 = 160.0;

/// The label of a mark, in its place.
#[derive(Serialize)]
pub struct Label {
    pub text: String,
    /// The mark's, in the panel's own quantities.
    pub at: Point,
    /// From there to the label's centre, in pixels.
    pub offset: Point,
    pub needs_leader: bool,
    /// Whether it lies on lines, and so needs a white ground.
    pub needs_ground: bool,
}

/// A panel in its place on the page.
pub struct Framed<'a> {
    pub panel: &'a Panel,
    pub frame: Rect,
}

impl Framed<'_> {
    pub fn draw(&self, canvas: &mut Canvas, labels_x: bool) {
        if let Some(map) = &self.panel.raster {
            canvas.image(self.frame, self.map_image(map));
        }
        canvas.clipped(self.frame, |canvas| self.draw_lines(canvas));
        canvas.outline(self.frame);
        axes::draw_x(canvas, &self.panel.x, self.frame, labels_x);
        axes::draw_y(canvas, &self.panel.y, self.frame);
        self.draw_marks(canvas);
    }

    /// With their labels.
    pub fn draw_marks(&self, canvas: &mut Canvas) {
        for mark in self.visible_marks() {
            canvas.mark(self.pixel(mark.at), mark.symbol, mark.colour);
        }
        self.draw_labels(canvas);
    }

    /// Where on the page a point of the panel lies. A NaN stays one.
    pub fn pixel(&self, point: Point) -> Point {
        let share = |scale: &Scale, value: f64| {
            if value.is_nan() { value } else { scale.share(value).clamp(-FARTHEST_SHARE, FARTHEST_SHARE) }
        };
        Point { x: self.frame.across(share(&self.panel.x, point.x)), y: self.frame.up(share(&self.panel.y, point.y)) }
    }

    fn visible_marks(&self) -> impl Iterator<Item = &Mark> {
        self.panel.marks.iter().filter(|mark| self.panel.shows(mark.at))
    }

    pub fn map_image(&self, map: &Raster) -> Image {
        raster::image(map, self.panel, RESOLUTION * self.frame.width as u32, RESOLUTION * self.frame.height as u32)
    }

    pub fn draw_lines(&self, canvas: &mut Canvas) {
        for line in &self.panel.lines {
            canvas.path(line.points.iter().map(|&point| self.pixel(point)), line.stroke);
        }
    }

    /// The marks that have labels, with those that touch together.
    fn clusters(&self) -> Vec<Vec<&Mark>> {
        let mut clusters: Vec<Vec<&Mark>> = Vec::new();
        for mark in self.visible_marks().filter(|mark| !mark.label.is_empty()) {
            let at = self.pixel(mark.at);
            let touches = |cluster: &Vec<&Mark>| {
                let first = self.pixel(cluster[0].at);
                let are_marks = mark.symbol != Symbol::Caption && cluster[0].symbol != Symbol::Caption;
                are_marks && (first.x - at.x).hypot(first.y - at.y) < MARK_SIZE
            };
            match clusters.iter().position(touches) {
                Some(position) => clusters[position].push(mark),
                None if clusters.len() < MAX_LABELS => clusters.push(vec![mark]),
                None => {}
            }
        }
        clusters
    }

    /// A placer that knows the panel's lines and marks.
    fn placer(&self) -> Placer {
        let mut placer = Placer::new(self.frame);
        for segment in self.panel.lines.iter().flat_map(|line| line.points.windows(2)) {
            placer.avoid_segment(self.pixel(segment[0]), self.pixel(segment[1]));
        }
        for mark in self.visible_marks().filter(|mark| mark.symbol != Symbol::Caption) {
            placer.avoid_mark(self.pixel(mark.at));
        }
        placer
    }

    /// Those for which there is room.
    pub fn labels(&self) -> Vec<Label> {
        let clusters = self.clusters();
        if clusters.is_empty() {
            return Vec::new();
        }
        let mut placer = self.placer();
        let place = |marks: &Vec<&Mark>| {
            let text = font::fitted(&joined_labels(marks), SMALL, WIDEST_LABEL);
            let anchor = self.pixel(marks[0].at);
            let Placement { rect, needs_leader, needs_ground, .. } =
                placer.place(anchor, font::width(&text, SMALL), SMALL, marks[0].symbol == Symbol::Caption)?;
            let offset = Point { x: rect.centre().x - anchor.x, y: rect.centre().y - anchor.y };
            Some(Label { text, at: marks[0].at, offset, needs_leader, needs_ground })
        };
        clusters.iter().filter_map(place).collect()
    }

    fn draw_labels(&self, canvas: &mut Canvas) {
        /// Between a label and the edge of its ground, in all.
        const PADDING: f64 = 2.0;
        for label in self.labels() {
            let at = self.pixel(label.at);
            let centre = Point { x: at.x + label.offset.x, y: at.y + label.offset.y };
            let ground = Rect::around(centre, font::width(&label.text, SMALL) + PADDING, SMALL + PADDING);
            if label.needs_leader {
                canvas.rule(at, ground.nearest_to(at));
            }
            if label.needs_ground {
                canvas.fill(ground, WHITE);
            }
            let baseline = Point { y: centre.y + BASELINE_DROP, ..centre };
            canvas.text(baseline, SMALL, Anchor::Middle, Lettering::Haloed, &label.text);
        }
    }
}

/// Each once, from left to right.
fn joined_labels(marks: &[&Mark]) -> String {
    let mut marks = marks.to_vec();
    marks.sort_by(|a, b| a.at.x.total_cmp(&b.at.x));
    let mut labels: Vec<&str> = Vec::new();
    for mark in marks {
        if !labels.contains(&mark.label.as_str()) {
            labels.push(&mark.label);
        }
    }
    labels.join(", ")
}
