//! Newton's method for many guesses at orbits of a forced model, which share the integrator's lanes.
//!
//! With A the slopes of a segment, each step solves δ(next node) - A δ(node) = end - next node round the cycle. Early
//! iterations integrate roughly, since their steps are rough anyway.

use std::sync::Arc;

use log::debug;
use smallvec::SmallVec;

use super::face::{Draft, Face};
use super::flight::{Flight, Spectrum};
use super::legs::{Legs, Precision, Trouble};
use super::map::Setting;
use super::program::{Cargo, LEAST_STATE};
use crate::linalg::{Lu, largest};

/// Enough for a guess that has to be walked in from afar, or for a double orbit, whose error halves in each.
const MAX_ITERATIONS: usize = 40;

/// A step this short, relative to the states, ends the iteration. It leaves the multipliers eight digits.
const CONVERGED: f64 = 1e-8;

/// So does a residual this small, which is rounding. The step may then be noise, as on a continuum of orbits.
const CLOSED: f64 = 1e-13;

/// The tolerance of the first iteration. Later ones take this share of the square of the last step, if that is less.
const ROUGH: f64 = 1e-4;
const SHARE_OF_SQUARE: f64 = 1e-3;

/// No step changes a state by more than its size, or a logarithm by more than this. Empirical.
const LONGEST_IN_LOGARITHM: f64 = 1.5;

/// A logarithm may move by this share more of its depth below its peak, where the state hardly matters.
const SHARE_OF_DEPTH: f64 = 0.5;

/// A step of so many times the longest shows that no orbit is near. Empirical.
const HOPELESS: f64 = 300.0;

/// A state whose logarithm has fallen by this much since the guess is on its way to a face, which has guesses of its own.
const VANISHED: f64 = 18.0;

/// How often a step that leads where the model has no value is halved.
const MAX_RETREATS: usize = 3;

/// Segments are cut in four while one amplifies a disturbance by more than this, or cannot be integrated.
const GREATEST_GAIN: f64 = 300.0;
const REFINEMENT: usize = 4;

/// The same for one state off the face. It has no weaker multiplier beside it to drown, and only must not overflow.
const GREATEST_LONE_GAIN: f64 = 1e60;

/// But not beyond so many, nor beyond so many unknowns, whose matrix is dense.
const MAX_SEGMENTS: usize = 256;
const MAX_UNKNOWNS: usize = 1024;

/// Guesses that are integrated together. It bounds the memory.
const BATCH: usize = 256;

/// A shot has found an orbit that is known if its step is this short, and has brought it nearer to that than this share of
/// the step. Empirical.
const HOMING: f64 = 0.01;
const NEARER: f64 = 0.3;

/// A number for each moving coordinate.
type Coordinates = SmallVec<[f64; 4]>;

/// A guess, and what it is for.
pub struct Shot<'a> {
    /// The position of the point that it belongs to.
    pub point: usize,
    pub setting: &'a Setting,
    pub draft: Draft,
    /// Whether it is likely to be near an orbit, and so worth more segments and steps.
    pub is_likely: bool,
}

/// What has become of a shot.
pub enum Outcome {
    /// Its draft is an orbit, with these multipliers if it has any.
    Orbit(Option<Spectrum>),
    Missed,
    TooStiff,
}

struct Iterate<'a> {
    shot: Shot<'a>,
    /// The coordinates before the last step.
    previous: Option<Vec<f64>>,
    last_step: f64,
    /// Of the next integration. It never loosens, or a rough one's error could send the iteration round in circles.
    tolerance: f64,
    iterations: usize,
    retreats: usize,
    /// The greatest value of each coordinate in the guess.
    first_peaks: Coordinates,
}

/// Whoever the shots are for.
pub trait Collector<'a> {
    /// Whether `shot` is `within` this share of its size from an orbit that is known, and that has no other nearby.
    fn knows(&self, face: &Face, shot: &Shot, within: f64) -> bool;

    fn collect(&mut self, face: &Arc<Face>, shot: Shot<'a>, outcome: Outcome);
}

/// Takes each of `shots` on `face` to its outcome, unless it is seen to lead to a known orbit.
pub fn converge<'a>(face: &Arc<Face>, shots: Vec<Shot<'a>>, collector: &mut impl Collector<'a>) {
    let mut waiting = shots.into_iter().map(Iterate::new);
    let mut open: Vec<Iterate> = Vec::new();
    let mut lu = Lu::default();
    loop {
        open.extend(waiting.by_ref().take(BATCH - open.len()));
        if open.is_empty() {
            return;
        }
        let mut legs = Legs::new(face, Cargo::Slopes);
        let add = |own: &Iterate<'a>| legs.add_orbit(&own.shot.draft, own.shot.setting, own.precision());
        let firsts: Vec<usize> = open.iter().map(add).collect();
        legs.run();
        for (mut own, first) in std::mem::take(&mut open).into_iter().zip(firsts) {
            match own.advance(face, legs.flight(first, own.shot.draft.segments), &mut lu) {
                Some(outcome) => {
                    if own.shot.is_likely && !matches!(outcome, Outcome::Orbit(_)) {
                        let Iterate { shot, iterations, last_step, .. } = &own;
                        let place = &shot.setting.parameters;
                        debug!(
                            "gave up an orbit at {place:?} after {iterations} iterations and a step of {last_step:.1e}"
                        );
                    }
                    collector.collect(face, own.shot, outcome);
                }
                None if own.last_step < HOMING && collector.knows(face, &own.shot, NEARER * own.last_step) => {}
                None => open.push(own),
            }
        }
    }
}

/// The greatest value of each coordinate over the nodes, after `measure`.
fn peaks(draft: &Draft, measure: impl Fn(f64) -> f64) -> Coordinates {
    let moving = draft.amplitudes.len();
    let peak = |at: usize| draft.coordinates[at..].iter().step_by(moving).map(|&z| measure(z)).fold(f64::MIN, f64::max);
    (0..moving).map(peak).collect()
}

impl<'a> Iterate<'a> {
    fn new(shot: Shot<'a>) -> Self {
        Self {
            first_peaks: peaks(&shot.draft, |z| z),
            // With nothing to solve for, the first integration is the last.
            tolerance: if shot.draft.coordinates.is_empty() { Precision::LISTED.tolerance } else { ROUGH },
            shot,
            previous: None,
            last_step: 1.0,
            iterations: 0,
            retreats: 0,
        }
    }

    fn precision(&self) -> Precision {
        /// An unlikely guess gets this share of the steps, since it may lie where the model is far stiffer.
        const ONE_IN: u32 = 16;
        let steps = Precision::LISTED.steps;
        Precision { tolerance: self.tolerance, steps: if self.shot.is_likely { steps } else { steps / ONE_IN } }
    }

    /// One iteration. None if it is to go on.
    fn advance(&mut self, face: &Face, flight: Result<Flight, Trouble>, lu: &mut Lu) -> Option<Outcome> {
        self.iterations += 1;
        let flight = match flight {
            _ if self.iterations > MAX_ITERATIONS => return Some(Outcome::Missed),
            Ok(flight) => flight,
            Err(Trouble::OutOfSteps) if self.shot.is_likely && (self.previous.is_none() || self.tolerance < ROUGH) => {
                return Some(Outcome::TooStiff);
            }
            Err(Trouble::OutOfSteps) => return Some(Outcome::Missed),
            Err(Trouble::NoValue) => return (!self.recover()).then_some(Outcome::Missed),
        };
        if is_too_steep(&flight) && self.refine() {
            return None;
        }
        let is_exact = self.tolerance == Precision::LISTED.tolerance;
        let draft = &self.shot.draft;
        let mut step: SmallVec<[f64; 16]> = SmallVec::with_capacity(draft.coordinates.len());
        for segment in 0..draft.segments {
            step.extend(flight.end(segment).iter().zip(draft.node(segment + 1)).map(|(end, next)| end - next));
        }
        let sizes = self.sizes(face);
        let length = |vector: &[f64]| largest(vector.iter().zip(sizes.iter().cycle()).map(|(part, size)| part / size));
        if length(&step) <= CLOSED {
            step.fill(0.0);
        } else if factor(&flight, draft, lu) {
            lu.solve(&mut step);
        } else {
            return Some(Outcome::Missed);
        }
        self.last_step = length(&step);
        self.tolerance = self.tolerance.min(SHARE_OF_SQUARE * self.last_step.powi(2)).max(Precision::LISTED.tolerance);
        if !self.take(face, &step, &sizes) {
            return Some(Outcome::Missed);
        }
        (is_exact && self.last_step <= CONVERGED).then(|| Outcome::Orbit(flight.spectrum()))
    }

    /// What a change in each coordinate is relative to.
    fn sizes(&self, face: &Face) -> Coordinates {
        let size = |(at, peak): (usize, f64)| if face.is_log(at) { 1.0 } else { peak.max(LEAST_STATE * face.unit(at)) };
        peaks(&self.shot.draft, f64::abs).into_iter().enumerate().map(size).collect()
    }

    /// Moves by as much of `step` as can be trusted. False if there is no hope.
    fn take(&mut self, face: &Face, step: &[f64], sizes: &[f64]) -> bool {
        let draft = &mut self.shot.draft;
        let peaks = peaks(draft, |z| z);
        let excess_at = |(position, part): (usize, &f64)| {
            let at = position % face.moving;
            let depth = peaks[at] - draft.coordinates[position];
            part / if face.is_log(at) {
                LONGEST_IN_LOGARITHM + SHARE_OF_DEPTH * depth
            } else {
                sizes[at].max(face.unit(at))
            }
        };
        let excess = largest(step.iter().enumerate().map(excess_at));
        let has_vanished = |at: usize| face.is_log(at) && peaks[at] < self.first_peaks[at] - VANISHED;
        if excess > HOPELESS || step.iter().any(|part| part.is_nan()) || (0..face.moving).any(has_vanished) {
            return false;
        }
        self.previous.get_or_insert_default().clone_from(&draft.coordinates);
        draft.coordinates.iter_mut().zip(step).for_each(|(value, part)| *value += part / excess.max(1.0));
        true
    }

    /// After a segment has blown up: shortens the segments, or else the last step. False if neither is left to try.
    fn recover(&mut self) -> bool {
        self.retreats += 1;
        let Some(previous) = &self.previous else { return self.shot.is_likely && self.refine() };
        let pairs = self.shot.draft.coordinates.iter_mut().zip(previous);
        pairs.for_each(|(value, &previous)| *value = value.midpoint(previous));
        self.retreats <= MAX_RETREATS
    }

    /// Puts further nodes on the straight lines between the present ones. False if there are as many as may be.
    fn refine(&mut self) -> bool {
        let old = &self.shot.draft;
        let segments = REFINEMENT * old.segments;
        if segments > MAX_SEGMENTS || REFINEMENT * old.coordinates.len() > MAX_UNKNOWNS {
            return false;
        }
        let mut coordinates = Vec::new();
        for node in 0..segments {
            let share = (node % REFINEMENT) as f64 / REFINEMENT as f64;
            let ends = old.node(node / REFINEMENT).iter().zip(old.node(node / REFINEMENT + 1));
            coordinates.extend(ends.map(|(from, to)| from + share * (to - from)));
        }
        self.shot.draft = Draft { segments, coordinates, ..old.clone() };
        self.previous = None;
        self.retreats = 0;
        true
    }
}

/// Whether some segment amplifies a disturbance so much that a shorter one is needed.
fn is_too_steep(flight: &Flight) -> bool {
    let face = flight.face;
    let in_segment = |segment: usize, block: &[usize]| {
        let slope = |row: usize, column: usize| flight.slope(segment, row, column);
        match *block {
            [only] if only >= face.moving => !(0.0..GREATEST_LONE_GAIN).contains(&slope(only, only).abs()),
            // Unlike the entries themselves, the product of a pair does not depend on the units.
            _ => block.iter().any(|&row| {
                let is_mild =
                    |&column: &usize| (slope(row, column) * slope(column, row)).abs() <= GREATEST_GAIN.powi(2);
                !block.iter().all(is_mild)
            }),
        }
    };
    (0..flight.rows().len()).any(|segment| face.blocks.iter().any(|block| in_segment(segment, block)))
}

/// Factors the matrix of a step. Its rows are the segments' ends, and its columns the nodes.
fn factor(flight: &Flight, draft: &Draft, lu: &mut Lu) -> bool {
    let moving = flight.face.moving;
    let size = draft.coordinates.len();
    for (equation, row) in lu.matrix(size).chunks_exact_mut(size).enumerate() {
        let segment = equation / moving;
        for by in 0..moving {
            row[segment * moving + by] = -flight.slope(segment, equation % moving, by);
        }
        row[(equation + moving) % size] += 1.0;
    }
    lu.factor()
}
