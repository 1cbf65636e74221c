//! Curves along which an orbit of a map or a forced model has a multiplier on the unit circle.
//!
//! To the orbit's own equations F = 0 is added one, g = 0, on the multipliers μ of the critical block:
//!
//! - Π (μ ∓ 1)/(1 + |μ|) at a fold or a branch point, and at a period doubling;
//! - ln |μ₁ μ₂| for the tracked pair at a torus bifurcation. It stays smooth where the pair turns real, so the curve runs
//!   regularly into the resonances 1:1 and 1:2, and is cut there.
//!
//! The solutions of F = 0 form a surface, and only the slopes of g along that matter. So two differences do, however many
//! nodes there are, and g is taken where Newton's step for F alone would lead. This formulation is our own.

use std::f64::consts::PI;

use super::site::{self, BifurcationCurve, CurveData};
use crate::continuation::follow::{
    Curve, Dense, End, Failure, Frame, Observation, Residual, Sample, Test, Tests, Vector, axis, direction,
};
use crate::continuation::lyapunov;
use crate::continuation::probe::Eigenvalues;
use crate::continuation::shooter::{Linearised, Shooter};
use crate::continuation::special::Bifurcation;
use crate::linalg::{Complex, Lu, asymmetric_entry, dot};
use crate::stability::{multiplier, sort};

/// The step of a difference, in scaled units. Its error and its noise are then both about 1e-8.
const DIFFERENCE: f64 = 5e-5;

/// A slope of g below this has no reliable sign.
const SLOPE_NOISE: f64 = 1e-6;

/// Nor has the distance of the pair's cosine from that of a resonance, below this.
const COSINE_NOISE: f64 = 1e-10;

/// The pair's growth is off 0 only by the predictor's error, while its angle has moved by a whole step. Empirical.
const GROWTH_WEIGHT: f64 = 4.0;

/// The last direction across the curve is given up if its cosine with the normal is beyond this, as it may be at a start.
const MOST_ALIGNMENT: f64 = 0.9;

/// The strong resonances inside a torus curve, each with the cosine of its angle. Their tests follow all the others.
const RESONANCES: [(u8, f64); 2] = [(3, -0.5), (4, 0.0)];

/// What the equations near a point of the curve are anchored to.
#[derive(Clone, Debug, Default)]
pub struct Bearing {
    /// Half the sum of the critical pair.
    cosine: f64,
    /// At a fold, the direction in which the orbit can move while the parameters stay.
    idle: Vector,
}

/// The equations of a curve of one kind. Its own margin, after the shooter's, is 1 - cos² on a torus curve.
pub struct CriticalEquations<'a> {
    shooter: Shooter<'a>,
    frame: Frame,
    dense: Dense,
    kind: Bifurcation,
    /// The position of the critical block, and how many multipliers it has besides the critical ones.
    core: usize,
    coupled: usize,
    bearing: Bearing,
    /// A direction along the surface and across the curve, in scaled units.
    across: Vector,
}

/// The multipliers at one place, as logarithms.
struct Reading {
    /// g.
    value: f64,
    cosine: f64,
    /// Those that are not critical, the core's first.
    others: Eigenvalues,
}

/// The surface at one place. All is in scaled units.
struct Surface {
    equations: Linearised,
    /// Newton's step onto it.
    approach: Vector,
    /// Two directions along it: the first is square to the normal, and the second to `across`.
    directions: [Vector; 2],
    /// Those of g along them.
    slopes: [f64; 2],
}

impl<'a> CriticalEquations<'a> {
    /// For the curve through `place`. `angle` is that of the critical pair, if there is one.
    pub fn new(
        shooter: Shooter<'a>,
        frame: Frame,
        kind: Bifurcation,
        angle: Option<f64>,
        place: &[f64],
    ) -> Result<Self, Failure> {
        let angle = angle.unwrap_or(if kind == Bifurcation::PeriodDoubling { PI } else { 0.0 });
        let spectrum = shooter.spectrum(place)?;
        let core = spectrum.block_nearest(angle).ok_or(Failure::NoEigenvalues)?;
        let coupled = spectrum.blocks[core].len().saturating_sub(if kind == Bifurcation::Torus { 2 } else { 1 });
        let bearing = Bearing { cosine: angle.cos(), idle: Vector::new() };
        Ok(Self { shooter, frame, dense: Dense::default(), kind, core, coupled, bearing, across: generic(place.len()) })
    }

    fn read(&self, place: &[f64]) -> Result<Reading, Failure> {
        let mut blocks = self.shooter.spectrum(place)?.blocks;
        let mut core = Eigenvalues::from_vec(blocks.remove(self.core));
        let mut reading = match self.kind {
            Bifurcation::Torus => take_pair(&mut core, self.bearing.cosine),
            Bifurcation::PeriodDoubling => take_real(&mut core, -1.0),
            _ => take_real(&mut core, 1.0),
        }
        .ok_or(Failure::NoEigenvalues)?;
        sort(&mut core);
        reading.others = core.into_iter().chain(blocks.into_iter().flatten()).collect();
        Ok(reading)
    }

    /// g at `place` moved by `length` along a scaled `direction`.
    fn value_along(&self, place: &[f64], scales: &[f64], direction: &[f64], length: f64) -> Result<f64, Failure> {
        let moved: Vector = (0..place.len()).map(|at| place[at] + length * direction[at] * scales[at]).collect();
        Ok(self.read(&moved)?.value)
    }

    /// By a central difference, or by a one-sided one where the model has no value on the other side.
    fn slope_along(&self, place: &[f64], scales: &[f64], direction: &[f64]) -> Result<f64, Failure> {
        let step = DIFFERENCE / dot(direction, direction).sqrt();
        Ok(match [-step, step].map(|length| self.value_along(place, scales, direction, length)) {
            [Ok(before), Ok(after)] => (after - before) / (2.0 * step),
            [Ok(before), Err(_)] => (self.read(place)?.value - before) / step,
            [Err(_), after] => (after? - self.read(place)?.value) / step,
        })
    }

    fn surface(&mut self, place: &[f64], scales: &[f64], normal: &[f64]) -> Result<Surface, Failure> {
        let size = place.len();
        if dot(&self.across, normal).abs() > MOST_ALIGNMENT {
            self.across = generic(size);
        }
        let equations = self.shooter.linearise(place, scales)?;
        let scaled = equations.jacobian.iter().zip(scales.iter().cycle()).map(|(slope, scale)| slope * scale);
        let mut lu = Lu::default();
        let entries = scaled.chain(self.across.iter().chain(normal).copied());
        lu.matrix(size).iter_mut().zip(entries).for_each(|(entry, value)| *entry = value);
        Failure::Singular.unless(lu.factor())?;
        let mut approach: Vector = equations.residual.iter().copied().chain([0.0; 2]).collect();
        let mut directions = [size - 2, size - 1].map(|border| axis(size, border, 1.0));
        directions.iter_mut().chain([&mut approach]).for_each(|vector| lu.solve(vector));
        let [first, second] = directions.each_ref().map(|direction| self.slope_along(place, scales, direction));
        Ok(Surface { equations, approach, directions, slopes: [first?, second?] })
    }

    /// At a fold: the slope of g where the orbit moves while the parameters stay, which vanishes at a cusp, and that direction.
    fn cusp_test(&mut self, place: &[f64], tangent: &[f64], scales: &[f64]) -> Result<(Test, Vector), Failure> {
        let Surface { directions: [first, second], slopes, .. } =
            self.surface(place, scales, &direction(tangent, scales))?;
        // Both parameters move in the same proportion along the two directions. The one that moves more tells it better.
        let reach = |at: &usize| first[*at].hypot(second[*at]);
        let parameter = self.frame.parameters.clone().max_by(|a, b| reach(a).total_cmp(&reach(b))).unwrap_or_default();
        let weights = [second[parameter], -first[parameter]];
        let mut idle: Vector = first.iter().zip(&second).map(|(&a, &b)| dot(&weights, &[a, b])).collect();
        let agreement = if self.bearing.idle.is_empty() { 1.0 } else { dot(&idle, &self.bearing.idle) };
        let factor = agreement.signum() / dot(&idle, &idle).sqrt();
        idle.iter_mut().for_each(|part| *part *= factor);
        Ok((Test { value: factor * dot(&weights, &slopes), noise: SLOPE_NOISE }, idle))
    }
}

/// A unit vector that no symmetry of a model should make special.
fn generic(size: usize) -> Vector {
    let entries: Vector = (0..size).map(|at| 2.0 + asymmetric_entry(at)).collect();
    direction(&entries, &vec![1.0; size])
}

/// Removes from `core` the multiplier that is nearest to `target`, which is 1 or -1.
fn take_real(core: &mut Eigenvalues, target: f64) -> Option<Reading> {
    let factor = |z: &Complex| multiplier(*z) / (1.0 + multiplier(*z).norm()) - target / (1.0 + multiplier(*z).norm());
    let value = core.iter().map(factor).product::<Complex>().re;
    let nearest = |core: &Eigenvalues| {
        (0..core.len()).min_by(|&a, &b| factor(&core[a]).norm().total_cmp(&factor(&core[b]).norm()))
    };
    let critical = core.remove(nearest(core)?);
    // Where a second one comes near, each is ill-conditioned but their product is not.
    if let Some(next) = nearest(core) {
        let is_partner = core[next] == critical.conj();
        core[next] = Complex::new(core[next].re + critical.re, if is_partner { target.acos() } else { core[next].im });
    }
    Some(Reading { value, cosine: target, others: Eigenvalues::new() })
}

/// Removes from `core` the conjugate or real pair whose product is nearest to 1, and half of whose sum to `cosine`.
fn take_pair(core: &mut Eigenvalues, cosine: f64) -> Option<Reading> {
    let reading = |[i, j]: [usize; 2]| Reading {
        value: core[i].re + core[j].re,
        cosine: multiplier(core[i]).re.midpoint(multiplier(core[j]).re),
        others: Eigenvalues::new(),
    };
    let is_pair =
        |&[i, j]: &[usize; 2]| core[i] == core[j].conj() || (core[i].im == core[j].im && multiplier(core[i]).im == 0.0);
    let miss = |pair: &[usize; 2]| (GROWTH_WEIGHT * reading(*pair).value).hypot(reading(*pair).cosine - cosine);
    let pairs = (0..core.len()).flat_map(|i| (i + 1..core.len()).map(move |j| [i, j]));
    let [i, j] = pairs.filter(is_pair).min_by(|a, b| miss(a).total_cmp(&miss(b)))?;
    let reading = reading([i, j]);
    core.remove(j);
    core.remove(i);
    Some(reading)
}

impl Curve for CriticalEquations<'_> {
    type Data = CurveData<Bearing>;
    type Factors = Dense;

    /// The differences are good to no more.
    const SAME_JACOBIAN: f64 = 1e-9;

    fn frame(&self) -> &Frame {
        &self.frame
    }

    fn has_corners(&self) -> bool {
        self.shooter.has_corners
    }

    fn factors(&mut self) -> &mut Dense {
        &mut self.dense
    }

    fn anchor(&mut self, near: &Sample<Self::Data>) {
        self.bearing.clone_from(&near.seen.data.anchor);
        self.shooter.anchor(&near.place);
    }

    fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<Residual, Failure> {
        let Surface { equations, approach, directions, slopes } = self.surface(place, scales, normal)?;
        let value = self.value_along(place, scales, &approach, -1.0)?;
        let across = std::mem::replace(&mut self.across, direction(&directions[0], &vec![1.0; place.len()]));
        let critical = equations.residual.len();
        self.dense.linearise(place, scales, normal, residual, |rows| {
            equations.write(rows);
            rows.residual[critical] = value;
            for (at, entry) in rows.gradient(critical).iter_mut().enumerate() {
                *entry = dot(&slopes, &[across[at], normal[at]]) / scales[at];
            }
        })
    }

    fn observe(
        &mut self,
        place: &[f64],
        tangent: &[f64],
        scales: &[f64],
        _: bool,
    ) -> Result<Observation<Self::Data>, Failure> {
        let Reading { cosine, others, .. } = self.read(place)?;
        let is_torus = self.kind == Bifurcation::Torus;
        let angle = cosine.clamp(-1.0, 1.0).acos();
        let mut anchor = Bearing { cosine, idle: Vector::new() };
        let mut coefficient = None;
        let mut first_test = Test::ABSENT;
        match self.kind {
            Bifurcation::Fold | Bifurcation::CycleFold => {
                (first_test, anchor.idle) = self.cusp_test(place, tangent, scales)?
            }
            Bifurcation::Torus if cosine.abs() >= 1.0 => {}
            Bifurcation::Torus | Bifurcation::PeriodDoubling => coefficient = self.shooter.coefficient(place, angle),
            _ => {}
        }
        let mut tests = Tests::from_slice(&[coefficient.unwrap_or(first_test)]);
        for test in others.iter().map(|&z| Test::real_part(&Test::level_off(z))) {
            tests.push(Test { noise: test.noise + self.shooter.blur(), ..test });
        }
        tests.extend(
            RESONANCES.iter().filter(|_| is_torus).map(|(_, own)| Test { value: cosine - own, noise: COSINE_NOISE }),
        );
        let mut margins = self.shooter.margins(place)?;
        margins.push(if is_torus { 1.0 - cosine * cosine } else { 1.0 });
        let data = CurveData {
            frequency: is_torus.then_some(angle),
            lyapunov: coefficient.map(lyapunov::reported),
            others,
            anchor,
        };
        Ok(Observation { tests, margins, data })
    }
}

impl BifurcationCurve for CriticalEquations<'_> {
    type Anchor = Bearing;

    fn meaning(&self, test: usize, sample: &Sample<Self::Data>) -> Option<Bifurcation> {
        let others = &sample.seen.data.others;
        match (site::eigenvalue_of(test), self.kind) {
            (None, Bifurcation::Torus) => Some(Bifurcation::Chenciner),
            (None, Bifurcation::PeriodDoubling) => Some(Bifurcation::GeneralizedPeriodDoubling),
            (None, _) => Some(Bifurcation::Cusp),
            (Some(index), kind) if index < others.len() => kind.meeting(others[index].im, index < self.coupled),
            (Some(index), _) => Some(Bifurcation::Resonance(RESONANCES[index - others.len()].0)),
        }
    }

    fn at_own_margin(&self, sample: &Sample<Self::Data>) -> (End, Bifurcation, f64) {
        match sample.seen.data.anchor.cosine > 0.0 {
            true => (End::ResonanceAtOne, Bifurcation::Resonance(1), 0.0),
            false => (End::ResonanceAtMinusOne, Bifurcation::Resonance(2), PI),
        }
    }

    fn shooter(&self) -> Option<&Shooter<'_>> {
        Some(&self.shooter)
    }
}
