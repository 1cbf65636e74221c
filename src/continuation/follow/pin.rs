//! Samples at exact values of one unknown.

use super::Curve;
use super::corrector::Follower;
use super::sample::{Sample, axis, distance, interpolate};
use crate::equilibria::bracketed_root;

/// The cubic's point is corrected onto another curve if it moves by this share of the step. Empirical.
const REACH: f64 = 0.05;

impl<C: Curve> Follower<C> {
    /// Adds a sample wherever `unknown` passes one of `values` between two samples. It must not turn between any two.
    pub fn pin(&mut self, samples: &mut Vec<Sample<C::Data>>, unknown: usize, values: &[f64]) {
        for &value in values {
            for at in (1..samples.len()).rev() {
                let [before, after] = [at - 1, at].map(|own| samples[own].place[unknown]);
                if before.min(after) < value && value < before.max(after) {
                    let mut pinned = self.at_value(&samples[at - 1], &samples[at], unknown, value);
                    pinned.place[unknown] = value;
                    samples.insert(at, pinned);
                }
            }
        }
    }

    /// The cubic's point at `value`, corrected with `unknown` held. Beside a turn or a crossing that fails, and the point
    /// is located along the curve.
    fn at_value(
        &mut self,
        from: &Sample<C::Data>,
        to: &Sample<C::Data>,
        unknown: usize,
        value: f64,
    ) -> Sample<C::Data> {
        let is_rising = from.place[unknown] < value;
        let with_slope = |length: f64| {
            let guess = interpolate(from, to, length);
            (guess.place[unknown] - value, guess.tangent[unknown])
        };
        let length = bracketed_root(with_slope, [from.length, to.length], is_rising, None);
        let mut guess = interpolate(from, to, length).place;
        guess[unknown] = value;
        let scales = self.curve.frame().scales(&guess);
        self.curve.anchor(from);
        let normal = axis(guess.len(), unknown, if is_rising { 1.0 } else { -1.0 });
        let sample = match self.correct(guess.clone(), &normal, &scales) {
            Ok(sample) if distance(&sample.place, &guess, &scales) < REACH * (to.length - from.length) => {
                Sample { length, ..sample }
            }
            _ => self.locate(from, to, |sample| sample.place[unknown] - value),
        };
        // No two samples may share a length.
        Sample { length: sample.length.max(from.length.next_up()).min(to.length.next_down()), ..sample }
    }
}
