//! Newton's method from many starts at once, each in a lane.
//!
//! It takes the steps of the [method for one start](crate::equilibria::newton), which has the last word wherever
//! plain numbers and a regular Jacobian do not do. A lane that has ended takes the next start, so all stay busy.

use std::array::from_fn;

use smallvec::SmallVec;

use crate::cancel::checkpoint;
use crate::equilibria::newton::{FADED, FaceEquations, stepped};
use crate::equilibria::tolerance::{RESIDUAL, ROUNDING, TINY};
use crate::expr::BlockScratch;
use crate::linalg::{LANES, LaneLu, Lanes, vectorised};
use crate::model::System;

/// Starts in hand at a time: one block of a tape.
const WIDTH: usize = 64;

/// Steps for which a state is [held](Start::held). The others have then come near to what suits it. Empirical.
const HELD_STEPS: usize = 2;

/// Times that the states which have all but faded are put at 0. One that is truly so small comes back each time.
const MAX_FADINGS: u8 = 8;

/// Implicit Euler steps along the flow. With [`SHIFT_DECAY`], the last is up to 7e6 times as long as the
/// first. Empirical.
pub const RELAXATION_STEPS: usize = 150;

/// The reciprocal of the time step starts at the largest entry of the Jacobian, and falls by this at each
/// step. Empirical.
const SHIFT_DECAY: f64 = 0.9;

/// A state near 0 that grows at rate g must see a time step below 1/g, or it is turned back. The
/// step is kept this many times shorter.
const GROWTH_MARGIN: f64 = 2.0;

/// All the variables of a system.
pub type Vars = SmallVec<[f64; 12]>;

/// Where Newton's method is to begin.
#[derive(Clone, Debug)]
pub struct Start {
    /// The caller's number for the parameter values.
    pub point: usize,
    pub vars: Vars,
    /// The position of an unknown that keeps its value at first, while its equation is left out.
    pub held: Option<usize>,
    pub max_steps: usize,
}

/// Why the steps from a start have ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The equations hold within rounding.
    AtRest,
    /// They have no value in plain numbers, or their Jacobian has no inverse.
    Stuck,
    OutOfSteps,
}

/// Where they have.
#[derive(Clone, Debug)]
pub struct End {
    pub point: usize,
    pub vars: Vars,
    pub ending: Ending,
}

/// What kind of steps to take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Steps {
    Newton,
    /// Along the flow, towards a stable equilibrium. The equations must be the vector field itself.
    ///
    /// It is pseudo-transient continuation (Kelley and Keyes 1998): linearised implicit Euler steps,
    /// (J - I/h) s = f, whose length h grows. The rule by which it grows is our own.
    Relaxation,
}

/// One start that is in hand.
struct Run {
    start: Start,
    steps: usize,
    fadings: u8,
    was_small: bool,
    /// What is left of the relaxation's first shift.
    decay: f64,
}

/// What a step has shown, for one group of lanes.
#[derive(Clone, Copy, Default)]
struct Readings {
    /// Relative, where the step began. NaN if undefined.
    residual: Lanes,
    /// NaN where there was no step.
    poison: Lanes,
    /// How many states have all but faded after it.
    faded: Lanes,
}

/// Scratch for any number of starts on one face, which has as many equations as unknowns.
pub struct LaneNewton<'a> {
    equations: &'a FaceEquations,
    system: &'a System,
    /// For each variable, its value in each lane.
    places: Vec<Vec<f64>>,
    /// Likewise, where the equations last had a value.
    last_defined: Vec<Vec<f64>>,
    results: Vec<Vec<f64>>,
    /// For each unknown, 1 in the lanes of a group in which it moves, and else 0.
    moving: Vec<Lanes>,
    block: BlockScratch,
    lu: LaneLu,
}

/// One group's part of a column.
#[inline(always)]
fn load(column: &[f64], group: usize) -> Lanes {
    column.as_chunks().0[group]
}

#[inline(always)]
fn store(column: &mut [f64], group: usize, values: Lanes) {
    column.as_chunks_mut().0[group] = values;
}

impl<'a> LaneNewton<'a> {
    pub fn new(equations: &'a FaceEquations, system: &'a System) -> Self {
        let places = vec![vec![0.0; WIDTH]; system.ranges.len()];
        Self {
            equations,
            system,
            last_defined: places.clone(),
            places,
            results: Vec::new(),
            moving: vec![[1.0; LANES]; equations.unknowns.len()],
            block: BlockScratch::default(),
            lu: LaneLu::default(),
        }
    }

    /// The end of each of `starts`, in an order that depends on them alone.
    pub fn run(&mut self, starts: Vec<Start>, steps: Steps) -> Vec<End> {
        let mut ends = Vec::with_capacity(starts.len());
        let mut waiting = starts.into_iter();
        let mut runs: Vec<Run> = Vec::new();
        loop {
            for start in waiting.by_ref().take(WIDTH - runs.len()) {
                self.put(runs.len(), &start.vars);
                runs.push(Run { start, steps: 0, fadings: 0, was_small: false, decay: 1.0 });
            }
            if runs.is_empty() {
                return ends;
            }
            checkpoint();
            let readings = self.step_all(&runs, steps);
            for slot in (0..runs.len()).rev() {
                let Some(ending) = self.review(slot, &mut runs[slot], &readings[slot / LANES]) else { continue };
                let Start { point, mut vars, .. } = runs.swap_remove(slot).start;
                vars.iter_mut().zip(&self.last_defined).for_each(|(value, column)| *value = column[slot]);
                ends.push(End { point, vars, ending });
                for column in self.places.iter_mut().chain(&mut self.last_defined) {
                    column[slot] = column[runs.len()];
                }
            }
        }
    }

    /// For each of `roots`, the magnitude of each unknown's error: |J⁻¹| times those of the equations. That of a state
    /// which is 0, as are all the terms of its equation, is 0. None where the Jacobian has no inverse.
    pub fn error_magnitudes(&mut self, roots: &[End]) -> Vec<Option<Vars>> {
        let FaceEquations { unknowns, residuals, .. } = self.equations;
        let size = unknowns.len();
        let mut all = Vec::with_capacity(roots.len());
        for batch in roots.chunks(WIDTH) {
            batch.iter().enumerate().for_each(|(slot, root)| self.put(slot, &root.vars));
            self.evaluate(batch.len());
            for (group, own) in batch.chunks(LANES).enumerate() {
                self.moving.fill([1.0; LANES]);
                let rows = Self::fill(&mut self.lu, self.equations, &self.results, &self.moving, group, size);
                for (i, row) in rows.chunks_exact_mut(2 * size).enumerate() {
                    row[size + i] = load(&self.results[residuals.magnitudes.at(i)], group);
                }
                let poison = vectorised(
                    #[inline(always)]
                    || self.lu.factor_each(size, size),
                );
                self.find_moving(group);
                for lane in 0..own.len() {
                    let error = |i: usize| self.lu.solved(i).iter().map(|part| part[lane].abs()).sum::<f64>();
                    let errors = (0..size).map(|i| self.moving[i][lane] * error(i));
                    all.push((!poison[lane].is_nan()).then(|| errors.collect()));
                }
            }
        }
        all
    }

    fn put(&mut self, slot: usize, vars: &[f64]) {
        for ((place, last), &value) in self.places.iter_mut().zip(&mut self.last_defined).zip(vars) {
            place[slot] = value;
            last[slot] = value;
        }
    }

    /// Evaluates the first `count` slots, in whole groups.
    fn evaluate(&mut self, count: usize) {
        let len = count.next_multiple_of(LANES);
        self.equations.tape.eval_columns(&self.places, len, &mut self.results, &mut self.block);
    }

    /// Takes note of the step that `run` has just taken in `slot`, and tells whether that was its last.
    fn review(&mut self, slot: usize, run: &mut Run, readings: &Readings) -> Option<Ending> {
        let lane = slot % LANES;
        let residual = readings.residual[lane];
        let is_small = residual <= RESIDUAL;
        let has_step = !readings.poison[lane].is_nan();
        if is_small && (run.was_small || residual <= ROUNDING || !has_step) {
            return Some(Ending::AtRest);
        }
        let is_stuck = if residual.is_nan() { run.steps == 0 } else { !has_step };
        if is_stuck {
            return Some(Ending::Stuck);
        }
        // The equations of such states are never small beside their own terms.
        if readings.faded[lane] > 0.0 && !is_small && run.fadings < MAX_FADINGS {
            run.fadings += 1;
            for &state in &self.equations.unknowns {
                let value = &mut self.places[state][slot];
                *value = if value.abs() <= FADED * self.system.scales()[state] { 0.0 } else { *value };
            }
        }
        run.was_small = is_small;
        run.decay *= SHIFT_DECAY;
        run.steps += 1;
        (run.steps == run.start.max_steps).then_some(Ending::OutOfSteps)
    }

    fn step_all(&mut self, runs: &[Run], steps: Steps) -> [Readings; WIDTH / LANES] {
        self.evaluate(runs.len());
        let mut readings = [Readings::default(); WIDTH / LANES];
        vectorised(
            #[inline(always)]
            || {
                for (group, own) in runs.chunks(LANES).enumerate() {
                    readings[group] = self.step(group, own, steps);
                }
            },
        );
        readings
    }

    /// One step in one group, whose lanes hold `runs`.
    #[inline(always)]
    fn step(&mut self, group: usize, runs: &[Run], steps: Steps) -> Readings {
        let size = self.equations.unknowns.len();
        self.find_moving(group);
        for (lane, run) in runs.iter().enumerate() {
            if let Some(held) = run.start.held.filter(|_| run.steps < HELD_STEPS) {
                self.moving[held][lane] = 0.0;
            }
        }
        let shift = if steps == Steps::Relaxation { self.shift(group, runs) } else { [0.0; LANES] };
        let rows = Self::fill(&mut self.lu, self.equations, &self.results, &self.moving, group, 1);
        for (i, (row, moving)) in rows.chunks_exact_mut(size + 1).zip(&self.moving).enumerate() {
            let value = load(&self.results[self.equations.residuals.values.at(i)], group);
            let diagonal = row[i];
            row[i] = from_fn(|l| if moving[l] == 0.0 { 1.0 } else { diagonal[l] - shift[l] });
            row[size] = from_fn(|l| if moving[l] == 0.0 { 0.0 } else { value[l] });
        }
        let poison = self.lu.factor_each(size, 1);
        let readings = Readings { residual: self.residual(group), poison, faded: [0.0; LANES] };
        self.advance(group, readings)
    }

    /// A state stays where it is 0, if all the terms of its equation are too. Rounding would lift it off its face.
    #[inline(always)]
    fn find_moving(&mut self, group: usize) {
        let FaceEquations { unknowns, residuals, .. } = self.equations;
        for (i, (moving, &state)) in self.moving.iter_mut().zip(unknowns).enumerate() {
            let value = load(&self.places[state], group);
            let magnitude = load(&self.results[residuals.magnitudes.at(i)], group);
            *moving = from_fn(|l| if (value[l] == 0.0) & (magnitude[l] == 0.0) { 0.0 } else { 1.0 });
        }
    }

    /// Gives `lu` the Jacobian in the states that are `moving`, and 0 for all else.
    #[inline(always)]
    fn fill<'lu>(
        lu: &'lu mut LaneLu,
        equations: &FaceEquations,
        results: &[Vec<f64>],
        moving: &[Lanes],
        group: usize,
        right_sides: usize,
    ) -> &'lu mut [Lanes] {
        let size = moving.len();
        let rows = lu.rows(size, right_sides);
        rows.fill([0.0; LANES]);
        for (&[i, j], column) in equations.pattern.iter().zip(equations.slopes.of(results)) {
            let slope = load(column, group);
            let both_move: Lanes = from_fn(|l| moving[i][l] * moving[j][l]);
            rows[i * (size + right_sides) + j] = from_fn(|l| if both_move[l] == 0.0 { 0.0 } else { slope[l] });
        }
        rows
    }

    /// As [`relative_residual`](crate::equilibria::tolerance::relative_residual), but NaN for an infinite value too.
    #[inline(always)]
    fn residual(&self, group: usize) -> Lanes {
        let mut largest = [0.0; LANES];
        let mut poison = [0.0; LANES];
        for quantity in self.equations.residuals.iter() {
            let value = load(&self.results[quantity.value], group);
            let magnitude = load(&self.results[quantity.magnitude], group);
            let relative: Lanes =
                from_fn(|l| if value[l] == 0.0 { 0.0 } else { value[l].abs() / magnitude[l] + 0.0 * magnitude[l] });
            largest = from_fn(|l| if relative[l] > largest[l] { relative[l] } else { largest[l] });
            poison = from_fn(|l| poison[l] + 0.0 * relative[l]);
        }
        from_fn(|l| largest[l] + poison[l])
    }

    /// The reciprocal of the time step.
    #[inline(always)]
    fn shift(&self, group: usize, runs: &[Run]) -> Lanes {
        let FaceEquations { unknowns, residuals, slopes, .. } = self.equations;
        let mut fastest = [0.0_f64; LANES];
        for column in slopes.of(&self.results) {
            let slope = load(column, group);
            fastest = from_fn(|l| fastest[l].max(slope[l].abs()));
        }
        let mut growth = [0.0_f64; LANES];
        for (&state, column) in unknowns.iter().zip(residuals.values.of(&self.results)) {
            let rate = load(column, group);
            let value = load(&self.places[state], group);
            growth = from_fn(|l| growth[l].max(rate[l] / value[l]));
        }
        let decay: Lanes = from_fn(|l| runs.get(l).map_or(1.0, |run| run.decay));
        from_fn(|l| (fastest[l] * decay[l]).max(GROWTH_MARGIN * growth[l].min(fastest[l])))
    }

    /// Takes the step that has been solved for, or goes halfway back from where the equations have no value.
    #[inline(always)]
    fn advance(&mut self, group: usize, mut readings: Readings) -> Readings {
        let residual = readings.residual;
        for (i, &state) in self.equations.unknowns.iter().enumerate() {
            let bounds = self.system.ranges[state];
            let least = FADED * self.system.scales()[state];
            let old = load(&self.places[state], group);
            let before = load(&self.last_defined[state], group);
            let step: Lanes = from_fn(|l| self.moving[i][l] * self.lu.solved(i)[0][l]);
            let onwards: Lanes = from_fn(|l| stepped(old[l], step[l], bounds));
            // On the way to underflow, an equation and its error would both be 0 without cause.
            let onwards: Lanes = from_fn(|l| if onwards[l].abs() < TINY { 0.0 } else { onwards[l] });
            let new: Lanes = from_fn(|l| if residual[l].is_nan() { 0.5 * (old[l] + before[l]) } else { onwards[l] });
            store(&mut self.places[state], group, new);
            store(
                &mut self.last_defined[state],
                group,
                from_fn(|l| if residual[l].is_nan() { before[l] } else { old[l] }),
            );
            readings.poison = from_fn(|l| readings.poison[l] + 0.0 * step[l]);
            readings.faded = from_fn(|l| readings.faded[l] + f64::from((new[l] != 0.0) & (new[l].abs() <= least)));
        }
        readings
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::equilibria::tests::system_of;

    /// The ends in the order of their starts.
    fn ends(states: &str, equations: &str, starts: &[&[f64]], steps: Steps) -> Vec<End> {
        let mut system = system_of(states, equations);
        let unknowns = system.state_set();
        let face = FaceEquations::new(&mut system.graph, &system.balance, unknowns);
        let start = |(point, vars): (usize, &&[f64])| Start { point, vars: (*vars).into(), held: None, max_steps: 150 };
        let mut ends = LaneNewton::new(&face, &system).run(starts.iter().enumerate().map(start).collect(), steps);
        ends.sort_by_key(|end| end.point);
        ends
    }

    #[test]
    fn each_of_many_starts_ends_at_its_own_root() {
        let starts: Vec<[f64; 1]> =
            (0..300).map(|k| [f64::from(k) * std::f64::consts::PI + 0.003 * f64::from(k)]).collect();
        let starts: Vec<&[f64]> = starts.iter().map(|start| &start[..]).collect();
        for (k, end) in ends("x: ", "x: sin(x)", &starts, Steps::Newton).iter().enumerate() {
            assert_eq!(end.ending, Ending::AtRest);
            assert!((end.vars[0] - k as f64 * std::f64::consts::PI).abs() < 1e-11, "{end:?}");
        }
    }

    #[test]
    fn a_bad_lane_does_not_touch_the_others() {
        // The first has no value, the second no slope, and the third overshoots to where there is no logarithm.
        let found = ends("x: ", "x: log(x) - x/8 + 1/8", &[&[-1.0], &[8.0], &[5.0]], Steps::Newton);
        let endings: Vec<Ending> = found.iter().map(|end| end.ending).collect();
        assert_eq!(endings, [Ending::Stuck, Ending::Stuck, Ending::AtRest]);
        assert!((found[2].vars[0] - 1.0).abs() < 1e-14);
        assert_eq!(ends("x: ", "x: x^2 + 1", &[&[0.7]], Steps::Newton)[0].ending, Ending::OutOfSteps);
    }

    #[test]
    fn a_state_that_dies_out_ends_at_exactly_zero() {
        let found =
            ends("x: {min: 0}, y: {min: 0}", "x: 3 - x - x*y, y: y*(x - 7) - y^2", &[&[2.0, 0.3]], Steps::Newton);
        assert_eq!((found[0].ending, &found[0].vars[..]), (Ending::AtRest, &[3.0, 0.0][..]));
    }

    #[test]
    fn following_the_flow_leads_away_from_an_unstable_equilibrium() {
        assert_eq!(ends("x: ", "x: x - x^3", &[&[0.1]], Steps::Newton)[0].vars[0], 0.0);
        assert!((ends("x: ", "x: x - x^3", &[&[0.1]], Steps::Relaxation)[0].vars[0] - 1.0).abs() < 1e-13);
    }
}
