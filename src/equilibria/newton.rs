//! Newton's method on a face's own equations: to polish a solution, or to look for one.

use std::sync::Arc;

use super::tolerance::{RESIDUAL, ROUNDING};
use crate::expr::{Evaluator, Graph, Id, Interval, Magnitudes, Tape, VarSet};
use crate::linalg::{Lu, largest};

#[derive(Clone, Debug)]
pub struct Equations {
    pub unknowns: Vec<usize>,
    count: usize,
    /// The values, their magnitudes, and the Jacobian row by row.
    tape: Arc<Tape>,
}

impl Equations {
    pub fn new(graph: &mut Graph, equations: &[Id], unknowns: VarSet) -> Self {
        let mut magnitudes = Magnitudes::default();
        let sizes: Vec<Id> = equations.iter().map(|&equation| magnitudes.of(graph, equation)).collect();
        let jacobian = graph.jacobian(equations, unknowns.iter());
        let tape = Arc::new(Tape::new(graph, &[equations, &sizes, &jacobian].concat()));
        Self { unknowns: unknowns.iter().collect(), count: equations.len(), tape }
    }

    pub fn newton(&self) -> Newton<'_> {
        Newton { equations: self, evaluator: Evaluator::new(&self.tape), lu: Lu::default(), step: Vec::new() }
    }
}

pub struct Newton<'a> {
    equations: &'a Equations,
    evaluator: Evaluator<f64>,
    lu: Lu,
    step: Vec<f64>,
}

impl Newton<'_> {
    /// The largest residual at `vars`, each relative to its magnitude; NaN where undefined.
    pub fn residual(&mut self, vars: &[f64]) -> f64 {
        let (values, rest) = self.evaluator.eval(vars).split_at(self.equations.count);
        largest(values.iter().zip(rest).map(|(&value, magnitude)| if value == 0.0 { 0.0 } else { value / magnitude }))
    }

    /// Solves (J - shift I) step = f at the point last evaluated.
    fn find_step(&mut self, shift: f64) -> bool {
        let (n, results) = (self.equations.count, self.evaluator.results());
        if n != self.equations.unknowns.len() {
            return false;
        }
        let matrix = self.lu.matrix(n);
        matrix.copy_from_slice(&results[2 * n..]);
        matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry -= shift);
        self.step.clear();
        self.step.extend(&results[..n]);
        self.lu.factor_singular() && {
            self.lu.solve(&mut self.step);
            self.step.iter().all(|v| v.is_finite())
        }
    }

    /// For each unknown, the magnitude of its error at the point last evaluated: |J⁻¹| times the equations'.
    pub fn error_magnitudes(&mut self) -> Option<Vec<f64>> {
        let n = self.equations.count;
        self.find_step(0.0).then(|| self.lu.spread_error(&self.evaluator.results()[n..2 * n]))
    }

    /// Iterates from `vars` without leaving `domain`. True if it ends on a solution.
    pub fn converge(&mut self, vars: &mut [f64], domain: &[Interval], max_steps: usize) -> bool {
        let mut settled = false;
        for _ in 0..max_steps {
            let residual = self.residual(vars);
            if residual <= RESIDUAL && (settled || residual <= ROUNDING) {
                self.snap_zeros(vars);
                return true;
            }
            settled = residual <= RESIDUAL;
            if !self.find_step(0.0) {
                return settled;
            }
            self.take_step(vars, domain);
        }
        false
    }

    /// Follows the flow by implicit Euler steps that lengthen, which leads to a stable equilibrium.
    /// The equations must be the vector field itself.
    pub fn relax(&mut self, vars: &mut [f64], domain: &[Interval]) {
        const STEPS: i32 = 150;
        let n = self.equations.count;
        for step in 0..STEPS {
            self.residual(vars);
            let results = self.evaluator.results();
            let fastest = largest(results[2 * n..].iter().copied());
            // A state near 0 that grows at rate g must see a step below 1/g, or it is turned back.
            let growth = self.equations.unknowns.iter().zip(results).map(|(&i, f)| f / vars[i]).fold(0.0, f64::max);
            if !self.find_step((fastest * 0.9f64.powi(step)).max(2.0 * growth.min(fastest))) {
                return;
            }
            self.take_step(vars, domain);
        }
    }

    fn take_step(&self, vars: &mut [f64], domain: &[Interval]) {
        for (&state, step) in self.equations.unknowns.iter().zip(&self.step) {
            let (old, Interval { lo, hi, .. }) = (vars[state], domain[state]);
            // A state that all but cancels is on its way to exactly 0.
            let new = Some(old - step).filter(|new| new.abs() > 1e-9 * step.abs()).unwrap_or(0.0);
            let wall = new.clamp(lo, hi);
            vars[state] = if (new - wall).abs() <= 1e-3 * step.abs() { wall } else { wall + 0.05 * (old - wall) };
        }
    }

    /// Sets to 0 the states that are within their error of it, if the equations still hold.
    fn snap_zeros(&mut self, vars: &mut [f64]) {
        let Some(errors) = self.error_magnitudes() else { return };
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
