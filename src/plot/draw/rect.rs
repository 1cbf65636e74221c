//! Rectangles on the page.

use crate::plot::figure::Point;

/// `x` and `y` are its top left corner.
#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn around(centre: Point, width: f64, height: f64) -> Self {
        Self { x: centre.x - width / 2.0, y: centre.y - height / 2.0, width, height }
    }

    pub fn right(&self) -> f64 {
        self.x + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.y + self.height
    }

    pub fn centre(&self) -> Point {
        Point { x: self.across(0.5), y: self.up(0.5) }
    }

    pub fn nearest_to(&self, point: Point) -> Point {
        Point { x: point.x.clamp(self.x, self.right()), y: point.y.clamp(self.y, self.bottom()) }
    }

    /// The x that lies `share` of the way from its left edge to its right.
    pub fn across(&self, share: f64) -> f64 {
        self.x + share * self.width
    }

    /// The y that lies `share` of the way from its bottom to its top.
    pub fn up(&self, share: f64) -> f64 {
        self.y + (1.0 - share) * self.height
    }

    /// Rectangles that only touch do not.
    pub fn overlaps(&self, other: &Rect) -> bool {
        self.x < other.right() && other.x < self.right() && self.y < other.bottom() && other.y < self.bottom()
    }

    /// Its edges count as inside.
    pub fn holds(&self, point: Point) -> bool {
        (self.x..=self.right()).contains(&point.x) && (self.y..=self.bottom()).contains(&point.y)
    }

    pub fn encloses(&self, other: &Rect) -> bool {
        self.holds(Point { x: other.x, y: other.y }) && self.holds(Point { x: other.right(), y: other.bottom() })
    }

    /// Clockwise from the top left.
    pub fn corners(&self) -> Vec<Point> {
        let corners =
            [[self.x, self.y], [self.right(), self.y], [self.right(), self.bottom()], [self.x, self.bottom()]];
        corners.map(|[x, y]| Point { x, y }).into()
    }
}
