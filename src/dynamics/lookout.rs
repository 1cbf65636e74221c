//! Keeps a step from passing over a brief spell of an on-off rule.
//!
//! The error control sees a jump only if some stage lies beyond it. A step may cross a narrow band between two
//! thresholds, or graze one threshold, with all its stages outside. So the gap of each [`Jump`] is read along the dense
//! output. A step that hides a spell is tried again up to the middle of that spell, where its last stage sees it.
//! The rule is our own. It finds a spell if the gap turns at most once within the step.

use std::sync::Arc;

use super::bisection::sign_change;
use super::flow::Flow;
use super::observer::Quartic;
use super::radau::Recall;
use super::sliding::is_off_jump;
use super::trajectory::Trajectory;
use crate::expr::{Evaluator, Graph, Id, Magnitudes, Outputs, Span, Tape};
use crate::linalg::polynomial_at;
use crate::model::Jump;

/// A gap's slope is a difference over this share of the step either way: far above rounding, and far below a turn.
const NUDGE: f64 = 1e-6;

/// The gap of each jump, compiled.
#[derive(Debug)]
pub struct GapTape {
    tape: Arc<Tape>,
    gaps: Span,
    /// The size of the terms of each.
    sizes: Span,
}

impl GapTape {
    /// `choice` tells which of `slidable` is slid along; `jumps` also has those that read only past values. `values` stand
    /// for the variables of the gaps, and for `choice`.
    pub fn new(graph: &mut Graph, jumps: &[Jump], slidable: &[Jump], choice: Id, values: &[Id]) -> Self {
        let gaps: Vec<Id> = jumps.iter().map(|jump| unless_sliding(graph, jump.gap, slidable, choice)).collect();
        let gaps = graph.substitute_all(&gaps, values);
        let mut magnitudes = Magnitudes::default();
        let sizes: Vec<Id> = gaps.iter().map(|&gap| magnitudes.of(graph, gap)).collect();
        let mut outputs = Outputs::default();
        let gaps = outputs.vector(&gaps);
        let sizes = outputs.vector(&sizes);
        Self { tape: Arc::new(Tape::new(graph, outputs.ids())), gaps, sizes }
    }

    pub fn is_empty(&self) -> bool {
        self.gaps.len() == 0
    }
}

/// `gap`, or 1 while its sign is noise: on sliding along its own jump, or along one whose side it reads.
fn unless_sliding(graph: &mut Graph, gap: Id, slidable: &[Jump], choice: Id) -> Id {
    let mut watched = gap;
    for (index, jump) in slidable.iter().enumerate() {
        if jump.gap == gap || jump.changes(graph, gap) {
            let is_other = is_off_jump(graph, choice, index);
            watched = graph.select(is_other, watched, Id::ONE);
        }
    }
    watched
}

/// Examines the steps along one flow.
pub struct Lookout<'a> {
    flow: &'a Flow,
    tolerance: f64,
    evaluator: Evaluator<f64>,
    /// The variables of the flow's tapes.
    vars: Vec<f64>,
    /// Each gap at the start, the middle and the end of the step.
    samples: Vec<[f64; 3]>,
}

impl<'a> Lookout<'a> {
    /// `tolerance` is the relative error allowed in one step. None if the flow has no jumps.
    pub fn new(flow: &'a Flow, tolerance: f64) -> Option<Self> {
        (!flow.gaps.is_empty()).then(|| Self {
            flow,
            tolerance,
            evaluator: Evaluator::new(&flow.gaps.tape),
            vars: Vec::new(),
            samples: vec![[0.0; 3]; flow.gaps.gaps.len()],
        })
    }

    /// The share of a `step` of `own` that leads into the first spell that it hides, if any.
    pub fn hidden_spell(&mut self, own: &Trajectory, step: &[Quartic], recall: Option<Recall>) -> Option<f64> {
        let Self { flow, tolerance, evaluator, vars, samples } = self;
        vars.clear();
        vars.extend(own.coordinates.iter().chain(&own.inputs));
        let mut along = AlongStep { flow, tolerance: *tolerance, evaluator, vars, step, recall };
        for (at, share) in [0.0, 0.5, 1.0].into_iter().enumerate() {
            let gaps = flow.gaps.gaps.of(along.evaluate(share));
            samples.iter_mut().zip(gaps).for_each(|(sample, &gap)| sample[at] = gap);
        }
        let band = along.band(samples);
        let dips = samples.iter().enumerate().filter_map(|(jump, &sample)| along.dip(jump, sample));
        dips.chain(band).min_by(f64::total_cmp)
    }
}

/// The gaps as functions of the share of one step.
struct AlongStep<'a> {
    flow: &'a Flow,
    tolerance: f64,
    evaluator: &'a mut Evaluator<f64>,
    vars: &'a mut [f64],
    step: &'a [Quartic],
    /// If the flow has delays.
    recall: Option<Recall<'a>>,
}

impl AlongStep<'_> {
    fn evaluate(&mut self, share: f64) -> &[f64] {
        for i in self.flow.variables.coordinates.range() {
            self.vars[i] = polynomial_at(&self.step[i], share);
        }
        if let Some(recall) = self.recall {
            recall(share, self.vars);
        }
        self.flow.evaluate(self.evaluator, self.vars)
    }

    fn gap(&mut self, jump: usize, share: f64) -> f64 {
        let at = self.flow.gaps.gaps.at(jump);
        self.evaluate(share)[at]
    }

    /// The gap, or 0 if it is within the error allowed, and so has no sign to be relied on.
    fn clear_gap(&mut self, jump: usize, share: f64) -> f64 {
        let Self { flow, tolerance, .. } = *self;
        let results = self.evaluate(share);
        let gap = results[flow.gaps.gaps.at(jump)];
        if gap.abs() > tolerance * results[flow.gaps.sizes.at(jump)] { gap } else { 0.0 }
    }

    /// A share between the first two crossings that can be told apart, of jumps whose `samples` end on the other side.
    fn band(&mut self, samples: &[[f64; 3]]) -> Option<f64> {
        let crossed = (0..samples.len()).filter(|&jump| {
            let [start, _, end] = samples[jump];
            (start > 0.0) != (end > 0.0)
        });
        if crossed.clone().count() < 2 {
            return None;
        }
        let mut crossings: Vec<(f64, usize)> =
            crossed.map(|jump| (sign_change(|share| self.gap(jump, share)), jump)).collect();
        crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
        crossings.iter().zip(&crossings[1..]).find_map(|(&(enters, first), &(leaves, second))| {
            let middle = 0.5 * (enters + leaves);
            let is_clear = self.clear_gap(first, middle) != 0.0 && self.clear_gap(second, middle) != 0.0;
            (enters < leaves && is_clear).then_some(middle)
        })
    }

    /// A share at which a gap is on the other side than at both ends.
    fn dip(&mut self, jump: usize, [start, middle, end]: [f64; 3]) -> Option<f64> {
        if (start > 0.0) != (end > 0.0) {
            return None;
        }
        let side = if start > 0.0 { 1.0 } else { -1.0 };
        if side * middle < 0.0 && self.clear_gap(jump, 0.5) != 0.0 {
            return Some(0.5);
        }
        // Neither a parabola nor a V falls further below its least sample than the samples differ.
        let spread = (start - middle).abs().max((end - middle).abs());
        if start.abs().min(middle.abs()).min(end.abs()) > spread {
            return None;
        }
        let mut rise =
            |share: f64| side * (self.gap(jump, (share + NUDGE).min(1.0)) - self.gap(jump, (share - NUDGE).max(0.0)));
        let has_turn = rise(0.0) < 0.0 && rise(1.0) > 0.0;
        let lowest = has_turn.then(|| sign_change(rise))?;
        (side * self.clear_gap(jump, lowest) < 0.0).then_some(lowest)
    }
}
