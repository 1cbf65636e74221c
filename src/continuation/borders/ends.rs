//! What a curve of orbits has run into, as the diagram of equilibria tells it.

use std::f64::consts::TAU;

use super::scans::{PlaneScope, gap};
use super::trail::Trail;
use crate::continuation::curves::{CurveStep, PlaneDiagram, TracedCurve};
use crate::continuation::follow::End;
use crate::continuation::special::Bifurcation::{self, BogdanovTakens, DoubleHopf, GeneralizedHopf, ZeroHopf};
use crate::continuation::special::Special;

/// A curve whose orbits have shrunk away ends at a codimension-2 point within this share of the box. Empirical.
const AT_POINT: f64 = 1e-2;

/// So does one that has stalled within this share, where rounding hides it. Empirical.
const STALLED_AT_POINT: f64 = 1e-4;

/// The period there is that of the point's own frequency if it is within this share of it. Empirical.
const SAME_PERIOD: f64 = 1e-2;

/// Names the last end of `curve`. If its orbits have shrunk to a codimension-2 point, that becomes its last row, and the
/// trail to there is given.
pub fn name_last(curve: &mut TracedCurve, diagram: &PlaneDiagram, scope: &PlaneScope) -> Option<Trail> {
    let last = curve.steps.last()?.clone();
    let gap_to_curves = |kind: Bifurcation| {
        let trail = |curve: &TracedCurve| Trail {
            spots: curve.steps.iter().map(|step| scope.spot(&step.place, None)).collect(),
        };
        let gaps = diagram
            .curves
            .iter()
            .filter(|curve| curve.kind == kind)
            .map(|curve| trail(curve).gap(scope.spot(&last.place, None)));
        gaps.fold(f64::INFINITY, f64::min)
    };
    if curve.ends[1] == End::Fold && gap_to_curves(Bifurcation::BranchPoint) < gap_to_curves(Bifurcation::Fold) {
        curve.ends[1] = End::BranchPoint;
    }

    let point = point_reached(curve, diagram, scope)?;
    curve.ends[1] = match point.kind {
        GeneralizedHopf => End::GeneralizedHopf,
        ZeroHopf => End::ZeroHopf,
        DoubleHopf => End::DoubleHopf,
        _ => End::BogdanovTakens,
    };
    let period = last.period.zip(point.frequency).map(|(period, frequency)| {
        if (TAU / frequency / period - 1.0).abs() < SAME_PERIOD { TAU / frequency } else { period }
    });
    let spots = [scope.spot(&last.place, last.period), scope.spot(&point.place, period.or(last.period))];
    curve.steps.push(CurveStep { place: point.place.clone(), period, ..last });
    Some(Trail { spots: spots.to_vec() })
}

/// The codimension-2 point that the orbits have shrunk to at the last end of `curve`.
fn point_reached<'d>(curve: &TracedCurve, diagram: &'d PlaneDiagram, scope: &PlaneScope) -> Option<&'d Special> {
    let (shrunk, kinds) = match curve.kind {
        Bifurcation::CycleFold => (End::Hopf, [GeneralizedHopf, BogdanovTakens]),
        Bifurcation::Torus => (End::Hopf, [ZeroHopf, DoubleHopf]),
        Bifurcation::Homoclinic => (End::BogdanovTakens, [BogdanovTakens, ZeroHopf]),
        _ => return None,
    };
    let reach = match curve.ends[1] {
        End::Stalled(_) => STALLED_AT_POINT,
        end if end == shrunk => AT_POINT,
        _ => return None,
    };
    let tip = scope.shares(&curve.steps.last()?.place);
    let gap_to = |point: &Special| gap(scope.shares(&point.place), tip);
    let near = diagram.special.iter().filter(|point| kinds.contains(&point.kind) && gap_to(point) < reach);
    near.min_by(|a, b| gap_to(a).total_cmp(&gap_to(b)))
}
