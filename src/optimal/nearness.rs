//! How far a control would have to move for an optimum's equilibrium to bifurcate.

use std::collections::BTreeMap;

use super::Candidate;
use crate::continuation::{Bifurcation, Branch, Diagram, Scanner, ScannerScratch};
use crate::expr::Interval;
use crate::linalg::largest;
use crate::model::{System, support};

#[derive(Debug)]
pub struct Nearness {
    /// For each control, a scanner that has it first, then the other controls and free parameters.
    scanners: Vec<(Scanner, Interval)>,
}

/// For each control, its last diagram and the values of the other parameters in it. With one control, the
/// candidates of all discount rates share one.
#[derive(Debug, Default)]
pub struct LastDiagrams(BTreeMap<usize, (Vec<f64>, Diagram)>);

impl LastDiagrams {
    fn get(&mut self, control: usize, fixed: &[f64], trace: impl FnOnce() -> Diagram) -> &Diagram {
        self.0.retain(|&own, (values, _)| own != control || values == fixed);
        &self.0.entry(control).or_insert_with(|| (fixed.to_vec(), trace())).1
    }
}

impl Nearness {
    pub fn new(systems: impl IntoIterator<Item = System>) -> Self {
        let scanner = |system: System| {
            let range = system.ranges[system.states];
            (Scanner::new(system), range)
        };
        Self { scanners: systems.into_iter().map(scanner).collect() }
    }

    /// The nearest special point on the candidate's own branch, relative to the controls' ranges: its
    /// kind, the control that leads to it, and how far that control is from it.
    pub fn of(
        &self,
        candidate: &Candidate,
        others: &[f64],
        last: &mut LastDiagrams,
    ) -> Option<(Bifurcation, usize, f64)> {
        let (n, own_support) = (candidate.state.len(), support(&candidate.state));
        let middles =
            candidate.controls.iter().zip(&self.scanners).map(|(&u, own)| if u.is_nan() { own.1.middle() } else { u });
        let controls: Vec<f64> = middles.collect();
        let along = |(k, (scanner, range)): (usize, &(Scanner, Interval))| {
            let mut fixed = [&controls[..], others].concat();
            let place = [&candidate.state[..], &[fixed.remove(k)]].concat();
            let diagram = last.get(k, &fixed, || scanner.diagram(*range, &fixed, &mut ScannerScratch::default()));
            let gap = |a: &[f64], b: &[f64]| {
                let scale = |i: usize| {
                    if i == n {
                        range.width()
                    } else {
                        a[i].abs().max(b[i].abs()).max(1e-2 * place[i].abs()).max(1e-300)
                    }
                };
                largest((0..=n).map(|i| (a[i] - b[i]) / scale(i)))
            };
            let miss = |branch: &Branch, place: &[f64]| {
                branch.steps.iter().map(|step| gap(&step.place, place)).fold(f64::INFINITY, f64::min)
            };
            let alike = diagram
                .branches
                .iter()
                .filter(|branch| support(&branch.steps[branch.steps.len() / 2].place[..n]) == own_support);
            let branch = alike.min_by(|a, b| miss(a, &place).total_cmp(&miss(b, &place)))?;
            let on_branch = diagram.special.iter().filter(|point| miss(branch, &point.place) < 1e-3);
            on_branch.map(|point| (point.kind, k, (point.place[n] - place[n]).abs())).min_by(|a, b| a.2.total_cmp(&b.2))
        };
        let acting = self.scanners.iter().enumerate().filter(|pair| !candidate.controls[pair.0].is_nan());
        let share = |near: &(Bifurcation, usize, f64)| near.2 / self.scanners[near.1].1.width();
        acting.filter_map(along).min_by(|a, b| share(a).total_cmp(&share(b)))
    }
}
