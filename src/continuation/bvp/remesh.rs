//! When an orbit has outgrown its mesh, and the mesh that it gets next.
//!
//! The mesh shares out the interpolant's error ([`Mesh::demand`]). Two rules of our own come on top, both for
//! the sake of the multipliers: the tolerance tightens while the curve finds that it falls short, and intervals are
//! kept short where the field decays fast, even if the orbit is smooth there.

use super::mesh::Mesh;
use super::problem::Problem;
use super::solution::{OnMesh, Outgrown, Solution};
use super::unknowns::Unknowns;
use crate::continuation::follow::{Failure, Follower, Sample};

/// The interpolant's error that the mesh aims for, relative to each state's swing. Empirical.
const MESH_TOLERANCE: f64 = 1.5e-8;

/// From one mesh to the next, the tolerance is divided by [`OnMesh::shortfall`], but by
/// no less than this, so that one lucky cycle does not undo the refinement. Empirical.
const LEAST_TIGHTENING: f64 = 0.3;

/// And by no more than this, which is 1.6 times as many intervals. Empirical.
const MOST_TIGHTENING: f64 = 10.0;

/// After a stall it is first divided by this, which doubles the intervals demanded.
const TIGHTENING_ON_STALL: f64 = 30.0;

/// In all it is divided by at most this, which leaves 1.5e-12: a finer mesh would chase rounding.
const MAX_REFINEMENT: f64 = 1e4;

/// A step is taken again if it leaves an interval this much too long, or this much longer than the worst was at
/// the start of the stretch. Its fifth power is 10, so the orbit has lost a digit.
const MAX_STRAIN: f64 = 1.6;

/// A family's first mesh, and the least that it adapts to. On a small cycle, which is a sine wave, this
/// about meets the tolerance.
pub const MIN_INTERVALS: usize = 20;

/// Bounds the cost of a step. Empirical.
pub const MAX_INTERVALS: usize = 1000;

/// A new mesh has at most this many times the intervals of the last, on which its demand was only estimated.
const MAX_GROWTH: f64 = 2.0;

/// An interval this many time constants long still gives their decay to six digits.
const TIME_CONSTANTS: f64 = 1.5;

/// At most this many intervals are spent on resolving fast decay, which cannot change a verdict. Empirical.
const STIFF_INTERVALS: f64 = 200.0;

/// With a fixed number of intervals, fast decay may instead demand this share of what the error does. Empirical.
const STIFF_SHARE: f64 = 0.5;

/// Every part of the period demands at least this share of the mean, so that no interval grows very long where the
/// estimate of the error happens to vanish. Empirical.
const LEAST_SHARE: f64 = 0.1;

/// And this many intervals a period besides, so that the demand is never 0. Any small number does.
const LEAST_DEMAND: f64 = 1e-3;

/// Chooses the meshes of one curve.
pub struct Mesher {
    /// [`MESH_TOLERANCE`] is divided by this.
    refinement: f64,
}

impl Mesher {
    pub fn new() -> Self {
        Self { refinement: 1.0 }
    }

    /// Makes the next mesh finer, in case the present one is why no step converges.
    pub fn tighten_after_stall(&mut self) {
        self.refinement *= TIGHTENING_ON_STALL;
    }

    /// Into how many intervals the worst one should be split.
    pub fn strain<C: OnMesh<P>, const P: usize>(&self, curve: &C, sample: &Sample<C::Data>) -> f64 {
        let own = curve.collocation();
        let orbit = Unknowns::<P>::of(&sample.place).orbit;
        self.error_demand(&own.problem, &own.mesh, orbit, &own.scales).into_iter().fold(0.0, f64::max)
    }

    /// What the step from `before` to `after` has lost, if anything, in a stretch that began with `first_strain`.
    pub fn outgrown<C: OnMesh<P>, const P: usize>(
        &self,
        curve: &C,
        before: &Sample<C::Data>,
        after: &Sample<C::Data>,
        first_strain: f64,
    ) -> Option<Outgrown> {
        let is_adaptive = curve.collocation().problem.intervals.is_none();
        if is_adaptive && self.strain(curve, after) > MAX_STRAIN * first_strain.max(1.0) {
            return Some(Outgrown::Orbit);
        }
        curve.loss(&before.seen.data, &after.seen.data)
    }

    /// The same orbit on a mesh and with scales fitted to it; or as it is, if it cannot be found there.
    /// The follower is left on the mesh of the orbit returned.
    pub fn adapt<C: OnMesh<P>, const P: usize>(
        &mut self,
        follower: &mut Follower<C>,
        sample: Sample<C::Data>,
    ) -> Sample<C::Data> {
        let shortfall = C::shortfall(&sample.seen.data);
        let tightening = shortfall.clamp(LEAST_TIGHTENING, MOST_TIGHTENING);
        self.refinement = (self.refinement * tightening).clamp(1.0, MAX_REFINEMENT);

        let old = Solution::of(follower.curve.collocation(), &sample);
        let guess = follower.curve.to_refit(&sample);
        let fitted = self.fitted(&mut follower.curve, &guess);
        follower.curve.carry_over(&sample, &old.mesh, &fitted.mesh);
        let moved = fitted.correct(follower).and_then(|moved| {
            Failure::CrossedBound.unless(follower.curve.frame().holds(&moved.place, 0.0)).map(|()| moved)
        });
        let problem = &follower.curve.collocation().problem;
        let parameters = old.unknowns().parameters;
        let intervals = fitted.mesh.intervals();
        let change = format_args!("the mesh of {} intervals", old.mesh.intervals());
        match moved {
            Ok(moved) => {
                problem.log(
                    parameters,
                    format_args!("{change} is refitted with {intervals}; its error was {shortfall:.1e} of that wanted"),
                );
                moved
            }
            Err(failure) => {
                problem
                    .log(parameters, format_args!("{change} is kept, because on a new one of {intervals} {failure}"));
                follower.curve.adopt(&old);
                sample
            }
        }
    }

    /// `guess` on a mesh and with scales that suit it. The `curve` must adopt a solution next.
    pub fn fitted<C: OnMesh<P>, const P: usize>(&self, curve: &mut C, guess: &Solution<P>) -> Solution<P> {
        let swings: Vec<f64> = guess.mesh.swings(guess.unknowns().orbit).collect();
        let scales: Vec<f64> =
            swings.iter().zip(curve.least_scales(&swings)).map(|(swing, least)| swing.max(least)).collect();
        let stiffness = curve.collocation_mut().stiffness(guess);
        let mesh = self.fitted_mesh(&curve.collocation().problem, guess, &scales, &stiffness);
        Solution { scales, ..guess.on(mesh) }
    }

    fn fitted_mesh<const P: usize>(
        &self,
        problem: &Problem<P>,
        guess: &Solution<P>,
        scales: &[f64],
        stiffness: &[f64],
    ) -> Mesh {
        let mesh = &guess.mesh;
        let is_fixed = problem.intervals.is_some();
        let mut demand = self.error_demand(problem, mesh, guess.unknowns().orbit, scales);
        let total: f64 = demand.iter().sum();
        let stiff_budget = if is_fixed { STIFF_SHARE * total } else { STIFF_INTERVALS };
        let per_time_constant = (1.0 / TIME_CONSTANTS).min(stiff_budget / stiffness.iter().sum::<f64>());
        let least_density = LEAST_SHARE * total + LEAST_DEMAND;
        for (j, own) in demand.iter_mut().enumerate() {
            *own = own.max(per_time_constant * stiffness[j]).max(least_density * mesh.width(j));
        }
        if is_fixed {
            return mesh.equidistributed(&demand, mesh.intervals());
        }
        let wanted = demand.iter().sum::<f64>().min(MAX_GROWTH * mesh.intervals() as f64) as usize;
        // An even number keeps the mesh of a cycle symmetric if the cycle is.
        mesh.equidistributed(&demand, wanted.next_multiple_of(2).clamp(MIN_INTERVALS, MAX_INTERVALS))
    }

    /// How many intervals each should become, for the sake of the interpolant alone.
    fn error_demand<const P: usize>(
        &self,
        problem: &Problem<P>,
        mesh: &Mesh,
        orbit: &[f64],
        scales: &[f64],
    ) -> Vec<f64> {
        mesh.demand(orbit, &problem.error_units(scales), MESH_TOLERANCE / self.refinement)
    }
}
