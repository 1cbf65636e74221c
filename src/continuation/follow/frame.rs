//! The scale and the bounds of each unknown of a curve.

use super::sample::{Vector, tabulate};
use crate::expr::Interval;

/// A state this many times larger than any that the solver found is on its way to infinity.
const BLOW_UP: f64 = 1e6;

/// How large each state is, over the equilibria that the solver found.
#[derive(Clone, Debug)]
pub struct Sizes {
    typical: Vector,
    largest: Vector,
}

impl Sizes {
    pub fn of<'a>(states: usize, places: impl Iterator<Item = &'a [f64]> + Clone) -> Self {
        let (mut typical, mut largest, mut sizes) = (Vector::new(), Vector::new(), Vec::new());
        for state in 0..states {
            sizes.clear();
            sizes.extend(places.clone().map(|place| place[state].abs()).filter(|&size| size > 0.0));
            let middle = sizes.len() / 2;
            typical.push(if sizes.is_empty() { 0.0 } else { *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 });
            largest.push(sizes.iter().copied().fold(0.0, f64::max));
        }
        // A state that is always 0 borrows its scale from the others.
        let fallback = Some(typical.iter().copied().fold(0.0, f64::max)).filter(|&size| size > 0.0).unwrap_or(1.0);
        typical.iter_mut().chain(&mut largest).filter(|size| **size == 0.0).for_each(|size| *size = fallback);
        Self { typical, largest }
    }

    /// Sizes over the equilibria of several scans, of which there is at least one.
    pub fn merged<'a>(all: impl Iterator<Item = &'a Sizes> + Clone) -> Self {
        let states = all.clone().next().map_or(0, |sizes| sizes.typical.len());
        let typical = Self::of(states, all.clone().map(|sizes| &sizes.typical[..])).typical;
        Self { typical, largest: Self::of(states, all.map(|sizes| &sizes.largest[..])).largest }
    }
}

/// An unknown's scale is `growth` times its size, but between a floor and a ceiling.
#[derive(Clone, Copy, Debug)]
struct Axis {
    floor: f64,
    growth: f64,
    ceiling: f64,
    /// Beyond this size the curve is blowing up, and is followed in long strides.
    far: f64,
}

impl Axis {
    #[inline(always)]
    fn scale(&self, value: f64) -> f64 {
        let size = value.abs();
        // Plain comparisons, as `max` and `min` spend longer on NaN than on the numbers.
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        let wanted = greater(self.growth * size + 6.0 * greater(size - self.far, 0.0), self.floor);
        if wanted < self.ceiling { wanted } else { self.ceiling }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Frame {
    axes: Vec<Axis>,
    pub bounds: Vec<Interval>,
    /// The unknowns that are parameters.
    pub parameters: std::ops::Range<usize>,
}

impl Frame {
    /// For a curve through `start`, whose unknowns are states in `domain` and then parameters in `ranges`.
    pub fn new(start: &[f64], domain: &[Interval], sizes: &Sizes, ranges: &[Interval]) -> Self {
        let mut frame = Self::default();
        for (state, &bounds) in domain.iter().enumerate() {
            // A branch that lives far below the typical size must still be resolved.
            let (typical, own) = (sizes.typical[state], 100.0 * start[state].abs());
            let floor = if own > 0.0 { own.clamp(1e-9 * typical, typical) } else { typical };
            frame.axes.push(Axis { floor, growth: 1.0, ceiling: f64::INFINITY, far: 2.0 * sizes.largest[state] });
            frame.bounds.push(bounds);
        }
        frame.push_parameters(ranges);
        frame
    }

    pub fn push_parameters(&mut self, ranges: &[Interval]) {
        self.parameters = self.axes.len()..self.axes.len() + ranges.len();
        for &range in ranges {
            // A range over several decades is walked in relative steps.
            let floor = if range.contains(0.0) { range.width() } else { 0.0 };
            self.axes.push(Axis { floor, growth: 10.0, ceiling: range.width(), far: f64::INFINITY });
            self.bounds.push(range);
        }
    }

    /// Adds an unbounded unknown with a constant scale.
    pub fn push_plain(&mut self, scale: f64) {
        self.axes.push(Axis { floor: scale, growth: 0.0, ceiling: scale, far: f64::INFINITY });
        self.bounds.push(Interval::ENTIRE);
    }

    pub fn scales(&self, place: &[f64]) -> Vector {
        let len = place.len().min(self.axes.len());
        let (place, axes) = (&place[..len], &self.axes[..len]);
        tabulate(len, |at| axes[at].scale(place[at]))
    }

    /// The scale of one unknown where it has this value.
    pub fn scale(&self, unknown: usize, value: f64) -> f64 {
        self.axes[unknown].scale(value)
    }

    pub fn has_blown_up(&self, place: &[f64]) -> bool {
        place.iter().zip(&self.axes).any(|(x, axis)| x.abs() > BLOW_UP * axis.far)
    }

    /// Whether `place` is within the bounds, give or take `slack` in scaled units.
    pub fn holds(&self, place: &[f64], slack: f64) -> bool {
        let sides = place.iter().zip(&self.bounds).zip(self.scales(place));
        sides.into_iter().all(|((&x, bounds), scale)| bounds.lo - slack * scale <= x && x <= bounds.hi + slack * scale)
    }

    /// Puts on 0 or on a bound what is within `slack` of it, in scaled units.
    pub fn snap(&self, place: &mut [f64], slack: f64) {
        let scales = self.scales(place);
        for (i, (x, bounds)) in place.iter_mut().zip(&self.bounds).enumerate() {
            let near =
                |mark: &f64| (*x - mark).abs() <= if self.parameters.contains(&i) { 1e-15 } else { slack } * scales[i];
            *x = [0.0, bounds.lo, bounds.hi].into_iter().find(near).unwrap_or(*x).clamp(bounds.lo, bounds.hi);
        }
    }
}
