//! Whether a branch point is transcritical or a pitchfork.
//!
//! Let v and w be the right and left null vectors of the Jacobian, and B the second derivative by the states. One of the
//! two branches stands upright in the parameter, as a pitchfork's does, just if a = w·B(v, v) is 0 (Sotomayor's theorem).
//! A computed a is seldom exactly 0, and has no scale of its own. So it is taken a little to either side along v: at a
//! pitchfork it changes sign there, and at a transcritical point it does not.

use nalgebra::{DMatrix, DVector};

use super::TracedCurve;
use super::special::{Bifurcation, Footing, Special};
use crate::expr::{Id, Tape};
use crate::linalg::NullVectors;
use crate::model::System;

/// How far to either side, relative to the states' sizes. It is well above the error of a located branch point.
const ASIDE: f64 = 1e-5;

/// With a greater [`NullVectors::ambiguity`], two eigenvalues are 0. Empirical.
const MOST_AMBIGUITY: f64 = 1e-2;

/// A null vector whose cosine with the point's own is less than this belongs to another eigenvalue.
const LEAST_ALIGNMENT: f64 = 0.9;

/// A coefficient below this share of the Jacobian's largest entry is rounding.
const NOISE: f64 = 1e-13;

/// The field's word for a branch point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branching {
    /// Two equilibria pass through each other, as when a species invades.
    Transcritical,
    /// Two equilibria leave a third on the same side, as when a symmetry breaks.
    Pitchfork,
}

impl Branching {
    /// The name used in the result tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Transcritical => "transcritical",
            Self::Pitchfork => "pitchfork",
        }
    }
}

/// Tells the two apart in one system.
pub struct BranchingTest {
    /// The likely size of each state.
    sizes: Vec<f64>,
    /// Row by row.
    jacobian: Tape,
    /// B(v, v), where v follows the system's own variables.
    quadratic: Tape,
}

/// The coefficient a at one place, in states that are divided by their scales.
struct Coefficient {
    value: f64,
    noise: f64,
    vectors: NullVectors,
}

impl BranchingTest {
    pub fn new(system: &System) -> Self {
        let mut graph = system.graph.clone();
        let jacobian = graph.jacobian(&system.flow, 0..system.states);
        let along: Vec<(usize, Id)> = (0..system.states).map(|i| (i, graph.var(system.ranges.len() + i))).collect();
        let slopes = graph.derivatives_along(&system.flow, &along);
        let quadratic = graph.derivatives_along(&slopes, &along);
        Self {
            sizes: system.scales().to_vec(),
            jacobian: Tape::new(&graph, &jacobian),
            quadratic: Tape::new(&graph, &quadratic),
        }
    }

    /// None unless it is a branch point of one of the two kinds. `others` are the free parameters that do not move.
    pub fn of_point(&self, point: &Special, others: &[f64]) -> Option<Branching> {
        let applies = point.kind == Bifurcation::BranchPoint && point.footing != Footing::Sliding;
        applies.then(|| self.at(&[&point.place[..], others].concat()))?
    }

    /// The same for a curve. A transcritical one may pass through single pitchforks, so it is judged at several steps.
    pub fn of_curve(&self, curve: &TracedCurve, others: &[f64]) -> Option<Branching> {
        const SHARES: [f64; 3] = [0.21, 0.47, 0.83];
        let step = |share: f64| &curve.steps[(share * curve.steps.len() as f64) as usize];
        let verdicts = SHARES.map(|share| self.at(&[&step(share).place[..], others].concat()));
        [Branching::Transcritical, Branching::Pitchfork].into_iter().find(|&own| verdicts.contains(&Some(own)))
    }

    fn at(&self, vars: &[f64]) -> Option<Branching> {
        let scales: Vec<f64> = self.sizes.iter().zip(vars).map(|(size, x)| size.max(x.abs())).collect();
        let here = self.coefficient(vars, &scales).filter(|here| here.vectors.ambiguity < MOST_AMBIGUITY)?;
        let aside = |side: f64| {
            let mut moved = vars.to_vec();
            (0..scales.len()).for_each(|i| moved[i] += side * ASIDE * scales[i] * here.vectors.right[i]);
            let there = self.coefficient(&moved, &scales)?;
            // The sign of w is arbitrary, and that of v cancels.
            let turn = there.vectors.left.dot(&here.vectors.left);
            (turn.abs() > LEAST_ALIGNMENT).then_some(there.value * turn.signum())
        };
        let [before, after] = match [-1.0, 1.0].map(aside) {
            [Some(before), Some(after)] => [before, after],
            // The model may have no value where a state is negative.
            [Some(only), None] | [None, Some(only)] => [only, 2.0 * here.value - only],
            [None, None] => return None,
        };
        let verdict = if before.signum() == after.signum() { Branching::Transcritical } else { Branching::Pitchfork };
        (before.abs().min(after.abs()) > here.noise).then_some(verdict)
    }

    fn coefficient(&self, vars: &[f64], scales: &[f64]) -> Option<Coefficient> {
        let n = scales.len();
        let entries = self.jacobian.eval(vars);
        let jacobian = DMatrix::from_fn(n, n, |i, j| entries[i * n + j] * scales[j] / scales[i]);
        let noise = NOISE * jacobian.amax();
        let vectors = NullVectors::of(jacobian)?;
        let along = vectors.right.iter().zip(scales).map(|(v, scale)| v * scale);
        let quadratic = self.quadratic.eval(&vars.iter().copied().chain(along).collect::<Vec<_>>());
        let value = vectors.left.dot(&DVector::from_fn(n, |i, _| quadratic[i] / scales[i]));
        value.is_finite().then_some(Coefficient { value, noise, vectors })
    }
}
