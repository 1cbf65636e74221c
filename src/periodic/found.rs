//! An orbit that the search has found, and how it is told from others.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::face::{Draft, Face};
use super::flight::Spectrum;
use super::guesses::SEGMENTS;
use super::program::LEAST_STATE;
use crate::expr::VarSet;
use crate::linalg::{Complex, largest};

/// Two orbits at one point are the same if they differ by less than this share of their size.
const SAME: f64 = 1e-6;

/// An orbit is *flat* if the logarithm of a multiplier within its face is this near to 0. It is then known only to about
/// the root of the error, and is the same as any within that.
pub const FLAT: f64 = 1e-5;
const SAME_IF_FLAT: f64 = 1e-3;

/// An orbit further than this share from all of a neighbour's may be one that the neighbour lacks. Empirical.
const ALIKE: f64 = 0.3;

/// A state that stays within this share of its likely size from 0 or from beyond a bound is on it.
pub const ROUNDING: f64 = 1e-9;

/// The states at [`SEGMENTS`] evenly spaced times.
pub struct Outline {
    /// Those of each time in turn.
    states: SmallVec<[f64; 12]>,
    /// The greatest size of each.
    sizes: SmallVec<[f64; 3]>,
}

impl Outline {
    pub fn of(face: &Face, draft: &Draft) -> Self {
        let count = face.order.len();
        let mut outline = Self { states: smallvec![0.0; SEGMENTS * count], sizes: smallvec![0.0; count] };
        for (part, node) in outline.states.chunks_exact_mut(count).enumerate() {
            for (coordinate, &value) in draft.node(part * draft.segments / SEGMENTS).iter().enumerate() {
                let state = face.order[coordinate];
                node[state] = face.state(coordinate, &draft.amplitudes, value);
                outline.sizes[state] = outline.sizes[state].max(node[state].abs());
            }
        }
        outline
    }

    pub fn nodes(&self) -> impl Iterator<Item = &[f64]> {
        self.states.chunks_exact(self.sizes.len())
    }

    pub fn size(&self, state: usize) -> f64 {
        self.sizes[state]
    }

    /// The greatest difference of any state from that of an `other` on the same `face`, as a share of its size.
    pub fn distance(&self, other: &Self, face: &Face) -> f64 {
        let count = self.sizes.len();
        let of_coordinate = |coordinate: usize| {
            let state = face.order[coordinate];
            let least = if face.is_log(coordinate) { 0.0 } else { LEAST_STATE * face.unit(coordinate) };
            let gaps = (0..SEGMENTS).map(|part| self.states[part * count + state] - other.states[part * count + state]);
            largest(gaps) / self.sizes[state].max(other.sizes[state]).max(least)
        };
        largest((0..face.moving).map(of_coordinate))
    }
}

/// One orbit at one point.
pub struct Found {
    pub face: Arc<Face>,
    pub draft: Draft,
    pub outline: Outline,
    pub spectrum: Option<Spectrum>,
    /// Whether its neighbours have yet to be held against it.
    pub is_new: bool,
}

impl Found {
    pub fn new(face: &Arc<Face>, draft: Draft, spectrum: Option<Spectrum>) -> Self {
        Self { face: face.clone(), outline: Outline::of(face, &draft), draft, spectrum, is_new: true }
    }

    /// The logarithms of its multipliers for the moving states.
    pub fn within_face(&self) -> impl Iterator<Item = &Complex> {
        self.spectrum.iter().flat_map(|spectrum| &spectrum.blocks[..spectrum.moving_blocks]).flatten()
    }

    pub fn is_flat(&self) -> bool {
        self.within_face().any(|exponent| exponent.l1_norm() < FLAT)
    }

    /// The sign of det(I - M) within its face. Those of a face's orbits mostly add up to 1, 0 or -1.
    pub fn index(&self) -> i32 {
        let above_one = self.within_face().filter(|exponent| exponent.im == 0.0 && exponent.re > 0.0).count();
        if above_one.is_multiple_of(2) { 1 } else { -1 }
    }

    /// Infinite on another face.
    fn distance(&self, other: &Self) -> f64 {
        let is_on_face = self.face.frozen == other.face.frozen;
        if is_on_face { self.outline.distance(&other.outline, &self.face) } else { f64::INFINITY }
    }

    /// Whether it is the `known` one of its point.
    pub fn repeats(&self, known: &Self) -> bool {
        let distance = self.distance(known);
        distance < SAME || (distance < SAME_IF_FLAT && self.is_flat())
    }

    /// The position of the nearest of `others`, if one is alike.
    pub fn counterpart(&self, others: &[Self]) -> Option<usize> {
        let distances = others.iter().map(|other| self.distance(other)).enumerate();
        distances.filter(|&(_, distance)| distance < ALIKE).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, _)| at)
    }

    /// The moving states that are 0 but for rounding.
    pub fn vanished(&self) -> VarSet {
        let face = &self.face;
        let is_gone = |&at: &usize| !face.is_log(at) && self.outline.size(face.order[at]) < ROUNDING * face.unit(at);
        (0..face.moving).filter(is_gone).map(|at| face.order[at]).collect()
    }
}
