//! What one trajectory did during one stretch of time: its extremes, and its returns to where it began.

use crate::dynamics::flow::Flow;
use crate::dynamics::observer::{Interpolant, Observer};
use crate::equilibria::bracketed_root;
use crate::expr::Interval;

/// Returns kept for one window, to bound its memory. A cycle that crosses the section more often goes unrecognised.
pub const MAX_RETURNS: usize = 64;

/// A crossing of a window's [`PoincareSection`].
#[derive(Clone, Debug)]
pub struct Return {
    pub time: f64,
    /// Those of the states.
    pub coordinates: Vec<f64>,
}

/// The plane through a window's start on which one coordinate keeps its value.
#[derive(Clone, Copy, Debug)]
struct PoincareSection {
    coordinate: usize,
    /// The sign of that coordinate's rate at the start. Only crossings in this direction count.
    direction: f64,
}

/// The record of a run of accepted steps. It is all in coordinates, so a logarithm stays one.
#[derive(Clone, Debug, Default)]
pub struct TimeWindow {
    pub start_time: f64,
    /// Every coordinate at that time.
    pub start: Vec<f64>,
    /// The range that each state's coordinate has covered.
    pub swings: Vec<Interval>,
    pub returns: Vec<Return>,
    /// The coordinates at the start of each step, if the [`Watcher`] keeps them.
    /// They lie one after another.
    pub path: Vec<f64>,
    section: Option<PoincareSection>,
}

impl TimeWindow {
    /// Whether no step was accepted, so that nothing is recorded.
    pub fn is_empty(&self) -> bool {
        self.start.is_empty()
    }

    /// An empty window, whose section will cut the same coordinate in the same direction.
    pub fn on_same_section(&self) -> Self {
        Self { section: self.section, ..Self::default() }
    }

    /// The coordinate that is the same at the start and at each return.
    pub fn section_coordinate(&self) -> Option<usize> {
        self.section.map(|section| section.coordinate)
    }

    /// The start, and then each return after so many `turns`.
    pub fn visits(&self, turns: usize) -> impl Iterator<Item = &[f64]> {
        let returns = self.returns.iter().skip(turns - 1).step_by(turns).map(|back| &back.coordinates[..]);
        std::iter::once(&self.start[..]).chain(returns)
    }

    /// Where straight lines between the places of `path` cross the section.
    pub fn crossings_of<'a>(&'a self, path: &'a [f64]) -> impl Iterator<Item = Vec<f64>> {
        let places = path.chunks_exact(self.swings.len());
        places.clone().zip(places.skip(1)).map(<[&[f64]; 2]>::from).filter_map(|pair| {
            let PoincareSection { coordinate, direction } = self.section?;
            let [before, after] = [0, 1].map(|end| direction * (pair[end][coordinate] - self.start[coordinate]));
            let between = |(from, to): (&f64, &f64)| from + (to - from) * before / (before - after);
            (before < 0.0 && after >= 0.0).then(|| pair[0].iter().zip(pair[1]).map(between).collect())
        })
    }

    /// Starts where `step` does. Unless it is given, the section cuts the state that moves fastest for its size, so
    /// that the trajectory crosses it squarely.
    fn begin(&mut self, step: &Interpolant, flow: &Flow, sizes: &[f64]) {
        self.start_time = step.start;
        self.start = step.first_coordinates();
        self.swings = flow.variables.states.of(&self.start).iter().map(|&own| Interval::point(own)).collect();
        let speed = |i: usize| speed(step, i, flow, sizes);
        let fastest = (0..flow.states()).max_by(|&a, &b| speed(a).total_cmp(&speed(b)));
        let section = fastest.map(|i| PoincareSection { coordinate: i, direction: step.slope(i, 0.0).signum() });
        self.section = self.section.or(section);
    }

    /// Takes in the end of `step`, and any turn within it.
    fn widen_swings(&mut self, step: &Interpolant) {
        for (i, swing) in self.swings.iter_mut().enumerate() {
            *swing = swing.hull(Interval::point(step.at(i, 1.0)));
            let first = step.slope(i, 0.0);
            let last = step.slope(i, 1.0);
            if first * last < 0.0 {
                // The value is flat at a turn, so two secant steps place it well enough.
                let guess = first / (first - last);
                let turn = (guess + step.slope(i, guess) / (first - last)).clamp(0.0, 1.0);
                *swing = swing.hull(Interval::point(step.at(i, turn)));
            }
        }
    }

    /// Records where `step` crosses the section, if it does.
    fn note_return(&mut self, step: &Interpolant) {
        let Some(PoincareSection { coordinate, direction }) = self.section else { return };
        let height = |share: f64| direction * (step.at(coordinate, share) - self.start[coordinate]);
        if self.returns.len() < MAX_RETURNS && height(0.0) < 0.0 && height(1.0) >= 0.0 {
            let with_slope = |share: f64| (height(share), direction * step.slope(coordinate, share));
            let share = bracketed_root(with_slope, [0.0, 1.0], true, None);
            let coordinates = (0..self.swings.len()).map(|i| step.at(i, share)).collect();
            self.returns.push(Return { time: step.start + share * step.length, coordinates });
        }
    }
}

/// How far state `i` would move in `step` at its first rate, relative to its size.
pub fn speed(step: &Interpolant, i: usize, flow: &Flow, sizes: &[f64]) -> f64 {
    let state_per_coordinate = if flow.coordinates.logs.contains(i) { step.at(i, 0.0).exp() } else { 1.0 };
    step.slope(i, 0.0).abs() * state_per_coordinate / sizes[i]
}

/// Fills a window for each trajectory.
pub struct Watcher<'a> {
    pub flow: &'a Flow,
    /// The size of each state.
    pub sizes: &'a [f64],
    pub windows: Vec<TimeWindow>,
    pub keeps_paths: bool,
}

impl Observer for Watcher<'_> {
    fn wants(&self, _: usize, _: f64) -> bool {
        true
    }

    fn step(&mut self, index: usize, step: &Interpolant) {
        let window = &mut self.windows[index];
        if window.is_empty() {
            window.begin(step, self.flow, self.sizes);
        }
        if self.keeps_paths {
            window.path.extend((0..window.swings.len()).map(|i| step.at(i, 0.0)));
        }
        window.widen_swings(step);
        window.note_return(step);
    }
}
