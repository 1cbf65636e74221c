//! Evaluates a [`VectorField`] on one smooth piece and one invariant face, and names the results.

use smallvec::SmallVec;

use super::field::{HessianEntry, SecondOrderTape, VectorField};
use super::follow::{DenseRows, Residual, Vector};
use crate::equilibria::SlowModes;
use crate::expr::{Constants, Evaluator, MatrixSpan, Precise, VarSet};
use crate::linalg::Complex;

/// How far the other coordinates are moved, in scaled units, to see whether a state's equation stays 0. Any move
/// well above rounding would do.
const DISTURBANCE: f64 = 1e-6;

/// Some or all of the eigenvalues at one place.
pub type Eigenvalues = SmallVec<[Complex; 5]>;

/// A matrix of derivatives among a tape's results.
#[derive(Clone, Copy)]
pub struct Slopes<'a> {
    results: &'a [f64],
    span: MatrixSpan,
}

impl<'a> Slopes<'a> {
    /// The derivative of equation `row` by coordinate `column`.
    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.results[self.span.at(row, column)]
    }

    /// The derivatives of one equation.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &'a [f64] {
        self.span.row(row).of(self.results)
    }

    /// All of them, row by row.
    pub fn entries(&self) -> &'a [f64] {
        self.span.entries().of(self.results)
    }
}

/// One equation for each state, with its derivatives by the coordinates.
#[derive(Clone, Copy)]
pub struct Linearisation<'a> {
    pub values: &'a [f64],
    pub jacobian: Slopes<'a>,
}

/// The results of the tape of first order.
pub struct FirstOrder<'a> {
    field: &'a VectorField,
    results: &'a [f64],
}

impl<'a> FirstOrder<'a> {
    /// For each kink, a function that changes sign on it.
    #[inline(always)]
    pub fn gaps(&self) -> &'a [f64] {
        self.field.balance.gaps.of(self.results)
    }

    /// The reduced equations of an equilibrium.
    #[inline(always)]
    pub fn balance(&self) -> Linearisation<'a> {
        balance(self.field, self.results)
    }

    /// The matrix whose eigenvalues decide stability.
    #[inline(always)]
    pub fn stability(&self) -> Slopes<'a> {
        Slopes { results: self.results, span: self.field.first.stability }
    }
}

/// The results of the tape of second order.
pub struct SecondOrder<'a> {
    field: &'a VectorField,
    tape: &'a SecondOrderTape,
    results: &'a [f64],
}

impl<'a> SecondOrder<'a> {
    /// As [`FirstOrder::gaps`].
    #[inline(always)]
    pub fn gaps(&self) -> &'a [f64] {
        self.field.balance.gaps.of(self.results)
    }

    /// As [`FirstOrder::balance`].
    #[inline(always)]
    pub fn balance(&self) -> Linearisation<'a> {
        balance(self.field, self.results)
    }

    /// The flow f, from which nothing is divided out.
    #[inline(always)]
    pub fn flow(&self) -> Linearisation<'a> {
        Linearisation { values: self.tape.flow.of(self.results), jacobian: self.jacobian() }
    }

    /// The derivatives of the flow.
    #[inline(always)]
    pub fn jacobian(&self) -> Slopes<'a> {
        Slopes { results: self.results, span: self.tape.jacobian }
    }

    #[inline(always)]
    fn hessian(&self) -> impl Iterator<Item = (HessianEntry, f64)> {
        self.tape.entries.iter().copied().zip(self.tape.hessian.of(self.results).iter().copied())
    }

    /// The second derivatives by states alone that are not identically 0, each mixed one once.
    #[inline]
    pub fn hessian_in_states(&self) -> impl Iterator<Item = (HessianEntry, f64)> {
        let states = self.field.states;
        self.hessian().take_while(move |(entry, _)| entry.k < states)
    }

    /// Calls `visit(i, j, k, ∂²f_i/∂u_j∂u_k)` for all that are not identically 0, each mixed one in both orders.
    #[inline]
    pub fn for_each_second(&self, mut visit: impl FnMut(usize, usize, usize, f64)) {
        for (HessianEntry { i, j, k }, value) in self.hessian() {
            visit(i, j, k, value);
            if j != k {
                visit(i, k, j, value);
            }
        }
    }
}

#[inline(always)]
fn balance<'a>(field: &VectorField, results: &'a [f64]) -> Linearisation<'a> {
    let jacobian = Slopes { results, span: field.balance.jacobian };
    Linearisation { values: field.balance.reduced.of(results), jacobian }
}

fn precise(vars: &[f64]) -> Vec<Precise> {
    vars.iter().map(|&value| Precise::exactly(value)).collect()
}

/// An entry that has no weight may have no value either.
fn precise_dot(entries: &[Precise], weights: &[f64]) -> Precise {
    let used = entries.iter().zip(weights).filter(|(_, weight)| **weight != 0.0);
    used.fold(Precise::exactly(0.0), |sum, (entry, &weight)| sum + entry * &Precise::exactly(weight))
}

/// Computes the reduced equations among `results` again, in precise numbers.
#[cold]
fn sharpen(field: &VectorField, vars: &[f64], results: &mut [f64]) {
    let values = field.precise().reduced.eval(&precise(vars), Constants::AsWritten);
    let pairs = field.balance.reduced.of_mut(results).iter_mut().zip(values);
    pairs.filter(|(_, value)| value.is_defined()).for_each(|(result, value)| *result = value.rounded());
}

/// One path's evaluator of a field. It keeps the results of the last evaluation of each order.
#[derive(Clone)]
pub struct Probe<'a> {
    pub field: &'a VectorField,
    /// States that are 0 and stay so. They are the face, and their equations are left out.
    pub frozen: VarSet,
    /// Whether residuals and small eigenvalues are computed in precise numbers, at a hundred times the cost.
    pub is_precise: bool,
    /// The tapes' variables. The sides among them are the piece.
    vars: Vec<f64>,
    first: Evaluator<f64>,
    higher: Option<HigherEvaluators<'a>>,
}

#[derive(Clone)]
struct HigherEvaluators<'a> {
    second_tape: &'a SecondOrderTape,
    second: Evaluator<f64>,
    cubic: Evaluator<f64>,
}

impl<'a> Probe<'a> {
    /// `fixed` are the values of the system's free parameters that do not move.
    pub fn new(field: &'a VectorField, fixed: &[f64]) -> Self {
        let mut vars = vec![0.0; field.variables.len];
        field.variables.fixed.of_mut(&mut vars).copy_from_slice(fixed);
        Self {
            field,
            frozen: VarSet::default(),
            is_precise: false,
            vars,
            first: Evaluator::new(&field.first.tape),
            higher: None,
        }
    }

    /// The values of the system's free parameters that do not move.
    pub fn fixed(&self) -> &[f64] {
        self.field.variables.fixed.of(&self.vars)
    }

    /// Chooses the piece and the face that hold `place`.
    pub fn settle_on(&mut self, place: &[f64], scales: &[f64]) {
        // A gap depends on the sides of earlier kinks, so each needs an evaluation of its own.
        for (kink, side) in self.field.variables.sides.range().enumerate() {
            let gap = self.first_order(place).gaps()[kink];
            self.vars[side] = if gap > 0.0 { 1.0 } else { 0.0 };
        }
        self.freeze(place, scales);
    }

    /// Goes over to the other side of a kink.
    pub fn cross(&mut self, kink: usize) {
        let side = &mut self.vars[self.field.variables.sides.at(kink)];
        *side = 1.0 - *side;
    }

    /// Finds the zero states whose equations stay exactly 0 when everything else is disturbed.
    pub fn freeze(&mut self, place: &[f64], scales: &[f64]) {
        let field = self.field;
        self.frozen = (0..field.states).filter(|&state| place[state] == 0.0).collect();
        // A state that is let go may set another moving.
        loop {
            let candidates = self.frozen;
            let mut disturbed = Vector::from_slice(&place[..field.coordinates]);
            for at in (0..field.coordinates).filter(|&at| !candidates.contains(at)) {
                // Each by a different irrational share, lest two moves cancel.
                disturbed[at] += DISTURBANCE * scales[at] * (2.0 + at as f64).sqrt();
            }
            let reduced = self.first_order(&disturbed).balance().values;
            let stays = |&state: &usize| field.self_limiting.contains(state) || reduced[state] == 0.0;
            self.frozen = candidates.iter().filter(stays).collect();
            self.frozen = self.frozen.iter().filter(|&state| !self.is_underflow(state)).collect();
            if self.frozen == candidates {
                return;
            }
        }
    }

    /// Whether the equation of `state`, which was 0 in the last evaluation, is only too small for plain numbers.
    fn is_underflow(&self, state: usize) -> bool {
        if self.field.self_limiting.contains(state) {
            return false;
        }
        let value = &self.field.precise().reduced.eval(&precise(&self.vars), Constants::AsWritten)[state];
        value.is_defined() && !value.is_zero() && value.rounded() == 0.0
    }

    /// How wrong the eigenvalues may be at `place`, the last one evaluated, because a state is all but 0.
    ///
    /// The diagonal entry of x' = x g is g + x ∂g/∂x, where g should be 0. If g has a root of x in it, the corrector's
    /// last step is short while g is still larger than the second term. The same holds for g = f / x if f has such a root.
    pub fn unresolved_growth(&self, place: &[f64], scales: &[f64]) -> f64 {
        /// In scaled units. Above this the corrector's tolerance is a small share of the state.
        const ALL_BUT_ZERO: f64 = 1e-6;
        let is_fading =
            |&state: &usize| !self.frozen.contains(state) && place[state].abs() < ALL_BUT_ZERO * scales[state];
        let residual = |state: usize| self.last_first_order().balance().values[state].abs();
        let divided_out = self.field.self_limiting.iter().filter(is_fading).map(residual);
        let quotient =
            |state: usize| if place[state].is_normal() { residual(state) / place[state].abs() } else { f64::INFINITY };
        2.0 * divided_out.chain(self.field.steep.iter().filter(is_fading).map(quotient)).sum::<f64>()
    }

    /// What becomes of the verdict on a residual. A precise one is worth a Newton step however small it is.
    #[inline(always)]
    pub fn weigh(&self, verdict: Residual) -> Residual {
        if self.is_precise { Residual::Significant } else { verdict }
    }

    /// The eigenvalues of the rows and columns `states` of one of the precise field's matrices, at the place last
    /// evaluated, by falling real part. None if it is singular.
    pub fn slow_spectrum(&self, matrix: &SlowModes, states: &[usize]) -> Option<Eigenvalues> {
        let mut spectrum = matrix.eigenvalues_of(states, &self.vars, || Some(precise(&self.vars)))?;
        spectrum.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Some(Eigenvalues::from_vec(spectrum))
    }

    /// The derivatives of the reduced equations along `direction`, at the place last evaluated, in precise numbers.
    pub fn precise_slopes(&self, direction: &[f64]) -> Vector {
        let entries = self.field.precise().balance_jacobian.eval(&precise(&self.vars), Constants::AsWritten);
        let slope = |(state, row): (usize, &[Precise])| {
            if self.frozen.contains(state) { 0.0 } else { precise_dot(row, direction).rounded() }
        };
        entries.chunks_exact(self.field.coordinates).enumerate().map(slope).collect()
    }

    /// `leftᵀ A right` in precise numbers, for the flow's Jacobian A at the place last evaluated.
    pub fn precise_form(&self, left: &[f64], right: &[f64]) -> f64 {
        let entries = self.field.precise().jacobian.eval(&precise(&self.vars), Constants::AsWritten);
        let images: Vec<Precise> = entries.chunks_exact(self.field.states).map(|row| precise_dot(row, right)).collect();
        precise_dot(&images, left).rounded()
    }

    /// The `gaps`, signed so that each is positive within the piece.
    pub fn margins(&self, gaps: &[f64]) -> Vector {
        let sides = self.field.variables.sides.of(&self.vars);
        gaps.iter().zip(sides).map(|(gap, side)| gap * (2.0 * side - 1.0)).collect()
    }

    /// The tapes' variables, at the place last moved to.
    pub fn vars(&self) -> &[f64] {
        &self.vars
    }

    /// Goes to `place`, and evaluates nothing.
    #[inline(always)]
    pub fn move_to(&mut self, place: &[f64]) {
        let coordinates = self.field.variables.coordinates;
        coordinates.of_mut(&mut self.vars).copy_from_slice(&place[..coordinates.len()]);
    }

    /// Runs the tape of first order. Any unknown of `place` beyond the coordinates is ignored.
    pub fn first_order(&mut self, place: &[f64]) -> FirstOrder<'_> {
        self.move_to(place);
        self.first.eval_safely(&self.vars);
        if self.is_precise {
            sharpen(self.field, &self.vars, self.first.results_mut());
        }
        self.last_first_order()
    }

    /// What [`Self::first_order`] last gave.
    #[inline(always)]
    pub fn last_first_order(&self) -> FirstOrder<'_> {
        FirstOrder { field: self.field, results: self.first.results() }
    }

    /// Runs the tape of second order.
    pub fn second_order(&mut self, place: &[f64]) -> SecondOrder<'_> {
        self.move_to(place);
        let higher = self.higher.get_or_insert_with(|| {
            let tapes = self.field.higher();
            HigherEvaluators {
                second_tape: &tapes.second,
                second: Evaluator::new(&tapes.second.tape),
                cubic: Evaluator::new(&tapes.cubic.tape),
            }
        });
        higher.second.eval_safely(&self.vars);
        if self.is_precise {
            sharpen(self.field, &self.vars, higher.second.results_mut());
        }
        self.last_second_order()
    }

    /// What [`Self::second_order`] last gave.
    #[inline(always)]
    pub fn last_second_order(&self) -> SecondOrder<'_> {
        let higher = self.higher.as_ref().expect("second_order has run");
        SecondOrder { field: self.field, tape: higher.second_tape, results: higher.second.results() }
    }

    /// The entries of C(q, q, q̄), at the place of the last [`Self::second_order`].
    pub fn cubic(&mut self, q: &[Complex]) -> impl Iterator<Item = Complex> {
        let variables = &self.field.variables;
        for (state, entry) in q.iter().enumerate() {
            self.vars[variables.q_real.at(state)] = entry.re;
            self.vars[variables.q_imaginary.at(state)] = entry.im;
        }
        let tape = &self.field.higher().cubic;
        let results = self.higher.as_mut().expect("second_order has run").cubic.eval_safely(&self.vars);
        tape.real.of(results).iter().zip(tape.imaginary.of(results)).map(|(&re, &im)| Complex::new(re, im))
    }

    /// Writes `equations` as the first of a curve's. That of a frozen state is replaced by "it does not move".
    #[inline(always)]
    pub fn write_equilibrium(&self, equations: Linearisation, rows: &mut DenseRows) {
        for (state, &value) in equations.values.iter().enumerate() {
            if self.frozen.contains(state) {
                rows.residual[state] = 0.0;
                rows.gradient(state)[state] = 1.0;
                continue;
            }
            rows.residual[state] = value;
            let entries = rows.gradient(state).iter_mut().zip(equations.jacobian.row(state));
            for (column, (entry, &slope)) in entries.enumerate() {
                // A derivative by a frozen state may be infinite, and is never needed.
                *entry = if self.frozen.contains(column) { 0.0 } else { slope };
            }
        }
    }
}
