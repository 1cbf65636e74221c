//! Finds the roots of one block until they are as many as the argument principle counts.
//!
//! Guesses come from the last system's roots, then from where the count's path passed close to a root, then from the
//! system without its delays, and then from the [`neighbours`](super::neighbours) of known roots. Any root that is still missing is cornered by halving rectangles (Delves and Lyness 1967).

use smallvec::SmallVec;

use super::characteristic::Characteristic;
use super::winding::{Rectangle, Station};
use crate::linalg::Complex;
use crate::stability::spectrum::Eigensolver;

/// A root that agrees with a known one to this share of its scale is that one, unless the two make a cluster. Rounding
/// splits a double root by a hundredth of it.
const SAME: f64 = 1e-6;

/// A cluster is probed from this many times as far, and holds the roots within the next multiple.
const PROBE: f64 = 10.0;
const CLUSTER: f64 = 100.0;

/// Each missing root adds about 1 to what the probe finds unexplained, so this tells one from none.
const HALF_A_ROOT: f64 = 0.5;

/// The direction of the probe: off the real axis, so that Newton's method can reach a pair from it.
const PROBE_DIRECTION: Complex = Complex::new(0.8, 0.6);

/// A search for the neighbours of a root starts this share of its scale away.
const BESIDE: f64 = 1e-3;

/// The neighbours of a root are sought if it lies less than so many times 1/τ to the left of the line.
const BESIDE_LINE: f64 = 0.2;

/// Newton's method is given up so many times 1/τ to the left of the line. It would crawl back by 1/τ a step.
const STRAY: f64 = 8.0;

/// So many roots to the left of the line are kept, for the next system. They show where the gaps are.
const KEPT_BEYOND: usize = 6;

/// The first rectangle reaches this share of its height below the real axis, and each is cut at the next share. They are
/// arbitrary, but keep edges off that axis and off round numbers.
const BELOW_AXIS: f64 = 0.0371;
const CUT: f64 = 0.4871;

/// One block, and the roots of it that are in hand.
#[derive(Clone, Debug, Default)]
pub struct Search {
    pub equation: Characteristic,
    /// The real ones and the upper one of each pair, by rising imaginary part. A multiple one is repeated.
    upper: Vec<Complex>,
    guesses: Vec<Complex>,
    stations: Vec<Station>,
    eigensolver: Eigensolver,
    /// The line that roots are sought to the right of.
    line: f64,
    /// How many lie there, once that is known.
    count: usize,
}

impl Search {
    /// With both of each pair.
    pub fn roots(&self) -> impl Iterator<Item = Complex> {
        with_conjugates(&self.upper)
    }

    /// Starts on the system that has been loaded, from the last one's roots if those `are_carried`. No line is to lie
    /// left of `floor` at first.
    pub fn begin(&mut self, are_carried: bool, floor: f64) {
        self.equation.readings = 0;
        self.guesses.clear();
        if are_carried {
            self.upper.sort_unstable_by(|a, b| b.re.total_cmp(&a.re));
            let kept = self.upper.partition_point(|z| z.re > self.line) + KEPT_BEYOND;
            self.guesses.extend(self.upper.iter().take(kept));
        }
        self.upper.clear();
        self.line = floor;
        self.try_guesses();
        if self.upper.is_empty() {
            self.try_undelayed();
        }
    }

    /// Whether the roots in hand to the right of `line` are all there are, after seeking any that are missing.
    pub fn complete(&mut self, line: f64) -> bool {
        self.line = line;
        let Some(count) = self.equation.count_right_of(line, &mut self.stations) else { return false };
        self.count = count;
        for resort in [Self::try_stations, Self::try_undelayed, Self::try_neighbours, Self::try_rectangles] {
            if self.found() >= count {
                break;
            }
            resort(self);
        }
        self.found() == count
    }

    fn found(&self) -> usize {
        self.roots().filter(|z| z.re > self.line).count()
    }

    /// The stations at which Newton's step is shorter than at their neighbours, and the first.
    fn near_stations(&self) -> impl Iterator<Item = Station> {
        let pull = |at: usize| self.stations.get(at).map_or(0.0, |station| station.log_slope.norm_sqr());
        let is_nearest = move |&at: &usize| at == 0 || pull(at) >= pull(at - 1).max(pull(at + 1));
        (0..self.stations.len()).filter(is_nearest).map(|at| self.stations[at])
    }

    fn try_stations(&mut self) {
        self.guesses = self.near_stations().map(|station| station.z - station.log_slope.finv()).collect();
        self.try_guesses();
    }

    /// From the eigenvalues that the system has where its delays are 0, and where they are endless.
    fn try_undelayed(&mut self) {
        for share in [1.0, 0.0] {
            let entry = |row: usize, column: usize| self.equation.undelayed(row, column, share);
            let eigenvalues = self.eigensolver.eigenvalues(self.equation.size, entry).unwrap_or_default();
            self.guesses.extend(eigenvalues.iter().filter(|z| z.im >= 0.0));
        }
        self.try_guesses();
    }

    /// From each known root, and each station near a root, to the next, for as long as that finds new ones.
    fn try_neighbours(&mut self) {
        let leftmost = self.line - BESIDE_LINE / self.equation.longest_delay();
        let mut open: Vec<Complex> = self.near_stations().map(|station| station.z).collect();
        open.extend(self.upper.iter().filter(|root| root.re > leftmost));
        while let Some(z) = open.pop().filter(|_| self.found() < self.count && !self.equation.is_exhausted()) {
            for guess in self.equation.neighbours(z + PROBE_DIRECTION * BESIDE * self.equation.scale(z)) {
                open.extend(self.try_from(guess).filter(|root| root.re > leftmost));
            }
        }
    }

    fn try_rectangles(&mut self) {
        let reach = self.equation.reach(self.line);
        let whole = Rectangle { low: Complex::new(self.line, -BELOW_AXIS * reach), high: Complex::new(reach, reach) };
        let mut open = Vec::from_iter(self.equation.count_within(whole).map(|count| (whole, count)));
        while let Some((rectangle, count)) = open.pop() {
            let lacks = |search: &Self| search.roots().filter(|&z| rectangle.contains(z)).count() < count;
            if lacks(self) {
                self.try_from(0.5 * (rectangle.low + rectangle.high));
            }
            if lacks(self) {
                let [first, second] = halves(rectangle);
                let Some(in_first) = self.equation.count_within(first) else { return };
                open.extend([(first, in_first), (second, count.saturating_sub(in_first))]);
            }
        }
    }

    fn try_guesses(&mut self) {
        for at in 0..self.guesses.len() {
            self.try_from(self.guesses[at]);
        }
        self.guesses.clear();
    }

    /// Adds the root that `guess` leads to, and gives it if it is new. One that is known may have a twin.
    fn try_from(&mut self, guess: Complex) -> Option<Complex> {
        let root = self.root_from(guess, &[])?;
        let same = SAME * self.equation.scale(root);
        if self.near(root, same).is_empty() {
            self.add(root);
            return Some(root);
        }
        self.resolve_cluster(root, same);
        None
    }

    fn root_from(&mut self, guess: Complex, divided_out: &[Complex]) -> Option<Complex> {
        let leftmost = self.line - STRAY / self.equation.longest_delay();
        (!self.equation.is_exhausted()).then(|| self.equation.root_from(guess, divided_out, leftmost))?
    }

    /// Adds the roots that lie too close to `centre` to be told from it by their places. From just beside them, the
    /// derivative of ln det Δ has a pole for each.
    fn resolve_cluster(&mut self, centre: Complex, same: f64) {
        let offset = PROBE_DIRECTION * PROBE * same;
        let probe = centre + offset;
        let Ok(reading) = self.equation.read(probe) else { return };
        loop {
            let known = self.near(centre, CLUSTER * same);
            let unexplained = known.iter().fold(reading.log_slope, |slope, root| slope - (probe - root).finv());
            let is_missing = (unexplained * offset).re > HALF_A_ROOT;
            let root = is_missing.then(|| self.root_from(probe, &known)).flatten();
            match root.filter(|root| (root - centre).l1_norm() < CLUSTER * same) {
                Some(root) => self.add(root),
                None => return,
            }
        }
    }

    /// The roots in hand within `radius` of `centre`, which is not below the real axis.
    fn near(&self, centre: Complex, radius: f64) -> SmallVec<[Complex; 4]> {
        let first = self.upper.partition_point(|z| z.im < centre.im - radius);
        let end = self.upper.partition_point(|z| z.im <= centre.im + radius);
        with_conjugates(&self.upper[first..end]).filter(|z| (z - centre).l1_norm() <= radius).collect()
    }

    fn add(&mut self, root: Complex) {
        self.upper.insert(self.upper.partition_point(|z| z.im <= root.im), root);
    }
}

fn with_conjugates(upper: &[Complex]) -> impl Iterator<Item = Complex> {
    upper.iter().copied().chain(upper.iter().filter(|z| z.im != 0.0).map(Complex::conj))
}

/// Cuts across the longer side.
fn halves(Rectangle { low, high }: Rectangle) -> [Rectangle; 2] {
    let sides = high - low;
    let cut = if sides.re > sides.im { Complex::from(sides.re) } else { Complex::new(0.0, sides.im) };
    let second = Rectangle { low: low + cut * CUT, high };
    let corner =
        if cut.im == 0.0 { Complex::new(second.low.re, high.im) } else { Complex::new(high.re, second.low.im) };
    [Rectangle { low, high: corner }, second]
}
