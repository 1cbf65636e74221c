//! Steps in which the mesh moves with the cycle's fast phases. The method is our own.
//!
//! Along a family of relaxation cycles or canards, the jumps shift in time by thousands of times their own width. On a
//! mesh that stands still, no step can shift them by more than that width. So the tangent δz is split into a shift of
//! time w(t) and a remainder, δz = r - w z', and a step moves the mesh by w and the values on it by r alone.
//!
//! Events cannot be located between two meshes. A glide across one is therefore refused, and ordinary steps find it.
//! One across a value at which the family needs a row is cut short there.

use log::debug;

use super::floquet::trusted;
use super::periodic::{CycleSample, Periodic, Unknowns};
use crate::continuation::bvp::{Collocation, DEGREE, MAX_STEP, Mesh, OnMesh, Outgrown, Solution, Walker};
use crate::continuation::follow::{Curve, Failure, Follower, axis, distance};
use crate::linalg::dot;

/// Gliding pays where it covers this many times as much of the family as an ordinary step of its length. Empirical.
const LEAST_GAIN: f64 = 10.0;

/// A glide that covers less than this, in scaled units, is left to a stretch of ordinary steps, which covers as much.
const LEAST_COVERED: f64 = 0.3;

/// A glide may be corrected by this share of its length. From further off it may be on another family. Empirical.
const MAX_CORRECTION: f64 = 0.5;

/// A glide after an accepted one is this many times as long, and after a refused one this many times as short.
const GROWTH: f64 = 2.0;

/// Takes the glides of one family.
pub struct Glider {
    /// Of the next glide: the root mean square of the changes in the scaled values and in the logarithms of the durations.
    length: f64,
}

/// Why a glide was not taken, as a clause for the log.
#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("{0}")]
    Failed(Failure),
    #[error("{0}")]
    Outgrown(Outgrown),
    #[error("it passes an event")]
    Event,
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

/// The tangent of a family, as a motion of the mesh and of the values on it.
struct Motion {
    /// r, laid out as an orbit.
    values: Vec<f64>,
    /// For each interval, the rate of the logarithm of its duration.
    stretches: Vec<f64>,
    parameter: f64,
    /// Its length, where that of the tangent is 1.
    speed: f64,
}

impl Glider {
    pub fn new() -> Self {
        Self { length: MAX_STEP }
    }

    /// A cycle well beyond `here`, if gliding pays and passes no event. The follower is left on the mesh of that cycle,
    /// or else on that of `here`.
    pub fn glide(&mut self, walker: &mut Walker<Periodic, 1>, here: &CycleSample, pins: &[f64]) -> Option<CycleSample> {
        let Walker { follower, mesher, .. } = walker;
        let motion = Motion::of(&follower.curve.collocation, here);
        let pays = motion.speed * LEAST_GAIN <= 1.0;
        if !pays {
            return None;
        }
        let start = Solution::of(&follower.curve.collocation, here);
        let strain = mesher.strain(&follower.curve, here);
        let shortest = LEAST_COVERED * motion.speed;
        self.length = self.length.max(shortest);
        while self.length >= shortest {
            let next = motion.follow(follower, &start, here, self.length, pins);
            // A new mesh follows each glide, and makes good any digits that the multipliers can spare.
            let loss = |next: &CycleSample| match mesher.outgrown(&follower.curve, here, next, strain) {
                Some(Outgrown::Multipliers) if trusted(&next.seen.data).is_ok() => None,
                loss => loss,
            };
            match next.and_then(|next| loss(&next).map_or(Ok(next), |loss| Err(Refusal::Outgrown(loss)))) {
                Ok(next) => {
                    self.length = (GROWTH * self.length).min(MAX_STEP);
                    return Some(next);
                }
                Err(refusal) => debug!(
                    "refused a glide of {:.2e} at the gain {:.0}, because {refusal}",
                    self.length,
                    1.0 / motion.speed
                ),
            }
            self.length /= GROWTH;
        }
        follower.curve.adopt(&start);
        None
    }
}

impl Motion {
    /// The shortest of the motions that are equivalent to the tangent at `sample`.
    fn of(curve: &Collocation<1>, sample: &CycleSample) -> Self {
        let mesh = &curve.mesh;
        let tangent = Unknowns::of(&sample.tangent);
        let velocities = mesh.velocities(Unknowns::of(&sample.place).orbit);
        let scaled = |orbit: &[f64]| -> Vec<f64> {
            orbit.iter().zip(curve.scales.iter().cycle()).map(|(value, scale)| value / scale).collect()
        };
        let shifts = shifts(mesh, &scaled(&velocities), &scaled(tangent.orbit), tangent.log_period);
        let rise = |interval: usize| shifts[(interval + 1) % shifts.len()] - shifts[interval];
        let remainder = |at: usize| {
            let node = at / mesh.states;
            let shift = shifts[node / DEGREE] + rise(node / DEGREE) * (node % DEGREE) as f64 / DEGREE as f64;
            tangent.orbit[at] + shift * velocities[at]
        };
        let values: Vec<f64> = (0..mesh.values()).map(remainder).collect();
        let stretches: Vec<f64> = (0..mesh.intervals()).map(|j| rise(j) / mesh.width(j) + tangent.log_period).collect();

        let scaled_values = scaled(&values);
        let parameter_scale = Unknowns::of(&curve.frame.scales(&sample.place)).parameter();
        let square = dot(&scaled_values, &scaled_values) / mesh.nodes() as f64
            + dot(&stretches, &stretches) / mesh.intervals() as f64
            + (tangent.parameter() / parameter_scale).powi(2)
            + tangent.log_period.powi(2);
        Self { values, stretches, parameter: tangent.parameter(), speed: square.sqrt() }
    }

    /// The cycle that this motion leads to from `here`, which is `start` too, unless something has happened on
    /// the way. It stops at the first of `pins`.
    fn follow(
        &self,
        follower: &mut Follower<Periodic>,
        start: &Solution<1>,
        here: &CycleSample,
        length: f64,
        pins: &[f64],
    ) -> Result<CycleSample, Refusal> {
        let mesh = &start.mesh;
        let cycle = start.unknowns();
        let distance_to = |pin: f64| (pin - cycle.parameter()) / self.parameter;
        let ahead =
            pins.iter().copied().filter(|&pin| 0.0 < distance_to(pin) && distance_to(pin) <= length / self.speed);
        let pin = ahead.min_by(|&a, &b| distance_to(a).total_cmp(&distance_to(b)));
        let covered = pin.map_or(length / self.speed, distance_to);
        let widths: Vec<f64> =
            self.stretches.iter().enumerate().map(|(j, rate)| mesh.width(j) * (covered * rate).exp()).collect();
        let orbit: Vec<f64> =
            cycle.orbit.iter().zip(&self.values).map(|(value, rate)| value + covered * rate).collect();
        let log_period = cycle.log_period + widths.iter().sum::<f64>().ln();
        let parameter = pin.unwrap_or(cycle.parameter() + covered * self.parameter);
        let place = Unknowns { orbit: &orbit, log_period, parameters: [parameter] }.to_vec();
        let last = place.len() - 1;
        let heading = if pin.is_some() {
            axis(place.len(), last, self.parameter.signum()).to_vec()
        } else {
            start.heading.clone()
        };
        let guess =
            Solution { mesh: Mesh::of_widths(&widths, mesh.states), scales: start.scales.clone(), place, heading };

        let mut next = guess.correct(follower)?;
        let scales = follower.curve.frame().scales(&guess.place);
        Failure::TooFar.unless(distance(&next.place, &guess.place, &scales) <= MAX_CORRECTION * length)?;
        next.place[last] = pin.unwrap_or(next.place[last]);
        let is_passed = |pin: &f64| (pin - cycle.parameter()) * (pin - next.place[last]) < 0.0;
        Failure::CrossedBound.unless(!pins.iter().any(is_passed))?;
        let has_margins = next.seen.margins.iter().all(|&margin| margin >= 0.0);
        Failure::CrossedBound.unless(has_margins && follower.curve.frame().holds(&next.place, 0.0))?;
        Failure::CrossedCurve.unless(next.orientation == here.orientation)?;
        let mut tests = here.seen.tests.iter().zip(&next.seen.tests);
        if tests.any(|(before, after)| before.sign() * after.sign() < 0) { Err(Refusal::Event) } else { Ok(next) }
    }
}

/// w at the start of each interval: the least squares of δz + w z' there, and of each interval's stretch
/// Δw / width + δ log T. `velocities` are z' and `tangent` is δz, both scaled.
fn shifts(mesh: &Mesh, velocities: &[f64], tangent: &[f64], log_period_rate: f64) -> Vec<f64> {
    let count = mesh.intervals();
    let springs: Vec<f64> = (0..count).map(|j| mesh.width(j).powi(-2)).collect();
    let mut weights = Vec::with_capacity(count);
    let mut loads = Vec::with_capacity(count);
    for j in 0..count {
        let velocity = mesh.at_node(velocities, j * DEGREE);
        let from_period = log_period_rate * (1.0 / mesh.width(j) - 1.0 / mesh.width((j + count - 1) % count));
        weights.push(dot(velocity, velocity));
        loads.push(from_period - dot(velocity, mesh.at_node(tangent, j * DEGREE)));
    }
    solve_ring(&weights, &springs, &loads)
}

/// Solves `weights[j] w[j] + springs[j] (w[j] - w[j+1]) + springs[j-1] (w[j] - w[j-1]) = loads[j]` round a ring.
///
/// Each `w[j]` is eliminated in turn, in favour of `w[j+1]` and `w[0]`. Only positive numbers are added, so stiff
/// springs cost no digits.
fn solve_ring(weights: &[f64], springs: &[f64], loads: &[f64]) -> Vec<f64> {
    let count = weights.len();
    let mut weights = weights.to_vec();
    let mut loads = loads.to_vec();
    // The spring that joins each unknown to w[0] when its turn comes, and the sum of all that holds it then.
    let mut to_first = vec![springs[0]; count];
    let mut pivots = vec![0.0; count];
    for j in 1..count {
        let next = (j + 1) % count;
        pivots[j] = weights[j] + to_first[j] + springs[j];
        for (neighbour, spring) in [(0, to_first[j]), (next, springs[j])] {
            weights[neighbour] += spring * weights[j] / pivots[j];
            loads[neighbour] += spring * loads[j] / pivots[j];
        }
        to_first[next] = to_first[j] * springs[j] / pivots[j];
    }
    let mut solution = vec![loads[0] / weights[0]; count];
    for j in (1..count).rev() {
        solution[j] = (loads[j] + to_first[j] * solution[0] + springs[j] * solution[(j + 1) % count]) / pivots[j];
    }
    solution
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_is_solved() {
        let weights = [0.0, 2.0, 0.5, 0.0, 7.0];
        let springs = [1.0, 1e6, 3.0, 0.01, 4.0];
        let loads = [1.0, -2.0, 0.3, 5.0, -1.0];
        let w = solve_ring(&weights, &springs, &loads);
        for j in 0..5 {
            let (before, after) = ((j + 4) % 5, (j + 1) % 5);
            let force = weights[j] * w[j] + springs[j] * (w[j] - w[after]) + springs[before] * (w[j] - w[before]);
            assert!((force - loads[j]).abs() < 1e-8, "{j}: {force}");
        }
    }
}
