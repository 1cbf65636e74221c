//! The ends of a family that the follower cannot see for itself. The rules are our own.
//!
//! A family may shrink into a Hopf point or a period doubling, which it would run through and back along itself:
//! see [`Shrinking`]. Or it may only tend to its end, however far it is followed: see [`FamilyLimit`].

use std::fmt;

use super::connection;
use super::measure::Cycle;
use super::start::FIRST_STEP;
use crate::continuation::bvp::{Collocation, Problem, Unknowns};
use crate::continuation::follow::{End, Sample, distance};
use crate::continuation::special::Connection;
use crate::expr::Interval;
use crate::linalg::{dot, largest};

/// A shrinking family has arrived once it is within this share of [`FIRST_STEP`], or of the distance at which
/// it started if that is less. So both of its ends are resolved alike. Empirical.
const ARRIVED: f64 = 0.5;

/// A cycle is far from a shorter one run twice if its two laps start further apart than this, in units of the scales.
/// No step is as long. Empirical.
const LAPS_APART: f64 = 1.0;

/// For the sake of a pin it goes on to this distance, where the parameter is within about its square of the end.
const NEAREST: f64 = 1e-4;

/// A cycle is small within this distance of its mean, which is less than half of what its own swings give as scales.
const SMALL: f64 = 0.15;

/// A step may cover this share of the way that is left, as the tangent predicts it, and so cannot pass the end.
/// Empirical.
const SHARE_OF_WAY: f64 = 0.7;

/// A cycle has blown up once a state swings by this many times its typical size. Empirical.
const BLOWN_UP: f64 = 1e6;

/// A state held as a logarithm has died out once its peak is this share of its peak on the first cycle. The
/// logarithm itself would fall for ever. Empirical.
const DIED_OUT: f64 = 1e-7;

/// The parameter's *drift* is its span, as a share of the range, since the period was below this share of the last
/// one: that is, while the period grew by a quarter. Empirical.
const DRIFT_WINDOW: f64 = 0.8;

/// With no more drift than this, the parameter has converged. Towards a saddle it does so exponentially in the
/// period, so that what is left is less again. Empirical.
const CONVERGED_DRIFT: f64 = 1e-7;

/// The same, for a family that has stalled and can get no nearer. Empirical.
const STALLED_DRIFT: f64 = 1e-4;

/// Over that window, a cycle whose period is unbounded keeps its extrema to this share of its swings. A canard also
/// stands still in the parameter, and may pass close by an equilibrium, but its period grows only as it does. Empirical.
const SAME_SHAPE: f64 = 0.02;

/// It also keeps its whole course to this share. A canard of prey and predators can keep its extrema, which lie by
/// equilibria on the axes, while its jump moves. It is above what straight pieces miss an orbit by. Empirical.
const SAME_COURSE: f64 = 0.03;

/// A cycle passes an equilibrium if the Newton step from its slowest sample is below this share of each
/// state's swing. Empirical.
const PASSES_EQUILIBRIUM: f64 = 1e-3;

/// For that purpose a swing counts as at least this share of the state's typical size, as it may be 0. Empirical.
const LEAST_SWING: f64 = 1e-3;

/// A period this many times the first cycle's is taken to be unbounded if the drift is below [`LONG_DRIFT`], even
/// with no equilibrium near. Towards a saddle-node there is none yet, and the parameter converges only as the
/// inverse square of the period. Empirical.
const LONG_PERIOD: f64 = 1e3;

/// See [`LONG_PERIOD`]. Empirical.
const LONG_DRIFT: f64 = 1e-5;

/// A period this many times the first cycle's is taken to be unbounded whatever the drift. Empirical.
const ENDLESS_PERIOD: f64 = 1e6;

/// Watches for the ends at which a curve of cycles shrinks away.
#[derive(Clone, Copy, Debug)]
pub struct Shrinking {
    /// The distance within which it has arrived at a point.
    at_point: f64,
    /// The same for a shorter cycle run twice.
    at_half_period: f64,
}

impl Shrinking {
    /// For the curve that starts with `first`.
    pub fn from<D, const P: usize>(curve: &Collocation<P>, first: &Sample<D>) -> Self {
        let arrival = |approach: Approach| ARRIVED * approach.distance.min(FIRST_STEP);
        Self {
            at_point: arrival(Approach::to_point(curve, first)),
            at_half_period: arrival(Approach::to_half_period(curve, first)),
        }
    }

    /// The end that the curve has shrunk into at `here`, if it has, with none of the first parameter's `pins` left before it.
    /// Otherwise keeps `step` short of any.
    pub fn look_ahead<D, const P: usize>(
        self,
        curve: &Collocation<P>,
        here: &Sample<D>,
        pins: &[f64],
        step: &mut f64,
    ) -> Option<End> {
        let has_arrived = |approach: Approach, arrival: f64| {
            let parameter = curve.frame.parameters.start;
            let way = Interval::spanning([0.0, approach.way_left(here.tangent[parameter])]);
            let is_left = |pin: &f64| *pin != here.place[parameter] && way.contains(pin - here.place[parameter]);
            approach.is_within(if pins.iter().any(is_left) { arrival.min(NEAREST) } else { arrival })
        };
        let to_point = Approach::to_point(curve, here);
        if has_arrived(to_point, self.at_point) {
            return Some(End::Hopf);
        }
        *step = to_point.limit_step(*step);
        let orbit = Unknowns::<P>::of(&here.place).orbit;
        let halfway: Vec<f64> = curve.mesh.at_time(orbit, 0.5).collect();
        if distance(curve.mesh.at_node(orbit, 0), &halfway, &curve.scales) > LAPS_APART {
            return None;
        }
        let to_half = Approach::to_half_period(curve, here);
        *step = to_half.limit_step(*step);
        // The two halves of a tiny cycle are close too.
        (has_arrived(to_half, self.at_half_period) && to_half.distance < ARRIVED * to_point.distance)
            .then_some(End::PeriodDoubling)
    }
}

/// How far, in scaled units, the parameters have yet to move until the cycle has shrunk to a point. None unless it is small
/// and shrinking.
pub fn way_to_point<D, const P: usize>(curve: &Collocation<P>, here: &Sample<D>) -> Option<f64> {
    let approach = Approach::to_point(curve, here);
    let speed =
        largest(curve.frame.parameters.clone().map(|at| here.tangent[at] / curve.frame.scale(at, here.place[at])));
    approach.is_within(SMALL).then(|| approach.way_left(speed))
}

/// How a cycle stands to an end at which its family would shrink away.
#[derive(Clone, Copy, Debug)]
struct Approach {
    /// The root mean square over the nodes of its departure from that end, in units of the scales.
    distance: f64,
    /// The rate at which that changes along the family.
    growth: f64,
}

impl Approach {
    /// To a Hopf point: the departure is that from the cycle's mean.
    fn to_point<D, const P: usize>(curve: &Collocation<P>, sample: &Sample<D>) -> Self {
        let mesh = &curve.mesh;
        Self::by(curve, sample, |orbit| {
            let mean = |state: usize| mesh.of_state(orbit, state).sum::<f64>() / mesh.nodes() as f64;
            let means: Vec<f64> = (0..mesh.states).map(mean).collect();
            orbit.iter().zip(means.iter().cycle()).map(|(z, mean)| z - mean).collect()
        })
    }

    /// To a shorter cycle run twice: the departure is that from the mean of the cycle's two halves.
    fn to_half_period<D, const P: usize>(curve: &Collocation<P>, sample: &Sample<D>) -> Self {
        Self::by(curve, sample, |orbit| {
            let later = curve.mesh.resample(orbit, &curve.mesh, |time| (time + 0.5).fract());
            orbit.iter().zip(later).map(|(z, later)| 0.5 * (z - later)).collect()
        })
    }

    /// `departure` is linear in the orbit, so that of the tangent is its rate of change.
    fn by<D, const P: usize>(
        curve: &Collocation<P>,
        sample: &Sample<D>,
        departure: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Self {
        let scaled = |vector: &[f64]| {
            let mut parts = departure(Unknowns::<P>::of(vector).orbit);
            parts.iter_mut().zip(curve.scales.iter().cycle()).for_each(|(part, scale)| *part /= scale);
            parts
        };
        let offsets = scaled(&sample.place);
        let rates = scaled(&sample.tangent);
        let nodes = curve.mesh.nodes() as f64;
        let distance = (dot(&offsets, &offsets) / nodes).sqrt();
        Self { distance, growth: dot(&offsets, &rates) / nodes / distance }
    }

    fn is_within(self, distance: f64) -> bool {
        self.growth < 0.0 && self.distance <= distance
    }

    /// How far a parameter that changes at this `rate` has yet to move. It does so with the square of the distance.
    fn way_left(self, rate: f64) -> f64 {
        0.5 * rate * self.distance / -self.growth
    }

    /// `step`, or as much of it as stays short of the end.
    fn limit_step(self, step: f64) -> f64 {
        if self.growth < 0.0 { step.min(-SHARE_OF_WAY * self.distance / self.growth) } else { step }
    }
}

/// An end that a family only tends to.
#[derive(Clone, Debug)]
pub enum FamilyLimit {
    BlowUp,
    /// A state tends to 0 along the whole cycle.
    Extinction,
    /// The period grows without bound.
    Homoclinic {
        /// The states where the last cycle lingers.
        slowest: Vec<f64>,
        connection: Connection,
    },
}

impl FamilyLimit {
    /// The limit that a family with these `cycles` has come to, if any. One that `is_stalled` need not be as near.
    pub fn of<const P: usize>(cycles: &[Cycle<P>], problem: &Problem<P>, is_stalled: bool) -> Option<Self> {
        let first = cycles.first()?;
        let last = cycles.last()?;
        if last.extrema.iter().zip(&problem.sizes).any(|(extrema, size)| extrema.swing() > BLOWN_UP * size) {
            return Some(Self::BlowUp);
        }
        if problem.chart.logs.iter().any(|i| last.extrema[i].greatest < DIED_OUT * first.extrema[i].greatest) {
            return Some(Self::Extinction);
        }

        let window = cycles.iter().rposition(|cycle| cycle.period < DRIFT_WINDOW * last.period)?;
        let span = |k: usize| Interval::spanning(cycles[window..].iter().map(|cycle| cycle.parameters[k])).width();
        let drift = (0..P).map(|k| span(k) / problem.ranges[k].width()).fold(0.0, f64::max);
        let is_long = last.period > LONG_PERIOD * first.period && drift < LONG_DRIFT;
        let is_endless = is_long || last.period > ENDLESS_PERIOD * first.period;
        let allowed_drift = if is_stalled { STALLED_DRIFT } else { CONVERGED_DRIFT };
        if drift > allowed_drift && !is_endless {
            return None;
        }
        Self::homoclinic(&cycles[window], last, problem, is_endless)
    }

    /// For a `cycle` whose parameter has converged since the `earlier` one.
    fn homoclinic<const P: usize>(
        earlier: &Cycle<P>,
        cycle: &Cycle<P>,
        problem: &Problem<P>,
        is_endless: bool,
    ) -> Option<Self> {
        let chart = &problem.chart;
        let swings = cycle.extrema.iter().zip(&problem.sizes);
        let units: Vec<f64> = swings.map(|(extrema, size)| extrema.swing().max(LEAST_SWING * size)).collect();
        let has_grown = earlier.extrema.iter().zip(&cycle.extrema).zip(&units).any(|((then, now), unit)| {
            (now.least - then.least).abs().max((now.greatest - then.greatest).abs()) > SAME_SHAPE * unit
        });
        if has_grown || connection::departure(earlier, cycle, &units) > SAME_COURSE {
            return None;
        }
        let (connection, slowest) = connection::of(chart, earlier, cycle, &units);
        let passes_equilibrium = chart.distance_to_equilibrium(slowest, &cycle.parameters, &units) < PASSES_EQUILIBRIUM;
        (passes_equilibrium || is_endless).then(|| Self::Homoclinic { slowest: slowest.to_vec(), connection })
    }

    /// What the tables call it.
    pub fn end(&self) -> End {
        match self {
            Self::BlowUp => End::BlowUp,
            Self::Extinction => End::Domain,
            Self::Homoclinic { .. } => End::Homoclinic,
        }
    }
}

/// The evidence, as a clause for the log.
impl fmt::Display for FamilyLimit {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::BlowUp => formatter.write_str("a state swings far beyond its typical size"),
            Self::Extinction => formatter.write_str("a state is dying out along the whole cycle"),
            Self::Homoclinic { connection, .. } => {
                write!(formatter, "the period grows without bound: {}", connection.description())
            }
        }
    }
}
