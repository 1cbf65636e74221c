//! The curve of periodic solutions on one mesh: z' = T g(z, p) at four Gauss points of each interval,
//! and an integral phase condition.
//!
//! The unknowns are the orbit, log T and p. The tests are dp/ds and the logarithms of the sizes of the
//! non-trivial multipliers, in falling order.

use super::chart::Chart;
use super::condensed::Condensed;
use super::floquet::{self, Floquet};
use super::mesh::{DEGREE, Mesh, weights};
use crate::continuation::follow::{Curve, Frame, Observation, Test, Vector};
use crate::expr::{BlockScratch, Interval};
use crate::linalg::dot;

const GAUSS_POINTS: [f64; DEGREE] =
    [0.069_431_844_202_973_71, 0.330_009_478_207_571_87, 0.669_990_521_792_428_1, 0.930_568_155_797_026_3];

/// With a larger error in the trivial multiplier, no verdict is given.
pub const TRUSTED_ERROR: f64 = 1e-3;

/// The multipliers, if they can be had; they may still be in error.
pub type Spectrum = Option<Floquet>;

pub struct Collocation<'a> {
    pub chart: &'a Chart,
    pub mesh: Mesh,
    /// The size of each coordinate's swing.
    pub scales: Vec<f64>,
    frame: Frame,
    /// The phase condition is `borders[0] · (z - reference) = 0`.
    reference: Vec<f64>,
    condensed: Condensed,
    /// The place last linearised at.
    linearised: Vec<f64>,
    inputs: Vec<Vec<f64>>,
    results: Vec<Vec<f64>>,
    block: BlockScratch,
}

impl<'a> Collocation<'a> {
    pub fn new(chart: &'a Chart, mesh: Mesh, scales: Vec<f64>, reference: &[f64], range: Interval) -> Self {
        let (condensed, linearised, results, block) = Default::default();
        let inputs = vec![Vec::new(); chart.states + 1 + chart.others.len()];
        let mut curve = Self {
            chart,
            mesh,
            scales,
            frame: Frame::default(),
            reference: Vec::new(),
            condensed,
            linearised,
            inputs,
            results,
            block,
        };
        curve.prepare(reference, range);
        curve
    }

    /// Sets up for the mesh and the scales, with phases measured against `reference`.
    pub fn prepare(&mut self, reference: &[f64], range: Interval) {
        let (n, values) = (self.chart.states, self.mesh.values());
        // So that the length of a step is the root mean square over the nodes.
        let node_scale = (self.mesh.nodes() as f64).sqrt();
        self.frame = Frame::default();
        self.scales.iter().cycle().take(values).for_each(|scale| self.frame.push_plain(scale * node_scale));
        self.frame.push_plain(1.0);
        self.frame.push_parameters(&[range]);
        self.condensed.resize(n, self.mesh.intervals(), node_scale);
        let heading =
            |at: usize| (reference[(at + n) % values] - reference[(at + values - n) % values]) / self.scales[at % n];
        let mut phase: Vec<f64> = (0..values).map(heading).chain([0.0; 2]).collect();
        let length = dot(&phase, &phase).sqrt();
        phase.iter_mut().for_each(|entry| *entry /= length);
        (self.condensed.borders[0], self.reference) = (phase, reference[..values].to_vec());
        self.linearised.clear();
    }

    /// Evaluates the field at each interval's Gauss points, and then at each interval's start.
    fn evaluate(&mut self, place: &[f64]) {
        let (n, intervals, at_gauss) = (self.chart.states, self.mesh.intervals(), GAUSS_POINTS.map(|t| weights(t)[0]));
        for (state, column) in self.inputs[..n].iter_mut().enumerate() {
            column.clear();
            for j in 0..intervals {
                let nodes = self.mesh.node_values(place, j, state);
                column.extend(
                    at_gauss.map(|weights| nodes[0] + (1..5).map(|k| weights[k] * (nodes[k] - nodes[0])).sum::<f64>()),
                );
            }
            column.extend((0..intervals).map(|j| place[j * DEGREE * n + state]));
        }
        let len = intervals * (DEGREE + 1);
        for (column, &value) in
            self.inputs[n..].iter_mut().zip([&place[place.len() - 1]].into_iter().chain(&self.chart.others))
        {
            column.clear();
            column.resize(len, value);
        }
        self.chart.tape.eval_columns(&self.inputs, len, &mut self.results, &mut self.block);
    }

    /// Linearises and solves each interval's equations, in units of the scales.
    fn linearise_intervals(&mut self, place: &[f64], parameter_scale: f64, residual: &mut [f64]) -> Option<()> {
        self.evaluate(place);
        let (n, period, basis) = (self.chart.states, place[place.len() - 2].exp(), GAUSS_POINTS.map(weights));
        let (size, (rates, slopes), inverses) =
            (DEGREE * n, self.results.split_at(n), self.scales.iter().map(|s| 1.0 / s).collect::<Vector>());
        let Condensed { locals, responses, .. } = &mut self.condensed;
        for (j, (lu, columns)) in locals.iter_mut().zip(responses.chunks_exact_mut((n + 2) * size)).enumerate() {
            let (matrix, step) = (lu.matrix(size), period * self.mesh.width(j));
            for i in 0..n {
                let nodes = self.mesh.node_values(place, j, i);
                for (c, [values, derivatives]) in basis.iter().enumerate() {
                    let (row, lane, factor) = (c * n + i, j * DEGREE + c, step * inverses[i]);
                    let slope: f64 = (1..5).map(|k| derivatives[k] * (nodes[k] - nodes[0])).sum();
                    residual[j * size + row] = slope * inverses[i] - factor * rates[i][lane];
                    let entries = &mut matrix[row * size..][..size];
                    for other in 0..n {
                        let coupling = factor * slopes[i * (n + 1) + other][lane] * self.scales[other];
                        (0..DEGREE).for_each(|k| entries[k * n + other] = -coupling * values[k + 1]);
                        columns[other * size + row] = coupling * values[0];
                    }
                    (0..DEGREE).for_each(|k| entries[k * n + i] += derivatives[k + 1]);
                    columns[i * size + row] -= derivatives[0];
                    columns[n * size + row] = factor * rates[i][lane];
                    columns[(n + 1) * size + row] = factor * slopes[i * (n + 1) + n][lane] * parameter_scale;
                }
            }
        }
        self.linearised.clear();
        self.condensed.factor_intervals().then(|| self.linearised.extend(place))
    }

    /// For each interval, its length times the fastest rate of the field in it, at `place`.
    pub fn stiffness(&mut self, place: &[f64]) -> Vec<f64> {
        self.evaluate(place);
        let (n, period) = (self.chart.states, place[place.len() - 2].exp());
        let slope = |i: usize, k: usize, lane: usize| self.results[n + i * (n + 1) + k][lane];
        let rate = |lane: usize| {
            let pairs = (0..n).flat_map(|i| (0..=i).map(move |k| (slope(i, k, lane) * slope(k, i, lane)).abs()));
            pairs.fold(0.0, f64::max).sqrt().max((0..n).map(|i| slope(i, i, lane)).sum::<f64>().abs())
        };
        (0..self.mesh.intervals())
            .map(|j| period * self.mesh.width(j) * rate(j * DEGREE + 1).max(rate(j * DEGREE + 2)))
            .collect()
    }

    fn multipliers(&self, period: f64) -> Spectrum {
        let (n, nodes) = (self.chart.states, self.mesh.nodes());
        let flows: Vec<f64> = (0..self.mesh.intervals() * n)
            .map(|at| self.results[at % n][nodes + at / n] / self.scales[at % n])
            .collect();
        let mut floquet = floquet::multipliers(n, &flows, |j, row, column| self.condensed.transfer(j, row, column))?;
        // The pull towards a conserved level is ours, not the model's.
        for pull in &self.chart.pulls {
            let miss = |k: &usize| (floquet.others[*k].log_size + pull * period).abs();
            floquet.others.remove((0..floquet.others.len()).min_by(|a, b| miss(a).total_cmp(&miss(b)))?);
        }
        Some(floquet)
    }

    /// How far above 0 the orbit stays in each state that may not be negative. Other bounds only limit
    /// where equilibria are sought, and a spike may well pass them.
    fn margins(&self, place: &[f64]) -> Vector {
        let watched =
            (0..self.chart.states).filter(|&i| self.chart.domain[i].lo == 0.0 && !self.chart.logs.contains(i));
        let least = |i: usize| {
            place[i..self.mesh.values()].iter().step_by(self.chart.states).copied().fold(f64::INFINITY, f64::min)
        };
        watched.map(|i| least(i) / self.scales[i] + 1e-6).collect()
    }
}

impl Curve for Collocation<'_> {
    type Data = Spectrum;
    type Factors = Condensed;

    fn frame(&self) -> &Frame {
        &self.frame
    }

    fn factors(&mut self) -> &mut Condensed {
        &mut self.condensed
    }

    fn linearise(&mut self, place: &[f64], scales: &[f64], normal: &[f64], residual: &mut [f64]) -> Option<bool> {
        self.linearise_intervals(place, scales[scales.len() - 1], residual)?;
        let offsets =
            place.iter().zip(&self.reference).zip(scales).map(|((z, reference), scale)| (z - reference) / scale);
        residual[self.reference.len()] =
            offsets.zip(&self.condensed.borders[0]).map(|(offset, weight)| offset * weight).sum();
        self.condensed.borders[1].clear();
        self.condensed.borders[1].extend(normal);
        self.condensed.factor().then_some(false)
    }

    fn observe(&mut self, place: &[f64], tangent: &[f64], scales: &[f64], _: bool) -> Option<Observation<Spectrum>> {
        // The corrector's last linearisation is near enough for the multipliers.
        let last = place.len() - 1;
        let is_near =
            |((a, b), scale): ((&f64, &f64), &f64)| (a - b).abs() <= 2.0 * super::family::CORRECTOR_TOLERANCE * scale;
        if self.linearised.is_empty() || !place.iter().zip(&self.linearised).zip(scales).all(is_near) {
            self.linearise_intervals(place, scales[last], &mut vec![0.0; last])?;
        }
        let floquet = self.multipliers(place[last - 1].exp());
        let mut tests = smallvec::smallvec![Test { value: tangent[last] / scales[last], noise: 1e-7 }];
        if let Some(floquet) = floquet.as_ref().filter(|floquet| floquet.error <= TRUSTED_ERROR) {
            tests.extend(
                floquet
                    .others
                    .iter()
                    .map(|multiplier| Test { value: multiplier.log_size, noise: 3.0 * floquet.error + 1e-9 }),
            );
        }
        tests.resize(self.chart.states - self.chart.pulls.len(), Test::ABSENT);
        Some(Observation { tests, margins: self.margins(place), data: floquet })
    }
}
