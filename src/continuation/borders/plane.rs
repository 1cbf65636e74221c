//! Gathers the seeds of a plane, and traces each curve of orbits once.
//!
//! Curves from codimension-2 points come first, and then those through the special points of the scans. Among those, the
//! kind that has had the least work goes next, with its shortest period. So if curves are endless, as beside a loop to a
//! saddle-focus, the budget goes to the simplest of each kind.

use std::collections::{BTreeMap, VecDeque};
use std::f64::consts::TAU;

use rayon::prelude::*;

use super::scans::{CycleScan, PlaneScope, gap};
use super::seed::Seed;
use super::trace::{HalfCurve, Orders};
use super::trail::{Spot, Trail};
use crate::continuation::curves::{CurveStep, PlaneDiagram, TracedCurve};
use crate::continuation::doubt::{Concern, Doubt, Locus, Obstacle};
use crate::continuation::follow::End;
use crate::continuation::special::{Bifurcation, Connection, Special};

/// The share of the budget that is for curves; the scans have the rest.
const SHARE_FOR_CURVES: f64 = 0.5;

/// The share of the budget that one direction of one curve may use.
const SHARE_FOR_HALF: f64 = 0.05;

/// Curves of orbits in one plane. It keeps their numbers within those set aside for one repeat.
const MAX_CURVES: usize = 500;

/// The distances from a Bogdanov-Takens point, as shares of the box, at which its homoclinic curve is sought in turn.
/// Empirical.
const BESIDE_TAKENS: [f64; 3] = [0.02, 0.004, 0.0008];

/// A curve whose orbits have shrunk away ends at a codimension-2 point within this share of the box. Empirical.
const AT_POINT: f64 = 1e-2;

/// So does one that has stalled within this share, where rounding hides it. Empirical.
const STALLED_AT_POINT: f64 = 1e-4;

/// The period there is that of the point's own frequency if it is within this share of it. Empirical.
const SAME_PERIOD: f64 = 1e-2;

/// The borders of oscillation in one box.
#[derive(Debug, Default)]
pub struct Borders {
    pub curves: Vec<TracedCurve>,
    /// The parameters at which a scan has found a saddle-node on a circle. There the border is the fold curve.
    pub circles: Vec<[f64; 2]>,
    /// Empty if neither the scans nor the curves give reason to think that anything is missing.
    pub doubts: Vec<Doubt>,
}

impl Borders {
    /// Those beside the curves of equilibria in `diagram`, which is that of the scope.
    pub fn of(diagram: &PlaneDiagram, scope: PlaneScope) -> Self {
        let scans: Vec<CycleScan> = scope.lines().into_par_iter().map(|line| scope.scan(line)).collect();
        let mut tracing = BorderTracing {
            scope,
            diagram,
            trails: Vec::new(),
            work: BTreeMap::new(),
            unstarted: Vec::new(),
            found: Self::default(),
        };
        for point in &diagram.special {
            Seed::at_point(&scope, point).iter().for_each(|seed| tracing.trace(seed));
            if point.kind == Bifurcation::BogdanovTakens {
                tracing.trace_from_takens(point);
            }
        }
        let mut seeds: Vec<Seed> = scans.iter().flat_map(|scan| tracing.seeds_of(scan)).collect();
        seeds.sort_by(|a, b| a.period().total_cmp(&b.period()));
        let mut queues: BTreeMap<Bifurcation, VecDeque<Seed>> = BTreeMap::new();
        seeds.into_iter().for_each(|seed| queues.entry(seed.kind()).or_default().push_back(seed));
        while let Some((_, queue)) =
            queues.iter_mut().filter(|(_, queue)| !queue.is_empty()).min_by_key(|(kind, _)| tracing.work.get(kind))
        {
            queue.pop_front().into_iter().for_each(|seed| tracing.trace(&seed));
        }
        for CycleScan { line, cycles } in &scans {
            let in_plane = |doubt: &Doubt| Doubt::new(doubt.concern, &line.in_plane(doubt.at[0], line.at));
            tracing.found.doubts.extend(cycles.doubts.iter().map(in_plane));
        }
        tracing.finish()
    }
}

/// A seed that has given no curve, unless another seed gives it later.
struct Unstarted {
    kind: Bifurcation,
    parameters: [f64; 2],
    /// None for a homoclinic orbit.
    period: Option<f64>,
    obstacle: Obstacle,
}

/// A plane's borders in the making.
struct BorderTracing<'a> {
    scope: PlaneScope<'a>,
    diagram: &'a PlaneDiagram,
    /// Of each half of each curve.
    trails: Vec<(Bifurcation, Trail)>,
    /// That each kind has had.
    work: BTreeMap<Bifurcation, u64>,
    unstarted: Vec<Unstarted>,
    found: Borders,
}

impl BorderTracing<'_> {
    /// Takes note of those special points of `scan` that start no curve, and gives the others.
    fn seeds_of<'s>(&mut self, scan: &'s CycleScan) -> Vec<Seed<'s>> {
        let mut seeds = Vec::new();
        for event in &scan.cycles.events {
            let seed = Seed::Event { event, line: scan.line };
            let doubt = |concern| Doubt::new(concern, &seed.parameters());
            match (event.point.kind, event.point.connection) {
                (Bifurcation::CycleBranchPoint, _) => {
                    self.found.doubts.extend(event.point.changes_stability.then(|| doubt(Concern::UntracedCrossing)));
                }
                (_, Some(Connection::SaddleNode)) => self.found.circles.push(seed.parameters()),
                (_, Some(Connection::Heteroclinic | Connection::Unknown)) => {
                    self.found.doubts.push(doubt(Concern::UntracedLimit))
                }
                (_, Some(Connection::Saddle | Connection::SaddleFocus) | None) => seeds.push(seed),
            }
        }
        seeds
    }

    /// Traces the homoclinic curve that leaves a Bogdanov-Takens `point`, unless one has arrived there.
    fn trace_from_takens(&mut self, point: &Special) {
        let is_at_point = |step: Option<&CurveStep>| step.is_some_and(|step| step.place == point.place);
        let is_reached = |found: &Borders| {
            found.curves.iter().any(|curve| is_at_point(curve.steps.first()) || is_at_point(curve.steps.last()))
        };
        let mut has_scanned = false;
        for distance in BESIDE_TAKENS {
            if is_reached(&self.found) {
                return;
            }
            if let Some(scan) = self.scope.scan_beside(point, distance, self.diagram) {
                has_scanned = true;
                self.seeds_of(&scan).iter().for_each(|seed| self.trace(seed));
            }
        }
        if has_scanned && !is_reached(&self.found) {
            self.found.doubts.push(Doubt::new(Concern::NoLoop, &point.place[point.place.len() - 2..]));
        }
    }

    fn is_known(&self, kind: Bifurcation, spot: Spot) -> bool {
        self.trails.iter().any(|(own, trail)| *own == kind && trail.holds(spot))
    }

    fn trace(&mut self, seed: &Seed) {
        let kind = seed.kind();
        let PlaneScope { plane, settings, pulse, .. } = self.scope;
        let left = settings.work(SHARE_FOR_CURVES).saturating_sub(self.work.values().sum());
        let orders = Orders { spacing: plane.spacing, allowance: left.min(settings.work(SHARE_FOR_HALF)), pulse };
        let halves = match left {
            0 => Err(Obstacle::Budget),
            _ if self.found.curves.len() >= MAX_CURVES => Err(Obstacle::TooMany),
            _ => seed.follow(&self.scope, &|spot| self.is_known(kind, spot), orders).map_err(Obstacle::Failed),
        };
        match halves {
            Ok(halves) => self.add(kind, halves),
            Err(obstacle) => {
                let period = (kind != Bifurcation::Homoclinic).then(|| seed.period());
                self.unstarted.push(Unstarted { kind, parameters: seed.parameters(), period, obstacle });
            }
        }
    }

    /// Joins the `halves` of a curve. One alone has closed, or has grown out of a point.
    fn add(&mut self, kind: Bifurcation, halves: Vec<HalfCurve>) {
        let mut curve = TracedCurve { kind, steps: Vec::new(), ends: [End::Hopf; 2] };
        for HalfCurve { steps, end, trail, work } in halves {
            *self.work.entry(kind).or_default() += work;
            self.trails.push((kind, trail));
            // The halves share their first row, and the first is turned round to meet the second.
            curve.steps.reverse();
            curve.steps.pop();
            curve.steps.extend(steps);
            curve.ends = [if end == End::Closed { end } else { curve.ends[1] }, end];
        }
        if curve.steps.is_empty() {
            return;
        }
        for _ in 0..2 {
            self.name_last_end(&mut curve);
            curve.steps.reverse();
            curve.ends.reverse();
        }
        let tips = [0, curve.steps.len() - 1].map(|tip| &curve.steps[tip].place[self.scope.system().states..]);
        self.found.doubts.extend(Doubt::unfinished(Locus::Curve(kind), curve.ends, tips));
        if curve.steps.len() > 1 {
            self.found.curves.push(curve);
        }
    }

    /// Tells from the diagram of equilibria what `curve` has run into. If its orbits have shrunk to a codimension-2 point,
    /// that is its last row.
    fn name_last_end(&mut self, curve: &mut TracedCurve) {
        let last = curve.steps[curve.steps.len() - 1].clone();
        let tip = self.scope.shares(&last.place);
        let end = curve.ends[1];
        if end == End::Fold && self.gap_to(Bifurcation::BranchPoint, tip) < self.gap_to(Bifurcation::Fold, tip) {
            curve.ends[1] = End::BranchPoint;
        }
        let (shrunk, names): (End, &[(Bifurcation, End)]) = match curve.kind {
            Bifurcation::CycleFold => (End::Hopf, &[(Bifurcation::GeneralizedHopf, End::GeneralizedHopf)]),
            Bifurcation::Torus => {
                (End::Hopf, &[(Bifurcation::ZeroHopf, End::ZeroHopf), (Bifurcation::DoubleHopf, End::DoubleHopf)])
            }
            Bifurcation::Homoclinic => (
                End::BogdanovTakens,
                &[(Bifurcation::BogdanovTakens, End::BogdanovTakens), (Bifurcation::ZeroHopf, End::ZeroHopf)],
            ),
            _ => return,
        };
        let reach = match end {
            End::Stalled(_) => STALLED_AT_POINT,
            _ if end == shrunk => AT_POINT,
            _ => return,
        };
        let named = self.diagram.special.iter().filter_map(|point| {
            let &(_, end) = names.iter().find(|(kind, _)| *kind == point.kind)?;
            Some((gap(self.scope.shares(&point.place), tip), point, end))
        });
        let Some((_, point, end)) = named.filter(|(gap, ..)| *gap < reach).min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return;
        };
        let exact = |period: f64| {
            point.frequency.map(|frequency| TAU / frequency).filter(|own| (own / period - 1.0).abs() < SAME_PERIOD)
        };
        let period = last.period.map(|period| exact(period).unwrap_or(period));
        let step = CurveStep { place: point.place.clone(), period, ..last };
        let spots = [&curve.steps[curve.steps.len() - 1], &step].map(|step| self.spot(&step.place, step.period));
        self.trails.push((curve.kind, Trail { spots: spots.to_vec() }));
        curve.steps.push(step);
        curve.ends[1] = end;
    }

    /// That of the parameters at the end of `place`. Without a `period`, it is in the plane itself.
    fn spot(&self, place: &[f64], period: Option<f64>) -> Spot {
        let [first, second] = self.scope.shares(place);
        Spot::new(first, second, period.map_or(0.0, f64::ln))
    }

    /// The distance of a point from the nearest curve of equilibria of this kind.
    fn gap_to(&self, kind: Bifurcation, [first, second]: [f64; 2]) -> f64 {
        let trail = |curve: &TracedCurve| Trail {
            spots: curve.steps.iter().map(|step| self.spot(&step.place, None)).collect(),
        };
        let curves = self.diagram.curves.iter().filter(|curve| curve.kind == kind);
        curves.map(|curve| trail(curve).gap(Spot::new(first, second, 0.0))).fold(f64::INFINITY, f64::min)
    }

    /// Adds a doubt for each seed that lies on no curve.
    fn finish(mut self) -> Borders {
        for Unstarted { kind, parameters, period, obstacle } in &self.unstarted {
            let spot = self.spot(parameters, *period);
            let holds =
                |trail: &Trail| if period.is_some() { trail.holds(spot) } else { trail.flattened().holds(spot) };
            if !self.trails.iter().any(|(own, trail)| own == kind && holds(trail)) {
                self.found.doubts.push(Doubt::new(Concern::Unstarted(Locus::Curve(*kind), *obstacle), parameters));
            }
        }
        self.found
    }
}
