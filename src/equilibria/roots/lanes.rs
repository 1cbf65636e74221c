//! The same method on many polynomials of one degree at once, for those whose roots are all clearly simple.

use pulp::{Arch, Simd, WithSimd};

use super::{MAX_DEGREE, Root, bracketed_root, root_bound, value_and_slope};
use crate::equilibria::tolerance::ROUNDING;
use crate::expr::Interval;
use crate::linalg::{any, each};

pub const W: usize = 16;

/// From the roots of the last group, which are close as a rule, three or four steps are usual.
const NEWTON_STEPS: usize = 7;

type Lanes = [f64; W];

#[derive(Debug, Default)]
pub struct LaneFinder {
    coefficients: Vec<Lanes>,
    sizes: Vec<Lanes>,
    /// By degree, the roots of the polynomials and of their derivatives: rising, with NaN in the gaps.
    roots: Vec<Vec<Lanes>>,
    spare: Vec<Lanes>,
    /// The coefficients of the derivative in hand, and their sizes.
    derived: [Vec<Lanes>; 2],
    magnitudes: Vec<Lanes>,
    /// Not 0 for a polynomial that needs the scalar method.
    doubt: Lanes,
}

impl LaneFinder {
    /// Solves up to `W` of the rows. There is a column for each coefficient, the constant first, and three at least.
    pub fn solve(&mut self, coefficients: &[Vec<f64>], sizes: &[Vec<f64>], rows: &[u32], range: Interval) {
        let rows: [usize; W] = each!(l => rows[l.min(rows.len() - 1)] as usize);
        for (lanes, columns) in [(&mut self.coefficients, coefficients), (&mut self.sizes, sizes)] {
            lanes.clear();
            lanes.extend(columns.iter().map(|column| -> Lanes { each!(l => column[rows[l]]) }));
        }
        self.roots.resize_with(coefficients.len(), Vec::new);
        Arch::new().dispatch(Solve(self, range));
    }

    /// Those of one row in rising order, and perhaps some outside the range; None if they are in doubt.
    #[inline]
    pub fn roots(&self, lane: usize) -> Option<impl Iterator<Item = Root>> {
        let pairs = self.roots[self.roots.len() - 1].iter().zip(&self.magnitudes);
        let all = pairs.map(move |(value, size)| Root { value: value[lane], magnitude: size[lane], multiple: false });
        (self.doubt[lane] == 0.0).then(|| all.filter(|root| !root.value.is_nan()))
    }
}

struct Solve<'a>(&'a mut LaneFinder, Interval);

impl WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(finder, range) = self;
        let degree = finder.coefficients.len() - 1;
        finder.drop_noise();
        if degree == 2 {
            return finder.quadratic(0);
        }
        let ends = finder.ends(range);
        let first = if range.lo >= 0.0 { finder.order_with_one_root() } else { degree - 2 };
        finder.roots[degree - first - 1].clear();
        for order in (0..=first).rev() {
            if degree - order == 2 { finder.quadratic(order) } else { finder.between_critical_points(order, &ends) }
        }
    }
}

#[inline(always)]
fn flag(condition: bool) -> f64 {
    if condition { 1.0 } else { 0.0 }
}

/// The factor that the `order`th derivative gives to the coefficient that becomes its `k`th.
#[inline(always)]
fn weight(order: usize, k: usize) -> f64 {
    (k + 1..=k + order).product::<usize>() as f64
}

#[inline(always)]
fn derivative<'a>(terms: &[Lanes], order: usize, out: &'a mut Vec<Lanes>) -> &'a [Lanes] {
    out.clear();
    for (k, term) in terms[order..].iter().enumerate() {
        let weight = weight(order, k);
        out.push(each!(l => weight * term[l]));
    }
    out
}

#[inline(always)]
fn evaluate(terms: &[Lanes], x: &Lanes) -> Lanes {
    let mut value = [0.0; W];
    for term in terms.iter().rev() {
        value = each!(l => value[l] * x[l] + term[l]);
    }
    value
}

#[inline(always)]
fn with_slope(terms: &[Lanes], x: &Lanes) -> (Lanes, Lanes) {
    let [mut value, mut slope] = [[0.0; W]; 2];
    for term in terms.iter().rev() {
        slope = each!(l => slope[l] * x[l] + value[l]);
        value = each!(l => value[l] * x[l] + term[l]);
    }
    (value, slope)
}

impl LaneFinder {
    /// Sets to 0 the coefficients that are rounding. The leading one must not be.
    #[inline(always)]
    fn drop_noise(&mut self) {
        let mut doubt = [0.0; W];
        for (value, size) in self.coefficients.iter_mut().zip(&self.sizes) {
            *value = each!(l => value[l] * flag(value[l].abs() > ROUNDING * size[l]));
            doubt = each!(l => doubt[l] + 0.0 * (size[l] + value[l]));
        }
        let lead = &self.coefficients[self.coefficients.len() - 1];
        self.doubt = each!(l => doubt[l] + flag(lead[l] == 0.0));
    }

    #[inline(always)]
    fn ends(&mut self, range: Interval) -> [Lanes; 2] {
        let (mut reach, mut own) = ([f64::INFINITY; W], [0.0; MAX_DEGREE + 1]);
        for l in (0..W).filter(|_| !range.is_bounded()) {
            own.iter_mut().zip(&self.coefficients).for_each(|(own, term)| *own = term[l]);
            reach[l] = root_bound(&own[..self.coefficients.len()]);
        }
        let (lo, hi): (Lanes, Lanes) = (each!(l => range.lo.max(-reach[l])), each!(l => range.hi.min(reach[l])));
        self.doubt = each!(l => self.doubt[l] + flag(lo[l] >= hi[l]));
        [lo, hi]
    }

    /// The lowest derivative that by Descartes's rule has at most one positive root, or else the quadratic one.
    #[inline(always)]
    fn order_with_one_root(&self) -> usize {
        let (degree, mut changes) = (self.coefficients.len() - 1, [0.0; W]);
        for (k, pair) in self.coefficients.windows(2).enumerate().rev() {
            let (own, next) = (&pair[0], &pair[1]);
            changes = each!(l => changes[l] + flag((own[l] < 0.0) != (next[l] < 0.0)) + 2.0 * flag(own[l] == 0.0));
            if any(&changes, |count| count > 1.0) {
                return (k + 1).min(degree - 2);
            }
        }
        0
    }

    #[inline(always)]
    fn quadratic(&mut self, order: usize) {
        let (terms, sizes, weights) =
            (&self.coefficients[order..], &self.sizes[order..], [0, 1, 2].map(|k| weight(order, k)));
        let (terms, sizes) = ([terms[0], terms[1], terms[2]], [sizes[0], sizes[1], sizes[2]]);
        let ([mut low, mut high, mut low_size, mut high_size], mut doubt) = ([[0.0; W]; 4], self.doubt);
        for l in 0..W {
            let (c, b, a) = (weights[0] * terms[0][l], weights[1] * terms[1][l], weights[2] * terms[2][l]);
            let (mc, mb, ma) = (weights[0] * sizes[0][l], weights[1] * sizes[1][l], weights[2] * sizes[2][l]);
            let discriminant = b * b - 4.0 * a * c;
            let noise = ROUNDING * (b.abs() * mb + 2.0 * (a.abs() * mc + ma * c.abs()));
            // A derivative that is a plain multiple of x² changes sign nowhere.
            doubt[l] += flag((discriminant.abs() <= noise) & ((order == 0) | (noise > 0.0))) + 0.0 * noise;
            let slope = discriminant.sqrt();
            let large = -0.5 * (b + slope.copysign(b));
            let (first, second) = (large / a, c / large);
            (low[l], high[l]) = if first < second { (first, second) } else { (second, first) };
            low_size[l] = (mc + low[l].abs() * (mb + low[l].abs() * ma)) / slope;
            high_size[l] = (mc + high[l].abs() * (mb + high[l].abs() * ma)) / slope;
        }
        self.doubt = doubt;
        for (list, new) in [(&mut self.roots[2], [low, high]), (&mut self.magnitudes, [low_size, high_size])] {
            list.clear();
            list.extend_from_slice(&new);
        }
    }

    /// The roots of the `order`th derivative, from those of the next.
    #[inline(always)]
    fn between_critical_points(&mut self, order: usize, [lo, hi]: &[Lanes; 2]) {
        let (degree, [terms, sizes]) = (self.coefficients.len() - 1 - order, &mut self.derived);
        let (terms, sizes) = (derivative(&self.coefficients, order, terms), derivative(&self.sizes, order, sizes));
        let (found, critical, guesses) = (&mut self.spare, &self.roots[degree - 1], &self.roots[degree]);
        found.clear();
        self.magnitudes.clear();
        let (mut left, mut before) = (*lo, [0.0; W]);
        for (at, point) in [lo].into_iter().chain(critical).chain([hi]).enumerate() {
            let is_end = at == 0 || at > critical.len();
            let is_inside: [bool; W] = each!(l => is_end | ((lo[l] < point[l]) & (point[l] < hi[l])));
            let right: Lanes = each!(l => if is_inside[l] { point[l] } else { left[l] });
            let (value, size) = (evaluate(terms, &right), evaluate(sizes, &each!(l => right[l].abs())));
            // A derivative's root on an end of the range divides nothing.
            let matters = order == 0 || !is_end;
            for l in 0..W {
                self.doubt[l] += flag(matters & is_inside[l] & (value[l].abs() <= ROUNDING * size[l])) + 0.0 * size[l];
            }
            let crosses: [bool; W] =
                each!(l => ((before[l] < 0.0) & (value[l] > 0.0)) | ((before[l] > 0.0) & (value[l] < 0.0)));
            if any(&crosses, |crosses| crosses) {
                let from: Lanes = each!(l => if crosses[l] { left[l] } else { f64::NAN });
                let roots = refine(terms, [&from, &right], &before, guesses);
                found.push(roots);
                if order == 0 {
                    let (slope, size) = (with_slope(terms, &roots).1, evaluate(sizes, &each!(l => roots[l].abs())));
                    self.magnitudes.push(each!(l => size[l] / slope[l].abs()));
                }
            }
            (left, before) = (right, value);
        }
        std::mem::swap(&mut self.roots[degree], found);
    }
}

/// The one root between `lo` and `hi`, or NaN where `lo` is. Plain Newton steps do for most; the rest get the safe method.
#[inline(always)]
fn refine(terms: &[Lanes], [lo, hi]: [&Lanes; 2], at_lo: &Lanes, guesses: &[Lanes]) -> Lanes {
    let (mut x, mut step, mut is_settled) = ([f64::NAN; W], [f64::NAN; W], [false; W]);
    for guess in guesses {
        x = each!(l => if (lo[l] < guess[l]) & (guess[l] < hi[l]) { guess[l] } else { x[l] });
    }
    for _ in 0..NEWTON_STEPS {
        let ((value, slope), last) = (with_slope(terms, &x), step);
        step = each!(l => value[l] / slope[l]);
        x = each!(l => x[l] - step[l]);
        // The error after a step is about the square of the step, when steps shrink fast.
        is_settled = each!(l => {
            let (size, scale) = (step[l].abs(), x[l].abs());
            (size <= 1e-13 * scale) | ((size <= 1e-9 * scale) & (size < 1e-3 * last[l].abs()))
        });
        let is_moving: [bool; W] = each!(l => !is_settled[l] & !x[l].is_nan());
        if !any(&is_moving, |is_moving| is_moving) {
            break;
        }
    }
    let failed: [bool; W] = each!(l => !lo[l].is_nan() & !(is_settled[l] & (lo[l] < x[l]) & (x[l] < hi[l])));
    if any(&failed, |failed| failed) {
        let mut own = [0.0; MAX_DEGREE + 1];
        for l in (0..W).filter(|&l| failed[l]) {
            own.iter_mut().zip(terms).for_each(|(own, term)| *own = term[l]);
            let (function, guess) = (|x| value_and_slope(&own[..terms.len()], x), l.checked_sub(1).map(|l| x[l]));
            x[l] = bracketed_root(function, [lo[l], hi[l]], at_lo[l] < 0.0, guess);
        }
    }
    x
}
