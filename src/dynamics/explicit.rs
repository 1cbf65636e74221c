//! The Dormand–Prince pair of orders 5 and 4, for a block of trajectories with a step each.

use pulp::{Arch, Simd, WithSimd};

use super::flow::Flow;
use super::trajectory::{Limit, Observer, Piece, Trajectory};
use crate::expr::BlockScratch;

/// Trajectories that advance together.
const LANES: usize = 64;

/// A trajectory whose `stiffness` has reached this belongs to the implicit method.
pub const STIFF: u32 = 200;

/// The method is stable up to this product of step and rate. Steps near it are limited by stiffness.
const STABILITY_LIMIT: f64 = 2.0;

const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];

const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// The weights of the term θ² (1 - θ)² that raises the cubic between a step's ends to order 4.
const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

type Columns = Vec<Vec<f64>>;

/// Every vector here has an entry for each lane.
pub struct Explicit<'a> {
    flow: &'a Flow,
    tolerance: f64,
    /// The trajectory in each lane.
    members: Vec<usize>,
    here: Columns,
    peaks: Columns,
    /// The tape's inputs: a stage's coordinates, then the parameters.
    inputs: Columns,
    sixth_stage: Columns,
    rates: [Columns; 7],
    steps: Vec<f64>,
    /// Squared and scaled: the error, and the differences of the last two stages' places and rates.
    sums: [Vec<f64>; 3],
    accepted: Vec<bool>,
    combination: Vec<f64>,
    coefficients: Vec<[f64; 5]>,
    block: BlockScratch,
}

impl<'a> Explicit<'a> {
    pub fn new(flow: &'a Flow, tolerance: f64) -> Self {
        let (members, here, peaks, inputs, sixth_stage, rates, steps, sums, accepted, combination, block) =
            Default::default();
        let coefficients = vec![[0.0; 5]; flow.size];
        Self {
            flow,
            tolerance,
            members,
            here,
            peaks,
            inputs,
            sixth_stage,
            rates,
            steps,
            sums,
            accepted,
            combination,
            coefficients,
            block,
        }
    }

    /// Advances every trajectory that is not stiff, until it is done or proves stiff.
    pub fn advance(&mut self, trajectories: &mut [Trajectory], limit: Limit, observer: &mut impl Observer) {
        loop {
            self.members.clear();
            self.members.extend((0..trajectories.len()).filter(|&at| is_live(&trajectories[at], limit)).take(LANES));
            if self.members.is_empty() {
                return;
            }
            self.load(trajectories);
            Arch::new().dispatch(Burst { explicit: self, trajectories, limit, observer });
            for (lane, &member) in self.members.iter().enumerate() {
                let trajectory = &mut trajectories[member];
                (0..self.flow.size).for_each(|i| {
                    (trajectory.coordinates[i], trajectory.peaks[i]) = (self.here[i][lane], self.peaks[i][lane])
                });
                if trajectory.fate != super::Fate::Running {
                    trajectory.give_up(self.flow);
                }
            }
        }
    }

    fn load(&mut self, trajectories: &[Trajectory]) {
        let gather = |count: usize, vector: fn(&Trajectory) -> &Vec<f64>| -> Columns {
            (0..count).map(|i| self.members.iter().map(|&member| vector(&trajectories[member])[i]).collect()).collect()
        };
        let (size, len) = (self.flow.size, self.members.len());
        (self.here, self.peaks) = (gather(size, |own| &own.coordinates), gather(size, |own| &own.peaks));
        self.inputs = [self.here.clone(), gather(trajectories[0].parameters.len(), |own| &own.parameters)].concat();
        self.sixth_stage = self.here.clone();
        self.sums.iter_mut().chain([&mut self.steps, &mut self.combination]).for_each(|column| column.resize(len, 0.0));
        self.accepted.resize(len, false);
        self.flow.rates.eval_columns(&self.inputs, len, &mut self.rates[0], &mut self.block);
    }

    /// Makes `combination` the step times this weighted sum of one coordinate's rates.
    #[inline(always)]
    fn combine(&mut self, coordinate: usize, weights: &[f64]) {
        self.combination.fill(0.0);
        for (&weight, rates) in weights.iter().zip(&self.rates).filter(|pair| *pair.0 != 0.0) {
            self.combination.iter_mut().zip(&rates[coordinate]).for_each(|(sum, rate)| *sum += weight * rate);
        }
        self.combination.iter_mut().zip(&self.steps).for_each(|(sum, step)| *sum *= step);
    }

    /// Tries one step in every lane. The inputs end up at its end.
    #[inline(always)]
    fn try_step(&mut self) {
        let (size, len) = (self.flow.size, self.members.len());
        for (stage, weights) in STAGES.iter().enumerate() {
            for i in 0..size {
                if stage == 5 {
                    std::mem::swap(&mut self.sixth_stage[i], &mut self.inputs[i]);
                }
                self.combine(i, weights);
                self.inputs[i]
                    .iter_mut()
                    .zip(&self.here[i])
                    .zip(&self.combination)
                    .for_each(|((z, here), change)| *z = here + change);
            }
            self.flow.rates.eval_columns(&self.inputs, len, &mut self.rates[stage + 1], &mut self.block);
        }
        self.sums.iter_mut().for_each(|sums| sums.fill(0.0));
        for i in 0..size {
            self.combine(i, &ERROR);
            let [errors, moves, changes] = &mut self.sums;
            let (errors, moves, changes, is_log) =
                (&mut errors[..len], &mut moves[..len], &mut changes[..len], self.flow.logs.contains(i));
            let (end, sixth, peaks, error) =
                (&self.inputs[i][..len], &self.sixth_stage[i][..len], &self.peaks[i][..len], &self.combination[..len]);
            let (last, before) = (&self.rates[6][i][..len], &self.rates[5][i][..len]);
            for lane in 0..len {
                let inverse = 1.0 / Flow::error_scale(is_log, end[lane].abs(), peaks[lane]);
                // 0 · end is NaN if the step overflowed.
                errors[lane] += (error[lane] * inverse).powi(2) + 0.0 * end[lane];
                moves[lane] += ((end[lane] - sixth[lane]) * inverse).powi(2);
                changes[lane] += ((last[lane] - before[lane]) * inverse).powi(2);
            }
        }
    }

    #[inline(always)]
    fn interpolant(&mut self, lane: usize) {
        let step = self.steps[lane];
        for (i, coefficients) in self.coefficients.iter_mut().enumerate() {
            let (start, rate) = (self.here[i][lane], |stage: usize| step * self.rates[stage][i][lane]);
            let (change, bump) =
                (self.inputs[i][lane] - start, (0..7).map(|stage| DENSE[stage] * rate(stage)).sum::<f64>());
            let (first, last) = (rate(0), rate(6));
            *coefficients = [
                start,
                first,
                3.0 * change - 2.0 * first - last + bump,
                first + last - 2.0 * change - 2.0 * bump,
                bump,
            ];
        }
    }

    #[inline(always)]
    fn commit(&mut self) {
        let (len, [first, .., last]) = (self.members.len(), &mut self.rates);
        for i in 0..self.flow.size {
            let (here, peaks, first) = (&mut self.here[i][..len], &mut self.peaks[i][..len], &mut first[i][..len]);
            let (end, last, accepted) = (&self.inputs[i][..len], &last[i][..len], &self.accepted[..len]);
            for lane in 0..len {
                here[lane] = if accepted[lane] { end[lane] } else { here[lane] };
                first[lane] = if accepted[lane] { last[lane] } else { first[lane] };
                peaks[lane] = peaks[lane].max(here[lane].abs());
            }
        }
    }
}

#[inline(always)]
fn is_live(trajectory: &Trajectory, limit: Limit) -> bool {
    limit.allows(trajectory) && trajectory.stiffness < STIFF
}

/// Within 7% of x^(-1/10), from a tenth of the exponent's bits. A step size needs no more.
#[inline(always)]
fn rough_inverse_tenth_root(x: f64) -> f64 {
    f64::from_bits(1f64.to_bits() / 10 * 11 - x.to_bits() / 10)
}

/// Steps of all lanes, until a quarter of them have nothing more to do here.
struct Burst<'a, 'b, O> {
    explicit: &'a mut Explicit<'b>,
    trajectories: &'a mut [Trajectory],
    limit: Limit,
    observer: &'a mut O,
}

impl<O: Observer> WithSimd for Burst<'_, '_, O> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { explicit, trajectories, limit, observer } = self;
        let (len, allowed) = (explicit.members.len(), explicit.tolerance.powi(2) * explicit.flow.size as f64);
        loop {
            let mut live = 0;
            for (step, &member) in explicit.steps.iter_mut().zip(&explicit.members) {
                let own = &trajectories[member];
                *step = if is_live(own, limit) { own.step.min(limit.time - own.time) } else { 0.0 };
                live += usize::from(*step > 0.0);
            }
            if 4 * live <= 3 * len {
                return;
            }
            explicit.try_step();
            for lane in 0..len {
                let (member, step, [error, moved, changed]) =
                    (explicit.members[lane], explicit.steps[lane], [0, 1, 2].map(|k| explicit.sums[k][lane]));
                let own = &mut trajectories[member];
                explicit.accepted[lane] = step > 0.0 && error <= allowed;
                if step == 0.0 {
                    continue;
                }
                own.step = step
                    * if error.is_finite() {
                        (0.85 * rough_inverse_tenth_root(error / allowed)).clamp(0.2, 5.0)
                    } else {
                        0.2
                    };
                if explicit.accepted[lane] {
                    let end = if step >= limit.time - own.time { limit.time } else { own.time + step };
                    if observer.wants(member, end) {
                        explicit.interpolant(lane);
                        observer.step(
                            member,
                            &Piece { start: own.time, end, length: step, coefficients: &explicit.coefficients },
                        );
                    }
                    // An implicit step costs as much as dozens of these, so a short rest is finished here.
                    let is_stiff =
                        step * step * changed > STABILITY_LIMIT.powi(2) * moved && limit.time - end > 2000.0 * step;
                    (own.time, own.stiffness) =
                        (end, if is_stiff { own.stiffness + 4 } else { own.stiffness.saturating_sub(1) });
                }
                if !own.survives(own.time, own.step) && own.time < limit.time {
                    own.fate = super::Fate::Stalled;
                }
            }
            explicit.commit();
        }
    }
}
