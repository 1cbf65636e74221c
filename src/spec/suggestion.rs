//! Which parameters a new spec should sweep, and how far, so that something happens.
//!
//! Each parameter in turn is moved alone, by factors up to [`REACH`] either way. Those along which the stable equilibria
//! change most often come first, each with a range that holds the base value and the changes.

use std::cmp::Reverse;
use std::time::Duration;

use super::Spec;
use crate::cancel::within;
use crate::equilibria::{Effort, Points, Solutions, Status, Workspace};
use crate::expr::{Interval, VarSet};
use crate::periodic::RestSolver;
use crate::text::significant;

/// A parameter is tried at its base value times the powers of [`FACTOR`] up to this, and down to its inverse.
const REACH: i32 = 12;
const FACTOR: f64 = 1.25;

/// A range without a change runs between these multiples of the base value.
const PLAIN_FACTORS: [f64; 2] = [0.5, 1.5];

/// A range reaches this factor beyond the base value and the changes.
const ROOM: f64 = 1.2;

/// Of its ends. Rounding takes less than [`ROOM`] gives.
const DIGITS: usize = 2;

/// After this long, the parameters that have not been tried are left.
const PATIENCE: Duration = Duration::from_secs(2);

/// A parameter to sweep.
#[derive(Clone, Copy, Debug)]
pub struct Suggestion {
    pub parameter: usize,
    pub range: Interval,
    /// How often the stable equilibria were seen to change in it.
    pub changes: usize,
    /// The steps from the base value to the nearest of those.
    distance: usize,
}

/// The stable equilibria at a point, by their states that are not zero, in order.
type Regime = Vec<Vec<usize>>;

impl Spec {
    /// Every parameter that can be swept, the most telling first.
    pub(super) fn suggestions(&self) -> Vec<Suggestion> {
        let mut suggestions: Vec<Suggestion> = (0..self.base.len()).map(|at| self.plain_suggestion(at)).collect();
        suggestions.retain(|own| self.keeps_period(own));
        // If it is cut short, the plain suggestions will do for the rest.
        let _ = within(PATIENCE, |_| {
            suggestions.iter_mut().for_each(|own| *own = self.probe(own.parameter).unwrap_or(*own));
            Ok(())
        });
        suggestions.retain(|own| self.keeps_delays(own.parameter, own.range));
        // A value of 0 says nothing of a parameter's scale, so such parameters come last.
        suggestions.sort_by_key(|own| (Reverse(own.changes), own.distance, self.base[own.parameter] == 0.0));
        suggestions
    }

    /// Whether a forced model still has its period somewhere inside the range.
    fn keeps_period(&self, suggestion: &Suggestion) -> bool {
        /// It is arbitrary, but no round number.
        const SHARE: f64 = 0.7319;
        if self.model.dynamics.period().is_none() {
            return true;
        }
        let mut moved = self.at_base_point();
        moved.base[suggestion.parameter] = suggestion.range.lo + SHARE * suggestion.range.width();
        moved.check_period().is_ok()
    }

    /// Whether no delay is negative at either end of the `range` of a parameter.
    fn keeps_delays(&self, parameter: usize, range: Interval) -> bool {
        let is_kept = |end: f64| {
            let mut moved = self.at_base_point();
            moved.base[parameter] = end;
            moved.check_delays().is_ok()
        };
        self.model.past.delays.is_empty() || (is_kept(range.lo) && is_kept(range.hi))
    }

    fn plain_suggestion(&self, parameter: usize) -> Suggestion {
        let ends = match self.base[parameter] {
            0.0 if self.keeps_delays(parameter, Interval::point(-1.0)) => [-1.0, 1.0],
            0.0 => [0.0, 1.0],
            value => PLAIN_FACTORS.map(|factor| factor * value),
        };
        Suggestion { parameter, range: Interval::spanning(ends), changes: 0, distance: 0 }
    }

    /// None if nothing changes. A parameter that is 0 is tried over its plain range.
    fn probe(&self, parameter: usize) -> Option<Suggestion> {
        let base = self.base[parameter];
        let value = |step: i32| if base == 0.0 { f64::from(step) / f64::from(REACH) } else { base * FACTOR.powi(step) };
        let values: Vec<f64> = (-REACH..=REACH).map(value).collect();
        let regimes = self.regimes(parameter, &values)?;
        let known: Vec<(usize, &Regime)> =
            regimes.iter().enumerate().filter_map(|(at, own)| Some((at, own.as_ref()?))).collect();
        let changes: Vec<[usize; 2]> =
            known.windows(2).filter(|pair| pair[0].1 != pair[1].1).map(|pair| [pair[0].0, pair[1].0]).collect();
        let ends = changes.as_flattened();
        let distance = ends.iter().map(|&at| at.abs_diff(REACH as usize)).min()?;
        let held = ends.iter().map(|&at| values[at]).chain([base]).flat_map(|value| [value / ROOM, value * ROOM]);
        let rounded = held.filter_map(|end| significant(end, DIGITS).parse().ok());
        let range = if base == 0.0 { self.plain_suggestion(parameter).range } else { Interval::spanning(rounded) };
        Some(Suggestion { parameter, range, changes: changes.len(), distance })
    }

    /// At each of the parameter's `values`, where that is known.
    fn regimes(&self, parameter: usize, values: &[f64]) -> Option<Vec<Option<Regime>>> {
        let range = Some(Interval::spanning(values.iter().copied())).filter(|range| range.is_bounded())?;
        let solver = RestSolver::new(self.system(&self.base, &[(parameter, range)]));
        let describe = |values: &[f64]| self.model.describe([(parameter, values[0])]);
        let points = Points {
            parameters: &[values.to_vec()],
            len: values.len(),
            describe: &describe,
            effort: Effort::of_sweep(u64::MAX),
        };
        let mut solutions = Solutions::default();
        solver.solve_points(points, &mut Workspace::default(), &mut solutions);
        let is_known = |status: &Status| matches!(status, Status::Complete | Status::Searched);
        let mut regimes: Vec<Option<Regime>> =
            solutions.status.iter().map(|status| is_known(status).then(Vec::new)).collect();
        let mut supports: Vec<VarSet> = Vec::new();
        solutions.supports(&mut supports);
        for row in (0..solutions.len()).filter(|&row| solutions.spectra.kind[row].is_stable()) {
            regimes[solutions.lane[row] as usize]
                .iter_mut()
                .for_each(|regime| regime.push(supports[row].iter().collect()));
        }
        regimes.iter_mut().flatten().for_each(|regime| regime.sort());
        Some(regimes)
    }
}
