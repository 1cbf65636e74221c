//! Arrows as plain lines, so that every format can draw them.

use crate::expr::Interval;
use crate::plot::draw::PANEL_SIZE;
use crate::plot::figure::{Panel, Point, Scale};

/// In pixels: the length of an arrow, and that of the two strokes of its head and of the head on a line.
const ARROW_LENGTH: f64 = 15.0;
const ARROW_HEAD: f64 = 4.5;
const LINE_HEAD: f64 = 7.5;

/// Between a stroke of a head and its shaft, in radians.
const HEAD_ANGLE: f64 = 0.45;

/// A place on a lone panel in pixels, with y running up. Arrows are shaped there, since the axes have their own units.
#[derive(Clone, Copy)]
struct Pixel([f64; 2]);

impl Pixel {
    fn of(panel: &Panel, point: Point) -> Self {
        Self([panel.x.share(point.x) * PANEL_SIZE[0], panel.y.share(point.y) * PANEL_SIZE[1]])
    }

    fn heading_to(self, other: Self) -> f64 {
        (other.0[1] - self.0[1]).atan2(other.0[0] - self.0[0])
    }

    fn moved(self, heading: f64, distance: f64) -> Self {
        Self([self.0[0] + distance * heading.cos(), self.0[1] + distance * heading.sin()])
    }

    fn point(self, panel: &Panel) -> Point {
        Point { x: panel.x.value(self.0[0] / PANEL_SIZE[0]), y: panel.y.value(self.0[1] / PANEL_SIZE[1]) }
    }

    /// The two strokes of a head that ends here.
    fn head(self, heading: f64, length: f64) -> [Self; 3] {
        [self.moved(heading - HEAD_ANGLE, -length), self, self.moved(heading + HEAD_ANGLE, -length)]
    }
}

/// An arrow along the `rates` at each of `places`, all of one length, as one broken line.
pub fn field(panel: &Panel, places: &[Vec<f64>], rates: &[Vec<f64>]) -> Vec<Point> {
    const BREAK: Point = Point { x: f64::NAN, y: f64::NAN };
    let speed = |scale: &Scale, value: f64, rate: f64| {
        let Interval { lo, hi, .. } = scale.range;
        if scale.log { rate / value / (hi / lo).ln() } else { rate / (hi - lo) }
    };
    let mut points = Vec::new();
    for (at, rates) in places.iter().zip(rates).filter(|(_, rates)| rates.iter().any(|&rate| rate != 0.0)) {
        let across = speed(&panel.x, at[0], rates[0]) * PANEL_SIZE[0];
        let heading = (speed(&panel.y, at[1], rates[1]) * PANEL_SIZE[1]).atan2(across);
        let centre = Pixel::of(panel, Point { x: at[0], y: at[1] });
        let shaft = [-0.5, 0.5].map(|share| centre.moved(heading, share * ARROW_LENGTH));
        for run in [&shaft[..], &shaft[1].head(heading, ARROW_HEAD)] {
            points.extend(run.iter().map(|pixel| pixel.point(panel)).chain([BREAK]));
        }
    }
    points
}

/// A head that shows the way along a line, in the middle of what is seen of it.
pub fn head_halfway(panel: &Panel, points: &[Point]) -> Option<Vec<Point>> {
    /// Fewer pieces are too short to carry a head.
    const LEAST_PIECES: usize = 12;
    let seen: Vec<&[Point]> = points.windows(2).filter(|ends| ends.iter().all(|&end| panel.shows(end))).collect();
    let ends = seen.get(seen.len() / 2).filter(|_| seen.len() >= LEAST_PIECES)?;
    let [from, to] = [ends[0], ends[1]].map(|end| Pixel::of(panel, end));
    Some(to.head(from.heading_to(to), LINE_HEAD).map(|pixel| pixel.point(panel)).into())
}
