//! Cuts time into pieces on which the equations are smooth, so that no integrator steps over a change of season.
//!
//! A *switch* is a comparison or a `floor` that has time in it and no state. Each becomes a variable, which is constant on
//! a piece, so a step that ends on a jump still sees its own side. Intervals show where no switch can change. They also
//! show a brief smooth pulse, which a long step would miss, and a piece then ends near its top.
//!
//! One side of a switch may have no value on the other, as with `sqrt(max(0, sin(t)))`, and a step may end a rounding beyond
//! its piece. In such a model, time is held within the piece by two more variables.

use std::sync::Arc;

use smallvec::SmallVec;

use super::system::System;
use crate::expr::{Binary, Evaluator, Graph, Id, Interval, Node, Tape, Unary, VarSet};

/// A jump is placed to this share of the whole stretch of time: some tens of roundings.
const RESOLUTION: f64 = 1e-14;

/// A piece hides a pulse if some term may go beyond its values at both ends by this share of its greatest size.
const HIDDEN: f64 = 0.05;

/// No piece is cut for a pulse to less than this share of the whole stretch, since a pole would look like one at any length.
const SHORTEST_FOR_PULSE: f64 = 1e-9;

/// A stretch of time on which no switch changes. It starts where the one before it ends.
#[derive(Clone, Debug)]
pub struct Piece {
    pub end: f64,
    /// The value of each switch on it, and then any bounds of time.
    pub switches: SmallVec<[f64; 4]>,
}

/// A system that depends on time, with its switches set apart.
#[derive(Debug)]
pub struct Seasons {
    /// Its variables are the states, the free parameters, time, and then the switches.
    pub system: System,
    /// The variable that is time.
    pub time: usize,
    /// The variables that the switches are written with.
    pub steering: VarSet,
    /// Both read the variables up to time.
    switches: Arc<Tape>,
    pulses: Arc<Tape>,
    holds_time: bool,
}

impl Seasons {
    /// None unless `system` depends on time.
    pub fn of(system: &System) -> Option<Self> {
        Self::apart_from(system, system.state_set())
    }

    /// The same where the variables `changing` count as states.
    pub fn apart_from(system: &System, changing: VarSet) -> Option<Self> {
        let time = system.time?;
        let mut frozen = system.clone();
        let graph = &mut frozen.graph;
        let readers = graph.readers(&[&system.equations[..], &system.outputs].concat(), time);
        let stateless = readers.iter().copied().filter(|&id| !graph.vars(id).meets(changing));
        let is_switch =
            |&id: &Id| matches!(graph.node(id), Node::Binary(Binary::Less, ..) | Node::Unary(Unary::Floor, _));
        let switches: Vec<Id> = stateless.clone().filter(is_switch).collect();
        let mut pulses: Vec<Id> = stateless.filter(|&id| may_be_pulse(graph, id, &readers)).collect();
        let variables: Vec<Id> = (0..switches.len()).map(|k| graph.var(time + 1 + k)).collect();
        // What reads time through the switches alone is constant on each piece.
        pulses.retain(|&id| {
            let on_piece = graph.replace(&[id], &switches, &variables);
            !graph.readers(&on_piece, time).is_empty()
        });
        let steering = switches.iter().fold(VarSet::default(), |vars, &id| vars.union(graph.vars(id)));
        let [switch_tape, pulses] = [&switches, &pulses].map(|ids| Arc::new(Tape::new(graph, ids)));

        let mut roots = graph.replace(&[&system.equations[..], &system.outputs].concat(), &switches, &variables);
        let holds_time =
            !switches.is_empty() && graph.readers(&roots, time).iter().any(|&id| is_partial(graph, id, time));
        if holds_time {
            let [now, earliest, latest] =
                [time, time + 1 + switches.len(), time + 2 + switches.len()].map(|var| graph.var(var));
            let is_late = graph.binary(Binary::Less, latest, now);
            let not_early = graph.at_least(now, earliest);
            let held = graph.select(is_late, latest, not_early);
            roots = graph.replace(&roots, &[now], &[held]);
        }
        frozen.outputs = roots.split_off(system.equations.len());
        frozen.equations = graph.expose_factors_of_choices(&roots, system.state_set());
        frozen
            .ranges
            .extend(switch_tape.eval(&system.ranges).into_iter().map(|range| Interval::new(range.lo, range.hi)));
        frozen.ranges.extend([system.ranges[time]; 2].into_iter().filter(|_| holds_time));
        frozen.build_in_laws();
        Some(Self { system: frozen, time, steering, switches: switch_tape, pulses, holds_time })
    }

    /// Those of the time from 0 to `limit`, at these values of the free `parameters`.
    pub fn pieces(&self, parameters: &[f64], limit: f64) -> Pieces {
        let vars = [&vec![0.0; self.system.states], parameters, &[0.0]].concat();
        let mut pieces = Pieces {
            switches: Timeline::new(&self.switches, &vars),
            pulses: Timeline::new(&self.pulses, &vars),
            pulse_sizes: Vec::new(),
            holds_time: self.holds_time,
            start: 0.0,
            limit,
        };
        pieces.pulse_sizes = pieces.pulses.over(0.0, limit).iter().map(|range| range.size()).collect();
        pieces
    }
}

/// Whether a node with `time` in it may have no value at some times.
fn is_partial(graph: &Graph, id: Id, time: usize) -> bool {
    match graph.node(id) {
        Node::Unary(Unary::Sqrt | Unary::Log, _) | Node::Binary(Binary::Pow, ..) => true,
        Node::Binary(Binary::Div, _, divisor) => !graph.readers(&[divisor], time).is_empty(),
        _ => false,
    }
}

/// Whether a node with time in it can be flat and then briefly not. `readers` are all that have time in them.
fn may_be_pulse(graph: &Graph, id: Id, readers: &[Id]) -> bool {
    let has_time = |id: Id| readers.binary_search(&id).is_ok();
    match graph.node(id) {
        Node::Unary(op, _) => matches!(op, Unary::Exp | Unary::ExpM1 | Unary::Tanh | Unary::Atan | Unary::Powi(3..)),
        Node::Binary(Binary::Pow, ..) => true,
        Node::Binary(Binary::Div, _, divisor) => has_time(divisor),
        Node::Binary(Binary::Add | Binary::Sub | Binary::Mul, a, b) => has_time(a) && has_time(b),
        _ => false,
    }
}

/// Expressions as functions of time alone, which is their last variable.
struct Timeline {
    vars: Vec<f64>,
    ranges: Vec<Interval>,
    exact: Evaluator<f64>,
    enclosing: Evaluator<Interval>,
}

impl Timeline {
    fn new(tape: &Arc<Tape>, vars: &[f64]) -> Self {
        let ranges = vars.iter().map(|&value| Interval::point(value)).collect();
        Self { vars: vars.to_vec(), ranges, exact: Evaluator::new(tape), enclosing: Evaluator::new(tape) }
    }

    fn at(&mut self, time: f64) -> SmallVec<[f64; 4]> {
        *self.vars.last_mut().expect("time is a variable") = time;
        SmallVec::from_slice(self.exact.eval(&self.vars))
    }

    fn over(&mut self, from: f64, to: f64) -> &[Interval] {
        *self.ranges.last_mut().expect("time is a variable") = Interval::new(from, to);
        self.enclosing.eval(&self.ranges)
    }

    /// Whether they have these `values` at `time`. One that has none counts as unchanged.
    fn has(&mut self, values: &[f64], time: f64) -> bool {
        self.at(time).iter().zip(values).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
    }
}

/// One piece after another.
pub struct Pieces {
    switches: Timeline,
    pulses: Timeline,
    /// The greatest size of each over the whole stretch.
    pulse_sizes: Vec<f64>,
    holds_time: bool,
    /// Of the next piece.
    start: f64,
    limit: f64,
}

impl Pieces {
    /// The first time after `from` at which the switches no longer have their `values`, or else the limit.
    fn next_jump(&mut self, mut from: f64, values: &[f64]) -> f64 {
        let resolution = RESOLUTION * self.limit;
        let mut width = self.limit - from;
        // What is passed on the word of its ends alone. It grows where a comparison only touches its threshold.
        let mut unproved = resolution;
        while from < self.limit {
            let to = (from + width).min(self.limit);
            if self.switches.over(from, to).iter().all(|range| range.lo >= range.hi) {
                unproved = resolution;
                width *= 2.0;
            } else if width > unproved {
                width *= 0.5;
                continue;
            } else if self.switches.has(values, to) {
                unproved *= 2.0;
                width = unproved;
            } else {
                return self.bisect(Interval::new(from, to), values);
            }
            from = to;
        }
        self.limit
    }

    /// The first number of `gap` at which the switches differ from their `values`, as they do at its end.
    fn bisect(&mut self, mut gap: Interval, values: &[f64]) -> f64 {
        while gap.lo < gap.middle() && gap.middle() < gap.hi {
            let middle = gap.middle();
            *if self.switches.has(values, middle) { &mut gap.lo } else { &mut gap.hi } = middle;
        }
        gap.hi
    }

    fn hides_pulse(&mut self, from: f64, to: f64) -> bool {
        let [first, last] = [from, to].map(|time| self.pulses.at(time));
        let ranges = self.pulses.over(from, to);
        (0..ranges.len()).any(|k| {
            let seen = Interval::spanning([first[k], last[k]]);
            let size = if self.pulse_sizes[k].is_finite() { self.pulse_sizes[k] } else { seen.size() };
            (ranges[k].hi - seen.hi).max(seen.lo - ranges[k].lo) > HIDDEN * size
        })
    }
}

impl Iterator for Pieces {
    type Item = Piece;

    fn next(&mut self) -> Option<Piece> {
        if self.start >= self.limit {
            return None;
        }
        // Switches that jump together do so some roundings apart.
        let margin = RESOLUTION * self.limit;
        let inside = self.start + margin;
        let mut switches = self.switches.at(inside);
        let mut end = self.next_jump(inside, &switches);
        if self.limit - end < margin {
            end = self.limit;
        }
        while end - self.start > SHORTEST_FOR_PULSE * self.limit && self.hides_pulse(inside, end - margin) {
            end = self.start.midpoint(end);
        }
        self.start = end;
        switches.extend([inside, end - margin].into_iter().filter(|_| self.holds_time));
        Some(Piece { end, switches })
    }
}
