//! What is kept of a cycle, in the model's own states: its extrema, samples of its orbit, and its stability.

use super::floquet::{Floquet, Multipliers, TRUSTED_ERROR, Untrusted, trusted};
use super::stability::growth_tests;
use crate::continuation::bvp::{Collocation, DEGREE, Extrema, Mesh, Problem, Unknowns};
use crate::linalg::Complex;

/// Samples kept of each orbit, roughly, which is enough to draw it. A fine mesh gives more: one for each interval.
const ORBIT_SAMPLES: usize = 100;

/// One limit cycle, as the tables give it.
#[derive(Clone, Debug)]
pub struct Cycle<const P: usize = 1> {
    pub parameters: [f64; P],
    pub period: f64,
    /// Of each state.
    pub extrema: Vec<Extrema>,
    /// Largest first, the trivial one included.
    pub multipliers: Result<Vec<Complex>, Untrusted>,
    /// None where a multiplier is within its error of the unit circle, or they are not trusted.
    pub n_unstable: Option<i32>,
    /// As `n_unstable`, but that one multiplier clearly outside the circle settles it.
    pub stable: Option<bool>,
    /// The error of the multipliers, relative to the trivial one; NaN if there are none.
    pub error: f64,
    pub orbit: SampledOrbit,
}

/// Points of a cycle over one period. The last is the first again.
#[derive(Clone, Debug)]
pub struct SampledOrbit {
    /// In the model's unit, from 0 to the period.
    times: Vec<f64>,
    /// All states, for one time after another.
    states: Vec<f64>,
}

impl SampledOrbit {
    /// The time of each point, from 0 to the period.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The states at each of those times.
    pub fn points(&self) -> impl Iterator<Item = &[f64]> {
        self.states.chunks_exact(self.states.len() / self.times.len())
    }

    fn of<const P: usize>(cycle: Unknowns<P>, mesh: &Mesh, problem: &Problem<P>) -> Self {
        let period = cycle.period();
        let stride = mesh.nodes().div_ceil(ORBIT_SAMPLES).min(DEGREE);
        let nodes = (0..mesh.nodes()).step_by(stride);
        let times: Vec<f64> = nodes.clone().map(|node| mesh.time(node) * period).chain([period]).collect();
        let mut states = Vec::with_capacity(times.len() * mesh.states);
        for node in nodes.chain([0]) {
            states.extend(problem.reported(mesh.at_node(cycle.orbit, node)));
        }
        Self { times, states }
    }
}

impl Cycle {
    pub fn parameter(&self) -> f64 {
        self.parameters[0]
    }
}

impl<const P: usize> Cycle<P> {
    /// The cycle at `place` on the mesh of `collocation`.
    pub(in crate::continuation) fn of(collocation: &Collocation<P>, place: &[f64], multipliers: &Multipliers) -> Self {
        let Collocation { problem, mesh, .. } = collocation;
        let cycle = Unknowns::of(place);
        let outside = growth_tests(multipliers).filter(|test| test.sign() > 0).count() as i32;
        let is_clear = trusted(multipliers).is_ok() && growth_tests(multipliers).all(|test| test.sign() != 0);
        Self {
            parameters: cycle.parameters,
            period: cycle.period(),
            extrema: Self::extrema(problem, mesh, cycle.orbit),
            multipliers: trusted(multipliers).map(listed),
            n_unstable: is_clear.then_some(outside),
            stable: (is_clear || outside > 0).then_some(outside == 0),
            error: multipliers.as_ref().map_or(f64::NAN, |floquet| floquet.error),
            orbit: SampledOrbit::of(cycle, mesh, problem),
        }
    }

    /// Of each of the model's own states.
    pub(super) fn extrema(problem: &Problem<P>, mesh: &Mesh, orbit: &[f64]) -> Vec<Extrema> {
        let of_state = |state: usize| {
            let Extrema { least, greatest } = mesh.extrema(orbit, state);
            Extrema { least: problem.reported_state(state, least), greatest: problem.reported_state(state, greatest) }
        };
        (0..mesh.states).map(of_state).collect()
    }
}

/// All the multipliers, largest first. A trivial one that the mesh has lost is given as it should be.
fn listed(floquet: &Floquet) -> Vec<Complex> {
    let trivial = if floquet.error <= TRUSTED_ERROR { floquet.trivial } else { 1.0 };
    let mut all: Vec<Complex> = floquet.others.iter().map(|other| other.value()).chain([trivial.into()]).collect();
    all.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
    all
}
