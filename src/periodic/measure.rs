//! What an orbit does between its nodes: its range, its means, and further nodes.

use super::face::{Draft, Face};
use super::flight::Flight;
use super::legs::{Legs, Precision};
use super::map::{PeriodMap, Setting};
use super::program::Cargo;
use crate::equilibria::{Nodes, PeriodicOrbit};
use crate::expr::Interval;
use crate::linalg::Complex;

impl Face {
    /// Each of `orbits` as the tables give it, but without its multipliers. None for one that cannot be integrated.
    pub fn measure(&self, orbits: &[(&Draft, &Setting)]) -> Vec<Option<PeriodicOrbit>> {
        if self.definition.has_steps {
            return orbits.iter().map(|(draft, _)| Some(of_steps(self.nodes(draft)))).collect();
        }
        if self.moving == 0 && self.definition.outputs.is_empty() {
            let at_zero = |&(draft, setting): &(&Draft, &Setting)| {
                let orbit = of_steps(self.nodes(draft));
                Some(PeriodicOrbit { period: orbit.period * setting.calendar.period, ..orbit })
            };
            return orbits.iter().map(at_zero).collect();
        }
        let mut legs = Legs::new(self, Cargo::Integrals);
        let firsts: Vec<usize> =
            orbits.iter().map(|(draft, setting)| legs.add_orbit(draft, setting, Precision::LISTED)).collect();
        legs.run();
        let measured = |(&(draft, setting), first): (&(&Draft, &Setting), usize)| {
            let period = draft.laps as f64 * setting.calendar.period;
            Some(self.of_flight(&legs.flight(first, draft.segments).ok()?, draft, period))
        };
        orbits.iter().zip(firsts).map(measured).collect()
    }

    fn of_flight(&self, flight: &Flight, draft: &Draft, period: f64) -> PeriodicOrbit {
        let mean = |position: usize| flight.rows().map(|row| row[position]).sum::<f64>() / period;
        let mut ranges = vec![Interval::point(0.0); self.order.len()];
        let mut means = vec![0.0; self.order.len()];
        for (coordinate, &state) in self.order[..self.moving].iter().enumerate() {
            let swing =
                flight.ranges[coordinate..].iter().step_by(self.moving).copied().fold(Interval::EMPTY, Interval::hull);
            ranges[state] =
                Interval::spanning([swing.lo, swing.hi].map(|z| self.state(coordinate, &draft.amplitudes, z)));
            means[state] = mean(flight.layout.state_integrals.at(coordinate)).clamp(ranges[state].lo, ranges[state].hi);
        }
        let outputs = flight.layout.output_integrals.range().map(mean).collect();
        PeriodicOrbit { nodes: self.nodes(draft), period, exponents: None, ranges, means, outputs }
    }

    /// Each of `drafts` of a forced model with each segment cut into so many `parts`. None for one that cannot be integrated.
    pub fn subdivide(&self, drafts: &[(&Draft, &Setting)], parts: usize, precision: Precision) -> Vec<Option<Draft>> {
        let mut legs = Legs::new(self, Cargo::Nothing);
        for &(draft, setting) in drafts {
            for segment in 0..draft.segments {
                let [from, to] = draft.span(segment);
                for part in 1..parts {
                    legs.add(
                        draft,
                        segment,
                        [from, from + (to - from) * part as f64 / parts as f64],
                        setting,
                        precision,
                    );
                }
            }
        }
        legs.run();
        let mut first = 0;
        let finer = |&(draft, _): &(&Draft, &Setting)| {
            let added = parts - 1;
            let flight = legs.flight(first, draft.segments * added);
            first += draft.segments * added;
            let flight = flight.ok()?;
            let mut coordinates = Vec::new();
            for segment in 0..draft.segments {
                coordinates.extend(draft.node(segment));
                (0..added).for_each(|part| coordinates.extend(flight.end(segment * added + part)));
            }
            Some(Draft { segments: parts * draft.segments, coordinates, ..draft.clone() })
        };
        drafts.iter().map(finer).collect()
    }
}

fn of_steps(nodes: Nodes) -> PeriodicOrbit {
    let values = |state: usize| nodes.states.iter().map(move |node| node[state]);
    let states = 0..nodes.states[0].len();
    PeriodicOrbit {
        period: nodes.laps as f64,
        exponents: None,
        ranges: states.clone().map(|state| Interval::spanning(values(state))).collect(),
        means: states.map(|state| values(state).sum::<f64>() / nodes.laps as f64).collect(),
        outputs: Vec::new(),
        nodes,
    }
}

impl PeriodMap {
    /// The draft of `nodes` on `face`, with the sides of a map's kinks that they are on.
    pub fn draft(&self, face: &Face, nodes: &Nodes, parameters: &[f64]) -> Draft {
        let sides = nodes.states.iter().filter(|_| self.has_steps()).map(|state| self.sides_at(state, parameters));
        Draft { sides: sides.collect(), ..face.draft(nodes) }
    }

    /// One node for each of so many `laps` from `state`. None if they cannot be followed.
    pub fn unroll(&self, state: &[f64], laps: usize, setting: &Setting) -> Option<Nodes> {
        let mut states = vec![state.to_vec()];
        while states.len() < laps {
            let last = Nodes { laps: 1, states: states[states.len() - 1..].to_vec() };
            let face = self.face_of(&last);
            let mut draft = self.draft(&face, &last, &setting.parameters);
            let mut legs = Legs::new(&face, Cargo::Nothing);
            legs.add_orbit(&draft, setting, Precision::FOLLOWED);
            legs.run();
            draft.coordinates = legs.flight(0, 1).ok()?.end(0).to_vec();
            states.push(face.states(&draft, 0));
        }
        Some(Nodes { laps, states })
    }

    /// The orbit through `nodes` with at least so many `segments` in each lap, if it is forced.
    pub fn finer(&self, nodes: &Nodes, segments: usize, setting: &Setting) -> Option<Nodes> {
        let parts = (segments * nodes.laps).div_ceil(nodes.states.len());
        if self.has_steps() || parts < 2 {
            return Some(nodes.clone());
        }
        let face = self.face_of(nodes);
        let finer = face.subdivide(&[(&face.draft(nodes), setting)], parts, Precision::FOLLOWED).remove(0)?;
        Some(face.nodes(&finer))
    }
}

/// `exponents`, with a real part that is within the error of the integration set to 0.
pub(super) fn cleaned(mut exponents: Vec<Complex>) -> Vec<Complex> {
    /// Some tens of times the error of a listed orbit's multipliers.
    const NOISE: f64 = 1e-8;
    exponents.iter_mut().filter(|z| z.re.abs() <= NOISE).for_each(|z| z.re = 0.0);
    exponents
}
