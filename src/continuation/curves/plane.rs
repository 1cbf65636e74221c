//! Gathers seeds from scans across the box, traces each curve once, and looks into what the curves do not explain.

use std::sync::Arc;

use log::debug;
use rayon::prelude::*;

use super::check::{Checked, Comparison, CrossedEdges, EdgeCount, Lattice, Transect};
use super::traced::{self, FollowedCurve, Sighting};
use super::{PlaneDiagram, TracedCurve};
use crate::continuation::allowance::{Allowance, is_exhausted};
use crate::continuation::branches::{Diagram, LongScope, Scanner, ScannerScratch};
use crate::continuation::cycles::CycleSettings;
use crate::continuation::doubt::{Concern, Doubt, Locus, Obstacle};
use crate::continuation::field::VectorField;
use crate::continuation::follow::{End, Frame, Seed, Seeds, Sizes, Vector, spread};
use crate::continuation::probe::Probe;
use crate::continuation::shooter::Launch;
use crate::continuation::special::{self, Bifurcation, Footing, Special};
use crate::equilibria::Nodes;
use crate::expr::Interval;
use crate::model::System;

/// Evenly spaced scans across the box in each direction, besides those along its edges. The self-check finds the curves
/// that pass between them.
const SCANS: usize = 10;

/// The same for a costly solver, with which each takes most of a second.
const COSTLY_SCANS: usize = 3;

/// The most points along each side of a lattice, for a solver that searches in no state, in one, and in more.
const AFFORDABLE_SIDES: [usize; 3] = [1024, 400, 32];

/// Lattice edges with no curve across them that are scanned to find out why: enough for a line across the largest lattice.
const MAX_EXAMINED: usize = 3000;

/// The same for a forced model, whose scans take a hundred times as long.
const MAX_EXAMINED_IF_FORCED: usize = 100;

/// An edge is scanned this share of its length beyond each end, since what happens exactly on the end of a range does
/// not show.
const EDGE_MARGIN: f64 = 0.05;

/// Curves in one diagram. It bounds the work, and keeps their numbers within those set aside for one repeat.
const MAX_CURVES: usize = 2000;

/// Makes diagrams in the first two free parameters of a system. Shared between threads.
#[derive(Debug)]
pub struct Plane {
    /// One for each of the two parameters, with that one first.
    pub(in crate::continuation) scanners: [Scanner; 2],
    /// None for a forced model.
    field: Option<VectorField>,
    /// If curves of the longer orbits of a map or a forced model are traced too.
    long_orbits: Option<CycleSettings>,
    /// The longest step along a curve.
    pub(in crate::continuation) spacing: f64,
}

/// A one-parameter diagram along a line of the plane.
struct TransectScan {
    line: Transect,
    diagram: Diagram,
}

impl Plane {
    /// `swapped` is `system` with its first two free parameters exchanged.
    pub fn new(system: System, swapped: System, spacing: f64) -> Self {
        let field = system.time.is_none().then(|| VectorField::new(&system, 2));
        Self { field, long_orbits: None, scanners: [system, swapped].map(Scanner::new), spacing }
    }

    /// The same with the curves of the longer orbits, if the system is a map or is forced.
    pub fn with_long_orbits(self, settings: Option<CycleSettings>) -> Self {
        Self { long_orbits: settings, ..self }
    }

    fn states(&self) -> usize {
        self.scanners[0].domain().len()
    }

    /// The most points along each side of a lattice that is cheap beside a grid of that size.
    pub fn affordable_lattice(&self) -> usize {
        AFFORDABLE_SIDES[self.scanners[0].solver.search_width().min(AFFORDABLE_SIDES.len() - 1)]
    }

    /// The diagram of the box `ranges`, with the system's other free parameters at `others`, checked on `lattice`.
    pub fn chart(&self, ranges: [Interval; 2], others: &[f64], lattice: &Lattice) -> PlaneDiagram {
        let count = if self.scanners[0].solver.is_costly() || self.field.is_none() { COSTLY_SCANS } else { SCANS };
        let lines_along = |along: usize| {
            let across = ranges[1 - along];
            spread(across, count).chain([across.lo, across.hi]).map(move |at| Transect {
                along,
                at,
                range: ranges[along],
            })
        };
        let lines: Vec<Transect> = (0..2).flat_map(lines_along).collect();
        let scans: Vec<TransectScan> =
            lines.into_par_iter().map(|line| self.scan(line, others, self.long_orbits)).collect();
        let mut tracing = CurveTracing {
            plane: self,
            probe: self.field.as_ref().map(|field| Probe::new(field, others)),
            others,
            ranges,
            sizes: Sizes::merged(scans.iter().map(|scan| &scan.diagram.sizes)),
            curves: Vec::new(),
            allowance: Allowance::new(MAX_CURVES),
            crossed: CrossedEdges::new(lattice),
            doubts: scans.iter().flat_map(TransectScan::doubts).collect(),
        };
        tracing.trace_from(&scans);
        let checked = tracing.check(lattice, others);
        tracing.finish(checked)
    }

    fn scan(&self, line: Transect, others: &[f64], long_orbits: Option<CycleSettings>) -> TransectScan {
        debug!("scanning along the {} parameter, with the other at {}", ["first", "second"][line.along], line.at);
        let others = [&[line.at], others].concat();
        let scanner = &self.scanners[line.along];
        let mut diagram = scanner.diagram(line.range, &others, &[], &mut ScannerScratch::default());
        let scope = |settings| LongScope { range: line.range, others: &others, at: &[], settings };
        let longer = long_orbits.and_then(|settings| scanner.long_orbits(&diagram, scope(settings)));
        diagram.special.extend(longer.into_iter().flat_map(|longer| longer.special));
        TransectScan { line, diagram }
    }
}

fn is_on_kink(point: &Special) -> bool {
    point.kind == Bifurcation::Border || point.footing == Footing::Sliding
}

impl TransectScan {
    /// `values`, which end with the scanned parameter, with the other parameter put in its place.
    fn in_plane(&self, values: &[f64]) -> Vector {
        let mut values = Vector::from_slice(values);
        values.insert(values.len() - self.line.along, self.line.at);
        values
    }

    /// Adds the points from which curves start. Those on kinks start none.
    fn add_seeds(&self, seeds: &mut Vec<Seed<Sighting>>) {
        for point in self.diagram.special.iter().filter(|point| !is_on_kink(point)) {
            let orbit = seeds.len();
            let mut add = |nodes: Option<Nodes>| {
                let mut place = self.in_plane(&point.place);
                nodes.iter().for_each(|nodes| place[..nodes.states[0].len()].copy_from_slice(&nodes.states[0]));
                let sighting = Sighting {
                    kind: point.kind,
                    frequency: point.frequency,
                    scanned: self.line.along,
                    is_stiff: point.footing == Footing::Stiff,
                    nodes: nodes.map(Arc::new),
                    orbit,
                };
                seeds.push(Seed::new(place, sighting));
            };
            match &point.nodes {
                Some(nodes) => nodes.rotations().for_each(|rotated| add(Some(rotated))),
                None => add(None),
            }
        }
    }

    /// Those of its doubts that bear on the plane. The self-check makes up for a branch that stalls or does not start,
    /// unless steps ran out, which would stop the self-check too.
    fn doubts(&self) -> impl Iterator<Item = Doubt> {
        let is_exhausted = is_exhausted(self.diagram.ends());
        let matters = move |doubt: &&Doubt| match doubt.concern {
            Concern::Searched | Concern::Shot(_) | Concern::Degenerate | Concern::JumpsMeet => true,
            Concern::Uncounted | Concern::Crowded => true,
            Concern::Unstarted(..) => is_exhausted,
            _ => false,
        };
        self.diagram.doubts.iter().filter(matters).map(|doubt| Doubt::new(doubt.concern, &self.in_plane(&doubt.at)))
    }

    fn has_end(&self, wanted: End) -> bool {
        self.diagram.ends().any(|end| end == wanted)
    }

    /// Where to count an edge that this scan covers, and that has neither a curve nor a bifurcation on it.
    fn reason<'c>(&self, checked: &'c mut Checked) -> &'c mut EdgeCount {
        if self.has_end(End::Domain) {
            &mut checked.through_bound
        } else if self.has_end(End::BlowUp) {
            &mut checked.to_infinity
        } else if self.diagram.special.iter().any(is_on_kink) {
            &mut checked.at_kink
        } else {
            &mut checked.unexplained
        }
    }
}

/// A plane's diagram in the making.
struct CurveTracing<'a> {
    plane: &'a Plane,
    /// Each curve that needs no shooting starts with a copy of it.
    probe: Option<Probe<'a>>,
    /// The values of the system's other free parameters.
    others: &'a [f64],
    ranges: [Interval; 2],
    sizes: Sizes,
    curves: Vec<Box<dyn FollowedCurve + 'a>>,
    allowance: Allowance,
    crossed: CrossedEdges<'a>,
    doubts: Vec<Doubt>,
}

impl CurveTracing<'_> {
    /// Traces the curves through those special points of `scans` that lie on none yet. Adds a doubt for each point
    /// inside the box that is left over. Gives whether any point lies on a curve.
    fn trace_from(&mut self, scans: &[TransectScan]) -> bool {
        let states = self.plane.states();
        let mut seeds = Vec::new();
        scans.iter().for_each(|scan| scan.add_seeds(&mut seeds));
        let mut seeds = Seeds::new(seeds, states);
        self.curves.iter_mut().for_each(|curve| curve.cover(&mut seeds));
        // A model is often special on the edge of its box, so seeds there come last and may fail.
        let ranges = self.ranges;
        let is_on_edge = |seed: &Seed<Sighting>| {
            ranges.iter().zip(&seed.place[states..]).any(|(range, &value)| value == range.lo || value == range.hi)
        };
        for (seed, obstacle) in seeds.try_each(is_on_edge, |seeds, index| self.trace_seed(seeds, index)) {
            let concern = Concern::Unstarted(Locus::Curve(seed.about.kind), obstacle);
            self.doubts.push(Doubt::new(concern, &seed.place[states..]));
        }
        seeds.points.iter().any(|seed| seed.is_covered)
    }

    /// Traces the curve through one seed, and marks all the seeds and lattice edges on it.
    fn trace_seed(&mut self, seeds: &mut Seeds<Sighting>, index: usize) -> Result<(), Obstacle> {
        let Seed { place, about: sighting, .. } = &seeds.points[index];
        if sighting.nodes.is_some()
            && seeds.points.iter().any(|seed| seed.is_covered && seed.about.orbit == sighting.orbit)
        {
            return Ok(());
        }
        self.allowance.permit()?;
        let Plane { scanners: [scanner, _], spacing, .. } = self.plane;
        let frame = Frame::new(place, scanner.domain(), &self.sizes, &self.ranges);
        let found = match (sighting.nodes.as_ref().zip(scanner.period_map()), &self.probe) {
            (Some((nodes, map)), _) => {
                let launch =
                    Launch { nodes, moving: &place[self.plane.states()..], fixed: self.others, sizes: &self.sizes };
                traced::shoot(map, frame, launch, sighting, *spacing)
            }
            (None, Some(probe)) => traced::trace(probe.clone(), frame, place, sighting, *spacing),
            (None, None) => unreachable!("each point of a forced model has its nodes"),
        };
        if let Some(mut curve) = found.map_err(Obstacle::Failed)? {
            curve.cover(seeds);
            self.crossed.add(&curve.outline());
            self.allowance.spend(curve.ends());
            self.curves.push(curve);
        }
        Ok(())
    }

    /// Looks into every lattice edge whose ends differ with no curve between them.
    fn check(&mut self, lattice: &Lattice, others: &[f64]) -> Checked {
        let Comparison { mismatches, skipped } = lattice.compare(&self.plane.scanners[1], others);
        debug!("the self-check found {} pairs of neighbours that differ", mismatches.len());
        let mut checked = Checked { sides: lattice.sides(), changes: mismatches.len(), skipped, ..Checked::default() };
        let mut allowance = Allowance::new(if self.probe.is_some() { MAX_EXAMINED } else { MAX_EXAMINED_IF_FORCED });
        for mismatch in mismatches {
            if self.crossed.contains(mismatch.edge) {
                continue;
            }
            let edge = lattice.transect(mismatch.edge);
            if allowance.permit().is_err() {
                checked.unexplained.add(edge);
                continue;
            }
            let scan = self.plane.scan(self.widened(edge), others, None);
            allowance.spend(scan.diagram.ends());
            let has_curve = self.trace_from(std::slice::from_ref(&scan)) || self.crossed.contains(mismatch.edge);
            // A scan cannot show what happens on the edge of the box, where a model is often special.
            let is_on_edge = mismatch.is_critical && self.touches_edge(edge) && !scan.has_end(End::Domain);
            if !has_curve && !is_on_edge {
                scan.reason(&mut checked).add(edge);
            }
        }
        checked
    }

    fn touches_edge(&self, edge: Transect) -> bool {
        let is_end = |value: f64, range: Interval| value == range.lo || value == range.hi;
        let along = self.ranges[edge.along];
        is_end(edge.range.lo, along) || is_end(edge.range.hi, along) || is_end(edge.at, self.ranges[1 - edge.along])
    }

    fn widened(&self, edge: Transect) -> Transect {
        let margin = EDGE_MARGIN * edge.range.width();
        let range = Interval::new(edge.range.lo - margin, edge.range.hi + margin);
        Transect { range: range.intersect(self.ranges[edge.along]), ..edge }
    }

    fn finish(mut self, checked: Checked) -> PlaneDiagram {
        let states = self.plane.states();
        let mut special = Vec::new();
        let mut curves: Vec<TracedCurve> = self.curves.iter().map(|curve| curve.finish(&mut special)).collect();
        curves.retain(|curve| curve.steps.len() > 1);
        for TracedCurve { kind, steps, ends } in &curves {
            let tips = [0, steps.len() - 1].map(|tip| &steps[tip].place[states..]);
            self.doubts.extend(Doubt::unfinished(Locus::Curve(*kind), *ends, tips));
        }
        PlaneDiagram { curves, special: special::tidy(special, states), doubts: self.doubts, checked }
    }
}
