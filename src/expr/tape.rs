//! A graph flattened into straight-line code. Tapes are shared; scratch belongs to a thread.
//!
//! Each [`Instruction`] reads numbered *slots* and writes one. The same tape runs on any [`Scalar`].

use std::ops::Range;
use std::sync::Arc;

use super::op::{self, Binary, Unary};

/// What a tape can compute with.
pub trait Scalar: Copy {
    fn constant(value: f64) -> Self;
    fn unary(op: Unary, a: Self) -> Self;
    fn binary(op: Binary, a: Self, b: Self) -> Self;
    /// `yes` where `condition` is not 0, else `no`.
    fn select(condition: Self, yes: Self, no: Self) -> Self;
}

impl Scalar for f64 {
    fn constant(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn unary(op: Unary, a: Self) -> Self {
        op.apply(a)
    }

    #[inline(always)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        op.apply(a, b)
    }

    fn select(condition: Self, yes: Self, no: Self) -> Self {
        op::select(condition, yes, no)
    }
}

/// What an instruction does. The four arithmetic operations stand alone, so that running one takes one jump
/// rather than two.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub(super) enum Code {
    Add,
    Sub,
    Mul,
    Div,
    Unary(Unary),
    Binary(Binary),
    /// Holds the condition's slot.
    If(u32),
}

/// `out = code(a, b)`, where all three are slots. With one operand, `b` repeats `a`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub code: Code,
    pub a: u32,
    pub b: u32,
    pub out: u32,
    /// A bit for each input that the result depends on, or all bits if it is to be computed regardless.
    pub needs: u32,
}

/// The bit of an input in [`Instruction::needs`]. Late inputs share the last one.
pub(super) fn input_bit(position: usize) -> u32 {
    1 << position.min(u32::BITS as usize - 1)
}

/// Compiled expressions. Slots hold the inputs first, then the constants, then intermediate results.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    /// The variable that each input slot holds.
    pub(super) inputs: Vec<usize>,
    pub(super) constants: Vec<f64>,
    pub(super) instructions: Vec<Instruction>,
    /// The slot in which each output is left.
    pub(super) outputs: Vec<u32>,
    /// How many slots a run needs.
    pub(super) slots: usize,
    /// See [`Self::with_quick_waves`].
    pub(super) has_quick_waves: bool,
}

impl Tape {
    /// The same, but its columns get their sines and cosines from [`wave`](super::wave). That is several times as fast as the C
    /// library, and loses the relative accuracy near their zeros.
    pub fn with_quick_waves(self) -> Self {
        Self { has_quick_waves: true, ..self }
    }

    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// The number of operations, as a measure of cost.
    pub fn cost(&self) -> usize {
        self.instructions.len()
    }

    /// The slots that hold the constants. No instruction writes to them.
    #[inline(always)]
    pub(super) fn constant_slots(&self) -> Range<usize> {
        self.inputs.len()..self.inputs.len() + self.constants.len()
    }

    /// Scratch for [`Self::run`], with the constants in place.
    fn fresh_slots<T: Scalar>(&self) -> Vec<T> {
        let mut slots = vec![T::constant(0.0); self.slots];
        for (slot, &value) in slots[self.constant_slots()].iter_mut().zip(&self.constants) {
            *slot = T::constant(value);
        }
        slots
    }

    fn run<T: Scalar>(&self, vars: &[T], slots: &mut [T]) {
        for (slot, &var) in slots.iter_mut().zip(&self.inputs) {
            *slot = vars[var];
        }
        for instruction in &self.instructions {
            let a = slots[instruction.a as usize];
            let b = slots[instruction.b as usize];
            slots[instruction.out as usize] = match instruction.code {
                Code::Add => T::binary(Binary::Add, a, b),
                Code::Sub => T::binary(Binary::Sub, a, b),
                Code::Mul => T::binary(Binary::Mul, a, b),
                Code::Div => T::binary(Binary::Div, a, b),
                Code::Unary(op) => T::unary(op, a),
                Code::Binary(op) => T::binary(op, a, b),
                Code::If(condition) => T::select(slots[condition as usize], a, b),
            };
        }
    }

    /// One evaluation, for where speed does not matter. `vars[i]` is the value of variable `i`.
    pub fn eval<T: Scalar>(&self, vars: &[T]) -> Vec<T> {
        let mut slots = self.fresh_slots();
        self.run(vars, &mut slots);
        self.outputs.iter().map(|&slot| slots[slot as usize]).collect()
    }
}

/// A tape with scratch of its own, for many evaluations without allocating.
#[derive(Clone, Debug)]
pub struct Evaluator<T> {
    pub(super) tape: Arc<Tape>,
    pub(super) slots: Vec<T>,
    pub(super) results: Vec<T>,
}

impl<T: Scalar> Evaluator<T> {
    pub fn new(tape: &Arc<Tape>) -> Self {
        Self { tape: tape.clone(), slots: tape.fresh_slots(), results: vec![T::constant(0.0); tape.outputs.len()] }
    }

    /// The outputs, where `vars[i]` is the value of variable `i`.
    pub fn eval(&mut self, vars: &[T]) -> &[T] {
        self.tape.run(vars, &mut self.slots);
        for (result, &slot) in self.results.iter_mut().zip(&self.tape.outputs) {
            *result = self.slots[slot as usize];
        }
        &self.results
    }

    /// The outputs of the last evaluation.
    pub fn results(&self) -> &[T] {
        &self.results
    }

    /// For putting better values in their place.
    pub fn results_mut(&mut self) -> &mut [T] {
        &mut self.results
    }
}
