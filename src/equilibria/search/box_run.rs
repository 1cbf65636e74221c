//! What a [search in several states](super::boxes) does with each box: bounds it, contracts it, decides it or cuts it.

use std::collections::VecDeque;

use super::boxes::{BoxSearch, Region, halves};
use super::constraints::Contractor;
use super::krawczyk::{Krawczyk, KrawczykFailure, Settled, SquareSystem};
use super::split::{Halves, split};
use crate::cancel::checkpoint;
use crate::equilibria::reason::GaveUp;
use crate::expr::Interval;

/// One round of contraction costs this many passes: one forwards, and two operands solved for on the way back.
const PASSES_PER_ROUND: usize = 3;

/// What the Krawczyk operator costs for each entry of the Jacobian, besides evaluating it. Empirical.
const OPERATIONS_PER_SLOPE: usize = 6;

/// Unbounded boxes examined. If they are not gone by then, they are taken never to go. Empirical.
const UNBOUNDED_BUDGET: usize = 300;

/// A side this narrow, relative to its place, is not cut: a double root is only known to the square
/// root of ε, 1.5e-8. A box with no side left to cut is a speck.
const SPECK: f64 = 1e-7;

/// Specks are joined if the gap between them is within this many times the sum of their widths. Empirical.
const SPECK_REACH: f64 = 4.0;

/// Times that a box is inflated and mapped before the test is given up. Empirical.
const INFLATIONS: usize = 3;

/// A proof is tried if the image is narrower than the box on all sides, or than this share of it on one. Empirical.
const STRONG_CONTRACTION: f64 = 0.05;

/// In that comparison a side counts as wider by this share of its place, so that one which contraction
/// has shrunk to rounding does not stand in the way. Empirical.
const WIDTH_ALLOWANCE: f64 = 1e-9;

/// The same for a side that is exactly 0. Absolute.
const LEAST_WIDTH: f64 = 1e-200;

/// A side also counts as wider by this many times the rounding of its image: once since the image holds that
/// rounding, and once since inflation makes the side as wide.
const ROUNDINGS: f64 = 2.0;

/// Where slopes are of no use a side scores 1 plus this times the logarithm of its width, so that the
/// widest is cut and every score stays between 0 and 2.
const LOG_WIDTH_WEIGHT: f64 = 1e-3;

/// Keeps that logarithm finite. Absolute.
const LOG_WIDTH_FLOOR: f64 = 1e-300;

/// A box that may still have an unbounded side.
struct OpenBox {
    region: Region,
    /// How many cuts have made it.
    cuts: usize,
}

/// The search at one point, or over a group.
pub(super) struct BoxRun<'a> {
    search: &'a BoxSearch,
    contractor: Contractor<'a>,
    pub krawczyk: Krawczyk<'a>,
    /// Why the Krawczyk test last failed, for the log.
    last_failure: Option<KrawczykFailure>,
    pub settled: Vec<Settled>,
    pub specks: Vec<Region>,
}

impl<'a> BoxRun<'a> {
    pub fn new(search: &'a BoxSearch, settled: Vec<Settled>) -> Self {
        Self {
            search,
            contractor: search.constraints.contractor(search.states()),
            krawczyk: Krawczyk::new(&search.system),
            last_failure: None,
            settled,
            specks: Vec::new(),
        }
    }

    /// Operations on intervals so far.
    pub fn spent(&self) -> usize {
        let SquareSystem { states, plain, linearised, .. } = &self.search.system;
        let cost_of_image = plain.cost() + linearised.cost() + OPERATIONS_PER_SLOPE * states.len().pow(2);
        self.contractor.rounds * PASSES_PER_ROUND * self.search.constraints.cost()
            + self.krawczyk.images * cost_of_image
    }

    /// Contracts a box. Returns whether it may hold a solution that is not settled.
    pub fn contract(&mut self, region: &mut Region) -> bool {
        self.contractor.contract(region) && !self.is_settled(region)
    }

    fn is_settled(&self, region: &Region) -> bool {
        self.settled.iter().any(|known| self.search.is_within(region, &known.alone_in))
    }

    pub fn add_solution(&mut self, solution: Settled) {
        if !self.is_settled(&solution.tight) {
            self.settled.push(solution);
        }
    }

    /// Cuts boxes off `regions` into `bounded`, breadth first, until what is left can be ruled out.
    pub fn bound(&mut self, regions: Vec<Region>, budget: usize, bounded: &mut Vec<Region>) -> Result<(), GaveUp> {
        let states = self.search.states();
        let is_bounded = |region: &Region| states.iter().all(|&state| region[state].is_bounded());
        let (closed, open): (Vec<Region>, Vec<Region>) = regions.into_iter().partition(is_bounded);
        bounded.extend(closed);
        let mut pending: VecDeque<OpenBox> = open.into_iter().map(|region| OpenBox { region, cuts: 0 }).collect();
        let mut abandoned_one = false;
        for _ in 0..UNBOUNDED_BUDGET.min(budget.div_ceil(self.search.cost_of_box())) {
            let Some(OpenBox { mut region, cuts }) = pending.pop_front() else { break };
            if !self.contract(&mut region) || self.search.tails_rule_out(&region) {
                continue;
            }
            if is_bounded(&region) {
                bounded.push(region);
                continue;
            }
            match self.search.cut_unbounded(&region, cuts) {
                Some(Halves { near, far }) => {
                    pending.extend([near, far].map(|region| OpenBox { region, cuts: cuts + 1 }))
                }
                None => abandoned_one = true,
            }
        }
        if abandoned_one || !pending.is_empty() { Err(GaveUp::Unbounded) } else { Ok(()) }
    }

    /// Examines bounded boxes, depth first and those nearest to 0 first, until none is left. It takes `budget`
    /// operations at most, and `patience` for each solution.
    pub fn exhaust(&mut self, mut pending: Vec<Region>, budget: usize, patience: usize) -> Result<(), GaveUp> {
        pending.sort_by(|a, b| self.search.scale(b).total_cmp(&self.search.scale(a)));
        let cost = self.search.cost_of_box();
        let mut boxes = 0;
        while (boxes + 1) * cost <= budget.min(patience * self.settled.len().max(1)) {
            let Some(region) = pending.pop() else { break };
            boxes += 1;
            checkpoint();
            self.examine(region, &mut pending);
        }
        if pending.is_empty() {
            return Ok(());
        }
        log::debug!(
            "a search in {} unknowns stops after {boxes} boxes, with {} solutions proved and {} boxes left{}",
            self.search.states().len(),
            self.settled.len(),
            pending.len(),
            self.last_failure.map(|failure| format!("; the last proof failed because {failure}")).unwrap_or_default()
        );
        Err(GaveUp::BoxBudget)
    }

    /// Decides one box, or adds its halves to `pending`.
    fn examine(&mut self, mut region: Region, pending: &mut Vec<Region>) {
        if !self.contract(&mut region) {
            return;
        }
        match self.decide_by_krawczyk(&mut region) {
            Ok(()) => return,
            Err(failure) => self.last_failure = Some(failure),
        }
        match self.cut(&region) {
            Some(Halves { near, far }) => pending.extend([far, near]),
            None => self.add_speck(region),
        }
    }

    /// `region`, which was the last to be linearised, cut where that helps most.
    pub fn cut(&self, region: &Region) -> Option<Halves<Region>> {
        halves(region, self.steepest_side(region)?)
    }

    /// Shows that `region` holds no solution, or records the only one that it can hold. Failing that,
    /// it may have shrunk, and the operator's slopes enclose those over it.
    pub fn decide_by_krawczyk(&mut self, region: &mut Region) -> Result<(), KrawczykFailure> {
        let states = self.search.states();
        let image = self.krawczyk.image(region)?;
        let width = |state: usize| region[state].width() + WIDTH_ALLOWANCE * region[state].size() + LEAST_WIDTH;
        // A side round 0 can shrink to below the rounding of its image, and cutting it then gains nothing.
        let shrinks = |&state: &usize| image[state].width() < width(state) + ROUNDINGS * self.krawczyk.rounding(state);
        let collapses = |&state: &usize| image[state].width() < STRONG_CONTRACTION * width(state);
        let is_promising = states.iter().all(shrinks) || states.iter().any(collapses);
        states.iter().for_each(|&state| region[state] = region[state].intersect(image[state]));
        if states.iter().any(|&state| region[state].is_empty()) || self.is_settled(region) {
            return Ok(());
        }
        if !is_promising {
            return Err(KrawczykFailure::NotContracting);
        }
        let solution = self.krawczyk.settle(image, INFLATIONS).inspect_err(|_| self.krawczyk.linearise(region))?;
        self.add_solution(solution);
        Ok(())
    }

    /// Records a speck, joined with those near it.
    fn add_speck(&mut self, mut region: Region) {
        while let Some(at) = self.specks.iter().position(|speck| self.search.touch(speck, &region, SPECK_REACH)) {
            region.iter_mut().zip(self.specks.swap_remove(at)).for_each(|(own, other)| *own = own.hull(other));
        }
        self.specks.push(region);
    }

    /// The side along which the equations change most, among those still worth cutting.
    ///
    /// Side j scores Σᵢ |Jᵢⱼ| wⱼ / Σₖ |Jᵢₖ| wₖ, for widths w: the rule that the IBEX library calls `SmearSumRelative`.
    fn steepest_side(&self, region: &Region) -> Option<usize> {
        let states = self.search.states();
        let mut scores = vec![0.0; states.len()];
        for equation in 0..states.len() {
            let slopes = self.krawczyk.slopes(equation);
            let changes = || slopes.iter().zip(states).map(|(slope, &state)| slope.size() * region[state].width());
            let total: f64 = changes().sum();
            for ((score, change), &state) in scores.iter_mut().zip(changes()).zip(states) {
                *score += if total.is_normal() {
                    change / total
                } else {
                    (LOG_WIDTH_FLOOR + region[state].width()).ln() * LOG_WIDTH_WEIGHT + 1.0
                };
            }
        }
        let can_be_cut = |side: Interval| side.width() > SPECK * side.size() && split(side).is_some();
        let open = (0..states.len()).filter(|&at| can_be_cut(region[states[at]]));
        open.max_by(|&a, &b| scores[a].total_cmp(&scores[b])).map(|at| states[at])
    }
}
