//! The curve f = 0, g(iω) = 0 of a system with delays, where g is the determinant of the core's characteristic matrix.
//!
//! The last unknown is κ = ω², and g gives the two equations Re g = 0 and Im g / ω = 0. Both are smooth in κ, so the
//! curve runs regularly into a Bogdanov–Takens point at κ = 0, and is cut there. Where a symmetry repeats the pair, g is
//! divided by its derivative, which makes its zero simple. Slopes are central differences. This formulation is our own.

use super::site::{self, BifurcationCurve, COEFFICIENT_TEST, CurveData, Site};
use crate::continuation::delayed::{DelayedField, RootWatch};
use crate::continuation::follow::{Curve, Dense, Failure, Frame, Observation, Residual, Sample, Test, Vector};
use crate::continuation::lyapunov;
use crate::continuation::probe::Eigenvalues;
use crate::continuation::special::Bifurcation;
use crate::linalg::Complex;
use crate::stability::Characteristic;

/// The step of a difference, in scaled units. Its error and its noise are then about 1e-10.
const DIFFERENCE: f64 = 2e-6;

/// κ is measured against twice its size, as ω would be against its own; but against no less than at this share of its
/// start, so that it can reach 0.
const SQUARE_GROWTH: f64 = 2.0;
const LEAST_SQUARE: f64 = 0.2;

/// This share of the first frequency stands for 0. Im g / ω is then a derivative, to rounding.
const LEAST_FREQUENCY: f64 = 1e-9;

/// The equations of a curve of Hopf points. Its own margin is κ.
pub struct DelayedHopfEquations<'a> {
    site: Site<'a>,
    field: &'a DelayedField,
    watch: RootWatch<'a>,
    characteristic: Characteristic,
    first_frequency: f64,
    /// What the characteristic matrix is divided by, to keep its determinant in range.
    rate: f64,
    is_repeated: bool,
}

impl<'a> DelayedHopfEquations<'a> {
    /// For the pair at ±i `frequency` at the place that `site` was made for.
    pub fn new(mut site: Site<'a>, field: &'a DelayedField, frequency: f64) -> Result<Self, Failure> {
        site.frame.push_growing(LEAST_SQUARE * frequency * frequency, SQUARE_GROWTH);
        let is_repeated = lyapunov::is_repeated(frequency, &site.core_spectrum()?);
        let mut equations = Self {
            site,
            field,
            watch: RootWatch::new(&field.whole),
            characteristic: Characteristic::default(),
            first_frequency: frequency,
            rate: frequency,
            is_repeated,
        };
        equations.load();
        equations.rate += equations.characteristic.bound(0.0);
        Ok(equations)
    }

    /// Takes the characteristic matrix of the place that the probe is at.
    fn load(&mut self) {
        let core = &self.site.core;
        self.characteristic.load(self.watch.system_at(self.site.probe.vars()), core.len(), |at| core[at]);
    }

    /// Re g + i Im g / ω at `place`.
    fn conditions(&mut self, place: &[f64]) -> Complex {
        self.site.probe.move_to(place);
        self.load();
        let mut at_square = |square: f64| {
            let z = Complex::new(0.0, square.sqrt().max(LEAST_FREQUENCY * self.first_frequency));
            let g = match self.is_repeated {
                true => self.characteristic.newton_step(z),
                false => self.characteristic.determinant(z, self.rate),
            };
            Complex::new(g.re, g.im / z.im)
        };
        match place[place.len() - 1] {
            // A step may overshoot the end, and any smooth extension will do for that.
            square if square < 0.0 => 2.0 * at_square(0.0) - at_square(-square),
            square => at_square(square),
        }
    }

    /// The derivative of those by one `unknown`. It is one-sided where the model has no value on the other side.
    fn slope(&mut self, place: &[f64], unknown: usize, step: f64, here: Complex) -> Complex {
        let [before, after] = [-step, step].map(|offset| {
            let mut moved = Vector::from_slice(place);
            moved[unknown] += offset;
            self.conditions(&moved)
        });
        match (before.is_finite(), after.is_finite()) {
            (true, true) => (after - before) / (2.0 * step),
            (true, false) => (here - before) / step,
            (false, _) => (after - here) / step,
        }
    }
}

impl Curve for DelayedHopfEquations<'_> {
    type Data = CurveData<()>;
    type Factors = Dense;

    /// The differences are good to little more.
    const SAME_JACOBIAN: f64 = 1e-10;

    fn frame(&self) -> &Frame {
        &self.site.frame
    }

    fn factors(&mut self) -> &mut Dense {
        &mut self.site.dense
    }

    fn widen_tests(&mut self) -> bool {
        self.site.widen_tests()
    }

    fn linearise(
        &mut self,
        place: &[f64],
        scales: &[f64],
        normal: &[f64],
        residual: &mut [f64],
    ) -> Result<Residual, Failure> {
        let here = self.conditions(place);
        let frozen = self.site.probe.frozen;
        let slope = |unknown: usize| match frozen.contains(unknown) {
            true => Complex::ZERO,
            false => self.slope(place, unknown, DIFFERENCE * scales[unknown], here),
        };
        let slopes: Eigenvalues = (0..place.len()).map(slope).collect();
        self.site.probe.first_order(place);
        let probe = &self.site.probe;
        let parts: [fn(&Complex) -> f64; 2] = [|z| z.re, |z| z.im];
        self.site.dense.linearise(place, scales, normal, residual, |rows| {
            probe.write_equilibrium(probe.last_first_order().balance(), rows);
            for (equation, part) in (probe.field.states..).zip(parts) {
                rows.residual[equation] = part(&here);
                rows.gradient(equation).iter_mut().zip(&slopes).for_each(|(entry, slope)| *entry = part(slope));
            }
        })
    }

    fn observe(&mut self, place: &[f64], _: &[f64], _: &[f64], _: bool) -> Result<Observation<Self::Data>, Failure> {
        let square = place[place.len() - 1];
        let frequency = square.max(0.0).sqrt();
        self.site.probe.first_order(place);
        let mut others = self.site.core_spectrum()?;
        // Beyond the end the pair is real.
        let root = Complex::from(-square).sqrt();
        for critical in [root, -root] {
            let miss = |at: &usize| (others[*at] - critical).norm_sqr();
            let nearest = (0..others.len()).min_by(|a, b| miss(a).total_cmp(&miss(b)));
            others.remove(nearest.ok_or(Failure::NoEigenvalues)?);
        }
        let mut tests = self.site.tests(Test::ABSENT, &mut others)?;

        let probe = &self.site.probe;
        let spectrum: Eigenvalues = others.iter().copied().chain([Complex::new(0.0, frequency)]).collect();
        let coefficient = (square > 0.0).then(|| self.field.lyapunov(probe.vars(), frequency, &spectrum)).flatten();
        tests[COEFFICIENT_TEST] = coefficient.unwrap_or(Test::ABSENT);
        let mut margins = probe.margins(probe.last_first_order().gaps());
        margins.push(square);
        let lyapunov = coefficient.map(lyapunov::reported);
        Ok(Observation { tests, margins, data: CurveData { frequency: Some(frequency), lyapunov, others, anchor: () } })
    }
}

impl BifurcationCurve for DelayedHopfEquations<'_> {
    type Anchor = ();

    fn meaning(&self, test: usize, sample: &Sample<Self::Data>) -> Option<Bifurcation> {
        Some(site::meaning_on_hopf_curve(test, &sample.seen.data))
    }
}
