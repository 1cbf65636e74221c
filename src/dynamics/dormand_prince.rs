//! One step of the pair of orders 5 and 4 of Dormand and Prince (1980), for a bundle of trajectories.
//!
//! From y with rate k₁, a step of length h computes kᵢ = f(y + h Σⱼ aᵢⱼ kⱼ) for i = 2 to 7. The seventh stage is
//! the step's end, so its rate is the first of the next step.
//!
//! Each trajectory has a lane, and a step of its own. The loops run over the lanes innermost, and are inlined
//! into the caller, which compiles them for each instruction set.

use std::array::from_fn;

use super::flow::Flow;
use super::observer::Quartic;
use super::step::error_scale;
use super::trajectory::Trajectory;
use crate::expr::BlockScratch;

pub const STAGES: usize = 7;

/// The position of the stage at the step's end. The one before it lies at the same time.
const LAST: usize = STAGES - 1;

/// The aᵢⱼ of stages 2 to 7. The last row is also the weights of the solution of order 5.
pub const TABLEAU: [&[f64]; STAGES - 1] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];

/// The error is estimated as h Σ eᵢ kᵢ, where these eᵢ are the weights of order 5 less those of order 4.
pub const ERROR: [f64; STAGES] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// The dᵢ of the term θ² (1 - θ)² h Σ dᵢ kᵢ, which raises the cubic that has the values and rates of a step's ends
/// to order 4 (Shampine 1986).
const DENSE: [f64; STAGES] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// That of one coordinate: Hermite's cubic plus the term of [`DENSE`], by powers of θ. `slope(i)` is h kᵢ.
#[inline(always)]
pub fn dense_output(start: f64, end: f64, slope: impl Fn(usize) -> f64) -> Quartic {
    let change = end - start;
    // An iterator's sum would not be inlined here.
    let mut bump = 0.0;
    for (stage, weight) in DENSE.iter().enumerate() {
        bump += weight * slope(stage);
    }
    let first = slope(0);
    let last = slope(LAST);
    [start, first, 3.0 * change - 2.0 * first - last + bump, first + last - 2.0 * change - 2.0 * bump, bump]
}

/// The loops take this many lanes at a time, and a bundle is filled up to a multiple of it with idle ones. A loop of
/// unknown length would be vectorised for long bundles only.
const CHUNK: usize = 4;

/// For each coordinate or variable, its value in each lane.
type LaneColumns = Vec<Vec<f64>>;

#[inline(always)]
fn load(column: &[f64], chunk: usize) -> [f64; CHUNK] {
    column.as_chunks().0[chunk]
}

#[inline(always)]
fn store(column: &mut [f64], chunk: usize, values: [f64; CHUNK]) {
    column.as_chunks_mut().0[chunk] = values;
}

#[inline(always)]
fn add(column: &mut [f64], chunk: usize, values: [f64; CHUNK]) {
    let sums = load(column, chunk);
    store(column, chunk, from_fn(|l| sums[l] + values[l]));
}

/// What the step just tried shows, in each lane. Each is a sum of squares over the coordinates, which are divided
/// by their [`error_scale`].
#[derive(Default)]
pub struct SquaredNorms {
    /// Of the estimated error. Not finite if the equations had no value, or the step overflowed.
    pub error: Vec<f64>,
    /// Of the difference between the places of the last two stages.
    pub place_gap: Vec<f64>,
    /// Of the difference between their rates.
    pub rate_gap: Vec<f64>,
}

impl SquaredNorms {
    #[inline(always)]
    fn each(&mut self) -> [&mut Vec<f64>; 3] {
        [&mut self.error, &mut self.place_gap, &mut self.rate_gap]
    }
}

/// Trajectories that step together. The caller sets `steps`, calls [`Self::try_step`], reads `norms`, sets
/// `accepted`, and calls [`Self::commit`].
#[derive(Default)]
pub struct Bundle {
    /// The length of each lane's step; 0 for a lane that is idle.
    pub steps: Vec<f64>,
    pub norms: SquaredNorms,
    pub accepted: Vec<bool>,
    /// The coordinates at the start of the step.
    here: LaneColumns,
    peaks: LaneColumns,
    /// The variables of the flow's tape: the place of the latest stage, and the trajectories' inputs.
    inputs: LaneColumns,
    /// The place of the stage before the last.
    sixth_place: LaneColumns,
    /// The kᵢ.
    rates: [LaneColumns; STAGES],
    /// The result of [`Self::quartics`].
    quartics: Vec<Quartic>,
    scratch: BlockScratch,
}

impl Bundle {
    /// Gives a lane to each of `members`, which are positions in `trajectories`.
    pub fn load(&mut self, flow: &Flow, trajectories: &[Trajectory], members: &[usize]) {
        let lanes = members.len().next_multiple_of(CHUNK);
        let members: Vec<usize> = members.iter().cycle().take(lanes).copied().collect();
        let gather = |count: usize, vector: fn(&Trajectory) -> &Vec<f64>| -> LaneColumns {
            (0..count).map(|i| members.iter().map(|&member| vector(&trajectories[member])[i]).collect()).collect()
        };
        self.here = gather(flow.size(), |own| &own.coordinates);
        self.peaks = gather(flow.size(), |own| &own.peaks);
        self.inputs = self.here.clone();
        self.inputs.extend(gather(flow.variables.inputs.len(), |own| &own.inputs));
        self.sixth_place = self.here.clone();

        self.steps = vec![0.0; lanes];
        self.accepted = vec![false; lanes];
        self.norms.each().into_iter().for_each(|sums| sums.resize(lanes, 0.0));
        self.quartics.resize(flow.size(), Quartic::default());
        self.restart(flow);
    }

    /// Computes the rates at the start of the next step afresh.
    pub fn restart(&mut self, flow: &Flow) {
        self.inputs.iter_mut().zip(&self.here).for_each(|(input, here)| input.copy_from_slice(here));
        flow.rates_in_lanes(&self.inputs, self.steps.len(), &mut self.rates[0], &mut self.scratch);
    }

    /// Takes the coordinates, peaks and inputs of `lane` from its trajectory again.
    pub fn reload(&mut self, flow: &Flow, lane: usize, trajectory: &Trajectory) {
        let columns = self.here.iter_mut().chain(&mut self.peaks).chain(flow.variables.inputs.of_mut(&mut self.inputs));
        let values = trajectory.coordinates.iter().chain(&trajectory.peaks).chain(&trajectory.inputs);
        columns.zip(values).for_each(|(column, &value)| column[lane] = value);
    }

    /// Hands the coordinates and peaks of `lane` back to its trajectory.
    pub fn unload(&self, lane: usize, trajectory: &mut Trajectory) {
        for (i, (here, peaks)) in self.here.iter().zip(&self.peaks).enumerate() {
            trajectory.coordinates[i] = here[lane];
            trajectory.peaks[i] = peaks[lane];
        }
    }

    /// Tries one step in every lane. The inputs end up at its end.
    #[inline(always)]
    pub fn try_step(&mut self, flow: &Flow) {
        let lanes = self.steps.len();
        for (row, weights) in TABLEAU.iter().enumerate() {
            let stage = row + 1;
            for i in 0..flow.size() {
                if stage == LAST {
                    std::mem::swap(&mut self.sixth_place[i], &mut self.inputs[i]);
                }
                for chunk in 0..lanes / CHUNK {
                    let here = load(&self.here[i], chunk);
                    let change = self.combine(i, weights, chunk);
                    store(&mut self.inputs[i], chunk, from_fn(|l| here[l] + change[l]));
                }
            }
            flow.rates_in_lanes(&self.inputs, lanes, &mut self.rates[stage], &mut self.scratch);
        }
        for sums in self.norms.each() {
            sums.fill(0.0);
        }
        for i in 0..flow.size() {
            for chunk in 0..lanes / CHUNK {
                self.add_to_norms(i, flow.coordinates.logs.contains(i), chunk);
            }
        }
    }

    /// h Σ wⱼ kⱼ for one coordinate.
    #[inline(always)]
    fn combine(&self, coordinate: usize, weights: &[f64], chunk: usize) -> [f64; CHUNK] {
        let mut sum = [0.0; CHUNK];
        for (&weight, rates) in weights.iter().zip(&self.rates) {
            if weight != 0.0 {
                let rate = load(&rates[coordinate], chunk);
                sum = from_fn(|l| sum[l] + weight * rate[l]);
            }
        }
        let steps = load(&self.steps, chunk);
        from_fn(|l| sum[l] * steps[l])
    }

    /// Adds the share of coordinate `i` to each of the norms.
    #[inline(always)]
    fn add_to_norms(&mut self, i: usize, is_log: bool, chunk: usize) {
        let error = self.combine(i, &ERROR, chunk);
        let peak = load(&self.peaks[i], chunk);
        let end = load(&self.inputs[i], chunk);
        let end_rate = load(&self.rates[LAST][i], chunk);
        let sixth = load(&self.sixth_place[i], chunk);
        let sixth_rate = load(&self.rates[LAST - 1][i], chunk);
        let weight: [f64; CHUNK] = from_fn(|l| 1.0 / error_scale(is_log, end[l].abs(), peak[l]));
        // 0 · end is NaN if the step overflowed.
        add(&mut self.norms.error, chunk, from_fn(|l| (error[l] * weight[l]).powi(2) + 0.0 * end[l]));
        add(&mut self.norms.place_gap, chunk, from_fn(|l| ((end[l] - sixth[l]) * weight[l]).powi(2)));
        add(&mut self.norms.rate_gap, chunk, from_fn(|l| ((end_rate[l] - sixth_rate[l]) * weight[l]).powi(2)));
    }

    /// The dense output of the step just tried in `lane`.
    #[inline(always)]
    pub fn quartics(&mut self, lane: usize) -> &[Quartic] {
        let step = self.steps[lane];
        for (i, quartic) in self.quartics.iter_mut().enumerate() {
            *quartic =
                dense_output(self.here[i][lane], self.inputs[i][lane], |stage| step * self.rates[stage][i][lane]);
        }
        &self.quartics
    }

    /// Moves the lanes that are `accepted` to the end of their step.
    #[inline(always)]
    pub fn commit(&mut self) {
        let lanes = self.steps.len();
        let accepted = &self.accepted[..lanes];
        let [first_rates, .., last_rates] = &mut self.rates;
        for i in 0..self.here.len() {
            let here = &mut self.here[i][..lanes];
            let rate = &mut first_rates[i][..lanes];
            let peak = &mut self.peaks[i][..lanes];
            let end = &self.inputs[i][..lanes];
            let end_rate = &last_rates[i][..lanes];
            for lane in 0..lanes {
                here[lane] = if accepted[lane] { end[lane] } else { here[lane] };
                rate[lane] = if accepted[lane] { end_rate[lane] } else { rate[lane] };
                peak[lane] = peak[lane].max(here[lane].abs());
            }
        }
    }
}
