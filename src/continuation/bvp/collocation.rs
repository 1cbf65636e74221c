//! The equations of an orbit on one mesh.
//!
//! With time in units of the period T, an orbit solves z' = T g(z, p). A piecewise quartic is made to meet that at the
//! four Gauss points of each interval. It then errs by O(h⁵), and by O(h⁸) at the mesh points (de Boor and Swartz 1973).
//!
//! A phase condition picks one of the orbit's shifts in time: ∫ (z - r) · r' dt = 0, for a nearby orbit r (Doedel,
//! Keller and Kernévez 1991). Here the integral is a sum over the nodes, and r' dt a central difference.
//!
//! The unknowns are those of [`Unknowns`]. The equations are those of the intervals, any conditions on the ends, the
//! phase condition, and with two parameters one more. A curve writes the second and the last of these itself.

use std::array::from_fn;
use std::sync::Arc;

use pulp::{Arch, Simd, WithSimd};

use super::condensed::{Condensed, IntervalLayout, PHASE_ROW, SPARE_ROW};
use super::corners::{self, CornerInterval};
use super::mesh::{DEGREE, GAUSS_POINTS, GAUSS_WEIGHTS, Mesh, NODES, NodeWeights};
use super::problem::Problem;
use super::solution::Solution;
use super::unknowns::Unknowns;
use crate::continuation::follow::{Failure, Frame, Vector};
use crate::expr::BlockScratch;
use crate::linalg::{LANES, Lanes, dot, long_sum, times, unrolled};

/// A Newton step this small, in scaled units, is applied without linearising again. That leaves an error of
/// its square, which is rounding.
pub const CORRECTOR_TOLERANCE: f64 = 3e-8;

/// A linearisation this near, in scaled units, serves for the multipliers. The corrector's last one is
/// within its tolerance, and the factor allows for scales that have moved since.
const SAME_LINEARISATION: f64 = 2.0 * CORRECTOR_TOLERANCE;

/// A state that may not be negative has left its domain once it is this far below 0, relative to its scale.
/// So a cycle within the face where it is 0 is not ended by the mesh's error. Empirical.
const BELOW_ZERO: f64 = 1e-6;

/// With more than so many states, and less than this share of the Jacobian's entries, it pays to pass over zeros. Empirical.
const FEW_STATES: usize = 6;
const SPARSE: f64 = 0.4;

/// The field is evaluated at so many points of each interval: its Gauss points, and then its start.
const POINTS: usize = DEGREE + 1;

/// The one of those that is its start.
const START: usize = DEGREE;

/// The two of those that are nearest its middle.
const MIDDLE_POINTS: [usize; 2] = [1, 2];

/// The equations of an orbit on one mesh. Intervals are worked on in groups of [`LANES`], as [`Condensed`] takes them.
pub struct Collocation<const P: usize> {
    pub problem: Arc<Problem<P>>,
    pub mesh: Mesh,
    /// The size of each coordinate's swing.
    pub scales: Vec<f64>,
    pub frame: Frame,
    /// The intervals that have been linearised so far, times the number of states.
    pub work: u64,
    /// The orbit r of the phase condition, whose weights are the [`PHASE_ROW`] of `condensed`.
    reference: Vec<f64>,
    pub condensed: Condensed<P>,
    /// The place last linearised at; empty if that failed or the mesh has changed.
    linearised: Vec<f64>,
    /// At each Gauss point.
    basis: [NodeWeights; DEGREE],
    /// For each group and each state, its values at the five nodes.
    nodes: Vec<[Lanes; NODES]>,
    /// A column for each variable of the tape. It runs through the groups, their [`POINTS`], and the lanes.
    inputs: Vec<Vec<f64>>,
    /// The like for each output.
    results: Vec<Vec<f64>>,
    block: BlockScratch,
}

impl<const P: usize> Collocation<P> {
    /// It has yet to [`Self::adopt`] a mesh.
    pub fn new(problem: &Arc<Problem<P>>) -> Self {
        Self {
            problem: Arc::clone(problem),
            mesh: Mesh::uniform(1, problem.chart.states),
            scales: Vec::new(),
            frame: Frame::default(),
            work: 0,
            reference: Vec::new(),
            condensed: Condensed::default(),
            linearised: Vec::new(),
            basis: GAUSS_POINTS.map(NodeWeights::at),
            nodes: Vec::new(),
            inputs: vec![Vec::new(); problem.chart.variables.len],
            results: Vec::new(),
            block: BlockScratch::default(),
        }
    }

    /// Sets up for the mesh and the scales of `solution`, with phases measured against its orbit.
    pub fn adopt(&mut self, solution: &Solution<P>) {
        self.mesh.clone_from(&solution.mesh);
        self.scales.clone_from(&solution.scales);
        let reference = solution.unknowns().orbit;
        // So that the length of a step is the root mean square over the nodes.
        let node_scale = (self.mesh.nodes() as f64).sqrt();
        self.frame = Frame::default();
        for scale in self.scales.iter().cycle().take(reference.len()) {
            self.frame.push_plain(scale * node_scale);
        }
        // The logarithm of the period, which has no unit.
        self.frame.push_plain(1.0);
        self.frame.push_parameters(&self.problem.ranges);
        self.condensed.resize(
            self.mesh.states,
            self.mesh.intervals(),
            reference.len() - self.first_end_equation(),
            node_scale,
        );
        self.condensed.borders[PHASE_ROW] = self.phase_weights(reference);
        self.reference = reference.to_vec();
        self.linearised.clear();
    }

    /// Where the conditions on the ends lie among the equations.
    pub fn first_end_equation(&self) -> usize {
        self.mesh.intervals() * DEGREE * self.mesh.states
    }

    /// Where the equation of the [`SPARE_ROW`] lies.
    pub fn spare_equation(&self) -> usize {
        self.reference.len() + SPARE_ROW
    }

    /// The unit vector, in scaled units, along which a shift in time moves `orbit`.
    fn phase_weights(&self, orbit: &[f64]) -> Vec<f64> {
        let mut weights = Vec::with_capacity(orbit.len());
        for node in 0..self.mesh.nodes() {
            let [before, after] = self.mesh.neighbours(node).map(|own| self.mesh.at_node(orbit, own));
            weights.extend(self.scales.iter().enumerate().map(|(state, scale)| (after[state] - before[state]) / scale));
        }
        weights.resize(orbit.len(), 0.0);
        let length = dot(&weights, &weights).sqrt();
        weights.iter_mut().for_each(|weight| *weight /= length);
        Unknowns::<P>::along(&weights).to_vec()
    }

    /// Does the work of [`Curve::linearise`](crate::continuation::follow::Curve::linearise), once the curve has written
    /// its own equations into `residual` and [`Self::condensed`].
    pub fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<(), Failure> {
        self.linearise_intervals(place, scales, residual)?;
        // Slices of one known length, so that the sum needs no bounds checks.
        let len = self.reference.len();
        let orbit = &place[..len];
        let scales = &scales[..len];
        let weights = &self.condensed.borders[PHASE_ROW][..len];
        residual[len + PHASE_ROW] = long_sum(len, |at| (orbit[at] - self.reference[at]) / scales[at] * weights[at]);
        normal.clone_into(&mut self.condensed.borders[P]);
        self.condensed.factor()
    }

    /// Has the intervals' transfer matrices and the field hold for `place`.
    pub fn linearise_at(&mut self, place: &[f64], scales: &[f64]) -> Result<(), Failure> {
        self.linearise_intervals(place, scales, &mut vec![0.0; self.first_end_equation()])
    }

    /// Has the field alone hold for `place`.
    pub fn evaluate_at(&mut self, place: &[f64]) {
        self.linearised.clear();
        self.evaluate(self.mesh.states, Unknowns::of(place));
    }

    /// As [`Self::linearise_at`], unless the last linearisation serves.
    pub fn linearise_near(&mut self, place: &[f64], scales: &[f64]) -> Result<(), Failure> {
        let mut entries = place.iter().zip(&self.linearised).zip(scales);
        let serves = !self.linearised.is_empty()
            && entries.all(|((own, last), scale)| (own - last).abs() <= SAME_LINEARISATION * scale);
        if serves { Ok(()) } else { self.linearise_at(place, scales) }
    }

    /// Evaluates the field and its Jacobian at the [`POINTS`] of each interval.
    #[inline(always)]
    fn evaluate(&mut self, n: usize, cycle: Unknowns<P>) {
        let variables = self.problem.chart.variables;
        let intervals = self.mesh.intervals();
        let groups = intervals.div_ceil(LANES);
        let columns = variables.states.of_mut(&mut self.inputs);
        columns.iter_mut().for_each(Vec::clear);
        self.nodes.resize(groups * n, [[0.0; LANES]; NODES]);
        for (group, states) in self.nodes.chunks_exact_mut(n).enumerate() {
            for (state, (nodes, column)) in states.iter_mut().zip(&mut *columns).enumerate() {
                for lane in 0..LANES {
                    let own = self.mesh.node_values(cycle.orbit, interval_in(group, lane, intervals), state);
                    nodes.iter_mut().zip(own).for_each(|(node, value)| node[lane] = value);
                }
                for weights in &self.basis {
                    let rise = combine(&weights.value, nodes);
                    column.extend_from_slice(&from_fn::<_, LANES, _>(|l| nodes[0][l] + rise[l]));
                }
                column.extend_from_slice(&nodes[0]);
            }
        }
        let len = groups * POINTS * LANES;
        let fill = |column: &mut Vec<f64>, value: f64| {
            column.clear();
            column.resize(len, value);
        };
        for (column, value) in variables.parameters.of_mut(&mut self.inputs).iter_mut().zip(cycle.parameters) {
            fill(column, value);
        }
        for (column, &value) in variables.others.of_mut(&mut self.inputs).iter_mut().zip(&self.problem.chart.others) {
            fill(column, value);
        }
        self.problem.chart.field.tape.eval_columns(&self.inputs, len, &mut self.results, &mut self.block);
        for CornerInterval { interval, outputs } in corners::intervals(&self.problem.chart, &self.mesh, cycle) {
            for (point, outputs) in outputs.into_iter().enumerate() {
                let columns = self.results.iter_mut().zip(outputs);
                columns.for_each(|(column, output)| column[position(interval, point)] = output);
            }
        }
    }

    /// An output of the last evaluation, at one of an interval's [`POINTS`].
    #[inline(always)]
    fn result(&self, output: usize, interval: usize, point: usize) -> f64 {
        self.results[output][position(interval, point)]
    }

    /// Writes the intervals' residuals, and linearises and solves each interval's equations on their own.
    fn linearise_intervals(&mut self, place: &[f64], scales: &[f64], residual: &mut [f64]) -> Result<(), Failure> {
        self.linearised.clear();
        self.work += (self.mesh.intervals() * self.mesh.states) as u64;
        let parameter_scales = Unknowns::of(scales).parameters;
        Arch::new().dispatch(LineariseKernel {
            curve: self,
            cycle: Unknowns::of(place),
            parameter_scales,
            residual,
        })?;
        self.linearised.extend(place);
        Ok(())
    }

    #[inline(always)]
    fn linearise_groups(
        &mut self,
        n: usize,
        cycle: Unknowns<P>,
        parameter_scales: [f64; P],
        residual: &mut [f64],
    ) -> Result<(), Failure> {
        self.evaluate(n, cycle);
        let is_sparse = n > FEW_STATES && self.problem.chart.density < SPARSE;
        let period = cycle.period();
        let size = IntervalLayout::new::<P>(n).size;
        for (group, residual) in residual[..self.mesh.intervals() * size].chunks_mut(LANES * size).enumerate() {
            self.write_group(n, group, period, parameter_scales, residual);
            if let Err(failure) = self.condensed.factor_group(n, group, is_sparse) {
                return Err(if residual.iter().all(|value| value.is_finite()) { failure } else { Failure::NoValue });
            }
        }
        Ok(())
    }

    /// Writes the residuals and the derivatives of one group's equations, in units of the scales.
    ///
    /// On an interval of width h with the nodes z(k), the equation at a Gauss point is
    /// Σ slope(k) z(k) - T h g(Σ value(k) z(k), p) = 0, with that point's [`NodeWeights`].
    #[inline(always)]
    fn write_group(&mut self, n: usize, group: usize, period: f64, parameter_scales: [f64; P], residual: &mut [f64]) {
        let layout = IntervalLayout::new::<P>(n);
        let width = layout.size + layout.causes;
        let field = &self.problem.chart.field;
        let durations: Lanes = from_fn(|l| period * self.mesh.width(interval_in(group, l, self.mesh.intervals())));
        let rows = self.condensed.equations(n, group);
        for state in 0..n {
            let inverse_scale = 1.0 / self.scales[state];
            let factor = times(durations, [inverse_scale; LANES]);
            let rates = &self.results[field.rates.at(state)];
            let derivatives = field.jacobian.row(state).of(&self.results);
            let by_states = &self.problem.chart.variables.states.of(derivatives)[..n];
            let by_parameters = self.problem.chart.variables.parameters.of(derivatives);
            for (point, weights) in self.basis.iter().enumerate() {
                let row = point * n + state;
                let scaled = |column: &[f64]| times(factor, in_group(column, group, point));
                let slope = combine(&weights.slope, &self.nodes[group * n + state]);
                let rate = scaled(rates);
                for (lane, own) in residual.chunks_exact_mut(layout.size).enumerate() {
                    own[row] = slope[lane] * inverse_scale - rate[lane];
                }
                let (unknowns, causes) = rows[layout.position(row) * width..][..width].split_at_mut(layout.size);
                for other in 0..n {
                    let coupling = times(scaled(&by_states[other]), [self.scales[other]; LANES]);
                    let own = if other == state { &weights.slope } else { &[0.0; NODES] };
                    for node in 1..NODES {
                        unknowns[layout.position((node - 1) * n + other)] =
                            from_fn(|l| own[node] - coupling[l] * weights.value[node]);
                    }
                    causes[layout.start.at(other)] = from_fn(|l| coupling[l] * weights.value[0] - own[0]);
                }
                // The derivative of T h g by log T is itself.
                causes[layout.globals.at(0)] = rate;
                for (k, scale) in parameter_scales.into_iter().enumerate() {
                    causes[layout.globals.last(P).at(k)] = times(scaled(&by_parameters[k]), [scale; LANES]);
                }
            }
        }
    }

    /// For each interval of `solution`, how many of the field's fastest time constants it lasts. Only its mesh is
    /// taken over, so a solution must be adopted next.
    pub fn stiffness(&mut self, solution: &Solution<P>) -> Vec<f64> {
        let cycle = solution.unknowns();
        self.mesh.clone_from(&solution.mesh);
        self.evaluate(self.problem.chart.states, cycle);
        let period = cycle.period();
        let of_interval = |interval: usize| {
            let [earlier, later] = MIDDLE_POINTS.map(|point| self.fastest_rate(interval, point));
            period * self.mesh.width(interval) * earlier.max(later)
        };
        (0..self.mesh.intervals()).map(of_interval).collect()
    }

    /// A guess at the size of the Jacobian's largest eigenvalue that no change of the states' units alters:
    /// the greatest of |trace J| and the √|J(i, k) J(k, i)|.
    fn fastest_rate(&self, interval: usize, point: usize) -> f64 {
        let n = self.problem.chart.states;
        let entry =
            |row: usize, column: usize| self.result(self.problem.chart.field.jacobian.at(row, column), interval, point);
        let loops = (0..n).flat_map(|i| (0..=i).map(move |k| (entry(i, k) * entry(k, i)).abs()));
        let trace: f64 = (0..n).map(|i| entry(i, i)).sum();
        loops.fold(0.0, f64::max).sqrt().max(trace.abs())
    }

    /// The field at the start of each interval, in units of the scales, as of the last linearisation.
    pub fn flows(&self) -> Vec<f64> {
        let mut flows = Vec::with_capacity(self.mesh.intervals() * self.mesh.states);
        for interval in 0..self.mesh.intervals() {
            let rate = |state: usize| self.result(self.problem.chart.field.rates.at(state), interval, START);
            flows.extend(self.scales.iter().enumerate().map(|(state, scale)| rate(state) / scale));
        }
        flows
    }

    /// The mean over an interval of the model's divergence, which is the trace of its Jacobian.
    pub fn divergence(&self, interval: usize) -> f64 {
        let mean =
            |output: usize| (0..DEGREE).map(|at| GAUSS_WEIGHTS[at] * self.result(output, interval, at)).sum::<f64>();
        let trace: f64 =
            (0..self.problem.chart.states).map(|state| mean(self.problem.chart.field.jacobian.at(state, state))).sum();
        trace + self.problem.chart.pulls.iter().sum::<f64>()
    }

    /// How far above 0 the orbit stays in each state that may not be negative. Other bounds only limit
    /// where equilibria are sought, and a spike may well pass them.
    pub fn margins(&self, orbit: &[f64]) -> Vector {
        let watched = (0..self.problem.chart.states).filter(|&state| self.problem.chart.is_floored(state));
        let least = |state: usize| self.mesh.of_state(orbit, state).fold(f64::INFINITY, f64::min);
        watched.map(|state| least(state) / self.scales[state] + BELOW_ZERO).collect()
    }
}

/// The interval in a lane of a group. Spare lanes repeat the last.
#[inline(always)]
fn interval_in(group: usize, lane: usize, intervals: usize) -> usize {
    (group * LANES + lane).min(intervals - 1)
}

/// Where a column holds one of an interval's [`POINTS`].
#[inline(always)]
fn position(interval: usize, point: usize) -> usize {
    (interval / LANES * POINTS + point) * LANES + interval % LANES
}

/// A column's values at one of a group's [`POINTS`].
#[inline(always)]
fn in_group(column: &[f64], group: usize, point: usize) -> Lanes {
    column.as_chunks().0[group * POINTS + point]
}

/// The weighted sum of the nodes' rises above the first, which loses nothing on a tiny cycle.
#[inline(always)]
fn combine(weights: &[f64; NODES], nodes: &[Lanes; NODES]) -> Lanes {
    let mut sum = [0.0; LANES];
    for k in 1..NODES {
        (0..LANES).for_each(|l| sum[l] += weights[k] * (nodes[k][l] - nodes[0][l]));
    }
    sum
}

/// Has the linearisation compiled for each instruction set.
struct LineariseKernel<'a, const P: usize> {
    curve: &'a mut Collocation<P>,
    cycle: Unknowns<'a, P>,
    parameter_scales: [f64; P],
    residual: &'a mut [f64],
}

impl<const P: usize> WithSimd for LineariseKernel<'_, P> {
    type Output = Result<(), Failure>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let n = self.curve.mesh.states;
        unrolled!(n in [2, 3, 4] => self.curve.linearise_groups(n, self.cycle, self.parameter_scales, self.residual))
    }
}
