//! The course of a curve of orbits, by which it is recognised.

use nalgebra::Vector3;

use crate::linalg::gap_to_piece;

/// A point is on a trail within this distance. It is several times what straight pieces miss a curve by. Empirical.
const ON_TRAIL: f64 = 2e-4;

/// A point of a curve: each parameter as a share of its range, and a number that tells orbits apart which share those.
pub type Spot = Vector3<f64>;

/// Straight pieces through spots of one curve.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    pub spots: Vec<Spot>,
}

impl Trail {
    pub fn holds(&self, spot: Spot) -> bool {
        self.gap(spot) <= ON_TRAIL
    }

    /// Its course in the plane of the parameters alone.
    pub fn flattened(&self) -> Self {
        Self { spots: self.spots.iter().map(|spot| spot.xy().push(0.0)).collect() }
    }

    /// The distance of `spot` from its nearest piece.
    pub fn gap(&self, spot: Spot) -> f64 {
        self.spots.windows(2).map(|piece| gap(piece, spot)).fold(f64::INFINITY, f64::min)
    }

    /// Whether a piece after the first `known` spots passes through the very first, in the direction that it was left in.
    pub fn has_closed(&self, known: usize) -> bool {
        let Some(&first) = self.spots.first() else { return false };
        let Some(away) = self.spots.iter().position(|spot| (spot - first).norm() > 2.0 * ON_TRAIL) else {
            return false;
        };
        let heading = self.spots[away] - first;
        let passes = |piece: &[Spot]| gap(piece, first) <= ON_TRAIL && heading.dot(&(piece[1] - piece[0])) > 0.0;
        self.spots[away.max(known.saturating_sub(1))..].windows(2).any(passes)
    }
}

/// The distance of `spot` from the straight `piece` between two others.
fn gap(piece: &[Spot], spot: Spot) -> f64 {
    gap_to_piece(spot.as_slice(), piece[0].as_slice(), piece[1].as_slice())
}
