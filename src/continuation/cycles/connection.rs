//! What a cycle runs into as its period grows without bound. The rule is our own.
//!
//! The time that a cycle gains is spent beside the equilibria that its limit connects. One that it merely passes
//! closely, as cycles of prey and predators do the origin, takes none of it.

use super::measure::Cycle;
use crate::continuation::bvp::Chart;
use crate::continuation::follow::distance;
use crate::continuation::special::Connection;
use crate::linalg::{gap_to_piece, largest};
use crate::stability::Eigensolver;

/// A cycle is beside a point within this distance, in units of its swings. Empirical.
const BESIDE: f64 = 0.05;

/// An equilibrium belongs to the limit if the cycle spends this share of the time that it has gained beside it. Empirical.
const LEAST_SHARE: f64 = 0.02;

/// Twice what Newton's method needs from beside a regular equilibrium.
const MAX_ITERATIONS: usize = 12;

/// It has converged with a step this short, in units of the swings.
const CONVERGED: f64 = 1e-10;

/// An eigenvalue below this share of the largest is about to vanish in a fold. At the periods that are reached, it
/// is far below. Empirical.
const VANISHING: f64 = 2e-2;

/// The equilibrium that Newton's method finds from `state`, with each state measured in its one of `units`.
pub fn equilibrium_near(chart: &Chart, state: &[f64], parameters: &[f64], units: &[f64]) -> Option<Vec<f64>> {
    let mut state = state.to_vec();
    for _ in 0..MAX_ITERATIONS {
        let step = chart.newton_step(&state, parameters)?;
        state.iter_mut().zip(&step).for_each(|(x, step)| *x -= step);
        if largest(step.iter().zip(units).map(|(step, unit)| step / unit)) <= CONVERGED {
            return Some(state);
        }
    }
    None
}

/// That of a family whose period has grown from the `earlier` cycle to the `last`, with the point of that which stands for
/// it: the slowest one beside an equilibrium of the limit.
pub fn of<'c, const P: usize>(
    chart: &Chart,
    earlier: &Cycle<P>,
    last: &'c Cycle<P>,
    units: &[f64],
) -> (Connection, &'c [f64]) {
    let parameters = &last.parameters;
    let takes_time = |point: &[f64]| {
        time_beside(last, point, units) - time_beside(earlier, point, units)
            > LEAST_SHARE * (last.period - earlier.period)
    };
    let points: Vec<&[f64]> = last.orbit.points().collect();
    let speeds: Vec<f64> = points.iter().map(|point| chart.speed(point, parameters, units)).collect();
    // The last point is the first again.
    let count = points.len() - 1;
    let is_slowest_nearby =
        |&at: &usize| speeds[at] <= speeds[at + 1] && speeds[at] <= speeds[(at + count - 1) % count];
    let mut slow: Vec<usize> = (0..count).filter(is_slowest_nearby).collect();
    slow.sort_by(|&a, &b| speeds[a].total_cmp(&speeds[b]));
    let slowest = points[slow.iter().copied().find(|&at| takes_time(points[at])).unwrap_or(0)];
    let mut visited: Vec<Vec<f64>> = Vec::new();
    for at in slow {
        if let Some(equilibrium) = equilibrium_near(chart, points[at], parameters, units)
            && visited.iter().all(|known| distance(known, &equilibrium, units) > BESIDE)
            && takes_time(&equilibrium)
        {
            visited.push(equilibrium);
        }
    }
    let jacobian = chart.plain_jacobian(visited.first().map_or(slowest, Vec::as_slice), parameters);
    let mut solver = Eigensolver::default();
    let Some(spectrum) = solver.eigenvalues(chart.states, |i, j| jacobian[(i, j)]) else {
        return (Connection::Unknown, slowest);
    };
    // The orbit comes and goes along the eigenvectors whose real parts are nearest to 0.
    let first_stable = spectrum.partition_point(|z| z.re > 0.0);
    let leading = &spectrum[first_stable.saturating_sub(1)..spectrum.len().min(first_stable + 1)];
    let fastest = largest(spectrum.iter().map(|z| z.norm()));
    let connection = match visited.len() {
        0 if takes_time(slowest) && spectrum.iter().any(|z| z.norm() < VANISHING * fastest) => Connection::SaddleNode,
        0 => Connection::Unknown,
        1 if leading.len() < 2 => Connection::Unknown,
        1 if leading.iter().any(|z| z.im != 0.0) => Connection::SaddleFocus,
        1 => Connection::Saddle,
        _ => Connection::Heteroclinic,
    };
    (connection, slowest)
}

/// The furthest that a point of `last` lies from the straight pieces through the points of `earlier`, in `units`.
pub fn departure<const P: usize>(earlier: &Cycle<P>, last: &Cycle<P>, units: &[f64]) -> f64 {
    let scaled = |point: &[f64]| -> Vec<f64> { point.iter().zip(units).map(|(x, unit)| x / unit).collect() };
    let course: Vec<Vec<f64>> = earlier.orbit.points().map(scaled).collect();
    let gap = |point: Vec<f64>| {
        course.windows(2).map(|piece| gap_to_piece(&point, &piece[0], &piece[1])).fold(f64::INFINITY, f64::min)
    };
    last.orbit.points().map(scaled).map(gap).fold(0.0, f64::max)
}

/// The time that `cycle` spends [`BESIDE`] `point`. Between two samples, the distance is taken to change exponentially.
fn time_beside<const P: usize>(cycle: &Cycle<P>, point: &[f64], units: &[f64]) -> f64 {
    let depth = |own: &[f64]| (BESIDE / distance(own, point, units).max(f64::MIN_POSITIVE)).ln();
    let depths: Vec<f64> = cycle.orbit.points().map(depth).collect();
    let within = |(depths, times): (&[f64], &[f64])| {
        let share = (depths[0].max(0.0) + depths[1].max(0.0)) / (depths[0].abs() + depths[1].abs());
        share * (times[1] - times[0])
    };
    depths.windows(2).zip(cycle.orbit.times().windows(2)).map(within).sum()
}
