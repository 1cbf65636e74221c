//! The ends of the segments of one orbit, and its multipliers.

use std::f64::consts::PI;

use super::face::Face;
use super::program::Row;
use crate::expr::Interval;
use crate::linalg::{Complex, largest};
use crate::stability::{Eigensolver, exponent, multipliers_of_product, sort};

/// A product none of whose parts has an entry above this leaves twelve digits to a multiplier of 1.
const PLAIN_PRODUCT: f64 = 1e4;

/// Legs that have reached their ends.
pub struct Flight<'a> {
    pub(super) face: &'a Face,
    pub(super) layout: Row,
    pub(super) rows: &'a [f64],
    /// Of the watched coordinates of each leg in turn.
    pub(super) ranges: &'a [Interval],
    /// Of all the legs together.
    pub(super) duration: f64,
}

/// The logarithms of an orbit's multipliers, in the blocks that they belong to. Each block's are by falling real part.
#[derive(Clone, Debug)]
pub struct Spectrum {
    /// On one face they are always the same blocks. Those of moving states come first.
    pub blocks: Vec<Vec<Complex>>,
    /// How many those are.
    pub moving_blocks: usize,
}

impl Spectrum {
    /// By falling real part.
    pub fn all(&self) -> Vec<Complex> {
        let mut all = self.blocks.concat();
        sort(&mut all);
        all
    }

    /// The position of the block that has the multiplier nearest to the point of the unit circle at `angle`.
    pub fn block_nearest(&self, angle: f64) -> Option<usize> {
        let miss = |block: &usize| {
            let misses = self.blocks[*block].iter().map(|z| (z - Complex::new(0.0, angle)).norm());
            misses.fold(f64::INFINITY, f64::min)
        };
        (0..self.blocks.len()).min_by(|a, b| miss(a).total_cmp(&miss(b)))
    }

    /// Whether the multiplier nearest to -1 belongs to states that are 0.
    pub fn flips_off_face(&self) -> bool {
        self.block_nearest(PI).is_some_and(|block| block >= self.moving_blocks)
    }
}

impl<'a> Flight<'a> {
    pub(super) fn rows(&self) -> impl ExactSizeIterator<Item = &'a [f64]> + use<'a> {
        self.rows.chunks_exact(self.layout.len)
    }

    fn row(&self, segment: usize) -> &'a [f64] {
        &self.rows[segment * self.layout.len..][..self.layout.len]
    }

    /// The moving coordinates at the end of `segment`.
    pub fn end(&self, segment: usize) -> &'a [f64] {
        &self.row(segment)[..self.face.moving]
    }

    /// The derivative of one `coordinate` at the end of `segment` by the coordinate `by` at its start.
    #[inline]
    pub fn slope(&self, segment: usize, coordinate: usize, by: usize) -> f64 {
        self.row(segment)[self.layout.slopes.at(coordinate, by)]
    }

    /// The same by the amplitude of `by`.
    pub fn amplitude_slope(&self, segment: usize, coordinate: usize, by: usize) -> f64 {
        self.slope(segment, coordinate, self.face.charted + by)
    }

    /// The slope with both coordinates in their likely sizes.
    #[inline]
    pub(super) fn scaled_slope(&self, segment: usize, coordinate: usize, by: usize) -> f64 {
        self.slope(segment, coordinate, by) * self.face.unit(by) / self.face.unit(coordinate)
    }

    /// None if some multiplier has no value.
    pub fn spectrum(&self) -> Option<Spectrum> {
        let face = self.face;
        let mut blocks = Vec::with_capacity(face.order.len());
        for block in &face.blocks {
            let mut exponents = self.exponents_of(block)?;
            for _ in block.iter().filter(|&&coordinate| face.definition.dependent.contains(face.order[coordinate])) {
                self.remove_pull(&mut exponents);
            }
            sort(&mut exponents);
            blocks.push(exponents);
        }
        for absent in face.charted..face.order.len() {
            let growths = self.rows().map(|row| row[absent]);
            blocks.push(vec![if face.definition.has_steps {
                of_factors(growths)?
            } else {
                growths.sum::<f64>().into()
            }]);
        }
        let moving_blocks = face.blocks.iter().filter(|block| block[0] < face.moving).count();
        blocks.iter().flatten().all(|z| z.is_finite()).then_some(Spectrum { blocks, moving_blocks })
    }

    /// The pull towards a conserved level has the multiplier exp(-pull T) in a forced model, and 0 in a map.
    fn remove_pull(&self, exponents: &mut Vec<Complex>) {
        let definition = &self.face.definition;
        let own = if definition.has_steps { 0.0 } else { (-definition.pull * self.duration).exp() };
        let miss = |at: &usize| (exponents[*at].exp() - own).norm();
        if let Some(nearest) = (0..exponents.len()).min_by(|a, b| miss(a).total_cmp(&miss(b))) {
            exponents.remove(nearest);
        }
    }

    fn exponents_of(&self, block: &[usize]) -> Option<Vec<Complex>> {
        let segments = 0..self.rows().len();
        if let [only] = *block {
            return Some(vec![of_factors(segments.map(|segment| self.slope(segment, only, only)))?]);
        }
        let size = block.len();
        let (product, greatest) = self.product(block);
        let multiplied_out = || {
            let mut solver = Eigensolver::default();
            Some(solver.eigenvalues(size, |i, j| product[i * size + j])?.iter().copied().map(exponent).collect())
        };
        if greatest <= PLAIN_PRODUCT {
            return multiplied_out();
        }
        let entry = |at: usize| self.scaled_slope(at / (size * size), block[at / size % size], block[at % size]);
        let factors: Vec<f64> = (0..segments.len() * size * size).map(entry).collect();
        // The iteration cannot go through a factor that is singular, as that of a map can be.
        let found = multipliers_of_product(size, &factors).filter(|all| all.iter().all(|own| own.log_size.is_finite()));
        let exponents =
            found.map(|all| all.iter().map(|own| Complex::new(own.log_size, exponent(own.direction).im)).collect());
        exponents.or_else(multiplied_out)
    }

    /// The scaled slopes of `block` over all segments, row by row, and the greatest entry on the way there.
    pub(super) fn product(&self, block: &[usize]) -> (Vec<f64>, f64) {
        let size = block.len();
        let mut product: Vec<f64> = (0..size * size).map(|at| f64::from(at / size == at % size)).collect();
        let mut next = product.clone();
        let mut greatest = 0.0_f64;
        for segment in 0..self.rows().len() {
            for (at, entry) in next.iter_mut().enumerate() {
                let term =
                    |k: usize| self.scaled_slope(segment, block[at / size], block[k]) * product[k * size + at % size];
                *entry = (0..size).map(term).sum();
            }
            std::mem::swap(&mut product, &mut next);
            greatest = greatest.max(largest(product.iter().copied()));
        }
        (product, greatest)
    }
}

/// The logarithm of a product, which might overflow. None if a factor has no value.
fn of_factors(factors: impl Iterator<Item = f64>) -> Option<Complex> {
    let mut growth = 0.0;
    let mut is_negative = false;
    for factor in factors {
        growth += factor.abs().ln();
        is_negative ^= factor < 0.0;
    }
    let angle = if is_negative { PI } else { 0.0 };
    (!growth.is_nan())
        .then(|| if growth == f64::NEG_INFINITY { exponent(Complex::ZERO) } else { Complex::new(growth, angle) })
}
