//! The rightmost roots of the characteristic equation of a linear system with delays,
//!
//! det Δ(z) = 0,   Δ(z) = z I - A₀ - Σ Aₖ exp(-z τₖ).
//!
//! It has endless roots, but only finitely many to the right of any vertical line. They are found in three steps:
//!
//! 1. [`newton`]'s method runs from the roots of the system before, which on a grid or a branch is a close one.
//! 2. A line is put in a gap to the left of the roots that are wanted, and the argument principle counts those to its
//!    right ([`winding`]). No discretisation is involved, so the count holds for a delay of any length.
//! 3. While some are missing, the [`search`] goes on.
//!
//! So a result is sure only if the roots in hand are as many as the count. Each irreducible block of the system has a
//! [`characteristic`] equation of its own, and one without a delay has its ordinary eigenvalues.

mod characteristic;
mod linear;
mod neighbours;
mod newton;
mod search;
#[cfg(test)]
mod tests;
mod winding;

pub use characteristic::Characteristic;
pub use linear::LinearDelays;
use search::Search;

use super::blocks::Blocks;
use super::spectrum::{Eigensolver, sort_many};
use crate::linalg::Complex;

// Lengths along the real axis are in units of 1/τ, for the longest delay τ. Over one of them the number of roots to the
// right of a line can grow by a factor of e. None is a round number, which a root might lie on.

/// The unit is at most this many times the system's rates, lest it overflow. All their roots lie well within that.
const MOST_RATES: f64 = 1e3;

/// The first line lies at most this far left of the last system's, or of the imaginary axis.
const FIRST_DESCENT: f64 = 0.13;

/// If too few roots lie to its right, each descent is this many times the one before, up to the longest.
const DESCENT_GROWTH: f64 = 3.0;
const LONGEST_DESCENT: f64 = 2.93;

/// So many descents reach the roots of a delayed term that is 1e-50 of the others.
const MAX_DESCENTS: usize = 42;

/// A line keeps this far from the roots to its right, if there is room. Near a root it takes more steps.
const CLEARANCE: f64 = 0.37;

/// A gap between real parts of this width is good enough for a line.
const WIDE_GAP: f64 = 0.1;

/// If none is, the widest of so many gaps is taken.
const GAPS_TRIED: usize = 6;

/// Where a line stands within a narrow gap: off the middle, which a symmetry might make special.
const GAP_SHARE: f64 = 0.47;

/// Which roots are wanted, besides all whose real part is not negative.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    /// So many of the rightmost, however far left they lie.
    pub rightmost: usize,
    /// So many stable ones, unless they lie more than [`LONGEST_DESCENT`] to the left.
    pub stable: usize,
}

/// What is known of the roots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certainty {
    /// They are all that lie to the right of some line left of the imaginary axis. They may be fewer than wanted.
    Counted,
    /// They are roots, but others may lie to their right.
    Doubtful,
}

/// Holds the scratch for one system after another, and the roots of the last.
#[derive(Clone, Debug, Default)]
pub struct RootFinder {
    blocks: Blocks,
    eigensolver: Eigensolver,
    /// The first `delayed` are those of the blocks that have a delay.
    searches: Vec<Search>,
    delayed: usize,
    /// The eigenvalues of the other blocks.
    plain: Vec<Complex>,
    roots: Vec<Complex>,
    /// How far left the last line lay, if the searches hold the roots that go with it.
    depth: Option<f64>,
}

impl RootFinder {
    /// The roots of the last [`Self::solve`], by falling real part.
    pub fn roots(&self) -> &[Complex] {
        &self.roots
    }

    /// The same, for putting an exact 0 in the place of a small one.
    pub fn roots_mut(&mut self) -> &mut [Complex] {
        &mut self.roots
    }

    /// Makes the next result independent of those before, down to its last bits.
    pub fn forget(&mut self) {
        self.depth = None;
    }

    /// Whether some delay of `system` lies on a loop. If none does, its roots are the eigenvalues without delays.
    pub fn has_bearing(&mut self, system: LinearDelays) -> bool {
        let blocks = self.blocks.of(system.size, |i, j| system.couples(i, j));
        blocks.iter().any(|block| system.has_delay_among(block.len(), |at| block[at]))
    }

    /// Finds the roots of the rows and columns `states` of `system`, whose delays are finite and not negative. None if an
    /// entry that matters is not finite.
    pub fn solve(&mut self, system: LinearDelays, states: &[usize], wanted: Wanted) -> Option<Certainty> {
        self.split(system, states)?;
        if self.delayed == 0 {
            self.gather(f64::NEG_INFINITY);
            return Some(Certainty::Counted);
        }
        let least = Wanted { rightmost: 0, stable: 0 };
        let carried = self.depth.take().and_then(|depth| self.descend(Some(depth), wanted));
        let line = carried.or_else(|| self.descend(None, wanted)).or_else(|| self.descend(None, least));
        self.gather(line.unwrap_or(f64::NEG_INFINITY));
        self.depth = line.map(|line| -line / self.unit());
        Some(if line.is_some() { Certainty::Counted } else { Certainty::Doubtful })
    }

    /// Sets up a search for each block with a delay, and finds the eigenvalues of the others.
    fn split(&mut self, system: LinearDelays, states: &[usize]) -> Option<()> {
        self.plain.clear();
        self.delayed = 0;
        for block in self.blocks.of(states.len(), |i, j| system.couples(states[i], states[j])) {
            let state = |at: usize| states[block[at]];
            if system.has_delay_among(block.len(), state) {
                if self.searches.len() == self.delayed {
                    self.searches.push(Search::default());
                }
                self.searches[self.delayed].equation.load(system, block.len(), state).then_some(())?;
                self.delayed += 1;
            } else {
                let entry = |i: usize, j: usize| system.at_rest(state(i), state(j));
                self.plain.extend(self.eigensolver.eigenvalues(block.len(), entry)?);
            }
        }
        Some(())
    }

    /// 1/τ, unless the delays are all but 0.
    fn unit(&self) -> f64 {
        let equations = self.searches[..self.delayed].iter().map(|search| &search.equation);
        let longest = equations.clone().map(Characteristic::longest_delay).fold(0.0, f64::max);
        let plain: f64 = self.plain.iter().map(Complex::l1_norm).sum();
        (1.0 / longest).min(MOST_RATES * equations.fold(plain, |sum, equation| sum + equation.bound(0.0)))
    }

    /// Makes `roots` those in hand that lie to the right of `line`.
    fn gather(&mut self, line: f64) {
        self.roots.clear();
        let delayed = self.searches[..self.delayed].iter().flat_map(Search::roots);
        self.roots.extend(delayed.chain(self.plain.iter().copied()).filter(|z| z.re > line));
        sort_many(&mut self.roots);
    }

    /// Moves a line to the left until the roots that are `wanted` lie to its right. Gives the last line at which the
    /// roots in hand agreed with the count. `depth` is that of the last system's line, if its roots are to be used.
    fn descend(&mut self, depth: Option<f64>, wanted: Wanted) -> Option<f64> {
        let unit = self.unit();
        let mut descent = FIRST_DESCENT * unit;
        let mut floor = -depth.unwrap_or(0.0) * unit - descent;
        self.searches[..self.delayed].iter_mut().for_each(|search| search.begin(depth.is_some(), floor));
        self.gather(floor);
        if self.roots.len() < wanted.rightmost {
            // This system is unlike the last, and might have countless roots to the right of that one's line.
            floor = -descent;
        }
        let mut counted = None;
        for _ in 0..MAX_DESCENTS {
            self.gather(f64::NEG_INFINITY);
            let unstable = self.roots.partition_point(|z| z.re >= 0.0);
            let for_rightmost = self.line_after(unstable.max(wanted.rightmost), unit);
            let for_stable = self.line_after(unstable + wanted.stable, unit).max(-LONGEST_DESCENT * unit);
            let line = for_rightmost.min(for_stable).max(floor);
            if !self.searches[..self.delayed].iter_mut().all(|search| search.complete(line)) {
                // The last system's roots may have misled; and with no root at all, nothing could be reported.
                return counted.filter(|&line| depth.is_none() && self.roots.first().is_some_and(|z| z.re > line));
            }
            counted = Some(line);
            self.gather(line);
            let stable = self.roots.iter().filter(|z| z.re < 0.0).count();
            if self.roots.len() >= wanted.rightmost && (stable >= wanted.stable || line <= -LONGEST_DESCENT * unit) {
                break;
            }
            descent = (DESCENT_GROWTH * descent).min(LONGEST_DESCENT * unit);
            floor = line - descent;
        }
        counted
    }

    /// A line left of the imaginary axis and of the first `count` roots, in a gap. -∞ if there are not so many.
    fn line_after(&self, count: usize, unit: f64) -> f64 {
        let mut best = (0.0, f64::NEG_INFINITY);
        for next in (count..=self.roots.len()).take(GAPS_TRIED) {
            let right = next.checked_sub(1).map_or(0.0, |last| self.roots[last].re.min(0.0));
            let width = self.roots.get(next).map_or(f64::INFINITY, |z| right - z.re);
            if width > best.0 {
                best = (width, right - (GAP_SHARE * width).min(CLEARANCE * unit));
            }
            if width >= WIDE_GAP * unit {
                break;
            }
        }
        best.1
    }
}
