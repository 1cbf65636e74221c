//! The typical size of each state, for cycles that are far larger or smaller than the equilibrium within them.
//!
//! Steps, tolerances and ends are relative to these sizes. An equilibrium at the origin says nothing of them, and one far
//! from it, as with temperatures in kelvin, misleads. The amplitude at which the equations cease to be linear does not.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use nalgebra::DVector;

use super::modes::modes;
use crate::continuation::bvp::{Chart, Problem};
use crate::continuation::follow::Failure;
use crate::linalg::{Complex, largest};

/// The equations have ceased to be linear once the rest of a rate is this share of its linear terms. Empirical.
const NONLINEAR: f64 = 0.25;

/// Amplitudes are tried from 2 to the lower of these powers up to the higher, in units of the least scales. Rounding would
/// pass for nonlinearity not far below.
const OCTAVES: RangeInclusive<i32> = -30..=50;

/// The rates that count are those of the states that have this share of the mode. Any other may be all nonlinear.
const TAKES_PART: f64 = 1e-2;

/// Points round the wave at which the rates are compared. An odd number also meets what is odd in the wave.
const ANGLES: usize = 5;

/// Sizes are shrunk together if the cycles span less than this share of every least scale. Empirical.
const TOO_LARGE: f64 = 0.05;

/// A size is raised if the cycles span this many times its least scale. Weak nonlinearity alone seldom gives as much. Empirical.
const TOO_SMALL: f64 = 1e4;

/// `problem` with sizes that suit the cycles of this `frequency` round the coordinates `centre`, and the modes of those.
pub fn sized_for_hopf<const P: usize>(
    mut problem: Problem<P>,
    centre: &[f64],
    parameters: [f64; P],
    frequency: f64,
) -> Result<(Problem<P>, Vec<DVector<Complex>>), Failure> {
    let scales = problem.least_scales();
    let first = modes(&problem.chart, centre, &parameters, frequency, &scales)?;
    let mode = first[0].unscale(largest(first[0].iter().map(|z| z.norm())));
    // The nonlinear terms may vanish with the parameter, as van der Pol's do.
    let places = [parameters, problem.ranges.map(|range| range.lo), problem.ranges.map(|range| range.hi)];
    let is_nonlinear = |&amplitude: &f64| {
        places.iter().any(|at| is_nonlinear(&problem.chart, centre, at, &mode.scale(amplitude), &scales))
    };
    let Some(amplitude) = OCTAVES.map(|octave| 2f64.powi(octave)).find(is_nonlinear) else {
        return Ok((problem, first));
    };
    let before = problem.sizes.clone();
    fit(&mut problem, &mode.iter().map(|z| amplitude * z.norm()).collect::<Vec<_>>());
    let modes = if problem.sizes == before {
        first
    } else {
        modes(&problem.chart, centre, &parameters, frequency, &problem.least_scales())?
    };
    Ok((problem, modes))
}

/// Mends the sizes of `problem` where they are far off for cycles with these `spans`, in units of its least scales.
pub fn fit<const P: usize>(problem: &mut Problem<P>, spans: &[f64]) {
    let widest = largest(spans.iter().copied());
    let plain =
        problem.sizes.iter_mut().zip(spans).enumerate().filter(|(state, _)| !problem.chart.logs.contains(*state));
    for (_, (size, &span)) in plain {
        if span > TOO_SMALL {
            *size *= span;
        } else if 0.0 < widest && widest < TOO_LARGE {
            *size *= widest;
        }
    }
}

/// Whether the field is far from linear somewhere on the `wave` round `centre`, which is in units of `scales`.
fn is_nonlinear(chart: &Chart, centre: &[f64], parameters: &[f64], wave: &DVector<Complex>, scales: &[f64]) -> bool {
    let n = chart.states;
    let at_centre = chart.field_at(centre, parameters);
    let slope = |i: usize, k: usize| at_centre[chart.field.jacobian.at(i, k)] * scales[k];
    let least = TAKES_PART * largest(wave.iter().map(|z| z.norm()));
    (0..ANGLES).any(|angle| {
        let offset = wave.map(|z| (z * Complex::cis(TAU * angle as f64 / ANGLES as f64)).re);
        let beside = chart.field_at(&(0..n).map(|k| centre[k] + offset[k] * scales[k]).collect::<Vec<_>>(), parameters);
        (0..n).filter(|&i| wave[i].norm() >= least).any(|i| {
            let rise = beside[chart.field.rates.at(i)] - at_centre[chart.field.rates.at(i)];
            let linear: f64 = (0..n).map(|k| slope(i, k) * offset[k]).sum();
            let terms: f64 = (0..n).map(|k| slope(i, k).abs() * wave[k].norm()).sum();
            terms > 0.0 && (rise - linear).abs() > NONLINEAR * terms
        })
    })
}
