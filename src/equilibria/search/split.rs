//! Where to cut a range whose solutions may be of any size.

use crate::equilibria::plan::TINY;
use crate::expr::{Interval, Tail};

/// An unbounded range that is still undecided from here on is given up.
const FARTHEST: f64 = 1e60;

/// Ends that agree to this are one number for our purposes.
const NARROWEST: f64 = 1e-13;

/// The two parts of `range`, the one nearer to 0 first. None if it cannot usefully be cut.
pub fn split(range: Interval) -> Option<[Interval; 2]> {
    let Interval { lo, hi, .. } = range;
    if hi <= 0.0 && lo < 0.0 {
        return split(-range).map(|parts| parts.map(|part| -part));
    }
    let cut = if lo < 0.0 {
        0.0
    } else if hi.is_infinite() {
        (lo < FARTHEST).then(|| (8.0 * lo).max(lo * lo.sqrt()).max(1.1))?
    } else if hi > 64.0 * lo.max(1.0) {
        (lo.max(1.0) * hi).sqrt()
    } else if lo <= TINY {
        // Gently at first, then ever faster through the small scales.
        (hi > 1e10 * TINY).then(|| (0.3 * hi).min(30.0 * hi * hi.sqrt()).max(1e5 * TINY))?
    } else if hi > 1e3 * lo {
        (lo.sqrt() * hi.sqrt()).max((0.03 * hi).min(hi * hi))
    } else {
        // Off centre, since solutions favour round numbers.
        (hi - lo > NARROWEST * hi).then_some(lo + 0.493 * (hi - lo))?
    };
    Some([Interval::new(lo, cut), Interval::new(cut, hi)])
}

/// `range` as the tail of a variable, if it reaches infinity or 0 from far enough along. A tail
/// towards 0 leaves 0 itself out.
pub fn as_tail(range: Interval) -> Option<Tail> {
    let (near, far) = if range.lo >= 0.0 { (range.lo, range.hi) } else { (range.hi, range.lo) };
    if range.lo < 0.0 && range.hi > 0.0 {
        None
    } else if far.is_infinite() {
        (near.abs() >= 1.0).then(|| Tail::beyond(near))
    } else {
        (near.abs() <= TINY && far != 0.0 && far.abs() <= 1e-2).then(|| Tail::within(far))
    }
}
