//! What is carried along a segment, and the tape that moves it.
//!
//! The tape gives the rate of each carried number in a forced model, and its next value in a map. Derivatives by the start
//! obey the same formulas in both: those of the chain rule.

use std::sync::Arc;

use super::face::Face;
use crate::expr::{Graph, Id, Layout, Magnitudes, MatrixSpan, Span, Tape, Unary};

/// The error allowed in a state that is no logarithm stops falling with it at this share of its likely size. Below that
/// it would be the rounding of its rate.
pub const LEAST_STATE: f64 = 1e-6;

/// The same for a disturbance that decays. A multiplier has its digits down to about there.
const LEAST_DISTURBANCE: f64 = 1e-20;

/// The same for an output, as a share of the size of its terms.
const LEAST_OUTPUT: f64 = 1e-4;

/// Where a kink in the states might be crossed twice unseen, no step is longer than this share of the period.
const LONGEST_AT_KINKS: f64 = 1.0 / 64.0;

/// What is carried besides the coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cargo {
    Nothing,
    /// The derivatives of the charted coordinates by their starts.
    Slopes,
    /// Those, and then the derivatives by the amplitudes.
    SlopesAndAmplitudes,
    /// Their first three derivatives along one direction.
    Jets,
    /// The integral of each moving state and of each output. The range of each moving coordinate is found too.
    Integrals,
}

impl Cargo {
    pub(super) const COUNT: usize = 5;
}

/// Carried numbers whose errors are judged together, relative to the largest of them.
#[derive(Debug)]
pub struct Gauge {
    /// The position of each, and one over its likely size.
    pub members: Vec<(usize, f64)>,
    /// The largest counts as at least this.
    pub floor: f64,
    /// Whether a segment is of use even if they have no value.
    pub is_optional: bool,
    /// Whether they start at 0, so that only their rates give them a size.
    pub is_integral: bool,
}

/// Where the parts of a *row* lie, which holds all the variables of a tape. The carried ones come first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Row {
    pub coordinates: Span,
    pub slopes: MatrixSpan,
    pub jets: [Span; 3],
    pub state_integrals: Span,
    pub output_integrals: Span,
    /// For each output, that of the size of its terms.
    magnitude_integrals: Span,
    /// How many are carried.
    pub carried: usize,
    pub amplitudes: Span,
    pub parameters: Span,
    /// Of a forced model.
    pub time: Option<usize>,
    /// The switches, or the sides.
    pub choices: Span,
    pub len: usize,
}

impl Row {
    fn new(face: &Face, cargo: Cargo) -> Self {
        let definition = &face.definition;
        let mut layout = Layout::default();
        let mut row = Self { coordinates: layout.vector(face.order.len()), ..Self::default() };
        match cargo {
            Cargo::Nothing => {}
            Cargo::Slopes => row.slopes = layout.matrix(face.charted, face.charted),
            Cargo::SlopesAndAmplitudes => row.slopes = layout.matrix(face.charted, face.charted + face.moving),
            Cargo::Jets => row.jets = [(); 3].map(|()| layout.vector(face.charted)),
            Cargo::Integrals => {
                row.state_integrals = layout.vector(face.moving);
                row.output_integrals = layout.vector(definition.outputs.len());
                row.magnitude_integrals = layout.vector(definition.outputs.len());
            }
        }
        row.carried = layout.len();
        row.amplitudes = layout.vector(face.moving);
        row.parameters = layout.vector(definition.parameters);
        row.time = (!definition.has_steps).then(|| layout.scalar());
        row.choices = layout.vector(definition.choices);
        row.len = layout.len();
        row
    }
}

/// One cargo on one face.
#[derive(Debug)]
pub struct Program {
    pub row: Row,
    pub tape: Arc<Tape>,
    pub gauges: Vec<Gauge>,
    /// How many of the first coordinates have their ranges found.
    pub watched: usize,
    /// The longest step, as a share of the period.
    pub longest: f64,
}

impl Program {
    pub fn new(face: &Face, cargo: Cargo) -> Self {
        let definition = &face.definition;
        let row = Row::new(face, cargo);
        let mut builder = Builder::new(face, row);
        match cargo {
            Cargo::Nothing => {}
            Cargo::Slopes => builder.add_slopes(0),
            Cargo::SlopesAndAmplitudes => builder.add_slopes(face.moving),
            Cargo::Jets => builder.add_jets(),
            Cargo::Integrals => builder.add_integrals(),
        }
        let has_kinks = definition.has_kinks || (cargo == Cargo::Integrals && definition.has_kinked_outputs);
        Self {
            row,
            tape: Arc::new(Tape::new(&builder.graph, &builder.motions).with_quick_waves()),
            gauges: builder.gauges,
            watched: if cargo == Cargo::Integrals { face.moving } else { 0 },
            longest: if has_kinks { LONGEST_AT_KINKS } else { 1.0 },
        }
    }
}

/// A program in the making.
struct Builder<'a> {
    face: &'a Face,
    row: Row,
    graph: Graph,
    /// What stands for each of the definition's variables.
    values: Vec<Id>,
    /// For each carried number, its rate or its next value.
    motions: Vec<Id>,
    gauges: Vec<Gauge>,
}

impl<'a> Builder<'a> {
    /// With the coordinates done. That of an absent state is its growth over the segment: the logarithm of the factor in a
    /// forced model, and in a map the factor itself, which may be negative.
    fn new(face: &'a Face, row: Row) -> Self {
        let definition = &face.definition;
        let mut graph = definition.graph.clone();
        let mut values = vec![Id::ZERO; face.order.len()];
        for (coordinate, &state) in face.order[..face.charted].iter().enumerate() {
            values[state] = graph.var(coordinate);
            if face.is_log(coordinate) {
                let amplitude = graph.var(row.amplitudes.at(coordinate));
                let ratio = graph.unary(Unary::Exp, values[state]);
                values[state] = graph.mul(amplitude, ratio);
            }
        }
        values.extend(row.parameters.range().chain(row.time).chain(row.choices.range()).map(|var| graph.var(var)));

        let rates = graph.substitute_all(&definition.growth_rates, &values);
        let mut motions = vec![Id::ZERO; row.carried];
        let mut gauges = Vec::new();
        for (coordinate, &state) in face.order.iter().enumerate() {
            let is_log = face.is_log(coordinate);
            motions[coordinate] = rates[state];
            if definition.has_steps && is_log && coordinate < face.moving {
                let own = graph.var(coordinate);
                let gain = graph.unary(Unary::Log, rates[state]);
                motions[coordinate] = graph.add(own, gain);
            }
            gauges.push(Gauge {
                members: vec![(coordinate, 1.0 / face.unit(coordinate))],
                floor: if is_log { 1.0 } else { LEAST_STATE },
                is_optional: coordinate >= face.charted,
                is_integral: false,
            });
        }
        Self { face, row, graph, values, motions, gauges }
    }

    /// A direction of the charted coordinates. `entry` gives the variable that holds each part.
    fn direction(&mut self, entry: impl Fn(usize) -> usize) -> Vec<(usize, Id)> {
        (0..self.face.charted).map(|coordinate| (coordinate, self.graph.var(entry(coordinate)))).collect()
    }

    /// For a disturbance that starts with about the size `unit`.
    fn add_gauge(&mut self, entry: impl Fn(usize) -> usize, unit: f64, floor: f64) {
        let members = (0..self.face.charted).map(|coordinate| (entry(coordinate), unit / self.face.unit(coordinate)));
        self.gauges.push(Gauge { members: members.collect(), floor, is_optional: true, is_integral: false });
    }

    /// The columns by so many `amplitudes` only steer Newton's method, so their errors are not judged.
    fn add_slopes(&mut self, amplitudes: usize) {
        let charted = self.face.charted;
        let slopes = self.row.slopes;
        let motions = self.motions[..charted].to_vec();
        for column in 0..charted + amplitudes {
            let mut direction = self.direction(|coordinate| slopes.at(coordinate, column));
            match column.checked_sub(charted) {
                Some(amplitude) => direction.push((self.row.amplitudes.at(amplitude), Id::ONE)),
                None => self.add_gauge(
                    |coordinate| slopes.at(coordinate, column),
                    self.face.unit(column),
                    LEAST_DISTURBANCE,
                ),
            }
            for (coordinate, slope) in self.graph.derivatives_along(&motions, &direction).into_iter().enumerate() {
                self.motions[slopes.at(coordinate, column)] = slope;
            }
        }
    }

    /// Each order is the derivative of the last, in which the derivative of a jet is the next jet.
    fn add_jets(&mut self) {
        let mut motions = self.motions[..self.face.charted].to_vec();
        let mut direction = Vec::new();
        let mut lower = self.row.coordinates;
        for jet in self.row.jets {
            direction.extend(lower.range().zip(jet.range()).map(|(var, next)| (var, self.graph.var(next))));
            motions = self.graph.derivatives_along(&motions, &direction);
            jet.of_mut(&mut self.motions).copy_from_slice(&motions);
            self.add_gauge(|coordinate| jet.at(coordinate), 1.0, 1.0);
            lower = jet;
        }
    }

    fn add_integrals(&mut self) {
        let gauge = |members| Gauge { members, floor: f64::MIN_POSITIVE, is_optional: true, is_integral: true };
        for (position, &state) in self.row.state_integrals.range().zip(&self.face.order) {
            self.motions[position] = self.values[state];
            self.gauges.push(gauge(vec![(position, 1.0)]));
        }
        let outputs = self.graph.substitute_all(&self.face.definition.outputs, &self.values);
        let mut magnitudes = Magnitudes::default();
        for (at, output) in outputs.into_iter().enumerate() {
            let position = self.row.output_integrals.at(at);
            let of_magnitude = self.row.magnitude_integrals.at(at);
            self.motions[position] = output;
            self.motions[of_magnitude] = magnitudes.of(&mut self.graph, output);
            self.gauges.push(gauge(vec![(position, 1.0), (of_magnitude, LEAST_OUTPUT)]));
        }
    }
}
