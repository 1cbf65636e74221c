//! Whether characteristic roots may cross the imaginary axis unseen within one step of a branch.
//!
//! The branch's tests are real parts in falling order. Among many roots near the axis, those hide one that dips across it,
//! and two that cross in opposite directions. So here each root is matched with the nearest at the next sample, and followed by
//! itself. That needs steps in which none moves by much of its spacing, which the phases ω τ tell.

use smallvec::SmallVec;

use crate::continuation::follow::{Test, could_reach_zero};
use crate::linalg::Complex;

/// A root is near the imaginary axis if it decays by less than a factor of e in the longest delay.
const NEAR_AXIS: f64 = -1.0;

/// The most radians by which a phase may move in one step. Roots are 2π apart.
const MOST_PHASE: f64 = 1.0;

/// The phase of the rightmost root jumps where another overtakes it, so a step this short, in scaled units, is let be.
const SHORTEST_FOR_LEAD: f64 = 1e-3;

/// The delays and the roots at one place.
#[derive(Clone, Debug)]
pub struct Phases {
    /// How many entries of the sample's list are roots.
    pub listed: usize,
    /// The real ones and the upper one of each pair, by rising imaginary part.
    upper: Vec<Complex>,
    delays: SmallVec<[f64; 3]>,
    /// The greatest frequency of a root near the axis.
    frequency: f64,
    /// That of the rightmost root, times the longest delay.
    lead: f64,
}

impl Phases {
    /// `roots` are by falling real part.
    pub fn new(delays: &[f64], roots: &[Complex]) -> Self {
        let longest = delays.iter().copied().fold(0.0, f64::max);
        let near = roots.iter().filter(|z| z.re * longest > NEAR_AXIS).map(|z| z.im.abs());
        let mut upper: Vec<Complex> = roots.iter().copied().filter(|z| z.im >= 0.0).collect();
        upper.sort_by(|a, b| a.im.total_cmp(&b.im));
        Self {
            listed: roots.len(),
            upper,
            delays: delays.into(),
            frequency: near.clone().fold(0.0, f64::max),
            lead: near.take(1).sum::<f64>() * longest,
        }
    }

    /// The root that is nearest to `z`, or `z` itself if there is none.
    fn nearest(&self, z: Complex) -> Complex {
        let (below, above) = self.upper.split_at(self.upper.partition_point(|root| root.im < z.im));
        let mut best = (f64::INFINITY, z);
        let mut approach = |roots: &mut dyn Iterator<Item = &Complex>| {
            for &root in roots {
                if (root.im - z.im).powi(2) > best.0 {
                    return;
                }
                if (root - z).norm_sqr() < best.0 {
                    best = ((root - z).norm_sqr(), root);
                }
            }
        };
        approach(&mut above.iter());
        approach(&mut below.iter().rev());
        best.1
    }
}

/// One sample of a branch.
#[derive(Clone, Copy)]
pub struct Stop<'a> {
    pub phases: &'a Phases,
    /// Its scaled arclength.
    pub length: f64,
}

/// For the step between two samples, with any `before` and `after` it.
pub fn may_hide_crossings(before: Option<Stop>, from: Stop, to: Stop, after: Option<Stop>) -> bool {
    let span = to.length - from.length;
    let frequency = from.phases.frequency.max(to.phases.frequency);
    let mut delays = from.phases.delays.iter().zip(&to.phases.delays);
    if delays.any(|(first, last)| frequency * (first - last).abs() > MOST_PHASE)
        || (span > SHORTEST_FOR_LEAD && (from.phases.lead - to.phases.lead).abs() > MOST_PHASE)
    {
        return true;
    }

    let heads_to_axis = |outer: Option<Stop>, inner: Stop, root: Complex| {
        outer.is_none_or(|outer| {
            could_reach_zero(outer.phases.nearest(root).re, root.re, (outer.length - inner.length).abs(), span)
        })
    };
    let mut has_left = false;
    let mut has_entered = false;
    for &first in &from.phases.upper {
        let last = to.phases.nearest(first);
        // One of the two has no counterpart in the other list.
        if from.phases.nearest(last) != first {
            continue;
        }
        match [first, last].map(|root| Test::real_part(&root).sign()) {
            [1, 1] | [-1, -1] if heads_to_axis(before, from, first) && heads_to_axis(after, to, last) => return true,
            [1, 1] | [-1, -1] | [0, 0] => {}
            [earlier, later] => {
                has_left |= later < earlier;
                has_entered |= later > earlier;
            }
        }
    }
    has_left && has_entered
}
