//! Where `min`, `max`, `abs` and `if` cut a model into smooth pieces.
//!
//! The parser writes all of them with one comparison, [`Binary::Less`]. Putting 1 or 0 in its place gives
//! the piece on one side, as a formula that holds beyond the kink too.

use crate::expr::{Binary, Graph, Id, Interval, Node, Tape, VarSet};

/// The surface `left = right`, on either side of which some comparison has one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kink {
    pub left: Id,
    pub right: Id,
}

impl Kink {
    /// A kink under `roots` that depends on `vars` and has no such kink inside it.
    pub fn innermost(graph: &Graph, roots: &[Id], vars: VarSet) -> Option<Self> {
        graph.dependents(roots, vars).into_iter().find_map(|id| match graph.node(id) {
            Node::Binary(Binary::Less, left, right) => Some(Self { left, right }),
            _ => None,
        })
    }

    /// Positive where `left < right`.
    pub fn gap(self, graph: &mut Graph) -> Id {
        graph.sub(self.right, self.left)
    }

    /// Encloses the gap for variables in `ranges`, if it is defined anywhere there.
    fn gap_within(self, graph: &mut Graph, ranges: &[Interval]) -> Option<Interval> {
        let gap = self.gap(graph);
        let enclosure = Tape::new(graph, &[gap]).eval(ranges)[0];
        (!enclosure.is_empty()).then_some(enclosure)
    }

    /// `roots` with `below` for `left < right`, and its opposite for `right < left`.
    /// Comparisons are known by their gaps, so `x < 1` and `x - 1 < 0` are the same.
    pub fn resolve(self, graph: &mut Graph, roots: &[Id], below: Id) -> Vec<Id> {
        let gap = self.gap(graph);
        let vars = graph.vars(self.left).union(graph.vars(self.right));
        graph.rewrite(roots, vars, |graph, node| {
            let Node::Binary(Binary::Less, left, right) = node else { return None };
            let other = graph.sub(right, left);
            match (graph.sub(other, gap), graph.add(other, gap)) {
                (Id::ZERO, _) => Some(below),
                (_, Id::ZERO) => Some(graph.select(below, Id::ZERO, Id::ONE)),
                _ => None,
            }
        })
    }
}

/// Expressions in which the side of each kink is an input, so that one piece extends past its edges.
#[derive(Clone, Debug)]
pub struct Sided {
    /// The expressions, with a variable for each comparison.
    pub roots: Vec<Id>,
    /// Side k, the variable `first_side + k`, is 1 where `gaps[k]` is positive and 0 where it is
    /// negative. A gap depends on earlier sides only.
    pub gaps: Vec<Id>,
}

impl Sided {
    /// Only kinks that depend on `vars` count.
    pub fn new(graph: &mut Graph, roots: &[Id], mut vars: VarSet, first_side: usize) -> Self {
        let mut sided = Self { roots: roots.to_vec(), gaps: Vec::new() };
        while let Some(kink) = Kink::innermost(graph, &sided.roots, vars) {
            let side = graph.var(first_side + sided.gaps.len());
            vars = vars.union(graph.vars(side));
            sided.gaps.push(kink.gap(graph));
            sided.roots = kink.resolve(graph, &sided.roots, side);
        }
        sided
    }

    /// Other `roots`, with the same variables for the sides of these `gaps`.
    pub fn alike(graph: &mut Graph, roots: &[Id], gaps: &[Id], first_side: usize) -> Vec<Id> {
        gaps.iter().zip(first_side..).fold(roots.to_vec(), |roots, (&gap, side)| {
            let side = graph.var(side);
            Kink { left: Id::ZERO, right: gap }.resolve(graph, &roots, side)
        })
    }
}

/// Drops the choices that `ranges` decide, such as `max(0, x)` for x ≥ 0.
pub fn settle(graph: &mut Graph, roots: &[Id], ranges: &[Interval]) -> Vec<Id> {
    graph.rewrite(roots, VarSet::first(ranges.len()), |graph, node| match node {
        Node::Binary(Binary::Less, left, right) => {
            let gap = Kink { left, right }.gap_within(graph, ranges)?;
            if gap.lo > 0.0 { Some(Id::ONE) } else { (gap.hi <= 0.0).then_some(Id::ZERO) }
        }
        Node::If(condition, yes, no) => {
            let Node::Binary(Binary::Less, left, right) = graph.node(condition) else { return None };
            // Where the two choices are the two things compared, a tie makes no difference.
            let is_min_or_max = (yes == left && no == right) || (yes == right && no == left);
            (is_min_or_max && Kink { left, right }.gap_within(graph, ranges)?.lo >= 0.0).then_some(yes)
        }
        _ => None,
    })
}
