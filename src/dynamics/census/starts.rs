//! Where the trajectories of a census start.
//!
//! The starts are spread evenly over a box. With conservation laws, each state that a law fixes is then set to keep the
//! level, and a start that this takes out of the domain is drawn again.

use crate::equilibria::fraction;
use crate::expr::{Interval, Tape};
use crate::model::System;

/// Draws for one start. If none is in the domain, the box hardly meets the level, and the initial state is taken.
const MAX_DRAWS: usize = 1000;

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
    fn on_level(&self, mut start: Vec<f64>, parameters: &[f64]) -> Option<Vec<f64>> {
        let shortfalls = self.shortfalls.eval(&[&start, parameters].concat());
        // The weight of a law's own state is 1.
        self.fixed.iter().zip(shortfalls).for_each(|(&(state, _), shortfall)| start[state] += shortfall);
        self.fixed.iter().all(|&(state, bounds)| bounds.contains(start[state])).then_some(start)
    }
}
