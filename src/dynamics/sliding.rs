//! When a trajectory starts and stops sliding along a jump of the equations.
//!
//! A jump that the flow crosses needs little care: the error control shortens the steps until one gets over it. Where both
//! sides lead to the jump, the steps stay that short. So after a refused step the trajectory is examined, and if it is
//! on such a jump it is switched to Filippov's flow along it ([`Jump`]), until one side leads away again.

use std::sync::Arc;

use super::flow::Flow;
use super::step::{Setback, error_scale};
use super::trajectory::{Fate, Trajectory};
use crate::expr::{Evaluator, Graph, Id, Outputs, Span, Tape};
use crate::model::Jump;

/// A trajectory is on a jump if it is within so many times the error allowed in a step. The estimate of that error can
/// be this far too low for a step across a jump. Empirical.
const REACH: f64 = 1e3;

/// But not from further than this share of a state, since the move onto the jump errs by about its square.
const GREATEST_REACH: f64 = 1e-3;

/// The rates of the states: those of `equations` if `choice` is 0, and those along jump k if it is k + 1. The jump
/// `except` is never slid along.
pub fn chosen_rates(graph: &mut Graph, equations: &[Id], jumps: &[Jump], choice: Id, except: Option<usize>) -> Vec<Id> {
    let mut rates = equations.to_vec();
    for (index, jump) in jumps.iter().enumerate().filter(|&(index, _)| Some(index) != except) {
        let share = jump.slide(graph, equations).share;
        let is_other = is_off_jump(graph, choice, index);
        for (rate, sliding) in rates.iter_mut().zip(jump.blend(graph, equations, share)) {
            *rate = graph.select(is_other, *rate, sliding);
        }
    }
    rates
}

/// Is 0 only while `choice` tells that the jump `index` is slid along.
pub fn is_off_jump(graph: &mut Graph, choice: Id, index: usize) -> Id {
    let number = graph.constant(choice_of(Some(index)));
    graph.sub(choice, number)
}

/// The value of the variable that tells a flow's tapes which jump is slid along.
pub fn choice_of(jump: Option<usize>) -> f64 {
    jump.map_or(0.0, |index| index as f64 + 1.0)
}

/// Where the parts of one [`Jump::slide`] lie among the outputs of a [`JumpTape`].
#[derive(Debug)]
struct JumpOutputs {
    gap_rate_above: usize,
    gap_rate_below: usize,
    /// In coordinates.
    approach: Span,
}

/// Tells how the flow in force meets each jump.
#[derive(Debug)]
pub struct JumpTape {
    tape: Arc<Tape>,
    jumps: Vec<JumpOutputs>,
}

impl JumpTape {
    /// `values` stand for the variables of `equations` and for `choice`. `in_coordinates` turns a move of the states
    /// into one of the coordinates.
    pub fn new(
        graph: &mut Graph,
        equations: &[Id],
        jumps: &[Jump],
        choice: Id,
        values: &[Id],
        in_coordinates: impl Fn(&mut Graph, &[Id]) -> Vec<Id>,
    ) -> Self {
        let mut outputs = Outputs::default();
        let mut layouts = Vec::new();
        for (index, jump) in jumps.iter().enumerate() {
            let rates = chosen_rates(graph, equations, jumps, choice, Some(index));
            let slide = jump.slide(graph, &rates);
            let [above, below] =
                [slide.gap_rate_above, slide.gap_rate_below].map(|id| graph.substitute_all(&[id], values)[0]);
            layouts.push(JumpOutputs {
                gap_rate_above: outputs.scalar(above),
                gap_rate_below: outputs.scalar(below),
                approach: outputs.vector(&in_coordinates(graph, &slide.approach)),
            });
        }
        Self { tape: Arc::new(Tape::new(graph, outputs.ids())), jumps: layouts }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.jumps.is_empty()
    }
}

/// Puts trajectories on jumps, keeps them there, and lets them go.
pub struct Slider<'a> {
    flow: &'a Flow,
    evaluator: Evaluator<f64>,
    /// How far a jump may be, relative to each coordinate's [`error_scale`].
    reach: f64,
}

impl<'a> Slider<'a> {
    /// `tolerance` is the relative error allowed in one step.
    pub fn new(flow: &'a Flow, tolerance: f64) -> Self {
        Self { flow, evaluator: Evaluator::new(&flow.jumps.tape), reach: (REACH * tolerance).min(GREATEST_REACH) }
    }

    /// Examines `own`, whose variables are `vars`. Gives whether its place or its flow has changed.
    pub fn review(&mut self, own: &mut Trajectory, vars: &[f64]) -> bool {
        let flow = self.flow;
        let results = flow.evaluate(&mut self.evaluator, vars);
        let is_within_reach = |(i, shift): (usize, &f64)| {
            shift.abs()
                <= self.reach * error_scale(flow.coordinates.logs.contains(i), own.coordinates[i].abs(), own.peaks[i])
        };
        let holds = |&index: &usize| {
            let jump = &flow.jumps.jumps[index];
            results[jump.gap_rate_above] < 0.0
                && results[jump.gap_rate_below] > 0.0
                && jump.approach.of(results).iter().enumerate().all(is_within_reach)
        };
        let mut holding = (0..flow.jumps.jumps.len()).filter(holds);
        let jump = holding.next();
        if holding.next().is_some() {
            own.fate = Fate::Stalled(Setback::JumpsMeet);
            return false;
        }
        if let Some(index) = jump {
            let approach = flow.jumps.jumps[index].approach.of(results);
            own.coordinates.iter_mut().zip(approach).for_each(|(coordinate, shift)| *coordinate += shift);
        }
        let has_switched = own.sliding != jump;
        if has_switched {
            let verb = if jump.is_some() { "starts" } else { "ceases" };
            log::debug!("trajectory {} {verb} to slide along a jump at t = {:.7e}", own.number, own.time);
            own.slide_along(flow, jump);
        }
        has_switched || jump.is_some()
    }
}
