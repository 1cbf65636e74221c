//! Follows a curve of orbits in two parameters, and makes its rows.

use std::sync::Arc;

use super::critical::Critical;
use super::trail::{Spot, Trail};
use crate::continuation::bvp::{OnMesh, Problem, Solution, Unknowns, Walker};
use crate::continuation::curves::CurveStep;
use crate::continuation::cycles::Pulse;
use crate::continuation::follow::{End, Follower, Frame, Sample, interpolate};

/// The pieces of a trail for each step. They then miss the curve by about 1/3,000 of the step.
const PIECES: usize = 8;

/// Bounds the stretches of a curve that never ends, however little they cost. Empirical.
const MAX_STRETCHES: usize = 1000;

/// A curve of one of the kinds that bound oscillation.
pub trait Border: OnMesh<2> + Send + Sized {
    /// Takes note of the sample that it is followed from.
    fn begin(&mut self, first: &Sample<Self::Data>);

    /// As the argument of [`Walker::stretch`].
    fn look_ahead(&self, here: &Sample<Self::Data>, step: &mut f64) -> Option<End>;

    /// The end that it only tends to, if it is all but there. It is asked after each stretch, with its `last` sample.
    fn limit(&mut self, last: &Sample<Self::Data>) -> Option<End>;

    /// The last coordinate of a [`Spot`].
    fn height(&self, place: Unknowns<2>) -> f64;

    /// That of the unknowns `place`, at or near a sample with this `data`.
    fn row(&self, place: &[f64], data: &Self::Data) -> CurveStep;

    /// The curves of other kinds that it meets within a step.
    fn offshoots(
        _follower: &mut Follower<Self>,
        _from: &Sample<Self::Data>,
        _to: &Sample<Self::Data>,
    ) -> Vec<CriticalCycle> {
        Vec::new()
    }

    /// All the work that it has done.
    fn work(&self) -> u64;

    fn spot(&self, place: &[f64]) -> Spot {
        let place = Unknowns::of(place);
        let [first, second] = [0, 1].map(|k| place.parameters[k] / self.collocation().problem.ranges[k].width());
        Spot::new(first, second, self.height(place))
    }
}

/// A cycle at which a condition holds, so that a curve can start from it.
#[derive(Clone)]
pub struct CriticalCycle {
    pub problem: Arc<Problem<2>>,
    pub critical: Critical,
    /// It heads roughly along that curve.
    pub cycle: Solution<2>,
    /// A direction across that curve, within the surface of cycles.
    pub across: Vec<f64>,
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
    pub offshoots: Vec<CriticalCycle>,
    pub work: u64,
}

/// Follows the curve from `first` along its tangent, beginning with a step of `first_step`.
pub fn follow<C: Border>(
    mut follower: Follower<C>,
    first: Sample<C::Data>,
    first_step: f64,
    orders: Orders,
) -> HalfCurve {
    follower.curve.begin(&first);
    let trail = Trail { spots: vec![follower.curve.spot(&first.place)] };
    let mut half = HalfCurve {
        steps: vec![follower.curve.row(&first.place, &first.seen.data)],
        end: End::StepLimit,
        trail,
        offshoots: Vec::new(),
        work: 0,
    };
    let mut walker = Walker::new(follower, first_step);
    let mut here = first;
    for _ in 0..MAX_STRETCHES {
        let known = half.steps.len();
        let mut samples = vec![here];
        let end = walker.stretch(&mut samples, C::look_ahead);
        let met =
            samples.windows(2).find_map(|step| half.add(&mut walker.follower, &step[0], &step[1], orders.spacing));
        (orders.pulse)(half.steps.len() - known);
        let last = samples.pop().expect("a stretch keeps its first sample");
        let end = met.or_else(|| walker.unless_retried(&last, end));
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

/// Whether the step passes through a symmetric orbit. It then crosses another curve as its parameters turn back, and beyond
/// lie only the mirror images of the orbits before.
fn is_mirrored<D>(frame: &Frame, from: &Sample<D>, to: &Sample<D>) -> bool {
    let agreement = |at: usize| from.tangent[at] * to.tangent[at] / frame.scale(at, from.place[at]).powi(2);
    from.orientation != to.orientation && frame.parameters.clone().map(agreement).sum::<f64>() < 0.0
}

impl HalfCurve {
    /// Adds the rows of one step, and gives the end that the curve has met in it, if any.
    fn add<C: Border>(
        &mut self,
        follower: &mut Follower<C>,
        from: &Sample<C::Data>,
        to: &Sample<C::Data>,
        spacing: f64,
    ) -> Option<End> {
        if is_mirrored(follower.curve.frame(), from, to) {
            return Some(End::CycleBranchPoint);
        }
        let length_at =
            |part: usize, parts: usize| from.length + (to.length - from.length) * part as f64 / parts as f64;
        self.offshoots.extend(C::offshoots(follower, from, to));
        let mut widest: f64 = 0.0;
        for piece in 1..=PIECES {
            let known = self.trail.spots.len();
            let spot = follower.curve.spot(&interpolate(from, to, length_at(piece, PIECES)).place);
            widest = widest.max((spot - self.trail.spots[known - 1]).xy().norm());
            self.trail.spots.push(spot);
            if self.trail.has_closed(known) {
                self.fill(follower, from, to, length_at(piece - 1, PIECES), widest * piece as f64 / spacing);
                self.steps.push(self.steps[0].clone());
                return Some(End::Closed);
            }
        }
        self.fill(follower, from, to, to.length, widest * PIECES as f64 / spacing);
        self.steps.push(follower.curve.row(&to.place, &to.seen.data));
        None
    }

    /// Adds rows within a step, which cut it up to `length` into at least so many `parts`.
    fn fill<C: Border>(
        &mut self,
        follower: &mut Follower<C>,
        from: &Sample<C::Data>,
        to: &Sample<C::Data>,
        length: f64,
        parts: f64,
    ) {
        let parts = parts.ceil() as usize;
        let lengths = (1..parts).map(|part| from.length + (length - from.length) * part as f64 / parts as f64);
        let [before, after] = [from, to].map(|end| follower.curve.row(&end.place, &end.seen.data).changes_stability);
        for length in lengths {
            // Only a whole sample tells on which side of a change a row is.
            let place = (before == after).then(|| follower.place_between(from, to, length).ok()).flatten();
            self.steps.extend(match place {
                Some(place) => Some(follower.curve.row(&place, &from.seen.data)),
                None => {
                    follower.between(from, to, length).ok().map(|own| follower.curve.row(&own.place, &own.seen.data))
                }
            });
        }
    }
}
