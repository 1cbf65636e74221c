//! Narrows a box by running a tape backwards from what its outputs must be (HC4-revise).

use super::interval::Interval;
use super::op::{Binary, Unary};
use super::tape::{Code, Evaluator, Scalar};

/// Roots and inverse functions go through `powf` with a rounded exponent, or lose digits near a limit.
const INVERSE_ROUNDING: f64 = 1e-12;

impl Evaluator<Interval> {
    /// Shrinks `vars` without losing a point at which each output lies in its target. Returns false
    /// if there is no such point. The tape must be [`Tape::reversible`](super::Tape::reversible).
    pub fn contract(&mut self, vars: &mut [Interval], targets: &[Interval]) -> bool {
        self.eval(vars);
        let (tape, slots) = (&self.tape, &mut self.slots);
        let constants = tape.inputs.len()..tape.inputs.len() + tape.constants.len();
        let narrow = |slots: &mut [Interval], slot: u32, allowed: Interval| {
            let narrowed = slots[slot as usize].intersect(allowed);
            if !constants.contains(&(slot as usize)) {
                slots[slot as usize] = narrowed;
            }
            !narrowed.is_empty()
        };
        if !tape.outputs.iter().zip(targets).all(|(&slot, &target)| narrow(slots, slot, target)) {
            return false;
        }
        // The branch of an `If` that is not taken may be undefined, which must not empty the box.
        if tape.instructions.iter().any(|instruction| matches!(instruction.code, Code::If(_))) {
            return true;
        }
        for instruction in tape.instructions.iter().rev() {
            let [a, b, out] = [instruction.a, instruction.b, instruction.out].map(|slot| slots[slot as usize]);
            let (new_a, new_b) = match instruction.code {
                Code::Add => (out - b, out - a),
                Code::Sub => (out + b, a - out),
                Code::Mul => (cofactor(out, b), cofactor(out, a)),
                Code::Div => (out * b, cofactor(a, out)),
                Code::Unary(op) => (preimage(op, out, a), Interval::ENTIRE),
                Code::Binary(Binary::Pow) if a.lo >= 0.0 && !b.contains(0.0) => {
                    let base = Interval::binary(Binary::Pow, out, Interval::point(1.0) / b);
                    (base, Interval::ENTIRE)
                }
                Code::Binary(Binary::Share) => {
                    let rest = Interval::point(1.0) - out;
                    (cofactor(out * b, rest), cofactor(a * rest, out))
                }
                Code::Binary(_) | Code::If(_) => continue,
            };
            if !(narrow(slots, instruction.a, new_a) && narrow(slots, instruction.b, new_b)) {
                return false;
            }
        }
        for (slot, &var) in slots.iter().zip(&tape.inputs) {
            vars[var] = Interval::new(slot.lo, slot.hi);
        }
        true
    }
}

/// The x for which x · factor can lie in `product`.
fn cofactor(product: Interval, factor: Interval) -> Interval {
    if product.contains(0.0) && factor.contains(0.0) { Interval::ENTIRE } else { product / factor }
}

/// The part of `argument` that `op` can take into `image`.
fn preimage(op: Unary, image: Interval, argument: Interval) -> Interval {
    match op {
        Unary::Neg => -image,
        Unary::Exp => Interval::unary(Unary::Log, image),
        Unary::ExpM1 => image.intersect(Interval::new(-1.0, f64::INFINITY)).rising(f64::ln_1p, INVERSE_ROUNDING),
        Unary::Log => Interval::unary(Unary::Exp, image),
        Unary::Sqrt => Interval::unary(Unary::Powi(2), image),
        Unary::Sinh => image.rising(f64::asinh, INVERSE_ROUNDING),
        Unary::Tanh => {
            let widened = image.rising(|y| y, INVERSE_ROUNDING).intersect(Interval::new(-1.0, 1.0));
            widened.rising(f64::atanh, INVERSE_ROUNDING)
        }
        Unary::Powi(n) => {
            let root = image.rising(|y| y.abs().powf(1.0 / f64::from(n)).copysign(y), INVERSE_ROUNDING);
            if n % 2 == 1 {
                return root;
            }
            let sides = [argument.intersect(root), argument.intersect(-root)];
            sides.into_iter().filter(|side| !side.is_empty()).fold(Interval::EMPTY, Interval::hull)
        }
        _ => Interval::ENTIRE,
    }
}
