//! Bifurcation points.

use super::follow::Vector;

/// The kind of a special point, or of the points of a curve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Bifurcation {
    Fold,
    BranchPoint,
    Hopf,
    Border,
    Cusp,
    BogdanovTakens,
    GeneralizedHopf,
    ZeroHopf,
    DoubleHopf,
    CycleFold,
    CycleBranchPoint,
    PeriodDoubling,
    Torus,
    Homoclinic,
}

impl Bifurcation {
    /// The name used in the result tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fold => "fold",
            Self::BranchPoint => "branch_point",
            Self::Hopf => "hopf",
            Self::Border => "border",
            Self::Cusp => "cusp",
            Self::BogdanovTakens => "bogdanov_takens",
            Self::GeneralizedHopf => "generalized_hopf",
            Self::ZeroHopf => "zero_hopf",
            Self::DoubleHopf => "double_hopf",
            Self::CycleFold => "cycle_fold",
            Self::CycleBranchPoint => "cycle_branch_point",
            Self::PeriodDoubling => "period_doubling",
            Self::Torus => "torus",
            Self::Homoclinic => "homoclinic",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Special {
    pub kind: Bifurcation,
    /// The states, then the parameters that move.
    pub place: Vector,
    pub frequency: Option<f64>,
    pub lyapunov: Option<f64>,
    pub period: Option<f64>,
    /// Whether no eigenvalue besides the critical ones is unstable.
    pub changes_stability: bool,
    /// The scale of each coordinate of `place`, for telling two points apart.
    pub(super) scales: Vector,
    /// Whether it was located on a curve that meets it less precisely than another does.
    pub(super) rough: bool,
}

/// Two precisely located points that agree to this, in scaled units, are one.
const SAME_POINT: f64 = 1e-7;

/// The same, where two branches cross and rounding blurs the place.
const SAME_CROSSING: f64 = 1e-4;

impl Special {
    fn repeats(&self, other: &Special) -> bool {
        let crossing = other.kind == Bifurcation::BranchPoint;
        let tolerance = if self.rough || other.rough || crossing { SAME_CROSSING } else { SAME_POINT };
        let near = |i: usize| (self.place[i] - other.place[i]).abs() <= tolerance * self.scales[i].max(other.scales[i]);
        // The side branch of a pitchfork turns at the branch point, which is no fold.
        let alike = self.kind == other.kind || (crossing && self.kind == Bifurcation::Fold);
        let apart = !self.rough && crossing && self.kind == other.kind && {
            let last = self.place.len() - 1;
            (self.place[last] - other.place[last]).abs() > SAME_POINT * self.scales[last]
        };
        let same_pair = self.kind != Bifurcation::Hopf
            || self.frequency.zip(other.frequency).is_none_or(|(a, b)| (a - b).abs() <= 1e-6 * a);
        alike && same_pair && !apart && (0..self.place.len()).all(near)
    }
}

/// Keeps the best copy of each point, in the order of the first parameter, which follows `states` states.
pub fn tidy(points: &mut Vec<Special>, states: usize) {
    points.sort_by_key(|point| {
        (
            point.kind != Bifurcation::BranchPoint,
            point.rough,
            point.place[..states].iter().filter(|&&x| x != 0.0).count(),
        )
    });
    let mut kept: Vec<Special> = Vec::new();
    for point in points.drain(..) {
        if !kept.iter().any(|other| point.repeats(other)) {
            kept.push(point);
        }
    }
    kept.sort_by(|a, b| a.place[states].total_cmp(&b.place[states]));
    *points = kept;
}
