//! Where the trajectories of a census start.
//!
//! The starts are spread evenly over a box. With conservation laws, each state that a law fixes is then set to keep the
//! level, and a start that this takes out of the domain is drawn again.

use super::rest::KnownEquilibrium;
use crate::equilibria::fraction;
use crate::expr::{Interval, Tape};
use crate::model::System;

/// Draws for one start. If none is in the domain, the box hardly meets the level, and the initial state is taken.
const MAX_DRAWS: usize = 1000;

/// A start beside an equilibrium is off it by up to this share of the largest relative size of its states. Empirical.
const BESIDE: f64 = 0.05;

/// That size counts as at least this, so that a start leaves the origin. Empirical.
const LEAST_SIZE: f64 = 0.02;

/// The starts for any values of the free parameters.
#[derive(Debug)]
pub struct Starts {
    region: Vec<Interval>,
    /// The starts are drawn in turn from the region magnified by these, as far as the domain allows.
    zooms: &'static [f64],
    domain: Vec<Interval>,
    count: usize,
    seed: u64,
    /// The state that each law fixes, with its bounds.
    fixed: Vec<(usize, Interval)>,
    /// How far each law's sum lies below its level.
    shortfalls: Tape,
    initial: Vec<Option<f64>>,
}

impl Starts {
    /// `count` quasi-random ones in `region`.
    pub fn new(system: &System, region: &[Interval], count: usize, seed: u64) -> Self {
        let fixed: Vec<_> = system.laws.iter().map(|law| (law.dependent, system.ranges[law.dependent])).collect();
        let shortfalls: Vec<_> = fixed.iter().map(|&(state, _)| system.balance[state]).collect();
        let shortfalls = Tape::new(&system.graph, &shortfalls);
        let domain = system.ranges[..system.states].to_vec();
        Self {
            region: region.to_vec(),
            zooms: &[],
            domain,
            count,
            seed,
            fixed,
            shortfalls,
            initial: system.initial.clone(),
        }
    }

    pub fn zoomed(self, zooms: &'static [f64]) -> Self {
        Self { zooms, ..self }
    }

    /// The side of the box that draw `index` is from.
    fn side(&self, state: usize, index: usize) -> Interval {
        let side = self.region[state];
        let Some(zoom) = self.zooms.iter().cycle().nth(index % self.zooms.len().max(1)) else { return side };
        let zoomed = Interval::new(zoom * side.lo, zoom * side.hi).intersect(self.domain[state]);
        if zoomed.width() > 0.0 { zoomed } else { side }
    }

    /// They are the same at all `parameters`, unless those move a level.
    pub fn at(&self, parameters: &[f64]) -> Vec<Vec<f64>> {
        let mut draws = (0..).map(|index| self.draw(index));
        let mut next = || draws.by_ref().take(MAX_DRAWS).find_map(|start| self.on_level(start, parameters));
        let initial =
            |index: usize| self.draw(index).into_iter().zip(&self.initial).map(|(x, own)| own.unwrap_or(x)).collect();
        (0..self.count).map(|index| next().unwrap_or_else(|| initial(index))).collect()
    }

    /// Puts every second of `starts` beside an unstable one of `equilibria`, as far as those go with one on either side. An
    /// attractor with a small basin is most often reached from there. Those with the most states present come first.
    pub fn move_beside(&self, equilibria: &[KnownEquilibrium], starts: &mut [Vec<f64>]) {
        let mut unstable: Vec<&[f64]> =
            equilibria.iter().filter(|known| known.is_stable == Some(false)).map(|known| &known.state[..]).collect();
        unstable.sort_by_key(|state| state.iter().filter(|&&x| x == 0.0).count());
        let sides =
            unstable.into_iter().enumerate().flat_map(|(index, state)| [1.0, -1.0].map(|sign| (index, state, sign)));
        for (start, (index, state, sign)) in starts.iter_mut().skip(1).step_by(2).zip(sides) {
            let size = state.iter().zip(&self.region).map(|(x, side)| x.abs() / side.size()).fold(LEAST_SIZE, f64::max);
            for (i, own) in start.iter_mut().enumerate() {
                let offset = sign * BESIDE * size * self.region[i].size() * (2.0 * fraction(index + 1, i) - 1.0);
                *own = if self.domain[i].contains(state[i] + offset) { state[i] + offset } else { state[i] - offset };
            }
        }
    }

    /// Point `index` of an evenly spread sequence in the box. A seed above 0 shifts all points alike, wrapping round.
    fn draw(&self, index: usize) -> Vec<f64> {
        let state = |i: usize| {
            let side = self.side(i, index);
            let shift = if self.seed > 0 { fraction(self.seed as usize, self.region.len() + i) } else { 0.0 };
            side.lo + side.width() * (fraction(index, i) + shift).fract()
        };
        (0..self.region.len()).map(state).collect()
    }

    /// `start` with the fixed states moved onto the level, unless that is outside their bounds.
    pub fn on_level(&self, mut start: Vec<f64>, parameters: &[f64]) -> Option<Vec<f64>> {
        let shortfalls = self.shortfalls.eval(&[&start, parameters].concat());
        // The weight of a law's own state is 1.
        self.fixed.iter().zip(shortfalls).for_each(|(&(state, _), shortfall)| start[state] += shortfall);
        self.fixed.iter().all(|&(state, bounds)| bounds.contains(start[state])).then_some(start)
    }
}
