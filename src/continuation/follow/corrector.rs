//! Newton's method onto the curve: from a guess, from a start, or between two samples.
//!
//! To the curve's equations F(u) = 0 is added nᵀ (u - guess) = 0, which holds the point in a plane across the curve
//! (Keller 1977). Each iteration solves `[F'; nᵀ] δ = [F; 0]`, and the same factors give the tangent t from
//! `[F'; nᵀ] t = [0; 1]`.

use log::debug;

use super::failure::Failure;
use super::sample::{Guess, Sample, Vector, axis, direction, distance, interpolate, scaled_norm};
use super::{Curve, Factors, Residual};
use crate::linalg::{dot, largest};

/// At least 25 steps across a parameter's range, so that lines look smooth.
pub const MAX_STEP: f64 = 0.04;

/// The usual [`Follower::turn`], in radians: about 60 steps round a circle.
const TURN: f64 = 0.1;

/// The usual [`Follower::tolerance`], in scaled units. The step is still applied, which leaves an error of about
/// its square, so points are exact to rounding unless they are badly conditioned.
const TOLERANCE: f64 = 1e-11;

/// Twice what quadratic convergence needs from a good prediction. A shorter step is cheaper than more iterations.
const MAX_ITERATIONS: usize = 8;

/// A prediction across a corner is rough, so this many iterations need not converge. Empirical.
const FREE_AT_CORNERS: usize = 2;

/// Newton's method is diverging if a step is longer than this share of the one before. It is above the 1/2 and 2/3
/// at which the method converges to a double and a triple root.
const DIVERGING_RATIO: f64 = 0.7;

/// Newton's steps have stopped shrinking if one is longer than this share of the one before.
const STAGNANT_RATIO: f64 = 0.5;

/// Steps that have stopped shrinking are rounding, if they are within this factor of the tolerance. Empirical.
const STAGNANT_TOLERANCES: f64 = 1e3;

/// A Newton step this short, in scaled units, is a few roundings, so what was evaluated before it still holds.
const UNMOVED: f64 = 1e-15;

/// A start may be corrected by less than this, in scaled units. From further off, it may be on another curve. Empirical.
const START_REACH: f64 = 1e-4;

/// The cosine between a start's tangent and its plane's normal must exceed this. The start's error grows as its
/// inverse. Empirical.
const LEAST_CUT: f64 = 1e-4;

/// Between samples this close, in scaled units, the cubic's error of span⁴ is rounding. No correction is made there,
/// which is what allows a point at which the equations are singular to be located.
pub const EXACT_SPAN: f64 = 1e-4;

/// A point between two samples is on another curve if it is corrected by this share of their span. Empirical.
const BETWEEN_REACH: f64 = 0.05;

/// So it is if the cosine between its tangent and the cubic's is no more than this: 8 degrees. Empirical.
const BETWEEN_COSINE: f64 = 0.99;

/// A point that needs no tangent is found once a Newton step is this short, in scaled units. That leaves its square.
const PLACE_TOLERANCE: f64 = 1e-5;

/// Follows one curve. Its methods are spread over the files of this module.
pub struct Follower<C> {
    pub curve: C,
    /// The longest step, in scaled units.
    pub max_step: f64,
    /// The angle, in radians, that the tangent should turn by in one step.
    pub turn: f64,
    /// A Newton step this small, in scaled units, is not worth linearising again for.
    pub tolerance: f64,
    /// The place from which on the last search for events had no samples left to add, if it came to that.
    pub unrefined: Option<Vector>,
}

impl<C: Curve> Follower<C> {
    /// With the settings that suit equilibria and their bifurcations.
    pub fn new(curve: C) -> Self {
        Self { curve, max_step: MAX_STEP, turn: TURN, tolerance: TOLERANCE, unrefined: None }
    }

    /// The point of the curve near `place` in the plane through it with this `normal`, a scaled unit
    /// vector. Its tangent is on the normal's side, and its length is 0.
    pub fn correct(&mut self, place: Vector, normal: &[f64], scales: &[f64]) -> Result<Sample<C::Data>, Failure> {
        self.correct_patiently(place, normal, scales, 0)
    }

    /// The same from a rough guess, for which so many `free` iterations need not converge.
    pub fn correct_patiently(
        &mut self,
        mut place: Vector,
        normal: &[f64],
        scales: &[f64],
        free: usize,
    ) -> Result<Sample<C::Data>, Failure> {
        let change = self.converge(&mut place, normal, scales, self.tolerance.max(C::SAME_JACOBIAN), free)?;
        self.sample_at(place, scales, change <= UNMOVED)
    }

    /// Takes Newton's steps until one is within `tolerance`, and gives its length.
    #[inline(always)]
    fn converge(
        &mut self,
        place: &mut [f64],
        normal: &[f64],
        scales: &[f64],
        tolerance: f64,
        free: usize,
    ) -> Result<f64, Failure> {
        let free = if self.curve.has_corners() { free.max(FREE_AT_CORNERS) } else { free };
        let equations = place.len() - 1;
        let mut step: Vector = smallvec::smallvec![0.0; place.len()];
        let mut last_change = f64::INFINITY;
        for iteration in 0..free + MAX_ITERATIONS {
            // The plane's own equation is linear, and so stays met.
            step[equations] = 0.0;
            // A step as long as a whole scale leaves the guess behind, and whatever fails there is not its fault.
            let has_strayed = iteration > 0 && last_change > 1.0;
            let linearised = self.curve.linearise(place, scales, normal, &mut step[..equations]);
            let residual = linearised.map_err(|failure| if has_strayed { Failure::Diverging } else { failure })?;
            let mut change = 0.0;
            if residual == Residual::Significant {
                self.curve.factors().solve(&mut step);
                change = largest(step.iter().copied());
                place.iter_mut().zip(&step).zip(scales).for_each(|((x, step), scale)| *x -= step * scale);
            }
            let has_converged = change <= tolerance;
            let is_stagnant = change <= STAGNANT_TOLERANCES * self.tolerance && change > STAGNANT_RATIO * last_change;
            if has_converged || is_stagnant {
                return Ok(change);
            }
            if change.is_nan() {
                return Err(Failure::NoValue);
            }
            if change > DIVERGING_RATIO * last_change && iteration > free {
                return Err(Failure::Diverging);
            }
            last_change = change;
        }
        Err(Failure::NotConverging)
    }

    /// Completes a corrected place with the tangent from the last factors, which were made with these `scales`.
    fn sample_at(&mut self, place: Vector, scales: &[f64], linearised: bool) -> Result<Sample<C::Data>, Failure> {
        let mut tangent = axis(place.len(), place.len() - 1, 1.0);
        self.curve.factors().solve(&mut tangent);
        self.curve.polish(&mut tangent, scales);
        let orientation = self.curve.factors().orientation();
        tangent.iter_mut().zip(scales).for_each(|(rate, scale)| *rate *= scale);
        let own_scales = self.curve.frame().scales(&place);
        let speed = scaled_norm(&tangent, &own_scales);
        tangent.iter_mut().for_each(|rate| *rate /= speed);
        let seen = self.curve.observe(&place, &tangent, &own_scales, linearised)?;
        if !speed.is_normal() {
            return Err(Failure::Singular);
        }
        Ok(Sample { length: 0.0, place, tangent, orientation, seen })
    }

    /// The first sample of a curve, from a place on it or very near it.
    ///
    /// The tangent is not known yet, so each unknown in turn is held fixed. Parameters go first, which keeps a start
    /// on the end of its range. If all fail, the failure is that of the first.
    pub fn start(&mut self, place: &[f64]) -> Result<Sample<C::Data>, Failure> {
        let scales = self.curve.frame().scales(place);
        let parameters = self.curve.frame().parameters.clone();
        let states = 0..parameters.start;
        let mut first_failure = None;
        for fixed in parameters.chain(states) {
            match self.start_holding(fixed, place, &scales) {
                Ok(sample) => {
                    debug!("started at {}", self.curve.frame().describe(&sample.place));
                    return Ok(sample);
                }
                Err(failure) => first_failure = first_failure.or(Some(failure)),
            }
        }
        let failure = first_failure.unwrap_or(Failure::AlongPlane);
        debug!("could not start at {}, because {failure}", self.curve.frame().describe(place));
        Err(failure)
    }

    fn start_holding(&mut self, fixed: usize, place: &[f64], scales: &[f64]) -> Result<Sample<C::Data>, Failure> {
        let normal = axis(place.len(), fixed, 1.0);
        let sample = self.correct(Vector::from_slice(place), &normal, scales)?;
        Failure::AlongPlane.unless(dot(&direction(&sample.tangent, scales), &normal) > LEAST_CUT)?;
        Failure::TooFar.unless(distance(&sample.place, place, scales) < START_REACH)?;
        Ok(sample)
    }

    /// The point of the curve at `length` between two samples, without its tangent or its tests.
    pub fn place_between(
        &mut self,
        from: &Sample<C::Data>,
        to: &Sample<C::Data>,
        length: f64,
    ) -> Result<Vector, Failure> {
        let guess = interpolate(from, to, length);
        let scales = self.curve.frame().scales(&guess.place);
        self.curve.anchor(from);
        let mut place = guess.place.clone();
        self.converge(&mut place, &direction(&guess.tangent, &scales), &scales, PLACE_TOLERANCE, 0)?;
        Failure::TooFar
            .unless(distance(&place, &guess.place, &scales) < BETWEEN_REACH * (to.length - from.length))
            .map(|()| place)
    }

    /// The sample at `length`, between two others. Where the cubic through them cannot be corrected onto the same
    /// curve, as beside a branch point, the cubic's own point is taken.
    pub fn between(
        &mut self,
        from: &Sample<C::Data>,
        to: &Sample<C::Data>,
        length: f64,
    ) -> Result<Sample<C::Data>, Failure> {
        let span = to.length - from.length;
        let Guess { place, tangent } = interpolate(from, to, length);
        let scales = self.curve.frame().scales(&place);
        let nearer = if length - from.length < to.length - length { from } else { to };
        self.curve.anchor(nearer);
        if span > EXACT_SPAN {
            let normal = direction(&tangent, &scales);
            if let Ok(sample) = self.correct(place.clone(), &normal, &scales)
                && distance(&sample.place, &place, &scales) < BETWEEN_REACH * span
                && dot(&direction(&sample.tangent, &scales), &normal) > BETWEEN_COSINE
            {
                return Ok(Sample { length, ..sample });
            }
        }
        let seen = self.curve.observe(&place, &tangent, &scales, false)?;
        Ok(Sample { length, place, tangent, orientation: from.orientation, seen })
    }
}
