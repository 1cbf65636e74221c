//! Follows a curve of orbits in two parameters, and makes its rows.

use super::trail::{Spot, Trail};
use crate::continuation::bvp::{OnMesh, Unknowns, Walker};
use crate::continuation::curves::CurveStep;
use crate::continuation::cycles::Pulse;
use crate::continuation::follow::{End, Follower, Sample, interpolate};

/// The pieces of a trail for each step. They then miss the curve by about 1/3,000 of the step.
const PIECES: usize = 8;

/// Bounds the stretches of a curve that never ends, however little they cost. Empirical.
const MAX_STRETCHES: usize = 1000;

/// A curve of one of the kinds that bound oscillation.
pub trait Border: OnMesh<2> + Send {
    /// Takes note of the sample that it is followed from.
    fn begin(&mut self, first: &Sample<Self::Data>);

    /// As the argument of [`Walker::stretch`].
    fn look_ahead(&self, here: &Sample<Self::Data>, step: &mut f64) -> Option<End>;

    /// The end that it only tends to, if it is all but there. It is asked after each stretch, with its `last` sample.
    fn limit(&mut self, last: &Sample<Self::Data>) -> Option<End>;

    /// The last coordinate of a [`Spot`], for the unknowns `place` near a sample with this `data`.
    fn height(place: Unknowns<2>, data: &Self::Data) -> f64;

    fn row(&self, sample: &Sample<Self::Data>) -> CurveStep;

    /// All the work that it has done.
    fn work(&self) -> u64;

    fn spot(&self, place: &[f64], data: &Self::Data) -> Spot {
        let place = Unknowns::of(place);
        let [first, second] = [0, 1].map(|k| place.parameters[k] / self.collocation().problem.ranges[k].width());
        Spot::new(first, second, Self::height(place, data))
    }
}

/// How a curve is to be followed.
#[derive(Clone, Copy)]
pub struct Orders<'a> {
    /// The largest gap between two rows, as a share of the box.
    pub spacing: f64,
    /// The work that each direction may take.
    pub allowance: u64,
    pub pulse: Pulse<'a>,
}

/// A curve from its first point to one end.
pub struct HalfCurve {
    /// There is at least one.
    pub steps: Vec<CurveStep>,
    pub end: End,
    pub trail: Trail,
    pub work: u64,
}

/// Follows the curve from `first` along its tangent, beginning with a step of `first_step`.
pub fn follow<C: Border>(mut follower: Follower<C>, first: Sample<C::Data>, first_step: f64, orders: Orders) -> HalfCurve {
    follower.curve.begin(&first);
    let trail = Trail { spots: vec![follower.curve.spot(&first.place, &first.seen.data)] };
    let mut half = HalfCurve { steps: vec![follower.curve.row(&first)], end: End::StepLimit, trail, work: 0 };
    let mut walker = Walker::new(follower, first_step);
    let mut here = first;
    for _ in 0..MAX_STRETCHES {
        let known = half.steps.len();
        let mut samples = vec![here];
        let end = walker.stretch(&mut samples, C::look_ahead);
        let has_closed = samples.windows(2).any(|step| half.add(&mut walker.follower, &step[0], &step[1], orders.spacing));
        (orders.pulse)(half.steps.len() - known);
        let last = samples.pop().expect("a stretch keeps its first sample");
        let end = if has_closed { Some(End::Closed) } else { walker.unless_retried(&last, end) };
        let curve = &mut walker.follower.curve;
        // A limit explains a premature end.
        let end = end.filter(|end| !end.is_premature()).or_else(|| curve.limit(&last)).or(end);
        if let Some(end) = end.or((curve.work() > orders.allowance).then_some(End::Budget)) {
            half.end = end;
            walker.log(&last, format_args!("the curve ends after {} rows: {end}", half.steps.len()));
            break;
        }
        here = walker.refit(last);
    }
    half.work = walker.follower.curve.work();
    half
}

impl HalfCurve {
    /// Adds the rows of one step, and tells whether the curve has closed in it.
    fn add<C: Border>(&mut self, follower: &mut Follower<C>, from: &Sample<C::Data>, to: &Sample<C::Data>, spacing: f64) -> bool {
        let length_at = |part: usize, parts: usize| from.length + (to.length - from.length) * part as f64 / parts as f64;
        let mut widest: f64 = 0.0;
        for piece in 1..=PIECES {
            let known = self.trail.spots.len();
            let spot = follower.curve.spot(&interpolate(from, to, length_at(piece, PIECES)).place, &to.seen.data);
            widest = widest.max((spot - self.trail.spots[known - 1]).xy().norm());
            self.trail.spots.push(spot);
            if self.trail.has_closed(known) {
                self.fill(follower, from, to, length_at(piece - 1, PIECES), widest * piece as f64 / spacing);
                self.steps.push(self.steps[0].clone());
                return true;
            }
        }
        self.fill(follower, from, to, to.length, widest * PIECES as f64 / spacing);
        self.steps.push(follower.curve.row(to));
        false
    }

    /// Adds rows within a step, which cut it up to `length` into at least so many `parts`.
    fn fill<C: Border>(&mut self, follower: &mut Follower<C>, from: &Sample<C::Data>, to: &Sample<C::Data>, length: f64, parts: f64) {
        let parts = parts.ceil() as usize;
        let lengths = (1..parts).map(|part| from.length + (length - from.length) * part as f64 / parts as f64);
        for length in lengths {
            self.steps.extend(follower.between(from, to, length).map(|sample| follower.curve.row(&sample)));
        }
    }
}
