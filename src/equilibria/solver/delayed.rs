//! Judges the equilibria of a system with delays by the roots of their characteristic equation.
//!
//! They come with the eigenvalues that they have without delays. Those stand wherever no delay has a bearing. Elsewhere
//! they are a second opinion: 0 is a root just if it is an eigenvalue, and the numbers of positive ones are both odd or both
//! even, since both follow from the sign of one determinant.

use std::sync::Arc;

use crate::equilibria::points::Points;
use crate::equilibria::reason::Reason;
use crate::equilibria::record::PointRecord;
use crate::equilibria::solutions::Solutions;
use crate::expr::{Evaluator, Tape};
use crate::linalg::Complex;
use crate::model::{Directions, Linearisation, System};
use crate::stability::{Certainty, Kind, RootFinder, Spectra, Wanted, sort_many};

/// The equilibria of one point whose roots are each carried to the next. It bounds memory only.
const MAX_FINDERS: usize = 64;

/// The compiled parts of one system.
#[derive(Debug)]
pub struct DelayJudge {
    linearisation: Linearisation,
    lengths: Arc<Tape>,
}

impl DelayJudge {
    /// None unless the system has delays.
    pub fn new(system: &System) -> Option<Self> {
        let lengths = Tape::new(&system.graph, &system.delays.as_ref()?.lengths).into();
        let as_they_are = |_: &mut _, outputs: &[_]| outputs.to_vec();
        let linearisation =
            Linearisation::new(system, &mut system.graph.clone(), Directions::WithinLevels, as_they_are)?;
        Some(Self { linearisation, lengths })
    }

    /// Removes the rows of those of `points` at which a delay is negative or has no value.
    pub fn drop_undefined(&self, states: usize, points: Points, records: &mut [PointRecord], out: &mut Solutions) {
        let mut lengths = Evaluator::new(&self.lengths);
        let mut vars = vec![0.0; states + points.parameters.len()];
        for (lane, record) in records.iter_mut().enumerate() {
            vars[states..].iter_mut().zip(points.parameters).for_each(|(var, column)| *var = column[lane]);
            record.lacks_delay = !lengths.eval(&vars).iter().all(|length| (0.0..f64::INFINITY).contains(length));
        }
        let keep: Vec<bool> = out.lane.iter().map(|&lane| !records[lane as usize].lacks_delay).collect();
        out.first_on_jump = keep[..out.first_on_jump].iter().filter(|&&is_kept| is_kept).count();
        out.retain(0, &keep);
    }

    /// Replaces the eigenvalues and the kind of each row, and notes in `records` where they are in doubt.
    pub fn classify(&self, finders: &mut Vec<RootFinder>, records: &mut [PointRecord], out: &mut Solutions) {
        let mut evaluator = Evaluator::new(&self.linearisation.tape);
        let directions: Vec<usize> = (0..out.spectra.re.len()).collect();
        let wanted = Wanted { rightmost: directions.len(), stable: 0 };
        let mut vars = Vec::new();
        finders.iter_mut().for_each(RootFinder::forget);
        // The k-th row of a point is most often on the same branch as that of its neighbour.
        let mut rows_seen = vec![0; records.len()];
        for row in 0..out.len() {
            let seen = &mut rows_seen[out.lane[row] as usize];
            finders.resize_with(finders.len().max(*seen + 1).min(MAX_FINDERS), RootFinder::default);
            let finder = &mut finders[*seen % MAX_FINDERS];
            *seen += 1;
            vars.clear();
            vars.extend(out.vars.iter().map(|column| column[row]));
            let system = self.linearisation.read(evaluator.eval_safely(&vars));
            if system.delays.iter().all(|&delay| delay == 0.0) || out.spectra.kind[row] == Kind::NonSmooth {
                continue;
            }
            // Filippov's sliding flow is that of a rule which acts at once, on states that have no memory.
            let slides = row >= out.first_on_jump;
            if !slides && !finder.has_bearing(system) {
                continue;
            }
            let Some(certainty) = (!slides).then(|| finder.solve(system, &directions, wanted)).flatten() else {
                out.spectra.set_non_smooth(row);
                continue;
            };
            let agrees = adopt(finder.roots_mut(), &mut out.spectra, row);
            if certainty == Certainty::Doubtful && finder.roots().is_empty() {
                // With nothing to go by, it must not pass for stable.
                out.spectra.kind[row] = Kind::NonHyperbolic;
            }
            if !agrees || certainty == Certainty::Doubtful {
                records[out.lane[row] as usize].incomplete.get_or_insert(Reason::Uncounted);
            }
        }
    }
}

/// Gives `row` these `roots` in place of its eigenvalues. Gives whether the two agree where they must.
fn adopt(roots: &mut [Complex], spectra: &mut Spectra, row: usize) -> bool {
    let is_singular = spectra.eigenvalues(row).any(|z| z == Complex::ZERO);
    let was_odd = spectra.n_unstable[row] % 2 == 1;
    let least = roots.iter().map(Complex::l1_norm).fold(f64::INFINITY, f64::min);
    if is_singular {
        // The states of a multiple root have half their digits, so its root at 0 comes out as a small one.
        roots.iter_mut().filter(|z| z.l1_norm() == least).for_each(|z| *z = Complex::ZERO);
        sort_many(roots);
    }
    spectra.set_rightmost(row, roots);
    is_singular || least == 0.0 || was_odd == (spectra.n_unstable[row] % 2 == 1)
}
