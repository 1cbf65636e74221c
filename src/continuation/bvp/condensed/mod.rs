//! Solves the linearised collocation equations in time proportional to the number of intervals.
//!
//! Each interval's own nodes are first expressed by its starting node, which is the condensation of
//! Doedel, Keller and Kernévez (1991). What is left is a chain of relations y(j+1) = M(j) y(j) + F(j) q + r(j),
//! for the mesh points y and for q = (log period, parameters), with a dense row for each q. The chain closes
//! on y(0), or ends in *outer* unknowns, with as many conditions on the ends. The y are eliminated one by
//! one with Householder reflections, as in the structured QR of Wright (1992), which stays stable however large the
//! product of the M is.
//!
//! [`factor`] and [`solve`] are the two halves, and [`layout`] says where their numbers lie. Their functions
//! take the number of states as an argument `n`, so that it can be a constant and their loops unroll.

mod factor;
mod layout;
mod solve;
#[cfg(test)]
mod tests;

use pulp::{Arch, Simd, WithSimd};

pub use self::layout::{EndLayout, IntervalLayout};
use self::layout::{RecordLayout, ResponseLayout, StageLayout};
use super::unknowns::globals;
use crate::continuation::follow::{Factors, Failure};
use crate::linalg::{LANES, LaneLu, Lanes, Lu, unrolled};

/// The dense row that holds the phase condition.
pub const PHASE_ROW: usize = 0;

/// With two parameters, the dense row that is left to the curve. The last is always the normal of the follower's plane.
pub const SPARE_ROW: usize = 1;

/// The Jacobian of the collocation equations with its dense rows, and then its factors.
///
/// Intervals are taken in *groups* of [`LANES`], one in each lane. Spare lanes repeat the last interval.
/// To use it: fill in [`Self::equations`] and call [`Self::factor_group`] for each group in turn, set
/// [`Self::borders`] and [`Self::ends`], and call [`Self::factor`].
#[derive(Default)]
pub struct Condensed<const P: usize> {
    states: usize,
    /// The follower's unknown for a node is y divided by this.
    node_scale: f64,
    intervals: usize,
    /// The number of outer unknowns; 0 if the orbit is closed.
    outer: usize,
    /// The equations of each group, as [`IntervalLayout`] has them.
    groups: Vec<LaneLu>,
    /// A [`ResponseLayout`] for each interval.
    responses: Vec<f64>,
    /// The weights of the inner nodes, for each group and each dense row.
    inner_weights: Vec<Lanes>,
    /// During a solve, each group's unknowns as they would be if all causes were 0.
    unforced: Vec<Lanes>,
    /// The dense rows, in the follower's unknowns.
    pub borders: Vec<Vec<f64>>,
    /// The derivatives of the conditions on the ends, row by row, in the columns of an [`EndLayout`].
    pub ends: Vec<f64>,
    /// A [`StageLayout`] for each interval.
    stages: Vec<f64>,
    /// A [`RecordLayout`] for each interval. The first is not used, as y(0) is not eliminated.
    records: Vec<f64>,
    /// The system that is left at the end.
    last: Lu,
    /// The sign of the determinant without that of `last`, up to one that depends only on the sizes.
    positive: bool,
}

impl<const P: usize> Condensed<P> {
    /// Makes room for a mesh. Nothing is factored afterwards.
    pub fn resize(&mut self, states: usize, intervals: usize, outer: usize, node_scale: f64) {
        self.states = states;
        self.intervals = intervals;
        self.outer = outer;
        self.node_scale = node_scale;
        self.borders.resize_with(globals(P), Vec::new);
        self.ends.resize(outer * self.end_layout().len, 0.0);
        let groups = intervals.div_ceil(LANES);
        let interval = IntervalLayout::new::<P>(states);
        self.groups.resize_with(groups, LaneLu::default);
        self.responses.resize(groups * LANES * ResponseLayout::new::<P>(states).len, 0.0);
        self.inner_weights.resize(groups * globals(P) * interval.inner.len(), [0.0; LANES]);
        self.unforced.resize(groups * interval.size, [0.0; LANES]);
        self.stages.resize(intervals * StageLayout::new::<P>(states).len, 0.0);
        self.records.resize(intervals * RecordLayout::new::<P>(states).len, 0.0);
    }

    pub fn end_layout(&self) -> EndLayout {
        EndLayout::new::<P>(self.states, self.outer)
    }

    /// A group's equations, all to be overwritten. Each row has the derivatives by the unknowns, and then minus
    /// those by the causes. Rows and unknowns are at their [`IntervalLayout::position`].
    #[inline(always)]
    pub fn equations(&mut self, n: usize, group: usize) -> &mut [Lanes] {
        let interval = IntervalLayout::new::<P>(n);
        self.groups[group].rows(interval.size, interval.causes)
    }

    /// Solves a group's intervals each on its own, which is all that the multipliers need. Groups come in order.
    #[inline(always)]
    pub fn factor_group(&mut self, n: usize, group: usize, is_sparse: bool) -> Result<(), Failure> {
        let interval = IntervalLayout::new::<P>(n);
        let lu = &mut self.groups[group];
        let is_regular = if is_sparse {
            lu.factor_sparse(interval.size, interval.causes)
        } else {
            lu.factor(interval.size, interval.causes)
        };
        if group == 0 {
            self.positive = true;
        }
        self.positive ^= !lu.has_positive_product(lanes_used(self.intervals, group));
        if is_regular { Ok(()) } else { Err(Failure::Singular) }
    }

    /// An entry of M(j), once the interval's group is factored.
    #[inline(always)]
    pub fn transfer(&self, n: usize, j: usize, row: usize, column: usize) -> f64 {
        let interval = IntervalLayout::new::<P>(n);
        self.groups[j / LANES].solved(interval.position(interval.end.at(row)))[interval.start.at(column)][j % LANES]
    }

    /// Factors the whole system, once all groups are factored.
    pub fn factor(&mut self) -> Result<(), Failure> {
        Arch::new().dispatch(FactorKernel(self))
    }
}

/// How many lanes of a group hold intervals of their own.
#[inline(always)]
fn lanes_used(intervals: usize, group: usize) -> usize {
    LANES.min(intervals - group * LANES)
}

/// The sum of `weights[k]` times `value(k)`, in each lane.
#[inline(always)]
fn weighted_sum(weights: &[Lanes], value: impl Fn(usize) -> Lanes) -> Lanes {
    let mut sum = [0.0; LANES];
    for (k, weight) in weights.iter().enumerate() {
        let value = value(k);
        (0..LANES).for_each(|lane| sum[lane] += weight[lane] * value[lane]);
    }
    sum
}

/// Has the factorisation compiled for each instruction set.
struct FactorKernel<'a, const P: usize>(&'a mut Condensed<P>);

impl<const P: usize> WithSimd for FactorKernel<'_, P> {
    type Output = Result<(), Failure>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self(condensed) = self;
        let n = condensed.states;
        unrolled!(n in [2, 3, 4] => factor::factor(condensed, n))
    }
}

/// Has the solve compiled for each instruction set.
struct SolveKernel<'a, const P: usize> {
    condensed: &'a mut Condensed<P>,
    right_side: &'a mut [f64],
}

impl<const P: usize> WithSimd for SolveKernel<'_, P> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let n = self.condensed.states;
        unrolled!(n in [2, 3, 4] => solve::solve(self.condensed, n, self.right_side))
    }
}

impl<const P: usize> Factors for Condensed<P> {
    fn solve(&mut self, right_side: &mut [f64]) {
        Arch::new().dispatch(SolveKernel { condensed: self, right_side });
    }

    fn orientation(&self) -> bool {
        self.positive == self.last.has_positive_determinant()
    }
}
