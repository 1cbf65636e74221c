//! The shapes that figures are made of, whatever the format. Places are in pixels, from the top left of the page.

use std::collections::BTreeSet;

use super::font;
use super::raster::Image;
use super::rect::Rect;
use crate::plot::colour::{Colour, INK, WHITE};
use crate::plot::figure::{Dash, Point, Stroke, Symbol};

/// Axes, ticks and leaders are thinner than any line of data.
const RULE: Stroke = Stroke { colour: INK, dash: Dash::Solid, width: 0.8 };

const RIM_WIDTH: f64 = 1.1;

/// A point of a path is left out if it is nearer than this to the last, across plus up. It would not be seen.
const LEAST_MOVE: f64 = 0.2;

/// The size of the font for tick labels, marks' labels, notes and the legend.
pub const SMALL: f64 = 11.5;

/// How far below the middle of a line of [`SMALL`] text its baseline lies: half the height of a capital.
pub const BASELINE_DROP: f64 = 4.2;

/// The white line round the letters of [`Lettering::Haloed`].
pub const HALO_WIDTH: f64 = 3.0;
pub const HALO_OPACITY: f64 = 0.75;

/// Which part of a text stands at the place given for it.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// How a text is set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lettering {
    Plain,
    Faint,
    /// With a white halo, which keeps a label legible where it has to lie on lines.
    Haloed,
    /// Reading upwards.
    Upright,
}

/// One line of text.
pub struct Text {
    /// On the baseline.
    pub at: Point,
    pub size: f64,
    pub anchor: Anchor,
    pub lettering: Lettering,
    pub words: String,
}

impl Text {
    pub fn colour(&self) -> Colour {
        const FAINT: Colour = [0x55; 3];
        if self.lettering == Lettering::Faint { FAINT } else { INK }
    }

    /// The room that it takes on the page.
    #[cfg(test)]
    pub fn bounds(&self) -> Rect {
        let length = font::width(&self.words, self.size);
        let height = 2.0 * BASELINE_DROP * self.size / SMALL;
        let Point { x, y } = self.at;
        match self.lettering {
            Lettering::Upright => Rect { x: x - height, y: y + self.lead() - length, width: height, height: length },
            _ => Rect { x: x - self.lead(), y: y - height, width: length, height },
        }
    }

    /// How far along the baseline its start lies before [`Self::at`].
    pub fn lead(&self) -> f64 {
        let share = match self.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => 0.5,
            Anchor::End => 1.0,
        };
        share * font::width(&self.words, self.size)
    }
}

/// The geometry of a shape.
pub enum Outline {
    /// Separate runs of points, each joined in order.
    Open(Vec<Vec<Point>>),
    Polygon(Vec<Point>),
    Circle {
        centre: Point,
        radius: f64,
    },
}

/// One thing on the page.
pub enum Shape {
    Text(Text),
    Painted {
        outline: Outline,
        fill: Option<Colour>,
        stroke: Option<Stroke>,
    },
    Image {
        rect: Rect,
        image: Image,
    },
    /// Only what lies within the rectangle is seen.
    Clipped {
        rect: Rect,
        shapes: Vec<Shape>,
    },
}

/// A whole figure, on a white page of this size.
pub struct Drawing {
    pub width: f64,
    pub height: f64,
    /// Later ones cover earlier ones. No text is clipped.
    pub shapes: Vec<Shape>,
}

impl Drawing {
    pub fn texts(&self) -> impl Iterator<Item = &Text> {
        self.shapes.iter().filter_map(|shape| if let Shape::Text(text) = shape { Some(text) } else { None })
    }

    /// Those whose glyphs a file has to embed.
    pub fn characters(&self) -> BTreeSet<char> {
        self.texts().flat_map(|text| text.words.chars()).collect()
    }
}

/// Gathers shapes.
#[derive(Default)]
pub struct Canvas {
    shapes: Vec<Shape>,
}

impl Canvas {
    /// `at` lies on the baseline. Control characters, which no format can show, become spaces.
    pub fn text(&mut self, at: Point, size: f64, anchor: Anchor, lettering: Lettering, text: &str) {
        let words = text.replace(char::is_control, " ");
        self.shapes.push(Shape::Text(Text { at, size, anchor, lettering, words }));
    }

    /// A line through the points, broken at any that has a NaN.
    pub fn path(&mut self, points: impl IntoIterator<Item = Point>, stroke: Stroke) {
        let mut runs = Vec::new();
        let mut run: Vec<Point> = Vec::new();
        for point in points {
            let is_near = |last: &Point| (point.x - last.x).abs() + (point.y - last.y).abs() < LEAST_MOVE;
            if point.x.is_nan() || point.y.is_nan() {
                runs.push(std::mem::take(&mut run));
            } else if stroke.dash == Dash::Specks {
                // A line without length is its two round ends.
                runs.push(vec![point; 2]);
            } else if !run.last().is_some_and(is_near) {
                run.push(point);
            }
        }
        runs.push(run);
        runs.retain(|run| run.len() > 1);
        if !runs.is_empty() {
            self.shapes.push(Shape::Painted { outline: Outline::Open(runs), fill: None, stroke: Some(stroke) });
        }
    }

    /// A thin straight line that is no data.
    pub fn rule(&mut self, from: Point, to: Point) {
        self.path([from, to], RULE);
    }

    pub fn outline(&mut self, rect: Rect) {
        self.shapes.push(Shape::Painted { outline: Outline::Polygon(rect.corners()), fill: None, stroke: Some(RULE) });
    }

    pub fn fill(&mut self, rect: Rect, colour: Colour) {
        self.shapes.push(Shape::Painted {
            outline: Outline::Polygon(rect.corners()),
            fill: Some(colour),
            stroke: None,
        });
    }

    pub fn image(&mut self, rect: Rect, image: Image) {
        self.shapes.push(Shape::Image { rect, image });
    }

    /// What `draw` adds is cut to `rect`.
    pub fn clipped(&mut self, rect: Rect, draw: impl FnOnce(&mut Self)) {
        let mut inner = Self::default();
        draw(&mut inner);
        self.shapes.push(Shape::Clipped { rect, shapes: inner.shapes });
    }

    /// A white rim parts a filled symbol from what lies under it.
    pub fn mark(&mut self, centre: Point, symbol: Symbol, colour: Colour) {
        let circle = |radius: f64| Outline::Circle { centre, radius };
        let corner = |&[right, down]: &[f64; 2]| Point { x: centre.x + right, y: centre.y + down };
        let polygon = |corners: &[[f64; 2]]| Outline::Polygon(corners.iter().map(corner).collect());
        // All but the dot have about the same area.
        let outline = match symbol {
            Symbol::Dot => circle(2.0),
            Symbol::Ring => circle(3.8),
            Symbol::Disc => circle(4.3),
            Symbol::Square => polygon(&[[-3.8, -3.8], [3.8, -3.8], [3.8, 3.8], [-3.8, 3.8]]),
            Symbol::Diamond => polygon(&[[0.0, -5.4], [5.4, 0.0], [0.0, 5.4], [-5.4, 0.0]]),
            Symbol::OpenDiamond => polygon(&[[0.0, -4.8], [4.8, 0.0], [0.0, 4.8], [-4.8, 0.0]]),
            Symbol::Cross => polygon(quarter_turns([[0.0, -2.4], [3.4, -5.8], [5.8, -3.4]]).as_flattened()),
            Symbol::Caption => return,
            Symbol::Triangle => polygon(&[[0.0, -5.6], [5.2, 3.6], [-5.2, 3.6]]),
        };
        let fill = if matches!(symbol, Symbol::Ring | Symbol::OpenDiamond) { WHITE } else { colour };
        let rim = match symbol {
            Symbol::Dot => None,
            Symbol::Ring | Symbol::OpenDiamond => Some(colour),
            _ => Some(WHITE),
        };
        let stroke = rim.map(|colour| Stroke { width: RIM_WIDTH, ..Stroke::solid(colour) });
        self.shapes.push(Shape::Painted { outline, fill: Some(fill), stroke });
    }

    pub fn finish(self, width: f64, height: f64) -> Drawing {
        Drawing { width, height, shapes: self.shapes }
    }
}

/// `corners`, and the same turned clockwise by each further quarter.
fn quarter_turns<const N: usize>(corners: [[f64; 2]; N]) -> Vec<[[f64; 2]; N]> {
    std::iter::successors(Some(corners), |last| Some(last.map(|[right, down]| [-down, right]))).take(4).collect()
}
