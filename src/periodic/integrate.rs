//! Carries the legs of a forced model to their ends: chooses and judges each lane's steps, and stops on each jump in time.
//!
//! A coordinate's turning point is first placed by the cubic through a step's ends. One more step goes there exactly, and
//! the rate that is left gives the rest of the way.

use super::legs::{Legs, Stint, Trouble};
use super::stages::{LANES, Stages, eighth_root};
use super::tableau::STAGES;
use crate::cancel::checkpoint;
use crate::expr::Interval;
use crate::linalg::vectorised;

/// The next step is this share of the one that is predicted to just pass, and within these factors of the last.
const SAFETY: f64 = 0.85;
const STEP_FACTORS: Interval = Interval::new(0.2, 6.0);

/// A whole period is taken to need about one step at this tolerance, for the first step of a leg. Empirical.
const ONE_STEP_TOLERANCE: f64 = 1e-2;

/// A leg has no value if its steps fall below this share of the period. A step across a kink is longer.
const SHORTEST_STEP: f64 = 1e-15;

/// A coordinate whose rate would move it by less than this share of its size in a step is constant.
const STILL: f64 = 1e-13;

/// How far one leg has come.
#[derive(Clone, Copy)]
struct Progress {
    leg: usize,
    /// The piece of the calendar that it is in, and where it must stop within that.
    piece: usize,
    stop: f64,
    /// The step to try next.
    step: f64,
    steps_left: i64,
    /// The [`eighth_root`] of its tolerance.
    allowed: f64,
}

/// Where a watched coordinate seems to turn.
struct Turn {
    leg: usize,
    coordinate: usize,
    /// The row and the time at the start of the step that holds it.
    row: Vec<f64>,
    time: f64,
    /// From there to the turn.
    duration: f64,
    /// The second derivative in time.
    curvature: f64,
}

struct Run<'l, 'a> {
    legs: &'l mut Legs<'a>,
    stages: Stages<'a>,
    /// For each lane in use.
    lanes: Vec<Progress>,
    turns: Vec<Turn>,
}

/// See [`Legs::run`].
pub fn integrate(legs: &mut Legs) {
    let count = legs.stints.len();
    let rows = legs.rows.chunks_exact(legs.program.row.len);
    legs.ranges = rows.flat_map(|row| &row[..legs.program.watched]).map(|&value| Interval::point(value)).collect();
    let mut run =
        Run { stages: Stages::new(legs.program, count.min(LANES)), legs, lanes: Vec::new(), turns: Vec::new() };
    let mut waiting = 0..count;
    loop {
        checkpoint();
        waiting.by_ref().take(LANES - run.lanes.len()).for_each(|leg| run.begin(leg));
        if run.lanes.is_empty() {
            return run.visit_turns();
        }
        run.step();
    }
}

impl Run<'_, '_> {
    fn begin(&mut self, leg: usize) {
        let lane = self.lanes.len();
        let program = self.legs.program;
        let Stint { calendar, span: [from, to], precision, .. } = self.legs.stints[leg];
        self.stages.load(lane, &self.legs.rows[leg * program.row.len..]);
        self.stages.times[lane] = from * calendar.period;
        self.stages.periods[lane] = calendar.period;
        let allowed = eighth_root(precision.tolerance);
        let step = calendar.period * allowed / eighth_root(ONE_STEP_TOLERANCE);
        let steps_left = (f64::from(precision.steps) * (to - from)) as i64;
        self.lanes.push(Progress { leg, piece: 0, stop: 0.0, step, steps_left, allowed });
        self.enter(lane, calendar.piece_after(from * calendar.period));
    }

    fn enter(&mut self, lane: usize, piece: usize) {
        let progress = &mut self.lanes[lane];
        let Stint { calendar, span: [_, to], .. } = self.legs.stints[progress.leg];
        progress.piece = piece;
        progress.stop = calendar.pieces[piece].end.min(to * calendar.period);
        progress.steps_left += 1;
        let columns = self.legs.program.row.choices.of_mut(&mut self.stages.vars);
        columns.iter_mut().zip(&calendar.pieces[piece].switches).for_each(|(column, &value)| column[lane] = value);
    }

    #[inline(always)]
    fn choose_steps(&mut self) {
        for (lane, progress) in self.lanes.iter().enumerate() {
            let left = progress.stop - self.stages.times[lane];
            let wanted = progress.step.min(self.legs.program.longest * self.stages.periods[lane]);
            // Equal steps leave no sliver before the stop.
            self.stages.steps[lane] = left / (left / wanted).ceil().max(1.0);
        }
    }

    /// Tries a step in each lane, and lets go of those that have ended.
    fn step(&mut self) {
        vectorised(
            #[inline(always)]
            || self.choose_steps(),
        );
        self.stages.try_step(self.lanes.len());
        for lane in (0..self.lanes.len()).rev() {
            if self.judge(lane) {
                if lane + 1 < self.lanes.len() {
                    self.stages.copy_lane(self.lanes.len() - 1, lane);
                }
                self.lanes.swap_remove(lane);
            }
        }
    }

    /// Accepts or refuses the step of `lane`. Gives whether its leg has ended.
    fn judge(&mut self, lane: usize) -> bool {
        let step = self.stages.steps[lane];
        let Progress { leg, piece, stop, step: wanted, steps_left, allowed } = self.lanes[lane];
        let Stint { calendar, span: [_, to], .. } = self.legs.stints[leg];
        let error = self.stages.errors[lane];
        let factor = if error.is_nan() { 0.0 } else { SAFETY * allowed / error };
        let next = step * factor.clamp(STEP_FACTORS.lo, STEP_FACTORS.hi);
        // A step that a stop has cut short says nothing against the longer one.
        self.lanes[lane].step = if factor > STEP_FACTORS.hi { next.max(wanted) } else { next };
        self.lanes[lane].steps_left -= 1;
        if error <= allowed {
            self.watch(lane);
            self.stages.accept(lane);
            let time = &mut self.stages.times[lane];
            *time = if step >= stop - *time { stop } else { *time + step };
            if *time >= to * calendar.period {
                let row = &mut self.legs.rows[leg * self.legs.program.row.len..];
                row.iter_mut().zip(self.stages.row(lane)).for_each(|(entry, value)| *entry = value);
                return true;
            }
            if *time >= stop {
                self.enter(lane, piece + 1);
            }
        }
        self.legs.stints[leg].trouble = match steps_left {
            ..0 => Some(Trouble::OutOfSteps),
            _ => (self.lanes[lane].step < SHORTEST_STEP * calendar.period).then_some(Trouble::NoValue),
        };
        self.legs.stints[leg].trouble.is_some()
    }

    /// Widens the ranges by the end of the step of `lane`, and notes where its cubic turns.
    fn watch(&mut self, lane: usize) {
        let watched = self.legs.program.watched;
        let leg = self.lanes[lane].leg;
        let step = self.stages.steps[lane];
        for coordinate in 0..watched {
            let start = self.stages.here[coordinate][lane];
            let end = self.stages.vars[coordinate][lane];
            let range = &mut self.legs.ranges[leg * watched + coordinate];
            *range = range.hull(Interval::point(end));
            // The last stage lies at the step's end, and is near enough.
            let [first, last] = [0, STAGES - 1].map(|stage| step * self.stages.rates[stage][coordinate][lane]);
            if first.abs().max(last.abs()) <= STILL * start.abs() {
                continue;
            }
            // The slope of the cubic at the share θ is first + b θ + a θ².
            let a = 3.0 * (first + last - 2.0 * (end - start));
            let b = last - first - a;
            let q = -0.5 * (b + (b * b - 4.0 * a * first).sqrt().copysign(b));
            for share in [q / a, first / q].into_iter().filter(|share| (0.0..=1.0).contains(share)) {
                self.turns.push(Turn {
                    leg,
                    coordinate,
                    row: self.stages.row(lane).collect(),
                    time: self.stages.times[lane],
                    duration: share * step,
                    curvature: (b + 2.0 * a * share) / (step * step),
                });
            }
        }
    }

    /// Widens the ranges by the turns.
    fn visit_turns(self) {
        /// The cubic misses a turn by less than this share of the period. If the rate says otherwise,
        /// the curvature is noise.
        const FURTHEST: f64 = 0.01;
        let Self { legs, turns, .. } = self;
        let mut stages = Stages::new(legs.program, turns.len().min(LANES));
        for turns in turns.chunks(LANES) {
            for (lane, turn) in turns.iter().enumerate() {
                stages.load(lane, &turn.row);
                stages.times[lane] = turn.time;
                stages.steps[lane] = turn.duration;
            }
            stages.try_step(turns.len());
            stages.evaluate(0, turns.len());
            for (lane, turn) in turns.iter().enumerate() {
                let rate = stages.rates[0][turn.coordinate][lane];
                let rest = -rate / turn.curvature;
                let is_near = rest.abs() < FURTHEST * legs.stints[turn.leg].calendar.period && rest > -turn.duration;
                let value = stages.vars[turn.coordinate][lane] + if is_near { 0.5 * rate * rest } else { 0.0 };
                let range = &mut legs.ranges[turn.leg * legs.program.watched + turn.coordinate];
                *range = range.hull(Interval::point(value));
            }
        }
    }
}
