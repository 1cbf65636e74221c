//! The first cycle of a family.
//!
//! At a Hopf point, a period doubling or a branch point, the new family crosses a known curve of periodic solutions: the
//! equilibrium held for any period, the cycle run twice, or the old family. The first cycle is a short step along the new
//! direction, corrected in the plane across that direction so that it cannot fall back.
//!
//! Anywhere else a guess is corrected at its own value of the parameter.

use std::f64::consts::TAU;

use nalgebra::DVector;

use super::modes::INVERSE_ITERATIONS;
use super::periodic::{CycleSample, Periodic, Unknowns};
use crate::continuation::bvp::{self, MIN_INTERVALS, Mesh, Mesher, OnMesh, Problem, Solution};
use crate::continuation::follow::{Curve, Factors, Failure, Follower, Sample, Vector, axis, direction};
use crate::linalg::Complex;

/// The first cycle is this far from its origin, in scaled units, unless that proves too far. Empirical.
pub const FIRST_STEP: f64 = 0.01;

/// Each further attempt is this share of the last. The parameter moves with its square.
const SHORTENING: f64 = 0.25;

/// From [`FIRST_STEP`], the last attempt is then 6e-7 from the origin, 20 times the corrector's tolerance.
const ATTEMPTS: i32 = 8;

/// The first cycle's parameter may move this share of the way to the next origin, so that a short family
/// between the two is not stepped over. Empirical.
const SHARE_OF_ROOM: f64 = 0.05;

/// How far from its origin a first cycle may be.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The distance that is tried first, in scaled units.
    pub longest: f64,
    /// The most that a parameter may move, in scaled units.
    pub parameter: f64,
    /// The like for the logarithm of the period.
    pub log_period: f64,
    /// The distance in a parameter to the next origin or pin, which the first cycle must not pass.
    pub room: f64,
}

impl Reach {
    /// So that the family is seen to start at its origin. Empirical.
    pub const NEAR: Self = Self { longest: FIRST_STEP, parameter: 1e-3, log_period: 1e-2, room: f64::INFINITY };

    /// At a repeated pair. There only terms of high order may tell a wave from its shifts round a ring, and on small cycles
    /// those are lost in rounding. Empirical.
    pub const FAR: Self = Self { longest: 1.0, parameter: 0.1, log_period: 0.05, room: f64::INFINITY };
}

/// A guess is fitted with a mesh and corrected so many times. Each mesh may be twice as fine as the last, and has more
/// of the cycle's symmetry. Empirical.
const FITTINGS: usize = 3;

/// The equilibrium at the coordinates `centre` as a cycle of the period 2π/`frequency`, heading along
/// z(t) = Re(v exp(2πit)). The `mode` v is in units of the problem's least scales.
pub fn wave<const P: usize>(
    problem: &Problem<P>,
    centre: &[f64],
    parameters: [f64; P],
    frequency: f64,
    mode: &DVector<Complex>,
) -> Solution<P> {
    let scales = problem.least_scales();
    let mesh = Mesh::uniform(problem.intervals.unwrap_or(MIN_INTERVALS), centre.len());
    let mut wave = Vec::with_capacity(mesh.values());
    for node in 0..mesh.nodes() {
        let rotation = Complex::cis(TAU * mesh.time(node));
        wave.extend(mode.iter().zip(&scales).map(|(part, scale)| (part * rotation).re * scale));
    }
    let place =
        bvp::Unknowns { orbit: &centre.repeat(mesh.nodes()), log_period: (TAU / frequency).ln(), parameters }.to_vec();
    Solution { mesh, scales, place, heading: bvp::Unknowns::<P>::along(&wave).to_vec() }
}

/// The first cycle along the heading of `origin`, and its distance from there in scaled units. It is that of the first
/// of ever shorter attempts, within `reach`, that succeeds.
pub fn step_off<C: OnMesh<P>, const P: usize>(
    follower: &mut Follower<C>,
    origin: &Solution<P>,
    reach: Reach,
) -> Result<(Sample<C::Data>, f64), Failure> {
    follower.curve.adopt(origin);
    let scales = follower.curve.frame().scales(&origin.place);
    let heading = direction(&origin.heading, &scales);
    let known = origin.unknowns();
    let allowed = bvp::Unknowns::<P>::of(&scales)
        .parameters
        .map(|scale| (SHARE_OF_ROOM * reach.room).min(reach.parameter * scale));
    let mut attempt = |offset: f64| {
        let entries = origin.place.iter().zip(&heading).zip(&scales);
        let place = entries.map(|((z, part), scale)| z + offset * part * scale).collect();
        let sample = Solution { place, ..origin.clone() }.correct_rough(follower)?;
        let found = bvp::Unknowns::<P>::of(&sample.place);
        let is_near = (0..P).all(|k| (found.parameters[k] - known.parameters[k]).abs() <= allowed[k]);
        Failure::TooFar.unless(is_near && (found.log_period - known.log_period).abs() <= reach.log_period)?;
        Failure::CrossedBound.unless(follower.curve.frame().holds(&sample.place, 0.0)).map(|()| (sample, offset))
    };
    let mut first = attempt(reach.longest);
    for shortenings in 1..ATTEMPTS {
        let Err(failure) = first else { break };
        log::debug!("a first step is refused, because {failure}");
        first = attempt(reach.longest * SHORTENING.powi(shortenings));
    }
    first
}

/// A cycle with a multiplier of -1, run twice, and heading along the null vector that changes sign from lap to lap.
pub fn doubled(follower: &mut Follower<Periodic>, once: &Solution<1>) -> Result<Solution<1>, Failure> {
    let cycle = once.unknowns();
    let twice = cycle.orbit.repeat(2);
    let place = Unknowns { orbit: &twice, log_period: cycle.log_period + 2f64.ln(), ..cycle }.to_vec();
    // A heading in the period and the parameter rules out the old family's tangent, and not the new direction.
    let range = follower.curve.collocation.problem.ranges[0];
    let heading = Unknowns { orbit: &vec![0.0; twice.len()], log_period: 1.0, parameters: [range.width()] }.to_vec();
    let origin = Solution { mesh: once.mesh.doubled(), scales: once.scales.clone(), place, heading };
    turned(follower, origin, |mode| {
        let (first_lap, second_lap) = Unknowns::of(mode).orbit.split_at(cycle.orbit.len());
        let difference = first_lap.iter().zip(second_lap).map(|(first, second)| first - second);
        let alternating: Vec<f64> = difference.clone().chain(difference.map(|part| -part)).collect();
        Unknowns::along(&alternating).to_vec()
    })
}

/// A cycle at which two families cross, heading along the null vector at right angles to its own family.
pub fn across(follower: &mut Follower<Periodic>, crossing: &Solution<1>) -> Result<Solution<1>, Failure> {
    turned(follower, crossing.clone(), <[f64]>::to_vec)
}

/// `origin` heading along the null vector that is across its present heading, by inverse iteration. `purify` takes from
/// a vector what the null vector is known to lack.
fn turned(
    follower: &mut Follower<Periodic>,
    origin: Solution<1>,
    purify: impl Fn(&[f64]) -> Vec<f64>,
) -> Result<Solution<1>, Failure> {
    let curve = &mut follower.curve;
    let len = origin.place.len();
    curve.adopt(&origin);
    let scales = curve.frame().scales(&origin.place);
    curve.linearise(&origin.place, &scales, &direction(&origin.heading, &scales), &mut vec![0.0; len - 1])?;
    // Any first guess without a pattern does.
    let mut mode: Vector = (0..len).map(|at| ((at * at) as f64).sin()).collect();
    for _ in 0..INVERSE_ITERATIONS {
        mode[len - 1] = 0.0;
        curve.factors().solve(&mut mode);
        mode = direction(&purify(&mode), &vec![1.0; len]);
    }
    Ok(Solution { heading: mode.iter().zip(&scales).map(|(part, scale)| part * scale).collect(), ..origin })
}

/// The cycle at the very parameter of `guess`, on a mesh of its own. It heads the way of the guess in the parameter.
pub fn settle(follower: &mut Follower<Periodic>, guess: &Solution<1>) -> Result<CycleSample, Failure> {
    let parameter = guess.unknowns().parameter();
    let sign = Unknowns::of(&guess.heading).parameter().signum();
    let mut fit = |mut guess: Solution<1>| {
        guess.heading = axis(guess.place.len(), guess.place.len() - 1, sign).to_vec();
        let mut sample = Mesher::new().fitted(&mut follower.curve, &guess).correct_rough(follower)?;
        sample.place[follower.curve.frame().parameters.start] = parameter;
        Ok((Solution::of(&follower.curve.collocation, &sample), sample))
    };
    (1..FITTINGS).try_fold(fit(guess.clone())?, |(solution, _), _| fit(solution)).map(|(_, sample)| sample)
}
