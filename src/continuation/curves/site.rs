//! What the Hopf, fold and branch-point equations share: the block of the Jacobian that is critical.
//!
//! The Jacobian splits into irreducible blocks, each with eigenvalues of its own. A curve keeps to the block in which it
//! started, its core, so it cannot slip onto an eigenvalue of another that happens to pass by.

use std::f64::consts::{PI, TAU};

use crate::continuation::delayed::RootWatch;
use crate::continuation::follow::{Curve, Dense, End, Failure, Frame, Sample, Test, Tests};
use crate::continuation::probe::{Eigenvalues, Probe};
use crate::continuation::shooter::Shooter;
use crate::continuation::special::{Bifurcation, Footing, Special};
use crate::linalg::Complex;
use crate::stability::{Criterion, Eigensolver};

/// The index of the test that is the curve's normal-form coefficient.
pub const COEFFICIENT_TEST: usize = 0;

/// The index of the test of the first of [`CurveData::others`]. The rest follow it.
const FIRST_EIGENVALUE_TEST: usize = 1;

/// The blocks are read this far from the start, in scaled units, since an entry that is zero only at that very place
/// must not split one. Any move well above rounding would do.
const NUDGE: f64 = 1e-7;

/// What is recorded at a point of a curve.
#[derive(Clone, Debug)]
pub struct CurveData<A> {
    pub frequency: Option<f64>,
    pub lyapunov: Option<f64>,
    /// The eigenvalues that are not critical, the core's first. For a map they are the logarithms of its
    /// multipliers. The real part of each is a test.
    pub others: Eigenvalues,
    /// What the equations near this point are anchored to.
    pub anchor: A,
}

/// The index among [`CurveData::others`] of the eigenvalue that `test` watches. None for the coefficient.
pub fn eigenvalue_of(test: usize) -> Option<usize> {
    test.checked_sub(FIRST_EIGENVALUE_TEST)
}

/// The point of a Hopf curve at which `test` vanishes.
pub fn meaning_on_hopf_curve<A>(test: usize, data: &CurveData<A>) -> Bifurcation {
    match eigenvalue_of(test) {
        None => Bifurcation::GeneralizedHopf,
        Some(index) if data.others[index].im == 0.0 => Bifurcation::ZeroHopf,
        Some(_) => Bifurcation::DoubleHopf,
    }
}

/// A curve of codimension-1 points. Its margins are those of the kinks, and then one of its own.
pub trait BifurcationCurve: Curve<Data = CurveData<Self::Anchor>> {
    type Anchor: Clone;

    /// The codimension-2 point, if any, at which `test` vanishes.
    fn meaning(&self, test: usize, sample: &Sample<Self::Data>) -> Option<Bifurcation>;

    /// Where its own margin has reached 0 at `sample`: the end, the point there, and the frequency.
    fn at_own_margin(&self, _sample: &Sample<Self::Data>) -> (End, Bifurcation, f64) {
        (End::BogdanovTakens, Bifurcation::BogdanovTakens, 0.0)
    }

    /// If it is followed by shooting.
    fn shooter(&self) -> Option<&Shooter<'_>> {
        None
    }
}

/// Where a curve lives: its piece and face, its frame, and its core.
#[derive(Clone)]
pub struct Site<'a> {
    pub probe: Probe<'a>,
    pub frame: Frame,
    pub dense: Dense,
    /// The states of the irreducible block that holds the critical eigenvalues.
    pub core: Vec<usize>,
    /// All other states.
    outside: Vec<usize>,
    /// Each remembers the blocks of its own matrix.
    core_solver: Spectral<'a>,
    outside_solver: Spectral<'a>,
}

/// What gives the spectrum of some of the states.
#[derive(Clone)]
enum Spectral<'a> {
    Eigenvalues(Eigensolver),
    /// For a system with delays.
    Roots(Box<RootWatch<'a>>),
}

impl<'a> Spectral<'a> {
    fn for_field_of(probe: &Probe<'a>) -> Self {
        match &probe.field.delayed {
            None => Self::Eigenvalues(Eigensolver::default()),
            Some(delayed) => Self::Roots(Box::new(RootWatch::new(&delayed.whole))),
        }
    }

    /// The irreducible blocks at `place`.
    fn blocks(&mut self, probe: &mut Probe, place: &[f64]) -> Vec<Vec<usize>> {
        let states = probe.field.states;
        match self {
            Self::Eigenvalues(eigensolver) => {
                let jacobian = probe.second_order(place).jacobian();
                eigensolver.blocks(states, |i, j| jacobian.at(i, j)).to_vec()
            }
            Self::Roots(watch) => {
                probe.move_to(place);
                let system = watch.system_at(probe.vars());
                Eigensolver::default().blocks(states, |i, j| system.couples(i, j).into()).to_vec()
            }
        }
    }

    /// That of the rows and columns `states`, at the place last evaluated.
    fn of(&mut self, probe: &Probe, states: &[usize]) -> Result<Eigenvalues, Failure> {
        match self {
            Self::Eigenvalues(eigensolver) => eigenvalues(eigensolver, probe, states),
            Self::Roots(watch) => watch.roots_at(probe.vars(), states),
        }
    }

    fn widen(&mut self) -> bool {
        if let Self::Roots(watch) = self { watch.widen() } else { false }
    }
}

impl<'a> Site<'a> {
    /// Chooses the block that has the eigenvalue nearest to `critical` at `place`.
    pub fn new(mut probe: Probe<'a>, frame: Frame, place: &[f64], critical: Complex) -> Result<Self, Failure> {
        let states = probe.field.states;
        let scales = frame.scales(place);
        probe.settle_on(place, &scales);

        let nudge = |at: usize| if probe.frozen.contains(at) { place[at] } else { place[at] + NUDGE * scales[at] };
        let nudged: Vec<f64> = (0..place.len()).map(nudge).collect();
        let mut solver = Spectral::for_field_of(&probe);
        let blocks = solver.blocks(&mut probe, &nudged);

        probe.second_order(place);
        let with_miss = |block: Vec<usize>| {
            let spectrum = solver.of(&probe, &block).ok()?;
            let miss = spectrum.iter().map(|z| (z - critical).norm()).min_by(f64::total_cmp)?;
            Some((miss, block))
        };
        let nearest = blocks.into_iter().filter_map(with_miss).min_by(|(a, _), (b, _)| a.total_cmp(b));
        let core = nearest.map(|(_, block)| block).ok_or(Failure::NoEigenvalues)?;
        Ok(Self {
            core_solver: Spectral::for_field_of(&probe),
            outside_solver: Spectral::for_field_of(&probe),
            probe,
            frame,
            dense: Dense::default(),
            outside: (0..states).filter(|state| !core.contains(state)).collect(),
            core,
        })
    }

    /// The eigenvalues of the core, at the place last evaluated.
    pub fn core_spectrum(&mut self) -> Result<Eigenvalues, Failure> {
        self.core_solver.of(&self.probe, &self.core)
    }

    /// How many those are, once the tests are aligned.
    pub fn core_spectrum_len(&self) -> usize {
        match &self.core_solver {
            Spectral::Eigenvalues(_) => self.core.len(),
            Spectral::Roots(watch) => watch.width().unwrap_or(self.core.len()),
        }
    }

    /// See [`Curve::widen_tests`].
    pub fn widen_tests(&mut self) -> bool {
        self.core_solver.widen() | self.outside_solver.widen()
    }

    /// Appends the eigenvalues outside the core to `others`, and gives the tests.
    pub fn tests(&mut self, coefficient: Test, others: &mut Eigenvalues) -> Result<Tests, Failure> {
        let criterion = self.probe.field.criterion;
        criterion.to_exponents(others);
        if !self.outside.is_empty() {
            let mut outside = self.outside_solver.of(&self.probe, &self.outside)?;
            criterion.to_exponents(&mut outside);
            others.extend(outside);
        }
        let test =
            |&z: &Complex| Test::real_part(&if criterion == Criterion::Modulus { Test::level_off(z) } else { z });
        Ok([coefficient].into_iter().chain(others.iter().map(test)).collect())
    }
}

/// The eigenvalues of the rows and columns `states`, at the place last evaluated.
fn eigenvalues(eigensolver: &mut Eigensolver, probe: &Probe, states: &[usize]) -> Result<Eigenvalues, Failure> {
    if probe.is_precise
        && let Some(spectrum) = probe.slow_spectrum(&probe.field.precise().flow, states)
    {
        return Ok(spectrum);
    }
    let jacobian = probe.last_second_order().jacobian();
    let found = eigensolver.eigenvalues(states.len(), |i, j| jacobian.at(states[i], states[j]));
    found.map(Eigenvalues::from_slice).ok_or(Failure::NoEigenvalues)
}

/// Whether no eigenvalue is unstable but those of the tests `critical`.
pub fn changes_stability<A>(sample: &Sample<CurveData<A>>, critical: &[usize]) -> bool {
    let tests = &sample.seen.tests;
    let mut of_others = FIRST_EIGENVALUE_TEST..FIRST_EIGENVALUE_TEST + sample.seen.data.others.len();
    !of_others.any(|test| tests[test].sign() > 0 && !critical.contains(&test))
}

/// The codimension-2 point at `sample`, where the tests `critical` vanish. Of two frequencies it has the greater.
pub fn special<A>(kind: Bifurcation, frame: &Frame, sample: &Sample<CurveData<A>>, critical: &[usize]) -> Special {
    let data = &sample.seen.data;
    let crossing = critical.iter().filter_map(|&test| data.others.get(eigenvalue_of(test)?)).map(|z| z.im.abs());
    // A multiplier of -1 is no pair.
    let crossing = crossing.filter(|&angle| kind != Bifurcation::FlipTorus || angle != PI);
    let frequency = match kind {
        Bifurcation::BogdanovTakens | Bifurcation::Cusp | Bifurcation::FoldFlip => None,
        Bifurcation::Resonance(order) => Some(TAU / f64::from(order) % TAU),
        _ => crossing.chain(data.frequency).max_by(f64::total_cmp),
    };
    Special {
        kind,
        place: frame.reported_special(&sample.place),
        frequency,
        lyapunov: matches!(
            kind,
            Bifurcation::GeneralizedHopf | Bifurcation::GeneralizedPeriodDoubling | Bifurcation::Chenciner
        )
        .then_some(0.0),
        period: None,
        connection: None,
        nodes: None,
        changes_stability: changes_stability(sample, critical),
        scales: frame.scales(&sample.place[..frame.parameters.end]),
        rough: true,
        footing: Footing::Ordinary,
    }
}
