//! Traces the curve through one bifurcation point, and finds the codimension-2 points on it.

use std::sync::Arc;

use log::debug;

use super::critical::CriticalEquations;
use super::delayed_hopf::DelayedHopfEquations;
use super::hopf::HopfEquations;
use super::rank::RankEquations;
use super::site::{self, BifurcationCurve, COEFFICIENT_TEST, Site};
use super::{CurveStep, TracedCurve};
use crate::continuation::follow::{
    End, Failure, Follower, Frame, Sample, Seeds, Test, TracedPath, Vector, interpolate,
};
use crate::continuation::probe::Probe;
use crate::continuation::shooter::{Launch, Shooter};
use crate::continuation::special::{Bifurcation, Special};
use crate::equilibria::Nodes;
use crate::expr::Interval;
use crate::linalg::Complex;
use crate::periodic::PeriodMap;

/// Over this scaled length a curve of unit curvature is straight to a millionth of the box.
const PIECE: f64 = 0.003;

/// Another eigenvalue counts as 0 on a Hopf curve if it is below this share of the frequency. Empirical.
const ZERO_BESIDE_FREQUENCY: f64 = 1e-6;

/// A zero of a test within this scaled length of an end on a bound is at that end. Empirical.
const AT_FACE: f64 = 1e-4;

/// A Hopf seed is of a curve's own pair if its frequency is within this share of the curve's, beyond what that changes by
/// over the step. Empirical.
const SAME_PAIR: f64 = 0.02;

/// What a scan found out about a bifurcation point.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub kind: Bifurcation,
    pub frequency: Option<f64>,
    /// The parameter, 0 or 1, that the scan moved.
    pub scanned: usize,
    /// Whether it took precise numbers to locate.
    pub is_stiff: bool,
    /// The orbit, if its curve is followed by shooting.
    pub nodes: Option<Arc<Nodes>>,
    /// The sightings of one orbit from the start of each of its laps share this.
    pub orbit: usize,
}

impl Sighting {
    fn laps(&self) -> usize {
        self.nodes.as_ref().map_or(1, |nodes| nodes.laps)
    }
}

/// A curve of any kind, with what is needed to sample it further.
pub trait FollowedCurve {
    /// Marks the seeds that lie on it.
    fn cover(&mut self, seeds: &mut Seeds<Sighting>);

    /// Its course in the parameter plane, finely enough for straight lines to do.
    fn outline(&self) -> Vec<[f64; 2]>;

    /// The ends as the follower gave them.
    fn ends(&self) -> [End; 2];

    /// Gives the rows of a table, and appends its codimension-2 points to `special`.
    fn finish(&self, special: &mut Vec<Special>) -> TracedCurve;
}

/// The curve through `place`, in steps of at most `spacing`. None if there is none: the point is a branch point for
/// this one value of the other parameter only.
pub fn trace<'a>(
    mut probe: Probe<'a>,
    frame: Frame,
    place: &[f64],
    sighting: &Sighting,
    spacing: f64,
) -> Result<Option<Box<dyn FollowedCurve + 'a>>, Failure> {
    let kind = sighting.kind;
    debug!("tracing a {} curve from {}", kind.name(), frame.describe(place));
    let frequency = sighting.frequency.unwrap_or(0.0);
    probe.is_precise = sighting.is_stiff;
    let site = Site::new(probe, frame, place, Complex::new(0.0, frequency))?;
    if let Some(delayed) = site.probe.field.delayed.as_ref().filter(|_| kind == Bifurcation::Hopf) {
        let place: Vector = place.iter().copied().chain([frequency * frequency]).collect();
        let equations = DelayedHopfEquations::new(site, delayed, frequency)?;
        return Ok(Some(Box::new(Followed::new(equations, kind, &place, spacing)?)));
    }
    if kind == Bifurcation::Hopf {
        return Ok(Some(Box::new(Followed::new(HopfEquations::new(site, frequency), kind, place, spacing)?)));
    }
    let equations = RankEquations::new(site, kind, place, sighting.scanned)?;
    let is_unfolded = equations.is_unfolded();
    let place: Vector = place.iter().copied().chain(is_unfolded.then_some(0.0)).collect();
    let curve = Followed::new(equations, kind, &place, spacing)?;
    if is_unfolded && curve.path.ends.iter().any(|&end| curve.is_own_margin(end)) {
        debug!("the branches cross at that point alone, so it lies on no curve");
        return Ok(None);
    }
    Ok(Some(Box::new(curve)))
}

/// The same for the orbit of `launch`.
pub fn shoot<'a>(
    map: &'a PeriodMap,
    mut frame: Frame,
    launch: Launch,
    sighting: &Sighting,
    spacing: f64,
) -> Result<Option<Box<dyn FollowedCurve + 'a>>, Failure> {
    let kind = sighting.kind;
    let (shooter, place) = Shooter::new(map, launch, &mut frame)?;
    debug!("tracing a {} curve from {}", kind.name(), frame.describe(&place));
    let equations = CriticalEquations::new(shooter, frame, kind, sighting.frequency, &place)?;
    Ok(Some(Box::new(Followed::new(equations, kind, &place, spacing)?)))
}

/// The [`FollowedCurve`] of one kind of equations.
struct Followed<C: BifurcationCurve> {
    kind: Bifurcation,
    follower: Follower<C>,
    path: TracedPath<C::Data>,
    /// Of the path. Most seeds are far from most curves.
    hull: Vec<Interval>,
    /// The codimension-2 points at zeros of its tests.
    special: Vec<Special>,
}

impl<C: BifurcationCurve> Followed<C> {
    fn new(equations: C, kind: Bifurcation, place: &[f64], spacing: f64) -> Result<Self, Failure> {
        let mut follower = Follower { max_step: spacing, ..Follower::new(equations) };
        let start = follower.start(place)?;
        let mut path = follower.trace(start);
        follower.align_tests(&mut path.samples);
        let mut curve = Self { kind, follower, path, hull: Vec::new(), special: Vec::new() };
        // On the curve's own margin its coefficient does not exist, and rounding would give it either sign.
        for (end, tip) in curve.tips() {
            if curve.is_own_margin(end) {
                curve.path.samples[tip].seen.tests[COEFFICIENT_TEST] = Test::ABSENT;
            }
        }
        curve.find_special();
        curve.hull = curve.follower.hull(&curve.path.samples);
        Ok(curve)
    }

    /// Each end, with the index of its sample.
    fn tips(&self) -> [(End, usize); 2] {
        [(self.path.ends[0], 0), (self.path.ends[1], self.path.samples.len() - 1)]
    }

    /// The last margin is the curve's own; the others are kinks.
    fn is_own_margin(&self, end: End) -> bool {
        matches!(end, End::Margin(margin) if margin + 1 == self.path.samples[0].seen.margins.len())
    }

    fn find_special(&mut self) {
        for crossing in self.follower.events(&mut self.path.samples) {
            let frame = self.follower.curve.frame();
            let critical: Vec<usize> = crossing.zeros.iter().map(|zero| zero.test).collect();
            for zero in &crossing.zeros {
                let sample = &self.path.samples[zero.sample];
                // A map's coefficient has a pole or a jump at each resonance, and where another multiplier is 1.
                let is_map = self.follower.curve.shooter().is_some();
                let at_pole =
                    zero.test == COEFFICIENT_TEST && critical.len() > 1 && (is_map || self.is_zero_hopf(sample));
                if !at_pole
                    && !self.is_on_face(sample)
                    && frame.admits(&sample.place)
                    && let Some(kind) = self.follower.curve.meaning(zero.test, sample)
                {
                    self.special.push(self.point(kind, sample, &critical));
                }
            }
        }
    }

    /// The codimension-2 point at `sample`, where the tests `critical` vanish.
    fn point(&self, kind: Bifurcation, sample: &Sample<C::Data>, critical: &[usize]) -> Special {
        let point = site::special(kind, self.follower.curve.frame(), sample, critical);
        match self.follower.curve.shooter() {
            Some(shooter) => shooter.special(point, &sample.place),
            None => point,
        }
    }

    /// Whether another eigenvalue is 0 on a Hopf curve. The Lyapunov coefficient passes through infinity there, or jumps.
    fn is_zero_hopf(&self, sample: &Sample<C::Data>) -> bool {
        let data = &sample.seen.data;
        let is_zero = |z: &Complex| z.norm() < ZERO_BESIDE_FREQUENCY * data.frequency.unwrap_or(0.0);
        self.kind == Bifurcation::Hopf && data.others.iter().any(is_zero)
    }

    /// Whether the curve ends on a bound at `sample`. The equations are degenerate there, and every test that
    /// vanishes does so trivially.
    fn is_on_face(&self, sample: &Sample<C::Data>) -> bool {
        let is_near = |tip: usize| (sample.length - self.path.samples[tip].length).abs() < AT_FACE;
        self.tips().into_iter().any(|(end, tip)| end == End::Domain && is_near(tip))
    }
}

impl<C: BifurcationCurve> FollowedCurve for Followed<C> {
    fn cover(&mut self, seeds: &mut Seeds<Sighting>) {
        if !seeds.any_within(&self.hull) {
            return;
        }
        let samples = &self.path.samples;
        let frequency_at = |index: usize| samples[index].seen.data.frequency.unwrap_or(0.0);
        let laps = self.follower.curve.shooter().map_or(1, Shooter::laps);
        seeds.cover(&mut self.follower, samples, |sighting, before, _| {
            let frequency = frequency_at(before);
            let slack = (frequency - frequency_at(before + 1)).abs() + SAME_PAIR * frequency;
            let is_alike = sighting.kind == self.kind && sighting.laps() == laps;
            is_alike && sighting.frequency.is_none_or(|own| (own - frequency).abs() <= slack)
        });
    }

    fn outline(&self) -> Vec<[f64; 2]> {
        let first = self.follower.curve.frame().parameters.start;
        let parameters = |place: &[f64]| [place[first], place[first + 1]];
        let mut outline = Vec::new();
        for step in self.path.samples.windows(2) {
            let span = step[1].length - step[0].length;
            let parts = (span / PIECE).ceil() as usize;
            let lengths = (0..parts).map(|part| step[0].length + span * part as f64 / parts as f64);
            outline.extend(lengths.map(|length| parameters(&interpolate(&step[0], &step[1], length).place)));
        }
        outline.extend(self.path.samples.last().map(|last| parameters(&last.place)));
        outline
    }

    fn ends(&self) -> [End; 2] {
        self.path.ends
    }

    fn finish(&self, special: &mut Vec<Special>) -> TracedCurve {
        let frame = self.follower.curve.frame();
        let samples = &self.path.samples;
        let shooter = self.follower.curve.shooter();
        let reported = |place: &[f64]| match shooter {
            Some(shooter) => shooter.reported(place, frame.reported_step(place)),
            None => frame.reported_step(place),
        };
        let step = |sample: &Sample<C::Data>| CurveStep {
            place: reported(&sample.place),
            frequency: sample.seen.data.frequency,
            lyapunov: sample.seen.data.lyapunov,
            period: shooter.and_then(|shooter| shooter.long_period(&sample.place)),
            changes_stability: site::changes_stability(sample, &[]),
        };
        let mut steps: Vec<CurveStep> = samples.iter().filter(|sample| frame.admits(&sample.place)).map(step).collect();
        special.extend_from_slice(&self.special);
        let ends = self.tips().map(|(end, tip)| match end {
            // Of the curves that are kept, only one of Hopf points or torus bifurcations can reach its own margin.
            _ if self.is_own_margin(end) => {
                let (end, kind, frequency) = self.follower.curve.at_own_margin(&samples[tip]);
                special.push(self.point(kind, &samples[tip], &[]));
                if let Some(step) = if tip == 0 { steps.first_mut() } else { steps.last_mut() } {
                    step.frequency = Some(frequency);
                    step.lyapunov = None;
                }
                end
            }
            End::Margin(margin) => shooter.map_or(End::Kink, |shooter| shooter.end_at(margin)),
            _ => end,
        });
        TracedCurve { kind: self.kind, steps, ends }
    }
}
