//! All solutions of several equations together, at one point at a time.

use std::sync::Arc;

use super::krawczyk::Krawczyk;
use super::split::{as_tail, split};
use crate::equilibria::roots::Root;
use crate::equilibria::rows::Rows;
use crate::equilibria::tolerance::ROUNDING;
use crate::expr::{Evaluator, Graph, Id, Interval, Tail, Tape, VarSet};

/// Operations on intervals spent on one point before the search gives up: some tens of milliseconds.
const BUDGET: usize = 6_000_000;

/// Unbounded boxes examined. If they are not gone by then, they never will be.
const UNBOUNDED_BUDGET: usize = 300;

/// States beyond this are not sought: products of them overflow.
const HORIZON: f64 = 1e100;

/// An undecided box this narrow, relative to its place, holds a multiple root or a singularity.
const SPECK: f64 = 1e-7;

/// Specks that together are wider than this are no single root.
const WIDEST_ROOT: f64 = 1e-3;

type Region = Vec<Interval>;

#[derive(Debug)]
pub struct BoxSearch {
    pub states: Vec<usize>,
    ranges: Region,
    /// The equations, other forms of them, and the limited expressions, with what each must lie in.
    constraints: Arc<Tape>,
    targets: Vec<Interval>,
    values: Arc<Tape>,
    linearised: Arc<Tape>,
}

impl BoxSearch {
    pub fn new(
        graph: &mut Graph,
        states: VarSet,
        equations: &[Id],
        limits: &[(Id, Interval)],
        ranges: &[Interval],
    ) -> Self {
        let fused = graph.fuse_shares(equations, states);
        let mut constraints: Vec<(Id, Interval)> = fused.iter().map(|&id| (id, Interval::point(0.0))).collect();
        // In nested form x - x² is x (1 - x), whose sign shows even on an unbounded range.
        for (&equation, state) in
            equations.iter().flat_map(|equation| states.iter().map(move |state| (equation, state)))
        {
            if let Some((coefficients, _)) = graph
                .cleared_polynomial(equation, state, 8)
                .filter(|found| found.0.len() > 2 && graph.value(found.1).is_some())
            {
                constraints.push((graph.horner(&coefficients, state), Interval::point(0.0)));
            }
        }
        constraints.extend(limits);
        let (roots, targets): (Vec<Id>, Vec<Interval>) = constraints.into_iter().unzip();
        let jacobian = graph.jacobian(&fused, states.iter());
        Self {
            states: states.iter().collect(),
            ranges: ranges.to_vec(),
            constraints: Arc::new(Tape::reversible(graph, &roots)),
            targets,
            values: Arc::new(Tape::new(graph, &fused)),
            linearised: Arc::new(Tape::new(graph, &[fused, jacobian].concat())),
        }
    }

    /// Calls `emit(row, solutions, complete)` for each row in turn.
    pub fn run(&self, rows: &Rows, mut emit: impl FnMut(usize, &[Vec<Root>], bool)) {
        for row in 0..rows.len() {
            let mut region = rows.span(row..row + 1);
            self.states.iter().for_each(|&state| region[state] = self.ranges[state]);
            let (solutions, complete) = self.solve(region, BUDGET);
            emit(row, &solutions, complete);
        }
    }

    /// The solutions in `region`, and whether they are all there are.
    pub fn solve(&self, region: Region, budget: usize) -> (Vec<Vec<Root>>, bool) {
        let mut run = Run {
            search: self,
            constraints: Evaluator::new(&self.constraints),
            krawczyk: Krawczyk::new(&self.states, &self.values, &self.linearised),
            proven: Vec::new(),
            specks: Vec::new(),
            complete: true,
        };
        let bounded = run.bound(region);
        run.exhaust(bounded, budget);
        let roots = |region: &Region, multiple: bool| {
            let root = |range: Interval| Root {
                value: range.middle(),
                magnitude: range.size() + range.width() / ROUNDING,
                multiple,
            };
            self.states.iter().map(|&state| root(region[state])).collect()
        };
        let is_point = |speck: &&Region| {
            let scale = self.states.iter().map(|&state| speck[state].size()).fold(0.0, f64::max);
            self.states.iter().all(|&state| speck[state].width() <= WIDEST_ROOT * scale || scale < 1e-100)
        };
        let complete = run.complete && run.specks.iter().all(|speck| is_point(&speck));
        let specks = run.specks.iter().filter(is_point).filter(|_| complete).map(|speck| roots(speck, true));
        (run.proven.iter().map(|region| roots(region, false)).chain(specks).collect(), complete)
    }

    fn touch(&self, a: &Region, b: &Region, slack: f64) -> bool {
        self.states.iter().all(|&state| {
            let (a, b) = (a[state], b[state]);
            a.intersect(b).width() >= -slack * (a.width() + b.width())
        })
    }
}

struct Run<'a> {
    search: &'a BoxSearch,
    constraints: Evaluator<Interval>,
    krawczyk: Krawczyk<'a>,
    proven: Vec<Region>,
    specks: Vec<Region>,
    complete: bool,
}

impl Run<'_> {
    /// Cuts bounded boxes off `region` until what is left can be ruled out.
    fn bound(&mut self, region: Region) -> Vec<Region> {
        let states = &self.search.states;
        let (mut pending, mut bounded) = (std::collections::VecDeque::from([(region, 0)]), Vec::new());
        for _ in 0..UNBOUNDED_BUDGET {
            let Some((mut region, turn)) = pending.pop_front() else { break };
            if !self.contract(&mut region) || self.tails_rule_out(&region) {
                continue;
            }
            if states.iter().all(|&state| region[state].is_bounded()) {
                bounded.push(region);
                continue;
            }
            // Mostly the unbounded side nearest to 0; now and then each bounded side in turn.
            let nearness =
                |state: usize| (region[state].is_bounded(), region[state].lo.max(-region[state].hi).max(0.0).to_bits());
            let nearest = states.iter().copied().min_by_key(|&state| nearness(state)).unwrap_or(states[0]);
            let started = f64::from_bits(nearness(nearest).1) > 50.0;
            let state = if started && turn % 2 == 1 { states[turn / 2 % states.len()] } else { nearest };
            match halves(&region, state).or_else(|| halves(&region, nearest)) {
                Some(parts) => pending.extend(parts.map(|part| (part, turn + 1))),
                None => self.complete = false,
            }
        }
        self.complete &= pending.is_empty();
        bounded
    }

    fn exhaust(&mut self, mut pending: Vec<Region>, budget: usize) {
        let (states, n) = (&self.search.states, self.search.states.len());
        let size = |region: &Region| states.iter().map(|&state| region[state].size()).fold(0.0, f64::max);
        pending.sort_by(|a, b| size(b).total_cmp(&size(a)));
        let cost = 6 * self.search.constraints.cost() + self.search.linearised.cost() + 2 * n * n * n;
        // Once completeness is lost, the rest of the work only adds to what Newton's method finds.
        for _ in 0..if self.complete { budget } else { budget.min(BUDGET / 20) } / cost {
            let Some(region) = pending.pop() else { return };
            self.examine(region, &mut pending);
        }
        self.complete &= pending.is_empty();
    }

    fn examine(&mut self, mut region: Region, pending: &mut Vec<Region>) {
        let states = &self.search.states;
        if !self.contract(&mut region) {
            return;
        }
        if let Some(image) = self.krawczyk.image(&region) {
            let before = region.clone();
            states.iter().for_each(|&state| region[state] = region[state].intersect(image[state]));
            if states.iter().any(|&state| region[state].is_empty()) {
                return;
            }
            let ratio =
                |state: usize| image[state].width() / (before[state].width() + 1e-9 * before[state].size() + 1e-200);
            if states.iter().all(|&state| ratio(state) < 1.0) || states.iter().any(|&state| ratio(state) < 0.05) {
                if let Some(solution) = self.krawczyk.prove(image) {
                    if !self.proven.iter().any(|known| self.search.touch(known, &solution, 0.0)) {
                        self.proven.push(solution);
                    }
                    return;
                }
                self.krawczyk.image(&region);
            }
        }
        match self.steepest_side(&region).and_then(|state| halves(&region, state)) {
            Some([near, far]) => pending.extend([far, near]),
            None => self.add_speck(region),
        }
    }

    fn add_speck(&mut self, mut region: Region) {
        while let Some(at) = self.specks.iter().position(|speck| self.search.touch(speck, &region, 4.0)) {
            region.iter_mut().zip(self.specks.swap_remove(at)).for_each(|(own, other)| *own = own.hull(other));
        }
        self.specks.push(region);
    }

    /// The side along which the equations change most, among those still worth cutting.
    fn steepest_side(&self, region: &Region) -> Option<usize> {
        let (states, jacobian) = (&self.search.states, self.krawczyk.jacobian());
        let mut scores = vec![0.0; states.len()];
        for row in jacobian.chunks_exact(states.len()) {
            let changes = || row.iter().zip(states).map(|(slope, &state)| slope.size() * region[state].width());
            let total: f64 = changes().sum();
            for ((score, change), &state) in scores.iter_mut().zip(changes()).zip(states) {
                *score +=
                    if total.is_normal() { change / total } else { (1e-300 + region[state].width()).ln() * 1e-3 + 1.0 };
            }
        }
        let open =
            |state: usize| region[state].width() > SPECK * region[state].size() && split(region[state]).is_some();
        states.iter().zip(scores).filter(|pair| open(*pair.0)).max_by(|a, b| a.1.total_cmp(&b.1)).map(|pair| *pair.0)
    }

    /// False if `region` holds no solution.
    fn contract(&mut self, region: &mut Region) -> bool {
        const MAX_ROUNDS: usize = 12;
        for _ in 0..MAX_ROUNDS {
            let before = region.clone();
            if !self.constraints.contract(region, &self.search.targets) {
                return false;
            }
            let sides = || self.search.states.iter().map(|&state| (before[state], region[state]));
            if sides().any(|(_, new)| new.lo > HORIZON || new.hi < -HORIZON) {
                return false;
            }
            let fleeing = |old: Interval, new: Interval| {
                !new.is_bounded() && new.lo.max(-new.hi) > 2.0 * old.lo.max(-old.hi).max(0.0)
            };
            if !sides().any(|(old, new)| new.width() < 0.7 * old.width() || fleeing(old, new)) {
                break;
            }
        }
        true
    }

    fn tails_rule_out(&self, region: &Region) -> bool {
        let unbounded = self.search.states.iter().filter(|&&state| !region[state].is_bounded());
        unbounded.filter_map(|&state| Some((state, as_tail(region[state])?))).any(|(state, tail)| {
            let mut vars: Vec<Tail> = region.iter().map(|&range| Tail::fixed(range)).collect();
            vars[state] = tail;
            self.search.values.eval(&vars).iter().any(|value| !value.can_vanish())
        })
    }
}

fn halves(region: &Region, state: usize) -> Option<[Region; 2]> {
    Some(split(region[state])?.map(|part| {
        let mut half = region.clone();
        half[state] = part;
        half
    }))
}
