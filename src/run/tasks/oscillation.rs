//! What diagrams and planes share when they follow cycles.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::Advance;
use super::repeat::{Repeat, Turn};
use crate::continuation::{CensusCheck, CycleSettings, Scanner};
use crate::store::CycleTally;
use crate::text::counted;

/// Counts the orbits that a task has computed, for its progress.
#[derive(Default)]
pub struct OrbitCount(AtomicUsize);

impl OrbitCount {
    /// Adds so many `orbits`, and has that shown.
    pub fn add(&self, orbits: usize, advance: Advance) {
        self.0.fetch_add(orbits, Ordering::Relaxed);
        advance(0);
    }

    pub fn activity(&self) -> Option<String> {
        let orbits = self.0.load(Ordering::Relaxed);
        (orbits > 0).then(|| format!("{} so far", counted(orbits as u64, "orbit", "orbits")))
    }
}

/// Says in the summary that there are period doublings whose families are deeper than `doublings`, if there are.
pub fn note_depth(too_deep: usize, turn: &mut Turn) {
    if too_deep > 0 {
        turn.findings.setup = Some(
            "there are period doublings deeper than `doublings` under `cycles`, whose families are not followed".into(),
        );
    }
}

/// Adds to the summary what simulation has found, if there was any.
pub fn note_census(CensusCheck { values, found, missed }: CensusCheck, turn: &mut Turn) {
    if values > 0 {
        turn.findings.add_cycles(CycleTally { values: values as u64, found: found as u64, missed: missed as u64 });
    }
}

/// A scanner in the parameter that is number `moving` of the analysis, for its range with the margins of `settings`.
pub fn wider_scanner(repeat: &Repeat, moving: usize, settings: CycleSettings) -> Scanner {
    let mut free = repeat.analysis.free();
    free.swap(0, moving);
    free[0].1 = settings.widened(free[0].1);
    Scanner::new(repeat.spec.system(&repeat.values(), &free))
}
