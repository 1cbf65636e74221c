//! Places labels beside their marks, clear of each other, of the marks and, if possible, of the lines.
//!
//! Marks that touch share one label. Labels are placed one by one and never moved. Each takes the cheapest of a few places
//! round its mark, where the cost is the gap to the mark plus a charge for the lines that it covers.

use super::rect::Rect;
use crate::plot::figure::Point;

/// The gaps that are tried between a mark's centre and its label. The first just clears the mark, and any other
/// needs a leader line.
const GAPS: [f64; 5] = [6.0, 18.0, 32.0, 48.0, 66.0];

/// The ways from a mark to its label, across and down. Of equally cheap places the first wins: above and right.
const DIRECTIONS: [[f64; 2]; 8] =
    [[1.0, -1.0], [-1.0, -1.0], [0.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0]];

/// The side of the square that is kept clear round a mark.
pub const MARK_SIZE: f64 = 9.0;

/// Added to the width and height of a label when it is tried, and to its width once placed, so that two do not read as one.
const CLEARANCE: f64 = 1.0;
const PLACED_CLEARANCE: f64 = 8.0;

/// Lines are known by points this far apart, which is well below the height of a label.
const INK_SPACING: f64 = 3.0;

/// One segment needs no more to cross a panel; a longer one lies mostly outside.
const MAX_INK_PER_SEGMENT: f64 = 200.0;

/// Covering one point of a line costs as much as so many pixels of gap. Empirical.
const INK_COST: f64 = 3.0;

/// A label that covers so many points is on dense lines wherever it stands, so it may as well be near. Empirical.
const MAX_COVERED: usize = 12;

/// What is already drawn in one panel.
pub struct Placer {
    frame: Rect,
    marks: Vec<Rect>,
    labels: Vec<Rect>,
    /// Points along the leaders so far, and along the lines.
    leaders: Vec<Point>,
    ink: Vec<Point>,
}

/// Where a label goes.
pub struct Placement {
    pub rect: Rect,
    /// Whether it is so far from its mark that a line must join them.
    pub needs_leader: bool,
    /// Whether it lies on lines, and so needs a white ground.
    pub needs_ground: bool,
    cost: f64,
}

fn points_along(from: Point, to: Point) -> impl Iterator<Item = Point> {
    let across = to.x - from.x;
    let down = to.y - from.y;
    let parts = (across.hypot(down) / INK_SPACING).min(MAX_INK_PER_SEGMENT) as usize + 1;
    (0..parts).map(move |part| Point {
        x: from.x + across * part as f64 / parts as f64,
        y: from.y + down * part as f64 / parts as f64,
    })
}

impl Placer {
    pub fn new(frame: Rect) -> Self {
        Self { frame, marks: Vec::new(), labels: Vec::new(), leaders: Vec::new(), ink: Vec::new() }
    }

    /// No label will cover this mark.
    pub fn avoid_mark(&mut self, at: Point) {
        self.marks.push(Rect::around(at, MARK_SIZE, MARK_SIZE));
    }

    /// Labels will cover this piece of a line only for want of a better place.
    pub fn avoid_segment(&mut self, from: Point, to: Point) {
        self.ink.extend(points_along(from, to));
    }

    /// Takes a place for a label of this size, for the mark at `anchor`. One that `may_cover` it is best centred on it.
    /// None if there is no room.
    pub fn place(&mut self, anchor: Point, width: f64, height: f64, may_cover: bool) -> Option<Placement> {
        let centred = may_cover.then_some((0.0, [0.0; 2]));
        let beside = GAPS.into_iter().flat_map(|gap| DIRECTIONS.map(|direction| (gap, direction)));
        let reach = GAPS[GAPS.len() - 1] + width;
        let surroundings = Rect::around(anchor, 2.0 * reach, 2.0 * reach);
        let ink: Vec<Point> = self.ink.iter().copied().filter(|&point| surroundings.holds(point)).collect();
        let try_place = |(gap, [across, down]): (f64, [f64; 2])| {
            let centre =
                Point { x: anchor.x + across * (gap + width / 2.0), y: anchor.y + down * (gap + height / 2.0) };
            let rect = Rect::around(centre, width + CLEARANCE, height + CLEARANCE);
            // Away from its area, a caption would name another.
            let needs_leader = gap > if may_cover { 0.0 } else { GAPS[0] };
            if !self.is_free(&rect) || (needs_leader && self.crosses_a_label(anchor, &rect)) {
                return None;
            }
            let covered = ink.iter().filter(|&&point| rect.holds(point)).count().min(MAX_COVERED);
            Some(Placement { rect, needs_leader, needs_ground: covered > 0, cost: gap + INK_COST * covered as f64 })
        };
        let best = centred.into_iter().chain(beside).filter_map(try_place).min_by(|a, b| a.cost.total_cmp(&b.cost))?;
        self.labels.push(Rect::around(best.rect.centre(), width + PLACED_CLEARANCE, height + CLEARANCE));
        if best.needs_leader {
            self.leaders.extend(points_along(anchor, best.rect.nearest_to(anchor)));
        }
        Some(best)
    }

    fn is_free(&self, rect: &Rect) -> bool {
        self.frame.encloses(rect)
            && !self.marks.iter().chain(&self.labels).any(|other| other.overlaps(rect))
            && !self.leaders.iter().any(|&point| rect.holds(point))
    }

    fn crosses_a_label(&self, anchor: Point, rect: &Rect) -> bool {
        points_along(anchor, rect.nearest_to(anchor)).any(|point| self.labels.iter().any(|label| label.holds(point)))
    }
}
