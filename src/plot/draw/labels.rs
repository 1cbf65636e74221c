//! Places labels beside their marks, clear of each other, of the marks and, if possible, of the lines.

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn around([x, y]: [f64; 2], width: f64, height: f64) -> Self {
        Self { x: x - width / 2.0, y: y - height / 2.0, width, height }
    }

    fn overlaps(&self, other: &Rect) -> bool {
        self.x < other.x + other.width
            && other.x < self.x + self.width
            && self.y < other.y + other.height
            && other.y < self.y + self.height
    }

    pub fn holds(&self, [x, y]: [f64; 2]) -> bool {
        (self.x..=self.x + self.width).contains(&x) && (self.y..=self.y + self.height).contains(&y)
    }
}

pub struct Placer {
    pub frame: Rect,
    /// Marks, and labels placed so far.
    pub taken: Vec<Rect>,
    /// Points along the lines.
    pub ink: Vec<[f64; 2]>,
}

impl Placer {
    /// The centre of a label of this size for the mark at `anchor`, and whether it is so far off that
    /// it needs a leader line. None if there is no room.
    pub fn place(&mut self, anchor: [f64; 2], width: f64, height: f64) -> Option<([f64; 2], bool)> {
        const DIRECTIONS: [[f64; 2]; 8] =
            [[1.0, -1.0], [-1.0, -1.0], [0.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0]];
        let candidates = [6.0, 18.0, 32.0].into_iter().flat_map(|gap| {
            DIRECTIONS
                .map(|[dx, dy]| ([anchor[0] + dx * (gap + width / 2.0), anchor[1] + dy * (gap + height / 2.0)], gap))
        });
        let cost = |(centre, gap): ([f64; 2], f64)| {
            let rect = Rect::around(centre, width + 1.0, height + 1.0);
            let inside =
                self.frame.holds([rect.x, rect.y]) && self.frame.holds([rect.x + rect.width, rect.y + rect.height]);
            let covered = self.ink.iter().filter(|&&point| rect.holds(point)).count().min(12) as f64;
            (inside && !self.taken.iter().any(|other| other.overlaps(&rect))).then_some((
                gap + 3.0 * covered,
                centre,
                gap,
            ))
        };
        let (_, centre, gap) = candidates.filter_map(cost).min_by(|a, b| a.0.total_cmp(&b.0))?;
        self.taken.push(Rect::around(centre, width + 2.0, height));
        Some((centre, gap > 6.0))
    }
}
