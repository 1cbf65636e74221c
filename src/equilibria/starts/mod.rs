//! Newton's method from many starts: for what a search that gave up has missed, and as a second opinion.
//!
//! It works on a *tile*, which is those points of a block that need it. They share the starts among them, and then the
//! roots, so each point of a large tile needs only a few starts of its own.
//!
//! | Module | Its part |
//! |---|---|
//! | [`hunt`] | Turns ends into roots, and roots into further starts |
//! | [`mod@neighbours`], [`crossing`] | Where those further starts are |
//! | [`finds`] | The roots of one point |
//! | [`lanes`] | Newton's method itself |

mod crossing;
mod finds;
mod hunt;
mod lanes;
mod neighbours;

use finds::{Find, Finds};
use hunt::{CONTINUUM_FINDS, Hunt, STEPS_FROM_AFAR};
use lanes::{LaneNewton, RELAXATION_STEPS, Start, Steps};
pub use neighbours::neighbours;

use super::attempt::Attempt;
use super::certify::Certificate;
use super::plan::CompiledFace;
use super::reason::Reason;
use super::roots::{Root, Standing};
use super::sample;
use super::tolerance::ROUNDING;
use crate::model::System;

/// The operations of one step from each of a tile's starts. Small models get many starts for it. Empirical.
const WORK_OF_STARTS: usize = 1_000_000;

/// The fewest starts of a tile on a face, and the most. Empirical.
const STARTS_OF_TILE: [usize; 2] = [192, 2048];

/// However large the tile, each point has this many. Empirical.
const STARTS_OF_POINT: usize = 6;

/// Starts round the initial values that the points of a tile share, where they are not complete anyway. Empirical.
const STARTS_ROUND_INITIAL: usize = 32;

/// The last of those is up to this many decades from the initial values, and earlier ones are nearer. Empirical.
const DECADES_ROUND_INITIAL: f64 = 1.5;

/// Where the equations are the whole flow, one start in this many first follows it, which costs many steps. It shares no
/// factor with the number of kinds of start. Empirical.
const RELAXED_START_PERIOD: usize = 5;

/// A state's equilibrium is seldom more than this many times its likely size. Empirical.
const FAR_ABOVE: f64 = 1e3;

/// About so many roots are classified together. It bounds memory.
const LISTED_TOGETHER: usize = 2048;

impl<'a> Attempt<'a> {
    /// Adds what Newton's method finds on this face from starts of all sizes. `lanes` are in rising order.
    pub fn try_starts(&mut self, face: &'a CompiledFace, lanes: &[u32]) {
        if lanes.is_empty() || !face.equations.is_square() {
            return;
        }
        let [fewest, most] = STARTS_OF_TILE;
        let affordable = if face.has_endless_roots { fewest } else { WORK_OF_STARTS / face.equations.cost_of_step() };
        let own_starts = affordable.clamp(fewest, most).div_ceil(lanes.len()).max(STARTS_OF_POINT);
        let mut hunt = Hunt::new(self.solver, face, self.points, lanes);
        let mut relaxed = Vec::new();
        for number in 0..own_starts * lanes.len() {
            let point = number / own_starts;
            let mut vars = hunt.vars(point);
            for &state in &face.equations.unknowns {
                vars[state] = scattered(self.system(), face, state, number);
            }
            let start = Start { point, vars, held: None, max_steps: STEPS_FROM_AFAR };
            let is_relaxed = face.is_whole_system() && number.is_multiple_of(RELAXED_START_PERIOD);
            if is_relaxed { relaxed.push(start) } else { hunt.launch(start) }
        }
        self.launch_relaxed(relaxed, &mut hunt);
        hunt.finish();
        self.list(face, lanes, hunt.finds);
    }

    /// Adds what Newton's method finds on the whole model, from the initial values and from where the flow takes those.
    /// A point that seems complete is asked only for simple roots, and from those two starts.
    ///
    /// `lanes` are in rising order, and their rows so far are among those from `first_row` on.
    pub fn try_initial(&mut self, lanes: &[u32], first_row: usize) {
        let system = self.system();
        let face = &self.solver.whole().face;
        let mut hunt = Hunt::new(self.solver, face, self.points, lanes);
        self.recall(lanes, first_row, &mut hunt);
        let further_starts = STARTS_ROUND_INITIAL.div_ceil(lanes.len().isqrt());
        let mut relaxed = Vec::new();
        for (point, &lane) in lanes.iter().enumerate() {
            let is_complete = self.records[lane as usize].reason().is_none();
            hunt.wants_simple[point] = is_complete;
            for own in 0..=if is_complete { 0 } else { further_starts } {
                let number = if own == 0 { 0 } else { point * further_starts + own };
                let mut vars = hunt.vars(point);
                (0..system.states).for_each(|state| vars[state] = round_initial(system, state, number));
                let start = Start { point, vars, held: None, max_steps: STEPS_FROM_AFAR };
                if (point + own).is_multiple_of(RELAXED_START_PERIOD) {
                    relaxed.push(start.clone());
                }
                hunt.launch(start);
            }
        }
        self.launch_relaxed(relaxed, &mut hunt);
        hunt.finish();
        self.list(face, lanes, hunt.finds);
    }

    /// Adds what Newton's method finds on the whole model from the origin, and from where the flow takes states far above
    /// their likely sizes.
    pub fn try_extremes(&mut self, lanes: &[u32]) {
        if lanes.is_empty() {
            return;
        }
        let system = self.system();
        let face = &self.solver.whole().face;
        let mut hunt = Hunt::new(self.solver, face, self.points, lanes);
        hunt.wants_simple.fill(true);
        let mut relaxed = Vec::new();
        for point in 0..lanes.len() {
            let mut start = Start { point, vars: hunt.vars(point), held: None, max_steps: STEPS_FROM_AFAR };
            hunt.launch(start.clone());
            for (state, scale) in system.scales().iter().enumerate() {
                start.vars[state] = (FAR_ABOVE * scale).min(system.ranges[state].hi);
            }
            relaxed.extend(point.is_multiple_of(RELAXED_START_PERIOD).then(|| start.clone()));
            hunt.launch(start);
        }
        self.launch_relaxed(relaxed, &mut hunt);
        hunt.finish();
        self.list(face, lanes, hunt.finds);
    }

    /// Gives `hunt` the rows that its points have already.
    fn recall(&self, lanes: &[u32], first_row: usize, hunt: &mut Hunt) {
        let system = self.system();
        for row in first_row..self.out.len() {
            let Ok(point) = lanes.binary_search(&self.out.lane[row]) else { continue };
            let vars = self.out.vars.iter().map(|column| column[row]).collect();
            let certificate = Certificate { standing: Standing::Firm, margins: vec![0.0; system.states] };
            hunt.finds[point].add(Find { vars, certificate }, &hunt.digester);
            hunt.finds[point].listed += 1;
        }
    }

    /// Launches each of `starts` from where the flow takes it.
    fn launch_relaxed(&self, mut starts: Vec<Start>, hunt: &mut Hunt) {
        if starts.is_empty() {
            return;
        }
        starts.iter_mut().for_each(|start| start.max_steps = RELAXATION_STEPS);
        for end in LaneNewton::new(&self.solver.whole().flow, self.system()).run(starts, Steps::Relaxation) {
            hunt.launch(Start { point: end.point, vars: end.vars, held: None, max_steps: STEPS_FROM_AFAR });
        }
    }

    /// Makes rows of what is new among the `finds` at each of `lanes`.
    fn list(&mut self, face: &'a CompiledFace, lanes: &[u32], finds: Vec<Finds>) {
        let states: Vec<usize> = (0..self.system().states).collect();
        let mut first = 0;
        self.scratch.found.clear();
        for (point, Finds { mut roots, listed, flat, .. }) in finds.into_iter().enumerate() {
            let record = &mut self.records[lanes[point] as usize];
            record.may_repeat |= roots.len() > listed;
            if flat >= CONTINUUM_FINDS {
                record.degenerate.get_or_insert(Reason::ManyFlat);
            }
            for Find { vars, certificate: Certificate { standing, margins } } in roots.drain(listed..) {
                let root = |&state: &usize| Root { value: vars[state], magnitude: margins[state] / ROUNDING, standing };
                self.scratch.found.push(point - first, states.iter().map(root));
                self.margins.insert(lanes[point], &vars, margins);
            }
            if self.scratch.found.source.len() >= LISTED_TOGETHER || point + 1 == lanes.len() {
                self.start(&lanes[first..=point]);
                self.scratch.rows.extend(&self.scratch.found, &states);
                self.classify(face);
                self.scratch.found.clear();
                first = point + 1;
            }
        }
    }
}

/// A state of start number `number` on a face. Starts are of four kinds, in turn.
fn scattered(system: &System, face: &CompiledFace, state: usize, number: usize) -> f64 {
    const KINDS: usize = 4;
    let range = face.ranges[state];
    let scale = system.scales()[state];
    let index = number / KINDS;
    match number % KINDS {
        0 => sample::scaled_trial(range, scale, index, state),
        // Coupled copies of one unit have equilibria at which all copies are alike.
        1 => sample::scaled_trial(range, scale, index, 0),
        2 => sample::ordinary_trial(range, scale, 2 * index, state),
        // With about half of those absent that may be.
        _ if range.lo == 0.0 && sample::fraction(index, system.states + state) < 0.5 => 0.0,
        _ => sample::ordinary_trial(range, scale, 2 * index + 1, state),
    }
}

/// A state of start number `number`. The first is the initial values themselves.
fn round_initial(system: &System, state: usize, number: usize) -> f64 {
    let range = system.ranges[state];
    let scale = system.scales()[state];
    let given = system.initial[state].filter(|&initial| number == 0 || initial != 0.0);
    let Some(initial) = given else { return sample::ordinary_trial(range, scale, number, state) };
    let turn = if number == 0 { 0 } else { (number - 1) % STARTS_ROUND_INITIAL + 1 };
    let decades = DECADES_ROUND_INITIAL * turn as f64 / STARTS_ROUND_INITIAL as f64;
    let factor = 10f64.powf(decades * (2.0 * sample::fraction(number, state) - 1.0));
    // A state with a bound is scaled about that, so that it stays inside.
    let origin = if range.lo.is_finite() { range.lo } else { 0.0 };
    (origin + factor * (initial - origin)).clamp(range.lo, range.hi)
}
