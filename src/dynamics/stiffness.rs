//! Which method a trajectory belongs to.
//!
//! Each method judges whether the step that it has just accepted was stiff. One step proves little, and a change
//! of method is costly, so a score gathers those judgements. The scoring is our own.

/// The score from which on a trajectory belongs to the implicit method. Empirical.
const STIFF: u32 = 200;

/// What a stiff explicit step adds to the score, while any other takes 1 off. So the score rises if more than
/// a fifth of the steps are stiff, and 50 in a row suffice. Empirical.
const GAIN: u32 = 4;

/// The implicit method hands a trajectory back after more than this many steps in a row were not stiff. Empirical.
const PATIENCE: u32 = 20;

/// Beyond this many states an implicit step costs more, with their square, beside an explicit one. Empirical.
const FEW_STATES: usize = 6;

/// The evidence that a trajectory is stiff.
#[derive(Clone, Copy, Debug)]
pub struct Stiffness {
    score: u32,
    /// Of an implicit step, as a multiple of that with [`FEW_STATES`]. A trajectory must be so many times as stiff, for so
    /// many times as long.
    cost: u32,
}

impl Stiffness {
    pub fn new(states: usize) -> Self {
        Self { score: 0, cost: (states.pow(2) / FEW_STATES.pow(2)).max(1) as u32 }
    }

    pub fn cost(self) -> f64 {
        self.cost.into()
    }

    #[inline(always)]
    pub fn needs_implicit(self) -> bool {
        self.score >= STIFF * self.cost
    }

    #[inline(always)]
    pub fn note_explicit_step(&mut self, is_stiff: bool) {
        self.score = if is_stiff { self.score + GAIN } else { self.score.saturating_sub(1) };
    }

    pub fn note_implicit_step(&mut self, is_stiff: bool) {
        self.score = if is_stiff { STIFF * self.cost + PATIENCE } else { self.score - 1 };
        // A trajectory that is handed back has to prove itself stiff afresh.
        if !self.needs_implicit() {
            self.score = 0;
        }
    }
}
