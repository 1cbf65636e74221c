//! One period of a forced model, cut into its seasons.

use super::periodicity::Periodicity;
use super::seasons::{Piece, Seasons};
use super::system::System;
use crate::expr::Tape;

/// More than a switch on and off on each day of ten years. It bounds the work of one period.
const MAX_PIECES: usize = 10_000;

/// What time does to a forced system, for any values of its free parameters.
#[derive(Debug)]
pub struct Forcing {
    pub seasons: Seasons,
    period: Tape,
    periodicity: Periodicity,
}

/// The same at one set of parameters.
#[derive(Clone, Debug)]
pub struct Calendar {
    pub period: f64,
    /// The last ends with the period.
    pub pieces: Vec<Piece>,
}

impl Calendar {
    /// The position of the piece that goes on from `time`.
    pub fn piece_after(&self, time: f64) -> usize {
        self.pieces.partition_point(|piece| piece.end <= time).min(self.pieces.len() - 1)
    }

    /// The time at which a `piece` starts.
    pub fn start_of(&self, piece: usize) -> f64 {
        piece.checked_sub(1).map_or(0.0, |before| self.pieces[before].end)
    }
}

impl Forcing {
    /// None unless `system` is forced.
    pub fn of(system: &System) -> Option<Self> {
        let period = system.dynamics.period()?;
        let seasons = Seasons::of(system)?;
        let mut graph = system.graph.clone();
        let periodicity = Periodicity::new(&mut graph, &system.equations, period, seasons.time, system.state_set());
        Some(Self { seasons, period: Tape::new(&graph, &[period]), periodicity })
    }

    /// None if the period is not positive, is not that of the equations, or has too many pieces.
    pub fn calendar(&self, parameters: &[f64]) -> Option<Calendar> {
        let vars = [&vec![0.0; self.seasons.system.states], parameters].concat();
        let period = self.period.eval(&vars)[0];
        if !(period.is_normal() && period > 0.0 && self.periodicity.holds(parameters, period)) {
            return None;
        }
        let pieces: Vec<Piece> = self.seasons.pieces(parameters, period).take(MAX_PIECES + 1).collect();
        (pieces.len() <= MAX_PIECES).then_some(Calendar { period, pieces })
    }
}
