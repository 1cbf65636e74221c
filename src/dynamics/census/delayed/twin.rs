//! The growth of a disturbance, from a second trajectory that is kept close to the first (Benettin, Galgani and Strelcyn
//! 1976). Their distance is the greatest over the memory, since their present states can agree while their pasts do not.

use crate::dynamics::delayed::{DelayedStepper, DelayedTrajectory};
use crate::dynamics::trajectory::Horizon;
use crate::expr::Interval;
use crate::linalg::asymmetric_entry;

/// The distance that the twin is put at, relative to the states' sizes: far above the errors of the steps.
const DISTANCE: f64 = 1e-5;

/// It is put back once it has left this range, in which a disturbance is still linear and still no error.
const KEPT: Interval = Interval::new(1e-6, 1e-3);

/// The steps between two looks at it, in which a disturbance grows by far less than that range allows.
const STEPS_BETWEEN_LOOKS: u64 = 64;

/// A twin that needs this many times those steps has been lost.
const MOST_STEPS: u64 = 64 * STEPS_BETWEEN_LOOKS;

pub struct Twin<'a> {
    own: DelayedTrajectory,
    sizes: &'a [f64],
    /// As of the last look.
    distance: f64,
    /// The logarithm of the factor by which that has grown. NaN once the twin is lost.
    growth: f64,
    next_look: u64,
}

impl<'a> Twin<'a> {
    pub fn beside(other: &DelayedTrajectory, sizes: &'a [f64]) -> Self {
        let mut own = other.clone();
        let logs = own.now.meaning.logs;
        own.displace(sizes.len(), |i, _| {
            DISTANCE * asymmetric_entry(i) * if logs.contains(i) { 1.0 } else { sizes[i] }
        });
        let mut twin = Self { own, sizes, distance: 0.0, growth: 0.0, next_look: 0 };
        twin.distance = twin.distance_from(other);
        twin
    }

    /// To be called after each step of `other`.
    pub fn keep_up(&mut self, other: &DelayedTrajectory, stepper: &mut DelayedStepper) {
        if other.now.steps.tried < self.next_look || self.growth.is_nan() {
            return;
        }
        self.next_look = other.now.steps.tried + STEPS_BETWEEN_LOOKS;
        let horizon = Horizon { time: other.now.time, steps: self.own.now.steps.tried + MOST_STEPS };
        while stepper.step(&mut self.own, horizon) {}
        let distance = if self.own.now.time < other.now.time { f64::NAN } else { self.distance_from(other) };
        self.growth += (distance / self.distance).ln();
        self.distance = distance;
        if distance > 0.0 && !KEPT.contains(distance) {
            let far = std::mem::replace(&mut self.own, other.clone());
            let first = other.now.time - other.memory();
            let gap = |i: usize, time: f64| far.coordinate_at(i, time) - other.coordinate_at(i, time);
            self.own.displace(self.sizes.len(), |i, time| gap(i, time.max(first)) * DISTANCE / distance);
            self.distance = self.distance_from(other);
        }
    }

    /// That since the last call.
    pub fn take_growth(&mut self) -> f64 {
        let growth = self.growth;
        // NaN stays, since a lost twin stays lost.
        self.growth -= growth;
        growth
    }

    fn distance_from(&self, other: &DelayedTrajectory) -> f64 {
        let gap = |i: usize, time: f64| {
            let [own, other] = [&self.own, other].map(|each| each.now.meaning.state(i, each.coordinate_at(i, time)));
            (own - other).abs() / self.sizes[i]
        };
        other.remembered_times().flat_map(|time| (0..self.sizes.len()).map(move |i| gap(i, time))).fold(0.0, f64::max)
    }
}
