//! The Krawczyk operator K(X) = m - Y f(m) + (I - Y J(X)) (X - m), where m is the middle of the box X
//! and Y is the inverse of the middle of J(X) (Krawczyk 1969).
//!
//! Every solution in X lies in K(X). If K(X) lies in the interior of X, there is exactly one (the test
//! of Moore 1977). A box is widened a little before the test, since a tight one has no interior to
//! spare (ε-inflation; Rump 1998).

use std::fmt;
use std::sync::Arc;

use crate::expr::{Evaluator, Graph, Id, Interval, MatrixSpan, Outputs, Span, Tape, VarSet};
use crate::linalg::Lu;

/// Inflation adds this share of a side's width at each end. Empirical.
const INFLATION: f64 = 0.1;

/// A width this small beside a side's place is rounding: some tens of ε. Inflation adds as much, and
/// refinement stops at it.
const ROUNDING_WIDTH: f64 = 1e-14;

/// Inflation also adds this, so that a side that is exactly 0 gets an interior. Absolute, and still a normal number.
const LEAST_INFLATION: f64 = 1e-290;

/// Applications of the operator to tighten a proven box. It converges quadratically, so few are used.
const MAX_REFINEMENTS: usize = 60;

/// Refinement goes on while some side shrinks to less than this share of its width. Empirical.
const STILL_SHRINKING: f64 = 0.99;

/// It also stops for a side that is within this many times what rounding, or the spread of the other variables, leaves.
const NEARLY_BLURRED: f64 = 1.5;

/// In refinement a side nearer to 0 than this counts as being at this place, or one round 0 would
/// shrink for ever. Absolute. Empirical.
const LEAST_PLACE: f64 = 1e-20;

/// Why the Krawczyk test says nothing about a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KrawczykFailure {
    /// The equations may jump or be undefined in the box, or their slopes have no bound there.
    NotSmooth,
    /// The box, or its image, has no bound.
    Unbounded,
    /// The middle of the Jacobian has no inverse.
    Singular,
    /// The image does not lie inside the box.
    NotContracting,
}

impl fmt::Display for KrawczykFailure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::NotSmooth => "the equations are not smooth in the box",
            Self::Unbounded => "the box or its image has no bound",
            Self::Singular => "the Jacobian is singular in the box",
            Self::NotContracting => "the image is not inside the box",
        })
    }
}

/// One solution, for each value of the other variables.
#[derive(Clone)]
pub struct Settled {
    /// Holds it.
    pub tight: Vec<Interval>,
    /// Holds no other.
    pub alone_in: Vec<Interval>,
}

/// As many equations as unknowns. A box has a range for every variable, but only those of the unknowns change.
#[derive(Debug)]
pub struct SquareSystem {
    /// The unknowns.
    pub states: Vec<usize>,
    /// The values alone.
    pub plain: Arc<Tape>,
    /// The values and the Jacobian.
    pub linearised: Arc<Tape>,
    /// In either tape.
    values: Span,
    jacobian: MatrixSpan,
}

impl SquareSystem {
    pub fn new(graph: &mut Graph, states: VarSet, equations: &[Id]) -> Self {
        let mut outputs = Outputs::default();
        let values = outputs.vector(equations);
        let plain = Arc::new(Tape::new(graph, outputs.ids()));
        let slopes = graph.jacobian(equations, states.iter());
        let slopes = graph.sharpen_tanh_slopes(&slopes, states);
        let jacobian = outputs.matrix(&graph.fuse_shares(&slopes, states), states.len());
        let linearised = Arc::new(Tape::new(graph, outputs.ids()));
        Self { states: states.iter().collect(), plain, linearised, values, jacobian }
    }
}

/// Scratch for applying the operator of one system.
pub struct Krawczyk<'a> {
    system: &'a SquareSystem,
    at_middle: Evaluator<Interval>,
    over_box: Evaluator<Interval>,
    /// The middle of the Jacobian over the last box, row by row, and its factors.
    middles: Vec<f64>,
    lu: Lu,
    /// Boxes mapped so far.
    pub images: usize,
    /// By variable: the width of m - Y f(m) in the last image.
    rounding: Vec<f64>,
}

impl<'a> Krawczyk<'a> {
    pub fn new(system: &'a SquareSystem) -> Self {
        let at_middle = Evaluator::new(&system.plain);
        let over_box = Evaluator::new(&system.linearised);
        Self { system, at_middle, over_box, middles: Vec::new(), lu: Lu::default(), images: 0, rounding: Vec::new() }
    }

    /// Encloses the equations and their Jacobian over `region`.
    pub fn linearise(&mut self, region: &[Interval]) {
        self.over_box.eval(region);
    }

    /// One equation's row of the Jacobian, over the box last linearised or mapped.
    pub fn slopes(&self, equation: usize) -> &[Interval] {
        self.system.jacobian.row(equation).of(self.over_box.results())
    }

    /// The width that rounding alone gave the last image along `state`. Cutting the box does not remove it.
    pub fn rounding(&self, state: usize) -> f64 {
        self.rounding[state]
    }

    /// The largest share that the other variables have in the spread of an equation over `region`, which was the last to be
    /// linearised. Cutting the box does not remove that part.
    pub fn blur(&mut self, region: &[Interval]) -> f64 {
        self.evaluate_at_middle(region);
        let share = |(equation, value): (usize, &Interval)| {
            let slopes = self.slopes(equation).iter().zip(&self.system.states);
            let change: f64 = slopes.map(|(slope, &state)| slope.size() * region[state].width()).sum();
            if value.is_bounded() { value.width() / (value.width() + change) } else { 1.0 }
        };
        self.system.values.of(self.at_middle.results()).iter().enumerate().map(share).fold(0.0, f64::max)
    }

    /// Gives that middle.
    fn evaluate_at_middle(&mut self, region: &[Interval]) -> Vec<Interval> {
        let mut middle = region.to_vec();
        self.system.states.iter().for_each(|&state| middle[state] = Interval::point(region[state].middle()));
        self.at_middle.eval(&middle);
        middle
    }

    /// K(region).
    pub fn image(&mut self, region: &[Interval]) -> Result<Vec<Interval>, KrawczykFailure> {
        self.images += 1;
        self.factor_middle(region)?;
        let middle = self.evaluate_at_middle(region);
        let states = &self.system.states;
        let residuals = self.system.values.of(self.at_middle.results());

        // (I - Y J(X)) (X - m) is symmetric about 0, so plain numbers give its radius. A sum of n products errs by less
        // than this share of the sum of their sizes.
        let size = states.len();
        let slack = (size + 2) as f64 * f64::EPSILON;
        let radii: Vec<f64> = states.iter().map(|&state| (region[state] - middle[state]).size()).collect();
        let spread_of = |equation: usize| {
            let spread = |slope: &Interval| (*slope - Interval::point(slope.middle())).size() + slack * slope.size();
            self.slopes(equation).iter().zip(&radii).map(|(slope, radius)| spread(slope) * radius).sum::<f64>()
        };
        let spreads: Vec<f64> = (0..size).map(spread_of).collect();

        let mut image = region.to_vec();
        self.rounding.resize(region.len(), 0.0);
        // Row i of Y, and of I - Y times the middle of J(X).
        let mut inverse_row = vec![0.0; size];
        let mut remainder_row = vec![0.0; size];
        for (i, &state) in states.iter().enumerate() {
            inverse_row.fill(0.0);
            inverse_row[i] = 1.0;
            remainder_row.copy_from_slice(&inverse_row);
            self.lu.solve_transposed(&mut inverse_row);
            let mut centre = middle[state];
            let mut radius = slack * radii[i];
            // Exact zeros are skipped: there are many, and each operation rounds outwards.
            for (equation, &weight) in inverse_row.iter().enumerate().filter(|&(_, &weight)| weight != 0.0) {
                centre = centre - Interval::point(weight) * residuals[equation];
                radius += weight.abs() * spreads[equation];
                let middles = &self.middles[equation * size..][..size];
                remainder_row.iter_mut().zip(middles).for_each(|(entry, slope)| *entry -= weight * slope);
            }
            radius += remainder_row.iter().zip(&radii).map(|(entry, radius)| entry.abs() * radius).sum::<f64>();
            // The least normal number makes up for underflow.
            let radius = if radii[i] > 0.0 { radius + f64::MIN_POSITIVE } else { radius } * (1.0 + 2.0 * slack);
            self.rounding[state] = centre.width();
            image[state] = if radius.is_finite() { centre + Interval::around(0.0, radius) } else { Interval::ENTIRE };
        }
        if self.is_bounded(&image) { Ok(image) } else { Err(KrawczykFailure::Unbounded) }
    }

    /// Linearises over `region`, and factors the middle of the Jacobian.
    fn factor_middle(&mut self, region: &[Interval]) -> Result<(), KrawczykFailure> {
        self.linearise(region);
        if !self.is_bounded(region) {
            return Err(KrawczykFailure::Unbounded);
        }
        let values = self.system.values.of(self.over_box.results());
        let jacobian = self.system.jacobian.entries().of(self.over_box.results());
        if !(values.iter().all(|value| value.continuous) && jacobian.iter().all(|slope| slope.is_bounded())) {
            return Err(KrawczykFailure::NotSmooth);
        }
        self.middles.clear();
        self.middles.extend(jacobian.iter().map(|slope| slope.middle()));
        self.lu.matrix(self.system.states.len()).copy_from_slice(&self.middles);
        if self.lu.factor() { Ok(()) } else { Err(KrawczykFailure::Singular) }
    }

    fn is_bounded(&self, region: &[Interval]) -> bool {
        self.system.states.iter().all(|&state| region[state].is_bounded())
    }

    /// Given an image that holds all solutions of some box, tries to show that it holds just one, by
    /// inflating it and mapping again, up to so many times. Returns a tight box round that solution.
    pub fn prove(&mut self, image: Vec<Interval>, inflations: usize) -> Result<Vec<Interval>, KrawczykFailure> {
        Ok(self.settle(image, inflations)?.tight)
    }

    /// The same, with the box in which the solution is alone.
    pub fn settle(&mut self, mut image: Vec<Interval>, inflations: usize) -> Result<Settled, KrawczykFailure> {
        let states = &self.system.states;
        for _ in 0..inflations {
            let mut inflated = image;
            states.iter().for_each(|&state| inflated[state] = inflate(inflated[state]));
            image = self.image(&inflated)?;
            let is_inside =
                |&state: &usize| inflated[state].lo < image[state].lo && image[state].hi < inflated[state].hi;
            if states.iter().all(is_inside) {
                return Ok(Settled { tight: self.refine(image), alone_in: inflated });
            }
        }
        Err(KrawczykFailure::NotContracting)
    }

    /// Whether the part of `region` in `domain` is shown to hold no two solutions. Unlike [`Self::prove`], this works
    /// at a bound beyond which the equations have no value.
    ///
    /// The radii of K(X) are at least |I - Y J(X)| times those of X. If all are less, every matrix in J(X) is regular.
    pub fn holds_at_most_one(&mut self, mut region: Vec<Interval>, domain: &[Interval], inflations: usize) -> bool {
        let states = &self.system.states;
        for _ in 0..inflations {
            states.iter().for_each(|&state| region[state] = inflate(region[state]).intersect(domain[state]));
            let Ok(image) = self.image(&region) else { return false };
            if states.iter().all(|&state| image[state].width() < region[state].width()) {
                return true;
            }
            for &state in states {
                region[state] = region[state].hull(Interval::around(region[state].middle(), image[state].width()));
            }
        }
        false
    }

    /// Tightens a box that holds one solution, by intersecting it with its image.
    pub fn refine(&mut self, mut region: Vec<Interval>) -> Vec<Interval> {
        for _ in 0..MAX_REFINEMENTS {
            let Ok(image) = self.image(&region) else { break };
            let mut goes_on = false;
            for &state in &self.system.states {
                let old = region[state];
                let new = old.intersect(image[state]);
                let tight_width =
                    (ROUNDING_WIDTH * new.size().max(LEAST_PLACE)).max(NEARLY_BLURRED * self.rounding[state]);
                goes_on |= new.width() < STILL_SHRINKING * old.width() && new.width() > tight_width;
                region[state] = new;
            }
            if !goes_on {
                break;
            }
        }
        region
    }
}

fn inflate(side: Interval) -> Interval {
    let margin = INFLATION * side.width() + ROUNDING_WIDTH * side.size() + LEAST_INFLATION;
    Interval::new(side.lo - margin, side.hi + margin)
}
