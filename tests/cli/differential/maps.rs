//! Random maps, each with all its fixed points.

use fastrand::Rng;

use super::families::{self, Family, POSITIVE, Problem, Root, Verdict, evenly, number, pick, scan, spectrum};
use super::formula::Formula::{Parameter, State};
use super::formula::{Formula, call};

pub const FAMILIES: [(&str, Family); 6] = [
    ("stock", stock),
    ("age classes", age_classes),
    ("ricker competitors", ricker_competitors),
    ("host and parasitoid", host_and_parasitoid),
    ("ring in steps", ring),
    ("mixed in steps", mixed),
];

fn problem(updates: Vec<Formula>, bounds: [f64; 2], p: f64, states: impl Iterator<Item = Vec<f64>>) -> Problem {
    let root = |state: Vec<f64>| {
        let clear =
            spectrum(&updates, &state).filter(|(all, margin)| all.iter().all(|z| (z.norm() - 1.0).abs() > *margin));
        let verdict = clear.map(|(all, _)| Verdict::Unstable(all.iter().filter(|z| z.norm() > 1.0).count()));
        Root { state, verdict: verdict.unwrap_or(Verdict::Open) }
    };
    let roots = states.map(root).collect();
    Problem { initial: vec![1.0; updates.len()], equations: updates, is_map: true, bounds, p, roots }
}

/// From 1e-12 to 1e8, since recruitment may fall as slowly as a root.
fn sizes() -> impl Iterator<Item = f64> {
    evenly(-12.0, 8.0).map(|power| 10f64.powf(power))
}

/// A map whose fixed points are the equilibria of `flow`.
fn in_steps(flow: Problem, update: impl Fn(usize, Formula) -> Formula) -> Problem {
    let updates = flow.equations.into_iter().enumerate().map(|(state, rate)| update(state, rate)).collect();
    problem(updates, flow.bounds, flow.p, flow.roots.into_iter().map(|root| root.state))
}

/// Recruits for each spawner, by Ricker, Beverton and Holt, Shepherd, Hassell, or with depensation.
fn recruits_per_head(random: &mut Rng, gain: f64, spawners: Formula) -> Formula {
    let crowding = spawners / number(random);
    let shape = match random.u8(..5) {
        0 => call("exp", -crowding),
        1 => 1.0 / (1.0 + crowding),
        2 => 1.0 / (1.0 + crowding.pow(pick(random, [0.5, 2.0, 3.5, 8.0]))),
        3 => 1.0 / (1.0 + crowding).pow(pick(random, [0.7, 3.0, 6.0])),
        _ => crowding.clone() / (1.0 + crowding.pow(pick(random, [2.0, 3.0]))),
    };
    3.0 * Parameter(gain) * shape
}

/// Survivors and recruits, less a catch that is a share or that saturates.
fn stock(random: &mut Rng) -> Problem {
    let [gain, effort, half] = [(); 3].map(|()| number(random));
    let caught = if random.bool() { Formula::Number(effort / 8.0) } else { effort / 4.0 / (half + State(0)) };
    let per_head = pick(random, [0.0, 0.25, 0.8]) + recruits_per_head(random, gain, State(0)) - caught;
    let stocks = scan(|x| per_head.at(&[x]) - 1.0, sizes());
    problem(vec![State(0) * per_head], POSITIVE, gain, stocks.into_iter().chain([0.0]).map(|x| vec![x]))
}

/// Leslie's, with recruits from the weight of all older classes, and a last class that keeps its survivors.
fn age_classes(random: &mut Rng) -> Problem {
    const KEPT: f64 = 0.5;
    let size = random.usize(2..7);
    let gain = number(random);
    let survivals: Vec<f64> = (1..size).map(|_| pick(random, [0.25, 0.5, 0.8])).collect();
    let spawners = (2..size).fold(State(1), |sum, age| sum + age as f64 * State(age));
    let mut updates = vec![spawners.clone() * recruits_per_head(random, gain, spawners)];
    updates.extend((1..size).map(|age| survivals[age - 1] * State(age - 1)));
    updates[size - 1] = updates[size - 1].clone() + KEPT * State(size - 1);
    let follow = |recruits: f64| {
        let mut state = vec![recruits; size];
        (1..size).for_each(|age| state[age] = survivals[age - 1] * state[age - 1]);
        state[size - 1] /= 1.0 - KEPT;
        state
    };
    let recruits = scan(|recruits| updates[0].at(&follow(recruits)) / recruits - 1.0, sizes());
    problem(updates.clone(), POSITIVE, gain, recruits.into_iter().chain([0.0]).map(follow))
}

fn ricker_competitors(random: &mut Rng) -> Problem {
    in_steps(families::competitors(random), |state, rate| match rate {
        Formula::Operation('*', _, per_head) => State(state) * call("exp", *per_head),
        _ => unreachable!("each rate has its state as a factor"),
    })
}

/// Beddington, Free and Lawton's, with random or with clumped attacks.
fn host_and_parasitoid(random: &mut Rng) -> Problem {
    let [growth, capacity, attack, clumping] = [(); 4].map(|()| number(random));
    let [host, parasitoid] = [State(0), State(1)];
    let escapes = match random.bool() {
        true => call("exp", -attack * parasitoid),
        false => (1.0 + attack * parasitoid / clumping).pow(-clumping),
    };
    let per_head = call("exp", Parameter(growth) * (1.0 - host.clone() / capacity)) * escapes.clone();
    let updates = vec![host.clone() * per_head, host * (1.0 - escapes.clone())];
    let with_hosts = |y: f64| vec![capacity * (1.0 + escapes.at(&[0.0, y]).ln() / growth), y];
    // Below that, 1 - escapes is mostly rounding.
    let places = sizes().filter(|&y| y > 1e-6);
    let both = scan(|y| updates[1].at(&with_hosts(y)) / y - 1.0, places).into_iter().map(with_hosts);
    problem(updates.clone(), POSITIVE, growth, both.chain([vec![0.0, 0.0], vec![capacity, 0.0]]))
}

fn ring(random: &mut Rng) -> Problem {
    let step = pick(random, [0.25, 1.0]);
    in_steps(families::ring(random), |state, rate| State(state) + step * rate)
}

fn mixed(random: &mut Rng) -> Problem {
    let step = pick(random, [0.05, 0.5]);
    in_steps(families::mixed(random), |state, rate| State(state) + step * rate)
}
