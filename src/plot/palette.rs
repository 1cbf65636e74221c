//! The colour of each equilibrium and each kind of attractor.
//!
//! It follows from the model and the name alone, so it is the same in every figure of every run. An area is a tint of it,
//! and one where several attract is striped with theirs.

use super::colour::{Colour, GREY, WHITE, line_colour, mixed};
use crate::model::Model;

pub const CYCLE: Colour = [120, 60, 160];
const TORUS: Colour = [0, 135, 150];
const CHAOS: Colour = [80, 50, 15];
const UNBOUNDED: Colour = [0x40; 3];

/// How much of its colour an area has, so that dark lines and text can lie on it. Attractors of one name take these in turn.
const TINTS: [f64; 4] = [0.45, 0.75, 0.2, 0.6];

/// A motion that lacks some states has this much of the colour of the equilibrium that lacks the same.
const OF_FACE: f64 = 0.45;

#[derive(Clone, Copy)]
pub struct Palette<'a>(pub &'a Model);

impl Palette<'_> {
    /// Of an equilibrium, or of `cycle`, `torus` or `chaos`.
    pub fn colour(self, name: &str) -> Colour {
        self.number(name).map_or_else(|| of_kind(name), line_colour)
    }

    /// The model's own names come first, from the last, which is usually the one with every state. The others count down from that
    /// one too, with their states as binary digits.
    fn number(self, name: &str) -> Option<usize> {
        let Model { names, states, .. } = self.0;
        if let Some(position) = names.iter().rev().position(|(own, _)| own == name) {
            return Some(position);
        }
        let digit = |part: &str| states.iter().position(|state| state.name == part).map(|state| 1usize << state);
        let present: usize = name.split('+').map(digit).sum::<Option<usize>>().or((name == "origin").then_some(0))?;
        Some(names.len() + (1usize << states.len()).saturating_sub(present + 1))
    }

    /// From the columns `kind` and `name` of an attractor.
    pub fn of_attractor(self, kind: &str, name: &str) -> Colour {
        let all = self.0.name_of((0..self.0.states.len()).collect());
        match kind {
            "equilibrium" => self.colour(name),
            _ if name.is_empty() || name == all => of_kind(kind),
            _ => mixed(of_kind(kind), self.colour(name), OF_FACE),
        }
    }

    /// For a regime such as `S* | S3`, the tint of each of its names.
    pub fn stripes(self, regime: &str) -> Vec<Colour> {
        let names = self.names_in(regime);
        let namesakes = |at: usize| names[..at].iter().filter(|&&earlier| earlier == names[at]).count();
        (0..names.len()).map(|at| tint(self.colour(names[at]), namesakes(at))).collect()
    }

    /// One of the model's own names may itself have a bar in it.
    pub fn names_in(self, regime: &str) -> Vec<&str> {
        if self.0.names.iter().any(|(own, _)| own == regime) { vec![regime] } else { regime.split(" | ").collect() }
    }
}

fn of_kind(kind: &str) -> Colour {
    match kind {
        "cycle" => CYCLE,
        "torus" => TORUS,
        "chaos" => CHAOS,
        "unbounded" => UNBOUNDED,
        _ => GREY,
    }
}

/// The colour of an area, for an attractor that follows so many `namesakes`.
pub fn tint(colour: Colour, namesakes: usize) -> Colour {
    mixed(WHITE, colour, TINTS[namesakes % TINTS.len()])
}
