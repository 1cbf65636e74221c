//! A graph flattened into straight-line code. Tapes are shared; scratch belongs to a thread.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Graph, Id, Node};
use super::op::{self, Binary, Unary};

/// What a tape can compute with.
pub trait Scalar: Copy {
    fn constant(value: f64) -> Self;
    fn unary(op: Unary, a: Self) -> Self;
    fn binary(op: Binary, a: Self, b: Self) -> Self;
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

/// The four arithmetic operations stand alone, so that running one takes one jump rather than two.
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
    1 << position.min(31)
}

/// Which intermediate results have a slot to themselves. The others share, and so stay in the first-level cache.
#[derive(Clone, Copy, PartialEq)]
enum Kept {
    None,
    /// Those that are used together with further inputs.
    Partial,
    All,
}

/// Slots hold the inputs first, then the constants, then intermediate results.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    pub(super) inputs: Vec<usize>,
    pub(super) constants: Vec<f64>,
    pub(super) instructions: Vec<Instruction>,
    pub(super) outputs: Vec<u32>,
    pub(super) slots: usize,
}

impl Tape {
    pub fn new(graph: &Graph, outputs: &[Id]) -> Self {
        Self::compile(graph, graph.reachable(outputs), outputs, Kept::None)
    }

    /// For one point at a time. Operations that do not wait for each other stand together, so that the
    /// processor overlaps them.
    pub fn for_points(graph: &Graph, outputs: &[Id]) -> Self {
        let (mut order, mut depths) = (graph.reachable(outputs), FxHashMap::<Id, usize>::default());
        for &id in &order {
            depths.insert(id, graph.node(id).operands().map(|operand| depths[&operand] + 1).max().unwrap_or(0));
        }
        let kind = |id: Id| if let Node::Binary(op, ..) = graph.node(id) { Some(op as u8) } else { None };
        order.sort_by_cached_key(|&id| (depths[&id], kind(id)));
        Self::compile(graph, order, outputs, Kept::None)
    }

    /// For long columns of which some stay constant, as a grid's slower axes do. What depends on those
    /// alone is not computed again for each block of lanes.
    pub fn for_sweeps(graph: &Graph, outputs: &[Id]) -> Self {
        Self::compile(graph, graph.reachable(outputs), outputs, Kept::Partial)
    }

    /// Keeps every intermediate result, as [`Tape::contract`] needs.
    pub fn reversible(graph: &Graph, outputs: &[Id]) -> Self {
        Self::compile(graph, graph.reachable(outputs), outputs, Kept::All)
    }

    fn compile(graph: &Graph, order: Vec<Id>, outputs: &[Id], kept: Kept) -> Self {
        let mut tape = Tape::default();
        let mut slot: FxHashMap<Id, u32> = FxHashMap::default();
        let mut last_use: FxHashMap<Id, Id> = FxHashMap::default();
        for &id in &order {
            last_use.extend(graph.node(id).operands().map(|operand| (operand, id)));
            if let Node::Var(var) = graph.node(id) {
                slot.insert(id, tape.inputs.len() as u32);
                tape.inputs.push(var as usize);
            }
        }
        for &id in &order {
            if let Some(value) = graph.value(id) {
                slot.insert(id, slot.len() as u32);
                tape.constants.push(value);
            }
        }
        for output in outputs {
            last_use.remove(output);
        }
        let (needs, lasting) = match kept {
            Kept::Partial => dependence(graph, &order, outputs),
            Kept::None | Kept::All => Default::default(),
        };
        let is_shared = |id: Id| kept != Kept::All && !lasting.contains(&id);
        let leaves = slot.len();
        tape.slots = leaves;
        let mut free = Vec::new();
        for &id in &order {
            let (code, a, b) = match graph.node(id) {
                Node::Const(_) | Node::Var(_) => continue,
                Node::Unary(op, a) => (Code::Unary(op), a, a),
                Node::Binary(Binary::Add, a, b) => (Code::Add, a, b),
                Node::Binary(Binary::Sub, a, b) => (Code::Sub, a, b),
                Node::Binary(Binary::Mul, a, b) => (Code::Mul, a, b),
                Node::Binary(Binary::Div, a, b) => (Code::Div, a, b),
                Node::Binary(op, a, b) => (Code::Binary(op), a, b),
                Node::If(c, a, b) => (Code::If(slot[&c]), a, b),
            };
            for operand in graph.node(id).operands() {
                if is_shared(operand) && slot[&operand] as usize >= leaves && last_use.get(&operand) == Some(&id) {
                    last_use.remove(&operand);
                    free.push(slot[&operand]);
                }
            }
            let out = free.pop_if(|_| is_shared(id)).unwrap_or(tape.slots as u32);
            tape.slots = tape.slots.max(out as usize + 1);
            let needs = needs.get(&id).copied().unwrap_or(u32::MAX);
            tape.instructions.push(Instruction { code, a: slot[&a], b: slot[&b], out, needs });
            slot.insert(id, out);
        }
        tape.outputs = outputs.iter().map(|output| slot[output]).collect();
        tape
    }

    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// The number of operations, as a measure of cost.
    pub fn cost(&self) -> usize {
        self.instructions.len()
    }

    fn fresh_slots<T: Scalar>(&self) -> Vec<T> {
        let mut slots = vec![T::constant(0.0); self.slots];
        for (slot, &value) in slots[self.inputs.len()..].iter_mut().zip(&self.constants) {
            *slot = T::constant(value);
        }
        slots
    }

    fn run<T: Scalar>(&self, vars: &[T], slots: &mut [T]) {
        for (slot, &var) in slots.iter_mut().zip(&self.inputs) {
            *slot = vars[var];
        }
        for instruction in &self.instructions {
            let (a, b) = (slots[instruction.a as usize], slots[instruction.b as usize]);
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

/// The inputs that each node needs, and the nodes that may be read in a block in which they are not computed.
fn dependence(graph: &Graph, order: &[Id], outputs: &[Id]) -> (FxHashMap<Id, u32>, FxHashSet<Id>) {
    let (mut needs, mut lasting, mut inputs) = (FxHashMap::default(), FxHashSet::from_iter(outputs.iter().copied()), 0);
    for &id in order {
        let mut own = graph.node(id).operands().fold(0, |bits, operand| bits | needs[&operand]);
        if let Node::Var(_) = graph.node(id) {
            (own, inputs) = (input_bit(inputs), inputs + 1);
        }
        lasting.extend(graph.node(id).operands().filter(|operand| needs[operand] != own));
        needs.insert(id, own);
    }
    // A constant that was not folded, being undefined, must still be computed once.
    needs.retain(|_, bits| *bits != 0);
    (needs, lasting)
}

/// A tape with scratch of its own, for many evaluations without allocating.
#[derive(Clone, Debug)]
pub struct Evaluator<T> {
    pub(super) tape: Arc<Tape>,
    pub(super) slots: Vec<T>,
    results: Vec<T>,
}

impl<T: Scalar> Evaluator<T> {
    pub fn new(tape: &Arc<Tape>) -> Self {
        Self { tape: tape.clone(), slots: tape.fresh_slots(), results: vec![T::constant(0.0); tape.outputs.len()] }
    }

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
}
