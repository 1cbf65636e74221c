//! What one trajectory did during one stretch of time: its extremes, and its returns to where it began.

use super::flow::Flow;
use super::trajectory::{Observer, Piece};
use crate::equilibria::bracketed_root;
use crate::expr::Interval;

/// Returns kept for one window; a cycle that passes its start's plane more often goes unrecognised.
const MAX_RETURNS: usize = 64;

#[derive(Clone, Debug)]
pub struct Return {
    pub time: f64,
    pub coordinates: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Window {
    pub start_time: f64,
    pub start: Vec<f64>,
    /// The range of each coordinate.
    pub swings: Vec<Interval>,
    /// The times at which it crossed the plane through its start, in the direction that it set out in.
    pub returns: Vec<Return>,
    /// That plane: one coordinate that keeps its value, and the sign of its rate.
    section: Option<(usize, f64)>,
}

impl Window {
    pub fn duration(&self, now: f64) -> f64 {
        now - self.start_time
    }

    fn begin(&mut self, piece: &Piece, flow: &Flow, sizes: &[f64]) {
        (self.start_time, self.start) = (piece.start, piece.coefficients.iter().map(|c| c[0]).collect());
        self.swings = self.start[..flow.states].iter().map(|&z| Interval::point(z)).collect();
        let speed = |i: &usize| {
            piece.slope(*i, 0.0).abs() * if flow.logs.contains(*i) { self.start[*i].exp() } else { 1.0 } / sizes[*i]
        };
        self.section =
            (0..flow.states).max_by(|a, b| speed(a).total_cmp(&speed(b))).map(|i| (i, piece.slope(i, 0.0).signum()));
    }

    fn add(&mut self, piece: &Piece) {
        for (i, swing) in self.swings.iter_mut().enumerate() {
            let (first, last, mut value) = (piece.slope(i, 0.0), piece.slope(i, 1.0), piece.at(i, 1.0));
            *swing = swing.hull(Interval::point(value));
            if first * last < 0.0 {
                // The value is flat at a turn, so two secant steps place it well enough.
                let guess = first / (first - last);
                value = piece.at(i, (guess + piece.slope(i, guess) / (first - last)).clamp(0.0, 1.0));
                *swing = swing.hull(Interval::point(value));
            }
        }
        let Some((i, sign)) = self.section.filter(|_| self.returns.len() < MAX_RETURNS) else { return };
        let height = |share: f64| (sign * (piece.at(i, share) - self.start[i]), sign * piece.slope(i, share));
        if height(0.0).0 < 0.0 && height(1.0).0 >= 0.0 {
            let share = bracketed_root(height, [0.0, 1.0], true, None);
            let coordinates = (0..self.swings.len()).map(|k| piece.at(k, share)).collect();
            self.returns.push(Return { time: piece.start + share * piece.length, coordinates });
        }
    }
}

/// Fills a window for each trajectory.
pub struct Watcher<'a> {
    pub flow: &'a Flow,
    pub sizes: &'a [f64],
    pub windows: Vec<Window>,
}

impl Observer for Watcher<'_> {
    fn wants(&self, _: usize, _: f64) -> bool {
        true
    }

    fn step(&mut self, index: usize, piece: &Piece) {
        let window = &mut self.windows[index];
        if window.start.is_empty() {
            window.begin(piece, self.flow, self.sizes);
        }
        window.add(piece);
    }
}
