//! Where everything lies in the flat buffers of the condensed system.
//!
//! Each layout is a function of the numbers of states n and of parameters P. It is made where it is used, so that its
//! offsets are constants wherever n is one.

use crate::continuation::bvp::mesh::DEGREE;
use crate::continuation::bvp::unknowns::globals;
use crate::expr::{Layout, MatrixSpan, Span};

/// The rows of a stage are worked on in vectors of so many entries, and padded to a whole number of them.
pub const QUAD: usize = 4;

/// The equations of one interval. Their unknowns are its nodes after the first, and their right sides are the
/// *causes*: its first node y(j), and q.
#[derive(Clone, Copy)]
pub struct IntervalLayout {
    /// The unknowns of the three nodes inside the interval.
    pub inner: Span,
    /// The unknowns of its last node, y(j+1).
    pub end: Span,
    /// The number of unknowns, and of equations.
    pub size: usize,
    /// The causes that are y(j).
    pub start: Span,
    /// The causes that are q.
    pub globals: Span,
    /// The number of causes.
    pub causes: usize,
}

impl IntervalLayout {
    #[inline(always)]
    pub fn new<const P: usize>(n: usize) -> Self {
        let mut unknowns = Layout::default();
        let mut causes = Layout::default();
        Self {
            inner: unknowns.vector((DEGREE - 1) * n),
            end: unknowns.vector(n),
            size: unknowns.len(),
            start: causes.vector(n),
            globals: causes.vector(globals(P)),
            causes: causes.len(),
        }
    }

    /// Where an unknown or an equation lies in the interval's matrix. That is ordered state by state, so that states which
    /// do not act on each other leave zeros that the elimination does not fill in.
    #[inline(always)]
    pub fn position(self, index: usize) -> usize {
        let n = self.start.len();
        index % n * DEGREE + index / n
    }
}

/// How one interval responds to each of its causes, which are the columns.
#[derive(Clone, Copy)]
pub struct ResponseLayout {
    /// What its inner nodes add to each dense row.
    pub borders: MatrixSpan,
    /// Its last node: M(j) and F(j), side by side.
    pub end: MatrixSpan,
    pub len: usize,
}

impl ResponseLayout {
    #[inline(always)]
    pub fn new<const P: usize>(n: usize) -> Self {
        let causes = IntervalLayout::new::<P>(n).causes;
        let mut layout = Layout::default();
        Self { borders: layout.matrix(globals(P), causes), end: layout.matrix(n, causes), len: layout.len() }
    }
}

/// The matrix in which y(j) is eliminated.
///
/// ```text
///           own    next   shared
///           y(j)   y(j+1) y(0), q
/// upper   [  *             *  ]   carried from the stage before; becomes the triangle that gives y(j)
/// lower   [ -M      I     -F  ]   interval j; is carried on
/// borders [  *             *  ]   carried from the stage before, and on
/// ```
#[derive(Clone, Copy)]
pub struct StageLayout {
    pub own: Span,
    pub next: Span,
    /// In the order of an interval's causes.
    pub shared: Span,
    /// Of a row, with its padding.
    pub width: usize,
    pub upper: MatrixSpan,
    pub lower: MatrixSpan,
    pub borders: MatrixSpan,
    pub len: usize,
}

impl StageLayout {
    #[inline(always)]
    pub fn new<const P: usize>(n: usize) -> Self {
        let mut columns = Layout::default();
        let own = columns.vector(n);
        let next = columns.vector(n);
        let shared = columns.vector(IntervalLayout::new::<P>(n).causes);
        let width = columns.len().next_multiple_of(QUAD);
        let mut entries = Layout::default();
        let upper = entries.matrix(n, width);
        let lower = entries.matrix(n, width);
        let borders = entries.matrix(globals(P), width);
        Self { own, next, shared, width, upper, lower, borders, len: entries.len() }
    }
}

/// What one elimination did to its stage, so that the same can be done to a right side.
#[derive(Clone, Copy)]
pub struct RecordLayout {
    /// Row k is the v of the reflection I - w v vᵀ that clears column k of the upper and lower rows.
    pub reflections: MatrixSpan,
    /// The w of each.
    pub weights: Span,
    /// 1 over each diagonal entry of the triangle.
    pub inverse_pivots: Span,
    /// For each dense row, the multiple of each row of the triangle that was taken from it.
    pub multiples: MatrixSpan,
    pub len: usize,
}

impl RecordLayout {
    #[inline(always)]
    pub fn new<const P: usize>(n: usize) -> Self {
        let mut layout = Layout::default();
        Self {
            reflections: layout.matrix(n, 2 * n),
            weights: layout.vector(n),
            inverse_pivots: layout.vector(n),
            multiples: layout.matrix(globals(P), n),
            len: layout.len(),
        }
    }
}

/// The unknowns of the system that is left at the end, and so the columns of a condition on an orbit's ends.
#[derive(Clone, Copy)]
pub struct EndLayout {
    /// y(0).
    pub first: Span,
    /// q, which is the logarithm of the period and then the parameters.
    pub globals: Span,
    pub parameters: Span,
    /// The unknowns after the last interval's own: its last node, and then any further points. A closed orbit has none.
    pub outer: Span,
    pub len: usize,
}

impl EndLayout {
    #[inline(always)]
    pub fn new<const P: usize>(n: usize, outer: usize) -> Self {
        let mut layout = Layout::default();
        let first = layout.vector(n);
        let globals = layout.vector(globals(P));
        Self { first, globals, parameters: globals.last(P), outer: layout.vector(outer), len: layout.len() }
    }
}

/// Item `index` of a buffer that holds items of `len` entries, one after another.
#[inline(always)]
pub fn item<T>(all: &[T], index: usize, len: usize) -> &[T] {
    &all[index * len..][..len]
}

/// As [`item`], to write to.
#[inline(always)]
pub fn item_mut<T>(all: &mut [T], index: usize, len: usize) -> &mut [T] {
    &mut all[index * len..][..len]
}
