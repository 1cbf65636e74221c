//! Which special points the zeros of a branch's tests are.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::equations::BranchEquations;
use super::growth::{BranchSample, Growth, TURN_TEST, Watched};
use super::junction;
use super::source::Source;
use crate::continuation::follow::{Crossing, Zero, dips_at, flanks};
use crate::continuation::lyapunov::{self, Lyapunov};
use crate::continuation::shooter;
use crate::continuation::special::{Bifurcation, Footing, Special};
use crate::equilibria::Nodes;
use crate::linalg::Complex;
use crate::stability::Criterion;

/// Rounding splits a double zero eigenvalue into a pair ±iω. It is taken for one if ω² is below this share of the
/// pair's product at a flank. At a Hopf point the two are about equal, however fast the other rates are.
const SPLIT_ZERO: f64 = 1e-3;

/// At a special point, a real part up to this share of its size at the flanks is not counted as unstable. Empirical.
const NEUTRAL: f64 = 1e-2;

impl BranchEquations<'_> {
    /// Appends the special points at a crossing of the tests: a Hopf point for each complex eigenvalue that crosses,
    /// and a fold or a branch point if the branch turns or a real one crosses. In a map, a period doubling or a torus
    /// bifurcation takes the place of a Hopf point.
    pub fn interpret(&mut self, crossing: &Crossing, samples: &[BranchSample], out: &mut Vec<Special>) {
        let crossing = &with_touching(crossing, samples);
        let mut turn = None;
        let mut first_real = None;
        let mut flip = None;
        let mut frequencies = Vec::new();
        let first_hopf = out.len();
        for &Zero { test, sample: at } in &crossing.zeros {
            match samples[at].seen.data.watched_by(test) {
                Watched::Turn => turn = Some(at),
                // The other eigenvalues of a sliding flow have a pole there.
                Watched::Repulsion => return out.push(self.special(Bifurcation::Border, samples, at, crossing)),
                Watched::Determinant => first_real = first_real.or(Some(at)),
                Watched::Flip => flip = Some(at),
                Watched::Eigenvalue(index) => match frequency(samples, at, index) {
                    None => first_real = first_real.or(Some(at)),
                    Some(frequency) if frequencies.contains(&frequency) => {}
                    Some(frequency) => {
                        frequencies.push(frequency);
                        out.push(match samples[at].seen.data.criterion() {
                            Criterion::RealPart => self.hopf(frequency, samples, at, crossing),
                            Criterion::Modulus => self.on_circle(frequency, samples, at, crossing),
                        });
                    }
                },
            }
        }
        if let Some(at) = flip.filter(|_| !out[first_hopf..].iter().any(|own| own.kind == Bifurcation::PeriodDoubling))
        {
            out.push(self.on_circle(PI, samples, at, crossing));
        }
        let Some(at) = turn.or(first_real) else { return };
        // The formula for the Lyapunov coefficient inverts the Jacobian, which is singular here.
        out[first_hopf..].iter_mut().for_each(|hopf| hopf.lyapunov = None);
        // Where another branch crosses, a turn is the side branch of a pitchfork.
        let [before, after] = flanks(samples, at);
        if samples[before].orientation != samples[after].orientation {
            let point = self.special(Bifurcation::BranchPoint, samples, at, crossing);
            out.push(
                match self.source.probe().and_then(|probe| junction::locate(probe, &samples[at].place, &point.scales)) {
                    Some(place) => Special { place: self.frame.reported_special(&place), ..point },
                    None => Special { rough: true, ..point },
                },
            );
        } else if turn.is_none() {
            out.push(self.special(Bifurcation::BranchPoint, samples, at, crossing));
        } else if changes_sign(samples, at, |_| TURN_TEST) == Some(false) {
            // The branch only stands upright for a moment, which matters if eigenvalues cross there.
            if samples[before].n_unstable() != samples[after].n_unstable() && first_real.is_some() {
                out.push(self.special(Bifurcation::BranchPoint, samples, at, crossing));
            }
        } else if first_real.is_some() || changes_sign(samples, at, Growth::determinant_test) == Some(true) {
            // A turn without either is rounding, on a branch that runs off to infinity.
            out.push(self.special(Bifurcation::Fold, samples, at, crossing));
        }
    }

    fn hopf(&mut self, frequency: f64, samples: &[BranchSample], at: usize, crossing: &Crossing) -> Special {
        let point = self.special(Bifurcation::Hopf, samples, at, crossing);
        let coefficient = self.source.probe().filter(|probe| !probe.field.slides).map(|probe| {
            let spectrum = samples[at].seen.data.eigenvalues();
            let Some(delayed) = &probe.field.delayed else {
                probe.second_order(&samples[at].place);
                return Lyapunov::default().at(probe, frequency, spectrum, &point.scales);
            };
            probe.move_to(&samples[at].place);
            delayed.lyapunov(probe.vars(), frequency, spectrum)
        });
        Special {
            frequency: Some(frequency),
            period: Some(TAU / frequency),
            lyapunov: coefficient.flatten().map(lyapunov::reported),
            ..point
        }
    }

    /// Where a multiplier crosses the unit circle at this `angle`, which is not 0.
    fn on_circle(&self, angle: f64, samples: &[BranchSample], at: usize, crossing: &Crossing) -> Special {
        let kind = Bifurcation::at_angle(angle);
        let mut point = self.special(kind, samples, at, crossing);
        point.frequency = (kind == Bifurcation::Torus).then_some(angle);
        let angle = point.frequency.unwrap_or(PI);
        let coefficient = match &self.source {
            Source::Orbit(shooter) => shooter.coefficient_of(&point, angle),
            Source::Field(probe) => {
                let (state, moving) = point.place.split_at(probe.field.states);
                let parameters = [moving, probe.fixed()].concat();
                let nodes = point.nodes.insert(Arc::new(Nodes { laps: 1, states: vec![state.to_vec()] }));
                probe.field.map.as_ref().and_then(|map| shooter::coefficient_at(map, nodes, &parameters, angle))
            }
        };
        let is_simple = kind == Bifurcation::Torus || !samples[at].seen.data.has_double_flip();
        Special { lyapunov: coefficient.filter(|_| is_simple).map(lyapunov::reported), ..point }
    }

    /// The point of this kind at the sample `at`, where the tests of `crossing` vanish.
    fn special(&self, kind: Bifurcation, samples: &[BranchSample], at: usize, crossing: &Crossing) -> Special {
        let sample = &samples[at];
        let is_unstable = |index: usize| {
            let beside = flanks(samples, at).map(|flank| samples[flank].seen.tests[index].value.abs());
            let test = sample.seen.tests[index];
            !crossing.has(index) && test.sign() > 0 && test.value > NEUTRAL * beside[0].max(beside[1])
        };
        self.point(kind, &sample.place, !sample.seen.data.rate_tests().any(is_unstable))
    }

    /// A special point of this branch that has no frequency.
    pub fn point(&self, kind: Bifurcation, place: &[f64], changes_stability: bool) -> Special {
        let footing = match &self.source {
            Source::Field(probe) if probe.field.slides => Footing::Sliding,
            Source::Field(probe) if probe.is_precise => Footing::Stiff,
            _ => Footing::Ordinary,
        };
        let point = Special {
            kind,
            place: self.frame.reported_special(place),
            frequency: None,
            lyapunov: None,
            period: None,
            connection: None,
            changes_stability,
            nodes: None,
            scales: self.frame.scales(&place[..self.frame.parameters.end]),
            rough: false,
            footing,
        };
        match self.source.shooter() {
            Some(shooter) => shooter.special(point, place),
            None => point,
        }
    }
}

/// `crossing` with the real parts that only touch 0 there. Their eigenvalues cross too, but in opposite directions.
fn with_touching(crossing: &Crossing, samples: &[BranchSample]) -> Crossing {
    let sample = crossing.zeros[0].sample;
    let beside = flanks(samples, sample).map(|flank| &samples[flank].seen.data);
    let touches = |&test: &usize| {
        !crossing.has(test) && dips_at(samples, sample, test) && !beside.iter().any(|growth| growth.is_filler(test))
    };
    let touching = samples[sample].seen.data.eigenvalue_tests().filter(touches).map(|test| Zero { test, sample });
    Crossing { zeros: crossing.zeros.iter().copied().chain(touching).collect() }
}

/// That of the eigenvalue `index`, whose real part vanishes at the sample `at`. None if it is real but for rounding.
fn frequency(samples: &[BranchSample], at: usize, index: usize) -> Option<f64> {
    let growth = &samples[at].seen.data;
    let beside = flanks(samples, at).map(|flank| &samples[flank].seen.data);
    // On the axis it may have changed places with one that was set aside.
    let miss = |z: &Complex| (z.im.abs() - beside[0].active()[index].im.abs()).abs();
    let candidates = growth.neutral().iter().chain([&growth.active()[index]]);
    let frequency = candidates.min_by(|a, b| miss(a).total_cmp(&miss(b)))?.im.abs();
    let product_of_slowest = |spectrum: &[Complex]| {
        let mut sizes: Vec<f64> = spectrum.iter().map(|z| z.norm()).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.iter().take(2).product::<f64>()
    };
    let is_complex = frequency > 0.0
        && beside.iter().all(|flank| frequency * frequency > SPLIT_ZERO * product_of_slowest(flank.eigenvalues()));
    is_complex.then_some(frequency)
}

/// Whether a `test` has opposite signs on the two sides of the sample `at`. None if it has no sign on one.
fn changes_sign(samples: &[BranchSample], at: usize, test: impl Fn(&Growth) -> usize) -> Option<bool> {
    let sign = |sample: &BranchSample| sample.seen.tests[test(&sample.seen.data)].sign();
    let [before, after] = flanks(samples, at);
    let earlier = samples[..=before].iter().map(sign).rfind(|&sign| sign != 0);
    let later = samples[after..].iter().map(sign).find(|&sign| sign != 0);
    earlier.zip(later).map(|(earlier, later)| earlier != later)
}
