//! Compares traced curves with the solver: where neighbouring points of a lattice differ, a curve should pass.
//!
//! The two parameters are numbered 0 and 1. A row of the lattice has one value of the first, and all of the second.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::continuation::branches::{Scanner, ScannerScratch};
use crate::continuation::signature::Signature;
use crate::expr::Interval;

/// A curve that passes within this share of an edge's length beyond its end counts as crossing it, since its outline is
/// only a polygon. Empirical.
const OVERHANG: f64 = 0.02;

/// Where a lattice of our own stands within its cells, for each parameter. The values are arbitrary, but keep off the
/// round numbers and the diagonal, where models are special.
const OFFSETS: [f64; 2] = [0.419, 0.563];

/// Rows that one thread compares in a go. Each band solves the row before it again, which adds 3%.
const BAND: usize = 32;

/// Rising values of each of the two parameters.
#[derive(Clone, Debug)]
pub struct Lattice {
    pub values: [Vec<f64>; 2],
}

/// A stretch of the parameter `along`, with the other parameter at `at`.
#[derive(Clone, Copy, Debug)]
pub struct Transect {
    pub along: usize,
    pub at: f64,
    pub range: Interval,
}

impl Transect {
    /// The two parameters, from a value of the one that it runs along and a value of the other.
    pub fn in_plane(self, own: f64, other: f64) -> [f64; 2] {
        if self.along == 0 { [own, other] } else { [other, own] }
    }
}

/// Joins the values `step` and `step + 1` of the parameter `along`, at the value `line` of the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LatticeEdge {
    along: usize,
    line: usize,
    step: usize,
}

/// Neighbours that differ in their equilibria.
#[derive(Clone, Copy, Debug)]
pub struct Mismatch {
    pub edge: LatticeEdge,
    /// Whether one of the two may itself be a bifurcation point.
    pub is_critical: bool,
}

/// What the solver shows on a lattice.
pub struct Comparison {
    pub mismatches: Vec<Mismatch>,
    /// See [`Checked::skipped`].
    pub skipped: usize,
}

/// Some lattice edges.
#[derive(Clone, Copy, Debug, Default)]
pub struct EdgeCount {
    pub count: usize,
    /// The box round them, if there are any.
    pub within: Option<[Interval; 2]>,
}

impl EdgeCount {
    /// Counts one more.
    pub fn add(&mut self, edge: Transect) {
        let mut sides = [Interval::point(edge.at); 2];
        sides[edge.along] = edge.range;
        self.count += 1;
        self.within = Some(self.within.map_or(sides, |known| [known[0].hull(sides[0]), known[1].hull(sides[1])]));
    }
}

/// How the curves account for the mismatches on a lattice. Those not listed have a curve across them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Checked {
    /// The lattice's number of values of each parameter.
    pub sides: [usize; 2],
    /// All the mismatches.
    pub changes: usize,
    /// Points that could not be compared, since their equilibria are not isolated or the model has no value.
    pub skipped: usize,
    /// An equilibrium leaves the domain.
    pub through_bound: EdgeCount,
    /// An equilibrium blows up.
    pub to_infinity: EdgeCount,
    /// An equilibrium meets a kink.
    pub at_kink: EdgeCount,
    /// No reason was found, or none was sought, so a curve may be missing.
    pub unexplained: EdgeCount,
}

impl Mismatch {
    /// None if the two agree, or if the solver cannot say for one of them.
    #[inline(always)]
    fn between(one: Option<Signature>, other: Option<Signature>, edge: LatticeEdge) -> Option<Self> {
        let one = one?;
        let other = other?;
        one.differs(other).then_some(Self { edge, is_critical: !one.is_as_critical_as(other) })
    }
}

impl Lattice {
    /// `count` values across each range, off the round numbers.
    pub fn across(ranges: [Interval; 2], count: usize) -> Self {
        let values = |parameter: usize| {
            let range = ranges[parameter];
            let value = |index: usize| range.lo + range.width() * (index as f64 + OFFSETS[parameter]) / count as f64;
            (0..count).map(value).collect()
        };
        Self { values: [0, 1].map(values) }
    }

    /// The number of values of each parameter.
    pub(super) fn sides(&self) -> [usize; 2] {
        [self.values[0].len(), self.values[1].len()]
    }

    /// Where `edge` lies in the plane.
    pub(super) fn transect(&self, LatticeEdge { along, line, step }: LatticeEdge) -> Transect {
        let range = Interval::new(self.values[along][step], self.values[along][step + 1]);
        Transect { along, at: self.values[1 - along][line], range }
    }

    /// Solves at every point, and compares neighbours, row by row. `scanner` has the second parameter first.
    pub(super) fn compare(&self, scanner: &Scanner, others: &[f64]) -> Comparison {
        let bands = 0..self.values[0].len().div_ceil(BAND);
        let bands: Vec<Comparison> =
            bands.into_par_iter().map(|band| self.compare_from(band * BAND, scanner, others)).collect();
        let skipped = bands.iter().map(|band| band.skipped).sum();
        Comparison { mismatches: bands.into_iter().flat_map(|band| band.mismatches).collect(), skipped }
    }

    /// Within each row of one band, and between it and the row before.
    fn compare_from(&self, first_row: usize, scanner: &Scanner, others: &[f64]) -> Comparison {
        let mut scratch = ScannerScratch::default();
        let mut signatures_of = |row: usize| {
            Signature::all(scanner.solve(&self.values[1], &[&[self.values[0][row]], others].concat(), &mut scratch))
        };
        let mut previous = first_row.checked_sub(1).map(&mut signatures_of).unwrap_or_default();
        let mut found = Vec::new();
        let mut skipped = 0;
        for row in first_row..self.values[0].len().min(first_row + BAND) {
            let own = signatures_of(row);
            for (step, pair) in own.windows(2).enumerate() {
                found.extend(Mismatch::between(pair[0], pair[1], LatticeEdge { along: 1, line: row, step }));
            }
            for (line, (&before, &here)) in previous.iter().zip(&own).enumerate() {
                found.extend(Mismatch::between(before, here, LatticeEdge { along: 0, line, step: row - 1 }));
            }
            skipped += own.iter().filter(|signature| signature.is_none()).count();
            previous = own;
        }
        Comparison { mismatches: found, skipped }
    }
}

/// The lattice edges that some curve crosses.
pub struct CrossedEdges<'a> {
    lattice: &'a Lattice,
    edges: FxHashSet<LatticeEdge>,
}

impl<'a> CrossedEdges<'a> {
    /// With no curve yet.
    pub fn new(lattice: &'a Lattice) -> Self {
        Self { lattice, edges: FxHashSet::default() }
    }

    pub fn contains(&self, edge: LatticeEdge) -> bool {
        self.edges.contains(&edge)
    }

    /// Adds those that the polygon through these points crosses.
    pub fn add(&mut self, outline: &[[f64; 2]]) {
        for segment in outline.windows(2) {
            (0..2).for_each(|along| self.add_segment(segment[0], segment[1], along));
        }
    }

    /// Adds the edges along one parameter that a straight segment crosses.
    fn add_segment(&mut self, from: [f64; 2], to: [f64; 2], along: usize) {
        let across = 1 - along;
        let steps = &self.lattice.values[along];
        let lines = &self.lattice.values[across];
        let lowest = from[across].min(to[across]);
        let highest = from[across].max(to[across]);
        let first = lines.partition_point(|&line| line < lowest);
        for line in (first..lines.len()).take_while(|&line| lines[line] <= highest) {
            let rise = (to[along] - from[along]) * (lines[line] - from[across]) / (to[across] - from[across]);
            let value = from[along] + rise;
            let reaches = |&step: &usize| {
                let overhang = OVERHANG * (steps[step + 1] - steps[step]);
                (steps[step] - overhang..=steps[step + 1] + overhang).contains(&value)
            };
            // The edge that holds the value, and one on either side.
            let next = steps.partition_point(|&step| step < value);
            let nearby = next.saturating_sub(2)..(next + 1).min(steps.len().saturating_sub(1));
            self.edges.extend(nearby.filter(reaches).map(|step| LatticeEdge { along, line, step }));
        }
    }
}
