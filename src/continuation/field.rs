//! A system compiled for continuation: one smooth piece at a time, with exact derivatives.

use std::sync::{Arc, OnceLock};

use super::follow::Vector;
use crate::expr::{Evaluator, Fractions, Graph, Id, Interval, Tape, VarSet};
use crate::model::{Sided, System};

/// The tapes' variables are the system's, then the sides of the kinks, then two directions.
#[derive(Debug)]
pub struct Field {
    pub states: usize,
    /// The states and the parameters that move, which are the system's first free ones.
    pub coordinates: usize,
    /// The number of eigenvalues.
    pub dimension: usize,
    pub domain: Vec<Interval>,
    /// The states whose equation has the state itself as a factor.
    pub self_limiting: VarSet,
    kinks: usize,
    first_side: usize,
    /// The gaps, the reduced equations, their Jacobian, and the Jacobian that decides stability.
    first: Arc<Tape>,
    graph: Graph,
    flow: Vec<Id>,
    shared_outputs: Vec<Id>,
    higher: OnceLock<Higher>,
}

#[derive(Debug)]
struct Higher {
    /// As `first` up to the reduced Jacobian; then the flow, its Jacobian and its second derivatives.
    second: Arc<Tape>,
    /// (equation, variable, variable no smaller) of each second derivative that is not zero, by the last of these.
    entries: Vec<[usize; 3]>,
    /// The real and the imaginary part of C(q, q, q̄), for q = first direction + i second direction.
    cubic: Arc<Tape>,
}

impl Field {
    pub fn new(system: &System, moving: usize) -> Self {
        let (mut graph, states, first_side) = (system.graph.clone(), system.states, system.ranges.len());
        let coordinates = states + moving;
        let both = [&system.flow[..], &system.balance].concat();
        let Sided { roots, gaps } = Sided::new(&mut graph, &both, VarSet::first(coordinates), first_side);
        let (flow, balance) = roots.split_at(states);
        // With its own state divided out, an equation stays regular where that state reaches 0.
        let mut self_limiting = VarSet::default();
        let reduce = |(state, &equation): (usize, &Id)| {
            let (var, mut product) = (graph.var(state), graph.factor(equation, system.state_set(), Fractions::Keep));
            let power = product.exponent(var);
            if power <= 0 {
                return equation;
            }
            self_limiting = self_limiting.union(VarSet::of(state));
            product.include(var, -power);
            product.build(&mut graph)
        };
        let reduced: Vec<Id> = balance.iter().enumerate().map(reduce).collect();
        let shared_outputs = [gaps.clone(), reduced.clone(), graph.jacobian(&reduced, 0..coordinates)].concat();
        let outputs = [shared_outputs.clone(), system.level_jacobian(&mut graph, flow)].concat();
        Self {
            states,
            coordinates,
            dimension: system.dimension(),
            domain: system.ranges[..states].to_vec(),
            self_limiting,
            kinks: gaps.len(),
            first_side,
            first: Arc::new(Tape::for_points(&graph, &outputs)),
            flow: flow.to_vec(),
            graph,
            shared_outputs,
            higher: OnceLock::new(),
        }
    }

    fn first_direction(&self) -> usize {
        self.first_side + self.kinks
    }

    fn higher(&self) -> &Higher {
        self.higher.get_or_init(|| {
            let (mut graph, n, width) = (self.graph.clone(), self.states, self.coordinates);
            let jacobian = graph.jacobian(&self.flow, 0..width);
            let (mut entries, mut outputs) = (Vec::new(), [&self.shared_outputs[..], &self.flow, &jacobian].concat());
            for last in 0..width {
                let lower: Vec<usize> = (0..n * width).filter(|at| at % width <= last).collect();
                let second = graph.derivatives(&lower.iter().map(|&at| jacobian[at]).collect::<Vec<_>>(), last);
                for (at, id) in lower.into_iter().zip(second).filter(|pair| pair.1 != Id::ZERO) {
                    entries.push([at / width, at % width, last]);
                    outputs.push(id);
                }
            }
            // With q = a + ib, C(q, q, q̄) = (D_a + i D_b)(D_a² + D_b²) f.
            let [a, b] = [0, n]
                .map(|offset| (0..n).map(|i| (i, graph.var(self.first_direction() + offset + i))).collect::<Vec<_>>());
            let [along_a, along_b] = [&a, &b].map(|direction| {
                let once = graph.derivatives_along(&self.flow, direction);
                graph.derivatives_along(&once, direction)
            });
            let sum: Vec<Id> = along_a.iter().zip(&along_b).map(|(&x, &y)| graph.add(x, y)).collect();
            let cubic = [graph.derivatives_along(&sum, &a), graph.derivatives_along(&sum, &b)].concat();
            Higher {
                second: Arc::new(Tape::for_points(&graph, &outputs)),
                entries,
                cubic: Arc::new(Tape::for_points(&graph, &cubic)),
            }
        })
    }
}

/// The field and its derivatives at one place. Matrices have a column for each coordinate.
pub struct Local<'a> {
    pub gaps: &'a [f64],
    pub reduced: &'a [f64],
    pub reduced_jacobian: &'a [f64],
    /// What follows these on the tape.
    pub rest: &'a [f64],
}

/// The flow to second order at one place.
pub struct Expansion<'a> {
    pub local: Local<'a>,
    pub flow: &'a [f64],
    jacobian: &'a [f64],
    width: usize,
    entries: &'a [[usize; 3]],
    second: &'a [f64],
}

impl Expansion<'_> {
    /// ∂f_row/∂u_column.
    #[inline]
    pub fn slope(&self, row: usize, column: usize) -> f64 {
        self.jacobian[row * self.width + column]
    }

    /// (i, j, k) and ∂²f_i/∂x_j∂x_k, for the states j ≤ k at which that is not identically zero.
    #[inline]
    pub fn second_in_states(&self) -> impl Iterator<Item = ([usize; 3], f64)> {
        let all = self.entries.iter().copied().zip(self.second.iter().copied());
        all.take_while(|([.., k], _)| *k < self.flow.len())
    }

    /// Calls `visit(i, j, k, ∂²f_i/∂u_j∂u_k)` for every such derivative that is not identically zero.
    #[inline]
    pub fn for_each_second(&self, mut visit: impl FnMut(usize, usize, usize, f64)) {
        for (&[i, j, k], &value) in self.entries.iter().zip(self.second) {
            visit(i, j, k, value);
            if j != k {
                visit(i, k, j, value);
            }
        }
    }
}

/// Evaluates a field on one smooth piece and one invariant face.
#[derive(Clone)]
pub struct Probe<'a> {
    pub field: &'a Field,
    /// States that are 0 and stay so. Their equations are left out.
    pub frozen: VarSet,
    vars: Vec<f64>,
    first: Evaluator<f64>,
    higher: Option<[Evaluator<f64>; 2]>,
}

impl<'a> Probe<'a> {
    /// `fixed` are the values of the system's free parameters that do not move.
    pub fn new(field: &'a Field, fixed: &[f64]) -> Self {
        let mut vars = vec![0.0; field.first_direction() + 2 * field.states];
        vars[field.coordinates..field.first_side].copy_from_slice(fixed);
        Self { field, frozen: VarSet::default(), vars, first: Evaluator::new(&field.first), higher: None }
    }

    /// Chooses the piece and the face that hold `place`.
    pub fn settle_on(&mut self, place: &[f64], scales: &[f64]) {
        for kink in 0..self.field.kinks {
            self.vars[self.field.first_side + kink] = f64::from(u8::from(self.first_order(place).gaps[kink] > 0.0));
        }
        self.freeze(place, scales);
    }

    /// Goes over to the other side of a kink.
    pub fn cross(&mut self, kink: usize) {
        let side = &mut self.vars[self.field.first_side + kink];
        *side = 1.0 - *side;
    }

    /// Finds the zero states whose equations stay exactly 0 when everything else is disturbed.
    pub fn freeze(&mut self, place: &[f64], scales: &[f64]) {
        let field = self.field;
        self.frozen = (0..field.states).filter(|&state| place[state] == 0.0).collect();
        loop {
            let (frozen, mut disturbed) = (self.frozen, Vector::from_slice(&place[..field.coordinates]));
            for (i, x) in disturbed.iter_mut().enumerate().filter(|pair| !frozen.contains(pair.0)) {
                *x += 1e-6 * scales[i] * (2.0 + i as f64).sqrt();
            }
            let reduced = self.first_order(&disturbed).reduced;
            self.frozen =
                frozen.iter().filter(|&state| field.self_limiting.contains(state) || reduced[state] == 0.0).collect();
            if self.frozen == frozen {
                return;
            }
        }
    }

    /// How far inside its piece the place last evaluated is, for each kink.
    pub fn margins(&self, gaps: &[f64]) -> Vector {
        gaps.iter().zip(&self.vars[self.field.first_side..]).map(|(gap, side)| gap * (2.0 * side - 1.0)).collect()
    }

    #[inline(always)]
    fn split(&self, results: &'a [f64]) -> Local<'a> {
        let (gaps, rest) = results.split_at(self.field.kinks);
        let (reduced, rest) = rest.split_at(self.field.states);
        let (reduced_jacobian, rest) = rest.split_at(self.field.states * self.field.coordinates);
        Local { gaps, reduced, reduced_jacobian, rest }
    }

    /// `rest` is the Jacobian that decides stability.
    pub fn first_order(&mut self, place: &[f64]) -> Local<'_> {
        self.vars[..self.field.coordinates].copy_from_slice(&place[..self.field.coordinates]);
        self.first.eval(&self.vars);
        self.last_first_order()
    }

    pub fn last_first_order(&self) -> Local<'_> {
        self.split(self.first.results())
    }

    pub fn second_order(&mut self, place: &[f64]) -> Expansion<'_> {
        self.vars[..self.field.coordinates].copy_from_slice(&place[..self.field.coordinates]);
        let higher = self.field.higher();
        self.higher.get_or_insert_with(|| [Evaluator::new(&higher.second), Evaluator::new(&higher.cubic)])[0]
            .eval(&self.vars);
        self.last_second_order()
    }

    #[inline(always)]
    pub fn last_second_order(&self) -> Expansion<'_> {
        let local = self.split(self.higher.as_ref().expect("second_order has run")[0].results());
        let (flow, rest) = local.rest.split_at(self.field.states);
        let (jacobian, second) = rest.split_at(self.field.states * self.field.coordinates);
        Expansion {
            local,
            flow,
            jacobian,
            width: self.field.coordinates,
            entries: &self.field.higher().entries,
            second,
        }
    }

    /// C(q, q, q̄) at the place of the last [`Self::second_order`]: the real parts, then the imaginary.
    pub fn cubic(&mut self, q: &[crate::linalg::Complex]) -> &[f64] {
        let (real, imaginary) = self.vars[self.field.first_direction()..].split_at_mut(q.len());
        q.iter().zip(real.iter_mut().zip(imaginary)).for_each(|(z, (re, im))| (*re, *im) = (z.re, z.im));
        self.higher.as_mut().expect("second_order has run")[1].eval(&self.vars)
    }

    /// Writes the equations of an equilibrium into the first rows of a system with `width` columns.
    #[inline(always)]
    pub fn equilibrium_rows(
        &self,
        values: &[f64],
        slope: impl Fn(usize, usize) -> f64,
        width: usize,
        residual: &mut [f64],
        matrix: &mut [f64],
    ) {
        for (state, row) in matrix.chunks_exact_mut(width).enumerate().take(self.field.states) {
            if self.frozen.contains(state) {
                (residual[state], row[state]) = (0.0, 1.0);
                continue;
            }
            residual[state] = values[state];
            for (column, entry) in row[..self.field.coordinates].iter_mut().enumerate() {
                *entry = if self.frozen.contains(column) { 0.0 } else { slope(state, column) };
            }
        }
    }
}
