//! The cycles that simulation finds along a range: those that attract, and in a plane those that repel.

use rayon::prelude::*;

use crate::continuation::branches::{Diagram, Scanner, ScannerScratch};
use crate::continuation::follow::spread;
use crate::dynamics::{Census, Orbit, Site};
use crate::expr::Interval;
use crate::model::System;

/// At each value. Empirical.
const STARTS: usize = 24;

/// Values that are simulated together. Their starts fill the integrator's lanes.
const TOGETHER: usize = 10;

/// A value stands this share of the range inside each end, on which a model is often degenerate. It is arbitrary, but no
/// round number.
const INSIDE_END: f64 = 0.004_631;

/// A gap between two special points of equilibria gets a value if it is wider than this share of the range. Empirical.
const LEAST_GAP: f64 = 1e-4;

/// About `count` values spread over `range`, and one in each gap between special points of `diagram` that would have none.
pub fn values(diagram: &Diagram, range: Interval, count: usize) -> Vec<f64> {
    if count == 0 {
        return Vec::new();
    }
    let mut values: Vec<f64> = spread(range, count).collect();
    values.extend([range.lo + INSIDE_END * range.width(), range.hi - INSIDE_END * range.width()]);
    let special: Vec<f64> = diagram.special.iter().filter_map(|point| point.place.last().copied()).collect();
    let gaps = special.windows(2).map(|pair| Interval::new(pair[0], pair[1]));
    let is_missed =
        |gap: &Interval| gap.width() > LEAST_GAP * range.width() && !values.iter().any(|&own| gap.contains(own));
    let added: Vec<f64> = gaps.filter(is_missed).flat_map(|gap| spread(gap, 1).next()).take(count).collect();
    values.extend(added);
    values
}

/// A cycle that simulation has found.
pub struct Simulated {
    pub parameter: f64,
    pub orbit: Orbit,
    /// If not, it was found with time running backwards, and so does its orbit.
    pub is_stable: bool,
}

/// Those at `values`. The stable ones come first, and the shortest of those.
pub fn cycles(scanner: &Scanner, values: &[f64], others: &[f64]) -> Vec<Simulated> {
    if values.is_empty() {
        return Vec::new();
    }
    let system = scanner.solver.system();
    let points: Vec<Vec<f64>> = values.iter().map(|&value| [&[value], others].concat()).collect();
    let mut scratch = ScannerScratch::default();
    let solutions = scanner.solve(values, others, &mut scratch);
    let mut found = attracting(system, &Site::all(&points, solutions), true);
    // With two states, every cycle that does not attract does so backwards.
    if system.dimension() == 2 {
        found.extend(attracting(&system.backwards(), &Site::all_backwards(&points, solutions), false));
    }
    found
}

fn attracting(system: &System, sites: &[Site], is_stable: bool) -> Vec<Simulated> {
    let census = Census::for_cycles(system, sites, STARTS);
    let orbits: Vec<Vec<Orbit>> = sites.par_chunks(TOGETHER).flat_map_iter(|sites| census.orbits(sites)).collect();
    let at_site = |(site, orbits): (&Site, Vec<Orbit>)| {
        let parameter = site.parameters[0];
        orbits.into_iter().map(move |orbit| Simulated { parameter, orbit, is_stable })
    };
    let mut found: Vec<Simulated> = sites.iter().zip(orbits).flat_map(at_site).collect();
    found.sort_by(|a, b| a.orbit.period.total_cmp(&b.orbit.period));
    found
}
