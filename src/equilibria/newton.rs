//! Newton's method on a face's own equations: to polish a solution, or to look for one.
//!
//! A step solves J s = f and moves to x - s, but never out of the domain, and halfway back where the equations
//! have no value. It ends on the residual, each equation's relative to its magnitude, and not on the length of the step.

use std::fmt;
use std::sync::Arc;

use super::quantity::Quantities;
use super::tolerance::{RESIDUAL, ROUNDING, relative_residual};
use crate::expr::{Evaluator, Graph, Id, Interval, Magnitudes, Outputs, Span, Tape, VarSet};
use crate::linalg::Lu;
use crate::model::System;

/// A state that a step leaves this small beside the step itself is on its way to exactly 0, and is put
/// there. Empirical.
const CANCELLED: f64 = 1e-9;

/// A state this small beside its likely size may be 0 but for the rounding of the others. Empirical.
pub const FADED: f64 = 1e-12;

/// A step that overshoots a bound by at most this share of its length was aimed at the bound. Empirical.
const AIMED_AT_BOUND: f64 = 1e-3;

/// A step that overshoots by more stops short of the bound, at this share of its former distance. Empirical.
const SHORT_OF_BOUND: f64 = 0.05;

/// Why Newton's method gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NewtonFailure {
    /// There are more unknowns than equations, or fewer, as on a continuum.
    NotSquare,
    /// The equations, their Jacobian or the step are infinite or NaN.
    NotFinite,
    /// The residual was still too large after the last step allowed.
    OutOfSteps,
}

impl fmt::Display for NewtonFailure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::NotSquare => "Newton's method has not as many equations as unknowns",
            Self::NotFinite => "Newton's method met an infinite or undefined value",
            Self::OutOfSteps => "Newton's method did not converge",
        })
    }
}

/// The equations of a face, with their Jacobian in its unknowns.
#[derive(Clone, Debug)]
pub struct FaceEquations {
    /// The states that are not 0 all over the face.
    pub unknowns: Vec<usize>,
    pub tape: Arc<Tape>,
    pub residuals: Quantities,
    /// The entries of the Jacobian that are not 0 all over the face.
    pub slopes: Span,
    /// The row and the column of each.
    pub pattern: Vec<[usize; 2]>,
}

impl FaceEquations {
    pub fn new(graph: &mut Graph, equations: &[Id], unknowns: VarSet) -> Self {
        let mut outputs = Outputs::default();
        let residuals = Quantities::new(&mut outputs, graph, &mut Magnitudes::default(), equations);
        let size = unknowns.len();
        let jacobian = graph.jacobian(equations, unknowns.iter());
        let in_use = || (0..jacobian.len()).filter(|&at| jacobian[at] != Id::ZERO);
        let slopes = outputs.vector(&in_use().map(|at| jacobian[at]).collect::<Vec<_>>());
        let pattern = in_use().map(|at| [at / size, at % size]).collect();
        let tape = Arc::new(Tape::new(graph, outputs.ids()));
        Self { unknowns: unknowns.iter().collect(), tape, residuals, slopes, pattern }
    }

    /// Whether there are as many equations as unknowns.
    pub fn is_square(&self) -> bool {
        self.residuals.values.len() == self.unknowns.len()
    }

    /// Operations in a step of Newton's method.
    pub fn cost_of_step(&self) -> usize {
        1 + self.tape.cost() + self.unknowns.len().pow(3) / 3
    }

    pub fn newton(&self) -> Newton<'_> {
        Newton { equations: self, evaluator: Evaluator::new(&self.tape), lu: Lu::default(), step: Vec::new() }
    }
}

/// `old - step`, kept within `bounds`.
#[inline(always)]
pub fn stepped(old: f64, step: f64, bounds: Interval) -> f64 {
    let aim = if (old - step).abs() > CANCELLED * step.abs() { old - step } else { 0.0 };
    let allowed = aim.max(bounds.lo).min(bounds.hi);
    let arrives = (aim - allowed).abs() <= AIMED_AT_BOUND * step.abs();
    if arrives { allowed } else { allowed + SHORT_OF_BOUND * (old - allowed) }
}

/// Scratch for any number of runs on one face. Each takes `vars`, all the system's variables, and changes the unknowns.
pub struct Newton<'a> {
    equations: &'a FaceEquations,
    evaluator: Evaluator<f64>,
    lu: Lu,
    step: Vec<f64>,
}

impl Newton<'_> {
    /// The largest residual at `vars`, each relative to its magnitude; NaN where undefined.
    pub fn residual(&mut self, vars: &[f64]) -> f64 {
        let Quantities { values, magnitudes } = self.equations.residuals;
        let results = self.evaluator.eval_safely(vars);
        relative_residual(values.of(results), magnitudes.of(results))
    }

    /// The size of each equation at `vars`, plus a `share` of its magnitude.
    pub fn sizes(&mut self, vars: &[f64], share: f64) -> Vec<f64> {
        let Quantities { values, magnitudes } = self.equations.residuals;
        let results = self.evaluator.eval_safely(vars);
        values.of(results).iter().zip(magnitudes.of(results)).map(|(value, size)| value.abs() + share * size).collect()
    }

    /// For each unknown of the root `vars`, the magnitude of its error: |J⁻¹| times those of the equations.
    pub fn error_magnitudes(&mut self, vars: &[f64]) -> Option<Vec<f64>> {
        self.evaluator.eval_safely(vars);
        self.find_step().ok()?;
        Some(self.lu.spread_error(self.equations.residuals.magnitudes.of(self.evaluator.results())))
    }

    /// Iterates from `vars` without leaving `domain`, until the residual is within [`ROUNDING`], or
    /// within [`RESIDUAL`] twice running.
    pub fn converge(&mut self, vars: &mut [f64], system: &System, max_steps: usize) -> Result<(), NewtonFailure> {
        let mut was_small = false;
        let mut last_defined = Vec::new();
        for _ in 0..max_steps {
            let residual = self.residual(vars);
            if residual.is_nan() && !last_defined.is_empty() {
                vars.iter_mut().zip(&last_defined).for_each(|(x, &last)| *x = x.midpoint(last));
                continue;
            }
            vars.clone_into(&mut last_defined);
            let is_small = residual <= RESIDUAL;
            if is_small && (was_small || residual <= ROUNDING) {
                self.snap_zeros(vars);
                return Ok(());
            }
            if let Err(failure) = self.find_step() {
                return if is_small { Ok(()) } else { Err(failure) };
            }
            self.take_step(vars, &system.ranges);
            was_small = is_small;
            if !is_small && self.holds_without_faded(vars, system.scales()) {
                return Ok(());
            }
        }
        Err(NewtonFailure::OutOfSteps)
    }

    /// Whether the equations hold with the states that have all but faded at 0, where they then stay. The equations of
    /// such states are never small beside their own terms.
    fn holds_without_faded(&mut self, vars: &mut [f64], scales: &[f64]) -> bool {
        let has_faded = |&&state: &&usize| vars[state] != 0.0 && vars[state].abs() <= FADED * scales[state];
        let mut faded = self.equations.unknowns.iter().filter(has_faded).peekable();
        if faded.peek().is_none() {
            return false;
        }
        let mut trial = vars.to_vec();
        faded.for_each(|&state| trial[state] = 0.0);
        let holds = self.residual(&trial) <= RESIDUAL;
        if holds {
            vars.copy_from_slice(&trial);
        }
        holds
    }

    /// Solves J step = f at the point last evaluated. A pivot of 0 counts as one of rounding size.
    fn find_step(&mut self) -> Result<(), NewtonFailure> {
        let FaceEquations { unknowns, residuals, slopes, pattern, .. } = self.equations;
        if !self.equations.is_square() {
            return Err(NewtonFailure::NotSquare);
        }
        let size = unknowns.len();
        let results = self.evaluator.results();
        let matrix = self.lu.matrix(size);
        matrix.fill(0.0);
        pattern.iter().zip(slopes.of(results)).for_each(|([i, j], &slope)| matrix[i * size + j] = slope);
        if !self.lu.factor_singular() {
            return Err(NewtonFailure::NotFinite);
        }
        self.step.clear();
        self.step.extend(residuals.values.of(results));
        self.lu.solve(&mut self.step);
        if self.step.iter().all(|part| part.is_finite()) { Ok(()) } else { Err(NewtonFailure::NotFinite) }
    }

    /// Subtracts the step, keeping each state within its bounds.
    fn take_step(&self, vars: &mut [f64], domain: &[Interval]) {
        for (&state, step) in self.equations.unknowns.iter().zip(&self.step) {
            vars[state] = stepped(vars[state], *step, domain[state]);
        }
    }

    /// Sets to 0 the states that are within their error of it, if the equations still hold.
    fn snap_zeros(&mut self, vars: &mut [f64]) {
        let Some(errors) = self.error_magnitudes(vars) else { return };
        let mut snapped = vars.to_vec();
        for (&state, error) in self.equations.unknowns.iter().zip(errors) {
            if vars[state].abs() <= RESIDUAL * error {
                snapped[state] = 0.0;
            }
        }
        if snapped != vars && self.residual(&snapped) <= RESIDUAL {
            vars.copy_from_slice(&snapped);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::equilibria::tests::system_of;

    /// Where Newton's method ends from `start`.
    fn solve(states: &str, equations: &str, start: &[f64]) -> Result<Vec<f64>, NewtonFailure> {
        let mut system = system_of(states, equations);
        let unknowns = system.state_set();
        let face = FaceEquations::new(&mut system.graph, &system.balance, unknowns);
        let mut vars = start.to_vec();
        face.newton().converge(&mut vars, &system, 30).map(|()| vars)
    }

    #[test]
    fn a_circle_meets_a_hyperbola_to_the_last_digits() {
        let found = solve("x: , y: ", "x: x^2 + y^2 - 4, y: x*y - 1", &[2.0, 0.3]).unwrap();
        assert!((found[0] - (2.0 + 3f64.sqrt()).sqrt()).abs() < 1e-14, "{found:?}");
        assert!((found[1] - (2.0 - 3f64.sqrt()).sqrt()).abs() < 1e-14, "{found:?}");
    }

    #[test]
    fn a_step_stops_short_of_where_there_is_no_value() {
        // The first step from 10 goes to -13, where there is no logarithm.
        for states in ["x: ", "x: {min: 0}"] {
            assert!((solve(states, "x: log(x)", &[10.0]).unwrap()[0] - 1.0).abs() < 1e-14);
        }
        assert_eq!(solve("x: ", "x: log(x)", &[-1.0]), Err(NewtonFailure::NotFinite));
    }

    #[test]
    fn a_state_within_its_error_of_zero_is_zero() {
        assert_eq!(solve("x: , y: ", "x: x + y - 1, y: x - y + 1", &[1e-17, 1.0]), Ok(vec![0.0, 1.0]));
    }

    #[test]
    fn without_a_root_the_steps_run_out() {
        assert_eq!(solve("x: ", "x: x^2 + 1", &[0.7]), Err(NewtonFailure::OutOfSteps));
    }

    #[test]
    fn one_equation_in_two_unknowns_is_refused_unless_it_holds() {
        let mut system = system_of("x: , y: ", "x: x + y - 1, y: x*y");
        let face = FaceEquations::new(&mut system.graph, &system.balance[..1], VarSet::first(2));
        assert_eq!(face.newton().converge(&mut [1.0, 1.0], &system, 5), Err(NewtonFailure::NotSquare));
        assert_eq!(face.newton().converge(&mut [0.5, 0.5], &system, 5), Ok(()));
    }
}
