//! Bifurcation points, and how the copies of one that several paths find are told from distinct points.

use std::f64::consts::PI;
use std::sync::Arc;

use log::debug;

use super::follow::{Vector, describe};
use crate::equilibria::Nodes;

/// The kind of a special point, or of the points of a curve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Bifurcation {
    /// Two equilibria meet and vanish.
    Fold,
    /// Two branches of equilibria cross.
    BranchPoint,
    /// A pair of eigenvalues crosses the imaginary axis.
    Hopf,
    /// An equilibrium lies on a kink of the equations.
    Border,
    /// A fold's quadratic coefficient vanishes.
    Cusp,
    /// A double zero eigenvalue.
    BogdanovTakens,
    /// The first Lyapunov coefficient vanishes.
    GeneralizedHopf,
    /// A zero eigenvalue and an imaginary pair.
    ZeroHopf,
    /// Two imaginary pairs.
    DoubleHopf,
    /// Two cycles meet and vanish.
    CycleFold,
    /// Two families of cycles cross.
    CycleBranchPoint,
    /// A multiplier passes -1.
    PeriodDoubling,
    /// A pair of multipliers crosses the unit circle.
    Torus,
    /// A cycle meets an equilibrium, and its period is infinite.
    Homoclinic,
    /// The critical multipliers of a map are a pair of roots of 1 of this order, from 1 to 4.
    Resonance(u8),
    /// The cubic coefficient of a period doubling vanishes.
    GeneralizedPeriodDoubling,
    /// That of a torus bifurcation vanishes.
    Chenciner,
    /// Multipliers of 1 and -1.
    FoldFlip,
    /// One of 1, and a pair on the unit circle.
    FoldTorus,
    /// One of -1, and such a pair.
    FlipTorus,
    /// Two such pairs.
    DoubleTorus,
}

/// A pair of multipliers whose angle is this near to π is a double -1 that rounding has split.
const SPLIT_ANGLE: f64 = 1e-6;

impl Bifurcation {
    /// What happens where a multiplier crosses the unit circle at this `angle`, from 0 to π. A fold stands for all at 1.
    pub(super) fn at_angle(angle: f64) -> Self {
        match angle {
            0.0 => Self::Fold,
            _ if PI - angle < SPLIT_ANGLE => Self::PeriodDoubling,
            _ => Self::Torus,
        }
    }

    /// The point on a map's curve of this kind at which another multiplier crosses at `angle`. One that repeats the critical
    /// multiplier makes a resonance if it `is_coupled` to that; if not, two curves merely cross.
    pub(super) fn meeting(self, angle: f64, is_coupled: bool) -> Option<Self> {
        match (self, Self::at_angle(angle.abs())) {
            (Self::Torus, Self::Torus) => Some(Self::DoubleTorus),
            (Self::Torus, Self::PeriodDoubling) | (Self::PeriodDoubling, Self::Torus) => Some(Self::FlipTorus),
            (Self::Torus, _) | (_, Self::Torus) => Some(Self::FoldTorus),
            (Self::PeriodDoubling, Self::PeriodDoubling) => is_coupled.then_some(Self::Resonance(2)),
            (Self::PeriodDoubling, _) | (_, Self::PeriodDoubling) => Some(Self::FoldFlip),
            _ => is_coupled.then_some(Self::Resonance(1)),
        }
    }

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
            Self::Resonance(order) => {
                ["resonance_1_1", "resonance_1_2", "resonance_1_3", "resonance_1_4"][usize::from(order) - 1]
            }
            Self::GeneralizedPeriodDoubling => "generalized_period_doubling",
            Self::Chenciner => "chenciner",
            Self::FoldFlip => "fold_flip",
            Self::FoldTorus => "fold_torus",
            Self::FlipTorus => "flip_torus",
            Self::DoubleTorus => "double_torus",
        }
    }
}

/// What a cycle becomes as its period grows without bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connection {
    /// A loop to one saddle.
    Saddle,
    /// The same, with a spiral.
    SaddleFocus,
    /// A chain of orbits from one saddle to the next.
    Heteroclinic,
    /// A loop through the point where two equilibria are born.
    SaddleNode,
    Unknown,
}

impl Connection {
    /// For the summary.
    pub fn description(self) -> &'static str {
        match self {
            Self::Saddle => "a loop to one saddle",
            Self::SaddleFocus => "a loop to one saddle-focus",
            Self::Heteroclinic => "a heteroclinic cycle through several saddles",
            Self::SaddleNode => "a saddle-node on a circle",
            Self::Unknown => "no regular saddle was found on it",
        }
    }
}

/// A bifurcation point.
#[derive(Clone, Debug)]
pub struct Special {
    pub kind: Bifurcation,
    /// The states, then the parameters that move.
    pub place: Vector,
    /// The imaginary part of the critical pair, if there is one. For a pair of multipliers it is their angle.
    pub frequency: Option<f64>,
    /// The first Lyapunov coefficient, where it exists.
    pub lyapunov: Option<f64>,
    /// That of the cycle there, or of those born there.
    pub period: Option<f64>,
    /// At a homoclinic point.
    pub connection: Option<Connection>,
    /// Whether no eigenvalue besides the critical ones is unstable.
    pub changes_stability: bool,
    /// The orbit there, if it is to be followed further by shooting.
    pub(super) nodes: Option<Arc<Nodes>>,
    /// The scale of each coordinate of `place`, for telling two points apart.
    pub(super) scales: Vector,
    /// Whether it was located on a curve that meets it less precisely than another does.
    pub(super) rough: bool,
    pub(super) footing: Footing,
}

/// What it takes to follow a special point further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Footing {
    Ordinary,
    /// It was located in precise numbers, since rounding of the fast rates would hide it.
    Stiff,
    /// It belongs to the flow that slides along a jump, and not to the model's own.
    Sliding,
}

/// Two precisely located points that agree to this, in scaled units, are one. The states at a fold are known only to
/// about the root of ε.
const SAME_POINT: f64 = 1e-7;

/// The same for a rough point, or where two branches cross and rounding blurs the place. Empirical.
const SAME_CROSSING: f64 = 1e-4;

/// Hopf points at one place are of different pairs if their frequencies differ by more than this share. Empirical.
const SAME_FREQUENCY: f64 = 1e-6;

impl Special {
    /// Whether this is a copy of `kept`, which is at least as good.
    fn repeats(&self, kept: &Special) -> bool {
        let at_crossing = kept.kind == Bifurcation::BranchPoint;
        let is_alike = match self.kind {
            // The side branch of a pitchfork turns at the branch point, which is no fold.
            Bifurcation::Fold if at_crossing => true,
            Bifurcation::CycleFold if self.nodes.is_some() && kept.kind == Bifurcation::CycleBranchPoint => true,
            // Only the states are blurred at a crossing, so a precise parameter still tells two apart.
            Bifurcation::BranchPoint if at_crossing => self.rough || !self.differs_in_parameter(kept),
            Bifurcation::Hopf | Bifurcation::Torus => kept.kind == self.kind && self.has_frequency_of(kept),
            kind => kind == kept.kind,
        };
        let tolerance = if self.rough || kept.rough || at_crossing { SAME_CROSSING } else { SAME_POINT };
        let is_near =
            |at: usize| (self.place[at] - kept.place[at]).abs() <= tolerance * self.scales[at].max(kept.scales[at]);
        is_alike && (0..self.place.len()).all(is_near)
    }

    fn differs_in_parameter(&self, other: &Special) -> bool {
        let last = self.place.len() - 1;
        (self.place[last] - other.place[last]).abs() > SAME_POINT * self.scales[last]
    }

    fn has_frequency_of(&self, other: &Special) -> bool {
        self.frequency.zip(other.frequency).is_none_or(|(own, other)| (own - other).abs() <= SAME_FREQUENCY * own)
    }
}

/// Keeps the best copy of each point, in the order of the first parameter, which follows `states` states.
///
/// A branch point is better than a fold, a precise copy than a rough one, and then the one with more states exactly 0.
pub fn tidy(mut points: Vec<Special>, states: usize) -> Vec<Special> {
    points.sort_by_key(|point| {
        let present = point.place[..states].iter().filter(|&&x| x != 0.0).count();
        (point.kind != Bifurcation::BranchPoint, point.rough, present)
    });
    let mut kept: Vec<Special> = Vec::new();
    for point in points {
        match kept.iter_mut().find(|other| point.repeats(other)) {
            // Each branch that ends on a border knows its own side alone.
            Some(other) => other.changes_stability |= point.kind == Bifurcation::Border && point.changes_stability,
            None => {
                debug!("found a {} point at {}", point.kind.name(), describe(&point.place[states..]));
                kept.push(point);
            }
        }
    }
    kept.sort_by(|a, b| a.place[states].total_cmp(&b.place[states]));
    kept
}

#[cfg(test)]
mod tests {
    use Bifurcation::{BranchPoint, Fold, Hopf};

    use super::*;

    fn point(kind: Bifurcation, state: f64, parameter: f64) -> Special {
        Special {
            kind,
            place: Vector::from_slice(&[state, parameter]),
            frequency: None,
            lyapunov: None,
            period: None,
            connection: None,
            nodes: None,
            changes_stability: true,
            scales: Vector::from_slice(&[1.0, 1.0]),
            rough: false,
            footing: Footing::Ordinary,
        }
    }

    #[test]
    fn a_pitchfork_is_one_branch_point_on_the_face() {
        let copies = vec![point(Fold, 2e-5, 0.5), point(BranchPoint, 1e-5, 0.5), point(BranchPoint, 0.0, 0.5)];
        let kept = tidy(copies, 1);
        assert_eq!(kept.len(), 1);
        assert_eq!((kept[0].kind, kept[0].place[0]), (BranchPoint, 0.0));
    }

    #[test]
    fn close_points_stay_apart_unless_one_is_rough() {
        for kind in [Fold, BranchPoint] {
            let later = point(kind, 1.0, 0.500_001);
            assert_eq!(tidy(vec![later.clone(), point(kind, 1.0, 0.5)], 1).len(), 2);
            assert_eq!(tidy(vec![Special { rough: true, ..later }, point(kind, 1.0, 0.5)], 1).len(), 1);
        }
    }

    #[test]
    fn hopf_points_at_one_place_differ_by_frequency() {
        let copies = [1.0, 3.0, 1.0].map(|frequency| Special { frequency: Some(frequency), ..point(Hopf, 1.0, 0.5) });
        assert_eq!(tidy(copies.to_vec(), 1).len(), 2);
    }
}
