//! Whether a trajectory has ended on an equilibrium.
//!
//! Only an equilibrium of the solver's that is not unstable captures a trajectory, so a saddle that it passes does
//! not. The solver lists no point of a continuum, so there a trajectory has to be seen to stop.
//!
//! A distance is the largest difference of any state, relative to that state's size.

use super::attractor::{Attractor, AttractorKind};
use super::evidence::StartEvidence;
use crate::dynamics::trajectory::Fate;
use crate::expr::Interval;
use crate::linalg::largest;

/// Within this distance of a stable equilibrium, a trajectory is taken to be in its basin. Empirical.
pub const CAPTURED: f64 = 1e-4;

/// The same for an equilibrium that the eigenvalues do not decide, which is approached more slowly than any
/// exponential. It applies only after the last window. Empirical.
const CAPTURED_SLOWLY: f64 = 10.0 * CAPTURED;

/// Either is cut to this share of the distance to the nearest other equilibrium, which may be a saddle on the edge
/// of the basin. Empirical.
const SHARE_OF_GAP: f64 = 0.05;

/// A state whose logarithm gains more than this in a window is invading, so no equilibrium without it captures the
/// trajectory. It is a thousand times the error of a step. Empirical.
const INVADING: f64 = 1e-6;

/// A coordinate whose swing in a window is within this many of its [`StartEvidence::unit`] has stopped. It is a hundred
/// times the error of a step. Empirical.
const STOPPED: f64 = 1e-7;

/// Having stopped counts only after more steps than this, that is from the fifth window on, since the first ones
/// may be too brief to show any motion. Empirical.
const STEPS_BEFORE_STOPPING: u64 = 2048;

/// An equilibrium of the solver's.
#[derive(Clone, Debug)]
pub struct KnownEquilibrium {
    pub state: Vec<f64>,
    /// Of each state, if it is an orbit of a forced model.
    pub ranges: Option<Vec<Interval>>,
    /// The rate at which the fastest disturbance grows; NaN if it has none.
    pub max_real: f64,
    /// None if the eigenvalues do not decide.
    pub is_stable: Option<bool>,
}

/// The equilibrium that the trajectory has ended on, if any.
pub fn equilibrium(evidence: &StartEvidence, equilibria: &[KnownEquilibrium]) -> Option<Attractor> {
    if let Some(listed) = captor(evidence, equilibria) {
        return Some(listed);
    }
    // A listed equilibrium that is so near and did not capture it is one that it will leave.
    let is_on_saddle = equilibria.iter().any(|known| distance(evidence.state, &known.state, evidence.sizes) < CAPTURED);
    if is_on_saddle || !has_stopped(evidence) {
        return None;
    }
    let value = |(i, &x): (usize, &f64)| if evidence.is_extinct(i) { 0.0 } else { x };
    Some(Attractor::at(&evidence.state.iter().enumerate().map(value).collect::<Vec<_>>()))
}

/// The one of `equilibria` that holds the trajectory for good, if any.
pub fn captor(evidence: &StartEvidence, equilibria: &[KnownEquilibrium]) -> Option<Attractor> {
    equilibria.iter().find(|known| captures(known, evidence, equilibria)).map(attractor)
}

/// The end of one start on `known`.
pub fn attractor(known: &KnownEquilibrium) -> Attractor {
    let exponent = Some(known.max_real).filter(|rate| !rate.is_nan());
    let place = match &known.ranges {
        Some(ranges) => Attractor::over(AttractorKind::Equilibrium, ranges.clone()),
        None => Attractor::at(&known.state),
    };
    Attractor { is_listed: true, exponent, ..place }
}

/// Whether `known`, one of `equilibria`, holds the trajectory for good.
fn captures(known: &KnownEquilibrium, evidence: &StartEvidence, equilibria: &[KnownEquilibrium]) -> bool {
    let is_invaded = (0..known.state.len()).any(|i| known.state[i] == 0.0 && is_invading(evidence, i));
    let reach = reach(known, equilibria, evidence.sizes, evidence.is_last);
    distance(evidence.state, &known.state, evidence.sizes) < reach && !is_invaded
}

/// The distance within which `known`, one of `equilibria`, captures a trajectory after a window that `is_last` or not.
pub fn reach(known: &KnownEquilibrium, equilibria: &[KnownEquilibrium], sizes: &[f64], is_last: bool) -> f64 {
    let reach = match known.is_stable {
        Some(true) => CAPTURED,
        None if is_last => CAPTURED_SLOWLY,
        _ => return 0.0,
    };
    let gaps = equilibria.iter().map(|other| distance(&other.state, &known.state, sizes)).filter(|&gap| gap > 0.0);
    gaps.fold(reach, |reach, gap| reach.min(SHARE_OF_GAP * gap))
}

fn is_invading(evidence: &StartEvidence, i: usize) -> bool {
    let StartEvidence { trajectory, window, .. } = evidence;
    !window.is_empty() && evidence.is_log(i) && trajectory.coordinates[i] > window.start[i] + INVADING
}

/// Whether every living state stood still for a whole window, though the steps went on.
fn has_stopped(evidence: &StartEvidence) -> bool {
    let StartEvidence { trajectory, window, .. } = evidence;
    let is_still = |i: usize| evidence.is_extinct(i) || window.swings[i].width() <= STOPPED * evidence.unit(i);
    !window.is_empty()
        && trajectory.fate == Fate::Running
        && (evidence.is_last || trajectory.steps.tried > STEPS_BEFORE_STOPPING)
        && (0..evidence.state.len()).all(is_still)
}

pub fn distance(from: &[f64], to: &[f64], sizes: &[f64]) -> f64 {
    largest(from.iter().zip(to).zip(sizes).map(|((a, b), size)| (a - b) / size))
}
