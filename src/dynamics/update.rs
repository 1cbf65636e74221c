//! One step of a map.
//!
//! As in a flow, a state with `min: 0` is held at 0 where its update is below that, as when a quota exceeds the stock.

use std::sync::Arc;

use crate::expr::{Graph, Id, Interval, Tape, VarSet};
use crate::model::System;

/// A state below this is about to underflow, and products with it already do.
pub const TINY: f64 = 1e-200;

/// The next value of each state, from the system's variables.
#[derive(Debug)]
pub struct Update {
    pub tape: Arc<Tape>,
    /// The states that are held at 0.
    pub held: VarSet,
}

impl Update {
    /// `next` has an expression of `graph` for each state of `system`.
    pub fn new(system: &System, graph: &Graph, next: &[Id]) -> Self {
        let held = (0..system.states).filter(|&state| system.ranges[state].lo == 0.0).collect();
        Self { tape: Arc::new(Tape::new(graph, next)), held }
    }

    /// Whether the next value of `state` at `vars`, which came out as 0, is only too small for a number.
    #[cold]
    pub fn underflows(&self, vars: &[f64], state: usize) -> bool {
        let ranges: Vec<Interval> = vars.iter().map(|&value| Interval::point(value)).collect();
        let size = self.tape.eval(&ranges)[state].size();
        0.0 < size && size < TINY
    }
}
