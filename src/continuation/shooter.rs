//! The equations of a periodic orbit of a map or a forced model, for the follower.
//!
//! The unknowns are the states at time 0, the parameters that move, and then the moving coordinates of the further nodes. A
//! state that is held as a logarithm has its value at time 0 as its amplitude. Derivatives by the parameters are
//! differences, since a parameter may move the seasons or the period itself.

use std::ops::Range;
use std::sync::Arc;

use super::follow::{DenseRows, End, Failure, Frame, Sizes, Test, Vector};
use super::special::{Bifurcation, Special};
use crate::equilibria::{Nodes, PeriodicOrbit};
use crate::expr::Interval;
use crate::linalg::{Complex, dot, largest};
use crate::periodic::{Cargo, Draft, Face, Flight, Legs, NormalForm, PeriodMap, Precision, Setting, Spectrum};

/// Segments in each period of a forced model. They let a multiplier grow to e¹⁰⁰ along a curve, and fill a block of lanes.
const SEGMENTS: usize = 16;

/// But a large model gets no more than make this many unknowns.
const UNKNOWNS_PER_LAP: usize = 128;

/// The points in each period of an orbit that is stored whole.
const STORED_POINTS: usize = 64;

/// A parameter is moved by this share of its size for a difference, whose error and noise are then both about 1e-8.
const DIFFERENCE: f64 = 2e-5;

/// Near 0 that size is this share of its scale.
const LEAST_PARAMETER: f64 = 0.02;

/// Further nodes that have corners count for this little in lengths and angles.
const CORNERED_WEIGHT: f64 = 1e-3;

/// A state that is no logarithm is measured against at least this share of its size on the orbit. Empirical.
const LEAST_SHARE: f64 = 0.1;

/// An orbit that meets a face is singular there. Within this share of a state's size from it, its branch point is rough.
const NEAR_FACE: f64 = 1e-4;

/// An orbit may stray this share of its size over a bound, as one that lies along it does by rounding.
const STRAY: f64 = 1e-9;

/// A doubled orbit starts this far from the one that it doubles, and ends at half of that, relative to the states. Its
/// parameter is then about the square of it from the doubling, and its multiplier as far from 1.
pub const LEAST_DOUBLING: f64 = 1e-3;

/// The error of the logarithm of a multiplier of a forced model: a hundred times that of a step.
const EXPONENT_NOISE: f64 = 1e-10;

/// The orbits of one period on one face.
#[derive(Clone)]
pub struct Shooter<'a> {
    map: &'a PeriodMap,
    face: Arc<Face>,
    /// Its laps, segments and sides are those of all.
    shape: Draft,
    /// The unknowns that are parameters, and their ranges.
    parameters: Range<usize>,
    ranges: Vec<Interval>,
    /// The values of the system's other free parameters.
    fixed: Vec<f64>,
    /// The size of each state.
    sizes: Vec<f64>,
    /// Whether a parameter moves a jump of the rates. A node has a corner where that crosses it.
    pub has_corners: bool,
    /// [`Self::asymmetry`] at a nearby point.
    anchor: Option<Vec<f64>>,
}

/// The equations at one place.
pub struct Linearised {
    pub residual: Vec<f64>,
    /// Row by row, with a column for each unknown.
    pub jacobian: Vec<f64>,
}

impl Linearised {
    /// Writes them as the first of a curve's.
    pub fn write(&self, rows: &mut DenseRows) {
        let unknowns = self.jacobian.len() / self.residual.len();
        for (equation, gradient) in self.jacobian.chunks_exact(unknowns).enumerate() {
            rows.residual[equation] = self.residual[equation];
            rows.gradient(equation).copy_from_slice(gradient);
        }
    }
}

/// Where an orbit is to be followed from.
#[derive(Clone, Copy)]
pub struct Launch<'a> {
    pub nodes: &'a Nodes,
    /// The values of the parameters that move, and of the system's other free ones.
    pub moving: &'a [f64],
    pub fixed: &'a [f64],
    pub sizes: &'a Sizes,
}

impl<'a> Shooter<'a> {
    /// For the orbits like that of `launch`, and its place. Adds the further nodes to `frame`.
    pub fn new(map: &'a PeriodMap, launch: Launch, frame: &mut Frame) -> Result<(Self, Vector), Failure> {
        let Launch { nodes, moving, fixed, sizes } = launch;
        let setting = map.setting(&[moving, fixed].concat()).ok_or(Failure::NoValue)?;
        let face = map.face_of(nodes);
        let segments = SEGMENTS.min(UNKNOWNS_PER_LAP / face.moving.max(1));
        let nodes = map.finer(nodes, segments, &setting).ok_or(Failure::NoValue)?;
        let size = |state: usize| largest(nodes.states.iter().map(|node| node[state])).max(sizes.typical(state));
        let shooter = Self {
            map,
            shape: map.draft(&face, &nodes, &setting.parameters),
            face,
            parameters: frame.parameters.clone(),
            ranges: frame.bounds[frame.parameters.clone()].to_vec(),
            fixed: fixed.to_vec(),
            sizes: (0..frame.parameters.start).map(size).collect(),
            has_corners: (0..moving.len()).any(|parameter| map.moves_seasons(parameter)),
            anchor: None,
        };
        let further = shooter.shape.segments - 1;
        // Together they count as much as one state.
        let weight = if shooter.has_corners { CORNERED_WEIGHT } else { 1.0 / (further as f64).sqrt() };
        for coordinate in (0..further).flat_map(|_| 0..shooter.face.moving) {
            match shooter.face.is_log(coordinate) {
                true => frame.push_plain(1.0 / weight),
                false => frame.push_growing(shooter.unit(coordinate), 1.0 / weight),
            }
        }
        // A state that is all but gone at time 0 is no better known there than at other times.
        for coordinate in (0..shooter.face.moving).filter(|&at| !shooter.face.is_log(at)) {
            let state = shooter.face.order[coordinate];
            frame.raise_floor(state, LEAST_SHARE * largest(nodes.states.iter().map(|node| node[state])));
        }
        let place = shooter.place(&nodes, moving);
        Ok((shooter, place))
    }

    /// The size of a change in a moving coordinate.
    fn unit(&self, coordinate: usize) -> f64 {
        if self.face.is_log(coordinate) { 1.0 } else { self.sizes[self.face.order[coordinate]] }
    }

    pub fn laps(&self) -> usize {
        self.shape.laps
    }

    /// How wrong the logarithms of the multipliers may be, beyond rounding.
    pub fn blur(&self) -> f64 {
        if self.map.has_steps() { 0.0 } else { EXPONENT_NOISE }
    }

    /// That of an orbit with these `nodes`, at these values of the `moving` parameters.
    pub fn place(&self, nodes: &Nodes, moving: &[f64]) -> Vector {
        let further = &self.face.draft(nodes).coordinates[self.face.moving..];
        nodes.states[0].iter().chain(moving).chain(further).copied().collect()
    }

    fn draft(&self, place: &[f64]) -> Draft {
        let amplitudes: Vec<f64> = self.face.order[..self.face.moving].iter().map(|&state| place[state]).collect();
        let first = amplitudes.iter().enumerate().map(|(at, &value)| if self.face.is_log(at) { 0.0 } else { value });
        let coordinates = first.chain(place[self.parameters.end..].iter().copied()).collect();
        Draft { amplitudes, coordinates, sides: self.shape.sides.clone(), ..self.shape }
    }

    pub fn nodes(&self, place: &[f64]) -> Nodes {
        self.face.nodes(&self.draft(place))
    }

    fn setting(&self, place: &[f64]) -> Result<Setting, Failure> {
        self.map.setting(&[&place[self.parameters.clone()], &self.fixed].concat()).ok_or(Failure::NoValue)
    }

    /// The unknown that is a `coordinate` of a `node`. None for a logarithm of the first, which is always 0.
    fn unknown(&self, node: usize, coordinate: usize) -> Option<usize> {
        match node % self.shape.segments {
            0 => (!self.face.is_log(coordinate)).then(|| self.face.order[coordinate]),
            node => Some(self.parameters.end + (node - 1) * self.face.moving + coordinate),
        }
    }

    /// One equation for each moving coordinate at the end of each segment, and then one that holds each other state.
    pub fn linearise(&self, place: &[f64], scales: &[f64]) -> Result<Linearised, Failure> {
        let moving = self.face.moving;
        let draft = self.draft(place);
        let setting = self.setting(place)?;
        let mut legs = Legs::new(&self.face, Cargo::SlopesAndAmplitudes);
        let flight = fly(&mut legs, &draft, &setting)?;
        let mut residual = vec![0.0; place.len() - self.parameters.len()];
        let mut jacobian = vec![0.0; residual.len() * place.len()];
        let mut rows = jacobian.chunks_exact_mut(place.len());
        for (equation, row) in rows.by_ref().take(draft.coordinates.len()).enumerate() {
            let segment = equation / moving;
            let own = equation % moving;
            residual[equation] = flight.end(segment)[own] - draft.node(segment + 1)[own];
            for by in 0..moving {
                self.unknown(segment, by).into_iter().for_each(|at| row[at] += flight.slope(segment, own, by));
                if self.face.is_log(by) {
                    row[self.face.order[by]] += flight.amplitude_slope(segment, own, by);
                }
            }
            self.unknown(segment + 1, own).into_iter().for_each(|at| row[at] -= 1.0);
        }
        rows.zip(&self.face.order[moving..]).for_each(|(row, &state)| row[state] = 1.0);
        for parameter in self.parameters.clone() {
            let column = jacobian[parameter..].iter_mut().step_by(place.len());
            column
                .zip(self.parameter_slopes(&draft, place, parameter, scales[parameter])?)
                .for_each(|(entry, slope)| *entry = slope);
        }
        Ok(Linearised { residual, jacobian })
    }

    /// The derivatives of the segments' ends by the unknown `parameter`. The model may have no value beyond its range.
    fn parameter_slopes(
        &self,
        draft: &Draft,
        place: &[f64],
        parameter: usize,
        scale: f64,
    ) -> Result<Vec<f64>, Failure> {
        let value = place[parameter];
        let range = self.ranges[parameter - self.parameters.start].hull(Interval::point(value));
        let span =
            Interval::around(value, DIFFERENCE * value.abs().clamp(LEAST_PARAMETER * scale, scale)).intersect(range);
        let mut moved = Vector::from_slice(&place[..self.parameters.end]);
        let [below, above] = [span.lo, span.hi].map(|value| {
            moved[parameter] = value;
            self.setting(&moved)
        });
        let settings = [below?, above?];
        let mut legs = Legs::new(&self.face, Cargo::Nothing);
        let firsts = settings.each_ref().map(|setting| legs.add_orbit(draft, setting, Precision::FOLLOWED));
        legs.run();
        let [below, above] = firsts.map(|first| legs.flight(first, draft.segments).map_err(|_| Failure::NoValue));
        let flights = [below?, above?];
        let pairs = (0..draft.segments).flat_map(|segment| flights[0].end(segment).iter().zip(flights[1].end(segment)));
        Ok(pairs.map(|(below, above)| (above - below) / span.width()).collect())
    }

    pub fn spectrum(&self, place: &[f64]) -> Result<Spectrum, Failure> {
        let setting = self.setting(place)?;
        let mut legs = Legs::new(&self.face, Cargo::Slopes);
        fly(&mut legs, &self.draft(place), &setting)?.spectrum().ok_or(Failure::NoEigenvalues)
    }

    /// What `ask` makes of the orbit's normal form, where its critical multiplier has this `angle`.
    fn with_normal_form<T>(&self, place: &[f64], angle: f64, ask: impl FnOnce(&NormalForm) -> Option<T>) -> Option<T> {
        with_normal_form(&self.face, &self.draft(place), &self.setting(place).ok()?, angle, ask)
    }

    /// See [`NormalForm::coefficient`]. It is taken at the first node of `point`, which may not be that of its place.
    pub fn coefficient_of(&self, point: &Special, angle: f64) -> Option<Test> {
        let parameters = [&point.place[self.parameters.clone()], &self.fixed].concat();
        coefficient_at(self.map, point.nodes.as_ref()?, &parameters, angle)
    }

    /// See [`NormalForm::coefficient`].
    pub fn coefficient(&self, place: &[f64], angle: f64) -> Option<Test> {
        self.with_normal_form(place, angle, coefficient)
    }

    /// At a period doubling: the orbit run twice, and the first guess at the doubled one.
    pub fn doubled(&self, place: &[f64]) -> Option<[Nodes; 2]> {
        let both =
            |form: &NormalForm| Some([0.0, LEAST_DOUBLING].map(|amplitude| form.doubled(amplitude, &self.sizes)));
        self.with_normal_form(place, std::f64::consts::PI, both)
    }

    /// How each node of the first half differs from its twin in the second. Its length is their root mean square.
    fn asymmetry(&self, draft: &Draft) -> Vec<f64> {
        let (first, second) = draft.coordinates.split_at(draft.coordinates.len() / 2);
        let nodes = (draft.segments as f64 / 2.0).sqrt();
        let difference = |(at, (a, b)): (usize, (&f64, &f64))| (a - b) / (self.unit(at % self.face.moving) * nodes);
        first.iter().zip(second).enumerate().map(difference).collect()
    }

    /// Takes from a nearby `place` which half of the orbit is which.
    pub fn anchor(&mut self, place: &[f64]) {
        self.anchor = self.laps().is_multiple_of(2).then(|| self.asymmetry(&self.draft(place)));
    }

    /// The number of margins that are a map's kinks. That of the domain follows them, and then that of the doubling.
    fn kinks(&self) -> usize {
        self.shape.sides.iter().map(Vec::len).sum()
    }

    /// Each is positive while the orbit is one of the kind that is followed.
    pub fn margins(&self, place: &[f64]) -> Result<Vector, Failure> {
        let draft = self.draft(place);
        let setting = self.setting(place)?;
        let mut margins = Vector::new();
        for (node, sides) in draft.sides.iter().enumerate() {
            margins.extend(self.map.margins(&self.face.states(&draft, node), &setting.parameters, sides));
        }
        margins.push(if self.face.may_leave_domain() { self.room(&draft, &setting)? } else { 1.0 });
        if self.laps().is_multiple_of(2) {
            let own = self.asymmetry(&draft);
            let reference = self.anchor.as_ref().unwrap_or(&own);
            margins.push(dot(&own, reference) / dot(reference, reference).sqrt() - LEAST_DOUBLING);
        }
        Ok(margins)
    }

    /// The least distance of the orbit from a bound that it could cross, relative to the states' sizes.
    fn room(&self, draft: &Draft, setting: &Setting) -> Result<f64, Failure> {
        let orbit = self.face.measure(&[(draft, setting)]).remove(0).ok_or(Failure::NoValue)?;
        let room = |coordinate: usize| {
            let state = self.face.order[coordinate];
            let bounds = self.face.crossable_bounds(coordinate);
            (orbit.ranges[state].lo - bounds.lo).min(bounds.hi - orbit.ranges[state].hi) / self.sizes[state]
        };
        Ok((0..self.face.moving).map(room).fold(1.0, f64::min) + STRAY)
    }

    /// What it means that one of the [`Self::margins`] has reached 0.
    pub fn end_at(&self, margin: usize) -> End {
        match margin.checked_sub(self.kinks()) {
            None => End::Kink,
            Some(0) => End::Domain,
            Some(_) => End::PeriodDoubling,
        }
    }

    /// Takes one node to the other side of a kink.
    pub fn cross(&mut self, margin: usize) {
        self.shape.sides.iter_mut().flatten().skip(margin).take(1).for_each(|side| *side = 1.0 - *side);
    }

    /// `snapped` is `place` as its frame would report it. A state that is tiny at time 0 only is not put at 0.
    pub fn reported(&self, place: &[f64], mut snapped: Vector) -> Vector {
        let nodes = self.nodes(place);
        for (state, size) in self.sizes.iter().enumerate().filter(|&(state, _)| self.face.is_log_state(state)) {
            if snapped[state] == 0.0 && largest(nodes.states.iter().map(|node| node[state])) > STRAY * size {
                snapped[state] = place[state];
            }
        }
        snapped
    }

    /// `place` with the states of `reported`.
    fn at_reported(&self, place: &[f64], reported: &[f64]) -> Vector {
        reported.iter().chain(&place[reported.len()..]).copied().collect()
    }

    /// What the tables say of the orbit at `place`, which is `reported` so and has these `exponents`.
    pub fn orbit(&self, place: &[f64], reported: &[f64], exponents: &[Complex]) -> Option<PeriodicOrbit> {
        let setting = self.setting(place).ok()?;
        let mut orbit = self.face.measure(&[(&self.draft(&self.at_reported(place, reported)), &setting)]).remove(0)?;
        orbit.ranges.iter_mut().zip(self.map.domain()).for_each(|(range, &bounds)| *range = range.clamped(bounds));
        if self.laps() > 1 {
            orbit.nodes = self.map.finer(&orbit.nodes, STORED_POINTS, &setting)?;
        }
        Some(PeriodicOrbit { exponents: Some(exponents.to_vec()), ..orbit })
    }

    /// In steps or in time, for an orbit of several laps.
    pub fn long_period(&self, place: &[f64]) -> Option<f64> {
        let setting = self.setting(place).ok().filter(|_| self.laps() > 1)?;
        Some(self.laps() as f64 * setting.calendar.period)
    }

    /// Makes a `point` that was found at `place` one of this orbit. Of several laps, the greatest stands for all.
    pub fn special(&self, mut point: Special, place: &[f64]) -> Special {
        point.place = self.reported(place, point.place);
        let mut nodes = self.nodes(&self.at_reported(place, &point.place));
        if point.kind == Bifurcation::BranchPoint {
            let is_vanishing =
                |&state: &usize| nodes.states.iter().all(|node| node[state].abs() < NEAR_FACE * self.sizes[state]);
            point.rough |= self.face.order[..self.face.moving].iter().any(is_vanishing);
            point.scales.iter_mut().zip(&self.sizes).for_each(|(scale, &size)| *scale = scale.max(size));
        }
        if self.laps() > 1 {
            let is_less =
                |a: &Nodes, b: &Nodes| a.states[0].partial_cmp(&b.states[0]).unwrap_or(std::cmp::Ordering::Equal);
            nodes = nodes.rotations().max_by(is_less).unwrap_or(nodes);
            point.place[..self.parameters.start].copy_from_slice(&nodes.states[0]);
            point.kind = match point.kind {
                Bifurcation::Fold => Bifurcation::CycleFold,
                Bifurcation::BranchPoint => Bifurcation::CycleBranchPoint,
                kind => kind,
            };
        }
        Special { period: self.long_period(place), nodes: Some(Arc::new(nodes)), ..point }
    }
}

/// Carries all the segments of `draft`.
fn fly<'l, 'a>(legs: &'l mut Legs<'a>, draft: &Draft, setting: &'a Setting) -> Result<Flight<'l>, Failure> {
    let first = legs.add_orbit(draft, setting, Precision::FOLLOWED);
    legs.run();
    legs.flight(first, draft.segments).map_err(|_| Failure::NoValue)
}

fn with_normal_form<T>(
    face: &Face,
    draft: &Draft,
    setting: &Setting,
    angle: f64,
    ask: impl FnOnce(&NormalForm) -> Option<T>,
) -> Option<T> {
    let mut legs = Legs::new(face, Cargo::Slopes);
    ask(&NormalForm::new(&fly(&mut legs, draft, setting).ok()?, draft, setting, angle)?)
}

fn coefficient(form: &NormalForm) -> Option<Test> {
    form.coefficient().map(|own| Test { value: own.value, noise: own.noise })
}

/// As [`Shooter::coefficient`], at the orbit through `nodes` with these free `parameters`.
pub fn coefficient_at(map: &PeriodMap, nodes: &Nodes, parameters: &[f64], angle: f64) -> Option<Test> {
    let face = map.face_of(nodes);
    with_normal_form(&face, &map.draft(&face, nodes, parameters), &map.setting(parameters)?, angle, coefficient)
}
