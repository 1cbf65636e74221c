//! Turns expressions into a [`Tape`]: puts their nodes in order, and gives each a slot.
//!
//! As with a compiler's registers, a slot is used again once its value has been read for the last time.
//! The kinds of tape differ in order and in slots only, so all give the same bits.

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::graph::{Graph, Id, Node};
use super::op::Binary;
use super::tape::{Code, Instruction, Tape, input_bit};

/// Which intermediate results have a slot to themselves. The others share, and so stay in the first-level cache.
#[derive(Clone, Copy, PartialEq)]
enum Kept {
    None,
    /// Those that are used together with further inputs.
    Partial,
    All,
}

impl Tape {
    /// Computes `outputs`, with the operations in the order in which they were made.
    pub fn new(graph: &Graph, outputs: &[Id]) -> Self {
        compile(graph, graph.reachable(outputs), outputs, Kept::None)
    }

    /// For one point at a time. Operations that do not wait for each other stand together, so that the
    /// processor overlaps them.
    pub fn for_points(graph: &Graph, outputs: &[Id]) -> Self {
        let mut order = graph.reachable(outputs);
        // The longest chain of operations below each node.
        let mut depths = FxHashMap::<Id, usize>::default();
        for &id in &order {
            depths.insert(id, graph.node(id).operands().map(|operand| depths[&operand] + 1).max().unwrap_or(0));
        }
        let kind = |id: Id| if let Node::Binary(op, ..) = graph.node(id) { Some(op as u8) } else { None };
        order.sort_by_cached_key(|&id| (depths[&id], kind(id)));
        compile(graph, order, outputs, Kept::None)
    }

    /// For long columns of which some stay constant, as a grid's slower axes do. What depends on those
    /// alone is not computed again for each block of lanes.
    pub fn for_sweeps(graph: &Graph, outputs: &[Id]) -> Self {
        compile(graph, graph.reachable(outputs), outputs, Kept::Partial)
    }

    /// Keeps every intermediate result, as [`Evaluator::contract`](super::Evaluator::contract) needs.
    pub fn reversible(graph: &Graph, outputs: &[Id]) -> Self {
        compile(graph, graph.reachable(outputs), outputs, Kept::All)
    }
}

/// `order` has every node under `outputs`, operands first.
fn compile(graph: &Graph, order: Vec<Id>, outputs: &[Id], kept: Kept) -> Tape {
    let mut tape = Tape::default();
    let mut slot_of = place_leaves(graph, &order, &mut tape);
    let leaves = slot_of.len();
    tape.slots = leaves;

    let mut last_use = last_uses(graph, &order, outputs);
    let dependence = match kept {
        Kept::Partial => Dependence::of(graph, &order, outputs),
        Kept::None | Kept::All => Dependence::default(),
    };
    let is_shared = |id: Id| kept != Kept::All && !dependence.lasting.contains(&id);
    let mut free = Vec::new();
    for &id in &order {
        let needs = dependence.needs.get(&id).copied().unwrap_or(u32::MAX);
        let Some(mut instruction) = instruction(graph.node(id), &slot_of, needs) else { continue };
        // Operands are let go first, so that the result may overwrite one.
        for operand in graph.node(id).operands() {
            if is_shared(operand) && slot_of[&operand] as usize >= leaves && last_use.get(&operand) == Some(&id) {
                last_use.remove(&operand);
                free.push(slot_of[&operand]);
            }
        }
        instruction.out = free.pop_if(|_| is_shared(id)).unwrap_or(tape.slots as u32);
        tape.slots = tape.slots.max(instruction.out as usize + 1);
        slot_of.insert(id, instruction.out);
        tape.instructions.push(instruction);
    }
    tape.outputs = outputs.iter().map(|output| slot_of[output]).collect();
    tape
}

/// An empty map that has room for all of `nodes`.
fn map_for<T>(nodes: &[Id]) -> FxHashMap<Id, T> {
    FxHashMap::with_capacity_and_hasher(nodes.len(), FxBuildHasher)
}

/// Enters the variables and then the constants in `tape`, and gives their slots.
fn place_leaves(graph: &Graph, order: &[Id], tape: &mut Tape) -> FxHashMap<Id, u32> {
    let mut slot_of = map_for(order);
    for &id in order {
        if let Node::Var(var) = graph.node(id) {
            slot_of.insert(id, slot_of.len() as u32);
            tape.inputs.push(var as usize);
        }
    }
    for &id in order {
        if let Some(value) = graph.value(id) {
            slot_of.insert(id, slot_of.len() as u32);
            tape.constants.push(value);
        }
    }
    slot_of
}

/// The last node to read each node. An output has none, since it is read after the run.
fn last_uses(graph: &Graph, order: &[Id], outputs: &[Id]) -> FxHashMap<Id, Id> {
    let mut last_use = map_for(order);
    for &id in order {
        last_use.extend(graph.node(id).operands().map(|operand| (operand, id)));
    }
    for output in outputs {
        last_use.remove(output);
    }
    last_use
}

/// What computes `node`, with its `out` still to be chosen. A leaf needs nothing.
fn instruction(node: Node, slot_of: &FxHashMap<Id, u32>, needs: u32) -> Option<Instruction> {
    let with = |code: Code, a: Id, b: Id| Some(Instruction { code, a: slot_of[&a], b: slot_of[&b], out: 0, needs });
    match node {
        Node::Const(_) | Node::Var(_) => None,
        Node::Unary(op, a) => with(Code::Unary(op), a, a),
        Node::Binary(Binary::Add, a, b) => with(Code::Add, a, b),
        Node::Binary(Binary::Sub, a, b) => with(Code::Sub, a, b),
        Node::Binary(Binary::Mul, a, b) => with(Code::Mul, a, b),
        Node::Binary(Binary::Div, a, b) => with(Code::Div, a, b),
        Node::Binary(op, a, b) => with(Code::Binary(op), a, b),
        Node::If(condition, yes, no) => with(Code::If(slot_of[&condition]), yes, no),
    }
}

/// What lets a tape skip the nodes whose inputs are the same as in the last block of lanes.
#[derive(Default)]
struct Dependence {
    /// [`Instruction::needs`] of each node. One that is not listed is always computed.
    needs: FxHashMap<Id, u32>,
    /// The nodes that may be read in a block in which they are not computed.
    lasting: FxHashSet<Id>,
}

impl Dependence {
    fn of(graph: &Graph, order: &[Id], outputs: &[Id]) -> Self {
        let mut needs = map_for(order);
        let mut lasting = FxHashSet::from_iter(outputs.iter().copied());
        let mut inputs = 0;
        for &id in order {
            let mut own = graph.node(id).operands().fold(0, |bits, operand| bits | needs[&operand]);
            if let Node::Var(_) = graph.node(id) {
                own = input_bit(inputs);
                inputs += 1;
            }
            lasting.extend(graph.node(id).operands().filter(|operand| needs[operand] != own));
            needs.insert(id, own);
        }
        // A constant that was not folded, being undefined, must still be computed once.
        needs.retain(|_, bits| *bits != 0);
        Self { needs, lasting }
    }
}
