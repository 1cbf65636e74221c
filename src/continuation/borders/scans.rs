//! The families of cycles along lines of a plane, whose special points start the curves.

use super::trail::Spot;
use crate::continuation::branches::{Scanner, ScannerScratch};
use crate::continuation::curves::{Plane, PlaneDiagram, TracedCurve, Transect};
use crate::continuation::cycles::{CycleSettings, Cycles, Pulse, Scope};
use crate::continuation::follow::{End, spread};
use crate::continuation::special::{Bifurcation, Special};
use crate::expr::Interval;
use crate::model::System;

/// Evenly spaced scans across the box in each direction. Empirical.
const SCANS: usize = 5;

/// One more stands this share of the box inside each edge, on which a model is often degenerate. It is arbitrary, but no
/// round number.
const INSIDE_EDGE: f64 = 0.009_263;

/// Each scan has this share of the plane's budget for its own.
const SHARE_OF_BUDGET: f64 = 0.3;

/// But it gives branching families and the margins only this share of what a diagram would, since they can be endless and
/// the scans are many.
const THOROUGHNESS: f64 = 0.25;

/// A Hopf curve ends at a point if it does so within this share of the box. Empirical.
const AT_POINT: f64 = 1e-4;

/// Where the borders of oscillation are sought.
#[derive(Clone, Copy)]
pub struct PlaneScope<'a> {
    pub plane: &'a Plane,
    /// As the plane's own scanners, for each range with its margins, if it has any.
    pub wider: Option<&'a [Scanner; 2]>,
    pub ranges: [Interval; 2],
    /// The values of the system's other free parameters.
    pub others: &'a [f64],
    pub settings: CycleSettings,
    pub pulse: Pulse<'a>,
}

/// The cycles along a line of the plane.
pub struct CycleScan {
    pub line: Transect,
    pub cycles: Cycles,
}

impl PlaneScope<'_> {
    /// Its first two free parameters are those of the plane.
    pub(super) fn system(&self) -> &System {
        self.plane.scanners[0].solver.system()
    }

    /// Those that cover the box.
    pub(super) fn lines(&self) -> Vec<Transect> {
        let lines_along = |along: usize| {
            let across = self.ranges[1 - along];
            let by_edges = [across.lo + INSIDE_EDGE * across.width(), across.hi - INSIDE_EDGE * across.width()];
            spread(across, SCANS).chain(by_edges).map(move |at| Transect { along, at, range: self.ranges[along] })
        };
        (0..2).flat_map(lines_along).collect()
    }

    pub(super) fn scan(&self, line: Transect) -> CycleScan {
        let scanner = &self.plane.scanners[line.along];
        let others = [&[line.at], self.others].concat();
        let diagram = scanner.diagram(line.range, &others, &[], &mut ScannerScratch::default());
        let scope = Scope {
            scanner,
            wider: self.wider.map(|wider| &wider[line.along]),
            range: line.range,
            others: &others,
            at: &[],
            settings: CycleSettings { budget: SHARE_OF_BUDGET * self.settings.budget, ..self.settings },
            thoroughness: THOROUGHNESS,
            pulse: self.pulse,
        };
        let cycles = Cycles::of(&diagram, scope);
        // The orbits are not needed, and are most of the memory.
        CycleScan { line, cycles: Cycles { families: Vec::new(), ..cycles } }
    }

    /// The family of a short line that crosses the Hopf curve of `diagram` this `distance` from a Bogdanov-Takens `point`,
    /// as a share of the box. It ends on the homoclinic curve that leaves that point.
    pub(super) fn scan_beside(&self, point: &Special, distance: f64, diagram: &PlaneDiagram) -> Option<CycleScan> {
        let origin = self.shares(&point.place);
        let from_point = |curve: &TracedCurve| {
            let mut course: Vec<[f64; 2]> = curve.steps.iter().map(|step| self.shares(&step.place)).collect();
            if gap(course[0], origin) > AT_POINT {
                course.reverse();
            }
            (gap(course[0], origin) <= AT_POINT).then_some(course)
        };
        let is_hopf =
            |curve: &&TracedCurve| curve.kind == Bifurcation::Hopf && curve.ends.contains(&End::BogdanovTakens);
        let course = diagram.curves.iter().filter(is_hopf).find_map(from_point)?;
        // A curve that is shorter is crossed in its middle.
        let distance = distance.min(0.5 * course.iter().map(|&own| gap(own, origin)).fold(0.0, f64::max));
        let piece = course.windows(2).find(|piece| gap(piece[1], origin) >= distance)?;
        let share = (distance - gap(piece[0], origin)) / (gap(piece[1], origin) - gap(piece[0], origin));
        let rise = |k: usize| piece[1][k] - piece[0][k];
        let value = |k: usize| (piece[0][k] + share * rise(k)) * self.ranges[k].width();
        let along = usize::from(rise(0).abs() > rise(1).abs());
        let range = Interval::around(value(along), distance * self.ranges[along].width()).intersect(self.ranges[along]);
        let settings = CycleSettings { doublings: 0, census: 0, ..self.settings };
        Some(Self { wider: None, settings, ..*self }.scan(Transect { along, at: value(1 - along), range }))
    }

    /// That of the parameters at the end of `place`. Without a `period`, it is in the plane itself.
    pub(super) fn spot(&self, place: &[f64], period: Option<f64>) -> Spot {
        let [first, second] = self.shares(place);
        Spot::new(first, second, period.map_or(0.0, f64::ln))
    }

    /// The parameters at the end of `place`, each over the width of its range.
    pub(super) fn shares(&self, place: &[f64]) -> [f64; 2] {
        [0, 1].map(|k| place[place.len() - 2 + k] / self.ranges[k].width())
    }
}

/// The distance between two points of the plane.
pub fn gap(one: [f64; 2], other: [f64; 2]) -> f64 {
    (one[0] - other[0]).hypot(one[1] - other[1])
}
