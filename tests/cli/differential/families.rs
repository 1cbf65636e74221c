//! Random models, each with all its equilibria: planted, in closed form, or by bisection along one state.

use fastrand::Rng;
use nalgebra::{Complex, DMatrix, DVector};

use super::formula::Formula::{Number, Parameter, State};
use super::formula::{Formula, call};

pub struct Problem {
    /// The rates, or the next values of a map.
    pub equations: Vec<Formula>,
    pub is_map: bool,
    /// The same for every state.
    pub bounds: [f64; 2],
    pub initial: Vec<f64>,
    pub p: f64,
    pub roots: Vec<Root>,
}

#[derive(Clone, Debug)]
pub struct Root {
    pub state: Vec<f64>,
    pub verdict: Verdict,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Unstable(usize),
    NonHyperbolic,
    NonSmooth,
    /// The oracle cannot tell.
    Open,
}

pub type Family = fn(&mut Rng) -> Problem;

pub const FAMILIES: [(&str, Family); 10] = [
    ("ring", ring),
    ("competitors", competitors),
    ("fishery", fishery),
    ("poles", poles),
    ("window", window),
    ("mixed", mixed),
    ("tangency", tangency),
    ("binding", binding),
    ("ratio", ratio),
    ("kinks", kinks),
];

pub const POSITIVE: [f64; 2] = [0.0, f64::INFINITY];
const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// From 0.2 to 5, with three decimals.
pub fn number(random: &mut Rng) -> f64 {
    (5f64.powf(2.0 * random.f64() - 1.0) * 1000.0).round() / 1000.0
}

pub fn pick<T: Copy, const N: usize>(random: &mut Rng, choices: [T; N]) -> T {
    choices[random.usize(..N)]
}

/// The zeros of `f` that its signs show between neighbours among `places`. A pole is none.
pub fn scan(f: impl Fn(f64) -> f64, places: impl Iterator<Item = f64>) -> Vec<f64> {
    let values: Vec<(f64, f64)> = places.map(|x| (x, f(x))).filter(|(_, y)| y.is_finite()).collect();
    let brackets = values.windows(2).filter(|pair| (pair[0].1 < 0.0) != (pair[1].1 < 0.0));
    let bisect = |pair: &[(f64, f64)]| {
        let (mut lo, mut hi) = (pair[0].0, pair[1].0);
        for _ in 0..200 {
            let middle = lo.midpoint(hi);
            if (f(middle) < 0.0) == (pair[0].1 < 0.0) { lo = middle } else { hi = middle }
        }
        (f(lo).abs() <= pair[0].1.abs().max(pair[1].1.abs())).then_some(lo)
    };
    brackets.filter_map(bisect).collect()
}

pub fn evenly(lo: f64, hi: f64) -> impl Iterator<Item = f64> {
    (0..=4001).map(move |k| lo + (hi - lo) * f64::from(k) / 4001.0)
}

/// From 1e-12 to 1e4.
fn by_decades() -> impl Iterator<Item = f64> {
    evenly(-12.0, 4.0).map(|power| 10f64.powf(power))
}

/// The eigenvalues of a Jacobian from differences, and how wrong they may be. Differences upwards serve on a bound too.
pub fn spectrum(equations: &[Formula], state: &[f64]) -> Option<(DVector<Complex<f64>>, f64)> {
    let slope = |i: usize, j: usize| {
        let mut moved = state.to_vec();
        let step = 1e-7 * state[j].abs().max(1e-2);
        moved[j] += step;
        (equations[i].at(&moved) - equations[i].at(state)) / step
    };
    let jacobian = DMatrix::from_fn(state.len(), state.len(), slope);
    let margin = 1e-3 * jacobian.amax();
    let schur = jacobian.iter().all(|x| x.is_finite()).then(|| jacobian.try_schur(1e-14, 500)).flatten();
    Some((schur?.complex_eigenvalues(), margin))
}

fn root(equations: &[Formula], state: Vec<f64>) -> Root {
    let clear = spectrum(equations, &state).filter(|(all, margin)| all.iter().all(|z| z.re.abs() > *margin));
    let verdict = clear.map_or(Verdict::Open, |(all, _)| Verdict::Unstable(all.iter().filter(|z| z.re > 0.0).count()));
    Root { state, verdict }
}

fn problem(equations: Vec<Formula>, bounds: [f64; 2], p: f64, states: Vec<Vec<f64>>) -> Problem {
    let roots = states.into_iter().map(|state| root(&equations, state)).collect();
    Problem {
        initial: vec![1f64.clamp(bounds[0], bounds[1]); equations.len()],
        equations,
        is_map: false,
        bounds,
        p,
        roots,
    }
}

/// Each state is driven by the one before, through a steep response, and the first by the last.
pub fn ring(random: &mut Rng) -> Problem {
    let size = random.usize(2..8);
    let p = number(random);
    let mut response = |state: usize| {
        let input = State((state + size - 1) % size);
        let [height, half] = [3.0 * number(random), number(random)].map(|x| (x * 1000.0).round() / 1000.0);
        let power = pick(random, [2.0, 3.0, 4.0, 6.0, 2.5]);
        let shape = match random.u8(..3) {
            0 => input.clone().pow(power) / (half + input.pow(power)),
            1 => 1.0 / (half + input.pow(power)),
            _ => (1.0 + call("tanh", pick(random, [1.0, 5.0, 40.0]) * (input - half))) / 2.0,
        };
        height * shape + if state == 0 { Parameter(p) / 100.0 } else { Number(0.001) }
    };
    let responses: Vec<Formula> = (0..size).map(&mut response).collect();
    let follow = |first: f64| {
        let mut state = vec![first; size];
        (1..size).for_each(|at| state[at] = responses[at].at(&state));
        state
    };
    let states = scan(|first| responses[0].at(&follow(first)) - first, by_decades()).into_iter().map(follow).collect();
    problem(responses.iter().enumerate().map(|(at, f)| f.clone() - State(at)).collect(), POSITIVE, p, states)
}

/// Lotka and Volterra's, with one linear solve for each set of survivors.
pub fn competitors(random: &mut Rng) -> Problem {
    let size = random.usize(2..6);
    let growth = DVector::from_fn(size, |_, _| number(random));
    let effects =
        DMatrix::from_fn(size, size, |i, j| number(random) * if i == j { 1.0 } else { pick(random, [1.0, -1.0]) });
    let equation = |i: usize| {
        let own = if i == 0 { Parameter(growth[0]) } else { Number(growth[i]) };
        State(i) * (0..size).fold(own, |sum, j| sum - effects[(i, j)] * State(j))
    };
    let on_face = |present: u32| {
        let has = |i: usize| present >> i & 1 == 1;
        let matrix =
            DMatrix::from_fn(size, size, |i, j| if has(i) && has(j) { effects[(i, j)] } else { f64::from(i == j) });
        let state = matrix.lu().solve(&DVector::from_fn(size, |i, _| if has(i) { growth[i] } else { 0.0 }))?;
        (0..size).all(|i| !has(i) || state[i] > 0.0).then(|| state.as_slice().to_vec())
    };
    problem((0..size).map(equation).collect(), POSITIVE, growth[0], (0..1 << size).filter_map(on_face).collect())
}

/// One stock, whose growth has an infinite slope at 0 for θ < 1.
fn fishery(random: &mut Rng) -> Problem {
    let [r, capacity, effort, half] = [(); 4].map(|()| number(random));
    let theta = pick(random, [0.3, 0.5, 0.75, 1.0, 1.5, 2.4]);
    let stock = State(0);
    let pressure = match random.u8(..3) {
        0 => Parameter(effort) / 2.0,
        1 => Parameter(effort) / (half + stock.clone()),
        _ => Parameter(effort) * stock.clone() / (half + stock.clone().pow(2.0)),
    };
    let per_head = r * (1.0 - (stock.clone() / capacity).pow(theta)) - pressure;
    let states = scan(|x| per_head.at(&[x]), by_decades()).into_iter().map(|x| vec![x]).collect();
    let invasion = per_head.at(&[0.0]);
    let mut fishery = problem(vec![stock * per_head], POSITIVE, effort, states);
    let verdict = if invasion == 0.0 { Verdict::Open } else { Verdict::Unstable(usize::from(invasion > 0.0)) };
    fishery.roots.push(Root { state: vec![0.0], verdict });
    fishery
}

fn poles(random: &mut Rng) -> Problem {
    let [p, slope, pole] = [(); 3].map(|()| number(random));
    let x = State(0);
    let term = match random.u8(..3) {
        0 => call("tan", x.clone()),
        1 => 1.0 / (x.clone() - pole),
        _ => call("tan", x.clone()) + 1.0 / (x.clone() + pole),
    };
    let rate = Parameter(p) - slope * x - term;
    let finely = (0..8).flat_map(|part| evenly(f64::from(part) - 4.0, f64::from(part) - 3.0));
    let states = scan(|x| rate.at(&[x]), finely).into_iter().map(|x| vec![x]).collect();
    problem(vec![rate], [-4.0, 4.0], p, states)
}

/// A rate that has a value only in a narrow window far from 1, which no bound gives away.
fn window(random: &mut Rng) -> Problem {
    let [gain, loss] = [(); 2].map(|()| number(random));
    let low = f64::from(random.u32(20..2000));
    let high = low + f64::from(random.u32(2..9));
    let x = State(0);
    let inside = match random.bool() {
        true => call("sqrt", (x.clone() - low) * (high - x.clone())),
        false => call("log", (x.clone() - low) / (high - x.clone())),
    };
    let rate = Parameter(gain) * inside - loss * (x - low + 1.0) / 5.0;
    // Closer and closer to both ends.
    let places = evenly(-25.0, 25.0).map(|u| low + (high - low) / (1.0 + (-u).exp()));
    let states = scan(|x| rate.at(&[x]), places).into_iter().map(|x| vec![x]).collect();
    problem(vec![rate], POSITIVE, gain, states)
}

/// Double wells in coordinates that mix the states, with equations that are mixed too: 3ⁿ roots.
pub fn mixed(random: &mut Rng) -> Problem {
    let size = random.usize(2..4);
    let p = number(random);
    let wells: Vec<[f64; 3]> = (0..size).map(|_| [-number(random), 0.1, 0.1 + number(random)]).collect();
    let leans: Vec<f64> = (0..size).map(|_| pick(random, [0.5, -0.25, 1.0])).collect();
    let well = |i: usize| {
        let u = if i == 0 { State(0) } else { State(i) + leans[i] * State(i - 1) };
        wells[i].iter().fold(Parameter(p), |product, &place| product * (place - u.clone()))
    };
    let equations = (0..size).map(|i| well(i) + 0.3 * well((i + 1) % size)).collect();
    let state = |index: usize| {
        let mut state: Vec<f64> = (0..size).map(|i| wells[i][index / 3usize.pow(i as u32) % 3]).collect();
        (1..size).for_each(|i| state[i] -= leans[i] * state[i - 1]);
        state
    };
    problem(equations, pick(random, [ANY, [-20.0, 20.0]]), p, (0..3usize.pow(size as u32)).map(state).collect())
}

/// A line that touches a cubic, multiplied out with exact decimals: one double root and one simple one.
fn tangency(random: &mut Rng) -> Problem {
    let double = random.i32(1..30);
    let simple = double + random.i32(1..20);
    let p = number(random);
    let [x, y] = [State(0), State(1)];
    let square = f64::from(2 * double + simple) / 10.0;
    let linear = f64::from(double * double + 2 * double * simple) / 100.0;
    let constant = f64::from(double * double * simple) / 1000.0;
    let cubic = constant - x.clone().pow(3.0) + square * x.clone().pow(2.0) - linear * y.clone();
    let equations = vec![cubic, Parameter(p) * (x - y)];
    let mut tangency = problem(equations, POSITIVE, p, vec![vec![f64::from(simple) / 10.0; 2]]);
    tangency.roots.push(Root { state: vec![f64::from(double) / 10.0; 2], verdict: Verdict::NonHyperbolic });
    tangency
}

/// A protein that is made, dimerises up to 1e16 times as fast as it decays, and has one stable equilibrium.
fn binding(random: &mut Rng) -> Problem {
    let supply = number(random);
    let on = number(random) * 10f64.powi(random.i32(3..12));
    let off = (number(random) * 10f64.powi(random.i32(3..9))).round();
    let decay = pick(random, [1e-2, 1e-3, 1e-5]);
    let [free, dimer] = [State(0), State(1)];
    let forward = || on.round() * free.clone().pow(2.0);
    let equations = vec![
        decay * Parameter(supply) - decay * free.clone() - 2.0 * forward() + 2.0 * (off * dimer.clone()),
        forward() - off * dimer.clone() - decay * dimer,
    ];
    // free + 2 dimer = supply, and dimer = affinity · free².
    let affinity = on.round() / (off + decay);
    let free = 2.0 * supply / (1.0 + (1.0 + 8.0 * affinity * supply).sqrt());
    let roots = vec![Root { state: vec![free, affinity * free * free], verdict: Verdict::Unstable(0) }];
    Problem { equations, is_map: false, bounds: POSITIVE, initial: vec![1.0; 2], p: supply, roots }
}

/// Ratio-dependent predation, which is 0/0 at the origin.
fn ratio(random: &mut Rng) -> Problem {
    let [attack, gain, death] = [(); 3].map(|()| number(random));
    let [x, y] = [State(0), State(1)];
    let eaten = || x.clone() * y.clone() / (x.clone() + y.clone());
    let equations =
        vec![x.clone() * (1.0 - x.clone()) - Parameter(attack) * eaten(), gain * eaten() - death * y.clone()];
    let prey = 1.0 - attack * (1.0 - death / gain);
    let mut states = vec![vec![1.0, 0.0]];
    states.extend((gain > death && prey > 0.0).then(|| vec![prey, prey * (gain / death - 1.0)]));
    let mut ratio = problem(equations, POSITIVE, attack, states);
    ratio.roots.push(Root { state: vec![0.0; 2], verdict: Verdict::NonSmooth });
    ratio
}

/// A tent of growth that drives a second state, which feeds back.
fn kinks(random: &mut Rng) -> Problem {
    let [p, peak, slope, feedback] = [(); 4].map(|()| number(random));
    let [x, y] = [State(0), State(1)];
    let drive = call("tanh", feedback * x.clone());
    let rate = Parameter(p) - slope * call("abs", x - peak) - y.clone();
    let follow = |x: f64| vec![x, drive.at(&[x])];
    let states = scan(|x| rate.at(&follow(x)), evenly(-40.0, 40.0)).into_iter().map(follow).collect();
    problem(vec![rate, drive - y], ANY, p, states)
}
