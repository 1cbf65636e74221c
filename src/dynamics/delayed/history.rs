//! The dense output of a trajectory's latest steps.

use crate::dynamics::observer::{Interpolant, Quartic};

/// The times of one step.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub start: f64,
    pub end: f64,
    /// See [`Interpolant::length`].
    pub length: f64,
}

/// Each coordinate as a function of time. It is constant before the first step, and the last is extended beyond its end.
#[derive(Clone, Debug)]
pub struct History {
    before: Vec<f64>,
    stretches: Vec<Stretch>,
    /// Those of one step after another.
    quartics: Vec<Quartic>,
}

impl History {
    pub fn new(coordinates: &[f64]) -> Self {
        Self { before: coordinates.to_vec(), stretches: Vec::new(), quartics: Vec::new() }
    }

    /// How many quartics it holds.
    pub fn size(&self) -> usize {
        self.quartics.len()
    }

    fn step(&self, index: usize) -> Interpolant<'_> {
        let Stretch { start, end, length } = self.stretches[index];
        let width = self.before.len();
        Interpolant { start, end, length, quartics: &self.quartics[index * width..][..width] }
    }

    pub fn last(&self) -> Option<Interpolant<'_>> {
        self.stretches.len().checked_sub(1).map(|index| self.step(index))
    }

    pub fn ends(&self) -> impl Iterator<Item = f64> {
        self.stretches.iter().map(|stretch| stretch.end)
    }

    #[inline]
    pub fn at(&self, coordinate: usize, time: f64) -> f64 {
        match self.stretches.partition_point(|stretch| stretch.start < time).checked_sub(1).map(|at| self.step(at)) {
            Some(step) => step.at(coordinate, (time - step.start) / step.length),
            None => self.before[coordinate],
        }
    }

    /// The longest stretch from `time` on, up to `length`, that is at most `coarsening` times as long as any step in it,
    /// counting from that step's start.
    pub fn stretch_from(&self, time: f64, mut length: f64, coarsening: f64) -> f64 {
        for stretch in &self.stretches[self.stretches.partition_point(|stretch| stretch.end <= time)..] {
            let lead = (stretch.start - time).max(0.0);
            if lead >= length {
                break;
            }
            length = length.min(lead + coarsening * stretch.length);
        }
        length
    }

    pub fn push(&mut self, stretch: Stretch, quartics: &[Quartic]) {
        self.stretches.push(stretch);
        self.quartics.extend_from_slice(quartics);
    }

    pub fn pop(&mut self) {
        self.stretches.pop();
        self.quartics.truncate(self.stretches.len() * self.before.len());
    }

    /// Lets go of the steps that end before `time`, once those are most of all.
    pub fn forget_before(&mut self, time: f64) {
        if self.stretches.get(self.stretches.len() / 2).is_some_and(|middle| middle.end < time) {
            let count = self.stretches.len() / 2;
            self.stretches.drain(..count);
            self.quartics.drain(..count * self.before.len());
        }
    }

    /// Adds to one `coordinate` the broken line through the values of `offset` at the ends of the steps.
    pub fn displace(&mut self, coordinate: usize, offset: impl Fn(f64) -> f64) {
        let quartics = self.quartics.iter_mut().skip(coordinate).step_by(self.before.len());
        for (stretch, [constant, slope, ..]) in self.stretches.iter().zip(quartics) {
            let first = offset(stretch.start);
            *constant += first;
            *slope += offset(stretch.end) - first;
        }
    }
}
