//! Gathers the seeds of a plane, and traces each curve of orbits once.
//!
//! Curves from codimension-2 points come first, and then those through the special points of the scans and the offshoots of other
//! curves. Among those, the
//! kind that has had the least work goes next, with its shortest period. So if curves are endless, as beside a loop to a
//! saddle-focus, the budget goes to the simplest of each kind.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::ends;
use super::scans::{CycleScan, PlaneScope};
use super::seed::Seed;
use super::trace::{CriticalCycle, HalfCurve, Orders};
use super::trail::{Spot, Trail};
use crate::continuation::curves::{PlaneDiagram, TracedCurve};
use crate::continuation::doubt::{Concern, Doubt, Locus, Obstacle};
use crate::continuation::follow::End;
use crate::continuation::special::{Bifurcation, Connection, Special};

/// The share of the budget that one direction of one curve may use.
const SHARE_FOR_HALF: f64 = 0.1;

/// Curves of orbits in one plane. It keeps their numbers within those set aside for one repeat.
const MAX_CURVES: usize = 500;

/// The distances from a Bogdanov-Takens point, as shares of the box, at which its homoclinic curve is sought in turn.
/// Empirical.
const BESIDE_TAKENS: [f64; 3] = [0.02, 0.004, 0.0008];

/// The borders of oscillation in one box.
#[derive(Debug, Default)]
pub struct Borders {
    pub curves: Vec<TracedCurve>,
    /// The parameters at which a scan has found a saddle-node on a circle. There the border is the fold curve.
    pub circles: Vec<[f64; 2]>,
    /// The period doublings of the scans whose families are deeper than the settings ask for.
    pub too_deep: usize,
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
            offshoots: Vec::new(),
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
        while let Some(seed) = tracing.next_of(&mut seeds) {
            tracing.trace(&seed);
        }
        for CycleScan { line, cycles } in &scans {
            let in_plane = |doubt: &Doubt| Doubt::new(doubt.concern, &line.in_plane(doubt.at[0], line.at));
            tracing.found.doubts.extend(cycles.doubts.iter().map(in_plane));
            tracing.found.too_deep += cycles.too_deep;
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
    /// Those that have yet to join the seeds.
    offshoots: Vec<CriticalCycle>,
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

    /// Adds the offshoots to `seeds`, and takes the one that goes next.
    fn next_of<'s>(&mut self, seeds: &mut Vec<Seed<'s>>) -> Option<Seed<'s>> {
        seeds.extend(self.offshoots.drain(..).map(Seed::Offshoot));
        let work = |at: usize| self.work.get(&seeds[at].kind());
        let first = (0..seeds.len())
            .min_by(|&a, &b| work(a).cmp(&work(b)).then(seeds[a].period().total_cmp(&seeds[b].period())))?;
        Some(seeds.remove(first))
    }

    /// Traces the homoclinic curve that leaves a Bogdanov-Takens `point`, unless one has arrived there.
    fn trace_from_takens(&mut self, point: &Special) {
        for distance in BESIDE_TAKENS {
            if !self.has_loop_from(point)
                && let Some(scan) = self.scope.scan_beside(point, distance, self.diagram)
            {
                self.seeds_of(&scan).iter().for_each(|seed| self.trace(seed));
            }
        }
    }

    fn has_loop_from(&self, point: &Special) -> bool {
        let loops = self.found.curves.iter().filter(|curve| curve.kind == Bifurcation::Homoclinic);
        loops.flat_map(|curve| [curve.steps.first(), curve.steps.last()]).flatten().any(|tip| tip.place == point.place)
    }

    fn is_known(&self, kind: Bifurcation, spot: Spot) -> bool {
        self.trails.iter().any(|(own, trail)| *own == kind && trail.holds(spot))
    }

    fn trace(&mut self, seed: &Seed) {
        let kind = seed.kind();
        let PlaneScope { plane, settings, pulse, .. } = self.scope;
        let left = settings.work(1.0).saturating_sub(self.work.values().sum());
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
        for HalfCurve { steps, end, trail, offshoots, work } in halves {
            self.offshoots.extend(offshoots);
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
            self.trails.extend(ends::name_last(&mut curve, self.diagram, &self.scope).map(|trail| (kind, trail)));
            curve.steps.reverse();
            curve.ends.reverse();
        }
        let tips = [0, curve.steps.len() - 1].map(|tip| &curve.steps[tip].place[self.scope.system().states..]);
        self.found.doubts.extend(Doubt::unfinished(Locus::Curve(kind), curve.ends, tips));
        if curve.steps.len() > 1 {
            self.found.curves.push(curve);
        }
    }

    /// Adds a doubt for each seed that lies on no curve, and for each Bogdanov-Takens point without its homoclinic one.
    fn finish(mut self) -> Borders {
        for Unstarted { kind, parameters, period, obstacle } in &self.unstarted {
            let spot = self.scope.spot(parameters, *period);
            let holds =
                |trail: &Trail| if period.is_some() { trail.holds(spot) } else { trail.flattened().holds(spot) };
            if !self.trails.iter().any(|(own, trail)| own == kind && holds(trail)) {
                self.found.doubts.push(Doubt::new(Concern::Unstarted(Locus::Curve(*kind), *obstacle), parameters));
            }
        }
        for point in &self.diagram.special {
            if point.kind == Bifurcation::BogdanovTakens && !self.has_loop_from(point) {
                self.found.doubts.push(Doubt::new(Concern::NoLoop, &point.place[self.scope.system().states..]));
            }
        }
        self.found
    }
}
