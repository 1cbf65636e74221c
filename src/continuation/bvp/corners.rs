//! The field within an interval in which the cycle passes a corner of the equations, such as that of `max(0, x)`.
//!
//! Collocation at Gauss points sets z' equal to the field's projection onto cubics, by a quadrature that needs a smooth
//! field. Across a corner it errs by O(h) in the multipliers. So there each Gauss point's value is replaced by that of
//! the true projection, ∫ ℓ g dt / ∫ ℓ dt for its Lagrange cubic ℓ, with a quadrature on each smooth piece. This is the
//! continuous Galerkin method (Hulme 1972). The mesh need not know where the corner is.

use std::array::from_fn;

use super::chart::Chart;
use super::mesh::{DEGREE, GAUSS_POINTS, GAUSS_WEIGHTS, Mesh, NodeWeights};
use super::unknowns::Unknowns;
use crate::linalg::dot;

/// Halvings that locate a corner within a quarter of an interval, to 1e-10 of the interval.
const HALVINGS: usize = 32;

/// An interval that holds a corner.
pub struct CornerInterval {
    pub interval: usize,
    /// For each Gauss point, the projections of all the outputs of the chart's field.
    pub outputs: [Vec<f64>; DEGREE],
}

/// Those between two of whose nodes `cycle` passes a corner.
pub fn intervals<const P: usize>(chart: &Chart, mesh: &Mesh, cycle: Unknowns<P>) -> Vec<CornerInterval> {
    if !chart.has_corners() {
        return Vec::new();
    }
    let at_nodes: Vec<Vec<f64>> =
        (0..mesh.nodes()).map(|node| chart.corner_gaps(mesh.at_node(cycle.orbit, node), &cycle.parameters)).collect();
    let examine = |interval: usize| {
        let arc = OrbitArc { chart, mesh, cycle, interval };
        let mut cuts = Vec::new();
        for own in 0..DEGREE {
            let node = interval * DEGREE + own;
            let gaps = at_nodes[node].iter().zip(&at_nodes[(node + 1) % mesh.nodes()]).enumerate();
            let passed = gaps.filter(|(_, (before, after))| (**before > 0.0) != (**after > 0.0));
            cuts.extend(passed.map(|(corner, (&before, _))| arc.locate(corner, own, before > 0.0)));
        }
        (!cuts.is_empty()).then(|| CornerInterval { interval, outputs: arc.projections(cuts) })
    };
    (0..mesh.intervals()).filter_map(examine).collect()
}

/// A cycle within one interval. Times are shares of that.
struct OrbitArc<'a, const P: usize> {
    chart: &'a Chart,
    mesh: &'a Mesh,
    cycle: Unknowns<'a, P>,
    interval: usize,
}

impl<const P: usize> OrbitArc<'_, P> {
    fn at(&self, time: f64) -> Vec<f64> {
        let weights = NodeWeights::at(time).value;
        let value = |state: usize| dot(&weights, &self.mesh.node_values(self.cycle.orbit, self.interval, state));
        (0..self.mesh.states).map(value).collect()
    }

    /// When the gap of `corner` changes its sign between the interval's `node` and the next.
    fn locate(&self, corner: usize, node: usize, starts_positive: bool) -> f64 {
        let mut early = node as f64 / DEGREE as f64;
        let mut late = (node + 1) as f64 / DEGREE as f64;
        for _ in 0..HALVINGS {
            let middle = early.midpoint(late);
            let is_positive = self.chart.corner_gaps(&self.at(middle), &self.cycle.parameters)[corner] > 0.0;
            *(if is_positive == starts_positive { &mut early } else { &mut late }) = middle;
        }
        early.midpoint(late)
    }

    /// For a field that is smooth between the times `cuts`.
    fn projections(&self, mut cuts: Vec<f64>) -> [Vec<f64>; DEGREE] {
        cuts.extend([0.0, 1.0]);
        cuts.sort_by(f64::total_cmp);
        let mut sums = from_fn(|_| vec![0.0; self.chart.field.tape.output_count()]);
        for piece in cuts.windows(2) {
            let width = piece[1] - piece[0];
            for (share, weight) in GAUSS_POINTS.into_iter().zip(GAUSS_WEIGHTS) {
                let time = piece[0] + share * width;
                let outputs = self.chart.field_at(&self.at(time), &self.cycle.parameters);
                for (point, sums) in sums.iter_mut().enumerate() {
                    let factor = weight * width * lagrange(point, time) / GAUSS_WEIGHTS[point];
                    sums.iter_mut().zip(&outputs).for_each(|(sum, output)| *sum += factor * output);
                }
            }
        }
        sums
    }
}

/// The cubic that is 1 at one Gauss point and 0 at the others.
fn lagrange(point: usize, time: f64) -> f64 {
    let others = (0..DEGREE).filter(|&other| other != point).map(|other| GAUSS_POINTS[other]);
    others.map(|other| (time - other) / (GAUSS_POINTS[point] - other)).product()
}
