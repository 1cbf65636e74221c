//! The cubic term at a period doubling or a torus bifurcation, and the start of the doubled orbit.
//!
//! On the centre manifold the map over all laps reduces to z ↦ μ z + c z |z|². With M, B and C its first three derivatives,
//!
//! c₁ = ½ pᵀ (C(q,q,q̄) + 2 B(q, (I - M)⁻¹ B(q,q̄)) + B(q̄, (μ² I - M)⁻¹ B(q,q))),
//!
//! where M q = μ q, pᵀ M = μ pᵀ and pᵀ q = 1 (Kuznetsov 2004, section 5.4). Then c is c₁ for a complex μ, and c₁/3 for
//! μ = -1. What is reported is Re(c/μ) for a q whose states have length 1, which is negative where the bifurcation is
//! supercritical. It does not depend on the coordinates otherwise, so it is computed in those of the face.

use std::f64::consts::PI;

use super::face::{Draft, Face};
use super::flight::Flight;
use super::legs::{Legs, Precision};
use super::map::Setting;
use super::program::Cargo;
use crate::equilibria::Nodes;
use crate::linalg::{Complex, Lu, asymmetric_entry, largest};

/// A coefficient this small beside the terms that make it up has no reliable sign. Empirical.
const CANCELLATION: f64 = 1e-8;

/// Beyond this entry in the product of the slopes, its rounding would spoil the critical vectors.
const GREATEST_PRODUCT: f64 = 1e7;

/// A vector is an eigenvector if its image misses its multiple by less than this. If none is, the critical multiplier is
/// that of an absent state.
const EIGENVECTOR_MISS: f64 = 1e-4;

/// The shift is an eigenvalue to rounding, so one inverse iteration nearly does. The second is for a poor first vector.
const INVERSE_ITERATIONS: usize = 2;

/// A state of a doubled orbit that is within this share of its size from 0 has only been moved off it by rounding.
const ROUNDING: f64 = 1e-12;

type Vector = Vec<Complex>;

/// Re(c/μ), and the size below which it has no sign.
#[derive(Clone, Copy, Debug)]
pub struct Coefficient {
    pub value: f64,
    pub noise: f64,
}

/// An orbit with a multiplier on the unit circle. Its vectors are in the charted coordinates, each in its likely size.
pub struct NormalForm<'a> {
    flight: &'a Flight<'a>,
    draft: &'a Draft,
    setting: &'a Setting,
    /// M, row by row.
    monodromy: Vec<f64>,
    angle: f64,
    q: Vector,
    p: Vector,
}

/// The second and the third derivative along one direction.
struct Jet {
    second: Vec<f64>,
    third: Vec<f64>,
}

impl<'a> NormalForm<'a> {
    /// `flight` has the slopes of `draft`, whose critical multiplier has this `angle`. None if its vectors cannot be had.
    pub fn new(flight: &'a Flight<'a>, draft: &'a Draft, setting: &'a Setting, angle: f64) -> Option<Self> {
        let size = flight.face.charted;
        let (monodromy, greatest) = flight.product(&Vec::from_iter(0..size));
        // No symmetry of a model should make an eigenvector orthogonal to this.
        let generic: Vector = (0..size).map(|at| Complex::from(asymmetric_entry(at) + 2.0)).collect();
        let mut form = Self { flight, draft, setting, monodromy, angle, q: generic.clone(), p: generic };
        let lu = form.shifted(form.multiplier()).filter(|_| size > 0 && greatest < GREATEST_PRODUCT)?;
        for _ in 0..INVERSE_ITERATIONS {
            lu.solve(&mut form.q);
            lu.solve_transposed(&mut form.p);
        }
        let length = largest(form.q.iter().map(|z| z.norm()));
        form.q.iter_mut().for_each(|z| *z /= length);
        let pairing = dot(&form.p, &form.q);
        form.p.iter_mut().for_each(|z| *z /= pairing);
        let image =
            |row: usize| form.q.iter().zip(&form.monodromy[row * size..]).map(|(z, entry)| z * entry).sum::<Complex>();
        let is_eigenvector =
            (0..size).all(|row| (image(row) - form.multiplier() * form.q[row]).norm() < EIGENVECTOR_MISS);
        is_eigenvector.then_some(form)
    }

    fn face(&self) -> &'a Face {
        self.flight.face
    }

    fn multiplier(&self) -> Complex {
        crate::stability::multiplier(Complex::new(0.0, self.angle))
    }

    /// The factors of `shift` - M, which may be singular.
    fn shifted(&self, shift: Complex) -> Option<Lu<Complex>> {
        let size = self.q.len();
        let mut lu = Lu::default();
        for (at, entry) in lu.matrix(size).iter_mut().enumerate() {
            *entry = shift * f64::from(at / size == at % size) - self.monodromy[at];
        }
        lu.factor_singular().then_some(lu)
    }

    /// None where the rates have a kink, whose share in the derivatives the integration would miss.
    pub fn coefficient(&self) -> Option<Coefficient> {
        let face = self.face();
        let size = face.charted;
        let multiplier = self.multiplier();
        let (a, b): (Vec<f64>, Vec<f64>) = self.q.iter().map(|z| (z.re, z.im)).unzip();
        let mixed = |sign: f64| a.iter().zip(&b).map(|(a, b)| a + sign * b).collect();
        let pairs = (0..size).flat_map(|j| (0..=j).map(move |k| (j, k)));
        let both_axes = |(j, k): (usize, usize)| (0..size).map(|at| f64::from(at == j || at == k)).collect();
        let directions: Vec<Vec<f64>> =
            [mixed(1.0), mixed(-1.0), a.clone(), b.clone()].into_iter().chain(pairs.map(both_axes)).collect();
        let jets = (!face.definition.has_kinks).then(|| self.jets(&directions))??;
        let ([sum, difference, of_a, of_b], of_axes) = jets.split_first_chunk()?;

        // C(q,q,q̄) = C(a,a,a) + C(a,b,b) + i (C(a,a,b) + C(b,b,b)), and the mixed ones follow from those along a ± b.
        let cubic = (0..size).map(|i| {
            let real = (sum.third[i] + difference.third[i] + 4.0 * of_a.third[i]) / 6.0;
            Complex::new(real, (sum.third[i] - difference.third[i] + 4.0 * of_b.third[i]) / 6.0)
        });
        let q_bar: Vector = self.q.iter().map(Complex::conj).collect();
        let mut mean = bilinear(of_axes, &self.q, &q_bar);
        self.shifted(Complex::ONE)?.solve(&mut mean);
        let mut harmonic = bilinear(of_axes, &self.q, &self.q);
        self.shifted(multiplier * multiplier)?.solve(&mut harmonic);
        let terms = [
            dot(&self.p, &cubic.collect::<Vector>()),
            2.0 * dot(&self.p, &bilinear(of_axes, &self.q, &mean)),
            dot(&self.p, &bilinear(of_axes, &q_bar, &harmonic)),
        ];
        let first = face.states(self.draft, 0);
        let unit = |at: usize| if face.is_log(at) { first[face.order[at]] } else { face.unit(at) };
        let square: f64 = self.q.iter().enumerate().map(|(at, z)| z.norm_sqr() * unit(at).powi(2)).sum();
        let factor = if self.angle == PI { 1.0 / 6.0 } else { 0.5 } / square;
        let value = factor * (terms.iter().sum::<Complex>() / multiplier).re;
        let noise = CANCELLATION * factor * terms.iter().map(Complex::l1_norm).sum::<f64>();
        value.is_finite().then_some(Coefficient { value, noise })
    }

    /// Those of the map over all laps. Each segment starts from its node, and takes over the derivatives so far.
    fn jets(&self, directions: &[Vec<f64>]) -> Option<Vec<Jet>> {
        let face = self.face();
        let layout = face.program(Cargo::Jets).row;
        let carried = layout.jets[0].range().start..layout.carried;
        let mut cargoes = vec![vec![0.0; layout.carried]; directions.len()];
        for (cargo, direction) in cargoes.iter_mut().zip(directions) {
            direction.iter().enumerate().for_each(|(at, part)| cargo[layout.jets[0].at(at)] = part * face.unit(at));
        }
        for segment in 0..self.draft.segments {
            let mut legs = Legs::new(face, Cargo::Jets);
            for cargo in &cargoes {
                let row = legs.add(self.draft, segment, self.draft.span(segment), self.setting, Precision::LISTED);
                row[carried.clone()].copy_from_slice(&cargo[carried.clone()]);
            }
            legs.run();
            cargoes = legs.flight(0, directions.len()).ok()?.rows().map(<[f64]>::to_vec).collect();
        }
        let scaled = |part: &[f64]| part.iter().enumerate().map(|(at, value)| value / face.unit(at)).collect();
        let [_, second, third] = layout.jets;
        Some(
            cargoes
                .iter()
                .map(|cargo| Jet { second: scaled(second.of(cargo)), third: scaled(third.of(cargo)) })
                .collect(),
        )
    }

    /// At a period doubling: the orbit run twice, and moved along the critical direction. The moves have this root mean
    /// square, relative to the `sizes` of those states that are no logarithms.
    pub fn doubled(&self, amplitude: f64, sizes: &[f64]) -> Nodes {
        let face = self.face();
        let mut direction: Vec<f64> = self.q.iter().enumerate().map(|(at, z)| z.re * face.unit(at)).collect();
        let mut directions = Vec::new();
        for segment in 0..self.draft.segments {
            let image = |at: usize| {
                direction.iter().enumerate().map(|(by, part)| self.flight.slope(segment, at, by) * part).sum()
            };
            let next = (0..face.charted).map(image).collect();
            directions.push(std::mem::replace(&mut direction, next));
        }
        let relative = |(at, part): (usize, &f64)| if face.is_log(at) { *part } else { part / sizes[face.order[at]] };
        let squares: f64 =
            directions.iter().flat_map(|own| own.iter().enumerate().map(relative)).map(|part| part * part).sum();
        let factor = amplitude / (squares / directions.len() as f64).sqrt();
        let moved = |sign: f64, segment: usize| {
            let mut states = face.states(self.draft, segment);
            for (at, part) in directions[segment].iter().enumerate() {
                let state = &mut states[face.order[at]];
                *state += sign * factor * part * if face.is_log(at) { *state } else { 1.0 };
                if !face.is_log(at) && state.abs() < ROUNDING * sizes[face.order[at]] {
                    *state = 0.0;
                }
            }
            states
        };
        let lap = |sign: f64| (0..self.draft.segments).map(move |segment| moved(sign, segment));
        Nodes { laps: 2 * self.draft.laps, states: lap(1.0).chain(lap(-1.0)).collect() }
    }
}

/// Nothing is conjugated.
fn dot(left: &[Complex], right: &[Complex]) -> Complex {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// B(u, v). `of_axes` has the jet along eⱼ + eₖ for each k < j, and then that along eⱼ, for each j in turn.
fn bilinear(of_axes: &[Jet], u: &[Complex], v: &[Complex]) -> Vector {
    let along = |j: usize, k: usize| &of_axes[j * (j + 1) / 2 + k].second;
    let entry = |i: usize| {
        let mut sum = Complex::ZERO;
        for j in 0..u.len() {
            sum += along(j, j)[i] * u[j] * v[j];
            for k in 0..j {
                sum += 0.5 * (along(j, k)[i] - along(j, j)[i] - along(k, k)[i]) * (u[j] * v[k] + u[k] * v[j]);
            }
        }
        sum
    };
    (0..u.len()).map(entry).collect()
}
