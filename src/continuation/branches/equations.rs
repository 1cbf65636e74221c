//! The curve f(x, p) = 0, as the follower sees it.

use super::growth::Growth;
use super::source::Source;
use crate::continuation::delayed::{RootWatch, Stop, may_hide_crossings};
use crate::continuation::follow::{Curve, Dense, Factors, Failure, Frame, Observation, Residual, Sample, Test, Vector};
use crate::stability::Eigensolver;

/// The noise in dp/ds, in scaled units, in which the tangent has length 1. It keeps a vertical branch from
/// showing folds. Empirical.
const TURN_NOISE: f64 = 1e-13;

/// The same where the derivatives by the parameter are differences, as those of an orbit are.
const ORBIT_TURN_NOISE: f64 = 1e-9;

/// Each refinement of a tangent gains the digits that the slow rates have kept: four beside a rate of 1e12.
const REFINEMENTS: usize = 3;

/// The equations of a branch, on one smooth piece and one face.
#[derive(Clone)]
pub struct BranchEquations<'a> {
    pub source: Source<'a>,
    pub frame: Frame,
    /// How many eigenvalues stay on the imaginary axis.
    pub neutral: usize,
    /// If the system has delays.
    watch: Option<Box<RootWatch<'a>>>,
    dense: Dense,
    eigensolver: Eigensolver,
}

impl<'a> BranchEquations<'a> {
    pub fn new(mut source: Source<'a>, frame: Frame) -> Self {
        let delayed = source.probe().and_then(|probe| probe.field.delayed.as_ref());
        let watch = delayed.map(|field| Box::new(RootWatch::new(&field.within_levels)));
        Self { source, frame, neutral: 0, watch, dense: Dense::default(), eigensolver: Eigensolver::default() }
    }
}

impl Curve for BranchEquations<'_> {
    type Data = Growth;
    type Factors = Dense;

    /// dp/ds.
    const ORIENTED_TESTS: usize = 1;

    fn frame(&self) -> &Frame {
        &self.frame
    }

    fn factors(&mut self) -> &mut Dense {
        &mut self.dense
    }

    fn has_corners(&self) -> bool {
        self.source.shooter().is_some_and(|shooter| shooter.has_corners)
    }

    fn widen_tests(&mut self) -> bool {
        self.watch.as_mut().is_some_and(|watch| watch.widen())
    }

    #[inline(always)]
    fn may_hide_events(&self, samples: &[Sample<Growth>], at: usize) -> bool {
        let stop = |index: usize| {
            let sample = samples.get(index)?;
            Some(Stop { phases: sample.seen.data.phases.as_ref()?, length: sample.length })
        };
        let Some((from, to)) = stop(at).zip(stop(at + 1)) else { return false };
        may_hide_crossings(at.checked_sub(1).and_then(stop), from, to, stop(at + 2))
    }

    #[inline(always)]
    fn anchor(&mut self, near: &Sample<Growth>) {
        if let Source::Orbit(shooter) = &mut self.source {
            shooter.anchor(&near.place);
        }
    }

    fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<Residual, Failure> {
        let probe = match &mut self.source {
            Source::Field(probe) => probe,
            Source::Orbit(shooter) => {
                let equations = shooter.linearise(place, scales)?;
                return self.dense.linearise(place, scales, normal, residual, |rows| equations.write(rows));
            }
        };
        probe.first_order(place);
        let balance = probe.last_first_order().balance();
        let verdict =
            self.dense.linearise(place, scales, normal, residual, |rows| probe.write_equilibrium(balance, rows))?;
        Ok(probe.weigh(verdict))
    }

    /// By iterative refinement, since a fast rate rounds off the slow ones that share an entry of the Jacobian with it.
    #[inline(always)]
    fn polish(&mut self, tangent: &mut [f64], scales: &[f64]) {
        let Some(probe) = self.source.probe().filter(|probe| probe.is_precise) else { return };
        for _ in 0..REFINEMENTS {
            let direction: Vector = tangent.iter().zip(scales).map(|(rate, scale)| rate * scale).collect();
            let mut error = probe.precise_slopes(&direction);
            error.push(0.0);
            self.dense.solve(&mut error);
            if error.iter().all(|part| part.is_finite()) {
                tangent.iter_mut().zip(error).for_each(|(rate, error)| *rate -= error);
            }
        }
    }

    fn observe(
        &mut self,
        place: &[f64],
        tangent: &[f64],
        scales: &[f64],
        linearised: bool,
    ) -> Result<Observation<Growth>, Failure> {
        let (mut growth, margins) =
            self.source.observe(place, scales, linearised, &mut self.eigensolver, self.watch.as_deref_mut())?;
        growth.set_aside(self.neutral);
        let parameter = self.frame.parameters.start;
        let noise = if matches!(self.source, Source::Orbit(_)) { ORBIT_TURN_NOISE } else { TURN_NOISE };
        let turn = Test { value: tangent[parameter] / scales[parameter], noise };
        if turn.sign() == 0 {
            growth.doubt_slowest();
        }
        let tests = growth.tests(turn);
        Ok(Observation { tests, margins, data: growth })
    }
}
