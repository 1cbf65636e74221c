//! Runs a tape over columns of points, one operation on a block of lanes at a time.
//!
//! The loops are compiled once for each instruction set and chosen at run time. They use no fused
//! multiply-add, so every instruction set gives the same bits as the scalar evaluator.

use std::array::from_fn;

use pulp::{Arch, Simd, WithSimd};

use super::op::{self, Binary, Unary};
use super::tape::{Code, Instruction, Tape, input_bit};
use super::wave;
use crate::linalg::aligned;

/// Enough lanes to hide the cost of decoding an instruction, and few enough to stay in cache.
const LANES: usize = 64;

/// For up to this many points a block of `FEW_LANES` is cheaper.
const FEW_LANES: usize = 4;

/// Likewise, as for the last few trajectories of a census.
const SOME_LANES: usize = 16;

/// Scratch for [`Tape::eval_columns`], reusable across tapes.
#[derive(Debug)]
pub struct BlockScratch {
    arch: Arch,
    slots: Vec<f64>,
}

impl Default for BlockScratch {
    fn default() -> Self {
        Self { arch: Arch::new(), slots: Vec::new() }
    }
}

#[cfg(test)]
impl BlockScratch {
    pub fn without_simd() -> Self {
        Self { arch: Arch::Scalar, slots: Vec::new() }
    }
}

impl Tape {
    /// Evaluates `len` points. `vars[i]` is the column of variable `i`; `results[k]` becomes output
    /// `k`'s, and further columns of `results` are left as they are.
    pub fn eval_columns(&self, vars: &[Vec<f64>], len: usize, results: &mut Vec<Vec<f64>>, scratch: &mut BlockScratch) {
        if results.len() < self.outputs.len() {
            results.resize_with(self.outputs.len(), Vec::new);
        }
        results[..self.outputs.len()].iter_mut().for_each(Vec::clear);
        let slots = aligned(&mut scratch.slots, self.slots * LANES);
        scratch.arch.dispatch(Run { tape: self, vars, len, results, slots });
    }
}

/// One call of [`Tape::eval_columns`], which `pulp` compiles for each instruction set.
struct Run<'a> {
    tape: &'a Tape,
    vars: &'a [Vec<f64>],
    len: usize,
    results: &'a mut [Vec<f64>],
    slots: &'a mut [f64],
}

impl WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        match self.len {
            ..=FEW_LANES => self.blocks::<FEW_LANES>(),
            len if len <= SOME_LANES => self.blocks::<SOME_LANES>(),
            _ => self.blocks::<LANES>(),
        }
    }
}

impl Run<'_> {
    /// Runs the tape on `N` points at a time.
    #[inline(always)]
    fn blocks<const N: usize>(self) {
        let Self { tape, vars, len, results, slots } = self;
        let slots = slots.as_chunks_mut::<N>().0;
        for (slot, &value) in slots[tape.constant_slots()].iter_mut().zip(&tape.constants) {
            *slot = [value; N];
        }
        for start in (0..len).step_by(N) {
            let count = N.min(len - start);
            // A bit for each input that differs from the last block's.
            let mut changed = if start == 0 { u32::MAX } else { 0 };
            for (position, (slot, &var)) in slots.iter_mut().zip(&tape.inputs).enumerate() {
                let column = &vars[var][start..start + count];
                match column.first_chunk() {
                    Some(full) if start > 0 && same_bits(full, slot) => continue,
                    Some(full) => *slot = *full,
                    // Spare lanes repeat a real point, so they meet no slow subnormal numbers.
                    None => *slot = from_fn(|lane| column[lane.min(count - 1)]),
                }
                changed |= input_bit(position);
            }
            for instruction in tape.instructions.iter().filter(|instruction| instruction.needs & changed != 0) {
                execute(tape, *instruction, count, slots);
            }
            for (result, &slot) in results.iter_mut().zip(&tape.outputs) {
                // Copying all lanes is quicker, since their number is a constant.
                result.extend_from_slice(&slots[slot as usize]);
                result.truncate(start + count);
            }
        }
    }
}

/// The first lane is tried alone, since a column that varies nearly always differs there.
#[inline(always)]
fn same_bits<const N: usize>(a: &[f64; N], b: &[f64; N]) -> bool {
    let difference = |lane: usize| a[lane].to_bits() ^ b[lane].to_bits();
    difference(0) == 0 && (0..N).fold(0, |bits, lane| bits | difference(lane)) == 0
}

/// Runs one instruction on a block, of which the first `count` lanes are real points.
#[inline(always)]
fn execute<const N: usize>(tape: &Tape, instruction: Instruction, count: usize, slots: &mut [[f64; N]]) {
    let a = instruction.a as usize;
    let b = instruction.b as usize;
    let out = instruction.out as usize;
    // The result is built apart from the slots, since `out` may be an operand's.
    macro_rules! lanes {
        (|$x:ident, $y:pat_param| $value:expr) => {{
            let left = &slots[a];
            let right = &slots[b];
            let mut result = [0.0; N];
            for lane in 0..N {
                let $x = left[lane];
                let $y = right[lane];
                result[lane] = $value;
            }
            slots[out] = result;
        }};
    }
    match instruction.code {
        Code::Add => lanes!(|x, y| x + y),
        Code::Sub => lanes!(|x, y| x - y),
        Code::Mul => lanes!(|x, y| x * y),
        Code::Div => lanes!(|x, y| x / y),
        Code::Unary(Unary::Neg) => lanes!(|x, _| -x),
        Code::Unary(Unary::Abs) => lanes!(|x, _| x.abs()),
        Code::Unary(Unary::Exp) => lanes!(|x, _| op::exp(x)),
        Code::Unary(Unary::Sin) if tape.has_quick_waves => lanes!(|x, _| wave::sin(x)),
        Code::Unary(Unary::Cos) if tape.has_quick_waves => lanes!(|x, _| wave::cos(x)),
        Code::Unary(Unary::Sqrt) => lanes!(|x, _| x.sqrt()),
        Code::Unary(Unary::Powi(2)) => lanes!(|x, _| x * x),
        Code::Unary(Unary::Powi(3)) => lanes!(|x, _| x * x * x),
        Code::Binary(Binary::Less) => lanes!(|x, y| Binary::Less.apply(x, y)),
        Code::Binary(Binary::Gate) => lanes!(|x, y| Binary::Gate.apply(x, y)),
        Code::If(condition) => {
            let conditions = &slots[condition as usize];
            slots[out] = from_fn(|lane| op::select(conditions[lane], slots[a][lane], slots[b][lane]));
        }
        // Library functions run lane by lane, so the spare lanes are skipped.
        Code::Unary(op) => (0..count).for_each(|lane| slots[out][lane] = op.apply(slots[a][lane])),
        Code::Binary(op) => (0..count).for_each(|lane| slots[out][lane] = op.apply(slots[a][lane], slots[b][lane])),
    }
}
