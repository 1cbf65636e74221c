//! Shows that a forced model of one state x has no orbits besides those found.
//!
//! Solutions cannot cross, so the map over one period inherits the shape of the rate f (Pliss 1966). If at all times
//!
//! - f only falls in x, or only rises, there is at most one simple orbit;
//! - f is concave, or convex, there are at most two;
//! - f = x g with g falling, there is at most one above 0, and none if 0 is stable;
//! - f = x g with g concave, the rate of 1/x is convex: there are at most two above 0, and at most one if 0 is unstable.

use std::sync::Arc;

use super::map::{Definition, Setting};
use crate::expr::{Evaluator, Interval, Outputs, Tape};

/// The derivatives that those conditions are about.
#[derive(Debug)]
pub struct Proof {
    tape: Arc<Tape>,
    /// The outputs that are ∂f/∂x and ∂²f/∂x². The tape has f itself too, which shows any kink.
    slope: usize,
    curvature: usize,
    /// The same two of g, for a population.
    per_head: Option<[usize; 2]>,
    domain: Interval,
}

impl Proof {
    /// None unless there is one state.
    pub fn new(definition: &Definition) -> Option<Self> {
        let [domain] = definition.domain[..] else { return None };
        let mut graph = definition.graph.clone();
        let rate = definition.laws_of_motion[0];
        let slope = graph.derivative(rate, 0);
        let mut outputs = Outputs::default();
        outputs.scalar(rate);
        let curvature = outputs.scalar(graph.derivative(slope, 0));
        let is_population = definition.logs.contains(0) && domain.lo == 0.0;
        let per_head = is_population.then(|| {
            let crowding = graph.derivative(definition.growth_rates[0], 0);
            [crowding, graph.derivative(crowding, 0)].map(|id| outputs.scalar(id))
        });
        let slope = outputs.scalar(slope);
        Some(Self { tape: Arc::new(Tape::new(&graph, outputs.ids())), slope, curvature, per_head, domain })
    }

    /// Whether so many simple `orbits` in the domain are all that there can be. `is_zero_stable` tells of x = 0.
    pub fn rules_out_more(&self, setting: &Setting, orbits: usize, is_zero_stable: bool) -> bool {
        let Some(ranges) = self.enclose(setting) else { return false };
        let has_one_sign = |output: usize| ranges[output].lo >= 0.0 || ranges[output].hi <= 0.0;
        let [is_crowded, is_humped] = self.per_head.map_or([false; 2], |both| both.map(|own| ranges[own].hi <= 0.0));
        match orbits {
            1 => has_one_sign(self.slope) || (is_crowded && is_zero_stable),
            2 => has_one_sign(self.curvature) || is_crowded || (is_humped && !is_zero_stable),
            3 => is_humped,
            _ => false,
        }
    }

    /// The tape's outputs over the domain and the whole period. None unless they are continuous within each season.
    fn enclose(&self, setting: &Setting) -> Option<Vec<Interval>> {
        let mut evaluator = Evaluator::new(&self.tape);
        let mut ranges = vec![Interval::EMPTY; self.tape.output_count()];
        let point = |&value: &f64| Interval::point(value);
        for (position, piece) in setting.calendar.pieces.iter().enumerate() {
            let mut vars = vec![self.domain];
            vars.extend(setting.parameters.iter().map(point));
            vars.push(Interval::new(setting.calendar.start_of(position), piece.end));
            vars.extend(piece.switches.iter().map(point));
            for (range, &own) in ranges.iter_mut().zip(evaluator.eval(&vars)) {
                *range = own.continuous.then_some(range.hull(own))?;
            }
        }
        Some(ranges)
    }
}
