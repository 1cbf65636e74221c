//! The stable cycles that simulation finds along a range.

use rayon::prelude::*;

use crate::continuation::branches::{Diagram, Scanner, ScannerScratch};
use crate::continuation::follow::spread;
use crate::dynamics::{Census, Orbit, Site};
use crate::expr::Interval;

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

/// Each stable cycle found at one of `values`, with that value. The shortest come first.
pub fn stable_cycles(scanner: &Scanner, values: &[f64], others: &[f64]) -> Vec<(f64, Orbit)> {
    if values.is_empty() {
        return Vec::new();
    }
    let points: Vec<Vec<f64>> = values.iter().map(|&value| [&[value], others].concat()).collect();
    let sites = Site::all(&points, scanner.solve(values, others, &mut ScannerScratch::default()));
    let census = Census::for_cycles(scanner.solver.system(), &sites, STARTS);
    let laps: Vec<Vec<Orbit>> = sites.par_chunks(TOGETHER).flat_map_iter(|sites| census.laps(sites)).collect();
    let mut found: Vec<(f64, Orbit)> =
        values.iter().zip(laps).flat_map(|(&value, laps)| laps.into_iter().map(move |lap| (value, lap))).collect();
    found.sort_by(|(_, a), (_, b)| a.period.total_cmp(&b.period));
    found
}
