//! The box that starts are drawn from, where the user gives none.

use super::Site;
use super::rest::KnownEquilibrium;
use crate::expr::Interval;
use crate::model::System;
use crate::text::significant;

/// The quantile, over the points surveyed, of a state's largest equilibrium value that is taken as its size. The very
/// largest may be an equilibrium on its way to infinity. Empirical.
const SIZE_QUANTILE: f64 = 0.9;

/// An open side of the box reaches this many times the state's size, so that starts lie on both sides of it.
const REACH: f64 = 2.0;

/// The reach is rounded to this many digits, so that the box in the summary can be typed into a spec.
const REACH_DIGITS: usize = 2;

/// The reach for a state of which nothing gives a size, in the model's units. Empirical.
const DEFAULT_REACH: f64 = 1.0;

/// A side for each state, from the equilibria at `sites`, of which there is at least one.
pub fn default_region(system: &System, sites: &[Site]) -> Vec<Interval> {
    region(system, sites, &vec![DEFAULT_REACH; system.states])
}

/// The same with the `reaches` for the states of which nothing gives a size.
pub fn region(system: &System, sites: &[Site], reaches: &[f64]) -> Vec<Interval> {
    let side = |state: usize| {
        let mut sizes = SurveyedSizes::default();
        sites.iter().for_each(|site| sizes.add(&site.equilibria, state));
        default_side(system.ranges[state], system.initial[state], sizes.typical(), reaches[state])
    };
    (0..system.states).map(side).collect()
}

/// For one state, its largest size in the equilibria at each surveyed point; 0 where there are none.
#[derive(Clone, Default)]
struct SurveyedSizes {
    in_stable: Vec<f64>,
    in_all: Vec<f64>,
}

impl SurveyedSizes {
    /// Takes in the equilibria of one more point.
    fn add(&mut self, equilibria: &[KnownEquilibrium], state: usize) {
        let stable = equilibria.iter().filter(|known| known.is_stable == Some(true));
        let size = |known: &KnownEquilibrium| {
            known.ranges.as_ref().map_or(known.state[state].abs(), |ranges| ranges[state].size())
        };
        self.in_stable.push(stable.map(size).fold(0.0, f64::max));
        self.in_all.push(equilibria.iter().map(size).fold(0.0, f64::max));
    }

    /// Its size in the stable equilibria, or in all if it is 0 in those.
    fn typical(self) -> f64 {
        let quantile = |mut sizes: Vec<f64>| {
            sizes.sort_by(f64::total_cmp);
            sizes[(SIZE_QUANTILE * sizes.len() as f64) as usize]
        };
        let in_stable = quantile(self.in_stable);
        if in_stable > 0.0 { in_stable } else { quantile(self.in_all) }
    }
}

/// A state's bounds. An open end reaches beyond `size`, its `initial` value and its other bound.
fn default_side(bounds: Interval, initial: Option<f64>, size: f64, default_reach: f64) -> Interval {
    let Interval { lo, hi, .. } = bounds;
    let landmarks = [lo, hi].into_iter().filter(|end| end.is_finite()).chain(initial);
    let size = landmarks.map(f64::abs).fold(size, f64::max);
    let reach = significant(REACH * size, REACH_DIGITS).parse().unwrap_or(0.0);
    let reach = if reach > 0.0 { reach } else { default_reach };
    Interval::new(if lo.is_finite() { lo } else { -reach }, if hi.is_finite() { hi } else { reach })
}
