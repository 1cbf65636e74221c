//! The Krawczyk operator K(X) = m - Y f(m) + (I - Y J(X)) (X - m), with Y ≈ J(m)⁻¹.
//!
//! Every solution in the box X lies in K(X). If K(X) lies inside X, there is exactly one.

use std::sync::Arc;

use crate::expr::{Evaluator, Interval, Tape};
use crate::linalg::Lu;

pub struct Krawczyk<'a> {
    states: &'a [usize],
    values: Evaluator<Interval>,
    /// The values, then the Jacobian row by row.
    linearised: Evaluator<Interval>,
    lu: Lu,
}

impl<'a> Krawczyk<'a> {
    pub fn new(states: &'a [usize], values: &Arc<Tape>, linearised: &Arc<Tape>) -> Self {
        Self { states, values: Evaluator::new(values), linearised: Evaluator::new(linearised), lu: Lu::default() }
    }

    /// The Jacobian over the box last given to [`Self::image`].
    pub fn jacobian(&self) -> &[Interval] {
        &self.linearised.results()[self.states.len()..]
    }

    /// K(region), or None where the equations are not smooth and regular enough to form it.
    pub fn image(&mut self, region: &[Interval]) -> Option<Vec<Interval>> {
        let n = self.states.len();
        let (values, jacobian) = self.linearised.eval(region).split_at(n);
        let smooth = values.iter().all(|v| v.continuous) && jacobian.iter().all(|v| v.is_bounded());
        if !smooth || !self.states.iter().all(|&state| region[state].is_bounded()) {
            return None;
        }
        self.lu.matrix(n).iter_mut().zip(jacobian).for_each(|(entry, range)| *entry = range.middle());
        if !self.lu.factor() {
            return None;
        }
        let mut centre = region.to_vec();
        self.states.iter().for_each(|&state| centre[state] = Interval::point(region[state].middle()));
        let residual = self.values.eval(&centre);
        let (mut image, mut inverse_row, mut remainder) = (region.to_vec(), vec![0.0; n], vec![Interval::EMPTY; n]);
        for (i, &state) in self.states.iter().enumerate() {
            let unit = |j: usize| f64::from(u8::from(i == j));
            inverse_row.iter_mut().enumerate().for_each(|(j, entry)| *entry = unit(j));
            self.lu.solve_transposed(&mut inverse_row);
            remainder.iter_mut().enumerate().for_each(|(j, entry)| *entry = Interval::point(unit(j)));
            let mut sum = centre[state];
            for (k, &weight) in inverse_row.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
                let weight = Interval::point(weight);
                sum = sum - weight * residual[k];
                let row = remainder.iter_mut().zip(&jacobian[k * n..]).filter(|pair| pair.1.size() != 0.0);
                row.for_each(|(entry, &slope)| *entry = *entry - weight * slope);
            }
            image[state] =
                self.states.iter().zip(&remainder).fold(sum, |sum, (&j, &entry)| sum + entry * (region[j] - centre[j]));
        }
        self.states.iter().all(|&state| image[state].is_bounded()).then_some(image)
    }

    /// Given an image that holds all solutions of some box, tries to show that it holds just one, by
    /// inflating it and mapping again. Returns a tight box round that solution.
    pub fn prove(&mut self, mut image: Vec<Interval>) -> Option<Vec<Interval>> {
        const ATTEMPTS: usize = 3;
        const MAX_REFINEMENTS: usize = 60;
        let proven = (0..ATTEMPTS).any(|_| {
            let mut inflated = image.clone();
            for &state in self.states {
                let margin = 0.1 * image[state].width() + 1e-14 * image[state].size() + 1e-290;
                inflated[state] = Interval::new(image[state].lo - margin, image[state].hi + margin);
            }
            let Some(next) = self.image(&inflated) else { return false };
            image = next;
            self.states
                .iter()
                .all(|&state| inflated[state].lo < image[state].lo && image[state].hi < inflated[state].hi)
        });
        if !proven {
            return None;
        }
        for _ in 0..MAX_REFINEMENTS {
            let Some(next) = self.image(&image) else { break };
            let mut shrinking = false;
            for &state in self.states {
                let (old, new) = (image[state], image[state].intersect(next[state]));
                shrinking |= new.width() < 0.99 * old.width() && new.width() > 1e-14 * new.size().max(1e-20);
                image[state] = new;
            }
            if !shrinking {
                break;
            }
        }
        Some(image)
    }
}
