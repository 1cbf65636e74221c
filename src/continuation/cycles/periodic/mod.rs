//! The curve of cycles in one parameter, on one mesh.
//!
//! Its equations are those of [`Collocation`] for a closed orbit. Its tests are dp/ds and the logarithms of the sizes
//! of the non-trivial multipliers, in falling order.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::floquet::Multipliers;
use super::stability;
use crate::continuation::bvp::{self, Collocation, Condensed, OnMesh, Outgrown, Problem, follower_of};
use crate::continuation::follow::{Curve, Failure, Follower, Frame, Observation, Residual, Sample, Test};

/// dp/ds, in scaled units, has no sign within this. The tangent comes from a Jacobian that is up to twice the
/// corrector's tolerance away, and is no better than that.
const TURN_NOISE: f64 = 1e-7;

/// The test that is dp/ds, which vanishes where the family turns.
pub const TURN_TEST: usize = 0;

/// The test of the largest non-trivial multiplier; those of the others follow.
pub const FIRST_MULTIPLIER_TEST: usize = 1;

/// A cycle as the follower holds it.
pub type CycleSample = Sample<Multipliers>;

pub type Unknowns<'a> = bvp::Unknowns<'a, 1>;

pub struct Periodic {
    pub collocation: Collocation<1>,
}

impl Periodic {
    /// It has yet to adopt a mesh.
    pub fn follower(problem: &Arc<Problem<1>>) -> Follower<Self> {
        follower_of(Self { collocation: Collocation::new(problem) })
    }
}

impl Curve for Periodic {
    type Data = Multipliers;
    type Factors = Condensed<1>;

    const ORIENTED_TESTS: usize = TURN_TEST + 1;

    /// A mesh that lacks a cycle's symmetry opens a gap where two families cross, which is about as wide as the cube
    /// root of the mesh's error.
    const CROSSING_STEP: f64 = 5e-3;

    fn frame(&self) -> &Frame {
        &self.collocation.frame
    }

    fn factors(&mut self) -> &mut Condensed<1> {
        &mut self.collocation.condensed
    }

    fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<Residual, Failure> {
        self.collocation.linearise(place, scales, normal, residual).map(|()| Residual::Significant)
    }

    fn observe(
        &mut self,
        place: &[f64],
        tangent: &[f64],
        scales: &[f64],
        _: bool,
    ) -> Result<Observation<Multipliers>, Failure> {
        self.collocation.linearise_near(place, scales)?;
        let cycle = Unknowns::of(place);
        let multipliers = stability::multipliers(&self.collocation, cycle.period());
        let parameter_rate = Unknowns::of(tangent).parameter() / Unknowns::of(scales).parameter();
        let mut tests = smallvec::smallvec![Test { value: parameter_rate, noise: TURN_NOISE }];
        tests.extend(stability::growth_tests(&multipliers));
        tests.resize(self.collocation.problem.chart.dimension(), Test::ABSENT);
        Ok(Observation { tests, margins: self.collocation.margins(cycle.orbit), data: multipliers })
    }
}

impl OnMesh<1> for Periodic {
    fn collocation(&self) -> &Collocation<1> {
        &self.collocation
    }

    fn collocation_mut(&mut self) -> &mut Collocation<1> {
        &mut self.collocation
    }

    fn shortfall(data: &Multipliers) -> f64 {
        stability::shortfall(data)
    }

    fn loss(&self, before: &Multipliers, after: &Multipliers) -> Option<Outgrown> {
        stability::accuracy_lost(&self.collocation, before, after)
    }
}
