//! Segments that are to be carried to their ends together. Each is a *leg*.

use super::face::{Draft, Face};
use super::flight::Flight;
use super::integrate::integrate;
use super::map::Setting;
use super::program::{Cargo, Program};
use crate::expr::{Evaluator, Interval};
use crate::model::Calendar;

/// How well a forced model is integrated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precision {
    /// The relative error allowed in one step.
    pub tolerance: f64,
    /// The steps allowed in one period, beyond one for each season.
    pub steps: u32,
}

impl Precision {
    /// For the orbits of a grid, whose states and multipliers then have about nine digits. The steps suit rates of up to 1e5
    /// in a period.
    pub const LISTED: Self = Self { tolerance: 1e-10, steps: 50_000 };

    /// For curves, whose differences and steps of Newton's method must stay above the noise.
    pub const FOLLOWED: Self = Self { tolerance: 1e-12, ..Self::LISTED };
}

/// Why a leg did not reach its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// It blew up, or the equations had no value.
    NoValue,
    OutOfSteps,
}

/// The stretch of time of one leg.
pub(super) struct Stint<'a> {
    pub calendar: &'a Calendar,
    /// Its start and its end, as shares of the period.
    pub span: [f64; 2],
    pub precision: Precision,
    pub trouble: Option<Trouble>,
}

/// Legs with one cargo on one face.
pub struct Legs<'a> {
    pub(super) face: &'a Face,
    pub(super) program: &'a Program,
    /// One [`Row`](super::program::Row) after another. They hold the starts, and after [`Self::run`] the ends.
    pub(super) rows: Vec<f64>,
    pub(super) stints: Vec<Stint<'a>>,
    /// Of the watched coordinates of each leg in turn.
    pub(super) ranges: Vec<Interval>,
}

impl<'a> Legs<'a> {
    pub fn new(face: &'a Face, cargo: Cargo) -> Self {
        Self { face, program: face.program(cargo), rows: Vec::new(), stints: Vec::new(), ranges: Vec::new() }
    }

    /// Adds each segment of `draft`, and gives the position of the first.
    pub fn add_orbit(&mut self, draft: &Draft, setting: &'a Setting, precision: Precision) -> usize {
        let first = self.stints.len();
        for segment in 0..draft.segments {
            self.add(draft, segment, draft.span(segment), setting, precision);
        }
        first
    }

    /// Adds a leg from one node of `draft` over a `span` of the period, and gives its row. Its slopes are the identity.
    pub(super) fn add(
        &mut self,
        draft: &Draft,
        node: usize,
        span: [f64; 2],
        setting: &'a Setting,
        precision: Precision,
    ) -> &mut [f64] {
        let layout = self.program.row;
        self.stints.push(Stint { calendar: &setting.calendar, span, precision, trouble: None });
        self.rows.resize(self.stints.len() * layout.len, 0.0);
        let row = self.rows.rchunks_exact_mut(layout.len).next().expect("one has just been added");
        row[..self.face.moving].copy_from_slice(draft.node(node));
        if layout.slopes.entries().len() > 0 {
            (0..self.face.charted).for_each(|coordinate| row[layout.slopes.at(coordinate, coordinate)] = 1.0);
        }
        layout.amplitudes.of_mut(row).copy_from_slice(&draft.amplitudes);
        layout.parameters.of_mut(row).copy_from_slice(&setting.parameters);
        if let Some(sides) = draft.sides.get(node) {
            layout.choices.of_mut(row).copy_from_slice(sides);
        }
        row
    }

    /// Carries each leg to its end.
    pub fn run(&mut self) {
        if !self.face.definition.has_steps {
            return integrate(self);
        }
        let layout = self.program.row;
        let mut evaluator = Evaluator::new(&self.program.tape);
        for (row, stint) in self.rows.chunks_exact_mut(layout.len).zip(&mut self.stints) {
            let next = evaluator.eval_safely(row);
            row[..layout.carried].copy_from_slice(next);
            stint.trouble =
                next[..self.face.charted].iter().any(|value| !value.is_finite()).then_some(Trouble::NoValue);
        }
    }

    /// So many `legs` from position `first` on, unless one of them had trouble.
    pub fn flight(&self, first: usize, legs: usize) -> Result<Flight<'_>, Trouble> {
        let stints = &self.stints[first..first + legs];
        if let Some(trouble) = stints.iter().find_map(|stint| stint.trouble) {
            return Err(trouble);
        }
        let Program { row: layout, watched, .. } = *self.program;
        Ok(Flight {
            face: self.face,
            layout,
            rows: &self.rows[first * layout.len..][..legs * layout.len],
            ranges: self.ranges.get(first * watched..(first + legs) * watched).unwrap_or_default(),
            duration: stints.iter().map(|stint| (stint.span[1] - stint.span[0]) * stint.calendar.period).sum(),
        })
    }
}
