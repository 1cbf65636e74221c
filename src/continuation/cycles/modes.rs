//! The shapes of the small cycles at a Hopf point.
//!
//! A simple pair ±iω has one: its eigenvector. Symmetry can repeat the pair, and cycles then branch off only along
//! those q in its eigenspace that solve the cubic normal form's N(q) = λ q (Golubitsky and Stewart 1985). In a ring of
//! equal patches these are the rotating waves and the standing ones. The symmetry need not be known: N is had by harmonic
//! balance, and its equation is solved from many starts.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use crate::continuation::bvp::Chart;
use crate::continuation::follow::Failure;
use crate::equilibria::fraction;
use crate::linalg::{Complex, Lu};
use crate::stability::Eigensolver;

/// An eigenvalue within this share of the frequency from iω is a repeat of it. Empirical.
const SAME_PAIR: f64 = 1e-6;

/// Steps of inverse iteration. The matrix is singular but for the error of the point, so one all but gives its
/// null vectors, and the second makes up for a poor first guess.
pub const INVERSE_ITERATIONS: usize = 2;

/// The scaled amplitude at which N is measured. Terms of fifth order add its square, and rounding ε over its cube.
const AMPLITUDE: f64 = 1e-2;

/// Points round a wave. They tell the harmonics apart up to the sixth.
const ANGLES: usize = 8;

/// The step of the differences in N, about the root of its rounding error.
const DIFFERENCE: f64 = 1e-5;

/// A mode is found once N(q) - λ q is below this share of N. Empirical.
const SOLVED: f64 = 1e-5;

/// Newton's matrix is singular along the phase of q. This share of |N|² is added to its normal equations.
const DAMPING: f64 = 1e-6;

/// Enough for Newton's method to wander before it converges. Empirical.
const MAX_ITERATIONS: usize = 25;

/// Arbitrary starts for each dimension of the eigenspace. Empirical.
const STARTS: usize = 12;

/// Two modes are images of each other if their λ and their sorted amplitudes agree to this share. Empirical.
const SAME_TYPE: f64 = 1e-3;

/// A projection shorter than this is rounding.
const NO_PART: f64 = 1e-6;

/// The types of mode that are kept. It bounds the work on many equal patches.
const MAX_TYPES: usize = 12;

type Vector = DVector<Complex>;

/// One mode of each type for the eigenvalue i `frequency` at the coordinates `centre`, in units of `scales`.
pub fn modes(
    chart: &Chart,
    centre: &[f64],
    parameters: &[f64],
    frequency: f64,
    scales: &[f64],
) -> Result<Vec<Vector>, Failure> {
    let n = chart.states;
    let plain = chart.jacobian(centre, parameters);
    let jacobian = DMatrix::from_fn(n, n, |i, k| plain[(i, k)] * scales[k] / scales[i]);
    let mut solver = Eigensolver::default();
    let spectrum = solver.eigenvalues(n, |i, k| jacobian[(i, k)]).unwrap_or_default();
    let repeats = spectrum.iter().filter(|&z| (z - Complex::I * frequency).norm() < SAME_PAIR * frequency).count();
    let shifted = |harmonic: f64| shifted(&jacobian, harmonic * frequency);
    let critical = shifted(1.0)?;
    let basis = null_space(n, repeats.max(1), |vector| critical.solve(vector));
    if repeats <= 1 {
        return Ok(vec![basis.column(0).into_owned()]);
    }
    let left = null_space(n, repeats, |vector| critical.solve_transposed(vector)).transpose();
    let projection = (&left * &basis).lu().solve(&left).ok_or(Failure::Singular)?;
    let harmonics = [shifted(0.0)?, shifted(2.0)?];
    let form = NormalForm { chart, centre, parameters, scales, jacobian, harmonics, basis, projection };
    let types = form.types();
    Failure::NotConverging.unless(!types.is_empty())?;
    Ok(types.iter().map(|mode| &form.basis * &mode.amplitudes).collect())
}

/// The factors of J - i `frequency`. It may be singular to the last bit, which nalgebra does not allow for.
fn shifted(jacobian: &DMatrix<f64>, frequency: f64) -> Result<Lu<Complex>, Failure> {
    let n = jacobian.nrows();
    let mut lu = Lu::default();
    for (at, entry) in lu.matrix(n).iter_mut().enumerate() {
        let (i, k) = (at / n, at % n);
        *entry = Complex::new(jacobian[(i, k)], if i == k { -frequency } else { 0.0 });
    }
    Failure::Singular.unless(lu.factor_singular()).map(|()| lu)
}

/// Number `index` of a sequence of vectors without any pattern that a model's symmetry could share.
fn arbitrary(len: usize, index: usize) -> Vector {
    let part = |at: usize, dimension: usize| fraction((1 + index * len + at).pow(2), dimension) - 0.5;
    DVector::from_fn(len, |at, _| Complex::new(part(at, 0), part(at, 1)))
}

/// An orthonormal basis, by inverse iteration with `solve`.
fn null_space(n: usize, dimension: usize, solve: impl Fn(&mut [Complex])) -> DMatrix<Complex> {
    let mut basis = DMatrix::from_columns(&(0..dimension).map(|index| arbitrary(n, index)).collect::<Vec<_>>());
    for _ in 0..INVERSE_ITERATIONS {
        basis.as_mut_slice().chunks_exact_mut(n).for_each(&solve);
        basis = basis.qr().q();
    }
    basis
}

/// A solution of N(q) = λ q.
struct Mode {
    /// Of q in the basis of the eigenspace; of length 1.
    amplitudes: Vector,
    coefficient: Complex,
    /// The sizes of the entries of q, sorted, which a permutation of the states leaves as they are.
    /// Then comes |qᵀq|, which tells a rotating wave from a standing one of the same sizes.
    profile: Vec<f64>,
}

/// The cubic terms on the eigenspace of a repeated pair. All is in scaled units.
struct NormalForm<'a> {
    chart: &'a Chart,
    centre: &'a [f64],
    parameters: &'a [f64],
    scales: &'a [f64],
    jacobian: DMatrix<f64>,
    /// The factors of J and of J - 2iω.
    harmonics: [Lu<Complex>; 2],
    basis: DMatrix<Complex>,
    /// Gives the amplitudes of a vector's part in the eigenspace.
    projection: DMatrix<Complex>,
}

impl NormalForm<'_> {
    /// One mode of each type.
    ///
    /// In a ring of five or more, the cubic terms do not fix where a standing wave has its nodes. So the waves that are
    /// even or odd about a state or a pair of states, or that rotate, are tried first, and any other counts only if its λ is new.
    fn types(&self) -> Vec<Mode> {
        let dimension = self.basis.ncols();
        let on_state = |state: usize| self.basis.row(state).adjoint();
        let axes: Vec<Vector> = (0..self.chart.states).map(on_state).filter(|axis| axis.norm() > NO_PART).collect();
        let combined = |axis: &Vector| {
            let first = axes[0].normalize();
            let across = axis - &first * first.dotc(axis);
            [&axes[0] + axis, &axes[0] - axis, first * (Complex::I * across.norm()) + across]
        };
        let pairs = axes.iter().skip(1).flat_map(combined);
        let aligned = axes.iter().cloned().chain(pairs).filter(|start| start.norm() > NO_PART);

        let mut types: Vec<Mode> = Vec::new();
        let has_coefficient = |own: &Mode, other: &Mode| {
            (own.coefficient - other.coefficient).norm() <= SAME_TYPE * own.coefficient.norm()
        };
        let has_profile =
            |own: &Mode, other: &Mode| own.profile.iter().zip(&other.profile).all(|(a, b)| (a - b).abs() <= SAME_TYPE);
        for mode in aligned.filter_map(|start| self.solve(start, 1)) {
            if !types.iter().any(|known| has_coefficient(known, &mode) && has_profile(known, &mode)) {
                types.push(mode);
            }
        }
        for mode in (0..STARTS * dimension).filter_map(|index| self.solve(arbitrary(dimension, index), MAX_ITERATIONS))
        {
            if !types.iter().any(|known| has_coefficient(known, &mode)) {
                types.push(mode);
            }
        }
        types.truncate(MAX_TYPES);
        types
    }

    /// The mode that the method of Gauss and Newton finds from `start`, in so many `iterations`.
    fn solve(&self, start: Vector, iterations: usize) -> Option<Mode> {
        let dimension = start.len();
        // The real and the imaginary part of each amplitude in turn.
        let axis = |k: usize| {
            DVector::from_fn(dimension, |at, _| if at == k / 2 { Complex::I.powi(k as i32 % 2) } else { Complex::ZERO })
        };
        let parts = |vector: Vector| DVector::from_iterator(2 * dimension, vector.iter().flat_map(|z| [z.re, z.im]));
        let miss = |amplitudes: &Vector| {
            let cubic = self.cubic(amplitudes);
            let coefficient = amplitudes.dotc(&cubic);
            (parts(&cubic - amplitudes * coefficient), coefficient)
        };
        let mut amplitudes = start.normalize();
        for _ in 0..iterations {
            let (residual, coefficient) = miss(&amplitudes);
            if residual.norm() <= SOLVED * coefficient.norm() {
                let mode = &self.basis * &amplitudes;
                let mut profile: Vec<f64> = mode.iter().map(|z| z.norm()).collect();
                profile.sort_by(f64::total_cmp);
                profile.push(mode.dot(&mode).norm());
                return Some(Mode { amplitudes, coefficient, profile });
            }
            let slope =
                |k: usize| (miss(&(&amplitudes + axis(k).scale(DIFFERENCE)).normalize()).0 - &residual) / DIFFERENCE;
            let slopes = DMatrix::from_columns(&(0..2 * dimension).map(slope).collect::<Vec<_>>());
            let damping = DMatrix::identity(2 * dimension, 2 * dimension) * DAMPING * coefficient.norm_sqr();
            let step = (slopes.tr_mul(&slopes) + damping).lu().solve(&slopes.tr_mul(&residual))?;
            amplitudes = (0..2 * dimension).fold(amplitudes, |sum, k| sum - axis(k).scale(step[k])).normalize();
        }
        None
    }

    /// N: the first harmonic that the nonlinear terms force, on a wave that has the mean and the second harmonic which
    /// they force.
    fn cubic(&self, amplitudes: &Vector) -> Vector {
        let first = (&self.basis * amplitudes).scale(AMPLITUDE);
        let none = DVector::zeros(first.len());
        let [mut mean, _, mut second] = self.forcing(&[none.clone(), first.clone(), none]);
        self.harmonics[0].solve(mean.as_mut_slice());
        self.harmonics[1].solve(second.as_mut_slice());
        let [_, forced, _] = self.forcing(&[-mean, first, -second]);
        (&self.projection * forced).unscale(AMPLITUDE.powi(3))
    }

    /// The harmonics 0 to 2 of the nonlinear terms along the wave Re Σ `wave[k]` exp(ikθ), in that same form.
    fn forcing(&self, wave: &[Vector; 3]) -> [Vector; 3] {
        let n = self.chart.states;
        let mut harmonics = [(); 3].map(|()| DVector::zeros(n));
        for angle in (0..ANGLES).map(|at| TAU * at as f64 / ANGLES as f64) {
            let offset =
                DVector::from_fn(n, |i, _| (0..3).map(|k| (wave[k][i] * Complex::cis(k as f64 * angle)).re).sum());
            let point: Vec<f64> = (0..n).map(|i| self.centre[i] + offset[i] * self.scales[i]).collect();
            let outputs = self.chart.field_at(&point, self.parameters);
            let rates = DVector::from_fn(n, |i, _| outputs[self.chart.field.rates.at(i)] / self.scales[i]);
            let nonlinear = (rates - &self.jacobian * offset).map(Complex::from);
            for (k, harmonic) in harmonics.iter_mut().enumerate() {
                let weight = if k == 0 { 1.0 } else { 2.0 } / ANGLES as f64;
                *harmonic += &nonlinear * Complex::from_polar(weight, -(k as f64) * angle);
            }
        }
        harmonics
    }
}
