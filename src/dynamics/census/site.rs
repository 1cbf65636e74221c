//! The points at which a census is taken, with their equilibria.

use super::rest::KnownEquilibrium;
use crate::equilibria::Solutions;

/// One point at which a census is taken.
pub struct Site {
    /// The values of the free parameters.
    pub parameters: Vec<f64>,
    /// What the solver has found there.
    pub equilibria: Vec<KnownEquilibrium>,
}

impl Site {
    /// Each of `points` with its equilibria, which are in the lanes of `solutions`.
    pub fn all(points: &[Vec<f64>], solutions: &Solutions) -> Vec<Self> {
        let spectra = &solutions.spectra;
        Self::with(points, solutions, |row| {
            let is_stable = spectra.kind[row].is_stable();
            let period = solutions.orbits.get(row).map_or(1.0, |orbit| orbit.period);
            (spectra.growth(row) / period, (is_stable || spectra.n_unstable[row] > 0).then_some(is_stable))
        })
    }

    /// The same for [`System::backwards`](crate::model::System::backwards).
    pub fn all_backwards(points: &[Vec<f64>], solutions: &Solutions) -> Vec<Self> {
        Self::with(points, solutions, |row| {
            let max_real = solutions.spectra.re.iter().map(|column| -column[row]).fold(f64::NAN, f64::max);
            (max_real, (max_real.abs() > 0.0).then_some(max_real < 0.0))
        })
    }

    /// `stability` gives the greatest rate of growth of a row, and its verdict.
    fn with(points: &[Vec<f64>], solutions: &Solutions, stability: impl Fn(usize) -> (f64, Option<bool>)) -> Vec<Self> {
        let mut sites: Vec<Self> =
            points.iter().map(|point| Self { parameters: point.clone(), equilibria: Vec::new() }).collect();
        for (row, &lane) in solutions.lane.iter().enumerate() {
            let (max_real, is_stable) = stability(row);
            sites[lane as usize].equilibria.push(KnownEquilibrium {
                state: solutions.state(row).collect(),
                ranges: solutions.orbits.get(row).map(|orbit| orbit.ranges.clone()),
                max_real,
                is_stable,
            });
        }
        sites
    }
}
